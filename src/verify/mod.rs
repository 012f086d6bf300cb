//! The driver: from a file and options to checked results.

pub mod options;
pub mod outcome;
mod simulate;

pub use simulate::simulate;

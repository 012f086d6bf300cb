//! The driver: from a file and options to checked results.

pub mod options;
pub mod outcome;

//! The paper's modular Horn clauses, as plain data.

pub mod clauses;
mod encode;
pub mod optimise;

pub use encode::encode;

//! The paper's modular Horn clauses, as plain data.

pub mod clauses;
mod encode;

pub use encode::encode;

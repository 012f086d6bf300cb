//! The typed model.

pub mod types;

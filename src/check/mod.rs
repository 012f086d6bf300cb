//! Names, types, clocks, initialisation and causality: a syntax tree to a checked program.

pub mod program;
pub mod types;

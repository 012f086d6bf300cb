//! Names, types, clocks, initialisation and causality: a syntax tree to a checked program.

mod causality;
mod dialects;
pub mod elaborate;
mod initialisation;
mod share;

//! A model checker for Lustre with hierarchical state machines.

pub mod arena;
pub mod check;
pub mod cli;
pub mod horn;
pub mod interpret;
pub mod lower;
pub mod report;
pub mod solve;
pub mod syntax;
pub mod value;
pub mod verify;

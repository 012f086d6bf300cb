//! A model checker for Lustre with hierarchical state machines.

pub mod arena;
pub mod check;
pub mod interpret;
pub mod report;
pub mod syntax;
pub mod value;
pub mod verify;

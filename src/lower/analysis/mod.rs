//! What can only be told scalar by scalar: cycles, first values, and the size of a node.

mod causality;
mod cycles;
mod dialects;
pub mod initialisation;
mod size;
mod warnings;

pub use cycles::order;
pub use size::limit_size;
pub use warnings::warn;

//! Stateflow charts, truth tables and MATLAB Function blocks.
//!
//! ```text
//! saved chart -> labels -> infer -> typed chart -> lower -> a node of the typed model
//!                                               \-> machine
//! ```

mod infer;
mod labels;
mod lower;
mod machine;
mod typed;

pub use infer::{Declared, declared_inputs, infer};
pub use lower::lower;
pub use machine::{Fault, Machine};
pub use typed::{Chart, Port, Role};

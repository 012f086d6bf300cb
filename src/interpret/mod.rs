//! Runs the typed model as it is written: automata, records, arrays, contracts and sugar.
//!
//! It knows nothing of the compiler, so that it can judge it.

mod control;
mod demand;
mod evaluate;
mod layout;
mod machine;
mod memory;
mod oracle;
mod tick;

pub use control::Fired;
pub use layout::{InstanceId, Loops};
pub use machine::Machine;
pub use memory::{Cells, Fault};
pub use oracle::{Guess, Oracle, Question, Traced};
pub use tick::Tick;

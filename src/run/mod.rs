//! Runs a checked program directly, automata included.
//!
//! It shares nothing with the lowering or the Horn encoding, so that it can judge them.

mod columns;
mod evaluate;
mod instances;
mod interpreter;
mod layout;
mod oracle;
mod probe;
mod recording;
mod table;
mod text;
mod tick;

pub use columns::column_name;
pub use instances::{Instance, InstanceId, Instances};
pub use interpreter::{Interpreter, Snapshot};
pub use oracle::{Defaults, Oracle, Site, arbitrary_cause};
pub use probe::{AutomatonProbe, Probe};
pub use recording::Recording;
pub use table::InputTable;
pub use text::{parse_scalar, parse_value, show_value};
pub use tick::{Fired, Tick};

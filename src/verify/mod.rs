//! From a file and options to checked results. `driver` names the steps in order.

mod cache;
mod clash;
mod compare;
mod cores;
mod counterparts;
mod coverage;
mod decide;
mod diagrams;
mod diff;
mod driver;
mod emit;
mod explain;
mod monitors;
mod open_step;
mod outline;
mod plan;
mod premises;
mod realizability;
mod replay;
mod requirements;
mod results;
mod simulate;
mod suite;
mod task;
mod turns;
mod vacuity;
mod verdict;
mod watch;

pub use compare::{NEW_FILE, Revision};
pub use driver::{check_file, verify_file, verify_loaded};
pub use emit::{Stage, emit};
pub(crate) use plan::circular::assumptions_on_outputs;
pub use simulate::{Simulated, Simulation, Tolerance, simulate};

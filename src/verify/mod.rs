//! The driver: from a file and options to checked results.

mod attempt;
mod cache;
mod charts;
mod compare;
mod compiled;
mod compositional;
mod coverage;
mod emit;
mod explain;
mod extend;
mod ledger;
pub mod options;
pub mod outcome;
mod plan;
mod run;
mod schedule;
mod simulate;
mod task;
mod tidy;
mod trace;

pub use emit::{Stage, emit};
pub use run::{check_file, verify_file};
pub use simulate::simulate;

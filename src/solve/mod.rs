//! The engines and the portfolio. Only this folder and the kernel name Z3.

mod cdcl;
mod changes;
mod check;
mod consequences;
mod cores;
mod engines;
mod manager;
mod minimise;
mod modules;
mod open_step;
mod patience;
mod portfolio;
mod provable;
mod queue;
mod realizability;
mod smt;
#[cfg(test)]
mod tests;
mod translate;
mod unroll;
mod vacuity;

pub use consequences::Consequences;
pub use cores::{Switch, core};
pub use engines::Engine;
pub use manager::{Finding, Listener, Summary, Use};
pub use minimise::needed_part;
pub use modules::contracts::Contract;
pub use modules::stored::Stored;
pub use portfolio::{Problem, Settings, solve, start_z3};
pub use provable::provable;
pub use queue::{STACK_BYTES, halfway, stretched};
pub use realizability::{Conflict, Doubt, Realizability, is_realizable, realizability};
pub use vacuity::{Activity, Horizon, Runs, VACUITY_TICKS, horizon, runs};

/// The Z3 that is loaded, as `5.4.1.0`.
pub fn z3_version() -> String {
    z3::full_version().trim_start_matches("Z3 ").to_owned()
}

//! The ways of deciding a goal. Each reports to the manager, which checks what it is told.

pub mod bmc;
pub mod bounds;
mod congruences;
pub mod equal_memories;
pub mod glance;
mod houdini;
pub mod induction;
pub mod invariants;
pub mod leaps;
pub mod pairing;
pub mod pdr;
pub mod polyhedra;
pub mod replay_proofs;
pub mod shallow;
pub mod simulation;
pub mod spacer;
pub mod stimulus;
pub mod turns;

use std::time::Duration;

use super::manager::Manager;
pub use crate::options::Engine;

/// An engine in one of its settings.
pub trait Strategy: Sync {
    /// Works on the manager's goals until it is over, or there is nothing more to try.
    fn run(&self, manager: &Manager);

    /// One that does not is spared a context, and puts its rare uses of Z3 under [`Manager::watch`].
    fn searches_with_z3(&self) -> bool {
        true
    }

    /// Whether it should have the thread whose Z3 context is there already.
    fn is_in_a_hurry(&self) -> bool {
        false
    }

    /// Whether the threads after this one should still wait, since it will probably leave them
    /// nothing to do.
    fn holds_back_others(&self, _waited: Duration) -> bool {
        false
    }
}

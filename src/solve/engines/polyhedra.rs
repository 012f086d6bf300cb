//! Computes the reachable states: for each control state, polyhedra over the counters that matter
//! in it, and equalities among the data. Its cost does not follow the constants of the model.

mod attempt;
mod cone;
mod facts;
mod fixpoint;
mod linear;
mod partition;
mod path;
mod polyhedron;
mod reading;
mod successors;
mod tick;

pub use self::attempt::Attempt;
use super::{Engine, Strategy};
use crate::solve::board::{Board, Status};
use crate::system::System;

/// The work that each round may take.
pub const EFFORTS: [usize; 3] = [12_000_000, 60_000_000, 400_000_000];

pub struct Polyhedra<'p> {
    /// With each memory as it was written, not as flags.
    pub system: &'p System,
}

impl Strategy for Polyhedra<'_> {
    fn run(&self, board: &Board) {
        let is_open = |goal| board.status(goal) == Status::Open && !board.is_over();
        let enter = |layer| _ = board.prove_plain(layer, Engine::Polyhedra);
        let attempt = |goals, effort| Attempt {
            goals,
            effort,
            is_open: &is_open,
            enter: &enter,
        };
        let mut singles = board.open_goals();
        for effort in EFFORTS {
            let mut together = attempt(board.open_goals(), effort);
            together.prove(self.system);
            together.enumerate(self.system);
            if together.effort > 0 {
                return;
            }
            // One goal reads fewer memories than all do, and may need only the nearest of those.
            singles.retain(|goal| together.goals.contains(goal));
            let share = effort / singles.len().max(1).isqrt();
            singles.retain(|&goal| {
                let mut alone = attempt(vec![goal], share);
                alone.prove_locally(self.system, &[]);
                alone.effort == 0
            });
        }
    }
}

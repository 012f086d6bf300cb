pub use self::attempt::{Attempt, ROUNDS, Round};
use super::{Engine, Strategy};
use crate::solve::board::{Board, Status};
use crate::system::System;

pub struct Polyhedra<'p> {
    /// With each memory as it was written, not as flags.
    pub system: &'p System,
    pub has_long_timer: bool,
}

impl Strategy for Polyhedra<'_> {
    fn run(&self, board: &Board) {
        let is_open = |goal| board.status(goal) == Status::Open && !board.is_over();
        let enter = |layer| _ = board.prove_plain(layer, Engine::Polyhedra);
        let mut may_be_small = true;
        for round in ROUNDS {
            let mut together = Attempt::new(board.open_goals(), round, &is_open, &enter);
            together.prove(self.system);
            if may_be_small && !self.has_long_timer {
                may_be_small = together.enumerate(self.system);
            }
            // One goal reads fewer memories than all do, and may need only the nearest of those.
            let mut is_starved = together.is_starved;
            for &goal in &together.goals {
                let share = round.shared_by(together.goals.len().isqrt());
                let mut alone = Attempt::new(vec![goal], share, &is_open, &enter);
                alone.prove_locally(self.system, &[]);
                is_starved |= alone.is_starved;
            }
            if may_be_small && self.has_long_timer && round.is_thorough {
                may_be_small = together.enumerate(self.system);
            }
            if round.is_thorough && !is_starved {
                return;
            }
        }
    }
}

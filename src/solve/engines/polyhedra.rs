//! Computes the reachable states: for each control state, polyhedra over the counters that matter
//! in it, and equalities among the data. Its cost does not follow the constants of the model.

mod attempt;
mod cone;
mod facts;
mod fixpoint;
mod linear;
mod partition;
mod path;
mod periods;
mod polyhedron;
mod precision;
mod reading;
mod successors;
mod tick;

use std::cell::RefCell;

pub use self::attempt::{Attempt, ROUNDS, Round};
use super::{Engine, Strategy};
use crate::solve::board::{Board, Status};
use crate::solve::lane::yield_share;
use crate::system::System;
use crate::system::lemmas::Layer;
use crate::system::localise::in_parts;

pub struct Polyhedra<'p> {
    /// With each memory as it was written, not as flags.
    pub system: &'p System,
    pub has_long_timer: bool,
}

impl Strategy for Polyhedra<'_> {
    fn searches_with_z3(&self) -> bool {
        false
    }

    fn run(&self, board: &Board) {
        let is_open = |goal| board.goes_on() && board.status(goal) == Status::Open;
        let enter = |layer| {
            board.watch(Engine::Polyhedra, || {
                board.prove_plain(layer, Engine::Polyhedra);
            })
        };
        let mut may_be_small = true;
        for round in ROUNDS {
            yield_share(round.niceness);
            let mut together = Attempt::new(board.open_goals(), round, &is_open, &enter);
            together.prove(self.system);
            if may_be_small && !self.has_long_timer {
                may_be_small = together.enumerate(self.system);
            }
            // One goal reads fewer memories than all do, and may need only the nearest of those.
            let mut is_starved = together.is_starved;
            let goes_alone = is_starved || round.is_thorough;
            for &goal in together.goals.iter().filter(|_| goes_alone) {
                let share = round.shared_by(together.goals.len().isqrt());
                if together.is_starved
                    && is_open(goal)
                    && let Some(proof) = self.prove_in_parts(goal, share, &|_| is_open(goal))
                    && is_open(goal)
                {
                    enter(proof);
                }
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

impl Polyhedra<'_> {
    /// A claim about many channels is proved for one channel at a time.
    fn prove_in_parts(
        &self,
        goal: usize,
        round: Round,
        is_open: &dyn Fn(usize) -> bool,
    ) -> Option<Layer> {
        let (parted, steps) = (in_parts(self.system, goal)?, RefCell::new(Vec::new()));
        let enter = |step| steps.borrow_mut().push(step);
        for part in 0..parted.later.goals.len() {
            let mut attempt = Attempt::new(vec![part], round, is_open, &enter);
            attempt.prove_locally(&parted, &[]);
            attempt.goals.is_empty().then_some(())?;
        }
        let facts = Layer::merged(steps.borrow().iter());
        let goals = vec![goal];
        Some(Layer { goals, ..facts })
    }
}

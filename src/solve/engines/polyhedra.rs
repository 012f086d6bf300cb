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

use std::time::{Duration, Instant};

pub use self::attempt::{Attempt, ROUNDS, Round};
use super::{Engine, Strategy, congruences};
use crate::solve::manager::{Manager, Status};
use crate::solve::queue::{stretched, yield_share};
use crate::solve::smt::has_floors;
use crate::system::System;
use crate::system::roles::Roles;

/// In the first round, and in each thorough one.
const CONGRUENCE_TIMES: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(2)];

pub struct Polyhedra<'p> {
    /// With each memory as it was written, not as flags.
    pub system: &'p System,
    pub has_long_timer: bool,
}

impl Strategy for Polyhedra<'_> {
    fn searches_with_z3(&self) -> bool {
        false
    }

    fn run(&self, manager: &Manager) {
        let is_open = |goal| manager.goes_on() && manager.status(goal) == Status::Open;
        let enter = |proof_step| {
            manager.watch(Engine::Polyhedra, || {
                manager.prove_plain(proof_step, Engine::Polyhedra);
            })
        };
        let (mut may_be_small, mut is_first_round) = (true, true);
        for round in ROUNDS {
            yield_share(round.niceness);
            let mut together = Attempt::new(manager.open_goals(), round, &is_open, &enter);
            together.prove(self.system);
            if std::mem::take(&mut is_first_round) && manager.goes_on() {
                congruences::share(manager, Engine::Polyhedra);
            }
            if has_floors(self.system) {
                self.try_congruences(manager, CONGRUENCE_TIMES[usize::from(round.is_thorough)]);
            }
            if may_be_small && !self.has_long_timer {
                may_be_small = together.enumerate(self.system);
            }
            if may_be_small && self.has_long_timer && round.is_thorough {
                may_be_small = together.enumerate(self.system);
            }
            if round.is_thorough && !together.is_starved {
                return;
            }
        }
    }
}

impl Polyhedra<'_> {
    /// A floor is beyond polyhedra. It may suffice that each real is a whole number of its steps.
    fn try_congruences(&self, manager: &Manager, time: Duration) {
        for goal in manager.open_goals() {
            let cone = self.system.cone(&[goal]);
            let mut guess = facts::grains(self.system, &cone, &Roles::new(self.system, &cone));
            if !guess.facts.is_empty() && !manager.is_over() {
                guess.goals.push(goal);
                // The time counts from when Z3 has started.
                let until = || Some(Instant::now() + stretched(time));
                let prove = || manager.try_alone(guess, Engine::Polyhedra, until());
                manager.watch(Engine::Polyhedra, || _ = prove());
            }
        }
    }
}

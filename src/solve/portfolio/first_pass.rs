//! The cheapest methods, one after another in at most one Z3 context, before the other threads start.
//!
//! Each has a budget that is counted in work, so the load does not change what they decide.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread::ScopedJoinHandle;
use std::time::Duration;

use crate::solve::engines::bmc::Search;
use crate::solve::engines::bounds::Intervals;
use crate::solve::engines::induction::Step;
use crate::solve::engines::pdr::Pdr;
use crate::solve::engines::polyhedra::{Attempt, ROUNDS};
use crate::solve::engines::shallow::Shallow;
use crate::solve::engines::{Engine, Strategy};
use crate::solve::manager::{Manager, Status};
use crate::solve::queue::{STACK_BYTES, stretched};
use crate::solve::smt::Budget;
use crate::system::System;
use crate::system::lemmas::ProofStep;

/// Polyhedra get one such part of their first round, on a system of at most so many terms.
const PART_OF_ROUND: usize = 25;
const POLYHEDRA_TERMS: usize = 3000;
/// PDR proves one goal at a time. With more, one induction over all comes first.
const FEW_GOALS: usize = 2;
/// Z3's steps for one induction with its base. No engine could do without these few queries.
const INDUCTION_STEPS: usize = 1_500_000;
/// Replays and the kernel's checks have no budget. Where they are slow, the other threads start
/// after this time, which grows with each term up to a limit.
const HEAD_START: Duration = Duration::from_millis(100);
const HEAD_START_PER_TERM: Duration = Duration::from_micros(150);
const LONGEST_HEAD_START: Duration = Duration::from_secs(1);

/// The pass, and then PDR, which goes on in its thread and its context.
pub struct FirstPass<'p> {
    /// With each memory as it was written, not as flags.
    system: &'p System,
    /// Then polyhedra and leaps are the likeliest to win, and no thread waits.
    has_long_timer: bool,
    head_start: Duration,
    has_ended: AtomicBool,
    then: Option<Pdr<'p>>,
}

impl Strategy for FirstPass<'_> {
    fn run(&self, manager: &Manager) {
        let (system, mut goals) = (self.system, manager.open_goals());
        let bounded = Intervals { system }.proof(goals.clone());
        goals.retain(|goal| {
            bounded
                .as_ref()
                .is_none_or(|it| it.goals.binary_search(goal).is_err())
        });
        if !goals.is_empty() {
            Shallow.run(manager);
            goals.retain(|&goal| manager.status(goal) == Status::Open);
        }
        let is_small = !self.has_long_timer && system.terms.len() <= POLYHEDRA_TERMS;
        let has_few_goals = is_small && (1..=FEW_GOALS).contains(&goals.len());
        // Polyhedra need no Z3, so they run beside the rest.
        std::thread::scope(|scope| {
            if manager.is_over() {
                return;
            }
            let (sender, proofs) = mpsc::channel();
            let polyhedra = (is_small && !goals.is_empty()).then_some(move || {
                let (goes_on, enter) = (|_| !manager.is_over(), |it| _ = sender.send(it));
                let round = ROUNDS[0].shared_by(PART_OF_ROUND);
                Attempt::new(goals, round, &goes_on, &enter).prove(system);
            });
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let polyhedra = polyhedra.map(|it| thread.spawn_scoped(scope, it));
            let rest = || {
                (!manager.is_over()).then(|| {
                    manager.watch(Engine::Induction, || {
                        let check = |proof| _ = manager.prove_plain(proof, Engine::Polyhedra);
                        bounded.map(|proof| manager.prove_plain(proof, Engine::Invariants));
                        induce(manager, || proofs.try_iter().for_each(check));
                        proofs.iter().for_each(check);
                    })
                });
                // A panic there only leaves the goals to the other threads.
                drop(polyhedra.map(|it| it.map(ScopedJoinHandle::join)));
                self.has_ended.store(true, Ordering::Release);
                manager.wake();
            };
            match &self.then {
                Some(pdr) => pdr.run_around(manager, has_few_goals, rest),
                None => rest(),
            }
        });
    }

    fn searches_with_z3(&self) -> bool {
        false
    }

    fn is_in_a_hurry(&self) -> bool {
        true
    }

    fn holds_back_others(&self, waited: Duration) -> bool {
        waited < self.head_start && !self.has_ended.load(Ordering::Acquire)
    }
}

impl<'p> FirstPass<'p> {
    pub fn new(system: &'p System, has_long_timer: bool, then: Option<Pdr<'p>>) -> Self {
        let time = HEAD_START + HEAD_START_PER_TERM.mul_f64(system.terms.len() as f64);
        Self {
            system,
            has_long_timer,
            head_start: match has_long_timer {
                true => Duration::ZERO,
                false => stretched(time.min(LONGEST_HEAD_START)),
            },
            has_ended: AtomicBool::new(false),
            then,
        }
    }
}

/// One induction, with its base. `catch_up` comes before each query.
fn induce(manager: &Manager, catch_up: impl Fn()) {
    let open = || {
        catch_up();
        Some(manager.open_goals()).filter(|it| !it.is_empty() && !manager.is_over())
    };
    let Some(goals) = open() else { return };
    let system = manager.system;
    let moves = |it: &_| system.terms.as_var(system.later.next[it]) != Some(*it);
    let k = usize::from(system.cone(&goals).memories.iter().any(moves));
    // Then every engine would ask what the kernel asks, and the kernel's way is the quickest.
    if k == 0 {
        manager.try_alone(ProofStep::of_goals(goals, 0), Engine::Induction, None);
    }
    let budget = Budget::new(INDUCTION_STEPS);
    let mut base = Search::new(manager, Engine::Bmc);
    base.budget = Some(&budget);
    if open().is_some_and(|goals| base.up_to(&goals, k + 1, None)) && open().is_some() {
        let mut step = Step::new(manager, Engine::Induction);
        step.budget = Some(&budget);
        step.attempt(k, Some(&mut base));
    }
}

//! Finds failures that lie behind long timers, by simulation that leaps from event to event.
//!
//! It computes in doubles, so a run that it finds is only a candidate until it has replayed.

mod ascent;
mod atlas;
mod dice;
mod explorer;
mod machine;
mod runner;
mod sampler;
mod shorten;

use std::time::Instant;

use self::ascent::Ascent;
use self::atlas::Atlas;
use self::explorer::Explorer;
use self::runner::Stretch;
pub use self::sampler::{Sampler, Way};
use self::shorten::{Shortener, length};
use super::{Engine, Strategy};
use crate::solve::manager::{Manager, Status};
use crate::solve::patience::SHORT;
use crate::solve::queue::yield_share;
use crate::system::{Cone, System, relevance, rounded_runs};
use crate::term::{Node, Op, Sort, Term};

/// No run is longer than this.
const MAX_TICKS: u64 = crate::system::MAX_TICKS as u64;
/// Operations between two looks at the manager.
const TURN: usize = 500_000;
/// A run is reported once this much, and as much again as came before, has found none much shorter.
const PATIENCE: usize = 15_000_000;
const SHORTENING: usize = 100_000_000;
/// A search starts afresh after this much without a new situation, and as much again as came before.
const FUTILE: usize = 150_000_000;
/// After this much, half the walks go on from where a part of a failure is met.
const BEFORE_ASCENT: usize = 30_000_000;
/// Each fresh start has twice the stamina of the one before.
const STARTS: u64 = 5;

pub struct Leaps<'l> {
    /// With each memory as it was written, not as flags.
    pub system: &'l System,
}

impl Strategy for Leaps<'_> {
    fn searches_with_z3(&self) -> bool {
        false
    }

    fn run(&self, manager: &Manager) {
        let unrounded = rounded_runs::unrounded(self.system);
        let system = unrounded.as_ref().unwrap_or(self.system);
        let (started, mut futile) = (Instant::now(), 0);
        for seed in 0.. {
            let goals = wanted_goals(manager);
            if goals.is_empty() || manager.is_over() || futile == STARTS {
                return;
            }
            yield_share(2 * futile as i32);
            let cone = system.cone(&goals);
            let mut search = Search {
                manager,
                system,
                is_exact: is_exact(system, &cone),
                started,
                cone: &cone,
                explorer: Explorer::new(system, &cone, &goals, seed),
                quarries: goals
                    .iter()
                    .map(|&goal| Quarry::new(system, goal, goals.len() - 1))
                    .collect(),
            };
            futile += u64::from(search.go_on(FUTILE << futile));
        }
    }
}

/// Shows the values of a cone's terms at later ticks of runs, far ones too, for this many
/// operations or until told to stop.
pub fn sample_terms(
    system: &System,
    cone: &Cone,
    goals: &[usize],
    effort: usize,
    mut goes_on: impl FnMut(&dyn Fn(Term) -> f64) -> bool,
) {
    let (mut explorer, mut wanted) = (Explorer::new(system, cone, goals, 0), true);
    while wanted && explorer.spent() < effort {
        explorer.walk(MAX_TICKS, &mut |machine, point, _| {
            wanted = wanted && (point.ticks == 1 || goes_on(&|term| machine.value(term)));
        });
    }
}

/// Likewise for any terms, whose values it gives in their order. It shows none that a function decides.
pub fn sample_values(
    mut system: System,
    terms: &[Term],
    effort: usize,
    mut visit: impl FnMut(&[f64]),
) {
    (system.first.goals, system.later.goals) = (terms.to_vec(), terms.to_vec());
    let (cone, goals) = (system.whole_cone(), Vec::from_iter(0..terms.len()));
    if !terms.is_empty() && !system.applies_functions(&cone) {
        sample_terms(&system, &cone, &goals, effort, |value| {
            visit(&Vec::from_iter(terms.iter().map(|&it| value(it))));
            true
        });
    }
}

/// Whether doubles compute the system exactly: it has no reals, and its integers cannot multiply.
fn is_exact(system: &System, cone: &Cone) -> bool {
    cone.terms
        .iter()
        .all(|&term| match system.terms.node(term) {
            _ if system.terms.sort(term) == Sort::Real => false,
            Node::Const(value) => value.number().bits() < 32,
            Node::Var(_) => true,
            Node::Op(op, _) => matches!(
                op,
                Op::Not
                    | Op::And
                    | Op::Or
                    | Op::Equal
                    | Op::AtMost
                    | Op::Ite
                    | Op::Add
                    | Op::Subtract
            ),
        })
}

fn wanted_goals(manager: &Manager) -> Vec<usize> {
    let goals = 0..manager.system.later.goals.len();
    goals.filter(|&goal| manager.wants_trace(goal, 1)).collect()
}

/// A goal, and the shortest run so far that breaks it.
struct Quarry {
    goal: usize,
    /// Only a run of fewer ticks is news.
    to_beat: u64,
    unreported: Option<Vec<Stretch>>,
    is_shortened: bool,
    /// What had been spent when it last became much shorter.
    improved_at: usize,
    ascent: Ascent,
}

impl Quarry {
    fn new(system: &System, goal: usize, rivals: usize) -> Self {
        Self {
            goal,
            to_beat: MAX_TICKS,
            unreported: None,
            is_shortened: true,
            improved_at: 0,
            ascent: Ascent::new(system, goal, rivals),
        }
    }
}

struct Search<'s> {
    manager: &'s Manager<'s>,
    system: &'s System,
    is_exact: bool,
    started: Instant,
    cone: &'s Cone,
    explorer: Explorer<'s>,
    quarries: Vec<Quarry>,
}

impl Search<'_> {
    /// Says whether it ended because nothing new turns up.
    fn go_on(&mut self, stamina: usize) -> bool {
        let goals = self.quarries.len();
        loop {
            let until = self.explorer.spent() + TURN;
            while self.explorer.spent() < until {
                self.walk();
            }
            (0..self.quarries.len()).for_each(|quarry| self.tend(quarry));
            let manager = self.manager;
            self.quarries.retain(|it| manager.wants_trace(it.goal, 1));
            let is_idle = self.quarries.iter().all(|it| it.unreported.is_none());
            // With far fewer goals the cone may be far smaller.
            if manager.is_over()
                || is_idle && (self.quarries.len() * 4 <= goals || !manager.goes_on())
            {
                return false;
            }
            if is_idle && self.explorer.spent() > stamina + 2 * self.explorer.last_news {
                return true;
            }
        }
    }

    fn walk(&mut self) {
        let quarry = self.explorer.dice.rng.usize(..self.quarries.len());
        let horizon = self.quarries[quarry].to_beat - 1;
        let is_stuck = self.explorer.spent() > BEFORE_ASCENT && horizon + 1 == MAX_TICKS;
        let ascends = is_stuck && self.explorer.dice.rng.bool();
        let Some(camp) = self.quarries[quarry].ascent.camp.take_if(|_| ascends) else {
            return self.walk_within(horizon);
        };
        let whole = std::mem::replace(&mut self.explorer.atlas, camp);
        self.walk_within(horizon);
        let camp = std::mem::replace(&mut self.explorer.atlas, whole);
        self.quarries[quarry].ascent.camp.get_or_insert(camp);
    }

    fn walk_within(&mut self, horizon: u64) {
        self.explorer.walk(horizon, &mut |machine, point, trail| {
            for quarry in &mut self.quarries {
                if point.ticks > 1 {
                    quarry.ascent.watch(machine, point, trail);
                }
                if point.ticks < quarry.to_beat && !machine.holds(quarry.goal) {
                    if point.ticks + point.ticks / 8 < quarry.to_beat {
                        quarry.improved_at = machine.spent;
                    }
                    (quarry.to_beat, quarry.is_shortened) = (point.ticks, false);
                    quarry.unreported = Some(trail().stretches());
                }
            }
        });
    }

    /// Shortens a goal's new run, and reports it once the search has stopped bettering it.
    fn tend(&mut self, quarry: usize) {
        let rivals = self.quarries.len() - 1;
        let (quarry, spent) = (&mut self.quarries[quarry], self.explorer.spent());
        if let Status::Refuted(ticks) = self.manager.status(quarry.goal)
            && ticks as u64 <= quarry.to_beat
        {
            (quarry.to_beat, quarry.unreported) = (ticks as u64, None);
        }
        let is_hasty = !self.manager.wants_shortest_traces();
        let is_ripe = is_hasty || spent > PATIENCE + 2 * quarry.improved_at;
        let Some(mut run) = quarry.unreported.take() else {
            return;
        };
        if !std::mem::replace(&mut quarry.is_shortened, true) {
            let mut shortener = Shortener {
                runner: &mut self.explorer.runner,
                goal: quarry.goal,
                budget: spent
                    + if is_hasty {
                        SHORTENING / 10
                    } else {
                        SHORTENING
                    },
            };
            run = shortener.shorten(run);
            quarry.to_beat = length(&run);
            self.manager
                .claim(quarry.goal, quarry.to_beat > SHORT as u64);
        }
        let is_late = Instant::now() + self.started.elapsed() > self.manager.deadline;
        if !is_ripe && !is_late {
            quarry.unreported = Some(run);
            return;
        }
        let goal = quarry.goal;
        let witness = self.explorer.witness(self.cone, &run);
        let is_real = self.is_exact || relevance::Runner::new(self.system, goal).fails(&witness);
        if !is_real || !self.manager.refute(goal, &witness, Engine::Leaps) {
            *quarry = Quarry::new(self.system, goal, rivals);
            self.manager.claim(goal, false);
            self.explorer.dice.avoids_thresholds = true;
            self.explorer.runner.guesses_filters = false;
            self.explorer.atlas = Atlas::default();
        }
    }
}

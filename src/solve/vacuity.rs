//! Whether the assumptions leave any run worth the name.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use z3::SatResult;
use z3::ast::Bool;

use super::engines::stimulus::Walker;
use super::minimise::shrink_core;
use super::smt::{ask, incremental};
use super::translate::{constant, value_of};
use super::unroll::{Start, Unrolling};
use crate::system::evaluate::State;
use crate::system::optimise::optimise;
use crate::system::{Cone, System, Witness};
use crate::term::Var;
use crate::value::Value;

/// A model is vacuous if no run has this many ticks.
pub const VACUITY_TICKS: usize = 32;

const TIME: Duration = Duration::from_secs(2);
/// Operations of random simulation before the solver is asked.
const EFFORT: usize = 300_000;

#[derive(Clone, Debug)]
pub enum Runs {
    /// A run of [`VACUITY_TICKS`] exists. It is given where it took a search to find.
    Long(Option<Witness>),
    /// Time ran out after a run of this many ticks was found.
    AtLeast(usize),
    /// No run has more ticks than these, because of these assumptions.
    Stop { ticks: usize, conflict: Vec<usize> },
}

pub fn runs(reference: &System, deadline: Instant) -> Runs {
    if reference.later.assumptions.is_empty() {
        return Runs::Long(None);
    }
    let mut system = reference.clone();
    (system.first.goals, system.later.goals) = Default::default();
    let system = &optimise(&system).0;
    let (cone, now) = (system.cone(&[]), Instant::now());
    if stumbles_on_a_run(system, &cone) {
        return Runs::Long(None);
    }
    let until = now + TIME.min(deadline.saturating_duration_since(now) / 2);
    match walk(system, &cone, until) {
        ticks if ticks.len() == VACUITY_TICKS => Runs::Long(Some(Witness {
            ticks: ticks.into_iter().collect(),
            ..Witness::default()
        })),
        ticks => search(system, ticks.len(), until),
    }
}

fn stumbles_on_a_run(system: &System, cone: &Cone) -> bool {
    let mut walker = Walker::new(system, cone, 1);
    while walker.spent < EFFORT {
        walker.change_habits();
        if (0..VACUITY_TICKS)
            .try_fold(None, |state: Option<State>, _| {
                walker.step(state.as_deref()).map(Some)
            })
            .is_some()
        {
            return true;
        }
    }
    false
}

/// The inputs with which one gets furthest by choosing each tick with no regard for the next.
fn walk(system: &System, cone: &Cone, until: Instant) -> Vec<FxHashMap<Var, Value>> {
    // A function must keep its values from tick to tick, which separate choices would not.
    if system.applies_functions(cone) {
        return Vec::new();
    }
    let mut steps = [Start::Initial, Start::Anywhere].map(|start| {
        let (solver, mut run) = (incremental(system), Unrolling::new(system, start));
        run.assumptions(0)
            .iter()
            .for_each(|assumption| solver.assert(assumption));
        let stored: Vec<_> = cone
            .memories
            .iter()
            .map(|&memory| run.stored(0, memory))
            .collect();
        run.define_in(&solver);
        (solver, run, stored)
    });
    let (mut visited, mut ticks): (Vec<State>, Vec<_>) = Default::default();
    while ticks.len() < VACUITY_TICKS {
        let (solver, run, stored) = &mut steps[ticks.len().min(1)];
        let values = cone
            .memories
            .iter()
            .zip(visited.last().into_iter().flatten());
        let sort = |memory| system.signature.ranges[memory].sort;
        let state: Vec<Bool> = values
            .map(|(&m, value)| run.var(0, m).eq(constant(value, sort(m))))
            .collect();
        let model = (ask(solver, &state, Some(until)) == SatResult::Sat)
            .then(|| solver.get_model())
            .flatten();
        let step = model.and_then(|model| {
            let next: Option<State> = stored
                .iter()
                .map(|term| value_of(&model.eval(term, true)?))
                .collect();
            next.zip(run.witness(&model, 1))
        });
        let Some((next, chosen)) = step else { break };
        ticks.extend(chosen.ticks.iter().cloned());
        if let Some(seen) = visited.iter().position(|state| *state == next) {
            let round = ticks[seen + 1..].to_vec();
            ticks.extend(round.into_iter().cycle().take(VACUITY_TICKS - ticks.len()));
        }
        visited.push(next);
    }
    ticks
}

fn search(system: &System, known: usize, until: Instant) -> Runs {
    let (solver, mut run) = (incremental(system), Unrolling::new(system, Start::Initial));
    let switches: Vec<Bool> = system
        .later
        .assumptions
        .iter()
        .map(|_| Bool::fresh_const("assume"))
        .collect();
    for tick in 0..VACUITY_TICKS {
        for (switch, assumption) in switches.iter().zip(run.assumptions(tick)) {
            solver.assert(switch.implies(assumption));
        }
        run.define_in(&solver);
        match (tick >= known).then(|| ask(&solver, &switches, Some(until))) {
            None | Some(SatResult::Sat) => {}
            Some(SatResult::Unknown) => return Runs::AtLeast(tick),
            Some(SatResult::Unsat) => {
                return Runs::Stop {
                    ticks: tick,
                    conflict: shrink_core(&solver, &[], &switches, until),
                };
            }
        }
    }
    Runs::Long(
        solver
            .get_model()
            .and_then(|model| run.witness(&model, VACUITY_TICKS)),
    )
}

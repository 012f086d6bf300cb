//! Whether the assumptions leave any run worth the name.

use std::time::{Duration, Instant};

use z3::SatResult;
use z3::ast::Bool;

use super::smt::{ask, incremental};
use super::translate::{constant, value_of};
use super::unroll::{Start, Unrolling};
use crate::horn::system::System;
use crate::horn::term::{Node, Op};

/// A model is vacuous if no run has this many ticks.
pub const VACUITY_TICKS: usize = 32;

const TIME: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Runs {
    /// A run of this many ticks exists. Fewer than [`VACUITY_TICKS`] means that time ran out.
    Last(usize),
    /// No run has more ticks than these, because of these assumptions.
    Stop { ticks: usize, conflict: Vec<usize> },
}

pub fn runs(reference: &System, deadline: Instant) -> Runs {
    if reference.later.assumptions.is_empty() {
        return Runs::Last(VACUITY_TICKS);
    }
    let mut system = reference.clone();
    (system.first.goals, system.later.goals) = Default::default();
    let system = &crate::horn::optimise(&system).0;
    let holds = |&term: &_| {
        system
            .terms
            .value(term)
            .is_some_and(|value| value.is_true())
    };
    if system
        .first
        .assumptions
        .iter()
        .chain(&system.later.assumptions)
        .all(holds)
    {
        return Runs::Last(VACUITY_TICKS);
    }
    let now = Instant::now();
    let until = now + TIME.min(deadline.saturating_duration_since(now) / 2);
    match walk(system, until) {
        VACUITY_TICKS => Runs::Last(VACUITY_TICKS),
        known => search(system, known, until),
    }
}

/// How far one gets by choosing each tick with no regard for the next.
fn walk(system: &System, until: Instant) -> usize {
    let cone = system.cone(&[]);
    // A function must keep its values from tick to tick, which separate choices would not.
    if cone
        .terms
        .iter()
        .any(|&term| matches!(system.terms.node(term), Node::Op(Op::Apply(..), _)))
    {
        return 0;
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
    let mut visited: Vec<Vec<crate::value::Value>> = Vec::new();
    for tick in 0..VACUITY_TICKS {
        let (solver, run, stored) = &mut steps[tick.min(1)];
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
        let next = model.and_then(|model| {
            stored
                .iter()
                .map(|term| value_of(&model.eval(term, true)?))
                .collect()
        });
        match next {
            Some(next) if visited.contains(&next) => break,
            Some(next) => visited.push(next),
            None => return tick,
        }
    }
    VACUITY_TICKS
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
            Some(SatResult::Unknown) => return Runs::Last(tick),
            Some(SatResult::Unsat) => {
                let core = super::minimise::shrink_core(&solver, &[], &switches, until);
                return Runs::Stop {
                    ticks: tick,
                    conflict: core,
                };
            }
        }
    }
    Runs::Last(VACUITY_TICKS)
}

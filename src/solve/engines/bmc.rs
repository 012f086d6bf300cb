//! Incremental bounded model checking. All goals share one unrolling.

use std::time::{Duration, Instant};

use z3::ast::Bool;
use z3::{SatResult, Solver};

use super::{Engine, Strategy};
use crate::solve::manager::{Manager, Status};
use crate::solve::smt::{Budget, ask, incremental};
use crate::solve::unroll::{Start, Unrolling, is_true};
use crate::system::intervals::{Bounds, Interval};
use crate::term::{Sort, Var};

/// The unrolling stops growing at this many terms, which keeps its memory in bounds.
const MAX_TERMS: usize = 600_000;
const MAX_TICKS: usize = 20_000;

/// What a query about several goals may take before they are asked about separately.
const FIRST_SLICE: Duration = Duration::from_millis(400);

pub struct Bmc;

/// Goals that are asked about together, at one tick.
struct Group {
    goals: Vec<usize>,
    tick: usize,
    slice: Duration,
    spent: Duration,
}

impl Strategy for Bmc {
    fn run(&self, manager: &Manager) {
        let mut goals = Vec::from_iter(0..manager.system.later.goals.len());
        goals.retain(|&goal| manager.wants_trace(goal, 1));
        let known = goals.iter().map(|&goal| manager.depth(goal)).min();
        let mut groups = vec![Group {
            goals,
            tick: known.unwrap_or(0),
            slice: FIRST_SLICE,
            spent: Duration::ZERO,
        }];
        let mut search = Search::new(manager, Engine::Bmc);
        // The group that has had the least time goes next, so none starves behind a hard one.
        while manager.goes_on()
            && let Some(at) = (0..groups.len()).min_by_key(|&at| groups[at].spent)
        {
            let mut group = groups.swap_remove(at);
            let (started, alone) = (Instant::now(), groups.is_empty() && group.goals.len() == 1);
            let until = (!alone).then(|| started + group.slice);
            let finished = search.examine(&mut group.goals, group.tick, until);
            group.spent += started.elapsed();
            if finished {
                group.tick += 1;
            } else if group.goals.len() > 1 {
                groups.push(Group {
                    goals: group.goals.split_off(group.goals.len() / 2),
                    ..group
                });
            } else {
                group.slice *= 2;
            }
            if !group.goals.is_empty() {
                groups.push(group);
            }
        }
    }
}

type Hints = Vec<(Var, Interval)>;

pub struct Search<'s> {
    manager: &'s Manager<'s>,
    engine: Engine,
    solver: Solver,
    run: Unrolling<'s>,
    bounds: Bounds<'s>,
    /// For each tick, the goals that the bounds alone show to hold, and the bounds to hint at.
    ticks: Vec<(Vec<bool>, Hints)>,
    /// For each unrolled tick: the assumptions hold up to it. A run may stop after any tick.
    alive: Vec<Bool>,
    pub budget: Option<&'s Budget>,
}

impl<'s> Search<'s> {
    pub fn new(manager: &'s Manager<'s>, engine: Engine) -> Self {
        let system = manager.system;
        let (solver, run) = (incremental(system), Unrolling::new(system, Start::Initial));
        Self {
            manager,
            engine,
            solver,
            run,
            bounds: Bounds::new(system),
            ticks: Vec::new(),
            alive: Vec::new(),
            budget: None,
        }
    }

    /// Examines every tick before `ticks` that is still in doubt; says whether it got through.
    pub fn up_to(&mut self, goals: &[usize], ticks: usize, until: Option<Instant>) -> bool {
        let mut goals = goals.to_vec();
        let from = goals
            .iter()
            .map(|&goal| self.manager.depth(goal))
            .min()
            .unwrap_or(ticks);
        (from..ticks).all(|tick| self.examine(&mut goals, tick, until))
    }

    fn bound_up_to(&mut self, tick: usize) {
        while self.ticks.len() <= tick {
            let ranges = &self.manager.system.signature.ranges;
            let numeric = self
                .bounds
                .memories()
                .filter(|(memory, _)| ranges[*memory].sort != Sort::Bool);
            let hints = numeric
                .map(|(memory, interval)| (memory, interval.clone()))
                .collect();
            self.ticks.push((self.bounds.tick(), hints));
        }
    }

    fn unroll_up_to(&mut self, last: usize) {
        // After the ticks that bounds have skipped, this takes long.
        for tick in (self.alive.len()..=last).take_while(|_| !self.manager.is_over()) {
            let alive = Bool::fresh_const("alive");
            let needs = self
                .run
                .assumptions(tick)
                .into_iter()
                .chain(self.alive.last().cloned());
            needs.for_each(|needed| self.solver.assert(alive.implies(needed)));
            self.alive.push(alive);
            for (memory, interval) in std::mem::take(&mut self.ticks[tick].1) {
                if interval.low.is_some() || interval.high.is_some() {
                    let value = self.run.var(tick, memory);
                    self.run.bound(
                        &value,
                        memory,
                        interval.low.as_ref(),
                        interval.high.as_ref(),
                    );
                }
            }
        }
    }

    /// Looks for failures at one tick, given none before it. Goals that need no more search leave
    /// the list. Says whether the rest are known to hold at this tick.
    pub fn examine(&mut self, goals: &mut Vec<usize>, tick: usize, until: Option<Instant>) -> bool {
        let manager = self.manager;
        loop {
            goals.retain(|&goal| manager.wants_trace(goal, tick + 1));
            if goals.is_empty() {
                return true;
            }
            let size = self
                .run
                .size()
                .max(tick * self.ticks.first().map_or(0, |first| first.1.len()));
            if tick >= MAX_TICKS || (tick >= self.alive.len() && size > MAX_TERMS) {
                self.abandon(goals, "reached its limit on the size of an unrolling");
                continue;
            }
            self.bound_up_to(tick);
            let doubtful: Vec<usize> = goals
                .iter()
                .copied()
                .filter(|&goal| !self.ticks[tick].0[goal])
                .collect();
            if doubtful.is_empty() {
                break;
            }
            self.unroll_up_to(tick);
            if self.alive.len() <= tick {
                return false;
            }
            let holds: Vec<Bool> = doubtful
                .iter()
                .map(|&goal| self.run.goal(tick, goal))
                .collect();
            self.run.define_in(&self.solver);
            let (alive, all) = (self.alive[tick].clone(), Bool::and(&holds));
            let query = [alive.clone(), !&all];
            let answer = match self.budget {
                Some(budget) => budget.ask(&self.solver, &query),
                None => ask(&self.solver, &query, until),
            };
            match answer {
                SatResult::Unsat => {
                    self.solver.assert(alive.implies(all));
                    break;
                }
                _ if manager.is_over() => return false,
                SatResult::Sat => self.report(goals, doubtful.into_iter().zip(holds), tick),
                SatResult::Unknown if self.budget.is_some() => return false,
                SatResult::Unknown
                    if goals.len() > 1 || until.is_some_and(|end| Instant::now() >= end) =>
                {
                    return false;
                }
                SatResult::Unknown => self.abandon(goals, "met arithmetic that Z3 cannot decide"),
            }
        }
        manager.reach_depth(goals, tick + 1);
        true
    }

    fn report(
        &self,
        goals: &mut Vec<usize>,
        asked: impl Iterator<Item = (usize, Bool)>,
        tick: usize,
    ) {
        let Some(model) = self.solver.get_model() else {
            return self.abandon(goals, "got no model from Z3");
        };
        let mut broken: Vec<usize> = asked
            .filter(|(_, holds)| !is_true(&model, holds))
            .map(|(goal, _)| goal)
            .collect();
        if broken.is_empty() {
            return self.abandon(goals, "got a model from Z3 that breaks nothing");
        }
        goals.retain(|goal| !broken.contains(goal));
        match self.run.witness(&model, tick + 1) {
            Some(witness) => {
                broken.retain(|&goal| !self.manager.refute(goal, &witness, self.engine));
                self.abandon(&mut broken, "found a trace that did not replay");
            }
            None => self.abandon(&mut broken, "found only a trace with irrational values"),
        }
    }

    fn abandon(&self, goals: &mut Vec<usize>, reason: &str) {
        for goal in goals.drain(..) {
            match self.manager.status(goal) {
                Status::Open => self.manager.give_up(goal, self.engine, reason),
                _ => self.manager.settle(goal, true),
            }
        }
    }
}

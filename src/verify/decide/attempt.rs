//! Puts one task to the engines, and passes on what they find.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::compositional::Contracts;
use super::context::Context;
use super::proofs::Proofs;
use super::traces::Traces;
use crate::horn::clauses::Place;
use crate::outcome::Mark;
use crate::solve::{self, Engine, Finding, Listener, Problem, Settings, Stored};
use crate::system::game::point::Point;
use crate::system::{System, Witness};
use crate::verify::cache::Cache;
use crate::verify::counterparts::counterparts;
use crate::verify::explain::missing_fact;
use crate::verify::open_step;
use crate::verify::task::{Goal, Slot};

pub struct Attempt<'a> {
    context: Context<'a>,
    traces: Traces<'a>,
    proofs: Proofs,
}

impl<'a> Attempt<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Self {
            traces: Traces::new(context.task),
            context,
            proofs: Proofs::default(),
        }
    }

    pub fn run(&self, contracts: &Contracts) {
        let context = &self.context;
        context.note_rounding();
        let remembered = context.cache().map(Cache::load).unwrap_or_default();
        let traces = self.traces.recall(context, &remembered);
        if self.is_cancelled() {
            return;
        }
        let options = context.options;
        let open = (options.cache.as_ref()).map(|folder| |system: &System| stored(folder, system));
        let problem = Problem {
            counterparts: &self.counterparts(),
            exports_proofs: options.invariants || options.evidence || options.ivc,
            module_cache: open.as_ref().map(|it| it as _),
            contracts: &contracts.of(&context.compiled),
            compares: context.task.comparison().is_some(),
            hints: &remembered.proof_steps,
            traces: &traces,
            ..context.compiled.problem()
        };
        let settings = Settings {
            engines: context.options.engines.clone(),
            optimise: context.options.optimise,
            cores: context.options.cores(),
            deadline: context.deadline,
            explains: context.options.invariants,
        };
        self.proofs
            .cores
            .beside(context, || solve::solve(&problem, &settings, self));
    }

    fn show_open_step(&self, goal: usize, ticks: [Point; 2], fact: Option<Mark>) {
        let Context {
            task,
            compiled,
            ledger,
            ..
        } = &self.context;
        let mut step = open_step::show(task, compiled, self.context.names(), goal, ticks);
        step.marks.extend(fact);
        ledger.show_open_step(task.goals[goal].slot, step);
    }

    fn counterparts(&self) -> Vec<[Place; 2]> {
        let instances = self.context.compiled.instances.iter();
        let places = FxHashMap::from_iter(instances.map(|(place, &instance)| (instance, place)));
        let pairs = counterparts(self.context.task).into_iter();
        let pairs = pairs.filter_map(|[old, new]| Some([*places.get(&old)?, *places.get(&new)?]));
        let mut pairs = Vec::from_iter(pairs);
        pairs.sort_unstable();
        pairs
    }
}

fn stored<'c>(folder: &Path, module: &System) -> Stored<'c> {
    let cache = Cache::of_module(folder, module);
    Stored {
        hints: cache.load().proof_steps,
        // If the folder cannot be written, there is a warning when the task's own proof is stored.
        keep: Box::new(move |theorem| _ = cache.store_proof(&theorem.steps())),
    }
}

impl Listener for Attempt<'_> {
    fn replay(&self, goal: usize, witness: &Witness, engine: Engine) -> bool {
        self.traces.offer(&self.context, goal, witness, engine)
    }

    fn hear(&self, finding: Finding) {
        let context = &self.context;
        let slot = |goal: usize| context.task.goals[goal].slot;
        match finding {
            Finding::Proved { theorem, engine } => {
                self.proofs.enter(context, &self.traces, theorem, engine)
            }
            Finding::Depth(goals, ticks) => context
                .ledger
                .deepen(goals.iter().map(|&goal| slot(goal)), ticks),
            Finding::Settled { goal, shortest } => self.traces.settle(context, goal, shortest),
            Finding::OpenStep(goal, ticks) => self.show_open_step(goal, ticks, None),
            Finding::OpenStepAgain(goal, ticks) => {
                let (task, compiled) = (context.task, &context.compiled);
                let fact = missing_fact(task, compiled, goal, &mut ticks.clone(), context.deadline);
                if fact.is_some() {
                    self.show_open_step(goal, ticks, fact);
                }
            }
            Finding::UsedSummaries(goals, summary, uses) => {
                self.proofs.note_summaries(context, goals, summary, uses)
            }
            Finding::GaveUp {
                goal,
                engine,
                reason,
            } => context
                .ledger
                .give_up(slot(goal), format!("{} {reason}", engine.name())),
            Finding::Rejected { engine, obligation } => {
                let source = engine.map_or("the optimiser".to_owned(), |engine| {
                    format!("the {} engine", engine.name())
                });
                context.ledger.reject(format!(
                    "an invariant of `{}` from {source} failed its check of {obligation}",
                    context.task.name
                ));
            }
        }
    }

    fn wants_shortest_traces(&self) -> bool {
        let is_covered = |goal: &Goal| matches!(goal.slot, Slot::Coverage(_));
        !self.context.task.goals.iter().all(is_covered)
    }

    fn wants_open_steps(&self) -> bool {
        let has_result = |goal: &Goal| matches!(goal.slot, Slot::Property(_));
        self.context.task.goals.iter().any(has_result)
    }

    fn is_cancelled(&self) -> bool {
        let slots = self.context.task.goals.iter().map(|goal| goal.slot);
        (self.context.ledger).all_settled(slots.filter(|&it| it != Slot::Nowhere))
    }
}

#[cfg(test)]
mod tests;

//! The traces of one task: each is tidied, replayed, and then admitted.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::context::Context;
use crate::outcome::{PropertyKind, Trace};
use crate::solve::Engine;
use crate::system::real_functions::RealRuns;
use crate::system::{MAX_TICKS, System, Witness, rounded_runs};
use crate::verify::cache::Remembered;
use crate::verify::replay::tidy::tidy;
use crate::verify::replay::{Replay, Shared};
use crate::verify::task::{Slot, Task};
use crate::verify::verdict::Evidence;

/// Operations for making the traces of one task rounder.
const TIDYING_EFFORT: usize = 4_000_000;

pub struct Traces<'t> {
    /// For each goal that is refuted and not yet settled, the latest witness that replayed.
    latest: Mutex<FxHashMap<usize, Witness>>,
    shared: Shared<'t>,
}

impl<'t> Traces<'t> {
    pub fn new(task: &'t Task) -> Self {
        Self {
            latest: Mutex::default(),
            shared: Shared::new(task),
        }
    }

    fn latest(&self) -> MutexGuard<'_, FxHashMap<usize, Witness>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Replays the cache's traces. Gives, for each that stands, its goal and the ticks to beat.
    pub fn recall(&self, context: &Context, remembered: &Remembered) -> Vec<(usize, usize)> {
        let mut standing = Vec::new();
        for (goal, witness, was_shortest) in &remembered.traces {
            if !self.enter(context, *goal, witness, Engine::Cache) {
                continue;
            }
            let (slot, ticks) = (context.task.goals[*goal].slot, witness.ticks.len());
            if *was_shortest || ticks == 1 {
                let note = "The trace comes from the cache, where it was stored as the shortest.";
                if ticks > 1 {
                    (context.ledger).update(slot, |it| it.notes.push(note.to_owned()));
                }
                context.ledger.settle(slot);
            }
            standing.push((*goal, if *was_shortest { 1 } else { ticks }));
        }
        standing
    }

    /// Says whether an engine's witness breaks the goal, and else why not.
    pub fn offer(&self, context: &Context, goal: usize, witness: &Witness, engine: Engine) -> bool {
        let (ledger, named) = (context.ledger, &context.task.goals[goal]);
        let witness = &within_cone(&context.compiled.system, goal, witness);
        let Some(witness) =
            &rounded_runs::near(&context.compiled.system, goal, witness, context.deadline)
        else {
            let reason = "a trace was found, but none that happens in floating point";
            ledger.give_up(named.slot, reason.to_owned());
            return false;
        };
        let real = RealRuns::new(&context.compiled.system, Some(goal), context.deadline);
        let real = real.map(|mut runs| runs.near(witness));
        let Some(witness) = real.as_ref().map_or(Some(witness), Option::as_ref) else {
            let reason = "a trace was found, but not with the real values of the `math` functions";
            ledger.give_up(named.slot, reason.to_owned());
            return false;
        };
        let stands = self.enter(context, goal, witness, engine);
        if !stands && Instant::now() < ledger.deadline {
            let (name, engine) = (&named.name, engine.name());
            context.ledger.reject(format!(
                "a trace for `{name}` from the {engine} engine did not replay"
            ));
        }
        stands
    }

    fn enter(&self, context: &Context, position: usize, witness: &Witness, engine: Engine) -> bool {
        let (task, ledger) = (context.task, context.ledger);
        let Some(mut trace) = replayed(context, &self.shared, position, witness) else {
            self.latest().remove(&position);
            return false;
        };
        self.latest().insert(position, witness.clone());
        if engine != Engine::Cache {
            context.store(|cache| cache.store_trace(position, witness, false));
        }
        let (goal, mut notes) = (&task.goals[position], Vec::new());
        trace.shortest = witness.ticks.len() == 1 && matches!(goal.slot, Slot::Property(_));
        if goal.kind == PropertyKind::Equivalence && trace.arbitrary_count() > 0 {
            notes.push("The difference depends on an arbitrary value.".to_owned());
        }
        let changes = task.comparison().and_then(|it| it.changes.as_ref());
        notes.extend(changes.iter().flat_map(|it| it.notes_on(&trace)));
        let run = Evidence::Run(Box::new(trace));
        ledger.admit(goal, engine.name(), run, |it| it.notes.extend(notes));
        if let Slot::Coverage(_) = goal.slot {
            ledger.settle(goal.slot);
        }
        true
    }

    /// The goal's latest trace is the one to report.
    pub fn settle(&self, context: &Context, goal: usize, shortest: bool) {
        let Some(witness) = self.latest().remove(&goal) else {
            return;
        };
        if shortest {
            context.store(|cache| cache.store_trace(goal, &witness, true));
        }
        let slot = context.task.goals[goal].slot;
        // Each update sends the whole trace again.
        if shortest && witness.ticks.len() > 1 {
            context.ledger.update(slot, |property| {
                (property.trace.iter_mut()).for_each(|trace| trace.shortest = true)
            });
        }
        context.ledger.settle(slot);
    }

    /// A trace that has replayed outweighs any proof.
    pub fn contradict(&self, context: &Context, goal: usize) -> bool {
        let is_refuted = self.latest().contains_key(&goal);
        if is_refuted {
            let name = &context.task.goals[goal].name;
            context
                .ledger
                .reject(format!("a proof of `{name}` contradicts a replayed trace"));
            self.settle(context, goal, false);
        }
        is_refuted
    }
}

/// An engine may choose the inputs of every goal.
fn within_cone(system: &System, goal: usize, witness: &Witness) -> Witness {
    let inputs = system.cone(&[goal]).inputs;
    let ticks = witness.ticks.map(|chosen| {
        let own = inputs.iter().filter_map(|it| chosen.get_key_value(it));
        own.map(|(&var, value)| (var, value.clone())).collect()
    });
    let functions = witness.functions.clone();
    Witness { ticks, functions }
}

fn replayed(context: &Context, shared: &Shared, goal: usize, witness: &Witness) -> Option<Trace> {
    let (task, compiled) = (context.task, &context.compiled);
    let witness = Some(witness)
        .filter(|witness| witness.ticks.len() <= MAX_TICKS && compiled.admits(witness))?;
    let real = RealRuns::new(&compiled.system, Some(goal), context.ledger.deadline);
    // Rounder inputs might bring a value of `math` too near a threshold.
    let effort = match real.as_ref().is_some_and(RealRuns::matters) {
        true => 0,
        false => TIDYING_EFFORT / task.goals.len(),
    };
    let (mut witness, why) = tidy(
        &compiled.system,
        goal,
        witness,
        effort,
        context.ledger.deadline,
    )?;
    if let Some(mut real) = real {
        witness = real.completed(witness)?;
    }
    let (goal, sources) = (&task.goals[goal], context.ledger.sources);
    let (all_automata, with_csv) = (context.options.charts, context.options.evidence);
    Replay {
        shared,
        compiled,
        sources,
        goal,
        witness: &witness,
        why: &why,
        all_automata,
        with_csv,
        deadline: Some(context.ledger.deadline),
    }
    .run()
}

//! Proves the goals that follow from a bound on each memory, by interval analysis with widening.

use super::{Engine, Strategy};
use crate::solve::manager::Manager;
use crate::system::System;
use crate::system::intervals::Bounds;
use crate::system::lemmas::ProofStep;
use crate::term::{Build, Sort, Terms};

/// Operations to spend at most. Only a long delay line needs more than a few rounds.
const EFFORT: usize = 1_500_000;

pub struct Intervals<'i> {
    /// With each memory as it was written, not as flags.
    pub system: &'i System,
}

impl Intervals<'_> {
    /// Of those of the goals that follow from the bounds, if any does.
    pub fn proof(&self, mut goals: Vec<usize>) -> Option<ProofStep> {
        let system = self.system;
        let mut bounds = Bounds::new(system);
        let rounds = (EFFORT / system.terms.len().max(1)).max(4);
        let holds = bounds.for_ever(rounds)?;
        goals.retain(|&goal| holds[goal]);
        goals.first()?;
        // Many a goal holds in any state, and then the check needs no step.
        let mut proof = ProofStep::of_goals(goals, 0);
        let anywhere = Bounds::new(system).in_any_state();
        if !proof.goals.iter().all(|&goal| anywhere[goal]) {
            let (mut terms, read) = (Terms::default(), system.cone(&proof.goals).memories);
            let bounded = bounds
                .memories()
                .filter(|it| read.binary_search(&it.0).is_ok());
            let facts = bounded.map(|(memory, interval)| {
                let sort = system.signature.ranges[memory].sort;
                let memory = terms.var(memory, sort);
                match (sort, interval.truth()) {
                    (Sort::Bool, Some(true)) => memory,
                    (Sort::Bool, Some(false)) => terms.not(memory),
                    (Sort::Bool, None) => terms.truth(true),
                    _ => terms.within(memory, interval.low.as_ref(), interval.high.as_ref()),
                }
            });
            let (facts, goals) = (Vec::from_iter(facts), proof.goals);
            proof = ProofStep {
                goals,
                is_direct: true,
                ..ProofStep::of_facts(&terms, facts)
            };
        }
        Some(proof)
    }
}

impl Strategy for Intervals<'_> {
    fn run(&self, manager: &Manager) {
        if let Some(proof) = self.proof(manager.open_goals()) {
            manager.watch(Engine::Invariants, || {
                _ = manager.prove_plain(proof, Engine::Invariants)
            });
        }
    }

    fn searches_with_z3(&self) -> bool {
        false
    }
}

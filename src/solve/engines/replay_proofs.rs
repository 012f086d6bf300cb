//! Proofs from earlier runs. They are hints: each goes through the same check as a new one.

use z3::SatResult;
use z3::ast::Bool;

use super::{Engine, Strategy};
use crate::solve::board::Board;
use crate::solve::smt::{ask, incremental};
use crate::solve::unroll::{Start, Unrolling, is_true};
use crate::system::System;
use crate::system::lemmas::Layer;
use crate::term::Term;

pub struct ReplayProofs<'r> {
    pub layers: &'r [Layer],
    pub reference: &'r System,
}

impl Strategy for ReplayProofs<'_> {
    fn run(&self, board: &Board) {
        let mut stale = Vec::new();
        let stands = |layer: Layer| board.is_over() || board.prove_original(layer, Engine::Cache);
        // One check of many layers is far quicker than a check of each.
        for group in self.layers.chunk_by(|a, b| a.k == b.k) {
            if group.len() == 1 || !stands(Layer::merged(group)) {
                stale.extend(group.iter().filter(|&layer| !stands(layer.clone())));
            }
        }
        let seeds = Layer::merged(stale);
        if !board.is_over()
            && let Some(facts) = self.inductive_subset(&seeds)
            && !facts.is_empty()
        {
            board.prove_original(Layer::of_facts(&seeds.terms, facts), Engine::Cache);
        }
    }
}

impl ReplayProofs<'_> {
    /// The old facts that still hold together after an edit.
    fn inductive_subset(&self, seeds: &Layer) -> Option<Vec<Term>> {
        let mut facts = seeds.facts.clone();
        for start in [Start::Initial, Start::Anywhere] {
            let (solver, mut run) = (
                incremental(self.reference),
                Unrolling::new(self.reference, start),
            );
            run.assumptions(0)
                .iter()
                .for_each(|assumption| solver.assert(assumption));
            while !facts.is_empty() {
                let mut query = if run.is_first(0) {
                    Vec::new()
                } else {
                    run.formulas(0, &seeds.terms, &facts)
                };
                let after = run.formulas(1, &seeds.terms, &facts);
                query.push(!Bool::and(&after));
                run.define_in(&solver);
                match ask(&solver, &query, None) {
                    SatResult::Unsat => break,
                    SatResult::Unknown => return None,
                    SatResult::Sat => {}
                }
                let (model, before) = (solver.get_model()?, facts.len());
                let mut holds = after.iter().map(|fact| is_true(&model, fact));
                facts.retain(|_| holds.next() == Some(true));
                (facts.len() < before).then_some(())?;
            }
        }
        Some(facts)
    }
}

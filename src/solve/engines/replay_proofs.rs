//! Proofs from earlier runs. They are hints: each goes through the same check as a new one.

use super::houdini::inductive_part;
use super::{Engine, Strategy};
use crate::solve::board::Board;
use crate::system::System;
use crate::system::lemmas::Layer;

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
        // Some of the old facts may still hold together after an edit.
        let seeds = Layer {
            goals: Vec::new(),
            ..Layer::merged(stale)
        };
        if !board.is_over()
            && !seeds.facts.is_empty()
            && let Some(facts) = inductive_part(self.reference, &[], &seeds)
        {
            board.prove_original(facts, Engine::Cache);
        }
    }
}

//! Lets the instances of one node share their lemmas.
//!
//! When a proof speaks of one instance, its facts are said of every other instance too. Those that
//! are inductive there are kept, with the goals that follow from them.

use std::ops::Range;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::houdini::inductive_part;
use super::{Engine, Strategy};
use crate::arena::Id;
use crate::horn::clauses::Clauses;
use crate::solve::board::Board;
use crate::system::System;
use crate::system::lemmas::Layer;
use crate::term::{Build, Var};

const MIN_INSTANCES: usize = 3;
/// A proof about one instance may name a second, where the optimiser found memories equal.
const MAX_NAMED: usize = 2;

/// The memories of each instance of one node, those of the instances beneath it included.
type Family = Vec<Range<usize>>;

pub struct Siblings<'s> {
    pub clauses: &'s Clauses,
    pub reference: &'s System,
}

impl Strategy for Siblings<'_> {
    fn run(&self, board: &Board) {
        let (families, mut seen) = (families(self.clauses), 0);
        let is_wanted = || !board.is_over() && !board.open_goals().is_empty();
        while !families.is_empty() && is_wanted() {
            let layers = board.originals();
            let proofs = layers.iter().skip(seen).filter(|it| !it.goals.is_empty());
            let copies: Vec<Layer> = proofs
                .flat_map(|proof| transposed(proof, &families))
                .collect();
            seen = layers.len();
            if copies.is_empty() {
                board.wait(Duration::from_millis(20));
                continue;
            }
            let guess = Layer {
                goals: board.open_goals(),
                ..Layer::merged(&copies)
            };
            let known: Vec<&Layer> = layers.iter().map(|layer| &**layer).collect();
            if let Some(layer) = inductive_part(self.reference, &known, &guess) {
                board.prove_original(layer, Engine::Invariants);
            }
        }
    }
}

/// The facts of a layer, said of the siblings of each instance that it is about.
fn transposed(layer: &Layer, families: &[Family]) -> Vec<Layer> {
    let mut copies = Vec::new();
    for family in families {
        let is_named = |instance: &&Range<usize>| {
            (layer.terms.vars()).any(|(memory, _)| instance.contains(&memory.index()))
        };
        let named: Vec<_> = family.iter().filter(is_named).collect();
        for &from in named.iter().filter(|_| named.len() <= MAX_NAMED) {
            let others = family.iter().filter(|other| !named.contains(other));
            copies.extend(others.map(|other| moved(layer, from, other.start)));
        }
    }
    copies
}

fn moved(layer: &Layer, from: &Range<usize>, to: usize) -> Layer {
    let (mut moved, mut copies) = (Layer::default(), FxHashMap::default());
    for (memory, sort) in layer.terms.vars() {
        if from.contains(&memory.index()) {
            let sibling = Var::new(memory.index() - from.start + to);
            let sibling = moved.terms.var(sibling, sort);
            copies.extend(layer.terms.find_var(memory, sort).map(|old| (old, sibling)));
        }
    }
    for &fact in &layer.facts {
        let fact = moved.terms.copy(&layer.terms, fact, &mut copies);
        moved.facts.push(fact);
    }
    moved
}

/// Instances count as siblings where their memories are alike, so specialisations do too.
fn families(clauses: &Clauses) -> Vec<Family> {
    let callers: Vec<usize> = (clauses.places.callers().map(|it| it.0.index())).collect();
    // By place, less the root. A subtree's memories lie side by side.
    let mut spans: Vec<Option<Range<usize>>> = vec![None; callers.len()];
    for (at, memory) in clauses.memories.iter().enumerate() {
        let mut place = memory.place.index();
        while let Some(below_root) = place.checked_sub(1) {
            spans[below_root].get_or_insert(at..at).end = at + 1;
            place = callers[below_root];
        }
    }
    let mut families = indexmap::IndexMap::<_, Family>::new();
    for span in spans.into_iter().flatten() {
        let memories = clauses.memories[span.clone()].iter();
        let shape: Vec<_> = memories
            .map(|it| (it.range.sort, &it.range.default))
            .collect();
        let family = families.entry(shape).or_default();
        if family.last() != Some(&span) {
            family.push(span);
        }
    }
    let families = families.into_values();
    families.filter(|it| it.len() >= MIN_INSTANCES).collect()
}

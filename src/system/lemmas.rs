//! The steps of a proof.

use rustc_hash::FxHashMap;

use crate::term::{Build, Op, Term, Terms};

/// Facts and goals that are inductive together, given the layers before this one.
///
/// A fact speaks of memories alone and holds at the start of every tick but the first. Every
/// derived system keeps the variables of the one it came from, so a fact means the same in all.
#[derive(Clone, Debug, Default)]
pub struct Layer {
    pub terms: Terms,
    pub facts: Vec<Term>,
    pub goals: Vec<usize>,
    /// How many consecutive ticks the induction assumes; at least 1 where there are facts.
    pub k: usize,
    /// The optimiser finds it again in every run.
    pub from_optimiser: bool,
    /// Where the one fact is a long disjunction: for each case, those that a tick may lead to.
    /// They only make the check quicker.
    pub successors: FxHashMap<Term, Vec<Term>>,
}

impl Layer {
    /// A 1-inductive layer of the conjuncts of `facts`, copied out of their store.
    pub fn of_facts(from: &Terms, facts: impl IntoIterator<Item = Term>) -> Self {
        let (mut terms, mut copies) = (Terms::default(), FxHashMap::default());
        let facts = facts.into_iter().flat_map(|fact| from.split(Op::And, fact));
        let facts = facts.filter(|&fact| !from.value(fact).is_some_and(|value| value.is_true()));
        let facts = facts
            .map(|fact| terms.copy(from, fact, &mut copies))
            .collect();
        Self {
            terms,
            facts,
            k: 1,
            ..Self::default()
        }
    }

    /// Layers as one, which is inductive by itself if each is after those before it.
    pub fn merged<'l>(layers: impl IntoIterator<Item = &'l Self>) -> Self {
        let mut all = Self::default();
        let mut facts = indexmap::IndexSet::new();
        for layer in layers {
            let mut copies = FxHashMap::default();
            facts.extend(
                layer
                    .facts
                    .iter()
                    .map(|&fact| all.terms.copy(&layer.terms, fact, &mut copies)),
            );
            all.goals.extend(&layer.goals);
            all.k = all.k.max(layer.k);
        }
        Self {
            facts: facts.into_iter().collect(),
            ..all
        }
    }

    pub fn of_goals(goals: Vec<usize>, k: usize) -> Self {
        Self {
            goals,
            k,
            ..Self::default()
        }
    }
}

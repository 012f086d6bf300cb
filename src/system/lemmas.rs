//! The steps of a proof.

use rustc_hash::FxHashMap;

use crate::term::{Build, Op, Term, Terms};

/// Facts and goals that are inductive together, given the steps before this one.
///
/// A fact speaks of memories alone and holds at the start of every tick but the first. Every
/// derived system keeps the variables of the one it came from, so a fact means the same in all.
#[derive(Clone, Debug, Default)]
pub struct ProofStep {
    pub terms: Terms,
    pub facts: Vec<Term>,
    pub goals: Vec<usize>,
    /// How many consecutive ticks the induction assumes; at least 1 where there are facts.
    pub k: usize,
    /// Its facts and those before it are likely to imply its goals within one tick.
    pub is_direct: bool,
    /// The optimiser finds it again in every run.
    pub from_optimiser: bool,
    /// Where the one fact is a long disjunction: for each case, those that a tick may lead to.
    /// They only make the check quicker.
    pub successors: FxHashMap<Term, Vec<Term>>,
}

impl ProofStep {
    /// A 1-inductive step of the conjuncts of `facts`, copied out of their store.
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

    /// Steps as one, which is inductive by itself if each is after those before it.
    pub fn merged<'l>(proof_steps: impl IntoIterator<Item = &'l Self>) -> Self {
        let mut all = Self::default();
        let mut facts = indexmap::IndexSet::new();
        for proof_step in proof_steps {
            let mut copies = FxHashMap::default();
            facts.extend(
                proof_step
                    .facts
                    .iter()
                    .map(|&fact| all.terms.copy(&proof_step.terms, fact, &mut copies)),
            );
            all.goals.extend(&proof_step.goals);
            all.k = all.k.max(proof_step.k);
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

//! States put together from parts of others.
//!
//! Where a guess speaks of each instance alone, one such state is a counterexample to induction for
//! many instances at once. The solver would give one for each.

use fastrand::Rng;
use indexmap::IndexSet;

use crate::system::evaluate::State;
use crate::system::{Cone, System};
use crate::value::Value;

pub struct Mixtures {
    /// The positions of memories that change together, and the values that they have had.
    parts: Vec<(Vec<usize>, IndexSet<Vec<Value>>)>,
    bases: Vec<State>,
}

impl Mixtures {
    pub fn new(system: &System, cone: &Cone) -> Self {
        let mut parts =
            Vec::from_iter((0..cone.memories.len()).map(|at| (vec![at], IndexSet::new())));
        // The flags of one value must agree.
        let frame = &system.later;
        for &tie in &frame.assumptions[frame.assumptions.len() - frame.invariants..] {
            let tied = system.terms.vars_in(tie);
            let tied = tied
                .iter()
                .filter_map(|it| cone.memories.binary_search(it).ok());
            let tied: Vec<usize> = tied.collect();
            let joined = parts.extract_if(.., |part| part.0.iter().any(|at| tied.contains(at)));
            let joined = joined.flat_map(|part| part.0).collect();
            parts.push((joined, IndexSet::new()));
        }
        Self {
            parts,
            bases: Vec::new(),
        }
    }

    pub fn add(&mut self, state: &State) {
        for (positions, values) in &mut self.parts {
            values.insert(positions.iter().map(|&at| state[at].clone()).collect());
        }
        self.bases.push(state.clone());
    }

    /// A rare value of a part is as likely as a common one.
    pub fn draw(&self, rng: &mut Rng) -> Option<State> {
        let (mut state, one_in) = (rng.choice(&self.bases)?.clone(), 1 << rng.usize(..3));
        for (positions, values) in &self.parts {
            if rng.usize(..one_in) == 0 {
                for (&at, value) in positions.iter().zip(&values[rng.usize(..values.len())]) {
                    state[at] = value.clone();
                }
            }
        }
        Some(state)
    }
}

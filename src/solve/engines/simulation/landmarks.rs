//! The states at which a run did something that none had done before.
//!
//! Charts side by side multiply their states, so nearly every state is new. Few of them give a
//! condition a new truth or a memory a new value, and those are the ones that lead further.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::system::evaluate::{Evaluator, State};
use crate::system::{Cone, System};
use crate::term::{Sort, Term};
use crate::value::Value;

/// A memory with more values than this holds data, or is a timer that is better leapt over.
const MAX_VALUES: usize = 40;

pub struct Landmarks {
    /// Each condition with a truth that it has not had yet.
    unseen: Vec<(Term, bool)>,
    /// For each memory, the values that it has had.
    values: Vec<FxHashSet<Value>>,
    /// The position of each among the visited states, after the runs that have started there.
    queue: BinaryHeap<(Reverse<usize>, usize)>,
}

impl Landmarks {
    pub fn new(system: &System, cone: &Cone) -> Self {
        let terms = cone.terms.iter();
        let conditions = terms.filter(|&&term| system.terms.sort(term) == Sort::Bool);
        Self {
            unseen: conditions
                .flat_map(|&it| [(it, false), (it, true)])
                .collect(),
            values: vec![FxHashSet::default(); cone.memories.len()],
            queue: BinaryHeap::new(),
        }
    }

    /// Looks at the tick just taken, which led to a new state. Says whether that is a landmark.
    pub fn note(&mut self, tick: &Evaluator, state: &State, position: usize) -> bool {
        let unseen = self.unseen.len();
        self.unseen
            .retain(|&(term, truth)| tick.value(term).is_true() != truth);
        let mut is_one = self.unseen.len() < unseen;
        for (known, value) in self.values.iter_mut().zip(state) {
            is_one |= known.len() < MAX_VALUES && known.insert(value.clone());
        }
        self.queue.extend(is_one.then_some((Reverse(0), position)));
        is_one
    }

    /// The latest of those least tried.
    pub fn pick(&mut self) -> Option<usize> {
        let (Reverse(runs), position) = self.queue.pop()?;
        self.queue.push((Reverse(runs + 1), position));
        Some(position)
    }
}

//! A run that updates only the memories that it has read, and so costs what its questions depend on.
//!
//! A memory that is first read after the first tick has missed its updates. The run then means
//! nothing, but it goes on to find the other memories, for the next attempt.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::layout::{InstanceId, Layout};
use crate::value::drift;

/// The memories of a callee with no more than these are taken in together, which saves attempts.
const FEW_CELLS: usize = 64;

#[derive(Default)]
pub struct Demand {
    /// Positions in the run's cells, in the order of their first reading.
    pub cells: IndexMap<usize, InstanceId, FxBuildHasher>,
    pub is_past_first_tick: bool,
    pub has_missed: bool,
}

impl Demand {
    pub fn note(&mut self, layout: &Layout, at: InstanceId, cell: usize) {
        if self.cells.insert(cell, at).is_some() {
            return;
        }
        self.has_missed |= self.is_past_first_tick;
        // A leap has not seen whether this memory holds still.
        drift::end_leap();
        let instance = &layout.instances[at];
        if at != InstanceId::ROOT && instance.plan.cells <= FEW_CELLS {
            let own = (0..instance.plan.cells).map(|it| (instance.start.cells + it, at));
            self.cells.extend(own);
        }
    }
}

//! What a run keeps: its memories, and the values of the tick at hand.

use super::demand::Demand;
use super::layout::{InstanceId, Layout};
use super::oracle::{Guess, Traced};
use crate::arena::Id;
use crate::model::{ExprId, ScopeId};
use crate::syntax::Span;
use crate::value::{Number, Value};

/// The memories of a run. A cell is `None` at first and after a reset.
pub type Cells = Vec<Option<Value>>;

/// A state, and how it is entered: by a restart, and by which transition of which state.
#[derive(Clone, Copy)]
pub struct Entry {
    pub state: usize,
    pub restart: bool,
    pub by: Option<(usize, usize)>,
}

/// A fault for one tick, to see whether a test would notice it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The scalar expression has the next value of its type.
    Value(ExprId),
    /// The transition with this guard resumes its target where it should restart it, or the reverse.
    Entry(ExprId),
}

/// A table whose entries last for one step.
pub struct Memo<T>(Vec<(u64, Option<T>)>);

impl<T: Clone> Memo<T> {
    fn new(size: usize) -> Self {
        Self(vec![(0, None); size])
    }

    /// The entry of this step; without one, the caller must compute it and [`Self::put`] it.
    #[inline]
    pub fn claim(&mut self, slot: usize, step: u64) -> Option<T> {
        let entry = &mut self.0[slot];
        if entry.0 == step {
            return Some(entry.1.clone().expect("a checked program is causal"));
        }
        *entry = (step, None);
        None
    }

    #[inline]
    pub fn put(&mut self, slot: usize, item: T) -> T {
        self.0[slot].1 = Some(item.clone());
        item
    }
}

pub struct Run {
    /// Counts every step, committed or not, so that no memo needs clearing.
    pub step: u64,
    /// The scalars of the root's inputs.
    pub inputs: Vec<Value>,
    pub cells: Cells,
    pub guesses: Vec<Guess>,
    /// `None` where every memory is updated.
    pub demand: Option<Demand>,
    /// For each scope: it may have run since it was last reset.
    pub used: Vec<bool>,
    pub values: Memo<Traced<Value>>,
    pub running: Memo<Traced<bool>>,
    pub resets: Memo<Traced<bool>>,
    pub entries: Memo<Traced<Entry>>,
    /// The scopes that run at the step of this number, each after the one around it.
    pub scopes: (u64, Vec<(InstanceId, ScopeId)>),
    /// Room for what a tick writes, kept so that no tick allocates.
    pub writes: Vec<(usize, Option<Value>, Guess)>,
    pub fault: Option<(InstanceId, Fault)>,
    pub max_bits: u64,
    pub overflow: Option<Span>,
    pub round: Option<fn(&Number) -> Number>,
}

impl Run {
    pub fn new(layout: &Layout) -> Self {
        let total = layout.total;
        Self {
            step: 0,
            inputs: Vec::new(),
            cells: vec![None; total.cells],
            guesses: vec![None; total.cells],
            demand: None,
            used: vec![false; total.scopes],
            values: Memo::new(total.slots),
            running: Memo::new(total.scopes),
            resets: Memo::new(total.scopes),
            entries: Memo::new(total.automata),
            scopes: (0, Vec::new()),
            writes: Vec::new(),
            fault: None,
            max_bits: u64::MAX,
            overflow: None,
            round: None,
        }
    }

    /// A cell of an instance, as the last tick left it. No cell is read in any other way.
    #[inline]
    pub fn read(&mut self, layout: &Layout, at: InstanceId, cell: usize) -> Traced<Option<Value>> {
        let cell = layout.instances[at].start.cells + cell;
        if let Some(demand) = &mut self.demand {
            demand.note(layout, at, cell);
        }
        (self.cells[cell].clone(), self.guesses[cell])
    }

    /// Resets a scope and everything beneath it, running or not.
    pub fn forget(&mut self, layout: &Layout, instance: InstanceId, scope: ScopeId) {
        let (mut next, mut pending) = (Some((instance, scope)), Vec::new());
        while let Some((id, scope)) = next.take().or_else(|| pending.pop()) {
            let instance = &layout.instances[id];
            if !std::mem::take(&mut self.used[instance.start.scopes + scope.index()]) {
                continue;
            }
            let contents = &instance.plan.scopes[scope];
            let memories = contents.memories.iter().filter(|memory| !memory.kept);
            let states = contents.automata.iter().map(|id| id.index());
            for cell in memories.flat_map(|it| it.cells.clone()).chain(states) {
                let cell = instance.start.cells + cell;
                (self.cells[cell], self.guesses[cell]) = (None, None);
            }
            for state in contents
                .automata
                .iter()
                .flat_map(|&it| &instance.node.automata[it].states)
            {
                pending.extend([(id, state.unless_scope), (id, state.body_scope)]);
            }
            pending.extend(
                contents
                    .calls
                    .iter()
                    .map(|&call| (instance.child(call), ScopeId::BODY)),
            );
        }
    }
}

//! The graph while a pass writes it.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::rates::Rate;
use crate::arena::Arena;
use crate::simulink::typed::{
    BlockId, Check, Context, ContextId, Memory, MemoryId, Op, Point, Run, RunId, Value, ValueId,
};
use crate::simulink::types::Datum;

/// What travels along a line with a value, beside its type.
#[derive(Clone, Debug, PartialEq)]
pub struct Traits {
    pub rate: Rate,
    /// What an `Outport` without an initial output takes from it.
    pub initial: Option<Datum>,
    /// It is a function call: true only at the step of the call.
    pub is_call: bool,
}

/// Its values are in no order yet, since a loop reads a value before it is written.
#[derive(Default)]
pub struct Graph {
    pub values: Arena<ValueId, Value>,
    /// How many of them belong to runs of loops that were then repeated.
    pub discarded: usize,
    pub traits: Arena<ValueId, Traits>,
    /// The value that a placeholder turned out to be.
    pub aliases: FxHashMap<ValueId, ValueId>,
    pub memories: Arena<MemoryId, Memory>,
    pub contexts: Arena<ContextId, Context>,
    pub runs: Arena<RunId, Run>,
    pub checks: IndexMap<String, Check>,
    pub points: Vec<Point>,
    /// The memories of each block that runs several times in a step, and how many of them the
    /// present iteration has taken.
    pub iterated: FxHashMap<BlockId, (Vec<MemoryId>, usize)>,
    /// The base steps since the last multiple of each period; for 0, since the start.
    pub clocks: FxHashMap<u64, ValueId>,
}

impl Graph {
    /// With the context that always runs.
    pub fn new() -> Self {
        Self {
            contexts: Arena::from_iter([Context::default()]),
            ..Self::default()
        }
    }

    pub fn live_values(&self) -> usize {
        self.values.len() - self.discarded
    }

    /// What must be computed before the value, within a step.
    pub fn needs(&self, id: ValueId) -> Vec<ValueId> {
        if let Some(&target) = self.aliases.get(&id) {
            return vec![target];
        }
        let value = &self.values[id];
        let (mut all, context) = (value.op.operands(), self.contexts[value.context]);
        if let Op::Run(run) = value.op {
            all.extend(self.runs[run].inputs.iter().flat_map(|it| &it.values));
        }
        all.extend(context.resets);
        all.extend(context.runs.filter(|_| !matches!(value.op, Op::Read(_))));
        all
    }
}

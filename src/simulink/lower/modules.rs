//! Which node computes each value, and the ports through which the others read it.
//!
//! Lines, tags, data stores and conditions all cross the borders of subsystems in this one way.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use crate::arena::Arena;
use crate::simulink::typed::{BlockId, ContextId, Op, Typed, ValueId};

#[derive(Default)]
pub struct Module {
    /// Those that it computes, in their order.
    pub values: Vec<ValueId>,
    pub inputs: IndexSet<ValueId>,
    pub outputs: IndexSet<ValueId>,
    pub children: IndexSet<BlockId>,
    /// The blocks whose streams it shows.
    pub shown: Vec<BlockId>,
    /// Positions among the diagram's points.
    pub points: Vec<usize>,
}

pub struct Modules {
    /// By their subsystems, so a caller comes before its callees.
    pub all: BTreeMap<BlockId, Module>,
    /// The port blocks of each subsystem.
    pub ports: BTreeMap<BlockId, Vec<BlockId>>,
    /// The subsystem whose node holds each block.
    homes: Arena<BlockId, BlockId>,
}

/// The names from beneath a subsystem down to a block.
pub fn path(typed: &Typed, from: BlockId, block: BlockId) -> String {
    let upwards = std::iter::successors(Some(block), |&it| typed.blocks[it].parent);
    let mut names = Vec::from_iter(
        upwards
            .take_while(|&it| it != from)
            .map(|it| &*typed.blocks[it].name),
    );
    names.reverse();
    if names.is_empty() {
        typed.blocks[block].name.clone()
    } else {
        names.join("/")
    }
}

fn conditions(typed: &Typed, context: ContextId) -> impl Iterator<Item = ValueId> {
    typed.contexts[context]
        .runs
        .into_iter()
        .chain(typed.contexts[context].resets)
}

/// What the node of a value reads to compute it.
fn reads(typed: &Typed, id: ValueId) -> Vec<ValueId> {
    let value = &typed.values[id];
    match value.op {
        Op::Read(memory) => conditions(typed, typed.memories[memory].context)
            .chain([typed.memories[memory].next])
            .collect(),
        Op::Run(run) => {
            let inputs = typed.runs[run]
                .inputs
                .iter()
                .flat_map(|it| it.values.iter().copied());
            inputs.chain(conditions(typed, value.context)).collect()
        }
        Op::Result(..) => Vec::new(),
        _ => value.op.operands(),
    }
}

impl Modules {
    /// `is_flat` puts everything in the root.
    pub fn new(typed: &Typed, is_flat: bool) -> Self {
        let home = |parent: Option<BlockId>| parent.filter(|_| !is_flat).unwrap_or(BlockId::ROOT);
        let mut modules = Self {
            all: BTreeMap::from([(BlockId::ROOT, Module::default())]),
            ports: BTreeMap::new(),
            homes: typed.blocks.map(|it| home(it.parent)),
        };
        for (id, value) in typed
            .values
            .iter()
            .filter(|it| !matches!(it.1.op, Op::Constant(_)))
        {
            let home = modules.homes[value.block];
            modules.module(home).values.push(id);
            reads(typed, id)
                .into_iter()
                .for_each(|it| modules.bring(typed, it, home));
        }
        for (at, point) in typed.points.iter().enumerate() {
            let home = modules.homes[point.block];
            modules.module(home).points.push(at);
            let runs = typed.contexts[point.context].runs;
            runs.into_iter()
                .chain([point.value])
                .for_each(|it| modules.bring(typed, it, home));
        }
        for (id, block) in typed.blocks.iter().filter(|it| !it.1.streams.is_empty()) {
            let home = modules.homes[id];
            let values = block
                .streams
                .iter()
                .flat_map(|it| &block.outputs[it.0].values);
            if block.is_port && !is_flat {
                modules.ports.entry(home).or_default().push(id);
            } else if !block.is_port && (!is_flat || block.parent == Some(BlockId::ROOT)) {
                modules.module(home).shown.push(id);
                values.for_each(|&it| modules.bring(typed, it, home));
            }
        }
        let outputs = typed
            .outputs
            .iter()
            .flat_map(|it| it.signal.values.iter().copied());
        for value in outputs.chain(typed.checks.iter().map(|it| it.holds)) {
            modules.bring(typed, value, BlockId::ROOT);
        }
        modules
    }

    /// The node of a subsystem, which is added with those around it.
    fn module(&mut self, block: BlockId) -> &mut Module {
        let (mut inner, mut child) = (block, None);
        loop {
            let was_there = self.all.contains_key(&inner);
            self.all.entry(inner).or_default().children.extend(child);
            if was_there {
                return self.all.entry(block).or_default();
            }
            (child, inner) = (Some(inner), self.homes[inner]);
        }
    }

    /// Adds the ports on the way from a value's node to another. A constant is written where it is read.
    fn bring(&mut self, typed: &Typed, value: ValueId, mut to: BlockId) {
        if matches!(typed.values[value].op, Op::Constant(_)) {
            return;
        }
        // A subsystem stands before those within it, so the later of the two is not above the other.
        let mut from = self.homes[typed.values[value].block];
        while from != to {
            if from > to {
                self.module(from).outputs.insert(value);
                from = self.homes[from];
            } else {
                self.module(to).inputs.insert(value);
                to = self.homes[to];
            }
        }
    }
}

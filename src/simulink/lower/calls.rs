//! What the subsystems that a chart calls read of its outputs.
//!
//! In the typed diagram they run after the chart's whole step. That is as if they ran at the call,
//! unless something that they read changes after it.

use rustc_hash::FxHashSet;

use crate::arena::reach;
use crate::simulink::chart::Role;
use crate::simulink::typed::{ContextId, Op, Typed, ValueId};

fn is_call(typed: &Typed, run: ValueId, position: usize) -> bool {
    let Op::Run(run) = typed.values[run].op else {
        return false;
    };
    let ports = typed.runs[run].chart.outputs.iter();
    let mut roles = ports.flat_map(|it| std::iter::repeat_n(it.role, it.ty.scalar_count()));
    roles.nth(position) == Some(Role::Call)
}

/// Both the call and the result are positions among the outputs of the `Op::Run`.
pub fn outputs_read(typed: &Typed, run: ValueId, call: usize) -> FxHashSet<usize> {
    let operands = |id: ValueId| match typed.values[id].op {
        Op::Run(run) => Vec::from_iter(
            typed.runs[run]
                .inputs
                .iter()
                .flat_map(|it| it.values.clone()),
        ),
        ref op => op.operands(),
    };
    // The call, the conditions that are made of it, and the calls of a chart that it wakes.
    let mut gates = FxHashSet::default();
    for (id, value) in typed.values.iter() {
        let is_gate = match value.op {
            Op::Result(own, position) if own == run => position == call,
            Op::Result(other, position) => {
                gates.contains(&other) && is_call(typed, other, position)
            }
            Op::Choose(..) => false,
            _ => operands(id).iter().any(|it| gates.contains(it)),
        };
        gates.extend(is_gate.then_some(id));
    }
    let is_called = |it: ContextId| {
        typed.contexts[it]
            .runs
            .is_some_and(|it| gates.contains(&it))
    };
    let computed = typed.values.iter().filter(|(id, it)| {
        is_called(it.context) || operands(*id).iter().any(|it| gates.contains(it))
    });
    let stored = typed.memories.values().filter(|it| is_called(it.context));
    let starts = computed.map(|it| it.0).chain(stored.map(|it| it.next));
    let mut read = FxHashSet::default();
    reach(starts, |id, next| match typed.values[id].op {
        Op::Result(own, position) if own == run => _ = read.insert(position),
        _ => next.extend(operands(id)),
    });
    read
}

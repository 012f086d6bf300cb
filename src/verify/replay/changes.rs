//! Which changed lines a difference between two versions depends on.

use rustc_hash::FxHashSet;

use super::slice::Slice;
use super::view::View;
use crate::outcome::{Change, Trace};
use crate::program::{ExprKind, Role, VarId};
use crate::run::{InstanceId, stream_name};
use crate::syntax::Sources;
use crate::verify::task::{Goal, Task};
use crate::verify::watch::Row;

/// The most rows for the streams of changed lines.
const STREAMS: usize = 32;

/// The locals of each version that a changed line defines, in that version or the other.
pub fn streams<'t>(task: &Task, view: &View<'t>) -> Vec<Row<'t>> {
    let Some(diff) = task
        .comparison()
        .and_then(|it| Some(&it.changes.as_ref()?.lines))
    else {
        return Vec::new();
    };
    let (mut changed, mut rows) = (FxHashSet::default(), Vec::new());
    for call in task.node(InstanceId::ROOT).calls.ids() {
        let instance = task.instances.child(InstanceId::ROOT, call);
        let node = task.node(instance);
        let is_changed = |&var: &VarId| {
            let definition = node.vars[var].definition.map(|it| &node.exprs[it]);
            definition.is_some_and(|it| {
                !matches!(it.kind, ExprKind::ByState(..)) && diff.touches(it.span)
            })
        };
        let streams = view.streams(instance).into_iter();
        for stream in streams.filter(|it| it.role == Role::Local) {
            let own = stream_name(node, stream);
            changed.extend(stream.vars.iter().any(is_changed).then(|| own.clone()));
            let name = task.qualify(instance, &own);
            rows.push((
                own,
                Row {
                    name,
                    instance,
                    stream,
                },
            ));
        }
    }
    rows.retain(|(own, _)| changed.contains(own));
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    rows.into_iter().map(|it| it.1).take(STREAMS).collect()
}

/// The changed lines that the goal reads, directly or through the choice of a state, in the states
/// that this run passes through; and the names of the `rows` that it reads.
pub fn behind(
    task: &Task,
    goal: &Goal,
    run: &Trace,
    rows: &[Row],
    sources: &Sources,
) -> (Vec<Change>, Vec<String>) {
    let Some(diff) = task
        .comparison()
        .and_then(|it| Some(&it.changes.as_ref()?.lines))
    else {
        return Default::default();
    };
    let slice = Slice::of(task, goal, Some(run));
    let read = rows.iter().filter(|it| slice.reads(it.instance, it.stream));
    let names = read.map(|row| row.name.clone()).collect();
    (diff.read_by(slice.spans, sources), names)
}

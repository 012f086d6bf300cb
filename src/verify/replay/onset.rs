//! The node in which a difference between two versions begins.

use std::cmp::Reverse;

use super::Shared;
use super::slice::Slice;
use crate::outcome::{Mark, Trace};
use crate::program::Role;
use crate::run::InstanceId;
use crate::verify::task::Goal;
use crate::verify::watch::Row;

/// The first tick at which two instances that have had the same inputs give the goal different
/// outputs. Of a caller and its callee, it names the callee. `run` has the streams of both.
pub fn onset(shared: &Shared, goal: &Goal, run: &Trace) -> Option<Mark> {
    let (task, pairs) = (shared.task, shared.counterparts());
    pairs.first()?;
    let slice = Slice::of(task, goal, Some(run));
    let in_pair = |pair: [InstanceId; 2]| {
        pair.iter()
            .all(|it| slice.instances.contains(it))
            .then_some(())?;
        // `None` where the run has only some elements of a port.
        let differences = |is_wanted: fn(Role) -> bool| {
            let ports = |at| task.node(at).streams.iter().filter(|it| is_wanted(it.role));
            let [old, new] = pair.map(|at| Row::named(task, at, ports(at)));
            let rows = old.into_iter().zip(new);
            let read = rows.filter(|it| {
                [&it.0, &it.1]
                    .iter()
                    .all(|it| slice.reads(it.instance, it.stream))
            });
            let names = Vec::from_iter(read.map(|(old, new)| [old.name, new.name]));
            let is_whole = (names.iter().flatten()).all(|it| run.streams.contains_key(it));
            let first = |names: [String; 2]| Some((run.first_difference(&names)?, names));
            is_whole.then(|| names.into_iter().filter_map(first).min())
        };
        let (tick, names) = differences(|it| it == Role::Output)??;
        let both_run = names.iter().all(|it| run.streams[it].text(tick).is_some());
        (both_run && differences(Role::is_input)?.is_none_or(|it| tick < it.0)).then_some((
            tick,
            Reverse(pair[1]),
            names,
        ))
    };
    let (tick, Reverse(instance), [old, new]) = pairs.iter().copied().filter_map(in_pair).min()?;
    let node = task.node(instance).title();
    Some(Mark {
        tick,
        time: None,
        text: format!("in node `{node}`, the same inputs first give different `{old}` and `{new}`"),
    })
}

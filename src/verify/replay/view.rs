//! The streams and automata that a trace may show: all, or those that its goal reads.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::slice::Slice;
use crate::model::types::Type;
use crate::program::{AutomatonId, NodeId, Role, Stream, VarId};
use crate::run::InstanceId;
use crate::verify::task::{Goal, Task};
use crate::verify::watch::Row;

/// Where the traces of a task's other goals might hold more scalars than these together, each
/// keeps only what its goal reads,
const ALL_SCALARS: usize = 100_000;
/// and the other inputs, unless they are more than these.
const ALL_INPUTS: usize = 20_000;
/// A stream of more scalars, most of which are not read, has a row for each that is.
const WHOLE_STREAM: usize = 16;

/// The way from the scalars of a slice to their streams.
#[derive(Default)]
pub struct StreamIndex {
    /// The position of the stream in its node, and that of the scalar in the stream.
    homes: FxHashMap<(NodeId, VarId), Vec<(usize, usize)>>,
    /// Each scalar of a wide stream, as a stream of its own.
    elements: FxHashMap<(NodeId, usize), Vec<Stream>>,
    /// The root's streams that every trace keeps.
    kept: Vec<usize>,
    /// Of all instances.
    scalars: usize,
}

impl StreamIndex {
    /// `None` where the task is small enough for whole traces.
    pub fn if_needed(task: &Task) -> Option<Self> {
        let (mut index, others) = (Self::default(), task.goals.len().saturating_sub(1));
        let streams = task
            .instances
            .iter()
            .flat_map(|it| &task.node(it.0).streams);
        index.scalars = streams.map(|it| it.vars.len()).sum();
        (index.scalars * others > ALL_SCALARS).then_some(())?;
        let root = task.node(InstanceId::ROOT);
        if root.inputs.len() * others <= ALL_INPUTS {
            let inputs = (0..root.streams.len()).filter(|&at| root.streams[at].role.is_input());
            index.kept = inputs.collect();
        }
        for node in FxHashSet::from_iter(task.instances.iter().map(|it| it.1.node)) {
            for (at, stream) in task.program.nodes[node].streams.iter().enumerate() {
                for (position, &var) in stream.vars.iter().enumerate() {
                    let homes = index.homes.entry((node, var)).or_default();
                    homes.push((at, position));
                }
                if stream.vars.len() > WHOLE_STREAM {
                    index.elements.insert((node, at), elements(stream));
                }
            }
        }
        Some(index)
    }
}

fn elements(stream: &Stream) -> Vec<Stream> {
    let element = |(position, &var)| Stream {
        name: stream.ty.scalar_name(&stream.name, position),
        ty: Type::Scalar(stream.ty.domain_at(position).clone()),
        vars: vec![var],
        ..*stream
    };
    stream.vars.iter().enumerate().map(element).collect()
}

pub struct View<'v> {
    task: &'v Task,
    /// `None` for all.
    part: Option<(Slice, BTreeMap<InstanceId, Vec<&'v Stream>>)>,
    /// It has so little of the model that a run should leave out the rest.
    pub is_narrow: bool,
}

impl<'v> View<'v> {
    pub fn whole(task: &'v Task) -> Self {
        Self {
            task,
            part: None,
            is_narrow: false,
        }
    }

    pub fn of(task: &'v Task, goal: &Goal, index: &'v StreamIndex) -> Self {
        let slice = Slice::of(task, goal, None);
        let mut read: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (at, var) in slice.vars() {
            let homes = index.homes.get(&(task.instances[at].node, var));
            for &(stream, position) in homes.into_iter().flatten() {
                read.entry((at, stream)).or_default().push(position);
            }
        }
        let is_narrow = 4 * read.values().map(Vec::len).sum::<usize>() < index.scalars;
        read.extend((index.kept.iter()).map(|&it| ((InstanceId::ROOT, it), Vec::new())));
        let mut streams: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for ((at, stream), mut positions) in read {
            let own = streams.entry(at).or_default();
            match index.elements.get(&(task.instances[at].node, stream)) {
                Some(all) if (1..all.len() / 2).contains(&positions.len()) => {
                    positions.sort_unstable();
                    own.extend(positions.into_iter().map(|it| &all[it]));
                }
                _ => own.push(&task.node(at).streams[stream]),
            }
        }
        Self {
            task,
            part: Some((slice, streams)),
            is_narrow,
        }
    }

    pub fn instances(&self) -> BTreeSet<InstanceId> {
        match &self.part {
            Some((slice, _)) => slice.instances.clone(),
            None => self.task.instances.iter().map(|it| it.0).collect(),
        }
    }

    pub fn streams(&self, at: InstanceId) -> Vec<&'v Stream> {
        match &self.part {
            Some((_, streams)) => streams.get(&at).cloned().unwrap_or_default(),
            None => self.task.node(at).streams.iter().collect(),
        }
    }

    /// Of every instance, the root's first.
    pub fn rows(&self) -> Vec<Row<'v>> {
        let (mut names, all) = (FxHashSet::default(), self.instances().into_iter());
        let rows = all.flat_map(|at| Row::named(self.task, at, self.streams(at)));
        rows.filter(|it| names.insert(it.name.clone())).collect()
    }

    pub fn automata(&self) -> IndexMap<String, (InstanceId, AutomatonId)> {
        let (task, mut automata) = (self.task, IndexMap::new());
        for at in self.instances() {
            let is_read = |id| (self.part.as_ref()).is_none_or(|it| it.0.reads_state(at, id));
            let read = task.node(at).machines().filter(|it| is_read(it.0));
            automata.extend(read.map(|(id, it)| (task.qualify(at, &it.name), (at, id))));
        }
        automata
    }

    pub fn modes(&self) -> Vec<(InstanceId, &'v Stream)> {
        let of = |at| self.streams(at).into_iter().map(move |it| (at, it));
        let streams = self.instances().into_iter().flat_map(of);
        streams.filter(|it| it.1.role == Role::Mode).collect()
    }
}

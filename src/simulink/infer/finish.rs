//! From the last pass to the typed diagram: which refusals count, and the order of evaluation.

use indexmap::IndexSet;
use itertools::Itertools;

use super::graph::Graph;
use super::pass::{Failure, Instances, Notes, Settings};
use crate::arena::{Id, Reached, reach};
use crate::simulink::refusal::Refusal;
use crate::simulink::typed::{
    BlockId, CheckKind, Context, Memory, Op, Point, Port, Signal, Typed, ValueId,
};

/// The blocks of a loop that a message names.
const SHOWN: usize = 8;

/// What a value needs at this step or an earlier one.
fn sources(graph: &Graph, id: ValueId) -> Vec<ValueId> {
    let mut all = graph.needs(id);
    if let Op::Read(memory) = graph.values[id].op {
        let memory = &graph.memories[memory];
        all.push(memory.next);
        all.extend(graph.contexts[memory.context].runs);
    }
    all
}

/// The values that depend on one of these.
fn spoilt(graph: &Graph, starts: Vec<ValueId>) -> Reached<ValueId> {
    let mut readers = graph.values.map(|_| Vec::new());
    for id in graph.values.ids().filter(|_| !starts.is_empty()) {
        for source in sources(graph, id) {
            readers[source].push(id);
        }
    }
    reach(starts, |id, next| next.extend(&readers[id]))
}

fn algebraic_loop(graph: &Graph, instances: &Instances, cycle: &[ValueId]) -> Refusal {
    let computed = cycle
        .iter()
        .rev()
        .filter(|it| !graph.aliases.contains_key(it));
    let mut blocks = IndexSet::<_>::from_iter(computed.map(|&it| graph.values[it].block));
    if blocks.is_empty() {
        blocks.insert(graph.values[cycle[0]].block);
    }
    let name = |&it: &BlockId| format!("`{}`", instances.places[it].path);
    let names = blocks.iter().take(SHOWN).map(name).join(", ");
    let more = if blocks.len() > SHOWN { ", others" } else { "" };
    let message = format!("an algebraic loop is not supported: it runs through {names}{more}");
    let origin = instances.blocks[blocks[0]].origin;
    Refusal::unsupported(origin, message, "put a Unit Delay into the loop")
}

/// The values that the starts depend on, each after what it needs, and a value of each loop.
fn sort(
    graph: &Graph,
    instances: &Instances,
    mut starts: Vec<ValueId>,
) -> (Vec<ValueId>, Vec<Failure>) {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        /// Open, and on a loop that is already reported.
        Blamed,
        Done,
    }
    let (mut marks, mut order, mut loops) =
        (vec![Mark::New; graph.values.len()], Vec::new(), Vec::new());
    let mut path: Vec<(ValueId, Vec<ValueId>)> = Vec::new();
    starts.reverse();
    loop {
        let next = match path.last_mut() {
            Some((_, needs)) => needs.pop(),
            None => starts.pop(),
        };
        let Some(next) = next else {
            let Some((id, _)) = path.pop() else {
                return (order, loops);
            };
            marks[id.index()] = Mark::Done;
            order.push(id);
            if let Op::Read(_) = graph.values[id].op {
                starts.extend(sources(graph, id));
            }
            continue;
        };
        match marks[next.index()] {
            Mark::New => {
                marks[next.index()] = Mark::Open;
                path.push((next, graph.needs(next).into_iter().rev().collect()));
            }
            Mark::Open => {
                let cycle = Vec::from_iter(path.iter().map(|it| it.0).skip_while(|&it| it != next));
                cycle.iter().for_each(|it| marks[it.index()] = Mark::Blamed);
                let refusal = algebraic_loop(graph, instances, &cycle);
                loops.push(Failure::spoiling(refusal, vec![next]));
            }
            Mark::Blamed | Mark::Done => {}
        }
    }
}

/// Without those that say the same of one block, or that may only follow from another.
fn distinct(failures: Vec<Failure>) -> Vec<Refusal> {
    let is_follower = |it: &Failure| {
        it.is_doubtful && (it.refusal.code == "diagram" || it.refusal.message.contains("Merge"))
    };
    let has_cause = !failures.iter().all(is_follower);
    let causes = (failures.into_iter()).filter(|it| !(has_cause && is_follower(it)));
    Refusal::distinct(causes.map(|it| it.refusal))
}

pub struct Draft {
    pub graph: Graph,
    pub notes: Notes,
    pub instances: Instances,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
}

pub fn finish(draft: Draft, settings: &Settings) -> Result<Typed, Vec<Refusal>> {
    let Draft {
        mut graph,
        notes,
        mut instances,
        inputs,
        mut outputs,
    } = draft;
    let values = |ports: &[Port]| {
        Vec::from_iter(ports.iter().flat_map(|it| it.signal.values.iter().copied()))
    };
    let mut needed = Vec::from_iter(graph.checks.values().map(|it| it.holds));
    let has_properties = graph
        .checks
        .values()
        .any(|it| it.kind == CheckKind::Property);
    if !(settings.proving && has_properties) || settings.runtime_checks {
        needed.extend(values(&outputs));
    }
    let mut failures = notes.failures;
    failures.extend(sort(&graph, &instances, graph.values.ids().collect()).1);
    let cone = reach(needed.clone(), |id, next| next.extend(sources(&graph, id)));
    let counts = |it: &Failure| {
        it.outputs
            .as_ref()
            .is_none_or(|it| it.iter().any(|it| cone.contains(it)))
    };
    if failures.iter().any(counts) {
        return Err(distinct(failures));
    }
    let stand_ins = failures.iter().flat_map(|it| it.outputs.iter().flatten());
    let spoilt = spoilt(&graph, stand_ins.copied().collect());
    let is_sound = |signal: &Signal| !signal.values.iter().any(|it| spoilt.contains(it));
    outputs.retain(|it| is_sound(&it.signal));
    for block in instances
        .blocks
        .values_mut()
        .filter(|it| !it.outputs.iter().all(is_sound))
    {
        block.outputs.clear();
    }
    let read_by = |it: &Point| {
        [it.value]
            .into_iter()
            .chain(graph.contexts[it.context].runs)
    };
    let mut points = std::mem::take(&mut graph.points);
    points.retain(|it| !read_by(it).any(|it| spoilt.contains(&it)));
    let shown = instances
        .blocks
        .values()
        .flat_map(|it| &it.outputs)
        .flat_map(|it| it.values.iter().copied());
    let marked = points.iter().flat_map(read_by);
    // A chart may print, or fail, though nothing reads it.
    let charts = graph
        .values
        .iter()
        .filter(|it| matches!(it.1.op, Op::Run(_)) && !spoilt.contains(&it.0));
    let starts = (values(&inputs).into_iter().chain(shown).chain(needed))
        .chain(marked)
        .chain(charts.map(|it| it.0));
    let order = sort(&graph, &instances, starts.chain(values(&outputs)).collect()).0;
    let unmodelled = distinct(failures).into_iter().chain(notes.skipped);
    let mut typed = Typed {
        blocks: instances.blocks,
        inputs,
        outputs,
        checks: std::mem::take(&mut graph.checks).into_values().collect(),
        points,
        unmodelled: unmodelled.collect(),
        ..Typed::default()
    };
    renumber(&graph, &order, &mut typed);
    Ok(typed)
}

/// Copies the values in their order, without the placeholders and without what nothing needs.
fn renumber(graph: &Graph, order: &[ValueId], typed: &mut Typed) {
    let mut moved = vec![None; graph.values.len()];
    for &id in order {
        moved[id.index()] = match graph.aliases.get(&id) {
            Some(target) => moved[target.index()],
            None => Some(typed.values.push(graph.values[id].clone())),
        };
    }
    let new = |id: ValueId| moved[id.index()];
    let rename = |id: &mut ValueId| *id = new(*id).expect("all that is needed was sorted");
    let context = |it: &Context| Context {
        runs: it.runs.and_then(new),
        resets: it.resets.and_then(new),
    };
    typed.contexts = graph.contexts.map(context);
    for value in typed.values.values_mut() {
        value.op.operands_mut().for_each(rename);
        match &mut value.op {
            Op::Read(id) => {
                let mut memory: Memory = graph.memories[*id].clone();
                rename(&mut memory.next);
                *id = typed.memories.push(memory);
            }
            Op::Run(id) => {
                let mut run = graph.runs[*id].clone();
                run.inputs
                    .iter_mut()
                    .flat_map(|it| &mut it.values)
                    .for_each(rename);
                *id = typed.runs.push(run);
            }
            _ => {}
        }
    }
    let ports = typed
        .inputs
        .iter_mut()
        .chain(&mut typed.outputs)
        .map(|it| &mut it.signal);
    let signals = ports.chain(typed.blocks.values_mut().flat_map(|it| &mut it.outputs));
    signals.flat_map(|it| &mut it.values).for_each(rename);
    typed.checks.iter_mut().for_each(|it| rename(&mut it.holds));
    typed.points.iter_mut().for_each(|it| rename(&mut it.value));
    for block in typed.blocks.values_mut() {
        block.streams.retain(|it| it.0 < block.outputs.len());
    }
}

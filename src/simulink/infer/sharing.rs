//! What several blocks write: the output of a Merge, and a data store.

use itertools::iproduct;
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::Graph;
use super::pass::{Access, Driver, Failure, Instances, Merge, Moment, Notes, Pass, Store, Turn};
use crate::arena::reach;
use crate::simulink::refusal::Refusal;
use crate::simulink::typed::{BlockId, CheckKind, Op, ValueId};
use crate::simulink::types::DataType;

/// The first entry of the table for a value, or for one that it is a name for.
fn find<'t, T>(graph: &Graph, table: &'t FxHashMap<ValueId, T>, value: ValueId) -> Option<&'t T> {
    let names = std::iter::successors(Some(value), |it| graph.aliases.get(it).copied());
    names
        .take(graph.aliases.len() + 1)
        .find_map(|it| table.get(&it))
}

/// The outputs of one block, such as an If, that the two moments depend on.
fn parting(graph: &Graph, notes: &Notes, a: &Moment, b: &Moment) -> Option<(Turn, Turn)> {
    let turns = |it: &Moment| {
        Vec::from_iter(
            it.controls
                .iter()
                .filter_map(|&it| find(graph, &notes.turns, it).copied()),
        )
    };
    let (a, b) = (turns(a), turns(b));
    iproduct!(a, b).find(|(a, b)| a.block == b.block && a.port != b.port)
}

/// Adds the outports that drive an input of a Merge. False if something else does.
fn drivers(
    graph: &Graph,
    notes: &Notes,
    value: ValueId,
    depth: usize,
    all: &mut Vec<(Moment, ValueId)>,
) -> bool {
    match find(graph, &notes.drivers, value) {
        _ if depth > notes.drivers.len() => false,
        Some(Driver::Merge(inputs)) => inputs
            .iter()
            .all(|&it| drivers(graph, notes, it, depth + 1, all)),
        Some(Driver::Outport { resets: true, .. }) | None => false,
        Some(Driver::Outport { moment, value, .. }) => {
            let before = all.len();
            if !drivers(graph, notes, *value, depth + 1, all) {
                all.truncate(before);
                all.push((moment.clone(), *value));
            }
            true
        }
    }
}

fn merge(pass: &Pass, notes: &Notes, merge: &Merge) -> Result<(), Refusal> {
    let ops = pass.ops(merge.block);
    let mut order: FxHashMap<ValueId, ValueId> = FxHashMap::default();
    for (output, inputs, initial) in &merge.scalars {
        let mut all = Vec::new();
        if !inputs
            .iter()
            .all(|&it| drivers(&pass.graph.borrow(), notes, it, 0, &mut all))
        {
            let message = "an input does not come straight from a conditional subsystem that holds its outputs";
            let origin = pass.instances.borrow().blocks[merge.block].origin;
            let help = "connect each to such a subsystem, or use a Switch";
            return Err(Refusal::unsupported(origin, message, help));
        }
        let kept = ops.state(initial.clone());
        let mut result = kept.now;
        for (at, (moment, value)) in all.iter().enumerate() {
            let turns = |other: &Moment| parting(&pass.graph.borrow(), notes, moment, other);
            let rivals = all[..at]
                .iter()
                .filter(|it| !turns(&it.0).is_some_and(|it| it.0.is_exclusive));
            let is_taken = ops.any(Vec::from_iter(rivals.map(|it| it.0.runs)));
            // Of two that run at one step, the order in which Simulink sorts them decides.
            let is_later = *order
                .entry(moment.runs)
                .or_insert_with(|| ops.placeholder(&DataType::Boolean));
            let wins = ops.and(moment.runs, ops.or(ops.not(is_taken), is_later));
            result = ops.choose(wins, *value, result);
            if pass.settings.runtime_checks && ops.known(is_taken).is_none() {
                let name = format!("{}: one input is written at a time", pass.path(merge.block));
                ops.check(
                    CheckKind::Runtime,
                    name,
                    ops.not(ops.and(moment.runs, is_taken)),
                );
            }
        }
        ops.store(kept, result);
        ops.link(*output, result);
    }
    Ok(())
}

/// Decides which of two accesses to a store comes first, as far as the diagram does.
struct Sorter<'a> {
    graph: &'a Graph,
    notes: &'a Notes,
    instances: &'a Instances,
    /// For each block, the values that it and those within it compute or store.
    owned: FxHashMap<BlockId, Vec<ValueId>>,
    /// For each block, those whose outputs it needs within a step.
    earlier: FxHashMap<BlockId, FxHashSet<BlockId>>,
}

impl<'a> Sorter<'a> {
    fn new(graph: &'a Graph, notes: &'a Notes, instances: &'a Instances) -> Self {
        let mut owned: FxHashMap<BlockId, Vec<ValueId>> = FxHashMap::default();
        for access in notes.stores.values().flat_map(|it| &it.accesses) {
            instances
                .upwards(access.moment.block)
                .for_each(|it| _ = owned.entry(it).or_default());
        }
        let accesses = notes.stores.values().flat_map(|it| &it.accesses);
        let given = accesses.flat_map(|it| {
            let values = it.values.iter().map(|it| it.1).chain([it.moment.runs]);
            values.map(|value| (value, it.moment.block))
        });
        for (value, block) in graph
            .values
            .iter()
            .map(|(id, it)| (id, it.block))
            .chain(given)
        {
            for block in instances.upwards(block) {
                owned.entry(block).and_modify(|it| it.push(value));
            }
        }
        Self {
            graph,
            notes,
            instances,
            owned,
            earlier: FxHashMap::default(),
        }
    }

    fn needs(&mut self, block: BlockId, other: BlockId) -> bool {
        let (graph, instances, owned) = (self.graph, self.instances, &self.owned);
        let walk = || {
            let mut blocks = FxHashSet::default();
            reach(owned[&block].iter().copied(), |id, next| {
                let value = &graph.values[id];
                if matches!(value.op, Op::Constant(_)) {
                    return;
                }
                // A placeholder is not the work of the block that made it.
                if !graph.aliases.contains_key(&id) {
                    blocks.extend(instances.upwards(value.block));
                }
                next.extend(graph.needs(id));
            });
            blocks
        };
        self.earlier
            .entry(block)
            .or_insert_with(walk)
            .contains(&other)
    }

    /// `Ok(None)` if they never run at one step.
    fn is_before(&mut self, a: &Moment, b: &Moment) -> Result<Option<bool>, ()> {
        // A chart reads a store as its step begins, and writes it as that ends.
        if a.block == b.block {
            return Ok(Some(true));
        } else if let Some((a, b)) = parting(self.graph, self.notes, a, b) {
            return Ok((!a.is_exclusive).then_some(a.port < b.port));
        }
        let line = |it: &Moment| Vec::from_iter(self.instances.upwards(it.block));
        let (mut a, mut b) = (line(a), line(b));
        while !a.is_empty() && a.last() == b.last() {
            (a.pop(), b.pop()).0.ok_or(())?;
        }
        // Simulink sorts the outermost blocks that are not virtual.
        let unit = |line: &[BlockId]| {
            line.iter()
                .rev()
                .copied()
                .find(|&it| !self.instances.places[it].is_virtual)
        };
        let priority = |line: &[BlockId]| {
            line.last()
                .and_then(|&it| self.instances.places[it].priority)
        };
        let (priorities, (a, b)) = (
            priority(&a).zip(priority(&b)),
            unit(&a).zip(unit(&b)).ok_or(())?,
        );
        match (self.needs(b, a), self.needs(a, b), priorities) {
            (true, false, _) => Ok(Some(true)),
            (false, true, _) => Ok(Some(false)),
            (.., Some((a, b))) if a != b => Ok(Some(a < b)),
            _ => Err(()),
        }
    }

    /// For each access, the writes that come before it in a step, in their order.
    fn sort(&mut self, name: &str, accesses: &[Access]) -> Result<Vec<Vec<usize>>, Refusal> {
        let mut before = vec![Vec::new(); accesses.len()];
        let positions = Vec::from_iter(
            accesses
                .iter()
                .map(|it| FxHashSet::from_iter(it.values.iter().map(|it| it.0))),
        );
        for (second, b) in accesses.iter().enumerate() {
            for (first, a) in accesses[..second].iter().enumerate() {
                if !(a.is_write || b.is_write) || positions[first].is_disjoint(&positions[second]) {
                    continue;
                }
                match self.is_before(&a.moment, &b.moment) {
                    Ok(Some(true)) => before[second].push(first),
                    Ok(Some(false)) => before[first].push(second),
                    Ok(None) => {}
                    Err(()) => return Err(self.unordered(name, a, b)),
                }
            }
        }
        let (mut rank, mut placed) = (vec![None; accesses.len()], 0);
        while placed < accesses.len() {
            let is_ready =
                |&at: &usize| rank[at].is_none() && before[at].iter().all(|&it| rank[it].is_some());
            let Some(next) = (0..accesses.len()).find(is_ready) else {
                return Err(self.unordered(name, &accesses[0], &accesses[accesses.len() - 1]));
            };
            (rank[next], placed) = (Some(placed), placed + 1);
        }
        before.push(Vec::from_iter(0..accesses.len()));
        for list in &mut before {
            list.retain(|&it| accesses[it].is_write);
            list.sort_by_key(|&it| rank[it]);
        }
        Ok(before)
    }

    fn unordered(&self, name: &str, a: &Access, b: &Access) -> Refusal {
        let other = &self.instances.places[a.moment.block].path;
        let message = format!(
            "the model does not say whether this block or `{other}` uses the data store `{name}` first"
        );
        let help = "give the two, or the subsystems that hold them, a `Priority`, or connect them";
        let origin = self.instances.blocks[b.moment.block].origin;
        Refusal::unsupported(origin, message, help)
    }
}

/// `before` ends with all the writes.
fn connect(pass: &Pass, store: &Store, before: &[Vec<usize>]) {
    let after = |writes: &[usize], block| {
        let mut values = store.start.values();
        for write in writes.iter().map(|&it| &store.accesses[it]) {
            for &(at, value) in &write.values {
                values[at] = pass.ops(block).choose(write.moment.runs, value, values[at]);
            }
        }
        values
    };
    for (read, writes) in store
        .accesses
        .iter()
        .zip(before)
        .filter(|it| !it.0.is_write)
    {
        let (block, values) = (read.moment.block, after(writes, read.moment.block));
        read.values
            .iter()
            .for_each(|&(at, placeholder)| pass.ops(block).link(placeholder, values[at]));
    }
    let block = pass.graph.borrow().values[store.end[0]].block;
    let last = after(&before[store.accesses.len()], block);
    store
        .end
        .iter()
        .zip(last)
        .for_each(|(&end, value)| pass.ops(block).link(end, value));
}

pub fn resolve(pass: &Pass) {
    let mut notes = pass.notes.take();
    let (mut failures, has_others) = (Vec::new(), !notes.failures.is_empty());
    for it in &notes.merges {
        if let Err(refusal) = merge(pass, &notes, it) {
            let mut failure =
                Failure::spoiling(refusal, it.scalars.iter().map(|it| it.0).collect());
            failure.is_doubtful = has_others;
            failures.push(failure);
        }
    }
    let orders = {
        let (graph, instances) = (pass.graph.borrow(), pass.instances.borrow());
        let mut sorter =
            (!notes.stores.is_empty()).then(|| Sorter::new(&graph, &notes, &instances));
        let sort = |(key, store): (&(BlockId, String), &Store)| {
            Some(sorter.as_mut()?.sort(&key.1, &store.accesses))
        };
        Vec::from_iter(notes.stores.iter().filter_map(sort))
    };
    for (store, order) in notes.stores.values().zip(orders) {
        match order {
            Ok(before) => connect(pass, store, &before),
            Err(refusal) => {
                let reads = store.accesses.iter().filter(|it| !it.is_write);
                let values = reads.flat_map(|it| &it.values).map(|it| it.1).collect();
                failures.push(Failure::spoiling(refusal, values));
            }
        }
    }
    notes.failures.extend(failures);
    pass.notes.replace(notes);
}

//! A second reading of the typed diagram, which shares no code with the lowering.
//!
//! A step computes only what has changed, so a long wait costs what its timer does.

pub mod arithmetic;
mod streams;

use fixedbitset::FixedBitSet;

use super::chart;
use super::typed::{ContextId, MemoryId, Op, RunId, Typed, ValueId};
use super::types::Datum;
use crate::arena::{Arena, Id};
use crate::model::{Original, OriginalRun};
use crate::value::Value;

/// `None` depends on a block that is not modelled, or on a chart that has stopped with an error.
type Known = Option<Datum>;

struct Chart {
    machine: Option<chart::Machine>,
    outputs: Vec<Datum>,
}

/// A diagram between two steps. [`OriginalRun`] takes them.
pub struct Machine<'t> {
    typed: &'t Typed,
    values: Arena<ValueId, Known>,
    memories: Arena<MemoryId, Known>,
    charts: Arena<RunId, Chart>,
    /// What a change of each value calls for.
    readers: Arena<ValueId, Vec<ValueId>>,
    stored_in: Arena<ValueId, Vec<MemoryId>>,
    reads: Arena<MemoryId, Option<ValueId>>,
    runs: Vec<ValueId>,
    stale: FixedBitSet,
    unsettled: Vec<MemoryId>,
}

impl Original for Typed {
    fn start(&self) -> Box<dyn OriginalRun + '_> {
        Box::new(Machine::new(self))
    }

    fn checks(&self) -> Vec<&str> {
        self.checks.iter().map(|it| it.name.as_str()).collect()
    }
}

/// Unlike `==`, it tells the two zeros apart, and takes NaN for itself.
fn is_same(a: &Known, b: &Known) -> bool {
    match (a, b) {
        (Some(a), Some(b)) if a.ty().is_float() => a.to_f64().to_bits() == b.to_f64().to_bits(),
        _ => a == b,
    }
}

impl<'t> Machine<'t> {
    pub fn new(typed: &'t Typed) -> Self {
        let chart = |chart: &chart::Chart| Chart {
            machine: Some(chart::Machine::new(chart)),
            outputs: Vec::new(),
        };
        let mut machine = Self {
            typed,
            values: typed.values.map(|_| None),
            memories: typed.memories.map(|it| Some(it.initial.clone())),
            charts: typed.runs.map(|it| chart(&it.chart)),
            readers: typed.values.map(|_| Vec::new()),
            stored_in: typed.values.map(|_| Vec::new()),
            reads: typed.memories.map(|_| None),
            runs: Vec::new(),
            stale: FixedBitSet::with_capacity(typed.values.len()),
            unsettled: typed.memories.ids().collect(),
        };
        machine.stale.insert_range(..);
        for (id, value) in typed.values.iter() {
            let mut sources = value.op.operands();
            match value.op {
                Op::Read(memory) => {
                    machine.reads[memory] = Some(id);
                    sources.extend(typed.contexts[typed.memories[memory].context].resets);
                }
                Op::Run(_) => machine.runs.push(id),
                _ => {}
            }
            sources
                .into_iter()
                .for_each(|it| machine.readers[it].push(id));
        }
        for (id, memory) in typed.memories.iter() {
            let context = typed.contexts[memory.context];
            let sources = [memory.next]
                .into_iter()
                .chain(context.runs)
                .chain(context.resets);
            sources.for_each(|it| machine.stored_in[it].push(id));
        }
        machine
    }

    /// In the latest step; `None` also where its context did not run.
    pub fn value(&self, id: ValueId) -> Option<&Datum> {
        let has_run = self.is_running(self.typed.values[id].context)?;
        self.values[id].as_ref().filter(|_| has_run)
    }

    /// `None` once it has stopped with an error.
    pub fn chart(&self, run: RunId) -> Option<&chart::Machine> {
        self.charts[run].machine.as_ref()
    }

    fn truth(&self, id: ValueId) -> Option<bool> {
        self.values[id].as_ref().map(Datum::is_true)
    }

    fn is_running(&self, context: ContextId) -> Option<bool> {
        self.typed.contexts[context]
            .runs
            .map_or(Some(true), |it| self.truth(it))
    }

    fn is_reset(&self, context: ContextId) -> Option<bool> {
        self.typed.contexts[context]
            .resets
            .map_or(Some(false), |it| self.truth(it))
    }

    fn set(&mut self, id: ValueId, value: Known) {
        if !is_same(&self.values[id], &value) {
            self.values[id] = value;
            self.announce(id);
        }
    }

    fn announce(&mut self, id: ValueId) {
        self.readers[id]
            .iter()
            .for_each(|it| self.stale.insert(it.index()));
        self.unsettled.extend(&self.stored_in[id]);
    }

    fn read(&self, id: MemoryId) -> Known {
        let memory = &self.typed.memories[id];
        match self.is_reset(memory.context)? {
            true => Some(memory.initial.clone()),
            false => self.memories[id].clone(),
        }
    }

    fn compute(&self, id: ValueId) -> Known {
        let (value, get) = (&self.typed.values[id], |id: ValueId| {
            self.values[id].as_ref()
        });
        let ty = &value.ty;
        let connective = |a, b, decisive: bool| match (self.truth(a), self.truth(b)) {
            (a, b) if a == Some(decisive) || b == Some(decisive) => Some(Datum::Boolean(decisive)),
            (a, b) => a.and(b).map(Datum::Boolean),
        };
        Some(match value.op {
            Op::Constant(ref datum) => datum.clone(),
            Op::Input(..) => get(id)?.clone(),
            Op::Arbitrary => return None,
            Op::Read(memory) => self.read(memory)?,
            Op::Not(a) => Datum::Boolean(!self.truth(a)?),
            Op::And(a, b) => connective(a, b, false)?,
            Op::Or(a, b) => connective(a, b, true)?,
            Op::Choose(test, yes, no) => get(if self.truth(test)? { yes } else { no })?.clone(),
            Op::Compare(relation, a, b) => {
                Datum::Boolean(arithmetic::compare(relation, get(a)?, get(b)?))
            }
            Op::Cast(a, mode) => arithmetic::cast(get(a)?, ty, mode),
            Op::CastStored(a, mode) => arithmetic::cast_stored(get(a)?, ty, mode),
            Op::Unary(function, a, mode) => arithmetic::unary(function, get(a)?, ty, mode),
            Op::Binary(operator, a, b, mode) => {
                arithmetic::binary(operator, get(a)?, get(b)?, ty, mode)
            }
            Op::Run(_) => Datum::Boolean(true),
            Op::Result(run, position) => match self.typed.values[run].op {
                Op::Run(run) => self.charts[run].outputs.get(position)?.clone(),
                _ => unreachable!("a result names its run"),
            },
        })
    }

    /// Says whether the chart has taken a step.
    fn run_chart(&mut self, id: RunId, context: ContextId, prints: &mut String) -> bool {
        let run = &self.typed.runs[id];
        let (is_reset, is_running) = (self.is_reset(context), self.is_running(context));
        let mut machine = match is_reset {
            Some(true) => Some(chart::Machine::new(&run.chart)),
            Some(false) => self.charts[id].machine.take(),
            None => None,
        };
        let mut outputs = Vec::new();
        if is_running != Some(false) {
            let inputs = run.inputs.iter().flat_map(|it| &it.values);
            let inputs: Option<Vec<_>> =
                is_running.and_then(|_| inputs.map(|&it| self.values[it].clone()).collect());
            let stepped = machine.as_mut().zip(inputs);
            match stepped
                .and_then(|(machine, inputs)| machine.step(&run.chart, &inputs, prints).ok())
            {
                Some(all) => outputs = all,
                None => machine = None,
            }
        }
        let has_stepped = machine.is_some() && is_running == Some(true);
        self.charts[id] = Chart { machine, outputs };
        has_stepped
    }

    /// Says whether any memory has changed.
    fn store(&mut self) -> bool {
        let mut has_changed = false;
        for id in std::mem::take(&mut self.unsettled) {
            let memory = &self.typed.memories[id];
            let stored = self.is_running(memory.context).and_then(|runs| match runs {
                true => self.values[memory.next].clone(),
                false => self.read(id),
            });
            if !is_same(&self.memories[id], &stored) {
                (self.memories[id], has_changed) = (stored, true);
                self.stale.extend(self.reads[id].map(Id::index));
            }
        }
        has_changed
    }
}

impl OriginalRun for Machine<'_> {
    fn give(&mut self, inputs: &[Value]) {
        let typed = self.typed;
        for (id, value) in streams::scalars(&typed.inputs).zip(inputs) {
            self.set(id, Some(streams::datum(value, &typed.values[id].ty)));
        }
    }

    fn step(&mut self, prints: &mut String) -> bool {
        self.stale.extend(self.runs.iter().map(|it| it.index()));
        let mut has_stepped = false;
        // A value makes only later ones stale.
        for block in 0..self.stale.as_slice().len() {
            while let bits @ 1.. = self.stale.as_slice()[block] {
                self.stale.as_mut_slice()[block] = bits & (bits - 1);
                let id =
                    ValueId::new(block * usize::BITS as usize + bits.trailing_zeros() as usize);
                if let Op::Run(run) = self.typed.values[id].op {
                    has_stepped |= self.run_chart(run, self.typed.values[id].context, prints);
                    self.announce(id);
                }
                self.set(id, self.compute(id));
            }
        }
        self.store() || has_stepped
    }

    fn outputs(&self) -> Vec<Option<Value>> {
        let scalars = streams::scalars(&self.typed.outputs);
        scalars
            .map(|id| self.values[id].as_ref().map(streams::value))
            .collect()
    }

    fn holds(&self, check: usize) -> Option<bool> {
        self.truth(self.typed.checks[check].holds)
    }
}

//! Writes down a stream or an automaton as a run goes by.

use super::{InstanceId, Tick, show_value};
use crate::held::Held;
use crate::model::types::{Enumerations, Scalar, Type};
use crate::outcome::signal::{Cell, Signal};
use crate::program::{AutomatonId, Stream};
use crate::value::Value;

pub struct Probe<'p> {
    instance: InstanceId,
    stream: &'p Stream,
    enums: &'p Enumerations,
    rounds: bool,
    signal: Signal,
    /// The latest leaves, and for how many ticks they have been held beyond `signal`.
    leaves: Vec<Option<Value>>,
    held: usize,
    /// The leaves that count in the latest tick, by position.
    drifting: Vec<(usize, Value)>,
    rounded_from: Option<usize>,
}

impl<'p> Probe<'p> {
    /// It rounds the numbers that are too long for this run.
    pub fn new(instance: InstanceId, stream: &'p Stream, enums: &'p Enumerations) -> Self {
        Self {
            instance,
            stream,
            enums,
            rounds: true,
            signal: Signal::default(),
            leaves: vec![None; stream.vars.len()],
            held: 0,
            drifting: Vec::new(),
            rounded_from: None,
        }
    }

    /// For an input, which is never enclosed.
    pub fn exact(instance: InstanceId, stream: &'p Stream, enums: &'p Enumerations) -> Self {
        Self {
            rounds: false,
            ..Self::new(instance, stream, enums)
        }
    }

    pub fn read(&mut self, tick: &mut Tick) {
        self.drifting.clear();
        for (at, &var) in self.stream.vars.iter().enumerate() {
            let mut leaf = tick.value(self.instance, var);
            if let Some(line) = leaf.take_if(|it| it.number().drifts()) {
                leaf = Some(line.after(0));
                self.drifting.push((at, line));
            }
            if let Some(rounded) = (leaf.as_ref().filter(|_| self.rounds)).and_then(Value::rounded)
            {
                (self.rounded_from).get_or_insert(self.signal.len() + self.held);
                leaf = Some(rounded);
            }
            let is_held = match (&leaf, &self.leaves[at]) {
                (Some(now), Some(before)) => now.is_identical(before),
                (now, before) => now.is_none() && before.is_none(),
            };
            if !is_held {
                self.flush();
                self.leaves[at] = leaf;
            }
        }
        self.held += 1;
    }

    /// The latest tick was a leap, and stands for these many more.
    pub fn prolong(&mut self, more: usize) {
        if self.drifting.is_empty() {
            self.held += more;
            return;
        }
        self.flush();
        let mut signal = std::mem::take(&mut self.signal);
        let is_number = self
            .cell(&self.leaves)
            .is_some_and(|it| it.number().is_some());
        let cell_at = |tick: usize| {
            let mut leaves = self.leaves.clone();
            for (at, line) in &self.drifting {
                leaves[*at] = Some(line.after(tick + 1));
            }
            self.cell(&leaves).unwrap_or(Cell::Off)
        };
        match is_number {
            true => signal.push_count(cell_at, more),
            false => (0..more).for_each(|tick| signal.push(cell_at(tick), 1)),
        }
        self.signal = signal;
    }

    fn flush(&mut self) {
        if self.held > 0 {
            let cell = self.cell(&self.leaves).unwrap_or(Cell::Off);
            self.signal.push(cell, std::mem::take(&mut self.held));
        }
    }

    fn cell(&self, leaves: &[Option<Value>]) -> Option<Cell> {
        if let (Type::Scalar(domain), [leaf]) = (&self.stream.ty, leaves) {
            let leaf = leaf.as_ref()?;
            match domain.scalar {
                Scalar::Bool => return Some(Cell::Bool(leaf.is_true())),
                Scalar::Int | Scalar::Word(_) => return Some(Cell::Int(leaf.number().clone())),
                Scalar::Real => return Some(Cell::Real(leaf.number().clone())),
                _ => {}
            }
        }
        let leaves: Vec<_> = leaves.iter().cloned().collect::<Option<_>>()?;
        let text = show_value(&self.stream.ty, &leaves, self.enums);
        Some(Cell::Text(text.into()))
    }

    /// The values, and the first tick at which one is rounded.
    pub fn finish(mut self) -> (Signal, Option<usize>) {
        self.flush();
        (self.signal, self.rounded_from)
    }
}

pub struct AutomatonProbe {
    pub instance: InstanceId,
    pub id: AutomatonId,
    pub active: Held<Option<usize>>,
}

impl AutomatonProbe {
    pub fn new(instance: InstanceId, id: AutomatonId) -> Self {
        Self {
            instance,
            id,
            active: Held::default(),
        }
    }

    /// Gives the transitions that fire: the state left, whether it is strong, and its position.
    pub fn read(&mut self, tick: &mut Tick) -> impl Iterator<Item = (usize, bool, usize)> + use<> {
        let (at, id) = (self.instance, self.id);
        self.active.push(tick.active_state(at, id), 1);
        [(tick.strong(at, id), true), (tick.weak(at, id), false)]
            .into_iter()
            .filter_map(|(fired, strong)| fired.map(|it| (it.from, strong, it.index)))
    }
}

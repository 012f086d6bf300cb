//! A run of a program's root, from one tick to the next.

use super::instances::{InstanceId, Instances};
use super::links::{Draws, Links};
use super::oracle::Oracle;
use super::tick::Tick;
use crate::interpret::{Cells, Guess, Machine};
use crate::program::{Program, Role};
use crate::syntax::Span;
use crate::value::drift::{self, Pace, Remembers};
use crate::value::{Number, Value};

/// Runs on demand, before one that updates every memory.
const ATTEMPTS: usize = 4;

/// Runs the root of an instance tree, a tick at a time.
pub struct Interpreter<'p> {
    links: Links<'p>,
    machine: Machine<'p>,
    draws: Draws,
    inputs: Vec<Value>,
    /// The positions of the root's `const` inputs, and their values from the first tick on.
    constants: Vec<(usize, Option<Value>)>,
}

/// Everything that the rest of a run depends on, but for the oracle.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Snapshot(Cells);

/// A snapshot that also knows its tick, and which memories rest on a guess.
#[derive(Clone)]
pub struct Checkpoint {
    pub memories: Snapshot,
    pub tick: usize,
    guesses: Vec<Guess>,
}

impl<'p> Interpreter<'p> {
    pub fn new(program: &'p Program, instances: &'p Instances) -> Self {
        let (links, machine) = Links::new(program, instances);
        let streams = links.node(InstanceId::ROOT).streams.iter();
        let roles = streams
            .filter(|it| it.role.is_input())
            .flat_map(|it| it.vars.iter().map(|_| it.role));
        let constants = roles.enumerate().filter(|it| it.1 == Role::ConstInput);
        Self {
            constants: constants.map(|(position, _)| (position, None)).collect(),
            links,
            machine,
            draws: Draws::default(),
            inputs: Vec::new(),
        }
    }

    /// The number of ticks committed so far.
    pub fn tick(&self) -> usize {
        self.draws.tick
    }

    /// Begins a tick, with a value for each scalar input of the root; any will do where its clock
    /// is off. The memory changes only when the tick is committed.
    pub fn step<'t>(&'t mut self, inputs: &[Value], oracle: &'t mut dyn Oracle) -> Tick<'t, 'p> {
        let root = self.links.node(InstanceId::ROOT);
        assert_eq!(inputs.len(), root.inputs.len());
        self.draws.values.clear();
        self.inputs.clear();
        self.inputs.extend_from_slice(inputs);
        if self.draws.round.is_some() {
            for (value, &var) in self.inputs.iter_mut().zip(&root.inputs) {
                *value = (self.draws).rounded(value.clone(), root.vars[var].domain.scalar);
            }
        }
        for (position, first) in &self.constants {
            first
                .iter()
                .for_each(|first| self.inputs[*position] = first.clone());
        }
        self.machine.begin(&self.inputs);
        self.begun(oracle)
    }

    /// The tick that has begun, with what has been computed of it.
    pub fn begun<'t>(&'t mut self, oracle: &'t mut dyn Oracle) -> Tick<'t, 'p> {
        Tick {
            links: &self.links,
            machine: &mut self.machine,
            oracle,
            draws: &mut self.draws,
            inputs: &self.inputs,
            constants: &mut self.constants,
        }
    }

    /// Lets `tick` run and commit one tick, and says for how many that stands. The inputs and the
    /// oracle's answers must hold still for `most`.
    pub fn leap(&mut self, pace: &mut Pace, most: usize, tick: impl FnOnce(&mut Self)) -> usize {
        let ticks = pace.run(self, most, |this| {
            let before = this.guesses();
            tick(this);
            // A guess spreads by one memory at each tick.
            if this.guesses() != before {
                drift::end_leap();
            }
        });
        self.draws.tick += ticks - 1;
        ticks
    }

    /// Goes back to before the first tick.
    pub fn restart(&mut self) {
        self.machine.restore(None);
        self.constants.iter_mut().for_each(|it| it.1 = None);
        (self.draws.tick, self.draws.has_guessed) = (0, false);
    }

    /// Forgets all runs. On demand, those to come update only the memories that they read, and
    /// each must go through [`Self::without_misses`].
    pub fn set_on_demand(&mut self, is_on_demand: bool) {
        self.machine.set_on_demand(is_on_demand);
    }

    /// Repeats a run, which must [restart](Self::restart), until it has read no stale memory.
    pub fn without_misses<T>(&mut self, mut run: impl FnMut(&mut Self) -> T) -> T {
        for _ in 0..ATTEMPTS {
            let result = run(self);
            if !self.machine.has_missed() {
                return result;
            }
        }
        self.set_on_demand(false);
        run(self)
    }

    pub fn snapshot(&self) -> Snapshot {
        let mut cells = Vec::from_iter(self.constants.iter().map(|it| it.1.clone()));
        self.machine.list_cells(&mut cells);
        Snapshot(cells)
    }

    /// Takes the constants from the front of a snapshot, and gives the rest.
    fn set_constants<'c>(&mut self, cells: &'c Cells) -> &'c [Option<Value>] {
        (self.constants.iter_mut().zip(cells)).for_each(|(own, first)| own.1.clone_from(first));
        &cells[self.constants.len()..]
    }

    /// Takes up the run at a snapshot of the same root; the oracle will be told this `tick`.
    pub fn restore(&mut self, snapshot: &Snapshot, tick: usize) {
        let cells = self.set_constants(&snapshot.0);
        self.machine.restore(Some(cells));
        self.draws.tick = tick;
    }

    /// Empty where no memory rests on one.
    fn guesses(&mut self) -> Vec<Guess> {
        let all = self.machine.guesses();
        match self.draws.has_guessed && all.iter().any(Option::is_some) {
            true => all.to_vec(),
            false => Vec::new(),
        }
    }

    pub fn checkpoint(&mut self) -> Checkpoint {
        Checkpoint {
            memories: self.snapshot(),
            tick: self.tick(),
            guesses: self.guesses(),
        }
    }

    pub fn resume(&mut self, checkpoint: &Checkpoint) {
        self.restore(&checkpoint.memories, checkpoint.tick);
        self.machine.guesses()[..checkpoint.guesses.len()].copy_from_slice(&checkpoint.guesses);
        self.draws.has_guessed |= !checkpoint.guesses.is_empty();
    }

    /// Gives up on numbers of more bits than this. Whoever sets it must watch [`Self::overflow`].
    pub fn limit_numbers(&mut self, bits: u64) {
        self.machine.limit_numbers(bits);
    }

    /// Where a number first passed the limit. From that tick on, the run means nothing.
    pub fn overflow(&self) -> Option<Span> {
        self.machine.overflow()
    }

    /// Passes each real that enters the run through a function: literals, inputs, the oracle's
    /// answers, and integers that are cast.
    pub fn round_reals(&mut self, round: fn(&Number) -> Number) {
        self.draws.round = Some(round);
        self.machine.round_reals(round);
    }
}

impl Remembers for Interpreter<'_> {
    fn memories(&self) -> Cells {
        self.snapshot().0
    }

    fn set_memories(&mut self, memories: Cells) {
        let cells = self.set_constants(&memories);
        self.machine.replace(cells);
    }
}

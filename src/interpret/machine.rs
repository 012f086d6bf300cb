//! A run of one root, a tick at a time.

use super::demand::Demand;
use super::layout::{InstanceId, Layout, Loops};
use super::memory::{Cells, Fault, Run};
use super::oracle::{Guess, Oracle};
use super::tick::Tick;
use crate::model::{Model, NodeId};
use crate::syntax::Span;
use crate::value::{Number, Value};

pub struct Machine<'m> {
    layout: Layout<'m>,
    run: Run,
}

impl<'m> Machine<'m> {
    /// The root must be sound and causal, once the loops are cut.
    pub fn new(model: &'m Model, root: NodeId, loops: &Loops) -> Self {
        let layout = Layout::new(model, root, loops);
        let run = Run::new(&layout);
        Self { layout, run }
    }

    /// Begins a tick, with a value for each scalar of the root's inputs; any will do where its
    /// clock is off. The memory changes only when the tick is committed.
    pub fn begin(&mut self, inputs: &[Value]) {
        self.run.step += 1;
        self.run.inputs.clear();
        self.run.inputs.extend_from_slice(inputs);
        self.run.fault = None;
    }

    /// For the tick that has begun, of which nothing may have been computed yet.
    pub fn plant(&mut self, at: InstanceId, fault: Fault) {
        self.run.fault = Some((at, fault));
    }

    /// For each memory, the guess that its value rests on. [`Self::restore`] forgets them.
    pub fn guesses(&mut self) -> &mut [Guess] {
        &mut self.run.guesses
    }

    /// The tick that has begun.
    pub fn tick<'t>(&'t mut self, oracle: &'t mut dyn Oracle) -> Tick<'t> {
        Tick {
            layout: &self.layout,
            run: &mut self.run,
            oracle,
            depth: 0,
        }
    }

    /// Adds everything that the rest of the run depends on, but for the oracle.
    pub fn list_cells(&self, list: &mut Cells) {
        match &self.run.demand {
            Some(demand) => list.extend(demand.cells.keys().map(|&it| self.run.cells[it].clone())),
            None => list.extend_from_slice(&self.run.cells),
        }
    }

    /// Takes up the run with these memories, or with none before its first tick.
    pub fn restore(&mut self, cells: Option<&[Option<Value>]>) {
        match (cells, &mut self.run.demand) {
            (Some(cells), _) => self.replace(cells),
            (None, None) => self.run.cells.fill(None),
            (None, Some(demand)) => {
                (demand.is_past_first_tick, demand.has_missed) = (false, false);
                self.replace(&[]);
            }
        }
        self.run.used.fill(cells.is_some());
        self.run.guesses.fill(None);
        self.run.overflow = None;
    }

    /// Goes on with the same run, whose memories take another form for a leap.
    pub fn replace(&mut self, cells: &[Option<Value>]) {
        let Some(demand) = &self.run.demand else {
            return self.run.cells.clone_from_slice(cells);
        };
        for (position, &cell) in demand.cells.keys().enumerate() {
            self.run.cells[cell] = cells.get(position).cloned().flatten();
        }
    }

    /// Goes back to before the first tick. On demand, runs update only the memories that they read.
    pub fn set_on_demand(&mut self, is_on_demand: bool) {
        self.restore(None);
        self.run.demand = is_on_demand.then(Demand::default);
    }

    /// Whether the run has read a memory that it had not updated, and so means nothing.
    pub fn has_missed(&self) -> bool {
        self.run.demand.as_ref().is_some_and(|it| it.has_missed)
    }

    /// Gives up on numbers of more bits than this. Whoever sets it must watch [`Self::overflow`].
    pub fn limit_numbers(&mut self, bits: u64) {
        self.run.max_bits = bits;
    }

    /// Where a number first passed the limit. From that tick on, the run means nothing.
    pub fn overflow(&self) -> Option<Span> {
        self.run.overflow
    }

    /// Passes each real literal, and each integer that is cast to a real, through a function.
    pub fn round_reals(&mut self, round: fn(&Number) -> Number) {
        self.run.round = Some(round);
    }
}

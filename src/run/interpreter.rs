//! The memory of a run, from one tick to the next.

use super::evaluate::{Entry, Guess, Traced};
use super::layout::Layout;
use super::{InstanceId, Instances, Oracle, Site, Tick};
use crate::program::{ExprKind, Program, ScopeId, Start};
use crate::value::Value;

/// Runs the root of an instance tree, a tick at a time.
pub struct Interpreter<'p> {
    layout: Layout<'p>,
    run: Run,
}

/// Everything that the rest of a run depends on, but for the oracle.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Snapshot(Vec<Option<Value>>);

/// A table whose entries last for one step.
pub(super) struct Memo<T>(Vec<(u64, Option<T>)>);

impl<T: Clone> Memo<T> {
    fn new(size: usize) -> Self {
        Self(vec![(0, None); size])
    }

    /// The entry of this step; without one, the caller must compute it and [`Self::put`] it.
    #[inline]
    pub fn claim(&mut self, slot: usize, step: u64) -> Option<T> {
        let entry = &mut self.0[slot];
        if entry.0 == step {
            return Some(entry.1.clone().expect("a checked program is causal"));
        }
        *entry = (step, None);
        None
    }

    #[inline]
    pub fn put(&mut self, slot: usize, item: T) -> T {
        self.0[slot].1 = Some(item.clone());
        item
    }
}

pub(super) struct Run {
    pub tick: usize,
    /// Counts every step, committed or not, so that no memo needs clearing.
    pub step: u64,
    pub inputs: Vec<Value>,
    /// `None` at first and after a reset.
    pub cells: Vec<Option<Value>>,
    pub guesses: Vec<Guess>,
    /// For each scope: it may have run since it was last reset.
    pub used: Vec<bool>,
    pub values: Memo<Traced<Value>>,
    pub running: Memo<Traced<bool>>,
    pub resets: Memo<Traced<bool>>,
    pub entries: Memo<Traced<Entry>>,
    pub max_bits: u64,
    pub overflow: Option<Site>,
}

impl<'p> Interpreter<'p> {
    pub fn new(program: &'p Program, instances: &'p Instances) -> Self {
        let layout = Layout::new(program, instances);
        let total = layout.total;
        let run = Run {
            tick: 0,
            step: 0,
            inputs: Vec::new(),
            cells: vec![None; total.cells],
            guesses: vec![None; total.cells],
            used: vec![false; total.scopes],
            values: Memo::new(total.exprs),
            running: Memo::new(total.scopes),
            resets: Memo::new(total.scopes),
            entries: Memo::new(total.automata),
            max_bits: u64::MAX,
            overflow: None,
        };
        Self { layout, run }
    }

    /// The number of ticks committed so far.
    pub fn tick(&self) -> usize {
        self.run.tick
    }

    /// Begins a tick, with a value for each scalar input of the root; any will do where its clock
    /// is off. The memory changes only when the tick is committed.
    pub fn step<'t>(&'t mut self, inputs: &[Value], oracle: &'t mut dyn Oracle) -> Tick<'t> {
        let run = &mut self.run;
        assert_eq!(
            inputs.len(),
            self.layout.node(InstanceId::ROOT).inputs.len()
        );
        run.step += 1;
        run.inputs.clear();
        run.inputs.extend_from_slice(inputs);
        for &(position, cell) in &self.layout.const_inputs {
            if let Some(first) = &run.cells[cell] {
                run.inputs[position] = first.clone();
            }
        }
        Tick::new(&self.layout, run, oracle)
    }

    /// Goes back to before the first tick.
    pub fn restart(&mut self) {
        self.run.cells.fill(None);
        self.run.used.fill(false);
        self.resume_at(0);
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.run.cells.clone())
    }

    /// Takes up the run at a snapshot of the same root; the oracle will be told this `tick`.
    pub fn restore(&mut self, snapshot: &Snapshot, tick: usize) {
        self.run.cells.clone_from(&snapshot.0);
        self.run.used.fill(true);
        self.resume_at(tick);
    }

    fn resume_at(&mut self, tick: usize) {
        self.run.guesses.fill(None);
        self.run.overflow = None;
        self.run.tick = tick;
    }

    /// Gives up on numbers of more bits than this. Whoever sets it must watch [`Self::overflow`].
    pub fn limit_numbers(&mut self, bits: u64) {
        self.run.max_bits = bits;
    }

    /// Where a number first passed the limit. From that tick on, the run means nothing.
    pub fn overflow(&self) -> Option<Site> {
        self.run.overflow
    }
}

impl Run {
    /// Resets a scope and everything beneath it, running or not.
    pub(super) fn forget(&mut self, layout: &Layout, instance: InstanceId, scope: ScopeId) {
        let mut pending = vec![(instance, scope)];
        while let Some((instance, scope)) = pending.pop() {
            if !std::mem::take(&mut self.used[layout.scope_slot(instance, scope)]) {
                continue;
            }
            let (node, contents) = (layout.node(instance), &layout.of(instance).scopes[scope]);
            let mut clear = |cell: usize| (self.cells[cell], self.guesses[cell]) = (None, None);
            for &expr in contents.pres.iter().chain(&contents.arrows) {
                if !matches!(node.exprs[expr].kind, ExprKind::Pre(_, Start::Kept(_))) {
                    clear(layout.expr_cell(instance, expr));
                }
            }
            for &automaton in &contents.automata {
                clear(layout.automaton_cell(instance, automaton));
                for state in &node.automata[automaton].states {
                    pending.push((instance, state.unless_scope));
                    pending.push((instance, state.body_scope));
                }
            }
            for &call in &contents.calls {
                pending.push((layout.instances.child(instance, call), ScopeId::BODY));
            }
        }
    }
}

//! Turns the ticks of a run into a trace.

use indexmap::{IndexMap, IndexSet};

use crate::held::Held;
use crate::outcome::Trace;
use crate::outcome::signal::{Cell, Signal};
use crate::program::{AutomatonId, Program, Role, Stream};
use crate::run::{AutomatonProbe, InstanceId, Instances, Probe, Tick, stream_name};
use crate::syntax::Sources;
use crate::verify::task::Task;
use crate::verify::task::charts::edge;

/// A stream to show, and its name there.
pub struct Row<'p> {
    pub name: String,
    pub instance: InstanceId,
    pub stream: &'p Stream,
}

impl<'p> Row<'p> {
    /// The streams of an instance, each name once.
    pub fn of(task: &'p Task, instance: InstanceId) -> impl Iterator<Item = Self> {
        Self::named(task, instance, &task.node(instance).streams).into_iter()
    }

    pub fn named(
        task: &Task,
        instance: InstanceId,
        streams: impl IntoIterator<Item = &'p Stream>,
    ) -> Vec<Self> {
        let (node, path, mut rows) = (
            task.node(instance),
            task.qualify(instance, ""),
            IndexMap::new(),
        );
        for stream in streams.into_iter().filter(|it| it.role != Role::Mode) {
            rows.entry(path.clone() + &stream_name(node, stream))
                .or_insert(stream);
        }
        let row = |(name, stream)| Self {
            name,
            instance,
            stream,
        };
        rows.into_iter().map(row).collect()
    }
}

pub struct Watch<'w> {
    program: &'w Program,
    instances: &'w Instances,
    streams: Vec<(&'w String, Probe<'w>)>,
    automata: Vec<(&'w String, AutomatonProbe)>,
    /// The position of an automaton, and one of its transitions.
    edges: IndexSet<(usize, (usize, bool, usize))>,
    fired: Held<Vec<usize>>,
    modes: Vec<(InstanceId, &'w Stream)>,
    active_modes: Held<Vec<bool>>,
    /// Kept for its allocation.
    modes_now: Vec<bool>,
}

impl<'w> Watch<'w> {
    pub fn new(
        program: &'w Program,
        instances: &'w Instances,
        rows: &'w [Row<'w>],
        automata: &'w IndexMap<String, (InstanceId, AutomatonId)>,
        modes: Vec<(InstanceId, &'w Stream)>,
    ) -> Self {
        let probe = |row: &'w Row| {
            (
                &row.name,
                Probe::new(row.instance, row.stream, &program.enums),
            )
        };
        Self {
            program,
            instances,
            streams: rows.iter().map(probe).collect(),
            automata: (automata.iter())
                .map(|(name, &(instance, id))| (name, AutomatonProbe::new(instance, id)))
                .collect(),
            edges: IndexSet::new(),
            fired: Held::default(),
            modes,
            active_modes: Held::default(),
            modes_now: Vec::new(),
        }
    }

    pub fn read(&mut self, tick: &mut Tick) {
        (self.streams.iter_mut()).for_each(|(_, probe)| probe.read(tick));
        let mut fired = Vec::new();
        for (at, (_, probe)) in self.automata.iter_mut().enumerate() {
            fired.extend((probe.read(tick)).map(|edge| self.edges.insert_full((at, edge)).0));
        }
        self.fired.push(fired, 1);
        if !self.modes.is_empty() {
            let is_active = |&(at, mode): &(_, &Stream)| {
                tick.value(at, mode.vars[0]).is_some_and(|it| it.is_true())
            };
            self.modes_now.clear();
            self.modes_now.extend(self.modes.iter().map(is_active));
            self.active_modes.push_ref(&self.modes_now, 1);
        }
    }

    /// The latest tick was a leap, and stands for these many more.
    pub fn prolong(&mut self, more: usize) {
        (self.streams.iter_mut()).for_each(|(_, probe)| probe.prolong(more));
        (self.automata.iter_mut()).for_each(|(_, probe)| probe.active.prolong(more));
        self.fired.prolong(more);
        self.active_modes.prolong(more);
    }

    /// How much it holds.
    pub fn changes(&self) -> usize {
        self.streams.iter().map(|it| it.1.changes()).sum::<usize>() + self.fired.runs().len()
    }

    pub fn finish(self, sources: &Sources) -> Trace {
        let (program, instances) = (self.program, self.instances);
        let node = |probe: &AutomatonProbe| &program.nodes[instances[probe.instance].node];
        let mut trace = Trace {
            ticks: self.fired.len(),
            ..Trace::default()
        };
        for (name, probe) in self.streams {
            let (signal, rounded_from) = probe.finish();
            trace.streams.insert(name.clone(), signal);
            trace
                .approximate
                .extend(rounded_from.map(|tick| (name.clone(), tick)));
        }
        for (name, probe) in &self.automata {
            let states = &node(probe).automata[probe.id].states;
            let mut signal = Signal::default();
            for (active, ticks) in probe.active.runs() {
                let cell = active.map(|state| Cell::Text(states[state].name.as_str().into()));
                signal.push(cell.unwrap_or(Cell::Off), ticks.len());
            }
            trace.states.insert((*name).clone(), signal.into());
        }
        for (automaton, transition) in self.edges {
            let (name, probe) = &self.automata[automaton];
            let edge = edge(node(probe), probe.id, transition, sources);
            trace.edges.push(((*name).clone(), edge));
        }
        trace.fired = self.fired;
        trace.modes = self.active_modes.map(|flags| {
            let active = self.modes.iter().zip(flags).filter(|mode| *mode.1);
            (active.map(|((at, mode), _)| instances.qualify(program, *at, &mode.name))).collect()
        });
        trace
    }
}

//! Replays a witness in the source interpreter, and writes down what it sees there.

pub mod tidy;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use crate::horn::clauses::Choice;
use crate::lower::clocked::Origin;
use crate::outcome::{ArbitraryValue, Firing, PropertyKind, Trace};
use crate::program::{AutomatonId, ExprKind, FunctionId, Role, Stream};
use crate::run::{InstanceId, Interpreter, Tick, arbitrary_cause};
use crate::syntax::{Sources, Span};
use crate::system::Witness;
use crate::system::relevance::Justification;
use crate::verify::task::charts::edge;
use crate::verify::task::encoded::{Compiled, excerpt};
use crate::verify::task::{Goal, Slot, Task};

/// With more locals or automata than these, only those that matter are shown.
const ALL_LOCALS: usize = 64;
const ALL_AUTOMATA: usize = 16;
const SOURCE_LENGTH: usize = 60;

pub struct Replay<'r> {
    pub task: &'r Task,
    pub compiled: &'r Compiled,
    pub sources: &'r Sources,
    pub goal: &'r Goal,
    pub witness: &'r Witness,
    pub why: &'r Justification,
    /// Show every automaton, as the page needs.
    pub all_automata: bool,
    pub with_csv: bool,
}

struct Row<'r> {
    name: String,
    instance: InstanceId,
    stream: &'r Stream,
}

impl<'r> Replay<'r> {
    /// `None` unless the interpreter meets every assumption and breaks the goal at the last tick.
    pub fn run(&self) -> Option<Trace> {
        let (task, ticks) = (self.task, self.witness.ticks.len());
        let recording = self.compiled.recording(task, self.witness);
        let matters = self.relevant_origins();
        let mut trace = Trace {
            ticks,
            compared: task.compared.clone(),
            ..Trace::default()
        };
        let (rows, automata) = (
            self.rows(&matters, &mut trace),
            self.automata(&matters, &mut trace),
        );
        let modes = self.modes();
        let mut verdicts = Vec::new();
        let (mut interpreter, mut oracle) =
            (Interpreter::new(&task.program, &task.instances), &recording);
        for (number, inputs) in recording.inputs.iter().enumerate() {
            let mut tick = interpreter.step(inputs, &mut oracle);
            if task
                .assumptions
                .iter()
                .any(|&(instance, check)| tick.check(instance, check) == Some(false))
            {
                return None;
            }
            verdicts.push(
                self.goal
                    .checks
                    .iter()
                    .filter_map(|&(at, check)| tick.check(at, check))
                    .min(),
            );
            for row in &rows {
                trace
                    .streams
                    .entry(row.name.clone())
                    .or_default()
                    .push(tick.show(row.instance, row.stream));
            }
            automata
                .iter()
                .for_each(|(name, &site)| self.watch(&mut tick, number, name, site, &mut trace));
            let active = modes.iter().filter(|mode| {
                tick.value(mode.instance, mode.stream.vars[0])
                    .is_some_and(|v| v.is_true())
            });
            let active: Vec<String> = active.map(|mode| mode.name.clone()).collect();
            trace.modes.extend((!modes.is_empty()).then_some(active));
            tick.commit();
        }
        (verdicts.last() == Some(&Some(false))).then_some(())?;
        self.add_goal_row(verdicts, &mut trace);
        trace.irrelevant = self.irrelevant_inputs();
        trace.arbitrary = self.arbitrary_values();
        trace.replay = self
            .with_csv
            .then(|| recording.to_csv(&task.program, &task.instances, self.sources));
        Some(trace)
    }

    fn relevant_origins(&self) -> FxHashSet<(InstanceId, Origin)> {
        let terms = &self.compiled.system.terms;
        let signals = self.compiled.signals.iter();
        let read = signals
            .filter(|(.., term)| self.why.terms.contains(term) && terms.value(*term).is_none());
        read.map(|&(instance, origin, _)| (instance, origin))
            .collect()
    }

    /// The root's streams, and those of a callee whose check fails.
    fn rows(&self, matters: &FxHashSet<(InstanceId, Origin)>, trace: &mut Trace) -> Vec<Row<'r>> {
        let task = self.task;
        let callee = match self.goal.checks[..] {
            [(instance, _), ..]
                if instance != InstanceId::ROOT && !matches!(self.goal.slot, Slot::Coverage(_)) =>
            {
                Some(instance)
            }
            _ => None,
        };
        let (mut leading, mut trailing, mut names) = (Vec::new(), Vec::new(), FxHashSet::default());
        for instance in [InstanceId::ROOT].into_iter().chain(callee) {
            let node = task.node(instance);
            for stream in node
                .streams
                .iter()
                .filter(|stream| stream.role != Role::Mode)
            {
                let name = task.qualify(
                    instance,
                    &crate::verify::task::charts::stream_name(node, stream),
                );
                let is_input = stream.role.is_input();
                let relevant = match instance {
                    InstanceId::ROOT => stream
                        .vars
                        .iter()
                        .any(|&var| matters.contains(&(instance, Origin::Var(var)))),
                    _ => is_input || stream.role == Role::Output,
                } || task
                    .compared
                    .iter()
                    .flatten()
                    .any(|compared| *compared == name);
                let shown = relevant
                    || is_input
                    || stream.role == Role::Output
                    || node.streams.len() <= ALL_LOCALS;
                if shown && names.insert(name.clone()) {
                    trace
                        .inputs
                        .extend((is_input && instance == InstanceId::ROOT).then(|| name.clone()));
                    trace.relevant.extend(relevant.then(|| name.clone()));
                    if relevant {
                        &mut leading
                    } else {
                        &mut trailing
                    }
                    .push(Row {
                        name,
                        instance,
                        stream,
                    });
                }
            }
        }
        leading.extend(trailing);
        leading
    }

    fn automata(
        &self,
        matters: &FxHashSet<(InstanceId, Origin)>,
        trace: &mut Trace,
    ) -> IndexMap<String, (InstanceId, AutomatonId)> {
        let task = self.task;
        let of = |(id, _): (InstanceId, _)| {
            task.node(id)
                .automata
                .ids()
                .map(move |automaton| (id, automaton))
        };
        let all: Vec<_> = task.instances.iter().flat_map(of).collect();
        let mut shown = IndexMap::new();
        for &(instance, automaton) in &all {
            let relevant = matters.contains(&(instance, Origin::ActiveState(automaton)));
            if relevant || self.all_automata || all.len() <= ALL_AUTOMATA {
                let name = task.qualify(instance, &task.node(instance).automata[automaton].name);
                trace.relevant.extend(relevant.then(|| name.clone()));
                shown.insert(name, (instance, automaton));
            }
        }
        shown
    }

    fn modes(&self) -> Vec<Row<'r>> {
        let task = self.task;
        let of = |(instance, _): (InstanceId, _)| {
            let modes = task
                .node(instance)
                .streams
                .iter()
                .filter(|stream| stream.role == Role::Mode);
            modes.map(move |stream| Row {
                name: task.qualify(instance, &stream.name),
                instance,
                stream,
            })
        };
        task.instances.iter().flat_map(of).collect()
    }

    fn watch(
        &self,
        tick: &mut Tick,
        number: usize,
        name: &str,
        (instance, id): (InstanceId, AutomatonId),
        trace: &mut Trace,
    ) {
        let node = self.task.node(instance);
        let active = tick
            .active_state(instance, id)
            .map(|state| node.automata[id].states[state].name.clone());
        trace
            .states
            .entry(name.to_owned())
            .or_default()
            .push(active);
        for (fired, strong) in [
            (tick.strong(instance, id), true),
            (tick.weak(instance, id), false),
        ] {
            trace.transitions.extend(fired.map(|fired| Firing {
                tick: number,
                automaton: name.to_owned(),
                edge: edge(node, id, (fired.from, strong, fired.index), self.sources),
            }));
        }
    }

    /// The goal's own value, unless a stream of its name shows it.
    fn add_goal_row(&self, verdicts: Vec<Option<bool>>, trace: &mut Trace) {
        if trace.streams.contains_key(&self.goal.name)
            || matches!(self.goal.slot, Slot::Coverage(_))
        {
            return;
        }
        let reachable = self.goal.kind == PropertyKind::Reachable;
        let values = verdicts
            .into_iter()
            .map(|holds| holds.map(|holds| (holds != reachable).to_string()));
        let after_relevant = trace
            .streams
            .keys()
            .take_while(|name| trace.relevant.contains(name))
            .count();
        trace
            .streams
            .shift_insert(after_relevant, self.goal.name.clone(), values.collect());
        trace.relevant.push(self.goal.name.clone());
    }

    fn irrelevant_inputs(&self) -> IndexMap<String, Vec<usize>> {
        let root = self.task.node(InstanceId::ROOT);
        let mut needed = FxHashSet::default();
        for (tick, inputs) in self.why.needed.iter().enumerate() {
            for &input in inputs {
                match self.compiled.choice(input).1 {
                    Choice::Input(position) => needed.extend([(root.inputs[position], tick)]),
                    Choice::ConstInput(at) => {
                        needed.extend((0..self.why.needed.len()).map(|t| (root.inputs[at], t)))
                    }
                    _ => {}
                }
            }
        }
        let inputs = root.streams.iter().filter(|stream| stream.role.is_input());
        let free = |stream: &Stream| {
            let ticks = (0..self.why.needed.len())
                .filter(|&tick| stream.vars.iter().all(|&v| !needed.contains(&(v, tick))));
            (stream.name.clone(), ticks.collect::<Vec<_>>())
        };
        inputs
            .map(free)
            .filter(|(_, ticks)| !ticks.is_empty())
            .collect()
    }

    fn arbitrary_values(&self) -> Vec<ArbitraryValue> {
        let (task, enums) = (self.task, &self.task.program.enums);
        let mut found = Vec::new();
        let mut note = |tick, source: String, kind: &ExprKind, value, span: Span| {
            let cause = arbitrary_cause(kind).unwrap_or_default().to_owned();
            found.push(ArbitraryValue {
                tick,
                source,
                cause,
                value,
                location: self.sources.locate(span),
            });
        };
        for (tick, needed) in self.why.needed.iter().enumerate() {
            let mut needed: Vec<_> = needed.iter().copied().collect();
            needed.sort_unstable();
            for input in needed {
                let default = &self.compiled.system.signature.ranges[input].default;
                let value = self.witness.ticks[tick].get(&input).unwrap_or(default);
                match self.compiled.choice(input) {
                    (instance, Choice::Arbitrary(id)) => {
                        let expr = &task.node(instance).exprs[id];
                        let source = task.qualify(
                            instance,
                            &excerpt(self.sources.text(expr.span), SOURCE_LENGTH),
                        );
                        note(
                            tick,
                            source,
                            &expr.kind,
                            expr.scalar.show(value, enums),
                            expr.span,
                        );
                    }
                    (_, Choice::Constant(id)) => {
                        let constant = &task.program.constants[id];
                        let value = constant.domain.scalar.show(value, enums);
                        note(
                            tick,
                            constant.name.clone(),
                            &ExprKind::Constant(id),
                            value,
                            constant.span,
                        );
                    }
                    _ => {}
                }
            }
        }
        for ((id, arguments), (value, tick)) in self.why.applications.clone() {
            let id = FunctionId(id);
            let function = &task.program.functions[id];
            let exprs = task
                .program
                .nodes
                .values()
                .flat_map(|node| node.exprs.values());
            let Some(site) = exprs
                .into_iter()
                .find(|expr| matches!(expr.kind, ExprKind::Apply(f, _) if f == id))
            else {
                continue;
            };
            let shown: Vec<String> = function
                .parameters
                .iter()
                .zip(&arguments)
                .map(|(s, a)| s.show(a, enums))
                .collect();
            let value = if function.result.contains(&value) {
                value
            } else {
                function.result.default_value()
            };
            let value = function.result.scalar.show(&value, enums);
            note(
                tick,
                format!("{}({})", function.name, shown.join(", ")),
                &site.kind,
                value,
                site.span,
            );
        }
        found.sort_by_key(|value| value.tick);
        found
    }
}

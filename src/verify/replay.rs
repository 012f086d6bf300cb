//! Replays a witness in the source interpreter, and writes down what it sees there.

mod causes;
mod changes;
mod choices;
mod onset;
mod shared;
mod slice;
pub mod tidy;
mod view;

use std::time::Instant;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

pub use self::shared::Shared;
pub use self::view::View;
use crate::lower::clocked::Origin;
use crate::outcome::Trace;
use crate::outcome::signal::{Cell, Signal};
use crate::program::Role;
use crate::run::{GuessingSigns, InstanceId, Interpreter, Recording, SecondReading, Tick};
use crate::syntax::Sources;
use crate::system::Witness;
use crate::system::relevance::{Justification, Runner};
use crate::value::drift::Pace;
use crate::value::precision;
use crate::verify::requirements::{Sentence, Story};
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{Goal, Objective, Slot};
use crate::verify::watch::{Row, Watch};

/// With more locals or automata than these, only those that matter are shown.
const ALL_LOCALS: usize = 64;
const ALL_AUTOMATA: usize = 16;
/// Evaluated ticks between two looks at the clock.
const PATIENCE: usize = 256;

/// Whether something happens at a tick, by the interpreter's values.
pub type Event<'e> = &'e dyn Fn(&mut Tick) -> bool;

pub struct Replay<'r, 't> {
    pub shared: &'r Shared<'t>,
    pub compiled: &'r Compiled,
    pub sources: &'r Sources,
    pub goal: &'r Goal,
    pub witness: &'r Witness,
    pub why: &'r Justification,
    /// Keep every automaton and stream, as the page needs.
    pub all_automata: bool,
    pub with_csv: bool,
    /// A long replay is given up then.
    pub deadline: Option<Instant>,
}

impl Replay<'_, '_> {
    /// `None` unless the interpreter meets every assumption and breaks the goal at the last tick.
    pub fn run(&self) -> Option<Trace> {
        self.run_watching(None, None)
    }

    /// The goal also fails where `event` happens. The ticks from `loop_from` on repeat for ever.
    pub fn run_watching(&self, event: Option<Event>, loop_from: Option<usize>) -> Option<Trace> {
        self.shared
            .with_interpreter(|it| self.run_in(it, event, loop_from))
    }

    fn run_in(
        &self,
        interpreter: &mut Interpreter,
        event: Option<Event>,
        loop_from: Option<usize>,
    ) -> Option<Trace> {
        let (task, ticks) = (self.shared.task, self.witness.ticks.len());
        let recording = self.compiled.recording(task, self.witness);
        let matters = self.shared.origins(self.compiled, self.why);
        let root = task.node(InstanceId::ROOT).source.as_ref();
        let is_diagram = root.is_some_and(|it| it.typed().original.is_some());
        // The script that repeats a run in Simulink is made from the trace, and needs every input.
        let is_whole = self.all_automata || is_diagram && self.with_csv;
        let view = &self.shared.view(self.goal, is_whole);
        interpreter.set_on_demand(view.is_narrow && !is_diagram);
        let rows = self.rows(&matters, view);
        let mut relevant =
            Vec::from_iter(rows.iter().filter(|it| it.1).map(|it| it.0.name.clone()));
        let mut rows = Vec::from_iter(rows.into_iter().map(|it| it.0));
        let inputs =
            (rows.iter()).filter(|it| it.instance == InstanceId::ROOT && it.stream.role.is_input());
        let inputs = Vec::from_iter(inputs.map(|it| it.stream));
        let mut automata = view.automata();
        let keeps_all = self.all_automata || automata.len() <= ALL_AUTOMATA;
        automata.retain(|name, &mut (at, id)| {
            let is_read = matters.contains(&(at, Origin::ActiveState(id)));
            relevant.extend(is_read.then(|| name.clone()));
            is_read || keeps_all
        });
        let usual = rows.len();
        rows.extend(changes::streams(task, view));
        let play = |interpreter: &mut Interpreter| {
            let mut watch = Watch::new(
                &task.program,
                &task.instances,
                &rows,
                &automata,
                view.modes(),
            );
            let sentences = (self.goal.checks.iter()).filter_map(|&it| Sentence::at(task, it));
            let mut stories = Vec::from_iter(sentences.map(Story::new));
            let verdicts = self.play(interpreter, &recording, event, &mut watch, &mut stories)?;
            let mut trace = watch.finish(self.sources);
            trace.loop_from = loop_from;
            for story in stories
                .iter()
                .filter(|it| it.is_broken || loop_from.is_some())
            {
                trace.marks.extend(story.tell(loop_from)?);
            }
            Some((verdicts, trace))
        };
        let ((verdicts, steps), mut trace) =
            interpreter.without_misses(|it| precision::decided(ticks, || play(it)))?;
        if event.is_none()
            && let Some(shorter) = self.cut_short(interpreter, &verdicts)
        {
            return Some(shorter);
        }
        trace.inputs = inputs.iter().map(|it| it.name.clone()).collect();
        trace.relevant = relevant;
        let compared = task.comparison().into_iter().flat_map(|it| &it.outputs);
        let is_kept =
            |versions: &&Vec<String>| versions.iter().all(|it| trace.streams.contains_key(it));
        trace.compared = compared.filter(is_kept).cloned().collect();
        self.add_goal_row(verdicts, &mut trace);
        let Self {
            compiled,
            sources,
            witness,
            why,
            ..
        } = *self;
        let run = &choices::Run {
            task,
            compiled,
            sources,
            witness,
            why,
        };
        trace.irrelevant = choices::irrelevant_inputs(run, &inputs);
        trace.arbitrary = choices::arbitrary_values(run);
        let (changes, read) =
            changes::behind(task, self.goal, &trace, &rows[usual..], self.sources);
        trace.changes = changes;
        trace.relevant.extend(read);
        let is_wanted = self.all_automata || !matches!(self.goal.slot, Slot::Coverage(_));
        let run = (&recording, steps);
        if is_wanted
            && let Some(found) = causes::explain(
                (task, self.goal),
                run,
                (view, interpreter),
                self.sources,
                self.deadline,
            )
        {
            trace
                .marks
                .extend(onset::onset(self.shared, self.goal, &found.run));
            found.enter(&mut trace, self.all_automata);
        }
        let relevant: IndexSet<_> = trace.relevant.iter().collect();
        (trace.streams)
            .sort_by_cached_key(|name, _| relevant.get_index_of(name).unwrap_or(usize::MAX));
        trace.replay = self
            .with_csv
            .then(|| recording.to_csv(&task.program, &task.instances, self.sources));
        Some(trace)
    }

    /// The run as far as a property's first failure, where that comes before its end.
    fn cut_short(&self, interpreter: &mut Interpreter, verdicts: &Signal) -> Option<Trace> {
        let failed = Cell::Bool(self.goal.objective == Objective::Reach);
        let end = verdicts
            .stretches()
            .find(|it| *it.first() == failed)?
            .ticks
            .start
            + 1;
        (end < verdicts.len() && matches!(self.goal.slot, Slot::Property(_))).then_some(())?;
        let goal = self
            .shared
            .task
            .goals
            .iter()
            .position(|it| std::ptr::eq(it, self.goal))?;
        let witness = &self.witness.prefix(end);
        let why = &Runner::new(&self.compiled.system, goal).justify(witness)?;
        Replay {
            witness,
            why,
            ..*self
        }
        .run_in(interpreter, None, None)
    }

    /// The goal's value at each tick, where the run is a counterexample, and how many ticks
    /// were evaluated.
    fn play(
        &self,
        interpreter: &mut Interpreter,
        recording: &Recording,
        event: Option<Event>,
        watch: &mut Watch,
        stories: &mut [Story],
    ) -> Option<(Signal, usize)> {
        let task = self.shared.task;
        let is_negated = self.goal.objective == Objective::Reach;
        let (mut verdicts, mut holds) = (Signal::default(), None);
        interpreter.restart();
        let (mut pace, mut evaluated) = (Pace::default(), 0usize);
        let model = (&*task.program, &*task.instances);
        let mut second = Some(SecondReading::new(model.0, model.1)).filter(SecondReading::judges);
        let mut oracle = GuessingSigns {
            oracle: recording,
            model,
            was_sign: false,
        };
        let counted: FxHashSet<_> = task
            .assumed()
            .chain(self.goal.checks.iter().copied())
            .collect();
        while let Some(inputs) = recording.inputs.get(interpreter.tick()) {
            evaluated += 1;
            let is_late = evaluated.is_multiple_of(PATIENCE)
                && self.deadline.is_some_and(|end| Instant::now() >= end);
            (precision::next_tick() && !is_late).then_some(())?;
            let (most, mut is_admitted) = (recording.steady_ticks(interpreter.tick()), false);
            let ticks = interpreter.leap(&mut pace, most, |interpreter| {
                let mut tick = interpreter.step(inputs, &mut oracle);
                let mut assumptions = task.assumed();
                is_admitted = assumptions.all(|(at, check)| tick.check(at, check) != Some(false));
                let checks = self.goal.checks.iter();
                holds = checks
                    .filter_map(|&(at, check)| tick.check(at, check))
                    .min();
                holds = holds
                    .into_iter()
                    .chain(event.map(|it| !it(&mut tick)))
                    .min();
                watch.read(&mut tick);
                if let Some(second) = &mut second {
                    second.read(&mut tick, task.comparison().is_some(), &|at, check| {
                        counted.contains(&(at, check))
                    });
                }
                stories.iter_mut().for_each(|it| it.read(&mut tick));
                tick.commit();
            });
            is_admitted.then_some(())?;
            if let Some(second) = &mut second {
                second.follow(ticks, self.deadline).ok()?;
                second.prints.clear();
            }
            if ticks > 1 {
                watch.prolong(ticks - 1);
                stories.iter_mut().for_each(|it| it.prolong(ticks - 1));
            }
            let verdict = holds.map_or(Cell::Off, |holds| Cell::Bool(holds != is_negated));
            verdicts.push(verdict, ticks);
        }
        (holds == Some(false)).then_some((verdicts, evaluated))
    }

    /// The root's streams, and those of a callee whose check fails, each with whether it matters.
    fn rows<'v>(
        &self,
        matters: &FxHashSet<(InstanceId, Origin)>,
        view: &View<'v>,
    ) -> Vec<(Row<'v>, bool)> {
        let task = self.shared.task;
        let callee = (self.goal.checks.first().map(|check| check.0))
            .filter(|&at| at != InstanceId::ROOT && !matches!(self.goal.slot, Slot::Coverage(_)));
        let rows = [InstanceId::ROOT].into_iter().chain(callee);
        let compared = task.comparison().into_iter().flat_map(|it| &it.outputs);
        let compared = FxHashSet::from_iter(compared.flatten());
        let of = |at| Row::named(task, at, view.streams(at));
        let rows = rows.flat_map(of).filter_map(|row| {
            let is_port = row.stream.role.is_input() || row.stream.role == Role::Output;
            let is_read = |&var| matters.contains(&(row.instance, Origin::Var(var)));
            let relevant = match row.instance {
                InstanceId::ROOT => row.stream.vars.iter().any(is_read),
                _ => is_port,
            } || compared.contains(&row.name);
            let is_few = task.node(row.instance).streams.len() <= ALL_LOCALS;
            (relevant || is_port || is_few).then_some((row, relevant))
        });
        rows.collect()
    }

    /// The goal's own value, unless a stream of its name shows it.
    fn add_goal_row(&self, verdicts: Signal, trace: &mut Trace) {
        let streams = &mut trace.streams;
        if streams.contains_key(&self.goal.name) || matches!(self.goal.slot, Slot::Coverage(_)) {
            return;
        }
        streams.insert(self.goal.name.clone(), verdicts.into());
        trace.relevant.push(self.goal.name.clone());
    }
}

#[cfg(test)]
mod tests;

//! Runs a node on a table of inputs.

mod log;
mod monitor;
mod settings;

use std::fs::File;
use std::io::{self, BufReader, Write};
use std::path::Path;
use std::sync::Arc;

use self::log::Recorder;
use self::monitor::Monitor;
pub use self::settings::{Simulation, Tolerance};
use crate::load::{self, Loaded};
use crate::model::Numbers;
use crate::model::types::Scalar;
use crate::options::Options;
use crate::outcome::{Judgement, Log};
use crate::program::{self, Cause, ExprKind, NodeId, Program, Role};
use crate::run::{
    InputTable, InstanceId, Interpreter, Objection, REPEAT, Reading, SecondReading, Site, Tick,
    arbitrary_cause, column_name, show_stretch, show_value,
};
use crate::syntax::{Diagnostic, Disk, Severity, Sources};
use crate::value::Number;
use crate::value::drift::Pace;
use crate::verify::diagrams::Illustrator;
use crate::verify::replay::View;
use crate::verify::task::Task;
use crate::verify::watch::{Row, Watch};

/// Exact numbers can double in length at every tick; past this, one product takes seconds.
const MAX_NUMBER_BITS: u64 = 1 << 18;
/// A real of more bits is pointed out.
const LONG_NUMBER_BITS: u64 = 1 << 10;
/// Enough of a table to tell its encoding from.
const BUFFER: usize = 1 << 18;

/// What became of a simulation.
#[derive(Default)]
#[non_exhaustive]
pub struct Simulated {
    /// A fault in either file is an error. Without a monitor, a broken check is a warning.
    pub diagnostics: Vec<Diagnostic>,
    /// What the monitor found, unless there was an error.
    pub judgement: Option<Judgement>,
    /// What `disp` and `fprintf` have printed, on request.
    pub prints: String,
    pub(crate) log: Option<Log>,
}

/// Runs the root node of the model at `path` on the table `inputs`, and writes its outputs to
/// `out` as CSV, a row for each tick. `observer` gets the notes that should not wait for the end.
///
/// The ticks before a fault in the table are still written. `Err` means that `out` failed.
pub fn simulate(
    path: &Path,
    inputs: &Path,
    options: &Options,
    how: &Simulation,
    out: &mut dyn Write,
    observer: &dyn Fn(Diagnostic),
) -> io::Result<Simulated> {
    let mut sources = Sources::default();
    let Loaded {
        program,
        diagnostics,
        drawn,
        ..
    } = load::load_with(path, &Disk, &options.into(), &mut sources);
    let mut result = Simulated {
        diagnostics,
        ..Simulated::default()
    };
    let Some(program) = program.map(Arc::new) else {
        return Ok(result);
    };
    match only_root(&program, options.node.as_deref()) {
        Ok(root) => {
            let run = Run {
                task: &Task::plain(&program, root),
                sources: &sources,
                how,
                observer,
            };
            match open(run.task, &sources, inputs, how) {
                Ok(table) => run.play(table, out, &mut result)?,
                Err(error) => result.diagnostics.push(*error),
            }
        }
        Err(error) => result.diagnostics.push(*error),
    }
    if let Some(log) = &mut result.log {
        log.report.path = path.display().to_string();
        if let Some(drawn) = &drawn {
            let mut illustrator = Illustrator::new(drawn, path, options, None);
            illustrator.report(&mut log.report);
            illustrator.trace(&mut log.trace);
        }
    }
    Ok(result)
}

/// Judges a log of a model that is loaded.
pub fn judge(task: &Task, sources: &Sources, log: &Path, how: &Simulation) -> Simulated {
    let (mut result, observer) = (Simulated::default(), &drop);
    let run = Run {
        task,
        sources,
        how,
        observer,
    };
    match open(task, sources, log, how) {
        Ok(table) => (run.play(table, &mut io::sink(), &mut result)).expect("a sink takes all"),
        Err(error) => result.diagnostics.push(*error),
    }
    result
}

/// The table, as the inputs of the task's root.
pub fn open<'t>(
    task: &'t Task,
    sources: &Sources,
    inputs: &Path,
    how: &Simulation,
) -> Result<InputTable<'t>, Box<Diagnostic>> {
    let name = inputs.display().to_string();
    let mut nodes = (task.instances.iter()).filter_map(|it| task.node(it.0).typed());
    if let Some(span) = nodes.find_map(|it| it.skolemised.filter(|_| how.monitor)) {
        let message = "one run cannot judge a quantifier without bounds";
        Err(Diagnostic::error("unsupported", message).at(sources, span))?;
    }
    let file = File::open(inputs)
        .map_err(|error| Diagnostic::error("inputs", format!("cannot read {name}: {error}")))?;
    let reading = Reading {
        is_log: how.monitor,
        doubles: how.float,
        ignored: &how.ignore,
    };
    let model = (&*task.program, &*task.instances, sources);
    InputTable::open(
        BufReader::with_capacity(BUFFER, file),
        &name,
        model,
        &reading,
    )
}

pub fn only_root(program: &Program, node: Option<&str>) -> Result<NodeId, Box<Diagnostic>> {
    let mut roots = program::roots(program, node)?;
    // A library's own test gives way to the named file's nodes.
    let is_named = |&root: &NodeId| Some(program.nodes[root].span.file) == program.named_file;
    if roots.iter().any(is_named) {
        roots.retain(is_named);
    }
    if let [root] = roots[..] {
        return Ok(root);
    }
    let names: Vec<_> = roots.iter().map(|&id| &*program.nodes[id].name).collect();
    let message = format!("several nodes could be simulated: {}", names.join(", "));
    let error = Diagnostic::error("several-roots", message).with_help("choose one with --node");
    Err(Box::new(error))
}

struct Run<'a> {
    task: &'a Task,
    sources: &'a Sources,
    how: &'a Simulation,
    observer: &'a dyn Fn(Diagnostic),
}

impl Run<'_> {
    fn play(
        &self,
        mut table: InputTable,
        out: &mut dyn Write,
        result: &mut Simulated,
    ) -> io::Result<()> {
        let (task, how) = (self.task, self.how);
        let (program, instances) = (&*task.program, &*task.instances);
        result.diagnostics.extend(table.warning());
        let view = View::whole(task);
        let rows = match how.log {
            true => view.rows(),
            false => Row::of(task, InstanceId::ROOT).collect(),
        };
        let automata = view.automata();
        let is_written = |row: &&Row| match row.stream.role {
            _ if row.instance != InstanceId::ROOT => false,
            Role::Output => true,
            role => how.all && !role.is_input(),
        };
        let written: Vec<_> = rows.iter().filter(is_written).collect();
        let states = Vec::from_iter(automata.iter().filter(|_| how.all));
        let names = written.iter().map(|row| row.name.clone());
        let names = names.chain(states.iter().map(|(name, _)| format!("{name}.state")));
        let (mut writer, repeats) = (csv::Writer::from_writer(out), table.repeats());
        let names = repeats.then(|| REPEAT.to_owned()).into_iter().chain(names);
        write_row(&mut writer, names.collect(), "tick")?;

        let mut interpreter = Interpreter::new(program, instances);
        interpreter.limit_numbers(MAX_NUMBER_BITS);
        let is_floating = program.conventions.numbers == Numbers::Machine || program.rounds();
        let mut second =
            Some(SecondReading::new(program, instances)).filter(|it| it.judges() || how.prints);
        if how.float && !is_floating {
            interpreter.round_reals(Number::to_double);
        }
        let mut monitor = Monitor::new(task, self.sources, how.monitor.then_some(&how.tolerance));
        let watch =
            (how.log).then(|| Watch::new(program, instances, &rows, &automata, view.modes()));
        let mut recorder = watch.map(|watch| Recorder::new(watch, &monitor));
        let (mut guessed, mut is_exact_and_short) = (None, !how.float && !is_floating);
        let (mut pace, mut unfinished) = (Pace::default(), None);
        let error = loop {
            let mut entry = match unfinished
                .take()
                .map_or_else(|| table.next_tick(), |it| Ok(Some(it)))
            {
                Ok(Some(entry)) => entry,
                end => break end.err().map(|error| *error),
            };
            let (now, mut cells, mut counting) = (interpreter.tick(), Vec::new(), Vec::new());
            let most = if how.log { 1 } else { entry.ticks };
            let ticks = interpreter.leap(&mut pace, most, |interpreter| {
                let mut tick = interpreter.step(&entry.inputs, table.oracle());
                for Row { stream, .. } in &written {
                    let scalar = stream.ty.as_scalar().filter(|_| most > 1);
                    let value = scalar.and_then(|_| tick.value(InstanceId::ROOT, stream.vars[0]));
                    let shown = value.is_none().then(|| tick.show(InstanceId::ROOT, stream));
                    counting.extend(scalar.zip(value).map(|it| (cells.len(), it)));
                    cells.push(shown.flatten().unwrap_or_default());
                }
                cells.extend(states.iter().map(|&(_, &(at, id))| {
                    let state =
                        |state: usize| task.node(at).automata[id].states[state].name.clone();
                    tick.active_state(at, id).map(state).unwrap_or_default()
                }));
                if guessed.is_none() && tick.may_rest_on_guesses() {
                    guessed = written.iter().find_map(|row| {
                        let mut vars = row.stream.vars.iter();
                        let site =
                            vars.find_map(|&var| tick.guess_behind(InstanceId::ROOT, var))?;
                        // The diagram knows the sign of a zero.
                        let kind = &task.node(site.instance).exprs[site.expr].kind;
                        let is_sign = matches!(kind, ExprKind::Arbitrary(_, Cause::SignOfZero));
                        (!is_sign).then(|| (site, row.name.clone(), now))
                    });
                }
                monitor.read(&mut tick, &entry, now);
                recorder.iter_mut().for_each(|it| it.read(&mut tick));
                (second.iter_mut()).for_each(|it| it.read(&mut tick, false, &|_, _| false));
                if is_exact_and_short
                    && now.is_power_of_two()
                    && let Some(note) = self.long_number(&mut tick, now)
                {
                    is_exact_and_short = false;
                    (self.observer)(note);
                }
                tick.commit();
            });
            if ticks > 1 {
                monitor.prolong(now, ticks - 1);
            }
            if let Some(second) = &mut second {
                if let Err(Objection::Disagrees(name)) = second.follow(ticks, None) {
                    break Some(disagreement(&name, now));
                }
                let printed = std::mem::take(&mut second.prints);
                result.prints.extend(how.prints.then_some(printed));
                let outputs = second.outputs();
                for (at, Row { stream, .. }) in written.iter().enumerate() {
                    let values = stream.vars.iter().map(|it| outputs.get(it).cloned());
                    if let Some(values) = values.collect::<Option<Vec<_>>>() {
                        cells[at] = show_value(&stream.ty, &values, &program.enums);
                        counting.retain(|it| it.0 != at || it.1.1.number().drifts());
                    }
                }
            }
            for (at, (scalar, value)) in counting {
                cells[at] = match value.number().drifts() {
                    true => show_stretch(scalar, &value, ticks, &program.enums),
                    false => show_value(&written[at].stream.ty, &[value], &program.enums),
                };
            }
            if repeats {
                cells.insert(0, ticks.to_string());
            }
            entry.advance(ticks);
            unfinished = Some(entry).filter(|it| it.ticks > 0);
            if let Some(span) = interpreter.overflow() {
                let limit = match how.float {
                    true => "the range of a double, or of an exact integer".to_owned(),
                    false => format!("{MAX_NUMBER_BITS} bits"),
                };
                let message = format!("at tick {now} this number passes {limit}");
                // What was judged at this tick means nothing.
                monitor.broken.retain(|_, when| when.first < now);
                break Some(Diagnostic::error("number-too-large", message).at(self.sources, span));
            }
            write_row(&mut writer, cells, now)?;
        };
        writer.flush()?;

        let guess = monitor.undecided.clone().or(guessed);
        (result.diagnostics).extend(guess.map(|it| self.guess_warning(it.0, &it.1, it.2)));
        let recorder = recorder.filter(|_| error.is_none() && interpreter.tick() > 0);
        result.log = recorder.map(|it| it.finish(task, &monitor, self.sources));
        self.conclude(&monitor, interpreter.tick(), error, result);
        Ok(())
    }

    fn conclude(
        &self,
        monitor: &Monitor,
        ticks: usize,
        error: Option<Diagnostic>,
        result: &mut Simulated,
    ) {
        let diagnostics = &mut result.diagnostics;
        if error.is_none() && ticks == 0 {
            diagnostics.push(Diagnostic::warning(
                "no-ticks",
                "the table has a header but no rows",
            ));
        }
        if error.is_some() || !self.how.monitor {
            diagnostics.extend(monitor.messages(Severity::Warning).into_iter().chain(error));
            return;
        }
        let messages = monitor.messages(Severity::Error).into_iter();
        let (failures, remarks): (_, Vec<_>) = messages.partition(Diagnostic::is_error);
        diagnostics.extend(remarks);
        result.judgement = monitor.judgement(failures, ticks);
        if result.judgement.is_none() {
            let message = "there is nothing to monitor: it takes a row, and a property, a contract or a logged output";
            diagnostics.push(Diagnostic::error("no-property", message));
        }
    }

    /// A note on the first real, in any instance, that has grown long.
    fn long_number(&self, tick: &mut Tick, now: usize) -> Option<Diagnostic> {
        let task = self.task;
        let mut vars = (task.instances.iter())
            .flat_map(|(at, _)| task.node(at).vars.iter().map(move |var| (at, var)));
        vars.find_map(|(at, (id, var))| {
            let name = var
                .name
                .as_ref()
                .filter(|_| var.domain.scalar == Scalar::Real)?;
            (tick.value(at, id)?.number().bits() > LONG_NUMBER_BITS).then_some(())?;
            let name = task.qualify(at, name);
            let message = format!(
                "by tick {now} the exact value of `{name}` has over 150 digits, and the run may \
                 slow down"
            );
            let note = Diagnostic::note("long-numbers", message);
            Some(
                note.at(self.sources, var.span)
                    .with_help("--float computes reals as doubles"),
            )
        })
    }

    fn guess_warning(&self, site: Site, stream: &str, tick: usize) -> Diagnostic {
        let (task, expr) = (self.task, &self.task.node(site.instance).exprs[site.expr]);
        let cause = arbitrary_cause(&expr.kind).unwrap_or_default();
        let message = format!(
            "at tick {tick} `{stream}` depends on an arbitrary value ({cause}); a default stands for it"
        );
        let column = column_name(&task.program, &task.instances, self.sources, site);
        Diagnostic::warning("arbitrary-value", message)
            .at(self.sources, expr.span)
            .with_help(format!("to choose the value, add the column `{column}`"))
    }
}

fn disagreement(name: &str, tick: usize) -> Diagnostic {
    let message =
        format!("at tick {tick} the diagram and the model that is made of it disagree on `{name}`");
    Diagnostic::error("evidence-rejected", message)
        .with_help("this is a fault in lustre-verify; do not rely on its proofs of this model")
}

/// A node without outputs gets a column that counts the ticks, so that its rows show.
fn write_row(
    writer: &mut csv::Writer<&mut dyn Write>,
    cells: Vec<String>,
    counter: impl ToString,
) -> io::Result<()> {
    let written = match cells.len() {
        0 => writer.write_record([counter.to_string()]),
        _ => writer.write_record(cells),
    };
    // The caller tells a closed pipe from a full disk by the error's kind.
    written.map_err(|error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    })
}

#[cfg(test)]
mod tests;

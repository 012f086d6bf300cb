//! Runs a node on the inputs of a CSV file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;

use indexmap::IndexMap;

use crate::load::{self, Loaded};
use crate::options::Options;
use crate::program;
use crate::program::{CheckId, CheckKind, NodeId, Program, Role, Stream};
use crate::run::{
    InputTable, InstanceId, Instances, Interpreter, Site, arbitrary_cause, column_name,
};
use crate::syntax::{Diagnostic, Disk, Severity, Sources};

/// Exact numbers can double in length at every tick; past this, one product takes seconds.
const MAX_NUMBER_BITS: u64 = 1 << 18;

/// Runs the root node of the model at `path` on the CSV file `inputs`, and writes its outputs to
/// `out` as CSV, a row for each tick.
///
/// A fault in either file is an error among the diagnostics; the ticks before it are still
/// written. A broken assertion or property is a warning. `Err` means that `out` failed.
pub fn simulate(
    path: &Path,
    inputs: &Path,
    options: &Options,
    out: &mut dyn Write,
) -> io::Result<Vec<Diagnostic>> {
    let mut sources = Sources::default();
    let Loaded {
        program,
        mut diagnostics,
        ..
    } = load::load(path, &Disk, options.dialect, &mut sources);
    let Some(program) = program else {
        return Ok(diagnostics);
    };
    let file = inputs.display().to_string();
    let opened = only_root(&program, options.node.as_deref()).and_then(|root| {
        let unreadable =
            |error| Diagnostic::error("inputs", format!("cannot read {file}: {error}"));
        Ok((root, File::open(inputs).map_err(unreadable)?))
    });
    match opened {
        Ok((root, reader)) => {
            let simulation = Simulation {
                program: &program,
                instances: &Instances::new(&program, root),
                sources: &sources,
            };
            diagnostics.extend(simulation.run(BufReader::new(reader), &file, out)?);
        }
        Err(error) => diagnostics.push(*error),
    }
    Ok(diagnostics)
}

fn only_root(program: &Program, node: Option<&str>) -> Result<NodeId, Box<Diagnostic>> {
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

struct Simulation<'a> {
    program: &'a Program,
    instances: &'a Instances,
    sources: &'a Sources,
}

impl Simulation<'_> {
    fn run(
        &self,
        csv: impl BufRead,
        file: &str,
        out: &mut dyn Write,
    ) -> io::Result<Vec<Diagnostic>> {
        let (program, instances) = (self.program, self.instances);
        let mut table = match InputTable::open(csv, file, program, instances, self.sources) {
            Ok(table) => table,
            Err(error) => return Ok(vec![*error]),
        };
        let mut diagnostics = Vec::from_iter(table.warning());
        let streams = program.nodes[instances.root()].streams.iter();
        let outputs: Vec<_> = streams.filter(|s| s.role == Role::Output).collect();
        let mut writer = csv::Writer::from_writer(out);
        write_row(&mut writer, outputs.iter().map(|s| s.name.clone()), "tick")?;

        let mut interpreter = Interpreter::new(program, instances);
        interpreter.limit_numbers(MAX_NUMBER_BITS);
        let mut guessed = None;
        // For each broken check, its first tick and how many there are.
        let mut broken: IndexMap<_, (usize, usize)> = IndexMap::new();
        let error = loop {
            let inputs = match table.next_tick() {
                Ok(Some(inputs)) => inputs,
                end => break end.err().map(|error| *error),
            };
            let now = interpreter.tick();
            let mut tick = interpreter.step(&inputs, table.oracle());
            let shown = |stream: &&Stream| tick.show(InstanceId::ROOT, stream).unwrap_or_default();
            let cells: Vec<_> = outputs.iter().map(shown).collect();
            let guess = outputs
                .iter()
                .filter(|_| guessed.is_none())
                .find_map(|&stream| {
                    let mut vars = stream.vars.iter();
                    let site = vars.find_map(|&var| tick.guess_behind(InstanceId::ROOT, var))?;
                    Some(self.guess_warning(site, stream, now))
                });
            let checks = tick.broken_checks();
            tick.commit();
            if let Some(span) = interpreter.overflow() {
                let message = format!("at tick {now} this number passes {MAX_NUMBER_BITS} bits");
                let error = Diagnostic::error("number-too-large", message);
                break Some(error.at(self.sources, span));
            }
            guessed = guessed.or(guess);
            for check in checks {
                broken.entry(check).or_insert((now, 0)).1 += 1;
            }
            write_row(&mut writer, cells.into_iter(), now)?;
        };
        writer.flush()?;

        if error.is_none() && interpreter.tick() == 0 {
            let message = format!("{file} has a header but no rows");
            diagnostics.push(Diagnostic::warning("no-ticks", message));
        }
        diagnostics.extend(guessed);
        for ((instance, check), (first, count)) in broken {
            diagnostics.push(self.check_message(instance, check, first, count));
        }
        diagnostics.extend(error);
        Ok(diagnostics)
    }

    fn at_site(&self, diagnostic: Diagnostic, site: Site) -> Diagnostic {
        let node = &self.program.nodes[self.instances[site.instance].node];
        diagnostic.at(self.sources, node.exprs[site.expr].span)
    }

    fn guess_warning(&self, site: Site, output: &Stream, tick: usize) -> Diagnostic {
        let node = &self.program.nodes[self.instances[site.instance].node];
        let cause = arbitrary_cause(&node.exprs[site.expr].kind).unwrap_or_default();
        let message = format!(
            "at tick {tick} `{}` depends on an arbitrary value ({cause}); a default stands for it",
            output.name
        );
        let column = column_name(self.program, self.instances, self.sources, site);
        self.at_site(Diagnostic::warning("arbitrary-value", message), site)
            .with_help(format!("to choose the value, add the column `{column}`"))
    }

    fn check_message(&self, at: InstanceId, id: CheckId, first: usize, count: usize) -> Diagnostic {
        let check = &self.program.nodes[self.instances[at].node].checks[id];
        let name = self.instances.qualify(self.program, at, &check.name);
        let when = match count - 1 {
            0 => format!("at tick {first}"),
            1 => format!("at tick {first} and at one later tick"),
            later => format!("at tick {first} and at {later} later ticks"),
        };
        let (code, noun) = match check.kind {
            CheckKind::Reachable => {
                let message = format!("`{name}` is reached {when}");
                return Diagnostic::new(Severity::Note, "reached", message)
                    .at(self.sources, check.span);
            }
            CheckKind::Assert => ("broken-assumption", "assertion"),
            CheckKind::Assume | CheckKind::Given => ("broken-assumption", "assumption"),
            CheckKind::Subrange | CheckKind::InputSubrange => ("broken-property", "subrange"),
            CheckKind::Guarantee => ("broken-property", "guarantee"),
            CheckKind::Property | CheckKind::SomeModeActive => ("broken-property", "property"),
        };
        Diagnostic::warning(code, format!("the {noun} `{name}` is broken {when}"))
            .at(self.sources, check.span)
    }
}

/// A node without outputs gets a column that counts the ticks, so that its rows show.
fn write_row(
    writer: &mut csv::Writer<&mut dyn Write>,
    cells: impl ExactSizeIterator<Item = String>,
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

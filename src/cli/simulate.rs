//! The `simulate` command, and what it writes beside its table.

use std::io;
use std::path::{Path, PathBuf};

use super::arguments::Simulate;
use super::commands::produce;
use super::settings::idle_diagram_flag;
use super::{models, publish, sink};
use crate::outcome::{Judgement, Verdict};
use crate::report::status::Status;
use crate::report::text::{monitored, warnings};
use crate::report::{html, vcd};
use crate::syntax::Diagnostic;
use crate::verify::{Simulation, simulate};

pub fn run(arguments: &Simulate) -> Status {
    let Simulate { file, inputs, .. } = arguments;
    let mut read = models::inputs(file, &arguments.model.options());
    read.push(inputs.clone());
    let idle = idle_diagram_flag([(&arguments.model, &**file)].into_iter());
    if let Some(refusal) = idle.or_else(|| vet(arguments, &read)) {
        return publish::diagnostics(&[refusal], None);
    }
    let how = Simulation {
        float: arguments.float,
        all: arguments.all,
        prints: arguments.prints.is_some(),
        monitor: arguments.monitor,
        log: arguments.html.is_some() || arguments.vcd.is_some() || arguments.matlab.is_some(),
        tolerance: arguments.tolerance.clone().unwrap_or_default(),
        ignore: arguments.ignore.clone(),
    };
    let (mut options, mut judgement) = (arguments.model.options(), None);
    (options.charts, options.evidence) = (arguments.html.is_some(), arguments.matlab.is_some());
    let status = produce(
        arguments.output.as_deref(),
        &read,
        &arguments.model.denied,
        |out| {
            let out = &mut Patient {
                out,
                waits: how.monitor || how.log || how.prints,
            };
            let say = |note| _ = publish::diagnostics(&[note], None);
            let mut run = simulate(file, inputs, &options, &how, out, &say)?;
            judgement = run.judgement.map(|it| (it, warnings(&run.diagnostics)));
            for (log, path) in run.log.iter().zip(&arguments.html) {
                run.diagnostics
                    .extend(sink::deliver_text(path, &html::page_of_log(log)));
            }
            for (log, path) in run.log.iter().zip(&arguments.vcd) {
                let write = |out: &mut dyn io::Write| vcd::write(&log.node, &log.trace, out);
                run.diagnostics.extend(sink::deliver(Some(path), write));
            }
            if let Some(path) = &arguments.prints {
                run.diagnostics
                    .extend(sink::deliver_text(path, &run.prints));
            }
            for (log, path) in run.log.iter().zip(&arguments.matlab) {
                let message = "--matlab needs a Simulink model without arbitrary blocks, and a run within the limit on its length";
                run.diagnostics.extend(match &log.trace.script {
                    Some(script) => sink::deliver_text(path, script),
                    None => Some(Diagnostic::error("usage", message)),
                });
            }
            Ok(run.diagnostics)
        },
    );
    // After an error, nothing may say that the run passed.
    let judgement = judgement.filter(|it| status == Status::Passed || !it.0.failures.is_empty());
    judgement.map_or(status, |it| status.max(announce(&it.0, it.1)))
}

fn vet(arguments: &Simulate, read: &[PathBuf]) -> Option<Diagnostic> {
    let Simulate {
        html,
        vcd,
        prints,
        matlab,
        ..
    } = arguments;
    let beside = [html, vcd, prints, matlab].into_iter().flatten();
    let mut paths: Vec<&Path> = beside.map(PathBuf::as_path).collect();
    publish::vet(&paths, read).or_else(|| {
        paths.push(arguments.output.as_deref().unwrap_or(Path::new("-")));
        sink::vet(&paths, read)
    })
}

fn announce(judgement: &Judgement, warnings: Option<String>) -> Status {
    publish::diagnostics(&judgement.failures, None);
    let status = match judgement.verdict {
        Verdict::Valid => Status::Passed,
        Verdict::Falsified => Status::Failed,
        _ => Status::Undecided,
    };
    let parts = Vec::from_iter([monitored(judgement)].into_iter().chain(warnings));
    publish::to_stderr(&format!("{}: {}\n", status.name(), parts.join(", ")));
    status
}

/// Where the whole run is needed, it goes on after the table's reader has seen enough.
struct Patient<'p> {
    out: &'p mut dyn io::Write,
    waits: bool,
}

impl Patient<'_> {
    fn excuse<T>(&self, outcome: io::Result<T>, otherwise: T) -> io::Result<T> {
        match outcome {
            Err(error) if self.waits && error.kind() == io::ErrorKind::BrokenPipe => Ok(otherwise),
            outcome => outcome,
        }
    }
}

impl io::Write for Patient<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let outcome = self.out.write(bytes);
        self.excuse(outcome, bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let outcome = self.out.flush();
        self.excuse(outcome, ())
    }
}

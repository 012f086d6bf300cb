//! The commands that need no solver, and so no worker.

use std::io;
use std::path::{Path, PathBuf};

use rayon::iter::{IntoParallelRefIterator, ParallelIterator};

use super::arguments::{Check, Emit, Merge};
use super::deny::Denied;
use super::models::{self, Found};
use super::settings::idle_diagram_flag;
use super::sink::{self, Sink};
use super::{account, publish, shards};
use crate::options::Options;
use crate::report::run::{Entry, Run, Terms, has_error};
use crate::report::status::Status;
use crate::report::suite::join_shares;
use crate::report::text::{self, Look};
use crate::syntax::Diagnostic;
use crate::verify;

pub fn check(arguments: &Check) -> Status {
    let (how, options) = (&arguments.report, arguments.model.options());
    let models = models::find(&arguments.paths, &[]);
    if let Some(refusal) = idle_diagram_flag(models.iter().map(|it| (&arguments.model, &*it.path)))
    {
        return publish::diagnostics(&[refusal], None);
    }
    let inputs = (models.iter()).flat_map(|model| models::inputs(&model.path, &options));
    if !how.is_text_on_stdout()
        && let Some(status) = publish::refuse_misplaced(how, &[], &Vec::from_iter(inputs))
    {
        return status;
    }
    let check = |model: &Found| Entry {
        report: (model.refused_report())
            .unwrap_or_else(|| verify::check_file(&model.path, &options)),
        terms: Terms::default(),
    };
    let mut run = Run {
        files: match models.as_slice() {
            [only] => vec![check(only)],
            several => several.par_iter().map(check).collect(),
        },
        ..Run::default()
    };
    for entry in &mut run.files {
        arguments
            .model
            .denied
            .enforce(&mut entry.report.diagnostics);
    }
    if !how.is_text_on_stdout() {
        run.made = Some(publish::made(&run.files));
        return publish::report(run, how);
    }
    for Entry { report, .. } in &run.files {
        publish::diagnostics(&report.diagnostics, Some(&report.path));
    }
    if run.files.len() > 1 {
        publish::to_stderr(&text::summary(&run, Look::PLAIN));
    }
    run.status()
}

pub fn emit(arguments: &Emit) -> Status {
    let files = (arguments.goal.older_file().into_iter()).chain([&*arguments.file]);
    let idle = (arguments.goal.idle_flags()).map(|cause| Diagnostic::error("usage", cause));
    if let Some(refusal) = idle.or(idle_diagram_flag(files.map(|it| (&arguments.model, it)))) {
        return publish::diagnostics(&[refusal], None);
    }
    let options = Options {
        optimise: !arguments.no_optimise,
        question: arguments.goal.question(false),
        ..arguments.model.options()
    };
    produce(
        arguments.output.as_deref(),
        &models::inputs(&arguments.file, &options),
        &arguments.model.denied,
        |out| {
            let (text, diagnostics) = verify::emit(&arguments.file, arguments.stage, &options);
            out.write_all(text.unwrap_or_default().as_bytes())?;
            Ok(diagnostics)
        },
    )
}

/// An output file is replaced only when `fill` finds no error.
pub fn produce(
    output: Option<&Path>,
    inputs: &[PathBuf],
    denied: &Denied,
    fill: impl FnOnce(&mut dyn io::Write) -> io::Result<Vec<Diagnostic>>,
) -> Status {
    if let Some(refusal) = sink::vet(output.as_slice(), inputs) {
        return publish::diagnostics(&[refusal], None);
    }
    let outcome = Sink::open(output).and_then(|mut sink| {
        let mut diagnostics = fill(&mut sink)?;
        denied.enforce(&mut diagnostics);
        if !has_error(&diagnostics) {
            let failure = sink.commit().err();
            diagnostics.extend(failure.and_then(|error| sink::unwritable(output, &error)));
        }
        Ok(diagnostics)
    });
    let diagnostics = outcome.unwrap_or_else(|e| Vec::from_iter(sink::unwritable(output, &e)));
    publish::diagnostics(&diagnostics, None)
}

pub fn merge(arguments: &Merge) -> Status {
    let pages = &arguments.pages.paths();
    if let Some(status) = publish::refuse_misplaced(&arguments.report, pages, &arguments.reports) {
        return status;
    }
    let mut run = shards::merge(&arguments.reports);
    if !has_error(&run.diagnostics) {
        account::settle(&mut run.files);
        run.files = join_shares(run.files);
    }
    for entry in &mut run.files {
        entry.terms.allow_vacuous |= arguments.allow_vacuous;
        arguments.denied.enforce_on(&mut entry.report);
    }
    // A page has no way to say that a shard is missing.
    if !has_error(&run.diagnostics) {
        run.diagnostics.extend(arguments.pages.write(&run));
    }
    publish::report(run, &arguments.report)
}

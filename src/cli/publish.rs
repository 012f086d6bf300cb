//! Writes the report and the messages of a command, and gives its status.

use std::io::{self, Write};
use std::path::Path;

use console::Term;

use super::arguments::{Format, Report};
use super::models::is_model;
use super::sink;
use crate::report::run::{Run, has_error};
use crate::report::status::Status;
use crate::report::text::{self, Look};
use crate::report::{json, junit, sarif};
use crate::syntax::Diagnostic;

pub fn report(mut run: Run, how: &Report) -> Status {
    run.drop_attachments();
    let path = how.output.as_deref().filter(|path| !sink::is_stdout(path));
    let look = Look {
        full: how.full,
        witnesses: how.full || how.witnesses,
        ..path.map_or_else(|| look_of(&Term::stdout()), |_| Look::PLAIN)
    };
    diagnostics(&run.diagnostics, None);
    let failure = sink::deliver(path, |out| match how.format {
        Format::Text => text::write(&run, look, out),
        Format::Json => json::write(&run, out),
        Format::Junit => junit::write(&run, out),
        Format::Sarif => sarif::write(&run, out),
    });
    if path.is_some() && failure.is_none() && !run.files.is_empty() {
        to_stderr(&text::summary(&run, look_of(&Term::stderr())));
    }
    diagnostics(failure.as_slice(), None).max(run.status())
}

/// Reports a refusal to write `--output` itself, which must then go to stdout.
pub fn refuse_output(refusal: Diagnostic, how: &Report) -> Status {
    let elsewhere = Report {
        output: None,
        ..*how
    };
    report(Run::refused(vec![refusal]), &elsewhere)
}

/// Why a report may not go to `path`. After a forgotten value, `path` is a model.
pub fn vet<'a>(path: Option<&Path>, inputs: impl Iterator<Item = &'a Path>) -> Option<Diagnostic> {
    let path = path?;
    if is_model(path) {
        let message = format!(
            "a report cannot be named like a model: `{}`",
            path.display()
        );
        return Some(Diagnostic::error("usage", message));
    }
    sink::vet(path, inputs)
}

/// Why the page may not go to `path`.
pub fn vet_page<'a>(
    path: Option<&Path>,
    how: &Report,
    inputs: impl Iterator<Item = &'a Path>,
) -> Option<Diagnostic> {
    if path.is_some() && path == how.output.as_deref() {
        return Some(Diagnostic::error(
            "usage",
            "--html and --output name the same file",
        ));
    }
    vet(path, inputs)
}

/// Prints to stderr. `path` stands in for a missing location.
pub fn diagnostics(diagnostics: &[Diagnostic], path: Option<&str>) -> Status {
    for diagnostic in diagnostics {
        to_stderr(&text::diagnostic(
            diagnostic,
            path,
            look_of(&Term::stderr()),
        ));
    }
    if has_error(diagnostics) {
        Status::Error
    } else {
        Status::Passed
    }
}

pub fn to_stderr(text: &str) {
    // There is nowhere left to report a failure.
    let _ = io::stderr().write_all(text.as_bytes());
}

fn look_of(terminal: &Term) -> Look {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let size = terminal.size_checked();
    Look {
        width: size.map_or(Look::PLAIN.width, |(_, columns)| columns.max(40).into()),
        colour: !is_refused && terminal.features().colors_supported(),
        ..Look::PLAIN
    }
}

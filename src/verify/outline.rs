//! The report before anything is decided: a place for the result of each goal.

use std::path::Path;

use crate::options::Options;
use crate::outcome::FileReport;
use crate::syntax::{Diagnostic, Span};
use crate::verify::compare::NEW_FILE;
use crate::verify::coverage;
use crate::verify::plan::{File, nothing_to_check, unchecked};
use crate::verify::task::{Slot, Task, charts};

/// What is known of a file from reading it.
pub fn heading(path: &Path, file: &File, options: &Options) -> FileReport {
    FileReport {
        path: path.display().to_string(),
        constants: options.constants.clone(),
        digests: file.sources.digests.clone(),
        diagnostics: file.diagnostics.clone(),
        ..FileReport::default()
    }
}

/// Gives each goal its slot, and adds the tasks of coverage. The spans are of the coverage items.
pub fn outline(
    path: &Path,
    file: &File,
    tasks: &mut Vec<Task>,
    options: &Options,
) -> (FileReport, Vec<Span>) {
    let (mut report, sources) = (heading(path, file, options), &file.sources);
    let covers = options.question.wants_coverage();
    let (unreached, left_out) = file.account(tasks);
    report.claims = file.claims(tasks);
    for task in tasks.iter_mut() {
        for at in 0..task.goals.len() {
            task.goals[at].slot = Slot::Property(report.properties.len());
            (report.properties).push(task.undecided(&task.goals[at], sources));
        }
    }
    if options.charts {
        let shown = tasks.iter().filter(|task| covers || !task.goals.is_empty());
        report.charts = shown.flat_map(|it| charts::charts(it, sources)).collect();
        report.sources = charts::texts(sources);
    }
    let mut items = Vec::new();
    let designs = Vec::from_iter(
        tasks
            .iter()
            .filter(|it| covers && it.comparison().is_none()),
    );
    match coverage::tasks(&designs, sources, &mut items) {
        Ok(more) => tasks.extend(more),
        Err(error) => report.diagnostics.push(error),
    }
    let spans;
    (report.coverage, spans) = items.into_iter().unzip();

    let mut said = report.diagnostics.iter().chain(&left_out);
    if report.properties.is_empty() && report.coverage.is_empty() && !said.any(Diagnostic::is_error)
    {
        report.diagnostics.push(nothing_to_check());
    }
    if (report.diagnostics.iter()).all(|it| !it.is_error() || it.code == NEW_FILE) {
        report.diagnostics.extend(left_out);
        report.properties.extend(unreached);
        if report.properties.is_empty() && !report.coverage.is_empty() {
            let message = "this run measures coverage, but has no property to check";
            (report.diagnostics).push(unchecked::warning(message.to_owned()));
        }
    }
    (report, spans)
}

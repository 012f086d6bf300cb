//! The steps from a file to its report, in order.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::load::Loaded;
use crate::options::{Options, Question};
use crate::outcome::{FileReport, Progress};
use crate::syntax::Sources;
use crate::verify::diagrams::Illustrator;
use crate::verify::outline::{heading, outline};
use crate::verify::plan::File;
use crate::verify::requirements::{self, refuse_project};
use crate::verify::results::Ledger;
use crate::verify::{cores, decide, suite};
use crate::{program, solve};

/// Longer timeouts would overflow the clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

/// Runs the parser and the static checks alone.
pub fn check_file(path: &Path, options: &Options) -> FileReport {
    let mut file = File::load_for_question(path, options);
    if let (Some(program), Some(node)) = (&file.program, &options.node) {
        (file.diagnostics).extend(program::roots(program, Some(node)).err());
    }
    heading(path, &file, options)
}

/// Answers the options' question of a file, telling `observer` of each step.
///
/// It runs Z3 in this process, so a crash of Z3 is a crash of the caller, and the timeout holds
/// only as far as Z3 heeds an interrupt. The command line runs it in a supervised worker.
pub fn verify_file(
    path: &Path,
    options: &Options,
    observer: &(dyn Fn(Progress) + Sync),
) -> FileReport {
    let started = Instant::now();
    solve::start_z3();
    let mut file = File::load_for_question(path, options);
    (file.diagnostics).extend(refuse_project(path, &options.question));
    verify(path, file, options, started, observer)
}

/// The same for a model that another front end has built.
pub fn verify_loaded(
    path: &Path,
    loaded: Loaded,
    sources: Sources,
    options: &Options,
    observer: &(dyn Fn(Progress) + Sync),
) -> FileReport {
    solve::start_z3();
    let file = File::of(loaded, sources, options);
    verify(path, file, options, Instant::now(), observer)
}

fn verify(
    path: &Path,
    mut file: File,
    options: &Options,
    started: Instant,
    observer: &(dyn Fn(Progress) + Sync),
) -> FileReport {
    let times = (started, started + options.timeout.min(LONGEST_TIMEOUT));
    if let Question::Tests(asked) = &options.question {
        return suite::run(path, file, (options, asked), times, observer);
    }
    let drawn = file.drawn.take();
    let illustrate = |report: &mut FileReport| {
        if let Some(drawn) = &drawn {
            Illustrator::new(drawn, path, options, Some(times.1)).report(report);
        }
    };
    let observer = &|mut progress: Progress| {
        if let Progress::Planned(report) | Progress::Finished(report) = &mut progress {
            illustrate(report);
        }
        observer(progress);
    };
    let mut tasks = file.plan(path, options, file.roots);
    let (report, spans) = outline(path, &file, &mut tasks, options);
    let ledger = Ledger::open(report, spans, &file.sources, times, observer);
    if options.ivc && !tasks.is_empty() {
        ledger.watch_parts(tasks.iter().flat_map(|it| cores::parts(it, &file.sources)));
    }
    let mut report = ledger.fill(|ledger| {
        requirements::beside(tasks, ledger, options, |it| {
            decide::run(it, ledger, options)
        })
    });
    illustrate(&mut report);
    report
}

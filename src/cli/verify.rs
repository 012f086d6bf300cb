//! The main command: plan, run a worker for each file, write the results.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::iter::{ParallelBridge, ParallelIterator};

use super::arguments::Verify;
use super::plan::{self, Task};
use super::progress::{self, Bars};
use super::signals::Interrupt;
use super::supervisor::Supervisor;
use super::{gate, publish, shards, sink};
use crate::options::Options;
use crate::outcome::FileReport;
use crate::report::run::{Entry, Run};
use crate::report::status::Status;
use crate::report::{evidence, html};
use crate::syntax::Diagnostic;
use crate::verify::NEW_FILE;

pub fn run(arguments: &Verify) -> Status {
    let planned = plan::tasks(arguments);
    let gate = arguments
        .gate
        .as_deref()
        .unwrap_or(Path::new(gate::FILE_NAME));
    let models = planned
        .iter()
        .flatten()
        .map(|task| task.model.path.as_path());
    let inputs = models.chain([gate]);
    if let Some(refusal) = publish::vet(arguments.report.output.as_deref(), inputs.clone()) {
        return publish::refuse_output(refusal, &arguments.report);
    }
    let run = match (vet_attachments(arguments, inputs), planned) {
        (Some(refusal), _) => Run::refused(vec![refusal]),
        (None, Err(errors)) => Run::refused(errors),
        (None, Ok(tasks)) => execute(tasks, arguments).unwrap_or_else(|error| {
            let message = format!("cannot start the run: {error}");
            Run::refused(vec![Diagnostic::error("io", message)])
        }),
    };
    publish::report(run, &arguments.report)
}

fn vet_attachments<'a>(
    arguments: &Verify,
    inputs: impl Iterator<Item = &'a Path>,
) -> Option<Diagnostic> {
    publish::vet_page(arguments.html.as_deref(), &arguments.report, inputs).or_else(|| {
        let folder = arguments.evidence.as_deref()?;
        sink::unwritable(Some(folder), &std::fs::create_dir_all(folder).err()?)
    })
}

fn execute(tasks: Vec<Task>, arguments: &Verify) -> io::Result<Run> {
    let (tasks, shard) = match arguments.shard {
        Some(part) => {
            let (own, shard) = shards::split(tasks, part);
            (own, Some(shard))
        }
        None => (tasks, None),
    };
    let interrupt = Interrupt::listen()?;
    let reports = verify_all(&tasks, arguments.jobs, &interrupt)?;
    let mut diagnostics = Vec::new();
    if let Some(root) = &arguments.evidence {
        let mut models = tasks.iter().zip(&reports);
        diagnostics.extend(
            models.find_map(|(task, report)| write_evidence(&root.join(&task.folder), report)),
        );
    }
    if let Some(path) = &arguments.html {
        let page = html::page(&reports);
        diagnostics.extend(sink::deliver(Some(path), |out| {
            out.write_all(page.as_bytes())
        }));
    }
    let files = tasks.into_iter().zip(reports).map(|(task, report)| Entry {
        report,
        terms: task.terms,
    });
    Ok(Run {
        diagnostics,
        interrupted: interrupt.is_raised(),
        shard,
        files: files.collect(),
    })
}

/// In the order of `tasks`.
fn verify_all(
    tasks: &[Task],
    jobs: Option<usize>,
    interrupt: &Interrupt,
) -> io::Result<Vec<FileReport>> {
    let bars = Bars::new(tasks.len());
    jobs.into_iter().for_each(confine);
    if let [task] = tasks {
        return Ok(vec![verify_one(task, &task.options, interrupt, &bars)]);
    }
    let cores = jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(cores.min(tasks.len()).max(1));
    let unfinished = AtomicUsize::new(tasks.len());
    let verify = |(position, task): (usize, &Task)| {
        let share = cores / cores.min(unfinished.load(Ordering::SeqCst));
        let options = Options {
            jobs: Some(share),
            ..task.options.clone()
        };
        let report = verify_one(task, &options, interrupt, &bars);
        unfinished.fetch_sub(1, Ordering::SeqCst);
        (position, report)
    };
    // The bridge hands out one file at a time, so no file queues behind a slow one.
    let mut reports: Vec<_> = (pool.build().map_err(io::Error::other)?)
        .install(|| tasks.iter().enumerate().par_bridge().map(verify).collect());
    reports.sort_by_key(|(position, _)| *position);
    Ok(reports.into_iter().map(|(_, report)| report).collect())
}

fn verify_one(task: &Task, options: &Options, interrupt: &Interrupt, bars: &Bars) -> FileReport {
    let bar = bars.start(&task.model.path);
    let supervisor = Supervisor {
        model: &task.model.path,
        options,
        memory: task.memory,
        interrupt,
        show: &|report| progress::show(&bar, report),
    };
    let mut report = (task.model.refused_report()).unwrap_or_else(|| supervisor.run());
    (report.diagnostics).retain(|it| !(task.may_be_new && it.code == NEW_FILE));
    task.denied.enforce(&mut report.diagnostics);
    bars.finish(&bar);
    report
}

/// Stops at the first failure, and returns it.
fn write_evidence(folder: &Path, report: &FileReport) -> Option<Diagnostic> {
    evidence::files(report).into_iter().find_map(|file| {
        let path = folder.join(file.name);
        match file.content {
            Some(write) => sink::deliver(Some(&path), write),
            None => (std::fs::remove_file(&path).err())
                .filter(|error| error.kind() != ErrorKind::NotFound)
                .and_then(|error| sink::unwritable(Some(&path), &error)),
        }
    })
}

/// Keeps this thread, and the workers that it starts, on this many cores. A worker runs more
/// engines than it has cores, so nothing else would hold it to `--jobs`.
fn confine(cores: usize) {
    #[cfg(target_os = "linux")]
    if let Ok(allowed) = rustix::thread::sched_getaffinity(None) {
        use rustix::thread::{CpuSet, sched_getcpu, sched_setaffinity};
        // The system put this process on a core that had room, so other runs will be elsewhere.
        let first = sched_getcpu();
        let around = (0..CpuSet::MAX_CPU).map(|offset| (first + offset) % CpuSet::MAX_CPU);
        let mut chosen = CpuSet::new();
        around
            .filter(|&core| allowed.is_set(core))
            .take(cores)
            .for_each(|core| chosen.set(core));
        let _ = sched_setaffinity(None, &chosen);
    }
}

//! What a requirement asks beyond a proof of its monitor.

mod inquiry;
mod liveness;
mod logs;
mod margins;
mod probes;
mod ranking;
mod reading;
mod sentence;
mod story;
mod triggers;

pub use inquiry::Inquiry;
pub use logs::Followed;
pub use sentence::Sentence;
pub use story::Story;

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::turns::spawn;
use crate::options::{Options, Question};
use crate::outcome::PropertyKind;
use crate::syntax::Diagnostic;
use crate::syntax::requirements::files::is_project;
use crate::verify::results::Ledger;
use crate::verify::task::Task;

/// Has the tasks decided, and meanwhile looks for the triggers and the margins of their requirements.
pub fn beside(
    tasks: Vec<Task>,
    ledger: &Ledger,
    options: &Options,
    decide: impl FnOnce(Vec<Task>),
) {
    let has_sentence = |task: &&Task| {
        let mut goals = task.goals.iter();
        goals.any(|it| it.kind != PropertyKind::Realizability && Sentence::of(task, it).is_some())
    };
    let own = Vec::from_iter(tasks.iter().filter(has_sentence).cloned());
    if own.is_empty() {
        return decide(tasks);
    }
    let inquiry = |task| Inquiry {
        task,
        ledger,
        options,
        deadline: ledger.deadline,
    };
    let untested = own
        .iter()
        .map(|it| (inquiry(it), triggers::Untested::withhold(it, ledger)));
    let (untested, over) = (Vec::from_iter(untested), &AtomicBool::new(false));
    let margins = || {
        for (done, task) in own
            .iter()
            .enumerate()
            .filter(|_| options.question.wants_margins())
        {
            // The last answer must come before the report is due.
            let now = Instant::now();
            let left = ledger.deadline.saturating_duration_since(now).mul_f32(0.9);
            let deadline = now + left / (own.len() - done) as u32;
            Inquiry {
                deadline,
                ..inquiry(task)
            }
            .find_margins();
        }
    };
    ledger.hold();
    std::thread::scope(|scope| {
        spawn(scope, || triggers::test(untested, over));
        spawn(scope, margins);
        decide(tasks);
        over.store(true, Ordering::Relaxed);
    });
    ledger.release();
}

/// A FRET project states requirements, and has nothing that could meet or break them.
pub fn refuse_project(path: &Path, question: &Question) -> Option<Diagnostic> {
    let help = "give --realizability, or name a model and give the project with --requirements";
    let error =
        || Diagnostic::error("usage", "a FRET project has no design to verify").with_help(help);
    (is_project(path) && *question != Question::Realizability).then(error)
}

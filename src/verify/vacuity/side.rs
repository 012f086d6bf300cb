//! Questions beside a task's own, put to the whole portfolio.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::options::{Engine, Options};
use crate::solve::{self, Finding, Listener, Problem, Settings};
use crate::system::Witness;
use crate::system::rounded_runs;
use crate::verify::task::Task;
use crate::verify::task::encoded::Compiled;
use crate::verify::turns::spawn;

pub enum Answer {
    Holds,
    /// On this run of the reference system. The interpreter has not replayed it.
    Fails(Witness),
}

/// Whether the answers so far are all that is wanted.
pub type IsDone<'d> = &'d (dyn Fn(&[Option<Answer>]) -> bool + Sync);

struct Answers<'a> {
    compiled: &'a Compiled,
    found: Mutex<Vec<Option<Answer>>>,
    is_done: IsDone<'a>,
}

impl Answers<'_> {
    fn all(&self) -> MutexGuard<'_, Vec<Option<Answer>>> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Listener for Answers<'_> {
    fn replay(&self, goal: usize, witness: &Witness, _: Engine) -> bool {
        let witness = &rounded_runs::representable(&self.compiled.system, witness);
        let fails = self.compiled.is_broken_by(goal, witness);
        if fails {
            self.all()[goal] = Some(Answer::Fails(witness.clone()));
        }
        fails
    }

    fn hear(&self, finding: Finding) {
        if let Finding::Proved { theorem, .. } = finding {
            let goals = theorem.statement().goals.iter();
            goals.for_each(|&goal| self.all()[goal] = Some(Answer::Holds));
        }
    }

    fn wants_shortest_traces(&self) -> bool {
        false
    }

    fn is_cancelled(&self) -> bool {
        (self.is_done)(&self.all())
    }
}

/// For each goal, whether it holds.
pub fn ask(task: &Task, options: &Options, deadline: Instant) -> Vec<Option<bool>> {
    let is_done = |answers: &[Option<Answer>]| answers.iter().all(Option::is_some);
    let answers = inquire((task, &Compiled::new(task)), options, deadline, &is_done).into_iter();
    answers
        .map(|it| Some(matches!(it?, Answer::Holds)))
        .collect()
}

pub fn inquire(
    (task, compiled): (&Task, &Compiled),
    options: &Options,
    deadline: Instant,
    is_done: IsDone,
) -> Vec<Option<Answer>> {
    let problem = Problem {
        compares: task.comparison().is_some(),
        ..compiled.problem()
    };
    let settings = Settings {
        engines: Vec::new(),
        optimise: true,
        cores: options.cores(),
        deadline,
        explains: false,
    };
    let answers = Answers {
        compiled,
        found: Mutex::new(task.goals.iter().map(|_| None).collect()),
        is_done,
    };
    // On an engine's own thread, waiting for these engines would take up the others' work.
    std::thread::scope(|scope| spawn(scope, || solve::solve(&problem, &settings, &answers)));
    std::mem::take(&mut answers.all())
}

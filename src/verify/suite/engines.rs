//! Puts the objectives that simulation has left to the engines.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::objectives::Objectives;
use crate::held::Held;
use crate::load;
use crate::model::{CheckKind, Claim, Model, Writer};
use crate::options::{Engine, Options};
use crate::solve::{self, Finding, Listener, STACK_BYTES, Settings};
use crate::syntax::{Diagnostic, Sources};
use crate::system::real_functions::RealRuns;
use crate::system::{Witness, rounded_runs};
use crate::value::Value;
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{Goal, Task};

/// One engine alone always finds the same run. Each is tried in turn, to this depth.
const ALONE: [(Engine, usize); 4] = [
    (Engine::Bmc, 12),
    (Engine::Pdr, usize::MAX),
    (Engine::Leaps, usize::MAX),
    (Engine::Bmc, usize::MAX),
];
const PATROL: Duration = Duration::from_millis(10);

#[derive(Clone)]
pub enum Answer {
    /// The kernel has checked the proof.
    Unreachable,
    /// The interpreter has yet to run these inputs.
    Run(Held<Vec<Value>>),
    /// No run of so many ticks has it.
    Undecided(usize),
}

/// The task in which each of these objectives is a goal that says it never happens.
pub fn task(
    objectives: &Objectives,
    open: &[usize],
    sources: &Sources,
) -> Result<Task, Diagnostic> {
    let (mut model, mut checks) = (Model::clone(&objectives.model), FxHashMap::default());
    for site in open.iter().flat_map(|&it| objectives.sites_of(it)) {
        let event = &site.event;
        checks.entry(Arc::as_ptr(event)).or_insert_with(|| {
            let mut out = Writer::new(&mut model.nodes[event.node], &model.enums);
            out.at(event.scope, objectives.all[site.objective].span)
                .on(event.clock);
            out.check(
                CheckKind::Reachable,
                String::new(),
                Claim::Unreached(event.holds, None, None),
            )
        });
    }
    let program = load::lower_again(&Arc::new(model), &objectives.task.program, sources)?;
    let task = Task::plain(&Arc::new(program), objectives.task.instances.root());
    let goal = |&objective: &usize| {
        let sites = objectives.sites_of(objective).iter();
        let checks = Vec::from_iter(sites.map(|it| (it.instance, checks[&Arc::as_ptr(&it.event)])));
        let first = task.goal(checks[0]);
        Goal { checks, ..first }
    };
    Ok(task.with_goals(open.iter().map(goal).collect()))
}

/// A run to one goal that does not depend on which engine wins a race.
pub fn repeatable_run(task: &Task, goal: usize, deadline: Instant) -> Option<Held<Vec<Value>>> {
    ALONE.into_iter().find_map(|(engine, depth)| {
        let now = Instant::now();
        let settings = Settings {
            engines: vec![engine],
            optimise: true,
            cores: 1,
            deadline: now + deadline.checked_duration_since(now)? / 2,
            explains: false,
        };
        match Inquiry::start(task.only(&[goal]), settings, depth)
            .wait()
            .pop()?
        {
            Answer::Run(inputs) => Some(inputs),
            _ => None,
        }
    })
}

/// The engines at work on a task. Once it is dropped they wind down, and nothing waits for that.
pub struct Inquiry {
    answers: Arc<Answers>,
    /// Closes when the engines have ended.
    ended: mpsc::Receiver<()>,
}

impl Inquiry {
    pub fn of_all(task: &Task, options: &Options, deadline: Instant) -> Self {
        let settings = Settings {
            engines: options.engines.clone(),
            optimise: options.optimise,
            cores: options.cores(),
            deadline,
            explains: false,
        };
        Self::start(task.clone(), settings, usize::MAX)
    }

    /// A new thread has a new context of Z3, which knows nothing of earlier questions.
    fn start(task: Task, settings: Settings, depth: usize) -> Self {
        let answers = Arc::new(Answers {
            found: Mutex::new(vec![Answer::Undecided(0); task.goals.len()]),
            compiled: Compiled::new(&task),
            task,
            depth: depth.into(),
            deadline: settings.deadline,
        });
        let ((alive, ended), own) = (mpsc::channel(), answers.clone());
        let _ = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(move || {
                solve::solve(&own.compiled.problem(), &settings, &*own);
                drop(alive);
            });
        Self { answers, ended }
    }

    pub fn is_unreachable(&self, goal: usize) -> bool {
        matches!(self.answers.all()[goal], Answer::Unreachable)
    }

    pub fn answers(&self) -> Vec<Answer> {
        self.answers.all().clone()
    }

    pub fn wait(&self) -> Vec<Answer> {
        while Instant::now() < self.answers.deadline
            && !self.answers.is_cancelled()
            && self.ended.recv_timeout(PATROL) == Err(mpsc::RecvTimeoutError::Timeout)
        {}
        self.answers()
    }
}

impl Drop for Inquiry {
    fn drop(&mut self) {
        self.answers.depth.store(0, Ordering::Relaxed);
    }
}

struct Answers {
    task: Task,
    compiled: Compiled,
    found: Mutex<Vec<Answer>>,
    /// No longer run is looked for.
    depth: AtomicUsize,
    deadline: Instant,
}

impl Answers {
    fn all(&self) -> MutexGuard<'_, Vec<Answer>> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Listener for Answers {
    fn replay(&self, goal: usize, witness: &Witness, _: Engine) -> bool {
        let system = &self.compiled.system;
        let rounded = rounded_runs::near(system, goal, witness, self.deadline);
        let real = |it: Witness| match RealRuns::new(system, Some(goal), self.deadline) {
            Some(mut runs) => runs.near(&it),
            None => Some(it),
        };
        let Some(witness) = &rounded.and_then(real) else {
            return false;
        };
        let reaches = self.compiled.is_broken_by(goal, witness);
        if let (true, answer @ Answer::Undecided(_)) = (reaches, &mut self.all()[goal]) {
            *answer = Answer::Run(self.compiled.recording(&self.task, witness).inputs);
        }
        reaches
    }

    fn hear(&self, finding: Finding) {
        let (goals, ticks) = match finding {
            Finding::Proved { theorem, .. } => (&theorem.statement().goals[..], None),
            Finding::Depth(goals, ticks) => (goals, Some(ticks)),
            _ => return,
        };
        let mut all = self.all();
        for &goal in goals {
            if let Answer::Undecided(depth) = all[goal] {
                all[goal] =
                    ticks.map_or(Answer::Unreachable, |it| Answer::Undecided(it.max(depth)));
            }
        }
    }

    fn is_cancelled(&self) -> bool {
        !(self.all().iter()).any(|it| matches!(it, Answer::Undecided(depth) if *depth < self.depth.load(Ordering::Relaxed)))
    }
}

//! Property-directed reachability over flags and linear bounds, with levels or with conjectures.
//!
//! A tick that can be repeated is undone any number of times in one step, so the depth of a search
//! is that of its events, whatever the timers. Simulation keeps the lemmas to those that may last.

mod conjectures;
mod cubes;
mod elimination;
mod frames;
mod generalise;
mod obligations;
mod path;
mod predecessors;
mod queries;
mod samples;
mod search;
mod series;

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use self::frames::Frames;
use self::obligations::Answer;
use self::queries::Stopped;
use self::samples::Samples;
pub use self::search::Method;
use self::search::{Progress, Search};
use super::{Engine, Strategy};
use crate::solve::manager::{Manager, Status};
use crate::system::{Cone, System, rounded_runs};

/// The work of a goal's first turn, in the solver's steps. Each further turn has three times as much.
const FIRST_TURN: usize = 3_000_000;
/// Some five milliseconds.
const BRIEF_TURN: usize = 700_000;
/// Another solver may take another way.
const MAX_SETBACKS: usize = 3;
/// A goal that reads one such part of the memories shares its samples with the others.
const SHARED_PART: usize = 3;

pub struct Pdr<'p> {
    pub method: Method,
    /// The first goal that no thread of this method has taken.
    pub untaken: &'p AtomicUsize,
}

/// The search for one goal.
struct Job<'j> {
    goal: usize,
    cone: Cone,
    /// Of its next turn.
    work: usize,
    /// The turns that have ended at a query or a run that gave no answer.
    setbacks: usize,
    progress: Progress,
    own_samples: Option<Samples<'j>>,
}

impl Strategy for Pdr<'_> {
    fn searches_with_z3(&self) -> bool {
        false
    }

    fn run(&self, manager: &Manager) {
        self.run_around(manager, false, || ());
    }
}

impl Pdr<'_> {
    /// The search starts after the `interlude`, but for a brief turn at each goal if it `begins`.
    pub fn run_around(&self, manager: &Manager, begins: bool, interlude: impl FnOnce()) {
        let rounds = rounded_runs::rounds(manager.system, &manager.system.whole_cone());
        let free = rounds.then(|| rounded_runs::with_free_rounding(manager.system));
        let system = free.as_ref().unwrap_or(manager.system);
        let is_open = |goal: &usize| manager.status(*goal) == Status::Open;
        let untaken = std::iter::repeat_with(|| self.untaken.fetch_add(1, Ordering::Relaxed));
        let mut untaken = untaken
            .take_while(|&it| it < system.later.goals.len())
            .filter(is_open)
            .fuse();
        let (mut shared, mut waiting) = (None, Vec::<Job>::new());
        let samples = || Samples::new(system, manager.open_goals());
        while begins && let Some(goal) = untaken.next() {
            let shared = shared.get_or_insert_with(samples);
            let mut job = Job::new(system, goal, self.method, &shared.cone);
            let is_done = job.work_for(BRIEF_TURN, manager, system, shared);
            waiting.extend((!is_done).then_some(job));
        }
        interlude();
        while manager.goes_on() {
            waiting.retain(|it| is_open(&it.goal));
            // The earlier goals get more. Where all are hard, one proof often makes the others easy.
            let cost = |at: usize, work: usize| work.saturating_mul((100 * (at + 1)).isqrt());
            let next = (0..waiting.len())
                .map(|at| (cost(at, waiting[at].work), at))
                .min();
            let is_due = next.is_some_and(|it| it.0 < cost(waiting.len(), FIRST_TURN));
            let shared = shared.get_or_insert_with(samples);
            let at = match ((!is_due).then(|| untaken.next()).flatten(), next) {
                (Some(goal), _) => {
                    waiting.push(Job::new(system, goal, self.method, &shared.cone));
                    waiting.len() - 1
                }
                (None, Some((_, at))) => at,
                (None, None) => return,
            };
            let job = &mut waiting[at];
            match job.work_for(job.work, manager, system, shared) {
                true => drop(waiting.remove(at)),
                false => job.work = job.work.saturating_mul(3),
            }
        }
    }
}

impl<'j> Job<'j> {
    fn new(system: &'j System, goal: usize, method: Method, shared: &Cone) -> Self {
        let cone = system.cone(&[goal]);
        let is_small = SHARED_PART * cone.memories.len() < shared.memories.len();
        Self {
            goal,
            work: FIRST_TURN,
            setbacks: 0,
            progress: Progress::new(method),
            own_samples: is_small.then(|| Samples::new(system, vec![goal])),
            cone,
        }
    }

    /// Takes a turn, hands in its answer, and says whether the job is done.
    fn work_for(
        &mut self,
        work: usize,
        manager: &Manager,
        system: &System,
        shared: &mut Samples<'j>,
    ) -> bool {
        match self.take_turn(work, manager, system, shared) {
            Some(Ok((Answer::Safe(proof), basis))) => manager.watch(Engine::Pdr, || {
                manager.prove_from(proof, basis, Engine::Pdr);
            }),
            Some(Ok((Answer::Unsafe(mut run), _))) => {
                // The search has left the rounding free.
                if !std::ptr::eq(system, manager.system) {
                    run = rounded_runs::representable(manager.system, &run);
                }
                manager.refute(self.goal, &run, Engine::Pdr);
            }
            Some(Err(Stopped)) => {}
            None => return false,
        }
        true
    }

    /// An answer comes with the positions of the steps that it rests on. `None` if the turn ends first.
    fn take_turn(
        &mut self,
        work: usize,
        manager: &Manager,
        system: &System,
        shared: &mut Samples<'j>,
    ) -> Option<Result<(Answer, Vec<usize>), Stopped>> {
        let left = Cell::new(work);
        let meter = |work| {
            left.set(left.get().saturating_sub(work));
            left.get() == 0 || manager.status(self.goal) != Status::Open || !manager.goes_on()
        };
        if meter(0) || system.applies_functions(&self.cone) {
            return Some(Err(Stopped));
        }
        let (steps, basis) = manager.facts_on(&self.cone.memories);
        let (known, subject) = (Vec::from_iter(&steps), (system, &self.cone, self.goal));
        let (earlier, samples) = (
            std::mem::take(&mut self.progress),
            self.own_samples.as_mut().unwrap_or(shared),
        );
        let mut search = Search::new(subject, &known, earlier, samples, &meter);
        let answer = search.decide();
        self.progress = search.into_progress();
        if answer.is_err() && !meter(0) {
            self.setbacks += 1;
        }
        if answer.is_err() && self.progress.conjectures.is_some() && manager.open_goals().len() > 1
        {
            // What has been shown on the way may be what other goals lack.
            left.set(work / 2);
            let lasting =
                Frames::new(subject, &known, self.progress.lemmas.clone(), &meter).lasting();
            (lasting.into_iter().filter(|it| !it.facts.is_empty()))
                .for_each(|it| manager.share(it, Engine::Pdr));
        }
        (answer.is_ok() || self.setbacks > MAX_SETBACKS).then(|| Ok((answer?, basis)))
    }
}

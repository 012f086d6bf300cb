//! The invariant manager: what the engines of one problem share. Nothing reaches the listener from
//! here unchecked.

mod proofs;

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::check::Checker;
use super::engines::Engine;
use super::queue;
use crate::horn::clauses::Place;
use crate::kernel::{Theorem, interruptible, was_interrupted};
use crate::system::game::point::Point;
use crate::system::lemmas::ProofStep;
use crate::system::optimise::WayBack;
use crate::system::{System, Witness};

/// Or as long as the work before it, if that is longer: a hard problem has slow checks.
const CLAIM_LASTS: Duration = Duration::from_millis(1500);

pub const INTERNAL_ERROR: &str = "met an internal error";

pub enum Finding<'f> {
    /// Its goals hold in the system before optimisation.
    Proved {
        theorem: &'f Theorem,
        engine: Engine,
    },
    /// The next proof of these goals has summaries of these instances for their bodies, callees first.
    UsedSummaries(&'f [usize], Summary, &'f [Use]),
    /// No run of this many ticks breaks these goals.
    Depth(&'f [usize], usize),
    /// The last trace accepted for this goal is the one to report.
    Settled { goal: usize, shortest: bool },
    /// An engine's proof failed its check.
    Rejected {
        engine: Option<Engine>,
        obligation: &'static str,
    },
    /// The variables at two ticks, at the first of which this open goal holds, and not at the second.
    OpenStep(usize, [Point; 2]),
    /// The same again once each goal has had its step, so that there is time to say more of it.
    OpenStepAgain(usize, [Point; 2]),
    GaveUp {
        goal: usize,
        engine: Engine,
        reason: &'f str,
    },
}

/// What is proved of a node by itself.
#[derive(Clone, Copy)]
pub enum Summary {
    Contract,
    /// Of its two versions.
    Equality,
}

#[derive(Clone, Copy)]
pub struct Use {
    pub place: Place,
    /// The summary's proof came from the cache.
    pub is_recalled: bool,
}

pub trait Listener: Sync {
    /// Replays a trace, which is shorter than any before it, and says whether it breaks the goal.
    fn replay(&self, goal: usize, witness: &Witness, engine: Engine) -> bool;
    fn hear(&self, finding: Finding);
    /// Whether the rest of this problem has become pointless.
    fn is_cancelled(&self) -> bool;
    /// Of the problem that this one is a part of.
    fn awaits_checks(&self) -> bool {
        false
    }
    fn wants_shortest_traces(&self) -> bool {
        true
    }
    fn wants_open_steps(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Open,
    /// A trace of this many ticks is accepted, and there may be a shorter one.
    Refuted(usize),
    Settled,
    Proved,
}

/// A step, as the engines' system and as the reference system need it.
struct Published {
    derived: Arc<ProofStep>,
    original: Arc<ProofStep>,
    engine: Option<Engine>,
    /// Facts are checked when a proof first needs them.
    theorem: OnceLock<Option<Theorem>>,
}

struct State {
    status: Vec<Status>,
    /// For each goal, the ticks within which no run breaks it.
    depth: Vec<usize>,
    /// For each goal that is refuted and not settled, when its trace came, and from where.
    traces: BTreeMap<usize, (Instant, Engine)>,
    /// For each goal, until when an engine has the cores for the check of its evidence.
    claimed: Vec<Option<Instant>>,
    proof_steps: Vec<Arc<Published>>,
    /// So many of the first are all that the plain system relies on.
    plain_steps: usize,
}

struct Shared {
    checker: OnceLock<Checker>,
    state: Mutex<State>,
    changed: Condvar,
    /// One replay at a time, so that a longer trace never replaces a shorter one.
    replaying: Mutex<()>,
    /// One proof is heard at a time. Those that wait for that must not keep their cores.
    entering: Mutex<()>,
}

#[derive(Clone)]
pub struct Manager<'b> {
    /// What the engines work on.
    pub system: &'b System,
    started: Instant,
    pub deadline: Instant,
    /// The same before optimisation, which theorems are about.
    pub reference: &'b Arc<System>,
    way_back: &'b WayBack,
    listener: &'b dyn Listener,
    /// Whether some thread will shorten the traces of the others.
    pub shortens: bool,
    /// For an engine that has no use for a goal with a trace.
    ends_with_open_goals: bool,
    shared: Arc<Shared>,
}

impl<'b> Manager<'b> {
    pub fn new(
        reference: &'b Arc<System>,
        system: &'b System,
        way_back: &'b WayBack,
        listener: &'b dyn Listener,
        deadline: Instant,
        shortens: bool,
    ) -> Self {
        let goals = system.later.goals.len();
        let state = State {
            status: vec![Status::Open; goals],
            depth: vec![0; goals],
            traces: BTreeMap::new(),
            claimed: vec![None; goals],
            proof_steps: Vec::new(),
            plain_steps: 0,
        };
        let shared = Shared {
            checker: OnceLock::new(),
            state: Mutex::new(state),
            changed: Condvar::new(),
            replaying: Mutex::new(()),
            entering: Mutex::new(()),
        };
        Self {
            system,
            started: Instant::now(),
            deadline,
            reference,
            way_back,
            listener,
            shortens,
            ends_with_open_goals: false,
            shared: Arc::new(shared),
        }
    }

    /// The same manager, over as soon as no goal is open.
    pub fn for_open_goals(&self) -> Self {
        Self {
            ends_with_open_goals: true,
            ..self.clone()
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.shared
            .state
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    pub fn status(&self, goal: usize) -> Status {
        self.state().status[goal]
    }

    pub fn depth(&self, goal: usize) -> usize {
        self.state().depth[goal]
    }

    pub fn open_goals(&self) -> Vec<usize> {
        let state = self.state();
        (0..state.status.len())
            .filter(|&goal| state.status[goal] == Status::Open)
            .collect()
    }

    pub fn is_over(&self) -> bool {
        let is_done = |it: &Status| match it {
            Status::Open => false,
            Status::Refuted(_) => self.ends_with_open_goals,
            Status::Settled | Status::Proved => true,
        };
        let settled = self.state().status.iter().all(is_done);
        settled || Instant::now() >= self.deadline || self.listener.is_cancelled()
    }

    /// Says that an engine holds evidence for a goal, or no longer does.
    pub fn claim(&self, goal: usize, has_evidence: bool) {
        let until = Instant::now() + CLAIM_LASTS.max(self.started.elapsed());
        self.state().claimed[goal] = has_evidence.then_some(until);
    }

    /// Whether there is fresh evidence for every open goal, so that the cores are better left to
    /// its check.
    pub fn awaits_checks(&self) -> bool {
        if self.listener.awaits_checks() {
            return true;
        }
        let state = self.state();
        let goals = state.status.iter().zip(&state.claimed);
        let mut open = goals.filter(|it| *it.0 == Status::Open).peekable();
        open.peek().is_some() && open.all(|it| it.1.is_some_and(|it| Instant::now() < it))
    }

    /// Sleeps while the manager awaits checks and until this thread's turn, and then says whether
    /// there is work left.
    pub fn goes_on(&self) -> bool {
        while self.awaits_checks() && !self.is_over() {
            self.wait(Duration::from_millis(10));
        }
        queue::await_turn(|| self.is_over());
        !self.is_over()
    }

    /// Sleeps until something changes, or for at most this long.
    pub fn wait(&self, longest: Duration) {
        queue::step_aside();
        drop(self.shared.changed.wait_timeout(self.state(), longest));
    }

    pub fn wake(&self) {
        self.shared.changed.notify_all();
    }

    pub fn wants_shortest_traces(&self) -> bool {
        self.listener.wants_shortest_traces()
    }

    /// Whether a trace of this many ticks would be news.
    pub fn wants_trace(&self, goal: usize, ticks: usize) -> bool {
        match self.status(goal) {
            Status::Open => true,
            Status::Refuted(known) => ticks < known && !self.ends_with_open_goals,
            Status::Settled | Status::Proved => false,
        }
    }

    /// Says whether the trace was accepted, or was no longer needed.
    pub fn refute(&self, goal: usize, witness: &Witness, engine: Engine) -> bool {
        let _alone = self
            .shared
            .replaying
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let ticks = witness.ticks.len();
        // A model that was read under an interrupt may hold anything.
        if was_interrupted() || !self.wants_trace(goal, ticks) {
            return true;
        }
        self.claim(goal, true);
        if !queue::ahead(|| self.listener.replay(goal, witness, engine)) {
            self.claim(goal, false);
            return false;
        }
        if self.status(goal) == Status::Open {
            queue::reward();
        }
        self.record_trace(goal, ticks, engine);
        true
    }

    /// Notes a trace that the listener has accepted.
    pub fn record_trace(&self, goal: usize, ticks: usize, engine: Engine) {
        self.state().traces.insert(goal, (Instant::now(), engine));
        self.state().status[goal] = Status::Refuted(ticks);
        self.settle(goal, !self.shortens);
        self.wake();
    }

    /// The goals whose traces may yet be bettered, each with when its trace came, and from where.
    pub fn unsettled_traces(&self) -> Vec<(usize, Instant, Engine)> {
        let state = self.state();
        let traces = state.traces.iter();
        traces.map(|(&goal, it)| (goal, it.0, it.1)).collect()
    }

    /// Ends the work on a refuted goal if its trace is the shortest, or `anyway`.
    pub fn settle(&self, goal: usize, anyway: bool) {
        let mut state = self.state();
        let Status::Refuted(ticks) = state.status[goal] else {
            return;
        };
        let shortest = state.depth[goal] + 1 >= ticks;
        if shortest || anyway {
            state.status[goal] = Status::Settled;
            state.traces.remove(&goal);
            drop(state);
            self.listener.hear(Finding::Settled { goal, shortest });
            self.wake();
        }
    }

    /// Records that no run of `ticks` ticks breaks these goals.
    pub fn reach_depth(&self, goals: &[usize], ticks: usize) {
        let mut state = self.state();
        goals
            .iter()
            .for_each(|&goal| state.depth[goal] = state.depth[goal].max(ticks));
        drop(state);
        self.listener.hear(Finding::Depth(goals, ticks));
        if goals.iter().any(|it| self.state().traces.contains_key(it)) {
            let _alone = self
                .shared
                .replaying
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            goals.iter().for_each(|&goal| self.settle(goal, false));
        }
    }

    /// Ends the work on a refuted goal, unless a trace is being replayed: it may be a shorter one.
    pub fn settle_if_idle(&self, goal: usize) {
        if let Ok(_alone) = self.shared.replaying.try_lock() {
            self.settle(goal, true);
        }
    }

    /// Runs work with Z3 until the manager is over. If it panics, the open goals get that as a reason.
    pub fn watch(&self, engine: Engine, work: impl FnOnce()) {
        if interruptible(|| self.is_over(), work).is_none() && !self.is_over() {
            self.give_up_all(engine, INTERNAL_ERROR);
        }
    }

    pub fn tell(&self, finding: Finding) {
        self.listener.hear(finding);
    }

    pub fn give_up_all(&self, engine: Engine, reason: &str) {
        for goal in self.open_goals() {
            self.give_up(goal, engine, reason);
        }
    }

    pub fn give_up(&self, goal: usize, engine: Engine, reason: &str) {
        self.listener.hear(Finding::GaveUp {
            goal,
            engine,
            reason,
        });
    }
}

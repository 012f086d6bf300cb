//! The one queue in which the engines of all questions wait for a core.
//!
//! The next to run is the one that has worked least since it last decided a goal. So an engine keeps
//! its core while it makes progress, and on a hard problem all get their shares. Z3 cannot be paused:
//! a thread whose long query outlasts its share runs on beside the others, at its niceness.

use std::cell::Cell;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

/// Z3 recurses over terms.
pub const STACK_BYTES: usize = 64 << 20;
const MAX_STRETCH: f64 = 12.0;
const SLICE: Duration = Duration::from_millis(4);
/// A thread that has not come back by then keeps its core only while it has worked less than another.
const LAPSE: Duration = Duration::from_millis(12);
/// Every two successes count against one of niceness, up to this.
const MAX_CREDIT: i32 = 4;
const POLL: Duration = Duration::from_millis(8);

/// A thread that waits for a core, or has one.
struct Place {
    thread: ThreadId,
    member: Member,
    runs_since: Option<Instant>,
    /// It keeps its core, except from the threads that have joined since: it may be waiting for them.
    is_ahead: bool,
}

impl Place {
    fn comes_before(&self, other: &Member) -> bool {
        let ran = self.runs_since.map(|it| it.elapsed());
        let debt = self.member.debt + self.member.weighted(ran.unwrap_or_default());
        let leads = self.is_ahead && self.runs_since.is_some_and(|it| other.joined < it);
        leads || debt < other.debt || ran.is_some_and(|it| it < LAPSE)
    }
}

static QUEUE: Mutex<Vec<Place>> = Mutex::new(Vec::new());
static CHANGED: Condvar = Condvar::new();

#[derive(Clone, Copy)]
struct Member {
    cores: usize,
    joined: Instant,
    niceness: i32,
    /// The goals that it has decided.
    successes: i32,
    /// Its weighted work since the last of those, up to `counted`.
    debt: Duration,
    /// On the thread's own clock.
    counted: Duration,
    slice_ends: Instant,
}

thread_local!(static MEMBER: Cell<Option<Member>> = const { Cell::new(None) });

fn change(change: impl FnOnce(&mut Member)) {
    MEMBER.set(MEMBER.get().map(|mut member| {
        change(&mut member);
        member
    }));
}

fn worked() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default()
}

impl Member {
    /// Every 3 of niceness halve a share, about as they do in Linux.
    fn weighted(&self, time: Duration) -> Duration {
        let niceness = self.niceness - MAX_CREDIT.min(self.successes / 2);
        time.mul_f64((f64::from(niceness) / 3.0).exp2())
    }
}

/// The queue without this thread.
fn leave() -> MutexGuard<'static, Vec<Place>> {
    let mut queue = QUEUE.lock().unwrap_or_else(PoisonError::into_inner);
    let own = std::thread::current().id();
    queue.retain(|it| it.thread != own);
    queue
}

/// Makes this thread a member, as if it had worked for `handicap` already.
pub fn join(cores: usize, niceness: i32, handicap: Duration) {
    MEMBER.set(Some(Member {
        cores,
        joined: Instant::now(),
        niceness: 0,
        successes: 0,
        debt: Duration::ZERO,
        counted: worked(),
        slice_ends: Instant::now(),
    }));
    yield_share(niceness);
    change(|member| member.debt = member.weighted(handicap));
}

/// Frees this thread's core until its next turn, because it sleeps or ends.
pub fn step_aside() {
    change(|member| {
        member.slice_ends = Instant::now();
        drop(leave());
        CHANGED.notify_all();
    });
}

/// Returns when it is this thread's turn, or once `stopped` holds.
pub fn await_turn(stopped: impl Fn() -> bool) {
    let Some(mut member) = MEMBER.get().filter(|it| Instant::now() >= it.slice_ends) else {
        return;
    };
    let (thread, now) = (std::thread::current().id(), worked());
    member.debt += member.weighted(now.saturating_sub(member.counted));
    for round in 0.. {
        let is_stopped = round > 0 && stopped();
        let mut queue = leave();
        let runs =
            is_stopped || queue.iter().filter(|it| it.comes_before(&member)).count() < member.cores;
        let runs_since = runs.then(Instant::now);
        queue.push(Place {
            thread,
            member,
            runs_since,
            is_ahead: false,
        });
        if runs {
            break;
        }
        if round == 0 {
            CHANGED.notify_all();
        }
        drop(CHANGED.wait_timeout(queue, POLL));
    }
    (member.counted, member.slice_ends) = (worked(), Instant::now() + SLICE);
    MEMBER.set(Some(member));
}

/// Runs what should not wait, such as the check of evidence.
pub fn ahead<R>(work: impl FnOnce() -> R) -> R {
    let Some(member) = MEMBER.take() else {
        return work();
    };
    let (thread, runs_since) = (std::thread::current().id(), Some(Instant::now()));
    leave().push(Place {
        thread,
        member,
        runs_since,
        is_ahead: true,
    });
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    MEMBER.set(Some(member));
    step_aside();
    result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// This thread has decided a goal.
pub fn reward() {
    change(|member| {
        member.successes += 1;
        (member.debt, member.counted) = (Duration::ZERO, worked());
    });
}

/// Makes this thread's share smaller, for good.
pub fn yield_share(niceness: i32) {
    change(|member| {
        // Elsewhere a priority belongs to the whole process. A thread of a pool would never get it back.
        #[cfg(target_os = "linux")]
        if niceness > member.niceness && rayon::current_thread_index().is_none() {
            use rustix::process::{getpid, getpriority_process, setpriority_process};
            let base = getpriority_process(Some(getpid())).unwrap_or(0);
            let _ = setpriority_process(Some(rustix::thread::gettid()), base + niceness);
        }
        member.niceness = member.niceness.max(niceness);
    });
}

/// The time in which this thread can expect to compute for `work`, at the share of a core that it
/// has had so far. A limit so stretched lets the same queries through on a busy machine.
pub fn stretched(work: Duration) -> Duration {
    // Linux alone tells how long a thread has run, and how long it has waited for a core.
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let mut figures = text.split(' ').filter_map(|it| it.parse::<f64>().ok());
    match (figures.next(), figures.next()) {
        (Some(ran), Some(waited)) if ran > 0.0 => {
            work.mul_f64((1.0 + waited / ran).min(MAX_STRETCH))
        }
        _ => work,
    }
}

/// The middle of the time that is left.
pub fn halfway(deadline: Instant) -> Instant {
    let now = Instant::now();
    now + deadline.saturating_duration_since(now) / 2
}

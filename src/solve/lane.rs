//! A thread with a Z3 context of its own, and the watcher that interrupts it.
//!
//! An interrupt that lands between two queries makes Z3 drop the next assertions in silence, and
//! the query after them clears it and answers for the formula that is left. So once work has been
//! interrupted, nothing that it gets from Z3 counts: see [`was_interrupted`].

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use z3::{Context, Solver};

/// Z3 recurses over terms.
pub const STACK_BYTES: usize = 64 << 20;
/// How often a watcher looks. It goes on interrupting, since Z3 forgets between calls.
const POLL: Duration = Duration::from_millis(10);
const MAX_STRETCH: f64 = 12.0;

thread_local! {
    /// For each watcher of this thread, the outermost first, whether it has interrupted.
    static WATCHERS: RefCell<Vec<Arc<AtomicBool>>> = const { RefCell::new(Vec::new()) };
}

/// Whether the work that this thread is in has been interrupted.
///
/// Queries then have no answer, and the board takes no trace and no proof from the thread.
pub fn was_interrupted() -> bool {
    WATCHERS.with_borrow(|watchers| watchers.iter().any(|has| has.load(Ordering::SeqCst)))
}

/// Runs `work`, and interrupts this thread's Z3 context whenever `stop` holds.
///
/// `None` if the work was interrupted or panicked, as the `z3` crate does when a call fails.
/// A solver that interrupted work has touched must not be used again.
pub fn interruptible<R>(stop: impl Fn() -> bool + Sync, work: impl FnOnce() -> R) -> Option<R> {
    let context = Context::thread_local();
    let (handle, done) = (context.handle(), AtomicBool::new(false));
    let interrupted = Arc::new(AtomicBool::new(false));
    WATCHERS.with_borrow_mut(|watchers| watchers.push(interrupted.clone()));
    let result = std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            loop {
                std::thread::park_timeout(POLL);
                if done.load(Ordering::Acquire) {
                    break;
                }
                if stop() {
                    // Set first, so that whoever meets the interrupt also sees the flag.
                    interrupted.store(true, Ordering::SeqCst);
                    handle.interrupt();
                }
            }
        });
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        let result = result.ok().filter(|_| !was_interrupted());
        done.store(true, Ordering::Release);
        watcher.thread().unpark();
        result
    });
    WATCHERS.with_borrow_mut(Vec::pop);
    if interrupted.load(Ordering::SeqCst) {
        // Only a check clears a pending interrupt, which would make later assertions fail.
        Solver::new().check();
    }
    result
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

/// A thread whose share of the cores can be made smaller. It cannot get it back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Share(#[cfg(target_os = "linux")] rustix::process::Pid);

impl Share {
    pub fn of_this_thread() -> Self {
        Self(
            #[cfg(target_os = "linux")]
            rustix::thread::gettid(),
        )
    }

    pub fn lower_to(self, niceness: i32) {
        // Elsewhere a priority belongs to the whole process.
        #[cfg(target_os = "linux")]
        {
            use rustix::process::{getpid, getpriority_process, setpriority_process};
            let [base, own] =
                [getpid(), self.0].map(|it| getpriority_process(Some(it)).unwrap_or(0));
            let _ = setpriority_process(Some(self.0), own.max(base + niceness));
        }
    }
}

pub fn yield_share(niceness: i32) {
    Share::of_this_thread().lower_to(niceness);
}

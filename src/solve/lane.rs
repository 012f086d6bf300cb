//! A thread with a Z3 context of its own, and the watcher that interrupts it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use z3::{Context, Solver};

/// How often a watcher looks. It goes on interrupting, since Z3 forgets between calls.
const POLL: Duration = Duration::from_millis(10);

/// Runs `work`, and interrupts this thread's Z3 context whenever `stop` holds.
///
/// `None` if the work panicked, as the `z3` crate does when a call fails under an interrupt.
pub fn interruptible<R>(stop: impl Fn() -> bool + Sync, work: impl FnOnce() -> R) -> Option<R> {
    let context = Context::thread_local();
    let (handle, done, interrupted) = (
        context.handle(),
        AtomicBool::new(false),
        AtomicBool::new(false),
    );
    let result = std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            loop {
                std::thread::park_timeout(POLL);
                if done.load(Ordering::Acquire) {
                    break;
                }
                if stop() {
                    interrupted.store(true, Ordering::Release);
                    handle.interrupt();
                }
            }
        });
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        done.store(true, Ordering::Release);
        watcher.thread().unpark();
        result
    });
    if interrupted.into_inner() {
        // Only a check clears a pending interrupt, which would make later assertions fail.
        Solver::new().check();
    }
    result.ok()
}

/// Gives this thread a smaller share of the cores. It cannot get it back.
pub fn yield_share(niceness: i32) {
    // Elsewhere a priority belongs to the whole process.
    #[cfg(target_os = "linux")]
    {
        let thread = Some(rustix::thread::gettid());
        let base =
            rustix::process::getpriority_process(Some(rustix::process::getpid())).unwrap_or(0);
        let _ = rustix::process::setpriority_process(thread, base + niceness);
    }
}

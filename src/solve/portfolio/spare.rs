//! Threads that keep their Z3 contexts from one problem to the next.
//!
//! A context belongs to its thread, and takes longer to start than many a problem needs in all.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::{Scope, ThreadPool, ThreadPoolBuilder};

use crate::solve::queue::STACK_BYTES;

/// A context holds some 20 MiB.
const MOST_KEPT: usize = 2;

/// Each is a pool of one thread.
static IDLE: Mutex<Vec<ThreadPool>> = Mutex::new(Vec::new());

fn idle() -> MutexGuard<'static, Vec<ThreadPool>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn take() -> Option<ThreadPool> {
    let new = || {
        ThreadPoolBuilder::new()
            .num_threads(1)
            .stack_size(STACK_BYTES)
            .build()
            .ok()
    };
    idle().pop().or_else(new)
}

fn keep(thread: ThreadPool) {
    let mut idle = idle();
    idle.push(thread);
    idle.truncate(MOST_KEPT);
}

/// Starts a context in the background, for the first problem to come.
pub fn start_z3() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        // Z3 would otherwise put a handler of its own on SIGINT for the length of each query.
        z3::set_global_param("ctrl_c", "false");
        if let Some(thread) = take() {
            thread.spawn(|| drop(z3::Context::thread_local()));
            keep(thread);
        }
    });
}

/// It returns once what `work` has given to the thread is done. `None` if the system has no thread.
pub fn with_spare_thread<'s>(work: impl FnOnce(Option<&Scope<'s>>)) {
    let Some(thread) = take() else {
        return work(None);
    };
    thread.in_place_scope(|scope| work(Some(scope)));
    keep(thread);
}

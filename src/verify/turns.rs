//! How the questions beside a task's own share time and threads.

use std::thread::{Builder, Scope};
use std::time::Instant;

use crate::solve::STACK_BYTES;

/// When the first of so many equal turns ends, if the last ends at the deadline.
pub fn first_turn(deadline: Instant, turns: usize) -> Instant {
    let now = Instant::now();
    now + deadline.saturating_duration_since(now) / turns as u32
}

/// On a thread with room for an engine. If none can be had, the question stays open.
pub fn spawn<'s>(scope: &'s Scope<'s, '_>, work: impl FnOnce() + Send + 's) {
    let thread = Builder::new().stack_size(STACK_BYTES);
    let _ = thread.spawn_scoped(scope, work);
}

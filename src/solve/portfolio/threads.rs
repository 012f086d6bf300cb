//! Starts each member of the portfolio when its time has come.
//!
//! Each member is a thread, with its own Z3 context if it needs one. It starts only once the problem
//! has outlasted its delay and the queue gives it a turn, so an easy problem never pays for it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use super::schedule::Timing;
use super::spare::with_spare_thread;
use crate::solve::engines::{Engine, Strategy};
use crate::solve::manager::{INTERNAL_ERROR, Manager};
use crate::solve::patience::Patience;
use crate::solve::queue::{self, STACK_BYTES};

const POLL: Duration = Duration::from_millis(10);
/// A member holds back the others for at most one such part of the time that is left.
const HELD_PART: u32 = 8;

pub struct Member<'l> {
    pub engine: Engine,
    pub timing: Timing,
    /// It goes on with a goal that has a trace.
    pub shortens: bool,
    pub strategy: Box<dyn Strategy + 'l>,
}

impl Member<'_> {
    fn work(&self, manager: &Manager) {
        let manager = &if self.shortens {
            manager.clone()
        } else {
            manager.for_open_goals()
        };
        let run = || self.strategy.run(manager);
        if manager.goes_on() {
            if self.strategy.searches_with_z3() {
                manager.watch(self.engine, run);
            } else if catch_unwind(AssertUnwindSafe(run)).is_err() && !manager.is_over() {
                manager.give_up_all(self.engine, INTERNAL_ERROR);
            }
        }
    }
}

/// With `leaps`, a long trace is not held back for the shortest.
pub fn run(manager: &Manager, members: &[Member], cores: usize, leaps: bool) {
    // Delays leave out the time for which a member has held back the others.
    let (mut started, running) = (Instant::now(), &AtomicUsize::new(0));
    let mut patience = Patience::default();
    // Until the time has come, or the threads before have all ended.
    let mut wait_until = |time: Instant| {
        while !manager.is_over()
            && running.load(Ordering::Acquire) > 0
            && let Some(left) = time.checked_duration_since(Instant::now())
        {
            manager.wait(left.min(POLL));
            if leaps {
                patience.settle_far_traces(manager);
            }
        }
    };
    if let [only] = members {
        return stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, || only.work(manager));
    }
    let ended = Vec::from_iter(members.iter().map(|_| AtomicBool::new(false)));
    with_spare_thread(|spare| {
        std::thread::scope(|scope| {
            let mut spare = spare;
            for (member, ended) in members.iter().zip(&ended) {
                wait_until(started + member.timing.delay);
                if manager.is_over() {
                    break;
                }
                running.fetch_add(1, Ordering::AcqRel);
                let work = move || {
                    queue::join(cores, member.timing.niceness, member.timing.delay);
                    member.work(manager);
                    queue::step_aside();
                    ended.store(true, Ordering::Release);
                    running.fetch_sub(1, Ordering::AcqRel);
                    manager.wake();
                };
                let thread = std::thread::Builder::new().name(member.engine.name().to_owned());
                if let Some(spare) = spare.take_if(|_| member.strategy.is_in_a_hurry()) {
                    spare.spawn(move |_| work());
                } else if thread
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, work)
                    .is_err()
                {
                    running.fetch_sub(1, Ordering::AcqRel);
                    manager.give_up_all(member.engine, "got no thread from the system");
                    continue;
                }
                let began = Instant::now();
                let longest = manager.deadline.saturating_duration_since(began) / HELD_PART;
                while member.strategy.holds_back_others(began.elapsed())
                    && !ended.load(Ordering::Acquire)
                    && began.elapsed() < longest
                    && !manager.is_over()
                {
                    manager.wait(POLL);
                }
                started += began.elapsed();
            }
            wait_until(manager.deadline);
        })
    });
}

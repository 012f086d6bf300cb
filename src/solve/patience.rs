//! Ends the search for a shorter trace, where counting ticks will not get there.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use rustix::time::{ClockId, clock_gettime};

use super::engines::Engine;
use super::manager::{Manager, Status};

/// Bounded model checking is likely to find the shortest trace, if one has this many ticks.
pub const SHORT: usize = 32;
/// Its pace is taken over this long. `leaps` has twice as long to cut down the trace of another engine.
const LOOK: Duration = Duration::from_millis(60);
/// After a long trace, and after a short one.
const LONGEST_WAIT: Duration = Duration::from_millis(600);
const LONGEST_WAIT_IF_SHORT: Duration = Duration::from_secs(3);

/// The time since a trace came, of which only as much counts as the process has computed for. So load
/// does not change how short the trace gets.
struct Wait {
    began: (Instant, Duration),
    /// When the goal was last looked at, and its depth then.
    look: (Duration, usize),
}

fn worked() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap_or_default()
}

/// By goal.
#[derive(Default)]
pub struct Patience(FxHashMap<usize, Wait>);

impl Patience {
    pub fn settle_far_traces(&mut self, manager: &Manager) {
        for (goal, found, engine) in manager.unsettled_traces() {
            let Status::Refuted(ticks) = manager.status(goal) else {
                continue;
            };
            let depth = manager.depth(goal);
            let fresh = || Wait {
                began: (found, worked()),
                look: (Duration::ZERO, depth),
            };
            let wait = self.0.entry(goal).or_insert_with(fresh);
            if wait.began.0 != found {
                *wait = fresh();
            }
            let waited = found.elapsed().min(worked().saturating_sub(wait.began.1));
            if waited < wait.look.0 + LOOK {
                continue;
            }
            let (looked, before) = std::mem::replace(&mut wait.look, (waited, depth));
            let left = (if depth < SHORT { SHORT } else { ticks }).saturating_sub(depth);
            let needed = (waited - looked).as_secs_f64() * left as f64 / (depth - before) as f64;
            let is_far = needed > LONGEST_WAIT.saturating_sub(waited).as_secs_f64();
            let gives_up = match ticks {
                ..=SHORT => waited > LONGEST_WAIT_IF_SHORT,
                _ => {
                    waited > LONGEST_WAIT
                        || (is_far && (engine == Engine::Leaps || waited > 2 * LOOK))
                }
            };
            if gives_up {
                manager.settle_if_idle(goal);
            }
        }
    }
}

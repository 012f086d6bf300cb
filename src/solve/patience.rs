//! Ends the search for a shorter trace, where counting ticks will not get there.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::engines::Engine;
use super::manager::{Manager, Status};

/// Bounded model checking is likely to find the shortest trace, if one has this many ticks.
pub const SHORT: usize = 32;
/// Its pace is taken over this long. `leaps` has twice as long to cut down the trace of another engine.
const LOOK: Duration = Duration::from_millis(60);
/// After a long trace, and after a short one.
const LONGEST_WAIT: Duration = Duration::from_millis(600);
const LONGEST_WAIT_IF_SHORT: Duration = Duration::from_secs(3);

/// For each goal with a trace, when it was last looked at, and its depth then.
#[derive(Default)]
pub struct Patience(FxHashMap<usize, (Instant, usize)>);

impl Patience {
    pub fn settle_far_traces(&mut self, manager: &Manager) {
        for (goal, found, engine) in manager.unsettled_traces() {
            let Status::Refuted(ticks) = manager.status(goal) else {
                continue;
            };
            let (depth, waited) = (manager.depth(goal), found.elapsed());
            let (looked, before) = *self.0.entry(goal).or_insert((found, depth));
            if looked.elapsed() < LOOK {
                continue;
            }
            self.0.insert(goal, (Instant::now(), depth));
            let aim = if depth < SHORT { SHORT } else { ticks };
            let needed = looked.elapsed().as_secs_f64() * (aim - depth.min(aim)) as f64
                / (depth - before) as f64;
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

//! Ends the search for a trace shorter than a long one, where counting ticks will not get there.

use std::time::{Duration, Instant};

use super::board::{Board, Status};
use super::engines::Engine;

/// Bounded model checking may take as long as it likes to better a trace of this many ticks.
const SHORT: usize = 32;
/// It has this long to show its pace, and `leaps` to cut down the trace of another engine.
const FIRST_LOOK: Duration = Duration::from_millis(120);
const LONGEST_WAIT: Duration = Duration::from_secs(1);

pub fn settle_far_traces(board: &Board, started: Instant) {
    let elapsed = started.elapsed();
    for (goal, found, engine) in board.unsettled_traces() {
        let Status::Refuted(ticks) = board.status(goal) else {
            continue;
        };
        let (depth, waited) = (board.depth(goal), found.elapsed());
        let looked = if engine == Engine::Leaps {
            elapsed
        } else {
            waited
        };
        // Its time grows with the square of the depth, at best.
        let needed = elapsed.as_secs_f64() * (ticks as f64 / depth.max(1) as f64).powi(2);
        let is_far = needed > (elapsed + LONGEST_WAIT).as_secs_f64();
        let has_looked = looked > FIRST_LOOK && depth >= SHORT;
        if ticks > SHORT && (waited > LONGEST_WAIT || (has_looked && is_far)) {
            board.settle_if_idle(goal);
        }
    }
}

//! Random simulation that remembers the states it has seen and goes on from the new ones.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::stimulus::Walker;
use super::{Engine, Strategy};
use crate::horn::evaluate::State;
use crate::horn::system::{Cone, Witness};
use crate::solve::board::Board;
use crate::value::Value;

/// The values that the remembered states may hold before they are forgotten.
const MAX_VALUES: usize = 6_000_000;
const MAX_TICKS: usize = 50_000;
/// A run ends after this many ticks in a row without a new state.
const PATIENCE: usize = 12;

pub struct Simulation {
    /// Operations to spend.
    pub effort: usize,
    pub seed: u64,
}

/// The shortest known way to a state.
struct Arrival {
    from: Option<usize>,
    inputs: Vec<Value>,
    ticks: usize,
}

type Visited = IndexMap<State, Arrival, FxBuildHasher>;

impl Strategy for Simulation {
    fn run(&self, board: &Board) {
        let (mut spent, mut seed) = (0, self.seed);
        while spent < self.effort && !board.is_over() {
            let goals = board.open_goals();
            if goals.is_empty() {
                break;
            }
            let cone = board.system.cone(&goals);
            let mut walker = Walker::new(board.system, &cone, seed);
            let mut explorer = Explorer {
                board,
                cone: &cone,
                goals,
                visited: Visited::default(),
            };
            let exhausted = explorer.explore(&mut walker, self.effort - spent);
            (spent, seed) = (spent + walker.spent, seed + 1);
            if exhausted {
                break;
            }
        }
    }
}

struct Explorer<'e> {
    board: &'e Board<'e>,
    cone: &'e Cone,
    goals: Vec<usize>,
    visited: Visited,
}

impl Explorer<'_> {
    /// Ends when a fresh start is due. Says whether new states have stopped turning up.
    fn explore(&mut self, walker: &mut Walker, effort: usize) -> bool {
        let width = self.cone.memories.len() + self.cone.inputs.len() + 6;
        let (goals_at_start, mut last_news) = (self.goals.len(), 0);
        while walker.spent < effort
            && self.visited.len() * width < MAX_VALUES
            && !self.board.is_over()
        {
            let open = self.board.open_goals();
            self.goals.retain(|goal| open.binary_search(goal).is_ok());
            // With far fewer goals the cone may be far smaller.
            if self.goals.len() * 4 <= goals_at_start || self.goals.is_empty() {
                return false;
            }
            if walker.spent > 20_000_000 + 4 * last_news {
                return true;
            }
            let known = self.visited.len();
            let from = match walker.rng.u8(..4) {
                _ if known == 0 => None,
                0 => None,
                1 => Some(known - 1 - walker.rng.usize(..known.min(32))),
                _ => Some(walker.rng.usize(..known)),
            };
            walker.change_habits();
            self.walk(walker, from, effort);
            if self.visited.len() > known {
                last_news = walker.spent;
            }
        }
        false
    }

    fn walk(&mut self, walker: &mut Walker, mut at: Option<usize>, effort: usize) {
        let (mut stale, length) = (0, 8 << walker.rng.usize(..7));
        for _ in 0..length {
            let here = at.and_then(|at| self.visited.get_index(at));
            let ticks = here.map_or(0, |(_, arrival)| arrival.ticks) + 1;
            let Some(next) = walker.step(here.map(|(state, _)| &state[..])) else {
                return;
            };
            let arrival = Arrival {
                from: at,
                inputs: walker.inputs.clone(),
                ticks,
            };
            if self.goals.iter().any(|&goal| !walker.evaluator.holds(goal)) {
                let witness = self.witness(&arrival);
                for goal in self
                    .goals
                    .extract_if(.., |goal| !walker.evaluator.holds(*goal))
                {
                    self.board.refute(goal, &witness, Engine::Simulation);
                }
            }
            let entry = self.visited.entry(next);
            at = Some(entry.index());
            match entry {
                indexmap::map::Entry::Vacant(entry) => (_, stale) = (entry.insert(arrival), 0),
                indexmap::map::Entry::Occupied(mut entry) if ticks < entry.get().ticks => {
                    drop(entry.insert(arrival))
                }
                indexmap::map::Entry::Occupied(_) => stale += 1,
            }
            if stale > PATIENCE || ticks >= MAX_TICKS || walker.spent >= effort {
                return;
            }
        }
    }

    fn witness(&self, last: &Arrival) -> Witness {
        let path = std::iter::successors(Some(last), |arrival| Some(&self.visited[arrival.from?]));
        let choices = |arrival: &Arrival| {
            self.cone
                .inputs
                .iter()
                .copied()
                .zip(arrival.inputs.clone())
                .collect()
        };
        let mut ticks: Vec<_> = path.map(choices).collect();
        ticks.reverse();
        Witness {
            ticks,
            ..Witness::default()
        }
    }
}

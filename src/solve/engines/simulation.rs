//! Random simulation that remembers the states it has seen and goes on from the new ones.

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::stimulus::Walker;
use super::{Engine, Strategy};
use crate::solve::board::Board;
use crate::system::evaluate::State;
use crate::system::{Cone, Witness};
use crate::value::Value;

/// The values that the remembered states may hold before they are forgotten.
const MAX_VALUES: usize = 4_000_000;
const MAX_TICKS: usize = 50_000;
/// A run ends after this many ticks in a row without a new state.
const PATIENCE: usize = 3;

/// Operations in one explorer's turn.
const TURN: usize = 200_000;
/// An explorer is done once it has spent this much on no new state, and four times all before.
const FUTILE: usize = 20_000_000;

pub struct Simulation;

/// The shortest known way to a state.
struct Arrival {
    from: Option<usize>,
    inputs: Vec<Value>,
    ticks: usize,
    /// How many ticks have been tried from it.
    departures: usize,
}

type Visited = IndexMap<State, Arrival, FxBuildHasher>;

impl Strategy for Simulation {
    fn run(&self, board: &Board) {
        for round in 0u64.. {
            let goals = board.open_goals();
            let cone = board.system.cone(&goals);
            let explorer = |(seed, narrow): (u64, bool)| {
                let mut walker = Walker::new(board.system, &cone, 2 * round + seed);
                walker.narrow = narrow;
                Explorer {
                    board,
                    cone: &cone,
                    goals: goals.clone(),
                    walker,
                    visited: Visited::default(),
                    last_news: 0,
                }
            };
            // Numbers from the model's own constants keep a finite model finite; others may be needed.
            let mut explorers = Vec::from([(0, true), (1, false)].map(explorer));
            // With far fewer goals the cone may be far smaller.
            while board.open_goals().len() * 4 > goals.len()
                && explorers.iter().all(Explorer::has_room)
            {
                explorers.retain_mut(Explorer::take_turn);
                if explorers.is_empty() || board.is_over() {
                    return;
                }
            }
            if goals.is_empty() {
                return;
            }
        }
    }
}

struct Explorer<'e> {
    board: &'e Board<'e>,
    cone: &'e Cone,
    goals: Vec<usize>,
    walker: Walker<'e>,
    visited: Visited,
    /// What had been spent when the latest state turned up.
    last_news: usize,
}

impl Explorer<'_> {
    fn has_room(&self) -> bool {
        self.visited.len() * (self.cone.memories.len() + self.cone.inputs.len() + 6) < MAX_VALUES
    }

    /// Says whether new states are still turning up.
    fn take_turn(&mut self) -> bool {
        let (open, until) = (self.board.open_goals(), self.walker.spent + TURN);
        self.goals.retain(|goal| open.binary_search(goal).is_ok());
        while self.walker.spent < until {
            let (known, rng) = (self.visited.len(), &mut self.walker.rng);
            let from = match rng.u8(..8) {
                _ if known == 0 => None,
                0 => None,
                1 => Some(known - 1 - rng.usize(..known.min(32))),
                // Of a few states, the one least tried.
                _ => (0..4)
                    .map(|_| rng.usize(..known))
                    .min_by_key(|&at| self.visited[at].departures),
            };
            self.walker.change_habits();
            self.walk(from);
            if self.visited.len() > known {
                self.last_news = self.walker.spent;
            }
        }
        self.walker.spent < FUTILE + 4 * self.last_news
    }

    fn walk(&mut self, mut at: Option<usize>) {
        let (mut stale, length) = (0, 8 << self.walker.rng.usize(..7));
        for _ in 0..length {
            let here = at.and_then(|at| self.visited.get_index_mut(at));
            let (state, ticks) = here.map_or((None, 1), |(state, arrival)| {
                arrival.departures += 1;
                (Some(&state[..]), arrival.ticks + 1)
            });
            let Some(next) = self.walker.step(state) else {
                return;
            };
            let (arrival, evaluator) = (
                Arrival {
                    from: at,
                    inputs: self.walker.inputs.clone(),
                    ticks,
                    departures: 0,
                },
                &self.walker.evaluator,
            );
            if self.goals.iter().any(|&goal| !evaluator.holds(goal)) {
                let witness = self.witness(&arrival);
                for goal in self.goals.extract_if(.., |goal| !evaluator.holds(*goal)) {
                    self.board.refute(goal, &witness, Engine::Simulation);
                }
            }
            let entry = self.visited.entry(next);
            at = Some(entry.index());
            match entry {
                Entry::Vacant(entry) => (_, stale) = (entry.insert(arrival), 0),
                Entry::Occupied(mut entry) if ticks < entry.get().ticks => {
                    drop(entry.insert(arrival))
                }
                Entry::Occupied(_) => stale += 1,
            }
            if stale > PATIENCE || ticks >= MAX_TICKS {
                return;
            }
        }
    }

    fn witness(&self, last: &Arrival) -> Witness {
        let path = std::iter::successors(Some(last), |arrival| Some(&self.visited[arrival.from?]));
        let inputs: Vec<_> = path.map(|arrival| arrival.inputs.clone()).collect();
        Witness::of_inputs(self.cone, inputs.into_iter().rev())
    }
}

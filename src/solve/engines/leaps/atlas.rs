//! The situations that the search has met. Each keeps the quickest known way there, and for each
//! comparison the way that has brought it nearest to changing, as a worst case must at every stage.

use std::cell::LazyCell;
use std::rc::Rc;

use fastrand::Rng;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::machine::Machine;
use super::runner::{Point, Stretch};
use crate::term::Term;

/// Past this many numbers, only a situation with a new feature is kept.
const MAX_NUMBERS: usize = 2_000_000;
/// Situations that are listed for one feature; the earliest are the simplest.
const MAX_EXAMPLES: usize = 256;

/// A run, from its last stretch backwards.
pub struct Trail {
    pub before: Option<Rc<Trail>>,
    pub stretch: Stretch,
    /// The situation in which it ends.
    pub situation: u64,
}

impl Trail {
    pub fn backwards(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |trail| trail.before.as_deref())
    }

    pub fn stretches(&self) -> Vec<Stretch> {
        let mut run: Vec<Stretch> = self.backwards().map(|it| it.stretch.clone()).collect();
        run.reverse();
        run
    }
}

#[derive(Clone)]
pub struct Position {
    pub point: Point,
    pub trail: Option<Rc<Trail>>,
}

struct Way {
    position: Rc<Position>,
    departures: usize,
}

struct Situation {
    quickest: Way,
    /// For each comparison, the least distance, and a way there unless it is the quickest.
    nearest: Vec<(f64, Option<Way>)>,
}

impl Situation {
    fn way(&mut self, nearest: Option<usize>) -> &mut Way {
        let nearest = nearest.and_then(|at| self.nearest[at].1.as_mut());
        nearest.unwrap_or(&mut self.quickest)
    }
}

#[derive(Default)]
pub struct Atlas {
    /// What every situation in it meets.
    kept: Vec<(Term, bool)>,
    /// How many others share the room with it.
    rivals: usize,
    situations: Vec<Situation>,
    by_key: FxHashMap<u64, usize>,
    /// For each value of each feature, situations that have it.
    examples: IndexMap<(usize, u64), Vec<usize>, FxBuildHasher>,
}

impl Atlas {
    pub fn keeping(kept: Vec<(Term, bool)>, rivals: usize) -> Self {
        Self {
            kept,
            rivals,
            ..Self::default()
        }
    }

    /// Says whether the situation is new, or is reached much sooner than before.
    pub fn note(
        &mut self,
        machine: &Machine,
        key: u64,
        point: &Point,
        trail: impl FnOnce() -> Rc<Trail>,
    ) -> bool {
        if !self.kept.iter().all(|&need| machine.meets(need)) {
            return false;
        }
        let position = LazyCell::new(|| {
            Rc::new(Position {
                point: point.clone(),
                trail: Some(trail()),
            })
        });
        let way = |departures| Way {
            position: Rc::clone(&position),
            departures,
        };
        if let Some(&known) = self.by_key.get(&key) {
            let Situation { quickest, nearest } = &mut self.situations[known];
            let before = quickest.position.point.ticks;
            let much_sooner = point.ticks + point.ticks / 8 + 8 < before;
            if point.ticks < before {
                *quickest = way(if much_sooner { 0 } else { quickest.departures });
            }
            for ((least, known), distance) in nearest.iter_mut().zip(machine.distances()) {
                let is_quicker = |it: &Way| point.ticks < it.position.point.ticks;
                if distance < *least {
                    (*least, *known) = (distance, Some(way(0)));
                } else if distance == *least
                    && let Some(known) = known.as_mut().filter(|it| is_quicker(it))
                {
                    *known = way(known.departures);
                }
            }
            return much_sooner;
        }
        let features = || machine.features().map(|it| it.0).enumerate();
        let numbers = self.situations.len() * (features().count() + 20);
        let is_full = numbers >= MAX_NUMBERS / (self.rivals + 1);
        if is_full && features().all(|it| self.examples.contains_key(&it)) {
            return false;
        }
        for feature in features() {
            let examples = self.examples.entry(feature).or_default();
            examples.extend((examples.len() < MAX_EXAMPLES).then_some(self.situations.len()));
        }
        self.by_key.insert(key, self.situations.len());
        self.situations.push(Situation {
            quickest: way(0),
            nearest: machine.distances().map(|it| (it, None)).collect(),
        });
        true
    }

    /// A situation before this tick that has been left seldom. Half the time it is one with some
    /// feature, so that a rare state is not lost among the combinations of common ones.
    pub fn pick(&mut self, rng: &mut Rng, before: u64) -> Option<Position> {
        let feature = (rng.bool() && !self.examples.is_empty())
            .then(|| &self.examples[rng.usize(..self.examples.len())]);
        let all = self.situations.len();
        let (seeks_extreme, mut chosen) = (rng.bool(), None);
        for _ in 0..8 {
            let at = match feature {
                Some(examples) => *rng.choice(examples)?,
                None => rng.choice(0..all)?,
            };
            let situation = &mut self.situations[at];
            let extremes = situation.nearest.iter().enumerate();
            let extremes: Vec<_> = extremes
                .filter(|(_, it)| seeks_extreme && it.1.is_some())
                .collect();
            let nearest = rng.choice(extremes).map(|it| it.0);
            let way = situation.way(nearest);
            let candidate = (way.departures, at, nearest);
            if way.position.point.ticks < before
                && chosen.is_none_or(|it: (usize, _, _)| candidate.0 < it.0)
            {
                chosen = Some(candidate);
            }
        }
        let (_, at, nearest) = chosen?;
        let way = self.situations[at].way(nearest);
        way.departures += 1;
        Some(Position::clone(&way.position))
    }
}

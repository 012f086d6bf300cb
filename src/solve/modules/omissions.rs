//! Tries the goals without one callee after another, whose outputs may then do anything.
//!
//! A subsystem that only steers a property, as a scanner raises a fault, still fills its lemmas with
//! counters of its own. Where the property needs the callee, simulation soon says so.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::{Abstraction, Solve};
use crate::arena::Id;
use crate::horn::clauses::{Place, Places};
use crate::solve::engines::Strategy;
use crate::solve::manager::{Manager, Status};
use crate::system::modules::{Extraction, Structure};

/// A smaller callee is no burden.
const MIN_MEMORIES: usize = 4;
/// The largest are tried, and for the first of the open goals.
const MAX_CALLEES: usize = 8;
const MAX_GOALS: usize = 12;
/// For each callee. Each round has six times as long.
const FIRST_TURN: Duration = Duration::from_millis(300);
/// New threads come first in the queue, so after a turn the others get this many times as long.
const REST: u32 = 4;

pub struct Omissions<'o> {
    pub structure: Structure<'o>,
    pub solve: Box<Solve<'o>>,
}

impl Strategy for Omissions<'_> {
    fn searches_with_z3(&self) -> bool {
        false
    }

    fn run(&self, manager: &Manager) {
        let structure = self.structure;
        let places_read = |goal: usize| {
            let memories = structure.system.cone(&[goal]).memories.into_iter();
            let mut places =
                Vec::from_iter(memories.map(|it| structure.clauses.memories[it.index()].place));
            places.sort_unstable();
            (goal, places)
        };
        let cones = Vec::from_iter(
            manager
                .open_goals()
                .into_iter()
                .take(MAX_GOALS)
                .map(places_read),
        );
        // Each callee, with the goals that read enough of it, and the most memories that one reads.
        let readers = |place: Place| {
            let inside = structure.subtree(place);
            let count = |read: &[Place]| {
                read.partition_point(|it| *it < inside.end) - read.partition_point(|it| *it < place)
            };
            let counts = cones
                .iter()
                .map(|it| (it.0, count(&it.1)))
                .filter(|it| it.1 >= MIN_MEMORIES);
            Some((
                Reverse(counts.clone().map(|it| it.1).max()?),
                place,
                Vec::from_iter(counts.map(|it| it.0)),
            ))
        };
        let mut callees = Vec::from_iter(structure.instances().filter_map(|it| readers(it.0)));
        callees.sort();
        callees.truncate(MAX_CALLEES);
        let mut turn = FIRST_TURN;
        while !manager.is_over() && callees.iter().any(|it| !it.2.is_empty()) {
            for (_, place, goals) in &mut callees {
                goals.retain(|&goal| manager.status(goal) == Status::Open);
                let mut root = Extraction::new(structure, Places::ROOT);
                root.free_outputs(*place, |_| None);
                let Some(abstraction) =
                    Abstraction::without(structure, root, &BTreeSet::from([*place]), goals.clone())
                else {
                    goals.clear();
                    continue;
                };
                let began = Instant::now();
                let goes_on = || !manager.is_over() && began.elapsed() < turn;
                let refuted = abstraction.prove(manager, &self.solve, &goes_on, &|_| ());
                goals.retain(|goal| !refuted.contains(goal));
                let until = Instant::now() + REST * began.elapsed();
                while !manager.is_over() && Instant::now() < until {
                    manager.wait(Duration::from_millis(20));
                }
            }
            turn *= 6;
        }
    }
}

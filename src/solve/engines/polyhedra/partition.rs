//! The control states: a decision tree that tests a memory only where some run goes on to read it.
//!
//! So what an idle state has left in its timers and flags never tells two states apart.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::cone::Row;
use super::polyhedron::{Polyhedron, Slopes, opposite};
use crate::arena::{Arena, ids};
use crate::term::Var;
use crate::value::Value;

/// Counters of one location.
pub const MAX_DIMENSIONS: usize = 24;

const MAX_LAWS: usize = 24;

ids!(LocationId);

/// A dimension of a polyhedron.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Counter {
    pub memory: Var,
    pub part: Part,
}

/// A counter that is divided by a constant is held as quotient and remainder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Part {
    /// In steps of one over this.
    Whole(i64),
    Quotient(i64),
    Remainder(i64),
}

/// A test of counters that the system makes: the sum and the constant are at least zero.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Test(Vec<(Counter, i64)>, i64);

#[derive(Clone, Default)]
pub struct Location {
    /// The memory that it has been split by, and the part for each value.
    pub split: Option<(Var, IndexMap<Value, LocationId, FxBuildHasher>)>,
    pub parent: Option<(LocationId, Var, Value)>,
    depth: usize,
    /// Those that matter here, in ascending order.
    pub counters: Vec<Counter>,
    pub data: Vec<Var>,
    /// The system's tests of these counters, wherever it makes them.
    pub tests: Vec<Row>,
    made_here: FxHashSet<Row>,
}

#[derive(Clone)]
pub struct Partition {
    pub locations: Arena<LocationId, Location>,
    tests: IndexSet<Test, FxBuildHasher>,
    /// Slopes that have outlasted a widening.
    laws: IndexSet<Test, FxBuildHasher>,
    /// Memories that every location is split by, in this order.
    always: Vec<Var>,
    /// Counters that move while the location stays, somewhere, each with whether it does so tick
    /// after tick rather than at the end of a prescaler's lap.
    running: FxHashMap<Counter, bool>,
    /// The most that one of them moves in a tick.
    speed: i64,
}

impl Partition {
    pub const ROOT: LocationId = LocationId(0);

    pub fn new(always: Vec<Var>) -> Self {
        let root = Location {
            split: always.first().map(|&memory| (memory, IndexMap::default())),
            ..Location::default()
        };
        Self {
            locations: [root].into_iter().collect(),
            tests: IndexSet::default(),
            laws: IndexSet::default(),
            always,
            running: FxHashMap::default(),
            speed: 0,
        }
    }

    /// The part of a location that has been split.
    pub fn part(&mut self, whole: LocationId, value: Value) -> LocationId {
        let location = &self.locations[whole];
        let (memory, parts) = location.split.as_ref().expect("a split location");
        if let Some(&known) = parts.get(&value) {
            return known;
        }
        let depth = location.depth + 1;
        let part = self.locations.push(Location {
            split: self.always.get(depth).map(|&it| (it, IndexMap::default())),
            parent: Some((whole, *memory, value.clone())),
            depth,
            counters: location.counters.clone(),
            data: location.data.clone(),
            tests: location.tests.clone(),
            made_here: FxHashSet::default(),
        });
        let (_, parts) = self.locations[whole].split.as_mut().expect("as above");
        parts.insert(value, part);
        part
    }

    /// The control memories that have one value throughout a location.
    pub fn control(&self, location: LocationId) -> impl Iterator<Item = (Var, &Value)> {
        let parent = |at: LocationId| self.locations[at].parent.as_ref();
        std::iter::successors(parent(location), move |it| parent(it.0)).map(|it| (it.1, &it.2))
    }

    pub fn split(&mut self, location: LocationId, memory: Var) {
        self.locations[location].split = Some((memory, IndexMap::default()));
    }

    pub fn track(&mut self, location: LocationId, counters: Vec<Counter>, data: Vec<Var>) {
        let location = &mut self.locations[location];
        location.counters.extend(counters);
        location.counters.sort_unstable();
        location.counters.dedup();
        location.data.extend(data);
        location.data.sort_unstable();
        location.data.dedup();
        location.made_here.clear();
        let tests = self.tests.iter();
        location.tests = tests.filter_map(|it| it.over(&location.counters)).collect();
    }

    pub fn has_tests(&self) -> bool {
        !self.tests.is_empty()
    }

    pub fn note_drift(&mut self, location: LocationId, drift: &Row, repeats: bool) {
        for (counter, step) in self.locations[location].counters.iter().zip(&drift[1..]) {
            if *step != 0 {
                *self.running.entry(*counter).or_default() |= repeats;
            }
            self.speed = self.speed.max(step.abs());
        }
    }

    /// With `weighs_laps`, a counter of laps may have any factor.
    pub fn slopes(&self, location: LocationId, weighs_laps: bool) -> Slopes {
        let columns = self.locations[location].counters.iter().zip(1..);
        let running = columns.filter(|it| {
            self.running
                .get(it.0)
                .is_some_and(|&repeats| repeats || !weighs_laps)
        });
        Slopes {
            running: running.map(|it| it.1).collect(),
            speed: self.speed,
            ..Slopes::default()
        }
    }

    /// Notes a test that was made in a location, and gives those for which it is news.
    pub fn note_test(&mut self, at: LocationId, row: &Row) -> Vec<LocationId> {
        let location = &mut self.locations[at];
        let width = location.counters.len() + 1;
        if row[width..].iter().any(|&factor| factor != 0) || location.made_here.contains(row) {
            return Vec::new();
        }
        location.made_here.insert(row.clone());
        let test = Test::new(row, &location.counters);
        self.add_test(test)
    }

    pub fn note_laws(&mut self, at: LocationId, widened: &Polyhedron) {
        for row in widened.equalities.iter().chain(&widened.inequalities) {
            let Test(factors, _) = Test::new(row, &self.locations[at].counters);
            let is_slope = factors.len() > 2 || factors.iter().any(|it| it.1.abs() > 1);
            if is_slope && self.laws.len() < MAX_LAWS {
                self.laws.insert(Test(factors, 0));
            }
        }
    }

    /// In both directions.
    pub fn laws(&self, at: LocationId) -> impl Iterator<Item = Row> {
        let counters = &self.locations[at].counters;
        let laws = self.laws.iter().filter_map(|law| law.over(counters));
        laws.flat_map(|law| [opposite(&law), law])
    }

    /// That a state lies off a face of a cell, if the face is a plain relation of counters.
    pub fn off_face(&self, at: LocationId, face: &Row) -> Option<Test> {
        let mut off = face.clone();
        off[0] -= 1;
        let test = Test::new(&off, &self.locations[at].counters);
        let is_plain = test.0.iter().all(|it| it.1.abs() == 1);
        (is_plain && (2..=3).contains(&test.0.len())).then_some(test)
    }

    /// Adds the commonest of these tests that are new, and says whether there were any.
    pub fn separate_faces(&mut self, faces: &[Test], count: usize) -> bool {
        let mut counts: IndexMap<&Test, usize, FxBuildHasher> = IndexMap::default();
        for face in faces.iter().filter(|&it| !self.tests.contains(it)) {
            *counts.entry(face).or_default() += 1;
        }
        counts.sort_by_cached_key(|test, count| (test.0.len(), Reverse(*count), test.1.abs()));
        for &test in counts.keys().take(count) {
            self.add_test(test.clone());
        }
        !counts.is_empty()
    }

    /// Whether a counter moves while some location stays.
    pub fn runs(&self, counter: Counter) -> bool {
        self.running.contains_key(&counter)
    }

    /// Keeps the values of a counter apart.
    pub fn separate_values(&mut self, counter: Counter, span: RangeInclusive<i64>) {
        for value in span {
            self.add_test(Test(vec![(counter, 1)], -value - 1));
        }
    }

    pub fn separate_by_order(&mut self, [first, second]: [Counter; 2]) {
        self.add_test(Test(vec![(first, 1), (second, -1)], 0));
    }

    fn add_test(&mut self, test: Test) -> Vec<LocationId> {
        if !self.tests.insert(test.clone()) {
            return Vec::new();
        }
        let ids = self.locations.ids();
        let add = |(id, location): (LocationId, &mut Location)| {
            location.tests.push(test.over(&location.counters)?);
            Some(id)
        };
        ids.zip(self.locations.values_mut())
            .filter_map(add)
            .collect()
    }
}

impl Test {
    /// The same for a row and its opposite.
    fn new(row: &Row, counters: &[Counter]) -> Self {
        let row = match row[1..].iter().find(|&&factor| factor != 0) {
            Some(..0) => opposite(row),
            _ => row.clone(),
        };
        let factors = counters.iter().copied().zip(row[1..].to_vec());
        Self(factors.filter(|it| it.1 != 0).collect(), row[0])
    }

    fn over(&self, counters: &[Counter]) -> Option<Row> {
        let mut row = Row::from_elem(0, counters.len() + 1);
        row[0] = self.1;
        for (counter, factor) in &self.0 {
            row[counters.binary_search(counter).ok()? + 1] = *factor;
        }
        Some(row)
    }
}

//! From an unreachable cube to a lemma: with fewer literals and wider bounds, as long as it stays
//! inductive relative to its level and no sample lies in it.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::cubes::{Atom, Cube, Literal, States};
use super::frames::Frames;
use super::queries::Stopped;
use super::samples::Samples;
use super::series::Series;
use crate::system::roles::thresholds;
use crate::system::sums::{Constraint, Relation, Sum};
use crate::term::{Sort, Term, Var};
use crate::value::Number;

/// A lemma is taken as it is after this many of its literals in a row have proved necessary.
const MAX_FAILURES: usize = 6;
/// Operations of simulation for each query.
const EFFORT: usize = 4000;

/// Of simulation, in the time of one of the solver's steps.
const OPERATIONS_PER_STEP: usize = 8;
const SHORT: usize = 3;
/// After so many refuted conjectures that differ only in their constants, the next keeps its own.
const MAX_WIDENINGS: usize = 2;

/// A hash of a cube but for its constants.
fn shape(frames: &Frames, cube: &[Literal]) -> u64 {
    let hash = |&literal: &Literal| match &frames.lemmas.atoms.0[literal as usize / 2] {
        Atom::Flag(_) => FxBuildHasher.hash_one(literal),
        Atom::Bound(sum) => FxBuildHasher.hash_one((literal % 2, &sum.factors)),
    };
    cube.iter().map(hash).fold(0, u64::wrapping_add)
}

/// What earlier lemmas say of how to generalise the next.
#[derive(Default)]
pub struct History {
    /// By literal, in how many lemmas it stands. The rarest are dropped first.
    uses: FxHashMap<Literal, usize>,
    /// By shape, the first conjecture, and how many have been refuted. Only the others are widened.
    shapes: FxHashMap<u64, (Cube, usize)>,
    series: Series,
}

pub struct Generaliser<'g, 's> {
    pub history: History,
    pub samples: &'g mut Samples<'s>,
    /// The queries for which it has simulated.
    queries: usize,
    /// The memories whose ranges have been tried.
    ranged: FxHashSet<Term>,
    thresholds: Option<FxHashMap<Var, BTreeSet<Number>>>,
}

impl<'g, 's> Generaliser<'g, 's> {
    pub fn new(samples: &'g mut Samples<'s>, history: History) -> Self {
        Self {
            history,
            samples,
            queries: 0,
            ranged: FxHashSet::default(),
            thresholds: None,
        }
    }

    pub fn simulate(&mut self, frames: &Frames) {
        let queries = frames.queries() - std::mem::replace(&mut self.queries, frames.queries());
        let spent = self.samples.gather(EFFORT * queries);
        (frames.meter)(spent / OPERATIONS_PER_STEP);
    }

    /// Simulates some more. For each integer that is new in a cube, enters the range that it has in
    /// the samples, as far as that holds.
    pub fn use_samples(&mut self, frames: &mut Frames, cube: &[Literal]) -> Result<(), Stopped> {
        self.simulate(frames);
        let (terms, mut cubes) = (&frames.subject.0.terms, Vec::new());
        let read = frames
            .states(cube)
            .bounds
            .into_iter()
            .flat_map(|it| it.sum.factors.into_keys());
        for memory in read.filter(|&it| terms.sort(it) == Sort::Int && self.ranged.insert(it)) {
            let all = self.samples.within(&frames.lemmas.atoms, &[]);
            let var = terms.as_var(memory).expect("a memory");
            let known = self
                .thresholds
                .get_or_insert_with(|| thresholds(frames.subject.0, frames.subject.1))
                .get(&var);
            for side in [1, -1].map(Number::from) {
                let (sum, relation) = (Sum::term(memory).times(&side), Relation::AtMost);
                let Some(nearest) = self.samples.short_of(
                    Constraint {
                        sum: sum.clone(),
                        relation,
                    },
                    &all,
                ) else {
                    continue;
                };
                // The samples may fall short of the constant that stops it.
                let beyond = known.into_iter().flatten().map(|it| -&(it * &side));
                let stop = beyond
                    .filter(|it| it.is_integer() && *it >= nearest.sum.constant)
                    .min();
                let further = stop.into_iter().flat_map(|it| [&it + &Number::ONE, it]);
                let further = further.map(|it| Constraint {
                    sum: sum.clone().shifted(&it),
                    relation,
                });
                for bound in Vec::from_iter(further).into_iter().chain([nearest]) {
                    cubes.push(frames.cube(States {
                        flags: Vec::new(),
                        bounds: vec![bound],
                    })?);
                }
            }
        }
        for level in 1..=frames.top() {
            for cube in std::mem::take(&mut cubes) {
                let holds = match level {
                    1 => frames.unreachable_at_first(&cube)?.is_some(),
                    _ => frames.holds_above(&cube, level - 1)?,
                };
                cubes.extend(holds.then_some(cube));
            }
            cubes.iter().for_each(|it| frames.enter(it.clone(), level));
        }
        Ok(())
    }

    /// Enters a lemma at the highest level that it can have, and gives that. `core` is a part of
    /// the `whole` cube that is unreachable at this level.
    pub fn learn(
        &mut self,
        frames: &mut Frames,
        whole: &[Literal],
        core: Cube,
        mut level: usize,
    ) -> Result<usize, Stopped> {
        let mut cube = self.clear_of_samples(frames, core, whole);
        let (mut order, mut failures) = (cube.clone(), 0);
        order.sort_by_key(|literal| self.history.uses.get(literal));
        for literal in order {
            let smaller = Vec::from_iter(cube.iter().copied().filter(|&other| other != literal));
            if smaller.len() == cube.len()
                || failures >= MAX_FAILURES
                || self.reached(frames, &smaller) > 0
            {
                continue;
            }
            match self.lemma_within(frames, &smaller, level)? {
                Some(core) => (cube, failures) = (core, 0),
                None => failures += 1,
            }
        }
        for literal in cube.clone() {
            if let Some(wider) = self.widened(frames, &cube, literal) {
                let wider = frames.cube(wider)?;
                cube = self.lemma_within(frames, &wider, level)?.unwrap_or(cube);
            }
        }
        if let Some(union) = self.union(frames, &cube)? {
            cube = self.lemma_within(frames, &union, level)?.unwrap_or(cube);
        }
        while level < frames.top() && frames.holds_above(&cube, level)? {
            level += 1;
        }
        cube.iter()
            .for_each(|&it| *self.history.uses.entry(it).or_default() += 1);

        frames.enter(cube, level);
        Ok(level)
    }

    /// The most general part of a cube that holds no sample. The first tick cannot enter `at_first`.
    pub fn conjecture(
        &mut self,
        frames: &mut Frames,
        whole: &[Literal],
        at_first: Cube,
    ) -> Result<Cube, Stopped> {
        let atoms = &frames.lemmas.atoms;
        let width = |it: Literal| match &atoms.0[it as usize / 2] {
            Atom::Flag(_) => usize::from(it.is_multiple_of(2)),
            Atom::Bound(sum) => sum.factors.len() + 1,
        };
        let mut order = whole.to_vec();
        order.sort_by_key(|&it| (Reverse(width(it)), self.history.uses.get(&it)));
        let mut cube = self.samples.needed(atoms, &order);
        // One bound may say what many flags do.
        if cube.len() > SHORT {
            order.sort_by_key(|&it| width(it) != 1);
            cube = std::cmp::min_by_key(cube, self.samples.needed(atoms, &order), Vec::len);
        }
        cube.sort_unstable();
        if frames.unreachable_at_first(&cube)?.is_none() {
            cube.extend(at_first);
            cube.sort_unstable();
            cube.dedup();
        }
        let history = self
            .history
            .shapes
            .entry(shape(frames, &cube))
            .or_insert_with(|| (cube.clone(), 0));
        let widens = history.0 != cube && history.1 < MAX_WIDENINGS;
        for literal in cube.clone().into_iter().filter(|_| widens) {
            if let Some(wider) = self.widened(frames, &cube, literal) {
                let wider = frames.cube(wider)?;
                if frames.unreachable_at_first(&wider)?.is_some() {
                    cube = wider;
                }
            }
        }
        if let Some(union) = self.union(frames, &cube)?
            && frames.unreachable_at_first(&union)?.is_some()
        {
            cube = union;
        }
        (cube.iter()).for_each(|&it| *self.history.uses.entry(it).or_default() += 1);
        Ok(cube)
    }

    /// Of the series that a cube continues, unless it holds a sample.
    fn union(&mut self, frames: &mut Frames, cube: &[Literal]) -> Result<Option<Cube>, Stopped> {
        let (terms, states) = (&frames.subject.0.terms, frames.states(cube));
        let union = (self.history.series).extrapolate(terms, shape(frames, cube), states);
        let union = union.map(|it| frames.cube(it)).transpose()?;
        Ok(union.filter(|it| self.reached(frames, it) == 0))
    }

    /// Whether a sample lies in a conjecture's cube.
    pub fn refutes(&mut self, frames: &Frames, cube: &[Literal]) -> bool {
        let is_reached = self.reached(frames, cube) > 0;
        if is_reached {
            self.history
                .shapes
                .entry(shape(frames, cube))
                .and_modify(|it| it.1 += 1);
        }
        is_reached
    }

    fn lemma_within(
        &mut self,
        frames: &mut Frames,
        cube: &[Literal],
        level: usize,
    ) -> Result<Option<Cube>, Stopped> {
        let Some(at_first) = frames.unreachable_at_first(cube)? else {
            return Ok(None);
        };
        let core = frames.unreachable(cube, at_first, level)?;
        Ok(core.map(|core| self.clear_of_samples(frames, core, cube)))
    }

    /// How many samples lie in a cube.
    fn reached(&mut self, frames: &Frames, cube: &[Literal]) -> usize {
        self.samples
            .within(&frames.lemmas.atoms, cube)
            .count_ones(..)
    }

    /// The core, with enough literals of the whole cube put back to leave out the samples.
    fn clear_of_samples(&mut self, frames: &Frames, mut core: Cube, whole: &[Literal]) -> Cube {
        let atoms = &frames.lemmas.atoms;
        let mut inside = self.samples.within(atoms, &core);
        while !inside.is_clear() {
            let with = |&literal: &Literal| {
                let mut left = inside.clone();
                self.samples.narrow(atoms, &mut left, literal);
                (left.count_ones(..), literal, left)
            };
            match whole.iter().map(with).min_by_key(|it| it.0) {
                Some((_, literal, left)) if left != inside => {
                    core.push(literal);
                    inside = left;
                }
                _ => break,
            }
        }
        core.sort_unstable();
        core
    }

    /// The cube with a bound moved up to the nearest sample.
    fn widened(&mut self, frames: &Frames, cube: &[Literal], literal: Literal) -> Option<States> {
        let (samples, bound) = (&mut *self.samples, frames.states(&[literal]).bounds.pop()?);
        let rest = Vec::from_iter(cube.iter().copied().filter(|&it| it != literal));
        (rest.len() < cube.len() && bound.sum.is_whole(&frames.subject.0.terms)).then_some(())?;
        let (near, constant) = (
            samples.within(&frames.lemmas.atoms, &rest),
            bound.sum.constant.clone(),
        );
        let wider = samples
            .short_of(bound, &near)
            .filter(|it| it.sum.constant < constant)?;
        let mut states = frames.states(&rest);
        states.bounds.push(wider);
        Some(states)
    }
}

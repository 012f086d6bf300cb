//! One lemma for a series whose constants move in step, as in global guidance (Krishnan et al., CAV 2020).
//!
//! After `laps <= 1 and age >= 200`, `laps <= 2 and age >= 300` and `laps <= 3 and age >= 400` it
//! tries `age >= 100 * laps + 100`.

use rustc_hash::FxHashMap;

use super::cubes::States;
use crate::system::sums::{Constraint, Relation};
use crate::term::Terms;
use crate::value::Number;

/// Of each shape, the cubes that a new one is compared with.
const RECENT: usize = 5;

/// By shape, the constants of the latest cubes' bounds.
#[derive(Default)]
pub struct Series(FxHashMap<u64, Vec<Vec<Number>>>);

impl Series {
    /// If the cube lies in line with two earlier ones, the union of all on that line.
    pub fn extrapolate(&mut self, terms: &Terms, shape: u64, mut cube: States) -> Option<States> {
        (cube.bounds.len() > 1).then_some(())?;
        cube.bounds
            .sort_by(|a, b| a.sum.factors.cmp(&b.sum.factors));
        let constants = Vec::from_iter(cube.bounds.iter().map(|it| it.sum.constant.clone()));
        let earlier = self.0.entry(shape).or_default();
        earlier.retain(|it| *it != constants && it.len() == constants.len());
        let step =
            |from: &Vec<Number>| Vec::from_iter(constants.iter().zip(from).map(|it| it.0 - it.1));
        let steps = Vec::from_iter(earlier.iter().rev().take(RECENT).map(step));
        earlier.push(constants);
        earlier.drain(..earlier.len().saturating_sub(RECENT));
        let is_repeated =
            |&at: &usize| steps[at + 1..].iter().any(|it| is_parallel(it, &steps[at]));
        let step = &steps[(0..steps.len()).find(is_repeated)?];

        let moving = Vec::from_iter(std::mem::take(&mut cube.bounds).into_iter().zip(step));
        let rising = moving.iter().filter(|it| *it.1 > Number::ZERO);
        let falling = moving.iter().filter(|it| it.1.is_negative());
        for ((a, up), (b, down)) in rising.flat_map(|a| falling.clone().map(move |b| (a, b))) {
            let sum = a.sum.times(&down.abs()).plus(up, &b.sum);
            let is_strict = a.relation == Relation::Below || b.relation == Relation::Below;
            let relation = if is_strict {
                Relation::Below
            } else {
                Relation::AtMost
            };
            let joint =
                (!sum.factors.is_empty()).then(|| Constraint { sum, relation }.tightened(terms));
            cube.bounds.extend(joint);
        }
        cube.bounds.first()?;
        cube.bounds.extend(
            moving
                .into_iter()
                .filter(|it| it.1.is_zero())
                .map(|it| it.0),
        );
        Some(cube)
    }
}

fn is_parallel(a: &[Number], b: &[Number]) -> bool {
    let pivot = a.iter().position(|it| !it.is_zero());
    pivot.is_some_and(|at| a.iter().zip(b).all(|(x, y)| x * &b[at] == y * &a[at]))
}

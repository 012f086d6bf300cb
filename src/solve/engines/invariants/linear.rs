//! The linear equalities that hold in every state seen: their affine hull.

use num_integer::Integer;

use crate::system::evaluate::State;
use crate::system::{Cone, System};
use crate::term::{Build, Op, Sort, Term, Var};
use crate::value::Number;

/// Memories of one sort that are related; more would make each state too slow to admit.
const MAX_MEMORIES: usize = 48;

pub struct Equalities(Vec<Hull>);

struct Hull {
    sort: Sort,
    /// Each with its position in a state.
    memories: Vec<(usize, Var)>,
    /// A coefficient for each memory, then the constant; each row sums to zero.
    rows: Vec<Vec<Number>>,
}

impl Equalities {
    pub fn new(system: &System, cone: &Cone, wanted: bool) -> Self {
        let hull = |sort| {
            let ranges = &system.signature.ranges;
            let memories = cone.memories.iter().copied().enumerate();
            // An enumeration's positions are no quantities.
            let numeric = memories
                .filter(|&(_, memory)| ranges[memory].sort == sort && ranges[memory].low.is_none());
            let memories: Vec<_> = numeric.take(MAX_MEMORIES).collect();
            let unit = |one| {
                (0..=memories.len())
                    .map(|at| i64::from(at == one).into())
                    .collect()
            };
            Hull {
                sort,
                rows: (0..=memories.len()).rev().map(unit).collect(),
                memories,
            }
        };
        Self(
            [Sort::Int, Sort::Real]
                .into_iter()
                .filter(|_| wanted)
                .map(hull)
                .collect(),
        )
    }

    /// Says whether some equality fell.
    pub fn admit(&mut self, state: &State) -> bool {
        self.0
            .iter_mut()
            .fold(false, |changed, hull| hull.admit(state) | changed)
    }

    pub fn formulas(&self, built: &mut impl Build) -> Vec<Term> {
        let rows = self
            .0
            .iter()
            .flat_map(|hull| hull.rows.iter().map(move |row| (hull, row)));
        rows.map(|(hull, row)| hull.formula(row, built)).collect()
    }
}

impl Hull {
    /// Spends one broken row on mending the others.
    fn admit(&mut self, state: &State) -> bool {
        let error = |row: &Vec<Number>| {
            let terms = self
                .memories
                .iter()
                .zip(row)
                .filter(|(_, factor)| !factor.is_zero());
            let products = terms.map(|((at, _), factor)| factor * state[*at].number());
            products.fold(row[self.memories.len()].clone(), |sum, product| {
                &sum + &product
            })
        };
        let mut errors: Vec<Number> = self.rows.iter().map(error).collect();
        let Some(spent) = errors.iter().position(|error| !error.is_zero()) else {
            return false;
        };
        let (pivot, pivot_error) = (self.rows.remove(spent), errors.remove(spent));
        for (row, error) in self
            .rows
            .iter_mut()
            .zip(errors)
            .filter(|(_, error)| !error.is_zero())
        {
            let scale = error.checked_div(&pivot_error).unwrap_or(Number::ZERO);
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(factor, other)| *factor = &*factor - &(&scale * other));
        }
        true
    }

    /// With whole, positive coefficients on both sides.
    fn formula(&self, row: &[Number], built: &mut impl Build) -> Term {
        let common = row.iter().fold(num_bigint::BigInt::from(1), |all, factor| {
            all.lcm(factor.to_big().denom())
        });
        let common = Number::from(num_rational::BigRational::from(common));
        let mut sides = [Vec::new(), Vec::new()];
        for (at, factor) in row
            .iter()
            .enumerate()
            .filter(|(_, factor)| !factor.is_zero())
        {
            let mut term = built.constant((&factor.abs() * &common).into(), self.sort);
            if let Some(&(_, memory)) = self.memories.get(at) {
                let memory = built.var(memory, self.sort);
                term = built.op(Op::Multiply, &[memory, term]);
            }
            sides[usize::from(factor.is_negative())].push(term);
        }
        let zero = built.constant(Number::ZERO.into(), self.sort);
        let sums = sides.map(|side| {
            side.into_iter()
                .fold(zero, |sum, term| built.op(Op::Add, &[sum, term]))
        });
        built.op(Op::Equal, &sums)
    }
}

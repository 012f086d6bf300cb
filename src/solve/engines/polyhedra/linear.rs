//! Linear expressions over the dimensions of a polyhedron, and the maps that they make up.

use num_integer::Integer;
use smallvec::SmallVec;

use super::cone::{Row, TooBig, dot, negated, reduced, unit};
use super::polyhedron::{Polyhedron, Region, Slopes};
use crate::value::Number;

/// `row / divisor`, in lowest terms. The first entry of the row is the constant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Linear {
    pub row: Row,
    pub divisor: i64,
}

impl Linear {
    pub fn whole(row: Row) -> Self {
        Self { row, divisor: 1 }
    }

    pub fn constant(width: usize, number: &Number) -> Option<Self> {
        Self::whole(unit(width, 0)).times(fraction(number)?).ok()
    }

    fn new(entries: impl Iterator<Item = i128>, divisor: i128) -> Result<Self, TooBig> {
        let entries: SmallVec<[i128; 11]> = std::iter::once(divisor).chain(entries).collect();
        let entries = reduced(&entries)?;
        Ok(Self {
            row: entries[1..].into(),
            divisor: entries[0],
        })
    }

    /// As a fraction, if it reads no dimension.
    pub fn fixed(&self) -> Option<(i64, i64)> {
        let is_fixed = self.row[1..].iter().all(|&factor| factor == 0);
        is_fixed.then_some((self.row[0], self.divisor))
    }

    pub fn value(&self) -> Option<Number> {
        let (top, bottom) = self.fixed()?;
        Number::from(top).checked_div(&bottom.into())
    }

    pub fn times(&self, (top, bottom): (i64, i64)) -> Result<Self, TooBig> {
        let top = i128::from(top) * i128::from(bottom.signum());
        let entries = self.row.iter().map(|&entry| i128::from(entry) * top);
        Self::new(entries, i128::from(self.divisor) * i128::from(bottom.abs()))
    }

    /// `self + factor * other`.
    pub fn plus(&self, factor: i64, other: &Self) -> Result<Self, TooBig> {
        let other = if factor.abs() == 1 {
            other
        } else {
            &other.times((factor.abs(), 1))?
        };
        let (mine, theirs) = (i128::from(other.divisor), i128::from(self.divisor));
        let sign = i128::from(factor.signum());
        let entries = self.row.iter().zip(&other.row);
        let entries = entries.map(|(&a, &b)| i128::from(a) * mine + sign * i128::from(b) * theirs);
        Self::new(entries, mine * theirs)
    }

    /// An integer expression as `period * quotient + rest`, with small factors in the rest.
    pub fn split_by(&self, period: i64) -> (Self, Self) {
        let nearest = |&factor: &i64| Integer::div_floor(&(factor + period / 2 - 1), &period);
        let quotient: Row = match period {
            1 | 2 => self.row.iter().map(|factor| factor / period).collect(),
            _ => self.row.iter().map(nearest).collect(),
        };
        let rest = self.row.iter().zip(&quotient);
        let rest = rest.map(|(all, times)| all - times * period).collect();
        (Self::whole(quotient), Self::whole(rest))
    }
}

fn fraction(number: &Number) -> Option<(i64, i64)> {
    use num_traits::ToPrimitive;
    number.to_i64().map(|whole| (whole, 1)).or_else(|| {
        let exact = number.to_big();
        Some((exact.numer().to_i64()?, exact.denom().to_i64()?))
    })
}

/// Whether a guard leaves room to move by a drift. One that waits for an exact count does not.
pub fn may_repeat(guard: &[Row], drift: &Row) -> bool {
    let pins = |(a, b): (&Row, &Row)| {
        let face_each_other = a[1..].iter().zip(&b[1..]).all(|(a, b)| *a == -b);
        face_each_other && i128::from(a[0] + b[0]) < dot(a, drift).abs()
    };
    let mut pairs = guard.iter().flat_map(|a| guard.iter().map(move |b| (a, b)));
    !pairs.any(pins)
}

/// What a tick stores in each dimension of the next polyhedron; `None` for any value.
pub struct Update(pub Vec<Option<Row>>);

impl Update {
    fn width(&self) -> usize {
        self.0.len() + 1
    }

    fn apply(&self, generator: &Row) -> Result<Row, TooBig> {
        let moved = self.0.iter();
        let moved = moved.map(|row| row.as_ref().map_or(0, |row| dot(row, generator)));
        let entries = std::iter::once(generator[0].into()).chain(moved);
        reduced(&entries.collect::<SmallVec<[i128; 10]>>())
    }

    /// Generators of where the region goes.
    pub fn image(&self, region: &Region) -> Result<Vec<Row>, TooBig> {
        let free = (0..self.0.len()).filter(|&at| self.0[at].is_none());
        let free = free.map(|at| unit(self.width(), at + 1));
        let free = free.flat_map(|axis| [Ok(negated(&axis)), Ok(axis)]);
        let moved = region.generators().map(|generator| self.apply(&generator));
        free.chain(moved).collect()
    }

    /// A constraint on the next polyhedron, as one on this. `None` if it reads a free dimension.
    pub fn before(&self, constraint: &Row, width: usize) -> Result<Option<Row>, TooBig> {
        let mut sum = Linear::whole(unit(width, 0)).times((constraint[0], 1))?;
        for (&factor, row) in constraint[1..].iter().zip(&self.0) {
            match row {
                _ if factor == 0 => {}
                Some(row) => sum = sum.plus(factor, &Linear::whole(row.clone()))?,
                None => return Ok(None),
            }
        }
        Ok(Some(sum.row))
    }

    /// For a tick that leads back to where it began: the vector by which each further such tick
    /// moves the point, if there is one.
    pub fn drift(&self, guard: &[Row]) -> Result<Option<Row>, TooBig> {
        let width = self.width();
        let reads_inputs = |row: &Row| row[width..].iter().any(|&factor| factor != 0);
        let mut rows = self.0.iter().flatten().chain(guard);
        if rows.any(reads_inputs) || self.0.contains(&None) {
            return Ok(None);
        }
        let mut drift = Row::from_elem(0, 1);
        for row in self.0.iter().flatten() {
            match self.before(&row[..width].into(), row.len())? {
                Some(twice) if twice[1..] == row[1..] => drift.push(twice[0] - row[0]),
                _ => return Ok(None),
            }
        }
        Ok(Some(drift).filter(|it| it.iter().any(|&step| step != 0)))
    }

    /// Generators of where any number of further such ticks lead from the image of the first.
    pub fn repeated(
        &self,
        image: &[Row],
        guard: &[Row],
        drift: Row,
        slopes: &Slopes,
    ) -> Result<Vec<Row>, TooBig> {
        let guarded = |generators: &[Row]| {
            let mut region = Polyhedron::spanning(self.width(), generators, slopes)?.region;
            for row in guard {
                region.cut(&row[..self.width()].into())?;
            }
            region.round_in()?;
            Ok(Some(region).filter(|it| !it.is_empty()))
        };
        let Some(again) = guarded(image)? else {
            return Ok(Vec::new());
        };
        let last = guarded(&again.generators().chain([drift]).collect::<Vec<_>>())?;
        last.map_or(Ok(Vec::new()), |last| self.image(&last))
    }
}

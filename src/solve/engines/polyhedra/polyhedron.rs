//! Convex sets of points, held both by their constraints and by their generators.

use fixedbitset::FixedBitSet;
use num_integer::Integer;

use super::cone::{Cone, Row, TooBig, combine, dot, negated, unit};

/// Rounds of rounding the bounds of a region in.
const TIGHTENINGS: usize = 3;

/// The points that count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Lattice {
    #[default]
    Integers,
    /// Some dimension is a real.
    Dense,
}

/// The same constraint on integers, with coprime factors.
pub fn tightened(mut row: Row) -> Row {
    let divisor = row[1..].iter().fold(0, |all: i64, it| all.gcd(it));
    if divisor > 1 {
        row.iter_mut()
            .for_each(|entry| *entry = entry.div_euclid(divisor));
    }
    row
}

/// The constraint on integers that holds exactly where this one does not.
pub fn opposite(row: &Row) -> Row {
    let mut opposite = negated(row);
    opposite[0] -= 1;
    opposite
}

/// A polyhedron by its generators alone, which is enough to cut it and to ask about it.
#[derive(Clone, Debug)]
pub struct Region(Cone, Lattice);

impl Region {
    pub fn whole(width: usize, lattice: Lattice) -> Result<Self, TooBig> {
        let mut cone = Cone::whole(width);
        cone.cut(&unit(width, 0), false)?;
        Ok(Self(cone, lattice))
    }

    pub fn widened_to(&self, from: usize, width: usize) -> Self {
        Self(self.0.widened_to(from, width), self.1)
    }

    /// Every generator, with each line in both directions.
    pub fn generators(&self) -> impl Iterator<Item = Row> {
        let both_ways = self.0.lines.iter().flat_map(|it| [it.clone(), negated(it)]);
        both_ways.chain(self.0.rays.iter().cloned())
    }

    pub fn size(&self) -> usize {
        self.0.rays.len() + self.0.lines.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.rays.iter().all(|ray| ray[0] == 0)
    }

    pub fn satisfies(&self, row: &Row) -> bool {
        self.0.satisfies(row)
    }

    fn is_level(&self, row: &Row) -> bool {
        self.0.lines.iter().all(|line| dot(line, row) == 0)
    }

    pub fn least(&self, row: &Row) -> Option<i64> {
        least(&self.0.rays, row, self.1).filter(|_| self.is_level(row))
    }

    pub fn support(&self, direction: &Row) -> Option<Row> {
        support(&self.0.rays, direction, self.1).filter(|_| self.is_level(direction))
    }

    pub fn cut(&mut self, row: &Row) -> Result<(), TooBig> {
        self.0.cut(row, false)
    }

    /// Shaves off corners that are not integer points, along the axes.
    pub fn round_in(&mut self) -> Result<(), TooBig> {
        let lattice = self.1;
        for _ in (0..TIGHTENINGS).filter(|_| lattice == Lattice::Integers) {
            let Some(width) = self.0.rays.iter().find(|ray| ray[0] > 1).map(Row::len) else {
                break;
            };
            let mut shaved = false;
            for axis in (1..width).map(|at| unit(width, at)) {
                for direction in [negated(&axis), axis] {
                    if let Some(bound) = self.support(&direction).filter(|it| !self.satisfies(it)) {
                        self.cut(&bound)?;
                        shaved = true;
                    }
                }
            }
            if !shaved {
                break;
            }
        }
        Ok(())
    }
}

/// Which slopes can be laws of the system. The hull of two long timers has others, which are
/// accidents of the constants: they prove nothing, and are slow to compute with and to check.
#[derive(Default)]
pub struct Slopes {
    /// The columns of the counters that run while nothing happens.
    pub running: Vec<usize>,
    /// The most that one of them moves in a tick.
    pub speed: i64,
    pub lattice: Lattice,
    /// No inequality is kept that has more than two counters.
    pub only_pairs: bool,
}

impl Slopes {
    /// The speed that an analysis of steep slopes allows for.
    pub const STEEP: i64 = 1 << 16;
    const GENTLE: i64 = 12;
    const STEEPEST: i64 = 1 << 32;

    fn admit(&self, row: &Row) -> bool {
        let is_gentle = |factor: i64| factor.abs() <= Self::GENTLE.max(2 * self.speed);
        let factors = || row[1..].iter().copied().filter(|&factor| factor != 0);
        self.running.iter().all(|&column| is_gentle(row[column]))
            && factors().any(is_gentle)
            && factors().all(|factor| factor.abs() < Self::STEEPEST)
    }

    /// Directions near a slope: every part of its signs, and itself rounded.
    fn near(&self, row: &Row) -> Vec<Row> {
        let mut directions = vec![Row::from_elem(0, row.len())];
        for column in (1..row.len()).filter(|&column| row[column] != 0) {
            let is_short = |it: &&Row| it.iter().filter(|&&factor| factor != 0).count() < 4;
            let mut longer: Vec<Row> = directions.iter().filter(is_short).cloned().collect();
            longer
                .iter_mut()
                .for_each(|it| it[column] = row[column].signum());
            directions.extend(longer);
        }
        let step = self.running.iter().map(|&it| row[it].abs()).max();
        let step = step.unwrap_or(1).max(1);
        directions[0] = row
            .iter()
            .map(|it| (2 * it + step).div_euclid(2 * step))
            .collect();
        directions.retain(|it| self.admit(it));
        directions
    }
}

#[derive(Clone, Debug)]
pub struct Polyhedron {
    pub equalities: Vec<Row>,
    pub inequalities: Vec<Row>,
    pub region: Region,
    pub width: usize,
}

impl Polyhedron {
    /// The convex hull, with accidental slopes replaced. There must be a point among the generators.
    pub fn spanning(width: usize, generators: &[Row], slopes: &Slopes) -> Result<Self, TooBig> {
        if slopes.only_pairs && width > 3 {
            return Self::spanning_by_pairs(width, generators, slopes);
        }
        let mut dual = Cone::whole(width);
        dual.is_lossy = true;
        for generator in generators {
            dual.cut(generator, false)?;
        }
        let (mut equalities, mut inequalities) = (dual.lines, dual.rays);
        // Each equality takes one variable out of the rest: the one with the smallest factor.
        for at in 0..equalities.len() {
            let pivot = equalities[at].clone();
            let columns = (1..width).rev().filter(|&column| pivot[column] != 0);
            let Some(column) =
                columns.min_by_key(|it| (pivot[*it].abs(), !slopes.running.contains(it)))
            else {
                continue;
            };
            for row in equalities.iter_mut().chain(&mut inequalities) {
                if row[column] != 0 && *row != pivot {
                    let (height, off) = (pivot[column], -row[column] * pivot[column].signum());
                    *row = combine(height.abs().into(), row, off.into(), &pivot)?;
                }
            }
        }
        inequalities.retain(|row| row[1..].iter().any(|&factor| factor != 0));
        let is_lawful = |row: &Row| slopes.admit(&tightened(row.clone()));
        let mut directions = Vec::new();
        if equalities.iter().all(is_lawful) {
            for accident in inequalities.extract_if(.., |row| !is_lawful(row)) {
                directions.extend(slopes.near(&accident));
            }
        }
        directions.extend(octagon(width).filter(|_| dual.has_lost));
        directions
            .sort_unstable_by_key(|it| (it.iter().filter(|it| **it != 0).count(), it.clone()));
        directions.dedup();
        let bound = |direction| support(generators, direction, slopes.lattice);
        inequalities.extend(directions.iter().filter_map(bound));
        Self::bounded_by(width, equalities, inequalities, slopes.lattice)
    }

    /// The affine hull, cut by the hull of the shadow on each plane of two axes.
    fn spanning_by_pairs(
        width: usize,
        generators: &[Row],
        slopes: &Slopes,
    ) -> Result<Self, TooBig> {
        let (mut affine, mut inequalities) = (Cone::whole(width), Vec::new());
        for generator in generators {
            affine.cut(generator, true)?;
        }
        for columns in (2..width).flat_map(|a| (1..a).map(move |b| [0, b, a])) {
            let shadow = |generator: &Row| columns.iter().map(|&it| generator[it]).collect();
            let mut shadows: Vec<Row> = generators.iter().map(shadow).collect();
            shadows.sort_unstable();
            shadows.dedup();
            let running = (1..3).filter(|&it| slopes.running.contains(&columns[it]));
            let slopes = Slopes {
                running: running.collect(),
                ..*slopes
            };
            for side in Self::spanning(3, &shadows, &slopes)?.inequalities {
                let mut row = Row::from_elem(0, width);
                columns.iter().zip(side).for_each(|(&at, it)| row[at] = it);
                inequalities.extend((!inequalities.contains(&row)).then_some(row));
            }
        }
        Self::bounded_by(width, affine.lines, inequalities, slopes.lattice)
    }

    fn bounded_by(
        width: usize,
        equalities: Vec<Row>,
        candidates: Vec<Row>,
        lattice: Lattice,
    ) -> Result<Self, TooBig> {
        let mut region = Region::whole(width, lattice)?;
        for equality in &equalities {
            region.0.cut(equality, true)?;
        }
        let mut inequalities = Vec::new();
        for candidate in candidates {
            let row = match lattice {
                Lattice::Integers => tightened(candidate),
                Lattice::Dense => candidate,
            };
            if !region.satisfies(&row) {
                region.cut(&row)?;
                inequalities.push(row);
            }
        }
        // One that touches only a part of what another touches is no facet.
        let off = |row: &Row| {
            let rays = region.0.rays.iter().enumerate();
            let off = rays.filter(|(_, ray)| dot(row, ray) != 0).map(|it| it.0);
            off.collect::<FixedBitSet>()
        };
        let offs: Vec<FixedBitSet> = inequalities.iter().map(off).collect();
        let is_redundant = |at: usize| {
            let beats = |other: usize| {
                !offs[other].is_clear()
                    && offs[other].is_subset(&offs[at])
                    && (other < at || !offs[at].is_subset(&offs[other]))
            };
            (0..offs.len()).any(beats)
        };
        let mut redundant = (0..offs.len()).map(is_redundant);
        inequalities.retain(|_| redundant.next() == Some(false));
        Ok(Self {
            equalities,
            inequalities,
            region,
            width,
        })
    }

    pub fn contains(&self, generator: &Row) -> bool {
        self.equalities.iter().all(|row| dot(row, generator) == 0)
            && self.inequalities.iter().all(|row| dot(row, generator) >= 0)
    }

    /// A guess at where the growth from this polyhedron to a larger one ends: the constraints that
    /// have not moved, among them those that it only implies, and the limits that still hold.
    /// With an `earlier` one, they must not have moved since then either.
    pub fn widen(
        &self,
        grown: Self,
        limits: &[Row],
        earlier: Option<&Region>,
    ) -> Result<Self, TooBig> {
        if grown.equalities.len() < self.equalities.len() {
            return Ok(grown);
        }
        let implied = octagon(self.width).filter_map(|it| self.region.support(&it));
        let own = self.inequalities.iter().cloned().chain(implied);
        let own = own.filter(|row| earlier.is_none_or(|it| it.least(row).is_none_or(|it| it <= 0)));
        let candidates = own.chain(limits.iter().cloned());
        let kept = candidates
            .filter(|row| grown.region.satisfies(row))
            .collect();
        Self::bounded_by(self.width, grown.equalities, kept, self.region.1)
    }
}

/// The directions of each dimension, and of the sum and the difference of each two.
fn octagon(width: usize) -> impl Iterator<Item = Row> {
    let pairs = (1..width).flat_map(|a| (0..a).map(move |b| (a, b)));
    pairs.flat_map(move |(a, b)| {
        let signs = [[1, 1], [-1, -1], [1, -1], [-1, 1]].into_iter();
        signs.take(if b == 0 { 2 } else { 4 }).map(move |signs| {
            let mut row = Row::from_elem(0, width);
            [row[a], row[b]] = signs;
            row
        })
    })
}

/// The least value of a row at the points that some generators span, or a bound below it.
fn least(generators: &[Row], row: &Row, lattice: Lattice) -> Option<i64> {
    let mut least = i128::MAX;
    for generator in generators {
        match (generator[0], dot(generator, row)) {
            (0, ..0) => return None,
            (0, _) => {}
            (1, value) => least = least.min(value),
            (divisor, value) if lattice == Lattice::Dense => {
                least = least.min(value.div_euclid(divisor.into()));
            }
            (divisor, value) => least = least.min(Integer::div_ceil(&value, &divisor.into())),
        }
    }
    (least.abs() < 1 << 60).then_some(least as i64)
}

/// The strongest constraint with these factors that the generators meet.
fn support(generators: &[Row], direction: &Row, lattice: Lattice) -> Option<Row> {
    let mut row = direction.clone();
    row[0] = 0;
    row[0] = -least(generators, &row, lattice)?;
    Some(row)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hull(points: &[[i64; 3]]) -> Polyhedron {
        let generators = points.iter().map(|it| [1, it[0], it[1], it[2]][..].into());
        Polyhedron::spanning(
            4,
            &generators.collect::<Vec<_>>(),
            &Slopes {
                speed: 1000,
                ..Slopes::default()
            },
        )
        .unwrap()
    }

    #[test]
    fn a_hull_holds_its_points_and_its_corners_are_among_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..300 {
            let point = |_| [(); 3].map(|()| rng.i64(-3..4));
            let points: Vec<_> = (0..1 + round % 9).map(point).collect();
            let hull = hull(&points);
            let row = |it: &[i64; 3]| Row::from(&[1, it[0], it[1], it[2]][..]);
            assert!(points.iter().all(|it| hull.contains(&row(it))));
            let mut corners = hull.region.generators();
            assert!(corners.all(|corner| points.iter().any(|it| row(it) == corner)));
        }
    }

    #[test]
    fn widening_keeps_the_slope_of_a_prescaler_and_stops_at_a_limit() {
        let laps = |minutes: i64| {
            let corners = [[0, 0], [0, 59], [minutes, 0], [minutes, 59]];
            hull(&corners.map(|[minute, second]| [minute, second, 60 * minute + second]))
        };
        let limit = Row::from(&[1000, -1, 0, 0][..]);
        let widened = laps(1).widen(laps(2), &[limit], None).unwrap();
        assert!(widened.contains(&[1, 1000, 59, 60_059][..].into()));
        assert!(!widened.contains(&[1, 1001, 0, 60_060][..].into()));
        assert!(!widened.contains(&[1, 10, 60, 660][..].into()));
        assert!(!widened.contains(&[1, 10, 0, 601][..].into()));
    }

    #[test]
    fn constraints_that_a_flat_polyhedron_implies_do_not_pile_up() {
        let rows = [[0, 1, 0], [0, -1, 0], [0, 0, 1]].map(|it| Row::from(&it[..]));
        let repeated = rows.iter().cycle().take(30).cloned().collect();
        let ray = Polyhedron::bounded_by(3, vec![], repeated, Lattice::Integers).unwrap();
        assert_eq!(ray.inequalities, rows);
    }

    #[test]
    fn rounding_in_finds_that_a_sliver_holds_no_integer() {
        let mut region = Region::whole(2, Lattice::Integers).unwrap();
        region.cut(&[-1, 3][..].into()).unwrap();
        region.cut(&[2, -3][..].into()).unwrap();
        assert!(!region.is_empty());
        region.round_in().unwrap();
        assert!(region.is_empty());
    }
}

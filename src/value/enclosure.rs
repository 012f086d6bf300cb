//! A real number known within rigorous bounds, in a size that does not grow with its history.
//!
//! It is an exact decimal centre plus an offset in affine arithmetic. Each rounding is an unknown
//! in `-1..=1` that later results share, so `y + a * (u - y)` shrinks the error of `y` as it
//! shrinks `y`. The offset has an exponent of its own, so a filter that nears its input for a
//! million ticks is still known to lie below it.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

/// The centre and the offset count in parts of 1 this many.
pub const UNITS: i128 = 1_000_000_000_000;
/// Bounds, relative to the operands, the at most 12 roundings behind one coefficient.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Covers the roundings in a sum of magnitudes.
const MARGIN: f64 = 1.0 + 1e-9;
/// Covers whatever underflows beside an operand whose size is about 1.
const UNDERFLOW: f64 = 1e-250;

/// Names an unknown in `-1..=1`. A later one is greater.
pub type Symbol = u64;

#[derive(Clone, Debug)]
pub struct Enclosure {
    centre: i128,
    offset: Offset,
}

/// `2^exponent * (middle + Σ coefficient * symbol)`, of a size near 1 within the brackets, or 0.
#[derive(Clone, Debug, Default)]
struct Offset {
    exponent: i64,
    middle: f64,
    /// In the order of the symbols.
    noise: Vec<(Symbol, f64)>,
}

/// `factor * 2^exponent`, whose factor may have been rounded a few times.
#[derive(Clone, Copy)]
struct Scale(f64, i64);

const ONE: Offset = Offset {
    exponent: 0,
    middle: 1.0,
    noise: Vec::new(),
};

/// Exact, but 0 far below 1 and infinite far above.
fn power_of_two(exponent: i64) -> f64 {
    match exponent {
        ..-1000 => 0.0,
        1001.. => f64::INFINITY,
        _ => f64::from_bits(((exponent + 1023) as u64) << 52),
    }
}

fn binary_exponent(number: f64) -> i64 {
    (((number.to_bits() >> 52) & 0x7ff) as i64 - 1023).max(-1000)
}

impl Scale {
    fn of(number: &BigRational) -> Self {
        let top_bits = |whole: &BigInt| {
            let dropped = whole.bits().saturating_sub(100);
            let kept = (whole >> dropped).to_f64().unwrap_or(f64::NAN);
            (kept, dropped as i64)
        };
        let ((top, up), (bottom, down)) = (top_bits(number.numer()), top_bits(number.denom()));
        Self(top / bottom, up - down)
    }

    fn ratio(top: i128, bottom: i128) -> Self {
        Self(top as f64 / bottom as f64, 0)
    }
}

impl Offset {
    fn radius(&self) -> f64 {
        self.noise.iter().map(|term| term.1.abs()).sum::<f64>() * MARGIN
    }

    fn size(&self) -> f64 {
        (self.middle.abs() + self.radius()) * MARGIN
    }

    /// An upper bound, but for one so small that it underflows.
    fn bound(&self) -> f64 {
        self.size() * power_of_two(self.exponent)
    }

    /// The sum of scaled offsets, give or take `error`. `symbol` stands for all that is lost.
    fn sum(parts: &[(Scale, &Self)], error: Scale, symbol: Symbol) -> Self {
        let parts = (parts.iter()).filter(|(scale, part)| scale.0 != 0.0 && part.size() != 0.0);
        let order = |Scale(factor, exponent)| binary_exponent(factor) + exponent;
        let orders = (parts.clone()).map(|(scale, part)| order(*scale) + part.exponent);
        let Some(exponent) = orders.chain((error.0 != 0.0).then(|| order(error))).max() else {
            return Self::default();
        };
        let beside_largest = |scale: Scale, more: i64| {
            let near_one = scale.0 * power_of_two(-binary_exponent(scale.0));
            near_one * power_of_two((order(scale) + more - exponent).min(0))
        };
        let mut sum = Self {
            exponent,
            ..Self::default()
        };
        let mut lost = beside_largest(error, 0) * MARGIN + UNDERFLOW;
        for (scale, part) in parts {
            let factor = beside_largest(*scale, part.exponent);
            sum.middle += factor * part.middle;
            sum.noise = merged(&sum.noise, factor, &part.noise);
            lost += factor.abs() * part.size() * ROUNDING;
        }
        sum.noise.push((symbol, lost));
        sum.normalise();
        sum
    }

    fn normalise(&mut self) {
        let shift = binary_exponent(self.size());
        let factor = power_of_two(-shift);
        self.exponent += shift;
        self.middle *= factor;
        self.noise.iter_mut().for_each(|term| term.1 *= factor);
    }
}

/// `left + factor * right`.
fn merged(left: &[(Symbol, f64)], factor: f64, right: &[(Symbol, f64)]) -> Vec<(Symbol, f64)> {
    let mut sum = Vec::with_capacity(left.len() + right.len() + 1);
    let mut left = left.iter().copied().peekable();
    for &(symbol, coefficient) in right {
        sum.extend(std::iter::from_fn(|| left.next_if(|term| term.0 < symbol)));
        let same = left.next_if(|term| term.0 == symbol);
        sum.push((
            symbol,
            same.map_or(0.0, |term| term.1) + factor * coefficient,
        ));
    }
    sum.extend(left);
    sum
}

/// `a * b / divisor`, and what that leaves over.
fn multiply_divide(a: i128, b: i128, divisor: i128) -> Option<(i128, Scale)> {
    let (quotient, rest) = match a.checked_mul(b) {
        Some(product) => (product.checked_div(divisor)?, product % divisor),
        None => {
            let product = BigInt::from(a) * b;
            let rest = (&product % divisor).to_i128()?;
            ((product / divisor).to_i128()?, rest)
        }
    };
    Some((quotient, Scale::ratio(rest, divisor)))
}

/// Each operation takes a symbol greater than any so far, and fails where its result would be too
/// large, or known less closely than to a unit.
impl Enclosure {
    const EXACT: Scale = Scale(0.0, 0);

    fn new(centre: i128, parts: &[(Scale, &Offset)], error: Scale, symbol: Symbol) -> Option<Self> {
        let mut offset = Offset::sum(parts, error, symbol);
        let scale = power_of_two(offset.exponent);
        (offset.radius() * scale < 1.0).then_some(())?;
        // The radius holds a rounding of the middle, so the middle is small and this is exact.
        let whole = (offset.middle * scale).round();
        if whole != 0.0 {
            offset.middle -= whole / scale;
            offset.normalise();
        }
        let centre = centre.checked_add(whole as i128)?;
        Some(Self { centre, offset })
    }

    pub fn of_ratio(top: i128, bottom: i128, symbol: Symbol) -> Option<Self> {
        let (centre, rest) = multiply_divide(top, UNITS, bottom)?;
        Self::new(centre, &[(rest, &ONE)], Self::EXACT, symbol)
    }

    pub fn of(number: &BigRational, symbol: Symbol) -> Option<Self> {
        let (units, bottom) = (number.numer() * UNITS, number.denom());
        let centre = BigRational::new_raw(units.clone(), bottom.clone()).round();
        let rest = BigRational::new_raw(units - centre.numer() * bottom, bottom.clone());
        let rest = if rest.is_zero() {
            Self::EXACT
        } else {
            Scale::of(&rest)
        };
        Self::new(
            centre.numer().to_i128()?,
            &[(rest, &ONE)],
            Self::EXACT,
            symbol,
        )
    }

    /// `self + sign * other`, where `sign` is 1 or -1.
    pub fn add(&self, sign: i128, other: &Self, symbol: Symbol) -> Option<Self> {
        let centre = self.centre.checked_add(other.centre.checked_mul(sign)?)?;
        let parts = [
            (Scale(1.0, 0), &self.offset),
            (Scale(sign as f64, 0), &other.offset),
        ];
        Self::new(centre, &parts, Self::EXACT, symbol)
    }

    pub fn scale(&self, top: i128, bottom: i128, symbol: Symbol) -> Option<Self> {
        let (centre, rest) = multiply_divide(self.centre, top, bottom)?;
        let parts = [(rest, &ONE), (Scale::ratio(top, bottom), &self.offset)];
        Self::new(centre, &parts, Self::EXACT, symbol)
    }

    pub fn multiply(&self, other: &Self, symbol: Symbol) -> Option<Self> {
        let (centre, rest) = multiply_divide(self.centre, other.centre, UNITS)?;
        let (a, b) = (&self.offset, &other.offset);
        let parts = [
            (rest, &ONE),
            (Scale::ratio(other.centre, UNITS), a),
            (Scale::ratio(self.centre, UNITS), b),
            (Scale(a.middle / UNITS as f64, a.exponent), b),
        ];
        let error = Scale(
            a.radius() * b.size() / UNITS as f64,
            a.exponent + b.exponent,
        );
        Self::new(centre, &parts, error, symbol)
    }

    /// By `1/(c + d) = 1/c - d/c² + d²/(c²(c + d))`, where `|d| <= |c|/2`.
    pub fn reciprocal(&self, symbol: Symbol) -> Option<Self> {
        let (c, d) = (self.centre as f64, &self.offset);
        (d.bound() < c.abs() / 2.0).then_some(())?;
        let (centre, rest) = multiply_divide(UNITS, UNITS, self.centre)?;
        let slope = (UNITS as f64 / c) * (UNITS as f64 / c);
        let error = Scale(2.0 * slope / c.abs() * d.size() * d.size(), 2 * d.exponent);
        Self::new(
            centre,
            &[(rest, &ONE), (Scale(-slope, 0), d)],
            error,
            symbol,
        )
    }

    pub fn symbols(&self) -> usize {
        self.offset.noise.len()
    }

    /// Puts `symbol` in the place of all but the `kept` weightiest.
    pub fn condensed(&self, kept: usize, symbol: Symbol) -> Self {
        let mut condensed = self.clone();
        let noise = &mut condensed.offset.noise;
        noise.select_nth_unstable_by(kept, |a, b| b.1.abs().total_cmp(&a.1.abs()));
        let rest: f64 = noise.drain(kept..).map(|term| term.1.abs()).sum();
        noise.push((symbol, rest * MARGIN));
        noise.sort_unstable_by_key(|term| term.0);
        condensed
    }

    /// How it compares with 0, if the bounds tell.
    pub fn sign(&self) -> Option<Ordering> {
        let offset = &self.offset;
        match self.centre {
            0 if offset.size() == 0.0 => Some(Ordering::Equal),
            0 => (offset.middle.abs() > offset.radius()).then(|| offset.middle.total_cmp(&0.0)),
            centre => (offset.bound() * MARGIN < (centre as f64).abs()).then(|| centre.cmp(&0)),
        }
    }

    /// In units; less than two of them from the number.
    pub fn centre(&self) -> i128 {
        self.centre
    }
}

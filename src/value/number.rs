//! Unbounded rationals that stay in two machine words while they fit.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// The largest decimal exponent that a literal may have.
const MAX_EXPONENT: u32 = 4096;

/// An exact integer or rational.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Number(Repr);

/// Always in lowest terms, and `Big` only when `Small` cannot hold it, so equality is structural.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64, u32),
    Big(Arc<BigRational>),
}

use Repr::{Big, Small};

impl Number {
    pub const ZERO: Self = Self(Small(0, 1));
    pub const ONE: Self = Self(Small(1, 1));

    #[inline]
    fn ratio(numerator: i128, denominator: i128) -> Self {
        let (mut n, mut d) = (numerator, denominator);
        if d != 1 {
            let divisor = n.gcd(&d) * d.signum();
            (n, d) = (n / divisor, d / divisor);
        }
        match (i64::try_from(n), u32::try_from(d)) {
            (Ok(n), Ok(d)) => Self(Small(n, d)),
            _ => Self(Big(Arc::new(BigRational::new_raw(n.into(), d.into())))),
        }
    }

    #[inline]
    fn small(&self) -> Option<(i128, i128)> {
        match self.0 {
            Small(n, d) => Some((n.into(), d.into())),
            Big(_) => None,
        }
    }

    pub fn to_big(&self) -> BigRational {
        match &self.0 {
            Small(n, d) => BigRational::new_raw((*n).into(), (*d).into()),
            Big(big) => (**big).clone(),
        }
    }

    /// Reads `-3`, `0.5`, `1e-3` or `1/3`.
    pub fn parse(text: &str) -> Option<Self> {
        if let Some((top, bottom)) = text.split_once('/') {
            return Self::decimal(top.trim())?.checked_div(&Self::decimal(bottom.trim())?);
        }
        Self::decimal(text)
    }

    fn decimal(text: &str) -> Option<Self> {
        if let Ok(small) = text.parse::<i64>() {
            return Some(small.into());
        }
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
            None => (text, 0),
        };
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = format!("{whole}{fraction}");
        if !digits.bytes().all(|b| b.is_ascii_digit()) || exponent.unsigned_abs() > MAX_EXPONENT {
            return None;
        }
        let shift = exponent - i32::try_from(fraction.len()).ok()?;
        let size = BigRational::from(digits.parse::<BigInt>().ok()?)
            * BigRational::from(BigInt::from(10)).pow(shift);
        Some(
            if mantissa.starts_with('-') {
                -size
            } else {
                size
            }
            .into(),
        )
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0, _))
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Small(n, _) => *n < 0,
            Big(big) => big.is_negative(),
        }
    }

    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Small(_, d) => *d == 1,
            Big(big) => big.is_integer(),
        }
    }

    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Small(n, 1) => Some(n),
            _ => None,
        }
    }

    /// Roughly how many bits it takes; 64 for every small number.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Small(..) => 64,
            Big(big) => 64 + big.numer().bits() + big.denom().bits(),
        }
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Small(n, d) => n.div_euclid((*d).into()).into(),
            Big(big) => big.floor().into(),
        }
    }

    /// Rounds towards zero.
    pub fn truncate(&self) -> Self {
        if self.is_negative() {
            -&self.abs().floor()
        } else {
            self.floor()
        }
    }

    /// The exact quotient; `None` for a zero divisor.
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        (!divisor.is_zero()).then(|| match (self.small(), divisor.small()) {
            (Some((a, b)), Some((c, d))) => Self::ratio(a * d, b * c),
            _ => (self.to_big() / divisor.to_big()).into(),
        })
    }

    /// The quotient that leaves a remainder in `0..|divisor|`.
    pub fn div_euclid(&self, divisor: &Self) -> Option<Self> {
        let quotient = self.checked_div(&divisor.abs())?.floor();
        Some(if divisor.is_negative() {
            -&quotient
        } else {
            quotient
        })
    }

    pub fn rem_euclid(&self, divisor: &Self) -> Option<Self> {
        Some(self - &(&self.div_euclid(divisor)? * divisor))
    }

    /// As a Lustre real: `2.0`, `0.5`, or `1/3` where no finite decimal is exact.
    pub fn to_real_text(&self) -> String {
        let big = self.to_big();
        let (mut rest, mut places) = (big.denom().clone(), 1);
        for prime in [2u32, 5] {
            let mut count = 0;
            while (&rest % prime).is_zero() {
                rest /= prime;
                count += 1;
            }
            places = places.max(count);
        }
        if !rest.is_one() {
            return self.to_string();
        }
        let scaled = big.numer().abs() * BigInt::from(10).pow(places as u32) / big.denom();
        let digits = scaled.to_string();
        let digits = "0".repeat((places + 1usize).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let sign = if big.is_negative() { "-" } else { "" };
        format!("{sign}{whole}.{fraction}")
    }
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self(Small(value, 1))
    }
}

impl From<BigRational> for Number {
    fn from(big: BigRational) -> Self {
        match (big.numer().to_i64(), big.denom().to_u32()) {
            (Some(n), Some(d)) => Self(Small(n, d)),
            _ => Self(Big(Arc::new(big))),
        }
    }
}

macro_rules! arithmetic {
    ($trait:ident, $method:ident, |$a:ident, $b:ident, $c:ident, $d:ident| $numerator:expr) => {
        impl $trait for &Number {
            type Output = Number;
            #[inline]
            #[allow(clippy::suspicious_arithmetic_impl)]
            fn $method(self, other: Self) -> Number {
                match (self.small(), other.small()) {
                    (Some(($a, $b)), Some(($c, $d))) => Number::ratio($numerator, $b * $d),
                    _ => self.to_big().$method(other.to_big()).into(),
                }
            }
        }
    };
}
arithmetic!(Add, add, |a, b, c, d| a * d + c * b);
arithmetic!(Sub, sub, |a, b, c, d| a * d - c * b);
arithmetic!(Mul, mul, |a, b, c, d| a * c);

impl Neg for &Number {
    type Output = Number;
    fn neg(self) -> Number {
        &Number::ZERO - self
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.small(), other.small()) {
            (Some((a, b)), Some((c, d))) => (a * d).cmp(&(c * b)),
            _ => self.to_big().cmp(&other.to_big()),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// `-3` or `1/3`.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Small(n, 1) => write!(f, "{n}"),
            Small(n, d) => write!(f, "{n}/{d}"),
            Big(big) => write!(f, "{big}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Number;

    fn n(text: &str) -> Number {
        Number::parse(text).unwrap()
    }

    #[test]
    fn arithmetic_crosses_the_machine_word_and_comes_back() {
        let past = &n("9223372036854775807") + &Number::ONE;
        assert_eq!(past.to_string(), "9223372036854775808");
        assert_eq!((&past - &Number::ONE).to_i64(), Some(i64::MAX));
        assert_eq!(&n("0.1") + &n("0.2"), n("3/10"));
        assert_eq!(&n("1e-20") * &n("1e20"), Number::ONE);
    }

    #[test]
    fn division_is_euclidean() {
        for (a, b, q, r) in [(-7, 2, -4, 1), (-7, -2, 4, 1), (7, -2, -3, 1), (6, 3, 2, 0)] {
            let (a, b) = (Number::from(a), Number::from(b));
            assert_eq!(a.div_euclid(&b), Some(q.into()));
            assert_eq!(a.rem_euclid(&b), Some(r.into()));
        }
        assert_eq!(Number::ONE.div_euclid(&Number::ZERO), None);
    }

    #[test]
    fn reals_print_exactly() {
        for text in ["2.0", "-0.05", "1/3", "0.0", "12.125"] {
            assert_eq!(n(text).to_real_text(), text);
        }
    }

    #[test]
    fn malformed_numbers_are_refused() {
        for text in ["", ".", "1/0", "1e999999", "1_000", "--1", "1.2.3"] {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }
}

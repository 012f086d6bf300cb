//! Machine integers. A value of one is the integer that its bits stand for.

use std::fmt;

use num_bigint::BigInt;
use num_rational::BigRational;
use serde::{Deserialize, Serialize};

use super::Number;

/// A type of machine integers, in two's complement if it is signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Word {
    /// From 1 to [`Word::MAX_BITS`].
    pub bits: u16,
    pub signed: bool,
}

/// What is done to each pair of bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Logic {
    And,
    Or,
    Xor,
}

pub fn power_of_two(exponent: u32) -> Number {
    match exponent {
        0..63 => (1 << exponent).into(),
        _ => BigRational::from(BigInt::from(1) << exponent).into(),
    }
}

impl Word {
    pub const MAX_BITS: u16 = 4096;

    pub fn new(bits: u32, signed: bool) -> Option<Self> {
        let bits = u16::try_from(bits).ok()?;
        (1..=Self::MAX_BITS)
            .contains(&bits)
            .then_some(Self { bits, signed })
    }

    /// From `int8`, `uint64`, `sint<5>` or `uint@<12>`.
    pub fn named(name: &str) -> Option<Self> {
        let signed = !name.starts_with('u');
        match name.split_once('<') {
            Some((_, width)) => Self::new(width.strip_suffix('>')?.trim().parse().ok()?, signed),
            None => match name.strip_prefix(if signed { "int" } else { "uint" })? {
                width @ ("8" | "16" | "32" | "64") => Self::new(width.parse().ok()?, signed),
                _ => None,
            },
        }
    }

    /// The operator that converts to it, in the form that no stream's name can hide.
    pub fn cast(self) -> String {
        format!("{}int@<{}>", if self.signed { 's' } else { 'u' }, self.bits)
    }

    /// How many values it has.
    pub fn span(self) -> Number {
        power_of_two(self.bits.into())
    }

    pub fn low(self) -> Number {
        match self.signed {
            true => -&power_of_two(u32::from(self.bits) - 1),
            false => Number::ZERO,
        }
    }

    pub fn high(self) -> Number {
        &power_of_two(u32::from(self.bits) - u32::from(self.signed)) - &Number::ONE
    }

    pub fn includes(self, other: Self) -> bool {
        self.low() <= other.low() && other.high() <= self.high()
    }

    /// Its value that has the same last bits as an integer.
    pub fn wrap(self, integer: &Number) -> Number {
        // Comparisons, unlike its bits, let a counter that fits go on leaping.
        if integer.drifts() && (self.low()..=self.high()).contains(integer) {
            return integer.clone();
        }
        let spare = 64 - i32::from(self.bits);
        match integer.to_i64() {
            Some(small) if self.signed && spare >= 0 => (small << spare >> spare).into(),
            Some(small) if spare > 0 => (((small as u64) << spare >> spare) as i64).into(),
            _ => {
                let low = self.low();
                let rest = (integer - &low).rem_euclid(&self.span());
                &rest.expect("the span is positive") + &low
            }
        }
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.bits, self.signed) {
            (bits @ (8 | 16 | 32 | 64), true) => write!(f, "int{bits}"),
            (bits @ (8 | 16 | 32 | 64), false) => write!(f, "uint{bits}"),
            _ => f.write_str(&self.cast().replace('@', "")),
        }
    }
}

impl Logic {
    /// On integers in two's complement. The result fits every word that the operands fit.
    pub fn apply(self, a: &Number, b: &Number) -> Number {
        if let Some((a, b)) = a.to_i64().zip(b.to_i64()) {
            return Number::from(match self {
                Self::And => a & b,
                Self::Or => a | b,
                Self::Xor => a ^ b,
            });
        }
        let [a, b] = [a, b].map(|it| it.to_big().to_integer());
        Number::from(BigRational::from(match self {
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
        }))
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::And => "&&",
            Self::Or => "||",
            Self::Xor => "xor",
        }
    }
}

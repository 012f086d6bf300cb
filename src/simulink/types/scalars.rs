//! Simulink's scalar types, their values, and the names of the operations on them.
//!
//! `lower::arithmetic` and `interpret::arithmetic` each give these operations their meaning.

use std::fmt;
use std::sync::Arc;

use crate::simulink::matlab::ast::Binary;
use crate::simulink::matlab::{Class, Enumeration, Number};
pub use crate::value::float::Format;
use crate::value::word::Word;

/// The type of one element of a signal.
#[derive(Clone, Debug, PartialEq)]
pub enum DataType {
    Boolean,
    /// An integer is one without a fraction.
    Fixed(Fixed),
    Float(Format),
    Enum(Arc<Enumeration>),
}

/// A stored integer that counts in units of `2^-fraction`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fixed {
    pub signed: bool,
    pub bits: u16,
    pub fraction: i32,
}

/// A value with its type.
#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    Boolean(bool),
    /// The stored integer.
    Fixed(i128, Fixed),
    Single(f32),
    Double(f64),
    /// The position of the member.
    Enum(usize, Arc<Enumeration>),
}

/// How a result that is not floating point is made to fit its type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mode {
    pub rounding: Rounding,
    pub overflow: Overflow,
}

/// Named as in the parameter `RndMeth`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, strum::EnumString)]
pub enum Rounding {
    Ceiling,
    /// To the nearest, ties to even.
    Convergent,
    #[default]
    Floor,
    /// To the nearest, ties upwards.
    Nearest,
    /// To the nearest, ties away from zero.
    Round,
    /// `Zero` from floating point and in a division, else `Floor`.
    Simplest,
    Zero,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Overflow {
    #[default]
    Wrap,
    Saturate,
}

/// Of two operands of any types, with a result of any type.
///
/// For a floating-point result the operands are first cast to its type. Otherwise, if an operand
/// is floating point, the operation is done in the wider such type and then cast. Otherwise the
/// exact result is rounded once. A Boolean counts as 0 or 1, and a member as its underlying value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// Without floating point, a zero divisor gives the result's greatest value, or for a negative
    /// dividend its least.
    Divide,
    /// These two pass over a NaN.
    Min,
    Max,
    /// With the divisor's sign; the dividend where that is zero.
    Mod,
    /// With the dividend's sign; NaN, or without floating point 0, where the divisor is zero.
    Rem,
    /// These three are done in `double` if nothing is floating point.
    Power,
    Atan2,
    Hypot,
    /// These three cast both operands to the result's type, or to `uint64` if it has no stored
    /// integer, and work on the stored integers.
    BitAnd,
    BitOr,
    BitXor,
    /// These two cast the first operand likewise. The second is a count of bits, and none if it is
    /// negative. To the left the mode decides an overflow; to the right the sign is kept.
    ShiftLeft,
    ShiftRight,
}

/// Of one operand, with types as for an [`Operator`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Negate,
    Abs,
    Sign,
    /// To a whole number: `floor`, `ceil`, `round` or `fix`.
    Whole(Rounding),
    BitNot,
    IsNan,
    IsInf,
    IsFinite,
    /// By its name in C, as `sqrt` or `log10`. It is done in `double` if nothing is floating point.
    Math(&'static str),
}

/// Compares real-world values exactly, whatever the two types. Only `NotEqual` holds of a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

impl Fixed {
    /// Stored integers are kept in 128 bits with a sign.
    pub const MAX_BITS: u32 = 127;
    pub const MAX_FRACTION: i32 = 128;

    pub const fn integer(signed: bool, bits: u16) -> Self {
        Self {
            signed,
            bits,
            fraction: 0,
        }
    }

    /// `None` past the limits.
    pub fn new(signed: bool, bits: u32, fraction: i32) -> Option<Self> {
        let fits = (1..=Self::MAX_BITS + u32::from(signed)).contains(&bits)
            && (-Self::MAX_FRACTION..=Self::MAX_FRACTION).contains(&fraction);
        fits.then_some(Self {
            signed,
            bits: bits as u16,
            fraction,
        })
    }

    pub fn word(self) -> Word {
        let Self { signed, bits, .. } = self;
        Word { bits, signed }
    }

    /// The least stored integer.
    pub fn low(self) -> i128 {
        if self.signed { -self.high() - 1 } else { 0 }
    }

    /// The greatest stored integer.
    pub fn high(self) -> i128 {
        let places = u32::from(self.bits) - u32::from(self.signed);
        ((1u128 << places) - 1) as i128
    }
}

impl DataType {
    pub const DOUBLE: Self = Self::Float(Format::Double);
    pub const SINGLE: Self = Self::Float(Format::Single);
    pub const INT32: Self = Self::integer(true, 32);
    pub const UINT32: Self = Self::integer(false, 32);
    pub const UINT8: Self = Self::integer(false, 8);

    pub const fn integer(signed: bool, bits: u16) -> Self {
        Self::Fixed(Fixed::integer(signed, bits))
    }

    /// `None` for a fixed-point type past the limits of [`Fixed`].
    pub fn of_class(class: &Class) -> Option<Self> {
        Some(match *class {
            Class::Double => Self::DOUBLE,
            Class::Single => Self::SINGLE,
            Class::Logical => Self::Boolean,
            Class::Integer { signed, bits } => Self::Fixed(Fixed::new(signed, bits, 0)?),
            Class::Fixed {
                signed,
                bits,
                fraction,
            } => Self::Fixed(Fixed::new(signed, bits, fraction)?),
            Class::Enumeration(ref enumeration) => Self::Enum(enumeration.clone()),
        })
    }

    pub fn format(&self) -> Option<Format> {
        match self {
            Self::Float(format) => Some(*format),
            _ => None,
        }
    }

    pub fn is_float(&self) -> bool {
        self.format().is_some()
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Fixed(it) if it.fraction == 0)
    }

    /// Its ground value: zero, or the default member.
    pub fn zero(&self) -> Datum {
        match self {
            Self::Boolean => Datum::Boolean(false),
            Self::Fixed(fixed) => Datum::Fixed(0, *fixed),
            Self::Float(Format::Single) => Datum::Single(0.0),
            Self::Float(Format::Double) => Datum::Double(0.0),
            Self::Enum(it) => Datum::Enum(it.default, it.clone()),
        }
    }
}

impl Datum {
    /// An element of one of MATLAB's arrays. `None` as for [`DataType::of_class`], and for a value
    /// that no member has.
    pub fn of_element(class: &Class, element: Number) -> Option<Self> {
        let whole = match element {
            Number::Whole(whole) => whole,
            Number::Real(real) => real as i128,
        };
        Some(match DataType::of_class(class)? {
            DataType::Boolean => Self::Boolean(whole != 0),
            DataType::Fixed(fixed) => Self::Fixed(whole, fixed),
            DataType::Float(Format::Single) => Self::Single(element.to_f64() as f32),
            DataType::Float(Format::Double) => Self::Double(element.to_f64()),
            DataType::Enum(it) => Self::Enum(it.members.iter().position(|it| it.1 == whole)?, it),
        })
    }

    pub fn int32(value: i32) -> Self {
        Self::Fixed(value.into(), Fixed::integer(true, 32))
    }

    pub fn ty(&self) -> DataType {
        match self {
            Self::Boolean(_) => DataType::Boolean,
            Self::Fixed(_, fixed) => DataType::Fixed(*fixed),
            Self::Single(_) => DataType::SINGLE,
            Self::Double(_) => DataType::DOUBLE,
            Self::Enum(_, enumeration) => DataType::Enum(enumeration.clone()),
        }
    }

    /// The double nearest to its real-world value.
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Boolean(truth) => f64::from(*truth),
            Self::Fixed(stored, fixed) => *stored as f64 * 2f64.powi(-fixed.fraction),
            Self::Single(single) => f64::from(*single),
            Self::Double(double) => *double,
            Self::Enum(at, enumeration) => enumeration.members[*at].1 as f64,
        }
    }

    /// Whether it is not zero.
    pub fn is_true(&self) -> bool {
        match self {
            Self::Boolean(truth) => *truth,
            _ => self.to_f64() != 0.0,
        }
    }
}

impl Mode {
    /// As MATLAB's integers, and as Simulink converts a parameter.
    pub const MATLAB: Self = Self {
        rounding: Rounding::Round,
        overflow: Overflow::Saturate,
    };
    /// As a cast in C.
    pub const C: Self = Self {
        rounding: Rounding::Zero,
        overflow: Overflow::Wrap,
    };

    pub fn with_rounding(self, rounding: Rounding) -> Self {
        Self { rounding, ..self }
    }
}

impl Relation {
    /// Of one of MATLAB's operators, if it compares.
    pub fn of(operator: Binary) -> Option<Self> {
        Some(match operator {
            Binary::Equal => Self::Equal,
            Binary::NotEqual => Self::NotEqual,
            Binary::Less => Self::Less,
            Binary::LessEqual => Self::LessEqual,
            Binary::Greater => Self::Greater,
            Binary::GreaterEqual => Self::GreaterEqual,
            _ => return None,
        })
    }
}

/// As Simulink writes it.
impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Boolean => f.write_str("boolean"),
            Self::Float(format) => f.write_str(format.name()),
            Self::Enum(enumeration) => write!(f, "Enum: {}", enumeration.name),
            Self::Fixed(it) if it.fraction == 0 && matches!(it.bits, 8 | 16 | 32 | 64) => {
                it.word().fmt(f)
            }
            Self::Fixed(it) => write!(
                f,
                "fixdt({},{},{})",
                u8::from(it.signed),
                it.bits,
                it.fraction
            ),
        }
    }
}

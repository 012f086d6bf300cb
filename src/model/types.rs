//! The types of checked streams.

use crate::arena::{Arena, ids};
use crate::value::{Number, Value};

ids!(EnumId);

/// An enumeration of the user's, or the states of an automaton.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Enumeration {
    pub name: String,
    pub constants: Vec<String>,
}

pub type Enumerations = Arena<EnumId, Enumeration>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Bool,
    Int,
    Real,
    Enum(EnumId),
}

/// A scalar type with its bounds: a subrange's, or `0..=n-1` for an enumeration.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Domain {
    pub scalar: Scalar,
    pub low: Option<Number>,
    pub high: Option<Number>,
}

/// A type as the user wrote it. Its leaves, left to right, are a stream's scalar variables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Scalar(Domain),
    Record {
        name: String,
        fields: Vec<(String, Type)>,
    },
    Tuple(Vec<Type>),
    Array(Box<Type>, usize),
}

impl Domain {
    /// Every value of the scalar type.
    pub fn of(scalar: Scalar, enums: &Enumerations) -> Self {
        let (low, high) = match scalar {
            Scalar::Enum(id) => (
                Some(Number::ZERO),
                Some((enums[id].constants.len() as i64 - 1).into()),
            ),
            _ => (None, None),
        };
        Self { scalar, low, high }
    }

    pub fn contains(&self, value: &Value) -> bool {
        self.low.as_ref().is_none_or(|low| low <= value.number())
            && self.high.as_ref().is_none_or(|high| value.number() <= high)
    }

    /// `false`, or the member nearest to 0.
    pub fn default_value(&self) -> Value {
        match (self.scalar, &self.low, &self.high) {
            (Scalar::Bool, ..) => Value::Bool(false),
            (_, Some(low), _) if !low.is_negative() => low.clone().into(),
            (_, _, Some(high)) if high.is_negative() => high.clone().into(),
            _ => Value::int(0),
        }
    }
}

impl Scalar {
    /// The value as in Lustre: `true`, `-3`, `0.5`, `1/3`, `Start`.
    pub fn show(self, value: &Value, enums: &Enumerations) -> String {
        match self {
            Self::Bool => value.is_true().to_string(),
            Self::Int => value.number().to_string(),
            Self::Real => value.number().to_real_text(),
            Self::Enum(id) => enums[id].constants[value.position()].clone(),
        }
    }
}

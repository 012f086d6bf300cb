//! How the checked program's operators and values are written in Lustre.

use super::{Binary, Division, Unary};
use crate::model::types::{Enumerations, Scalar};
use crate::value::Value;

impl Unary {
    /// Applied to an atom, and an atom itself.
    pub fn spelled(self, operand: &str) -> String {
        match self {
            Self::Not => format!("(not {operand})"),
            Self::Negate => format!("(- {operand})"),
            Self::ToReal => format!("real({operand})"),
            Self::Floor => format!("floor({operand})"),
            Self::Truncate => {
                format!("(if {operand} >= 0.0 then floor({operand}) else - floor(- {operand}))")
            }
        }
    }
}

impl Binary {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::And => "and",
            Self::Or => "or",
            Self::Xor => "xor",
            Self::Implies => "=>",
            Self::Equal => "=",
            Self::NotEqual => "<>",
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
        }
    }
}

impl Division {
    /// In the dialect that gave rise to it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Real => "/",
            Self::EuclideanDiv | Self::TruncatedDiv => "div",
            Self::EuclideanMod | Self::TruncatedMod => "mod",
        }
    }
}

impl Scalar {
    /// The value as an atom of an expression: `(-3)`, `(1.0 / 3.0)`.
    pub fn spelled(self, value: &Value, enums: &Enumerations) -> String {
        let text = self.show(value, enums);
        match text.split_once('/') {
            Some((top, bottom)) => format!("({top}.0 / {bottom}.0)"),
            None if text.starts_with('-') => format!("({text})"),
            None => text,
        }
    }
}

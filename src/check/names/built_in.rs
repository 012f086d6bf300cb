//! What can be called without being declared: operators written like calls, and the libraries.

use crate::model::operators::Library;
use crate::syntax::ast::Model;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuiltIn {
    Current,
    Last,
    Active,
    Next,
    /// From `real` to `int`.
    Floor,
    IntToReal,
    RealToInt,
    Exact(Library),
    Remainder,
    /// A function of this many reals, of which nothing is known.
    Uninterpreted(&'static str, usize),
}

const OF_ONE: [&str; 23] = [
    "acos", "acosh", "asin", "asinh", "atan", "atanh", "cbrt", "cos", "cosh", "erf", "erfc", "exp",
    "exp2", "expm1", "log", "log10", "log1p", "log2", "sin", "sinh", "sqrt", "tan", "tanh",
];
const OF_TWO: [&str; 3] = ["atan2", "hypot", "pow"];

fn operator(name: &str) -> Option<BuiltIn> {
    Some(match name {
        "current" => BuiltIn::Current,
        "last" => BuiltIn::Last,
        "active" => BuiltIn::Active,
        "next" => BuiltIn::Next,
        "floor" => BuiltIn::Floor,
        _ => return None,
    })
}

fn conv(name: &str) -> Option<BuiltIn> {
    match name {
        "int_to_real" => Some(BuiltIn::IntToReal),
        "real_to_int" => Some(BuiltIn::RealToInt),
        _ => None,
    }
}

fn math(name: &str) -> Option<BuiltIn> {
    Some(BuiltIn::Exact(match name {
        "fabs" => Library::Abs,
        "floor" => Library::Floor,
        "ceil" => Library::Ceiling,
        "trunc" => Library::Truncate,
        "round" => Library::Round,
        "copysign" => Library::CopySign,
        "fmin" => Library::Min,
        "fmax" => Library::Max,
        "fdim" => Library::Excess,
        "fmod" => return Some(BuiltIn::Remainder),
        _ => {
            let all = (OF_ONE.map(|name| (name, 1)).into_iter()).chain(OF_TWO.map(|n| (n, 2)));
            let mut all = all.filter(|function| function.0 == name);
            return (all.next()).map(|(name, arity)| BuiltIn::Uninterpreted(name, arity));
        }
    }))
}

impl BuiltIn {
    /// What the name means under the libraries that the model opens.
    pub fn find(name: &str, syntax: &Model) -> Option<Self> {
        (math(name).filter(|_| syntax.opens_math))
            .or(conv(name).filter(|_| syntax.opens_conv))
            .or(operator(name))
    }

    /// The library that has a function of this name.
    pub fn library(name: &str) -> Option<&'static str> {
        (conv(name).map(|_| "conv")).or(math(name).map(|_| "math"))
    }

    pub fn arity(self) -> usize {
        use Library::{CopySign, Excess, Max, Min};
        match self {
            Self::Uninterpreted(_, arity) => arity,
            Self::Remainder | Self::Exact(CopySign | Min | Max | Excess) => 2,
            _ => 1,
        }
    }
}

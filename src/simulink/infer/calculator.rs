//! Formulas whose steps all have one type.

use super::ops::{EXACT, Ops};
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Function, Mode, Operator};

/// Each result has the type, and is made to fit it by the mode.
#[derive(Clone, Copy)]
pub struct Calculator<'a> {
    ops: Ops<'a>,
    ty: &'a DataType,
    mode: Mode,
}

impl<'a> Ops<'a> {
    /// For floating point, or where no result can leave the type.
    pub fn exactly(self, ty: &'a DataType) -> Calculator<'a> {
        self.calculator(ty, EXACT)
    }

    pub fn calculator(self, ty: &'a DataType, mode: Mode) -> Calculator<'a> {
        let ops = self;
        Calculator { ops, ty, mode }
    }
}

impl Calculator<'_> {
    pub fn number(self, number: f64) -> ValueId {
        self.ops.number(number, self.ty)
    }

    pub fn cast(self, a: ValueId) -> ValueId {
        self.ops.cast(a, self.ty, self.mode)
    }

    pub fn unary(self, function: Function, a: ValueId) -> ValueId {
        self.ops.unary(function, a, self.ty, self.mode)
    }

    pub fn binary(self, operator: Operator, a: ValueId, b: ValueId) -> ValueId {
        self.ops.binary(operator, a, b, self.ty, self.mode)
    }

    pub fn plus(self, a: ValueId, b: ValueId) -> ValueId {
        self.binary(Operator::Add, a, b)
    }

    pub fn minus(self, a: ValueId, b: ValueId) -> ValueId {
        self.binary(Operator::Subtract, a, b)
    }

    pub fn times(self, a: ValueId, b: ValueId) -> ValueId {
        self.binary(Operator::Multiply, a, b)
    }

    pub fn over(self, a: ValueId, b: ValueId) -> ValueId {
        self.binary(Operator::Divide, a, b)
    }

    /// From the left; zero without a term.
    pub fn sum(self, terms: impl IntoIterator<Item = ValueId>) -> ValueId {
        let sum = terms.into_iter().reduce(|sum, it| self.plus(sum, it));
        sum.unwrap_or_else(|| self.number(0.0))
    }
}

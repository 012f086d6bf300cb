//! Z3's integers and bit-vectors, as the makers of exact formulas need them.

use z3::FuncDecl;
use z3::ast::{BV, Dynamic};

use super::plain::{constant, plain_operation, value_of};
use crate::term::vectors::{Primitive, Vectors};
use crate::term::words::Arithmetic;
use crate::term::{Op, Sort};
use crate::value::Number;
use crate::value::word::Logic;

/// With the uninterpreted functions that it may apply.
pub struct Formulas<'f>(pub &'f [FuncDecl]);

impl Arithmetic for Formulas<'_> {
    type Value = Dynamic;

    fn integer(&mut self, integer: &Number) -> Dynamic {
        constant(&integer.clone().into(), Sort::Int)
    }

    fn plain(&mut self, op: Op, operands: &[Dynamic]) -> Dynamic {
        plain_operation(op, operands, self.0)
    }

    fn known(&mut self, value: &Dynamic) -> Option<Number> {
        Some(value_of(value)?.number().clone())
    }
}

impl Vectors for Formulas<'_> {
    fn width(&self, value: &Dynamic) -> Option<u32> {
        Some(value.as_bv()?.get_size())
    }

    fn numeral(&mut self, digits: &Number, width: u32) -> Dynamic {
        let vector = BV::from_str(width, &digits.to_string());
        vector.expect("a natural number").into()
    }

    fn primitive(&mut self, primitive: Primitive, operands: &[Dynamic]) -> Dynamic {
        let vector = |at: usize| operands[at].as_bv().expect("a vector");
        match primitive {
            Primitive::Add => vector(0).bvadd(vector(1)).into(),
            Primitive::Subtract => vector(0).bvsub(vector(1)).into(),
            Primitive::Multiply => vector(0).bvmul(vector(1)).into(),
            Primitive::Quotient => vector(0).bvsdiv(vector(1)).into(),
            Primitive::Remainder => vector(0).bvsrem(vector(1)).into(),
            Primitive::Logic(Logic::And) => vector(0).bvand(vector(1)).into(),
            Primitive::Logic(Logic::Or) => vector(0).bvor(vector(1)).into(),
            Primitive::Logic(Logic::Xor) => vector(0).bvxor(vector(1)).into(),
            Primitive::AtMost => vector(0).bvsle(vector(1)).into(),
            Primitive::Extract(high, low) => vector(0).extract(high, low).into(),
            Primitive::Extend(bits) => vector(0).sign_ext(bits).into(),
            Primitive::PrefixZero => vector(0).zero_ext(1).into(),
            Primitive::ToInteger => vector(0).to_int(true).into(),
            Primitive::FromInteger(width) => {
                BV::from_int(&operands[0].as_int().expect("an integer"), width).into()
            }
        }
    }
}

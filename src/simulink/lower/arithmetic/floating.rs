//! `double` and `single`: each operation that rounds is a function of the library.

use super::fixed::whole_of;
use crate::model::operators::{Binary, Division, Library, Unary};
use crate::model::types::{Domain, Scalar, Type};
use crate::model::{Cause, ExprId, ExprKind, Sugar, Writer};
use crate::simulink::types::{Format, Function, Operator, Rounding};
use crate::value::Number;
use crate::value::float::{Encoding, INFINITY, MINUS_INFINITY, NAN, Operation, scale};
use crate::value::math::Math;
use crate::value::word::Word;

/// The greatest whole power that is multiplied out, on exact reals.
const LONGEST_PRODUCT: i64 = 8;

/// Without a format, the reals are exact.
#[derive(Clone, Copy)]
pub struct Floats(pub Option<Format>);

fn real(out: &mut Writer, number: &Number) -> ExprId {
    out.literal(number.clone().into(), Scalar::Real)
}

fn library(out: &mut Writer, function: Library, value: ExprId) -> ExprId {
    let call = Sugar::Library(function, vec![value]);
    out.add_scalar(ExprKind::Sugar(call), Scalar::Real)
}

fn ratio(out: &mut Writer, a: ExprId, b: ExprId, by_zero: Option<ExprId>) -> ExprId {
    out.add_scalar(
        ExprKind::Divide(Division::Real, a, b, by_zero),
        Scalar::Real,
    )
}

impl Floats {
    fn operation(self, out: &mut Writer, operation: Operation, a: ExprId, b: ExprId) -> ExprId {
        let Some(format) = self.0 else {
            return match operation {
                Operation::Convert => a,
                Operation::Add => out.folded(Binary::Add, a, b),
                Operation::Subtract => out.folded(Binary::Subtract, a, b),
                Operation::Multiply => out.folded(Binary::Multiply, a, b),
                Operation::Divide => ratio(out, a, b, None),
            };
        };
        if let Some((a, b)) = out.number(a).zip(out.number(b)) {
            return real(out, &operation.apply(format, &a, &b));
        }
        let arguments = if operation == Operation::Convert {
            vec![a]
        } else {
            vec![a, b]
        };
        out.math(Math::of_operation(operation, format), arguments)
    }

    fn math(self, out: &mut Writer, name: &str, arguments: Vec<ExprId>) -> ExprId {
        let function = match self.0 {
            Some(format) => Math::in_format(name, format),
            None => Math::named(name),
        };
        let function = function.expect("the front end names only functions of `math`");
        out.math(function, arguments)
    }

    pub fn round(self, out: &mut Writer, exact: ExprId) -> ExprId {
        self.operation(out, Operation::Convert, exact, exact)
    }

    /// `None` where it cannot be one.
    fn is_nan(self, out: &mut Writer, value: ExprId) -> Option<ExprId> {
        let may_be = self.0.is_some() && out.number(value).is_none_or(|it| it == *NAN);
        may_be.then(|| out.compare(Binary::Equal, value, &NAN))
    }

    /// The value, or 0 for a NaN.
    pub fn unless_nan(self, out: &mut Writer, value: ExprId) -> ExprId {
        self.is_nan(out, value).map_or(value, |is_nan| {
            let zero = real(out, &Number::ZERO);
            out.choose(is_nan, zero, value)
        })
    }

    pub fn classify(self, out: &mut Writer, test: Function, value: ExprId) -> ExprId {
        if self.0.is_none() {
            return out.truth(test == Function::IsFinite);
        }
        if test == Function::IsNan {
            return out.compare(Binary::Equal, value, &NAN);
        }
        let (join, orders) = match test {
            Function::IsInf => (Binary::Or, [Binary::Equal; 2]),
            _ => (Binary::And, [Binary::Greater, Binary::Less]),
        };
        let below = out.compare(orders[0], value, &MINUS_INFINITY);
        let above = out.compare(orders[1], value, &INFINITY);
        out.binary(join, below, above)
    }

    pub fn compare(self, out: &mut Writer, order: Binary, a: ExprId, b: ExprId) -> ExprId {
        let is_beyond = |it: &Number| it.abs() >= *INFINITY;
        let [x, y] = [a, b].map(|it| out.number(it));
        if self.0.is_none() && x.iter().chain(&y).any(is_beyond) {
            // Every exact real lies between the infinities.
            let [x, y] = [x, y].map(|it| it.unwrap_or(Number::ZERO));
            let truth = match x == *NAN || y == *NAN {
                true => order == Binary::NotEqual,
                false => order.apply(&x.into(), &y.into()).is_true(),
            };
            return out.truth(truth);
        }
        match self.0 {
            Some(_) => out.compare_floats(order, a, b),
            None => out.binary(order, a, b),
        }
    }

    pub fn binary(self, out: &mut Writer, operator: Operator, a: ExprId, b: ExprId) -> ExprId {
        match operator {
            Operator::Add => self.operation(out, Operation::Add, a, b),
            Operator::Subtract => self.operation(out, Operation::Subtract, a, b),
            Operator::Multiply => self.operation(out, Operation::Multiply, a, b),
            Operator::Divide => {
                let quotient = self.operation(out, Operation::Divide, a, b);
                self.by_sign_of_zero(out, b, quotient)
            }
            Operator::Min => {
                let is_less = match self.0 {
                    Some(_) => out.binary(Binary::Less, b, a),
                    None => self.compare(out, Binary::Less, b, a),
                };
                out.choose(is_less, b, a)
            }
            Operator::Max => {
                let is_greater = self.compare(out, Binary::Greater, b, a);
                let reasons = Vec::from_iter([is_greater].into_iter().chain(self.is_nan(out, a)));
                let takes_second = out.join(Binary::Or, &reasons);
                out.choose(takes_second, b, a)
            }
            Operator::Mod | Operator::Rem => self.remainder(out, operator, a, b),
            Operator::Power => self.power(out, a, b),
            Operator::Hypot => self.math(out, "hypot", vec![a, b]),
            Operator::Atan2 => {
                let angle = self.math(out, "atan2", vec![a, b]);
                self.by_sign_of_zero(out, a, angle)
            }
            _ => unreachable!("bits are worked on in integers"),
        }
    }

    /// The value, negated where `zero` is −0. The model has one zero, so a proof allows for
    /// either. A trace is held to the encoding of the choice, which leaves it +0.
    fn by_sign_of_zero(self, out: &mut Writer, zero: ExprId, value: ExprId) -> ExprId {
        if self.0.is_none() || out.number(zero).is_some() {
            return value;
        }
        let bit = Word {
            bits: 1,
            signed: false,
        };
        let sign = Domain {
            encoding: Some(Encoding::Fixed(bit, 0)),
            ..Domain::of(Scalar::Real, out.enums)
        };
        let open = out.add(
            ExprKind::Arbitrary(Cause::SignOfZero),
            Type::Scalar(sign).into(),
        );
        let is_zero = out.compare(Binary::Equal, zero, &Number::ZERO);
        let is_negative = out.compare(Binary::Less, open, &Number::ZERO);
        let flips = out.binary(Binary::And, is_zero, is_negative);
        let negated = self.unary(out, Function::Negate, value);
        out.choose(flips, negated, value)
    }

    fn power(self, out: &mut Writer, base: ExprId, exponent: ExprId) -> ExprId {
        let longest = if self.0.is_some() { 2 } else { LONGEST_PRODUCT };
        match out.number(exponent).and_then(|it| it.to_i64()) {
            Some(count) if (1..=longest).contains(&count) => (1..count).fold(base, |all, _| {
                self.operation(out, Operation::Multiply, all, base)
            }),
            _ => self.math(out, "pow", vec![base, exponent]),
        }
    }

    fn remainder(self, out: &mut Writer, operator: Operator, x: ExprId, y: ExprId) -> ExprId {
        let is_mod = operator == Operator::Mod;
        let zero = real(out, &Number::ZERO);
        let exact = ratio(out, x, y, Some(zero));
        let times = library(
            out,
            if is_mod {
                Library::Floor
            } else {
                Library::Truncate
            },
            exact,
        );
        let taken = out.binary(Binary::Multiply, times, y);
        let mut rest = out.binary(Binary::Subtract, x, taken);
        // It lies there anyway. Said so, it is seen to keep a counter small.
        if let Some(size) = out.number(y).map(|it| it.abs()) {
            for (order, limit) in [(Binary::Less, -&size), (Binary::Greater, size)] {
                let (is_beyond, limit) = (out.compare(order, rest, &limit), real(out, &limit));
                rest = out.choose(is_beyond, limit, rest);
            }
        }
        let by_zero = out.compare(Binary::Equal, y, &Number::ZERO);
        let Some(format) = self.0 else {
            return out.choose(by_zero, if is_mod { x } else { zero }, rest);
        };
        let mut rest = self.round(out, rest);
        if !out.number(y).is_some_and(|it| it.is_integer()) {
            let is_whole = self.divides_nearly(out, x, y, format);
            rest = out.choose(is_whole, zero, rest);
        }
        if out.number(y).is_none_or(|it| it.abs() >= *INFINITY) {
            let [x_sign, y_sign] = [x, y].map(|it| out.compare(Binary::Less, it, &Number::ZERO));
            let differ = out.binary(Binary::Xor, x_sign, y_sign);
            let is_some = out.compare(Binary::NotEqual, x, &Number::ZERO);
            let is_moved = out.binary(Binary::And, differ, is_some);
            let beyond = if is_mod {
                out.choose(is_moved, y, x)
            } else {
                x
            };
            let is_infinite = self.classify(out, Function::IsInf, y);
            rest = out.choose(is_infinite, beyond, rest);
        }
        let finite = self.classify(out, Function::IsFinite, x);
        let mut undefined = vec![out.not(finite)];
        undefined.extend(self.is_nan(out, y));
        let (undefined, nan) = (out.join(Binary::Or, &undefined), real(out, &NAN));
        let rest = out.choose(undefined, nan, rest);
        out.choose(by_zero, if is_mod { x } else { nan }, rest)
    }

    /// MATLAB takes a quotient within rounding of a whole number for that number, unless the
    /// divisor is whole.
    fn divides_nearly(self, out: &mut Writer, x: ExprId, y: ExprId, format: Format) -> ExprId {
        let quotient = self.operation(out, Operation::Divide, x, y);
        let size = library(out, Library::Abs, quotient);
        let whole = library(out, Library::Round, size);
        let gap = out.binary(Binary::Subtract, size, whole);
        let gap = library(out, Library::Abs, gap);
        let epsilon = real(out, &scale(1 - format.precision()));
        let slack = out.binary(Binary::Multiply, epsilon, size);
        let floor = library(out, Library::Floor, y);
        let all = [
            out.binary(Binary::NotEqual, floor, y),
            out.binary(Binary::LessEqual, gap, slack),
            out.compare(Binary::GreaterEqual, size, &scale(-1)),
            out.compare(Binary::Less, size, &INFINITY),
        ];
        out.join(Binary::And, &all)
    }

    pub fn unary(self, out: &mut Writer, function: Function, value: ExprId) -> ExprId {
        let zero = real(out, &Number::ZERO);
        match function {
            Function::Negate => self.operation(out, Operation::Subtract, zero, value),
            Function::Abs => {
                let is_negative = out.binary(Binary::Less, value, zero);
                let negated = self.operation(out, Operation::Subtract, zero, value);
                out.choose(is_negative, negated, value)
            }
            Function::Sign => {
                let [above, below] =
                    [Binary::Greater, Binary::Less].map(|it| self.compare(out, it, value, zero));
                let [one, minus_one] = [1, -1].map(|it| real(out, &it.into()));
                let other = out.choose(below, minus_one, value);
                out.choose(above, one, other)
            }
            // The infinities and NaN are whole numbers, and so are kept.
            Function::Whole(Rounding::Floor) => library(out, Library::Floor, value),
            Function::Whole(rounding) => {
                let whole = whole_of(out, value, rounding);
                out.unary(Unary::ToReal, whole)
            }
            Function::Math(name) => self.math(out, name, vec![value]),
            _ => unreachable!("the tests and the bits are done before"),
        }
    }
}

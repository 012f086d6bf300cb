//! Simulink's arithmetic in the typed model, for blocks and charts alike.
//!
//! A Boolean and an enumeration are themselves, a fixed-point number is its stored machine integer,
//! and a floating-point number is a real, as [`value::float`](crate::value::float) has it. So a
//! selection, a delay or a copy needs nothing from here.

mod fixed;
mod floating;
mod fold;
mod operand;

pub use operand::{Operand, declare_enumeration, scalar, stored_type};

use self::fixed::Scaled;
use self::floating::Floats;
use self::fold::folded;
use crate::model::operators::{Binary, WordOp};
use crate::model::types::{Domain, Scalar, Type};
use crate::model::{ExprId, Numbers, Writer};
use crate::simulink::types::{
    DataType, Datum, Fixed, Format, Function, Mode, Operator, Relation, Rounding,
};
use crate::value::float::{self, Encoding};
use crate::value::{Number, Value};

/// Each operation has the meaning that [`types`](crate::simulink::types) states, and on
/// literals gives a literal. `--runtime-checks` finds its overflows and divisions by itself, and
/// asks nothing of them where a selection passes them over.
#[derive(Clone, Copy, Debug)]
pub struct Arithmetic {
    /// `double` and `single` do not round.
    pub exact_reals: bool,
}

impl Arithmetic {
    /// For the model's `Conventions`.
    pub fn numbers(self) -> Numbers {
        if self.exact_reals {
            Numbers::ExactReals
        } else {
            Numbers::Machine
        }
    }

    fn floats(self, format: Format) -> Floats {
        Floats((!self.exact_reals).then_some(format))
    }

    pub fn constant(self, out: &mut Writer, datum: &Datum) -> Operand {
        let decimal = |text: String| Number::parse(&text).filter(|_| self.exact_reals);
        let binary = || float::of_double(datum.to_f64());
        let value = match datum {
            Datum::Boolean(truth) => Value::Bool(*truth),
            Datum::Fixed(stored, _) => Number::of_i128(*stored).into(),
            Datum::Single(it) => decimal(format!("{it:e}")).unwrap_or_else(binary).into(),
            Datum::Double(it) => decimal(format!("{it:e}")).unwrap_or_else(binary).into(),
            Datum::Enum(position, _) => Value::int(*position as i64),
        };
        let ty = datum.ty();
        Operand::new(out.literal(value, scalar(out, &ty)), &ty)
    }

    /// The type of a stream that users read or give: a fixed-point number is its real-world value.
    pub fn stream_type(self, out: &Writer, ty: &DataType) -> Type {
        let encoding = match *ty {
            DataType::Fixed(it) if it.fraction != 0 => {
                Some(Encoding::Fixed(it.word(), it.fraction))
            }
            DataType::Float(_) if self.exact_reals => None,
            _ => return stored_type(out, ty),
        };
        Type::Scalar(Domain {
            encoding,
            ..Domain::of(Scalar::Real, out.enums)
        })
    }

    /// The value for a stream of [`Self::stream_type`].
    pub fn to_stream(self, out: &mut Writer, value: &Operand) -> ExprId {
        match value.ty {
            DataType::Fixed(it) if it.fraction != 0 => Scaled::of(out, value).to_real(out),
            _ => value.expr,
        }
    }

    /// The value of a stream of [`Self::stream_type`].
    pub fn of_stream(self, out: &mut Writer, stream: ExprId, ty: &DataType) -> Operand {
        match ty {
            DataType::Fixed(it) if it.fraction != 0 => {
                let stored = Scaled::of_real(out, stream, it.fraction, Rounding::Nearest);
                stored.fit(out, ty, Mode::MATLAB)
            }
            _ => Operand::new(stream, ty),
        }
    }

    /// Whether the value is not zero.
    pub fn is_true(self, out: &mut Writer, value: &Operand) -> ExprId {
        let number = match value.ty {
            DataType::Boolean => return value.expr,
            DataType::Enum(_) => Scaled::of(out, value).whole,
            _ => value.expr,
        };
        let truth = out.compare(Binary::NotEqual, number, &Number::ZERO);
        folded(out, &[value.expr], truth)
    }

    /// Keeps the real-world value as well as the type can. A NaN becomes 0, or `true`; an infinity
    /// saturates, or else is 0; a number that no member has becomes the default one.
    pub fn cast(self, out: &mut Writer, value: &Operand, to: &DataType, mode: Mode) -> Operand {
        let expr = match (&value.ty, to) {
            (from, _) if from == to => value.expr,
            (_, DataType::Boolean) => self.is_true(out, value),
            (DataType::Float(Format::Single), DataType::Float(_)) => value.expr,
            (DataType::Float(_), DataType::Float(it)) => self.floats(*it).round(out, value.expr),
            (from, DataType::Float(format)) => {
                let real = Scaled::of(out, value).to_real(out);
                let is_exact = match from {
                    DataType::Fixed(it) => {
                        i32::from(it.bits) <= format.precision() && it.fraction >= 0
                    }
                    other => *other == DataType::Boolean,
                };
                if is_exact {
                    real
                } else {
                    self.floats(*format).round(out, real)
                }
            }
            (DataType::Float(format), _) => {
                let number = self.floats(*format).unless_nan(out, value.expr);
                let whole =
                    Scaled::of_real(out, number, fixed::stand_in(to).fraction, mode.rounding);
                whole.fit(out, to, mode).expr
            }
            _ => Scaled::of(out, value).fit(out, to, mode).expr,
        };
        Operand::new(folded(out, &[value.expr], expr), to)
    }

    /// Keeps the stored integer instead.
    pub fn cast_stored(
        self,
        out: &mut Writer,
        value: &Operand,
        to: &DataType,
        mode: Mode,
    ) -> Operand {
        let unscaled = |ty: &DataType| match ty {
            DataType::Fixed(it) => DataType::integer(it.signed, it.bits),
            other => other.clone(),
        };
        let stored = Operand::new(value.expr, &unscaled(&value.ty));
        Operand::new(self.cast(out, &stored, &unscaled(to), mode).expr, to)
    }

    pub fn compare(self, out: &mut Writer, relation: Relation, a: &Operand, b: &Operand) -> ExprId {
        let truth = self.relate(out, relation, a, b);
        folded(out, &[a.expr, b.expr], truth)
    }

    fn relate(self, out: &mut Writer, relation: Relation, a: &Operand, b: &Operand) -> ExprId {
        let order = match relation {
            Relation::Equal => Binary::Equal,
            Relation::NotEqual => Binary::NotEqual,
            Relation::Less => Binary::Less,
            Relation::LessEqual => Binary::LessEqual,
            Relation::Greater => Binary::Greater,
            Relation::GreaterEqual => Binary::GreaterEqual,
        };
        let is_equality = matches!(relation, Relation::Equal | Relation::NotEqual);
        if let Some(format) = a.ty.format().max(b.ty.format()) {
            let [a, b] = [a, b].map(|it| match it.ty {
                DataType::Float(_) => it.expr,
                _ => Scaled::of(out, it).to_real(out),
            });
            return self.floats(format).compare(out, order, a, b);
        }
        let is_direct = match &a.ty {
            DataType::Enum(it) => is_equality && operand::has_distinct_values(it),
            DataType::Boolean => is_equality,
            _ => true,
        };
        if a.ty == b.ty && is_direct {
            return out.binary(order, a.expr, b.expr);
        }
        let (a, b) = (Scaled::of(out, a), Scaled::of(out, b));
        let [a, b] = a.aligned(out, b);
        out.binary(order, a.whole, b.whole)
    }

    pub fn binary(
        self,
        out: &mut Writer,
        operator: Operator,
        a: &Operand,
        b: &Operand,
        result: &DataType,
        mode: Mode,
    ) -> Operand {
        use Operator::{Atan2, BitAnd, BitOr, BitXor, Hypot, Power, ShiftLeft, ShiftRight};
        let register = register(result);
        let only_floats = matches!(operator, Power | Atan2 | Hypot).then_some(Format::Double);
        let format = (result.format().or(a.ty.format().max(b.ty.format()))).or(only_floats);
        let value = match (operator, format) {
            (BitAnd | BitOr | BitXor, _) => {
                let [a, b] = [a, b].map(|it| self.cast(out, it, &DataType::Fixed(register), mode));
                fixed::bitwise(out, operator, [a.expr, b.expr], register)
            }
            (ShiftLeft | ShiftRight, _) => {
                let value = self.cast(out, a, &DataType::Fixed(register), mode);
                let count = Mode::MATLAB.with_rounding(Rounding::Floor);
                let places = self.cast(out, b, &DataType::UINT8, count);
                fixed::shift(out, operator, [value.expr, places.expr], register, mode)
            }
            (_, Some(format)) => {
                let ty = DataType::Float(format);
                let [a, b] = [a, b].map(|it| self.cast(out, it, &ty, mode).expr);
                Operand::new(self.floats(format).binary(out, operator, a, b), &ty)
            }
            (_, None) => fixed::binary(out, operator, a, b, result, mode),
        };
        let value = self.cast(out, &value, result, mode).expr;
        Operand::new(folded(out, &[a.expr, b.expr], value), result)
    }

    pub fn unary(
        self,
        out: &mut Writer,
        function: Function,
        value: &Operand,
        result: &DataType,
        mode: Mode,
    ) -> Operand {
        let only_floats = matches!(function, Function::Math(_)).then_some(Format::Double);
        let computed = match (
            function,
            result.format().or(value.ty.format()).or(only_floats),
        ) {
            (Function::IsNan | Function::IsInf | Function::IsFinite, _) => {
                let floats = Floats(value.ty.format().filter(|_| !self.exact_reals));
                Operand::new(
                    floats.classify(out, function, value.expr),
                    &DataType::Boolean,
                )
            }
            (Function::BitNot, _) => {
                let register = register(result);
                let bits = self.cast(out, value, &DataType::Fixed(register), mode);
                let ones = register.word().wrap(&(-1).into());
                let ones = out.literal(ones.into(), Scalar::Word(register.word()));
                let inverted = out.binary(
                    Binary::Word(WordOp::Subtract, register.word()),
                    ones,
                    bits.expr,
                );
                Operand::new(inverted, &bits.ty)
            }
            (_, Some(format)) => {
                let ty = DataType::Float(format);
                let real = self.cast(out, value, &ty, mode).expr;
                Operand::new(self.floats(format).unary(out, function, real), &ty)
            }
            (_, None) => Scaled::of(out, value)
                .unary(out, function)
                .fit(out, result, mode),
        };
        let computed = self.cast(out, &computed, result, mode).expr;
        Operand::new(folded(out, &[value.expr], computed), result)
    }

    /// A plain `int`, as a value of the type.
    pub fn of_int(self, out: &mut Writer, whole: ExprId, to: &DataType, mode: Mode) -> Operand {
        let scaled = Scaled { whole, fraction: 0 };
        let Some(format) = to.format() else {
            let fitted = scaled.fit(out, to, mode).expr;
            return Operand::new(folded(out, &[whole], fitted), to);
        };
        let real = scaled.to_real(out);
        Operand::new(self.floats(format).round(out, real), to)
    }
}

/// The type in which bits are worked on.
fn register(result: &DataType) -> Fixed {
    match result {
        DataType::Fixed(fixed) => *fixed,
        _ => Fixed::integer(false, 64),
    }
}

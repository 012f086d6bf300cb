//! Arithmetic on fixed point: Stateflow's promotion rules in C, and the default `fimath` in MATLAB.

use super::typer::{Typed, Typer, Value};
use crate::simulink::chart::typed::ExprKind;
use crate::simulink::types::{DataType, Datum, Fixed, Mode, Operator, Overflow, Rounding};

/// It also converts the constants of C.
pub const FIMATH: Mode = Mode {
    rounding: Rounding::Nearest,
    overflow: Overflow::Saturate,
};

/// Bits before the binary point, without the sign.
fn whole_bits(it: Fixed) -> i32 {
    i32::from(it.bits) - i32::from(it.signed) - it.fraction
}

fn stored(ty: &DataType) -> Option<Fixed> {
    match ty {
        DataType::Fixed(it) => Some(*it),
        DataType::Boolean => Some(Fixed::integer(false, 1)),
        _ => None,
    }
}

impl Typer<'_> {
    /// In MATLAB an integer of an odd width is a `fi` too.
    pub fn is_scaled(&self, ty: &DataType) -> bool {
        matches!(ty, DataType::Fixed(it)
            if it.fraction != 0 || !(self.is_c() || matches!(it.bits, 8 | 16 | 32 | 64)))
    }

    /// How a result fits its type, where fixed point takes part.
    pub fn fixed_mode(&self) -> Typed<Mode> {
        let mut all = self.all_parameters();
        if self.is_c() {
            Ok(self.mode().with_rounding(Rounding::Floor))
        } else if all.any(|it| it.0.to_lowercase().contains("fimath")) {
            self.unsupported("in a chart with a `fimath` of its own, operations on fixed point")
        } else {
            Ok(FIMATH)
        }
    }

    /// MATLAB makes a `fi` of a constant beside one. Its releases differ in the type that they
    /// choose for a sum, so there the constant must be exact in that of the other operand.
    fn as_fi(&mut self, operator: Operator, value: &Value, other: Fixed) -> Typed<Value> {
        let reals = self.reals(value, "beside fixed point, floating-point operands")?;
        let holds = |fraction: i32, is_exact: bool| {
            reals.iter().map(|it| it * 2f64.powi(fraction)).all(|it| {
                (other.low() as f64..=other.high() as f64).contains(&(it + 0.5).floor())
                    && (!is_exact || it.fract() == 0.0)
            })
        };
        let fraction = match operator {
            Operator::Multiply if reals.iter().any(|&it| it != 0.0) => {
                (-64..=64).rfind(|&it| holds(it, false))
            }
            _ => Some(other.fraction).filter(|&it| holds(it, true)),
        };
        let Some(fraction) = fraction else {
            return self.unsupported("beside fixed point, constants that its type lacks");
        };
        let ty = DataType::Fixed(Fixed { fraction, ..other });
        self.map(value, ty.clone(), |this, it| {
            this.add(ExprKind::Cast(it, FIMATH), ty.clone())
        })
    }

    /// The word is that of C's promotion. A sum keeps the range of both operands.
    fn promoted_fixed(&self, operator: Operator, x: Fixed, y: Fixed) -> Option<Fixed> {
        let word = self.promoted([x, y].map(DataType::Fixed).iter())?;
        let fraction = match operator {
            Operator::Multiply => x.fraction + y.fraction,
            Operator::Divide => x.fraction - y.fraction,
            _ => (x.fraction.max(y.fraction))
                .min(whole_bits(word) - whole_bits(x).max(whole_bits(y))),
        };
        Fixed::new(word.signed, word.bits.into(), fraction)
    }

    fn full_precision(&self, operator: Operator, x: Fixed, y: Fixed) -> Option<Fixed> {
        let (signed, finest) = (x.signed || y.signed, x.fraction.max(y.fraction));
        let (bits, fraction) = match operator {
            Operator::Multiply => (i32::from(x.bits + y.bits), x.fraction + y.fraction),
            Operator::Divide => return None,
            _ => (
                whole_bits(x).max(whole_bits(y)) + 1 + i32::from(signed) + finest,
                finest,
            ),
        };
        // Otherwise it would go on as one of MATLAB's integers.
        Fixed::new(signed, bits.try_into().ok()?, fraction)
            .filter(|&it| self.is_scaled(&DataType::Fixed(it)))
    }

    /// One operand is fixed point. `target` is the type that `:=` asks for.
    pub fn fixed_arithmetic(
        &mut self,
        operator: Operator,
        [a, b]: [&Value; 2],
        target: Option<Fixed>,
    ) -> Typed<Value> {
        let (mut mode, mut operands) = (self.fixed_mode()?, Vec::new());
        for (own, other) in [(a, b), (b, a)] {
            let whole = own
                .items
                .first()
                .and_then(|&it| self.datum(it))
                .map(Datum::to_f64);
            operands.push(
                match (self.numeric(own)?, stored(&self.numeric(other)?), whole) {
                    (.., Some(whole)) if own.is_untyped => {
                        let bits = (whole.abs() + 1.0).log2().ceil().clamp(1.0, 63.0) as u16 + 1;
                        self.cast_all(own, &DataType::integer(true, bits))?
                    }
                    (DataType::Float(_), Some(other), _) if !self.is_c() => {
                        self.as_fi(operator, own, other)?
                    }
                    _ => own.clone(),
                },
            );
        }
        let (x, y) = (self.numeric(&operands[0])?, self.numeric(&operands[1])?);
        let ty = match (operator, stored(&x).zip(stored(&y))) {
            (Operator::Min | Operator::Max, _) if x == y => Some(x),
            (Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide, both) => {
                match both {
                    None => x.format().max(y.format()).map(DataType::Float),
                    Some((x, y)) if self.is_c() => target
                        .or(self.promoted_fixed(operator, x, y))
                        .map(DataType::Fixed),
                    Some((x, y)) => self.full_precision(operator, x, y).map(DataType::Fixed),
                }
            }
            _ => None,
        };
        let Some(ty) = ty else {
            return self.unsupported("such operations on fixed point");
        };
        if operator == Operator::Divide {
            mode.rounding = Rounding::Zero;
        }
        // The terms of a sum lose their finer bits before they are added.
        let is_sum = matches!(operator, Operator::Add | Operator::Subtract);
        let aligned = |this: &mut Self, id| match (stored(&this.ty(id)), stored(&ty)) {
            (Some(own), Some(Fixed { fraction, .. })) if is_sum && own.fraction > fraction => {
                let coarser = DataType::Fixed(Fixed { fraction, ..own });
                this.add(ExprKind::Cast(id, mode), coarser)
            }
            _ => id,
        };
        self.zip([&operands[0], &operands[1]], ty.clone(), |this, a, b| {
            let (a, b) = (aligned(this, a), aligned(this, b));
            this.add(ExprKind::Binary(operator, a, b, mode), ty.clone())
        })
    }

    /// `fi(value, signed, bits, fraction)`
    pub fn fi(&mut self, value: &Value, parts: &[Value]) -> Typed<Option<Value>> {
        let parts = parts.iter().map(|it| self.reals(it, "types"));
        let ty = match parts.collect::<Typed<Vec<_>>>()?.concat()[..] {
            [signed, bits, fraction] => Fixed::new(signed != 0.0, bits as u32, fraction as i32),
            _ => None,
        };
        let ty = ty.map(DataType::Fixed).filter(|it| self.is_scaled(it));
        ty.map(|it| self.cast_all(value, &it)).transpose()
    }
}

//! Simulink's arithmetic, on the processor's floating point and on plain integers. It shares no
//! code with `lower::arithmetic`, which it judges.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, One, Signed, ToPrimitive, Zero, float::FloatCore};

use crate::simulink::types::{
    DataType, Datum, Fixed, Format, Function, Mode, Operator, Overflow, Relation, Rounding,
};

/// `whole * 2^exponent`.
struct Exact {
    whole: BigInt,
    exponent: i32,
}

impl Exact {
    /// `None` for an infinity or a NaN.
    fn of(datum: &Datum) -> Option<Self> {
        let (whole, exponent) = match datum {
            Datum::Boolean(truth) => (i128::from(*truth), 0),
            Datum::Fixed(stored, fixed) => (*stored, -fixed.fraction),
            Datum::Enum(at, enumeration) => (enumeration.members[*at].1, 0),
            Datum::Single(_) | Datum::Double(_) => {
                let finite = Some(datum.to_f64()).filter(|it| it.is_finite())?;
                let (digits, exponent, sign) = finite.integer_decode();
                (i128::from(digits) * i128::from(sign), exponent.into())
            }
        };
        let whole = whole.into();
        Some(Self { whole, exponent })
    }

    /// Both in the finer unit, and its exponent.
    fn aligned(&self, other: &Self) -> (BigInt, BigInt, i32) {
        let exponent = self.exponent.min(other.exponent);
        let [a, b] = [self, other].map(|it| &it.whole << (it.exponent - exponent));
        (a, b, exponent)
    }
}

fn float(value: f64, format: Format) -> Datum {
    match format {
        Format::Single => Datum::Single(value as f32),
        Format::Double => Datum::Double(value),
    }
}

/// The divisor is positive.
fn quotient(top: &BigInt, bottom: &BigInt, rounding: Rounding) -> BigInt {
    let (below, rest) = top.div_mod_floor(bottom);
    let goes_up = !rest.is_zero()
        && match (rounding, (&rest + &rest).cmp(bottom)) {
            (Rounding::Floor | Rounding::Simplest, _) => false,
            (Rounding::Ceiling, _) => true,
            (Rounding::Zero, _) => top.is_negative(),
            (_, Ordering::Less) => false,
            (_, Ordering::Greater) | (Rounding::Nearest, _) => true,
            (Rounding::Round, _) => top.is_positive(),
            (Rounding::Convergent, _) => below.is_odd(),
        };
    below + u8::from(goes_up)
}

fn stored(whole: BigInt, fixed: Fixed, overflow: Overflow) -> Datum {
    let (low, high) = (fixed.low(), fixed.high());
    let fitting = whole.to_i128().filter(|it| (low..=high).contains(it));
    let value = fitting.unwrap_or_else(|| match overflow {
        Overflow::Saturate if whole.is_negative() => low,
        Overflow::Saturate => high,
        Overflow::Wrap => {
            let wrapped = (whole - low).mod_floor(&(BigInt::one() << fixed.bits)) + low;
            wrapped.to_i128().expect("it fits its type")
        }
    });
    Datum::Fixed(value, fixed)
}

/// `value / bottom` in a type that is not floating point.
fn fit(value: Exact, bottom: BigInt, to: &DataType, mode: Mode) -> Datum {
    let fixed = match to {
        DataType::Boolean => return Datum::Boolean(!value.whole.is_zero()),
        DataType::Fixed(fixed) => *fixed,
        DataType::Enum(enumeration) => {
            let number = fit(value, bottom, &DataType::INT32, mode).to_f64() as i128;
            let member = enumeration.members.iter().position(|it| it.1 == number);
            return Datum::Enum(member.unwrap_or(enumeration.default), enumeration.clone());
        }
        DataType::Float(_) => unreachable!("floating point is rounded by the processor"),
    };
    let shift = value.exponent + fixed.fraction;
    let (top, bottom) = (value.whole << shift.max(0), bottom << (-shift).max(0));
    stored(quotient(&top, &bottom, mode.rounding), fixed, mode.overflow)
}

fn truncating(mode: Mode) -> Mode {
    let rounding = match mode.rounding {
        Rounding::Simplest => Rounding::Zero,
        other => other,
    };
    mode.with_rounding(rounding)
}

/// Keeps the real-world value as well as the type can. A NaN becomes 0, or `true`; an infinity
/// saturates, or else is 0; a number that no member has becomes the default one.
pub fn cast(value: &Datum, to: &DataType, mode: Mode) -> Datum {
    let from = value.ty();
    match (value, to) {
        _ if from == *to => return value.clone(),
        (_, DataType::Boolean) => return Datum::Boolean(value.is_true()),
        (Datum::Fixed(stored, fixed), DataType::Float(Format::Single)) => {
            let unit = 2f64.powi(-fixed.fraction);
            return float(f64::from(*stored as f32) * unit, Format::Single);
        }
        (_, DataType::Float(format)) => return float(value.to_f64(), *format),
        _ => {}
    }
    let exact = Exact::of(value).unwrap_or_else(|| Exact {
        whole: BigInt::from_f64(value.to_f64().clamp(-1.0, 1.0)).unwrap_or_default(),
        exponent: 1024,
    });
    let mode = if from.is_float() {
        truncating(mode)
    } else {
        mode
    };
    fit(exact, BigInt::one(), to, mode)
}

/// Keeps the stored integer instead.
pub fn cast_stored(value: &Datum, to: &DataType, mode: Mode) -> Datum {
    let unscaled = |fixed: &Fixed| Fixed::integer(fixed.signed, fixed.bits);
    let value = match value {
        Datum::Fixed(stored, fixed) => Datum::Fixed(*stored, unscaled(fixed)),
        other => other.clone(),
    };
    match to {
        DataType::Fixed(fixed) => Datum::Fixed(bits(&value, unscaled(fixed), mode), *fixed),
        _ => cast(&value, to, mode),
    }
}

fn bits(value: &Datum, fixed: Fixed, mode: Mode) -> i128 {
    match cast(value, &DataType::Fixed(fixed), mode) {
        Datum::Fixed(stored, _) => stored,
        _ => unreachable!("a cast gives the type that it is asked for"),
    }
}

/// The type in which bits are worked on.
fn register(result: &DataType) -> Fixed {
    match result {
        DataType::Fixed(fixed) => *fixed,
        _ => Fixed::integer(false, 64),
    }
}

pub fn compare(relation: Relation, a: &Datum, b: &Datum) -> bool {
    let is_double = |it: &Datum| !matches!(it, Datum::Fixed(n, _) if n.unsigned_abs() > 1 << 53);
    let exact = || {
        let (a, b, _) = Exact::of(a)?.aligned(&Exact::of(b)?);
        Some(a.cmp(&b))
    };
    let order = (!is_double(a) || !is_double(b)).then(exact).flatten();
    let Some(order) = order.or_else(|| a.to_f64().partial_cmp(&b.to_f64())) else {
        return relation == Relation::NotEqual;
    };
    match relation {
        Relation::Equal => order.is_eq(),
        Relation::NotEqual => order.is_ne(),
        Relation::Less => order.is_lt(),
        Relation::LessEqual => order.is_le(),
        Relation::Greater => order.is_gt(),
        Relation::GreaterEqual => order.is_ge(),
    }
}

pub fn binary(operator: Operator, a: &Datum, b: &Datum, result: &DataType, mode: Mode) -> Datum {
    use Operator::{Atan2, BitAnd, BitOr, BitXor, Hypot, Power, ShiftLeft, ShiftRight};
    if let BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight = operator {
        let fixed = register(result);
        let x = bits(a, fixed, mode);
        let places = || (b.to_f64() as u16).min(fixed.bits);
        let whole = match operator {
            BitAnd => (x & bits(b, fixed, mode)).into(),
            BitOr => (x | bits(b, fixed, mode)).into(),
            BitXor => (x ^ bits(b, fixed, mode)).into(),
            ShiftLeft => BigInt::from(x) << places(),
            _ => BigInt::from(x) >> places(),
        };
        return cast(&stored(whole, fixed, mode.overflow), result, mode);
    }
    let only_floats = matches!(operator, Power | Atan2 | Hypot).then_some(Format::Double);
    let format = result.format().or(a.ty().format().max(b.ty().format()));
    match format.or(only_floats) {
        Some(format) => {
            let [x, y] = [a, b].map(|it| cast(it, &DataType::Float(format), mode).to_f64());
            cast(
                &float(in_floats(operator, x, y, format), format),
                result,
                mode,
            )
        }
        None => exactly(operator, a, b, result, mode),
    }
}

/// A double has over twice the bits of a single, so rounding through it changes no result.
fn in_floats(operator: Operator, x: f64, y: f64, format: Format) -> f64 {
    let narrow = |value: f64| float(value, format).to_f64();
    match operator {
        Operator::Add => x + y,
        Operator::Subtract => x - y,
        Operator::Multiply => x * y,
        Operator::Divide => x / y,
        Operator::Min if y < x || x.is_nan() => y,
        Operator::Max if y > x || x.is_nan() => y,
        Operator::Min | Operator::Max => x,
        Operator::Power if y == 2.0 => x * x,
        Operator::Power => libm::pow(x, y),
        // Simulink does not look at the sign of a second operand that is zero.
        Operator::Atan2 => libm::atan2(x, y + 0.0),
        Operator::Hypot => libm::hypot(x, y),
        Operator::Mod if y == 0.0 => x,
        _ => {
            let epsilon = match format {
                Format::Single => f32::EPSILON.into(),
                Format::Double => f64::EPSILON,
            };
            // MATLAB takes a quotient within rounding of a whole number for that number.
            let times = narrow(x / y).abs();
            let is_whole = (times - times.round()).abs() <= epsilon * times && times >= 0.5;
            match x % y {
                rest if rest.is_nan() => rest,
                _ if y.is_finite() && y.fract() != 0.0 && is_whole => 0.0,
                rest if operator == Operator::Mod && rest != 0.0 && (rest < 0.0) != (y < 0.0) => {
                    rest + y
                }
                rest => rest,
            }
        }
    }
}

fn exactly(operator: Operator, a: &Datum, b: &Datum, result: &DataType, mode: Mode) -> Datum {
    let [a, b] = [a, b].map(|it| Exact::of(it).expect("it is not floating point"));
    let (x, y, exponent) = a.aligned(&b);
    let (whole, exponent) = match operator {
        Operator::Add => (x + y, exponent),
        Operator::Subtract => (x - y, exponent),
        Operator::Multiply => (x * y, 2 * exponent),
        Operator::Min => (x.min(y), exponent),
        Operator::Max => (x.max(y), exponent),
        Operator::Mod if y.is_zero() => (x, exponent),
        Operator::Mod => (x.mod_floor(&y), exponent),
        Operator::Rem if y.is_zero() => (y, exponent),
        Operator::Rem => (x % y, exponent),
        _ => {
            let fixed = match result {
                DataType::Fixed(fixed) => *fixed,
                _ => Fixed::integer(true, 32),
            };
            let ratio = match (y.is_zero(), x.is_negative()) {
                (true, true) => Datum::Fixed(fixed.low(), fixed),
                (true, false) => Datum::Fixed(fixed.high(), fixed),
                (false, _) => {
                    let whole = x * y.signum();
                    let top = Exact { whole, exponent: 0 };
                    fit(top, y.abs(), &DataType::Fixed(fixed), truncating(mode))
                }
            };
            return cast(&ratio, result, mode);
        }
    };
    fit(Exact { whole, exponent }, BigInt::one(), result, mode)
}

pub fn unary(function: Function, value: &Datum, result: &DataType, mode: Mode) -> Datum {
    let test = |truth| cast(&Datum::Boolean(truth), result, mode);
    match function {
        Function::IsNan => return test(value.to_f64().is_nan()),
        Function::IsInf => return test(value.to_f64().is_infinite()),
        Function::IsFinite => return test(value.to_f64().is_finite()),
        Function::BitNot => {
            let fixed = register(result);
            let inverted = stored((!bits(value, fixed, mode)).into(), fixed, Overflow::Wrap);
            return cast(&inverted, result, mode);
        }
        _ => {}
    }
    let only_floats = matches!(function, Function::Math(_)).then_some(Format::Double);
    if let Some(format) = result.format().or(value.ty().format()).or(only_floats) {
        let x = cast(value, &DataType::Float(format), mode).to_f64();
        return cast(&float(of_float(function, x), format), result, mode);
    }
    let Exact { whole, exponent } = Exact::of(value).expect("it is not floating point");
    let (whole, exponent) = match function {
        Function::Negate => (-whole, exponent),
        Function::Abs => (whole.abs(), exponent),
        Function::Sign => (whole.signum(), 0),
        Function::Whole(rounding) if exponent < 0 => {
            (quotient(&whole, &(BigInt::one() << -exponent), rounding), 0)
        }
        _ => (whole, exponent),
    };
    fit(Exact { whole, exponent }, BigInt::one(), result, mode)
}

fn of_float(function: Function, x: f64) -> f64 {
    match function {
        Function::Negate => -x,
        Function::Abs => x.abs(),
        Function::Sign if x == 0.0 => 0.0,
        Function::Sign => x.signum(),
        Function::Whole(Rounding::Ceiling) => x.ceil(),
        Function::Whole(Rounding::Convergent) => x.round_ties_even(),
        Function::Whole(Rounding::Floor) => x.floor(),
        Function::Whole(Rounding::Nearest) if x.fract() == -0.5 => x.ceil(),
        Function::Whole(Rounding::Nearest | Rounding::Round) => x.round(),
        Function::Whole(Rounding::Zero | Rounding::Simplest) => x.trunc(),
        Function::Math(name) => match name {
            "sin" => libm::sin(x),
            "cos" => libm::cos(x),
            "tan" => libm::tan(x),
            "asin" => libm::asin(x),
            "acos" => libm::acos(x),
            "atan" => libm::atan(x),
            "sinh" => libm::sinh(x),
            "cosh" => libm::cosh(x),
            "tanh" => libm::tanh(x),
            "asinh" => libm::asinh(x),
            "acosh" => libm::acosh(x),
            "atanh" => libm::atanh(x),
            "erf" => libm::erf(x),
            "erfc" => libm::erfc(x),
            "exp" => libm::exp(x),
            "exp2" => libm::exp2(x),
            "expm1" => libm::expm1(x),
            "log" => libm::log(x),
            "log2" => libm::log2(x),
            "log10" => libm::log10(x),
            "log1p" => libm::log1p(x),
            "sqrt" => libm::sqrt(x),
            "cbrt" => libm::cbrt(x),
            _ => unreachable!("`{name}` is no function of one argument in `math`"),
        },
        _ => unreachable!("the tests and the bits are done before"),
    }
}

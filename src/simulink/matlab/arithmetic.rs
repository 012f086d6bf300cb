//! MATLAB's operators on arrays of numbers. Integers round to the nearest and saturate.

use itertools::Itertools;

use super::ast::Binary;
use super::fault::ELEMENTS;
use super::{Class, Fault, Number, Numbers};
use crate::simulink::sizes::{joint_size, operand_position};

/// Doubles hold every integer up to here.
pub const FLINT: f64 = (1u64 << 53) as f64;

/// A real-world value in a class.
pub fn represent(real: f64, class: &Class) -> Result<Number, Fault> {
    let saturated = |stored: f64| {
        let (least, greatest) = class.bounds().unwrap_or_default();
        Number::Whole((stored as i128).clamp(least, greatest))
    };
    Ok(match class {
        Class::Double => Number::Real(real),
        Class::Single => Number::Real(f64::from(real as f32)),
        Class::Logical if real.is_nan() => return Err(Fault::invalid("NaN is no truth value")),
        Class::Logical => Number::Whole((real != 0.0).into()),
        Class::Integer { .. } => saturated(real.round()),
        Class::Fixed { fraction, .. } => {
            // A tie goes upward.
            let scaled = real * 2f64.powi(*fraction);
            saturated(scaled.floor() + f64::from(scaled - scaled.floor() >= 0.5))
        }
        Class::Enumeration(it) if it.members.iter().any(|it| it.1 as f64 == real) => {
            Number::Whole(real as i128)
        }
        Class::Enumeration(it) => {
            let message = format!("`{}` has no member {real}", it.name);
            return Err(Fault::invalid(message));
        }
    })
}

pub fn convert(numbers: &Numbers, class: &Class) -> Result<Numbers, Fault> {
    let one = |(&number, real)| match (number, &numbers.class, class.bounds()) {
        _ if numbers.class == *class => Ok(number),
        (Number::Whole(whole), Class::Integer { .. }, Some((least, greatest)))
            if matches!(class, Class::Integer { .. }) =>
        {
            Ok(Number::Whole(whole.clamp(least, greatest)))
        }
        _ => represent(real, class),
    };
    let elements = numbers.elements.iter().zip(numbers.reals()).map(one);
    let size = numbers.size.clone();
    Ok(Numbers::new(class.clone(), size, elements.try_collect()?))
}

fn rank(class: &Class) -> u8 {
    match class {
        Class::Logical => 0,
        Class::Double => 1,
        Class::Single => 2,
        Class::Integer { .. } => 3,
        Class::Fixed { .. } | Class::Enumeration(_) => 4,
    }
}

/// The class of an array that is made of these.
pub fn joined_class<'a>(classes: impl IntoIterator<Item = &'a Class>) -> Result<Class, Fault> {
    let mut joined = &Class::Logical;
    for class in classes {
        if rank(class) == 4 && rank(joined) == 4 && class != joined {
            return Err(Fault::unsupported(
                "values of these classes cannot be joined",
            ));
        }
        if rank(class) > rank(joined) {
            joined = class;
        }
    }
    Ok(joined.clone())
}

/// The class of a sum or a product of these.
pub fn result_class(left: &Class, right: &Class) -> Result<Class, Fault> {
    match (left, right) {
        _ if rank(left).max(rank(right)) == 4 => Err(Fault::unsupported(
            "arithmetic on fixed-point or enumerated constants is not supported",
        )),
        (Class::Integer { .. }, Class::Integer { .. }) if left != right => Err(Fault::invalid(
            "integers of different classes cannot be combined",
        )),
        _ => joined_class([left, right, &Class::Double]),
    }
}

/// Applies a function to each pair of elements. A dimension of length 1 is repeated to fit.
pub fn broadcast(
    (left, right): (&Numbers, &Numbers),
    class: Class,
    function: impl Fn(Number, Number) -> Result<Number, Fault>,
) -> Result<Numbers, Fault> {
    let misfit = || Fault::invalid("the sizes of the operands do not agree");
    let size = joint_size(&left.size, &right.size).ok_or_else(misfit)?;
    let total = size.iter().try_fold(1usize, |all, &it| all.checked_mul(it));
    let element = |of: &Numbers, at| of.elements[operand_position(&of.size, &size, at)];
    let all = 0..total
        .filter(|&it| it <= ELEMENTS)
        .ok_or_else(Fault::too_large)?;
    let elements = all.map(|at| function(element(left, at), element(right, at)));
    let elements = elements.try_collect()?;
    Ok(Numbers::new(class, size, elements))
}

/// `on_wholes` gives the exact result, for integers too wide for a double.
pub fn elementwise(
    (left, right): (&Numbers, &Numbers),
    on_reals: impl Fn(f64, f64) -> f64,
    on_wholes: impl Fn(i128, i128) -> Option<i128>,
) -> Result<Numbers, Fault> {
    let class = result_class(&left.class, &right.class)?;
    let whole = |number| match number {
        Number::Whole(whole) => Some(whole),
        Number::Real(real) => (real.fract() == 0.0 && real.abs() < 1e30).then_some(real as i128),
    };
    broadcast((left, right), class.clone(), |a, b| {
        let operand = |it: Number| match class {
            Class::Single => f64::from(it.to_f64() as f32),
            _ => it.to_f64(),
        };
        let real = on_reals(operand(a), operand(b));
        let is_wide = [a.to_f64(), b.to_f64(), real]
            .iter()
            .any(|it| it.abs() >= FLINT);
        match (&class, class.bounds()) {
            (Class::Integer { bits: 64, .. }, Some((least, greatest))) if is_wide => {
                let exact = whole(a).zip(whole(b)).and_then(|(a, b)| on_wholes(a, b));
                let unsupported = || Fault::unsupported("this 64-bit arithmetic is not supported");
                let exact = exact.ok_or_else(unsupported)?;
                Ok(Number::Whole(exact.clamp(least, greatest)))
            }
            _ => represent(real, &class),
        }
    })
}

fn compare(left: &Numbers, right: &Numbers, holds: fn(f64, f64) -> bool) -> Result<Numbers, Fault> {
    let is_fixed = |it: &Numbers| matches!(it.class, Class::Fixed { .. });
    if is_fixed(left) || is_fixed(right) {
        return Err(Fault::unsupported(
            "comparing fixed-point constants is not supported",
        ));
    }
    let in_single = left.class == Class::Single || right.class == Class::Single;
    let real = |it: Number| {
        if in_single {
            f64::from(it.to_f64() as f32)
        } else {
            it.to_f64()
        }
    };
    broadcast((left, right), Class::Logical, |a, b| {
        let truth = match (a, b) {
            (Number::Whole(a), Number::Whole(b)) => holds(f64::from(a.cmp(&b) as i8), 0.0),
            _ => holds(real(a), real(b)),
        };
        Ok(Number::Whole(truth.into()))
    })
}

pub fn logic(
    left: &Numbers,
    right: &Numbers,
    holds: fn(bool, bool) -> bool,
) -> Result<Numbers, Fault> {
    let (left, right) = (
        convert(left, &Class::Logical)?,
        convert(right, &Class::Logical)?,
    );
    broadcast((&left, &right), Class::Logical, |a, b| {
        Ok(Number::Whole(
            holds(a.to_f64() != 0.0, b.to_f64() != 0.0).into(),
        ))
    })
}

pub fn binary(operator: Binary, left: &Numbers, right: &Numbers) -> Result<Numbers, Fault> {
    let (both, scalar_left, scalar_right) = (
        (left, right),
        left.elements.len() == 1,
        right.elements.len() == 1,
    );
    match operator {
        Binary::Add => elementwise(both, |a, b| a + b, i128::checked_add),
        Binary::Subtract => elementwise(both, |a, b| a - b, i128::checked_sub),
        Binary::MatrixMultiply if !scalar_left && !scalar_right => product(left, right),
        Binary::Multiply | Binary::MatrixMultiply => {
            elementwise(both, |a, b| a * b, i128::checked_mul)
        }
        Binary::MatrixDivide if !scalar_right => Err(inexact("dividing by a matrix")),
        Binary::MatrixLeftDivide if !scalar_left => Err(inexact("dividing by a matrix")),
        Binary::Divide | Binary::MatrixDivide => elementwise(both, |a, b| a / b, |_, _| None),
        Binary::LeftDivide | Binary::MatrixLeftDivide => binary(Binary::Divide, right, left),
        Binary::MatrixPower if !scalar_left || !scalar_right => Err(inexact("a matrix power")),
        Binary::Power | Binary::MatrixPower => {
            let exact = |a: i128, b: i128| a.checked_pow(b.try_into().ok()?);
            if left.reals().any(|it| it < 0.0) && right.reals().any(|it| it.fract().abs() > 0.0) {
                return Err(Fault::unsupported("complex numbers are not supported"));
            }
            elementwise(both, libm::pow, exact)
        }
        Binary::Equal => compare(left, right, |a, b| a == b),
        Binary::NotEqual => compare(left, right, |a, b| a != b),
        Binary::Less => compare(left, right, |a, b| a < b),
        Binary::LessEqual => compare(left, right, |a, b| a <= b),
        Binary::Greater => compare(left, right, |a, b| a > b),
        Binary::GreaterEqual => compare(left, right, |a, b| a >= b),
        Binary::And | Binary::AndThen => logic(left, right, |a, b| a && b),
        Binary::Or | Binary::OrElse => logic(left, right, |a, b| a || b),
    }
}

/// MATLAB's result depends on its own algorithm.
fn inexact(what: &str) -> Fault {
    Fault::unsupported(format!("{what} is not supported"))
}

fn product(left: &Numbers, right: &Numbers) -> Result<Numbers, Fault> {
    let class = result_class(&left.class, &right.class)?;
    let (&[rows, inner], &[other, columns]) = (&left.size[..], &right.size[..]) else {
        return Err(Fault::invalid("only matrices can be multiplied"));
    };
    if inner != other || class.bounds().is_some() {
        return Err(Fault::invalid("these matrices cannot be multiplied"));
    }
    if rows.saturating_mul(inner.max(1)).saturating_mul(columns) > ELEMENTS {
        return Err(Fault::too_large());
    }
    let element = |at: usize| {
        let term = |k: usize| {
            left.elements[at % rows + k * rows].to_f64()
                * right.elements[k + at / rows * inner].to_f64()
        };
        represent((0..inner).map(term).sum(), &class)
    };
    let elements = (0..rows * columns).map(element).try_collect()?;
    Ok(Numbers::new(class, vec![rows, columns], elements))
}

/// `first:step:last`. As in MATLAB it is counted from both ends, and reaches a `last` that it
/// misses only by rounding.
pub fn range(first: f64, step: f64, last: f64) -> Result<Numbers, Fault> {
    let tolerance = 2.0 * f64::EPSILON * first.abs().max(last.abs());
    let quotient = (last - first) / step;
    if step == 0.0 || quotient < 0.0 {
        return Ok(Numbers::row([]));
    }
    if quotient.is_nan() || quotient > ELEMENTS as f64 {
        return Err(Fault::too_large());
    }
    let mut steps = quotient.round();
    if step.signum() * (first + steps * step - last) > tolerance {
        steps -= 1.0;
    }
    let end = Some(first + steps * step).filter(|it| step.signum() * (it - last) <= -tolerance);
    let end = end.unwrap_or(last);
    let element = |at: f64| match (2.0 * at).total_cmp(&steps) {
        std::cmp::Ordering::Less => first + at * step,
        std::cmp::Ordering::Equal => (first + end) / 2.0,
        std::cmp::Ordering::Greater => end - (steps - at) * step,
    };
    Ok(Numbers::row(
        (0..=steps as usize).map(|it| element(it as f64)),
    ))
}

//! Literal numbers.

use num_bigint::BigInt;
use num_rational::BigRational;

use super::ast::ExprKind;
use super::parse::Built;
use super::{Problem, Span, limits};
use crate::value::Number;

pub fn number(text: &str, span: Span) -> Built<ExprKind> {
    if text.len() > limits::LITERAL_LENGTH {
        let what = "the number has too many digits";
        return Err(Problem::limit(span, what, limits::LITERAL_LENGTH));
    }
    let (value, marks_of_real) = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => (hexadecimal(digits), ['.', 'p', 'P']),
        None => (Number::parse(text), ['.', 'e', 'E']),
    };
    let value = value.ok_or_else(|| Problem::error("limit", span, "the exponent is too large"))?;
    Ok(match text.contains(marks_of_real) {
        true => ExprKind::Real(value),
        false => ExprKind::Int(value),
    })
}

/// As in C: `1.8p+1` is 1.5 times 2.
fn hexadecimal(text: &str) -> Option<Number> {
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let exponent = (exponent.parse::<i32>().ok()).filter(|it| it.unsigned_abs() <= 4096)?;
    let digits = BigInt::parse_bytes([whole, fraction].concat().as_bytes(), 16)?;
    let scale = BigRational::from(BigInt::from(2)).pow(exponent - 4 * fraction.len() as i32);
    Some((scale * digits).into())
}

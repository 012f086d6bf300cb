//! C's conversions between integers, which Vélus applies. `int` takes the place of C's `int`.

use super::session::Checked;
use super::typer::{Typer, Values};
use crate::model::ExprId;
use crate::model::types::{Scalar, Type};
use crate::syntax::ast::{Binary, Unary};
use crate::syntax::{Dialect, Span};
use crate::value::word::Word;

const INT: Word = Word {
    bits: 32,
    signed: true,
};

/// The type in which C computes with the value; `None` if it is no integer of C's.
fn promoted(typer: &Typer, values: &[ExprId]) -> Option<Word> {
    let (&[value], Dialect::Velus) = (values, typer.dialect()) else {
        return None;
    };
    match typer.scalar(value)? {
        Scalar::Int | Scalar::Word(Word { bits: 8 | 16, .. }) => Some(INT),
        Scalar::Word(word @ Word { bits: 32 | 64, .. }) => Some(word),
        _ => None,
    }
}

/// To that type. `int` has a width only for an operation on bits, or beside an `int32`.
fn convert(typer: &mut Typer, values: &mut Values, word: Word, has_width: bool) -> Checked<()> {
    let scalar = if word == INT && !has_width {
        Scalar::Int
    } else {
        Scalar::Word(word)
    };
    if typer.scalar(values[0]) != Some(scalar) {
        values[0] = typer.converted(values[0], scalar, typer.node.exprs[values[0]].span)?;
    }
    Ok(())
}

fn is_int32(typer: &Typer, values: &[ExprId]) -> bool {
    typer.scalar(values[0]) == Some(Scalar::Word(INT))
}

/// Says whether the result, if it is an `int32`, stands for an `int`.
pub fn of_operand(typer: &mut Typer, operator: Unary, operand: &mut Values) -> Checked<bool> {
    match (promoted(typer, operand), operator) {
        (Some(word), Unary::Negate | Unary::Complement) if !is_int32(typer, operand) => {
            convert(typer, operand, word, operator == Unary::Complement).map(|()| true)
        }
        _ => Ok(false),
    }
}

/// Likewise.
pub fn of_operands(
    typer: &mut Typer,
    operator: Binary,
    a: &mut Values,
    b: &mut Values,
) -> Checked<bool> {
    let Some((left, right)) = promoted(typer, a).zip(promoted(typer, b)) else {
        return Ok(false);
    };
    let (left, right, on_bits, has_width) = match operator {
        Binary::Arrow | Binary::Fby | Binary::Concatenate => return Ok(false),
        Binary::ShiftLeft | Binary::ShiftRight => (
            left,
            Word {
                signed: false,
                ..right
            },
            true,
            is_int32(typer, a),
        ),
        _ => {
            // The wider wins, and of two as wide the unsigned.
            let common = std::cmp::max_by_key(left, right, |it| (it.bits, !it.signed));
            let on_bits = matches!(operator, Binary::BitAnd | Binary::BitOr | Binary::Xor);
            (
                common,
                common,
                on_bits,
                is_int32(typer, a) || is_int32(typer, b),
            )
        }
    };
    convert(typer, a, left, on_bits || has_width)?;
    convert(typer, b, right, on_bits || has_width)?;
    Ok(!has_width)
}

pub fn of_result(typer: &mut Typer, result: ExprId, stands_for_int: bool) -> Checked<Values> {
    let mut values = Values::from([result]);
    if stands_for_int && is_int32(typer, &values) {
        convert(typer, &mut values, INT, false)?;
    }
    Ok(values)
}

/// `(e : t)` from one integer type to another, or to `real`. `None` if it is no such cast.
pub fn cast(
    typer: &mut Typer,
    values: &[ExprId],
    ty: &Type,
    span: Span,
) -> Checked<Option<ExprId>> {
    let is_number = |it: &Scalar| matches!(it, Scalar::Int | Scalar::Word(_) | Scalar::Real);
    match promoted(typer, values).and(ty.as_scalar().filter(is_number)) {
        Some(to) if typer.scalar(values[0]) != Some(to) => {
            typer.converted(values[0], to, span).map(Some)
        }
        _ => Ok(None),
    }
}

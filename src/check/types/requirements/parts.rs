//! The parts of a sentence that are expressions: its conditions, and its constant numbers.

use crate::check::types::session::Checked;
use crate::check::types::typer::Typer;
use crate::model::ExprId;
use crate::model::requirement::{LONGEST_WAIT, Phrase};
use crate::model::types::Scalar;
use crate::syntax::{Problem, Span, ast};
use crate::value::Number;

pub fn keep(typer: &mut Typer, value: ExprId, span: Span) -> Phrase {
    (typer.node.unsampled).push((value, span, "a part of a sentence"));
    let value = typer.writer(span).kept(value);
    Phrase { value, span }
}

pub fn phrase(typer: &mut Typer, id: ast::ExprId, what: &str) -> Checked<Phrase> {
    let value = typer.condition(id, what)?;
    Ok(keep(typer, value, typer.span(id)))
}

pub fn constant(typer: &mut Typer, id: ast::ExprId, what: &str) -> Checked<Number> {
    let value = typer.scalar_expr(id, &[Scalar::Int, Scalar::Real], what)?;
    match typer.value(value).map(|it| it.number().clone()) {
        Some(number) if !number.is_negative() => Ok(number),
        _ => {
            let message = format!("{what} must be a constant that is not negative");
            typer.fail(Problem::error("constant", typer.span(id), message))
        }
    }
}

pub fn below_limit(typer: &mut Typer, whole: &Number, span: Span) -> Checked<u64> {
    match whole.to_i64().map(i64::unsigned_abs) {
        Some(count) if count < LONGEST_WAIT - 1 => Ok(count),
        _ => typer.fail(Problem::limit(
            span,
            "this is too many ticks",
            LONGEST_WAIT - 2,
        )),
    }
}

pub fn whole_number(typer: &mut Typer, id: ast::ExprId, what: &str) -> Checked<u64> {
    let (number, span) = (constant(typer, id, what)?, typer.span(id));
    match number.is_integer() {
        true => below_limit(typer, &number, span),
        false => typer.mismatch(span, format!("{what} must be whole")),
    }
}

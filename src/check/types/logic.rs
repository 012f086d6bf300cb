//! Connectives: which operands are lazy, and which way each bears on its claim.

use super::requirements;
use super::session::Checked;
use super::typer::{Binding, Place, Stance, Typer, Values};
use crate::arena::deeper;
use crate::model::operators::{Binary, Unary};
use crate::model::types::Scalar;
use crate::model::{ExprId, ExprKind};
use crate::syntax::Span;
use crate::syntax::ast::{self, ExprKind as Source, Name};

/// The present guard, and that the test has this value.
pub fn guard(typer: &mut Typer, mut test: ExprId, value: bool) -> Checked<ExprId> {
    let span = typer.node.exprs[test].span;
    if !value {
        test = typer.add_like(ExprKind::Unary(Unary::Not, test), test, span)?;
    }
    (typer.place.guard).map_or(Ok(test), |outer| {
        typer.binary(Binary::And, outer, test, span)
    })
}

fn only_if<T>(
    typer: &mut Typer,
    (test, value): (ExprId, bool),
    work: impl FnOnce(&mut Typer) -> Checked<T>,
) -> Checked<T> {
    let (guard, timeless) = (Some(guard(typer, test, value)?), Some("a lazy operand"));
    typer.at(
        Place {
            guard,
            timeless,
            ..typer.place
        },
        |typer| work(typer),
    )
}

pub fn lazy(typer: &mut Typer, [test, yes, no]: [ast::ExprId; 3], span: Span) -> Checked<Values> {
    let test = typer.condition(test, "the condition of a lazy operator")?;
    let yes = only_if(typer, (test, true), |typer| typer.expr(yes))?;
    let no = only_if(typer, (test, false), |typer| typer.expr(no))?;
    typer.expect_alike(&yes, &no, span, "the branches")?;
    typer.map(&yes, span, |yes, at| ExprKind::If(test, yes, no[at]))
}

/// A condition, with the stance of each quantifier in it followed through the connectives.
pub fn formula(typer: &mut Typer, id: ast::ExprId, stance: Stance, what: &str) -> Checked<ExprId> {
    use ast::Binary::{And, Arrow, Implies, Or};
    let (expr, span) = (typer.source(id), typer.span(id));
    let part = |typer: &mut Typer, id, stance| deeper(|| formula(typer, id, stance, what));
    let kind = match expr.kind {
        Source::Sentence(ref it) => return requirements::sentence(typer, it, stance, span),
        _ if !typer.session.syntax.has_quantifiers => return typer.condition(id, what),
        Source::Quantified(ref it) => return typer.quantified(it, stance, span),
        Source::Unary(ast::Unary::Not, a) => {
            ExprKind::Unary(Unary::Not, part(typer, a, stance.negated())?)
        }
        Source::Binary(Implies, a, b) => ExprKind::Binary(
            Binary::Implies,
            part(typer, a, stance.negated())?,
            part(typer, b, stance)?,
        ),
        Source::Binary(sign @ (And | Or | Arrow), a, b) => {
            let (a, b) = (part(typer, a, stance)?, part(typer, b, stance)?);
            match sign {
                And => ExprKind::Binary(Binary::And, a, b),
                Or => ExprKind::Binary(Binary::Or, a, b),
                _ => typer
                    .remember(span, "`->`")
                    .map(|()| ExprKind::Arrow(a, b))?,
            }
        }
        Source::If(test, yes, no) => {
            let test = typer.condition(test, "the condition of `if`")?;
            ExprKind::If(test, part(typer, yes, stance)?, part(typer, no, stance)?)
        }
        Source::Lazy(test, yes, no) => {
            let test = typer.condition(test, "the condition of a lazy operator")?;
            let yes = only_if(typer, (test, true), |typer| part(typer, yes, stance))?;
            ExprKind::If(
                test,
                yes,
                only_if(typer, (test, false), |typer| part(typer, no, stance))?,
            )
        }
        _ => return typer.condition(id, what),
    };
    typer.add_scalar(kind, Scalar::Bool, span)
}

/// Does the work with the name standing for the value.
pub fn bound<T>(
    typer: &mut Typer,
    name: &Name,
    value: ExprId,
    work: impl FnOnce(&mut Typer) -> T,
) -> T {
    let before = typer.bindings.insert(name.span, Binding::Value(value));
    let result = deeper(|| work(typer));
    match before {
        Some(binding) => typer.bindings.insert(name.span, binding),
        None => typer.bindings.remove(&name.span),
    };
    result
}

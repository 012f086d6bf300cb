//! The previous value of a stream that states or branches share: `last x`, and `frame` blocks.

use super::session::{Checked, Reported};
use super::streams::{self, Part};
use super::typer::{Place, Typer};
use crate::model::{AutomatonId, ExprId, ExprKind, Role, Sugar, VarId};
use crate::syntax::{Problem, Span, ast};

/// A stream of the present scope like `var`, called `last x` or `first x`.
fn companion(typer: &mut Typer, word: &str, var: VarId, span: Span) -> Checked<VarId> {
    let own = &typer.node.vars[var];
    let name = format!("{word} {}", own.name.as_deref().unwrap_or_default());
    let (name, ty) = (
        streams::unique_name(typer, &name),
        own.ty.without_subranges(),
    );
    streams::add_stream(typer, (&name, span), ty.into(), Role::Local)
}

/// Gives the stream a fallback in the present scope, if it has none there.
pub fn declare(typer: &mut Typer, var: VarId, span: Span) -> Checked<VarId> {
    let key = (typer.place.scope, var);
    if !typer.node.fallbacks.contains_key(&key) {
        let last = companion(typer, "last", var, span)?;
        typer.node.fallbacks.insert(key, last);
    }
    Ok(typer.node.fallbacks[&key])
}

/// Defines the stream's fallback as its previous value, and at first as `first`.
pub fn define(typer: &mut Typer, var: VarId, first: Option<ExprId>, span: Span) -> Checked<()> {
    let last = typer
        .node
        .fallback(typer.place.scope, var)
        .ok_or(Reported)?;
    typer.remember(span, "the last value of a stream")?;
    let now = typer.read(var, span)?;
    let kind = match first {
        Some(first) => {
            let (ty, at) = (typer.ty(now), typer.node.exprs[first].span);
            typer.expect_type(&[first], &ty, at, || "the stream".to_owned())?;
            ExprKind::Sugar(Sugar::Fby(first, now))
        }
        None => ExprKind::Pre(now),
    };
    let value = typer.add_like(kind, now, span)?;
    streams::assign(typer, &Part::whole(typer, last, span), value, span)
}

/// The equations from `start` on are the frame's first values, and become those of fallbacks.
pub fn define_frame(typer: &mut Typer, frame: &ast::Frame, start: usize) -> Checked<()> {
    let mut initial = typer.node.equations.split_off(start);
    for target in &frame.streams {
        let (var, mut first) = (streams::whole_target(typer, target)?, None);
        typer.spend(initial.len() / 16, target.span)?;
        let own: Vec<_> = initial.extract_if(.., |it| it.var == var).collect();
        if let Some(span) = own.first().map(|equation| equation.span) {
            let var = companion(typer, "first", var, span)?;
            let moved = own
                .into_iter()
                .map(|it| crate::model::Equation { var, ..it });
            typer.node.equations.extend(moved);
            first = Some(typer.read(var, span)?);
        }
        define(typer, var, first, target.span)?;
    }
    initial.first().map_or(Ok(()), |stray| {
        let message = "this is not among the streams of the frame";
        typer.fail(Problem::error("definition", stray.span, message))
    })
}

/// Without a fallback, `last x` is `pre x` in the scope that holds the innermost automaton.
pub fn read(typer: &mut Typer, operand: ExprId, span: Span) -> Checked<ExprId> {
    let Some((var, offset)) = typer.node.place(operand) else {
        return typer.mismatch(span, "`last` applies to a stream's name".to_owned());
    };
    let (node, place) = (&typer.node, typer.place);
    if let Some(last) = node.fallback(place.scope, var) {
        let whole = typer.read(last, span)?;
        return typer.add_like(ExprKind::Part(whole, offset), operand, span);
    }
    // A state's own variable has no value outside it, so there `last` is `pre`.
    let home = node.vars[var].scope;
    let is_state = |it: (AutomatonId, _)| !node.automata[it.0].control.is_block();
    let in_state = (node.scopes_from(place.scope).take_while(|&it| it != home))
        .find(|&it| node.scopes[it].state().is_some_and(is_state));
    let scope = in_state.and_then(|it| node.parent(it)).unwrap_or(home);
    if !typer.lasts.contains_key(&(scope, var)) {
        let (kind, ty) = (ExprKind::Sugar(Sugar::Last(var)), node.vars[var].ty.clone());
        let last = typer.at(Place { scope, ..place }, |typer| typer.add(kind, ty, span))?;
        typer.lasts.insert((scope, var), last);
    }
    typer.add_like(
        ExprKind::Part(typer.lasts[&(scope, var)], offset),
        operand,
        span,
    )
}

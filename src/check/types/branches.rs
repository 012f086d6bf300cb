//! What chooses among branches: `merge`, `case`, and the control of an automaton or a block.

use indexmap::IndexMap;

use super::logic;
use super::session::{Checked, Reported};
use super::typer::{Typer, Values};
use crate::check::names::Meaning;
use crate::model::types::Scalar;
use crate::model::{AutomatonId, Control, ExprId, ExprKind, Sugar};
use crate::syntax::ast::{self, ExprKind as Source, Name};
use crate::syntax::{Dialect, Problem, Span, count, nearest};
use crate::value::Value;

type Branch = (Option<Name>, ast::ExprId);

pub fn merge(typer: &mut Typer, clock: &Name, branches: &[Branch], span: Span) -> Checked<Values> {
    let selector = typer.name(&clock.text, clock.span)?;
    let labels: Vec<_> = branches.iter().map(|branch| branch.0.as_ref()).collect();
    let order = arrange(typer, selector, &labels, "merge", span)?;
    let carrier = typer.node.carrier(selector, 0);
    let mut all: Vec<Values> = Vec::new();
    for (id, position) in order.into_iter().map(|at| branches[at].1).zip(0..) {
        let expr = typer.source(id);
        let values = match &expr.kind {
            Source::Call(call) if typer.dialect() == Dialect::Kind2 => {
                typer.call(call, Some((carrier, position)), expr.span)?
            }
            _ => typer.expr(id)?,
        };
        let first = all.first().unwrap_or(&values);
        typer.expect_alike(first, &values, expr.span, "the branches of `merge`")?;
        all.push(values);
    }
    typer.map(&all[0], span, |_, at| {
        ExprKind::Merge(carrier, all.iter().map(|values| values[at]).collect())
    })
}

pub fn case(
    typer: &mut Typer,
    selector: ast::ExprId,
    branches: &[Branch],
    span: Span,
) -> Checked<Values> {
    let selector = typer.one_value(selector)?;
    let labels: Vec<_> = branches.iter().map(|branch| branch.0.as_ref()).collect();
    let order = arrange(typer, selector, &labels, "case", span)?;
    let mut all: Vec<Values> = Vec::new();
    for &(_, id) in branches {
        let (values, at) = (typer.expr(id)?, typer.span(id));
        typer.expect_alike(
            all.first().unwrap_or(&values),
            &values,
            at,
            "the branches of `case`",
        )?;
        all.push(values);
    }
    typer.spend(order.len() * all[0].len(), span)?;
    typer.map(&all[0], span, |_, at| {
        let branches = order.iter().map(|&branch| all[branch][at]);
        ExprKind::Sugar(Sugar::Case(selector, branches.collect()))
    })
}

/// The position of the state that the name means.
pub fn state(typer: &Typer, name: &Name) -> Checked<usize> {
    match typer.session.names.meaning(name.span) {
        Some(Meaning::State(position)) => Ok(position),
        _ => Err(Reported),
    }
}

/// Gives the automaton its control and its initial state.
pub fn control(typer: &mut Typer, id: AutomatonId, source: &ast::Automaton) -> Checked<()> {
    let (span, states) = (
        source.span,
        Scalar::Enum(typer.node.automata[id].enumeration),
    );
    let literal = |typer: &mut Typer, at: usize| typer.literal(Value::int(at as i64), states, span);
    // The state of the first condition that holds.
    let first = |typer: &mut Typer, choices: Vec<(ExprId, usize)>, otherwise| {
        let last = literal(typer, otherwise)?;
        choices
            .into_iter()
            .rev()
            .try_fold(last, |rest, (test, state)| {
                let state = literal(typer, state)?;
                typer.add_like(ExprKind::If(test, state, rest), rest, span)
            })
    };
    let mut control = match &source.control {
        ast::Control::Transitions => return Ok(()),
        ast::Control::Initially(starts) => {
            let mut choices = Vec::new();
            for (test, name) in starts {
                typer.node.automata[id].initial = state(typer, name)?;
                if let Some(test) = *test {
                    choices.push((typer.condition(test, "a condition")?, state(typer, name)?));
                }
            }
            if choices.is_empty() {
                return Ok(());
            }
            let start = first(typer, choices, typer.node.automata[id].initial)?;
            (typer.node.unsampled).push((start, span, "a condition of `initially`"));
            Control::Start(start)
        }
        ast::Control::Switch(selector) => {
            let selector = typer.one_value(*selector)?;
            let labels: Vec<_> = source.states.iter().map(|it| Some(&it.name)).collect();
            let order = arrange(typer, selector, &labels, "switch", span)?.into_iter();
            let states = order.map(|at| literal(typer, at)).collect::<Checked<_>>()?;
            let kind = ExprKind::Sugar(Sugar::Case(selector, states));
            let ty = typer
                .session
                .plain(Scalar::Enum(typer.node.automata[id].enumeration));
            Control::Select(typer.add(kind, ty, span)?)
        }
        ast::Control::If(tests) | ast::Control::When(tests) => {
            let each = typer.at(typer.place, |typer| {
                let each = tests.iter().map(|&test| {
                    let test = typer.condition(test, "a condition")?;
                    if let ast::Control::When(_) = source.control {
                        typer.place.guard = Some(logic::guard(typer, test, false)?);
                        typer.place.pause = typer.place.guard;
                    }
                    Ok(test)
                });
                each.collect::<Checked<Vec<_>>>()
            })?;
            Control::Select(first(
                typer,
                each.into_iter().zip(0..).collect(),
                tests.len(),
            )?)
        }
        ast::Control::Reset(reset) => Control::Reset(typer.condition(*reset, "a reset condition")?),
    };
    if let Some(condition) = control.condition_mut() {
        *condition = typer.in_branch(*condition)?.0;
    }
    typer.node.automata[id].control = control;
    Ok(())
}

/// For each value of the selector, the one branch of a `construct` that has its label.
fn arrange(
    typer: &mut Typer,
    selector: ExprId,
    labels: &[Option<&Name>],
    construct: &str,
    span: Span,
) -> Checked<Vec<usize>> {
    let what = if construct == "merge" {
        "clock"
    } else {
        "selector"
    };
    let is_boolean = typer.scalar(selector) == Some(Scalar::Bool);
    let names = match typer.scalar(selector) {
        Some(Scalar::Enum(id)) => typer.session.model.enums[id].constants.clone(),
        _ => {
            let at = typer.node.exprs[selector].span;
            typer.expect_scalar(&[selector], &[Scalar::Bool], at, &format!("a {what}"))?;
            vec!["false".to_owned(), "true".to_owned()]
        }
    };
    typer.spend(names.len(), span)?;
    if labels[0].is_none() {
        if labels.len() != names.len() {
            let (wanted, found) = (count(names.len(), "value"), labels.len());
            let message =
                format!("the clock has {wanted}, each needs a branch, and there are {found}");
            return typer.fail(Problem::error("merge", span, message));
        }
        return Ok(if is_boolean {
            vec![1, 0]
        } else {
            (0..names.len()).collect()
        });
    }
    let mut found: IndexMap<&str, _> = names.iter().map(|n| (n.as_str(), None)).collect();
    let mut others = None;
    for (at, label) in labels.iter().flatten().enumerate() {
        let slot = match &*label.text {
            "True" | "False" if is_boolean => found.get_mut(&*label.text.to_lowercase()),
            // A branch of `merge` is on the clock of one value.
            "_" if construct != "merge" => Some(&mut others),
            text => found.get_mut(text),
        };
        let fault = match slot.map(|slot| slot.replace(at)) {
            Some(None) => continue,
            Some(Some(_)) => "already has a branch".to_owned(),
            None => match nearest(&label.text, found.keys().copied()) {
                Some(near) => format!("is not a value of this {what}, but `{near}` is"),
                None => format!("is not a value of this {what}"),
            },
        };
        let message = format!("`{}` {fault}", label.text);
        return typer.fail(Problem::error("merge", label.span, message));
    }
    if let Some((missing, _)) = found.iter().find(|(_, at)| at.or(others).is_none()) {
        let message = format!("this `{construct}` has no branch for `{missing}`");
        return typer.fail(Problem::error("merge", span, message));
    }
    Ok(found.into_values().filter_map(|at| at.or(others)).collect())
}

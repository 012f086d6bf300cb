//! The type of a local that is declared without one, as far as its equation makes it evident.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::session::{Checked, Instance, Reported};
use super::streams;
use super::typer::Typer;
use crate::arena::deeper;
use crate::check::names::{BuiltIn, Meaning};
use crate::model::Role;
use crate::model::types::{Scalar, Type};
use crate::syntax::ast::{self, Binary, Body, ExprKind, Statement, TypeKind, Unary, parameters};
use crate::syntax::{Problem, Span};

type Types = Vec<Arc<Type>>;

/// Declares those of the body's locals, each once the ones that tell its type are known.
pub fn declare(typer: &mut Typer, body: &Body) -> Checked<()> {
    let locals = parameters(&body.locals);
    let mut waiting: Vec<_> =
        (locals.filter(|it| matches!(it.1.ty.kind, TypeKind::Omitted))).collect();
    let mut equations: FxHashMap<Span, Vec<_>> = FxHashMap::default();
    for statement in body.all_statements().take_while(|_| !waiting.is_empty()) {
        let Statement::Equation(targets, value) = statement else {
            continue;
        };
        for (position, target) in targets.iter().enumerate() {
            if let Some((Meaning::Local(declared), [])) = streams::meaning_of(typer, target) {
                equations
                    .entry(declared)
                    .or_default()
                    .push((*value, position));
            }
        }
    }
    while let Some(&(first, _)) = waiting.first() {
        let count = waiting.len();
        for (name, group) in std::mem::take(&mut waiting) {
            let mut own = equations.get(&name.span).into_iter().flatten();
            match own.find_map(|&(value, at)| evident(typer, value)?.get(at).cloned()) {
                Some(ty) => {
                    let ty = Ok(ty.without_subranges().into());
                    let shown = streams::unique_name(typer, &name.text);
                    streams::declare(typer, (name, group), &shown, &ty, Role::Local)?;
                }
                None => waiting.push((name, group)),
            }
        }
        if waiting.len() == count {
            // An error in a name may be what hides it.
            typer.node.sound.then_some(()).ok_or(Reported)?;
            let message = format!("no equation makes the type of `{}` evident", first.text);
            let help = format!("declare it, as in `{}: int`", first.text);
            return typer.fail(Problem::error("type", first.span, message).help(help));
        }
    }
    Ok(())
}

fn evident(typer: &mut Typer, id: ast::ExprId) -> Option<Types> {
    let expr = typer.source(id);
    typer.spend(1, expr.span).ok()?;
    let first_of = |typer: &mut Typer, all: &[ast::ExprId]| {
        all.iter().find_map(|&one| deeper(|| evident(typer, one)))
    };
    let only = |typer: &mut Typer, id| first_of(typer, &[id])?.pop();
    let scalar = match &expr.kind {
        ExprKind::Int(_) | ExprKind::Unary(Unary::ToInt, _) => Scalar::Int,
        ExprKind::Real(_) | ExprKind::Unary(Unary::ToReal, _) => Scalar::Real,
        ExprKind::Name(name) => {
            return typer
                .name(name, expr.span)
                .ok()
                .map(|it| vec![typer.ty(it)]);
        }
        ExprKind::Unary(_, a) | ExprKind::Binary(Binary::When, a, _) => {
            return first_of(typer, &[*a]);
        }
        ExprKind::If(_, a, b) | ExprKind::Lazy(_, a, b) => return first_of(typer, &[*a, *b]),
        ExprKind::Merge(..) => return first_of(typer, &expr.kind.operands()),
        ExprKind::Case(..) => return first_of(typer, &expr.kind.operands()[1..]),
        ExprKind::List(items) => {
            let each: Option<Vec<_>> = items.iter().map(|&it| first_of(typer, &[it])).collect();
            return Some(each?.concat());
        }
        ExprKind::Array(items) => {
            let item = Arc::unwrap_or_clone(first_of(typer, items)?.pop()?);
            let ty = Type::Array(item.into(), items.len());
            return Some(vec![typer.within_limits(ty, expr.span).ok()?]);
        }
        ExprKind::Binary(Binary::Repeat, item, size) => {
            let item = Arc::unwrap_or_clone(only(typer, *item)?);
            let ty = Type::Array(item.into(), typer.array_size(*size).ok()?);
            return Some(vec![typer.within_limits(ty, expr.span).ok()?]);
        }
        ExprKind::Index(array, _) => match &*only(typer, *array)? {
            Type::Array(item, _) => return Some(vec![Arc::new(Type::clone(item))]),
            _ => return None,
        },
        ExprKind::Binary(operator, a, b) if !operator.is_test() => {
            return first_of(typer, &[*a, *b]);
        }
        ExprKind::Bool(_) | ExprKind::AtMostOne(_) | ExprKind::Binary(..) => Scalar::Bool,
        ExprKind::Call(call) => match typer.session.names.meaning(call.callee.span)? {
            Meaning::Node(index) => return outputs(typer, index, call.callee.span),
            Meaning::BuiltIn(BuiltIn::Floor | BuiltIn::Rounded(_) | BuiltIn::RealToInt) => {
                Scalar::Int
            }
            Meaning::BuiltIn(BuiltIn::IntToReal) => Scalar::Real,
            Meaning::BuiltIn(BuiltIn::Active | BuiltIn::Next) => Scalar::Bool,
            _ => return first_of(typer, &call.arguments),
        },
        _ => return None,
    };
    Some(vec![typer.session.plain(scalar)])
}

fn outputs(typer: &mut Typer, index: usize, used: Span) -> Option<Types> {
    let Ok(Instance::Node(id)) = typer.session.instance(index, Default::default(), used) else {
        return None;
    };
    let node = &typer.session.model.nodes[id];
    Some((node.outputs.iter().map(|&var| node.vars[var].ty.clone())).collect())
}

//! What a written type says of its values beyond their shape: predicates, and bounds that depend on
//! a free constant. The model's types have neither, so each becomes a check where it is declared.

use std::sync::Arc;

use super::logic;
use super::session::{Checked, Reported};
use super::typer::{Constancy, Place, Stance, Typer};
use super::{conversions, generics, promises};
use crate::arena::deeper;
use crate::check::names::Meaning;
use crate::model::operators::Binary;
use crate::model::types::{Scalar, Type};
use crate::model::{Cause, CheckKind, Claim, ExprId, ExprKind, ScopeId};
use crate::syntax::ast::{self, ConstDecl, Name, NodeDecl, TypeKind, VarGroup, parameters};
use crate::syntax::{Problem, Span};

/// The condition under which the value belongs to the type; `None` if there is nothing to ask.
pub fn membership(
    typer: &mut Typer,
    ty: &ast::Type,
    value: ExprId,
    stance: Stance,
) -> Checked<Option<ExprId>> {
    let mut all = Vec::new();
    if typer.session.has_refinements {
        let place = Place {
            in_check: true,
            probing: false,
            constancy: Constancy::Optional,
            ..typer.place
        };
        typer.at(place, |typer| gather(typer, ty, (value, stance), &mut all))?;
    }
    (all.first())
        .map(|_| typer.join(Binary::And, &all, ty.span))
        .transpose()
}

fn gather(
    typer: &mut Typer,
    ty: &ast::Type,
    (value, stance): (ExprId, Stance),
    all: &mut Vec<ExprId>,
) -> Checked<()> {
    typer.spend(1, ty.span)?;
    let mut whole =
        |typer: &mut Typer, ty: &ast::Type| deeper(|| gather(typer, ty, (value, stance), all));
    let items: Vec<&ast::Type> = match &ty.kind {
        TypeKind::Named(_) => {
            return match typer.session.names.meaning(ty.span) {
                Some(Meaning::Type(index)) => whole(typer, &typer.session.syntax.types[index].ty),
                Some(Meaning::Parameter(span)) => {
                    typer.generics.written(span).map_or(Ok(()), |(ty, outer)| {
                        generics::within(typer, outer, |typer| whole(typer, &ty))
                    })
                }
                _ => Ok(()),
            };
        }
        TypeKind::Applied(name, arguments) => {
            return generics::within_type(typer, name, arguments, |typer, it| whole(typer, &it.ty));
        }
        TypeKind::Refined(name, base, predicate) => {
            whole(typer, base)?;
            if !typer.session.predicates.insert(*predicate) {
                let message = "this predicate is defined in terms of its own type";
                return typer.fail(Problem::error("recursion", ty.span, message));
            }
            let holds =
                |typer: &mut Typer| logic::formula(typer, *predicate, stance, "a predicate");
            let holds = logic::bound(typer, name, value, holds);
            typer.session.predicates.remove(predicate);
            all.push(holds?);
            return Ok(());
        }
        TypeKind::Subrange(low, high) => {
            for (bound, order) in [(low, Binary::GreaterEqual), (high, Binary::LessEqual)] {
                let bound = bound.map(|id| typer.scalar_expr(id, &[Scalar::Int], "bounds"));
                if let Some(bound) = bound.transpose()?.filter(|&it| typer.value(it).is_none()) {
                    all.push(typer.binary(order, value, bound, ty.span)?);
                }
            }
            return Ok(());
        }
        TypeKind::Record(groups) => parameters(groups).map(|field| &field.1.ty).collect(),
        _ => ty.inner(),
    };
    let (own, before) = (typer.ty(value), all.len());
    let count = match *own {
        Type::Array(_, size) => size,
        _ => items.len(),
    };
    for (position, item) in items.iter().cycle().take(count).enumerate() {
        let (part, offset) = typer.item(&own, position).ok_or(Reported)?;
        let part = typer.add(ExprKind::Part(value, offset), part, ty.span)?;
        gather(typer, item, (part, stance), all)?;
        // What asks nothing of one element asks nothing of the others.
        if all.len() == before && count > items.len() {
            break;
        }
    }
    Ok(())
}

/// The type, as the argument of a generic node or contract.
pub fn unrefined(typer: &mut Typer, written: &ast::Type) -> Checked<Arc<Type>> {
    let ty = typer.written_type(written)?;
    let some = typer.add(
        ExprKind::Arbitrary(Cause::Witness),
        ty.clone(),
        written.span,
    )?;
    if membership(typer, written, some, Stance::Both)?.is_some() {
        let what = "refinement types as the arguments of a generic node or contract";
        return typer.fail(Problem::unsupported(written.span, what));
    }
    Ok(ty)
}

fn claim_name(typer: &Typer, subject: &str, ty: &ast::Type) -> String {
    let text = typer.session.sources.brief(ty.span);
    match ty.kind {
        TypeKind::Named(_) => format!("{}{subject} in {text}", typer.import_path),
        _ => format!("{}{subject} in its type", typer.import_path),
    }
}

/// For each name that has a refinement: what to call it, its condition, and its place.
fn conditions(
    typer: &mut Typer,
    groups: &[VarGroup],
    stance: Stance,
) -> Checked<Vec<(String, ExprId, Span)>> {
    let (mut found, wanted) = (Vec::new(), typer.session.has_refinements);
    for (Name { text, span }, group) in parameters(groups).filter(|_| wanted) {
        let value = typer.bound_value(*span)?;
        let condition = membership(typer, &group.ty, value, stance)?;
        found.extend(condition.map(|it| (claim_name(typer, text, &group.ty), it, *span)));
    }
    Ok(found)
}

/// Those of locals and ghosts are properties.
pub fn of_streams(typer: &mut Typer, groups: &[VarGroup]) -> Checked<()> {
    for (name, condition, span) in conditions(typer, groups, Stance::Proved(true))? {
        typer.add_check(CheckKind::Subrange, name, Claim::Holds(condition), span);
    }
    Ok(())
}

/// Those of the inputs are assumptions, and those of the outputs guarantees.
pub fn of_signature(typer: &mut Typer, node: &NodeDecl) -> Checked<()> {
    for (name, condition, span) in conditions(typer, &node.inputs, Stance::Both)? {
        typer.add_check(CheckKind::Assume, name, Claim::Holds(condition), span);
        (typer.node.unsampled).push((condition, span, "an input with a refinement"));
        typer.presumed.push(condition);
    }
    let (kind, stance) = promises::promising(typer);
    let promises = conditions(typer, &node.outputs, stance)?;
    if !promises.is_empty() {
        typer.node.has_contract |= typer.node.imported;
        let contract = promises::new_contract(typer, node.name.span);
        for (name, condition, span) in promises {
            typer.add_check(kind, name, Claim::Promised(contract, None, condition), span);
        }
    }
    Ok(())
}

/// That of a free constant is assumed, and that of any other is a property.
pub fn of_constant(
    typer: &mut Typer,
    declaration: &ConstDecl,
    value: ExprId,
    constancy: Constancy,
) -> Checked<()> {
    let (Some(ty), Name { text, span }) = (&declaration.ty, &declaration.name) else {
        return Ok(());
    };
    let (kind, stance) = match declaration.value {
        Some(_) => (CheckKind::Subrange, Stance::Proved(true)),
        None => (CheckKind::Premise, Stance::Assumed(true)),
    };
    let is_global = constancy == Constancy::Global;
    let scope = if is_global {
        ScopeId::BODY
    } else {
        typer.place.scope
    };
    typer.at(
        Place {
            scope,
            guard: None,
            ..typer.place
        },
        |typer| {
            let Some(condition) = membership(typer, ty, value, stance)? else {
                return Ok(());
            };
            match typer.value(condition).map(|it| it.is_true()) {
                Some(true) => {}
                // No node need read it, and then no property would say so.
                Some(false) if is_global => {
                    return typer.mismatch(*span, format!("`{text}` is outside its type"));
                }
                _ => typer.add_check(
                    kind,
                    claim_name(typer, text, ty),
                    Claim::Holds(condition),
                    *span,
                ),
            }
            Ok(())
        },
    )
}

/// `(e: t)` is `e`, with the property that it belongs to `t`.
pub fn ascription(
    typer: &mut Typer,
    operand: ast::ExprId,
    written: &ast::Type,
    span: Span,
) -> Checked<ExprId> {
    let (values, ty) = (typer.expr(operand)?, typer.written_type(written)?);
    let at = typer.span(operand);
    let value = match conversions::cast(typer, &values, &ty, span)? {
        Some(value) => value,
        None => typer.expect_type(&values, &ty, at, || "the ascription".to_owned())?,
    };
    let mut all = Vec::from_iter(membership(typer, written, value, Stance::Proved(true))?);
    all.extend(typer.write(span, |out| out.within_subranges(value, &ty))?);
    if !all.is_empty() {
        let holds = typer.join(Binary::And, &all, span)?;
        let claim = typer
            .place
            .guard
            .map_or(Claim::Holds(holds), |it| Claim::Provided(it, holds));
        let name = claim_name(typer, &typer.session.sources.brief(at), written);
        typer.add_check(CheckKind::Subrange, name, claim, span);
    }
    Ok(value)
}

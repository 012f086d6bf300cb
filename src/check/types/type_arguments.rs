//! The types that a call or an import gives to a generic node or contract.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::generics::expect_count;
use super::refinements;
use super::session::Checked;
use super::typer::Typer;
use crate::arena::deeper;
use crate::check::names::Meaning;
use crate::model::ExprId;
use crate::model::types::Type;
use crate::syntax::ast::{self, Name, NodeDecl, TypeKind, VarGroup, parameters};
use crate::syntax::{Problem, Span};

/// The types for a node's or a contract's parameters: those written, or else those that fit the
/// values that its ports are given.
pub fn of<'d>(
    typer: &mut Typer,
    (name, written): (&Name, &[Rc<ast::Type>]),
    declaration: &NodeDecl,
    given: impl Iterator<Item = ((&'d Name, &'d VarGroup), ExprId)>,
) -> Checked<Vec<Arc<Type>>> {
    if !written.is_empty() || declaration.parameters.is_empty() {
        expect_count(
            typer,
            (&name.text, name.span),
            &declaration.parameters,
            written.len(),
        )?;
        return written
            .iter()
            .map(|ty| refinements::unrefined(typer, ty))
            .collect();
    }
    let given: Vec<_> = given
        .map(|(port, value)| (&port.1.ty, typer.ty(value)))
        .collect();
    let mut found = FxHashMap::default();
    for (written, actual) in &given {
        infer(typer, written, actual, &mut found)?;
    }
    let each = declaration.parameters.iter().map(|parameter| {
        let Some(ty) = found.get(&parameter.span) else {
            let message = format!("the arguments do not tell what `{}` is", parameter.text);
            let help = format!("give the types, as in `{}@<int>(...)`", name.text);
            return typer.fail(Problem::error("type", name.span, message).help(help));
        };
        Ok(Arc::new(ty.without_subranges()))
    });
    each.collect()
}

/// Notes what the parameters within `written` must be for it to be `actual`.
fn infer<'t>(
    typer: &mut Typer,
    written: &ast::Type,
    actual: &'t Type,
    found: &mut FxHashMap<Span, &'t Type>,
) -> Checked<()> {
    typer.spend(1, written.span)?;
    let pairs: Vec<(&ast::Type, &Type)> = match (&written.kind, actual) {
        (TypeKind::Named(_), _) => {
            if let Some(Meaning::Parameter(span)) = typer.session.names.meaning(written.span) {
                found.entry(span).or_insert(actual);
            }
            return Ok(());
        }
        (TypeKind::Applied(name, arguments), _) => {
            let Some(Meaning::Type(index)) = typer.session.names.meaning(name.span) else {
                return Ok(());
            };
            typer.session.declared_type(index, name.span)?;
            let (declaration, mut inner) =
                (&typer.session.syntax.types[index], FxHashMap::default());
            deeper(|| infer(typer, &declaration.ty, actual, &mut inner))?;
            let both = declaration.parameters.iter().zip(arguments);
            (both.filter_map(|(name, argument)| Some((&**argument, *inner.get(&name.span)?))))
                .collect()
        }
        (TypeKind::Refined(_, base, _), _) => vec![(base, actual)],
        (TypeKind::Array(item, _), Type::Array(own, _)) => vec![(item, own)],
        (TypeKind::Tuple(items), Type::Tuple(own)) => items.iter().zip(own).collect(),
        (TypeKind::Record(groups), Type::Record { fields, .. }) => (parameters(groups).zip(fields))
            .map(|(it, own)| (&it.1.ty, &own.1))
            .collect(),
        _ => return Ok(()),
    };
    (pairs.into_iter()).try_for_each(|(written, actual)| infer(typer, written, actual, found))
}

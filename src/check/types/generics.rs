//! Parameters of types: what they stand for, and how a call's arguments tell that.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::refinements;
use super::session::{Checked, Reported, Session};
use super::typer::Typer;
use crate::arena::deeper;
use crate::check::names::Meaning;
use crate::model::ExprId;
use crate::model::types::Type;
use crate::syntax::ast::{self, Name, NodeDecl, TypeDecl, TypeKind, VarGroup, parameters};
use crate::syntax::{Problem, Span, count};

/// A type as it is written, and what the parameters stand for there.
pub type Written = (Rc<ast::Type>, Generics);

/// What the parameters in sight stand for, by the place of their names.
#[derive(Clone, Default)]
pub struct Generics(Rc<FxHashMap<Span, Argument>>);

struct Argument {
    ty: Arc<Type>,
    /// That of a generic type, which may have predicates.
    written: Option<Written>,
}

impl Generics {
    /// A parameter without a type is an abstract one.
    pub fn of(session: &mut Session, parameters: &[Name], types: &[Arc<Type>]) -> Self {
        let each = parameters.iter().enumerate().map(|(at, name)| {
            let ty = (types.get(at).cloned()).unwrap_or_else(|| session.abstract_type(&name.text));
            (name.span, Argument { ty, written: None })
        });
        Self(Rc::new(each.collect()))
    }

    pub fn ty(&self, parameter: Span) -> Checked<Arc<Type>> {
        Ok(self.0.get(&parameter).ok_or(Reported)?.ty.clone())
    }

    pub fn written(&self, parameter: Span) -> Option<Written> {
        self.0.get(&parameter)?.written.clone()
    }

    /// For another node, which cannot see what the predicates read.
    pub fn resolved(&self) -> Self {
        let each = self.0.iter().map(|(&span, it)| {
            (
                span,
                Argument {
                    ty: it.ty.clone(),
                    written: None,
                },
            )
        });
        Self(Rc::new(each.collect()))
    }
}

pub fn within<'s, 'a, T>(
    typer: &mut Typer<'s, 'a>,
    generics: Generics,
    work: impl FnOnce(&mut Typer<'s, 'a>) -> T,
) -> T {
    let outer = std::mem::replace(&mut typer.generics, generics);
    let result = deeper(|| work(typer));
    typer.generics = outer;
    result
}

pub fn expect_count(
    typer: &mut Typer,
    (name, span): (&str, Span),
    wanted: &[Name],
    given: usize,
) -> Checked<()> {
    if wanted.len() == given {
        return Ok(());
    }
    let message = format!(
        "`{name}` takes {}, but is given {given}",
        count(wanted.len(), "type")
    );
    typer.fail(Problem::error("arguments", span, message))
}

/// Works on the declaration of a generic type, with its parameters standing for the arguments.
pub fn within_type<'s, 'a, T>(
    typer: &mut Typer<'s, 'a>,
    name: &Name,
    arguments: &[Rc<ast::Type>],
    work: impl FnOnce(&mut Typer<'s, 'a>, &TypeDecl) -> Checked<T>,
) -> Checked<T> {
    let Some(Meaning::Type(index)) = typer.session.names.meaning(name.span) else {
        typer.type_by_name(&name.text, name.span)?;
        return expect_count(typer, (&name.text, name.span), &[], arguments.len())
            .and(Err(Reported));
    };
    let declaration = &typer.session.syntax.types[index];
    expect_count(
        typer,
        (&name.text, name.span),
        &declaration.parameters,
        arguments.len(),
    )?;
    // This refuses a type that is made of itself.
    typer.session.declared_type(index, name.span)?;
    let mut bound = FxHashMap::default();
    for (parameter, argument) in declaration.parameters.iter().zip(arguments) {
        let (ty, written) = (
            typer.written_type(argument)?,
            Some((argument.clone(), typer.generics.clone())),
        );
        bound.insert(parameter.span, Argument { ty, written });
    }
    within(typer, Generics(Rc::new(bound)), |typer| {
        work(typer, declaration)
    })
}

/// The types for a node's or a contract's parameters: those written, or else those that fit the
/// values that its ports are given.
pub fn arguments<'d>(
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

//! Looking into a generic type, with its parameters bound.

use std::rc::Rc;

use super::parameters::Generics;
use super::session::{Checked, Reported};
use super::typer::Typer;
use crate::arena::deeper;
use crate::check::names::Meaning;
use crate::syntax::ast::{self, Name, TypeDecl};
use crate::syntax::{Problem, Span, count};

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
    let mut bound = Vec::new();
    for (parameter, argument) in declaration.parameters.iter().zip(arguments) {
        let written = (argument.clone(), typer.generics.clone());
        bound.push((parameter.span, typer.written_type(argument)?, written));
    }
    within(typer, Generics::applied(bound), |typer| {
        work(typer, declaration)
    })
}

//! Declares streams, and gives them their equations.

use std::sync::Arc;

use super::aggregates::Item;
use super::session::{Checked, Reported};
use super::typer::{Binding, Typer};
use crate::check::names::Meaning;
use crate::model::types::{Scalar, Type};
use crate::model::{Carrier, ExprId, Role, VarId};
use crate::syntax::ast::{self, Name, Selector, Target, TypeKind, VarGroup};
use crate::syntax::{Problem, Span, count};
use crate::value::Value;

/// A stream or a part of one, as an equation defines it.
#[derive(Clone)]
pub struct Part {
    var: VarId,
    ty: Arc<Type>,
    offset: usize,
    span: Span,
}

impl Part {
    pub fn whole(typer: &Typer, var: VarId, span: Span) -> Self {
        let (ty, offset) = (typer.node.vars[var].ty.clone(), 0);
        Self {
            var,
            ty,
            offset,
            span,
        }
    }

    fn narrowed(&self, (ty, offset): Item) -> Self {
        let offset = self.offset + offset;
        Self {
            ty,
            offset,
            ..*self
        }
    }
}

/// Adds a stream to the present scope, where traces and probes call it `name`.
pub fn add_stream(
    typer: &mut Typer,
    (name, span): (&str, Span),
    ty: Arc<Type>,
    role: Role,
) -> Checked<VarId> {
    typer.spend_on(name, &ty, span)?;
    let var = typer.write(span, |out| out.declare(Some(name), ty, role))?;
    let key = (typer.place.scope, name.to_owned());
    typer.directory.streams.insert(key, var);
    Ok(var)
}

/// Declares one name of a group; traces call it `shown`.
pub fn declare(
    typer: &mut Typer,
    (name, group): (&Name, &VarGroup),
    shown: &str,
    ty: &Checked<Arc<Type>>,
    role: Role,
) -> Checked<VarId> {
    typer.bindings.remove(&name.span);
    let role = match (role, group.constant) {
        (Role::Input, true) => Role::ConstInput,
        (_, true) => {
            let message = "only an input can be a `const` parameter";
            return typer.fail(Problem::error("constant", name.span, message));
        }
        _ => role,
    };
    let var = add_stream(typer, (shown, name.span), ty.clone()?, role)?;
    typer.bindings.insert(name.span, Binding::Stream(var));
    Ok(var)
}

/// Goes through all the names, even after an error. It leaves out the locals without a type.
pub fn declare_all(
    typer: &mut Typer,
    groups: &[VarGroup],
    role: Role,
    shown: impl Fn(&Typer, &str) -> String,
) -> Checked<Vec<VarId>> {
    let mut vars = Vec::new();
    for group in
        (groups.iter()).filter(|it| role != Role::Local || !matches!(it.ty.kind, TypeKind::Omitted))
    {
        let ty = typer.written_type(&group.ty);
        for name in &group.names {
            let shown = shown(typer, &name.text);
            vars.push(declare(typer, (name, group), &shown, &ty, role));
        }
    }
    vars.into_iter().collect()
}

pub fn declare_clocks(typer: &mut Typer, groups: &[VarGroup]) {
    for (group, clock) in groups.iter().filter_map(|it| Some((it, it.clock?))) {
        let (span, sampling) = (typer.span(clock), typer.sampling(clock));
        match typer.survive(sampling) {
            Some(sampling @ (Carrier::Var(..), _)) => {
                for name in &group.names {
                    if let Some(&Binding::Stream(var)) = typer.bindings.get(&name.span) {
                        typer.node.vars[var].declared_clock = Some((sampling, span));
                    }
                }
            }
            Some(_) => {
                let message = "a declared clock is `c`, `not c` or `Value(c)`, for a stream `c`";
                typer.report(Problem::error("clock", span, message));
            }
            None => {}
        }
    }
}

/// What the target's name means, and the selectors that follow the name.
pub fn meaning_of<'t>(typer: &Typer, target: &'t Target) -> Option<(Meaning, &'t [Selector])> {
    let names = typer.session.names;
    let whole = names.meaning(target.span).map(|meaning| (meaning, &[][..]));
    whole.or_else(|| Some((names.meaning(target.name.span)?, &target.selectors)))
}

/// The stream that an equation may define, if the name means one.
pub fn definable(typer: &Typer, meaning: Meaning) -> Option<VarId> {
    let Meaning::Local(declared) = meaning else {
        return None;
    };
    match *typer.bindings.get(&declared)? {
        Binding::Stream(var) if !typer.node.vars[var].role.is_input() => Some(var),
        _ => None,
    }
}

/// The stream that the target names, with no selector.
pub fn whole_target(typer: &mut Typer, written: &Target) -> Checked<VarId> {
    match target(typer, written)? {
        (part, []) => Ok(part.var),
        _ => typer.mismatch(written.span, "`last` applies to a stream's name".to_owned()),
    }
}

/// The name, numbered if a stream of the scope has it already.
pub fn unique_name(typer: &Typer, name: &str) -> String {
    let is_free = |it: &String| !typer.directory.has_stream(typer.place.scope, it);
    let numbered = (typer.node.vars.len()..).map(|number| format!("{name}#{number}"));
    let mut names = [name.to_owned(), format!("{name}#2")]
        .into_iter()
        .chain(numbered);
    names.find(is_free).unwrap_or_default()
}

fn target<'t>(typer: &mut Typer, target: &'t Target) -> Checked<(Part, &'t [Selector])> {
    let (meaning, selectors) = meaning_of(typer, target).ok_or(Reported)?;
    if let Some(var) = definable(typer, meaning) {
        return Ok((Part::whole(typer, var, target.span), selectors));
    }
    let what = match meaning {
        Meaning::Local(declared) => match typer.bindings.get(&declared).ok_or(Reported)? {
            Binding::Stream(_) => "an input",
            Binding::Value(_) => "a constant",
        },
        _ => "a constant",
    };
    let name = if selectors.is_empty() {
        target.span
    } else {
        target.name.span
    };
    let name = typer.session.sources.brief(name);
    let message = format!("`{name}` is {what}, so no equation can define it");
    typer.fail(Problem::error("definition", target.span, message))
}

pub fn equation(typer: &mut Typer, targets: &[Target], value: ast::ExprId) -> Checked<()> {
    let found: Vec<_> = targets.iter().map(|one| target(typer, one)).collect();
    let found: Vec<_> = found.into_iter().collect::<Checked<_>>()?;
    define_elements(typer, found, value)
}

/// `a[i], b[i] = value` is an equation for each position `i`, and so has instances of its own.
fn define_elements(
    typer: &mut Typer,
    mut targets: Vec<(Part, &[Selector])>,
    value: ast::ExprId,
) -> Checked<()> {
    let mut ranges = Vec::new();
    for (part, selectors) in &mut targets {
        while let Some((first, rest)) = selectors.split_first() {
            *selectors = rest;
            if let (Selector::Each(name), &Type::Array(_, size)) = (first, &*part.ty) {
                ranges.push((name, size));
                break;
            }
            *part = select(typer, part, first)?;
        }
    }
    let Some(&(name, size)) = ranges.first() else {
        return define(
            typer,
            &Vec::from_iter(targets.into_iter().map(|it| it.0)),
            value,
        );
    };
    if ranges.len() < targets.len() || ranges.iter().any(|it| it.0.text != name.text) {
        let message = format!(
            "each stream on the left must be an array indexed by `{}`",
            name.text
        );
        return typer.fail(Problem::error("definition", name.span, message));
    }
    if let Some((other, differing)) = ranges.iter().find(|it| it.1 != size) {
        let (ours, theirs) = (count(size, "element"), count(*differing, "element"));
        let message = format!(
            "`{}` runs over {ours} before, and over {theirs} here",
            name.text
        );
        return typer.mismatch(other.span, message);
    }
    for position in 0..size {
        let index = typer.literal(Value::int(position as i64), Scalar::Int, name.span)?;
        (typer.bindings).extend(ranges.iter().map(|it| (it.0.span, Binding::Value(index))));
        let elements = targets.iter().map(|(part, rest)| {
            Ok((
                part.narrowed(typer.item(&part.ty, position).ok_or(Reported)?),
                *rest,
            ))
        });
        let elements = elements.collect::<Checked<_>>()?;
        define_elements(typer, elements, value)?;
    }
    Ok(())
}

fn select(typer: &mut Typer, part: &Part, selector: &Selector) -> Checked<Part> {
    let item = match (selector, &*part.ty) {
        (Selector::Field(field), Type::Record { .. }) => Some(typer.find_field(&part.ty, field)?),
        (Selector::Position(id), Type::Array(..) | Type::Tuple(_)) => {
            let position = typer.integer(*id, "positions")?.to_i64();
            position.and_then(|position| typer.item(&part.ty, position as usize))
        }
        _ => None,
    };
    match item {
        Some(item) => Ok(part.narrowed(item)),
        None => typer.mismatch(
            part.span,
            format!("{} has no such part", typer.spell(&part.ty)),
        ),
    }
}

pub fn define(typer: &mut Typer, parts: &[Part], value: ast::ExprId) -> Checked<()> {
    let (values, span) = (typer.expr(value)?, typer.span(value));
    if values.len() != parts.len() {
        let (wanted, found) = (count(parts.len(), "stream"), count(values.len(), "value"));
        let message = format!("the equation defines {wanted}, but this gives {found}");
        return typer.mismatch(span, message);
    }
    (parts.iter().zip(values)).try_for_each(|(part, value)| assign(typer, part, value, span))
}

pub fn assign(typer: &mut Typer, part: &Part, value: ExprId, span: Span) -> Checked<()> {
    let sources = typer.session.sources;
    typer.expect_type(&[value], &part.ty, span, || {
        format!("`{}`", sources.brief(part.span))
    })?;
    let (value, scope) = typer.in_branch(value)?;
    typer.write(part.span, |out| {
        out.scope = scope;
        out.define_part(part.var, part.offset, value)
    })
}

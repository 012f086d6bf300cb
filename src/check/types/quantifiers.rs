//! Quantifiers.
//!
//! A quantifier over few values is written out. Any other needs one value that can stand for them
//! all, and whether there is one depends on where it stands in its claim.

use std::sync::Arc;

use super::fold::Fixed;
use super::logic::{bound, formula, guard};
use super::refinements;
use super::session::Checked;
use super::typer::{Place, Stance, Typer};
use crate::check::names::Meaning;
use crate::model::operators::Binary;
use crate::model::types::{Domain, Scalar, Type};
use crate::model::{Cause, ExprId, ExprKind};
use crate::syntax::ast::{
    self, ExprKind as Source, Name, Quantified, TypeKind, VarGroup, parameters,
};
use crate::syntax::{Problem, Span, limits};
use crate::value::{Number, Value};

/// Up to this many values are written out even where one could stand for them.
const FEW: usize = 16;

impl Typer<'_, '_> {
    pub fn quantified(
        &mut self,
        source: &Quantified,
        stance: Stance,
        span: Span,
    ) -> Checked<ExprId> {
        let variables: Vec<_> = parameters(&source.variables).collect();
        if let Some((name, _)) = variables
            .iter()
            .find(|it| it.1.constant || it.1.clock.is_some())
        {
            let message = "a quantified variable is neither `const` nor on a clock of its own";
            return self.fail(Problem::error("type", name.span, message));
        }
        Quantifier {
            source,
            variables,
            stance,
            span,
        }
        .over(self, &mut Vec::new())
    }
}

struct Quantifier<'q> {
    source: &'q Quantified,
    variables: Vec<(&'q Name, &'q VarGroup)>,
    stance: Stance,
    span: Span,
}

impl Quantifier<'_> {
    /// Over the variables after those that have these values.
    fn over(&self, typer: &mut Typer, values: &mut Vec<ExprId>) -> Checked<ExprId> {
        let Some(&(name, group)) = self.variables.get(values.len()) else {
            return self.instance(typer, values);
        };
        let (ty, universal) = (typer.written_type(&group.ty)?, self.source.universal);
        let mut domains: Vec<Domain> = ty.domains().into_iter().cloned().collect();
        if ty.as_scalar() == Some(Scalar::Int) {
            self.narrow(typer, (name, &group.ty), &mut domains[0]);
        }
        let count = domains
            .iter()
            .try_fold(1usize, |count, it| count.checked_mul(size(it)?));
        let has_witness = [
            Stance::Proved(universal),
            Stance::Assumed(!universal),
            Stance::Given(!universal),
        ]
        .contains(&self.stance);
        let mut with = |typer: &mut Typer, value| {
            values.push(value);
            let result = bound(typer, name, value, |typer| self.over(typer, values));
            values.pop();
            result
        };
        match count.filter(|&it| {
            it <= if has_witness {
                FEW
            } else {
                limits::VALUE_SCALARS
            }
        }) {
            Some(count) => {
                let each = (0..count).map(|number| {
                    let value = typer.add(
                        ExprKind::Literal(nth(&domains, number)),
                        ty.clone(),
                        name.span,
                    )?;
                    with(typer, value)
                });
                let each: Vec<_> = each.collect::<Checked<_>>()?;
                typer.join(
                    if universal { Binary::And } else { Binary::Or },
                    &each,
                    self.span,
                )
            }
            None if has_witness => self.witnessed(typer, (name, ty), with),
            None if domains.iter().all(|it| {
                it.scalar != Scalar::Real
                    && (it.scalar == Scalar::Bool || it.low.is_some() && it.high.is_some())
            }) =>
            {
                let (text, limit) = (&name.text, limits::VALUE_SCALARS);
                let message = format!(
                    "`{text}` has more values than the {limit} for which a quantifier is written out"
                );
                let help = "narrow its range; past that limit, `forall` can only be proved and `exists` only assumed";
                typer.fail(Problem::error("unsupported", name.span, message).help(help))
            }
            None => {
                let what = "quantifiers that can be neither written out nor skolemised";
                let help = "give it constant bounds; without them, `forall` can only be proved and `exists` only assumed";
                typer.fail(Problem::unsupported(name.span, what).help(help))
            }
        }
    }

    /// What holds of every value at every tick holds of a free constant. A value that is assumed to
    /// exist may be another at each tick, so nothing can remember it.
    fn witnessed(
        &self,
        typer: &mut Typer,
        (name, ty): (&Name, Arc<Type>),
        with: impl FnOnce(&mut Typer, ExprId) -> Checked<ExprId>,
    ) -> Checked<ExprId> {
        typer.node.skolemised.get_or_insert(self.span);
        typer.session.model.quantified.insert(name.span);
        let (mut place, asserts) = (typer.place, std::mem::take(&mut typer.node.asserts));
        let value = match self.stance {
            Stance::Proved(_) => typer.unknown(name.text.clone(), Vec::new(), ty, name.span)?,
            _ => {
                place.timeless = Some("an assumed quantifier without bounds");
                let cause = match self.stance {
                    Stance::Given(_) => Cause::ImportedOutput,
                    _ => Cause::Witness,
                };
                typer.add(ExprKind::Arbitrary(cause), ty, name.span)?
            }
        };
        let result = typer.at(place, |typer| with(typer, value))?;
        if std::mem::replace(&mut typer.node.asserts, asserts) {
            let what = "calls of nodes with an `assert` beneath a quantifier without bounds";
            return typer.fail(Problem::unsupported(self.span, what));
        }
        Ok(result)
    }

    /// The body, where the values belong to their types.
    fn instance(&self, typer: &mut Typer, values: &[ExprId]) -> Checked<ExprId> {
        let (universal, mut members) = (self.source.universal, Vec::new());
        for (&value, (_, group)) in values.iter().zip(&self.variables) {
            members.extend(refinements::membership(
                typer,
                &group.ty,
                value,
                Stance::Both,
            )?);
        }
        let body =
            |typer: &mut Typer| formula(typer, self.source.body, self.stance, "what is quantified");
        if members.is_empty() {
            return body(typer);
        }
        let member = typer.join(Binary::And, &members, self.span)?;
        let guard = Some(guard(typer, member, true)?);
        // A value may join the range at any tick, and the body must then know its whole past.
        let pause = guard.filter(|&it| typer.facts[it].fixed != Fixed::Never);
        let body = typer.at(
            Place {
                guard,
                pause: pause.or(typer.place.pause),
                ..typer.place
            },
            |typer| body(typer),
        )?;
        typer.binary(
            if universal {
                Binary::Implies
            } else {
                Binary::And
            },
            member,
            body,
            self.span,
        )
    }

    /// Takes in the constant bounds that the variable's predicate or the body's premise gives it.
    fn narrow(&self, typer: &mut Typer, (name, ty): (&Name, &ast::Type), domain: &mut Domain) {
        use ast::Binary::{And, Greater, GreaterEqual, Implies, Less, LessEqual};
        let (universal, mut body) = (self.source.universal, self.source.body);
        while let Source::Quantified(inner) = &typer.source(body).kind
            && inner.universal == universal
        {
            body = inner.body;
        }
        let mut premises = match typer.source(body).kind {
            _ if !universal => vec![(name.span, body)],
            Source::Binary(Implies, premise, _) => vec![(name.span, premise)],
            Source::Lazy(premise, _, no) if matches!(typer.source(no).kind, Source::Bool(true)) => {
                vec![(name.span, premise)]
            }
            _ => Vec::new(),
        };
        if let TypeKind::Refined(own, _, predicate) = &ty.kind {
            premises.push((own.span, *predicate));
        }
        while let Some((variable, premise)) = premises.pop() {
            let (lower, upper, gap) = match typer.source(premise).kind {
                Source::Binary(And, a, b) => {
                    premises.extend([(variable, a), (variable, b)]);
                    continue;
                }
                Source::Lazy(a, b, no) if matches!(typer.source(no).kind, Source::Bool(false)) => {
                    premises.extend([(variable, a), (variable, b)]);
                    continue;
                }
                Source::Binary(sign @ (Less | LessEqual), a, b) => (a, b, sign == Less),
                Source::Binary(sign @ (Greater | GreaterEqual), a, b) => (b, a, sign == Greater),
                _ => continue,
            };
            let [is_lower, is_upper] = [lower, upper].map(|id| {
                typer.session.names.meaning(typer.span(id)) == Some(Meaning::Local(variable))
            });
            let gap = Number::from(i64::from(gap));
            if let Some(low) = is_upper.then(|| known(typer, lower)).flatten() {
                domain.low = domain.low.take().max(Some(&low + &gap));
            } else if let Some(high) = is_lower.then(|| known(typer, upper)).flatten() {
                domain.high = domain.high.take().into_iter().chain([&high - &gap]).min();
            }
        }
    }
}

/// The value of arithmetic on integers that are known now.
fn known(typer: &mut Typer, id: ast::ExprId) -> Option<Number> {
    let is_plain = |part: &ast::Expr| {
        matches!(
            part.kind,
            Source::Int(_)
                | Source::Name(_)
                | Source::Binary(..)
                | Source::Unary(ast::Unary::Negate, _)
        )
    };
    typer.session.syntax.parts(id).all(is_plain).then_some(())?;
    let value = typer
        .one_value(id)
        .ok()
        .filter(|&it| typer.scalar(it) == Some(Scalar::Int))?;
    Some(typer.value(value)?.number().clone())
}

fn size(domain: &Domain) -> Option<usize> {
    if domain.scalar == Scalar::Bool {
        return Some(2);
    }
    let width = (domain.high.as_ref()? - domain.low.as_ref()?).to_i64()?;
    Some(usize::try_from(width.checked_add(1)?).unwrap_or(0))
}

/// One of the combinations of the values of finite domains.
fn nth(domains: &[Domain], mut number: usize) -> Arc<[Value]> {
    let each = domains.iter().map(|domain| {
        let size = size(domain).unwrap_or(1);
        let position = number % size;
        number /= size;
        match &domain.low {
            Some(low) => (low + &Number::from(position as i64)).into(),
            None => Value::Bool(position == 1),
        }
    });
    each.collect()
}

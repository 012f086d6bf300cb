//! The declarations and statements of a node's or a state's body.

use std::rc::Rc;

use super::data::Data;
use super::names::{Binding, Slot};
use super::properties::Late;
use super::{Checked, Checker, Reported, count};
use crate::model::types::{Scalar, Type};
use crate::program::{Role, VarId};
use crate::syntax::ast::{self, Body, Selector, Statement, Target};
use crate::syntax::{Problem, Span};
use crate::value::Value;

/// A stream or a part of one, as an equation defines it.
#[derive(Clone, Copy)]
pub struct Part<'p> {
    pub ty: &'p Type,
    pub vars: &'p [VarId],
    pub span: Span,
}

impl<'p> Part<'p> {
    pub fn whole(slot: &'p Slot, span: Span) -> Self {
        Self {
            ty: &slot.ty,
            vars: &slot.vars,
            span,
        }
    }

    /// The field or element at this position.
    pub fn item(self, position: usize) -> Option<Self> {
        let (ty, offset) = match self.ty {
            Type::Scalar(_) => return None,
            Type::Array(item, size) => {
                (position < *size).then(|| (&**item, position * (self.vars.len() / size)))?
            }
            Type::Tuple(items) => (
                items.get(position)?,
                items[..position].iter().map(Type::scalar_count).sum(),
            ),
            Type::Record { fields, .. } => {
                let ty = &fields.get(position)?.1;
                (
                    ty,
                    fields[..position]
                        .iter()
                        .map(|field| field.1.scalar_count())
                        .sum(),
                )
            }
        };
        let vars = &self.vars[offset..][..ty.scalar_count()];
        Some(Self { ty, vars, ..self })
    }
}

impl<'a> Checker<'a> {
    /// Declares the body's constants, variables and automata in the present frame.
    pub(super) fn declare_body(&mut self, body: &'a Body) -> Vec<Rc<Slot>> {
        self.local_constants(&body.constants);
        let locals = self.declare_all(&body.locals, Role::Local);
        for statement in &body.statements {
            if let Statement::Automaton(automaton) = statement {
                let result = self.declare_automaton(automaton);
                self.survive(result);
            }
        }
        locals
    }

    pub(super) fn define_body(&mut self, body: &'a Body) {
        for statement in &body.statements {
            let result = match statement {
                Statement::Equation(targets, value) => self.equation(targets, *value),
                Statement::Automaton(automaton) => self.define_automaton(automaton),
                Statement::Assert(claim) => self.now_or_late(Late::Assert(claim)),
                Statement::Property(claim, goal) => self.now_or_late(Late::Property(claim, goal)),
            };
            self.survive(result);
        }
    }

    /// The name that a target stands for, and the selectors that follow it.
    pub(super) fn target_name<'t>(&self, target: &'t Target) -> (String, &'t [Selector]) {
        match self.compound_name(target.span) {
            Some(name) => (name, &[]),
            None => (target.name.text.clone(), &target.selectors),
        }
    }

    fn target<'t>(&mut self, target: &'t Target) -> Checked<(Rc<Slot>, &'t [Selector])> {
        let (name, selectors) = self.target_name(target);
        let what = match self.lookup(&name) {
            Some(Binding::Stream(slot)) if slot.is_input() => "an input",
            Some(Binding::Stream(slot)) => return Ok((slot.clone(), selectors)),
            Some(Binding::Broken) => return Err(Reported),
            None if !self.value_names.contains_key(name.as_str()) => {
                self.draft.stray_equations = true;
                return self.unknown_name(&name, target.name.span);
            }
            _ => "a constant",
        };
        let message = format!("`{name}` is {what}, so no equation can define it");
        self.fail(Problem::error("definition", target.span, message))
    }

    fn equation(&mut self, targets: &[Target], value: ast::ExprId) -> Checked<()> {
        let found: Vec<_> = targets.iter().map(|target| self.target(target)).collect();
        let result = match found.iter().cloned().collect::<Checked<Vec<_>>>() {
            Ok(slots) => self.define_targets(targets, &slots, value),
            Err(reported) => Err(reported),
        };
        if result.is_err() {
            // They have an equation, if a faulty one.
            for ((slot, _), target) in found
                .iter()
                .zip(targets)
                .filter_map(|(f, t)| Some((f.as_ref().ok()?, t)))
            {
                self.spend(slot.vars.len(), target.span)?;
                self.draft.excused.extend(&slot.vars);
            }
        }
        result
    }

    fn define_targets(
        &mut self,
        targets: &[Target],
        slots: &[(Rc<Slot>, &[Selector])],
        value: ast::ExprId,
    ) -> Checked<()> {
        if let [(slot, selectors)] = slots {
            let place = self.draft.place;
            return self.at(place, |checker| {
                checker.define_elements(Part::whole(slot, targets[0].span), selectors, value)
            });
        }
        let mut parts = Vec::new();
        for ((slot, selectors), target) in slots.iter().zip(targets) {
            let mut part = Part::whole(slot, target.span);
            for selector in *selectors {
                part = self.select(part, selector)?;
            }
            parts.push(part);
        }
        self.define(&parts, value)
    }

    /// `a[i] = value` defines each element with `i` as its position.
    fn define_elements(
        &mut self,
        part: Part,
        selectors: &[Selector],
        value: ast::ExprId,
    ) -> Checked<()> {
        let Some((first, rest)) = selectors.split_first() else {
            return self.define(&[part], value);
        };
        let (Selector::Each(name), Type::Array(_, size)) = (first, part.ty) else {
            let inner = self.select(part, first)?;
            return self.define_elements(inner, rest, value);
        };
        self.open_frame();
        let place = self.draft.place;
        for (position, element) in (0..*size).filter_map(|i| Some((i, part.item(i)?))) {
            let index = self.literal(Value::int(position as i64), Scalar::Int, name.span);
            self.rebind(&name.text, name.span, Binding::Value(Data::Leaf(index)));
            self.at(place, |checker| {
                checker.define_elements(element, rest, value)
            })?;
        }
        Ok(())
    }

    fn select<'p>(&mut self, part: Part<'p>, selector: &Selector) -> Checked<Part<'p>> {
        let position = match (selector, part.ty) {
            (Selector::Field(field), Type::Record { name, fields }) => {
                let position = fields.iter().position(|own| own.0 == field.text);
                if position.is_none() {
                    let names: Vec<String> = fields.iter().map(|own| own.0.clone()).collect();
                    return self.no_such_field(name, &names, field);
                }
                position
            }
            (Selector::Position(id), Type::Array(..) | Type::Tuple(_)) => {
                self.integer(*id, "positions")?.to_i64().map(|n| n as usize)
            }
            (Selector::Each(name), Type::Array(..)) => {
                let what = "equations that define several arrays element by element";
                return self.fail(Problem::unsupported(name.span, what));
            }
            _ => None,
        };
        position
            .and_then(|position| part.item(position))
            .map_or_else(
                || {
                    self.mismatch(
                        part.span,
                        format!("{} has no such part", self.spell(part.ty)),
                    )
                },
                Ok,
            )
    }

    pub(super) fn define(&mut self, parts: &[Part], value: ast::ExprId) -> Checked<()> {
        let expr = &self.model.exprs[value];
        if let ast::ExprKind::Call(_) = expr.kind {
            self.draft.targets = parts.iter().flat_map(|part| part.vars).copied().collect();
        }
        let data = self.expr(value);
        self.draft.targets.clear();
        let data = data?;
        if data.values().len() != parts.len() {
            let (wanted, found) = (
                count(parts.len(), "stream"),
                count(data.values().len(), "value"),
            );
            return self.mismatch(
                expr.span,
                format!("the equation defines {wanted}, but this gives {found}"),
            );
        }
        for (part, value) in parts.iter().zip(data.values()) {
            self.assign(*part, value, expr.span)?;
        }
        Ok(())
    }

    pub(super) fn assign(&mut self, part: Part, value: &Data, span: Span) -> Checked<()> {
        if !self.type_of(value).is_like(part.ty) {
            let name = self.quote(part.span);
            return self.expect_type(value, part.ty, span, || name);
        }
        for (&var, leaf) in part.vars.iter().zip(value.leaves()) {
            self.claim_definition(var, part.span)?;
            let rate = self.rate_of(var);
            self.unify(rate, leaf.rate, span, "the stream and its definition")?;
            self.set(var, leaf);
        }
        Ok(())
    }

    pub(super) fn claim_definition(&mut self, var: VarId, span: Span) -> Checked<()> {
        let Some(first) = self.draft.defined_at.insert(var, span) else {
            return Ok(());
        };
        let name = self.draft.node.vars[var].name.as_deref().unwrap_or("");
        let line = self.sources.locate(first).line;
        self.fail(
            Problem::error("definition", span, format!("`{name}` is defined twice"))
                .help(format!("the other definition is on line {line}")),
        )
    }

    /// Whether the variable has an equation, or may have been meant by one that has an error.
    pub(super) fn is_defined(&self, var: VarId) -> bool {
        let draft = &self.draft;
        draft.defined_at.contains_key(&var) || draft.excused.contains(&var) || draft.stray_equations
    }

    /// The first scalar that lacks an equation, or the stream's name if they all do.
    pub(super) fn undefined_name(&self, slot: &Slot, lacking: &[VarId]) -> String {
        let first = self.draft.node.vars[lacking[0]].name.clone();
        let partly = first.filter(|_| lacking.len() < slot.vars.len());
        partly.unwrap_or_else(|| slot.name.clone())
    }

    pub(super) fn expect_defined(&mut self, slots: &[Rc<Slot>]) {
        for slot in slots {
            let lacking: Vec<VarId> = (slot.vars.iter().copied())
                .filter(|&v| !self.is_defined(v))
                .collect();
            if lacking.is_empty() {
                continue;
            }
            self.draft.failed = true;
            if self.spend(1, slot.span).is_ok() {
                let message = format!(
                    "no equation defines `{}`",
                    self.undefined_name(slot, &lacking)
                );
                self.report(Problem::error("definition", slot.span, message));
            }
        }
    }
}

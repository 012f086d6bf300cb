//! What the names within a node mean.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::clocks::Rate;
use super::constants::Constant;
use super::data::Data;
use super::{Checked, Checker, Global, Reported, twice};
use crate::arena::ids;
use crate::model::types::{Scalar, Type};
use crate::program::{Clock, Role, Stream, Var, VarId};
use crate::syntax::ast::{Name, VarGroup};
use crate::syntax::{Problem, Span};
use crate::value::Value;

ids!(FrameId);

/// Names that hide those of the frames around them.
#[derive(Default)]
pub struct Frame {
    pub parent: Option<FrameId>,
    pub names: FxHashMap<String, (Binding, Span)>,
}

#[derive(Clone)]
pub enum Binding {
    Stream(Rc<Slot>),
    Constant(Rc<Constant>),
    /// A contract's parameter, or the position in `a[i] = ...`.
    Value(Data),
    /// Its declaration has an error.
    Broken,
}

/// A stream, or a state's copy of one.
pub struct Slot {
    pub name: String,
    pub ty: Rc<Type>,
    pub vars: Vec<VarId>,
    pub role: Role,
    pub span: Span,
}

impl Slot {
    pub fn is_input(&self) -> bool {
        self.role.is_input()
    }
}

impl<'a> Checker<'a> {
    pub(super) fn new_frame(&mut self, parent: Option<FrameId>) -> FrameId {
        let names = FxHashMap::default();
        self.draft.frames.push(Frame { parent, names })
    }

    /// Goes on in a new frame within the present one.
    pub(super) fn open_frame(&mut self) {
        self.draft.place.frame = self.new_frame(Some(self.draft.place.frame));
    }

    fn frames(&self) -> impl Iterator<Item = &Frame> {
        let frames = &self.draft.frames;
        let first = &frames[self.draft.place.frame];
        std::iter::successors(Some(first), |frame| frame.parent.map(|id| &frames[id]))
    }

    pub(super) fn lookup(&self, name: &str) -> Option<&Binding> {
        let found = self.frames().find_map(|frame| frame.names.get(name));
        found.map(|(binding, _)| binding)
    }

    /// Gives the name a meaning in the present frame, in place of any that it had there.
    pub(super) fn rebind(&mut self, name: &str, span: Span, binding: Binding) -> Option<Span> {
        self.draft.compound_names |= name.contains(['.', '[']);
        let names = &mut self.draft.frames[self.draft.place.frame].names;
        let before = names.insert(name.to_owned(), (binding, span));
        before.map(|(_, span)| span)
    }

    pub(super) fn bind(&mut self, name: &Name, binding: Checked<Binding>) {
        let binding = self.survive(binding).unwrap_or(Binding::Broken);
        if let Some(first) = self.rebind(&name.text, name.span, binding) {
            self.declared_twice(name, first);
        }
    }

    pub(super) fn declared_twice(&mut self, name: &Name, first: Span) {
        self.draft.failed = true;
        if self.spend(1, name.span).is_ok() {
            self.report(twice(name, first, self.sources));
        }
    }

    /// Makes the variables of a stream in the present scope, where probes can find them.
    pub(super) fn new_slot(
        &mut self,
        (name, span): (&str, Span),
        ty: Rc<Type>,
        role: Role,
        rate: Rate,
    ) -> Checked<Rc<Slot>> {
        self.spend_on(name, &ty, span)?;
        let scope = self.draft.place.scope;
        let scalars = ty.named_scalars(name).into_iter();
        let vars = scalars.map(|(name, domain)| Var {
            name: Some(name),
            domain: domain.clone(),
            scope,
            clock: Clock::Base,
            definition: None,
            span,
        });
        let slot = Rc::new(Slot {
            vars: vars.map(|var| self.add_var(var, rate)).collect(),
            name: name.to_owned(),
            ty,
            role,
            span,
        });
        self.draft.directory.add_stream(scope, &slot);
        Ok(slot)
    }

    /// A stream that traces show.
    pub(super) fn new_stream(
        &mut self,
        name: (&str, Span),
        ty: Rc<Type>,
        role: Role,
        rate: Rate,
    ) -> Checked<Rc<Slot>> {
        let slot = self.new_slot(name, ty, role, rate)?;
        self.draft.node.streams.push(Stream {
            name: slot.name.clone(),
            ty: Type::clone(&slot.ty),
            vars: slot.vars.clone(),
            role,
            scope: self.draft.place.scope,
            span: slot.span,
        });
        Ok(slot)
    }

    /// Declares one name of a group in the present frame; traces call it `shown`.
    pub(super) fn declare(
        &mut self,
        group: &VarGroup,
        name: &Name,
        shown: &str,
        (ty, role): (&Checked<Rc<Type>>, Role),
    ) -> Checked<Rc<Slot>> {
        let role = match role {
            Role::Input if group.constant => Role::ConstInput,
            _ => role,
        };
        let rate = match role {
            Role::Input | Role::ConstInput if group.clock.is_none() => Rate::Known(Clock::Base),
            _ => self.draft.clocks.definite(Rate::Any),
        };
        let slot = (ty.clone()).and_then(|ty| self.new_stream((shown, name.span), ty, role, rate));
        self.bind(name, slot.clone().map(Binding::Stream));
        if group.constant && role != Role::ConstInput {
            let message = "only an input can be a `const` parameter";
            return self.fail(Problem::error("constant", name.span, message));
        }
        slot
    }

    pub(super) fn declare_all(&mut self, groups: &'a [VarGroup], role: Role) -> Vec<Rc<Slot>> {
        let mut slots = Vec::new();
        for group in groups {
            let ty = self.resolve_type(&group.ty);
            for name in &group.names {
                slots.extend(self.declare(group, name, &name.text, (&ty, role)));
            }
        }
        self.declare_clocks(groups);
        slots
    }

    pub(super) fn name(&mut self, name: &str, span: Span) -> Checked<Data> {
        match self.lookup(name).cloned() {
            Some(Binding::Stream(slot)) => Ok(self.read(&slot, span)),
            Some(Binding::Constant(constant)) => self.thaw(&constant, span),
            Some(Binding::Value(data)) => Ok(data),
            Some(Binding::Broken) => Err(Reported),
            None => match self.value_names.get(name).map(|found| found.0) {
                Some(Global::Constant(index)) => {
                    let constant = self.global_constant(index, span)?;
                    self.thaw(&constant, span)
                }
                Some(Global::Member(id, position)) => {
                    let value = Value::int(position as i64);
                    Ok(Data::Leaf(self.literal(value, Scalar::Enum(id), span)))
                }
                None => self.unknown_name(name, span),
            },
        }
    }

    pub(super) fn unknown_name<T>(&mut self, name: &str, span: Span) -> Checked<T> {
        self.spend(1, span)?;
        if name == "map" {
            return self.fail(Problem::unsupported(span, "sets and maps"));
        }
        let problem = Problem::error("unknown-name", span, format!("`{name}` is not declared"));
        let local = self.frames().flat_map(|frame| frame.names.keys());
        let visible: Vec<&str> = local
            .map(String::as_str)
            .chain(self.value_names.keys().copied())
            .chain(["true", "false"])
            .collect();
        let problem = if self.node_names.contains_key(name) {
            problem.help(format!("`{name}` is a node; call it as `{name}(...)`"))
        } else if self.draft.directory.has_state(name) {
            problem.help(format!(
                "`{name}` is a state; test it with `active({name})`"
            ))
        } else if self.draft.node.streams.iter().any(|one| one.name == name) {
            problem.help(format!(
                "the `{name}` of this node cannot be seen from here"
            ))
        } else {
            problem.suggest(name, visible)
        };
        self.fail(problem)
    }

    /// The stream whose whole name is this text, as JKind's `msg.bytes[0]`.
    pub(super) fn compound_name(&self, span: Span) -> Option<String> {
        const LONGEST: usize = 500;
        let text = self.sources.text(span);
        if !self.draft.compound_names || text.len() > LONGEST {
            return None;
        }
        let name = text.replace(|c: char| c.is_whitespace() || c == '(' || c == ')', "");
        self.lookup(&name).is_some().then_some(name)
    }
}

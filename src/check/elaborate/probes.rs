//! Probes: `active(S)`, `next(S)`, and paths to the streams of states and instances.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::clocks::Rate;
use super::data::{Data, Leaf};
use super::directory::Directory;
use super::equations::Part;
use super::lift::{Lifted, Lifter, Original};
use super::names::Slot;
use super::{Checked, Checker, Global};
use crate::model::types::Type;
use crate::program::{AutomatonId, Binary, CallId, Clock, Node, NodeId, Scope, ScopeId};
use crate::syntax::ast::{self, ExprKind as Source, Name};
use crate::syntax::{Problem, Span};

/// Steps in a path. No longer chain of fields and indices is taken for one.
const LONGEST_PATH: usize = 1000;

enum Step<'a> {
    Name(&'a str, Span),
    Index(ast::ExprId),
}

/// How far a path has led.
struct Trail<'s, 'a> {
    steps: &'s [Step<'a>],
    /// Each with the node that it lies in; `None` is the draft.
    calls: Vec<(Option<NodeId>, CallId)>,
    node: Option<NodeId>,
    state: Option<(AutomatonId, usize)>,
}

impl<'a> Checker<'a> {
    /// Whether a path that starts with this name is no stream's or constant's part.
    fn is_free(&self, name: &str, has_steps: bool) -> bool {
        self.lookup(name).is_none()
            && match self.value_names.get(name) {
                Some((Global::Member(..), _)) => has_steps,
                Some(_) => false,
                None => true,
            }
    }

    /// `own` are the names that the contract around the expression declares, if there is one.
    pub(super) fn has_probe(&self, id: ast::ExprId, own: Option<&FxHashSet<&str>>) -> bool {
        let free = |name: &str, has_steps| {
            !own.is_some_and(|own| own.contains(name)) && self.is_free(name, has_steps)
        };
        // A node's contract may read its locals, and a property may read the contract's variables.
        let hidden = |name: &str| match own {
            Some(_) => self.draft.directory.has_stream(ScopeId::BODY, name),
            None => self.draft.node.has_contract,
        };
        self.model.parts(id).any(|part| match part {
            Source::Name(name) => free(name, false) && hidden(name),
            Source::Field(root, _) | Source::Index(root, _) => {
                matches!(&self.model.exprs[*root].kind, Source::Name(name) if free(name, true))
            }
            Source::Call(call) => {
                let name = call.callee.text.as_str();
                matches!(name, "active" | "next") && !self.node_names.contains_key(name)
            }
            _ => false,
        })
    }

    fn steps(&self, mut id: ast::ExprId) -> Option<Vec<Step<'a>>> {
        let model = self.model;
        let mut steps = Vec::new();
        while steps.len() < LONGEST_PATH {
            let expr = &model.exprs[id];
            let (step, inner) = match &expr.kind {
                Source::Field(inner, field) => (Step::Name(&field.text, field.span), inner),
                Source::Index(inner, index) => (Step::Index(*index), inner),
                Source::Name(name) => {
                    steps.push(Step::Name(name, expr.span));
                    steps.reverse();
                    return Some(steps);
                }
                _ => return None,
            };
            steps.push(step);
            id = *inner;
        }
        None
    }

    fn parts_of(&self, node: Option<NodeId>) -> (&Node, &Directory) {
        match node {
            Some(id) => (&self.program.nodes[id], &self.finished[id].directory),
            None => (&self.draft.node, &self.draft.directory),
        }
    }

    /// The value of `inst.x` or `S.k`; `None` if the expression is no such path.
    pub(super) fn stream_probe(&mut self, id: ast::ExprId) -> Option<Checked<Data>> {
        if !self.draft.place.probing {
            return None;
        }
        let steps = self.steps(id)?;
        let Step::Name(root, _) = steps[0] else {
            return None;
        };
        let starts = self.is_free(root, steps.len() > 1) && self.draft.directory.knows(root);
        let alone = steps.len() == 1 && !self.draft.directory.has_stream(ScopeId::BODY, root);
        (starts && !alone).then(|| self.read_path(&steps, self.model.exprs[id].span))
    }

    fn read_path(&mut self, steps: &[Step<'a>], span: Span) -> Checked<Data> {
        let mut trail = Trail::new(steps);
        let slot = loop {
            if let Some(slot) = self.stream_at(&mut trail) {
                break slot;
            }
            if trail.steps.is_empty() {
                let message = "this names a state or an instance, not one of its streams";
                return self.fail(Problem::error("probe", span, message));
            }
            self.advance(&mut trail, span)?;
        };
        // Only the scalars that are asked for get a memory.
        let mut part = Part::whole(&slot, span);
        while let Some(inner) = trail.steps.first().and_then(|step| self.narrow(part, step)) {
            (part, trail.steps) = (inner, &trail.steps[1..]);
        }
        let mut leaves = Vec::new();
        for &var in part.vars {
            // The variables of a contract that holds probes itself have no clock yet.
            if trail.node.is_none() && self.draft.node.vars[var].clock == Clock::Base {
                let rate = self.rate_of(var);
                self.expect_base(rate, span, "a contract's variable that is probed")?;
            }
            let lifted = self.lift_along(&trail, Original::Var(var), span)?;
            leaves.push(self.latest(lifted, span)?);
        }
        let mut data = Data::of_type(part.ty, &mut leaves.into_iter());
        for step in trail.steps {
            data = match *step {
                Step::Index(index) => self.index(&data, index, span)?,
                Step::Name(text, span) => self.field(
                    &data,
                    &Name {
                        text: text.to_owned(),
                        span,
                    },
                )?,
            };
        }
        Ok(data)
    }

    fn position(&self, step: &Step) -> Option<usize> {
        match step {
            Step::Index(id) => match &self.model.exprs[*id].kind {
                Source::Int(number) => number.to_i64()?.try_into().ok(),
                _ => None,
            },
            Step::Name(..) => None,
        }
    }

    fn narrow<'p>(&self, part: Part<'p>, step: &Step) -> Option<Part<'p>> {
        part.item(match (step, part.ty) {
            (Step::Name(name, _), Type::Record { fields, .. }) => {
                fields.iter().position(|f| f.0 == *name)?
            }
            (_, Type::Array(..) | Type::Tuple(_)) => self.position(step)?,
            _ => return None,
        })
    }

    /// The stream that the next steps name, which may be a JKind name of several.
    fn stream_at(&self, trail: &mut Trail) -> Option<Rc<Slot>> {
        let (node, directory) = self.parts_of(trail.node);
        let scope = (trail.state).map_or(ScopeId::BODY, |(id, at)| {
            node.automata[id].states[at].body_scope
        });
        let mut name = String::new();
        for (taken, step) in trail.steps.iter().enumerate() {
            match step {
                Step::Name(text, _) if taken == 0 => name.push_str(text),
                Step::Name(text, _) => name.extend([".", text]),
                Step::Index(_) => name.push_str(&format!("[{}]", self.position(step)?)),
            }
            let rest = &trail.steps[taken + 1..];
            let slot = directory.streams.get(&(scope, name.clone()));
            // A scalar has no parts, so a longer path means a state or an instance of its name.
            if let Some(slot) =
                slot.filter(|s| rest.is_empty() || !matches!(*s.ty, Type::Scalar(_)))
            {
                trail.steps = rest;
                return Some(slot.clone());
            }
        }
        None
    }

    /// Goes into the state or the instance that the next steps name.
    fn advance(&mut self, trail: &mut Trail, whole: Span) -> Checked<()> {
        let [Step::Name(name, span), rest @ ..] = trail.steps else {
            return self.fail(Problem::error("probe", whole, "a state has no number"));
        };
        let number = rest.first().and_then(|step| self.position(step));
        let rest = &rest[usize::from(number.is_some())..];
        let (node, directory) = self.parts_of(trail.node);
        let numbered = |count: usize| number.unwrap_or(1).checked_sub(1).filter(|&at| at < count);
        let automaton =
            (directory.automata.get(*name)).and_then(|all| Some(all[numbered(all.len())?]));
        if let (Some(id), [Step::Name(state, _), rest @ ..]) = (automaton, rest)
            && let Some(&found) = directory
                .states
                .get(*state)
                .and_then(|all| all.iter().find(|s| s.0 == id))
        {
            (trail.state, trail.steps) = (Some(found), rest);
            return Ok(());
        }
        let calls = directory.calls.get(*name);
        if let (Some(namesakes), None) = (directory.states.get(*name), number) {
            trail.state = Some(self.pick_state(trail, namesakes.clone(), name, *span)?);
        } else if let Some(calls) = calls {
            let count = calls.len();
            let Some(at) = numbered(count).filter(|_| number.is_some() || count == 1) else {
                let message = format!("say which instance: `{name}[1]` to `{name}[{count}]`");
                return self.fail(Problem::error("probe", *span, message));
            };
            let call = &node.calls[calls[at]];
            if let Scope::Unless(..) = node.scopes[call.scope] {
                return self.fail(Problem::unsupported(
                    *span,
                    "probes of a call in an `unless` guard",
                ));
            }
            trail.calls.push((trail.node, calls[at]));
            (trail.node, trail.state) = (Some(call.callee), None);
        } else if let (Some(_), [Step::Name(state, span), ..]) = (automaton, rest) {
            let problem = Problem::error(
                "unknown-name",
                *span,
                format!("`{name}` has no state `{state}`"),
            );
            return self.fail(problem.suggest(state, directory.states.keys().map(String::as_str)));
        } else {
            return self.fail(self.dead_end(trail, name, *span));
        }
        trail.steps = rest;
        Ok(())
    }

    fn dead_end(&self, trail: &Trail, name: &str, span: Span) -> Problem {
        let (node, directory) = self.parts_of(trail.node);
        let state = trail.state.map(|(id, at)| &node.automata[id].states[at]);
        let (owner, scope) = state.map_or((&node.name, ScopeId::BODY), |s| (&s.name, s.body_scope));
        let message = format!("`{owner}` has no stream, state or instance `{name}`");
        let problem = Problem::error("unknown-name", span, message);
        if trail.node.is_none() && !self.draft.place.probing && self.node_names.contains_key(name) {
            return problem
                .help("only a property, an assertion or a contract can look into an instance");
        }
        let streams = directory
            .streams
            .keys()
            .filter(|key| key.0 == scope)
            .map(|key| &key.1);
        let known = streams
            .chain(directory.states.keys())
            .chain(directory.calls.keys());
        problem.suggest(name, known.map(String::as_str))
    }

    /// Of several states with one name, the one beneath the last on the path, or around the probe.
    fn pick_state(
        &mut self,
        trail: &Trail,
        mut namesakes: Vec<(AutomatonId, usize)>,
        name: &str,
        span: Span,
    ) -> Checked<(AutomatonId, usize)> {
        let node = self.parts_of(trail.node).0;
        if let Some((id, at)) = trail.state {
            let outer = node.automata[id].states[at].body_scope;
            namesakes.retain(|(id, _)| {
                node.scopes_from(node.automata[*id].scope)
                    .any(|s| s == outer)
            });
        } else if trail.node.is_none() {
            let mut around = node.scopes_from(self.draft.place.scope);
            let nearest = around.find_map(|scope| match node.scopes[scope] {
                Scope::State(id, _) | Scope::Unless(id, _) => namesakes.iter().find(|s| s.0 == id),
                Scope::Body => None,
            });
            if let Some(&found) = nearest {
                return Ok(found);
            }
        }
        let problem = match namesakes[..] {
            [only] => return Ok(only),
            [] => self.dead_end(trail, name, span),
            [(first, _), (second, _), ..] => {
                let [first, second] = [first, second].map(|id| &node.automata[id].name);
                Problem::error(
                    "probe",
                    span,
                    format!("several automata have a state `{name}`"),
                )
                .help(format!(
                    "say which, as `{first}.{name}` or `{second}.{name}`"
                ))
            }
        };
        self.fail(problem)
    }

    /// `active(path)`, or `next(path)`.
    pub(super) fn state_probe(
        &mut self,
        next: bool,
        path: ast::ExprId,
        span: Span,
    ) -> Checked<Leaf> {
        if next && !self.draft.place.probing {
            let message = "only a property, an assertion or a contract can use `next`";
            return self.fail(Problem::error("probe", span, message));
        }
        let steps = self.steps(path).unwrap_or_default();
        let mut trail = Trail::new(&steps);
        while !trail.steps.is_empty() {
            self.advance(&mut trail, span)?;
        }
        let Some((automaton, state)) = trail.state else {
            let message = "expected a state, as `Idle`, `modes.Idle` or `instance.Idle`";
            return self.fail(Problem::error(
                "probe",
                self.model.exprs[path].span,
                message,
            ));
        };
        let original = match next {
            true => Original::NextState(automaton),
            false => Original::ActiveState(automaton),
        };
        let lifted = self.lift_along(&trail, original, span)?;
        let value = self.read_var(lifted.value, span);
        let mut parts = Vec::from_iter(lifted.present.map(|var| self.read_var(var, span)));
        parts.push(self.compare(Binary::Equal, value, (state as i64).into(), span)?);
        self.join(Binary::And, &parts, span)
    }

    /// Lifts something of the trail's node through each of its calls into the draft's body.
    fn lift_along(&mut self, trail: &Trail, mut original: Original, span: Span) -> Checked<Lifted> {
        let (mut node, mut calls) = (trail.node, trail.calls.iter().rev());
        loop {
            let (target, lifts) = match node {
                Some(id) => (&mut self.program.nodes[id], &mut self.finished[id].lifts),
                None => (&mut self.draft.node, &mut self.draft.lifts),
            };
            let mut lifter = Lifter {
                node: target,
                lifts,
                enums: &self.program.enums,
                span,
                work: 0,
            };
            let lifted = lifter.lift(original);
            let outer = calls
                .next()
                .map(|&(caller, call)| (caller, call, lifter.expose(lifted)));
            let work = lifter.work;
            self.spend(work, span)?;
            let Some((caller, call, exposed)) = outer else {
                return Ok(lifted);
            };
            (node, original) = (caller, Original::Output(call, exposed));
        }
    }

    /// The value at the latest tick at which there was one, and the default before that.
    fn latest(&mut self, lifted: Lifted, span: Span) -> Checked<Leaf> {
        let Some(present) = lifted.present else {
            return Ok(self.read_var(lifted.value, span));
        };
        let key = (lifted.value, present);
        if !self.draft.held.contains_key(&key) {
            let held = self.in_scope(ScopeId::BODY, |checker| {
                let [now, present] = [lifted.value, present].map(|var| checker.read_var(var, span));
                let scalar = checker.scalar(now);
                let held = checker.made_up(scalar, Rate::Known(Clock::Base), span);
                let own = checker.read_var(held, span);
                let before = checker.pre(own, span);
                let default = checker.literal(checker.plain(scalar).default_value(), scalar, span);
                let kept = checker.arrow(default, before, span)?;
                let definition = checker.choose(present, now, kept, span)?;
                checker.set(held, definition);
                Ok(held)
            })?;
            self.draft.held.insert(key, held);
        }
        Ok(self.read_var(self.draft.held[&key], span))
    }
}

impl<'s, 'a> Trail<'s, 'a> {
    fn new(steps: &'s [Step<'a>]) -> Self {
        Self {
            steps,
            calls: Vec::new(),
            node: None,
            state: None,
        }
    }
}

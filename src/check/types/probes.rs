//! Probes: `active(S)`, `next(S)`, and paths to the streams of states and instances.

use super::aggregates::Item;
use super::directory::Directory;
use super::session::{Checked, Reported};
use super::typer::{Binding, Typer};
use crate::check::names::Meaning;
use crate::model::types::{Scalar, Type};
use crate::model::{
    AutomatonId, CallId, ExprId, ExprKind, Node, NodeId, Probe, Probed, Scope, ScopeId, VarId,
};
use crate::syntax::ast::{self, ExprKind as Source, Name};
use crate::syntax::{Problem, Span};

/// Steps in a path. No longer chain of fields and indices is taken for one.
const LONGEST_PATH: usize = 1000;

enum Step<'a> {
    Name(&'a str, Span),
    Index(ast::ExprId),
}

/// How far a path has led.
#[derive(Default)]
struct Trail<'s, 'a> {
    steps: &'s [Step<'a>],
    calls: Vec<CallId>,
    /// `None` is the node at hand.
    node: Option<NodeId>,
    state: Option<(AutomatonId, usize)>,
}

impl<'a> Typer<'_, 'a> {
    fn steps(&self, mut id: ast::ExprId) -> Option<Vec<Step<'a>>> {
        let mut steps = Vec::new();
        while steps.len() < LONGEST_PATH {
            let expr = self.source(id);
            if !matches!(expr.kind, Source::Name(_))
                && self.session.names.meaning(expr.span).is_some()
            {
                return None;
            }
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
            Some(id) => (&self.session.model.nodes[id], &self.session.directories[id]),
            None => (&self.node, &self.directory),
        }
    }

    /// The value of `inst.x` or `S.k`; `None` if the expression is no such path.
    pub fn stream_probe(&mut self, id: ast::ExprId) -> Option<Checked<ExprId>> {
        let steps = self.place.probing.then(|| self.steps(id))??;
        let Step::Name(root, at) = steps[0] else {
            return None;
        };
        let is_open = matches!(self.session.names.meaning(at), Some(Meaning::Open(_)));
        let starts = match steps.len() {
            1 => self.directory.has_stream(ScopeId::BODY, root),
            // The call that it names may be one that has an error.
            _ if is_open && self.lacks_calls && self.session.names.has_node(root) => {
                return Some(Err(Reported));
            }
            _ => self.directory.knows(root),
        };
        (is_open && starts).then(|| self.read_path(&steps, self.span(id)))
    }

    fn read_path(&mut self, steps: &[Step<'a>], span: Span) -> Checked<ExprId> {
        let mut trail = Trail {
            steps,
            ..Trail::default()
        };
        let (scope, var) = loop {
            let first = trail.steps.first();
            if let Some((scope, var)) = self.stream_at(&mut trail) {
                if let Some(&Step::Name(_, used)) = first {
                    self.refer(used, self.parts_of(trail.node).0.vars[var].span);
                }
                break (scope, var);
            }
            if let ([], Some((automaton, state)), true) =
                (trail.steps, trail.state, self.session.is_condition)
            {
                return self.write(span, |out| out.active(trail.calls, automaton, state));
            }
            if trail.steps.is_empty() {
                let message = "this names a state or an instance, not one of its streams";
                return self.fail(Problem::error("probe", span, message));
            }
            self.advance(&mut trail, span)?;
        };
        // Only the scalars that are asked for get a memory.
        let (mut ty, mut offset) = (self.parts_of(trail.node).0.vars[var].ty.clone(), 0);
        while let Some((inner, at)) = trail.steps.first().and_then(|step| self.narrow(&ty, step)) {
            (ty, offset, trail.steps) = (inner, offset + at, &trail.steps[1..]);
        }
        let (calls, target) = (trail.calls, Probed::Stream(scope, var, offset));
        let mut value = self.add(ExprKind::Probe(Box::new(Probe { calls, target })), ty, span)?;
        for step in trail.steps {
            value = match *step {
                Step::Index(index) => self.index(&[value], index, span)?,
                Step::Name(text, at) => {
                    let text = text.to_owned();
                    self.field(&[value], &Name { text, span: at }, span)?
                }
            };
        }
        Ok(value)
    }

    fn position(&self, step: &Step) -> Option<usize> {
        match step {
            Step::Index(id) => match &self.source(*id).kind {
                Source::Int(number) => number.to_i64()?.try_into().ok(),
                _ => None,
            },
            Step::Name(..) => None,
        }
    }

    fn narrow(&mut self, ty: &Type, step: &Step) -> Option<Item> {
        let position = match (step, ty) {
            (Step::Name(field, used), Type::Record { name, fields }) => {
                let position = fields.iter().position(|f| f.0 == *field)?;
                self.refer_to_field(*used, name, position);
                position
            }
            (_, Type::Array(..) | Type::Tuple(_)) => self.position(step)?,
            _ => return None,
        };
        self.item(ty, position)
    }

    /// The stream that the next steps name, which may be a JKind name of several.
    fn stream_at(&self, trail: &mut Trail) -> Option<(ScopeId, VarId)> {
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
            let var = directory.streams.get(&(scope, name.clone()));
            // A scalar has no parts, so a longer path means a state or an instance of its name.
            if let Some(&var) =
                var.filter(|&&var| rest.is_empty() || node.vars[var].ty.as_scalar().is_none())
            {
                trail.steps = rest;
                return Some((scope, var));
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
        if let (Some(id), [Step::Name(state, at), rest @ ..]) = (automaton, rest)
            && let Some(&found) = directory
                .states
                .get(*state)
                .and_then(|all| all.iter().find(|s| s.0 == id))
        {
            (trail.state, trail.steps) = (Some(found), rest);
            self.refer(*at, node.automata[id].states[found.1].span);
            return Ok(());
        }
        let calls = directory.calls.get(*name);
        if let (Some(namesakes), None) = (directory.states.get(*name), number) {
            let (id, at) = self.pick_state(trail, namesakes.clone(), name, *span)?;
            trail.state = Some((id, at));
            self.refer(
                *span,
                self.parts_of(trail.node).0.automata[id].states[at].span,
            );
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
            trail.calls.push(calls[at]);
            (trail.node, trail.state) = (Some(call.callee), None);
            self.refer(*span, call.name_span);
        } else if let (Some(_), [Step::Name(state, span), ..]) = (automaton, rest) {
            let problem = Problem::error(
                "unknown-name",
                *span,
                format!("`{name}` has no state `{state}`"),
            );
            return self.fail(problem.suggest(state, directory.states.keys().map(String::as_str)));
        } else if self.lacks_calls && self.session.names.has_node(name) {
            return Err(Reported);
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
        if trail.node.is_none() && !self.place.probing && self.session.names.has_node(name) {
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
            let mut around = node.scopes_from(self.place.scope);
            let nearest = around.find_map(|scope| {
                let (id, _) = node.scopes[scope].state()?;
                namesakes.iter().find(|s| s.0 == id)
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
    pub fn state_probe(&mut self, next: bool, path: ast::ExprId, span: Span) -> Checked<ExprId> {
        if next && !self.place.probing {
            let message = "only a property, an assertion or a contract can use `next`";
            return self.fail(Problem::error("probe", span, message));
        }
        // A state of a chart is bound to its activity.
        if let Some(&Binding::Value(value)) = self.bindings.get(&self.span(path))
            && matches!(self.node.exprs[value].kind, ExprKind::Probe(_))
            && !next
        {
            return Ok(value);
        }
        let steps = self.steps(path).unwrap_or_default();
        let mut trail = Trail {
            steps: &steps,
            ..Trail::default()
        };
        while !trail.steps.is_empty() {
            self.advance(&mut trail, span)?;
        }
        let target = match trail.state {
            Some((automaton, state)) if next => Probed::Next(automaton, state),
            Some((automaton, state)) => Probed::Active(automaton, state),
            None => {
                let message = "expected a state, as `Idle`, `modes.Idle` or `instance.Idle`";
                return self.fail(Problem::error("probe", self.span(path), message));
            }
        };
        let calls = trail.calls;
        self.add_scalar(
            ExprKind::Probe(Box::new(Probe { calls, target })),
            Scalar::Bool,
            span,
        )
    }
}

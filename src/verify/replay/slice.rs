//! What a goal reads in the source, at any distance in time: its static slice.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::outcome::Trace;
use crate::outcome::signal::Cell;
use crate::program::{AutomatonId, Clock, ExprId, ExprKind, Scope, ScopeId, Stream, VarId};
use crate::run::InstanceId;
use crate::syntax::Span;
use crate::verify::task::{Goal, Task};

pub struct Slice {
    parts: FxHashSet<(InstanceId, Part)>,
    pub instances: BTreeSet<InstanceId>,
    /// Of the expressions and transitions beneath the root.
    pub spans: BTreeSet<Span>,
}

impl Slice {
    /// With a run, only the states that it passes through count.
    pub fn of(task: &Task, goal: &Goal, run: Option<&Trace>) -> Self {
        let checks = goal.checks.iter();
        let mut walk = Walk {
            task,
            run,
            pending: checks
                .map(|&site| (site.0, Part::Expr(task.check(site).condition)))
                .collect(),
            spans: BTreeSet::new(),
        };
        let mut parts = FxHashSet::default();
        while let Some((instance, part)) = walk.pending.pop() {
            if parts.insert((instance, part)) {
                walk.visit(instance, part);
            }
        }
        Self {
            instances: parts.iter().map(|it| it.0).collect(),
            parts,
            spans: walk.spans,
        }
    }

    pub fn reads(&self, at: InstanceId, stream: &Stream) -> bool {
        (stream.vars.iter()).any(|&var| self.parts.contains(&(at, Part::Var(var))))
    }

    pub fn reads_state(&self, at: InstanceId, id: AutomatonId) -> bool {
        self.parts.contains(&(at, Part::Automaton(id)))
    }

    pub fn vars(&self) -> impl Iterator<Item = (InstanceId, VarId)> {
        self.parts.iter().filter_map(|&(at, part)| match part {
            Part::Var(var) => Some((at, var)),
            _ => None,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Expr(ExprId),
    Var(VarId),
    /// Whether it runs, and is reset.
    Scope(ScopeId),
    Automaton(AutomatonId),
}

struct Walk<'w> {
    task: &'w Task,
    run: Option<&'w Trace>,
    pending: Vec<(InstanceId, Part)>,
    spans: BTreeSet<Span>,
}

fn carrier(clock: Clock) -> Option<Part> {
    match clock {
        Clock::Base => None,
        Clock::On(var, _) => Some(Part::Var(var)),
    }
}

impl Walk<'_> {
    /// For each state, whether the run may be in it or pass through it.
    fn visited(&self, at: InstanceId, id: AutomatonId) -> Vec<bool> {
        let automaton = &self.task.node(at).automata[id];
        let name = self.task.qualify(at, &automaton.name);
        let Some((run, states)) = self.run.and_then(|it| Some((it, it.states.get(&name)?))) else {
            return vec![true; automaton.states.len()];
        };
        let active = states.signals()[0].stretches().map(|it| it.first());
        let mut names: FxHashSet<_> = active
            .filter_map(|it| Some(Cell::text(&it)?.into_owned()))
            .collect();
        let fired = run.edges.iter().filter(|edge| edge.0 == name);
        names.extend(fired.map(|edge| edge.1.from.clone()));
        (automaton.states.iter().map(|it| names.contains(&it.name))).collect()
    }

    fn visit(&mut self, at: InstanceId, part: Part) {
        let (task, node) = (self.task, self.task.node(at));
        let parent = task.instances[at].parent;
        let call = parent.map(|(caller, call)| (caller, &task.node(caller).calls[call]));
        let (mut parts, mut spans) = (Vec::new(), Vec::new());
        match part {
            Part::Var(var) => match (node.vars[var].definition, call) {
                (Some(definition), _) => parts.push(Part::Expr(definition)),
                (None, Some((caller, call))) => {
                    let inputs = node.inputs.iter().zip(&call.arguments);
                    let own = inputs.filter(|(input, _)| **input == var);
                    (self.pending).extend(own.map(|(_, &it)| (caller, Part::Expr(it))));
                }
                (None, None) => {}
            },
            Part::Scope(scope) => match (node.scopes[scope], call) {
                (Scope::Unless(id, _) | Scope::State(id, _), _) => parts.push(Part::Automaton(id)),
                (Scope::Body, Some((caller, call))) => {
                    let conditions = [
                        Some(Part::Scope(call.scope)),
                        call.reset.map(Part::Expr),
                        carrier(call.clock),
                    ];
                    (self.pending).extend(conditions.into_iter().flatten().map(|it| (caller, it)));
                }
                (Scope::Body, None) => {}
            },
            Part::Automaton(id) => {
                let automaton = &node.automata[id];
                parts.push(Part::Scope(automaton.scope));
                parts.extend(automaton.control.condition().map(Part::Expr));
                spans.push(automaton.states[automaton.initial].span);
                let states = automaton.states.iter().zip(self.visited(at, id));
                for (state, _) in states.filter(|state| state.1) {
                    for transition in state.unless.iter().chain(&state.until) {
                        parts.push(Part::Expr(transition.guard));
                        spans.push(transition.span);
                    }
                }
            }
            Part::Expr(id) => {
                let expr = &node.exprs[id];
                parts.extend(
                    carrier(expr.clock)
                        .into_iter()
                        .chain([Part::Scope(expr.scope)]),
                );
                match &expr.kind {
                    ExprKind::ActiveState(id) => parts.push(Part::Automaton(*id)),
                    ExprKind::ByState(id, branches) => {
                        let branches = branches.iter().zip(self.visited(at, *id));
                        parts.extend(branches.filter(|it| it.1).map(|it| Part::Expr(*it.0)));
                    }
                    kind => {
                        spans.push(expr.span);
                        kind.each_operand(|operand| parts.push(Part::Expr(operand)));
                    }
                }
                match expr.kind {
                    ExprKind::Var(var) | ExprKind::Merge(var, _) => parts.push(Part::Var(var)),
                    ExprKind::Output(call, position) => {
                        let callee = task.instances.child(at, call);
                        let output = task.node(callee).outputs[position];
                        self.pending.push((callee, Part::Var(output)));
                    }
                    _ => {}
                }
            }
        }
        self.pending
            .extend(parts.into_iter().map(|part| (at, part)));
        // The root only sets the versions side by side.
        self.spans
            .extend(spans.into_iter().filter(|_| parent.is_some()));
    }
}

//! What each part of a typed node reads.

use itertools::chain;

use indexmap::IndexMap;

use super::expr::{
    AutomatonId, CallId, Carrier, Clock, ExprId, ExprKind, Probed, ScopeId, Sugar, VarId,
};
use super::node::{Claim, Equation, Node};
use crate::arena::{Reached, grouped, reach};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    Var(VarId),
    Expr(ExprId),
    Call(CallId),
    Automaton(AutomatonId),
}

/// It holds what is read at any tick.
pub struct Graph<'m> {
    pub node: &'m Node,
    equations: IndexMap<VarId, Vec<&'m Equation>>,
}

fn carrier(carrier: Carrier) -> Part {
    match carrier {
        Carrier::Var(var, _) => Part::Var(var),
        Carrier::Expr(id, _) => Part::Expr(id),
    }
}

/// What a check reads, but for the assumptions of its contract.
pub fn claimed(node: &Node, claim: &Claim) -> Vec<Part> {
    match *claim {
        Claim::Holds(id) | Claim::Within(id, _) | Claim::Unreached(id, ..) => vec![Part::Expr(id)],
        Claim::Provided(a, b) => vec![Part::Expr(a), Part::Expr(b)],
        Claim::Promised(_, mode, id) => chain(mode.map(Part::Var), [Part::Expr(id)]).collect(),
        Claim::SomeMode(id) => node.contracts[id]
            .modes
            .iter()
            .copied()
            .map(Part::Var)
            .collect(),
    }
}

impl<'m> Graph<'m> {
    pub fn new(node: &'m Node) -> Self {
        let equations = grouped(node.equations.iter().map(|it| (it.var, it)));
        Self { node, equations }
    }

    pub fn equations(&self, var: VarId) -> &[&'m Equation] {
        self.equations.get(&var).map_or(&[], Vec::as_slice)
    }

    pub fn place(&self, scope: ScopeId, clock: Clock) -> impl Iterator<Item = Part> + use<> {
        let automaton = (self.node.scopes[scope].state()).map(|it| Part::Automaton(it.0));
        let clock = match clock {
            Clock::Base => None,
            Clock::On((it, _)) => Some(carrier(it)),
        };
        automaton.into_iter().chain(clock)
    }

    pub fn reads(&self, part: Part) -> Vec<Part> {
        let (node, mut all) = (self.node, Vec::new());
        match part {
            Part::Var(var) => {
                for equation in self.equations(var) {
                    all.push(Part::Expr(equation.value));
                    all.extend(self.place(equation.scope, Clock::Base));
                }
            }
            Part::Call(id) => {
                let call = &node.calls[id];
                all.extend(
                    call.arguments
                        .iter()
                        .chain(&call.reset)
                        .copied()
                        .map(Part::Expr),
                );
                all.extend(self.place(call.scope, call.clock));
            }
            Part::Automaton(id) => {
                let automaton = &node.automata[id];
                let guards = automaton.transitions();
                all.extend(
                    guards
                        .map(|it| it.guard)
                        .chain(automaton.control.condition())
                        .map(Part::Expr),
                );
                all.extend(self.place(automaton.scope, Clock::Base));
            }
            Part::Expr(id) => {
                let expr = &node.exprs[id];
                expr.kind.each_operand(|it| all.push(Part::Expr(it)));
                all.extend(self.place(ScopeId::BODY, expr.clock));
                all.extend(match &expr.kind {
                    ExprKind::Var(var) | ExprKind::Sugar(Sugar::Last(var)) => Some(Part::Var(*var)),
                    ExprKind::Output(call, _) => Some(Part::Call(*call)),
                    ExprKind::Merge(it, _) => Some(carrier(*it)),
                    ExprKind::Probe(probe) => Some(match (probe.calls.first(), probe.target) {
                        (Some(&call), _) => Part::Call(call),
                        (None, Probed::Stream(_, var, _)) => Part::Var(var),
                        (None, Probed::Active(id, _) | Probed::Next(id, _)) => Part::Automaton(id),
                    }),
                    _ => None,
                });
            }
        }
        all
    }

    pub fn cone(&self, start: Vec<Part>) -> Reached<Part> {
        reach(start, |part, next| next.extend(self.reads(part)))
    }
}

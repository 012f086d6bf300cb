//! Ways through a node that the passes share.

use super::{Automaton, Call, Clock, ExprId, ExprKind, Node, ScopeId};

impl ExprKind {
    /// Visits each operand, which the visitor may replace.
    pub(crate) fn rewrite(&mut self, mut visit: impl FnMut(&mut ExprId)) {
        match self {
            Self::Unary(_, a) | Self::Pre(a, _) => visit(a),
            Self::Binary(_, a, b) | Self::Divide(_, a, b) | Self::Arrow(a, b) => {
                [a, b].into_iter().for_each(visit)
            }
            Self::If(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Self::Merge(_, items) | Self::ByState(_, items) | Self::Apply(_, items) => {
                items.iter_mut().for_each(visit)
            }
            Self::Literal(_)
            | Self::Var(_)
            | Self::Constant(_)
            | Self::Output(..)
            | Self::ActiveState(_)
            | Self::Arbitrary(..) => {}
        }
    }

    pub(crate) fn each_operand(&self, mut visit: impl FnMut(ExprId)) {
        self.clone().rewrite(|operand| visit(*operand));
    }
}

impl Automaton {
    /// What decides, within a tick, which state is active.
    pub(crate) fn deciders(&self) -> impl Iterator<Item = ExprId> {
        let strong = self.states.iter().flat_map(|state| &state.unless);
        strong.map(|it| it.guard).chain(self.control.condition())
    }
}

impl Node {
    /// The expressions that are read other than through a variable or another expression.
    pub(crate) fn observed(&self) -> impl Iterator<Item = ExprId> {
        self.observed_except(|_| false)
    }

    /// Likewise, but for what these calls read.
    pub(crate) fn observed_except(
        &self,
        skip: impl Fn(&Call) -> bool,
    ) -> impl Iterator<Item = ExprId> {
        let calls = self.calls.values().filter(move |call| !skip(call));
        let calls = calls.flat_map(|call| call.arguments.iter().chain(&call.reset));
        let transitions = self.automata.values().flat_map(Automaton::transitions);
        calls
            .copied()
            .chain(transitions.map(|transition| transition.guard))
            .chain(
                self.automata
                    .values()
                    .filter_map(|it| it.control.condition()),
            )
            .chain(self.checks.values().map(|check| check.condition))
    }

    /// The scope, then each one around it.
    pub(crate) fn scopes_from(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.parent(scope))
    }

    /// The clock, then each one above it.
    pub(crate) fn clocks_from(&self, clock: Clock) -> impl Iterator<Item = Clock> {
        std::iter::successors(Some(clock), |clock| match clock {
            Clock::Base => None,
            Clock::On(var, _) => Some(self.vars[*var].clock),
        })
    }
}

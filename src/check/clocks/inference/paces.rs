//! An automaton whose conditions are on a slower clock runs on it, with all that it holds.

use super::{BASE, Clocks, Inference, Rate, is_temporal};
use crate::arena::Arena;
use crate::model::{Automaton, Clock, Control, ScopeId};
use crate::syntax::{Span, limits};

const WHAT: &str = "this and the automaton or block that it belongs to";

impl Inference<'_> {
    pub(super) fn settle_paces(&mut self) {
        let node = self.node;
        let mut paces: Arena<ScopeId, Rate> = node.scopes.map(|_| Rate::Any);
        for automaton in node.automata.values() {
            let pace = self.pace(automaton, paces[automaton.scope]);
            for state in &automaton.states {
                (paces[state.unless_scope], paces[state.body_scope]) = (pace, pace);
            }
            for &var in &automaton.defined {
                self.keep_pace(self.clocks.vars[var], pace, node.vars[var].span);
            }
        }
        for (id, var) in node.vars.iter() {
            self.keep_pace(self.clocks.vars[id], paces[var.scope], var.span);
        }
        for (id, expr) in node.exprs.iter().filter(|it| is_temporal(&it.1.kind)) {
            self.keep_pace(self.clocks.exprs[id], paces[expr.scope], expr.span);
        }
        for (id, call) in node.calls.iter() {
            self.keep_pace(self.clocks.calls[id], paces[call.scope], call.span);
        }
        for (id, check) in node.checks.iter() {
            self.clocks.checks[id] =
                self.keep_pace(self.clocks.checks[id], paces[check.scope], check.span);
        }
    }

    /// The clock of the automaton's conditions, or `Any` where that is the base clock.
    fn pace(&mut self, automaton: &Automaton, around: Rate) -> Rate {
        if let Control::Reset(_) = automaton.control {
            return around;
        }
        let guards = automaton.transitions().map(|it| it.guard);
        let conditions = guards.chain(automaton.control.condition());
        let Clocks {
            rates, vars, exprs, ..
        } = &mut self.clocks;
        let mut known: Vec<_> = conditions.clone().map(|id| rates.find(exprs[id])).collect();
        if self.model.conventions.paces_by_variables {
            known.extend(automaton.defined.iter().map(|&var| rates.find(vars[var])));
        }
        let pace = match known
            .into_iter()
            .find(|rate| matches!(rate, Rate::Known(_)))
        {
            Some(slower) if slower != BASE => slower,
            _ => around,
        };
        for id in conditions.filter(|_| pace != Rate::Any) {
            let (own, span) = (self.clocks.exprs[id], self.node.exprs[id].span);
            self.clocks.exprs[id] = self.unify((own, span), (pace, span), span, WHAT);
        }
        pace
    }

    /// Gives the rate, which must be the pace or a slower one.
    fn keep_pace(&mut self, rate: Rate, pace: Rate, span: Span) -> Rate {
        let mut above = rate;
        for _ in (0..limits::CLOCK_DEPTH).take_while(|_| pace != Rate::Any) {
            match self.clocks.rates.find(above) {
                own @ Rate::Known(Clock::On((carrier, _))) if own != pace => {
                    above = self.carrier(carrier).0
                }
                own => {
                    self.unify((own, span), (pace, span), span, WHAT);
                    break;
                }
            }
        }
        if rate == Rate::Any { pace } else { rate }
    }
}

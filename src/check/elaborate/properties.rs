//! Properties, assertions and subranges as checks.

use std::rc::Rc;

use super::clocks::{Holder, Rate};
use super::data::Leaf;
use super::draft::Place;
use super::names::Slot;
use super::{Checked, Checker, NAME_BYTES_PER_SCALAR};
use crate::model::types::Scalar;
use crate::program::{Binary, Check, CheckKind, Clock, Unary};
use crate::syntax::ast::{self, Claim, Contract, ExprKind as Source, Goal};
use crate::syntax::{Problem, Span};
use crate::value::Value;

/// What may hold probes, and then waits until the rest of its node is known.
#[derive(Clone, Copy)]
pub enum Late<'a> {
    Contract(&'a Contract),
    Assert(&'a Claim),
    Property(&'a Claim, &'a Goal),
}

impl<'a> Checker<'a> {
    pub(super) fn now_or_late(&mut self, item: Late<'a>) -> Checked<()> {
        let probes = match item {
            Late::Contract(contract) => {
                let groups = contract.ghosts.iter().flat_map(|ghost| &ghost.0);
                let ghosts = groups.flat_map(|group| &group.names);
                let own = ghosts.chain(contract.constants.iter().map(|one| &one.name));
                let own = own.map(|name| name.text.as_str()).collect();
                contract
                    .expressions()
                    .any(|id| self.has_probe(id, Some(&own)))
            }
            Late::Property(claim, Goal::Provided(proviso)) => [claim.condition, *proviso]
                .iter()
                .any(|&id| self.has_probe(id, None)),
            Late::Assert(claim) | Late::Property(claim, _) => self.has_probe(claim.condition, None),
        };
        if probes {
            self.draft.late.push((self.draft.place, item));
            return Ok(());
        }
        self.specify(self.draft.place, item)
    }

    /// Elaborates what has waited; contracts first, since properties may read their variables.
    pub(super) fn late_checks(&mut self) -> Checked<()> {
        let late = std::mem::take(&mut self.draft.late).into_iter();
        let (contracts, others): (Vec<_>, Vec<_>) =
            late.partition(|(_, item)| matches!(item, Late::Contract(_)));
        for round in [contracts, others]
            .into_iter()
            .filter(|round| !round.is_empty())
        {
            for (mut place, item) in round {
                place.probing = true;
                let result = self.specify(place, item);
                self.survive(result);
            }
            self.settle()?;
        }
        Ok(())
    }

    fn specify(&mut self, mut place: Place, item: Late<'a>) -> Checked<()> {
        place.in_check = true;
        self.at(place, |checker| match item {
            Late::Contract(contract) => checker.contract(contract),
            Late::Assert(claim) => checker.assertion(claim),
            Late::Property(claim, goal) => checker.property(claim, goal),
        })
    }

    pub(super) fn add_check(&mut self, kind: CheckKind, name: String, condition: Leaf, span: Span) {
        self.spent += name.len() / NAME_BYTES_PER_SCALAR;
        let id = self.draft.node.checks.push(Check {
            kind,
            name,
            condition: condition.expr,
            scope: self.draft.place.scope,
            clock: Clock::Base,
            span,
        });
        self.draft.clocks.assign(Holder::Check(id), condition.rate);
    }

    pub(super) fn claim_span(&self, claim: &Claim) -> Span {
        self.model.exprs[claim.condition].span
    }

    fn assertion(&mut self, claim: &Claim) -> Checked<()> {
        let condition = self.condition(claim.condition, "an assertion")?;
        self.add_check(
            CheckKind::Assert,
            claim.name.clone(),
            condition,
            self.claim_span(claim),
        );
        let exprs = &self.model.exprs;
        let whole = &exprs[claim.condition];
        let Source::Binary(ast::Binary::Arrow, first, then) = whole.kind else {
            return Ok(());
        };
        let (message, help) = match (&exprs[first].kind, &exprs[then].kind) {
            (Source::Binary(ast::Binary::Equal, ..), _) if !exprs[first].bracketed => (
                "this reads as `(x = a) -> b`: after the first tick it assumes `b` alone, \
                 and time stops where that cannot hold",
                "write `x = (a -> b)`, or `=>` for an implication, or `(x = a) -> b` if this is meant",
            ),
            (_, Source::Unary(ast::Unary::Pre, _)) => (
                "after the first tick this assumes only the past, so time stops once that is false",
                "assume it at the tick where it is decided, without `pre`",
            ),
            _ => return Ok(()),
        };
        self.report(Problem::warning("assert-arrow", whole.span, message).help(help));
        Ok(())
    }

    fn property(&mut self, claim: &Claim, goal: &Goal) -> Checked<()> {
        let (name, span) = (claim.name.clone(), self.claim_span(claim));
        let condition = self.condition(claim.condition, "a property")?;
        match *goal {
            Goal::Invariant => self.add_check(CheckKind::Property, name, condition, span),
            Goal::Provided(id) => {
                let (proviso, at) = (self.condition(id, "a proviso")?, self.model.exprs[id].span);
                let implied = self.binary(Binary::Implies, proviso, condition, span)?;
                let never = self.unary(Unary::Not, proviso, at)?;
                let witness = format!("{name} (the proviso is reachable)");
                self.add_check(CheckKind::Property, name, implied, span);
                self.add_check(CheckKind::Reachable, witness, never, at);
            }
            Goal::Reachable { from, within } => {
                let mut parts = vec![condition];
                if from.or(within).is_some() {
                    let tick = self.tick_counter(condition.rate, span)?;
                    for (bound, order) in
                        [(from, Binary::GreaterEqual), (within, Binary::LessEqual)]
                    {
                        let Some(bound) = bound else { continue };
                        let bound = self.integer(bound, "bounds")?;
                        parts.push(self.compare(order, tick, bound, span)?);
                    }
                }
                let reached = self.join(Binary::And, &parts, span)?;
                let never = self.unary(Unary::Not, reached, span)?;
                self.add_check(CheckKind::Reachable, name, never, span);
            }
        }
        Ok(())
    }

    /// 0, 1, 2, ... at the ticks of the present scope and this rate.
    fn tick_counter(&mut self, rate: Rate, span: Span) -> Checked<Leaf> {
        let var = self.made_up(Scalar::Int, rate, span);
        let tick = self.read_var(var, span);
        let [zero, one] = [0, 1].map(|n| self.literal(Value::int(n), Scalar::Int, span));
        let before = self.pre(tick, span);
        let next = self.binary(Binary::Add, before, one, span)?;
        let count = self.arrow(zero, next, span)?;
        self.set(var, count);
        Ok(tick)
    }

    pub(super) fn subrange_checks(&mut self, slots: &[Rc<Slot>]) {
        for slot in slots {
            let result = self.subrange_check(slot);
            self.survive(result);
        }
    }

    fn subrange_check(&mut self, slot: &Slot) -> Checked<()> {
        let span = slot.span;
        let (mut parts, mut ranges) = (Vec::new(), Vec::new());
        for &var in &slot.vars {
            let domain = self.draft.node.vars[var].domain.clone();
            if !domain.is_subrange() {
                continue;
            }
            ranges.push(domain.bounds());
            let value = self.read_var(var, span);
            for (bound, order) in [
                (domain.low, Binary::GreaterEqual),
                (domain.high, Binary::LessEqual),
            ] {
                parts.extend(
                    bound
                        .map(|bound| self.compare(order, value, bound, span))
                        .transpose()?,
                );
            }
        }
        let everywhere = ranges.len() == slot.vars.len();
        ranges.dedup();
        let name = match ranges.as_slice() {
            [] => return Ok(()),
            [range] if everywhere => format!("{} in {range}", slot.name),
            _ => format!("{} in its subranges", slot.name),
        };
        let kind = match slot.is_input() {
            true => CheckKind::InputSubrange,
            false => CheckKind::Subrange,
        };
        let condition = self.join(Binary::And, &parts, span)?;
        self.add_check(kind, name, condition, span);
        Ok(())
    }
}

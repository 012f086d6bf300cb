//! Clock inference, by union-find.

use rustc_hash::FxHashMap;

use super::data::Leaf;
use super::{Checked, Checker, Reported};
use crate::arena::Arena;
use crate::model::types::Scalar;
use crate::program::{CallId, CheckId, Clock, ExprId, ScopeId, Var, VarId};
use crate::syntax::{Problem, Span, limits};

/// A clock, as far as it is known.
#[derive(Clone, Copy, PartialEq)]
pub enum Rate {
    /// A constant's: it fits any clock, and another at each use.
    Any,
    Known(Clock),
    Open(u32),
}

/// A variable, and the position of the value at which it lets a clock tick.
pub type Sampling = (VarId, u32);

pub fn sampled((var, position): Sampling) -> Rate {
    Rate::Known(Clock::On(var, position))
}

#[derive(Clone, Copy)]
pub enum Holder {
    Expr(ExprId),
    Var(VarId),
    Call(CallId),
    Check(CheckId),
}

/// `current operand`, which can be spelled out once the operand's clock is known.
pub struct Current {
    pub var: VarId,
    pub operand: Leaf,
    pub scope: ScopeId,
    pub span: Span,
}

#[derive(Default)]
pub struct Clocks {
    /// For each open rate, the one that it has been made equal to, or itself.
    links: Vec<Rate>,
    vars: FxHashMap<VarId, Rate>,
    unsettled: Vec<(Holder, Rate)>,
    pub currents: Vec<Current>,
    /// Rates that are either the sampled clock or the one above it, and by default the latter.
    pub implicit: Vec<(Rate, Sampling, Span)>,
    /// The rates of calls and of their reset conditions.
    pub resets: Vec<(Rate, Rate, Span)>,
}

impl Clocks {
    /// The rate, or a new open one in place of `Any`.
    pub fn definite(&mut self, rate: Rate) -> Rate {
        if rate != Rate::Any {
            return rate;
        }
        let open = Rate::Open(self.links.len() as u32);
        self.links.push(open);
        open
    }

    pub fn find(&mut self, start: Rate) -> Rate {
        let mut root = start;
        while let Rate::Open(index) = root
            && self.links[index as usize] != root
        {
            root = self.links[index as usize];
        }
        let mut step = start;
        while let Rate::Open(index) = step
            && step != root
        {
            step = std::mem::replace(&mut self.links[index as usize], root);
        }
        root
    }

    fn unify(&mut self, a: Rate, b: Rate) -> Result<Rate, (Clock, Clock)> {
        match (self.find(a), self.find(b)) {
            (Rate::Any, other) | (other, Rate::Any) => Ok(other),
            (Rate::Open(index), other) | (other, Rate::Open(index)) => {
                self.links[index as usize] = other;
                Ok(other)
            }
            (Rate::Known(a), Rate::Known(b)) if a == b => Ok(Rate::Known(a)),
            (Rate::Known(a), Rate::Known(b)) => Err((a, b)),
        }
    }

    /// The clock, where the base clock is the default.
    fn decide(&mut self, rate: Rate) -> Clock {
        match self.unify(rate, Rate::Known(Clock::Base)) {
            Ok(_) => Clock::Base,
            Err((clock, _)) => clock,
        }
    }

    pub fn assign(&mut self, holder: Holder, rate: Rate) {
        if let Holder::Var(var) = holder {
            self.vars.insert(var, rate);
        }
        if !matches!(rate, Rate::Any | Rate::Known(Clock::Base)) {
            self.unsettled.push((holder, rate));
        }
    }
}

impl Checker<'_> {
    pub(super) fn rate_of(&mut self, var: VarId) -> Rate {
        match self.draft.clocks.vars.get(&var) {
            Some(&rate) => self.draft.clocks.find(rate),
            None => Rate::Known(self.draft.node.vars[var].clock),
        }
    }

    fn clock_variable(&self, var: VarId) -> String {
        let var = &self.draft.node.vars[var];
        let written = || self.quote(var.span).trim_matches('`').to_owned();
        var.name.clone().unwrap_or_else(written)
    }

    pub(super) fn describe_clock(&self, clock: Clock) -> String {
        let Clock::On(var, position) = clock else {
            return "the base clock".to_owned();
        };
        let name = self.clock_variable(var);
        match self.draft.node.vars[var].domain.scalar {
            Scalar::Enum(id) => {
                let member = &self.program.enums[id].constants[position as usize];
                format!("`when {member}({name})`")
            }
            _ if position == 0 => format!("`when not {name}`"),
            _ => format!("`when {name}`"),
        }
    }

    /// While a state runs, its copy of a variable is that variable, as a clock too.
    pub(super) fn tick_together(&self, a: Clock, b: Clock) -> bool {
        let original = |clock| match clock {
            Clock::Base => None,
            Clock::On(var, position) => {
                let copied = |var: &VarId| self.draft.originals.get(var).copied();
                Some((std::iter::successors(Some(var), copied).last(), position))
            }
        };
        original(a) == original(b)
    }

    /// `what` names the two, as "the operands".
    pub(super) fn unify(&mut self, a: Rate, b: Rate, span: Span, what: &str) -> Checked<Rate> {
        self.draft.clocks.unify(a, b).or_else(|(a, b)| {
            if self.tick_together(a, b) {
                return Ok(Rate::Known(a));
            }
            let (a, b) = (self.describe_clock(a), self.describe_clock(b));
            let message = format!("{what} are on different clocks: {a} and {b}");
            self.fail(Problem::error("clock", span, message).help(
                "`when` moves a stream to a slower clock; `merge` and `current` bring it back",
            ))
        })
    }

    pub(super) fn expect_base(&mut self, rate: Rate, span: Span, what: &str) -> Checked<()> {
        match self.draft.clocks.decide(rate) {
            Clock::Base => Ok(()),
            clock => {
                let clock = self.describe_clock(clock);
                let message = format!("{what} must be on the base clock, but this is on {clock}");
                self.fail(Problem::error("clock", span, message))
            }
        }
    }

    /// Decides every clock that is still open, and writes them all into the node.
    pub(super) fn settle_clocks(&mut self) -> Checked<()> {
        self.spell_out_currents();
        for (rate, sampling, span) in std::mem::take(&mut self.draft.clocks.implicit) {
            let wanted = Clock::On(sampling.0, sampling.1);
            if !matches!(self.draft.clocks.find(rate), Rate::Known(clock) if self.tick_together(clock, wanted))
            {
                let outer = self.rate_of(sampling.0);
                self.unify(rate, outer, span, "this and the condition that samples it")?;
            }
        }
        self.spell_out_currents();
        if let Some(Current { span, .. }) = self.draft.clocks.currents.pop() {
            let message = "`current` needs a stream that is sampled with `when`";
            return self.fail(Problem::error("clock", span, message));
        }
        let resets = std::mem::take(&mut self.draft.clocks.resets);
        let clocks = &mut self.draft.clocks;
        for &(call, reset, _) in &resets {
            if let (Rate::Open(_), Rate::Known(_)) = (clocks.find(call), clocks.find(reset)) {
                let _ = clocks.unify(call, reset);
            }
        }
        let node = &mut self.draft.node;
        for (holder, rate) in std::mem::take(&mut clocks.unsettled) {
            *match holder {
                Holder::Expr(id) => &mut node.exprs[id].clock,
                Holder::Var(id) => &mut node.vars[id].clock,
                Holder::Call(id) => &mut node.calls[id].clock,
                Holder::Check(id) => &mut node.checks[id].clock,
            } = clocks.decide(rate);
        }
        self.check_clock_tree()?;
        let node = &self.draft.node;
        let too_slow = |var: &&Var| {
            node.clocks_from(var.clock)
                .nth(limits::CLOCK_DEPTH + 1)
                .is_some()
        };
        if let Some(var) = node.vars.values().find(too_slow) {
            let what = "this clock is sampled too many times over";
            return self.fail(Problem::limit(var.span, what, limits::CLOCK_DEPTH));
        }
        for (call, reset, span) in resets {
            let [call, reset] = [call, reset].map(|rate| self.draft.clocks.decide(rate));
            if !self
                .draft
                .node
                .clocks_from(call)
                .any(|above| above == reset)
            {
                let (call, reset) = (self.describe_clock(call), self.describe_clock(reset));
                let message = format!(
                    "the call is on {call}, and this reset, on {reset}, is absent at some of its ticks"
                );
                return self.fail(Problem::error("clock", span, message));
            }
        }
        Ok(())
    }

    fn spell_out_currents(&mut self) {
        loop {
            let waiting = std::mem::take(&mut self.draft.clocks.currents);
            let before = waiting.len();
            for current in waiting {
                match self.draft.clocks.find(current.operand.rate) {
                    Rate::Known(Clock::On(var, position)) => {
                        let result = self.spell_out_current(&current, (var, position));
                        self.survive(result);
                    }
                    _ => self.draft.clocks.currents.push(current),
                }
            }
            let left = self.draft.clocks.currents.len();
            if left == before || self.spend(left, self.draft.node.span).is_err() {
                return;
            }
        }
    }

    /// Every variable's clock must lead up to the base clock, by variables that it can see.
    fn check_clock_tree(&mut self) -> Checked<()> {
        let node = &self.draft.node;
        let mut reached_from: Arena<VarId, Option<VarId>> = node.vars.ids().map(|_| None).collect();
        let mut faults = node.vars.ids().filter_map(|start| {
            let mut var = start;
            while let (Clock::On(above, _), None) = (node.vars[var].clock, reached_from[var]) {
                reached_from[var] = Some(start);
                let home = node.vars[above].scope;
                if reached_from[above] == Some(start) {
                    return Some((above, "depends on itself"));
                }
                if !node
                    .scopes_from(node.vars[var].scope)
                    .any(|scope| scope == home)
                {
                    return Some((
                        var,
                        "depends on a variable of a state, which is absent outside it",
                    ));
                }
                var = above;
            }
            None
        });
        let Some((var, fault)) = faults.next() else {
            return if self.draft.failed {
                Err(Reported)
            } else {
                Ok(())
            };
        };
        let message = format!("the clock of `{}` {fault}", self.clock_variable(var));
        let span = self.draft.node.vars[var].span;
        self.fail(Problem::error("clock", span, message))
    }
}

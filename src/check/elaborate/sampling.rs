//! `when`, `merge` and `current`, and clocks in declarations.

use indexmap::IndexMap;

use super::clocks::{Current, Rate, Sampling, sampled};
use super::data::{Data, Leaf};
use super::names::Binding;
use super::{Checked, Checker, Global, count};
use crate::arena::deeper;
use crate::check::dialects::differs;
use crate::model::types::Scalar;
use crate::program::{Clock, ExprKind, VarId};
use crate::syntax::ast::{self, Name, VarGroup};
use crate::syntax::{Dialect, Problem, Span, nearest};

impl<'a> Checker<'a> {
    /// Reads `c`, `not c`, `A(c)` and `c = A` as clocks of `c`; any other condition gets a variable.
    pub(super) fn sampling(&mut self, id: ast::ExprId) -> Checked<Sampling> {
        let model = self.model;
        let expr = &model.exprs[id];
        let member = |checker: &Self, name: &str| match checker.value_names.get(name) {
            Some(&(Global::Member(id, position), _)) => Some((Scalar::Enum(id), position as u32)),
            _ => None,
        };
        let enumerated = match &expr.kind {
            ast::ExprKind::Unary(ast::Unary::Not, inner)
                if matches!(model.exprs[*inner].kind, ast::ExprKind::Name(_)) =>
            {
                return Ok((deeper(|| self.sampling(*inner))?.0, 0));
            }
            ast::ExprKind::Call(call)
                if !self.node_names.contains_key(call.callee.text.as_str()) =>
            {
                let plain = call.arguments.len() == 1 && expr.kind.operands().len() == 1;
                let found = member(self, &call.callee.text).filter(|_| plain);
                found.map(|found| (call.arguments[0], found))
            }
            ast::ExprKind::Binary(ast::Binary::Equal, left, right) => {
                match &model.exprs[*right].kind {
                    ast::ExprKind::Name(name) if self.lookup(name).is_none() => {
                        member(self, name).map(|found| (*left, found))
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        let (id, (scalar, position)) = enumerated.unwrap_or((id, (Scalar::Bool, 1)));
        let leaf = self.scalar_expr(id, &[scalar], "a clock")?;
        Ok((self.variable(leaf, model.exprs[id].span), position))
    }

    pub(super) fn declare_clocks(&mut self, groups: &[VarGroup]) {
        for group in groups {
            let Some(clock) = group.clock else { continue };
            let result = self.declare_clock(group, clock);
            self.survive(result);
        }
    }

    fn declare_clock(&mut self, group: &VarGroup, clock: ast::ExprId) -> Checked<()> {
        let span = self.model.exprs[clock].span;
        let sampling = self.sampling(clock)?;
        if self.draft.node.vars[sampling.0].name.is_none() {
            let message = "a declared clock is `c`, `not c` or `Value(c)`, for a stream `c`";
            return self.fail(Problem::error("clock", span, message));
        }
        for name in &group.names {
            if let Some(Binding::Stream(slot)) = self.lookup(&name.text) {
                let rate = self.rate_of(slot.vars[0]);
                self.unify(
                    rate,
                    sampled(sampling),
                    span,
                    "the stream and its declaration",
                )?;
            }
        }
        Ok(())
    }

    pub(super) fn when(
        &mut self,
        value: ast::ExprId,
        clock: ast::ExprId,
        span: Span,
    ) -> Checked<Data> {
        let data = self.expr(value)?;
        let sampling = self.sampling(clock)?;
        let outer = self.rate_of(sampling.0);
        self.map(&data, span, |checker, leaf| {
            checker.unify(leaf.rate, outer, span, "the operands of `when`")?;
            let rate = sampled(sampling);
            Ok(Leaf { rate, ..leaf })
        })
    }

    /// The names of the values that a clock's variable can have, by position.
    fn positions(&self, var: VarId) -> Vec<String> {
        match self.draft.node.vars[var].domain.scalar {
            Scalar::Enum(id) => self.program.enums[id].constants.clone(),
            _ => vec!["false".to_owned(), "true".to_owned()],
        }
    }

    pub(super) fn merge(
        &mut self,
        clock: &Name,
        branches: &[(Option<Name>, ast::ExprId)],
        span: Span,
    ) -> Checked<Data> {
        let data = self.name(&clock.text, clock.span)?;
        let leaf = match data {
            Data::Leaf(leaf) if matches!(self.scalar(leaf), Scalar::Enum(_)) => leaf,
            _ => self.expect_scalar(&data, &[Scalar::Bool], clock.span, "a clock")?,
        };
        let var = self.variable(leaf, clock.span);
        let mut values: Vec<Data> = Vec::new();
        for (position, id) in self.arrange(var, branches, span)?.into_iter().enumerate() {
            let value = self.branch(id, (var, position as u32))?;
            let at = self.model.exprs[id].span;
            let first = values.first().unwrap_or(&value);
            self.expect_alike(first, &value, at, "the branches of `merge`")?;
            values.push(value);
        }
        let columns: Vec<Vec<Leaf>> = values.iter().map(Data::leaves).collect();
        let rate = self.rate_of(var);
        let mut next = 0..;
        self.map(&values[0], span, |checker, first| {
            let index = next.next().unwrap_or(0);
            let branches = columns.iter().map(|leaves| leaves[index].expr).collect();
            Ok(checker.add(
                ExprKind::Merge(var, branches),
                checker.scalar(first),
                rate,
                span,
            ))
        })
    }

    /// The branches in the order of the clock's values, each exactly once.
    fn arrange(
        &mut self,
        var: VarId,
        branches: &[(Option<Name>, ast::ExprId)],
        span: Span,
    ) -> Checked<Vec<ast::ExprId>> {
        let names = self.positions(var);
        self.spend(names.len(), span)?;
        if branches[0].0.is_none() {
            if branches.len() != names.len() {
                let (wanted, found) = (count(names.len(), "value"), branches.len());
                let message =
                    format!("the clock has {wanted}, each needs a branch, and there are {found}");
                return self.fail(Problem::error("merge", span, message));
            }
            let mut ordered: Vec<_> = branches.iter().map(|branch| branch.1).collect();
            if self.draft.node.vars[var].domain.scalar == Scalar::Bool {
                ordered.reverse();
            }
            return Ok(ordered);
        }
        let mut found: IndexMap<&str, _> = names.iter().map(|n| (n.as_str(), None)).collect();
        for (label, id) in branches
            .iter()
            .filter_map(|(l, id)| Some((l.as_ref()?, *id)))
        {
            let fault = match found
                .get_mut(label.text.as_str())
                .map(|slot| slot.replace(id))
            {
                Some(None) => continue,
                Some(Some(_)) => "already has a branch".to_owned(),
                None => match nearest(&label.text, found.keys().copied()) {
                    Some(near) => format!("is not a value of this clock, but `{near}` is"),
                    None => "is not a value of this clock".to_owned(),
                },
            };
            return self.fail(Problem::error(
                "merge",
                label.span,
                format!("`{}` {fault}", label.text),
            ));
        }
        if let Some((missing, _)) = found.iter().find(|(_, id)| id.is_none()) {
            let message = format!("this `merge` has no branch for `{missing}`");
            return self.fail(Problem::error("merge", span, message));
        }
        Ok(found.into_values().flatten().collect())
    }

    fn branch(&mut self, id: ast::ExprId, sampling: Sampling) -> Checked<Data> {
        let expr = &self.model.exprs[id];
        let implicit = self.dialect() == Dialect::Kind2;
        let data = match &expr.kind {
            ast::ExprKind::Call(call) if implicit && call.activation.is_none() => {
                self.call(call, Some(sampling), expr.span)?
            }
            _ => self.expr(id)?,
        };
        let temporal = matches!(
            expr.kind,
            ast::ExprKind::Binary(ast::Binary::Arrow | ast::Binary::Fby, ..)
                | ast::ExprKind::Unary(ast::Unary::Pre, _)
        );
        for leaf in data.leaves() {
            if implicit {
                (self.draft.clocks.implicit).push((leaf.rate, sampling, expr.span));
                continue;
            }
            let found = self.draft.clocks.find(leaf.rate);
            if temporal && matches!(found, Rate::Open(_)) && !self.is_sampled(id) {
                let ours = "this unsampled branch only advances while it is selected";
                self.doubt(|| differs(expr.span, ours, "kind2", "it advances at every tick"));
            }
            let wanted = Clock::On(sampling.0, sampling.1);
            if let Rate::Known(clock) = found
                && !self.tick_together(clock, wanted)
            {
                let (wanted, found) = (self.describe_clock(wanted), self.describe_clock(clock));
                let message = format!("this branch must be on {wanted}, but is on {found}");
                let help = format!("sample it with {wanted}; `--dialect kind2` does so implicitly");
                return self.fail(Problem::error("clock", expr.span, message).help(help));
            }
            self.unify(
                found,
                sampled(sampling),
                expr.span,
                "the branch and its label",
            )?;
        }
        Ok(data)
    }

    /// Whether the expression reads a stream, whose clock then decides its own in any dialect.
    fn is_sampled(&self, id: ast::ExprId) -> bool {
        self.model.parts(id).any(|part| match part {
            ast::ExprKind::Name(name) => matches!(self.lookup(name), Some(Binding::Stream(_))),
            _ => false,
        })
    }

    pub(super) fn current(&mut self, operand: &Data, span: Span) -> Checked<Data> {
        self.remember(span, "`current`")?;
        self.map(operand, span, |checker, operand| {
            let var = checker.made_up(checker.scalar(operand), Rate::Any, span);
            checker.draft.clocks.currents.push(Current {
                var,
                operand,
                scope: checker.draft.place.scope,
                span,
            });
            Ok(checker.read_var(var, span))
        })
    }

    pub(super) fn spell_out_current(
        &mut self,
        current: &Current,
        sampling: Sampling,
    ) -> Checked<()> {
        let (own, outer) = (self.rate_of(current.var), self.rate_of(sampling.0));
        self.unify(own, outer, current.span, "`current` and its use")?;
        self.in_scope(current.scope, |checker| {
            checker.hold(current.var, current.operand, sampling, None, current.span)
        })
    }

    /// Defines `var` as `value` at its ticks, else as it was, and at first as `initial`.
    pub(super) fn hold(
        &mut self,
        var: VarId,
        value: Leaf,
        (clock, position): Sampling,
        initial: Option<Leaf>,
        span: Span,
    ) -> Checked<()> {
        let own = self.read_var(var, span);
        let mut before = self.pre(own, span);
        if let Some(initial) = initial {
            before = self.arrow(initial, before, span)?;
        }
        let mut branches = vec![before.expr; self.positions(clock).len()];
        self.spend(branches.len(), span)?;
        branches[position as usize] = value.expr;
        let merged = self.add(
            ExprKind::Merge(clock, branches),
            self.scalar(own),
            own.rate,
            span,
        );
        self.set(var, merged);
        Ok(())
    }
}

//! `--runtime-checks`: a check for each operation that would fail in generated code, at the ticks
//! where such code evaluates it.

pub mod uses;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ticks::Ticks;
use super::width::Width;
use crate::arena::Arena;
use crate::model::operators::{Binary, Unary};
use crate::model::types::{Scalar, Type};
use crate::model::{
    CallId, Cause, CheckKind, Claim, Clock, Expr, ExprId, ExprKind, Model, Node, NodeId, ScopeId,
    Writer,
};
use crate::syntax::{Problem, Span};
use crate::value::Number;
use crate::value::float::{Encoding, Format, Operation};
use crate::value::word::Word;

struct Watcher<'a> {
    out: Writer<'a>,
    model: &'a Model,
    /// By place and demand, since `a[i] = e` has one operation for each position.
    demands: IndexMap<(Span, String, ScopeId, Clock), ExprId>,
}

/// A node with its checks.
struct Watched {
    node: Node,
    /// Whether each call is part of the code, rather than of a claim.
    code: Arena<CallId, bool>,
    /// It or a callee has a check that applies only to code.
    checks_code: bool,
}

/// With `int_bits`, whatever comes from outside the model is narrowed to that width.
pub fn add_checks(written: &Model, int_bits: Option<u32>, problems: &mut Vec<Problem>) -> Model {
    let (mut model, width) = (written.clone(), int_bits.map(Width::new));
    if let Some(width) = &width {
        width.narrow_what_is_given(&mut model, problems);
        for node in model.nodes.values_mut() {
            super::imports::assume_input_ranges(&mut Writer::new(node, &model.enums));
        }
    }
    let watch = |node: &Node, is_code| watch(node, is_code, width.as_ref(), written);
    let mut all: Arena<NodeId, Watched> = Arena::default();
    for node in std::mem::take(&mut model.nodes) {
        let mut own = watch(&node, true);
        let mut calls = node.calls.iter();
        own.checks_code |= calls.any(|(id, it)| own.code[id] && all[it.callee].checks_code);
        all.push(own);
    }
    // A claim calls a copy of such a node, without those checks.
    let mut is_copied: Arena<NodeId, bool> = all.map(|_| false);
    for (id, own) in all.iter().rev() {
        for (call, it) in own.node.calls.iter() {
            is_copied[it.callee] |=
                all[it.callee].checks_code && (is_copied[id] || !own.code[call]);
        }
    }
    // Where each node stands as claims call it, and as code does.
    let mut moved: Arena<NodeId, [NodeId; 2]> = Arena::default();
    for (id, own) in all.ids().zip(all) {
        let mut add = |Watched { mut node, code, .. }| {
            for (call, is_code) in node.calls.values_mut().zip(code) {
                call.callee = moved[call.callee][usize::from(is_code)];
            }
            model.nodes.push(node)
        };
        let in_code = add(own);
        let in_claims = is_copied[id].then(|| {
            let mut copy = watch(&written.nodes[id], false);
            copy.node
                .title
                .get_or_insert_with(|| written.nodes[id].name.clone());
            copy.node.name += "__claimed";
            (copy.node.declared, copy.node.main) = (false, false);
            add(copy)
        });
        moved.push([in_claims.unwrap_or(in_code), in_code]);
    }
    model
}

fn watch(node: &Node, is_code: bool, width: Option<&Width>, model: &Model) -> Watched {
    let mut node = node.clone();
    let mut out = Writer::new(&mut node, &model.enums);
    let (uses, code) = uses::find(&mut out, is_code);
    let demands = IndexMap::new();
    let (mut watcher, mut checks_code) = (
        Watcher {
            out,
            model,
            demands,
        },
        false,
    );
    for (id, used) in uses.iter().filter_map(|(id, it)| Some((id, (*it)?))) {
        let expr = watcher.out.node.exprs[id].clone();
        watcher.out.at(expr.scope, expr.span).on(used.ticks.clock);
        watcher.demand(id, &expr, used.ticks);
        let before = watcher.out.node.exprs.len();
        if let (ExprKind::Unary(Unary::Wrap(word), operand), true) = (&expr.kind, used.in_code) {
            watcher.demand_kept(*operand, *word, used.ticks);
        }
        if let (Some(width), true) = (width, used.in_code) {
            watcher.demand_fit(id, &expr, used.ticks, width);
        }
        checks_code |= watcher.out.node.exprs.len() > before;
    }
    watcher.finish();
    Watched {
        node,
        code,
        checks_code,
    }
}

impl Watcher<'_> {
    fn demand(&mut self, id: ExprId, expr: &Expr, ticks: Ticks) {
        match expr.kind {
            ExprKind::Divide(_, _, divisor, _) => {
                let nonzero = self.out.compare(Binary::NotEqual, divisor, &Number::ZERO);
                self.require("the divisor is not 0".to_owned(), nonzero, ticks);
            }
            ExprKind::Index(array, index, _) | ExprKind::WithIndex(array, index, _) => {
                if let Type::Array(_, size) = *self.out.node.exprs[array].ty {
                    let last = Number::from(size as i64 - 1);
                    let inside = self.out.between(index, [&Number::ZERO, &last].map(Some));
                    self.require(format!("the index is in [0, {last}]"), inside, ticks);
                }
            }
            ExprKind::Apply(function, ref arguments) => {
                let Some(function) = self.model.unknowns[function]
                    .math
                    .filter(|it| it.format.is_some())
                else {
                    return;
                };
                let is_from_zero = self.number(arguments[0]).is_some_and(|it| it.is_zero());
                if is_from_zero && function.operation == Some(Operation::Subtract) {
                    return;
                }
                let finite = Encoding::Float(Format::Double).bounds();
                let mut is_finite = |id| self.out.between(id, finite.each_ref().map(Some));
                let (given, result) = (
                    Vec::from_iter(arguments.iter().map(|&it| is_finite(it))),
                    is_finite(id),
                );
                let given = self.out.join(Binary::And, &given);
                let holds = self.out.binary(Binary::Implies, given, result);
                self.require("the result is finite".to_owned(), holds, ticks);
            }
            ExprKind::Arbitrary(Cause::UndefinedInC) => {
                let never = self.out.truth(false);
                self.require("C defines the result".to_owned(), never, ticks);
            }
            _ => {}
        }
    }

    /// A cast to a machine integer keeps its value. One of a number that fits is only a literal.
    fn demand_kept(&mut self, operand: ExprId, word: Word, ticks: Ticks) {
        let (low, high) = (word.low(), word.high());
        if !self
            .number(operand)
            .is_some_and(|it| (&low..=&high).contains(&&it))
        {
            let fits = self.out.between(operand, [&low, &high].map(Some));
            self.require(format!("the value fits {word}"), fits, ticks);
        }
    }

    /// The value of a literal, perhaps with a sign.
    fn number(&self, id: ExprId) -> Option<Number> {
        let literal = |id| {
            let (whole, offset) = self.out.node.whole(id);
            match &self.out.node.exprs[whole].kind {
                ExprKind::Literal(values) => Some(values[offset].number().clone()),
                _ => None,
            }
        };
        match self.out.node.exprs[id].kind {
            ExprKind::Unary(Unary::Negate, operand) => literal(operand).map(|it| -&it),
            _ => literal(id),
        }
    }

    fn demand_fit(&mut self, id: ExprId, expr: &Expr, ticks: Ticks, width: &Width) {
        let range = [&width.least, &width.greatest];
        let demand = format!("fits {} bits", width.bits);
        let domains = expr.ty.domains().into_iter().enumerate();
        let mut offsets = Vec::from_iter(
            domains
                .filter(|it| it.1.scalar == Scalar::Int)
                .map(|it| it.0),
        );
        let is_too_wide = |ty: &Type, at: usize| {
            let domain = ty.domain_at(at);
            let mut bounds = domain.low.iter().chain(&domain.high);
            bounds.any(|it| !(range[0]..=range[1]).contains(&it))
        };
        match &expr.kind {
            &ExprKind::Var(var) if self.out.node.vars[var].role.is_input() => {
                offsets.retain(|&at| is_too_wide(&self.out.node.vars[var].ty, at));
            }
            ExprKind::Arbitrary(_) | ExprKind::Apply(..) => {
                offsets.retain(|&at| is_too_wide(&expr.ty, at));
            }
            ExprKind::Literal(values) => {
                offsets.retain(|&at| !(range[0]..=range[1]).contains(&values[at].number()));
            }
            ExprKind::Binary(..) | ExprKind::Unary(..) => {}
            // Only the least number over -1 overflows, and in C its remainder does too.
            &ExprKind::Divide(_, dividend, divisor, _) if !offsets.is_empty() => {
                let minus_one = Number::from(-1);
                if self.number(divisor).is_none_or(|it| it == minus_one) {
                    let a = self.out.compare(Binary::NotEqual, dividend, range[0]);
                    let b = self.out.compare(Binary::NotEqual, divisor, &minus_one);
                    let fits = self.out.binary(Binary::Or, a, b);
                    self.require(demand, fits, ticks);
                }
                return;
            }
            _ => return,
        }
        for offset in offsets {
            let scalar = match expr.ty.as_scalar() {
                Some(_) => id,
                None => self.out.part(id, offset),
            };
            let fits = self.out.between(scalar, range.map(Some));
            self.require(demand.clone(), fits, ticks);
        }
    }

    fn require(&mut self, demand: String, mut holds: ExprId, Ticks { clock, condition }: Ticks) {
        if let Some(condition) = condition {
            holds = self.out.binary(Binary::Implies, condition, holds);
        }
        let key = (self.out.span, demand, self.out.scope, clock);
        if let Some(&also) = self.demands.get(&key) {
            holds = self.out.binary(Binary::And, also, holds);
        }
        self.demands.insert(key, holds);
    }

    fn finish(mut self) {
        let mut taken: FxHashSet<String> = self
            .out
            .node
            .checks
            .values()
            .map(|it| it.name.clone())
            .collect();
        let mut counts = FxHashMap::default();
        self.demands
            .sort_by(|a, _, b, _| (a.0, &a.1).cmp(&(b.0, &b.1)));
        for ((span, demand, scope, clock), holds) in self.demands {
            let plain = format!("{}: {demand}", self.out.node.labels.brief(span));
            let count = counts.entry(plain.clone()).or_insert(1);
            let mut name = plain.clone();
            while !taken.insert(name.clone()) {
                *count += 1;
                name = format!("{plain} ({count})");
            }
            self.out.at(scope, span).on(clock);
            self.out
                .check(CheckKind::Runtime, name, Claim::Holds(holds));
        }
    }
}

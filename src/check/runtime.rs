//! `--runtime-checks`: a check for each operation that would fail in generated code.
//!
//! An operation is checked at the ticks where such code evaluates it. Every equation, call and delay
//! runs at each tick of its clock; within an expression, only the branch that is taken does.

mod width;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use self::width::Width;
use crate::arena::Arena;
use crate::model::operators::{Binary, Unary};
use crate::model::types::{Domain, Enumerations, Scalar, Type};
use crate::model::{
    Carrier, Check, CheckKind, Claim, Clock, Expr, ExprId, ExprKind, Model, Node, Role, Scope,
    ScopeId, Sugar,
};
use crate::syntax::{Problem, Sources, Span};
use crate::value::{Number, Value};

/// The ticks of a clock at which a condition holds, or all of them.
#[derive(Clone, Copy)]
struct Ticks {
    clock: Clock,
    condition: Option<ExprId>,
}

#[derive(Clone, Copy)]
struct Use {
    /// On the expression's own clock.
    ticks: Ticks,
    /// Properties and contracts do not become code, so nothing in them overflows.
    in_code: bool,
}

struct Watcher<'a> {
    node: &'a mut Node,
    enums: &'a Enumerations,
    width: Option<&'a Width>,
    uses: Arena<ExprId, Option<Use>>,
    /// By place and demand, since `a[i] = e` has one operation for each position.
    demands: IndexMap<(Span, String, ScopeId, Clock), ExprId>,
    scope: ScopeId,
    span: Span,
}

/// With `int_bits`, whatever comes from outside the model is narrowed to that width.
pub fn add_checks(
    model: &Model,
    int_bits: Option<u32>,
    sources: &Sources,
    problems: &mut Vec<Problem>,
) -> Model {
    let (mut model, width) = (model.clone(), int_bits.map(Width::new));
    for node in model.nodes.values_mut() {
        let mut watcher = Watcher {
            uses: node.exprs.ids().map(|_| None).collect(),
            span: node.span,
            node,
            enums: &model.enums,
            width: width.as_ref(),
            demands: IndexMap::new(),
            scope: ScopeId::BODY,
        };
        watcher.watch();
        watcher.finish(sources);
    }
    if let Some(width) = width {
        width.narrow_what_is_given(&mut model, problems);
    }
    model
}

impl Ticks {
    fn all(clock: Clock) -> Self {
        Self {
            clock,
            condition: None,
        }
    }
}

impl Watcher<'_> {
    fn watch(&mut self) {
        self.enter_roots();
        for id in Vec::from_iter(self.uses.ids()).into_iter().rev() {
            let Some(used) = self.uses[id] else { continue };
            let expr = self.node.exprs[id].clone();
            (self.scope, self.span) = (expr.scope, expr.span);
            self.demand(&expr, used.ticks);
            if let (Some(width), true) = (self.width, used.in_code) {
                self.demand_fit(id, &expr, used.ticks, width);
            }
            self.pass_on(&expr, used);
        }
    }

    fn enter_roots(&mut self) {
        // What decides a clock is no operand, and runs at each tick of its own clock.
        let node = &*self.node;
        let clocks =
            (node.exprs.values().map(|it| it.clock)).chain(node.calls.values().map(|it| it.clock));
        let sampled = clocks.filter_map(|clock| match clock {
            Clock::On((carrier, _)) => Some(carrier),
            Clock::Base => None,
        });
        let merged = node.exprs.values().filter_map(|it| match it.kind {
            ExprKind::Merge(carrier, _) => Some(carrier),
            _ => None,
        });
        for carrier in Vec::from_iter(sampled.chain(merged)) {
            if let Carrier::Expr(id, _) = carrier {
                self.always(id, true);
            }
        }
        for equation in self.node.equations.clone() {
            let role = self.node.vars[equation.var].role;
            self.always(equation.value, !matches!(role, Role::Ghost | Role::Mode));
        }
        for call in self.node.calls.clone().values() {
            (self.scope, self.span) = (call.scope, call.span);
            for &read in call.arguments.iter().chain(&call.reset) {
                self.reach(read, Ticks::all(call.clock), true);
            }
        }
        let controls = self.node.automata.values().map(|it| it.control.condition());
        for condition in Vec::from_iter(controls.flatten()) {
            self.always(condition, true);
        }
        for state in self
            .node
            .automata
            .clone()
            .values()
            .flat_map(|it| &it.states)
        {
            for (scope, transitions) in [
                (state.unless_scope, &state.unless),
                (state.body_scope, &state.until),
            ] {
                let mut ticks = Ticks::all(Clock::Base);
                for transition in transitions {
                    (self.scope, self.span) = (scope, transition.span);
                    ticks.clock = self.node.exprs[transition.guard].clock;
                    self.reach(transition.guard, ticks, true);
                    ticks = self.only_if(ticks, transition.guard, false);
                }
            }
        }
        for check in self.node.checks.clone().values() {
            (self.scope, self.span) = (check.scope, check.span);
            let (proviso, claimed) = match check.claim {
                Claim::Holds(it) | Claim::Within(it, _) | Claim::Unreached(it, ..) => (None, it),
                Claim::Provided(proviso, it) => {
                    self.always(proviso, false);
                    (Some(proviso), it)
                }
                Claim::Promised(_, mode, it) => {
                    let active =
                        mode.map(|var| self.add(ExprKind::Var(var), Scalar::Bool, Clock::Base));
                    (active, it)
                }
                Claim::SomeMode(_) => continue,
            };
            let clock = proviso.map_or(check.clock, |it| self.node.exprs[it].clock);
            self.reach(
                claimed,
                Ticks {
                    clock,
                    condition: proviso,
                },
                false,
            );
        }
    }

    fn always(&mut self, id: ExprId, in_code: bool) {
        let ticks = Ticks::all(self.node.exprs[id].clock);
        let in_code = in_code || self.uses[id].is_some_and(|it| it.in_code);
        self.uses[id] = Some(Use { ticks, in_code });
    }

    /// Notes that the expression is evaluated at these ticks of the present scope.
    fn reach(&mut self, id: ExprId, ticks: Ticks, in_code: bool) {
        let expr = &self.node.exprs[id];
        match expr.kind {
            ExprKind::Var(_) | ExprKind::Output(..) => return,
            _ if expr.scope != self.scope => return self.always(id, in_code),
            _ => {}
        }
        let mut used = Use {
            ticks: self.on(ticks, expr.clock),
            in_code,
        };
        if let Some(before) = self.uses[id] {
            let both = before.ticks.condition.zip(used.ticks.condition);
            used.ticks.condition =
                both.map(|(a, b)| self.relate(Binary::Or, a, b, used.ticks.clock));
            used.in_code |= before.in_code;
        }
        self.uses[id] = Some(used);
    }

    fn pass_on(&mut self, expr: &Expr, Use { ticks, in_code }: Use) {
        let (mut chosen, mut delayed) = (Vec::new(), None);
        match expr.kind {
            ExprKind::If(condition, yes, no) => {
                chosen = vec![(condition, yes, true), (condition, no, false)];
            }
            ExprKind::Binary(operator, left, right) => {
                chosen.extend(operator.decisive().map(|it| (left, right, !it.0)));
            }
            ExprKind::Sugar(Sugar::Case(selector, ref branches)) => {
                for (&branch, position) in branches.iter().zip(0..) {
                    chosen.push((self.is_at(selector, position), branch, true));
                }
            }
            ExprKind::Sugar(Sugar::Outer(value)) => {
                self.scope = self.node.exprs[value].scope;
                let ticks = self.taken(expr.scope, Ticks::all(ticks.clock));
                return self.reach(value, ticks, in_code);
            }
            ExprKind::Arrow(first, then) => {
                let at_first = self.first_tick(ticks.clock);
                chosen = vec![(at_first, first, true), (at_first, then, false)];
            }
            ExprKind::Sugar(Sugar::Fby(first, then)) => {
                (chosen, delayed) = (
                    vec![(self.first_tick(ticks.clock), first, true)],
                    Some(then),
                );
            }
            ExprKind::Pre(operand) | ExprKind::Sugar(Sugar::Current(operand)) => {
                delayed = Some(operand)
            }
            // The least number is written as the negation of one that does not fit.
            ExprKind::Unary(Unary::Negate, operand)
                if matches!(self.node.exprs[operand].kind, ExprKind::Literal(_)) =>
            {
                return;
            }
            _ => {}
        }
        let mut operands = Vec::new();
        expr.kind.each_operand(|operand| operands.push(operand));
        for id in chosen.iter().map(|it| it.1).chain(delayed) {
            let position = operands.iter().rposition(|&it| it == id);
            position.map(|at| operands.remove(at));
        }
        delayed.inspect(|&id| self.always(id, in_code));
        operands
            .into_iter()
            .for_each(|id| self.reach(id, ticks, in_code));
        for (condition, id, value) in chosen {
            let ticks = self.only_if(ticks, condition, value);
            self.reach(id, ticks, in_code);
        }
    }

    fn demand(&mut self, expr: &Expr, ticks: Ticks) {
        match expr.kind {
            ExprKind::Divide(_, _, divisor, _) => {
                let nonzero = self.compare(Binary::NotEqual, divisor, &Number::ZERO, ticks.clock);
                self.require("the divisor is not 0".to_owned(), nonzero, ticks);
            }
            ExprKind::Index(array, index, _) | ExprKind::WithIndex(array, index, _) => {
                if let Type::Array(_, size) = *self.node.exprs[array].ty {
                    let last = Number::from(size as i64 - 1);
                    let inside = self.between(index, [&Number::ZERO, &last], ticks.clock);
                    self.require(format!("the index is in [0, {last}]"), inside, ticks);
                }
            }
            _ => {}
        }
    }

    fn demand_fit(&mut self, id: ExprId, expr: &Expr, ticks: Ticks, width: &Width) {
        let (range, clock) = ([&width.least, &width.greatest], ticks.clock);
        let demand = format!("fits {} bits", width.bits);
        let domains = expr.ty.domains().into_iter().enumerate();
        let mut offsets = Vec::from_iter(
            domains
                .filter(|it| it.1.scalar == Scalar::Int)
                .map(|it| it.0),
        );
        match &expr.kind {
            ExprKind::Literal(values) => {
                offsets.retain(|&at| !(range[0]..=range[1]).contains(&values[at].number()));
            }
            ExprKind::Binary(..) | ExprKind::Unary(..) | ExprKind::Sugar(Sugar::ToInt(_)) => {}
            // Only the least number over -1 overflows, and in C its remainder does too.
            &ExprKind::Divide(_, dividend, divisor, _) if !offsets.is_empty() => {
                let minus_one = Number::from(-1);
                let kind = &self.node.exprs[self.node.whole(divisor).0].kind;
                if !matches!(kind, ExprKind::Literal(all) if all.iter().all(|it| *it.number() != minus_one))
                {
                    let a = self.compare(Binary::NotEqual, dividend, range[0], clock);
                    let b = self.compare(Binary::NotEqual, divisor, &minus_one, clock);
                    let fits = self.relate(Binary::Or, a, b, clock);
                    self.require(demand, fits, ticks);
                }
                return;
            }
            _ => return,
        }
        for offset in offsets {
            let scalar = match expr.ty.as_scalar() {
                Some(_) => id,
                None => self.add(ExprKind::Part(id, offset), Scalar::Int, clock),
            };
            let fits = self.between(scalar, range, clock);
            self.require(demand.clone(), fits, ticks);
        }
    }

    fn require(&mut self, demand: String, mut holds: ExprId, Ticks { clock, condition }: Ticks) {
        if let Some(condition) = condition {
            holds = self.relate(Binary::Implies, condition, holds, clock);
        }
        let key = (self.span, demand, self.scope, clock);
        if let Some(&also) = self.demands.get(&key) {
            holds = self.relate(Binary::And, also, holds, clock);
        }
        self.demands.insert(key, holds);
    }

    fn finish(mut self, sources: &Sources) {
        let mut taken: FxHashSet<String> = self
            .node
            .checks
            .values()
            .map(|it| it.name.clone())
            .collect();
        self.demands
            .sort_by(|a, _, b, _| (a.0, &a.1).cmp(&(b.0, &b.1)));
        for ((span, demand, scope, clock), holds) in self.demands {
            let plain = format!("{}: {demand}", sources.brief(span));
            let mut name = plain.clone();
            for count in 2.. {
                if taken.insert(name.clone()) {
                    break;
                }
                name = format!("{plain} ({count})");
            }
            let (kind, claim) = (CheckKind::Runtime, Claim::Holds(holds));
            self.node.checks.push(Check {
                kind,
                name,
                claim,
                scope,
                clock,
                span,
            });
        }
    }

    /// The same ticks, as far as they are ticks of another clock.
    fn on(&mut self, mut ticks: Ticks, clock: Clock) -> Ticks {
        let parent = |clock: &Clock| match clock {
            Clock::Base => None,
            Clock::On((carrier, _)) => Some(self.node.carrier_clock(*carrier)),
        };
        let mut way_down: Vec<Clock> = std::iter::successors(Some(clock), parent).collect();
        while let (Clock::On((carrier, position)), false) =
            (ticks.clock, way_down.contains(&ticks.clock))
        {
            let count = self.node.carrier_scalar(carrier).positions(self.enums);
            let mut branches = vec![self.truth(false); count];
            branches[position as usize] = ticks.condition.unwrap_or_else(|| self.truth(true));
            let clock = self.node.carrier_clock(carrier);
            let condition = Some(self.add(ExprKind::Merge(carrier, branches), Scalar::Bool, clock));
            ticks = Ticks { clock, condition };
        }
        way_down.truncate(way_down.iter().take_while(|&&it| it != ticks.clock).count());
        for clock in way_down.into_iter().rev() {
            if let (Clock::On(sampling), Some(condition)) = (clock, ticks.condition) {
                ticks.condition =
                    Some(self.add(ExprKind::When(condition, sampling), Scalar::Bool, clock));
            }
        }
        Ticks { clock, ..ticks }
    }

    fn only_if(
        &mut self,
        Ticks { clock, condition }: Ticks,
        mut test: ExprId,
        value: bool,
    ) -> Ticks {
        if !value {
            test = self.add(ExprKind::Unary(Unary::Not, test), Scalar::Bool, clock);
        }
        let both = condition.map(|it| self.relate(Binary::And, it, test, clock));
        Ticks {
            clock,
            condition: both.or(Some(test)),
        }
    }

    /// Those of the ticks at which the `if` blocks down from the present scope take this branch.
    fn taken(&mut self, mut branch: ScopeId, mut ticks: Ticks) -> Ticks {
        while let Scope::State(id, position) = self.node.scopes[branch]
            && branch != self.scope
            && let Some(mut selector) = self.node.automata[id].control.condition()
        {
            if let ExprKind::Sugar(Sugar::Outer(inner)) = self.node.exprs[selector].kind {
                selector = inner;
            }
            let (test, clock) = (
                self.is_at(selector, position),
                self.node.exprs[selector].clock,
            );
            ticks = self.on(ticks, clock);
            ticks = self.only_if(ticks, test, true);
            branch = self.node.automata[id].scope;
        }
        ticks
    }

    fn is_at(&mut self, selector: ExprId, position: usize) -> ExprId {
        let expr = &self.node.exprs[selector];
        match (expr.ty.as_scalar(), position) {
            (Some(Scalar::Bool), 1) => selector,
            (Some(Scalar::Bool), _) => self.add(
                ExprKind::Unary(Unary::Not, selector),
                Scalar::Bool,
                expr.clock,
            ),
            _ => self.compare(
                Binary::Equal,
                selector,
                &(position as i64).into(),
                expr.clock,
            ),
        }
    }

    fn first_tick(&mut self, clock: Clock) -> ExprId {
        let kind = ExprKind::Arrow(self.truth(true), self.truth(false));
        self.add(kind, Scalar::Bool, clock)
    }

    fn between(&mut self, id: ExprId, [low, high]: [&Number; 2], clock: Clock) -> ExprId {
        let above = self.compare(Binary::GreaterEqual, id, low, clock);
        let below = self.compare(Binary::LessEqual, id, high, clock);
        self.relate(Binary::And, above, below, clock)
    }

    fn compare(&mut self, order: Binary, id: ExprId, bound: &Number, clock: Clock) -> ExprId {
        let scalar = self.node.exprs[id].ty.domain_at(0).scalar;
        let bound = self.add(
            ExprKind::Literal([bound.clone().into()].into()),
            scalar,
            Clock::Base,
        );
        self.relate(order, id, bound, clock)
    }

    fn truth(&mut self, value: bool) -> ExprId {
        self.add(
            ExprKind::Literal([Value::Bool(value)].into()),
            Scalar::Bool,
            Clock::Base,
        )
    }

    fn relate(&mut self, operator: Binary, a: ExprId, b: ExprId, clock: Clock) -> ExprId {
        self.add(ExprKind::Binary(operator, a, b), Scalar::Bool, clock)
    }

    fn add(&mut self, kind: ExprKind, scalar: Scalar, clock: Clock) -> ExprId {
        self.node.exprs.push(Expr {
            kind,
            ty: Type::Scalar(Domain::of(scalar, self.enums)).into(),
            width: 1,
            scope: self.scope,
            clock,
            span: self.span,
        })
    }
}

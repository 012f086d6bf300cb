//! The constraints that one node puts on its clocks.

mod paces;

use rustc_hash::FxHashMap;

use super::rates::{Rate, Rates};
use crate::arena::Arena;
use crate::model::{
    CallId, Carrier, CheckId, Claim, Clock, Equation, ExprId, ExprKind, Model, Node, Role,
    Sampling, Sugar, VarId,
};
use crate::syntax::{Problem, Span, differences, limits};

const BASE: Rate = Rate::Known(Clock::Base);

/// A rate, and the text that has it.
type Placed = (Rate, Span);

fn sampled(sampling: Sampling) -> Rate {
    Rate::Known(Clock::On(sampling))
}

fn is_temporal(kind: &ExprKind) -> bool {
    matches!(
        kind,
        ExprKind::Arrow(..) | ExprKind::Pre(_) | ExprKind::Sugar(Sugar::Fby(..))
    )
}

pub struct Clocks {
    rates: Rates,
    vars: Arena<VarId, Rate>,
    exprs: Arena<ExprId, Rate>,
    calls: Arena<CallId, Rate>,
    checks: Arena<CheckId, Rate>,
}

impl Clocks {
    /// What is still open is on the base clock.
    pub fn write(mut self, node: &mut Node) {
        let clocks = (node.vars.values_mut().map(|it| &mut it.clock))
            .chain(node.exprs.values_mut().map(|it| &mut it.clock))
            .chain(node.calls.values_mut().map(|it| &mut it.clock))
            .chain(node.checks.values_mut().map(|it| &mut it.clock));
        let rates = (self.vars.values().chain(self.exprs.values()))
            .chain(self.calls.values().chain(self.checks.values()));
        (clocks.zip(rates)).for_each(|(clock, &rate)| *clock = self.rates.decide(rate));
    }
}

struct Inference<'i> {
    model: &'i Model,
    node: &'i Node,
    clocks: Clocks,
    /// The equations whose whole right side is an output of a call.
    targets: FxHashMap<ExprId, &'i Equation>,
    /// `current` expressions with their operands, until the operand's clock is known.
    currents: Vec<(ExprId, ExprId)>,
    /// Rates that are either the sampled clock or the one above it, and by default the latter.
    implicit: Vec<(Rate, Sampling, Span)>,
    problems: Vec<Problem>,
}

pub fn infer(model: &Model, node: &Node) -> (Clocks, Vec<Problem>) {
    let mut rates = Rates::default();
    let vars = node
        .vars
        .values()
        .map(|var| match (var.declared_clock, var.role) {
            (Some((sampling, _)), _) => sampled(sampling),
            (None, Role::Input | Role::ConstInput | Role::Mode) => BASE,
            _ => rates.definite(Rate::Any),
        });
    let is_output = |it: &&Equation| matches!(node.exprs[it.value].kind, ExprKind::Output(..));
    let mut inference = Inference {
        model,
        node,
        clocks: Clocks {
            vars: vars.collect(),
            exprs: node.exprs.map(|_| Rate::Any),
            calls: node.calls.map(|_| Rate::Any),
            checks: Arena::default(),
            rates,
        },
        targets: node
            .equations
            .iter()
            .filter(is_output)
            .map(|it| (it.value, it))
            .collect(),
        currents: Vec::new(),
        implicit: Vec::new(),
        problems: Vec::new(),
    };
    inference.constrain();
    if !inference.problems.iter().any(Problem::is_error) {
        inference.settle();
    }
    (inference.clocks, inference.problems)
}

impl Inference<'_> {
    /// Goes in the order of the text, so that a conflict is reported where it arises.
    fn constrain(&mut self) {
        let node = self.node;
        let given = |it: &&Equation| node.imported && node.vars[it.var].role == Role::Output;
        let mut equations: Vec<_> = node.equations.iter().filter(|it| !given(it)).collect();
        equations.sort_by_key(|equation| equation.value);
        let mut unsampled = node.unsampled.clone();
        unsampled.sort();
        let (mut equations, mut unsampled) =
            (equations.iter().peekable(), unsampled.iter().peekable());
        for (id, expr) in node.exprs.iter() {
            self.clocks.exprs[id] = self.expr(id);
            while let Some(&(_, span, what)) = unsampled.next_if(|it| it.0 == id) {
                self.expect_base(id, span, what);
            }
            while let Some(equation) = equations.next_if(|it| it.value == id) {
                let stream = (self.clocks.vars[equation.var], node.vars[equation.var].span);
                self.unify(
                    stream,
                    self.of(id),
                    expr.span,
                    "the stream and its definition",
                );
            }
        }
        for (id, _) in node.calls.iter().filter(|it| it.1.outputs.is_empty()) {
            self.call(id);
        }
        for check in node.checks.values() {
            let rate = match check.claim {
                Claim::Holds(id)
                | Claim::Within(id, _)
                | Claim::Unreached(id, ..)
                | Claim::Promised(.., id) => self.clocks.exprs[id],
                Claim::Provided(a, b) => self.both(a, b, check.span, "the operands"),
                Claim::SomeMode(_) => BASE,
            };
            self.clocks.checks.push(rate);
        }
    }

    fn describe(&self, clock: Clock) -> String {
        self.node.describe_clock(clock, &self.model.enums)
    }

    fn of(&self, id: ExprId) -> Placed {
        (self.clocks.exprs[id], self.node.exprs[id].span)
    }

    /// `what` names the two, as "the operands".
    fn unify(&mut self, a: Placed, b: Placed, span: Span, what: &str) -> Rate {
        self.clocks.rates.unify(a.0, b.0).unwrap_or_else(|clocks| {
            let (first, second) = (self.describe(clocks.0), self.describe(clocks.1));
            let message = format!("{what} are on different clocks: {first} and {second}");
            let help =
                "`when` moves a stream to a slower clock; `merge` and `current` bring it back";
            let mut problem = Problem::error("clock", span, message).help(help);
            if a.1 != b.1 {
                problem =
                    (problem.label(a.1, format!("on {first}"))).label(b.1, format!("on {second}"));
            }
            self.problems.push(problem);
            Rate::Any
        })
    }

    fn both(&mut self, a: ExprId, b: ExprId, span: Span, what: &str) -> Rate {
        self.unify(self.of(a), self.of(b), span, what)
    }

    fn expect_base(&mut self, id: ExprId, span: Span, what: &str) {
        let clock = self.clocks.rates.decide(self.clocks.exprs[id]);
        if clock != Clock::Base {
            let clock = self.describe(clock);
            let message = format!("{what} must be on the base clock, but this is on {clock}");
            self.problems.push(Problem::error("clock", span, message));
        }
    }

    /// A constant that decides a clock is on one clock itself.
    fn carrier(&mut self, carrier: Carrier) -> Placed {
        match carrier {
            Carrier::Var(var, _) => (self.clocks.vars[var], self.node.vars[var].span),
            Carrier::Expr(id, _) => {
                self.clocks.exprs[id] = self.clocks.rates.definite(self.clocks.exprs[id]);
                self.of(id)
            }
        }
    }

    fn expr(&mut self, id: ExprId) -> Rate {
        let (kind, span) = (&self.node.exprs[id].kind, self.node.exprs[id].span);
        let timed = match *kind {
            ExprKind::Var(var) if self.node.vars[var].role == Role::ConstInput => return Rate::Any,
            ExprKind::Var(var) | ExprKind::Sugar(Sugar::Last(var)) => self.clocks.vars[var],
            ExprKind::Probe(_) => BASE,
            ExprKind::Pre(operand) => self.clocks.exprs[operand],
            ExprKind::Arrow(a, b) | ExprKind::Sugar(Sugar::Fby(a, b)) => {
                self.both(a, b, span, "the two sides of `->`")
            }
            ExprKind::If(test, yes, no) => {
                let branches = self.both(yes, no, span, "the branches");
                let telling = if self.of(yes).0 == Rate::Any { no } else { yes };
                let (test, branches) = (self.of(test), (branches, self.of(telling).1));
                return self.unify(test, branches, span, "the condition and the branches");
            }
            ExprKind::When(operand, sampling) => {
                let outer = self.carrier(sampling.0);
                self.unify(self.of(operand), outer, span, "the operands of `when`");
                sampled(sampling)
            }
            ExprKind::Merge(carrier, ref branches) => {
                (branches.iter().zip(0..)).for_each(|(&id, at)| self.branch(id, (carrier, at)));
                self.carrier(carrier).0
            }
            ExprKind::Output(call, position) => {
                if position == 0 {
                    self.call(call);
                }
                self.clocks.exprs[id]
            }
            ExprKind::Sugar(Sugar::Current(operand)) => {
                self.currents.push((id, operand));
                Rate::Any
            }
            ExprKind::Sugar(Sugar::Held(_, sampling, default)) => {
                let (outer, default) = (self.carrier(sampling.0), default.map(|id| self.of(id)));
                self.unify(
                    default.unwrap_or((Rate::Any, span)),
                    outer,
                    span,
                    "the default and the condition",
                )
            }
            _ => {
                let what = match kind {
                    ExprKind::Index(..) => "the array and the index",
                    ExprKind::Apply(..) => "the arguments",
                    ExprKind::Group(_) | ExprKind::WithPart(..) | ExprKind::WithIndex(..) => {
                        "the parts"
                    }
                    _ => "the operands",
                };
                let mut so_far = (Rate::Any, span);
                kind.each_operand(|id| {
                    let telling = if so_far.0 == Rate::Any {
                        self.of(id)
                    } else {
                        so_far
                    };
                    so_far = (self.unify(so_far, self.of(id), span, what), telling.1);
                });
                return so_far.0;
            }
        };
        self.clocks.rates.definite(timed)
    }

    fn branch(&mut self, id: ExprId, sampling: Sampling) {
        let (expr, found) = (
            &self.node.exprs[id],
            self.clocks.rates.find(self.clocks.exprs[id]),
        );
        if self.model.conventions.samples_branches {
            return self.implicit.push((found, sampling, expr.span));
        }
        let is_open = matches!(found, Rate::Open(_));
        if is_temporal(&expr.kind) && is_open && !self.reads_stream(id) {
            self.problems.push(differences::unsampled_branch(expr.span));
        }
        if let Err((found, wanted)) = self.clocks.rates.unify(found, sampled(sampling)) {
            let (wanted, found) = (self.describe(wanted), self.describe(found));
            let message = format!("this branch must be on {wanted}, but is on {found}");
            let help = format!("sample it with {wanted}; `--dialect kind2` does so implicitly");
            (self.problems).push(Problem::error("clock", expr.span, message).help(help));
        }
    }

    /// Whether the expression reads a stream, whose clock then decides its own in any dialect.
    fn reads_stream(&self, id: ExprId) -> bool {
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            match &self.node.exprs[id].kind {
                ExprKind::Var(_) | ExprKind::Sugar(Sugar::Last(_)) => return true,
                ExprKind::Output(call, 0) => pending.extend(&self.node.calls[*call].arguments),
                ExprKind::Alias(_) => {}
                other => other.each_operand(|operand| pending.push(operand)),
            }
        }
        false
    }

    fn call(&mut self, id: CallId) {
        let call = &self.node.calls[id];
        let callee = &self.model.nodes[call.callee];
        if let Some((carrier, _)) = call.activation {
            self.carrier(carrier);
        }
        self.clocks.calls[id] = self
            .clocks
            .rates
            .definite(call.activation.map_or(Rate::Any, sampled));
        for (&input, &argument) in callee.inputs.iter().zip(&call.arguments) {
            let (port, own) = (self.port(id, input), self.clocks.exprs[argument]);
            let span = self.node.exprs[argument].span;
            match call.activation {
                _ if callee.vars[input].role == Role::ConstInput => {}
                Some(sampling) => self.implicit.push((own, sampling, span)),
                None => {
                    let input = (port, callee.vars[input].span);
                    self.unify(
                        input,
                        self.of(argument),
                        span,
                        "the input and this argument",
                    );
                }
            }
        }
        for (&output, &value) in callee.outputs.iter().zip(&call.outputs) {
            self.clocks.exprs[value] = self.port(id, output);
        }
    }

    /// The clock of an input or an output, as the caller sees it.
    fn port(&mut self, id: CallId, var: VarId) -> Rate {
        let call = &self.node.calls[id];
        let callee = &self.model.nodes[call.callee];
        let Clock::On((carrier, position)) = callee.vars[var].clock else {
            return self.clocks.calls[id];
        };
        if call.activation.is_some() {
            let what = "activated calls of nodes with clocks in their signature";
            self.problems
                .push(Problem::unsupported(call.name_span, what));
            return Rate::Any;
        }
        let values = call.arguments.iter().chain(&call.outputs);
        let mut ports = callee.inputs.iter().chain(&callee.outputs).zip(values);
        if let Carrier::Var(var, at) = carrier
            && let Some((_, &value)) = ports.find(|port| *port.0 == var)
        {
            let carrier = match self.targets.get(&value) {
                Some(target) => Carrier::Var(target.var, target.offset as u32 + at),
                None => self.node.carrier(value, at as usize),
            };
            if let Carrier::Expr(..) = carrier
                && callee.vars[var].role.is_input()
            {
                let (own, port) = (self.carrier(carrier).0, self.port(id, var));
                let _ = self.clocks.rates.unify(own, port);
            }
            return sampled((carrier, position));
        }
        let name = &callee.name;
        let message = format!("an output of `{name}` is on a clock that only `{name}` can see");
        let problem = Problem::error("clock", call.name_span, message);
        self.problems
            .push(problem.help("return the clock's variable too"));
        Rate::Any
    }

    /// The constraints that had to wait for the others.
    fn settle(&mut self) {
        self.settle_currents();
        self.settle_paces();
        for (rate, sampling, span) in std::mem::take(&mut self.implicit) {
            if self.clocks.rates.find(rate) != sampled(sampling) {
                let outer = self.carrier(sampling.0);
                self.unify(
                    (rate, span),
                    outer,
                    span,
                    "this and the condition that samples it",
                );
            }
        }
        self.settle_currents();
        if let Some((id, _)) = self.currents.pop() {
            let message = "`current` needs a stream that is sampled with `when`";
            (self.problems).push(Problem::error("clock", self.node.exprs[id].span, message));
        }
        let Clocks {
            rates,
            calls,
            exprs,
            ..
        } = &mut self.clocks;
        for (id, reset) in self
            .node
            .calls
            .iter()
            .filter_map(|(id, it)| Some((id, it.reset?)))
        {
            if let (Rate::Open(_), Rate::Known(_)) =
                (rates.find(calls[id]), rates.find(exprs[reset]))
            {
                let _ = rates.unify(calls[id], exprs[reset]);
            }
        }
    }

    /// Each round may settle the operand of another; clocks nest no deeper than the limit.
    fn settle_currents(&mut self) {
        for _ in 0..=limits::CLOCK_DEPTH {
            let waiting = std::mem::take(&mut self.currents);
            let before = waiting.len();
            for (id, operand) in waiting {
                let Rate::Known(Clock::On((carrier, _))) =
                    self.clocks.rates.find(self.clocks.exprs[operand])
                else {
                    self.currents.push((id, operand));
                    continue;
                };
                let (outer, span) = (self.carrier(carrier), self.node.exprs[id].span);
                self.unify(self.of(id), outer, span, "`current` and its use");
            }
            if self.currents.len() == before {
                return;
            }
        }
    }
}

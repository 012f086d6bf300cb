//! The ticks at which generated code evaluates each expression.
//!
//! Every equation, call and delay runs at each tick of its clock; within an expression, only the
//! branch that is taken does.

use crate::arena::Arena;
use crate::check::ticks::Ticks;
use crate::model::operators::{Binary, Unary};
use crate::model::{CallId, Carrier, Claim, Clock, Expr, ExprId, ExprKind, Role, Sugar, Writer};

#[derive(Clone, Copy)]
pub struct Use {
    /// On the expression's own clock.
    pub ticks: Ticks,
    /// Properties and contracts do not become code, so nothing in them overflows.
    pub in_code: bool,
}

struct Walk<'a, 'n> {
    out: &'a mut Writer<'n>,
    /// False for a node that a claim calls.
    is_code: bool,
    uses: Arena<ExprId, Option<Use>>,
    code: Arena<CallId, bool>,
}

/// `None` for an expression that is never evaluated. Also tells which calls are code.
pub fn find(out: &mut Writer, is_code: bool) -> (Arena<ExprId, Option<Use>>, Arena<CallId, bool>) {
    let mut walk = Walk {
        uses: out.node.exprs.map(|_| None),
        code: out.node.calls.map(|_| false),
        is_code,
        out,
    };
    walk.enter_equations();
    walk.enter_automata();
    walk.enter_checks();
    // An expression stands after its operands, and a call's outputs after its arguments.
    for id in Vec::from_iter(walk.uses.ids()).into_iter().rev() {
        let expr = walk.out.node.exprs[id].clone();
        (walk.out.scope, walk.out.span) = (expr.scope, expr.span);
        match (&expr.kind, walk.uses[id]) {
            (&ExprKind::Output(call, 0), _) => walk.enter_call(call),
            (_, Some(used)) => walk.pass_on(&expr, used),
            _ => {}
        }
    }
    (walk.uses, walk.code)
}

impl Walk<'_, '_> {
    /// What decides a clock is no operand, and runs at each tick of its own clock.
    fn enter_carrier(&mut self, carrier: Carrier, in_code: bool) {
        if let Carrier::Expr(id, _) = carrier {
            self.always(id, in_code);
        }
    }

    fn enter_equations(&mut self) {
        for equation in self.out.node.equations.clone() {
            let role = self.out.node.vars[equation.var].role;
            let is_claimed = matches!(role, Role::Ghost | Role::Mode);
            self.always(equation.value, self.is_code && !is_claimed);
        }
        for id in self.out.node.calls.ids() {
            if self.out.node.calls[id].outputs.is_empty() {
                self.enter_call(id);
            }
        }
    }

    /// It is code unless only claims read its outputs.
    fn enter_call(&mut self, id: CallId) {
        let call = self.out.node.calls[id].clone();
        let reads = call.outputs.iter().filter_map(|&it| self.uses[it]);
        let in_code = reads.map(|it| it.in_code).max().unwrap_or(self.is_code);
        (self.out.scope, self.out.span, self.code[id]) = (call.scope, call.span, in_code);
        for &read in call.arguments.iter().chain(&call.reset) {
            self.reach(read, Ticks::all(call.clock), in_code);
        }
        call.activation
            .inspect(|it| self.enter_carrier(it.0, in_code));
    }

    fn enter_automata(&mut self) {
        let controls = self
            .out
            .node
            .automata
            .values()
            .map(|it| it.control.condition());
        for condition in Vec::from_iter(controls.flatten()) {
            self.always(condition, self.is_code);
        }
        for state in self
            .out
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
                    (self.out.scope, self.out.span) = (scope, transition.span);
                    ticks.clock = self.out.node.exprs[transition.guard].clock;
                    self.reach(transition.guard, ticks, self.is_code);
                    ticks = ticks.only_at(self.out, transition.guard, 0);
                }
            }
        }
    }

    fn enter_checks(&mut self) {
        for check in self.out.node.checks.clone().values() {
            (self.out.scope, self.out.span) = (check.scope, check.span);
            let (proviso, claimed) = match check.claim {
                Claim::Holds(it) | Claim::Within(it, _) | Claim::Unreached(it, ..) => (None, it),
                Claim::Provided(proviso, it) => {
                    self.always(proviso, false);
                    (Some(proviso), it)
                }
                Claim::Promised(_, mode, it) => {
                    let active = mode.map(|var| self.out.on(Clock::Base).read(var));
                    (active, it)
                }
                Claim::SomeMode(_) => continue,
            };
            let clock = proviso.map_or(check.clock, |it| self.out.node.exprs[it].clock);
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
        let ticks = Ticks::all(self.out.node.exprs[id].clock);
        let in_code = in_code || self.uses[id].is_some_and(|it| it.in_code);
        self.uses[id] = Some(Use { ticks, in_code });
    }

    /// Notes that the expression is evaluated at these ticks of the present scope.
    fn reach(&mut self, id: ExprId, ticks: Ticks, in_code: bool) {
        let expr = &self.out.node.exprs[id];
        let clock = expr.clock;
        match expr.kind {
            ExprKind::Var(_) => return,
            ExprKind::Output(..) => return self.always(id, in_code),
            _ if expr.scope != self.out.scope => return self.always(id, in_code),
            _ => {}
        }
        let mut used = Use {
            ticks: ticks.on(self.out, clock),
            in_code,
        };
        if let Some(before) = self.uses[id] {
            let both = before.ticks.condition.zip(used.ticks.condition);
            used.ticks.condition =
                both.map(|(a, b)| self.out.on(used.ticks.clock).binary(Binary::Or, a, b));
            used.in_code |= before.in_code;
        }
        self.uses[id] = Some(used);
    }

    fn first_tick(&mut self, clock: Clock) -> ExprId {
        let (yes, no) = (self.out.truth(true), self.out.truth(false));
        self.out.on(clock).arrow(yes, no)
    }

    fn pass_on(&mut self, expr: &Expr, Use { ticks, in_code }: Use) {
        let (mut chosen, mut delayed) = (Vec::new(), None);
        match expr.kind {
            ExprKind::If(condition, yes, no) => {
                chosen = vec![(condition, yes, 1), (condition, no, 0)];
            }
            ExprKind::When(_, (carrier, _)) | ExprKind::Merge(carrier, _) => {
                self.enter_carrier(carrier, in_code)
            }
            ExprKind::Binary(operator, left, right) => {
                chosen.extend(
                    operator
                        .decisive()
                        .map(|it| (left, right, usize::from(!it.0))),
                );
            }
            ExprKind::Sugar(Sugar::Case(selector, ref branches)) => {
                chosen.extend(branches.iter().zip(0..).map(|(&it, at)| (selector, it, at)));
            }
            ExprKind::Sugar(Sugar::Outer(value)) => {
                self.out.scope = self.out.node.exprs[value].scope;
                let ticks = Ticks::all(ticks.clock).taken(self.out, expr.scope);
                return self.reach(value, ticks, in_code);
            }
            ExprKind::Arrow(first, then) => {
                let at_first = self.first_tick(ticks.clock);
                chosen = vec![(at_first, first, 1), (at_first, then, 0)];
            }
            ExprKind::Sugar(Sugar::Fby(first, then)) => {
                (chosen, delayed) = (vec![(self.first_tick(ticks.clock), first, 1)], Some(then));
            }
            ExprKind::Pre(operand) | ExprKind::Sugar(Sugar::Current(operand)) => {
                delayed = Some(operand)
            }
            // The least number is written as the negation of one that does not fit.
            ExprKind::Unary(Unary::Negate, operand)
                if matches!(self.out.node.exprs[operand].kind, ExprKind::Literal(_)) =>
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
        for (selector, id, position) in chosen {
            let ticks = ticks.only_at(self.out, selector, position);
            self.reach(id, ticks, in_code);
        }
    }
}

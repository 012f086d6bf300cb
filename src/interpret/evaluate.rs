//! The meaning of expressions. Each is asked for the scalar at one offset of its value.

use super::layout::{Definition, InstanceId, NONE};
use super::memory::Fault;
use super::oracle::{Guess, Question, Traced};
use super::tick::Tick;
use crate::arena::deeper;
use crate::model::FirstValues;
use crate::model::operators::{Binary, Unary};
use crate::model::types::{Scalar, Type};
use crate::model::{
    Carrier, Clock, Expr, ExprId, ExprKind, Probe, Probed, Sampling, ScopeId, Sugar, VarId,
};
use crate::value::Value;

/// Levels of recursion between two looks at the stack.
const UNWATCHED_LEVELS: u32 = 4;

/// A scalar of an expression of an instance.
#[derive(Clone, Copy)]
struct Site<'m> {
    at: InstanceId,
    id: ExprId,
    expr: &'m Expr,
    offset: usize,
}

fn after(choice: Guess, (value, guess): Traced<Value>) -> Traced<Value> {
    (value, choice.or(guess))
}

impl Tick<'_> {
    /// Its scope and clock must be on.
    pub fn scalar(&mut self, at: InstanceId, scalar: Carrier) -> Traced<Value> {
        match scalar {
            Carrier::Var(var, offset) => self.var(at, var, offset as usize),
            Carrier::Expr(id, offset) => self.expr(at, id, offset as usize),
        }
    }

    /// Whether the oracle's value for a scalar on an algebraic loop satisfies its equation.
    pub fn is_solved(&mut self, at: InstanceId, var: VarId, offset: usize) -> bool {
        let plan = &self.layout.instances[at].plan;
        match &plan.definitions[plan.var_slots[var] as usize + offset] {
            Definition::Solution(equation) => {
                self.defined(at, (var, offset), equation).0 == self.var(at, var, offset).0
            }
            _ => true,
        }
    }

    pub(super) fn var(&mut self, at: InstanceId, var: VarId, offset: usize) -> Traced<Value> {
        let instance = &self.layout.instances[at];
        let own = instance.plan.var_slots[var] as usize + offset;
        let slot = instance.start.slots + own;
        if let Some(known) = self.run.values.claim(slot, self.run.step) {
            return known;
        }
        let value = self.defined(at, (var, offset), &instance.plan.definitions[own]);
        self.run.values.put(slot, value)
    }

    fn defined(
        &mut self,
        at: InstanceId,
        (var, offset): (VarId, usize),
        mut how: &Definition,
    ) -> Traced<Value> {
        let (layout, instance, mut choice) = (self.layout, &self.layout.instances[at], None);
        let value = loop {
            break match (how, instance.caller) {
                (Definition::Expr(id, offset), _) => self.expr(at, *id, *offset as usize),
                (Definition::Input(position, offset), Some((caller, call))) => {
                    let arguments = &layout.instances[caller].node.calls[call].arguments;
                    self.expr(caller, arguments[*position as usize], *offset as usize)
                }
                (Definition::Input(..), None) => (
                    self.run.inputs[instance.plan.var_slots[var] as usize + offset].clone(),
                    None,
                ),
                (Definition::ByState(id, branches), _) => {
                    let (active, guess) = self.active(at, *id);
                    (how, choice) = (&branches[active.state], choice.or(guess));
                    continue;
                }
                (Definition::Solution(_), _) => {
                    let question = Question::Solution(at, var, offset);
                    self.ask(question, &instance.node.vars[var].ty, offset)
                }
                (Definition::Missing, _) => unreachable!("each scalar has a definition"),
            };
        };
        after(choice, value)
    }

    pub(super) fn expr(&mut self, at: InstanceId, id: ExprId, offset: usize) -> Traced<Value> {
        let instance = &self.layout.instances[at];
        let (expr, (slot, _)) = (&instance.node.exprs[id], instance.plan.exprs[id]);
        let slot = (slot != NONE).then(|| instance.start.slots + slot as usize + offset);
        if let Some(known) = slot.and_then(|slot| self.run.values.claim(slot, self.run.step)) {
            return known;
        }
        let site = Site {
            at,
            id,
            expr,
            offset,
        };
        self.depth += 1;
        let mut value = match self.depth % UNWATCHED_LEVELS {
            0 => deeper(|| self.compute(site)),
            _ => self.compute(site),
        };
        self.depth -= 1;
        if matches!(self.run.fault, Some((place, Fault::Value(faulty))) if (place, faulty) == (at, id))
        {
            value.0 = expr.ty.domain_at(offset).successor(&value.0);
        }
        match slot {
            Some(slot) => self.run.values.put(slot, value),
            None => value,
        }
    }

    fn width(&self, at: InstanceId, id: ExprId) -> usize {
        self.layout.instances[at].node.exprs[id].width
    }

    fn compute(&mut self, site: Site) -> Traced<Value> {
        let Site {
            at, expr, offset, ..
        } = site;
        match expr.kind {
            ExprKind::Literal(ref values) => (self.rounded(site, values[offset].clone()), None),
            ExprKind::Var(var) => self.var(at, var, offset),
            ExprKind::Alias(inner)
            | ExprKind::When(inner, _)
            | ExprKind::Sugar(Sugar::Outer(inner)) => self.expr(at, inner, offset),
            ExprKind::Part(whole, start) => self.expr(at, whole, start + offset),
            ExprKind::Unary(operator, operand) => self.unary(site, operator, operand),
            ExprKind::Binary(operator, a, b) => self.binary(site, operator, a, b),
            ExprKind::If(test, yes, no) => {
                let (holds, guess) = self.expr(at, test, 0);
                after(
                    guess,
                    self.expr(at, if holds.is_true() { yes } else { no }, offset),
                )
            }
            ExprKind::Arrow(first, later) => {
                let (started, guess) = self.stored(Site { offset: 0, ..site }, false);
                after(
                    guess,
                    self.expr(at, if started.is_some() { later } else { first }, offset),
                )
            }
            ExprKind::Pre(_) | ExprKind::Sugar(Sugar::Last(_)) => self.previous(site, None),
            ExprKind::Output(call, position) => {
                let callee = self.layout.instances[at].child(call);
                self.var(
                    callee,
                    self.layout.instances[callee].node.outputs[position],
                    offset,
                )
            }
            ExprKind::Merge(carrier, ref branches) => {
                let (value, guess) = self.scalar(at, carrier);
                after(guess, self.expr(at, branches[value.position()], offset))
            }
            _ => self.compute_rarer(site),
        }
    }

    /// Apart from `compute`, to keep the frames of a deep recursion small.
    #[inline(never)]
    fn compute_rarer(&mut self, site: Site) -> Traced<Value> {
        let Site {
            at, expr, offset, ..
        } = site;
        match expr.kind {
            ExprKind::Divide(division, dividend, divisor, otherwise) => {
                let ((bottom, choice), (top, guess)) =
                    (self.expr(at, divisor, 0), self.expr(at, dividend, 0));
                after(
                    choice,
                    match division.apply(top.number(), bottom.number()) {
                        Some(number) => (self.bounded(site, number.into()), guess),
                        None => self.open(site, otherwise),
                    },
                )
            }
            ExprKind::Group(ref items) => {
                let (position, _, offset) = expr.ty.item_at(offset);
                self.expr(at, items[position], offset)
            }
            ExprKind::Repeat(item) => self.expr(at, item, offset % self.width(at, item)),
            ExprKind::Index(array, index, otherwise) => {
                let size = self.width(at, array) / expr.width;
                let (position, guess) = self.position(at, index, size);
                after(
                    guess,
                    match position {
                        Some(position) => self.expr(at, array, position * expr.width + offset),
                        None => self.open(site, otherwise),
                    },
                )
            }
            ExprKind::WithPart(whole, start, new) => match offset.checked_sub(start) {
                Some(within) if within < self.width(at, new) => self.expr(at, new, within),
                _ => self.expr(at, whole, offset),
            },
            ExprKind::WithIndex(array, index, new) => {
                let width = self.width(at, new);
                let (position, guess) = self.position(at, index, expr.width / width);
                after(
                    guess,
                    match position == Some(offset / width) {
                        true => self.expr(at, new, offset % width),
                        false => self.expr(at, array, offset),
                    },
                )
            }
            ExprKind::Apply(unknown, ref arguments) => {
                let (mut values, mut choice) = (Vec::new(), None);
                for &argument in arguments {
                    for offset in 0..self.width(at, argument) {
                        let (value, guess) = self.expr(at, argument, offset);
                        choice = choice.or(guess);
                        values.push(value);
                    }
                }
                if let Some(function) = self.layout.model.unknowns[unknown].math
                    && let Some(exact) =
                        function.in_floats(values[0].number(), values[values.len() - 1].number())
                {
                    return (exact.into(), choice);
                }
                after(
                    choice,
                    self.ask(
                        Question::Apply(at, unknown, offset, &values),
                        &expr.ty,
                        offset,
                    ),
                )
            }
            ExprKind::Arbitrary(_) => self.open(site, None),
            ExprKind::Probe(ref probe) => self.probe(site, probe),
            ExprKind::Sugar(Sugar::Case(selector, ref branches)) => {
                let (value, guess) = self.expr(at, selector, 0);
                after(guess, self.expr(at, branches[value.position()], offset))
            }
            ExprKind::Sugar(Sugar::AtMostOne(ref all)) => {
                let each: Vec<_> = all.iter().map(|&one| self.expr(at, one, 0)).collect();
                let count = each.iter().filter(|one| one.0.is_true()).count();
                (Value::Bool(count <= 1), each.iter().find_map(|one| one.1))
            }
            ExprKind::Sugar(Sugar::Fby(first, _)) => self.previous(site, Some(first)),
            ExprKind::Sugar(Sugar::Held(output, sampling, default)) => {
                self.held(site, output, sampling, default)
            }
            ExprKind::Sugar(Sugar::Current(operand)) => {
                match self.layout.instances[at].node.exprs[operand].clock {
                    Clock::On(sampling) => self.held(site, operand, sampling, None),
                    Clock::Base => unreachable!("the operand of `current` is sampled"),
                }
            }
            ExprKind::Sugar(Sugar::LowBits(word, operand)) => {
                self.unary(site, Unary::Wrap(word), operand)
            }
            ExprKind::Sugar(Sugar::Library(function, ref all)) => {
                let (x, guess) = self.expr(at, all[0], 0);
                let (y, other) = all
                    .get(1)
                    .map_or((x.clone(), None), |&y| self.expr(at, y, 0));
                (
                    function.apply(x.number(), y.number()).into(),
                    guess.or(other),
                )
            }
            _ => unreachable!("`compute` has the others"),
        }
    }

    /// The value of an index, if it is below the size.
    fn position(&mut self, at: InstanceId, index: ExprId, size: usize) -> Traced<Option<usize>> {
        let (value, guess) = self.expr(at, index, 0);
        let position = value
            .number()
            .to_i64()
            .and_then(|n| usize::try_from(n).ok());
        (position.filter(|&position| position < size), guess)
    }

    fn ask(&mut self, question: Question, ty: &Type, offset: usize) -> Traced<Value> {
        (self.oracle.answer(question))
            .unwrap_or_else(|| (ty.domain_at(offset).default_value(), None))
    }

    /// The value of `otherwise`, or without one an arbitrary value.
    fn open(
        &mut self,
        Site {
            at,
            id,
            expr,
            offset,
        }: Site,
        otherwise: Option<ExprId>,
    ) -> Traced<Value> {
        match otherwise {
            Some(otherwise) => self.expr(at, otherwise, offset),
            None => self.ask(Question::Open(at, id, offset), &expr.ty, offset),
        }
    }

    /// The expression's own cell; `kept` if a reset leaves it as it is.
    fn stored(&mut self, site: Site, kept: bool) -> Traced<Option<Value>> {
        let instance = &self.layout.instances[site.at];
        let cell = instance.plan.exprs[site.id].1 as usize + site.offset;
        if !kept {
            return self.recall(site.at, site.expr.scope, cell);
        }
        self.run.read(self.layout, site.at, cell)
    }

    /// What the expression stored at its previous tick, and before that `first`.
    fn previous(&mut self, site: Site, first: Option<ExprId>) -> Traced<Value> {
        let kept =
            first.is_none() && self.layout.model.conventions.first_values == FirstValues::Kept;
        match self.stored(site, kept) {
            (Some(value), guess) => (value, guess),
            (None, guess) => after(guess, self.open(site, first)),
        }
    }

    fn held(
        &mut self,
        site: Site,
        value: ExprId,
        sampling: Sampling,
        first: Option<ExprId>,
    ) -> Traced<Value> {
        let (clock, guess) = self.scalar(site.at, sampling.0);
        after(
            guess,
            match clock.position() == sampling.1 as usize {
                true => self.expr(site.at, value, site.offset),
                false => self.previous(site, first),
            },
        )
    }

    fn probe(&mut self, site: Site, probe: &Probe) -> Traced<Value> {
        let instances = &self.layout.instances;
        let at = probe
            .calls
            .iter()
            .fold(site.at, |at, &call| instances[at].child(call));
        let node = instances[at].node;
        let (holds, guess) = match probe.target {
            Probed::Active(id, state) => self.runs(at, node.automata[id].states[state].body_scope),
            Probed::Next(id, state) => match self.runs(at, node.automata[id].scope) {
                (true, _) => (self.next(at, id).0.state == state, None),
                off => off,
            },
            Probed::Stream(scope, var, start) => {
                let (present, guess) = self.ticks(at, scope, node.vars[var].clock);
                if present {
                    return after(guess, self.var(at, var, start + site.offset));
                }
                let cell = instances[site.at].plan.exprs[site.id].1 as usize + site.offset;
                let default = || {
                    site.expr
                        .ty
                        .domain_at(site.offset)
                        .without_subrange()
                        .default_value()
                };
                return (
                    self.recall(site.at, ScopeId::BODY, cell)
                        .0
                        .unwrap_or_else(default),
                    guess,
                );
            }
        };
        (Value::Bool(holds), guess)
    }

    fn rounded(&self, site: Site, value: Value) -> Value {
        match self.run.round {
            Some(round) if site.expr.ty.domain_at(site.offset).scalar == Scalar::Real => {
                round(value.number()).into()
            }
            _ => value,
        }
    }

    fn bounded(&mut self, site: Site, value: Value) -> Value {
        if value.number().bits() > self.run.max_bits {
            self.run.overflow.get_or_insert(site.expr.span);
            return Value::int(0);
        }
        value
    }

    fn unary(&mut self, site: Site, operator: Unary, operand: ExprId) -> Traced<Value> {
        let (value, guess) = self.expr(site.at, operand, site.offset);
        match operator {
            Unary::ToReal => (self.rounded(site, value), guess),
            _ => (operator.apply(&value), guess),
        }
    }

    fn binary(&mut self, site: Site, operator: Binary, a: ExprId, b: ExprId) -> Traced<Value> {
        let at = site.at;
        if matches!(operator, Binary::Equal | Binary::NotEqual) {
            let (equal, guess) = self.are_equal(at, a, b);
            return (Value::Bool(equal == (operator == Binary::Equal)), guess);
        }
        let (left, left_guess) = self.expr(at, a, 0);
        let decisive = operator.decisive();
        if let Some((settles, result)) = decisive
            && left.is_true() == settles
            && left_guess.is_none()
        {
            return (Value::Bool(result), None);
        }
        let (right, right_guess) = self.expr(at, b, 0);
        if decisive.is_some_and(|(_, result)| right.is_true() == result) {
            return (right, right_guess);
        }
        let value = operator.apply(&left, &right);
        let value = if operator.is_arithmetic() {
            self.bounded(site, value)
        } else {
            value
        };
        (value, left_guess.or(right_guess))
    }

    fn are_equal(&mut self, at: InstanceId, a: ExprId, b: ExprId) -> Traced<bool> {
        let (mut equal, mut all) = (true, None);
        for offset in 0..self.width(at, a) {
            let ((x, left), (y, right)) = (self.expr(at, a, offset), self.expr(at, b, offset));
            let same = Binary::Equal.apply(&x, &y).is_true();
            if !same && left.or(right).is_none() {
                return (false, None);
            }
            (equal, all) = (equal && same, all.or(left).or(right));
        }
        (equal, all)
    }
}

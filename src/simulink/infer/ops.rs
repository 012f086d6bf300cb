//! The operations that blocks are written in.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use super::graph::{Graph, Traits};
use super::rates::Rate;
use super::wire::Wire;
use crate::simulink::interpret::arithmetic;
use crate::simulink::typed::{
    BlockId, Check, CheckKind, Context, ContextId, Memory, MemoryId, Op, Point, Value, ValueId,
};
use crate::simulink::types::{
    DataType, Datum, Function, Mode, Operator, Overflow, Relation, Rounding, Type,
};

/// For counters, which stay within their type: no run-time check is wanted of them.
pub const EXACT: Mode = Mode {
    rounding: Rounding::Floor,
    overflow: Overflow::Saturate,
};
pub const COUNT: DataType = DataType::integer(true, 64);

/// A state variable: its value at this step, and where its next one goes.
#[derive(Clone, Copy)]
pub struct State {
    pub now: ValueId,
    memory: MemoryId,
}

/// Writes for one block, in one context.
#[derive(Clone, Copy)]
pub struct Ops<'a> {
    pub graph: &'a RefCell<Graph>,
    pub block: BlockId,
    pub context: ContextId,
    pub rate: Rate,
    /// The block may run again in this step, from the state that this run leaves.
    pub iterates: bool,
}

impl Ops<'_> {
    pub fn add(self, op: Op, ty: &DataType) -> ValueId {
        let mut graph = self.graph.borrow_mut();
        let context = match op {
            Op::Constant(_) => ContextId::ALWAYS,
            _ => self.context,
        };
        graph.traits.push(Traits {
            rate: self.rate,
            initial: None,
            is_call: false,
        });
        graph.values.push(Value {
            op,
            ty: ty.clone(),
            block: self.block,
            context,
        })
    }

    pub fn ty(self, value: ValueId) -> DataType {
        self.graph.borrow().values[value].ty.clone()
    }

    pub fn rate_of(self, value: ValueId) -> Rate {
        self.graph.borrow().traits[value].rate
    }

    pub fn traits(self, value: ValueId) -> Traits {
        self.graph.borrow().traits[value].clone()
    }

    pub fn marked(self, value: ValueId, mark: impl FnOnce(&mut Traits)) -> ValueId {
        mark(&mut self.graph.borrow_mut().traits[value]);
        value
    }

    /// A function call that is made where the condition holds.
    pub fn call(self, condition: ValueId) -> ValueId {
        let made = self.always().and(self.runs(), condition);
        self.marked(self.copy(made), |it| it.is_call = true)
    }

    /// Any value, unless it is linked to one later.
    pub fn placeholder(self, ty: &DataType) -> ValueId {
        self.add(Op::Arbitrary, ty)
    }

    pub fn placeholders(self, ty: &Type) -> Wire {
        Wire::of_type(ty, &mut |ty| self.placeholder(ty))
    }

    pub fn link(self, placeholder: ValueId, value: ValueId) {
        self.graph.borrow_mut().aliases.insert(placeholder, value);
    }

    /// A new id for the value, even for a constant.
    pub fn alias(self, value: ValueId) -> ValueId {
        let alias = self.placeholder(&self.ty(value));
        self.link(alias, value);
        alias
    }

    /// The same value under a new id, at this sample time.
    pub fn copy(self, value: ValueId) -> ValueId {
        let copy = match self.known(value) {
            Some(known) => self.constant(known),
            None => self.alias(value),
        };
        let traits = Traits {
            rate: self.rate,
            ..self.traits(value)
        };
        self.marked(copy, |it| *it = traits)
    }

    pub fn constant(self, datum: Datum) -> ValueId {
        let ty = datum.ty();
        self.add(Op::Constant(datum), &ty)
    }

    pub fn known(self, value: ValueId) -> Option<Datum> {
        match &self.graph.borrow().values[value].op {
            Op::Constant(datum) => Some(datum.clone()),
            _ => None,
        }
    }

    pub fn known_real(self, value: ValueId) -> Option<f64> {
        self.known(value).map(|it| it.to_f64())
    }

    pub fn is_infinite(self, value: ValueId) -> bool {
        (self.known(value)).is_some_and(|it| it.to_f64().is_infinite())
    }

    pub fn truth(self, truth: bool) -> ValueId {
        self.constant(Datum::Boolean(truth))
    }

    /// The nearest value of the type.
    pub fn number(self, number: f64, ty: &DataType) -> ValueId {
        self.constant(arithmetic::cast(&Datum::Double(number), ty, Mode::MATLAB))
    }

    pub fn not(self, a: ValueId) -> ValueId {
        match self.known(a) {
            Some(known) => self.truth(!known.is_true()),
            None => self.add(Op::Not(a), &DataType::Boolean),
        }
    }

    fn connect(self, neutral: bool, a: ValueId, b: ValueId) -> ValueId {
        let is_neutral = |value| self.known(value).map(|it| it.is_true() == neutral);
        match (is_neutral(a), is_neutral(b)) {
            (Some(true), _) | (_, Some(false)) => b,
            (Some(false), _) | (_, Some(true)) => a,
            _ if neutral => self.add(Op::And(a, b), &DataType::Boolean),
            _ => self.add(Op::Or(a, b), &DataType::Boolean),
        }
    }

    pub fn and(self, a: ValueId, b: ValueId) -> ValueId {
        self.connect(true, a, b)
    }

    pub fn or(self, a: ValueId, b: ValueId) -> ValueId {
        self.connect(false, a, b)
    }

    pub fn all(self, values: impl IntoIterator<Item = ValueId>) -> ValueId {
        (values.into_iter()).fold(self.truth(true), |all, it| self.and(all, it))
    }

    pub fn any(self, values: impl IntoIterator<Item = ValueId>) -> ValueId {
        (values.into_iter()).fold(self.truth(false), |any, it| self.or(any, it))
    }

    pub fn choose(self, test: ValueId, yes: ValueId, no: ValueId) -> ValueId {
        match self.known(test) {
            Some(known) if known.is_true() => yes,
            Some(_) => no,
            None if yes == no => yes,
            None => self.add(Op::Choose(test, yes, no), &self.ty(yes)),
        }
    }

    /// The value of the first case whose test holds.
    pub fn first_of(
        self,
        cases: impl IntoIterator<Item = (ValueId, ValueId), IntoIter: DoubleEndedIterator>,
        otherwise: ValueId,
    ) -> ValueId {
        let choose = |rest, (test, value)| self.choose(test, value, rest);
        cases.into_iter().rfold(otherwise, choose)
    }

    pub fn compare(self, relation: Relation, a: ValueId, b: ValueId) -> ValueId {
        match self.known(a).zip(self.known(b)) {
            Some((a, b)) => self.truth(arithmetic::compare(relation, &a, &b)),
            None => self.add(Op::Compare(relation, a, b), &DataType::Boolean),
        }
    }

    /// Compares exactly with a number.
    pub fn is(self, a: ValueId, relation: Relation, number: f64) -> ValueId {
        let exact = Datum::Double(number);
        let alike = arithmetic::cast(&exact, &self.ty(a), Mode::MATLAB);
        let fits = arithmetic::compare(Relation::Equal, &alike, &exact);
        self.compare(relation, a, self.constant(if fits { alike } else { exact }))
    }

    pub fn is_within(self, a: ValueId, range: RangeInclusive<f64>) -> ValueId {
        let is_above = self.is(a, Relation::GreaterEqual, *range.start());
        self.and(is_above, self.is(a, Relation::LessEqual, *range.end()))
    }

    pub fn is_true(self, a: ValueId) -> ValueId {
        self.cast(a, &DataType::Boolean, EXACT)
    }

    pub fn is_positive(self, a: ValueId) -> ValueId {
        match self.ty(a) {
            DataType::Boolean => a,
            _ => self.is(a, Relation::Greater, 0.0),
        }
    }

    /// Known operands give a known result, unless a run-time check should see it overflow.
    fn folded(self, mode: Mode, result: impl Fn(Mode) -> Option<Datum>) -> Option<ValueId> {
        let overflow = Overflow::Saturate;
        let own = result(mode)?;
        (result(Mode { overflow, ..mode })? == own).then(|| self.constant(own))
    }

    pub fn cast(self, a: ValueId, to: &DataType, mode: Mode) -> ValueId {
        if self.ty(a) == *to {
            return a;
        }
        let known = self.folded(mode, |mode| {
            Some(arithmetic::cast(&self.known(a)?, to, mode))
        });
        known.unwrap_or_else(|| self.add(Op::Cast(a, mode), to))
    }

    pub fn unary(self, function: Function, a: ValueId, to: &DataType, mode: Mode) -> ValueId {
        self.add(Op::Unary(function, a, mode), to)
    }

    /// Floating point is never folded, since the user may ask for exact reals.
    pub fn binary(
        self,
        operator: Operator,
        a: ValueId,
        b: ValueId,
        to: &DataType,
        mode: Mode,
    ) -> ValueId {
        let whole = |value| {
            self.known(value)
                .filter(|it| !it.ty().is_float() && !to.is_float())
        };
        let is_total = matches!(
            operator,
            Operator::Add | Operator::Subtract | Operator::Multiply
        );
        let result = |mode| {
            Some(arithmetic::binary(
                operator,
                &whole(a)?,
                &whole(b)?,
                to,
                mode,
            ))
        };
        let known = is_total.then(|| self.folded(mode, result)).flatten();
        known.unwrap_or_else(|| self.add(Op::Binary(operator, a, b, mode), to))
    }

    /// Adds a number to a counter.
    pub fn plus(self, count: ValueId, amount: f64) -> ValueId {
        let ty = self.ty(count);
        let size = self.number(amount.abs(), &ty);
        match amount < 0.0 {
            true => self.binary(Operator::Subtract, count, size, &ty, EXACT),
            false => self.binary(Operator::Add, count, size, &ty, EXACT),
        }
    }

    /// The value, or the limit that it passes. All three have one type.
    pub fn clip(self, value: ValueId, low: ValueId, high: ValueId) -> ValueId {
        let passes = |relation, limit| match self.is_infinite(limit) {
            true => self.truth(false),
            false => self.compare(relation, value, limit),
        };
        let cases = [
            (passes(Relation::Greater, high), high),
            (passes(Relation::Less, low), low),
        ];
        self.first_of(cases, value)
    }

    fn own_context(self) -> Context {
        self.graph.borrow().contexts[self.context]
    }

    /// Whether its context runs at this step.
    pub fn runs(self) -> ValueId {
        self.own_context().runs.unwrap_or_else(|| self.truth(true))
    }

    pub fn resets(self) -> ValueId {
        self.own_context()
            .resets
            .unwrap_or_else(|| self.truth(false))
    }

    pub fn always(self) -> Self {
        Self {
            context: ContextId::ALWAYS,
            ..self
        }
    }

    /// Its values are marked with the sample time. It runs at the same steps as before.
    pub fn with_rate(self, rate: Rate) -> Self {
        Self { rate, ..self }
    }

    pub fn within(self, runs: ValueId, resets: ValueId) -> Self {
        let unless =
            |value, truth| (self.known(value) != Some(Datum::Boolean(truth))).then_some(value);
        let context = match (unless(runs, true), unless(resets, false)) {
            (None, None) => ContextId::ALWAYS,
            (runs, resets) => self
                .graph
                .borrow_mut()
                .contexts
                .push(Context { runs, resets }),
        };
        Self { context, ..self }
    }

    /// Runs at those of its steps at which the condition holds.
    pub fn when(self, condition: ValueId) -> Self {
        self.within(self.always().and(self.runs(), condition), self.resets())
    }

    /// Also starts afresh at those of its steps at which the condition holds.
    pub fn reset_by(self, condition: ValueId) -> Self {
        let now = self.always().and(self.runs(), condition);
        self.within(self.runs(), self.always().or(self.resets(), now))
    }

    /// Runs at those of its steps that belong to the sample time.
    pub fn at(self, rate: Rate) -> Self {
        let own = Self { rate, ..self };
        match rate {
            Rate::Every(period @ 2.., offset) => own.when(own.always().is(
                self.clock(period),
                Relation::Equal,
                offset as f64,
            )),
            _ => own,
        }
    }

    /// Counts base steps from 0, and starts again after `period` of them unless that is 0.
    pub fn clock(self, period: u64) -> ValueId {
        if let Some(&known) = self.graph.borrow().clocks.get(&period) {
            return known;
        }
        let root = Self {
            block: BlockId::ROOT,
            rate: Rate::BASE,
            iterates: false,
            ..self.always()
        };
        let now = root.cycle(period);
        self.graph.borrow_mut().clocks.insert(period, now);
        now
    }

    /// Counts its own steps likewise.
    pub fn cycle(self, period: u64) -> ValueId {
        let count = self.state(COUNT.zero());
        let mut next = self.plus(count.now, 1.0);
        if period > 0 {
            let is_last = self.is(count.now, Relation::GreaterEqual, (period - 1) as f64);
            next = self.choose(is_last, self.number(0.0, &COUNT), next);
        }
        self.store(count, next);
        count.now
    }

    fn memory(self, initial: Datum) -> State {
        let (ty, next, context) = (initial.ty(), ValueId(0), self.context);
        let memory = self.graph.borrow_mut().memories.push(Memory {
            initial,
            next,
            context,
        });
        let now = self.add(Op::Read(memory), &ty);
        self.graph.borrow_mut().memories[memory].next = now;
        State { now, memory }
    }

    pub fn state(self, initial: Datum) -> State {
        if !self.iterates {
            return self.memory(initial);
        }
        let earlier = {
            let mut graph = self.graph.borrow_mut();
            let (all, taken) = graph.iterated.entry(self.block).or_default();
            *taken += 1;
            all.get(*taken - 1).copied()
        };
        let memory = earlier.unwrap_or_else(|| {
            let memory = self.always().memory(initial.clone()).memory;
            self.graph
                .borrow_mut()
                .iterated
                .entry(self.block)
                .or_default()
                .0
                .push(memory);
            memory
        });
        let left = self.graph.borrow().memories[memory].next;
        let now = self
            .always()
            .choose(self.resets(), self.constant(initial), left);
        State { now, memory }
    }

    pub fn store(self, state: State, mut next: ValueId) {
        if self.iterates {
            next = self.always().choose(self.runs(), next, state.now);
        }
        self.graph.borrow_mut().memories[state.memory].next = next;
    }

    /// The value at the last step at which this ran.
    pub fn previous(self, value: ValueId, initial: Datum) -> ValueId {
        let state = self.state(initial);
        self.store(state, value);
        state.now
    }

    /// Whether this is its first step since the start or a reset.
    pub fn is_first(self) -> ValueId {
        self.previous(self.truth(false), Datum::Boolean(true))
    }

    /// A state whose initial value may be a signal.
    pub fn state_from(self, initial: ValueId) -> State {
        if let Some(known) = self.known(initial).filter(|_| !self.iterates) {
            return self.state(known);
        }
        let state = self.state(self.ty(initial).zero());
        let now = self.always().choose(self.is_first(), initial, state.now);
        State { now, ..state }
    }

    /// Like [`Self::previous`], where the initial value may be a signal.
    pub fn delayed(self, value: ValueId, initial: ValueId) -> ValueId {
        let state = self.state_from(initial);
        self.store(state, value);
        state.now
    }

    /// The value at the steps at which this runs, and between them the last such.
    pub fn hold(self, value: ValueId, initial: Datum) -> ValueId {
        if self.traits(value).is_call {
            return self.call(value);
        }
        self.copy(
            self.always()
                .choose(self.runs(), value, self.previous(value, initial)),
        )
    }

    /// Asks that it hold whenever this runs. Checks of one name, as in an iterator, are one.
    pub fn check(self, kind: CheckKind, name: String, holds: ValueId) {
        let mut holds = self.always().or(self.always().not(self.runs()), holds);
        let earlier = self.graph.borrow().checks.get(&name).map(|it| it.holds);
        if let Some(earlier) = earlier {
            holds = self.always().and(earlier, holds);
        }
        let check = Check {
            kind,
            name: name.clone(),
            holds,
            block: self.block,
        };
        self.graph.borrow_mut().checks.insert(name, check);
    }

    fn point(self, label: &str, value: ValueId, is_branch: bool) -> ValueId {
        self.graph.borrow_mut().points.push(Point {
            label: label.to_owned(),
            value,
            is_branch,
            block: self.block,
            context: self.context,
        });
        value
    }

    /// Marks a condition that tests should see both ways.
    pub fn decision(self, label: &str, value: ValueId) -> ValueId {
        self.point(label, value, false)
    }

    /// Marks one way out of a choice among several.
    pub fn branch(self, label: &str, value: ValueId) -> ValueId {
        self.point(label, value, true)
    }
}

//! Events, temporal logic and change detection.

use super::outline::Kind;
use super::typer::{Implicit, Typed, Typer, Value};
use crate::arena::Id;
use crate::simulink::chart::labels::dotted;
use crate::simulink::chart::typed::{
    Base, EventId, ExprId, ExprKind, StateId, Statement, Timer, TimerId,
};
use crate::simulink::diagram::{self, Event, StateKind};
use crate::simulink::matlab::ast::{self, Binary, Expr};
use crate::simulink::types::{DataType, Datum, Mode, Operator, Relation};
use crate::value::Number;
use crate::value::float::shortest;

pub fn scope_of(event: &Event) -> &str {
    event.parameters.get("scope").unwrap_or("LOCAL_EVENT")
}

pub fn is_function_call(event: &Event) -> bool {
    event.parameters.get("trigger") == Some("FUNCTION_CALL_EVENT")
}

/// A keyword, which may stand in quotes.
fn keyword(expr: &Expr) -> &str {
    match &expr.kind {
        ast::ExprKind::Name(word) | ast::ExprKind::Text(word) => word,
        _ => "",
    }
}

/// How many of the unit a second has.
fn per_second(unit: &Expr) -> Option<i64> {
    let units = [("sec", 1), ("msec", 1000), ("usec", 1_000_000)];
    units
        .into_iter()
        .find(|it| it.0 == keyword(unit))
        .map(|it| it.1)
}

fn ceiling(number: &Number) -> Number {
    -&(-number).floor()
}

impl Typer<'_> {
    fn state_named(&self, expr: &Expr) -> Typed<(diagram::StateId, StateId)> {
        let found = self.named(expr, Kind::State);
        match found.map(diagram::StateId::new) {
            Some(id) if self.saved.states[id].kind != StateKind::Box => {
                Ok((id, self.outline.state(Some(id))))
            }
            _ => self.invalid(format!(
                "`{}` names no state, or more than one",
                self.source(expr)
            )),
        }
    }

    /// What a name or a path means here.
    fn named(&self, expr: &Expr, kind: Kind) -> Option<usize> {
        self.outline.find(self.frame.owner?, &dotted(expr)?, kind)
    }

    /// For what would act on the whole chart here, and on the subchart alone in Stateflow.
    fn outside_atomic(&self, what: &str) -> Typed {
        let mut around = self.outline.around(self.frame.owner.flatten()).flatten();
        match around.any(|it| self.saved.states[it].imports.is_some()) {
            true => self.unsupported(format!("in an atomic subchart, {what}")),
            false => Ok(()),
        }
    }

    /// A saved event, or an implicit one such as `enter(A)`.
    fn event(&mut self, expr: &Expr) -> Typed<EventId> {
        let saved = self.named(expr, Kind::Event);
        let implicit = match (&expr.kind, saved) {
            (_, Some(at)) => return Ok(EventId::new(at)),
            (ast::ExprKind::Apply(name, arguments), _) => match (keyword(name), &arguments[..]) {
                ("enter" | "en", [state]) => Some(Implicit::Enter(self.state_named(state)?.1)),
                ("exit" | "ex", [state]) => Some(Implicit::Exit(self.state_named(state)?.1)),
                ("change" | "chg", [data]) => {
                    let whole = self.place(data).filter(|it| it.1.is_empty());
                    whole
                        .and_then(|it| self.variables[it.0].data)
                        .map(Implicit::Change)
                }
                _ => None,
            },
            _ => None,
        };
        let Some(implicit) = implicit else {
            return self.invalid(format!("`{}` is no event", self.source(expr)));
        };
        self.outside_atomic("implicit events")?;
        let (at, is_new) = self.knowledge.implicit.insert_full(implicit);
        self.knowledge.has_grown |= is_new;
        Ok(EventId::new(self.saved.events.len() + at))
    }

    fn broadcast(&mut self, event: EventId, to: StateId) {
        self.sends += 1;
        self.block
            .push(Statement::Send(event, to, self.frame.origin));
    }

    /// Does nothing unless something waits for it.
    pub fn send_implicit(&mut self, implicit: Implicit) {
        if let Some(at) = self.knowledge.implicit.get_index_of(&implicit) {
            self.broadcast(EventId::new(self.saved.events.len() + at), StateId::CHART);
        }
    }

    /// Without a state, it goes to the one that owns the event.
    fn send(&mut self, path: &[&str], to: Option<&Expr>) -> Typed {
        let to = to.map(|it| self.state_named(it)).transpose()?;
        let mut scopes = to.map(|it| Some(it.0)).into_iter().chain(self.frame.owner);
        let Some(at) = scopes.find_map(|it| self.outline.find(it, path, Kind::Event)) else {
            return self.invalid(format!("`{}` is no event", path.join(".")));
        };
        let (id, event) = (EventId::new(at), &self.saved.events[at]);
        if let (Some(&made), true) = (self.pending.get(&id), is_function_call(event)) {
            let truth = self.truth(true);
            self.set(made, truth);
        } else if let Some(&pending) = self.pending.get(&id) {
            let now = self.read(pending);
            let more = self.counted(Operator::Add, now);
            self.set(pending, more);
        } else if scope_of(event) == "INPUT_EVENT" {
            return self.invalid("a chart cannot send its own input event");
        } else {
            self.broadcast(id, to.map_or(self.outline.state(event.parent), |it| it.1));
        }
        Ok(())
    }

    /// What stands before the condition of a transition, or behind `on`.
    pub fn trigger(&mut self, expr: &Expr) -> Typed<ExprId> {
        self.at = expr.at;
        let either = |this: &mut Self, a, b| {
            Ok([this.trigger(a)?, this.trigger(b)?]).map(|it| this.any(&it))
        };
        let (base, holds) = match &expr.kind {
            ast::ExprKind::Binary(Binary::Or | Binary::OrElse, a, b) => return either(self, a, b),
            ast::ExprKind::Apply(name, arguments) => match (keyword(name), &arguments[..]) {
                ("|", [a, b]) => return either(self, a, b),
                ("after" | "before" | "at" | "every", [_, base]) => (base, self.condition(expr)?),
                _ => (expr, self.truth(true)),
            },
            _ => (expr, self.truth(true)),
        };
        let occurs = match keyword(base) {
            "sec" | "msec" | "usec" if base != expr => return Ok(holds),
            "tick" | "wakeup"
                if self
                    .outline
                    .find(self.frame.owner.flatten(), &[keyword(base)], Kind::Event)
                    .is_none() =>
            {
                ExprKind::Tick
            }
            _ => ExprKind::Event(self.event(base)?),
        };
        let occurs = self.test(occurs);
        Ok(self.test(ExprKind::And(occurs, holds)))
    }

    fn timer(&mut self, base: Base, what: &str) -> Typed<TimerId> {
        let Some(owner) = self.frame.state else {
            return self.invalid("temporal logic needs a state, and a function has none");
        };
        let mut all = self.chart.timers.iter().filter(|_| base != Base::Duration);
        if let Some((id, _)) = all.find(|(_, it)| (it.owner, it.base) == (owner, base)) {
            return Ok(id);
        }
        drop(all);
        let name = format!("{}.{what}", self.outline.states[owner].name);
        Ok(self.chart.timers.push(Timer { name, owner, base }))
    }

    /// The length of a step, in a unit of which a second has so many.
    fn step_length(&self, per_second: i64) -> Typed<Number> {
        match self.period {
            Some(period) => Ok(period * &per_second.into()),
            None => self.unsupported("without a fixed period (see `--period`), timers in seconds"),
        }
    }

    /// The timer of a temporal operator, and what one count of it is worth.
    fn counter(&mut self, base: &Expr) -> Typed<(TimerId, Number)> {
        let own = self.named(base, Kind::Event);
        let counts = match (per_second(base), keyword(base), own) {
            (Some(unit), _, None) => {
                return Ok((self.timer(Base::Time, "steps")?, self.step_length(unit)?));
            }
            (_, "tick" | "wakeup", None) => {
                return Ok((self.timer(Base::Tick, "ticks")?, Number::ONE));
            }
            (.., Some(at)) if scope_of(&self.saved.events[at]) == "INPUT_EVENT" => {
                Base::Input(EventId::new(at))
            }
            _ => Base::Local(self.event(base)?),
        };
        Ok((
            self.timer(counts, &format!("count_{}", self.source(base)))?,
            Number::ONE,
        ))
    }

    /// The count times its worth, as a `double`.
    fn reading(&mut self, (timer, worth): (TimerId, Number)) -> ExprId {
        let mut time = self.add(ExprKind::Count(timer), DataType::DOUBLE);
        let rate = Number::ONE.checked_div(&worth).filter(Number::is_integer);
        if worth != Number::ONE {
            let operator = if rate.is_some() {
                Operator::Divide
            } else {
                Operator::Multiply
            };
            let factor = self.double(rate.as_ref().unwrap_or(&worth).to_f64());
            time = self.add(
                ExprKind::Binary(operator, time, factor, Mode::C),
                DataType::DOUBLE,
            );
        }
        self.times.insert(time, (timer, worth));
        time
    }

    /// A number as it was written, over what a count is worth. A time such as `3 * 0.1`, which
    /// only rounding keeps from a whole number of steps, is that number.
    fn in_counts(&self, id: ExprId, timer: TimerId, worth: &Number) -> Option<Number> {
        let exact = match self.datum(id)? {
            Datum::Single(single) => Number::parse(&format!("{single:e}")),
            other => shortest(other.to_f64()),
        };
        let counts = exact?.checked_div(worth)?;
        let (real, is_time) = (
            counts.to_f64(),
            matches!(self.chart.timers[timer].base, Base::Time | Base::Duration),
        );
        let is_near = real < 1e9 && (real - real.round()).abs() < 1e-14 * real;
        Some(if is_time && is_near {
            Number::from(real.round() as i64)
        } else {
            counts
        })
    }

    /// A comparison of a timer with a constant is one of whole counts, which nothing rounds.
    pub fn compare_time(&mut self, relation: Relation, a: ExprId, b: ExprId) -> Option<ExprId> {
        let (is_first, (timer, worth)) = (
            self.times.contains_key(&a),
            self.times.get(&a).or(self.times.get(&b))?.clone(),
        );
        let counts = self.in_counts(if is_first { b } else { a }, timer, &worth)?;
        let [reaches, passes] = [
            ceiling(&counts).to_i64()?,
            counts.floor().to_i64()?.checked_add(1)?,
        ];
        let mut at_least = |least: i64, holds: bool| {
            let test = self.test(ExprKind::AtLeast(timer, least.max(0)));
            if holds { test } else { self.not(test) }
        };
        Some(match (relation, is_first) {
            (Relation::GreaterEqual, true) | (Relation::LessEqual, false) => {
                at_least(reaches, true)
            }
            (Relation::Greater, true) | (Relation::Less, false) => at_least(passes, true),
            (Relation::Less, true) | (Relation::Greater, false) => at_least(reaches, false),
            (Relation::LessEqual, true) | (Relation::GreaterEqual, false) => {
                at_least(passes, false)
            }
            (Relation::Equal, _) => {
                let both = [at_least(reaches, true), at_least(passes, false)];
                self.all(&both)
            }
            (Relation::NotEqual, _) => {
                let either = [at_least(reaches, false), at_least(passes, true)];
                self.any(&either)
            }
        })
    }

    fn temporal(&mut self, operator: &str, amount: &Expr, base: &Expr) -> Typed<ExprId> {
        let amount = self.value(amount).and_then(|it| self.only(&it))?;
        let (timer, worth) = self.counter(base)?;
        let is_time = self.chart.timers[timer].base == Base::Time;
        let whole = self
            .in_counts(amount, timer, &worth)
            .filter(Number::is_integer)
            .and_then(|it| it.to_i64());
        let relation = match (operator, whole) {
            ("after", _) => Relation::GreaterEqual,
            ("before", _) => Relation::Less,
            ("every", Some(period @ 1..)) => return Ok(self.test(ExprKind::Every(timer, period))),
            ("at", _) if whole.is_some() || !is_time => Relation::Equal,
            _ => {
                return self.unsupported(format!(
                    "unless it is a constant and whole number of steps, amounts of `{operator}`"
                ));
            }
        };
        let time = self.reading((timer, worth));
        Ok(self.compare(relation, time, amount))
    }

    /// Types what is evaluated apart from the action in which it is written.
    fn detached(&mut self, expr: &Expr, what: &str) -> Typed<Value> {
        let is_local = expr
            .root()
            .is_some_and(|it| self.frame.variables.contains_key(it));
        match self.collect(|this| this.value(expr))? {
            (block, value) if block.is_empty() && !is_local => Ok(value),
            _ => self.unsupported(format!(
                "calls, indices that vary and temporaries within `{what}`"
            )),
        }
    }

    /// Notes the data that a condition reads. False if it reads anything else.
    fn watch(&mut self, id: ExprId) -> bool {
        match self.chart.exprs[id].kind {
            ExprKind::Constant(_) => true,
            ExprKind::Read(slot) => {
                let at = self
                    .data
                    .iter()
                    .position(|&it| self.variables[it].slots.contains(&slot));
                self.knowledge.has_grown |= at.is_some_and(|it| self.knowledge.watched.insert(it));
                at.is_some()
            }
            ExprKind::Not(a) | ExprKind::Cast(a, _) | ExprKind::Unary(_, a, _) => self.watch(a),
            ExprKind::And(a, b)
            | ExprKind::Or(a, b)
            | ExprKind::Compare(_, a, b)
            | ExprKind::Binary(_, a, b, _) => self.watch(a) && self.watch(b),
            _ => false,
        }
    }

    /// The steps since the condition became true, or the state active. It is tested as the chart
    /// wakes, and after each assignment to what it reads.
    fn duration(&mut self, condition: &Expr, worth: Number) -> Typed<ExprId> {
        let value = self.detached(condition, "duration")?;
        let holds = self.is_nonzero(self.only(&value)?);
        if !self.watch(holds) {
            return self.unsupported("durations of conditions on anything but the chart's data");
        }
        let (timer, held) = (
            self.timer(Base::Duration, "duration")?,
            self.slot(Datum::Boolean(false), true),
        );
        let (update, ()) = self.collect(|this| {
            let before = this.read(held);
            let lasts = this.all(&[before, holds]);
            let is_broken = this.not(lasts);
            this.when(is_broken, vec![Statement::Restart(timer)]);
            this.set(held, holds);
            Ok(())
        })?;
        self.chart.watch.extend(update);
        Ok(self.reading((timer, worth)))
    }

    /// Compares the data as this wake began with the data as the last one did.
    fn change(&mut self, operator: &str, data: &Expr, other: Option<&Expr>) -> Typed<ExprId> {
        self.outside_atomic("change detection operators")?;
        let value = self.detached(data, operator)?;
        let ty = self.numeric(&value)?;
        let other = other.map(|it| {
            self.value(it)
                .and_then(|it| self.converted(&it, &value.ty, self.mode()))
        });
        let (other, has_woken) = (other.transpose()?, self.slot(Datum::Boolean(false), true));
        let (mut writes, mut tests) = (vec![(has_woken, self.truth(true))], Vec::new());
        for (at, &item) in value.items.iter().enumerate() {
            let slots = [self.slot(ty.zero(), false), self.slot(ty.zero(), true)];
            let ([before, start], is_later) = (slots.map(|it| self.read(it)), self.read(has_woken));
            writes.extend([
                (slots[0], self.choose(is_later, start, item)),
                (slots[1], item),
            ]);
            let mut all = vec![self.compare(Relation::NotEqual, before, start)];
            let end = if operator == "hasChangedFrom" {
                before
            } else {
                start
            };
            all.extend(
                other
                    .as_ref()
                    .map(|it| self.compare(Relation::Equal, end, it.items[at])),
            );
            tests.push(self.all(&all));
        }
        self.each_wake.push(Statement::Assign(writes));
        Ok(self.any(&tests))
    }

    /// `None` if the name is nothing of Stateflow's own.
    pub fn chart_operator(
        &mut self,
        path: &[&str],
        arguments: &[Expr],
        wanted: usize,
    ) -> Typed<Option<Vec<Value>>> {
        let event = self
            .frame
            .owner
            .and_then(|it| self.outline.find(it, path, Kind::Event));
        let item = match (path, arguments, event) {
            (_, [], Some(_)) if wanted == 0 => {
                return self.send(path, None).map(|()| Some(Vec::new()));
            }
            (_, [], Some(at)) => self.test(ExprKind::Event(EventId::new(at))),
            (["send"], [event, to @ ..], _) if to.len() < 2 => {
                self.send(&dotted(event).unwrap_or_default(), to.first())?;
                return Ok(Some(Vec::new()));
            }
            (["in"], [state], _) => self.test(ExprKind::In(self.state_named(state)?.1)),
            ([name @ ("after" | "before" | "at" | "every")], [amount, base], _) => {
                self.temporal(name, amount, base)?
            }
            (["temporalCount" | "elapsed"], [base], _) => {
                self.counter(base).map(|it| self.reading(it))?
            }
            (["et"], [], _) => {
                let counter = (self.timer(Base::Time, "steps")?, self.step_length(1)?);
                self.reading(counter)
            }
            (["count"], [_], _)
                if self
                    .saved
                    .events
                    .iter()
                    .any(|it| scope_of(it) == "INPUT_EVENT") =>
            {
                return self.unsupported("in a chart with input events, counts of a condition");
            }
            (["count"], [condition], _) => self.duration(condition, Number::ONE)?,
            (["duration"], [condition, unit @ ..], _) => {
                match unit.first().map_or(Some(1), per_second) {
                    Some(unit) => self.duration(condition, self.step_length(unit)?)?,
                    None => return self.invalid("the unit is `sec`, `msec` or `usec`"),
                }
            }
            (["hasChanged"], [data], _) => self.change(path[0], data, None)?,
            (["hasChangedFrom" | "hasChangedTo"], [data, other], _) => {
                self.change(path[0], data, Some(other))?
            }
            _ => return Ok(None),
        };
        Ok(Some(vec![self.scalar(item)]))
    }
}

//! Runs a typed chart by the rules of Stateflow's manual. It shares nothing with the lowering.

use std::cell::RefCell;

use super::typed::{
    Base, Block, Chart, Destination, EventId, ExitId, ExprId, ExprKind, Flow, Piece, Role, Segment,
    SlotId, StateId, Statement, TimerId, common, lineage,
};
use crate::arena::{Arena, deeper};
use crate::simulink::diagram;
use crate::simulink::interpret::arithmetic;
use crate::simulink::types::Datum;
use crate::syntax::Span;

/// Transitions, turns of loops and broadcasts in one step.
const MOST_WORK: usize = 1_000_000;
const DEEPEST_BROADCAST: usize = 200;

/// An error at which Simulink stops, or a step that does not end.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub origin: Span,
    pub message: String,
}

/// A chart between two steps.
#[derive(Clone, Debug)]
pub struct Machine {
    data: Arena<SlotId, Datum>,
    active: Arena<StateId, bool>,
    /// The child that was last active.
    history: Arena<StateId, Option<StateId>>,
    counts: Arena<TimerId, i64>,
    has_started: bool,
    taken: Vec<usize>,
}

/// What must still be so after a broadcast, for the action that sent it to go on.
#[derive(Clone, Copy)]
enum Premise {
    None,
    Active(StateId),
    /// It is active, and none of its children is.
    Vacant(StateId),
    /// It has exited, and nothing has taken its place.
    Exited(StateId),
}

enum Stop {
    EarlyReturn,
    Leave(ExitId),
    Fault(Fault),
}

type Outcome<T = ()> = Result<T, Stop>;

#[derive(Clone, Copy, PartialEq)]
enum Event {
    Wake(Option<EventId>),
    Local(EventId),
}

struct Step<'a> {
    chart: &'a Chart,
    now: &'a mut Machine,
    prints: &'a mut String,
    event: Event,
    broadcasts: usize,
    work: usize,
    has_moved: bool,
    /// The slots that were read or written, if they are asked for.
    used: Option<RefCell<Vec<SlotId>>>,
}

impl Machine {
    pub fn new(chart: &Chart) -> Self {
        Self {
            data: chart.slots.map(|it| it.initial.clone()),
            active: chart.states.map(|_| false),
            history: chart.states.map(|_| None),
            counts: chart.timers.map(|_| 0),
            has_started: false,
            taken: Vec::new(),
        }
    }

    /// From the scalars of all the inputs to those of all the outputs.
    pub fn step(
        &mut self,
        chart: &Chart,
        inputs: &[Datum],
        prints: &mut String,
    ) -> Result<Vec<Datum>, Fault> {
        self.taken.clear();
        let is_first = !std::mem::replace(&mut self.has_started, true);
        let mut step = Step::new(chart, self, prints);
        if let Err(Stop::Fault(fault)) = step.all(is_first, inputs) {
            return Err(fault);
        }
        let outputs = chart.outputs.iter().flat_map(|it| &it.slots);
        Ok(outputs.map(|&it| self.data[it].clone()).collect())
    }

    /// The saved states that are active.
    pub fn active(&self, chart: &Chart) -> Vec<diagram::StateId> {
        let active = chart.states.iter().filter(|it| self.active[it.0]);
        active.filter_map(|it| it.1.saved).collect()
    }

    /// The saved transitions that were valid in the last step, in the order of their turns.
    pub fn taken(&self) -> &[usize] {
        &self.taken
    }
}

/// An early return ends the steps for one state, and no more.
fn contained(outcome: Outcome) -> Outcome {
    match outcome {
        Err(Stop::EarlyReturn) => Ok(()),
        other => other,
    }
}

fn fault<T>(origin: Span, message: impl Into<String>) -> Outcome<T> {
    let message = message.into();
    Err(Stop::Fault(Fault { origin, message }))
}

/// An input, a store or a function call that the chart uses as it is initialised.
pub(super) fn port_at_start(chart: &Chart) -> Option<&str> {
    let (mut machine, mut prints) = (Machine::new(chart), String::new());
    let mut step = Step::new(chart, &mut machine, &mut prints);
    step.used = Some(RefCell::default());
    // The first step meets any fault again.
    drop(step.run(&chart.start, Premise::None));
    let used = step.used?.into_inner();
    let shared = (chart.outputs.iter()).filter(|it| matches!(it.role, Role::Call | Role::Store));
    let mut ports = chart.inputs.iter().chain(shared);
    let port = ports.find(|it| it.slots.iter().any(|it| used.contains(it)));
    port.map(|it| &*it.name)
}

impl<'a> Step<'a> {
    fn new(chart: &'a Chart, now: &'a mut Machine, prints: &'a mut String) -> Self {
        Self {
            chart,
            now,
            prints,
            event: Event::Wake(None),
            broadcasts: 0,
            work: 0,
            has_moved: false,
            used: None,
        }
    }

    fn all(&mut self, is_first: bool, inputs: &[Datum]) -> Outcome {
        let chart = self.chart;
        if is_first {
            self.run(&chart.start, Premise::None)?;
        }
        for (id, slot) in chart.slots.iter().filter(|it| !it.1.is_kept) {
            self.now.data[id] = slot.initial.clone();
        }
        for (&slot, value) in chart.inputs.iter().flat_map(|it| &it.slots).zip(inputs) {
            self.now.data[slot] = value.clone();
        }
        self.run(&chart.step, Premise::None)
    }

    fn spend(&mut self, origin: Span) -> Outcome {
        self.work += 1;
        match self.work > MOST_WORK {
            true => fault(
                origin,
                format!("the step has not ended after {MOST_WORK} turns"),
            ),
            false => Ok(()),
        }
    }

    fn holds(&self, id: ExprId) -> bool {
        self.value(id).is_true()
    }

    fn value(&self, id: ExprId) -> Datum {
        let (expr, counts) = (&self.chart.exprs[id], &self.now.counts);
        let value = |id| deeper(|| self.value(id));
        let holds = |id| value(id).is_true();
        Datum::Boolean(match expr.kind {
            ExprKind::Constant(ref datum) => return datum.clone(),
            ExprKind::Read(slot) => {
                self.used.iter().for_each(|it| it.borrow_mut().push(slot));
                return self.now.data[slot].clone();
            }
            ExprKind::Choose(test, yes, no) => return value(if holds(test) { yes } else { no }),
            ExprKind::Cast(a, mode) => return arithmetic::cast(&value(a), &expr.ty, mode),
            ExprKind::Unary(function, a, mode) => {
                return arithmetic::unary(function, &value(a), &expr.ty, mode);
            }
            ExprKind::Binary(operator, a, b, mode) => {
                return arithmetic::binary(operator, &value(a), &value(b), &expr.ty, mode);
            }
            ExprKind::Count(timer) => return Datum::Double(counts[timer] as f64),
            ExprKind::Not(a) => !holds(a),
            ExprKind::And(a, b) => holds(a) && holds(b),
            ExprKind::Or(a, b) => holds(a) || holds(b),
            ExprKind::Compare(relation, a, b) => {
                arithmetic::compare(relation, &value(a), &value(b))
            }
            ExprKind::In(state) => self.now.active[state],
            ExprKind::Event(id) => [Event::Wake(Some(id)), Event::Local(id)].contains(&self.event),
            ExprKind::Tick => matches!(self.event, Event::Wake(_)),
            ExprKind::AtLeast(timer, least) => counts[timer] >= least,
            ExprKind::Every(timer, period) => counts[timer] > 0 && counts[timer] % period == 0,
        })
    }

    fn active_child(&self, state: StateId) -> Option<StateId> {
        let mut children = self.chart.states[state].children.iter().copied();
        children.find(|&it| self.now.active[it])
    }

    fn check(&self, premise: Premise) -> Outcome {
        let is_vacant = |state| self.now.active[state] && self.active_child(state).is_none();
        let holds = match premise {
            Premise::None => true,
            Premise::Active(state) => self.now.active[state],
            Premise::Vacant(state) => is_vacant(state),
            Premise::Exited(state) => self.chart.states[state].parent.is_some_and(|parent| {
                match self.chart.states[parent].is_parallel {
                    true => self.now.active[parent] && !self.now.active[state],
                    false => is_vacant(parent),
                }
            }),
        };
        holds.then_some(()).ok_or(Stop::EarlyReturn)
    }

    fn run(&mut self, block: &'a Block, premise: Premise) -> Outcome {
        deeper(|| block.iter().try_for_each(|it| self.statement(it, premise)))
    }

    fn statement(&mut self, statement: &'a Statement, premise: Premise) -> Outcome {
        match statement {
            Statement::Assign(all) => {
                let values = Vec::from_iter(all.iter().map(|it| self.value(it.1)));
                for (&(slot, _), value) in all.iter().zip(values) {
                    self.used.iter().for_each(|it| it.borrow_mut().push(slot));
                    self.now.data[slot] = value;
                }
            }
            Statement::If(test, yes, no) => {
                self.run(if self.holds(test.holds) { yes } else { no }, premise)?;
            }
            Statement::Loop(origin, body) => loop {
                self.spend(*origin)?;
                self.run(body, premise)?;
            },
            Statement::Leavable(own, body) => match self.run(body, premise) {
                Err(Stop::Leave(exit)) if exit == *own => {}
                other => other?,
            },
            Statement::Leave(exit) => return Err(Stop::Leave(*exit)),
            Statement::Flow(flow) => drop(self.find_path(flow, premise)?),
            Statement::Require(holds, origin, claim) if !self.holds(*holds) => {
                return fault(*origin, format!("it is required that {claim}"));
            }
            Statement::Require(..) => {}
            Statement::Print(pieces) => pieces.iter().for_each(|it| self.print(it)),
            Statement::Send(event, state, origin) => self.broadcast(*event, *state, *origin)?,
            Statement::EarlyReturn => self.check(premise)?,
            Statement::Wake(event) => self.wake(*event)?,
            Statement::Elapse => self.count(|_, base| matches!(base, Base::Time | Base::Duration)),
            Statement::Watch => self.run(&self.chart.watch, premise)?,
            Statement::Restart(timer) => self.now.counts[*timer] = 0,
        }
        Ok(())
    }

    fn print(&mut self, piece: &Piece) {
        let text = match piece {
            Piece::Text(text) => text.clone(),
            Piece::Value(conversion, id) => formatted(conversion, &self.value(*id)),
        };
        self.prints.push_str(&text);
    }

    fn count(&mut self, counts: impl Fn(StateId, Base) -> bool) {
        for (id, timer) in self.chart.timers.iter() {
            self.now.counts[id] += i64::from(counts(timer.owner, timer.base));
        }
    }

    fn wake(&mut self, event: Option<EventId>) -> Outcome {
        self.event = Event::Wake(event);
        if !self.now.active[StateId::CHART] {
            return self.enter(StateId::CHART, &[]);
        }
        self.count(|_, base| base == Base::Tick || Some(base) == event.map(Base::Input));
        let Some(super_step) = self.chart.super_step else {
            return self.execute(StateId::CHART);
        };
        for _ in 0..super_step.executions {
            self.has_moved = false;
            self.execute(StateId::CHART)?;
            if !self.has_moved {
                return Ok(());
            }
        }
        let origin = self.chart.states[StateId::CHART].origin;
        match super_step.must_settle {
            true => fault(origin, "the super step has too many iterations"),
            false => Ok(()),
        }
    }

    fn broadcast(&mut self, event: EventId, state: StateId, origin: Span) -> Outcome {
        self.spend(origin)?;
        if self.broadcasts == DEEPEST_BROADCAST {
            return fault(
                origin,
                format!("broadcasts nest more than {DEEPEST_BROADCAST} deep"),
            );
        }
        let temporaries = self.chart.slots.iter().filter(|it| it.1.is_temporary());
        let temporaries =
            Vec::from_iter(temporaries.map(|(id, _)| (id, self.now.data[id].clone())));
        let before = std::mem::replace(&mut self.event, Event::Local(event));
        self.broadcasts += 1;
        self.execute(state)?;
        self.broadcasts -= 1;
        self.event = before;
        for (slot, value) in temporaries {
            self.now.data[slot] = value;
        }
        Ok(())
    }

    /// Does nothing to a state that is inactive.
    fn execute(&mut self, id: StateId) -> Outcome {
        match self.now.active[id] {
            true => contained(deeper(|| self.execute_active(id))),
            false => Ok(()),
        }
    }

    fn execute_active(&mut self, id: StateId) -> Outcome {
        let (state, premise) = (&self.chart.states[id], Premise::Active(id));
        if let Event::Local(event) = self.event {
            self.count(|owner, base| (owner, base) == (id, Base::Local(event)));
        }
        let mut path = self.find_path(&state.outer, premise)?;
        if path.is_empty() {
            self.run(&state.during, premise)?;
            path = self.find_path(&state.inner, premise)?;
        }
        if !path.is_empty() {
            self.has_moved = true;
            return self.take(&path);
        }
        match state.is_parallel {
            true => state.children.iter().try_for_each(|&it| self.execute(it)),
            false => self.active_child(id).map_or(Ok(()), |it| self.execute(it)),
        }
    }

    /// The segments of a path to a state. There are none if the flow ends at a junction that
    /// nothing leaves, or if every segment has been tried.
    fn find_path(&mut self, flow: &'a Flow, premise: Premise) -> Outcome<Vec<&'a Segment>> {
        let mut untried = Vec::from_iter(flow.0.first().map(|it| it.iter()));
        let mut path = Vec::new();
        while let Some(segments) = untried.last_mut() {
            let Some(segment) = segments.next() else {
                untried.pop();
                path.pop();
                continue;
            };
            self.spend(self.chart.transitions[segment.transition].origin)?;
            self.run(&segment.prepare, premise)?;
            if !self.holds(segment.holds) {
                continue;
            }
            self.now.taken.push(segment.transition);
            self.run(&segment.condition_action, premise)?;
            path.push(segment);
            match segment.to {
                Destination::State(_) => return Ok(path),
                Destination::Junction(next) if flow.0[next].is_empty() => break,
                Destination::Junction(next) => untried.push(flow.0[next].iter()),
            }
        }
        Ok(Vec::new())
    }

    fn take(&mut self, path: &[&'a Segment]) -> Outcome {
        let states = &self.chart.states;
        let Some(Destination::State(target)) = path.last().map(|it| it.to) else {
            return Ok(());
        };
        let parent = (path.iter()).fold(target, |all, it| common(states, all, it.within));
        self.exit_children(parent)?;
        for segment in path {
            self.run(&segment.transition_action, Premise::Vacant(parent))?;
        }
        let mut way = Vec::from_iter(lineage(states, target).take_while(|&it| it != parent));
        way.reverse();
        self.enter_children(parent, &way)
    }

    fn exit_children(&mut self, id: StateId) -> Outcome {
        for &child in self.chart.states[id].children.iter().rev() {
            if self.now.active[child] {
                deeper(|| self.exit(child))?;
            }
        }
        Ok(())
    }

    fn exit(&mut self, id: StateId) -> Outcome {
        let state = &self.chart.states[id];
        self.exit_children(id)?;
        self.run(&state.exit, Premise::Active(id))?;
        self.deactivate(id);
        self.run(&state.exited, Premise::Exited(id))
    }

    /// A broadcast of the exit action may have entered children again.
    fn deactivate(&mut self, id: StateId) {
        if std::mem::take(&mut self.now.active[id]) {
            (self.chart.states[id].children.iter()).for_each(|&it| self.deactivate(it));
        }
    }

    /// `way` leads from a child of the state down to the destination of a transition.
    fn enter(&mut self, id: StateId, way: &[StateId]) -> Outcome {
        let state = &self.chart.states[id];
        self.now.active[id] = true;
        if let Some(parent) = state.parent {
            self.now.history[parent] = Some(id);
        }
        for (timer, _) in self.chart.timers.iter().filter(|it| it.1.owner == id) {
            self.now.counts[timer] = 0;
        }
        let entry = self.run(&state.entry, Premise::Active(id));
        contained(entry.and_then(|()| deeper(|| self.enter_children(id, way))))
    }

    fn enter_children(&mut self, id: StateId, way: &[StateId]) -> Outcome {
        let state = &self.chart.states[id];
        if state.is_parallel {
            for &child in &state.children {
                if self.now.active[id] && !self.now.active[child] {
                    self.enter(child, way.strip_prefix(&[child]).unwrap_or_default())?;
                }
            }
            return Ok(());
        }
        let remembered = self.now.history[id].filter(|_| state.has_history);
        match (way, remembered, &state.children[..]) {
            _ if self.active_child(id).is_some() => Ok(()),
            ([child, rest @ ..], ..) => self.enter(*child, rest),
            (_, Some(child), _) => self.enter(child, &[]),
            (.., [only]) if state.default.0.is_empty() => self.enter(*only, &[]),
            (.., children) => match &self.find_path(&state.default, Premise::Active(id))?[..] {
                [] if children.is_empty() || self.active_child(id).is_some() => Ok(()),
                [] => fault(state.origin, "no default transition leads to a substate"),
                path => self.take(path),
            },
        }
    }
}

/// As MATLAB's `fprintf`, which turns to `%e` for a fraction that is to be printed as an integer.
fn formatted(conversion: &str, value: &Datum) -> String {
    let real = value.to_f64();
    let (head, letter) = conversion.split_at(conversion.len() - 1);
    let text = match (letter, value) {
        _ if real.is_nan() => Ok("NaN".to_owned()),
        _ if real.is_infinite() => Ok(if real < 0.0 { "-Inf" } else { "Inf" }.to_owned()),
        ("s", Datum::Enum(at, enumeration)) => Ok(enumeration.members[*at].0.clone()),
        ("s", _) if real.fract() == 0.0 => Ok(real.to_string()),
        ("s", _) => Ok(format!("{real:.4}")),
        ("f" | "e" | "g" | "E" | "G", _) => sprintf::sprintf!(conversion, real),
        _ if real.fract() == 0.0 => sprintf::sprintf!(conversion, real as i64),
        _ => sprintf::sprintf!(&format!("{head}e"), real),
    };
    text.unwrap_or_else(|_| real.to_string())
}

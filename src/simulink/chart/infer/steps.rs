//! The ports of a chart, and what one step of its block does.

use indexmap::IndexMap;

use super::calls::Header;
use super::data::{STORE, is_of_call, port_size, scope_of};
use super::events::{self, is_function_call};
use super::typer::{Frame, Typed, Typer, Value, saturation};
use crate::arena::Id;
use crate::simulink::chart::typed::{EventId, ExprId, Port, Role, SlotId, Statement, SuperStep};
use crate::simulink::diagram::{self, Event};
use crate::simulink::types::{DataType, Datum, Operator, Relation, Type};

impl<'a> Typer<'a> {
    fn events_of(&self, scope: &'a str) -> impl Iterator<Item = (EventId, &'a Event)> + use<'a> {
        let all = self.saved.events.iter().enumerate();
        all.filter(move |it| events::scope_of(it.1) == scope)
            .map(|(at, it)| (EventId::new(at), it))
    }

    fn data_of(&self, scope: &'a str) -> impl Iterator<Item = usize> + use<'a> {
        let all = self.saved.data.iter().enumerate();
        all.filter(move |it| scope_of(it.1) == scope).map(|it| it.0)
    }

    fn port(&self, at: usize, ty: Type) -> Port {
        let data = &self.saved.data[at];
        Port {
            name: data.name.clone(),
            ty,
            role: if scope_of(data) == STORE {
                Role::Store
            } else {
                Role::Signal
            },
            slots: self.variables[self.data[at]].slots.clone(),
        }
    }

    fn add_flag(&mut self, name: String, role: Role, slot: SlotId) {
        let (ty, slots) = (Type::scalar(DataType::Boolean), vec![slot]);
        self.chart.outputs.push(Port {
            name,
            ty,
            role,
            slots,
        });
    }

    pub fn declare_all(&mut self, inputs: &[Type]) -> Typed {
        let (saved, mut inputs) = (self.saved, inputs.iter());
        for (at, data) in saved.data.iter().enumerate() {
            let id = self.variable(&data.name, Some(data))?;
            self.variables[id].data = Some(at);
            self.data.push(id);
            // The diagram checks the inputs, where they may be assumptions.
            let limits = self.declared(at).unwrap_or_default().limits;
            if limits != [None; 2] && scope_of(data) != "INPUT_DATA" {
                let flag = self.slot(Datum::Boolean(true), true);
                self.chart.slots[flag].name = Some(format!("{}.in_range", self.full_name(data)));
                self.ranges.insert(at, (limits, flag));
                self.variables[id].limited_by = Some(at);
            }
        }
        let fed = self.data_of("INPUT_DATA").chain(self.data_of(STORE));
        let fed: IndexMap<_, _> = fed.zip(&mut inputs).collect();
        for (at, _) in saved.data.iter().enumerate().filter(|it| !is_of_call(it.1)) {
            let declared = self.declare(at, fed.get(&at).copied());
            self.noted(declared);
        }
        for (at, ty) in fed {
            self.chart.inputs.push(self.port(at, ty.clone()));
            // A store that the chart writes is a copy of what the step began with.
            let id = self.data[at];
            if let (true, Some(before)) = (
                self.knowledge.written.contains(&at),
                self.variables[id].value.clone(),
            ) {
                self.allocate(id, ty, false);
                self.name_slots(id, &format!("{}.written", saved.data[at].name), ty);
                let slots = self.variables[id].slots.iter().copied();
                self.block
                    .push(Statement::Assign(slots.zip(before.items.clone()).collect()));
            }
        }
        let enabling = saved
            .parameters
            .get("statesWhenEnabling")
            .unwrap_or_default();
        if enabling.to_uppercase().contains("RESET")
            && self
                .events_of("INPUT_EVENT")
                .any(|it| is_function_call(it.1))
        {
            return self.unsupported("charts that a function call resets as it enables them");
        }
        let count = self.events_of("INPUT_EVENT").count();
        match inputs.next() {
            None if count == 0 => {}
            Some(ty) if ty.scalar_count() == count => {
                let (name, id) = ("events".to_owned(), self.variable("events", None)?);
                self.allocate(id, ty, false);
                let (ty, slots) = (ty.clone(), self.variables[id].slots.clone());
                let role = Role::Signal;
                self.chart.inputs.push(Port {
                    name,
                    ty,
                    role,
                    slots,
                });
            }
            _ => {
                return self.invalid(format!(
                    "its trigger needs one element for each of its {count} input events"
                ));
            }
        }
        for (id, event) in self.events_of("OUTPUT_EVENT") {
            let pending = match is_function_call(event) {
                true if self.data_of(STORE).next().is_some() => {
                    return self.unsupported("function calls from a chart that has data stores");
                }
                true => self.slot(Datum::Boolean(false), false),
                false => self.slot(Datum::int32(0), true),
            };
            self.chart.slots[pending].name = is_function_call(event).then(|| event.name.clone());
            self.pending.insert(id, pending);
        }
        Ok(())
    }

    /// Comes last, when the assignments have given the outputs their types.
    pub fn add_outputs(&mut self) {
        for at in self.data_of("OUTPUT_DATA") {
            let contents = self.contents(self.data[at]);
            let Some(value) = self.noted(contents) else {
                continue;
            };
            let size = self
                .declared(at)
                .ok()
                .and_then(|it| it.size)
                .unwrap_or_else(|| port_size(&value.ty.size));
            let ty = Type {
                size,
                ..value.ty.clone()
            };
            self.chart.outputs.push(self.port(at, ty));
        }
        // Each broadcast toggles the signal, one a step.
        for (id, event) in self.events_of("OUTPUT_EVENT") {
            let Some(&pending) = self.pending.get(&id) else {
                continue;
            };
            if is_function_call(event) {
                self.add_flag(event.name.clone(), Role::Call, pending);
                continue;
            }
            let level = self.slot(Datum::Boolean(false), true);
            let [now, count] = [level, pending].map(|it| self.read(it));
            let zero = self.constant(Datum::int32(0));
            let fewer = self.counted(Operator::Subtract, count);
            let writes = vec![(pending, fewer), (level, self.not(now))];
            let is_due = self.compare(Relation::Greater, count, zero);
            self.when(is_due, vec![Statement::Assign(writes)]);
            self.add_flag(event.name.clone(), Role::Signal, level);
        }
        let stores = self.chart.inputs.iter().filter(|it| it.role == Role::Store);
        let stores = self
            .data_of(STORE)
            .zip(stores)
            .filter(|it| self.knowledge.written.contains(&it.0));
        let stores = Vec::from_iter(stores.map(|(at, it)| self.port(at, it.ty.clone())));
        self.chart.outputs.extend(stores);
        for (at, (limits, flag)) in self.ranges.clone() {
            if let Some(value) = self.variables[self.data[at]].value.clone() {
                self.check_range(self.data[at], &value.items);
            }
            let [low, high] = limits.map(|it| it.map_or("*".to_owned(), |it| it.to_string()));
            let name = self.full_name(&self.saved.data[at]);
            self.add_flag(format!("{name} in [{low}, {high}]"), Role::Range, flag);
        }
    }

    /// What the slot had as the last step ended. It takes `next` now.
    fn delayed(&mut self, next: ExprId) -> ExprId {
        let slot = self.slot(Datum::Boolean(false), true);
        let before = self.read(slot);
        let before = self.copy(before);
        self.set(slot, next);
        before
    }

    /// Whether the signal rises to zero or from it, or with `Less` falls. A pass through zero
    /// that stays there for one step is one edge, and the first step has none.
    fn edge(&mut self, signal: ExprId, (towards, away): (Relation, Relation)) -> ExprId {
        let (zero, ty) = (self.double(0.0), self.ty(signal));
        let [is_beyond, is_behind] = [towards, away].map(|it| self.compare(it, signal, zero));
        let [is_short, has_left] = [is_beyond, is_behind].map(|it| self.not(it));
        if ty == DataType::Boolean || matches!(ty, DataType::Fixed(it) if !it.signed) {
            let (before, now) = if towards == Relation::Greater {
                (is_short, is_beyond)
            } else {
                (is_behind, has_left)
            };
            let before = self.delayed(before);
            return self.all(&[before, now]);
        }
        let was_behind = self.delayed(is_behind);
        let arrives = self.all(&[was_behind, has_left]);
        let is_fresh = self.not(was_behind);
        let rests = self.all(&[is_short, has_left, is_fresh]);
        let rested = self.delayed(rests);
        let leaves = self.all(&[rested, is_beyond]);
        self.any(&[arrives, leaves])
    }

    fn occurs(&mut self, event: &Event, slot: SlotId) -> ExprId {
        let signal = self.read(slot);
        let (rising, falling) = (
            (Relation::Greater, Relation::Less),
            (Relation::Less, Relation::Greater),
        );
        match event.parameters.get("trigger") {
            _ if is_function_call(event) => self.is_nonzero(signal),
            Some("RISING_EDGE_EVENT") => self.edge(signal, rising),
            Some("FALLING_EDGE_EVENT") => self.edge(signal, falling),
            _ => {
                let both = [rising, falling].map(|it| self.edge(signal, it));
                self.any(&both)
            }
        }
    }

    pub fn chart_step(&mut self) -> Typed {
        let parameters = &self.saved.parameters;
        if parameters.is_on("enableNonTerminalStates") {
            let Ok(more) = parameters
                .get("nonTerminalMaxCounts")
                .unwrap_or("1000")
                .parse::<u32>()
            else {
                return self.invalid("the most iterations of its super step are no number");
            };
            let behaviour = parameters
                .get("nonTerminalUnstableBehavior")
                .unwrap_or_default()
                .to_uppercase();
            self.chart.super_step = Some(SuperStep {
                executions: more as usize + 1,
                must_settle: behaviour.contains("ERROR") || behaviour == "1",
            });
        }
        let mut wake = Vec::new();
        if parameters.is_on("initializeOutput") {
            wake = self.initialise(self.data_of("OUTPUT_DATA").collect());
        }
        wake.push(Statement::Watch);
        wake.append(&mut self.each_wake);
        if parameters.is_on("executeAtInitialization") || self.is_moore() {
            self.chart.start.push(Statement::Wake(None));
            // No time passes between that and the first step.
            let always = self.truth(true);
            let is_later = self.delayed(always);
            self.when(is_later, vec![Statement::Elapse]);
        } else {
            self.block.push(Statement::Elapse);
        }

        let woken = |event| Vec::from_iter(wake.iter().cloned().chain([Statement::Wake(event)]));
        let events = Vec::from_iter(self.events_of("INPUT_EVENT"));
        if events.is_empty() {
            self.block.extend(woken(None));
        }
        let slots = self
            .chart
            .inputs
            .last()
            .map(|it| it.slots.clone())
            .unwrap_or_default();
        for ((id, event), slot) in events.into_iter().zip(slots) {
            let occurs = self.occurs(event, slot);
            self.when(occurs, woken(Some(id)));
        }
        Ok(())
    }

    /// Of a MATLAB Function or a Truth Table block.
    pub fn function_step(&mut self, id: diagram::StateId) -> Typed {
        if !self.saved.events.is_empty() {
            return self.unsupported("events of a MATLAB Function or Truth Table block");
        } else if self.saved.states[id].truth_table.is_some() {
            let frame = Frame::new(self.frame.origin, "", self.language, Some(None));
            let table = |this: &mut Self| this.truth_table(id);
            return (self.invoke(frame, &Header::default(), Vec::new(), table)).map(drop);
        }
        self.saturates = saturation(&self.saved.states[id].parameters).unwrap_or(self.saturates);
        let mut frame = self.script(id, None)?;
        let (siblings, origin) = (frame.siblings.clone(), self.frame.origin);
        frame.origin = origin;
        let data = |this: &Self, name: &str, is_output: bool| {
            let mut all = this.saved.data.iter();
            match all.position(|it| it.name == name && (scope_of(it) == "OUTPUT_DATA") == is_output)
            {
                Some(at) => Ok(this.data[at]),
                None => this.invalid(format!("the block has no data `{name}`")),
            }
        };
        let argument = |name: &String| Ok(Value::clone(&*self.contents(data(self, name, false)?)?));
        let arguments = siblings[0]
            .inputs
            .iter()
            .map(argument)
            .collect::<Typed<_>>()?;
        let results = self.call_code(frame, &siblings[0], Some(None), arguments)?;
        (siblings[0].outputs.iter().zip(&results)).try_for_each(|(name, value)| {
            self.store(data(self, name, true)?, &[], value, (origin, 0))
        })
    }
}

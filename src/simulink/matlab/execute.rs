//! Scripts, read for their assignments.
//!
//! A statement that cannot be followed stops nothing. Each variable that it may have changed keeps
//! the reason in place of a value, which is a refusal only if the model reads it.

mod commands;

use std::borrow::Cow;
use std::sync::Arc;

use super::arithmetic::convert;
use super::arrays::{Index, Step, assign, folded, select};
use super::ast::{Expr, ExprKind, Statement, StatementKind, position};
use super::machine::{Machine, Role};
use super::{Binding, Class, Fault, Unit, Value, Variables, parse};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    On,
    Break,
    Continue,
    Return,
}

impl Unit {
    /// `place` names the text in messages.
    pub fn of_code(place: &str, text: &str) -> Self {
        let unit = match parse::class(text) {
            Some(class) => class.map(Self::Class),
            None => parse::program(text).map(|it| Self::Code(text.to_owned(), it)),
        };
        unit.unwrap_or_else(|fault| {
            let (line, column) = position(text, fault.at);
            Self::Unreadable(fault.within(format!("{place}:{line}:{column}")))
        })
    }
}

impl Machine {
    /// Runs a script, or the first function of a file that has no statements.
    pub fn run(&mut self, unit: Arc<Unit>) {
        match &*unit {
            Unit::Code(_, program)
                if program.statements.is_empty() && !program.functions.is_empty() =>
            {
                if let Err(fault) = self.invoke(&unit, 0, &[]) {
                    self.spoil(fault);
                }
                self.receive();
            }
            Unit::Code(_, program) => {
                let outer = (self.unit.replace(unit.clone()), self.doubt.clone());
                self.block(&program.statements);
                (self.unit, self.doubt) = outer;
            }
            Unit::Data(variables) => self.absorb(variables.clone()),
            Unit::Unreadable(fault) => {
                self.shared
                    .effects
                    .borrow_mut()
                    .unknown
                    .get_or_insert(fault.message.clone());
                self.spoil(fault.clone());
            }
            Unit::Class(_) | Unit::Enumeration(_) => {}
        }
    }

    pub fn absorb(&mut self, variables: Variables) {
        self.variables.gap = variables.gap.or(self.variables.gap.take());
        for (name, binding) in variables.bindings {
            self.bind(&name, binding);
        }
    }

    /// Defines the variables that only the overrides give.
    pub fn add_overrides(&mut self) {
        for name in Vec::from_iter(self.overrides.keys().cloned()) {
            self.pin(&name);
        }
    }

    pub fn bind(&mut self, name: &str, binding: Binding) {
        let binding = self.doubt.clone().map_or(binding, Err);
        let named = |fault: Fault| match fault.message.starts_with('`')
            && fault.message.contains("has no value")
        {
            true => fault,
            false => fault.within(format!("`{name}` has no value")),
        };
        self.variables
            .bindings
            .insert(name.to_owned(), binding.map_err(named));
        self.handles.remove(name);
        self.pin(name);
    }

    /// An override keeps the class, or the `Simulink.Parameter`, of what it replaces.
    fn pin(&mut self, name: &str) {
        for (fields, given) in self.overrides.get(name).into_iter().flatten() {
            let binding = self
                .variables
                .bindings
                .entry(name.to_owned())
                .or_insert(Ok(Value::empty()));
            if fields.is_empty() && binding.is_err() {
                *binding = Ok(Value::empty());
            }
            if let Ok(value) = binding {
                replace(value, fields, given);
            }
        }
    }

    /// Any variable may have changed.
    pub(super) fn spoil(&mut self, fault: Fault) {
        if self.role == Role::Function {
            self.shared
                .exports
                .borrow_mut()
                .push((None, Err(fault.clone())));
        }
        let _ = self.charge(self.variables.bindings.len());
        let sound = self.variables.bindings.iter().filter(|it| it.1.is_ok());
        for name in Vec::from_iter(sound.map(|it| it.0.clone())) {
            self.bind(&name, Err(fault.clone()));
        }
        self.variables.gap = Some(format!("code that is not followed ({})", fault.message));
    }

    /// Takes what functions have given to the base workspace.
    fn receive(&mut self) {
        if self.role == Role::Function {
            return;
        }
        for (name, binding) in self.shared.exports.take() {
            match (name, binding) {
                (Some(name), _) if self.role == Role::Mask => {
                    self.shared.effects.borrow_mut().edit = Some(format!("assignin of `{name}`"));
                }
                (Some(name), binding) => self.bind(&name, binding),
                (None, Err(fault)) if self.role == Role::Workspace => self.spoil(fault),
                (None, _) => {}
            }
        }
    }

    fn block(&mut self, statements: &[Statement]) -> Flow {
        let shared = self.shared.clone();
        for statement in statements {
            if let Err(fault) = self.charge(10) {
                self.spoil(fault);
                return Flow::Return;
            }
            let flow = shared
                .deeper(|| self.statement(statement))
                .unwrap_or_else(|fault| {
                    self.perhaps(statement, fault);
                    Flow::On
                });
            self.receive();
            if flow != Flow::On {
                return flow;
            }
        }
        Flow::On
    }

    /// It is not known which parts of the statement run, or how often.
    fn perhaps(&mut self, statement: &Statement, fault: Fault) {
        let outer = self.doubt.replace(fault.clone());
        let (mut pending, mut leaves) = (vec![(statement, false)], false);
        while let Some((statement, in_loop)) = pending.pop() {
            let (blocks, in_loop): (Vec<&[Statement]>, _) = match &statement.kind {
                StatementKind::If(branches, last) | StatementKind::Switch(_, branches, last) => (
                    branches
                        .iter()
                        .map(|it| &it.1[..])
                        .chain([&last[..]])
                        .collect(),
                    in_loop,
                ),
                StatementKind::Try(body, handler) => (vec![body, handler], in_loop),
                StatementKind::While(_, body) => (vec![body], true),
                StatementKind::For(name, _, body) => {
                    self.bind(name, Err(fault.clone()));
                    (vec![body], true)
                }
                StatementKind::Break | StatementKind::Continue if in_loop => continue,
                StatementKind::Break | StatementKind::Continue | StatementKind::Return => {
                    leaves = true;
                    continue;
                }
                _ => {
                    let shared = self.shared.clone();
                    if let Err(fault) = shared.deeper(|| self.statement(statement)) {
                        self.spoil(fault);
                    }
                    self.receive();
                    continue;
                }
            };
            pending.extend(blocks.into_iter().flatten().map(|it| (it, in_loop)));
        }
        if !leaves {
            self.doubt = outer;
        }
    }

    /// `Err` if its way cannot be told.
    fn statement(&mut self, statement: &Statement) -> Result<Flow, Fault> {
        match &statement.kind {
            StatementKind::Assign(targets, value) => self.assignment(targets, value),
            StatementKind::Evaluate(call) => self.command(call),
            StatementKind::If(branches, otherwise) => {
                for (condition, body) in branches {
                    if self.holds(condition)? {
                        return Ok(self.block(body));
                    }
                }
                return Ok(self.block(otherwise));
            }
            StatementKind::Switch(subject, cases, otherwise) => {
                let subject = self.value(subject)?.into_owned();
                let is_subject = |it: &Value| {
                    *it == subject || it.as_real().is_some_and(|it| Some(it) == subject.as_real())
                };
                for (case, body) in cases {
                    if match &*self.value(case)? {
                        Value::Cells(_, cells) => cells.iter().any(is_subject),
                        other => is_subject(other),
                    } {
                        return Ok(self.block(body));
                    }
                }
                return Ok(self.block(otherwise));
            }
            StatementKind::For(name, values, body) => {
                let values = self.owned(self.value(values)?)?;
                let size = folded(&values.size(), 2);
                for column in 0..size[1] {
                    let indices = [0..size[0], column..column + 1].map(Index::of);
                    self.bind(name, select(&values, &indices));
                    self.charge(size[0] + 1)?;
                    match self.block(body) {
                        Flow::Break => break,
                        Flow::Return => return Ok(Flow::Return),
                        Flow::On | Flow::Continue => {}
                    }
                }
            }
            StatementKind::While(condition, body) => {
                while self.holds(condition)? {
                    match self.block(body) {
                        Flow::Break => break,
                        Flow::Return => return Ok(Flow::Return),
                        Flow::On | Flow::Continue => {}
                    }
                }
            }
            StatementKind::Try(body, _) => {
                let faults = |it: &Self| {
                    let faults = it.variables.bindings.values().filter(|it| it.is_err());
                    (faults.count(), it.variables.gap.clone())
                };
                let (before, flow) = (faults(self), self.block(body));
                self.charge(self.variables.bindings.len())?;
                return match faults(self) == before {
                    true => Ok(flow),
                    false => Err(Fault::unsupported("it is not known whether a `try` fails")),
                };
            }
            StatementKind::Break => return Ok(Flow::Break),
            StatementKind::Continue => return Ok(Flow::Continue),
            StatementKind::Return => return Ok(Flow::Return),
            StatementKind::Global(_) if self.role == Role::Workspace => {}
            StatementKind::Persistent(_) | StatementKind::Global(_) => {
                let fault =
                    Fault::unsupported("persistent and global variables are not supported here");
                self.spoil(fault.clone());
                self.doubt = Some(fault);
            }
        }
        Ok(Flow::On)
    }

    fn assignment(&mut self, targets: &[Expr], value: &Expr) {
        let results = match targets {
            [_] => self
                .value(value)
                .and_then(|it| self.owned(it))
                .map(|it| vec![Ok(it)]),
            _ => self.results(value, targets.len()),
        };
        let too_few = || Err(Fault::unsupported("the call gives too few values"));
        let is_handle = |it: &Value| {
            it.as_object()
                .is_some_and(|it| it.is_parameter() || it.class.ends_with(".Signal"))
        };
        for (at, target) in targets.iter().enumerate() {
            let given = results.as_ref().map_err(Fault::clone);
            let given = given.and_then(|it| it.get(at).cloned().unwrap_or_else(too_few));
            match (&target.kind, target.root(), &value.kind) {
                (ExprKind::Ignored, ..) => {}
                (ExprKind::Name(name), _, ExprKind::Name(source))
                    if given.as_ref().is_ok_and(is_handle) =>
                {
                    self.bind(name, given);
                    let fresh = self.handles.values().max().map_or(0, |it| it + 1);
                    let handle = *self.handles.entry(source.clone()).or_insert(fresh);
                    self.handles.insert(name.clone(), handle);
                }
                (ExprKind::Name(name), ..) => self.bind(name, given),
                (_, Some(name), _) => self.assign_part(name, target, given),
                _ => self.spoil(Fault::unsupported("dynamic field names are not supported")),
            }
        }
    }

    fn assign_part(&mut self, name: &str, target: &Expr, given: Binding) {
        let steps = self.steps(target);
        let slot = self
            .variables
            .bindings
            .entry(name.to_owned())
            .or_insert(Ok(Value::empty()));
        let whole = std::mem::replace(slot, Ok(Value::empty())).and_then(|mut whole| {
            let (steps, before) = (steps?, whole.count());
            match given {
                Ok(given) => assign(&mut whole, &steps, given)?,
                // The other fields of a structure keep their values.
                Err(fault) => forget(&mut whole, &steps, &fault).ok_or(fault)?,
            }
            self.charge(whole.count().saturating_sub(before))?;
            Ok(whole)
        });
        let handle = self.handles.get(name).copied();
        if let Some(handle) = handle {
            let aliases = self.handles.iter().filter(|it| *it.1 == handle);
            for alias in Vec::from_iter(aliases.map(|it| it.0.clone())) {
                self.bind(&alias, whole.clone());
                self.handles.insert(alias, handle);
            }
        } else {
            self.bind(name, whole);
        }
    }

    fn steps(&self, target: &Expr) -> Result<Vec<Step>, Fault> {
        let indices = |base: &Expr, arguments: &[Expr]| {
            let size = self.value(base).map_or(vec![0, 0], |it| it.size());
            self.indices(&size, arguments)
        };
        let (base, step) = match &target.kind {
            ExprKind::Field(base, name) => (base, Step::Field(name.clone())),
            ExprKind::Apply(base, arguments) => (base, Step::Elements(indices(base, arguments)?)),
            ExprKind::Content(base, arguments) => (base, Step::Content(indices(base, arguments)?)),
            _ => return Ok(Vec::new()),
        };
        let mut steps = self.steps(base)?;
        steps.push(step);
        Ok(steps)
    }

    /// The values of a call that has several.
    fn results(&self, call: &Expr, wanted: usize) -> Result<Vec<Binding>, Fault> {
        let (name, arguments) = commands::parts(call).unwrap_or_default();
        let arguments = arguments
            .iter()
            .map(|it| self.value(it).map(Cow::into_owned));
        let arguments: Vec<_> = arguments.collect::<Result<_, _>>()?;
        match (self.call_written(&name, &arguments), &*name, &arguments[..]) {
            (Some(results), ..) => results,
            (_, "size", [it]) => Ok(folded(&it.size(), wanted)
                .into_iter()
                .map(|it| Ok((it as f64).into()))
                .collect()),
            (_, "deal", [only]) => Ok(vec![Ok(only.clone()); wanted]),
            (_, "deal", _) => Ok(arguments.into_iter().map(Ok).collect()),
            _ => Err(Fault::unsupported(format!(
                "several results of `{name}` are not supported"
            ))),
        }
    }

    /// `None` unless the name is that of a function of the running file, or on the path.
    pub(super) fn call_written(
        &self,
        name: &str,
        arguments: &[Value],
    ) -> Option<Result<Vec<Binding>, Fault>> {
        let local = self.unit.clone().and_then(|unit| match &*unit {
            Unit::Code(_, it) => Some((
                unit.clone(),
                it.functions.iter().position(|it| it.name == name)?,
            )),
            _ => None,
        });
        let is_function = |it: &Arc<Unit>| matches!(&**it, Unit::Code(_, it) if it.statements.is_empty() && !it.functions.is_empty());
        let (unit, at) = local.or_else(|| Some((self.scope.unit(name).filter(is_function)?, 0)))?;
        Some(self.invoke(&unit, at, arguments))
    }

    fn invoke(
        &self,
        unit: &Arc<Unit>,
        at: usize,
        arguments: &[Value],
    ) -> Result<Vec<Binding>, Fault> {
        let Unit::Code(_, program) = &**unit else {
            return Ok(Vec::new());
        };
        let function = &program.functions[at];
        if arguments.len() > function.inputs.len()
            || function.inputs.iter().any(|it| it == "varargin")
        {
            return Err(Fault::unsupported(format!(
                "`{}` cannot take these arguments",
                function.name
            )));
        }
        let mut callee = Self {
            unit: Some(unit.clone()),
            shared: self.shared.clone(),
            ..Self::new(&self.scope.without_variables(), Role::Function)
        };
        callee.bind("nargin", Ok((arguments.len() as f64).into()));
        for (name, value) in function.inputs.iter().zip(arguments) {
            callee.bind(name, Ok(value.clone()));
        }
        self.charge(100)?;
        callee.block(&function.body);
        let result = |name: &String| {
            callee
                .binding(name)
                .cloned()
                .unwrap_or_else(|| Err(callee.undefined(name)))
        };
        Ok(function.outputs.iter().map(result).collect())
    }
}

/// Marks the field that the steps lead to as unknown, where there are only structures on the way.
fn forget(value: &mut Value, steps: &[Step], fault: &Fault) -> Option<()> {
    let (Value::Structures(structures), [Step::Field(name), rest @ ..]) = (value, steps) else {
        return None;
    };
    let [fields] = &mut structures.elements[..] else {
        return None;
    };
    if fields
        .get_mut(name)
        .and_then(|it| forget(it, rest, fault))
        .is_none()
    {
        fields.insert(name.clone(), Value::unknown(&fault.message));
    }
    Some(())
}

fn replace(target: &mut Value, fields: &[String], given: &Value) {
    let is_parameter = target.as_object().is_some_and(|it| it.is_parameter());
    match (target, fields, given) {
        (Value::Objects(objects), ..) if is_parameter => {
            let value = objects[0].properties.entry("Value".to_owned());
            let fields = fields.strip_prefix(&["Value".to_owned()]).unwrap_or(fields);
            replace(value.or_insert_with(Value::empty), fields, given);
        }
        (Value::Structures(it), [field, rest @ ..], _) if it.elements.len() == 1 => {
            replace(
                it.elements[0]
                    .entry(field.clone())
                    .or_insert_with(Value::empty),
                rest,
                given,
            );
        }
        (target, [_, ..], _) => {
            *target = Value::structure(Default::default());
            replace(target, fields, given);
        }
        (Value::Numbers(old), [], Value::Numbers(new)) if new.class == Class::Double => {
            let is_kept =
                |it: &super::Numbers| it.class == Class::Single || it.reals().eq(new.reals());
            *old = convert(new, &old.class)
                .ok()
                .filter(is_kept)
                .unwrap_or_else(|| new.clone());
        }
        (target, [], _) => *target = given.clone(),
    }
}

//! Declarations of data, and the variables that hold them.

use std::rc::Rc;

use super::typer::{Frame, Typed, Typer, Value, Variable, VariableId, size_text};
use crate::simulink::chart::labels::Language;
use crate::simulink::chart::typed::{Block, ExprId, ExprKind, SlotId, Statement};
use crate::simulink::diagram::{Chart, Data, Owner};
use crate::simulink::matlab::{self, Fault, Scope, Variables};
use crate::simulink::sizes::matrix_size;
use crate::simulink::types::{Bus, DataType, Element, Mode, Relation, Type};

/// What a declaration states of a type. The rest is inherited.
#[derive(Clone, Default)]
pub struct Declared {
    pub element: Option<Element>,
    pub size: Option<Vec<usize>>,
    pub limits: [Option<f64>; 2],
}

pub const STORE: &str = "DATA_STORE_MEMORY_DATA";

/// With the constants of the chart or of one state, which sizes and first values may read.
pub fn with_constants(scope: &Scope, saved: &Chart, owner: Owner) -> Scope {
    let constants = saved.data.iter().filter(|it| {
        it.parent == owner
            && scope_of(it) == "CONSTANT_DATA"
            && !it.parameters.is_on("initFromWorkspace")
    });
    let binding = |it: &Data| {
        let value = scope
            .evaluate(it.parameters.get("props.initialValue")?)
            .ok()?;
        Some((it.name.clone(), Ok(value)))
    };
    let bindings = constants.filter_map(binding).collect();
    scope.with(Variables {
        bindings,
        gap: None,
    })
}

pub fn scope_of(data: &Data) -> &str {
    data.parameters.get("scope").unwrap_or("LOCAL_DATA")
}

/// Whether each call of a function has its own.
pub fn is_of_call(data: &Data) -> bool {
    data.parent.is_some()
        && matches!(
            scope_of(data),
            "FUNCTION_INPUT_DATA" | "FUNCTION_OUTPUT_DATA" | "TEMPORARY_DATA"
        )
}

fn element(ty: &matlab::DataType) -> Result<Option<Element>, Fault> {
    let unsupported = || Fault::unsupported("this data type is not supported");
    Ok(Some(match ty {
        matlab::DataType::Inherit(_) => return Ok(None),
        matlab::DataType::Class(class) => {
            Element::Data(DataType::of_class(class).ok_or_else(unsupported)?)
        }
        matlab::DataType::Unscaled { .. } => return Err(unsupported()),
        matlab::DataType::Bus(bus) => {
            let fields = bus.elements.iter().map(|it| {
                let element = element(&it.data_type)?.ok_or_else(unsupported)?;
                let size = port_size(&it.dimensions);
                Ok((it.name.clone(), Type { element, size }))
            });
            let (name, fields) = (bus.name.clone(), fields.collect::<Result<_, Fault>>()?);
            Element::Bus(Bus { name, fields }.into())
        }
    }))
}

/// The size of a signal: a scalar has none, and a column is a vector.
pub fn port_size(size: &[usize]) -> Vec<usize> {
    match *size {
        [1] | [1, 1] => Vec::new(),
        [rows, 1] => vec![rows],
        _ => size.to_vec(),
    }
}

impl Declared {
    pub fn of(data: &Data, scope: &Scope) -> Result<Self, Fault> {
        let text = |name| {
            data.parameters
                .get(name)
                .map(str::trim)
                .filter(|it| !it.is_empty())
        };
        let primitive = text("props.type.primitive")
            .map(|it| it.replace("SF_", "").replace("_TYPE", "").to_lowercase());
        let inherits = text("props.type.method") == Some("SF_INHERITED_TYPE");
        let element = match text("dataType") {
            None if inherits => None,
            name => element(&scope.data_type(name.or(primitive.as_deref()).unwrap_or("double"))?)?,
        };
        let size = match text("props.array.size") {
            None => Some(Vec::new()),
            Some(size) => {
                let size = Vec::from_iter(scope.numbers(&format!("[{size}]"))?.reals());
                let is_stated = size.iter().all(|&it| it >= 0.0);
                is_stated.then(|| port_size(&Vec::from_iter(size.iter().map(|&it| it as usize))))
            }
        };
        let limit = |name| match text(name) {
            Some(text) => Ok(scope.numbers(text)?.only().filter(|it| it.is_finite())),
            None => Ok::<_, Fault>(None),
        };
        let limits = [limit("props.range.minimum")?, limit("props.range.maximum")?];
        Ok(Self {
            element,
            size,
            limits,
        })
    }

    pub fn whole(&self) -> Option<Type> {
        let (element, size) = (self.element.clone()?, self.size.clone()?);
        Some(Type { element, size })
    }

    /// With what it leaves open taken from another type.
    pub fn or(&self, other: &Type) -> Type {
        Type {
            element: self
                .element
                .clone()
                .unwrap_or_else(|| other.element.clone()),
            size: self.size.clone().unwrap_or_else(|| port_size(&other.size)),
        }
    }
}

/// As `x`, `x(2)` or `x.speed`.
pub fn scalar_names(name: &str, ty: &Type) -> Vec<String> {
    let element = |at: usize| match ty.width() {
        1 => name.to_owned(),
        _ => format!("{name}({})", at + 1),
    };
    let scalars = |name: String| match &ty.element {
        Element::Data(_) => vec![name],
        Element::Bus(bus) => (bus
            .fields
            .iter()
            .flat_map(|(field, ty)| scalar_names(&format!("{name}.{field}"), ty)))
        .collect(),
    };
    (0..ty.width()).map(element).flat_map(scalars).collect()
}

impl Typer<'_> {
    /// What its declaration can name. A constant does not see itself.
    pub fn scope_at(&self, data: &Data) -> Scope {
        let owners = self.outline.around(data.parent).flatten();
        let owners = Vec::from_iter(owners.skip(usize::from(scope_of(data) == "CONSTANT_DATA")));
        (owners.into_iter()).rfold(self.scope.clone(), |all, it| {
            with_constants(&all, self.saved, Some(it))
        })
    }

    /// Types `body` so that its refusals name the data.
    pub fn about<T>(
        &mut self,
        at: usize,
        body: impl FnOnce(&mut Self, &Data) -> Typed<T>,
    ) -> Typed<T> {
        let data = &self.saved.data[at];
        let origin = data
            .parent
            .map_or(self.frame.origin, |it| self.saved.states[it].origin);
        let frame = Frame::new(origin, "", Language::Matlab, None);
        self.within(frame, |this| body(this, data))
            .map_err(|mut it| {
                it.message = format!("the data `{}`: {}", data.name, it.message);
                it
            })
    }

    pub fn declared(&mut self, at: usize) -> Typed<Declared> {
        self.about(at, |this, data| {
            let is_set = |name| data.parameters.is_set(name);
            if data.parameters.get("props.complexity") == Some("SF_COMPLEX_YES") {
                return this.unsupported("complex numbers");
            } else if is_set("outputState") {
                return this.unsupported("outputs of the active state");
            } else if is_set("isMessage") || is_set("message.isMessage") {
                return this.unsupported("messages");
            } else if is_set("props.array.isDynamic") && scope_of(data) != "INPUT_DATA" {
                return this.unsupported("variable sizes");
            }
            let declared = this.here(Declared::of(data, &this.scope_at(data)))?;
            let ty = declared.or(&Type::scalar(DataType::DOUBLE));
            this.afford(&ty.size)?;
            this.afford(&[ty.scalar_count()])?;
            Ok(declared)
        })
    }

    /// The value of a constant or a parameter, or the first one of other data.
    pub fn initial(&mut self, at: usize) -> Typed<Option<Value>> {
        self.about(at, |this, data| {
            let is_outside = scope_of(data) == "PARAMETER_DATA"
                || data.parameters.is_on("initFromWorkspace")
                || data.parameters.is_on("props.resolveToSignalObject");
            let text = data
                .parameters
                .get("props.initialValue")
                .unwrap_or_default();
            match if is_outside { &data.name } else { text.trim() } {
                "" => Ok(None),
                text => {
                    let value = this.here(this.scope_at(data).evaluate(text))?;
                    this.imported(&value).map(Some)
                }
            }
        })
    }

    pub fn variable(&mut self, name: &str, data: Option<&Data>) -> Typed<VariableId> {
        let first = data.and_then(|it| Some((it, it.parameters.get("props.array.firstIndex")?)));
        let first = match first.filter(|it| !it.1.trim().is_empty()) {
            Some((data, text)) => self.here(self.scope_at(data).numbers(text))?.only(),
            None => Some(0.0),
        };
        let Some(first_index) = first
            .filter(|&it| f64::from(it as i32) == it)
            .map(|it| it as i64)
        else {
            return self.invalid(format!("the first index of `{name}` is no `int32`"));
        };
        Ok(self.variables.push(Variable {
            name: name.to_owned(),
            first_index,
            ..Variable::default()
        }))
    }

    /// Gives the variable its type, and slots that start at zero.
    pub fn allocate(&mut self, id: VariableId, ty: &Type, is_kept: bool) {
        let slots: Vec<SlotId> = (ty
            .scalars()
            .into_iter()
            .map(|it| self.slot(it.zero(), is_kept)))
        .collect();
        let items = slots.iter().map(|&it| self.read(it)).collect();
        self.variables[id].value = Some(Rc::new(Value::new(ty.clone(), items)));
        self.variables[id].slots = slots;
    }

    pub fn name_slots(&mut self, id: VariableId, name: &str, ty: &Type) {
        for (&slot, name) in self.variables[id].slots.iter().zip(scalar_names(name, ty)) {
            self.chart.slots[slot].name = Some(name);
        }
    }

    pub fn zeros(&mut self, ty: &Type) -> Value {
        let items = ty
            .scalars()
            .into_iter()
            .map(|it| self.constant(it.zero()))
            .collect();
        Value::new(ty.clone(), items)
    }

    /// The first value of the data, in its type.
    pub fn start_value(&mut self, at: usize, ty: &Type) -> Typed<Value> {
        match self.initial(at)? {
            Some(value)
                if matches!(ty.element, Element::Data(_)) || value.ty.data_type().is_none() =>
            {
                self.about(at, |this, _| this.converted(&value, ty, Mode::MATLAB))
            }
            _ => Ok(self.zeros(ty)),
        }
    }

    /// The type of data that no assignment gives one.
    pub fn default_type(&mut self, at: usize) -> Typed<Type> {
        let initial = self.initial(at)?.map(|it| it.ty);
        Ok(self
            .declared(at)?
            .or(&initial.unwrap_or(Type::scalar(DataType::DOUBLE))))
    }

    /// Declares the chart's own data. `input` is the type of the signal that drives it.
    pub fn declare(&mut self, at: usize, input: Option<&Type>) -> Typed {
        let (data, id) = (&self.saved.data[at], self.data[at]);
        let declared = self.declared(at)?;
        let ty = match (scope_of(data), input) {
            ("INPUT_DATA", Some(given)) => {
                let ty = declared.or(given);
                if ty.scalars() != given.scalars() {
                    let describe = |it: &Type| match it.data_type() {
                        Some(ty) => format!("{} {ty}", size_text(&it.size)),
                        None => "a bus".to_owned(),
                    };
                    let message = format!(
                        "it is {}, but its signal is {}",
                        describe(&ty),
                        describe(given)
                    );
                    return self.about(at, |this, _| this.invalid(message));
                }
                self.allocate(id, &ty, false);
                self.name_slots(id, &data.name, &ty);
                return Ok(());
            }
            (STORE, Some(ty)) => {
                self.allocate(id, ty, false);
                self.name_slots(id, &data.name, ty);
                return Ok(());
            }
            ("CONSTANT_DATA" | "PARAMETER_DATA", _) => self.default_type(at)?,
            ("LOCAL_DATA" | "OUTPUT_DATA", _) if self.is_c() => self.default_type(at)?,
            ("LOCAL_DATA" | "OUTPUT_DATA", _) => {
                match declared.whole().or(self.knowledge.types.get(&at).cloned()) {
                    Some(ty) => ty,
                    None => return Ok(()),
                }
            }
            (scope, _) => {
                let what = format!("data of the scope `{}`", scope.trim_end_matches("_DATA"));
                return self.about(at, |this, _| this.unsupported(what));
            }
        };
        self.define(at, &ty)
    }

    /// Makes the slots of the chart's data, once its type is known.
    pub fn define(&mut self, at: usize, ty: &Type) -> Typed {
        let (data, id) = (&self.saved.data[at], self.data[at]);
        let start = self.start_value(at, ty)?;
        let (is_written, is_output) = (
            self.knowledge.written.contains(&at),
            scope_of(data) == "OUTPUT_DATA",
        );
        if is_written || is_output {
            self.allocate(id, ty, is_written);
            for (&slot, &item) in self.variables[id].slots.iter().zip(&start.items) {
                if let ExprKind::Constant(datum) = &self.chart.exprs[item].kind {
                    self.chart.slots[slot].initial = datum.clone();
                }
            }
            self.name_slots(id, &self.full_name(data), ty);
        }
        if !is_written {
            self.variables[id].value = Some(Rc::new(start));
        }
        Ok(())
    }

    /// As `Run.count`.
    pub fn full_name(&self, data: &Data) -> String {
        let owner = &self.outline.states[self.outline.state(data.parent)];
        (owner.parent).map_or(data.name.clone(), |_| {
            format!("{}.{}", owner.name, data.name)
        })
    }

    /// Gives the variables their initial values again.
    pub fn initialise(&mut self, data: Vec<usize>) -> Block {
        let slots = Vec::from_iter(
            data.iter()
                .flat_map(|&it| self.variables[self.data[it]].slots.clone()),
        );
        let write = |it: SlotId| (it, self.constant(self.chart.slots[it].initial.clone()));
        let mut block = vec![Statement::Assign(slots.into_iter().map(write).collect())];
        let is_watched = data.iter().any(|it| self.knowledge.watched.contains(it));
        block.extend(is_watched.then_some(Statement::Watch));
        block
    }

    /// Notes whether values of the variable lie within its limits, if it has any.
    pub fn check_range(&mut self, id: VariableId, items: &[ExprId]) {
        let range = self.variables[id]
            .limited_by
            .and_then(|it| self.ranges.get(&it));
        let Some(&(limits, flag)) = range else {
            return;
        };
        let mut tests = vec![self.read(flag)];
        for (limit, relation) in limits
            .into_iter()
            .zip([Relation::GreaterEqual, Relation::LessEqual])
        {
            for (&item, limit) in items.iter().filter_map(|it| Some((it, limit?))) {
                let limit = self.double(limit);
                // As at a port, a limit that the type lacks counts as the nearest value that it has.
                let limit = match self.ty(item) {
                    DataType::Boolean | DataType::Enum(_) => continue,
                    ty if ty.is_integer() => limit,
                    ty => self.add(ExprKind::Cast(limit, Mode::MATLAB), ty),
                };
                tests.push(self.compare(relation, item, limit));
            }
        }
        let holds = self.all(&tests);
        self.set(flag, holds);
    }

    /// The value as an assignment makes it fit a type. A scalar fills an array.
    pub fn converted(&mut self, value: &Value, to: &Type, mode: Mode) -> Typed<Value> {
        let is_vector = |size: &[usize]| size.iter().filter(|&&it| it != 1).count() <= 1;
        let fits = matrix_size(&to.size) == value.ty.size
            || (to.width() == value.ty.width() && is_vector(&to.size) && is_vector(&value.ty.size));
        if value.text.is_some() {
            return self.unsupported("texts that vary");
        } else if !fits && value.ty.width() != 1 {
            let (given, wanted) = (size_text(&value.ty.size), size_text(&to.size));
            return self.invalid(format!(
                "a value of size {given} does not fit the size {wanted}"
            ));
        }
        let items = match (&value.ty.element, &to.element) {
            (Element::Data(_), Element::Data(ty)) => {
                (value.items.iter().map(|&it| self.cast(it, ty, mode))).collect::<Typed<_>>()?
            }
            (Element::Bus(from), Element::Bus(to))
                if from
                    .fields
                    .iter()
                    .map(|it| &it.0)
                    .eq(to.fields.iter().map(|it| &it.0)) =>
            {
                let (mut rest, mut items) = (&value.items[..], Vec::new());
                let fields = from.fields.iter().zip(&to.fields).cycle();
                for ((_, from), (_, to)) in fields.take(from.fields.len() * value.ty.width()) {
                    let own;
                    (own, rest) = rest.split_at(from.scalar_count());
                    items.extend(
                        self.converted(&Value::new(from.clone(), own.to_vec()), to, mode)?
                            .items,
                    );
                }
                items
            }
            _ => return self.invalid("the value and its destination do not have the same fields"),
        };
        let mut value = Value::new(to.clone(), items);
        if !fits {
            value = self.shared(value);
            value.items = value.items.repeat(to.width());
        }
        Ok(value)
    }
}

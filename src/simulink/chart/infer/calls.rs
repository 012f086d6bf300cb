//! Calls. Each is a copy of the function's body, typed for its own arguments.

use std::rc::Rc;

use itertools::Itertools;

use super::data::is_of_call;
use super::outline::{Kind, Source};
use super::typer::{Frame, Typed, Typer, Value, saturation};
use crate::arena::Id;
use crate::simulink::chart::labels::{Language, dotted};
use crate::simulink::chart::typed::Statement;
use crate::simulink::diagram::{self, Owner};
use crate::simulink::matlab::ast::{self, Expr, ExprKind};
use crate::simulink::matlab::{self, Fault, FaultKind, Numbers, Unit, parse};
use crate::simulink::types::{DataType, Datum, Element, Type};

/// What a call binds.
#[derive(Default)]
pub struct Header<'h> {
    pub name: &'h str,
    pub inputs: &'h [String],
    pub outputs: &'h [String],
    /// What has the declarations of its data, if anything does.
    pub declarations: Option<Owner>,
}

impl Typer<'_> {
    /// A name that is no variable, with or without arguments. `wanted` counts the results in use.
    pub fn call(&mut self, expr: &Expr, wanted: usize) -> Typed<Vec<Value>> {
        let (callee, arguments) = match &expr.kind {
            ExprKind::Apply(callee, arguments) => (&**callee, &arguments[..]),
            _ => (expr, &[][..]),
        };
        let Some(path) = dotted(callee).filter(|_| self.place(callee).is_none()) else {
            return self.invalid(format!("`{}` is no function", self.source(callee)));
        };
        let (name, siblings) = (path.join("."), self.frame.siblings.clone());
        if let Some(function) = siblings.iter().find(|it| it.name == name) {
            let mut frame = Frame::new(self.frame.origin, "", Language::Matlab, self.frame.owner);
            (frame.text, frame.siblings) = (self.frame.text.clone(), siblings.clone());
            let arguments = self.values(arguments)?;
            return self.call_code(frame, function, None, arguments);
        }
        if let Some(owner) = self.frame.owner {
            if let Some(at) = self.outline.find(owner, &path, Kind::Function) {
                let arguments = self.values(arguments)?;
                return self.call_saved(diagram::StateId::new(at), arguments);
            } else if let Some(values) = self.chart_operator(&path, arguments, wanted)? {
                return Ok(values);
            }
        }
        if let Some(Unit::Code(text, program)) = self.scope.unit(&name).as_deref()
            && let Some(function) = program.functions.first()
        {
            let mut frame = Frame::new(self.frame.origin, text, Language::Matlab, None);
            frame.siblings = program.functions.clone().into();
            let arguments = self.values(arguments)?;
            return self
                .call_code(frame, function, None, arguments)
                .map_err(|mut it| {
                    it.message = format!("`{name}.m`, {}", it.message);
                    it
                });
        }
        if let Some(values) = self.about_variable(&name, arguments)? {
            return Ok(values);
        }
        let arguments = self.values(arguments)?;
        match self.built_in(&name, &arguments, wanted)? {
            Some(values) => Ok(values),
            None => self.outside(&name, &arguments).map(|it| vec![it]),
        }
    }

    /// What takes the name of a variable or a type rather than a value.
    fn about_variable(&mut self, name: &str, arguments: &[Expr]) -> Typed<Option<Vec<Value>>> {
        let value = match (name, arguments) {
            ("isempty", [only]) => {
                let variable = self.place(only).filter(|it| it.1.is_empty());
                let is_set = variable
                    .and_then(|it| self.variables[it.0].is_set)
                    .map(|it| self.read(it));
                is_set
                    .map(|it| self.unary(ast::Unary::Not, self.scalar(it)))
                    .transpose()?
            }
            ("cast", [value, ty]) if self.is_c() => {
                let ty = match &ty.kind {
                    ExprKind::Apply(_, like) if ty.root() == Some("type") && like.len() == 1 => {
                        self.value(&like[0]).and_then(|it| self.numeric(&it))?
                    }
                    _ => self.class_named(&self.source(ty))?,
                };
                let value = self.value(value)?;
                Some(self.cast_all(&value, &ty)?)
            }
            _ => None,
        };
        Ok(value.map(|it| vec![it]))
    }

    pub fn class_named(&self, name: &str) -> Typed<DataType> {
        let name = if name == "logical" { "boolean" } else { name };
        match self
            .scope
            .data_type(name)
            .or_else(|_| self.scope.data_type(&format!("Enum: {name}")))
        {
            Ok(matlab::DataType::Class(class)) => DataType::of_class(&class),
            _ => None,
        }
        .map_or_else(|| self.invalid(format!("`{name}` is no data type")), Ok)
    }

    /// A member of an enumeration, a cast to one, or any function of constants that parameters have.
    fn outside(&mut self, name: &str, arguments: &[Value]) -> Typed<Value> {
        if let ([only], Ok(ty @ DataType::Enum(_))) = (arguments, self.class_named(name)) {
            return self.cast_all(only, &ty);
        }
        if let Some(member) = self
            .member(name)
            .filter(|_| self.is_c() && arguments.is_empty())
        {
            let member = self.constant(member);
            return Ok(self.scalar(member));
        }
        let exported = |value: &Value| match &value.text {
            Some(text) => Some(matlab::Value::Text(text.clone())),
            None if value.ty.data_type() == Some(&DataType::DOUBLE) => {
                let (size, reals) = (value.ty.size.clone(), self.reals(value, "").ok()?);
                Some(matlab::Value::Numbers(Numbers {
                    size,
                    ..Numbers::row(reals)
                }))
            }
            None => None,
        };
        let Some(constants) = arguments.iter().map(exported).collect() else {
            return self.unsupported(format!("calls of `{name}`"));
        };
        match self.scope.without_variables().call(name, constants) {
            Ok(value) => self.imported(&value),
            Err(Fault {
                kind: FaultKind::Undefined(_),
                ..
            }) if !name.contains('.') => self.unsupported(format!(
                "`{name}` is not defined in the chart, and names from elsewhere"
            )),
            Err(fault) => self.here(Err(fault)),
        }
    }

    /// The C action language may leave out the name of the enumeration.
    fn member(&self, name: &str) -> Option<Datum> {
        let types = self
            .variables
            .values()
            .filter_map(|it| it.value.as_ref())
            .flat_map(|it| it.ty.scalars());
        let member = |ty: &DataType| {
            let DataType::Enum(it) = ty else { return None };
            let at = it.members.iter().position(|it| it.0 == name)?;
            Some(Datum::Enum(at, it.clone()))
        };
        types.filter_map(member).all_equal_value().ok()
    }

    /// The functions of a state's script, in a frame of their own.
    pub fn script(&mut self, id: diagram::StateId, owner: Option<Owner>) -> Typed<Frame> {
        let state = &self.saved.states[id];
        let text = state.parameters.get("eml.script").unwrap_or_default();
        let frame = || Frame::new(state.origin, text, Language::Matlab, owner);
        let siblings: Rc<[_]> = self.within(frame(), |this| match parse::program(text) {
            Ok(program) if program.functions.is_empty() => this.invalid("it has no function"),
            Ok(program) => Ok(program.functions.into()),
            Err(fault) => Err(this.refusal(fault)),
        })?;
        Ok(Frame {
            siblings,
            ..frame()
        })
    }

    fn call_saved(&mut self, id: diagram::StateId, arguments: Vec<Value>) -> Typed<Vec<Value>> {
        let (state, signature) = (&self.saved.states[id], &self.outline.signatures[&id]);
        let header = Header {
            name: &signature.name,
            inputs: &signature.inputs,
            outputs: &signature.outputs,
            declarations: Some(Some(id)),
        };
        let frame = Frame::new(state.origin, "", self.language, Some(Some(id)));
        if state.truth_table.is_some() {
            self.invoke(frame, &header, arguments, |this| this.truth_table(id))
        } else if state.parameters.is_on("simulink.isSimulinkFcn") {
            self.unsupported("Simulink functions in a chart")
        } else if state.parameters.is_on("eml.isEML") {
            let frame = self.script(id, Some(Some(id)))?;
            let siblings = frame.siblings.clone();
            // It has a setting of its own, which is on by default.
            let own = saturation(&state.parameters).unwrap_or(true);
            let outer = std::mem::replace(&mut self.saturates, own);
            let results = self.call_code(frame, &siblings[0], Some(Some(id)), arguments);
            self.saturates = outer;
            results
        } else {
            self.invoke(frame, &header, arguments, |this| {
                let flow = this.flow(Source::Default(Some(id)));
                this.block.push(Statement::Flow(flow));
                Ok(())
            })
        }
    }

    pub fn call_code(
        &mut self,
        frame: Frame,
        function: &ast::Function,
        declarations: Option<Owner>,
        arguments: Vec<Value>,
    ) -> Typed<Vec<Value>> {
        let header = Header {
            name: &function.name,
            inputs: &function.inputs,
            outputs: &function.outputs,
            declarations,
        };
        self.invoke(frame, &header, arguments, |this| {
            this.at = function.at;
            this.statements(&function.body)
        })
    }

    pub fn invoke(
        &mut self,
        frame: Frame,
        header: &Header,
        arguments: Vec<Value>,
        body: impl FnOnce(&mut Self) -> Typed,
    ) -> Typed<Vec<Value>> {
        let own = (frame.origin, header.name.to_owned());
        if self.callers.contains(&own) {
            return self.unsupported("recursive functions");
        } else if arguments.len() != header.inputs.len() {
            let (name, count) = (header.name, header.inputs.len());
            return self.invalid(format!(
                "`{name}` takes {count} arguments, not {}",
                arguments.len()
            ));
        }
        self.callers.push(own);
        let results = self.within(frame, |this| {
            this.bind(header, &arguments)?;
            let exit = this.exit();
            this.frame.exit = Some(exit);
            let (block, ()) = this.collect(body)?;
            this.block.push(Statement::Leavable(exit, block));
            let result = |name: &String| {
                let id = this.frame.variables[name];
                if this.frame.has_returned {
                    this.variables[id].known = None;
                }
                Ok(Value::clone(&*this.contents(id)?))
            };
            header.outputs.iter().map(result).collect()
        });
        self.callers.pop();
        results
    }

    /// Makes the variables of a call, and gives the arguments and the temporaries their values.
    fn bind(&mut self, header: &Header, arguments: &[Value]) -> Typed {
        let all = &self.saved.data;
        let is_own = |at: &usize| {
            let data = &all[*at];
            Some(data.parent) == header.declarations
                && (is_of_call(data) || header.outputs.contains(&data.name))
        };
        let declarations = Vec::from_iter((0..all.len()).filter(is_own));
        let names = (header.inputs.iter().chain(header.outputs))
            .chain(declarations.iter().map(|&it| &all[it].name));
        let site = (self.frame.origin, usize::MAX - 1);
        for (position, name) in names.enumerate() {
            if self.frame.variables.contains_key(name) {
                continue;
            }
            let (at, argument) = (
                declarations
                    .iter()
                    .copied()
                    .find(|&it| all[it].name == *name),
                arguments.get(position),
            );
            let id = self.variable(name, at.map(|it| &all[it]))?;
            self.frame.variables.insert(name.clone(), id);
            self.variables[id].limited_by = at.filter(|&it| is_of_call(&all[it]));
            let declared = at
                .map(|it| self.declared(it))
                .transpose()?
                .unwrap_or_default();
            let is_bus = declared
                .element
                .as_ref()
                .is_some_and(|it| !matches!(it, Element::Data(_)));
            let ty = match argument {
                Some(given) => (at.is_some() && given.text.is_none() && declared.element.is_some())
                    .then(|| declared.or(&given.ty)),
                None if self.is_c() || is_bus => Some(declared.or(&Type::scalar(DataType::DOUBLE))),
                None => declared.whole(),
            };
            if let Some(ty) = &ty {
                self.allocate(id, ty, false);
                self.variables[id].is_declared = true;
            }
            match (argument, at.zip(ty)) {
                (Some(given), _) => self.store(id, &[], given, site)?,
                (None, Some((at, ty))) => {
                    let start = self.start_value(at, &ty)?;
                    let writes = self.variables[id].slots.iter().copied().zip(start.items);
                    self.block.push(Statement::Assign(writes.collect()));
                }
                (None, None) => self.variables[id].element = declared.element,
            }
        }
        Ok(())
    }
}

//! Calls that stand as statements, for their effect on the workspace.

use wildmatch::WildMatch;

use crate::simulink::matlab::arrays::numeric;
use crate::simulink::matlab::ast::{Expr, ExprKind};
use crate::simulink::matlab::machine::{Machine, Role};
use crate::simulink::matlab::{Enumeration, Fault, Object, Unit, Value, Variables};

/// They change neither a variable nor a block.
const HARMLESS: &str = "addpath assert axis bdclose beep bode box clc clf close colorbar cd datestr \
    disp display dpoly drawnow echo error fclose figure format fprintf get_param grid help hold image \
    legend load_system loglog mesh mkdir more movegui msgbox open_system pause plot plot3 port_label \
    rehash rmpath rng save semilogx semilogy sgtitle stairs stem step subplot surf text tic title toc \
    validateattributes warndlg warning who whos xlabel xlim ylabel ylim zlabel";
const EDITS: &str = "set_param add_block delete_block replace_block add_line delete_line";
/// They change a model's own workspace or a dictionary, whose saved values would then be stale.
const DATA_EDITS: &str = "assigninGlobal evalinGlobal reload setValue setVariablePart";
/// Setting these changes nothing that a model computes.
const APPEARANCE: &str = "attributesformatstring backgroundcolor description dirty foregroundcolor \
    linkstatus location lock maskdisplay maskenables maskprompts maskvisibilities open position \
    showname stoptime tag userdata zoomfactor";

fn is_among(word: &str, words: &str) -> bool {
    words.split_whitespace().any(|it| it == word)
}

/// The name and the arguments of a call.
pub fn parts(call: &Expr) -> Option<(String, &[Expr])> {
    match &call.kind {
        ExprKind::Apply(callee, arguments) => Some((callee.dotted_name()?, arguments)),
        _ => Some((call.dotted_name()?, &[])),
    }
}

/// What a path such as `data/gains.m` is called on the path.
fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

impl Machine {
    pub(super) fn command(&mut self, call: &Expr) {
        let Some((name, arguments)) = parts(call) else {
            return;
        };
        let is_read = call.root().is_some_and(|it| self.binding(it).is_some());
        if is_read && self.value(call).is_ok() || is_among(&name, HARMLESS) {
            return;
        }
        let written = match self.unit.as_deref() {
            Some(Unit::Code(text, _)) => crate::syntax::shortened(&text[call.at..call.end], 60),
            _ => name.clone(),
        };
        let method = name.rsplit('.').next().unwrap_or_default();
        let is_text = |it: &Expr| matches!(it.kind, ExprKind::Text(_));
        let is_by_name = method == name && arguments.first().is_some_and(is_text);
        let changes_data =
            is_among(method, DATA_EDITS) || is_among(method, "assignin evalin") && !is_by_name;
        if is_among(&name, EDITS) || changes_data {
            let is_cosmetic = |it: &Expr| matches!(&it.kind, ExprKind::Text(it) if is_among(&it.to_lowercase(), APPEARANCE));
            if name != "set_param" || !arguments.iter().skip(1).step_by(2).all(is_cosmetic) {
                self.shared.effects.borrow_mut().edit.get_or_insert(written);
            }
            return;
        }
        let Err(fault) = self.perform(&name, arguments) else {
            return;
        };
        self.shared
            .effects
            .borrow_mut()
            .unknown
            .get_or_insert(written.clone());
        // Only a script, or one of these, changes the variables of a mask or, from a block's callback, any.
        let is_script = !matches!(call.kind, ExprKind::Apply(..));
        if !self.functions_keep_out
            || is_script
            || is_read
            || is_among(&name, "eval load run clear clearvars")
        {
            self.spoil(fault.within(format!("`{written}` may change it")));
        }
    }

    fn perform(&mut self, name: &str, arguments: &[Expr]) -> Result<(), Fault> {
        let values = arguments.iter().map(|it| self.owned(self.value(it)?));
        if let ("assignin", [_, variable, value]) = (name, &Vec::from_iter(values.clone())[..]) {
            let variable = variable.clone()?.as_text().map(str::to_owned);
            let value = self.doubt.clone().map_or(value.clone(), Err);
            self.shared.exports.borrow_mut().push((variable, value));
            return Ok(());
        }
        let values: Vec<Value> = values.collect::<Result<_, _>>()?;
        if let Some(results) = self.call_written(name, &values) {
            return results.map(drop);
        }
        let texts: Option<Vec<&str>> = values.iter().map(Value::as_text).collect();
        match (name, texts.as_deref(), &values[..]) {
            ("clear" | "clearvars", Some(patterns), _) => self.clear(patterns)?,
            ("load", Some([file, patterns @ ..]), _) => {
                let mut variables = self.data_file(file)?;
                let patterns = matchers(patterns.iter().filter(|it| **it != "-mat"))?;
                (variables.bindings).retain(|name, _| {
                    patterns.is_empty() || patterns.iter().any(|it| it.matches(name))
                });
                self.absorb(variables);
            }
            ("run", Some([file]), _) => self.script(file_name(file).trim_end_matches(".m"))?,
            ("eval", Some([code]), _) => self.run(Unit::of_code(name, code).into()),
            ("evalin", Some(["base", code]), _) if self.role == Role::Workspace => {
                self.run(Unit::of_code(name, code).into());
            }
            ("Simulink.Bus.cellToObject", _, [Value::Cells(_, buses)]) => {
                for cells in buses {
                    let malformed = || Fault::invalid("these cells do not describe a bus");
                    let (name, bus) = bus(cells).ok_or_else(malformed)?;
                    let bus = self.doubt.clone().map_or(Ok(bus), Err);
                    self.shared.exports.borrow_mut().push((Some(name), bus));
                }
            }
            (
                "Simulink.defineIntEnumType",
                _,
                [
                    Value::Text(name),
                    Value::Cells(_, names),
                    numbers,
                    options @ ..,
                ],
            ) => {
                let numbers = numeric(numbers)?;
                let names = names
                    .iter()
                    .map(|it| it.as_text().unwrap_or_default().to_owned());
                let members = names.zip(numbers.reals().map(|it| it as i128)).collect();
                let default = options
                    .chunks(2)
                    .find(|it| it[0].as_text() == Some("DefaultValue"));
                let default = default
                    .and_then(|it| it.get(1)?.as_text())
                    .unwrap_or_default();
                self.scope.define(
                    name,
                    Unit::Enumeration(Enumeration::new(name, members, default)?),
                );
            }
            (_, _, []) => self.script(name)?,
            _ => drop(self.call(name, values)?),
        }
        Ok(())
    }

    fn script(&mut self, name: &str) -> Result<(), Fault> {
        let unit = self
            .scope
            .unit(name)
            .ok_or_else(|| Fault::missing(&format!("{name}.m")))?;
        self.run(unit);
        Ok(())
    }

    pub(in crate::simulink::matlab) fn data_file(&self, path: &str) -> Result<Variables, Fault> {
        let name = format!("{}.mat", file_name(path).trim_end_matches(".mat"));
        match self.scope.unit(&name).as_deref() {
            Some(Unit::Data(variables)) => {
                self.charge(
                    variables
                        .bindings
                        .values()
                        .flatten()
                        .map(Value::weight)
                        .sum(),
                )?;
                Ok(variables.clone())
            }
            Some(Unit::Unreadable(fault)) => Err(fault.clone()),
            _ => Err(Fault::missing(&name)),
        }
    }

    fn clear(&mut self, patterns: &[&str]) -> Result<(), Fault> {
        let is_all = matches!(patterns, [] | ["all" | "variables" | "classes"]);
        let patterns = matchers(patterns.iter())?;
        self.charge(self.variables.bindings.len())?;
        let names = self.variables.bindings.keys();
        let names = names.filter(|name| is_all || patterns.iter().any(|it| it.matches(name)));
        for name in Vec::from_iter(names.cloned()) {
            if self.doubt.is_some() || self.overrides.contains_key(&name) {
                self.bind(&name, Ok(Value::empty()));
            } else {
                self.variables.bindings.swap_remove(&name);
            }
        }
        Ok(())
    }
}

fn matchers<'a>(patterns: impl Iterator<Item = &'a &'a str>) -> Result<Vec<WildMatch>, Fault> {
    let matcher = |pattern: &&str| match pattern.starts_with('-') {
        true => Err(Fault::unsupported(format!(
            "the option `{pattern}` is not supported"
        ))),
        false => Ok(WildMatch::new(pattern)),
    };
    patterns.map(matcher).collect()
}

/// From the cells that `Simulink.Bus.save` writes: the name first, and the elements last.
fn bus(cells: &Value) -> Option<(String, Value)> {
    let Value::Cells(_, cells) = cells else {
        return None;
    };
    let [Value::Text(name), .., Value::Cells(_, elements)] = &cells[..] else {
        return None;
    };
    let element = |cells: &Value| {
        let Value::Cells(_, cells) = cells else {
            return None;
        };
        // Later releases leave out the sample time.
        let has_time = cells.get(3)?.as_text().is_none();
        let names =
            "Name Dimensions DataType SampleTime Complexity SamplingMode DimensionsMode Min Max";
        let names = names
            .split(' ')
            .filter(|it| has_time || *it != "SampleTime");
        Some(Object {
            class: "Simulink.BusElement".to_owned(),
            properties: names
                .map(str::to_owned)
                .zip(cells.iter().cloned())
                .collect(),
        })
    };
    let elements = Value::Objects(elements.iter().map(element).collect::<Option<_>>()?);
    Some((
        name.clone(),
        Value::object("Simulink.Bus", [("Elements", elements)]),
    ))
}

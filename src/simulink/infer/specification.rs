//! Holds a signal to what a port states of it.

use super::pass::Built;
use super::site::Site;
use super::wire::{Array, Bus, Wire};
use crate::simulink::types::{self, Element, Type};
use std::sync::Arc;

impl Site<'_> {
    /// Holds a signal to the type and the size that the block states.
    pub fn specified(&self, wire: Wire, dimensions: &str) -> Built<Wire> {
        let (element, size) = (self.stated()?, self.size(dimensions)?);
        if let Some(rate) = self.pass.timing.own(self.saved)? {
            let mut guesses = self.pass.guesses.borrow_mut();
            (wire.values().into_iter()).for_each(|it| guesses.wish_rate(self.rate_of(it), rate));
        }
        let (mut array, wanted) = match (wire, element) {
            (Wire::Bus(bus), Some(Element::Bus(ty))) => return self.conformed(bus, &ty),
            (bus @ Wire::Bus(_), None) => return Ok(bus),
            (wire, element) => (self.as_array(wire)?, element),
        };
        let unit = self.unit(&array)?;
        if let Some(element) = wanted {
            self.demand_element(&array, element.clone());
            if element != Element::Data(array.ty().clone()) {
                let name = self.text("OutDataTypeStr", "");
                let own = array.ty();
                self.object(format!("a signal of `{own}` reaches a port of `{name}`"));
            }
            match element {
                Element::Data(ty) => array = self.converted(&array, &ty),
                Element::Bus(_) => {
                    return Ok(self.ops.placeholders(&Type::single(element)));
                }
            }
        }
        if let Some(size) = size {
            array = self.sized(&array, &size);
        }
        Ok(Array { unit, ..array }.into())
    }

    /// The unit that a port states, else that of its signal. Between two units of floating point
    /// Simulink puts a conversion that the diagram does not show.
    fn unit(&self, signal: &Array) -> Built<Option<Arc<str>>> {
        let own = self.text("Unit", "inherit").replace(' ', "");
        let settings = &self.pass.diagram.settings;
        let converts = settings.get("AllowAutomaticUnitConversions") != Some("off");
        match (&*own, &signal.unit) {
            ("" | "inherit", given) => Ok(given.clone()),
            (_, Some(given)) if **given != own && converts && signal.ty().is_float() => {
                let what =
                    format!("a conversion from `{given}` to `{own}` that Simulink may insert");
                Err(self.unsupported(
                    &what,
                    "convert the signal with a Gain, or spell the two alike",
                ))
            }
            _ => Ok(Some(own.into())),
        }
    }

    /// The bus under the names of a bus object, whose types and sizes it must have.
    pub fn conformed(&self, mut bus: Bus, ty: &types::Bus) -> Built<Wire> {
        if bus.fields.len() != ty.fields.len() {
            let (has, needs) = (bus.fields.len(), ty.fields.len());
            return Err(self.invalid(format!(
                "the bus has {has} elements, but `{}` has {needs}",
                ty.name
            )));
        }
        // Ports of bus elements give their fields in any order.
        let position = |name: &str| ty.fields.iter().position(|it| it.0 == name);
        if bus.fields.iter().all(|it| position(&it.0).is_some()) && self.saved.kind != "BusCreator"
        {
            bus.fields.sort_by_key(|it| position(&it.0));
        }
        let mut fields = Vec::new();
        let keeps_names = self.saved.kind == "SignalConversion";
        for ((own, field), (name, wanted)) in bus.fields.into_iter().zip(&ty.fields) {
            let field = match (field, &wanted.element) {
                (Wire::Bus(inner), Element::Bus(ty)) => self.conformed(inner, ty)?,
                (field, element) => {
                    let array = self.as_array(field)?;
                    self.demand_element(&array, element.clone());
                    if Some(array.ty()) == wanted.data_type() {
                        let known = Array {
                            typing: array.ty().clone().into(),
                            ..array.clone()
                        };
                        self.sized(&known, &wanted.size).into()
                    } else {
                        self.object(format!(
                            "`{name}` of `{}` is given `{}`",
                            ty.name,
                            array.ty()
                        ));
                        self.ops.placeholders(wanted)
                    }
                }
            };
            fields.push((if keeps_names { own } else { name.clone() }, field));
        }
        Ok(Wire::Bus(Bus {
            name: ty.name.clone(),
            fields,
        }))
    }
}

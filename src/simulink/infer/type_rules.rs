//! The types that a block states, or has by one of Simulink's rules of inheritance.

use super::pass::Built;
use super::site::Site;
use super::wire::{Array, Typing};
use crate::simulink::matlab::{self};
use crate::simulink::refusal::Refusal;
use crate::simulink::types::{self, DataType, Element, Fixed, Format, Type};
use std::sync::Arc;

pub const INTERNAL: &str = "Inherit: Inherit via internal rule";
pub const AS_INPUT: &str = "Inherit: Same as input";

/// The type of this many bits whose last is worth the least, of those that hold the numbers.
pub fn best_precision(signed: bool, bits: u32, numbers: &[f64]) -> Option<DataType> {
    let fits = |fixed: &Fixed| {
        let stored = |it: &f64| (it * 2f64.powi(fixed.fraction)).round();
        let range = fixed.low() as f64..=fixed.high() as f64;
        numbers.iter().all(|it| range.contains(&stored(it)))
    };
    let finest = if numbers.iter().all(|&it| it == 0.0) {
        bits as i32 - 1
    } else {
        Fixed::MAX_FRACTION
    };
    let mut all = (-Fixed::MAX_FRACTION..=finest)
        .rev()
        .filter_map(|it| Fixed::new(signed, bits, it));
    all.find(fits).map(DataType::Fixed)
}

impl Site<'_> {
    /// The type of the model's logic.
    pub fn logical(&self) -> DataType {
        match self.pass.setting("BooleanDataType") {
            Some("off") => DataType::DOUBLE,
            _ => DataType::Boolean,
        }
    }

    /// The model may put `double` in the place of the types of its numbers.
    pub fn overridden(&self, ty: DataType) -> DataType {
        let settings = &self.pass.diagram.settings;
        match (&ty, settings.get("DataTypeOverrideAppliesTo")) {
            _ if settings.get("DataTypeOverride") != Some("Double") => ty,
            (DataType::Boolean | DataType::Enum(_), _) => ty,
            (DataType::Fixed(_), Some("Floating-point"))
            | (DataType::Float(_), Some("Fixed-point")) => ty,
            _ => DataType::DOUBLE,
        }
    }

    pub fn too_wide(&self) -> Refusal {
        self.unsupported(
            "a fixed-point type of this width or scaling",
            "use at most 127 bits",
        )
    }

    fn bus_type(&self, bus: &matlab::Bus) -> Built<Element> {
        let mut fields = Vec::new();
        for it in &bus.elements {
            let element = self
                .element(&it.data_type)?
                .unwrap_or(Element::Data(DataType::DOUBLE));
            if self.limited(&it.dimensions)? > 1 && matches!(element, Element::Bus(_)) {
                return Err(self.unsupported("an array of buses", "use a bus of arrays"));
            }
            let ty = Type {
                element,
                size: it.dimensions.clone(),
            };
            self.limited(&[ty.scalar_count()])?;
            fields.push((it.name.clone(), ty));
        }
        self.limited(&[fields.iter().map(|it| it.1.scalar_count()).sum()])?;
        Ok(Element::Bus(Arc::new(types::Bus {
            name: bus.name.clone(),
            fields,
        })))
    }

    /// `None` if it is inherited.
    pub fn element(&self, ty: &matlab::DataType) -> Built<Option<Element>> {
        Ok(Some(match ty {
            matlab::DataType::Inherit(_) => return Ok(None),
            matlab::DataType::Bus(bus) => self.bus_type(bus)?,
            matlab::DataType::Class(class) => Element::Data(
                self.overridden(DataType::of_class(class).ok_or_else(|| self.too_wide())?),
            ),
            matlab::DataType::Unscaled { .. } => {
                return Err(self.unsupported(
                    "a fixed-point type without a scaling here",
                    "give it a fraction length",
                ));
            }
        }))
    }

    /// The type that a port or a store states.
    pub fn stated(&self) -> Built<Option<Element>> {
        self.element(&self.saved.data_type("OutDataTypeStr", "Inherit: auto")?)
    }

    /// The type of a parameter that has one of its own. `inherited` serves for any rule.
    pub fn parameter_type(&self, name: &str, numbers: &Array) -> Built<Option<DataType>> {
        match self.saved.data_type(name, INTERNAL)? {
            matlab::DataType::Unscaled { signed, bits } => {
                let reals = self.known_reals(numbers);
                best_precision(signed, bits, &reals)
                    .map(Some)
                    .ok_or_else(|| self.too_wide())
            }
            other => match self.element(&other)? {
                Some(Element::Bus(_)) => Err(self.invalid(format!("`{name}` cannot be a bus"))),
                Some(Element::Data(ty)) => Ok(Some(ty)),
                None => Ok(None),
            },
        }
    }

    /// The type that a parameter such as `OutDataTypeStr` names, or inherits from the inputs.
    pub fn typing(
        &self,
        (name, default): (&str, &str),
        inputs: &[&Array],
        internal: impl FnOnce() -> Built<Typing>,
    ) -> Built<Typing> {
        let rule = match self.saved.data_type(name, default)? {
            matlab::DataType::Inherit(rule) => rule,
            stated => match self.element(&stated)? {
                Some(Element::Data(ty)) => return Ok(ty.into()),
                _ => return Err(self.invalid("this block does not give a bus")),
            },
        };
        let input = |at: usize| inputs.get(at).map(|it| it.typing.clone());
        let same = match &*rule {
            "Same as input"
            | "Same as first input"
            | "Same as first data input"
            | "All ports same datatype" => input(0),
            "Same as second input" => input(1),
            "Inherit via internal rule"
            | "auto"
            | "Same as accumulator"
            | "Same as product output" => return internal(),
            "Inherit via back propagation" => {
                let default = internal().map_or(DataType::DOUBLE, |it| it.ty);
                return Ok(self.asked_type(&default));
            }
            _ if rule.starts_with("Logical") => Some(self.logical().into()),
            // The other rules choose among fixed-point types alone.
            _ => internal().ok().filter(|it| it.ty.is_float()),
        };
        same.ok_or_else(|| {
            self.unsupported(
                &format!("the rule `{rule}`"),
                &format!("name a type in `{name}`"),
            )
        })
    }

    /// Likewise, where no input bears on it.
    pub fn typing_or(&self, named: (&str, &str), internal: impl Into<Typing>) -> Built<Typing> {
        self.typing(named, &[], || Ok(internal.into()))
    }

    /// That of `OutDataTypeStr`, where the internal rule is to hold each input.
    pub fn output(&self, default: &str, inputs: &[&Array]) -> Built<Typing> {
        self.common(inputs);
        self.typing(("OutDataTypeStr", default), inputs, || self.holding(inputs))
    }

    /// For a case in which the internal rule is not published, or depends on the target.
    pub fn no_rule(&self) -> Refusal {
        self.unsupported(
            "the internal rule for these types",
            "name the block's types",
        )
    }

    /// The common type, unless it lacks values of an input and Simulink might choose a wider one.
    pub fn holding(&self, inputs: &[&Array]) -> Built<Typing> {
        let common = self.common(inputs);
        let is_held = |it: &&Array| match (it.ty(), &common.ty) {
            _ if it.typing.open.is_some() => true,
            (DataType::Fixed(own), DataType::Float(Format::Single)) => own.bits <= 24,
            (DataType::Fixed(own), DataType::Fixed(all)) => {
                let top = |it: &Fixed| i32::from(it.bits) - it.fraction - i32::from(it.signed);
                top(own) <= top(all)
            }
            _ => true,
        };
        match inputs.iter().all(is_held) {
            true => Ok(common),
            false => Err(self.no_rule()),
        }
    }

    /// Refuses a type for an inner result other than the one in which the block is computed.
    pub fn computes_in(&self, ty: &DataType, is_inner: impl Fn(&str) -> bool) -> Built<()> {
        let types = self.saved.parameters.iter();
        for (name, text) in types.filter(|it| it.0.ends_with("DataTypeStr") && is_inner(it.0)) {
            let stated = self.element(&self.saved.data_type(name, "")?)?;
            if stated.is_some_and(|it| it != Element::Data(ty.clone())) {
                self.objections
                    .borrow_mut()
                    .push(self.unknown_setting(name, text));
            }
        }
        Ok(())
    }
}

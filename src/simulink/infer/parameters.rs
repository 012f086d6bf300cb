//! A block's parameters as values and choices. Each default is that of a recent release,
//! whose files leave defaults out; older files carry their own.

use std::str::FromStr;

use super::pass::Built;
use super::rates::Rate;
use super::site::Site;
use super::wire::{Array, Bus, Wire, is_vector};
use crate::simulink::matlab::{Numbers, Value};
use crate::simulink::refusal::Refusal;
use crate::simulink::types::{DataType, Datum, Mode, Overflow, Rounding};

impl Site<'_> {
    pub fn text<'s>(&'s self, name: &str, default: &'s str) -> &'s str {
        self.saved.text(name, default).trim()
    }

    pub fn is_on(&self, name: &str, default: bool) -> bool {
        self.saved
            .parameters
            .get(name)
            .map_or(default, |it| matches!(it, "on" | "1"))
    }

    /// The first of a parameter's names, in several releases or libraries, that the block has.
    pub fn saved_name<'n>(&self, names: &[&'n str]) -> &'n str {
        let is_saved = |it: &&&str| self.saved.parameters.get(it).is_some();
        names.iter().find(is_saved).unwrap_or(&names[0])
    }

    pub fn unknown_setting(&self, name: &str, text: &str) -> Refusal {
        let text = crate::syntax::shortened(text, crate::syntax::BRIEF);
        self.unsupported(&format!("`{name}` = `{text}`"), "choose another setting")
    }

    /// One of a list of settings. The first is the default.
    pub fn pick<T: Clone>(&self, name: &str, choices: &[(&str, T)]) -> Built<T> {
        let text = self.text(name, choices[0].0);
        let found = choices.iter().find(|it| it.0.eq_ignore_ascii_case(text));
        found
            .map(|it| it.1.clone())
            .ok_or_else(|| self.unknown_setting(name, text))
    }

    /// Refuses any setting but the default.
    pub fn require(&self, name: &str, default: &str) -> Built<()> {
        self.pick(name, &[(default, ())])
    }

    /// Whether it has the other of two settings, and not the default.
    pub fn is_second(&self, name: &str, [default, other]: [&str; 2]) -> Built<bool> {
        self.pick(name, &[(default, false), (other, true)])
    }

    pub fn is_from_port(&self, source: &str) -> Built<bool> {
        self.is_second(source, ["Dialog", "Input port"])
    }

    pub fn reals(&self, name: &str, default: &str) -> Built<Vec<f64>> {
        Ok(self.saved.numbers(name, default)?.reals().collect())
    }

    pub fn real(&self, name: &str, default: &str) -> Built<f64> {
        let numbers = self.saved.numbers(name, default)?;
        numbers.only().ok_or_else(|| {
            self.unsupported(
                &format!("a `{name}` that is no scalar"),
                "use a block for each element",
            )
        })
    }

    pub fn whole_numbers(&self, name: &str, reals: impl Iterator<Item = f64>) -> Built<Vec<usize>> {
        let whole = |it: f64| (it >= 0.0 && it.fract() == 0.0 && it < 1e15).then_some(it as usize);
        let all: Option<_> = reals.map(whole).collect();
        all.ok_or_else(|| self.invalid(format!("`{name}` must be whole and not negative")))
    }

    pub fn wholes(&self, name: &str, default: &str) -> Built<Vec<usize>> {
        self.whole_numbers(name, self.saved.numbers(name, default)?.reals())
    }

    pub fn whole(&self, name: &str, default: &str) -> Built<usize> {
        Ok(self.whole_numbers(name, [self.real(name, default)?].into_iter())?[0])
    }

    /// A number of ports or elements.
    pub fn count(&self, name: &str, default: &str) -> Built<usize> {
        self.limited(&[self.whole(name, default)?])
    }

    /// A size, unless it is inherited.
    pub fn size(&self, name: &str) -> Built<Option<Vec<usize>>> {
        if self.text(name, "-1") == "-1" || self.reals(name, "-1")?.contains(&-1.0) {
            return Ok(None);
        }
        let size = self.wholes(name, "-1")?;
        self.limited(&size)?;
        Ok(Some(size))
    }

    pub fn mode(&self, saturates: bool) -> Built<Mode> {
        let text = self.text(
            "RndMeth",
            if self.saved.kind == "DataTypeConversion" {
                "Zero"
            } else {
                "Floor"
            },
        );
        let saturates = self.is_on(
            "SaturateOnIntegerOverflow",
            self.is_on("DoSatur", saturates),
        );
        Ok(Mode {
            rounding: Rounding::from_str(text)
                .map_err(|_| self.unknown_setting("RndMeth", text))?,
            overflow: if saturates {
                Overflow::Saturate
            } else {
                Overflow::Wrap
            },
        })
    }

    /// Rows and columns stay as they are.
    pub fn constants(&self, numbers: &Numbers) -> Built<Array> {
        self.limited(&numbers.size)?;
        let ty = DataType::of_class(&numbers.class).ok_or_else(|| self.too_wide())?;
        let ops = self.ops.with_rate(Rate::Constant);
        let constant = |&it| Datum::of_element(&numbers.class, it).map(|it| ops.constant(it));
        let values: Option<_> = numbers.elements.iter().map(constant).collect();
        let values =
            values.ok_or_else(|| self.invalid(format!("no member of `{ty}` has this value")))?;
        let array = Array::new(ty.clone(), &numbers.size, values);
        Ok(self.converted(&array, &self.overridden(ty)))
    }

    /// Those of the elements that are constants.
    pub fn known_reals(&self, array: &Array) -> Vec<f64> {
        Vec::from_iter(array.values.iter().filter_map(|&it| self.known_real(it)))
    }

    pub fn matrix(&self, name: &str, default: &str) -> Built<Array> {
        self.constants(&self.saved.numbers(name, default)?)
    }

    /// A row or a column is a vector.
    pub fn parameter(&self, name: &str, default: &str) -> Built<Array> {
        Ok(flattened(self.matrix(name, default)?))
    }

    /// As Simulink converts a parameter: to the nearest value, with saturation.
    pub fn converted(&self, array: &Array, ty: &DataType) -> Array {
        array.map(ty.clone(), |it| self.cast(it, ty, Mode::MATLAB))
    }

    pub fn parameter_in(&self, name: &str, default: &str, ty: &DataType) -> Built<Array> {
        Ok(self.converted(&self.parameter(name, default)?, ty))
    }

    /// Numbers, or a structure of them.
    pub fn structure(&self, value: &Value) -> Built<Wire> {
        match value {
            Value::Numbers(numbers) => Ok(flattened(self.constants(numbers)?).into()),
            Value::Structures(it) if it.elements.len() == 1 && !it.elements[0].is_empty() => {
                let field =
                    |(name, value): (&String, _)| Ok((name.clone(), self.structure(value)?));
                let fields = it.elements[0].iter().map(field).collect::<Built<_>>()?;
                Ok(Wire::Bus(Bus::unnamed(fields)))
            }
            _ => Err(self.unsupported(
                "a value that is neither numbers nor one structure",
                "give it numbers",
            )),
        }
    }

    /// The value in the types and sizes of a signal. A number serves for each element of a bus,
    /// and what a structure leaves out is zero.
    pub fn fitted(&self, value: &Wire, like: &Wire) -> Built<Wire> {
        match (value, like) {
            (Wire::Array(value), Wire::Array(like)) => {
                let is_ground = matches!(like.ty(), DataType::Enum(_)) && value.ty() != like.ty();
                let fit = |it| match is_ground {
                    true => self.constant(like.ty().zero()),
                    false => self.cast(it, like.ty(), Mode::MATLAB),
                };
                Ok(self
                    .each([like, value], like.typing.clone(), |[_, it]| fit(it))
                    .into())
            }
            (_, Wire::Bus(like)) => {
                let zero = Wire::from(Array::scalar(
                    DataType::DOUBLE,
                    self.number(0.0, &DataType::DOUBLE),
                ));
                let mut bus = like.clone();
                for (name, field) in &mut bus.fields {
                    let part = match value {
                        Wire::Bus(it) => it
                            .fields
                            .iter()
                            .find(|it| it.0 == *name)
                            .map_or(&zero, |it| &it.1),
                        Wire::Array(_) => value,
                    };
                    *field = self.fitted(part, field)?;
                }
                Ok(Wire::Bus(bus))
            }
            (Wire::Bus(_), Wire::Array(_)) => {
                self.object("the value is a structure, but the signal is no bus");
                Ok(value.clone())
            }
        }
    }

    /// An initial value for a signal, unless the parameter is empty.
    pub fn initial(&self, name: &str, default: &str, like: &Wire) -> Built<Option<Wire>> {
        if self.text(name, default).is_empty() {
            return Ok(None);
        }
        match self.saved.value(name, default)? {
            Value::Numbers(it) if it.elements.is_empty() => Ok(None),
            value => self.fitted(&self.structure(&value)?, like).map(Some),
        }
    }

    /// The signal in the form of `like`, which has grown from it by scalar expansion.
    pub fn expanded(&self, wire: &Wire, like: &Wire) -> Wire {
        let values = wire.values();
        like.map(|at, own| match values[at % values.len()] {
            value if self.ty(value) == self.ty(own) => value,
            _ => own,
        })
    }
}

pub fn flattened(array: Array) -> Array {
    match is_vector(&array.size) {
        true => Array::vector(array.typing, array.values),
        false => array,
    }
}

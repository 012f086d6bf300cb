//! One block as it runs: its inputs, its parameters, and the rules of types and sizes that blocks
//! have in common.

use std::cell::RefCell;
use std::ops::Deref;

use super::guesses::Need;
use super::ops::Ops;
use super::pass::{Built, Frame, Inputs, Moment, Pace, Pass};
use super::rates::Rate;
use super::wire::{Array, Key, Line, Typing, Wire, is_vector};
use crate::simulink::diagram::{Block, Input};
use crate::simulink::refusal::Refusal;
use crate::simulink::typed::{CheckKind, ValueId};
use crate::simulink::types::{DataType, Element, Fixed};
use crate::syntax::limits;

/// What a block gives: a line for each output port.
pub type Outputs = Built<Vec<Line>>;

pub fn one(wire: impl Into<Wire>) -> Outputs {
    Ok(vec![wire.into().into()])
}

#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub pass: &'a Pass<'a>,
    pub frame: &'a Frame<'a>,
    pub saved: &'a Block,
    pub inputs: &'a Inputs,
    pub ops: Ops<'a>,
    /// What is wrong, unless a later pass finds other sizes or types. The block goes on, since its
    /// outputs may be what decides them.
    pub objections: &'a RefCell<Vec<Refusal>>,
}

impl<'a> Deref for Site<'a> {
    type Target = Ops<'a>;

    fn deref(&self) -> &Ops<'a> {
        &self.ops
    }
}

/// The smallest built-in word that has the bits.
pub fn word(signed: bool, bits: i32, fraction: i32) -> Option<DataType> {
    let bits = [8, 16, 32, 64].into_iter().find(|&it| it >= bits)?;
    Fixed::new(signed, bits as u32, fraction).map(DataType::Fixed)
}

/// A Boolean counts as one bit.
pub fn fixed(ty: &DataType) -> Fixed {
    match ty {
        DataType::Fixed(fixed) => *fixed,
        _ => Fixed::integer(false, 1),
    }
}

/// A type that has the values of both, as far as a word of 64 bits can.
fn wider(a: &DataType, b: &DataType) -> DataType {
    match (a, b) {
        _ if a == b => a.clone(),
        (DataType::Enum(_), _) | (_, DataType::Boolean) => a.clone(),
        (_, DataType::Enum(_)) | (DataType::Boolean, _) => b.clone(),
        (DataType::Fixed(a), DataType::Fixed(b)) => {
            let (signed, fraction) = (a.signed || b.signed, a.fraction.max(b.fraction));
            let whole =
                |it: &Fixed| i32::from(it.bits) - it.fraction + i32::from(signed && !it.signed);
            let longest = i32::from(a.bits.max(b.bits)).max(32);
            word(
                signed,
                (whole(a).max(whole(b)) + fraction).min(longest),
                fraction,
            )
            .unwrap_or(DataType::Fixed(*a))
        }
        _ => a
            .format()
            .max(b.format())
            .map_or_else(|| a.clone(), DataType::Float),
    }
}

impl<'a> Site<'a> {
    pub fn with(&self, ops: Ops<'a>) -> Self {
        Self { ops, ..*self }
    }

    /// The same place in the diagram, with the parameters of another block.
    pub fn reading(&self, saved: &'a Block) -> Self {
        Self { saved, ..*self }
    }

    pub fn key(&self, port: usize) -> Key {
        Key::Output(self.block, port)
    }

    pub fn path(&self) -> String {
        self.pass.path(self.block)
    }

    /// Simulink would not run it either.
    pub fn invalid(&self, message: impl Into<String>) -> Refusal {
        let help = "update the diagram in Simulink; if that works, give the signals around the block \
            their types and sizes";
        Refusal::invalid(self.saved.origin, message, help)
    }

    /// `what` is not modelled, and `instead` is the way forward.
    pub fn unsupported(&self, what: &str, instead: &str) -> Refusal {
        let help = format!(
            "{instead}, or let its outputs be anything with `--arbitrary '{}'`",
            self.path()
        );
        Refusal::unsupported(self.saved.origin, format!("{what} is not supported"), help)
    }

    pub fn object(&self, message: impl Into<String>) {
        self.objections.borrow_mut().push(self.invalid(message));
    }

    /// The number of scalars of that size, if a signal may have so many.
    pub fn limited(&self, size: &[usize]) -> Built<usize> {
        match size
            .iter()
            .fold(1, |all: usize, it| all.saturating_mul(*it))
        {
            0 => Err(self.invalid("a signal or a parameter is empty")),
            count @ ..=limits::VALUE_SCALARS => Ok(count),
            _ => Err(Refusal::limit(
                self.saved.origin,
                "too many elements",
                limits::VALUE_SCALARS,
            )),
        }
    }

    /// Where Simulink stops with an error, or generated code goes astray.
    pub fn demand(&self, what: &str, holds: ValueId) {
        let is_trivial = self.known(holds).is_some_and(|it| it.is_true());
        if self.pass.settings.runtime_checks && !is_trivial {
            self.check(
                CheckKind::Runtime,
                format!("{}: {what}", self.path()),
                holds,
            );
        }
    }

    pub fn moment(&self) -> Moment {
        Moment {
            block: self.block,
            runs: self.runs(),
            controls: self.frame.controls.clone(),
        }
    }

    pub fn base_step(&self) -> Built<f64> {
        self.seconds_of(1)
    }

    pub fn seconds_of(&self, steps: u64) -> Built<f64> {
        self.pass.timing.seconds_of(steps).ok_or_else(|| {
            let message = "this block needs the length of a step, which the model leaves open";
            let help = "give it with `--period`, or give the model a fixed step";
            Refusal::invalid(self.saved.origin, message, help).with_code("period")
        })
    }

    /// Its sample time.
    pub fn seconds(&self) -> Built<f64> {
        if let Pace::Triggered(_) = self.frame.pace {
            let what = "a block that needs a sample time, in a triggered subsystem,";
            return Err(self.unsupported(what, "make the function call periodic"));
        }
        self.seconds_of(self.rate.steps())
    }

    /// Zeros of whatever type and size are asked of them.
    pub fn ground(&self, key: Key) -> Wire {
        let ops = self.ops.with_rate(Rate::Constant);
        let open = self.pass.guesses.borrow().open(ops, key, None, None);
        open.map(|_, it| ops.constant(ops.ty(it).zero()))
    }

    /// An input without a line is grounded.
    pub fn line_at(&self, port: Input) -> Line {
        let number = if let Input::Data(number) = port {
            number
        } else {
            usize::MAX
        };
        let ground = || self.ground(Key::Ground(self.block, number)).into();
        self.inputs.get(&port).cloned().unwrap_or_else(ground)
    }

    pub fn line(&self, port: usize) -> Line {
        self.line_at(Input::Data(port))
    }

    /// A bus of one data type serves as a vector.
    pub fn as_array(&self, wire: Wire) -> Built<Array> {
        let leaves = match &wire {
            Wire::Array(array) => return Ok(array.clone()),
            Wire::Bus(_) => wire.leaves(),
        };
        match leaves.first() {
            Some(first)
                if leaves
                    .iter()
                    .all(|it| it.ty() == first.ty() && is_vector(&it.size)) =>
            {
                Ok(Array::vector(first.typing.clone(), wire.values()))
            }
            _ => Err(self.invalid("this block does not take a bus")),
        }
    }

    pub fn array(&self, port: usize) -> Built<Array> {
        self.as_array(self.line(port).wire)
    }

    pub fn arrays(&self, count: usize) -> Built<Vec<Array>> {
        (0..count).map(|port| self.array(port)).collect()
    }

    pub fn flag(&self, truth: bool) -> Array {
        Array::scalar(DataType::Boolean, self.truth(truth))
    }

    /// An input that the block computes with.
    pub fn numeric(&self, port: usize) -> Built<Array> {
        let array = self.array(port)?;
        self.wish(&array, Need::Number, &DataType::DOUBLE);
        match array.ty() {
            DataType::Enum(it) => Err(self.invalid(format!("`{}` is no type of numbers", it.name))),
            _ => Ok(array),
        }
    }

    pub fn numerics(&self, count: usize) -> Built<Vec<Array>> {
        (0..count).map(|port| self.numeric(port)).collect()
    }

    /// An input of a block whose arithmetic is modelled only in floating point.
    pub fn floating(&self, port: usize) -> Built<Array> {
        let array = self.numeric(port)?;
        match array.ty() {
            DataType::Float(_) => Ok(array),
            ty => Err(self.unsupported(
                &format!("this block on `{ty}`"),
                "convert its input to `double`",
            )),
        }
    }

    /// Whether each element of an input is not zero.
    pub fn truths(&self, port: usize) -> Built<Array> {
        let array = self.array(port)?;
        if self.logical() == DataType::Boolean {
            self.wish(&array, Need::Truth, &DataType::Boolean);
        }
        Ok(array.map(DataType::Boolean, |it| self.is_true(it)))
    }

    pub fn scalar(&self, array: &Array) -> Built<ValueId> {
        Ok(self.sized(array, &[]).values[0])
    }

    pub fn wish(&self, array: &Array, need: Need, ty: &DataType) {
        let element = Element::Data(ty.clone());
        (self.pass.guesses.borrow_mut()).wish_type(array.typing.open, need, element);
    }

    pub fn demand_element(&self, array: &Array, element: Element) {
        (self.pass.guesses.borrow_mut()).wish_type(array.typing.open, Need::Requirement, element);
    }

    /// The type that readers have asked of the first output, or else the default.
    pub fn asked_type(&self, default: &DataType) -> Typing {
        self.pass.guesses.borrow().typing(self.key(0), default)
    }

    /// A type for the values of all. Those that are open are asked to take it.
    pub fn common(&self, arrays: &[&Array]) -> Typing {
        let known = arrays.iter().filter(|it| it.typing.open.is_none());
        let Some(ty) = known.map(|it| it.ty().clone()).reduce(|a, b| wider(&a, &b)) else {
            return arrays
                .first()
                .map_or(DataType::DOUBLE.into(), |it| it.typing.clone());
        };
        let is_required =
            self.saved.parameters.is_on("InputSameDT") || matches!(ty, DataType::Enum(_));
        if is_required || ty != DataType::Boolean {
            let need = if is_required {
                Need::Requirement
            } else {
                Need::Likeness
            };
            arrays.iter().for_each(|it| self.wish(it, need, &ty));
        }
        ty.into()
    }

    /// Like [`Self::each_of`] for arrays or buses of one structure, in their common types.
    pub fn across(
        &self,
        wires: &[&Wire],
        leaf: &mut dyn FnMut(&[&Array]) -> Built<Array>,
    ) -> Built<Wire> {
        let Some(Wire::Bus(first)) = wires.iter().find(|it| matches!(it, Wire::Bus(_))) else {
            return Ok(leaf(&Vec::from_iter(wires.iter().map(|it| it.leaves()[0])))?.into());
        };
        let mut bus = first.clone();
        for (at, (_, field)) in bus.fields.iter_mut().enumerate() {
            let mut fields = Vec::new();
            for &wire in wires {
                match wire {
                    Wire::Bus(it) if it.fields.len() == first.fields.len() => {
                        fields.push(&it.fields[at].1)
                    }
                    other => {
                        if let (Wire::Array(open), 0) = (other, at) {
                            self.demand_element(open, Wire::Bus(first.clone()).ty().element);
                        }
                        self.object("the inputs are not buses of one structure");
                        fields.push(&first.fields[at].1);
                    }
                }
            }
            *field = self.across(&fields, leaf)?;
        }
        Ok(Wire::Bus(bus))
    }
}

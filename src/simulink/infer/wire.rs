//! A signal during inference: its scalars, and what is not yet known of its type and size.

use std::sync::Arc;

use crate::simulink::sizes::matrix_size;
use crate::simulink::typed::{BlockId, Signal, ValueId};
use crate::simulink::types::{self, DataType, Element, Type};

/// A place whose type, size or sample time is decided elsewhere. It is the same in each pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    Output(BlockId, usize),
    /// An input without a line.
    Ground(BlockId, usize),
    /// A tag, by its number, in the subsystem that is its scope.
    Tag(BlockId, usize),
    /// The size of a result whose operands are open in several places, by its number in its block.
    Either(BlockId, usize),
    /// It follows from something open, but no wish can reach that.
    Derived,
}

/// A data type, which is only a default while it is `open`.
#[derive(Clone, Debug, PartialEq)]
pub struct Typing {
    pub ty: DataType,
    pub open: Option<Key>,
}

#[derive(Clone, Debug)]
pub struct Array {
    pub typing: Typing,
    /// As in [`Type`].
    pub size: Vec<usize>,
    pub open_size: Option<Key>,
    /// As a port has stated it.
    pub unit: Option<Arc<str>>,
    /// By columns.
    pub values: Vec<ValueId>,
}

#[derive(Clone, Debug)]
pub struct Bus {
    pub name: String,
    pub fields: Vec<(String, Wire)>,
}

#[derive(Clone, Debug)]
pub enum Wire {
    Array(Array),
    Bus(Bus),
}

impl From<DataType> for Typing {
    fn from(ty: DataType) -> Self {
        Self { ty, open: None }
    }
}

impl From<Array> for Wire {
    fn from(array: Array) -> Self {
        Self::Array(array)
    }
}

/// Without the dimensions of length 1 that Simulink drops: those after the second.
pub fn trimmed(size: &[usize]) -> Vec<usize> {
    match size {
        [] | [1] => Vec::new(),
        [length] => vec![*length],
        _ => matrix_size(size),
    }
}

/// Whether it is a scalar, a vector, a row or a column.
pub fn is_vector(size: &[usize]) -> bool {
    matches!(size, [] | [_] | [1, _] | [_, 1])
}

impl Bus {
    /// One without a bus object.
    pub fn unnamed(fields: Vec<(String, Wire)>) -> Self {
        let name = String::new();
        Self { name, fields }
    }
}

impl Array {
    pub fn new(typing: impl Into<Typing>, size: &[usize], values: Vec<ValueId>) -> Self {
        Self {
            typing: typing.into(),
            size: trimmed(size),
            open_size: None,
            unit: None,
            values,
        }
    }

    pub fn scalar(typing: impl Into<Typing>, value: ValueId) -> Self {
        Self::new(typing, &[], vec![value])
    }

    pub fn vector(typing: impl Into<Typing>, values: Vec<ValueId>) -> Self {
        Self::new(typing, &[values.len()], values)
    }

    /// Each as a scalar.
    pub fn elements(&self) -> impl Iterator<Item = Self> {
        (self.values.iter()).map(|&it| Self::scalar(self.typing.clone(), it))
    }

    pub fn ty(&self) -> &DataType {
        &self.typing.ty
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The element at a position; a scalar stands for all.
    pub fn at(&self, position: usize) -> ValueId {
        self.values[position % self.len()]
    }

    /// Of the same size.
    pub fn map(&self, typing: impl Into<Typing>, each: impl FnMut(ValueId) -> ValueId) -> Self {
        Self {
            typing: typing.into(),
            size: self.size.clone(),
            open_size: self.open_size,
            unit: None,
            values: self.values.iter().copied().map(each).collect(),
        }
    }

    /// Of the same type.
    pub fn arranged(&self, size: &[usize], values: Vec<ValueId>) -> Self {
        Self {
            open_size: self.open_size.map(|_| Key::Derived),
            ..Self::new(self.typing.clone(), size, values)
        }
    }

    /// Its size, in at least this many dimensions. A vector counts as a column.
    pub fn lengths(&self, dimensions: usize) -> Vec<usize> {
        let mut size = self.size.clone();
        size.resize(dimensions.max(size.len()), 1);
        size
    }
}

impl Wire {
    /// One of the type, whose scalars `make` gives in order.
    pub fn of_type(ty: &Type, make: &mut impl FnMut(&DataType) -> ValueId) -> Self {
        match &ty.element {
            Element::Data(data) => {
                let values = (0..ty.width()).map(|_| make(data)).collect();
                Array::new(data.clone(), &ty.size, values).into()
            }
            Element::Bus(bus) => Self::Bus(Bus {
                name: bus.name.clone(),
                fields: (bus.fields.iter())
                    .map(|(name, ty)| (name.clone(), Self::of_type(ty, make)))
                    .collect(),
            }),
        }
    }

    pub fn ty(&self) -> Type {
        match self {
            Self::Array(array) => Type::array(array.ty().clone(), array.size.clone()),
            Self::Bus(bus) => Type {
                element: Element::Bus(Arc::new(types::Bus {
                    name: bus.name.clone(),
                    fields: (bus.fields.iter().map(|it| (it.0.clone(), it.1.ty()))).collect(),
                })),
                size: Vec::new(),
            },
        }
    }

    pub fn leaves(&self) -> Vec<&Array> {
        match self {
            Self::Array(array) => vec![array],
            Self::Bus(bus) => bus.fields.iter().flat_map(|it| it.1.leaves()).collect(),
        }
    }

    pub fn leaves_mut(&mut self) -> Vec<&mut Array> {
        match self {
            Self::Array(array) => vec![array],
            Self::Bus(bus) => (bus.fields.iter_mut().flat_map(|it| it.1.leaves_mut())).collect(),
        }
    }

    pub fn values(&self) -> Vec<ValueId> {
        let leaves = self.leaves().into_iter();
        leaves.flat_map(|it| it.values.iter().copied()).collect()
    }

    /// Of the same type and size. `each` is also given the position of the scalar.
    pub fn map(&self, mut each: impl FnMut(usize, ValueId) -> ValueId) -> Self {
        let mut copy = self.clone();
        let values = copy.leaves_mut().into_iter().flat_map(|it| &mut it.values);
        (values.enumerate()).for_each(|(at, value)| *value = each(at, *value));
        copy
    }

    pub fn signal(&self) -> Signal {
        Signal {
            ty: self.ty(),
            values: self.values(),
        }
    }

    /// Whether the two differ in nothing but their values and, unless `is_strict`, in the places
    /// that they are open to.
    pub fn has_form_of(&self, other: &Self, is_strict: bool) -> bool {
        match (self, other) {
            (Self::Array(a), Self::Array(b)) => {
                let same =
                    |a: Option<Key>, b: Option<Key>| a == b || !is_strict && a.and(b).is_some();
                (a.ty() == b.ty() && a.size == b.size && a.unit == b.unit)
                    && same(a.typing.open, b.typing.open)
                    && same(a.open_size, b.open_size)
            }
            (Self::Bus(a), Self::Bus(b)) => {
                let mut pairs = a.fields.iter().zip(&b.fields);
                (a.name == b.name && a.fields.len() == b.fields.len())
                    && pairs.all(|(a, b)| a.0 == b.0 && a.1.has_form_of(&b.1, is_strict))
            }
            _ => false,
        }
    }

    /// The element of a bus at a path such as `a.b`; itself at the empty path.
    pub fn field_mut(&mut self, path: &str) -> Option<&mut Self> {
        if path.is_empty() {
            return Some(self);
        }
        let Self::Bus(bus) = self else { return None };
        let rest = |name: &str| match path.strip_prefix(name)? {
            "" => Some(""),
            rest => rest.strip_prefix('.'),
        };
        let (name, field) = bus.fields.iter_mut().find(|it| rest(&it.0).is_some())?;
        field.field_mut(rest(name)?)
    }
}

/// What a line carries: a signal, and the name that a Bus Creator would give it.
#[derive(Clone, Debug)]
pub struct Line {
    pub wire: Wire,
    pub label: Option<String>,
}

impl From<Wire> for Line {
    fn from(wire: Wire) -> Self {
        Self { wire, label: None }
    }
}

impl From<Array> for Line {
    fn from(array: Array) -> Self {
        Wire::from(array).into()
    }
}

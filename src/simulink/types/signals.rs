//! Sizes and buses.

use std::sync::Arc;

use super::scalars::DataType;
use crate::model::types as model;

/// Its scalars go by columns, as in MATLAB, and within a bus field by field.
#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub element: Element,
    /// `[]` for a scalar, `[3]` for a vector, `[1, 3]` for a row, `[2, 3]` for a matrix.
    pub size: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Element {
    Data(DataType),
    Bus(Arc<Bus>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Bus {
    /// Empty for a virtual bus without an object.
    pub name: String,
    pub fields: Vec<(String, Type)>,
}

impl Type {
    pub fn scalar(ty: DataType) -> Self {
        Self::array(ty, Vec::new())
    }

    pub fn array(ty: DataType, size: Vec<usize>) -> Self {
        let element = Element::Data(ty);
        Self { element, size }
    }

    /// One number, or one bus.
    pub fn single(element: Element) -> Self {
        let size = Vec::new();
        Self { element, size }
    }

    /// `None` for a bus.
    pub fn data_type(&self) -> Option<&DataType> {
        match &self.element {
            Element::Data(ty) => Some(ty),
            Element::Bus(_) => None,
        }
    }

    /// The number of its elements.
    pub fn width(&self) -> usize {
        self.size.iter().product()
    }

    pub fn scalar_count(&self) -> usize {
        self.width()
            * match &self.element {
                Element::Data(_) => 1,
                Element::Bus(bus) => bus.fields.iter().map(|it| it.1.scalar_count()).sum(),
            }
    }

    /// The type of each scalar.
    pub fn scalars(&self) -> Vec<&DataType> {
        match &self.element {
            Element::Data(ty) => vec![ty; self.width()],
            Element::Bus(bus) => {
                Vec::from_iter(bus.fields.iter().flat_map(|it| it.1.scalars())).repeat(self.width())
            }
        }
    }

    /// As a stream: a vector, a row or a column is an array, a matrix is an array of rows, and a
    /// bus is a record.
    pub fn as_stream(&self, scalar: &impl Fn(&DataType) -> model::Type) -> model::Type {
        let element = match &self.element {
            Element::Data(ty) => scalar(ty),
            Element::Bus(bus) => model::Type::Record {
                name: if bus.name.is_empty() {
                    "bus"
                } else {
                    &bus.name
                }
                .to_owned(),
                fields: (bus.fields.iter())
                    .map(|(name, ty)| (name.clone(), ty.as_stream(scalar)))
                    .collect(),
            },
        };
        let sizes = self.size.iter().rev().filter(|&&it| it != 1);
        sizes.fold(element, |item, &size| model::Type::Array(item.into(), size))
    }

    /// For each scalar of [`Self::as_stream`], its position among this type's.
    pub fn stream_order(&self) -> Vec<usize> {
        let mut within = Vec::new();
        match &self.element {
            Element::Data(_) => within.push(0),
            Element::Bus(bus) => {
                for (_, field) in &bus.fields {
                    let start = within.len();
                    within.extend(field.stream_order().into_iter().map(|it| start + it));
                }
            }
        }
        let (mut starts, mut stride) = (vec![0], within.len());
        for &size in &self.size {
            let spread = |&start: &usize| (0..size).map(move |at| start + at * stride);
            starts = starts.iter().flat_map(spread).collect();
            stride *= size;
        }
        let scalars = |start: usize| within.iter().map(move |it| start + it);
        starts.into_iter().flat_map(scalars).collect()
    }
}

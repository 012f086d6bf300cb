//! Simulink's types in the typed model.

use itertools::Itertools;

use crate::check::Builder;
use crate::model::types::{Domain, EnumId, Enumerations, Scalar, Type};
use crate::model::{ExprId, Writer};
use crate::simulink::matlab::Enumeration;
use crate::simulink::types::DataType;
use crate::value::float::Encoding;

/// An expression of the [`stored_type`] of its type.
#[derive(Clone, Debug)]
pub struct Operand {
    pub expr: ExprId,
    pub ty: DataType,
}

impl Operand {
    pub fn new(expr: ExprId, ty: &DataType) -> Self {
        let ty = ty.clone();
        Self { expr, ty }
    }
}

fn find(all: &Enumerations, wanted: &Enumeration) -> Option<EnumId> {
    let members = || wanted.members.iter().map(|it| &it.0);
    all.ids()
        .find(|&id| all[id].name == wanted.name && all[id].constants.iter().eq(members()))
}

/// Comes before any use of the type. Any other type, or a second call, does nothing.
pub fn declare_enumeration(builder: &mut Builder, ty: &DataType) {
    if let DataType::Enum(it) = ty
        && find(&builder.model().enums, it).is_none()
    {
        let members = Vec::from_iter(it.members.iter().map(|it| it.0.as_str()));
        builder.enumeration(&it.name, &members);
    }
}

pub fn scalar(out: &Writer, ty: &DataType) -> Scalar {
    match ty {
        DataType::Boolean => Scalar::Bool,
        DataType::Fixed(fixed) => Scalar::Word(fixed.word()),
        DataType::Float(_) => Scalar::Real,
        DataType::Enum(it) => Scalar::Enum(find(out.enums, it).expect("it was declared")),
    }
}

/// The type of an operand's expression, and so of a hidden variable or a callee's port.
pub fn stored_type(out: &Writer, ty: &DataType) -> Type {
    Type::Scalar(Domain {
        encoding: ty.format().map(Encoding::Float),
        ..Domain::of(scalar(out, ty), out.enums)
    })
}

/// Whether no member is a synonym of another.
pub(super) fn has_distinct_values(enumeration: &Enumeration) -> bool {
    enumeration.members.iter().map(|it| it.1).all_unique()
}

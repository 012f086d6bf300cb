//! Which stream of one node answers to which of another.

use crate::model::types::{Enumerations, Scalar, Type};
use crate::program::{Node, NodeId, Program, Role, Stream, VarId};

/// A stream of the other node, with its scalars in the order of the first node's.
pub struct Partner {
    pub stream: Stream,
    pub vars: Vec<VarId>,
}

/// For each input and output of the first node, in order, its partner.
pub struct Matching {
    pub inputs: Vec<Partner>,
    pub outputs: Vec<Partner>,
    by_name: [bool; 2],
}

pub fn inputs(node: &Node) -> Vec<&Stream> {
    node.streams
        .iter()
        .filter(|stream| stream.role.is_input())
        .collect()
}

pub fn outputs(node: &Node) -> Vec<&Stream> {
    node.streams
        .iter()
        .filter(|stream| stream.role == Role::Output)
        .collect()
}

impl Matching {
    pub fn new(program: &Program, first: NodeId, other: NodeId) -> Option<Self> {
        let (first, other) = (&program.nodes[first], &program.nodes[other]);
        let (inputs, inputs_by_name) = pair(&inputs(first), &inputs(other), &program.enums)?;
        let (outputs, outputs_by_name) = pair(&outputs(first), &outputs(other), &program.enums)?;
        Some(Self {
            inputs,
            outputs,
            by_name: [inputs_by_name, outputs_by_name],
        })
    }

    pub fn method(&self) -> String {
        match self
            .by_name
            .map(|by_name| if by_name { "name" } else { "position" })
        {
            [inputs, outputs] if inputs == outputs => format!("streams are matched by {inputs}"),
            [inputs, outputs] => {
                format!("inputs are matched by {inputs}, and outputs by {outputs}")
            }
        }
    }
}

/// By name where every stream has a namesake, else by position; says whether by name.
fn pair(
    ours: &[&Stream],
    theirs: &[&Stream],
    enums: &Enumerations,
) -> Option<(Vec<Partner>, bool)> {
    (ours.len() == theirs.len()).then_some(())?;
    let namesake = |stream: &Stream| theirs.iter().find(|other| other.name == stream.name);
    let by_name = ours.iter().all(|stream| namesake(stream).is_some());
    let partner = |(stream, at_its_position): (&&Stream, &&Stream)| {
        let other = if by_name {
            namesake(stream)?
        } else {
            at_its_position
        };
        // A constant may take the place of a stream, but not the other way round.
        (other.role != Role::ConstInput || stream.role == Role::ConstInput).then_some(())?;
        let mut vars = Vec::new();
        align(&stream.ty, &other.ty, &other.vars, enums, &mut vars)?;
        Some(Partner {
            stream: (*other).clone(),
            vars,
        })
    };
    Some((
        ours.iter()
            .zip(theirs)
            .map(partner)
            .collect::<Option<_>>()?,
        by_name,
    ))
}

fn leaves(ty: &Type) -> usize {
    match ty {
        Type::Scalar(_) => 1,
        Type::Record { fields, .. } => fields.iter().map(|(_, field)| leaves(field)).sum(),
        Type::Tuple(parts) => parts.iter().map(leaves).sum(),
        Type::Array(element, length) => leaves(element) * length,
    }
}

/// Adds the scalars of `theirs` in the order of `ours`, if the two types have one structure.
/// Type names, subranges, and the order of fields and of constants do not count.
fn align(
    ours: &Type,
    theirs: &Type,
    vars: &[VarId],
    enums: &Enumerations,
    found: &mut Vec<VarId>,
) -> Option<()> {
    let parts: Vec<(&Type, &Type, usize)> = match (ours, theirs) {
        (Type::Scalar(a), Type::Scalar(b)) => {
            let constants = |id| {
                enums[id]
                    .constants
                    .iter()
                    .collect::<std::collections::BTreeSet<_>>()
            };
            let alike = match (a.scalar, b.scalar) {
                (Scalar::Enum(a), Scalar::Enum(b)) => constants(a) == constants(b),
                (a, b) => a == b,
            };
            return alike.then(|| found.push(vars[0]));
        }
        (Type::Record { fields: a, .. }, Type::Record { fields: b, .. }) if a.len() == b.len() => {
            let part = |(name, field): &'_ (String, Type)| {
                let at = b.iter().position(|other| other.0 == *name)?;
                Some((
                    at,
                    b[..at].iter().map(|other| leaves(&other.1)).sum::<usize>(),
                    field.clone(),
                ))
            };
            for (at, offset, field) in a.iter().map(part).collect::<Option<Vec<_>>>()? {
                align(&field, &b[at].1, &vars[offset..], enums, found)?;
            }
            return Some(());
        }
        (Type::Tuple(a), Type::Tuple(b)) if a.len() == b.len() => a
            .iter()
            .zip(b)
            .enumerate()
            .map(|(at, (x, y))| (x, y, b[..at].iter().map(leaves).sum()))
            .collect(),
        (Type::Array(a, n), Type::Array(b, m)) if n == m => {
            (0..*n).map(|at| (&**a, &**b, at * leaves(b))).collect()
        }
        _ => return None,
    };
    parts
        .into_iter()
        .try_for_each(|(a, b, offset)| align(a, b, &vars[offset..], enums, found))
}

fn structure(ty: &Type, enums: &Enumerations) -> String {
    match ty {
        Type::Scalar(domain) => match domain.scalar {
            Scalar::Enum(id) => format!("enum {{ {} }}", enums[id].constants.join(", ")),
            scalar => format!("{scalar:?}").to_lowercase(),
        },
        Type::Record { fields, .. } => {
            let fields: Vec<String> = fields
                .iter()
                .map(|(name, field)| format!("{name}: {}", structure(field, enums)))
                .collect();
            format!("struct {{ {} }}", fields.join("; "))
        }
        Type::Tuple(parts) => format!(
            "[{}]",
            parts
                .iter()
                .map(|part| structure(part, enums))
                .collect::<Vec<_>>()
                .join(", ")
        ),
        Type::Array(element, length) => format!("{}^{length}", structure(element, enums)),
    }
}

/// The node's signature, with its types spelled out.
pub fn describe(program: &Program, id: NodeId) -> String {
    let node = &program.nodes[id];
    let [inputs, outputs] = [inputs(node), outputs(node)].map(|streams| {
        let declare = |stream: &&Stream| {
            let fixed = if stream.role == Role::ConstInput {
                "const "
            } else {
                ""
            };
            format!(
                "{fixed}{}: {}",
                stream.name,
                structure(&stream.ty, &program.enums)
            )
        };
        streams.iter().map(declare).collect::<Vec<_>>().join("; ")
    });
    format!("({inputs}) returns ({outputs})")
}

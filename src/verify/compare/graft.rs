//! Puts two versions of a model in one program.

use crate::arena::{Arena, Id};
use crate::model::types::{EnumId, Scalar, Type};
use crate::program::{ExprKind, NodeId, Program, Start};

/// The id of an item like `item` in `table`, which gains it if it has none.
fn share<I: Id, T>(
    table: &mut Arena<I, T>,
    own: usize,
    item: T,
    alike: impl Fn(&T, &T) -> bool,
) -> I {
    let known = table
        .iter()
        .take(own)
        .find(|(_, other)| alike(other, &item))
        .map(|(id, _)| id);
    known.unwrap_or_else(|| table.push(item))
}

/// Appends the nodes of `old`, and gives the id of the first. The versions share the enumerations,
/// free constants and bodiless functions that they declare alike.
pub fn graft(program: &mut Program, old: Program) -> NodeId {
    let own = program.enums.len();
    let enums = old.enums.values().map(|it| {
        share(&mut program.enums, own, it.clone(), |a, b| {
            a.constants == b.constants
        })
    });
    let enums: Arena<EnumId, EnumId> = enums.collect();
    let retype = |scalar: &mut Scalar| {
        if let Scalar::Enum(id) = scalar {
            *id = enums[*id];
        }
    };
    let own = program.constants.len();
    let constants = old.constants.values().cloned().map(|mut constant| {
        retype(&mut constant.domain.scalar);
        share(&mut program.constants, own, constant, |a, b| {
            a.name == b.name && a.domain == b.domain
        })
    });
    let constants: Vec<_> = constants.collect();
    let own = program.functions.len();
    let functions = old.functions.values().cloned().map(|mut function| {
        function
            .parameters
            .iter_mut()
            .chain([&mut function.result.scalar])
            .for_each(retype);
        share(&mut program.functions, own, function, |a, b| {
            (&a.name, &a.parameters, &a.result) == (&b.name, &b.parameters, &b.result)
        })
    });
    let functions: Vec<_> = functions.collect();

    let first = NodeId::new(program.nodes.len());
    for mut node in old.nodes.values().cloned() {
        node.calls
            .values_mut()
            .for_each(|call| call.callee.0 += first.0);
        node.vars
            .values_mut()
            .for_each(|var| retype(&mut var.domain.scalar));
        node.streams
            .iter_mut()
            .for_each(|stream| retype_leaves(&mut stream.ty, &retype));
        node.automata
            .values_mut()
            .for_each(|automaton| automaton.enumeration = enums[automaton.enumeration]);
        for expr in node.exprs.values_mut() {
            retype(&mut expr.scalar);
            match &mut expr.kind {
                ExprKind::Constant(id) => *id = constants[id.index()],
                ExprKind::Apply(id, _) => *id = functions[id.index()],
                ExprKind::Arbitrary(domain, _)
                | ExprKind::Pre(_, Start::Arbitrary(domain) | Start::Kept(domain)) => {
                    retype(&mut domain.scalar);
                }
                _ => {}
            }
        }
        program.nodes.push(node);
    }
    first
}

fn retype_leaves(ty: &mut Type, retype: &impl Fn(&mut Scalar)) {
    match ty {
        Type::Scalar(domain) => retype(&mut domain.scalar),
        Type::Record { fields, .. } => fields
            .iter_mut()
            .for_each(|(_, field)| retype_leaves(field, retype)),
        Type::Tuple(parts) => parts
            .iter_mut()
            .for_each(|part| retype_leaves(part, retype)),
        Type::Array(element, _) => retype_leaves(element, retype),
    }
}

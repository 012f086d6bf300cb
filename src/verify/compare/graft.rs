//! Puts two versions of a model in one program.

use rustc_hash::{FxHashMap, FxHashSet};

use super::meaning::Meanings;
use super::signature::inputs;
use crate::arena::{Arena, Id};
use crate::model::types::{EnumId, Scalar, Type};
use crate::program::{ExprKind, Node, NodeId, Program, Start};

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

/// The names of the functions and constants that are the results of a node without a body.
fn results<'a>(program: &'a Program, node: &'a Node) -> impl Iterator<Item = &'a String> {
    let outputs = node.outputs.iter().filter(|_| node.imported);
    outputs.filter_map(|&var| match node.exprs[node.vars[var].definition?].kind {
        ExprKind::Apply(id, _) => Some(&program.functions[id].name),
        ExprKind::Constant(id) => Some(&program.constants[id].name),
        _ => None,
    })
}

/// Today's functions without a body that mean something else than their namesakes did.
fn changed_functions(new: &Program, old: &Program) -> Vec<NodeId> {
    let before: FxHashMap<&String, NodeId> = (old.nodes.iter())
        .flat_map(|(id, node)| results(old, node).map(move |name| (name, id)))
        .collect();
    let (mut ours, mut theirs) = (Meanings::new(new), Meanings::new(old));
    let changed = new.nodes.iter().filter(|(id, node)| {
        let namesakes: FxHashSet<_> = results(new, node).filter_map(|it| before.get(it)).collect();
        namesakes.into_iter().any(|&former| {
            let (now, then) = (inputs(node), inputs(&old.nodes[former]));
            let moved = |at: usize| {
                then.iter()
                    .position(|it| it.name == now[at].name)
                    .is_some_and(|it| it != at)
            };
            (0..now.len()).any(moved) || ours.of(*id) != theirs.of(former)
        })
    });
    changed.map(|(id, _)| id).collect()
}

/// Appends the nodes of `old`. The versions share the enumerations, free constants and bodiless
/// functions that mean the same in both. Gives today's functions that do not.
pub fn graft(program: &mut Program, old: Program) -> Vec<NodeId> {
    let changed = changed_functions(program, &old);
    let results = changed
        .iter()
        .flat_map(|&id| results(program, &program.nodes[id]));
    let apart: FxHashSet<String> = results.cloned().collect();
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
            a.name == b.name && a.domain == b.domain && !apart.contains(&a.name)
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
                && !apart.contains(&a.name)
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
    changed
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

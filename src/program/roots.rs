//! Which nodes are verified.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::{Node, NodeId, Program};
use crate::syntax::{Diagnostic, Dialect, Span, nearest};

/// Names that the message about an unknown node lists.
const LISTED: usize = 12;

/// The node of this name; else those marked `--%MAIN`; else the dialect's. In the order of the text.
pub fn roots(program: &Program, node: Option<&str>) -> Result<Vec<NodeId>, Diagnostic> {
    let declared = program.nodes.iter().filter(|(_, node)| node.declared);
    let mut nodes: Vec<(NodeId, &Node)> = declared.collect();
    nodes.sort_by_key(|(_, node)| position(node.span));
    if let Some(name) = node {
        return named(program, &nodes, name).map(|id| vec![id]);
    }
    let mut templates = program.templates.iter();
    let marked = nodes.iter().any(|(_, node)| node.main) || templates.clone().any(|t| t.main);
    let template = if marked {
        nodes.retain(|(_, node)| node.main);
        templates.find(|template| template.main)
    } else if program.dialect == Dialect::Jkind {
        nodes = Vec::from_iter(nodes.iter().copied().rfind(|(_, node)| !node.imported));
        let last = nodes.first().map(|(_, node)| position(node.span));
        templates.find(|template| Some(position(template.span)) > last)
    } else {
        let calls = program.nodes.values().flat_map(|node| node.calls.values());
        let called: FxHashSet<NodeId> = calls.map(|call| call.callee).collect();
        let contracts_count = program.dialect != Dialect::Kind2;
        nodes.retain(|(id, node)| match called.contains(id) {
            true => contracts_count && node.has_contract,
            false => !node.imported || node.has_contract,
        });
        templates.find(|template| template.unchecked || nodes.is_empty())
    };
    match template {
        Some(template) => Err(template.refusal.clone()),
        None if nodes.is_empty() => Err(Diagnostic::error(
            "nothing-to-check",
            "the file has no node with a body or a contract",
        )),
        None => Ok(nodes.into_iter().map(|(id, _)| id).collect()),
    }
}

/// An included file comes before the one that includes it.
fn position(span: Span) -> impl Ord {
    (Reverse(span.file), span.start)
}

fn named(program: &Program, nodes: &[(NodeId, &Node)], name: &str) -> Result<NodeId, Diagnostic> {
    if let Some((id, _)) = nodes.iter().find(|(_, node)| node.name == name) {
        return Ok(*id);
    }
    if let Some(template) = program.templates.iter().find(|one| one.name == name) {
        return Err(template.refusal.clone());
    }
    let names: Vec<&str> = nodes.iter().map(|(_, node)| node.name.as_str()).collect();
    let help = match nearest(name, names.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if names.is_empty() => "the file has no nodes".to_owned(),
        None if names.len() <= LISTED => format!("the nodes are {}", names.join(", ")),
        None => {
            let last = names[names.len() - LISTED..].join(", ");
            format!("the last of its {} nodes are {last}", names.len())
        }
    };
    let message = format!("there is no node named `{name}`");
    Err(Diagnostic::error("unknown-node", message).with_help(help))
}

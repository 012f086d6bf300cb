//! Splits records, tuples and arrays into scalars, gives each state a copy of what its automaton
//! defines, and lifts what probes read.

mod builder;
mod expressions;
mod lift;
mod nodes;
mod probes;
mod splitter;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::sugar::Core;
use crate::arena::Arena;
use crate::model::{self, Model, UnknownId};
use crate::program::{FreeConstant, Function, Node, NodeId, Program, Source};
use crate::syntax::Problem;
pub use builder::Builder;

use splitter::Splitter;
pub use splitter::{Notes, Outside, Split};

pub fn split(
    model: &Arc<Model>,
    cores: Arena<NodeId, Option<Core>>,
    problems: &mut Vec<Problem>,
) -> Split {
    let mut split = Split::default();
    split.program.enums = model.enums.clone();
    split.program.conventions = model.conventions;
    split.program.templates = model.templates.clone();
    let unknowns = declare_unknowns(model, &mut split.program);
    for (id, core) in cores.iter() {
        let written = &model.nodes[id];
        let is_split = |call: &model::Call| split.notes[call.callee].is_some();
        let Some(core) = core
            .as_ref()
            .filter(|_| written.calls.values().all(is_split))
        else {
            split.program.nodes.push(heading(written));
            split.notes.push(None);
            continue;
        };
        let mut node = heading(written);
        let mut splitter = Splitter {
            model,
            core: &core.node,
            split: &mut split,
            problems,
            unknowns: &unknowns,
            out: Builder::new(&mut node, &model.enums),
            notes: Notes {
                source: Source::new(model.clone(), id),
                defined_at: FxHashMap::default(),
                outside: Vec::new(),
                if_read: Vec::new(),
                vars: FxHashMap::default(),
                lifts: lift::Lifts::default(),
            },
            done: core.node.exprs.map(|_| None),
            reads: FxHashMap::default(),
            carriers: FxHashMap::default(),
            undefined: Vec::new(),
            held: FxHashMap::default(),
        };
        let finished = splitter.node(core).is_ok();
        let notes = splitter.notes;
        split
            .program
            .nodes
            .push(if finished { node } else { heading(written) });
        split.notes.push(finished.then_some(notes));
    }
    split
}

fn heading(node: &model::Node) -> Node {
    Node {
        main: node.main,
        imported: node.imported,
        has_contract: node.has_contract,
        declared: node.declared,
        labels: node.labels.clone(),
        ..Node::empty(node.name.clone(), node.span)
    }
}

/// Makes a free constant or a function of each scalar, and gives the first of each unknown.
fn declare_unknowns(model: &Model, program: &mut Program) -> Arena<UnknownId, u32> {
    let first = model.unknowns.values().map(|unknown| {
        let scalars = unknown.result.named_scalars(&unknown.name).into_iter();
        let is_constant = unknown.parameters.is_empty();
        let first = if is_constant {
            program.constants.len()
        } else {
            program.functions.len()
        };
        for (name, domain) in scalars.map(|(name, domain)| (name, domain.clone())) {
            if is_constant {
                program.constants.push(FreeConstant {
                    name,
                    domain,
                    span: unknown.span,
                });
            } else {
                let parameters = unknown.parameters.clone();
                program.functions.push(Function {
                    name,
                    parameters,
                    result: domain,
                    math: unknown.math,
                });
            }
        }
        first as u32
    });
    first.collect()
}

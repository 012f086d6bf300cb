//! How a front end makes the typed model, and how a monitor is added to one.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{clocks, definitions, imports, validate};
use crate::model::types::{EnumId, Enumeration, Scalar};
use crate::model::{
    Carrier, Constant, Conventions, ExprKind, Model, Node, NodeId, Sugar, Unknown, UnknownId,
    Writer,
};
use crate::syntax::{Problem, Sources, Span, shortened};

/// Characters that are kept of the label of an expression, and of a guard or a check.
const LABEL: (usize, usize) = (80, 200);

/// A model with nodes that are not validated yet. [`load::compile`](crate::load::compile) takes it.
pub struct Builder {
    model: Model,
    written: BTreeSet<NodeId>,
}

impl Builder {
    pub fn new(conventions: Conventions) -> Self {
        Self::drafted(Model {
            conventions,
            ..Model::default()
        })
    }

    /// Goes on with a valid model. What it has keeps its ids.
    pub fn extending(model: Arc<Model>) -> Self {
        Self {
            model: Arc::unwrap_or_clone(model),
            written: BTreeSet::new(),
        }
    }

    /// Takes over a model whose nodes are all yet to be validated.
    pub fn drafted(model: Model) -> Self {
        let written = model.nodes.ids().collect();
        Self { model, written }
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// A type of the user's, or the name and the states of an automaton.
    pub fn enumeration(&mut self, name: &str, constants: &[&str]) -> EnumId {
        self.model.enums.push(Enumeration {
            name: name.to_owned(),
            constants: constants.iter().map(|&it| it.to_owned()).collect(),
        })
    }

    pub fn constant(&mut self, constant: Constant) {
        self.model.constants.push(constant);
    }

    /// A free constant or a function without a body. It is numbered if another has its name.
    pub fn unknown(&mut self, mut unknown: Unknown) -> UnknownId {
        let all = &mut self.model.unknowns;
        if all.values().any(|it| it.name == unknown.name) {
            unknown.name = format!("{}#{}", unknown.name, all.len() + 1);
        }
        all.push(unknown)
    }

    /// An empty node, which may call those before it.
    pub fn node(&mut self, name: &str, origin: Span) -> NodeId {
        let id = self.model.nodes.push(Node {
            name: name.to_owned(),
            // Whether it has one matters only to a function, which says so itself.
            has_memory: true,
            ..Node::empty(origin)
        });
        self.write(id).label(name);
        id
    }

    pub fn write(&mut self, id: NodeId) -> Writer<'_> {
        self.written.insert(id);
        let (callees, node) = self.model.nodes.split_at_mut(id);
        Writer {
            callees,
            unknowns: Some(&mut self.model.unknowns),
            ..Writer::new(node, &self.model.enums)
        }
    }

    /// Validates what was written, and infers its clocks. A node with an error is marked, and each
    /// pass goes on with the others.
    pub(crate) fn finish(mut self, sources: &Sources, problems: &mut Vec<Problem>) -> Model {
        let (model, written) = (&mut self.model, Vec::from_iter(self.written));
        (written.iter()).for_each(|&id| label(&mut model.nodes[id], sources));
        validate::check(model, &written, problems);
        definitions::check(model, &written, problems);
        clocks::infer(model, &written, problems);
        for &id in &written {
            imports::assume_input_ranges(&mut Writer::new(&mut model.nodes[id], &model.enums));
        }
        self.model
    }
}

/// Labels by its origin whatever a message or a result may name, and has no label yet.
fn label(node: &mut Node, sources: &Sources) {
    let mut label = |origin, text, longest| {
        (node.labels).add(origin, || shortened(sources.text(text), longest))
    };
    label(node.span, node.span, usize::MAX);
    // Where an equation is missing, these are the origins of an arbitrary value.
    let states = node.automata.values().flat_map(|it| &it.states);
    let outputs = node.outputs.iter().map(|&it| node.vars[it].span);
    (states.clone().map(|it| it.span).chain(outputs)).for_each(|it| label(it, it, LABEL.0));
    for transition in states.flat_map(|it| it.transitions()) {
        label(transition.span, node.exprs[transition.guard].span, LABEL.1);
    }
    (node.checks.values()).for_each(|it| label(it.span, it.span, LABEL.1));
    for it in &node.requirements {
        let (mode, condition) = (it.scope.map(|it| it.1), it.condition.map(|it| it.1));
        let phrases = [mode, condition, it.stop, Some(it.response)].into_iter();
        let origins = phrases.flatten().map(|it| it.span);
        (origins.chain(it.duration.map(|it| it.span))).for_each(|it| label(it, it, LABEL.0));
    }
    // What may decide a clock.
    let activations = node.calls.values().filter_map(|it| it.activation);
    let arguments = node.calls.values().flat_map(|it| &it.arguments);
    let mut carriers = Vec::from_iter(activations.map(|it| it.0));
    carriers.extend(arguments.map(|&id| Carrier::Expr(id, 0)));
    for expr in node.exprs.values() {
        match expr.kind {
            ExprKind::When(_, (carrier, _)) | ExprKind::Merge(carrier, _) => carriers.push(carrier),
            ExprKind::Var(_) | ExprKind::Alias(_) | ExprKind::Part(..) => {}
            ExprKind::If(..) | ExprKind::Arrow(..) | ExprKind::Sugar(Sugar::Outer(_)) => {}
            ExprKind::Literal(_) | ExprKind::Binary(..) | ExprKind::Unary(..)
                if matches!(expr.ty.as_scalar(), Some(Scalar::Bool | Scalar::Real)) => {}
            _ => label(expr.span, expr.span, LABEL.0),
        }
    }
    for carrier in carriers {
        if let Carrier::Expr(id, _) = carrier {
            label(node.exprs[id].span, node.exprs[id].span, LABEL.0);
        }
    }
}

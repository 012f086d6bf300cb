//! Tells a version's design from the observers that only its claims read, and gives each claim a
//! fingerprint that covers its constants and observers but stops at the design.

use std::mem::discriminant;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::meaning::Meanings;
use super::paths;
use super::versions::Version;
use crate::arena::{Arena, Reached};
use crate::model::graph::{Graph, Part, claimed};
use crate::model::shapes::layout;
use crate::model::types::{Scalar, Type};
use crate::model::{
    CallId, Check, CheckKind, Claim, Clock, Equation, ExprId, ExprKind, Model, Node, NodeId,
    Probed, ScopeId, Sugar, Transition, VarId,
};

pub struct Design<'m> {
    model: &'m Model,
    meanings: Meanings<'m>,
    graphs: Arena<NodeId, Graph<'m>>,
    parts: Arena<NodeId, Reached<Part>>,
    /// The nodes that some design calls.
    callees: FxHashSet<NodeId>,
}

impl Graph<'_> {
    /// What the outputs read. An output that is itself a property is an observer's.
    fn design(&self) -> Reached<Part> {
        let node = self.node;
        let is_claimed = |var: VarId| {
            let properties = node
                .checks
                .values()
                .filter(|it| it.kind == CheckKind::Property);
            let mut claims = properties.map(|it| &it.claim);
            claims.any(|it| matches!(it, Claim::Holds(id) if node.place(*id) == Some((var, 0))))
        };
        let outputs = node.outputs.iter().filter(|&&var| !is_claimed(var));
        let mut start = Vec::from_iter(outputs.copied().map(Part::Var));
        if start.is_empty() {
            start = self.under_test();
        }
        start.extend(node.inputs.iter().copied().map(Part::Var));
        self.cone(start)
    }

    /// In a node that only states claims: its calls, but for those that judge what others give;
    /// without any, its automata and its data.
    fn under_test(&self) -> Vec<Part> {
        let node = self.node;
        let is_flag = |ty: &Type| ty.as_scalar() == Some(Scalar::Bool);
        let judges = |id: CallId| {
            matches!(node.calls[id].outputs[..], [only] if is_flag(&node.exprs[only].ty))
                && (self.cone(vec![Part::Call(id)]).iter())
                    .any(|it| matches!(it, Part::Call(other) if *other != id))
        };
        let mut parts = Vec::from_iter(node.calls.ids().filter(|&id| !judges(id)).map(Part::Call));
        if parts.is_empty() {
            parts.extend(
                node.vars
                    .iter()
                    .filter(|it| !is_flag(&it.1.ty))
                    .map(|it| Part::Var(it.0)),
            );
            parts.extend(node.automata.ids().map(Part::Automaton));
        }
        let is_result = |it: &&Equation| matches!(node.exprs[it.value].kind, ExprKind::Output(id, _) if parts.contains(&Part::Call(id)));
        let results = Vec::from_iter(
            node.equations
                .iter()
                .filter(is_result)
                .map(|it| Part::Var(it.var)),
        );
        parts.extend(results);
        parts
    }
}

impl<'m> Design<'m> {
    pub fn of(version: &'m Version) -> Self {
        let model = &*version.model;
        let graphs: Arena<NodeId, Graph> = model.nodes.map(Graph::new);
        let parts: Arena<NodeId, _> = graphs.map(Graph::design);
        let mut callees = FxHashSet::from_iter(version.roots.iter().copied());
        for (id, node) in model.nodes.iter().rev() {
            if callees.contains(&id) {
                let calls = node
                    .calls
                    .iter()
                    .filter(|it| parts[id].contains(&Part::Call(it.0)));
                callees.extend(calls.map(|it| it.1.callee));
            }
        }
        Self {
            model,
            meanings: Meanings::new(&version.program),
            graphs,
            parts,
            callees,
        }
    }

    pub fn has(&self, node: NodeId, part: Part) -> bool {
        self.parts[node].contains(&part)
    }

    pub fn calls(&self, node: NodeId) -> bool {
        self.callees.contains(&node)
    }

    pub fn equations(&self, node: NodeId, var: VarId) -> &[&'m Equation] {
        self.graphs[node].equations(var)
    }

    /// Equal for two checks that say the same of streams with the same `names`.
    pub fn fingerprint(
        &mut self,
        id: NodeId,
        check: &Check,
        names: &dyn Fn(VarId) -> String,
    ) -> Vec<String> {
        let node = &self.model.nodes[id];
        let plain = |part| match part {
            Part::Expr(mut id) => {
                while let ExprKind::Alias(inner) = node.exprs[id].kind {
                    id = inner;
                }
                Part::Expr(id)
            }
            other => other,
        };
        let head = match &check.claim {
            Claim::Within(_, ty) => format!(
                "{:?}",
                Vec::from_iter(ty.domains().iter().map(|it| it.bounds()))
            ),
            Claim::Unreached(_, from, within) => format!("{from:?} {within:?}"),
            other => format!("{:?}", discriminant(other)),
        };
        let states = state_names(node, check.scope);
        let mut lines = vec![format!("{:?} {head} {states:?}", check.kind)];
        let start = claimed(node, &check.claim).into_iter();
        let mut parts: IndexSet<Part> = start
            .chain(self.graphs[id].place(check.scope, check.clock))
            .map(plain)
            .collect();
        while let Some(&part) = parts.get_index(lines.len() - 1) {
            let is_design = self.has(id, part);
            let label = match part {
                Part::Var(var) if is_design => names(var),
                Part::Call(call) if is_design => node.calls[call].name.clone(),
                Part::Automaton(at) if is_design => node.automata[at].name.clone(),
                _ => {
                    let reads = self.graphs[id].reads(part).into_iter();
                    let numbers = Vec::from_iter(reads.map(|it| parts.insert_full(plain(it)).0));
                    format!("{} {numbers:?}", self.label(id, part))
                }
            };
            lines.push(label);
        }
        lines
    }

    fn label(&mut self, id: NodeId, part: Part) -> String {
        let (model, node) = (self.model, &self.model.nodes[id]);
        let expr = match part {
            Part::Expr(expr) => &node.exprs[expr],
            Part::Var(var) => {
                let each = self.equations(id, var).iter();
                let places = each.map(|it| (it.offset, state_names(node, it.scope)));
                return format!("{:?}", Vec::from_iter(places));
            }
            Part::Call(call) => {
                let (call, callee) = (&node.calls[call], node.calls[call].callee);
                let what = match self.calls(callee) {
                    true => model.nodes[callee].name.clone(),
                    false => format!("{:?}", self.meanings.of(callee)),
                };
                return format!("{what} {:?}", state_names(node, call.scope));
            }
            Part::Automaton(at) => {
                let automaton = &node.automata[at];
                let edges = |all: &[Transition]| {
                    Vec::from_iter(all.iter().map(|it| (it.target, it.restart)))
                };
                let states = automaton
                    .states
                    .iter()
                    .map(|it| (&it.name, edges(&it.unless), edges(&it.until)));
                return format!("{} {:?}", automaton.initial, Vec::from_iter(states));
            }
        };
        let layout_of = |id: ExprId| layout(&node.exprs[id].ty, &model.enums);
        let detail = match &expr.kind {
            ExprKind::Literal(values) => {
                let scalars = expr.ty.named_scalars("").into_iter().zip(values.iter());
                scalars
                    .map(|((name, it), value)| {
                        format!("{name}={};", it.scalar.show(value, &model.enums))
                    })
                    .collect()
            }
            ExprKind::Unary(operator, _) => format!("{operator:?}"),
            ExprKind::Binary(operator, ..) => format!("{operator:?}"),
            ExprKind::Divide(division, ..) => format!("{division:?}"),
            ExprKind::Part(whole, at) | ExprKind::WithPart(whole, at, _) => {
                let (name, _) = node.exprs[*whole].ty.named_scalars("").swap_remove(*at);
                format!("{name} {}", expr.width)
            }
            ExprKind::Output(call, at) => {
                let callee = &model.nodes[node.calls[*call].callee];
                match self.calls(node.calls[*call].callee) {
                    true => format!("{:?}", callee.vars[callee.outputs[*at]].name),
                    false => at.to_string(),
                }
            }
            ExprKind::Apply(unknown, _) => model.unknowns[*unknown].name.clone(),
            ExprKind::Probe(probe) => {
                let offset = match probe.target {
                    Probed::Stream(.., offset) => Some(offset),
                    _ => None,
                };
                let path = paths::spell(model, node, probe);
                format!("{:?}", (path, discriminant(&probe.target), offset))
            }
            ExprKind::Group(_) | ExprKind::Repeat(_) | ExprKind::Arbitrary(_) => {
                layout(&expr.ty, &model.enums)
            }
            ExprKind::Merge(it, _) => match node.carrier_scalar(*it) {
                Scalar::Enum(id) => format!("{:?}", model.enums[id].constants),
                _ => String::new(),
            },
            ExprKind::Sugar(Sugar::Case(selector, _)) => layout_of(*selector),
            ExprKind::Sugar(Sugar::Library(function, _)) => format!("{function:?}"),
            ExprKind::Sugar(other) => format!("{:?}", discriminant(other)),
            _ => String::new(),
        };
        let position = match expr.clock {
            Clock::Base => None,
            Clock::On((_, position)) => Some(position),
        };
        format!("{:?} {detail} {position:?}", discriminant(&expr.kind))
    }
}

/// The automata and states around a scope, innermost first.
pub fn state_names(node: &Node, scope: ScopeId) -> Vec<[&str; 2]> {
    let around = (node.scopes_from(scope)).filter_map(|scope| node.scopes[scope].state());
    Vec::from_iter(
        around.map(|(id, at)| [&*node.automata[id].name, &node.automata[id].states[at].name]),
    )
}

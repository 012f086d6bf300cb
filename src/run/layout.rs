//! Where each instance keeps its memories and its values of the tick.

use rustc_hash::FxHashMap;

use super::{InstanceId, Instances};
use crate::arena::{Arena, Id};
use crate::program::{
    AutomatonId, CallId, CheckId, Clock, ExprId, ExprKind, Node, NodeId, Program, Role, ScopeId,
    VarId,
};

/// What lies directly in one scope.
#[derive(Default)]
pub(super) struct Contents {
    pub pres: Vec<ExprId>,
    /// One `->` for each clock: they all share its cell.
    pub arrows: Vec<ExprId>,
    pub automata: Vec<AutomatonId>,
    pub calls: Vec<CallId>,
    pub checks: Vec<CheckId>,
}

/// A node's memory is a cell for each automaton, then the cells of its `pre` and `->`.
#[derive(Default)]
pub(super) struct NodeLayout {
    pub scopes: Arena<ScopeId, Contents>,
    cell_of: Arena<ExprId, u32>,
    cells: usize,
    /// For an input, its position.
    pub position_of: Arena<VarId, u32>,
}

/// Where an instance's share of each table begins.
#[derive(Clone, Copy, Default)]
pub(super) struct Offsets {
    pub exprs: usize,
    pub scopes: usize,
    pub automata: usize,
    pub cells: usize,
}

pub(super) struct Layout<'p> {
    pub program: &'p Program,
    pub instances: &'p Instances,
    nodes: Arena<NodeId, Option<NodeLayout>>,
    offsets: Arena<InstanceId, Offsets>,
    pub total: Offsets,
    /// The position and cell of each `const` input of the root.
    pub const_inputs: Vec<(usize, usize)>,
}

impl NodeLayout {
    fn new(node: &Node) -> Self {
        let mut layout = Self {
            scopes: node.scopes.values().map(|_| Contents::default()).collect(),
            cell_of: node.exprs.values().map(|_| 0).collect(),
            cells: node.automata.len(),
            position_of: node.vars.values().map(|_| 0).collect(),
        };
        let mut first_ticks: FxHashMap<(ScopeId, Clock), usize> = FxHashMap::default();
        for (id, expr) in node.exprs.iter() {
            let contents = &mut layout.scopes[expr.scope];
            let mut allocate = |list: &mut Vec<ExprId>| {
                list.push(id);
                layout.cells += 1;
                layout.cells - 1
            };
            layout.cell_of[id] = match expr.kind {
                ExprKind::Pre(..) => allocate(&mut contents.pres),
                ExprKind::Arrow(..) => *first_ticks
                    .entry((expr.scope, expr.clock))
                    .or_insert_with(|| allocate(&mut contents.arrows)),
                _ => continue,
            } as u32;
        }
        for (id, automaton) in node.automata.iter() {
            layout.scopes[automaton.scope].automata.push(id);
        }
        for (id, call) in node.calls.iter() {
            layout.scopes[call.scope].calls.push(id);
        }
        for (id, check) in node.checks.iter() {
            layout.scopes[check.scope].checks.push(id);
        }
        for (position, &input) in node.inputs.iter().enumerate() {
            layout.position_of[input] = position as u32;
        }
        layout
    }
}

impl<'p> Layout<'p> {
    pub fn new(program: &'p Program, instances: &'p Instances) -> Self {
        let mut nodes: Arena<NodeId, Option<NodeLayout>> =
            program.nodes.values().map(|_| None).collect();
        let (mut offsets, mut total) = (Arena::default(), Offsets::default());
        for (_, instance) in instances.iter() {
            let node = &program.nodes[instance.node];
            offsets.push(total);
            total.exprs += node.exprs.len();
            total.scopes += node.scopes.len();
            total.automata += node.automata.len();
            total.cells += nodes[instance.node]
                .get_or_insert_with(|| NodeLayout::new(node))
                .cells;
        }
        let mut layout = Self {
            program,
            instances,
            nodes,
            offsets,
            total,
            const_inputs: Vec::new(),
        };
        let streams = layout.node(InstanceId::ROOT).streams.iter();
        for stream in streams.filter(|stream| stream.role == Role::ConstInput) {
            for &var in &stream.vars {
                let position = layout.of(InstanceId::ROOT).position_of[var] as usize;
                layout.const_inputs.push((position, layout.total.cells));
                layout.total.cells += 1;
            }
        }
        layout
    }

    pub fn node(&self, instance: InstanceId) -> &'p Node {
        &self.program.nodes[self.instances[instance].node]
    }

    pub fn of(&self, instance: InstanceId) -> &NodeLayout {
        self.nodes[self.instances[instance].node]
            .as_ref()
            .expect("every instantiated node is laid out")
    }

    pub fn expr_slot(&self, instance: InstanceId, expr: ExprId) -> usize {
        self.offsets[instance].exprs + expr.index()
    }

    pub fn scope_slot(&self, instance: InstanceId, scope: ScopeId) -> usize {
        self.offsets[instance].scopes + scope.index()
    }

    pub fn automaton_slot(&self, instance: InstanceId, automaton: AutomatonId) -> usize {
        self.offsets[instance].automata + automaton.index()
    }

    pub fn automaton_cell(&self, instance: InstanceId, automaton: AutomatonId) -> usize {
        self.offsets[instance].cells + automaton.index()
    }

    pub fn expr_cell(&self, instance: InstanceId, expr: ExprId) -> usize {
        self.offsets[instance].cells + self.of(instance).cell_of[expr] as usize
    }
}

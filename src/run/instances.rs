//! The tree of node instances beneath a root.

use std::ops::Index;

use crate::arena::{Arena, Id, ids};
use crate::program::{CallId, ExprKind, NodeId, Program};

ids!(InstanceId);

impl InstanceId {
    pub const ROOT: Self = Self(0);
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub node: NodeId,
    /// The caller, and the call in the caller's node.
    pub parent: Option<(InstanceId, CallId)>,
    /// The children stand side by side, in the order of their calls.
    first_child: usize,
}

/// Numbered breadth first, so a caller stands before its callees.
#[derive(Clone, Debug)]
pub struct Instances(Arena<InstanceId, Instance>);

impl Instances {
    pub fn new(program: &Program, root: NodeId) -> Self {
        let leaf = |node, parent| Instance {
            node,
            parent,
            first_child: 0,
        };
        let mut all = Arena::default();
        let mut next: InstanceId = all.push(leaf(root, None));
        while next.index() < all.len() {
            all[next].first_child = all.len();
            for (id, call) in program.nodes[all[next].node].calls.iter() {
                all.push(leaf(call.callee, Some((next, id))));
            }
            next.0 += 1;
        }
        Self(all)
    }

    pub fn root(&self) -> NodeId {
        self[InstanceId::ROOT].node
    }

    /// Whether any of them has a delay or an automaton.
    pub fn have_memory(&self, program: &Program) -> bool {
        let is_delay = |kind: &_| matches!(kind, ExprKind::Pre(..) | ExprKind::Arrow(..));
        self.iter().any(|(_, it)| {
            let node = &program.nodes[it.node];
            node.machines().next().is_some() || node.exprs.values().any(|it| is_delay(&it.kind))
        })
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (InstanceId, &Instance)> {
        self.0.iter()
    }

    pub fn child(&self, instance: InstanceId, call: CallId) -> InstanceId {
        InstanceId::new(self[instance].first_child + call.index())
    }

    /// The names of the calls from the root down.
    pub fn calls<'p>(&self, program: &'p Program, mut instance: InstanceId) -> Vec<&'p str> {
        let mut names = Vec::new();
        while let Some((parent, call)) = self[instance].parent {
            names.push(program.nodes[self[parent].node].calls[call].name.as_str());
            instance = parent;
        }
        names.reverse();
        names
    }

    /// As `oven.count[2]`; empty for the root.
    pub fn path(&self, program: &Program, instance: InstanceId) -> String {
        self.calls(program, instance).join(".")
    }

    /// `name` behind the instance's path.
    pub fn qualify(&self, program: &Program, instance: InstanceId, name: &str) -> String {
        match self.path(program, instance) {
            path if path.is_empty() => name.to_owned(),
            path => format!("{path}.{name}"),
        }
    }
}

impl Index<InstanceId> for Instances {
    type Output = Instance;
    fn index(&self, id: InstanceId) -> &Instance {
        &self.0[id]
    }
}

//! The parts of a node that are its design. What only claims read, such as an observer, does not
//! become code, and so has no objectives.

use crate::arena::Reached;
pub use crate::model::graph::Part;
use crate::model::graph::{Graph, claimed};
use crate::model::{Claim, Node, Role, VarId};

pub struct Design {
    only_claimed: Reached<Part>,
}

impl Design {
    pub fn of(node: &Node) -> Self {
        let graph = Graph::new(node);
        let is_ghost = |var: VarId| matches!(node.vars[var].role, Role::Ghost | Role::Mode);
        let mut claims = Vec::from_iter(node.vars.ids().filter(|&it| is_ghost(it)).map(Part::Var));
        let stated = node
            .checks
            .values()
            .filter(|it| !matches!(it.claim, Claim::Within(..)));
        claims.extend(stated.flat_map(|it| claimed(node, &it.claim)));
        let read = graph.cone(claims);
        // What nothing reads is still code.
        let parts = (node.vars.ids().map(Part::Var))
            .chain(node.calls.ids().map(Part::Call))
            .chain(node.automata.ids().map(Part::Automaton));
        let outputs = node.outputs.iter().map(|&it| Part::Var(it));
        let code = graph.cone(
            parts
                .filter(|it| !read.contains(it))
                .chain(outputs)
                .collect(),
        );
        Self {
            only_claimed: &read - &code,
        }
    }

    pub fn has(&self, part: Part) -> bool {
        !self.only_claimed.contains(&part)
    }
}

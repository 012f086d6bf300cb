//! From the typed model to machines: sugar, scalars, automata to clocked nodes, normal form, memories.

pub mod analysis;
mod automata;
pub mod clocked;
pub mod floats;
pub mod machine;
pub mod normal;
mod print;
pub mod scalars;
pub mod share;
pub mod sugar;

use crate::program::{NodeId, Program};
pub use print::print_clocked;

/// What becomes of a check beneath a given root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    Prove,
    Assume,
    Ignore,
}

/// The nodes beneath `root` as clocked equations in normal form. The last is `root`.
pub fn normal_form(program: &Program, root: NodeId) -> normal::Nodes {
    let clocked = automata::eliminate(program, root);
    clocked.map(normal::normalise)
}

/// The machines beneath `root`. The last is `root`.
pub fn machines(program: &Program, root: NodeId) -> machine::Machines {
    let nodes = normal_form(program, root);
    nodes.map(|node| machine::build(node, &program.enums))
}

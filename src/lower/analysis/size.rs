//! The limits on a node together with the instances beneath it.

use crate::arena::Arena;
use crate::program::{NodeId, Program};
use crate::syntax::{Problem, limits};

/// Reports the first node that is too large.
pub fn limit_size(program: &Program, problems: &mut Vec<Problem>) {
    let mut measures: Arena<NodeId, (usize, usize)> = Arena::default();
    for node in program.nodes.values() {
        let callees = node.calls.values().map(|call| measures[call.callee]);
        let own = (0, node.exprs.len() + node.vars.len());
        let (instances, size) = callees.fold(own, |all, one| (all.0 + 1 + one.0, all.1 + one.1));
        let name = &node.name;
        if instances > limits::INSTANCES {
            let what = format!("there are too many instances beneath `{name}`");
            return problems.push(Problem::limit(node.span, &what, limits::INSTANCES));
        }
        if size > limits::INLINED_SCALARS {
            let what = format!(
                "`{name}` and the instances beneath it have too many scalar variables and operations"
            );
            return problems.push(Problem::limit(node.span, &what, limits::INLINED_SCALARS));
        }
        measures.push((instances, size));
    }
}

//! What may remove runs from a task, and who imposes it.

use crate::arena::reach;

use crate::program::{Check, CheckId, CheckKind, ExprId, ExprKind, Node};
use crate::run::InstanceId;

/// A check of one instance.
pub type CheckSite = (InstanceId, CheckId);

/// A check that every run of a task meets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Constraint {
    pub site: CheckSite,
    pub author: Author,
}

/// Only the user may rule out inputs. Every other constraint must be shown to stop no run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Author {
    /// An `assert`, a root's `assume`, or the type of a root's input or of a free constant.
    User,
    /// An `assert` in a state. It may rule out inputs there, but not the state.
    State,
    /// The contract or the output types of a node without a body, `any` and `choose` included.
    Import,
    /// The equation of a variable on an algebraic loop.
    Loop,
    /// The type of a free constant, where its predicate reads the node's inputs.
    LocalConstant,
}

impl Author {
    pub fn of(node: &Node, check: &Check) -> Self {
        let is_state = |scope| node.state(scope).is_some();
        match check.kind {
            CheckKind::Assert if node.scopes_from(check.scope).any(is_state) => Self::State,
            CheckKind::Premise if reads_input(node, check.condition) => Self::LocalConstant,
            CheckKind::Assert | CheckKind::Assume | CheckKind::Premise => Self::User,
            CheckKind::Given if node.imported => Self::Import,
            // Whatever else is assumed has nothing but a loop's variables to choose, and must hold.
            _ => Self::Loop,
        }
    }
}

/// At any tick. What a state or a clock decides counts too.
fn reads_input(node: &Node, start: ExprId) -> bool {
    let mut reads = false;
    reach([start], |id, next| match node.exprs[id].kind {
        ExprKind::Var(var) => match node.vars[var].definition {
            Some(definition) => _ = next.insert(definition),
            None => reads = true,
        },
        ExprKind::Output(call, _) => next.extend(&node.calls[call].arguments),
        ExprKind::Merge(..) | ExprKind::ActiveState(_) | ExprKind::ByState(..) => reads = true,
        ref other => other.each_operand(|operand| _ = next.insert(operand)),
    });
    reads
}

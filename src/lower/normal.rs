//! Normal form: each `pre`, `->`, call, division and shared expression has an equation of its own.

use super::clocked::{self, Body, ExprId, Flow, NodeId, Op, Var, VarId};
use crate::arena::{Arena, deeper};

/// Deeper expressions are cut into equations, so that later passes may recurse freely.
const MAX_DEPTH: usize = 24;

/// An expression without memory, calls or sharing.
#[derive(Clone, Debug)]
pub struct Tree(pub Box<Op<Tree>>);

impl Tree {
    pub fn new(op: Op<Tree>) -> Self {
        Self(Box::new(op))
    }

    pub fn var(var: VarId) -> Self {
        Self::new(Op::Var(var))
    }
}

/// The right side of an equation.
#[derive(Clone, Debug)]
pub struct Equation {
    pub flow: Flow<Tree>,
    pub origin: clocked::Origin,
}

pub type Node = Body<Equation, Tree>;
pub type Nodes = Arena<NodeId, Node>;

pub fn normalise(node: &clocked::Node) -> Node {
    let mut pass = Pass {
        exprs: &node.exprs,
        uses: count_uses(node),
        names: node.exprs.map(|_| None),
        vars: node.body.undefined_vars(),
    };
    for (id, var) in node.body.vars.iter() {
        let Some(expr) = var.definition else { continue };
        let alone = pass.uses[expr] == 1 && node.exprs[expr].clock == var.clock;
        pass.vars[id].definition = Some(if alone {
            pass.equation(expr)
        } else {
            Equation {
                flow: Flow::Op(*pass.tree(expr, 0).0),
                origin: clocked::Origin::Generated,
            }
        });
    }
    let body = node.body.map(|&expr| pass.tree(expr, 0));
    Body {
        vars: pass.vars,
        ..body
    }
}

fn count_uses(node: &clocked::Node) -> Arena<ExprId, u32> {
    let mut uses: Arena<ExprId, u32> = node.exprs.map(|_| 0);
    let mut count = |&expr: &ExprId| uses[expr] += 1;
    node.exprs
        .values()
        .for_each(|expr| drop(expr.flow.map(&mut count)));
    node.body
        .vars
        .values()
        .flat_map(|var| &var.definition)
        .for_each(&mut count);
    node.body.map::<(), ()>(count);
    uses
}

struct Pass<'n> {
    exprs: &'n Arena<ExprId, clocked::Expr>,
    uses: Arena<ExprId, u32>,
    names: Arena<ExprId, Option<VarId>>,
    vars: Arena<VarId, Var<Equation>>,
}

impl Pass<'_> {
    fn equation(&mut self, id: ExprId) -> Equation {
        let expr = &self.exprs[id];
        // A divisor is read twice, once to test it for zero, so it must be an atom.
        let depth = if matches!(expr.flow, Flow::Op(Op::Divide(..))) {
            MAX_DEPTH
        } else {
            0
        };
        let flow = deeper(|| expr.flow.map(|&operand| self.tree(operand, depth)));
        Equation {
            flow,
            origin: expr.origin,
        }
    }

    fn tree(&mut self, id: ExprId, depth: usize) -> Tree {
        let expr = &self.exprs[id];
        if let Flow::Op(op) = &expr.flow {
            let inline = match op {
                Op::Literal(..) | Op::Var(_) | Op::Constant(_) => true,
                Op::Divide(..) => false,
                _ => self.uses[id] == 1 && depth < MAX_DEPTH,
            };
            if inline {
                return Tree::new(op.map(|&operand| self.tree(operand, depth + 1)));
            }
        }
        if let Some(var) = self.names[id] {
            return Tree::var(var);
        }
        let name = match expr.flow {
            Flow::Pre(..) => "previous",
            Flow::Output(..) => "result",
            _ => "aux",
        };
        let var = Var {
            name: name.to_owned(),
            scalar: expr.scalar,
            clock: expr.clock,
            origin: clocked::Origin::Generated,
            definition: Some(self.equation(id)),
        };
        let var = self.vars.push(var);
        self.names[id] = Some(var);
        Tree::var(var)
    }
}

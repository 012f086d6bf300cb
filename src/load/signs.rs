//! Which numbers of a node can be negative, as far as its text shows.

use crate::arena::Arena;
use crate::model::types::{Domain, Scalar};
use crate::program::{
    Binary, CheckKind, Clock, Division, ExprId, ExprKind, Node, Program, ScopeId, Unary, VarId,
};
use crate::value::Number;

/// A larger or deeper callee is known by its types alone.
const CALLEE_SIZE: usize = 100;
const CALLEE_DEPTH: usize = 2;

pub struct Signs<'s> {
    program: &'s Program,
    node: &'s Node,
    /// Whether a `pre` can be read before it has a value.
    is_open: &'s dyn Fn(ExprId) -> bool,
    /// The inputs that cannot be negative, whatever their types.
    unsigned: Vec<VarId>,
    depth: usize,
    negative: Arena<ExprId, bool>,
}

fn is_signed(domain: &Domain) -> bool {
    domain.low.as_ref().is_none_or(|low| low.is_negative())
}

/// The greater side of a comparison that has this truth, the lesser, and whether they differ.
fn ordered(node: &Node, test: ExprId, truth: bool) -> Option<(ExprId, ExprId, bool)> {
    let (big, small, strict) = match node.exprs[test].kind {
        ExprKind::Binary(Binary::Greater, a, b) | ExprKind::Binary(Binary::Less, b, a) => {
            (a, b, true)
        }
        ExprKind::Binary(Binary::GreaterEqual, a, b)
        | ExprKind::Binary(Binary::LessEqual, b, a) => (a, b, false),
        _ => return None,
    };
    Some(if truth {
        (big, small, strict)
    } else {
        (small, big, !strict)
    })
}

impl<'s> Signs<'s> {
    pub fn of(program: &'s Program, node: &'s Node, is_open: &'s dyn Fn(ExprId) -> bool) -> Self {
        let assumed = node.checks.values().filter(|it| {
            matches!(it.kind, CheckKind::Assert | CheckKind::Assume)
                && (it.scope, it.clock) == (ScopeId::BODY, Clock::Base)
        });
        let (mut pending, mut unsigned) =
            (Vec::from_iter(assumed.map(|it| it.condition)), Vec::new());
        while let Some(id) = pending.pop() {
            if let ExprKind::Binary(Binary::And, a, b) = node.exprs[id].kind {
                pending.extend([a, b]);
            } else if let Some((big, small, _)) = ordered(node, id, true)
                && let ExprKind::Var(var) = node.exprs[big].kind
            {
                unsigned.extend(
                    node.number(small)
                        .filter(|it| !it.is_negative())
                        .map(|_| var),
                );
            }
        }
        Self::given(program, node, is_open, unsigned, 0)
    }

    /// The least solution: nothing is negative until something makes it so.
    fn given(
        program: &'s Program,
        node: &'s Node,
        is_open: &'s dyn Fn(ExprId) -> bool,
        unsigned: Vec<VarId>,
        depth: usize,
    ) -> Self {
        let mut users: Arena<ExprId, Vec<ExprId>> = node.exprs.map(|_| Vec::new());
        for (id, expr) in node.exprs.iter() {
            let mut note = |operand: ExprId| users[operand].push(id);
            expr.kind.each_operand(&mut note);
            match expr.kind {
                ExprKind::Var(var) => node.vars[var].definition.into_iter().for_each(note),
                ExprKind::If(test, ..) => node.exprs[test].kind.each_operand(note),
                ExprKind::Output(call, _)
                    if program.nodes[node.calls[call].callee].exprs.len() <= CALLEE_SIZE =>
                {
                    node.calls[call].arguments.iter().copied().for_each(note)
                }
                _ => {}
            }
        }
        let negative = node.exprs.map(|_| false);
        let mut signs = Self {
            program,
            node,
            is_open,
            unsigned,
            depth,
            negative,
        };
        // A nested `if` reads more than its operands, so one round may not do.
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            let mut pending = Vec::from_iter(node.exprs.ids().rev());
            while let Some(id) = pending.pop() {
                if !signs.negative[id] && signs.makes_negative(id) {
                    (signs.negative[id], has_grown) = (true, true);
                    pending.extend(&users[id]);
                }
            }
        }
        signs
    }

    pub fn can_be_negative(&self, id: ExprId) -> bool {
        self.negative[id]
    }

    /// The same, where a test has this truth.
    pub fn can_be_negative_if(&self, id: ExprId, test: ExprId, truth: bool) -> bool {
        let holds = |id, test, truth| self.is_negative_given(id, test, truth);
        match self.node.exprs[id].kind {
            // As in a clamp.
            ExprKind::If(inner, yes, no) if self.negative[id] => [(yes, true), (no, false)]
                .into_iter()
                .any(|(branch, own)| holds(branch, test, truth) && holds(branch, inner, own)),
            _ => holds(id, test, truth),
        }
    }

    fn is_negative_given(&self, id: ExprId, test: ExprId, truth: bool) -> bool {
        let node = self.node;
        let Some((big, small, strict)) = ordered(node, test, truth) else {
            return self.negative[id];
        };
        let gap = Number::from(i64::from(strict && node.exprs[id].scalar == Scalar::Int));
        let is_covered = |b| {
            (node.number(b).zip(node.number(small))).is_some_and(|(b, small)| *b <= small + &gap)
        };
        self.negative[id]
            && match node.exprs[id].kind {
                _ if self.is_same(id, big) => self.negative[small],
                ExprKind::Binary(Binary::Subtract, a, b) if self.is_same(a, big) => {
                    !self.is_same(b, small) && !is_covered(b)
                }
                ExprKind::Unary(Unary::Negate, a) if self.is_same(a, small) => {
                    !node.number(big).is_some_and(Number::is_zero)
                }
                _ => true,
            }
    }

    fn is_same(&self, a: ExprId, b: ExprId) -> bool {
        crate::arena::deeper(
            || match (&self.node.exprs[a].kind, &self.node.exprs[b].kind) {
                (&ExprKind::Pre(x, _), &ExprKind::Pre(y, _)) => {
                    !(self.is_open)(a) && self.is_same(x, y)
                }
                (&ExprKind::Binary(f, x, u), &ExprKind::Binary(g, y, v)) if a != b => {
                    f == g && self.is_same(x, y) && self.is_same(u, v)
                }
                (x, y) => x == y,
            },
        )
    }

    fn makes_negative(&self, id: ExprId) -> bool {
        let (node, expr) = (self.node, &self.node.exprs[id]);
        match expr.kind {
            _ if !matches!(expr.scalar, Scalar::Int | Scalar::Real) => false,
            ExprKind::Literal(ref value) => value.number().is_negative(),
            ExprKind::Unary(_, a) if let Scalar::Word(word) = node.exprs[a].scalar => word.signed,
            ExprKind::Constant(constant) => is_signed(&self.program.constants[constant].domain),
            ExprKind::Var(var) => self.is_negative_var(var),
            ExprKind::Output(call, position) => {
                let (call, callee) = (
                    &node.calls[call],
                    &self.program.nodes[node.calls[call].callee],
                );
                let output = callee.outputs[position];
                if callee.exprs.len() > CALLEE_SIZE || self.depth == CALLEE_DEPTH {
                    return is_signed(&callee.vars[output].domain);
                }
                let inputs = callee.inputs.iter().zip(&call.arguments);
                let unsigned = inputs
                    .filter(|it| !self.negative[*it.1])
                    .map(|it| *it.0)
                    .collect();
                // A callee's unguarded `pre` has a warning of its own.
                Signs::given(self.program, callee, &|_| false, unsigned, self.depth + 1)
                    .is_negative_var(output)
            }
            ExprKind::If(test, yes, no) => {
                self.can_be_negative_if(yes, test, true) || self.can_be_negative_if(no, test, false)
            }
            ExprKind::Pre(..) if (self.is_open)(id) => true,
            // Where its own operand is negative, it is warned of itself.
            ExprKind::Divide(Division::EuclideanMod, ..) => false,
            ExprKind::Binary(Binary::Multiply, a, b) if self.is_same(a, b) => false,
            ExprKind::Unary(Unary::Negate, _)
            | ExprKind::Binary(Binary::Subtract, ..)
            | ExprKind::Arbitrary(..)
            | ExprKind::Apply(..) => true,
            ref other => {
                let mut any = false;
                other.each_operand(|it| any |= self.negative[it]);
                any
            }
        }
    }

    fn is_negative_var(&self, id: VarId) -> bool {
        let var = &self.node.vars[id];
        is_signed(&var.domain)
            && !self.unsigned.contains(&id)
            && var.definition.is_none_or(|it| self.negative[it])
    }
}

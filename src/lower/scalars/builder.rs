//! Writes scalar expressions into a node, folded where their operands are literals.

use crate::model::types::{Domain, Enumerations, Scalar};
use crate::program::{
    Binary, Cause, Check, CheckId, CheckKind, Clock, Division, Expr, ExprId, ExprKind, Node,
    ScopeId, Start, Unary, Var, VarId,
};
use crate::syntax::{Span, limits};
use crate::value::{Number, Value};

/// The scope, the clock and the place in the text of what is written next.
#[derive(Clone, Copy)]
pub struct Site {
    pub scope: ScopeId,
    pub clock: Clock,
    pub span: Span,
}

pub struct Builder<'e> {
    pub node: &'e mut Node,
    pub enums: &'e Enumerations,
    pub site: Site,
    /// Work done since it was last accounted for.
    pub work: usize,
}

impl<'e> Builder<'e> {
    /// It begins in the node's body, on the base clock.
    pub fn new(node: &'e mut Node, enums: &'e Enumerations) -> Self {
        let (scope, clock, span) = (ScopeId::BODY, Clock::Base, node.span);
        let site = Site { scope, clock, span };
        Self {
            node,
            enums,
            site,
            work: 0,
        }
    }
    fn push(&mut self, kind: ExprKind, scalar: Scalar, clock: Clock) -> ExprId {
        self.work += 1;
        let Site { scope, span, .. } = self.site;
        self.node.exprs.push(Expr {
            kind,
            scalar,
            scope,
            clock,
            span,
        })
    }

    pub fn add(&mut self, kind: ExprKind, scalar: Scalar) -> ExprId {
        self.push(kind, scalar, self.site.clock)
    }

    pub fn literal(&mut self, value: Value, scalar: Scalar) -> ExprId {
        self.push(ExprKind::Literal(value), scalar, Clock::Base)
    }

    pub fn truth(&mut self, value: bool) -> ExprId {
        self.literal(Value::Bool(value), Scalar::Bool)
    }

    /// Any value of the type, afresh at each tick.
    pub fn arbitrary(&mut self, scalar: Scalar, cause: Cause) -> ExprId {
        let domain = Box::new(self.plain(scalar));
        self.add(ExprKind::Arbitrary(domain, cause), scalar)
    }

    pub fn check(&mut self, kind: CheckKind, name: String, condition: ExprId) -> CheckId {
        let Site { scope, clock, span } = self.site;
        self.node.checks.push(Check {
            kind,
            name,
            condition,
            scope,
            clock,
            span,
        })
    }

    pub fn read(&mut self, var: VarId) -> ExprId {
        let Var { domain, clock, .. } = &self.node.vars[var];
        self.push(ExprKind::Var(var), domain.scalar, *clock)
    }

    /// A variable that the user does not see, yet to be defined.
    pub fn made_up(&mut self, scalar: Scalar) -> VarId {
        self.work += 1;
        let Site { scope, clock, span } = self.site;
        let domain = self.plain(scalar);
        (self.node.vars).push(Var {
            name: None,
            domain,
            scope,
            clock,
            definition: None,
            span,
        })
    }

    pub fn plain(&self, scalar: Scalar) -> Domain {
        Domain::of(scalar, self.enums)
    }

    pub fn scalar(&self, id: ExprId) -> Scalar {
        self.node.exprs[id].scalar
    }

    pub fn value(&self, id: ExprId) -> Option<&Value> {
        match &self.node.exprs[id].kind {
            ExprKind::Literal(value) => Some(value),
            _ => None,
        }
    }

    /// The value if there is one and it is not too long, else the operation.
    fn folded(&mut self, value: Option<Value>, kind: ExprKind, scalar: Scalar) -> ExprId {
        match value.filter(|value| value.number().bits() <= limits::CONSTANT_BITS) {
            Some(value) => {
                self.work += limits::arithmetic_cost(value.number().bits());
                self.literal(value, scalar)
            }
            None => self.add(kind, scalar),
        }
    }

    pub fn unary(&mut self, operator: Unary, operand: ExprId) -> ExprId {
        let value = self.value(operand).map(|value| operator.apply(value));
        let scalar = operator.result(self.scalar(operand));
        self.folded(value, ExprKind::Unary(operator, operand), scalar)
    }

    pub fn binary(&mut self, operator: Binary, a: ExprId, b: ExprId) -> ExprId {
        let value = match (self.value(a), self.value(b), operator.decisive()) {
            (Some(a), Some(b), _) => Some(operator.apply(a, b)),
            // So that `i > 0 and a[i - 1]` reads nothing out of range where `i` is 0.
            (Some(a), _, Some((settles, result))) if a.is_true() == settles => {
                Some(Value::Bool(result))
            }
            _ => None,
        };
        let scalar = operator.result(self.scalar(a));
        self.folded(value, ExprKind::Binary(operator, a, b), scalar)
    }

    /// Compares a scalar with a number of its own type.
    pub fn compare(&mut self, operator: Binary, a: ExprId, b: Number) -> ExprId {
        let b = self.literal(b.into(), self.scalar(a));
        self.binary(operator, a, b)
    }

    /// `And` or `Or` of them all, as a balanced tree.
    pub fn join(&mut self, operator: Binary, all: &[ExprId]) -> ExprId {
        match all {
            [] => self.truth(operator == Binary::And),
            [only] => *only,
            _ => {
                let (left, right) = all.split_at(all.len().div_ceil(2));
                let (left, right) = (self.join(operator, left), self.join(operator, right));
                self.binary(operator, left, right)
            }
        }
    }

    pub fn divide(&mut self, division: Division, a: ExprId, b: ExprId) -> ExprId {
        let known = self.value(a).zip(self.value(b));
        let value = known.and_then(|(a, b)| division.apply(a.number(), b.number()));
        self.folded(
            value.map(Value::from),
            ExprKind::Divide(division, a, b),
            self.scalar(a),
        )
    }

    pub fn choose(&mut self, test: ExprId, yes: ExprId, no: ExprId) -> ExprId {
        match self.value(test).map(Value::is_true) {
            Some(true) => yes,
            Some(false) => no,
            None => self.add(ExprKind::If(test, yes, no), self.scalar(yes)),
        }
    }

    /// Its start is decided once the whole node is known.
    pub fn pre(&mut self, operand: ExprId) -> ExprId {
        self.add(ExprKind::Pre(operand, Start::Guarded), self.scalar(operand))
    }

    pub fn arrow(&mut self, first: ExprId, then: ExprId) -> ExprId {
        self.add(ExprKind::Arrow(first, then), self.scalar(first))
    }

    /// Whether a subrange or a `mod` keeps the index from 0 to below the size.
    pub fn is_plainly_below(&self, index: ExprId, size: usize) -> bool {
        let size = Number::from(size as i64);
        match self.node.exprs[index].kind {
            ExprKind::Var(var) => {
                let Domain { low, high, .. } = &self.node.vars[var].domain;
                low.as_ref().is_some_and(|low| !low.is_negative())
                    && high.as_ref().is_some_and(|high| *high < size)
            }
            ExprKind::Divide(Division::EuclideanMod, _, divisor) => (self.value(divisor))
                .is_some_and(|it| !it.number().is_zero() && it.number().abs() <= size),
            _ => false,
        }
    }
}

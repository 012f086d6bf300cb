//! Operators on scalars, folded where their operands are literals.

use super::clocks::Rate;
use super::data::Leaf;
use super::{Checked, Checker};
use crate::check::dialects;
use crate::model::types::Scalar;
use crate::program::{Binary, Division, ExprKind, Unary};
use crate::syntax::{Dialect, Problem, Span, limits};
use crate::value::{Number, Value};

const OPERANDS: &str = "the operands";

fn apply(operator: Binary, a: &Value, b: &Value) -> Value {
    let (x, y) = (a.number(), b.number());
    Value::Bool(match operator {
        Binary::Add => return (x + y).into(),
        Binary::Subtract => return (x - y).into(),
        Binary::Multiply => return (x * y).into(),
        Binary::And => a.is_true() && b.is_true(),
        Binary::Or => a.is_true() || b.is_true(),
        Binary::Implies => !a.is_true() || b.is_true(),
        Binary::Equal => x == y,
        Binary::Xor | Binary::NotEqual => x != y,
        Binary::Less => x < y,
        Binary::LessEqual => x <= y,
        Binary::Greater => x > y,
        Binary::GreaterEqual => x >= y,
    })
}

/// `None` for a zero divisor.
fn quotient(division: Division, a: &Number, b: &Number) -> Option<Number> {
    match division {
        Division::Real => a.checked_div(b),
        Division::EuclideanDiv => a.div_euclid(b),
        Division::EuclideanMod => a.rem_euclid(b),
        Division::TruncatedDiv => Some(a.checked_div(b)?.truncate()),
        Division::TruncatedMod => Some(a - &(&a.checked_div(b)?.truncate() * b)),
    }
}

impl Checker<'_> {
    fn folded(&mut self, value: Value, scalar: Scalar, rate: Rate, span: Span) -> Checked<Leaf> {
        let bits = value.number().bits();
        if bits > limits::CONSTANT_BITS {
            let what = "this constant has too many bits";
            return self.fail(Problem::limit(span, what, limits::CONSTANT_BITS));
        }
        // Arithmetic on long numbers takes time with the square of their length.
        self.spent += (bits as usize / 128).pow(2);
        let expr = self.literal(value, scalar, span).expr;
        Ok(Leaf { expr, rate })
    }

    pub(super) fn unary(&mut self, operator: Unary, operand: Leaf, span: Span) -> Checked<Leaf> {
        let scalar = match operator {
            Unary::Not | Unary::Negate => self.scalar(operand),
            Unary::ToReal => Scalar::Real,
            Unary::Floor | Unary::Truncate => Scalar::Int,
        };
        let Some(value) = self.value(operand) else {
            let kind = ExprKind::Unary(operator, operand.expr);
            return Ok(self.add(kind, scalar, operand.rate, span));
        };
        let value = match operator {
            Unary::Not => Value::Bool(!value.is_true()),
            Unary::Negate => (-value.number()).into(),
            Unary::ToReal => value.clone(),
            Unary::Floor => value.number().floor().into(),
            Unary::Truncate => value.number().truncate().into(),
        };
        self.folded(value, scalar, operand.rate, span)
    }

    /// From `real` to `int`, as the dialect rounds.
    pub(super) fn round_to_int(&mut self, operand: Leaf, span: Span) -> Checked<Leaf> {
        if self.dialect() == Dialect::Lustrec {
            return self.unary(Unary::Truncate, operand, span);
        }
        let result = self.unary(Unary::Floor, operand, span)?;
        match self.value(operand).map(Value::number) {
            Some(known) if known.floor() != known.truncate() => self.doubt(|| dialects::cast(span)),
            Some(_) => {}
            None => self.draft.casts.push(result.expr),
        }
        Ok(result)
    }

    pub(super) fn binary(
        &mut self,
        operator: Binary,
        a: Leaf,
        b: Leaf,
        span: Span,
    ) -> Checked<Leaf> {
        let rate = self.unify(a.rate, b.rate, span, OPERANDS)?;
        let scalar = match operator {
            Binary::Add | Binary::Subtract | Binary::Multiply => self.scalar(a),
            _ => Scalar::Bool,
        };
        let value = match (operator, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => apply(operator, a, b),
            // So that `i > 0 and a[i - 1]` reads nothing out of range where `i` is 0.
            (Binary::And, Some(Value::Bool(false)), _) => Value::Bool(false),
            (Binary::Or, Some(Value::Bool(true)), _)
            | (Binary::Implies, Some(Value::Bool(false)), _) => Value::Bool(true),
            _ => {
                let kind = ExprKind::Binary(operator, a.expr, b.expr);
                return Ok(self.add(kind, scalar, rate, span));
            }
        };
        self.folded(value, scalar, rate, span)
    }

    /// `And` or `Or` of them all, as a balanced tree.
    pub(super) fn join(&mut self, operator: Binary, leaves: &[Leaf], span: Span) -> Checked<Leaf> {
        match leaves {
            [] => Ok(self.truth(operator == Binary::And, span)),
            [only] => Ok(*only),
            _ => {
                let (left, right) = leaves.split_at(leaves.len().div_ceil(2));
                let left = self.join(operator, left, span)?;
                let right = self.join(operator, right, span)?;
                self.binary(operator, left, right, span)
            }
        }
    }

    /// The quotient or the remainder, as the operands' type and the dialect have it.
    pub(super) fn divide(
        &mut self,
        remainder: bool,
        a: Leaf,
        b: Leaf,
        span: Span,
    ) -> Checked<Leaf> {
        let rate = self.unify(a.rate, b.rate, span, OPERANDS)?;
        let scalar = self.scalar(a);
        let (euclidean, truncated) = match (scalar, remainder) {
            (Scalar::Real, _) => (Division::Real, Division::Real),
            (_, false) => (Division::EuclideanDiv, Division::TruncatedDiv),
            (_, true) => (Division::EuclideanMod, Division::TruncatedMod),
        };
        let division = match self.dialect() {
            Dialect::Lustrec => truncated,
            _ => euclidean,
        };
        let known = self.value(a).zip(self.value(b));
        let under = |division| known.and_then(|(a, b)| quotient(division, a.number(), b.number()));
        if let Some(value) = under(division) {
            if under(euclidean) != under(truncated) {
                self.doubt(|| dialects::division(span));
            }
            return self.folded(value.into(), scalar, rate, span);
        }
        let leaf = self.add(
            ExprKind::Divide(division, a.expr, b.expr),
            scalar,
            rate,
            span,
        );
        if self
            .value(b)
            .is_some_and(|divisor| divisor.number().is_zero())
        {
            let message = "this divides by zero, so its value is arbitrary";
            let problem = Problem::warning("division-by-zero", span, message);
            self.draft.if_read.push((leaf.expr, problem));
        }
        Ok(leaf)
    }

    pub(super) fn choose(
        &mut self,
        condition: Leaf,
        yes: Leaf,
        no: Leaf,
        span: Span,
    ) -> Checked<Leaf> {
        let rate = self.unify(yes.rate, no.rate, span, "the branches")?;
        let rate = self.unify(condition.rate, rate, span, "the condition and the branches")?;
        Ok(match self.value(condition).map(Value::is_true) {
            Some(true) => Leaf { rate, ..yes },
            Some(false) => Leaf { rate, ..no },
            None => {
                let kind = ExprKind::If(condition.expr, yes.expr, no.expr);
                self.add(kind, self.scalar(yes), rate, span)
            }
        })
    }

    pub(super) fn arrow(&mut self, first: Leaf, then: Leaf, span: Span) -> Checked<Leaf> {
        let rate = self.unify(first.rate, then.rate, span, "the two sides of `->`")?;
        let rate = self.draft.clocks.definite(rate);
        let kind = ExprKind::Arrow(first.expr, then.expr);
        Ok(self.add(kind, self.scalar(first), rate, span))
    }

    /// Compares a scalar with a number of its own type.
    pub(super) fn compare(
        &mut self,
        operator: Binary,
        a: Leaf,
        b: Number,
        span: Span,
    ) -> Checked<Leaf> {
        let b = self.literal(b.into(), self.scalar(a), span);
        self.binary(operator, a, b, span)
    }
}

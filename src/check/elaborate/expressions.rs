//! Source expressions to typed data.

use super::data::{Data, Leaf, Shape};
use super::{Checked, Checker};
use crate::arena::deeper;
use crate::check::dialects::differs;
use crate::model::types::Scalar;
use crate::program::{Binary, Unary};
use crate::syntax::ast::{self, ExprKind as Source};
use crate::syntax::{Problem, Span};
use crate::value::Number;

const BOOL: &[Scalar] = &[Scalar::Bool];
const INT: &[Scalar] = &[Scalar::Int];
const NUMBERS: &[Scalar] = &[Scalar::Int, Scalar::Real];

enum Operation {
    Plain(Binary),
    Divide { remainder: bool },
}

/// An operator on two scalars of one type: what messages call an operand, and the types allowed.
fn on_scalars(operator: ast::Binary) -> Option<(Operation, &'static str, &'static [Scalar])> {
    use Operation::{Divide, Plain};
    use ast::Binary as Sign;
    Some(match operator {
        Sign::Implies => (Plain(Binary::Implies), "the operands of `=>`", BOOL),
        Sign::Or => (Plain(Binary::Or), "the operands of `or`", BOOL),
        Sign::Xor => (Plain(Binary::Xor), "the operands of `xor`", BOOL),
        Sign::And => (Plain(Binary::And), "the operands of `and`", BOOL),
        Sign::Less => (Plain(Binary::Less), "the operands of `<`", NUMBERS),
        Sign::LessEqual => (Plain(Binary::LessEqual), "the operands of `<=`", NUMBERS),
        Sign::Greater => (Plain(Binary::Greater), "the operands of `>`", NUMBERS),
        Sign::GreaterEqual => (Plain(Binary::GreaterEqual), "the operands of `>=`", NUMBERS),
        Sign::Add => (Plain(Binary::Add), "the operands of `+`", NUMBERS),
        Sign::Subtract => (Plain(Binary::Subtract), "the operands of `-`", NUMBERS),
        Sign::Multiply => (Plain(Binary::Multiply), "the operands of `*`", NUMBERS),
        Sign::Slash => (Divide { remainder: false }, "the operands of `/`", NUMBERS),
        Sign::Div => (Divide { remainder: false }, "the operands of `div`", INT),
        Sign::Mod => (Divide { remainder: true }, "the operands of `mod`", INT),
        _ => return None,
    })
}

impl<'a> Checker<'a> {
    pub(super) fn expr(&mut self, id: ast::ExprId) -> Checked<Data> {
        let expr = &self.model.exprs[id];
        let span = expr.span;
        self.spend(0, span)?;
        let number = |checker: &mut Self, value: &Number, scalar| {
            Ok(Data::Leaf(checker.literal(
                value.clone().into(),
                scalar,
                span,
            )))
        };
        deeper(|| match &expr.kind {
            Source::Bool(value) => Ok(Data::Leaf(self.truth(*value, span))),
            Source::Int(value) => number(self, value, Scalar::Int),
            Source::Real(value) => number(self, value, Scalar::Real),
            Source::Name(_) | Source::Field(..) | Source::Index(..) => self.selection(id),
            Source::Mode(path) => self.mode_reference(path, span),
            Source::Unary(operator, operand) => self.prefixed(*operator, *operand, span),
            Source::Binary(operator, a, b) => self.infixed(*operator, *a, *b, expr),
            Source::If(condition, yes, no) => self.conditional(*condition, *yes, *no, span),
            Source::List(items) => {
                let values = self.values(items)?.into_iter();
                Ok(Data::list(values.map(|(value, _)| value).collect()))
            }
            Source::Tuple(items) => self.sequence(Shape::Tuple, items, span),
            Source::Array(items) => self.sequence(Shape::Array, items, span),
            Source::Record(name, fields) => self.record(name, fields, span),
            Source::WithField(record, field, value) => {
                let record = self.expr(*record)?;
                self.with_field(&record, field, *value, span)
            }
            Source::WithIndex(array, index, value) => self.with_index(*array, *index, *value, span),
            Source::Merge(clock, branches) => self.merge(clock, branches, span),
            Source::Call(call) => self.call(call, None, span),
        })
    }

    pub(super) fn scalar_expr(
        &mut self,
        id: ast::ExprId,
        allowed: &[Scalar],
        what: &str,
    ) -> Checked<Leaf> {
        let data = self.expr(id)?;
        self.expect_scalar(&data, allowed, self.model.exprs[id].span, what)
    }

    pub(super) fn condition(&mut self, id: ast::ExprId, what: &str) -> Checked<Leaf> {
        self.scalar_expr(id, BOOL, what)
    }

    pub(super) fn one_value(&mut self, id: ast::ExprId) -> Checked<Data> {
        let data = self.expr(id)?;
        self.expect_one(&data, self.model.exprs[id].span)?;
        Ok(data)
    }

    /// The values of the expressions side by side, each with the place that it comes from.
    pub(super) fn values(&mut self, ids: &[ast::ExprId]) -> Checked<Vec<(Data, Span)>> {
        let results: Vec<_> = ids.iter().map(|&id| self.expr(id)).collect();
        let mut values = Vec::new();
        for (result, &id) in results.into_iter().zip(ids) {
            let span = self.model.exprs[id].span;
            values.extend(result?.values().iter().map(|value| (value.clone(), span)));
        }
        Ok(values)
    }

    fn conditional(
        &mut self,
        condition: ast::ExprId,
        yes: ast::ExprId,
        no: ast::ExprId,
        span: Span,
    ) -> Checked<Data> {
        let condition = self.condition(condition, "the condition of `if`");
        let (yes, no) = (self.expr(yes), self.expr(no));
        let condition = condition?;
        self.zip(
            (&yes?, &no?),
            span,
            "the branches of `if`",
            |checker, yes, no| checker.choose(condition, yes, no, span),
        )
    }

    pub(super) fn prefixed(
        &mut self,
        operator: ast::Unary,
        id: ast::ExprId,
        span: Span,
    ) -> Checked<Data> {
        if operator == ast::Unary::Last {
            return self.last(id, span);
        }
        let (operand, at) = (self.expr(id)?, self.model.exprs[id].span);
        let (allowed, what) = match operator {
            ast::Unary::Pre => {
                self.remember(span, "`pre`")?;
                return self.map(&operand, span, |checker, leaf| Ok(checker.pre(leaf, span)));
            }
            ast::Unary::Current => return self.current(&operand, span),
            ast::Unary::Not => (BOOL, "the operand of `not`"),
            ast::Unary::Negate => (NUMBERS, "the operand of `-`"),
            _ => (NUMBERS, "the operand of a cast"),
        };
        // `-1^3` negates an array.
        if !matches!(&operand, Data::Group(group) if group.shape == Shape::Array) {
            self.expect_scalar(&operand, allowed, at, what)?;
        }
        self.map(&operand, span, |checker, leaf| {
            checker.expect_scalar(&Data::Leaf(leaf), allowed, at, what)?;
            match (operator, checker.scalar(leaf)) {
                (ast::Unary::Not, _) => checker.unary(Unary::Not, leaf, span),
                (ast::Unary::Negate, _) => checker.unary(Unary::Negate, leaf, span),
                (ast::Unary::ToReal, Scalar::Int) => checker.unary(Unary::ToReal, leaf, span),
                (ast::Unary::ToInt, Scalar::Real) => checker.round_to_int(leaf, span),
                _ => Ok(leaf),
            }
        })
    }

    fn infixed(
        &mut self,
        operator: ast::Binary,
        left: ast::ExprId,
        right: ast::ExprId,
        whole: &ast::Expr,
    ) -> Checked<Data> {
        let span = whole.span;
        match operator {
            ast::Binary::When => return self.when(left, right, span),
            ast::Binary::Repeat => return self.repeat(left, right, span),
            _ => {}
        }
        let (a, b) = (self.expr(left), self.expr(right));
        let (a, b) = (a?, b?);
        let Some((operation, what, allowed)) = on_scalars(operator) else {
            return match operator {
                ast::Binary::Equal => self.equality(Binary::Equal, Binary::And, &a, &b, span),
                ast::Binary::NotEqual => self.equality(Binary::NotEqual, Binary::Or, &a, &b, span),
                _ => self.followed_by(operator, (&a, &b), (left, right), span),
            };
        };
        let x = self.expect_scalar(&a, allowed, self.model.exprs[left].span, what)?;
        let y = self.expect_scalar(&b, allowed, self.model.exprs[right].span, what)?;
        self.expect_alike(&a, &b, span, what)?;
        Ok(Data::Leaf(match operation {
            Operation::Plain(operator) => self.binary(operator, x, y, span)?,
            Operation::Divide { remainder } => {
                if self.scalar(x) == Scalar::Int && self.starts_with_minus(left) {
                    let ours = "`-m div n` is `(-m) div n` here";
                    self.doubt(|| differs(span, ours, "kind2", "it is `-(m div n)`"));
                }
                self.divide(remainder, x, y, span)?
            }
        }))
    }

    /// Whether a product begins with a minus sign that no brackets confine.
    fn starts_with_minus(&self, mut id: ast::ExprId) -> bool {
        loop {
            let expr = &self.model.exprs[id];
            match expr.kind {
                _ if expr.bracketed => return false,
                Source::Unary(ast::Unary::Negate, _) => return true,
                Source::Binary(ast::Binary::Multiply, left, _) => id = left,
                _ => return false,
            }
        }
    }

    fn equality(
        &mut self,
        each: Binary,
        all: Binary,
        a: &Data,
        b: &Data,
        span: Span,
    ) -> Checked<Data> {
        let what = "the two sides of the comparison";
        let pairs = self.zip((a, b), span, what, |checker, a, b| {
            checker.binary(each, a, b, span)
        })?;
        Ok(Data::Leaf(self.join(all, &pairs.leaves(), span)?))
    }

    /// `->` and `fby`.
    fn followed_by(
        &mut self,
        operator: ast::Binary,
        sides: (&Data, &Data),
        (left, right): (ast::ExprId, ast::ExprId),
        span: Span,
    ) -> Checked<Data> {
        let delays = operator == ast::Binary::Fby;
        self.remember(span, if delays { "`fby`" } else { "`->`" })?;
        let [left, right] = [left, right].map(|id| &self.model.exprs[id]);
        let bare = |side: &ast::Expr, sign| {
            !side.bracketed && matches!(side.kind, Source::Binary(own, ..) if own == sign)
        };
        if bare(right, ast::Binary::When) && !bare(left, ast::Binary::When) {
            let ours = "`a -> b when c` is `a -> (b when c)` here";
            self.doubt(|| differs(span, ours, "kind2", "it is `(a -> b) when c`"));
        }
        if bare(left, ast::Binary::Equal) && !self.type_of(sides.1).is_like(&self.type_of(sides.0))
        {
            let found = self.describe(sides.1);
            let message = format!("the two sides of `->` have different types: `bool` and {found}");
            let help = "`x = a -> b` is `(x = a) -> b`; write `x = (a -> b)`";
            return self.fail(Problem::error("type", span, message).help(help));
        }
        self.zip(
            sides,
            span,
            "the two sides of `->`",
            |checker, first, then| {
                let then = if delays {
                    checker.pre(then, span)
                } else {
                    then
                };
                checker.arrow(first, then, span)
            },
        )
    }
}

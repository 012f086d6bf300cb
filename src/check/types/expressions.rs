//! Names, operators and clocks.

use super::floats;
use super::logic;
use super::session::{Checked, Reported};
use super::typer::{Binding, Stance, Typer, Values};
use super::{branches, choices, conditions, conversions, lasts, refinements, requirements};
use crate::arena::deeper;
use crate::check::names::Meaning;
use crate::model::Conventions;
use crate::model::operators::{Binary, Division, Unary};
use crate::model::types::Scalar;
use crate::model::{ExprId, ExprKind, Sampling, Sugar};
use crate::syntax::ast::{self, ExprKind as Source};
use crate::syntax::{Problem, Span, differences};
use crate::value::Value;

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

impl Typer<'_, '_> {
    pub fn expr(&mut self, id: ast::ExprId) -> Checked<Values> {
        let expr = self.source(id);
        let span = expr.span;
        deeper(|| {
            let one = match &expr.kind {
                Source::Unary(operator, operand) => {
                    return self.prefixed(*operator, *operand, span);
                }
                Source::Binary(operator, a, b) => return self.infixed(*operator, *a, *b, span),
                Source::If(test, yes, no) => return self.conditional(*test, *yes, *no, span),
                Source::List(items) => {
                    return Ok(self.values(items)?.into_iter().map(|it| it.0).collect());
                }
                Source::Merge(clock, branches) => {
                    return branches::merge(self, clock, branches, span);
                }
                Source::Case(selector, all) => return branches::case(self, *selector, all, span),
                Source::Lazy(test, yes, no) => return logic::lazy(self, [*test, *yes, *no], span),
                Source::Quantified(it) => self.quantified(it, Stance::Both, span),
                Source::Sentence(it) => requirements::sentence(self, it, Stance::Both, span),
                Source::Fretish(it, operands) => requirements::function(self, *it, operands, span),
                Source::Choice(keyword, ty) => choices::choice(self, keyword, ty, span),
                Source::Ascription(value, ty) => refinements::ascription(self, *value, ty, span),
                Source::AtMostOne(items) => {
                    let each = items
                        .iter()
                        .map(|&it| self.condition(it, "an operand of `#`"));
                    let kind = ExprKind::Sugar(Sugar::AtMostOne(each.collect::<Checked<_>>()?));
                    self.add_scalar(kind, Scalar::Bool, span)
                }
                Source::Call(call) => return self.call(call, None, span),
                Source::Bool(value) => self.literal(Value::Bool(*value), Scalar::Bool, span),
                Source::Int(value) => self.literal(value.clone().into(), Scalar::Int, span),
                Source::Real(value) => self.literal(value.clone().into(), Scalar::Real, span),
                Source::Name(_) | Source::Field(..) | Source::Index(..) => self.selection(id),
                Source::Mode(path) => self.mode_reference(path, span),
                Source::Tuple(items) => self.tuple(items, span),
                Source::Array(items) => self.array(items, span),
                Source::Record(name, fields) => self.record(name, fields, span),
                Source::WithField(record, field, value) => {
                    let record = self.expr(*record)?;
                    self.with_field(&record, field, *value, span)
                }
                Source::WithIndex(array, index, new) => self.with_index(*array, *index, *new, span),
            };
            Ok([one?].into())
        })
    }

    pub fn scalar_expr(
        &mut self,
        id: ast::ExprId,
        allowed: &[Scalar],
        what: &str,
    ) -> Checked<ExprId> {
        let values = self.expr(id)?;
        self.expect_scalar(&values, allowed, self.span(id), what)
    }

    pub fn condition(&mut self, id: ast::ExprId, what: &str) -> Checked<ExprId> {
        self.scalar_expr(id, BOOL, what)
    }

    pub fn one_value(&mut self, id: ast::ExprId) -> Checked<ExprId> {
        let values = self.expr(id)?;
        self.expect_one(&values, self.span(id))
    }

    /// The values of the expressions side by side, each with the place that it comes from.
    pub fn values(&mut self, ids: &[ast::ExprId]) -> Checked<Vec<(ExprId, Span)>> {
        let results: Vec<_> = ids.iter().map(|&id| self.expr(id)).collect();
        let mut values = Vec::new();
        for (result, &id) in results.into_iter().zip(ids) {
            values.extend(result?.into_iter().map(|value| (value, self.span(id))));
        }
        Ok(values)
    }

    /// An expression like each of the values, made of it and its position.
    pub fn map(
        &mut self,
        values: &[ExprId],
        span: Span,
        kind: impl Fn(ExprId, usize) -> ExprKind,
    ) -> Checked<Values> {
        let numbered = values.iter().zip(0..);
        (numbered.map(|(&value, at)| self.add_like(kind(value, at), value, span))).collect()
    }

    pub fn name(&mut self, name: &str, span: Span) -> Checked<ExprId> {
        match self.session.names.meaning(span).ok_or(Reported)? {
            Meaning::Local(declared) => match *self.bindings.get(&declared).ok_or(Reported)? {
                Binding::Stream(var) => self.read(var, span),
                Binding::Value(value) => self.add_like(ExprKind::Alias(value), value, span),
            },
            Meaning::Constant(index) => self.global_constant(index, span),
            Meaning::Member(ty, position) => {
                let scalar = Scalar::Enum(self.session.enum_types[&ty]);
                self.literal(Value::int(position as i64), scalar, span)
            }
            Meaning::Open(frame) => {
                self.spend(1, span)?;
                self.fail(self.session.names.undeclared(name, span, frame))
            }
            _ => Err(Reported),
        }
    }

    /// `::idle` or `::Spec::idle`, from the contract at hand.
    fn mode_reference(&mut self, path: &str, span: Span) -> Checked<ExprId> {
        let (prefix, place) = (&self.import_path, self.place);
        let visible = |var| place.in_check && self.node.vars[var].scope == place.scope;
        match self.modes.get(&format!("{prefix}{path}")) {
            Some(&var) if visible(var) => {
                self.refer(span, self.node.vars[var].span);
                self.read(var, span)
            }
            _ => {
                let known = self.modes.iter().filter(|(_, var)| visible(**var));
                let known = known.filter_map(|(path, _)| path.strip_prefix(prefix));
                let message = format!("there is no mode `{path}` in this contract");
                self.fail(Problem::error("unknown-name", span, message).suggest(path, known))
            }
        }
    }

    fn conditional(
        &mut self,
        test: ast::ExprId,
        yes: ast::ExprId,
        no: ast::ExprId,
        span: Span,
    ) -> Checked<Values> {
        let test = self.condition(test, "the condition of `if`");
        let (yes, no) = (self.expr(yes), self.expr(no));
        let (test, mut yes, mut no) = (test?, yes?, no?);
        conditions::reconcile(self, &mut yes, &mut no, span)?;
        self.expect_alike(&yes, &no, span, "the branches of `if`")?;
        self.map(&yes, span, |yes, at| ExprKind::If(test, yes, no[at]))
    }

    pub fn prefixed(
        &mut self,
        operator: ast::Unary,
        id: ast::ExprId,
        span: Span,
    ) -> Checked<Values> {
        let (mut operand, at) = (self.expr(id)?, self.span(id));
        conversions::of_operand(self, operator, &mut operand)?;
        if let Some(result) = self.word_prefixed(operator, (&operand, at), span)? {
            return Ok([conversions::of_result(self, result)?].into());
        }
        let (allowed, what) = match operator {
            ast::Unary::Pre => {
                self.remember(span, "`pre`")?;
                return self.map(&operand, span, |value, _| ExprKind::Pre(value));
            }
            ast::Unary::Current => {
                self.remember(span, "`current`")?;
                return self.map(&operand, span, |it, _| ExprKind::Sugar(Sugar::Current(it)));
            }
            ast::Unary::Last => {
                self.remember(span, "`last`")?;
                return operand
                    .iter()
                    .map(|&it| lasts::read(self, it, span))
                    .collect();
            }
            ast::Unary::Not => (BOOL, "the operand of `not`"),
            ast::Unary::Negate => (NUMBERS, "the operand of `-`"),
            _ => (NUMBERS, "the operand of a cast"),
        };
        // `-1^3` negates an array.
        let element = |id: &&ExprId| {
            self.ty(**id)
                .element_scalar()
                .is_some_and(|it| allowed.contains(&it))
        };
        let value = match operand.first().filter(element) {
            Some(&array) if operand.len() == 1 => array,
            _ => self.expect_scalar(&operand, allowed, at, what)?,
        };
        if operator == ast::Unary::Negate
            && let Some(negated) = floats::negated(self, value, span)?
        {
            return Ok([negated].into());
        }
        let (kind, scalar) = match (operator, self.ty(value).domain_at(0).scalar) {
            (ast::Unary::Not, own) => (ExprKind::Unary(Unary::Not, value), own),
            (ast::Unary::Negate, own) => (ExprKind::Unary(Unary::Negate, value), own),
            (ast::Unary::ToReal, Scalar::Int) => {
                (ExprKind::Unary(Unary::ToReal, value), Scalar::Real)
            }
            (ast::Unary::ToInt, Scalar::Real) => (self.cast_to_int(value, span), Scalar::Int),
            _ => return Ok(operand),
        };
        let ty = self.ty(value).of_elements(&self.session.plain(scalar));
        let result = self.add(kind, ty.into(), span)?;
        Ok([conversions::of_result(self, result)?].into())
    }

    pub fn cast_to_int(&mut self, value: ExprId, span: Span) -> ExprKind {
        let known = self.value(value).map(Value::number);
        if known.is_some_and(|known| known.floor() != known.truncate()) {
            self.report(differences::cast(span));
        }
        self.session.casts.insert(span);
        ExprKind::Unary(self.session.model.conventions.rounding(), value)
    }

    fn infixed(
        &mut self,
        operator: ast::Binary,
        left: ast::ExprId,
        right: ast::ExprId,
        span: Span,
    ) -> Checked<Values> {
        if operator == ast::Binary::Repeat {
            return Ok([self.repeat(left, right, span)?].into());
        }
        if operator == ast::Binary::When {
            let (values, sampling) = (self.expr(left)?, self.sampling(right)?);
            return self.map(&values, span, |value, _| ExprKind::When(value, sampling));
        }
        let (a, b) = (self.expr(left), self.expr(right));
        let (mut a, mut b) = (a?, b?);
        if let Some(result) = conversions::shift(self, operator, [&a, &b], span)? {
            return Ok([result].into());
        }
        let operator = conversions::of_operands(self, operator, &mut a, &mut b)?;
        if !matches!(
            operator,
            ast::Binary::ShiftLeft | ast::Binary::ShiftRight | ast::Binary::Concatenate
        ) {
            conditions::reconcile(self, &mut a, &mut b, span)?;
        }
        if let Some(result) = floats::infixed(self, operator, &mut a, &mut b, span)? {
            return Ok([result].into());
        }
        let operands = ((&a[..], self.span(left)), (&b[..], self.span(right)));
        if let Some(result) = self.word_infixed(operator, operands, span)? {
            let result = conversions::of_result(self, result)?;
            return Ok([conversions::of_quotient(
                self,
                operator,
                [a[0], b[0]],
                result,
            )?]
            .into());
        }
        let Some((operation, what, allowed)) = on_scalars(operator) else {
            return match operator {
                ast::Binary::Equal => self.equality(Binary::Equal, &a, &b, span),
                ast::Binary::NotEqual => self.equality(Binary::NotEqual, &a, &b, span),
                _ => self.followed_by(operator, (&a, &b), (left, right), span),
            };
        };
        let x = self.expect_scalar(&a, allowed, self.span(left), what)?;
        let y = self.expect_scalar(&b, allowed, self.span(right), what)?;
        self.expect_alike(&a, &b, span, what)?;
        let result = match operation {
            Operation::Plain(operator) => self.binary(operator, x, y, span),
            Operation::Divide { remainder } => {
                if self.scalar(x) == Some(Scalar::Int) && self.starts_with_minus(left) {
                    self.report(differences::minus_before_division(span));
                }
                self.divide(remainder, x, y, span)
            }
        };
        let result = conversions::of_result(self, result?)?;
        Ok([conversions::of_quotient(self, operator, [x, y], result)?].into())
    }

    pub fn binary(
        &mut self,
        operator: Binary,
        a: ExprId,
        b: ExprId,
        span: Span,
    ) -> Checked<ExprId> {
        let scalar = self.scalar(a).filter(|_| operator.is_arithmetic());
        let kind = ExprKind::Binary(operator, a, b);
        self.add_scalar(kind, scalar.unwrap_or(Scalar::Bool), span)
    }

    /// `And` or `Or` of them all, as a balanced tree.
    pub fn join(&mut self, operator: Binary, all: &[ExprId], span: Span) -> Checked<ExprId> {
        self.write(span, |out| out.join(operator, all))
    }

    /// The quotient or the remainder, as the operands' type and the dialect have it.
    pub fn divide(&mut self, remainder: bool, a: ExprId, b: ExprId, span: Span) -> Checked<ExprId> {
        if self.scalar(a) == Some(Scalar::Real) {
            return self.division(Division::Real, a, b, span);
        }
        let own = self.session.model.conventions;
        let other = Conventions {
            truncates: !own.truncates,
            ..own
        };
        let [division, other] = [own, other].map(|it| it.division(remainder));
        if let Some((a, b)) = self.value(a).zip(self.value(b))
            && division.apply(a.number(), b.number()) != other.apply(a.number(), b.number())
        {
            self.report(differences::division(span));
        }
        self.division(division, a, b, span)
    }

    pub fn division(
        &mut self,
        division: Division,
        a: ExprId,
        b: ExprId,
        span: Span,
    ) -> Checked<ExprId> {
        let ty = self.session.plain(self.ty(a).domain_at(0).scalar);
        let otherwise = match self.folder().is_nonzero(b) {
            true => None,
            false => self.settled([a, b], &ty, span)?,
        };
        self.add(ExprKind::Divide(division, a, b, otherwise), ty, span)
    }

    /// Whether a product begins with a minus sign that no brackets confine.
    fn starts_with_minus(&self, mut id: ast::ExprId) -> bool {
        loop {
            let expr = self.source(id);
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
        a: &[ExprId],
        b: &[ExprId],
        span: Span,
    ) -> Checked<Values> {
        if let Some(same) = conditions::agreement(self, a, b, span)? {
            return Ok([self.write(span, |out| {
                out.is_at(same, usize::from(each == Binary::Equal))
            })?]
            .into());
        }
        self.expect_alike(a, b, span, "the two sides of the comparison")?;
        let pairs = a
            .iter()
            .zip(b)
            .map(|(&a, &b)| self.binary(each, a, b, span));
        let pairs: Values = pairs.collect::<Checked<_>>()?;
        let all = if each == Binary::Equal {
            Binary::And
        } else {
            Binary::Or
        };
        Ok([self.join(all, &pairs, span)?].into())
    }

    /// `->` and `fby`.
    fn followed_by(
        &mut self,
        operator: ast::Binary,
        (first, then): (&[ExprId], &[ExprId]),
        (left, right): (ast::ExprId, ast::ExprId),
        span: Span,
    ) -> Checked<Values> {
        let delays = operator == ast::Binary::Fby;
        self.remember(span, if delays { "`fby`" } else { "`->`" })?;
        let [left, right] = [left, right].map(|id| self.source(id));
        let bare = |side: &ast::Expr, sign| {
            !side.bracketed && matches!(side.kind, Source::Binary(own, ..) if own == sign)
        };
        if bare(right, ast::Binary::When) && !bare(left, ast::Binary::When) {
            self.report(differences::arrow_before_when(span));
        }
        let is_loose = |side: &ast::Expr| {
            !side.bracketed && matches!(side.kind, Source::Binary(own, ..) if own != operator)
        };
        if delays && self.session.syntax.suggests_velus && (is_loose(left) || is_loose(right)) {
            self.report(differences::loose_fby(span));
        }
        if bare(left, ast::Binary::Equal) && !self.are_alike(first, then) {
            let found = self.describe(then);
            let message = format!("the two sides of `->` have different types: `bool` and {found}");
            let help = "`x = a -> b` is `(x = a) -> b`; write `x = (a -> b)`";
            return self.fail(Problem::error("type", span, message).help(help));
        }
        self.expect_alike(first, then, span, "the two sides of `->`")?;
        self.map(first, span, |first, at| match delays {
            true => ExprKind::Sugar(Sugar::Fby(first, then[at])),
            false => ExprKind::Arrow(first, then[at]),
        })
    }

    /// Reads `c`, `not c`, `A(c)` and `c = A` as clocks of `c`, and any other condition as its own.
    pub fn sampling(&mut self, id: ast::ExprId) -> Checked<Sampling> {
        let member = |span| match self.session.names.meaning(span)? {
            Meaning::Member(ty, at) => {
                Some((Scalar::Enum(self.session.enum_types[&ty]), at as u32))
            }
            Meaning::Truth(truth) => Some((Scalar::Bool, truth.into())),
            _ => None,
        };
        let special = match &self.source(id).kind {
            Source::Unary(ast::Unary::Not, inner)
                if matches!(self.source(*inner).kind, Source::Name(_)) =>
            {
                Some((*inner, (Scalar::Bool, 0)))
            }
            Source::Call(call) => member(call.callee.span).map(|found| (call.arguments[0], found)),
            Source::Binary(ast::Binary::Equal, left, right) => {
                member(self.span(*right)).map(|found| (*left, found))
            }
            _ => None,
        };
        let (id, (scalar, position)) = special.unwrap_or((id, (Scalar::Bool, 1)));
        let value = self.scalar_expr(id, &[scalar], "a clock")?;
        Ok((self.node.carrier(value, 0), position))
    }
}

//! Builds expressions from flat runs of operators, by precedence climbing.

use std::iter::Peekable;

use pest::iterators::Pairs;

use super::ast::{Binary, Call, ExprId, ExprKind, Name, Quantified, Unary};
use super::declarations::{child, children, part};
use super::grammar::{Pair, Rule};
use super::numbers::{character, number};
use super::parse::{Builder, Built};
use super::{Dialect, Problem, Span, limits};
use crate::arena::deeper;
use crate::value::word::Word;

type Run<'a> = Peekable<Pairs<'a, Rule>>;

/// How tightly operators bind, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    /// Also Kind 2's `when`.
    Whole,
    Arrow,
    When,
    Implies,
    Or,
    And,
    /// As in C: `lor`, `lxor` and `land`.
    WordOr,
    WordXor,
    WordAnd,
    /// Vélus's `=` and `<>`.
    Equality,
    Comparison,
    /// Vélus's `when`.
    Sample,
    /// `lsl` and `lsr`.
    WordShift,
    Sum,
    Product,
    /// Vélus's `fby`.
    Delay,
    Concatenation,
    BitOr,
    BitAnd,
    Shift,
    Prefix,
    Operand,
}

/// An operator, its own level, and the level of its right operand.
fn infix(text: &str, dialect: Dialect, has_words: bool) -> (Binary, Level, Level) {
    use Level::*;
    let in_velus = dialect == Dialect::Velus;
    match text {
        // Vélus's grammar is C's, with `and` in the place of `&` and `land` in that of `&&`.
        "land" if in_velus => (Binary::BitAnd, And, WordOr),
        "xor" if in_velus => (Binary::Xor, WordXor, WordAnd),
        "and" if in_velus => (Binary::And, WordAnd, Equality),
        "=" if in_velus => (Binary::Equal, Equality, Comparison),
        "<>" if in_velus => (Binary::NotEqual, Equality, Comparison),
        "++" if has_words => (Binary::Concatenate, Concatenation, BitOr),
        "||" if has_words => (Binary::BitOr, BitOr, BitAnd),
        "&&" if has_words => (Binary::BitAnd, BitAnd, Shift),
        "lsh" => (Binary::ShiftLeft, Shift, Prefix),
        "rsh" => (Binary::ShiftRight, Shift, Prefix),
        "lor" => (Binary::BitOr, WordOr, WordXor),
        "lxor" => (Binary::Xor, WordXor, WordAnd),
        "land" => (Binary::BitAnd, WordAnd, Comparison),
        "lsl" => (Binary::ShiftLeft, WordShift, Sum),
        "lsr" => (Binary::ShiftRight, WordShift, Sum),
        "->" => (Binary::Arrow, Arrow, Arrow),
        "fby" if in_velus => (Binary::Fby, Delay, Delay),
        "when" | "whenot" | "whennot" if in_velus => (Binary::When, Sample, Prefix),
        "fby" => (Binary::Fby, Arrow, Arrow),
        "when" | "whenot" | "whennot" if dialect == Dialect::Kind2 => {
            (Binary::When, Whole, Implies)
        }
        "when" | "whenot" | "whennot" => (Binary::When, When, Implies),
        "=>" | "==>" => (Binary::Implies, Implies, Implies),
        "or" | "||" => (Binary::Or, Or, And),
        _ if text.ends_with("else") => (Binary::Or, Or, And),
        _ if text.ends_with("then") => (Binary::And, And, WordOr),
        "xor" => (Binary::Xor, Or, And),
        "and" | "&&" => (Binary::And, And, WordOr),
        "=" => (Binary::Equal, Comparison, Sample),
        "<>" | "!=" => (Binary::NotEqual, Comparison, Sample),
        "<" => (Binary::Less, Comparison, Sample),
        "<=" => (Binary::LessEqual, Comparison, Sample),
        ">" => (Binary::Greater, Comparison, Sample),
        ">=" => (Binary::GreaterEqual, Comparison, Sample),
        "+" | "++" => (Binary::Add, Sum, Product),
        "-" => (Binary::Subtract, Sum, Product),
        "*" => (Binary::Multiply, Product, Delay),
        "/" => (Binary::Slash, Product, Delay),
        "div" => (Binary::Div, Product, Delay),
        "mod" => (Binary::Mod, Product, Delay),
        _ => (Binary::Repeat, Prefix, Operand),
    }
}

fn too_deep(span: Span) -> Problem {
    let what = "the expression is too deep";
    Problem::limit(span, what, limits::EXPRESSION_DEPTH)
}

impl Builder<'_> {
    pub(super) fn expr(&mut self, pair: Pair) -> Built<ExprId> {
        self.climb(&mut pair.into_inner().peekable(), Level::Whole, 0)
    }

    pub(super) fn items(&mut self, pair: &Pair) -> Built<Vec<ExprId>> {
        children(pair, Rule::expr).map(|e| self.expr(e)).collect()
    }

    pub(super) fn add(&mut self, kind: ExprKind, span: Span) -> Built<ExprId> {
        let id = self.model.add(kind, span);
        match self.model.exprs[id].depth > limits::EXPRESSION_DEPTH {
            true => Err(too_deep(span)),
            false => Ok(id),
        }
    }

    pub(super) fn span_of(&self, id: ExprId) -> Span {
        self.model.exprs[id].span
    }

    fn climb(&mut self, run: &mut Run, level: Level, depth: u32) -> Built<ExprId> {
        deeper(|| {
            let mut left = self.operand(run, depth + 1)?;
            while let Some(sign) = run.peek().map(Pair::as_str) {
                let (operator, own, right_level) =
                    infix(sign, self.dialect, self.model.words.are_used);
                if own < level {
                    break;
                }
                run.next();
                let mut right = self.climb(run, right_level, depth + 1)?;
                if operator == Binary::When {
                    right = self.sampled_by(sign, right)?;
                }
                let span = self.span_of(left).to(self.span_of(right));
                let kind = match sign == "==>" || sign.contains(char::is_whitespace) {
                    true => {
                        let settled = self.add(ExprKind::Bool(operator != Binary::And), span)?;
                        match operator {
                            Binary::Or => ExprKind::Lazy(left, settled, right),
                            _ => ExprKind::Lazy(left, right, settled),
                        }
                    }
                    false => ExprKind::Binary(operator, left, right),
                };
                left = self.add(kind, span)?;
            }
            Ok(left)
        })
    }

    /// The clock that follows `when`, or one of the words for `when not`.
    pub(super) fn sampled_by(&mut self, word: &str, clock: ExprId) -> Built<ExprId> {
        match word.ends_with("not") {
            true => self.add(ExprKind::Unary(Unary::Not, clock), self.span_of(clock)),
            false => Ok(clock),
        }
    }

    fn operand(&mut self, run: &mut Run, depth: u32) -> Built<ExprId> {
        let first = run.next().expect("an operand follows every operator");
        let start = self.span(&first);
        if depth > limits::EXPRESSION_DEPTH {
            return Err(too_deep(start));
        }
        if let Some(word) = self.cast(&first, run) {
            let level = match self.dialect {
                Dialect::Kind2 => Level::Sum,
                _ => Level::Prefix,
            };
            let operand = self.climb(run, level, depth)?;
            let span = start.to(self.span_of(operand));
            return self.add(ExprKind::Unary(Unary::ToWord(word), operand), span);
        }
        match first.as_rule() {
            rule @ (Rule::condition | Rule::lazy) => {
                let parts = self.items(&first)?;
                let otherwise = self.climb(run, Level::Arrow, depth)?;
                let span = start.to(self.span_of(otherwise));
                let kind = if rule == Rule::lazy {
                    ExprKind::Lazy
                } else {
                    ExprKind::If
                };
                self.add(kind(parts[0], parts[1], otherwise), span)
            }
            Rule::quantifier => {
                self.model.has_quantifiers = true;
                let quantified = Quantified {
                    universal: first.as_str().starts_with("forall"),
                    variables: self.groups(&first, 0)?,
                    body: self.climb(run, Level::When, depth)?,
                };
                let span = start.to(self.span_of(quantified.body));
                self.add(ExprKind::Quantified(Box::new(quantified)), span)
            }
            Rule::prefix | Rule::infix => {
                self.prefixed(first.as_str().trim_end(), start, run, depth)
            }
            _ => {
                let mut value = self.atom(first)?;
                while let Some(suffix) = run.next_if(|next| next.as_rule() != Rule::infix) {
                    value = self.suffixed(value, &suffix)?;
                }
                if let Some(every) = run.next_if(|next| next.as_str() == "every") {
                    let reset = self.climb(run, Level::Whole, depth)?;
                    self.reset(value, reset, self.span(&every))?;
                }
                Ok(value)
            }
        }
    }

    /// The word, if this starts a cast. The grammar has read `int8 -1` as a difference, and
    /// `int8 (n)` as a call, which outside Kind 2's dialect it stays.
    fn cast(&self, first: &Pair, run: &mut Run) -> Option<Word> {
        let is_operand = |next: &Pair| match next.as_rule() {
            Rule::arguments => self.dialect == Dialect::Kind2,
            rule => rule == Rule::infix && next.as_str() == "-",
        };
        match first.as_rule() {
            Rule::cast => Word::named(first.as_str()),
            Rule::path if run.peek().is_some_and(is_operand) => {
                self.model.words.named(first.as_str())
            }
            _ => None,
        }
    }

    fn prefixed(&mut self, sign: &str, start: Span, run: &mut Run, depth: u32) -> Built<ExprId> {
        let (operator, level) = match sign {
            "not" if self.dialect == Dialect::Velus => (Unary::Not, Level::Prefix),
            "not" => (Unary::Not, Level::Comparison),
            "-" if self.dialect == Dialect::Kind2 => (Unary::Negate, Level::Product),
            "-" => (Unary::Negate, Level::Prefix),
            "!" | "lnot" => (Unary::Complement, Level::Prefix),
            "pre" => (Unary::Pre, Level::Prefix),
            "int" => (Unary::ToInt, Level::Prefix),
            "real" => (Unary::ToReal, Level::Prefix),
            "current" => (Unary::Current, Level::Prefix),
            "+" => return self.climb(run, Level::Prefix, depth),
            "restart" => {
                let call = self.operand(run, depth + 1)?;
                return match &self.model.exprs[call].kind {
                    ExprKind::Call(inner) if inner.reset.is_some() => Ok(call),
                    _ => Err(Problem::error(
                        "syntax",
                        start,
                        "`restart` lacks its `every`",
                    )),
                };
            }
            _ => (Unary::Last, Level::Operand),
        };
        let operand = self.climb(run, level, depth)?;
        let span = start.to(self.span_of(operand));
        self.add(ExprKind::Unary(operator, operand), span)
    }

    fn reset(&mut self, call: ExprId, reset: ExprId, every: Span) -> Built<()> {
        let (end, depth) = (self.span_of(reset), self.model.exprs[reset].depth + 1);
        let expr = &mut self.model.exprs[call];
        match &mut expr.kind {
            ExprKind::Call(call) if call.reset.is_none() => call.reset = Some(reset),
            _ => {
                let message = "`every` must follow a call, as in `count(x) every reset`";
                return Err(Problem::error("syntax", every, message));
            }
        }
        (expr.span, expr.depth) = (expr.span.to(end), expr.depth.max(depth));
        Ok(())
    }

    pub(super) fn atom(&mut self, pair: Pair) -> Built<ExprId> {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::expr => return self.expr(pair),
            Rule::number => match number(pair.as_str(), span, self.dialect)? {
                (literal, Some(word)) => {
                    ExprKind::Unary(Unary::ToWord(word), self.add(literal, span)?)
                }
                (literal, None) => literal,
            },
            Rule::character => character(pair.as_str(), span)?,
            Rule::boolean => ExprKind::Bool(pair.as_str() == "true"),
            Rule::mode_path => ExprKind::Mode(pair.as_str()[2..].to_owned()),
            Rule::array => ExprKind::Array(self.items(&pair)?),
            Rule::tuple => ExprKind::Tuple(self.items(&pair)?),
            Rule::merge => self.merge(&pair)?,
            Rule::case => {
                ExprKind::Case(self.expr(part(&pair, Rule::expr))?, self.branches(&pair)?)
            }
            Rule::at_most_one => ExprKind::AtMostOne(self.items(&pair)?),
            Rule::path
                if self.dialect == Dialect::Velus && matches!(pair.as_str(), "True" | "False") =>
            {
                ExprKind::Bool(pair.as_str() == "True")
            }
            Rule::activation => self.activation(&pair)?,
            Rule::list | Rule::arguments => {
                let items = self.items(&pair)?;
                if let Some(ty) = child(&pair, Rule::ty) {
                    let ty = Box::new(self.ty(&ty, 0)?);
                    return self.add(ExprKind::Ascription(items[0], ty), span);
                }
                if let [only] = items[..] {
                    let expr = &mut self.model.exprs[only];
                    (expr.bracketed, expr.span) = (true, span);
                    return Ok(only);
                }
                ExprKind::List(items)
            }
            _ => ExprKind::Name(pair.as_str().to_owned()),
        };
        self.add(kind, span)
    }

    fn merge(&mut self, pair: &Pair) -> Built<ExprKind> {
        let mut branches = self.branches(pair)?;
        let sides = children(pair, Rule::side).flat_map(Pair::into_inner);
        for value in children(pair, Rule::expr).chain(sides) {
            branches.push((None, self.atom(value)?));
        }
        let clock = self.name(&part(pair, Rule::name));
        Ok(ExprKind::Merge(clock, branches))
    }

    fn branches(&mut self, pair: &Pair) -> Built<Vec<(Option<Name>, ExprId)>> {
        let branch = |branch: Pair| {
            let label = child(&branch, Rule::boolean).unwrap_or_else(|| part(&branch, Rule::name));
            Ok((
                Some(self.name(&label)),
                self.expr(part(&branch, Rule::expr))?,
            ))
        };
        children(pair, Rule::branch).map(branch).collect()
    }

    fn activation(&mut self, pair: &Pair) -> Built<ExprKind> {
        let restarted = child(pair, Rule::restarted);
        let suffix = child(pair, Rule::reset);
        if let (Some(_), Some(second)) = (&restarted, &suffix) {
            let message = "this call is restarted twice";
            return Err(Problem::error("syntax", self.span(second), message));
        }
        let callee = self.name(&part(restarted.as_ref().unwrap_or(pair), Rule::name));
        let reset = restarted.or(suffix).map(|reset| part(&reset, Rule::expr));
        let defaults = child(pair, Rule::defaults);
        Ok(ExprKind::Call(Box::new(Call {
            callee,
            types: Vec::new(),
            arguments: self.items(&part(pair, Rule::arguments))?,
            reset: reset.map(|reset| self.expr(reset)).transpose()?,
            activation: self.items(pair)?.pop(),
            defaults: defaults.map(|list| self.items(&list)).transpose()?,
        })))
    }
}

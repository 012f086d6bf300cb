//! What can be called without being declared: operators written like calls, `conv` and `math`.

use super::data::{Data, Leaf};
use super::types::is_machine_integer;
use super::{Checked, Checker, count};
use crate::model::types::Scalar;
use crate::program::{Binary, ExprKind, Function, Unary};
use crate::syntax::ast::{self, Name};
use crate::syntax::{Problem, Span};
use crate::value::Number;

const CONV: [&str; 2] = ["int_to_real", "real_to_int"];
const MATH_OF_ONE: [&str; 27] = [
    "acos", "acosh", "asin", "asinh", "atan", "atanh", "cbrt", "ceil", "cos", "cosh", "erf",
    "erfc", "exp", "exp2", "expm1", "fabs", "floor", "log", "log10", "log1p", "log2", "round",
    "sin", "sinh", "sqrt", "tan", "tanh",
];
const MATH_OF_TWO: [&str; 8] = [
    "atan2", "copysign", "fdim", "fmax", "fmin", "fmod", "hypot", "pow",
];

/// Its name, and how many reals it takes.
fn math_function(name: &str) -> Option<(&'static str, usize)> {
    let of_one = MATH_OF_ONE
        .into_iter()
        .chain(["trunc"])
        .map(|name| (name, 1));
    let mut all = of_one.chain(MATH_OF_TWO.map(|name| (name, 2)));
    all.find(|function| function.0 == name)
}

impl Checker<'_> {
    pub(super) fn built_in(&mut self, call: &ast::Call, span: Span) -> Checked<Data> {
        let name = call.callee.text.as_str();
        let math = math_function(name).filter(|_| self.model.opens_math);
        let known = matches!(name, "floor" | "current" | "last" | "active" | "next");
        if !(known || math.is_some() || CONV.contains(&name) && self.model.opens_conv) {
            return self.unknown_node(&call.callee);
        }
        if call.reset.is_some() || call.activation.is_some() {
            let message = format!("`{name}` is built in, so it cannot be reset or activated");
            return self.fail(Problem::error("arguments", span, message));
        }
        let wanted = math.map_or(1, |function| function.1);
        if call.arguments.len() != wanted {
            let (wanted, given) = (count(wanted, "value"), call.arguments.len());
            let message = format!("`{name}` takes {wanted}, but is given {given}");
            return self.fail(Problem::error("arguments", span, message));
        }
        let (first, what) = (call.arguments[0], format!("an argument of `{name}`"));
        let mut argument = |id, scalar| self.scalar_expr(id, &[scalar], &what);
        let leaf = match (name, math) {
            (_, Some((name, _))) => {
                let arguments = call.arguments.iter().map(|&id| argument(id, Scalar::Real));
                let arguments: Vec<Leaf> = arguments.collect::<Checked<_>>()?;
                self.math(name, &arguments, span)?
            }
            ("current", _) => return self.prefixed(ast::Unary::Current, first, span),
            ("last", _) => return self.last(first, span),
            ("active" | "next", _) => self.state_probe(name == "next", first, span)?,
            ("int_to_real", _) => {
                let operand = argument(first, Scalar::Int)?;
                self.unary(Unary::ToReal, operand, span)?
            }
            _ => match (name, argument(first, Scalar::Real)?) {
                ("floor", operand) => self.unary(Unary::Floor, operand, span)?,
                (_, operand) => self.round_to_int(operand, span)?,
            },
        };
        Ok(Data::Leaf(leaf))
    }

    fn unknown_node<T>(&mut self, name: &Name) -> Checked<T> {
        let Name { text, span } = name;
        self.spend(1, *span)?;
        if is_machine_integer(text) {
            return self.fail(Problem::unsupported(*span, "machine integers"));
        }
        let problem = Problem::error("unknown-name", *span, format!("there is no node `{text}`"));
        self.fail(if CONV.contains(&text.as_str()) {
            problem.help("add `#open <conv>` at the top of the file")
        } else if math_function(text).is_some() {
            problem.help("add `#open <math>` at the top of the file")
        } else if self.contract_names.contains_key(text.as_str()) {
            problem.help(format!("`{text}` is a contract; use it with `import`"))
        } else {
            let built_in = ["active", "condact", "current", "floor"];
            problem.suggest(text, self.node_names.keys().copied().chain(built_in))
        })
    }

    /// To a whole number that is still a real.
    fn whole(&mut self, rounding: Unary, x: Leaf, span: Span) -> Checked<Leaf> {
        let integer = self.unary(rounding, x, span)?;
        self.unary(Unary::ToReal, integer, span)
    }

    /// `value`, negated where `sign` is negative.
    fn signed(&mut self, value: Leaf, sign: Leaf, span: Span) -> Checked<Leaf> {
        let negative = self.compare(Binary::Less, sign, Number::ZERO, span)?;
        let negated = self.unary(Unary::Negate, value, span)?;
        self.choose(negative, negated, value, span)
    }

    fn math(&mut self, name: &'static str, arguments: &[Leaf], span: Span) -> Checked<Leaf> {
        let (x, y) = (arguments[0], arguments[arguments.len() - 1]);
        match name {
            "fabs" => self.signed(x, x, span),
            "floor" => self.whole(Unary::Floor, x, span),
            "trunc" => self.whole(Unary::Truncate, x, span),
            "ceil" => {
                let negated = self.unary(Unary::Negate, x, span)?;
                let floor = self.whole(Unary::Floor, negated, span)?;
                self.unary(Unary::Negate, floor, span)
            }
            "round" => {
                let half = Number::ONE.checked_div(&2.into()).unwrap_or(Number::ZERO);
                let half = self.literal(half.into(), Scalar::Real, span);
                let half = self.signed(half, x, span)?;
                let shifted = self.binary(Binary::Add, x, half, span)?;
                self.whole(Unary::Truncate, shifted, span)
            }
            "copysign" => {
                let size = self.signed(x, x, span)?;
                self.signed(size, y, span)
            }
            "fmin" | "fmax" => {
                let order = if name == "fmin" {
                    Binary::Less
                } else {
                    Binary::Greater
                };
                let first = self.binary(order, x, y, span)?;
                self.choose(first, x, y, span)
            }
            "fdim" => {
                let larger = self.math("fmax", arguments, span)?;
                self.binary(Binary::Subtract, larger, y, span)
            }
            "fmod" => {
                let ratio = self.divide(false, x, y, span)?;
                let times = self.whole(Unary::Truncate, ratio, span)?;
                let taken = self.binary(Binary::Multiply, times, y, span)?;
                let rest = self.binary(Binary::Subtract, x, taken, span)?;
                // The ratio is arbitrary there, and multiplying it by zero would hide that.
                let by_zero = self.compare(Binary::Equal, y, Number::ZERO, span)?;
                self.choose(by_zero, ratio, rest, span)
            }
            _ => self.uninterpreted(name, arguments, span),
        }
    }

    fn uninterpreted(
        &mut self,
        name: &'static str,
        arguments: &[Leaf],
        span: Span,
    ) -> Checked<Leaf> {
        let last = arguments[arguments.len() - 1];
        let rate = self.unify(arguments[0].rate, last.rate, span, "the arguments")?;
        let result = self.plain(Scalar::Real);
        let functions = &mut self.program.functions;
        let id = *self.library.entry(name).or_insert_with(|| {
            functions.push(Function {
                name: name.to_owned(),
                parameters: vec![Scalar::Real; arguments.len()],
                result,
            })
        });
        let message = format!("`{name}` is treated as an unknown function of its arguments");
        let help = "proofs know only its range and sign, so some true properties stay unknown";
        self.report(Problem::warning("uninterpreted", span, message).help(help));
        let kind = ExprKind::Apply(id, arguments.iter().map(|leaf| leaf.expr).collect());
        Ok(self.add(kind, Scalar::Real, rate, span))
    }
}

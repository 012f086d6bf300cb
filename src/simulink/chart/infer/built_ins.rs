//! The built-in functions of the two action languages.

use super::typer::{Typed, Typer, Value, structure};
use crate::simulink::chart::typed::{ExprId, ExprKind, Piece, Statement};
use crate::simulink::matlab::ast::{Binary, Unary};
use crate::simulink::types::{DataType, Datum, Function, Mode, Operator, Relation, Rounding};

const MATH: [&str; 20] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
    "exp", "expm1", "log", "log2", "log10", "log1p", "sqrt", "erf",
];

const CLASSES: [&str; 12] = [
    "double", "single", "logical", "boolean", "int8", "int16", "int32", "int64", "uint8", "uint16",
    "uint32", "uint64",
];

fn function(name: &str) -> Option<Function> {
    Some(match name {
        "abs" | "fabs" | "labs" => Function::Abs,
        "sign" => Function::Sign,
        "floor" => Function::Whole(Rounding::Floor),
        "ceil" => Function::Whole(Rounding::Ceiling),
        "round" => Function::Whole(Rounding::Round),
        "fix" => Function::Whole(Rounding::Zero),
        "isnan" => Function::IsNan,
        "isinf" => Function::IsInf,
        "isfinite" => Function::IsFinite,
        _ => Function::Math(MATH.into_iter().find(|it| *it == name)?),
    })
}

fn operator(name: &str) -> Option<Operator> {
    Some(match name {
        "min" => Operator::Min,
        "max" => Operator::Max,
        "mod" => Operator::Mod,
        "rem" | "fmod" => Operator::Rem,
        "pow" | "power" => Operator::Power,
        "atan2" => Operator::Atan2,
        "hypot" => Operator::Hypot,
        "bitand" => Operator::BitAnd,
        "bitor" => Operator::BitOr,
        "bitxor" => Operator::BitXor,
        _ => return None,
    })
}

/// The operators of C that work on integers.
fn sign(name: &str) -> Option<Operator> {
    Some(match name {
        "%%" => Operator::Rem,
        "&" => Operator::BitAnd,
        "|" => Operator::BitOr,
        "^" => Operator::BitXor,
        "<<" => Operator::ShiftLeft,
        ">>" => Operator::ShiftRight,
        _ => return None,
    })
}

impl Typer<'_> {
    pub fn number(&mut self, real: f64) -> Value {
        let item = self.double(real);
        self.scalar(item)
    }

    pub fn logical(&mut self, truth: bool) -> Value {
        let item = self.truth(truth);
        self.scalar(item)
    }

    /// `None` if there is no such function, for such arguments.
    pub fn built_in(
        &mut self,
        name: &str,
        arguments: &[Value],
        wanted: usize,
    ) -> Typed<Option<Vec<Value>>> {
        match (name, arguments) {
            ("coder.inline" | "coder.unroll" | "coder.allowpcode", _) => {}
            ("fprintf", [format, rest @ ..]) if format.text.is_some() => {
                self.print(format.text.as_deref().unwrap_or_default(), rest)?;
            }
            ("disp", [value]) => self.print(
                &(vec!["%s"; value.items.len().max(1)].join(" ") + "\n"),
                arguments,
            )?,
            ("assert", [condition, ..]) => {
                let tests = self
                    .map(condition, DataType::Boolean, Self::is_nonzero)?
                    .items;
                let (holds, line) = (
                    self.all(&tests),
                    crate::simulink::matlab::ast::position(&self.frame.text, self.at).0,
                );
                self.require(holds, format!("the `assert` of line {line} holds"));
            }
            _ => {
                let scalars = self.on_elements(name, arguments)?.map(|it| vec![it]);
                return scalars.map_or_else(
                    || self.on_arrays(name, arguments, wanted),
                    |it| Ok(Some(it)),
                );
            }
        }
        Ok(Some(Vec::new()))
    }

    fn on_elements(&mut self, name: &str, arguments: &[Value]) -> Typed<Option<Value>> {
        if let (Some(function), [value]) = (function(name), arguments) {
            return self.function(function, value).map(Some);
        } else if let (Some(operator), [a, b]) = (operator(name), arguments) {
            return self.arithmetic(operator, a, b).map(Some);
        } else if let (Some(operator), [a, b]) = (sign(name), arguments) {
            return self.on_integers(operator, a, b).map(Some);
        }
        let text = |at: usize| arguments.get(at).and_then(|it| it.text.as_deref());
        Ok(Some(match (name, arguments) {
            (_, [value]) if CLASSES.contains(&name) => {
                self.cast_all(value, &self.class_named(name)?)?
            }
            ("cast", [value, _, like]) if text(1) == Some("like") => {
                self.cast_all(value, &self.numeric(like)?)?
            }
            ("cast", [value, _]) => {
                self.cast_all(value, &self.class_named(text(1).unwrap_or_default())?)?
            }
            ("fi", [value, parts @ ..]) if !self.is_c() && !self.is_constant(value) => {
                return self.fi(value, parts);
            }
            ("coder.const" | "coder.nullcopy" | "real", [value]) => value.clone(),
            ("class", [value]) => Value::text(
                self.numeric(value)?
                    .to_string()
                    .replace("boolean", "logical")
                    .replace("Enum: ", ""),
            ),
            ("strcmp", [a, b]) => self.logical(a.text.is_some() && a.text == b.text),
            ("not", [value]) => self.unary(Unary::Not, value.clone())?,
            ("and", [a, b]) => self.binary(Binary::And, a, b)?,
            ("or", [a, b]) => self.binary(Binary::Or, a, b)?,
            ("xor", [a, b]) => {
                let (a, b) = (
                    self.cast_all(a, &DataType::Boolean)?,
                    self.cast_all(b, &DataType::Boolean)?,
                );
                self.binary(Binary::NotEqual, &a, &b)?
            }
            ("deg2rad" | "rad2deg", [value]) => {
                let factor = self.number(if name == "deg2rad" {
                    1f64.to_radians()
                } else {
                    1f64.to_degrees()
                });
                self.arithmetic(Operator::Multiply, &factor, value)?
            }
            ("~" | "bitcmp", [value]) if name == "~" || self.numeric(value)?.is_integer() => {
                let own = self.numeric(value)?;
                let ty = if own.is_float() { DataType::INT32 } else { own };
                self.map(value, ty.clone(), |this, it| match ty {
                    DataType::Boolean => this.not(it),
                    _ => this.add(ExprKind::Unary(Function::BitNot, it, Mode::C), ty.clone()),
                })?
            }
            ("idivide", [a, b, ..]) => {
                let names = [
                    ("fix", Rounding::Zero),
                    ("floor", Rounding::Floor),
                    ("ceil", Rounding::Ceiling),
                    ("round", Rounding::Round),
                ];
                let Some((_, rounding)) = names
                    .into_iter()
                    .find(|it| it.0 == text(2).unwrap_or("fix"))
                else {
                    return Ok(None);
                };
                let (ty, mode) = (self.result_type(a, b)?, self.mode().with_rounding(rounding));
                self.zip([a, b], ty.clone(), |this, a, b| {
                    this.quotient(a, b, &ty, mode)
                })?
            }
            ("bitshift", [value, count]) => self.shifted(value, count)?,
            ("bitget", [value, place]) => {
                let one = self.number(1.0);
                let count = self.bit_count(place, -1.0)?;
                let shifted = self.shifted(value, &count)?;
                self.arithmetic(Operator::BitAnd, &shifted, &one)?
            }
            ("bitset", [value, place, bit @ ..])
                if bit.len() < 2 && self.numeric(value)?.is_integer() =>
            {
                let (ty, one) = (self.numeric(value)?, self.number(1.0));
                let bit = self.cast_all(bit.first().unwrap_or(&one), &DataType::Boolean)?;
                let (count, value) = (self.bit_count(place, 1.0)?, self.shared(value.clone()));
                let mut at_place = |it: &Value| {
                    self.cast_all(it, &ty)
                        .and_then(|it| self.shifted(&it, &count))
                };
                let (mask, bit) = (at_place(&one)?, at_place(&bit)?);
                let old = self.arithmetic(Operator::BitAnd, &value, &mask)?;
                let cleared = self.arithmetic(Operator::BitXor, &value, &old)?;
                self.arithmetic(Operator::BitOr, &cleared, &bit)?
            }
            ("struct", _) if arguments.len().is_multiple_of(2) => {
                let fields = arguments
                    .chunks(2)
                    .map(|it| Some((it[0].text.clone()?, it[1].clone())));
                return Ok(fields.collect::<Option<_>>().map(structure));
            }
            _ => return Ok(None),
        }))
    }

    /// The shift between the first bit and the one at a place that counts from 1.
    fn bit_count(&mut self, place: &Value, direction: f64) -> Typed<Value> {
        let (place, one) = (self.cast_all(place, &DataType::INT32)?, self.number(1.0));
        let [a, b] = if direction > 0.0 {
            [&place, &one]
        } else {
            [&one, &place]
        };
        self.arithmetic(Operator::Subtract, a, b)
            .map(|it| self.shared(it))
    }

    /// To the left, or for a negative count to the right.
    fn shifted(&mut self, value: &Value, count: &Value) -> Typed<Value> {
        let (ty, zero) = (
            self.result_type(value, value)?,
            self.constant(Datum::int32(0)),
        );
        let count = self
            .cast_all(count, &DataType::INT32)
            .map(|it| self.shared(it))?;
        self.zip([value, &count], ty.clone(), |this, value, count| {
            let value = this.share(value);
            let back = this.compute(Operator::Subtract, zero, count, &DataType::INT32);
            let is_right = this.compare(Relation::Less, count, zero);
            let right = this.compute(Operator::ShiftRight, value, back, &ty);
            let left = this.compute(Operator::ShiftLeft, value, count, &ty);
            this.choose(is_right, right, left)
        })
    }

    /// The format is used again while there are arguments.
    fn print(&mut self, format: &str, arguments: &[Value]) -> Typed {
        let format = format.replace("\\n", "\n").replace("\\t", "\t");
        let mut rest: Vec<Result<ExprId, &str>> = Vec::new();
        for it in arguments.iter().rev() {
            rest.extend(
                it.text
                    .as_deref()
                    .map(Err)
                    .into_iter()
                    .chain(it.items.iter().rev().map(|&it| Ok(it))),
            );
        }
        let (mut pieces, mut text, mut left) = (Vec::new(), &*format, rest.len());
        loop {
            let plain = text.find('%').unwrap_or(text.len());
            pieces.push(Piece::Text(text[..plain].to_owned()));
            text = &text[plain..];
            if text.is_empty() && (rest.is_empty() || rest.len() == left) {
                self.block.push(Statement::Print(pieces));
                return Ok(());
            } else if text.is_empty() {
                (text, left) = (&format, rest.len());
                continue;
            }
            let end = text[1..]
                .find(|it: char| !"0123456789.+- #".contains(it))
                .map(|it| it + 2);
            let is_known =
                |it: &&str| it.len() < 8 && it.ends_with(|it| "%diufeEgGxXos".contains(it));
            let Some(conversion) = end.and_then(|it| text.get(..it)).filter(is_known) else {
                return self.unsupported("such conversions of `fprintf`");
            };
            text = &text[conversion.len()..];
            pieces.push(match (conversion != "%%").then(|| rest.pop()) {
                None => Piece::Text("%".to_owned()),
                Some(Some(Ok(item))) => Piece::Value(conversion.to_owned(), item),
                Some(given) => {
                    Piece::Text(given.and_then(Result::err).unwrap_or_default().to_owned())
                }
            });
        }
    }
}

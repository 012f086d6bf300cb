//! The expressions of the Fcn and If blocks.

use super::arrays::entries;
use super::conditional::actions;
use super::functions::{named, named_pair, signed_root};
use crate::simulink::infer::ops::EXACT;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::wire::Array;
use crate::simulink::matlab::ast::{Binary, Expr, ExprKind, Unary};
use crate::simulink::matlab::parse;
use crate::simulink::refusal::Refusal;
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Function, Mode, Operator, Relation, Rounding};

struct Reader<'a> {
    site: &'a Site<'a>,
    /// Of the parameter.
    name: &'a str,
    text: String,
    /// `u`, or `u1`, `u2` and so on.
    inputs: &'a [(String, Array)],
    /// Of what it computes.
    ty: DataType,
}

impl Reader<'_> {
    fn read(
        site: &Site,
        (name, text): (&str, &str),
        inputs: &[(String, Array)],
        ty: &DataType,
    ) -> Built<ValueId> {
        let (text, ty) = (text.replace('\n', " "), ty.clone());
        let unreadable = |it| Refusal::parameter(site.saved.origin, name, &text, it);
        let tree = parse::expression(&text).map_err(unreadable)?;
        Reader {
            site,
            name,
            text,
            inputs,
            ty,
        }
        .value(&tree)
    }

    fn refuse(&self, expr: &Expr) -> Refusal {
        let part = self.text.get(expr.at..expr.end).unwrap_or(&self.text);
        self.site.unsupported(
            &format!("`{part}` in `{}`", self.name),
            "compute it with other blocks",
        )
    }

    fn constant(&self, expr: &Expr) -> Built<ValueId> {
        let (site, part) = (
            self.site,
            self.text.get(expr.at..expr.end).unwrap_or_default(),
        );
        let numbers = site
            .saved
            .scope
            .numbers(part)
            .map_err(|it| Refusal::parameter(site.saved.origin, self.name, &self.text, it))?;
        let value = site.scalar(&site.constants(&numbers)?)?;
        let is_rounded = self.ty.is_float() && site.ty(value).is_float();
        Ok(if is_rounded {
            site.cast(value, &self.ty, Mode::MATLAB)
        } else {
            value
        })
    }

    fn element(&self, input: &Array, index: usize) -> ValueId {
        if index >= input.len() {
            return self.site.grown(input, &[index + 1]).values[index];
        }
        input.values[index]
    }

    fn call(&self, expr: &Expr, name: &str, arguments: &[Expr]) -> Built<ValueId> {
        let (site, ty) = (self.site, &self.ty);
        if let Some((_, input)) = self.inputs.iter().find(|it| it.0 == name) {
            let index = match arguments {
                [] => Some(1.0),
                [only] => site.known_real(self.value(only)?),
                _ => None,
            };
            let index = index
                .filter(|it| it.fract() == 0.0 && *it >= 1.0)
                .ok_or_else(|| self.refuse(expr))?;
            return Ok(self.element(input, site.limited(&[index as usize])? - 1));
        }
        let function = match name {
            "abs" | "fabs" => Some(Function::Abs),
            "sgn" => Some(Function::Sign),
            "ceil" => Some(Function::Whole(Rounding::Ceiling)),
            "floor" => Some(Function::Whole(Rounding::Floor)),
            "sqrt" => Some(Function::Math("sqrt")),
            "ln" => named("log"),
            _ => named(name),
        };
        match (arguments, function, named_pair(name)) {
            ([only], Some(_), _) if name == "sqrt" => {
                Ok(signed_root(site, self.value(only)?, site.exactly(ty)))
            }
            ([only], Some(function), _) => Ok(site.unary(function, self.value(only)?, ty, EXACT)),
            ([a, b], _, Some(operator)) => {
                Ok(site.binary(operator, self.value(a)?, self.value(b)?, ty, EXACT))
            }
            _ => self.constant(expr),
        }
    }

    fn value(&self, expr: &Expr) -> Built<ValueId> {
        let (site, ty) = (self.site, &self.ty);
        let real = if ty.is_float() { ty } else { &DataType::DOUBLE };
        let operand = |it| crate::arena::deeper(|| self.value(it));
        Ok(match &expr.kind {
            ExprKind::Number(number) => site.number(*number, real),
            ExprKind::Name(name) => self.call(expr, name, &[])?,
            ExprKind::Apply(callee, arguments) => match &callee.kind {
                ExprKind::Name(name) => self.call(expr, name, arguments)?,
                _ => self.constant(expr)?,
            },
            ExprKind::Field(..) => self.constant(expr)?,
            ExprKind::Unary(Unary::Plus, inner) => operand(inner)?,
            ExprKind::Unary(Unary::Not, inner) => site.not(site.is_true(operand(inner)?)),
            ExprKind::Unary(Unary::Minus, inner) => {
                site.exactly(real).unary(Function::Negate, operand(inner)?)
            }
            // In a Fcn block `==` binds less tightly than `<`; in MATLAB the two are alike.
            ExprKind::Binary(
                Binary::Less | Binary::LessEqual | Binary::Greater | Binary::GreaterEqual,
                a,
                _,
            ) if matches!(
                a.kind,
                ExprKind::Binary(Binary::Equal | Binary::NotEqual, ..)
            ) =>
            {
                return Err(self.refuse(expr));
            }
            ExprKind::Binary(operator, a, b) => {
                let (a, b) = (operand(a)?, operand(b)?);
                if let Some(relation) = Relation::of(*operator) {
                    return Ok(site.compare(relation, a, b));
                }
                let compute = |it| site.binary(it, a, b, ty, EXACT);
                match operator {
                    Binary::And | Binary::AndThen => site.and(site.is_true(a), site.is_true(b)),
                    Binary::Or | Binary::OrElse => site.or(site.is_true(a), site.is_true(b)),
                    _ if site.saved.kind == "If" => return Err(self.refuse(expr)),
                    Binary::Add => compute(Operator::Add),
                    Binary::Subtract => compute(Operator::Subtract),
                    Binary::MatrixMultiply => compute(Operator::Multiply),
                    Binary::MatrixDivide => compute(Operator::Divide),
                    Binary::MatrixPower => compute(Operator::Power),
                    _ => return Err(self.refuse(expr)),
                }
            }
            _ => return Err(self.refuse(expr)),
        })
    }
}

/// It may be written as in C.
pub fn function(site: &Site) -> Outputs {
    let input = site.floating(0)?;
    let text = site
        .text("Expr", "sin(u[1])")
        .replace('[', "(")
        .replace(']', ")")
        .replace('!', "~");
    let inputs = [("u".to_owned(), input.clone())];
    let value = Reader::read(site, ("Expr", &text), &inputs, input.ty())?;
    let value = site.cast(value, input.ty(), EXACT);
    one(Array::scalar(input.typing, value))
}

pub fn if_else(site: &Site) -> Outputs {
    let named = |port: usize| Ok((format!("u{}", port + 1), site.array(port)?));
    let inputs = (0..site.count("NumInputs", "1")?)
        .map(named)
        .collect::<Built<Vec<_>>>()?;
    let ty = site
        .common(&Vec::from_iter(inputs.iter().map(|it| &it.1)))
        .ty;
    let others = entries(site.text("ElseIfExpressions", ""))
        .into_iter()
        .filter(|it| !it.is_empty());
    let mut conditions = Vec::new();
    let mut ops = site.ops;
    for (name, text) in [("IfExpression", site.text("IfExpression", "u1 > 0"))]
        .into_iter()
        .chain(others.map(|it| ("ElseIfExpressions", it)))
    {
        let value = Reader::read(site, (name, text), &inputs, &ty)?;
        let condition = ops.decision(text, site.is_true(value));
        ops = ops.when(site.not(condition));
        conditions.push(condition);
    }
    Ok(actions(site, &conditions, site.is_on("ShowElse", true)))
}

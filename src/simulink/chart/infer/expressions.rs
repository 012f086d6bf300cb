//! Types expressions. What has an effect or can fail is written as statements before them.

use super::places::Step;
use super::typer::{Typed, Typer, Value};
use crate::simulink::chart::labels::dotted;
use crate::simulink::chart::typed::{ExprId, ExprKind, Statement};
use crate::simulink::matlab::ast::{self, Binary, Expr, Unary};
use crate::simulink::types::{DataType, Datum, Fixed, Function, Operator, Relation};
use crate::syntax::{BRIEF, shortened};

impl Typer<'_> {
    /// The text of an expression, for a message.
    pub fn source(&self, expr: &Expr) -> String {
        shortened(
            self.frame.text.get(expr.at..expr.end).unwrap_or_default(),
            BRIEF,
        )
    }

    pub fn value(&mut self, expr: &Expr) -> Typed<Value> {
        let outer = std::mem::replace(&mut self.at, expr.at);
        let value = crate::arena::deeper(|| self.value_here(expr))?;
        self.at = outer;
        Ok(value)
    }

    pub fn values(&mut self, exprs: &[Expr]) -> Typed<Vec<Value>> {
        exprs.iter().map(|it| self.value(it)).collect()
    }

    /// Whether it has elements, and none of them is zero.
    pub fn condition(&mut self, expr: &Expr) -> Typed<ExprId> {
        let value = self.value(expr)?;
        let tests = self.map(&value, DataType::Boolean, Self::is_nonzero)?.items;
        Ok(if tests.is_empty() {
            self.truth(false)
        } else {
            self.all(&tests)
        })
    }

    /// `first && second`, or with `is_or` `first || second`. The second runs only if it is needed.
    pub fn short_circuit(
        &mut self,
        first: ExprId,
        is_or: bool,
        second: impl FnOnce(&mut Self) -> Typed<ExprId>,
    ) -> Typed<ExprId> {
        if self.truth_of(first) == Some(is_or) {
            return Ok(first);
        }
        let connective = if is_or { ExprKind::Or } else { ExprKind::And };
        let (mut block, second) = self.branch(second)?;
        if block.is_empty() {
            return Ok(self.test(connective(first, second)));
        }
        let [early, late] = [(); 2].map(|()| self.slot(Datum::Boolean(false), false));
        self.set(early, first);
        block.push(Statement::Assign(vec![(late, second)]));
        let (first, second) = (self.read(early), self.read(late));
        let is_needed = if is_or { self.not(first) } else { first };
        self.when(is_needed, block);
        Ok(self.test(connective(first, second)))
    }

    fn value_here(&mut self, expr: &Expr) -> Typed<Value> {
        self.afford(&[])?;
        if let Some((id, steps)) = self.place(expr) {
            let whole = self.contents(id)?;
            return self.part(&whole, &steps, self.variables[id].first_index);
        }
        let datum = match &expr.kind {
            ast::ExprKind::Number(real) => Datum::Double(*real),
            ast::ExprKind::Integer(whole, _, 0) => {
                let item = self.double(*whole as f64);
                return Ok(Value {
                    is_untyped: true,
                    ..self.scalar(item)
                });
            }
            ast::ExprKind::Integer(whole, signed, bits) => {
                Datum::Fixed(*whole, Fixed::integer(*signed, *bits as u16))
            }
            ast::ExprKind::Text(text) => return Ok(Value::text(text.clone())),
            ast::ExprKind::End => match self.frame.ends.last() {
                Some(&length) => Datum::Double(length as f64),
                None => return self.invalid("`end` stands outside an index"),
            },
            ast::ExprKind::Unary(operator, operand) => {
                let value = self.value(operand)?;
                return self.unary(*operator, value);
            }
            ast::ExprKind::Binary(operator @ (Binary::AndThen | Binary::OrElse), a, b) => {
                let first = self.condition(a)?;
                let both = self
                    .short_circuit(first, *operator == Binary::OrElse, |this| this.condition(b))?;
                return Ok(self.scalar(both));
            }
            ast::ExprKind::Binary(operator, a, b) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                return self.binary(*operator, &a, &b);
            }
            ast::ExprKind::Range(first, step, last) => {
                let [first, step, last] = self.bounds(first, step.as_deref(), last)?;
                return self.range([first, step, last]);
            }
            ast::ExprKind::Matrix(rows) => {
                let row = |it: &Vec<Expr>| self.values(it).and_then(|it| self.concatenated(it, 1));
                let rows = rows.iter().map(row).collect::<Typed<_>>()?;
                return self.concatenated(rows, 0);
            }
            ast::ExprKind::Field(inner, name) if dotted(expr).is_none() => {
                let whole = self.value(inner)?;
                return self.part(&whole, &[Step::Field(name)], 0);
            }
            ast::ExprKind::Name(_) | ast::ExprKind::Field(..) | ast::ExprKind::Apply(..) => {
                let first = self.call(expr, 1)?.into_iter().next();
                return first.map_or_else(|| self.invalid("this gives no value"), Ok);
            }
            ast::ExprKind::Content(inner, _) if self.is_c() => {
                return self.invalid(format!("`{}` is no data", self.source(inner)));
            }
            ast::ExprKind::Content(..) | ast::ExprKind::Cells(_) => {
                return self.unsupported("cell arrays");
            }
            ast::ExprKind::Unsupported(what) => return self.unsupported(what),
            ast::ExprKind::All | ast::ExprKind::Ignored => return self.invalid("this is no value"),
        };
        let item = self.constant(datum);
        Ok(self.scalar(item))
    }

    /// The first, the step and the last of a range, in the type of its elements.
    pub fn bounds(&mut self, first: &Expr, step: Option<&Expr>, last: &Expr) -> Typed<[ExprId; 3]> {
        let (first, one) = (self.value(first)?, self.double(1.0));
        let step = step.map_or(Ok(self.scalar(one)), |it| self.value(it))?;
        let last = self.value(last)?;
        let ty = self.result_type(&first, &last)?;
        Ok([
            self.cast(self.only(&first)?, &ty, self.mode())?,
            self.only(&step)?,
            self.only(&last)?,
        ])
    }

    pub fn range(&mut self, bounds: [ExprId; 3]) -> Typed<Value> {
        let ty = self.ty(bounds[0]);
        let bounds = self.reals(
            &Value::array(ty.clone(), &[1, 3], bounds.to_vec()),
            "ranges",
        )?;
        if bounds[..2].iter().any(|it| (it * 1024.0).fract() != 0.0) {
            // Its elements depend on how MATLAB rounds them.
            let text = format!("{:e}:{:e}:{:e}", bounds[0], bounds[1], bounds[2]);
            let value = self.here(self.scope.evaluate(&text))?;
            return self.imported(&value).and_then(|it| self.cast_all(&it, &ty));
        }
        let turns = if bounds[1] == 0.0 {
            0.0
        } else {
            ((bounds[2] - bounds[0]) / bounds[1]).floor() + 1.0
        };
        let count = self.afford(&[turns as usize])?;
        let items = (0..count)
            .map(|at| self.double(bounds[0] + at as f64 * bounds[1]))
            .collect();
        self.cast_all(&Value::array(DataType::DOUBLE, &[1, count], items), &ty)
    }

    pub fn unary(&mut self, operator: Unary, value: Value) -> Typed<Value> {
        match operator {
            Unary::Plus => Ok(value),
            Unary::Minus => self.function(Function::Negate, &value),
            Unary::Transpose => self.transposed(&value),
            Unary::Not => self.map(&value, DataType::Boolean, |this, it| {
                let holds = this.is_nonzero(it);
                this.not(holds)
            }),
        }
    }

    pub fn binary(&mut self, operator: Binary, a: &Value, b: &Value) -> Typed<Value> {
        if let Some(relation) = Relation::of(operator) {
            return self.zip([a, b], DataType::Boolean, |this, a, b| {
                this.compare(relation, a, b)
            });
        }
        let [a_is_array, b_is_array] = [a, b].map(|it| it.items.len() != 1);
        match operator {
            Binary::Add if a.text.is_some() && b.text.is_some() => {
                self.concatenated(vec![a.clone(), b.clone()], 1)
            }
            Binary::Add => self.arithmetic(Operator::Add, a, b),
            Binary::Subtract => self.arithmetic(Operator::Subtract, a, b),
            Binary::Multiply => self.arithmetic(Operator::Multiply, a, b),
            Binary::MatrixMultiply => self.matrix_product(a, b),
            Binary::MatrixDivide if b_is_array => self.unsupported("divisions by a matrix"),
            Binary::MatrixLeftDivide if a_is_array => self.unsupported("divisions by a matrix"),
            Binary::MatrixPower if a_is_array || b_is_array => {
                self.unsupported("powers of a matrix")
            }
            Binary::Divide | Binary::MatrixDivide => self.arithmetic(Operator::Divide, a, b),
            Binary::LeftDivide | Binary::MatrixLeftDivide => {
                self.arithmetic(Operator::Divide, b, a)
            }
            Binary::Power | Binary::MatrixPower => self.arithmetic(Operator::Power, a, b),
            Binary::And | Binary::AndThen => self.connected(ExprKind::And, [a, b]),
            Binary::Or | Binary::OrElse => self.connected(ExprKind::Or, [a, b]),
            _ => unreachable!("the comparisons are done before"),
        }
    }

    fn connected(&mut self, by: fn(ExprId, ExprId) -> ExprKind, both: [&Value; 2]) -> Typed<Value> {
        self.zip(both, DataType::Boolean, |this, a, b| {
            let (a, b) = (this.is_nonzero(a), this.is_nonzero(b));
            this.test(by(a, b))
        })
    }
}

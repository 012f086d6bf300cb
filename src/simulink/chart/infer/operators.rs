//! The arithmetic of the two action languages.

use super::fixed::FIMATH;
use super::typer::{Typed, Typer, Value, size_text};
use crate::simulink::chart::typed::{ExprId, ExprKind};
use crate::simulink::sizes::{joint_size, operand_position};
use crate::simulink::types::{
    DataType, Datum, Fixed, Function, Mode, Operator, Overflow, Relation, Type,
};

impl Typer<'_> {
    /// What C computes in, for operands that are not floating point.
    pub fn promoted<'t>(&self, all: impl Iterator<Item = &'t DataType>) -> Option<Fixed> {
        let each = all.map(|ty| match ty {
            DataType::Fixed(it) if it.bits >= self.int_bits => Fixed::integer(it.signed, it.bits),
            _ => Fixed::integer(true, self.int_bits),
        });
        each.max_by_key(|it| (it.bits, !it.signed))
    }

    /// The first of C's integers that holds a whole number.
    fn literal_type(&self, value: &Value) -> Option<DataType> {
        let whole = self
            .datum(*value.items.first().filter(|_| value.is_untyped)?)?
            .to_f64() as i128;
        let all = [(true, self.int_bits), (true, 32), (false, 32), (true, 64)];
        let mut all = all
            .into_iter()
            .map(|(signed, bits)| Fixed::integer(signed, bits));
        let fitting = all.find(|it| (it.low()..=it.high()).contains(&whole))?;
        Some(DataType::Fixed(fitting))
    }

    pub fn cast(&mut self, id: ExprId, to: &DataType, mut mode: Mode) -> Typed<ExprId> {
        let from = self.ty(id);
        if *to == DataType::Boolean {
            return Ok(self.is_nonzero(id));
        } else if self.is_scaled(to) && self.datum(id).is_some() && !self.is_scaled(&from) {
            mode = FIMATH;
        } else if from != *to && !to.is_float() && (self.is_scaled(to) || self.is_scaled(&from)) {
            mode = self.fixed_mode()?;
        }
        // A sum of two short integers cannot overflow an `int32`, so it needs only one conversion.
        let is_short = |it| {
            matches!(self.ty(it), DataType::Fixed(it) if it.bits <= 16 && it.fraction == 0)
                || self.datum(it).is_some_and(|it| it.to_f64().abs() < 65536.0)
        };
        Ok(match self.chart.exprs[id].kind {
            ExprKind::Binary(operator @ (Operator::Add | Operator::Subtract), a, b, _)
                if self.is_c()
                    && from == DataType::INT32
                    && to.is_integer()
                    && is_short(a)
                    && is_short(b) =>
            {
                self.add(ExprKind::Binary(operator, a, b, mode), to.clone())
            }
            _ => self.add(ExprKind::Cast(id, mode), to.clone()),
        })
    }

    pub fn cast_all(&mut self, value: &Value, to: &DataType) -> Typed<Value> {
        self.numeric(value)?;
        let mode = self.mode_for(value);
        self.converted(value, &Type::array(to.clone(), value.ty.size.clone()), mode)
    }

    /// MATLAB's own conversion of a constant saturates, whatever the chart does.
    pub fn mode_for(&self, value: &Value) -> Mode {
        if !self.is_c() && self.is_constant(value) {
            Mode::MATLAB
        } else {
            self.mode()
        }
    }

    /// Beside an integer, a whole constant is an integer too, so that the engines see no reals.
    fn as_integers(&mut self, a: ExprId, b: ExprId) -> [ExprId; 2] {
        [(a, b), (b, a)].map(|(own, other)| match self.datum(own) {
            Some(&Datum::Double(real))
                if real.fract() == 0.0 && real.abs() < 1e15 && !self.ty(other).is_float() =>
            {
                let fixed = match self.ty(other) {
                    DataType::Fixed(it)
                        if it.fraction == 0 && (it.low()..=it.high()).contains(&(real as i128)) =>
                    {
                        it
                    }
                    _ => Fixed::integer(true, 64),
                };
                self.constant(Datum::Fixed(real as i128, fixed))
            }
            _ => own,
        })
    }

    pub fn compare(&mut self, relation: Relation, a: ExprId, b: ExprId) -> ExprId {
        if let Some(test) = self.compare_time(relation, a, b) {
            return test;
        }
        let [a, b] = self.as_integers(a, b);
        self.test(ExprKind::Compare(relation, a, b))
    }

    /// The type of the result of arithmetic.
    pub fn result_type(&self, a: &Value, b: &Value) -> Typed<DataType> {
        let (x, y) = (self.numeric(a)?, self.numeric(b)?);
        if self.is_scaled(&x) || self.is_scaled(&y) {
            return self.unsupported("such operations on fixed point");
        } else if self.is_c() {
            let typed = [(a, &x), (b, &y)]
                .into_iter()
                .filter(|it| !it.0.is_untyped)
                .map(|it| it.1);
            let literals =
                [a, b].map(|it| self.literal_type(it).filter(|_| typed.clone().count() > 0));
            let widest = self.promoted(typed.clone().chain(literals.iter().flatten()));
            return Ok(match (typed.filter_map(DataType::format).max(), widest) {
                (Some(format), _) => DataType::Float(format),
                (None, Some(fixed)) => DataType::Fixed(fixed),
                (None, None) => DataType::DOUBLE,
            });
        }
        let plain = |ty| {
            if matches!(ty, DataType::Enum(_)) {
                DataType::INT32
            } else {
                ty
            }
        };
        Ok(match (plain(x), plain(y)) {
            (x, y) if x.is_integer() && y.is_integer() && x != y => {
                return self.invalid(format!("MATLAB does not combine {x} with {y}"));
            }
            (ty, _) | (_, ty) if ty.is_integer() => ty,
            (ty, _) | (_, ty) if ty == DataType::SINGLE => ty,
            _ => DataType::DOUBLE,
        })
    }

    pub fn compute(&mut self, operator: Operator, a: ExprId, b: ExprId, ty: &DataType) -> ExprId {
        let [a, b] = if ty.is_integer() {
            self.as_integers(a, b)
        } else {
            [a, b]
        };
        if operator == Operator::Power && self.datum(b).is_some_and(|it| it.to_f64() == 2.0) {
            let a = self.share(a);
            return self.compute(Operator::Multiply, a, a, ty);
        }
        let mut mode = self.mode();
        if matches!(
            operator,
            Operator::ShiftLeft | Operator::BitAnd | Operator::BitOr | Operator::BitXor
        ) {
            mode.overflow = Overflow::Wrap;
        } else if operator == Operator::Divide {
            return self.quotient(a, b, ty, mode);
        }
        self.add(ExprKind::Binary(operator, a, b, mode), ty.clone())
    }

    /// With MATLAB's integers, 0 / 0 is 0.
    pub fn quotient(&mut self, a: ExprId, b: ExprId, ty: &DataType, mode: Mode) -> ExprId {
        if self.is_c() || !ty.is_integer() || self.truth_of(b) == Some(true) {
            return self.add(ExprKind::Binary(Operator::Divide, a, b, mode), ty.clone());
        }
        let (a, zero) = (self.share(a), self.constant(ty.zero()));
        let quotient = self.add(ExprKind::Binary(Operator::Divide, a, b, mode), ty.clone());
        let (quotient, is_nonzero) = (self.share(quotient), self.is_nonzero(a));
        // Both cases use the division, so that its run-time check counts in both.
        let none = self.compute(Operator::Min, quotient, zero, ty);
        self.choose(is_nonzero, quotient, none)
    }

    pub fn map(
        &mut self,
        value: &Value,
        ty: DataType,
        mut each: impl FnMut(&mut Self, ExprId) -> ExprId,
    ) -> Typed<Value> {
        self.numeric(value)?;
        let items = value.items.iter().map(|&it| each(self, it)).collect();
        Ok(Value::array(ty, &value.ty.size, items))
    }

    /// Element by element. A dimension of 1 is repeated to match the other's.
    pub fn zip(
        &mut self,
        [a, b]: [&Value; 2],
        ty: DataType,
        mut each: impl FnMut(&mut Self, ExprId, ExprId) -> ExprId,
    ) -> Typed<Value> {
        self.numeric(a).and(self.numeric(b))?;
        let Some(size) = joint_size(&a.ty.size, &b.ty.size) else {
            let (a, b) = (size_text(&a.ty.size), size_text(&b.ty.size));
            return self.invalid(format!("the sizes {a} and {b} do not match"));
        };
        let count = self.afford(&size)?;
        let [a, b] = [a, b].map(|it| {
            if it.items.len() < count {
                self.shared(it.clone())
            } else {
                it.clone()
            }
        });
        let item = |of: &Value, at| of.items[operand_position(&of.ty.size, &size, at)];
        let items = (0..count)
            .map(|at| each(self, item(&a, at), item(&b, at)))
            .collect();
        Ok(Value::array(ty, &size, items))
    }

    pub fn arithmetic(&mut self, operator: Operator, a: &Value, b: &Value) -> Typed<Value> {
        if self.is_scaled(&self.numeric(a)?) || self.is_scaled(&self.numeric(b)?) {
            return self.fixed_arithmetic(operator, [a, b], None);
        }
        let mut ty = self.result_type(a, b)?;
        if self.is_c() && operator == Operator::Power && ty.is_integer() {
            ty = DataType::DOUBLE;
        }
        let mut value = self.zip([a, b], ty.clone(), |this, a, b| {
            this.compute(operator, a, b, &ty)
        })?;
        let is_whole = |&it| self.datum(it).is_some_and(|it| it.to_f64().fract() == 0.0);
        value.is_untyped = a.is_untyped && b.is_untyped && value.items.iter().all(is_whole);
        Ok(value)
    }

    /// An operation of C that first makes integers of its operands.
    pub fn on_integers(&mut self, operator: Operator, a: &Value, b: &Value) -> Typed<Value> {
        let [a, b] = [a, b].map(|it| match self.numeric(it)?.is_float() && !it.is_untyped {
            true => self.cast_all(it, &DataType::INT32),
            false => Ok(it.clone()),
        });
        let (a, b) = (a?, b?);
        let is_shift = matches!(operator, Operator::ShiftLeft | Operator::ShiftRight);
        let ty = self.result_type(&a, if is_shift { &a } else { &b })?;
        let ty = if ty.is_float() { DataType::INT32 } else { ty };
        self.zip([&a, &b], ty.clone(), |this, a, b| {
            this.compute(operator, a, b, &ty)
        })
    }

    pub fn function(&mut self, function: Function, value: &Value) -> Typed<Value> {
        let (mut ty, mode) = match (self.numeric(value)?, function) {
            (DataType::Fixed(own), Function::Negate | Function::Abs)
                if self.is_scaled(&DataType::Fixed(own)) =>
            {
                let (signed, bits) = (true, own.bits.max(self.int_bits));
                let ty = if self.is_c() {
                    Fixed {
                        signed,
                        bits,
                        ..own
                    }
                } else {
                    own
                };
                (DataType::Fixed(ty), self.fixed_mode()?)
            }
            _ => (self.result_type(value, value)?, self.mode()),
        };
        match function {
            Function::IsNan | Function::IsInf | Function::IsFinite => ty = DataType::Boolean,
            Function::Math(_) if !ty.is_float() => ty = DataType::DOUBLE,
            _ => {}
        }
        let result = self.map(value, ty.clone(), |this, it| {
            this.add(ExprKind::Unary(function, it, mode), ty.clone())
        })?;
        Ok(Value {
            is_untyped: value.is_untyped && function == Function::Negate,
            ..result
        })
    }

    pub fn transposed(&self, value: &Value) -> Typed<Value> {
        let (ty, &[rows, columns]) = (self.numeric(value)?, &value.ty.size[..]) else {
            return self.invalid("only a matrix has a transpose");
        };
        let items = (0..rows * columns).map(|at| value.items[at % columns * rows + at / columns]);
        Ok(Value::array(ty, &[columns, rows], items.collect()))
    }

    pub fn matrix_product(&mut self, a: &Value, b: &Value) -> Typed<Value> {
        if a.items.len() == 1 || b.items.len() == 1 {
            return self.arithmetic(Operator::Multiply, a, b);
        }
        let (rows, inner, columns) = match (&a.ty.size[..], &b.ty.size[..]) {
            (&[rows, inner], &[same, columns]) if inner == same && inner > 0 => {
                (rows, inner, columns)
            }
            (a, b) => {
                let (a, b) = (size_text(a), size_text(b));
                return self.invalid(format!("the sizes {a} and {b} have no product"));
            }
        };
        let ty = self.result_type(a, b)?;
        self.afford(&[rows, inner, columns])?;
        let (a, b) = (self.shared(a.clone()), self.shared(b.clone()));
        let items = (0..rows * columns).filter_map(|at| {
            let pair = |k| {
                (
                    a.items[k * rows + at % rows],
                    b.items[at / rows * inner + k],
                )
            };
            let terms = Vec::from_iter(
                (0..inner)
                    .map(pair)
                    .map(|(a, b)| self.compute(Operator::Multiply, a, b, &ty)),
            );
            terms
                .into_iter()
                .reduce(|sum, it| self.compute(Operator::Add, sum, it, &ty))
        });
        let items = items.collect();
        Ok(Value::array(ty, &[rows, columns], items))
    }

    /// Side by side along a dimension: 0 puts one below the other.
    pub fn concatenated(&mut self, mut parts: Vec<Value>, along: usize) -> Typed<Value> {
        if let Some(texts) = parts
            .iter()
            .map(|it| it.text.as_deref())
            .collect::<Option<Vec<_>>>()
            && (along == 1 || texts.len() == 1)
            && !texts.is_empty()
        {
            return Ok(Value::text(texts.concat()));
        }
        parts.retain(|it| !it.items.is_empty() || it.text.is_some());
        let Some(first) = parts.first().cloned() else {
            return Ok(Value::array(DataType::DOUBLE, &[0, 0], Vec::new()));
        };
        if parts
            .iter()
            .any(|it| it.ty.element != first.ty.element || it.text.is_some())
        {
            let types = parts
                .iter()
                .map(|it| self.numeric(it))
                .collect::<Typed<Vec<_>>>()?;
            let stored = types.iter().find(|it| matches!(it, DataType::Fixed(_)));
            let ty = stored
                .or(types.iter().find(|it| **it == DataType::SINGLE))
                .unwrap_or(&DataType::DOUBLE);
            parts = parts
                .iter()
                .map(|it| self.cast_all(it, ty))
                .collect::<Typed<_>>()?;
        }
        let across = first.ty.size[1 - along];
        if parts
            .iter()
            .any(|it| it.ty.size.len() > 2 || it.ty.size[1 - along] != across)
        {
            return self.invalid("the parts of this matrix do not fit together");
        }
        let mut ty = parts[0].ty.clone();
        ty.size[along] = parts.iter().map(|it| it.ty.size[along]).sum();
        self.afford(&ty.size)?;
        let runs = if along == 0 { across } else { 1 };
        let run = |at| {
            parts
                .iter()
                .flat_map(move |it| it.items.chunks(it.items.len() / runs).nth(at))
                .flatten()
        };
        Ok(Value::new(ty, (0..runs).flat_map(run).copied().collect()))
    }
}

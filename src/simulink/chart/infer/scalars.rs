//! Slots, scalar expressions and constants.

use super::typer::{Typed, Typer, Value, size_text, structure};
use crate::simulink::chart::typed::{Expr, ExprId, ExprKind, Slot, SlotId, Statement};
use crate::simulink::interpret::arithmetic;
use crate::simulink::matlab;
use crate::simulink::types::{DataType, Datum, Mode, Operator, Relation, Type};

impl Typer<'_> {
    pub fn slot(&mut self, initial: Datum, is_kept: bool) -> SlotId {
        self.chart.slots.push(Slot {
            name: None,
            initial,
            is_kept,
        })
    }

    pub fn read(&mut self, slot: SlotId) -> ExprId {
        self.add(ExprKind::Read(slot), self.chart.slots[slot].initial.ty())
    }

    pub fn set(&mut self, slot: SlotId, value: ExprId) {
        self.block.push(Statement::Assign(vec![(slot, value)]));
    }

    /// The present value, whatever is assigned later.
    pub fn copy(&mut self, id: ExprId) -> ExprId {
        if self.datum(id).is_some() {
            return id;
        }
        let slot = self.slot(self.ty(id).zero(), false);
        self.set(slot, id);
        self.read(slot)
    }

    /// For a value that is read more than once.
    pub fn share(&mut self, id: ExprId) -> ExprId {
        match self.chart.exprs[id].kind {
            ExprKind::Read(_) => id,
            _ => self.copy(id),
        }
    }

    pub fn shared(&mut self, mut value: Value) -> Value {
        value.items.iter_mut().for_each(|it| *it = self.share(*it));
        value
    }

    pub fn ty(&self, id: ExprId) -> DataType {
        self.chart.exprs[id].ty.clone()
    }

    pub fn datum(&self, id: ExprId) -> Option<&Datum> {
        match &self.chart.exprs[id].kind {
            ExprKind::Constant(datum) => Some(datum),
            _ => None,
        }
    }

    pub fn truth_of(&self, id: ExprId) -> Option<bool> {
        self.datum(id).map(Datum::is_true)
    }

    pub fn is_constant(&self, value: &Value) -> bool {
        value.items.iter().all(|&it| self.datum(it).is_some())
    }

    /// An operation on constants is a constant.
    pub fn add(&mut self, kind: ExprKind, ty: DataType) -> ExprId {
        let (datum, truth) = (|id| self.datum(id), |id| self.truth_of(id));
        let folded = match kind {
            ExprKind::Not(a) => truth(a).map(|it| Datum::Boolean(!it)),
            ExprKind::And(a, b) | ExprKind::Or(a, b) => {
                let neutral = matches!(kind, ExprKind::And(..));
                match (truth(a), truth(b)) {
                    (Some(first), _) => return if first == neutral { b } else { a },
                    (_, Some(second)) => return if second == neutral { a } else { b },
                    _ => None,
                }
            }
            ExprKind::Choose(test, yes, no) => match truth(test) {
                Some(holds) => return if holds { yes } else { no },
                None => None,
            },
            ExprKind::Compare(relation, a, b) => (datum(a).zip(datum(b)))
                .map(|(a, b)| Datum::Boolean(arithmetic::compare(relation, a, b))),
            ExprKind::Cast(a, _) if self.chart.exprs[a].ty == ty => return a,
            ExprKind::Cast(a, mode) => datum(a).map(|it| arithmetic::cast(it, &ty, mode)),
            ExprKind::Unary(function, a, mode) => {
                datum(a).map(|it| arithmetic::unary(function, it, &ty, mode))
            }
            ExprKind::Binary(operator, a, b, mode) => {
                (datum(a).zip(datum(b))).map(|(a, b)| arithmetic::binary(operator, a, b, &ty, mode))
            }
            _ => None,
        };
        let (kind, origin) = (folded.map_or(kind, ExprKind::Constant), self.frame.origin);
        self.chart.exprs.push(Expr { kind, ty, origin })
    }

    pub fn test(&mut self, kind: ExprKind) -> ExprId {
        self.add(kind, DataType::Boolean)
    }

    pub fn constant(&mut self, datum: Datum) -> ExprId {
        let ty = datum.ty();
        self.add(ExprKind::Constant(datum), ty)
    }

    pub fn truth(&mut self, truth: bool) -> ExprId {
        self.constant(Datum::Boolean(truth))
    }

    pub fn double(&mut self, real: f64) -> ExprId {
        self.constant(Datum::Double(real))
    }

    pub fn choose(&mut self, test: ExprId, yes: ExprId, no: ExprId) -> ExprId {
        self.add(ExprKind::Choose(test, yes, no), self.ty(yes))
    }

    pub fn not(&mut self, test: ExprId) -> ExprId {
        self.test(ExprKind::Not(test))
    }

    /// Adds to an `int32` count.
    pub fn counted(&mut self, operator: Operator, count: ExprId) -> ExprId {
        let one = self.constant(Datum::int32(1));
        self.add(
            ExprKind::Binary(operator, count, one, Mode::MATLAB),
            DataType::INT32,
        )
    }

    pub fn all(&mut self, tests: &[ExprId]) -> ExprId {
        let start = self.truth(true);
        (tests.iter()).fold(start, |all, &it| self.test(ExprKind::And(all, it)))
    }

    pub fn any(&mut self, tests: &[ExprId]) -> ExprId {
        let start = self.truth(false);
        (tests.iter()).fold(start, |any, &it| self.test(ExprKind::Or(any, it)))
    }

    pub fn is_nonzero(&mut self, id: ExprId) -> ExprId {
        match self.ty(id) {
            DataType::Boolean => id,
            ty => {
                let zero = self.constant(if matches!(ty, DataType::Enum(_)) {
                    Datum::int32(0)
                } else {
                    ty.zero()
                });
                self.test(ExprKind::Compare(Relation::NotEqual, id, zero))
            }
        }
    }

    pub fn scalar(&self, id: ExprId) -> Value {
        Value::array(self.ty(id), &[], vec![id])
    }

    /// The type of the elements of a value that is neither a structure nor a text.
    pub fn numeric(&self, value: &Value) -> Typed<DataType> {
        match (value.ty.data_type(), &value.text) {
            (_, Some(_)) => self.unsupported("texts as numbers"),
            (Some(ty), _) => Ok(ty.clone()),
            _ => self.invalid("a structure stands where numbers should"),
        }
    }

    pub fn only(&self, value: &Value) -> Typed<ExprId> {
        self.numeric(value)?;
        match value.items[..] {
            [only] => Ok(only),
            _ => self.invalid(format!(
                "expected a scalar, but the size is {}",
                size_text(&value.ty.size)
            )),
        }
    }

    /// The elements of what must be known before the chart runs.
    pub fn reals(&self, value: &Value, what: &str) -> Typed<Vec<f64>> {
        self.numeric(value)?;
        let all = value
            .items
            .iter()
            .map(|&it| self.datum(it).map(Datum::to_f64));
        (all.collect::<Option<_>>())
            .map_or_else(|| self.unsupported(format!("{what} that vary")), Ok)
    }

    /// A value of the workspace.
    pub fn imported(&mut self, value: &matlab::Value) -> Typed<Value> {
        match value {
            matlab::Value::Text(text) => Ok(Value::text(text.clone())),
            matlab::Value::Numbers(numbers) => {
                self.afford(&numbers.size)?;
                let all = numbers
                    .elements
                    .iter()
                    .map(|&it| Datum::of_element(&numbers.class, it));
                let (Some(ty), Some(all)) = (
                    DataType::of_class(&numbers.class),
                    all.collect::<Option<Vec<_>>>(),
                ) else {
                    return self.unsupported("values of this type");
                };
                let items = all.into_iter().map(|it| self.constant(it)).collect();
                Ok(Value::array(ty, &numbers.size, items))
            }
            matlab::Value::Structures(all) if !all.elements.is_empty() => {
                let mut elements = Vec::new();
                for element in &all.elements {
                    let fields = element
                        .iter()
                        .map(|(name, it)| Ok((name.clone(), self.imported(it)?)));
                    elements.push(structure(fields.collect::<Typed<_>>()?));
                }
                if elements.iter().any(|it| it.ty != elements[0].ty) {
                    return self
                        .unsupported("arrays of structures whose fields differ in type or size");
                }
                let (element, size) = (elements[0].ty.element.clone(), all.size.clone());
                let items = elements.into_iter().flat_map(|it| it.items).collect();
                Ok(Value::new(Type { element, size }, items))
            }
            _ => self.unsupported("cell arrays and objects"),
        }
    }
}

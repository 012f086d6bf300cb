//! The values of constant expressions.

use std::borrow::Cow;

use super::arithmetic::{FLINT, binary, convert, joined_class, range};
use super::arrays::{Index, concatenate, folded, numeric, select, transpose};
use super::ast::{Binary, Expr, ExprKind, Unary};
use super::machine::{Machine, Role};
use super::{Class, Fault, Number, Numbers, Scope, Unit, Value, builtins, objects, parse};

/// Structures and cells within one another.
const VALUE_DEPTH: usize = 64;

impl Scope {
    /// A `Simulink.Parameter` gives its value, in its data type.
    pub fn evaluate(&self, text: &str) -> Result<Value, Fault> {
        Machine::new(self, Role::Parameter).parameter(text)
    }

    pub fn numbers(&self, text: &str) -> Result<Numbers, Fault> {
        match self.evaluate(text)? {
            Value::Numbers(numbers) => Ok(numbers),
            Value::Text(_) => Err(Fault::invalid("a text stands where numbers should")),
            other => numeric(&other).map(Cow::into_owned),
        }
    }

    /// Calls one of MATLAB's functions, or one on the path.
    pub fn call(&self, name: &str, arguments: Vec<Value>) -> Result<Value, Fault> {
        Machine::new(self, Role::Parameter).call(name, arguments)
    }
}

type Found<'a> = Result<Cow<'a, Value>, Fault>;

impl Machine {
    pub(super) fn parameter(&self, text: &str) -> Result<Value, Fault> {
        match text.trim() {
            "" => Ok(Value::empty()),
            _ => Ok(self.value(&parse::expression(text)?)?.into_owned()),
        }
    }

    pub(super) fn value(&self, expr: &Expr) -> Found<'_> {
        self.within(expr, None)
    }

    /// A copy, whose cost is counted.
    pub(super) fn owned(&self, value: Cow<Value>) -> Result<Value, Fault> {
        self.charge(value.weight())?;
        if value.depth() > VALUE_DEPTH {
            return Err(Fault::limit("the value is nested too deeply", VALUE_DEPTH));
        }
        Ok(value.into_owned())
    }

    /// Whether it is not empty, and no element is 0.
    pub(super) fn holds(&self, condition: &Expr) -> Result<bool, Fault> {
        let truths = convert(&*numeric(&*self.value(condition)?)?, &Class::Logical)?;
        Ok(!truths.elements.is_empty() && truths.reals().all(|it| it != 0.0))
    }

    /// `end` is what that word stands for, within an index.
    fn within(&self, expr: &Expr, end: Option<usize>) -> Found<'_> {
        self.charge(10)?;
        let value = self.deeper(|| self.stored(expr, end))?;
        if let Some(reason) = value.why_unknown() {
            return Err(Fault::unsupported(reason));
        }
        match value.as_object() {
            Some(it) if it.is_parameter() && self.role == Role::Parameter => {
                self.value_of(it).map(Cow::Owned)
            }
            _ => Ok(value),
        }
    }

    fn stored(&self, expr: &Expr, end: Option<usize>) -> Found<'_> {
        let is_variable = expr.root().is_some_and(|it| self.binding(it).is_some());
        let all = |exprs: &[Expr]| -> Result<Vec<Value>, Fault> {
            exprs
                .iter()
                .map(|it| self.owned(self.within(it, end)?))
                .collect()
        };
        if let (Some(name), false) = (expr.dotted_name(), is_variable) {
            return self.call(&name, Vec::new()).map(Cow::Owned);
        }
        let value = match &expr.kind {
            ExprKind::Name(name) => {
                let binding = self.binding(name).ok_or_else(|| self.undefined(name))?;
                return binding.as_ref().map(Cow::Borrowed).map_err(Fault::clone);
            }
            ExprKind::Field(base, name) => {
                return match self.within(base, end)? {
                    Cow::Borrowed(base) => field(base, name).map(Cow::Borrowed),
                    Cow::Owned(base) => field(&base, name).cloned().map(Cow::Owned),
                };
            }
            ExprKind::Apply(base, arguments) => match base.dotted_name().filter(|_| !is_variable) {
                Some(name) => {
                    let is_long = |it: &Expr| matches!(it.kind, ExprKind::Number(it) if it >= FLINT && it.log2().fract() != 0.0);
                    if name.ends_with("int64") && arguments.iter().any(is_long) {
                        let message = "write a 64-bit integer of this size in hexadecimal";
                        return Err(Fault::unsupported(message));
                    }
                    self.call(&name, all(arguments)?)?
                }
                None => {
                    let base = self.within(base, end)?;
                    select(&base, &self.indices(&base.size(), arguments)?)?
                }
            },
            ExprKind::Content(base, arguments) => {
                let base = self.within(base, end)?;
                match select(&base, &self.indices(&base.size(), arguments)?)? {
                    Value::Cells(_, mut cells) if cells.len() == 1 => cells.remove(0),
                    _ => return Err(Fault::unsupported("braces must select one cell")),
                }
            }
            ExprKind::Number(real) => (*real).into(),
            &ExprKind::Integer(whole, signed, bits) => {
                Numbers::scalar(Class::Integer { signed, bits }, Number::Whole(whole)).into()
            }
            ExprKind::Text(text) => Value::Text(text.clone()),
            ExprKind::End | ExprKind::All | ExprKind::Ignored => match (end, &expr.kind) {
                (Some(end), ExprKind::End) => (end as f64).into(),
                _ => {
                    return Err(Fault::invalid(
                        "`end`, `:` or `~` stands where a value should",
                    ));
                }
            },
            ExprKind::Unary(operator, operand) => unary(*operator, &*self.within(operand, end)?)?,
            ExprKind::Binary(Binary::AndThen, a, b) => (self.holds(a)? && self.holds(b)?).into(),
            ExprKind::Binary(Binary::OrElse, a, b) => (self.holds(a)? || self.holds(b)?).into(),
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.within(left, end)?, self.within(right, end)?);
                if let (Some(_), Some(_)) = (left.as_text(), right.as_text()) {
                    // Strings and rows of characters, which are one kind here, would differ.
                    return Err(Fault::unsupported(
                        "operators on two texts are not supported",
                    ));
                }
                Value::Numbers(binary(*operator, &*numeric(&left)?, &*numeric(&right)?)?)
            }
            ExprKind::Range(first, step, last) => {
                let bound = |it: &Expr| match &*self.within(it, end)? {
                    Value::Numbers(it) if it.elements.len() == 1 => {
                        Ok((it.reals().sum(), it.class.clone()))
                    }
                    _ => Err(Fault::unsupported("a range needs one number at each place")),
                };
                let (first, last) = (bound(first)?, bound(last)?);
                let step = step.as_deref().map_or(Ok((1.0, Class::Double)), bound)?;
                let class = joined_class([&first.1, &step.1, &last.1, &Class::Double])?;
                Value::Numbers(convert(&range(first.0, step.0, last.0)?, &class)?)
            }
            ExprKind::Matrix(rows) => {
                let rows = rows.iter().map(|it| concatenate(1, all(it)?));
                concatenate(0, rows.collect::<Result<_, _>>()?)?
            }
            ExprKind::Cells(rows) if rows.is_empty() => Value::Cells(vec![0, 0], Vec::new()),
            ExprKind::Cells(rows) => {
                let rows = rows
                    .iter()
                    .map(|it| Ok(Value::Cells(vec![1, it.len()], all(it)?)));
                concatenate(0, rows.collect::<Result<_, _>>()?)?
            }
            ExprKind::Unsupported(what) => {
                return Err(Fault::unsupported(format!("{what} are not supported")));
            }
        };
        self.charge(value.weight())?;
        Ok(Cow::Owned(value))
    }

    pub(super) fn indices(&self, size: &[usize], arguments: &[Expr]) -> Result<Vec<Index>, Fault> {
        let one = |(argument, extent): (&Expr, usize)| {
            if argument.kind == ExprKind::All {
                self.charge(extent)?;
                return Ok(Index::of(0..extent));
            }
            let value = self.within(argument, Some(extent))?;
            let numbers = numeric(&value)?;
            self.charge(numbers.elements.len())?;
            if numbers.class == Class::Logical {
                let chosen = numbers.reals().enumerate().filter(|it| it.1 != 0.0);
                let positions = Vec::from_iter(chosen.map(|it| it.0));
                let size = if numbers.size[0] == 1 {
                    vec![1, positions.len()]
                } else {
                    vec![positions.len(), 1]
                };
                return Ok(Index { positions, size });
            }
            let position = |real: f64| match (1.0..FLINT).contains(&real) && real.fract() == 0.0 {
                true => Ok(real as usize - 1),
                false => Err(Fault::invalid(format!("{real} is not an index"))),
            };
            Ok(Index {
                positions: numbers.reals().map(position).collect::<Result<_, _>>()?,
                size: numbers.size.clone(),
            })
        };
        arguments
            .iter()
            .zip(folded(size, arguments.len()))
            .map(one)
            .collect()
    }

    pub(super) fn call(&self, name: &str, arguments: Vec<Value>) -> Result<Value, Fault> {
        if let Some(results) = self.call_written(name, &arguments) {
            let none = || Err(Fault::invalid(format!("`{name}` gives no value")));
            return results?.into_iter().next().unwrap_or_else(none);
        }
        if let Some(result) =
            builtins::call(name, &arguments).or_else(|| objects::construct(name, &arguments))
        {
            return result;
        }
        let mut names = name.split('.');
        let owner = names.next().unwrap_or_default();
        match (
            self.scope.unit(owner).as_deref(),
            names.next(),
            &arguments[..],
        ) {
            (Some(Unit::Class(class)), Some(member), [])
                if class.constants.iter().any(|it| it.0 == member) =>
            {
                let constant = class.constants.iter().find(|it| it.0 == member);
                let value =
                    constant.map_or(Ok(Value::empty()), |it| self.owned(self.value(&it.1)?))?;
                names.try_fold(&value, field).cloned()
            }
            (Some(_), Some(member), []) if names.next().is_none() => {
                let enumeration = self.enumeration(owner)?;
                let found = enumeration
                    .members
                    .iter()
                    .find(|it| it.0 == member)
                    .map(|it| it.1);
                let whole = found
                    .ok_or_else(|| Fault::invalid(format!("`{owner}` has no member `{member}`")))?;
                Ok(Numbers::scalar(Class::Enumeration(enumeration), Number::Whole(whole)).into())
            }
            (Some(_), None, [Value::Numbers(numbers)]) => {
                convert(numbers, &Class::Enumeration(self.enumeration(owner)?)).map(Value::Numbers)
            }
            (_, None, [Value::Text(variable), rest @ ..]) if name == "exist" => {
                let is_known = self.variables.gap.is_none() && rest == ["var".into()];
                match self.binding(variable) {
                    Some(binding) => binding.as_ref().map(|_| 1.0.into()).map_err(Fault::clone),
                    None if is_known => Ok(0.0.into()),
                    None => Err(Fault::unsupported(format!(
                        "it is not known whether `{variable}` exists"
                    ))),
                }
            }
            (_, None, [Value::Text(file)]) if name == "load" => {
                let fields = self.data_file(file)?.bindings.into_iter();
                let known =
                    |it: Result<_, Fault>| it.unwrap_or_else(|it| Value::unknown(&it.message));
                Ok(Value::structure(
                    fields.map(|(name, it)| (name, known(it))).collect(),
                ))
            }
            (Some(Unit::Unreadable(fault)), ..) => Err(fault.clone()),
            (None, _, []) if owner != "Simulink" => Err(self.undefined(owner)),
            _ => Err(Fault::unsupported(format!(
                "`{name}` is no variable, and no function that is supported with these arguments"
            ))),
        }
    }
}

fn field<'a>(base: &'a Value, name: &str) -> Result<&'a Value, Fault> {
    let fields = match base {
        Value::Structures(it) if it.elements.len() == 1 => Some(&it.elements[0]),
        _ => base.as_object().map(|it| &it.properties),
    };
    let missing = || Fault::invalid(format!("there is no field `{name}`"));
    fields.and_then(|it| it.get(name)).ok_or_else(missing)
}

fn unary(operator: Unary, operand: &Value) -> Result<Value, Fault> {
    let with = |operator, real| binary(operator, &*numeric(operand)?, &Numbers::row([real]));
    Ok(Value::Numbers(match operator {
        Unary::Transpose => return transpose(operand),
        Unary::Plus => with(Binary::Multiply, 1.0)?,
        Unary::Minus => with(Binary::Multiply, -1.0)?,
        Unary::Not => with(Binary::Equal, 0.0)?,
    }))
}

//! The built-in functions of whole arrays.

use super::typer::{Typed, Typer, Value};
use crate::simulink::chart::typed::{ExprId, ExprKind};
use crate::simulink::matlab::ast::Binary;
use crate::simulink::types::{DataType, Function, Operator, Relation, Type};

/// The first dimension that is not 1.
fn first_dimension(value: &Value) -> usize {
    value.ty.size.iter().position(|&it| it != 1).unwrap_or(0)
}

impl Typer<'_> {
    fn sizes(&self, arguments: &[Value]) -> Typed<Vec<usize>> {
        let all = arguments
            .iter()
            .map(|it| self.reals(it, "sizes"))
            .collect::<Typed<Vec<_>>>()?;
        let mut size = Vec::from_iter(all.concat().into_iter().map(|it| it as usize));
        size.resize(size.len().max(2), size.first().copied().unwrap_or(1));
        self.afford(&size)?;
        Ok(size)
    }

    /// The dimension that an optional argument names, from 0.
    fn dimension(&self, value: &Value, given: &[Value]) -> Typed<usize> {
        match given {
            [] => Ok(first_dimension(value)),
            [only] => match self.reals(only, "dimensions")?[..] {
                [at] if (1.0..=32.0).contains(&at) => Ok(at as usize - 1),
                _ => self.invalid("this is no dimension"),
            },
            _ => self.unsupported("so many arguments"),
        }
    }

    /// Replaces each line of elements along a dimension.
    fn along(
        &mut self,
        value: &Value,
        dimension: usize,
        mut each: impl FnMut(&mut Self, Vec<ExprId>) -> Vec<ExprId>,
    ) -> Typed<Value> {
        if self.numeric(value).map(|_| value.items.is_empty())? {
            return self.unsupported("such functions of empty arrays");
        }
        let mut size = value.ty.size.clone();
        size.resize(size.len().max(dimension + 1), 1);
        let (stride, length): (usize, _) = (size[..dimension].iter().product(), size[dimension]);
        let mut items = Vec::new();
        for page in value.items.chunks(stride * length) {
            let line = |at| {
                each(
                    self,
                    page.iter().copied().skip(at).step_by(stride).collect(),
                )
            };
            let lines = Vec::from_iter((0..stride).map(line));
            size[dimension] = lines[0].len();
            items.extend((0..lines[0].len()).flat_map(|at| lines.iter().map(move |it| it[at])));
        }
        let ty = items.first().map_or(DataType::DOUBLE, |&it| self.ty(it));
        Ok(Value::array(ty, &size, items))
    }

    fn reduced(&mut self, operator: Operator, value: &Value, dimension: usize) -> Typed<Value> {
        let ty = self.result_type(value, value)?;
        let value = self.cast_all(value, &ty)?;
        self.along(&value, dimension, |this, line| {
            Vec::from_iter(
                line.into_iter()
                    .reduce(|all, it| this.compute(operator, all, it, &ty)),
            )
        })
    }

    /// The position of the first least or greatest element of each line.
    fn extreme_positions(
        &mut self,
        operator: Operator,
        value: &Value,
        dimension: usize,
    ) -> Typed<Value> {
        let ty = self.result_type(value, value)?;
        self.along(value, dimension, |this, line| {
            let best = line
                .iter()
                .copied()
                .reduce(|all, it| this.compute(operator, all, it, &ty));
            let (best, first) = (this.share(best.unwrap_or(line[0])), this.double(1.0));
            vec![line.iter().enumerate().rfold(first, |rest, (at, &item)| {
                let (is_best, own) = (
                    this.compare(Relation::Equal, item, best),
                    this.double(at as f64 + 1.0),
                );
                this.choose(is_best, own, rest)
            })]
        })
    }

    /// `zeros(2, 3, 'int8')` and its kin.
    fn filled(&mut self, name: &str, arguments: &[Value]) -> Typed<Value> {
        let (sizes, class) =
            arguments.split_at(arguments.iter().take_while(|it| it.text.is_none()).count());
        let ty = match class {
            [] if matches!(name, "true" | "false") => DataType::Boolean,
            [] => DataType::DOUBLE,
            [_, like] => self.numeric(like)?,
            [class, ..] => self.class_named(class.text.as_deref().unwrap_or_default())?,
        };
        let size = self.sizes(sizes)?;
        let is_one = |at: usize| {
            matches!(name, "ones" | "true") || (name == "eye" && at % size[0] == at / size[0])
        };
        let items = (0..size.iter().product())
            .map(|at| self.double(is_one(at).into()))
            .collect();
        self.cast_all(&Value::array(DataType::DOUBLE, &size, items), &ty)
    }

    pub fn on_arrays(
        &mut self,
        name: &str,
        arguments: &[Value],
        wanted: usize,
    ) -> Typed<Option<Vec<Value>>> {
        if matches!(name, "zeros" | "ones" | "eye" | "true" | "false") {
            return self.filled(name, arguments).map(|it| Some(vec![it]));
        }
        let Some((value, rest)) = arguments.split_first().filter(|it| it.0.text.is_none()) else {
            return Ok(None);
        };
        let (size, count) = (&value.ty.size, value.ty.width());
        let length = |at: usize| size.get(at).copied().unwrap_or(1) as f64;
        Ok(Some(vec![match (name, rest) {
            ("numel", []) => self.number(count as f64),
            ("ndims", []) => self.number(size.len() as f64),
            ("length", []) => {
                self.number(size.iter().copied().max().unwrap_or(0).min(count) as f64)
            }
            ("isempty" | "isscalar", []) => self.logical(count == usize::from(name == "isscalar")),
            ("size", [_]) => self.number(length(self.dimension(value, rest)?)),
            ("size", []) if wanted >= size.len() => {
                return Ok(Some(
                    (0..wanted).map(|at| self.number(length(at))).collect(),
                ));
            }
            ("size", []) => {
                let items = size.iter().map(|&it| self.double(it as f64)).collect();
                Value::array(DataType::DOUBLE, &[1, size.len()], items)
            }
            ("isequal", [other]) => {
                let is_alike = *size == other.ty.size && value.items.len() == other.items.len();
                let pairs = value
                    .items
                    .iter()
                    .zip(&other.items)
                    .map(|(&a, &b)| self.compare(Relation::Equal, a, b));
                let tests = Vec::from_iter(pairs);
                let holds = if is_alike {
                    self.all(&tests)
                } else {
                    self.truth(false)
                };
                self.scalar(holds)
            }
            ("transpose", []) => self.transposed(value)?,
            ("horzcat" | "vertcat", _) => {
                self.concatenated(arguments.to_vec(), usize::from(name == "horzcat"))?
            }
            ("reshape", [_, ..]) => {
                let mut sizes = rest.to_vec();
                if let Some(open) = rest.iter().position(|it| it.items.is_empty()) {
                    sizes[open] = self.number(1.0);
                    sizes[open] = self.number(
                        count as f64 / self.sizes(&sizes)?.iter().product::<usize>() as f64,
                    );
                }
                let (element, size) = (value.ty.element.clone(), self.sizes(&sizes)?);
                if size.iter().product::<usize>() != count {
                    return self.invalid("`reshape` cannot change the number of elements");
                }
                Value::new(Type { element, size }, value.items.clone())
            }
            ("repmat", [_, ..]) => {
                let [rows, columns] = self.sizes(rest)?[..] else {
                    return Ok(None);
                };
                self.afford(&[rows, columns, value.items.len()])?;
                let value = self.shared(value.clone());
                let column = self.concatenated(vec![value; rows], 0)?;
                self.concatenated(vec![column; columns], 1)?
            }
            ("flip" | "flipud" | "fliplr", _) => {
                let dimension = if name == "flip" {
                    self.dimension(value, rest)?
                } else {
                    usize::from(name == "fliplr")
                };
                self.along(value, dimension, |_, line| line.into_iter().rev().collect())?
            }
            ("circshift", [by, rest @ ..]) if by.items.len() == 1 => {
                let by = self.reals(by, "shifts")?[0] as i64;
                self.along(value, self.dimension(value, rest)?, |_, mut line| {
                    let places = by.rem_euclid(line.len() as i64);
                    line.rotate_right(places as usize);
                    line
                })?
            }
            ("sum", _) => self.reduced(Operator::Add, value, self.dimension(value, rest)?)?,
            ("prod", _) => self.reduced(Operator::Multiply, value, self.dimension(value, rest)?)?,
            ("min" | "max", []) | ("min" | "max", [_, _])
                if rest.first().is_none_or(|it| it.items.is_empty()) =>
            {
                let operator = if name == "min" {
                    Operator::Min
                } else {
                    Operator::Max
                };
                let (dimension, value) = (
                    self.dimension(value, &rest[rest.len() / 2..])?,
                    self.shared(value.clone()),
                );
                let mut both = vec![self.reduced(operator, &value, dimension)?];
                if wanted > 1 {
                    both.push(self.extreme_positions(operator, &value, dimension)?);
                }
                return Ok(Some(both));
            }
            ("mean", _) => {
                let (ty, dimension) = (self.numeric(value)?, self.dimension(value, rest)?);
                let value = self.cast_all(
                    value,
                    if ty.is_float() {
                        &ty
                    } else {
                        &DataType::DOUBLE
                    },
                )?;
                let (sum, length) = (
                    self.reduced(Operator::Add, &value, dimension)?,
                    self.number(length(dimension)),
                );
                self.arithmetic(Operator::Divide, &sum, &length)?
            }
            ("any" | "all", _) => {
                let tests = self.map(value, DataType::Boolean, Self::is_nonzero)?;
                let join = |this: &mut Self, line: Vec<_>| {
                    vec![if name == "any" {
                        this.any(&line)
                    } else {
                        this.all(&line)
                    }]
                };
                self.along(&tests, self.dimension(value, rest)?, join)?
            }
            ("cumsum" | "diff", []) => {
                let ty = self.result_type(value, value)?;
                let value = self.cast_all(value, &ty).map(|it| self.shared(it))?;
                self.along(&value, first_dimension(&value), |this, mut line| {
                    if name == "diff" {
                        return line
                            .windows(2)
                            .map(|it| this.compute(Operator::Subtract, it[1], it[0], &ty))
                            .collect();
                    }
                    for at in 1..line.len() {
                        let sum = this.compute(Operator::Add, line[at - 1], line[at], &ty);
                        line[at] = this.share(sum);
                    }
                    line
                })?
            }
            ("dot", [other])
                if value.is_vector() && other.is_vector() && count == other.ty.width() =>
            {
                let other = Value::array(self.numeric(other)?, size, other.items.clone());
                let products = self.binary(Binary::Multiply, value, &other)?;
                self.reduced(Operator::Add, &products, first_dimension(value))?
            }
            ("norm", []) if value.is_vector() => {
                let value = self.shared(value.clone());
                let squares = self.binary(Binary::Multiply, &value, &value)?;
                let sum = self.reduced(Operator::Add, &squares, first_dimension(&value))?;
                self.function(Function::Math("sqrt"), &sum)?
            }
            ("cross", [other]) if count == 3 && other.ty.width() == 3 => {
                let ty = self.result_type(value, other)?;
                let [a, b] = [value, other].map(|it| self.shared(it.clone()).items);
                let items = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| {
                    let [x, y] = [(i, j), (j, i)]
                        .map(|(i, j)| self.compute(Operator::Multiply, a[i], b[j], &ty));
                    self.add(
                        ExprKind::Binary(Operator::Subtract, x, y, self.mode()),
                        ty.clone(),
                    )
                });
                Value::array(ty, size, items.to_vec())
            }
            _ => return Ok(None),
        }]))
    }
}

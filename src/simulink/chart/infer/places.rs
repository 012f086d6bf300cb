//! Fields and indices, to read and to assign.

use std::rc::Rc;

use indexmap::IndexMap;
use itertools::iproduct;

use super::data::{STORE, is_of_call, scalar_names, scope_of};
use super::outline::Kind;
use super::typer::{Implicit, Typed, Typer, Value, VariableId, size_text, structure};
use crate::simulink::chart::labels::dotted;
use crate::simulink::chart::typed::{ExprId, ExprKind, Statement};
use crate::simulink::matlab::ast::{self, Expr};
use crate::simulink::sizes::matrix_size;
use crate::simulink::types::{DataType, Element, Function, Mode, Relation, Rounding, Type};
use crate::syntax::Span;

/// Offsets, each with the test that picks it. The tests exclude each other.
type Choice = Vec<(ExprId, usize)>;

/// A part of a value: one run of scalars, or a run for each element.
struct Selection {
    ty: Type,
    starts: Vec<Choice>,
}

#[derive(Clone, Copy)]
pub enum Step<'e> {
    Field(&'e str),
    /// With the text of what is indexed.
    Index(&'e [Expr], &'e Expr),
}

impl Typer<'_> {
    /// A variable of the function, or else data that is in sight.
    pub fn variable_named(&self, path: &[&str]) -> Option<VariableId> {
        let local = self
            .frame
            .variables
            .get(path[0])
            .filter(|_| path.len() == 1);
        local.copied().or_else(|| {
            let at = self.outline.find(self.frame.owner?, path, Kind::Data)?;
            (!is_of_call(&self.saved.data[at])).then(|| self.data[at])
        })
    }

    /// The variable that the expression is a part of, and the way to that part.
    pub fn place<'e>(&self, expr: &'e Expr) -> Option<(VariableId, Vec<Step<'e>>)> {
        let (inner, step) = match &expr.kind {
            ast::ExprKind::Name(name) => return Some((self.variable_named(&[name])?, Vec::new())),
            ast::ExprKind::Field(inner, name) => (inner, Step::Field(name)),
            ast::ExprKind::Apply(inner, indices) if !self.is_c() => {
                (inner, Step::Index(indices, inner))
            }
            ast::ExprKind::Content(inner, indices) if self.is_c() => {
                (inner, Step::Index(indices, inner))
            }
            _ => return None,
        };
        let Some((variable, mut steps)) = self.place(inner) else {
            return Some((self.variable_named(&dotted(expr)?)?, Vec::new()));
        };
        steps.push(step);
        Some((variable, steps))
    }

    pub fn contents(&mut self, id: VariableId) -> Typed<Rc<Value>> {
        let variable = &self.variables[id];
        if let Some(value) = variable.known.as_ref().or(variable.value.as_ref()) {
            return Ok(value.clone());
        }
        self.knowledge.wanted.extend(variable.data);
        self.invalid(format!("`{}` is read before it is assigned", variable.name))
    }

    /// The positions that an index picks among `length`, and its own size.
    fn positions(
        &mut self,
        index: &Expr,
        of: &Expr,
        first: i64,
        length: usize,
    ) -> Typed<(Vec<Choice>, Vec<usize>)> {
        let always = self.truth(true);
        if index.kind == ast::ExprKind::All {
            return Ok((
                (0..length).map(|at| vec![(always, at)]).collect(),
                vec![length, 1],
            ));
        }
        self.frame.ends.push(length);
        let value = self.value(index);
        self.frame.ends.pop();
        let mut value = value?;
        let ty = self.numeric(&value)?;
        if ty == DataType::Boolean && !self.is_c() {
            let mask = self.reals(&value, "logical indices")?;
            let picked = (1..)
                .zip(mask)
                .filter(|it| it.1 != 0.0)
                .map(|it| self.double(it.0.into()));
            let picked = Vec::from_iter(picked);
            value = Value::array(DataType::DOUBLE, &[picked.len(), 1], picked);
        } else if ty.is_float() && self.is_c() {
            value = self.cast_all(&value, &DataType::INT32)?;
        }
        if length == 0 && !value.items.is_empty() {
            return self.invalid("an empty array has no elements");
        }
        let last = first + length as i64 - 1;
        let claim = format!("the index of `{}` is in [{first}, {last}]", self.source(of));
        let mut all = Vec::new();
        for &item in &value.items {
            let item = self.share(item);
            let [low, high] = [first, last].map(|it| self.double(it as f64));
            let mut tests = vec![
                self.compare(Relation::GreaterEqual, item, low),
                self.compare(Relation::LessEqual, item, high),
            ];
            if self.ty(item).is_float() {
                let floor = ExprKind::Unary(Function::Whole(Rounding::Floor), item, Mode::C);
                let whole = self.add(floor, self.ty(item));
                tests.push(self.compare(Relation::Equal, item, whole));
            }
            let is_inside = self.all(&tests);
            self.require(is_inside, claim.clone());
            all.push(match self.datum(item).map(|it| it.to_f64() as i64) {
                Some(known) => vec![(always, (known.clamp(first, last) - first) as usize)],
                None => {
                    self.afford(&[length, value.items.len()])?;
                    let case = |at: usize| {
                        let own = self.double((first + at as i64) as f64);
                        (self.compare(Relation::Equal, item, own), at)
                    };
                    (0..length).map(case).collect()
                }
            });
        }
        Ok((all, value.ty.size))
    }

    fn indexed(
        &mut self,
        whole: Selection,
        indices: &[Expr],
        of: &Expr,
        first: i64,
    ) -> Typed<Selection> {
        if indices.is_empty() {
            return Ok(whole);
        }
        let own = matrix_size(&whole.ty.size);
        let (mut starts, mut size) = (whole.starts, Vec::new());
        let mut stride = whole.ty.scalar_count() / whole.ty.width().max(1);
        for (at, index) in indices.iter().enumerate() {
            let lengths = own.iter().skip(at).take(if at + 1 == indices.len() {
                usize::MAX
            } else {
                1
            });
            let length = lengths.product();
            let (positions, shape) = self.positions(index, of, first, length)?;
            let count = |all: &[Choice]| all.iter().map(Vec::len).sum();
            self.afford(&[count(&positions), count(&starts)])?;
            let combined = |(position, start): (&Choice, &Choice)| {
                let both = |(&(test, at), &(outer, offset))| {
                    (self.test(ExprKind::And(outer, test)), offset + at * stride)
                };
                iproduct!(position, start).map(both).collect()
            };
            starts = iproduct!(&positions, &starts).map(combined).collect();
            stride *= length;
            size.push(positions.len());
            if indices.len() == 1 {
                // A vector that is indexed by a vector keeps its own direction.
                size = match (
                    &own[..],
                    shape.contains(&1) && index.kind != ast::ExprKind::All,
                ) {
                    ([1, (2..)], true) => vec![1, positions.len()],
                    ([(2..), 1], true) => vec![positions.len(), 1],
                    _ => shape,
                };
            }
        }
        let element = whole.ty.element;
        Ok(Selection {
            ty: Type { element, size },
            starts,
        })
    }

    fn selection(&mut self, ty: &Type, steps: &[Step], first_index: i64) -> Typed<Selection> {
        let starts = vec![vec![(self.truth(true), 0)]];
        let mut part = Selection {
            ty: ty.clone(),
            starts,
        };
        for (at, step) in steps.iter().enumerate() {
            if part.starts.len() != 1 {
                return self.unsupported("fields and indices of several elements at once");
            }
            part = match (*step, &part.ty.element) {
                (Step::Index(indices, of), _) => {
                    let first = if !self.is_c() {
                        1
                    } else if at == 0 {
                        first_index
                    } else {
                        0
                    };
                    self.indexed(part, indices, of, first)?
                }
                (Step::Field(name), Element::Bus(bus)) if part.ty.width() == 1 => {
                    let Some(position) = bus.fields.iter().position(|it| it.0 == name) else {
                        return self.invalid(format!("there is no field `{name}`"));
                    };
                    let offset: usize = bus.fields[..position]
                        .iter()
                        .map(|it| it.1.scalar_count())
                        .sum();
                    part.starts[0].iter_mut().for_each(|it| it.1 += offset);
                    Selection {
                        ty: bus.fields[position].1.clone(),
                        starts: part.starts,
                    }
                }
                (Step::Field(name), _) => {
                    return self.invalid(format!("only one structure has a field `{name}`"));
                }
            };
        }
        Ok(part)
    }

    pub fn part(&mut self, whole: &Value, steps: &[Step], first_index: i64) -> Typed<Value> {
        if steps.is_empty() {
            return Ok(whole.clone());
        } else if whole.text.is_some() {
            return self.unsupported("parts of texts");
        }
        let Selection { ty, starts } = self.selection(&whole.ty, steps, first_index)?;
        let (run, mut items) = (ty.scalar_count() / starts.len().max(1), Vec::new());
        for ((_, last), others) in starts.iter().filter_map(|it| it.split_last()) {
            items.extend((0..run).map(|at| {
                let pick = |rest, &(test, start): &(ExprId, usize)| {
                    self.choose(test, whole.items[start + at], rest)
                };
                others.iter().rfold(whole.items[last + at], pick)
            }));
        }
        Ok(Value::new(ty, items))
    }

    /// Whether no other place assigns the function's variable, as far as the passes have seen.
    pub fn is_only_assignment(&mut self, name: &str, site: (Span, usize)) -> bool {
        let function = self
            .callers
            .last()
            .cloned()
            .unwrap_or((self.frame.origin, String::new()));
        let known = self
            .knowledge
            .assigned
            .entry((function.0, function.1, name.to_owned()));
        let known = known.or_insert(Some(site));
        if known.is_some_and(|it| it != site) {
            (*known, self.knowledge.has_grown) = (None, true);
        }
        known.is_some()
    }

    pub fn assign(&mut self, target: &Expr, value: &Value) -> Typed {
        self.at = target.at;
        if target.kind == ast::ExprKind::Ignored {
            return Ok(());
        }
        if let (None, Some(name), false) = (self.place(target), target.root(), self.is_c()) {
            let id = self.variable(name, None)?;
            self.frame.variables.insert(name.to_owned(), id);
        }
        match self.place(target) {
            Some((id, steps)) => self.store(id, &steps, value, (self.frame.origin, target.at)),
            None => self.invalid(format!(
                "`{}` is no data that can be assigned",
                self.source(target)
            )),
        }
    }

    /// `site` tells one assignment from another.
    pub fn store(
        &mut self,
        id: VariableId,
        steps: &[Step],
        value: &Value,
        site: (Span, usize),
    ) -> Typed {
        let name = self.variables[id].name.clone();
        let mut is_known = false;
        if let Some(at) = self.variables[id].data {
            if !matches!(
                scope_of(&self.saved.data[at]),
                "LOCAL_DATA" | "OUTPUT_DATA" | STORE
            ) {
                return self.invalid(format!("`{name}` is an input, a constant or a parameter"));
            }
            self.knowledge.has_grown |= self.knowledge.written.insert(at);
            if self.variables[id].value.is_none() && steps.is_empty() {
                let ty = self.declared(at)?.or(&value.ty);
                self.knowledge.types.insert(at, ty.clone());
                self.knowledge.has_grown = true;
                self.define(at, &ty)?;
            }
        } else {
            is_known = self.is_only_assignment(&name, site)
                && steps.is_empty()
                && self.variables[id].is_set.is_none();
            self.variables[id].known = None;
            if value.text.is_some() && is_known {
                self.variables[id].known = Some(Rc::new(value.clone()));
                self.frame.learned.push(id);
                return Ok(());
            }
            self.make_room(id, steps, value)?;
        }
        let whole = self.contents(id)?;
        let mode = self.mode_for(value);
        let mut writes = IndexMap::new();
        if let Some(mask) = self.mask(&whole, steps)? {
            let value = self.converted(value, &whole.ty, mode)?;
            for (at, test) in mask.into_iter().enumerate() {
                writes.insert(at, self.choose(test, value.items[at], whole.items[at]));
            }
        } else {
            let Selection { ty, starts } =
                self.selection(&whole.ty, steps, self.variables[id].first_index)?;
            let mut value = self.converted(value, &ty, mode)?;
            if starts.iter().any(|it| it.len() > 1) {
                value = self.shared(value);
            }
            let run = value.items.len() / starts.len().max(1);
            for (choice, items) in starts.iter().zip(value.items.chunks(run.max(1))) {
                for (&(test, start), (at, &item)) in iproduct!(choice, items.iter().enumerate()) {
                    let before = *writes
                        .get(&(start + at))
                        .unwrap_or(&whole.items[start + at]);
                    writes.insert(start + at, self.choose(test, item, before));
                }
            }
            if is_known && self.is_constant(&value) {
                self.variables[id].known = Some(Rc::new(value));
                self.frame.learned.push(id);
            }
        }
        // Data that the passes so far took for constant has no slots, and this pass will not count.
        let variable = &self.variables[id];
        let writes = writes
            .into_iter()
            .filter_map(|(at, it)| Some((*variable.slots.get(at)?, it)));
        let writes = Vec::from_iter(writes);
        let written = Vec::from_iter(writes.iter().map(|it| it.0));
        self.block.push(Statement::Assign(writes));
        if self.variables[id].limited_by.is_some() {
            let items = Vec::from_iter(written.into_iter().map(|it| self.read(it)));
            self.check_range(id, &items);
        }
        if let Some(flag) = self.variables[id].is_set {
            let truth = self.truth(true);
            self.set(flag, truth);
        }
        if let Some(at) = self.variables[id].data {
            let is_watched = self.knowledge.watched.contains(&at);
            self.block.extend(is_watched.then_some(Statement::Watch));
            self.send_implicit(Implicit::Change(at));
        }
        Ok(())
    }

    /// The tests of `x(x > 5) = 5`.
    fn mask(&mut self, whole: &Value, steps: &[Step]) -> Typed<Option<Vec<ExprId>>> {
        let [Step::Index([index], _)] = steps else {
            return Ok(None);
        };
        if self.is_c() || index.kind == ast::ExprKind::All || whole.ty.data_type().is_none() {
            return Ok(None);
        }
        self.frame.ends.push(whole.items.len());
        let tried = self.collect(|this| this.value(index));
        self.frame.ends.pop();
        let (mut block, mask) = tried?;
        let is_mask = mask.ty.data_type() == Some(&DataType::Boolean)
            && mask.items.len() == whole.items.len();
        Ok((is_mask && !self.is_constant(&mask)).then(|| {
            self.block.append(&mut block);
            mask.items
        }))
    }

    /// Gives a function's variable the type that an assignment needs. As in MATLAB Coder, it may
    /// change only where every execution passes.
    fn make_room(&mut self, id: VariableId, steps: &[Step], value: &Value) -> Typed {
        let variable = self.variables[id].clone();
        let old = variable.value.as_ref().map(|it| &it.ty);
        let element = variable
            .element
            .clone()
            .unwrap_or_else(|| value.ty.element.clone());
        let ty = match with_part(
            old,
            steps,
            &Type {
                element,
                size: value.ty.size.clone(),
            },
        ) {
            Some(ty) if !variable.is_declared && old.is_none_or(|it| !is_alike(it, &ty)) => ty,
            _ => return Ok(()),
        };
        if let Some(old) = old
            && (self.frame.is_conditional || variable.is_set.is_some())
            && steps.is_empty()
        {
            let describe = |it: &Type| {
                format!(
                    "{} {}",
                    size_text(&it.size),
                    it.data_type()
                        .map_or("structure".to_owned(), ToString::to_string)
                )
            };
            return self.invalid(format!(
                "`{}` is {}, and cannot become {}",
                variable.name,
                describe(old),
                describe(&ty)
            ));
        }
        self.allocate(id, &ty, variable.is_set.is_some());
        if let (Some(old), [_, ..]) = (old, steps) {
            // A new field joins the old ones, which keep their slots.
            let mut slots = self.variables[id].slots.clone();
            let names = |ty| scalar_names("", ty);
            let kept: IndexMap<_, _> = names(old).into_iter().zip(variable.slots).collect();
            for (slot, name) in slots.iter_mut().zip(names(&ty)) {
                *slot = kept.get(&name).copied().unwrap_or(*slot);
            }
            let items = slots.iter().map(|&it| self.read(it)).collect();
            self.variables[id].value = Some(Rc::new(Value::new(ty.clone(), items)));
            self.variables[id].slots = slots;
        }
        if variable.is_set.is_some() {
            self.name_slots(id, &variable.name, &ty);
        }
        Ok(())
    }
}

fn is_alike(a: &Type, b: &Type) -> bool {
    matrix_size(&a.size) == matrix_size(&b.size)
        && match (&a.element, &b.element) {
            (Element::Bus(a), Element::Bus(b)) => {
                a.fields.len() == b.fields.len()
                    && a.fields
                        .iter()
                        .zip(&b.fields)
                        .all(|(a, b)| a.0 == b.0 && is_alike(&a.1, &b.1))
            }
            (a, b) => a == b,
        }
}

/// The type after an assignment to the whole, or to a field that is new.
fn with_part(old: Option<&Type>, steps: &[Step], part: &Type) -> Option<Type> {
    let [Step::Field(name), rest @ ..] = steps else {
        return steps.is_empty().then(|| part.clone());
    };
    let mut fields = match old.map(|it| (&it.element, it.width())) {
        Some((Element::Bus(bus), 1)) => bus.fields.clone(),
        Some(_) => return None,
        None => Vec::new(),
    };
    match fields.iter_mut().find(|it| it.0 == *name) {
        Some(_) if rest.is_empty() => return None,
        Some(field) => field.1 = with_part(Some(&field.1), rest, part)?,
        None => fields.push(((*name).to_owned(), with_part(None, rest, part)?)),
    }
    let fields = fields
        .into_iter()
        .map(|(name, ty)| (name, Value::new(ty, Vec::new())));
    Some(structure(fields.collect()).ty)
}

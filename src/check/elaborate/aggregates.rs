//! Records, tuples and arrays: building them, reading their parts and updating them.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::clocks::Rate;
use super::data::{Data, Group, Leaf, Shape};
use super::{Checked, Checker};
use crate::check::dialects::differs;
use crate::model::types::{Domain, Scalar, Type};
use crate::program::{Binary, Cause, Division, ExprKind};
use crate::syntax::ast::{self, ExprKind as Source, Name};
use crate::syntax::{Dialect, Problem, Span};
use crate::value::Number;

impl Checker<'_> {
    /// A name, a field or an element.
    pub(super) fn selection(&mut self, id: ast::ExprId) -> Checked<Data> {
        let expr = &self.model.exprs[id];
        if !matches!(expr.kind, Source::Name(_))
            && let Some(name) = self.compound_name(expr.span)
        {
            return self.name(&name, expr.span);
        }
        if let Some(probe) = self.stream_probe(id) {
            return probe;
        }
        match &expr.kind {
            Source::Field(record, field) => {
                let record = self.expr(*record)?;
                self.field(&record, field)
            }
            Source::Index(array, index) => {
                let array = self.expr(*array)?;
                self.index(&array, *index, expr.span)
            }
            Source::Name(name) => self.name(name, expr.span),
            _ => self.expr(id),
        }
    }

    pub(super) fn sequence(
        &mut self,
        shape: Shape,
        ids: &[ast::ExprId],
        span: Span,
    ) -> Checked<Data> {
        let mut items: Vec<Data> = Vec::new();
        for &id in ids {
            let item = self.one_value(id)?;
            if let (Shape::Array, Some(first)) = (&shape, items.first()) {
                let at = self.model.exprs[id].span;
                self.spend(item.width(), at)?;
                self.expect_alike(first, &item, at, "the elements of the array")?;
            }
            items.push(item);
        }
        self.assemble(shape, items, span)
    }

    pub(super) fn repeat(
        &mut self,
        item: ast::ExprId,
        size: ast::ExprId,
        span: Span,
    ) -> Checked<Data> {
        let items = vec![self.one_value(item)?; self.array_size(size)?];
        self.assemble(Shape::Array, items, span)
    }

    pub(super) fn record(
        &mut self,
        name: &Name,
        given: &[(Name, ast::ExprId)],
        span: Span,
    ) -> Checked<Data> {
        let ty = self.type_by_name(&name.text, name.span)?;
        let Type::Record { name: own, fields } = &*ty else {
            return self.mismatch(name.span, format!("`{}` is not a record type", name.text));
        };
        let names: Vec<String> = fields.iter().map(|field| field.0.clone()).collect();
        let positions: FxHashMap<&String, usize> = names.iter().zip(0..).collect();
        let mut items = vec![None; fields.len()];
        for (field, value) in given {
            let Some(&position) = positions.get(&field.text) else {
                return self.no_such_field(own, &names, field);
            };
            let (data, at) = (self.expr(*value)?, self.model.exprs[*value].span);
            let what = || format!("the field `{}`", field.text);
            self.expect_type(&data, &fields[position].1, at, what)?;
            if items[position].replace(data).is_some() {
                return self.mismatch(field.span, format!("{} is given twice", what()));
            }
        }
        if let Some(missing) = items.iter().position(Option::is_none) {
            return self.mismatch(span, format!("the field `{}` is missing", names[missing]));
        }
        let shape = Shape::Record(Rc::new((own.clone(), names)));
        self.assemble(shape, items.into_iter().flatten().collect(), span)
    }

    pub(super) fn no_such_field<T>(
        &mut self,
        ty: &str,
        names: &[String],
        field: &Name,
    ) -> Checked<T> {
        let message = format!("`{ty}` has no field `{}`", field.text);
        let problem = Problem::error("unknown-name", field.span, message);
        self.fail(problem.suggest(&field.text, names.iter().map(String::as_str)))
    }

    fn find_field(&mut self, data: &Data, field: &Name) -> Checked<(Rc<Group>, usize)> {
        if let Data::Group(group) = data
            && let Shape::Record(record) = &group.shape
        {
            return match record.1.iter().position(|name| *name == field.text) {
                Some(position) => Ok((group.clone(), position)),
                None => self.no_such_field(&record.0, &record.1, field),
            };
        }
        let found = self.describe(data);
        self.mismatch(
            field.span,
            format!("only a record has fields, but this is part of {found}"),
        )
    }

    pub(super) fn field(&mut self, record: &Data, field: &Name) -> Checked<Data> {
        let (group, position) = self.find_field(record, field)?;
        Ok(group.items[position].clone())
    }

    pub(super) fn with_field(
        &mut self,
        record: &Data,
        field: &Name,
        value: ast::ExprId,
        span: Span,
    ) -> Checked<Data> {
        let (group, position) = self.find_field(record, field)?;
        let new = self.replacement(&group.items[position], value)?;
        self.replace(&group, position, new, span)
    }

    fn replacement(&mut self, old: &Data, value: ast::ExprId) -> Checked<Data> {
        let (new, at) = (self.expr(value)?, self.model.exprs[value].span);
        self.expect_type(&new, &self.type_of(old), at, || {
            "the part that is replaced".into()
        })?;
        Ok(new)
    }

    fn replace(&mut self, group: &Group, position: usize, new: Data, span: Span) -> Checked<Data> {
        let mut items = group.items.clone();
        items[position] = new;
        self.assemble(group.shape.clone(), items, span)
    }

    /// The array or tuple, the index, and the position if that is a literal within range.
    fn indexed(
        &mut self,
        data: &Data,
        index: ast::ExprId,
        span: Span,
    ) -> Checked<(Rc<Group>, Leaf, Option<usize>)> {
        let group = match data {
            Data::Group(group) if matches!(group.shape, Shape::Array | Shape::Tuple) => group,
            _ => {
                let found = self.describe(data);
                return self.mismatch(
                    span,
                    format!("only an array or a tuple has elements, but this is {found}"),
                );
            }
        };
        let leaf = self.scalar_expr(index, &[Scalar::Int], "an index")?;
        let known = self.value(leaf).and_then(|value| value.number().to_i64());
        let position = known.and_then(|n| usize::try_from(n).ok());
        let position = position.filter(|&position| position < group.items.len());
        if group.shape == Shape::Tuple && position.is_none() {
            let last = group.items.len() - 1;
            return self.mismatch(
                span,
                format!("this tuple needs a constant index from 0 to {last}"),
            );
        }
        Ok((group.clone(), leaf, position))
    }

    pub(super) fn index(&mut self, data: &Data, index: ast::ExprId, span: Span) -> Checked<Data> {
        let (group, index, position) = self.indexed(data, index, span)?;
        if let Some(position) = position {
            return self.on_clock_of(index, &group.items[position], span);
        }
        let mut result = self.map(
            &group.items[group.items.len() - 1],
            span,
            |checker, like| {
                let rate = checker.unify(like.rate, index.rate, span, "the array and the index")?;
                Ok(checker.out_of_range(Leaf { rate, ..like }, index, group.items.len(), span))
            },
        )?;
        if self.value(index).is_some() {
            return Ok(result);
        }
        for (position, item) in group.items.iter().enumerate().rev() {
            let hit = self.compare(Binary::Equal, index, (position as i64).into(), span)?;
            result = self.zip(
                (item, &result),
                span,
                "the elements",
                |checker, item, rest| checker.choose(hit, item, rest, span),
            )?;
        }
        Ok(result)
    }

    /// A literal index can still be sampled, and then the array must be too.
    fn on_clock_of(&mut self, index: Leaf, item: &Data, span: Span) -> Checked<Data> {
        if index.rate == Rate::Any {
            return Ok(item.clone());
        }
        self.map(item, span, |checker, leaf| {
            let rate = checker.unify(leaf.rate, index.rate, span, "the array and the index")?;
            Ok(Leaf { rate, ..leaf })
        })
    }

    /// What stands for this scalar of the last element where the index is out of range.
    fn out_of_range(&mut self, last: Leaf, index: Leaf, size: usize, span: Span) -> Leaf {
        let scalar = self.scalar(last);
        let (leaf, outcome) = match self.dialect() {
            Dialect::Jkind => (
                last,
                "the last one, as in JKind (without `--dialect jkind` it is arbitrary)",
            ),
            _ => {
                let domain = Box::new(self.plain(scalar));
                let kind = ExprKind::Arbitrary(domain, Cause::IndexOutOfRange);
                (self.add(kind, scalar, last.rate, span), "arbitrary")
            }
        };
        let range = format!("[0, {}]", size - 1);
        let message = match (self.value(index), self.dialect()) {
            (Some(value), _) => format!("the index {} is outside {range}, so", value.number()),
            _ if self.is_plainly_below(index, size) => return leaf,
            (None, Dialect::Jkind) => format!("where this index is outside {range},"),
            (None, Dialect::Default) => {
                let ours = format!("where this index is outside {range} the element is arbitrary");
                let problem = differs(span, &ours, "jkind", "it is the last one");
                self.draft.if_read.push((leaf.expr, problem));
                return leaf;
            }
            _ => return leaf,
        };
        let message = format!("{message} the element is {outcome}");
        let problem = Problem::warning("index-range", span, message);
        self.draft.if_read.push((leaf.expr, problem));
        leaf
    }

    /// Whether a subrange or a `mod` keeps the index from 0 to below the size.
    fn is_plainly_below(&self, index: Leaf, size: usize) -> bool {
        let (node, size) = (&self.draft.node, Number::from(size as i64));
        match self.kind(index) {
            ExprKind::Var(var) => {
                let Domain { low, high, .. } = &node.vars[*var].domain;
                low.as_ref().is_some_and(|low| !low.is_negative())
                    && high.as_ref().is_some_and(|high| *high < size)
            }
            ExprKind::Divide(Division::EuclideanMod, _, divisor) => {
                let ExprKind::Literal(divisor) = &node.exprs[*divisor].kind else {
                    return false;
                };
                !divisor.number().is_zero() && divisor.number().abs() <= size
            }
            _ => false,
        }
    }

    pub(super) fn with_index(
        &mut self,
        target: ast::ExprId,
        index: ast::ExprId,
        value: ast::ExprId,
        span: Span,
    ) -> Checked<Data> {
        let data = self.expr(target)?;
        // Kind 2 updates a record with square brackets too.
        if let (Data::Group(group), Source::Name(text)) = (&data, &self.model.exprs[index].kind)
            && matches!(group.shape, Shape::Record(_))
        {
            let field = Name {
                text: text.clone(),
                span: self.model.exprs[index].span,
            };
            return self.with_field(&data, &field, value, span);
        }
        let (group, index, position) = self.indexed(&data, index, span)?;
        let new = self.replacement(&group.items[position.unwrap_or(0)], value)?;
        if let Some(position) = position {
            let new = self.on_clock_of(index, &new, span)?;
            return self.replace(&group, position, new, span);
        }
        let mut items = Vec::new();
        for (position, old) in group.items.iter().enumerate() {
            let hit = self.compare(Binary::Equal, index, (position as i64).into(), span)?;
            items.push(
                self.zip((&new, old), span, "the elements", |checker, new, old| {
                    checker.choose(hit, new, old, span)
                })?,
            );
        }
        self.assemble(Shape::Array, items, span)
    }
}

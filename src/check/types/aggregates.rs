//! Records, tuples and arrays: building them, reading their parts and updating them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::session::Checked;
use super::typer::Typer;
use crate::model::types::{Scalar, Type};
use crate::model::{ExprId, ExprKind};
use crate::syntax::ast::{self, ExprKind as Source, Name};
use crate::syntax::{Dialect, Problem, Span};

/// A field or an element: its type, and its offset in the whole.
pub type Item = (Arc<Type>, usize);

impl Typer<'_, '_> {
    /// A name, a field or an element.
    pub fn selection(&mut self, id: ast::ExprId) -> Checked<ExprId> {
        let expr = self.source(id);
        if let Some(probe) = self.stream_probe(id) {
            return probe;
        }
        match &expr.kind {
            Source::Name(name) => self.name(name, expr.span),
            Source::Field(record, field) if self.session.names.meaning(expr.span).is_none() => {
                let record = self.expr(*record)?;
                self.field(&record, field, expr.span)
            }
            Source::Index(array, index) if self.session.names.meaning(expr.span).is_none() => {
                let array = self.expr(*array)?;
                self.index(&array, *index, expr.span)
            }
            // One stream has the whole text for its name.
            _ => self.name("", expr.span),
        }
    }

    pub fn tuple(&mut self, ids: &[ast::ExprId], span: Span) -> Checked<ExprId> {
        let (mut items, mut types) = (Vec::new(), Vec::new());
        for &id in ids {
            let item = self.one_value(id)?;
            self.spend(self.ty(item).depth_and_parts().1, span)?;
            types.push(Type::clone(&self.ty(item)));
            items.push(item);
        }
        let ty = self.within_limits(Type::Tuple(types), span)?;
        self.add(ExprKind::Group(items), ty, span)
    }

    pub fn array(&mut self, ids: &[ast::ExprId], span: Span) -> Checked<ExprId> {
        let mut items = Vec::new();
        for &id in ids {
            let (item, at) = (self.one_value(id)?, self.span(id));
            let first = *items.first().unwrap_or(&item);
            self.expect_alike(&[first], &[item], at, "the elements of the array")?;
            items.push(item);
        }
        let ty = self.array_of(items[0], items.len(), span)?;
        self.add(ExprKind::Group(items), ty, span)
    }

    pub fn repeat(&mut self, item: ast::ExprId, size: ast::ExprId, span: Span) -> Checked<ExprId> {
        let (item, size) = (self.one_value(item)?, self.array_size(size)?);
        let ty = self.array_of(item, size, span)?;
        self.add(ExprKind::Repeat(item), ty, span)
    }

    fn array_of(&mut self, item: ExprId, size: usize, span: Span) -> Checked<Arc<Type>> {
        self.within_limits(
            Type::Array(Box::new(Type::clone(&self.ty(item))), size),
            span,
        )
    }

    pub fn record(
        &mut self,
        written: &ast::Type,
        given: &[(Name, ast::ExprId)],
        span: Span,
    ) -> Checked<ExprId> {
        let ty = self.written_type(written)?;
        let (Type::Record { name, fields }, false) =
            (&*ty, self.session.abstract_types.contains(&ty))
        else {
            let name = self.session.sources.brief(written.span);
            return self.mismatch(written.span, format!("`{name}` is not a record type"));
        };
        let positions: FxHashMap<&String, usize> = fields.iter().map(|it| &it.0).zip(0..).collect();
        let mut items = vec![None; fields.len()];
        for (field, value) in given {
            let Some(&position) = positions.get(&field.text) else {
                return self
                    .find_field(&ty, field)
                    .and(Err(super::session::Reported));
            };
            self.refer_to_field(field.span, name, position);
            let (values, at) = (self.expr(*value)?, self.span(*value));
            let what = || format!("the field `{}`", field.text);
            let value = self.expect_type(&values, &fields[position].1, at, what)?;
            if items[position].replace(value).is_some() {
                return self.mismatch(field.span, format!("{} is given twice", what()));
            }
        }
        if let Some(missing) = items.iter().position(Option::is_none) {
            return self.mismatch(
                span,
                format!("the field `{}` is missing", fields[missing].0),
            );
        }
        self.add(
            ExprKind::Group(items.into_iter().flatten().collect()),
            ty,
            span,
        )
    }

    /// The field or element at this position, if there is one.
    pub fn item(&mut self, whole: &Type, position: usize) -> Option<Item> {
        let (ty, offset) = whole.item(position)?;
        self.session.budget.add(ty.depth_and_parts().1 - 1);
        Some((Arc::new(ty.clone()), offset))
    }

    pub fn find_field(&mut self, record: &Type, field: &Name) -> Checked<Item> {
        let (Type::Record { name, fields }, false) =
            (record, self.session.abstract_types.contains(record))
        else {
            return self.no_record(self.spell(record), field);
        };
        let position = fields.iter().position(|own| own.0 == field.text);
        if let Some(position) = position
            && let Some(item) = self.item(record, position)
        {
            self.refer_to_field(field.span, name, position);
            return Ok(item);
        }
        let message = format!("`{name}` has no field `{}`", field.text);
        let problem = Problem::error("unknown-name", field.span, message);
        self.fail(problem.suggest(&field.text, fields.iter().map(|own| own.0.as_str())))
    }

    pub fn refer_to_field(&mut self, used: Span, record: &str, position: usize) {
        let declared = self.session.field_names.get(record);
        if let Some(&declared) = declared.and_then(|spans| spans.get(position)) {
            self.refer(used, declared);
        }
    }

    fn no_record<T>(&mut self, found: String, field: &Name) -> Checked<T> {
        let message = format!("only a record has fields, but this is part of {found}");
        self.mismatch(field.span, message)
    }

    fn field_of(&mut self, record: &[ExprId], field: &Name) -> Checked<Item> {
        match *record {
            [only] => self.find_field(&self.ty(only), field),
            _ => self.no_record(self.describe(record), field),
        }
    }

    pub fn field(&mut self, record: &[ExprId], field: &Name, span: Span) -> Checked<ExprId> {
        let (ty, offset) = self.field_of(record, field)?;
        self.add(ExprKind::Part(record[0], offset), ty, span)
    }

    pub fn with_field(
        &mut self,
        record: &[ExprId],
        field: &Name,
        new: ast::ExprId,
        span: Span,
    ) -> Checked<ExprId> {
        let (ty, offset) = self.field_of(record, field)?;
        let new = self.replacement(&ty, new)?;
        self.add_like(ExprKind::WithPart(record[0], offset, new), record[0], span)
    }

    fn replacement(&mut self, ty: &Type, new: ast::ExprId) -> Checked<ExprId> {
        let (values, at) = (self.expr(new)?, self.span(new));
        self.expect_type(&values, ty, at, || "the part that is replaced".into())
    }

    /// The index, the element's type, and its offset if the index is known and within range.
    fn indexed(
        &mut self,
        whole: &[ExprId],
        index: ast::ExprId,
        span: Span,
    ) -> Checked<(ExprId, Arc<Type>, Option<usize>)> {
        let ty = whole
            .first()
            .filter(|_| whole.len() == 1)
            .map(|&id| self.ty(id));
        let Some(ty) = ty.filter(|ty| matches!(**ty, Type::Array(..) | Type::Tuple(_))) else {
            let found = self.describe(whole);
            let message = format!("only an array or a tuple has elements, but this is {found}");
            return self.mismatch(span, message);
        };
        let index = self.scalar_expr(index, &[Scalar::Int], "an index")?;
        let known = self.value(index).and_then(|value| value.number().to_i64());
        let position = known.and_then(|n| usize::try_from(n).ok());
        match (position.and_then(|at| self.item(&ty, at)), &*ty) {
            (Some((item, offset)), _) => Ok((index, item, Some(offset))),
            (None, Type::Tuple(items)) => {
                let last = items.len() - 1;
                self.mismatch(
                    span,
                    format!("this tuple needs a constant index from 0 to {last}"),
                )
            }
            (None, _) => Ok((index, self.item(&ty, 0).expect("no array is empty").0, None)),
        }
    }

    pub fn index(&mut self, whole: &[ExprId], index: ast::ExprId, span: Span) -> Checked<ExprId> {
        let (index, ty, offset) = self.indexed(whole, index, span)?;
        let kind = match offset {
            Some(offset) => ExprKind::Part(whole[0], offset),
            None if self.dialect() == Dialect::Jkind => {
                let offset = self.node.exprs[whole[0]].width - ty.scalar_count();
                let last = self.add(ExprKind::Part(whole[0], offset), ty.clone(), span)?;
                ExprKind::Index(whole[0], index, Some(last))
            }
            None => ExprKind::Index(whole[0], index, self.settled([whole[0], index], &ty, span)?),
        };
        self.add(kind, ty, span)
    }

    pub fn with_index(
        &mut self,
        whole: ast::ExprId,
        index: ast::ExprId,
        new: ast::ExprId,
        span: Span,
    ) -> Checked<ExprId> {
        let whole = self.expr(whole)?;
        // Kind 2 updates a record with square brackets too.
        if let (&[record], Source::Name(text)) = (&whole[..], &self.source(index).kind)
            && matches!(*self.ty(record), Type::Record { .. })
        {
            let (text, at) = (text.clone(), self.span(index));
            return self.with_field(&whole, &Name { text, span: at }, new, span);
        }
        let (index, ty, offset) = self.indexed(&whole, index, span)?;
        let new = self.replacement(&ty, new)?;
        let kind = match offset {
            Some(offset) => ExprKind::WithPart(whole[0], offset, new),
            None => ExprKind::WithIndex(whole[0], index, new),
        };
        self.add_like(kind, whole[0], span)
    }
}

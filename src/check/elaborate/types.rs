//! Types as written to types with their sizes and bounds.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Checked, Checker, Reported};
use crate::model::types::{Domain, Scalar, Type};
use crate::syntax::ast::{self, TypeKind, VarGroup};
use crate::syntax::{Problem, Span};

impl Checker<'_> {
    pub(super) fn declared_type(&mut self, index: usize, used: Span) -> Checked<Rc<Type>> {
        if let Some(known) = self.types.get(&index) {
            return known.clone();
        }
        let declaration = &self.model.types[index];
        let ty = match self.enum_types.get(&index) {
            Some(&id) => Ok(Rc::new(Type::Scalar(self.plain(Scalar::Enum(id))))),
            None => self.enter(&declaration.name, used, |checker| {
                checker.aside(|checker| checker.type_named(&declaration.ty, &declaration.name.text))
            }),
        };
        self.types.insert(index, ty.clone());
        ty
    }

    pub(super) fn resolve_type(&mut self, ty: &ast::Type) -> Checked<Rc<Type>> {
        self.type_named(ty, "struct")
    }

    /// `name` is what a record is called if it is written out here.
    fn type_named(&mut self, ty: &ast::Type, name: &str) -> Checked<Rc<Type>> {
        let resolved = match &ty.kind {
            TypeKind::Named(name) => return self.type_by_name(name, ty.span),
            TypeKind::Subrange(low, high) => self.subrange(*low, *high, ty.span)?,
            TypeKind::Enum(_) => {
                let problem = Problem::unsupported(ty.span, "enumerations without a name");
                return self.fail(problem.help("declare it as `type name = enum { ... };`"));
            }
            TypeKind::Record(groups) => Type::Record {
                name: name.to_owned(),
                fields: self.fields(groups)?,
            },
            TypeKind::Tuple(items) => {
                let items = items.iter().map(|item| self.component(item));
                Type::Tuple(items.collect::<Checked<_>>()?)
            }
            TypeKind::Array(item, size) => {
                Type::Array(Box::new(self.component(item)?), self.array_size(*size)?)
            }
        };
        self.expect_room(
            resolved.scalar_count(),
            resolved.depth_and_parts().0,
            ty.span,
        )?;
        Ok(Rc::new(resolved))
    }

    /// A copy of the type, to be part of another.
    fn component(&mut self, ty: &ast::Type) -> Checked<Type> {
        let resolved = self.resolve_type(ty)?;
        self.spend(resolved.depth_and_parts().1, ty.span)?;
        Ok(Rc::unwrap_or_clone(resolved))
    }

    fn fields(&mut self, groups: &[VarGroup]) -> Checked<Vec<(String, Type)>> {
        let mut fields = Vec::new();
        let mut seen = FxHashMap::default();
        for group in groups {
            for name in &group.names {
                if group.constant || group.clock.is_some() {
                    let message = "a field is neither `const` nor on a clock of its own";
                    return self.fail(Problem::error("type", name.span, message));
                }
                if let Some(first) = seen.insert(&name.text, name.span) {
                    self.declared_twice(name, first);
                    return Err(Reported);
                }
                fields.push((name.text.clone(), self.component(&group.ty)?));
            }
        }
        Ok(fields)
    }

    pub(super) fn type_by_name(&mut self, name: &str, span: Span) -> Checked<Rc<Type>> {
        let scalar = match (name, self.type_names.get(name)) {
            ("bool", _) => Scalar::Bool,
            ("int", _) => Scalar::Int,
            ("real", _) => Scalar::Real,
            (_, Some(&(index, _))) => return self.declared_type(index, span),
            _ if is_machine_integer(name) => {
                return self.fail(Problem::unsupported(span, "machine integers"));
            }
            _ => {
                self.spend(1, span)?;
                let problem =
                    Problem::error("unknown-name", span, format!("there is no type `{name}`"));
                let known = self
                    .type_names
                    .keys()
                    .copied()
                    .chain(["bool", "int", "real"]);
                return self.fail(match name {
                    "boolean" => problem.help("did you mean `bool`?"),
                    "integer" => problem.help("did you mean `int`?"),
                    "float" | "double" => problem.help("did you mean `real`?"),
                    _ => problem.suggest(name, known),
                });
            }
        };
        Ok(Rc::new(Type::Scalar(self.plain(scalar))))
    }

    fn subrange(
        &mut self,
        low: Option<ast::ExprId>,
        high: Option<ast::ExprId>,
        span: Span,
    ) -> Checked<Type> {
        let mut bound = |id: Option<_>| id.map(|id| self.integer(id, "bounds")).transpose();
        let domain = Domain {
            scalar: Scalar::Int,
            low: bound(low)?,
            high: bound(high)?,
        };
        if matches!((&domain.low, &domain.high), (Some(low), Some(high)) if low > high) {
            let message = format!("the subrange {} is empty", domain.bounds());
            return self.fail(Problem::error("type", span, message));
        }
        Ok(Type::Scalar(domain))
    }

    pub(super) fn array_size(&mut self, id: ast::ExprId) -> Checked<usize> {
        let (size, span) = (self.integer(id, "array sizes")?, self.model.exprs[id].span);
        if size.is_negative() || size.is_zero() {
            let message = format!("an array needs at least one element, but this size is {size}");
            return self.fail(Problem::error("type", span, message));
        }
        let size = size
            .to_i64()
            .and_then(|n| n.try_into().ok())
            .unwrap_or(usize::MAX);
        self.expect_room(size, 0, span)?;
        Ok(size)
    }
}

pub fn is_machine_integer(name: &str) -> bool {
    let width = name.strip_prefix('u').unwrap_or(name).strip_prefix("int");
    matches!(width, Some("8" | "16" | "32" | "64"))
}

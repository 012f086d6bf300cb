//! Types as written, and constants, which give them their sizes and bounds.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::fold::Fixed;
use super::parameters::Generics;
use super::refinements;
use super::session::{Checked, Known, Reported, Session};
use super::typer::{Binding, Constancy, Place, Typer};
use super::{conversions, generics};
use crate::check::names::Meaning;
use crate::model::types::{Domain, Scalar, Type};
use crate::model::{CheckKind, Claim, Expr, ExprId, ExprKind, Scope, ScopeId, Unknown};
use crate::syntax::ast::{self, ConstDecl, TypeKind, VarGroup};
use crate::syntax::{Dialect, Problem, Span, limits};
use crate::value::Number;
use crate::value::float::Encoding;
use crate::value::word::Word;

/// What a record is called that no declaration names.
const UNNAMED: &str = "struct";

impl Session<'_> {
    pub fn declared_type(&mut self, index: usize, used: Span) -> Checked<Arc<Type>> {
        if let Some(known) = self.types.get(&index) {
            return known.clone();
        }
        let ast::TypeDecl {
            name,
            parameters,
            ty,
        } = &self.syntax.types[index];
        let ty = match self.enum_types.get(&index) {
            Some(&id) => Ok(self.plain(Scalar::Enum(id))),
            None => Typer::declaration(self, (name, used), |typer| {
                typer.generics = Generics::of(typer.session, parameters, &[]);
                typer.type_called(ty, &name.text)
            }),
        };
        self.types.insert(index, ty.clone());
        ty
    }

    /// Checks the declaration once. Gives its value, if that is known now.
    pub fn declared_constant(&mut self, index: usize, used: Span) -> Checked<Option<Known>> {
        if let Some(known) = self.constants.get(&index) {
            return known.clone();
        }
        let declaration = &self.syntax.constants[index];
        let constant = Typer::declaration(self, (&declaration.name, used), |typer| {
            let id = typer.constant(declaration, Constancy::Global)?;
            // What is left to check or to assume of it belongs to each node that reads it.
            let known = (typer.facts[id].known.clone()).filter(|_| typer.node.checks.is_empty());
            let is_unknown = |it: &&Expr| matches!(it.kind, ExprKind::Apply(..));
            if typer
                .node
                .checks
                .values()
                .any(|it| it.kind == CheckKind::Premise)
                && declaration.value.is_none()
                && typer.node.exprs.values().filter(is_unknown).count() > 1
            {
                typer.session.coupled.push(index);
            }
            let ty = typer.ty(id);
            Ok(known.map(|values| Known { ty, values }))
        });
        self.constants.insert(index, constant.clone());
        constant
    }
}

impl Typer<'_, '_> {
    pub fn written_type(&mut self, ty: &ast::Type) -> Checked<Arc<Type>> {
        self.type_called(ty, UNNAMED)
    }

    /// `name` is what a record is called if it is written out here.
    pub fn type_called(&mut self, ty: &ast::Type, name: &str) -> Checked<Arc<Type>> {
        let resolved = match &ty.kind {
            TypeKind::Named(name) => return self.type_by_name(name, ty.span),
            TypeKind::Subrange(low, high) => self.subrange(*low, *high, ty.span)?,
            TypeKind::Enum(_) => {
                let problem = Problem::unsupported(ty.span, "enumerations without a name");
                return self.fail(problem.help("declare it as `type name = enum { ... };`"));
            }
            TypeKind::Applied(generic, arguments) => {
                let work =
                    |typer: &mut Self, it: &ast::TypeDecl| typer.type_called(&it.ty, &it.name.text);
                return generics::within_type(self, generic, arguments, work);
            }
            TypeKind::Refined(_, base, _) => return self.type_called(base, name),
            TypeKind::Abstract => return Ok(self.session.abstract_type(name)),
            TypeKind::Omitted => {
                return self.fail(Problem::unsupported(ty.span, "parameters without a type"));
            }
            TypeKind::Record(groups) => {
                let (name, fields) = (name.to_owned(), self.fields(groups)?);
                if name != UNNAMED {
                    let spans = ast::parameters(groups).map(|field| field.0.span);
                    (self.session.field_names).insert(name.clone(), spans.collect());
                }
                Type::Record { name, fields }
            }
            TypeKind::Tuple(items) => {
                let items = items.iter().map(|item| self.component(item));
                Type::Tuple(items.collect::<Checked<_>>()?)
            }
            TypeKind::Array(item, size) => {
                Type::Array(Box::new(self.component(item)?), self.array_size(*size)?)
            }
        };
        self.within_limits(resolved, ty.span)
    }

    /// A copy of the type, to be part of another.
    fn component(&mut self, ty: &ast::Type) -> Checked<Type> {
        let resolved = self.written_type(ty)?;
        self.spend(resolved.depth_and_parts().1, ty.span)?;
        Ok(Arc::unwrap_or_clone(resolved))
    }

    fn fields(&mut self, groups: &[VarGroup]) -> Checked<Vec<(String, Type)>> {
        let mut fields = Vec::new();
        let mut seen = FxHashMap::default();
        for (name, group) in ast::parameters(groups) {
            if group.constant || group.clock.is_some() {
                let message = "a field is neither `const` nor on a clock of its own";
                return self.fail(Problem::error("type", name.span, message));
            }
            if let Some(first) = seen.insert(&name.text, name.span) {
                return self.fail(Problem::twice(&name.text, name.span, first));
            }
            fields.push((name.text.clone(), self.component(&group.ty)?));
        }
        Ok(fields)
    }

    pub fn type_by_name(&mut self, name: &str, span: Span) -> Checked<Arc<Type>> {
        let scalar = match (name, self.session.names.meaning(span)) {
            (_, Some(Meaning::Type(index))) => {
                generics::expect_count(
                    self,
                    (name, span),
                    &self.session.syntax.types[index].parameters,
                    0,
                )?;
                return self.session.declared_type(index, span);
            }
            (_, Some(Meaning::Parameter(declared))) => return self.generics.ty(declared),
            ("bool", _) => Scalar::Bool,
            ("int", _) => Scalar::Int,
            ("real", _) => Scalar::Real,
            _ if self.session.syntax.format(name).is_some() => {
                let real = Domain::of(Scalar::Real, &Default::default());
                let encoding = self.session.syntax.format(name).map(Encoding::Float);
                return Ok(Type::Scalar(Domain { encoding, ..real }).into());
            }
            _ => match Word::named(name).ok_or(Reported)? {
                conversions::INT if self.dialect() == Dialect::Velus => Scalar::Int,
                word => Scalar::Word(word),
            },
        };
        Ok(self.session.plain(scalar))
    }

    fn subrange(
        &mut self,
        low: Option<ast::ExprId>,
        high: Option<ast::ExprId>,
        span: Span,
    ) -> Checked<Type> {
        // One that depends on a free constant is left to `refinements`.
        let mut bound = |id: Option<_>| id.map_or(Ok(None), |id| self.fixed_integer(id, "bounds"));
        let domain = Domain {
            scalar: Scalar::Int,
            low: bound(low)?,
            high: bound(high)?,
            encoding: None,
        };
        if matches!((&domain.low, &domain.high), (Some(low), Some(high)) if low > high) {
            let message = format!("the subrange {} is empty", domain.bounds());
            return self.fail(Problem::error("type", span, message));
        }
        Ok(Type::Scalar(domain))
    }

    pub fn array_size(&mut self, id: ast::ExprId) -> Checked<usize> {
        let (size, span) = (self.integer(id, "array sizes")?, self.span(id));
        if size.is_negative() || size.is_zero() {
            let message = format!("an array needs at least one element, but this size is {size}");
            return self.fail(Problem::error("type", span, message));
        }
        match size.to_i64().map(|size| size as usize) {
            Some(size) if size <= limits::VALUE_SCALARS => Ok(size),
            _ => self.too_wide(span),
        }
    }

    /// An integer that must be known now; `what` is a plural, as "array sizes".
    pub fn integer(&mut self, id: ast::ExprId, what: &str) -> Checked<Number> {
        self.fixed_integer(id, what)?.map_or_else(
            || {
                let what = format!("{what} that depend on a free constant");
                self.fail(Problem::unsupported(self.span(id), &what))
            },
            Ok,
        )
    }

    /// `None` where it depends on a free constant.
    fn fixed_integer(&mut self, id: ast::ExprId, what: &str) -> Checked<Option<Number>> {
        let (value, span) = (self.scalar_expr(id, &[Scalar::Int], what)?, self.span(id));
        if let Some(value) = self.value(value) {
            return Ok(Some(value.number().clone()));
        }
        if self.expect_fixed(value, span, || what.to_owned())? == Fixed::Parameter {
            self.needs_arguments = true;
            return Err(Reported);
        }
        self.session.has_refinements = true;
        Ok(None)
    }

    pub fn expect_fixed(
        &mut self,
        id: ExprId,
        span: Span,
        what: impl FnOnce() -> String,
    ) -> Checked<Fixed> {
        if self.facts[id].fixed != Fixed::Never {
            return Ok(self.facts[id].fixed);
        }
        let message = format!(
            "{} must be constant, but this can change at each tick",
            what()
        );
        self.fail(Problem::error("constant", span, message))
    }

    pub fn global_constant(&mut self, index: usize, used: Span) -> Checked<ExprId> {
        if let Some(Known { ty, values }) = self.session.declared_constant(index, used)? {
            return self.add(ExprKind::Literal(values), ty, used);
        }
        let declaration = &self.session.syntax.constants[index];
        let (name, place) = (declaration.name.span, self.place);
        let value = match (self.bindings.get(&name), declaration.value) {
            // Each scope that reads it computes it, at its own ticks.
            (Some(&Binding::Value(value)), Some(written))
                if self.node.exprs[value].scope != place.scope =>
            {
                let place = Place {
                    constancy: Constancy::Global,
                    guard: None,
                    ..place
                };
                let value = self.at(place, |typer| typer.one_value(written))?;
                self.bindings.insert(name, Binding::Value(value));
                value
            }
            (Some(&Binding::Value(value)), _) => value,
            _ => self.constant(declaration, Constancy::Global)?,
        };
        for other in self.session.coupled.clone() {
            let declaration = &self.session.syntax.constants[other];
            if !self.bindings.contains_key(&declaration.name.span) {
                self.constant(declaration, Constancy::Global)?;
            }
        }
        self.add_like(ExprKind::Alias(value), value, used)
    }

    pub fn local_constants(&mut self, declarations: &[ConstDecl]) {
        for declaration in self.session.syntax.by_need(declarations) {
            let constant = match declaration.value {
                None if self.place.in_check => self.fail(
                    Problem::unsupported(declaration.name.span, "free constants within a contract")
                        .help("declare it outside the node, or as a `const` parameter"),
                ),
                _ => self.constant(declaration, Constancy::Demanded),
            };
            if self.survive(constant).is_none() {
                self.bindings.remove(&declaration.name.span);
            }
        }
    }

    /// Checks the constant in this node, and binds its name.
    fn constant(&mut self, declaration: &ConstDecl, constancy: Constancy) -> Checked<ExprId> {
        let (name, span) = (&declaration.name.text, declaration.name.span);
        let ty = declaration.ty.as_ref().map(|ty| self.written_type(ty));
        let ty = ty.transpose()?;
        if let Some(ty) = &ty {
            self.spend_on(name, ty, span)?;
        }
        let place = self.place;
        let value = self.at(
            Place {
                constancy,
                guard: None,
                ..place
            },
            |typer| {
                let Some(value) = declaration.value else {
                    let ty = ty.expect("the grammar demands a type or a value");
                    return typer.unknown(typer.free_name(name), Vec::new(), ty, span);
                };
                let (at, value) = (typer.span(value), typer.one_value(value)?);
                typer.expect_fixed(value, at, || format!("`{name}`"))?;
                if let Some(ty) = ty {
                    typer.expect_type(&[value], &ty, at, || format!("`{name}`"))?;
                    typer.expect_within(value, ty, &declaration.name, at)?;
                }
                Ok(value)
            },
        )?;
        self.bindings.insert(span, Binding::Value(value));
        refinements::of_constant(self, declaration, value, constancy)?;
        Ok(value)
    }

    /// A free constant within a node is named after the node and the states around it.
    fn free_name(&self, name: &str) -> String {
        if self.place.constancy == Constancy::Global {
            return name.to_owned();
        }
        let node = &self.node;
        let scopes = node.scopes_from(self.place.scope);
        let states = scopes.filter_map(|scope| match node.scopes[scope] {
            Scope::State(id, at) => {
                Some([&node.automata[id].states[at].name, &node.automata[id].name])
            }
            _ => None,
        });
        let owners = states.flatten().chain([&node.name]);
        owners.fold(name.to_owned(), |inner, owner| format!("{owner}.{inner}"))
    }

    /// Any value of the type, the same in every instance and at every tick for equal arguments.
    pub fn unknown(
        &mut self,
        name: String,
        arguments: Vec<ExprId>,
        result: Arc<Type>,
        span: Span,
    ) -> Checked<ExprId> {
        let types = Vec::from_iter(arguments.iter().map(|&id| self.ty(id)));
        let domains = types.iter().flat_map(|ty| ty.domains());
        let unknown = Unknown {
            name,
            parameters: domains.map(|it| it.scalar).collect(),
            result: result.clone(),
            math: None,
            span,
        };
        let shared = self.place.constancy == Constancy::Global;
        let key = (span, types, result.clone());
        let id = match self.session.declared_unknowns.get(&key) {
            Some(&id) if shared => id,
            _ => self.session.add_unknown(unknown),
        };
        if shared {
            self.session.declared_unknowns.insert(key, id);
        }
        self.add(ExprKind::Apply(id, arguments), result, span)
    }

    /// What stands for a division by zero or a read out of range, where the operands are constant:
    /// a constant expression has one value for a whole run. `None` leaves it arbitrary at each tick.
    pub fn settled(
        &mut self,
        operands: [ExprId; 2],
        ty: &Type,
        span: Span,
    ) -> Checked<Option<ExprId>> {
        let [a, b] = operands.map(|id| &self.facts[id]);
        let literal = a.known.is_some() && b.known.is_some();
        let arguments = match a.fixed.max(b.fixed) {
            Fixed::Never => return Ok(None),
            _ if literal && self.place.constancy == Constancy::Optional => return Ok(None),
            Fixed::Constant => Vec::new(),
            // Instances may differ in their parameters, and then in this value.
            Fixed::Parameter => operands.to_vec(),
        };
        let text = self.session.sources.brief(span);
        let name = text.replace('(', "[").replace(')', "]");
        let ty = Arc::new(ty.without_subranges());
        self.unknown(name, arguments, ty, span).map(Some)
    }

    /// A constant's subranges: an error where its value is known, else a property.
    fn expect_within(
        &mut self,
        id: ExprId,
        ty: Arc<Type>,
        name: &ast::Name,
        at: Span,
    ) -> Checked<()> {
        let Some(values) = self.facts[id].known.clone() else {
            let (scope, place) = (ScopeId::BODY, self.place);
            if let Some(claim) = ty.subrange_claim(&name.text) {
                self.at(Place { scope, ..place }, |typer| {
                    typer.add_check(CheckKind::Subrange, claim, Claim::Within(id, ty), name.span)
                });
            }
            return Ok(());
        };
        for ((name, domain), value) in ty.named_scalars(&name.text).into_iter().zip(&*values) {
            if !domain.contains(value) {
                let (value, bounds) = (value.number(), domain.bounds());
                let message = format!("`{name}` is {value}, outside its subrange {bounds}");
                return self.fail(Problem::error("type", at, message));
            }
        }
        Ok(())
    }
}

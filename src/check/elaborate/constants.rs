//! Constants, which are worked out once and copied into each scope that reads them.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::clocks::Rate;
use super::data::{Data, Leaf};
use super::names::Binding;
use super::{Checked, Checker, Reported};
use crate::model::types::{Scalar, Type};
use crate::program::{Expr, ExprId, ExprKind, FreeConstant, Scope};
use crate::syntax::ast::{self, ConstDecl};
use crate::syntax::{Problem, Span};
use crate::value::Number;

pub struct Constant {
    /// What its leaves are made of, operands first, by their ids where it was declared.
    exprs: Vec<(ExprId, Expr)>,
    data: Data,
    /// Tells it from every other constant.
    serial: usize,
}

/// How early a value is known, earliest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fixed {
    Literal,
    /// It depends on a free constant.
    Free,
    /// It depends on a `const` parameter.
    Parameter,
    Never,
}

impl<'a> Checker<'a> {
    pub(super) fn global_constant(&mut self, index: usize, used: Span) -> Checked<Rc<Constant>> {
        if let Some(known) = self.constants.get(&index) {
            return known.clone();
        }
        let declaration = &self.model.constants[index];
        let constant = self.enter(&declaration.name, used, |checker| {
            checker.aside(|checker| checker.constant(declaration))
        });
        self.constants.insert(index, constant.clone());
        constant
    }

    pub(super) fn local_constants(&mut self, declarations: &[ConstDecl]) {
        for declaration in self.by_need(declarations) {
            let constant = match declaration.value {
                None if self.draft.place.in_check => self.fail(
                    Problem::unsupported(declaration.name.span, "free constants within a contract")
                        .help("declare it outside the node, or as a `const` parameter"),
                ),
                _ => self.constant(declaration),
            };
            self.bind(&declaration.name, constant.map(Binding::Constant));
        }
    }

    /// Each declaration after those whose names its value reads.
    fn by_need<'d>(&self, declarations: &'d [ConstDecl]) -> Vec<&'d ConstDecl> {
        let names = declarations.iter().map(|one| one.name.text.as_str());
        let positions: FxHashMap<&str, usize> = names.zip(0..).collect();
        let mut pending: Vec<_> = (0..declarations.len())
            .rev()
            .map(|at| (at, false))
            .collect();
        let (mut seen, mut walked) = (FxHashSet::default(), FxHashSet::default());
        let mut ordered = Vec::new();
        while let Some((at, ready)) = pending.pop() {
            if ready {
                ordered.push(&declarations[at]);
            } else if seen.insert(at) {
                pending.push((at, true));
                let value = declarations[at].value.filter(|&value| walked.insert(value));
                for part in value.into_iter().flat_map(|value| self.model.parts(value)) {
                    if let ast::ExprKind::Name(name) = part {
                        pending.extend(positions.get(name.as_str()).map(|&at| (at, false)));
                    }
                }
            }
        }
        ordered
    }

    fn constant(&mut self, declaration: &ConstDecl) -> Checked<Rc<Constant>> {
        let (name, span) = (&declaration.name.text, declaration.name.span);
        let ty = declaration.ty.as_ref().map(|ty| self.resolve_type(ty));
        let ty = ty.transpose()?;
        if let Some(ty) = &ty {
            self.spend_on(name, ty, span)?;
        }
        let data = match (declaration.value, ty) {
            (Some(value), ty) => {
                let at = self.model.exprs[value].span;
                let data = self.expr(value)?;
                self.expect_one(&data, at)?;
                self.expect_fixed(&data, at, || format!("`{name}`"))?;
                if let Some(ty) = ty {
                    self.expect_type(&data, &ty, at, || format!("`{name}`"))?;
                    self.expect_within(&data, &ty, name, at)?;
                }
                data
            }
            (None, Some(ty)) => self.free_constant(name, &ty, span),
            (None, None) => unreachable!("the grammar demands a type or a value"),
        };
        self.freeze(data, span)
    }

    /// Keeps data that does not change, for use in any scope.
    pub(super) fn freeze(&mut self, data: Data, span: Span) -> Checked<Rc<Constant>> {
        let parts = self.parts(&data).into_iter();
        let exprs: Vec<_> = parts
            .map(|id| (id, self.draft.node.exprs[id].clone()))
            .collect();
        self.spend(exprs.len() + data.width(), span)?;
        self.serial += 1;
        let serial = self.serial;
        Ok(Rc::new(Constant {
            exprs,
            data,
            serial,
        }))
    }

    /// One within a node has the same value in all its instances.
    fn free_constant(&mut self, name: &str, ty: &Type, span: Span) -> Data {
        let node = &self.draft.node;
        let states = node
            .scopes_from(self.draft.place.scope)
            .filter_map(|scope| match node.scopes[scope] {
                Scope::State(id, at) => {
                    Some([&node.automata[id].states[at].name, &node.automata[id].name])
                }
                _ => None,
            });
        let owners = states
            .flatten()
            .chain([&node.name])
            .filter(|owner| !owner.is_empty());
        let name = owners.fold(name.to_owned(), |inner, owner| format!("{owner}.{inner}"));
        let mut leaves = ty.named_scalars(&name).into_iter().map(|(name, domain)| {
            let id = self.program.constants.push(FreeConstant {
                name,
                domain: domain.clone(),
                span,
            });
            self.add(ExprKind::Constant(id), domain.scalar, Rate::Any, span)
        });
        Data::of_type(ty, &mut leaves)
    }

    fn expect_within(&mut self, data: &Data, ty: &Type, name: &str, span: Span) -> Checked<()> {
        for ((name, domain), leaf) in ty.named_scalars(name).into_iter().zip(data.leaves()) {
            if let Some(value) = self.value(leaf).filter(|value| !domain.contains(value)) {
                let (value, bounds) = (value.number(), domain.bounds());
                let message = format!("`{name}` is {value}, outside its subrange {bounds}");
                return self.fail(Problem::error("type", span, message));
            }
        }
        Ok(())
    }

    /// Every expression that the data is made of.
    fn parts(&self, data: &Data) -> BTreeSet<ExprId> {
        let mut pending: Vec<ExprId> = data.leaves().iter().map(|leaf| leaf.expr).collect();
        let mut parts = BTreeSet::new();
        while let Some(id) = pending.pop() {
            if parts.insert(id) {
                (self.draft.node.exprs[id].kind).each_operand(|operand| pending.push(operand));
            }
        }
        parts
    }

    pub(super) fn fixed(&self, data: &Data) -> Fixed {
        let exprs = &self.draft.node.exprs;
        let is_zero = |id| matches!(&exprs[id].kind, ExprKind::Literal(v) if v.number().is_zero());
        let parts = self.parts(data).into_iter();
        let fixed = parts.map(|id| match exprs[id].kind {
            ExprKind::Literal(_) => Fixed::Literal,
            ExprKind::Var(var) if self.draft.const_inputs.binary_search(&var).is_ok() => {
                Fixed::Parameter
            }
            ExprKind::Divide(_, _, divisor) if is_zero(divisor) => Fixed::Never,
            ExprKind::Constant(_)
            | ExprKind::Unary(..)
            | ExprKind::Binary(..)
            | ExprKind::Divide(..)
            | ExprKind::If(..)
            | ExprKind::Apply(..) => Fixed::Free,
            _ => Fixed::Never,
        });
        fixed.max().unwrap_or(Fixed::Literal)
    }

    pub(super) fn expect_fixed(
        &mut self,
        data: &Data,
        span: Span,
        what: impl FnOnce() -> String,
    ) -> Checked<Fixed> {
        match self.fixed(data) {
            Fixed::Never => {
                let message = format!(
                    "{} must be constant, but this can change at each tick",
                    what()
                );
                self.fail(Problem::error("constant", span, message))
            }
            fixed => Ok(fixed),
        }
    }

    pub(super) fn thaw(&mut self, constant: &Constant, span: Span) -> Checked<Data> {
        let key = (self.draft.place.scope, constant.serial);
        if let Some(data) = self.draft.thawed.get(&key) {
            return Ok(data.clone());
        }
        let mut moved: FxHashMap<ExprId, Leaf> = FxHashMap::default();
        for (id, expr) in &constant.exprs {
            let mut kind = expr.kind.clone();
            kind.rewrite(|operand| *operand = moved[operand].expr);
            moved.insert(*id, self.add(kind, expr.scalar, Rate::Any, span));
        }
        let data = self.map(&constant.data, span, |_, leaf| Ok(moved[&leaf.expr]))?;
        self.draft.thawed.insert(key, data.clone());
        Ok(data)
    }

    /// An integer that must be known now; `what` is a plural, as "array sizes".
    pub(super) fn integer(&mut self, id: ast::ExprId, what: &str) -> Checked<Number> {
        let span = self.model.exprs[id].span;
        let leaf = self.scalar_expr(id, &[Scalar::Int], what)?;
        if let Some(value) = self.value(leaf) {
            return Ok(value.number().clone());
        }
        match self.expect_fixed(&Data::Leaf(leaf), span, || what.to_owned())? {
            Fixed::Parameter => {
                self.draft.needs_arguments = true;
                Err(Reported)
            }
            _ => {
                let what = format!("{what} that depend on a free constant");
                self.fail(Problem::unsupported(span, &what))
            }
        }
    }
}

//! Gives expressions their types, within one declaration.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::directory::Directory;
use super::fold::{Facts, Folder};
use super::parameters::Generics;
use super::session::{Checked, Reported, Session};
use crate::arena::{Arena, deeper};
use crate::model::types::{Scalar, Type};
use crate::model::{CheckKind, Claim, ExprId, ExprKind, Node, ScopeId, Sugar, VarId, Writer};
use crate::syntax::ast::{self, Name};
use crate::syntax::{Dialect, Problem, Span, count, limits};
use crate::value::Value;

/// The values of a source expression side by side.
pub type Values = SmallVec<[ExprId; 1]>;

/// What a name that is declared within a node stands for. One with an error has none.
#[derive(Clone, Copy)]
pub enum Binding {
    Stream(VarId),
    /// A constant, a contract's parameter, or the position in `a[i] = ...`.
    Value(ExprId),
}

/// Where the expression at hand stands.
#[derive(Clone, Copy)]
pub struct Place {
    pub scope: ScopeId,
    /// The branch of an `if` block. Its equations lie there, and their expressions in `scope`.
    pub branch: Option<ScopeId>,
    /// In a property, an assertion or a contract.
    pub in_check: bool,
    /// The instances have their names, so probes may read them.
    pub probing: bool,
    pub constancy: Constancy,
    /// Where this is false, the expression is not evaluated: its calls and checks rest.
    pub guard: Option<ExprId>,
    /// The same for the calls that have a memory, which then miss that tick.
    pub pause: Option<ExprId>,
    /// What the expression stands in, if that forbids it a memory.
    pub timeless: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Constancy {
    Optional,
    /// The value of a local constant, or a `const` argument.
    Demanded,
    /// The value of a global constant, which is the same in every node.
    Global,
}

/// What is done with the claim around a formula, and whether that is helped by its being true.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stance {
    Proved(bool),
    Assumed(bool),
    /// Assumed of a node without a body, which chooses a witness as it does an output.
    Given(bool),
    /// Its value counts, and not only that it holds.
    Both,
}

impl Stance {
    pub fn negated(self) -> Self {
        match self {
            Self::Proved(positive) => Self::Proved(!positive),
            Self::Assumed(positive) => Self::Assumed(!positive),
            Self::Given(positive) => Self::Given(!positive),
            Self::Both => Self::Both,
        }
    }
}

/// What the sentences of one node share.
#[derive(Default)]
pub struct Sentences {
    /// Where the scope of the sentence at hand begins; `None` within the scope's own mode.
    pub begins: Option<ExprId>,
    /// Where a round of the fairness assumptions is complete. It is defined last.
    pub round: Option<VarId>,
    /// The waits of those assumptions.
    pub fair: Vec<VarId>,
}

pub struct Typer<'s, 'a> {
    pub session: &'s mut Session<'a>,
    pub node: Node,
    pub facts: Arena<ExprId, Facts>,
    pub place: Place,
    /// By the place of the name in its declaration.
    pub bindings: FxHashMap<Span, Binding>,
    pub generics: Generics,
    /// What the types of the inputs assume of them, beyond their subranges.
    pub presumed: Vec<ExprId>,
    pub sentences: Sentences,
    pub directory: Directory,
    pub lasts: FxHashMap<(ScopeId, VarId), ExprId>,
    /// The modes of the contract at hand by their paths, and the path of the import at hand.
    pub modes: FxHashMap<String, VarId>,
    pub import_path: String,
    /// A type depends on a `const` parameter, so the node is of no use.
    pub needs_arguments: bool,
    /// The equations had an error, so a probe may name a call that is missing.
    pub lacks_calls: bool,
    problems: Vec<Problem>,
}

impl<'s, 'a> Typer<'s, 'a> {
    /// Works on a declaration that is needed at `used`, in a node of its own.
    pub fn declaration<T>(
        session: &mut Session<'a>,
        (name, used): (&'a Name, Span),
        work: impl FnOnce(&mut Typer<'_, 'a>) -> Checked<T>,
    ) -> Checked<T> {
        session.enter(name, used)?;
        let mut typer = Box::new(Typer {
            node: Node::empty(name.span),
            session,
            facts: Arena::default(),
            place: Place {
                scope: ScopeId::BODY,
                branch: None,
                in_check: false,
                probing: false,
                constancy: Constancy::Optional,
                guard: None,
                pause: None,
                timeless: None,
            },
            bindings: FxHashMap::default(),
            generics: Generics::default(),
            presumed: Vec::new(),
            sentences: Sentences::default(),
            directory: Directory::default(),
            lasts: FxHashMap::default(),
            modes: FxHashMap::default(),
            import_path: String::new(),
            needs_arguments: false,
            lacks_calls: false,
            problems: Vec::new(),
        });
        let result = deeper(|| work(&mut typer));
        let (problems, session) = (typer.problems, typer.session);
        match typer.needs_arguments {
            true => session.errors -= problems.iter().filter(|one| one.is_error()).count(),
            false => session.problems.extend(problems),
        }
        session.leave();
        result
    }

    pub fn at<T>(&mut self, place: Place, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.place, place);
        let result = work(self);
        self.place = outer;
        result
    }

    pub fn source(&self, id: ast::ExprId) -> &'a ast::Expr {
        &self.session.syntax.exprs[id]
    }

    pub fn span(&self, id: ast::ExprId) -> Span {
        self.source(id).span
    }

    pub fn dialect(&self) -> Dialect {
        self.session.dialect
    }

    pub fn report(&mut self, problem: Problem) {
        if problem.is_error() {
            self.session.errors += 1;
            self.node.sound = false;
        }
        self.problems.push(problem);
    }

    pub fn fail<T>(&mut self, problem: Problem) -> Checked<T> {
        self.report(problem);
        Err(Reported)
    }

    /// Goes on after a failure, so that one run finds several.
    pub fn survive<T>(&mut self, result: Checked<T>) -> Option<T> {
        self.node.sound &= result.is_ok();
        result.ok()
    }

    pub fn spend(&mut self, scalars: usize, span: Span) -> Checked<()> {
        self.session.spend(scalars, span)?;
        if self.needs_arguments {
            Err(Reported)
        } else {
            Ok(())
        }
    }

    /// Accounts for the named scalars of a stream or a constant.
    pub fn spend_on(&mut self, name: &str, ty: &Type, span: Span) -> Checked<()> {
        self.spend(ty.weight(name), span)
    }

    pub fn refer(&mut self, used: Span, declared: Span) {
        self.session.model.references.push((used, declared));
    }

    pub fn folder(&self) -> Folder<'_> {
        Folder {
            node: &self.node,
            facts: &self.facts,
        }
    }

    /// For what is no expression. Those go through [`Self::write`].
    pub fn writer(&mut self, span: Span) -> Writer<'_> {
        let model = &self.session.model;
        Writer {
            callees: model.nodes.values().as_slice(),
            scope: self.place.scope,
            span,
            ..Writer::new(&mut self.node, &model.enums)
        }
    }

    /// Writes at the place at hand, and folds and accounts for what was written.
    pub fn write<T>(&mut self, span: Span, work: impl FnOnce(&mut Writer) -> T) -> Checked<T> {
        let result = work(&mut self.writer(span));
        let (mut cost, mut bits) = (0, 0);
        for expr in &self.node.exprs.values().as_slice()[self.facts.len()..] {
            let mut facts = self.folder().facts(&expr.kind, expr.width);
            cost += 1;
            if let Some(values) = &facts.known
                && !matches!(expr.kind, ExprKind::Literal(_) | ExprKind::Alias(_))
            {
                bits = bits.max(values.first().map_or(0, |value| value.number().bits()));
                cost += expr.width + limits::arithmetic_cost(bits) - 1;
            }
            facts.known.take_if(|_| bits > limits::CONSTANT_BITS);
            self.facts.push(facts);
        }
        if bits > limits::CONSTANT_BITS {
            let what = "this constant has too many bits";
            return self.fail(Problem::limit(span, what, limits::CONSTANT_BITS));
        }
        self.spend(cost, span).map(|()| result)
    }

    pub fn add(&mut self, kind: ExprKind, ty: Arc<Type>, span: Span) -> Checked<ExprId> {
        self.write(span, |out| out.add(kind, ty))
    }

    pub fn add_scalar(&mut self, kind: ExprKind, scalar: Scalar, span: Span) -> Checked<ExprId> {
        let ty = self.session.plain(scalar);
        self.add(kind, ty, span)
    }

    /// With the type of another.
    pub fn add_like(&mut self, kind: ExprKind, like: ExprId, span: Span) -> Checked<ExprId> {
        self.add(kind, self.ty(like), span)
    }

    pub fn literal(&mut self, value: Value, scalar: Scalar, span: Span) -> Checked<ExprId> {
        self.add_scalar(ExprKind::Literal([value].into()), scalar, span)
    }

    pub fn read(&mut self, var: VarId, span: Span) -> Checked<ExprId> {
        self.add(ExprKind::Var(var), self.node.vars[var].ty.clone(), span)
    }

    /// What the name that is declared at this place stands for.
    pub fn bound_value(&mut self, declared: Span) -> Checked<ExprId> {
        match *self.bindings.get(&declared).ok_or(Reported)? {
            Binding::Stream(var) => self.read(var, declared),
            Binding::Value(value) => Ok(value),
        }
    }

    /// The value as the equations at hand read it, and their scope.
    pub fn in_branch(&mut self, value: ExprId) -> Checked<(ExprId, ScopeId)> {
        let (Some(scope), span) = (self.place.branch, self.node.exprs[value].span) else {
            return Ok((value, self.place.scope));
        };
        let (kind, place) = (
            ExprKind::Sugar(Sugar::Outer(value)),
            Place {
                scope,
                ..self.place
            },
        );
        Ok((
            self.at(place, |typer| typer.add_like(kind, value, span))?,
            scope,
        ))
    }

    pub fn ty(&self, id: ExprId) -> Arc<Type> {
        self.node.exprs[id].ty.clone()
    }

    pub fn scalar(&self, id: ExprId) -> Option<Scalar> {
        self.node.exprs[id].ty.as_scalar()
    }

    /// Of a scalar, if it is known before the first tick.
    pub fn value(&self, id: ExprId) -> Option<&Value> {
        self.facts[id].known.as_ref()?.first()
    }

    pub fn add_check(&mut self, kind: CheckKind, name: String, claim: Claim, span: Span) {
        self.session.budget.add(limits::name_cost(name.len()));
        self.writer(span).check(kind, name, claim);
    }

    /// Notes that `what` has a memory, which a function's equations must not.
    pub fn remember(&mut self, span: Span, what: &str) -> Checked<()> {
        if let Some(construct) = self.place.timeless {
            let message = format!("{construct} has no memory, so it cannot use {what}");
            let help = "define a stream outside it, and read that";
            return self.fail(Problem::error("function-memory", span, message).help(help));
        }
        if self.place.in_check {
            return Ok(());
        }
        self.node.has_memory = true;
        if !self.node.function {
            return Ok(());
        }
        let message = format!("a function has no memory, so it cannot use {what}");
        let help = format!("declare `{}` as a `node`", self.node.name);
        self.fail(Problem::error("function-memory", span, message).help(help))
    }

    pub fn spell(&self, ty: &Type) -> String {
        format!("`{}`", ty.spelling(&self.session.model.enums))
    }

    pub fn describe(&self, values: &[ExprId]) -> String {
        let spelling = |&id: &ExprId| self.ty(id).spelling(&self.session.model.enums);
        let types: Vec<String> = values.iter().map(spelling).collect();
        match types.as_slice() {
            [only] => format!("`{only}`"),
            _ => format!("`({})`", types.join(", ")),
        }
    }

    /// An error about types, with advice if they are `int` and `real`.
    pub fn mismatch<T>(&mut self, span: Span, message: String) -> Checked<T> {
        let numbers = message.contains("`int`") && message.contains("`real`");
        let mixed = numbers && !message.contains("`int` or `real`");
        let problem = Problem::error("type", span, message);
        self.fail(match mixed {
            true => problem.help("write reals as `1.0`, and convert with `real(n)` or `int(x)`"),
            false => problem,
        })
    }

    /// `what` names the place that has the type.
    pub fn expect_type(
        &mut self,
        values: &[ExprId],
        ty: &Type,
        span: Span,
        what: impl FnOnce() -> String,
    ) -> Checked<ExprId> {
        match *values {
            [only] if self.node.exprs[only].ty.is_like(ty) => Ok(only),
            _ => {
                let (wanted, found) = (self.spell(ty), self.describe(values));
                let message = format!("{} has type {wanted}, but this is {found}", what());
                self.mismatch(span, message)
            }
        }
    }

    pub fn are_alike(&self, a: &[ExprId], b: &[ExprId]) -> bool {
        let exprs = &self.node.exprs;
        a.len() == b.len() && (a.iter().zip(b)).all(|(a, b)| exprs[*a].ty.is_like(&exprs[*b].ty))
    }

    /// `what` names the two, as "the branches of `if`".
    pub fn expect_alike(
        &mut self,
        a: &[ExprId],
        b: &[ExprId],
        at: Span,
        what: &str,
    ) -> Checked<()> {
        if self.are_alike(a, b) {
            return Ok(());
        }
        let (a, b) = (self.describe(a), self.describe(b));
        self.mismatch(at, format!("{what} have different types: {a} and {b}"))
    }

    /// One scalar of one of these types.
    pub fn expect_scalar(
        &mut self,
        values: &[ExprId],
        allowed: &[Scalar],
        span: Span,
        what: &str,
    ) -> Checked<ExprId> {
        match *values {
            [only] if self.scalar(only).is_some_and(|it| allowed.contains(&it)) => Ok(only),
            _ => {
                let spell = |scalar: &Scalar| scalar.spelling(&self.session.model.enums);
                let wanted = allowed.iter().map(spell).collect::<Vec<_>>().join("` or `");
                let found = self.describe(values);
                let message = format!("{what} must be `{wanted}`, but this is {found}");
                self.mismatch(span, message)
            }
        }
    }

    pub fn expect_one(&mut self, values: &[ExprId], span: Span) -> Checked<ExprId> {
        match *values {
            [only] => Ok(only),
            _ => {
                let found = count(values.len(), "value");
                self.mismatch(span, format!("expected one value, found {found}"))
            }
        }
    }

    /// A record, tuple or array type, if it is within the limits.
    pub fn within_limits(&mut self, ty: Type, span: Span) -> Checked<Arc<Type>> {
        let (depth, parts) = ty.depth_and_parts();
        self.spend(parts, span)?;
        if ty.scalar_count() > limits::VALUE_SCALARS {
            return self.too_wide(span);
        }
        if depth > limits::TYPE_DEPTH {
            let what = "the type is nested too deeply";
            return self.fail(Problem::limit(span, what, limits::TYPE_DEPTH));
        }
        Ok(Arc::new(ty))
    }

    pub fn too_wide<T>(&mut self, span: Span) -> Checked<T> {
        let what = "this has too many scalars for one array, record or tuple";
        self.fail(Problem::limit(span, what, limits::VALUE_SCALARS))
    }
}

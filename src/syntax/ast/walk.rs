//! Ways through the tree that several passes need.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Binary, Body, ConstDecl, Contract, Expr, ExprId, ExprKind, LIBRARIES, Model, Name, NodeDecl,
    Span, Statement, Type, TypeKind, Unary, VarGroup,
};
use crate::value::float::Format;

impl Model {
    pub fn add(&mut self, kind: ExprKind, span: Span) -> ExprId {
        let operands = kind.operands().into_iter();
        let depth = operands.map(|it| self.exprs[it].depth + 1).max();
        self.exprs.push(Expr {
            kind,
            span,
            bracketed: false,
            depth: depth.unwrap_or(0),
        })
    }
    /// Opens a built-in library, if there is one of this name.
    pub fn open(&mut self, name: &str) -> bool {
        let name = name.strip_prefix("lustrec_").unwrap_or(name);
        let found = LIBRARIES.into_iter().find(|&library| library == name);
        let new = found.filter(|library| !self.libraries.contains(library));
        self.libraries.extend(new);
        found.is_some()
    }

    /// The floating-point type of this name, if the library that has it is open.
    pub fn format(&self, name: &str) -> Option<Format> {
        Format::named(name).filter(|_| self.libraries.contains(&"ieee"))
    }

    /// The expression and every one within it.
    pub fn parts(&self, id: ExprId) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![id];
        std::iter::from_fn(move || {
            let expr = &self.exprs[pending.pop()?];
            pending.extend(expr.kind.operands());
            Some(expr)
        })
    }

    /// Each declaration after those whose names its value reads.
    pub fn by_need<'d>(&self, declarations: &'d [ConstDecl]) -> Vec<&'d ConstDecl> {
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
                for part in value.into_iter().flat_map(|value| self.parts(value)) {
                    if let ExprKind::Name(name) = &part.kind {
                        pending.extend(positions.get(name.as_str()).map(|&at| (at, false)));
                    }
                }
            }
        }
        ordered
    }
}

/// Each name of the groups, with its group.
pub fn parameters(groups: &[VarGroup]) -> impl Iterator<Item = (&Name, &VarGroup)> {
    (groups.iter()).flat_map(|group| group.names.iter().map(move |name| (name, group)))
}

impl Type {
    /// The types that are written directly within it.
    pub fn inner(&self) -> Vec<&Self> {
        match &self.kind {
            TypeKind::Record(groups) => groups.iter().map(|group| &group.ty).collect(),
            TypeKind::Tuple(items) => items.iter().collect(),
            TypeKind::Applied(_, items) => items.iter().map(|item| &**item).collect(),
            TypeKind::Array(inner, _) | TypeKind::Refined(_, inner, _) => vec![inner],
            _ => Vec::new(),
        }
    }

    /// Its bounds, sizes and predicates, but not those of the types that it names.
    pub fn expressions(&self) -> Vec<ExprId> {
        let own = match self.kind {
            TypeKind::Subrange(low, high) => [low, high],
            TypeKind::Array(_, id) | TypeKind::Refined(.., id) => [Some(id), None],
            _ => [None, None],
        };
        let inner = self.inner().into_iter().flat_map(Self::expressions);
        inner.chain(own.into_iter().flatten()).collect()
    }
}

impl Body {
    /// Its own, and those of all the bodies within it.
    pub fn all_statements(&self) -> impl Iterator<Item = &Statement> {
        let mut pending: Vec<&Statement> = self.statements.iter().rev().collect();
        std::iter::from_fn(move || {
            let statement = pending.pop()?;
            let inner = statement.bodies().into_iter();
            pending.extend(inner.flat_map(|body| &body.statements).rev());
            Some(statement)
        })
    }

    /// Those of all the states within it.
    pub fn contracts(&self) -> impl Iterator<Item = &Contract> {
        let states = self.all_statements().flat_map(|statement| match statement {
            Statement::Automaton(automaton) => &automaton.states[..],
            _ => &[],
        });
        states.filter_map(|state| state.contract.as_ref())
    }
}

impl Statement {
    pub fn bodies(&self) -> Vec<&Body> {
        match self {
            Self::Automaton(automaton) => automaton.states.iter().map(|it| &it.body).collect(),
            Self::Local(body) => vec![body],
            Self::Frame(frame) => vec![&frame.first, &frame.body],
            _ => Vec::new(),
        }
    }
}

impl Binary {
    /// It gives a `bool` whatever its operands are.
    pub fn is_test(self) -> bool {
        use Binary::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
        matches!(
            self,
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual
        )
    }
}

impl ExprKind {
    /// Whether it has a memory of its own, beside that of a callee.
    pub fn is_temporal(&self) -> bool {
        match self {
            Self::Unary(operator, _) => matches!(operator, Unary::Pre | Unary::Current),
            Self::Binary(operator, ..) => matches!(operator, Binary::Arrow | Binary::Fby),
            Self::Call(call) => call.activation.is_some() || call.callee.text == "current",
            _ => false,
        }
    }

    pub fn operands(&self) -> Vec<ExprId> {
        match self {
            Self::Bool(_) | Self::Int(_) | Self::Real(_) | Self::Name(_) | Self::Mode(_) => vec![],
            Self::Unary(_, a) | Self::Field(a, _) => vec![*a],
            Self::Binary(_, a, b) | Self::Index(a, b) | Self::WithField(a, _, b) => vec![*a, *b],
            Self::If(a, b, c) | Self::Lazy(a, b, c) | Self::WithIndex(a, b, c) => vec![*a, *b, *c],
            Self::List(items)
            | Self::Tuple(items)
            | Self::Array(items)
            | Self::Fretish(_, items)
            | Self::AtMostOne(items) => items.clone(),
            Self::Sentence(it) => it.operands(),
            Self::Case(a, branches) => [*a]
                .into_iter()
                .chain(branches.iter().map(|it| it.1))
                .collect(),
            Self::Ascription(a, ty) => [vec![*a], ty.expressions()].concat(),
            Self::Choice(_, ty) => ty.expressions(),
            Self::Quantified(it) => {
                let bounds = it.variables.iter().flat_map(|group| group.ty.expressions());
                bounds.chain([it.body]).collect()
            }
            Self::Record(_, fields) => fields.iter().map(|field| field.1).collect(),
            Self::Merge(_, branches) => branches.iter().map(|branch| branch.1).collect(),
            Self::Call(call) => (call.arguments.iter())
                .chain(&call.reset)
                .chain(&call.activation)
                .chain(call.defaults.iter().flatten())
                .copied()
                .collect(),
        }
    }
}

impl NodeDecl {
    /// It has no inputs or outputs either.
    pub fn without_body(name: Name) -> Self {
        Self {
            name,
            ..Self::default()
        }
    }
}

impl Contract {
    pub fn empty(span: Span) -> Self {
        Self {
            span,
            ..Self::default()
        }
    }

    /// Every expression that may read a stream.
    pub fn expressions(&self) -> impl Iterator<Item = ExprId> {
        let in_modes = (self.modes.iter()).flat_map(|m| m.requires.iter().chain(&m.ensures));
        let claims = self.assumes.iter().chain(&self.guarantees).chain(in_modes);
        let imported = (self.imports.iter()).flat_map(|i| i.inputs.iter().chain(&i.outputs));
        claims
            .map(|claim| claim.condition)
            .chain(self.ghosts.iter().map(|ghost| ghost.1))
            .chain(imported.copied())
    }
}

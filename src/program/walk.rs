//! Ways through a node and a type that the checker's passes share.

use super::{Call, Clock, ExprId, ExprKind, Node, ScopeId};
use crate::model::types::{Domain, Enumerations, Scalar, Type};

impl ExprKind {
    /// Visits each operand, which the visitor may replace.
    pub(crate) fn rewrite(&mut self, mut visit: impl FnMut(&mut ExprId)) {
        match self {
            Self::Unary(_, a) | Self::Pre(a, _) => visit(a),
            Self::Binary(_, a, b) | Self::Divide(_, a, b) | Self::Arrow(a, b) => {
                [a, b].into_iter().for_each(visit)
            }
            Self::If(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Self::Merge(_, items) | Self::ByState(_, items) | Self::Apply(_, items) => {
                items.iter_mut().for_each(visit)
            }
            Self::Literal(_)
            | Self::Var(_)
            | Self::Constant(_)
            | Self::Output(..)
            | Self::ActiveState(_)
            | Self::Arbitrary(..) => {}
        }
    }

    pub(crate) fn each_operand(&self, mut visit: impl FnMut(ExprId)) {
        self.clone().rewrite(|operand| visit(*operand));
    }
}

impl Node {
    /// The expressions that are read other than through a variable or another expression.
    pub(crate) fn observed(&self) -> impl Iterator<Item = ExprId> {
        self.observed_except(|_| false)
    }

    /// Likewise, but for what these calls read.
    pub(crate) fn observed_except(
        &self,
        skip: impl Fn(&Call) -> bool,
    ) -> impl Iterator<Item = ExprId> {
        let calls = self.calls.values().filter(move |call| !skip(call));
        let calls = calls.flat_map(|call| call.arguments.iter().chain(&call.reset));
        let states = self.automata.values().flat_map(|one| &one.states);
        let transitions = states.flat_map(|state| state.unless.iter().chain(&state.until));
        calls
            .copied()
            .chain(transitions.map(|transition| transition.guard))
            .chain(self.checks.values().map(|check| check.condition))
    }

    /// The scope, then each one around it.
    pub(crate) fn scopes_from(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.parent(scope))
    }

    /// The clock, then each one above it.
    pub(crate) fn clocks_from(&self, clock: Clock) -> impl Iterator<Item = Clock> {
        std::iter::successors(Some(clock), |clock| match clock {
            Clock::Base => None,
            Clock::On(var, _) => Some(self.vars[*var].clock),
        })
    }
}

impl Type {
    /// How many scalars it has.
    pub(crate) fn scalar_count(&self) -> usize {
        match self {
            Self::Scalar(_) => 1,
            Self::Record { fields, .. } => fields.iter().map(|f| f.1.scalar_count()).sum(),
            Self::Tuple(items) => items.iter().map(Self::scalar_count).sum(),
            Self::Array(item, size) => item.scalar_count().saturating_mul(*size),
        }
    }

    /// How deeply it nests, and how many parts its description has.
    pub(crate) fn depth_and_parts(&self) -> (usize, usize) {
        let items: Vec<&Self> = match self {
            Self::Scalar(_) => return (0, 1),
            Self::Record { fields, .. } => fields.iter().map(|field| &field.1).collect(),
            Self::Tuple(items) => items.iter().collect(),
            Self::Array(item, _) => vec![item],
        };
        let measures = items.into_iter().map(Self::depth_and_parts);
        measures.fold((1, 1), |all, one| (all.0.max(one.0 + 1), all.1 + one.1))
    }

    /// About how much longer a scalar's name is than its stream's.
    pub(crate) fn longest_selector(&self) -> usize {
        const INDEX: usize = "[99]".len();
        let longest = match self {
            Self::Scalar(_) => None,
            Self::Record { fields, .. } => fields
                .iter()
                .map(|(name, ty)| name.len() + ty.longest_selector())
                .max(),
            Self::Tuple(items) => items.iter().map(|ty| INDEX + ty.longest_selector()).max(),
            Self::Array(item, _) => Some(INDEX + item.longest_selector()),
        };
        longest.unwrap_or(0)
    }

    /// Its scalars, left to right, each named as a part of `name`.
    pub(crate) fn named_scalars(&self, name: &str) -> Vec<(String, &Domain)> {
        let element = |(i, item)| Self::named_scalars(item, &format!("{name}[{i}]"));
        match self {
            Self::Scalar(domain) => vec![(name.to_owned(), domain)],
            Self::Record { fields, .. } => (fields.iter())
                .flat_map(|(field, ty)| ty.named_scalars(&format!("{name}.{field}")))
                .collect(),
            Self::Tuple(items) => items.iter().enumerate().flat_map(element).collect(),
            Self::Array(item, size) => (0..*size).map(|i| (i, &**item)).flat_map(element).collect(),
        }
    }

    /// Whether the two are one type but for their subranges.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => a.scalar == b.scalar,
            (Self::Record { name, fields }, Self::Record { name: n, fields: f }) => {
                let alike =
                    |(a, b): (&(String, Self), &(String, Self))| a.0 == b.0 && a.1.is_like(&b.1);
                name == n && fields.len() == f.len() && fields.iter().zip(f).all(alike)
            }
            (Self::Tuple(a), Self::Tuple(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_like(b))
            }
            (Self::Array(a, m), Self::Array(b, n)) => m == n && a.is_like(b),
            _ => false,
        }
    }

    /// As in Lustre, without subranges.
    pub(crate) fn spelling(&self, enums: &Enumerations) -> String {
        match self {
            Self::Scalar(domain) => domain.scalar.spelling(enums).to_owned(),
            Self::Record { name, .. } => name.clone(),
            Self::Tuple(items) => {
                let items: Vec<String> = items.iter().map(|item| item.spelling(enums)).collect();
                format!("[{}]", items.join(", "))
            }
            Self::Array(item, size) => format!("{}^{size}", item.spelling(enums)),
        }
    }
}

impl Scalar {
    pub(crate) fn spelling(self, enums: &Enumerations) -> &str {
        match self {
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Real => "real",
            Self::Enum(id) => &enums[id].name,
        }
    }
}

impl Domain {
    pub(crate) fn is_subrange(&self) -> bool {
        self.scalar == Scalar::Int && (self.low.is_some() || self.high.is_some())
    }

    /// As `[0, 3]` or `[1, *]`.
    pub(crate) fn bounds(&self) -> String {
        let [low, high] = [&self.low, &self.high]
            .map(|bound| bound.as_ref().map_or("*".to_owned(), ToString::to_string));
        format!("[{low}, {high}]")
    }
}

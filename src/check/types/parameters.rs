//! What the parameters of a generic declaration stand for.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::session::{Checked, Reported, Session};
use crate::model::types::Type;
use crate::syntax::Span;
use crate::syntax::ast::{self, Name};

/// A type as it is written, and what the parameters stand for there.
pub type Written = (Rc<ast::Type>, Generics);

/// What the parameters in sight stand for, by the place of their names.
#[derive(Clone, Default)]
pub struct Generics(Rc<FxHashMap<Span, Argument>>);

struct Argument {
    ty: Arc<Type>,
    /// That of a generic type, which may have predicates.
    written: Option<Written>,
}

impl Generics {
    /// A parameter without a type is an abstract one.
    pub fn of(session: &mut Session, parameters: &[Name], types: &[Arc<Type>]) -> Self {
        let each = parameters.iter().enumerate().map(|(at, name)| {
            let ty = (types.get(at).cloned()).unwrap_or_else(|| session.abstract_type(&name.text));
            (name.span, Argument { ty, written: None })
        });
        Self(Rc::new(each.collect()))
    }

    /// The arguments of a generic type, by the place of their parameters.
    pub fn applied(arguments: Vec<(Span, Arc<Type>, Written)>) -> Self {
        let each = arguments.into_iter().map(|(span, ty, written)| {
            (
                span,
                Argument {
                    ty,
                    written: Some(written),
                },
            )
        });
        Self(Rc::new(each.collect()))
    }

    pub fn ty(&self, parameter: Span) -> Checked<Arc<Type>> {
        Ok(self.0.get(&parameter).ok_or(Reported)?.ty.clone())
    }

    pub fn written(&self, parameter: Span) -> Option<Written> {
        self.0.get(&parameter)?.written.clone()
    }

    /// For another node, which cannot see what the predicates read.
    pub fn resolved(&self) -> Self {
        let each = self.0.iter().map(|(&span, it)| {
            (
                span,
                Argument {
                    ty: it.ty.clone(),
                    written: None,
                },
            )
        });
        Self(Rc::new(each.collect()))
    }
}

//! What is said of a part of a diagram that cannot be verified.

use itertools::Itertools;

use super::matlab::Fault;
use crate::syntax::{Problem, Span};

/// A pass collects these and goes on, so that one run lists them all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    /// The block, state or transition, which gives the message its path.
    pub origin: Span,
    /// `unsupported` for what Simulink takes and we do not model, `diagram` for what Simulink would
    /// refuse too, `parameter` for a value that cannot be had, and `limit`.
    pub code: &'static str,
    pub message: String,
    /// The way forward.
    pub help: String,
}

impl Refusal {
    pub fn unsupported(origin: Span, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            origin,
            code: "unsupported",
            message: message.into(),
            help: help.into(),
        }
    }

    /// Simulink would not run this either.
    pub fn invalid(origin: Span, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::unsupported(origin, message, help).with_code("diagram")
    }

    pub fn limit(origin: Span, what: &str, limit: impl std::fmt::Display) -> Self {
        let help = "verify a part of the model, with `--node`";
        Self::unsupported(origin, format!("{what}: the limit is {limit}"), help).with_code("limit")
    }

    /// `text`, which is the value of the parameter `name`, cannot be evaluated.
    pub fn parameter(origin: Span, name: &str, text: &str, fault: Fault) -> Self {
        let text = crate::syntax::shortened(text, crate::syntax::BRIEF);
        Self::of_fault(origin, fault.within(format!("`{name}` is `{text}`")))
    }

    pub fn of_fault(origin: Span, fault: Fault) -> Self {
        Self::unsupported(origin, &fault.message, fault.help()).with_code(fault.code())
    }

    pub fn with_code(self, code: &'static str) -> Self {
        Self { code, ..self }
    }

    /// Without those that say the same of one place.
    pub fn distinct(all: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let key = |it: &Self| (it.origin, it.message.clone());
        all.into_iter().unique_by(key).collect()
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        Problem::error(refusal.code, refusal.origin, refusal.message).help(refusal.help)
    }
}

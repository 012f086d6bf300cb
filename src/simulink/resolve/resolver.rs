//! The state of the walk down a model.

use std::borrow::Cow;

use crate::simulink::matlab::Scope;
use crate::simulink::project::{Project, Workspaces};
use crate::simulink::read::saved::SavedBlock;
use crate::simulink::refusal::Refusal;
use crate::syntax::{Element, ElementKind, FileId, Sources, Span};

pub struct Resolver<'a> {
    pub project: &'a Project<'a>,
    pub workspaces: &'a Workspaces,
    pub sources: &'a mut Sources,
    pub file: FileId,
    /// Of the present block, beneath the root.
    pub path: Vec<String>,
    pub blocks: usize,
    pub refusals: Vec<Refusal>,
}

/// What a block takes from those around it.
#[derive(Clone)]
pub struct Place<'a> {
    pub scope: Scope,
    /// The model or library that it was saved in.
    pub file: &'a str,
    /// The path of the `Model` block that it lies in.
    pub instance: Option<String>,
}

/// A block whose link is followed, and whose mask and variant are applied.
pub type Expanded<'a, 'b> = (Cow<'b, SavedBlock>, Place<'a>);

impl Resolver<'_> {
    pub fn origin(&mut self, kind: ElementKind, path: Vec<String>) -> Span {
        self.sources.add_element(self.file, Element { kind, path })
    }

    pub fn unsupported(&mut self, origin: Span, message: String, help: &str) {
        (self.refusals).push(Refusal::unsupported(origin, message, help));
    }
}

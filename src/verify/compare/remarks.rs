//! What a comparison has to say while it is planned.

use crate::options::{Comparison, Options};
use crate::syntax::{Diagnostic, Sources, Span};

pub struct Remarks<'r> {
    pub options: &'r Options,
    pub asked: &'r Comparison,
    pub sources: &'r mut Sources,
    pub diagnostics: &'r mut Vec<Diagnostic>,
    /// What it cannot compare. An error among these fails the run, but the rest is still decided.
    pub omissions: &'r mut Vec<Diagnostic>,
}

impl Remarks<'_> {
    pub fn say(&mut self, diagnostic: Diagnostic, span: Span) {
        self.diagnostics.push(diagnostic.at(self.sources, span));
    }

    /// A note that shows no source line.
    pub fn note(&mut self, code: &str, message: String, span: Span) {
        self.diagnostics.push(Diagnostic {
            excerpt: None,
            ..Diagnostic::note(code, message).at(self.sources, span)
        });
    }

    pub fn omit(&mut self, diagnostic: Diagnostic, span: Span) {
        self.omissions.push(diagnostic.at(self.sources, span));
    }
}

//! Findings while a model is read, before they are sorted, thinned out and located.

use rustc_hash::FxHashMap;

use super::{Diagnostic, Label, Severity, Sources, Span, limits};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    severity: Severity,
    span: Span,
    code: &'static str,
    message: String,
    help: Option<String>,
    labels: Vec<(Span, String)>,
}

impl Problem {
    pub fn error(code: &'static str, span: Span, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            code,
            span,
            message: message.into(),
            help: None,
            labels: Vec::new(),
        }
    }

    pub fn warning(code: &'static str, span: Span, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(code, span, message)
        }
    }

    pub fn note(code: &'static str, span: Span, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Note,
            ..Self::error(code, span, message)
        }
    }

    /// `constructs` is a plural, such as "quantifiers".
    pub fn unsupported(span: Span, constructs: &str) -> Self {
        let message = format!("{constructs} are not supported");
        Self::error("unsupported", span, message)
    }

    pub fn limit(span: Span, what: &str, limit: impl std::fmt::Display) -> Self {
        Self::error("limit", span, format!("{what}: the limit is {limit}"))
    }

    pub fn twice(name: &str, span: Span, first: Span) -> Self {
        Self::error("duplicate", span, format!("`{name}` is declared twice"))
            .label(first, "once here")
            .label(span, "and again here")
    }

    /// Says something of one of the places that the problem concerns.
    pub fn label(mut self, span: Span, message: impl Into<String>) -> Self {
        self.labels.push((span, message.into()));
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Suggests the candidate that is nearest to a misspelt word, if any is near.
    pub fn suggest<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(word, candidates) {
            Some(candidate) => self.help(format!("did you mean `{candidate}`?")),
            None => self,
        }
    }

    pub fn with_code(self, code: &'static str) -> Self {
        Self { code, ..self }
    }

    pub fn code(&self) -> &str {
        self.code
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn locate(self, sources: &Sources) -> Diagnostic {
        let mut diagnostic = Diagnostic::new(self.severity, self.code, self.message);
        diagnostic.help = self.help;
        let labels = self.labels.into_iter().map(|(span, message)| Label {
            message,
            location: sources.locate(span),
            excerpt: sources.excerpt(span),
        });
        diagnostic.labels = labels.collect();
        diagnostic.at(sources, self.span)
    }
}

/// As `1 value`, `2 values` or `2 properties`.
pub fn count(number: usize, noun: &str) -> String {
    match (
        number,
        noun.strip_suffix('y')
            .filter(|it| !it.ends_with(['a', 'e'])),
    ) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{number} {stem}ies"),
        (_, None) => format!("{number} {noun}s"),
    }
}

/// The candidate that a slip of the fingers would turn into the word.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 200;
    let reach = ((word.len() + 1) / 3).min(3).min(word.len() / 2);
    let reach = if word.len() < 3 { 0 } else { reach };
    let (written, word) = (word, word.to_lowercase());
    candidates
        .into_iter()
        .filter(|other| other.len().abs_diff(word.len()) <= reach)
        .filter(|&other| other.len() <= LONGEST_COMPARED && other != written)
        .map(|other| (strsim::osa_distance(&word, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= reach)
        .min()
        .map(|(_, other)| other)
}

/// Errors first, each kind in the order of the text, and no more than a reader can use.
pub fn diagnostics(mut problems: Vec<Problem>, sources: &Sources) -> Vec<Diagnostic> {
    problems.sort();
    problems.dedup();
    let mut counts = FxHashMap::<&str, usize>::default();
    let mut shown = Vec::new();
    let mut hidden = Vec::new();
    for problem in problems {
        let (kind, limit) = match problem.severity {
            Severity::Error => ("", limits::ERRORS),
            _ => (problem.code, limits::WARNINGS_OF_A_KIND),
        };
        let count = counts.entry(kind).or_default();
        *count += 1;
        if *count <= limit {
            shown.push(problem.locate(sources));
        } else if *count == limit + 1 {
            hidden.push((kind, limit));
        }
    }
    shown.extend(hidden.into_iter().map(|(kind, limit)| {
        let message = match kind {
            "" => format!("only the first {limit} errors are shown"),
            _ => format!("{limit} of {} `{kind}` warnings are shown", counts[kind]),
        };
        Diagnostic::note("omitted", message)
    }));
    shown
}

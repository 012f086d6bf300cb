//! Errors and warnings about a model.

use serde::{Deserialize, Serialize};

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// The file cannot be verified.
    Error,
    /// The file is verified, but may not mean what its author thinks.
    Warning,
    /// How the request was understood.
    Note,
}

/// A place in a source file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Location {
    /// The file, as it was named or included.
    pub file: String,
    /// Counted from 1; 0 in a diagram.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
    /// The line on which the marked text ends.
    pub end_line: u32,
    /// The column after the marked text.
    pub end_column: u32,
    /// In a diagram, this stands for the lines and columns.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub element: Option<Box<Element>>,
}

/// A part of a diagram.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Element {
    /// What it is.
    pub kind: ElementKind,
    /// The names from the diagram's top down to it.
    pub path: Vec<String>,
}

/// What an [`Element`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ElementKind {
    /// A block, a port, a subsystem or a chart.
    Block,
    /// A state of a chart.
    State,
    /// A transition of a chart.
    Transition,
}

impl Location {
    /// The place within the file: `12:5`, or `oven/control/Heat` in a diagram.
    pub fn position(&self) -> String {
        match &self.element {
            Some(element) => element.path.join("/"),
            None => format!("{}:{}", self.line, self.column),
        }
    }
}

/// A message about a model, complete without the source at hand.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How much it matters.
    pub severity: Severity,
    /// A stable name for its kind, such as `unguarded-pre` or `unsupported`.
    pub code: String,
    /// The cause, in the user's terms.
    pub message: String,
    /// Absent where it concerns the whole file.
    #[serde(flatten)]
    pub location: Option<Location>,
    /// The source line with a caret line beneath it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub excerpt: Option<String>,
    /// What to do about it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
    /// Where it concerns several places: each, with what is said of it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<Label>,
}

/// One of the places that a [`Diagnostic`] concerns.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Label {
    /// What is said of it, as "first declared here".
    pub message: String,
    /// Where it is.
    #[serde(flatten)]
    pub location: Location,
    /// The source line with a caret line beneath it.
    pub excerpt: String,
}

impl Diagnostic {
    pub(crate) fn new(severity: Severity, code: &str, message: impl Into<String>) -> Self {
        Self {
            severity,
            code: code.to_owned(),
            message: message.into(),
            location: None,
            excerpt: None,
            help: None,
            labels: Vec::new(),
        }
    }

    pub(crate) fn error(code: &str, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, code, message)
    }

    pub(crate) fn warning(code: &str, message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, code, message)
    }

    pub(crate) fn note(code: &str, message: impl Into<String>) -> Self {
        Self::new(Severity::Note, code, message)
    }

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

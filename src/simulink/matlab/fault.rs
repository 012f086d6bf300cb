//! Why MATLAB code has no tree, or no value.

use std::fmt::Display;

/// Elements in one array, and products in one of two matrices.
pub const ELEMENTS: usize = 4_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub kind: FaultKind,
    pub message: String,
    /// An offset in bytes into the text.
    pub at: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// MATLAB would refuse it too.
    Invalid,
    /// MATLAB may take it.
    Unsupported,
    /// No workspace has this name.
    Undefined(String),
    /// A file is not on the path.
    Missing,
}

impl Fault {
    pub fn invalid(message: impl Into<String>) -> Self {
        Self {
            kind: FaultKind::Invalid,
            message: message.into(),
            at: 0,
        }
    }

    pub fn unsupported(message: impl Into<String>) -> Self {
        Self {
            kind: FaultKind::Unsupported,
            ..Self::invalid(message)
        }
    }

    pub fn undefined(name: &str) -> Self {
        Self {
            kind: FaultKind::Undefined(name.to_owned()),
            ..Self::invalid(format!("`{name}` is not defined"))
        }
    }

    pub fn missing(file: &str) -> Self {
        Self {
            kind: FaultKind::Missing,
            ..Self::invalid(format!("`{file}` was not found"))
        }
    }

    pub fn limit(what: &str, limit: impl Display) -> Self {
        Self::unsupported(format!("{what}: the limit is {limit}"))
    }

    pub fn too_large() -> Self {
        Self::limit("the array is too large", format!("{ELEMENTS} elements"))
    }

    /// Says first where, or of what, the fault is.
    pub fn within(self, place: impl Display) -> Self {
        let message = format!("{place}: {}", self.message);
        Self { message, ..self }
    }

    pub fn at(self, at: usize) -> Self {
        Self { at, ..self }
    }

    pub fn code(&self) -> &'static str {
        match self.kind {
            FaultKind::Unsupported => "unsupported",
            FaultKind::Invalid | FaultKind::Undefined(_) | FaultKind::Missing => "parameter",
        }
    }

    /// The way forward.
    pub fn help(&self) -> String {
        match &self.kind {
            FaultKind::Invalid => "mend the expression, or the values that it reads".to_owned(),
            FaultKind::Unsupported => "compute the value in MATLAB, and give it as a plain \
                variable with `--workspace` or `--set`"
                .to_owned(),
            FaultKind::Missing => "name its folder with `--path`".to_owned(),
            FaultKind::Undefined(name) => format!(
                "name the script, `.mat` file or dictionary that defines it with `--workspace`, \
                 the folder of its class with `--path`, or its value with `--set {name}=VALUE`"
            ),
        }
    }
}

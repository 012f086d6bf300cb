//! The tree that the XML and the text of a model are both read into.

use crate::arena::preorder;

/// Records within one another.
pub const DEPTH: usize = 600;

#[derive(Clone, Debug, Default)]
pub struct Record {
    pub tag: String,
    /// In the saved order; a name may repeat.
    pub properties: Vec<(String, String)>,
    pub text: String,
    pub children: Vec<Record>,
}

/// Why a file cannot be read.
#[derive(Clone, Debug)]
pub struct Unreadable {
    pub code: &'static str,
    pub message: String,
}

impl Unreadable {
    pub fn new(code: &'static str, cause: impl std::fmt::Display) -> Self {
        let message = cause.to_string();
        Self { code, message }
    }

    pub fn damaged(cause: impl std::fmt::Display) -> Self {
        Self::new("syntax", cause)
    }

    pub fn unsupported(message: &str) -> Self {
        Self::new("unsupported", message)
    }

    pub fn limit(what: &str, limit: impl std::fmt::Display) -> Self {
        Self::new("limit", format!("{what}: the limit is {limit}"))
    }

    pub fn too_deep() -> Self {
        Self::limit("its parts are nested too deeply", DEPTH)
    }

    pub fn within(self, place: impl std::fmt::Display) -> Self {
        Self::new(self.code, format!("{place}: {}", self.message))
    }
}

impl Record {
    pub fn new(tag: &str) -> Self {
        Self {
            tag: tag.to_owned(),
            ..Self::default()
        }
    }

    pub fn property(&self, name: &str) -> Option<&str> {
        let found = self.properties.iter().rfind(|it| it.0 == name);
        found.map(|it| &*it.1)
    }

    /// A property, or the text of a child; empty if there is neither.
    pub fn get(&self, name: &str) -> &str {
        (self.property(name)).unwrap_or_else(|| self.child(name).map_or("", |it| &it.text))
    }

    pub fn child(&self, tag: &str) -> Option<&Self> {
        self.children.iter().find(|it| it.tag == tag)
    }

    pub fn all<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Self> + Clone {
        self.children.iter().filter(move |it| it.tag == tag)
    }

    pub fn take(&mut self, tag: &str) -> Option<Self> {
        let at = self.children.iter().position(|it| it.tag == tag)?;
        Some(self.children.remove(at))
    }

    /// Itself and all that is within it, in the saved order.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        preorder(self, |it| &it.children)
    }

    /// The texts of a cell array.
    pub fn cells(&self) -> Vec<String> {
        let as_properties = self
            .properties
            .iter()
            .filter(|it| it.0 == "Cell")
            .map(|it| it.1.clone());
        as_properties
            .chain(self.children.iter().map(|it| it.text.clone()))
            .collect()
    }
}

/// The numbers of a text such as `[10, 20; 30, 40]`.
pub fn numbers(text: &str) -> Vec<f64> {
    let words = text.split(|it: char| it.is_whitespace() || "[],;*".contains(it));
    words
        .filter_map(|it| it.parse().ok())
        .filter(|it: &f64| it.is_finite())
        .collect()
}

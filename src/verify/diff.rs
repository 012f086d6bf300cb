//! What has changed between two versions, by which a difference is explained.

mod lines;

use std::sync::Arc;

pub use self::lines::Diff;
use crate::model::shapes::Difference;
use crate::outcome::Trace;

pub struct Changes {
    pub lines: Arc<Diff>,
    pub added_inputs: Vec<String>,
    pub input_differences: Vec<Difference>,
}

impl Changes {
    /// Says so where the trace needs an input, a field or a constant that the old version lacks.
    pub fn notes_on(&self, trace: &Trace) -> Vec<String> {
        let stream = |path: &str| path.split(['.', '[']).next().unwrap_or_default().to_owned();
        let is_read = |path: &str| trace.relevant.iter().any(|it| stream(it) == stream(path));
        let inputs = self.added_inputs.iter().filter(|it| is_read(it));
        let parts = self.input_differences.iter().filter_map(|it| match it {
            Difference::AddedField(path) if is_read(path) => Some(format!(
                "`{}`, whose new field `{path}` is free",
                stream(path)
            )),
            Difference::AddedConstant(path, name) if is_read(path) => {
                let parts = trace
                    .streams
                    .iter()
                    .filter(|it| stream(it.0) == stream(path));
                let mut values = parts.flat_map(|it| it.1.texts().flatten());
                let has_it = |text: &str| {
                    text.split(|c: char| !c.is_alphanumeric() && c != '_')
                        .any(|it| it == name)
                };
                values
                    .any(|it| has_it(&it))
                    .then(|| format!("the new value `{name}` of the input `{path}`"))
            }
            _ => None,
        });
        let all = inputs
            .map(|name| format!("the new input `{name}`, which is free"))
            .chain(parts);
        all.map(|what| format!("The failure depends on {what}; --given can hold it."))
            .collect()
    }
}

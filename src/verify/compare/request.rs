//! What the user asks of a comparison, and which of it has found a root to apply to.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::remarks::Remarks;
use crate::check::types::conditions::UNMATCHED;
use crate::options::Comparison;
use crate::syntax::{Condition, Diagnostic, Problem, Sources};

#[derive(Clone, PartialEq)]
pub enum Purpose {
    /// With the outputs that may differ; `*` is any.
    Except(Vec<String>),
    Given,
    Lemma,
}

pub struct Request<'r> {
    pub asked: &'r Comparison,
    pub conditions: Vec<(Purpose, Condition)>,
    /// By position, the conditions that no root has taken so far, each with the first reason.
    pub unmatched: IndexMap<usize, Option<Problem>>,
    /// The old names that have been paired with another.
    pub renamed: FxHashSet<String>,
}

impl<'r> Request<'r> {
    pub fn read(remarks: &mut Remarks<'r>) -> Result<Self, Diagnostic> {
        let (asked, dialect) = (remarks.asked, remarks.options.dialect);
        let exceptions = (asked.exceptions.iter()).map(|it| {
            (
                Purpose::Except(it.outputs.clone()),
                "--except",
                &it.condition,
            )
        });
        let given = asked.given.iter().map(|it| (Purpose::Given, "--given", it));
        let lemmas = asked
            .lemmas
            .iter()
            .map(|it| (Purpose::Lemma, "--lemma", it));
        let mut conditions = Vec::new();
        for (purpose, flag, text) in exceptions.chain(given).chain(lemmas) {
            let parsed = Condition::parse(flag, text, dialect, remarks.sources);
            conditions.push((purpose, parsed.map_err(|it| it.locate(remarks.sources))?));
        }
        Ok(Self {
            asked,
            unmatched: (0..conditions.len()).map(|at| (at, None)).collect(),
            conditions,
            renamed: FxHashSet::default(),
        })
    }

    /// An error for each condition and each renaming that applies to nothing.
    pub fn leftovers(self, sources: &Sources) -> Vec<Diagnostic> {
        let problems = self.unmatched.into_values().flatten();
        let unused = self
            .asked
            .renamed
            .iter()
            .filter(|it| !self.renamed.contains(it.0));
        let unused = unused.map(|(old, new)| {
            let message = format!(
                "--rename {old}={new}: nothing that was called `{old}` is now called `{new}`"
            );
            Diagnostic::error(UNMATCHED, message)
        });
        problems
            .map(|it| it.locate(sources))
            .chain(unused)
            .collect()
    }
}

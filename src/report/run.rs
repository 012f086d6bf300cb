//! Everything that one command found.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::outcome::{FileReport, Verdict};
use crate::syntax::Diagnostic;

#[derive(Debug, Default, PartialEq)]
pub struct Run {
    /// About the command itself, not about a model.
    pub diagnostics: Vec<Diagnostic>,
    /// A signal cut the run short.
    pub interrupted: bool,
    pub shard: Option<Shard>,
    pub made: Option<Made>,
    pub files: Vec<Entry>,
}

/// What a report was made from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Made {
    pub tool: String,
    pub z3: String,
    /// The command's arguments; after a merge, those of the first shard.
    pub options: Vec<String>,
    /// After a merge, the arguments of each shard.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shards: Vec<Vec<String>>,
    /// The SHA-256 of each file that was read, by its name.
    pub files: IndexMap<String, String>,
}

/// The part of a run that a report covers: every `count`th file from the `index`th.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// Counted from 1.
    pub index: usize,
    pub count: usize,
    /// The number of files in the whole run.
    pub files: usize,
    /// A digest of the whole run's files and options.
    pub run: String,
}

/// One file's results, and the terms on which they are judged.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    #[serde(flatten)]
    pub report: FileReport,
    #[serde(flatten)]
    pub terms: Terms,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    /// The name of the gate's check.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check: Option<String>,
    /// When absent, every property should be valid.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expect: Option<Expect>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allow_vacuous: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[serde(
    expecting = "`expect` is \"valid\", \"falsified\", \"unknown\", \"vacuous\", \"error\", \
                 or a table of verdicts by property name"
)]
pub enum Expect {
    /// The file is refused.
    Error,
    /// The worst verdict in the file.
    #[serde(untagged)]
    Worst(Verdict),
    /// Verdicts by property name; the rest are valid.
    #[serde(untagged)]
    Properties(IndexMap<String, Verdict>),
}

/// Stands for the properties of a file whose run ended before they were listed.
pub const UNLISTED: &str = "(every property)";

impl Run {
    pub fn refused(diagnostics: Vec<Diagnostic>) -> Self {
        Self {
            diagnostics,
            ..Self::default()
        }
    }

    /// Drops what is there only for the page and for the evidence folder. A shard keeps the
    /// diagrams, for the page of `merge`.
    pub fn drop_attachments(&mut self, keep_sources: bool) {
        for Entry { report, .. } in &mut self.files {
            report.digests.clear();
            report.drawings.clear();
            if !keep_sources {
                report.sources.clear();
            }
            if !keep_sources && self.shard.is_none() {
                report.charts.clear();
            }
            (report.properties.iter_mut()).for_each(|property| property.certificate = None);
            let tests = report.suite.iter_mut().flat_map(|it| &mut it.tests);
            tests.for_each(|test| test.table = None);
            report.traces_mut().for_each(|trace| trace.replay = None);
        }
    }
}

impl Entry {
    /// The path, and the check's name where there is one.
    pub fn title(&self) -> String {
        match &self.terms.check {
            Some(name) => format!("{} ({name})", self.report.path),
            None => self.report.path.clone(),
        }
    }
}

pub fn has_error(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(Diagnostic::is_error)
}

pub fn verdict_name(verdict: Verdict) -> &'static str {
    verdict.into()
}

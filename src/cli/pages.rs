//! What a run writes beside its report.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;

use super::sink;
use crate::report::run::Run;
use crate::report::{html, lcov};
use crate::syntax::Diagnostic;

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Report")]
pub struct Pages {
    /// Write a self-contained page to explore the results
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write a page for an assessor: each requirement with its proof and its tests
    #[arg(long, value_name = "FILE")]
    pub dossier: Option<PathBuf>,
    /// Write the coverage of the tests as an LCOV tracefile
    #[arg(long, value_name = "FILE")]
    pub lcov: Option<PathBuf>,
}

impl Pages {
    pub fn paths(&self) -> Vec<&Path> {
        let all = [&self.html, &self.dossier, &self.lcov].into_iter();
        all.filter_map(Option::as_deref).collect()
    }

    pub fn write(&self, run: &Run) -> Vec<Diagnostic> {
        let reports = || run.files.iter().map(|it| &it.report);
        let failures = [
            (self.html.as_ref()).and_then(|it| sink::deliver_text(it, &html::page(reports()))),
            (self.dossier.as_ref()).and_then(|it| sink::deliver_text(it, &html::dossier(run))),
            (self.lcov.as_ref()).and_then(|it| {
                sink::deliver(Some(it), |out: &mut dyn Write| lcov::write(run, out))
            }),
        ];
        failures.into_iter().flatten().collect()
    }
}

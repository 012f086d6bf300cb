//! Progress bars on stderr, when it is a terminal.

use std::path::Path;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::outcome::{FileReport, Reach, Verdict};
use crate::report::text::printable;

pub struct Bars {
    all: MultiProgress,
    /// Hidden where there is only one file.
    files: ProgressBar,
}

impl Bars {
    /// indicatif draws nothing unless stderr is a terminal.
    pub fn new(files: usize) -> Self {
        let all = MultiProgress::new();
        let files = match files {
            0 | 1 => ProgressBar::hidden(),
            count => all.add(bar(count as u64, "files")),
        };
        Self { all, files }
    }

    /// It appears at its first update, so a quick file never flickers.
    pub fn start(&self, model: &Path) -> ProgressBar {
        let name = printable(&model.display().to_string());
        self.all.add(bar(0, &format!("decided in {name}")))
    }

    pub fn finish(&self, bar: &ProgressBar) {
        bar.finish_and_clear();
        self.all.remove(bar);
        self.files.inc(1);
    }
}

pub fn show(bar: &ProgressBar, report: &FileReport) {
    let properties = report
        .properties
        .iter()
        .map(|p| p.verdict != Verdict::Unknown);
    let items = properties.chain(report.coverage.iter().map(|c| c.reach != Reach::Unknown));
    bar.update(|state| {
        state.set_len(items.clone().count() as u64);
        state.set_pos(items.filter(|is_decided| *is_decided).count() as u64);
    });
}

fn bar(length: u64, what: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{elapsed:>4} [{bar:20}] {pos}/{len} {wide_msg}")
        .expect("the template is well formed")
        .progress_chars("=> ");
    let bar = ProgressBar::hidden()
        .with_style(style)
        .with_message(what.to_owned())
        .with_finish(ProgressFinish::AndClear);
    bar.set_length(length);
    bar
}

//! Counts: of verdicts over all files, and of a file's coverage.

use std::collections::HashSet;

use console::Color;

use super::look::{Look, counted, place, printable};
use crate::outcome::{CoverageItem, FileReport, Judgement, Reach, Standing, Verdict};
use crate::report::run::{Run, has_error, verdict_name};
use crate::report::status::Status;
use crate::syntax::{Diagnostic, Severity};

/// The files that did not pass, where there are several, and a last line of totals.
pub fn summary(run: &Run, look: Look) -> String {
    let mut out = String::new();
    if run.files.len() > 1 {
        for entry in &run.files {
            let status = entry.judge().status;
            if status != Status::Passed {
                let title = printable(&entry.title());
                out += &format!("  {}: {title}\n", label(status, look));
            }
        }
    }
    let properties = || run.files.iter().flat_map(|entry| &entry.report.properties);
    let verdicts = [
        Verdict::Valid,
        Verdict::Falsified,
        Verdict::Unknown,
        Verdict::Vacuous,
    ];
    let count = |verdict| properties().filter(|it| it.verdict == verdict).count();
    let mut counts = tally(verdicts.map(|it| (count(it), verdict_name(it))));
    let dead =
        (run.files.iter().flat_map(|it| &it.report.coverage)).filter(|it| it.reach == Reach::Dead);
    for noun in CoverageItem::NOUNS {
        let count = dead.clone().filter(|it| it.noun() == noun).count();
        counts.extend((count > 0).then(|| counted(count, &format!("dead {noun}"))));
    }
    let suites = run.files.iter().filter_map(|it| it.report.suite.as_ref());
    for status in Standing::ALL {
        let count = suites.clone().flat_map(|it| it.with(status)).count();
        let noun = format!("{} objective", status.name());
        counts.extend((count > 0).then(|| counted(count, &noun)));
    }
    let refused = (run.files.iter()).filter(|entry| has_error(&entry.report.diagnostics));
    counts.extend(match refused.count() {
        0 => None,
        count => Some(format!("{count} with errors")),
    });
    let said = run.files.iter().flat_map(|it| &it.report.diagnostics);
    counts.extend(warnings(said.chain(&run.diagnostics)));
    let mut totals = counted(run.files.len(), "file");
    if let Some(shard) = &run.shard {
        totals += &format!(" in shard {}/{}", shard.index, shard.count);
    }
    counts.insert(0, totals);
    let status = run.status();
    if run.interrupted {
        counts.push("interrupted".to_owned());
    } else if status == Status::Passed && run.files.iter().any(|e| e.terms.expect.is_some()) {
        counts.push("all as expected".to_owned());
    }
    out + &format!("{}: {}\n", label(status, look), counts.join(", "))
}

/// Their count, if there are any. One that several checks of a gate give counts once.
pub fn warnings<'d>(all: impl IntoIterator<Item = &'d Diagnostic>) -> Option<String> {
    let warnings = all
        .into_iter()
        .filter(|it| it.severity == Severity::Warning);
    let distinct: HashSet<_> = warnings.map(|it| (&it.location, &it.message)).collect();
    (!distinct.is_empty()).then(|| counted(distinct.len(), "warning"))
}

/// What a monitor judged, and how much of it failed.
pub fn monitored(judgement: &Judgement) -> String {
    let parts = [
        (judgement.checks, "check", judgement.broken, "broken"),
        (
            judgement.compared,
            "logged output",
            judgement.differing,
            "different",
        ),
    ];
    let parts = parts.into_iter().filter(|part| part.0 > 0);
    let parts = parts.map(|(all, noun, failed, how)| match judgement.verdict {
        Verdict::Falsified => format!("{failed} of {} {how}", counted(all, noun)),
        _ => counted(all, noun),
    });
    let judged = Vec::from_iter(parts).join(" and ");
    let ticks = counted(judgement.ticks, "tick");
    match judgement.verdict {
        Verdict::Unknown if judgement.waiting > 0 => {
            let waiting = counted(judgement.waiting, "requirement");
            format!("nothing fails over {ticks}, but the log ends with {waiting} still waiting")
        }
        Verdict::Unknown => {
            format!("nothing fails over {ticks}, but the log lacks a value that matters")
        }
        _ => format!("{judged} over {ticks}"),
    }
}

fn label(status: Status, look: Look) -> String {
    look.paint(status_colour(status), status.name())
}

fn tally<const N: usize>(counts: [(usize, &str); N]) -> Vec<String> {
    let present = counts.into_iter().filter(|(count, _)| *count > 0);
    present
        .map(|(count, what)| format!("{count} {what}"))
        .collect()
}

/// The counts, and the items that are undecided, passed through, or dead without a warning.
pub fn coverage(report: &FileReport, look: Look) -> String {
    let items = &report.coverage;
    if items.is_empty() {
        return String::new();
    }
    let mut out = format!("\n  {}\n", look.bold("Coverage"));
    for noun in CoverageItem::NOUNS {
        let of_kind = || (items.iter()).filter(|item| item.noun() == noun);
        let counts = tally(
            [Reach::Reachable, Reach::Dead, Reach::Unknown].map(|reach| {
                let count = of_kind()
                    .filter(|item| item.reach.name() == reach.name())
                    .count();
                (count, reach.name())
            }),
        );
        if !counts.is_empty() {
            let total = counted(of_kind().count(), noun);
            out += &format!("    {total}: {}\n", counts.join(", "));
        }
    }
    let warned = report
        .diagnostics
        .iter()
        .filter_map(|d| d.location.as_ref());
    let is_news = |item: &CoverageItem| match item.reach {
        Reach::Reachable => false,
        Reach::Dead => !warned.clone().any(|place| *place == item.location),
        Reach::PassedThrough | Reach::Unknown => true,
    };
    for item in items.iter().filter(|item| look.full || is_news(item)) {
        let reach = match item.reach {
            Reach::PassedThrough => "passed through",
            other => other.name(),
        };
        let mut text = format!("{reach}: {}: {}", item.automaton, item.state);
        text.extend(
            item.transition
                .iter()
                .map(|edge| format!(" -> {}, {}", edge.to, edge.condition())),
        );
        text.extend((item.witness.iter()).map(|t| format!(", in {}", counted(t.ticks, "tick"))));
        out += &look.paragraph(4, &format!("{text} ({})", place(&item.location)));
    }
    out
}

pub fn status_colour(status: Status) -> Color {
    match status {
        Status::Passed => Color::Green,
        Status::Undecided => Color::Yellow,
        Status::Failed | Status::Error => Color::Red,
    }
}

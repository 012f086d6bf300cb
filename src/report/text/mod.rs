//! The report for people.

mod cells;
mod diagnostic;
mod differences;
mod explain;
mod look;
mod parts;
mod phases;
mod rows;
mod suite;
mod summary;
mod table;
mod trace;

use std::collections::HashSet;
use std::io::{self, Write};

pub use diagnostic::diagnostic;
pub use explain::headline;
use indexmap::IndexMap;
pub use look::{Look, counted, line, place, printable};
use look::{padded, width};
use summary::status_colour;
pub use summary::{monitored, summary, warnings};
pub use trace::firing;

use super::run::{Entry, Run, verdict_name};
use super::status::{Judgement, Ruling, Status};
use crate::arena::grouped;
use crate::outcome::{PropertyKind, PropertyReport, Verdict};
use crate::syntax::{Location, Severity};

/// Traces shown for one file.
const TRACES: usize = 5;
/// Properties named before a note that they share.
const NAMES: usize = 8;
/// Names longer than this do not widen the list of verdicts.
const NAME_COLUMN: usize = 40;

pub fn write(run: &Run, look: Look, out: &mut dyn Write) -> io::Result<()> {
    let mut warned = HashSet::new();
    for entry in &run.files {
        writeln!(out, "{}", file(entry, &mut warned, look))?;
    }
    if !run.files.is_empty() || run.diagnostics.is_empty() {
        out.write_all(summary(run, look).as_bytes())?;
    }
    Ok(())
}

/// What explains a verdict, for the formats that embed text.
pub fn details(property: &PropertyReport) -> String {
    let place = (property.location.iter()).map(|at| format!("    at {}\n", place(at)));
    let reason = explain::why_undecided(property).map(|why| Look::PLAIN.paragraph(4, &why));
    place.chain(reason).collect::<String>() + &explain::evidence(property, &|_| true, Look::PLAIN)
}

/// A warning that an earlier check of a gate gave is not repeated.
fn file<'r>(entry: &'r Entry, warned: &mut HashSet<(&'r Location, &'r str)>, look: Look) -> String {
    let (report, judgement) = (&entry.report, entry.judge());
    let mut out = look.bold(&printable(&entry.title())) + "\n";
    for message in &report.diagnostics {
        let place = message
            .location
            .as_ref()
            .filter(|_| message.severity == Severity::Warning);
        if place.is_none_or(|place| warned.insert((place, &message.message))) {
            out += &diagnostic(message, None, look);
        }
    }
    if judgement.errors_expected && judgement.status == Status::Passed {
        out += "  refused, as expected\n";
    }
    out += &verdicts(&report.properties, &judgement, look);
    out += &explain::premises(&report.properties, look);
    out.extend(report.suite.iter().map(|it| suite::suite(it, look)));
    for (status, text) in &judgement.unmet {
        out += &look.paint(status_colour(*status), look.paragraph(2, text).trim_end());
        out.push('\n');
    }
    out += &explanations(&report.properties, &judgement, look);
    out += &explain::advice(&report.properties, look);
    out + &parts::unneeded(report, look) + &summary::coverage(report, look)
}

fn verdicts(properties: &[PropertyReport], judgement: &Judgement, look: Look) -> String {
    let widths = properties.iter().map(|p| width(&printable(&p.name)));
    let column = widths.filter(|w| *w <= NAME_COLUMN).max().unwrap_or(0);
    let mut out = String::new();
    let mut node = "";
    for (property, ruling) in properties.iter().zip(&judgement.properties) {
        if property.node != node {
            node = &property.node;
            out += &format!("  node {}\n", printable(node));
        }
        let verdict = padded(verdict_name(property.verdict), "falsified".len());
        let verdict = look.paint(status_colour(ruling.status), &verdict);
        let name = padded(&printable(&property.name), column);
        let remarks = remarks(property, *ruling);
        let line = format!("    {verdict}  {name}");
        if width(&line) + 2 + width(&remarks) <= look.width {
            out += &format!("{line}  {}\n", look.dim(&remarks));
        } else {
            out += &format!("{}\n{}", line.trim_end(), look.paragraph(15, &remarks));
        }
    }
    out
}

fn remarks(property: &PropertyReport, ruling: Ruling) -> String {
    let is_lemma = property.kind == PropertyKind::Lemma;
    let mut parts = Vec::from_iter(is_lemma.then(|| "a lemma".to_owned()));
    if ruling.status == Status::Passed && ruling.expected == property.verdict {
        parts.extend((property.verdict != Verdict::Valid).then(|| "as expected".into()));
    } else if ruling.expected != Verdict::Valid {
        parts.push(format!("expected {}", verdict_name(ruling.expected)));
    }
    parts.extend(property.worst_case.iter().map(|it| it.summary.clone()));
    parts.extend(property.trace.iter().map(|t| counted(t.ticks, "tick")));
    parts.extend(explain::why_undecided(property));
    if property.verdict != Verdict::Unknown {
        parts.extend(property.engine.as_deref().map(printable));
        parts.push(format!("{:.2} s", property.seconds));
        parts.extend((!property.checked).then(|| "not checked".into()));
    }
    parts.join(", ")
}

/// Traces, conflicts, invariants and notes, each under its property's headline.
fn explanations(properties: &[PropertyReport], judgement: &Judgement, look: Look) -> String {
    let mut out = String::new();
    let (mut shown, mut hidden, mut passing) = (0, 0, 0);
    let mut previous = String::new();
    let shared = shared_notes(properties);
    for (at, followers) in differences::grouped(properties, look) {
        let (property, ruling) = (&properties[at], &judgement.properties[at]);
        if property.trace.is_some() || property.open_step.is_some() {
            if ruling.status == Status::Passed && !look.witnesses {
                passing += usize::from(property.verdict == Verdict::Valid);
                continue;
            }
            let is_wanted = property.trace.is_some()
                || differences::shows_open_step(property, properties, look);
            if shown == look.limit(TRACES) || !is_wanted {
                hidden += 1;
                continue;
            }
            shown += 1;
        }
        let evidence = explain::evidence(property, &|note| !shared.contains_key(note), look)
            + &differences::followers(followers.iter().map(|&at| &properties[at]), look);
        if evidence.is_empty() {
            continue;
        }
        let mut title = headline(property, *ruling);
        title.extend((property.location.iter()).map(|at| format!(" ({})", place(at))));
        out += &format!("\n{}\n", look.bold(look.paragraph(2, &title).trim_end()));
        if evidence == previous && evidence.lines().count() > 1 {
            out += "    as above\n";
        } else {
            out += &evidence;
        }
        previous = evidence;
    }
    for (note, names) in shared {
        let names = match names.len() {
            count if count == properties.len() => "Each result".to_owned(),
            count if count > look.limit(NAMES) => format!(
                "`{}` and {} more",
                names[..NAMES - 1].join("`, `"),
                count + 1 - NAMES
            ),
            _ => format!("`{}`", names.join("`, `")),
        };
        out += &format!("\n{}", look.paragraph(2, &format!("{names}: {note}")));
    }
    out += &explain::summaries(properties, look);
    if passing > 0 {
        let advice = "--witnesses shows how each `check reachable` is reached.";
        out += &format!("\n{}", look.paragraph(2, advice));
    }
    if hidden > 0 {
        let more = counted(hidden, "more trace");
        let advice = format!("{more}: --prop NAME shows one, and --full all.");
        out += &format!("\n{}", look.paragraph(2, &advice));
    }
    out
}

/// The notes of several properties, each with their names.
fn shared_notes(properties: &[PropertyReport]) -> IndexMap<&str, Vec<&str>> {
    let notes = properties
        .iter()
        .flat_map(|it| it.notes.iter().map(|note| (&**note, &*it.name)));
    let mut notes = grouped(notes);
    notes.retain(|_, names| names.len() > 1);
    notes
}

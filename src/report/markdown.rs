//! A summary for a pull request: what changed in behaviour, what did not, and the claims that did.

use std::io::{self, Write};

use super::run::{Entry, Run};
use super::status::{Ruling, Status};
use super::text::{self, Look};
use crate::arena::grouped;
use crate::outcome::PropertyKind::{Equivalence, Lemma};
use crate::outcome::{PropertyKind, PropertyReport, Verdict};
use crate::syntax::{Diagnostic, Severity};

/// For a whole run. A code host takes a comment of some 60,000 characters.
const TRACES: usize = 3;
/// In one list.
const ITEMS: usize = 30;

const CLAIMS: [&str; 3] = ["claim-removed", "claim-changed", "assumption-added"];
const INTERFACE: [&str; 6] = [
    "interface",
    "matching",
    "renamed-node",
    "renamed-file",
    "added-node",
    "removed-node",
];
const OF_THE_RUN: [&str; 2] = ["same-revision", "spent"];

pub fn write(run: &Run, out: &mut dyn Write) -> io::Result<()> {
    let totals = text::summary(run, Look::PLAIN);
    let totals = prose(totals.lines().last().unwrap_or_default());
    writeln!(out, "## lustre-verify {totals}")?;
    list(out, "Errors", run.diagnostics.iter().map(remark))?;
    let mut traces = TRACES;
    run.files
        .iter()
        .try_for_each(|entry| file(entry, &mut traces, out))
}

fn file(entry: &Entry, traces: &mut usize, out: &mut dyn Write) -> io::Result<()> {
    let (report, judgement) = (&entry.report, entry.judge());
    writeln!(out, "\n### {}", code(&entry.title()))?;
    let results = || {
        report
            .properties
            .iter()
            .zip(judgement.properties.iter().copied())
    };
    let differs = |it: &PropertyReport| it.kind == Equivalence && it.verdict == Verdict::Falsified;
    let mut explained = |(property, ruling): (&PropertyReport, Ruling)| {
        let headline = prose(&text::headline(property, ruling));
        let mut item = format!("In {}: {headline}", code(&property.node));
        match (&property.trace, &property.reason) {
            (Some(_), _) if *traces > 0 => {
                *traces -= 1;
                item += &block(&short_trace(property));
            }
            (_, Some(reason)) => item += &format!(": {}", prose(reason)),
            _ => {}
        }
        item
    };
    let errors = report
        .diagnostics
        .iter()
        .filter(|it| it.is_error() && !judgement.errors_expected);
    let unmet = judgement.unmet.iter().map(|it| prose(&it.1));
    list(out, "Errors", errors.map(remark).chain(unmet))?;
    let mut differences = Vec::from_iter(results().filter(|it| differs(it.0)));
    differences.sort_by_key(|it| it.0.trace.as_ref().map(|it| it.ticks));
    list(
        out,
        "Changed behaviour",
        differences.into_iter().map(&mut explained),
    )?;
    let failures = results().filter(|it| it.1.status != Status::Passed && !differs(it.0));
    list(out, "Not proved", failures.map(&mut explained))?;

    let proved = |is_wanted: fn(PropertyKind) -> bool| {
        (report.properties.iter())
            .filter(move |it| it.verdict == Verdict::Valid && is_wanted(it.kind))
    };
    let outputs = proved(|it| it == Equivalence);
    list(out, "Proved unchanged", by_node(outputs, true))?;
    let remarks = report.diagnostics.iter().filter(|it| !it.is_error());
    let of_kinds = |codes: &'static [&str]| remarks.clone().filter(|it| codes.contains(&&*it.code));
    list(out, "Changed claims", of_kinds(&CLAIMS).map(remark))?;
    list(out, "Changed interface", of_kinds(&INTERFACE).map(remark))?;
    let claims = proved(|it| it != Equivalence && it != Lemma);
    list(out, "Proved", by_node(claims, false))?;
    let lemmas = proved(|it| it == Lemma);
    list(out, "Proved lemmas", by_node(lemmas, false))?;
    let is_listed = |it: &Diagnostic| CLAIMS.iter().chain(&INTERFACE).any(|code| *code == it.code);
    let is_notable =
        |it: &Diagnostic| it.severity == Severity::Warning || OF_THE_RUN.contains(&&*it.code);
    let notable = remarks.filter(|it| is_notable(it) && !is_listed(it));
    list(out, "Remarks", notable.map(remark))
}

/// The changed lines and the table. The other formats have the causes and the transitions too.
fn short_trace(property: &PropertyReport) -> String {
    let mut short = property.clone();
    if let Some(trace) = &mut short.trace {
        (trace.causes, trace.fired) = Default::default();
    }
    text::details(&short)
}

/// An item for the properties of each node that share their notes.
fn by_node<'p>(
    properties: impl Iterator<Item = &'p PropertyReport>,
    with_notes: bool,
) -> Vec<String> {
    let groups = grouped(properties.map(|property| {
        let notes = if with_notes {
            property.notes.join(" ")
        } else {
            String::new()
        };
        ((&property.node, notes), code(&property.name))
    }));
    let item = |((node, notes), names): ((&String, String), Vec<String>)| {
        let names = shortened(names).join(", ");
        let item = format!("In {}: {names}. {}", code(node), prose(&notes));
        item.trim_end().to_owned()
    };
    groups.into_iter().map(item).collect()
}

fn remark(diagnostic: &Diagnostic) -> String {
    let place = diagnostic
        .location
        .iter()
        .map(|at| format!(" ({})", code(&text::place(at))));
    prose(&diagnostic.message) + &String::from_iter(place)
}

fn shortened(mut items: Vec<String>) -> Vec<String> {
    if let more @ 1.. = items.len().saturating_sub(ITEMS) {
        items.splice(ITEMS.., [format!("and {more} more")]);
    }
    items
}

fn list(
    out: &mut dyn Write,
    heading: &str,
    items: impl IntoIterator<Item = String>,
) -> io::Result<()> {
    let items = shortened(Vec::from_iter(items));
    if !items.is_empty() {
        writeln!(out, "\n**{heading}**\n")?;
    }
    items.iter().try_for_each(|item| writeln!(out, "- {item}"))
}

/// Longer than any run of backticks in the text.
fn fence(text: &str, least: usize) -> String {
    let runs = text.split(|c| c != '`').map(|run| run.len() + 1);
    "`".repeat(runs.fold(least, usize::max))
}

fn code(text: &str) -> String {
    let (text, fence) = (text::printable(text), fence(text, 1));
    let margin = if fence.len() > 1 || text.is_empty() {
        " "
    } else {
        ""
    };
    format!("{fence}{margin}{text}{margin}{fence}")
}

fn block(text: &str) -> String {
    let lines = text
        .lines()
        .map(|line| format!("  {}\n", line.strip_prefix("    ").unwrap_or(line)));
    format!(
        "\n\n  {0}text\n{1}  {0}\n",
        fence(text, 3),
        String::from_iter(lines)
    )
}

/// A message on one line, with its quoted names as code. Nothing in it can become markup.
fn prose(message: &str) -> String {
    let line = Vec::from_iter(message.split_whitespace()).join(" ");
    let escaped = |c: char| match "\\*_[]<>&~|#@!$".contains(c) {
        true => format!("\\{c}"),
        false => c.to_string(),
    };
    let pieces = line
        .split('`')
        .enumerate()
        .filter(|it| !it.1.is_empty())
        .map(|(at, piece)| match at % 2 {
            0 => text::printable(piece).chars().map(escaped).collect(),
            _ => code(piece),
        });
    // Two spans of code side by side would read as one fence.
    pieces.fold(String::new(), |all, piece: String| {
        let gap = if all.ends_with('`') && piece.starts_with('`') {
            " "
        } else {
            ""
        };
        all + gap + &piece
    })
}

//! The outputs of a comparison that differ, under as few traces as explain them.

use itertools::Itertools;

use super::look::{INDENT, Look, line, printable};
use crate::outcome::{PropertyKind, PropertyReport, Trace, Verdict};
use crate::report::rows::is_version;

const CHANGES: usize = 5;

fn difference(property: &PropertyReport) -> Option<&Trace> {
    let is_comparison = property.kind == PropertyKind::Equivalence;
    property.trace.as_ref().filter(|_| is_comparison)
}

/// Beside a real difference, a step that may not happen is only in the way.
pub fn shows_open_step(property: &PropertyReport, all: &[PropertyReport], look: Look) -> bool {
    let differs = |it: &PropertyReport| it.node == property.node && difference(it).is_some();
    property.open_step.is_some() && (look.full || !all.iter().any(differs))
}

/// Positions in the order of their explanations, each with those of the outputs that its trace
/// explains as well. Differences come first, the earliest leading, then other traces, and
/// open steps last.
pub fn grouped(properties: &[PropertyReport], look: Look) -> Vec<(usize, Vec<usize>)> {
    let mut order = Vec::from_iter(0..properties.len());
    order.sort_by_key(|&at| {
        let onset = difference(&properties[at]).map_or(usize::MAX, |it| it.ticks);
        let own = &properties[at];
        (
            onset,
            own.verdict != Verdict::Falsified,
            own.open_step.is_some(),
        )
    });
    let mut groups: Vec<(usize, Vec<usize>)> = Vec::new();
    for at in order {
        let property = &properties[at];
        let leader = difference(property).filter(|_| !look.full).and_then(|_| {
            (groups.iter_mut()).find(|group| explains(&properties[group.0], property))
        });
        match leader {
            Some((_, followers)) => followers.push(at),
            None => groups.push((at, Vec::new())),
        }
    }
    groups
}

/// The other output differs in the leader's trace, depends on no change but the leader's, or has a
/// difference that begins in the same outputs of the same node.
fn explains(leader: &PropertyReport, other: &PropertyReport) -> bool {
    let (Some(shown), Some(own)) = (difference(leader), difference(other)) else {
        return false;
    };
    let is_own = |name: &String| is_version(name, &other.name);
    let versions = shown
        .compared
        .iter()
        .find(|group| group.last().is_some_and(is_own));
    let onsets = [shown, own].map(|it| it.marks.first().map(|it| &it.text));
    leader.node == other.node
        && (!own.changes.is_empty() && own.changes.iter().all(|it| shown.changes.contains(it))
            || onsets[0].is_some() && onsets[0] == onsets[1]
            || versions.is_some_and(|it| shown.first_difference(it).is_some()))
}

pub fn followers<'p>(outputs: impl Iterator<Item = &'p PropertyReport>, look: Look) -> String {
    let describe = |it: &PropertyReport| {
        let tick = it.trace.as_ref()?.ticks.saturating_sub(1);
        Some(format!("`{}` (tick {tick})", it.name))
    };
    let outputs = outputs.filter_map(describe).join(", ");
    if outputs.is_empty() {
        return String::new();
    }
    let text = format!("This also explains {outputs}. --prop NAME shows an output's own trace.");
    look.paragraph(INDENT, &text)
}

pub fn changes(trace: &Trace, look: Look) -> String {
    let mut out = String::new();
    for change in trace.changes.iter().take(look.limit(CHANGES)) {
        let place = line(&change.location);
        let heading = match out.is_empty() {
            true => format!("The difference depends on the change at {place}:"),
            false => format!("and at {place}:"),
        };
        out += &look.paragraph(INDENT, &heading);
        for (sign, text) in [('-', &change.old), ('+', &change.new)] {
            let text = text.iter().map(|it| format!("{sign} {}", printable(it)));
            out.extend(text.map(|it| look.paragraph(INDENT + 2, &it)));
        }
    }
    if let more @ 1.. = trace.changes.len().saturating_sub(look.limit(CHANGES)) {
        out += &look.paragraph(
            INDENT,
            &format!("It depends on {more} more, which --full shows."),
        );
    }
    out
}

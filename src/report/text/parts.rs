//! The parts of a design that a proof needs, and those that none does.

use itertools::Itertools;

use super::look::{INDENT, Look, counted, line, list};
use crate::arena::grouped;
use crate::outcome::{FileReport, Part, PartKind};

/// Parts of one kind and node that are listed.
const LISTED: usize = 24;

/// A line for the parts of each kind in each node.
fn lines(parts: &[Part], look: Look) -> Vec<String> {
    let groups = grouped(parts.iter().map(|it| ((&*it.node, it.kind), it)));
    let describe = |((node, kind), parts): ((&str, PartKind), Vec<&Part>)| {
        let limit = look.limit(LISTED);
        let shown = parts.iter().take(limit);
        let shown = shown.map(|it| format!("`{}` ({})", it.name, line(&it.location)));
        let more =
            (parts.len() > limit).then(|| format!("and {} more (--full)", parts.len() - limit));
        let (count, shown) = (
            counted(parts.len(), kind.into()),
            shown.chain(more).join(", "),
        );
        format!("{count} of {node}: {shown}")
    };
    groups.into_iter().map(describe).collect()
}

pub fn core(core: Option<&[Part]>, look: Look) -> String {
    match core {
        None => String::new(),
        Some([]) => look.paragraph(INDENT, "The proof needs no part of the design."),
        Some(parts) => list("The proof needs:", lines(parts, look).into_iter(), look),
    }
}

pub fn unneeded(report: &FileReport, look: Look) -> String {
    let (title, lines) = match report.unneeded.as_deref() {
        None => return String::new(),
        Some([]) => (
            "Each part of the design is needed by some proof.",
            Vec::new(),
        ),
        Some(parts) => ("No proof needs:", lines(parts, look)),
    };
    let lines: String = lines.iter().map(|it| look.paragraph(INDENT, it)).collect();
    format!("\n{}{lines}", look.paragraph(2, title))
}

//! An error or a warning: one line that editors can read, and the source drawn beneath it.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use console::Color;
use indexmap::IndexMap;

use super::look::{Look, place, printable};
use crate::syntax::{Diagnostic, Location, Severity};

/// `path` stands in where the diagnostic has no location.
pub fn diagnostic(diagnostic: &Diagnostic, path: Option<&str>, look: Look) -> String {
    let (severity, colour, level) = match diagnostic.severity {
        Severity::Error => ("error", Color::Red, Level::ERROR),
        Severity::Warning => ("warning", Color::Yellow, Level::WARNING),
        Severity::Note => ("note", Color::Cyan, Level::NOTE),
    };
    let origin = (diagnostic.location.as_ref().map(place)).or(path.map(printable));
    let mut out = origin.map(|at| at + ": ").unwrap_or_default();
    let label = format!("{severity}[{}]", printable(&diagnostic.code));
    let lines = |text: &str| text.lines().map(printable).collect::<Vec<_>>().join("\n  ");
    let message = lines(&diagnostic.message);
    out += &format!("{}: {message}\n", look.paint(colour, &label));
    for line in drawing(diagnostic, level, look) {
        out += &format!("  {line}\n");
    }
    if let Some(help) = &diagnostic.help {
        out += &format!("  {}: {}\n", look.bold("help"), lines(help));
    }
    out
}

fn drawing(diagnostic: &Diagnostic, level: Level, look: Look) -> Vec<String> {
    let (Some(main), Some(excerpt)) = (&diagnostic.location, &diagnostic.excerpt) else {
        return Vec::new();
    };
    let labels = diagnostic.labels.iter();
    let mut marks = Vec::from_iter(labels.map(|it| (&it.location, &it.excerpt, Some(&it.message))));
    // Labels within the main place say more than one mark under all of it.
    if !marks.iter().any(|it| lies_within(it.0, main)) {
        marks.push((main, excerpt, None));
    }
    marks.sort_by_key(|(at, ..)| (at.file != main.file, &at.file, at.line, at.column));
    let mut lines: IndexMap<_, (&Location, Vec<_>)> = IndexMap::new();
    for (at, excerpt, message) in marks {
        let (text, bytes) = marked(excerpt);
        let kind = match lies_within(at, main) {
            true => AnnotationKind::Primary,
            false => AnnotationKind::Context,
        };
        let line = lines.entry((&at.file, at.line, text));
        let annotation = kind.span(bytes).label(message.map(|it| printable(it)));
        line.or_insert((at, Vec::new())).1.push(annotation);
    }
    let renderer = match look.colour {
        true => Renderer::styled(),
        false => Renderer::plain(),
    };
    let digits = |line: u32| line.to_string().len();
    let gutter = lines.keys().map(|it| digits(it.1)).max().unwrap_or(0);
    let mut rows = Vec::new();
    // Each line by itself, since the lines between them are not at hand.
    for ((file, line, text), (at, annotations)) in lines {
        if *file != main.file {
            rows.push(format!("{:gutter$}::: {}", "", place(at)));
        }
        let snippet = Snippet::source(text).line_start(line as usize);
        let group = Group::with_level(level.clone()).element(snippet.annotations(annotations));
        let (drawn, indent) = (renderer.render(&[group]), " ".repeat(gutter - digits(line)));
        // The first row is padding.
        rows.extend(drawn.lines().skip(1).map(|row| indent.clone() + row));
    }
    rows
}

fn lies_within(inner: &Location, outer: &Location) -> bool {
    inner.file == outer.file
        && (outer.line, outer.column) <= (inner.line, inner.column)
        && (inner.end_line, inner.end_column) <= (outer.end_line, outer.end_column)
}

/// An excerpt's line, and the bytes above its carets. A stored report has no more of the source.
fn marked(excerpt: &str) -> (String, Range<usize>) {
    let (line, carets) = excerpt.split_once('\n').unwrap_or((excerpt, ""));
    let line = printable(line);
    let byte = |column| {
        line.char_indices()
            .nth(column)
            .map_or(line.len(), |it| it.0)
    };
    let bytes = byte(carets.find('^').unwrap_or(0))..byte(carets.len());
    (line, bytes)
}

//! Takes records, tuples and arrays apart, where a trace has no room for them whole.

use std::borrow::Cow;

use super::look::printable;
use super::rows::{Kind, Row};
use crate::outcome::signal::{Cell, Signal};

/// The most rows for one stream, and for each version of an output that differs.
const MOST: usize = 8;
const MOST_DIFFERING: usize = 2;

enum Selector<'t> {
    Field(&'t str),
    Index(usize),
}

/// Of an output that differs it keeps the scalars that differ first. Of any other stream it
/// prefers those that change.
pub fn split(rows: Vec<Row<'_>>) -> Vec<Row<'_>> {
    let (mut shown, mut versions) = (Vec::new(), Vec::new());
    for row in rows {
        let mut parts = parts_of(&row);
        if row.kind == Kind::Subject && !parts.is_empty() {
            versions.push(parts);
            continue;
        }
        let first_difference = match row.kind {
            Kind::Difference(tick) => Some(tick),
            _ => None,
        };
        shown.extend(differing(std::mem::take(&mut versions), first_difference));
        if parts.len() > MOST {
            parts.sort_by_key(|part| part.values.is_constant());
            parts.truncate(MOST);
        }
        shown.extend(parts.is_empty().then_some(row));
        shown.extend(parts);
    }
    shown.extend(differing(versions, None));
    shown
}

/// With the versions of each scalar side by side.
fn differing(versions: Vec<Vec<Row<'_>>>, tick: Option<usize>) -> Vec<Row<'_>> {
    let count = versions.iter().map(Vec::len).min().unwrap_or(0);
    let differs = |at: usize, tick| {
        let value = |parts: &[Row]| parts[at].values.at(tick).into_owned();
        versions.iter().any(|it| value(it) != value(&versions[0]))
    };
    let mut chosen =
        Vec::from_iter((0..count).filter(|&at| tick.is_some_and(|it| differs(at, it))));
    if chosen.is_empty() {
        chosen.extend(0..count);
    }
    let rows = (chosen.into_iter().take(MOST_DIFFERING))
        .flat_map(|at| versions.iter().map(move |parts| parts[at].clone()));
    rows.collect()
}

/// Empty for a row of scalars.
fn parts_of<'t>(row: &Row<'t>) -> Vec<Row<'t>> {
    let is_stream = matches!(row.kind, Kind::Subject | Kind::Input | Kind::Other);
    let mut cells = row.values.stretches().map(|it| it.first());
    let mut selectors = Vec::new();
    if is_stream && let Some(Cell::Text(text)) = cells.find(|it| **it != Cell::Off).as_deref() {
        each_scalar(text, |path, _| selectors.push(spelled(path)));
    }
    if selectors.iter().all(String::is_empty) {
        return Vec::new();
    }
    let mut signals = vec![Signal::default(); selectors.len()];
    for stretch in row.values.stretches() {
        let mut cells = Vec::new();
        if let Cell::Text(text) = &*stretch.first() {
            each_scalar(text, |_, value| cells.push(Cell::read(Some(value))));
        }
        cells.resize(signals.len(), Cell::Off);
        for (signal, cell) in signals.iter_mut().zip(cells) {
            signal.push(cell, stretch.ticks.len());
        }
    }
    let part = |(selector, signal): (String, Signal)| Row {
        label: row.label.clone() + &printable(&selector),
        values: Cow::Owned(signal),
        part_of: Some(row.label.clone()),
        ..*row
    };
    selectors.into_iter().zip(signals).map(part).collect()
}

/// Visits the scalars in the text of a value, left to right.
fn each_scalar<'t>(text: &'t str, mut visit: impl FnMut(&[Selector], &'t str)) {
    let (mut path, is_mark) = (Vec::new(), |letter| "{[(,;)]}".contains(letter));
    for piece in text.split_inclusive(is_mark) {
        let mut value = piece.trim_end_matches(is_mark);
        let mark = &piece[value.len()..];
        if let Some(((field, rest), last)) = value.split_once('=').zip(path.last_mut()) {
            (*last, value) = (Selector::Field(field.trim()), rest);
        }
        if matches!(mark, "{" | "[" | "(") {
            path.push(Selector::Index(0));
            continue;
        }
        if !value.trim().is_empty() {
            visit(&path, value.trim());
        }
        match (mark, path.last_mut()) {
            (",", Some(Selector::Index(index))) => *index += 1,
            ("}" | "]" | ")", _) => drop(path.pop()),
            _ => {}
        }
    }
}

fn spelled(path: &[Selector]) -> String {
    let spell = |selector: &Selector| match selector {
        Selector::Field(name) => format!(".{name}"),
        Selector::Index(index) => format!("[{index}]"),
    };
    path.iter().map(spell).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_scalar_of_a_nested_value_has_its_path() {
        let (text, mut found) = (
            "r { a = [(1, Up), (-2/3, Down)]; b = q { c = true } }",
            vec![],
        );
        super::each_scalar(text, |path, value| {
            found.push(format!("{}={value}", super::spelled(path)))
        });
        let expected = ".a[0][0]=1 .a[0][1]=Up .a[1][0]=-2/3 .a[1][1]=Down .b.c=true";
        assert_eq!(found.join(" "), expected);
    }
}

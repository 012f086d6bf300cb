//! Which streams of a trace are worth a row, and what their cells say.

use std::collections::HashSet;

use indexmap::IndexSet;

use super::look::{Look, counted, printable};
use super::table::{Row, RowKind};
use crate::outcome::Trace;

/// The most rows for each of: inputs that matter, other streams that matter, automata.
const GROUP: usize = 12;
/// A trace with no more streams than this shows them all.
const SMALL_TRACE: usize = 12;
const CLOCK_OFF: &str = ".";

pub struct Chosen {
    pub rows: Vec<Row>,
    /// Sentences on the marks used and on what is left out.
    pub legend: Vec<String>,
}

pub fn choose(trace: &Trace, look: Look) -> Chosen {
    let streams = streams(trace, look);
    let automata = automata(trace, look);
    let mut rows = Vec::new();
    let mut drawn = HashSet::new();
    for name in &streams {
        let compared = (trace.compared.iter()).find(|group| group.contains(name));
        let group = compared.map_or(std::slice::from_ref(*name), Vec::as_slice);
        if group.iter().filter(|name| drawn.insert(*name)).count() > 0 {
            rows.extend(group.iter().filter_map(|name| stream_row(trace, name)));
            rows.extend(first_difference(trace, group).map(|tick| difference_row(trace, tick)));
        }
    }
    let state_row = |name: &&String| row(format!("state of {name}"), &trace.states[*name]);
    rows.extend(automata.iter().map(state_row));
    rows.extend(mode_row(trace));

    let mut legend = Vec::new();
    let is_marked = |name: &&String| trace.irrelevant.get(*name).is_some_and(|t| !t.is_empty());
    if streams.iter().any(is_marked) {
        legend.push("An input in parentheses could have any value.".to_owned());
    }
    if (rows.iter().flat_map(|row| &row.cells)).any(|cell| cell == CLOCK_OFF) {
        legend.push("A dot means that the clock is off.".to_owned());
    }
    let hidden =
        (trace.streams.len() + trace.states.len()).saturating_sub(drawn.len() + automata.len());
    if hidden > 0 {
        legend.push(format!("--full shows {}.", counted(hidden, "more stream")));
    }
    Chosen { rows, legend }
}

/// In the trace's order, which has those that matter first.
fn streams(trace: &Trace, look: Look) -> IndexSet<&String> {
    let relevant: HashSet<&String> = trace.relevant.iter().collect();
    let inputs: HashSet<&String> = trace.inputs.iter().collect();
    let differing: HashSet<&String> = (trace.compared.iter())
        .filter(|group| first_difference(trace, group).is_some())
        .take(GROUP)
        .flatten()
        .collect();
    let show_all = look.full || trace.streams.len() <= SMALL_TRACE;
    let mut room = [GROUP, GROUP];
    let mut fits = |name: &String| {
        let left = &mut room[usize::from(inputs.contains(name))];
        left.checked_sub(1).map(|less| *left = less).is_some()
    };
    (trace.streams.keys())
        .filter(|name| {
            let matters = relevant.is_empty() || relevant.contains(name);
            show_all || differing.contains(name) || (matters && fits(name))
        })
        .collect()
}

/// Where there are too many, those that change state come first.
fn automata(trace: &Trace, look: Look) -> Vec<&String> {
    let mut names: Vec<&String> = trace.states.keys().collect();
    if names.len() > look.limit(GROUP) {
        names.sort_by_key(|name| trace.states[*name].windows(2).all(|w| w[0] == w[1]));
        names.truncate(GROUP);
    }
    names
}

fn row(label: String, values: &[Option<String>]) -> Row {
    let cell = |value: &Option<String>| printable(value.as_deref().unwrap_or(CLOCK_OFF));
    Row {
        label: printable(&label),
        cells: values.iter().map(cell).collect(),
        kind: RowKind::Values,
    }
}

fn stream_row(trace: &Trace, name: &str) -> Option<Row> {
    let mut row = row(name.to_owned(), trace.streams.get(name)?);
    for tick in trace.irrelevant.get(name).into_iter().flatten() {
        if let Some(cell) = row.cells.get_mut(*tick).filter(|cell| *cell != CLOCK_OFF) {
            *cell = format!("({cell})");
        }
    }
    Some(row)
}

fn mode_row(trace: &Trace) -> Option<Row> {
    let active = |modes: &Vec<String>| match modes.as_slice() {
        [] => Some("none".to_owned()),
        modes => Some(modes.join(",")),
    };
    let cells: Vec<_> = trace.modes.iter().map(active).collect();
    (!cells.is_empty()).then(|| row("active modes".to_owned(), &cells))
}

fn first_difference(trace: &Trace, group: &[String]) -> Option<usize> {
    let versions: Vec<_> = (group.iter().filter_map(|name| trace.streams.get(name))).collect();
    (0..trace.ticks).find(|&tick| {
        versions
            .windows(2)
            .any(|w| w[0].get(tick) != w[1].get(tick))
    })
}

fn difference_row(trace: &Trace, first: usize) -> Row {
    let cell = |tick| if tick == first { "^" } else { "" }.to_owned();
    Row {
        label: "first difference".to_owned(),
        cells: (0..trace.ticks).map(cell).collect(),
        kind: RowKind::Marker,
    }
}

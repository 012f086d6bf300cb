//! Turns automata into diagrams. Inner ones come first, since they size the states around them.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::{Value, json};

use super::geometry::{Rect, Size};
use super::layout::{self, Arrow, Layout, Sketch};
use super::pool::Pool;
use crate::outcome::{Chart, Edge, FileReport};

/// States in one picture. An inner automaton that does not fit gets a link to its own.
const STATE_BUDGET: usize = 48;
const MAX_LINKS: usize = 4;

// The text metrics of `assets/drawing.js`.
const COLUMN: i32 = 7;
const LINE: i32 = 14;
const PADDING: i32 = 9;

const NAME_COLUMNS: usize = 26;
const GUARD_COLUMNS: usize = 24;
const INVARIANT_COLUMNS: usize = 34;
const MAX_LINES: usize = 4;
const START: Size = Size {
    width: 10,
    height: 10,
};
const LINK: Size = Size {
    width: 180,
    height: 20,
};

/// Remembers layouts, so that instances of one automaton pay for one.
#[derive(Default)]
pub struct Diagrams {
    layouts: FxHashMap<Sketch, Layout>,
}

/// An automaton in the hierarchy. Positions count in the order of [`hierarchy`].
#[derive(Serialize)]
struct Instance<'a> {
    #[serde(skip)]
    chart: &'a Chart,
    /// The enclosing instance, and its state.
    parent: Option<(usize, usize)>,
    /// The instances inside each state.
    inner: Vec<Vec<usize>>,
    /// Drawn inside its parent's picture.
    inline: bool,
    /// The drawing's position in the pool.
    shape: usize,
    #[serde(skip)]
    size: Size,
    #[serde(skip)]
    drawn_states: usize,
}

/// The inside of a state's box, measured from its corner.
#[derive(Serialize)]
struct Interior {
    lines: Vec<String>,
    /// Lines kept free for invariants, which change with the chosen property.
    room: usize,
    /// Where inner automata go, each by its position among them.
    slots: Vec<(usize, Rect)>,
    #[serde(skip)]
    size: Size,
}

/// The lines and columns that any proof's invariants need, by root, automaton and state.
type InvariantRoom<'a> = FxHashMap<(&'a str, &'a str, &'a str), (usize, usize)>;

impl Diagrams {
    /// The file's automata, each before those inside it.
    pub fn instances(&mut self, report: &FileReport, pool: &mut Pool) -> Vec<Value> {
        let room = invariant_room(report);
        let mut instances = hierarchy(&report.charts);
        for index in (0..instances.len()).rev() {
            choose_inline(&mut instances, index);
            let Instance { chart, inner, .. } = &instances[index];
            let interiors: Vec<Interior> = std::iter::zip(&chart.states, inner)
                .map(|(state, inner)| {
                    let room = room.get(&(&chart.node, &chart.name, state));
                    let inner = inner.iter().map(|&child| &instances[child]);
                    interior(state, room.copied().unwrap_or_default(), inner)
                })
                .collect();
            let (size, shape) = self.draw(chart, &interiors);
            instances[index].size = size;
            instances[index].shape = pool.add(shape);
        }
        let encode = |instance: &Instance| {
            let mut value = json!(instance);
            value["node"] = json!(instance.chart.node);
            value["name"] = json!(instance.chart.name);
            value["path"] = json!(instance.chart.path);
            value
        };
        instances.iter().map(encode).collect()
    }

    fn draw(&mut self, chart: &Chart, interiors: &[Interior]) -> (Size, Value) {
        // Box 0 is the dot that points at the initial state.
        let states = chart.states.iter().map(String::as_str);
        let boxes: FxHashMap<&str, usize> = states.zip(1..).collect();
        let find = |state: &str| boxes.get(state).copied().unwrap_or(0);
        let labels: Vec<Vec<String>> = chart.edges.iter().map(|e| label(chart, e)).collect();
        let start = Arrow {
            from: 0,
            to: find(&chart.initial),
            label: Size::default(),
        };
        let arrows = std::iter::zip(&chart.edges, &labels).map(|(edge, lines)| Arrow {
            from: find(&edge.from),
            to: find(&edge.to),
            label: text_size(lines, 3),
        });
        let sizes = interiors.iter().map(|interior| interior.size);
        let sketch = Sketch {
            boxes: std::iter::once(START).chain(sizes).collect(),
            arrows: std::iter::once(start).chain(arrows).collect(),
        };
        let layout = self
            .layouts
            .entry(sketch)
            .or_insert_with_key(layout::arrange);
        let shape = json!({
            "size": layout.size,
            "location": chart.location,
            "states": chart.states,
            "interiors": interiors,
            "boxes": layout.boxes,
            "edges": chart.edges,
            "labels": labels,
            "routes": layout.routes,
        });
        (layout.size, shape)
    }
}

/// The charts in depth-first order.
fn hierarchy(charts: &[Chart]) -> Vec<Instance<'_>> {
    let mut inside: FxHashMap<(&str, &str, &str), Vec<&Chart>> = FxHashMap::default();
    let mut pending: Vec<(&Chart, Option<(usize, usize)>)> = Vec::new();
    for chart in charts.iter().rev() {
        match &chart.parent {
            Some((automaton, state)) => {
                let siblings = inside.entry((&chart.node, automaton, state));
                siblings.or_default().push(chart);
            }
            None => pending.push((chart, None)),
        }
    }
    let mut instances: Vec<Instance> = Vec::new();
    while let Some((chart, parent)) = pending.pop() {
        let index = instances.len();
        if let Some((parent, state)) = parent {
            instances[parent].inner[state].push(index);
        }
        for (position, state) in chart.states.iter().enumerate().rev() {
            let inner = inside.remove(&(&chart.node, &chart.name, state));
            let parent = Some((index, position));
            pending.extend(inner.into_iter().flatten().map(|chart| (chart, parent)));
        }
        instances.push(Instance {
            chart,
            parent,
            inner: vec![Vec::new(); chart.states.len()],
            inline: false,
            shape: 0,
            size: Size::default(),
            drawn_states: chart.states.len(),
        });
    }
    instances
}

/// Takes inner automata into the picture, smallest first, while it stays readable.
fn choose_inline(instances: &mut [Instance], index: usize) {
    let mut inner = instances[index].inner.concat();
    inner.sort_by_key(|&child| instances[child].drawn_states);
    for child in inner {
        let together = instances[index].drawn_states + instances[child].drawn_states;
        if together <= STATE_BUDGET {
            instances[index].drawn_states = together;
            instances[child].inline = true;
        }
    }
}

fn invariant_room(report: &FileReport) -> InvariantRoom<'_> {
    let mut room = InvariantRoom::default();
    for property in &report.properties {
        let mut counts = FxHashMap::default();
        for invariant in &property.invariants {
            let (Some(automaton), Some(state)) = (&invariant.automaton, &invariant.state) else {
                continue;
            };
            let key = (property.node.as_str(), automaton.as_str(), state.as_str());
            let count: &mut usize = counts.entry(key).or_default();
            *count += 1;
            let (lines, columns) = room.entry(key).or_default();
            *lines = MAX_LINES.min(*count).max(*lines);
            *columns = INVARIANT_COLUMNS.min(width(&invariant.text)).max(*columns);
        }
    }
    room
}

/// Stacks a state's name, its invariants and its inner automata.
fn interior<'a>(
    name: &str,
    (room, columns): (usize, usize),
    inner: impl Iterator<Item = &'a Instance<'a>>,
) -> Interior {
    let lines = wrap(name, NAME_COLUMNS);
    let mut size = text_size(&lines, PADDING);
    size.width = size
        .width
        .max(columns as i32 * COLUMN + 2 * PADDING)
        .max(56);
    size.height += room as i32 * LINE;
    let mut slots = Vec::new();
    let mut links = 0;
    for (position, child) in inner.enumerate() {
        let slot = if child.inline {
            Size {
                width: child.size.width.max(LINK.width),
                height: child.size.height + LINE,
            }
        } else if links < MAX_LINKS {
            links += 1;
            LINK
        } else {
            continue;
        };
        let (x, y) = (PADDING, size.height - PADDING / 2);
        slots.push((position, Rect { x, y, size: slot }));
        size.width = size.width.max(slot.width + 2 * PADDING);
        size.height += slot.height + PADDING / 2;
    }
    Interior {
        lines,
        room,
        slots,
        size,
    }
}

/// The guard, numbered where the state has rivals for it.
fn label(chart: &Chart, edge: &Edge) -> Vec<String> {
    let keyword = edge.keyword();
    let is_rival = |other: &Edge| {
        other.priority != edge.priority && other.strong == edge.strong && other.from == edge.from
    };
    let text = if edge.priority > 0 || chart.edges.iter().any(is_rival) {
        format!("{}: {keyword} {}", edge.priority + 1, edge.guard)
    } else {
        format!("{keyword} {}", edge.guard)
    };
    wrap(&text, GUARD_COLUMNS)
}

fn width(text: &str) -> usize {
    text.chars().count()
}

fn text_size(lines: &[String], padding: i32) -> Size {
    let columns = lines.iter().map(|line| width(line)).max().unwrap_or(0);
    Size {
        width: columns as i32 * COLUMN + 2 * padding,
        height: lines.len() as i32 * LINE + 2 * padding,
    }
}

/// Breaks lines at spaces, or within a long name, and elides past the last line.
fn wrap(text: &str, columns: usize) -> Vec<String> {
    let options =
        textwrap::Options::new(columns).word_splitter(textwrap::WordSplitter::NoHyphenation);
    let text = text.split_whitespace().join(" ");
    let mut lines = Vec::from_iter(textwrap::wrap(&text, options).into_iter().map(String::from));
    if lines.len() > MAX_LINES {
        let rest = lines.split_off(MAX_LINES - 1).join(" ");
        lines.push(rest.chars().take(columns - 1).chain(['…']).collect());
    }
    lines
}

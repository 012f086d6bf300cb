//! What a trace says of each tick, in a size that grows with its changes and not its length.

use std::io::{self, Write};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::signal::Signal;
use super::{ArbitraryValue, Edge, Firing};
use crate::held::Held;

/// The fields are those of `Trace`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timeline {
    pub streams: IndexMap<String, Signal>,
    pub irrelevant: IndexMap<String, Held<bool>>,
    pub states: IndexMap<String, Signal>,
    /// Each transition that ever fires, after the name of its automaton.
    pub edges: Vec<(String, Edge)>,
    /// Positions in `edges`.
    pub fired: Held<Vec<usize>>,
    pub modes: Held<Vec<String>>,
    /// Their own `tick` means nothing.
    pub arbitrary: Held<Vec<ArbitraryValue>>,
    pub replay: Option<Table>,
}

/// The columns of a CSV file. A cell that is off, or past its column's end, is empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table(pub Vec<(String, Signal)>);

/// Each item of each tick, with that tick.
fn events<T>(held: &Held<Vec<T>>) -> impl DoubleEndedIterator<Item = (usize, &T)> {
    let busy = held.runs().filter(|(items, _)| !items.is_empty());
    busy.flat_map(|(items, ticks)| ticks.flat_map(|tick| items.iter().map(move |it| (tick, it))))
}

fn count<T>(held: &Held<Vec<T>>) -> usize {
    let counts = held.runs().map(|(items, ticks)| items.len() * ticks.len());
    counts.sum()
}

impl Timeline {
    pub fn transitions(&self) -> impl DoubleEndedIterator<Item = Firing> {
        events(&self.fired).map(|(tick, &at)| self.firing(tick, at))
    }

    fn firing(&self, tick: usize, edge: usize) -> Firing {
        let (automaton, edge) = self.edges[edge].clone();
        Firing {
            tick,
            automaton,
            edge,
        }
    }

    /// The last firing of each transition, in order, and how often it fired before.
    pub fn last_of_each_transition(&self) -> Vec<(Firing, usize)> {
        let mut latest: IndexMap<usize, (usize, usize)> = IndexMap::new();
        for (edges, ticks) in self.fired.runs().rev() {
            for &edge in edges.iter().rev() {
                latest.entry(edge).or_insert((ticks.end - 1, 0)).1 += ticks.len();
            }
        }
        let latest = latest.into_iter().rev();
        (latest.map(|(edge, (tick, times))| (self.firing(tick, edge), times - 1))).collect()
    }

    /// Up to this many, in order, and how many there are before them.
    pub fn last_transitions(&self, most: usize) -> (Vec<Firing>, usize) {
        let mut last: Vec<_> = self.transitions().rev().take(most).collect();
        last.reverse();
        let earlier = count(&self.fired) - last.len();
        (last, earlier)
    }

    pub fn arbitrary_values(&self) -> impl Iterator<Item = ArbitraryValue> {
        events(&self.arbitrary).map(|(tick, value)| ArbitraryValue {
            tick,
            ..value.clone()
        })
    }

    pub fn arbitrary_count(&self) -> usize {
        count(&self.arbitrary)
    }

    /// The first tick at which some of these streams differ.
    pub fn first_difference(&self, names: &[String]) -> Option<usize> {
        let versions: Vec<_> = names.iter().filter_map(|it| self.streams.get(it)).collect();
        let pairs = versions.windows(2);
        pairs
            .filter_map(|pair| pair[0].first_difference(pair[1]))
            .min()
    }
}

impl Table {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(self.0.iter().map(|(name, _)| name))?;
        let mut columns: Vec<_> = self.0.iter().map(|(_, cells)| cells.texts()).collect();
        for _ in 0..self.0.iter().map(|it| it.1.len()).max().unwrap_or(0) {
            for column in &mut columns {
                writer.write_field(column.next().flatten().as_deref().unwrap_or(""))?;
            }
            writer.write_record(None::<&[u8]>)?;
        }
        writer.flush()
    }

    pub fn text(&self) -> String {
        let mut bytes = Vec::new();
        (self.write(&mut bytes)).expect("text can be written to memory");
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

//! A trace as programs see it, with a value for each tick.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

use super::signal::Signal;
use super::timeline::{Table, Timeline};
use super::{ArbitraryValue, Firing};
use crate::held::Held;
use crate::syntax::Location;

/// A run of the root node. Every list of values has one entry for each tick.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct Trace {
    /// Its length. The property is decided at the last tick.
    pub ticks: usize,
    /// Values as in Lustre, those that matter first; absent where a clock is off.
    pub streams: IndexMap<String, Vec<Option<String>>>,
    /// For a stream whose reals grew too long to write, the first tick at which one is rounded to
    /// nine decimal places. Every other value is exact, and the verdict rests on no rounding.
    #[serde(default)]
    pub approximate: IndexMap<String, usize>,
    /// No shorter trace exists.
    #[serde(default)]
    pub shortest: bool,
    /// The streams that are inputs of the root.
    #[serde(default)]
    pub inputs: Vec<String>,
    /// The streams that the outcome depends on.
    #[serde(default)]
    pub relevant: Vec<String>,
    /// For an input, the ticks at which any other value would do as well.
    #[serde(default)]
    pub irrelevant: IndexMap<String, Vec<usize>>,
    /// The active state of each automaton, by [`Chart::name`](crate::Chart::name); absent while it does not run.
    #[serde(default)]
    pub states: IndexMap<String, Vec<Option<String>>>,
    /// The transitions that fired, in order.
    #[serde(default)]
    pub transitions: Vec<Firing>,
    /// The active modes of contracts at each tick; empty where there are no modes.
    #[serde(default)]
    pub modes: Vec<Vec<String>>,
    /// The arbitrary values that the outcome depends on.
    #[serde(default)]
    pub arbitrary: Vec<ArbitraryValue>,
    /// In a comparison: the streams that hold one output in each version, side by side.
    #[serde(default)]
    pub compared: Vec<Vec<String>>,
    /// In a comparison with an older version: the changed lines that the difference depends on.
    #[serde(default)]
    pub changes: Vec<Change>,
    /// The CSV on which `simulate` repeats this run, when evidence was asked for.
    #[serde(default)]
    pub replay: Option<String>,
    /// Where it is present, it stands for the fields that it has, and those are empty. The
    /// library's callers never meet one.
    #[serde(skip)]
    pub(crate) packed: Option<Arc<Timeline>>,
}

/// A line in which two versions differ by more than spacing and comments.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// In the newer version, unless the line was taken out.
    pub location: Location,
    /// Absent where the line was added.
    pub old: Option<String>,
    /// Absent where the line was taken out.
    pub new: Option<String>,
}

type Columns = IndexMap<String, Vec<Option<String>>>;

fn true_ticks(flags: &Held<bool>) -> impl Iterator<Item = usize> {
    flags.runs().filter(|run| *run.0).flat_map(|run| run.1)
}

/// Events in the order of their ticks, as a list for each tick.
fn by_tick<T: PartialEq>(events: Vec<(usize, T)>) -> Held<Vec<T>> {
    let (mut held, mut events) = (Held::default(), events.into_iter().peekable());
    while let Some(&(tick, _)) = events.peek() {
        let now = std::iter::from_fn(|| Some(events.next_if(|event| event.0 == tick)?.1));
        held.push_at(tick, now.collect(), 1);
    }
    held
}

impl Trace {
    pub(crate) fn timeline(&self) -> Arc<Timeline> {
        (self.packed.clone()).unwrap_or_else(|| Arc::new(self.pack()))
    }

    /// Leaves out `replay`, which is text already.
    fn pack(&self) -> Timeline {
        let signals = |columns: &Columns| {
            let columns = columns.iter();
            (columns.map(|(name, texts)| (name.clone(), Signal::from(&texts[..])))).collect()
        };
        let flags = |(name, ticks): (&String, &Vec<usize>)| {
            let mut flags = Held::default();
            (ticks.iter().filter(|&&tick| tick < self.ticks))
                .for_each(|&tick| flags.push_at(tick, true, 1));
            (name.clone(), flags)
        };
        let (mut known, mut edges, mut fired) = (IndexSet::new(), Vec::new(), Vec::new());
        for Firing {
            tick,
            automaton,
            edge,
        } in &self.transitions
        {
            let (at, is_new) =
                known.insert_full((automaton, &edge.from, &edge.to, edge.strong, edge.priority));
            edges.extend(is_new.then(|| (automaton.clone(), edge.clone())));
            fired.extend((*tick < self.ticks).then_some((*tick, at)));
        }
        let arbitrary = self.arbitrary.iter().filter(|it| it.tick < self.ticks);
        let arbitrary = arbitrary.map(|it| {
            (
                it.tick,
                ArbitraryValue {
                    tick: 0,
                    ..it.clone()
                },
            )
        });
        Timeline {
            streams: signals(&self.streams),
            irrelevant: self.irrelevant.iter().map(flags).collect(),
            states: signals(&self.states),
            edges,
            fired: by_tick(fired),
            modes: self.modes.iter().cloned().collect(),
            arbitrary: by_tick(arbitrary.collect()),
            replay: None,
        }
    }

    /// Fills the public fields.
    pub(crate) fn spell_out(&mut self) {
        let Some(timeline) = self.packed.take() else {
            return;
        };
        let columns = |signals: &IndexMap<String, Signal>| {
            let texts = |signal: &Signal| signal.texts().map(|it| it.map(String::from)).collect();
            (signals
                .iter()
                .map(|(name, signal)| (name.clone(), texts(signal))))
            .collect()
        };
        (self.streams, self.states) = (columns(&timeline.streams), columns(&timeline.states));
        self.irrelevant = (timeline.irrelevant.iter())
            .map(|(name, flags)| (name.clone(), true_ticks(flags).collect()))
            .collect();
        self.transitions = timeline.transitions().collect();
        self.modes = timeline.modes.iter().cloned().collect();
        self.arbitrary = timeline.arbitrary_values().collect();
        self.replay = timeline.replay.as_ref().map(Table::text);
    }

    pub(crate) fn drop_replay(&mut self) {
        self.replay = None;
        if let Some(timeline) = self.packed.as_mut().filter(|it| it.replay.is_some()) {
            Arc::make_mut(timeline).replay = None;
        }
    }
}

/// A list that is written as it is made.
struct List<F>(F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for List<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

fn lists<'a, T, I: Iterator<Item: Serialize>>(
    named: &'a IndexMap<String, T>,
    items: fn(&'a T) -> I,
) -> IndexMap<&'a String, impl Serialize> {
    (named
        .iter()
        .map(|(name, it)| (name, List(move || items(it)))))
    .collect()
}

/// A packed trace is written as if it were spelled out, without the memory for that.
impl Serialize for Trace {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let timeline = self.timeline();
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("ticks", &self.ticks)?;
        map.serialize_entry("streams", &lists(&timeline.streams, Signal::texts))?;
        if !self.approximate.is_empty() {
            map.serialize_entry("approximate", &self.approximate)?;
        }
        map.serialize_entry("shortest", &self.shortest)?;
        map.serialize_entry("inputs", &self.inputs)?;
        map.serialize_entry("relevant", &self.relevant)?;
        if !timeline.irrelevant.is_empty() {
            map.serialize_entry("irrelevant", &lists(&timeline.irrelevant, true_ticks))?;
        }
        if !timeline.states.is_empty() {
            map.serialize_entry("states", &lists(&timeline.states, Signal::texts))?;
        }
        if !timeline.edges.is_empty() {
            map.serialize_entry("transitions", &List(|| timeline.transitions()))?;
        }
        if !timeline.modes.is_empty() {
            map.serialize_entry("modes", &List(|| timeline.modes.iter()))?;
        }
        if timeline.arbitrary_count() > 0 {
            map.serialize_entry("arbitrary", &List(|| timeline.arbitrary_values()))?;
        }
        if !self.compared.is_empty() {
            map.serialize_entry("compared", &self.compared)?;
        }
        if !self.changes.is_empty() {
            map.serialize_entry("changes", &self.changes)?;
        }
        if let Some(csv) = (timeline.replay.as_ref().map(Table::text)).or(self.replay.clone()) {
            map.serialize_entry("replay", &csv)?;
        }
        map.end()
    }
}

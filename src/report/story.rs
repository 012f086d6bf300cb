//! The causes of a trace's outcome in a few sentences, for the text and for the page.

use std::borrow::Cow;
use std::collections::HashSet;

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Serialize;

use super::values::shortened;
use crate::outcome::signal::Signal;
use crate::outcome::{Cause, Reading, Trace};
use crate::syntax::Location;

/// Between the first sentence and that on the inputs.
const SENTENCES: usize = 6;
/// The values that one sentence gives.
const VALUES: usize = 4;
const INPUTS: usize = 8;

#[derive(Serialize)]
pub struct Sentence<'t> {
    pub tick: Option<usize>,
    pub text: String,
    pub location: Option<&'t Location>,
}

struct Teller<'t> {
    trace: &'t Trace,
    signals: IndexMap<String, &'t Signal>,
}

/// The nearest causes come first.
pub fn story(trace: &Trace) -> Vec<Sentence<'_>> {
    let Some((check, causes)) = trace.causes.split_first() else {
        return Vec::new();
    };
    let all = trace.states.iter().chain(&trace.streams);
    let teller = Teller {
        trace,
        signals: all.flat_map(|(name, it)| it.scalars(name)).collect(),
    };
    let inputs = HashSet::<_>::from_iter(trace.scalar_names(&trace.inputs));
    let known = causes
        .iter()
        .filter(|it| teller.signals.contains_key(&it.name));
    let (given, computed): (Vec<_>, Vec<_>) = known.partition(|it| inputs.contains(&it.name));
    let mut told = HashSet::new();
    let sentences = teller.one_of_each_array(&computed).filter_map(|cause| {
        let signal = teller.signals[&cause.name];
        let is_state = trace.states.contains_key(&cause.name);
        let is_direct = check.because.iter().any(|it| it.name == cause.name);
        // One value of a stream makes its point. An automaton may need several steps.
        let is_news = told.insert((&cause.name, is_state.then_some(cause.tick)));
        (is_news && (is_direct || is_state || !signal.is_constant())).then_some(())?;
        match is_state {
            true => teller.transition(cause),
            false => Some(teller.stream(cause, &computed)),
        }
    });
    let opening = teller.values(check).map(|values| Sentence {
        tick: Some(check.tick),
        text: format!("it reads {values}"),
        location: None,
    });
    // A check that is one stream has that stream's sentence.
    let opening =
        opening.filter(|_| !matches!(&check.because[..], [only] if only.name == check.name));
    (opening.into_iter().chain(sentences.take(SENTENCES)))
        .chain(teller.inputs(&given))
        .collect()
}

fn joined(mut parts: Vec<String>, most: usize) -> Option<String> {
    if parts.len() > most {
        let more = parts.len() + 1 - most;
        parts.splice(most - 1.., [format!("{more} more")]);
    }
    let last = parts.pop()?;
    Some(match parts.is_empty() {
        true => last,
        false => format!("{} and {last}", parts.join(", ")),
    })
}

impl<'t> Teller<'t> {
    /// Of the elements that one equation gives, the one that changed last speaks for all.
    fn one_of_each_array(&self, causes: &[&'t Cause]) -> impl Iterator<Item = &'t Cause> {
        let mut chosen = IndexMap::new();
        let since = |it: &Cause| self.signals[&it.name].since(it.tick);
        for (at, &cause) in causes.iter().enumerate() {
            let array = (cause.name.rsplit_once('[')).filter(|_| cause.name.ends_with(']'));
            let key = array.map(|it| (it.0, &cause.location)).ok_or(at);
            let own = chosen.entry(key).or_insert(cause);
            if since(cause) > since(own) {
                *own = cause;
            }
        }
        chosen.into_values()
    }

    fn value(&self, name: &str, tick: usize) -> String {
        let cell = self.signals[name].at(tick);
        shortened(&cell.text().unwrap_or(Cow::Borrowed("nothing")))
    }

    fn values(&self, cause: &Cause) -> Option<String> {
        let known = cause
            .because
            .iter()
            .filter(|it| self.signals.contains_key(&it.name));
        let values = known.map(|Reading { name, tick }| {
            let verb = if self.trace.states.contains_key(name) {
                "in"
            } else {
                "="
            };
            let when = (*tick != cause.tick).then(|| format!(" at tick {tick}"));
            format!(
                "`{name}` {verb} {}{}",
                self.value(name, *tick),
                when.unwrap_or_default()
            )
        });
        joined(values.collect(), VALUES)
    }

    fn stream(&self, cause: &'t Cause, all: &[&'t Cause]) -> Sentence<'t> {
        let (name, since) = (&cause.name, self.signals[&cause.name].since(cause.tick));
        let (first, last) = (self.value(name, since), self.value(name, cause.tick));
        let beginning = all.iter().find(|it| it.name == *name && it.tick == since);
        let cause = beginning.filter(|_| first == last).unwrap_or(&cause);
        let mut text = match since {
            _ if first != last => {
                format!("`{name}` has counted from {first} at tick {since} to {last}")
            }
            0 if cause.tick == 0 => format!("`{name}` starts as {last}"),
            _ if since == cause.tick => format!("`{name}` becomes {last}"),
            _ => format!("`{name}` has been {last} since tick {since}"),
        };
        let mut others = (*cause).clone();
        others
            .because
            .retain(|it| it.name != *name || first == last);
        text.extend(
            self.values(&others)
                .map(|values| format!(", with {values}")),
        );
        Sentence {
            tick: Some(cause.tick),
            text,
            location: cause.location.as_ref(),
        }
    }

    fn transition(&self, cause: &'t Cause) -> Option<Sentence<'t>> {
        let (name, edges) = (&cause.name, &self.trace.edges);
        let fired = self
            .trace
            .fired
            .get(cause.tick)?
            .iter()
            .map(|&at| &edges[at]);
        let mut own = fired.filter(|it| it.0 == *name).map(|it| &it.1);
        let edge = own.find(|it| Some(&it.location) == cause.location.as_ref())?;
        Some(Sentence {
            tick: Some(cause.tick),
            text: format!(
                "`{name}` goes from {} to {}, {}",
                edge.from,
                edge.to,
                edge.condition()
            ),
            location: Some(&edge.location),
        })
    }

    fn inputs(&self, causes: &[&Cause]) -> Option<Sentence<'t>> {
        let mut nearest = Vec::from_iter(causes.iter().unique_by(|it| &it.name));
        nearest.sort_by_key(|it| self.signals[&it.name].is_constant());
        let values = nearest.into_iter().map(|&Cause { name, tick, .. }| {
            let signal = self.signals[name];
            let since = signal.since(*tick);
            let when = match since {
                _ if signal.is_constant() => "throughout".to_owned(),
                _ if since == *tick || signal.at(since) != signal.at(*tick) => {
                    format!("at tick {tick}")
                }
                _ => format!("from tick {since}"),
            };
            format!("`{name}` = {} {when}", self.value(name, *tick))
        });
        Some(Sentence {
            tick: None,
            text: format!("inputs: {}", joined(values.collect(), INPUTS)?),
            location: None,
        })
    }
}

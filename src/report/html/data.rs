//! The reports as the page's script reads them; `assets/report.js` undoes the packing.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::diagram::Diagrams;
use super::pool::Pool;
use crate::held::Held;
use crate::outcome::signal::Signal;
use crate::outcome::{CoverageItem, FileReport, Log, PropertyReport, Trace};
use crate::value::Number;

pub fn encode<'f>(files: impl IntoIterator<Item = &'f FileReport>, log: Option<&Log>) -> Value {
    let mut pool = Pool::default();
    let mut diagrams = Diagrams::default();
    let files: Vec<Value> = files
        .into_iter()
        .map(|report| file(report, &mut diagrams, &mut pool))
        .collect();
    let mut data = json!({ "version": env!("CARGO_PKG_VERSION") });
    data["files"] = files.into();
    data["log"] = json!(log.map(|log| json!({
        "node": log.node, "trace": trace(&log.trace, &mut pool), "findings": log.findings,
    })));
    data["pool"] = pool.into_values().into();
    data
}

fn file(report: &FileReport, diagrams: &mut Diagrams, pool: &mut Pool) -> Value {
    let sources = report.sources.iter();
    json!({
        "path": report.path,
        "diagnostics": report.diagnostics,
        "properties": Vec::from_iter(report.properties.iter().map(|p| property(p, pool))),
        "coverage": Vec::from_iter(report.coverage.iter().map(|item| coverage(item, pool))),
        "unneeded": report.unneeded,
        "charts": diagrams.instances(report, pool),
        "sources": Vec::from_iter(sources.map(|(name, text)| (name, pool.add(json!(text))))),
    })
}

fn property(property: &PropertyReport, pool: &mut Pool) -> Value {
    json!({
        "name": property.name,
        "node": property.node,
        "kind": property.kind,
        "verdict": property.verdict,
        "engine": property.engine,
        "seconds": property.seconds,
        "checked": property.checked,
        "location": property.location,
        "reason": property.reason,
        "depth": property.depth,
        "conflict": property.conflict,
        "core": property.core.as_ref().map(|parts| pool.add(json!(parts))),
        "openStep": property.open_step.as_ref().map(|it| Vec::from_iter(it.states.iter().chain(&it.streams))),
        "restsOn": property.rests_on,
        "notes": property.notes,
        "invariants": pool.add(json!(property.invariants)),
        "trace": property.trace.as_ref().map(|run| trace(run, pool)),
    })
}

fn coverage(item: &CoverageItem, pool: &mut Pool) -> Value {
    json!({
        "node": item.node,
        "automaton": item.automaton,
        "state": item.state,
        "mode": item.mode,
        "transition": item.transition,
        "reach": item.reach,
        "passedThrough": item.passed_through,
        "location": item.location,
        "trace": item.witness.as_ref().map(|run| trace(run, pool)),
    })
}

fn trace(trace: &Trace, pool: &mut Pool) -> usize {
    let timeline = trace.timeline();
    let irrelevant = timeline
        .irrelevant
        .iter()
        .map(|(name, it)| (name, runs(it)));
    let packed = json!({
        "ticks": trace.ticks,
        "shortest": trace.shortest,
        "streams": columns(&timeline.streams, pool),
        "approximate": Vec::from_iter(&trace.approximate),
        "states": columns(&timeline.states, pool),
        "inputs": pool.add(json!(trace.inputs)),
        "relevant": pool.add(json!(trace.relevant)),
        "irrelevant": Vec::from_iter(irrelevant),
        "edges": Vec::from_iter(timeline.edges.iter().map(|edge| pool.add(json!(edge)))),
        "fired": runs(&timeline.fired),
        "modes": runs(&timeline.modes),
        "arbitrary": runs(&timeline.arbitrary),
        "compared": trace.compared,
        "changes": trace.changes,
    });
    pool.add(packed)
}

/// Each value with its length.
fn runs<T>(held: &Held<T>) -> Vec<(&T, usize)> {
    held.runs()
        .map(|(value, ticks)| (value, ticks.len()))
        .collect()
}

/// Each stream as the positions of its name and of its stretches.
fn columns(streams: &IndexMap<String, Signal>, pool: &mut Pool) -> Vec<[usize; 2]> {
    let column = |(name, signal): (&String, &Signal)| {
        let mut stretches = Vec::new();
        for stretch in signal.stretches() {
            let (first, length) = (stretch.first(), stretch.ticks.len());
            match stretch.step.map(Number::to_real_text) {
                None => stretches.push(json!([first.text(), length])),
                Some(step)
                    if !step.contains('/') && first.text().is_some_and(|it| !it.contains('/')) =>
                {
                    stretches.push(json!([first.text(), length, step]));
                }
                // The script counts only in decimals.
                Some(_) => stretches.extend(
                    (stretch.ticks.clone()).map(|tick| json!([stretch.at(tick).text(), 1])),
                ),
            }
        }
        [pool.add(json!(name)), pool.add(stretches.into())]
    };
    streams.iter().map(column).collect()
}

//! The reports as the page's script reads them; `assets/report.js` undoes the packing.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::diagram::Diagrams;
use super::pool::Pool;
use crate::outcome::{CoverageItem, FileReport, PropertyReport, Trace};

pub fn encode(files: &[FileReport]) -> Value {
    let mut pool = Pool::default();
    let mut diagrams = Diagrams::default();
    let files: Vec<Value> = files
        .iter()
        .map(|report| file(report, &mut diagrams, &mut pool))
        .collect();
    let mut data = json!({ "version": env!("CARGO_PKG_VERSION") });
    data["files"] = files.into();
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
        "transition": item.transition,
        "reach": item.reach,
        "location": item.location,
        "trace": item.witness.as_ref().map(|run| trace(run, pool)),
    })
}

fn trace(trace: &Trace, pool: &mut Pool) -> usize {
    let mut trace = trace.clone();
    trace.spell_out();
    let firings: Vec<[usize; 2]> = trace
        .transitions
        .iter()
        .map(|fired| [fired.tick, pool.add(json!([fired.automaton, fired.edge]))])
        .collect();
    let packed = json!({
        "ticks": trace.ticks,
        "shortest": trace.shortest,
        "streams": columns(&trace.streams, pool),
        "states": columns(&trace.states, pool),
        "inputs": pool.add(json!(trace.inputs)),
        "relevant": pool.add(json!(trace.relevant)),
        "irrelevant": Vec::from_iter(&trace.irrelevant),
        "firings": firings,
        "modes": trace.modes,
        "arbitrary": trace.arbitrary,
        "compared": trace.compared,
    });
    pool.add(packed)
}

/// Each stream as the positions of its name and of its runs of equal values.
fn columns(streams: &IndexMap<String, Vec<Option<String>>>, pool: &mut Pool) -> Vec<[usize; 2]> {
    streams
        .iter()
        .map(|(name, values)| {
            let runs = values.chunk_by(|a, b| a == b);
            let runs = runs.map(|run| json!([run[0], run.len()])).collect();
            [pool.add(json!(name)), pool.add(runs)]
        })
        .collect()
}

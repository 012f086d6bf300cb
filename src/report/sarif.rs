//! SARIF 2.1.0: a result for each diagnostic, and for each property that is not as expected.

use std::io::{self, Write};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::codes::{RESULTS, WARNINGS};
use super::repository::Repository;
use super::run::{Entry, Run, has_error, verdict_name};
use super::status::{Ruling, Status};
use super::text;
use crate::outcome::{Firing, PropertyReport, Trace};
use crate::syntax::{Diagnostic, Location, Severity, digest};

const SCHEMA: &str = "https://json.schemastore.org/sarif-2.1.0.json";
/// GitHub shows no more steps of a result, and refuses a file with ten times as many.
const STEPS: usize = 1000;
/// Likewise for its other locations.
const RELATED: usize = 100;
const MESSAGE_CHARACTERS: usize = 4000;

pub fn write(run: &Run, out: &mut dyn Write) -> io::Result<()> {
    let mut results: Vec<Value> = run.files.iter().flat_map(file_results).collect();
    let mut notifications: Vec<Value> = run.diagnostics.iter().map(notification).collect();
    let mut counts = FxHashMap::<_, usize>::default();
    for result in &mut results {
        // GitHub reads only this fingerprint. Without it, results on one line become one alert.
        let subject = &mut result["partialFingerprints"];
        let hash = digest(subject.to_string().as_bytes())[..16].to_owned();
        let count = counts.entry(hash.clone()).or_default();
        *count += 1;
        *subject = json!({"primaryLocationLineHash": format!("{hash}:{count}")});
    }
    let repository = Repository::around_here();
    let mut uris = FxHashMap::default();
    for value in results.iter_mut().chain(&mut notifications) {
        make_uris(value, &mut |file| {
            let known = uris.entry(file.to_owned());
            known.or_insert_with(|| repository.uri_of(file)).clone()
        });
    }
    let ids: IndexSet<&str> = (results.iter())
        .filter_map(|result| result["ruleId"].as_str())
        .collect();
    let rules: Vec<Value> = ids.into_iter().map(rule).collect();
    let log = json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": "lustre-verify",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": rules,
            }},
            "invocations": [{
                "executionSuccessful": !has_error(&run.diagnostics) && !run.interrupted,
                "exitCode": run.status().exit_code(),
                "toolExecutionNotifications": notifications,
            }],
            "columnKind": "unicodeCodePoints",
            "results": results,
        }],
    });
    serde_json::to_writer_pretty(&mut *out, &log)?;
    writeln!(out)
}

fn rule(id: &str) -> Value {
    let known = RESULTS.iter().chain(WARNINGS).find(|code| code.0 == id);
    let unlisted = format!("The model or the request has a finding of the kind `{id}`");
    let (meaning, help) = match known {
        Some(&(_, meaning, help)) => (meaning, help),
        None => (unlisted.as_str(), "The message gives the cause."),
    };
    json!({
        "id": id,
        "shortDescription": message(meaning),
        "fullDescription": message(&format!("{meaning}. {help}")),
        "help": message(help),
    })
}

/// In place of its fingerprint, each has what it is about, in terms that outlast an edit.
fn file_results(entry: &Entry) -> Vec<Value> {
    let (path, judgement, title) = (&entry.report.path, entry.judge(), entry.title());
    let diagnostics = (entry.report.diagnostics.iter())
        .filter(|diagnostic| !(judgement.errors_expected && diagnostic.is_error()))
        .map(|diagnostic| {
            let mut result = notification(diagnostic);
            result["ruleId"] = json!(diagnostic.code);
            let place = diagnostic.location.as_ref();
            result["locations"] = json!([location_or_file(place, path)]);
            result["partialFingerprints"] = json!([title, diagnostic.code, diagnostic.message]);
            let labels = diagnostic.labels.iter();
            relate(&mut result, labels.map(|it| (&it.location, &it.message)));
            result
        });
    let unmet = judgement.unmet.iter().map(|(status, text)| {
        json!({
            "ruleId": "expectation",
            "level": level(*status),
            "message": message(text),
            "locations": [location_or_file(None, path)],
            "partialFingerprints": [title, text],
        })
    });
    let properties = (entry.report.properties.iter().zip(&judgement.properties))
        .filter(|(_, ruling)| ruling.status != Status::Passed)
        .map(|(property, ruling)| {
            let mut result = property_result(property, *ruling, path);
            result["partialFingerprints"] = json!([title, property.node, property.name]);
            result
        });
    diagnostics.chain(unmet).chain(properties).collect()
}

/// A file of a git revision is named `REV:path`, and a code host has no such file.
fn is_of_revision(file: &str) -> bool {
    file.contains(':') && !std::path::Path::new(file).exists()
}

fn notification(diagnostic: &Diagnostic) -> Value {
    let level = match diagnostic.severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Note => "note",
    };
    let text = match &diagnostic.help {
        Some(help) => format!("{}\nhelp: {help}", diagnostic.message),
        None => diagnostic.message.clone(),
    };
    let mut value = json!({"level": level, "message": message(&text)});
    if let Some(place) = &diagnostic.location {
        value["locations"] = json!([location(place)]);
    }
    value
}

fn property_result(property: &PropertyReport, ruling: Ruling, path: &str) -> Value {
    let headline = text::headline(property, ruling);
    let text = format!("{headline}\n{}", text::details(property));
    // A pull request shows only the alerts on the lines that it changes.
    let changes = property.trace.iter().flat_map(|it| &it.changes);
    let changed = changes
        .filter(|it| it.new.is_some())
        .map(|it| &it.location)
        .next();
    let mut place = location_or_file(changed.or(property.location.as_ref()), path);
    place["logicalLocations"] = json!([{"name": property.node, "kind": "function"}]);
    let mut result = json!({
        "ruleId": verdict_name(property.verdict),
        "level": level(ruling.status),
        "message": message(text.trim_end()),
        "locations": [place],
    });
    let conflict = property.conflict.iter();
    let declared = changed
        .and(property.location.as_ref())
        .map(|it| (it, &property.name));
    relate(
        &mut result,
        conflict.map(|it| (&it.location, &it.name)).chain(declared),
    );
    let last = |trace: &Trace| trace.last_transitions(STEPS).0;
    let firings = property.trace.as_ref().map(last).unwrap_or_default();
    let steps: Vec<Value> = firings
        .iter()
        .filter(|it| !is_of_revision(&it.edge.location.file))
        .map(step)
        .collect();
    if !steps.is_empty() {
        result["codeFlows"] = json!([{"threadFlows": [{"locations": steps}]}]);
    }
    result
}

fn relate<'a>(result: &mut Value, places: impl Iterator<Item = (&'a Location, &'a String)>) {
    let places = places.filter(|it| !is_of_revision(&it.0.file));
    let related = places.take(RELATED).enumerate().map(|(id, (at, text))| {
        let mut place = location(at);
        place["id"] = json!(id);
        place["message"] = message(text);
        place
    });
    let related: Vec<Value> = related.collect();
    if !related.is_empty() {
        result["relatedLocations"] = related.into();
    }
}

fn step(firing: &Firing) -> Value {
    let mut place = location(&firing.edge.location);
    place["message"] = message(&text::firing(firing));
    json!({"location": place})
}

fn level(status: Status) -> &'static str {
    match status {
        Status::Undecided => "warning",
        _ => "error",
    }
}

/// Viewers take `[text](target)` for a link and `{0}` for an argument, which no label may become.
fn message(text: &str) -> Value {
    let mut text = shortened(text).replace('{', "{{").replace('}', "}}");
    if text.contains("](") {
        text = (text.replace('\\', r"\\").replace('[', r"\[")).replace(']', r"\]");
    }
    json!({"text": text})
}

/// Without its middle, since a trace fails at its end.
fn shortened(text: &str) -> String {
    let starts: Vec<usize> = text.char_indices().map(|(at, _)| at).collect();
    if starts.len() <= MESSAGE_CHARACTERS {
        return text.to_owned();
    }
    let kept = MESSAGE_CHARACTERS / 2;
    let (head, tail) = (&text[..starts[kept]], &text[starts[starts.len() - kept]..]);
    let head = head.rsplit_once('\n').map_or(head, |whole| whole.0);
    let tail = tail.split_once('\n').map_or(tail, |whole| whole.1);
    format!("{head}\n    ... cut short; the JSON report has it all ...\n{tail}")
}

/// GitHub wants a region, so what concerns a whole file, or its old version, stands at its start.
fn location_or_file(place: Option<&Location>, path: &str) -> Value {
    let start = Location {
        file: path.to_owned(),
        ..Location::default()
    };
    location(
        place
            .filter(|it| it.file == path || !is_of_revision(&it.file))
            .unwrap_or(&start),
    )
}

fn location(place: &Location) -> Value {
    json!({"physicalLocation": {
        "artifactLocation": {"uri": place.file},
        "region": {
            "startLine": place.line.max(1),
            "startColumn": place.column.max(1),
            "endLine": place.end_line.max(1),
            "endColumn": place.end_column.max(1),
        },
    }})
}

/// Turns the name of each file in the value into its URI.
fn make_uris(value: &mut Value, uri_of: &mut dyn FnMut(&str) -> String) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| make_uris(item, uri_of)),
        Value::Object(fields) => match fields.get_mut("uri") {
            Some(Value::String(file)) => *file = uri_of(file),
            _ => fields.values_mut().for_each(|it| make_uris(it, uri_of)),
        },
        _ => {}
    }
}

//! SARIF 2.1.0: a result for each diagnostic, and for each property that is not as expected.

use std::io::{self, Write};

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::run::{Entry, Run, is_error, verdict_name};
use super::status::{Ruling, Status};
use super::text;
use crate::outcome::{Firing, PropertyReport};
use crate::syntax::{Diagnostic, Location, Severity};

pub fn write(run: &Run, out: &mut dyn Write) -> io::Result<()> {
    let results: Vec<Value> = run.files.iter().flat_map(file_results).collect();
    let ids: IndexSet<&str> = (results.iter())
        .filter_map(|result| result["ruleId"].as_str())
        .collect();
    let rules: Vec<Value> = ids.into_iter().map(rule).collect();
    let notifications: Vec<Value> = run.diagnostics.iter().map(notification).collect();
    let log = json!({
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": "lustre-verify",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": rules,
            }},
            "invocations": [{
                "executionSuccessful": run.status() != Status::Error && !run.interrupted,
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
    let description = match id {
        "falsified" => "A property does not hold".to_owned(),
        "unknown" => "A property is undecided".to_owned(),
        "vacuous" => "A property holds only because its assumptions stop every run".to_owned(),
        "valid" | "expectation" => "A result is not the one that the gate expects".to_owned(),
        code => code.replace('-', " "),
    };
    json!({"id": id, "shortDescription": {"text": description}})
}

fn file_results(entry: &Entry) -> Vec<Value> {
    let (path, judgement) = (&entry.report.path, entry.judge());
    let diagnostics = (entry.report.diagnostics.iter())
        .filter(|diagnostic| !(judgement.errors_expected && is_error(diagnostic)))
        .map(|diagnostic| {
            let mut result = notification(diagnostic);
            result["ruleId"] = json!(diagnostic.code);
            result["locations"] = json!([location_or_file(diagnostic.location.as_ref(), path)]);
            result
        });
    let unmet = judgement.unmet.iter().map(|(status, text)| {
        json!({
            "ruleId": "expectation",
            "level": level(*status),
            "message": message(text),
            "locations": [location_or_file(None, path)],
        })
    });
    let properties = (entry.report.properties.iter().zip(&judgement.properties))
        .filter(|(_, ruling)| ruling.status != Status::Passed)
        .map(|(property, ruling)| property_result(property, *ruling, path));
    diagnostics.chain(unmet).chain(properties).collect()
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
    let mut place = location_or_file(property.location.as_ref(), path);
    place["logicalLocations"] = json!([{"name": property.node, "kind": "function"}]);
    let mut result = json!({
        "ruleId": verdict_name(property.verdict),
        "level": level(ruling.status),
        "message": message(text.trim_end()),
        "locations": [place],
    });
    if !property.conflict.is_empty() {
        let related = property.conflict.iter().enumerate().map(|(id, assumed)| {
            let mut place = location(&assumed.location);
            place["id"] = json!(id);
            place["message"] = message(&assumed.name);
            place
        });
        result["relatedLocations"] = related.collect();
    }
    let firings = property.trace.iter().flat_map(|trace| &trace.transitions);
    let steps: Vec<Value> = firings.map(step).collect();
    if !steps.is_empty() {
        result["codeFlows"] = json!([{"threadFlows": [{"locations": steps}]}]);
    }
    result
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

/// Viewers take `[text](target)` for a link, which a label must not become.
fn message(text: &str) -> Value {
    if text.contains("](") {
        let escaped = text.replace('\\', r"\\").replace('[', r"\[");
        json!({"text": escaped.replace(']', r"\]")})
    } else {
        json!({"text": text})
    }
}

fn location_or_file(place: Option<&Location>, path: &str) -> Value {
    place.map_or_else(
        || json!({"physicalLocation": {"artifactLocation": {"uri": uri(path)}}}),
        location,
    )
}

fn location(place: &Location) -> Value {
    json!({"physicalLocation": {
        "artifactLocation": {"uri": uri(&place.file)},
        "region": {
            "startLine": place.line.max(1),
            "startColumn": place.column.max(1),
            "endLine": place.end_line.max(1),
            "endColumn": place.end_column.max(1),
        },
    }})
}

fn uri(path: &str) -> String {
    let scheme = if path.starts_with('/') { "file://" } else { "" };
    let mut uri = scheme.to_owned();
    for byte in path.strip_prefix("./").unwrap_or(path).bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(byte.into());
        } else {
            uri += &format!("%{byte:02X}");
        }
    }
    uri
}

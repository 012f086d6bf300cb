//! Whether results are as expected. Every format and the exit code rest on this.

use serde::{Deserialize, Serialize};

use super::run::{Entry, Expect, Run, UNLISTED, has_error, verdict_name};
use super::suite::percent;
use crate::outcome::{PropertyReport, Standing, Suite, Verdict};

/// Over several results the greatest wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[derive(strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Status {
    Passed,
    Undecided,
    Failed,
    Error,
}

impl Status {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn exit_code(self) -> u8 {
        match self {
            Self::Passed => 0,
            Self::Failed => 1,
            Self::Error => 2,
            Self::Undecided => 3,
        }
    }
}

/// A file's results against its terms.
pub struct Judgement {
    pub status: Status,
    /// One for each property.
    pub properties: Vec<Ruling>,
    /// Expectations that no single property answers for.
    pub unmet: Vec<(Status, String)>,
    /// The file's errors are what the gate asked for.
    pub errors_expected: bool,
}

#[derive(Clone, Copy)]
pub struct Ruling {
    pub status: Status,
    pub expected: Verdict,
}

impl Run {
    pub fn status(&self) -> Status {
        let own = if has_error(&self.diagnostics) {
            Status::Error
        } else if self.interrupted {
            Status::Undecided
        } else {
            Status::Passed
        };
        let files = self.files.iter().map(|entry| entry.judge().status);
        files.fold(own, Status::max)
    }
}

impl Entry {
    pub fn judge(&self) -> Judgement {
        let refused = has_error(&self.report.diagnostics);
        let errors_expected = self.terms.expect == Some(Expect::Error);
        let worst_is_met = match self.terms.expect {
            Some(Expect::Error) => refused,
            Some(Expect::Worst(Verdict::Falsified)) => self.has(Verdict::Falsified),
            _ => false,
        };
        let rule = |property: &PropertyReport| {
            let expected = if worst_is_met {
                property.verdict
            } else {
                self.expected(property)
            };
            let status = compare(expected, property.verdict, self.terms.allow_vacuous);
            Ruling { status, expected }
        };
        let properties: Vec<Ruling> = self.report.properties.iter().map(rule).collect();
        let mut unmet = if refused { Vec::new() } else { self.unmet() };
        unmet.extend(self.report.suite.as_ref().and_then(shortfall));
        let own = if refused && !errors_expected {
            Status::Error
        } else {
            Status::Passed
        };
        let status = (properties.iter().map(|ruling| ruling.status))
            .chain(unmet.iter().map(|(status, _)| *status))
            .fold(own, Status::max);
        Judgement {
            status,
            properties,
            unmet,
            errors_expected,
        }
    }

    fn has(&self, verdict: Verdict) -> bool {
        self.report.properties.iter().any(|p| p.verdict == verdict)
    }

    fn lists(&self, name: &str) -> bool {
        self.report.properties.iter().any(|p| p.name == name)
    }

    fn expected(&self, property: &PropertyReport) -> Verdict {
        match &self.terms.expect {
            Some(Expect::Worst(Verdict::Unknown)) => Verdict::Unknown,
            Some(Expect::Worst(worst)) if *worst == property.verdict => *worst,
            Some(Expect::Properties(named)) => {
                named.get(&property.name).copied().unwrap_or(Verdict::Valid)
            }
            _ => Verdict::Valid,
        }
    }

    fn unmet(&self) -> Vec<(Status, String)> {
        if self.lists(UNLISTED) {
            return Vec::new();
        }
        match &self.terms.expect {
            Some(Expect::Error) => {
                let text = "expected an error, but the file was accepted";
                vec![(Status::Failed, text.to_owned())]
            }
            Some(Expect::Worst(worst @ (Verdict::Falsified | Verdict::Vacuous)))
                if !self.has(*worst) =>
            {
                let status = if self.has(Verdict::Unknown) {
                    Status::Undecided
                } else {
                    Status::Failed
                };
                let name = verdict_name(*worst);
                vec![(status, format!("expected a {name} property, found none"))]
            }
            Some(Expect::Properties(named)) => named
                .keys()
                .filter(|name| !self.lists(name))
                .map(|name| format!("expected a property named `{name}`, found none"))
                .map(|text| (Status::Error, text))
                .collect(),
            _ => Vec::new(),
        }
    }
}

/// A shard's share can be judged alone only if every objective is demanded.
fn shortfall(suite: &Suite) -> Option<(Status, String)> {
    let (open, all) = (suite.with(Standing::Open).count(), suite.objectives.len());
    let least = suite
        .least
        .filter(|&it| !suite.allows(open) && (suite.share.is_none() || it >= 100.0))?;
    let untested = suite.with(Standing::Open).filter(|it| it.reachable).count();
    let status = match suite.generated || suite.allows(untested) {
        true => Status::Undecided,
        false => Status::Failed,
    };
    let closed = percent(all - open, all);
    let text = format!(
        "{closed} of the objectives are covered, unreachable or justified, and {least}% must be"
    );
    Some((status, text))
}

fn compare(expected: Verdict, found: Verdict, allow_vacuous: bool) -> Status {
    use Verdict::{Unknown, Vacuous, Valid};
    match (expected, found) {
        _ if expected == found => Status::Passed,
        (Unknown, Valid) => Status::Passed,
        (Valid | Unknown, Vacuous) if allow_vacuous => Status::Passed,
        (Valid | Unknown, Vacuous) | (_, Unknown) => Status::Undecided,
        _ => Status::Failed,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn exit_code(expect: &Value, allow_vacuous: bool, found: &[&str]) -> u8 {
        let properties: Vec<Value> = (found.iter().zip(["a", "b"]))
            .filter(|(verdict, _)| **verdict != "error")
            .map(|(verdict, name)| {
                json!({"name": name, "node": "n", "verdict": verdict, "seconds": 0, "checked": true})
            })
            .collect();
        let errors = (found.iter().filter(|verdict| **verdict == "error"))
            .map(|_| json!({"severity": "error", "code": "syntax", "message": ""}));
        let entry = json!({
            "path": "m.lus", "diagnostics": errors.collect::<Vec<_>>(), "properties": properties,
            "expect": expect, "allow_vacuous": allow_vacuous,
        });
        let entry: Entry = serde_json::from_value(entry).unwrap();
        entry.judge().status.exit_code()
    }

    #[test]
    fn exit_codes_follow_the_expectation() {
        let cases: &[(Value, &[&str], u8)] = &[
            (json!(null), &["valid", "valid"], 0),
            (json!(null), &["valid", "unknown"], 3),
            (json!(null), &["valid", "vacuous"], 3),
            (json!(null), &["unknown", "falsified"], 1),
            (json!(null), &["falsified", "error"], 2),
            (json!("valid"), &["valid", "falsified"], 1),
            (json!("falsified"), &["unknown", "falsified"], 0),
            (json!("falsified"), &["valid", "unknown"], 3),
            (json!("falsified"), &["valid", "vacuous"], 1),
            (json!("falsified"), &["error"], 2),
            (json!("vacuous"), &["valid", "vacuous"], 0),
            (json!("vacuous"), &["falsified", "vacuous"], 1),
            (json!("vacuous"), &["valid"], 1),
            (json!("unknown"), &["valid", "unknown"], 0),
            (json!("unknown"), &["falsified"], 1),
            (json!("error"), &["error"], 0),
            (json!("error"), &["valid"], 1),
            (json!({"b": "falsified"}), &["valid", "falsified"], 0),
            (json!({"b": "falsified"}), &["falsified", "falsified"], 1),
            (json!({"b": "falsified"}), &["valid", "valid"], 1),
            (json!({"b": "falsified"}), &["valid", "unknown"], 3),
            (json!({"b": "falsified"}), &["valid"], 2),
        ];
        for (expect, found, code) in cases {
            assert_eq!(exit_code(expect, false, found), *code, "{expect} {found:?}");
        }
    }

    #[test]
    fn allowing_vacuous_proofs_allows_nothing_else() {
        assert_eq!(exit_code(&json!(null), true, &["vacuous"]), 0);
        assert_eq!(exit_code(&json!(null), true, &["vacuous", "unknown"]), 3);
        assert_eq!(exit_code(&json!({"a": "falsified"}), true, &["vacuous"]), 1);
    }
}

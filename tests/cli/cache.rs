//! The cache speeds a run up, and cannot change a verdict.

use serde_json::{Value, json};

use crate::support::{Project, in_checkout};

const MODEL: &str = "node top(x: bool) returns (a, b: int);
let
  a = 0 -> pre a + (if x then 1 else 0);
  b = 0 -> pre b + (if x then STEP else 0);
  check \"apart\" a = 7 => b <> 9;
  check \"small\" a < LIMIT;
tel";

fn model(step: &str, limit: &str) -> String {
    MODEL.replace("STEP", step).replace("LIMIT", limit)
}

/// The verdict and engine of each property.
fn run(project: &Project, options: &str) -> Vec<String> {
    let report = project
        .run(&format!("--format json --cache cache {options} m.lus"))
        .json();
    assert_eq!(report["files"][0]["diagnostics"], json!([]));
    let properties = report["files"][0]["properties"].as_array().unwrap().iter();
    properties
        .map(|it| {
            format!(
                "{} {}",
                it["verdict"].as_str().unwrap(),
                it["engine"].as_str().unwrap_or("-")
            )
        })
        .collect()
}

fn verdicts(project: &Project) -> Vec<String> {
    run(project, "")
        .iter()
        .map(|result| result.split(' ').next().unwrap().to_owned())
        .collect()
}

fn filled() -> Project {
    let project = Project::new();
    project.write("m.lus", &model("2", "3"));
    assert_eq!(verdicts(&project), ["valid", "falsified"]);
    project
}

fn rewrite(project: &Project, change: impl Fn(&str, String) -> String) {
    for name in project.list("cache") {
        let path = format!("cache/{name}");
        project.write(&path, &change(&name, project.read(&path)));
    }
}

// Simulation proves nothing, so with it alone every proof is the cache's.
const NO_PROVER: &str = "--engine simulation";

#[test]
fn a_second_run_takes_its_results_from_the_cache() {
    assert_eq!(
        run(&filled(), NO_PROVER),
        ["valid cache", "falsified cache"]
    );
}

#[test]
fn old_lemmas_prove_an_edited_model() {
    let project = filled();
    project.write(
        "m.lus",
        &model("1 + (if a >= 0 or a < 0 then 1 else 5)", "2"),
    );
    assert_eq!(run(&project, NO_PROVER)[0], "valid cache");
}

#[test]
fn a_stale_entry_changes_no_verdict() {
    let project = filled();
    project.write("m.lus", &model("(if a < 3 then 2 else 1)", "a + 1"));
    assert_eq!(verdicts(&project), ["falsified", "valid"]);
}

#[test]
fn a_corrupt_entry_changes_no_verdict() {
    let project = filled();
    rewrite(&project, |_, text| text[..text.len() / 2].to_owned());
    assert_eq!(verdicts(&project), ["valid", "falsified"]);
}

#[test]
fn a_forged_entry_changes_no_verdict() {
    let stored = |content: Value| json!({"version": 1, "content": content}).to_string();
    let lemmas = [
        json!({"k": 1, "goals": ["small"], "facts": [0], "terms": [{"constant": ["Bool", "false"]}]}),
        json!({"k": 0, "goals": ["small"], "facts": [], "terms": []}),
        json!({"k": 1, "goals": ["small"], "facts": [1, 9], "terms": [{"memory": "pre a"}, {"apply": ["And", [0, 1]]}]}),
    ];
    for forged in lemmas {
        let project = filled();
        // Each property gets the kind of evidence that belongs to the other.
        rewrite(&project, |name, text| match name {
            _ if name.starts_with("lemmas") => text,
            _ if text.contains("\"trace\"") => stored(json!({"proof": ["f0", "../../m"]})),
            _ => stored(
                json!({"trace": {"shortest": true, "ticks": [{"x": "true"}, {"x": "7"}], "functions": []}}),
            ),
        });
        project.write("cache/lemmas-f0.json", &stored(forged));
        assert_eq!(verdicts(&project), ["valid", "falsified"]);
    }
}

#[test]
fn a_stale_run_does_not_hide_vacuity() {
    let project = Project::new();
    let stopping_at = |limit| {
        let body =
            format!("n = 0 -> pre n + 1; assert x = 1000 * n + 17 and n < {limit}; check x > 0;");
        project.write(
            "m.lus",
            &format!("node top(x: int) returns (n: int); let {body} tel"),
        );
        verdicts(&project)
    };
    assert_eq!(stopping_at("n + 1"), ["valid"]);
    assert!(
        project
            .list("cache")
            .iter()
            .any(|name| name.starts_with("run-"))
    );
    assert_eq!(stopping_at("9"), ["vacuous"]);
}

#[test]
fn concurrent_runs_share_a_cache() {
    let project = Project::new();
    project.write("m.lus", &model("2", "3"));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(verdicts(&project), ["valid", "falsified"]));
        }
    });
    assert_eq!(run(&project, NO_PROVER), ["valid cache", "falsified cache"]);
}

#[test]
fn a_cache_that_cannot_be_written_is_a_warning() {
    let project = Project::new();
    let report = project
        .run("--format json --cache twins.lus models/valid.lus")
        .exits(0)
        .json();
    assert_eq!(report["files"][0]["diagnostics"][0]["code"], "cache");
}

#[test]
fn a_cache_of_version_1_opens() {
    let project = Project::new();
    project.write("m.lus", &model("2", "3"));
    for entry in std::fs::read_dir(in_checkout("tests/cli/fixtures/cache-1"))
        .unwrap()
        .map(Result::unwrap)
    {
        let text = std::fs::read_to_string(entry.path()).unwrap();
        project.write(
            &format!("cache/{}", entry.file_name().to_str().unwrap()),
            &text,
        );
    }
    assert_eq!(run(&project, NO_PROVER), ["valid cache", "falsified cache"]);
}

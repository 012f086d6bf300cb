//! What release 0.1.0 stored still works: its gate, cache, shards and traces.

use std::fs;

use crate::support::{Project, in_checkout};

fn stored() -> Project {
    let (project, folder) = (
        Project::new(),
        in_checkout("tests/cli/fixtures/release-0.1.0"),
    );
    for entry in walkdir::WalkDir::new(&folder) {
        let path = entry.unwrap().into_path();
        if let Ok(text) = fs::read_to_string(&path) {
            project.write(path.strip_prefix(&folder).unwrap().to_str().unwrap(), &text);
        }
    }
    project
}

#[test]
fn its_gate_passes_with_the_results_of_its_cache() {
    // Simulation proves nothing, so the proofs are the cache's.
    let report = stored()
        .run("--format json --engine simulation")
        .exits(0)
        .json();
    let files = report["files"].as_array().unwrap().iter();
    let results: Vec<_> = files
        .flat_map(|it| it["properties"].as_array().unwrap())
        .collect();
    assert_eq!(results.len(), 4);
    assert!(
        results.iter().all(|it| it["engine"] == "cache"),
        "{results:#?}"
    );
}

#[test]
fn its_shards_merge() {
    let project = stored();
    let merged = project.run("merge shard-1.json shard-2.json --format json");
    assert_eq!(
        merged.exits(0).verdicts(),
        project.run("--format json").verdicts()
    );
}

#[test]
fn its_traces_run_as_they_did() {
    let project = stored();
    for (model, property) in [("pump", "slow"), ("gauge", "open")] {
        let run = project.run(&format!(
            "simulate {model}.lus --inputs {model}.{property}.csv"
        ));
        assert_eq!(run.stdout, project.read(&format!("{model}.out.csv")));
        assert!(
            run.stderr.contains(&format!("`{property}` is broken")),
            "{}",
            run.stderr
        );
    }
}

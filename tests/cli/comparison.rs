//! The script that compares checkers, with a scripted peer in place of the real ones.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::support::{BINARY, Outcome, Project, finish, has_tool, in_checkout};

/// Compares on one broken model unless others are listed, with the shell script `body` for JKind.
fn compare(project: &Project, body: &str, options: &str) -> Outcome {
    for name in ["jkind", "jrealizability", "z3"] {
        let program = format!("bin/{name}");
        project.write(&program, &format!("#!/bin/sh\n{body}\n"));
        fs::set_permissions(project.path(&program), Permissions::from_mode(0o755)).unwrap();
    }
    if !project.path("models/expected.jsonl").exists() {
        let case = r#"{"file": "broken.lus", "expect": "falsified"}"#;
        project.write("models/expected.jsonl", case);
    }
    let path = std::env::var("PATH").unwrap();
    let mut command = project.tool("python3", "-B");
    command.arg(in_checkout("scripts/compare.py"));
    command
        .args(["models", "--binary", BINARY])
        .args(options.split(' '));
    command.args("--output out --skip kind2 --skip lustrec".split(' '));
    finish(command.env("PATH", format!("{}:{path}", project.path("bin").display())))
}

#[test]
fn a_wrong_verdict_is_a_disagreement() {
    if !has_tool("python3", &["--version"]) {
        return;
    }
    let project = Project::new();
    let answer = "echo SUMMARY; echo 'VALID PROPERTIES: [positive, ok]'";
    let summary = compare(&project, answer, "--timeout 60").exits(1).stdout;
    let conflict = "broken.lus: `ok`: lustre-verify falsified, modular falsified, jkind valid";
    assert!(summary.contains(conflict), "{summary}");
    assert!(!summary.contains("`positive`"), "{summary}");
    let rows = project.read("out/results.csv");
    assert!(
        rows.contains("broken.lus,modular,falsified,True,2,"),
        "{rows}"
    );
    assert!(project.read("out/cactus.svg").contains(">jkind (1)<"));
}

#[test]
fn a_peer_that_overruns_costs_the_limit_and_leaves_no_process() {
    if !has_tool("python3", &["--version"]) {
        return;
    }
    let project = Project::new();
    let record = project.path("worker");
    let hang = format!("setsid sleep 600 & echo $! > '{}'; wait", record.display());
    let summary = compare(&project, &hang, "--timeout 1").exits(0).stdout;
    let row = "| jkind | 0 of 1 | 0 | 0 | 1.000 s | 1.0 s |";
    assert!(summary.contains(row), "{summary}");
    let worker = format!("/proc/{}", project.read("worker").trim());
    assert!(!fs::exists(worker).unwrap());
}

#[test]
fn cores_and_realizability_are_compared_too() {
    if !has_tool("python3", &["--version"]) {
        return;
    }
    let project = Project::new();
    project.write("models/expected.jsonl", r#"{"file": "valid.lus"}"#);
    let listed = "for last; do :; done; grep -q '^--%IVC n, ok, positive;' \"$last\" || exit 1";
    let core = "printf 'VALID PROPERTIES: [ok]\\nINDUCTIVE VALIDITY CORE:\\n  n\\nSUMMARY'";
    let summary = compare(&project, &format!("{listed}; {core}"), "--timeout 60 --ivc").stdout;
    assert!(summary.contains("valid.lus: 4 against 1"), "{summary}");

    let game = "node top(x, y: int) returns (ok: bool);
let ok = y > x; --%REALIZABLE x;\n--%PROPERTY ok;\ntel";
    project.write("models/valid.lus", game);
    let outcome = compare(
        &project,
        "echo UNREALIZABLE",
        "--timeout 60 --realizability",
    );
    let summary = outcome.exits(1).stdout;
    assert!(
        summary.contains("lustre-verify valid, jrealizability falsified"),
        "{summary}"
    );
}

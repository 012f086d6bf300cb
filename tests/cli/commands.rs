//! Each command and flag reaches the verifier, and gives its exit code.

use std::os::unix::fs::symlink;

use serde_json::json;

use crate::support::{Project, finish};

const Z3: &str = env!("LUSTRE_VERIFY_Z3_EXECUTABLE");

#[test]
fn the_worst_result_sets_the_exit_code() {
    let project = Project::new();
    for (arguments, code) in [
        ("models/valid.lus", 0),
        ("models/vacuous.lus", 3),
        ("models/vacuous.lus --allow-vacuous", 0),
        ("models/vacuous.lus models/broken.lus", 1),
        ("models/broken.lus --prop positive", 0),
        ("models/broken.lus --prop absent", 2),
        ("models/broken.lus absent.lus", 2),
        ("twins.lus", 2),
        ("twins.lus --equiv left,right", 0),
    ] {
        assert_eq!(project.run(arguments).code, code, "{arguments}");
    }
}

#[test]
fn a_folder_is_reported_in_order_and_a_bad_file_stops_no_other() {
    let project = Project::new();
    project.write("models/notes.txt", "not a model");
    project.write("models/deep/Inner.LUS", &project.read("models/valid.lus"));
    symlink("..", project.path("models/deep/loop")).unwrap();
    symlink("nowhere", project.path("models/.#valid.lus")).unwrap();
    for jobs in [1, 3] {
        let arguments = format!("models models/valid.lus --format json --jobs {jobs}");
        assert_eq!(
            project.run(&arguments).exits(2).verdicts(),
            [
                "models/broken.lus failed positive=valid ok=falsified",
                "models/deep/Inner.LUS passed positive=valid ok=valid",
                "models/malformed.lus error",
                "models/vacuous.lus undecided ok=vacuous",
                "models/valid.lus passed positive=valid ok=valid",
            ]
        );
    }
}

#[test]
fn a_folder_without_models_is_no_pass() {
    let project = Project::new();
    project.write("empty/notes.txt", "");
    assert!(
        project
            .run("empty")
            .exits(2)
            .stdout
            .contains("no .lus file")
    );
    project.run("check empty").complains("no .lus file");
}

#[test]
fn a_model_can_come_through_a_pipe() {
    let project = Project::new();
    let mut cat = project.tool("cat", "models/broken.lus").spawn().unwrap();
    finish(
        project
            .command("/dev/stdin")
            .stdin(cat.stdout.take().unwrap()),
    )
    .exits(1);
    cat.wait().unwrap();
}

#[test]
fn bad_usage_still_gives_one_json_document() {
    let project = Project::new();
    for (arguments, cause) in [
        ("--format json --bogus twins.lus", "--bogus"),
        ("--timeout 0 twins.lus --format=json", "positive"),
        ("--format json --engine z3 twins.lus", "induction"),
        ("--format json --shard 3/2 twins.lus", "I/N"),
        ("--format json", "lustre-verify.toml"),
        ("check --format json", "PATH"),
    ] {
        let report = project.run(arguments).complains(cause).json();
        assert_eq!(
            (&report["schema"], &report["files"]),
            (&json!(1), &json!([]))
        );
        let message = report["diagnostics"][0]["message"].as_str().unwrap();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_version_names_the_z3_that_is_loaded() {
    let project = Project::new();
    project.write("decoy/libz3.so", "not a library");
    let mut command = project.command("--version");
    let ours = finish(command.env("LD_LIBRARY_PATH", project.path("decoy"))).exits(0);
    let theirs = finish(&mut project.tool(Z3, "--version")).stdout;
    let number = theirs.split_whitespace().nth(2).unwrap();
    assert!(
        ours.stdout.contains(&format!("(Z3 {number}")),
        "{}",
        ours.stdout
    );
}

#[test]
fn check_prints_the_source_line_to_stderr() {
    let project = Project::new();
    let quiet = project.run("check twins.lus").exits(0);
    assert_eq!(quiet.stdout + &quiet.stderr, "");
    let refused = project
        .run("check models")
        .complains("models/malformed.lus:6:8: error");
    assert!(
        refused
            .stderr
            .contains("  6 |   ok = m < 2;\n    |        ^\n")
    );
    assert_eq!(refused.stdout, "");
    let report = project
        .run("check --format json models/malformed.lus")
        .exits(2);
    assert_eq!(report.json()["files"][0]["diagnostics"][0]["line"], 6);
}

#[test]
fn simulate_runs_the_chosen_node() {
    let project = Project::new();
    project.write("in.csv", "x\n1\n-4\n");
    let outputs = project.run("simulate --inputs in.csv --node right twins.lus");
    assert_eq!(outputs.exits(0).stdout, "y\n2\n-8\n");
    project
        .run("simulate --inputs absent.csv --node left twins.lus")
        .complains("absent.csv");
}

#[test]
fn emitted_stages_keep_the_verdict() {
    let project = Project::new();
    for stage in ["horn", "flat"] {
        for (model, answer) in [("valid", "sat"), ("broken", "unsat")] {
            project
                .run(&format!("emit {stage} models/{model}.lus -o out.smt2"))
                .exits(0);
            assert_eq!(
                finish(&mut project.tool(Z3, "out.smt2")).stdout.trim(),
                answer
            );
        }
    }
    project
        .run("emit clocked models/broken.lus -o clocked.lus")
        .exits(0);
    project.run("clocked.lus").exits(1);
    project
        .run("emit horn models/malformed.lus")
        .complains("malformed.lus:6:8");
}

#[test]
fn evidence_replays_and_leaves_nothing_stale() {
    let project = Project::new();
    let report = project
        .run("models/broken.lus --evidence out --format json")
        .exits(1);
    assert!(!report.stdout.contains("check-sat") && !report.stdout.contains("\"replay\""));
    let files = [
        "index.json",
        "top.ok.csv",
        "top.ok.vcd",
        "top.positive.smt2",
    ];
    assert_eq!(project.list("out/broken"), files);
    let replay = project.run("simulate --inputs out/broken/top.ok.csv models/broken.lus");
    assert_eq!(replay.exits(0).stdout, "n\n0\n1\n2\n");
    let answers = finish(&mut project.tool(Z3, "out/broken/top.positive.smt2")).stdout;
    assert!(
        !answers.is_empty() && answers.lines().all(|line| line == "unsat"),
        "{answers}"
    );

    project.write("models/broken.lus", &project.read("models/valid.lus"));
    project.write("other/broken.lus", &project.read("models/valid.lus"));
    project
        .run("models/broken.lus other --evidence out")
        .exits(0);
    assert_eq!(project.list("out"), ["broken", "broken-2"]);
    assert_eq!(
        project.list("out/broken"),
        ["index.json", "top.ok.smt2", "top.positive.smt2"]
    );
}

#[test]
fn the_page_has_the_source_and_the_json_does_not() {
    let project = Project::new();
    let report = project
        .run("models/broken.lus --html page.html --format json")
        .exits(1);
    assert!(project.read("page.html").contains("if x then 1 else 0"));
    assert!(!report.stdout.contains("if x then 1 else 0"));
}

#[test]
fn man_pages_and_completions_know_the_flags() {
    let project = Project::new();
    project.run("man pages").exits(0);
    assert!(
        project
            .read("pages/lustre-verify.1")
            .contains(r"\-\-allow\-vacuous")
    );
    assert!(
        project
            .read("pages/lustre-verify-simulate.1")
            .contains(r"\-\-inputs")
    );
    assert!(
        project
            .run("completions bash")
            .exits(0)
            .stdout
            .contains("--allow-vacuous")
    );
}

#[test]
fn the_manual_has_every_flag() {
    let manual = include_str!("../../docs/cli.md");
    let help = Project::new().run("--help").exits(0).stdout;
    let words = help.split(|c: char| !c.is_alphanumeric() && c != '-');
    let flags: Vec<&str> = words.filter(|word| word.starts_with("--")).collect();
    assert!(flags.contains(&"--timeout"));
    for flag in flags {
        assert!(manual.contains(&format!("`{flag}")), "{flag}");
    }
}

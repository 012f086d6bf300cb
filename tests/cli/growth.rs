//! Models with many properties, whose results must not each cost the whole model.

use serde_json::Value;

use crate::support::Project;

/// The pattern for each number below `count`, with the number for each `#`.
fn each(pattern: &str, count: usize, separator: &str) -> String {
    Vec::from_iter((0..count).map(|at| pattern.replace('#', &at.to_string()))).join(separator)
}

fn properties(model: &str, arguments: &str, code: i32) -> Vec<Value> {
    let report = Project::new().verify(model, arguments).exits(code).json();
    report["files"][0]["properties"].as_array().unwrap().clone()
}

fn streams(trace: &Value) -> Vec<&str> {
    let mut names = Vec::from_iter(trace["streams"].as_object().unwrap().keys().map(|it| &**it));
    names.sort_unstable();
    names
}

#[test]
fn each_of_many_traces_keeps_what_its_property_reads_and_one_alone_keeps_all() {
    let model = format!(
        "node twice(x: int) returns (y: int); var half: int; let half = 0 -> pre x; y = 2 * half; tel
         node top({}) returns ({}); let {} tel",
        each("x#: int", 160, "; "),
        each("y#: int", 160, "; "),
        each("y# = twice(x#); check \"p#\" y# <> 2;", 160, "\n"),
    );
    let all = properties(&model, "", 1);
    assert!(all.iter().all(|it| it["trace"]["ticks"] == 2));
    let trace = &all[7]["trace"];
    assert_eq!(streams(trace), ["p7", "twice[8].half", "x7", "y7"]);
    assert_eq!(trace["streams"]["x7"][0], "1");
    assert_eq!(trace["inputs"], serde_json::json!(["x7"]));
    let alone = properties(&model, "--prop p7", 1);
    assert_eq!(alone[0]["trace"]["inputs"].as_array().unwrap().len(), 160);
    assert_eq!(alone[0]["trace"]["causes"], trace["causes"]);
}

/// Each of 200 elements has a timer that a reset clears, and a check that fails after 1,000 ticks.
fn timers(assumption: &str) -> String {
    format!(
        "type order = struct {{ run: bool; clear: bool }};
         node age(run: bool) returns (n: int); let n = (0 -> pre n) + (if run then 1 else 0); tel
         node top(x: order^200) returns (y: int^200); let {assumption} {} tel",
        each(
            "y[#] = (restart age every x[#].clear)(x[#].run); check \"p#\" y[#] < (if # = 7 then 1000 else 1);",
            200,
            "\n"
        )
    )
}

#[test]
fn a_trace_keeps_the_elements_that_its_property_reads_and_its_evidence_runs() {
    let project = Project::new();
    let arguments = "--evidence out --timeout 1000";
    let report = project.verify(&timers(""), arguments).exits(1).json();
    let trace = &report["files"][0]["properties"][7]["trace"];
    assert_eq!(
        streams(trace),
        ["age[8].n", "p7", "x[7].clear", "x[7].run", "y[7]"]
    );
    assert_eq!(
        trace["inputs"],
        serde_json::json!(["x[7].run", "x[7].clear"])
    );
    let values = trace["streams"]["y[7]"].as_array().unwrap();
    assert_eq!(values.last().unwrap(), "1000");
    assert_eq!(trace["causes"][1]["name"], "y[7]");
    let table = project.files_with("out", "top.p7.csv").remove(0);
    let run = project.run(&format!("simulate --monitor --inputs {table} model.lus"));
    let broken = format!("`p7` is broken at tick {}", values.len() - 1);
    assert!(run.exits(1).stderr.contains(&broken));
}

#[test]
fn a_trace_meets_an_assumption_whose_memory_its_property_does_not_read() {
    let model = timers("assert x[7].run => y[100] >= 3;");
    let all = properties(&model, "--timeout 1000", 1);
    assert!(
        all.iter()
            .all(|it| it["verdict"] == "falsified" && it["checked"] == true)
    );
    let run = &all[7]["trace"]["streams"]["x[7].run"];
    assert_eq!([&run[0], &run[1]], ["false", "false"]);
}

#[test]
fn a_proof_of_several_properties_gives_each_a_core_of_its_own() {
    let model = "node top(x, y: bool) returns (a, b, c: int);
        let
          a = 0 -> if x and pre a < 5 then pre a + 1 else 0; check a <= 5;
          b = 0 -> if y and pre b < 7 then pre b + 1 else 0; check b <= 7;
          c = 0 -> pre b; check c <= 7;
        tel";
    let core = |it: &Value| {
        let parts = it["core"].as_array().unwrap().iter();
        String::from_iter(parts.map(|part| part["name"].as_str().unwrap()))
    };
    let cores = Vec::from_iter(properties(model, "--ivc", 0).iter().map(core));
    assert_eq!(cores, ["a", "b", "bc"]);
}

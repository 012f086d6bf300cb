//! What an edit costs: comparisons from the leaves up, and the cache of nodes.

use serde_json::{Value, json};

use crate::evidence::z3;
use crate::support::{Project, finish};

/// So long that the other engines wait for the search node by node, whatever the load.
const COMPARE: &str = "new.lus --against old.lus --node top --format json --timeout 100000";

const OLD: &str = "node delay(x: bool) returns (y: bool);
var n: int;
let n = if x then (0 -> pre n) + 1 else 0; y = n > 40; tel

node ticks(x: bool) returns (n: int; third: bool);
let n = (0 -> pre n) + (if x then 1 else 0); third = n = 3; tel

node stage(x: bool) returns (y: bool);
let y = delay(x and not (false -> pre y)); tel

node top(a, b, clear: bool) returns (first, second: bool; count: int);
var third: bool;
let
  first = stage(a);
  second = (stage(first or b) every clear);
  (count, third) = ticks(second);
tel
";

const UP: &str = "n = if x then (0 -> pre n) + 1 else 0; y = n > 40;";
const DOWN: &str = "n = if x then (40 -> pre n) - 1 else 40; y = n < 0;";

fn versions(new: &str) -> Project {
    let project = Project::new();
    project.write("old.lus", OLD);
    project.write("new.lus", OLD);
    project.edit("new.lus", UP, new);
    project
}

fn results(project: &Project, arguments: &str, code: i32) -> Vec<Value> {
    let outcome = project.run(arguments).exits(code);
    assert_eq!(outcome.said("evidence-rejected"), [""; 0]);
    let report = outcome.json();
    report["files"][0]["properties"].as_array().unwrap().clone()
}

fn note(result: &Value) -> &str {
    let mut notes = result["notes"].as_array().unwrap().iter();
    (notes.find_map(|it| it.as_str()?.strip_prefix("Uses the proved "))).unwrap_or_default()
}

#[test]
fn a_changed_leaf_is_proved_once_and_serves_in_a_loop_under_a_reset_and_downstream() {
    for result in results(&versions(DOWN), COMPARE, 0) {
        assert_eq!(
            note(&result),
            "equality of both versions of `stage`, `delay`."
        );
    }
}

#[test]
fn the_certificates_of_a_comparison_by_nodes_stand_by_themselves() {
    let project = versions(DOWN);
    let found = results(&project, &format!("{COMPARE} --evidence proofs"), 0);
    assert!(note(&found[0]).contains("`delay`"));
    let certificates = project.files_with("proofs", ".smt2");
    assert_eq!(certificates.len(), 3);
    let Some(z3) = z3() else { return };
    for path in certificates {
        let answers = finish(&mut project.tool(z3, &path)).stdout;
        assert_eq!(answers, "unsat\n".repeat(3));
    }
}

#[test]
fn a_difference_names_the_node_where_it_begins() {
    let project = versions(&DOWN.replace("n < 0", "n <= 0"));
    let found = results(&project, &format!("{COMPARE} --prop first"), 1);
    let text = "in node `delay`, the same inputs first give different \
                `old.stage[1].delay.y` and `new.stage[1].delay.y`";
    let mark = &found[0]["trace"]["marks"][0];
    assert_eq!((&mark["tick"], &mark["text"]), (&json!(39), &json!(text)));
}

#[test]
fn nodes_that_agree_do_not_hide_a_caller_that_gives_them_other_inputs() {
    let project = versions(DOWN);
    project.edit("new.lus", "first = stage(a)", "first = stage(a and b)");
    let found = results(&project, &format!("{COMPARE} --prop first"), 1);
    assert!(found[0]["trace"]["ticks"].as_u64() >= Some(41));
    assert_eq!(found[0]["trace"]["marks"], Value::Null);
}

#[test]
fn a_node_may_differ_on_inputs_that_its_caller_never_gives() {
    let project = versions(&UP.replace("n > 40", "n = 41"));
    let found = results(&project, &format!("{COMPARE} --prop first"), 0);
    assert_eq!(found[0]["verdict"], "valid");
}

#[test]
fn the_cache_keeps_the_equality_of_a_node_while_another_is_edited() {
    let (project, arguments) = (versions(DOWN), format!("{COMPARE} --cache kept"));
    results(&project, &arguments, 0);
    let by_twos = "var m: int; let m = (0 -> pre m) + (if x then 2 else 0); \
                   n = (0 -> pre n) + (if x then 1 else 0); third = m = 6;";
    let by_ones = "let n = (0 -> pre n) + (if x then 1 else 0); third = n = 3;";
    project.edit("new.lus", by_ones, by_twos);
    project.edit(
        "new.lus",
        "= ticks(second);",
        "= ticks(second); check third => count = 3;",
    );
    for result in &results(&project, &arguments, 0)[..3] {
        assert!(note(result).ends_with("The cache had the proof for `delay`."));
    }
}

#[test]
fn with_the_cache_an_edit_to_a_leaf_has_only_that_node_and_its_callers_proved_again() {
    let node = |name: &str, limit: u8, body: &str| {
        format!(
            "node {name}(x: bool) returns (y: int);
             (*@contract guarantee 0 <= y and y <= {limit}; *)
             let y = {body}; tel\n"
        )
    };
    let count = |limit| format!("0 -> if x and pre y < {limit} then pre y + 1 else 0");
    let model = [
        node("fan", 3, &count(3)),
        node("pump", 5, &count(5)),
        node("lamp", 7, &count(7)),
        node("cooling", 10, "fan(x) + pump(x)"),
        node("lighting", 14, "lamp(x) + lamp(not x)"),
        node("top", 24, "cooling(x) + lighting(x)"),
    ];
    let project = Project::new();
    project.write("m.lus", &model.concat());
    let recalled = || {
        let arguments =
            "m.lus --node top --compositional --cache kept --format json --timeout 1000";
        let found = results(&project, arguments, 0);
        let (_, names) = note(&found[0]).split_once("The cache had the proof for ")?;
        let mut names = Vec::from_iter(names.split('`').skip(1).step_by(2));
        names.sort_unstable();
        Some(names.join(" "))
    };
    assert_eq!(recalled(), None);
    assert_eq!(recalled().unwrap(), "cooling fan lamp lighting pump");
    // The caller's proof reads the contract alone, so it outlives an edit to the body.
    project.edit("m.lus", "pre y < 3", "pre y < 2");
    assert_eq!(recalled().unwrap(), "cooling lamp lighting pump");
    project.edit("m.lus", "y <= 3", "y <= 2");
    assert_eq!(recalled().unwrap(), "lamp lighting pump");
}

#[test]
fn differences_that_begin_in_one_node_share_a_trace() {
    let project = versions(&DOWN.replace("n < 0", "n <= 0"));
    // Each output needs other inputs, and reads a changed line that the other does not.
    for (file, [one, other]) in [
        ("old.lus", ["y and b", "y and not b"]),
        ("new.lus", ["b and y", "not b and y"]),
    ] {
        let delay = project.read(file);
        let delay = delay.split("node ticks").next().unwrap();
        let top = "node top(a, b: bool) returns (first, second: bool); var y: bool;";
        let text =
            format!("{delay}{top}\nlet\ny = delay(a);\nfirst = {one};\nsecond = {other};\ntel");
        project.write(file, &text);
    }
    let text = project
        .run(&COMPARE.replace(" --format json", ""))
        .exits(1)
        .stdout;
    assert_eq!(text.matches("Where it begins").count(), 1, "{text}");
    assert!(text.contains("This also explains `second`"), "{text}");
}

//! How errors are drawn, and whether their hints can be followed.

use crate::support::Project;

fn check(project: &Project, text: &str) -> String {
    project.write("model.lus", text);
    project.run("check model.lus").stderr
}

/// The text between the last pair of backquotes.
fn last_quoted(message: &str) -> &str {
    message.rsplit('`').nth(1).unwrap()
}

#[test]
fn both_places_of_an_error_are_labelled() {
    let project = Project::new();
    project.write("library.lus", "\n\nconst LIMIT = 1;");
    let models = [
        "node top(x: int; c: bool) returns (y: int);\nlet\n\ty = (* é🔥 *) x + (x when c);\ntel",
        "node top(x: int; c: bool) returns (y: int);\nvar slow: int when c;\nlet y = x;\n  slow = x;\ntel",
        "node top() returns (y: int);\nlet\n  y = 1;\n\n\n  y = 2;\ntel",
        "include \"library.lus\"\nconst LIMIT = 2;",
        "const a = 1\nconst b = ",
    ];
    insta::assert_snapshot!(models.map(|text| check(&project, text)).join("\n"));

    let sarif = project.verify(models[2], "--format sarif").exits(2).json();
    let related = sarif["runs"][0]["results"][0]["relatedLocations"].as_array();
    let lines = related.unwrap().iter();
    let lines = lines.map(|it| it["physicalLocation"]["region"]["startLine"].as_u64());
    assert_eq!(Vec::from_iter(lines), [Some(3), Some(6)]);
}

#[test]
fn a_misplaced_transition_is_told_where_it_belongs() {
    let project = Project::new();
    for (state, advice) in [
        (
            "let y = 1; tel unless c restart A",
            "`unless` stands between",
        ),
        (
            "let y = 1; tel until c restart A unless c resume A",
            "`unless` stands between",
        ),
        ("until c restart A let y = 1; tel", "`until` stands after"),
        (
            "until c restart A; var k: int; let k = 1; y = k; tel",
            "`until` stands after",
        ),
        ("let y = 1; until c restart A tel", "`until` stands after"),
    ] {
        let text =
            format!("node top(c: bool) returns (y: int); let automaton state A: {state} tel");
        let said = check(&project, &text);
        assert!(said.contains(advice), "{state}: {said}");
    }
}

#[test]
fn the_hints_for_min_max_and_abs_can_be_pasted() {
    let project = Project::new();
    for claim in [
        "min(x, x + 1) = x",
        "max(x, x - 1) = x",
        "abs(-3) = abs(3) and abs(x) >= 0",
    ] {
        let text = format!("node top(x: int) returns (); let check {claim}; tel\n");
        let said = check(&project, &text);
        project
            .verify(&(text + said.lines().last().unwrap()), "")
            .exits(0);
    }
}

#[test]
fn the_hint_for_an_unguarded_pre_has_its_type() {
    let project = Project::new();
    for ty in [
        "bool",
        "real",
        "subrange [3, 5] of int",
        "colour",
        "point",
        "real^2^3",
        "[int, bool]",
    ] {
        let model = |value: &str| {
            format!(
                "type colour = enum {{ Red, Blue }}; type point = {{ left: int; seen: bool }};
                node top(x: {ty}) returns (y: {ty}); let y = {value}; tel"
            )
        };
        let said = check(&project, &model("pre x"));
        assert_eq!(said.matches("unguarded-pre").count(), 1, "{said}");
        assert_eq!(check(&project, &model(last_quoted(&said))), "", "{said}");
    }
}

//! No verdict rests on a run that cannot be: the assumptions, and the functions of `math`.

use crate::support::Project;

fn counting(assertions: &str) -> String {
    format!(
        "node top(x: bool; time: int) returns (n: int);
        var count: int;
        let
          n = 0 -> pre n + 1;
          count = 0 -> pre count + (if x then 1 else 0);
          {assertions}
          check n >= 0;
        tel"
    )
}

#[test]
fn a_proof_is_no_pass_until_a_run_is_found() {
    // A sum of three cubes, which no solver finds.
    let text = "node top(a, b, c: int) returns ();
        let assert a * a * a + b * b * b + c * c * c = 42; check true; tel";
    let report = Project::new().verify(text, "--timeout 3").exits(3).json();
    let property = &report["files"][0]["properties"][0];
    assert_eq!(property["verdict"], "unknown");
    let reason = property["reason"].as_str().unwrap();
    assert!(reason.contains("it is proved, but no run"), "{reason}");
}

#[test]
fn the_last_tick_is_given_where_every_run_ends() {
    let project = Project::new();
    for (assertions, last) in [
        ("assert n < 200;", 199),
        ("assert n <> 50000000;", 49_999_999),
        (
            "assert time = (0 -> pre time + 7); assert time <= 350000;",
            50_000,
        ),
        ("assert n < 40 and (true -> pre time = 7919 + n);", 39),
    ] {
        let said = project
            .verify(&counting(assertions), "")
            .exits(0)
            .said("runs-end");
        let expected = format!("the assumptions stop every run of `top`: none passes tick {last}");
        assert_eq!(said, [expected], "{assertions}");
    }
}

#[test]
fn nothing_is_said_where_some_run_goes_on() {
    let project = Project::new();
    for assertions in [
        "assert count < 200;",
        "assert n < 200 or x;",
        "assert true -> time > pre time;",
        "assert true -> pre time = 7919;",
        "assert true -> pre time = 7919 + n;",
    ] {
        let said = project
            .verify(&counting(assertions), "")
            .exits(0)
            .said("runs-end");
        assert_eq!(said, [""; 0], "{assertions}");
    }
}

#[test]
fn a_callees_assertion_is_warned_of_where_it_restricts_the_inputs() {
    let project = Project::new();
    let warnings = |argument: &str, flags: &str| {
        let text = format!(
            "node inv(v: int) returns (w: int); let assert v > 0; w = v; tel
            node top(x: int) returns (y: int); let y = inv({argument}); check y = y; tel"
        );
        project
            .verify(&text, flags)
            .exits(0)
            .said("assert-in-callee")
            .len()
    };
    for dialect in ["default", "kind2", "lustrec"] {
        assert_eq!(warnings("x", &format!("--dialect {dialect}")), 1);
    }
    assert_eq!(warnings("1 -> pre x", ""), 1);
    assert_eq!(warnings("x", "--dialect jkind"), 0);
    assert_eq!(warnings("5", ""), 0);
}

#[test]
fn math_has_its_ranges_and_its_real_values() {
    let text = r#"#open <math>
        node top(x, y: real) returns (n: real);
        let
          n = 0.0 -> pre n + 1.0;
          check "range" 30.0 * sin(x) <= 30.0 and exp(x) > 0.0 and hypot(x, y) >= 0.0;
          check "sign" x > 1.0 => log(x) > 0.0 and atan(-x) < 0.0;
          check "real" sin(2.0) < 0.9;
          check "other input" sin(x) < 0.99;
          check "later" cos(n) > -0.9;
          check "exact" x <> 4.0 or sqrt(x) <> 2.0;
          check "outside the domain" sqrt(-1.0) >= 0.0;
        tel"#;
    let outcome = Project::new().verify(text, "").exits(1);
    let expected = "model.lus failed range=valid sign=valid \
        real=falsified other input=falsified later=falsified exact=falsified \
        outside the domain=falsified";
    assert_eq!(outcome.verdicts(), [expected]);
    assert_eq!(outcome.said("evidence-rejected"), [""; 0]);
    assert!(outcome.stdout.contains("0.90929742682568"));
}

#[test]
fn a_trace_that_needs_an_unreal_value_is_none() {
    let text = r#"#open <math>
        node top(x: real) returns ();
        let
          check "unreal" sin(2.0) < 0.95;
          check "rounding" sin(x) * sin(x) + cos(x) * cos(x) = 1.0;
          check "near a bound" x = 1e-9 => cos(x) > 1.0 - 1e-17;
        tel"#;
    let outcome = Project::new()
        .verify(text, "--engine bmc --timeout 20")
        .exits(3);
    let expected = "model.lus undecided unreal=unknown rounding=unknown near a bound=unknown";
    assert_eq!(outcome.verdicts(), [expected]);
    assert!(outcome.stdout.contains("not with the real values"));
    assert_eq!(outcome.said("evidence-rejected"), [""; 0]);
}

#[test]
fn an_assumption_that_only_an_unreal_value_meets_proves_nothing() {
    let text = "#open <math> node top() returns (); let assert sin(1.0) > 0.9; check true; tel";
    let project = Project::new();
    project.verify(text, "").exits(3);
    project.verify(&text.replace("0.9", "0.8"), "").exits(0);
}

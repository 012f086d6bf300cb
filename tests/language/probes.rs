//! Probes: `active`, `next` and paths into states and instances.

use lustre_verify::unstable::syntax::Dialect::Default;

use crate::support::run;

const OVEN: &str = "
    node count () returns (n: int); let n = 1 -> pre n + 1; tel
    node oven (go: bool) returns (heat: int);
    let
      automaton main
        state Idle: let heat = 0; tel until go restart Cook
        state Cook:
          var k: int^2;
          let
            k = [count(), 7];
            automaton phase
              state Warm: let heat = 1; tel until true resume Hot
              state Hot: let heat = 2; tel
          tel
          until go resume Idle
    tel";

/// The value of each integer probe at each tick, found by asking which one it equals.
fn values(equation: &str, probe: &str, rows: &[&str]) -> Vec<usize> {
    let checks: String = (0..8).map(|n| format!("check {probe} = {n};")).collect();
    let text = format!(
        "{OVEN} node top (go, c: bool) returns (); var h: int; let {equation}; {checks} tel"
    );
    let lines = run(&text, Default, rows);
    let holds =
        |line: &String, tick| line.rsplit(": ").next().unwrap().split(' ').nth(tick) == Some("1");
    let value = |tick| lines.iter().position(|line| holds(line, tick)).unwrap();
    (0..rows.len()).map(value).collect()
}

fn truths(equation: &str, probe: &str, rows: &[&str]) -> Vec<usize> {
    values(equation, &format!("(if {probe} then 1 else 0)"), rows)
}

/// Idle, Warm, Hot, Idle, Warm.
const ROWS: [&str; 5] = ["1 1", "0 1", "1 1", "1 1", "0 1"];

#[test]
fn active_and_next_follow_nested_states() {
    let probe = |probe| truths("h = oven(go)", probe, &ROWS);
    assert_eq!(probe("active(oven.Cook)"), [0, 1, 1, 0, 1]);
    assert_eq!(probe("active(oven.main.Idle)"), [1, 0, 0, 1, 0]);
    assert_eq!(probe("active(oven.Warm)"), [0, 1, 0, 0, 1]);
    assert_eq!(probe("active(oven.Cook.Hot)"), [0, 0, 1, 0, 0]);
    assert_eq!(probe("next(oven.Cook)"), [1, 1, 0, 1, 1]);
    assert_eq!(probe("next(oven.phase.Hot)"), [0, 1, 1, 0, 1]);
}

#[test]
fn a_path_holds_the_latest_value() {
    let probe = |probe| values("h = oven(go)", probe, &ROWS);
    assert_eq!(probe("oven.heat"), [0, 1, 2, 0, 1]);
    assert_eq!(probe("oven.Cook.k[0]"), [0, 1, 2, 2, 1]);
    assert_eq!(probe("oven.Cook.k[if go then 1 else 0]"), [0, 1, 7, 7, 1]);
    assert_eq!(probe("oven.count.n"), [0, 1, 2, 2, 1]);
    assert_eq!(probe("oven.phase.Hot.heat"), [0, 0, 2, 2, 2]);
}

#[test]
fn an_instance_that_does_not_run_has_no_active_state() {
    let (equation, rows) = (
        "h = condact(c, oven(go), 0)",
        ["0 0", "1 1", "0 0", "0 1", "0 0"],
    );
    assert_eq!(
        truths(equation, "active(oven.Idle)", &rows),
        [0, 1, 0, 0, 0]
    );
    assert_eq!(values(equation, "oven.heat", &rows), [0, 0, 0, 1, 1]);
}

#[test]
fn a_reset_beneath_the_probe_does_not_clear_it() {
    let rows = ["1 0", "0 0", "0 0", "0 1"];
    assert_eq!(
        values("h = oven(go) every c", "oven.count.n", &rows),
        [0, 1, 2, 2]
    );
}

#[test]
fn instances_are_numbered_in_the_order_of_the_text() {
    let equation = "h = oven(oven(go) > 9) + oven(false)";
    assert_eq!(values(equation, "oven[2].heat", &ROWS), [0, 1, 2, 0, 1]);
    assert_eq!(values(equation, "oven[1].heat", &ROWS), [0; 5]);
}

#[test]
fn equations_ask_for_their_own_states_and_a_stream_hides_a_state() {
    let text = "type cell = { k: int };
        node top (go: bool) returns (on: bool; B: cell);
        let
          on = active(A);
          B = cell { k = 9 };
          automaton
            state A: unless go resume B var k: int; let k = 1; tel
            state B: var k: int; let k = 2; check A.k = 1; tel
          check B.k = 9;
        tel";
    let expected = [
        "on: true false",
        "B: cell { k = 9 } cell { k = 9 }",
        "A.k = 1: - 1",
        "B.k = 9: 1 1",
    ];
    assert_eq!(run(text, Default, &["0", "1"]), expected);
}

#[test]
fn contracts_and_properties_read_each_other() {
    let text = "node top (go: bool) returns ();
        (*@contract var busy: bool = active(B); guarantee \"local\" busy = (n = 2); *)
        var n: int;
        let
          automaton state A: let n = 1; tel until go resume B state B: let n = 2; tel
          check busy;
        tel";
    assert_eq!(run(text, Default, &["1", "0"]), ["local: 1 1", "busy: 0 1"]);
}

//! Systems that are decided piece by piece: many instances, abstractions, and contracts.

use serde_json::Value;

use crate::support::{Project, finish, fixture};

/// Runs up to `FULL` while `on` holds, and back down.
const PUMP: &str = "const FULL = 900;
node pump(on: bool) returns (flow: int);
let
  automaton
    state Rest: unless on restart Rising let flow = 0; tel
    state Rising: let flow = 1 -> pre flow + 1; tel until flow = FULL restart Running
    state Running: unless not on restart Falling let flow = FULL; tel
    state Falling: let flow = (FULL - 1) -> pre flow - 1; tel until flow = 0 restart Rest
tel
node lasted(x: bool) returns (n: int); let n = if x then (0 -> pre n) + 1 else 0; tel
";

fn results(model: &str, arguments: &str) -> Vec<Value> {
    let project = Project::new();
    project.write("m.lus", model);
    let report = project
        .run(&format!("--format json --node top {arguments} m.lus"))
        .json();
    let file = &report["files"][0];
    assert!(
        !file["diagnostics"]
            .to_string()
            .contains("evidence-rejected"),
        "{file}"
    );
    file["properties"].as_array().unwrap().clone()
}

fn verdicts(model: &str, arguments: &str) -> Vec<Value> {
    results(model, arguments)
        .iter()
        .map(|it| it["verdict"].clone())
        .collect()
}

fn station(call: &str, limit: &str) -> String {
    let calls = Vec::from_iter((0..24).map(|at| call.replace('#', &at.to_string())));
    format!(
        "{PUMP} node top(on: bool^24; clear: bool) returns (total: int);
         let total = {}; check total <= {limit}; tel",
        calls.join(" + ")
    )
}

#[test]
fn one_bound_on_a_node_serves_all_its_instances_with_or_without_a_reset() {
    for call in ["pump(on[#])", "(pump(on[#]) every clear)"] {
        assert_eq!(
            verdicts(&station(call, "24 * FULL"), ""),
            ["valid"],
            "{call}"
        );
    }
}

#[test]
fn a_failure_that_needs_every_instance_at_its_worst_is_found() {
    let found = results(&station("pump(on[#])", "24 * FULL - 1"), "");
    assert_eq!(found[0]["verdict"], "falsified");
    assert_eq!(found[0]["trace"]["ticks"], 900);
}

#[test]
fn a_property_is_proved_without_the_subsystems_that_only_steer_it() {
    let busy = Vec::from_iter((0..12).map(|at| format!("pump(on[{at}]) > {}", 50 + 7 * at)));
    let model = format!(
        "{PUMP} node top(on: bool^12) returns (siren, door: bool);
         let
           check door and not (false -> pre door) => (0 -> pre lasted(siren)) >= 5000;
           automaton
             state Shut: let siren = false; door = false; tel until {} restart Warning
             state Warning: let siren = true; door = false; tel until lasted(true) >= 5000 restart Open
             state Open: let siren = false; door = true; tel until on[0] restart Shut
         tel",
        busy.join(" and ")
    );
    assert_eq!(verdicts(&model, "--engine pdr"), ["valid"]);
}

#[test]
fn contracts_nest_and_follow_clocks_resets_and_the_width_of_int() {
    let model = "node count(x: subrange [0, 3] of int) returns (n: int);
        con guarantee 0 <= n and n <= 9; noc
        let n = 0 -> if pre n + x > 9 then 0 else pre n + x; tel
        node pair(x: subrange [0, 3] of int; c, r: bool) returns (n: int);
        con guarantee 0 <= n and n <= 18; noc
        let n = (merge c (true -> count(x when c)) (false -> 0 when not c)) + (count(3 - x) every r); tel
        node top(x: subrange [0, 3] of int; c, r: bool) returns (n: int);
        let n = pair(x, c, r) + (pair(x, r, c) every c); check \"own\" n <= 36; tel";
    for flags in ["--compositional", "--compositional --int-bits 8"] {
        let found = results(model, flags);
        assert!(found.iter().all(|it| it["verdict"] == "valid"), "{found:?}");
        let own = found.iter().find(|it| it["name"] == "own").unwrap();
        assert_eq!(
            own["notes"][0],
            "Uses the proved contracts of `pair`, `count`."
        );
    }
}

#[test]
fn a_guarantee_that_rests_on_earlier_assumptions_is_not_used_with_the_present_one_alone() {
    let model = "function same(x: int) returns (y: int);
        con assume x > 0; guarantee y = x; guarantee true -> pre y > 0; noc let y = x; tel
        node top(a: int) returns (o: int);
        let o = same(a); check \"p\" true -> (a > 0 => pre o > 0); tel";
    assert_eq!(verdicts(model, "--compositional --prop p"), ["falsified"]);
}

#[test]
fn intervals_bound_every_cell_of_a_table_but_nothing_beyond_it() {
    let table = |last: usize| {
        format!(
            "node top(v: subrange [0, 7] of int; w: subrange [0, 199] of int; r: subrange [0, {last}] of int)
             returns (cells: int^200);
             let cells = (0^200 -> pre cells)[w := v]; check cells[r] <= 7; tel"
        )
    };
    assert_eq!(verdicts(&table(199), ""), ["valid"]);
    assert_eq!(verdicts(&table(200), ""), ["falsified"]);
}

#[test]
fn a_real_that_moves_in_fixed_steps_never_lies_between_them() {
    let dial = |fraction: &str| {
        format!(
            "node top(up: bool) returns (x: real);
             let x = 0.0 -> pre x + (if up then 0.2 else -0.4);
             check x - real(floor(x)) <> {fraction}; tel"
        )
    };
    assert_eq!(verdicts(&dial("0.5"), ""), ["valid"]);
    assert_eq!(verdicts(&dial("0.8"), ""), ["falsified"]);
}

#[test]
fn a_proof_that_is_composed_of_slices_gives_a_certificate_that_stands_alone() {
    let Some(z3) = crate::evidence::z3() else {
        return;
    };
    for name in [
        "votes_of_many_channels_come_in_time.lus",
        "delays_add_up_along_a_chain.lus",
    ] {
        let project = Project::new();
        project.write("m.lus", &fixture(name));
        project
            .run("--timeout 600 --evidence proofs m.lus")
            .exits(0);
        let script = std::fs::read_to_string(&project.files_with("proofs", ".smt2")[0]).unwrap();
        project.write("proof.smt2", &script);
        assert_eq!(
            finish(&mut project.tool(z3, "proof.smt2")).stdout,
            "unsat\n".repeat(3),
            "{name}"
        );
    }
}

#[test]
fn one_lemma_serves_every_value_of_a_count_of_cycles() {
    let project = Project::new();
    project.write("m.lus", &fixture("every_fiftieth_cycle_comes_in_time.lus"));
    project.run("--timeout 600 --engine pdr m.lus").exits(0);
}

//! Proofs that need one of the wider shapes of `invariants`, and faults that those must not hide.

use crate::support::Project;

fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

/// The model is valid with `right` for `CHOICE`, and with `wrong` it is not.
fn needs_its_invariant(model: &str, right: &str, wrong: &str) {
    let project = Project::new();
    let run = |choice, engines| project.verify(&model.replace("CHOICE", choice), engines);
    let proved = run(right, "--engine invariants --timeout 300").exits(0);
    assert_eq!(proved.json()["files"][0]["properties"][0]["checked"], true);
    let refuted = run(
        wrong,
        "--engine invariants --engine simulation --timeout 300",
    )
    .exits(1);
    assert!(refuted.said("evidence-rejected").is_empty());
}

#[test]
fn flags_spell_a_number() {
    let chain = each(13, |i| {
        format!("carry[{}] = carry[{i}] and was[{i}];\n", i + 1)
    });
    let model = format!(
        "node top(x: bool) returns (ok: bool);
        var bit, was, carry: bool^14; n, old: int;
        let
          was[i] = false -> pre bit[i];
          carry[0] = x; {chain}
          bit[i] = was[i] xor carry[i];
          old = 0 -> pre n;
          n = if not x then old else if old = CHOICE then 0 else old + 1;
          ok = bit[13] = (n >= 8192) and (n = 0 => not bit[0]);
          check ok;
        tel"
    );
    needs_its_invariant(&model, "16383", "20");
}

#[test]
fn a_running_sum_equals_its_window() {
    let model = "node top(x: int) returns (sum: int);
        var w, old: int^60;
        let
          assert 0 <= x and x <= 9;
          old = 0^60 -> pre w;
          w[i] = if i = 0 then x else old[if i = 0 then 0 else i - 1];
          sum = (0 -> pre sum) + x - CHOICE;
          check 0 <= sum and sum <= 9 * 60;
        tel";
    needs_its_invariant(model, "old[59]", "2 * old[3]");
}

#[test]
fn a_ring_holds_what_a_shifting_queue_does() {
    let model = "node top(push, pop: bool; d: int) returns (ok: bool);
        var ring, ring0, line, line0: int^4; head, tail, size, head0, tail0, size0: int; put, get: bool;
        let
          (ring0, line0) = (0^4, 0^4) -> pre (ring, line);
          (head0, tail0, size0) = (0, 0, 0) -> pre (head, tail, size);
          put = push and size0 < 4;
          get = pop and not push and size0 > 0;
          ring = if put then ring0[tail0 := d] else ring0;
          line = if put then line0[size0 := d]
            else if get then [line0[1], line0[2], line0[3], line0[3]] else line0;
          tail = if not put then tail0 else if tail0 = CHOICE then 0 else tail0 + 1;
          head = if not get then head0 else if head0 = 3 then 0 else head0 + 1;
          size = size0 + (if put then 1 else if get then -1 else 0);
          ok = size > 0 => ring[head] = line[0];
          check ok;
        tel";
    needs_its_invariant(model, "3", "2");
}

#[test]
fn an_integrator_in_a_state_may_change_its_unit() {
    let old = "function limit(x, most: real) returns (y: real);
        let y = if x > most then most else if x < -most then -most else x; tel
        node top(error: real; auto: bool) returns (u: real);
        var long: int;
        let
          automaton
            state Manual: unless auto restart Auto let u = 0.0; tel
            state Auto: unless not auto restart Manual
              let u = limit((0.0 -> pre u) + 0.001 * error, 50.0); tel
              until long >= 30000 restart Tripped
            state Tripped: let u = 0.0; tel
          long = if u >= 50.0 then (0 -> pre long) + 1 else 0;
        tel";
    let project = Project::new();
    project.write("old.lus", old);
    let new = old.replace(
        "pre u) + 0.001 * error, 50.0)",
        "pre (1000.0 * u)) + error, 50000.0) / 1000.0",
    );
    (project.verify(&new, "--against old.lus --engine invariants")).exits(0);
}

#[test]
fn one_token_goes_round_many_stations() {
    let calls = each(20, |i| {
        let first = match i {
            0 => "true",
            9 => "CHOICE",
            _ => "false",
        };
        let before = (i + 19) % 20;
        format!("busy[{i}], pass[{i}] = station(want[{i}], {first} -> pre pass[{before}]);\n")
    });
    let users = each(20, |i| format!(" + (if busy[{i}] then 1 else 0)"));
    let model = format!(
        "node station(want, token: bool) returns (busy, pass: bool);
        let
          automaton
            state Idle: let busy = false; pass = token and not want; tel until token and want restart Busy
            state Busy: var t: int; let t = 1 -> pre t + 1; busy = true; pass = t = 3 or not want; tel
              until pass restart Idle
        tel
        node top(want: bool^20) returns (busy: bool^20); var pass: bool^20;
        let {calls} check 0{users} <= 1; tel"
    );
    needs_its_invariant(&model, "false", "true");
}

#[test]
fn the_portfolio_proves_what_induction_does_about_rounding() {
    let model = "node top(b: bool) returns (r: real);
        let
          r = 0.0 -> if b then pre r + 0.5 else real(floor(pre r));
          check r >= 0.0 and (r = real(floor(r)) or r = real(floor(r)) + 0.5);
        tel";
    Project::new().verify(model, "--timeout 300").exits(0);
}

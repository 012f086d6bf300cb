//! Failures that blind chance would not reach, and `simulation` does.

use crate::support::Project;

/// The verdict of each property, from the one engine that searches and some that prove.
fn verdicts(model: &str, provers: &str) -> Vec<String> {
    let options = format!("--engine simulation {provers} --timeout 120");
    let report = Project::new().verify(model, &options).exits(1).json();
    let properties = report["files"][0]["properties"].as_array().unwrap().iter();
    let verdicts = properties.map(|it| it["verdict"].as_str().unwrap().to_owned());
    verdicts.collect()
}

#[test]
fn the_solver_finds_inputs_that_assumptions_leave_to_no_chance() {
    let model = "node top(key, echo: int) returns (n: int);
        let
          n = 0 -> pre n + 1;
          assert key = (7001 -> 3 * pre key - 12345) and echo = 5 * key + n;
          check n < 25;
        tel";
    assert_eq!(verdicts(model, ""), ["falsified"]);
}

#[test]
fn a_lock_opens_beside_memories_that_make_every_state_new() {
    let model = "node top(dial: subrange [0, 9] of int; noise: bool^4) returns (stage, hash: int);
        var was: int;
        let
          was = 0 -> pre stage;
          stage = if dial = (3 * was + 1) mod 10 then was + 1 else 0;
          hash = (5 * (0 -> pre hash) + (if noise[0] xor noise[1] then 1 else 0)
            + (if noise[2] and noise[3] then 2 else 0)) mod 1000003;
          check stage < 20 or hash < 0;
        tel";
    assert_eq!(verdicts(model, ""), ["falsified"]);
}

#[test]
fn an_environment_that_must_behave_for_one_property_is_made_to() {
    let model = "node top(key: int) returns (n: int);
        var behaved: bool;
        let
          n = 0 -> pre n + 1;
          behaved = key = (7001 -> 3 * pre key - 12345) and (true -> pre behaved);
          check n >= 0;
          check behaved => n < 25;
        tel";
    assert_eq!(
        verdicts(model, "--engine invariants"),
        ["valid", "falsified"]
    );
}

//! Witnesses of many ticks, from an engine's hands to the trace.

use std::time::{Duration, Instant};

use super::tidy::tidy;
use super::{Replay, Shared};
use crate::horn::clauses::Choice;
use crate::options::Options;
use crate::outcome::Trace;
use crate::system::Witness;
use crate::value::{Number, Value};
use crate::verify::plan::{File, Roots};
use crate::verify::task::encoded::Compiled;

/// The trace of the first property under inputs, written as in Lustre, that are each held so long.
fn replayed(text: &str, runs: &[(&str, usize)]) -> Option<Trace> {
    let (file, options) = (tempfile::NamedTempFile::new().unwrap(), Options::default());
    std::fs::write(&file, text).unwrap();
    let mut model = File::load(file.path(), &options);
    let task = &mut model.plan(file.path(), &options, Roots::Chosen).remove(0);
    task.goals[0].slot = super::Slot::Property(0);
    let compiled = &Compiled::new(task);
    let value = |text: &str| Number::parse(text).map_or(Value::Bool(text == "true"), Value::from);
    let mut witness = Witness::default();
    for (values, ticks) in runs {
        let inputs = (compiled.system.signature.inputs())
            .filter(|&it| matches!(compiled.choice(it).1, Choice::Input(_)));
        witness
            .ticks
            .push(inputs.zip(values.split(' ').map(value)).collect(), *ticks);
    }
    let deadline = Instant::now() + Duration::from_secs(3600);
    let (witness, why) = &tidy(&compiled.system, 0, &witness, 200_000, deadline)?;
    let replay = Replay {
        shared: &Shared::new(task),
        compiled,
        sources: &model.sources,
        goal: &task.goals[0],
        witness,
        why,
        all_automata: false,
        with_csv: true,
        deadline: None,
    };
    replay.run()
}

fn texts(stream: &crate::Stream) -> String {
    Vec::from_iter(stream.texts().map(Option::unwrap)).join(" ")
}

#[test]
fn a_long_trace_takes_the_room_of_its_changes() {
    let model = "node top(run: bool) returns (n: int; level: real);
        let n = 0 -> pre n + (if run then 1 else 0); level = 0.0 -> pre level + 0.001;
        check n <> 50000; tel";
    assert_eq!(replayed(model, &[("false", 9), ("true", 49_999)]), None);
    let mut trace = replayed(model, &[("false", 10_000), ("true", 50_000)]).unwrap();
    let packed = rmp_serde::to_vec_named(&trace).unwrap();
    assert!(packed.len() < 3000);
    assert_eq!(rmp_serde::from_slice::<Trace>(&packed).unwrap(), trace);
    assert_eq!(trace.streams["level"].text(59_999).unwrap(), "59.999");
    let replay = trace.replay.take().unwrap();
    assert_eq!(replay.text().lines().count(), 60_001);

    let json = serde_json::to_string(&trace).unwrap();
    assert!(serde_json::from_str::<Trace>(&json).unwrap() == trace);
}

#[test]
fn leaps_show_what_each_tick_would() {
    let model = "node top(run: bool) returns (n, phase, square: int; pair: int^2; late: bool);
        let
          n = 0 -> pre n + (if run then 1 else 0);
          phase = n mod 700;
          square = if phase < 20 then n * n else 0;
          pair = [n div 1000, 5 - n];
          automaton
          state A: var t: int; let t = 0 -> pre t + 1; late = false; tel until t >= 99 restart B
          state B: let late = true; tel until phase = 0 restart A
          check n <> 3000;
        tel";
    let trace = replayed(model, &[("false", 50), ("true", 3000)]).unwrap();
    let streams = &trace.streams;
    let each = |text: fn(i64) -> String| {
        Vec::from_iter((0..3050).map(|tick: i64| text((tick - 49).max(0)))).join(" ")
    };
    assert_eq!(texts(&streams["phase"]), each(|n| (n % 700).to_string()));
    assert_eq!(
        texts(&streams["square"]),
        each(|n| (n * n * i64::from(n % 700 < 20)).to_string())
    );
    assert_eq!(
        texts(&streams["pair"]),
        each(|n| format!("[{}, {}]", n / 1000, 5 - n))
    );
    let changes = Vec::from_iter(
        streams["late"].signals()[0]
            .stretches()
            .map(|it| it.ticks.start),
    );
    assert_eq!(changes[..6], [0, 100, 750, 850, 1450, 1550]);
}

#[test]
fn a_leap_does_not_pass_over_the_one_tick_that_breaks_an_assumption() {
    let model = "node top(run: bool) returns (n: int);
        let n = 0 -> pre n + 1; assert 3 * n <> GAP or run; check n < 9000000; tel";
    let run = [("false", 9_000_001)];
    assert_eq!(replayed(&model.replace("GAP", "12345678"), &run), None);
    let trace = replayed(&model.replace("GAP", "12345679"), &run).unwrap();
    assert_eq!(trace.streams["n"].signals()[0].stretches().len(), 1);
}

#[test]
fn a_filter_that_decides_the_failure_is_enclosed_and_said_to_be_rounded() {
    // `y` passes 0.5 at tick 693, and stays below the 1.0 that it nears.
    let model = "node top(u: real) returns (y: real; n: int);
        let y = 0.0 -> pre y + 0.001 * (u - pre y);
        n = 0 -> if y > 0.5 and y < u then pre n + 1 else 0;
        check n < 5000; tel";
    assert_eq!(replayed(model, &[("1", 5692)]), None);
    let trace = replayed(model, &[("1", 5693)]).unwrap();
    assert_eq!(Vec::from_iter(trace.approximate.keys()), ["y"]);
    let first = trace.approximate["y"];
    let y = |tick| trace.streams["y"].text(tick).unwrap();
    assert_eq!(y(first - 1).len(), 2 + 3 * (first - 1));
    assert_eq!(y(1000), "0.632304575");
}

#[test]
fn a_comparison_that_no_enclosure_decides_is_made_exactly() {
    let model = "node top(u: real) returns (a, b: real; n: int);
        let a = 0.0 -> 0.9 * pre a + 0.1 * u; b = 0.0 -> pre b + 0.1 * (u - pre b);
        n = 0 -> if a = b and a > 0.0 then pre n + 1 else 0;
        check n < 520; tel";
    let trace = replayed(model, &[("1", 521)]).unwrap();
    assert_eq!(trace.streams["a"].text(520).unwrap(), "1.0");
}

#[test]
fn an_input_that_must_change_does_so_seldom() {
    let model = "node top(kick: bool) returns (n, idle: int);
        let n = 0 -> pre n + 1;
        idle = 0 -> if kick <> pre kick and pre idle < 3000 then 0 else pre idle + 1;
        check n < 9999 or idle >= 3000; tel";
    let runs = [("true", 1), ("false", 1)].repeat(5000);
    let trace = replayed(model, &runs).unwrap();
    let changes = trace.streams["kick"].signals()[0].stretches().len();
    assert!((4..=8).contains(&changes), "{changes}");
}

#[test]
fn inputs_hold_still_where_they_can() {
    let model = "node top(x: int) returns (n: int);
        let n = 0 -> if x > 3 or pre n = 2 then pre n + 1 else 0; check n < 6; tel";
    let runs = ["0", "77", "5", "-4", "91", "5", "12"].map(|it| (it, 1));
    assert!(replayed(model, &runs).unwrap().streams["x"].signals()[0].is_constant());

    let model = "node top(a: bool) returns (n: int);
        let n = 0 -> pre n + 1; check not (n = 6 and not a and (false -> pre a)); tel";
    let runs = ["true", "false", "true", "false", "false", "true", "false"].map(|it| (it, 1));
    let shown = texts(&replayed(model, &runs).unwrap().streams["a"]);
    assert_eq!(shown, "true true true true true true false");
}

#[test]
fn a_trace_ends_at_the_first_failure() {
    let model = "node top(run: bool) returns (n: int); let n = 0 -> pre n + 1; check n < 3; tel";
    assert_eq!(replayed(model, &[("true", 9)]).unwrap().ticks, 4);
}

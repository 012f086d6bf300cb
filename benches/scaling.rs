//! Times a proof as instances are added, and as subsystems are added that have no part in it.
//!
//! `cargo bench --bench scaling`. It fails where a ratio is above its limit.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use lustre_verify::{Options, Properties, Question, Verdict, verify_file};

const REPEATS: usize = 20;
const INSTANCES: [usize; 2] = [4, 256];
const MOST_FOR_INSTANCES: f64 = 15.0;
const UNRELATED: [usize; 2] = [0, 10];
const MOST_FOR_UNRELATED: f64 = 1.5;

/// It runs up to its full flow while `on` holds, and back down. Each `#` is that flow.
const PUMP: &str = "node pump#(on: bool) returns (flow: int);
let
  automaton
    state Rest: unless on restart Rising let flow = 0; tel
    state Rising: let flow = 1 -> pre flow + 1; tel until flow = # restart Running
    state Running: unless not on restart Falling let flow = #; tel
    state Falling: let flow = (# - 1) -> pre flow - 1; tel until flow = 0 restart Rest
tel
";

/// A pump that starts after a warning, and a watchdog on its flow.
const STATION: &str = "node station#(start, stop: bool) returns (horn, fault: bool; flow: int);
var on: bool; low: int;
let
  automaton
    state Idle: unless start restart Warning let horn = false; on = false; tel
    state Warning: unless stop restart Idle var t: int;
      let t = 1 -> pre t + 1; horn = true; on = false; tel until t = 300 restart Pumping
    state Pumping: unless stop restart Idle let horn = false; on = true; tel
  flow = pump#(on);
  low = if on and flow = 0 then (0 -> pre low) + 1 else 0;
  fault = low > 2;
  check \"no fault #\" not fault;
tel
";

fn numbered(pattern: &str, number: usize) -> String {
    pattern.replace('#', &number.to_string())
}

/// The total flow of some pumps is at most their count times `limit`.
fn fleet(count: usize, limit: &str) -> String {
    let calls = Vec::from_iter((0..count).map(|at| format!("pump900(on[{at}])")));
    format!(
        "{} node top(on: bool^{count}) returns (total: int);
         let total = {}; check \"p\" total <= {count} * {limit}; tel",
        numbered(PUMP, 900),
        calls.join(" + ")
    )
}

/// The horn and the flow of one station are bounded. The others have no part in that.
fn plant(others: usize) -> String {
    let flows = Vec::from_iter((0..=others).map(|at| 900 + 50 * at));
    let nodes = flows
        .iter()
        .flat_map(|&it| [PUMP, STATION].map(|text| numbered(text, it)));
    let call = |(at, flow)| {
        format!("(horn[{at}], fault[{at}], flow[{at}]) = station{flow}(start[{at}], stop[{at}]);")
    };
    format!(
        "{} node top(start, stop: bool^{size}) returns (horn, fault: bool^{size}; flow: int^{size});
         var warned: int;
         let {}
           warned = if horn[0] then (0 -> pre warned) + 1 else 0;
           check \"p\" warned <= 300 and flow[0] <= 900;
         tel",
        String::from_iter(nodes),
        String::from_iter(flows.iter().enumerate().map(call)),
        size = flows.len(),
    )
}

/// The shortest of some runs.
fn time(model: &str, expected: Verdict) -> Duration {
    let file = tempfile::NamedTempFile::new().expect("a file for the model");
    std::fs::write(&file, model).expect("room for the model");
    let (mut options, mut properties) = (Options::default(), Properties::default());
    properties.only = vec!["p".to_owned()];
    (options.question, options.node) = (Question::Properties(properties), Some("top".into()));
    let run = |_| {
        let start = Instant::now();
        let report = verify_file(file.path(), &options, &|_| {});
        let verdicts = Vec::from_iter(report.properties.iter().map(|it| it.verdict));
        assert_eq!(verdicts, [expected], "{report:#?}");
        start.elapsed()
    };
    (0..REPEATS).map(run).min().unwrap_or_default()
}

fn main() -> ExitCode {
    let cases = [
        (
            "64 times the instances, valid",
            INSTANCES.map(|it| fleet(it, "900")),
            Verdict::Valid,
            MOST_FOR_INSTANCES,
        ),
        (
            "64 times the instances, falsified",
            INSTANCES.map(|it| fleet(it, "900 - 1")),
            Verdict::Falsified,
            MOST_FOR_INSTANCES,
        ),
        (
            "ten unrelated subsystems",
            UNRELATED.map(plant),
            Verdict::Valid,
            MOST_FOR_UNRELATED,
        ),
    ];
    let mut code = ExitCode::SUCCESS;
    for (name, models, verdict, most) in cases {
        let [small, large] = models.map(|it| time(&it, verdict));
        let ratio = large.div_duration_f64(small);
        println!("{name:35} {small:9.1?} {large:9.1?} {ratio:5.1}x, at most {most}x");
        if ratio > most {
            code = ExitCode::FAILURE;
        }
    }
    code
}

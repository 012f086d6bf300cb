//! Differential testing: on generated programs, every engine must agree with exhaustive search
//! in the source interpreter.
//!
//! | variable | meaning |
//! |---|---|
//! | `DIFFERENTIAL_SEEDS` | the seeds to run, as `0..20000` |
//! | `DIFFERENTIAL_ONLY` | only these configurations, as `modular,bmc-unoptimised,clocked` |
//! | `DIFFERENTIAL_SAMPLE` | give each program only this many of them, in turn |
//! | `DIFFERENTIAL_FINDINGS` | a folder for the shrunk programs on which they disagree |
//! | `DIFFERENTIAL_BUDGET_MS` | a limit for each run that must decide; passing it is then no fault |
//! | `DIFFERENTIAL_GLANCE_MS` | the time for each run that need not decide |
//!
//! A long run: `DIFFERENTIAL_SEEDS=0..20000 cargo test --release --test differential -- --nocapture`.

mod campaign;
mod comparisons;
mod games;
mod generator;
mod judge;
mod runtime;
mod search;
mod sketch;

use std::env;
use std::ops::Range;

use campaign::Campaign;
use generator::generate;
use judge::Configuration;

const DESK_SEEDS: Range<u64> = 0..6;
const CI_SEEDS: Range<u64> = 0..24;

fn is_ci() -> bool {
    env::var("CI").is_ok_and(|value| value == "true")
}

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("DIFFERENTIAL_SEEDS") else {
        return if is_ci() { CI_SEEDS } else { DESK_SEEDS };
    };
    let bounds = text.split_once("..");
    let range = bounds.and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    range
        .filter(|range| !range.is_empty())
        .expect("DIFFERENTIAL_SEEDS is FROM..TO")
}

fn configurations() -> Vec<Configuration> {
    let Ok(names) = env::var("DIFFERENTIAL_ONLY") else {
        return Configuration::all().collect();
    };
    let find = |name| Configuration::all().find(|known| known.to_string() == name);
    let find = |name| find(name).unwrap_or_else(|| panic!("no configuration is named {name}"));
    names.split(',').map(find).collect()
}

#[test]
fn every_configuration_agrees_with_exhaustive_search() {
    let campaign = Campaign {
        test: "every_configuration_agrees_with_exhaustive_search",
        seeds: seeds(),
        configurations: configurations(),
        sample: env::var("DIFFERENTIAL_SAMPLE").map_or(usize::MAX, |count| count.parse().unwrap()),
        findings_folder: env::var_os("DIFFERENTIAL_FINDINGS").map(Into::into),
    };
    let findings = campaign.run();
    assert!(findings.is_empty(), "\n{}", findings.join("\n"));
}

#[test]
fn programs_are_varied_and_their_properties_hard_to_guess() {
    let mut missing = vec![
        "\n    automaton",
        "unless",
        "until",
        "restart S",
        "resume S",
        "last",
        "merge",
        "when not",
        "when Red",
        "condact",
        ") every",
        "assert",
        " div ",
        " mod ",
        "(pre ",
        " fby ",
        "assume",
        "guarantee",
        "  (*@contract",
        "ensure",
        "reachable",
        ").size",
        ")[",
        "switch ",
        "reset\n",
        "frame ",
        "elsif",
        "initially",
        "either(",
        "final(",
        "Table[",
        "(case ",
        "(any ",
        "(k: int)",
    ];
    let mut cases = Vec::new();
    while cases.len() < 40 || !missing.is_empty() {
        assert!(cases.len() < 150, "no program has {missing:?}");
        let case = generate(cases.len() as u64);
        let text = case.sketch.text();
        missing.retain(|construct| !text.contains(construct));
        cases.push(case);
    }
    assert_eq!(cases[7].sketch.text(), generate(7).sketch.text());
    let facts = || cases.iter().flat_map(|case| case.truth.properties.values());
    let share = |wanted: fn(Option<usize>) -> bool| {
        100 * facts().filter(|fact| wanted(fact.shortest)).count() / facts().count()
    };
    let (holding, deep) = (
        share(|ticks| ticks.is_none()),
        share(|ticks| ticks > Some(2)),
    );
    println!("{} programs", cases.len());
    println!("{holding}% hold, {deep}% need three ticks or more");
    assert!(holding >= 25 && deep >= 20);
}

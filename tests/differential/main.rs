//! Differential testing: on generated programs, every engine must agree with exhaustive search
//! in the source interpreter.
//!
//! | variable | meaning |
//! |---|---|
//! | `DIFFERENTIAL_SEEDS` | the seeds to run, as `0..20000` |
//! | `DIFFERENTIAL_ONLY` | only these configurations, as `modular,bmc-unoptimised,clocked` |
//! | `DIFFERENTIAL_SAMPLE` | give each program only this many of them |
//! | `DIFFERENTIAL_FINDINGS` | a folder for the shrunk programs on which they disagree |
//! | `DIFFERENTIAL_GLANCE_MS` | the time for each run of one engine |
//! | `DIFFERENTIAL_WORKERS` | the programs that run at once; by default one for each core |

mod campaign;
mod changes;
mod comparisons;
mod demand;
mod games;
mod generator;
mod graph;
mod judge;
mod runtime;
mod search;
mod sketch;

use std::env;
use std::ops::Range;
use std::time::Duration;

use campaign::Campaign;
use generator::generate;
use judge::Configuration;
use sketch::Side;

const DESK_SEEDS: Range<u64> = 0..10;
const CI_SEEDS: Range<u64> = 0..30;
/// From this many programs on, chance cannot take an engine below its floor.
const LARGE_SAMPLE: u64 = 500;
/// An engine that falls short may only have met a loaded machine, so it tries again with these
/// multiples of its time.
const SECOND_CHANCES: [u32; 2] = [8, 64];
/// The most programs that it then meets.
const SECOND_SAMPLE: u64 = 100;

fn is_ci() -> bool {
    env::var("CI").is_ok_and(|value| value == "true")
}

fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
    let value = env::var(format!("DIFFERENTIAL_{name}")).ok()?.parse().ok();
    Some(value.unwrap_or_else(|| panic!("DIFFERENTIAL_{name} is malformed")))
}

fn seeds() -> Range<u64> {
    let Some(text) = setting::<String>("SEEDS") else {
        return if is_ci() { CI_SEEDS } else { DESK_SEEDS };
    };
    let bounds = text.split_once("..");
    let range = bounds.and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    range
        .filter(|range| !range.is_empty())
        .expect("DIFFERENTIAL_SEEDS is FROM..TO")
}

/// Whether the programs are known or many, so that a share of them can be demanded.
fn has_floors() -> bool {
    setting::<String>("SEEDS").is_none() || seeds().end - seeds().start >= LARGE_SAMPLE
}

fn configurations() -> Vec<String> {
    let all = Vec::from_iter(Configuration::all().map(|it| it.to_string()));
    let Some(names) = setting::<String>("ONLY") else {
        return all;
    };
    let chosen = Vec::from_iter(names.split(',').map(str::to_owned));
    assert!(
        chosen.iter().all(|it| all.contains(it)),
        "the configurations are {all:?}"
    );
    chosen
}

#[test]
fn every_configuration_agrees_with_exhaustive_search() {
    if campaign::serves_as_worker() {
        return;
    }
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let glance = Duration::from_millis(setting("GLANCE_MS").unwrap_or(150));
    let mut campaign = Campaign {
        test: "every_configuration_agrees_with_exhaustive_search".to_owned(),
        seeds: seeds(),
        configurations: configurations(),
        sample: setting("SAMPLE").unwrap_or(usize::MAX),
        glance,
        workers: setting("WORKERS").unwrap_or_else(cores),
        findings_folder: setting("FINDINGS"),
    };
    let mut chances = SECOND_CHANCES.into_iter();
    loop {
        let tally = campaign.run();
        assert!(tally.findings.is_empty(), "\n{}", tally.findings.join("\n"));
        let short = tally.shortfalls();
        if short.is_empty() || !has_floors() {
            return;
        }
        let factor = chances.next();
        campaign.glance = glance * factor.unwrap_or_else(|| panic!("{short:?} decide too little"));
        campaign.seeds.end = campaign.seeds.end.min(campaign.seeds.start + SECOND_SAMPLE);
        (campaign.configurations, campaign.sample) = (short, usize::MAX);
    }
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
        "forall (Limit",
        "(choose ",
        "final(",
        "Table[",
        "(case ",
        "(any ",
    ];
    let mut cases = Vec::new();
    while cases.len() < 40 || !missing.is_empty() {
        assert!(cases.len() < 400, "no program has {missing:?}");
        let case = generate(cases.len() as u64);
        let text = case.sketch.text(Side::Written);
        missing.retain(|construct| !text.contains(construct));
        cases.push(case);
    }
    assert_eq!(cases[7].sketch.0, generate(7).sketch.0);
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

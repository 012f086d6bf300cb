use std::time::{Duration, Instant};

use super::*;
use crate::options::Options;
use crate::outcome::{FileReport, Verdict};
use crate::value::Value;
use crate::verify::plan::{File, Roots};
use crate::verify::replay::{Replay, Shared};
use crate::verify::results::Ledger;
use crate::{lower, model, program};

/// Lets `meddle` act on an attempt, and then lets the real engines run.
fn report_after(meddle: impl FnOnce(&Attempt)) -> FileReport {
    let (file, options) = (tempfile::NamedTempFile::new().unwrap(), Options::default());
    let text = "node top(x: subrange [0, 9] of int) returns (); let assert x <> 3; check x < 10 and x <> 3; tel";
    std::fs::write(&file, text).unwrap();
    let mut model = File::load(file.path(), &options);
    let mut task = model.plan(file.path(), &options, Roots::Chosen).remove(0);
    task.goals[0].slot = Slot::Property(0);
    let report = FileReport {
        properties: vec![task.undecided(&task.goals[0], &model.sources)],
        ..FileReport::default()
    };
    let times = (Instant::now(), Instant::now() + Duration::from_secs(600));
    let ledger = Ledger::open(report, Vec::new(), &model.sources, times, &|_| ());
    let attempt = Attempt::new(Context::new(&task, &ledger, &options, times.1));
    meddle(&attempt);
    attempt.run(&Contracts::default());
    drop(attempt);
    ledger.into_report()
}

fn assert_warned_and_valid(report: &FileReport, words: &str) {
    assert_eq!(report.diagnostics[0].code, "evidence-rejected");
    assert!(
        report.diagnostics[0].message.contains(words),
        "{:?}",
        report.diagnostics
    );
    assert_eq!(
        (report.properties[0].verdict, report.properties[0].checked),
        (Verdict::Valid, true)
    );
}

#[test]
fn a_bad_trace_is_discarded_with_a_warning() {
    // In turn: it breaks nothing, it breaks an assumption, it leaves the input's range.
    for x in [1, 3, 12] {
        let report = report_after(|attempt| {
            let choices = attempt
                .context
                .compiled
                .system
                .signature
                .inputs()
                .map(|input| (input, Value::int(x)))
                .collect();
            assert!(!attempt.replay(
                0,
                &Witness {
                    ticks: [choices].into_iter().collect(),
                    ..Witness::default()
                },
                Engine::Bmc
            ));
        });
        assert_warned_and_valid(&report, "did not replay");
    }
}

#[test]
fn the_interpreter_overrules_the_clauses() {
    report_after(|attempt| {
        let (task, compiled, sources) = (
            attempt.context.task,
            &attempt.context.compiled,
            attempt.context.ledger.sources,
        );
        let (witness, why) = (
            &Witness {
                ticks: [Default::default()].into_iter().collect(),
                ..Witness::default()
            },
            &Default::default(),
        );
        let replay = Replay {
            shared: &Shared::new(task),
            compiled,
            sources,
            goal: &task.goals[0],
            witness,
            why,
            all_automata: false,
            with_csv: false,
            deadline: None,
        };
        assert_eq!(replay.run(), None);
    });
}

#[test]
fn a_rejected_invariant_is_a_warning() {
    let rejected = Finding::Rejected {
        engine: Some(Engine::Spacer),
        obligation: "consecution",
    };
    assert_warned_and_valid(
        &report_after(|attempt| attempt.hear(rejected)),
        "failed its check of consecution",
    );
}

/// Compiles the text with `sugar` and `scalars` each changing what that pass gave, and searches
/// for a trace. Gives the verdict, and whether a trace was rejected.
fn with_faults(
    text: &str,
    sugar: fn(&mut model::Node),
    scalars: fn(&mut program::Node),
) -> (Verdict, bool) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let options = Options {
        engines: vec![Engine::Bmc],
        ..Options::default()
    };
    std::fs::write(&file, text).unwrap();
    let mut model = File::load(file.path(), &options);
    let sound = model.program.take().unwrap();
    let typed = &sound.nodes[program::NodeId(0)]
        .source
        .as_ref()
        .unwrap()
        .model;
    let mut cores = lower::sugar::spell_out(typed);
    (cores.values_mut().flatten()).for_each(|core| sugar(&mut core.node));
    let mut split = lower::scalars::split(typed, cores, &mut Vec::new());
    split.program.nodes.values_mut().for_each(scalars);
    model.program = Some(lower::share::share(split));
    let mut task = model.plan(file.path(), &options, Roots::Chosen).remove(0);
    task.goals[0].slot = Slot::Property(0);
    let report = FileReport {
        properties: vec![task.undecided(&task.goals[0], &model.sources)],
        ..FileReport::default()
    };
    let times = (Instant::now(), Instant::now() + Duration::from_secs(3));
    let ledger = Ledger::open(report, Vec::new(), &model.sources, times, &|_| ());
    Attempt::new(Context::new(&task, &ledger, &options, times.1)).run(&Contracts::default());
    let report = ledger.into_report();
    let rejected = (report.diagnostics.iter()).any(|it| it.code == "evidence-rejected");
    (report.properties[0].verdict, rejected)
}

#[test]
fn a_fault_in_spelling_out_sugar_is_caught_by_the_replay() {
    let text = "node one() returns (y: int); let y = 1; tel
        node top(c: bool) returns (); let check c => condact(c, one(), 0) = 1; tel";
    let holds_at_the_wrong_ticks = |node: &mut model::Node| {
        for expr in node.exprs.values_mut() {
            if let model::ExprKind::Merge(_, branches) = &mut expr.kind {
                branches[1] = branches[0];
            }
        }
    };
    assert_eq!(
        with_faults(text, holds_at_the_wrong_ticks, |_| ()),
        (Verdict::Unknown, true)
    );
}

#[test]
fn a_fault_in_splitting_into_scalars_is_caught_by_the_replay() {
    let text = "node top(x: int) returns (a: int^2); let a = [x, x + 1]; check a[0] < a[1]; tel";
    let swaps_the_elements = |node: &mut program::Node| {
        let [a, b] = [0, 1].map(|at| node.outputs[at]);
        (node.vars[a].definition, node.vars[b].definition) =
            (node.vars[b].definition, node.vars[a].definition);
    };
    assert_eq!(
        with_faults(text, |_| (), swaps_the_elements),
        (Verdict::Unknown, true)
    );
}

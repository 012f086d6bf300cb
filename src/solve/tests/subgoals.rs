//! A goal over many like parts costs one search, and a part that differs is not passed over.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use super::{inlined, on_manager_of, portfolio};
use crate::solve::engines::Strategy;
use crate::solve::manager::Listener;
use crate::solve::modules::subgoals::Subgoals;
use crate::system::System;
use crate::system::modules::Structure;

const NODES: &str = "
node age(x: bool) returns (n: int); let n = if x then (0 -> pre n) + 1 else 0; tel
node ramp(x: bool; const top: int) returns (n: int); var was: int;
let was = 0 -> pre n; n = if not x then 0 else if was < top then was + 1 else was; tel";

/// The pattern for each of twenty parts, whose number is `#`.
fn each(pattern: &str, separator: &str) -> String {
    let parts = (0..20).map(|at| pattern.replace('#', &at.to_string()));
    format!("({})", Vec::from_iter(parts).join(separator))
}

/// What the strategy alone says of the checks in a body, and how many searches that takes.
fn decided(body: &str) -> (Vec<String>, usize) {
    let (clauses, query, inlined) = inlined(&format!(
        "{NODES} node top(x: bool^20; go: bool; at: int) returns (n, m: int^20);
         let {body} tel"
    ));
    let (system, calls) = (&Arc::new(inlined.system), &inlined.calls);
    let (clauses, query) = (&clauses, &query);
    // A search that the load has cut short starts again, and counts once.
    let searched = Mutex::new(BTreeSet::new());
    let counting = |system: &Arc<System>, listener: &dyn Listener| {
        searched.lock().unwrap().insert(format!("{system:?}"));
        portfolio(system, listener);
    };
    let log = on_manager_of(system.clone(), |manager, _| {
        let subgoals = Subgoals {
            structure: Some(Structure {
                clauses,
                query,
                calls,
                system,
            }),
            solve: Box::new(&counting),
            solve_by_facts: None,
            lets_others_start: true.into(),
        };
        subgoals.run(manager);
    });
    (log, searched.into_inner().unwrap().len())
}

const RAMPS: &str = "n[i] = ramp(x[i], 40); m[i] = age(x[i]);";

#[test]
fn one_search_proves_a_goal_over_all_the_parts() {
    let sum = each("n[#]", " + ");
    for claim in [
        format!("0 <= {sum} and {sum} <= 20 * 40"),
        format!("{sum} <= {}", each("m[#]", " + ")),
        format!("{} => {}", each("n[#] > 0", " or "), each("x[#]", " or ")),
        format!(
            "{} => age({}) >= 40",
            each("n[#] = 40", " or "),
            each("x[#]", " or ")
        ),
        format!("age({}) >= 40 => {sum} = 20 * 40", each("x[#]", " and ")),
        format!("go => {}", each("n[#] <= 40 + #", " and ")),
    ] {
        let (log, searches) = decided(&format!("{RAMPS} check {claim};"));
        assert_eq!(
            (log, searches),
            (vec!["proved [0]".to_owned()], 1),
            "{claim}"
        );
    }
}

#[test]
fn a_maximum_and_a_lookup_are_split_too() {
    let greatest = "n[i] = ramp(x[i], 40); m[i] = if i = 0 then n[0] else if n[i] > m[i - 1] then n[i] else m[i - 1];";
    assert_eq!(
        decided(&format!("{greatest} check m[19] <= 40;")).0,
        ["proved [0]"]
    );
    assert_eq!(
        decided(&format!(
            "{RAMPS} check 0 <= at and at < 20 => n[at] <= m[at];"
        ))
        .0,
        ["proved [0]"]
    );
}

#[test]
fn the_trace_of_one_part_is_repeated_for_all() {
    let (log, searches) = decided(&format!("{RAMPS} check {} < 20 * 40;", each("n[#]", " + ")));
    assert_eq!((log, searches), (vec!["trace 0 of 40".to_owned()], 1));
}

#[test]
fn a_part_with_another_constant_is_not_passed_over() {
    let ramps = "n[i] = ramp(x[i], if i = 13 then 41 else 40); m[i] = 0;";
    let (log, _) = decided(&format!("{ramps} check {};", each("n[#] <= 40", " and ")));
    assert_eq!(log, ["trace 0 of 41"]);
}

#[test]
fn subgoals_that_do_not_imply_the_goal_prove_nothing() {
    // Twenty times a part is never 1, though the sum may be.
    let (log, _) = decided(&format!("{RAMPS} check {} <> 1;", each("n[#]", " + ")));
    assert_eq!(log, [""; 0]);
}

#[test]
fn the_goals_of_like_parts_share_a_search() {
    let checks = each("check n[#] <= m[#];", "");
    let (log, searches) = decided(&format!("{RAMPS} {}", &checks[1..checks.len() - 1]));
    let all = Vec::from_iter(0..20);
    assert_eq!((log, searches), (vec![format!("proved {all:?}")], 1));
}

#[test]
fn a_chain_is_proved_stage_by_stage_up_to_its_very_bound() {
    let chain = "n[i] = ramp(x[i] and (if i = 0 then go else n[i - 1] = 40), 40); m[i] = 0;";
    let claim = |ticks| format!("{chain} check n[19] = 40 => age(go) >= {ticks};");
    let (log, searches) = decided(&claim(20 * 39 + 1));
    assert_eq!(log, ["proved [0]"]);
    assert!(searches < 5, "{searches}");
    assert_eq!(decided(&claim(20 * 39 + 2)).0, [""; 0]);
}

#[test]
fn constants_that_belong_together_stay_so_in_one_search() {
    let ramps = "n[i] = ramp(x[i], 40 + 3 * i); m[i] = 0;";
    let (log, searches) = decided(&format!(
        "{ramps} check {};",
        each("n[#] <= 40 + 3 * #", " and ")
    ));
    assert_eq!((log, searches), (vec!["proved [0]".to_owned()], 2));
}

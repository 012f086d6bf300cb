//! A counter that moves in steps of 2 is never odd, which no convex set can say. Such congruences
//! are guessed from simulation, for all states and for those with each flag, and kept if inductive.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use num_integer::Integer;
use rustc_hash::FxHashSet;

use super::Engine;
use super::houdini::inductive_part;
use super::leaps::sample_values;
use crate::kernel::interruptible;
use crate::solve::manager::Manager;
use crate::solve::queue::stretched;
use crate::system::System;
use crate::system::lemmas::ProofStep;
use crate::term::{Build, Node, Op, Sort, Term};
use crate::value::Value;

/// In operations.
const SIMULATION: usize = 3_000_000;
const TIME: Duration = Duration::from_secs(1);
const MAX_COUNTERS: usize = 16;
const MAX_FLAGS: usize = 64;

/// The integers `rest + k * modulus`.
#[derive(Clone, Copy, PartialEq)]
struct Class {
    modulus: i64,
    rest: i64,
}

/// The constants other than 1 that are added to a memory or multiplied into it, by way of others too.
fn steps(system: &System, memory: Term) -> BTreeSet<i64> {
    let (terms, mut pending, mut seen, mut steps) = (
        &system.terms,
        vec![memory],
        FxHashSet::default(),
        BTreeSet::new(),
    );
    while let Some(term) = pending.pop() {
        match terms.node(term) {
            _ if !seen.insert(term) => {}
            Node::Var(var) => pending.extend(system.later.next.get(var)),
            Node::Op(Op::Ite, parts) => pending.extend(&parts[1..]),
            Node::Op(Op::Add | Op::Subtract | Op::Multiply | Op::Modulo, parts) => {
                pending.extend(parts);
                for constant in parts.iter().filter_map(|&it| terms.value(it)) {
                    let sizes = constant.number().abs().to_i64();
                    steps.extend(sizes.filter(|&it| it > 1));
                }
            }
            _ => {}
        }
    }
    steps
}

fn guess(system: &System, goals: Vec<usize>) -> Option<ProofStep> {
    let memories = system.cone(&goals).memories;
    let of_sort = |sort| {
        memories
            .iter()
            .filter_map(move |&it| system.terms.find_var(it, sort))
    };
    let counters = of_sort(Sort::Int).map(|it| (it, steps(system, it)));
    let counters = Vec::from_iter(counters.filter(|it| !it.1.is_empty()).take(MAX_COUNTERS));
    counters.first()?;
    let flags = Vec::from_iter(of_sort(Sort::Bool).take(MAX_FLAGS));
    let read = Vec::from_iter(counters.iter().map(|it| it.0).chain(flags.clone()));
    // By flag, after a row for all states, and by counter.
    let mut classes = vec![vec![None::<Class>; counters.len()]; flags.len() + 1];
    sample_values(system.clone(), &read, SIMULATION, |values| {
        let (numbers, truths) = values.split_at(counters.len());
        for (row, _) in classes
            .iter_mut()
            .zip([&1.0].into_iter().chain(truths))
            .filter(|it| *it.1 != 0.0)
        {
            for (class, &number) in row.iter_mut().zip(numbers) {
                let rest = i64::from(number as i32);
                let class = class.get_or_insert(Class { modulus: 0, rest });
                class.modulus = class.modulus.gcd(&(rest - class.rest));
            }
        }
    });
    let (mut terms, mut facts, mut has_modulus) = (system.terms.clone(), Vec::new(), false);
    for (row, flag) in classes
        .iter()
        .zip([None].into_iter().chain(flags.into_iter().map(Some)))
    {
        for (((counter, steps), class), overall) in counters.iter().zip(row).zip(&classes[0]) {
            let Some(Class { modulus, rest }) = class
                .filter(|it| flag.is_none() || Some(it.modulus) != overall.map(|it| it.modulus))
            else {
                continue;
            };
            has_modulus |= modulus > 1;
            // The samples may have too much in common.
            let moduli =
                BTreeSet::from_iter(steps.iter().map(|it| it.gcd(&modulus)).chain([modulus]));
            for modulus in moduli.into_iter().filter(|&it| it != 1) {
                let sides = [modulus, rest.checked_rem_euclid(modulus).unwrap_or(rest)];
                let [divisor, rest] = sides.map(|it| terms.constant(Value::int(it), Sort::Int));
                let value = if modulus == 0 {
                    *counter
                } else {
                    terms.op(Op::Modulo, &[*counter, divisor])
                };
                let fact = terms.op(Op::Equal, &[value, rest]);
                facts.push(flag.map_or(fact, |flag| terms.implies(flag, fact)));
            }
        }
    }
    has_modulus.then(|| ProofStep {
        goals,
        ..ProofStep::of_facts(&terms, facts)
    })
}

/// Gives the congruences that hold to the other engines, with the goals that follow from them.
pub fn share(manager: &Manager, engine: Engine) {
    let Some(guess) = guess(manager.system, manager.open_goals()) else {
        return;
    };
    let until = Instant::now() + stretched(TIME);
    let stopped = || manager.is_over() || Instant::now() >= until;
    match interruptible(stopped, || inductive_part(manager.system, &[], &guess)).flatten() {
        Some(facts) if facts.goals.is_empty() => manager.share(facts, engine),
        Some(proof) => manager.watch(engine, || _ = manager.prove(proof, 0, engine)),
        None => {}
    }
}

//! Puts the user's contracts for the bodies of callees, callees first.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::{Abstraction, Answer, Part, Solve, ask};
use crate::horn::clauses::{Place, Places};
use crate::kernel::Theorem;
use crate::solve::engines::Engine;
use crate::solve::manager::{Finding, Manager, Summary, Use};
use crate::solve::queue::halfway;
use crate::system::System;
use crate::system::modules::{Extraction, Module, Structure};
use crate::term::Build;

/// The contract of one instance, as goals of the whole system.
pub struct Contract {
    pub place: Place,
    /// What the caller must meet.
    pub obligations: Vec<usize>,
    pub guarantees: Vec<usize>,
}

/// The proved contracts that stand for a body, and lie beneath no other that does.
type Replaced<'c> = BTreeMap<Place, &'c Contract>;

/// Takes at most half of the time that is left.
pub fn prove(manager: &Manager, structure: Structure, contracts: &[Contract], solve: &Solve) {
    let until = halfway(manager.deadline);
    let contracts = BTreeMap::from_iter(contracts.iter().map(|it| (it.place, it)));
    let (mut replaced, mut known) = (Replaced::new(), FxHashMap::default());
    let (mut callees, mut proved, mut used) = (Vec::new(), Vec::new(), Vec::new());
    for (place, _) in structure.instances().rev() {
        let Some(&contract) = contracts.get(&place) else {
            continue;
        };
        let beneath = Vec::from_iter(replaced.range(structure.subtree(place)).map(|it| *it.0));
        let owed = beneath.iter().flat_map(|it| &replaced[it].obligations);
        let goals = Vec::from_iter(owed.chain(&contract.guarantees).copied());
        let module = extract(structure, place, &replaced, &contract.obligations, &goals);
        let turn = halfway(until);
        let goes_on = || !manager.is_over() && Instant::now() < turn;
        let theorems = known.entry(module.fingerprint());
        let theorems =
            theorems.or_insert_with(|| prove_all(manager, &module.system, solve, &goes_on));
        if let &mut Some((ref theorems, is_recalled)) = theorems {
            callees.push(Part::new(module, theorems.clone()));
            proved.extend(goals);
            used.push(Use { place, is_recalled });
            beneath.iter().for_each(|it| _ = replaced.remove(it));
            replaced.insert(place, contract);
        }
    }
    let owed = Vec::from_iter(replaced.values().flat_map(|it| it.obligations.clone()));
    let is_outside = |goal: &usize| {
        let mut flags = structure.query.goals[*goal].iter();
        flags.all(|&flag| !is_hidden(structure, &replaced, flag))
    };
    let others = manager.open_goals().into_iter().filter(is_outside);
    let goals = Vec::from_iter(owed.iter().copied().chain(others));
    if replaced.is_empty() || goals.is_empty() {
        return;
    }
    let abstraction = Abstraction {
        module: extract(structure, Places::ROOT, &replaced, &[], &goals),
        goals,
        obligations: owed.len(),
        callees: &callees,
        guarantees: &proved,
    };
    let announce =
        |goals: &[usize]| manager.tell(Finding::UsedSummaries(goals, Summary::Contract, &used));
    let goes_on = || !manager.is_over() && Instant::now() < until;
    abstraction.prove(manager, solve, &goes_on, &announce);
}

fn is_hidden(structure: Structure, replaced: &Replaced, flag: usize) -> bool {
    let place = structure.place_of(flag);
    let nearest = replaced.range(..=place).next_back();
    nearest.is_some_and(|(&above, _)| structure.subtree(above).contains(&place))
}

fn extract(
    structure: Structure,
    scope: Place,
    replaced: &Replaced,
    assumed: &[usize],
    goals: &[usize],
) -> Module {
    let (mut part, inside) = (Extraction::new(structure, scope), structure.subtree(scope));
    let callees = replaced.range(inside.clone());
    callees
        .clone()
        .for_each(|it| part.free_outputs(*it.0, |_| None));
    let mut flags = structure.query.assumptions.clone();
    flags.retain(|&it| {
        inside.contains(&structure.place_of(it)) && !is_hidden(structure, replaced, it)
    });
    let mut assumptions = Vec::from_iter(flags.into_iter().map(|flag| part.flag(flag)));
    assumptions.extend(assumed.iter().map(|&goal| part.goal(goal)));
    for (_, contract) in callees {
        let [owed, promised] = [&contract.obligations, &contract.guarantees]
            .map(|goals| Vec::from_iter(goals.iter().map(|&goal| part.goal(goal))));
        if owed.is_empty() {
            assumptions.extend(promised);
        } else {
            let [owed, promised] = [owed, promised].map(|it| part.terms.all(it));
            assumptions.push(part.terms.implies(owed, promised));
        }
    }
    let goals = goals.iter().map(|&goal| part.goal(goal)).collect();
    part.finish(assumptions, goals)
}

/// Theorems of all the goals, if all are proved, and whether all come from the cache.
fn prove_all(
    manager: &Manager,
    system: &System,
    solve: &Solve,
    goes_on: &(dyn Fn() -> bool + Sync),
) -> Option<(Vec<Theorem>, bool)> {
    let theorems = Mutex::new(Vec::new());
    let take = |answer: Answer| match (answer, theorems.lock()) {
        (Answer::Proved(theorem, engine), Ok(mut theorems)) => {
            theorems.push((theorem.clone(), engine));
            true
        }
        _ => false,
    };
    ask(
        Some(manager),
        solve,
        &Arc::new(system.clone()),
        goes_on,
        &take,
    );
    let theorems = theorems
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    let (theorems, engines): (Vec<Theorem>, Vec<Engine>) = theorems.into_iter().unzip();
    let is_recalled = engines.iter().all(|&it| it == Engine::Cache);
    let is_proved = |goal| {
        theorems
            .iter()
            .any(|it| it.statement().goals.contains(&goal))
    };
    (0..system.later.goals.len())
        .all(is_proved)
        .then_some((theorems, is_recalled))
}

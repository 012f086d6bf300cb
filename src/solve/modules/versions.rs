//! Compares two versions from the leaves up.
//!
//! Each pair of instances that has changed is proved to agree for any inputs, once for its node.
//! In the callers the two then count as one, so a caller that has not changed costs no search.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Answer, Part, Solve, ask, compose, without_goals};
use crate::horn::clauses::Place;
use crate::kernel::Theorem;
use crate::solve::check::Checker;
use crate::solve::engines::{Engine, Strategy};
use crate::solve::manager::{Finding, Manager, Summary, Use};
use crate::solve::queue::stretched;
use crate::system::System;
use crate::system::lemmas::ProofStep;
use crate::system::modules::miters::{Miter, Ports, Subject};
use crate::system::modules::{Fingerprint, Structure};
use crate::system::optimise::optimise;
use crate::term::Term;

/// The other threads wait, until one search takes longer than this or finds a difference.
const PATIENCE: Duration = Duration::from_millis(600);
/// Or than one such part of the time that is left.
const PATIENT_PART: u32 = 200;
/// A search may take one such part of the time that is left.
const PART_OF_TIME: u32 = 4;

pub struct LeavesUp<'l> {
    structure: Structure<'l>,
    /// The instances that play the same part, each pair before those beneath it.
    counterparts: &'l [[Place; 2]],
    solve: Box<Solve<'l>>,
    /// The facts of a proof must be inductive without the goals of the miters, which they outlast.
    is_exported: bool,
    holds_until: Mutex<Instant>,
}

/// A pair of instances, and those of its outputs that are proved to agree.
struct Agreement {
    ports: Ports,
    proof: Proof,
}

/// With those of the callees that it uses.
#[derive(Default)]
struct Proof {
    parts: Vec<Arc<Part>>,
    uses: Vec<Use>,
    engines: Vec<Engine>,
    /// Its own part, whatever those of the callees.
    is_recalled: bool,
}

/// What is known of the goals of a miter.
#[derive(Clone, Default)]
struct Outcome {
    proved: Vec<usize>,
    refuted: Vec<usize>,
    /// Of the proved goals, if they include the callees' inputs.
    theorem: Option<Theorem>,
    /// The last that had to search.
    engine: Option<Engine>,
}

impl Strategy for LeavesUp<'_> {
    fn run(&self, manager: &Manager) {
        let mut climb = Climb {
            task: self,
            manager,
            read: self.structure.system.cone(&manager.open_goals()).terms,
            known: FxHashMap::default(),
        };
        let callees = climb.agreements(self.counterparts);
        // What needs no search is not kept waiting for the rest.
        for searches in [false, true] {
            let goals = manager.open_goals();
            if !goals.is_empty()
                && let Some((proof, proved)) =
                    climb.prove(Subject::Goals(&goals), &callees, searches)
            {
                enter(
                    manager,
                    &proof,
                    proved.iter().map(|&at| goals[at]).collect(),
                );
            }
        }
    }

    fn holds_back_others(&self, _: Duration) -> bool {
        (self.holds_until.lock()).is_ok_and(|until| Instant::now() < *until)
    }
}

impl<'l> LeavesUp<'l> {
    pub fn new(
        structure: Structure<'l>,
        counterparts: &'l [[Place; 2]],
        solve: Box<Solve<'l>>,
        is_exported: bool,
        deadline: Instant,
    ) -> Self {
        Self {
            structure,
            counterparts,
            solve,
            is_exported,
            holds_until: Mutex::new(Instant::now() + patience(deadline)),
        }
    }

    fn hold_for(&self, time: Duration) {
        *(self.holds_until.lock()).unwrap_or_else(PoisonError::into_inner) = Instant::now() + time;
    }
}

fn patience(deadline: Instant) -> Duration {
    stretched(PATIENCE).max(deadline.saturating_duration_since(Instant::now()) / PATIENT_PART)
}

fn enter(manager: &Manager, proof: &Proof, goals: Vec<usize>) {
    let searched = proof.engines.iter().rfind(|&&it| it != Engine::Cache);
    let engine = *searched
        .or(proof.engines.first())
        .unwrap_or(&Engine::Invariants);
    let announce = || {
        manager.tell(Finding::UsedSummaries(
            &goals,
            Summary::Equality,
            &proof.uses,
        ))
    };
    compose(
        manager,
        proof.parts.iter().map(|it| &**it),
        goals.clone(),
        engine,
        &announce,
    );
}

struct Climb<'c> {
    task: &'c LeavesUp<'c>,
    manager: &'c Manager<'c>,
    /// The terms that the open goals depend on, in order.
    read: Vec<Term>,
    known: FxHashMap<(Fingerprint, usize, bool), Outcome>,
}

impl Climb<'_> {
    /// Of these pairs, those that have changed and agree, and lie beneath no other that does.
    fn agreements(&mut self, mut pairs: &[[Place; 2]]) -> Vec<Agreement> {
        let (structure, mut found) = (self.task.structure, Vec::new());
        while let [places, rest @ ..] = pairs
            && !self.manager.is_over()
        {
            let subtree = structure.subtree(places[0]);
            let beneath;
            (beneath, pairs) = rest.split_at(rest.partition_point(|it| subtree.contains(&it[0])));
            let Some(mut ports) = Ports::new(structure, *places, &self.read) else {
                found.extend(self.agreements(beneath));
                continue;
            };
            let alone = Miter::new(structure.system, Subject::Instances(&ports), &[]);
            if plainly_true(&alone.merged).goals.len() == ports.outputs.len() {
                continue;
            }
            let callees = self.agreements(beneath);
            match self.prove(Subject::Instances(&ports), &callees, true) {
                Some((mut proof, proved)) => {
                    ports.outputs = proved.iter().map(|&at| ports.outputs[at]).collect();
                    proof.uses.push(Use {
                        place: places[1],
                        is_recalled: proof.is_recalled,
                    });
                    found.push(Agreement { ports, proof });
                }
                None => found.extend(callees),
            }
        }
        found
    }

    /// A proof of some of the subject's goals, with their positions. A callee whose inputs are not
    /// proved equal gets its body back.
    fn prove(
        &mut self,
        subject: Subject,
        callees: &[Agreement],
        searches: bool,
    ) -> Option<(Proof, Vec<usize>)> {
        let mut callees = Vec::from_iter(callees);
        // Without a callee, the root is the very problem that the other threads have.
        while !(callees.is_empty() && matches!(subject, Subject::Goals(_))
            || self.manager.is_over())
        {
            let ports = Vec::from_iter(callees.iter().map(|it| &it.ports));
            let (miter, owed) = (
                Miter::new(self.task.structure.system, subject, &ports),
                ports.len(),
            );
            let key = (miter.module.fingerprint(), owed, searches);
            let outcome = self.known.get(&key).cloned();
            let outcome = outcome.unwrap_or_else(|| self.decide(&miter, owed, searches));
            self.known.insert(key, outcome.clone());
            let mut unmet = Vec::from_iter((0..owed).filter(|it| outcome.refuted.contains(it)));
            if unmet.is_empty() {
                unmet.extend((0..owed).filter(|it| outcome.proved.binary_search(it).is_err()));
            }
            if !unmet.is_empty() {
                unmet.iter().rev().for_each(|&at| _ = callees.remove(at));
                continue;
            }
            let mut proof = Proof::default();
            for callee in callees {
                proof.parts.extend(callee.proof.parts.iter().cloned());
                proof.uses.extend(&callee.proof.uses);
                proof.engines.extend(&callee.proof.engines);
            }
            (proof.parts).push(Arc::new(Part::new(miter.module, vec![outcome.theorem?])));
            proof.engines.extend(outcome.engine);
            proof.is_recalled = outcome.engine == Some(Engine::Cache);
            return Some((
                proof,
                outcome.proved[owed..].iter().map(|it| it - owed).collect(),
            ));
        }
        None
    }

    /// The first goals are `owed` to the callees.
    fn decide(&self, miter: &Miter, owed: usize, searches: bool) -> Outcome {
        let mut proof = plainly_true(&miter.merged);
        let mut outcome = Outcome::default();
        if searches && proof.goals.len() < miter.merged.later.goals.len() {
            let steps;
            (outcome, steps) = self.search(&miter.merged, owed);
            proof = ProofStep::merged([&proof].into_iter().chain(steps.iter().map(|it| &**it)));
            proof.goals.sort_unstable();
            proof.goals.dedup();
        }
        outcome.proved.clone_from(&proof.goals);
        if proof.goals.len() > owed && proof.goals[..owed].iter().copied().eq(0..owed) {
            outcome.theorem = self.check(miter, proof);
        }
        outcome
    }

    fn search(&self, system: &System, owed: usize) -> (Outcome, Vec<Arc<ProofStep>>) {
        let (task, manager, now) = (self.task, self.manager, Instant::now());
        let until = now + manager.deadline.saturating_duration_since(now) / PART_OF_TIME;
        task.hold_for(patience(manager.deadline));
        let found = Mutex::new((Outcome::default(), IndexMap::new()));
        let take = |answer: Answer| {
            let (outcome, steps) = &mut *found.lock().unwrap_or_else(PoisonError::into_inner);
            match answer {
                Answer::Proved(theorem, engine) => {
                    let own = theorem.steps().into_iter();
                    steps.extend(own.map(|it| (Arc::as_ptr(&it) as usize, it)));
                    outcome.engine = Some(engine);
                    true
                }
                Answer::Refuted(goal, ..) => {
                    task.hold_for(Duration::ZERO);
                    outcome.refuted.push(goal);
                    goal >= owed
                }
            }
        };
        let goes_on = || !manager.is_over() && Instant::now() < until;
        ask(
            Some(manager),
            &task.solve,
            &Arc::new(system.clone()),
            &goes_on,
            &take,
        );
        let (outcome, steps) = found.into_inner().unwrap_or_else(PoisonError::into_inner);
        (outcome, steps.into_values().collect())
    }

    /// The proof was found in the merged system, and is a guess about the miter as it is stated.
    fn check(&self, miter: &Miter, proof: ProofStep) -> Option<Theorem> {
        let system = Arc::new(miter.module.system.clone());
        if self.task.is_exported {
            return without_goals(self.manager, &system, proof);
        }
        let checker = Checker::new(&system, &miter.merged);
        (checker.induction(&system, &[], &Arc::new(proof), || self.manager.is_over())).ok()
    }
}

/// The equal memories that the optimiser finds, with the goals that these make true.
fn plainly_true(system: &System) -> ProofStep {
    let (optimised, equalities) = optimise(system);
    let is_true = |&goal: &usize| {
        let terms = [&optimised.first, &optimised.later].map(|it| it.goals[goal]);
        (terms.iter()).all(|&it| optimised.terms.value(it).is_some_and(|it| it.is_true()))
    };
    ProofStep {
        goals: (0..system.later.goals.len()).filter(is_true).collect(),
        ..equalities
    }
}

//! Proofs module by module. A callee is proved once, by itself. In its callers its outputs are
//! then free within what was proved, and the kernel puts the pieces together.

pub mod contracts;
pub mod lockstep;
pub mod omissions;
pub mod stored;
pub mod subgoals;
pub mod summaries;
pub mod versions;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::check::Checker;
use super::engines::Engine;
use super::manager::{Finding, Listener, Manager, Status};
use crate::horn::clauses::Place;
use crate::kernel::{self, Instance, Theorem};
use crate::system::lemmas::ProofStep;
use crate::system::modules::{Extraction, Module, Structure};
use crate::system::{System, Witness};
use crate::term::{Term, Var};

/// Runs the engines on another system, such as a module or an abstraction.
pub type Solve<'s> = dyn Fn(&Arc<System>, &dyn Listener) + Sync + 's;

/// The theorems of a module, and what its variables are in the whole system.
struct Part {
    theorems: Vec<Theorem>,
    memories: FxHashMap<Var, Var>,
    inputs: FxHashMap<Var, Term>,
}

impl Part {
    fn new(module: Module, theorems: Vec<Theorem>) -> Self {
        Self {
            theorems,
            memories: module.memories,
            inputs: module.inputs,
        }
    }

    fn instance<'p>(&'p self, theorem: &'p Theorem) -> Instance<'p> {
        Instance {
            theorem,
            memories: &self.memories,
            inputs: &self.inputs,
        }
    }
}

pub enum Answer<'a> {
    Proved(&'a Theorem, Engine),
    /// The run is not replayed.
    Refuted(usize, &'a Witness, Engine),
}

/// Gives each answer to `take`, until every goal has one or `take` or `goes_on` says to stop.
/// The search pauses whenever the `outer` one does.
pub fn ask(
    outer: Option<&Manager>,
    solve: &Solve,
    system: &Arc<System>,
    goes_on: &(dyn Fn() -> bool + Sync),
    take: &(dyn Fn(Answer) -> bool + Sync),
) {
    struct Question<'q> {
        awaits_checks: &'q (dyn Fn() -> bool + Sync),
        open: Mutex<Vec<usize>>,
        goes_on: &'q (dyn Fn() -> bool + Sync),
        take: &'q (dyn Fn(Answer) -> bool + Sync),
    }

    impl Question<'_> {
        fn answer(&self, goals: &[usize], answer: Answer) {
            let wants_more = (self.take)(answer);
            let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
            open.retain(|goal| wants_more && !goals.contains(goal));
        }
    }

    impl Listener for Question<'_> {
        fn replay(&self, goal: usize, witness: &Witness, engine: Engine) -> bool {
            self.answer(&[goal], Answer::Refuted(goal, witness, engine));
            true
        }

        fn hear(&self, finding: Finding) {
            if let Finding::Proved { theorem, engine } = finding {
                self.answer(&theorem.statement().goals, Answer::Proved(theorem, engine));
            }
        }

        fn awaits_checks(&self) -> bool {
            (self.awaits_checks)()
        }

        fn is_cancelled(&self) -> bool {
            !(self.goes_on)() || self.open.lock().is_ok_and(|open| open.is_empty())
        }
    }

    let open = Mutex::new((0..system.later.goals.len()).collect());
    let question = Question {
        awaits_checks: &|| outer.is_some_and(Manager::awaits_checks),
        open,
        goes_on,
        take,
    };
    solve(system, &question);
}

/// Has the kernel put the parts together, and enters the goals after `announce`. A part may depend on
/// its own outputs at the same tick. Then they do not compose, which is nobody's fault.
fn compose<'p>(
    manager: &Manager,
    parts: impl IntoIterator<Item = &'p Part>,
    goals: Vec<usize>,
    engine: Engine,
    announce: &dyn Fn(),
) {
    let instances =
        (parts.into_iter()).flat_map(|part| part.theorems.iter().map(|it| part.instance(it)));
    let instances = Vec::from_iter(instances);
    let rule =
        |hints: kernel::Hints| kernel::composition(manager.reference, &instances, &goals, hints);
    let checked = manager.checker().apply(None, rule, || manager.is_over());
    if let Ok(theorem) = checked {
        announce();
        manager.enter(theorem, ProofStep::of_goals(goals, 0), engine);
    }
}

/// Checks that a proof's facts are inductive without its goals, which an exported proof may lack.
fn without_goals(manager: &Manager, system: &Arc<System>, mut proof: ProofStep) -> Option<Theorem> {
    let checker = Checker::new(system, system);
    let check = |known: &[Theorem], step| {
        (checker.induction(system, known, &Arc::new(step), || manager.is_over())).ok()
    };
    let goals = ProofStep::of_goals(std::mem::take(&mut proof.goals), 0);
    check(&[check(&[], proof)?], goals)
}

/// The root with some of its callees replaced by what is known of them.
struct Abstraction<'a> {
    module: Module,
    /// Its goals, as the whole system numbers them.
    goals: Vec<usize>,
    /// So many of the first goals are what the callees assume. Without them nothing follows.
    obligations: usize,
    callees: &'a [Part],
    /// The goals of the whole system that the callees prove.
    guarantees: &'a [usize],
}

impl Abstraction<'_> {
    /// From a root in which some instances have free outputs. A check within one would bring its body back.
    fn without(
        structure: Structure,
        mut root: Extraction,
        hidden: &BTreeSet<Place>,
        mut goals: Vec<usize>,
    ) -> Option<Self> {
        let is_outside = |&flag: &usize| {
            let nearest = hidden.range(..=structure.place_of(flag)).next_back();
            nearest.is_none_or(|&it| !structure.subtree(it).contains(&structure.place_of(flag)))
        };
        goals.retain(|&goal| structure.query.goals[goal].iter().all(is_outside));
        goals.first()?;
        let assumptions = structure
            .query
            .assumptions
            .iter()
            .filter(|it| is_outside(it));
        let assumptions = assumptions.map(|&flag| root.flag(flag)).collect();
        let asked = goals.iter().map(|&goal| root.goal(goal)).collect();
        Some(Self {
            module: root.finish(assumptions, asked),
            goals,
            obligations: 0,
            callees: &[],
            guarantees: &[],
        })
    }

    /// Enters each proof with the manager, after telling `announce` its goals. Gives those that fail here.
    fn prove(
        self,
        manager: &Manager,
        solve: &Solve,
        goes_on: &(dyn Fn() -> bool + Sync),
        announce: &(dyn Fn(&[usize]) + Sync),
    ) -> Vec<usize> {
        let system = Arc::new(self.module.system.clone());
        let root = Part::new(self.module, Vec::new());
        let goals_of = |it: &Theorem| it.statement().goals.clone();
        let is_obligation = |goal: &usize| *goal < self.obligations;
        // The theorems that prove an obligation, and those that wait for all of these.
        let theorems: Mutex<[Vec<Theorem>; 2]> = Mutex::default();
        let refuted = Mutex::new(Vec::new());
        let take = |answer: Answer| {
            let (theorem, engine) = match answer {
                Answer::Refuted(goal, ..) => {
                    (refuted.lock().iter_mut()).for_each(|it| it.push(self.goals[goal]));
                    return !is_obligation(&goal);
                }
                Answer::Proved(theorem, engine) => (theorem, engine),
            };
            let [owed, waiting] = &mut *theorems.lock().unwrap_or_else(PoisonError::into_inner);
            match goals_of(theorem).iter().any(is_obligation) {
                true => owed.push(theorem.clone()),
                false => waiting.push(theorem.clone()),
            }
            let met: Vec<usize> = owed.iter().flat_map(goals_of).collect();
            if !(0..self.obligations).all(|goal| met.contains(&goal)) {
                return true;
            }
            let used = [&owed[..], &std::mem::take(waiting)].concat();
            let steps = used.iter().flat_map(Theorem::steps);
            let proved = steps.flat_map(|step| step.goals.clone());
            let proved = proved
                .map(|goal| self.goals[goal])
                .chain(self.guarantees.to_vec());
            let proved = Vec::from_iter(indexmap::IndexSet::<usize>::from_iter(proved));
            let callees = self.callees.iter();
            let callees = callees.flat_map(|part| part.theorems.iter().map(|it| part.instance(it)));
            let instances = Vec::from_iter(callees.chain(used.iter().map(|it| root.instance(it))));
            let rule = |hints: kernel::Hints| {
                kernel::composition(manager.reference, &instances, &proved, hints)
            };
            let checked = manager.checker().apply(None, rule, || manager.is_over());
            let Some(theorem) = manager.judged(checked, &proved, Some(engine)) else {
                return false;
            };
            announce(&proved);
            manager.enter(theorem, ProofStep::of_goals(proved, 0), engine);
            true
        };
        let is_needed = || {
            self.goals
                .iter()
                .any(|&it| manager.status(it) == Status::Open)
        };
        ask(
            Some(manager),
            solve,
            &system,
            &|| goes_on() && is_needed(),
            &take,
        );
        refuted.into_inner().unwrap_or_default()
    }
}

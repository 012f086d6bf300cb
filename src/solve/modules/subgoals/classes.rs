//! Searches once for all the slices with one outline.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::kernel::Theorem;
use crate::solve::check::Checker;
use crate::solve::engines::Engine;
use crate::solve::manager::{Manager, Status};
use crate::solve::modules::{Answer, Part, Solve, ask};
use crate::solve::queue::stretched;
use crate::system::Witness;
use crate::system::lemmas::ProofStep;
use crate::system::relevance::Runner;
use crate::system::slices::{Actuals, Generic, Outline, Parameters};
use crate::term::Terms;

/// For a search with parameters, and for the first with others waiting. The latter then grows threefold.
const FIRST_TURN: Duration = Duration::from_millis(500);
/// With fewer values, each is searched with its own constants at once.
const MIN_RIGID: usize = 4;
/// More searches than these are no reason for the other threads to wait.
pub const FEW_SEARCHES: usize = 3;

/// Slices with one outline, each with its position among those that were asked about.
pub struct Class<'c> {
    outline: &'c Outline,
    pub members: Vec<(usize, &'c Actuals)>,
}

/// The largest is the last.
pub fn classes(slices: &[(Outline, Actuals)]) -> Vec<Class<'_>> {
    let mut classes = IndexMap::<_, Vec<_>, FxBuildHasher>::default();
    for (at, (outline, actuals)) in slices.iter().enumerate() {
        classes.entry(outline).or_default().push((at, actuals));
    }
    classes.sort_by_key(|_, members| members.len());
    classes
        .into_iter()
        .map(|(outline, members)| Class { outline, members })
        .collect()
}

impl Class<'_> {
    /// Its members, by the values of their constants.
    fn exact(&self) -> Vec<Self> {
        let (outline, mut groups) = (self.outline, IndexMap::<_, Vec<_>>::new());
        for &member in &self.members {
            groups
                .entry(outline.parameters(member.1))
                .or_default()
                .push(member);
        }
        groups
            .into_values()
            .map(|members| Self { outline, members })
            .collect()
    }
}

pub struct Searches<'s> {
    pub manager: &'s Manager<'s>,
    /// Those that the slices stand for.
    pub terms: &'s Terms,
    pub solve: &'s Solve<'s>,
    pub lets_others_start: &'s AtomicBool,
    /// Whether a proof may do with free parameters. Along a chain it needs their differences.
    pub frees_parameters: bool,
}

/// What to do with the answers.
pub struct Client<'c> {
    pub is_needed: &'c (dyn Fn(&Class) -> bool + Sync),
    /// A theorem holds of each member. A trace may rest on what was left free.
    pub take: &'c (dyn Fn(&Class, &Generic, Answer) + Sync),
}

impl Searches<'_> {
    pub fn generic(&self, class: &Class, how: Parameters) -> Generic {
        let slices = Vec::from_iter(class.members.iter().map(|it| it.1));
        (class.outline).generic(self.manager.reference, self.terms, &slices, how)
    }

    /// One class after another, by turns, for as long as each is needed.
    pub fn work_through(&self, classes: Vec<Class>, client: &Client) {
        let mut pending = Vec::from_iter(classes.into_iter().map(|it| (it, FIRST_TURN)));
        while let Some((class, turn)) = pending.pop() {
            if !(client.is_needed)(&class) || !self.manager.goes_on() {
                continue;
            }
            (self.lets_others_start).fetch_or(pending.len() > FEW_SEARCHES, Ordering::AcqRel);
            let generic = self.generic(&class, Parameters::Free);
            let turn_of_own = (generic.has_parameters || !pending.is_empty()).then_some(turn);
            let take = |answer: Answer| (client.take)(&class, &generic, answer);
            let is_cut_short = (self.frees_parameters || !generic.has_parameters)
                && self.search(&generic, turn_of_own, &|| (client.is_needed)(&class), &take);
            if generic.has_parameters {
                let exact = class.exact();
                if exact.len() >= MIN_RIGID && (client.is_needed)(&class) {
                    self.prove_by_pattern(&class, &exact, client);
                }
                pending.extend(exact.into_iter().map(|it| (it, turn)));
            } else if is_cut_short {
                pending.insert(0, (class, turn * 3));
            }
        }
    }

    /// Says whether its turn ran out.
    fn search(
        &self,
        generic: &Generic,
        turn: Option<Duration>,
        is_needed: &(dyn Fn() -> bool + Sync),
        take: &(dyn Fn(Answer) + Sync),
    ) -> bool {
        let until = turn.map(|it| Instant::now() + stretched(it));
        let is_late = || until.is_some_and(|it| Instant::now() >= it);
        let goes_on = || !self.manager.is_over() && is_needed() && !is_late();
        let take = |answer: Answer| {
            take(answer);
            true
        };
        ask(
            Some(self.manager),
            self.solve,
            &generic.system,
            &goes_on,
            &take,
        );
        is_late()
    }

    /// Searches with rigid parameters, and has the proof checked with the constants of each member.
    fn prove_by_pattern(&self, class: &Class, exact: &[Class], client: &Client) {
        let (manager, rigid) = (self.manager, self.generic(class, Parameters::Rigid));
        let found = Mutex::new((IndexMap::new(), Engine::Induction));
        self.search(
            &rigid,
            Some(FIRST_TURN),
            &|| (client.is_needed)(class),
            &|answer| {
                if let (Answer::Proved(theorem, engine), Ok(mut found)) = (answer, found.lock()) {
                    found.0.extend(
                        theorem
                            .steps()
                            .into_iter()
                            .map(|it| (Arc::as_ptr(&it) as usize, it)),
                    );
                    found.1 = engine;
                }
            },
        );
        let (steps, engine) = found.into_inner().unwrap_or_else(PoisonError::into_inner);
        let pattern = ProofStep::merged(steps.values().map(|it| &**it));
        if pattern.goals.is_empty() {
            return;
        }
        manager.watch(engine, || {
            for own in exact.iter().take_while(|_| manager.goes_on()) {
                let generic = self.generic(own, Parameters::Free);
                let (system, proof) = (
                    &generic.system,
                    rigid.instance(&pattern, self.terms, own.members[0].1),
                );
                match Checker::new(system, system)
                    .induction(system, &[], &Arc::new(proof), || manager.is_over())
                {
                    Ok(theorem) => (client.take)(own, &generic, Answer::Proved(&theorem, engine)),
                    Err(_) => return,
                }
            }
        });
    }

    pub fn part(&self, generic: &Generic, slice: &Actuals, theorem: &Theorem) -> Part {
        let (mut memories, mut inputs) = (FxHashMap::default(), FxHashMap::default());
        for &(var, at) in &generic.items {
            match generic.system.signature.is_memory(var) {
                true => memories.extend(self.terms.as_var(slice[at]).map(|it| (var, it))),
                false => inputs.extend([(var, slice[at])]),
            }
        }
        Part {
            theorems: vec![theorem.clone()],
            memories,
            inputs,
        }
    }

    /// Offers a trace with the same inputs for each of these slices, and says whether the goal has one now.
    pub fn repeat(
        &self,
        goal: usize,
        generic: &Generic,
        slices: &[&Actuals],
        (run, engine): (&Witness, Engine),
    ) -> bool {
        let (manager, whole, mut inputs) = (self.manager, &**self.manager.reference, Vec::new());
        for slice in slices {
            let actuals = generic
                .items
                .iter()
                .filter_map(|&(var, at)| Some((var, self.terms.as_var(slice[at])?)));
            inputs.extend(actuals.filter(|it| !whole.signature.is_memory(it.1)));
        }
        let ticks = run.ticks.map(|chosen| {
            let copied = inputs
                .iter()
                .filter_map(|(var, actual)| Some((*actual, chosen.get(var)?.clone())));
            copied.collect()
        });
        let run = Witness {
            ticks,
            functions: run.functions.clone(),
        };
        manager.status(goal) != Status::Open
            || (Runner::new(whole, goal).fails(&run) && manager.refute(goal, &run, engine))
    }
}

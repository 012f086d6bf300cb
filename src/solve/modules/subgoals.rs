//! Decides a goal over many like parts on the slice of one, and so the goals that many parts each have.
//!
//! A proof serves every slice with the same outline. A trace is repeated for all of them at once.

mod chains;
mod classes;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indexmap::IndexMap;

use self::chains::Stages;
use self::classes::{Class, Client, FEW_SEARCHES, Searches, classes};
use super::{Answer, Part, Solve, compose, without_goals};
use crate::horn::clauses::Places;
use crate::solve::check::Checker;
use crate::solve::engines::{Engine, Strategy};
use crate::solve::manager::{Manager, Status};
use crate::system::lemmas::ProofStep;
use crate::system::modules::Structure;
use crate::system::slices::{Cuts, Generic, Parameters, Slicer};
use crate::system::splits::{Split, split};

/// A slice has at most one such part of the system's terms.
const SMALL_PART: usize = 3;
/// Terms to visit: this many, and `EFFORT` for each that the system has.
const BASE_EFFORT: usize = 200_000;
const EFFORT: usize = 40;
/// So many slices with one outline make it worth a search of its own.
pub const MIN_SIBLINGS: usize = 3;
/// It ends when these many more goals have stayed open than it has decided.
const MISSES: usize = 3;
/// With so many parts it comes first, and the other threads wait this long for it.
pub const MANY: usize = 16;
const HEAD_START: Duration = Duration::from_millis(500);

pub struct Subgoals<'s> {
    pub structure: Option<Structure<'s>>,
    pub solve: Box<Solve<'s>>,
    /// For subgoals that say more than their goal, where a proof is exported without them.
    pub solve_by_facts: Option<Box<Solve<'s>>>,
    pub lets_others_start: AtomicBool,
}

/// How far the subgoals of one goal have got.
struct Progress {
    /// By slice, so that each comes after those whose subgoals it assumes.
    parts: BTreeMap<usize, Vec<Part>>,
    /// By slice, the subgoals that are not proved.
    owed: Vec<Vec<usize>>,
    engine: Engine,
    is_refuted: bool,
}

impl Strategy for Subgoals<'_> {
    fn searches_with_z3(&self) -> bool {
        false
    }

    fn holds_back_others(&self, waited: Duration) -> bool {
        waited < HEAD_START && !self.lets_others_start.load(Ordering::Acquire)
    }

    fn run(&self, manager: &Manager) {
        let system = &**manager.reference;
        let (mut slicer, mut stages) = (Slicer::new(system), self.structure.map(Stages::new));
        let effort = BASE_EFFORT + EFFORT * system.terms.len();
        let (mut splits, mut whole, mut patience) = (Vec::new(), Vec::new(), MISSES);
        for goal in manager.open_goals() {
            let (
                Slicer {
                    terms, aggregates, ..
                },
                term,
            ) = (&mut slicer, system.later.goals[goal]);
            match (aggregates.spent < effort / 4)
                .then(|| split(terms, aggregates, term))
                .flatten()
            {
                Some(split) => splits.push((goal, split)),
                None => whole.push(goal),
            }
        }
        (self.lets_others_start).fetch_or(splits.len() > FEW_SEARCHES, Ordering::AcqRel);
        self.decide_siblings(manager, &mut slicer, &whole, effort / 2);
        let mut splits = splits
            .into_iter()
            .map(|it| (it.0, Some(it.1)))
            .chain(whole.into_iter().map(|it| (it, None)));
        while let Some((goal, split)) = splits.find(|it| manager.status(it.0) == Status::Open)
            && patience > 0
            && slicer.aggregates.spent < effort
            && manager.goes_on()
        {
            let stages = stages.as_mut().filter(|it| it.spent < effort);
            if let Some(split) =
                split.or_else(|| stages?.split(&mut slicer.terms, system.later.goals[goal]))
            {
                self.decide(manager, &mut slicer, goal, &split);
                patience = if manager.status(goal) == Status::Open {
                    patience - 1
                } else {
                    patience + 1
                };
            }
        }
    }
}

impl Subgoals<'_> {
    fn searches<'s>(&'s self, manager: &'s Manager, slicer: &'s Slicer) -> Searches<'s> {
        Searches {
            manager,
            terms: &slicer.terms,
            solve: &self.solve,
            lets_others_start: &self.lets_others_start,
            frees_parameters: true,
        }
    }

    /// The goals of an instance go together, since one may be a lemma for another.
    fn groups(&self, goals: &[usize]) -> Vec<Vec<usize>> {
        let mut groups = IndexMap::<_, Vec<usize>>::new();
        for &goal in goals {
            let place = |it: Structure| Some(it.place_of(*it.query.goals[goal].first()?));
            let place = self
                .structure
                .and_then(place)
                .filter(|&it| it != Places::ROOT);
            groups.entry(place.ok_or(goal)).or_default().push(goal);
        }
        groups.into_values().collect()
    }

    fn decide_siblings(
        &self,
        manager: &Manager,
        slicer: &mut Slicer,
        goals: &[usize],
        effort: usize,
    ) {
        let (system, mut groups) = (&**manager.reference, self.groups(goals));
        if groups.len() < MIN_SIBLINGS {
            return;
        }
        let (mut slices, mut asked, parts) = (Vec::new(), Vec::new(), groups.len());
        // The small ones first, lest a few large ones take all the effort.
        let most = system.terms.len() / SMALL_PART;
        for most in [most.min(SMALL_PART * system.terms.len() / parts), most] {
            for group in std::mem::take(&mut groups) {
                let goals = Vec::from_iter(group.iter().map(|&it| system.later.goals[it]));
                let cuts = Cuts {
                    parts,
                    link: &|_| None,
                };
                match (slicer.aggregates.spent < effort).then(|| slicer.slice(&goals, &cuts, most))
                {
                    Some(Some(slice)) => _ = (slices.push(slice), asked.push(group)),
                    _ => groups.push(group),
                }
            }
        }
        let (searches, mut classes) = (self.searches(manager, slicer), classes(&slices));
        classes.retain(|it| it.members.len() >= MIN_SIBLINGS);
        let is_open = |goal: &usize| manager.status(*goal) == Status::Open;
        let is_needed = &|class: &Class| {
            class
                .members
                .iter()
                .any(|it| asked[it.0].iter().any(is_open))
        };
        let take = &|class: &Class, generic: &Generic, answer: Answer| match answer {
            Answer::Proved(theorem, engine) => {
                let (proved, members) = (theorem.steps(), class.members.iter());
                let proved = Vec::from_iter(proved.iter().flat_map(|it| &it.goals));
                let goals = members
                    .clone()
                    .flat_map(|it| proved.iter().map(|&&at| asked[it.0][at]));
                let parts = Vec::from_iter(members.map(|it| searches.part(generic, it.1, theorem)));
                compose(manager, &parts, goals.collect(), engine, &|| ());
            }
            Answer::Refuted(at, run, engine) => {
                let mut members = class.members.iter().take_while(|_| !manager.is_over());
                members.all(|it| searches.repeat(asked[it.0][at], generic, &[it.1], (run, engine)));
            }
        };
        searches.work_through(classes, &Client { is_needed, take });
    }

    fn decide(
        &self,
        manager: &Manager,
        slicer: &mut Slicer,
        goal: usize,
        split: &Split,
    ) -> Option<()> {
        let system = &**manager.reference;
        let most = system.cone(&[goal]).terms.len() / SMALL_PART + split.skeleton.len();
        let mut slices = Vec::new();
        for (own, subgoals) in split.subgoals.values().enumerate() {
            let link = &|term| {
                Some(&split.subgoals[*split.links.get(&term).filter(|&&it| it != own)?][..])
            };
            slices.push(slicer.slice(
                subgoals,
                &Cuts {
                    parts: split.parts,
                    link,
                },
                most,
            )?);
        }
        let skeleton = [slicer.skeleton(split, system.later.goals[goal])];
        let mut searches = self.searches(manager, slicer);
        let root = searches.generic(&classes(&skeleton)[0], Parameters::Free);
        let mut follows = None;
        manager.watch(Engine::Induction, || {
            let (system, step) = (&root.system, Arc::new(ProofStep::of_goals(vec![0], 0)));
            follows = Checker::new(system, system)
                .induction(system, &[], &step, || manager.is_over())
                .ok();
        });
        let root = searches.part(&root, &skeleton[0].1, &follows?);

        let by_facts = self.solve_by_facts.as_ref().filter(|_| split.strengthens);
        searches.frees_parameters = split.links.is_empty();
        searches.solve = by_facts.unwrap_or(&self.solve);
        let progress = Mutex::new(Progress {
            parts: BTreeMap::new(),
            owed: split
                .subgoals
                .values()
                .map(|it| (0..it.len()).collect())
                .collect(),
            engine: Engine::Induction,
            is_refuted: false,
        });
        let lock = || progress.lock().unwrap_or_else(PoisonError::into_inner);
        let is_needed = &|class: &Class| {
            let is_open = manager.status(goal) == Status::Open && !lock().is_refuted;
            is_open && class.members.iter().any(|it| !lock().owed[it.0].is_empty())
        };
        let take = &|class: &Class, generic: &Generic, answer: Answer| match answer {
            Answer::Proved(theorem, engine) => {
                let whole = || ProofStep::merged(theorem.steps().iter().map(|it| &**it));
                let theorem = by_facts.map_or_else(
                    || Some(theorem.clone()),
                    |_| without_goals(manager, &generic.system, whole()),
                );
                let (Some(theorem), progress) = (theorem, &mut *lock()) else {
                    return;
                };
                for &(at, slice) in &class.members {
                    progress
                        .parts
                        .entry(at)
                        .or_default()
                        .push(searches.part(generic, slice, &theorem));
                    progress.owed[at].retain(|it| !theorem.statement().goals.contains(it));
                }
                progress.engine = engine;
            }
            Answer::Refuted(_, run, engine) => {
                let slices = Vec::from_iter(class.members.iter().map(|it| it.1));
                searches.repeat(goal, generic, &slices, (run, engine));
                lock().is_refuted |= !generic.has_parameters;
            }
        };
        searches.work_through(classes(&slices), &Client { is_needed, take });
        let Progress {
            parts,
            owed,
            engine,
            ..
        } = &*lock();
        owed.iter().all(Vec::is_empty).then_some(())?;
        manager.claim(goal, true);
        let parts = parts.values().flatten().chain([&root]);
        manager.watch(*engine, || {
            compose(manager, parts, vec![goal], *engine, &|| ())
        });
        manager.claim(goal, false);
        Some(())
    }
}

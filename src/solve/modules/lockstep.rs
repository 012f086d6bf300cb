//! Looks for a failure in which all the instances of a node get the same inputs.
//!
//! They then keep the same state, so the optimiser leaves one of them. A failure that needs every
//! channel to do its worst at once is out of reach for a search that moves them one by one.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Answer, Solve, ask};
use crate::solve::engines::Strategy;
use crate::solve::manager::Manager;
use crate::system::modules::Structure;
use crate::system::{System, Witness};
use crate::term::{Build, Term, Terms, Var};

pub struct Lockstep<'l> {
    pub structure: Structure<'l>,
    pub solve: Box<Solve<'l>>,
}

/// Each input of the root that an instance takes where an earlier one takes another, with that one.
fn followers(structure: Structure) -> FxHashMap<Var, Var> {
    let System {
        terms, signature, ..
    } = &**structure.system;
    let (mut leaders, mut followers) = (FxHashMap::default(), FxHashMap::default());
    let mut seen = rustc_hash::FxHashSet::default();
    for (place, node) in structure.instances().rev() {
        for (position, argument) in structure.arguments(place).into_iter().enumerate() {
            let input = argument.and_then(|it| terms.as_var(it));
            if let Some(input) = input.filter(|&it| !signature.is_memory(it) && seen.insert(it)) {
                let leader = *leaders.entry((node, position)).or_insert(input);
                if leader != input && signature.ranges[leader] == signature.ranges[input] {
                    followers.insert(input, leader);
                }
            }
        }
    }
    followers
}

impl Strategy for Lockstep<'_> {
    fn searches_with_z3(&self) -> bool {
        false
    }

    fn run(&self, manager: &Manager) {
        let (system, followers) = (self.structure.system, followers(self.structure));
        let inputs = system.whole_cone().inputs;
        if 2 * inputs
            .iter()
            .filter(|it| followers.contains_key(it))
            .count()
            < inputs.len().max(4)
        {
            return;
        }
        let (mut terms, mut copies) = (Terms::default(), FxHashMap::<Term, Term>::default());
        for (&follower, &leader) in &followers {
            let sort = system.signature.ranges[leader].sort;
            copies.extend(
                system
                    .terms
                    .find_var(follower, sort)
                    .zip(Some(terms.var(leader, sort))),
            );
        }
        let frame = (system.later).map(|term| terms.copy(&system.terms, term, &mut copies));
        let tied = Arc::new(System {
            signature: system.signature.clone(),
            terms,
            first: frame.clone(),
            later: frame,
        });
        let take = |answer: Answer| {
            if let Answer::Refuted(goal, witness, engine) = answer {
                let ticks = witness.ticks.map(|chosen| {
                    let copied = followers.iter();
                    let copied =
                        copied.filter_map(|(&it, leader)| Some((it, chosen.get(leader)?.clone())));
                    chosen.clone().into_iter().chain(copied).collect()
                });
                let functions = witness.functions.clone();
                manager.refute(goal, &Witness { ticks, functions }, engine);
            }
            true
        };
        let goes_on = || !manager.is_over() && !manager.open_goals().is_empty();
        ask(Some(manager), &self.solve, &tied, &goes_on, &take);
    }
}

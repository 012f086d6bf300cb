//! Keeps a few memories of a system and lets the rest do anything.
//!
//! Every run of the system is a run of what is left, so an invariant of that is one of the system.

use std::collections::VecDeque;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Signature, System};
use crate::arena::Id;
use crate::horn::clauses::Range;
use crate::term::{Build, Op, Sort, Term, Terms, Var};

/// How many connectives deep a goal is taken apart, and into how many parts at most.
const PART_DEPTH: usize = 3;
const MAX_PARTS: usize = 64;

/// The memories that some goals depend on, by their distance from the seeds, then from the goals.
pub fn nearest_first(system: &System, goals: &[usize], seeds: &[Var]) -> Vec<Var> {
    let (terms, frame) = (&system.terms, &system.later);
    let mut memories: IndexSet<Var> = seeds.iter().copied().collect();
    let mut seen = vec![false; terms.len()];
    let roots: [VecDeque<Term>; 3] = [
        seeds.iter().map(|seed| frame.next[seed]).collect(),
        goals.iter().map(|&goal| frame.goals[goal]).collect(),
        frame.assumptions.iter().copied().collect(),
    ];
    for mut pending in roots {
        while !pending.is_empty() {
            // All that this tick reads comes before what the tick before it read.
            let known = memories.len();
            while let Some(term) = pending.pop_front() {
                if !std::mem::replace(&mut seen[term.index()], true) {
                    pending.extend(terms.operands(term));
                    let var = terms.as_var(term);
                    memories.extend(var.filter(|&it| system.signature.is_memory(it)));
                }
            }
            pending.extend(memories[known..].iter().map(|memory| frame.next[memory]));
        }
    }
    memories.into_iter().collect()
}

/// The system whose goals are the conjuncts of one of its goals, if that has several. An
/// implication has one for each case of its premise.
pub fn in_parts(system: &System, goal: usize) -> Option<System> {
    let mut parted = system.clone();
    let parts = conjuncts(
        &mut parted.terms,
        system.later.goals[goal],
        true,
        PART_DEPTH,
    );
    parted.first.goals = vec![system.first.goals[goal]; parts.len()];
    parted.later.goals = parts;
    (parted.later.goals.len() > 1).then_some(parted)
}

/// Of a term or of its negation.
fn conjuncts(terms: &mut Terms, term: Term, is_positive: bool, depth: usize) -> Vec<Term> {
    if let Some(&[denied]) = terms.operands_of(Op::Not, term) {
        return conjuncts(terms, denied, !is_positive, depth);
    }
    let [all, any] = if is_positive {
        [Op::And, Op::Or]
    } else {
        [Op::Or, Op::And]
    };
    let whole = if is_positive { term } else { terms.not(term) };
    let (both, either) = (terms.split(all, term), terms.split(any, term));
    let mut beneath = |parts: Vec<Term>| -> Vec<Vec<Term>> {
        let of = |part| conjuncts(terms, part, is_positive, depth - 1);
        parts.into_iter().map(of).collect()
    };
    let parts = match (both.len(), either.len()) {
        _ if depth == 0 => return vec![whole],
        (2.., _) => beneath(both).concat(),
        (_, 2..) => {
            let mut cases = beneath(either);
            cases.sort_by_key(Vec::len);
            let widest = cases.pop().unwrap_or_default();
            let rest: Vec<Term> = cases.into_iter().map(|it| terms.all(it)).collect();
            let rest = terms.any(rest);
            widest.into_iter().map(|it| terms.any([it, rest])).collect()
        }
        _ => return vec![whole],
    };
    if parts.len() <= MAX_PARTS {
        parts
    } else {
        vec![whole]
    }
}

/// A new input stands for each other memory, and for each condition that reads only those.
pub fn localise(system: &System, goals: &[usize], kept: &[Var]) -> System {
    let (from, mut signature) = (&system.terms, Signature::clone(&system.signature));
    let (mut terms, mut copies) = (Terms::default(), FxHashMap::default());
    // For each term, whether it reads a kept memory, and another.
    let mut reads = vec![[false; 2]; from.len()];
    for term in system.cone(goals).terms {
        let memory = from.as_var(term).filter(|&it| signature.is_memory(it));
        let own = memory.map_or([false; 2], |it| [kept.contains(&it), !kept.contains(&it)]);
        let operands = from.operands(term).iter().map(|it| reads[it.index()]);
        reads[term.index()] = operands.fold(own, |a, b| [a[0] || b[0], a[1] || b[1]]);
        let is_condition =
            from.sort(term) == Sort::Bool && from.operands_of(Op::Not, term).is_none();
        let range = match memory {
            _ if reads[term.index()] != [false, true] => continue,
            Some(memory) => Range {
                low: None,
                high: None,
                ..signature.ranges[memory].clone()
            },
            None if is_condition => Range::FLAG,
            None => continue,
        };
        let free = terms.var(signature.add_free(range), from.sort(term));
        copies.insert(term, free);
    }
    let unasked = terms.truth(true);
    let [first, later] = [&system.first, &system.later].map(|frame| {
        let mut frame = frame.keeping(kept);
        let asked: Vec<Term> = goals.iter().map(|&goal| frame.goals[goal]).collect();
        let count = std::mem::replace(&mut frame.goals, asked).len();
        let mut frame = frame.map(|term| terms.copy(from, term, &mut copies));
        let asked = std::mem::replace(&mut frame.goals, vec![unasked; count]);
        for (&goal, term) in goals.iter().zip(asked) {
            frame.goals[goal] = term;
        }
        frame
    });
    System {
        signature: Arc::new(signature),
        terms,
        first,
        later,
    }
}

//! Finds the memories that play the same part in two versions, and takes each pair for one.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::lemmas::Layer;
use super::{Cone, System};
use crate::arena::Id;
use crate::term::simplify::Simplifier;
use crate::term::{Build, Node, Op, Sort, Term, Terms, Var};

/// Pairs of terms to compare, for each term of the cone.
const EFFORT: usize = 4;

pub type Pair = [Var; 2];

/// Walks down both sides of each equation of the goals in step. The likeliest pairs come first,
/// and a memory may be in several.
pub fn propose(system: &System, cone: &Cone, goals: &[usize]) -> Vec<Pair> {
    let (terms, shapes) = (&system.terms, shapes(system, cone));
    let alike = |[a, b]: [Term; 2]| shapes[a.index()].0 == shapes[b.index()].0;
    let mut pending: VecDeque<[Term; 2]> = equations(system, goals).into();
    let (mut seen, mut pairs) = (FxHashSet::default(), Vec::new());
    while let Some([a, b]) = pending
        .pop_front()
        .filter(|_| seen.len() < EFFORT * cone.terms.len())
    {
        if a == b || terms.sort(a) != terms.sort(b) || !seen.insert([a, b]) {
            continue;
        }
        let (left, right) = (terms.operands(a), terms.operands(b));
        let below: Vec<[Term; 2]> = match (terms.node(a), terms.node(b)) {
            (Node::Var(a), Node::Var(b)) => {
                let pair = [*a, *b];
                if pair.iter().all(|&it| system.signature.is_memory(it)) {
                    pairs.push(pair);
                    pending.push_back(pair.map(|it| system.later.next[&it]));
                }
                continue;
            }
            (Node::Op(one, _), Node::Op(other, _)) if one == other => {
                let in_step = left.iter().zip(right).map(|(&a, &b)| [a, b]);
                let across = left
                    .iter()
                    .flat_map(|&a| right.iter().map(move |&b| [a, b]));
                let across = across.filter(|&it| !alike([a, b]) && alike(it));
                in_step.chain(across).collect()
            }
            // One side has gained an operator, most likely the deeper one.
            _ if shapes[a.index()].1 > shapes[b.index()].1 => {
                left.iter().map(|&a| [a, b]).collect()
            }
            _ => right.iter().map(|&b| [a, b]).collect(),
        };
        for sides in below {
            if alike(sides) {
                pending.push_front(sides);
            } else {
                pending.push_back(sides);
            }
        }
    }
    pairs
}

/// The sides of the equalities that the goals are made of.
fn equations(system: &System, goals: &[usize]) -> Vec<[Term; 2]> {
    let (terms, mut equations, mut seen) = (&system.terms, Vec::new(), FxHashSet::default());
    let mut pending: Vec<Term> = goals.iter().map(|&it| system.later.goals[it]).collect();
    while let Some(term) = pending.pop() {
        match terms.node(term) {
            _ if terms.sort(term) != Sort::Bool || !seen.insert(term) => {}
            Node::Op(Op::Equal, sides) => equations.push([sides[0], sides[1]]),
            _ => pending.extend(terms.operands(term)),
        }
    }
    equations
}

/// For each term, a hash in which all memories of a sort are alike, and its depth.
fn shapes(system: &System, cone: &Cone) -> Vec<(u64, usize)> {
    let (terms, mut shapes) = (&system.terms, vec![(0, 0); system.terms.len()]);
    for &term in &cone.terms {
        let below: Vec<(u64, usize)> = terms
            .operands(term)
            .iter()
            .map(|it| shapes[it.index()])
            .collect();
        let shape = match terms.node(term) {
            Node::Var(var) if system.signature.is_memory(*var) => {
                FxBuildHasher.hash_one(terms.sort(term))
            }
            Node::Op(op, _) => FxBuildHasher.hash_one((op, &below)),
            leaf => FxBuildHasher.hash_one(leaf),
        };
        shapes[term.index()] = (shape, below.iter().map(|it| it.1 + 1).max().unwrap_or(0));
    }
    shapes
}

pub fn equalities(system: &System, pairs: &[Pair]) -> Layer {
    let mut terms = Terms::default();
    let equal = |pair: &Pair| {
        let sides = pair.map(|it| terms.var(it, system.signature.ranges[it].sort));
        terms.op(Op::Equal, &sides)
    };
    let facts: Vec<Term> = pairs.iter().map(equal).collect();
    Layer::of_facts(&terms, facts)
}

/// The system in which the second of each pair is read as the first, so that all that is alike on
/// both sides is one term. Its goals are the chosen ones, and last that each pair stays equal.
pub fn merge(system: &System, cone: &Cone, goals: &[usize], pairs: &[Pair]) -> System {
    let (from, mut built) = (&system.terms, Simplifier::default());
    let mut merged = FxHashMap::default();
    for &[kept, other] in pairs {
        let sort = system.signature.ranges[kept].sort;
        merged.extend(
            from.find_var(other, sort)
                .map(|it| (it, built.var(kept, sort))),
        );
    }
    let frames = [
        (&system.first, FxHashMap::default()),
        (&system.later, merged),
    ];
    let [first, later] = frames.map(|(frame, mut copies)| {
        let mut frame = frame.keeping(&cone.memories);
        frame.goals = goals.iter().map(|&goal| frame.goals[goal]).collect();
        let mut frame = frame.map(|term| built.copy(from, term, &mut copies));
        let stays = |pair: &Pair| built.op(Op::Equal, &pair.map(|it| frame.next[&it]));
        let stay: Vec<Term> = pairs.iter().map(stays).collect();
        frame.goals.push(built.all(stay));
        frame
    });
    System {
        signature: system.signature.clone(),
        terms: built.terms,
        first,
        later,
    }
}

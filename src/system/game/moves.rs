//! Makes a move of the component serve far more points than the one for which it was found.
//!
//! The outputs are put in an order, and each clause is left to the last output that it reads. An
//! output then keeps its term where that meets its clauses, and else tries a few others. A
//! contract that spells out its outputs case by case is so won by a single move.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::point::{Point, Readers, Substitution};
use super::projection::{Move, turning_points};
use crate::term::simplify::Simplifier;
use crate::term::{Build, Node, Op, Sort, Term};

/// A formula is split into at most about this many clauses.
const MAX_CLAUSES: usize = 2000;
/// Other terms that a number tries.
const MAX_CANDIDATES: usize = 12;

/// A move that equals `plain` wherever that meets the formulas.
pub fn widen(built: &mut Simplifier, point: &mut Point, formulas: &[Term], plain: &Move) -> Move {
    let outputs: Vec<Term> = plain.iter().map(|it| it.0).collect();
    let mut readers = Readers::of(&outputs);
    let clauses = clauses(built, formulas, &mut readers);
    let plain: IndexMap<Term, Term> = plain.iter().copied().collect();
    let mut earlier = Move::new();
    for (output, own) in share_out(built, &outputs, clauses) {
        let duty = built.all(own);
        let mut candidates = IndexSet::from([plain[&output]]);
        if built.terms.sort(output) == Sort::Bool {
            candidates.insert(built.not(plain[&output]));
        } else {
            let others = candidates_for(built, point, duty, output);
            let mut known = Substitution::new(earlier.iter().copied());
            candidates.extend(others.into_iter().map(|it| known.apply(built, it)));
        }
        let mut term = candidates.pop().unwrap_or(plain[&output]);
        for &candidate in candidates.iter().rev() {
            let mut tried = Substitution::new(earlier.iter().copied().chain([(output, candidate)]));
            let serves = tried.apply(built, duty);
            term = built.op(Op::Ite, &[serves, candidate, term]);
        }
        earlier.push((output, term));
    }
    earlier
}

/// The formulas as clauses, but for those that read no output.
fn clauses(built: &mut Simplifier, formulas: &[Term], readers: &mut Readers) -> Vec<Term> {
    let (never, mut found, mut seen) = (built.truth(false), IndexSet::new(), FxHashSet::default());
    // Each is `unless or formula = truth`.
    let mut pending: Vec<_> = formulas.iter().rev().map(|&it| (never, it, true)).collect();
    while let Some((unless, formula, truth)) = pending.pop() {
        if !seen.insert((unless, formula, truth)) {
            continue;
        }
        let mut reads = |built: &Simplifier, term| readers.include(&built.terms, term);
        let or = |built: &mut Simplifier, term, truth: bool| {
            let literal = if truth { term } else { built.not(term) };
            built.op(Op::Or, &[unless, literal])
        };
        let splits = seen.len() < MAX_CLAUSES && reads(built, formula);
        match built.terms.node(formula).clone() {
            Node::Op(Op::Not, inner) => pending.push((unless, inner[0], !truth)),
            Node::Op(op @ (Op::And | Op::Or), two) if splits && truth == (op == Op::And) => {
                pending.extend([(unless, two[1], truth), (unless, two[0], truth)]);
            }
            Node::Op(Op::And | Op::Or, two) if splits => {
                let is_flat = !reads(built, two[1]) || built.terms.as_var(two[1]).is_some();
                let (side, rest) = if is_flat { (1, 0) } else { (0, 1) };
                pending.push((or(built, two[side], truth), two[rest], truth));
            }
            Node::Op(Op::Ite, three) if splits => {
                pending.push((or(built, three[0], true), three[2], truth));
                pending.push((or(built, three[0], false), three[1], truth));
            }
            _ => {
                let clause = or(built, formula, truth);
                found.extend(reads(built, clause).then_some(clause));
            }
        }
    }
    found.into_iter().collect()
}

/// The outputs in order, each with the clauses that read no later one.
fn share_out(built: &Simplifier, outputs: &[Term], clauses: Vec<Term>) -> Vec<(Term, Vec<Term>)> {
    let mut left: IndexSet<Term> = outputs.iter().copied().collect();
    let waiting = |clause| {
        let mut read = built.terms.beneath([clause]);
        read.retain(|it| left.contains(it));
        (clause, read)
    };
    let mut waiting: Vec<(Term, Vec<Term>)> = clauses.into_iter().map(waiting).collect();
    let mut order = Vec::new();
    loop {
        // Next is the output with the greatest share of its clauses waiting for it alone.
        let mut counts: IndexMap<Term, (usize, usize)> =
            left.iter().map(|&it| (it, (0, 1))).collect();
        for (_, read) in &waiting {
            for output in read {
                let (alone, all) = counts[output];
                counts[output] = (alone + usize::from(read.len() == 1), all + 1);
            }
        }
        let best = counts
            .into_iter()
            .min_by(|(_, a), (_, b)| (b.0 * a.1).cmp(&(a.0 * b.1)));
        let Some((output, _)) = best else {
            return order;
        };
        left.shift_remove(&output);
        waiting
            .iter_mut()
            .for_each(|it| it.1.retain(|&read| read != output));
        let own = waiting.extract_if(.., |it| it.1.is_empty());
        order.push((output, own.map(|it| it.0).collect()));
    }
}

/// Terms at which some comparison in `duty` turns, the meeting points first.
fn candidates_for(
    built: &mut Simplifier,
    point: &mut Point,
    duty: Term,
    output: Term,
) -> Vec<Term> {
    let (mut readers, mut found) = (Readers::of(&[output]), Vec::new());
    for term in built.terms.beneath([duty]) {
        // Each candidate would bring its own copy of the quotient, and Z3 is slow on those.
        let divides = matches!(
            built.terms.node(term),
            Node::Op(Op::IntDivide | Op::Modulo, _)
        );
        if divides && readers.include(&built.terms, term) {
            return Vec::new();
        }
        if let Node::Op(op @ (Op::Equal | Op::AtMost), sides) = built.terms.node(term).clone()
            && built.terms.sort(sides[0]) != Sort::Bool
            && readers.include(&built.terms, term)
        {
            let points = turning_points(built, point, term, output)
                .into_iter()
                .enumerate();
            found.extend(points.map(|(at, it)| (at > 0, (op == Op::Equal) == (at > 0), it)));
        }
    }
    found.sort_by_key(|&(beside, rank, _)| (beside, rank));
    let distinct: IndexSet<Term> = found.into_iter().map(|it| it.2).collect();
    distinct.into_iter().take(MAX_CANDIDATES).collect()
}

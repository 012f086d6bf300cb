//! Facts about what a tick stores, in a form that Z3 can refute.
//!
//! Z3 compares two sums of flags by trying every value of every flag, even of those that stay as
//! they are. Told instead by how much each flag changes, it passes over those.

use z3::ast::{Bool, Dynamic};

use super::translate::{boolean, constant, equal, operation, translate};
use super::unroll::Unrolling;
use crate::arena::deeper;
use crate::term::{Node, Op, Term, Terms};
use crate::value::Value;

/// Sums of fewer flags are cheap as they are.
const MIN_FLAGS: usize = 6;

/// Each fact, over what `tick` stores. The caller must assume the facts at the start of that tick.
///
/// An equality that held before holds after just if both sides change by as much. So under that
/// assumption the two forms are equivalent, and the solver may use either.
pub fn facts_kept(run: &mut Unrolling, tick: usize, terms: &Terms, facts: &[Term]) -> Vec<Bool> {
    let after = translate(terms, facts, |memory, _| run.stored(tick, memory));
    let restate = |(&fact, after): (&Term, &Dynamic)| match terms.operands_of(Op::Equal, fact) {
        Some(&[left, right]) if weighs_flags(terms, fact) => {
            let [left, right] = [left, right].map(|side| change(run, tick, terms, side));
            boolean(after) | equal(left, right)
        }
        _ => boolean(after),
    };
    facts.iter().zip(&after).map(restate).collect()
}

/// The condition and the two branches of a choice between constants.
fn weight(terms: &Terms, term: Term) -> Option<[Term; 3]> {
    let parts: [Term; 3] = terms.operands_of(Op::Ite, term)?.try_into().ok()?;
    (terms.value(parts[1]).and(terms.value(parts[2]))).map(|_| parts)
}

fn weighs_flags(terms: &Terms, equality: Term) -> bool {
    let sides = terms.operands(equality).iter();
    let parts = sides.flat_map(|&side| terms.split(Op::Add, side));
    parts.filter(|&part| weight(terms, part).is_some()).count() >= MIN_FLAGS
}

/// A quantity after the tick, less the same before it.
fn change(run: &mut Unrolling, tick: usize, terms: &Terms, quantity: Term) -> Dynamic {
    let apply = |op, a: &Dynamic, b: &Dynamic| operation(op, &[a.clone(), b.clone()], &[]);
    if let Node::Op(Op::Add, parts) = terms.node(quantity) {
        let [a, b] = [0, 1].map(|at| deeper(|| change(run, tick, terms, parts[at])));
        return apply(Op::Add, &a, &b);
    }
    let parts = weight(terms, quantity).map_or(vec![quantity], Vec::from);
    let before = translate(terms, &parts, |memory, _| run.var(tick, memory));
    let after = translate(terms, &parts, |memory, _| run.stored(tick, memory));
    let [flag, set, clear] = &after[..] else {
        return apply(Op::Subtract, &after[0], &before[0]);
    };
    let (up, down) = (
        apply(Op::Subtract, set, clear),
        apply(Op::Subtract, clear, set),
    );
    let none = constant(&Value::int(0), terms.sort(quantity));
    let moved = operation(Op::Ite, &[flag.clone(), up, down], &[]);
    operation(Op::Ite, &[flag.eq(&before[0]).into(), none, moved], &[])
}

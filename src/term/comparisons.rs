//! What comparisons of one term with constants say of each other.

use indexmap::IndexMap;

use crate::term::{Node, Op, Sort, Term, Terms};
use crate::value::Number;

/// A literal that compares a term with a constant, as the values of the term that it admits.
fn constraint(terms: &Terms, literal: Term) -> Option<(Term, &Number, [bool; 3])> {
    let (atom, positive) = terms
        .operands_of(Op::Not, literal)
        .map_or((literal, true), |inner| (inner[0], false));
    let Node::Op(op @ (Op::Equal | Op::AtMost), sides) = terms.node(atom) else {
        return None;
    };
    let (term, limit, below_at_above) = match (terms.value(sides[0]), terms.value(sides[1])) {
        (None, Some(limit)) => (sides[0], limit, [*op == Op::AtMost, true, false]),
        (Some(limit), None) => (sides[1], limit, [false, true, *op == Op::AtMost]),
        _ => return None,
    };
    Some((
        term,
        limit.number(),
        below_at_above.map(|admitted| admitted == positive),
    ))
}

/// Whether every value of the term meets `condition` on the truths of two such literals.
fn always(terms: &Terms, [a, b]: [Term; 2], condition: fn(bool, bool) -> bool) -> bool {
    let (Some(a), Some(b)) = (constraint(terms, a), constraint(terms, b)) else {
        return false;
    };
    if a.0 != b.0 {
        return false;
    }
    let step = match terms.sort(a.0) {
        Sort::Int => Number::ONE,
        _ if a.1 == b.1 => Number::ONE,
        _ => (a.1 - b.1).checked_div(&2.into()).unwrap_or(Number::ONE),
    };
    let admits = |(_, limit, sides): (Term, &Number, [bool; 3]), x: &Number| {
        sides[(x.cmp(limit) as i8 + 1) as usize]
    };
    let mut samples = [a.1, b.1]
        .into_iter()
        .flat_map(|limit| [limit - &step, limit.clone(), limit + &step]);
    samples.all(|x| condition(admits(a, &x), admits(b, &x)))
}

/// Whether a clause holds by arithmetic alone, as `x <> 1 or x <> 2` does.
pub fn is_tautology(terms: &Terms, literals: &[Term]) -> bool {
    literals
        .try_into()
        .is_ok_and(|pair| always(terms, pair, |a, b| a || b))
}

/// Leaves out each bound that another implies.
pub fn strongest(terms: &Terms, facts: Vec<Term>) -> Vec<Term> {
    let mut groups: IndexMap<Term, Vec<Term>> = IndexMap::new();
    let implies = |a, b| always(terms, [a, b], |a, b| !a || b);
    for fact in facts {
        let kept = groups
            .entry(constraint(terms, fact).map_or(fact, |(term, ..)| term))
            .or_default();
        if !kept
            .iter()
            .any(|&other| other == fact || implies(other, fact))
        {
            kept.retain(|&other| !implies(fact, other));
            kept.push(fact);
        }
    }
    groups.into_values().flatten().collect()
}

//! The ranges and signs of the functions of `math`, as part of each application.

use crate::term::{Build, Op, Sort, Term, Terms};
use crate::value::math::{Interval, Math};

/// `result` where the real function could have that value, else one that it could have.
pub fn confined(terms: &mut Terms, function: &Math, arguments: &[Term], result: Term) -> Term {
    let mut value = result;
    for piece in function.pieces().iter().rev() {
        let ranges = piece.arguments.iter().zip(arguments);
        let applies: Vec<Term> = ranges
            .map(|(range, &it)| lies_in(terms, it, range))
            .collect();
        let (applies, fits) = (terms.all(applies), lies_in(terms, result, &piece.result));
        let otherwise = terms.constant(piece.result.member().into(), Sort::Real);
        let here = terms.op(Op::Ite, &[fits, result, otherwise]);
        value = terms.op(Op::Ite, &[applies, here, value]);
    }
    value
}

fn lies_in(terms: &mut Terms, term: Term, range: &Interval) -> Term {
    let mut bounds = Vec::new();
    for (end, is_low) in [(&range.low, true), (&range.high, false)] {
        let Some((end, is_open)) = end else { continue };
        let end = terms.constant(end.clone().into(), Sort::Real);
        let pair = if is_low == *is_open {
            [term, end]
        } else {
            [end, term]
        };
        let ordered = terms.op(Op::AtMost, &pair);
        bounds.push(if *is_open {
            terms.not(ordered)
        } else {
            ordered
        });
    }
    terms.all(bounds)
}

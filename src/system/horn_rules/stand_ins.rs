//! Free variables in place of the terms that Horn solvers refuse.

use super::Draft;
use crate::term::{Build, Op, Sort, Term, Terms};
use crate::value::Value;

impl Draft<'_> {
    /// A variable in place of a hard term, with linear facts that its true value meets.
    pub(super) fn stand_in(&mut self, op: Op, operands: &[Term], exact: Term) -> Term {
        let sort = self.rule.terms.sort(exact);
        let result = self.fresh("abstract", sort);
        self.rules.abstracted |= op != Op::Floor;
        let t = &mut self.rule.terms;
        let zero = t.constant(
            Value::int(0),
            if sort == Sort::Bool { Sort::Int } else { sort },
        );
        let at_most = |t: &mut Terms, a, b| t.op(Op::AtMost, &[a, b]);
        let below = |t: &mut Terms, a, b| {
            let at_least = at_most(t, b, a);
            t.not(at_least)
        };
        let mut given = |t: &mut Terms, premises: &[Term], conclusions: &[Term]| {
            let [premise, conclusion] =
                [premises, conclusions].map(|all| t.all(all.iter().copied()));
            self.rule.constraints.push(t.implies(premise, conclusion));
        };
        match (op, operands) {
            (Op::Floor, &[a]) => {
                let (whole, one) = (
                    t.op(Op::ToReal, &[result]),
                    t.constant(Value::int(1), Sort::Real),
                );
                let next = t.op(Op::Add, &[whole, one]);
                let bounds = [at_most(t, whole, a), below(t, a, next)];
                given(t, &[], &bounds);
            }
            (Op::Bitwise(_, word), _) => {
                let fits = t.within(result, Some(&word.low()), Some(&word.high()));
                given(t, &[], &[fits]);
            }
            (Op::Multiply | Op::Divide, &[a, b]) => {
                let signs = |t: &mut Terms, x| {
                    [
                        below(t, zero, x),
                        below(t, x, zero),
                        t.op(Op::Equal, &[x, zero]),
                    ]
                };
                let [a_is, b_is, result_is] = [a, b, result].map(|x| signs(t, x));
                for (of_a, of_b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    given(t, &[a_is[of_a], b_is[of_b]], &[result_is[of_a ^ of_b]]);
                }
                let divisible = t.not(b_is[2]);
                given(t, &[a_is[2], divisible], &[result_is[2]]);
                if op == Op::Multiply {
                    given(t, &[b_is[2]], &[result_is[2]]);
                }
            }
            (Op::Modulo | Op::IntDivide, &[a, b]) => {
                let (positive, natural) = (below(t, zero, b), at_most(t, zero, a));
                let (signed, smaller) = (at_most(t, zero, result), at_most(t, result, a));
                given(t, &[positive, natural], &[signed, smaller]);
                let small = below(t, a, b);
                let unchanged = t.op(
                    Op::Equal,
                    &[result, if op == Op::Modulo { a } else { zero }],
                );
                given(t, &[natural, small], &[unchanged]);
                if op == Op::Modulo {
                    let (negative, size) = (below(t, b, zero), t.op(Op::Subtract, &[zero, b]));
                    let limits = [below(t, result, b), below(t, result, size)];
                    given(t, &[positive], &[signed, limits[0]]);
                    given(t, &[negative], &[signed, limits[1]]);
                }
            }
            _ => {}
        }
        result
    }
}

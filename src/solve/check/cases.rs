//! Checks a long disjunction one case at a time, which takes linear time where one query would
//! take quadratic.

use rustc_hash::FxHashMap;
use z3::SatResult;
use z3::ast::Bool;

use super::{Obligation, Rejection};
use crate::solve::smt::{ask, incremental};
use crate::solve::translate::{boolean, translate};
use crate::solve::unroll::Start;
use crate::term::{Op, Term};

impl Obligation<'_> {
    /// That from each case the goals hold, and a tick leads to one of those named as its successors.
    /// A successor counts only if it is a case, so wrong ones can only make this fail.
    pub(super) fn by_cases(&self, stopped: impl Fn() -> bool) -> Result<(), Rejection> {
        let layer = self.layer;
        let ([fact], 1) = (&layer.facts[..], layer.k) else {
            return Err(Rejection::Fails("form"));
        };
        let cases = layer.terms.split(Op::Or, *fact);
        let mut run = self.unrolling(Start::Anywhere, self.known);
        let before = run.formulas(0, &layer.terms, &cases);
        let after = translate(&layer.terms, &cases, |var, _| run.stored(0, var));
        let after: FxHashMap<Term, Bool> = cases
            .iter()
            .copied()
            .zip(after.iter().map(boolean))
            .collect();
        // Named, so that Z3 reads the goals once and not for each case.
        let (solver, holds) = (incremental(self.system), Bool::fresh_const("goals"));
        solver.assert(holds.iff(self.goals(&mut run, 0)));
        self.given(&mut run, 0)
            .iter()
            .for_each(|it| solver.assert(it));
        run.define_in(&solver);
        for (case, before) in cases.iter().zip(before) {
            let successors = layer.successors.get(case).into_iter().flatten();
            let successors: Vec<&Bool> = successors.filter_map(|it| after.get(it)).collect();
            solver.push();
            solver.assert(before);
            solver.assert(!(&holds & Bool::or(&successors)));
            match ask(&solver, &[], None) {
                _ if stopped() => return Err(Rejection::Undecided),
                SatResult::Unsat => solver.pop(1),
                SatResult::Sat => return Err(Rejection::Fails("consecution")),
                SatResult::Unknown => return Err(Rejection::Undecided),
            }
        }
        Ok(())
    }
}

//! Keeps the search to bounds that every play meets. A counter would otherwise be followed
//! backwards for ever, through values that it never has.

use indexmap::IndexSet;
use z3::ast::Bool;

use super::{Doubt, Fixpoint, Tick};
use crate::solve::minimise::shrink_core;
use crate::term::comparisons::strongest;
use crate::term::{Build, Op, Sort, Term};

/// Constants of the contract that are tried as bounds.
const THRESHOLDS: usize = 16;

impl Fixpoint<'_, '_> {
    pub(super) fn find_bounds(
        &mut self,
        first: &mut Tick,
        later: &mut Tick,
        cone: &[Term],
    ) -> Result<(), Doubt> {
        let mut bounds = self.guess_bounds(cone);
        let guarantees = &self.part.guarantees;
        for (tick, is_later) in [(&mut *first, false), (&mut *later, true)] {
            let switches: Vec<Bool> = tick.duties[..guarantees.len()]
                .iter()
                .map(|it| it.1.clone())
                .collect();
            loop {
                let before = self.table.built.all(bounds.iter().copied());
                let after = tick.next.apply(&mut self.table.built, before);
                let mut query = vec![!self.table.formula(after)];
                query.extend(is_later.then(|| self.table.formula(before)));
                query.extend(switches.iter().cloned());
                if !tick.replies.is_satisfiable(&query, self.until)? {
                    break;
                }
                let (mut point, built) = (self.whole_point(&tick.replies)?, &mut self.table.built);
                bounds.retain(|&bound| {
                    let after = tick.next.apply(built, bound);
                    point.holds(&built.terms, after)
                });
            }
        }
        let built = &mut self.table.built;
        self.invariant = built.all(strongest(&built.terms, bounds));
        let invariant = self.table.formula(self.invariant);
        for (tick, given) in [(first, None), (&mut *later, Some(&invariant))] {
            let after = tick.next.apply(&mut self.table.built, self.invariant);
            let fixed: Vec<Bool> = given
                .cloned()
                .into_iter()
                .chain([!self.table.formula(after)])
                .collect();
            let switches: Vec<Bool> = tick.duties[..guarantees.len()]
                .iter()
                .map(|it| it.1.clone())
                .collect();
            if tick
                .replies
                .is_satisfiable(&[&fixed[..], &switches].concat(), self.until)?
            {
                return Err(Doubt::Rejected);
            }
            let core = shrink_core(&tick.replies.solver, &fixed, &switches, self.until);
            self.support
                .extend(core.into_iter().map(|at| guarantees[at]));
        }
        for session in [&later.challenges, &later.replies, &self.spare] {
            session.solver.assert(&invariant);
        }
        Ok(())
    }

    fn guess_bounds(&mut self, cone: &[Term]) -> Vec<Term> {
        let mut bounds = Vec::new();
        for &memory in &self.memories {
            let range = &self.table.system.signature.ranges[self.table.var_of(memory)];
            let built = &mut self.table.built;
            if range.sort == Sort::Bool {
                bounds.extend([memory, built.not(memory)]);
                continue;
            }
            let is_limit = |&&it: &&Term| {
                built.terms.sort(it) == range.sort && built.terms.value(it).is_some()
            };
            let mut limits: IndexSet<Term> = cone
                .iter()
                .filter(is_limit)
                .take(THRESHOLDS)
                .copied()
                .collect();
            for number in [&range.low, &range.high, &Some(0.into())]
                .into_iter()
                .flatten()
            {
                limits.insert(built.constant(number.clone().into(), range.sort));
            }
            let pairs = limits
                .into_iter()
                .flat_map(|it| [[memory, it], [it, memory]]);
            bounds.extend(pairs.map(|pair| built.op(Op::AtMost, &pair)));
        }
        bounds
    }
}

//! Carries theorems of other systems over to one that contains them.
//!
//! Such a system is a callee by itself, or an abstraction of the caller in which the callee's
//! outputs are free and meet its contract. Each may assume what another proves. That is sound by
//! induction on time: if all assumptions have held before a tick, then at that tick each theorem's
//! goals hold if its assumptions do, and the rule shows from this alone that all of them do.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use z3::ast::Bool;

use super::run::{Run, Start};
use super::solver::{Hints, refute};
use super::theorem::{Rejection, Theorem, require};
use crate::system::System;
use crate::system::lemmas::ProofStep;
use crate::term::{Build, Op, Term, Terms, Var};

/// A theorem, and what each variable of its system is in the containing one.
pub struct Instance<'i> {
    pub theorem: &'i Theorem,
    pub memories: &'i FxHashMap<Var, Var>,
    pub inputs: &'i FxHashMap<Var, Term>,
}

/// The goals hold in `system`, and so does every fact of the instances' proofs.
pub fn composition(
    system: &Arc<System>,
    instances: &[Instance],
    goals: &[usize],
    hints: Hints,
) -> Result<Theorem, Rejection> {
    let mut joint = Joint {
        system,
        terms: Terms::default(),
        copies: FxHashMap::default(),
        ticks: Default::default(),
    };
    let mut statement = ProofStep::of_goals(goals.to_vec(), 0);
    for instance in instances {
        let steps = instance.theorem.steps();
        let proved = Vec::from_iter(steps.iter().flat_map(|step| &step.goals).copied());
        joint.add(instance, &proved)?;
        for step in &steps {
            let mut renamed = FxHashMap::default();
            for (var, sort) in step.terms.vars() {
                let memory = statement.terms.var(instance.memories[&var], sort);
                renamed.extend(step.terms.find_var(var, sort).zip(Some(memory)));
            }
            let facts = step.facts.iter();
            let facts = facts.map(|&it| statement.terms.copy(&step.terms, it, &mut renamed));
            statement.facts.extend(facts);
            statement.k = statement.k.max(step.k);
        }
    }
    joint.discharge(goals, hints)?;
    Ok(Theorem::new(system, Arc::new(statement), &[]))
}

/// Every system's terms in one store, over the variables of the containing one.
struct Joint<'j> {
    system: &'j System,
    terms: Terms,
    copies: FxHashMap<Term, Term>,
    /// For the first tick, and for any later one.
    ticks: [Tick; 2],
}

#[derive(Default, PartialEq)]
struct Tick {
    /// For each instance, its assumptions and its goals.
    contracts: Vec<(Vec<Term>, Vec<Term>)>,
    given: FxHashSet<Term>,
    owed: Vec<Term>,
}

impl Joint<'_> {
    fn own(&mut self, term: Term) -> Term {
        (self.terms).copy(&self.system.terms, term, &mut self.copies)
    }

    fn add(&mut self, instance: &Instance, proved: &[usize]) -> Result<(), Rejection> {
        let (system, part) = (self.system, instance.theorem.system());
        let ranges = &system.signature.ranges;
        require(part.signature.functions == system.signature.functions)?;
        for memory in part.later.next.keys() {
            let actual = instance.memories.get(memory);
            let actual = actual.filter(|it| system.later.next.contains_key(it));
            require(actual.is_some_and(|&it| ranges[it] == part.signature.ranges[*memory]))?;
        }
        let (mut actuals, mut fits) = (FxHashMap::default(), Vec::new());
        for (var, sort) in part.terms.vars() {
            let range = &part.signature.ranges[var];
            let actual = if part.later.next.contains_key(&var) {
                self.terms.var(instance.memories[&var], sort)
            } else {
                let actual = instance.inputs.get(&var);
                require(!part.signature.is_memory(var))?;
                let actual = self.own(*actual.ok_or(Rejection::Fails("form"))?);
                let is_alike = |it| !system.signature.is_memory(it) && ranges[it] == *range;
                let is_within =
                    (self.terms.value(actual)).is_some_and(|it| range.contains(it.number()));
                if !is_within && !self.terms.as_var(actual).is_some_and(is_alike) {
                    let (low, high) = (range.low.as_ref(), range.high.as_ref());
                    fits.push(self.terms.within(actual, low, high));
                }
                actual
            };
            require(self.terms.sort(actual) == range.sort && sort == range.sort)?;
            actuals.extend(part.terms.find_var(var, sort).zip(Some(actual)));
        }
        for (at, is_first) in [true, false].into_iter().enumerate() {
            let frame =
                (part.frame(is_first)).map(|it| self.terms.copy(&part.terms, it, &mut actuals));
            for (memory, &stored) in &frame.next {
                let actual = self.own(system.frame(is_first).next[&instance.memories[memory]]);
                if actual != stored {
                    let agree = self.terms.op(Op::Equal, &[actual, stored]);
                    self.ticks[at].owed.push(agree);
                }
            }
            let assumed = [&frame.assumptions[..], &fits].concat();
            let goals = proved.iter().map(|&goal| frame.goals[goal]).collect();
            self.ticks[at].owed.extend(&assumed);
            self.ticks[at].contracts.push((assumed, goals));
        }
        Ok(())
    }

    /// What is owed is mostly the very term that is given, and then Z3 is not asked.
    fn discharge(mut self, goals: &[usize], hints: Hints) -> Result<(), Rejection> {
        let mut ticks = std::mem::take(&mut self.ticks);
        for (tick, is_first) in ticks.iter_mut().zip([true, false]) {
            let frame = self.system.frame(is_first);
            tick.given = frame.assumptions.iter().map(|&it| self.own(it)).collect();
            tick.given.insert(self.terms.truth(true));
            (tick.owed).extend(goals.iter().map(|&it| self.own(frame.goals[it])));
            tick.contracts.retain(|(assumed, proved)| {
                let is_met = assumed.iter().all(|it| tick.given.contains(it));
                tick.given.extend(proved.iter().filter(|_| is_met));
                !is_met
            });
            tick.owed.retain(|it| !tick.given.contains(it));
        }
        let distinct = if ticks[0] == ticks[1] { 1 } else { 2 };
        for tick in ticks[..distinct].iter().filter(|it| !it.owed.is_empty()) {
            let mut formulas = Vec::from_iter(tick.given.iter().copied());
            for (assumed, proved) in &tick.contracts {
                let [assumed, proved] = [assumed, proved].map(|it| self.terms.all(it.clone()));
                formulas.push(self.terms.implies(assumed, proved));
            }
            let owed = self.terms.all(tick.owed.clone());
            formulas.push(self.terms.not(owed));
            let mut run = Run::new(self.system, Start::Anywhere, &[], hints);
            let query: Vec<Bool> = run.at(0, &self.terms, &formulas);
            refute("composition", &run.query(query), hints)?;
        }
        Ok(())
    }
}

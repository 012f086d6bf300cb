//! Turns "if the environment has behaved so far" in a property into an assumption.
//!
//! A sink is a value of a Boolean memory that, once stored, stays and makes every goal hold.
//! No counterexample stores it, so the engines may assume that no run does.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::arena::Id;
use crate::system::lemmas::ProofStep;
use crate::system::{Frame, System};
use crate::term::simplify::Simplifier;
use crate::term::{Build, Node, Op, Operands, Sort, Term, Terms, Var};

/// Terms that the search may copy.
const EFFORT: usize = 300_000;

/// Each memory with the value that is its sink.
#[derive(Clone, Debug, Default)]
pub struct Sinks(Vec<(Var, bool)>);

/// Finds what the value of one flag changes, at the cost of just that.
struct Propagation<'p> {
    terms: &'p Terms,
    /// By term, those that have it as an operand.
    users: Vec<Vec<Term>>,
    /// It starts with the system's terms, under their own ids.
    built: Simplifier,
    spent: usize,
}

impl<'p> Propagation<'p> {
    fn new(system: &'p System) -> Self {
        let (terms, mut built) = (&system.terms, Simplifier::default());
        let mut users = vec![Vec::new(); terms.len()];
        for term in (0..terms.len()).map(Term::new) {
            (terms.operands(term).iter()).for_each(|it| users[it.index()].push(term));
        }
        built.terms = terms.clone();
        let spent = 0;
        Self {
            terms,
            users,
            built,
            spent,
        }
    }

    /// What becomes of the terms from a flag that has this value up to the roots, as far as the effort reaches.
    fn changes(&mut self, flag: Term, value: bool, roots: &[Term]) -> FxHashMap<Term, Term> {
        let mut changed = FxHashMap::from_iter([(flag, self.built.truth(value))]);
        if let Some(&[inner]) = self.terms.operands_of(Op::Not, flag) {
            changed.insert(inner, self.built.truth(!value));
        }
        let users = changed.keys().flat_map(|it| &self.users[it.index()]);
        let (mut pending, last) = (BTreeSet::from_iter(users.copied()), roots.iter().max());
        while let Some(term) = pending.pop_first()
            && let Node::Op(op, operands) = self.terms.node(term)
            && self.spent < EFFORT
            && Some(&term) <= last
        {
            self.spent += 1;
            let operands: Operands = operands
                .iter()
                .map(|it| *changed.get(it).unwrap_or(it))
                .collect();
            changed
                .entry(term)
                .or_insert_with(|| self.built.op(*op, &operands));
            pending.extend(&self.users[term.index()]);
        }
        changed
    }
}

impl Sinks {
    pub fn find(system: &System) -> Self {
        let memories = system.whole_cone().memories.into_iter();
        let flags = memories.filter(|&memory| system.signature.ranges[memory].sort == Sort::Bool);
        let candidates = flags.flat_map(|memory| [(memory, false), (memory, true)]);
        let (mut sinks, mut propagation) = (Vec::new(), Propagation::new(system));
        for (memory, value) in candidates {
            // Whether the roots are all `wanted` once `given` has the value.
            let mut forces = |given: Term, roots: &[Term], wanted: bool| {
                if let Some(constant) = system.terms.value(given) {
                    return constant.is_true() != value && wanted;
                }
                let changed = propagation.changes(given, value, roots);
                let wanted = propagation.built.truth(wanted);
                (roots.iter()).all(|root| *changed.get(root).unwrap_or(root) == wanted)
            };
            let stays = system
                .terms
                .find_var(memory, Sort::Bool)
                .is_some_and(|current| forces(current, &[system.later.next[&memory]], value));
            let mut excuses = |frame: &Frame| forces(frame.next[&memory], &frame.goals, true);
            #[cfg(test)]
            sinks.extend(
                (stays && crate::term::planted::is_in("absorbing flags"))
                    .then_some((memory, value)),
            );
            if stays && excuses(&system.later) && excuses(&system.first) {
                sinks.push((memory, value));
            }
        }
        Self(sinks)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The system of the runs that fall into no sink.
    pub fn avoid(&self, system: &System) -> System {
        let mut built = Simplifier::default();
        let mut copies = FxHashMap::default();
        for &(memory, value) in &self.0 {
            copies.extend(
                system
                    .terms
                    .find_var(memory, Sort::Bool)
                    .map(|term| (term, built.truth(!value))),
            );
        }
        let [first, later] = [&system.first, &system.later].map(|frame| {
            let mut inside = copies.clone();
            let mut avoided = Vec::new();
            for &(memory, value) in &self.0 {
                let stored = built.copy(&system.terms, frame.next[&memory], &mut copies);
                avoided.push(if value { built.not(stored) } else { stored });
                if system.terms.value(frame.next[&memory]).is_none() {
                    inside.insert(frame.next[&memory], built.truth(!value));
                }
            }
            let mut frame = frame.map(|term| built.copy(&system.terms, term, &mut inside));
            frame.assumptions.extend(avoided);
            frame
        });
        System {
            signature: system.signature.clone(),
            terms: built.terms,
            first,
            later,
        }
    }

    /// Weakens the facts of the system without sinks into facts of the one with them.
    pub fn carry_back(&self, mut proof_step: ProofStep) -> ProofStep {
        let terms = &mut proof_step.terms;
        for &(memory, value) in &self.0 {
            let flag = terms.var(memory, Sort::Bool);
            let in_sink = if value { flag } else { terms.not(flag) };
            proof_step
                .facts
                .iter_mut()
                .for_each(|fact| *fact = terms.op(Op::Or, &[in_sink, *fact]));
        }
        proof_step
    }
}

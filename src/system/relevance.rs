//! Which values of a run force its outcome.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::arena::Id;
use crate::system::evaluate::Evaluator;
use crate::system::{Cone, System, Witness};
use crate::term::{Node, Op, Term, Var};
use crate::value::Value;

/// The values behind a goal's failure at the last tick of a witness.
#[derive(Default)]
pub struct Justification {
    /// Terms that the failure depends on at some tick.
    pub terms: FxHashSet<Term>,
    /// For each tick, the inputs that the failure or an assumption depends on. Whatever values
    /// the others take, the run stays a counterexample.
    pub needed: Vec<FxHashSet<Var>>,
    /// The values of functions that the failure depends on, each with the first tick that reads it.
    pub applications: BTreeMap<(u32, Vec<Value>), (Value, usize)>,
}

/// Runs witnesses of one goal.
pub struct Runner<'s> {
    system: &'s System,
    goal: usize,
    pub cone: Cone,
    evaluator: Evaluator<'s>,
}

impl<'s> Runner<'s> {
    pub fn new(system: &'s System, goal: usize) -> Self {
        let cone = system.cone(&[goal]);
        Self {
            system,
            goal,
            evaluator: Evaluator::new(system, &cone),
            cone,
        }
    }

    /// The operations of one tick.
    pub fn cost(&self) -> usize {
        self.evaluator.cost()
    }

    /// Whether the witness meets the assumptions and breaks the goal at its last tick.
    pub fn fails(&mut self, witness: &Witness, each_tick: impl FnMut(&[Value])) -> bool {
        self.evaluator.run(&self.cone, witness, each_tick) && !self.evaluator.holds(self.goal)
    }

    pub fn justify(&mut self, witness: &Witness) -> Option<Justification> {
        let terms = &self.system.terms;
        let function = |&term: &Term| match terms.node(term) {
            Node::Op(Op::Apply(function, _), _) => Some((term, *function)),
            _ => None,
        };
        let applied: Vec<(Term, u32)> = self.cone.terms.iter().filter_map(function).collect();
        let (mut truths, mut results) = (Vec::new(), Vec::new());
        let fails = self.fails(witness, |values| {
            let value = |term: &Term| values[term.index()].clone();
            results.extend(applied.iter().map(|(term, function)| {
                let key = (*function, terms.operands(*term).iter().map(value).collect());
                (truths.len(), *term, key, value(term))
            }));
            truths.push(values.iter().map(Value::is_true).collect());
        });
        fails.then_some(())?;
        let mut causes = self.trace_back(&truths, false);
        let results = results
            .into_iter()
            .rev()
            .filter(|(tick, term, ..)| causes[*tick].contains(term));
        let applications = results
            .map(|(tick, _, key, value)| (key, (value, tick)))
            .collect();
        let all_causes = causes.iter().flatten().copied().collect();
        if !self.system.later.assumptions.is_empty() {
            let assumed = self.trace_back(&truths, true);
            causes
                .iter_mut()
                .zip(assumed)
                .for_each(|(causes, assumed)| causes.extend(assumed));
        }
        let inputs = |read: FxHashSet<Term>| {
            let vars = read.into_iter().filter_map(|term| terms.as_var(term));
            vars.filter(|&var| !self.system.signature.is_memory(var))
                .collect()
        };
        Some(Justification {
            terms: all_causes,
            needed: causes.into_iter().map(inputs).collect(),
            applications,
        })
    }

    /// For each tick, terms whose values force the failure, or else the assumptions to hold.
    fn trace_back(&self, truths: &[Vec<bool>], of_assumptions: bool) -> Vec<FxHashSet<Term>> {
        let system = self.system;
        let mut read = vec![FxHashSet::default(); truths.len()];
        let mut pending = Vec::from_iter(
            (!of_assumptions).then(|| system.frame(truths.len() == 1).goals[self.goal]),
        );
        for (tick, truth) in truths.iter().enumerate().rev() {
            if of_assumptions {
                pending.extend(&system.frame(tick == 0).assumptions);
            }
            let (seen, mut earlier) = (&mut read[tick], Vec::new());
            while let Some(term) = pending.pop() {
                if !seen.insert(term) {
                    continue;
                }
                let is = |term: Term| truth[term.index()];
                match system.terms.node(term) {
                    Node::Var(var) if system.signature.is_memory(*var) => {
                        earlier.push(system.frame(tick == 1).next[var]);
                    }
                    Node::Const(_) | Node::Var(_) => {}
                    Node::Op(Op::Ite, parts) => {
                        pending.extend([parts[0], parts[2 - usize::from(is(parts[0]))]])
                    }
                    Node::Op(op @ (Op::And | Op::Or), parts) if is(term) == (*op == Op::Or) => {
                        let deciding = parts.iter().filter(|&&part| is(part) == is(term));
                        pending.extend(deciding.min_by_key(|part| !seen.contains(part)));
                    }
                    Node::Op(_, parts) => pending.extend(parts),
                }
            }
            pending = earlier;
        }
        read
    }
}

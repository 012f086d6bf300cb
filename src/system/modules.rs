//! Takes an instance out of the inlined system, as a system of its own.
//!
//! Its arguments, and the conditions under which its callers run and reset it, become inputs. So
//! all the instances of a node that are called alike give the same system, and one proof serves them.

pub mod miters;

use std::ops::Range as Span;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::inline::{Calls, Use};
use super::{Frame, Signature, System};
use crate::arena::{Id, deeper};
use crate::horn::clauses::{Choice, Clauses, Place, Places, PredicateId, Query, Range, Source};
use crate::term::{Build, Node, Op, Operands, Sort, Term, Terms, Var};
use crate::value::Value;

/// An inlined system with what it was made from.
#[derive(Clone, Copy)]
pub struct Structure<'s> {
    pub clauses: &'s Clauses,
    pub query: &'s Query,
    pub calls: &'s Calls,
    pub system: &'s Arc<System>,
}

impl<'s> Structure<'s> {
    fn step_of(self, place: Place) -> Option<&'s Use> {
        Some(&self.calls.uses[*self.calls.steps.get(&place)?])
    }

    /// The instances that the system reads, callers first, each with its node's step predicate.
    pub fn instances(self) -> impl DoubleEndedIterator<Item = (Place, PredicateId)> {
        let steps = self.calls.steps.iter();
        steps.map(|(&place, &at)| (place, self.calls.uses[at].predicate))
    }

    pub fn caller(self, place: Place) -> Option<Place> {
        Some(self.calls.uses[self.step_of(place)?.caller?.0].place)
    }

    /// An instance and all beneath it.
    pub fn subtree(self, place: Place) -> Span<Place> {
        place..self.calls.ends[place]
    }

    pub fn memory_count(self, place: Place) -> usize {
        let before = &self.calls.memories_before;
        before[self.calls.ends[place].index()] - before[place.index()]
    }

    /// The system's term for each argument of a call, where it reads that.
    pub fn arguments(self, place: Place) -> Vec<Option<Term>> {
        let Some((caller, at)) = self.step_of(place).and_then(|it| it.caller) else {
            return Vec::new();
        };
        let caller = &self.calls.uses[caller];
        let all = &self.clauses.predicates[caller.predicate].applications[at].arguments;
        let given = all[..all.len() - self.memory_count(place)].iter();
        given.map(|it| caller.copies[it.index()]).collect()
    }

    /// Likewise for each output, with its term in the step predicate.
    pub fn outputs(self, place: Place) -> impl Iterator<Item = (Term, Option<Term>)> {
        self.step_of(place).into_iter().flat_map(move |step| {
            let predicate = &self.clauses.predicates[step.predicate];
            let outputs = predicate.results[..predicate.outputs].iter();
            outputs.map(|&it| (it, step.copies[it.index()]))
        })
    }

    /// Where a flag's check stands.
    pub fn place_of(self, flag: usize) -> Place {
        self.clauses.flags[flag].0
    }
}

pub struct Module {
    pub system: System,
    /// What each variable is in the whole system.
    pub memories: FxHashMap<Var, Var>,
    pub inputs: FxHashMap<Var, Term>,
}

/// Equal just for modules with the same system.
#[derive(PartialEq, Eq, Hash)]
pub struct Fingerprint(
    Vec<(Node, Sort)>,
    Vec<Range>,
    Vec<(Var, Term)>,
    [Vec<Term>; 2],
);

impl Module {
    pub fn fingerprint(&self) -> Fingerprint {
        let System { terms, later, .. } = &self.system;
        let all = (0..terms.len()).map(Term::new);
        let mut next = Vec::from_iter(later.next.iter().map(|(&var, &term)| (var, term)));
        next.sort_unstable();
        Fingerprint(
            all.map(|it| (terms.node(it).clone(), terms.sort(it)))
                .collect(),
            self.system.signature.ranges.values().cloned().collect(),
            next,
            [later.assumptions.clone(), later.goals.clone()],
        )
    }
}

/// Copies what is asked of one instance, and all that this depends on within it.
pub struct Extraction<'e> {
    structure: Structure<'e>,
    scope: Place,
    pub terms: Terms,
    signature: Signature,
    copies: FxHashMap<(usize, Term), Term>,
    /// The outputs of callees that are left free, by their use and term.
    freed: FxHashMap<(usize, Term), Range>,
    memories: IndexMap<Var, Var, FxBuildHasher>,
    inputs: FxHashMap<Var, Term>,
    choices: FxHashMap<Term, Term>,
}

pub fn unbounded(sort: Sort) -> Range {
    match sort {
        Sort::Bool => Range::FLAG,
        _ => Range {
            sort,
            default: Value::int(0),
            ..Range::FLAG
        },
    }
}

impl<'e> Extraction<'e> {
    pub fn new(structure: Structure<'e>, scope: Place) -> Self {
        Self {
            structure,
            scope,
            terms: Terms::default(),
            signature: structure.system.signature.functions_alone(),
            copies: FxHashMap::default(),
            freed: FxHashMap::default(),
            memories: IndexMap::default(),
            inputs: FxHashMap::default(),
            choices: FxHashMap::default(),
        }
    }

    /// Lets a callee's outputs take any value, within the range that `range` may give for one.
    /// An output that only hands on an argument stays.
    pub fn free_outputs(&mut self, callee: Place, range: impl Fn(usize) -> Option<Range>) {
        let (structure, arguments) = (self.structure, self.structure.arguments(callee));
        for (position, (output, actual)) in structure.outputs(callee).enumerate() {
            if let Some(actual) = actual.filter(|it| !arguments.contains(&Some(*it))) {
                let range = range(position).unwrap_or_else(|| self.range_of(actual));
                (self.freed).insert((structure.calls.steps[&callee], output), range);
            }
        }
    }

    /// The outputs of the instance that the system reads.
    pub fn outputs(&mut self) -> Vec<Option<Term>> {
        let at = self.structure.calls.steps[&self.scope];
        let outputs = self.structure.outputs(self.scope);
        outputs
            .map(|(it, read)| read.map(|_| self.term(at, it)))
            .collect()
    }

    pub fn flag(&mut self, flag: usize) -> Term {
        self.result(self.structure.clauses.memories.len() + flag)
    }

    pub fn goal(&mut self, goal: usize) -> Term {
        let flags = self.structure.query.goals[goal].iter();
        let flags: Vec<Term> = flags.map(|&flag| self.flag(flag)).collect();
        self.terms.all(flags)
    }

    pub fn finish(mut self, assumptions: Vec<Term>, goals: Vec<Term>) -> Module {
        let mut next = FxHashMap::default();
        while let Some((&actual, &memory)) = self.memories.get_index(next.len()) {
            next.insert(memory, self.result(actual.index()));
        }
        let frame = Frame {
            next,
            assumptions,
            goals,
            invariants: 0,
        };
        Module {
            memories: self.memories.into_iter().map(|it| (it.1, it.0)).collect(),
            inputs: self.inputs,
            system: System {
                signature: Arc::new(self.signature),
                terms: self.terms,
                first: frame.clone(),
                later: frame,
            },
        }
    }

    fn result(&mut self, position: usize) -> Term {
        let clauses = self.structure.clauses;
        self.term(0, clauses.predicates[clauses.tick].results[position])
    }

    /// What a term's own form says of its values.
    fn range_of(&self, actual: Term) -> Range {
        let System {
            terms, signature, ..
        } = &**self.structure.system;
        match terms.node(actual) {
            Node::Var(var) if !signature.is_memory(*var) || signature.ranges[*var].is_word => {
                signature.ranges[*var].clone()
            }
            Node::Op(Op::Wrap(word, _) | Op::Bitwise(_, word), _) => Range {
                low: Some(word.low()),
                high: Some(word.high()),
                is_word: true,
                encoding: None,
                ..unbounded(Sort::Int)
            },
            _ => unbounded(terms.sort(actual)),
        }
    }

    /// An input for a term of a use, unless the system has a constant there.
    fn free(&mut self, at: usize, term: Term, range: Option<Range>) -> Term {
        let (actual, from) = (self.actual(at, term), &self.structure.system.terms);
        if let Some(value) = from.value(actual) {
            return self.terms.constant(value.clone(), from.sort(actual));
        }
        let range = range.unwrap_or_else(|| self.range_of(actual));
        let input = self.signature.add_free(range);
        self.inputs.insert(input, actual);
        self.terms.var(input, from.sort(actual))
    }

    fn actual(&self, at: usize, term: Term) -> Term {
        self.structure.calls.uses[at].copies[term.index()].expect("the system reads it too")
    }

    fn cut(&mut self, at: usize, term: Term) -> Term {
        let known = self.copies.get(&(at, term)).copied();
        let input = known.unwrap_or_else(|| self.free(at, term, None));
        self.copies.insert((at, term), input);
        input
    }

    fn term(&mut self, at: usize, term: Term) -> Term {
        if let Some(&known) = self.copies.get(&(at, term)) {
            return known;
        }
        let this = &self.structure.calls.uses[at];
        let from = &self.structure.clauses.predicates[this.predicate].terms;
        // A caller's terms are met only on the way to the instance's memories and flags.
        let is_caller = at > 0 && !self.structure.subtree(self.scope).contains(&this.place);
        let copy = deeper(|| match (from.node(term), self.freed.get(&(at, term))) {
            (_, Some(range)) => self.free(at, term, Some(range.clone())),
            (Node::Const(value), _) => self.terms.constant(value.clone(), from.sort(term)),
            (Node::Var(var), _) => self.var(at, term, *var),
            (Node::Op(op, operands), _) => {
                let copy = |(position, &operand)| match (is_caller, position) {
                    (true, 0) => self.cut(at, operand),
                    _ => self.term(at, operand),
                };
                let operands: Operands = operands.iter().enumerate().map(copy).collect();
                #[cfg(test)]
                let op = &crate::term::planted::operator("extraction", *op);
                self.terms.op(*op, &operands)
            }
        });
        self.copies.insert((at, term), copy);
        copy
    }

    fn var(&mut self, at: usize, term: Term, var: Var) -> Term {
        let Structure { clauses, calls, .. } = self.structure;
        let (this, predicates) = (&calls.uses[at], &clauses.predicates);
        match (calls.sources[this.predicate][var], this.caller) {
            (Source::Parameter, None) => {
                let range = &self.structure.system.signature.ranges[var];
                let add = || self.signature.add(range.clone(), None);
                let memory = *self.memories.entry(var).or_insert_with(add);
                self.terms.var(memory, range.sort)
            }
            (Source::Parameter, Some((caller, application))) => {
                let applied = &predicates[calls.uses[caller].predicate].applications[application];
                if self.scope != Places::ROOT && self.is_argument(at, var) {
                    return self.free(at, term, None);
                }
                self.term(caller, applied.arguments[var.index()])
            }
            // Twins in a comparison are one input of the system, and must stay one.
            (Source::Choice(_), _) => {
                let actual = self.actual(at, term);
                let known = self.choices.get(&actual).copied();
                let input = known.unwrap_or_else(|| self.free(at, term, None));
                *self.choices.entry(actual).or_insert(input)
            }
            (Source::Result { at, position }, _) => {
                let callee = this.callees[at].expect("the system reads it too");
                self.term(
                    callee,
                    predicates[calls.uses[callee].predicate].results[position],
                )
            }
        }
    }

    /// A step's parameters are the free constants, the arguments, and then the memories.
    fn is_argument(&self, at: usize, parameter: Var) -> bool {
        let Structure { clauses, calls, .. } = self.structure;
        calls.steps[&self.scope] == at && {
            let choices = clauses.predicates[clauses.tick].choices.iter();
            let constants = choices.take_while(|it| matches!(it.1, Choice::Constant(_)));
            let all = clauses.predicates[calls.uses[at].predicate].parameters;
            (constants.count()..all - self.structure.memory_count(self.scope))
                .contains(&parameter.index())
        }
    }
}

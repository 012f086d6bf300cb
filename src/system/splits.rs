//! Splits a goal on an aggregate into a subgoal for each leaf.
//!
//! A conjunction, a maximum or a lookup equals one of its leaves, so the goal holds if it does with
//! each of them in that place. A sum of `n` parts lies between `n` times its least and its greatest.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::aggregates::{Aggregate, Aggregates, Join, Leaf, join_of};
use crate::arena::deeper;
use crate::term::{Build, Node, Op, Operands, Sort, Term, Terms};
use crate::value::Value;

/// Each subgoal copies the terms between the goal and the aggregate, which are at most so many.
const MAX_ABOVE: usize = 200;

/// What a greater value of a term does for the goal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Polarity {
    Helps,
    Harms,
    Either,
}

impl Polarity {
    fn of_operand(self, terms: &Terms, term: Term, position: usize) -> Self {
        let opposite = match self {
            Self::Helps => Self::Harms,
            Self::Harms => Self::Helps,
            Self::Either => Self::Either,
        };
        let Node::Op(op, operands) = terms.node(term) else {
            return self;
        };
        let factor = || terms.value(operands[1 - position]).map(Value::number);
        match (op, position) {
            (Op::Not, _) | (Op::AtMost, 0) | (Op::Subtract, 1) => opposite,
            (Op::And | Op::Or | Op::Add | Op::Subtract | Op::AtMost | Op::ToReal, _) => self,
            (Op::Ite, 1 | 2) | (Op::Floor, _) => self,
            (Op::Multiply, _) if factor().is_some_and(|it| it.is_negative()) => opposite,
            (Op::Multiply, _) if factor().is_some() => self,
            _ => Self::Either,
        }
    }

    /// Whether the goal needs every leaf of such a join to do, and not just one.
    fn needs_each(self, join: Join) -> bool {
        match join {
            Join::All | Join::Least => self == Self::Helps,
            Join::Any | Join::Greatest => self == Self::Harms,
            Join::Sum | Join::Lookup(_) => true,
        }
    }
}

#[derive(Default)]
pub struct Split {
    /// By leaf. Together they probably imply the goal.
    pub subgoals: IndexMap<Term, Vec<Term>>,
    /// The terms whose meaning that implication rests on.
    pub skeleton: FxHashSet<Term>,
    /// Of its largest aggregate.
    pub parts: usize,
    /// Whether the subgoals say more than the goal.
    pub strengthens: bool,
    /// The terms that the other subgoals take for inputs, each with the position of what they assume of it.
    pub links: FxHashMap<Term, usize>,
    /// The terms that have been visited.
    pub spent: usize,
}

impl Split {
    /// The terms of the goal that lie above these, in an order of evaluation. The goal is the last.
    pub fn above(&mut self, terms: &Terms, goal: Term, lowest: &[Term]) -> Option<Vec<Term>> {
        let (mut reached, mut above) = (
            FxHashSet::from_iter(lowest.iter().copied()),
            terms.beneath([goal]),
        );
        self.spent += above.len();
        above.retain(|&term| {
            let reads = terms.operands(term).iter().any(|it| reached.contains(it));
            reached.extend(reads.then_some(term));
            reads || term == goal
        });
        self.skeleton.extend(&above);
        (above.len() <= MAX_ABOVE).then_some(above)
    }

    /// The last of the terms `above`, with others in the place of some beneath them.
    pub fn with(
        &mut self,
        terms: &mut Terms,
        above: &[Term],
        mut given: FxHashMap<Term, Term>,
    ) -> Term {
        self.replace(terms, above, &mut given);
        given[&above[above.len() - 1]]
    }

    /// Likewise for the operands of any term of the goal.
    pub fn operands_with(
        &mut self,
        terms: &mut Terms,
        above: &[Term],
        term: Term,
        mut given: FxHashMap<Term, Term>,
    ) -> Operands {
        self.replace(
            terms,
            &above[..above.partition_point(|&it| it < term)],
            &mut given,
        );
        terms
            .operands(term)
            .iter()
            .map(|it| *given.get(it).unwrap_or(it))
            .collect()
    }

    fn replace(&mut self, terms: &mut Terms, above: &[Term], given: &mut FxHashMap<Term, Term>) {
        for &term in above {
            if let (Node::Op(op, operands), None) = (terms.node(term).clone(), given.get(&term)) {
                let operands: Operands = operands
                    .iter()
                    .map(|it| *given.get(it).unwrap_or(it))
                    .collect();
                given.insert(term, self.made(terms, op, &operands));
            }
        }
    }

    pub fn made(&mut self, terms: &mut Terms, op: Op, operands: &[Term]) -> Term {
        let term = terms.op(op, operands);
        self.skeleton.insert(term);
        term
    }
}

struct Splitter<'s, 't> {
    /// It starts with the terms of the aggregates, under their own ids.
    terms: &'s mut Terms,
    aggregates: &'s mut Aggregates<'t>,
    /// The outermost aggregate beneath a term on which the goal can be split.
    found: FxHashMap<(Term, Polarity), Option<Term>>,
    split: Split,
}

/// `None` if the goal has no aggregate to be split on.
pub fn split(terms: &mut Terms, aggregates: &mut Aggregates, goal: Term) -> Option<Split> {
    let (found, split) = Default::default();
    let mut splitter = Splitter {
        terms,
        aggregates,
        found,
        split,
    };
    splitter.find(goal, Polarity::Helps)?;
    let added = splitter.add(goal, goal);
    splitter.aggregates.spent += splitter.split.spent;
    added.and(Some(splitter.split)).filter(|it| it.parts > 0)
}

impl Splitter<'_, '_> {
    fn find(&mut self, term: Term, polarity: Polarity) -> Option<Term> {
        if let Some(&known) = self.found.get(&(term, polarity)) {
            return known;
        }
        self.aggregates.spent += 1;
        let join = join_of(self.terms, term).map(|it| it.0);
        let join = join.filter(|&it| polarity.needs_each(it));
        let found = match self.aggregates.at(term, 0) {
            Some(_) if join.is_some() => Some(term),
            // As in `some => other`, where the two disjunctions are one tree.
            Some(aggregate) if matches!(aggregate.join, Join::All | Join::Any) => {
                let mut others = aggregate.leaves.iter().filter(|it| !it.is_part);
                others.find_map(|it| deeper(|| self.find(it.term, polarity)))
            }
            Some(_) => None,
            None => {
                let operands = Operands::from(self.terms.operands(term));
                let beneath = operands
                    .iter()
                    .enumerate()
                    .find_map(|(position, &operand)| {
                        let polarity = polarity.of_operand(self.terms, term, position);
                        deeper(|| self.find(operand, polarity))
                    });
                // Each side of a small conjunction may have an aggregate of its own.
                let is_conjunction = matches!(join, Some(Join::All | Join::Any));
                beneath.map(|it| if is_conjunction { term } else { it })
            }
        };
        self.found.insert((term, polarity), found);
        found
    }

    /// Adds the subgoals of a goal that has been made for a leaf.
    fn add(&mut self, leaf: Term, goal: Term) -> Option<()> {
        let Some(at) = self.find(goal, Polarity::Helps) else {
            self.split.subgoals.entry(leaf).or_default().push(goal);
            return Some(());
        };
        let Some(first) = self.aggregates.at(at, 0) else {
            let above = self.split.above(self.terms, goal, &[at])?;
            self.split.skeleton.insert(at);
            self.split.strengthens |= self.is_read_both_ways(&above, at);
            for side in Operands::from(self.terms.operands(at)) {
                let subgoal =
                    self.split
                        .with(self.terms, &above, FxHashMap::from_iter([(at, side)]));
                deeper(|| self.add(side, subgoal))?;
            }
            return Some(());
        };
        let alike = self.alike(goal, at, &first);
        let above = self
            .split
            .above(self.terms, goal, &Vec::from_iter(alike.keys().copied()))?;
        let joints = alike.values().flat_map(|it| &it.joints);
        self.split.skeleton.extend(joints.flat_map(|&joint| {
            let test = self.terms.operands_of(Op::Ite, joint).map(|it| it[0]);
            let inner = test.and_then(|it| self.terms.operands_of(Op::Not, it));
            [Some(joint), test, inner.map(|it| it[0])]
                .into_iter()
                .flatten()
        }));
        self.split.parts = self.split.parts.max(first.parts);
        self.split.strengthens |= match first.join {
            Join::Sum => true,
            Join::Lookup(_) => false,
            _ => self.is_read_both_ways(&above, at),
        };
        let stand_ins = Vec::from_iter(alike.values().map(|it| self.stand_ins(it)));
        for (position, leaf) in shares(&first).enumerate() {
            let given = alike
                .keys()
                .zip(&stand_ins)
                .map(|it| (*it.0, it.1[position]));
            let subgoal = self.split.with(self.terms, &above, given.collect());
            let excuse = |guard| {
                if leaf.guard.is_some() {
                    self.split.made(self.terms, Op::Not, &[guard])
                } else {
                    guard
                }
            };
            let excuses = Vec::from_iter(first.guards(position).map(excuse));
            let subgoal = (excuses.into_iter()).fold(subgoal, |all, it| {
                self.split.made(self.terms, Op::Or, &[it, all])
            });
            self.split
                .subgoals
                .entry(leaf.term)
                .or_default()
                .push(subgoal);
        }
        Some(())
    }

    fn is_read_both_ways(&self, above: &[Term], lowest: Term) -> bool {
        let mut polarities = FxHashMap::<Term, Polarity>::default();
        for &term in above.iter().rev() {
            let own = *polarities.entry(term).or_insert(Polarity::Helps);
            for (position, &operand) in self.terms.operands(term).iter().enumerate() {
                let here = own.of_operand(self.terms, term, position);
                let known = polarities.entry(operand).or_insert(here);
                *known = if *known == here {
                    here
                } else {
                    Polarity::Either
                };
            }
        }
        polarities[&lowest] == Polarity::Either
    }

    /// With the sums of as many parts beside it, or the lookups at the same index.
    fn alike(
        &mut self,
        goal: Term,
        at: Term,
        first: &Rc<Aggregate>,
    ) -> IndexMap<Term, Rc<Aggregate>> {
        let mut alike = IndexMap::from([(at, first.clone())]);
        let (mut pending, mut seen) = (vec![goal], FxHashSet::default());
        let guards = |it: &Aggregate| Vec::from_iter(shares(it).map(|it| it.guard));
        while let Some(term) = pending.pop()
            && matches!(first.join, Join::Sum | Join::Lookup(_))
        {
            match seen.insert(term).then(|| self.aggregates.at(term, 0)) {
                Some(Some(it)) if it.join == first.join && guards(&it) == guards(first) => {
                    alike.insert(term, it);
                }
                Some(None) => pending.extend(self.terms.operands(term)),
                _ => {}
            }
        }
        alike
    }

    /// What takes the place of an aggregate in each subgoal.
    fn stand_ins(&mut self, aggregate: &Aggregate) -> Vec<Term> {
        let stand_in = |leaf: &Leaf| {
            if aggregate.join != Join::Sum {
                return leaf.term;
            }
            let sort: Sort = self.terms.sort(leaf.term);
            let count = self
                .terms
                .constant(Value::int(aggregate.parts as i64), sort);
            let multiple = self
                .split
                .made(self.terms, Op::Multiply, &[leaf.term, count]);
            let others = aggregate.leaves.iter().filter(|it| !it.is_part);
            others.fold(multiple, |sum, it| {
                self.split.made(self.terms, Op::Add, &[sum, it.term])
            })
        };
        shares(aggregate).map(stand_in).collect()
    }
}

/// The leaves that get a subgoal.
fn shares(aggregate: &Aggregate) -> impl Iterator<Item = &Leaf> {
    (aggregate.leaves.iter()).filter(|it| it.is_part || aggregate.join != Join::Sum)
}

//! What some formulas depend on, as a system of its own, in which a large aggregate is free but for
//! the leaves that the formulas read anyway.
//!
//! The slices for like parts of a system have the same outline, so one proof serves them all.

mod outline;

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use self::outline::Item;
pub use self::outline::{Actuals, Generic, Outline, Parameters};
use super::System;
use super::aggregates::{Aggregate, Aggregates, Join};
use super::modules::unbounded;
use super::splits::Split;
use crate::arena::deeper;
use crate::term::{Node, Op, Term, Terms, Var};

/// What a slice leaves free.
pub struct Cuts<'c> {
    /// The aggregates of half so many parts or more.
    pub parts: usize,
    /// The terms for which this gives what may be assumed of them.
    pub link: &'c dyn Fn(Term) -> Option<&'c [Term]>,
}

pub struct Slicer<'s> {
    /// It has one frame for all ticks.
    system: &'s System,
    /// It starts with the system's terms, under their own ids.
    pub terms: Terms,
    pub aggregates: Aggregates<'s>,
    /// The conjuncts of the assumptions, each with the inputs that it reads, under the variable that fewest read.
    assumptions: FxHashMap<Var, Vec<(Term, Vec<Var>)>>,
}

/// What a slice holds.
#[derive(Default)]
struct Extent {
    assumptions: IndexSet<Term, FxBuildHasher>,
    /// The terms that are free, each with the aggregate that it is and the leaves that stay.
    cuts: IndexMap<Term, (Rc<Aggregate>, IndexSet<usize>), FxBuildHasher>,
}

impl<'s> Slicer<'s> {
    pub fn new(system: &'s System) -> Self {
        let (terms, mut readers) = (&system.terms, FxHashMap::<Var, usize>::default());
        let conjuncts = (system.later.assumptions.iter()).flat_map(|&it| terms.split(Op::And, it));
        let conjuncts = Vec::from_iter(conjuncts.map(|it| (it, terms.vars_in(it))));
        (conjuncts.iter().flat_map(|it| &it.1))
            .for_each(|&it| *readers.entry(it).or_default() += 1);
        let mut assumptions = FxHashMap::<_, Vec<_>>::default();
        for (conjunct, mut vars) in conjuncts {
            let is_memory = |var: &Var| system.signature.is_memory(*var);
            if let Some(&rarest) = vars.iter().min_by_key(|it| (is_memory(it), readers[it])) {
                vars.retain(|it| !is_memory(it));
                assumptions
                    .entry(rarest)
                    .or_default()
                    .push((conjunct, vars));
            }
        }
        Self {
            system,
            terms: terms.clone(),
            aggregates: Aggregates::new(terms),
            assumptions,
        }
    }

    /// `None` if it has more than `most` terms.
    pub fn slice(
        &mut self,
        goals: &[Term],
        cuts: &Cuts,
        most: usize,
    ) -> Option<(Outline, Actuals)> {
        let extent = self.extent(goals, cuts, most)?;
        Some(self.outline(&extent, &|it| (cuts.link)(it).is_some(), goals))
    }

    /// That a goal follows from its subgoals, with an input for each term outside the skeleton.
    pub fn skeleton(&self, split: &Split, goal: Term) -> (Outline, Actuals) {
        let assumptions = split.subgoals.values().flatten().copied().collect();
        let extent = Extent {
            assumptions,
            ..Extent::default()
        };
        self.outline(&extent, &|it| !split.skeleton.contains(&it), &[goal])
    }

    fn extent(&mut self, goals: &[Term], cuts: &Cuts, most: usize) -> Option<Extent> {
        let (mut extent, mut seen) = (Extent::default(), FxHashSet::default());
        let (mut pending, mut vars) = (goals.to_vec(), IndexSet::<Var, FxBuildHasher>::default());
        while !pending.is_empty() {
            while let Some(term) = pending.pop() {
                if !seen.insert(term) {
                    continue;
                }
                self.aggregates.spent += 1;
                (seen.len() <= most).then_some(())?;
                if let Some(assumed) = (cuts.link)(term) {
                    extent.assumptions.extend(assumed);
                    pending.extend(assumed);
                } else if let Some(var) = self.terms.as_var(term) {
                    vars.insert(var);
                    pending.extend(self.system.later.next.get(&var));
                } else if let Some(aggregate) = self.aggregates.at(term, cuts.parts / 2) {
                    extent.cuts.insert(term, (aggregate, IndexSet::new()));
                } else {
                    pending.extend(self.terms.operands(term));
                }
            }
            for (aggregate, kept) in extent.cuts.values_mut() {
                let keeps = matches!(aggregate.join, Join::All | Join::Any | Join::Lookup(_));
                let own = vars.iter().filter_map(|it| aggregate.owners.get(it));
                for &at in own.filter(|&&at| keeps && kept.insert(at)) {
                    let leaf = aggregate.leaves[at];
                    pending.push(leaf.term);
                    pending.extend(aggregate.guards(at));
                }
            }
            for (assumption, inputs) in vars
                .iter()
                .filter_map(|it| self.assumptions.get(it))
                .flatten()
            {
                if inputs.iter().all(|it| vars.contains(it))
                    && extent.assumptions.insert(*assumption)
                {
                    pending.push(*assumption);
                }
            }
        }
        Some(extent)
    }

    fn outline(
        &self,
        extent: &Extent,
        is_free: &dyn Fn(Term) -> bool,
        goals: &[Term],
    ) -> (Outline, Actuals) {
        let (outline, actuals, items, memories) = Default::default();
        let mut writer = Writer {
            slicer: self,
            extent,
            is_free,
            outline,
            actuals,
            items,
            memories,
        };
        writer.outline.goals = goals.iter().map(|&it| writer.item(it)).collect();
        writer.outline.assumptions = (extent.assumptions.iter())
            .map(|&it| writer.item(it))
            .collect();
        while let Some(&(at, memory)) = writer.memories.get(writer.outline.next.len()) {
            let stored = writer.item(self.system.later.next[&memory]);
            writer.outline.next.push((at, stored));
        }
        (writer.outline, writer.actuals)
    }
}

struct Writer<'w> {
    slicer: &'w Slicer<'w>,
    extent: &'w Extent,
    is_free: &'w dyn Fn(Term) -> bool,
    outline: Outline,
    actuals: Actuals,
    items: FxHashMap<Term, usize>,
    memories: Vec<(usize, Var)>,
}

impl Writer<'_> {
    fn push(&mut self, item: Item, actual: Term) -> usize {
        self.outline.items.push(item);
        self.actuals.push(actual);
        self.actuals.len() - 1
    }

    fn item(&mut self, term: Term) -> usize {
        if let Some(&known) = self.items.get(&term) {
            return known;
        }
        let (terms, signature) = (&self.slicer.terms, &self.slicer.system.signature);
        let (sort, cut) = (terms.sort(term), self.extent.cuts.get(&term));
        let item = match terms.node(term) {
            Node::Const(_) => return self.push(Item::Parameter(sort), term),
            _ if cut.is_some() || (self.is_free)(term) => Item::Input(unbounded(sort).into()),
            Node::Var(var) if signature.is_memory(*var) => {
                self.memories.push((self.actuals.len(), *var));
                Item::Memory(signature.ranges[*var].clone().into())
            }
            Node::Var(var) => Item::Input(signature.ranges[*var].clone().into()),
            Node::Op(op, operands) => {
                // A parameter would make these nonlinear.
                let is_linear = matches!(
                    op,
                    Op::Equal
                        | Op::AtMost
                        | Op::Ite
                        | Op::Add
                        | Op::Subtract
                        | Op::And
                        | Op::Or
                        | Op::Not
                );
                let operand = |&it: &Term| match terms.value(it).filter(|_| !is_linear) {
                    Some(value) => self.push(Item::Constant(value.clone(), terms.sort(it)), it),
                    None => deeper(|| self.item(it)),
                };
                Item::Op(*op, operands.iter().map(operand).collect())
            }
        };
        let mut at = self.push(item, term);
        for (aggregate, &kept) in cut
            .into_iter()
            .flat_map(|it| it.1.iter().map(|kept| (&it.0, kept)))
        {
            let leaf = aggregate.leaves[kept];
            let (free, own) = (at, self.item(leaf.term));
            let guards = Vec::from_iter(aggregate.guards(kept).map(|it| self.item(it)));
            let mut join = |op, parts: &[usize]| self.push(Item::Op(op, parts.into()), term);
            at = match (aggregate.join, leaf.guard) {
                (Join::All, _) => join(Op::And, &[own, free]),
                (Join::Any, _) => join(Op::Or, &[own, free]),
                (_, Some(_)) => join(Op::Ite, &[guards[0], own, free]),
                (_, None) => (guards.into_iter())
                    .fold(own, |rest, guard| join(Op::Ite, &[guard, free, rest])),
            };
        }
        self.items.insert(term, at);
        at
    }
}

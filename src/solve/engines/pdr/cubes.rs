//! Sets of states as conjunctions of flags and linear bounds.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::arena::{Id, deeper};
use crate::system::System;
use crate::term::{Build, Node, Op, Sort, Term, Terms, Var};
use crate::value::{Number, Value};

/// Twice an atom's position, plus one unless it is negated.
pub type Literal = u32;

/// In ascending order.
pub type Cube = Vec<Literal>;

/// Multiples of memories, and a constant.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Sum(BTreeMap<Var, Number>, Option<Number>);

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Atom {
    Flag(Var),
    /// The sum is at most 0.
    Bound(Sum),
}

pub type Atoms = IndexSet<Atom, FxBuildHasher>;

impl Sum {
    fn of(number: &Number) -> Self {
        Self(BTreeMap::new(), Some(number.clone()))
    }

    fn constant(&self) -> &Number {
        self.1.as_ref().unwrap_or(&Number::ZERO)
    }

    fn plus(mut self, other: &Self, factor: &Number) -> Self {
        for (var, multiple) in &other.0 {
            let known = self.0.entry(*var).or_insert(Number::ZERO);
            *known = &*known + &(multiple * factor);
        }
        self.0.retain(|_, multiple| !multiple.is_zero());
        let constant = self.constant() + &(other.constant() * factor);
        Self(self.0, Some(constant))
    }

    fn minus(self, other: &Self) -> Self {
        self.plus(other, &(-1).into())
    }
}

impl Atom {
    pub fn term(&self, system: &System, terms: &mut Terms) -> Term {
        let sum = match self {
            Self::Flag(flag) => return terms.var(*flag, Sort::Bool),
            Self::Bound(sum) => sum,
        };
        let sort = if is_whole(system, sum) {
            Sort::Int
        } else {
            Sort::Real
        };
        let multiple = |(&var, factor): (&Var, &Number)| {
            let own = system.signature.ranges[var].sort;
            let mut term = terms.var(var, own);
            if own != sort {
                term = terms.op(Op::ToReal, &[term]);
            }
            let parts = [term, terms.constant(factor.clone().into(), sort)];
            if *factor == Number::ONE {
                term
            } else {
                terms.op(Op::Multiply, &parts)
            }
        };
        let multiples: Vec<Term> = sum.0.iter().map(multiple).collect();
        let left = multiples
            .into_iter()
            .reduce(|a, b| terms.op(Op::Add, &[a, b]))
            .expect("a bound on a memory");
        let right = terms.constant((-sum.constant()).into(), sort);
        terms.op(Op::AtMost, &[left, right])
    }
}

fn is_whole(system: &System, sum: &Sum) -> bool {
    let whole = |(var, factor): (&Var, &Number)| {
        system.signature.ranges[*var].sort == Sort::Int && factor.is_integer()
    };
    sum.0.iter().all(whole) && sum.constant().is_integer()
}

/// Widens one state to all those that, under the same inputs, take a tick the same way.
pub struct Widening<'w> {
    system: &'w System,
    /// By term, at the state and inputs in hand.
    values: &'w [Value],
    atoms: &'w mut Atoms,
    cube: Cube,
    kept: FxHashSet<Term>,
    sums: FxHashMap<Term, Sum>,
}

impl<'w> Widening<'w> {
    pub fn new(system: &'w System, values: &'w [Value], atoms: &'w mut Atoms) -> Self {
        Self {
            system,
            values,
            atoms,
            cube: Cube::new(),
            kept: FxHashSet::default(),
            sums: FxHashMap::default(),
        }
    }

    pub fn finish(mut self) -> Cube {
        self.cube.sort_unstable();
        self.cube.dedup();
        self.cube
    }

    fn is(&self, term: Term) -> bool {
        self.values[term.index()].is_true()
    }

    fn add(&mut self, atom: Atom, positive: bool) {
        self.cube
            .push(2 * self.atoms.insert_full(atom).0 as u32 + u32::from(positive));
    }

    /// Requires that `sum <= 0` have this truth. Equal bounds become one atom, with a leading 1.
    fn bound(&mut self, sum: Sum, mut truth: bool) {
        let Some(leading) = sum.0.values().next() else {
            return;
        };
        let mut scaled = Sum::default().plus(
            &sum,
            &Number::ONE
                .checked_div(&leading.abs())
                .unwrap_or(Number::ONE),
        );
        let limit = (-scaled.constant()).floor();
        let rounded = Sum(scaled.0.clone(), Some(-&limit));
        if is_whole(self.system, &rounded) {
            scaled = rounded;
            if leading.is_negative() {
                (scaled, truth) = (Sum::of(&Number::ONE).minus(&scaled), !truth);
            }
        }
        self.add(Atom::Bound(scaled), truth);
    }

    /// Requires that the literal hold after the tick.
    pub fn keep_next(&mut self, literal: Literal) {
        let next = &self.system.later.next;
        match self.atoms[literal as usize / 2].clone() {
            Atom::Flag(flag) => self.keep(next[&flag]),
            Atom::Bound(sum) => {
                let stored = sum
                    .0
                    .iter()
                    .fold(Sum::of(sum.constant()), |all, (var, factor)| {
                        all.plus(&self.sum(next[var]), factor)
                    });
                self.bound(stored, literal % 2 == 1);
            }
        }
    }

    /// Requires that a formula keep the truth that it has.
    pub fn keep(&mut self, formula: Term) {
        let terms = &self.system.terms;
        if !self.kept.insert(formula) {
            return;
        }
        deeper(|| match terms.node(formula) {
            Node::Var(var) if self.system.signature.is_memory(*var) => {
                self.add(Atom::Flag(*var), self.is(formula))
            }
            Node::Const(_) | Node::Var(_) => {}
            Node::Op(Op::Ite, parts) => {
                self.keep(parts[0]);
                self.keep(parts[2 - usize::from(self.is(parts[0]))]);
            }
            Node::Op(op @ (Op::And | Op::Or), parts) if self.is(formula) == (*op == Op::Or) => {
                let deciding = parts
                    .iter()
                    .filter(|&&part| self.is(part) == self.is(formula));
                deciding
                    .min_by_key(|part| !self.kept.contains(part))
                    .into_iter()
                    .for_each(|&part| self.keep(part));
            }
            Node::Op(op @ (Op::Equal | Op::AtMost), sides)
                if terms.sort(sides[0]) != Sort::Bool =>
            {
                let [a, b] = [sides[0], sides[1]].map(|side| self.sum(side));
                let order = self.values[sides[0].index()].cmp(&self.values[sides[1].index()]);
                if *op == Op::AtMost || order.is_ge() {
                    self.bound(a.clone().minus(&b), order.is_le());
                }
                if *op == Op::Equal && order.is_le() {
                    self.bound(b.minus(&a), order.is_ge());
                }
            }
            Node::Op(_, parts) => parts.iter().for_each(|&part| self.keep(part)),
        });
    }

    /// What a quantity is along the branches taken.
    fn sum(&mut self, term: Term) -> Sum {
        if let Some(known) = self.sums.get(&term) {
            return known.clone();
        }
        let (terms, values) = (&self.system.terms, self.values);
        let sum = deeper(|| match terms.node(term) {
            Node::Var(var) if self.system.signature.is_memory(*var) => {
                Sum([(*var, Number::ONE)].into(), None)
            }
            Node::Const(_) | Node::Var(_) => Sum::of(values[term.index()].number()),
            Node::Op(Op::Ite, parts) => {
                self.keep(parts[0]);
                self.sum(parts[2 - usize::from(self.is(parts[0]))])
            }
            Node::Op(Op::Add, parts) => self.sum(parts[0]).plus(&self.sum(parts[1]), &Number::ONE),
            Node::Op(Op::Subtract, parts) => self.sum(parts[0]).minus(&self.sum(parts[1])),
            Node::Op(Op::ToReal, parts) => self.sum(parts[0]),
            Node::Op(Op::Multiply, parts) => {
                Sum::default().plus(&self.sum(parts[0]), self.pin(parts[1]))
            }
            Node::Op(_, parts) => {
                parts.iter().for_each(|&part| _ = self.pin(part));
                Sum::of(values[term.index()].number())
            }
        });
        self.sums.insert(term, sum.clone());
        sum
    }

    /// Requires that a quantity keep its very value.
    fn pin(&mut self, term: Term) -> &'w Number {
        let (sum, value) = (self.sum(term), self.values[term.index()].number());
        self.bound(sum.clone().minus(&Sum::of(value)), true);
        self.bound(Sum::of(value).minus(&sum), true);
        value
    }
}

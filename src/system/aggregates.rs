//! Terms that join many independent parts, such as a sum over instances or a lookup in an array.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::arena::Id;
use crate::term::{Op, Sort, Term, Terms, Var};

/// An aggregate has at least this many parts with variables of their own.
pub const MIN_PARTS: usize = 8;
/// The states of a smaller automaton are no array.
const MIN_CELLS: usize = 16;
/// A tree that shares its subtrees may have more leaves than there are terms.
const MAX_LEAVES: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Join {
    All,
    Any,
    Sum,
    Least,
    Greatest,
    /// A choice by the value of this index.
    Lookup(Term),
}

#[derive(Clone, Copy)]
pub struct Leaf {
    pub term: Term,
    /// In a lookup, the test that selects it. The last leaf has none.
    pub guard: Option<Term>,
    /// Whether it reads a variable that no other leaf does.
    pub is_part: bool,
}

pub struct Aggregate {
    pub join: Join,
    pub leaves: Vec<Leaf>,
    /// The terms between the aggregate and its leaves.
    pub joints: Vec<Term>,
    /// The variables that only one leaf reads, each with its position.
    pub owners: FxHashMap<Var, usize>,
    pub parts: usize,
}

impl Aggregate {
    /// In a lookup, the test that selects a leaf, or for the last those that do not.
    pub fn guards(&self, leaf: usize) -> impl Iterator<Item = Term> {
        let is_last = matches!(self.join, Join::Lookup(_)) && leaf + 1 == self.leaves.len();
        (self.leaves[if is_last { 0 } else { leaf }..=leaf].iter()).filter_map(|it| it.guard)
    }
}

/// How a term joins two others.
pub fn join_of(terms: &Terms, term: Term) -> Option<(Join, [Term; 2])> {
    for (op, join) in [
        (Op::And, Join::All),
        (Op::Or, Join::Any),
        (Op::Add, Join::Sum),
    ] {
        if let Some(&[a, b]) = terms.operands_of(op, term) {
            return Some((join, [a, b]));
        }
    }
    let &[test, a, b] = terms.operands_of(Op::Ite, term)? else {
        return None;
    };
    if let Some(&[index, case]) = terms.operands_of(Op::Equal, test) {
        let is_case = terms.sort(case) == Sort::Int && terms.value(case).is_some();
        return is_case.then_some((Join::Lookup(index), [a, b]));
    }
    let (test, if_so) = match terms.operands_of(Op::Not, test) {
        Some(inner) => (inner[0], [b, a]),
        None => (test, [a, b]),
    };
    match terms.operands_of(Op::AtMost, test)? {
        sides if sides == if_so => Some((Join::Least, [a, b])),
        &[low, high] if [high, low] == if_so => Some((Join::Greatest, [a, b])),
        _ => None,
    }
}

pub struct Aggregates<'t> {
    terms: &'t Terms,
    /// By term, the leaves of the tree of like joins beneath it.
    sizes: Vec<usize>,
    known: FxHashMap<Term, Option<Rc<Aggregate>>>,
    /// The terms that have been visited.
    pub spent: usize,
}

impl<'t> Aggregates<'t> {
    pub fn new(terms: &'t Terms) -> Self {
        let mut sizes = Vec::<usize>::with_capacity(terms.len());
        for term in (0..terms.len()).map(Term::new) {
            let size = join_of(terms, term).map_or(1, |(join, sides)| {
                let of = |side: Term| match join_of(terms, side) {
                    Some(inner) if inner.0 == join => sizes[side.index()],
                    _ => 1,
                };
                of(sides[0]).saturating_add(of(sides[1]))
            });
            sizes.push(size);
        }
        let (known, spent) = (FxHashMap::default(), 0);
        Self {
            terms,
            sizes,
            known,
            spent,
        }
    }

    /// No aggregate has more parts.
    pub fn most_parts(&self) -> usize {
        self.sizes
            .iter()
            .copied()
            .filter(|it| (MIN_PARTS..MAX_LEAVES).contains(it))
            .max()
            .unwrap_or(0)
    }

    /// The aggregate that a term is, if it has at least so many parts. Any later term is none.
    pub fn at(&mut self, term: Term, parts: usize) -> Option<Rc<Aggregate>> {
        let size = *self.sizes.get(term.index())?;
        (MIN_PARTS.max(parts)..MAX_LEAVES)
            .contains(&size)
            .then_some(())?;
        if !self.known.contains_key(&term) {
            let found = self.tree(term).filter(|it| match it.join {
                Join::Lookup(_) => it.parts >= MIN_CELLS,
                _ => it.parts >= MIN_PARTS,
            });
            self.known.insert(term, found.map(Rc::new));
        }
        self.known[&term].clone().filter(|it| it.parts >= parts)
    }

    /// What only one leaf reads, other than through a tree of so many leaves.
    fn owners(&mut self, leaves: &[Leaf], opaque: usize) -> FxHashMap<Var, usize> {
        // For each term, the one leaf that reads it.
        let mut readers = FxHashMap::<Term, Option<usize>>::default();
        let mut pending = Vec::from_iter(leaves.iter().map(|it| it.term).zip((0..).map(Some)));
        while let Some((term, reader)) = pending.pop() {
            let reader = match readers.get(&term) {
                _ if self.sizes[term.index()] >= opaque.max(MIN_CELLS) => continue,
                Some(&known) if known == reader || known.is_none() => continue,
                Some(_) => None,
                None => reader,
            };
            readers.insert(term, reader);
            pending.extend(self.terms.operands(term).iter().map(|&it| (it, reader)));
        }
        self.spent += readers.len() + leaves.len();
        let owned = |(term, reader): (Term, Option<usize>)| self.terms.as_var(term).zip(reader);
        readers.into_iter().filter_map(owned).collect()
    }

    /// The tree of like joins beneath a term, however few its parts.
    fn tree(&mut self, root: Term) -> Option<Aggregate> {
        let (terms, (join, _)) = (self.terms, join_of(self.terms, root)?);
        (self.sizes[root.index()] < MAX_LEAVES).then_some(())?;
        let (mut leaves, mut joints, mut pending) = (Vec::new(), Vec::new(), vec![(root, None)]);
        while let Some((term, guard)) = pending.pop() {
            match join_of(terms, term).filter(|it| it.0 == join && guard.is_none()) {
                Some((_, [a, b])) => {
                    let test = terms.operands(term)[0];
                    let guard = matches!(join, Join::Lookup(_)).then_some(test);
                    joints.push(term);
                    pending.extend([(b, None), (a, guard)]);
                }
                None => leaves.push(Leaf {
                    term,
                    guard,
                    is_part: false,
                }),
            }
        }
        // A leaf that also reads a lookup among all the others still has a cell of its own.
        let mut owners = self.owners(&leaves, leaves.len() / 2);
        if owners.len() < MIN_PARTS {
            owners = self.owners(&leaves, usize::MAX);
        }
        owners.values().for_each(|&at| leaves[at].is_part = true);
        let parts = leaves.iter().filter(|it| it.is_part).count();
        Some(Aggregate {
            join,
            leaves,
            joints,
            owners,
            parts,
        })
    }
}

//! Sets of executions: the condition that picks them out, and their values so far.

use std::rc::Rc;

use super::terms::{FALSE, TRUE, Term, Terms};
use crate::arena::grouped;

/// Cells that two stores share until one of them writes.
const PAGE: usize = 32;

#[derive(Clone)]
pub struct Store(Vec<Rc<Vec<Term>>>);

/// The tests that were passed, each with the conjunction up to it.
#[derive(Clone, Default)]
pub struct Guard(Vec<(Term, Term)>);

#[derive(Clone)]
pub struct Path {
    pub guard: Guard,
    pub store: Store,
}

impl Store {
    pub fn new(cells: &[Term]) -> Self {
        Self(cells.chunks(PAGE).map(|it| Rc::new(it.to_vec())).collect())
    }

    pub fn get(&self, cell: usize) -> Term {
        self.0[cell / PAGE][cell % PAGE]
    }

    pub fn set(&mut self, cell: usize, term: Term) {
        if self.get(cell) != term {
            Rc::make_mut(&mut self.0[cell / PAGE])[cell % PAGE] = term;
        }
    }

    fn differences(&self, other: &Self) -> Vec<usize> {
        let pages = self.0.iter().zip(&other.0).enumerate();
        let pages = pages.filter(|(_, (a, b))| !Rc::ptr_eq(a, b));
        let cells = pages.flat_map(|(page, (a, _))| page * PAGE..page * PAGE + a.len());
        cells.filter(|&it| self.get(it) != other.get(it)).collect()
    }

    /// Takes the stores of cases that began with this one. Exactly one of their tests holds.
    pub fn take_cases(&mut self, terms: &mut Terms, cases: &[(Term, Self)]) {
        let changes = grouped(cases.iter().flat_map(|(test, store)| {
            let cells = self.differences(store).into_iter();
            cells.map(|cell| (cell, (*test, store.get(cell))))
        }));
        for (cell, mut values) in changes {
            let last = (values.len() == cases.len())
                .then(|| values.pop())
                .flatten();
            let rest = last.map_or(self.get(cell), |it| it.1);
            let choose = |rest, &(test, value)| terms.choose(test, value, rest);
            self.set(cell, values.iter().rfold(rest, choose));
        }
    }
}

impl Guard {
    pub fn term(&self) -> Term {
        self.0.last().map_or(TRUE, |it| it.1)
    }

    pub fn add(&mut self, terms: &mut Terms, test: Term) {
        if test != TRUE {
            self.0.push((test, terms.and(self.term(), test)));
        }
    }

    /// The test, or its value if it was made before.
    pub fn decide(&self, terms: &Terms, test: Term) -> Term {
        let known = self.0.iter().find_map(|&(passed, _)| match passed == test {
            true => Some(TRUE),
            false => terms.are_opposite(passed, test).then_some(FALSE),
        });
        known.unwrap_or(test)
    }
}

impl Path {
    /// Where the test holds, and where it does not.
    pub fn split(mut self, terms: &mut Terms, test: Term) -> (Option<Self>, Option<Self>) {
        match self.guard.decide(terms, test) {
            TRUE => (Some(self), None),
            FALSE => (None, Some(self)),
            _ => {
                let (mut other, fails) = (self.clone(), terms.not(test));
                self.guard.add(terms, test);
                other.guard.add(terms, fails);
                (Some(self), Some(other))
            }
        }
    }
}

/// The union of paths that have no execution in common.
pub fn merge(terms: &mut Terms, paths: impl IntoIterator<Item = Path>) -> Option<Path> {
    let mut paths = Vec::from_iter(paths);
    if paths.len() < 2 {
        return paths.pop();
    }
    let mut guard = paths[0].guard.clone();
    for path in &paths {
        let shared = guard
            .0
            .iter()
            .zip(&path.guard.0)
            .take_while(|it| it.0 == it.1);
        guard.0.truncate(shared.count());
    }
    let (rest, store) = merge_from(terms, paths, guard.0.len());
    guard.add(terms, rest);
    Some(Path { guard, store })
}

/// The union of all the paths that one with this guard was split into.
pub fn rejoin(terms: &mut Terms, guard: Guard, paths: impl IntoIterator<Item = Path>) -> Path {
    let store = merge(terms, paths).expect("no path is dropped").store;
    Path { guard, store }
}

/// The paths agree in their first `depth` tests. Gives what the others amount to, and the store.
fn merge_from(terms: &mut Terms, paths: Vec<Path>, depth: usize) -> (Term, Store) {
    let test = |path: &Path| path.guard.0.get(depth).map_or(TRUE, |it| it.0);
    let groups = grouped(paths.into_iter().map(|it| (test(&it), it)));
    let is_fork = matches!(Vec::from_iter(groups.keys())[..], [&a, &b] if terms.are_opposite(a, b));
    let mut merged: Option<(Term, Store)> = None;
    for (test, mut group) in groups.into_iter().rev() {
        let (rest, own) = match test {
            TRUE => (TRUE, group.swap_remove(0).store),
            _ => crate::arena::deeper(|| merge_from(terms, group, depth + 1)),
        };
        let holds = terms.and(test, rest);
        merged = Some(match merged {
            None => (holds, own),
            Some((others, mut store)) => {
                for cell in store.differences(&own) {
                    let selector = if is_fork { test } else { holds };
                    store.set(cell, terms.choose(selector, own.get(cell), store.get(cell)));
                }
                (terms.or(holds, others), store)
            }
        });
    }
    merged.expect("there are paths")
}

//! Bounds on the memories at each tick, found without a solver.
//!
//! They let bounded model checking skip the ticks at which a counter cannot yet be large enough.

use crate::arena::Id;
use crate::system::{Cone, System};
use crate::term::{Node, Op, Sort, Term, Terms, Var};
use crate::value::Number;
use crate::value::word::Logic;

/// Larger bounds are forgotten.
const MAX_BITS: u64 = 256;
/// A bound that has moved more often than this is dropped.
const EXACT_GROWTHS: usize = 2;

/// `false` is 0 and `true` is 1; an absent bound is infinite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interval {
    pub low: Option<Number>,
    pub high: Option<Number>,
}

impl Interval {
    pub fn new(low: Option<Number>, high: Option<Number>) -> Self {
        let small = |bound: &Number| bound.bits() < MAX_BITS;
        Self {
            low: low.filter(small),
            high: high.filter(small),
        }
    }

    pub fn exactly(number: &Number) -> Self {
        Self::new(Some(number.clone()), Some(number.clone()))
    }

    fn of_truth(truth: Option<bool>) -> Self {
        let bound = |default| Some(i64::from(truth.unwrap_or(default)).into());
        Self {
            low: bound(false),
            high: bound(true),
        }
    }

    fn point(&self) -> Option<&Number> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    pub fn truth(&self) -> Option<bool> {
        self.point().map(|point| !point.is_zero())
    }

    fn is_below(&self, other: &Self) -> bool {
        matches!((&self.high, &other.low), (Some(high), Some(low)) if high < low)
    }

    fn pairwise(&self, other: &Self, f: [fn(&Number, &Number) -> Number; 2]) -> Self {
        let both = |a: &Option<Number>, b: &Option<Number>, f: fn(&Number, &Number) -> Number| {
            Some(f(a.as_ref()?, b.as_ref()?))
        };
        Self::new(
            both(&self.low, &other.low, f[0]),
            both(&self.high, &other.high, f[1]),
        )
    }

    fn scaled(&self, factor: &Number) -> Self {
        let [low, high] = [&self.low, &self.high].map(|bound| bound.as_ref().map(|b| b * factor));
        if factor.is_negative() {
            Self::new(high, low)
        } else {
            Self::new(low, high)
        }
    }

    fn length(&self) -> Option<Number> {
        Some(self.high.as_ref()? - self.low.as_ref()?)
    }

    fn product(&self, other: &Self) -> Option<Self> {
        let [a, b] = [other.low.as_ref()?, other.high.as_ref()?].map(|factor| self.scaled(factor));
        Some(a.hull(&b))
    }

    fn hull(&self, other: &Self) -> Self {
        self.pairwise(other, [|a, b| a.min(b).clone(), |a, b| a.max(b).clone()])
    }

    pub fn apply(op: Op, operands: &[&Self]) -> Self {
        let add: [fn(&Number, &Number) -> Number; 2] = [|a, b| a + b; 2];
        match (op, operands) {
            (Op::Not, [a]) => Self::of_truth(a.truth().map(|truth| !truth)),
            (Op::And | Op::Or, [a, b]) => {
                let absorbing = Some(op == Op::Or);
                let absorbed = a.truth() == absorbing || b.truth() == absorbing;
                Self::of_truth(if absorbed {
                    absorbing
                } else {
                    a.truth().and(b.truth())
                })
            }
            (Op::Equal, [a, b]) if a.is_below(b) || b.is_below(a) => Self::of_truth(Some(false)),
            (Op::Equal, [a, b]) => Self::of_truth(a.point().and(b.point()).map(|_| true)),
            (Op::AtMost, [a, b]) if b.is_below(a) => Self::of_truth(Some(false)),
            (Op::AtMost, [a, b]) => {
                let surely = matches!((&a.high, &b.low), (Some(high), Some(low)) if high <= low);
                Self::of_truth(surely.then_some(true))
            }
            (Op::Ite, [condition, a, b]) => match condition.truth() {
                Some(truth) => Self::clone(if truth { a } else { b }),
                None => a.hull(b),
            },
            (Op::Add, [a, b]) => a.pairwise(b, add),
            (Op::Subtract, [a, b]) => a.pairwise(&b.scaled(&(-1).into()), add),
            (Op::Multiply, [a, b]) => match (a.point(), b.point()) {
                (_, Some(factor)) => a.scaled(factor),
                (Some(factor), _) => b.scaled(factor),
                _ => a.product(b).unwrap_or_default(),
            },
            (Op::IntDivide, [a, b]) => match b.point().filter(|it| **it > Number::ZERO) {
                Some(divisor) => {
                    let part = |bound: &Option<Number>| bound.as_ref()?.div_euclid(divisor);
                    Self::new(part(&a.low), part(&a.high))
                }
                None => Self::default(),
            },
            (Op::Wrap(word, _), [a]) => {
                let [low, high] = [&a.low, &a.high].map(|it| it.as_ref().map(|it| word.wrap(it)));
                let moved = Self::new(low, high);
                match a.length().is_some() && moved.length() == a.length() {
                    true => moved,
                    false => Self::new(Some(word.low()), Some(word.high())),
                }
            }
            (Op::Bitwise(logic, word), [a, b]) => {
                let is_natural = |it: &&&Self| it.low.as_ref().is_some_and(|it| !it.is_negative());
                let masks = [a, b].into_iter().filter(is_natural);
                match masks.filter_map(|it| it.high.clone()).min() {
                    Some(mask) if logic == Logic::And => Self::new(Some(Number::ZERO), Some(mask)),
                    _ => Self::new(Some(word.low()), Some(word.high())),
                }
            }
            (Op::Modulo, [a, b]) => match b.point().filter(|divisor| !divisor.is_zero()) {
                Some(divisor) => {
                    let rests = Self::new(Some(Number::ZERO), Some(&divisor.abs() - &Number::ONE));
                    let inside = Self::exactly(&(-1).into()).is_below(a)
                        && a.is_below(&Self::exactly(divisor));
                    if inside { Self::clone(a) } else { rests }
                }
                None => Self::default(),
            },
            (Op::ToReal, [a]) => Self::clone(a),
            _ => Self::default(),
        }
    }
}

/// Steps the bounds of a cone from tick 0 on.
pub struct Bounds<'s> {
    system: &'s System,
    cone: Cone,
    values: Vec<Interval>,
    /// By term, since the tick before. Only what reads such a term is computed again.
    has_changed: Vec<bool>,
    /// By variable: the range of an input, or the bounds of a memory at the coming tick.
    vars: Vec<Interval>,
    /// By term, where it selects by an index.
    lookups: Vec<Option<Lookup>>,
    ticks: usize,
}

/// `if i = 3 then a else if i = 4 then b else c` is `a` or `b` where `i` lies between 3 and 4.
#[derive(Clone)]
struct Lookup {
    index: Term,
    cases: Interval,
    /// The hull of what those could select at the last tick.
    cells: Option<Interval>,
}

fn lookups(terms: &Terms, cone: &Cone) -> Vec<Option<Lookup>> {
    let mut lookups: Vec<Option<Lookup>> = vec![None; terms.len()];
    for &term in &cone.terms {
        let lookup = terms.operands_of(Op::Ite, term).and_then(|parts| {
            let sides = terms.operands_of(Op::Equal, parts[0])?;
            let case = terms
                .value(sides[1])
                .filter(|_| terms.sort(sides[1]) == Sort::Int)?;
            let (index, mut cases) = (sides[0], Interval::exactly(case.number()));
            let next = Some(case.number() + &Number::ONE);
            let rest = lookups[parts[2].index()].as_ref();
            if let Some(rest) = rest.filter(|it| it.index == index && it.cases.low == next) {
                cases = cases.hull(&rest.cases);
            }
            let cells = None;
            Some(Lookup {
                index,
                cases,
                cells,
            })
        });
        lookups[term.index()] = lookup.filter(|it| it.cases.length().is_some());
    }
    lookups
}

impl<'s> Bounds<'s> {
    pub fn new(system: &'s System) -> Self {
        let vars = system.signature.ranges.iter().map(|(var, range)| {
            match system.signature.is_memory(var) {
                true => Interval::exactly(range.default.number()),
                false => Interval::new(range.low.clone(), range.high.clone()),
            }
        });
        let values = vec![Interval::default(); system.terms.len()];
        let cone = system.whole_cone();
        Self {
            system,
            lookups: lookups(&system.terms, &cone),
            cone,
            has_changed: vec![true; values.len()],
            values,
            vars: vars.collect(),
            ticks: 0,
        }
    }

    /// The bounds of each memory at the start of the coming tick.
    pub fn memories(&self) -> impl Iterator<Item = (Var, &Interval)> {
        self.cone
            .memories
            .iter()
            .map(|&memory| (memory, &self.vars[memory.index()]))
    }

    /// From tick 0, widens the bounds until they hold after every tick, and says of each goal whether
    /// it surely holds at all ticks. `None` if that takes more than so many rounds.
    pub fn for_ever(&mut self, rounds: usize) -> Option<Vec<bool>> {
        let (at_first, mut growths) = (self.tick(), vec![0; self.cone.memories.len()]);
        for _ in 0..rounds {
            let (before, later) = (self.vars.clone(), self.tick());
            let mut is_stable = true;
            for (memory, growths) in self.cone.memories.iter().zip(&mut growths) {
                let (old, new) = (&before[memory.index()], &mut self.vars[memory.index()]);
                *new = old.hull(new);
                if new != old {
                    (is_stable, *growths) = (false, *growths + 1);
                    let is_flag = self.system.signature.ranges[*memory].sort == Sort::Bool;
                    if *growths > EXACT_GROWTHS && !is_flag {
                        new.low.take_if(|it| Some(&*it) != old.low.as_ref());
                        new.high.take_if(|it| Some(&*it) != old.high.as_ref());
                    }
                }
            }
            if is_stable {
                return Some(at_first.iter().zip(later).map(|it| *it.0 && it.1).collect());
            }
        }
        None
    }

    /// Says of each goal whether it surely holds at a later tick, whatever the memories hold.
    pub fn in_any_state(mut self) -> Vec<bool> {
        self.tick();
        (self.cone.memories.iter()).for_each(|it| self.vars[it.index()] = Interval::default());
        self.tick()
    }

    /// Runs one more tick, and says of each goal whether it surely holds there.
    pub fn tick(&mut self) -> Vec<bool> {
        let (terms, frame) = (&self.system.terms, self.system.frame(self.ticks == 0));
        for &term in &self.cone.terms {
            let has_changed = |it: &Term| self.has_changed[it.index()];
            let is_stale = self.ticks == 0 || self.lookups[term.index()].is_some();
            let value = match terms.node(term) {
                Node::Const(value) if is_stale => Interval::exactly(value.number()),
                Node::Var(var)
                    if is_stale || self.vars[var.index()] != self.values[term.index()] =>
                {
                    self.vars[var.index()].clone()
                }
                Node::Op(op, operands) if is_stale || operands.iter().any(has_changed) => {
                    let operands = operands.iter().map(|it| &self.values[it.index()]);
                    Interval::apply(*op, &smallvec::SmallVec::<[_; 3]>::from_iter(operands))
                }
                _ => {
                    self.has_changed[term.index()] = false;
                    continue;
                }
            };
            let before = std::mem::replace(&mut self.values[term.index()], value);
            if let Some(mut lookup) = self.lookups[term.index()].take() {
                let [test, cell, rest] = [0, 1, 2].map(|at| terms.operands(term)[at].index());
                let rest = self.lookups[rest]
                    .as_ref()
                    .filter(|_| lookup.cases.point().is_none());
                let cell =
                    (self.values[test].truth() != Some(false)).then(|| self.values[cell].clone());
                let cells = cell.into_iter().chain(rest.and_then(|it| it.cells.clone()));
                lookup.cells = cells.reduce(|a, b| a.hull(&b));
                if let Some(cells) = &lookup.cells
                    && self.values[lookup.index.index()].hull(&lookup.cases) == lookup.cases
                {
                    self.values[term.index()] = cells.clone();
                }
                self.lookups[term.index()] = Some(lookup);
            }
            self.has_changed[term.index()] = self.values[term.index()] != before;
        }
        for memory in &self.cone.memories {
            self.vars[memory.index()].clone_from(&self.values[frame.next[memory].index()]);
        }
        self.ticks += 1;
        frame
            .goals
            .iter()
            .map(|goal: &Term| self.values[goal.index()].truth() == Some(true))
            .collect()
    }
}

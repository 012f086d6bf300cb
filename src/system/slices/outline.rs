//! What like slices have in common, and the one system that stands for them all.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::horn::clauses::Range;
use crate::system::lemmas::ProofStep;
use crate::system::modules::unbounded;
use crate::system::{Frame, Signature, System};
use crate::term::simplify::Simplifier;
use crate::term::{Build, Op, Operands, Sort, Term, Terms, Var};
use crate::value::{Number, Value};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Op(Op, SmallVec<[usize; 3]>),
    Memory(Box<Range>),
    Input(Box<Range>),
    /// One use of a constant, whose value may differ between the slices.
    Parameter(Sort),
    Constant(Value, Sort),
}

/// Each number is a position among the items.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Outline {
    pub(super) items: Vec<Item>,
    pub(super) next: Vec<(usize, usize)>,
    pub(super) assumptions: Vec<usize>,
    pub(super) goals: Vec<usize>,
}

/// For each item of an outline, the term that it stands for.
pub type Actuals = Vec<Term>;

/// What becomes of a constant that differs between the slices. It stays within the values that it has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parameters {
    /// An input. Then a theorem of the system is one of each slice.
    Free,
    /// It is chosen at the first tick. A proof then speaks of it, and is a pattern for the slices' own.
    Rigid,
}

/// The system of an outline.
pub struct Generic {
    pub system: Arc<System>,
    /// Its variables with their items. The slices' own have the same ids in each such system.
    pub items: Vec<(Var, usize)>,
    pub has_parameters: bool,
    /// The memories that hold rigid parameters, each with its item, and the flag of the first tick.
    rigid: Vec<(Var, Option<usize>)>,
}

impl Generic {
    /// A proof with rigid parameters, as it reads for one slice.
    pub fn instance(&self, proof: &ProofStep, terms: &Terms, slice: &Actuals) -> ProofStep {
        let (mut built, mut copies) = (Simplifier::default(), FxHashMap::default());
        for &(memory, item) in &self.rigid {
            let sort = self.system.signature.ranges[memory].sort;
            let value = item.and_then(|it| terms.value(slice[it]).cloned());
            let value = built.constant(value.unwrap_or(Value::Bool(false)), sort);
            copies.extend(proof.terms.find_var(memory, sort).zip(Some(value)));
        }
        let facts = proof.facts.iter();
        let facts = Vec::from_iter(facts.map(|&it| built.copy(&proof.terms, it, &mut copies)));
        ProofStep {
            goals: proof.goals.clone(),
            k: proof.k,
            is_direct: proof.k <= 1,
            ..ProofStep::of_facts(&built.terms, facts)
        }
    }
}

struct Builder {
    signature: Signature,
    terms: Terms,
    frame: Frame,
    items: Vec<(Var, usize)>,
    rigid: Vec<(Var, Option<usize>)>,
    /// The rigid integers so far, each with its values.
    integers: Vec<(Term, Vec<Number>)>,
}

impl Builder {
    fn input(&mut self, range: Range, item: usize) -> Term {
        let (sort, input) = (range.sort, self.signature.add_free(range));
        self.items.push((input, item));
        self.terms.var(input, sort)
    }

    fn memory(&mut self, range: Range) -> (Var, Term) {
        let (sort, memory) = (range.sort, self.signature.add(range, None));
        (memory, self.terms.var(memory, sort))
    }

    fn rigid(&mut self, range: Range, item: usize, values: Vec<Number>) -> Term {
        let is_integer = range.sort == Sort::Int;
        if let Some(known) = is_integer.then(|| self.linear(&values)).flatten() {
            return known;
        }
        if self.rigid.is_empty() {
            let (first, _) = self.memory(Range {
                default: Value::Bool(true),
                ..Range::FLAG
            });
            self.frame.next.insert(first, self.terms.truth(false));
            self.rigid.push((first, None));
        }
        let first = self.terms.var(self.rigid[0].0, Sort::Bool);
        let (memory, held) = self.memory(unbounded(range.sort));
        let chosen = self.input(range, item);
        let now = self.terms.op(Op::Ite, &[first, chosen, held]);
        self.frame.next.insert(memory, now);
        self.rigid.push((memory, Some(item)));
        self.integers.extend(is_integer.then_some((now, values)));
        now
    }

    /// As a whole multiple of an earlier parameter plus a constant, if it is that in every slice.
    fn linear(&mut self, values: &[Number]) -> Option<Term> {
        let (known, parts) = self.integers.iter().find_map(|(known, others)| {
            let at = others.iter().position(|it| *it != others[0])?;
            let factor = (&values[at] - &values[0]).checked_div(&(&others[at] - &others[0]))?;
            let offset = &values[0] - &(&factor * &others[0]);
            let fits = values
                .iter()
                .zip(others)
                .all(|it| *it.0 == &(&factor * it.1) + &offset);
            (fits && factor.is_integer()).then_some((*known, [factor, offset]))
        })?;
        let [factor, offset] = parts.map(|it| self.terms.constant(it.into(), Sort::Int));
        let multiple = self.terms.op(Op::Multiply, &[known, factor]);
        Some(self.terms.op(Op::Add, &[multiple, offset]))
    }

    fn parameter(
        &mut self,
        how: Parameters,
        (item, sort): (usize, Sort),
        values: &[&Value],
    ) -> Term {
        if values.iter().all(|it| *it == values[0]) {
            return self.terms.constant(values[0].clone(), sort);
        }
        let numbers = Vec::from_iter(values.iter().map(|it| it.number().clone()));
        let bounds = || numbers.iter().filter(|_| sort != Sort::Bool).cloned();
        let range = Range {
            low: bounds().min(),
            high: bounds().max(),
            default: values[0].clone(),
            ..unbounded(sort)
        };
        match how {
            Parameters::Free => self.input(range, item),
            Parameters::Rigid => self.rigid(range, item, numbers),
        }
    }
}

impl Outline {
    pub fn generic(
        &self,
        whole: &System,
        terms: &Terms,
        slices: &[&Actuals],
        how: Parameters,
    ) -> Generic {
        let (signature, (frame, items, rigid, integers)) =
            (whole.signature.functions_alone(), Default::default());
        let mut built = Builder {
            signature,
            terms: Terms::default(),
            frame,
            items,
            rigid,
            integers,
        };
        let mut vars = FxHashMap::default();
        for (at, item) in self.items.iter().enumerate() {
            match item {
                Item::Input(range) => _ = vars.insert(at, built.input(Range::clone(range), at)),
                Item::Memory(range) => {
                    let (memory, term) = built.memory(Range::clone(range));
                    built.items.push((memory, at));
                    vars.insert(at, term);
                }
                _ => {}
            }
        }
        let mut made = Vec::new();
        for (at, item) in self.items.iter().enumerate() {
            made.push(match item {
                Item::Op(op, parts) => built
                    .terms
                    .op(*op, &Operands::from_iter(parts.iter().map(|&it| made[it]))),
                Item::Constant(value, sort) => built.terms.constant(value.clone(), *sort),
                Item::Memory(_) | Item::Input(_) => vars[&at],
                Item::Parameter(sort) => {
                    let values = slices.iter().filter_map(|it| terms.value(it[at]));
                    built.parameter(how, (at, *sort), &Vec::from_iter(values))
                }
            });
        }
        let Builder {
            signature,
            terms,
            mut frame,
            items,
            rigid,
            ..
        } = built;
        let stored =
            |&(memory, stored): &(usize, usize)| terms.as_var(made[memory]).zip(Some(made[stored]));
        frame.next.extend(self.next.iter().filter_map(stored));
        frame.assumptions = self.assumptions.iter().map(|&it| made[it]).collect();
        frame.goals = self.goals.iter().map(|&it| made[it]).collect();
        let system = System {
            signature: Arc::new(signature),
            terms,
            first: frame.clone(),
            later: frame,
        };
        Generic {
            system: Arc::new(system),
            has_parameters: items.len() > vars.len(),
            items,
            rigid,
        }
    }

    pub fn parameters(&self, slice: &Actuals) -> Vec<Term> {
        let items = self.items.iter().zip(slice);
        items
            .filter(|it| matches!(it.0, Item::Parameter(_)))
            .map(|it| *it.1)
            .collect()
    }
}

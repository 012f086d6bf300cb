//! A transition system: the clauses with every predicate but `Reach` inlined.

pub mod aggregates;
pub mod certificate;
pub mod counterparts;
pub mod evaluate;
pub mod game;
pub mod horn_rules;
pub mod inline;
pub mod intervals;
pub mod lasso;
pub mod lemmas;
pub mod localise;
pub mod modules;
pub mod optimise;
pub mod real_functions;
pub mod relevance;
pub mod roles;
pub mod rounded_runs;
pub mod slices;
pub mod smtlib;
pub mod splits;
pub mod sums;
pub mod words;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::arena::{Arena, Id};
use crate::held::Held;
use crate::horn::clauses::{Choice, Place, Places, Range};
use crate::term::{Build, Node, Op, Sort, Term, Terms, Var};
use crate::value::Value;
use crate::value::math::{Math, Piece};

/// The variables of a system, and of every system derived from it.
#[derive(Clone, Debug, Default)]
pub struct Signature {
    /// The memories of `Reach` come first, in its order.
    pub ranges: Arena<Var, Range>,
    /// What each input stands for; `None` for a memory.
    choices: Arena<Var, Option<(Place, Choice)>>,
    pub functions: Vec<(String, Vec<Sort>, Sort)>,
    /// For each, the function of `math` that it stands for.
    pub math: Vec<Option<&'static Math>>,
}

impl Signature {
    /// For a system with variables of its own.
    pub fn functions_alone(&self) -> Self {
        Self {
            functions: self.functions.clone(),
            math: self.math.clone(),
            ..Self::default()
        }
    }

    pub fn add(&mut self, range: Range, choice: Option<(Place, Choice)>) -> Var {
        self.choices.push(choice);
        self.ranges.push(range)
    }

    /// An input that stands for nothing in the source, in a system whose runs are never replayed.
    pub fn add_free(&mut self, range: Range) -> Var {
        self.add(range, Some((Places::ROOT, Choice::Input(usize::MAX))))
    }

    pub fn is_memory(&self, var: Var) -> bool {
        self.choices[var].is_none()
    }

    pub fn choice(&self, input: Var) -> (Place, Choice) {
        self.choices[input].expect("an input")
    }

    /// For each function, its ranges and signs if it is one of `math`.
    pub fn math(&self) -> Vec<Option<(&'static Math, Vec<Piece>)>> {
        let known = self.math.iter();
        known.map(|it| it.map(|it| (it, it.pieces()))).collect()
    }

    pub fn inputs(&self) -> impl Iterator<Item = Var> {
        self.ranges.ids().filter(|&var| !self.is_memory(var))
    }
}

/// One tick, in terms of the memories and the inputs.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub next: FxHashMap<Var, Term>,
    pub assumptions: Vec<Term>,
    /// This many of the last assumptions hold in every reachable state anyway.
    pub invariants: usize,
    pub goals: Vec<Term>,
}

impl Frame {
    pub fn map(&self, mut f: impl FnMut(Term) -> Term) -> Self {
        Self {
            next: self
                .next
                .iter()
                .map(|(&memory, &term)| (memory, f(term)))
                .collect(),
            assumptions: self.assumptions.iter().map(|&term| f(term)).collect(),
            goals: self.goals.iter().map(|&term| f(term)).collect(),
            invariants: self.invariants,
        }
    }

    /// The same tick with only these memories.
    pub fn keeping(&self, memories: &[Var]) -> Self {
        let next = memories
            .iter()
            .map(|memory| (*memory, self.next[memory]))
            .collect();
        Self {
            next,
            assumptions: self.assumptions.clone(),
            goals: self.goals.clone(),
            invariants: self.invariants,
        }
    }
}

#[derive(Clone, Debug)]
pub struct System {
    pub signature: Arc<Signature>,
    pub terms: Terms,
    /// Tick 0, where each memory holds its range's default.
    pub first: Frame,
    /// Every later tick. Invariants speak of the memories at the start of these.
    pub later: Frame,
}

/// The memories and inputs that some terms depend on, at any distance in time.
#[derive(Clone, Debug, Default)]
pub struct Cone {
    pub memories: Vec<Var>,
    pub inputs: Vec<Var>,
    /// Every term of both frames that they need, in an order of evaluation.
    pub terms: Vec<Term>,
}

impl System {
    pub fn frame(&self, first: bool) -> &Frame {
        if first { &self.first } else { &self.later }
    }

    /// The same system with its terms made anew, which takes `more` of them along.
    pub fn copied<'t>(
        &self,
        mut into: impl Build,
        more: impl IntoIterator<Item = &'t mut Term>,
    ) -> Self {
        let mut copies = FxHashMap::default();
        let mut copy = |term| into.copy(&self.terms, term, &mut copies);
        let [first, later] = [&self.first, &self.later].map(|frame| frame.map(&mut copy));
        more.into_iter().for_each(|term| *term = copy(*term));
        Self {
            signature: self.signature.clone(),
            terms: std::mem::take(into.terms()),
            first,
            later,
        }
    }

    /// The cone of influence of some goals and of the assumptions.
    pub fn cone(&self, goals: &[usize]) -> Cone {
        let roots = [&self.first, &self.later].into_iter().flat_map(|frame| {
            goals
                .iter()
                .map(|&goal| frame.goals[goal])
                .chain(frame.assumptions.iter().copied())
        });
        self.cone_of(roots.collect())
    }

    pub fn whole_cone(&self) -> Cone {
        self.cone(&(0..self.later.goals.len()).collect::<Vec<_>>())
    }

    pub fn applies_functions(&self, cone: &Cone) -> bool {
        cone.terms
            .iter()
            .any(|&term| matches!(self.terms.node(term), Node::Op(Op::Apply(..), _)))
    }

    pub fn cone_of(&self, mut pending: Vec<Term>) -> Cone {
        let (mut cone, mut seen) = (Cone::default(), vec![false; self.terms.len()]);
        while let Some(term) = pending.pop() {
            if std::mem::replace(&mut seen[term.index()], true) {
                continue;
            }
            cone.terms.push(term);
            pending.extend(self.terms.operands(term));
            match self.terms.as_var(term) {
                Some(var) if self.signature.is_memory(var) => {
                    cone.memories.push(var);
                    pending.extend([self.first.next[&var], self.later.next[&var]]);
                }
                Some(var) => cone.inputs.push(var),
                None => {}
            }
        }
        cone.memories.sort_unstable();
        cone.inputs.sort_unstable();
        cone.terms.sort_unstable();
        cone
    }
}

/// Values of uninterpreted functions, by function and arguments.
pub type FunctionTable = FxHashMap<(u32, Vec<Value>), Value>;

/// The values of some inputs at one tick.
pub type Choices = FxHashMap<Var, Value>;

/// No longer run is replayed.
pub const MAX_TICKS: usize = 10_000_000;

/// The choices of one run. What it leaves out has its default.
#[derive(Clone, Debug, Default)]
pub struct Witness {
    pub ticks: Held<Choices>,
    pub functions: FunctionTable,
}

impl Witness {
    pub fn prefix(&self, ticks: usize) -> Self {
        let mut short = Self {
            functions: self.functions.clone(),
            ..Self::default()
        };
        for (chosen, held) in self.ticks.within(0..ticks) {
            short.ticks.push_ref(chosen, held.len());
        }
        short
    }

    /// From the inputs of each tick, in the order of a cone.
    pub fn of_inputs(cone: &Cone, ticks: impl IntoIterator<Item = Vec<Value>>) -> Self {
        Self::of_runs(cone, ticks.into_iter().map(|inputs| (inputs, 1)))
    }

    /// From inputs in the order of a cone, each with the number of ticks for which they are held.
    pub fn of_runs(cone: &Cone, runs: impl IntoIterator<Item = (Vec<Value>, usize)>) -> Self {
        let mut witness = Self::default();
        for (inputs, ticks) in runs {
            let chosen = cone.inputs.iter().copied().zip(inputs).collect();
            witness.ticks.push(chosen, ticks);
        }
        witness
    }
}

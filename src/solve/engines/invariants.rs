//! Invariant discovery: guess from simulation, then weaken the guess until it is inductive.

mod atoms;
mod implications;
mod linear;

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use z3::ast::Bool;
use z3::{SatResult, Solver};

use self::implications::{Clause, Implications};
use self::linear::Equalities;
use super::bmc::Search;
use super::induction::Step;
use super::stimulus::Walker;
use super::{Engine, Strategy};
use crate::solve::board::Board;
use crate::solve::smt::{ask, incremental};
use crate::solve::translate::value_of;
use crate::solve::unroll::{Start, Unrolling};
use crate::system::Cone;
use crate::system::evaluate::State;
use crate::system::lemmas::Layer;
use crate::term::comparisons::{is_tautology, strongest};
use crate::term::simplify::Simplifier;
use crate::term::{Build, Node, Term, Var};
use crate::value::Value;

/// Operations of simulation before the first guess, and after each counterexample to a guess.
const FIRST_EFFORT: usize = 400_000;
const FOLLOW_UP_EFFORT: usize = 30_000;

/// How much a round of guessing takes on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ambition {
    /// Ranges, value sets and linear equalities.
    Plain,
    /// Those and the implications between this many atoms.
    Implications(usize),
}

pub struct Invariants {
    /// No other lane uses what this one finds.
    pub concludes: bool,
}

impl Strategy for Invariants {
    fn run(&self, board: &Board) {
        let mut atoms_before = None;
        for ambition in [
            Ambition::Plain,
            Ambition::Implications(200),
            Ambition::Implications(900),
        ] {
            let goals = board.open_goals();
            if board.is_over() || goals.is_empty() {
                return;
            }
            let cone = board.system.cone(&goals);
            let mut guess = Guess::new(board, &cone, &goals, ambition);
            let atoms = (ambition != Ambition::Plain).then_some(guess.atoms.len());
            if atoms.is_some() && std::mem::replace(&mut atoms_before, atoms) == atoms {
                return;
            }
            if let Some(layer) = guess.settle().filter(|layer| !layer.facts.is_empty()) {
                board.share(layer, Engine::Invariants);
            }
            if self.concludes {
                let mut base = Search::new(board, Engine::Invariants);
                Step::new(board, Engine::Invariants).attempt(1, Some(&mut base));
            }
        }
    }
}

/// The strongest formula of our shapes that holds in every state seen so far.
struct Guess<'g> {
    board: &'g Board<'g>,
    cone: &'g Cone,
    walker: Walker<'g>,
    built: Simplifier,
    atoms: Vec<Term>,
    /// Everything beneath the atoms, in an order of evaluation.
    order: Vec<Term>,
    values: Vec<Value>,
    positions: FxHashMap<Var, usize>,
    implications: Implications,
    equalities: Equalities,
}

impl<'g> Guess<'g> {
    fn new(board: &'g Board<'g>, cone: &'g Cone, goals: &[usize], ambition: Ambition) -> Self {
        let (system, mut built) = (board.system, Simplifier::default());
        let atoms = match ambition {
            Ambition::Plain => atoms::ranges(system, cone, &mut built),
            Ambition::Implications(most) => atoms::related(system, cone, goals, most, &mut built),
        };
        Self {
            board,
            cone,
            walker: Walker::new(system, cone, 1),
            order: built.terms.beneath(atoms.iter().copied()),
            values: vec![Value::Bool(false); built.terms.len()],
            positions: cone.memories.iter().copied().zip(0..).collect(),
            implications: Implications::new(atoms.len(), ambition != Ambition::Plain),
            equalities: Equalities::new(system, cone, ambition == Ambition::Plain),
            built,
            atoms,
        }
    }

    /// Weakens the guess so that it admits a state; says whether it had to.
    fn admit(&mut self, state: &State) -> bool {
        use crate::arena::Id;
        for &term in &self.order {
            self.values[term.index()] = match self.built.terms.node(term) {
                Node::Const(value) => value.clone(),
                Node::Var(var) => state[self.positions[var]].clone(),
                Node::Op(op, operands) => op
                    .evaluate(|at| &self.values[operands[at].index()])
                    .unwrap_or(Value::Bool(false)),
            };
        }
        self.walker.spent += self.order.len() + self.implications.cost();
        let truths = self
            .atoms
            .iter()
            .map(|atom| self.values[atom.index()].is_true());
        self.implications.admit(truths) | self.equalities.admit(state)
    }

    /// What follows an admitted state must be admitted too, and simulation finds it cheaply.
    fn simulate(&mut self, from: Option<&State>, effort: usize) {
        let mut until = self.walker.spent + effort;
        while self.walker.spent < until && !self.board.is_over() {
            self.walker.change_habits();
            let mut state = from.cloned();
            for _ in 0..4 << self.walker.rng.usize(..4) {
                state = self.walker.step(state.as_deref());
                match &state {
                    Some(state) if self.admit(state) => until = self.walker.spent + effort,
                    Some(_) if self.walker.spent < until => {}
                    _ => break,
                }
            }
        }
    }

    fn settle(&mut self) -> Option<Layer> {
        self.simulate(None, FIRST_EFFORT);
        for start in [Start::Initial, Start::Anywhere] {
            let mut step = Consecution::new(self, start);
            while let Some(state) = step.escape(self)? {
                self.admit(&state).then_some(())?;
                self.simulate(Some(&state), FOLLOW_UP_EFFORT);
            }
        }
        let mut facts = self.equalities.formulas(&mut self.built);
        for clause in self.implications.clauses() {
            let literals = clause
                .iter()
                .map(|&(atom, positive)| (self.atoms[atom], positive));
            let literals: Vec<Term> = literals
                .map(|(atom, is)| if is { atom } else { self.built.not(atom) })
                .collect();
            facts.extend(
                (!is_tautology(&self.built.terms, &literals)).then(|| self.built.any(literals)),
            );
        }
        Some(Layer::of_facts(
            &self.built.terms,
            strongest(&self.built.terms, facts),
        ))
    }
}

/// One tick, with a name for each atom before and after it.
struct Consecution<'c> {
    solver: Solver,
    run: Unrolling<'c>,
    atoms: [Vec<Bool>; 2],
}

impl<'c> Consecution<'c> {
    fn new(guess: &Guess<'c>, start: Start) -> Self {
        let system = guess.board.system;
        let (solver, mut run) = (incremental(system), Unrolling::new(system, start));
        let mut given = run.assumptions(0);
        for layer in guess.board.layers_since(0).0 {
            given.extend([run.known(0, &layer), run.known(1, &layer)].concat());
            given.extend(layer.goals.iter().map(|&goal| run.goal(0, goal)));
        }
        let atoms = [0, 1].map(|tick| {
            let name = |atom: Bool| {
                let name = Bool::fresh_const("atom");
                given.push(name.eq(atom));
                name
            };
            run.formulas(tick, &guess.built.terms, &guess.atoms)
                .into_iter()
                .map(name)
                .collect()
        });
        guess
            .cone
            .memories
            .iter()
            .for_each(|&memory| drop(run.var(1, memory)));
        given.iter().for_each(|formula| solver.assert(formula));
        run.define_in(&solver);
        Self { solver, run, atoms }
    }

    /// A state outside the guess that one tick reaches from inside it. The outer `None`: no answer.
    fn escape(&mut self, guess: &mut Guess) -> Option<Option<State>> {
        let (clauses, equalities) = (
            guess.implications.clauses(),
            guess.equalities.formulas(&mut guess.built),
        );
        let mut at = |tick: usize| {
            let literal = |&(atom, is): &(usize, bool)| {
                if is {
                    self.atoms[tick][atom].clone()
                } else {
                    !&self.atoms[tick][atom]
                }
            };
            let clause =
                |clause: &Clause| Bool::or(&clause.iter().map(literal).collect::<Vec<_>>());
            let mut formulas: Vec<Bool> = clauses.iter().map(clause).collect();
            formulas.extend(self.run.formulas(tick, &guess.built.terms, &equalities));
            Bool::and(&formulas)
        };
        let [before, after] = [0, 1].map(&mut at);
        self.solver.push();
        if !self.run.is_first(0) {
            self.solver.assert(before);
        }
        self.solver.assert(!after);
        let left = guess
            .board
            .deadline
            .saturating_duration_since(Instant::now());
        let answer = ask(
            &self.solver,
            &[],
            Some(Instant::now() + (left / 3).max(Duration::from_millis(100))),
        );
        let state = (answer == SatResult::Sat)
            .then(|| self.solver.get_model())
            .flatten()
            .and_then(|model| {
                let value = |&memory: &Var| value_of(&model.eval(&self.run.var(1, memory), true)?);
                guess
                    .cone
                    .memories
                    .iter()
                    .map(value)
                    .collect::<Option<State>>()
            });
        self.solver.pop(1);
        (!guess.board.is_over() && (answer == SatResult::Unsat || state.is_some())).then_some(state)
    }
}

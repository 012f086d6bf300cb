//! Invariant discovery: guess from simulation, then weaken the guess until it is inductive.

mod atoms;
mod guess;
mod implications;
mod indexed;
mod linear;
mod mixtures;
mod totals;

use self::guess::Guess;
use super::bmc::Search;
use super::induction::Step;
use super::{Engine, Strategy};
use crate::solve::board::Board;
use crate::solve::lane::yield_share;
use crate::system::evaluate::State;
use crate::term::Term;
use crate::term::simplify::Simplifier;

/// What a round of guessing takes on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ambition {
    /// Ranges, value sets and linear equalities.
    Plain,
    /// Linear equalities and implications between flags at once, where each rests on the other.
    Joint,
    /// Equalities among cells, for each value of their indices.
    Indexed,
    /// Linear equalities between quantities and flags.
    Weights,
    /// The implications between flags alone.
    Flags,
    /// The implications between this many atoms.
    Implications(usize),
}

/// With fewer flags, the rounds over all atoms are quick enough.
const MANY_FLAGS: usize = 16;
const MANY_ATOMS: usize = 900;
/// The last rounds can take all the time there is.
const IMPLICATIONS_NICENESS: i32 = 5;
const ROUNDS: [Ambition; 7] = [
    Ambition::Plain,
    Ambition::Joint,
    Ambition::Indexed,
    Ambition::Weights,
    Ambition::Flags,
    Ambition::Implications(200),
    Ambition::Implications(MANY_ATOMS),
];

/// The strongest formulas of one shape that hold in every state seen.
trait Template {
    /// Weakens them so that they admit a state; says whether it had to.
    fn admit(&mut self, state: &State) -> bool;
    /// Whether they hold in a state; it may say no where that takes long to tell.
    fn surely_holds(&self, _: &State) -> bool {
        false
    }
    /// The operations that admitting a state takes.
    fn cost(&self) -> usize;
    /// The cases that it has told apart so far. Each needs states of its own.
    fn cases(&self) -> usize {
        0
    }
    fn formulas(&self, built: &mut Simplifier) -> Vec<Term>;
    /// Whether what simulation has left of them is worth the solver's time.
    fn is_promising(&self) -> bool {
        true
    }
    /// Whether the states have shown that the shape does not suit the system.
    fn is_hopeless(&self) -> bool {
        false
    }
}

pub struct Invariants {
    /// No other lane uses what this one finds.
    pub concludes: bool,
    pub compares: bool,
}

impl Strategy for Invariants {
    fn run(&self, board: &Board) {
        let mut atoms_before = None;
        for ambition in ROUNDS {
            let goals = board.open_goals();
            if board.is_over() || goals.is_empty() {
                return;
            }
            if ambition == Ambition::Joint && !self.compares {
                continue;
            }
            if matches!(ambition, Ambition::Implications(_)) && !self.concludes {
                yield_share(IMPLICATIONS_NICENESS);
            }
            let cone = board.system.cone(&goals);
            let Some(mut guess) = Guess::new(board, &cone, &goals, ambition) else {
                continue;
            };
            let atoms = matches!(ambition, Ambition::Implications(_)).then_some(guess.atoms.len());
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

//! Proves two versions equal at the cost of what was changed.
//!
//! Memories that play the same part are taken for one. What is left to prove is that each pair
//! stays equal, and that needs only the memories near those that have no counterpart.

use std::cell::RefCell;

use rustc_hash::FxHashSet;

use super::leaps::sample_states;
use super::polyhedra::{Attempt, ROUNDS, Round};
use super::{Engine, Strategy};
use crate::solve::board::{Board, Status};
use crate::system::counterparts::{Pair, equalities, merge, propose};
use crate::system::lemmas::Layer;
use crate::system::optimise::optimise;
use crate::system::{Cone, System};

pub struct Pairing<'p> {
    pub reference: &'p System,
}

impl Strategy for Pairing<'_> {
    fn run(&self, board: &Board) {
        let (system, mut tried) = (self.reference, None);
        for round in ROUNDS {
            let goals = board.open_goals();
            let cone = system.cone(&goals);
            let proposed = propose(system, &cone, &goals);
            let pairs = surviving(system, &cone, proposed, round.effort, board);
            if pairs.is_empty() || board.is_over() || tried.as_ref() == Some(&pairs) {
                return;
            }
            let is_starved = self.prove(board, &cone, &goals, &pairs, round);
            tried = (round.is_thorough && !is_starved).then_some(pairs);
        }
    }
}

impl Pairing<'_> {
    /// Says whether more effort might have proved more.
    fn prove(
        &self,
        board: &Board,
        cone: &Cone,
        goals: &[usize],
        pairs: &[Pair],
        round: Round,
    ) -> bool {
        let (merged, simplified) = optimise(&merge(self.reference, cone, goals, pairs));
        let paired: FxHashSet<_> = pairs.iter().flatten().collect();
        let mut changed = merged.whole_cone().memories;
        changed.retain(|memory| !paired.contains(memory));
        let steps = RefCell::new(vec![equalities(self.reference, pairs), simplified]);
        let is_open = |goal: &usize| board.status(*goal) == Status::Open;
        let (goes_on, enter) = (|_| !board.is_over(), |step| steps.borrow_mut().push(step));
        let mut attempt = Attempt::new(vec![goals.len()], round, &goes_on, &enter);
        attempt.prove_locally(&merged, &changed);
        if !attempt.goals.is_empty() {
            return attempt.is_starved;
        }
        let mut attempt = Attempt::new((0..goals.len()).collect(), round, &goes_on, &enter);
        attempt.prove_locally(&merged, &changed);
        let mut proof = Layer::merged(steps.borrow().iter());
        proof.goals = proof
            .goals
            .iter()
            .filter_map(|&at| goals.get(at).copied())
            .collect();
        if proof.goals.iter().any(is_open) {
            board.prove_alone(proof, Engine::Polyhedra);
        }
        attempt.is_starved
    }
}

/// The pairs that no run tells apart, with each memory in one at most.
fn surviving(
    system: &System,
    cone: &Cone,
    mut pairs: Vec<Pair>,
    effort: usize,
    board: &Board,
) -> Vec<Pair> {
    let position = |memory| cone.memories.binary_search(&memory).expect("of the cone");
    sample_states(system, cone, effort, |state| {
        pairs.retain(|&[a, b]| state[position(a)] == state[position(b)]);
        !pairs.is_empty() && !board.is_over()
    });
    let mut taken = FxHashSet::default();
    pairs.retain(|pair| {
        let is_free = !pair.iter().any(|it| taken.contains(it));
        taken.extend(pair.iter().copied().filter(|_| is_free));
        is_free
    });
    pairs
}

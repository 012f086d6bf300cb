//! Strategies. At each tick the environment chooses inputs within the assumptions, and then the
//! component chooses the outputs, which must meet the goals.
//!
//! The winner's moves are terms. Put for its variables they leave only the other player's, so the
//! claim that nothing beats them needs no quantifier.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use z3::ast::Bool;

use super::run::{Run, Start};
use super::solver::{Hints, refute};
use super::theorem::{Rejection, Theorem, require, statements};
use crate::system::System;
use crate::system::lemmas::ProofStep;
use crate::term::{Op, Sort, Term, Terms, Var};
use crate::value::Value;

/// The component can meet every goal for ever.
#[derive(Debug, PartialEq, Eq)]
pub struct Realizable(());

/// The environment can force one of some goals to break.
#[derive(Debug, PartialEq, Eq)]
pub struct Unrealizable(());

pub struct Game<'g> {
    pub system: &'g Arc<System>,
    pub outputs: &'g FxHashSet<Var>,
    pub known: &'g [Theorem],
    /// The store of the winner's terms.
    pub terms: &'g Terms,
    /// Holds after every tick that the component has survived.
    pub invariant: Term,
    pub hints: Hints<'g>,
}

/// The component's outputs at the first tick, and at later ones. Any value serves for the others.
pub type Strategy = [Vec<(Var, Term)>; 2];

/// In a region of states, after these inputs, outputs break a goal or lead on to another attack.
pub struct Attack {
    pub region: Term,
    pub inputs: Vec<(Var, Term)>,
    /// Earlier attacks, by position.
    pub sequels: Vec<usize>,
    /// An integer, if the attack may also lead back into its region with this made smaller.
    pub rank: Option<Term>,
}

impl<'g> Game<'g> {
    fn is_memory(&self, var: Var) -> bool {
        self.system.later.next.contains_key(&var)
    }

    /// A move may read only what its player has seen.
    fn reads_only(&self, roots: &[Term], seen: impl Fn(Var) -> bool) -> Result<(), Rejection> {
        let beneath = self.terms.beneath(roots.iter().copied());
        require((beneath.iter().filter_map(|&it| self.terms.as_var(it))).all(seen))
    }

    /// The environment moves first, so no assumption may read an output. No range may be empty.
    fn well_formed(&self) -> Result<Vec<&'g ProofStep>, Rejection> {
        let (system, ranges) = (self.system, &self.system.signature.ranges);
        let assumptions = [&system.first, &system.later].map(|it| it.assumptions.clone());
        let read = system.terms.beneath(assumptions.concat());
        let mut read = read.iter().filter_map(|&it| system.terms.as_var(it));
        require(read.all(|var| !self.outputs.contains(&var)))?;
        require(self.outputs.iter().all(|&it| !self.is_memory(it)))?;
        let mut bounds = ranges
            .values()
            .filter_map(|it| it.low.as_ref().zip(it.high.as_ref()));
        require(bounds.all(|(low, high)| low <= high))?;
        self.reads_only(&[self.invariant], |var| self.is_memory(var))?;
        statements(system, self.known)
    }

    /// A tick with these moves, what holds at its start, and that the moves are in range.
    fn tick(
        &self,
        start: Start,
        moves: &[(Var, Term)],
    ) -> Result<(Run<'g>, Vec<Bool>, Bool), Rejection> {
        let known = self.well_formed()?;
        let (vars, values): (Vec<Var>, Vec<Term>) = moves.iter().copied().unzip();
        let sort = |var: Var| self.system.signature.ranges[var].sort;
        require(moves.iter().all(|it| sort(it.0) == self.terms.sort(it.1)))?;
        let mut run = Run::new(self.system, start, &known, self.hints);
        let mut holds = vec![run.facts(0, &known)];
        if start == Start::Anywhere {
            holds.extend(run.at(0, self.terms, &[self.invariant]));
        }
        let values = run.read(self.terms, &values, |run, var| run.var(0, var));
        let mut fit = Vec::new();
        for (var, value) in vars.into_iter().zip(values) {
            fit.push(run.fits(var, &value));
            run.choose(var, value);
        }
        Ok((run, holds, Bool::and(&fit)))
    }

    /// The component's moves meet every goal, and keep the invariant.
    pub fn won_by(&self, strategy: &Strategy) -> Result<Realizable, Rejection> {
        let goals = Vec::from_iter(0..self.system.later.goals.len());
        for (start, moves) in [Start::Initial, Start::Anywhere].into_iter().zip(strategy) {
            require(moves.iter().all(|it| self.outputs.contains(&it.0)))?;
            let values = Vec::from_iter(moves.iter().map(|it| it.1));
            self.reads_only(&values, |var| !self.outputs.contains(&var))?;
            let (mut run, mut query, fit) = self.tick(start, moves)?;
            let stays = Bool::and(&run.after(0, self.terms, &[self.invariant]));
            query.extend([run.assumptions(0), !(run.goals(0, &goals) & fit & stays)]);
            refute("the strategy", &run.query(query), self.hints)?;
        }
        Ok(Realizable(()))
    }

    /// Each attack is allowed, and leaves no outputs that meet the goals but those that lead to an
    /// earlier attack's region, or back into its own at a lower rank. The last is for tick 0.
    pub fn lost_to(&self, goals: &[usize], attacks: &[Attack]) -> Result<Unrealizable, Rejection> {
        require(!attacks.is_empty())?;
        for start in [Start::Initial, Start::Anywhere] {
            let (mut run, mut query, _) = self.tick(start, &[])?;
            let stays = Bool::and(&run.after(0, self.terms, &[self.invariant]));
            query.extend([run.assumptions(0), run.goals(0, goals), !stays]);
            refute("consecution", &run.query(query), self.hints)?;
        }
        for (at, attack) in attacks.iter().enumerate() {
            let is_input = |var: Var| !self.is_memory(var) && !self.outputs.contains(&var);
            require(attack.inputs.iter().all(|it| is_input(it.0)))?;
            require(attack.sequels.iter().all(|&it| it < at))?;
            let moves = attack.inputs.iter().map(|it| it.1);
            let read = Vec::from_iter(moves.chain(attack.rank).chain([attack.region]));
            self.reads_only(&read, |var| self.is_memory(var))?;

            let is_opening = at + 1 == attacks.len();
            let start = [Start::Anywhere, Start::Initial][usize::from(is_opening)];
            let (mut run, mut query, fit) = self.tick(start, &attack.inputs)?;
            let sequels = Vec::from_iter(attack.sequels.iter().map(|&it| attacks[it].region));
            let mut goes_on = run.after(0, self.terms, &sequels);
            if !is_opening {
                query.extend(run.at(0, self.terms, &[attack.region]));
                let rank = attack.rank.filter(|&it| self.terms.sort(it) == Sort::Int);
                goes_on.extend(rank.map(|rank| self.comes_nearer(&mut run, attack.region, rank)));
            }
            let beaten = run.goals(0, goals).implies(Bool::or(&goes_on));
            query.push(!(fit & run.assumptions(0) & beaten));
            refute("the strategy", &run.query(query), self.hints)?;
        }
        Ok(Unrealizable(()))
    }

    /// The tick ends in the region, at a rank that is lower and not negative.
    fn comes_nearer(&self, run: &mut Run, region: Term, rank: Term) -> Bool {
        let before = run.read(self.terms, &[rank], |run, var| run.var(0, var));
        let after = run.read(self.terms, &[rank], |run, var| run.stored(0, var));
        let zero = run.translation.constant(&Value::int(0), Sort::Int);
        Bool::and(&run.after(0, self.terms, &[region]))
            & run.translation.relate(Op::AtMost, &zero, &after[0])
            & !run.translation.relate(Op::AtMost, &before[0], &after[0])
    }
}

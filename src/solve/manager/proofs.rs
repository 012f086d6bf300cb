//! The lemmas that the engines share, and the way of their proofs through the kernel.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::{Finding, Manager, Published, Status};
use crate::kernel::{Rejection, Theorem, was_interrupted};
use crate::solve::check::Checker;
use crate::solve::engines::Engine;
use crate::solve::queue;
use crate::system::lemmas::ProofStep;
use crate::term::Var;

impl Published {
    fn has_failed(&self) -> bool {
        matches!(self.theorem.get(), Some(None))
    }
}

impl Manager<'_> {
    /// The steps that the engines may assume, from a position on, and the position after them.
    pub fn proof_steps_since(&self, position: usize) -> (Vec<Arc<ProofStep>>, usize) {
        let state = self.state();
        let usable = state.proof_steps[position..]
            .iter()
            .filter(|proof_step| !proof_step.has_failed());
        (
            usable
                .map(|proof_step| proof_step.derived.clone())
                .collect(),
            state.proof_steps.len(),
        )
    }

    /// The facts so far that speak of these memories alone, which are in ascending order, and the
    /// positions of their steps.
    pub fn facts_on(&self, memories: &[Var]) -> (Vec<ProofStep>, Vec<usize>) {
        let proof_steps = self.state().proof_steps.clone();
        let usable = proof_steps
            .iter()
            .enumerate()
            .filter(|it| !it.1.has_failed());
        let within = |(position, published): (usize, &Arc<Published>)| {
            let ProofStep { terms, facts, .. } = &*published.derived;
            let is_here = |var: &Var| memories.binary_search(var).is_ok();
            terms.vars().any(|it| is_here(&it.0)).then_some(())?;
            let facts = facts
                .iter()
                .copied()
                .filter(|&it| terms.vars_in(it).iter().all(is_here));
            Some((ProofStep::of_facts(terms, facts), position)).filter(|it| !it.0.facts.is_empty())
        };
        usable.filter_map(within).unzip()
    }

    /// Every step so far that has not failed its check, over the reference system.
    pub fn originals(&self) -> Vec<Arc<ProofStep>> {
        let state = self.state();
        let usable = state.proof_steps.iter().filter(|it| !it.has_failed());
        usable
            .map(|proof_step| proof_step.original.clone())
            .collect()
    }

    fn publish(
        &self,
        derived: ProofStep,
        original: Arc<ProofStep>,
        engine: Option<Engine>,
        theorem: OnceLock<Option<Theorem>>,
    ) {
        let published = Published {
            derived: Arc::new(derived),
            original,
            engine,
            theorem,
        };
        self.state().proof_steps.push(Arc::new(published));
        self.wake();
    }

    /// The facts on which the optimiser relied. The engines' system has them built in.
    /// Those for the plain system, which has no flags yet, come first.
    pub fn assume_optimiser(&self, facts: ProofStep, is_plain: bool) {
        if !facts.facts.is_empty() {
            self.state().plain_steps += usize::from(is_plain);
            self.publish(
                ProofStep::default(),
                Arc::new(ProofStep {
                    from_optimiser: true,
                    ..facts
                }),
                None,
                OnceLock::new(),
            );
        }
    }

    /// Offers invariants to the other engines.
    pub fn share(&self, facts: ProofStep, engine: Engine) {
        let original = Arc::new(self.way_back.carry(facts.clone()));
        self.publish(facts, original, Some(engine), OnceLock::new());
    }

    pub fn checker(&self) -> Checker {
        *(self.shared.checker).get_or_init(|| Checker::new(self.reference, self.system))
    }

    fn passes(
        &self,
        known: &[Theorem],
        proof_step: &Arc<ProofStep>,
        engine: Option<Engine>,
    ) -> Option<Theorem> {
        let checked = self
            .checker()
            .induction(self.reference, known, proof_step, || self.is_over());
        self.judged(checked, &proof_step.goals, engine)
    }

    /// Tells the listener if the kernel has not accepted a proof of these goals.
    pub fn judged(
        &self,
        checked: Result<Theorem, Rejection>,
        goals: &[usize],
        engine: Option<Engine>,
    ) -> Option<Theorem> {
        match checked {
            Err(_) if was_interrupted() || self.is_over() || engine == Some(Engine::Cache) => {}
            Err(Rejection::Fails(obligation)) => {
                self.listener.hear(Finding::Rejected { engine, obligation })
            }
            Err(Rejection::Undecided) => goals
                .iter()
                .filter_map(|&goal| Some((goal, engine?)))
                .for_each(|(goal, engine)| {
                    self.give_up(goal, engine, "found a proof that could not be checked");
                }),
            Ok(_) => {}
        }
        checked.ok()
    }

    /// Those of the steps at these positions, in ascending order, that pass their checks.
    fn checked_proof_steps(&self, positions: &[usize]) -> Vec<Theorem> {
        let end = positions.last().map_or(0, |it| it + 1);
        let (proof_steps, mut known) = (self.state().proof_steps[..end].to_vec(), Vec::new());
        let unchecked = positions
            .iter()
            .rfind(|&&it| proof_steps[it].theorem.get().is_none());
        for proof_step in &proof_steps[..unchecked.map_or(0, |it| it + 1)] {
            let check = || self.passes(&known, &proof_step.original, proof_step.engine);
            known.extend(proof_step.theorem.get_or_init(check).clone());
        }
        (positions.iter())
            .filter_map(|&it| proof_steps[it].theorem.get()?.clone())
            .collect()
    }

    /// Checks a step that rests on the steps before `basis`, and settles its goals if it holds.
    pub fn prove(&self, proof_step: ProofStep, basis: usize, engine: Engine) -> bool {
        self.prove_from(proof_step, 0..basis, engine)
    }

    /// Likewise for one that rests on the steps at these positions, in ascending order.
    pub fn prove_from(
        &self,
        proof_step: ProofStep,
        basis: impl IntoIterator<Item = usize>,
        engine: Engine,
    ) -> bool {
        let (original, built_in) = (self.way_back.carry(proof_step.clone()), self.built_in());
        let basis = (0..built_in).chain(basis.into_iter().filter(|&it| it >= built_in));
        self.prove_as(proof_step, original, basis, engine)
    }

    /// Likewise for a step over the reference system, after all that is known.
    pub fn prove_original(&self, proof_step: ProofStep, engine: Engine) -> bool {
        let basis = self.state().proof_steps.len();
        self.prove_as(proof_step.clone(), proof_step, 0..basis, engine)
    }

    /// Likewise for a step over the memories as they were written, after the optimiser's facts and
    /// the engine's own. Other engines learn its goals only, since its facts are many.
    pub fn prove_plain(&self, proof_step: ProofStep, engine: Engine) -> bool {
        let proof_steps = self.state().proof_steps.clone();
        let own = proof_steps
            .iter()
            .rposition(|it| it.engine == Some(engine) && it.original.goals.is_empty());
        let basis = own.map_or_else(|| self.state().plain_steps, |own| own + 1);
        self.prove_as(
            ProofStep::of_goals(proof_step.goals.clone(), 0),
            proof_step,
            0..basis,
            engine,
        )
    }

    /// Likewise for one that needs nothing else, and so need not wait for the checks of others.
    pub fn prove_alone(&self, proof_step: ProofStep, engine: Engine) -> bool {
        self.prove_as(proof_step.clone(), proof_step, [], engine)
    }

    /// Likewise for a guess, whose failure is nobody's fault. Other engines learn its goals only.
    pub fn try_alone(&self, guess: ProofStep, engine: Engine, until: Option<Instant>) -> bool {
        let goals = ProofStep::of_goals(guess.goals.clone(), 0);
        let stopped = || self.is_over() || until.is_some_and(|until| Instant::now() >= until);
        let checked = (self.checker()).induction(self.reference, &[], &Arc::new(guess), stopped);
        checked.map(|it| self.enter(it, goals, engine)).is_ok()
    }

    fn built_in(&self) -> usize {
        self.state()
            .proof_steps
            .iter()
            .take_while(|proof_step| proof_step.engine.is_none())
            .count()
    }

    fn prove_as(
        &self,
        derived: ProofStep,
        original: ProofStep,
        basis: impl IntoIterator<Item = usize>,
        engine: Engine,
    ) -> bool {
        let original = Arc::new(original);
        let claim = |has| original.goals.iter().for_each(|&it| self.claim(it, has));
        claim(true);
        let known = self.checked_proof_steps(&Vec::from_iter(basis));
        let Some(theorem) = self.passes(&known, &original, Some(engine)) else {
            claim(false);
            return false;
        };
        self.enter(theorem, derived, engine);
        true
    }

    /// Takes a theorem of the reference system, of which the engines learn `derived`.
    pub fn enter(&self, theorem: Theorem, derived: ProofStep, engine: Engine) {
        let original = theorem.statement();
        self.publish(
            derived,
            original.clone(),
            Some(engine),
            OnceLock::from(Some(theorem.clone())),
        );
        if original.goals.is_empty() {
            return;
        }
        let theorem = &theorem;
        queue::step_aside();
        let alone = self.shared.entering.lock();
        queue::ahead(|| self.listener.hear(Finding::Proved { theorem, engine }));
        drop(alone);
        if original
            .goals
            .iter()
            .any(|&it| self.status(it) == Status::Open)
        {
            queue::reward();
        }
        let mut state = self.state();
        original
            .goals
            .iter()
            .for_each(|&goal| state.status[goal] = Status::Proved);
        self.wake();
    }
}

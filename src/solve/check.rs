//! Hands proofs to the kernel, with the hints that suit the system.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::changes::flag_changes;
use super::queue::{self, STACK_BYTES, stretched};
use super::smt::Arithmetic;
use crate::kernel::{
    self, Hints, Pipeline, Rejection, Setting, Tautologies, Theorem, interruptible, was_interrupted,
};
use crate::system::System;
use crate::system::lemmas::ProofStep;
use crate::system::words::{Encoding, has_words};

/// With machine integers, the other encoding starts after this long.
const WORDS_HEAD_START: Duration = Duration::from_millis(500);
/// Most queries take far less, and are spared a second thread.
const QUICK: Duration = Duration::from_millis(100);

/// The second way is for a core that the engines leave idle.
const RIVAL_NICENESS: i32 = 10;

/// What is worth knowing of a system before its proofs are checked.
#[derive(Clone, Copy)]
pub struct Checker {
    arithmetic: Arithmetic,
    /// For a system with machine integers, the encoding to try first.
    words: Option<Encoding>,
}

impl Checker {
    /// `optimised` is the same system as the engines see it.
    pub fn new(system: &System, optimised: &System) -> Self {
        let words = has_words(system).then(|| Encoding::of(optimised));
        let arithmetic = match Arithmetic::of(system) {
            Arithmetic::Linear if words.is_some() => Arithmetic::General,
            other => other,
        };
        Self { arithmetic, words }
    }

    pub fn induction(
        self,
        system: &Arc<System>,
        known: &[Theorem],
        proof_step: &Arc<ProofStep>,
        stopped: impl Fn() -> bool + Sync,
    ) -> Result<Theorem, Rejection> {
        let changes = flag_changes(&proof_step.terms, &proof_step.facts);
        let changes = Some(&changes).filter(|it| !it.formulas.is_empty());
        let rule = |hints: Hints| {
            let by = |is_direct| {
                kernel::induction(system, known, proof_step, Hints { is_direct, ..hints })
            };
            match by(proof_step.is_direct) {
                Err(Rejection::Fails(_)) if proof_step.is_direct => by(false),
                checked => checked,
            }
        };
        self.apply(changes, rule, stopped)
    }

    /// Applies a rule. Where that takes long, it does so in two ways at once.
    pub fn apply<T: Send>(
        self,
        tautologies: Option<&Tautologies>,
        rule: impl Fn(Hints) -> Result<T, Rejection> + Sync,
        stopped: impl Fn() -> bool + Sync,
    ) -> Result<T, Rejection> {
        let attempt = |as_bits, settings: &dyn Fn(usize) -> Option<Setting>| {
            let settings = &|attempt| settings(attempt).filter(|_| !stopped());
            rule(Hints {
                as_bits,
                settings,
                tautologies,
                is_direct: false,
            })
        };
        let encoded = |encoding| match encoding {
            Encoding::Vectors => attempt(true, &|it| Arithmetic::Bits.setting(it)),
            Encoding::Integers => attempt(false, &|it| self.arithmetic.setting(it)),
        };
        match (self.words, self.arithmetic) {
            (Some(likely), _) => race(
                || encoded(likely),
                (WORDS_HEAD_START, || encoded(likely.other())),
                &stopped,
            ),
            (None, Arithmetic::Linear) => {
                let usual =
                    |limit| move |at| (at == 0).then(|| Setting::of(Pipeline::Preprocess, limit));
                let others = || attempt(false, &|it| self.arithmetic.setting(it + 1));
                match attempt(false, &usual(Some(stretched(QUICK)))) {
                    Err(Rejection::Undecided) => race(
                        || attempt(false, &usual(None)),
                        (Duration::ZERO, others),
                        &stopped,
                    ),
                    decided => decided,
                }
            }
            (None, _) => encoded(Encoding::Integers),
        }
    }
}

/// The first answer of two. The second way has a thread of its own, and starts after a delay or once the first has given up.
fn race<T: Send>(
    first: impl FnOnce() -> Result<T, Rejection>,
    (delay, second): (Duration, impl FnOnce() -> Result<T, Rejection> + Send),
    stopped: &(dyn Fn() -> bool + Sync),
) -> Result<T, Rejection> {
    let is_decided = AtomicBool::new(false);
    let is_over = || is_decided.load(Ordering::Acquire) || stopped();
    let answer = |result: Option<Result<T, Rejection>>| {
        let result = result.filter(|it| !matches!(it, Err(Rejection::Undecided)));
        is_decided.fetch_or(result.is_some(), Ordering::AcqRel);
        result
    };
    std::thread::scope(|scope| {
        let rival = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || {
                queue::join(1, RIVAL_NICENESS, Duration::ZERO);
                std::thread::park_timeout(delay);
                answer(
                    (!is_over())
                        .then(|| interruptible(is_over, second))
                        .flatten(),
                )
            });
        let own = answer(interruptible(is_over, first));
        is_decided.fetch_or(was_interrupted(), Ordering::AcqRel);
        let rival = rival.ok().and_then(|it| {
            it.thread().unpark();
            it.join().ok().flatten()
        });
        own.or(rival).unwrap_or(Err(Rejection::Undecided))
    })
}

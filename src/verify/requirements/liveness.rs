//! `eventually`. Its check says that the wait is shorter than any trace, so a proof of it is a proof
//! of safety. Here ever longer waits are asked for: one that cannot be is a bound that is easier
//! to prove, and a run with one may hold a loop. Where neither is found, a ranking is tried.

use std::thread::Scope;
use std::time::Instant;

use super::probes::{self, Never};
use super::{Inquiry, Sentence};
use crate::model::VarId;
use crate::model::requirement::{Demand, Wait};
use crate::program::Binary;
use crate::solve::halfway;
use crate::system::lasso::{self, Lasso};
use crate::system::real_functions::RealRuns;
use crate::system::{System, Witness};
use crate::term::Build;
use crate::verify::replay::tidy::tidy;
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{Goal, Objective, Task};
use crate::verify::turns::spawn;
use crate::verify::vacuity::side::Answer;
use crate::verify::verdict::Evidence;

const WAITS: [u64; 6] = [1 << 3, 1 << 6, 1 << 10, 1 << 14, 1 << 18, 1 << 22];
/// Operations for holding a run's inputs still, which makes its loop shorter and plainer.
const TIDYING_EFFORT: usize = 2_000_000;
const UNDECIDED: &str = "no bound on the wait, no ranking function and no loop was found";

type Prove<'p> = &'p (dyn Fn(&Task) + Sync);

/// The fairness assumptions of the task, and what its imported nodes will eventually do.
pub fn fairness(task: &Task) -> impl Iterator<Item = Never<'_>> {
    let assumed = task.assumed().filter_map(|site| Sentence::at(task, site));
    assumed.filter_map(|it| match it.requirement.monitor.demand {
        Demand::Response(wait) => Some(Never::true_(it, wait.waiting)),
        _ => None,
    })
}

impl Inquiry<'_> {
    /// Has `prove` decide the task, and meanwhile follows the waits of its `eventually`s.
    pub fn with_liveness(&self, prove: Prove) {
        if (self.task.goals.iter()).all(|it| it.objective != Objective::Recur) {
            return prove(self.task);
        }
        std::thread::scope(|scope| {
            spawn(scope, || self.follow_waits(prove, scope));
            prove(self.task);
        });
    }

    /// A goal whose wait has a bound goes to `prove` again, together with that bound.
    fn follow_waits<'s>(&'s self, prove: Prove<'s>, scope: &'s Scope<'s, '_>) {
        let (task, ledger) = (self.task, self.ledger);
        let waits = task.goals.iter().filter_map(|goal| {
            let sentence = Sentence::of(task, goal)?;
            match sentence.requirement.monitor.demand {
                Demand::Response(wait) => Some((goal, sentence, wait.waiting, wait.rounds)),
                _ => None,
            }
        });
        let mut open = Vec::from_iter(waits);
        open.iter()
            .for_each(|it| ledger.give_up(it.0.slot, UNDECIDED.to_owned()));
        for wait in WAITS {
            open.retain(|it| !ledger.is_settled(it.0.slot));
            if open.is_empty() || ledger.is_closed() {
                return;
            }
            let claims = open.iter().map(|&(_, sentence, flag, rounds)| {
                Never::counting(sentence, flag, (rounds, Binary::GreaterEqual, wait))
            });
            let mut probed = probes::proving(task, claims);
            let is_done = |answers: &[Option<Answer>]| {
                let pending = open.iter().zip(answers).filter(|it| it.1.is_none());
                ledger.all_settled(pending.map(|it| it.0.0.slot))
            };
            let (compiled, answers) = self.ask(&probed, halfway(self.deadline), &is_done);
            let (mut bounded, bounds) = (Vec::new(), std::mem::take(&mut probed.goals));
            for (at, ((entry, answer), bound)) in std::mem::take(&mut open)
                .into_iter()
                .zip(answers)
                .zip(bounds)
                .enumerate()
            {
                let (goal, sentence, waiting, _) = entry;
                match answer {
                    Some(Answer::Holds) => {
                        ledger.take_back(goal.slot, UNDECIDED);
                        bounded.push(Goal {
                            checks: [&goal.checks[..], &bound.checks].concat(),
                            ..goal.clone()
                        })
                    }
                    Some(Answer::Fails(run)) => {
                        let tidied =
                            tidy(&compiled.system, at, &run, TIDYING_EFFORT, self.deadline);
                        let mut runs = tidied.map(|it| it.0).into_iter().chain([run]);
                        if !runs.any(|it| self.refute((goal, sentence, waiting), &compiled, &it)) {
                            open.push(entry);
                        }
                    }
                    _ => open.push(entry),
                }
            }
            bounded.retain(|it| !ledger.is_settled(it.slot));
            if !bounded.is_empty() {
                prove(&Task {
                    goals: bounded,
                    ..probed
                });
            }
            if wait == WAITS[1] {
                let goals = Vec::from_iter(open.iter().map(|it| it.0));
                spawn(scope, move || self.follow_rankings(&goals, prove));
            }
        }
    }

    /// A goal that has a ranking goes to `prove` again, with that in place of the bound.
    fn follow_rankings(&self, goals: &[&Goal], prove: Prove) {
        let mut open = goals.to_vec();
        for slack in WAITS {
            let left = self.deadline.saturating_duration_since(Instant::now());
            let turn = left / (1 + open.len() as u32);
            open.retain(|goal| {
                let is_open = !self.ledger.is_settled(goal.slot) && !self.ledger.is_closed();
                let Some(ranked) = is_open
                    .then(|| self.ranked(goal, slack, Instant::now() + turn))
                    .flatten()
                else {
                    return is_open;
                };
                self.ledger.take_back(goal.slot, UNDECIDED);
                prove(&ranked);
                false
            });
        }
    }

    /// A fair loop of the run, throughout which the flag is true. It comes with the task whose first
    /// goal is that the flag is false.
    fn lasso(
        &self,
        waits: Option<Never>,
        from: &Compiled,
        run: &Witness,
    ) -> Option<(Task, Compiled, Lasso)> {
        let probed = probes::proving(self.task, waits.into_iter().chain(fairness(self.task)));
        let compiled = Compiled::new(&probed);
        let mut system = System::clone(&compiled.system);
        if waits.is_none() {
            let never = system.terms.truth(false);
            system.first.goals.insert(0, never);
            system.later.goals.insert(0, never);
        }
        // The values that a run gives to `sin` and the like need not be theirs.
        let mut goals = 0..system.later.goals.len();
        let is_real =
            |goal| RealRuns::new(&system, Some(goal), self.deadline).is_none_or(|it| !it.matters());
        goals.all(is_real).then_some(())?;
        let lasso = lasso::find(&system, &from.transfer(run, &compiled), self.deadline)?;
        Some((probed, compiled, lasso))
    }

    /// Says whether the run holds a loop that breaks the goal.
    fn refute(
        &self,
        (goal, sentence, waiting): (&Goal, Sentence, VarId),
        from: &Compiled,
        run: &Witness,
    ) -> bool {
        let waits = Never::true_(sentence, waiting);
        let Some((mut probed, compiled, lasso)) = self.lasso(Some(waits), from, run) else {
            return false;
        };
        probed.goals[0] = Goal {
            checks: vec![sentence.site, probed.goals[0].checks[0]],
            ..goal.clone()
        };
        let Some(trace) = self.trace(
            (&probed, &compiled),
            waits,
            &lasso.witness,
            Some(lasso.loop_from),
        ) else {
            return false;
        };
        self.ledger
            .admit(goal, "lasso", Evidence::Run(Box::new(trace)), |_| {});
        self.ledger.settle(goal.slot);
        true
    }

    /// Whether some endless run meets every fairness assumption, which this sentence's proof may use.
    pub fn has_fair_run(&self, sentence: Sentence) -> Option<bool> {
        let Demand::Response(Wait { all_rounds, .. }) = sentence.requirement.monitor.demand else {
            return Some(true);
        };
        for wait in WAITS
            .into_iter()
            .take_while(|_| Instant::now() < self.deadline)
        {
            let claim = Never {
                sentence,
                flag: None,
                count: Some((all_rounds, Binary::GreaterEqual, wait)),
            };
            let probed = probes::proving(self.task, [claim]);
            let (compiled, mut answers) =
                self.ask(&probed, halfway(self.deadline), &|it| it[0].is_some());
            match answers.pop()? {
                Some(Answer::Holds) => return Some(false),
                Some(Answer::Fails(run)) if self.lasso(None, &compiled, &run).is_some() => {
                    return Some(true);
                }
                _ => {}
            }
        }
        None
    }
}

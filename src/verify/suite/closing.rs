//! Closes what the given tests leave open: a short search, then a long one beside the engines.

use std::time::Instant;

use super::engines::{self, Answer, Inquiry};
use super::runner::{Runner, Want};
use super::search::{Flaw, Search};
use super::selection::{self, Candidate};
use super::session::{Outcome, Session};
use super::tally::Tally;
use crate::held::Held;
use crate::outcome::{FileReport, Progress};
use crate::syntax::Diagnostic;
use crate::value::Value;
use crate::verify::task::Task;
use crate::verify::turns::first_turn;
use crate::verify::vacuity;

/// By which share of the time each step must end. The rest is for writing the tests.
const SHORT_SEARCH_ENDS: f64 = 0.45;
const LONG_SEARCH_ENDS: f64 = 0.6;
const ENGINES_END: f64 = 0.75;
const REPEATS_END: f64 = 0.81;
const LAST_SEARCH_ENDS: f64 = 0.86;
/// To find a run again, one of so many gets its share of the time left. Most take far less.
const RUNS_THAT_SHARE: usize = 3;

struct Closing<'c> {
    session: &'c Session<'c>,
    search: Search<'c>,
    /// Of the given tests, with what the engines say.
    given: Tally<'c>,
    /// The objectives for which a test would be kept.
    missing: Vec<usize>,
    /// No step has depended on the clock, or on a race.
    is_repeatable: bool,
}

impl<'c> Session<'c> {
    /// The runner wants what the given tests lack.
    pub fn close(
        &'c self,
        given: Tally<'c>,
        mut runner: Runner<'c>,
        (listed, kept): (&[usize], &[usize]),
        report: &FileReport,
    ) -> Outcome<Tally<'c>> {
        let missing = Vec::from_iter(
            kept.iter()
                .copied()
                .filter(|&it| runner.wants[it] != Want::Nothing),
        );
        // Every other objective still guides the search.
        for (objective, want) in runner.wants.iter_mut().enumerate() {
            *want = match (*want, self.objectives.all[objective].criterion) {
                (want, None) => want,
                (Want::Observed | Want::CoveredAndObserved, _) if self.asked.generate => {
                    Want::CoveredAndObserved
                }
                _ => Want::Covered,
            };
        }
        let mut search = Search::new(runner, self.asked.most_rows);
        let is_repeatable = search.start(self.by(SHORT_SEARCH_ENDS));
        let mut closing = Closing {
            session: self,
            search,
            given,
            missing,
            is_repeatable,
        };
        let open = closing.open(listed);
        if open.is_empty() {
            return Ok(closing.assemble());
        }
        for &it in &open {
            closing.given.records[it].reason = Some("the engines gave no answer".to_owned());
        }
        // Z3 may crash the process, or use up its memory.
        let mut so_far = closing.assemble();
        (self.observer)(Progress::Planned(FileReport {
            suite: Some(self.suite(&so_far, listed)),
            ..report.clone()
        }));
        let known = closing.search.gains();
        closing.ask(&open)?;
        if closing.search.gains() > known {
            return Ok(closing.assemble());
        }
        (open.iter()).for_each(|&it| so_far.records[it].clone_from(&closing.given.records[it]));
        Ok(so_far)
    }
}

impl<'c> Closing<'c> {
    fn open(&self, objectives: &[usize]) -> Vec<usize> {
        let is_open = |&it: &usize| {
            let record = &self.given.records[it];
            record.covered.is_empty()
                && !record.is_unreachable
                && self.search.runner.wants[it].is_uncovered()
        };
        objectives.iter().copied().filter(is_open).collect()
    }

    fn ask(&mut self, open: &[usize]) -> Outcome<()> {
        let (session, deadline) = (self.session, self.session.by(ENGINES_END));
        let task = engines::task(session.objectives, open, session.sources)?;
        let mut inquiry = Inquiry::of_all(&task, session.options, deadline);
        let is_futile = |objective| {
            open.binary_search(&objective)
                .is_ok_and(|it| inquiry.is_unreachable(it))
        };
        self.is_repeatable &= self
            .search
            .dig(open, &is_futile, session.by(LONG_SEARCH_ENDS));

        // The engines begin again without what the search has reached in the meantime.
        let (mut answers, left) = (inquiry.answers(), self.open(open));
        let undecided = (0..open.len()).filter(|&it| matches!(answers[it], Answer::Undecided(_)));
        let (mut asked, reached): (Vec<_>, Vec<_>) =
            undecided.partition(|&it| left.contains(&open[it]));
        match (&asked[..], &reached[..]) {
            ([], _) => {}
            (_, []) => asked = (0..open.len()).collect(),
            _ => inquiry = Inquiry::of_all(&task.only(&asked), session.options, deadline),
        }
        let objection = (!left.is_empty())
            .then(|| vacuity::objection(&task, session.sources, session.options, deadline))
            .flatten();
        if !asked.is_empty() {
            (asked.into_iter().zip(inquiry.wait()))
                .for_each(|(goal, answer)| answers[goal] = answer);
        }
        drop(inquiry);

        let (known, seconds) = (self.search.gains(), session.options.timeout.as_secs_f64());
        let is_run = |it: &&Answer| matches!(it, Answer::Run(_));
        let mut runs_left = answers.iter().filter(is_run).count();
        for (goal, (answer, &objective)) in answers.into_iter().zip(open).enumerate() {
            let undecided = format!("neither reached nor proved unreachable in {seconds} s");
            self.given.records[objective].reason = match answer {
                Answer::Unreachable => {
                    self.given.records[objective].is_unreachable = objection.is_none();
                    (objection.as_ref()).map(|why| format!("no run reaches it, but {why}"))
                }
                Answer::Undecided(0) => Some(undecided),
                Answer::Undecided(ticks) => {
                    Some(format!("{undecided}; no run of {ticks} ticks reaches it"))
                }
                Answer::Run(raced) => {
                    let until = first_turn(session.by(REPEATS_END), runs_left.min(RUNS_THAT_SHARE));
                    runs_left -= 1;
                    self.take_run((&task, goal), objective, raced, until)
                }
            };
        }
        if self.search.gains() > known {
            self.is_repeatable &= self.search.run(session.by(LAST_SEARCH_ENDS));
        }
        Ok(())
    }

    /// Says why the objective stays open, if it does.
    fn take_run(
        &mut self,
        (task, goal): (&Task, usize),
        objective: usize,
        raced: Held<Vec<Value>>,
        until: Instant,
    ) -> Option<String> {
        let (session, mut flaw) = (self.session, None);
        self.open(&[objective]).pop()?;
        let alone = (session.asked.generate).then(|| engines::repeatable_run(task, goal, until));
        for (inputs, is_raced) in alone
            .flatten()
            .map(|it| (it, false))
            .into_iter()
            .chain([(raced, true)])
        {
            flaw = self
                .search
                .replay(&inputs, session.by(LAST_SEARCH_ENDS))
                .err();
            if self.open(&[objective]).is_empty() {
                self.is_repeatable &= !is_raced;
                return None;
            }
        }
        Some(
            match flaw {
                Some(Flaw::TooLong) => {
                    "the run that was found is too long for a test; see --max-rows"
                }
                Some(Flaw::OutOfTime) => "a run was found, but there was no time to replay it",
                _ => "the run that was found depends on undefined values, or on rounding",
            }
            .to_owned(),
        )
    }

    /// The given tests, and others for what the search has found of the missing objectives.
    fn assemble(&self) -> Tally<'c> {
        let (
            Session {
                asked,
                objectives,
                how,
                ..
            },
            mut tally,
        ) = (self.session, self.given.clone());
        let mut candidates = Vec::new();
        for (objective, (inputs, gain)) in
            (self.missing.iter()).filter_map(|&it| Some((it, self.search.found(it)?)))
        {
            let record = &mut tally.records[objective];
            record.is_reachable = true;
            if asked.generate && (gain.shown.is_some() || record.covered.is_empty()) {
                candidates.push(Candidate {
                    inputs,
                    gains: vec![gain],
                });
            }
        }
        let mut runner = Runner::new(objectives, &how.tolerance);
        let shard = asked
            .share
            .map(|it| format!("{}-", it.0))
            .unwrap_or_default();
        for (test, number) in selection::select(candidates, &mut runner).iter().zip(1..) {
            tally.add_generated(
                format!("test-{shard}{number:03}.csv"),
                test,
                &how.tolerance,
                &mut runner,
            );
        }
        if asked.generate && !self.is_repeatable {
            let message = "time ran short, so another run may give other tests";
            let note = Diagnostic::warning("incomplete", message);
            tally
                .remarks
                .push(note.with_help("allow more with --timeout"));
        }
        tally
    }
}

//! `--margins`: the tightest duration for which a requirement holds. It lies between a run that
//! reaches some value of the monitor's counter, and a proof that no run gets beyond another.

use std::time::Instant;

use super::probes::{self, Never};
use super::{Inquiry, Sentence};
use crate::arena::Id;
use crate::model::VarId;
use crate::model::requirement::{Demand, LONGEST_WAIT, Wait};
use crate::outcome::{Trace, WorstCase};
use crate::program::Binary;
use crate::syntax::requirements::time;
use crate::system::evaluate::Playback;
use crate::system::{MAX_TICKS, Witness};
use crate::verify::task::encoded::Compiled;
use crate::verify::turns::first_turn;
use crate::verify::vacuity::side::Answer;

/// Operations for seeing how long a wait goes on if the inputs stay as they are.
const HOLDING_EFFORT: usize = 5_000_000;

/// A run on which a probe fails, at its last tick. The system's goals are that probe, that its flag is
/// false, and that there is no trigger.
struct Reached {
    compiled: Compiled,
    run: Witness,
}

/// The search for one requirement.
struct Search<'i, 't> {
    inquiry: &'i Inquiry<'t>,
    sentence: Sentence<'t>,
    until: Instant,
}

impl Inquiry<'_> {
    pub fn find_margins(&self) {
        let sentences =
            (self.task.goals.iter()).filter_map(|it| Some((it, Sentence::of(self.task, it)?)));
        let timed = Vec::from_iter(sentences.filter(|it| {
            let own = it.1.requirement;
            own.duration.is_some() && own.lookahead.is_none() || own.is_liveness()
        }));
        for (done, &(goal, sentence)) in timed.iter().enumerate() {
            let until = first_turn(self.deadline, (timed.len() - done).min(3));
            let search = Search {
                inquiry: self,
                sentence,
                until,
            };
            let found = match sentence.requirement.monitor.demand {
                Demand::Deadline { waiting, count }
                | Demand::Response(Wait { waiting, count, .. }) => {
                    search.longest_wait(waiting, count)
                }
                Demand::Hold { lacking, count } => search.shortest_hold(lacking, count),
                _ => none("`after` is exact, and has no margin"),
            };
            self.ledger.add_margin(goal.slot, found.0, found.1);
        }
    }
}

/// The margin in ticks; and the same in words, with the run that reaches it.
type Found = (Option<u64>, WorstCase);

fn none(why: impl Into<String>) -> Found {
    let (summary, trace) = (why.into(), None);
    (None, WorstCase { summary, trace })
}

impl Search<'_, '_> {
    fn time(&self, ticks: u64) -> String {
        let requirement = self.sentence.requirement;
        let is_real_time = requirement.duration.is_none_or(|it| it.is_real_time);
        time::show_ticks(ticks, requirement.period.as_ref().filter(|_| is_real_time))
    }

    /// A run to where the flag is true and the counter on this side of the bound. `Some(None)` is a
    /// proof that there is none.
    fn reach(&self, flag: VarId, count: (VarId, Binary, u64)) -> Option<Option<Reached>> {
        let claim = Never::counting(self.sentence, flag, count);
        let watched = [flag, self.sentence.requirement.monitor.triggered]
            .map(|it| Never::true_(self.sentence, it));
        let task = probes::proving(self.inquiry.task, [claim].into_iter().chain(watched));
        let asked = task.proving(&task.goals[0].checks);
        let (from, mut answers) = self.inquiry.ask(&asked, self.until, &|it| it[0].is_some());
        let Answer::Fails(run) = answers.pop()?? else {
            return Some(None);
        };
        let compiled = Compiled::new(&task);
        let run = from.transfer(&run, &compiled);
        Some(Some(Reached { compiled, run }))
    }

    /// The run, with a row that turns false where the counter comes to this bound.
    fn trace(&self, reached: &Reached, flag: VarId, count: (VarId, Binary, u64)) -> Option<Trace> {
        let claim = Never::counting(self.sentence, flag, count);
        let mut task = probes::proving(self.inquiry.task, [claim]);
        task.goals[0].name = "short of the worst case".to_owned();
        let compiled = Compiled::new(&task);
        let run = reached.compiled.transfer(&reached.run, &compiled);
        self.inquiry.trace((&task, &compiled), claim, &run, None)
    }

    /// Lets the run go on with its last inputs while the flag stays true, and says for how many ticks.
    fn prolong(reached: &mut Reached) -> u64 {
        let (system, length) = (&reached.compiled.system, reached.run.ticks.len());
        let mut longer = reached.run.clone();
        longer.ticks.prolong(MAX_TICKS.saturating_sub(length));
        let (mut playback, is_over) = (
            Playback::new(system, system.whole_cone()),
            system.later.goals[1],
        );
        playback.admits(&reached.run);
        playback.budget = 2 * playback.spent + HOLDING_EFFORT;
        let (mut now, mut end) = (0, length);
        playback.run(&longer, |values, _, ticks| {
            let goes_on = now <= end && !values[is_over.index()].is_true();
            now += ticks;
            end = if goes_on { end.max(now) } else { end };
        });
        reached.run = longer.prefix(end);
        (end - length) as u64
    }

    /// At the last tick. It is too many if the instance does not run at each.
    fn since_trigger(Reached { compiled, run }: &Reached) -> u64 {
        let (system, mut quiet) = (&compiled.system, 0);
        let is_quiet = system.later.goals[2].index();
        Playback::new(system, system.whole_cone()).run(run, |values, _, ticks| {
            quiet = if values[is_quiet].is_true() {
                quiet + ticks
            } else {
                0
            };
        });
        quiet as u64
    }

    fn longest_wait(&self, waiting: VarId, count: VarId) -> Found {
        // A duration of `low` is the least that may hold, and one of `high` does.
        let (mut low, mut high, mut worst) = (0u64, None, None::<Reached>);
        for round in 0.. {
            let guess = match high {
                Some(high) if low >= high => break,
                _ if round < 2 || round % 2 == 1 => low,
                Some(high) => low.midpoint(high),
                None => 2 * low,
            };
            if worst
                .as_ref()
                .is_some_and(|it| it.run.ticks.len() >= MAX_TICKS)
            {
                return none("it has no margin: the wait can outlast the longest trace");
            }
            match self.reach(waiting, (count, Binary::GreaterEqual, guess)) {
                Some(None) => high = Some(guess),
                Some(Some(mut reached)) => {
                    low = guess + 1 + Self::prolong(&mut reached);
                    worst = Some(reached);
                }
                None => {
                    let most = high.map(|it| format!(", and at most {}", self.time(it)));
                    let (least, most) = (self.time(low), most.unwrap_or_default());
                    return none(format!(
                        "no margin was found: the worst case is at least {least}{most}"
                    ));
                }
            }
        }
        let trace =
            worst.and_then(|it| self.trace(&it, waiting, (count, Binary::GreaterEqual, low - 1)));
        let summary = format!("the worst case is {}", self.time(low));
        (Some(low), WorstCase { summary, trace })
    }

    fn shortest_hold(&self, lacking: VarId, count: VarId) -> Found {
        // The response never lapses before `low` ticks, and on some run does by `high`.
        let (mut low, mut high, mut worst) = (0u64, LONGEST_WAIT + 1, None);
        for round in 0.. {
            let guess = match round {
                _ if low >= high => break,
                0 | 1 => high - 1,
                _ if round % 2 == 1 => high - 1,
                _ => low.midpoint(high),
            };
            match self.reach(lacking, (count, Binary::LessEqual, guess)) {
                Some(None) => low = guess + 1,
                Some(Some(reached)) => {
                    high = guess.min(Self::since_trigger(&reached));
                    worst = Some(reached);
                }
                None => return none("no margin was found in the time"),
            }
        }
        let Some(worst) = worst else {
            return none("it holds for any duration");
        };
        let (margin, lapses) = (low.checked_sub(1), (count, Binary::LessEqual, low));
        let summary = match margin {
            Some(ticks) => format!("the worst case lasts {}", self.time(ticks)),
            None => "it holds for no duration".to_owned(),
        };
        let trace = self.trace(&worst, lacking, lapses);
        (margin, WorstCase { summary, trace })
    }
}

//! Cuts the idling and the detours out of a run that breaks a goal.

use std::ops::ControlFlow;

use super::runner::{Pattern, Point, Runner, Stretch};

pub fn length(run: &[Stretch]) -> u64 {
    run.iter().map(|stretch| stretch.ticks).sum()
}

pub struct Shortener<'s> {
    pub runner: &'s mut Runner,
    pub goal: usize,
    /// It stops once the machine has spent this much.
    pub budget: usize,
}

impl Shortener<'_> {
    /// A run that is no longer, in no more stretches, and breaks the goal at its last tick.
    pub fn shorten(&mut self, mut run: Vec<Stretch>) -> Vec<Stretch> {
        loop {
            let before = (length(&run), run.len());
            let (mut point, mut at) = (self.runner.start(), 0);
            while at < run.len() && self.runner.machine.spent < self.budget {
                let rest = run.split_off(at);
                let rest = self.shorten_head(&point, rest);
                self.runner
                    .follow(&mut point, &rest[0], |_, _, _| ControlFlow::Continue(()));
                run.extend(rest);
                at += 1;
            }
            if (length(&run), run.len()) == before {
                return run;
            }
        }
    }

    /// Drops the first stretch, merges it with the next, calms it, or cuts it down.
    fn shorten_head(&mut self, from: &Point, mut run: Vec<Stretch>) -> Vec<Stretch> {
        while let Some(simpler) = self.without_a_stretch(from, &run) {
            run = simpler;
        }
        while let Some(calmer) = self.calmer(from, &run) {
            run = calmer;
        }
        let (mut too_few, mut step) = (0, 1);
        while run.len() > 1 && too_few + step < run[0].ticks {
            let mut shorter = run.clone();
            shorter[0].ticks -= step;
            let tried = shorter[0].ticks;
            match self.failing(from, shorter, length(&run) - 1) {
                Some(shorter) => run = shorter,
                None => too_few = tried,
            }
            step = (run[0].ticks.saturating_sub(too_few) / 2).max(1);
        }
        run
    }

    fn without_a_stretch(&mut self, from: &Point, run: &[Stretch]) -> Option<Vec<Stretch>> {
        let merged = |kept: usize| {
            let both = Stretch {
                ticks: length(run.get(..2)?),
                ..run[kept].clone()
            };
            Some([&[both], &run[2..]].concat())
        };
        let dropped = (1..run.len().min(7)).map(|count| run[count..].to_vec());
        let candidates = dropped.chain(merged(0)).chain(merged(1));
        let limit = length(run);
        let mut fail = candidates.filter_map(|it| self.failing(from, it, limit));
        fail.next()
    }

    /// With the first pattern held or slowed down, since a trace costs what its changes do.
    fn calmer(&mut self, from: &Point, run: &[Stretch]) -> Option<Vec<Stretch>> {
        let Stretch { pattern, ticks } = &run[0];
        let parts = || pattern.0.iter().filter(|_| pattern.held().is_none());
        let held = parts().map(|part| Pattern::holding(part.0.clone()));
        let slowed = |by: u64| Pattern(parts().map(|it| (it.0.clone(), it.1 * by)).collect());
        let repeats = parts().count() > 0 && parts().map(|it| it.1).sum::<u64>() < ticks / 4;
        let patterns = held.chain([16, 2].into_iter().filter(|_| repeats).map(slowed));
        let with = |pattern| {
            [
                &[Stretch {
                    pattern,
                    ticks: *ticks,
                }],
                &run[1..],
            ]
            .concat()
        };
        let mut fail = patterns.filter_map(|it| self.failing(from, with(it), length(run)));
        fail.next()
    }

    /// The run up to its failure, if that comes within the limit. Its last stretch may go on.
    fn failing(&mut self, from: &Point, mut run: Vec<Stretch>, limit: u64) -> Option<Vec<Stretch>> {
        let mut point = from.clone();
        for at in 0..run.len() {
            let (start, mut failed) = (point.ticks, false);
            let left = from.ticks + limit - start;
            if at + 1 == run.len() || run[at].ticks > left {
                run[at].ticks = left;
            }
            self.runner.follow(&mut point, &run[at], |machine, _, _| {
                failed = !machine.holds(self.goal);
                if failed {
                    return ControlFlow::Break(());
                }
                ControlFlow::Continue(())
            });
            if failed {
                run[at].ticks = point.ticks - start;
                run.truncate(at + 1);
                return Some(run);
            }
            (point.ticks == start + run[at].ticks).then_some(())?;
        }
        None
    }
}

//! Plays a recording once, and then goes back to any of its ticks.

use super::{Interpreter, Recording, Snapshot, Tick};
use crate::value::drift::Pace;
use crate::value::precision;

/// Past these many, every second one is dropped.
const CHECKPOINTS: usize = 512;

pub struct Rewinder<'r, 'p> {
    interpreter: &'r mut Interpreter<'p>,
    recording: &'r Recording,
    checkpoints: Vec<(usize, Snapshot)>,
    /// The tick that was last asked about.
    begun: Option<usize>,
}

impl<'r, 'p> Rewinder<'r, 'p> {
    /// `read` sees each tick that is evaluated. `go_on` is told for how many ticks that one
    /// stands, and may give up.
    pub fn new<W>(
        interpreter: &'r mut Interpreter<'p>,
        recording: &'r Recording,
        watcher: &mut W,
        read: impl Fn(&mut W, &mut Tick),
        mut go_on: impl FnMut(&mut W, usize) -> bool,
    ) -> Option<Self> {
        interpreter.restart();
        let mut run = Self {
            interpreter,
            recording,
            checkpoints: Vec::new(),
            begun: None,
        };
        let (mut pace, mut stride, end) = (Pace::default(), 1, recording.inputs.len());
        for step in 0.. {
            let now = run.interpreter.tick();
            if now == end {
                break;
            }
            if step % stride == 0 {
                run.checkpoints.push((now, run.interpreter.snapshot()));
            }
            if run.checkpoints.len() > CHECKPOINTS {
                (run.checkpoints, stride) =
                    (run.checkpoints.into_iter().step_by(2).collect(), 2 * stride);
            }
            let ticks = run.advance(&mut pace, end, |tick| read(watcher, tick));
            (precision::next_tick() && go_on(watcher, ticks)).then_some(())?;
        }
        Some(run)
    }

    fn advance(&mut self, pace: &mut Pace, end: usize, read: impl FnOnce(&mut Tick)) -> usize {
        let (now, mut recording) = (self.interpreter.tick(), self.recording);
        let most = recording.steady_ticks(now).min(end - now);
        self.interpreter.leap(pace, most, |interpreter| {
            let mut tick = interpreter.step(&self.recording.inputs[now], &mut recording);
            read(&mut tick);
            tick.commit();
        })
    }

    pub fn at<T>(&mut self, tick: usize, ask: impl FnOnce(&mut Tick<'_, 'p>) -> T) -> T {
        if self.begun.replace(tick) == Some(tick) {
            return ask(&mut self.interpreter.begun(&mut self.recording));
        }
        let after = self.checkpoints.partition_point(|it| it.0 <= tick);
        let (start, snapshot) = &self.checkpoints[after - 1];
        // The causes of a wide model come back to the same few ticks again and again.
        let is_worth_keeping = *start < tick && self.checkpoints.len() < 2 * CHECKPOINTS;
        if !(*start..=tick).contains(&self.interpreter.tick()) {
            self.interpreter.restore(snapshot, *start);
        }
        let (mut pace, mut recording) = (Pace::default(), self.recording);
        while self.interpreter.tick() < tick {
            precision::next_tick();
            self.advance(&mut pace, tick, |_| {});
        }
        if is_worth_keeping {
            (self.checkpoints).insert(after, (tick, self.interpreter.snapshot()));
        }
        ask(&mut self
            .interpreter
            .step(&self.recording.inputs[tick], &mut recording))
    }
}

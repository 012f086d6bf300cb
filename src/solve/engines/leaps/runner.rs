//! Follows a pattern of inputs, and leaps over every stretch that only repeats itself.
//!
//! Two laps of a cycle that take the same branches give the drift of each memory and of each
//! comparison's margin, hence the number of further laps before any branch changes. A lap may be
//! one tick, or may hold leaps of its own, as a prescaler's does.

use std::ops::ControlFlow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::machine::{Machine, Motion, Signature, gap};

/// Ticks that one call may evaluate.
const MAX_EVALUATED: usize = 6000;

pub type Inputs = Rc<[f64]>;

/// Inputs, each held for some ticks, over and over.
#[derive(Clone, PartialEq)]
pub struct Pattern(pub Rc<[(Inputs, u64)]>);

impl Pattern {
    pub fn holding(inputs: Inputs) -> Self {
        Self([(inputs, u64::MAX / 2)].into())
    }

    pub fn held(&self) -> Option<&Inputs> {
        (self.0.len() == 1).then(|| &self.0[0].0)
    }

    /// The part that a tick lies in, and the ticks of that part before it.
    pub fn locate(&self, tick: u64) -> (usize, u64) {
        let mut offset = tick % self.0.iter().map(|part| part.1).sum::<u64>();
        let mut part = 0;
        while offset >= self.0[part].1 {
            offset -= self.0[part].1;
            part += 1;
        }
        (part, offset)
    }
}

/// A pattern, followed for some ticks.
#[derive(Clone)]
pub struct Stretch {
    pub pattern: Pattern,
    pub ticks: u64,
}

/// The memories after some ticks.
#[derive(Clone)]
pub struct Point {
    pub state: Vec<f64>,
    pub ticks: u64,
}

/// A tick that was evaluated.
struct Entry {
    /// Its behaviour, its place in the pattern, and the ticks leapt just before it.
    shape: (u64, usize, u64),
    ticks: u64,
    /// Where its state, and then its margins, lie in the numbers.
    start: usize,
}

pub struct Runner {
    pub machine: Machine,
    /// Whether a filter is taken to be of the first order.
    pub guesses_filters: bool,
    log: Vec<Entry>,
    numbers: Vec<f64>,
    latest: FxHashMap<(u64, usize, u64), usize>,
}

impl Runner {
    pub fn new(machine: Machine) -> Self {
        Self {
            machine,
            guesses_filters: true,
            log: Vec::new(),
            numbers: Vec::new(),
            latest: FxHashMap::default(),
        }
    }

    pub fn start(&self) -> Point {
        Point {
            state: self.machine.initial.clone(),
            ticks: 0,
        }
    }

    /// Moves the point on, showing each tick that is evaluated, among them all that behave in a
    /// new way. It stops early on request, at a broken assumption, or where leaps fail it.
    pub fn follow(
        &mut self,
        point: &mut Point,
        stretch: &Stretch,
        mut visit: impl FnMut(&Machine, Signature, &Point) -> ControlFlow<()>,
    ) {
        self.log.clear();
        self.numbers.clear();
        self.latest.clear();
        let (from, end, mut leapt) = (point.ticks, point.ticks + stretch.ticks, 0);
        while point.ticks < end && self.log.len() < MAX_EVALUATED {
            let (part, offset) = stretch.pattern.locate(point.ticks - from);
            let (inputs, length) = &stretch.pattern.0[part];
            let first = point.ticks == 0;
            if !self.machine.tick(first, &mut point.state, inputs) {
                return;
            }
            point.ticks += 1;
            let signature = self.machine.signature();
            if visit(&self.machine, signature, point).is_break() {
                return;
            }
            if first {
                continue;
            }
            let shape = (signature.behaviour, part, leapt);
            let before = self.latest.insert(shape, self.log.len());
            let lap = before.map(|before| self.log.len() - before);
            self.log.push(Entry {
                shape,
                ticks: point.ticks,
                start: self.numbers.len(),
            });
            self.numbers.extend(&point.state);
            self.numbers.extend(self.machine.margins());
            let left = (length - offset).min(1 << 50);
            self.numbers.extend([offset + 1, left].map(|it| it as f64));
            leapt = lap.and_then(|it| self.leap(point, it, end)).unwrap_or(0);
        }
    }

    /// Leaps over laps of this many entries, and gives the ticks. The last lap that behaves alike
    /// is left to evaluate, so that an enclosing cycle finds the extremes of this one in the log.
    fn leap(&mut self, point: &mut Point, lap: usize, end: u64) -> Option<u64> {
        let (log, last) = (&self.log, self.log.len() - 1);
        let oldest = last.checked_sub(2 * lap)?;
        (oldest + lap + 1..=last)
            .all(|at| log[at].shape == log[at - lap].shape)
            .then_some(())?;
        let (memories, width) = (point.state.len(), self.numbers.len() / log.len());
        let numbers = |at: usize| &self.numbers[log[at].start..][..width];
        let duration = log[last].ticks - log[last - lap].ticks;
        let mut laps = ((end - point.ticks) / duration) as f64;
        self.machine.spent += lap * width;
        for at in last + 1 - lap..=last {
            let margins = numbers(at).iter().zip(numbers(at - lap)).skip(memories);
            for (&now, &before) in margins {
                let drift = now - before;
                if drift * now < 0.0 {
                    laps = laps.min((-now / drift - 1e-7).ceil() - 1.0);
                }
            }
        }
        laps -= 1.0;
        (laps >= 1.0).then_some(())?;
        let [a, b, c] = [oldest, last - lap, last].map(numbers);
        let moved = self.machine.motions.iter().enumerate();
        let moved = moved.map(|(at, &motion)| {
            extrapolate(motion, [a[at], b[at], c[at]], laps, self.guesses_filters)
        });
        point.state = moved.collect::<Option<_>>()?;
        point.ticks += laps as u64 * duration;
        Some(laps as u64 * duration)
    }
}

/// The value of a memory so many laps after three that it had, one lap apart.
fn extrapolate(motion: Motion, [a, b, c]: [f64; 3], laps: f64, guesses: bool) -> Option<f64> {
    let (earlier, drift) = (b - a, c - b);
    if motion != Motion::Settling {
        return (earlier == drift).then_some(c + laps * drift);
    }
    if gap(c, b) == 0.0 {
        return Some(c);
    }
    let ratio = drift / earlier;
    if (ratio - 1.0).abs() < 1e-7 {
        return Some(c + laps * drift);
    }
    (guesses && (0.0..1.0).contains(&ratio))
        .then(|| c + drift * ratio * (1.0 - ratio.powf(laps)) / (1.0 - ratio))
}

//! Runs a test in the interpreter, from event to event, and tells what it covers. Where an event
//! has a fault, a twin of the run suffers it for one tick, and is followed until an output differs.

use std::rc::Rc;

use fixedbitset::FixedBitSet;

use super::objectives::Objectives;
use super::reading::{self, Nearness, Output};
use crate::interpret;
use crate::model::types::Scalar;
use crate::program::VarId;
use crate::run::{Checkpoint, Given, InstanceId, Interpreter, Oracle, Tick};
use crate::value::Value;
use crate::value::drift::Pace;
use crate::verify::simulate::Tolerance;

/// A run ends where a number has more bits.
const MAX_NUMBER_BITS: u64 = 1 << 16;
/// The steps for which a twin is followed, unless the run is about it.
const TWIN_STEPS: usize = 24;
/// The steps that a twin may take to follow one step of the run.
const TWIN_STEPS_IN_A_LEAP: usize = 32;

/// What is still wanted of an objective.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Nothing,
    Covered,
    Observed,
    CoveredAndObserved,
}

impl Want {
    pub fn is_uncovered(self) -> bool {
        matches!(self, Self::Covered | Self::CoveredAndObserved)
    }
}

/// A want that a run has met.
#[derive(Clone, Copy)]
pub struct Gain {
    pub site: usize,
    pub tick: usize,
    /// The tick at which an output shows the fault.
    pub shown: Option<usize>,
}

impl Gain {
    /// Of the shortest test that has it.
    pub fn length(&self) -> usize {
        self.shown.unwrap_or(self.tick) + 1
    }
}

#[derive(Clone)]
pub struct Twin {
    pub site: usize,
    planted: usize,
    steps_left: usize,
    checkpoint: Rc<Checkpoint>,
}

/// A run between two ticks.
#[derive(Clone)]
pub struct Position {
    checkpoint: Rc<Checkpoint>,
    /// The groups of sites that have ticked.
    pub visited: Rc<FixedBitSet>,
    /// Those whose memories differ, but no output yet.
    pub twins: Vec<Twin>,
}

impl Position {
    pub fn tick(&self) -> usize {
        self.checkpoint.tick
    }
}

/// Some ticks over which nothing changes but numbers that count.
pub struct Step {
    pub ticks: usize,
    pub outputs: Vec<Output>,
    pub gains: Vec<Gain>,
    /// For each site that is wanted and ticks.
    pub near: Vec<(usize, Nearness)>,
    pub running: FixedBitSet,
}

enum Fate {
    Shown(usize),
    Hidden(Checkpoint),
    Lost,
}

pub struct Runner<'o> {
    pub objectives: &'o Objectives,
    pub wants: Vec<Want>,
    pub position: Position,
    pub start: Position,
    pub outputs: Vec<VarId>,
    /// Sites whose faults are always tried, and followed to the end.
    pub watched: Vec<usize>,
    /// Those taken so far, without the twins'.
    pub steps: usize,
    tolerance: &'o Tolerance,
    /// For each objective, how often it has happened, and when its fault is next tried.
    attempts: Vec<(u32, u32)>,
    interpreters: [Interpreter<'o>; 2],
    pace: Pace,
}

/// Gives nothing that the language leaves open.
pub fn silent_oracle(objectives: &Objectives) -> Given {
    Given::new(&objectives.task.program, false)
}

impl<'o> Runner<'o> {
    pub fn new(objectives: &'o Objectives, tolerance: &'o Tolerance) -> Self {
        let mut interpreters = [(); 2].map(|()| {
            let mut it = Interpreter::new(&objectives.task.program, &objectives.task.instances);
            it.limit_numbers(MAX_NUMBER_BITS);
            it
        });
        let start = Position {
            checkpoint: interpreters[0].checkpoint().into(),
            visited: FixedBitSet::with_capacity(objectives.groups.len()).into(),
            twins: Vec::new(),
        };
        Self {
            objectives,
            wants: vec![Want::Nothing; objectives.all.len()],
            position: start.clone(),
            start,
            outputs: reading::output_vars(objectives),
            watched: Vec::new(),
            steps: 0,
            tolerance,
            attempts: vec![(0, 0); objectives.all.len()],
            interpreters,
            pace: Pace::default(),
        }
    }

    pub fn restart(&mut self) {
        self.attempts.fill((0, 0));
        self.go_to(self.start.clone());
    }

    pub fn go_to(&mut self, position: Position) {
        self.interpreters[0].resume(&position.checkpoint);
        (self.position, self.pace) = (position, Pace::default());
    }

    /// Asks about the next tick without taking it.
    pub fn peek<T>(
        &mut self,
        inputs: &[Value],
        oracle: &mut dyn Oracle,
        ask: impl FnOnce(&mut interpret::Tick) -> T,
    ) -> T {
        let mut tick = self.interpreters[0].step(inputs, oracle);
        tick.typed(InstanceId::ROOT, |mut tick, _| ask(&mut tick))
    }

    /// Holds the inputs for up to `most` ticks. `None` if they break an assumption or a number grows
    /// too long, after which the run must go to some position.
    pub fn step(
        &mut self,
        (inputs, most): (&[Value], usize),
        oracle: &mut dyn Oracle,
        read: impl FnOnce(&mut Tick),
    ) -> Option<Step> {
        let (objectives, mut found) = (self.objectives, None);
        self.steps += 1;
        let ticks = self.interpreters[0].leap(&mut self.pace, most, |interpreter| {
            let mut tick = interpreter.step(inputs, oracle);
            if reading::meets_assumptions(&mut tick, objectives) {
                let (near, running) =
                    sites(&mut tick, objectives, &self.wants, &self.position.visited);
                found = Some((reading::outputs(&mut tick, &self.outputs), near, running));
                read(&mut tick);
                tick.commit();
            }
        });
        let (outputs, near, running) =
            found.filter(|_| self.interpreters[0].overflow().is_none())?;
        let mut step = Step {
            ticks,
            outputs,
            gains: Vec::new(),
            near,
            running,
        };
        let before = self.position.clone();
        self.position.checkpoint = self.interpreters[0].checkpoint().into();
        if !step.running.is_subset(&before.visited) {
            Rc::make_mut(&mut self.position.visited).union_with(&step.running);
        }
        let mut twins = std::mem::take(&mut self.position.twins);
        for &(site, _) in step.near.iter().filter(|it| it.1.happens) {
            let (objective, tick) = (objectives.sites[site].objective, before.tick());
            if self.wants[objective].is_uncovered() {
                step.gains.push(Gain {
                    site,
                    tick,
                    shown: None,
                });
                self.wants[objective] = match self.wants[objective] {
                    Want::Covered => Want::Nothing,
                    _ => Want::Observed,
                };
            }
            if self.wants[objective] == Want::Observed && self.is_worth_trying(site, &twins) {
                let steps_left = if self.watched.contains(&site) {
                    usize::MAX
                } else {
                    TWIN_STEPS
                };
                let checkpoint = before.checkpoint.clone();
                twins.push(Twin {
                    site,
                    planted: tick,
                    steps_left,
                    checkpoint,
                });
            }
        }
        for twin in twins {
            self.follow(twin, (inputs, oracle), &mut step);
        }
        Some(step)
    }

    /// Ever more rarely, so that a fault which cannot show costs little.
    fn is_worth_trying(&mut self, site: usize, twins: &[Twin]) -> bool {
        let (count, next) = &mut self.attempts[self.objectives.sites[site].objective];
        let alike = twins.iter().filter(|it| it.site == site).count();
        if self.watched.contains(&site) {
            return alike < 3;
        }
        *count += u32::from(alike == 0);
        let is_due = *count > *next;
        if is_due {
            *next = *count + *count / 8;
        }
        is_due
    }

    fn follow(&mut self, twin: Twin, how: (&[Value], &mut dyn Oracle), step: &mut Step) {
        let objective = self.objectives.sites[twin.site].objective;
        if self.wants[objective] != Want::Observed {
            return;
        }
        match self.fate(&twin, how, step) {
            Fate::Shown(tick) => {
                self.wants[objective] = Want::Nothing;
                step.gains.push(Gain {
                    site: twin.site,
                    tick: twin.planted,
                    shown: Some(tick),
                });
            }
            Fate::Hidden(checkpoint) if twin.steps_left > 0 => self.position.twins.push(Twin {
                checkpoint: checkpoint.into(),
                steps_left: twin.steps_left - 1,
                ..twin
            }),
            _ => {}
        }
    }

    fn fate(
        &mut self,
        twin: &Twin,
        (inputs, oracle): (&[Value], &mut dyn Oracle),
        step: &Step,
    ) -> Fate {
        let (site, start) = (&self.objectives.sites[twin.site], twin.checkpoint.tick);
        let (interpreter, mut pace, mut done) = (&mut self.interpreters[1], Pace::default(), 0);
        interpreter.resume(&twin.checkpoint);
        let root = self.objectives.task.root_node();
        for _ in 0..TWIN_STEPS_IN_A_LEAP {
            let fault = site.event.fault.filter(|_| start + done == twin.planted);
            let (most, mut outputs) = (fault.map_or(step.ticks - done, |_| 1), Vec::new());
            let ticks = interpreter.leap(&mut pace, most, |interpreter| {
                let mut tick = interpreter.step(inputs, oracle);
                fault.inspect(|&it| tick.plant(site.instance, it));
                outputs = reading::outputs(&mut tick, &self.outputs);
                tick.commit();
            });
            if interpreter.overflow().is_some() {
                return Fate::Lost;
            }
            let differs = |&later: &usize| {
                let mut all = step.outputs.iter().zip(&outputs).zip(&self.outputs);
                all.any(|((right, wrong), &var)| {
                    match (right.after(done + later), wrong.after(later)) {
                        (Some(a), Some(b)) if root.vars[var].domain.scalar == Scalar::Real => {
                            !self.tolerance.allows(a.number(), b.number())
                        }
                        (Some(a), Some(b)) => a != b,
                        _ => false,
                    }
                })
            };
            // Two lines that meet twice are one.
            if let Some(later) = (0..ticks.min(2))
                .chain((ticks > 2).then_some(ticks - 1))
                .find(differs)
            {
                return Fate::Shown(start + done + later);
            }
            done += ticks;
            if done == step.ticks {
                let checkpoint = interpreter.checkpoint();
                return match checkpoint.memories == self.position.checkpoint.memories {
                    true => Fate::Lost,
                    false => Fate::Hidden(checkpoint),
                };
            }
        }
        Fate::Lost
    }
}

fn sites(
    tick: &mut Tick,
    objectives: &Objectives,
    wants: &[Want],
    visited: &FixedBitSet,
) -> (Vec<(usize, Nearness)>, FixedBitSet) {
    let (mut near, mut running) = (
        Vec::new(),
        FixedBitSet::with_capacity(objectives.groups.len()),
    );
    tick.typed(InstanceId::ROOT, |mut tick, _| {
        for (position, (place, own)) in objectives.groups.iter().enumerate() {
            if !reading::ticks(&mut tick, *place) {
                continue;
            }
            running.insert(position);
            for &at in own {
                let site = &objectives.sites[at];
                if wants[site.objective] != Want::Nothing {
                    near.push((at, reading::nearness(&mut tick, site, visited)));
                }
            }
        }
    });
    (near, running)
}

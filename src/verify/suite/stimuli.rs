//! Chooses inputs for the search: at random, or so that a comparison meets its boundary.

use fastrand::Rng;
use indexmap::IndexSet;

use super::objectives::{Objectives, Site};
use super::reading;
use super::runner::{Runner, silent_oracle};
use crate::interpret;
use crate::model::ExprKind;
use crate::model::types::{Domain, Scalar};
use crate::program::Role;
use crate::run::Given;
use crate::value::{Number, Value};

const MOST_CONSTANTS: usize = 512;
/// What to aim at on either side of a real boundary.
const REAL_OFFSETS: [&str; 3] = ["0.00001", "0.001", "1"];

pub struct Stimuli<'o> {
    pub random: Rng,
    pub oracle: Given,
    objectives: &'o Objectives,
    /// Each scalar input, and whether it keeps its first value.
    inputs: Vec<(&'o Domain, bool)>,
    /// Those of the model's comparisons.
    constants: IndexSet<Number>,
    /// Each gap with an input that has been seen to move it.
    levers: IndexSet<(usize, usize)>,
}

impl<'o> Stimuli<'o> {
    pub fn new(objectives: &'o Objectives) -> Self {
        let root = objectives.task.root_node();
        let inputs = root.input_streams().flat_map(|it| {
            it.vars
                .iter()
                .map(|&var| (&root.vars[var].domain, it.role == Role::ConstInput))
        });
        let mut constants = IndexSet::from([Number::ZERO]);
        for node in objectives.model.nodes.values() {
            for expr in node.exprs.values() {
                if matches!(expr.kind, ExprKind::Binary(it, ..) if !it.is_arithmetic()) {
                    expr.kind
                        .each_operand(|side| match &node.exprs[node.whole(side).0].kind {
                            ExprKind::Literal(values) if constants.len() < MOST_CONSTANTS => {
                                constants.extend(
                                    values
                                        .first()
                                        .map(|it| it.number().clone())
                                        .filter(|it| it.to_f64().is_finite()),
                                )
                            }
                            _ => {}
                        });
                }
            }
        }
        Self {
            random: Rng::with_seed(0),
            oracle: silent_oracle(objectives),
            objectives,
            inputs: inputs.collect(),
            constants,
            levers: IndexSet::new(),
        }
    }

    pub fn at_rest(&self) -> Vec<Value> {
        self.representable(&Vec::from_iter(
            self.inputs.iter().map(|it| it.0.default_value()),
        ))
    }

    /// The inputs as a table would give them back.
    pub fn representable(&self, inputs: &[Value]) -> Vec<Value> {
        let nearest = |(value, (domain, _)): (&Value, &(&Domain, bool))| match value {
            Value::Number(number) => encoded(domain, number.clone()).into(),
            Value::Bool(_) => value.clone(),
        };
        inputs.iter().zip(&self.inputs).map(nearest).collect()
    }

    /// The inputs, but for those that must keep the value that they have in a run.
    pub fn with_constants_of(&self, run: Option<&[Value]>, inputs: &[Value]) -> Vec<Value> {
        let pick = |at: usize| run.filter(|_| self.inputs[at].1).unwrap_or(inputs)[at].clone();
        (0..inputs.len()).map(pick).collect()
    }

    /// Changes a few of the inputs for the runner's next tick, and now and then many.
    pub fn vary(&mut self, inputs: &mut [Value], runner: &mut Runner) {
        let count = match self.random.u8(..16) {
            0 => inputs.len(),
            1..4 => 3,
            4..8 => 2,
            _ => 1,
        };
        (0..count).for_each(|_| self.change_one(inputs, runner, None));
    }

    /// Varies the inputs for as long as the next tick comes no further from the event.
    pub fn climb(&mut self, inputs: &mut Vec<Value>, runner: &mut Runner, site: &Site) {
        let (visited, objectives) = (runner.position.visited.clone(), self.objectives);
        let score = |this: &mut Self, runner: &mut Runner, inputs: &[Value]| {
            runner.peek(inputs, &mut this.oracle, |tick| {
                let mut assumed = objectives.assumed.iter().map(|it| it.site);
                let is_allowed = assumed
                    .all(|(at, id)| tick.check(interpret::InstanceId(at.0), id) != Some(false));
                let ticks = is_allowed
                    && reading::ticks(tick, (site.instance, site.event.scope, site.event.clock));
                ticks.then(|| reading::nearness(tick, site, &visited).score())
            })
        };
        let mut best = score(self, runner, inputs);
        for _ in 0..2 << self.random.u8(..5) {
            let mut other = inputs.clone();
            self.change_one(&mut other, runner, Some(site));
            let own = if other == *inputs {
                None
            } else {
                score(self, runner, &other)
            };
            if own.is_some() && own >= best {
                (*inputs, best) = (other, own);
            }
        }
    }

    fn change_one(&mut self, inputs: &mut [Value], runner: &mut Runner, site: Option<&Site>) {
        let Some(mut input) = self.random.choice(0..inputs.len()) else {
            return;
        };
        let gaps = &self.objectives.gaps;
        let is_own = |gap: usize| {
            site.is_some_and(|it| (it.instance, it.event.gap) == (gaps[gap].0, Some(gaps[gap].1)))
        };
        let own = Vec::from_iter(self.levers.iter().filter(|it| is_own(it.0)));
        let lever = match self.random.choice(own).filter(|_| self.random.bool()) {
            Some(&lever) => Some(lever),
            None if self.random.bool() => self
                .random
                .choice(Vec::from_iter(
                    self.levers.iter().filter(|it| it.1 == input),
                ))
                .copied(),
            None => None,
        };
        input = lever.map_or(input, |it| it.1);
        let (domain, is_fixed) = self.inputs[input];
        if is_fixed && runner.position.tick() > 0 {
            return;
        }
        inputs[input] = match domain.scalar {
            Scalar::Bool => Value::Bool(!inputs[input].is_true()),
            _ => {
                let aimed = lever.and_then(|it| self.aim(it, inputs, runner));
                let number =
                    aimed.unwrap_or_else(|| self.any_number(domain, inputs[input].number()));
                within(domain, number).into()
            }
        };
    }

    fn any_number(&mut self, domain: &Domain, now: &Number) -> Number {
        let step = Number::from(self.random.i64(-1..=1));
        let bounds = [&domain.low, &domain.high].map(|it| it.as_ref().and_then(Number::to_i64));
        match (self.random.u8(..8), bounds) {
            (choice, [Some(low), Some(high)]) if choice < 2 || high.abs_diff(low) < 16 => {
                self.random.i64(low..=high).into()
            }
            (2, [Some(end), _]) | (3, [_, Some(end)]) => end.into(),
            (0 | 2, _) => self.random.i64(-10..=100).into(),
            (4, _) => now + &step,
            _ => &self.constants[self.random.usize(..self.constants.len())] + &step,
        }
    }

    /// The value of the input at which the gap closes, or nearly, if it moves it linearly.
    fn aim(
        &mut self,
        (gap, input): (usize, usize),
        inputs: &[Value],
        runner: &mut Runner,
    ) -> Option<Number> {
        let [now, moved] = self
            .gaps(gap..gap + 1, input, inputs, runner)
            .map(|mut it| it.pop().flatten());
        let (now, moved) = (now?, moved?);
        let offset = match self.inputs[input].0.scalar {
            Scalar::Real => Number::parse(self.random.choice(REAL_OFFSETS)?)?,
            _ => Number::ONE,
        };
        let target = &offset * &self.random.i64(-1..=1).into();
        Some(inputs[input].number() + &(&target - &now).checked_div(&(&moved - &now))?)
    }

    /// Finds the gaps that one of the inputs moves at the runner's next tick.
    pub fn learn(&mut self, inputs: &[Value], runner: &mut Runner) {
        let numbers = (0..inputs.len()).filter(|&at| self.inputs[at].0.scalar.is_number());
        if let Some(input) = self.random.choice(Vec::from_iter(numbers)) {
            let [now, moved] = self.gaps(0..self.objectives.gaps.len(), input, inputs, runner);
            let differing = (0..now.len())
                .filter(|&at| now[at].is_some() && moved[at].is_some() && now[at] != moved[at]);
            self.levers.extend(differing.map(|gap| (gap, input)));
        }
    }

    /// As they are, and with one added to the input.
    fn gaps(
        &mut self,
        which: std::ops::Range<usize>,
        input: usize,
        inputs: &[Value],
        runner: &mut Runner,
    ) -> [Vec<Option<Number>>; 2] {
        let (mut moved, objectives) = (inputs.to_vec(), self.objectives);
        moved[input] = (inputs[input].number() + &Number::ONE).into();
        [inputs, &moved].map(|inputs| {
            runner.peek(inputs, &mut self.oracle, |tick| {
                let read = |&(at, id)| {
                    let expr =
                        &objectives.model.nodes[objectives.task.instances[at].node].exprs[id];
                    reading::ticks(tick, (at, expr.scope, expr.clock))
                        .then(|| reading::number(tick, at, id))
                };
                objectives.gaps[which.clone()].iter().map(read).collect()
            })
        })
    }
}

/// A value of the domain near the number. A real has six decimals at most, but for its encoding.
fn within(domain: &Domain, number: Number) -> Number {
    let scale = Number::from(if domain.scalar == Scalar::Real {
        1_000_000
    } else {
        1
    });
    let rounded = (&(&(&number + &number) * &scale) + &Number::ONE).div_euclid(&2.into());
    let number = rounded
        .and_then(|it| it.checked_div(&scale))
        .unwrap_or(number);
    let number = domain
        .low
        .iter()
        .fold(number, |it, low| it.max(low.clone()));
    encoded(
        domain,
        domain
            .high
            .iter()
            .fold(number, |it, high| it.min(high.clone())),
    )
}

fn encoded(domain: &Domain, number: Number) -> Number {
    domain
        .encoding
        .map(|it| it.nearest(&number))
        .unwrap_or(number)
}

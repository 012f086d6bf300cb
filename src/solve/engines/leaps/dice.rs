//! Draws inputs and waiting times from around the constants that they are compared with.

use fastrand::Rng;

use super::machine::double;
use super::runner::Inputs;
use crate::horn::clauses::Range;
use crate::system::roles::thresholds;
use crate::system::{Cone, System};
use crate::term::Sort;
use crate::value::{Number, Value};

pub struct Dice<'d> {
    pub rng: Rng,
    /// A filter only nears a threshold that its input stands on, but in doubles it gets there.
    pub avoids_thresholds: bool,
    ranges: Vec<&'d Range>,
    /// For each input, in ascending order.
    thresholds: Vec<Vec<f64>>,
    delays: Vec<u64>,
}

impl<'d> Dice<'d> {
    pub fn new(system: &'d System, cone: &Cone, seed: u64) -> Self {
        let (terms, ranges) = (&system.terms, &system.signature.ranges);
        let mut known = thresholds(system, cone);
        let integers = cone.terms.iter().filter(|&&it| terms.sort(it) == Sort::Int);
        let integers = integers.filter_map(|&it| terms.value(it)?.number().abs().to_i64());
        let near = |input| {
            let (mut near, range): (_, &Range) =
                (known.remove(input).unwrap_or_default(), &ranges[*input]);
            near.extend(range.low.iter().chain(&range.high).cloned());
            near.extend(near.is_empty().then_some(Number::ZERO));
            near.into_iter().map(|it| double(&it.into())).collect()
        };
        Self {
            rng: Rng::with_seed(seed),
            avoids_thresholds: false,
            ranges: cone.inputs.iter().map(|&input| &ranges[input]).collect(),
            thresholds: cone.inputs.iter().map(near).collect(),
            delays: integers.map(|it| it as u64).filter(|&it| it > 2).collect(),
        }
    }

    /// A number of ticks that a timer may be set to, give or take a tick or two.
    pub fn delay(&mut self) -> u64 {
        let delay = self.rng.choice(&self.delays).copied().unwrap_or(3);
        delay + [0, 1, 1, 2, 2, 2, 3][self.rng.usize(..7)] - 2
    }

    fn draw(&mut self, input: usize, others: &[f64]) -> f64 {
        let (range, near, rng) = (self.ranges[input], &self.thresholds[input], &mut self.rng);
        if range.sort == Sort::Bool {
            return f64::from(rng.bool());
        }
        let [low, high] = [(&range.low, f64::MIN), (&range.high, f64::MAX)]
            .map(|(limit, none)| limit.clone().map_or(none, |it| double(&it.into())));
        let at = rng.usize(..near.len());
        let side = if rng.bool() { 1 } else { -1 };
        let beside = at.checked_add_signed(side).and_then(|at| near.get(at));
        let beyond = near[at] + side as f64 * near[at].abs().max(2.0);
        let reach = beside.copied().unwrap_or(beyond) - near[at];
        let number = match rng.u8(..16) {
            _ if range.sort == Sort::Int && high - low < 64.0 => {
                low + (rng.f64() * (high - low + 1.0)).floor()
            }
            0..4 if range.sort == Sort::Int || !self.avoids_thresholds => near[at],
            4..7 if range.sort == Sort::Int => near[at] + side as f64,
            7 => others[rng.usize(..others.len())] + f64::from(rng.i8(-1..=1)),
            8 | 9 => near[at] + reach * f64::from(rng.u8(1..10)) / 10.0,
            _ => near[at] + reach / 2.0,
        };
        let scale = if range.sort == Sort::Int { 1.0 } else { 1e6 };
        ((number * scale).round() / scale).clamp(low, high)
    }

    /// Mostly one or two of the inputs change.
    pub fn vary(&mut self, inputs: Option<&Inputs>) -> Inputs {
        let count = self.ranges.len();
        let mut varied = inputs.map_or_else(|| vec![0.0; count], |it| it.to_vec());
        if inputs.is_none() || count == 0 || self.rng.u8(..6) == 0 {
            for input in 0..count {
                varied[input] = self.draw(input, &varied);
            }
            return varied.into();
        }
        for _ in 0..[0, 1, 1, 1, 1, 2, 2, 3][self.rng.usize(..8)] {
            let input = self.rng.usize(..count);
            varied[input] = match self.ranges[input].sort {
                Sort::Bool => 1.0 - varied[input],
                _ => self.draw(input, &varied),
            };
        }
        varied.into()
    }

    /// The decimal numbers that some inputs stand for.
    pub fn exact(&self, inputs: &Inputs) -> Vec<Value> {
        let exact = |(&input, range): (&f64, &&Range)| match range.sort {
            Sort::Bool => Value::Bool(input != 0.0),
            _ => Number::parse(&input.to_string())
                .filter(|number| range.contains(number))
                .map_or_else(|| range.default.clone(), Value::from),
        };
        inputs.iter().zip(&self.ranges).map(exact).collect()
    }
}

//! Makes a witness easy to read: inputs that hold still, at round numbers.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops;
use std::time::Instant;

use crate::held::Held;
use crate::horn::clauses::Range;
use crate::system::relevance::{Justification, Runner};
use crate::system::{Choices, System, Witness};
use crate::term::Var;
use crate::value::{Number, Value};

/// How many of an input's own values are tried for the whole run.
const CONSTANTS: usize = 3;
/// The operations that it takes to copy the inputs of a tick.
const COPYING: usize = 10;
/// An input is slowed down by at least this factor, or not at all.
const SLOWER: usize = 8;

/// A simpler witness of the same failure, and why it fails. `None` if it is no failure at all, or
/// if the deadline passes.
///
/// `effort` bounds the operations spent on trying other values.
pub fn tidy(
    system: &System,
    goal: usize,
    witness: &Witness,
    effort: usize,
    deadline: Instant,
) -> Option<(Witness, Justification)> {
    let mut runner = Runner::new(system, goal);
    runner.playback.deadline = Some(deadline);
    let why = runner.justify(witness)?;
    let inputs = runner.playback.cone.inputs.clone();
    runner.playback.budget = runner.playback.spent.saturating_add(effort);
    let mut search = Search {
        system,
        witness: steadied(system, &inputs, witness, &why),
        runner,
        changed: false,
    };
    for step in [Search::hold, Search::round] {
        for &var in &inputs {
            if let Some(mut input) = search.single_out(var) {
                step(&mut search, &mut input);
            }
        }
    }
    search.runner.playback.budget = usize::MAX;
    let why = match search.changed {
        true => search.runner.justify(&search.witness)?,
        false => why,
    };
    Some((steadied(system, &inputs, &search.witness, &why), why))
}

/// Where an input is not needed it keeps its last needed value, or else has its first already.
fn steadied(system: &System, inputs: &[Var], witness: &Witness, why: &Justification) -> Witness {
    let value = |chosen: &Choices, input: Var| {
        let default = &system.signature.ranges[input].default;
        chosen.get(&input).unwrap_or(default).clone()
    };
    let mut latest = Choices::default();
    for (chosen, needed, _) in witness.ticks.zip(&why.needed) {
        for &input in needed.iter() {
            latest.entry(input).or_insert_with(|| value(chosen, input));
        }
        if latest.len() == inputs.len() {
            break;
        }
    }
    let mut ticks = Held::default();
    for (chosen, needed, run) in witness.ticks.zip(&why.needed) {
        latest.extend(needed.iter().map(|&input| (input, value(chosen, input))));
        ticks.push_ref(&latest, run.len());
    }
    let functions = witness.functions.clone();
    Witness { ticks, functions }
}

struct Search<'s> {
    system: &'s System,
    runner: Runner<'s>,
    /// It gives an input a value at every tick, or at none.
    witness: Witness,
    changed: bool,
}

/// One input of a witness, apart from the others.
struct Input {
    var: Var,
    values: Held<Value>,
    /// Made at the first trial, since most inputs need none.
    others: Option<Held<Choices>>,
}

impl Input {
    fn runs(&self) -> Vec<(Value, ops::Range<usize>)> {
        let runs = self.values.runs();
        runs.map(|(value, ticks)| (value.clone(), ticks)).collect()
    }
}

impl Search<'_> {
    fn is_spent(&self) -> bool {
        self.runner.playback.spent >= self.runner.playback.budget
    }

    /// `None` if it has no values, or there is no effort left for it.
    fn single_out(&mut self, var: Var) -> Option<Input> {
        (!self.is_spent()).then_some(())?;
        let ticks = &self.witness.ticks;
        ticks[0].get(&var)?;
        self.runner.playback.spent += ticks.runs().len();
        Some(Input {
            var,
            values: ticks.map(|chosen| chosen[&var].clone()),
            others: None,
        })
    }

    /// Gives an input these values, if the run still fails then.
    fn try_values(&mut self, input: &mut Input, values: Held<Value>) -> bool {
        let values = values.map(|it| self.system.signature.ranges[input.var].nearest(it));
        let mut tried = Held::default();
        let without = |chosen: &Choices| {
            let mut others = chosen.clone();
            others.remove(&input.var);
            others
        };
        let others = (input.others).get_or_insert_with(|| self.witness.ticks.map(without));
        for (others, value, ticks) in others.zip(&values) {
            let mut chosen = others.clone();
            chosen.insert(input.var, value.clone());
            tried.push(chosen, ticks.len());
        }
        self.runner.playback.spent += tried.runs().len() * COPYING;
        let known = std::mem::replace(&mut self.witness.ticks, tried);
        let fails = self.runner.fails(&self.witness);
        match fails {
            true => (input.values, self.changed) = (values, true),
            false => self.witness.ticks = known,
        }
        fails
    }

    /// The same for one value at some ticks.
    fn try_value(&mut self, input: &mut Input, value: &Value, ticks: ops::Range<usize>) -> bool {
        if self.is_spent() {
            return false;
        }
        let (known, mut values) = (&input.values, Held::default());
        let (before, after) = (
            known.within(0..ticks.start),
            known.within(ticks.end..known.len()),
        );
        for (value, ticks) in before.chain([(value, ticks)]).chain(after) {
            values.push_ref(value, ticks.len());
        }
        self.try_values(input, values)
    }

    /// Takes away an input's changes: all at once, or else ever fewer at a time.
    fn hold(&mut self, input: &mut Input) {
        let mut lengths: BTreeMap<Value, usize> = BTreeMap::new();
        for (value, ticks) in input.values.runs() {
            *lengths.entry(value.clone()).or_default() += ticks.len();
        }
        let mut longest = Vec::from_iter(lengths);
        longest.sort_by_key(|(_, length)| Reverse(*length));
        let whole = 0..input.values.len();
        let mut constants = longest.iter().take(CONSTANTS);
        if longest.len() < 2 || constants.any(|it| self.try_value(input, &it.0, whole.clone())) {
            return;
        }
        self.slow_down(input);
        let mut width = input.values.runs().len();
        while width > 2 && !self.is_spent() {
            width = width.div_ceil(2);
            for group in input.runs().chunks(width).filter(|group| group.len() > 1) {
                let (first, last) = (&group[0], &group[group.len() - 1]);
                let ticks = first.1.start..last.1.end;
                if !self.try_value(input, &first.0, ticks.clone()) && first.0 != last.0 {
                    self.try_value(input, &last.0, ticks);
                }
            }
        }
    }

    /// Plays the values of an input that flickers more slowly. Such runs leap, so they are cheap
    /// to try however long they are.
    fn slow_down(&mut self, input: &mut Input) {
        let runs = input.runs();
        let widths = std::iter::successors(Some(runs.len().div_ceil(2)), |it| Some(it.div_ceil(2)));
        for width in widths.take_while(|&width| width >= SLOWER) {
            for first in [0, 1] {
                let mut values = Held::default();
                for (group, (value, _)) in runs.chunks(width).zip(&runs[first..]) {
                    values.push_ref(value, group[group.len() - 1].1.end - group[0].1.start);
                }
                if self.is_spent() || self.try_values(input, values) {
                    return;
                }
            }
        }
    }

    fn round(&mut self, input: &mut Input) {
        for (value, ticks) in input.runs() {
            if !self.is_spent() {
                let rounder = rounder_values(&self.system.signature.ranges[input.var], &value);
                (rounder.into_iter())
                    .find(|it| self.try_value(input, &it.clone().into(), ticks.clone()));
            }
        }
    }
}

/// Fewer digits are better, then a smaller size, then a positive sign.
fn awkwardness(number: &Number) -> (usize, Number, bool) {
    let text = number.to_real_text();
    let digits = text.replace(['.', '-'], "").trim_matches('0').len();
    (
        digits + if text.contains('/') { 20 } else { 0 },
        number.abs(),
        number.is_negative(),
    )
}

/// Values worth trying in place of one, the roundest first.
fn rounder_values(range: &Range, value: &Value) -> Vec<Number> {
    let number = match value {
        Value::Number(number) if !number.is_zero() => number,
        _ => return Vec::new(),
    };
    let mut candidates: Vec<Number> = [0, 1, -1, 2, 10, -10, 100].map(Number::from).into();
    for unit in ["0.001", "0.01", "0.1", "1", "10", "100", "1000", "1e6"]
        .into_iter()
        .filter_map(Number::parse)
    {
        let below = &number.checked_div(&unit).unwrap_or(Number::ZERO).floor() * &unit;
        candidates.extend([&below + &unit, below]);
    }
    let current = awkwardness(number);
    candidates.retain(|candidate| range.contains(candidate) && awkwardness(candidate) < current);
    candidates.sort_by_cached_key(awkwardness);
    candidates.dedup();
    candidates
}

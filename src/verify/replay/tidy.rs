//! Makes a witness easy to read: defaults where a value does not matter, round numbers elsewhere.

use crate::horn::clauses::Range;
use crate::system::relevance::{Justification, Runner};
use crate::system::{System, Witness};
use crate::value::{Number, Value};

/// A simpler witness of the same failure, and why it fails. `None` if it is no failure at all.
///
/// `effort` bounds the operations spent on trying other values.
pub fn tidy(
    system: &System,
    goal: usize,
    witness: &Witness,
    effort: usize,
) -> Option<(Witness, Justification)> {
    let mut runner = Runner::new(system, goal);
    let mut witness = witness.clone();
    let why = runner.justify(&witness)?;
    keep_needed(&mut witness, &why);
    let (mut tries, mut changed) = (effort / (runner.cost() * witness.ticks.len()), false);
    let mut runs: Vec<_> = witness
        .ticks
        .runs()
        .map(|(chosen, ticks)| (chosen.clone(), ticks.len()))
        .collect();
    for run in 0..runs.len() {
        let mut chosen: Vec<_> = runs[run].0.clone().into_iter().collect();
        chosen.sort();
        for (input, value) in chosen {
            for rounder in rounder_values(&system.signature.ranges[input], &value)
                .into_iter()
                .take(tries)
            {
                tries -= 1;
                runs[run].0.insert(input, rounder.into());
                let mut tried = Witness {
                    ticks: Default::default(),
                    functions: witness.functions.clone(),
                };
                runs.iter()
                    .for_each(|(chosen, ticks)| tried.ticks.push(chosen.clone(), *ticks));
                if runner.fails(&tried, |_| ()) {
                    (witness, changed) = (tried, true);
                    break;
                }
                runs[run].0.insert(input, value.clone());
            }
        }
    }
    let why = if changed {
        runner.justify(&witness)?
    } else {
        why
    };
    keep_needed(&mut witness, &why);
    Some((witness, why))
}

fn keep_needed(witness: &mut Witness, why: &Justification) {
    let kept = witness
        .ticks
        .iter()
        .zip(&why.needed)
        .map(|(chosen, needed)| {
            let mut chosen = chosen.clone();
            chosen.retain(|input, _| needed.contains(input));
            chosen
        });
    witness.ticks = kept.collect();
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
    let Value::Number(number) = value else {
        return Vec::new();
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

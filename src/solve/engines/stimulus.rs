//! Random inputs that tend to get somewhere.

use fastrand::Rng;

use crate::arena::Id;
use crate::horn::clauses::Range;
use crate::system::evaluate::{Evaluator, State};
use crate::system::roles::thresholds;
use crate::system::{Cone, System};
use crate::term::{Op, Sort, Term};
use crate::value::{Number, Value};

/// Tries at mending inputs that break an assumption.
const REPAIRS: usize = 24;
/// A run ends when a memory grows past this many bits.
const MAX_BITS: u64 = 512;

/// How an input behaves during one run.
#[derive(Clone, Copy)]
struct Habit {
    /// The chance, out of 255, of `true`, or of a number from the model's own constants.
    bias: u8,
    /// The chance, out of 255, of keeping the value of the tick before.
    inertia: u8,
}

/// Random runs of a cone that meet the assumptions.
pub struct Walker<'s> {
    pub evaluator: Evaluator<'s>,
    /// Those of the tick just taken, in the cone's order.
    pub inputs: Vec<Value>,
    pub rng: Rng,
    /// Operations spent so far.
    pub spent: usize,
    /// For each input, the only values that it takes if it is unbounded; empty for any.
    choices: Vec<Vec<Number>>,
    /// The parts of the assumptions that no input can mend.
    given: Vec<Term>,
    ranges: Vec<&'s Range>,
    habits: Vec<Habit>,
    constants: Vec<Number>,
}

fn on_memories_alone(system: &System, cone: &Cone) -> Vec<Term> {
    let terms = &system.terms;
    let mut reads_input = vec![false; terms.len()];
    for &term in &cone.terms {
        reads_input[term.index()] = match terms.as_var(term) {
            Some(var) => !system.signature.is_memory(var),
            None => terms
                .operands(term)
                .iter()
                .any(|it| reads_input[it.index()]),
        };
    }
    let assumptions = system.later.assumptions.iter();
    let parts = assumptions.flat_map(|&it| terms.split(Op::And, it));
    parts.filter(|it| !reads_input[it.index()]).collect()
}

impl<'s> Walker<'s> {
    pub fn new(system: &'s System, cone: &Cone, seed: u64) -> Self {
        let ranges: Vec<&Range> = cone
            .inputs
            .iter()
            .map(|&input| &system.signature.ranges[input])
            .collect();
        let numeric = cone
            .terms
            .iter()
            .filter(|&&term| system.terms.sort(term) != Sort::Bool);
        let constants = numeric
            .filter_map(|&term| system.terms.value(term))
            .map(|value| value.number().clone());
        let mut walker = Self {
            evaluator: Evaluator::new(system, cone),
            inputs: ranges.iter().map(|range| range.default.clone()).collect(),
            rng: Rng::with_seed(seed),
            spent: 0,
            choices: vec![Vec::new(); ranges.len()],
            given: on_memories_alone(system, cone),
            ranges,
            habits: Vec::new(),
            constants: constants.chain([Number::ZERO]).collect(),
        };
        walker.change_habits();
        walker
    }

    /// Keeps each unbounded input on or beside the constants that it is compared with.
    pub fn narrow(&mut self, system: &System, cone: &Cone) {
        let known = thresholds(system, cone);
        for (input, choices) in cone.inputs.iter().zip(&mut self.choices) {
            let Some(near) = known.get(input).filter(|it| !it.is_empty()) else {
                choices.clone_from(&self.constants);
                continue;
            };
            let beside = near.iter().flat_map(|it| [-1, 1].map(|by| it + &by.into()));
            choices.extend(near.iter().chain(near).cloned());
            choices.extend(beside.filter(|it| !near.contains(it)));
        }
    }

    /// Goes on with inputs that have got somewhere, and changes few of them at a time.
    pub fn resume(&mut self, inputs: &[Value]) {
        let change = (255 << self.rng.usize(..3)) / inputs.len().max(8);
        self.inputs = inputs.to_vec();
        self.habits.fill(Habit {
            bias: 128,
            inertia: 255 - change.max(1) as u8,
        });
    }

    /// Some runs favour one kind of value throughout: only they drive a counter far.
    pub fn change_habits(&mut self) {
        let rng = &mut self.rng;
        let rare = (255 / self.ranges.len().max(2)) as u8;
        let biases: &[u8] = match rng.u8(..4) {
            0 => &[128],
            1 => &[rare.max(1)],
            _ => &[0, 8, 128, 128, 247, 255],
        };
        let inertias: &[u8] = if rng.bool() { &[0] } else { &[0, 128, 240] };
        let mut pick = |choices: &[u8]| choices[rng.usize(..choices.len())];
        self.habits = self
            .ranges
            .iter()
            .map(|_| Habit {
                bias: pick(biases),
                inertia: pick(inertias),
            })
            .collect();
    }

    fn draw(&mut self, input: usize, bias: u8) -> Value {
        let (range, choices, rng) = (self.ranges[input], &self.choices[input], &mut self.rng);
        let biased = rng.u8(..255) < bias;
        let bounds = range
            .low
            .as_ref()
            .and_then(Number::to_i64)
            .zip(range.high.as_ref().and_then(Number::to_i64));
        let number = match (range.sort, bounds) {
            (Sort::Bool, _) => return Value::Bool(biased),
            // Machine integers go wrong at their ends.
            _ if range.is_word && rng.u8(..8) == 0 => {
                let (end, inwards) = [(&range.low, 1), (&range.high, -1)][rng.usize(..2)];
                end.as_ref().unwrap_or(&Number::ZERO) + &(inwards * rng.i64(0..3)).into()
            }
            (_, Some((low, high))) if !biased || high.saturating_sub(low) < 64 => {
                rng.i64(low..=high).into()
            }
            _ if !choices.is_empty() => choices[rng.usize(..choices.len())].clone(),
            _ if biased => {
                let near = &self.constants[rng.usize(..self.constants.len())];
                near + &[-1, 0, 0, 0, 1][rng.usize(..5)].into()
            }
            _ => {
                let reach = [2, 4, 10, 10, 100, 2000][rng.usize(..6)];
                let scale = if range.sort == Sort::Real {
                    [1, 2, 10][rng.usize(..3)]
                } else {
                    1
                };
                Number::from(rng.i64(-reach / 2..=reach))
                    .checked_div(&scale.into())
                    .unwrap_or(Number::ZERO)
            }
        };
        let number = if range.sort == Sort::Int {
            number.floor()
        } else {
            number
        };
        let number = range
            .low
            .iter()
            .fold(number, |number, low| number.max(low.clone()));
        range
            .high
            .iter()
            .fold(number, |number, high| number.min(high.clone()))
            .into()
    }

    fn evaluate(&mut self, state: Option<&[Value]>) -> usize {
        self.spent += self.evaluator.cost();
        self.evaluator.tick(state, &self.inputs);
        self.evaluator.broken_assumptions()
    }

    /// Takes a tick from a state, or the first tick. `None` if no inputs were found for it.
    pub fn step(&mut self, state: Option<&[Value]>) -> Option<State> {
        let accepted = self.inputs.clone();
        for input in 0..self.inputs.len() {
            let Habit { bias, inertia } = self.habits[input];
            if state.is_none() || self.rng.u8(..255) >= inertia {
                self.inputs[input] = self.draw(input, bias);
            }
        }
        let mut broken = self.evaluate(state);
        for attempt in 0..REPAIRS {
            if broken == 0 || self.inputs.is_empty() || (state.is_some() && self.is_stuck()) {
                break;
            }
            let before = self.inputs.clone();
            // Inputs that suited the last tick often suit this one, as they are or nearly.
            if attempt % 3 == 0 {
                self.inputs.clone_from(&accepted);
            }
            for _ in 0..=self.rng.usize(..3) {
                let (input, bias) = (self.rng.usize(..self.inputs.len()), 128);
                self.inputs[input] = self.draw(input, bias);
            }
            match self.evaluate(state) {
                now if now <= broken => broken = now,
                _ => self.inputs = before,
            }
        }
        if broken > 0 {
            self.inputs = accepted;
            return None;
        }
        self.next_state()
    }

    /// Likewise with these inputs.
    pub fn step_with(&mut self, state: Option<&[Value]>, inputs: &[Value]) -> Option<State> {
        self.inputs = inputs.to_vec();
        (self.evaluate(state) == 0).then(|| self.next_state())?
    }

    /// Whether no inputs meet the assumptions in the state that the last tick started from.
    pub fn is_stuck(&self) -> bool {
        let mut given = self.given.iter();
        given.any(|&part| !self.evaluator.value(part).is_true())
    }

    fn next_state(&self) -> Option<State> {
        let next = self.evaluator.next_state();
        (next.iter().all(|value| value.number().bits() < MAX_BITS)).then_some(next)
    }
}

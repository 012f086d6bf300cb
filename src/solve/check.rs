//! Checks a step of a proof with plain SMT queries on the system as it was before optimisation.

mod cases;

use std::time::{Duration, Instant};

use z3::SatResult;
use z3::ast::Bool;

use super::changes::facts_kept;
use super::lane::{interruptible, was_interrupted};
use super::smt::{decide, decide_bits, decide_by_restarts, decide_linear, has_floors, is_linear};
use super::translate::equal;
use super::unroll::{Start, Unrolling, aliases};
use crate::system::System;
use crate::system::lemmas::Layer;
use crate::system::words::{Encoding, has_words};
use crate::term::Var;

/// With machine integers, what a check may take before the other encoding has a turn.
const FIRST_TURN: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rejection {
    /// This obligation has a counterexample.
    Fails(&'static str),
    Undecided,
}

/// Whether `layer` holds on every run, given that the `known` layers do.
pub fn check_layer(
    system: &System,
    known: &[&Layer],
    layer: &Layer,
    likely: Encoding,
    stopped: impl Fn() -> bool,
) -> Result<(), Rejection> {
    if !has_words(system) {
        return check_in(Encoding::Integers, system, known, layer, stopped);
    }
    let (mut turn, mut waiting) = (FIRST_TURN, vec![likely, likely.other()]);
    while !waiting.is_empty() && !stopped() && !was_interrupted() {
        let encoding = waiting.remove(0);
        let until = Instant::now() + if encoding == likely { turn } else { turn / 8 };
        let is_late = || Instant::now() >= until;
        let check = || check_in(encoding, system, known, layer, || is_late() || stopped());
        match interruptible(is_late, check) {
            None | Some(Err(Rejection::Undecided)) => waiting.extend(is_late().then_some(encoding)),
            Some(decided) => return decided,
        }
        turn *= 2;
    }
    Err(Rejection::Undecided)
}

fn check_in(
    encoding: Encoding,
    system: &System,
    known: &[&Layer],
    layer: &Layer,
    stopped: impl Fn() -> bool,
) -> Result<(), Rejection> {
    let on_memories = layer
        .terms
        .vars()
        .all(|(var, _)| system.signature.is_memory(var));
    if !on_memories || (layer.k == 0 && !layer.facts.is_empty()) {
        return Err(Rejection::Fails("form"));
    }
    let obligation = Obligation {
        encoding,
        system,
        known,
        layer,
    };
    let decide = |query: &[Bool]| match encoding {
        Encoding::Vectors => decide_bits(query),
        _ if has_floors(system) => decide_by_restarts(query, &stopped),
        _ if is_linear(system) && !has_words(system) => decide_linear(query, &stopped),
        _ => decide(query, &stopped),
    };
    let refute = |name, query: Vec<Bool>| match decide(&query) {
        SatResult::Unsat => Ok(()),
        SatResult::Sat => Err(Rejection::Fails(name)),
        SatResult::Unknown => Err(Rejection::Undecided),
    };
    refute("initiation", obligation.initiation())?;
    if !layer.successors.is_empty() {
        return obligation.by_cases(&stopped);
    }
    if !layer.facts.is_empty() {
        refute("consecution", obligation.consecution())?;
    }
    if !layer.goals.is_empty() {
        refute("the property", obligation.property())?;
    }
    Ok(())
}

struct Obligation<'o> {
    encoding: Encoding,
    system: &'o System,
    known: &'o [&'o Layer],
    layer: &'o Layer,
}

impl<'o> Obligation<'o> {
    /// An unrolling in which the equalities among `given` facts hold by substitution.
    fn unrolling(&self, start: Start, given: &[&Layer]) -> Unrolling<'o> {
        Unrolling::substituting(self.system, start, aliases(given)).encoded(self.encoding)
    }

    fn known_facts(&self, run: &mut Unrolling, tick: usize) -> Vec<Bool> {
        self.known
            .iter()
            .flat_map(|layer| run.known(tick, layer))
            .collect()
    }

    /// The assumptions of a tick, and what is known of a tick that meets them.
    fn given(&self, run: &mut Unrolling, tick: usize) -> Vec<Bool> {
        let mut given = [run.assumptions(tick), self.known_facts(run, tick)].concat();
        given.extend(
            self.known
                .iter()
                .flat_map(|layer| &layer.goals)
                .map(|&goal| run.goal(tick, goal)),
        );
        given
    }

    fn facts(&self, run: &mut Unrolling, tick: usize) -> Bool {
        Bool::and(&run.formulas(tick, &self.layer.terms, &self.layer.facts))
    }

    fn goals(&self, run: &mut Unrolling, tick: usize) -> Bool {
        Bool::and(
            &self
                .layer
                .goals
                .iter()
                .map(|&goal| run.goal(tick, goal))
                .collect::<Vec<_>>(),
        )
    }

    /// Some run breaks a goal by tick `k`, or a fact between ticks 1 and `k`.
    fn initiation(&self) -> Vec<Bool> {
        let mut run = self.unrolling(Start::Initial, self.known);
        let mut failure = Bool::from_bool(false);
        for tick in (0..=self.layer.k).rev() {
            if !self.layer.goals.is_empty() || tick < self.layer.k {
                let now_or_later = !self.goals(&mut run, tick) | failure;
                failure = Bool::and(&self.given(&mut run, tick)) & now_or_later;
            }
            if tick > 0 {
                failure |= !self.facts(&mut run, tick);
            }
        }
        [vec![failure], run.take_definitions()].concat()
    }

    /// `k` consecutive ticks at which the whole layer holds.
    fn window(&self, run: &mut Unrolling) -> Vec<Bool> {
        let tick = |tick| {
            [
                self.given(run, tick),
                vec![self.facts(run, tick), self.goals(run, tick)],
            ]
            .concat()
        };
        (0..self.layer.k).flat_map(tick).collect()
    }

    fn consecution(&self) -> Vec<Bool> {
        // The layer's own equalities hold within the window only, so what the last tick stores
        // is read from its terms, never through an alias.
        let mut run = self.unrolling(Start::Anywhere, &[self.known, &[self.layer]].concat());
        let (k, mut query) = (self.layer.k, self.window(&mut run));
        let kept = facts_kept(&mut run, k - 1, &self.layer.terms, &self.layer.facts);
        let mut after = |layer: &Layer| {
            let facts = super::translate::translate(&layer.terms, &layer.facts, |var, _| {
                run.stored(k - 1, var)
            });
            Bool::and(
                &facts
                    .iter()
                    .map(super::translate::boolean)
                    .collect::<Vec<_>>(),
            )
        };
        query.push(!Bool::and(&kept));
        query.extend(self.known.iter().map(|layer| after(layer)));
        [query, self.links(&mut run, k - 1), run.take_definitions()].concat()
    }

    fn property(&self) -> Vec<Bool> {
        let mut run = self.unrolling(Start::Anywhere, &[self.known, &[self.layer]].concat());
        let k = self.layer.k;
        let last = [
            self.given(&mut run, k),
            vec![self.facts(&mut run, k), !self.goals(&mut run, k)],
        ];
        [
            self.window(&mut run),
            last.concat(),
            self.links(&mut run, k),
            run.take_definitions(),
        ]
        .concat()
    }

    /// An alias hides what the tick before stored in its memory. These say that the two agree.
    fn links(&self, run: &mut Unrolling, last: usize) -> Vec<Bool> {
        let pairs: Vec<(usize, Var)> = (0..last)
            .flat_map(|tick| run.aliased().map(move |m| (tick, m)))
            .collect();
        let link = |(tick, memory)| equal(run.stored(tick, memory), run.var(tick + 1, memory));
        pairs.into_iter().map(link).collect()
    }
}

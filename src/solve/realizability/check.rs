//! Checks either answer with queries that have no quantifier, on the game before optimisation.
//!
//! The winner's moves are terms. Put in place of its variables, they leave only the other
//! player's, and so the claim that nothing beats them is a plain formula.

use std::time::Instant;

use indexmap::IndexMap;
use z3::SatResult;

use super::Doubt;
use super::fixpoint::{Loss, Win};
use super::table::Table;
use crate::solve::check::{Rejection, check_layer};
use crate::solve::smt::decide;
use crate::system::game::point::Substitution;
use crate::system::game::series::comes_nearer;
use crate::system::words::Encoding;
use crate::term::{Build, Op, Sort, Term, Var};

/// One tick of the game as it was inlined.
struct Tick {
    /// What is known of the memories at its start.
    start: Term,
    assumptions: Term,
    next: Substitution,
    inputs: Vec<Term>,
    outputs: Vec<Term>,
}

impl Tick {
    /// The first tick, then any later one that starts where `known` holds.
    fn both(table: &mut Table, known: Term) -> [Self; 2] {
        let (game, frame) = (table.game, table.reference.clone());
        let cone = game.system.whole_cone();
        let (inputs, outputs) = table.by_player(&cone.inputs);
        let next = Substitution::new(
            cone.memories
                .iter()
                .map(|it| (table.var(*it), frame.next[it])),
        );
        let terms = &mut table.built.terms;
        let initial = cone.memories.iter().map(|&memory| {
            let range = &game.system.signature.ranges[memory];
            let sides = [
                terms.var(memory, range.sort),
                terms.constant(range.default.clone(), range.sort),
            ];
            terms.op(Op::Equal, &sides)
        });
        let initial: Vec<Term> = initial.collect();
        let (layer, mut copies) = (&table.equalities, Default::default());
        let equalities = layer
            .facts
            .iter()
            .map(|&it| terms.copy(&layer.terms, it, &mut copies));
        let later: Vec<Term> = equalities.chain([known]).collect();
        [initial, later].map(|start| Self {
            start: terms.all(start),
            assumptions: terms.all(frame.assumptions.iter().copied()),
            next: next.clone(),
            inputs: inputs.clone(),
            outputs: outputs.clone(),
        })
    }
}

fn is_memory(table: &Table, var: Var) -> bool {
    table.system.signature.is_memory(var)
}

/// The component's moves meet every guarantee, and keep it where they go on doing so.
pub fn wins(table: &mut Table, wins: &[Win], until: Instant) -> Result<(), Doubt> {
    let terms = &mut table.built.terms;
    let lost = terms.any(wins.iter().flat_map(|win| win.lost.iter().copied()));
    let not_lost = terms.not(lost);
    let viable = terms.all(wins.iter().map(|win| win.invariant).chain([not_lost]));
    expect_only(table, &[viable], is_memory)?;
    let mut faults = Vec::new();
    for (at, mut tick) in Tick::both(table, viable).into_iter().enumerate() {
        // Each part makes the first of its moves that serves.
        let (terms, mut strategy) = (&mut table.built.terms, IndexMap::new());
        for (serves, outputs) in wins.iter().flat_map(|win| win.moves[at].iter().rev()) {
            for &(output, term) in outputs {
                let choose =
                    |later: &mut Term| *later = terms.op(Op::Ite, &[*serves, term, *later]);
                strategy.entry(output).and_modify(choose).or_insert(term);
            }
        }
        let (chosen, values): (Vec<Term>, Vec<Term>) = strategy.clone().into_iter().unzip();
        expect_only(table, &values, |table, var| {
            !table.game.outputs.contains(&var)
        })?;
        expect_only(table, &chosen, |table, var| {
            table.game.outputs.contains(&var)
        })?;
        tick.outputs.retain(|it| !strategy.contains_key(it));
        let given = table.in_range(&[tick.inputs, tick.outputs].concat());
        let fits = table.in_range(&chosen);
        let terms = &mut table.built.terms;
        let stays = tick.next.apply(terms, viable);
        let met = terms.all(table.reference.goals.iter().copied().chain([fits, stays]));
        let met = Substitution::new(strategy).apply(terms, met);
        let broken = terms.not(met);
        faults.push(terms.all([tick.start, given, tick.assumptions, broken]));
    }
    refute(table, &faults, until)
}

/// Each of the environment's moves is allowed, and leaves no outputs but those that lead to an
/// earlier move's region, or back into its own at a lower rank.
pub fn loss(table: &mut Table, loss: &Loss, until: Instant) -> Result<(), Doubt> {
    let mut faults = Vec::new();
    let mut ticks = Tick::both(table, loss.invariant);
    expect_only(table, &[loss.invariant], is_memory)?;
    let fits = table.in_range(&ticks[0].outputs);
    let guarantees = loss.guarantees.iter().map(|&at| table.reference.goals[at]);
    let met = table.built.terms.all(guarantees.chain([fits]));
    for tick in &mut ticks {
        let (given, terms) = (table.in_range(&tick.inputs), &mut table.built.terms);
        let stays = tick.next.apply(terms, loss.invariant);
        let leaves = terms.not(stays);
        faults.push(terms.all([tick.start, given, met, tick.assumptions, leaves]));
    }
    for (at, attack) in loss.attacks.iter().enumerate() {
        let is_opening = at + 1 == loss.attacks.len();
        let tick = &mut ticks[usize::from(!is_opening)];
        let (chosen, mut values): (Vec<Term>, Vec<Term>) = attack.inputs.iter().copied().unzip();
        values.extend(attack.rank.into_iter().chain([attack.region]));
        expect_only(table, &values, is_memory)?;
        if attack.sequels.iter().any(|&it| it >= at)
            || !chosen.iter().all(|it| tick.inputs.contains(it))
        {
            return Err(Doubt::Rejected);
        }
        let others: Vec<Term> = tick
            .inputs
            .iter()
            .copied()
            .filter(|it| !chosen.contains(it))
            .collect();
        let (given, in_range) = (table.in_range(&others), table.in_range(&chosen));
        let terms = &mut table.built.terms;
        let lost = terms.any(attack.sequels.iter().map(|&it| loss.attacks[it].region));
        let (lost, allowed) = (
            tick.next.apply(terms, lost),
            terms.all([in_range, tick.assumptions]),
        );
        let nearer = attack
            .rank
            .filter(|&it| !is_opening && terms.sort(it) == Sort::Int)
            .map(|rank| {
                let [stays, after] = [attack.region, rank].map(|it| tick.next.apply(terms, it));
                comes_nearer(terms, stays, after, rank)
            });
        let goes_on = terms.any(nearer.into_iter().chain([lost]));
        let beaten = terms.implies(met, goes_on);
        let works = terms.all([allowed, beaten]);
        let works = Substitution::new(attack.inputs.iter().copied()).apply(terms, works);
        let (fails, region) = (terms.not(works), (!is_opening).then_some(attack.region));
        faults.push(terms.all([tick.start, given, fails].into_iter().chain(region)));
    }
    refute(table, &faults, until)
}

/// A move may read only what its player has seen.
fn expect_only(
    table: &Table,
    roots: &[Term],
    allowed: impl Fn(&Table, Var) -> bool,
) -> Result<(), Doubt> {
    let terms = &table.built.terms;
    let mut read = terms
        .beneath(roots.iter().copied())
        .into_iter()
        .filter_map(|it| terms.as_var(it));
    read.all(|var| allowed(table, var))
        .then_some(())
        .ok_or(Doubt::Rejected)
}

fn refute(table: &mut Table, faults: &[Term], until: Instant) -> Result<(), Doubt> {
    let stopped = || Instant::now() >= until;
    if !table.equalities.facts.is_empty() {
        check_layer(
            &table.game.system,
            &[],
            &table.equalities,
            Encoding::Integers,
            stopped,
        )
        .map_err(|why| match why {
            Rejection::Undecided => Doubt::Arithmetic,
            _ => Doubt::Rejected,
        })?;
    }
    let any = table.built.terms.any(faults.iter().copied());
    match decide(&table.alone(any), stopped) {
        _ if stopped() => Err(Doubt::Timeout),
        SatResult::Unsat => Ok(()),
        SatResult::Sat => Err(Doubt::Rejected),
        SatResult::Unknown => Err(Doubt::Arithmetic),
    }
}

//! Puts either answer in the kernel's terms.

use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexMap;

use super::Doubt;
use super::fixpoint::{Loss, Win};
use super::table::Table;
use crate::kernel::{self, Hints, Realizable, Rejection, Unrealizable};
use crate::solve::check::Checker;
use crate::term::{Build, Op, Term, Var};

pub fn wins(table: &mut Table, wins: &[Win], until: Instant) -> Result<Realizable, Doubt> {
    let terms = &mut table.built.terms;
    let lost = terms.any(wins.iter().flat_map(|win| win.lost.iter().copied()));
    let not_lost = terms.not(lost);
    let viable = terms.all(wins.iter().map(|win| win.invariant).chain([not_lost]));
    let strategy = [0, 1].map(|at| {
        // Each part makes the first of its moves that serves.
        let mut chosen = IndexMap::new();
        for (serves, outputs) in wins.iter().flat_map(|win| win.moves[at].iter().rev()) {
            for &(output, term) in outputs {
                let choose =
                    |later: &mut Term| *later = terms.op(Op::Ite, &[*serves, term, *later]);
                chosen.entry(output).and_modify(choose).or_insert(term);
            }
        }
        Vec::from_iter(chosen)
    });
    let strategy = strategy.map(|moves| by_variable(table, &moves));
    judged(table, viable, until, |game| game.won_by(&strategy))
}

pub fn loss(table: &Table, loss: &Loss, until: Instant) -> Result<Unrealizable, Doubt> {
    let attacks = loss.attacks.iter().map(|attack| kernel::Attack {
        region: attack.region,
        inputs: by_variable(table, &attack.inputs),
        sequels: attack.sequels.clone(),
        rank: attack.rank,
    });
    let attacks = Vec::from_iter(attacks);
    judged(table, loss.invariant, until, |game| {
        game.lost_to(&loss.guarantees, &attacks)
    })
}

fn by_variable(table: &Table, moves: &[(Term, Term)]) -> Vec<(Var, Term)> {
    Vec::from_iter(moves.iter().map(|&(var, term)| (table.var_of(var), term)))
}

fn judged<T: Send>(
    table: &Table,
    invariant: Term,
    until: Instant,
    rule: impl Fn(kernel::Game) -> Result<T, Rejection> + Sync,
) -> Result<T, Doubt> {
    let (system, stopped) = (&table.game.literal, || Instant::now() >= until);
    let checker = Checker::new(system, &table.system);
    let equalities = Some(&table.equalities).filter(|it| !it.facts.is_empty());
    let known = equalities.map(|it| checker.induction(system, &[], &Arc::new(it.clone()), stopped));
    let (outputs, terms) = (&table.game.outputs, &table.built.terms);
    let answer = known.transpose().and_then(|known| {
        let play = |hints: Hints| {
            rule(kernel::Game {
                system,
                outputs,
                known: known.as_slice(),
                terms,
                invariant,
                hints,
            })
        };
        checker.apply(None, play, stopped)
    });
    answer.map_err(|rejection| match rejection {
        _ if stopped() => Doubt::Timeout,
        Rejection::Undecided => Doubt::Arithmetic,
        Rejection::Fails(_) => Doubt::Rejected,
    })
}

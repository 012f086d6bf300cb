//! Plays a lost game out, for a trace.

use std::time::Instant;

use rustc_hash::FxHashMap;
use z3::ast::Bool;

use super::Doubt;
use super::fixpoint::Loss;
use super::table::{Session, Table};
use crate::system::game::point::{Point, Substitution};
use crate::system::{MAX_TICKS, Witness};
use crate::term::{Build, Term, Var};

/// `None` if the late assumptions cut the play short.
pub fn run(table: &mut Table, loss: &Loss, until: Instant) -> Result<Option<Witness>, Doubt> {
    let (game, frame) = (table.game, table.reference.clone());
    let ranges = &game.system.signature.ranges;
    let vars = ranges.ids().map(|var| (var, table.var(var)));
    let (memories, inputs): (Vec<_>, Vec<_>) = vars.partition(|it| frame.next.contains_key(&it.0));
    let late = table.built.terms.all(table.late.iter().copied());
    let read_late = table.built.terms.vars_in(late);
    let is_free = |var: &Var| game.outputs.contains(var) || read_late.contains(var);
    let free: Vec<Term> = inputs
        .iter()
        .filter(|it| is_free(&it.0))
        .map(|it| it.1)
        .collect();
    let [session, ..] = table.sessions();
    let fit = table.in_range(&free);
    session.solver.assert(table.formula(fit));
    session.solver.assert(table.formula(late));

    let (opening, attacks) = loss.attacks.split_last().ok_or(Doubt::Rejected)?;
    let mut next = Substitution::new(memories.iter().map(|it| (it.1, frame.next[&it.0])));
    let entered: Vec<Term> = attacks
        .iter()
        .map(|it| next.apply(&mut table.built, it.region))
        .collect();
    let mut player = Player {
        guarantees: loss
            .guarantees
            .iter()
            .map(|&at| table.formula(frame.goals[at]))
            .collect(),
        others: frame
            .goals
            .iter()
            .map(|&goal| table.formula(goal))
            .collect(),
        escapes: entered.iter().map(|&it| !table.formula(it)).collect(),
        table,
        entered,
        free,
        until,
    };
    let default = |&(var, term): &(Var, Term)| (term, ranges[var].default.clone());
    let (mut state, mut attack) = (Point(memories.iter().map(default).collect()), opening);
    let mut witness = Witness::default();
    for _ in 0..MAX_TICKS {
        let terms = &player.table.built.terms;
        let mut seen = state.clone();
        seen.0
            .extend(inputs.iter().filter(|it| !is_free(&it.0)).map(default));
        seen.0.extend(
            attack
                .inputs
                .iter()
                .map(|&(var, term)| (var, state.value(terms, term))),
        );
        let Some((mut point, sequel)) = player.reply(&session, &seen)? else {
            return Ok(None);
        };
        let terms = &mut player.table.built.terms;
        let mut choices: FxHashMap<_, _> = inputs
            .iter()
            .map(|it| (it.0, point.0[&it.1].clone()))
            .collect();
        let mut copies = FxHashMap::default();
        for applied in &game.applications {
            let arguments = applied.arguments.iter().map(|&argument| {
                let argument = terms.copy(&game.system.terms, argument, &mut copies);
                point.value(terms, argument)
            });
            let key = (applied.function, arguments.collect());
            if let Some(result) = choices.remove(&applied.result) {
                witness.functions.entry(key).or_insert(result);
            }
        }
        witness.ticks.push(choices, 1);
        let Some(sequel) = sequel else {
            return Ok(Some(witness));
        };
        let stored = |it: &(Var, Term)| (it.1, point.value(terms, frame.next[&it.0]));
        (state, attack) = (
            Point(memories.iter().map(stored).collect()),
            &attacks[sequel],
        );
    }
    Err(Doubt::Timeout)
}

/// A component that holds out for as long as it can.
struct Player<'p, 'g> {
    table: &'p mut Table<'g>,
    /// Those of the conflict.
    guarantees: Vec<Bool>,
    /// All of them, which it meets where it can.
    others: Vec<Bool>,
    /// For each lost region, that the next state is in it, and that it is not.
    entered: Vec<Term>,
    escapes: Vec<Bool>,
    free: Vec<Term>,
    until: Instant,
}

impl Player<'_, '_> {
    /// The whole tick, and the attack that follows unless the guarantees are broken.
    fn reply(
        &mut self,
        session: &Session,
        seen: &Point,
    ) -> Result<Option<(Point, Option<usize>)>, Doubt> {
        let fixed: Vec<Term> = seen.0.keys().copied().collect();
        let there = self.table.at(session, seen, &fixed);
        for duties in [self.others.clone(), self.guarantees.clone()] {
            let (mut best, mut avoided) = (None, 0);
            while let Some(mut point) =
                self.find(&there, seen, &[&duties, &self.escapes[..avoided]].concat())?
            {
                let terms = &self.table.built.terms;
                let region = self.entered.iter().position(|&it| point.holds(terms, it));
                avoided = region.ok_or(Doubt::Rejected)? + 1;
                best = Some((point, region));
            }
            if best.is_some() {
                return Ok(best);
            }
        }
        let (mut met, mut nearest) = (Vec::new(), self.find(&there, seen, &[])?);
        for guarantee in [self.guarantees.clone(), self.others.clone()].concat() {
            met.push(guarantee);
            match self.find(&there, seen, &met)? {
                Some(point) => nearest = Some(point),
                None => drop(met.pop()),
            }
        }
        Ok(nearest.map(|point| (point, None)))
    }

    fn find(
        &mut self,
        there: &Session,
        seen: &Point,
        duties: &[Bool],
    ) -> Result<Option<Point>, Doubt> {
        if !there.is_satisfiable(duties, self.until)? {
            return Ok(None);
        }
        let mut point = self.table.point(there, &self.free)?;
        point.0.extend(seen.0.clone());
        Ok(Some(point))
    }
}

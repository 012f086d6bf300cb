//! Loses a whole series of regions at once, so that time does not follow a timer's length.

use super::{Attack, Doubt, Fixpoint, Tick};
use crate::system::game::point::{Point, Substitution};
use crate::system::game::projection::project;
use crate::system::game::series::{Series, comes_nearer};
use crate::term::comparisons::strongest;
use crate::term::{Build, Op};
use crate::value::Number;

/// How often a series that goes too far is cut shorter.
const TRIES: usize = 12;

impl Fixpoint<'_, '_> {
    /// An attack with the same inputs on a series that starts from this one's region.
    pub(super) fn leap(
        &mut self,
        tick: &Tick,
        point: &mut Point,
        attack: &Attack,
        duties: &[usize],
    ) -> Result<Option<Attack>, Doubt> {
        let built = &mut self.table.built;
        let newer = built.terms.split(Op::And, attack.region);
        let mut sequels = attack
            .sequels
            .iter()
            .rev()
            .map(|&at| self.attacks[at].region);
        let found =
            sequels.find_map(|older| Series::of(built, &built.terms.split(Op::And, older), &newer));
        let Some(series) = found else { return Ok(None) };
        let (rank, mut next) = (series.rank(built), tick.next.clone());
        let rank_after = next.apply(built, rank);
        let met = built.all(
            duties
                .iter()
                .map(|&at| tick.duties[at].0)
                .chain([self.outputs_fit]),
        );
        let mut last: Option<Number> = None;
        for _ in 0..TRIES {
            let built = &mut self.table.built;
            let conjuncts = series.union(built, last.as_ref());
            let literals = project(built, point, &conjuncts, &[]).0;
            let region = built.all(strongest(&built.terms, literals));
            let stays = next.apply(built, region);
            let nearer = comes_nearer(built, stays, rank_after, rank);
            let beaten = built.implies(met, nearer);
            let works = built.op(Op::And, &[tick.premise, beaten]);
            let works = Substitution::new(attack.inputs.iter().copied()).apply(built, works);
            let query = [self.table.formula(region), !self.table.formula(works)];
            if !self.spare.is_satisfiable(&query, self.until)? {
                let rank = Some(rank);
                return Ok(Some(Attack {
                    region,
                    rank,
                    ..attack.clone()
                }));
            }
            let mut escape = self.table.point(&self.spare, &self.memories)?;
            let before = escape.value(&self.table.built.terms, rank).number() - &Number::ONE;
            let half = last.and_then(|last| last.div_euclid(&2.into()));
            last = half
                .into_iter()
                .chain([before])
                .min()
                .filter(|it| *it > Number::ONE);
            if last.is_none() {
                break;
            }
        }
        Ok(None)
    }
}

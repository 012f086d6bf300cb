//! Splits a goal on the last of a chain of instances, by saying the same of each stage.
//!
//! Each subgoal may assume those of the stages that it reads. Where simulation of the first stages shows
//! a bound of the goal to grow in equal steps, each stage gets its own.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arena::deeper;
use crate::horn::clauses::Place;
use crate::solve::engines::leaps::sample_values;
use crate::system::System;
use crate::system::aggregates::MIN_PARTS;
use crate::system::modules::Structure;
use crate::system::splits::Split;
use crate::term::{Build, Op, Sort, Term, Terms};
use crate::value::Value;

/// The first is often irregular, and three more show equal steps.
const SIMULATED_STAGES: usize = 4;
/// In operations.
const SIMULATION: usize = 3_000_000;
const MAX_BOUNDS: usize = 6;

/// The instances of nodes that one caller calls often.
pub struct Stages<'s> {
    system: &'s System,
    /// For each, the number of its node and caller, and its outputs.
    instances: Vec<(usize, Vec<Option<Term>>)>,
    /// For each output, the position of its instance.
    owners: FxHashMap<Term, usize>,
    /// The terms that have been visited.
    pub spent: usize,
}

/// A comparison with an integer constant, which is the operand at this position.
type Bound = (Term, usize);

impl<'s> Stages<'s> {
    pub fn new(structure: Structure<'s>) -> Self {
        let (system, mut families) = (&**structure.system, IndexMap::<_, Vec<Place>>::new());
        for (place, node) in structure.instances() {
            families
                .entry((structure.caller(place), node))
                .or_default()
                .push(place);
        }
        let (mut instances, mut owners) = (Vec::new(), FxHashMap::default());
        for (family, places) in families
            .values()
            .enumerate()
            .filter(|it| it.1.len() >= MIN_PARTS)
        {
            for &place in places {
                let outputs = Vec::from_iter(structure.outputs(place).map(|it| it.1));
                let (arguments, at) = (structure.arguments(place), instances.len());
                let is_own = |it: &&Term| {
                    system.terms.value(**it).is_none() && !arguments.contains(&Some(**it))
                };
                (outputs.iter().flatten().filter(is_own))
                    .for_each(|&it| _ = owners.entry(it).or_insert(at));
                instances.push((family, outputs));
            }
        }
        Self {
            system,
            instances,
            owners,
            spent: 0,
        }
    }

    /// The instances whose outputs these terms read first, among those that `counts`. With `delays`, at any tick.
    fn read_by(
        &mut self,
        mut pending: Vec<Term>,
        delays: bool,
        counts: impl Fn(&Self, usize) -> bool,
    ) -> Vec<usize> {
        let (System { terms, later, .. }, mut seen, mut read) =
            (self.system, FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            match self.owners.get(&term) {
                _ if !seen.insert(term) => {}
                Some(&owner) if counts(self, owner) => {
                    read.extend((!read.contains(&owner)).then_some(owner))
                }
                _ => {
                    pending.extend(terms.operands(term));
                    pending.extend(
                        terms
                            .as_var(term)
                            .filter(|_| delays)
                            .and_then(|it| later.next.get(&it)),
                    );
                }
            }
        }
        self.spent += seen.len();
        read
    }

    /// Enters a stage after those before it, with their number along the longest way. `None` in a ring.
    fn order(
        &mut self,
        stage: usize,
        depths: &mut IndexMap<usize, Option<usize>>,
    ) -> Option<usize> {
        if let Some(&known) = depths.get(&stage) {
            return known;
        }
        depths.insert(stage, None);
        let (family, outputs) = self.instances[stage].clone();
        let is_other = |it: &Self, other: usize| other != stage && it.instances[other].0 == family;
        let mut depth = 0;
        for before in self.read_by(outputs.into_iter().flatten().collect(), true, is_other) {
            depth = depth.max(deeper(|| self.order(before, depths))? + 1);
        }
        depths[&stage] = Some(depth);
        Some(depth)
    }

    pub fn split(&mut self, terms: &mut Terms, goal: Term) -> Option<Split> {
        let [last] = self.read_by(vec![goal], false, |_, _| true)[..] else {
            return None;
        };
        let mut depths = IndexMap::new();
        (self.order(last, &mut depths)? + 1 >= MIN_PARTS).then_some(())?;
        depths.sort_by_key(|_, depth| *depth);
        let mut split = Split {
            parts: depths.len(),
            strengthens: true,
            ..Split::default()
        };
        let outputs_of = |stage: usize| {
            let pairs = self.instances[last].1.iter().zip(&self.instances[stage].1);
            FxHashMap::from_iter(pairs.filter_map(|it| it.0.zip(*it.1)))
        };
        let own = Vec::from_iter(outputs_of(last).into_keys());
        let bounds = bounds_in(terms, goal, &own);
        let lowest = Vec::from_iter(own.iter().copied().chain(bounds.iter().map(|it| it.0)));
        let above = split.above(terms, goal, &lowest)?;
        let first_stages =
            (0..SIMULATED_STAGES).filter_map(|depth| depths.iter().find(|it| *it.1 == Some(depth)));
        let first_stages = Vec::from_iter(first_stages.map(|it| outputs_of(*it.0)));
        let tightest = self.tightest((terms, &mut split), &above, &bounds, &first_stages);
        for (&stage, &depth) in &depths {
            let mut given = outputs_of(stage);
            let cuts = self.instances[stage]
                .1
                .iter()
                .flatten()
                .filter(|it| self.owners.get(it) == Some(&stage));
            split
                .links
                .extend(cuts.map(|&it| (it, split.subgoals.len())));
            for (&(bound, at), tightest) in bounds.iter().zip(&tightest) {
                let mut sides = split.operands_with(terms, &above, bound, given.clone());
                if let Some(limit) = extrapolated(tightest, depth?) {
                    sides[at] = terms.constant(Value::int(limit), Sort::Int);
                }
                given.insert(bound, split.made(terms, Op::AtMost, &sides));
            }
            let subgoal = split.with(terms, &above, given);
            // Two stages with one subgoal would shift the positions of the links.
            (split.subgoals.insert(subgoal, vec![subgoal]))
                .is_none()
                .then_some(())?;
        }
        split.skeleton.extend(bounds.iter().map(|it| it.0));
        Some(split)
    }

    /// By bound and by stage, the constant with which the goal just holds in simulation.
    fn tightest(
        &self,
        (terms, split): (&mut Terms, &mut Split),
        above: &[Term],
        bounds: &[Bound],
        stages: &[FxHashMap<Term, Term>],
    ) -> Vec<Vec<Option<i64>>> {
        // The bounded term, and the goal where the comparison is false and where it is true.
        let mut probes = Vec::new();
        for (&(bound, at), given) in bounds
            .iter()
            .flat_map(|it| stages.iter().map(move |stage| (it, stage)))
        {
            let [unless, if_so] = [false, true].map(|truth| {
                let forced = (bound, terms.truth(truth));
                split.with(
                    terms,
                    above,
                    given.clone().into_iter().chain([forced]).collect(),
                )
            });
            probes.push((
                at,
                [
                    split.operands_with(terms, above, bound, given.clone())[1 - at],
                    unless,
                    if_so,
                ],
            ));
        }
        let system = System {
            terms: terms.clone(),
            ..self.system.clone()
        };
        let (read, mut found) = (
            Vec::from_iter(probes.iter().flat_map(|it| it.1)),
            vec![None; probes.len()],
        );
        sample_values(system, &read, SIMULATION, |values| {
            for ((&(at, _), values), found) in
                probes.iter().zip(values.as_chunks::<3>().0).zip(&mut found)
            {
                let [bounded, unless, if_so] = values.map(|it| it as i64);
                // Whether the constant must be great enough, and by how much it must clear the term.
                let (is_upper, margin) = ((at == 1) == (if_so == 1), 1 - if_so);
                let limit = bounded.saturating_add(if is_upper { margin } else { -margin });
                if unless != if_so && found.is_none_or(|it| (limit > it) == is_upper) {
                    *found = Some(limit);
                }
            }
        });
        found.chunks(stages.len()).map(<[_]>::to_vec).collect()
    }
}

/// `None` unless the limits of the first stages change in equal steps.
fn extrapolated(limits: &[Option<i64>], depth: usize) -> Option<i64> {
    let &[first, Some(a), Some(b), Some(c)] = limits else {
        return None;
    };
    let step = b
        .checked_sub(a)
        .filter(|&it| it != 0 && Some(it) == c.checked_sub(b))?;
    let regular = a.checked_add(step.checked_mul(depth as i64 - 1)?);
    first.filter(|_| depth == 0).or(regular)
}

/// The comparisons with integer constants that the goal joins, down to these terms.
fn bounds_in(terms: &Terms, goal: Term, stops: &[Term]) -> Vec<Bound> {
    let (mut pending, mut seen, mut bounds) =
        (vec![goal], FxHashSet::from_iter(stops.to_vec()), Vec::new());
    while let Some(term) = pending.pop().filter(|_| bounds.len() < MAX_BOUNDS) {
        let is_limit = |it: &Term| terms.sort(*it) == Sort::Int && terms.value(*it).is_some();
        match terms.operands_of(Op::AtMost, term) {
            _ if terms.sort(term) != Sort::Bool || !seen.insert(term) => {}
            Some(sides) => bounds.extend(sides.iter().position(is_limit).map(|at| (term, at))),
            None => pending.extend(terms.operands(term)),
        }
    }
    bounds
}

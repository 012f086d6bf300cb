//! Bounds the outputs of each node that is called several times, for any inputs, and tries the
//! goals with those bounds in place of its instances.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Abstraction, Part, Solve};
use crate::horn::clauses::{Place, Places, Range};
use crate::kernel::Theorem;
use crate::solve::check::Checker;
use crate::solve::engines::Strategy;
use crate::solve::engines::leaps::sample_values;
use crate::solve::engines::polyhedra::{Attempt, ROUNDS};
use crate::solve::manager::Manager;
use crate::system::System;
use crate::system::modules::{Extraction, Structure, unbounded};
use crate::system::optimise::{Prepared, prepare};
use crate::term::{Build, Sort, Term};
use crate::value::Number;

/// A larger node is left to the summaries of its callees.
const MAX_MEMORIES: usize = 24;
/// The bounds to try on each side: what simulation has reached, and the node's own constants beyond it.
const GUESSES: usize = 6;
/// In operations.
const SIMULATION: usize = 500_000;
/// A value that simulation has taken so far probably has no bound.
const LARGEST: f64 = 1e6;

pub struct Summaries<'s> {
    pub structure: Structure<'s>,
    pub solve: Box<Solve<'s>>,
}

struct Summary {
    theorem: Theorem,
    /// For each output, if it is a number that the system reads.
    ranges: Vec<Option<Range>>,
}

/// The instances with memory whose node has others.
pub fn repeated(structure: Structure) -> Vec<Place> {
    let mut counts = FxHashMap::<_, usize>::default();
    let stateful = || {
        structure
            .instances()
            .filter(|it| structure.memory_count(it.0) > 0)
    };
    stateful().for_each(|(_, node)| *counts.entry(node).or_default() += 1);
    stateful()
        .filter(|it| counts[&it.1] > 1)
        .map(|it| it.0)
        .collect()
}

impl Strategy for Summaries<'_> {
    fn run(&self, manager: &Manager) {
        let (structure, mut known) = (self.structure, FxHashMap::default());
        let mut root = Extraction::new(structure, Places::ROOT);
        let (mut callees, mut covered) = (Vec::new(), Places::ROOT);
        let mut summarised = BTreeSet::new();
        for place in repeated(structure) {
            if !manager.goes_on() {
                return;
            }
            if place < covered || structure.memory_count(place) > MAX_MEMORIES {
                continue;
            }
            let mut extraction = Extraction::new(structure, place);
            let outputs = extraction.outputs();
            // As goals they count in the fingerprint.
            let module = extraction.finish(Vec::new(), outputs.iter().flatten().copied().collect());
            let key = (module.fingerprint(), outputs.clone());
            let summary = known
                .entry(key)
                .or_insert_with(|| summarise(&module.system, &outputs, manager));
            if let Some(Summary { theorem, ranges }) = summary {
                root.free_outputs(place, |position| ranges[position].clone());
                callees.push(Part::new(module, vec![theorem.clone()]));
                summarised.insert(place);
                covered = structure.subtree(place).end;
            }
        }
        let abstraction = Abstraction::without(structure, root, &summarised, manager.open_goals());
        // Where little is saved, the other engines are at the same problem already.
        if let Some(abstraction) = abstraction
            && 2 * abstraction.module.memories.len()
                <= structure.system.cone(&abstraction.goals).memories.len()
            && !callees.is_empty()
        {
            let abstraction = Abstraction {
                callees: &callees,
                ..abstraction
            };
            abstraction.prove(manager, &self.solve, &|| !manager.is_over(), &|_| ());
        }
    }
}

/// The least and the greatest value that simulation finds for each of some terms.
fn extremes(system: &System, terms: &[Term]) -> Vec<[f64; 2]> {
    let mut found = vec![[f64::MAX, f64::MIN]; terms.len()];
    sample_values(system.clone(), terms, SIMULATION, |values| {
        for (&value, [low, high]) in values.iter().zip(&mut found) {
            (*low, *high) = (low.min(value), high.max(value));
        }
    });
    found
}

/// `None` unless some output has a bound.
fn summarise(module: &System, outputs: &[Option<Term>], manager: &Manager) -> Option<Summary> {
    let mut system = module.clone();
    let is_number = |it: &Term| module.terms.sort(*it) != Sort::Bool;
    let numbers = Vec::from_iter(outputs.iter().map(|it| it.filter(is_number)));
    let mut bounds: Vec<(Term, [Option<Number>; 2])> = Vec::new();
    let read = Vec::from_iter(numbers.iter().flatten().copied());
    for (&output, [low, high]) in read.iter().zip(extremes(module, &read)) {
        let beneath = module.cone_of(vec![output]).terms.into_iter();
        let alike = beneath.filter(|&it| module.terms.sort(it) == module.terms.sort(output));
        let constants = alike.filter_map(|it| Some(module.terms.value(it)?.number().clone()));
        let seen = [low, high].into_iter().filter(|it| it.abs() < LARGEST);
        let seen = seen.filter_map(|it| Number::parse(&it.to_string()));
        let constants: BTreeSet<Number> = constants.flat_map(|it| [-&it, it]).chain(seen).collect();
        // The tightest come first.
        let below = constants
            .iter()
            .rev()
            .filter(|it| it.to_f64() <= low)
            .take(GUESSES);
        bounds.extend(below.map(|it| (output, [Some(it.clone()), None])));
        let above = constants
            .iter()
            .filter(|it| it.to_f64() >= high)
            .take(GUESSES);
        bounds.extend(above.map(|it| (output, [None, Some(it.clone())])));
    }
    let within = |system: &mut System, (output, [low, high]): &(Term, [Option<Number>; 2])| {
        system.terms.within(*output, low.as_ref(), high.as_ref())
    };
    system.later.goals = bounds.iter().map(|it| within(&mut system, it)).collect();
    system.first.goals.clone_from(&system.later.goals);

    let Prepared {
        plain: optimised,
        facts: [equalities, _],
        ..
    } = prepare(&system);
    let steps = RefCell::new(vec![equalities]);
    let (goes_on, enter) = (|_| !manager.is_over(), |step| steps.borrow_mut().push(step));
    let mut attempt = Attempt::new((0..bounds.len()).collect(), ROUNDS[0], &goes_on, &enter);
    attempt.prove(&optimised);
    let proved = || {
        bounds
            .iter()
            .zip(0..)
            .filter(|it| !attempt.goals.contains(&it.1))
    };
    let range = |output: Term| {
        let tightest = |side: usize| {
            let mut own = proved().filter(|it| it.0.0 == output);
            own.find_map(|it| it.0.1[side].clone())
        };
        let (low, high) = (tightest(0), tightest(1));
        let default = low.clone().or(high.clone())?.into();
        Some(Range {
            default,
            low,
            high,
            ..unbounded(module.terms.sort(output))
        })
    };
    let ranges = Vec::from_iter(numbers.iter().map(|it| it.and_then(range)));
    let bounded = Vec::from_iter(
        numbers
            .iter()
            .zip(&ranges)
            .filter_map(|it| it.0.zip(it.1.clone())),
    );
    bounded.first()?;

    // In the very form in which the kernel asks whether a free output is in its range.
    let goals = bounded
        .into_iter()
        .map(|(it, range)| within(&mut system, &(it, [range.low, range.high])));
    system.later.goals = goals.collect();
    system.first.goals.clone_from(&system.later.goals);
    let mut proof = crate::system::lemmas::ProofStep::merged(steps.borrow().iter());
    proof.goals = (0..system.later.goals.len()).collect();
    let (system, proof) = (Arc::new(system), Arc::new(proof));
    let theorem =
        Checker::new(&system, &optimised).induction(&system, &[], &proof, || manager.is_over());
    theorem.ok().map(|theorem| Summary { theorem, ranges })
}

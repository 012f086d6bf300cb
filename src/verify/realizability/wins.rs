//! A won game is an implementation only if the winner played by the contract's own rules.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use crate::horn::clauses::Choice;
use crate::run::Instances;
use crate::solve::{self, Doubt, Realizability};
use crate::system::game::{Component, Game};
use crate::system::{Signature, System};
use crate::term::{Build, Term, Var};
use crate::verify::task::Task;
use crate::verify::task::encoded::Compiled;

fn inputs_behind(system: &System, term: Term) -> Vec<Var> {
    system.cone_of(vec![term]).inputs
}

/// A quantifier's variable that is a free constant, in a guarantee that the component can influence. The
/// component sees it, and so answers one value where it owes all.
pub fn seen_variable<'t>(
    task: &'t Task,
    compiled: &Compiled,
    component: &Component,
) -> Option<&'t str> {
    let quantified = &task.root_node().source.as_ref()?.model.quantified;
    let variable = |&input: &Var| match compiled.choice(input).1 {
        Choice::Constant(id) => Some(&task.program.constants[id]),
        _ => None,
    };
    (compiled.system.later.goals.iter())
        .map(|&goal| inputs_behind(&compiled.system, goal))
        .filter(|read| read.iter().any(|it| component.inputs.contains(it)))
        .find_map(|read| {
            (read.iter().filter_map(variable)).find(|it| quantified.contains(&it.span))
        })
        .map(|it| it.name.as_str())
}

/// Whether the contract is a function's and speaks of earlier ticks. The winner may then use a
/// memory, which a function has not.
pub fn needs_memory(task: &Task) -> bool {
    let nodes = &task.program.nodes;
    let Some((id, declared)) = nodes.iter().find(|(_, it)| it.name == task.name) else {
        return false;
    };
    let is_function = declared.typed().is_some_and(|it| it.function);
    is_function && Instances::new(&task.program, id).have_memory(&task.program)
}

/// The positions of the assumptions that read earlier outputs, if every implementation has a run
/// after which the environment has no move. Such a run meets the guarantees by ending.
pub fn stalled_assumptions(
    system: &System,
    component: &Component,
    until: Instant,
) -> Result<Vec<usize>, Doubt> {
    let reads_output = |&at: &usize| {
        let read = inputs_behind(system, system.later.assumptions[at]);
        read.iter().any(|it| component.inputs.contains(it))
    };
    let influenced = Vec::from_iter((0..system.later.assumptions.len()).filter(reads_output));
    if influenced.is_empty() {
        return Ok(influenced);
    }
    let (system, mut chooser) = with_next_move(system);

    // Mostly the environment can move whatever the outputs were, which is far easier to show.
    let mut alone = system.clone();
    alone.later.goals = Vec::from_iter(alone.later.goals.pop());
    if solve::is_realizable(&Game::new(&alone, &chooser), solve::halfway(until)) {
        return Ok(Vec::new());
    }
    chooser.inputs.extend(&component.inputs);
    match solve::realizability(&Game::new(&system, &chooser), until, until) {
        Realizability::Realizable(_) => Ok(Vec::new()),
        Realizability::Conflict(_) => Ok(influenced),
        Realizability::Undecided(doubt) => Err(doubt),
    }
}

/// Adds inputs that foretell the environment's next ones, and the goal that they meet the assumptions.
fn with_next_move(system: &System) -> (System, Component) {
    let (mut result, mut chooser) = (system.clone(), Component::default());
    let mut signature = Signature::clone(&system.signature);
    let (from, frame) = (&system.terms, &system.later);
    let mut later = FxHashMap::default();
    for term in from.beneath(frame.assumptions.iter().copied()) {
        let Some(var) = from.as_var(term) else {
            continue;
        };
        let next = frame.next.get(&var).copied().unwrap_or_else(|| {
            let foretold = signature.add_free(signature.ranges[var].clone());
            chooser.inputs.insert(foretold);
            result.terms.var(foretold, from.sort(term))
        });
        later.insert(term, next);
    }
    let assumptions = frame.assumptions.iter();
    let next = Vec::from_iter(assumptions.map(|&it| result.terms.copy(from, it, &mut later)));
    let goal = result.terms.all(next);
    result.later.goals.push(goal);
    result.first = result.later.clone();
    result.signature = Arc::new(signature);
    (result, chooser)
}

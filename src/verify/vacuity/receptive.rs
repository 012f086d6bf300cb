//! Whether a constraint that is no assumption of the user's can stop a run.
//!
//! The inputs on which it cannot be met would drop out of every proof in silence. So its owner
//! plays a game against the rest of the model, and must meet it whatever the others choose.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::contest::{Contest, with_plain_functions};
use super::owners::{self, Flow, Owner, is_function_with_memory, meet};
use crate::lower::Duty;
use crate::model::types::{Domain, Scalar};
use crate::options::Options;
use crate::program::{CheckKind, NodeId, Program};
use crate::run::InstanceId;
use crate::solve::{self, Doubt, Realizability};
use crate::system::game::Game;
use crate::verify::clash::{Clash, NO_OUTPUTS};
use crate::verify::results::Ledger;
use crate::verify::task::constraint::{Author, Constraint};
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{CheckSite, Task};
use crate::verify::turns::first_turn;
use crate::verify::verdict::Standing;

/// For every four contracts by themselves, and then for every four games within the model.
const TIME_ALONE: Duration = Duration::from_secs(2);
const TIME_IN_MODEL: Duration = Duration::from_secs(8);

/// It is undecided whether these constraints can stop a run.
pub struct Doubtful {
    pub sites: FxHashSet<CheckSite>,
    pub why: String,
}

fn describe(task: &Task, Constraint { site, author }: Constraint) -> String {
    let what = match author {
        Author::Import => "no output meets its contract",
        Author::Loop => "its algebraic loop has no solution",
        Author::LocalConstant => "its constant is outside its type",
        Author::State => "no input meets the assertions of a state",
        Author::User => "a constraint fails",
    };
    format!("`{}` to where {what}", task.node(site.0).title())
}

/// A run that the environment can force, and that a constraint stops.
pub fn dead_end(
    task: &Task,
    ledger: &Ledger,
    options: &Options,
) -> Result<Option<Standing>, Doubtful> {
    if task.constraints.iter().all(|it| it.author == Author::User) {
        return Ok(None);
    }
    let (compiled, owners) = owners::survey(task);
    let flow = Flow::new(&owners);
    let suspects = suspects(task, &owners, &flow, ledger);
    let groups = groups(&owners, &flow, &suspects);
    let (mut turns, mut doubt) = (Turns::new(TIME_IN_MODEL, groups.len(), ledger), None);
    let has_memory = |group: &BTreeSet<usize>| {
        (group.iter()).any(|&at| is_function_with_memory(task, &owners[at]))
    };
    for (group, &first) in &groups {
        let contest = Contest::new(task, &compiled.system, &owners, &flow, group);
        match play((task, &compiled), &contest, ledger, options, turns.next()) {
            Ok(Some(found)) => return Ok(Some(found)),
            Ok(None) if !has_memory(group) => {}
            // The winner may have given two results for the same arguments.
            Ok(None) => {
                let why = "the contract of a function speaks of earlier ticks";
                doubt.get_or_insert((first, why.to_owned()));
            }
            Err(why) => _ = doubt.get_or_insert((first, why)),
        }
    }
    let Some((owner, why)) = doubt else {
        return Ok(None);
    };
    // Contracts may define a function by axioms. One meaning of it that stops no run is enough.
    if let Some(system) = with_plain_functions(task, &compiled.system, &owners) {
        let mut turns = Turns::new(TIME_ALONE, groups.len(), ledger);
        let is_won = |group: &BTreeSet<usize>| {
            let game = Contest::new(task, &system, &owners, &flow, group).game;
            !has_memory(group) && solve::is_realizable(&game, turns.next())
        };
        if groups.keys().all(is_won) {
            return Ok(None);
        }
    }
    let constraint = task.constraints[owners[owner].constraints[0]];
    let place = ledger.sources.locate(task.check(constraint.site).span);
    let (file, line) = (place.file, place.line);
    // The games that were won may have relied on the one that was not.
    let constraints = suspects.iter().flat_map(|&at| &owners[at].constraints);
    Err(Doubtful {
        sites: constraints.map(|&at| task.constraints[at].site).collect(),
        why: format!(
            "it is undecided whether the environment can drive {} ({file}:{line}): {why}",
            describe(task, constraint)
        ),
    })
}

/// The owners that have to play within the model. Contracts that can be met alone can be met one
/// after the other, but not in a circle, nor by one choice for two of them.
fn suspects(task: &Task, owners: &[Owner], flow: &Flow, ledger: &Ledger) -> Vec<usize> {
    let node = |owner: &Owner| task.instances[owner.instance].node;
    let is_contract =
        |it: &&Owner| it.author == Author::Import && !is_function_with_memory(task, it);
    let nodes = IndexSet::<NodeId>::from_iter(owners.iter().filter(is_contract).map(node));
    let mut turns = Turns::new(TIME_ALONE, nodes.len(), ledger);
    let harmless = nodes.into_iter();
    let harmless = harmless.filter(|&it| is_met_alone(&task.program, it, turns.next()));
    let harmless = FxHashSet::from_iter(harmless);
    let is_suspect = |&at: &usize| {
        let owner = &owners[at];
        let is_entangled = |&other: &usize| {
            let chosen = &owners[other].choices;
            // Each call of a function may take the same way to meet its contract.
            let is_namesake = !chosen.functions.is_empty() && node(&owners[other]) == node(owner);
            !chosen.inputs.is_disjoint(&owner.arguments.inputs)
                || other != at && !is_namesake && meet(chosen, &owner.reads)
        };
        owner.author != Author::Import
            || !harmless.contains(&node(owner))
            || flow.downstream(at).iter().any(is_entangled)
    };
    (0..owners.len()).filter(is_suspect).collect()
}

/// Those that play on one side, each with the suspect for whose sake they do.
fn groups(owners: &[Owner], flow: &Flow, suspects: &[usize]) -> IndexMap<BTreeSet<usize>, usize> {
    let (states, others): (Vec<usize>, Vec<usize>) =
        (suspects.iter()).partition(|&&at| owners[at].author == Author::State);
    let (mut groups, mut joined) = (IndexMap::new(), Vec::<(BTreeSet<usize>, usize)>::new());
    for suspect in others {
        let mut group = BTreeSet::from_iter(flow.downstream(suspect));
        groups.entry(group.clone()).or_insert(suspect);
        // One that helps two sides must be able to help both at once.
        let overlapping = Vec::from_iter(joined.extract_if(.., |it| !it.0.is_disjoint(&group)));
        group.extend(overlapping.into_iter().flat_map(|it| it.0));
        joined.push((group, suspect));
    }
    groups.extend(joined);
    groups.extend(
        states
            .first()
            .map(|&first| (BTreeSet::from_iter(states.clone()), first)),
    );
    groups
}

/// Whether an imported node can meet its contract whatever it is given. A caller may give it
/// integers that are outside the subranges of its inputs, or too wide for `--int-bits`.
fn is_met_alone(program: &Program, root: NodeId, until: Instant) -> bool {
    let mut program = program.clone();
    let node = &mut program.nodes[root];
    for &input in &node.inputs {
        if node.vars[input].domain.scalar == Scalar::Int {
            node.vars[input].domain = Domain::of(Scalar::Int, &program.enums);
        }
    }
    let program = Arc::new(program);
    let task = Task::new(&program, root, |instances, (instance, id)| {
        let node = &program.nodes[instances[instance].node];
        match (node.checks[id].kind, Author::of(node, &node.checks[id])) {
            (CheckKind::Given, _) if instance == InstanceId::ROOT => Duty::Prove,
            (CheckKind::Premise, Author::User) => Duty::Assume,
            _ => Duty::Ignore,
        }
    });
    let compiled = Compiled::new(&task);
    let inputs = compiled.inputs_by_choice();
    let component = owners::choices(&task, &inputs, InstanceId::ROOT, Author::Import);
    solve::is_realizable(&Game::new(&compiled.system, &component), until)
}

/// `Err` says why there is no answer.
fn play(
    (task, compiled): (&Task, &Compiled),
    contest: &Contest,
    ledger: &Ledger,
    options: &Options,
    until: Instant,
) -> Result<Option<Standing>, String> {
    let last = until + ledger.deadline.saturating_duration_since(until) / 2;
    let mut conflict = match solve::realizability(&contest.game, until, last) {
        Realizability::Realizable(_) => return Ok(None),
        Realizability::Conflict(conflict) => conflict,
        Realizability::Undecided(doubt) => {
            return Err(reason(task, doubt, ledger).unwrap_or_else(|| "time ran out".to_owned()));
        }
    };
    if let Some(run) = &mut conflict.run {
        let own = FxHashSet::from_iter(compiled.system.signature.inputs());
        run.ticks = run.ticks.map(|chosen| {
            let chosen = chosen.iter().filter(|it| own.contains(it.0));
            FxHashMap::from_iter(chosen.map(|(&var, value)| (var, value.clone())))
        });
    }
    let constraints =
        |positions: &[usize]| Vec::from_iter(positions.iter().map(|&at| task.constraints[at]));
    let owed = constraints(&contest.owed);
    let sites = Vec::from_iter(owed.iter().map(|it| it.site));
    let rest = &Task {
        constraints: constraints(&contest.assumed),
        ..task.clone()
    };
    let clash = Clash::replayed((rest, compiled), &sites, &conflict, ledger.sources, options);
    let blamed = owed[conflict.guarantees[0]];
    let stuck = match blamed.author {
        Author::Import => NO_OUTPUTS,
        Author::State => "there are no inputs for this state",
        _ => "there are no values",
    };
    let clash = clash.ok_or("a conflict was found, but no run of the model that leads to it")?;
    let reason = format!("the environment can drive {}", describe(task, blamed));
    Ok(Some(Standing::DeadEnd(reason, stuck, Arc::new(clash))))
}

/// `None` for a timeout.
pub fn reason(task: &Task, doubt: Doubt, ledger: &Ledger) -> Option<String> {
    Some(match doubt {
        Doubt::Timeout => return None,
        Doubt::Arithmetic => "Z3 could not decide its arithmetic".to_owned(),
        Doubt::Function(id) => {
            let name = &task.program.functions[crate::program::FunctionId(id)].name;
            format!("it depends on the values of `{name}`, which has no body")
        }
        Doubt::Rejected => {
            let name = &task.name;
            ledger.reject(format!(
                "an answer on the contracts of `{name}` failed its check"
            ));
            "the answer failed its check".to_owned()
        }
    })
}

/// Shares some time, and at most half of what the run has left, among questions.
struct Turns {
    until: Instant,
    left: u32,
}

impl Turns {
    fn new(time: Duration, questions: usize, ledger: &Ledger) -> Self {
        let now = Instant::now();
        let time = time.saturating_mul(questions.div_ceil(4) as u32);
        Self {
            until: (now + solve::stretched(time)).min(solve::halfway(ledger.deadline)),
            left: questions as u32,
        }
    }

    fn next(&mut self) -> Instant {
        let turns = self.left.clamp(1, 2);
        self.left = self.left.saturating_sub(1);
        first_turn(self.until, turns as usize)
    }
}

//! For each claim that is not tested at every tick, a goal that says that it never is.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::arena::Id;
use crate::model::{Carrier, Claim};
use crate::program::{CheckKind, Clock, Node, Role, ScopeId, Stream, Unary};
use crate::run::InstanceId;
use crate::system::System;
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{CheckSite, Goal, Task};

/// A task's system, with the probes after its own goals. It has the same memories.
pub struct Probes {
    pub task: Task,
    pub system: Arc<System>,
    /// By the position of a claim, that of its probe.
    pub idle: FxHashMap<usize, usize>,
}

/// The mode that ensures this check. A caller need not use each mode of its callee.
fn mode(task: &Task, (instance, id): CheckSite) -> Option<&Stream> {
    let node = task.node(instance);
    let source = node
        .source
        .as_ref()
        .filter(|_| instance == InstanceId::ROOT)?;
    let checks = Some(&source.typed().checks).filter(|it| id.index() < it.len())?;
    let Claim::Promised(_, Some(mode), _) = checks[id].claim else {
        return None;
    };
    let mut modes = node.streams.iter().filter(|it| it.role == Role::Mode);
    modes.find(|it| source.var(it.vars[0]) == Some(Carrier::Var(mode, 0)))
}

fn place(node: &Node, scope: ScopeId, clock: Clock) -> Option<String> {
    match (node.state(scope), scope, clock) {
        (Some((id, at)), ..) => {
            let state = &node.automata[id].states[at].name;
            Some(format!("the state `{state}` is never active"))
        }
        (_, ScopeId::BODY, Clock::Base) => None,
        (_, ScopeId::BODY, _) => Some("its clock never ticks".to_owned()),
        _ => Some("its branch is never taken".to_owned()),
    }
}

/// What it would mean if the goal were never tested. `None` if it always is, and for what code
/// that never runs rightly meets, such as a subrange or a callee's assumption.
pub fn if_never_tested(task: &Task, goal: &Goal) -> Option<String> {
    let &[site] = &goal.checks[..] else {
        return None;
    };
    let check = task.check(site);
    if !matches!(check.kind, CheckKind::Property | CheckKind::Guarantee) {
        return None;
    }
    if let Some(mode) = mode(task, site) {
        return Some(format!("the mode `{}` is never active", mode.name));
    }
    let caller = |at: InstanceId| task.instances[at].parent;
    let calls = std::iter::successors(caller(site.0), |it| caller(it.0));
    let mut calls = calls.map(|(at, call)| (task.node(at), &task.node(at).calls[call]));
    place(task.node(site.0), check.scope, check.clock)
        .or_else(|| calls.find_map(|(node, call)| place(node, call.scope, call.clock)))
}

impl Probes {
    pub fn new(task: &Task) -> Self {
        let (mut places, mut idle) = (IndexSet::new(), FxHashMap::default());
        for (position, goal) in task.goals.iter().enumerate() {
            if if_never_tested(task, goal).is_some() {
                let (site, check) = (goal.checks[0], task.check(goal.checks[0]));
                let place = (
                    check.scope,
                    check.clock,
                    mode(task, site).map(|it| it.vars[0]),
                );
                idle.insert(
                    position,
                    task.goals.len() + places.insert_full((site.0, place)).0,
                );
            }
        }
        let mut probed = task.asking(places, |there, (scope, clock, mode)| {
            (there.site.scope, there.site.clock) = (scope, clock);
            let tested = match mode {
                Some(mode) => there.read(mode),
                None => there.truth(true),
            };
            there.unary(Unary::Not, tested)
        });
        probed.goals.splice(..0, task.goals.iter().cloned());
        let system = Compiled::new(&probed).system;
        Self {
            task: probed,
            system,
            idle,
        }
    }
}

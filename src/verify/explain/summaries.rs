//! Finds the lemmas of a proof that hold of a node whatever its caller does. They are its summary,
//! and can stand in its contract.

use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::cases::{Case, Splitter};
use super::lines::Line;
use super::meaning::Reading;
use crate::program::{Clock, NodeId, ScopeId};
use crate::run::InstanceId;
use crate::solve::provable;
use crate::system::System;
use crate::term::{Build, Op, Sort, Term};
use crate::value::Value;
use crate::verify::task::Task;
use crate::verify::task::encoded::Compiled;

/// A line, and what it says of the memories after each tick of its case.
pub struct Candidate<'c> {
    pub line: Line,
    pub case: &'c Case,
    pub fact: Term,
}

/// Gives a guarantee to each line that is proved of its node alone.
pub fn summarise(splitter: &Splitter, candidates: &mut [Candidate], until: Instant) {
    let task = splitter.task;
    let mut nodes = IndexMap::<NodeId, IndexMap<String, Vec<usize>>>::new();
    for (at, Candidate { line, fact, .. }) in candidates.iter().enumerate() {
        // In its own node, the name of a clocked stream is no probe.
        let is_clocked = |memory| match splitter.meaning(memory).map(|it| it.reading) {
            Some(Reading::Var(at, var)) if at == line.instance => {
                let var = &task.node(at).vars[var];
                var.scope == ScopeId::BODY && var.clock != Clock::Base
            }
            _ => false,
        };
        let memories = splitter.logic.built.terms.vars_in(*fact);
        if line.instance != InstanceId::ROOT
            && task.node(line.instance).declared
            && !memories.into_iter().any(is_clocked)
        {
            let texts = nodes.entry(task.instances[line.instance].node).or_default();
            texts.entry(line.local.clone()).or_default().push(at);
        }
    }
    for (node, texts) in nodes {
        let alone = Task::plain(&task.program, node).proving(&[]);
        let compiled = Compiled::new(&alone);
        let mut system = System::clone(&compiled.system);
        let mut asked = Vec::new();
        for alike in texts.values() {
            let own = (&alone, &compiled);
            if let Some(goal) = restate(splitter, &candidates[alike[0]], own, &mut system) {
                system.first.goals.push(goal);
                system.later.goals.push(goal);
                asked.push(alike);
            }
        }
        for goal in provable(&Arc::new(system), until) {
            for &at in asked[goal] {
                let line = &mut candidates[at].line;
                line.invariant.node = Some(task.program.nodes[node].title().clone());
                line.invariant.guarantee = Some(line.local.clone());
            }
        }
    }
}

/// The line as a goal of a system whose root is the line's own instance.
fn restate(
    splitter: &Splitter,
    Candidate { line, case, fact }: &Candidate,
    (alone, compiled): (&Task, &Compiled),
    system: &mut System,
) -> Option<Term> {
    let moved = |mut instance: InstanceId| {
        let mut calls = Vec::new();
        while instance != line.instance {
            let (caller, call) = splitter.task.instances[instance].parent?;
            calls.push(call);
            instance = caller;
        }
        let down = |caller, &call| alone.instances.child(caller, call);
        Some(calls.iter().rev().fold(InstanceId::ROOT, down))
    };
    let (from, mut copies) = (&splitter.logic.built.terms, FxHashMap::default());
    for part in from.beneath([*fact]) {
        let Some(memory) = from.as_var(part) else {
            continue;
        };
        let (instance, origin) = splitter.compiled.memory(memory);
        let wanted = (moved(instance)?, origin);
        let mut alike = (system.later.next.iter()).filter(|it| compiled.memory(*it.0) == wanted);
        copies.insert(part, *alike.next().filter(|_| alike.next().is_none())?.1);
    }
    let mut goal = system.terms.copy(from, *fact, &mut copies);
    // The states of its callers are left out: it must hold in all of them.
    for &(instance, id, state) in &case.states {
        let Some(instance) = moved(instance) else {
            continue;
        };
        let active = *compiled.active_states().get(&(instance, id))?;
        let state = system.terms.constant(Value::int(state as i64), Sort::Int);
        let is_active = system.terms.op(Op::Equal, &[active, state]);
        goal = system.terms.implies(is_active, goal);
    }
    Some(goal)
}

//! A step that induction could not rule out, in the user's names.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arena::Arena;
use crate::lower::clocked::Origin;
use crate::model::types::{Domain, Scalar};
use crate::outcome::signal::{Cell, Signal};
use crate::outcome::{Stream, Trace};
use crate::program::{AutomatonId, Clock, ExprKind, Scope, ScopeId, VarId};
use crate::run::{InstanceId, cell, state_name};
use crate::system::System;
use crate::system::game::point::Point;
use crate::term::{Node, Op, Term, Var};
use crate::verify::explain::needed_to_run;
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{Objective, Task};

struct Step<'s> {
    task: &'s Task,
    system: &'s System,
    ticks: [Point; 2],
    /// The terms that the failure reads at each tick.
    read: [FxHashSet<Term>; 2],
    active: FxHashMap<(InstanceId, AutomatonId), Term>,
}

/// Two ticks: the goal holds at the first and fails at the second. It has what the failure reads.
pub fn show(
    task: &Task,
    compiled: &Compiled,
    names: &Arena<Var, String>,
    goal: usize,
    mut ticks: [Point; 2],
) -> Trace {
    let system = &*compiled.system;
    let after = causes(system, &mut ticks[1], vec![system.later.goals[goal]]);
    let remembered =
        (after.iter()).filter_map(|&it| system.later.next.get(&system.terms.as_var(it)?));
    let before = causes(system, &mut ticks[0], remembered.copied().collect());
    let mut step = Step {
        task,
        system,
        ticks,
        read: [before, after],
        active: compiled.active_states(),
    };
    let mut trace = Trace {
        ticks: 2,
        ..Trace::default()
    };
    let reachable = task.goals[goal].objective == Objective::Reach;
    let verdicts = [!reachable, reachable].map(|it| Some(it.to_string()));
    (trace.streams).insert(task.goals[goal].name.clone(), Stream::of_texts(&verdicts));
    for &(at, origin, term) in &compiled.signals {
        let node = task.node(at);
        match origin {
            _ if !step.is_read(term) => {}
            Origin::ActiveState(id) if !node.automata[id].control.is_block() => {
                let automaton = &node.automata[id];
                let values = step.values(
                    term,
                    Scalar::Enum(automaton.enumeration),
                    (at, automaton.scope, Clock::Base),
                );
                trace
                    .states
                    .insert(task.qualify(at, &automaton.name), values);
            }
            Origin::Var(id) => {
                if let Some(name) = step.add_var((at, id), term, &mut trace.streams) {
                    trace
                        .inputs
                        .extend(node.inputs.contains(&id).then_some(name));
                }
            }
            _ => {}
        }
    }
    for memory in system.cone(&[goal]).memories {
        let term = system
            .terms
            .find_var(memory, system.signature.ranges[memory].sort);
        let ((at, Origin::Expr(id)), Some(term)) =
            (compiled.memory(memory), term.filter(|&it| step.is_read(it)))
        else {
            continue;
        };
        let (node, pre) = (task.node(at), &task.node(at).exprs[id]);
        // What the memory of `pre x` takes in is `x`.
        if let ExprKind::Pre(operand, _) = pre.kind
            && let ExprKind::Var(var) = node.exprs[operand].kind
            && (node.vars[var].scope, node.vars[var].clock) == (pre.scope, pre.clock)
            && step
                .add_var((at, var), system.later.next[&memory], &mut trace.streams)
                .is_some()
        {
            continue;
        }
        let name = names[memory]
            .rsplit_once('#')
            .filter(|it| it.1.parse::<usize>().is_ok());
        let mut name = name.map_or(&*names[memory], |it| it.0).to_owned();
        let values = step.values(term, pre.scalar, (at, pre.scope, pre.clock));
        while trace.streams.get(&name).is_some_and(|it| *it != values) {
            name.insert_str(0, "another ");
        }
        trace.streams.insert(name, values);
    }
    trace.relevant = (trace.streams.keys().chain(trace.states.keys()).cloned()).collect();
    trace.reads = (trace
        .relevant
        .iter()
        .skip(1)
        .filter(|it| !trace.inputs.contains(it))
        .cloned())
    .collect();
    trace
}

impl Step<'_> {
    fn is_read(&self, term: Term) -> bool {
        self.read.iter().any(|it| it.contains(&term)) && self.system.terms.value(term).is_none()
    }

    /// Off where its states are not active. Where a clock has a say, off unless it is read.
    fn values(
        &mut self,
        term: Term,
        scalar: Scalar,
        (at, scope, clock): (InstanceId, ScopeId, Clock),
    ) -> Stream {
        let (terms, enums, mut signal) = (
            &self.system.terms,
            &self.task.program.enums,
            Signal::default(),
        );
        let around = needed_to_run(self.task, at, scope).filter(|_| clock == Clock::Base);
        for (point, read) in self.ticks.iter_mut().zip(&self.read) {
            let runs = around.as_ref().and_then(|states| {
                states.iter().try_fold(true, |all, &(at, id, state)| {
                    // The failure may not depend on this automaton, whose state is then unknown.
                    let active = *self.active.get(&(at, id))?;
                    (point.covers(terms, active))
                        .then(|| all && point.value(terms, active).position() == state)
                })
            });
            let value = runs
                .unwrap_or(read.contains(&term))
                .then(|| point.value(terms, term));
            let is_member = |value| Domain::of(scalar, enums).contains(value);
            match value.as_ref().is_none_or(is_member) {
                true => signal.push(cell(scalar, value.as_ref(), enums), 1),
                false => signal.push(Cell::Text("?".into()), 1),
            }
        }
        signal.into()
    }

    /// Gives its name, if it has one.
    fn add_var(
        &mut self,
        (at, id): (InstanceId, VarId),
        term: Term,
        streams: &mut IndexMap<String, Stream>,
    ) -> Option<String> {
        let node = self.task.node(at);
        let var = &node.vars[id];
        // A state's copy of an outer variable is shown by that variable.
        let own = var
            .name
            .as_ref()
            .filter(|_| node.streams.iter().any(|it| it.vars.contains(&id)))?;
        let name = self.task.qualify(
            at,
            &match node.scopes[var.scope] {
                Scope::State(automaton, state) => {
                    format!("{}.{own}", state_name(node, automaton, state))
                }
                _ => own.clone(),
            },
        );
        let values = self.values(term, var.domain.scalar, (at, var.scope, var.clock));
        streams.entry(name.clone()).or_insert(values);
        Some(name)
    }
}

/// The terms that give these their values at a point.
fn causes(system: &System, point: &mut Point, mut pending: Vec<Term>) -> FxHashSet<Term> {
    let (terms, mut seen) = (&system.terms, FxHashSet::default());
    while let Some(term) = pending.pop() {
        match terms.node(term) {
            _ if !seen.insert(term) => {}
            Node::Op(Op::Ite, parts) => pending.extend([
                parts[0],
                parts[2 - usize::from(point.holds(terms, parts[0]))],
            ]),
            Node::Op(op @ (Op::And | Op::Or), parts)
                if point.holds(terms, term) == (*op == Op::Or) =>
            {
                pending.extend(
                    parts
                        .iter()
                        .find(|&&it| point.holds(terms, it) == (*op == Op::Or)),
                );
            }
            _ => pending.extend(terms.operands(term)),
        }
    }
    seen
}

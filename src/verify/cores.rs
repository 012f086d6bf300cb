//! The parts of a model that a proof may need, each behind a switch.

use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use crate::horn::clauses::Choice;
use crate::lower::clocked::Origin;
use crate::lower::scalars::Builder;
use crate::model::requirement::Demand;
use crate::model::types::{Enumerations, Scalar};
use crate::model::{Carrier, Role};
use crate::outcome::{Part, PartKind};
use crate::program::Expr;
use crate::program::{
    AutomatonId, Binary, Cause, CheckKind, Clock, ExprId, ExprKind, Node, NodeId, Program, ScopeId,
    VarId,
};
use crate::run::InstanceId;
use crate::solve::{self, Switch};
use crate::syntax::{Sources, Span};
use crate::system::lemmas::ProofStep;
use crate::term::{Build, Terms, Var};
use crate::verify::requirements::Sentence;
use crate::verify::task::Task;
use crate::verify::task::charts::{TransitionId, transitions, up_to};
use crate::verify::task::encoded::Compiled;

/// The most that one core may take.
pub const TIME: Duration = Duration::from_secs(10);

/// Where in a task a part lies. It is one part in every instance of its node.
#[derive(Clone, Copy)]
enum Place {
    Definition(NodeId, VarId),
    Guard(NodeId, AutomatonId, TransitionId),
    Assumption(usize),
}

/// A task in which any part can be made arbitrary.
pub struct Cores {
    parts: Vec<Part>,
    switches: Vec<Switch>,
    compiled: Compiled,
    /// For each memory of the task as it is, the same one here.
    memories: FxHashMap<Var, Var>,
}

/// The parts beneath a task's root, in the order of the text.
pub fn parts(task: &Task, sources: &Sources) -> Vec<Part> {
    places(task, sources).into_iter().map(|it| it.0).collect()
}

fn places(task: &Task, sources: &Sources) -> Vec<(Part, Vec<Place>)> {
    let mut found: IndexMap<(Span, String), (PartKind, NodeId, Vec<Place>)> = IndexMap::new();
    let mut add = |span, name, kind, node, place| {
        found
            .entry((span, name))
            .or_insert((kind, node, Vec::new()))
            .2
            .push(place);
    };
    let nodes: IndexSet<NodeId> = task.instances.iter().map(|(_, it)| it.node).collect();
    for id in nodes {
        let node = &task.program.nodes[id];
        for (var, name, span) in equations(node) {
            add(
                span,
                name,
                PartKind::Equation,
                id,
                Place::Definition(id, var),
            );
        }
        for (at, automaton) in node.automata.iter() {
            for edge in transitions(automaton) {
                let Some(transition) = up_to(automaton, edge).last() else {
                    continue;
                };
                let [from, to] = [edge.0, transition.target].map(|it| &automaton.states[it].name);
                add(
                    transition.span,
                    format!("{from} -> {to}"),
                    PartKind::Transition,
                    id,
                    Place::Guard(id, at, edge),
                );
            }
        }
    }
    for (at, site) in task.assumed().enumerate() {
        let (check, node) = (task.check(site), task.node(site.0));
        let (kind, name) = match check.kind {
            CheckKind::Assert | CheckKind::Assume | CheckKind::Premise => {
                (PartKind::Assumption, check.name.clone())
            }
            CheckKind::Given if node.imported => (PartKind::Guarantee, check.name.clone()),
            _ => (PartKind::Equation, check.name.clone()),
        };
        add(
            check.span,
            name,
            kind,
            task.instances[site.0].node,
            Place::Assumption(at),
        );
        // Fairness binds no tick: a proof uses it through the rounds, which end with its waits.
        if let Some(sentence) = Sentence::at(task, site)
            && let Demand::Response(wait) = sentence.requirement.monitor.demand
        {
            let id = task.instances[site.0].node;
            add(
                check.span,
                check.name.clone(),
                kind,
                id,
                Place::Definition(id, sentence.var(wait.waiting)),
            );
        }
    }
    found.sort_keys();
    let part = |((span, name), (kind, node, places)): ((Span, String), (PartKind, NodeId, _))| {
        let node = &task.program.nodes[node];
        let node = node.labels.get(node.span).to_owned();
        (
            Part {
                name,
                kind,
                node,
                location: sources.locate(span),
            },
            places,
        )
    };
    found.into_iter().map(part).collect()
}

/// Each scalar that the user defines, with the name and the place of its equation's left side.
fn equations(node: &Node) -> Vec<(VarId, String, Span)> {
    let Some(source) = &node.source else {
        return Vec::new();
    };
    let (typed, mut sides) = (source.typed(), FxHashMap::default());
    for it in &typed.equations {
        let offsets = it.offset..it.offset + typed.exprs[it.value].width;
        sides.extend(offsets.map(|at| ((it.scope, Carrier::Var(it.var, at as u32)), it.span)));
    }
    let written = node.vars.iter().filter_map(|(id, var)| {
        let scalar @ Carrier::Var(whole, _) = source.var(id)? else {
            return None;
        };
        let is_open = matches!(node.exprs[var.definition?].kind, ExprKind::Arbitrary(..))
            || (node.imported && typed.vars[whole].role == Role::Output);
        let name = typed.vars[whole].name.clone().filter(|_| !is_open)?;
        Some((id, name, *sides.get(&(var.scope, scalar))?))
    });
    written.collect()
}

/// An expression that is `value` while a new switch is on, and that switch.
fn switched(
    node: &mut Node,
    value: ExprId,
    clock: Clock,
    enums: &Enumerations,
) -> (ExprId, ExprId) {
    let Expr {
        scalar,
        scope,
        span,
        ..
    } = node.exprs[value];
    let mut out = Builder::new(node, enums);
    (out.site.scope, out.site.clock, out.site.span) = (scope, clock, span);
    let [switch, other] = [Scalar::Bool, scalar].map(|it| out.arbitrary(it, Cause::ImportedOutput));
    (out.choose(switch, value, other), switch)
}

/// A root's guarantees say themselves that they bind only while its assumptions have held. That
/// always is so, and would keep an assumption in force whose switch is off.
fn bind_always(root: &mut Node, enums: &Enumerations) {
    let promises = root.checks.values().filter(|it| {
        matches!(
            it.kind,
            CheckKind::Guarantee | CheckKind::SomeModeActive | CheckKind::Given
        ) && it.scope == ScopeId::BODY
    });
    let assumes = root
        .checks
        .values()
        .any(|it| it.kind == CheckKind::Assume && it.scope == ScopeId::BODY);
    let premises = promises.filter_map(|check| match root.exprs[check.condition].kind {
        ExprKind::Binary(Binary::Implies, premise, _) if assumes => {
            match root.exprs[premise].kind {
                ExprKind::Var(var) if root.vars[var].name.is_none() => {
                    Some((var, root.vars[var].definition?))
                }
                _ => None,
            }
        }
        _ => None,
    });
    for (var, definition) in premises.collect::<IndexSet<_>>() {
        let mut body = Builder::new(root, enums);
        let always = body.truth(true);
        // The old definition stays, and with it the memory that lemmas may name.
        body.node.vars[var].definition = Some(body.binary(Binary::Or, definition, always));
    }
}

/// Each memory by what it stands for, and how many before it stand for the same.
fn memories_of(compiled: &Compiled) -> FxHashMap<(InstanceId, Origin, usize), Var> {
    let (signature, mut counts) = (&compiled.system.signature, FxHashMap::default());
    let entry = |memory| {
        let (instance, origin) = compiled.memory(memory);
        let count = counts
            .entry((instance, origin))
            .and_modify(|it| *it += 1)
            .or_insert(0);
        ((instance, origin, *count), memory)
    };
    signature
        .ranges
        .ids()
        .filter(|&it| signature.is_memory(it))
        .map(entry)
        .collect()
}

impl Cores {
    pub fn new(task: &Task, plain: &Compiled, sources: &Sources) -> Self {
        let (parts, places): (Vec<Part>, Vec<Vec<Place>>) =
            places(task, sources).into_iter().unzip();
        let mut program = Program::clone(&task.program);
        let mut switches = vec![Switch::default(); parts.len()];
        let mut sites = FxHashMap::default();
        bind_always(&mut program.nodes[task.instances.root()], &program.enums);
        for (part, places) in places.into_iter().enumerate() {
            for place in places {
                match place {
                    Place::Assumption(at) => switches[part].assumptions.push(at),
                    Place::Definition(id, var) => {
                        let node = &mut program.nodes[id];
                        let Some(value) = node.vars[var].definition else {
                            continue;
                        };
                        let (value, switch) =
                            switched(node, value, node.vars[var].clock, &program.enums);
                        node.vars[var].definition = Some(value);
                        sites.insert((id, switch), part);
                    }
                    Place::Guard(id, automaton, edge @ (state, strong, at)) => {
                        let node = &mut program.nodes[id];
                        let guard = up_to(&node.automata[automaton], edge)[at].guard;
                        let (guard, switch) = switched(node, guard, Clock::Base, &program.enums);
                        let state = &mut node.automata[automaton].states[state];
                        (if strong {
                            &mut state.unless
                        } else {
                            &mut state.until
                        })[at]
                            .guard = guard;
                        sites.insert((id, switch), part);
                    }
                }
            }
        }
        let compiled = Compiled::new(&Task {
            program: Arc::new(program),
            ..task.clone()
        });
        for input in compiled.system.signature.inputs() {
            if let (instance, Choice::Arbitrary(expr)) = compiled.choice(input)
                && let Some(&part) = sites.get(&(task.instances[instance].node, expr))
            {
                switches[part].inputs.push(input);
            }
        }
        let here = memories_of(&compiled);
        let memories = memories_of(plain).into_iter();
        let memories = memories
            .filter_map(|(key, memory)| Some((memory, *here.get(&key)?)))
            .collect();
        Self {
            parts,
            switches,
            compiled,
            memories,
        }
    }

    /// The parts that a proof of the plain task needs for a goal, and whether each was tried.
    pub fn of(&self, proof: &ProofStep, goal: usize, until: Instant) -> (Vec<Part>, bool) {
        let (mut terms, mut copies) = (Terms::default(), FxHashMap::default());
        for (memory, sort) in proof.terms.vars() {
            let moved = self
                .memories
                .get(&memory)
                .zip(proof.terms.find_var(memory, sort));
            let Some((&moved, term)) = moved else {
                return (self.parts.clone(), false);
            };
            copies.insert(term, terms.var(moved, sort));
        }
        let facts = proof
            .facts
            .iter()
            .map(|&it| terms.copy(&proof.terms, it, &mut copies))
            .collect();
        let proof = ProofStep {
            terms,
            facts,
            ..ProofStep::of_goals(proof.goals.clone(), proof.k)
        };
        let core = solve::core(&self.compiled.system, &self.switches, &proof, goal, until);
        (
            core.needed
                .iter()
                .map(|&at| self.parts[at].clone())
                .collect(),
            core.finished,
        )
    }
}

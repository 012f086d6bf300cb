//! A proof as Lustre, in the user's names, by instance and state.
//!
//! A fact speaks of what the memories hold after a tick. The memory of `pre x` then holds `x`,
//! and that of an automaton the state in which its next tick begins.

mod formula;
mod meaning;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use self::formula::Writer;
use self::meaning::{ActiveState, Meaning, Reading, Viewpoint};
use crate::lower::clocked::Origin;
use crate::outcome::Invariant;
use crate::program::{AutomatonId, ExprKind};
use crate::run::InstanceId;
use crate::system::lemmas::Layer;
use crate::term::comparisons::strongest;
use crate::term::simplify::Simplifier;
use crate::term::{Build, Op, Sort, Term, Var};
use crate::value::Value;
use crate::verify::task::Task;
use crate::verify::task::encoded::Compiled;

/// The invariants behind a goal, and sentences on what they leave unsaid.
pub fn explain(
    task: &Task,
    compiled: &Compiled,
    proof: &Layer,
    goal: usize,
) -> (Vec<Invariant>, Vec<String>) {
    let mut explainer = Explainer {
        task,
        compiled,
        built: Simplifier::default(),
        lemmas: IndexMap::new(),
    };
    let mut copies = FxHashMap::default();
    let unsaid = proof.facts.iter().filter(|&&fact| {
        let fact = explainer.built.copy(&proof.terms, fact, &mut copies);
        !explainer.add(fact)
    });
    let unsaid = unsaid.count();
    let invariants = explainer.write();

    let mut notes = Vec::new();
    let others: Vec<&str> = proof
        .goals
        .iter()
        .filter(|&&it| it != goal)
        .map(|&it| task.goals[it].name.as_str())
        .collect();
    if !others.is_empty() {
        notes.push(format!("The proof also uses `{}`.", others.join("`, `")));
    }
    if proof.k > 1 {
        notes.push(format!("The proof is by induction over {} ticks.", proof.k));
    } else if invariants.is_empty() && unsaid == 0 {
        notes.push("The property is inductive: it needs no invariant but itself.".to_owned());
    }
    if unsaid > 0 {
        notes.push(format!(
            "{unsaid} more lemma(s) speak of memories for which the source has no name."
        ));
    }
    (invariants, notes)
}

/// A case of a fact: in these states, with the last one's next state if that is not certain.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
struct Case {
    states: Vec<ActiveState>,
    next: Option<usize>,
}

struct Explainer<'e> {
    task: &'e Task,
    compiled: &'e Compiled,
    built: Simplifier,
    lemmas: IndexMap<Case, IndexSet<Term>>,
}

impl Explainer<'_> {
    fn meaning(&self, memory: Var) -> Option<Meaning> {
        let (instance, origin) = self.compiled.memory(memory);
        Meaning::of(self.task, instance, origin)
    }

    fn assign(&mut self, fact: Term, values: &[(Var, Value)]) -> Term {
        let from = self.built.terms.clone();
        let mut copies = FxHashMap::default();
        for (var, value) in values {
            let sort = self.compiled.system.signature.ranges[*var].sort;
            copies.insert(
                self.built.var(*var, sort),
                self.built.constant(value.clone(), sort),
            );
        }
        self.built.copy(&from, fact, &mut copies)
    }

    /// Says whether the fact could be put into words, wholly or in part.
    fn add(&mut self, fact: Term) -> bool {
        let memories = self.built.terms.vars_in(fact);
        let automaton = |&memory: &Var| match self.compiled.memory(memory) {
            (instance, Origin::NextState(id) | Origin::NextRestart(id)) => Some((instance, id)),
            _ => None,
        };
        let Some((instance, id)) = memories.iter().filter_map(automaton).max() else {
            return self.add_case(Case::default(), fact);
        };
        let Some(around) = meaning::needed_to_run(
            self.task,
            instance,
            self.task.node(instance).automata[id].scope,
        ) else {
            return self.add_case(Case::default(), fact);
        };
        let mut said = false;
        for state in 0..self.task.node(instance).automata[id].states.len() {
            let exits = self.exits(instance, id, state);
            for (&target, restarts) in &exits {
                let mut either = Vec::new();
                for &restart in restarts {
                    let value = |&memory: &Var| match self.compiled.memory(memory) {
                        (at, Origin::NextState(of)) if (at, of) == (instance, id) => {
                            Some((memory, Value::int(target as i64)))
                        }
                        (at, Origin::NextRestart(of)) if (at, of) == (instance, id) => {
                            Some((memory, Value::Bool(restart)))
                        }
                        _ => None,
                    };
                    let values: Vec<_> = memories.iter().filter_map(value).collect();
                    either.push(self.assign(fact, &values));
                }
                let (states, either) = (
                    [&around[..], &[(instance, id, state)]].concat(),
                    self.built.any(either),
                );
                said |= self.add_case(
                    Case {
                        states,
                        next: (exits.len() > 1).then_some(target),
                    },
                    either,
                );
            }
        }
        said
    }

    /// The states in which the tick after one in `state` can begin, each with its restart flags.
    fn exits(
        &self,
        instance: InstanceId,
        id: AutomatonId,
        state: usize,
    ) -> IndexMap<usize, IndexSet<bool>> {
        let (node, mut exits) = (self.task.node(instance), IndexMap::<_, IndexSet<_>>::new());
        for transition in &node.automata[id].states[state].until {
            exits
                .entry(transition.target)
                .or_default()
                .insert(transition.restart);
            if node.exprs[transition.guard].kind == ExprKind::Literal(Value::Bool(true)) {
                return exits;
            }
        }
        exits.entry(state).or_default().insert(false);
        exits
    }

    fn add_case(&mut self, mut case: Case, mut fact: Term) -> bool {
        let mut weakened = false;
        for memory in self.built.terms.vars_in(fact) {
            if !self.built.terms.vars_in(fact).contains(&memory) {
                continue;
            }
            let fits = |meaning: &Meaning| {
                let clashes = |a: &ActiveState| {
                    case.states
                        .iter()
                        .any(|b| (a.0, a.1) == (b.0, b.1) && a.2 != b.2)
                };
                !meaning.needs.iter().any(clashes)
            };
            match self.meaning(memory).filter(fits) {
                Some(meaning) => {
                    let news: Vec<_> = meaning
                        .needs
                        .into_iter()
                        .filter(|it| !case.states.contains(it))
                        .collect();
                    // The state whose successor is named stays last.
                    let at = case.states.len() - usize::from(case.next.is_some());
                    case.states.splice(at..at, news);
                    if let Reading::Known(value) = meaning.reading {
                        fact = self.assign(fact, &[(memory, value)]);
                    }
                }
                None if self.compiled.system.signature.ranges[memory].sort == Sort::Bool => {
                    let either = [false, true]
                        .map(|value| self.assign(fact, &[(memory, Value::Bool(value))]));
                    (fact, weakened) = (self.built.any(either), true);
                }
                None => return false,
            }
        }
        if self.built.terms.value(fact).is_some_and(Value::is_true) {
            return !weakened;
        }
        let writable = formula::is_writable(&self.built.terms, fact, self.task.program.dialect);
        if writable {
            self.lemmas
                .entry(case)
                .or_default()
                .extend(self.built.terms.split(Op::And, fact));
        }
        writable
    }

    fn write(&mut self) -> Vec<Invariant> {
        let mut lemmas = std::mem::take(&mut self.lemmas);
        lemmas.sort_keys();
        let mut invariants: Vec<Invariant> = Vec::new();
        for (case, facts) in &lemmas {
            let impossible = facts
                .iter()
                .find(|&&fact| self.built.terms.value(fact).is_some());
            let facts: Vec<Term> =
                impossible.map_or_else(|| facts.iter().copied().collect(), |&fact| vec![fact]);
            let facts = strongest(&self.built.terms, facts);
            // Outside any state, each set of memories gets a line of its own.
            let mut lines: IndexMap<Vec<Var>, Vec<Term>> = IndexMap::new();
            for fact in facts {
                let subject = if case.states.is_empty() {
                    self.built.terms.vars_in(fact)
                } else {
                    Vec::new()
                };
                lines.entry(subject).or_default().push(fact);
            }
            invariants.extend(lines.values().map(|facts| self.invariant(case, facts)));
        }
        invariants.sort_by(|a, b| a.instance.cmp(&b.instance));
        invariants
    }

    fn invariant(&self, case: &Case, facts: &[Term]) -> Invariant {
        let (task, terms) = (self.task, &self.built.terms);
        let memories: Vec<Var> = facts.iter().flat_map(|&fact| terms.vars_in(fact)).collect();
        let places = memories
            .iter()
            .map(|&memory| self.compiled.memory(memory).0);
        let instance =
            meaning::common_caller(task, places.chain(case.states.last().map(|state| state.0)));
        let inside = case.states.last().copied();
        let spell = |from: Viewpoint, given: &[ActiveState]| {
            let mut premises: Vec<String> = given
                .iter()
                .map(|&state| from.probe("active", state))
                .collect();
            premises.extend(
                inside
                    .zip(case.next)
                    .map(|((at, id, _), next)| from.probe("next", (at, id, next))),
            );
            Writer {
                terms,
                from,
                meaning: &|memory| self.meaning(memory),
            }
            .implication(premises, facts)
        };
        // Being in a state goes without saying for the states around it.
        let around = inside.and_then(|(at, id, _)| {
            meaning::needed_to_run(task, at, task.node(at).automata[id].scope)
        });
        let implied =
            |state: &ActiveState| around.as_ref().is_some_and(|around| around.contains(state));
        let stated: Vec<ActiveState> = case
            .states
            .iter()
            .copied()
            .filter(|state| !implied(state))
            .collect();
        let (others, _) = stated.split_at(stated.len().saturating_sub(1));
        let instance =
            meaning::common_caller(task, others.iter().map(|state| state.0).chain([instance]));
        Invariant {
            instance: task.instances.path(&task.program, instance),
            automaton: inside.map(|(at, id, _)| task.qualify(at, &task.node(at).automata[id].name)),
            state: inside
                .map(|(at, id, state)| task.node(at).automata[id].states[state].name.clone()),
            text: spell(
                Viewpoint {
                    task,
                    instance,
                    inside,
                },
                others,
            ),
            property: spell(
                Viewpoint {
                    task,
                    instance: InstanceId::ROOT,
                    inside: None,
                },
                &stated,
            ),
        }
    }
}

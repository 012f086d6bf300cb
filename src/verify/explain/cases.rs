//! Splits a proof's facts by state, until they speak only of memories that have names.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::logic::{Fact, Logic};
use super::meaning::{ActiveState, Meaning, Reading, needed_to_run};
use crate::lower::clocked::Origin;
use crate::program::{AutomatonId, ExprKind};
use crate::run::InstanceId;
use crate::solve::Consequences;
use crate::system::lemmas::ProofStep;
use crate::term::{Build, Op, Sort, Term, Var};
use crate::value::Value;
use crate::verify::task::Task;
use crate::verify::task::encoded::Compiled;

/// Facts over the same automata are split into no more cases.
const MOST_CASES: usize = 2000;
/// A longer disjunction is not searched for parts that can go.
const MOST_DISJUNCTS: usize = 24;

type Automaton = (InstanceId, AutomatonId);

/// The ticks at which some states are active, and some automata will go on in certain states.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Case {
    /// Each stands after those around it.
    pub states: Vec<ActiveState>,
    pub next: Vec<ActiveState>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Lemma {
    pub case: Case,
    pub fact: Fact,
}

pub struct Splitter<'s> {
    pub task: &'s Task,
    pub compiled: &'s Compiled,
    pub logic: Logic,
    consequences: Consequences<'s>,
    /// The system's term for an automaton's active state.
    active: FxHashMap<Automaton, Term>,
    /// The memories of an automaton's next state, and of whether that is restarted.
    control: FxHashMap<(Automaton, bool), Var>,
    cases_left: usize,
    pub lemmas: IndexSet<Lemma>,
}

impl Case {
    fn has(&self, states: &[ActiveState]) -> bool {
        states.iter().all(|state| self.states.contains(state))
    }

    fn covers(&self, other: &Self) -> bool {
        other.has(&self.states) && self.next.iter().all(|it| other.next.contains(it))
    }
}

impl<'s> Splitter<'s> {
    pub fn new(task: &'s Task, compiled: &'s Compiled, consequences: Consequences<'s>) -> Self {
        let control =
            (compiled.system.later.next.keys()).filter_map(|&it| match compiled.memory(it) {
                (at, Origin::NextState(id)) => Some((((at, id), false), it)),
                (at, Origin::NextRestart(id)) => Some((((at, id), true), it)),
                _ => None,
            });
        Self {
            task,
            compiled,
            logic: Logic::default(),
            consequences,
            active: compiled.active_states(),
            control: control.collect(),
            cases_left: 0,
            lemmas: IndexSet::new(),
        }
    }

    pub fn meaning(&self, memory: Var) -> Option<Meaning> {
        let (instance, origin) = self.compiled.memory(memory);
        Meaning::of(self.task, instance, origin)
    }

    /// The states around an automaton; `None` if it runs on a clock, or in a guard.
    pub fn around(&self, (at, id): Automaton) -> Option<Vec<ActiveState>> {
        let around = needed_to_run(self.task, at, self.task.node(at).automata[id].scope);
        around.filter(|_| self.active.contains_key(&(at, id)))
    }

    /// The automata whose states decide what a memory holds.
    fn deciders(&self, memory: Var) -> Vec<Automaton> {
        let (own, around) = match self.compiled.memory(memory) {
            (at, Origin::NextState(id) | Origin::NextRestart(id)) => {
                (Some((at, id)), self.around((at, id)))
            }
            _ => (None, self.meaning(memory).map(|it| it.needs)),
        };
        let Some(around) = around else {
            return Vec::new();
        };
        around.iter().map(|it| (it.0, it.1)).chain(own).collect()
    }

    fn automata(&self, fact: &Fact) -> BTreeSet<Automaton> {
        let memories = self.logic.memories(fact).into_iter();
        memories.flat_map(|memory| self.deciders(memory)).collect()
    }

    pub fn add(&mut self, proof: &ProofStep) {
        let (mut groups, mut copies) = (BTreeMap::<_, Vec<Fact>>::new(), FxHashMap::default());
        for &fact in &proof.facts {
            let term = self.logic.built.copy(&proof.terms, fact, &mut copies);
            for fact in self.logic.fact(term, true).parts(Op::And) {
                let automata = self.automata(&fact);
                groups
                    .entry((automata.len(), automata))
                    .or_default()
                    .push(fact);
            }
        }
        // A memory without a name may link a fact to any on the same automata or fewer.
        for (_, automata) in groups.keys() {
            let within = groups.iter().filter(|(key, _)| key.1.is_subset(automata));
            let facts = Fact::join(Op::And, within.flat_map(|group| group.1.clone()));
            self.cases_left = MOST_CASES;
            self.split(&Case::default(), facts);
        }
    }

    fn split(&mut self, case: &Case, fact: Fact) {
        if fact == Fact::TRUE || self.cases_left == 0 {
            return;
        }
        let is_open = |&it: &Automaton| {
            !case.states.iter().any(|state| (state.0, state.1) == it)
                && self.around(it).is_some_and(|around| case.has(&around))
        };
        let Some((at, id)) = self.automata(&fact).into_iter().find(is_open) else {
            self.cases_left -= 1;
            return self.conclude(case, fact);
        };
        let memories = self.logic.memories(&fact);
        let [next, restart] =
            [false, true].map(|flag| self.control.get(&((at, id), flag)).copied());
        let is_read = [next, restart]
            .iter()
            .flatten()
            .any(|it| memories.contains(it));
        for state in 0..self.task.node(at).automata[id].states.len() {
            let mut case = case.clone();
            case.states.push((at, id, state));
            let (Some(next), Some(restart), true) = (next, restart, is_read) else {
                self.split(&case, fact.clone());
                continue;
            };
            let exits = self.exits((at, id, state));
            for (&target, flags) in &exits {
                let mut case = case.clone();
                case.next
                    .extend((exits.len() > 1).then_some((at, id, target)));
                let fact = self.logic.assign(&fact, next, Value::int(target as i64));
                let flags = Vec::from_iter(flags.iter().map(|&flag| Value::Bool(flag)));
                let fact = self.logic.forget(fact, restart, &flags);
                self.split(&case, fact);
            }
        }
    }

    /// The states in which the tick after one in this state can begin, each with its restart flags.
    fn exits(&self, (at, id, state): ActiveState) -> BTreeMap<usize, BTreeSet<bool>> {
        let (node, mut exits) = (self.task.node(at), BTreeMap::<_, BTreeSet<_>>::new());
        for transition in &node.automata[id].states[state].until {
            (exits.entry(transition.target).or_default()).insert(transition.restart);
            if node.exprs[transition.guard].kind == ExprKind::Literal(Value::Bool(true)) {
                return exits;
            }
        }
        let flags = [false, node.automata[id].resets_guards];
        exits.entry(state).or_default().extend(flags);
        exits
    }

    fn reading(&self, case: &Case, memory: Var) -> Option<Reading> {
        let meaning = self.meaning(memory)?;
        case.has(&meaning.needs).then_some(meaning.reading)
    }

    fn conclude(&mut self, case: &Case, mut fact: Fact) {
        let mut nameless = Vec::new();
        for memory in self.logic.memories(&fact) {
            match self.reading(case, memory) {
                Some(Reading::Known(value)) => fact = self.logic.assign(&fact, memory, value),
                Some(_) => {}
                None => nameless.push(memory),
            }
        }
        for memory in nameless {
            let values = match self.compiled.memory(memory) {
                (at, Origin::NextState(id)) => {
                    let states = self.task.node(at).automata[id].states.len();
                    (0..states as i64).map(Value::int).collect()
                }
                _ if self.compiled.system.signature.ranges[memory].sort == Sort::Bool => {
                    vec![Value::Bool(false), Value::Bool(true)]
                }
                _ => Vec::new(),
            };
            fact = self.logic.forget(fact, memory, &values);
        }
        self.record(case, fact);
    }

    /// Keeps each conjunct, with as few alternatives and conditions as leave it true.
    fn record(&mut self, case: &Case, fact: Fact) {
        for fact in fact.parts(Op::And) {
            if (self.lemmas.iter()).any(|it| it.fact == fact && it.case.covers(case)) {
                continue;
            }
            let mut lemma = Lemma {
                case: case.clone(),
                fact,
            };
            let mut alternatives = lemma.fact.clone().parts(Op::Or);
            let count = alternatives.len();
            for at in (0..count).rev().filter(|_| count <= MOST_DISJUNCTS) {
                let mut fewer = alternatives.clone();
                fewer.remove(at);
                if self.holds(case, &Fact::join(Op::Or, fewer.clone())) {
                    alternatives = fewer;
                }
            }
            lemma.fact = Fact::join(Op::Or, alternatives);
            if matches!(lemma.fact, Fact::Join(Op::And, _)) {
                self.record(case, lemma.fact);
            } else {
                self.generalise(&mut lemma);
                self.lemmas.insert(lemma);
            }
        }
    }

    fn generalise(&mut self, lemma: &mut Lemma) {
        for at in (0..lemma.case.next.len()).rev() {
            let mut case = lemma.case.clone();
            case.next.remove(at);
            if self.holds(&case, &lemma.fact) {
                lemma.case = case;
            }
        }
        // A state stays where the fact speaks of what runs in it.
        let mut kept: Vec<_> = (self.logic.memories(&lemma.fact).into_iter())
            .flat_map(|memory| self.home(memory))
            .collect();
        for at in (0..lemma.case.states.len()).rev() {
            let mut case = lemma.case.clone();
            let state @ (instance, id, _) = case.states.remove(at);
            let is_left = case.next.iter().any(|it| (it.0, it.1) == (instance, id));
            if is_left || kept.contains(&state) || !self.holds(&case, &lemma.fact) {
                kept.extend(self.around((instance, id)).into_iter().flatten());
            } else {
                lemma.case = case;
            }
        }
    }

    /// The states in which a memory is written.
    fn home(&self, memory: Var) -> Vec<ActiveState> {
        let (at, Origin::Expr(expr)) = self.compiled.memory(memory) else {
            return Vec::new();
        };
        let scope = self.task.node(at).exprs[expr].scope;
        needed_to_run(self.task, at, scope).unwrap_or_default()
    }

    /// How many of its memories belong to states that need not be active.
    pub fn remoteness(&self, lemma: &Lemma) -> usize {
        let memories = self.logic.memories(&lemma.fact).into_iter();
        memories
            .filter(|&it| !lemma.case.has(&self.home(it)))
            .count()
    }

    fn holds(&mut self, case: &Case, fact: &Fact) -> bool {
        let (given, term) = (self.given(case), self.term(case, fact));
        (self.consequences).include(&given, &self.logic.built.terms, term)
    }

    /// The case's states, as values of the system's terms.
    pub fn given(&self, case: &Case) -> Vec<(Term, usize)> {
        let states = case.states.iter();
        states
            .map(|&(at, id, state)| (self.active[&(at, id)], state))
            .collect()
    }

    /// The fact under the case's next states, over memories.
    pub fn term(&mut self, case: &Case, fact: &Fact) -> Term {
        let mut term = self.logic.term(fact);
        for &(at, id, state) in &case.next {
            let built = &mut self.logic.built;
            let next = built.var(self.control[&((at, id), false)], Sort::Int);
            let state = built.constant(Value::int(state as i64), Sort::Int);
            let is_next = built.op(Op::Equal, &[next, state]);
            term = built.implies(is_next, term);
        }
        term
    }
}

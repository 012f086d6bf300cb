//! A task as clauses and as a transition system, with the way back to the source.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::arena::{Arena, Id, numbered};
use crate::horn::clauses::{Choice, Clauses, Place, Query};
use crate::horn::encode;
use crate::lower::clocked::Origin;
use crate::lower::{floats, machines};
use crate::program::{AutomatonId, Node, Scope, ScopeId};
use crate::run::{InstanceId, Recording, Site};
use crate::solve::Problem;
use crate::syntax::shortened;
use crate::system::evaluate::Playback;
use crate::system::inline::{Calls, inline};
use crate::system::modules::Structure;
use crate::system::{System, Witness};
use crate::term::{Sort, Term, Var};
use crate::value::Value;
use crate::verify::task::{CheckSite, Task};

/// Characters of source text in the name of a memory.
const NAME_LENGTH: usize = 60;

pub struct Compiled {
    pub clauses: Clauses,
    pub query: Query,
    pub system: Arc<System>,
    pub signals: Vec<(InstanceId, Origin, Term)>,
    pub instances: Arena<Place, InstanceId>,
    calls: Calls,
}

impl Compiled {
    pub fn new(task: &Task) -> Self {
        let machines = machines(&task.program, task.instances.root());
        let machines = floats::spell_out(&task.program, machines, task.comparison().is_some());
        let clauses = encode(&task.program, &machines);
        let mut instances: Arena<Place, _> = [InstanceId::ROOT].into_iter().collect();
        for (caller, call) in clauses.places.callers() {
            instances.push(task.instances.child(instances[caller], call));
        }
        let flags: FxHashMap<CheckSite, usize> = clauses
            .flags
            .iter()
            .map(|&(place, check)| (instances[place], check))
            .zip(0..)
            .collect();
        let positions = |sites: &[CheckSite]| sites.iter().map(|site| flags[site]).collect();
        let goals = task
            .goals
            .iter()
            .map(|goal| positions(&goal.checks))
            .collect();
        let places: FxHashMap<InstanceId, Place> = instances
            .iter()
            .map(|(place, &instance)| (instance, place))
            .collect();
        let choice = |site: &Site| (places[&site.instance], Choice::Arbitrary(site.expr));
        let twins = task
            .twins()
            .map(|(site, twin)| (choice(site), choice(twin)))
            .collect();
        let query = Query {
            assumptions: positions(&Vec::from_iter(task.assumed())),
            goals,
            twins,
        };
        let inlined = inline(&clauses, &query);
        let signals = inlined
            .signals
            .iter()
            .map(|&(place, origin, term)| (instances[place], origin, term))
            .collect();
        Self {
            clauses,
            query,
            system: Arc::new(inlined.system),
            signals,
            instances,
            calls: inlined.calls,
        }
    }

    /// With no contracts and no hints.
    pub fn problem(&self) -> Problem<'_> {
        let structure = Structure {
            clauses: &self.clauses,
            query: &self.query,
            calls: &self.calls,
            system: &self.system,
        };
        Problem {
            structure: Some(structure),
            ..Problem::of(&self.system)
        }
    }

    pub fn memory(&self, var: Var) -> (InstanceId, Origin) {
        let memory = &self.clauses.memories[var.index()];
        (self.instances[memory.place], memory.origin)
    }

    pub fn choice(&self, input: Var) -> (InstanceId, Choice) {
        let (place, choice) = self.system.signature.choice(input);
        (self.instances[place], choice)
    }

    pub fn inputs_by_choice(&self) -> FxHashMap<(InstanceId, Choice), Var> {
        let inputs = self.system.signature.inputs();
        inputs.map(|it| (self.choice(it), it)).collect()
    }

    /// The system's term for the active state of each automaton.
    pub fn active_states(&self) -> FxHashMap<(InstanceId, AutomatonId), Term> {
        let state = |&(at, origin, term)| match origin {
            Origin::ActiveState(id) => Some(((at, id), term)),
            _ => None,
        };
        self.signals.iter().filter_map(state).collect()
    }

    /// Whether some choice that the two sides of a comparison share can matter.
    pub fn shares_choices(&self, task: &Task) -> bool {
        let shared = |input| matches!(self.choice(input), (instance, Choice::Arbitrary(expr)) if task.twins().any(|(_, &it)| it == Site { instance, expr }));
        task.twins().next().is_some() && self.system.whole_cone().inputs.into_iter().any(shared)
    }

    /// Whether each value is one that its input may take.
    pub fn admits(&self, witness: &Witness) -> bool {
        let signature = &self.system.signature;
        let mut chosen = witness.ticks.runs().flat_map(|run| run.0);
        chosen.all(|(&var, value)| {
            let range = &signature.ranges[var];
            matches!(value, Value::Bool(_)) == (range.sort == Sort::Bool)
                && range.contains(value.number())
                && range.nearest(value) == *value
        })
    }

    /// Whether it is a run of the system, at whose last tick the goal fails.
    pub fn is_broken_by(&self, goal: usize, witness: &Witness) -> bool {
        let mut playback = Playback::new(&self.system, self.system.cone(&[goal]));
        self.admits(witness) && playback.admits(witness) && !playback.evaluator.holds(goal)
    }

    /// The same choices, made in another compilation of the same instance tree.
    pub fn transfer(&self, witness: &Witness, to: &Self) -> Witness {
        let inputs = to.inputs_by_choice();
        let moved = |(&var, value): (&Var, &Value)| {
            Some((
                *inputs.get(&self.choice(var))?,
                self.system.signature.ranges[var].nearest(value),
            ))
        };
        let ticks = witness
            .ticks
            .map(|tick| tick.iter().filter_map(moved).collect());
        Witness {
            ticks,
            functions: witness.functions.clone(),
        }
    }

    /// The witness as the interpreter takes it.
    pub fn recording(&self, task: &Task, witness: &Witness) -> Recording {
        let root = task.root_node();
        let mut fixed: Vec<Value> = root
            .inputs
            .iter()
            .map(|&var| root.vars[var].domain.default_value())
            .collect();
        let mut recording = Recording::default();
        for (chosen, ticks) in witness.ticks.runs() {
            let (mut inputs, is_first) = (fixed.clone(), ticks.start == 0);
            let mut arbitrary = FxHashMap::default();
            for (&var, value) in chosen {
                match self.choice(var) {
                    (_, Choice::Input(position)) => {
                        inputs[position] = self.system.signature.ranges[var].nearest(value)
                    }
                    (_, Choice::ConstInput(position)) if is_first => {
                        (inputs[position], fixed[position]) = (value.clone(), value.clone());
                    }
                    (_, Choice::Constant(id)) if is_first => {
                        drop(recording.constants.insert(id, value.clone()))
                    }
                    (instance, Choice::Arbitrary(expr)) => {
                        arbitrary.insert(Site { instance, expr }, value);
                    }
                    _ => {}
                }
            }
            for (site, twin) in task.twins() {
                let value = arbitrary.get(twin).copied();
                arbitrary.extend(value.map(|value| (*site, value)));
            }
            for (site, value) in arbitrary {
                recording.choose(site, ticks.clone(), value.clone());
            }
            recording.inputs.push(inputs, ticks.len());
        }
        let entries = witness.functions.iter();
        recording.functions = entries
            .map(|((id, at), value)| ((Id::new(*id as usize), at.clone()), value.clone()))
            .collect();
        recording
    }

    /// A name for each variable, unique and made of the user's text, so that it survives edits.
    pub fn names(&self, task: &Task) -> Arena<Var, String> {
        let mut counts: FxHashMap<String, usize> = FxHashMap::default();
        let name = |var: Var| {
            let (instance, origin) = match self.system.signature.is_memory(var) {
                true => self.memory(var),
                false => match self.choice(var) {
                    (_, Choice::Constant(id)) => return task.program.constants[id].name.clone(),
                    (at, Choice::Arbitrary(expr)) => (at, Origin::Expr(expr)),
                    (at, Choice::Input(position) | Choice::ConstInput(position)) => {
                        (at, Origin::Var(task.node(at).inputs[position]))
                    }
                },
            };
            task.qualify(instance, &describe(task.node(instance), origin))
        };
        let unique = |name| numbered(&mut counts, name);
        self.system
            .signature
            .ranges
            .ids()
            .map(name)
            .map(unique)
            .collect()
    }
}

/// What a memory or a choice stands for, within its node.
pub fn describe(node: &Node, origin: Origin) -> String {
    let within = |scope: ScopeId, what: &str| match node.scopes[scope] {
        Scope::Body => what.to_owned(),
        Scope::Unless(id, state) => {
            format!("{}.unless.{what}", node.automata[id].states[state].name)
        }
        Scope::State(id, state) => format!("{}.{what}", node.automata[id].states[state].name),
    };
    match origin {
        Origin::Var(var) => node.vars[var].name.clone().unwrap_or_default(),
        Origin::Expr(id) => within(
            node.exprs[id].scope,
            &shortened(node.labels.get(node.exprs[id].span), NAME_LENGTH),
        ),
        Origin::ActiveState(id) | Origin::NextState(id) => {
            format!("{}.state", node.automata[id].name)
        }
        Origin::NextRestart(id) => format!("{}.restart", node.automata[id].name),
        Origin::FirstTick(scope, _) => within(scope, "first"),
        Origin::Generated => "memory".to_owned(),
    }
}

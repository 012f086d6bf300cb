//! The hierarchy of a saved chart, and what each name in it means.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::arena::{Arena, Id};
use crate::simulink::chart::labels::{self, Signature};
use crate::simulink::chart::typed::{State, StateId, Transition};
use crate::simulink::diagram::{self, End, Owner, Parameters, StateKind};
use crate::simulink::refusal::Refusal;
use crate::syntax::{Span, shortened};

/// Characters that are kept of a transition's label.
const LABEL: usize = 200;

/// Things of different kinds may share a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    /// A box too.
    State,
    Function,
    Data,
    Event,
}

/// Where transitions start.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    /// Within this state or function.
    Default(Owner),
    Outer(diagram::StateId),
    Inner(diagram::StateId),
    Junction(diagram::JunctionId),
}

pub struct Outline<'a> {
    saved: &'a diagram::Chart,
    /// With no actions and no flows yet.
    pub states: Arena<StateId, State>,
    /// For a box or a function, the state that holds it.
    typed: Arena<diagram::StateId, StateId>,
    pub signatures: FxHashMap<diagram::StateId, Signature>,
    pub transitions: Vec<Transition>,
    /// In the order in which they are tried.
    pub leaving: FxHashMap<Source, Vec<usize>>,
    /// A position among the saved things of its kind.
    names: FxHashMap<(Owner, Kind, String), usize>,
}

fn order(parameters: &Parameters) -> Option<u64> {
    parameters.get("executionOrder")?.trim().parse().ok()
}

fn blank(name: String, origin: Span, parameters: &Parameters) -> State {
    let decomposition = parameters.get("decomposition").unwrap_or_default();
    State {
        name,
        origin,
        is_parallel: decomposition.starts_with("SET"),
        ..State::default()
    }
}

fn unordered(origin: Span, what: &str) -> Refusal {
    let help = "open the chart in Stateflow and save it, which writes the order";
    let message = format!("the file does not give the order of {what}");
    Refusal::unsupported(origin, message, help)
}

impl<'a> Outline<'a> {
    pub fn new(
        saved: &'a diagram::Chart,
        block: &diagram::Block,
        refusals: &mut Vec<Refusal>,
    ) -> Self {
        let mut outline = Self {
            saved,
            states: Arena::from_iter([blank(block.name.clone(), block.origin, &saved.parameters)]),
            typed: Arena::default(),
            signatures: FxHashMap::default(),
            transitions: Vec::new(),
            leaving: FxHashMap::default(),
            names: FxHashMap::default(),
        };
        outline.add_states(refusals);
        outline.add_transitions(refusals);
        let data = (saved.data.iter()).map(|it| (it.parent, Kind::Data, it.name.clone()));
        let events = (saved.events.iter()).map(|it| (it.parent, Kind::Event, it.name.clone()));
        outline.names.extend(data.zip(0..).chain(events.zip(0..)));
        outline
    }

    fn add_states(&mut self, refusals: &mut Vec<Refusal>) {
        let (saved, mut paths) = (self.saved, Arena::<diagram::StateId, String>::default());
        for (id, state) in saved.states.iter() {
            let (around, mut name) = (
                self.state(state.parent),
                labels::name(&state.label).to_owned(),
            );
            let mut kind = Kind::State;
            if state.kind == StateKind::Function {
                let signature = labels::signature(&state.label);
                (kind, name) = (Kind::Function, signature.name.clone());
                self.signatures.insert(id, signature);
            }
            // The name of a box may be left out.
            self.names
                .entry((self.unboxed(state.parent), kind, name.clone()))
                .or_insert(id.index());
            let namesake = self
                .names
                .insert((state.parent, kind, name.clone()), id.index());
            paths.push(
                state
                    .parent
                    .map_or(name.clone(), |it| format!("{}.{name}", paths[it])),
            );
            if matches!(state.kind, StateKind::Function | StateKind::Box) {
                self.typed.push(around);
                continue;
            }
            if name.is_empty() || namesake.is_some_and(|it| it != id.index()) {
                let message = "a state needs a name that none of its siblings has";
                refusals.push(Refusal::invalid(state.origin, message, "rename it"));
            }
            let own = self.states.push(State {
                saved: Some(id),
                parent: Some(around),
                ..blank(paths[id].clone(), state.origin, &state.parameters)
            });
            self.typed.push(own);
            self.states[around].children.push(own);
        }
        let orders = self
            .states
            .map(|it| order(&saved.states[it.saved?].parameters));
        for state in self.states.values_mut() {
            state.is_parallel &= !state.children.is_empty();
            if state.is_parallel && state.children.len() > 1 {
                state.children.sort_by_key(|&it| orders[it]);
                if orders[state.children[0]].is_none() {
                    refusals.push(unordered(state.origin, "these parallel states"));
                }
            }
        }
        for junction in saved.junctions.values().filter(|it| it.is_history) {
            let owner = self.state(junction.parent);
            self.states[owner].has_history = !self.states[owner].is_parallel;
        }
    }

    fn add_transitions(&mut self, refusals: &mut Vec<Refusal>) {
        let saved = self.saved;
        for (at, transition) in saved.transitions.iter().enumerate() {
            let source = match transition.from {
                None => Source::Default(self.unboxed(transition.parent)),
                Some(End::Junction(id)) => Source::Junction(id),
                Some(End::State(id)) if self.around(transition.parent).any(|it| it == Some(id)) => {
                    Source::Inner(id)
                }
                Some(End::State(id)) => Source::Outer(id),
            };
            self.leaving.entry(source).or_default().push(at);
            let name = |end| match end {
                End::State(id) => self.states[self.typed[id]].name.clone(),
                End::Junction(id) => format!("junction {}", id.index() + 1),
            };
            let is_table = |it: diagram::StateId| saved.states[it].truth_table.is_some();
            let is_generated = self.around(transition.parent).flatten().any(is_table);
            self.transitions.push(Transition {
                is_generated,
                origin: transition.origin,
                from: transition.from.map(name),
                to: name(transition.to),
                label: shortened(&transition.label, LABEL),
                priority: 0,
            });
        }
        for all in self.leaving.values_mut() {
            all.sort_by_key(|&it| order(&saved.transitions[it].parameters));
            let first = &saved.transitions[all[0]];
            if all.len() > 1 && order(&first.parameters).is_none() {
                refusals.push(unordered(first.origin, "this transition and its siblings"));
            }
            (all.iter().enumerate()).for_each(|(at, &it)| self.transitions[it].priority = at);
        }
    }

    /// The state that is, or that holds, the owner.
    pub fn state(&self, owner: Owner) -> StateId {
        owner.map_or(StateId::CHART, |it| self.typed[it])
    }

    /// The owner, then each one around it, up to the chart.
    pub fn around(&self, owner: Owner) -> impl Iterator<Item = Owner> + '_ {
        std::iter::successors(Some(owner), |it| it.map(|it| self.saved.states[it].parent))
    }

    /// The nearest owner that is no box.
    pub fn unboxed(&self, owner: Owner) -> Owner {
        let is_box = |it: &Owner| it.is_some_and(|it| self.saved.states[it].kind == StateKind::Box);
        self.around(owner).find(|it| !is_box(it)).flatten()
    }

    /// What a path such as `B.B1.x` names, from the nearest level at which it names anything.
    pub fn find(&self, from: Owner, path: &[&str], kind: Kind) -> Option<usize> {
        let (last, states) = path.split_last()?;
        let named =
            |owner, kind, name: &str| self.names.get(&(owner, kind, name.to_owned())).copied();
        let beneath = |owner: Owner| {
            let step = |owner, name: &&str| {
                Some(Some(diagram::StateId::new(named(
                    owner,
                    Kind::State,
                    name,
                )?)))
            };
            named(states.iter().try_fold(owner, step)?, kind, last)
        };
        let hides = |owner: Owner| {
            let imports = owner.and_then(|it| self.saved.states[it].imports.as_ref());
            kind == Kind::Data && imports.is_some_and(|all| all.iter().all(|it| it != path[0]))
        };
        let levels = self
            .around(from)
            .position(hides)
            .map_or(usize::MAX, |it| it + 1);
        self.around(from)
            .take(levels)
            .find_map(beneath)
            .or_else(|| {
                // A state may also be named by an end of its path that no other has.
                let owners = self.saved.states.ids().filter(|_| kind == Kind::State);
                owners
                    .filter_map(|it| beneath(Some(it)))
                    .all_equal_value()
                    .ok()
            })
    }
}

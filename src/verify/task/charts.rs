//! The automata beneath a root, as reports describe them.

use indexmap::IndexMap;

use crate::outcome::{Chart, Edge};
use crate::program::{Automaton, AutomatonId, Node, ScopeId, Transition};
use crate::run::InstanceId;
use crate::syntax::Sources;
use crate::verify::task::Task;

/// A transition: the state that it leaves, whether it is strong, and its priority.
pub type TransitionId = (usize, bool, usize);

fn transitions_of(automaton: &Automaton, state: usize, strong: bool) -> &[Transition] {
    if strong {
        &automaton.states[state].unless
    } else {
        &automaton.states[state].until
    }
}

pub fn transitions(automaton: &Automaton) -> impl Iterator<Item = TransitionId> {
    let kinds = (0..automaton.states.len()).flat_map(|state| [(state, true), (state, false)]);
    kinds.flat_map(|(state, strong)| {
        (0..transitions_of(automaton, state, strong).len()).map(move |at| (state, strong, at))
    })
}

/// The transition, after those that are tried before it.
pub fn up_to(automaton: &Automaton, (state, strong, priority): TransitionId) -> &[Transition] {
    &transitions_of(automaton, state, strong)[..=priority]
}

pub fn edge(
    node: &Node,
    id: AutomatonId,
    (from, strong, priority): TransitionId,
    sources: &Sources,
) -> Edge {
    let automaton = &node.automata[id];
    let transition = &transitions_of(automaton, from, strong)[priority];
    Edge {
        from: automaton.states[from].name.clone(),
        to: automaton.states[transition.target].name.clone(),
        strong,
        restart: transition.restart,
        priority,
        guard: node.labels.get(transition.span).to_owned(),
        location: sources.locate(transition.span),
        drawn: false,
    }
}

/// The nearest state around a scope, looking through calls.
fn enclosing_state(
    task: &Task,
    mut instance: InstanceId,
    mut scope: ScopeId,
) -> Option<(String, String)> {
    loop {
        let node = task.node(instance);
        if let Some((id, state)) = node.scopes_from(scope).find_map(|it| node.state(it)) {
            let Automaton { name, states, .. } = &node.automata[id];
            return Some((task.qualify(instance, name), states[state].name.clone()));
        }
        let (caller, call) = task.instances[instance].parent?;
        (instance, scope) = (caller, task.node(caller).calls[call].scope);
    }
}

/// The text of each file, by its name.
pub fn texts(sources: &Sources) -> IndexMap<String, String> {
    let files = sources.files.values();
    files.map(|it| (it.name.clone(), it.text.clone())).collect()
}

pub fn charts(task: &Task, sources: &Sources) -> Vec<Chart> {
    let mut charts = Vec::new();
    for (instance, _) in task.instances.iter() {
        let node = task.node(instance);
        charts.extend(node.machines().map(|(id, automaton)| {
            Chart {
                node: task.name.clone(),
                name: task.qualify(instance, &automaton.name),
                path: (task.instances.calls(&task.program, instance).into_iter())
                    .chain([&*automaton.name])
                    .map(String::from)
                    .collect(),
                parent: enclosing_state(task, instance, automaton.scope),
                states: automaton
                    .states
                    .iter()
                    .map(|state| state.name.clone())
                    .collect(),
                initial: automaton.states[automaton.initial].name.clone(),
                edges: transitions(automaton)
                    .map(|transition| edge(node, id, transition, sources))
                    .collect(),
                location: sources.locate(automaton.span),
            }
        }));
    }
    charts
}

//! What tables and traces call the states and streams of a node.

use crate::program::{AutomatonId, Node, Program, Stream};

/// A state's name, behind its automaton's where another state of the node has it too.
pub fn state_name(node: &Node, id: AutomatonId, state: usize) -> String {
    let name = &node.automata[id].states[state].name;
    let namesakes = node
        .automata
        .values()
        .flat_map(|it| &it.states)
        .filter(|other| other.name == *name);
    let taken = namesakes.count() > 1 || node.streams.iter().any(|stream| stream.name == *name);
    if taken {
        format!("{}.{name}", node.automata[id].name)
    } else {
        name.clone()
    }
}

/// A state's local has the state's name before its own.
pub fn stream_name(node: &Node, stream: &Stream) -> String {
    match node.scopes[stream.scope].state() {
        None => stream.name.clone(),
        Some((id, state)) => format!("{}.{}", state_name(node, id, state), stream.name),
    }
}

/// A free constant or a function's result, behind the title of its node where that has one.
pub fn unknown_title(program: &Program, name: &str) -> String {
    let mut titled = program.nodes.values().filter(|it| !it.declared);
    let found =
        titled.find_map(|it| Some((it.title(), name.strip_prefix(&it.name)?.strip_prefix('.')?)));
    found.map_or_else(
        || name.to_owned(),
        |(title, rest)| format!("{title}.{rest}"),
    )
}

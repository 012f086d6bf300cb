//! Finds a stream or a state of a typed node by the names on the way to it.

use crate::model::{AutomatonId, CallId, Model, Node, Probe, Probed, Scope, ScopeId, VarId};

/// The stream of this name that the scope declares, or that its automaton defines.
pub fn stream(node: &Node, scope: ScopeId, name: &str) -> Option<VarId> {
    let is_there = |var: VarId| match node.scopes[scope] {
        _ if node.vars[var].scope == scope => true,
        Scope::State(id, _) => node.automata[id].defined.contains(&var),
        _ => false,
    };
    let mut named = node
        .vars
        .iter()
        .filter(|it| it.1.name.as_deref() == Some(name));
    named.find(|it| is_there(it.0)).map(|it| it.0)
}

fn states<'n>(node: &'n Node, name: &'n str) -> impl Iterator<Item = (AutomatonId, usize)> + 'n {
    let machines = node.automata.iter().filter(|it| !it.1.control.is_block());
    machines
        .filter_map(move |(id, it)| Some((id, it.states.iter().position(|it| it.name == name)?)))
}

/// Where a path has led.
pub struct Found<'m> {
    pub probe: Probe,
    /// The node in which its target lies.
    pub node: &'m Node,
}

/// `names` are as in reports: `count[2]` is one. `Err` has the position of a name that leads nowhere.
pub fn follow<'m>(
    model: &'m Model,
    mut node: &'m Node,
    names: &[String],
) -> Result<Found<'m>, usize> {
    let (mut calls, mut at) = (Vec::<CallId>::new(), 0);
    let mut state: Option<(AutomatonId, usize)> = None;
    while let Some(name) = names.get(at) {
        let scope = state.map_or(ScopeId::BODY, |(id, at)| {
            node.automata[id].states[at].body_scope
        });
        let stem = name.split('[').next().unwrap_or_default();
        // A scalar has no parts, so a longer path means a state or an instance of its name.
        let is_meant =
            |var: &VarId| at + 1 == names.len() || node.vars[*var].ty.as_scalar().is_none();
        if let Some(var) = stream(node, scope, stem).filter(is_meant) {
            let target = Probed::Stream(scope, var, 0);
            return Ok(Found {
                probe: Probe { calls, target },
                node,
            });
        }
        let within = |it: &(AutomatonId, usize)| {
            node.scopes_from(node.automata[it.0].scope)
                .any(|it| it == scope)
        };
        let in_automaton = names
            .get(at + 1)
            .and_then(|next| states(node, next).find(|it| node.automata[it.0].name == *name));
        let namesakes = Vec::from_iter(states(node, name).filter(within));
        let call = node.calls.iter().find(|it| it.1.name == *name);
        match (in_automaton, &namesakes[..], call) {
            (Some(found), ..) => (state, at) = (Some(found), at + 1),
            (_, [only], _) => state = Some(*only),
            (_, [], Some((id, call))) if !matches!(node.scopes[call.scope], Scope::Unless(..)) => {
                calls.push(id);
                (node, state) = (&model.nodes[call.callee], None);
            }
            _ => return Err(at),
        }
        at += 1;
    }
    let (automaton, state) = state.ok_or(at.saturating_sub(1))?;
    let target = Probed::Active(automaton, state);
    Ok(Found {
        probe: Probe { calls, target },
        node,
    })
}

/// The names that lead to a probe's target.
pub fn spell<'m>(model: &'m Model, mut node: &'m Node, probe: &Probe) -> Vec<String> {
    let mut names = Vec::new();
    for &call in &probe.calls {
        names.push(node.calls[call].name.clone());
        node = &model.nodes[node.calls[call].callee];
    }
    let (state, var) = match probe.target {
        Probed::Active(id, at) | Probed::Next(id, at) => (Some((id, at)), None),
        Probed::Stream(scope, var, _) => (node.scopes[scope].state(), Some(var)),
    };
    if let Some((id, at)) = state {
        names.extend(
            [&node.automata[id].name, &node.automata[id].states[at].name].map(String::clone),
        );
    }
    names.extend(var.and_then(|var| node.vars[var].name.clone()));
    names
}

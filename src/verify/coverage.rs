//! A goal for each state, transition and mode: that it never happens.

use indexmap::IndexMap;
use itertools::iproduct;

use crate::check::ticks::Ticks;
use crate::model::{Claim, Clock, ExprId, PointKind, Role, Writer};
use crate::outcome::{CoverageItem, Edge, PropertyKind, Reach};
use crate::program::{Binary, CheckId, CheckKind, Node, NodeId};
use crate::syntax::{Diagnostic, Sources, Span};
use crate::verify::monitors::Monitors;
use crate::verify::task::charts::{edge, transitions};
use crate::verify::task::{Goal, Objective, Slot, Task};

const NEVER: (CheckKind, &str) = (CheckKind::Reachable, "");

/// The coverage task of each root. Their items are added to `items`, with their spans.
pub fn tasks(
    roots: &[&Task],
    sources: &Sources,
    items: &mut Vec<(CoverageItem, Span)>,
) -> Result<Vec<Task>, Diagnostic> {
    let Some(before) = roots.first().map(|it| &it.program) else {
        return Ok(Vec::new());
    };
    let (mut monitors, mut watched) = (Monitors::of(before), IndexMap::new());
    for (_, instance) in roots.iter().flat_map(|it| it.instances.iter()) {
        let (id, node) = (instance.node, &before.nodes[instance.node]);
        watched.entry(id).or_insert_with(|| {
            let mut all = watch_automata(&mut monitors, (id, node), sources);
            all.extend(watch_modes(&mut monitors, (id, node), sources));
            all.extend(watch_points(&mut monitors, (id, node), sources));
            all
        });
    }
    let program = monitors.lower(before, sources)?;
    let task = |root: &&Task| {
        // By its place, since a node has a copy for the claims that call it under run-time checks.
        let mut goals: IndexMap<(Span, String), Goal> = IndexMap::new();
        for (late, (id, instance)) in
            iproduct!([false, true], Vec::from_iter(root.instances.iter()))
        {
            for (check, item) in watched[&instance.node]
                .iter()
                .filter(|it| it.1.out_of_turn == late)
            {
                let span = program.nodes[instance.node].checks[*check].span;
                let goal = goals.entry((span, describe(item))).or_insert_with(|| {
                    let (slot, mut own) = (Slot::Coverage(items.len()), item.clone());
                    own.node = root.name.clone();
                    items.push((own, span));
                    Goal {
                        objective: Objective::Reach,
                        slot,
                        ..Goal::new(describe(item), PropertyKind::Reachable, span, Vec::new())
                    }
                });
                goal.checks.push((id, *check));
            }
        }
        Task::plain(&program, root.instances.root()).with_goals(goals.into_values().collect())
    };
    Ok(roots.iter().map(task).collect())
}

fn unreached(event: ExprId) -> Claim {
    Claim::Unreached(event, None, None)
}

fn watch_modes(
    monitors: &mut Monitors,
    (id, node): (NodeId, &Node),
    sources: &Sources,
) -> Vec<(CheckId, CoverageItem)> {
    let vars = monitors.model().nodes[id].vars.iter();
    let modes = vars.filter(|it| it.1.role == Role::Mode);
    let modes = Vec::from_iter(modes.map(|(var, mode)| (var, mode.clone())));
    let watch = |(var, mode): (_, crate::model::Var)| {
        let active = |out: &mut Writer| unreached(out.at(mode.scope, mode.span).read(var));
        let item = CoverageItem {
            automaton: format!("{}.contract", node.title()),
            state: mode.name.clone().unwrap_or_default(),
            mode: true,
            location: sources.locate(mode.span),
            ..CoverageItem::default()
        };
        (monitors.add(id, NEVER, active), item)
    };
    modes.into_iter().map(watch).collect()
}

fn watch_automata(
    monitors: &mut Monitors,
    (owner, node): (NodeId, &Node),
    sources: &Sources,
) -> Vec<(CheckId, CoverageItem)> {
    let mut watched = Vec::new();
    for (id, automaton) in node.machines() {
        let item = |state: usize, span| CoverageItem {
            automaton: format!("{}.{}", node.title(), automaton.name),
            state: automaton.states[state].name.clone(),
            location: sources.locate(span),
            ..CoverageItem::default()
        };
        for (position, state) in automaton.states.iter().enumerate() {
            let runs =
                |out: &mut Writer| unreached(out.at(state.body_scope, state.span).truth(true));
            watched.push((monitors.add(owner, NEVER, runs), item(position, state.span)));
        }
        for transition @ (from, strong, priority) in transitions(automaton) {
            let state = &monitors.model().nodes[owner].automata[id].states[from];
            let (scope, tried) = match strong {
                true => (state.unless_scope, state.unless[..=priority].to_vec()),
                false => (state.body_scope, state.until[..=priority].to_vec()),
            };
            let span = tried[priority].span;
            let fires = |out: &mut Writer| {
                out.at(scope, span);
                let outcome = |(at, it): (usize, &crate::model::Transition)| {
                    // A guard is false where its clock is off.
                    let (clock, condition) = (out.node.exprs[it.guard].clock, Some(it.guard));
                    let holds = Ticks { clock, condition }.on(out, Clock::Base).condition;
                    let holds = holds.unwrap_or(it.guard);
                    if at == priority {
                        holds
                    } else {
                        out.not(holds)
                    }
                };
                let outcomes = Vec::from_iter(tried.iter().enumerate().map(outcome));
                unreached(out.join(Binary::And, &outcomes))
            };
            let item = CoverageItem {
                transition: Some(edge(node, id, transition, sources)),
                ..item(from, span)
            };
            watched.push((monitors.add(owner, NEVER, fires), item));
        }
    }
    watched
}

/// The states and transitions of a chart that was drawn. Last come the questions whether a
/// transition would fire if it had the first turn.
fn watch_points(
    monitors: &mut Monitors,
    (owner, node): (NodeId, &Node),
    sources: &Sources,
) -> Vec<(CheckId, CoverageItem)> {
    let (mut watched, mut out_of_turn) = (Vec::new(), Vec::new());
    let typed = &monitors.model().nodes[owner];
    let (points, routes) = (typed.points.clone(), typed.routes.clone());
    for point in points {
        let mut item = CoverageItem {
            automaton: node.title().to_owned(),
            state: point.label.clone(),
            location: sources.locate(point.span),
            ..CoverageItem::default()
        };
        let mut watch = |when: Option<ExprId>| {
            monitors.add(owner, NEVER, |out| {
                out.at(point.scope, point.span);
                unreached(when.unwrap_or_else(|| out.truth(true)))
            })
        };
        match (point.kind, routes.get(&point.span)) {
            (PointKind::State, _) => {}
            (PointKind::Transition, Some(route)) => {
                item.state.clone_from(&route.from);
                item.transition = Some(Edge {
                    from: route.from.clone(),
                    to: route.to.clone(),
                    priority: route.priority,
                    guard: route.label.clone(),
                    location: item.location.clone(),
                    drawn: true,
                    ..Edge::default()
                });
                let question = CoverageItem {
                    out_of_turn: true,
                    ..item.clone()
                };
                out_of_turn.extend(route.enabled.map(|it| (watch(Some(it)), question)));
            }
            _ => continue,
        }
        watched.push((watch(point.when), item));
    }
    watched.extend(out_of_turn);
    watched
}

fn describe(item: &CoverageItem) -> String {
    let automaton = &item.automaton;
    let Some(edge) = &item.transition else {
        return format!("{} `{}` of `{automaton}`", item.noun(), item.state);
    };
    let (number, from, to) = (edge.priority + 1, &edge.from, &edge.to);
    let transition = format!("transition {number} from `{from}` to `{to}` in `{automaton}`");
    match edge.drawn {
        true if item.out_of_turn => transition + ", out of turn",
        true => transition,
        false => format!("`{}` {transition}", edge.keyword()),
    }
}

/// Whether `item` is a state and `other` one of its `unless` transitions.
fn leaves_at_once(other: &CoverageItem, item: &CoverageItem) -> bool {
    item.transition.is_none()
        && !item.mode
        && other.transition.as_ref().is_some_and(|edge| edge.strong)
        && (&other.state, &other.automaton, &other.node)
            == (&item.state, &item.automaton, &item.node)
}

/// Whether the other asks if the transition would fire out of turn.
fn asks_about(other: &CoverageItem, item: &CoverageItem) -> bool {
    other.out_of_turn
        && (&other.transition, &other.automaton) == (&item.transition, &item.automaton)
}

/// Whether what is dead may yet turn out to be passed through, or shadowed.
pub fn is_unsettled(item: &CoverageItem, all: &[CoverageItem]) -> bool {
    (all.iter()).any(|other| leaves_at_once(other, item) || asks_about(other, item))
}

/// A state that is never active is as alive as its `unless` transitions are.
/// The questions out of turn, which stand last, are answered and dropped.
pub fn pass_through(items: &mut Vec<CoverageItem>) {
    let questions = items.split_off(items.iter().take_while(|it| !it.out_of_turn).count());
    for item in items.iter_mut().filter(|it| it.reach == Reach::Dead) {
        item.shadowed =
            (questions.iter()).any(|it| it.reach == Reach::Reachable && asks_about(it, item));
    }
    for at in 0..items.len() {
        let exit = |reach| {
            (items.iter()).position(|it| it.reach == reach && leaves_at_once(it, &items[at]))
        };
        if items[at].reach == Reach::Dead
            && let Some(exit) = exit(Reach::Reachable).or(exit(Reach::Unknown))
        {
            items[at].witness = items[exit].witness.clone();
            items[at].reach = match items[exit].reach {
                Reach::Reachable => Reach::PassedThrough,
                reach => reach,
            };
        }
    }
}

/// A warning for an item that is dead.
pub fn warning(item: &CoverageItem, span: Span, sources: &Sources) -> Option<Diagnostic> {
    let (code, verb) = if item.transition.is_some() {
        ("dead-transition", "never fires")
    } else if item.mode {
        ("dead-mode", "is never active")
    } else {
        ("dead-state", "is never active")
    };
    let cause = if item.shadowed {
        ": where it is valid, an earlier transition is taken"
    } else {
        ""
    };
    let message = format!("{} {verb} beneath `{}`{cause}", describe(item), item.node);
    (item.reach == Reach::Dead).then(|| Diagnostic::warning(code, message).at(sources, span))
}

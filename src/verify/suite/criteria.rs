//! Finds the events of a node: in its automata, its expressions and its claims, or where a diagram's
//! front end has marked them.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::decisions::{self, connected, is_literal, without_not};
use super::design::{Design, Part};
use super::events::Events;
use crate::arena::Arena;
use crate::check::runtime::uses::{self, Use};
use crate::check::ticks::Ticks;
use crate::interpret::Fault;
use crate::model::operators::{Binary, Unary};
use crate::model::types::Scalar;
use crate::model::{
    Carrier, CheckKind, Claim, Clock, Expr, ExprId, ExprKind, Node, PointKind, ScopeId, Sugar,
    Transition,
};
use crate::outcome::Criterion;

type Uses = Arena<ExprId, Option<Use>>;

const ALWAYS: Ticks = Ticks {
    clock: Clock::Base,
    condition: None,
};

pub fn of_design(events: &mut Events, design: &Design) {
    let (uses, _) = uses::find(&mut events.out, true);
    automata(events, design);
    expressions(events, design, &uses);
    points(events, design);
    values(events, design, &uses);
}

fn automata(events: &mut Events, design: &Design) {
    let remembering = remembering(events.out.node);
    for (id, automaton) in events.out.node.automata.clone().iter() {
        if automaton.control.is_block()
            || !design.has(Part::Automaton(id))
            || !events.is_text(automaton.span)
        {
            continue;
        }
        for state in &automaton.states {
            events.out.at(state.body_scope, state.span);
            events.add(Some(Criterion::State), "is active", ALWAYS);
            let kinds = [
                ("unless", state.unless_scope, &state.unless),
                ("until", state.body_scope, &state.until),
            ];
            for (word, scope, transitions) in kinds {
                let mut tried = ALWAYS;
                for &Transition {
                    guard,
                    target,
                    span,
                    ..
                } in transitions
                {
                    let (
                        Expr {
                            clock, span: text, ..
                        },
                        target,
                    ) = (
                        events.out.node.exprs[guard].clone(),
                        &automaton.states[target],
                    );
                    let (title, evaluated) = (
                        events.quote(text),
                        tried.on(events.out.at(scope, text), clock),
                    );
                    decisions::add(events, guard, &title, evaluated);
                    // A guard is false where its clock is off.
                    let (out, condition) = (events.out.at(scope, span), Some(guard));
                    let holds = Ticks { clock, condition }
                        .on(out, Clock::Base)
                        .condition
                        .unwrap_or(guard);
                    let taken = tried.only_at(out, holds, 1);
                    tried = tried.only_at(out, holds, 0);
                    let text = format!("goes to {} {word} {title}", target.name);
                    events.add(Some(Criterion::Transition), &text, taken);
                    if remembering.contains(&target.body_scope) {
                        let entry = events.add(None, &text, taken);
                        (entry.fault, entry.after) =
                            (Some(Fault::Entry(guard)), Some(target.body_scope));
                    }
                }
            }
        }
    }
}

/// The scopes in which a reset may change something.
fn remembering(node: &Node) -> FxHashSet<ScopeId> {
    let delays = node.exprs.values().filter(|it| {
        matches!(
            it.kind,
            ExprKind::Pre(_) | ExprKind::Arrow(..) | ExprKind::Sugar(Sugar::Fby(..))
        )
    });
    let scopes = (delays.map(|it| it.scope))
        .chain(node.calls.values().map(|it| it.scope))
        .chain(node.automata.values().map(|it| it.scope));
    scopes.collect()
}

/// What decides something, but for guards; each with the expression at whose ticks it does.
fn deciders(node: &Node, used: &[ExprId]) -> IndexMap<Carrier, ExprId> {
    let guards = node.automata.values().flat_map(|it| it.transitions());
    let (mut all, mut within) = (
        IndexMap::new(),
        FxHashSet::from_iter(guards.map(|it| it.guard)),
    );
    let mut decide = |carrier, user: ExprId| _ = all.entry(carrier).or_insert(user);
    // An expression stands after its operands.
    for &id in used.iter().rev() {
        let inner = without_not(node, id);
        let is_test =
            matches!(node.exprs[inner].kind, ExprKind::Binary(it, ..) if !it.is_arithmetic());
        match node.exprs[id].kind {
            ExprKind::If(test, ..) | ExprKind::Sugar(Sugar::Case(test, _)) => {
                decide(Carrier::Expr(test, 0), id)
            }
            ExprKind::Merge(clock, _) => decide(clock, id),
            ExprKind::Output(call, 0) => node.calls[call]
                .activation
                .into_iter()
                .for_each(|it| decide(it.0, id)),
            _ if is_test && !within.contains(&id) => decide(Carrier::Expr(id, 0), id),
            _ => {}
        }
        if let ExprKind::Unary(Unary::Not, operand) = node.exprs[id].kind {
            within.insert(operand);
        }
        within.extend(connected(node, id).into_iter().flat_map(|it| it.1));
    }
    let blocks = node.automata.values().filter(|it| it.control.is_block());
    let controls = blocks.filter_map(|it| it.control.condition());
    for id in controls.chain(node.calls.values().filter_map(|it| it.reset)) {
        let inner = match node.exprs[id].kind {
            ExprKind::Sugar(Sugar::Outer(inner)) => inner,
            _ => id,
        };
        // The branches of an `if` block are the outcomes of its conditions.
        let is_chain = matches!(node.exprs[inner].kind, ExprKind::If(..))
            && node.exprs[id].ty.as_scalar() != Some(Scalar::Bool);
        if !is_chain {
            decide(Carrier::Expr(id, 0), id);
        }
    }
    all
}

fn expressions(events: &mut Events, design: &Design, uses: &Uses) {
    let is_written = |events: &Events, id: ExprId| {
        design.has(Part::Expr(id)) && events.is_text(events.out.node.exprs[id].span)
    };
    let used = Vec::from_iter(
        uses.ids()
            .filter(|&id| uses[id].is_some() && is_written(events, id)),
    );
    for (carrier, user) in deciders(events.out.node, &used) {
        if !is_written(events, user) {
            continue;
        }
        let (scope, span) = (
            events.out.node.exprs[user].scope,
            events.out.node.exprs[user].span,
        );
        let is_sampled = matches!(events.out.node.exprs[user].kind, ExprKind::Output(..));
        let ticks = match is_sampled {
            true => Ticks::all(events.out.node.carrier_clock(carrier)),
            false => evaluated(events, user, uses),
        };
        events.out.at(scope, span).on(ticks.clock);
        let (whole, offset, title) = match carrier {
            Carrier::Expr(id, offset) => {
                events.out.span = events.out.node.exprs[id].span;
                (id, offset, events.quote(events.out.span))
            }
            Carrier::Var(var, offset) => {
                let title = format!("the clock `{}`", events.out.node.carrier_name(carrier));
                (events.out.read(var), offset, title)
            }
        };
        let id = match events.out.node.exprs[whole].width {
            1 => whole,
            _ => events.out.part(whole, offset as usize),
        };
        match events.out.node.exprs[id].ty.domain_at(0).scalar {
            Scalar::Enum(_) if is_literal(events.out.node, id) => {}
            Scalar::Enum(members) => {
                let enums = events.out.enums;
                for (position, member) in enums[members].constants.iter().enumerate() {
                    let ticks = ticks.only_at(&mut events.out, id, position);
                    events.add(
                        Some(Criterion::Decision),
                        &format!("{title} is {member}"),
                        ticks,
                    );
                }
            }
            _ => decisions::add(events, id, &title, ticks),
        }
    }
}

/// The ticks at which generated code evaluates it.
fn evaluated(events: &Events, id: ExprId, uses: &Uses) -> Ticks {
    uses[id].map_or(Ticks::all(events.out.node.exprs[id].clock), |it| it.ticks)
}

fn points(events: &mut Events, design: &Design) {
    for point in events.out.node.points.clone() {
        let subject = match point.kind {
            PointKind::Decision(id) => Some(id),
            _ => point.when,
        };
        if subject.is_some_and(|it| !design.has(Part::Expr(it))) {
            continue;
        }
        let clocks = subject
            .into_iter()
            .chain(point.when)
            .map(|it| events.out.node.exprs[it].clock);
        let clock = clocks
            .into_iter()
            .find(|&it| it != Clock::Base)
            .unwrap_or(Clock::Base);
        let ticks = Ticks {
            clock,
            condition: point.when,
        };
        events.out.at(point.scope, point.span).on(clock);
        let titled = |otherwise: &str| match &*point.label {
            "" => otherwise.to_owned(),
            label => format!("`{}`", crate::syntax::shortened(label, usize::MAX)),
        };
        let (criterion, text) = match point.kind {
            PointKind::Decision(id) => {
                decisions::add(events, id, &titled("its decision"), ticks);
                continue;
            }
            PointKind::State => (Criterion::State, "is active".to_owned()),
            PointKind::Transition => (Criterion::Transition, titled("it") + " is taken"),
            PointKind::Branch => (Criterion::Decision, titled("it") + " is chosen"),
        };
        events.add(Some(criterion), &text, ticks);
    }
}

/// Faults that lie in no decision: in what an equation gives, or in a first value.
fn values(events: &mut Events, design: &Design, uses: &Uses) {
    let node = &*events.out.node;
    let is_named = |var| node.vars[var].name.is_some();
    let equations = node
        .equations
        .iter()
        .filter(|it| is_named(it.var))
        .map(|it| it.value);
    let firsts = uses.ids().filter_map(|id| match node.exprs[id].kind {
        ExprKind::Arrow(first, _) | ExprKind::Sugar(Sugar::Fby(first, _)) => Some(first),
        _ => None,
    });
    for id in Vec::from_iter(equations.chain(firsts)) {
        let expr = events.out.node.exprs[id].clone();
        if design.has(Part::Expr(id)) && expr.width > 0 {
            let ticks = evaluated(events, id, uses);
            events.out.at(expr.scope, expr.span);
            events.add(None, &id.0.to_string(), ticks).fault = Some(Fault::Value(id));
        }
    }
}

/// A sentence is triggered as it says, an implication by its premise, and a mode's promise by the mode.
pub fn of_claims(events: &mut Events) {
    for (id, check) in events.out.node.checks.clone().iter() {
        if !matches!(check.kind, CheckKind::Property | CheckKind::Guarantee) {
            continue;
        }
        let out = events.out.at(check.scope, check.span).on(check.clock);
        let (mut triggers, claimed) = match check.claim {
            Claim::Holds(claimed) => (Vec::new(), claimed),
            Claim::Provided(proviso, claimed) => (vec![proviso], claimed),
            Claim::Promised(_, mode, claimed) => {
                (Vec::from_iter(mode.map(|it| out.read(it))), claimed)
            }
            _ => continue,
        };
        let named = |var| {
            out.node
                .equations
                .iter()
                .find(|it| it.var == var && it.scope == check.scope)
        };
        let claimed = match out.node.exprs[claimed].kind {
            ExprKind::Var(var) if out.node.vars[var].scope == check.scope => {
                named(var).map_or(claimed, |it| it.value)
            }
            _ => claimed,
        };
        match (out.node.requirement(check), &out.node.exprs[claimed].kind) {
            (Some(sentence), _) => triggers.push(out.read(sentence.monitor.triggered)),
            (None, &ExprKind::Binary(Binary::Implies, premise, _)) => triggers.push(premise),
            _ => {}
        }
        let ticks = (triggers.into_iter()).fold(Ticks::all(check.clock), |ticks, it| {
            ticks.only_at(out, it, 1)
        });
        let text = format!("`{}` is triggered", check.name);
        events.add(Some(Criterion::Requirement), &text, ticks).check = Some(id);
    }
}

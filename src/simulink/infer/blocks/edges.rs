//! When a trigger or a reset signal fires. No edge comes at the first step.

use crate::simulink::infer::ops::Ops;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::Site;
use crate::simulink::infer::wire::Array;
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Datum, Relation};

#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    Rising,
    Falling,
    Either,
    /// Not zero now, or at the step before.
    Level,
    /// Not zero now.
    LevelHold,
}

/// What counts as an edge.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    /// Any change of sign, but a signal that passes through zero in two steps fires only once.
    /// The sign before the first step may be known.
    Crossing(Option<i8>),
    /// Becoming positive, or ceasing to be.
    Positive,
}

/// `None` for a block without a reset.
pub fn of_parameter(site: &Site, name: &str, default: &str) -> Built<Option<Edge>> {
    let text = site.text(name, default);
    Ok(Some(match &*text.to_lowercase() {
        "none" => return Ok(None),
        "rising" => Edge::Rising,
        "falling" => Edge::Falling,
        "either" => Edge::Either,
        "level" => Edge::Level,
        "level hold" | "sampled level" => Edge::LevelHold,
        _ => return Err(site.unknown_setting(name, text)),
    }))
}

/// Whether the signal rises, and whether it falls.
pub fn directions(ops: Ops, rule: Rule, value: ValueId) -> [ValueId; 2] {
    let before = |value, initial| ops.previous(value, Datum::Boolean(initial));
    let positive = ops.is_positive(value);
    let is_signed = !matches!(ops.ty(value), DataType::Boolean)
        && !matches!(ops.ty(value), DataType::Fixed(it) if !it.signed);
    let first = if let Rule::Crossing(first) = rule {
        first
    } else {
        None
    };
    let leaves = |now, is_at_first| ops.and(ops.not(now), before(now, is_at_first));
    let enters = |now, is_at_first| ops.and(now, ops.not(before(now, is_at_first)));
    let [is_up, is_down] = [1, -1].map(|sign| first == Some(sign));
    let (rises, falls) = (
        enters(positive, is_up || first.is_none()),
        leaves(positive, is_up),
    );
    if rule == Rule::Positive || !is_signed {
        return [rises, falls];
    }
    let negative = ops.is(value, Relation::Less, 0.0);
    let zero = ops.not(ops.or(positive, negative));
    let once = |arrives, departs| {
        ops.or(
            arrives,
            ops.and(departs, ops.not(before(ops.and(arrives, zero), false))),
        )
    };
    [
        once(leaves(negative, is_down), rises),
        once(falls, enters(negative, is_down || first.is_none())),
    ]
}

pub fn fires(ops: Ops, edge: Edge, rule: Rule, value: ValueId) -> ValueId {
    match edge {
        Edge::Rising => directions(ops, rule, value)[0],
        Edge::Falling => directions(ops, rule, value)[1],
        Edge::Either => ops.any(directions(ops, rule, value)),
        Edge::LevelHold => ops.is_true(value),
        Edge::Level => {
            let now = ops.is_true(value);
            ops.or(now, ops.previous(now, Datum::Boolean(false)))
        }
    }
}

/// Where each element of an integrator is reset: at the edge of the signal at a port, or never.
pub fn resets(site: &Site, source: Option<(Edge, usize)>) -> Built<Array> {
    let Some((edge, port)) = source else {
        return Ok(site.flag(false));
    };
    let fires = |it| site.decision("reset", fires(site.ops, edge, Rule::Positive, it));
    Ok(site.array(port)?.map(DataType::Boolean, fires))
}

//! Design Verifier's operators. Each duration is one counter.

use crate::simulink::infer::guesses::Need;
use crate::simulink::infer::ops::COUNT;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::wire::Array;
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Datum, Relation};

fn flag(site: &Site, port: usize) -> Built<Array> {
    site.wish(&site.array(port)?, Need::Requirement, &DataType::Boolean);
    site.truths(port)
}

fn reset(site: &Site, port: usize) -> Built<Array> {
    match site.is_on("reset", false) {
        true => flag(site, port),
        false => Ok(site.flag(false)),
    }
}

/// MathWorks does not say what the step of a reset gives, and no recorded run shows it.
fn without_reset(site: &Site) -> Built<()> {
    match site.is_on("reset", false) {
        true => Err(site.unsupported(
            "a reset of an output's duration",
            "use a Delay with a reset",
        )),
        false => Ok(()),
    }
}

fn steps(site: &Site, count: usize) -> ValueId {
    site.number(count as f64, &COUNT)
}

pub fn implies(site: &Site) -> Outputs {
    let all = [&flag(site, 0)?, &flag(site, 1)?];
    one(site.test(all, |[a, b]| site.or(site.not(a), b)))
}

/// Whether the condition has held for this many steps in a row, up to this one.
fn has_lasted(site: &Site, condition: ValueId, length: usize) -> ValueId {
    let count = site.state(COUNT.zero());
    let is_full = site.is(count.now, Relation::GreaterEqual, length as f64 - 1.0);
    let more = site.choose(is_full, count.now, site.plus(count.now, 1.0));
    site.store(count, site.choose(condition, more, steps(site, 0)));
    site.and(condition, is_full)
}

/// With a fixed duration, the output starts a step after the detection and its delay, and nothing
/// is detected until it has ended.
pub fn detector(site: &Site) -> Outputs {
    let is_synchronised = site.is_second("typ", ["Delayed Fixed Duration", "Synchronized"])?;
    if !is_synchronised {
        without_reset(site)?;
    }
    let (length, delay, duration) = (
        site.whole("in_hold", "1")?,
        site.whole("delay", "0")?,
        site.whole("out_hold", "1")?,
    );
    let all = [&flag(site, 0)?, &reset(site, 1)?];
    one(site.test(all, |[input, resets]| {
        let input = site.and(input, site.not(resets));
        if is_synchronised {
            return has_lasted(site, input, length);
        }
        let left = site.state(COUNT.zero());
        let is_busy = site.is(left.now, Relation::Greater, 0.0);
        let is_detected = has_lasted(site, site.and(input, site.not(is_busy)), length);
        let cases = [
            (is_busy, site.plus(left.now, -1.0)),
            (is_detected, steps(site, delay + duration)),
        ];
        site.store(left, site.first_of(cases, steps(site, 0)));
        site.and(
            is_busy,
            site.is(left.now, Relation::LessEqual, duration as f64),
        )
    }))
}

pub fn extender(site: &Site) -> Outputs {
    without_reset(site)?;
    let is_finite = site.pick("typ", &[("Finite", true), ("Infinite", false)])?;
    let duration = if is_finite {
        site.whole("out_hold", "[]")?
    } else {
        1
    };
    one(site.test([&flag(site, 0)?], |[input]| {
        let left = site.state(COUNT.zero());
        let goes_on = site.is(left.now, Relation::Greater, 0.0);
        let fewer = match is_finite {
            true => site.plus(left.now, -1.0),
            false => left.now,
        };
        let cases = [(input, steps(site, duration)), (goes_on, fewer)];
        site.store(left, site.first_of(cases, steps(site, 0)));
        site.or(input, goes_on)
    }))
}

/// False for one step after a stretch of the first input in which the second never held.
pub fn within_implies(site: &Site) -> Outputs {
    let all = [&flag(site, 0)?, &flag(site, 1)?, &reset(site, 2)?];
    one(site.test(all, |[input, observed, resets]| {
        let (inside, seen) = (
            site.state(Datum::Boolean(false)),
            site.state(Datum::Boolean(false)),
        );
        let is_watching = site.and(input, site.not(resets));
        site.store(inside, site.or(is_watching, site.and(input, inside.now)));
        site.store(seen, site.and(is_watching, site.or(observed, seen.now)));
        site.any([input, site.not(inside.now), seen.now])
    }))
}

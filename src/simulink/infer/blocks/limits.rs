//! Saturations, dead zones, relays and rate limits.

use super::routing::element;
use crate::simulink::infer::ops::EXACT;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::{Outputs, Site, fixed, one};
use crate::simulink::infer::type_rules::AS_INPUT;
use crate::simulink::infer::wire::{Array, Typing};
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Datum, Function, Operator, Relation, Rounding};

fn clipped(site: &Site, all: [&Array; 3], typing: Typing) -> Outputs {
    let (mode, mut numbers) = (site.mode(false)?, 1..);
    one(site.each(all, typing.clone(), |[u, low, high]| {
        let own = element(numbers.next().unwrap_or(1), all[0].len());
        let passes = |name: &str, relation, limit| match site.is_infinite(limit) {
            true => site.truth(false),
            false => site.decision(
                format!("{name} limit {own}").trim_end(),
                site.compare(relation, u, limit),
            ),
        };
        let cases = [
            (passes("upper", Relation::Greater, high), high),
            (passes("lower", Relation::Less, low), low),
        ];
        let cases = cases.map(|(test, limit)| (test, site.cast(limit, &typing.ty, mode)));
        site.first_of(cases, site.cast(u, &typing.ty, mode))
    }))
}

/// The limits are converted to the output's type.
pub fn saturation(site: &Site) -> Outputs {
    site.require("UpperLimitSource", "Dialog")?;
    site.require("LowerLimitSource", "Dialog")?;
    let input = site.numeric(0)?;
    let typing = site.output(AS_INPUT, &[&input])?;
    let (low, high) = (
        site.parameter_in("LowerLimit", "-0.5", &typing.ty)?,
        site.parameter_in("UpperLimit", "0.5", &typing.ty)?,
    );
    clipped(site, [&input, &low, &high], typing)
}

pub fn dynamic_saturation(site: &Site) -> Outputs {
    let (high, input, low) = (site.numeric(0)?, site.numeric(1)?, site.numeric(2)?);
    let typing = site.output("Inherit: Same as second input", &[&high, &input, &low])?;
    clipped(site, [&input, &low, &high], typing)
}

pub fn dead_zone(site: &Site) -> Outputs {
    let is_own = site.saved.kind == "DeadZone";
    let (input, mode) = (site.numeric(usize::from(!is_own))?, site.mode(is_own)?);
    let ty = input.ty();
    let limit = |name, default, port| match is_own {
        true => site.parameter_in(name, default, ty),
        false => Ok(site.converted(&site.numeric(port)?, ty)),
    };
    let (low, high) = (
        limit("LowerValue", "-0.5", 2)?,
        limit("UpperValue", "0.5", 0)?,
    );
    one(site.map([&input, &low, &high], |[u, low, high]| {
        let beyond = |relation, limit| {
            (
                site.compare(relation, u, limit),
                site.binary(Operator::Subtract, u, limit, ty, mode),
            )
        };
        let cases = [beyond(Relation::Greater, high), beyond(Relation::Less, low)];
        site.first_of(cases, site.number(0.0, ty))
    }))
}

pub fn quantizer(site: &Site) -> Outputs {
    let input = site.floating(0)?;
    let steps = site.parameter_in("QuantizationInterval", "0.5", input.ty())?;
    let calc = site.exactly(input.ty());
    one(site.map([&input, &steps], |[u, step]| {
        let whole = calc.unary(Function::Whole(Rounding::Round), calc.over(u, step));
        calc.times(whole, step)
    }))
}

pub fn wrap_to_zero(site: &Site) -> Outputs {
    let input = site.numeric(0)?;
    let (limits, zero) = (
        site.parameter_in("Threshold", "255", input.ty())?,
        site.number(0.0, input.ty()),
    );
    one(site.map([&input, &limits], |[u, limit]| {
        site.choose(site.compare(Relation::Greater, u, limit), zero, u)
    }))
}

pub fn friction(site: &Site) -> Outputs {
    let input = site.floating(0)?;
    let (ty, calc) = (input.ty(), site.exactly(input.ty()));
    let offsets = site.parameter_in("offset", "[1 3 2 0]", ty)?;
    let gains = site.parameter_in("gain", "1", ty)?;
    one(site.map([&input, &offsets, &gains], |[u, offset, gain]| {
        let coulomb = calc.times(offset, calc.unary(Function::Sign, u));
        calc.plus(coulomb, calc.times(gain, u))
    }))
}

/// It starts off.
pub fn relay(site: &Site) -> Outputs {
    let input = site.numeric(0)?;
    let typing = site.output(AS_INPUT, &[&input])?;
    let [on, off] =
        ["OnSwitchValue", "OffSwitchValue"].map(|it| site.parameter_in(it, "eps", input.ty()));
    let (high, low) = (
        site.parameter_in("OnOutputValue", "1", &typing.ty)?,
        site.parameter_in("OffOutputValue", "0", &typing.ty)?,
    );
    let all = [&input, &on?, &off?, &high, &low];
    one(site.each(all, typing, |[u, on, off, high, low]| {
        let state = site.state(Datum::Boolean(false));
        let stays = site.and(
            state.now,
            site.not(site.compare(Relation::LessEqual, u, off)),
        );
        let is_on = site.decision(
            "on",
            site.or(site.compare(Relation::GreaterEqual, u, on), stays),
        );
        site.store(state, is_on);
        site.choose(is_on, high, low)
    }))
}

/// Follows the input, by at most these amounts a step. `passes` lets it jump.
fn slew(site: &Site, [u, fall, rise, initial]: [ValueId; 4], passes: ValueId) -> ValueId {
    let (ty, state) = (site.ty(u), site.state_from(initial));
    let change = site.binary(Operator::Subtract, u, state.now, &ty, EXACT);
    let beyond = |name, relation, most| match site.is_infinite(most) {
        true => (site.truth(false), u),
        false => (
            site.decision(name, site.compare(relation, change, most)),
            site.binary(Operator::Add, state.now, most, &ty, EXACT),
        ),
    };
    let cases = [
        (passes, u),
        beyond("rising limit", Relation::Greater, rise),
        beyond("falling limit", Relation::Less, fall),
    ];
    let output = site.first_of(cases, u);
    site.store(state, output);
    output
}

/// Rates as amounts in a step.
fn per_step(site: &Site, rates: &Array, ty: &DataType) -> Built<Array> {
    let step = site.number(site.seconds()?, &DataType::DOUBLE);
    let amount = |rate| match site.is_infinite(rate) {
        true => rate,
        false => site.binary(Operator::Multiply, rate, step, &DataType::DOUBLE, EXACT),
    };
    Ok(site.converted(&rates.map(DataType::DOUBLE, amount), ty))
}

/// In continuous mode it has no initial condition, and starts at its input.
pub fn rate_limiter(site: &Site) -> Outputs {
    let input = site.numeric(0)?;
    if !input.ty().is_float() && !fixed(input.ty()).signed {
        return Err(site.unsupported(
            "a Rate Limiter on an unsigned type",
            "convert its input to a signed one",
        ));
    }
    let limit = |name, default| per_step(site, &site.parameter(name, default)?, input.ty());
    let (fall, rise) = (
        limit("FallingSlewLimit", "-1")?,
        limit("RisingSlewLimit", "1")?,
    );
    let initial = site.parameter_in("InitialCondition", "0", input.ty())?;
    let is_continuous = !site.is_second("SampleTimeMode", ["continuous", "inherited"])?;
    let passes = if is_continuous {
        site.is_first()
    } else {
        site.truth(false)
    };
    let all = [&input, &fall, &rise, &initial];
    one(site.map(all, |all| slew(site, all, passes)))
}

pub fn dynamic_rate_limiter(site: &Site) -> Outputs {
    let input = site.floating(1)?;
    let (ty, calc) = (input.ty(), site.exactly(input.ty()));
    let limit = |port| per_step(site, &site.numeric(port)?, ty);
    let (falls, rises) = (limit(2)?, limit(0)?);
    one(site.map([&input, &falls, &rises], |[u, fall, rise]| {
        let state = site.state(ty.zero());
        let output = calc.plus(site.clip(calc.minus(u, state.now), fall, rise), state.now);
        site.store(state, output);
        output
    }))
}

pub fn backlash(site: &Site) -> Outputs {
    let input = site.floating(0)?;
    let (ty, calc) = (input.ty(), site.exactly(input.ty()));
    let widths = site.parameter_in("BacklashWidth", "1", ty)?;
    let starts = site.parameter_in("InitialOutput", "0", ty)?;
    one(site.map([&input, &widths, &starts], |[u, width, start]| {
        let (state, half) = (site.state_from(start), calc.over(width, calc.number(2.0)));
        let (low, high) = (calc.minus(state.now, half), calc.plus(state.now, half));
        let (up, down) = (calc.minus(u, half), calc.plus(u, half));
        let cases = [
            (site.compare(Relation::Less, u, low), down),
            (site.compare(Relation::Greater, u, high), up),
        ];
        let output = site.first_of(cases, state.now);
        site.store(state, output);
        output
    }))
}

/// True where the input reaches or passes the offset, and while it stays there, but not for a
/// second crossing in a row.
pub fn hit_crossing(site: &Site) -> Outputs {
    let input = site.numeric(0)?;
    let offsets = site.parameter_in("HitCrossingOffset", "0", input.ty())?;
    let wanted = site.pick(
        "HitCrossingDirection",
        &[
            ("either", [true; 2]),
            ("rising", [true, false]),
            ("falling", [false, true]),
        ],
    )?;
    let ty = site.logical();
    one(site.each([&input, &offsets], ty.clone(), |[u, offset]| {
        let leaves = |relation| {
            let now = site.compare(relation, u, offset);
            site.and(site.previous(now, Datum::Boolean(false)), site.not(now))
        };
        let crossings = [Relation::Less, Relation::Greater]
            .into_iter()
            .zip(wanted)
            .filter(|it| it.1);
        let crosses = site.any(crossings.map(|it| leaves(it.0)));
        let was = site.state(Datum::Boolean(false));
        let may_stay = site.or(was.now, site.truth(wanted == [true; 2]));
        let stays = site.and(may_stay, site.compare(Relation::Equal, u, offset));
        let hits = site.choose(crosses, site.not(was.now), stays);
        site.store(was, hits);
        site.cast(hits, &ty, EXACT)
    }))
}

pub fn running_extreme(site: &Site) -> Outputs {
    let operator = site.pick(
        "Function",
        &[("min", Operator::Min), ("max", Operator::Max)],
    )?;
    let (input, resets) = (site.numeric(0)?, site.truths(1)?);
    let initial = site.parameter_in("vinit", "0", input.ty())?;
    let all = [&input, &resets, &initial];
    one(site.map(all, |[u, resets, initial]| {
        let state = site.state_from(initial);
        let before = site.choose(resets, initial, state.now);
        let output = site.exactly(input.ty()).binary(operator, u, before);
        site.store(state, output);
        output
    }))
}

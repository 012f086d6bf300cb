//! The Discrete-Time Integrator.

use super::delays::Ports;
use super::edges::{self};
use crate::simulink::infer::ops::{COUNT, EXACT};
use crate::simulink::infer::pass::{Built, Pace};
use crate::simulink::infer::site::{Outputs, Site};
use crate::simulink::infer::type_rules::INTERNAL;
use crate::simulink::infer::wire::{Array, Line};
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Relation};

/// The shares of this step's input in this step's output, and in the next one.
#[derive(Clone, Copy, PartialEq)]
struct Method {
    now: f64,
    later: f64,
}

/// The method, and whether it integrates over time rather than accumulates.
fn method(site: &Site) -> Built<(Method, bool)> {
    let text = site.text("IntegratorMethod", "Integration: Forward Euler");
    let (purpose, name) = text.split_once(": ").unwrap_or(("Integration", text));
    let now = match name {
        "Forward Euler" => 0.0,
        "Backward Euler" => 1.0,
        "Trapezoidal" => 0.5,
        _ => return Err(site.unknown_setting("IntegratorMethod", text)),
    };
    Ok((
        Method {
            now,
            later: 1.0 - now,
        },
        purpose == "Integration",
    ))
}

/// Whether the initial condition is the first output, rather than the first state.
fn starts_at_output(site: &Site, is_elapsed: bool) -> Built<bool> {
    let old = site
        .saved
        .parameters
        .get("InitialConditionSetting")
        .is_none()
        && site.saved.parameters.get("InitialConditionMode").is_some();
    let settings = [
        ("Output", true),
        ("Compatibility", true),
        ("State (most efficient)", false),
        ("Auto", is_elapsed),
    ];
    Ok(if old {
        !site.pass.is_classic()
    } else {
        site.pick("InitialConditionSetting", &settings)?
    })
}

/// The seconds since the block last ran; 0 at its first step.
fn elapsed(site: &Site) -> Built<ValueId> {
    let (step, every) = (
        site.number(site.base_step()?, &DataType::DOUBLE),
        site.within(site.truth(true), site.resets()),
    );
    let count = every.state(COUNT.zero());
    let has_run = every.or(site.runs(), every.is(count.now, Relation::Greater, 0.0));
    let later = every.choose(
        site.runs(),
        site.number(1.0, &COUNT),
        every.plus(count.now, 1.0),
    );
    every.store(count, every.choose(has_run, later, count.now));
    Ok(site.exactly(&DataType::DOUBLE).times(count.now, step))
}

pub fn integrator(site: &Site) -> Outputs {
    let (input, mode, (method, integrates)) = (site.numeric(0)?, site.mode(false)?, method(site)?);
    let typing = site.output(INTERNAL, &[&input])?;
    let (ty, mut ports) = (&typing.ty, Ports(1));
    let is_elapsed = integrates && matches!(site.frame.pace, Pace::Triggered(_));
    let at_output = starts_at_output(site, is_elapsed)? && method.now > 0.0;
    if (is_elapsed || at_output) && site.known(site.frame.enabled).is_none() {
        let what = "an integrator that restarts its method as a subsystem is enabled";
        return Err(site.unsupported(
            what,
            "set its initial condition as the state's, outside any trigger",
        ));
    }
    let period = if integrates && !is_elapsed {
        site.seconds()?
    } else {
        1.0
    };
    let gains = site.parameter("gainval", "1")?;
    let is_whole = |&it: &ValueId| {
        site.known(it)
            .is_some_and(|it| (it.to_f64() * period * method.now.max(method.later)).fract() == 0.0)
    };
    if !ty.is_float()
        && (is_elapsed
            || !gains.values.iter().all(is_whole)
            || site.stated()?.is_none() && !ty.is_integer())
    {
        let what = format!(
            "an integrator of `{ty}` whose gain in a step is not whole, or whose scaling is inherited,"
        );
        return Err(site.unsupported(&what, "build it from a Gain, a Sum and a Unit Delay"));
    }
    let edge = edges::of_parameter(site, "ExternalReset", "none")?;
    let resets = edges::resets(site, edge.zip(ports.next(edge.is_some())))?;
    let initial =
        match ports.next(site.is_second("InitialConditionSource", ["internal", "external"])?) {
            Some(port) => site.converted(&site.numeric(port)?, ty),
            None => site.parameter_in("InitialCondition", "0", ty)?,
        };
    let is_limited = site.is_on("LimitOutput", false);
    let limit = |name, default| site.parameter_in(if is_limited { name } else { "" }, default, ty);
    let (low, high) = (
        limit("LowerSaturationLimit", "-inf")?,
        limit("UpperSaturationLimit", "inf")?,
    );
    let time = if is_elapsed {
        elapsed(site)?
    } else {
        site.number(period, &DataType::DOUBLE)
    };
    let is_first = if at_output || is_elapsed {
        site.is_first()
    } else {
        site.truth(false)
    };
    let (mut signs, mut states) = (Vec::new(), Vec::new());
    let (calc, doubles) = (site.calculator(ty, mode), site.exactly(&DataType::DOUBLE));
    let integrate = |[u, gain, resets, initial, low, high]: [ValueId; 6]| {
        let clip = |value| {
            if is_limited {
                site.clip(value, low, high)
            } else {
                value
            }
        };
        let add = |sum, share: f64, u| {
            let times = |a, b| match site.known_real(b) {
                Some(1.0) => a,
                _ => doubles.times(a, b),
            };
            let factor = match ty.is_float() {
                true => {
                    let factor = times(times(time, gain), doubles.number(share));
                    site.cast(factor, ty, EXACT)
                }
                false => site.number(
                    site.known_real(gain).unwrap_or(0.0) * period * share,
                    &COUNT,
                ),
            };
            let is_one = site.known_real(factor) == Some(1.0);
            let term = if is_one { u } else { calc.times(factor, u) };
            if share == 0.0 {
                sum
            } else {
                calc.plus(sum, term)
            }
        };
        let state = site.state_from(clip(initial));
        let start = site.choose(resets, clip(initial), state.now);
        let mut output = add(start, method.now, u);
        if is_elapsed {
            output = add(output, method.later, site.previous(u, input.ty().zero()));
        }
        if at_output || is_elapsed {
            output = site.choose(site.or(is_first, resets), start, output);
        }
        let output = if output == start { start } else { clip(output) };
        let next = match is_elapsed || method.later == 0.0 {
            true => output,
            false => clip(add(output, method.later, u)),
        };
        site.store(state, next);
        let [up, down, none] = [1.0, -1.0, 0.0].map(|it| site.number(it, ty));
        let ends = [
            (site.compare(Relation::GreaterEqual, output, high), up),
            (site.compare(Relation::LessEqual, output, low), down),
        ];
        signs.push(site.first_of(ends, none));
        states.push(state.now);
        output
    };
    let all = [&input, &gains, &resets, &initial, &low, &high];
    let output = site.each(all, typing.clone(), integrate);
    let mut lines = vec![Line::from(output.clone())];
    for (name, values) in [("ShowSaturationPort", signs), ("ShowStatePort", states)] {
        lines.extend(site.is_on(name, false).then(|| {
            Array {
                values,
                ..output.clone()
            }
            .into()
        }));
    }
    Ok(lines)
}

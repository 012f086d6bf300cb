//! Constants, and signals that follow from the time.

use super::arrays::indexed;
use super::axes::search;
use crate::simulink::infer::ops::{COUNT, EXACT};
use crate::simulink::infer::parameters::flattened;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::rates::whole_steps;
use crate::simulink::infer::site::{Outputs, Site, one, word};
use crate::simulink::infer::type_rules::INTERNAL;
use crate::simulink::infer::wire::{Array, Wire};
use crate::simulink::matlab::Value;
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Element, Operator, Relation, Type};

/// The value in the type that the block states or is asked for, or else in its own.
fn typed(site: &Site, value: &Array) -> Built<Array> {
    let typing = match site.parameter_type("OutDataTypeStr", value)? {
        Some(ty) => ty.into(),
        None if site
            .text("OutDataTypeStr", "")
            .ends_with("back propagation") =>
        {
            site.asked_type(value.ty())
        }
        None => value.typing.clone(),
    };
    Ok(Array {
        typing: typing.clone(),
        ..site.converted(value, &typing.ty)
    })
}

fn shaped(site: &Site, name: &str, default: &str) -> Built<Array> {
    let value = site.matrix(name, default)?;
    Ok(if site.is_on("VectorParams1D", true) {
        flattened(value)
    } else {
        value
    })
}

pub fn constant(site: &Site) -> Outputs {
    let value = site.saved.value("Value", "1")?;
    let wire = match (site.stated().ok().flatten(), &value) {
        (Some(element @ Element::Bus(_)), _) => {
            let form = Wire::of_type(&Type::single(element), &mut |ty| site.constant(ty.zero()));
            site.fitted(&site.structure(&value)?, &form)?
        }
        (_, Value::Numbers(_)) => typed(site, &shaped(site, "Value", "1")?)?.into(),
        _ => site.structure(&value)?,
    };
    let is_inherited = !site.pass.is_classic();
    one(wire.map(|_, it| {
        let initial = site.known(it).filter(|_| is_inherited);
        site.marked(site.copy(it), |traits| traits.initial = initial)
    }))
}

pub fn ground(site: &Site) -> Outputs {
    one(site.ground(site.key(0)))
}

/// The time counts from the start of the run.
fn base_step(site: &Site) -> Built<f64> {
    let start = site.pass.setting("StartTime").unwrap_or("0");
    if site
        .pass
        .diagram
        .scope
        .numbers(start)
        .ok()
        .and_then(|it| it.only())
        != Some(0.0)
    {
        return Err(site.unsupported(
            "a block that reads the time, in a model that does not start at 0,",
            "set the start time to 0",
        ));
    }
    site.base_step()
}

fn time(site: &Site) -> Built<ValueId> {
    let calc = site.exactly(&DataType::DOUBLE);
    let step = calc.number(base_step(site)?);
    Ok(calc.times(site.clock(0), step))
}

pub fn clock(site: &Site) -> Outputs {
    one(Array::scalar(DataType::DOUBLE, time(site)?))
}

/// Whether the time has come. A counter that stops there tells, so that the engines see a timer.
fn has_come(site: &Site, seconds: f64, step: f64) -> ValueId {
    let near = (seconds / step).ceil().clamp(0.0, 1e15);
    let first = [near - 1.0, near]
        .into_iter()
        .find(|it| it * step >= seconds)
        .unwrap_or(near + 1.0);
    site.is(timer(site, first), Relation::GreaterEqual, first)
}

/// Counts the base steps up to the last, and stays there.
fn timer(site: &Site, last: f64) -> ValueId {
    let ops = site.pass.ops(site.block);
    let count = ops.state(COUNT.zero());
    let is_over = ops.is(count.now, Relation::GreaterEqual, last);
    ops.store(
        count,
        ops.choose(is_over, count.now, ops.plus(count.now, 1.0)),
    );
    count.now
}

fn real(site: &Site, constant: ValueId) -> f64 {
    site.known_real(constant).unwrap_or(0.0)
}

pub fn step(site: &Site) -> Outputs {
    let (times, step) = (shaped(site, "Time", "1")?, base_step(site)?);
    let after = typed(site, &shaped(site, "After", "1")?)?;
    let before = site.converted(&shaped(site, "Before", "0")?, after.ty());
    let all = [&times, &before, &after];
    one(
        site.each(all, after.typing.clone(), |[time, before, after]| {
            site.choose(has_come(site, real(site, time), step), after, before)
        }),
    )
}

pub fn ramp(site: &Site) -> Outputs {
    let (ty, now, step) = (&DataType::DOUBLE, time(site)?, base_step(site)?);
    let first = site.saved_name(&["X0", "InitialOutput"]);
    let all = [
        &shaped(site, "slope", "1")?,
        &shaped(site, "start", "0")?,
        &shaped(site, first, "0")?,
    ];
    one(site.each(all, ty.clone(), |[slope, start, first]| {
        let calc = site.exactly(ty);
        let rise = calc.times(calc.minus(now, start), slope);
        let has_started = has_come(site, real(site, start), step);
        calc.plus(site.choose(has_started, rise, calc.number(0.0)), first)
    }))
}

/// By samples it counts its own steps, and by time the base steps.
pub fn pulse(site: &Site) -> Outputs {
    site.require("TimeSource", "Use simulation time")?;
    let by_time = site.is_second("PulseType", ["Sample based", "Time based"])?;
    if by_time && site.context != site.always().context {
        return Err(site.unsupported(
            "a pulse by time in a conditional subsystem",
            "base it on samples",
        ));
    }
    let step = if by_time { base_step(site)? } else { 1.0 };
    let all = [
        &shaped(site, "Amplitude", "1")?,
        &shaped(site, "Period", "2")?,
        &shaped(site, "PulseWidth", "1")?,
        &shaped(site, "PhaseDelay", "0")?,
    ];
    let mut are_whole = true;
    let output = site.map(all, |[height, period, width, delay]| {
        let [period, width, delay] = [period, width, delay].map(|it| real(site, it));
        let steps = [
            period,
            if by_time {
                period * width / 100.0
            } else {
                width
            },
            delay,
        ]
        .map(|it| whole_steps(it, step));
        are_whole &= steps.iter().all(Option::is_some) && steps[0] != Some(0);
        let [period, width, delay] = steps.map(|it| it.unwrap_or(1) as f64);
        let count = site.state(
            site.known(site.number(-delay, &COUNT))
                .unwrap_or(COUNT.zero()),
        );
        let is_last = site.is(count.now, Relation::GreaterEqual, period - 1.0);
        let (zero, more) = (site.number(0.0, &COUNT), site.plus(count.now, 1.0));
        site.store(count, site.choose(is_last, zero, more));
        let is_high = site.and(
            site.is(count.now, Relation::GreaterEqual, 0.0),
            site.is(count.now, Relation::Less, width),
        );
        site.choose(is_high, height, site.number(0.0, all[0].ty()))
    });
    match are_whole {
        true => one(output),
        false => Err(site.unsupported(
            "a pulse whose edges fall between steps",
            "give the model a step that divides its times",
        )),
    }
}

pub fn counter(site: &Site) -> Outputs {
    let (last, ty) = match site.saved.kind.ends_with("Limited") {
        true => {
            let last = site.whole("uplimit", "7")? as u64;
            (last, word(false, last.max(1).ilog2() as i32 + 1, 0))
        }
        false => {
            let bits = site.count("NumBits", "16")?.min(64) as u32;
            (
                u64::MAX >> (64 - bits),
                (bits < 53).then(|| DataType::integer(false, bits as u16)),
            )
        }
    };
    let ty =
        ty.ok_or_else(|| site.unsupported("a counter of over 52 bits", "use a shorter one"))?;
    one(Array::scalar(
        ty.clone(),
        site.cast(site.cycle(last + 1), &ty, EXACT),
    ))
}

pub fn stairs(site: &Site) -> Outputs {
    let all = typed(site, &site.parameter("OutValues", "[3 1 4 2 1]")?)?;
    one(Array::scalar(
        all.typing.clone(),
        indexed(site, site.cycle(all.len() as u64), 0.0, &all.values),
    ))
}

pub fn sample_time(site: &Site) -> Outputs {
    let ways = [
        ("+", Some(Operator::Add)),
        ("-", Some(Operator::Subtract)),
        ("*", Some(Operator::Multiply)),
        ("/", Some(Operator::Divide)),
        ("Ts Only", None),
        ("1/Ts Only", None),
    ];
    let (way, ty) = (site.pick("TsampMathOp", &ways)?, &DataType::DOUBLE);
    let calc = site.exactly(ty);
    let weight = calc.number(site.real("weightValue", "1")?);
    let time = calc.times(calc.number(site.seconds()?), weight);
    let Some(operator) = way else {
        let value = if site.text("TsampMathOp", "") == "Ts Only" {
            time
        } else {
            calc.over(calc.number(1.0), time)
        };
        let typing = site.output(INTERNAL, &[&Array::scalar(ty.clone(), value)])?;
        return one(Array::scalar(
            typing.clone(),
            site.cast(value, &typing.ty, site.mode(false)?),
        ));
    };
    let input = site.floating(0)?;
    site.computes_in(input.ty(), |_| true)?;
    one(input.map(input.typing.clone(), |it| {
        site.binary(operator, it, time, input.ty(), EXACT)
    }))
}

/// The times, and a column of values for each element, of a matrix or of a structure with time.
fn samples(site: &Site) -> Built<(Vec<f64>, Array)> {
    let unfit = || {
        site.unsupported(
            "this form of data",
            "give a matrix whose first column is the time",
        )
    };
    let (times, values): (Vec<f64>, Array) = match site.saved.value("VariableName", "simin")? {
        Value::Numbers(all) if all.size.len() == 2 && all.size[1] > 1 => {
            let (rows, matrix) = (all.size[0], site.constants(&all)?);
            (
                all.reals().take(rows).collect(),
                matrix.arranged(&[rows, all.size[1] - 1], matrix.values[rows..].to_vec()),
            )
        }
        Value::Structures(all) if all.elements.len() == 1 => {
            let fields = &all.elements[0];
            let (Some(Value::Numbers(times)), Some(Value::Structures(signals))) =
                (fields.get("time"), fields.get("signals"))
            else {
                return Err(unfit());
            };
            let Some(Value::Numbers(values)) =
                signals.elements.first().and_then(|it| it.get("values"))
            else {
                return Err(unfit());
            };
            let (mut times, values) = (Vec::from_iter(times.reals()), site.constants(values)?);
            if times.is_empty() {
                let period = site.seconds()?;
                times.extend((0..values.lengths(2)[0]).map(|at| at as f64 * period));
            }
            (times, values)
        }
        _ => return Err(unfit()),
    };
    let fits = values.size.len() == 2 && values.size[0] == times.len() && times.is_sorted();
    if fits {
        Ok((times, values))
    } else {
        Err(unfit())
    }
}

/// Each sample holds until the next, and the output is zero before the first.
pub fn from_workspace(site: &Site) -> Outputs {
    let ((times, values), step) = (samples(site)?, base_step(site)?);
    let values = typed(site, &values)?;
    let holds = site.pick(
        "OutputAfterFinalValue",
        &[
            ("Extrapolation", None),
            ("Holding final value", Some(true)),
            ("Setting to zero", Some(false)),
        ],
    )?;
    let starts = Vec::from_iter(
        times
            .iter()
            .map(|&it| whole_steps(it, step).map_or((it / step).ceil(), |it| it as f64)),
    );
    let is_dense = times
        .iter()
        .zip(0u64..)
        .all(|(&it, at)| whole_steps(it, step) == Some(at * site.rate.steps()));
    let Some(holds) = holds.filter(|_| is_dense || !site.is_on("Interpolate", true)) else {
        return Err(site.unsupported("data that is interpolated or extrapolated", "turn both off"));
    };
    let last = starts[starts.len() - 1] + 1.0;
    let now = timer(site, last);
    let is_before = Vec::from_iter(
        starts
            .iter()
            .chain([&last])
            .map(|&it| site.is(now, Relation::Less, it)),
    );
    let zero = site.constant(values.ty().zero());
    let element = |column: &[ValueId]| {
        let end = if holds {
            column[column.len() - 1]
        } else {
            zero
        };
        search(
            site,
            &is_before,
            &[&[zero][..], column, &[end][..]].concat(),
        )
    };
    one(Array::vector(
        values.typing.clone(),
        values.values.chunks(times.len()).map(element).collect(),
    ))
}

//! Linear filters, in floating point.

use super::delays::{Ports, controlled, held};
use super::matrices::weighted;
use crate::simulink::infer::ops::State;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::type_rules::INTERNAL;
use crate::simulink::infer::wire::{Array, is_vector};
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Operator};

/// Direct form II: the states hold the last values of the input over the denominator.
fn direct_form(
    site: &Site,
    u: ValueId,
    [top, bottom]: [&[ValueId]; 2],
    states: &[State],
) -> ValueId {
    let ty = &site.ty(u);
    let feedback = bottom[1..]
        .iter()
        .zip(states)
        .filter_map(|(&a, state)| weighted(site, [(a, state.now)].into_iter(), ty));
    let calc = site.exactly(ty);
    let mut inner = feedback.fold(u, |rest, it| calc.minus(rest, it));
    if !site.is_on("a0EqualsOne", false) && site.known_real(bottom[0]) != Some(1.0) {
        inner = calc.over(inner, bottom[0]);
    }
    let taps = Vec::from_iter([inner].into_iter().chain(states.iter().map(|it| it.now)));
    states
        .iter()
        .zip(&taps)
        .for_each(|(&state, &next)| site.store(state, next));
    weighted(site, top.iter().copied().zip(taps), ty).unwrap_or_else(|| site.number(0.0, ty))
}

/// Coefficients of falling powers of `z`, as those of rising powers of `1/z`.
fn padded(site: &Site, top: Vec<ValueId>, bottom: &[ValueId]) -> Built<Vec<ValueId>> {
    let missing = bottom
        .len()
        .checked_sub(top.len())
        .ok_or_else(|| site.invalid("the numerator's order is above the denominator's"))?;
    Ok([vec![site.number(0.0, &site.ty(bottom[0])); missing], top].concat())
}

fn run(site: &Site, input: &Array, coefficients: [&[ValueId]; 2], initial: &Array) -> Built<Array> {
    let order = coefficients[0].len().max(coefficients[1].len()) - 1;
    site.limited(&[order + 1, input.len()])?;
    if ![1, order, order * input.len()].contains(&initial.len()) {
        return Err(site.invalid("the number of initial states is not that of the states"));
    }
    let mut channels = 0..;
    Ok(input.map(input.typing.clone(), |u| {
        let first = channels.next().unwrap_or(0) * order;
        let states = Vec::from_iter((0..order).map(|at| site.state_from(initial.at(first + at))));
        direct_form(site, u, coefficients, &states)
    }))
}

pub fn filter(site: &Site) -> Outputs {
    let (input, is_fir, mut ports) = (
        site.floating(0)?,
        site.saved.kind == "DiscreteFir",
        Ports(1),
    );
    site.pick(
        "FilterStructure",
        &[("Direct form II", ()), ("Direct form", ())],
    )?;
    site.computes_in(input.ty(), |_| true)?;
    site.require("FirFilterStructure", "Direct form")?;
    let mut given = |source, name, default| {
        let from_port = !site
            .text(source, "")
            .eq_ignore_ascii_case("Dialog parameters")
            && site.is_from_port(source)?;
        let all = ports
            .next(from_port)
            .map_or_else(|| site.parameter(name, default), |it| site.numeric(it))?;
        match is_vector(&all.size) {
            true => Ok(site.converted(&all, input.ty()).values),
            false => Err(site.unsupported("a matrix of coefficients", "use a block for each row")),
        }
    };
    let (mut top, bottom) = match is_fir {
        true => (
            given("CoefSource", "Coefficients", "[0.5 0.5]")?,
            vec![site.number(1.0, input.ty())],
        ),
        false => (
            given("NumeratorSource", "Numerator", "[1]")?,
            given("DenominatorSource", "Denominator", "[1 0.5]")?,
        ),
    };
    if site.saved.kind == "DiscreteTransferFcn" {
        top = padded(site, top, &bottom)?;
    }
    let own = controlled(site, &mut ports)?;
    let initial = match ports.next(site.is_from_port("InitialStatesSource")?) {
        Some(port) => site.numeric(port)?,
        None => site.parameter("InitialStates", "0")?,
    };
    let output = run(
        &own,
        &input,
        [&top, &bottom],
        &site.converted(&initial, input.ty()),
    )?;
    one(held(site, &own, &output.into()))
}

pub fn zero_pole(site: &Site) -> Outputs {
    let input = site.floating(0)?;
    let expand = |name, default, gain: f64| -> Built<Vec<ValueId>> {
        let times = |all: Vec<f64>, root: f64| {
            let shifted = [0.0].into_iter().chain(all.iter().copied());
            Vec::from_iter(
                all.iter()
                    .chain(&[0.0])
                    .zip(shifted)
                    .map(|(own, before)| own - root * before),
            )
        };
        let roots = site.saved.numbers(name, default)?;
        if roots.size.iter().filter(|&&it| it > 1).count() > 1 || roots.elements.len() > 100 {
            return Err(site.unsupported(
                &format!("a matrix, or over 100, of `{name}`"),
                "use several blocks",
            ));
        }
        Ok(roots
            .reals()
            .fold(vec![gain], times)
            .into_iter()
            .map(|it| site.number(it, input.ty()))
            .collect())
    };
    let bottom = expand("Poles", "[0 1]", 1.0)?;
    let top = padded(
        site,
        expand("Zeros", "[1]", site.real("Gain", "1")?)?,
        &bottom,
    )?;
    let zero = Array::scalar(input.typing.clone(), site.number(0.0, input.ty()));
    one(run(site, &input, [&top, &bottom], &zero)?)
}

pub fn state_space(site: &Site) -> Outputs {
    let input = site.floating(0)?;
    let matrix = |name| Ok(site.converted(&site.matrix(name, "1")?, input.ty()));
    let [a, b, c, d]: [Built<Array>; 4] = ["A", "B", "C", "D"].map(matrix);
    let (a, b, c, d) = (a?, b?, c?, d?);
    let (order, inputs, outputs) = (a.lengths(2)[0], b.lengths(2)[1], c.lengths(2)[0]);
    let is_zero = d.len() == 1 && site.known(d.values[0]).is_some_and(|it| !it.is_true());
    if a.size != [order; 2]
        || b.size != [order, inputs]
        || c.size != [outputs, order]
        || !(is_zero || d.size == [outputs, inputs])
    {
        return Err(site.invalid("the sizes of `A`, `B`, `C` and `D` do not agree"));
    }
    let (input, name) = (
        site.sized(&input, &[inputs]),
        site.saved_name(&["X0", "InitialCondition"]),
    );
    let initial = site.parameter_in(name, "0", input.ty())?;
    let states = Vec::from_iter((0..order).map(|at| site.state_from(initial.at(at))));
    let row = |left: &Array, right: &Array, rows: usize, at: usize| {
        let own = states
            .iter()
            .enumerate()
            .map(|(column, it)| (left.at(column * rows + at), it.now));
        let given = input
            .values
            .iter()
            .enumerate()
            .map(|(column, &it)| (right.at(column * rows + at), it));
        weighted(site, own.chain(given), input.ty()).unwrap_or_else(|| site.number(0.0, input.ty()))
    };
    (states.iter().enumerate()).for_each(|(at, &state)| site.store(state, row(&a, &b, order, at)));
    one(Array::vector(
        input.typing.clone(),
        (0..outputs).map(|at| row(&c, &d, outputs, at)).collect(),
    ))
}

/// The change of the values since the step before, in the block's output type.
fn change(site: &Site, input: &Array, initial: &str) -> Outputs {
    let (initial, mode) = (
        site.parameter_in(initial, "0", input.ty())?,
        site.mode(false)?,
    );
    let typing = site.output(INTERNAL, &[input])?;
    let (ty, wide) = (
        &typing.ty,
        if input.ty().is_float() {
            input.ty()
        } else {
            &typing.ty
        },
    );
    let difference = |[u, initial]: [ValueId; 2]| {
        site.binary(Operator::Subtract, u, site.delayed(u, initial), wide, mode)
    };
    one(site.each([input, &initial], typing.clone(), |both| {
        site.cast(difference(both), ty, mode)
    }))
}

pub fn difference(site: &Site) -> Outputs {
    change(site, &site.numeric(0)?, "ICPrevInput")
}

pub fn derivative(site: &Site) -> Outputs {
    let (input, doubles) = (site.floating(0)?, site.exactly(&DataType::DOUBLE));
    let (period, calc) = (doubles.number(site.seconds()?), site.exactly(input.ty()));
    let scaled = site.map([&input, &site.parameter("gainval", "1")?], |[u, gain]| {
        calc.times(u, doubles.over(gain, period))
    });
    change(site, &scaled, "ICPrevScaledInput")
}

/// The first-order filter has a gain of 1 at rest, and the others at once.
pub fn first_order(site: &Site) -> Outputs {
    let (input, kind) = (site.floating(0)?, &site.saved.kind);
    let ty = input.ty();
    let given = |name, default| site.parameter_in(name, default, ty);
    let all = [
        &input,
        &given("PoleZ", "0.95")?,
        &given("ZeroZ", "0.75")?,
        &given("ICPrevOutput", "0")?,
        &given("ICPrevInput", "0")?,
    ];
    let calc = site.exactly(ty);
    let output = site.map(all, |[u, pole, zero, first_output, first_input]| {
        let lead = || calc.minus(u, calc.times(zero, site.delayed(u, first_input)));
        if kind.ends_with("Real Zero") {
            return lead();
        }
        let state = site.state_from(first_output);
        let output = match kind.ends_with("First Order") {
            true => calc.plus(calc.times(pole, calc.minus(state.now, u)), u),
            false => calc.plus(calc.times(pole, state.now), lead()),
        };
        site.store(state, output);
        output
    });
    one(output)
}

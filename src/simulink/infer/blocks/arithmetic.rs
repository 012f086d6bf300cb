//! Sums, products and conversions, and the types that their internal rules choose.

use super::arrays::along;
use super::matrices::{inverse, multiply};
use crate::simulink::infer::guesses::Need;
use crate::simulink::infer::ops::EXACT;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::{Outputs, Site, fixed, one, word};
use crate::simulink::infer::type_rules::{AS_INPUT, INTERNAL, best_precision};
use crate::simulink::infer::wire::{Array, Typing, trimmed};
use crate::simulink::typed::{Op, ValueId};
use crate::simulink::types::{DataType, Element, Fixed, Operator, Overflow, Relation, Rounding};

const OUTPUT: (&str, &str) = ("OutDataTypeStr", INTERNAL);

/// For each input whether it is added or multiplied, from a count or a list such as `|+-`.
fn signs(site: &Site, default: &str, [plain, inverse]: [char; 2]) -> Built<Vec<bool>> {
    let text = site.text("Inputs", default);
    let marks = Vec::from_iter(text.chars().filter(|it| !matches!(it, '|' | ' ')));
    match !marks.is_empty() && marks.iter().all(|&it| it == plain || it == inverse) {
        true => Ok(marks.iter().map(|&it| it == plain).collect()),
        false => Ok(vec![true; site.count("Inputs", default)?]),
    }
}

/// The elements of a single input all have its sign.
fn signed(signs: &[bool], values: &[ValueId]) -> Vec<(bool, ValueId)> {
    (signs.iter().copied().cycle().zip(values.iter().copied())).collect()
}

/// The types of the operands, where an open one is taken to be like the others.
fn types(inputs: &[&Array], common: &Typing) -> Vec<DataType> {
    let ty = |it: &&Array| {
        if it.typing.open.is_some() {
            &common.ty
        } else {
            it.ty()
        }
        .clone()
    };
    inputs.iter().map(ty).collect()
}

/// A type in which `count` terms add up exactly.
fn exact_sum(types: &[DataType], count: usize) -> Option<DataType> {
    let all = Vec::from_iter(types.iter().map(fixed));
    let fraction = all.iter().map(|it| it.fraction).max()?;
    let whole = all
        .iter()
        .map(|it| i32::from(it.bits) - it.fraction + i32::from(!it.signed))
        .max()?;
    let bits = whole + fraction + count.next_power_of_two().ilog2() as i32;
    word(true, bits.max(32), fraction)
        .or(Fixed::new(true, bits as u32, fraction).map(DataType::Fixed))
}

/// Built-in integers keep the type that holds each; other fixed-point numbers keep every bit.
fn sum_rule(site: &Site, inputs: &[&Array], count: usize) -> Built<Typing> {
    let common = site.holding(inputs)?;
    match &common.ty {
        DataType::Boolean => Ok(DataType::UINT8.into()),
        DataType::Fixed(it) if it.fraction != 0 => {
            let exact = exact_sum(&types(inputs, &common), count).filter(|it| fixed(it).bits <= 32);
            exact.map(Typing::from).ok_or_else(|| site.no_rule())
        }
        _ => Ok(common),
    }
}

/// A product keeps every bit, as far as 32 bits hold them or an operand is wider.
pub fn product_rule(site: &Site, inputs: &[&Array], divides: bool) -> Built<Typing> {
    let common = site.common(inputs);
    if common.ty.is_float() {
        return site.holding(inputs);
    }
    let types = types(inputs, &common);
    let all = Vec::from_iter(
        types
            .iter()
            .filter(|it| **it != DataType::Boolean)
            .map(fixed),
    );
    let (bits, fraction) = (
        all.iter().map(|it| i32::from(it.bits)).sum::<i32>(),
        all.iter().map(|it| it.fraction).sum(),
    );
    let (signed, are_whole) = (
        all.iter().any(|it| it.signed),
        all.iter().all(|it| it.fraction == 0),
    );
    let longest = all.iter().map(|it| i32::from(it.bits)).fold(32, i32::max);
    let ty = match (divides, are_whole) {
        (true, true) if !all.is_empty() => Some(site.holding(inputs)?.ty),
        (_, true) => word(signed, bits.min(longest), 0),
        (false, false) => word(signed, bits, fraction),
        (true, false) => None,
    };
    ty.map(Typing::from).ok_or_else(|| site.no_rule())
}

/// Of a block with one input, whose elements are its operands.
fn collapse(
    site: &Site,
    input: &Array,
    typing: Typing,
    mut all: impl FnMut(&[ValueId]) -> ValueId,
) -> Outputs {
    if !site.is_second("CollapseMode", ["All dimensions", "Specified dimension"])? {
        return one(Array::scalar(typing, all(&input.values)));
    }
    let dimension = site.count("CollapseDim", "1")?.min(32) - 1;
    let mut size = input.lengths(dimension + 1);
    let values = along((&input.values, &size), dimension, 1, |line, _| all(line));
    size[dimension] = 1;
    size.truncate(input.size.len());
    one(Array {
        typing,
        ..input.arranged(&size, values)
    })
}

pub fn sum(site: &Site) -> Outputs {
    let (signs, mode) = (signs(site, "++", ['+', '-'])?, site.mode(false)?);
    let inputs = site.numerics(signs.len())?;
    let all = Vec::from_iter(&inputs);
    let (count, common) = (
        if let [only] = &all[..] {
            only.len()
        } else {
            all.len()
        },
        site.common(&all),
    );
    let is_chosen = site.text("AccumDataTypeStr", INTERNAL) != INTERNAL;
    let exact = || match common.ty.is_float() {
        true => Ok(common.clone()),
        false => exact_sum(&types(&all, &common), count)
            .map(Typing::from)
            .ok_or_else(|| site.no_rule()),
    };
    let mut accumulator = site.typing(("AccumDataTypeStr", INTERNAL), &all, exact)?;
    let typing = match site.text(OUTPUT.0, INTERNAL) {
        "Inherit: Same as accumulator" if is_chosen || common.ty.is_float() => accumulator.clone(),
        "Inherit: Same as accumulator" if fixed(&common.ty).bits < 32 => return Err(site.no_rule()),
        _ => site.typing(OUTPUT, &all, || sum_rule(site, &all, count))?,
    };
    // An accumulator that is too short for the exact sum would saturate along the way.
    let is_long = !accumulator.ty.is_float() && fixed(&accumulator.ty).bits > 32;
    if !is_chosen && is_long && count > 2 && mode.overflow == Overflow::Saturate {
        return Err(site.no_rule());
    }
    if !is_chosen && typing.ty.format() > accumulator.ty.format() {
        accumulator = typing.clone();
    }
    // Simulink starts from the first term that is added.
    let total = |values: &[ValueId]| {
        let ty = &accumulator.ty;
        let mut terms = signed(&signs, values);
        let operator = |is_added| [Operator::Subtract, Operator::Add][usize::from(is_added)];
        // Two integers need no accumulator: their exact sum is fitted once either way.
        if let ([(true, a), (is_added, b)], false) = (&terms[..], is_chosen || ty.is_float()) {
            return site.binary(operator(*is_added), *a, *b, &typing.ty, mode);
        }
        terms
            .iter_mut()
            .for_each(|it| it.1 = site.cast(it.1, ty, mode));
        let first = terms
            .iter()
            .position(|it| it.0)
            .map_or_else(|| site.number(0.0, ty), |at| terms.remove(at).1);
        let step = |sum, (is_added, term)| site.binary(operator(is_added), sum, term, ty, mode);
        site.cast(terms.into_iter().fold(first, step), &typing.ty, mode)
    };
    match &inputs[..] {
        [only] => collapse(site, only, typing.clone(), total),
        _ => one(site.each_of(&all, typing.clone(), total)),
    }
}

pub fn product(site: &Site) -> Outputs {
    let (signs, mode) = (signs(site, "2", ['*', '/'])?, site.mode(false)?);
    let inputs = site.numerics(signs.len())?;
    let all = Vec::from_iter(&inputs);
    site.common(&all);
    let factors = if let [only] = all[..] {
        vec![only; only.len().min(2)]
    } else {
        all.clone()
    };
    let typing = site.typing(OUTPUT, &all, || {
        product_rule(site, &factors, signs.contains(&false))
    })?;
    let (ty, calc) = (&typing.ty, site.calculator(&typing.ty, mode));
    let is_signed =
        all.iter().all(|it| !it.ty().is_float()) && all.iter().any(|it| fixed(it.ty()).signed);
    let target = site.pass.setting("ProdIntDivRoundTo");
    if mode.rounding == Rounding::Simplest
        && (signs.contains(&false) && is_signed && !ty.is_float())
        && target.is_some_and(|it| it != "Zero")
    {
        let what = "`Simplest` rounding of a quotient, on a target that does not round to zero,";
        return Err(site.unsupported(what, "choose `Zero` or `Floor`"));
    }
    if site.is_second("Multiplication", ["Element-wise(.*)", "Matrix(*)"])? {
        let factor = |(input, &is_plain): (&Array, &bool)| {
            if is_plain {
                Ok(input.clone())
            } else {
                inverse(site, input)
            }
        };
        let mut factors = inputs
            .iter()
            .zip(&signs)
            .map(factor)
            .collect::<Built<Vec<_>>>()?
            .into_iter();
        let first = factors
            .next()
            .ok_or_else(|| site.invalid("it has no input"))?;
        let result = factors.try_fold(first, |left, right| {
            multiply(site, &left, &right, &typing, mode)
        })?;
        return one(result.map(typing.clone(), |it| site.cast(it, ty, mode)));
    }
    let total = |values: &[ValueId]| {
        let mut factors = signed(&signs, values);
        // In floating point `/*` is `1/a*b`; an integer's reciprocal would lose everything.
        let start = factors
            .iter()
            .position(|it| it.0)
            .filter(|&at| at == 0 || !ty.is_float());
        let first = start.map_or_else(
            || site.number(1.0, &DataType::UINT8),
            |at| factors.remove(at).1,
        );
        let step = |all, (is_plain, it)| match is_plain {
            true => calc.times(all, it),
            false => calc.over(all, it),
        };
        site.cast(factors.into_iter().fold(first, step), ty, mode)
    };
    match &inputs[..] {
        [only] => collapse(site, only, typing.clone(), total),
        _ => one(site.each_of(&all, typing.clone(), total)),
    }
}

/// The type of a gain: as stated, or else with the input's bits and the best precision.
fn gain_type(site: &Site, input: &Array, gain: &Array) -> Built<DataType> {
    if let Some(stated) = site.parameter_type("ParamDataTypeStr", gain)? {
        return Ok(stated);
    }
    let reals = site.known_reals(gain);
    let own = fixed(input.ty());
    Ok(match (site.text("ParamDataTypeStr", INTERNAL), gain.ty()) {
        (AS_INPUT, _) => input.ty().clone(),
        ("Inherit: Inherit from 'Gain'", ty) => ty.clone(),
        (_, ty) if *ty != DataType::DOUBLE => ty.clone(),
        _ if input.ty().is_float() => input.ty().clone(),
        _ if site
            .pass
            .diagram
            .settings
            .is_on("GainParamInheritBuiltInType") =>
        {
            return Err(site.no_rule());
        }
        _ => match site.stated()? {
            Some(Element::Data(ty)) if ty.is_float() => ty,
            _ => {
                let signed = own.signed || reals.iter().any(|&it| it < 0.0);
                best_precision(signed, u32::from(own.bits).max(8), &reals)
                    .ok_or_else(|| site.no_rule())?
            }
        },
    })
}

pub fn gain(site: &Site) -> Outputs {
    let (input, mode) = (site.numeric(0)?, site.mode(false)?);
    let ways = [
        ("Element-wise(K.*u)", None),
        ("Matrix(K*u)", Some(true)),
        ("Matrix(K*u) (u vector)", Some(true)),
        ("Matrix(u*K)", Some(false)),
    ];
    let (way, name) = (
        site.pick("Multiplication", &ways)?,
        site.saved_name(&["Gain", "gain"]),
    );
    let gain = if way.is_some() {
        site.matrix(name, "1")?
    } else {
        site.parameter(name, "1")?
    };
    let gain = site.converted(&gain, &gain_type(site, &input, &gain)?);
    let internal = || match input.ty().is_float() {
        true => Ok(input.typing.clone()),
        false => product_rule(site, &[&input, &gain], false),
    };
    let typing = site.typing(OUTPUT, &[&input], internal)?;
    let times = |[k, u]: [ValueId; 2]| site.binary(Operator::Multiply, k, u, &typing.ty, mode);
    one(match way {
        None => site.each([&gain, &input], typing.clone(), times),
        Some(true) if site.text("Multiplication", "").ends_with("vector)") => multiply(
            site,
            &gain,
            &Array {
                size: trimmed(&[input.len()]),
                ..input.clone()
            },
            &typing,
            mode,
        )?,
        Some(true) => multiply(site, &gain, &input, &typing, mode)?,
        Some(false) => multiply(site, &input, &gain, &typing, mode)?,
    })
}

pub fn dot_product(site: &Site) -> Outputs {
    let (a, b, mode) = (site.numeric(0)?, site.numeric(1)?, site.mode(false)?);
    site.common(&[&a, &b]);
    let typing = site.typing(("OutDataTypeStr", AS_INPUT), &[&a, &b], || {
        product_rule(site, &[&a, &b], false)
    })?;
    let flat = |it: &Array| {
        if a.len() == b.len() {
            it.arranged(&[it.len()], it.values.clone())
        } else {
            it.clone()
        }
    };
    let (calc, [a, b]) = (site.calculator(&typing.ty, mode), [&a, &b].map(flat));
    let terms = site.map([&a, &b], |[a, b]| calc.times(a, b));
    one(Array::scalar(typing.clone(), calc.sum(terms.values)))
}

pub fn bias(site: &Site) -> Outputs {
    let (input, is_own) = (site.numeric(0)?, site.saved.kind == "Bias");
    let (bias, mode) = (
        site.parameter_in("Bias", if is_own { "0" } else { "1" }, input.ty())?,
        site.mode(is_own)?,
    );
    let operator = if site.saved.kind.contains("Decrement") {
        Operator::Subtract
    } else {
        Operator::Add
    };
    one(site.map([&input, &bias], |[u, bias]| {
        site.binary(operator, u, bias, input.ty(), mode)
    }))
}

pub fn extreme(site: &Site) -> Outputs {
    let operator = site.pick(
        "Function",
        &[("min", Operator::Min), ("max", Operator::Max)],
    )?;
    let (inputs, mode) = (
        site.numerics(site.count("Inputs", "1")?)?,
        site.mode(false)?,
    );
    let all = Vec::from_iter(&inputs);
    let (common, typing) = (site.common(&all), site.output(INTERNAL, &all)?);
    let best = |values: &[ValueId]| {
        let best = values[1..].iter().fold(values[0], |a, &b| {
            site.binary(operator, a, b, &common.ty, EXACT)
        });
        site.cast(best, &typing.ty, mode)
    };
    one(match &inputs[..] {
        [only] => Array::scalar(typing.clone(), best(&only.values)),
        _ => site.each_of(&all, typing.clone(), best),
    })
}

pub fn polynomial(site: &Site) -> Outputs {
    let input = site.floating(0)?;
    let name = site.saved_name(&["coefs", "Coefs"]);
    let all = site.parameter_in(name, "[]", input.ty())?.values;
    let calc = site.exactly(input.ty());
    one(site.map([&input], |[u]| {
        let step = |sum, &it| calc.plus(calc.times(sum, u), it);
        all[1..].iter().fold(all[0], step)
    }))
}

pub fn conversion(site: &Site) -> Outputs {
    let is_inherited = site.saved.kind != "DataTypeConversion";
    let (input, mode) = (
        site.array(usize::from(is_inherited))?,
        site.mode(!is_inherited)?,
    );
    site.wish(&input, Need::Number, &DataType::DOUBLE);
    let typing = match is_inherited {
        true => site.array(0)?.typing,
        false => site.output("Inherit: Inherit via back propagation", &[&input])?,
    };
    let kept = ["Real World Value (RWV)", "Stored Integer (SI)"];
    let keeps_stored = site.is_second("ConvertRealWorld", kept)?;
    let is_scaled = |ty: &DataType| fixed(ty).fraction != 0;
    let result = input.map(typing.clone(), |it| {
        match keeps_stored && (is_scaled(input.ty()) || is_scaled(&typing.ty)) {
            true => site.add(Op::CastStored(it, mode), &typing.ty),
            false => site.cast(it, &typing.ty, mode),
        }
    });
    if let (DataType::Enum(_), false) = (
        &typing.ty,
        input.ty() == &typing.ty || mode.overflow == Overflow::Saturate,
    ) {
        let is_member = site.test([&input, &result], |[a, b]| {
            site.compare(Relation::Equal, a, b)
        });
        site.demand("the value is that of a member", site.all(is_member.values));
    }
    one(result)
}

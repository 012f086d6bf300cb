//! Logic, comparisons and bits.

use super::arrays::indexed;
use super::conditional::truncated;
use super::routing::element;
use crate::simulink::infer::guesses::Need;
use crate::simulink::infer::ops::{COUNT, EXACT};
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::{Outputs, Site, fixed, one};
use crate::simulink::infer::wire::{Array, Wire};
use crate::simulink::typed::{Op, ValueId};
use crate::simulink::types::{DataType, Datum, Fixed, Function, Mode, Operator, Relation};

const LOGICAL: &str = "Inherit: Logical (see Configuration Parameters: Optimization)";

const RELATIONS: [(&str, Relation); 6] = [
    (">=", Relation::GreaterEqual),
    ("<=", Relation::LessEqual),
    ("==", Relation::Equal),
    ("~=", Relation::NotEqual),
    ("<", Relation::Less),
    (">", Relation::Greater),
];

/// Truth values in the block's output type. Each is a decision for tests.
fn verdicts(site: &Site, truths: Array, default: &str) -> Outputs {
    let default = site.text("LogicOutDataTypeMode", default);
    let typing = site.typing_or(("OutDataTypeStr", default), DataType::Boolean)?;
    let mut numbers = 1..;
    let mut decided = |it| site.decision(&element(numbers.next().unwrap_or(1), truths.len()), it);
    one(truths.map(typing.clone(), |it| {
        site.cast(decided(it), &typing.ty, EXACT)
    }))
}

pub fn logic(site: &Site) -> Outputs {
    let operator = site.pick(
        "Operator",
        &["AND", "OR", "NAND", "NOR", "XOR", "NXOR", "NOT"].map(|it| (it, it)),
    )?;
    let count = if operator == "NOT" {
        1
    } else {
        site.count("Inputs", "2")?
    };
    let inputs = (0..count)
        .map(|it| site.truths(it))
        .collect::<Built<Vec<_>>>()?;
    let apply = |values: &[ValueId]| {
        let plain = match operator.trim_start_matches('N') {
            "AND" => site.all(values.iter().copied()),
            "XOR" => values[1..].iter().fold(values[0], |odd, &it| {
                site.compare(Relation::NotEqual, odd, it)
            }),
            _ => site.any(values.iter().copied()),
        };
        if operator.starts_with('N') {
            site.not(plain)
        } else {
            plain
        }
    };
    let truths = match &inputs[..] {
        [only] if operator != "NOT" => Array::scalar(DataType::Boolean, apply(&only.values)),
        _ => site.each_of(&Vec::from_iter(&inputs), DataType::Boolean, apply),
    };
    verdicts(site, truths, LOGICAL)
}

pub fn relation(site: &Site) -> Outputs {
    let (a, tests) = (
        site.array(0)?,
        [
            ("isNaN", Function::IsNan),
            ("isInf", Function::IsInf),
            ("isFinite", Function::IsFinite),
        ],
    );
    site.wish(&a, Need::Number, &DataType::DOUBLE);
    if let Some(&(_, test)) = tests.iter().find(|it| it.0 == site.text("Operator", "")) {
        let calc = site.exactly(&DataType::Boolean);
        return verdicts(site, site.test([&a], |[a]| calc.unary(test, a)), LOGICAL);
    }
    let (b, relation) = (site.array(1)?, site.pick("Operator", &RELATIONS)?);
    site.common(&[&a, &b]);
    site.wish(&b, Need::Number, &DataType::DOUBLE);
    let truths = site.test([&a, &b], |[a, b]| site.compare(relation, a, b));
    verdicts(site, truths, LOGICAL)
}

/// The constant takes the type of the input.
pub fn compare_to(site: &Site) -> Outputs {
    let (input, relation) = (site.array(0)?, site.pick("relop", &RELATIONS)?);
    let constant = site.parameter("const", "0")?;
    let is_member = matches!(constant.ty(), DataType::Enum(_));
    site.wish(
        &input,
        if is_member {
            Need::Requirement
        } else {
            Need::Number
        },
        constant.ty(),
    );
    let constant = site.converted(&constant, input.ty());
    let truths = site.test([&input, &constant], |[a, b]| site.compare(relation, a, b));
    verdicts(site, truths, "boolean")
}

pub fn interval(site: &Site) -> Outputs {
    let [high, input, low] = match site.saved.kind.ends_with("Dynamic") {
        true => [site.numeric(0)?, site.numeric(1)?, site.numeric(2)?],
        false => {
            let input = site.numeric(0)?;
            let limit = |name, default| site.parameter_in(name, default, input.ty());
            [
                limit("uplimit", "0.5")?,
                input.clone(),
                limit("lowlimit", "-0.5")?,
            ]
        }
    };
    let order = |name| {
        if site.is_on(name, true) {
            Relation::LessEqual
        } else {
            Relation::Less
        }
    };
    let is_inside = |[low, u, high]: [ValueId; 3]| {
        site.and(
            site.compare(order("IntervalClosedLeft"), low, u),
            site.compare(order("IntervalClosedRight"), u, high),
        )
    };
    let truths = site.test([&low, &input, &high], is_inside);
    verdicts(site, truths, "boolean")
}

/// The first input is the most significant bit of the row.
pub fn truth_table(site: &Site) -> Outputs {
    let (given, table) = (
        site.array(0)?,
        site.matrix("TruthTable", "[0 0;0 1;0 1;1 0;0 1;1 0;1 0;1 1]")?,
    );
    let rows = table.lengths(2)[0];
    if !rows.is_power_of_two() || rows == 1 {
        return Err(site.invalid("the table needs a row for each combination of inputs"));
    }
    let bits = site
        .sized(&given, &[rows.ilog2() as usize])
        .map(DataType::Boolean, |it| site.is_true(it));
    let is_logical = table.values.iter().all(|&it| {
        site.known(it)
            .is_some_and(|it| [0.0, 1.0].contains(&it.to_f64()))
    });
    site.truths(0)?;
    let ty = if is_logical && *given.ty() == DataType::Boolean {
        given.ty()
    } else {
        table.ty()
    };
    let column = |column: &[ValueId]| {
        let halve = |rest: Vec<ValueId>, &bit: &ValueId| {
            Vec::from_iter(rest.chunks(2).map(|it| site.choose(bit, it[1], it[0])))
        };
        bits.values.iter().rev().fold(column.to_vec(), halve)[0]
    };
    one(Array::vector(
        ty.clone(),
        site.converted(&table, ty)
            .values
            .chunks(rows)
            .map(column)
            .collect(),
    ))
}

/// Where both inputs hold, neither output does.
pub fn flip_flop(site: &Site) -> Outputs {
    let initial = site.parameter_in("initial_condition", "0", &DataType::Boolean)?;
    let (sets, resets) = (
        site.scalar(&site.truths(0)?)?,
        site.scalar(&site.truths(1)?)?,
    );
    let state = site.state_from(site.scalar(&initial)?);
    let on = site.and(site.not(resets), site.or(sets, state.now));
    let off = site.and(site.not(sets), site.or(resets, site.not(state.now)));
    site.store(state, on);
    let outputs = [site.decision("", on), off];
    Ok(outputs
        .map(|it| Array::scalar(DataType::Boolean, it).into())
        .into())
}

/// The input's stored integers.
fn words(site: &Site, port: usize) -> Built<Array> {
    let input = site.array(port)?;
    match input.ty() {
        DataType::Fixed(_) | DataType::Boolean => Ok(input),
        ty => Err(site.invalid(format!("a signal of `{ty}` has no bits to work on"))),
    }
}

/// The value of the type that has these bits.
fn pattern(site: &Site, bits: u128, ty: &DataType) -> ValueId {
    let DataType::Fixed(own) = *ty else {
        return site.truth(bits & 1 == 1);
    };
    let spare = 128 - u32::from(own.bits);
    let stored = if own.signed {
        (bits << spare) as i128 >> spare
    } else {
        (bits << spare >> spare) as i128
    };
    site.constant(Datum::Fixed(stored, own))
}

fn combine(site: &Site, operator: Operator, a: ValueId, b: ValueId) -> ValueId {
    site.binary(operator, a, b, &site.ty(a), EXACT)
}

fn invert(site: &Site, value: ValueId) -> ValueId {
    match site.ty(value) {
        DataType::Boolean => site.not(value),
        ty => site.unary(Function::BitNot, value, &ty, EXACT),
    }
}

pub fn bitwise(site: &Site) -> Outputs {
    let (and, or) = (Operator::BitAnd, Operator::BitOr);
    let ways = [
        ("AND", (and, false)),
        ("OR", (or, false)),
        ("NAND", (and, true)),
        ("NOR", (or, true)),
        ("XOR", (Operator::BitXor, false)),
        ("NOT", (or, true)),
    ];
    let ((operator, inverts), mut inputs) = (site.pick("logicop", &ways)?, vec![words(site, 0)?]);
    let (typing, is_not) = (inputs[0].typing.clone(), site.text("logicop", "") == "NOT");
    if !is_not && site.is_on("UseBitMask", true) {
        let mask = site.parameter("BitMask", "bin2dec('11011001')")?;
        let is_stored = site.pick(
            "BitMaskRealWorld",
            &[("Stored Integer", true), ("Real World Value", false)],
        )?;
        let unit = if is_stored {
            1.0
        } else {
            2f64.powi(fixed(&typing.ty).fraction)
        };
        // The mask is a pattern of bits, so it wraps.
        inputs.push(mask.map(typing.clone(), |it| {
            let bits = match site.known(it) {
                Some(Datum::Fixed(bits, own)) if own.fraction == 0 && unit == 1.0 => bits,
                other => other.map_or(0, |it| (it.to_f64() * unit).round() as i128),
            };
            pattern(site, bits as u128, &typing.ty)
        }));
    } else if !is_not {
        for port in 1..site.count("NumInputPorts", "1")? {
            site.wish(&site.array(port)?, Need::Requirement, &typing.ty);
            inputs.push(words(site, port)?);
        }
    }
    let apply = |values: &[ValueId]| {
        let plain = values[1..]
            .iter()
            .fold(values[0], |all, &it| combine(site, operator, all, it));
        if inverts { invert(site, plain) } else { plain }
    };
    one(match &inputs[..] {
        [only] if !is_not => Array::scalar(typing, apply(&only.values)),
        _ => site.each_of(&Vec::from_iter(&inputs), typing, apply),
    })
}

pub fn one_bit(site: &Site) -> Outputs {
    let (input, sets) = (words(site, 0)?, site.saved.kind.ends_with("Set"));
    let mask = |place: usize| {
        pattern(
            site,
            (1u128 << place.min(127)) ^ if sets { 0 } else { u128::MAX },
            input.ty(),
        )
    };
    let masks = Array::vector(
        input.typing.clone(),
        site.wholes("iBit", "0")?.into_iter().map(mask).collect(),
    );
    site.limited(&[masks.len()])?;
    let masks = Array {
        size: site.parameter("iBit", "0")?.size,
        ..masks
    };
    let operator = if sets {
        Operator::BitOr
    } else {
        Operator::BitAnd
    };
    one(site.map([&input, &masks], |[u, mask]| {
        combine(site, operator, u, mask)
    }))
}

/// A positive count of `Bidirectional` shifts to the right.
pub fn shift(site: &Site) -> Outputs {
    let input = site.numeric(0)?;
    let sign = site.pick(
        "BitShiftDirection",
        &[("Bidirectional", 1.0), ("Right", 1.0), ("Left", -1.0)],
    )?;
    let counts = match site.is_from_port("BitShiftNumberSource")? {
        true => site.numeric(1)?,
        false => site.parameter("BitShiftNumber", "8")?,
    };
    let (ty, point) = (input.ty(), site.real("BinPtShiftNumber", "0")?);
    let calc = site.calculator(ty, Mode::default());
    let by = |u, right: f64| match ty {
        _ if right == 0.0 => u,
        DataType::Float(_) => site.exactly(ty).times(u, calc.number((-right).exp2())),
        _ if right > 0.0 => calc.binary(Operator::ShiftRight, u, site.number(right, &COUNT)),
        _ => calc.binary(Operator::ShiftLeft, u, site.number(-right, &COUNT)),
    };
    if ty.is_float() && counts.values.iter().any(|&it| site.known(it).is_none()) {
        return Err(site.unsupported("a variable shift of floating point", "use a Product block"));
    }
    let shifted = site.map([&input, &counts], |[u, count]| match site.known(count) {
        Some(known) => by(
            u,
            sign * known.to_f64() - if ty.is_float() { point } else { 0.0 },
        ),
        None => {
            let reach = i32::from(fixed(ty).bits);
            let options = Vec::from_iter((-reach..=reach).map(|it| by(u, sign * f64::from(it))));
            indexed(site, truncated(site, count), -f64::from(reach), &options)
        }
    });
    let DataType::Fixed(own) = *ty else {
        return one(shifted);
    };
    let moved = Fixed::new(
        own.signed,
        own.bits.into(),
        own.fraction.saturating_sub(point as i32),
    )
    .map(DataType::Fixed);
    let moved =
        moved.ok_or_else(|| site.unknown_setting("BinPtShiftNumber", &point.to_string()))?;
    one(shifted.map(moved.clone(), |it| {
        if point == 0.0 {
            it
        } else {
            site.add(Op::CastStored(it, EXACT), &moved)
        }
    }))
}

/// Those that detect a sign remember a truth value, and the others the input.
pub fn detect(site: &Site) -> Outputs {
    let (mut input, name) = (
        site.array(0)?,
        site.saved.kind.rsplit(' ').next().unwrap_or_default(),
    );
    let (relation, sign) = match name {
        "Change" => (Relation::NotEqual, None),
        "Increase" => (Relation::Greater, None),
        "Decrease" => (Relation::Less, None),
        "Positive" => (Relation::Greater, Some(Relation::Greater)),
        "Nonnegative" => (Relation::Greater, Some(Relation::GreaterEqual)),
        "Negative" => (Relation::Greater, Some(Relation::Less)),
        _ => (Relation::Greater, Some(Relation::LessEqual)),
    };
    if let Some(sign) = sign {
        input = input.map(DataType::Boolean, |it| site.is(it, sign, 0.0));
    }
    let initial = site.fitted(
        &site.parameter("vinit", "0")?.into(),
        &Wire::from(input.clone()),
    )?;
    let initial = site.as_array(initial)?;
    let changes = site.test([&input, &initial], |[now, initial]| {
        let before = site.delayed(now, initial);
        match (input.ty(), relation) {
            (DataType::Boolean, Relation::Greater) => site.and(now, site.not(before)),
            _ => site.compare(relation, now, before),
        }
    });
    verdicts(site, changes, "boolean")
}

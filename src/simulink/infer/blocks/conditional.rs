//! The blocks that choose which subsystems run, and Merge, which joins their outputs.

use crate::simulink::infer::pass::{Built, Driver, Merge, Turn};
use crate::simulink::infer::rates::Rate;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::wire::{Array, Line};
use crate::simulink::matlab::Value;
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Mode, Relation, Rounding};

fn turns(site: &Site, signals: impl Iterator<Item = ValueId>, is_exclusive: bool) -> Vec<Line> {
    let line = |(port, value)| {
        let turn = Turn {
            block: site.block,
            port,
            is_exclusive,
        };
        site.pass.notes.borrow_mut().turns.insert(value, turn);
        Array::scalar(DataType::Boolean, value).into()
    };
    signals.enumerate().map(line).collect()
}

/// An action signal for the first condition that holds, and perhaps one for none.
pub fn actions(site: &Site, conditions: &[ValueId], has_default: bool) -> Vec<Line> {
    let (mut none, mut signals) = (site.truth(true), Vec::new());
    for &condition in conditions {
        signals.push(site.and(none, condition));
        none = site.and(none, site.not(condition));
    }
    signals.extend(has_default.then_some(none));
    turns(site, signals.into_iter().map(|it| site.alias(it)), true)
}

/// For each entry of a list such as `{1, [2 3]}`, whether the value is among its numbers.
pub fn cases(site: &Site, (name, default): (&str, &str), value: ValueId) -> Built<Vec<ValueId>> {
    let lists = match site.saved.value(name, default)? {
        Value::Cells(_, cells) => cells
            .iter()
            .map(|it| site.as_array(site.structure(it)?))
            .collect(),
        other => site
            .as_array(site.structure(&other)?)
            .map(|all| Vec::from_iter(all.elements())),
    }?;
    let is_among = |list: &Array| {
        site.any(
            list.values
                .iter()
                .map(|&it| site.compare(Relation::Equal, value, it)),
        )
    };
    Ok(lists.iter().map(is_among).collect())
}

/// A signal as an index or a case: what is not whole loses its fraction.
pub fn truncated(site: &Site, value: ValueId) -> ValueId {
    match site.ty(value) {
        DataType::Enum(_) => value,
        ty if ty.is_integer() => value,
        _ => site.cast(
            value,
            &DataType::INT32,
            Mode::MATLAB.with_rounding(Rounding::Zero),
        ),
    }
}

pub fn switch_case(site: &Site) -> Outputs {
    let value = truncated(site, site.scalar(&site.array(0)?)?);
    let conditions = cases(site, ("CaseConditions", "{1}"), value)?;
    (conditions.iter().zip(1..))
        .for_each(|(&it, number)| _ = site.branch(&format!("case {number}"), it));
    Ok(actions(
        site,
        &conditions,
        site.is_on("ShowDefaultCase", site.is_on("CaseShowDefault", true)),
    ))
}

pub fn call_generator(site: &Site) -> Outputs {
    if site.reals("numberOfIterations", "1")? != [1.0] {
        return Err(site.unsupported(
            "more than one call in a step",
            "use a For Iterator in the subsystem",
        ));
    }
    one(Array::scalar(
        DataType::Boolean,
        site.call(site.truth(true)),
    ))
}

/// The same call at each output, in their order.
pub fn split(site: &Site, call: ValueId, count: usize) -> Vec<Line> {
    let ops = site.ops.with_rate(site.rate_of(call));
    turns(site, (0..count).map(|_| ops.copy(call)), false)
}

pub fn call_split(site: &Site) -> Outputs {
    Ok(split(
        site,
        site.scalar(&site.array(0)?)?,
        site.count("NumOutputPorts", "2")?,
    ))
}

/// Its value is worked out once every subsystem has run.
pub fn merge(site: &Site) -> Outputs {
    site.require("AllowUnequalInputPortWidths", "off")?;
    if site.iterates {
        return Err(site.unsupported("a Merge within a For or While subsystem", "use a Switch"));
    }
    let lines = Vec::from_iter((0..site.count("Inputs", "2")?).map(|it| site.line(it)));
    let wires = Vec::from_iter(lines.iter().map(|it| &it.wire));
    let form = site.across(&wires, &mut |all| {
        let typing = site.common(all);
        if all
            .iter()
            .any(|it| *it.ty() != typing.ty || it.len() != all[0].len())
        {
            site.object("the inputs differ in type or size");
        }
        Ok(site.each_of(all, typing.clone(), |_| site.placeholder(&typing.ty)))
    })?;
    let initial = site
        .initial("InitialOutput", "[]", &form)?
        .map(|it| it.values());
    let (inputs, mut scalars) = (
        Vec::from_iter(wires.iter().map(|it| it.values())),
        Vec::new(),
    );
    let wire = form.map(|at, output| {
        let inputs = Vec::from_iter(inputs.iter().map(|it| it[at % it.len()]));
        let given = initial.as_ref().and_then(|it| site.known(it[at]));
        let inherited = inputs
            .iter()
            .filter_map(|&it| site.traits(it).initial)
            .rfind(|it| it.is_true());
        let initial = given
            .or(inherited.filter(|_| site.pass.is_classic()))
            .unwrap_or(site.ty(output).zero());
        let rate = inputs
            .iter()
            .map(|&it| site.rate_of(it))
            .fold(Rate::Constant, Rate::with);
        site.pass
            .notes
            .borrow_mut()
            .drivers
            .insert(output, Driver::Merge(inputs.clone()));
        scalars.push((output, inputs, initial.clone()));
        site.marked(output, |it| (it.rate, it.initial) = (rate, Some(initial)))
    });
    site.pass.notes.borrow_mut().merges.push(Merge {
        block: site.block,
        scalars,
    });
    Ok(vec![Line {
        wire,
        label: lines[0].label.clone(),
    }])
}

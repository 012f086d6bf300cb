//! Tags, multiplexers and switches, and the blocks that only constrain a signal.

use super::conditional::{cases, split, truncated};
use crate::simulink::diagram::Block;
use crate::simulink::infer::guesses::Need;
use crate::simulink::infer::pass::{Built, Failure, Pass};
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::type_rules::INTERNAL;
use crate::simulink::infer::wire::{Array, Bus, Key, Line, Wire, is_vector};
use crate::simulink::matlab::Value;
use crate::simulink::typed::{BlockId, ValueId};
use crate::simulink::types::{DataType, Relation};

/// A tag that reaches other subsystems belongs to the nearest that declares it, or to the root.
fn tag(site: &Site, may_be_scoped: bool) -> Key {
    let name = site.text("GotoTag", "A");
    let declares = |it: &Block| it.kind == "GotoTagVisibility" && it.text("GotoTag", "A") == name;
    let scope = site
        .frame
        .upwards()
        .find(|it| may_be_scoped && it.system.blocks.values().any(declares));
    let number = site
        .pass
        .instances
        .borrow_mut()
        .tags
        .insert_full(name.to_owned())
        .0;
    Key::Tag(scope.map_or(BlockId::ROOT, |it| it.owner), number)
}

/// Its output is for the `From` blocks of its own system.
pub fn goto(site: &Site) -> Outputs {
    let line = site.line(0);
    let reach = [
        ("local", None),
        ("scoped", Some(true)),
        ("global", Some(false)),
    ];
    if let Some(is_scoped) = site.pick("TagVisibility", &reach)? {
        let key = tag(site, is_scoped);
        let is_taken = site
            .pass
            .notes
            .borrow_mut()
            .tags
            .insert(key, line.clone())
            .is_some();
        if is_taken {
            let what = "a tag that reaches other subsystems and is written twice in a step";
            return Err(site.unsupported(what, "use a local tag, or a port"));
        }
    }
    Ok(vec![line])
}

pub fn from(site: &Site) -> Outputs {
    if !site.inputs.is_empty() {
        return Ok(vec![site.line(0)]);
    }
    let (key, mut notes) = (tag(site, true), site.pass.notes.borrow_mut());
    if let Some(line) = notes.tags.get(&key) {
        return Ok(vec![line.clone()]);
    }
    let awaited = notes.awaited.entry(key).or_insert_with(|| {
        let what = format!(
            "a `From` whose tag `{}` no `Goto` within the root has",
            site.text("GotoTag", "A")
        );
        let line = site.pass.guesses.borrow().ahead(site.always(), key);
        (
            line,
            site.unsupported(&what, "verify a subsystem that holds both"),
        )
    });
    Ok(vec![awaited.0.clone()])
}

/// Ties each `From` that ran before its `Goto` to it.
pub fn connect_tags(pass: &Pass) {
    let notes = &mut *pass.notes.borrow_mut();
    for (key, (taken, refusal)) in std::mem::take(&mut notes.awaited) {
        match notes.tags.get(&key) {
            Some(line) => {
                pass.guesses
                    .borrow_mut()
                    .settle(pass.ops(BlockId::ROOT), key, &taken, line);
            }
            None => notes
                .failures
                .push(Failure::spoiling(refusal, taken.wire.values())),
        }
    }
}

/// The width of each port that has one, from a count, a list of widths or a list of names.
fn widths(site: &Site, name: &str) -> Built<Vec<Option<usize>>> {
    let width = |it: f64| (it >= 1.0).then_some(it.min(1e9) as usize);
    let text = site.text(name, "4");
    match site.saved.value(name, "4") {
        Ok(Value::Numbers(it)) if it.elements.len() == 1 => Ok(vec![None; site.count(name, "4")?]),
        Ok(Value::Numbers(it)) if !it.elements.is_empty() => Ok(it.reals().map(width).collect()),
        Ok(Value::Cells(_, cells)) if !cells.is_empty() => Ok(vec![None; cells.len()]),
        Err(_) if text.contains(',') && !text.contains(['[', '(']) => {
            Ok(vec![None; text.split(',').count()])
        }
        Err(refusal) => Err(refusal),
        Ok(_) => Err(site.unknown_setting(name, text)),
    }
}

pub fn mux(site: &Site) -> Outputs {
    let mut inputs = Vec::new();
    for (port, width) in widths(site, "Inputs")?.into_iter().enumerate() {
        let array = site.array(port)?;
        inputs.push(match width {
            Some(width) => site.sized(&array, &[site.limited(&[width])?]),
            None => array,
        });
    }
    if let [only] = &inputs[..] {
        return one(only.clone());
    }
    site.share_width(&mut inputs);
    let typing = site.common(&Vec::from_iter(&inputs));
    for input in inputs.iter().filter(|_| typing.open.is_none()) {
        site.wish(input, Need::Requirement, &typing.ty);
    }
    if inputs.iter().any(|it| !is_vector(&it.size)) {
        site.object("an input is a matrix");
    }
    // Old models carry signals of several types in one Mux, as in a bus.
    if inputs
        .iter()
        .any(|it| it.typing.open.is_none() && *it.ty() != typing.ty)
    {
        let fields = inputs
            .into_iter()
            .zip(1..)
            .map(|(it, number)| (format!("signal{number}"), it.into()));
        return one(Wire::Bus(Bus::unnamed(fields.collect())));
    }
    let values = Vec::from_iter(
        inputs
            .iter()
            .flat_map(|it| site.converted(it, &typing.ty).values),
    );
    site.limited(&[values.len()])?;
    let joined = Array {
        open_size: inputs.iter().find_map(|it| it.open_size),
        ..Array::vector(typing, values)
    };
    one(site.answering(0, joined))
}

pub fn demux(site: &Site) -> Outputs {
    let (widths, wire) = (widths(site, "Outputs")?, site.line(0).wire);
    if let Wire::Bus(bus) = &wire
        && bus.fields.len() == widths.len()
        && (site.is_on("BusSelectionMode", false) || site.as_array(wire.clone()).is_err())
    {
        return Ok(bus.fields.iter().map(|it| it.1.clone().into()).collect());
    }
    let mut array = site.as_array(wire)?;
    if array.len() == 1 && site.traits(array.values[0]).is_call {
        return Ok(split(site, array.values[0], widths.len()));
    }
    let (given, free) = (
        widths.iter().flatten().sum::<usize>(),
        widths.iter().filter(|it| it.is_none()).count(),
    );
    let asked = |(port, width): (usize, &Option<usize>)| width.or(site.asked_width(port));
    let asked = Vec::from_iter(widths.iter().enumerate().map(asked));
    let least = site.limited(&[asked.iter().map(|it| it.unwrap_or(1)).sum()])?;
    if free == 0 || array.open_size.is_some() && !asked.contains(&None) {
        array = site.sized(&array, &[least]);
    } else if array.len() < least {
        array = site.grown(&array, &[least]);
    }
    // The first outputs take the larger shares.
    let (mut rest, mut spare, mut free) = (&array.values[..], array.len() - given, free);
    let output = |(port, width): (usize, Option<usize>)| {
        let open_size = array.open_size.filter(|_| width.is_none());
        let width = width.unwrap_or_else(|| {
            let share = spare.div_ceil(free);
            (spare, free) = (spare - share, free - 1);
            share
        });
        let own;
        (own, rest) = rest.split_at(width);
        let part = Array {
            open_size,
            ..Array::vector(array.typing.clone(), own.to_vec())
        };
        site.answering(port, part).into()
    };
    Ok(widths.into_iter().enumerate().map(output).collect())
}

/// Element by element, the first input whose condition holds, or else the last.
fn select(site: &Site, inputs: &[Wire], conditions: &[Array]) -> Outputs {
    let mode = site.mode(true)?;
    one(site.across(&Vec::from_iter(inputs), &mut |data| {
        let typing = site.output(INTERNAL, data)?;
        let all = Vec::from_iter(data.iter().copied().chain(conditions));
        Ok(site.each_of(&all, typing.clone(), |values| {
            let (data, tests) = values.split_at(data.len());
            let data = Vec::from_iter(data.iter().map(|&it| site.cast(it, &typing.ty, mode)));
            site.first_of(
                tests.iter().copied().zip(data.iter().copied()),
                data[data.len() - 1],
            )
        }))
    })?)
}

pub fn switch(site: &Site) -> Outputs {
    let criteria = [
        ("u2 >= Threshold", Some(Relation::GreaterEqual)),
        ("u2 > Threshold", Some(Relation::Greater)),
        ("u2 ~= 0", None),
    ];
    let control = site.array(1)?;
    let condition = match site
        .pick("Criteria", &criteria)?
        .filter(|_| *control.ty() != DataType::Boolean)
    {
        None => control.map(DataType::Boolean, |it| site.is_true(it)),
        Some(relation) => {
            site.wish(&control, Need::Number, &DataType::DOUBLE);
            let threshold = site.parameter_in("Threshold", "0", control.ty())?;
            site.test([&control, &threshold], |[u, limit]| {
                site.compare(relation, u, limit)
            })
        }
    };
    (condition.values.iter().zip(1..))
        .for_each(|(&it, number)| _ = site.decision(&element(number, condition.len()), it));
    select(site, &[site.line(0).wire, site.line(2).wire], &[condition])
}

/// What tells the decisions of one block apart.
pub fn element(number: usize, of: usize) -> String {
    if of == 1 {
        String::new()
    } else {
        format!("element {number}")
    }
}

pub fn multiport_switch(site: &Site) -> Outputs {
    let orders = [
        ("One-based contiguous", Some(1.0)),
        ("Zero-based contiguous", Some(0.0)),
        ("Specify indices", None),
    ];
    let mut first = site.pick("DataPortOrder", &orders)?;
    if site.saved.parameters.get("DataPortOrder").is_none() && site.is_on("zeroidx", false) {
        first = Some(0.0);
    }
    let has_extra = site.is_second(
        "DataPortForDefault",
        ["Last data port", "Additional data port"],
    )?;
    let control = site.array(0)?;
    site.wish(&control, Need::Number, &DataType::DOUBLE);
    let mut count = site.count("Inputs", "3")?;
    let indexed = (first.is_some() && count == 1 && !has_extra)
        .then(|| site.array(1))
        .transpose()?;
    count = indexed.as_ref().map_or(count, Array::len);
    let mut tests: Vec<Vec<ValueId>> = Vec::new();
    for index in control.values.iter().map(|&it| truncated(site, it)) {
        tests.push(match first {
            Some(first) => (0..count)
                .map(|at| site.is(index, Relation::Equal, first + at as f64))
                .collect(),
            None => cases(site, ("DataPortIndices", "{1,2,3}"), index)?,
        });
    }
    if site.text("DiagnosticForDefault", "Error") == "Error" {
        site.demand(
            "the control input names a port",
            site.all(tests.iter().map(|it| site.any(it.iter().copied()))),
        );
    }
    let condition = |at: usize| {
        let values = tests
            .iter()
            .map(|it| site.branch(&format!("port {}", at + 1), it[at]))
            .collect();
        Array::new(DataType::Boolean, &control.size, values)
    };
    let conditions = Vec::from_iter((0..tests[0].len()).map(condition));
    let inputs = match indexed {
        Some(all) => Vec::from_iter(all.elements().map(Wire::from)),
        None => Vec::from_iter(
            (1..=site.limited(&[conditions.len()])? + usize::from(has_extra))
                .map(|it| site.line(it).wire),
        ),
    };
    select(site, &inputs, &conditions)
}

pub fn manual_switch(site: &Site) -> Outputs {
    let is_first = site.text("CurrentSetting", site.text("sw", "1")) == "1";
    let inputs = [site.line(0).wire, site.line(1).wire];
    select(site, &inputs, &[site.flag(is_first)])
}

pub fn specification(site: &Site) -> Outputs {
    let line = site.line(0);
    Ok(vec![Line {
        wire: site.specified(line.wire, "Dimensions")?,
        ..line
    }])
}

pub fn duplicate_type(site: &Site) -> Outputs {
    let inputs = site.arrays(site.count("NumInputPorts", "2")?)?;
    if let Some(known) = inputs.iter().find(|it| it.typing.open.is_none()) {
        inputs
            .iter()
            .for_each(|it| site.wish(it, Need::Requirement, known.ty()));
    }
    Ok(Vec::new())
}

/// Only where every rule gives the type of the references.
pub fn propagate_type(site: &Site) -> Outputs {
    let (first, second, target) = (site.array(0)?, site.array(1)?, site.array(2)?);
    let typing = site.common(&[&first, &second]);
    let is_inherited = site.text("PropDataTypeMode", "").starts_with("Inherit");
    if !is_inherited || !(typing.ty.is_float() || first.values == second.values) {
        let what = "a rule of Data Type Propagation that makes a type of its own";
        return Err(site.unsupported(what, "name the type in the block that it feeds"));
    }
    if typing.open.is_none() {
        site.wish(&target, Need::Requirement, &typing.ty);
    }
    Ok(Vec::new())
}

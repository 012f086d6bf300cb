//! Buses.

use crate::simulink::infer::guesses::Need;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::wire::{Bus, Line, Wire};
use crate::simulink::types::Element;

/// The entries of a list such as `a,b.c` or `'a','b'`.
fn names(text: &str) -> Vec<&str> {
    text.split(',')
        .map(|it| it.trim().trim_matches('\''))
        .collect()
}

/// Line breaks in a name count as spaces.
fn plain(name: &str) -> String {
    Vec::from_iter(name.split_whitespace()).join(" ")
}

fn bus(site: &Site, lines: Vec<Line>) -> Built<Bus> {
    let field = |(line, number): (Line, usize)| {
        (
            line.label
                .map_or(format!("signal{number}"), |it| plain(&it)),
            line.wire,
        )
    };
    let mut fields = Vec::from_iter(lines.into_iter().zip(1..).map(field));
    site.limited(&[fields.iter().map(|it| it.1.values().len()).sum()])?;
    let mut counts = rustc_hash::FxHashMap::<String, usize>::default();
    fields
        .iter()
        .for_each(|it| *counts.entry(it.0.clone()).or_default() += 1);
    for (field, number) in fields.iter_mut().zip(1..).filter(|it| counts[&it.0.0] > 1) {
        field.0 += &format!(" (signal {number})");
    }
    Ok(Bus::unnamed(fields))
}

pub fn creator(site: &Site) -> Outputs {
    let text = site.text("Inputs", "2");
    let given = site.count("Inputs", "2").is_err().then(|| names(text));
    let count = given
        .as_ref()
        .map_or_else(|| site.count("Inputs", "2"), |it| Ok(it.len()))?;
    let mut lines = Vec::from_iter((0..count).map(|it| site.line(it)));
    for (line, name) in lines.iter_mut().zip(given.into_iter().flatten()) {
        line.label = Some(name.to_owned());
    }
    let labels = Vec::from_iter(lines.iter().map(|it| it.label.as_deref().map(plain)));
    let bus = bus(site, lines)?;
    match site.stated()? {
        Some(Element::Bus(ty)) => {
            let mut wire = site.conformed(bus, &ty)?;
            if let (Wire::Bus(bus), true) = (&mut wire, site.is_on("InheritFromInputs", true)) {
                let named = bus
                    .fields
                    .iter_mut()
                    .zip(labels)
                    .filter_map(|(field, label)| Some((field, label?)));
                named.for_each(|(field, label)| field.0 = label);
            }
            one(wire)
        }
        _ => one(Wire::Bus(bus)),
    }
}

fn field<'w>(site: &Site, bus: &'w mut Wire, path: &str) -> Built<&'w mut Wire> {
    let message = match bus {
        Wire::Bus(_) => format!("the bus has no element `{path}`"),
        Wire::Array(_) => format!("the input is no bus, so it has no element `{path}`"),
    };
    bus.field_mut(&plain(path))
        .ok_or_else(|| site.invalid(message))
}

pub fn selector(site: &Site) -> Outputs {
    let (mut wire, mut lines) = (site.line(0).wire, Vec::new());
    for path in names(site.text("OutputSignals", "signal1,signal2")) {
        let label = path.rsplit('.').next().map(str::to_owned);
        lines.push(Line {
            wire: field(site, &mut wire, path)?.clone(),
            label,
        });
    }
    match site.is_on("OutputAsBus", site.is_on("MuxedOutput", false)) && lines.len() > 1 {
        true => one(Wire::Bus(bus(site, lines)?)),
        false => Ok(lines),
    }
}

/// `value` in the place of `old`, whose names it takes and whose types and sizes it must have.
pub fn replacing(site: &Site, old: &Wire, value: &Wire) -> Built<Wire> {
    site.across(&[old, value], &mut |both| {
        let (old, value) = (both[0], both[1]);
        if old.typing.open.is_none() {
            site.wish(value, Need::Requirement, old.ty());
        }
        let typing = site.common(both);
        if old.ty() != value.ty() {
            site.object(format!(
                "a signal of `{}` is given for one of `{}`",
                value.ty(),
                old.ty()
            ));
        }
        let value = if value.len() == 1 || old.open_size.is_some() {
            value.clone()
        } else {
            site.sized(value, &old.size)
        };
        Ok(site.each(
            [old, &site.converted(&value, &typing.ty)],
            typing,
            |[_, it]| it,
        ))
    })
}

pub fn assignment(site: &Site) -> Outputs {
    let mut line = site.line(0);
    for (path, port) in names(site.text("AssignedSignals", "signal1"))
        .into_iter()
        .zip(1..)
    {
        let field = field(site, &mut line.wire, path)?;
        *field = replacing(site, field, &site.line(port).wire)?;
    }
    Ok(vec![line])
}

pub fn to_vector(site: &Site) -> Outputs {
    one(site.array(0)?)
}

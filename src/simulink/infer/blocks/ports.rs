//! The ports of a subsystem, from within.

use crate::simulink::diagram::{self, Block, Input, System};
use crate::simulink::infer::ops::Ops;
use crate::simulink::infer::pass::{Built, Frame};
use crate::simulink::infer::site::{Outputs, Site};
use crate::simulink::infer::wire::{Bus, Line, Wire};

fn saved_number(block: &Block) -> Option<usize> {
    block
        .text("Port", "1")
        .trim()
        .parse::<usize>()
        .ok()?
        .checked_sub(1)
}

/// Counted from 0.
pub fn number(site: &Site) -> Built<usize> {
    saved_number(site.saved).ok_or_else(|| site.invalid("`Port` is not the number of a port"))
}

/// The path within its port's bus, of the port of a bus element.
pub fn element(block: &Block) -> &str {
    block.text("Element", "")
}

/// What it is called as an input or an output of the root.
pub fn name(block: &Block) -> String {
    match (block.parameters.get("PortName"), element(block)) {
        (Some(port), "") if !port.is_empty() => port.to_owned(),
        (Some(port), element) if !port.is_empty() => format!("{port}.{element}"),
        _ => block.name.clone(),
    }
}

/// The data ports by their numbers, then the control ports.
pub fn in_order(system: &System) -> Vec<(diagram::BlockId, &Block)> {
    let is_data = |block: &Block| matches!(&*block.kind, "Inport" | "Outport");
    let mut all = Vec::from_iter(
        system
            .blocks
            .iter()
            .filter(|it| is_data(it.1) || it.1.kind.ends_with("Port")),
    );
    let position = |block: &Block| block.text("PortBlockIndex", "").parse::<usize>().ok();
    all.sort_by_key(|(_, it)| (!is_data(it), saved_number(it), position(it)));
    all
}

fn insert(bus: Option<Wire>, path: &str, wire: Wire) -> Option<Wire> {
    let mut bus = match bus {
        None if path.is_empty() => return Some(wire),
        None => Bus::unnamed(Vec::new()),
        Some(Wire::Bus(bus)) if !path.is_empty() => bus,
        Some(_) => return None,
    };
    let (name, rest) = path.split_once('.').unwrap_or((path, ""));
    match bus.fields.iter_mut().find(|it| it.0 == name) {
        Some(field) => field.1 = insert(Some(field.1.clone()), rest, wire)?,
        None => bus
            .fields
            .push((name.to_owned(), insert(None, rest, wire)?)),
    }
    Some(Wire::Bus(bus))
}

/// Adds the signal of a port block to what the others of its port have given.
pub fn assemble(site: &Site, earlier: Option<Line>, line: Line) -> Built<Line> {
    let wire = insert(earlier.map(|it| it.wire), element(site.saved), line.wire);
    let wire = wire.ok_or_else(|| {
        site.unsupported("a second block for one part of a port", "use one block")
    })?;
    let label = line.label.filter(|_| element(site.saved).is_empty());
    Ok(Line { wire, label })
}

/// What reaches the subsystem at an input.
pub fn argument(site: &Site) -> Built<Line> {
    let given = site.frame.arguments.get(&Input::Data(number(site)?));
    Ok(given
        .cloned()
        .unwrap_or_else(|| site.ground(site.key(0)).into()))
}

pub fn inport(site: &Site) -> Outputs {
    let Line {
        mut wire,
        mut label,
    } = argument(site)?;
    let path = element(site.saved);
    if !path.is_empty() {
        let missing = || site.invalid(format!("the signal at the port has no element `{path}`"));
        wire = wire.field_mut(path).ok_or_else(missing)?.clone();
        label = path.rsplit('.').next().map(str::to_owned);
    }
    Ok(vec![Line {
        wire: site.specified(wire, "PortDimensions")?,
        label,
    }])
}

/// Its one output is what the subsystem takes from it.
pub fn outport(site: &Site) -> Outputs {
    let Line { mut wire, label } = site.line(0);
    if site.inputs.is_empty() && site.is_on("OutputWhenUnConnected", false) {
        wire = site
            .initial("OutputWhenUnconnectedValue", "0", &wire)?
            .unwrap_or(wire);
    }
    Ok(vec![Line {
        wire: site.specified(wire, "PortDimensions")?,
        label,
    }])
}

/// The subsystem has read the block's parameters, and has made its output.
pub fn offered(site: &Site) -> Outputs {
    let own = site
        .frame
        .offered
        .iter()
        .filter(|it| it.0 == site.saved.kind);
    Ok(own.map(|it| it.1.clone()).collect())
}

/// Runs the blocks of `frame`, and gives each `Outport` with the signal that reaches it.
pub fn run_inside<'a>(site: &Site<'a>, frame: &Frame<'a>) -> Inside<'a> {
    let mut done = (site.pass.run)(site.pass, frame);
    let mut inside = Inside {
        outports: Vec::new(),
        condition: None,
    };
    for (id, saved) in in_order(frame.system)
        .into_iter()
        .filter(|it| it.1.kind == "Outport")
    {
        let block = site.pass.child(frame.owner, id, saved);
        let ops = Ops { block, ..site.ops };
        let line = done.remove(&id).and_then(|it| it.into_iter().next());
        inside.outports.extend(line.map(|line| {
            (
                Site {
                    saved,
                    ops,
                    ..*site
                },
                line,
            )
        }));
    }
    let iterator = frame
        .system
        .blocks
        .iter()
        .find(|it| it.1.kind == "WhileIterator");
    inside.condition = iterator.and_then(|it| done.remove(&it.0)?.pop());
    inside
}

pub struct Inside<'a> {
    /// Each stands in the frame around the subsystem.
    pub outports: Vec<(Site<'a>, Line)>,
    /// Of a While Iterator.
    pub condition: Option<Line>,
}

/// The lines that leave the subsystem, by their ports.
pub fn gather(outports: Vec<(Site, Line)>) -> Outputs {
    let mut lines: Vec<Line> = Vec::new();
    for (site, line) in outports {
        let earlier = match saved_number(site.saved) {
            Some(number) if number == lines.len() => None,
            Some(number) if number + 1 == lines.len() => lines.pop(),
            _ => return Err(site.invalid("the outputs of the subsystem are not numbered from 1")),
        };
        lines.push(assemble(&site, earlier, line)?);
    }
    Ok(lines)
}

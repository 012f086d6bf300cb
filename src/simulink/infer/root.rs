//! The root: its inputs come from outside, and its outputs go there.

use std::cell::RefCell;

use super::blocks::{self, ports};
use super::graph::Traits;
use super::pass::{Built, Frame, Inputs, Pace, Pass};
use super::rates::Rate;
use super::site::Site;
use super::wire::{Key, Line, Wire};
use crate::simulink::diagram::{Block, Input, System};
use crate::simulink::typed::{BlockId, ContextId, Op, Port};
use crate::simulink::types::{DataType, Element};

/// What reaches a subsystem in the model around it, with the traits of each scalar.
pub type Surroundings = indexmap::IndexMap<Input, (Line, Vec<Traits>)>;

fn port_of(site: &Site) -> Built<Option<Input>> {
    Ok(Some(match &*site.saved.kind {
        "Inport" => Input::Data(ports::number(site)?),
        "EnablePort" => Input::Enable,
        "TriggerPort" => Input::Trigger,
        "ActionPort" => Input::Action,
        "ResetPort" => Input::Reset,
        _ => return Ok(None),
    }))
}

/// The signal of a port: as the port states it, else as the model around gives it, else as the
/// blocks that read it ask for it.
fn signal(site: &Site, port: Input, around: &Surroundings) -> Built<(Wire, Rate)> {
    let (key, guesses) = (site.key(0), site.pass.guesses.borrow());
    let is_call =
        site.is_on("OutputFunctionCall", false) || site.text("TriggerType", "") == "function-call";
    let stated = match port {
        _ if is_call || port == Input::Action => Some(Element::Data(DataType::Boolean)),
        Input::Data(_) => site.stated()?,
        _ => None,
    };
    let outside = around.get(&port);
    let mut wire = guesses.open(site.ops, key, stated.clone(), site.size("PortDimensions")?);
    let given = outside.and_then(|it| {
        it.0.wire
            .clone()
            .field_mut(ports::element(site.saved))
            .cloned()
    });
    if let (Wire::Bus(_), true) = (
        &wire,
        site.size("PortDimensions")?.is_some_and(|it| it != [1]),
    ) {
        return Err(site.unsupported("an array of buses", "use a bus of arrays"));
    }
    if let Some(given) = given.filter(|it| {
        it.leaves()
            .iter()
            .all(|it| it.typing.open != Some(Key::Derived))
    }) {
        let ty = given.ty();
        wire = guesses.open(site.ops, key, stated.or(Some(ty.element)), Some(ty.size));
    }
    let inherited = outside.and_then(|it| it.1.iter().map(|it| it.rate).reduce(Rate::with));
    let own = if let Input::Data(_) = port {
        site.pass.timing.own(site.saved)?
    } else {
        None
    };
    let rate = own.or(inherited).filter(|it| matches!(it, Rate::Every(..)));
    let is_call = is_call || outside.is_some_and(|it| it.1.iter().any(|it| it.is_call));
    wire.values()
        .into_iter()
        .for_each(|it| _ = site.marked(it, |it| it.is_call = is_call));
    Ok((
        wire,
        rate.unwrap_or_else(|| {
            if site.pass.timing.has_several {
                guesses.rate(key)
            } else {
                Rate::BASE
            }
        }),
    ))
}

fn add_input(
    site: &Site,
    around: &Surroundings,
    ports: &mut Vec<Port>,
    all: &mut Inputs,
) -> Built<()> {
    let name = ports::name(site.saved);
    let Some(port) = port_of(site)?.filter(|_| ports.iter().all(|it| it.name != name)) else {
        return Ok(());
    };
    let (form, rate) = signal(site, port, around)?;
    let ops = site.ops.with_rate(rate);
    let wire = form.map(|at, it| {
        let is_call = ops.traits(it).is_call;
        ops.marked(ops.add(Op::Input(ports.len(), at), &ops.ty(it)), |it| {
            it.is_call = is_call
        })
    });
    ports.push(Port {
        name,
        block: site.block,
        signal: wire.signal(),
    });
    // A slow input is read at its own steps alone.
    let slow = (rate.steps() > 1).then(|| ops.at(rate));
    let wire = wire.map(|_, it| slow.map_or(it, |slow| slow.hold(it, ops.ty(it).zero())));
    let label = around.get(&port).and_then(|it| it.0.label.clone());
    let earlier = all.swap_remove(&port);
    all.insert(port, ports::assemble(site, earlier, Line { wire, label })?);
    Ok(())
}

/// Runs the whole diagram once, and gives its inputs and outputs.
pub fn run(pass: &Pass, top: &Block, around: &Surroundings) -> (Vec<Port>, Vec<Port>) {
    let (ops, empty) = (pass.ops(BlockId::ROOT), System::default());
    let system = top.system().unwrap_or(&empty);
    let frame = Frame {
        owner: BlockId::ROOT,
        system,
        outer: None,
        arguments: Inputs::new(),
        offered: Vec::new(),
        context: ContextId::ALWAYS,
        pace: Pace::Free,
        default_rate: None,
        enabled: ops.truth(true),
        firm_resets: ops.truth(false),
        controls: Vec::new(),
        iteration: None,
        is_ignored: false,
    };
    let (objections, none) = (RefCell::default(), Inputs::new());
    let site = Site {
        pass,
        frame: &frame,
        saved: top,
        inputs: &none,
        ops,
        objections: &objections,
    };
    let blocks = ports::in_order(system).into_iter().map(|(id, saved)| {
        let block = pass.child(BlockId::ROOT, id, saved);
        Site {
            saved,
            ops: pass.ops(block),
            ..site
        }
    });
    let blocks = Vec::from_iter(blocks);
    let (mut ports, mut inputs) = (Vec::new(), Inputs::new());
    for block in &blocks {
        add_input(block, around, &mut ports, &mut inputs).unwrap_or_else(|it| pass.refuse(it));
    }
    let lines = blocks::run_root(&Site {
        inputs: &inputs,
        ..site
    })
    .unwrap_or_else(|refusal| {
        pass.refuse(refusal);
        Vec::new()
    });
    objections.take().into_iter().for_each(|it| pass.refuse(it));
    let mut outputs = Vec::new();
    for block in blocks.iter().filter(|it| it.saved.kind == "Outport") {
        let mut line = ports::number(block)
            .ok()
            .and_then(|it| lines.get(it))
            .cloned();
        if let Some(wire) = line
            .as_mut()
            .and_then(|it| it.wire.field_mut(ports::element(block.saved)))
        {
            // Without a bus object, a model's output is a vector.
            let is_plain = pass.diagram.path.is_empty()
                && matches!(block.stated(), Ok(None))
                && !block.is_on("BusOutputAsStruct", false);
            if let (true, Ok(vector)) = (is_plain, block.as_array(wire.clone())) {
                *wire = vector.into();
            }
            outputs.push(Port {
                name: ports::name(block.saved),
                block: block.block,
                signal: wire.signal(),
            });
        }
    }
    (ports, outputs)
}

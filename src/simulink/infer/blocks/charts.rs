//! A chart or a MATLAB Function, as one operation of the diagram.

use std::sync::Arc;

use super::{ports, stores};
use crate::simulink::chart::{self, Chart, Declared, Role};
use crate::simulink::diagram::{self, Contents, Input};
use crate::simulink::infer::ops::Ops;
use crate::simulink::infer::pass::{Built, Frame, Inputs, Pace};
use crate::simulink::infer::ranges;
use crate::simulink::infer::site::Site;
use crate::simulink::infer::wire::{Line, Wire};
use crate::simulink::typed::{CheckKind, Op, Run};
use crate::simulink::types::{DataType, Element, Type};
use crate::value::Number;

/// The signal at a data port, in the type and the size that the chart states.
fn input(site: &Site, port: usize, (name, stated): &(String, Declared)) -> Built<Wire> {
    let array = match (site.line(port).wire, &stated.element) {
        (Wire::Bus(bus), Some(Element::Bus(ty))) => return site.conformed(bus, ty),
        (bus @ Wire::Bus(_), None) => return Ok(bus),
        (wire, _) => site.as_array(wire)?,
    };
    if let Some(element) = stated.element.clone() {
        site.demand_element(&array, element);
    }
    let array = stated
        .size
        .as_ref()
        .map_or_else(|| array.clone(), |it| site.sized(&array, it));
    Ok(match stated.element.clone() {
        Some(Element::Data(ty)) => site.converted(&array, &ty).into(),
        Some(element) => {
            site.object(format!("`{name}` is a bus, but is given `{}`", array.ty()));
            site.ops.placeholders(&Type::single(element))
        }
        None => array.into(),
    })
}

/// A chart is typed again only when its inputs or its period have changed since the last pass.
fn typed(
    site: &Site,
    saved: &diagram::Chart,
    inputs: Vec<Type>,
    period: Option<Number>,
) -> Built<Arc<Chart>> {
    let (mut instances, given) = (site.pass.instances.borrow_mut(), (inputs, period));
    if instances
        .charts
        .get(&site.block)
        .is_none_or(|it| it.0 != given)
    {
        let int_bits = site
            .pass
            .setting("ProdBitPerInt")
            .and_then(|it| it.parse().ok());
        let int_bits = int_bits.filter(|it| (8..=64).contains(it)).unwrap_or(32);
        let chart =
            chart::infer(site.saved, saved, &given.0, given.1.as_ref(), int_bits).map(Arc::new);
        instances.charts.insert(site.block, (given, chart));
    }
    instances.charts[&site.block]
        .1
        .clone()
        .map_err(|mut refusals| {
            let last = refusals
                .pop()
                .unwrap_or_else(|| site.invalid("the chart cannot be read"));
            site.objections.borrow_mut().extend(refusals);
            last
        })
}

/// Reads the data store, or with a value writes it, as a block in the chart's place would.
fn access(site: &Site, name: &str, value: Option<&Wire>) -> Built<Vec<Line>> {
    let mut saved = site.saved.clone();
    saved.parameters.set("DataStoreName", name);
    let inputs = Inputs::from_iter(value.map(|it| (Input::Data(0), it.clone().into())));
    let site = Site {
        saved: &saved,
        inputs: &inputs,
        ..*site
    };
    match value {
        Some(_) => stores::write(&site),
        None => stores::read(&site),
    }
}

/// The chart's port block, with the range and the bus that its data states.
fn check_range(
    port: &Site,
    saved: &diagram::Chart,
    limits: [Option<f64>; 2],
    wire: &Wire,
) -> Built<()> {
    let mut block = port.saved.clone();
    for (name, limit) in ["OutMin", "OutMax"].into_iter().zip(limits) {
        block
            .parameters
            .set(name, limit.map_or("[]".to_owned(), |it| format!("{it:e}")));
    }
    let data = saved
        .data
        .iter()
        .find(|it| it.name == block.name && it.parent.is_none());
    if let Some(ty) = data.and_then(|it| it.parameters.get("dataType")) {
        block.parameters.set("OutDataTypeStr", ty);
    }
    ranges::check(&port.reading(&block), wire)
}

pub fn run<'a>(site: &Site<'a>, frame: &Frame<'a>) -> Built<Vec<(Site<'a>, Line)>> {
    let Contents::Chart {
        chart: saved,
        ports: system,
    } = &site.saved.contents
    else {
        return Ok(Vec::new());
    };
    if site.iterates {
        return Err(site.unsupported(
            "a chart within a For or While subsystem",
            "write the loop in the chart",
        ));
    }
    if site.pass.setting("DataTypeOverride") == Some("Double") {
        return Err(site.unsupported(
            "a chart in a model that overrides its data types",
            "have the model use its local settings",
        ));
    }
    let stated = chart::declared_inputs(site.saved, saved);
    let mut inputs = stated
        .iter()
        .enumerate()
        .map(|(at, it)| input(site, at, it))
        .collect::<Built<Vec<_>>>()?;
    let (rate, period) = match frame.pace {
        Pace::Free => (site.rate, site.pass.timing.period()),
        Pace::Fixed(rate) => {
            let steps = Number::from(rate.steps() as i64);
            (rate, site.pass.timing.period().map(|it| &it * &steps))
        }
        Pace::Triggered(rate) => (rate, None),
    };
    let ops = frame.ops(site.pass, site.block).with_rate(rate);
    let inside = Site {
        frame,
        ops,
        ..*site
    };
    let ports = |kind: &'static str| {
        let all = ports::in_order(system)
            .into_iter()
            .filter(move |it| it.1.kind == kind);
        all.map(|(id, saved)| (site.pass.child(site.block, id, saved), saved))
    };
    let within = |block, saved| Site {
        saved,
        ops: Ops { block, ..ops },
        ..inside
    };
    for ((block, port), ((_, stated), wire)) in ports("Inport").zip(stated.iter().zip(&inputs)) {
        check_range(&within(block, port), saved, stated.limits, wire)?;
    }
    for data in &saved.data {
        if data.parameters.get("scope") == Some("DATA_STORE_MEMORY_DATA") {
            inputs.extend(
                access(&inside, &data.name, None)?
                    .into_iter()
                    .map(|it| it.wire),
            );
        }
    }
    if system.blocks.values().any(|it| it.kind == "TriggerPort") {
        let count = saved
            .events
            .iter()
            .filter(|it| it.parameters.get("scope") == Some("INPUT_EVENT"))
            .count();
        inputs.push(
            site.sized(
                &site.as_array(site.line_at(Input::Trigger).wire)?,
                &[count.max(1)],
            )
            .into(),
        );
    }
    let chart = typed(site, saved, inputs.iter().map(Wire::ty).collect(), period)?;
    let outputs = Vec::from_iter(chart.outputs.iter().map(|it| it.ty.clone()));
    let run = Run {
        chart: chart.clone(),
        inputs: inputs.iter().map(Wire::signal).collect(),
    };
    let run = site.graph.borrow_mut().runs.push(run);
    let (run, mut position) = (ops.add(Op::Run(run), &DataType::Boolean), 0..);
    let mut result = |ty: &DataType| ops.add(Op::Result(run, position.next().unwrap_or(0)), ty);
    let wires = Vec::from_iter(outputs.iter().map(|it| Wire::of_type(it, &mut result)));
    let mut signals = Vec::new();
    for (port, wire) in chart.outputs.iter().zip(&wires) {
        match port.role {
            Role::Signal | Role::Call => signals.push((port, wire)),
            Role::Store => _ = access(&inside, &port.name, Some(wire))?,
            Role::Range => {
                let path = [site.path(), port.name.clone()].join("/");
                inside.check(
                    CheckKind::Property,
                    path.trim_start_matches('/').to_owned(),
                    wire.values()[0],
                );
            }
        }
    }
    let mut outports = Vec::new();
    for (at, (block, outport)) in ports("Outport").enumerate() {
        let named = signals.iter().find(|it| it.0.name == outport.name);
        let &(port, wire) = (named.or(signals.get(at)))
            .ok_or_else(|| site.invalid(format!("the chart has no output `{}`", outport.name)))?;
        mark(site, saved, port, wire);
        // The chart has checked the limits of its own, at each assignment.
        check_range(&within(block, outport), saved, [None; 2], wire)?;
        let ops = Ops { block, ..site.ops };
        outports.push((
            Site {
                saved: outport,
                ops,
                ..*site
            },
            wire.clone().into(),
        ));
    }
    Ok(outports)
}

/// Tells the blocks that read an output whether it is a function call, and its initial value.
fn mark(site: &Site, saved: &diagram::Chart, port: &chart::Port, wire: &Wire) {
    let name = &*port.name;
    let data = saved
        .data
        .iter()
        .find(|it| it.name == name && it.parent.is_none());
    let initial = data.and_then(|it| {
        site.saved
            .scope
            .evaluate(it.parameters.get("props.initialValue")?)
            .ok()
    });
    let initial = initial
        .and_then(|it| site.fitted(&site.structure(&it).ok()?, wire).ok())
        .map(|it| it.values());
    for (at, value) in wire.values().into_iter().enumerate() {
        let initial = initial.as_ref().and_then(|it| site.known(it[at]));
        site.marked(value, |it| {
            (it.is_call, it.initial) = (port.role == Role::Call, initial)
        });
    }
}

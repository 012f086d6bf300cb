//! For, While and For Each subsystems, which are spelled out iteration by iteration.

use super::{arrays, ports};
use crate::simulink::diagram::{Input, Output};
use crate::simulink::infer::pass::{Built, Frame};
use crate::simulink::infer::site::{Outputs, Site};
use crate::simulink::infer::wire::{Array, Line, Wire};
use crate::simulink::matlab::Value;
use crate::simulink::refusal::Refusal;
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Element, Relation};

const ITERATIONS: usize = 10_000;

type Outports<'a> = Vec<(Site<'a>, Line)>;

fn limited(iterator: &Site, count: usize) -> Built<usize> {
    let refusal = || Refusal::limit(iterator.saved.origin, "too many iterations", ITERATIONS);
    (count <= ITERATIONS).then_some(count).ok_or_else(refusal)
}

fn index_type(iterator: &Site, name: &str) -> Built<DataType> {
    match iterator.element(&iterator.saved.data_type(name, "int32")?)? {
        Some(Element::Data(ty)) => Ok(ty),
        _ => Err(iterator.unknown_setting(name, iterator.text(name, ""))),
    }
}

/// The signal at an input of the iterator block, which comes from outside, and its greatest value.
fn from_outside(iterator: &Site, frame: &Frame, input: usize) -> Built<(ValueId, Option<f64>)> {
    let is_it = |id| std::ptr::eq(&frame.system.blocks[id], iterator.saved);
    let line = frame
        .system
        .lines
        .iter()
        .find(|it| is_it(it.to.0) && it.to.1 == Input::Data(input));
    let source = line
        .filter(|it| it.from.1 == Output::Data(0))
        .map(|it| &frame.system.blocks[it.from.0]);
    let Some(saved) = source.filter(|it| it.kind.starts_with("Inport")) else {
        let what =
            "an iterator whose limit or first condition does not come straight from an input";
        return Err(iterator.unsupported(what, "connect it to an Inport"));
    };
    let port = Site {
        saved,
        frame,
        ..*iterator
    };
    let value = port.scalar(&port.as_array(ports::argument(&port)?.wire)?)?;
    let by_type = match port.ty(value) {
        DataType::Fixed(it) if it.bits <= 8 && it.fraction == 0 => Some(it.high() as f64),
        _ => None,
    };
    let stated = saved.numbers("OutMax", "[]")?.only();
    Ok((
        value,
        port.known(value)
            .map(|it| it.to_f64())
            .or(stated)
            .or(by_type),
    ))
}

/// A While Iterator's outputs: the number of the iteration, then its condition.
pub fn condition(site: &Site) -> Outputs {
    let mut lines = ports::offered(site)?;
    lines.push(site.truths(0)?.into());
    Ok(lines)
}

/// Each iteration goes on from the states that the last one left.
fn repeat<'a>(site: &Site<'a>, iterator: &Site, frame: &Frame<'a>) -> Built<Outports<'a>> {
    let (is_for, whole) = (
        iterator.saved.kind == "ForIterator",
        frame.ops(site.pass, site.block),
    );
    let kind = if is_for {
        "ForIterator"
    } else {
        "WhileIterator"
    };
    let ty = index_type(
        iterator,
        if is_for {
            "IterationVariableDataType"
        } else {
            "OutputDataType"
        },
    )?;
    let start = iterator.pick("IndexMode", &[("One-based", 1.0), ("Zero-based", 0.0)])?;
    iterator.require("ExternalIncrement", "off")?;
    let unbounded = |instead| iterator.unsupported("an iteration without a bound", instead);
    let (mut goes_on, mut limit) = (site.truth(true), None);
    let count = if !is_for {
        if !iterator.is_second("WhileBlockType", ["while", "do-while"])? {
            goes_on = whole.is_true(from_outside(iterator, frame, 1)?.0);
        }
        iterator
            .whole("MaxIters", "5")
            .map_err(|_| unbounded("give it a greatest number of iterations"))?
    } else if iterator.is_second("IterationSource", ["internal", "external"])? {
        let (value, bound) = from_outside(iterator, frame, 0)?;
        limit = Some(value);
        bound.ok_or_else(|| unbounded("give the Inport of its limit a maximum"))? as usize
    } else {
        iterator.whole("IterationLimit", "5")?
    };
    let restarts = iterator.is_second("ResetStates", ["held", "reset"])?;
    let (always, mut ran, mut outports) = (site.always(), None, Outports::new());
    for at in 0..limited(iterator, count)?.max(1) {
        if let Some(limit) = limit {
            goes_on = whole.is(limit, Relation::GreaterEqual, at as f64 + 1.0);
        }
        goes_on = whole.and(goes_on, site.truth(count > 0));
        let runs = always.and(whole.runs(), goes_on);
        let fresh = always.and(runs, site.truth(restarts));
        let [resets, firm_resets] = [whole.resets(), frame.firm_resets].map(|it| match at {
            0 => always.or(it, fresh),
            _ => site.truth(false),
        });
        let context = site.within(runs, resets).context;
        let index = Array::scalar(ty.clone(), site.number(at as f64 + start, &ty));
        let offered = vec![(kind, index.into())];
        let own = Frame {
            context,
            firm_resets,
            offered,
            iteration: Some((at, context)),
            ..frame.clone()
        };
        let mut inside = ports::run_inside(site, &own);
        for ((_, line), (_, before)) in inside.outports.iter_mut().zip(&outports) {
            line.wire = site.expanded(&line.wire, &before.wire);
            let before = before.wire.values();
            line.wire = line
                .wire
                .map(|at, it| whole.choose(goes_on, it, before[at]));
        }
        ran.get_or_insert(goes_on);
        outports = inside.outports;
        if let Some(condition) = inside.condition.and_then(|it| it.wire.values().pop()) {
            goes_on = whole.and(goes_on, whole.is_true(condition));
        }
    }
    let Some(ran) = ran.filter(|&it| site.known(it).is_none_or(|it| !it.is_true())) else {
        return Ok(outports);
    };
    let sometimes = whole.within(always.and(whole.runs(), ran), site.truth(false));
    for (port, line) in &mut outports {
        let initial = port
            .initial("InitialOutput", "[]", &line.wire)?
            .map(|it| it.values());
        let initial = |at: usize, it| {
            initial
                .as_ref()
                .and_then(|all| site.known(all[at]))
                .unwrap_or(site.ty(it).zero())
        };
        line.wire = line.wire.map(|at, it| sometimes.hold(it, initial(at, it)));
    }
    Ok(outports)
}

/// The parts into which an input is cut, if it is.
fn parts(port: &Site, whole: &Wire) -> Built<Option<Vec<Array>>> {
    if !port.is_on("Partition", false) {
        return Ok(None);
    }
    let array = port.as_array(whole.clone())?;
    let (dimension, width) = (
        port.count("PartitionDimension", "1")? - 1,
        port.count("PartitionWidth", "1")?,
    );
    let stride = width as f64 + port.real("PartitionOffset", "0")?;
    let lengths = array.lengths(dimension + 1);
    let rest = lengths[dimension]
        .checked_sub(width)
        .filter(|&it| stride >= 1.0 && it % stride as usize == 0);
    let rest =
        rest.ok_or_else(|| port.invalid("the input cannot be cut into parts of this width"))?;
    let part = |start: usize| {
        let mut picks = Vec::from_iter(lengths.iter().map(|&it| Vec::from_iter(0..it)));
        picks[dimension] = Vec::from_iter(start..start + width);
        let size = Vec::from_iter(picks.iter().map(Vec::len));
        array.arranged(
            &size,
            arrays::positions(&lengths, &picks)
                .into_iter()
                .map(|it| array.values[it])
                .collect(),
        )
    };
    Ok(Some(
        (0..=rest).step_by(stride as usize).map(part).collect(),
    ))
}

/// Each copy has its own states.
fn for_each<'a>(site: &Site<'a>, iterator: &Site, frame: &Frame<'a>) -> Built<Outports<'a>> {
    for name in [
        "IterateSubsysMaskParameter",
        "ShowResetFlag",
        "NeedActiveIterationSignal",
        "ShowActiveIterationCount",
        "ShowActiveIterationFlag",
    ] {
        iterator.require(name, "off")?;
    }
    iterator.require("StateHandling", "Separate states for each iteration")?;
    iterator.require("StateReset", "held")?;
    if let Ok(Value::Cells(_, all)) = iterator.saved.value("SubsysMaskParameterPartition", "{}")
        && all.contains(&Value::Text("on".to_owned()))
    {
        return Err(iterator.unsupported(
            "a partition of a mask's parameter",
            "give the parameter as an input",
        ));
    }
    let mut cut = Vec::new();
    for saved in frame
        .system
        .blocks
        .values()
        .filter(|it| it.kind == "Inport")
    {
        let port = Site {
            saved,
            frame,
            ..*site
        };
        let input = Input::Data(ports::number(&port)?);
        cut.extend(parts(&port, &ports::argument(&port)?.wire)?.map(|it| (input, it)));
    }
    let count = cut
        .iter()
        .map(|it| it.1.len())
        .max()
        .ok_or_else(|| iterator.invalid("no input is cut into parts"))?;
    if cut.iter().any(|it| it.1.len() != count) {
        site.object("the inputs are cut into different numbers of parts");
    }
    let (ty, mut copies) = (index_type(iterator, "IterationIndexDataType")?, Vec::new());
    for at in 0..limited(iterator, count)? {
        let mut own = frame.clone();
        own.owner = site
            .pass
            .instances
            .borrow_mut()
            .copy(site.block, at, site.saved);
        own.arguments.extend(
            cut.iter()
                .map(|(input, parts)| (*input, parts[at % parts.len()].clone().into())),
        );
        own.offered = vec![(
            "ForEach",
            Array::scalar(ty.clone(), site.number(at as f64, &ty)).into(),
        )];
        copies.push(ports::run_inside(site, &own).outports);
    }
    let mut outports = Outports::new();
    for (at, (port, _)) in copies[0].iter().enumerate() {
        let all = copies
            .iter()
            .map(|it| port.as_array(it[at].1.wire.clone()))
            .collect::<Built<Vec<_>>>()?;
        let dimension = port.count("ConcatenationDimension", "1")? - 1;
        let mut joined = arrays::join(port, &all, dimension)?;
        if dimension == 0 && all[0].size.len() < 2 {
            joined = joined.arranged(&[joined.len()], joined.values.clone());
        }
        outports.push((*port, joined.into()));
    }
    Ok(outports)
}

pub fn run<'a>(site: &Site<'a>, iterator: &Site, frame: &Frame<'a>) -> Built<Outports<'a>> {
    match &*iterator.saved.kind {
        "ForEach" => for_each(site, iterator, frame),
        _ => repeat(site, iterator, frame),
    }
}

//! Runs the blocks of one system.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::blocks::{self, Kind, Nature};
use super::ops::Ops;
use super::order::{Source, components, feeds};
use super::pass::{Built, Failure, Frame, Inputs, Pace, Pass};
use super::rates::Rate;
use super::site::{Outputs, Site};
use super::wire::{Key, Line, Wire};
use super::{ranges, signal_objects};
use crate::arena::{Id, deeper};
use crate::simulink::diagram::{self, Block, Contents, Input, Output};
use crate::simulink::typed::{BlockId, ContextId, Op};
use crate::syntax::limits;

/// A state port comes after the others.
fn port(output: Output, count: usize) -> usize {
    match output {
        Output::Data(port) => port,
        Output::State => count.saturating_sub(1),
    }
}

pub fn run(pass: &Pass, frame: &Frame) -> FxHashMap<diagram::BlockId, Vec<Line>> {
    let (system, feeds) = (frame.system, feeds(frame.system));
    let instance = |id: diagram::BlockId| pass.child(frame.owner, id, &system.blocks[id]);
    let key = |(id, output): Source| Key::Output(instance(id), port(output, usize::MAX));
    let mut used = vec![0; system.blocks.len()];
    for (_, (id, output)) in feeds.values().flatten() {
        used[id.index()] = used[id.index()].max(port(*output, 1).min(limits::VALUE_SCALARS) + 1);
    }
    let mut done: FxHashMap<diagram::BlockId, Vec<Line>> = FxHashMap::default();
    let written =
        |lines: &[Line], output| lines[port(output, lines.len()).min(lines.len() - 1)].clone();
    // Tells whether each line that was read before it was written had the right form.
    let mut run_once = |component: &[diagram::BlockId]| {
        let mut ahead: indexmap::IndexMap<Source, Line> = Default::default();
        component.iter().for_each(|id| _ = done.remove(id));
        for &id in component {
            let mut read = |source: Source| match done.get(&source.0) {
                Some(lines) => written(lines, source.1),
                None => {
                    let ops = pass.ops(instance(source.0));
                    let guess = || pass.guesses.borrow().ahead(ops, key(source));
                    ahead.entry(source).or_insert_with(guess).clone()
                }
            };
            let inputs = feeds[id]
                .iter()
                .map(|&(port, source)| (port, read(source)))
                .collect();
            let block = (instance(id), &system.blocks[id]);
            done.insert(
                id,
                deeper(|| run_block(pass, frame, block, &inputs, used[id.index()])),
            );
        }
        let mut is_settled = true;
        for (source, taken) in ahead {
            let (line, ops) = (written(&done[&source.0], source.1), pass.ops(frame.owner));
            is_settled &= pass
                .guesses
                .borrow_mut()
                .settle(ops, key(source), &taken, &line);
        }
        is_settled
    };
    // A loop settles before its readers run, or a chain of loops would take a pass for each. Such a
    // pass is never the last, so what the earlier runs leave in its graph does no harm.
    for component in components(system, &feeds) {
        let (live, tags) = (
            pass.graph.borrow().live_values(),
            pass.notes.borrow().tags.len(),
        );
        while !run_once(&component)
            && pass.graph.borrow().discarded <= limits::PROGRAM_SCALARS
            && pass.guesses.borrow_mut().may_rerun(instance(component[0]))
        {
            let mut graph = pass.graph.borrow_mut();
            graph.discarded = graph.values.len() - live;
            pass.notes.borrow_mut().tags.truncate(tags);
        }
    }
    done
}

/// Gives at least `used` outputs. Those of a block that fails are placeholders.
fn run_block(
    pass: &Pass,
    frame: &Frame,
    (id, saved): (BlockId, &Block),
    inputs: &Inputs,
    used: usize,
) -> Vec<Line> {
    if let Some((_, taken)) = pass.graph.borrow_mut().iterated.get_mut(&id) {
        *taken = 0;
    }
    pass.guesses.borrow_mut().start(id);
    let is_arbitrary =
        !pass.settings.arbitrary.is_empty() && pass.settings.arbitrary.contains(&pass.path(id));
    let ignored = is_arbitrary.then(|| Frame {
        is_ignored: true,
        ..frame.clone()
    });
    let (frame, objections) = (ignored.as_ref().unwrap_or(frame), RefCell::default());
    let unmasked = blocks::unmasked(saved);
    let saved = unmasked.as_ref().unwrap_or(saved);
    let site = Site {
        pass,
        frame,
        saved,
        inputs,
        ops: frame.ops(pass, id),
        objections: &objections,
    };
    let kind = blocks::find(saved);
    let built = match (kind, &saved.contents) {
        (_, Contents::Refused) => Ok(Vec::new()),
        // The pass is refused as a whole.
        _ if pass.graph.borrow().live_values() > limits::PROGRAM_SCALARS => Ok(Vec::new()),
        (Some(kind), _) => build(&site, kind),
        (None, _) => Err(blocks::refusal(&site)),
    };
    let mut refusals = objections.take();
    let mut lines = built.unwrap_or_else(|refusal| {
        refusals.retain(|it| it.code != "diagram");
        refusals.push(refusal);
        Vec::new()
    });
    let is_refused = matches!(saved.contents, Contents::Refused);
    if lines.len() < used && refusals.is_empty() && !is_refused {
        refusals.push(site.invalid(format!(
            "a line leaves output {used}, which the block does not have"
        )));
    }
    let is_port = saved.kind == "Outport";
    for port in lines.len()..used.max(usize::from(is_port)) {
        let key = if is_arbitrary {
            site.key(port)
        } else {
            Key::Derived
        };
        let stated = site.stated().ok().flatten().filter(|_| port == 0);
        lines.push(
            pass.guesses
                .borrow()
                .open(site.ops, key, stated, None)
                .into(),
        );
    }
    if is_arbitrary || !refusals.is_empty() {
        let fresh = |_, it| {
            site.ops
                .with_rate(site.rate_of(it))
                .placeholder(&site.ty(it))
        };
        lines.iter_mut().for_each(|it| it.wire = it.wire.map(fresh));
    }
    if !frame.is_ignored && !refusals.is_empty() {
        let mut leaves = inputs.values().flat_map(|it| it.wire.leaves());
        let is_doubtful = leaves.any(|it| it.typing.open == Some(Key::Derived));
        let outputs = Vec::from_iter(lines.iter().flat_map(|it| it.wire.values()));
        let outputs = blocks::only_computes(saved).then_some(outputs);
        let failure = |refusal| Failure {
            refusal,
            outputs: outputs.clone(),
            is_doubtful,
        };
        pass.notes
            .borrow_mut()
            .failures
            .extend(refusals.into_iter().map(failure));
    }
    for (port, name) in signal_names(saved) {
        if let Some(line) = lines.get_mut(port) {
            line.label = Some(name);
        }
    }
    record(&site, &lines);
    lines
}

/// A name in angle brackets only shows one that is given elsewhere.
fn signal_names(block: &Block) -> impl Iterator<Item = (usize, String)> {
    let all = block.signal_names.clone().into_iter();
    all.filter(|it| !it.1.is_empty() && !it.1.starts_with('<'))
}

/// Keeps the outputs for the page, and says which are streams: ports, delays and named signals.
fn record(site: &Site, lines: &[Line]) {
    let is_inner_port =
        site.frame.outer.is_some() && matches!(&*site.saved.kind, "Inport" | "Outport");
    let is_delay = blocks::find(site.saved).is_some_and(|it| it.nature == Nature::State)
        && !site.inputs.is_empty();
    let mut streams = Vec::from_iter(signal_names(site.saved));
    if is_inner_port || is_delay && streams.is_empty() {
        streams = vec![(0, site.saved.name.clone())];
    }
    let block = &mut site.pass.instances.borrow_mut().blocks[site.block];
    block.is_port = is_inner_port;
    (block.outputs, block.streams) = (lines.iter().map(|it| it.wire.signal()).collect(), streams);
}

fn build(site: &Site, kind: &Kind) -> Outputs {
    blocks::check_parameters(site, kind)?;
    let (timed, is_held) = match kind.nature {
        Nature::Wiring | Nature::Inert => (site.ops, false),
        nature => timed(site, nature)?,
    };
    let initialised = signal_objects::initialised(site)?;
    let own = Site {
        saved: initialised.as_ref().unwrap_or(site.saved),
        ..site.with(timed)
    };
    let mut lines = (kind.build)(&own)?;
    if kind.nature == Nature::Inert {
        return Ok(lines);
    }
    if kind.nature != Nature::Wiring {
        lines.iter_mut().for_each(|it| computed(&own, &mut it.wire));
    }
    signal_objects::apply(&own, &mut lines)?;
    if let Some(first) = lines.first() {
        ranges::check(&own, &first.wire)?;
    }
    if kind.nature != Nature::Wiring && site.pass.timing.has_several {
        lines
            .iter_mut()
            .for_each(|it| it.wire = sampled(&own, &it.wire, is_held));
    }
    Ok(lines)
}

/// An output that the block computes is a signal of its own, even where it only repeats an input:
/// an `Outport` inherits no initial value through it. Some blocks keep their input's unit.
fn computed(site: &Site, wire: &mut Wire) {
    let keeps_unit = blocks::keeps_unit(site.saved);
    if let (Wire::Array(array), true) = (&mut *wire, keeps_unit) {
        let is_data = |port: &Input| *port != Input::Data(1) || site.saved.kind != "Switch";
        let inputs = site.inputs.iter().filter(|it| is_data(it.0));
        array.unit = inputs
            .flat_map(|it| it.1.wire.leaves())
            .find_map(|it| it.unit.clone());
    }
    let is_source = site.saved.kind.ends_with("Constant") && site.inputs.is_empty()
        || site.saved.kind == "InitialCondition";
    for array in wire.leaves_mut() {
        array.unit.take_if(|_| !keeps_unit);
        for value in array.values.iter_mut().filter(|_| !is_source) {
            if site.traits(*value).initial.is_some() {
                *value = site.marked(site.copy(*value), |it| it.initial = None);
            }
        }
    }
}

/// The signal at the block's sample time. Before its first step a state shows its initial value,
/// but a Delay block shows zero.
fn sampled(site: &Site, wire: &Wire, is_held: bool) -> Wire {
    let ops = site.ops;
    wire.map(|_, value| {
        if !is_held || ops.known(value).is_some() {
            return ops.copy(value);
        }
        let graph = ops.graph.borrow();
        let initial = match graph.values[value].op {
            Op::Read(memory) if site.saved.kind != "Delay" => {
                graph.memories[memory].initial.clone()
            }
            _ => graph.values[value].ty.zero(),
        };
        drop(graph);
        ops.within(ops.runs(), ops.truth(false))
            .hold(value, initial)
    })
}

/// Where the block runs, and whether its outputs could change between its own steps.
fn timed<'a>(site: &Site<'a>, nature: Nature) -> Built<(Ops<'a>, bool)> {
    let own = site.pass.timing.own(site.saved)?;
    let at = |rate| site.ops.with_rate(rate);
    match (site.frame.pace, own) {
        (Pace::Fixed(rate), Some(own @ Rate::Every(2.., _))) if own != rate => {
            return Err(site.invalid("its sample time is not that of the subsystem around it"));
        }
        (Pace::Fixed(rate) | Pace::Triggered(rate), _) => return Ok((at(rate), false)),
        (Pace::Free, _) if !site.pass.timing.has_several => return Ok((site.ops, false)),
        (Pace::Free, _) => {}
    }
    let values = site.inputs.values().flat_map(|it| it.wire.values());
    let mut rates = Vec::from_iter(values.map(|it| site.rate_of(it)));
    rates.dedup();
    let mut guesses = site.pass.guesses.borrow_mut();
    let inherited = rates.iter().copied().fold(Rate::Constant, Rate::with);
    let rate = match (own, inherited) {
        (Some(own @ Rate::Every(..)), _) => own,
        (Some(Rate::Constant), Rate::Constant) => Rate::Constant,
        _ if site.saved.kind == "RateTransition" => guesses.rate(site.key(0)),
        (_, Rate::Constant) if nature == Nature::State || rates.is_empty() => {
            guesses.rate(site.key(0))
        }
        _ => inherited,
    };
    let rate = match (rate, site.frame.default_rate) {
        (Rate::Open(_), Some(default)) => default,
        _ => rate,
    };
    if site.saved.kind != "RateTransition" {
        rates.iter().for_each(|&it| guesses.wish_rate(it, rate));
        let is_mixed = rates
            .iter()
            .any(|it| matches!(it, Rate::Every(..)) && *it != rate);
        if is_mixed
            && site.pass.diagram.settings.is_on("AutoInsertRateTranBlk")
            && site.saved.kind != "ZeroOrderHold"
        {
            let what = "a rate transition that Simulink may insert by itself";
            return Err(site.unsupported(what, "put a Rate Transition block before this one"));
        }
    }
    let is_steady = rates.iter().all(|&it| it == rate || it == Rate::Constant);
    let is_plain = nature != Nature::State && is_steady && site.context == ContextId::ALWAYS;
    Ok(match rate {
        // Its inputs change only at its steps, so its outputs do too.
        Rate::Every(_, 0) if is_plain => (at(rate), false),
        _ => (site.at(rate), rate.steps() > 1),
    })
}

//! Delays, and the blocks between sample times.

use super::arrays::indexed;
use super::conditional::truncated;
use super::edges::{self, Rule};
use crate::simulink::infer::guesses::Need;
use crate::simulink::infer::ops::Ops;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::rates::Rate;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::wire::{Array, Wire};
use crate::simulink::typed::ValueId;
use crate::simulink::types::DataType;

/// The input and its initial value in one form, which either may have widened.
fn with_initial(site: &Site) -> Built<(Wire, Vec<ValueId>)> {
    let (input, name) = (
        &site.line(0).wire,
        site.saved_name(&["InitialCondition", "X0"]),
    );
    if let (Wire::Array(open), Ok(given)) = (input, site.parameter(name, "0"))
        && site.saved.kind == "UnitDelay"
        && *given.ty() != DataType::DOUBLE
    {
        site.wish(open, Need::Likeness, given.ty());
    }
    let zeros = || input.map(|_, it| site.constant(site.ty(it).zero()));
    let initial = site.initial(name, "0", input)?.unwrap_or_else(zeros);
    Ok((site.expanded(input, &initial), initial.values()))
}

/// The value at each of the last steps, the latest first. `initial` has one for each.
fn line(ops: Ops, mut value: ValueId, initial: impl Iterator<Item = ValueId>) -> Vec<ValueId> {
    let stage = |initial| {
        value = ops.delayed(value, initial);
        value
    };
    initial.map(stage).collect()
}

fn delayed(ops: Ops, input: &Wire, initial: &[ValueId]) -> Wire {
    input.map(|at, value| ops.delayed(value, initial[at]))
}

pub fn unit_delay(site: &Site) -> Outputs {
    let (input, initial) = with_initial(site)?;
    one(delayed(site.ops, &input, &initial))
}

/// Hands out the numbers of a block's optional ports.
pub struct Ports(pub usize);

impl Ports {
    pub fn next(&mut self, is_there: bool) -> Option<usize> {
        self.0 += usize::from(is_there);
        is_there.then(|| self.0 - 1)
    }
}

/// Where a block with an enable port and a reset port runs. The reset signal is always watched,
/// but counts only while the block is enabled.
pub fn controlled<'a>(site: &Site<'a>, ports: &mut Ports) -> Built<Site<'a>> {
    let mut ops = site.ops;
    if let Some(port) = ports.next(site.is_on("ShowEnablePort", false)) {
        ops = ops.when(site.is_positive(site.scalar(&site.array(port)?)?));
    }
    let edge = edges::of_parameter(site, "ExternalReset", "None")?;
    if let Some((edge, port)) = edge.zip(ports.next(edge.is_some())) {
        let signal = site.scalar(&site.array(port)?)?;
        ops = ops.reset_by(ops.decision(
            "reset",
            edges::fires(site.ops, edge, Rule::Crossing(None), signal),
        ));
    }
    Ok(site.with(ops))
}

/// While the block is disabled its output stays, or is zero before its first step.
pub fn held(site: &Site, own: &Site, wire: &Wire) -> Wire {
    if !site.is_on("ShowEnablePort", false) {
        return wire.clone();
    }
    let ops = own.within(own.runs(), site.resets());
    wire.map(|_, it| ops.hold(it, site.ty(it).zero()))
}

pub fn delay(site: &Site) -> Outputs {
    let (given, mut ports) = (site.line(0).wire, Ports(1));
    let from_port = |name| site.is_from_port(name);
    let length = ports
        .next(from_port("DelayLengthSource")?)
        .map(|it| site.scalar(&site.numeric(it)?))
        .transpose()?;
    let depth = match length {
        Some(_) => site.count("DelayLengthUpperLimit", "100")?,
        None => site.whole(site.saved_name(&["DelayLength", "NumDelays"]), "2")?,
    };
    if depth == 0 {
        return one(given);
    }
    let own = controlled(site, &mut ports)?;
    let initial = match ports.next(from_port("InitialConditionSource")?) {
        Some(port) => site.line(port).wire,
        None => site.structure(
            &site
                .saved
                .value(site.saved_name(&["InitialCondition", "vinit"]), "0")?,
        )?,
    };
    if let (Wire::Array(a), Wire::Array(b), true) =
        (&given, &initial, from_port("InitialConditionSource")?)
    {
        [(a, b), (b, a)]
            .iter()
            .filter(|it| it.1.typing.open.is_none())
            .for_each(|(a, b)| site.wish(a, Need::Requirement, b.ty()));
    }
    // An initial condition with one more dimension than the input has a value for each step.
    let width = given.values().len();
    site.limited(&[width, depth])?;
    let (input, starts) = match (&given, &initial) {
        (Wire::Array(u), Wire::Array(all)) if depth > 1 && all.len() == width * depth => {
            (given.clone(), site.converted(all, u.ty()).values)
        }
        _ => {
            let fitted = site.fitted(&initial, &given)?;
            (
                site.expanded(&given, &fitted),
                fitted.values().repeat(depth),
            )
        }
    };
    let (width, least) = (
        starts.len() / depth,
        usize::from(site.is_on("PreventDirectFeedthrough", false)),
    );
    let length = length.map(|it| truncated(site, it));
    let diagnostics = [
        "DiagnosticForDelayLength",
        "DiagnosticForOutOfRangeDelayLength",
    ];
    if let Some(length) =
        length.filter(|_| diagnostics.iter().any(|it| site.text(it, "") == "Error"))
    {
        let fits = site.is_within(length, least as f64..=depth as f64);
        site.demand("the length is within its limits", fits);
    }
    let output = input.map(|at, value| {
        let mut taps = vec![value];
        taps.extend(line(
            own.ops,
            value,
            (0..depth).rev().map(|step| starts[step * width + at]),
        ));
        length.map_or(taps[depth], |length| {
            indexed(&own, length, least as f64, &taps[least..])
        })
    });
    one(held(site, &own, &output))
}

/// The older delays with ports `E`, `R` and `IC`, which work element by element.
pub fn additional(site: &Site) -> Outputs {
    let (input, has, mut ports) = (
        site.array(0)?,
        |word| site.saved.kind.contains(word),
        Ports(1),
    );
    let mut flag = |is_there, default| {
        (ports.next(is_there)).map_or(Ok(site.flag(default)), |it| site.truths(it))
    };
    let (enabled, resets) = (flag(has("Enabled"), true)?, flag(has("Resettable"), false)?);
    let initial = ports
        .next(has("External IC"))
        .map_or_else(|| site.parameter("vinit", "0"), |it| site.array(it))?;
    let initial = site.converted(&initial, input.ty());
    let all = [&input, &enabled, &resets, &initial];
    one(site.map(all, |[u, enabled, resets, initial]| {
        let state = site.state_from(initial);
        let next = site.choose(resets, initial, site.choose(enabled, u, state.now));
        site.store(state, next);
        site.choose(resets, initial, state.now)
    }))
}

pub fn tapped(site: &Site) -> Outputs {
    let (input, depth) = (site.array(0)?, site.count("NumDelays", "4")?);
    let (now, initial) = (
        site.scalar(&input)?,
        site.parameter_in("vinit", "0", input.ty())?,
    );
    let oldest_first = site.pick("DelayOrder", &[("Oldest", true), ("Newest", false)])?;
    let mut taps = line(
        site.ops,
        now,
        (0..depth).map(|at| initial.at(if oldest_first { depth - 1 - at } else { at })),
    );
    if site.is_on("includeCurrent", false) {
        taps.insert(0, now);
    }
    if oldest_first {
        taps.reverse();
    }
    one(Array::vector(input.typing, taps))
}

pub fn initial_condition(site: &Site) -> Outputs {
    let given = site.line(0).wire;
    let initial = site
        .initial("Value", "1", &given)?
        .ok_or_else(|| site.invalid("`Value` is empty"))?;
    // No subsystem resets it.
    let first = site.within(site.runs(), site.truth(false)).is_first();
    let values = initial.values();
    one(site.expanded(&given, &initial).map(|at, it| {
        let initial = site.known(values[at]).filter(|_| !site.pass.is_classic());
        site.marked(site.copy(site.choose(first, values[at], it)), |it| {
            it.initial = initial
        })
    }))
}

/// Its sample time does the rest.
pub fn zero_order_hold(site: &Site) -> Outputs {
    Ok(vec![site.line(0)])
}

/// From slow to fast it is a delay of one slow step.
pub fn rate_transition(site: &Site) -> Outputs {
    site.pick("OutPortSampleTimeOpt", &[("Specify", ()), ("Inherit", ())])?;
    let (input, initial) = with_initial(site)?;
    let source = input
        .values()
        .iter()
        .map(|&it| site.rate_of(it))
        .fold(Rate::Constant, Rate::with);
    let (from, to) = (source.steps(), site.rate.steps());
    let offset = |rate| {
        if let Rate::Every(_, offset) = rate {
            offset
        } else {
            0
        }
    };
    let offsets = [source, site.rate].map(offset);
    if from == to && offsets[0] == offsets[1] || source == Rate::Constant {
        return one(input);
    }
    if offsets != [0; 2] || from > to && !site.pass.diagram.settings.has_fixed_step() {
        let what = "a rate transition with an offset, or to a faster rate under a variable step,";
        return Err(site.unsupported(what, "use a Unit Delay or a Zero-Order Hold"));
    }
    if !(site.is_on("Integrity", true) && site.is_on("Deterministic", true))
        || from.max(to) % from.min(to) != 0
    {
        let what = "a rate transition whose delay depends on the scheduling of tasks";
        return Err(site.unsupported(what, "have it ensure a deterministic transfer, between periods of which one divides the other"));
    }
    if from < to {
        return one(input);
    }
    let slow = site.frame.ops(site.pass, site.block).at(source);
    one(delayed(slow, &input, &initial)
        .map(|at, it| slow.hold(it, site.known(initial[at]).unwrap_or(site.ty(it).zero()))))
}

//! A subsystem, from outside: when it runs, and what its outputs are in between.

use super::edges::{self, Edge, Rule};
use super::{charts, iterators, ports};
use crate::simulink::diagram::{Contents, Input, System};
use crate::simulink::infer::guesses::Need;
use crate::simulink::infer::ops::Ops;
use crate::simulink::infer::pass::{Built, Driver, Frame, Moment, Pace};
use crate::simulink::infer::rates::Rate;
use crate::simulink::infer::site::{Outputs, Site};
use crate::simulink::infer::wire::{Array, Line};
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Datum, Mode};

/// The frame of a subsystem, while its control ports narrow it.
struct Control<'a> {
    site: Site<'a>,
    frame: Frame<'a>,
    /// Runs at the steps at which the control signals are read.
    sampled: Ops<'a>,
    runs: ValueId,
    resets: ValueId,
    is_conditional: bool,
    /// A trigger alone never disables it.
    can_be_disabled: bool,
}

fn port<'a>(site: &Site<'a>, system: &'a System, kind: &str) -> Option<Site<'a>> {
    let saved = system.blocks.values().find(|it| it.kind == kind)?;
    Some(site.reading(saved))
}

impl<'a> Control<'a> {
    fn new(site: &Site<'a>, system: &'a System) -> Built<Self> {
        // A chart is one block, with one sample time.
        let is_chart = matches!(site.saved.contents, Contents::Chart { .. });
        let controls = site
            .inputs
            .iter()
            .filter(|it| is_chart || !matches!(it.0, Input::Data(_)));
        let rates = Vec::from_iter(
            controls
                .flat_map(|it| it.1.wire.values())
                .map(|it| site.rate_of(it)),
        );
        let mut rate = rates.iter().copied().fold(Rate::Constant, Rate::with);
        let own = site
            .pass
            .timing
            .own(site.saved)?
            .filter(|it| matches!(it, Rate::Every(..)));
        if let Some(own) = own {
            let inputs = site.inputs.values().flat_map(|it| it.wire.values());
            inputs.for_each(|it| {
                site.pass
                    .guesses
                    .borrow_mut()
                    .wish_rate(site.rate_of(it), own)
            });
            rate = own;
        } else if is_chart && site.pass.timing.has_several && !matches!(rate, Rate::Every(..)) {
            rate = site
                .frame
                .default_rate
                .unwrap_or(site.pass.guesses.borrow().rate(site.key(0)));
        }
        rates
            .iter()
            .for_each(|&it| site.pass.guesses.borrow_mut().wish_rate(it, rate));
        let (rate, sampled) = match (site.frame.pace, rate) {
            (Pace::Fixed(rate) | Pace::Triggered(rate), _) => (rate, site.ops.with_rate(rate)),
            (Pace::Free, Rate::Constant) => (Rate::BASE, site.ops),
            (Pace::Free, rate) => (rate, site.at(rate)),
        };
        let frame = Frame {
            owner: site.block,
            system,
            outer: Some(site.frame),
            arguments: site.inputs.clone(),
            offered: Vec::new(),
            ..site.frame.clone()
        };
        let (runs, resets) = (site.runs(), site.resets());
        let mut control = Self {
            site: *site,
            frame,
            sampled,
            runs,
            resets,
            is_conditional: false,
            can_be_disabled: false,
        };
        if (own.is_some() || is_chart) && rate.steps() > 1 {
            control.narrow(site.truth(true), Pace::Fixed(rate));
        } else if is_chart && site.frame.pace == Pace::Free {
            control.frame.pace = Pace::Fixed(rate);
        }
        Ok(control)
    }

    fn signal(&self, input: Input) -> Built<Array> {
        self.site.as_array(self.site.line_at(input).wire)
    }

    /// It runs only where the control signals are read, and the condition holds.
    fn narrow(&mut self, condition: ValueId, pace: Pace) {
        let always = self.site.always();
        self.runs = always.and(always.and(self.runs, self.sampled.runs()), condition);
        if !matches!(self.frame.pace, Pace::Triggered(_)) {
            self.frame.pace = pace;
        }
        self.is_conditional = true;
    }

    /// To reset its states as it is enabled is to reset them while it is disabled.
    fn enable(&mut self, condition: ValueId, resets: bool) {
        let (always, outer) = (self.site.always(), self.site.frame);
        let level = match outer.pace {
            Pace::Free | Pace::Fixed(Rate::BASE) => condition,
            _ => self
                .sampled
                .within(self.site.runs(), always.not(outer.enabled))
                .hold(condition, Datum::Boolean(false)),
        };
        self.frame.enabled = always.and(outer.enabled, level);
        self.runs = always.and(self.runs, condition);
        self.resets = match resets {
            true => always.or(self.resets, always.not(self.frame.enabled)),
            false => outer.firm_resets,
        };
        (self.is_conditional, self.can_be_disabled) = (true, true);
    }

    fn enable_port(&mut self, port: &Site) -> Built<()> {
        let (signal, ops) = (self.signal(Input::Enable)?, self.site.ops);
        let condition = ops.decision(
            "enable",
            ops.any(signal.values.iter().map(|&it| ops.is_positive(it))),
        );
        let resets = port.is_second("StatesWhenEnabling", ["held", "reset"])?;
        self.enable(condition, resets);
        self.frame.default_rate =
            Some(self.sampled.rate).filter(|it| matches!(it, Rate::Every(..)));
        self.frame.offered.push(("EnablePort", signal.into()));
        Ok(())
    }

    fn action_port(&mut self, port: &Site) -> Built<()> {
        let signal = self.site.scalar(&self.signal(Input::Action)?)?;
        let condition = self.site.is_true(signal);
        let resets = port.is_second("InitializeStates", ["held", "reset"])?;
        self.enable(condition, resets);
        self.narrow(self.site.truth(true), Pace::Fixed(self.sampled.rate));
        self.frame.controls.push(signal);
        Ok(())
    }

    fn function_call(&mut self, port: &Site) -> Built<()> {
        let (signal, site) = (self.signal(Input::Trigger)?, self.site);
        site.wish(&signal, Need::Requirement, &DataType::Boolean);
        if signal.len() > 1 {
            return Err(site.unsupported(
                "a subsystem that several function calls run",
                "give it one caller",
            ));
        }
        if port.is_second("StatesWhenEnabling", ["inherit", "held"])? {
            self.resets = site.frame.firm_resets;
        }
        let pace = match port.is_second("SampleTimeType", ["triggered", "periodic"])? {
            true => {
                let period = port
                    .reals("SampleTime", "1")?
                    .first()
                    .copied()
                    .filter(|&it| it > 0.0);
                let steps = period
                    .map(|it| Ok((it / site.base_step()?).round() as u64))
                    .transpose()?;
                Pace::Fixed(steps.map_or(self.sampled.rate, |it| Rate::Every(it.max(1), 0)))
            }
            false => Pace::Triggered(self.sampled.rate),
        };
        let is_called = site.is_true(signal.values[0]);
        self.narrow(is_called, pace);
        self.can_be_disabled = true;
        self.frame.controls.push(signal.values[0]);
        self.offer_trigger(port, &signal, vec![site.number(2.0, &DataType::DOUBLE)])
    }

    fn offer_trigger(&mut self, port: &Site, signal: &Array, codes: Vec<ValueId>) -> Built<()> {
        let int8 = DataType::integer(true, 8);
        let types = [
            ("auto", None),
            ("double", Some(DataType::DOUBLE)),
            ("int8", Some(int8)),
        ];
        let typing = match port.pick("OutputDataType", &types)? {
            Some(ty) => ty.into(),
            None => port
                .pass
                .guesses
                .borrow()
                .typing(port.key(usize::MAX - 1), &DataType::DOUBLE),
        };
        let codes = codes
            .into_iter()
            .map(|it| self.sampled.cast(it, &typing.ty, Mode::MATLAB))
            .collect();
        self.frame.offered.push((
            "TriggerPort",
            Array::new(typing, &signal.size, codes).into(),
        ));
        Ok(())
    }

    fn trigger_port(&mut self, port: &Site) -> Built<()> {
        if port.text("TriggerType", "rising") == "function-call" {
            return self.function_call(port);
        }
        let (signal, ops) = (self.signal(Input::Trigger)?, self.sampled);
        let ways = [
            ("rising", [true, false]),
            ("falling", [false, true]),
            ("either", [true; 2]),
        ];
        let wanted = port.pick("TriggerType", &ways)?;
        let signs = [
            ("compatibility (no trigger on first evaluation)", None),
            ("zero", Some(0)),
            ("positive", Some(1)),
            ("negative", Some(-1)),
        ];
        let rule = Rule::Crossing(port.pick("InitialTriggerSignalState", &signs)?);
        let (mut fired, mut codes) = (Vec::new(), Vec::new());
        for &value in &signal.values {
            let both = edges::directions(ops, rule, value);
            let [rises, falls] = [0, 1].map(|at| ops.and(ops.truth(wanted[at]), both[at]));
            let [up, down, none] = [1.0, -1.0, 0.0].map(|it| ops.number(it, &DataType::DOUBLE));
            codes.push(ops.choose(rises, up, ops.choose(falls, down, none)));
            fired.extend([rises, falls]);
        }
        self.narrow(
            ops.decision("trigger", ops.any(fired)),
            Pace::Triggered(ops.rate),
        );
        // A latched input is the one of the step before.
        for saved in self
            .frame
            .system
            .blocks
            .values()
            .filter(|it| it.parameters.is_on("LatchByDelayingOutsideSignal"))
        {
            let input = Input::Data(ports::number(&self.site.reading(saved))?);
            if let Some(line) = self
                .frame
                .arguments
                .get_mut(&input)
                .filter(|_| saved.kind == "Inport")
            {
                line.wire = line.wire.map(|_, it| ops.previous(it, ops.ty(it).zero()));
            }
        }
        self.offer_trigger(port, &signal, codes)
    }

    fn reset_port(&mut self, port: &Site) -> Built<()> {
        let (signal, ops) = (self.signal(Input::Reset)?, self.sampled);
        let edge = edges::of_parameter(port, "ResetTriggerType", "rising")?.unwrap_or(Edge::Rising);
        let fires = ops.any(
            signal
                .values
                .iter()
                .map(|&it| edges::fires(ops, edge, Rule::Crossing(None), it)),
        );
        let now = ops.always().and(ops.runs(), ops.decision("reset", fires));
        self.resets = ops.always().or(self.resets, now);
        self.frame.firm_resets = ops.always().or(self.frame.firm_resets, now);
        Ok(())
    }

    /// Whether the value is the work of a block within the subsystem, or of its own chart.
    fn computes(&self, value: ValueId) -> bool {
        let block = self.site.graph.borrow().values[value].block;
        let instances = self.site.pass.instances.borrow();
        instances.upwards(block).any(|it| it == self.site.block)
    }

    /// What leaves an `Outport`, also at the steps at which the subsystem does not run.
    fn hold(&self, port: &Site, line: Line) -> Built<Line> {
        let is_given = port.text("SourceOfInitialOutputValue", "Dialog") == "Dialog";
        let initial = if is_given {
            port.initial("InitialOutput", "[]", &line.wire)?
        } else {
            None
        };
        let wire = initial
            .as_ref()
            .map_or_else(|| line.wire.clone(), |it| port.expanded(&line.wire, it));
        let initial = initial.map(|it| it.values());
        let resets = port.is_second("OutputWhenDisabled", ["held", "reset"])?
            && is_given
            && self.can_be_disabled;
        if resets && initial.is_none() {
            let what = "an output that is reset, but has no initial output,";
            return Err(port.unsupported(what, "give it one"));
        }
        let always = port.always();
        let clears = if resets {
            always.not(self.frame.enabled)
        } else {
            always.truth(false)
        };
        let wire = wire.map(|at, value| {
            let given = initial.as_ref().and_then(|it| port.known(it[at]));
            let initial = given
                .or(port.traits(value).initial.filter(|_| self.computes(value)))
                .unwrap_or_else(|| port.ty(value).zero());
            let ops = always.within(self.runs, clears);
            let ops = match self.frame.pace {
                Pace::Fixed(rate) | Pace::Triggered(rate) => ops.with_rate(rate),
                Pace::Free if port.rate_of(value) == Rate::Constant => {
                    ops.with_rate(self.sampled.rate)
                }
                Pace::Free => ops
                    .at(port.rate_of(value))
                    .with_rate(port.rate_of(value).with(self.sampled.rate)),
            };
            let held = ops.marked(ops.hold(value, initial.clone()), |it| {
                it.initial = Some(initial)
            });
            let moment = Moment {
                block: port.block,
                runs: ops.runs(),
                controls: self.frame.controls.clone(),
            };
            let driver = Driver::Outport {
                moment,
                value,
                resets,
            };
            port.pass.notes.borrow_mut().drivers.insert(held, driver);
            held
        });
        Ok(Line { wire, ..line })
    }
}

fn run<'a>(site: &Site<'a>, system: &'a System, is_root: bool) -> Outputs {
    let mut control = Control::new(site, system)?;
    let is_chart = matches!(site.saved.contents, Contents::Chart { .. });
    type Step<'a> = fn(&mut Control<'a>, &Site) -> Built<()>;
    let steps: [(&str, Step<'a>); 4] = [
        ("ResetPort", Control::reset_port),
        ("EnablePort", Control::enable_port),
        ("ActionPort", Control::action_port),
        ("TriggerPort", Control::trigger_port),
    ];
    for (kind, step) in steps {
        // A chart finds the edges of its own events.
        if let Some(port) =
            port(site, system, kind).filter(|_| !(is_chart && kind == "TriggerPort"))
        {
            step(&mut control, &port).unwrap_or_else(|it| site.objections.borrow_mut().push(it));
        }
    }
    control.frame.context = site.within(control.runs, control.resets).context;
    control.frame.outer = control.frame.outer.filter(|_| !is_root);
    let iterator = ["ForIterator", "WhileIterator", "ForEach"]
        .into_iter()
        .find_map(|it| port(site, system, it));
    let is_atomic =
        site.is_on("TreatAsAtomicUnit", false) || control.is_conditional || iterator.is_some();
    site.pass.instances.borrow_mut().places[site.block].is_virtual = !is_atomic && !is_chart;
    let outports = match iterator {
        _ if is_chart => charts::run(site, &control.frame)?,
        Some(iterator) => iterators::run(site, &iterator, &control.frame)?,
        None => ports::run_inside(site, &control.frame).outports,
    };
    let mut held = Vec::new();
    for (port, line) in outports {
        held.push((
            port,
            if control.is_conditional {
                control.hold(&port, line)?
            } else {
                line
            },
        ));
    }
    ports::gather(held)
}

pub fn subsystem(site: &Site) -> Outputs {
    if site.pass.watched.is_some_and(|it| it == site.path()) {
        site.pass.notes.borrow_mut().watched = Some(site.inputs.clone());
    }
    site.saved
        .system()
        .map_or(Ok(Vec::new()), |system| run(site, system, false))
}

/// The site's frame has the root's own system.
pub fn run_root(site: &Site) -> Outputs {
    run(site, site.frame.system, true)
}

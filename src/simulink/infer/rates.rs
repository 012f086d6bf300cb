//! Sample times, in base steps.

use num_integer::Integer;

use super::wire::Key;
use crate::simulink::diagram::{Block, Contents, Diagram};
use crate::simulink::refusal::Refusal;
use crate::value::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rate {
    Constant,
    /// Inherited from nowhere so far. It runs at the base step unless a later block gives it one.
    Open(Key),
    /// The period and the offset.
    Every(u64, u64),
}

impl Rate {
    pub const BASE: Self = Self::Every(1, 0);

    /// That of a block with inputs at these two.
    pub fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::Every(a, x), Self::Every(b, y)) => {
                let period = a.gcd(&b).gcd(&x.abs_diff(y));
                Self::Every(period, x % period)
            }
            (Self::Constant, it) | (Self::Open(_), it @ Self::Every(..)) => it,
            _ => self,
        }
    }

    pub fn steps(self) -> u64 {
        match self {
            Self::Every(period, _) => period,
            _ => 1,
        }
    }
}

/// A sample time as a block gives it.
enum Given {
    Inherited,
    Constant,
    Continuous,
    /// The period and the offset, in seconds.
    Discrete(f64, f64),
}

/// The parameter that has a block's sample time, and its default.
fn parameter(block: &Block) -> (&'static str, &'static str) {
    match &*block.kind {
        "SubSystem" if block.parameters.is_on("TreatAsAtomicUnit") => ("SystemSampleTime", "-1"),
        "SubSystem" | "TriggerPort" | "EnablePort" => ("", "-1"),
        "DiscretePulseGenerator" if block.text("PulseType", "") == "Time based" => ("", "0"),
        "RateTransition" if block.text("OutPortSampleTimeOpt", "") == "Inherit" => ("", "-1"),
        "RateTransition" => ("OutPortSampleTime", "-1"),
        "Constant" => ("SampleTime", "inf"),
        "Clock" => ("", "0"),
        "Memory" if !block.parameters.is_on("InheritSampleTime") => ("", "0"),
        "UnitDelay" | "ZeroOrderHold" | "DiscreteIntegrator" | "DigitalClock" => {
            ("SampleTime", "1")
        }
        "DiscreteStateSpace" | "DiscreteZeroPole" | "DiscretePulseGenerator" => ("SampleTime", "1"),
        _ => {
            let mut names = ["samptime", "tsamp", "sample_time"].into_iter();
            (
                names
                    .find(|it| block.parameters.get(it).is_some())
                    .unwrap_or("SampleTime"),
                "-1",
            )
        }
    }
}

fn given(block: &Block) -> Result<Given, Refusal> {
    let (name, default) = match &block.contents {
        Contents::Chart { chart, .. }
            if chart.parameters.get("updateMethod") == Some("DISCRETE") =>
        {
            ("", chart.parameters.get("sampleTime").unwrap_or("-1"))
        }
        _ => parameter(block),
    };
    if block.text(name, default) == "-1" {
        return Ok(Given::Inherited);
    }
    let numbers = Vec::from_iter(block.numbers(name, default)?.reals());
    Ok(match numbers[..] {
        [-1.0] | [-1.0, _] => Given::Inherited,
        [f64::INFINITY] | [f64::INFINITY, _] => Given::Constant,
        [0.0] | [0.0, _] => Given::Continuous,
        [period] if period > 0.0 => Given::Discrete(period, 0.0),
        [period, offset] if (0.0..period).contains(&offset) => Given::Discrete(period, offset),
        _ => {
            let message = format!("`{name}` is not a period, or a period and an offset");
            return Err(Refusal::unsupported(
                block.origin,
                message,
                "give it a fixed period",
            ));
        }
    })
}

/// The simplest fraction that the double stands for, as 1/40 for 0.025.
fn fraction(seconds: f64) -> Option<(u64, u64)> {
    let (mut rest, mut now, mut before) = (seconds, (1u64, 0u64), (0u64, 1u64));
    while rest < 1e15 {
        let whole = rest as u64;
        let next = |now: u64, before: u64| whole.checked_mul(now)?.checked_add(before);
        (now, before) = ((next(now.0, before.0)?, next(now.1, before.1)?), now);
        if (now.0 as f64 / now.1 as f64 - seconds).abs() <= seconds * 1e-13 {
            return Some(now);
        }
        rest = 1.0 / (rest - whole as f64);
    }
    None
}

/// The number of `step`s in a time, if it is whole.
pub fn whole_steps(seconds: f64, step: f64) -> Option<u64> {
    let steps = (seconds / step).round();
    let is_whole = (seconds / step - steps).abs() <= 1e-9 * steps.max(1.0);
    (is_whole && (0.0..1e15).contains(&steps)).then_some(steps as u64)
}

#[derive(Clone, Debug)]
pub struct Timing {
    /// The base step in seconds, as a fraction.
    step: Option<(u64, u64)>,
    /// Some block is slower than the base step.
    pub has_several: bool,
}

/// Every period and offset that a block names. One that cannot be read is reported by its block.
fn collect(block: &Block, times: &mut Vec<f64>) {
    if let Ok(Given::Discrete(period, offset)) = given(block) {
        times.extend([period, offset].into_iter().filter(|&it| it > 0.0));
    }
    for inner in block.system().iter().flat_map(|it| it.blocks.values()) {
        crate::arena::deeper(|| collect(inner, times));
    }
}

impl Timing {
    /// `top` is the model or the part of it that runs; `period` is the user's.
    pub fn of(diagram: &Diagram, top: &Block, period: Option<&Number>) -> Result<Self, Refusal> {
        let mut times = Vec::new();
        collect(top, &mut times);
        let (origin, text) = (
            top.origin,
            diagram.settings.get("FixedStep").unwrap_or("auto"),
        );
        let unfit = || {
            let message = "the sample times have no common step that is a positive number";
            Refusal::invalid(
                origin,
                message,
                "give the model a fixed step that divides each",
            )
        };
        let mut step = None;
        if diagram.settings.has_fixed_step() && !text.trim().eq_ignore_ascii_case("auto") {
            let numbers = diagram.scope.numbers(text);
            let numbers =
                numbers.map_err(|it| Refusal::parameter(origin, "FixedStep", text, it))?;
            step = Some(
                numbers
                    .only()
                    .filter(|&it| it > 0.0)
                    .and_then(fraction)
                    .ok_or_else(unfit)?,
            );
        } else {
            for &time in &times {
                let ((a, b), (c, d)) = (fraction(time).ok_or_else(unfit)?, step.unwrap_or((0, 1)));
                let bottom = b.checked_mul(d / b.gcd(&d)).ok_or_else(unfit)?;
                step = Some((a.gcd(&c), bottom));
            }
        }
        let mut timing = Self {
            step,
            has_several: false,
        };
        match (timing.seconds(), period.map(Number::to_f64)) {
            (Some(own), Some(given)) if whole_steps(given, own) != Some(1) => {
                let message = format!("the model's step is {own} s, but `--period` is {given} s");
                let refusal = Refusal::invalid(origin, message, "leave out `--period`");
                return Err(refusal.with_code("period"));
            }
            (None, Some(given)) => timing.step = Some(fraction(given).ok_or_else(unfit)?),
            _ => {}
        }
        let step = timing.seconds().unwrap_or(1.0);
        timing.has_several = times.iter().any(|&it| whole_steps(it, step) != Some(1));
        Ok(timing)
    }

    pub fn seconds(&self) -> Option<f64> {
        self.seconds_of(1)
    }

    pub fn seconds_of(&self, steps: u64) -> Option<f64> {
        (self.step).map(|(top, bottom)| top as f64 * steps as f64 / bottom as f64)
    }

    pub fn period(&self) -> Option<Number> {
        let (top, bottom) = self.step?;
        Number::from(top as i64).checked_div(&(bottom as i64).into())
    }

    /// The block's own sample time, unless it inherits one. A continuous one is the base step.
    pub fn own(&self, block: &Block) -> Result<Option<Rate>, Refusal> {
        let (period, offset) = match given(block)? {
            Given::Inherited => return Ok(None),
            Given::Constant => return Ok(Some(Rate::Constant)),
            Given::Continuous => return Ok(Some(Rate::BASE)),
            Given::Discrete(period, offset) => (period, offset),
        };
        let step = self.seconds().unwrap_or(period);
        match whole_steps(period, step).zip(whole_steps(offset, step)) {
            Some((period @ 1.., offset)) => Ok(Some(Rate::Every(period, offset))),
            _ => {
                let message = format!("its sample time is no multiple of the step of {step} s");
                Err(Refusal::invalid(
                    block.origin,
                    message,
                    "change one of the two",
                ))
            }
        }
    }
}

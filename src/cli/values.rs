//! Reads the values of flags.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::options::{Baseline, Engine, Exception};
use crate::outcome::Criterion;
use crate::syntax::Dialect;
use crate::syntax::limits::INT_BITS;

pub const MEGABYTE: u64 = 1 << 20;
/// Far past any real run, and small enough to add to a clock.
const LONGEST_TIMEOUT: f64 = 1e9;

#[derive(Clone, Copy)]
pub struct ShardOf {
    /// Counted from 1.
    pub index: usize,
    pub count: usize,
}

pub fn dialect() -> impl TypedValueParser<Value = Dialect> {
    one_of([
        ("default", Dialect::Default),
        ("kind2", Dialect::Kind2),
        ("jkind", Dialect::Jkind),
        ("lustrec", Dialect::Lustrec),
        ("velus", Dialect::Velus),
    ])
}

pub fn engine() -> impl TypedValueParser<Value = Engine> {
    use Engine::*;
    let engines = [
        Modular, Spacer, Bmc, Induction, Invariants, Simulation, Pdr, Leaps, Polyhedra,
    ];
    one_of(engines.map(|it| (it.name(), it)))
}

pub fn criterion() -> impl TypedValueParser<Value = Criterion> {
    one_of(Criterion::ALL.map(|it| (it.name(), it)))
}

pub fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').unwrap_or(text).trim().parse().ok();
    (number.filter(|it| (0.0..=100.0).contains(it))).ok_or("expected a percentage from 0 to 100")
}

fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|it| it.0)).try_map(move |given| {
        let chosen = choices.iter().find(|(name, _)| *name == given);
        chosen.map(|(_, value)| *value).ok_or("not a choice")
    })
}

pub fn timeout(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| *seconds > 0.0);
    let seconds = seconds.ok_or("expected a positive number of seconds")?;
    Ok(Duration::from_secs_f64(seconds.min(LONGEST_TIMEOUT)))
}

/// In bytes.
pub fn memory(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let scale = match unit {
        "" | "m" | "mb" | "mib" => Some(MEGABYTE),
        "g" | "gb" | "gib" => Some(1024 * MEGABYTE),
        _ => None,
    };
    (number.trim().parse::<f64>().ok().zip(scale))
        .map(|(number, scale)| (number * scale as f64) as u64)
        .filter(|bytes| *bytes >= MEGABYTE)
        .ok_or("expected a size of at least 1M, such as 512M or 4G")
}

pub fn jobs(text: &str) -> Result<usize, &'static str> {
    let jobs = text.parse().ok().filter(|jobs| (1..=4096).contains(jobs));
    jobs.ok_or("expected a number of cores from 1 to 4096")
}

pub fn int_bits() -> impl TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(i64::from(*INT_BITS.start())..=i64::from(*INT_BITS.end()))
}

pub fn constant(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').map(|it| [it.0, it.1].map(str::trim));
    let parts = parts.filter(|both| !both.contains(&""));
    let [name, value] = parts.ok_or("expected NAME=VALUE, such as LIMIT=3")?;
    Ok((name.to_owned(), value.to_owned()))
}

pub fn renaming(text: &str) -> Result<(String, String), &'static str> {
    constant(text).map_err(|_| "expected OLD=NEW, such as lamp=signal")
}

pub fn exception(text: &str) -> Result<Exception, &'static str> {
    let exception = text.split_once(':').map(|(outputs, condition)| Exception {
        outputs: outputs.split(',').map(|it| it.trim().to_owned()).collect(),
        condition: condition.trim().to_owned(),
    });
    (exception.filter(|it| !it.condition.is_empty() && it.outputs.iter().all(|it| !it.is_empty())))
        .ok_or("expected OUTPUTS: CONDITION, such as 'alarm, lamp: new.Fault'")
}

pub fn shard(text: &str) -> Result<ShardOf, &'static str> {
    text.split_once('/')
        .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)))
        .filter(|(index, count)| (1..=*count).contains(index))
        .map(|(index, count)| ShardOf { index, count })
        .ok_or("expected I/N with I from 1 to N, such as 2/4")
}

pub fn baseline(text: &str) -> Result<Baseline, &'static str> {
    match text.strip_prefix("git:") {
        Some("") => Err("expected a revision, such as git:HEAD"),
        Some(revision) => Ok(Baseline::Git(revision.to_owned())),
        None if text.is_empty() => Err("expected a file or git:REV"),
        None => Ok(Baseline::File(text.into())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_units() {
        let sizes = ["512", "512M", "0.5g", "512 MiB"];
        assert_eq!(sizes.map(memory), [Ok(512 * MEGABYTE); 4]);
        for bad in ["", "0", "-1G", "4T", "nan", "é"] {
            assert!(memory(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn timeouts_are_positive_and_cannot_overflow_a_clock() {
        assert_eq!(timeout("0.5"), Ok(Duration::from_millis(500)));
        assert_eq!(timeout("inf"), Ok(Duration::from_secs(1_000_000_000)));
        for bad in ["0", "-1", "nan", "5s"] {
            assert!(timeout(bad).is_err(), "{bad}");
        }
    }
}

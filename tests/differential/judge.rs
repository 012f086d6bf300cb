//! Runs the verifier in each of its configurations, and holds its answers against the truth.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::time::{Duration, Instant};

use lustre_verify::{
    Diagnostic, Dialect, Engine, FileReport, Options, PropertyReport, Severity, Stage, Verdict,
    emit, verify_file,
};

use crate::generator::{ROOT, label_of};
use crate::search::{Fact, Truth};

/// For a run that must decide, and stops when it has.
const PATIENCE: Duration = Duration::from_secs(120);
/// Spacer by itself may be slow, but must not give up.
const SPACER_PATIENCE: Duration = Duration::from_secs(3);

fn milliseconds(variable: &str) -> Option<Duration> {
    let text = std::env::var(variable).ok()?;
    Some(Duration::from_millis(text.parse().expect("milliseconds")))
}

/// For a run that may go on for ever: time enough to say something wrong.
fn glance() -> Duration {
    milliseconds("DIFFERENTIAL_GLANCE_MS").unwrap_or(Duration::from_millis(150))
}

/// With a budget, a run that uses it up may leave properties open and traces long.
fn budget() -> Option<Duration> {
    milliseconds("DIFFERENTIAL_BUDGET_MS")
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Configuration {
    Alone {
        engine: Engine,
        optimise: bool,
    },
    Portfolio,
    Compositional,
    /// The output of `emit clocked`, read again.
    Clocked,
}

impl fmt::Display for Configuration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&match self {
            Self::Alone { engine, optimise } => {
                let suffix = if *optimise { "" } else { "-unoptimised" };
                format!("{engine:?}{suffix}").to_lowercase()
            }
            Self::Portfolio => "portfolio".to_owned(),
            Self::Compositional => "compositional".to_owned(),
            Self::Clocked => "clocked".to_owned(),
        })
    }
}

pub struct Disagreement {
    /// Stays the same while a program is shrunk.
    pub kind: &'static str,
    pub detail: String,
}

type Judgement = Result<(), Disagreement>;

fn disagree(kind: &'static str, detail: String) -> Judgement {
    Err(Disagreement { kind, detail })
}

pub struct Trial<'a> {
    /// Holds the program.
    pub path: &'a Path,
    pub dialect: Dialect,
    pub truth: &'a Truth,
}

impl Configuration {
    pub fn all() -> impl Iterator<Item = Self> {
        use Engine::{
            Bmc, Induction, Invariants, Leaps, Modular, Pdr, Polyhedra, Simulation, Spacer,
        };
        let alone = |engine| [false, true].map(|optimise| Self::Alone { engine, optimise });
        let engines = [
            Modular, Spacer, Pdr, Bmc, Induction, Invariants, Simulation, Leaps, Polyhedra,
        ];
        let together = [Self::Portfolio, Self::Compositional, Self::Clocked];
        engines.into_iter().flat_map(alone).chain(together)
    }

    /// Gives the number of properties that were decided.
    pub fn judge(self, trial: &Trial) -> Result<usize, Disagreement> {
        let mut options = Options::default();
        options.dialect = trial.dialect;
        options.node = Some(ROOT.to_owned());
        options.compositional = self == Self::Compositional;
        let mut complete = !trial.truth.has_hard_terms;
        if let Self::Alone { engine, optimise } = self {
            (options.engines, options.optimise) = (vec![engine], optimise);
            complete &= matches!(engine, Engine::Modular | Engine::Spacer);
        }
        options.timeout = match (complete, self) {
            (true, Self::Alone { .. }) => budget().unwrap_or(SPACER_PATIENCE),
            (true, _) => budget().unwrap_or(PATIENCE),
            (
                false,
                Self::Alone {
                    engine: Engine::Bmc | Engine::Simulation,
                    ..
                },
            ) => glance() / 3,
            (false, Self::Alone { .. }) => glance(),
            (false, _) => 5 * glance(),
        };
        let report = match self {
            Self::Clocked => trial.judge_clocked(&options, complete)?,
            _ => trial.judge(&options, complete)?,
        };
        let is_open = |property: &&PropertyReport| property.verdict == Verdict::Unknown;
        let open: Vec<_> = report.properties.iter().filter(is_open).collect();
        let mut decided = report.properties.len() - open.len();

        // Whatever else it leaves open, a run with unrolling must find every trace.
        if self != Self::Clocked && matches!(options.engines[..], [] | [Engine::Bmc]) {
            let names = open.iter().map(|property| property.name.clone());
            let has_trace = |name: &String| trial.truth.properties[name].shortest.is_some();
            options.properties = names.filter(has_trace).collect();
            options.timeout = budget().unwrap_or(PATIENCE);
            if !options.properties.is_empty() {
                let again = trial.judge(&options, true)?;
                decided += again.properties.iter().filter(|p| !is_open(p)).count();
            }
        }
        Ok(decided)
    }
}

impl Trial<'_> {
    fn judge(&self, options: &Options, complete: bool) -> Result<FileReport, Disagreement> {
        let (report, complete) = verify(self.path, options, complete)?;
        let mut reported: Vec<_> = report.properties.iter().map(|p| &p.name).collect();
        reported.sort();
        let wanted =
            |name: &&String| options.properties.is_empty() || options.properties.contains(name);
        let expected: Vec<_> = self.truth.properties.keys().filter(wanted).collect();
        if reported != expected {
            disagree(
                "other properties",
                format!("{reported:?}, not {expected:?}"),
            )?;
        }
        for property in &report.properties {
            self.judge_property(property, &self.truth.properties[&property.name], complete)?;
        }
        Ok(report)
    }

    fn judge_clocked(&self, options: &Options, complete: bool) -> Result<FileReport, Disagreement> {
        let (text, diagnostics) = emit(self.path, Stage::Clocked, options);
        judge_diagnostics(&diagnostics)?;
        let path = self.path.with_file_name("clocked.lus");
        std::fs::write(&path, text.expect("a stage, or an error")).unwrap();
        let (report, complete) = verify(&path, options, complete)?;

        // Instance paths differ, so each result takes any unclaimed fact of its label that fits.
        let mut unclaimed: BTreeMap<_, Vec<&Fact>> = BTreeMap::new();
        for (name, fact) in &self.truth.properties {
            unclaimed.entry(label_of(name)).or_default().push(fact);
        }
        let mut properties: Vec<_> = report.properties.iter().collect();
        properties.sort_by_key(|property| property.verdict == Verdict::Unknown);
        for property in properties {
            let facts = unclaimed.entry(label_of(&property.name)).or_default();
            let fits = |fact: &&Fact| self.judge_property(property, fact, complete).is_ok();
            match (facts.iter().position(fits), facts.first()) {
                (Some(position), _) => drop(facts.remove(position)),
                (None, Some(fact)) => self.judge_property(property, fact, complete)?,
                (None, None) => disagree("other properties", format!("{} is new", property.name))?,
            }
        }
        if let Some((label, _)) = unclaimed.iter().find(|(_, facts)| !facts.is_empty()) {
            disagree("other properties", format!("{label:?} is lost"))?;
        }
        Ok(report)
    }

    fn judge_property(&self, property: &PropertyReport, fact: &Fact, complete: bool) -> Judgement {
        let (name, verdict) = (&property.name, property.verdict);
        let truth = match fact.shortest {
            Some(ticks) => format!("its shortest trace has {ticks} ticks"),
            None => "it has no trace".to_owned(),
        };
        if verdict == Verdict::Unknown {
            return match property.depth.zip(fact.shortest) {
                Some((depth, ticks)) if depth >= ticks => disagree(
                    "wrong depth",
                    format!("{name} holds to {depth}, but {truth}"),
                ),
                _ if complete => disagree(
                    "undecided",
                    format!("{name}: {:?}; {truth}", property.reason),
                ),
                _ => Ok(()),
            };
        }
        let traced = if fact.is_goal {
            Verdict::Valid
        } else {
            Verdict::Falsified
        };
        if (verdict == traced) != fact.shortest.is_some() {
            return disagree(
                "wrong verdict",
                format!("{name} is {verdict:?}, but {truth}"),
            );
        }
        // An imported node's contract cannot be kept on these inputs, which `games` puts to the test.
        if verdict == Verdict::Vacuous && property.trace.is_some() {
            return Ok(());
        }
        let misses_vacuity = complete && verdict == Verdict::Valid && !fact.is_goal;
        if verdict == Verdict::Vacuous && !self.truth.vacuous
            || misses_vacuity && self.truth.vacuous
        {
            return disagree("wrong vacuity", format!("{name} is {verdict:?}"));
        }
        if !property.checked && verdict != Verdict::Vacuous {
            return disagree("unchecked", format!("{name} is {verdict:?}"));
        }
        match (&property.trace, fact.shortest) {
            (None, None) => Ok(()),
            (Some(trace), Some(ticks)) if trace.ticks == ticks => Ok(()),
            // Shortening takes time, and random simulation need not do it at all.
            (Some(trace), Some(ticks)) if trace.ticks > ticks && !trace.shortest && !complete => {
                Ok(())
            }
            (trace, _) => {
                let ticks = trace.as_ref().map(|trace| trace.ticks);
                disagree(
                    "wrong trace",
                    format!("{name} has {ticks:?} ticks, but {truth}"),
                )
            }
        }
    }
}

/// Gives the report, and whether it must still be complete.
fn verify(
    path: &Path,
    options: &Options,
    complete: bool,
) -> Result<(FileReport, bool), Disagreement> {
    let start = Instant::now();
    let report = verify_file(path, options, &|_| {});
    judge_diagnostics(&report.diagnostics)?;
    let excused = options.timeout != PATIENCE && start.elapsed() >= options.timeout;
    Ok((report, complete && !excused))
}

fn judge_diagnostics(diagnostics: &[Diagnostic]) -> Judgement {
    for diagnostic in diagnostics {
        if diagnostic.severity == Severity::Error {
            return disagree(
                "error",
                format!("{} {:?}", diagnostic.message, diagnostic.excerpt),
            );
        }
        if diagnostic.code == "evidence-rejected" {
            return disagree("evidence rejected", diagnostic.message.clone());
        }
    }
    Ok(())
}

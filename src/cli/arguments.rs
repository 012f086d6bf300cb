//! The commands and their flags.

use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueHint};

use super::deny::Denied;
use super::outputs::{Format, Reports};
use super::pages::Pages;
use super::settings::{Goal, Model, Settings};
use super::testing::Objectives;
use super::values::{self, ShardOf};
use crate::options::Testing;
use crate::syntax::Dialect;
use crate::verify::Stage;

static VERSION: LazyLock<String> = LazyLock::new(|| {
    let z3 = crate::solve::z3_version();
    format!("{} (Z3 {z3})", env!("CARGO_PKG_VERSION"))
});

const EXIT_CODES: &str = "\
Exit codes:
  0  every property is valid, or as the gate expects
  1  a property is falsified, or contrary to the gate
  2  bad usage or input, or nothing to check
  3  a property is unknown or vacuous";

/// A model checker for Lustre with hierarchical state machines
#[derive(Parser)]
#[command(name = "lustre-verify", version = VERSION.as_str(), after_help = EXIT_CODES)]
#[command(args_conflicts_with_subcommands = true, args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub verify: Verify,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run only the syntax, type, clock and causality checks
    Check(Check),
    /// Run a node on a CSV of inputs, and print its outputs as CSV
    Simulate(Simulate),
    /// Generate tests with MC/DC, and prove the rest unreachable
    Tests(Tests),
    /// Measure what tests or logs cover
    Coverage(Coverage),
    /// Print a stage of the compiler
    Emit(Emit),
    /// Join the JSON reports of shards
    Merge(Merge),
    /// Serve an editor: the Language Server Protocol on stdin and stdout
    Lsp(Lsp),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    Man {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

#[derive(Args, Default)]
pub struct Verify {
    /// Files to verify, or folders of .lus files; with none, the gate lustre-verify.toml
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
    /// Cores to use [default: every core]
    #[arg(short, long, value_name = "N", value_parser = values::jobs, help_heading = "Solving")]
    pub jobs: Option<usize>,
    /// Run the checks that this file lists
    #[arg(long, value_name = "FILE", help_heading = "Gates")]
    #[arg(conflicts_with_all = ["paths", "node", "prop", "equiv", "against", "realizability"])]
    pub gate: Option<PathBuf>,
    /// The revision of every comparison with git; A...B is the merge base
    #[arg(long, value_name = "REV", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    #[arg(help_heading = "Gates")]
    pub base: Option<String>,
    /// Run only every Nth file, from the Ith
    #[arg(long, value_name = "I/N", value_parser = values::shard, help_heading = "Gates")]
    pub shard: Option<ShardOf>,
    #[command(flatten)]
    pub report: Reports,
    #[command(flatten)]
    pub pages: Pages,
    /// Write traces as CSV and VCD, and proofs as SMT-LIB
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Report")]
    pub evidence: Option<PathBuf>,
    /// What `tests` and `coverage` ask beyond the settings.
    #[arg(skip)]
    pub testing: Option<Testing>,
    /// Where `tests` writes.
    #[arg(skip)]
    pub folder: Option<PathBuf>,
}

/// What `tests` and `coverage` both take.
#[derive(Args)]
pub struct Measure {
    #[command(flatten)]
    objectives: Objectives,
    /// How far a real output may be off: a distance, as 0.005, or a share [default: 0.0001%]
    #[arg(long, value_name = "AMOUNT")]
    tolerance: Option<crate::verify::Tolerance>,
    /// Pass over this column of the given tests; may repeat
    #[arg(long, value_name = "COLUMN")]
    ignore: Vec<String>,
    #[command(flatten)]
    model: Model,
    /// The time for the tests [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = values::timeout, help_heading = "Solving")]
    timeout: Option<Duration>,
    /// Resident memory, as 512M or 4G [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = values::memory, help_heading = "Solving")]
    memory: Option<u64>,
    /// Cores to use [default: every core]
    #[arg(short, long, value_name = "N", value_parser = values::jobs, help_heading = "Solving")]
    jobs: Option<usize>,
    /// Take only every Nth objective, from the Ith
    #[arg(long, value_name = "I/N", value_parser = values::shard, help_heading = "Gates")]
    shard: Option<ShardOf>,
    #[command(flatten)]
    pages: Pages,
}

#[derive(Args)]
pub struct Tests {
    /// The model
    file: PathBuf,
    /// Write the tests and their index.json here
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    output: PathBuf,
    /// Add only what this test, or the .csv files below this folder, leave out; may repeat
    #[arg(long, value_name = "PATH")]
    from: Vec<PathBuf>,
    /// The rows that one test may have
    #[arg(long, value_name = "N", default_value_t = Testing::default().most_rows)]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    max_rows: usize,
    /// The form of the report on stdout
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// In text, list every objective
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    measure: Measure,
}

#[derive(Args)]
pub struct Coverage {
    /// The model
    file: PathBuf,
    /// Tests or logs, or folders of .csv files
    #[arg(value_name = "TEST.csv", required = true)]
    tests: Vec<PathBuf>,
    /// Try to prove unreachable what the tests do not cover
    #[arg(long)]
    prove: bool,
    #[command(flatten)]
    measure: Measure,
    #[command(flatten)]
    report: Reports,
}

impl Measure {
    fn verify(
        self,
        (file, tests): (PathBuf, Vec<PathBuf>),
        testing: Testing,
        report: Reports,
    ) -> Verify {
        Verify {
            paths: vec![file],
            settings: Settings {
                model: self.model,
                timeout: self.timeout,
                memory: self.memory,
                tests,
                objectives: self.objectives,
                ..Settings::default()
            },
            jobs: self.jobs,
            shard: self.shard,
            report,
            pages: self.pages,
            testing: Some(Testing {
                tolerance: self.tolerance.map(|it| it.to_string()),
                ignore: self.ignore,
                ..testing
            }),
            ..Verify::default()
        }
    }
}

impl From<Tests> for Verify {
    fn from(mut tests: Tests) -> Self {
        let testing = Testing {
            generate: true,
            most_rows: tests.max_rows,
            ..Testing::default()
        };
        let report = Reports {
            full: tests.full,
            ..Reports::on_stdout(tests.format)
        };
        tests.measure.objectives.least.get_or_insert(100.0);
        let shard = tests
            .measure
            .shard
            .map(|it| format!("shard-{}-of-{}", it.index, it.count));
        Self {
            folder: Some(shard.map_or(tests.output.clone(), |it| tests.output.join(it))),
            ..tests
                .measure
                .verify((tests.file, tests.from), testing, report)
        }
    }
}

impl From<Coverage> for Verify {
    fn from(coverage: Coverage) -> Self {
        let testing = Testing {
            prove: coverage.prove,
            ..Testing::default()
        };
        (coverage.measure).verify((coverage.file, coverage.tests), testing, coverage.report)
    }
}

#[derive(Args)]
pub struct Check {
    /// Files to check, or folders of .lus files
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub report: Reports,
}

#[derive(Args)]
pub struct Simulate {
    /// The model
    pub file: PathBuf,
    /// A header of stream names and a row for each tick, or Kind 2's JSON
    #[arg(long, value_name = "IN.csv")]
    pub inputs: PathBuf,
    /// Write the outputs here, not to stdout
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write what `disp` and `fprintf` print in a Simulink model to this file
    #[arg(long, value_name = "FILE")]
    pub prints: Option<PathBuf>,
    /// Compute reals as IEEE doubles, not exactly
    #[arg(long)]
    pub float: bool,
    /// Also print the locals and the active states
    #[arg(long)]
    pub all: bool,
    /// Judge the properties, the contracts and any logged outputs; exit 1 if one fails
    #[arg(long)]
    pub monitor: bool,
    /// How far a logged real may be off: a distance, as 0.005, or a share [default: 0.0001%]
    #[arg(long, value_name = "AMOUNT", requires = "monitor")]
    pub tolerance: Option<crate::verify::Tolerance>,
    /// Pass over this column of the table; may repeat
    #[arg(long, value_name = "COLUMN")]
    pub ignore: Vec<String>,
    /// Write a self-contained page to step through the run
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write the run as waveforms
    #[arg(long, value_name = "FILE")]
    pub vcd: Option<PathBuf>,
    /// Simulink: write a MATLAB script that repeats the run there, and compares
    #[arg(long, value_name = "FILE.m")]
    pub matlab: Option<PathBuf>,
    #[command(flatten)]
    pub model: Model,
}

#[derive(Args)]
pub struct Emit {
    /// What to print
    pub stage: Stage,
    /// The model
    pub file: PathBuf,
    /// Write the stage here, not to stdout
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Leave the flat clauses as the compiler makes them
    #[arg(long, alias = "no-optimize")]
    pub no_optimise: bool,
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub goal: Goal,
}

#[derive(Args)]
pub struct Merge {
    /// The report of every shard
    #[arg(value_name = "REPORT.json", required = true)]
    pub reports: Vec<PathBuf>,
    /// Let vacuous properties pass
    #[arg(long)]
    pub allow_vacuous: bool,
    #[command(flatten)]
    pub denied: Denied,
    #[command(flatten)]
    pub report: Reports,
    #[command(flatten)]
    pub pages: Pages,
}

#[derive(Args)]
pub struct Lsp {
    /// Read files as that tool does, whatever the nearest gate says
    #[arg(long, value_name = "TOOL", value_parser = values::dialect())]
    dialect: Option<Dialect>,
    /// The time to verify a saved file [default: the gate's, else 60]
    #[arg(long, value_name = "SECONDS", value_parser = values::timeout)]
    timeout: Option<Duration>,
    /// Add a property for each division, array access and cast
    #[arg(long)]
    runtime_checks: bool,
    /// Has no effect; some clients pass it
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Lsp {
    pub fn settings(&self) -> Settings {
        Settings {
            model: Model {
                dialect: self.dialect,
                runtime_checks: self.runtime_checks,
                ..Model::default()
            },
            timeout: self.timeout,
            ..Settings::default()
        }
    }
}

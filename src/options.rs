//! What to verify in a file, and how.

use std::path::PathBuf;
use std::time::Duration;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use crate::load::{self, Diagrams};
use crate::outcome::Criterion;
use crate::syntax::Dialect;

/// A way of deciding properties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Spacer on the modular clauses: a step and a reset predicate for each node.
    Modular,
    /// Spacer on flat, optimised clauses, in several settings.
    Spacer,
    /// Property-directed reachability over flags and bounds: for models that are mostly control.
    Pdr,
    /// Bounded model checking: finds shortest traces.
    Bmc,
    /// k-induction.
    Induction,
    /// Invariants guessed from simulation, for the other engines and for their own proofs.
    Invariants,
    /// Random simulation: finds deep traces.
    Simulation,
    /// Simulation that leaps from event to event: finds traces behind long timers.
    Leaps,
    /// Reachable states as polyhedra for each control state: proves timers and small systems.
    Polyhedra,
    /// What an earlier run stored. It finds results, but cannot be chosen.
    #[doc(hidden)]
    #[serde(skip_deserializing)]
    Cache,
}

impl Engine {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }
}

/// The older version of a model.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Baseline {
    /// Another file.
    File(PathBuf),
    /// The same file, and its includes, at a git revision.
    Git(String),
}

/// What goes with requirements that are written as sentences.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Requirements {
    /// Lists of sentences for the root: FRET projects, CSV or text.
    pub files: Vec<PathBuf>,
    /// The length of a tick, as `10 ms`, where the model leaves it open.
    pub period: Option<String>,
}

/// Outputs that may differ in a comparison.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Exception {
    /// By their old or new names; `*` is any.
    pub outputs: Vec<String>,
    /// The ticks at which they may, as a Lustre expression over the inputs, `old.x` and `new.x`.
    pub condition: String,
}

/// What is asked of a file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Question {
    /// Whether its properties hold.
    Properties(Properties),
    /// The same, and for each state, transition and mode whether it is reachable.
    Coverage(Properties),
    /// Whether these sides give the same outputs on the same inputs.
    Comparison(Sides, Comparison),
    /// Whether each contract can be implemented.
    Realizability,
    /// What tests of its root cover.
    Tests(Testing),
}

impl Question {
    /// The names of the only results that are wanted; empty for all.
    pub(crate) fn only(&self) -> &[String] {
        match self {
            Self::Properties(asked) | Self::Coverage(asked) => &asked.only,
            Self::Comparison(_, asked) => &asked.only,
            Self::Realizability | Self::Tests(_) => &[],
        }
    }

    pub(crate) fn wants_coverage(&self) -> bool {
        matches!(
            self,
            Self::Coverage(_) | Self::Comparison(_, Comparison { coverage: true, .. })
        )
    }

    pub(crate) fn wants_margins(&self) -> bool {
        matches!(self, Self::Properties(asked) | Self::Coverage(asked) if asked.margins)
    }

    pub(crate) fn baseline(&self) -> Option<&Baseline> {
        match self {
            Self::Comparison(Sides::Against(baseline), _) => Some(baseline),
            _ => None,
        }
    }
}

/// Which properties to decide.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Properties {
    /// Only these properties or Boolean streams, as `--prop` names them; all when empty.
    pub only: Vec<String>,
    /// Also find the tightest duration for which each requirement holds.
    pub margins: bool,
}

/// Which tests to measure, and whether to generate more.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Testing {
    /// Tables of inputs, with or without expected outputs.
    pub tests: Vec<PathBuf>,
    /// Add tests for what those leave out.
    pub generate: bool,
    /// Try to prove unreachable what is not covered, even if `least` is met without.
    pub prove: bool,
    /// All of them when empty.
    pub criteria: Vec<Criterion>,
    /// A file that says why some objectives need no test.
    pub justifications: Option<PathBuf>,
    /// The percentage of the objectives that must not be open.
    pub least: Option<f64>,
    /// Only every Nth objective from the Ith, as `(I, N)` with I from 1.
    pub share: Option<(usize, usize)>,
    /// How far a real output may be off, as a [`Tolerance`](crate::Tolerance) is written.
    pub tolerance: Option<String>,
    /// Columns of the given tests to pass over.
    pub ignore: Vec<String>,
    /// The rows that one generated test may have.
    pub most_rows: usize,
}

impl Default for Testing {
    fn default() -> Self {
        Self {
            tests: Vec::new(),
            generate: false,
            prove: false,
            criteria: Vec::new(),
            justifications: None,
            least: None,
            share: None,
            tolerance: None,
            ignore: Vec::new(),
            most_rows: 2000,
        }
    }
}

/// What is compared.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Sides {
    /// Each of these nodes with the first.
    Nodes(Vec<String>),
    /// The roots that share a signature, where [`Comparison::only`] names `equiv`.
    Roots,
    /// Each root with its namesake in an older version.
    Against(Baseline),
}

/// What a comparison is told of the change between its sides.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// Only these outputs; all when empty.
    pub only: Vec<String>,
    /// Where outputs may differ.
    pub exceptions: Vec<Exception>,
    /// Only runs on which these conditions always hold are compared.
    pub given: Vec<String>,
    /// Conditions to prove, and then to use.
    pub lemmas: Vec<String>,
    /// New names, by the old ones.
    pub renamed: IndexMap<String, String>,
    /// The claims, outputs and roots that are given up.
    pub retired: Vec<String>,
    /// Also prove the old version's properties and guarantees of the new design.
    pub old_claims: bool,
    /// Also find out which states, transitions and modes of today's sides are reachable.
    pub coverage: bool,
}

impl Comparison {
    pub(crate) fn retires(&self, name: &str) -> bool {
        self.retired.iter().any(|it| it == name)
    }
}

/// What to verify and how. Start from [`Options::default`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Options {
    /// Whose reading of the file applies.
    pub dialect: Dialect,
    /// Global constants with the values that they take, as Lustre expressions.
    pub constants: IndexMap<String, String>,
    /// Add a property for each operation that can fail in generated code.
    pub runtime_checks: bool,
    /// The width of `int`, from 2 to 128 bits. It implies `runtime_checks`.
    pub int_bits: Option<u32>,
    /// Further sentences, and their period.
    #[serde(default)]
    pub requirements: Requirements,
    /// The files and the reading of a Simulink model.
    #[serde(default)]
    pub diagrams: Diagrams,
    /// The root node, or the path of a subsystem; by default the dialect's roots.
    pub node: Option<String>,
    /// What is asked; by default, whether every property holds.
    pub question: Question,
    /// The time for the whole file.
    pub timeout: Duration,
    /// The cores for which the engines are scheduled; every core when absent.
    pub jobs: Option<usize>,
    /// Only these engines; the whole portfolio when empty.
    pub engines: Vec<Engine>,
    /// Whether the clauses are optimised before solving.
    pub optimise: bool,
    /// Put proved contracts in place of the bodies of callees.
    pub compositional: bool,
    /// Give each proof as invariants in Lustre.
    pub invariants: bool,
    /// List the parts of the design that each proof needs, and those that none does.
    pub ivc: bool,
    /// Attach certificates and replayable inputs to the results.
    pub evidence: bool,
    /// Attach the source texts and the automata's structure to the report.
    pub charts: bool,
    /// A folder of hints from earlier runs.
    pub cache: Option<PathBuf>,
}

impl Options {
    pub(crate) fn cores(&self) -> usize {
        let all = || std::thread::available_parallelism().map_or(1, usize::from);
        self.jobs.unwrap_or_else(all).max(1)
    }
}

impl From<&Options> for load::Settings {
    fn from(options: &Options) -> Self {
        Self {
            dialect: options.dialect,
            constants: options.constants.clone(),
            runtime_checks: options.runtime_checks || options.int_bits.is_some(),
            int_bits: options.int_bits,
            sentence_files: options.requirements.files.clone(),
            root: options.node.clone(),
            period: options.requirements.period.clone(),
            diagrams: options.diagrams.clone(),
            only_properties: false,
            margins: options.question.wants_margins(),
            version: options.question.baseline().map(|_| load::Version::Newer),
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            dialect: Dialect::Default,
            constants: IndexMap::new(),
            runtime_checks: false,
            int_bits: None,
            requirements: Requirements::default(),
            diagrams: Diagrams::default(),
            node: None,
            question: Question::Properties(Properties::default()),
            timeout: Duration::from_secs(60),
            jobs: None,
            engines: Vec::new(),
            optimise: true,
            compositional: false,
            invariants: false,
            ivc: false,
            evidence: false,
            charts: false,
            cache: None,
        }
    }
}

//! The results for one file. Serialised, they are an entry of `files` in the JSON report.

mod chart;
pub(crate) mod drawing;
mod log;
pub(crate) mod signal;
pub(crate) mod stream;
mod suite;
mod table;
mod trace;

pub use chart::{Chart, Edge};
pub use log::Judgement;
pub(crate) use log::{Finding, Log};
pub use stream::Stream;
pub use suite::{Criterion, Moment, Objective, Standing, Suite, Test};
pub use table::Table;
pub use trace::{ArbitraryValue, Cause, Change, Firing, Mark, Reading, Trace};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::syntax::{Diagnostic, Location};

/// What became of a property.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[derive(strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Verdict {
    /// Holds on every run. For a reachability check: a witness exists.
    Valid,
    /// A trace breaks it. For a reachability check: proved unreachable.
    Falsified,
    /// Undecided.
    #[default]
    Unknown,
    /// Holds, but the assumptions admit no run, or stop every run; or a constraint that is
    /// no assumption can stop a run; or the claim's state or mode is dead.
    Vacuous,
}

/// Where a property comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PropertyKind {
    /// An annotation, a `check`, or a Boolean stream chosen by name.
    #[default]
    Property,
    /// A `check reachable`.
    Reachable,
    /// A stream stays in its subrange.
    Subrange,
    /// An assumption of a callee, of a state, or of the newer side of a comparison.
    Assumption,
    /// A guarantee, a mode's `ensure`, or that some mode is active.
    Guarantee,
    /// An output is the same on both sides of a comparison.
    Equivalence,
    /// Some implementation meets a contract against every environment.
    Realizability,
    /// A division, an array access, a cast or an `int` result does not fail in generated code.
    Runtime,
    /// A log that a gate monitors breaks no check, and agrees with the model. That is no proof.
    Log,
    /// A fact that is stated to help other proofs, and is no requirement.
    Lemma,
}

/// Everything found about one file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FileReport {
    /// The file, as it was named.
    pub path: String,
    /// The constants that were set from outside, with their values as given.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub constants: IndexMap<String, String>,
    /// The SHA-256 of each file that was read, by its name. JSON has it under `made`.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub digests: IndexMap<String, String>,
    /// Errors, warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    /// In an order that depends on the source alone.
    pub properties: Vec<PropertyReport>,
    /// The file's claims, and those of its includes that the run covers. JSON has them only in the
    /// shard of a gate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub claims: Vec<Claim>,
    /// Each state, transition and mode, when coverage was asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub coverage: Vec<CoverageItem>,
    /// The tests and their objectives, when those were asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suite: Option<Suite>,
    /// The parts of the design that no proof needs, when cores were asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unneeded: Option<Vec<Part>>,
    /// The automata beneath the roots, when charts were asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub charts: Vec<Chart>,
    /// The subsystems and charts of a Simulink model, when charts were asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) drawings: Vec<drawing::Drawing>,
    /// The text of each file by its name, when charts were asked for.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub sources: IndexMap<String, String>,
}

/// What a node says is true, for all its instances.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Claim {
    /// Its label, else its source text.
    pub name: String,
    /// The node or the contract that makes it.
    pub node: String,
    /// Where it is stated; for a callee's assumption, the call.
    pub location: Location,
    /// The run has a result for it.
    pub covered: bool,
}

/// The result for one property.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PropertyReport {
    /// Its label, else its source text. In a callee the instance path stands before it.
    pub name: String,
    /// The root node.
    pub node: String,
    /// Where it comes from.
    #[serde(default)]
    pub kind: PropertyKind,
    /// What became of it.
    pub verdict: Verdict,
    /// What decided it; absent while it is unknown.
    pub engine: Option<String>,
    /// From the start of the file's run until it was decided or given up.
    pub seconds: f64,
    /// The trace was replayed, or the proof checked again.
    pub checked: bool,
    /// Where it is stated; for a callee's assumption, the call.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub location: Option<Location>,
    /// Why it is unknown or vacuous.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// For an unknown property: no trace of this many ticks or fewer decides it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub depth: Option<usize>,
    /// The counterexample, or the witness of a reachability check.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trace: Option<Trace>,
    /// The assumptions of a vacuous property, or the guarantees of a contract, that are in conflict.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conflict: Vec<Clause>,
    /// What the proof takes for granted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub premises: Vec<Premise>,
    /// Imported nodes whose contracts the proof takes on trust.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rests_on: Vec<String>,
    /// Further sentences about the result.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The proof in Lustre, when invariants were asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub invariants: Vec<Invariant>,
    /// The parts of the design that the proof needs, when cores were asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub core: Option<Vec<Part>>,
    /// For an unknown property: two ticks that break it, from a state that may be unreachable.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub open_step: Option<Trace>,
    /// The tightest duration for which the requirement holds, in ticks, when margins were asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub margin: Option<u64>,
    /// What the search for that margin came to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub worst_case: Option<WorstCase>,
    /// The proof as an SMT-LIB script, when evidence was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub certificate: Option<String>,
}

/// An assumption or a guarantee, by name and place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Clause {
    /// Its label or source text, behind its instance path.
    pub name: String,
    /// Where it is stated.
    pub location: Location,
}

/// Something that a proof takes for granted.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Premise {
    /// What it is.
    pub kind: PremiseKind,
    /// A clause's label or text behind its instance path, a range, a function's name, or a sentence.
    pub text: String,
    /// Where it is written, if anywhere.
    #[serde(flatten)]
    pub location: Option<Location>,
}

/// What a premise is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PremiseKind {
    /// An `assert`, a root's `assume`, or the refinement of a root's input or of a free constant.
    Assumption,
    /// The bounds of a root's input or of a free constant.
    InputRange,
    /// A guarantee or an output's type of a node without a body, `any` and `choose` included.
    ImportedContract,
    /// A variable on an algebraic loop satisfies its equation.
    AlgebraicLoop,
    /// A function without a body gives equal results for equal arguments.
    UninterpretedFunction,
    /// `int` does not overflow, or `real` does not round.
    ExactArithmetic,
}

/// The margin of a requirement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorstCase {
    /// In words and in the sentence's units, or why there is no margin.
    pub summary: String,
    /// A run that breaks the requirement if its duration is one tick tighter than the margin.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trace: Option<Trace>,
}

/// Something in a design that a proof may need.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Part {
    /// The stream that an equation defines, a clause's label or text, or `From -> To`.
    pub name: String,
    /// What it is.
    pub kind: PartKind,
    /// The node in which it stands.
    pub node: String,
    /// Where it is written.
    #[serde(flatten)]
    pub location: Location,
}

/// What a part of a design is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum PartKind {
    /// Without it, its stream is arbitrary.
    Equation,
    /// An `assert`, or a root's `assume`.
    Assumption,
    /// Of an imported node, or of a contract that stands for a body.
    Guarantee,
    /// Without it, its guard is arbitrary.
    Transition,
}

/// One lemma of a proof.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Invariant {
    /// The path of the instance whose names `text` uses; empty for the root.
    pub instance: String,
    /// The automaton that `state` belongs to, as in [`Chart::name`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub automaton: Option<String>,
    /// The state in which it holds; absent where it always does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state: Option<String>,
    /// What holds there.
    pub text: String,
    /// The same fact as a property of the root node.
    pub property: String,
    /// The instance's node, if the lemma is proved of that node for any inputs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
    /// Then the same fact as a guarantee for that node's contract.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guarantee: Option<String>,
}

/// Whether a state or a transition can ever happen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StoredReach", into = "StoredReach")]
pub enum Reach {
    /// A witness reaches it.
    Reachable,
    /// A state that is entered but never active: an `unless` always leaves it at once.
    PassedThrough,
    /// Proved never to happen, in any instance.
    Dead,
    /// Undecided.
    #[default]
    Unknown,
}

/// In JSON a state that is passed through is `reachable`, with a flag.
#[derive(Serialize, Deserialize)]
#[serde(tag = "reach", rename_all = "lowercase")]
enum StoredReach {
    Reachable {
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        passed_through: bool,
    },
    Dead,
    Unknown,
}

impl From<StoredReach> for Reach {
    fn from(stored: StoredReach) -> Self {
        match stored {
            StoredReach::Reachable { passed_through } if passed_through => Self::PassedThrough,
            StoredReach::Reachable { .. } => Self::Reachable,
            StoredReach::Dead => Self::Dead,
            StoredReach::Unknown => Self::Unknown,
        }
    }
}

impl From<Reach> for StoredReach {
    fn from(reach: Reach) -> Self {
        let passed_through = reach == Reach::PassedThrough;
        match reach {
            Reach::Reachable | Reach::PassedThrough => Self::Reachable { passed_through },
            Reach::Dead => Self::Dead,
            Reach::Unknown => Self::Unknown,
        }
    }
}

impl Reach {
    /// As reports count it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Reachable | Self::PassedThrough => "reachable",
            Self::Dead => "dead",
            Self::Unknown => "unknown",
        }
    }
}

/// The coverage of one state, transition or mode, over all instances of its node beneath a root.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CoverageItem {
    /// The root node.
    pub node: String,
    /// The automaton's name behind that of the node that holds it, as `oven.control`. For a mode
    /// it is `oven.contract`.
    pub automaton: String,
    /// The state, the one that the transition leaves, or the mode.
    pub state: String,
    /// It is a mode of a contract.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub mode: bool,
    /// Absent for a state.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transition: Option<Edge>,
    /// Of a dead transition of a chart: it would fire, if an earlier one did not always.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub shadowed: bool,
    /// It asks whether the transition would fire if it were tried first. A finished report has none.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub out_of_turn: bool,
    /// Whether it can happen.
    #[serde(flatten)]
    pub reach: Reach,
    /// Where it is written.
    pub location: Location,
    /// A run at whose last tick it happens.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub witness: Option<Trace>,
}

/// A step of a file's run. Applied in order, the steps give the best report so far.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Progress {
    /// The model is read; every property is listed, and unknown.
    Planned(FileReport),
    /// A newer result for the property at this position. A trace may give way to a shorter one.
    Property(usize, Box<PropertyReport>),
    /// No trace of this many ticks decides the properties at these positions.
    Depth(Vec<usize>, usize),
    /// A newer result for the coverage item at this position.
    Coverage(usize, Box<CoverageItem>),
    /// A further warning about the file.
    Warning(Diagnostic),
    /// The whole report. Engines may still be winding down.
    Finished(FileReport),
}

impl CoverageItem {
    pub(crate) const NOUNS: [&str; 3] = ["state", "transition", "mode"];

    pub(crate) fn noun(&self) -> &'static str {
        match (self.mode, &self.transition) {
            (true, _) => "mode",
            (false, Some(_)) => "transition",
            (false, None) => "state",
        }
    }
}

impl FileReport {
    pub(crate) fn traces_mut(&mut self) -> impl Iterator<Item = &mut Trace> {
        let witnesses = self.coverage.iter_mut().map(|item| &mut item.witness);
        let traces = self.properties.iter_mut().map(|it| &mut it.trace);
        traces.chain(witnesses).flatten()
    }
}

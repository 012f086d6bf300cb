//! The automata of a model, as reports describe them.

use serde::{Deserialize, Serialize};

use crate::syntax::Location;

/// A transition of an automaton.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Edge {
    /// The state that it leaves.
    pub from: String,
    /// The state that it enters.
    pub to: String,
    /// `unless` rather than `until`.
    pub strong: bool,
    /// `restart` rather than `resume`.
    pub restart: bool,
    /// Its position among the state's transitions of the same strength, from 0.
    pub priority: usize,
    /// The guard's source text.
    pub guard: String,
    /// Where it is written.
    pub location: Location,
    /// It is of a Stateflow chart: `guard` is its whole label, and an end may be a junction.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub drawn: bool,
}

/// One instance of an automaton beneath a root.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Chart {
    /// The root node.
    pub node: String,
    /// The automaton's name behind its instance path, as `oven.control`; unique for the root.
    pub name: String,
    /// The parts of `name`: the calls from the root down, and then the automaton.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<String>,
    /// The automaton and state inside which it runs, directly or through calls.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parent: Option<(String, String)>,
    /// In the order of the text.
    pub states: Vec<String>,
    /// The state in which it starts.
    pub initial: String,
    /// Its transitions.
    pub edges: Vec<Edge>,
    /// Where it is written.
    pub location: Location,
}

impl Edge {
    /// As `until n > 3`.
    pub(crate) fn condition(&self) -> String {
        if self.drawn {
            return if self.guard.is_empty() {
                "no label"
            } else {
                &self.guard
            }
            .to_owned();
        }
        format!("{} {}", self.keyword(), self.guard)
    }

    pub(crate) fn keyword(&self) -> &'static str {
        if self.strong { "unless" } else { "until" }
    }
}

//! A simulated run, kept for the page and for waveforms.

use serde::Serialize;

use super::{FileReport, Trace};
use crate::syntax::Location;

pub struct Log {
    pub node: String,
    /// The model's charts and sources.
    pub report: FileReport,
    pub trace: Trace,
    pub findings: Vec<Finding>,
}

/// What the run says of one check.
#[derive(Serialize)]
pub struct Finding {
    pub name: String,
    pub location: Location,
    /// The first at which it is broken, or reached.
    pub tick: Option<usize>,
    /// It is a `check reachable`.
    pub reached: bool,
}

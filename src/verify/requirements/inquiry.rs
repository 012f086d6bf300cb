//! Side questions on the monitors of requirements.

use std::time::Instant;

use super::probes::Never;
use crate::options::Options;
use crate::outcome::Trace;
use crate::system::Witness;
use crate::system::relevance::Runner;
use crate::verify::replay::{Replay, Shared};
use crate::verify::results::Ledger;
use crate::verify::task::Task;
use crate::verify::task::encoded::Compiled;
use crate::verify::vacuity::side::{self, Answer};

/// Asks questions about the monitors of a task, beside its own goals.
#[derive(Clone, Copy)]
pub struct Inquiry<'t> {
    pub task: &'t Task,
    pub ledger: &'t Ledger<'t>,
    pub options: &'t Options,
    pub deadline: Instant,
}

impl Inquiry<'_> {
    pub(super) fn ask(
        &self,
        probed: &Task,
        until: Instant,
        is_done: side::IsDone,
    ) -> (Compiled, Vec<Option<Answer>>) {
        let compiled = Compiled::new(probed);
        let is_done = |answers: &[_]| is_done(answers) || self.ledger.is_closed();
        let answers = side::inquire((probed, &compiled), self.options, until, &is_done);
        (compiled, answers)
    }

    /// The run as the interpreter replays it, if it breaks the claim of the task's first goal.
    pub(super) fn trace(
        &self,
        (task, compiled): (&Task, &Compiled),
        claim: Never,
        witness: &Witness,
        loop_from: Option<usize>,
    ) -> Option<Trace> {
        let mut why = Runner::new(&compiled.system, 0).justify(witness)?;
        if loop_from.is_some() {
            // Inputs that do not bear on the last tick may keep the loop going.
            why.terms.extend(compiled.system.whole_cone().terms);
        }
        let replay = Replay {
            shared: &Shared::new(task),
            compiled,
            sources: self.ledger.sources,
            goal: &task.goals[0],
            witness,
            why: &why,
            all_automata: self.options.charts,
            with_csv: self.options.evidence,
            deadline: Some(self.ledger.deadline),
        };
        let mut trace = replay.run_watching(Some(&|tick| claim.happens(tick)), loop_from)?;
        trace.irrelevant.retain(|_, _| loop_from.is_none());
        Some(trace)
    }
}

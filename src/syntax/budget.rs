//! The work of one pass, against the limit on a program.

use super::limits::PROGRAM_SCALARS;
use super::problem::Problem;
use super::source::Span;

#[derive(Default)]
pub struct Budget {
    spent: usize,
    stopped: bool,
}

impl Budget {
    pub fn add(&mut self, scalars: usize) {
        self.spent = self.spent.saturating_add(scalars);
    }

    /// Whether there is room for the work. The first time that there is not, it says so.
    #[must_use]
    pub fn spend(&mut self, scalars: usize, span: Span, problems: &mut Vec<Problem>) -> bool {
        self.add(scalars);
        if self.spent > PROGRAM_SCALARS && !self.stopped {
            self.stopped = true;
            let what = "the model has too many scalar variables and operations";
            problems.push(Problem::limit(span, what, PROGRAM_SCALARS));
        }
        !self.stopped
    }

    pub fn room(&self) -> usize {
        PROGRAM_SCALARS.saturating_sub(self.spent)
    }

    /// Refuses all further work, for a reason that the caller reports.
    pub fn stop(&mut self) {
        self.stopped = true;
    }
}

//! What a log leaves open of a requirement that it does not break.

use super::Sentence;
use crate::run::Tick;
use crate::syntax::{Diagnostic, Sources};
use crate::verify::task::{CheckSite, Task};

pub struct Followed<'t> {
    sentence: Sentence<'t>,
    was_triggered: bool,
    /// Since this tick, only a later one can tell whether it is met.
    open_since: Option<usize>,
}

impl<'t> Followed<'t> {
    pub fn all(task: &'t Task) -> Vec<Self> {
        let sentences = (task.goals.iter()).filter_map(|it| Sentence::at(task, it.checks[0]));
        let followed = sentences.map(|sentence| Self {
            sentence,
            was_triggered: false,
            open_since: None,
        });
        followed.collect()
    }

    pub fn site(&self) -> CheckSite {
        self.sentence.site
    }

    pub fn is_open(&self) -> bool {
        self.open_since.is_some()
    }

    pub fn read(&mut self, tick: &mut Tick, now: usize) {
        let (sentence, requirement) = (self.sentence, self.sentence.requirement);
        self.was_triggered =
            self.was_triggered || sentence.holds(tick, requirement.monitor.triggered);
        let is_open = requirement
            .open()
            .is_some_and(|it| sentence.holds(tick, it));
        self.open_since = self.open_since.or(Some(now)).filter(|_| is_open);
    }

    pub fn remark(&self, name: &str, sources: &Sources) -> Option<Diagnostic> {
        let (code, message) = match self.open_since {
            Some(tick) => (
                "waiting",
                format!(
                    "`{name}` is undecided: at the end of the log it has waited since tick {tick}"
                ),
            ),
            None if self.was_triggered => return None,
            None => ("not-triggered", format!("the log never triggers `{name}`")),
        };
        let note = Diagnostic::note(code, message);
        Some(note.at(sources, self.sentence.requirement.span))
    }
}

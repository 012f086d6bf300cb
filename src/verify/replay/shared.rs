//! What the replays of one task have in common, so that it is made once.

use std::sync::{Mutex, OnceLock, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use super::view::{StreamIndex, View};
use crate::lower::clocked::Origin;
use crate::run::{InstanceId, Interpreter};
use crate::system::relevance::Justification;
use crate::term::Term;
use crate::verify::counterparts::counterparts;
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{Goal, Task};

pub struct Shared<'t> {
    pub task: &'t Task,
    idle: Mutex<Option<Interpreter<'t>>>,
    streams: OnceLock<Option<StreamIndex>>,
    origins: OnceLock<FxHashMap<Term, Vec<(InstanceId, Origin)>>>,
    counterparts: OnceLock<Vec<[InstanceId; 2]>>,
}

impl<'t> Shared<'t> {
    pub fn new(task: &'t Task) -> Self {
        Self {
            task,
            idle: Mutex::default(),
            streams: OnceLock::new(),
            origins: OnceLock::new(),
            counterparts: OnceLock::new(),
        }
    }

    pub fn view(&self, goal: &Goal, is_whole: bool) -> View<'_> {
        let index = || (self.streams).get_or_init(|| StreamIndex::if_needed(self.task));
        match (!is_whole).then(index) {
            Some(Some(index)) => View::of(self.task, goal, index),
            _ => View::whole(self.task),
        }
    }

    /// Lends the task's interpreter, in whatever state the last borrower left it.
    pub fn with_interpreter<T>(&self, work: impl FnOnce(&mut Interpreter<'t>) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let (task, known) = (self.task, idle().take());
        let mut interpreter =
            known.unwrap_or_else(|| Interpreter::new(&task.program, &task.instances));
        let result = work(&mut interpreter);
        *idle() = Some(interpreter);
        result
    }

    /// What the terms behind a failure stand for in the source.
    pub fn origins(
        &self,
        compiled: &Compiled,
        why: &Justification,
    ) -> FxHashSet<(InstanceId, Origin)> {
        let by_term = self.origins.get_or_init(|| {
            let mut all: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for &(instance, origin, term) in &compiled.signals {
                if compiled.system.terms.value(term).is_none() {
                    all.entry(term).or_default().push((instance, origin));
                }
            }
            all
        });
        let origins = why.terms.iter().filter_map(|it| by_term.get(it));
        origins.flatten().copied().collect()
    }

    pub fn counterparts(&self) -> &[[InstanceId; 2]] {
        self.counterparts.get_or_init(|| counterparts(self.task))
    }
}

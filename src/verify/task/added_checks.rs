//! Adds expressions and checks to a node of the program, for side questions to the solver.
//!
//! The interpreter knows nothing of them. What gets a result is a [monitor](crate::verify::monitors).

use std::hash::Hash;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::lower::scalars::Builder;
use crate::program::{CheckKind, ExprId, Program};
use crate::run::InstanceId;
use crate::verify::task::Task;

impl Task {
    /// The same task, whose goals say that what `write` gives holds in each of these instances.
    /// What the program has keeps its ids, so runs and lemmas carry over.
    pub fn asking<Q: Copy + Eq + Hash>(
        &self,
        questions: impl IntoIterator<Item = (InstanceId, Q)>,
        mut write: impl FnMut(&mut Builder, Q) -> ExprId,
    ) -> Self {
        let (mut program, mut added) = (Program::clone(&self.program), FxHashMap::default());
        let sites = Vec::from_iter(questions.into_iter().map(|(instance, question)| {
            let node = self.instances[instance].node;
            let check = added.entry((node, question)).or_insert_with(|| {
                let mut out = Builder::new(&mut program.nodes[node], &program.enums);
                let condition = write(&mut out, question);
                out.check(CheckKind::Property, String::new(), condition)
            });
            (instance, *check)
        }));
        let program = Arc::new(program);
        Self {
            program,
            ..self.clone()
        }
        .proving(&sites)
    }
}

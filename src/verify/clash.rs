//! A game that is lost or undecided, as the report gives it.

use crate::options::Options;
use crate::outcome::{Clause, PropertyReport, Trace};
use crate::solve::Conflict;
use crate::syntax::Sources;
use crate::system::relevance::Runner;
use crate::verify::replay::{Replay, Shared};
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{CheckSite, Goal, Task};

/// The row of a trace that says whether the clauses in conflict are met.
const ROW: &str = "clauses met";
pub const NO_OUTPUTS: &str = "the component has no outputs";

/// Clauses that cannot be met together, and the run that leads there.
pub struct Clash {
    clauses: Vec<Clause>,
    minimal: bool,
    trace: Trace,
}

impl Clash {
    /// `None` unless the interpreter meets the task's assumptions on the conflict's run, and
    /// breaks one of its clauses at the last tick.
    pub fn replayed(
        (task, played): (&Task, &Compiled),
        guarantees: &[CheckSite],
        conflict: &Conflict,
        sources: &Sources,
        options: &Options,
    ) -> Option<Self> {
        let checks: Vec<CheckSite> = conflict
            .guarantees
            .iter()
            .map(|&at| guarantees[at])
            .collect();
        let goal = Goal {
            name: ROW.to_owned(),
            checks: checks.clone(),
            ..task.goal(*checks.first()?)
        };
        let task = &task.with_goals(vec![goal]);
        let compiled = &Compiled::new(task);
        let witness = &played.transfer(conflict.run.as_ref()?, compiled);
        let mut why = Runner::new(&compiled.system, 0).justify(witness)?;
        // The conflict lies in all that the clauses read, not in one choice of the outputs.
        let read = compiled
            .system
            .cone_of(vec![compiled.system.later.goals[0]]);
        why.terms.extend(read.terms);
        let replay = Replay {
            shared: &Shared::new(task),
            compiled,
            sources,
            goal: &task.goals[0],
            witness,
            why: &why,
            all_automata: options.charts,
            // `simulate` would run the body that a contract was taken from.
            with_csv: options.evidence && !task.root_node().imported,
            deadline: None,
        };
        let mut trace = replay.run()?;
        trace.irrelevant.clear();
        trace.compared.clear();
        let outputs = checks.iter().flat_map(|site| {
            let node = task.node(site.0);
            node.outputs
                .iter()
                .map(|&it| sources.locate(node.vars[it].span))
        });
        let outputs: Vec<_> = outputs.collect();
        trace.arbitrary = trace.arbitrary.map(|values| {
            let others = values.iter().filter(|it| !outputs.contains(&it.location));
            others.cloned().collect()
        });
        trace.shortest = trace.ticks == 1;
        Some(Self {
            clauses: task.clauses(checks, sources),
            minimal: conflict.minimal,
            trace,
        })
    }

    /// `stuck` says what is wrong at the last tick.
    pub fn enter(&self, stuck: &str, property: &mut PropertyReport) {
        property.conflict.clone_from(&self.clauses);
        property.trace = Some(self.trace.clone());
        let clauses = if self.clauses.len() == 1 {
            "this clause"
        } else {
            "these clauses"
        };
        let earlier = match self.trace.ticks {
            1 => "",
            _ => " Whatever it chooses before, the environment can force that.",
        };
        property.notes.push(format!(
            "At the last tick {stuck} that meet {clauses}; the trace shows one attempt, and ignores all other guarantees.{earlier}"
        ));
        let larger = "There was no time to show that the conflict needs each clause.";
        property
            .notes
            .extend((!self.minimal).then(|| larger.to_owned()));
    }
}

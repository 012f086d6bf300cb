//! What was asked about the tests of one root.

use std::time::Instant;

use super::justifications::Justifications;
use super::objectives::Objectives;
use super::runner::Want;
use super::tally::Tally;
use crate::options::{Options, Testing};
use crate::outcome::{Criterion, Progress, Suite};
use crate::program::Role;
use crate::syntax::{Diagnostic, Sources};
use crate::verify::simulate::Simulation;

pub type Outcome<T> = Result<T, Box<Diagnostic>>;

pub struct Session<'a> {
    pub objectives: &'a Objectives,
    pub sources: &'a Sources,
    pub options: &'a Options,
    pub asked: &'a Testing,
    pub justified: &'a Justifications,
    pub how: &'a Simulation,
    /// The start and the deadline.
    pub times: (Instant, Instant),
    pub observer: &'a dyn Fn(Progress),
}

impl Session<'_> {
    pub fn criteria(&self) -> Vec<Criterion> {
        let asked = &self.asked.criteria;
        // A decision of one condition has no objectives of MC/DC but its outcomes.
        let is_implied = |it| it == Criterion::Decision && asked.contains(&Criterion::Mcdc);
        (Criterion::ALL.into_iter())
            .filter(|&it| asked.is_empty() || asked.contains(&it) || is_implied(it))
            .collect()
    }

    /// The objectives to report, and those for which tests are kept.
    pub fn choose(&self) -> Outcome<(Vec<usize>, Vec<usize>)> {
        let (all, criteria) = (&self.objectives.all, self.criteria());
        for (name, (_, span)) in self.justified {
            if !all
                .iter()
                .any(|it| it.criterion.is_some() && it.name == *name)
            {
                let error =
                    Diagnostic::error("justification", "the model has no objective of this name");
                Err(error.at(self.sources, *span).with_help(
                    "copy the name from the report; it changes with the text that it quotes",
                ))?;
            }
        }
        let seeks_faults = self.asked.generate && criteria.contains(&Criterion::Mcdc);
        let is_chosen = |&it: &usize| {
            all[it]
                .criterion
                .map_or(seeks_faults, |it| criteria.contains(&it))
        };
        let (mut listed, mut faults): (Vec<_>, Vec<_>) = (0..all.len())
            .filter(is_chosen)
            .partition(|&it| all[it].criterion.is_some());
        if listed.is_empty() && faults.is_empty() {
            let names = Vec::from_iter(criteria.iter().map(|it| it.name())).join(", ");
            let message = format!(
                "`{}` has no objective of these criteria: {names}",
                self.objectives.task.name
            );
            Err(Diagnostic::error("no-objective", message))?;
        }
        if let Some((index, count)) = self.asked.share {
            [listed, faults] =
                [listed, faults].map(|it| it.into_iter().skip(index - 1).step_by(count).collect());
        }
        faults.extend(&listed);
        Ok((listed, faults))
    }

    pub fn want(&self, objective: usize) -> Want {
        let has_fault = self
            .objectives
            .sites_of(objective)
            .iter()
            .any(|it| it.event.fault.is_some());
        match self.objectives.all[objective].criterion {
            None => Want::Observed,
            Some(_) if has_fault => Want::CoveredAndObserved,
            Some(_) => Want::Covered,
        }
    }

    pub fn by(&self, share: f64) -> Instant {
        self.times.0 + (self.times.1 - self.times.0).mul_f64(share)
    }

    pub fn suite(&self, tally: &Tally, listed: &[usize]) -> Suite {
        let root = self.objectives.task.root_node();
        let columns = |is_wanted: fn(Role) -> bool| {
            let streams = root.streams.iter().filter(|it| is_wanted(it.role));
            let vars = streams.flat_map(|it| &it.vars);
            vars.filter_map(|&it| root.vars[it].name.clone()).collect()
        };
        Suite {
            inputs: columns(Role::is_input),
            constant_inputs: columns(|it| it == Role::ConstInput),
            node: self.objectives.task.name.clone(),
            criteria: self.criteria(),
            tolerance: self.how.tolerance.to_string(),
            generated: self.asked.generate,
            least: self.asked.least,
            share: self.asked.share,
            tests: tally.tests.clone(),
            objectives: listed
                .iter()
                .filter_map(|&it| tally.objective(it, self.justified))
                .collect(),
        }
    }
}

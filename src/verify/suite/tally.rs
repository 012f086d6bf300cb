//! The tests so far, and what is known of each objective.

use std::path::Path;

use indexmap::IndexMap;

use super::justifications::Justifications;
use super::objectives::Objectives;
use super::reading;
use super::runner::{Gain, Runner, Want, silent_oracle};
use super::selection::Candidate;
use super::table::Table;
use crate::outcome::{
    Criterion, FileReport, Moment, Objective, PropertyKind, PropertyReport, Standing, Test, Verdict,
};
use crate::program::CheckKind;
use crate::run::Tick;
use crate::syntax::{Diagnostic, Severity, Sources, digest_of_file};
use crate::verify::simulate::{self, Simulation, Tolerance};
use crate::verify::task::CheckSite;

#[derive(Clone, Default)]
pub struct Record {
    /// The position of a test, and a tick.
    pub covered: Vec<(usize, usize)>,
    observed: Option<(usize, usize)>,
    pub is_unreachable: bool,
    pub is_reachable: bool,
    /// What to say if it stays open.
    pub reason: Option<String>,
}

#[derive(Clone)]
pub struct Tally<'t> {
    objectives: &'t Objectives,
    sources: &'t Sources,
    pub tests: Vec<Test>,
    pub records: Vec<Record>,
    /// About the generated tests.
    pub remarks: Vec<Diagnostic>,
}

impl<'t> Tally<'t> {
    pub fn new(objectives: &'t Objectives, sources: &'t Sources) -> Self {
        Self {
            objectives,
            sources,
            tests: Vec::new(),
            records: vec![Record::default(); objectives.all.len()],
            remarks: Vec::new(),
        }
    }

    /// Judges a test of the user's as `simulate --monitor` does, and measures it.
    pub fn add_given(
        &mut self,
        path: &Path,
        how: &Simulation,
        runner: &mut Runner,
        report: &mut FileReport,
    ) -> Result<(), Box<Diagnostic>> {
        let (task, file) = (&self.objectives.task, path.display().to_string());
        let judged = simulate::judge(task, self.sources, path, how);
        // A test without expected outputs can still be measured.
        for said in judged
            .diagnostics
            .into_iter()
            .filter(|it| it.code != "no-property")
        {
            match said.severity {
                Severity::Error => return Err(said.into()),
                Severity::Warning if !report.diagnostics.contains(&said) => {
                    report.diagnostics.push(said)
                }
                _ => {}
            }
        }
        if let Some(judgement) = judged.judgement.filter(|it| it.verdict != Verdict::Valid) {
            let why = "a requirement still waits at its end, or it lacks a value that matters";
            report.properties.push(PropertyReport {
                name: file.clone(),
                node: judgement.node,
                kind: PropertyKind::Log,
                verdict: judgement.verdict,
                checked: judgement.verdict == Verdict::Falsified,
                reason: (judgement.verdict == Verdict::Unknown).then(|| why.to_owned()),
                location: judgement
                    .failures
                    .first()
                    .and_then(|it| it.location.clone()),
                notes: judgement
                    .failures
                    .into_iter()
                    .map(|it| it.message)
                    .collect(),
                ..PropertyReport::default()
            });
        }
        report
            .digests
            .extend(digest_of_file(path).ok().map(|it| (file.clone(), it)));

        let (mut table, mut gains, mut rows) = (
            simulate::open(task, self.sources, path, how)?,
            Vec::new(),
            0,
        );
        self.start(runner);
        // Nothing counts from the first tick that breaks an assumption.
        'rows: while let Some(mut entry) = table.next_tick()? {
            rows += 1;
            while entry.ticks > 0 {
                let Some(step) = runner.step((&entry.inputs, entry.ticks), table.oracle(), |_| {})
                else {
                    break 'rows;
                };
                entry.ticks -= step.ticks;
                gains.extend(step.gains);
            }
        }
        let ticks = runner.position.tick();
        self.add(
            Test {
                file,
                given: true,
                ticks,
                rows,
                table: None,
            },
            &gains,
        );
        Ok(())
    }

    /// Runs a test once more, for its expected outputs.
    pub fn add_generated(
        &mut self,
        file: String,
        test: &Candidate,
        tolerance: &Tolerance,
        runner: &mut Runner,
    ) {
        let (objectives, task) = (self.objectives, &self.objectives.task);
        let root = task.root_node();
        let scalars = Vec::from_iter(runner.outputs.iter().map(|&it| root.vars[it].domain.scalar));
        let (mut table, mut oracle) = (Table::default(), silent_oracle(objectives));
        let is_requirement =
            |it: &Gain| objectives.is(objectives.sites[it.site].objective, Criterion::Requirement);
        let mut gains = Vec::from_iter(test.gains.iter().copied().filter(|it| !is_requirement(it)));
        let (mut flaws, mut waits) = (IndexMap::new(), false);
        self.start(runner);
        for (inputs, ticks) in test.inputs.runs() {
            while let now = runner.position.tick()
                && now < ticks.end
            {
                let step = runner.step((inputs, ticks.end - now), &mut oracle, |tick| {
                    waits = reading::waits(tick, objectives, true);
                    for (site, what) in self.unmet_claims(tick) {
                        flaws.entry(site).or_insert((what, now));
                    }
                });
                let step = step.expect("a test meets the assumptions each time that it is run");
                table.push(inputs, &step.outputs, step.ticks, &scalars);
                gains.extend(step.gains);
            }
        }
        for (site, (what, tick)) in flaws {
            let (name, span) = (task.name_of(site), task.check(site).span);
            let place = Some(self.sources.locate(span));
            let message = format!(
                "`{name}` {what} at tick {tick} of `{file}`, which therefore does not pass"
            );
            if self.remarks.iter().all(|it| it.location != place) {
                let warning = Diagnostic::warning("failing-test", message);
                self.remarks.push(warning.at(self.sources, span));
            }
        }
        if waits {
            let message = format!(
                "`{file}` ends while a requirement waits, so `simulate --monitor` leaves it undecided"
            );
            self.remarks
                .push(Diagnostic::warning("failing-test", message));
        }
        table.abridge(&Vec::from_iter(gains.iter().map(|it| it.length() - 1)));
        let (ticks, rows) = (test.inputs.len(), table.rows());
        let table = Some(table.text(task, &runner.outputs, tolerance));
        self.add(
            Test {
                file,
                given: false,
                ticks,
                rows,
                table,
            },
            &gains,
        );
    }

    fn unmet_claims(&self, tick: &mut Tick) -> Vec<(CheckSite, &'static str)> {
        let task = &self.objectives.task;
        let sites = task.goals.iter().map(|it| it.checks[0]);
        let unmet = |site: CheckSite| match tick.is_guessed(site) {
            true => Some((site, "depends on an undefined value")),
            false => (tick.check(site.0, site.1) == Some(false)).then_some((site, "is broken")),
        };
        sites
            .filter(|&it| task.check(it).kind != CheckKind::Reachable)
            .filter_map(unmet)
            .collect()
    }

    /// Each test is asked which requirements it triggers.
    fn start(&self, runner: &mut Runner) {
        let all =
            (0..self.records.len()).filter(|&it| self.objectives.is(it, Criterion::Requirement));
        all.for_each(|it| runner.wants[it] = Want::Covered);
        runner.watched.clear();
        runner.restart();
    }

    fn add(&mut self, test: Test, gains: &[Gain]) {
        let position = self.tests.len();
        for gain in gains {
            let objective = self.objectives.sites[gain.site].objective;
            let record = &mut self.records[objective];
            if record.covered.is_empty() || self.objectives.is(objective, Criterion::Requirement) {
                record.covered.push((position, gain.tick));
            }
            record.observed = record.observed.or(gain.shown.map(|it| (position, it)));
        }
        self.tests.push(test);
    }

    pub fn objective(&self, at: usize, justified: &Justifications) -> Option<Objective> {
        let (description, record) = (&self.objectives.all[at], &self.records[at]);
        let moment = |&(test, tick): &(usize, usize)| Moment {
            test: self.tests[test].file.clone(),
            tick,
        };
        let (status, reason) = match (justified.get(&description.name), &record.reason) {
            _ if !record.covered.is_empty() => (Standing::Covered, None),
            _ if record.is_unreachable => (Standing::Unreachable, None),
            (Some((reason, _)), _) => (Standing::Justified, Some(&**reason)),
            _ if record.is_reachable => {
                (Standing::Open, Some("no test covers it, though a run does"))
            }
            (_, reason) => (
                Standing::Open,
                Some(reason.as_deref().unwrap_or("no test covers it")),
            ),
        };
        let (task, sites) = (&self.objectives.task, self.objectives.sites_of(at).iter());
        let checks = sites.filter_map(|it| Some((it.instance, it.event.check?)));
        Some(Objective {
            name: description.name.clone(),
            criterion: description.criterion?,
            location: self.sources.locate(description.span),
            status,
            covered: record.covered.iter().map(moment).collect(),
            observed: record.observed.as_ref().map(moment),
            reason: reason.map(str::to_owned),
            reachable: record.is_reachable && record.covered.is_empty(),
            properties: checks.map(|it| task.name_of(it)).collect(),
        })
    }
}

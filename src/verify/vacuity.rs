//! Whether a proof may count as a pass. It may if only the user's assumptions remove runs, if they
//! leave a run that goes on for ever, and if the claim is ever put to the test.

mod contest;
mod owners;
mod probes;
pub mod receptive;
pub mod side;

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use self::probes::{Probes, if_never_tested};
use self::receptive::Doubtful;
use crate::model::types::Scalar;
use crate::options::Options;
use crate::program::{Binary, CheckKind};
use crate::run::InstanceId;
use crate::solve::{self, Activity, Horizon, Runs, VACUITY_TICKS};
use crate::syntax::{Diagnostic, Sources, Span, limits};
use crate::system::lemmas::ProofStep;
use crate::value::Value;
use crate::verify::results::Ledger;
use crate::verify::task::constraint::Author;
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{CheckSite, Objective, Slot, Task};
use crate::verify::verdict::Standing;

/// For each of the two ways to show that every run ends.
const TIME_FOR_END: Duration = Duration::from_secs(10);
/// How often the engines are given a bound on the runs, each twice the one before.
const BOUNDS_TRIED: u32 = 6;
/// To prove a state dead that the proof of its claim did not need to be.
const TIME_FOR_DEAD_STATES: Duration = Duration::from_secs(2);
/// To prove that the assertions of callees hold anyway.
const TIME_FOR_ASSERTIONS: Duration = Duration::from_millis(500);

pub struct Vacuity<'a> {
    pub task: &'a Task,
    pub compiled: &'a Compiled,
    pub ledger: &'a Ledger<'a>,
    pub options: &'a Options,
    pub deadline: Instant,
    pub findings: &'a Findings,
}

/// What is worked out once for all the proofs of a task.
#[derive(Default)]
pub struct Findings {
    runs: OnceLock<Result<Standing, Doubt>>,
    /// By the position of a probe, whether it is proved.
    dead: Mutex<FxHashMap<usize, bool>>,
    probes: OnceLock<Probes>,
}

/// Why the constraints of a task leave its proofs open.
enum Doubt {
    /// But for the proofs that can do without these constraints.
    Constraints(Doubtful),
    Runs(String),
}

/// What becomes of one proof: `Err` says why it stays unknown.
type Ruling = Result<Standing, String>;

const IN_PROGRESS: &str =
    "it is proved, but no run was found that shows the proof not to be vacuous";

/// Why no proof about the task may count, for a question whose report has no properties.
pub fn objection(
    task: &Task,
    sources: &Sources,
    options: &Options,
    deadline: Instant,
) -> Option<String> {
    task.constraints.first()?;
    let (times, compiled) = ((Instant::now(), deadline), &Compiled::new(task));
    let vacuity = Vacuity {
        task,
        compiled,
        ledger: &Ledger::open(Default::default(), Vec::new(), sources, times, &|_| {}),
        options,
        deadline,
        findings: &Findings::default(),
    };
    match vacuity.standing(|until| solve::runs(&compiled.system, until)) {
        Ok(Standing::Sound) => None,
        Ok(Standing::Doubtful(why)) => Some(why.to_owned()),
        Ok(Standing::Vacuous(why, _) | Standing::DeadEnd(why, ..))
        | Err(Doubt::Runs(why) | Doubt::Constraints(Doubtful { why, .. })) => Some(why),
    }
}

impl Vacuity<'_> {
    /// Those of the proved goals that get a verdict, each with what its proof is worth. The ledger
    /// hears why the others do not.
    pub fn examine(
        &self,
        goals: &[usize],
        proof: &dyn Fn() -> ProofStep,
        find_runs: impl FnOnce(Instant) -> Runs,
    ) -> Vec<(usize, Standing)> {
        let slot = |goal: usize| self.task.goals[goal].slot;
        let (reported, others): (Vec<usize>, Vec<usize>) =
            (goals.iter()).partition(|&&goal| matches!(slot(goal), Slot::Property(_)));
        let mut admitted = Vec::from_iter(others.into_iter().map(|goal| (goal, Standing::Sound)));
        if reported.is_empty() {
            return admitted;
        }
        // Said first, since the report is due at the deadline even if the search has not ended.
        for &goal in &reported {
            self.ledger.give_up(slot(goal), IN_PROGRESS.to_owned());
        }
        let mut rulings = match self.findings.runs.get_or_init(|| self.standing(find_runs)) {
            Ok(standing) => vec![Ok(standing.clone()); reported.len()],
            Err(Doubt::Constraints(doubtful)) => self.without(doubtful, &reported),
            Err(Doubt::Runs(why)) => vec![Err(why.clone()); reported.len()],
        };
        self.rule_on_untested(&reported, proof, &mut rulings);
        for (goal, ruling) in reported.into_iter().zip(rulings) {
            self.ledger.take_back(slot(goal), IN_PROGRESS);
            match ruling {
                Ok(standing) => admitted.push((goal, standing)),
                // What is proved unreachable fails, whatever the constraints allow.
                Err(_) if self.task.goals[goal].objective == Objective::Reach => {
                    admitted.push((goal, Standing::Sound));
                }
                Err(why) => (self.ledger).give_up(slot(goal), format!("it is proved, but {why}")),
            }
        }
        admitted
    }

    fn standing(&self, find_runs: impl FnOnce(Instant) -> Runs) -> Result<Standing, Doubt> {
        let constraints = &self.task.constraints;
        if constraints.is_empty() {
            return Ok(Standing::Sound);
        }
        match find_runs(self.deadline) {
            Runs::Long(_) => {}
            Runs::Undecided => {
                let why =
                    format!("no run of {VACUITY_TICKS} ticks was found that meets the assumptions");
                return Err(Doubt::Runs(why));
            }
            Runs::Stop { ticks, conflict } => {
                return Ok(self.stopped(&at_most(ticks as u64), conflict));
            }
        }
        let standing = match receptive::dead_end(self.task, self.ledger, self.options) {
            Ok(Some(found)) => return Ok(found),
            // Constraints that stop no run leave it to the user's to end them.
            Ok(None)
                if constraints
                    .iter()
                    .all(|it| matches!(it.author, Author::Import | Author::Loop)) =>
            {
                return Ok(Standing::Sound);
            }
            Ok(None) => Ok(Standing::Sound),
            Err(doubtful) => Err(Doubt::Constraints(doubtful)),
        };
        self.warn_of_assertions_in_callees();
        match solve::horizon(&self.compiled.system, self.within(TIME_FOR_END)) {
            Horizon::Endless => standing,
            Horizon::Ends { conflict, ticks } => {
                let ticks = ticks.max(VACUITY_TICKS as u64);
                let how = format!("stop every run; the longest that was found has {ticks} ticks");
                Ok(self.stopped(&how, conflict))
            }
            Horizon::Undecided(ticks) => match self.bound(ticks.max(VACUITY_TICKS as u64)) {
                Some(ticks) => {
                    Ok(self.stopped(&at_most(ticks), Vec::from_iter(0..constraints.len())))
                }
                None => Err(Doubt::Runs(
                    "it is undecided whether the assumptions let any run go on for ever".to_owned(),
                )),
            },
        }
    }

    fn stopped(&self, how: &str, conflict: Vec<usize>) -> Standing {
        let sites = conflict.iter().map(|&at| self.task.constraints[at].site);
        let conflict = self.task.clauses(sites, self.ledger.sources);
        Standing::Vacuous(format!("the assumptions {how}"), conflict)
    }

    fn within(&self, time: Duration) -> Instant {
        (Instant::now() + solve::stretched(time)).min(solve::halfway(self.deadline))
    }

    /// A proved bound on the ticks of every run, from these on.
    fn bound(&self, reached: u64) -> Option<u64> {
        let until = self.within(TIME_FOR_END);
        for bound in (0..BOUNDS_TRIED).map(|doubled| reached << doubled) {
            let task = self.task.asking([(InstanceId::ROOT, ())], |body, ()| {
                let [zero, one] = [0, 1].map(|it| body.literal(Value::int(it), Scalar::Int));
                let counter = body.made_up(Scalar::Int);
                let tick = body.read(counter);
                let before = body.pre(tick);
                let next = body.binary(Binary::Add, before, one);
                body.node.vars[counter].definition = Some(body.arrow(zero, next));
                body.compare(Binary::Less, tick, (bound as i64).into())
            });
            if side::ask(&task, self.options, until)[0]? {
                return Some(bound);
            }
        }
        None
    }

    /// A proof that goes through without a constraint does not rest on it.
    fn without(&self, doubtful: &Doubtful, goals: &[usize]) -> Vec<Ruling> {
        let mut task = self.task.only(goals);
        task.constraints
            .retain(|it| !doubtful.sites.contains(&it.site));
        let answers = side::ask(&task, self.options, solve::halfway(self.deadline));
        let ruling = |holds| match holds {
            Some(true) => Ok(Standing::Sound),
            _ => Err(doubtful.why.clone()),
        };
        answers.into_iter().map(ruling).collect()
    }

    /// Of the proofs that stand so far, finds those whose claim holds by never being tested.
    fn rule_on_untested(
        &self,
        goals: &[usize],
        proof: &dyn Fn() -> ProofStep,
        rulings: &mut [Ruling],
    ) {
        let standing = goals
            .iter()
            .zip(rulings)
            .filter(|it| matches!(it.1, Ok(Standing::Sound)));
        let asked = Vec::from_iter(standing.filter_map(|(&goal, ruling)| {
            Some((
                goal,
                if_never_tested(self.task, &self.task.goals[goal])?,
                ruling,
            ))
        }));
        if asked.is_empty() {
            return;
        }
        let (probes, proof) = (
            self.findings.probes.get_or_init(|| Probes::new(self.task)),
            proof(),
        );
        let mut activity = Activity::new(&probes.system, &proof);
        let mut dead = self
            .findings
            .dead
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let mut needy = Vec::new();
        for (goal, what, ruling) in asked {
            let idle = probes.idle[&goal];
            if activity.holds_anyway(goal, idle, self.within(TIME_FOR_ASSERTIONS)) {
                continue;
            }
            match activity.is_ruled_out(idle, self.deadline) {
                Some(true) => _ = dead.insert(idle, true),
                Some(false) => {}
                None => *ruling = Err(format!("perhaps only because {what}")),
            }
            needy.push((idle, what, ruling));
        }
        // Another engine's proof might have said that the state is dead, so the engines are asked.
        let open = IndexSet::<usize>::from_iter(
            needy
                .iter()
                .map(|it| it.0)
                .filter(|it| !dead.contains_key(it)),
        );
        if !open.is_empty() {
            let sites = Vec::from_iter(open.iter().map(|&at| probes.task.goals[at].checks[0]));
            let answers = side::ask(
                &probes.task.proving(&sites),
                self.options,
                self.within(TIME_FOR_DEAD_STATES),
            );
            dead.extend(
                open.into_iter()
                    .zip(answers.into_iter().map(|it| it == Some(true))),
            );
        }
        for (_, what, ruling) in needy.into_iter().filter(|it| dead[&it.0]) {
            *ruling = Ok(Standing::Vacuous(
                format!("it is never tested: {what}"),
                Vec::new(),
            ));
        }
    }

    /// Each side of a comparison is a root of its own.
    fn is_in_callee(&self, instance: InstanceId) -> bool {
        let caller = self.task.instances[instance].parent.map(|it| it.0);
        caller.is_some_and(|it| it != InstanceId::ROOT || self.task.comparison().is_none())
    }

    /// Some dialects assume them. That is the user's choice, but seldom the library's.
    fn warn_of_assertions_in_callees(&self) {
        let (task, system) = (self.task, &self.compiled.system);
        let may_restrict = |&(site, term): &(CheckSite, _)| {
            task.check(site).kind == CheckKind::Assert
                && self.is_in_callee(site.0)
                && !system.cone_of(vec![term]).inputs.is_empty()
        };
        let all = task.assumed().zip(system.later.assumptions.iter().copied());
        let sites: Vec<CheckSite> = all.filter(may_restrict).map(|it| it.0).collect();
        if sites.is_empty() {
            return;
        }
        let (mut rest, dropped) = (task.proving(&sites), FxHashSet::from_iter(&sites));
        rest.constraints.retain(|it| !dropped.contains(&it.site));
        let answers = side::ask(&rest, self.options, self.within(TIME_FOR_ASSERTIONS));
        let mut said: IndexSet<Span> = IndexSet::new();
        for (site, holds) in sites.iter().zip(answers) {
            let span = task.check(*site).span;
            if holds != Some(true) && said.len() < limits::WARNINGS_OF_A_KIND && said.insert(span) {
                let verb = if holds.is_some() {
                    "restricts"
                } else {
                    "may restrict"
                };
                let (callee, root) = (task.node(site.0).title(), &task.name);
                let message = format!(
                    "this assertion of `{callee}` is assumed, and {verb} the inputs of `{root}`"
                );
                let help = "as an `assume` in a contract, each caller would have to prove it";
                let warning = Diagnostic::warning("assert-in-callee", message).with_help(help);
                self.ledger.warn(warning.at(self.ledger.sources, span));
            }
        }
    }
}

fn at_most(ticks: u64) -> String {
    match ticks {
        0 => "admit no run".to_owned(),
        1 => "stop every run after 1 tick".to_owned(),
        _ => format!("stop every run after at most {ticks} ticks"),
    }
}

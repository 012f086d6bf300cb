//! What the checks of a model, and the streams in a log, say of a run.

use std::fmt;

use indexmap::{IndexMap, IndexSet};

use super::settings::Tolerance;
use crate::model::types::Scalar;
use crate::outcome::{Judgement, Verdict};
use crate::program::CheckKind;
use crate::run::{Entry, InstanceId, Logged, Place, Site, Slot, Tick};
use crate::syntax::shortened;
use crate::syntax::{Diagnostic, Severity, Sources, Span};
use crate::value::Value;
use crate::verify::requirements::Followed;
use crate::verify::task::{CheckSite, Task};

/// The characters of a value that a message quotes.
const CELL_LENGTH: usize = 40;

/// The first tick at which something happens, and at how many it does.
#[derive(Clone, Copy)]
pub struct When {
    pub first: usize,
    /// Of the first, in a log.
    place: Option<Place>,
    count: usize,
    latest: usize,
}

impl When {
    fn note(&mut self, tick: usize) {
        (self.count, self.latest) = (self.count + 1, tick);
    }
}

pub struct Monitor<'m> {
    task: &'m Task,
    sources: &'m Sources,
    /// Present where the run is judged.
    tolerance: Option<&'m Tolerance>,
    /// The checks that a run can break.
    pub judged: IndexSet<CheckSite>,
    pub broken: IndexMap<CheckSite, When>,
    /// Each with its first difference, if it has one.
    compared: IndexMap<Slot, Option<(When, String)>>,
    /// The first thing that could not be judged: the guess behind it, its name, and the tick.
    pub undecided: Option<(Site, String, usize)>,
    requirements: Vec<Followed<'m>>,
}

impl fmt::Display for When {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "at tick {}", self.first)?;
        if let Some(place @ Place::Line(_)) = self.place {
            write!(f, " ({place})")?;
        }
        match self.count - 1 {
            0 => Ok(()),
            1 => write!(f, " and at one later tick"),
            later => write!(f, " and at {later} later ticks"),
        }
    }
}

impl<'m> Monitor<'m> {
    pub fn new(task: &'m Task, sources: &'m Sources, tolerance: Option<&'m Tolerance>) -> Self {
        let sites = (task.goals.iter().map(|goal| goal.checks[0]))
            .chain(task.assumed())
            .chain(task.input_ranges());
        Self {
            task,
            sources,
            tolerance,
            judged: (sites.filter(|&it| task.check(it).kind != CheckKind::Reachable)).collect(),
            broken: IndexMap::new(),
            compared: IndexMap::new(),
            undecided: None,
            requirements: Followed::all(task),
        }
    }

    pub fn read(&mut self, tick: &mut Tick, entry: &Entry, first: usize) {
        let when = When {
            first,
            place: self.tolerance.map(|_| entry.place),
            count: 0,
            latest: first,
        };
        let mut broken = tick.broken_checks();
        if let Some(tolerance) = self.tolerance {
            self.requirements
                .iter_mut()
                .for_each(|it| it.read(tick, first));
            for (slot, logged) in &entry.logged {
                self.compare(tick, (*slot, logged), tolerance, when);
            }
            // A check that rests on a guess is neither kept nor broken.
            broken.retain(|&site| tick.guess_behind_check(site).is_none());
            if self.undecided.is_none() && tick.may_rest_on_guesses() {
                let mut checks = self.judged.iter();
                let guess = checks.find_map(|&site| Some((tick.guess_behind_check(site)?, site)));
                self.undecided = guess.map(|(guess, site)| (guess, self.task.name_of(site), first));
            }
        }
        for site in broken {
            self.broken.entry(site).or_insert(when).note(first);
        }
    }

    /// The tick that was read last was a leap, and stands for these many more.
    pub fn prolong(&mut self, tick: usize, more: usize) {
        let differing = self.compared.values_mut().flatten().map(|it| &mut it.0);
        let all = self.broken.values_mut().chain(differing);
        (all.filter(|it| it.latest == tick)).for_each(|it| it.count += more);
    }

    fn compare(
        &mut self,
        tick: &mut Tick,
        (slot, logged): (Slot, &Logged),
        tolerance: &Tolerance,
        when: When,
    ) {
        let root = self.task.root_node();
        let (value, guess, scalar) = match slot {
            Slot::Var(var) => (
                tick.value(InstanceId::ROOT, var),
                tick.guess_behind(InstanceId::ROOT, var),
                root.vars[var].domain.scalar,
            ),
            Slot::State(at, id) => (
                tick.active_state(at, id).map(|it| Value::int(it as i64)),
                tick.guess_behind_state(at, id),
                Scalar::Enum(self.task.node(at).automata[id].enumeration),
            ),
        };
        let show = |it: &Value| {
            shortened(
                &scalar.show(&it.after(0), &self.task.program.enums),
                CELL_LENGTH,
            )
        };
        let difference = match (logged, value, guess) {
            (Logged::Any, ..) => return,
            (Logged::Wrong(cause), Some(_), _) => Some(shortened(cause, 3 * CELL_LENGTH)),
            (_, _, Some(guess)) => {
                if self.undecided.is_none() {
                    self.undecided = Some((guess, self.describe(slot).0, when.first));
                }
                return;
            }
            // Generated code keeps a stale value where a clock is off.
            (_, None, _) => return,
            (Logged::Empty, Some(value), _) => Some(format!(
                "the log has no value, and the model gives {}",
                show(&value)
            )),
            (Logged::Value(logged), Some(value), _) => {
                let agrees = match scalar {
                    Scalar::Real => tolerance.allows(logged.number(), value.number()),
                    _ => *logged == value,
                };
                (!agrees).then(|| {
                    format!(
                        "the log has {}, and the model gives {}",
                        show(logged),
                        show(&value)
                    )
                })
            }
        };
        // The outputs of a root without a body are the log's own, and agree for that reason alone.
        if difference.is_some() || !root.imported {
            let first = self.compared.entry(slot).or_default();
            if let Some(text) = difference {
                first.get_or_insert((when, text)).0.note(when.first);
            }
        }
    }

    fn describe(&self, slot: Slot) -> (String, Span) {
        match slot {
            Slot::Var(var) => {
                let var = &self.task.root_node().vars[var];
                (var.name.clone().unwrap_or_default(), var.span)
            }
            Slot::State(at, id) => {
                let automaton = &self.task.node(at).automata[id];
                (
                    self.task.qualify(at, &automaton.name) + ".state",
                    automaton.span,
                )
            }
        }
    }

    /// What fails has this severity.
    pub fn messages(&self, severity: Severity) -> Vec<Diagnostic> {
        let broken = self
            .broken
            .iter()
            .map(|(&site, when)| match self.judged.contains(&site) {
                true => self.broken_check(site, when, severity),
                false => self.broken_check(site, when, Severity::Warning),
            });
        let differing = self.compared.iter().filter_map(|(&slot, difference)| {
            let ((when, text), (name, span)) = (difference.as_ref()?, self.describe(slot));
            let message = format!("`{name}` differs from the model's {when}: {text}");
            let diagnostic =
                Diagnostic::new(severity, "log-differs", message).at(self.sources, span);
            let root = self.task.root_node();
            Some(match slot {
                Slot::Var(var) if root.vars[var].domain.scalar == Scalar::Real => {
                    diagnostic.with_help("for a log with few digits, set --tolerance")
                }
                _ => diagnostic,
            })
        });
        let unbroken = self.requirements.iter();
        let unbroken =
            unbroken.filter(|it| self.tolerance.is_some() && !self.broken.contains_key(&it.site()));
        let remarks =
            unbroken.filter_map(|it| it.remark(&self.task.name_of(it.site()), self.sources));
        broken.chain(differing).chain(remarks).collect()
    }

    /// `None` where nothing was judged.
    pub fn judgement(&self, failures: Vec<Diagnostic>, ticks: usize) -> Option<Judgement> {
        let (checks, compared) = (self.judged.len(), self.compared.len());
        let differing = self.compared.values().flatten().count();
        let is_empty = checks + compared == 0 && self.undecided.is_none();
        let waiting = self.requirements.iter().filter(|it| it.is_open()).count();
        (ticks > 0 && !is_empty).then(|| Judgement {
            node: self.task.name.clone(),
            verdict: match (&failures[..], &self.undecided) {
                ([], None) if waiting == 0 => Verdict::Valid,
                ([], _) => Verdict::Unknown,
                _ => Verdict::Falsified,
            },
            broken: failures.len() - differing,
            failures,
            checks,
            compared,
            differing,
            waiting,
            ticks,
        })
    }

    fn broken_check(&self, site: CheckSite, when: &When, severity: Severity) -> Diagnostic {
        let check = self.task.check(site);
        let name = self.task.name_of(site);
        let (code, noun) = match check.kind {
            CheckKind::Reachable => {
                let message = format!("`{name}` is reached {when}");
                return Diagnostic::note("reached", message).at(self.sources, check.span);
            }
            CheckKind::Assert => ("broken-assumption", "assertion"),
            CheckKind::Given if site.0 == InstanceId::ROOT && self.task.node(site.0).imported => {
                ("broken-assumption", "guarantee")
            }
            CheckKind::Assume | CheckKind::Premise | CheckKind::Given => {
                ("broken-assumption", "assumption")
            }
            CheckKind::InputSubrange if site.0 == InstanceId::ROOT => {
                ("broken-assumption", "subrange")
            }
            CheckKind::Subrange | CheckKind::InputSubrange => ("broken-property", "subrange"),
            CheckKind::Guarantee => ("broken-property", "guarantee"),
            CheckKind::Property
            | CheckKind::Lemma
            | CheckKind::SomeModeActive
            | CheckKind::Runtime => ("broken-property", "property"),
        };
        let message = format!("the {noun} `{name}` is broken {when}");
        let diagnostic = Diagnostic::new(severity, code, message).at(self.sources, check.span);
        match check.kind {
            CheckKind::Assume => {
                diagnostic.with_help("from that tick on, the contract promises nothing")
            }
            _ => diagnostic,
        }
    }
}

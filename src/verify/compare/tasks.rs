//! What is assumed and what is proved beneath an observer.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::claims::OldClaims;
use super::observer::{Kind, Observer};
use super::twins::twins;
use crate::horn::clauses::Choice;
use crate::lower::Duty;
use crate::model::shapes::Difference;
use crate::outcome::PropertyKind;
use crate::program::{CallId, Cause, CheckKind, ExprKind, Program, ScopeId};
use crate::run::{InstanceId, Instances, Site};
use crate::syntax::{Problem, Span};
use crate::verify::diff::{Changes, Diff};
use crate::verify::task::constraint::{Author, Constraint};
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{CheckSite, Compared, Goal, Root, Task, duty};

/// The call of the observer that an instance belongs to, and whether it is that call's own.
fn side_of(instances: &Instances, mut instance: InstanceId) -> Option<(CallId, bool)> {
    let mut on_top = true;
    loop {
        match instances[instance].parent? {
            (InstanceId::ROOT, call) => return Some((call, on_top)),
            (caller, _) => (instance, on_top) = (caller, false),
        }
    }
}

pub struct Planner<'p> {
    pub program: &'p Arc<Program>,
    pub observer: &'p Observer,
    /// The names of the global constants.
    pub constants: &'p [Span],
    pub diff: Option<&'p Arc<Diff>>,
}

impl Planner<'_> {
    /// The first side's assumptions are assumed. Those of the others must follow from them.
    fn duty(&self, instances: &Instances, (instance, id): CheckSite) -> Duty {
        let (node, is_versions) = (
            instances[instance].node,
            self.observer.kind == Kind::Versions,
        );
        let check = &self.program.nodes[node].checks[id];
        let Some((side, on_top)) = side_of(instances, instance) else {
            return duty(self.program, &[], (node, id), true);
        };
        let (is_first, on_top) = (
            side == CallId(0),
            on_top && (side.0 as usize) < self.observer.sides,
        );
        match (duty(self.program, &[], (node, id), on_top), check.kind) {
            (Duty::Assume, CheckKind::Given) => Duty::Assume,
            (Duty::Assume, CheckKind::Premise)
                if !is_versions && self.constants.contains(&check.span) =>
            {
                Duty::Assume
            }
            (Duty::Assume, _) if is_first => Duty::Assume,
            (Duty::Assume, _) | (_, CheckKind::Lemma) => Duty::Prove,
            (_, CheckKind::InputSubrange)
                if on_top && !is_first && check.scope == ScopeId::BODY =>
            {
                Duty::Prove
            }
            (_, CheckKind::Runtime) if !(is_first && is_versions) => Duty::Prove,
            _ => Duty::Ignore,
        }
    }

    pub fn tasks(&self, claims: &OldClaims) -> Result<Vec<Task>, Problem> {
        let observer = self.observer;
        let mut task = Task::new(self.program, observer.node, |instances, site| {
            self.duty(instances, site)
        });
        let changes = self.diff.map(|lines| Changes {
            lines: lines.clone(),
            added_inputs: observer.added_inputs.clone(),
            input_differences: observer.input_differences.clone(),
        });
        task.root = Root::Observer(Arc::new(Compared {
            outputs: observer.compared.clone(),
            changes,
            twins: twins(&task, observer),
        }));
        let (owed, binding) = self.sort_assumptions(&mut task)?;
        let others = [
            converse(&task, &owed, &binding),
            old_claims(&task, &owed, claims),
        ];
        self.describe(&mut task);
        Ok([task]
            .into_iter()
            .chain(others.into_iter().filter(|it| !it.goals.is_empty()))
            .collect())
    }

    /// Assumes what a later side assumes of new inputs alone. Gives its other assumptions, and those
    /// of the first side that bind an arbitrary value which both draw.
    fn sort_assumptions(
        &self,
        task: &mut Task,
    ) -> Result<(Vec<CheckSite>, Vec<CheckSite>), Problem> {
        let goals = task.goals.iter().map(|goal| goal.checks[0]);
        let is_assumption = |site: &CheckSite| {
            !matches!(
                task.check(*site).kind,
                CheckKind::Lemma | CheckKind::Runtime
            )
        };
        let later = Vec::from_iter(
            goals
                .filter(|it| it.0 != InstanceId::ROOT)
                .filter(is_assumption),
        );
        let is_first =
            |site: &CheckSite| side_of(&task.instances, site.0).is_some_and(|it| it.0 == CallId(0));
        let first = Vec::from_iter(
            task.assumed()
                .filter(is_first)
                .filter(|&it| task.check(it).kind != CheckKind::Given),
        );
        let reads = choices_read(task, &[&later[..], &first].concat());
        let witness = |&(instance, choice): &(InstanceId, Choice)| match choice {
            Choice::Arbitrary(expr) => Some(&task.node(instance).exprs[expr])
                .filter(|it| matches!(it.kind, ExprKind::Arbitrary(_, Cause::Witness))),
            _ => None,
        };
        let (root, shared) = (
            task.root_node(),
            FxHashSet::from_iter(task.twins().map(|it| *it.1)),
        );
        let is_new = |(_, choice): &(InstanceId, Choice)| {
            let (Choice::Input(at) | Choice::ConstInput(at)) = *choice else {
                return false;
            };
            let name = root.vars[root.inputs[at]]
                .name
                .as_deref()
                .unwrap_or_default();
            let is_within = |path: &String| {
                name.strip_prefix(path)
                    .is_some_and(|it| it.is_empty() || it.starts_with(['.', '[']))
            };
            self.observer.added_inputs.iter().any(is_within)
                || (self.observer.input_differences.iter())
                    .any(|it| matches!(it, Difference::AddedField(path) if is_within(path)))
        };
        let (mut owed, mut granted) = (Vec::new(), Vec::new());
        for (&site, read) in later.iter().zip(&reads) {
            let own = read
                .iter()
                .flatten()
                .filter(|it| !is_first(&(it.0, site.1)));
            if let Some(witness) = own.filter_map(witness).next() {
                return Err(Problem::unsupported(
                    witness.span,
                    "comparisons in which only a later side assumes an unbounded `exists`",
                ));
            }
            let is_granted = task.check(site).kind != CheckKind::InputSubrange
                && read
                    .as_ref()
                    .is_some_and(|it| !it.is_empty() && it.iter().all(is_new));
            if is_granted { &mut granted } else { &mut owed }.push(site);
        }
        let is_shared = |it: &(InstanceId, Choice)| {
            matches!(it.1, Choice::Arbitrary(expr) if shared.contains(&Site { instance: it.0, expr }))
                && witness(it).is_none()
        };
        let binding = first.iter().zip(&reads[later.len()..]).filter(|it| {
            !shared.is_empty() && it.1.as_ref().is_none_or(|it| it.iter().any(is_shared))
        });
        let binding = binding.map(|it| *it.0).collect();
        task.goals.retain(|goal| !granted.contains(&goal.checks[0]));
        let granted = Vec::from_iter(granted.into_iter().map(|site| task.constraint(site)));
        task.constraints.extend(granted);
        Ok((owed, binding))
    }

    fn describe(&self, task: &mut Task) {
        let first = task.root_node().calls[CallId(0)].name.clone();
        let own = task.assumed().filter(|site| site.0 == InstanceId::ROOT);
        let given = Vec::from_iter(own.map(|site| {
            format!(
                "Compared only on runs where `{}` always holds.",
                task.check(site).name
            )
        }));
        let is_narrowed = task
            .assumed()
            .any(|site| site.0 != InstanceId::ROOT && task.check(site).kind != CheckKind::Given);
        for at in 0..task.goals.len() {
            let site = task.goals[at].checks[0];
            let (kind, span) = (task.check(site).kind, task.check(site).span);
            let goal = &mut task.goals[at];
            match kind {
                CheckKind::Lemma | CheckKind::Runtime => {}
                CheckKind::Property => {
                    goal.kind = PropertyKind::Equivalence;
                    let excepted = self.observer.excepted.get(&goal.name).into_iter().flatten();
                    goal.notes
                        .extend(excepted.map(|text| format!("May differ where `{text}`.")));
                    goal.notes.extend(
                        is_narrowed
                            .then(|| format!("Compared under the assumptions of `{first}`.")),
                    );
                }
                _ => {
                    (goal.kind, goal.span) = (PropertyKind::Assumption, span);
                    goal.notes.push(format!(
                        "This assumption must follow from those of `{first}`."
                    ));
                }
            }
            goal.notes.extend(given.iter().cloned());
        }
    }
}

/// For each check, the inputs and arbitrary values that it reads; `None` if it also applies a
/// function without a body.
fn choices_read(task: &Task, sites: &[CheckSite]) -> Vec<Option<Vec<(InstanceId, Choice)>>> {
    if sites.is_empty() {
        return Vec::new();
    }
    let compiled = Compiled::new(&Task {
        constraints: Vec::new(),
        ..task.proving(sites)
    });
    let read = |goal| {
        let cone = compiled.system.cone(&[goal]);
        let choices = cone.inputs.iter().map(|&input| compiled.choice(input));
        (!compiled.system.applies_functions(&cone)).then(|| choices.collect())
    };
    (0..sites.len()).map(read).collect()
}

/// Some of the task's constraints, and the later side's assumptions.
fn with_owed(
    task: &Task,
    owed: &[CheckSite],
    is_kept: impl Fn(CheckSite) -> bool,
) -> Vec<Constraint> {
    let kept = task
        .constraints
        .iter()
        .copied()
        .filter(|it| is_kept(it.site));
    kept.chain(owed.iter().map(|&site| Constraint {
        site,
        author: Author::User,
    }))
    .collect()
}

/// Sharing an arbitrary value shows only that the later side can do as the first does. Where the
/// first side's assumptions bind the value, the later side's must bind it as tightly.
fn converse(task: &Task, owed: &[CheckSite], binding: &[CheckSite]) -> Task {
    let note =
        "This assumption binds an arbitrary value, so it must follow from those of the other side.";
    let goal = |&site: &CheckSite| Goal {
        span: task.check(site).span,
        notes: vec![note.to_owned()],
        ..task.goal(site)
    };
    Task {
        constraints: with_owed(task, owed, |site| !binding.contains(&site)),
        goals: binding.iter().map(goal).collect(),
        ..task.clone()
    }
}

/// On every run that both versions admit: `--given` excuses no old claim.
fn old_claims(task: &Task, owed: &[CheckSite], claims: &OldClaims) -> Task {
    let (mut goals, sides) = (Vec::new(), task.instances.iter());
    for (id, instance) in
        sides.filter(|it| side_of(&task.instances, it.0).is_some_and(|it| it.0 == CallId(1)))
    {
        for check in task.node(id).checks.ids() {
            if let Some(claim) = claims.get(&(instance.node, check)) {
                goals.push(Goal {
                    name: task.qualify(id, &claim.name).replacen("new", "old", 1),
                    notes: [
                        &["A claim of the old version, checked on the new design.".to_owned()],
                        &claim.notes[..],
                    ]
                    .concat(),
                    ..task.goal((id, check))
                });
            }
        }
    }
    Task {
        constraints: with_owed(task, owed, |site| site.0 != InstanceId::ROOT),
        goals,
        ..task.clone()
    }
}

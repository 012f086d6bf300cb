//! One root with its assumptions and goals: what the solver is asked in one go.

pub mod added_checks;
pub mod charts;
pub mod constraint;
pub mod encoded;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use self::constraint::CheckSite;
use self::constraint::{Author, Constraint};
use crate::arena::Id;
use crate::lower::Duty;
use crate::model::requirement::Requirement;
use crate::model::{CalleeAsserts, Contracts};
use crate::outcome::{Clause, PropertyKind, PropertyReport};
use crate::program::{Call, Check, CheckId, CheckKind, Node, NodeId, Program, ScopeId};
use crate::run::{InstanceId, Instances, Site};
use crate::syntax::{Sources, Span};
use crate::verify::diff::Changes;

/// Where a goal's result goes in the report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Property(usize),
    Coverage(usize),
    /// It only serves other goals, as a callee's guarantee does.
    Nowhere,
}

/// What a goal asks of its checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    /// They hold at every tick.
    Invariant,
    /// Some run breaks one: they say that a state is never reached.
    Reach,
    /// Something happens again and again, so a failure is a run with a loop.
    Recur,
}

#[derive(Clone, Debug)]
pub struct Goal {
    pub name: String,
    pub kind: PropertyKind,
    pub objective: Objective,
    pub span: Span,
    /// It holds where all of these do.
    pub checks: Vec<CheckSite>,
    pub notes: Vec<String>,
    pub slot: Slot,
}

impl Goal {
    /// An invariant that has no slot yet.
    pub fn new(name: String, kind: PropertyKind, span: Span, checks: Vec<CheckSite>) -> Self {
        Self {
            name,
            kind,
            objective: Objective::Invariant,
            span,
            checks,
            notes: Vec::new(),
            slot: Slot::Nowhere,
        }
    }
}

#[derive(Clone)]
pub struct Task {
    pub program: Arc<Program>,
    pub instances: Arc<Instances>,
    /// The root, as reports name it.
    pub name: String,
    pub constraints: Vec<Constraint>,
    pub goals: Vec<Goal>,
    pub root: Root,
}

/// What the root of a task is.
#[derive(Clone)]
pub enum Root {
    /// A node of the user's, with its claims.
    Design,
    /// The node that runs the sides of a comparison on the same inputs.
    Observer(Arc<Compared>),
    /// A contract to realise, with the positions of the inputs that the component chooses.
    Game(Vec<usize>),
}

pub struct Compared {
    /// The streams that hold one output on each side.
    pub outputs: Vec<Vec<String>>,
    /// What has changed since an older version.
    pub changes: Option<Changes>,
    /// Sites of arbitrary values that take the value of another.
    pub twins: FxHashMap<Site, Site>,
}

/// What a check means in a root, or in a callee. `roots` are verified in their own right.
pub fn duty(
    program: &Program,
    roots: &[NodeId],
    (node, check): (NodeId, CheckId),
    in_root: bool,
) -> Duty {
    let check = &program.nodes[node].checks[check];
    let own_contract = check.scope == ScopeId::BODY;
    match check.kind {
        CheckKind::Assert if !in_root => match program.conventions.callee_asserts {
            CalleeAsserts::Assumed => Duty::Assume,
            CalleeAsserts::Ignored => Duty::Ignore,
            CalleeAsserts::Proved => Duty::Prove,
        },
        CheckKind::Assert | CheckKind::Premise | CheckKind::Given => Duty::Assume,
        CheckKind::Assume if in_root && own_contract => Duty::Assume,
        // A root's inputs are drawn from their subranges.
        CheckKind::InputSubrange if in_root => Duty::Ignore,
        CheckKind::Guarantee | CheckKind::SomeModeActive
            if !in_root
                && own_contract
                && roots.contains(&node)
                && program.conventions.contracts == Contracts::Conditional =>
        {
            Duty::Ignore
        }
        _ => Duty::Prove,
    }
}

impl Task {
    /// Sorts every check beneath the root by its duty. The goals have no slots yet.
    pub fn new(
        program: &Arc<Program>,
        root: NodeId,
        duty: impl Fn(&Instances, CheckSite) -> Duty,
    ) -> Self {
        let instances = Arc::new(Instances::new(program, root));
        let mut task = Self {
            program: program.clone(),
            instances: instances.clone(),
            name: program.nodes[root].name.clone(),
            constraints: Vec::new(),
            goals: Vec::new(),
            root: Root::Design,
        };
        for (id, instance) in instances.iter() {
            for check in program.nodes[instance.node].checks.ids() {
                match duty(&instances, (id, check)) {
                    Duty::Assume => task.constraints.push(task.constraint((id, check))),
                    Duty::Prove => task.goals.push(task.goal((id, check))),
                    Duty::Ignore => {}
                }
            }
        }
        task
    }

    /// The task of a root by itself, with every check meaning what the language says.
    pub fn plain(program: &Arc<Program>, root: NodeId) -> Self {
        Self::new(program, root, |instances, (instance, check)| {
            duty(
                program,
                &[],
                (instances[instance].node, check),
                instance == InstanceId::ROOT,
            )
        })
    }

    pub fn node(&self, instance: InstanceId) -> &Node {
        &self.program.nodes[self.instances[instance].node]
    }

    pub fn root_node(&self) -> &Node {
        self.node(InstanceId::ROOT)
    }

    /// The checks that the root's inputs are within their subranges. They have no duty, since a solver
    /// draws them from there, but a table may break them.
    pub fn input_ranges(&self) -> impl Iterator<Item = CheckSite> {
        let checks = self.root_node().checks.iter();
        let ranges = checks.filter(|it| it.1.kind == CheckKind::InputSubrange);
        ranges.map(|it| (InstanceId::ROOT, it.0))
    }

    pub fn check(&self, (instance, check): CheckSite) -> &Check {
        &self.node(instance).checks[check]
    }

    /// The sentence that the check is the monitor of.
    pub fn requirement(&self, (instance, id): CheckSite) -> Option<&Requirement> {
        let node = self.node(instance).typed()?;
        node.requirement((id.index() < node.checks.len()).then(|| &node.checks[id])?)
    }

    pub fn comparison(&self) -> Option<&Compared> {
        match &self.root {
            Root::Observer(compared) => Some(compared),
            _ => None,
        }
    }

    /// Each site of an arbitrary value that takes the value of another, with that other.
    pub fn twins(&self) -> impl Iterator<Item = (&Site, &Site)> {
        self.comparison().into_iter().flat_map(|it| &it.twins)
    }

    pub fn constraint(&self, site: CheckSite) -> Constraint {
        let author = Author::of(self.node(site.0), self.check(site));
        Constraint { site, author }
    }

    /// The checks of the constraints, in the order of the system's assumptions.
    pub fn assumed(&self) -> impl Iterator<Item = CheckSite> + Clone {
        self.constraints.iter().map(|it| it.site)
    }

    pub fn qualify(&self, instance: InstanceId, name: &str) -> String {
        self.instances.qualify(&self.program, instance, name)
    }

    /// As results name the check.
    pub fn name_of(&self, site: CheckSite) -> String {
        self.qualify(site.0, &self.check(site).name)
    }

    /// The caller and its call, if it is they that must meet this check.
    pub fn owing_call(&self, site: CheckSite) -> Option<(&Node, &Call)> {
        let parent = self.instances[site.0].parent;
        let (caller, call) =
            parent.filter(|_| self.check(site).is_owed_by_caller(&self.program))?;
        Some((self.node(caller), &self.node(caller).calls[call]))
    }

    pub fn goal(&self, site: CheckSite) -> Goal {
        let check = self.check(site);
        let kind = match check.kind {
            CheckKind::Property => PropertyKind::Property,
            CheckKind::Reachable => PropertyKind::Reachable,
            CheckKind::Lemma => PropertyKind::Lemma,
            CheckKind::Runtime => PropertyKind::Runtime,
            CheckKind::Subrange | CheckKind::InputSubrange => PropertyKind::Subrange,
            CheckKind::Assert | CheckKind::Assume | CheckKind::Premise | CheckKind::Given => {
                PropertyKind::Assumption
            }
            CheckKind::Guarantee | CheckKind::SomeModeActive => PropertyKind::Guarantee,
        };
        let objective = match self.requirement(site) {
            _ if check.kind == CheckKind::Reachable => Objective::Reach,
            Some(requirement) if requirement.is_liveness() => Objective::Recur,
            _ => Objective::Invariant,
        };
        let call = self.owing_call(site).map(|(_, call)| call.span);
        let span = call.unwrap_or(check.span);
        Goal {
            objective,
            ..Goal::new(self.name_of(site), kind, span, vec![site])
        }
    }

    /// The same task with a goal for each of these checks, and no other.
    pub fn proving(&self, sites: &[CheckSite]) -> Self {
        self.with_goals(sites.iter().map(|&site| self.goal(site)).collect())
    }

    /// The same task with only the goals at these positions.
    pub fn only(&self, goals: &[usize]) -> Self {
        self.with_goals(goals.iter().map(|&at| self.goals[at].clone()).collect())
    }

    pub fn with_goals(&self, goals: Vec<Goal>) -> Self {
        let mut task = self.clone();
        task.goals = goals;
        task
    }

    pub fn clauses(
        &self,
        sites: impl IntoIterator<Item = CheckSite>,
        sources: &Sources,
    ) -> Vec<Clause> {
        let clause = |site: CheckSite| Clause {
            name: self.name_of(site),
            location: sources.locate(self.check(site).span),
        };
        sites.into_iter().map(clause).collect()
    }

    pub fn undecided(&self, goal: &Goal, sources: &Sources) -> PropertyReport {
        PropertyReport {
            name: goal.name.clone(),
            node: self.name.clone(),
            kind: goal.kind,
            location: Some(sources.locate(goal.span)),
            notes: goal.notes.clone(),
            ..PropertyReport::default()
        }
    }
}

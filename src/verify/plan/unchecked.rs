//! The account of a run: each claim of the named file is checked, or named in a warning.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::Model;
use crate::program::{Call, Check, CheckKind, Node, Program};
use crate::run::InstanceId;
use crate::syntax::{self, Diagnostic, Sources, Span};
use crate::verify::task::encoded::excerpt;
use crate::verify::task::{CheckSite, Task};

/// Characters of a claim's text by which a warning names it.
const NAME_LENGTH: usize = 60;

/// What a node or a contract says is true.
pub struct Claim {
    key: Key,
    name: String,
}

/// The same for every instance and every specialisation of a node.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    /// The name in the declaration of what makes the claim.
    owner: Span,
    /// The call at which a callee's assumption is owed.
    call: Option<Span>,
    span: Span,
    /// One operation can have several run-time checks.
    demand: Option<String>,
}

impl Key {
    fn of(owner: &Node, call: Option<&Call>, check: &Check) -> Self {
        Self {
            owner: owner.span,
            call: call.map(|it| it.span),
            span: check.span,
            demand: (check.kind == CheckKind::Runtime).then(|| check.name.clone()),
        }
    }

    fn place(&self) -> Span {
        self.call.unwrap_or(self.span)
    }
}

/// The claims that are written, and those that follow from types, modes and calls.
pub fn claims(written: Vec<syntax::Claim>, program: &Program) -> Vec<Claim> {
    let written = written.into_iter().map(|it| Claim {
        key: Key {
            owner: it.owner.span,
            call: None,
            span: it.span,
            demand: None,
        },
        name: it.name,
    });
    let nodes = program.nodes.values();
    let own = nodes.filter(|node| Some(node.span.file) == program.named_file);
    let mut all = Vec::from_iter(written.chain(own.flat_map(|node| implied(node, program))));
    let mut seen = FxHashSet::default();
    all.retain(|it| seen.insert(it.key.clone()));
    all.sort_by_key(|it| (it.key.owner, it.key.place()));
    all
}

fn implied<'a>(node: &'a Node, program: &'a Program) -> impl Iterator<Item = Claim> {
    let own = node.checks.values().filter(|check| match check.kind {
        CheckKind::Assume => !check.is_owed_by_caller(),
        CheckKind::Subrange | CheckKind::SomeModeActive | CheckKind::Runtime => true,
        _ => false,
    });
    let own = own.map(|check| (Key::of(node, None, check), check.name.clone()));
    let owed = node.calls.values().flat_map(move |call| {
        let checks = program.nodes[call.callee].checks.values();
        let owed = checks.filter(|check| check.is_owed_by_caller());
        owed.map(move |it| {
            (
                Key::of(node, Some(call), it),
                format!("{}.{}", call.name, it.name),
            )
        })
    });
    own.chain(owed).map(|(key, name)| Claim { key, name })
}

pub fn warning(message: String) -> Diagnostic {
    Diagnostic::warning("unchecked", message)
}

pub fn left_out(model: &Model, tasks: &[Task]) -> Vec<Diagnostic> {
    let mut warnings = claims_left_out(&model.claims, tasks, &model.sources);
    warnings.extend(not_compared(&model.candidates, tasks, &model.sources));
    warnings
}

fn not_compared(candidates: &[Span], tasks: &[Task], sources: &Sources) -> Option<Diagnostic> {
    let mut left: IndexSet<Span> = candidates.iter().copied().collect();
    for task in tasks.iter().filter(|task| !task.compared.is_empty()) {
        let observer = task.node(InstanceId::ROOT);
        for call in observer.calls.values() {
            left.shift_remove(&task.program.nodes[call.callee].span);
        }
        let goals: FxHashSet<CheckSite> = task.goals.iter().map(|it| it.checks[0]).collect();
        let outputs = observer.checks.iter();
        let dropped = outputs.filter(|(id, _)| !goals.contains(&(InstanceId::ROOT, *id)));
        left.extend(dropped.map(|(_, check)| check.span));
    }
    let names = Vec::from_iter(left.iter().map(|&span| sources.text(span))).join("`, `");
    Some(warning(format!("this run does not compare `{names}`")).at(sources, *left.first()?))
}

/// One warning for each node or contract with claims that no task decides.
fn claims_left_out(claims: &[Claim], tasks: &[Task], sources: &Sources) -> Vec<Diagnostic> {
    let mut covered: FxHashSet<Key> = FxHashSet::default();
    for task in tasks {
        let goals = task.goals.iter().flat_map(|goal| &goal.checks);
        // An imported node has no body to check: its contract counts where a result rests on it.
        let given = (task.assumptions.iter())
            .filter(|&&site| !task.goals.is_empty() && task.check(site).kind == CheckKind::Given);
        let place = |&site: &CheckSite| match task.owing_call(site) {
            Some((caller, call)) => Key::of(caller, Some(call), task.check(site)),
            None => Key::of(task.node(site.0), None, task.check(site)),
        };
        covered.extend(goals.chain(given).map(place));
    }
    let mut by_owner: IndexMap<Span, Vec<&Claim>> = IndexMap::new();
    for claim in claims {
        if !covered.contains(&claim.key) {
            by_owner.entry(claim.key.owner).or_default().push(claim);
        }
    }
    let name_each = |claims: Vec<&Claim>| {
        let names = claims.iter().map(|it| excerpt(&it.name, NAME_LENGTH));
        let (owner, names) = (
            sources.text(claims[0].key.owner),
            Vec::from_iter(names).join("`, `"),
        );
        warning(format!("this run does not check `{names}` of `{owner}`"))
            .at(sources, claims[0].key.place())
    };
    by_owner.into_values().map(name_each).collect()
}

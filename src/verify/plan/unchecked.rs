//! The account of a run: each claim of the named file is checked, or named in a warning.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::Model;
use crate::program::CheckKind;
use crate::run::InstanceId;
use crate::syntax::{Claim, Diagnostic, Sources, Span};
use crate::verify::task::encoded::excerpt;
use crate::verify::task::{CheckSite, Task};

/// Characters of a claim's text by which a warning names it.
const NAME_LENGTH: usize = 60;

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
    let mut covered: FxHashSet<(Span, Span)> = FxHashSet::default();
    for task in tasks {
        let goals = task.goals.iter().flat_map(|goal| &goal.checks);
        // An imported node has no body to check: its contract counts where a result rests on it.
        let given = (task.assumptions.iter())
            .filter(|&&site| !task.goals.is_empty() && task.check(site).kind == CheckKind::Given);
        let place = |&site: &CheckSite| (task.node(site.0).span, task.check(site).span);
        covered.extend(goals.chain(given).map(place));
    }
    let mut by_owner: IndexMap<Span, Vec<&Claim>> = IndexMap::new();
    for claim in claims {
        if !covered.contains(&(claim.owner.span, claim.span)) {
            by_owner.entry(claim.owner.span).or_default().push(claim);
        }
    }
    let name_each = |claims: Vec<&Claim>| {
        let names = claims.iter().map(|it| excerpt(&it.name, NAME_LENGTH));
        let (owner, names) = (&claims[0].owner.text, Vec::from_iter(names).join("`, `"));
        warning(format!("this run does not check `{names}` of `{owner}`"))
            .at(sources, claims[0].span)
    };
    by_owner.into_values().map(name_each).collect()
}

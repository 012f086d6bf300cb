//! The account of a run: each claim of the named file is checked, or named in a warning.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use crate::program::CheckKind;
use crate::syntax::{Claim, Diagnostic, Sources, Span};
use crate::verify::task::encoded::excerpt;
use crate::verify::task::{CheckSite, Task};

/// Characters of a claim's text by which a warning names it.
const NAME_LENGTH: usize = 60;

pub fn warning(message: String) -> Diagnostic {
    Diagnostic::warning("unchecked", message)
}

/// One warning for each node or contract with claims that no task decides.
pub fn left_out(claims: &[Claim], tasks: &[Task], sources: &Sources) -> Vec<Diagnostic> {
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

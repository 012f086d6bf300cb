//! The account of a run: each claim is checked or `unknown`, unless the user chose to leave it out.
//! Then those of the named file are named in a warning.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use crate::arena::grouped;
use crate::outcome::{self, PropertyKind, PropertyReport};
use crate::program::{Call, Check, CheckKind, Node, NodeId, Program};
use crate::syntax::shortened;
use crate::syntax::{self, Diagnostic, FileId, Sources, Span};
use crate::verify::task::{CheckSite, Task};

/// Characters of a claim's text by which a warning names it.
const NAME_LENGTH: usize = 60;

/// What a node or a contract says is true; the same for every instance of the node.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Claim {
    /// The name in the declaration of what makes it.
    owner: Span,
    owner_name: String,
    /// The call at which a callee's assumption is owed.
    call: Option<Span>,
    span: Span,
    name: String,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Property,
    /// It matters only where its node is used: an imported node's guarantee, or a run-time check.
    OfUse,
    Realizability,
}

impl Claim {
    fn own(node: &Node, check: &Check) -> Self {
        Self {
            owner: node.span,
            owner_name: node.labels.get(node.span).to_owned(),
            call: None,
            span: check.span,
            name: check.name.clone(),
            kind: match check.kind {
                CheckKind::Given | CheckKind::Runtime => Kind::OfUse,
                _ => Kind::Property,
            },
        }
    }

    fn owed(caller: &Node, call: &Call, check: &Check) -> Self {
        Self {
            call: Some(call.span),
            name: format!("{}.{}", call.name, check.name),
            ..Self::own(caller, check)
        }
    }

    fn is_of(&self, file: Option<FileId>) -> bool {
        file.is_some_and(|it| it == self.owner.file || it == self.place().file)
    }

    fn place(&self) -> Span {
        self.call.unwrap_or(self.span)
    }
}

/// The program's claims. Those that are only `written` belong to what was never
/// compiled, such as a generic node without a call.
pub fn claims(written: Vec<syntax::Claim>, program: &Program) -> Vec<Claim> {
    let mut all: IndexSet<Claim> = (program.nodes.values())
        .flat_map(|node| compiled(node, program))
        .collect();
    let places: FxHashSet<_> = all.iter().map(|it| (it.owner, it.span)).collect();
    let rest = written
        .into_iter()
        .filter(|it| !places.contains(&(it.owner.span, it.span)));
    all.extend(rest.map(|it| Claim {
        owner: it.owner.span,
        owner_name: it.owner.text,
        call: None,
        span: it.span,
        name: it.name,
        kind: match it.is_realizability {
            true => Kind::Realizability,
            false => Kind::Property,
        },
    }));
    all.sort_by_key(|it| (it.owner, it.place()));
    all.into_iter().collect()
}

fn compiled<'a>(node: &'a Node, program: &'a Program) -> impl Iterator<Item = Claim> {
    let own = node.checks.values().filter(|check| match check.kind {
        CheckKind::Assert | CheckKind::Premise => false,
        CheckKind::Given => node.imported,
        _ => !check.is_owed_by_caller(program),
    });
    let owed = node.calls.values().flat_map(move |call| {
        let checks = program.nodes[call.callee].checks.values();
        let owed = checks.filter(|check| check.is_owed_by_caller(program));
        owed.map(move |check| Claim::owed(node, call, check))
    });
    own.map(|check| Claim::own(node, check)).chain(owed)
}

pub fn warning(message: String) -> Diagnostic {
    Diagnostic::warning("unchecked", message)
}

/// The uncalled nodes and the nodes with a contract that it takes to reach the claims which these
/// roots do not.
pub fn further_roots(program: &Program, roots: &[NodeId]) -> Vec<NodeId> {
    let (mut reached, mut called) = (FxHashSet::from_iter(roots), FxHashSet::default());
    for (id, node) in program.nodes.iter().rev() {
        let callees = node.calls.values().map(|it| &it.callee);
        // A specialisation has the place of its generic node.
        called.extend(callees.clone().map(|&it| program.nodes[it].span));
        if reached.contains(&id) {
            reached.extend(callees);
        }
    }
    let (mut claiming, mut further) = (FxHashSet::default(), Vec::new());
    for (id, node) in program.nodes.iter().filter(|it| !reached.contains(&it.0)) {
        let mut calls = node.calls.values();
        if compiled(node, program).any(|it| it.kind != Kind::OfUse)
            || calls.any(|it| claiming.contains(&it.callee))
        {
            claiming.insert(id);
            let is_top = !called.contains(&node.span);
            further.extend((node.declared && (is_top || node.has_contract)).then_some(id));
        }
    }
    further.sort_by_key(|&it| program.nodes[it].span);
    further
}

/// A result for each claim that no root can reach.
pub fn unreached(claims: &[Claim], tasks: &[Task], sources: &Sources) -> Vec<PropertyReport> {
    let covered = covered(tasks);
    let result = |claim: &Claim| {
        let owner = claim.owner_name.clone();
        let (kind, reason) = match claim.kind {
            Kind::Realizability => (
                PropertyKind::Realizability,
                "only --realizability checks it".to_owned(),
            ),
            _ => (
                PropertyKind::Property,
                format!(
                    "no root uses `{owner}`, which cannot be a root itself; use it, or choose a root with --node"
                ),
            ),
        };
        PropertyReport {
            name: claim.name.clone(),
            node: owner,
            kind,
            location: Some(sources.locate(claim.place())),
            reason: Some(reason),
            depth: Some(0),
            ..PropertyReport::default()
        }
    };
    let left = claims
        .iter()
        .filter(|it| it.kind != Kind::OfUse && !covered.contains(it));
    left.map(result).collect()
}

/// With `all_have_results`, even those that no task decides are covered, as `unknown`.
pub fn listed(
    (claims, named): (&[Claim], Option<FileId>),
    tasks: &[Task],
    all_have_results: bool,
    sources: &Sources,
) -> Vec<outcome::Claim> {
    let covered = covered(tasks);
    let listed = |claim: &Claim| {
        let covered = all_have_results || covered.contains(claim);
        (covered || claim.is_of(named)).then(|| outcome::Claim {
            name: claim.name.clone(),
            node: claim.owner_name.clone(),
            location: sources.locate(claim.place()),
            covered,
        })
    };
    let claims = claims.iter().filter(|it| it.kind == Kind::Property);
    claims.filter_map(listed).collect()
}

/// One warning for each node or contract of the named file with claims that the user's choice
/// leaves out.
pub fn left_out(
    (claims, named): (&[Claim], Option<FileId>),
    tasks: &[Task],
    sources: &Sources,
) -> Vec<Diagnostic> {
    let claims = claims
        .iter()
        .filter(|it| it.is_of(named) && it.kind != Kind::Realizability);
    let covered = covered(tasks);
    let uncovered = claims.filter(|it| !covered.contains(it));
    let by_owner = grouped(uncovered.map(|it| (it.owner, it)));
    let name_each = |claims: Vec<&Claim>| {
        let names = claims.iter().map(|it| shortened(&it.name, NAME_LENGTH));
        let (owner, names) = (&claims[0].owner_name, Vec::from_iter(names).join("`, `"));
        warning(format!("this run does not check `{names}` of `{owner}`"))
            .at(sources, claims[0].place())
    };
    by_owner.into_values().map(name_each).collect()
}

fn covered(tasks: &[Task]) -> FxHashSet<Claim> {
    let mut covered: FxHashSet<Claim> = FxHashSet::default();
    for task in tasks {
        let goals = task.goals.iter().flat_map(|goal| &goal.checks);
        // An imported node has no body to check: its contract counts where a result rests on it.
        let given = (task.constraints.iter().map(|it| &it.site))
            .filter(|&&site| !task.goals.is_empty() && task.check(site).kind == CheckKind::Given);
        let place = |&site: &CheckSite| match task.owing_call(site) {
            Some((caller, call)) => Claim::owed(caller, call, task.check(site)),
            None => Claim::own(task.node(site.0), task.check(site)),
        };
        covered.extend(goals.chain(given).map(place));
    }
    covered
}

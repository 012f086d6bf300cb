//! What became of the old version's claims, and which assumptions are new.

use rustc_hash::{FxHashMap, FxHashSet};

use super::design::Design;
use super::graft::Both;
use super::remarks::Remarks;
use super::restate::restate;
use super::signature::{Matching, name};
use super::versions::Version;
use crate::arena::{Reached, reach};
use crate::model::{CalleeAsserts, Check, CheckId, CheckKind, Model, Node, NodeId, ScopeId};
use crate::options::Comparison;
use crate::syntax::shortened;
use crate::syntax::{Diagnostic, Span};

/// Characters of a claim's text in a message.
const TEXT_LENGTH: usize = 120;

/// An old claim, as a check of the new design.
#[derive(Clone)]
pub struct OldClaim {
    pub name: String,
    pub notes: Vec<String>,
}

pub type OldClaims = FxHashMap<(NodeId, CheckId), OldClaim>;

pub struct Audit<'a> {
    versions: [&'a Version; 2],
    designs: [Design<'a>; 2],
    asked: &'a Comparison,
    /// The roots that are compared.
    pairs: Vec<[NodeId; 2]>,
    /// The checks that a diagnostic has been given for.
    told: FxHashSet<(Span, String)>,
    /// The old names of nodes, locals and states that `--rename` may have paired.
    pub names: FxHashSet<String>,
}

fn is_claim(check: &Check) -> bool {
    use CheckKind::{Guarantee, Property, Reachable, SomeModeActive};
    matches!(
        check.kind,
        Property | Reachable | Guarantee | SomeModeActive
    )
}

fn is_assumption(model: &Model, check: &Check, on_top: bool) -> bool {
    match check.kind {
        CheckKind::Assert if !on_top => model.conventions.callee_asserts == CalleeAsserts::Assumed,
        CheckKind::Assert | CheckKind::Premise | CheckKind::Given => true,
        CheckKind::Assume | CheckKind::InputSubrange => on_top && check.scope == ScopeId::BODY,
        _ => false,
    }
}

fn beneath(model: &Model, root: NodeId) -> Reached<NodeId> {
    reach([root], |id, next| {
        next.extend(model.nodes[id].calls.values().map(|call| call.callee))
    })
}

impl<'a> Audit<'a> {
    pub fn new(versions: [&'a Version; 2], pairs: &[[NodeId; 2]], asked: &'a Comparison) -> Self {
        Self {
            versions,
            designs: versions.map(Design::of),
            asked,
            pairs: pairs.to_vec(),
            told: FxHashSet::default(),
            names: FxHashSet::default(),
        }
    }

    /// Each old node beneath a root with what is called in its place, by the ids of their versions.
    fn counterparts(&self, [old_root, new_root]: [NodeId; 2]) -> Reached<(NodeId, Option<NodeId>)> {
        let [old, new] = self.versions.map(|it| &*it.model);
        let candidates = beneath(new, new_root);
        let ports = |node: &'_ Node| {
            Vec::from_iter(
                node.inputs
                    .iter()
                    .chain(&node.outputs)
                    .map(|&it| name(node, it).to_owned()),
            )
        };
        reach([(old_root, Some(new_root))], |(before, now), pairs| {
            for call in old.nodes[before].calls.values() {
                let former = &old.nodes[call.callee];
                let today = self.asked.renamed.get(&former.name).unwrap_or(&former.name);
                let in_place =
                    now.and_then(|it| new.nodes[it].calls.values().find(|it| it.name == call.name));
                let namesake = || {
                    candidates
                        .iter()
                        .find(|&&it| former.declared && new.nodes[it].name == *today)
                };
                let renamed = || {
                    let is_new = |node: &Node| self.versions[0].named(&node.name).is_none();
                    candidates.iter().find(|&&it| {
                        is_new(&new.nodes[it]) && ports(&new.nodes[it]) == ports(former)
                    })
                };
                pairs.insert((
                    call.callee,
                    in_place
                        .map(|it| it.callee)
                        .or_else(|| namesake().or_else(renamed).copied()),
                ));
            }
        })
    }

    /// Lists what has eroded beneath a pair of roots. With `--old-claims`, gives the checks that
    /// stand for the old claims, and adds those that the new version lacks.
    pub fn of_roots(
        &mut self,
        both: &mut Both,
        roots: [NodeId; 2],
        remarks: &mut Remarks,
    ) -> OldClaims {
        let ([old, new], mut claims) = (self.versions, OldClaims::default());
        let mut assumed = FxHashMap::<NodeId, Vec<_>>::default();
        for (before, now) in self.counterparts(roots) {
            let former = &old.model.nodes[before];
            self.names.extend(
                former
                    .vars
                    .values()
                    .filter_map(|it| it.name.clone())
                    .chain([former.name.clone()]),
            );
            self.names.extend(
                former
                    .automata
                    .values()
                    .flat_map(|it| &it.states)
                    .map(|it| it.name.clone()),
            );
            let is_compared = self.pairs.iter().any(|it| it[0] == before);
            // A node that is compared as a root answers for its own contract, and for all once nothing calls it.
            let is_owed = |check: &Check| {
                let is_contract =
                    check.kind != CheckKind::Property && check.kind != CheckKind::Reachable;
                is_claim(check) && (before == roots[0] || !(is_contract && is_compared))
            };
            let Some(now) = now else {
                for check in former
                    .checks
                    .values()
                    .filter(|it| is_owed(it) && !is_compared)
                {
                    self.eroded(former, check, None, remarks);
                    self.unproved(former, check, "its node is gone", remarks);
                }
                continue;
            };
            let (node, ids) = (&new.model.nodes[now], [before, both.of_new(now)]);
            let ports = Matching::new(&both.model, ids, self.asked);
            let today = |var| {
                let own = name(former, var);
                let renamed = self.asked.renamed.get(own).map_or(own, String::as_str);
                ports
                    .partner(var)
                    .map_or(renamed, |it| name(node, it))
                    .to_owned()
            };
            let current: FxHashMap<Vec<String>, CheckId> =
                (node.checks.iter().rev().filter(|it| is_claim(it.1)))
                    .map(|(id, it)| {
                        (
                            self.designs[1].fingerprint(now, it, &|var| name(node, var).to_owned()),
                            id,
                        )
                    })
                    .collect();
            let assumptions = former
                .checks
                .values()
                .filter(|it| is_assumption(&old.model, it, true));
            let prints = assumptions.map(|it| self.designs[0].fingerprint(before, it, &today));
            assumed.entry(now).or_default().extend(prints);
            for check in former.checks.values().filter(|it| is_owed(it)) {
                let same = current
                    .get(&self.designs[0].fingerprint(before, check, &today))
                    .copied();
                if same.is_none() {
                    let namesake = node
                        .checks
                        .values()
                        .find(|it| is_claim(it) && it.name == check.name);
                    self.eroded(former, check, namesake.map(|it| (node, it)), remarks);
                }
                if !self.asked.old_claims || self.is_retired(former, check) {
                    continue;
                }
                let stated = same.map(|id| Ok((id, Vec::new()))).unwrap_or_else(|| {
                    let (node, id, kept) = restate(
                        (&both.model, &self.designs[0], self.asked),
                        (ids, &ports),
                        check,
                    )?;
                    both.model.nodes[ids[1]] = node;
                    Ok::<_, String>((id, kept))
                });
                match stated {
                    Ok((id, kept)) => {
                        let note = |name| {
                            format!(
                                "`{name}` is gone, so the claim reads it as the old version defined it."
                            )
                        };
                        let (name, notes) =
                            (check.name.clone(), kept.into_iter().map(note).collect());
                        claims.insert((ids[1], id), OldClaim { name, notes });
                    }
                    Err(why) => self.unproved(former, check, &why, remarks),
                }
            }
        }
        for id in beneath(&new.model, roots[1]) {
            let node = &new.model.nodes[id];
            for check in node
                .checks
                .values()
                .filter(|it| is_assumption(&new.model, it, id == roots[1]))
            {
                let print =
                    self.designs[1].fingerprint(id, check, &|var| name(node, var).to_owned());
                let is_known = assumed.get(&id).is_some_and(|it| it.contains(&print));
                if !is_known && self.told.insert((check.span, check.name.clone())) {
                    let message = format!(
                        "the assumption `{}` of `{}` is new or has changed",
                        check.name, node.name
                    );
                    remarks.say(Diagnostic::note("assumption-added", message), check.span);
                }
            }
        }
        claims
    }

    fn is_retired(&self, node: &Node, check: &Check) -> bool {
        let names = [
            check.name.clone(),
            format!("{}.{}", node.name, check.name),
            format!("old.{}", check.name),
        ];
        names.iter().any(|it| self.asked.retires(it))
    }

    /// A warning, unless the old claim is proved or retired.
    fn eroded(
        &mut self,
        node: &Node,
        check: &Check,
        namesake: Option<(&Node, &Check)>,
        remarks: &mut Remarks,
    ) {
        if !self.told.insert((check.span, check.name.clone())) {
            return;
        }
        let text = |node: &Node, check: &Check| shortened(node.labels.get(check.span), TEXT_LENGTH);
        let (before, now) = (text(node, check), namesake.map(|it| text(it.0, it.1)));
        let (code, what) = match now {
            None if before == check.name => ("claim-removed", "is gone".to_owned()),
            None => ("claim-removed", format!("is gone; it was `{before}`")),
            Some(now) if now == before => (
                "claim-changed",
                "has changed through a constant or an observer".to_owned(),
            ),
            Some(now) => (
                "claim-changed",
                format!("has changed from `{before}` to `{now}`"),
            ),
        };
        let message = format!("the claim `{}` of `{}` {what}", check.name, node.name);
        let diagnostic = match (self.is_retired(node, check), self.asked.old_claims) {
            (true, _) => Diagnostic::note(code, message + ", and is retired"),
            (_, true) => Diagnostic::note(code, message),
            _ => Diagnostic::warning(code, message)
                .with_help("--old-claims proves it of the new design"),
        };
        remarks.say(diagnostic, namesake.map_or(check, |it| it.1).span);
    }

    fn unproved(&self, node: &Node, check: &Check, why: &str, remarks: &mut Remarks) {
        if self.asked.old_claims && !self.is_retired(node, check) {
            let message = format!(
                "the old claim `{}` of `{}` cannot be stated of the new design: {why}",
                check.name, node.name
            );
            let help = "--rename OLD=NEW follows a new name, and --retire NAME gives a claim up";
            remarks.omit(
                Diagnostic::error("old-claim", message).with_help(help),
                check.span,
            );
        }
    }
}

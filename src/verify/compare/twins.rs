//! Pairs the arbitrary values that two versions draw at the same place.
//!
//! Two versions that agree under every shared choice have the same behaviours, so a model with an
//! unguarded `pre` can still equal itself.

use rustc_hash::FxHashMap;

use super::observer::{Kind, Observer};
use crate::lower::clocked::Origin;
use crate::program::{Cause, ExprId, ExprKind, Node, Start};
use crate::run::Site;
use crate::verify::counterparts::namesakes;
use crate::verify::task::Task;
use crate::verify::task::encoded::describe;

/// The sites of a node by what they look like, and which of those that look alike each is.
fn sites(node: &Node, kind: Kind) -> FxHashMap<(String, usize), ExprId> {
    let mut counts: FxHashMap<String, usize> = FxHashMap::default();
    let mut found = FxHashMap::default();
    for (id, expr) in node.exprs.iter() {
        let domain = match &expr.kind {
            // Any witness of what the first side assumes will do to prove it of another.
            ExprKind::Arbitrary(domain, Cause::Witness) => Some(domain),
            _ if kind != Kind::Versions => continue,
            // What these give is constrained, and may depend on what each version passes in.
            ExprKind::Arbitrary(_, Cause::ImportedOutput | Cause::AlgebraicLoop) => continue,
            ExprKind::Arbitrary(domain, _)
            | ExprKind::Pre(_, Start::Arbitrary(domain) | Start::Kept(domain)) => Some(domain),
            ExprKind::Divide(..) => None,
            _ => continue,
        };
        let name = match expr.kind {
            // A block may have been renamed.
            ExprKind::Arbitrary(_, Cause::SignOfZero) => String::new(),
            _ => describe(node, Origin::Expr(id)),
        };
        let look = format!("{name} {:?} {domain:?}", expr.scalar);
        let count = counts.entry(look.clone()).or_default();
        *count += 1;
        found.insert((look, *count), id);
    }
    found
}

/// For each site of a later side, its twin on the first.
pub fn twins(task: &Task, observer: &Observer) -> FxHashMap<Site, Site> {
    let (mut twins, mut by_node) = (FxHashMap::default(), FxHashMap::default());
    let later = 1..observer.sides as u32;
    for [old, new] in later.flat_map(|side| namesakes(task, side)) {
        let pairs: &Vec<_> = by_node
            .entry([old, new].map(|it| task.instances[it].node))
            .or_insert_with(|| {
                let [theirs, ours] = [old, new].map(|it| sites(task.node(it), observer.kind));
                ours.iter()
                    .filter_map(|(look, &expr)| Some((*theirs.get(look)?, expr)))
                    .collect()
            });
        let site = |instance, expr| Site { instance, expr };
        twins.extend(pairs.iter().map(|&(a, b)| (site(new, b), site(old, a))));
    }
    twins
}

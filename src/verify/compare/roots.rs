//! Which root of the older version answers to which of today's, and what has no partner.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use itertools::iproduct;

use super::graft::Both;
use super::remarks::Remarks;
use super::signature::Matching;
use super::versions::Version;
use crate::arena::reach;
use crate::model::{Model, NodeId};
use crate::options::Comparison;
use crate::syntax::{Diagnostic, Sources, Span};
use crate::verify::diff::Diff;

const RETIRE: &str = "--rename OLD=NEW follows a new name, and --retire NAME accepts the loss";

/// The old and the new node of each comparison, by the ids of their versions. `chosen` is what
/// `--node` names.
pub fn pairs(
    remarks: &mut Remarks,
    both: &Both,
    [old, new]: [&Version; 2],
    chosen: Option<NodeId>,
) -> Vec<[NodeId; 2]> {
    let asked = remarks.asked;
    let named = |(from, to): (&String, &String)| Some([old.named(from)?, new.named(to)?]);
    let mut pairs = Vec::from_iter(asked.renamed.iter().filter_map(named));
    let is_free = |pairs: &[[NodeId; 2]], side: usize, id| pairs.iter().all(|it| it[side] != id);
    for (id, node) in old.model.nodes.iter().filter(|it| it.1.declared) {
        let namesake = new
            .named(&node.name)
            .filter(|&it| is_free(&pairs, 0, id) && is_free(&pairs, 1, it));
        pairs.extend(namesake.map(|it| [id, it]));
    }
    let [mut gone, added] = [(0, old), (1, new)].map(|(side, it)| {
        Vec::from_iter(
            it.roots
                .iter()
                .copied()
                .filter(|&id| is_free(&pairs, side, id)),
        )
    });
    gone.retain(|&id| !asked.retires(&old.model.nodes[id].name));
    match (&gone[..], &added[..]) {
        // A diagram is named by its file, and has one root whatever its ports are.
        (&[before], &[now]) if remarks.sources.element(new.model.nodes[now].span).is_some() => {
            pairs.push([before, now])
        }
        _ => pairs.extend(renamings(both, asked, gone, added)),
    }

    for (side, version) in [(1, new), (0, old)] {
        for (id, node) in version
            .model
            .nodes
            .iter()
            .filter(|it| it.1.declared && is_free(&pairs, side, it.0))
        {
            let (name, (code, word)) = (
                &node.name,
                [("removed-node", "gone"), ("added-node", "new")][side],
            );
            let is_root = chosen.map_or(version.roots.contains(&id), |it| side == 1 && it == id);
            let message = format!("root node `{name}` is {word}, so it is not compared");
            match side {
                1 if is_root => remarks.say(Diagnostic::warning(code, message), node.span),
                0 if is_root && !asked.retires(name) => remarks.omit(
                    Diagnostic::error(code, message).with_help(RETIRE),
                    node.span,
                ),
                _ => remarks.note(code, format!("node `{name}` is {word}"), node.span),
            }
        }
    }
    // A former root that is now called must still behave as it did.
    let still_there = pairs
        .iter()
        .filter(|it| old.roots.contains(&it[0]))
        .map(|it| it[1]);
    let roots: IndexSet<NodeId> = new.roots.iter().copied().chain(still_there).collect();
    let others = roots
        .iter()
        .filter(|&&id| chosen.is_some_and(|it| it != id));
    let others = Vec::from_iter(others.map(|&id| &new.model.nodes[id]));
    if let Some(first) = others.first() {
        let names = Vec::from_iter(others.iter().map(|it| &*it.name)).join("`, `");
        let message = format!("this run does not compare `{names}`");
        remarks.omit(Diagnostic::warning("unchecked", message), first.span);
    }
    let compared = chosen.map_or(roots, |root| IndexSet::from([root]));
    let pair = |root| pairs.iter().find(|it| it[1] == root).copied();
    let compared = Vec::from_iter(compared.into_iter().filter_map(pair));
    for &[before, now] in &compared {
        let (from, to) = (&old.model.nodes[before], &new.model.nodes[now]);
        if from.name != to.name {
            let message = format!(
                "root node `{}` is taken to be the former `{}`",
                to.name, from.name
            );
            remarks.note("renamed-node", message, to.span);
        }
    }
    compared
}

/// The roots that fit each other and no third one: with the same names of streams, else by type.
fn renamings(
    both: &Both,
    asked: &Comparison,
    mut gone: Vec<NodeId>,
    mut added: Vec<NodeId>,
) -> Vec<[NodeId; 2]> {
    let (model, mut pairs) = (&both.model, Vec::new());
    gone.retain(|&root| !model.nodes[root].outputs.is_empty());
    for by_names in [true, false] {
        let fits = |&[old, new]: &[NodeId; 2]| {
            let ids = [old, both.of_new(new)];
            let matching = Matching::new(model, ids, asked);
            matching.is_exact()
                && (!by_names || matching.renamed(ids.map(|it| &model.nodes[it])).is_empty())
        };
        let all = iproduct!(&gone, &added).map(|(&old, &new)| [old, new]);
        let fitting = Vec::from_iter(all.filter(fits));
        for &[old, new] in &fitting {
            if fitting
                .iter()
                .filter(|it| it[0] == old || it[1] == new)
                .count()
                == 1
            {
                gone.retain(|&root| root != old);
                added.retain(|&root| root != new);
                pairs.push([old, new]);
            }
        }
    }
    pairs
}

/// A node whose types depend on a parameter has no behaviour until it is called. One that nothing
/// calls is a root that cannot be compared, so it must not have changed.
pub fn refuse_changed_templates(remarks: &mut Remarks, [old, new]: [&Version; 2], diff: &Diff) {
    if new.model.nodes.values().any(|it| it.main) {
        return;
    }
    for template in &old.model.templates {
        let is_called = old.model.nodes.values().any(|it| it.span == template.span);
        let now = new
            .model
            .templates
            .iter()
            .find(|it| it.name == template.name);
        let is_changed = |model, span| {
            text_behind(model, span, remarks.sources)
                .into_iter()
                .any(|it| diff.touches(it))
        };
        if !is_called
            && !remarks.asked.retires(&template.name)
            && now.is_none_or(|it| {
                is_changed(&old.model, template.span) || is_changed(&new.model, it.span)
            })
        {
            let message = format!(
                "`{}` has changed or is gone, and cannot be compared: its types depend on a parameter, and the older version never calls it",
                template.name
            );
            let error = Diagnostic::error("not-compared", message)
                .with_help("--retire NAME accepts the change");
            remarks.omit(error, now.unwrap_or(template).span);
        }
    }
}

/// The text from a declaration to the next node's line, and likewise for all that it names.
fn text_behind(model: &Model, name: Span, sources: &Sources) -> Vec<Span> {
    let names = model.nodes.values().map(|it| it.span);
    let starts = BTreeSet::from_iter(names.chain(model.templates.iter().map(|it| it.span)));
    let mut texts = Vec::new();
    reach([name], |from, declarations| {
        let next = starts
            .range(from..)
            .find(|it| it.file == from.file && it.start > from.start);
        let whole = &sources.files[from.file].text;
        let end = next.map_or(whole.len(), |it| {
            whole[..it.start as usize].rfind('\n').unwrap_or(0)
        });
        let text = Span {
            end: from.end.max(end as u32),
            ..from
        };
        let is_within =
            |it: Span| it.file == text.file && (text.start..text.end).contains(&it.start);
        let uses = model
            .references
            .iter()
            .filter(|it| is_within(it.0) && !is_within(it.1));
        declarations.extend(uses.map(|it| it.1));
        texts.push(text);
    });
    texts
}

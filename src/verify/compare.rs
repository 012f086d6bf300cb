//! Equivalence checks: `--equiv`, `--against` and `--prop equiv`.

mod git;
mod graft;
mod observer;
mod signature;
mod twins;

use std::path::Path;
use std::sync::Arc;

use self::observer::{Observer, Outputs, Side};
use self::signature::{Matching, describe};
use crate::load::{self, Loaded};
use crate::lower::Duty;
use crate::options::{Baseline, Options};
use crate::outcome::PropertyKind;
use crate::program;
use crate::program::{CallId, CheckKind, NodeId, Program, ScopeId};
use crate::run::{InstanceId, Instances};
use crate::syntax::{Diagnostic, Disk, Severity};
use crate::verify::plan::Model;
use crate::verify::task::{CheckSite, Task, duty};

/// `--equiv`: each of the nodes against the first.
pub fn nodes(
    model: &mut Model,
    mut program: Program,
    names: &[String],
) -> Result<Vec<Task>, Diagnostic> {
    let find = |name: &String| Ok(program::roots(&program, Some(name))?[0]);
    let nodes = names
        .iter()
        .map(find)
        .collect::<Result<indexmap::IndexSet<NodeId>, Diagnostic>>()?;
    if nodes.len() < 2 {
        return Err(Diagnostic::error(
            "usage",
            "--equiv needs at least two different nodes",
        ));
    }
    let sides = named_sides(&program, nodes);
    let observer = observe(model, &mut program, names.join(","), &sides, Outputs::Each)?;
    Ok(tasks(program, vec![observer]))
}

/// `--prop equiv`: the roots that share a signature, against each other.
pub fn roots(
    model: &mut Model,
    mut program: Program,
    roots: &[NodeId],
) -> Result<Vec<Task>, Diagnostic> {
    let mut groups: Vec<Vec<NodeId>> = Vec::new();
    for &root in roots
        .iter()
        .filter(|&&root| !program.nodes[root].outputs.is_empty())
    {
        match groups
            .iter_mut()
            .find(|group| Matching::new(&program, group[0], root).is_some())
        {
            Some(group) => group.push(root),
            None => groups.push(vec![root]),
        }
    }
    let mut observers = Vec::new();
    for group in groups.into_iter().filter(|group| group.len() > 1) {
        let sides = named_sides(&program, group);
        let name = sides
            .iter()
            .map(|side| side.name.as_str())
            .collect::<Vec<_>>()
            .join(",");
        observers.push(observe(
            model,
            &mut program,
            name,
            &sides,
            Outputs::Together,
        )?);
    }
    Ok(tasks(program, observers))
}

/// `--against`: each root against its namesake in the older version.
pub fn against(
    model: &mut Model,
    mut program: Program,
    path: &Path,
    baseline: &Baseline,
    options: &Options,
) -> Result<Vec<Task>, Diagnostic> {
    let roots = program::roots(&program, options.node.as_deref())?;
    let loaded = load_baseline(model, path, baseline, options)?;
    model.diagnostics.extend(
        loaded
            .diagnostics
            .into_iter()
            .filter(|it| it.severity == Severity::Error),
    );
    let Some(old) = loaded.program else {
        return Ok(Vec::new());
    };
    let old_roots = program::roots(&old, options.node.as_deref()).unwrap_or_default();
    let namesake = |program: &Program, name: &str| {
        program
            .nodes
            .iter()
            .find(|(_, it)| it.declared && it.name == name)
            .map(|it| it.0)
    };
    for (from, other, roots, code, word) in [
        (&program, &old, &roots, "added-node", "new"),
        (&old, &program, &old_roots, "removed-node", "gone"),
    ] {
        for (id, node) in from
            .nodes
            .iter()
            .filter(|(_, node)| node.declared && namesake(other, &node.name).is_none())
        {
            let diagnostic = match roots.contains(&id) {
                true => Diagnostic::warning(
                    code,
                    format!("root node `{}` is {word}, so it is not compared", node.name),
                ),
                false => Diagnostic::new(
                    Severity::Note,
                    code,
                    format!("node `{}` is {word}", node.name),
                ),
            };
            model
                .diagnostics
                .push(diagnostic.at(&model.sources, node.span));
        }
    }
    // A former root that is now called must still behave as it did.
    let still_there = old_roots
        .iter()
        .filter_map(|&root| namesake(&program, &old.nodes[root].name));
    let compared: indexmap::IndexSet<NodeId> = roots.iter().copied().chain(still_there).collect();
    let pairs: Vec<_> = compared
        .into_iter()
        .filter_map(|new| Some((namesake(&old, &program.nodes[new].name)?, new)))
        .collect();
    if pairs.is_empty() {
        return Err(Diagnostic::error(
            "no-property",
            "no root node has a namesake in the older version",
        ));
    }
    let first_old = graft::graft(&mut program, old);
    let mut observers = Vec::new();
    for (old, new) in pairs {
        let sides = [("old", NodeId(first_old.0 + old.0)), ("new", new)].map(|(name, node)| Side {
            name: name.to_owned(),
            node,
        });
        let name = program.nodes[new].name.clone();
        match observe(model, &mut program, name, &sides, Outputs::Each) {
            Ok(observer) => observers.push(observer),
            Err(error) => model.diagnostics.push(error),
        }
    }
    let mut tasks = tasks(program, observers);
    tasks
        .iter_mut()
        .for_each(|task| task.twins = Arc::new(twins::twins(task, &model.sources)));
    Ok(tasks)
}

fn load_baseline(
    model: &mut Model,
    path: &Path,
    baseline: &Baseline,
    options: &Options,
) -> Result<Loaded, Diagnostic> {
    let first = model.sources.files.len();
    Ok(match baseline {
        Baseline::File(old) => load::load(old, &Disk, options.dialect, &mut model.sources),
        Baseline::Git(revision) => {
            let reader = git::Revision::find(path, revision)
                .map_err(|cause| Diagnostic::error("git", cause))?;
            let mut loaded = load::load(path, &reader, options.dialect, &mut model.sources);
            let rename = |name: &mut String| *name = format!("{revision}:{name}");
            model
                .sources
                .files
                .values_mut()
                .skip(first)
                .for_each(|file| rename(&mut file.name));
            loaded
                .diagnostics
                .iter_mut()
                .flat_map(|it| &mut it.location)
                .for_each(|place| rename(&mut place.file));
            loaded
        }
    })
}

fn named_sides(program: &Program, nodes: impl IntoIterator<Item = NodeId>) -> Vec<Side> {
    nodes
        .into_iter()
        .map(|node| Side {
            name: program.nodes[node].name.clone(),
            node,
        })
        .collect()
}

fn observe(
    model: &mut Model,
    program: &mut Program,
    name: String,
    sides: &[Side],
    outputs: Outputs,
) -> Result<Observer, Diagnostic> {
    let (first, mut matchings) = (&sides[0], Vec::new());
    for side in sides {
        let span = program.nodes[side.node].span;
        let Some(matching) = Matching::new(program, first.node, side.node) else {
            let [a, b] = [first, side]
                .map(|side| format!("{}: {}", side.name, describe(program, side.node)));
            let message =
                format!("the signatures differ, so `{name}` cannot be compared\n  {a}\n  {b}");
            return Err(Diagnostic::error("signature", message).at(&model.sources, span));
        };
        if side.node != first.node {
            let message = format!(
                "`{}` against `{}`: {}",
                side.name,
                first.name,
                matching.method()
            );
            let note = Diagnostic::new(Severity::Note, "matching", message);
            model.diagnostics.push(Diagnostic {
                excerpt: None,
                ..note.at(&model.sources, span)
            });
        }
        matchings.push(matching);
    }
    Ok(Observer::build(program, name, sides, &matchings, outputs))
}

/// The side that an instance belongs to, and whether it is that side's own root.
fn side_of(instances: &Instances, mut instance: InstanceId) -> Option<(CallId, bool)> {
    let mut on_top = true;
    loop {
        match instances[instance].parent? {
            (InstanceId::ROOT, call) => return Some((call, on_top)),
            (caller, _) => (instance, on_top) = (caller, false),
        }
    }
}

/// The first side's assumptions are assumed. Those of the others must follow from them.
fn compared_duty(program: &Program, instances: &Instances, (instance, id): CheckSite) -> Duty {
    let Some((side, on_top)) = side_of(instances, instance) else {
        return Duty::Prove;
    };
    let node = instances[instance].node;
    let check = &program.nodes[node].checks[id];
    let narrows_input =
        on_top && check.kind == CheckKind::InputSubrange && check.scope == ScopeId::BODY;
    match duty(program, &[], (node, id), on_top) {
        Duty::Assume if side == CallId(0) || check.kind == CheckKind::Given => Duty::Assume,
        Duty::Assume => Duty::Prove,
        _ if narrows_input && side != CallId(0) => Duty::Prove,
        _ => Duty::Ignore,
    }
}

fn tasks(program: Program, observers: Vec<Observer>) -> Vec<Task> {
    let program = Arc::new(program);
    let task = |observer: Observer| {
        let mut task = Task::new(&program, observer.node, |instances, site| {
            compared_duty(&program, instances, site)
        });
        let first = &task.node(InstanceId::ROOT).calls[CallId(0)].name.clone();
        let narrowed = task
            .assumptions
            .iter()
            .any(|&site| task.check(site).kind != CheckKind::Given);
        for at in 0..task.goals.len() {
            let (site, span) = (
                task.goals[at].checks[0],
                task.check(task.goals[at].checks[0]).span,
            );
            let goal = &mut task.goals[at];
            if site.0 == InstanceId::ROOT {
                goal.kind = PropertyKind::Equivalence;
                goal.notes.extend(
                    narrowed.then(|| format!("Compared under the assumptions of `{first}`.")),
                );
            } else {
                (goal.kind, goal.span) = (PropertyKind::Assumption, span);
                goal.notes.push(format!(
                    "This assumption must follow from those of `{first}`."
                ));
            }
        }
        Task {
            compared: observer.compared,
            ..task
        }
    };
    observers.into_iter().map(task).collect()
}

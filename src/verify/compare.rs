//! Equivalence checks: `--equiv`, `--against` and `--prop equiv`.
//!
//! The sides become calls of an observer in the typed model, which is then lowered as any other.

mod claims;
mod design;
mod git;
mod graft;
mod meaning;
mod observer;
mod paths;
mod remarks;
mod request;
mod restate;
mod revision;
mod roots;
mod signature;
mod tasks;
mod twins;
mod versions;

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexSet;

use self::claims::{Audit, OldClaims};
use self::graft::Both;
use self::observer::{Kind, Observer, Side};
pub use self::remarks::Remarks;
use self::request::Request;
pub use self::revision::Revision;
use self::signature::Matching;
use self::tasks::Planner;
pub use self::versions::NEW_FILE;
use self::versions::{Older, Version};
use crate::check::Builder;
use crate::load;
use crate::model::{Model, NodeId};
use crate::options::Baseline;
use crate::program::{self, Program};
use crate::syntax::{Diagnostic, FileId};
use crate::verify::diff::Diff;
use crate::verify::task::Task;

type Planned = Result<Vec<Task>, Diagnostic>;

/// `--equiv`: each of the nodes against the first.
pub fn nodes(remarks: &mut Remarks, program: Program, names: &[String]) -> Planned {
    let find = |name: &String| Ok(program::roots(&program, Some(name))?[0]);
    let nodes: IndexSet<NodeId> = names.iter().map(find).collect::<Result<_, Diagnostic>>()?;
    if nodes.len() < 2 {
        return Err(Diagnostic::error(
            "usage",
            "--equiv needs at least two different nodes",
        ));
    }
    let groups = vec![Vec::from_iter(nodes)];
    within_one_model(remarks, Version::of(program), Kind::Nodes, groups)
}

/// `--prop equiv`: the roots that share a signature, against each other.
pub fn roots(remarks: &mut Remarks, program: Program, roots: &[NodeId]) -> Planned {
    let (version, mut groups) = (Version::of(program), Vec::<Vec<NodeId>>::new());
    let (model, asked) = (&version.model, remarks.asked);
    let fit = |a, b| Matching::new(model, [a, b], asked).is_exact();
    for &root in roots
        .iter()
        .filter(|&&root| !model.nodes[root].outputs.is_empty())
    {
        match groups.iter_mut().find(|group| fit(group[0], root)) {
            Some(group) => group.push(root),
            None => groups.push(vec![root]),
        }
    }
    groups.retain(|group| group.len() > 1);
    let mut covered = IndexSet::<NodeId>::from_iter(groups.concat());
    for (id, node) in model.nodes.iter().rev().filter(|_| !groups.is_empty()) {
        let is_own =
            node.declared && !node.imported && Some(node.span.file) == version.program.named_file;
        let is_variant = || roots.contains(&id) || groups.iter().any(|group| fit(group[0], id));
        if covered.contains(&id) {
            covered.extend(node.calls.values().map(|call| call.callee));
        } else if is_own && !node.outputs.is_empty() && is_variant() {
            let message = format!(
                "`{}` is not compared: it is called, or shares its signature with no other root",
                node.name
            );
            let help = "name the nodes to compare with --equiv A,B";
            remarks.omit(
                Diagnostic::error("not-compared", message).with_help(help),
                node.span,
            );
        }
    }
    within_one_model(remarks, version, Kind::Roots, groups)
}

fn within_one_model(
    remarks: &mut Remarks,
    version: Version,
    kind: Kind,
    groups: Vec<Vec<NodeId>>,
) -> Planned {
    let mut request = Request::read(remarks)?;
    let (mut model, mut observers) = (Model::clone(&version.model), Vec::new());
    for group in groups {
        let sides = Vec::from_iter(
            group
                .into_iter()
                .map(|id| (model.nodes[id].name.clone(), id)),
        );
        let title = Vec::from_iter(sides.iter().map(|it| &*it.0)).join(",");
        let observer = observe(remarks, &mut model, title, (kind, sides), &mut request)?;
        observers.push((observer, OldClaims::default()));
    }
    remarks.omissions.extend(request.leftovers(remarks.sources));
    plan(remarks, (model, &version.program), &observers, None)
}

/// `--against`: each root against its namesake in the older version.
pub fn against(
    remarks: &mut Remarks,
    program: Program,
    path: &Path,
    baseline: &Baseline,
) -> Planned {
    let Remarks { options, asked, .. } = *remarks;
    let roots = program::roots(&program, options.node.as_deref())?;
    let new = Version::of(program);
    let first_old = FileId(remarks.sources.files.len() as u32);
    let Some(older) = Older::find(path, baseline)? else {
        return Err(new_file(remarks, &new, &roots));
    };
    let Some(old) = older.load(remarks, path, &new) else {
        return Ok(Vec::new());
    };
    let diff = Arc::new(Diff::new(remarks.sources, first_old));
    let mut request = Request::read(remarks)?;
    let mut both = Both::new(&old, &new);
    for node in both.changed.iter().map(|&id| &both.model.nodes[id]) {
        let message = format!(
            "`{}` has no body and its contract changed, so each version has a function of its own",
            node.name
        );
        remarks.note("changed-contract", message, node.span);
    }
    let chosen = options.node.as_ref().map(|_| roots[0]);
    if chosen.is_none() {
        roots::refuse_changed_templates(remarks, [&old, &new], &diff);
    }
    let pairs = roots::pairs(remarks, &both, [&old, &new], chosen);
    if pairs.is_empty() {
        remarks.diagnostics.append(remarks.omissions);
        return Err(Diagnostic::error(
            "no-property",
            "no root node has a namesake in the older version",
        ));
    }
    let (mut audit, mut observers) = (Audit::new([&old, &new], &pairs, asked), Vec::new());
    let claims = Vec::from_iter(
        pairs
            .iter()
            .map(|&pair| audit.of_roots(&mut both, pair, remarks)),
    );
    for ([before, now], claims) in pairs.into_iter().zip(claims) {
        let sides = vec![("old".into(), before), ("new".into(), both.of_new(now))];
        let title = new.model.nodes[now].name.clone();
        let sides = (Kind::Versions, sides);
        match observe(remarks, &mut both.model, title, sides, &mut request) {
            Ok(observer) => observers.push((observer, claims)),
            Err(error) => remarks.omissions.push(error),
        }
    }
    request.renamed.extend(audit.names);
    remarks.omissions.extend(request.leftovers(remarks.sources));
    plan(remarks, (both.model, &new.program), &observers, Some(&diff))
}

/// Its roots are new ones. The error is for the caller to lift where other files are compared.
fn new_file(remarks: &mut Remarks, version: &Version, roots: &[NodeId]) -> Diagnostic {
    for node in roots.iter().map(|&root| &version.model.nodes[root]) {
        let message = format!(
            "root node `{}` is in a new file, so it is not compared",
            node.name
        );
        remarks.say(Diagnostic::warning("added-node", message), node.span);
    }
    Diagnostic::error(
        NEW_FILE,
        "the file is new, so there is nothing to compare it with",
    )
}

/// Matches each side's streams with the first's, says how they differ, and adds the observer.
fn observe(
    remarks: &mut Remarks,
    model: &mut Model,
    title: String,
    (kind, named): (Kind, Vec<(String, NodeId)>),
    request: &mut Request,
) -> Result<Observer, Diagnostic> {
    let (first, mut sides) = (named[0].clone(), Vec::new());
    for (name, node) in named {
        let plain = &Default::default();
        let asked = if node == first.1 {
            plain
        } else {
            request.asked
        };
        let (matching, nodes) = (
            Matching::new(model, [first.1, node], asked),
            [first.1, node].map(|id| &model.nodes[id]),
        );
        let pair = match kind {
            Kind::Versions => format!("`{title}`"),
            _ => format!("`{name}` against `{}`", first.0),
        };
        let changes = matching.changes(nodes, asked);
        // Only a version may grow.
        let lines = Vec::from_iter(changes.iter().map(|it| &*it.text));
        if changes.iter().any(|it| it.breaks || kind != Kind::Versions) {
            let message = format!(
                "the signatures differ, so {pair} cannot be compared:\n  {}",
                lines.join("\n  ")
            );
            let help = "--rename OLD=NEW pairs two names, and --retire NAME gives an output up";
            return Err(Diagnostic::error("signature", message)
                .with_help(help)
                .at(remarks.sources, nodes[1].span));
        }
        for line in lines {
            remarks.note("interface", format!("{pair}: {line}"), nodes[1].span);
        }
        let renamed = matching.renamed(nodes);
        request
            .renamed
            .extend(renamed.iter().map(|it| it[0].to_owned()));
        let pairs = Vec::from_iter(
            renamed
                .iter()
                .map(|[old, new]| format!("`{new}` is taken to be `{old}`")),
        );
        if !pairs.is_empty() {
            remarks.note(
                "matching",
                format!("{pair}: {}", pairs.join(", ")),
                nodes[1].span,
            );
        }
        sides.push(Side {
            name,
            node,
            matching,
        });
    }
    Observer::build(model, title, (kind, &sides), request, remarks.sources)
        .map_err(|it| it.locate(remarks.sources))
}

/// Lowers the model with its observers. `today` is the program of the named file alone.
fn plan(
    remarks: &mut Remarks,
    (model, today): (Model, &Program),
    observers: &[(Observer, OldClaims)],
    diff: Option<&Arc<Diff>>,
) -> Planned {
    let constants = Vec::from_iter(model.constants.iter().map(|it| it.span));
    // The versions have their run-time checks, and have had their warnings.
    let (builder, sources) = (Builder::extending(model.into()), &*remarks.sources);
    let loaded = load::compile(builder, &load::Settings::default(), sources);
    let Some(program) = loaded.program else {
        let errors = loaded.diagnostics.into_iter();
        (remarks.diagnostics).extend(errors.filter(Diagnostic::is_error));
        return Ok(Vec::new());
    };
    let program = &Arc::new(Program {
        named_file: today.named_file,
        ..program
    });
    let mut tasks = Vec::new();
    for (observer, claims) in observers {
        let planner = Planner {
            program,
            observer,
            constants: &constants,
            diff,
        };
        tasks.extend(planner.tasks(claims).map_err(|it| it.locate(sources))?);
    }
    Ok(tasks)
}

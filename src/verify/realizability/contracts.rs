//! Finds the contracts of a file, and makes a task of each.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::load::{Loaded, Settings, load_adapted};
use crate::lower::Duty;
use crate::options::Options;
use crate::outcome::PropertyKind;
use crate::program::{CheckKind, Node, NodeId, Program};
use crate::run::InstanceId;
use crate::syntax::ast::{self, Body, Environment, ExprKind, NodeDecl, TypeKind};
use crate::syntax::{Diagnostic, Dialect, Disk, Problem, Sources, Span};
use crate::verify::requirements::Sentence;
use crate::verify::task::{CheckSite, Goal, Root, Task, duty};

/// One thing whose realizability is asked.
pub struct Subject {
    name: String,
    span: Span,
    /// The node that is the game.
    node: String,
    /// JKind's form, in which that node has a body.
    environment: Option<Environment>,
}

/// Reads a file with a node added for each contract: its signature and clauses, and no body.
pub fn read(path: &Path, options: &Options, sources: &mut Sources) -> (Loaded, Vec<Subject>) {
    let (mut subjects, mut locals) = (Vec::new(), FxHashSet::default());
    let settings = Settings {
        runtime_checks: false,
        ..options.into()
    };
    let mut loaded = load_adapted(path, &Disk, &settings, sources, |model, problems| {
        let bodies = model.nodes.iter().filter(|it| it.contract.is_some());
        let groups = bodies.flat_map(|it| &it.body).flat_map(|it| &it.locals);
        locals.extend(
            groups
                .flat_map(|it| &it.names)
                .map(|it| format!("`{}`", it.text)),
        );
        subjects = annotated(model, problems);
        subjects.extend(contracts(model, options.node.as_deref()));
        subjects.extend(free_constants(model));
        if options.dialect == Dialect::Kind2 {
            subjects.extend(types(model));
        }
    });
    for error in &mut loaded.diagnostics {
        if error.code == "unknown-name" && locals.iter().any(|it| error.message.contains(it)) {
            error.help =
                Some("--realizability reads a contract without its node's body".to_owned());
        }
    }
    subjects.sort_by_key(|it| it.span);
    (loaded, subjects)
}

fn annotated(model: &ast::Model, problems: &mut Vec<Problem>) -> Vec<Subject> {
    let mut subjects: Vec<Subject> = Vec::new();
    for environment in &model.environments {
        let at = environment.span;
        let before = model
            .nodes
            .iter()
            .filter(|it| it.name.span.file == at.file && it.name.span < at);
        let owner = before
            .max_by_key(|it| it.name.span)
            .filter(|it| it.body.is_some());
        let fault = match owner {
            None => "`--%REALIZABLE` belongs in the body of a node",
            Some(node) if subjects.iter().any(|it| it.node == node.name.text) => {
                "a node has one `--%REALIZABLE`"
            }
            Some(node) => {
                subjects.push(Subject {
                    name: node.name.text.clone(),
                    span: at,
                    node: node.name.text.clone(),
                    environment: Some(environment.clone()),
                });
                continue;
            }
        };
        problems.push(Problem::error("syntax", at, fault));
    }
    subjects
}

/// A declared contract that something imports is judged there, unless it is `named`.
fn contracts(model: &mut ast::Model, named: Option<&str>) -> Vec<Subject> {
    let mut imported = FxHashSet::default();
    for node in model.nodes.iter().chain(&model.contracts) {
        let all = (node.contract.iter()).chain(node.body.iter().flat_map(Body::contracts));
        imported.extend((all.flat_map(|it| &it.imports)).map(|it| it.name.text.clone()));
    }
    let is_alone = |it: &NodeDecl| !imported.contains(&it.name.text);
    let alone: Vec<NodeDecl> = model.contracts.extract_if(.., |it| is_alone(it)).collect();
    let chosen = model
        .contracts
        .iter()
        .filter(|it| named == Some(&it.name.text));
    let refined = refined_types(model);
    let promises = |node: &NodeDecl| {
        node.outputs
            .iter()
            .any(|it| is_refined(model, &it.ty, &refined))
    };
    let specified = model
        .nodes
        .iter()
        .filter(|it| it.contract.is_some() || promises(it));
    let bare = specified.chain(&alone).chain(chosen).map(|node| NodeDecl {
        parameters: node.parameters.clone(),
        inputs: node.inputs.clone(),
        outputs: node.outputs.clone(),
        contract: node.contract.clone(),
        ..NodeDecl::without_body(node.name.clone())
    });
    let bare = bare.collect();
    add(model, bare)
}

/// Each node is a subject by its own name, and joins the model by another.
fn add(model: &mut ast::Model, nodes: Vec<NodeDecl>) -> Vec<Subject> {
    let add = |mut node: NodeDecl| {
        // No name in a file has a space.
        let unique = format!("{} (contract {})", node.name.text, model.nodes.len());
        let subject = Subject {
            name: std::mem::replace(&mut node.name.text, unique.clone()),
            span: node.name.span,
            node: unique,
            environment: None,
        };
        model.nodes.push(node);
        subject
    };
    nodes.into_iter().map(add).collect()
}

/// A constant's refinement is assumed only where it is read, so one node reads them all.
fn free_constants(model: &mut ast::Model) -> Vec<Subject> {
    let refined = refined_types(model);
    let is_bound = |it: &&ast::ConstDecl| {
        it.value.is_none() && (it.ty.as_ref()).is_some_and(|ty| is_refined(model, ty, &refined))
    };
    let names = Vec::from_iter((model.constants.iter().filter(is_bound)).map(|it| it.name.clone()));
    let Some(span) = names.first().map(|it| it.span) else {
        return Vec::new();
    };
    let reading = |name: ast::Name| {
        let value = model.add(ExprKind::Name(name.text.clone()), name.span);
        ast::Claim {
            condition: model.add(
                ExprKind::Binary(ast::Binary::Equal, value, value),
                name.span,
            ),
            name: name.text,
            labelled: true,
        }
    };
    let contract = ast::Contract {
        guarantees: names.into_iter().map(reading).collect(),
        ..ast::Contract::empty(span)
    };
    let text = "the choice of free constants".to_owned();
    let node = NodeDecl {
        contract: Some(contract),
        ..NodeDecl::without_body(ast::Name { text, span })
    };
    add(model, vec![node])
}

/// Kind 2 asks of each declared type that holds a refinement whether it has a value.
fn types(model: &mut ast::Model) -> Vec<Subject> {
    let refined = refined_types(model);
    let is_asked =
        |it: &&ast::TypeDecl| it.parameters.is_empty() && refined.contains(it.name.text.as_str());
    let nodes = model.types.iter().filter(is_asked).map(|declared| {
        let ast::Name { text, span } = declared.name.clone();
        let name = |text: String| ast::Name { text, span };
        NodeDecl {
            outputs: vec![ast::VarGroup {
                names: vec![name("a value".to_owned())],
                ty: declared.ty.clone(),
                constant: false,
                clock: None,
            }],
            ..NodeDecl::without_body(name(format!("type {text}")))
        }
    });
    let nodes = nodes.collect();
    add(model, nodes)
}

/// The declared types that hold a refinement.
fn refined_types(model: &ast::Model) -> FxHashSet<&str> {
    let mut refined = FxHashSet::default();
    loop {
        let known = refined.len();
        for declared in &model.types {
            if is_refined(model, &declared.ty, &refined) {
                refined.insert(declared.name.text.as_str());
            }
        }
        if refined.len() == known {
            return refined;
        }
    }
}

/// Whether the type may lack a value. A subrange may, if a free constant bounds it.
fn is_refined(model: &ast::Model, ty: &ast::Type, named: &FxHashSet<&str>) -> bool {
    ty.inner()
        .into_iter()
        .any(|it| is_refined(model, it, named))
        || match &ty.kind {
            TypeKind::Refined(..) => true,
            TypeKind::Named(name) => named.contains(name.as_str()),
            TypeKind::Applied(name, _) => named.contains(name.text.as_str()),
            TypeKind::Subrange(low, high) => {
                let free = || model.constants.iter().filter(|it| it.value.is_none());
                let mut parts = low.iter().chain(high).flat_map(|&it| model.parts(it));
                parts.any(|part| {
                matches!(&part.kind, ExprKind::Name(name) if free().any(|it| it.name.text == *name))
            })
            }
            _ => false,
        }
}

/// A task for each subject, whose one goal has the guarantees as its checks.
pub fn tasks(
    program: Program,
    subjects: &[Subject],
    sources: &Sources,
    options: &Options,
) -> Result<Vec<Task>, Diagnostic> {
    let is_wanted = |it: &&Subject| options.node.as_ref().is_none_or(|name| *name == it.name);
    let program = Arc::new(program);
    let tasks = subjects
        .iter()
        .filter(is_wanted)
        .map(|it| task(&program, it, sources));
    let mut tasks: Vec<Task> = tasks.collect::<Result<_, _>>()?;
    if program.conventions.contracts == crate::model::Contracts::Strict {
        let is_wanted = |it: &Node| options.node.as_ref().is_none_or(|name| *name == it.name);
        let nodes = program.nodes.iter().filter(|it| is_wanted(it.1));
        tasks.extend(nodes.filter_map(|(id, _)| choices(&program, id)));
    }
    if !tasks.is_empty() {
        return Ok(tasks);
    }
    let names: Vec<&str> = subjects.iter().map(|it| it.name.as_str()).collect();
    Err(match &options.node {
        Some(name) if !names.is_empty() => {
            Diagnostic::error("unknown-node", format!("there is no contract of `{name}`"))
                .with_help(format!("there are those of {}", names.join(", ")))
        }
        _ => Diagnostic::error("no-property", "there is no contract to check").with_help(
            "give a node a contract, or a `--%REALIZABLE` with the environment's inputs",
        ),
    })
}

fn task(program: &Arc<Program>, subject: &Subject, sources: &Sources) -> Result<Task, Diagnostic> {
    let Some((root, node)) = program.nodes.iter().find(|(_, it)| it.name == subject.node) else {
        let what =
            "contracts whose types depend on a parameter are not supported by --realizability";
        return Err(Diagnostic::error("unsupported", what).at(sources, subject.span));
    };
    let mut task = game(program, root);
    task.name.clone_from(&subject.name);
    let mut chosen = Vec::new();
    if let Some(environment) = &subject.environment {
        let mut theirs = FxHashSet::default();
        for name in &environment.inputs {
            let input = node.input_streams().find(|it| it.name == name.text);
            let message = format!("`{}` is not an input of `{}`", name.text, subject.name);
            let error = || Diagnostic::error("unknown-name", message).at(sources, name.span);
            theirs.extend(input.ok_or_else(error)?.vars.iter().copied());
        }
        let positions = 0..node.inputs.len();
        chosen = positions
            .filter(|&at| !theirs.contains(&node.inputs[at]))
            .collect();
    }
    // The refinement of an input that the component chooses is the component's to meet.
    task.root = Root::Game(chosen.clone());
    let chosen = Vec::from_iter(chosen.iter().map(|&at| node.vars[node.inputs[at]].span));
    let is_type = |&(instance, id): &CheckSite| {
        instance == InstanceId::ROOT && chosen.contains(&node.checks[id].span)
    };
    let mut checks = guarantees(&task);
    let types = task.constraints.extract_if(.., |it| is_type(&it.site));
    checks.extend(types.map(|it| it.site));
    let clauses = checks.iter().copied().chain(task.assumed());
    let sentences = Vec::from_iter(clauses.filter_map(|it| Sentence::at(&task, it)));
    if let Some(live) = sentences.iter().find(|it| it.requirement.is_liveness()) {
        let what = "`eventually` is not supported by --realizability";
        let error = Diagnostic::error("unsupported", what).at(sources, live.requirement.span);
        return Err(error.with_help("give it a deadline with `within`"));
    }
    task.goals = vec![goal(&subject.name, subject.span, checks)];
    Ok(task)
}

fn goal(subject: &str, span: Span, checks: Vec<CheckSite>) -> Goal {
    let name = format!("{subject} is realizable");
    Goal::new(name, PropertyKind::Realizability, span, checks)
}

/// Kind 2 also asks whether each `any` and `choose` of a body has a value.
fn choices(program: &Arc<Program>, id: NodeId) -> Option<Task> {
    let is_choice = |it: &Node| it.imported && it.has_contract && !it.declared;
    let node = &program.nodes[id];
    let mut calls = node.calls.values();
    let first = calls.find(|it| !node.imported && is_choice(&program.nodes[it.callee]))?;
    let mut task = Task::plain(program, id);
    let checks = task.assumed();
    let checks = checks.filter(|it| is_choice(task.node(it.0))).collect();
    let subject = format!("each choice in {}", node.name);
    task.root = Root::Game(Vec::new());
    task.goals = vec![goal(&subject, first.span, checks)];
    Some(task)
}

/// The task whose goals are what the component owes: whatever would have to be proved of an
/// implementation. A contract does not owe the claims that its callees make of themselves.
pub(super) fn game(program: &Arc<Program>, root: NodeId) -> Task {
    let has_body = !program.nodes[root].imported;
    Task::new(program, root, |instances, (instance, id)| {
        let (node, in_root) = (instances[instance].node, instance == InstanceId::ROOT);
        let owner = &program.nodes[node];
        match (
            owner.checks[id].kind,
            duty(program, &[], (node, id), in_root),
        ) {
            (CheckKind::Given, _) if in_root || !owner.imported => Duty::Prove,
            (CheckKind::Reachable | CheckKind::SomeModeActive, _) => Duty::Ignore,
            (CheckKind::Property | CheckKind::Guarantee, _) if !has_body => Duty::Ignore,
            (_, duty) => duty,
        }
    })
}

fn guarantees(task: &Task) -> Vec<CheckSite> {
    task.goals
        .iter()
        .flat_map(|goal| goal.checks.clone())
        .collect()
}

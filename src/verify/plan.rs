//! From a checked program and the options to the tasks of a run.

use std::path::Path;
use std::sync::Arc;

use super::compare;
use super::extend::Extension;
use super::options::Options;
use super::task::{Goal, Task};
use crate::check;
use crate::check::program::{CheckKind, NodeId, Program, ScopeId, Stream};
use crate::check::types::{Scalar, Type};
use crate::interpret::InstanceId;
use crate::syntax::{Diagnostic, Disk, Severity, Sources};

/// How many choices an error about an unknown property lists.
const LISTED_CHOICES: usize = 40;

/// A file as read, and what has been said about it so far.
pub struct Model {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    pub program: Option<Program>,
}

impl Model {
    pub fn load(path: &Path, options: &Options) -> Self {
        let mut sources = Sources::default();
        let loaded = check::load(path, &Disk, options.dialect, &mut sources);
        Self {
            sources,
            diagnostics: loaded.diagnostics,
            program: loaded.program,
        }
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics
            .iter()
            .any(|diagnostic| diagnostic.severity == Severity::Error)
    }

    /// The tasks that the options ask for, some perhaps without goals; none after an error.
    pub fn plan(&mut self, path: &Path, options: &Options) -> Vec<Task> {
        let Some(program) = self.program.take() else {
            return Vec::new();
        };
        let planned = match (&options.against, &options.equivalent[..]) {
            (Some(baseline), _) => compare::against(self, program, path, baseline, options),
            (None, []) => own_properties(self, program, options),
            (None, names) => compare::nodes(self, program, names),
        };
        let tasks = planned
            .and_then(|tasks| select(tasks, options))
            .unwrap_or_else(|error| {
                self.diagnostics.push(error);
                Vec::new()
            });
        if self.has_errors() { Vec::new() } else { tasks }
    }
}

pub fn nothing_to_check() -> Diagnostic {
    let help = "add `--%PROPERTY ok;` to a node, or name a Boolean stream with --prop";
    Diagnostic::error("no-property", "there is nothing to check").with_help(help)
}

fn is_flag(stream: &Stream) -> bool {
    stream.scope == ScopeId::BODY
        && matches!(&stream.ty, Type::Scalar(domain) if domain.scalar == Scalar::Bool)
}

fn own_properties(
    model: &mut Model,
    mut program: Program,
    options: &Options,
) -> Result<Vec<Task>, Diagnostic> {
    let roots = check::roots(&program, options.node.as_deref())?;
    for &root in &roots {
        let node = &mut program.nodes[root];
        // Nothing is left to prove of such a node but that its contract admits a run.
        if node.imported
            && node
                .checks
                .values()
                .any(|check| check.kind == CheckKind::Given)
        {
            let mut body = Extension::of_body(node);
            let holds = body.truth(true);
            body.property("the contract admits a run", holds);
        }
    }
    let tasks = |program: Program| {
        let program = Arc::new(program);
        let mut tasks: Vec<Task> = roots
            .iter()
            .map(|&root| Task::plain(&program, &roots, root))
            .collect();
        for task in &mut tasks {
            let copy = task.clone();
            task.goals.retain(|goal| !is_root_only(&copy, goal));
        }
        tasks
    };
    if options.properties.is_empty() {
        return Ok(tasks(program));
    }
    let annotated = tasks(program.clone());
    let mut compared = Vec::new();
    for name in options.properties.iter().collect::<indexmap::IndexSet<_>>() {
        if annotated
            .iter()
            .any(|task| task.goals.iter().any(|goal| is_called(task, goal, name)))
        {
            continue;
        }
        let found = roots
            .iter()
            .filter(|&&root| watch_stream(&mut program, root, name))
            .count();
        if found == 0 && name == "equiv" {
            compared = compare::roots(model, program.clone(), &roots)?;
        }
    }
    let mut tasks = tasks(program);
    tasks.extend(compared);
    Ok(tasks)
}

/// What was added to an imported root says nothing of its instances elsewhere.
fn is_root_only(task: &Task, goal: &Goal) -> bool {
    let site = goal.checks[0];
    site.0 != InstanceId::ROOT
        && task.node(site.0).imported
        && task.check(site).kind == CheckKind::Property
}

/// Makes a property of the root's Boolean stream of this name, if it has one.
fn watch_stream(program: &mut Program, root: NodeId, name: &str) -> bool {
    let node = &mut program.nodes[root];
    let Some(stream) = node
        .streams
        .iter()
        .find(|stream| stream.name == name && is_flag(stream))
    else {
        return false;
    };
    let (var, span) = (stream.vars[0], stream.span);
    let mut body = Extension {
        clock: node.vars[var].clock,
        span,
        ..Extension::of_body(node)
    };
    let condition = body.read(var);
    body.property(name, condition);
    true
}

/// By its full name, or in any instance by its own.
fn is_called(task: &Task, goal: &Goal, name: &str) -> bool {
    goal.name == name || task.check(goal.checks[0]).name == name
}

/// Keeps the goals that `--prop` names.
fn select(mut tasks: Vec<Task>, options: &Options) -> Result<Vec<Task>, Diagnostic> {
    let all_goals = || {
        tasks
            .iter()
            .flat_map(|task| task.goals.iter().map(move |goal| (task, goal)))
    };
    if options.properties.is_empty() {
        return Ok(tasks);
    }
    let mut wanted: Vec<Box<dyn Fn(&Task, &Goal) -> bool>> = Vec::new();
    for name in &options.properties {
        if all_goals().any(|(_, goal)| goal.name == *name) {
            wanted.push(Box::new(move |_, goal| goal.name == *name));
        } else if all_goals().any(|(task, goal)| is_called(task, goal, name)) {
            wanted.push(Box::new(move |task, goal| is_called(task, goal, name)));
        } else {
            return Err(unknown_property(name, &tasks));
        }
    }
    for task in &mut tasks {
        let mut goals = std::mem::take(&mut task.goals);
        // A comparison is only as good as its assumptions, so those are never left out.
        let owed = |goal: &Goal| !task.compared.is_empty() && goal.checks[0].0 != InstanceId::ROOT;
        goals.retain(|goal| owed(goal) || wanted.iter().any(|wants| wants(task, goal)));
        task.goals = goals;
    }
    Ok(tasks)
}

fn unknown_property(name: &str, tasks: &[Task]) -> Diagnostic {
    let goals = tasks
        .iter()
        .flat_map(|task| &task.goals)
        .map(|goal| &goal.name);
    let streams = tasks
        .iter()
        .flat_map(|task| &task.node(InstanceId::ROOT).streams);
    let choices: indexmap::IndexSet<&String> = goals
        .chain(streams.filter(|s| is_flag(s)).map(|s| &s.name))
        .collect();
    let mut listed: Vec<String> = choices
        .iter()
        .take(LISTED_CHOICES)
        .map(|choice| format!("`{choice}`"))
        .collect();
    if choices.len() > LISTED_CHOICES {
        listed.push(format!("and {} more", choices.len() - LISTED_CHOICES));
    }
    let choices = if listed.is_empty() {
        "there are none".to_owned()
    } else {
        format!("the choices are {}", listed.join(", "))
    };
    Diagnostic::error(
        "unknown-property",
        format!("no property or Boolean stream is called `{name}`; {choices}"),
    )
}

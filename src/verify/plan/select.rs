//! Which goals `--prop` names.

use rustc_hash::FxHashSet;
use wildmatch::WildMatch;

use crate::model::types::{Scalar, Type};
use crate::outcome::PropertyKind;
use crate::program::{ScopeId, Stream};
use crate::syntax::Diagnostic;
use crate::verify::task::{Goal, Task};

/// How many choices an error about an unknown property lists.
const LISTED_CHOICES: usize = 40;

pub fn is_flag(stream: &Stream) -> bool {
    stream.scope == ScopeId::BODY
        && matches!(&stream.ty, Type::Scalar(domain) if domain.scalar == Scalar::Bool)
}

/// By its full name, or in any instance by its own.
pub fn is_called(task: &Task, goal: &Goal, name: &str) -> bool {
    goal.name == name || task.check(goal.checks[0]).name == name
}

/// Whether a name means a goal.
type Naming<'n> = &'n dyn Fn(&Task, &Goal) -> bool;

/// Keeps the goals that `--prop` names.
pub fn select(mut tasks: Vec<Task>, only: &[String]) -> Result<Vec<Task>, Diagnostic> {
    if only.is_empty() {
        return Ok(tasks);
    }
    let mut chosen = FxHashSet::default();
    for name in only {
        let glob = WildMatch::new(name);
        let is_like = |task: &Task, goal: &Goal| {
            let check = task.check(goal.checks[0]);
            let first = check.name.split([' ', ':']).next();
            // One without a label is named by its text.
            let is_label = !task
                .node(goal.checks[0].0)
                .labels
                .get(check.span)
                .starts_with(name);
            is_label && first == Some(name) || glob.matches(&goal.name) || glob.matches(&check.name)
        };
        // The first way that finds any hides the others.
        let ways: [Naming; 3] = [
            &|_, goal| goal.name == *name,
            &|task, goal| is_called(task, goal, name),
            &is_like,
        ];
        let found = ways.into_iter().map(|fits| {
            let each = tasks.iter().enumerate().flat_map(|(at, task)| {
                let goals = task.goals.iter().enumerate();
                goals
                    .filter(move |it| fits(task, it.1))
                    .map(move |it| (at, it.0))
            });
            Vec::from_iter(each)
        });
        chosen.extend(
            { found }
                .find(|it| !it.is_empty())
                .ok_or_else(|| unknown_property(name, &tasks))?,
        );
    }
    for (at, task) in tasks.iter_mut().enumerate() {
        let goals = std::mem::take(&mut task.goals).into_iter().enumerate();
        // A comparison is only as good as its assumptions, so those are never left out.
        let owed = |goal: &Goal| {
            goal.kind == PropertyKind::Lemma
                || task.comparison().is_some() && goal.kind == PropertyKind::Assumption
        };
        let kept = goals.filter(|(position, goal)| owed(goal) || chosen.contains(&(at, *position)));
        task.goals = kept.map(|it| it.1).collect();
    }
    Ok(tasks)
}

fn unknown_property(name: &str, tasks: &[Task]) -> Diagnostic {
    let goals = tasks
        .iter()
        .flat_map(|task| &task.goals)
        .map(|goal| &goal.name);
    let streams = tasks.iter().flat_map(|task| &task.root_node().streams);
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

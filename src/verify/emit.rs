//! Prints a stage of the compiler.

use std::path::Path;

use crate::lower::{Duty, print_clocked};
use crate::options::Options;
use crate::program::NodeId;
use crate::run::InstanceId;
use crate::syntax::Diagnostic;
use crate::system::horn_rules::{Abstraction, Rules};
use crate::system::optimise::optimise;
use crate::system::smtlib::{comment, print_rules};
use crate::verify::plan::{File, Roots, nothing_to_check};
use crate::verify::task::encoded::Compiled;
use crate::verify::task::{Objective, Task};

/// A stage of the compiler that can be printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Stage {
    /// Lustre with clocks in place of automata
    Clocked,
    /// The same, for one root whose arrays and records stay whole: a diagram as Lustre
    Lustre,
    /// Modular Horn clauses, in SMT-LIB
    Horn,
    /// Horn clauses over one predicate, in SMT-LIB
    Flat,
}

/// The text of a stage, unless there is an error among the diagnostics.
pub fn emit(path: &Path, stage: Stage, options: &Options) -> (Option<String>, Vec<Diagnostic>) {
    let mut model = File::load(path, options);
    let tasks = model.plan(path, options, Roots::Chosen);
    model.refuse_omissions();
    if model.has_errors() {
        return (None, model.diagnostics);
    }
    let text = match stage {
        Stage::Clocked => Ok(clocked(&tasks, false, options)),
        Stage::Lustre if tasks.len() > 1 => Err(several_roots("the text has one root", &tasks)),
        Stage::Lustre => Ok(clocked(&tasks, true, options)),
        Stage::Horn | Stage::Flat => only_root(tasks).map(|task| horn(&task, stage, options)),
    };
    (
        text.map_err(|error| model.diagnostics.push(error)).ok(),
        model.diagnostics,
    )
}

fn clocked(tasks: &[Task], keeps_ports: bool, options: &Options) -> String {
    let tasks: Vec<&Task> = tasks
        .iter()
        .filter(|task| options.question.only().is_empty() || !task.goals.is_empty())
        .collect();
    let Some(last) = tasks.last() else {
        return String::new();
    };
    let roots: Vec<NodeId> = tasks.iter().map(|task| task.instances.root()).collect();
    let sites = |task: &'_ &Task| {
        let goals = task
            .goals
            .iter()
            .flat_map(|goal| &goal.checks)
            .map(|site| (*site, Duty::Prove));
        let all = goals.chain(task.assumed().map(|site| (site, Duty::Assume)));
        all.map(|((at, check), duty)| {
            (
                (task.instances[at].node, check, at == InstanceId::ROOT),
                duty,
            )
        })
        .collect::<Vec<_>>()
    };
    let duties: rustc_hash::FxHashMap<_, _> = tasks.iter().flat_map(sites).collect();

    print_clocked(
        &last.program,
        &roots,
        keeps_ports,
        &|node, check, in_root| *duties.get(&(node, check, in_root)).unwrap_or(&Duty::Ignore),
    )
}

fn several_roots(why: &str, tasks: &[Task]) -> Diagnostic {
    let names: Vec<&str> = tasks.iter().map(|task| task.name.as_str()).collect();
    let message = format!("{why}, and there are several: `{}`", names.join("`, `"));
    Diagnostic::error("several-roots", message).with_help("choose one with --node")
}

/// A script has one `Reach`, so it speaks of one root.
fn only_root(mut tasks: Vec<Task>) -> Result<Task, Diagnostic> {
    tasks.retain(|task| !task.goals.is_empty());
    if tasks.len() > 1 {
        return Err(several_roots("the clauses speak of one root", &tasks));
    }
    let mut task = tasks.pop().ok_or_else(nothing_to_check)?;
    // For these `sat` would mean the opposite, so they go in only when nothing else does.
    if task
        .goals
        .iter()
        .any(|goal| goal.objective != Objective::Reach)
    {
        task.goals.retain(|goal| goal.objective != Objective::Reach);
    }
    Ok(task)
}

fn horn(task: &Task, stage: Stage, options: &Options) -> String {
    let Compiled {
        clauses,
        query,
        system,
        ..
    } = Compiled::new(task);
    let rules = match stage {
        Stage::Flat => {
            let system = if options.optimise {
                optimise(&system).0
            } else {
                std::sync::Arc::unwrap_or_clone(system)
            };
            Rules::flat(
                &system,
                &(0..task.goals.len()).collect::<Vec<_>>(),
                &[],
                Abstraction::Functions,
            )
        }
        _ => Rules::modular(
            &clauses,
            &query.assumptions,
            &query.goals.concat(),
            Abstraction::Functions,
        ),
    };
    let meaning = if task.goals[0].objective == Objective::Reach {
        "none of these is reachable"
    } else {
        "these all hold"
    };
    let goals: String = task
        .goals
        .iter()
        .map(|goal| comment(&format!("  {}", goal.name)))
        .collect();
    comment(&format!("`sat` means that in `{}` {meaning}:", task.name))
        + &goals
        + &print_rules(&rules)
}

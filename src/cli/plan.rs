//! From the command line or a gate to the list of files to verify.

use std::path::Path;

use super::arguments::Verify;
use super::deny::Denied;
use super::gate::{self, Check};
use super::models::{self, Found};
use crate::options::Options;
use crate::report::evidence::Namer;
use crate::report::run::Terms;
use crate::syntax::Diagnostic;
use crate::verify::is_new;

/// One file, with all that is needed to verify and judge it.
pub struct Task {
    pub model: Found,
    pub options: Options,
    /// The limit on resident memory, in bytes.
    pub memory: u64,
    pub terms: Terms,
    pub denied: Denied,
    /// Another file of its check has an older version, so this one may be new.
    pub may_be_new: bool,
    /// Its folder beneath `--evidence`; unique over all shards.
    pub folder: String,
}

pub fn tasks(arguments: &Verify) -> Result<Vec<Task>, Vec<Diagnostic>> {
    let mut namer = Namer::default();
    let mut tasks = Vec::new();
    for check in checks(arguments)? {
        let settings = arguments.settings.clone().or(check.settings);
        let options = Options {
            jobs: arguments.jobs,
            evidence: arguments.evidence.is_some(),
            charts: arguments.html.is_some() || arguments.shard.is_some(),
            ..settings.options()
        };
        let models = models::find(&check.paths, &check.excluded);
        let is_old = |model: &Found| !options.against.iter().all(|old| is_new(&model.path, old));
        let may_be_new = models.len() > 1 && models.iter().any(is_old);
        for model in models {
            let stem = model.path.file_stem().unwrap_or_default();
            tasks.push(Task {
                folder: namer.name(&stem.to_string_lossy()),
                options: options.clone(),
                memory: settings.memory(),
                may_be_new,
                denied: settings.model.denied.clone(),
                terms: Terms {
                    check: check.name.clone(),
                    // A missing file is not the error that a gate expects.
                    expect: check.expect.clone().filter(|_| model.refusal.is_none()),
                    allow_vacuous: settings.allow_vacuous,
                },
                model,
            });
        }
    }
    Ok(tasks)
}

fn checks(arguments: &Verify) -> Result<Vec<Check>, Vec<Diagnostic>> {
    let usage = |message: &str| {
        let help = "name a .lus file or a folder, or see `lustre-verify --help`";
        Err(vec![Diagnostic::error("usage", message).with_help(help)])
    };
    let nearby = Path::new(gate::FILE_NAME);
    match &arguments.gate {
        Some(folder) if folder.is_dir() => gate::load(&folder.join(nearby)),
        Some(file) => gate::load(file),
        None if !arguments.paths.is_empty() => Ok(vec![Check {
            paths: arguments.paths.clone(),
            ..Check::default()
        }]),
        None if arguments.settings.chooses_goal() => {
            usage("--node, --prop, --equiv and --against need a model")
        }
        None if nearby.exists() => gate::load(nearby),
        None => usage("no model is named, and this folder has no lustre-verify.toml"),
    }
}

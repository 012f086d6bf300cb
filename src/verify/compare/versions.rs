//! The two versions of a model, and where the older one comes from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::remarks::Remarks;
use super::revision::Revision;
use crate::load::{self, Settings};
use crate::model::{Constant, Model, NodeId, Roots};
use crate::options::Baseline;
use crate::program::{self, Program};
use crate::syntax::{Diagnostic, Disk, FileReader};
use crate::verify::plan::unchecked::further_roots;

/// The code of the error for a file that has no older version.
pub const NEW_FILE: &str = "new-file";

pub struct Version {
    /// With the run-time checks that were asked for.
    pub model: Arc<Model>,
    pub program: Program,
    /// Whatever `--node` says, and with the nodes whose claims a `--%MAIN` would hide.
    pub roots: Vec<NodeId>,
}

impl Version {
    pub fn of(program: Program) -> Self {
        let mut roots = program::roots(&program, None).unwrap_or_default();
        if program.conventions.roots == Roots::Specified {
            roots.extend(further_roots(&program, &roots));
        }
        Self {
            model: program.typed(),
            roots,
            program,
        }
    }

    pub fn named(&self, name: &str) -> Option<NodeId> {
        let mut nodes = self.model.nodes.iter();
        nodes
            .find(|it| it.1.declared && it.1.name == name)
            .map(|it| it.0)
    }
}

/// Where the older version of a file is read.
pub struct Older {
    path: PathBuf,
    revision: Option<Revision>,
}

impl Older {
    /// `None` if the file is new.
    pub fn find(path: &Path, baseline: &Baseline) -> Result<Option<Self>, Diagnostic> {
        let (path, revision) = match baseline {
            Baseline::File(old) => (Some(old.clone()), None),
            Baseline::Git(name) => {
                let revision =
                    Revision::find(path, name).map_err(|cause| Diagnostic::error("git", cause))?;
                (revision.former_path(path), Some(revision))
            }
        };
        Ok(path.map(|path| Self { path, revision }))
    }

    fn reader(&self) -> &dyn FileReader {
        self.revision.as_ref().map_or(&Disk, |it| it)
    }

    /// `None` after an error. The older version takes those of the set constants that it has.
    pub fn load(&self, remarks: &mut Remarks, today: &Path, new: &Version) -> Option<Version> {
        let options = remarks.options;
        let digests = Vec::from_iter(remarks.sources.digests.values().cloned());
        let mut own = Settings {
            version: Some(load::Version::Older),
            ..options.into()
        };
        if let Some(revision) = &self.revision {
            let lists = options.requirements.files.iter();
            own.sentence_files = lists.filter_map(|it| revision.former_path(it)).collect();
            let workspaces = options.diagrams.workspaces.iter();
            own.diagrams.workspaces = workspaces
                .filter_map(|it| revision.former_path(it))
                .collect();
        }
        let loaded = load::load_with(&self.path, self.reader(), &own, remarks.sources);
        let errors = loaded.diagnostics.into_iter();
        (remarks.diagnostics).extend(errors.filter(Diagnostic::is_error));
        let version = Version::of(loaded.program?);
        refuse_masked_changes(remarks, [&version, new]);

        let note = |code, message| Diagnostic::note(code, message);
        let name = self.reader().name(&self.path);
        if self.revision.is_some() && self.path != today {
            let message = format!("the file is taken to be the former `{name}`");
            remarks.diagnostics.push(note("renamed-file", message));
        }
        let is_itself = match &self.revision {
            Some(revision) => {
                revision.is_head()
                    && remarks
                        .sources
                        .digests
                        .values()
                        .skip(digests.len())
                        .eq(&digests)
            }
            None => Disk.identity(&self.path) == Disk.identity(today),
        };
        if is_itself {
            let message = format!(
                "the file is compared with itself: `{name}` is what is checked out, and nothing is edited"
            );
            remarks.diagnostics.push(note("same-revision", message));
        }
        Some(version)
    }
}

/// `--set` gives both versions one value, which would hide a change of the constant itself.
fn refuse_masked_changes(remarks: &mut Remarks, [old, new]: [&Version; 2]) {
    for Constant { name, unset, .. } in old.model.constants.iter().filter(|it| it.unset.is_some()) {
        let mut today = new.model.constants.iter();
        if !remarks.asked.retires(name) && !today.any(|it| it.name == *name && it.unset == *unset) {
            let message =
                format!("`{name}` differs between the versions, and --set would hide that");
            let help =
                format!("compare without setting it, or accept the change with --retire {name}");
            (remarks.omissions).push(Diagnostic::error("not-compared", message).with_help(help));
        }
    }
}

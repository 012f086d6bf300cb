//! What the base revision means for a run as a whole: the files that are gone since, and the entries
//! of the gate that were written for a change which has merged.

use std::path::{Path, PathBuf};

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use toml::{Table, Value};

use super::gate::{self, Check};
use super::models::{self, Found};
use super::values;
use crate::options::Baseline;
use crate::syntax::{Diagnostic, FileReader, decode, versioned};
use crate::verify::Revision;

/// What git has been asked so far.
#[derive(Default)]
pub struct Bases {
    /// By their names, and the folder or the link that decides the repository.
    revisions: FxHashMap<(String, PathBuf), Option<Rc<Revision>>>,
    /// The gate file at each revision.
    gates: FxHashMap<String, Option<(String, Table)>>,
}

fn revision_name(check: &Check) -> Option<&str> {
    match &check.settings.goal.against {
        Some(Baseline::Git(name)) => Some(name),
        _ => None,
    }
}

impl Bases {
    /// One that cannot be found is reported by each file that needs it.
    pub fn revision(&mut self, name: &str, file: &Path) -> Option<Rc<Revision>> {
        let place = file.parent().filter(|_| !file.is_symlink()).unwrap_or(file);
        let known = self.revisions.entry((name.to_owned(), place.to_owned()));
        known
            .or_insert_with(|| Revision::find(file, name).ok().map(Rc::new))
            .clone()
    }

    fn of(&mut self, check: &Check, file: &Path) -> Option<Rc<Revision>> {
        self.revision(revision_name(check)?, file)
    }

    /// Whether some file of the check has an older version, so that another may be new.
    pub fn compares_any(&mut self, check: &Check, models: &[Found]) -> bool {
        let is_old = |it: &Found| {
            self.of(check, &it.path)
                .is_none_or(|base| base.former_path(&it.path).is_some())
        };
        models.iter().any(is_old)
    }

    /// The models that were in the check's folders, and that no file of the run is compared with.
    pub fn removed_files(&mut self, check: &Check, all: &[(Check, Vec<Found>)]) -> Vec<Found> {
        let mut removed = Vec::<(PathBuf, PathBuf)>::new();
        for folder in check.paths.iter().filter(|it| it.is_dir()) {
            let Some(base) = self.of(check, &folder.join("any")) else {
                continue;
            };
            let is_lost = |path: &PathBuf| {
                (models::is_model(path) || path.ends_with(".git"))
                    && !path
                        .ancestors()
                        .any(|it| models::is_excluded(it, &check.excluded))
                    && !check
                        .settings
                        .goal
                        .change
                        .retire
                        .iter()
                        .any(|it| path.ancestors().any(|path| path.ends_with(it)))
            };
            let lost = base.deleted_beneath(folder).into_iter().filter(is_lost);
            removed.extend(lost.map(|path| (base.identity(&path), path)));
        }
        let compared = all.iter().filter(|_| !removed.is_empty());
        let former =
            compared.flat_map(|(check, models)| models.iter().map(move |it| (check, &it.path)));
        let former = FxHashSet::from_iter(former.filter_map(|(check, path)| {
            let base = self.of(check, path)?;
            Some(base.identity(&base.former_path(path)?))
        }));
        let refuse = |(_, path): (PathBuf, PathBuf)| {
            let message = format!(
                "`{}` is gone, so what it held is not compared",
                path.display()
            );
            let error = Diagnostic::error("removed-file", message)
                .with_help("--retire FILE accepts the loss");
            Found {
                path,
                refusal: Some(error),
            }
        };
        removed
            .into_iter()
            .filter(|it| !former.contains(&it.0))
            .map(refuse)
            .collect()
    }

    /// Drops from a check what the gate said of a change at the base already, and gives a note if there
    /// is any. To mean the same again, an entry must stand once more than it did.
    pub fn drop_spent(
        &mut self,
        check: &mut Check,
        gate: &Path,
    ) -> Result<Option<Diagnostic>, Diagnostic> {
        let Some((revision, base)) = revision_name(check).zip(self.of(check, gate)) else {
            return Ok(None);
        };
        if !self.gates.contains_key(revision) {
            let former = base.former_path(gate).map(|path| former_gate(&base, &path));
            self.gates.insert(revision.to_owned(), former.transpose()?);
        }
        let Some((name, document)) = &self.gates[revision] else {
            return Ok(None);
        };
        let tables = ["defaults", "check"]
            .iter()
            .filter_map(|key| document.get(*key));
        let tables = Vec::from_iter(tables.flat_map(gate::items));
        let change = &mut check.settings.goal.change;
        let text = |it: &str| Ok(it.to_owned());
        let spent = drop_written(&mut change.except, "except", &tables, values::exception)
            + drop_written(&mut change.rename, "rename", &tables, values::renaming)
            + drop_written(&mut change.given, "given", &tables, text)
            + drop_written(&mut change.lemma, "lemma", &tables, text)
            + drop_written(&mut change.retire, "retire", &tables, text);
        let message = format!(
            "`{name}` already has {spent} of this check's entries about a change; they no longer apply, and can be deleted"
        );
        Ok((spent > 0).then(|| Diagnostic::note("spent", message)))
    }
}

fn former_gate(base: &Revision, path: &Path) -> Result<(String, Table), Diagnostic> {
    let name = base.name(path);
    let document = (base
        .read(path, versioned::LONGEST_FILE)
        .map_err(|error| error.to_string()))
    .and_then(|bytes| decode(&bytes))
    .and_then(|text| toml::from_str(&text).map_err(|error| error.message().to_owned()))
    .map_err(|cause| models::unreadable(name.as_ref(), &cause))?;
    Ok((name, document))
}

/// Gives the number of entries dropped. Spacing does not make an entry new.
fn drop_written<T: std::fmt::Debug>(
    entries: &mut Vec<T>,
    key: &str,
    tables: &[&Value],
    parse: fn(&str) -> Result<T, &'static str>,
) -> usize {
    let squeezed = |entry: &T| String::from_iter(format!("{entry:?}").split_whitespace());
    let written = |table: &&Value| {
        let words = table
            .get(key)
            .into_iter()
            .flat_map(gate::items)
            .flat_map(gate::words);
        Vec::from_iter(
            words
                .filter_map(|it| parse(&it).ok())
                .map(|it| squeezed(&it)),
        )
    };
    let (mut lists, before) = (Vec::from_iter(tables.iter().map(written)), entries.len());
    entries.retain(|entry| {
        let own = squeezed(entry);
        let take =
            |list: &mut Vec<String>| Some(list.swap_remove(list.iter().position(|it| *it == own)?));
        lists.iter_mut().filter_map(take).count() == 0
    });
    before - entries.len()
}

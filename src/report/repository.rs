//! Paths as a code host knows them: from the top of the repository.

use std::path::{Component, Path, PathBuf};

/// The repository around the current folder, else that folder.
pub struct Repository {
    top: PathBuf,
    here: PathBuf,
}

impl Repository {
    pub fn around_here() -> Self {
        let here = std::env::current_dir().unwrap_or_default();
        let top = here.ancestors().find(|folder| folder.join(".git").exists());
        Self {
            top: top.unwrap_or(&here).to_owned(),
            here,
        }
    }

    /// Without `.`, `..` and links; absolute only if the file lies outside.
    pub fn path_of(&self, file: &str) -> String {
        let named = self.here.join(file);
        let whole = named.canonicalize().unwrap_or_else(|_| tidy(&named));
        let path = whole.strip_prefix(&self.top).unwrap_or(&whole);
        Some(path.display().to_string())
            .filter(|path| !path.is_empty())
            .unwrap_or(".".into())
    }
}

/// For a file that is not on this machine, as where shards are merged.
fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => drop(tidy.pop()),
            _ => tidy.push(part),
        }
    }
    tidy
}

//! Reads files as they were at a git revision, leaving the working tree alone.

use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::process::{Command, Stdio};

use crate::syntax::FileReader;

pub struct Revision {
    top: PathBuf,
    commit: String,
    /// As the user wrote it.
    name: String,
}

fn git(folder: &Path) -> Command {
    let mut command = Command::new("git");
    command.arg("-C").arg(folder).stdin(Stdio::null());
    command
}

fn rev_parse(folder: &Path, arguments: &[&str]) -> Result<Option<String>, String> {
    let output = git(folder)
        .arg("rev-parse")
        .args(arguments)
        .output()
        .map_err(|error| format!("cannot run git: {error}"))?;
    let text = String::from_utf8_lossy(&output.stdout);
    Ok(output
        .status
        .success()
        .then(|| text.trim_end_matches('\n').to_owned()))
}

/// Resolves links as far as the path exists today, and the rest by its text.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut resolved = PathBuf::new();
    for component in std::path::absolute(path)?.components() {
        match component {
            Component::ParentDir => drop(resolved.pop()),
            other => resolved.push(other),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    Ok(resolved)
}

impl Revision {
    /// A revision of the repository that holds `file`.
    pub fn find(file: &Path, revision: &str) -> Result<Self, String> {
        let file = resolve(file).map_err(|error| error.to_string())?;
        let folder = file.parent().unwrap_or(&file);
        let top = rev_parse(folder, &["--show-toplevel"])?;
        let top =
            top.ok_or_else(|| format!("`{}` is not in a git repository", folder.display()))?;
        let commit = rev_parse(
            folder,
            &[
                "--verify",
                "--quiet",
                "--end-of-options",
                &format!("{revision}^{{commit}}"),
            ],
        )?;
        let commit = commit.ok_or_else(|| {
            format!("git knows no revision `{revision}`; a shallow clone may lack it")
        })?;
        Ok(Self {
            top: resolve(Path::new(&top)).map_err(|error| error.to_string())?,
            commit,
            name: revision.to_owned(),
        })
    }
}

impl FileReader for Revision {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        let path = resolve(path)?;
        let inside = path
            .strip_prefix(&self.top)
            .map_err(|_| io::Error::other("it lies outside the git repository"))?;
        let mut object = std::ffi::OsString::from(format!("{}:", self.commit));
        object.push(inside);
        let mut command = git(&self.top);
        let mut child = command
            .args(["cat-file", "blob"])
            .arg(object)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let mut bytes = Vec::new();
        let read = child
            .stdout
            .take()
            .map(|stdout| stdout.take(limit + 1).read_to_end(&mut bytes));
        let found = child.wait()?.success() || bytes.len() as u64 > limit;
        read.transpose()?;
        found
            .then_some(bytes)
            .ok_or_else(|| io::Error::other(format!("it does not exist at `{}`", self.name)))
    }
}

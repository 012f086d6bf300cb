//! Where output goes. A regular file is replaced whole or not at all.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::syntax::Diagnostic;

const MOST_LINKS: usize = 40;

/// Dropped without `commit`, it leaves a regular file as it was.
pub struct Sink {
    out: BufWriter<File>,
    /// The temporary file, and what it will replace.
    replacement: Option<(TempPath, PathBuf)>,
}

impl Sink {
    pub fn open(path: Option<&Path>) -> io::Result<Self> {
        let Some(path) = path.filter(|path| !is_stdout(path)) else {
            return Ok(Self::direct(stdout()?));
        };
        let existing = fs::metadata(path).ok();
        let is_special = existing.as_ref().is_some_and(|found| !found.is_file());
        let target = follow_links(path)?.filter(|_| !is_special);
        let Some(target) = target else {
            return Ok(Self::direct(OpenOptions::new().append(true).open(path)?));
        };
        fs::create_dir_all(folder_of(&target))?;
        let temporary = tempfile::Builder::new()
            .prefix(".lustre-verify")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder_of(&target))?;
        if let Some(existing) = existing {
            // A rename would override the file's protection.
            OpenOptions::new().write(true).open(&target)?;
            temporary
                .as_file()
                .set_permissions(existing.permissions())?;
        }
        let (file, temporary) = temporary.into_parts();
        Ok(Self {
            out: BufWriter::new(file),
            replacement: Some((temporary, target)),
        })
    }

    fn direct(file: File) -> Self {
        Self {
            out: BufWriter::new(file),
            replacement: None,
        }
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.out.flush()?;
        match self.replacement {
            Some((temporary, target)) => Ok(temporary.persist(target)?),
            None => Ok(()),
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Writes to `path`, or to stdout, and returns the error to report if that fails.
pub fn deliver(
    path: Option<&Path>,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Option<Diagnostic> {
    let outcome = Sink::open(path).and_then(|mut sink| {
        fill(&mut sink)?;
        sink.commit()
    });
    unwritable(path, &outcome.err()?)
}

/// Nothing for a closed pipe: its reader has seen enough.
pub fn unwritable(path: Option<&Path>, error: &io::Error) -> Option<Diagnostic> {
    let name = path.map_or("to stdout".to_owned(), |path| {
        format!("`{}`", path.display())
    });
    (error.kind() != ErrorKind::BrokenPipe)
        .then(|| Diagnostic::error("io", format!("cannot write {name}: {error}")))
}

/// Refuses, before a long run, a destination that cannot be written or would destroy an input.
pub fn vet<'a>(path: &Path, mut inputs: impl Iterator<Item = &'a Path>) -> Option<Diagnostic> {
    match fs::metadata(path) {
        Ok(found) if found.is_file() && inputs.any(|input| is_same(input, &found)) => {
            let message = format!("`{}` is an input; it is not overwritten", path.display());
            Some(Diagnostic::error("usage", message))
        }
        // To open a FIFO and close it again would end its reader.
        Ok(found) if !found.is_file() && !found.is_dir() => None,
        _ => unwritable(Some(path), &Sink::open(Some(path)).err()?),
    }
}

pub fn is_stdout(path: &Path) -> bool {
    let own = stdout().and_then(|file| file.metadata());
    path == Path::new("-") || own.is_ok_and(|own| is_same(path, &own))
}

fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

fn is_same(path: &Path, other: &Metadata) -> bool {
    fs::metadata(path).is_ok_and(|one| (one.dev(), one.ino()) == (other.dev(), other.ino()))
}

fn folder_of(path: &Path) -> &Path {
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// The file at the end of the links, which need not exist; nothing if it is an open descriptor.
fn follow_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let folder = fs::canonicalize(folder_of(&path)).unwrap_or_default();
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return Ok(None);
        }
        match fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(Some(path)),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

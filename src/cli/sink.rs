//! Where output goes. A regular file is replaced whole or not at all.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;

use crate::syntax::Diagnostic;

const MOST_LINKS: usize = 40;

/// Dropped without `commit`, or cut short by a signal, it leaves a regular file as it was.
pub enum Sink {
    Direct(BufWriter<File>),
    Replacement(BufWriter<AtomicWriteFile>),
}

impl Sink {
    pub fn open(path: Option<&Path>) -> io::Result<Self> {
        let Some(path) = path.filter(|path| !is_stdout(path)) else {
            return Ok(Self::Direct(BufWriter::new(stdout()?)));
        };
        let existing = fs::metadata(path).ok();
        let is_special = existing.as_ref().is_some_and(|found| !found.is_file());
        let Some(target) = follow_links(path)?.filter(|_| !is_special) else {
            let file = OpenOptions::new().append(true).open(path)?;
            return Ok(Self::Direct(BufWriter::new(file)));
        };
        fs::create_dir_all(folder_of(&target))?;
        if existing.is_some() {
            // A rename would override the file's protection.
            OpenOptions::new().write(true).open(&target)?;
        }
        Ok(Self::Replacement(BufWriter::new(AtomicWriteFile::open(
            target,
        )?)))
    }

    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::Direct(mut out) => out.flush(),
            Self::Replacement(out) => out.into_inner()?.commit(),
        }
    }

    fn out(&mut self) -> &mut dyn Write {
        match self {
            Self::Direct(out) => out,
            Self::Replacement(out) => out,
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out().flush()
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

pub fn deliver_text(path: &Path, text: &str) -> Option<Diagnostic> {
    deliver(Some(path), |out| out.write_all(text.as_bytes()))
}

/// Nothing for a closed pipe: its reader has seen enough.
pub fn unwritable(path: Option<&Path>, error: &io::Error) -> Option<Diagnostic> {
    let name = path.map_or("to stdout".to_owned(), |path| {
        format!("`{}`", path.display())
    });
    (error.kind() != ErrorKind::BrokenPipe)
        .then(|| Diagnostic::error("io", format!("cannot write {name}: {error}")))
}

/// Refuses, before a long run, destinations that cannot be written, would destroy one of the
/// files that it reads, or would destroy each other.
pub fn vet(destinations: &[&Path], inputs: &[PathBuf]) -> Option<Diagnostic> {
    let usage = |message| Some(Diagnostic::error("usage", message));
    let mut taken = Vec::new();
    for &path in destinations {
        let name = path.display();
        let place = match fs::metadata(path) {
            Ok(found) if found.is_file() && inputs.iter().any(|it| is_same(it, &found)) => {
                return usage(format!("`{name}` is an input; it is not overwritten"));
            }
            _ if is_stdout(path) => None,
            // To open a FIFO and close it again would end its reader.
            Ok(found) if !found.is_file() && !found.is_dir() => continue,
            _ => match Sink::open(Some(path)).and_then(|_| follow_links(path)) {
                Ok(target) => Some(target.unwrap_or(path.to_owned())),
                Err(error) => return unwritable(Some(path), &error),
            },
        };
        if taken.contains(&place) {
            return usage(format!(
                "two outputs go to `{name}`; each needs a file of its own"
            ));
        }
        taken.push(place);
    }
    None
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

/// The canonical path of a file that need not exist yet; nothing if it is an open descriptor.
fn follow_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let named = folder_of(&path);
        let folder = fs::canonicalize(named).unwrap_or_else(|_| named.to_owned());
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return Ok(None);
        }
        match fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(Some(folder.join(path.file_name().unwrap_or_default()))),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

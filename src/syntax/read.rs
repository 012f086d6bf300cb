//! Reads a file and everything that it includes.

use std::io;
use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashSet;

use super::ast::Model;
use super::parse::{Include, parse};
use super::{Diagnostic, Dialect, FileReader, Problem, Sources, decode, limits};

struct Reading<'a> {
    reader: &'a dyn FileReader,
    dialect: Dialect,
    sources: &'a mut Sources,
    model: Model,
    problems: Vec<Problem>,
    bytes_left: u64,
    /// The files that are being read, outermost first.
    chain: Vec<PathBuf>,
    seen: FxHashSet<PathBuf>,
}

/// A message's code and text.
type Failure = (&'static str, String);

/// The model, which is partial if a problem is an error; `Err` if the file cannot be read at all.
pub fn read(
    path: &Path,
    reader: &dyn FileReader,
    dialect: Dialect,
    sources: &mut Sources,
) -> Result<(Model, Vec<Problem>), Diagnostic> {
    let mut reading = Reading {
        reader,
        dialect,
        sources,
        model: Model::default(),
        problems: Vec::new(),
        bytes_left: limits::SOURCE_BYTES,
        chain: Vec::new(),
        seen: FxHashSet::default(),
    };
    match reading.file(path) {
        Ok(()) => Ok((reading.model, reading.problems)),
        Err((code, message)) => Err(Diagnostic::error(code, message)),
    }
}

/// The path without `.` and `a/..`, so that two ways to one file compare equal.
fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => drop(tidy.pop()),
            _ => tidy.push(part),
        }
    }
    tidy
}

impl Reading<'_> {
    fn text(&mut self, path: &Path) -> Result<String, Failure> {
        let unreadable = |why: String| ("io", format!("cannot read {}: {why}", path.display()));
        let bytes = self.reader.read(path, self.bytes_left);
        let bytes = bytes.map_err(|error| match error.kind() {
            // A reader's own explanation is kept.
            io::ErrorKind::NotFound if error.get_ref().is_none() => {
                unreadable("there is no such file".into())
            }
            _ => unreadable(error.to_string()),
        })?;
        let Some(left) = self.bytes_left.checked_sub(bytes.len() as u64) else {
            let limit = limits::SOURCE_BYTES >> 20;
            let message = format!("the model is too large: the limit is {limit} MiB");
            return Err(("limit", message));
        };
        self.bytes_left = left;
        decode(&bytes).map_err(unreadable)
    }

    fn file(&mut self, path: &Path) -> Result<(), Failure> {
        let text = self.text(path)?;
        self.seen.insert(tidy(path));
        let file = self.sources.add(path.display().to_string(), text);
        let text = &self.sources.files[file].text;
        let includes = parse(
            text,
            file,
            self.dialect,
            &mut self.model,
            &mut self.problems,
        );
        self.chain.push(tidy(path));
        for include in includes {
            if let Err((code, message)) = self.include(path, &include) {
                (self.problems).push(Problem::error(code, include.path.span, message));
                if code == "limit" {
                    break;
                }
            }
        }
        self.chain.pop();
        Ok(())
    }

    fn include(&mut self, from: &Path, include: &Include) -> Result<(), Failure> {
        let folder = from.parent().unwrap_or(Path::new(""));
        let written = include.path.text.replace('\\', "/");
        let mut path = folder.join(&written);
        if include.opened {
            path = folder.join(format!("{written}.lus"));
            if self.reader.read(&path, 0).is_err() {
                path.set_extension("lusi");
                if self.reader.read(&path, 0).is_err() && self.model.open(&written) {
                    return Ok(());
                }
            }
        }
        let key = tidy(&path);
        if let Some(first) = self.chain.iter().position(|open| *open == key) {
            let cycle = self.chain[first..].iter().chain([&key]);
            let names: Vec<_> = cycle.map(|file| file.display().to_string()).collect();
            let message = format!("the includes form a cycle: {}", names.join(" -> "));
            return Err(("limit", message));
        }
        if self.seen.contains(&key) {
            return Ok(());
        }
        if self.chain.len() >= limits::INCLUDE_DEPTH {
            let limit = limits::INCLUDE_DEPTH;
            let message = format!("includes are nested too deeply: the limit is {limit}");
            return Err(("limit", message));
        }
        self.file(&path)
    }
}

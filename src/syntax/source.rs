//! A model's files, and the origins of its parts in them.

use std::ffi::OsString;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use sha2::{Digest, Sha256};

use super::{Diagnostic, Element, Location};
use crate::arena::{Arena, ids};

ids!(
    #[derive(Default)]
    FileId
);

/// Characters of a long line that an excerpt shows on each side of the caret.
const EXCERPT_REACH: usize = 60;
/// Characters of an expression that a message quotes.
pub const BRIEF: usize = 40;

/// The origin of a part of a model: a range of bytes in the decoded text of a file or, where the
/// file is a diagram, the element at position `start`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, bytes: Range<usize>) -> Self {
        let (start, end) = (bytes.start as u32, bytes.end as u32);
        Self { file, start, end }
    }
    /// From the start of this span to the end of a later one.
    pub fn to(self, last: Self) -> Self {
        Self {
            end: last.end,
            ..self
        }
    }
}

/// Where a model's files come from: the disk, or a git revision.
pub trait FileReader {
    /// At most `limit + 1` bytes, so that the caller can tell a file that is too long.
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>>;

    /// The names in a folder, each with whether it is a folder itself.
    fn list(&self, folder: &Path) -> io::Result<Vec<(OsString, bool)>> {
        let entry = |it: io::Result<std::fs::DirEntry>| {
            let (entry, kind) = it
                .and_then(|it| it.file_type().map(|kind| (it, kind)))
                .ok()?;
            let kind = if kind.is_symlink() {
                entry.path().metadata().ok()?.file_type()
            } else {
                kind
            };
            (kind.is_dir() || kind.is_file()).then(|| (entry.file_name(), kind.is_dir()))
        };
        Ok(folder.read_dir()?.filter_map(entry).collect())
    }

    /// The same for every path that leads to one file or folder.
    fn identity(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.to_owned())
    }

    /// What reports call the file.
    fn name(&self, path: &Path) -> String {
        path.display().to_string()
    }
}

pub struct Disk;

impl FileReader for Disk {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        use io::Read;
        let mut bytes = Vec::new();
        std::fs::File::open(path)?
            .take(limit + 1)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// The disk without its pipes, which a reading would use up or wait for.
pub struct RegularFiles;

impl FileReader for RegularFiles {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        match path.is_file() {
            true => Disk.read(path, limit),
            false => Err(io::ErrorKind::NotFound.into()),
        }
    }
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub name: String,
    /// Decoded, with every line ended by `\n`.
    pub text: String,
    line_starts: Vec<u32>,
    /// A diagram has these, and no text.
    elements: Vec<Element>,
}

/// Every file read for one run. Two versions of a model share one, so their spans cannot clash.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub files: Arena<FileId, SourceFile>,
    /// The SHA-256 of the bytes of each file, by its name.
    pub digests: IndexMap<String, String>,
}

impl SourceFile {
    /// The offset and the text of the line with this index.
    pub fn line(&self, index: usize) -> Option<(u32, &str)> {
        let start = *self.line_starts.get(index)?;
        Some((start, self.text[start as usize..].split('\n').next()?))
    }

    /// The line's index, and its text up to `offset`.
    fn line_before(&self, offset: u32) -> (usize, &str) {
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        (
            line,
            &self.text[self.line_starts[line] as usize..offset as usize],
        )
    }

    fn position(&self, offset: u32) -> (u32, u32) {
        let (line, before) = self.line_before(offset);
        (line as u32 + 1, before.chars().count() as u32 + 1)
    }
}

impl Sources {
    pub fn add(&mut self, name: String, text: String) -> FileId {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(SourceFile {
            name,
            text,
            line_starts,
            elements: Vec::new(),
        })
    }

    /// Adds a text from the command line, so that an error in it has a place, and gives all of it.
    pub fn add_argument(&mut self, flag: &str, text: &str) -> Span {
        Span::new(self.add(flag.to_owned(), text.to_owned()), 0..text.len())
    }

    /// The origin of a block, a state or a transition of a file that was added without a text.
    pub fn add_element(&mut self, file: FileId, element: Element) -> Span {
        let elements = &mut self.files[file].elements;
        elements.push(element);
        Span::new(file, elements.len() - 1..elements.len())
    }

    pub fn element(&self, span: Span) -> Option<&Element> {
        self.files[span.file].elements.get(span.start as usize)
    }

    /// Of an element, its own name.
    pub fn text(&self, span: Span) -> &str {
        match self.element(span) {
            Some(element) => element.path.last().map_or("", |name| name),
            None => &self.files[span.file].text[span.start as usize..span.end as usize],
        }
    }

    /// The text on one line, cut short for a message.
    pub fn brief(&self, span: Span) -> String {
        shortened(self.text(span), BRIEF)
    }

    pub fn locate(&self, span: Span) -> Location {
        let file = &self.files[span.file];
        if let element @ Some(_) = self.element(span) {
            return Location {
                file: file.name.clone(),
                element: element.cloned().map(Box::new),
                ..Location::default()
            };
        }
        let ((line, column), (end_line, end_column)) =
            (file.position(span.start), file.position(span.end));
        Location {
            file: file.name.clone(),
            line,
            column,
            end_line,
            end_column,
            element: None,
        }
    }

    /// The first line of the span, and carets under it.
    pub fn excerpt(&self, span: Span) -> String {
        if self.element(span).is_some() {
            return String::new();
        }
        let file = &self.files[span.file];
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let head = file.line_before(span.start).1;
        let mut before: Vec<char> = head
            .chars()
            .rev()
            .take(EXCERPT_REACH)
            .map(printable)
            .collect();
        before.reverse();
        let rest = file.text[span.start as usize..]
            .chars()
            .take_while(|&c| c != '\n');
        let after: String = rest.take(EXCERPT_REACH).map(printable).collect();
        let marked = self
            .text(span)
            .chars()
            .take(after.chars().count())
            .count()
            .max(1);
        let shown: String = before.iter().collect::<String>() + &after;
        format!(
            "{}\n{}{}",
            shown.trim_end(),
            " ".repeat(before.len()),
            "^".repeat(marked)
        )
    }
}

impl Diagnostic {
    pub(crate) fn at(mut self, sources: &Sources, span: Span) -> Self {
        self.location = Some(sources.locate(span));
        self.excerpt = Some(sources.excerpt(span)).filter(|it| !it.is_empty());
        self
    }
}

/// The text on one line, with dots for what is past this many characters.
pub fn shortened(text: &str, longest: usize) -> String {
    let words = text
        .split_whitespace()
        .flat_map(|word| " ".chars().chain(word.chars()));
    let mut line = words.skip(1);
    let start: String = line.by_ref().take(longest).collect();
    start + line.next().map_or("", |_| "...")
}

/// SHA-256, in hexadecimal.
pub fn digest(bytes: &[u8]) -> String {
    let sum = Sha256::digest(bytes);
    sum.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The same for a file, which may be larger than the memory.
pub fn digest_of_file(path: &Path) -> io::Result<String> {
    use io::BufRead;
    let (mut file, mut sum) = (
        io::BufReader::new(std::fs::File::open(path)?),
        Sha256::new(),
    );
    while let length @ 1.. = file.fill_buf()?.len() {
        sum.update(file.buffer());
        file.consume(length);
    }
    Ok(sum
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect())
}

//! The protocol's URIs and positions. It counts lines from 0, and columns in UTF-16 units.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde_json::{Value, json};

use crate::syntax::{Location, SourceFile, Sources, Span};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

/// A buffer that is no file gets its URI for a name.
pub fn path_of(uri: &str) -> PathBuf {
    let local = uri
        .strip_prefix("file://")
        .and_then(|rest| Some(&rest[rest.find('/')?..]));
    let decoded = local.map(|path| OsString::from_vec(percent_decode_str(path).collect()));
    decoded.unwrap_or_else(|| uri.into()).into()
}

pub fn uri_of(path: &Path) -> String {
    format!(
        "file://{}",
        percent_encode(path.as_os_str().as_bytes(), ESCAPED)
    )
}

/// The same for every way to one file.
pub fn identity(path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    let unsaved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize()
        .ok()
        .or_else(unsaved)
        .unwrap_or_else(|| path.to_owned())
}

/// The byte at a position, or the end of its line.
pub fn offset(file: &SourceFile, position: &Value) -> Option<u32> {
    let (start, line) = file.line(position["line"].as_u64()? as usize)?;
    let mut left = position["character"].as_u64()? as usize;
    let before = line.chars().take_while(|c| {
        left.checked_sub(c.len_utf16())
            .map(|it| left = it)
            .is_some()
    });
    Some(start + before.map(char::len_utf8).sum::<usize>() as u32)
}

/// Without the file, a character counts as one unit.
pub fn range(file: Option<&SourceFile>, place: &Location) -> Value {
    let position = |line: u32, column: u32| {
        let (line, column) = (
            line.saturating_sub(1) as usize,
            column.saturating_sub(1) as usize,
        );
        let text = file.and_then(|file| file.line(line));
        let units = text.map(|(_, text)| text.chars().take(column).map(char::len_utf16).sum());
        json!({"line": line, "character": units.unwrap_or(column)})
    };
    json!({"start": position(place.line, place.column), "end": position(place.end_line, place.end_column)})
}

pub fn range_of(sources: &Sources, span: Span) -> Value {
    range(Some(&sources.files[span.file]), &sources.locate(span))
}

//! Lines to cells.
//!
//! Beyond RFC 4180, a space may stand before a quote, and a structured value such as `[1, 2]`
//! needs no quotes, which is why no CSV crate does this.

use std::io::BufRead;

use super::Fault;
use super::lines::{Lines, MAX_LINE};

pub(super) struct Row {
    pub line: usize,
    /// Trimmed, and without the empty ones at the end.
    pub cells: Vec<String>,
}

/// Gathers the cells of one row, which quotes may carry over several lines.
#[derive(Default)]
struct Splitter {
    cells: Vec<String>,
    cell: String,
    begun: bool,
    quoted: bool,
    /// Open brackets of a structured value.
    depth: usize,
}

impl Splitter {
    fn feed(&mut self, line: &str, separator: Option<char>, structured: &dyn Fn(usize) -> bool) {
        let mut chars = line.chars().peekable();
        while let Some(c) = chars.next() {
            match c {
                '"' if self.quoted && chars.next_if_eq(&'"').is_none() => self.quoted = false,
                _ if self.quoted => self.cell.push(c),
                '"' if !self.begun => (self.quoted, self.begun) = (true, true),
                _ if Some(c) == separator && self.depth == 0 => self.end_cell(),
                _ => {
                    match c {
                        '[' | '(' | '{' if structured(self.cells.len()) => self.depth += 1,
                        ']' | ')' | '}' => self.depth = self.depth.saturating_sub(1),
                        _ => {}
                    }
                    self.begun |= !c.is_whitespace();
                    self.cell.push(c);
                }
            }
        }
    }

    fn end_cell(&mut self) {
        self.cells.push(self.cell.trim().to_owned());
        self.cell.clear();
        self.begun = false;
    }

    fn finish(mut self) -> Vec<String> {
        self.end_cell();
        while self.cells.pop_if(|cell| cell.is_empty()).is_some() {}
        self.cells
    }
}

/// The cells of a line that may be the header.
pub(super) fn split_line(line: &str, separator: Option<char>) -> Vec<String> {
    let mut splitter = Splitter::default();
    splitter.feed(line, separator, &|_| false);
    splitter.finish()
}

/// The next row that is not blank. `structured` tells in which columns brackets group.
pub(super) fn next_row(
    lines: &mut Lines<impl BufRead>,
    separator: Option<char>,
    structured: &dyn Fn(usize) -> bool,
) -> Result<Option<Row>, Fault> {
    while let Some(text) = lines.next()? {
        if text.chars().all(|c| c.is_whitespace() || ",;".contains(c)) {
            continue;
        }
        let (line, mut length) = (lines.number, text.len());
        let mut splitter = Splitter::default();
        splitter.feed(&text, separator, structured);
        while splitter.quoted {
            let Some(more) = lines.next()?.filter(|_| length <= MAX_LINE) else {
                return Err(Fault::at(line, "a quote is never closed"));
            };
            length += more.len() + 1;
            splitter.cell.push(' ');
            splitter.feed(&more, separator, structured);
        }
        let cells = splitter.finish();
        if !cells.is_empty() {
            return Ok(Some(Row { line, cells }));
        }
    }
    Ok(None)
}

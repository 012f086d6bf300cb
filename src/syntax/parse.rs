//! One file to declarations, going on with the next after one that is faulty.

use itertools::Itertools;
use pest::Parser;

use super::ast::{Model, Name};
use super::grammar::{Grammar, Pair, Rule, first_word, is_letter};
use super::requirements::time;
use super::scan::scan;
use super::{Dialect, FileId, Problem, Span, explain, limits};

/// Stack for one level of nesting in the generated parser, with room to spare when unoptimised.
const STACK_PER_LEVEL: usize = 32 << 10;
const STACK_BASE: usize = 512 << 10;

pub(super) type Built<T> = Result<T, Problem>;

/// Another file that this one asks for.
pub(super) struct Include {
    pub path: Name,
    /// `#open "name"`, which leaves out the extension.
    pub opened: bool,
}

/// Turns the pairs of one declaration into a part of the model.
pub(super) struct Builder<'a> {
    pub model: &'a mut Model,
    pub includes: &'a mut Vec<Include>,
    pub dialect: Dialect,
    pub file: FileId,
    /// The scanned text of the whole file.
    pub text: &'a str,
    /// Where the declaration starts in it.
    pub offset: usize,
    /// Whether the node at hand is marked `--%MAIN`.
    pub main: bool,
}

impl Builder<'_> {
    pub fn span(&self, pair: &Pair) -> Span {
        let start = self.offset + pair.as_span().start();
        Span::new(self.file, start..start + pair.as_str().trim_end().len())
    }

    pub fn name(&self, pair: &Pair) -> Name {
        Name {
            text: pair.as_str().to_owned(),
            span: self.span(pair),
        }
    }

    /// The text on one line, without comments.
    pub fn one_line(&self, span: Span) -> String {
        let text = &self.text[span.start as usize..span.end as usize];
        text.split_whitespace().join(" ")
    }
}

pub(super) fn parse(
    source: &str,
    file: FileId,
    dialect: Dialect,
    model: &mut Model,
    problems: &mut Vec<Problem>,
) -> Vec<Include> {
    let mut includes = Vec::new();
    let scanned = match scan(source, file, dialect, problems) {
        Ok(scanned) => scanned,
        Err(problem) => {
            problems.push(problem);
            return includes;
        }
    };
    model.environments.extend(scanned.environments);
    for period in scanned.periods {
        problems.extend(time::set_period(model, period).err());
    }
    let mut builder = Builder {
        model,
        includes: &mut includes,
        dialect,
        file,
        text: &scanned.text,
        offset: 0,
        main: false,
    };
    let stack = STACK_BASE + (scanned.nesting + limits::AUTOMATON_DEPTH) * STACK_PER_LEVEL;
    stacker::maybe_grow(stack, stack, || builder.declarations(source, problems));
    includes
}

impl Builder<'_> {
    fn declarations(&mut self, source: &str, problems: &mut Vec<Problem>) {
        let (text, mut errors) = (self.text, 0);
        loop {
            let rest = text[self.offset..].trim_start();
            self.offset = text.len() - rest.len();
            if rest.is_empty() || errors > limits::ERRORS {
                return;
            }
            let (built, length) = match Grammar::parse(Rule::declaration, rest) {
                Ok(mut pairs) => {
                    let Some(pair) = pairs.next() else { return };
                    let length = pair.as_span().end();
                    (
                        self.note_words(&pair).and_then(|()| self.declaration(pair)),
                        length,
                    )
                }
                Err(error) => {
                    let (at, problem) =
                        explain::syntax_error((self.file, self.offset), self.text, source, &error);
                    (Err(problem), resumption(rest, at))
                }
            };
            if let Err(problem) = built {
                problems.push(problem);
                errors += 1;
            }
            self.offset += length;
        }
    }
}

/// Where the next declaration begins, after an error at `at` in the one that starts the text.
fn resumption(text: &str, at: usize) -> usize {
    let simple = matches!(first_word(text), "type" | "const" | "include");
    let mut previous = "";
    let mut position = 0;
    while let Some(skipped) = text[position..].find(is_letter) {
        position += skipped;
        let word = first_word(&text[position..]);
        let named = text[position + word.len()..].trim_start();
        let starts = match word {
            "node" | "function" => true,
            "type" | "const" | "contract" => simple || previous == "tel",
            _ => false,
        };
        if starts && position >= at.max(1) && named.starts_with(is_letter) {
            return position;
        }
        previous = word;
        position += word.len();
    }
    text.len()
}

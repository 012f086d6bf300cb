//! The list of a `--%REALIZABLE` annotation, which may span lines.

use super::Span;
use super::ast::{Environment, Name};
use super::grammar::first_word;

/// The names from the end of `mark` to a `;`. `None` if anything else stands between them.
pub fn read(source: &str, mark: Span) -> Option<Environment> {
    let (mut at, mut inputs) = (mark.end as usize, Vec::new());
    let mut awaits_name = true;
    loop {
        let rest = source[at..].trim_start();
        at = source.len() - rest.len();
        let word = first_word(rest);
        at += match rest.as_bytes() {
            [b';', ..] => {
                let end = at as u32 + 1;
                let span = Span { end, ..mark };
                return Some(Environment { inputs, span });
            }
            [b'-', b'-', next, ..] if !b"%!@".contains(next) => rest.find('\n')?,
            [b',', ..] if !awaits_name => {
                awaits_name = true;
                1
            }
            _ if awaits_name && !word.is_empty() => {
                awaits_name = false;
                let (text, span) = (word.to_owned(), Span::new(mark.file, at..at + word.len()));
                inputs.push(Name { text, span });
                word.len()
            }
            _ => return None,
        };
    }
}

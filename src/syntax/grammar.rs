//! The generated parser, and the words of its grammar.

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
pub(super) struct Grammar;

pub(super) type Pair<'a> = pest::iterators::Pair<'a, Rule>;

pub fn is_letter(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '~'
}

/// The word at the start of the text; empty if there is none.
pub fn first_word(text: &str) -> &str {
    &text[..text.find(|c| !is_letter(c)).unwrap_or(text.len())]
}

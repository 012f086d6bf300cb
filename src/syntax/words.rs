//! How the syntax of machine integers keeps out of the way of models that have none.

use super::Problem;
use super::grammar::{Pair, Rule};
use super::parse::{Builder, Built};
use crate::value::word::Word;

/// What the declarations so far have shown.
#[derive(Debug, Default)]
pub struct Words {
    /// Some type or cast is one of machine integers, so `&&`, `||` and `++` work on bits.
    pub are_used: bool,
    /// Names such as `int8` that the model has given a meaning of its own.
    taken: Vec<String>,
}

impl Words {
    /// The machine integers that a type's or a cast's name stands for.
    pub(super) fn named(&self, name: &str) -> Option<Word> {
        Word::named(name).filter(|_| !self.taken.iter().any(|it| it == name))
    }
}

impl Builder<'_> {
    pub(super) fn note_words(&mut self, declaration: &Pair) -> Built<()> {
        for pair in declaration.clone().into_inner().flatten() {
            let (text, words) = (pair.as_str(), &mut self.model.words);
            match pair.as_rule() {
                Rule::name | Rule::long_name if words.named(text).is_some() => {
                    words.taken.push(text.to_owned())
                }
                Rule::type_name | Rule::cast if words.named(text).is_some() => {
                    words.are_used = true
                }
                Rule::type_name | Rule::cast if text.ends_with('>') => {
                    let message = format!("a machine integer has 1 to {} bits", Word::MAX_BITS);
                    return Err(Problem::error("type", self.span(&pair), message));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

//! The words and signs of a sentence.

use crate::syntax::ast::{ExprId, ExprKind, Model};
use crate::syntax::grammar::is_letter;
use crate::syntax::parse::Built;
use crate::syntax::{Dialect, Problem, Span, limits};

/// Each stands before those that begin it.
const SIGNS: [&str; 30] = [
    "<->", "<=>", "==>", "->", "=>", "<=", ">=", "!=", "<>", "==", "&&", "||", "::", "<", ">", "=",
    "!", "~", "&", "|", "+", "-", "*", "/", "^", "(", ")", "[", "]", ",",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    Quoted,
    Sign,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'t> {
    pub kind: Kind,
    pub text: &'t str,
    pub span: Span,
}

/// Reads one sentence into a model's table of expressions.
pub struct Reader<'t, 'm> {
    /// The last is the end.
    tokens: Vec<Token<'t>>,
    pub position: usize,
    /// Of the recursion.
    pub depth: usize,
    pub dialect: Dialect,
    /// `->` is Lustre's arrow and not an implication, as in the assignments of a FRET project.
    pub is_lustre: bool,
    pub model: &'m mut Model,
}

fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let digits = |from: usize, radix| {
        let rest = bytes.iter().skip(from);
        from + rest
            .take_while(|&&it| char::from(it).is_digit(radix))
            .count()
    };
    if text.starts_with("0x") && digits(2, 16) > 2 {
        return digits(2, 16);
    }
    let mut end = digits(0, 10);
    if bytes.get(end) == Some(&b'.') && digits(end + 1, 10) > end + 1 {
        end = digits(end + 1, 10);
    }
    let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
    match matches!(bytes.get(end), Some(b'e' | b'E')) && digits(exponent, 10) > exponent {
        true => digits(exponent, 10),
        false => end,
    }
}

/// The kind and the length of the token that begins the text.
fn token(text: &str) -> (Kind, usize) {
    let first = text.chars().next().unwrap_or(' ');
    let quoted = text.strip_prefix('"').and_then(|it| it.find('"'));
    if let Some(inside) = quoted {
        (Kind::Quoted, inside + 2)
    } else if first.is_ascii_digit() {
        (Kind::Number, number_length(text))
    } else if is_letter(first) && first != '~' {
        (
            Kind::Word,
            text.find(|it| !is_letter(it)).unwrap_or(text.len()),
        )
    } else {
        let sign = SIGNS.iter().find(|it| text.starts_with(**it));
        (Kind::Sign, sign.map_or(first.len_utf8(), |it| it.len()))
    }
}

impl<'t, 'm> Reader<'t, 'm> {
    /// For a span of the file's text.
    pub fn new(text: &'t str, span: Span, dialect: Dialect, model: &'m mut Model) -> Built<Self> {
        let (mut rest, mut tokens) = (&text[span.start as usize..span.end as usize], Vec::new());
        let mut last = span.start;
        loop {
            rest = rest.trim_start_matches(|it: char| it.is_whitespace() || it == '\u{200B}');
            let (kind, length) = if rest.is_empty() {
                (Kind::End, 0)
            } else {
                token(rest)
            };
            let start = if rest.is_empty() {
                last
            } else {
                span.end - rest.len() as u32
            };
            last = start + length as u32;
            tokens.push(Token {
                kind,
                text: &rest[..length],
                span: Span::new(span.file, start as usize..last as usize),
            });
            rest = &rest[length..];
            if tokens.len() > limits::SENTENCE_TOKENS {
                let what = "the sentence has too many words and signs";
                return Err(Problem::limit(span, what, limits::SENTENCE_TOKENS));
            }
            if kind == Kind::End {
                return Ok(Self {
                    tokens,
                    position: 0,
                    depth: 0,
                    dialect,
                    is_lustre: false,
                    model,
                });
            }
        }
    }

    pub fn ahead(&self, steps: usize) -> Token<'t> {
        self.tokens[(self.position + steps).min(self.tokens.len() - 1)]
    }

    pub fn advance(&mut self) -> Token<'t> {
        let token = self.ahead(0);
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    /// FRET's words may be in either case.
    pub fn sees_at(&self, steps: usize, texts: &[&str]) -> bool {
        let next = self.ahead(steps).text;
        texts.iter().any(|it| it.eq_ignore_ascii_case(next))
    }

    pub fn sees(&self, texts: &[&str]) -> bool {
        self.sees_at(0, texts)
    }

    /// Passes over these words, if they all come next.
    pub fn takes(&mut self, phrase: &str) -> bool {
        let mut words = phrase.split(' ').enumerate();
        let found = words.all(|(at, word)| self.sees_at(at, &[word]));
        self.position += usize::from(found) * phrase.split(' ').count();
        found
    }

    /// What goes with the first phrase that comes next.
    pub fn takes_one<T: Copy>(&mut self, phrases: &[(&str, T)]) -> Option<T> {
        phrases.iter().find(|it| self.takes(it.0)).map(|it| it.1)
    }

    pub fn expect(&mut self, phrase: &str) -> Built<()> {
        match self.takes(phrase) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{phrase}`"))),
        }
    }

    pub fn quoted(&mut self) -> Option<&'t str> {
        (self.ahead(0).kind == Kind::Quoted).then(|| self.advance().text.trim_matches('"'))
    }

    pub fn expected(&self, what: &str) -> Problem {
        let next = self.ahead(0);
        let found = match next.kind {
            Kind::End => "the end of the sentence".to_owned(),
            _ => format!("`{}`", next.text),
        };
        Problem::error(
            "syntax",
            next.span,
            format!("expected {what}, found {found}"),
        )
    }

    /// From the token at this position to the last that was read.
    pub fn since(&self, start: usize) -> Span {
        let last = self.position.saturating_sub(1).max(start);
        self.tokens[start].span.to(self.tokens[last].span)
    }

    /// An expression that began at this position.
    pub fn add(&mut self, kind: ExprKind, start: usize) -> ExprId {
        self.model.add(kind, self.since(start))
    }
}

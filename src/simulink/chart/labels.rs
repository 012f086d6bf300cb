//! Splits the labels of states and transitions into their parts, and parses each.
//!
//! Every offset in the result counts from the start of the label.

mod c;

use std::ops::Range;

use crate::simulink::matlab::ast::{Expr, ExprKind, Statement};
use crate::simulink::matlab::{Fault, parse};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    C {
        bit_operations: bool,
    },
    #[default]
    Matlab,
}

/// When a part of a state's label runs.
#[derive(Clone, Debug)]
pub enum Occasion {
    Entry,
    During,
    Exit,
    On(Expr),
}

#[derive(Debug)]
pub struct Section {
    /// Empty for what stands before the first keyword.
    pub occasions: Vec<Occasion>,
    pub actions: Vec<Statement>,
}

/// `trigger[condition]{condition_action}/transition_action`
#[derive(Debug, Default)]
pub struct TransitionLabel {
    pub trigger: Option<Expr>,
    pub condition: Option<Expr>,
    pub condition_action: Vec<Statement>,
    pub transition_action: Vec<Statement>,
}

/// A label in two forms of its own length, so that offsets hold in both.
pub struct Label {
    language: Language,
    /// With spaces for comments and continuations.
    code: String,
    /// With spaces for the contents of strings too.
    outline: Vec<u8>,
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// The name of a state or a box.
pub fn name(label: &str) -> &str {
    let label = label.trim_start();
    &label[..label.bytes().take_while(|&it| is_word(it)).count()]
}

impl Label {
    pub fn new(text: &str, language: Language) -> Self {
        let bytes = text.as_bytes();
        let (mut code, mut outline) = (bytes.to_vec(), bytes.to_vec());
        let is_c = language != Language::Matlab;
        let past = |from: usize, end: &str| {
            (text[from..].find(end)).map_or(text.len(), |found| from + found + end.len())
        };
        let line_end = |from: usize| text[from..].find('\n').map_or(text.len(), |it| from + it);
        let mut at = 0;
        while at < bytes.len() {
            let after_value =
                at > 0 && (is_word(bytes[at - 1]) || b")]}.'".contains(&bytes[at - 1]));
            let comment_end = match bytes[at..] {
                [b'%', b'%', ..] if is_c => {
                    at += 2;
                    continue;
                }
                [b'\'', ..] if after_value => at,
                [quote @ (b'"' | b'\''), ..] => {
                    let inside = bytes[at + 1..].iter();
                    let end = at + 1 + inside.take_while(|&&it| it != quote && it != b'\n').count();
                    outline[at + 1..end].fill(b' ');
                    // A doubled quote goes on with the string.
                    at = end + 1;
                    while bytes.get(at) == Some(&quote) {
                        let inside = bytes[at + 1..].iter();
                        let end = at + 1 + inside.take_while(|&&it| it != quote).count();
                        outline[at..end].fill(b' ');
                        at = end + 1;
                    }
                    continue;
                }
                [b'%', b'{', b'\n', ..] if !is_c => past(at, "%}"),
                [b'%', ..] | [b'/', b'/', ..] => line_end(at),
                [b'/', b'*', ..] => past(at + 2, "*/"),
                [b'.', b'.', b'.', ..] => past(at, "\n"),
                _ => at,
            };
            code[at..comment_end].fill(b' ');
            outline[at..comment_end].fill(b' ');
            at = comment_end.max(at + 1);
        }
        Self {
            language,
            code: String::from_utf8_lossy(&code).into_owned(),
            outline,
        }
    }

    /// The part, behind as many spaces as keep its offsets.
    fn padded(&self, part: Range<usize>) -> String {
        " ".repeat(part.start) + &self.code[part]
    }

    pub fn statements(&self, part: Range<usize>) -> Result<Vec<Statement>, Fault> {
        let text = self.padded(part);
        if let Language::C { bit_operations } = self.language {
            return c::statements(&text, bit_operations);
        }
        let program = parse::program(&text)?;
        match program.functions.first() {
            Some(it) => Err(Fault::invalid("a label cannot define a function").at(it.at)),
            None => Ok(program.statements),
        }
    }

    /// `None` if the part is blank.
    pub fn expression(&self, part: Range<usize>) -> Result<Option<Expr>, Fault> {
        let text = self.padded(part).replace(['\n', '\r'], " ");
        match self.language {
            _ if text.trim().is_empty() => Ok(None),
            Language::C { bit_operations } => c::expression(&text, bit_operations).map(Some),
            Language::Matlab => parse::expression(&text).map(Some),
        }
    }

    fn skip_space(&self, at: usize) -> usize {
        let rest = self.outline[at..].iter();
        at + rest.take_while(|it| it.is_ascii_whitespace()).count()
    }

    fn word_end(&self, at: usize) -> usize {
        at + (self.outline[at..].iter())
            .take_while(|&&it| is_word(it))
            .count()
    }

    /// The first of the bytes that lies within no bracket opened from here on.
    fn find(&self, from: usize, wanted: &[u8]) -> Option<usize> {
        let mut depth = 0usize;
        (from..self.outline.len()).find(|&at| {
            let byte = self.outline[at];
            let found = depth == 0 && wanted.contains(&byte);
            match byte {
                b'(' | b'[' | b'{' => depth += 1,
                b')' | b']' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            found
        })
    }

    /// What lies within the brackets, if they open at `at`, which then moves past them.
    fn bracketed(&self, at: &mut usize, [open, close]: [u8; 2]) -> Result<Range<usize>, Fault> {
        *at = self.skip_space(*at);
        if self.outline.get(*at) != Some(&open) {
            return Ok(0..0);
        }
        let start = *at + 1;
        let unclosed = || Fault::invalid(format!("this `{}` is not closed", open as char)).at(*at);
        let end = self.find(start, &[close]).ok_or_else(unclosed)?;
        *at = end + 1;
        Ok(start..end)
    }

    pub fn transition(&self) -> Result<TransitionLabel, Fault> {
        if self.code.trim() == "?" {
            return Ok(TransitionLabel::default());
        }
        let end = self.code.len();
        let mut at = self.find(0, b"[{/").unwrap_or(end);
        let mut label = TransitionLabel {
            trigger: self.expression(0..at)?,
            condition: self.expression(self.bracketed(&mut at, *b"[]")?)?,
            condition_action: self.statements(self.bracketed(&mut at, *b"{}")?)?,
            transition_action: Vec::new(),
        };
        at = self.skip_space(at);
        if self.outline.get(at) == Some(&b'/') {
            at += 1;
            let mut action = self.bracketed(&mut at, *b"{}")?;
            if action.start == 0 {
                (action, at) = (at..end, end);
            }
            label.transition_action = self.statements(action)?;
        }
        let is_stray =
            |&at: &usize| !self.outline[at].is_ascii_whitespace() && self.outline[at] != b';';
        match (at..end).find(is_stray) {
            Some(at) => {
                let form = "a label has the form `event[condition]{action}/{action}`";
                Err(Fault::invalid(form).at(at))
            }
            None => Ok(label),
        }
    }

    /// The keywords of a heading such as `en, du:` that starts here, and the offset behind it.
    fn heading(&self, mut at: usize) -> Option<(Vec<Range<usize>>, usize)> {
        let mut keywords = Vec::new();
        loop {
            let (start, mut end) = (at, self.word_end(at));
            match &self.code[start..end] {
                "en" | "entry" | "du" | "during" | "ex" | "exit" | "bind" => {}
                "on" if self.outline.get(end).is_some_and(u8::is_ascii_whitespace) => {
                    end = self.find(end, b":,;=\n")?;
                }
                _ => return None,
            }
            keywords.push(start..end);
            at = self.skip_space(end);
            match self.outline[at..] {
                [b':', b'=', ..] => return None,
                [b':', ..] => return Some((keywords, at + 1)),
                [b',', ..] => at = self.skip_space(at + 1),
                _ => return None,
            }
        }
    }

    fn occasion(&self, keyword: Range<usize>) -> Result<Occasion, Fault> {
        let end = self.word_end(keyword.start);
        Ok(match &self.code[keyword.start..end] {
            "en" | "entry" => Occasion::Entry,
            "du" | "during" => Occasion::During,
            "ex" | "exit" => Occasion::Exit,
            "on" => {
                let lacking = || Fault::invalid("`on` needs an event").at(keyword.start);
                Occasion::On(self.expression(end..keyword.end)?.ok_or_else(lacking)?)
            }
            _ => {
                return Err(
                    Fault::unsupported("`bind` actions are not supported").at(keyword.start)
                );
            }
        })
    }

    /// The actions of a state, in the order of the text.
    pub fn state(&self) -> Result<Vec<Section>, Fault> {
        let mut start = self.skip_space(self.word_end(self.skip_space(0)));
        start += usize::from(self.outline.get(start) == Some(&b'/'));
        let (mut sections, mut occasions, mut at) = (Vec::new(), Vec::new(), start);
        while let Some(found) = self.find(at, b"bdeo") {
            let starts_word = found == start || !is_word(self.outline[found - 1]);
            let Some((keywords, end)) = starts_word.then(|| self.heading(found)).flatten() else {
                at = found + 1;
                continue;
            };
            let actions = self.statements(start..found)?;
            sections.push(Section { occasions, actions });
            let each = keywords.into_iter().map(|it| self.occasion(it));
            (occasions, start, at) = (each.collect::<Result<_, _>>()?, end, end);
        }
        let actions = self.statements(start..self.code.len())?;
        sections.push(Section { occasions, actions });
        sections.retain(|it| !it.actions.is_empty());
        Ok(sections)
    }
}

/// The first line of a function's label.
#[derive(Debug, Default)]
pub struct Signature {
    pub name: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
}

/// Of `[y, z] = f(a, b)`.
pub fn signature(label: &str) -> Signature {
    let label = Label::new(label, Language::Matlab).code;
    let label = label.trim_start().trim_start_matches("function ");
    let (outputs, call) = label.split_once('=').unwrap_or(("", label));
    let words = |text: &str| {
        let all = text.split(|it: char| !it.is_ascii() || !is_word(it as u8));
        Vec::from_iter(all.filter(|it| !it.is_empty()).map(str::to_owned))
    };
    let inputs = call.split_once('(').map_or("", |it| it.1);
    Signature {
        name: name(call).to_owned(),
        inputs: words(inputs.split(')').next().unwrap_or_default()),
        outputs: words(outputs),
    }
}

/// The names of `A.B.c`.
pub fn dotted(mut expr: &Expr) -> Option<Vec<&str>> {
    let mut names = Vec::new();
    loop {
        match &expr.kind {
            ExprKind::Field(inner, name) => {
                names.push(&**name);
                expr = inner;
            }
            ExprKind::Name(name) => {
                names.push(name);
                names.reverse();
                return Some(names);
            }
            _ => return None,
        }
    }
}

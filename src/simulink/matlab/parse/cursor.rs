//! The place in the text, with its spaces, comments and words.

use crate::simulink::matlab::Fault;

/// Operators, brackets and statements within one another.
const DEPTH: usize = 500;

#[derive(Default)]
pub struct Parser<'a> {
    pub text: &'a str,
    pub at: usize,
    pub depth: usize,
    /// Directly within square brackets or braces, where a space can part two elements.
    pub in_row: bool,
    /// Within an index, where `end` is a number.
    pub in_index: bool,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text,
            ..Self::default()
        }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn line(&self) -> &'a str {
        self.rest().split('\n').next().unwrap_or_default()
    }

    fn pass_line(&mut self) {
        self.at = (self.at + self.line().len() + 1).min(self.text.len());
    }

    /// Passes spaces and continuations, and says whether there were any.
    pub fn skip(&mut self) -> bool {
        let start = self.at;
        loop {
            let rest =
                (self.rest()).trim_start_matches(|it: char| it != '\n' && it.is_whitespace());
            self.at = self.text.len() - rest.len();
            if !rest.starts_with("...") {
                return self.at > start;
            }
            self.pass_line();
            while self.rest().trim_start_matches([' ', '\t']).starts_with('%') {
                self.pass_line();
            }
        }
    }

    /// Passes comments and the ends of lines too, and says whether there were any.
    pub fn skip_lines(&mut self) -> bool {
        let mut any = false;
        loop {
            self.skip();
            if !self.rest().starts_with(['%', '\n']) {
                return any;
            }
            any = true;
            let before = self.text[..self.at].trim_end_matches([' ', '\t']);
            let starts_line = before.is_empty() || before.ends_with('\n');
            let mut open = usize::from(starts_line && self.line().trim() == "%{");
            self.pass_line();
            while open > 0 && self.at < self.text.len() {
                match self.line().trim() {
                    "%{" => open += 1,
                    "%}" => open -= 1,
                    _ => {}
                }
                self.pass_line();
            }
        }
    }

    pub fn skip_separators(&mut self) {
        while self.skip_lines() || self.eat(";") || self.eat(",") {}
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let start = self.at;
        self.skip();
        let found = self.rest().starts_with(sign);
        self.at = if found { self.at + sign.len() } else { start };
        found
    }

    pub fn expect(&mut self, sign: &str) -> Result<(), Fault> {
        match self.eat(sign) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{sign}`"))),
        }
    }

    /// The name or keyword that starts here; empty if none does.
    pub fn word(&self) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|it: char| !it.is_ascii_alphanumeric() && it != '_');
        match rest.starts_with(|it: char| it.is_ascii_alphabetic()) {
            true => &rest[..length.unwrap_or(rest.len())],
            false => "",
        }
    }

    pub fn keyword(&mut self, word: &str) -> bool {
        self.skip();
        self.word() == word && self.eat(word)
    }

    pub fn name(&mut self) -> Result<String, Fault> {
        self.skip();
        let word = self.word();
        if word.is_empty() {
            return Err(self.expected("a name"));
        }
        self.at += word.len();
        Ok(word.to_owned())
    }

    pub fn expected(&mut self, what: &str) -> Fault {
        self.skip();
        let found = match (self.word(), self.rest().chars().next()) {
            (_, None) => "the end".to_owned(),
            (_, Some('\n')) => "the end of the line".to_owned(),
            ("", Some(sign)) => format!("`{}`", sign.escape_debug()),
            (word, _) => format!("`{word}`"),
        };
        Fault::invalid(format!("expected {what}, but found {found}")).at(self.at)
    }

    pub fn finish<T>(&mut self, parsed: T) -> Result<T, Fault> {
        match self.rest().is_empty() {
            true => Ok(parsed),
            false => Err(self.expected("nothing more")),
        }
    }

    /// The tree gains a level, which the nearest [`Self::nested`] gives back.
    pub fn deepen(&mut self) -> Result<(), Fault> {
        self.depth += 1;
        if self.depth > DEPTH {
            return Err(Fault::limit("the code is nested too deeply", DEPTH).at(self.at));
        }
        Ok(())
    }

    pub fn nested<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let saved = (self.depth, self.in_row, self.in_index);
        self.deepen()?;
        let parsed = stacker::maybe_grow(128 << 10, 2 << 20, || parse(self));
        (self.depth, self.in_row, self.in_index) = saved;
        parsed
    }
}

//! The pass before parsing: blanks comments, brings annotations to one spelling and measures
//! nesting. Every byte keeps its offset.

use pest::Parser;

use super::ast::Environment;
use super::ast::sentence::Period;
use super::grammar::{Grammar, Rule, first_word, is_letter};
use super::near_miss::OPENERS;
use super::requirements::time;
use super::{Dialect, FileId, Problem, Span, environment, limits, near_miss};

pub struct Scanned {
    pub text: String,
    /// A bound on how deeply the parser recurses.
    pub nesting: usize,
    pub environments: Vec<Environment>,
    pub periods: Vec<Period>,
}

/// Words after `@` with which some tool starts a specification.
const SPECIFICATION_WORDS: [&str; 11] = [
    "contract",
    "assume",
    "assumes",
    "guarantee",
    "guarantees",
    "require",
    "requires",
    "ensure",
    "ensures",
    "mode",
    "import",
];

#[derive(PartialEq)]
enum Opening {
    Bracket,
    Let,
    If,
    /// An `if` whose next `else` may be another's, so that only a `;` or a bracket ends it.
    Doubtful,
    Reset,
}

/// An annotation in the form of a block comment, whose end is still to come.
struct Block {
    start: usize,
    closer: &'static str,
    contract: bool,
}

enum Remark {
    Comment,
    /// A comment that has its message already.
    Refused,
    Annotation,
    Contract,
    /// Read here, up to this offset.
    Read(usize),
}

struct Scanner<'a> {
    source: &'a str,
    file: FileId,
    dialect: Dialect,
    text: Vec<u8>,
    open: Vec<Opening>,
    block: Option<Block>,
    environments: Vec<Environment>,
    periods: Vec<Period>,
    problems: &'a mut Vec<Problem>,
}

pub fn scan(
    source: &str,
    file: FileId,
    dialect: Dialect,
    problems: &mut Vec<Problem>,
) -> Result<Scanned, Problem> {
    let mut scanner = Scanner {
        source,
        file,
        dialect,
        text: source.as_bytes().to_vec(),
        open: Vec::new(),
        block: None,
        environments: Vec::new(),
        periods: Vec::new(),
        problems,
    };
    let (mut at, mut nesting, mut tokens) = (0, 0, 0);
    while at < source.len() {
        let end = scanner.step(at)?;
        nesting = nesting.max(scanner.open.len());
        tokens += usize::from(!scanner.text[at].is_ascii_whitespace());
        let span = scanner.span(at, end);
        if nesting > limits::NESTING {
            let what = "the text is nested too deeply";
            return Err(Problem::limit(span, what, limits::NESTING));
        }
        if tokens > limits::TOKENS {
            let what = "the file has too many words and signs";
            return Err(Problem::limit(span, what, limits::TOKENS));
        }
        at = end;
    }
    if let Some(block) = &scanner.block {
        return Err(scanner.unclosed(block.start, "annotation", block.closer));
    }
    let text = String::from_utf8_lossy(&scanner.text).into_owned();
    Ok(Scanned {
        text,
        nesting,
        environments: scanner.environments,
        periods: scanner.periods,
    })
}

impl Scanner<'_> {
    fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start..end)
    }

    fn blank(&mut self, start: usize, end: usize) -> usize {
        self.text[start..end].fill(b' ');
        end
    }

    fn unclosed(&self, start: usize, what: &str, closer: &str) -> Problem {
        let message = format!("this {what} is never closed with `{closer}`");
        Problem::error("syntax", self.span(start, start + 2), message)
    }

    /// Reads one token, space or comment, and returns its end.
    fn step(&mut self, at: usize) -> Result<usize, Problem> {
        let rest = &self.source[at..];
        if let Some(block) = self.block.take_if(|block| rest.starts_with(block.closer)) {
            self.text[at..at + 2].fill(if block.contract { b'@' } else { b' ' });
            return Ok(at + 2);
        }
        let line_end = || at + rest.find('\n').unwrap_or(rest.len());
        match rest.as_bytes() {
            [b' ' | b'\n' | b'\t', ..] => {}
            [b'-', b'-', ..] => {
                return Ok(match self.remark(at, false) {
                    Remark::Comment => self.comment(at, line_end()),
                    Remark::Refused => self.blank(at, line_end()),
                    Remark::Read(end) => self.blank(at, end),
                    _ => at + 3,
                });
            }
            [b'/', b'/', ..] => return Ok(self.comment(at, line_end())),
            [b'(', b'*', ..] => return self.block_comment(at, "*)"),
            [b'/', b'*', ..] => return self.block_comment(at, "*/"),
            [b'"', ..] => return Ok(self.label(at)),
            [b'\'', ..] => {
                let literal = Grammar::parse(Rule::character, rest);
                return Ok(at + literal.map_or(1, |it| it.as_str().len()));
            }
            [b'(' | b'[' | b'{', ..] => self.open.push(Opening::Bracket),
            [b')' | b']' | b'}', ..] => self.close(),
            [b';', ..] => self.end_ifs(),
            _ => return Ok(self.word_or_sign(at)),
        }
        Ok(at + 1)
    }

    /// The end of a quoted label. A quotation mark that Kind 2 lets it escape becomes `'`.
    fn label(&mut self, start: usize) -> usize {
        let mut at = start + 1;
        loop {
            at += match self.source.as_bytes()[at..] {
                [] => return start + 1,
                [b'"', ..] => return at + 1,
                [b'\\', escaped, ..] if self.dialect == Dialect::Kind2 => {
                    if escaped == b'"' {
                        self.text[at + 1] = b'\'';
                    }
                    2
                }
                _ => 1,
            };
        }
    }

    fn word_or_sign(&mut self, at: usize) -> usize {
        let word = first_word(&self.source[at..]);
        match word {
            "if" => self.open.push(Opening::If),
            "else" if self.word_before(at) == b"or" => {}
            "else" => drop(self.open.pop_if(|top| *top == Opening::If)),
            "when" => {
                if let Some(top @ Opening::If) = self.open.last_mut() {
                    *top = Opening::Doubtful;
                }
            }
            "let" => {
                self.end_ifs();
                self.open.push(Opening::Let);
            }
            "tel" => self.close(),
            "reset" if self.starts_block(at, at + word.len()) => self.open.push(Opening::Reset),
            "every" => self.end_reset(at),
            "" => {
                let sign = self.source[at..].chars().next().unwrap_or(' ');
                let end = at + sign.len_utf8();
                let invisible = matches!(sign, '\u{FEFF}' | '\u{200B}' | '\u{2060}');
                return match sign.is_whitespace() || invisible {
                    true => self.blank(at, end),
                    false => end,
                };
            }
            _ => {}
        }
        at + word.len()
    }

    fn word_before(&self, at: usize) -> &[u8] {
        let mut words = self.text[..at]
            .trim_ascii_end()
            .rsplit(|&c| !is_letter(c.into()));
        words.next().unwrap_or_default()
    }

    /// Whether the word begins a statement that is no equation.
    fn starts_block(&self, start: usize, end: usize) -> bool {
        let before = self.text[..start].trim_ascii_end();
        let follows = |it: &str| self.word_before(start) == it.as_bytes();
        let after = self.source[end..].trim_start();
        matches!(self.open.last(), Some(Opening::Let | Opening::Reset))
            && (before.ends_with(b";")
                || ["let", "do", "in", "reset", "end"].into_iter().any(follows))
            && !after.starts_with(['=', ',', '.', '[', ':', ';'])
    }

    /// Puts a `;` before the `every` of a `reset` block, which would else reset the last call.
    fn end_reset(&mut self, at: usize) {
        let is_reset = |top: &mut Opening| *top == Opening::Reset;
        let is_target = self.source[at + "every".len()..]
            .trim_start()
            .starts_with(['=', ',']);
        if !is_target && self.open.pop_if(is_reset).is_some() {
            let before = self.text[..at].trim_ascii_end();
            if before.len() < at && !before.ends_with(b";") {
                let end = before.len();
                self.text[end] = b';';
            }
        }
    }

    /// The `if` of a transition has no `else`.
    fn end_ifs(&mut self) {
        while let Some(Opening::If | Opening::Doubtful) = self.open.last() {
            self.open.pop();
        }
    }

    fn close(&mut self) {
        while matches!(
            self.open.pop(),
            Some(Opening::If | Opening::Doubtful | Opening::Reset)
        ) {}
    }

    fn block_comment(&mut self, at: usize, closer: &'static str) -> Result<usize, Problem> {
        let remark = self.remark(at, true);
        if matches!(remark, Remark::Annotation | Remark::Contract) && self.block.is_none() {
            self.block = Some(Block {
                start: at,
                closer,
                contract: matches!(remark, Remark::Contract),
            });
            self.text[at..at + 2].fill(b'-');
            return Ok(at + 3);
        }
        if let (Some(block), Remark::Annotation | Remark::Contract) = (&self.block, &remark) {
            return Err(self.unclosed(block.start, "annotation", block.closer));
        }
        let bytes = self.source.as_bytes();
        let in_velus = self.dialect == Dialect::Velus;
        let nests = in_velus || self.dialect == Dialect::Lustrec && closer == "*)";
        let (mut end, mut depth) = (at + 2, 1);
        while depth > 0 {
            match bytes.get(end..end + 2) {
                None => return Err(self.unclosed(at, "comment", closer)),
                Some(pair) if pair == closer.as_bytes() => (end, depth) = (end + 2, depth - 1),
                Some(pair) if nests && pair == &bytes[at..at + 2] => {
                    (end, depth) = (end + 2, depth + 1)
                }
                // Vélus then waits for the inner closer twice, and so skips the code after it.
                Some(b"(*" | b"/*") if in_velus => {
                    let what = "comments within a comment of the other kind";
                    return Err(Problem::unsupported(self.span(end, end + 2), what));
                }
                Some(_) => end += 1,
            }
        }
        Ok(match remark {
            Remark::Comment => self.comment(at, end),
            _ => self.blank(at, end),
        })
    }

    /// Tells what the comment that opens here is.
    fn remark(&mut self, at: usize, block: bool) -> Remark {
        let inside = &self.source[at + 2..];
        let Some(after) = inside.strip_prefix(['%', '!', '@']) else {
            return Remark::Comment;
        };
        let spaced = match block {
            true => after.trim_start(),
            false => after.trim_start_matches([' ', '\t']),
        };
        let word = first_word(spaced);
        let adjacent = spaced.len() == after.len();
        let keyed = spaced[word.len()..].trim_start().starts_with(':');
        let span = self.span(at, self.source.len() - spaced.len() + word.len());
        // Kind 2 takes an opener with a space in it for a comment.
        if self.dialect == Dialect::Kind2 && !adjacent {
            return Remark::Comment;
        }
        match (&inside[..1], word) {
            ("%", "PROPERTY" | "LEMMA" | "MAIN" | "REQUIREMENT" | "ASSUME") if adjacent => {
                return Remark::Annotation;
            }
            ("%", "PERIOD") if adjacent && !block => return self.period(span),
            ("!", "PROPERTY" | "MAIN") if adjacent || keyed => return Remark::Annotation,
            ("@", "contract") if block => return Remark::Contract,
            ("@", _) if SPECIFICATION_WORDS.contains(&word) => {
                let problem = match self.dialect {
                    Dialect::Jkind | Dialect::Kind2 => {
                        let message = "this is a comment in this dialect, so it is ignored";
                        Problem::warning("near-miss", span, message)
                    }
                    _ => Problem::unsupported(span, "specifications in this spelling"),
                };
                let help = "write `(*@contract assume ...; guarantee ...; *)` after the signature";
                self.problems.push(problem.help(help));
            }
            ("%", "REALIZABLE") => match environment::read(self.source, span) {
                Some(found) => {
                    let end = found.span.end as usize;
                    self.environments.push(found);
                    return Remark::Read(end);
                }
                None => self.problems.push(
                    near_miss::slip(span, "this annotation has no list of names", self.dialect)
                        .help("write `--%REALIZABLE a, b;`, with the environment's inputs"),
                ),
            },
            ("%", "IVC") if !block => {
                return self.ivc_list(span).map_or(Remark::Comment, Remark::Read);
            }
            _ => return Remark::Comment,
        }
        Remark::Refused
    }

    /// `--%PERIOD 10 ms;`, which may stand anywhere.
    fn period(&mut self, mark: Span) -> Remark {
        let rest = &self.source[mark.end as usize..];
        let text = rest.split([';', '\n']).next().unwrap_or(rest);
        let end = mark.end as usize + text.len() + usize::from(rest[text.len()..].starts_with(';'));
        match time::period(text, self.span(mark.start as usize, end)) {
            Ok(period) => self.periods.push(period),
            Err(problem) => self.problems.push(problem),
        }
        Remark::Read(end)
    }

    /// Blanks a comment, and warns of what looks like more than that.
    fn comment(&mut self, start: usize, end: usize) -> usize {
        let span = self.span(start, end);
        (self.problems).extend(near_miss::in_comment(self.source, span, self.dialect));
        self.blank(start, end)
    }

    /// The end of `--%IVC a, b;`. What follows it on its line is read only if it opens a comment.
    fn ivc_list(&mut self, mark: Span) -> Option<usize> {
        let line = self.source[mark.end as usize..].split('\n').next()?;
        let (list, rest) = line.split_once(';')?;
        let opens_comment = |text: &str| OPENERS.iter().any(|it| text.starts_with(it));
        if OPENERS.iter().any(|it| list.contains(it)) || rest.trim().is_empty() {
            return None;
        }
        let end = mark.end as usize + list.len() + 1;
        if opens_comment(rest.trim_start()) {
            return Some(end);
        }
        let message = "the rest of a line after `--%IVC` is a comment";
        let ignored = self.span(end, end + rest.len());
        (self.problems).push(
            near_miss::slip(ignored, message, self.dialect).help("put it on a line of its own"),
        );
        None
    }
}

//! Text in a comment that looks like an annotation.

use super::grammar::{first_word, is_letter};
use super::problem::nearest;
use super::{Dialect, Problem, Span};

pub const OPENERS: [&str; 4] = ["--", "//", "(*", "/*"];
/// Bytes of signs that may stand where a mark should.
const LONGEST_MARK: usize = 4;
const SPACES: [char; 3] = [' ', '\t', '\u{A0}'];
/// Words that start a claim in one tool or another, and mean nothing here after a mark.
const CLAIM_WORDS: [&str; 10] = [
    "assert",
    "assume",
    "assumes",
    "check",
    "ensure",
    "ensures",
    "guarantee",
    "guarantees",
    "invariant",
    "requires",
];

/// A claim that was meant to count. Only the user's choice of a dialect lets it be a comment.
pub fn slip(span: Span, message: &str, dialect: Dialect) -> Problem {
    match dialect {
        Dialect::Default => Problem::error("near-miss", span, message),
        _ => Problem::warning("near-miss", span, format!("{message}, so it is ignored")),
    }
}

/// A problem for each such text in the comment at `comment`, whose opener has two bytes.
pub fn in_comment(source: &str, comment: Span, dialect: Dialect) -> Vec<Problem> {
    let inside = &source[comment.start as usize + 2..comment.end as usize];
    let (mut problems, mut offset) = (Vec::new(), comment.start as usize + 2);
    for (number, line) in inside.split('\n').enumerate() {
        let decoration = |c| SPACES.contains(&c) || "-*/(".contains(c);
        let lead = line.len() - line.trim_start_matches(decoration).len();
        let marks = line.match_indices(['%', '!', '@']).map(|(at, _)| at);
        let marked = marks.filter_map(|at| Some((at, after_mark(line, at, at == lead)?)));
        let touches = number == 0 && lead == 0;
        let mut misses = Vec::from_iter(marked);
        let rest = &source[offset + lead..comment.end as usize];
        if misses.first().is_none_or(|it| it.0 != lead)
            && let Some(miss) = lacks_mark(&line[lead..], rest, touches)
        {
            misses = vec![(lead, miss)];
        }
        for (at, (meant, length)) in misses {
            let start = match number == 0 && at == lead {
                true => comment.start as usize,
                false => offset + at,
            };
            let span = Span::new(comment.file, start..offset + at + length);
            // One with an opener of its own was made a comment on purpose.
            let before = line[..at].trim_end_matches(SPACES);
            let is_disabled = OPENERS.iter().any(|it| before.ends_with(it));
            let is_meant = match at == lead {
                true => !is_disabled && is_deliberate(&line[at..], length, meant),
                false => line.starts_with("%IVC"),
            };
            let message = "this is a comment, not an annotation";
            let problem = match is_meant {
                true => slip(span, message, dialect),
                false => {
                    Problem::warning("near-miss", span, format!("{message}, so it is ignored"))
                }
            };
            problems.push(problem.help(advice(meant)));
        }
        offset += line.len() + 1;
    }
    problems
}

/// The word that was probably meant, and the length of what was written.
type Miss = (Option<&'static str>, usize);

/// A claim with no mark, or with other signs in its place. `rest` runs on to the comment's end.
fn lacks_mark(line: &str, rest: &str, touches_opener: bool) -> Option<Miss> {
    let signs = line.find(|c: char| c.is_alphanumeric())?;
    let (word, is_bare) = (first_word(&line[signs..]), signs == 0);
    let length = signs + word.len();
    let meant = match word {
        _ if signs > LONGEST_MARK => return None,
        // A heading has a space before it, and no `;` at its end.
        "PROPERTY" if touches_opener && is_bare || ends_claim(line) => "PROPERTY",
        "contract" => {
            let clauses = rest[length..].trim_start();
            let is_clause = matches!(first_word(clauses), "assume" | "guarantee" | "import");
            let first = clauses.split('\n').next()?;
            (is_clause && first.contains(';')).then_some("contract")?
        }
        _ => return None,
    };
    Some((Some(meant), length))
}

fn ends_claim(text: &str) -> bool {
    let code = OPENERS
        .iter()
        .fold(text, |text, it| text.split(it).next().unwrap_or(text));
    code.trim_end_matches([' ', '\t', '*', ')', '/'])
        .ends_with(';')
}

/// Tells `%CHECK p;` and `% PROPERTY` from the remarks `%author me` and `% main loop`.
fn is_deliberate(text: &str, length: usize, meant: Option<&str>) -> bool {
    let word = text[..length].trim_start_matches(|c: char| !c.is_alphabetic());
    let is_claim = meant.is_some() || CLAIM_WORDS.iter().any(|it| it.eq_ignore_ascii_case(word));
    let is_spaced = word.len() + 1 < length && text.starts_with('%');
    ends_claim(text) || is_claim && (!is_spaced || word == word.to_uppercase())
}

/// Only a mark that `leads` its line is forgiven a slip: prose has `50% main` and `me@contract.org`.
fn after_mark(line: &str, at: usize, leads: bool) -> Option<Miss> {
    let (mark, after) = line[at..].split_at(1);
    let spaced = after.trim_start_matches(SPACES);
    let (word, adjacent) = (first_word(spaced), spaced.len() == after.len());
    let capitals = word.len() > 1 && word == word.to_uppercase();
    if line[..at].ends_with(is_letter) || !(leads || adjacent || capitals) {
        return None;
    }
    if !word.starts_with(char::is_alphabetic) || mark == "!" && !capitals {
        return None;
    }
    let known: &[&'static str] = match mark {
        "@" => &["contract", "PROPERTY"],
        _ => &[
            "PROPERTY",
            "LEMMA",
            "MAIN",
            "REALIZABLE",
            "REQUIREMENT",
            "PERIOD",
        ],
    };
    let exact = known
        .iter()
        .copied()
        .find(|one| one.eq_ignore_ascii_case(word));
    let plural = word
        .eq_ignore_ascii_case("properties")
        .then_some("PROPERTY");
    let slip = || nearest(word, known.iter().copied()).filter(|_| leads || capitals);
    let meant = exact.or(plural).or_else(slip);
    let claims = CLAIM_WORDS.iter().any(|one| one.eq_ignore_ascii_case(word));
    let unknown = mark == "%" && leads && adjacent && word != "IVC";
    let length = line.len() - at - spaced.len() + word.len();
    (meant.is_some() || unknown || claims && (adjacent || capitals)).then_some((meant, length))
}

fn advice(meant: Option<&str>) -> String {
    let spelling = match meant {
        Some("contract") => "exactly `(*@contract`".to_owned(),
        Some(word) => format!("exactly `--%{word}`"),
        None => "`--%PROPERTY p;`, `check p;` or `(*@contract ... *)`".to_owned(),
    };
    format!("if it should count, write {spelling}; if not, reword the comment")
}

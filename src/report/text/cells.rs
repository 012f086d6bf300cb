//! What a row says of one tick, or of many.

use std::borrow::Cow;
use std::ops::Range;

use super::look::printable;
use super::rows::{Kind, Row};
use crate::outcome::signal::Cell;
use crate::value::Number;

/// A longer fraction is cut short.
const LONGEST_FRACTION: usize = 12;
const DIGITS: i32 = 4;

/// A notation that the legend explains.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mark {
    Free,
    Off,
    Moves,
    Swings,
    Rounded,
}

impl Mark {
    pub fn meaning(self) -> &'static str {
        match self {
            Self::Free => "An input in parentheses could have any value.",
            Self::Off => "A dot means that the clock is off.",
            Self::Moves => "a…b goes from a to b without turning back.",
            Self::Swings => "a~b goes to and fro between a and b.",
            Self::Rounded => "≈ marks a number that is cut short.",
        }
    }
}

#[derive(Default)]
pub struct Shown {
    pub text: String,
    pub marks: Vec<Mark>,
}

pub fn over(row: &Row, ticks: Range<usize>) -> Shown {
    if let Kind::Difference(tick) = row.kind {
        let text = if tick == ticks.start { "^" } else { "" }.to_owned();
        let marks = Vec::new();
        return Shown { text, marks };
    }
    let show = |cell: &Cell, tick: usize| match cell {
        Cell::Real(number) if row.rounded_from.is_some_and(|first| first <= tick) => {
            abridged(number)
        }
        _ => printable(&shortened(&cell.text().unwrap_or(".".into()))),
    };
    let (first, last) = (ticks.start, ticks.end - 1);
    let (mut text, mark) = match course(row, ticks.clone()) {
        Course::Held(Cell::Off) => (".".to_owned(), Some(Mark::Off)),
        Course::Held(cell) => (show(&cell, last), None),
        Course::Moves(a, b) => (
            format!("{}…{}", show(&a, first), show(&b, last)),
            Some(Mark::Moves),
        ),
        Course::Swings(a, b) => (
            format!("{}~{}", show(&a, last), show(&b, last)),
            Some(Mark::Swings),
        ),
        Course::Varies => ("varies".to_owned(), None),
    };
    let mut marks = Vec::from_iter(
        mark.into_iter()
            .chain(text.contains('≈').then_some(Mark::Rounded)),
    );
    let free = row.free.and_then(|free| free.within(ticks.clone()).next());
    if free == Some((&true, ticks)) && mark != Some(Mark::Off) {
        text = format!("({text})");
        marks.push(Mark::Free);
    }
    Shown { text, marks }
}

enum Course {
    Held(Cell),
    Moves(Cell, Cell),
    Swings(Cell, Cell),
    Varies,
}

fn course(row: &Row, ticks: Range<usize>) -> Course {
    let mut ends = (row.values.within(ticks)).flat_map(|it| [it.first(), it.last()]);
    let first = ends.next().unwrap_or(Cow::Owned(Cell::Off));
    let (mut low, mut high, mut last) = (first.clone(), first.clone(), first.clone());
    let (mut rises, mut falls) = (false, false);
    for cell in ends {
        if cell == last {
            continue;
        }
        match (last.number(), cell.number()) {
            (Some(before), Some(now)) => {
                *(if before < now { &mut rises } else { &mut falls }) = true;
                if Some(now) < low.number() {
                    low = cell.clone();
                } else if Some(now) > high.number() {
                    high = cell.clone();
                }
            }
            _ if *last == Cell::Off || *cell == Cell::Off => return Course::Varies,
            // Of values without an order, the first counts as low and the second as high.
            _ if !rises => (rises, high) = (true, cell.clone()),
            _ if cell == low || cell == high => falls = true,
            _ => return Course::Varies,
        }
        last = cell;
    }
    match (rises, falls) {
        (false, false) => Course::Held(first.into_owned()),
        (true, true) => Course::Swings(low.into_owned(), high.into_owned()),
        _ => Course::Moves(first.into_owned(), last.into_owned()),
    }
}

/// Cut, not rounded up, so that a value just short of a threshold still looks it.
fn abridged(number: &Number) -> String {
    let double = number.to_f64();
    let text = format!("{double:e}");
    let Some((mantissa, exponent)) = text.split_once('e').filter(|_| double != 0.0) else {
        return format!("≈{double:?}");
    };
    let (mut digits, places, suffix) = match exponent.parse().unwrap_or(0) {
        order @ -4..=11 => (
            double.to_string(),
            (DIGITS - 1 - order).max(1),
            String::new(),
        ),
        _ => (mantissa.to_owned(), DIGITS - 1, format!("e{exponent}")),
    };
    let point = digits.find('.');
    digits.truncate(point.map_or(digits.len(), |point| point + 1 + places as usize));
    format!(
        "≈{digits}{}{suffix}",
        if point.is_none() { ".0" } else { "" }
    )
}

/// The text of a value, with each long fraction in it cut short.
pub fn shortened(text: &str) -> String {
    let is_numeric = |c: char| c.is_ascii_digit() || "-./".contains(c);
    let pieces = text.split_inclusive(|c| !is_numeric(c)).map(|piece| {
        let (digits, rest) = piece.split_at(piece.trim_end_matches(|c| !is_numeric(c)).len());
        let is_long = digits.len() > LONGEST_FRACTION && digits.contains(['.', '/']);
        match is_long.then(|| Number::parse(digits)).flatten() {
            Some(number) => abridged(&number) + rest,
            None => piece.to_owned(),
        }
    });
    pieces.collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn long_fractions_are_cut_short_wherever_they_stand() {
        for (exact, shown) in [
            ("4277376525367/4747561509943", "≈0.9009"),
            ("[1/3, -72.123456789012, 0.5]", "[1/3, ≈-72.12, 0.5]"),
            ("p { x = 1/30000000000000 }", "p { x = ≈3.333e-14 }"),
            ("123456789012345678", "123456789012345678"),
        ] {
            assert_eq!(super::shortened(exact), shown);
        }
    }
}

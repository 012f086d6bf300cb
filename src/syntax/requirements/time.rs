//! Units of time, and the length of a tick.

use crate::syntax::ast::Model;
use crate::syntax::ast::sentence::Period;
use crate::syntax::{Problem, Span};
use crate::value::Number;

/// The shortest spelling, the other ones without their plural, and the microseconds. Longest first.
const UNITS: [(&str, &[&str], i64); 5] = [
    ("h", &["hour"], 3_600_000_000),
    ("min", &["minute"], 60_000_000),
    ("s", &["sec", "second"], 1_000_000),
    ("ms", &["millisec", "millisecond"], 1_000),
    ("us", &["microsec", "microsecond"], 1),
];

pub const UNIT_NAMES: &str = "`us`, `ms`, `s`, `min` or `h`";

fn seconds(microseconds: i64) -> Number {
    let million = Number::from(1_000_000);
    (Number::from(microseconds).checked_div(&million)).unwrap_or(Number::ZERO)
}

/// The seconds in the unit that the word names.
pub fn unit(word: &str) -> Option<Number> {
    let word = word.to_lowercase();
    let singular = word.strip_suffix('s').unwrap_or(&word);
    let found = UNITS
        .iter()
        .find(|it| it.0 == word || it.1.contains(&singular))?;
    Some(seconds(found.2))
}

fn number(value: &Number) -> String {
    let text = value.to_real_text();
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}

/// A time in seconds as `4.2 s` or `10 ms`. Minutes and hours are used only where they are whole.
pub fn show(time: &Number) -> String {
    let each = UNITS.iter().filter_map(|&(name, _, size)| {
        let count = time.checked_div(&seconds(size))?;
        let fits = count >= Number::ONE && (size <= 1_000_000 || count.is_integer());
        (fits || size == 1).then(|| format!("{} {name}", number(&count)))
    });
    match time.is_zero() {
        true => "0 s".to_owned(),
        false => each.into_iter().next().unwrap_or_default(),
    }
}

/// So many ticks, as a time if their length is known.
pub fn show_ticks(ticks: u64, period: Option<&Number>) -> String {
    match period {
        Some(period) => show(&(period * &Number::from(ticks as i64))),
        None => crate::syntax::count(ticks as usize, "tick"),
    }
}

/// Reads `10 ms`, or a number of seconds.
pub fn period(text: &str, span: Span) -> Result<Period, Problem> {
    let text = text.trim();
    let amount = text.trim_end_matches(char::is_alphabetic);
    let size = match &text[amount.len()..] {
        "" => Some(Number::ONE),
        word => unit(word),
    };
    let seconds = Number::parse(amount.trim_end()).zip(size);
    let seconds = seconds.map(|(amount, size)| &amount * &size);
    let Some(seconds) = seconds.filter(|it| *it > Number::ZERO) else {
        let message = format!("a period is a positive number and one of {UNIT_NAMES}, as `10 ms`");
        return Err(Problem::error("period", span, message));
    };
    Ok(Period { seconds, span })
}

/// A model has one period, however often it is stated.
pub fn set_period(model: &mut Model, period: Period) -> Result<(), Problem> {
    let known = model.period.get_or_insert_with(|| period.clone());
    if known.seconds == period.seconds {
        return Ok(());
    }
    let (ours, theirs) = (show(&period.seconds), show(&known.seconds));
    let message = format!("this period is {ours}, but the model's is {theirs}");
    Err(Problem::error("period", period.span, message).label(known.span, "stated here"))
}

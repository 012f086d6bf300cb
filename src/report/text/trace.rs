//! A trace of any length in about a screen: its table, transitions and arbitrary values.

use super::look::{INDENT, Look, counted, line, list};
use super::rows;
use super::table::Table;
use super::{differences, phases};
use crate::outcome::{ArbitraryValue, Firing, PropertyKind, PropertyReport, Trace, Verdict};
use crate::report::rows::{self as all_rows, Kind};
use crate::report::story::{Sentence, story};
use crate::report::{repeats, values};

/// With its verdict, two warnings and the summary, a trace then stays within 80.
const LINES: usize = 65;
/// A table with more rows gives up those that never change.
const TALL: usize = 20;
const TRANSITIONS: usize = 20;
const ARBITRARY_VALUES: usize = 10;
/// The items of a list that are shown however little room is left.
const FEWEST: usize = 3;
/// These many sentences on the causes come before a further block of the table.
const SENTENCES_BEFORE_A_BLOCK: usize = 4;

pub fn show(property: &PropertyReport, trace: &Trace, look: Look) -> String {
    let heading = match trace.compared.is_empty() {
        _ if property.open_step.is_some() => "What the proof lacks:",
        true => "What the requirement sees:",
        false => "Where it begins:",
    };
    let head = list(heading, trace.marks.iter().map(ToString::to_string), look)
        + &differences::changes(trace, look);
    let mut shown = all_rows::rows(trace, &property.name);
    let mut hidden = shown.extract_if(.., |row| !row.leads && !look.full).count();
    let automata = shown.iter().filter(|it| it.kind == Kind::State);
    let (automata, story) = (
        Vec::from_iter(automata.map(|it| it.name.clone())),
        story(trace),
    );
    let why = |most| why(&story, most, look);
    let fired = |most| transitions(trace, &automata, most, look);
    let arbitrary = |most| arbitrary_values(trace, most, look);
    let room_beside = |parts: &[&str]| {
        let used = parts.iter().map(|it| it.lines().count()).sum();
        look.limit(LINES).saturating_sub(used)
    };

    let (few_fired, few_arbitrary) = (fired(FEWEST), arbitrary(FEWEST));
    let room_for_table =
        |sentences| room_beside(&[&head, &why(sentences), &few_fired, &few_arbitrary]);
    let (wanted, most) = (
        room_for_table(SENTENCES_BEFORE_A_BLOCK),
        room_for_table(FEWEST),
    );
    // The furthest causes give up their rows. What the property reads, and the inputs, never do.
    let table = loop {
        let table = table((property, trace), &shown, hidden, wanted, look);
        let furthest = (shown.iter()).rposition(|it| matches!(it.kind, Kind::Cause | Kind::Other));
        match furthest.filter(|_| table.lines().count() > most) {
            Some(at) => drop(shown.remove(at)),
            None => break table,
        }
        hidden += 1;
    };
    let longest = |most: usize, room: usize, text: &dyn Fn(usize) -> String| {
        let mut texts = (FEWEST + 1..=look.limit(most)).rev().map(text);
        (texts.find(|it| it.lines().count() <= room)).unwrap_or_else(|| text(FEWEST))
    };
    let room = room_beside(&[&head, &table, &few_fired, &few_arbitrary]);
    let out = head + &longest(story.len(), room, &why) + &table;
    let arbitrary = longest(
        ARBITRARY_VALUES,
        room_beside(&[&out, &few_fired]),
        &arbitrary,
    );
    let fired = longest(TRANSITIONS, room_beside(&[&out, &arbitrary]), &fired);
    out + &fired + &arbitrary
}

/// The nearest causes, and always the inputs.
fn why(story: &[Sentence], most: usize, look: Look) -> String {
    let kept = (story.iter().enumerate()).filter(|(at, it)| *at < most || it.tick.is_none());
    let told = kept.map(|(_, it)| {
        let tick = it.tick.map(|tick| format!("tick {tick}: "));
        let place = it.location.map(|at| format!(" ({})", line(at)));
        tick.unwrap_or_default() + &it.text + &place.unwrap_or_default()
    });
    list("Why:", told, look)
}

/// With the remarks beneath it. It takes more than `room` lines only as a single block.
fn table(
    (property, trace): (&PropertyReport, &Trace),
    shown: &[all_rows::Row],
    hidden: usize,
    room: usize,
    look: Look,
) -> String {
    let mark = match property.verdict {
        _ if trace.loop_from.is_some() => "loops",
        Verdict::Falsified => "fails",
        Verdict::Vacuous => "conflict",
        Verdict::Unknown if property.kind != PropertyKind::Reachable => "fails",
        _ => "reached",
    };
    let mut remarks = String::new();
    if hidden > 0 {
        let more = counted(hidden, "more row");
        remarks += &look.paragraph(INDENT, &format!("--full shows {more}."));
    }
    if !trace.shortest && trace.loop_from.is_none() && property.verdict != Verdict::Unknown {
        remarks += &look.paragraph(INDENT, "This trace is not known to be shortest.");
    }
    let (mut rows, room) = (
        rows::lines(shown, trace),
        room.saturating_sub(remarks.lines().count()),
    );
    let mut table = Table::new((&rows, &[]), trace.ticks, mark, room, look);
    let exact = phases::exact(&mut table, look.full);
    if let Some(columns) =
        exact.filter(|it| look.full || rows.len() <= TALL && table.is_one_block(it))
    {
        return table.draw(&columns) + &remarks;
    }
    let constant = rows::thin(&mut rows);
    let mut table = Table::new((&rows, &constant), trace.ticks, mark, room, look);
    let columns = phases::exact(&mut table, false).unwrap_or_else(|| {
        table.repeats = repeats::of_rows(shown, trace.ticks);
        phases::exact(&mut table, false).unwrap_or_else(|| phases::condensed(&mut table))
    });
    table.draw(&columns) + &remarks
}

fn transitions(trace: &Trace, automata: &[String], most: usize, look: Look) -> String {
    let is_shown = |automaton: &str| automata.iter().any(|it| it == automaton);
    let mut last = trace.last_of_each_transition();
    last.retain(|it| is_shown(&it.0.automaton));
    // A cycle would crowd out the way into it.
    if last.iter().map(|it| it.1 + 1).sum::<usize>() <= most {
        last = (trace
            .transitions()
            .filter(|it| is_shown(&it.automaton))
            .map(|it| (it, 0)))
        .collect();
    }
    let dropped = last.drain(..last.len().saturating_sub(most));
    let skipped: usize = dropped.map(|(_, before)| before + 1).sum();
    let earlier = (skipped > 0).then(|| format!("({skipped} earlier; --full shows them)"));
    let fired = last.iter().map(|(it, before)| {
        let mut text = format!("{} ({})", firing(it), line(&it.edge.location));
        text.extend((*before > 0).then(|| format!(", and {} before", counted(*before, "time"))));
        text
    });
    list("Transitions:", earlier.into_iter().chain(fired), look)
}

fn arbitrary_values(trace: &Trace, limit: usize, look: Look) -> String {
    let skipped = trace.arbitrary_count().saturating_sub(limit);
    let later = (skipped > 0).then(|| format!("({skipped} more; --full shows them)"));
    let values = (trace.arbitrary().take(limit)).map(|value| arbitrary(&value));
    list(
        "The trace depends on arbitrary values:",
        values.chain(later),
        look,
    )
}

pub fn firing(firing: &Firing) -> String {
    let edge = &firing.edge;
    let (tick, automaton, from, to) = (firing.tick, &firing.automaton, &edge.from, &edge.to);
    let (condition, entry) = (
        edge.condition(),
        if edge.restart { "restart" } else { "resume" },
    );
    format!("tick {tick}: {automaton}: {from} -> {to}, {condition} {entry}")
}

fn arbitrary(chosen: &ArbitraryValue) -> String {
    format!(
        "tick {}: `{}` = {}, {} ({})",
        chosen.tick,
        chosen.source,
        values::shortened(&chosen.value),
        chosen.cause,
        line(&chosen.location)
    )
}

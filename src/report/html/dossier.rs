//! The dossier: one page without a script, which an assessor reads from top to bottom or prints.

use std::fmt::Display;

use indexmap::IndexMap;
use itertools::Itertools;
use quick_xml::escape::escape;

use crate::arena::grouped;
use crate::outcome::{
    Criterion, FileReport, Objective, Part, PropertyKind, PropertyReport, Standing, Suite, Verdict,
};
use crate::report::run::{Entry, Run, verdict_name};
use crate::report::suite::{counts, percent};
use crate::report::text::{counted, line};
use crate::syntax::{Location, Severity};

/// The tests that are named for one requirement.
const TESTS_NAMED: usize = 12;

/// HTML, in which every text of the user's is escaped.
#[derive(Default)]
struct Markup(String);

fn text(text: impl Display) -> Markup {
    Markup(escape(text.to_string()).into_owned())
}

/// `open` is the tag with its attributes.
fn tag(open: &str, inner: impl IntoIterator<Item = Markup>) -> Markup {
    let inner: String = inner.into_iter().map(|it| it.0).collect();
    let name = open.split(' ').next().unwrap_or(open);
    Markup(format!("<{open}>{inner}</{name}>"))
}

fn plain(open: &str, content: impl Display) -> Markup {
    tag(open, [text(content)])
}

/// What stands in backquotes is code.
fn prose(open: &str, content: &str) -> Markup {
    let parts = content.split('`').enumerate();
    let part = |(at, it)| match at % 2 {
        1 => plain("code", it),
        _ => text(it),
    };
    tag(open, parts.map(part))
}

fn status(word: &'static str) -> Markup {
    plain(&format!("b class=\"{word}\""), word)
}

fn table<const N: usize>(titles: [&str; N], rows: impl IntoIterator<Item = [Markup; N]>) -> Markup {
    let rows = rows
        .into_iter()
        .map(|cells| tag("tr", cells.map(|it| tag("td", [it]))));
    let head = tag("thead", [tag("tr", titles.map(|it| plain("th", it)))]);
    tag("table", [head, tag("tbody", rows)])
}

/// `none` stands for an empty list.
fn list(items: impl IntoIterator<Item = Markup>, none: &str) -> Markup {
    match Vec::from_iter(items) {
        items if items.is_empty() => prose("span", none),
        items => tag("ul", items.into_iter().map(|it| tag("li", [it]))),
    }
}

fn placed(name: &str, location: Option<&Location>) -> Markup {
    let place = location.map(|it| plain("small", format!(" {}", line(it))));
    tag("span", [plain("code", name)].into_iter().chain(place))
}

/// What stands in backquotes is code.
fn placed_prose(name: &str, location: Option<&Location>) -> Markup {
    let place = plain(
        "small",
        format!(" {}", location.map(line).unwrap_or_default()),
    );
    tag("span", [prose("span", name), place])
}

fn div(class: &str, content: Markup) -> Markup {
    tag(&format!("div class=\"{class}\""), [content])
}

pub fn dossier(run: &Run) -> String {
    let models = grouped(run.files.iter().map(|it| (&*it.report.path, it)));
    let names = Vec::from_iter(models.keys().copied()).join(", ");
    let cut = (run.interrupted.then_some(" A signal cut it short.")).or(run
        .shard
        .as_ref()
        .map(|_| " It is one shard of a larger run."));
    let mut body = vec![
        plain("h1", "Verification dossier"),
        plain("p", &names),
        tag(
            "p id=\"outcome\"",
            [
                text("Outcome of the run: "),
                status(run.status().name()),
                text(format!(".{}", cut.unwrap_or_default())),
            ],
        ),
        plain(
            "p class=\"notice\"",
            "lustre-verify is not qualified under DO-330, ISO 26262, IEC 62304 or any other standard, and this page claims no qualification. Its proofs are about the model under the premises listed, not about code. Its tests were run on the model; running them on the target is the user's task.",
        ),
    ];
    body.extend(
        run.diagnostics
            .iter()
            .map(|it| prose("p class=\"notice\"", &it.message)),
    );
    body.extend(models.iter().map(|(path, entries)| model(path, entries)));
    body.extend([provenance(run), rechecking()]);
    format!(
        include_str!("assets/dossier.html"),
        title = escape(&names),
        style = include_str!("assets/dossier.css"),
        body = tag("main", body).0,
    )
}

fn model(path: &str, entries: &[&Entry]) -> Markup {
    let mut parts = vec![
        plain("h2", path),
        plain("h3", "What stayed open"),
        open_items(entries),
    ];
    for entry in entries {
        let Entry { report, terms } = entry;
        let check = terms
            .check
            .as_ref()
            .map(|it| format!(" ({it})"))
            .unwrap_or_default();
        // Other constants make another model.
        let alike = entries
            .iter()
            .filter(|it| it.report.constants == report.constants);
        let suites = Vec::from_iter(alike.filter_map(|it| it.report.suite.as_ref()));
        let constants = report
            .constants
            .iter()
            .map(|(name, value)| format!("`{name} = {value}`"));
        let constants = Some(Vec::from_iter(constants).join(", ")).filter(|it| !it.is_empty());
        let constants = || {
            constants
                .as_ref()
                .map(|it| prose("p", &format!("With {it}.")))
        };
        if report
            .properties
            .iter()
            .any(|it| it.kind != PropertyKind::Log)
        {
            parts.push(plain("h3", format!("Requirements{check}")));
            parts.extend(constants());
            let claims = report
                .properties
                .iter()
                .filter(|it| it.kind != PropertyKind::Log);
            parts.extend(claims.map(|it| requirement(it, report, &suites)));
            parts.push(plain(
                "h3",
                format!("Parts that no requirement needs{check}"),
            ));
            let unneeded = match &report.unneeded {
                Some(unneeded) => {
                    parts_by_node(unneeded, "None: each part is needed by some proof.")
                }
                None => text(
                    "Not known: it takes a proof of every requirement, with the parts that it needs.",
                ),
            };
            parts.push(div("unneeded", unneeded));
        }
        if let Some(suite) = &report.suite {
            parts.push(plain("h3", format!("Tests of {}{check}", suite.node)));
            parts.extend(constants().into_iter().chain(tests(suite)));
        }
    }
    tag("section class=\"model\"", parts)
}

fn open_items(entries: &[&Entry]) -> Markup {
    let mut items = Vec::new();
    let mut add = |word, name: &str, location: Option<&Location>, why: &str| {
        items.push([
            status(word),
            placed_prose(name, location),
            prose("span", why),
        ]);
    };
    let mut said = Vec::new();
    for entry in entries {
        let report = &entry.report;
        for it in report
            .diagnostics
            .iter()
            .filter(|it| it.severity != Severity::Note)
        {
            if !said.contains(&it) {
                let word = if it.severity == Severity::Error {
                    "error"
                } else {
                    "warning"
                };
                add(word, &it.code, it.location.as_ref(), &it.message);
                said.push(it);
            }
        }
        (entry.judge().unmet.iter()).for_each(|it| add("open", &entry.title(), None, &it.1));
        for it in report
            .properties
            .iter()
            .filter(|it| it.verdict != Verdict::Valid)
        {
            let word = verdict_name(it.verdict);
            add(word, &it.name, it.location.as_ref(), &evidence(it));
        }
        for it in report.suite.iter().flat_map(|it| it.with(Standing::Open)) {
            let why = it.reason.as_deref().unwrap_or_default();
            add("open", &it.name, Some(&it.location), why);
        }
    }
    let content = match items.is_empty() {
        true => plain("p", "Nothing."),
        false => table(["status", "what", "why"], items),
    };
    div("open-items", content)
}

fn evidence(property: &PropertyReport) -> String {
    let checked = if property.checked {
        "checked by the kernel"
    } else {
        "not checked"
    };
    let engine = property.engine.as_deref().unwrap_or_default();
    match (&property.reason, &property.trace, property.verdict) {
        (Some(reason), ..) => reason.clone(),
        _ if property.kind == PropertyKind::Log => property.notes.join("; "),
        (_, Some(trace), _) => format!("a run of {} shows it", counted(trace.ticks, "tick")),
        (_, _, Verdict::Unknown) => "neither proved nor refuted".to_owned(),
        _ => format!("proved by {engine}, {checked}"),
    }
}

/// The source text at a place.
fn quoted(report: &FileReport, at: &Location) -> Option<String> {
    let lines = report
        .sources
        .get(&at.file)?
        .lines()
        .zip(1..)
        .skip(at.line.checked_sub(1)? as usize);
    let cut = |(line, number): (&str, u32)| {
        let end = if number == at.end_line {
            at.end_column as usize - 1
        } else {
            usize::MAX
        };
        let start = if number == at.line {
            at.column as usize - 1
        } else {
            0
        };
        line.chars().take(end).skip(start).collect::<String>()
    };
    Some(Vec::from_iter(lines.take_while(|it| it.1 <= at.end_line).map(cut)).join("\n"))
}

fn requirement(property: &PropertyReport, report: &FileReport, suites: &[&Suite]) -> Markup {
    let mut rows = Vec::new();
    let mut row = |title: &str, content| rows.extend([plain("dt", title), tag("dd", [content])]);
    let location = property.location.as_ref();
    let wording = location.and_then(|it| quoted(report, it));
    row(
        "Text",
        placed(wording.as_ref().unwrap_or(&property.name), location),
    );
    let verdict = [
        status(verdict_name(property.verdict)),
        prose("span", &format!(": {}", evidence(property))),
    ];
    row("Verdict", tag("span", verdict));
    if !property.notes.is_empty() {
        let notes = property.notes.iter().map(|it| prose("span", it));
        row("Notes", list(notes, ""));
    }
    let is_proved = property.verdict == Verdict::Valid && property.trace.is_none();
    if is_proved {
        let premises = property
            .premises
            .iter()
            .map(|it| placed(&it.text, it.location.as_ref()));
        row("Premises", list(premises, "None."));
    }
    if let Some(margin) = &property.worst_case {
        row("Margin", prose("span", &margin.summary));
    }
    match &property.core {
        Some(core) => row(
            "Its proof needs",
            parts_by_node(core, "No part of the design."),
        ),
        None if is_proved => row("Its proof needs", text("Not found out.")),
        None => {}
    }
    let suites = Vec::from_iter(suites.iter().filter(|it| it.node == property.node));
    let is_own = |it: &&Objective| {
        it.criterion == Criterion::Requirement && it.properties.contains(&property.name)
    };
    let own = Vec::from_iter(suites.iter().flat_map(|it| &it.objectives).filter(is_own));
    let moments = Vec::from_iter(own.iter().flat_map(|it| &it.covered));
    let named = moments
        .iter()
        .take(TESTS_NAMED)
        .map(|it| format!("`{}` at tick {}", it.test, it.tick));
    let more =
        (moments.len() > TESTS_NAMED).then(|| format!("and {} more", moments.len() - TESTS_NAMED));
    let tests = match own.first() {
        _ if !moments.is_empty() => format!("Triggered by {}.", named.chain(more).join(", ")),
        Some(it) => format!(
            "None: its trigger is {}. {}",
            it.status.name(),
            it.reason.as_deref().unwrap_or_default()
        ),
        None if suites.is_empty() => "None were given.".to_owned(),
        None => "It is no objective of the tests.".to_owned(),
    };
    row("Tests", prose("span class=\"tests\"", &tests));
    let node = plain("small", format!(" of {}", property.node));
    let title = tag("h4", [text(&property.name), node]);
    tag("article class=\"requirement\"", [title, tag("dl", rows)])
}

fn parts_by_node(parts: &[Part], none: &str) -> Markup {
    let groups = grouped(parts.iter().map(|it| ((&it.node, it.kind.into()), it)));
    let group = |((node, kind), parts): ((_, &str), Vec<&Part>)| {
        let each = parts
            .iter()
            .map(|it| format!("`{}` ({})", it.name, it.location.position()))
            .join(", ");
        prose("span", &format!("{kind}s of {node}: {each}"))
    };
    list(groups.into_iter().map(group), none)
}

fn tests(suite: &Suite) -> Vec<Markup> {
    let rows = counts(suite).into_iter().map(|it| {
        let [covered, unreachable, justified, open] = it.by_status;
        let observed = it.observed.map(text).unwrap_or_default();
        [
            text(it.name),
            text(it.all),
            text(covered),
            observed,
            text(unreachable),
            text(justified),
            text(open),
            text(percent(it.all - open, it.all)),
        ]
    });
    let titles = [
        "criterion",
        "objectives",
        "covered",
        "observed",
        "unreachable",
        "justified",
        "open",
        "not open",
    ];
    let method = format!(
        "The interpreter ran each test on the model. MC/DC is masking MC/DC. An objective is observed if an output \
         of a test differs when its condition is inverted for one tick. It is unreachable if the kernel has checked \
         a proof that no run which meets the assumptions has it. Real outputs are compared within {}.",
        suite.tolerance
    );
    let mut parts = vec![plain("p", method), div("counts", table(titles, rows))];
    let named = |it: &Objective| placed_prose(&it.name, Some(&it.location));
    if suite.with(Standing::Justified).next().is_some() {
        let rows = (suite.with(Standing::Justified))
            .map(|it| [named(it), text(it.reason.as_deref().unwrap_or_default())]);
        parts.push(plain("h4", "Justified by the user"));
        parts.push(div("justifications", table(["objective", "reason"], rows)));
    }
    parts.push(plain("h4", "Proved unreachable"));
    let proved = list(suite.with(Standing::Unreachable).map(named), "None.");
    parts.push(div("proved", proved));
    let mut firsts: IndexMap<&str, usize> = IndexMap::new();
    let moments = suite.objectives.iter().filter_map(|it| it.covered.first());
    moments.for_each(|it| *firsts.entry(&it.test).or_default() += 1);
    let rows = suite.tests.iter().map(|it| {
        let origin = if it.given { "given" } else { "generated" };
        [
            plain("code", &it.file),
            text(origin),
            text(it.ticks),
            text(firsts.get(&*it.file).unwrap_or(&0)),
        ]
    });
    parts.extend([
        plain("h4", "Files"),
        table(
            ["test", "origin", "ticks", "objectives credited to it"],
            rows,
        ),
    ]);
    parts
}

fn provenance(run: &Run) -> Markup {
    let mut parts = vec![plain("h2", "What was read")];
    for made in run.made.iter() {
        let command = format!("lustre-verify {}", made.options.join(" "));
        let (tool, z3) = (&made.tool, &made.z3);
        let maker = format!("Made by lustre-verify {tool} with Z3 {z3}, from these arguments:");
        parts.push(plain("p", maker));
        parts.push(plain("pre", command));
        let files = made
            .files
            .iter()
            .map(|(name, digest)| [plain("code", name), plain("code", digest)]);
        parts.push(table(["file", "SHA-256"], files));
    }
    tag("section id=\"read\"", parts)
}

fn rechecking() -> Markup {
    let steps = [
        "Compare the digests above with those of your files, by `sha256sum FILE`.",
        "Verify the model with the same flags and `--evidence DIR`, unless the arguments above have it. Each proof of a requirement is then an SMT-LIB script, `DIR/MODEL/NODE.PROPERTY.smt2`.",
        "Run another solver on each, as `cvc5 --incremental FILE.smt2`. The proof stands if every answer is `unsat`. The script holds the model as lustre-verify compiled it, so this does not check the compiler.",
        "Run each test by `lustre-verify simulate --monitor --inputs TEST.csv MODEL`, and measure them all again by `lustre-verify coverage --prove MODEL DIR`.",
    ];
    let steps = tag("ol", steps.map(|it| prose("li", it)));
    tag(
        "section id=\"recheck\"",
        [plain("h2", "How to check this again"), steps],
    )
}

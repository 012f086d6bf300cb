//! JUnit XML: a suite for each file, a case for each property and each error.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};
use rustc_hash::FxHashSet;

use super::repository::Repository;
use super::run::{Entry, Run, verdict_name};
use super::status::Status;
use super::text::{self, Look};
use crate::syntax::Diagnostic;

struct Suite {
    name: String,
    file: Option<String>,
    cases: Vec<Case>,
    /// Warnings and notes.
    remarks: String,
}

struct Case {
    name: String,
    class: String,
    /// Where it is stated, if that is known more exactly than by its suite.
    file: Option<String>,
    seconds: f64,
    status: Status,
    /// The verdict, or the diagnostic's code.
    kind: String,
    message: String,
    /// GitLab shows this alone, so it repeats the message.
    details: String,
}

pub fn write(run: &Run, out: &mut dyn Write) -> io::Result<()> {
    let files = run.files.iter().map(file_suite);
    let mut suites: Vec<Suite> = command_suite(run).into_iter().chain(files).collect();
    // GitLab links a case to its source by this.
    let (repository, mut taken) = (Repository::around_here(), FxHashSet::default());
    for Suite { cases, file, .. } in &mut suites {
        for case in cases {
            case.file = (case.file.as_ref().or(file.as_ref())).map(|it| repository.path_of(it));
            // It keeps only the first case of a class and a name.
            let (name, mut number) = (case.name.clone(), 1);
            while !taken.insert((case.class.clone(), case.name.clone())) {
                number += 1;
                case.name = format!("{name} ({number})");
            }
        }
    }
    let all = || suites.iter().flat_map(|suite| &suite.cases);
    let mut writer = Writer::new_with_indent(out, b' ', 2);
    writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    writer
        .create_element("testsuites")
        .with_attribute(("name", "lustre-verify"))
        .with_attributes(borrowed(&counts(all())))
        .write_inner_content(|writer| suites.iter().try_for_each(|s| write_suite(s, writer)))?;
    writeln!(writer.into_inner())
}

fn command_suite(run: &Run) -> Option<Suite> {
    let name = "lustre-verify";
    let errors = run.diagnostics.iter().filter(|d| d.is_error());
    let mut cases: Vec<Case> = errors.map(|error| error_case(name, error)).collect();
    if run.interrupted {
        let message = "a signal cut the run short";
        cases.push(plain_case(name, "interrupted", Status::Undecided, message));
    }
    (!cases.is_empty()).then(|| Suite {
        name: name.to_owned(),
        file: None,
        cases,
        remarks: String::new(),
    })
}

fn file_suite(entry: &Entry) -> Suite {
    let (title, judgement) = (entry.title(), entry.judge());
    let (errors, remarks): (Vec<_>, Vec<_>) = (entry.report.diagnostics.iter())
        .partition(|diagnostic| diagnostic.is_error() && !judgement.errors_expected);
    let mut cases: Vec<Case> = errors.iter().map(|e| error_case(&title, e)).collect();
    for (status, message) in &judgement.unmet {
        cases.push(plain_case(&title, "expectation", *status, message));
    }
    for (property, ruling) in entry.report.properties.iter().zip(&judgement.properties) {
        let message = text::headline(property, *ruling);
        cases.push(Case {
            name: property.name.clone(),
            class: class(&title, &property.node),
            file: property.location.as_ref().map(|it| it.file.clone()),
            seconds: property.seconds,
            status: ruling.status,
            kind: verdict_name(property.verdict).to_owned(),
            details: format!("{message}\n{}", text::details(property)),
            message,
        });
    }
    if cases.is_empty() {
        let name = if judgement.errors_expected {
            "refused"
        } else {
            "accepted"
        };
        cases.push(plain_case(&title, name, Status::Passed, ""));
    }
    let describe = |remark| text::diagnostic(remark, None, Look::PLAIN);
    Suite {
        name: title,
        file: Some(entry.report.path.clone()),
        cases,
        remarks: remarks.into_iter().map(describe).collect(),
    }
}

/// Jenkins takes what stands before the last dot for a package.
fn class(file: &str, node: &str) -> String {
    [file, node].map(|it| it.replace('.', "_")).join(".")
}

fn plain_case(file: &str, kind: &str, status: Status, message: &str) -> Case {
    Case {
        name: kind.to_owned(),
        class: class(file, "file"),
        file: None,
        seconds: 0.0,
        status,
        kind: kind.to_owned(),
        message: message.to_owned(),
        details: message.to_owned(),
    }
}

fn error_case(file: &str, error: &Diagnostic) -> Case {
    let mut case = plain_case(file, &error.code, Status::Error, &error.message);
    case.details = text::diagnostic(error, None, Look::PLAIN);
    if let Some(location) = &error.location {
        case.file = Some(location.file.clone());
        case.name = format!("{} at {}", error.code, text::place(location));
    }
    case
}

fn counts<'a>(cases: impl Iterator<Item = &'a Case>) -> Vec<(&'static str, String)> {
    let elements: Vec<_> = cases.map(|case| fault_element(case.status)).collect();
    let count = |name| elements.iter().filter(|e| **e == Some(name)).count();
    vec![
        ("tests", elements.len().to_string()),
        ("failures", count("failure").to_string()),
        ("errors", count("error").to_string()),
    ]
}

/// An undecided property fails the gate, so it must not look like a skipped test.
fn fault_element(status: Status) -> Option<&'static str> {
    match status {
        Status::Passed => None,
        Status::Failed => Some("failure"),
        Status::Undecided | Status::Error => Some("error"),
    }
}

fn write_suite(suite: &Suite, writer: &mut Writer<&mut dyn Write>) -> io::Result<()> {
    // A file's properties run side by side.
    let seconds = suite.cases.iter().map(|c| c.seconds).fold(0.0, f64::max);
    let mut attributes = vec![("name", legal(&suite.name))];
    attributes.extend(counts(suite.cases.iter()));
    attributes.push(("time", format!("{seconds:.3}")));
    attributes.extend(suite.file.iter().map(|file| ("file", legal(file))));
    writer
        .create_element("testsuite")
        .with_attributes(borrowed(&attributes))
        .write_inner_content(|writer| {
            for case in &suite.cases {
                write_case(case, writer)?;
            }
            if !suite.remarks.is_empty() {
                let element = writer.create_element("system-err");
                element.write_text_content(BytesText::new(&legal(&suite.remarks)))?;
            }
            Ok(())
        })?;
    Ok(())
}

fn write_case(case: &Case, writer: &mut Writer<&mut dyn Write>) -> io::Result<()> {
    let mut attributes = vec![
        ("name", legal(&case.name)),
        ("classname", legal(&case.class)),
        ("time", format!("{:.3}", case.seconds)),
    ];
    attributes.extend(case.file.iter().map(|file| ("file", legal(file))));
    let element = writer
        .create_element("testcase")
        .with_attributes(borrowed(&attributes));
    let Some(fault) = fault_element(case.status) else {
        return element.write_empty().map(drop);
    };
    let attributes = [
        ("type", legal(&case.kind)),
        ("message", legal(&case.message)),
    ];
    element.write_inner_content(|writer| {
        writer
            .create_element(fault)
            .with_attributes(borrowed(&attributes))
            .write_text_content(BytesText::new(&legal(&case.details)))
            .map(drop)
    })?;
    Ok(())
}

fn borrowed<'a>(pairs: &'a [(&'a str, String)]) -> impl Iterator<Item = (&'a str, &'a str)> {
    pairs.iter().map(|(name, value)| (*name, value.as_str()))
}

/// XML 1.0 has no way to write most control characters, not even escaped.
fn legal(text: &str) -> String {
    let illegal = |c: char| (c < ' ' && !"\t\n\r".contains(c)) || "\u{fffe}\u{ffff}".contains(c);
    text.replace(illegal, "\u{fffd}")
}

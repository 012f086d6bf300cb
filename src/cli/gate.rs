//! Reads `lustre-verify.toml`. Its options go through the parser of the flags of the same name.

use std::path::{Path, PathBuf};

use clap::{Args, FromArgMatches};
use indexmap::IndexMap;
use itertools::chain;
use serde::Deserialize;
use toml::{Spanned, Value};

use super::logs::{self, Logs};
use super::models::unreadable;
use super::settings::Settings;
use crate::options::Baseline;
use crate::report::run::Expect;
use crate::syntax::versioned::{self, Fault, span};
use crate::syntax::{Diagnostic, Sources};

pub const FILE_NAME: &str = "lustre-verify.toml";
const OF_A_CHANGE: [&str; 5] = ["except", "given", "lemma", "rename", "retire"];
const OF_A_PROOF: [&str; 5] = ["prop", "equiv", "against", "coverage", "realizability"];
const OF_TESTS: [&str; 3] = ["criterion", "justify", "least"];

pub struct Gate {
    pub checks: Vec<Check>,
    pub digest: String,
}

#[derive(Default)]
pub struct Check {
    pub name: Option<String>,
    pub paths: Vec<PathBuf>,
    pub excluded: Vec<PathBuf>,
    pub expect: Option<Expect>,
    /// The claims that the gate need not cover.
    pub unchecked: Vec<String>,
    /// The gate says nothing of `old-claims`, so they are proved where that can succeed.
    pub old_claims_by_default: bool,
    /// Where it has some, the check monitors them and proves nothing.
    pub logs: Logs,
    pub settings: Settings,
}

type Keys = IndexMap<Spanned<String>, Value>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: i64,
    #[serde(default)]
    defaults: Keys,
    #[serde(default)]
    check: Vec<Spanned<Keys>>,
}

pub fn load(path: &Path) -> Result<Gate, Vec<Diagnostic>> {
    let (text, digest) = versioned::read(path).map_err(|cause| vec![unreadable(path, &cause)])?;
    let checks = parse(&text, path.parent().unwrap_or(Path::new("")));
    checks
        .map(|checks| Gate { checks, digest })
        .map_err(|(bytes, message)| {
            let mut sources = Sources::default();
            let file = sources.add(path.display().to_string(), text.clone());
            vec![Diagnostic::error("gate", message).at(&sources, span(file, &text, bytes))]
        })
}

fn parse(text: &str, folder: &Path) -> Result<Vec<Check>, Fault> {
    let document: Document = versioned::parse(text, "gate")?;
    if document.check.is_empty() {
        return Err((0..0, "the gate has no `[[check]]`".to_owned()));
    }
    let flags = clap::Command::new("gate").no_binary_name(true);
    let mut reader = Reader {
        folder,
        flags: Settings::augment_args(flags.disable_help_flag(true)),
    };
    for (key, value) in &document.defaults {
        (reader.option(key.get_ref(), value)).map_err(|message| (key.span(), message))?;
    }
    let checks = document.check.iter();
    checks
        .map(|keys| reader.check(keys, &document.defaults))
        .collect()
}

struct Reader<'a> {
    folder: &'a Path,
    flags: clap::Command,
}

impl Reader<'_> {
    fn check(&mut self, keys: &Spanned<Keys>, defaults: &Keys) -> Result<Check, Fault> {
        let own = keys.get_ref();
        let inherited = defaults.iter().filter(|(key, _)| !own.contains_key(*key));
        let mut check = Check {
            old_claims_by_default: !own
                .keys()
                .chain(defaults.keys())
                .any(|it| it.get_ref() == "old-claims"),
            ..Check::default()
        };
        for (key, value) in own.iter().chain(inherited) {
            (self.set(&mut check, key.get_ref(), value)).map_err(|text| (key.span(), text))?;
        }
        let goal = &check.settings.goal;
        let has_any = |keys: &[&str]| own.keys().any(|it| keys.contains(&&**it.get_ref()));
        let fault = if check.paths.is_empty() {
            "a check needs a `path`"
        } else if check.logs.files.is_empty()
            && has_any(&logs::KEYS)
            && (check.settings.tests.is_empty() || check.logs.how.float)
        {
            "`tolerance`, `ignore` and `float` need `logs`; the first two also go with `tests`"
        } else if check.settings.tests.is_empty() && has_any(&OF_TESTS) {
            "`criterion`, `justify` and `least` need `tests`"
        } else if !check.logs.files.is_empty() && has_any(&OF_A_PROOF) {
            "a check with `logs` proves nothing: give `prop`, `equiv`, `against`, `coverage` and `realizability` a check of their own"
        } else if goal.against.is_some() && !goal.equiv.is_empty() {
            "a check cannot have both `equiv` and `against`"
        } else if (goal.against.is_some() || !goal.equiv.is_empty())
            && check.settings.margins
            && has_any(&["margins"])
        {
            "a check that compares finds no `margins`: give them a check of their own"
        } else if !goal.compares() && has_any(&OF_A_CHANGE) {
            "`except`, `given`, `lemma`, `rename` and `retire` need `against` or `equiv`"
        } else {
            return Ok(check);
        };
        Err((keys.span(), fault.to_owned()))
    }

    fn set(&mut self, check: &mut Check, key: &str, value: &Value) -> Result<(), String> {
        match key {
            "name" => check.name = Some(value.as_str().ok_or("`name` is a string")?.to_owned()),
            "path" => check.paths = self.paths(key, value)?,
            "exclude" => check.excluded = self.paths(key, value)?,
            "unchecked" => {
                let names = items(value).iter().map(|it| it.as_str().map(str::to_owned));
                check.unchecked = (names.collect::<Option<_>>())
                    .ok_or("`unchecked` is a name in quotes, or a list of them")?;
            }
            "expect" => {
                let expect = Expect::deserialize(value.clone());
                check.expect = Some(expect.map_err(|error| error.message().to_owned())?);
            }
            _ if logs::KEYS.contains(&key) => check.logs.set(key, items(value), self.folder)?,
            _ => check.settings = self.option(key, value)?.or(check.settings.clone()),
        }
        Ok(())
    }

    fn paths(&self, key: &str, value: &Value) -> Result<Vec<PathBuf>, String> {
        let path = |item: &Value| item.as_str().map(|path| self.folder.join(path));
        let paths: Option<_> = items(value).iter().map(path).collect();
        paths.ok_or_else(|| format!("`{key}` is a path in quotes, or a list of them"))
    }

    fn option(&mut self, key: &str, value: &Value) -> Result<Settings, String> {
        let flag = (self.flags.get_arguments()).find(|flag| key_of(flag) == Some(key));
        let takes_values = (flag.ok_or_else(|| self.unknown(key))?.get_action()).takes_values();
        let mut flags = Vec::new();
        for item in items(value) {
            match (item, takes_values) {
                (Value::Boolean(true), false) => flags.push(format!("--{key}")),
                (Value::Boolean(false), false) => {}
                (_, false) => return Err(format!("`{key}` is `true` or `false`")),
                (Value::String(_) | Value::Integer(_) | Value::Float(_), true) => {
                    flags.extend(words(item).iter().map(|it| format!("--{key}={it}")));
                }
                (Value::Table(_), true) if ["set", "rename"].contains(&key) => {
                    flags.extend(words(item).iter().map(|it| format!("--{key}={it}")));
                }
                (_, true) => return Err(format!("`{key}` cannot be a {}", item.type_str())),
            }
        }
        let mut settings = (self.flags.try_get_matches_from_mut(flags))
            .and_then(|matches| Settings::from_arg_matches(&matches))
            .map_err(|error| super::usage::cause(&error))?;
        let baseline = match &mut settings.goal.against {
            Some(Baseline::File(path)) => Some(path),
            _ => None,
        };
        let paths = chain!(
            baseline,
            &mut settings.cache,
            &mut settings.model.requirements,
            &mut settings.model.workspace,
            &mut settings.model.search_path,
            &mut settings.tests,
            &mut settings.objectives.justify
        );
        paths.for_each(|path| *path = self.folder.join(&path));
        Ok(settings)
    }

    fn unknown(&self, key: &str) -> String {
        let own = [
            &["name", "path", "exclude", "expect", "unchecked"][..],
            &logs::KEYS,
        ]
        .concat();
        if own.contains(&key) {
            return format!("`{key}` belongs in a `[[check]]`");
        }
        let flags = self.flags.get_arguments().filter_map(key_of);
        let known: Vec<&str> = own.into_iter().chain(flags).collect();
        format!("unknown key `{key}`; the keys are {}", known.join(", "))
    }
}

/// In a gate, `path` names the models.
fn key_of(flag: &clap::Arg) -> Option<&str> {
    (flag.get_long()).map(|it| if it == "path" { "search-path" } else { it })
}

/// A single value counts as a list of one.
pub fn items(value: &Value) -> &[Value] {
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// As the values of a flag: a table gives `NAME=VALUE` for each of its keys.
pub fn words(item: &Value) -> Vec<String> {
    let text = |value: &Value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
    };
    match item {
        Value::Table(table) => table
            .iter()
            .map(|(name, it)| format!("{name}={}", text(it)))
            .collect(),
        other => vec![text(other)],
    }
}

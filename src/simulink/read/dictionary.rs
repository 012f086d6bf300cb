//! The entries of a `.sldd` data dictionary.

use indexmap::IndexMap;

use super::package::Package;
use super::record::{Record, Unreadable, numbers};
use super::xml;
use crate::simulink::matlab::{Class, Number, Numbers, Object, Structures, Value};

/// They serve code generation and documentation, and make up most of a dictionary.
const IDLE: [&str; 3] = ["CoderInfo", "LoggingInfo", "Description"];

#[derive(Debug, Default)]
pub struct Dictionary {
    pub entries: Vec<(String, Value)>,
    /// The names of the files whose entries it also has.
    pub references: Vec<String>,
}

pub fn dictionary(bytes: &[u8]) -> Result<Dictionary, Unreadable> {
    if bytes.trim_ascii_start().starts_with(b"{") {
        let message =
            "dictionaries saved as text are not supported; save it in the compressed binary format";
        return Err(Unreadable::unsupported(message));
    }
    let (mut package, mut dictionary) = (Package::of_archive(bytes)?, Dictionary::default());
    let chunks = package
        .names()
        .filter(|it| it.starts_with("data/chunk") && it.ends_with(".xml"));
    let mut chunks = Vec::from_iter(chunks.map(str::to_owned));
    if chunks.is_empty() {
        return Err(Unreadable::damaged("it is not a data dictionary"));
    }
    chunks.sort();
    for name in chunks {
        let chunk = xml::parse(&package.bytes(&name).unwrap_or_default(), false);
        for object in &chunk.map_err(|it| it.within(&name))?.children {
            let part = |name| object.children.iter().find(|it| it.get("Name") == name);
            if let ("DD.ENTRY", Some(name), Some(saved)) =
                (object.get("Class"), part("Name"), part("Value"))
            {
                dictionary.entries.push((name.text.clone(), value(saved)));
            } else {
                let texts = object.children.iter().map(|it| it.text.clone());
                dictionary
                    .references
                    .extend(texts.filter(|it| it.ends_with(".sldd")));
            }
        }
    }
    Ok(dictionary)
}

fn value(saved: &Record) -> Value {
    let unknown = || {
        Value::unknown(&format!(
            "the dictionary holds it as a `{}`, in a form that is not supported",
            saved.get("Class")
        ))
    };
    crate::arena::deeper(|| known(saved)).unwrap_or_else(unknown)
}

fn known(saved: &Record) -> Option<Value> {
    let size = match saved.property("Dimension") {
        Some(text) => numbers(text).into_iter().map(|it| it as usize).collect(),
        None => vec![1, 1],
    };
    size.iter()
        .try_fold(1u32, |all, &it| all.checked_mul(it.max(1).try_into().ok()?))?;
    let value = match saved.get("Class") {
        _ if size.len() < 2
            || saved
                .property("Encoding")
                .or(saved.property("IsComplex"))
                .is_some() =>
        {
            return None;
        }
        "char" if size[0] <= 1 => return Some(Value::Text(saved.text.clone())),
        "struct" => Value::Structures(Structures {
            size,
            elements: saved.all("Element").map(fields).collect(),
        }),
        "cell" => Value::Cells(size, saved.all("Element").map(value).collect()),
        "" if !saved.children.is_empty() => {
            let object = |it: &Record| Object {
                class: it.get("Class").to_owned(),
                properties: fields(it),
            };
            return Some(Value::Objects(saved.all("Element").map(object).collect()));
        }
        class => {
            let class = Class::named(class)?;
            let number = |word: &str| match class {
                Class::Double => word.parse().ok().map(Number::Real),
                Class::Single => word.parse::<f32>().ok().map(|it| Number::Real(it.into())),
                _ => {
                    let (least, greatest) = class.bounds().unwrap_or((0, 1));
                    word.parse()
                        .ok()
                        .filter(|it| (least..=greatest).contains(it))
                        .map(Number::Whole)
                }
            };
            let elements = saved
                .text
                .split_whitespace()
                .map(number)
                .collect::<Option<_>>()?;
            Value::Numbers(Numbers::new(class, size, elements))
        }
    };
    let held = match &value {
        Value::Numbers(it) => it.elements.len(),
        Value::Structures(it) => it.elements.len(),
        _ => saved.all("Element").count(),
    };
    (held == value.count()).then_some(value)
}

fn fields(element: &Record) -> IndexMap<String, Value> {
    let mut all = IndexMap::new();
    for part in element.all("P") {
        match (part.get("Name"), part.child("Element")) {
            // What the class's own `saveobj` made of it.
            ("", Some(saved)) => all.extend(fields(saved)),
            (name, _) if IDLE.contains(&name) && element.property("Class").is_some() => {}
            (name, _) => {
                drop(all.insert(name.trim_end_matches("_internal").to_owned(), value(part)))
            }
        }
    }
    all
}

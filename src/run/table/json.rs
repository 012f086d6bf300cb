//! Kind 2's inputs: a JSON array with an object for each tick.

use std::io::BufRead;

use indexmap::IndexSet;
use serde_json::{Map, Value};

use super::Fault;
use crate::arena::deeper;
use crate::model::types::Type;
use crate::program::Node;
use crate::syntax::{Diagnostic, decode};

/// Past this a JSON number may have lost digits on its way here.
const LARGEST_EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

pub fn is_json(file: &str, reader: &mut impl BufRead) -> bool {
    let start = reader.fill_buf().unwrap_or_default().iter();
    let marks = start.filter(|byte| byte.is_ascii_graphic()).take(2);
    file.to_ascii_lowercase().ends_with(".json") || marks.eq(b"[{")
}

/// The same inputs as a table, whose header is its first line.
pub fn to_csv(
    mut reader: impl BufRead,
    file: &str,
    root: &Node,
) -> Result<Vec<u8>, Box<Diagnostic>> {
    let fault = |cause: String| Fault::whole(cause).error(file);
    let mut bytes = Vec::new();
    (reader.read_to_end(&mut bytes)).map_err(|error| fault(format!("cannot read it: {error}")))?;
    let text = decode(&bytes).map_err(|cause| fault(cause.to_string()))?;
    let ticks: Vec<Map<String, Value>> = serde_json::from_str(text.trim_start_matches('\u{FEFF}'))
        .map_err(|error| {
            fault(format!(
                "expected a JSON array with an object for each tick: {error}"
            ))
        })?;
    let inputs = || root.streams.iter().filter(|it| it.role.is_input());
    let mut names: IndexSet<&str> = ticks
        .iter()
        .flat_map(Map::keys)
        .map(String::as_str)
        .collect();
    names.extend(
        inputs()
            .filter(|_| ticks.is_empty())
            .map(|it| it.name.as_str()),
    );
    // The counter keeps a tick without values from being a blank row.
    names.insert("tick");
    let type_of = |name: &&str| inputs().find(|it| it.name == *name).map(|it| &it.ty);
    let types: Vec<_> = names.iter().map(type_of).collect();
    let quoted = |cell: &str| {
        format!(
            "\"{}\"",
            cell.replace('"', "\"\"").replace(char::is_control, " ")
        )
    };
    let mut table = Vec::from_iter(names.iter().map(|name| quoted(name))).join(",");
    for (tick, values) in ticks.iter().enumerate() {
        for (at, (&name, ty)) in names.iter().zip(&types).enumerate() {
            let cell = match values.get(name) {
                Some(value) => spell(value, *ty)
                    .map_err(|cause| fault(format!("tick {tick}: `{name}`: {cause}")))?,
                None if name == "tick" && ty.is_none() => tick.to_string(),
                None => String::new(),
            };
            table.push(if at == 0 { '\n' } else { ',' });
            table += &quoted(&cell);
        }
    }
    Ok(table.into_bytes())
}

/// As in Lustre.
fn spell(value: &Value, ty: Option<&Type>) -> Result<String, String> {
    let list = |items: &mut dyn Iterator<Item = (&Value, Option<&Type>)>| {
        let items = items.map(|(item, ty)| deeper(|| spell(item, ty)));
        items
            .collect::<Result<Vec<_>, _>>()
            .map(|items| items.join(", "))
    };
    Ok(match (value, ty) {
        (Value::Null, _) => String::new(),
        (Value::String(text), _) => text.clone(),
        (Value::Number(number), _)
            if number.is_f64() && number.as_f64().is_some_and(|it| it.abs() >= LARGEST_EXACT) =>
        {
            return Err("write a number this large as a string".to_owned());
        }
        (Value::Array(items), Some(Type::Array(ty, _))) => {
            format!("[{}]", list(&mut items.iter().map(|it| (it, Some(&**ty))))?)
        }
        (Value::Array(items), Some(Type::Tuple(types))) => format!(
            "({})",
            list(&mut items.iter().enumerate().map(|(at, it)| (it, types.get(at))))?
        ),
        (Value::Object(items), Some(Type::Tuple(types))) => {
            let item = |at: usize| {
                items
                    .get(&at.to_string())
                    .cloned()
                    .ok_or_else(|| format!("the element `{at}` is missing"))
            };
            spell(
                &Value::Array(
                    (0..items.len().max(types.len()))
                        .map(item)
                        .collect::<Result<_, _>>()?,
                ),
                ty,
            )?
        }
        (Value::Object(items), Some(Type::Record { fields, .. })) => {
            let field = |(name, item): (&String, &Value)| {
                let ty = fields.iter().find(|it| it.0 == *name).map(|it| &it.1);
                Ok(format!("{name} = {}", deeper(|| spell(item, ty))?))
            };
            format!(
                "{{ {} }}",
                items
                    .iter()
                    .map(field)
                    .collect::<Result<Vec<_>, String>>()?
                    .join("; ")
            )
        }
        (other, _) => other.to_string(),
    })
}

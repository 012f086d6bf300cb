//! The arrays of a `.mat` file of level 5, which a model's workspace is also saved as.
//!
//! The crates for this format either stop at plain numbers, or panic on a damaged file and unpack
//! without a bound.

mod objects;

use std::io::Read;

use flate2::read::ZlibDecoder;
use indexmap::IndexMap;

use self::objects::{Objects, reference};
use super::package::{UNPACKED_BYTES, too_large};
use super::record::Unreadable;
use crate::simulink::matlab::{Class, Fault, Number, Numbers, Structures, Value, Variables};

const HEADER: usize = 128;
/// Structures and cells within one another.
const DEPTH: usize = 64;
/// Numbers, cells and fields in one file.
const ELEMENTS: usize = 8_000_000;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;

pub fn file(bytes: &[u8]) -> Result<Variables, Unreadable> {
    match bytes.get(HEADER - 4..HEADER) {
        Some(b"\x00\x01IM") => {}
        Some(b"\x00\x02IM" | b"\x01\x00MI") => {
            let message = "`.mat` files of version 7.3, and big-endian ones, are not supported; save it with `-v7`";
            return Err(Unreadable::unsupported(message));
        }
        _ => {
            return Err(Unreadable::damaged(
                "it is not a `.mat` file of version 6 or 7",
            ));
        }
    }
    let (mut rest, mut arrays) = (Elements(&bytes[HEADER..]), Vec::new());
    let (mut bytes_left, mut reader) = (UNPACKED_BYTES, Reader { left: ELEMENTS });
    while !rest.0.is_empty() {
        let (mut unpacked, (kind, mut body)) = (Vec::new(), rest.next()?);
        if kind == COMPRESSED {
            let mut packed = ZlibDecoder::new(body).take(bytes_left + 1);
            packed.read_to_end(&mut unpacked).map_err(|_| damaged())?;
            bytes_left = bytes_left
                .checked_sub(unpacked.len() as u64)
                .ok_or_else(too_large)?;
            body = Elements(&unpacked).next()?.1;
        }
        arrays.push(reader.array(body, 0)?);
    }
    let nameless = arrays.iter().find(|it| it.0.is_empty());
    let (mut objects, mut variables) = (objects(nameless.map(|it| &it.1)), Variables::default());
    for (name, mut value) in arrays.into_iter().filter(|it| !it.0.is_empty()) {
        objects.fill(&mut value, 0);
        bind(&mut variables, name, value);
    }
    Ok(variables)
}

/// From the nameless array, whose bytes are arrays again. Without it no object can be read.
fn objects(nameless: Option<&Value>) -> Objects {
    let read = || {
        let Value::Numbers(numbers) = nameless? else {
            return None;
        };
        let bytes = Vec::from_iter(numbers.reals().map(|it| it as u8));
        let wrapper = Reader { left: ELEMENTS }.part(&mut Elements(bytes.get(8..)?), 0);
        Objects::new(wrapper.ok()?, ELEMENTS)
    };
    read().unwrap_or_default()
}

/// A model's workspace: a structure with a field for each variable, or an array of `Name` and `Value`.
pub fn workspace(bytes: &[u8]) -> Result<Variables, Unreadable> {
    let (mut parts, mut reader) = (
        Elements(bytes.get(8..).ok_or_else(damaged)?),
        Reader { left: ELEMENTS },
    );
    let mut value = reader.part(&mut parts, 0)?;
    objects(reader.part(&mut parts, 0).ok().as_ref()).fill(&mut value, 0);
    let mut variables = Variables::default();
    let Value::Structures(structures) = value else {
        return if value.count() == 0 {
            Ok(variables)
        } else {
            Err(damaged())
        };
    };
    for mut fields in structures.elements {
        match (fields.get("Name").cloned(), fields.len()) {
            (Some(Value::Text(name)), 2) if fields.contains_key("Value") => {
                bind(
                    &mut variables,
                    name,
                    fields.swap_remove("Value").ok_or_else(damaged)?,
                );
            }
            _ => fields
                .into_iter()
                .for_each(|(name, value)| bind(&mut variables, name, value)),
        }
    }
    Ok(variables)
}

fn bind(variables: &mut Variables, name: String, value: Value) {
    let fault = value.why_unknown().map(Fault::unsupported);
    variables
        .bindings
        .insert(name, fault.map_or(Ok(value), Err));
}

fn damaged() -> Unreadable {
    Unreadable::damaged("its MATLAB data is damaged")
}

/// Each has a kind and a length before its bytes.
struct Elements<'a>(&'a [u8]);

impl<'a> Elements<'a> {
    fn next(&mut self) -> Result<(u32, &'a [u8]), Unreadable> {
        let word = |at: usize| {
            let bytes = self.0.get(at..).and_then(<[u8]>::first_chunk);
            bytes.map(|it| u32::from_le_bytes(*it)).ok_or_else(damaged)
        };
        let (kind, start, length) = match word(0)? {
            short @ 0x10000.. => (short & 0xFFFF, 4, short as usize >> 16),
            kind => (kind, 8, word(4)? as usize),
        };
        let body = self.0.get(start..start + length).ok_or_else(damaged)?;
        let end = (start + length).next_multiple_of(if kind == COMPRESSED { 1 } else { 8 });
        self.0 = self.0.get(end..).unwrap_or_default();
        Ok((kind, body))
    }

    fn name(&mut self) -> Result<String, Unreadable> {
        Ok(String::from_utf8_lossy(self.next()?.1).into_owned())
    }

    fn sizes(&mut self) -> Result<Vec<usize>, Unreadable> {
        let (kind, body) = self.next()?;
        let short = body.get(..body.len().min(256)).unwrap_or_default();
        Ok(numbers(kind, short)?
            .into_iter()
            .map(|it| it.to_f64() as usize)
            .collect())
    }
}

fn numbers(kind: u32, bytes: &[u8]) -> Result<Vec<Number>, Unreadable> {
    fn each<const N: usize>(bytes: &[u8], number: fn([u8; N]) -> Number) -> Vec<Number> {
        bytes
            .as_chunks()
            .0
            .iter()
            .take(ELEMENTS + 1)
            .map(|it| number(*it))
            .collect()
    }
    Ok(match kind {
        1 => each(bytes, |it| Number::Whole(i8::from_le_bytes(it).into())),
        2 => each(bytes, |it| Number::Whole(u8::from_le_bytes(it).into())),
        3 => each(bytes, |it| Number::Whole(i16::from_le_bytes(it).into())),
        4 | 17 => each(bytes, |it| Number::Whole(u16::from_le_bytes(it).into())),
        5 => each(bytes, |it| Number::Whole(i32::from_le_bytes(it).into())),
        6 | 18 => each(bytes, |it| Number::Whole(u32::from_le_bytes(it).into())),
        7 => each(bytes, |it| Number::Real(f32::from_le_bytes(it).into())),
        9 => each(bytes, |it| Number::Real(f64::from_le_bytes(it))),
        12 => each(bytes, |it| Number::Whole(i64::from_le_bytes(it).into())),
        13 => each(bytes, |it| Number::Whole(u64::from_le_bytes(it).into())),
        16 => Vec::from_iter(
            String::from_utf8_lossy(bytes)
                .chars()
                .take(ELEMENTS + 1)
                .map(|it| Number::Whole(u32::from(it).into())),
        ),
        _ => return Err(damaged()),
    })
}

struct Reader {
    /// Elements that may still be read.
    left: usize,
}

impl Reader {
    fn part(&mut self, parts: &mut Elements, depth: usize) -> Result<Value, Unreadable> {
        match parts.next()? {
            (MATRIX, body) => Ok(self.array(body, depth + 1)?.1),
            _ => Err(damaged()),
        }
    }

    fn array(&mut self, body: &[u8], depth: usize) -> Result<(String, Value), Unreadable> {
        if body.is_empty() {
            return Ok((String::new(), Value::empty()));
        }
        if depth > DEPTH {
            return Err(Unreadable::limit(
                "its structures are nested too deeply",
                DEPTH,
            ));
        }
        let mut parts = Elements(body);
        let &[class, flags, ..] = parts.next()?.1 else {
            return Err(damaged());
        };
        let unknown = |what: &str| {
            Value::unknown(&format!(
                "{what} in a `.mat` file or a model's workspace cannot be read"
            ))
        };
        if class == 17 {
            let (name, _, class) = (parts.name()?, parts.name()?, parts.name()?);
            let inner = self.part(&mut parts, depth).ok();
            let inner = inner.filter(|it| class == "FileWrapper__" || reference(it).is_some());
            return Ok((
                name,
                inner.unwrap_or_else(|| unknown(&format!("an object of the class `{class}`"))),
            ));
        }
        let (size, name) = (parts.sizes()?, parts.name()?);
        let extent = size
            .iter()
            .try_fold(1usize, |all, &it| all.checked_mul(it.max(1)));
        if size.len() < 2 {
            return Err(damaged());
        }
        let Some(left) = extent.and_then(|it| self.left.checked_sub(it)) else {
            return Ok((name, unknown(&format!("more than {ELEMENTS} elements"))));
        };
        self.left = left;
        let count = size.iter().product();
        let value = match class {
            _ if flags & 8 != 0 => unknown("complex numbers"),
            1 => {
                let cells = (0..count).map(|_| self.part(&mut parts, depth));
                Value::Cells(size, cells.collect::<Result<_, _>>()?)
            }
            2 => {
                let width = parts.sizes()?.first().map_or(1, |&it| it.max(1));
                let names = parts.next()?.1.chunks(width);
                let names = names.map(|it| {
                    String::from_utf8_lossy(it.split(|&it| it == 0).next().unwrap_or(it))
                });
                let mut structure = || -> Result<IndexMap<_, _>, _> {
                    names
                        .clone()
                        .map(|name| Ok((name.into_owned(), self.part(&mut parts, depth)?)))
                        .collect()
                };
                let elements = (0..count)
                    .map(|_| structure())
                    .collect::<Result<_, Unreadable>>()?;
                Value::Structures(Structures { size, elements })
            }
            4 if size[0] > 1 => unknown("a text of several rows"),
            4 | 6..=15 => {
                let (kind, body) = if count == 0 {
                    (2, &[][..])
                } else {
                    parts.next()?
                };
                let stored = numbers(kind, body)?;
                if class == 4 {
                    Value::Text(
                        stored
                            .iter()
                            .filter_map(|it| char::from_u32(it.to_f64() as u32))
                            .collect(),
                    )
                } else {
                    numeric(class, flags & 2 != 0, size, stored)
                        .filter(|it| it.elements.len() == count)
                        .map(Value::Numbers)
                        .ok_or_else(damaged)?
                }
            }
            _ => unknown("an object, a function handle or a sparse matrix"),
        };
        Ok((name, value))
    }
}

/// Numbers may be stored in a narrower type than their class.
fn numeric(class: u8, is_logical: bool, size: Vec<usize>, stored: Vec<Number>) -> Option<Numbers> {
    let class = match class {
        _ if is_logical => Class::Logical,
        6 => Class::Double,
        7 => Class::Single,
        _ => Class::Integer {
            signed: class.is_multiple_of(2),
            bits: 8 << ((class - 8) / 2),
        },
    };
    let element = |number: Number| match (&class, number, class.bounds()) {
        (Class::Double | Class::Single, ..) => Some(Number::Real(number.to_f64())),
        (_, _, None) => Some(Number::Whole((number.to_f64() != 0.0).into())),
        (_, Number::Whole(whole), Some((least, greatest))) => {
            (least..=greatest).contains(&whole).then_some(number)
        }
        _ => None,
    };
    let elements = stored.into_iter().map(element).collect::<Option<_>>()?;
    Some(Numbers::new(class, size, elements))
}

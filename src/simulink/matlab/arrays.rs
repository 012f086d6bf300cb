//! Indexing, assignment and concatenation, for arrays of any kind.

use std::borrow::Cow;
use std::ops::Range;

use indexmap::IndexMap;
use itertools::Itertools;

use super::arithmetic::{convert, joined_class};
use super::fault::ELEMENTS;
use super::{Class, Fault, Number, Numbers, Object, Structures, Value};
use crate::simulink::sizes::{self, matrix_size};

/// Positions from 0 along one dimension, with the size of the index that gave them.
pub struct Index {
    pub positions: Vec<usize>,
    pub size: Vec<usize>,
}

impl Index {
    /// With a size of one dimension, as `:` has.
    pub fn of(positions: Range<usize>) -> Self {
        let (size, positions) = (vec![positions.len()], positions.collect());
        Self { positions, size }
    }
}

/// One step from a variable to the part of it that is assigned.
pub enum Step {
    Field(String),
    Elements(Vec<Index>),
    Content(Vec<Index>),
}

/// The elements of an array of this size.
pub fn count(size: &[usize]) -> Result<usize, Fault> {
    let extent = (size.iter()).try_fold(1usize, |all, &it| all.checked_mul(it.max(1)));
    match extent {
        Some(0..=ELEMENTS) => Ok(size.iter().product()),
        _ => Err(Fault::too_large()),
    }
}

/// The size as this many indices see it: the last of them runs over all further dimensions.
pub fn folded(size: &[usize], indices: usize) -> Vec<usize> {
    let extent = |at: usize| match at + 1 == indices {
        true => size.iter().skip(at).product(),
        false => sizes::extent(size, at),
    };
    (0..indices).map(extent).collect()
}

/// The offsets that the indices select, by columns.
fn offsets(extents: &[usize], indices: &[Index]) -> Result<Vec<usize>, Fault> {
    count(&Vec::from_iter(indices.iter().map(|it| it.positions.len())))?;
    let (mut offsets, mut stride) = (vec![0], 1);
    for (index, &extent) in indices.iter().zip(extents) {
        if let Some(beyond) = index.positions.iter().find(|&&it| it >= extent) {
            let message = format!("the index {} is past the end, at {extent}", beyond + 1);
            return Err(Fault::invalid(message));
        }
        let shifted = |&at: &usize| Vec::from_iter(offsets.iter().map(|it| it + at * stride));
        offsets = index.positions.iter().flat_map(shifted).collect();
        stride *= extent;
    }
    Ok(offsets)
}

/// The elements at these offsets, as an array of this size.
pub fn gather(value: &Value, size: Vec<usize>, offsets: &[usize]) -> Result<Value, Fault> {
    fn pick<T: Clone>(all: &[T], offsets: &[usize]) -> Vec<T> {
        offsets.iter().map(|&it| all[it].clone()).collect()
    }
    let size = matrix_size(&size);
    if !matches!(value, Value::Numbers(_)) && offsets.len() > value.count() {
        count(&[offsets.len(), value.weight()])?;
    }
    Ok(match value {
        Value::Numbers(it) => {
            Numbers::new(it.class.clone(), size, pick(&it.elements, offsets)).into()
        }
        Value::Text(_) if size[0] > 1 => {
            return Err(Fault::unsupported(
                "texts of several rows are not supported",
            ));
        }
        Value::Text(text) => {
            Value::Text(pick(&text.chars().collect_vec(), offsets).iter().collect())
        }
        Value::Structures(it) => Value::Structures(Structures {
            size,
            elements: pick(&it.elements, offsets),
        }),
        Value::Cells(_, cells) => Value::Cells(size, pick(cells, offsets)),
        Value::Objects(objects) => Value::Objects(pick(objects, offsets)),
    })
}

pub fn select(value: &Value, indices: &[Index]) -> Result<Value, Fault> {
    let whole = value.size();
    let is_vector = |size: &[usize]| size.len() == 2 && size.contains(&1);
    let size = match indices {
        [] => return Ok(value.clone()),
        // A vector that a vector indexes keeps its direction; `v(:)` has a size of one dimension.
        [only] if is_vector(&whole) && is_vector(&only.size) && value.count() != 1 => {
            let length = only.positions.len();
            if whole[0] == 1 {
                vec![1, length]
            } else {
                vec![length, 1]
            }
        }
        [only] => only.size.clone(),
        _ => indices.iter().map(|it| it.positions.len()).collect(),
    };
    gather(
        value,
        size,
        &offsets(&folded(&whole, indices.len()), indices)?,
    )
}

pub fn transpose(value: &Value) -> Result<Value, Fault> {
    let [rows, columns] = value.size()[..] else {
        return Err(Fault::invalid("only a matrix can be transposed"));
    };
    let offsets = (0..rows * columns).map(|it| it / columns + it % columns * rows);
    gather(value, vec![columns, rows], &Vec::from_iter(offsets))
}

/// Characters count by their codes.
pub fn numeric(value: &Value) -> Result<Cow<'_, Numbers>, Fault> {
    let kind = match value {
        Value::Numbers(numbers) => return Ok(Cow::Borrowed(numbers)),
        Value::Text(text) => {
            let codes = text.chars().map(|it| f64::from(it as u32));
            return Ok(Cow::Owned(Numbers::row(codes)));
        }
        Value::Structures(_) => "a structure".to_owned(),
        Value::Cells(..) => "a cell array".to_owned(),
        Value::Objects(all) => format!("a `{}`", all.first().map_or("", |it| &it.class)),
    };
    Err(Fault::invalid(format!(
        "{kind} stands where numbers should"
    )))
}

/// Joins them along a dimension, which counts from 0.
pub fn concatenate(dimension: usize, mut parts: Vec<Value>) -> Result<Value, Fault> {
    if parts.len() > 1 {
        parts.retain(|it| it.count() > 0);
    }
    if parts.len() <= 1 {
        return Ok(parts.pop().unwrap_or_else(Value::empty));
    }
    if parts.iter().any(|it| matches!(it, Value::Cells(..))) {
        for part in parts
            .iter_mut()
            .filter(|it| !matches!(it, Value::Cells(..)))
        {
            *part = Value::Cells(vec![1, 1], vec![part.clone()]);
        }
    }
    let mut sizes = Vec::from_iter(parts.iter().map(Value::size));
    let rank = sizes.iter().map(Vec::len).fold(dimension + 1, usize::max);
    sizes.iter_mut().for_each(|it| it.resize(rank, 1));
    let mut size = sizes[0].clone();
    let fits = |other: &Vec<usize>| (0..rank).all(|it| it == dimension || other[it] == size[it]);
    if !sizes.iter().all(fits) {
        return Err(Fault::invalid(
            "the sizes of the joined arrays do not agree",
        ));
    }
    size[dimension] = sizes.iter().map(|it| it[dimension]).sum();
    let mut order = Vec::with_capacity(count(&size)?);
    let pages: usize = size[dimension + 1..].iter().product();
    for page in 0..pages {
        let mut start = 0;
        for total in parts.iter().map(Value::count) {
            order.extend(start + page * (total / pages)..start + (page + 1) * (total / pages));
            start += total;
        }
    }
    gather(&in_a_row(parts)?, size, &order)
}

/// The elements of each in turn.
fn in_a_row(parts: Vec<Value>) -> Result<Value, Fault> {
    let mixed = || Fault::unsupported("values of these kinds cannot be joined");
    let classes = parts.iter().filter_map(|it| match it {
        Value::Numbers(numbers) => Some(&numbers.class),
        _ => None,
    });
    let class = joined_class(classes)?;
    let mut parts = parts.into_iter().map(|part| match part {
        Value::Numbers(numbers) => convert(&numbers, &class).map(Value::Numbers),
        other => Ok(other),
    });
    let mut all = parts.next().ok_or_else(mixed)??;
    for part in parts {
        match (&mut all, part?) {
            (Value::Numbers(all), Value::Numbers(more)) => all.elements.extend(more.elements),
            (Value::Text(all), Value::Text(more)) => all.push_str(&more),
            (Value::Structures(all), Value::Structures(more)) => all.elements.extend(more.elements),
            (Value::Cells(_, all), Value::Cells(_, more)) => all.extend(more),
            (Value::Objects(all), Value::Objects(more)) => all.extend(more),
            _ => return Err(mixed()),
        }
    }
    match &mut all {
        Value::Numbers(it) => it.size = vec![1, it.elements.len()],
        Value::Structures(it) => it.size = vec![1, it.elements.len()],
        Value::Cells(size, cells) => *size = vec![1, cells.len()],
        Value::Text(_) | Value::Objects(_) => {}
    }
    Ok(all)
}

/// Grows an array until it has the indexed elements, and gives their offsets.
fn make_room<T: Clone>(
    (size, elements): (&mut Vec<usize>, &mut Vec<T>),
    indices: &[Index],
    filler: T,
) -> Result<Vec<usize>, Fault> {
    let old = folded(size, indices.len());
    let needed = |(index, &extent): (&Index, &usize)| {
        (index.positions.iter()).fold(extent, |most, it| most.max(it + 1))
    };
    let new = Vec::from_iter(indices.iter().zip(&old).map(needed));
    if new != old {
        let total = count(&new)?;
        *size = match (&new[..], &size[..]) {
            (&[length], [0 | 1, _]) => vec![1, length],
            (&[length], [_, 1]) => vec![length, 1],
            _ if new.len() >= size.len() => matrix_size(&new),
            _ => return Err(Fault::invalid("the array cannot grow along that index")),
        };
        if old[..old.len() - 1] == new[..new.len() - 1] {
            elements.resize(total, filler);
        } else {
            let all = |&extent| Index::of(0..extent);
            let places = offsets(&new, &Vec::from_iter(old.iter().map(all)))?;
            let kept = std::mem::replace(elements, vec![filler; total]);
            (places.into_iter().zip(kept)).for_each(|(at, it)| elements[at] = it);
        }
    }
    offsets(&new, indices)
}

fn scatter<T: Clone>(
    (size, elements): (&mut Vec<usize>, &mut Vec<T>),
    indices: &[Index],
    given: &[T],
    filler: T,
) -> Result<(), Fault> {
    let places = make_room((size, elements), indices, filler)?;
    if given.len() != 1 && given.len() != places.len() {
        return Err(match given.is_empty() {
            true => Fault::unsupported("deleting elements is not supported"),
            false => Fault::invalid("the two sides have different numbers of elements"),
        });
    }
    for (at, element) in places.into_iter().zip(given.iter().cycle()) {
        elements[at] = element.clone();
    }
    Ok(())
}

fn assign_elements(target: &mut Value, indices: &[Index], given: Value) -> Result<(), Fault> {
    if target.count() == 0 {
        *target = gather(&given, vec![0, 0], &[])?;
    }
    match (target, given) {
        (Value::Numbers(all), Value::Numbers(given)) => {
            let class = joined_class([&all.class, &given.class])?;
            if all.class != class {
                *all = convert(all, &class)?;
            }
            let zero = match &class {
                Class::Double | Class::Single => Number::Real(0.0),
                Class::Enumeration(it) => Number::Whole(it.members[it.default].1),
                _ => Number::Whole(0),
            };
            let given = convert(&given, &class)?.elements;
            scatter((&mut all.size, &mut all.elements), indices, &given, zero)
        }
        (Value::Structures(all), Value::Structures(given)) => {
            let array = (&mut all.size, &mut all.elements);
            scatter(array, indices, &given.elements, IndexMap::new())
        }
        (Value::Cells(size, all), Value::Cells(_, given)) => {
            scatter((size, all), indices, &given, Value::empty())
        }
        (Value::Objects(all), Value::Objects(given)) if !given.is_empty() => {
            let blank = Object {
                class: given[0].class.clone(),
                properties: IndexMap::new(),
            };
            scatter((&mut vec![all.len(), 1], all), indices, &given, blank)
        }
        _ => Err(Fault::unsupported("this assignment is not supported")),
    }
}

/// Puts a value where the steps lead, and makes what is missing on the way.
pub fn assign(target: &mut Value, steps: &[Step], given: Value) -> Result<(), Fault> {
    let first = [Index::of(0..1)];
    let only = |places: Vec<usize>| match places[..] {
        [at] => Ok(at),
        _ => Err(Fault::invalid(
            "only one element can be assigned through here",
        )),
    };
    let (indices, field, rest) = match steps {
        [] => {
            *target = given;
            return Ok(());
        }
        [Step::Elements(indices)] if !indices.is_empty() => {
            return assign_elements(target, indices, given);
        }
        [Step::Content(indices), rest @ ..] if !indices.is_empty() => {
            if target.count() == 0 {
                *target = Value::Cells(vec![0, 0], Vec::new());
            }
            let Value::Cells(size, cells) = target else {
                return Err(Fault::invalid("only a cell array has contents"));
            };
            let at = only(make_room((size, cells), indices, Value::empty())?)?;
            return assign(&mut cells[at], rest, given);
        }
        [Step::Field(field), rest @ ..] if target.count() <= 1 => (&first[..], field, rest),
        [Step::Elements(indices), Step::Field(field), rest @ ..] => (&indices[..], field, rest),
        _ => return Err(Fault::unsupported("this assignment is not supported")),
    };
    if target.count() == 0 {
        *target = Value::structure(IndexMap::new());
    }
    let fields = match target {
        Value::Structures(all) => {
            let array = (&mut all.size, &mut all.elements);
            let at = only(make_room(array, indices, IndexMap::new())?)?;
            &mut all.elements[at]
        }
        Value::Objects(all) => {
            let at = only(offsets(&folded(&[all.len()], indices.len()), indices)?)?;
            &mut all[at].properties
        }
        _ => return Err(Fault::invalid("only a structure or an object has fields")),
    };
    let part = fields.entry(field.clone()).or_insert_with(Value::empty);
    assign(part, rest, given)
}

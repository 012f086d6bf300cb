//! Vectors and matrices: selecting, assigning, joining and reshaping.

use super::conditional::truncated;
use crate::simulink::infer::ops::{COUNT, EXACT};
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::rates::Rate;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::sizes::show_size;
use crate::simulink::infer::wire::{Array, Key, is_vector, trimmed};
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Element, Relation};

/// The position of each element that a choice of indexes in each dimension gives, by columns.
pub fn positions(lengths: &[usize], picks: &[Vec<usize>]) -> Vec<usize> {
    let dimensions = lengths.iter().zip(picks).rev();
    dimensions.fold(vec![0], |outer, (length, picks)| {
        outer
            .iter()
            .flat_map(|start| picks.iter().map(move |it| start * length + it))
            .collect()
    })
}

/// The option at an index that counts from `first`; past either end, the nearest.
pub fn indexed(site: &Site, index: ValueId, first: f64, options: &[ValueId]) -> ValueId {
    if let [only] = options {
        return *only;
    }
    let (low, high) = options.split_at(options.len() / 2);
    let middle = first + low.len() as f64;
    let is_low = site.is(index, Relation::Less, middle);
    match site.known(is_low).map(|it| it.is_true()) {
        Some(true) => indexed(site, index, first, low),
        Some(false) => indexed(site, index, middle, high),
        None => site.choose(
            is_low,
            indexed(site, index, first, low),
            indexed(site, index, middle, high),
        ),
    }
}

/// Replaces one dimension of an array by `count` elements, which `make` computes from the line of
/// elements along it.
pub fn along(
    (values, lengths): (&[ValueId], &[usize]),
    dimension: usize,
    count: usize,
    mut make: impl FnMut(&[ValueId], usize) -> ValueId,
) -> Vec<ValueId> {
    let (stride, length) = (
        lengths[..dimension].iter().product::<usize>(),
        lengths[dimension],
    );
    let mut result = Vec::new();
    for slab in values.chunks(stride * length) {
        let lines = Vec::from_iter(
            (0..stride).map(|at| Vec::from_iter(slab[at..].iter().step_by(stride).copied())),
        );
        for at in 0..count {
            result.extend(lines.iter().map(|line| make(line, at)));
        }
    }
    result
}

/// The entries of a parameter that has one for each dimension, as `[1,2],3`.
pub fn entries(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let parts = text.split(|it| {
        depth +=
            i32::from(matches!(it, '[' | '(' | '{')) - i32::from(matches!(it, ']' | ')' | '}'));
        it == ',' && depth == 0
    });
    parts.map(str::trim).collect()
}

fn entry(site: &Site, name: &str, dimension: usize) -> Built<Vec<usize>> {
    let mut saved = site.saved.clone();
    let text = entries(site.text(name, "1"))
        .get(dimension)
        .copied()
        .unwrap_or("1");
    saved.parameters.set(name, text);
    let all = site.whole_numbers(name, saved.numbers(name, "")?.reals())?;
    site.limited(&[all.len()])?;
    Ok(all)
}

/// How the elements of one dimension are named. Indexes count as the block's `IndexMode` says.
enum Indexes {
    All,
    Listed(Vec<ValueId>),
    From(ValueId),
}

/// One for each dimension. Those that come from ports start at the port `next`.
fn indexes(site: &Site, mut next: usize) -> Built<Vec<Indexes>> {
    let options = entries(site.text("IndexOptions", "Index vector (dialog)"));
    let mut all = Vec::new();
    for dimension in 0..site.count("NumberOfDimensions", "1")? {
        let option = options
            .get(dimension)
            .copied()
            .unwrap_or("Index vector (dialog)");
        let values = match option {
            "Select all" | "Assign all" => Vec::new(),
            "Index vector (dialog)" | "Starting index (dialog)" => {
                entry(site, "Indices", dimension)?
                    .into_iter()
                    .map(|it| site.number(it as f64, &COUNT))
                    .collect()
            }
            "Index vector (port)" | "Starting index (port)" => {
                next += 1;
                site.numeric(next - 1)?
                    .values
                    .into_iter()
                    .map(|it| truncated(site, it))
                    .collect()
            }
            _ => return Err(site.unknown_setting("IndexOptions", option)),
        };
        all.push(match values.first() {
            None => Indexes::All,
            Some(&start) if option.starts_with("Starting") => Indexes::From(start),
            Some(_) => Indexes::Listed(values),
        });
    }
    Ok(all)
}

impl Indexes {
    /// `count` serves for a starting index.
    fn listed(&self, site: &Site, first: f64, length: usize, count: usize) -> Vec<ValueId> {
        let all = match self {
            Self::All => {
                return (0..length)
                    .map(|at| site.number(first + at as f64, &COUNT))
                    .collect();
            }
            Self::Listed(all) => all.clone(),
            Self::From(start) => {
                let start = site.cast(*start, &COUNT, EXACT);
                (0..count)
                    .map(|at| {
                        if at == 0 {
                            start
                        } else {
                            site.plus(start, at as f64)
                        }
                    })
                    .collect()
            }
        };
        let last = first + length as f64 - 1.0;
        let is_inside = |&it: &ValueId| site.is_within(it, first..=last);
        let inside = site.all(all.iter().map(is_inside));
        if all.iter().all(|&it| site.known(it).is_some())
            && site.known(inside).is_some_and(|it| !it.is_true())
            && !site.iterates
        {
            site.object(format!("an index is not in [{first}, {last}]"));
        }
        site.demand(&format!("the index is in [{first}, {last}]"), inside);
        all
    }
}

fn first_index(site: &Site) -> Built<f64> {
    site.pick("IndexMode", &[("One-based", 1.0), ("Zero-based", 0.0)])
}

/// The array's size in as many dimensions as the block has.
fn lengths(site: &Site, array: &Array, dimensions: usize) -> Built<Vec<usize>> {
    match dimensions {
        1 if is_vector(&array.size) => Ok(vec![array.len()]),
        _ if array.size.len() <= dimensions => Ok(array.lengths(dimensions)),
        _ => Err(site.invalid(format!(
            "an input of the size {} has too many dimensions",
            show_size(&array.size)
        ))),
    }
}

/// Out of range, Simulink stops and generated code reads other memory: the element is arbitrary.
pub fn selector(site: &Site) -> Outputs {
    let (mut input, first, all) = (site.array(0)?, first_index(site)?, indexes(site, 1)?);
    if let (Some(width), 1) = (site.size("InputPortWidth")?, all.len()) {
        let is_as_stated = input.len() == width.iter().product::<usize>();
        input = if is_as_stated && input.open_size.is_none() {
            input
        } else {
            site.sized(&input, &width)
        };
    }
    if let ([Indexes::Listed(listed)], Some(_)) = (&all[..], input.open_size) {
        let known = listed.iter().filter_map(|&it| site.known(it));
        let least = known.fold(0.0, |most, it| f64::max(most, it.to_f64() - first + 1.0)) as usize;
        if input.len() < least {
            input = site.grown(&input, &[site.limited(&[least])?]);
        }
    }
    // A vector is a column, unless the indexes name a second one.
    if let ([_], [_, Indexes::Listed(columns)]) = (&input.size[..], &all[..])
        && columns
            .iter()
            .any(|&it| site.known(it).is_some_and(|it| it.to_f64() > first))
    {
        input.size.insert(0, 1);
    }
    let (mut size, mut values) = (lengths(site, &input, all.len())?, input.values.clone());
    for (dimension, indexes) in all
        .iter()
        .enumerate()
        .filter(|it| !matches!(it.1, Indexes::All))
    {
        let count = if let Indexes::From(_) = indexes {
            entry(site, "OutputSizes", dimension)?[0]
        } else {
            1
        };
        let (length, mut grown) = (size[dimension], size.clone());
        let listed = indexes.listed(site, first, length, site.limited(&[count])?);
        grown[dimension] = listed.len();
        site.limited(&grown)?;
        values = along((&values, &size), dimension, listed.len(), |line, at| {
            let index = listed[at];
            let below = site.is(index, Relation::Less, first);
            let outside = site.or(
                below,
                site.is(index, Relation::GreaterEqual, first + length as f64),
            );
            site.choose(
                outside,
                site.placeholder(input.ty()),
                indexed(site, index, first, line),
            )
        });
        size = grown;
    }
    size = match (&size[..], &input.size[..]) {
        (&[count], [1, _]) => vec![1, count],
        (&[count], [_, 1]) => vec![count, 1],
        _ => size,
    };
    input.open_size = (input.open_size).filter(|_| all.iter().any(|it| matches!(it, Indexes::All)));
    one(input.arranged(&size, values))
}

/// Within an iterator only the first iteration starts from `Y0`. Without `Y0` an element keeps
/// what it was last given.
pub fn assignment(site: &Site) -> Outputs {
    let ways = [
        ("Initialize using input port <Y0>", true),
        ("Specify size for each dimension in table", false),
    ];
    let is_whole = entries(site.text("IndexOptions", ""))
        .iter()
        .all(|it| *it == "Assign all");
    let has_start = site.pick("OutputInitialize", &ways)? && !is_whole;
    let (port, first) = (usize::from(has_start), first_index(site)?);
    let (given, all) = (site.array(port)?, indexes(site, port + 1)?);
    let given_size = lengths(site, &given, all.len())?;
    let mut result = if has_start {
        site.array(0)?
    } else {
        let length = |(at, it): (usize, &Indexes)| match it {
            Indexes::All => Ok(given_size[at]),
            _ => Ok(entry(site, "OutputSizes", at)?[0]),
        };
        let size = all
            .iter()
            .enumerate()
            .map(length)
            .collect::<Built<Vec<_>>>()?;
        Array::new(
            given.typing.clone(),
            &size,
            vec![site.constant(given.ty().zero()); site.limited(&size)?],
        )
    };
    let typing = site.common(&[&result, &given]);
    result = site.converted(&result, &typing.ty);
    let size = lengths(site, &result, all.len())?;
    if site
        .frame
        .iteration
        .is_some_and(|it| has_start && it.1 != site.context)
    {
        return Err(site.unsupported(
            "an Assignment in a conditional subsystem of an iterator",
            "move it into the iterator itself",
        ));
    }
    let is_kept = !has_start || site.frame.iteration.is_some();
    let states = Vec::from_iter(
        result
            .values
            .iter()
            .filter(|_| is_kept)
            .map(|_| site.state(typing.ty.zero())),
    );
    if !has_start || site.frame.iteration.is_some_and(|it| it.0 > 0) {
        result.values = states.iter().map(|it| it.now).collect();
    }
    // For each element that is given, the elements that it may replace and the conditions for that.
    let mut targets = vec![vec![(0, site.truth(true))]];
    for (dimension, indexes) in all.iter().enumerate().rev() {
        let length = size[dimension];
        let places = |index: &ValueId| {
            let tests =
                (0..length).map(|at| (at, site.is(*index, Relation::Equal, first + at as f64)));
            match site.known(*index).map(|it| it.to_f64() - first) {
                Some(at) => Vec::from_iter(
                    (0.0..length as f64)
                        .contains(&at)
                        .then(|| (at as usize, site.truth(true))),
                ),
                None => tests.collect(),
            }
        };
        let own = Vec::from_iter(
            indexes
                .listed(site, first, length, given_size[dimension])
                .iter()
                .map(places),
        );
        site.limited(&[targets.len(), own.len()])?;
        let both = |outer: &Vec<(usize, ValueId)>, own: &Vec<(usize, ValueId)>| {
            Vec::from_iter(
                outer
                    .iter()
                    .flat_map(|a| own.iter().map(|b| (a.0 * length + b.0, site.and(a.1, b.1)))),
            )
        };
        targets = targets
            .iter()
            .flat_map(|outer| own.iter().map(|own| both(outer, own)))
            .collect();
    }
    if given.len() > 1 && given.len() != targets.len() {
        site.object(format!(
            "{} elements are given for {} indexes",
            given.len(),
            targets.len()
        ));
    }
    let given = site.converted(&given, &typing.ty);
    for (at, places) in targets.iter().enumerate() {
        for &(place, test) in places {
            result.values[place] = site.choose(test, given.at(at), result.values[place]);
        }
    }
    states
        .iter()
        .zip(&result.values)
        .for_each(|(&state, &value)| site.store(state, value));
    one(Array { typing, ..result })
}

/// Side by side along a dimension, which counts from 0.
pub fn join(site: &Site, parts: &[Array], dimension: usize) -> Built<Array> {
    let typing = site.common(&Vec::from_iter(parts));
    let dimensions = parts
        .iter()
        .map(|it| it.size.len())
        .fold(2.max(dimension + 1), usize::max);
    let mut size = parts[0].lengths(dimensions);
    let stride: usize = size[..dimension].iter().product();
    let mut columns = Vec::new();
    size[dimension] = 0;
    for part in parts {
        let own = part.lengths(dimensions);
        if (0..dimensions).any(|at| at != dimension && own[at] != size[at]) {
            let [a, b] = [part, &parts[0]].map(|it| show_size(&it.size));
            return Err(site.invalid(format!("the sizes {a} and {b} cannot be joined")));
        }
        size[dimension] += own[dimension];
        columns.push((
            site.converted(part, &typing.ty).values,
            stride * own[dimension],
        ));
    }
    let slabs = site.limited(&size)? / (stride * size[dimension]);
    let slab = |at: usize| {
        columns
            .iter()
            .flat_map(move |(values, run)| &values[at * run..][..*run])
    };
    let open_size = parts
        .iter()
        .find_map(|it| it.open_size)
        .map(|_| Key::Derived);
    Ok(Array {
        open_size,
        ..Array::new(typing, &size, (0..slabs).flat_map(slab).copied().collect())
    })
}

pub fn concatenate(site: &Site) -> Outputs {
    let mut parts = site.arrays(site.count("NumInputs", "2")?)?;
    if site.is_second("Mode", ["Vector", "Multidimensional array"])? {
        return one(join(
            site,
            &parts,
            site.count("ConcatenateDimension", "1")?.min(32) - 1,
        )?);
    }
    site.share_width(&mut parts);
    let is_row = parts.iter().any(|it| matches!(it.size[..], [1, (2..)]));
    let is_flat = parts.iter().all(|it| it.size.len() < 2);
    parts
        .iter_mut()
        .filter(|it| is_vector(&it.size))
        .for_each(|it| it.size = vec![it.len()]);
    let mut joined = join(site, &parts, 0)?;
    if is_vector(&joined.size) && (is_row || is_flat) {
        joined.size = trimmed(&[1, joined.len()][usize::from(is_flat)..]);
    }
    one(site.answering(0, joined))
}

pub fn reshape(site: &Site) -> Outputs {
    let mut input = site.array(0)?;
    let width = site.asked_width(0).filter(|_| input.open_size.is_some());
    let (width, mut open_size) = (width.unwrap_or(input.len()), input.open_size);
    let size = match site.text("OutputDimensionality", "1-D array") {
        "1-D array" => vec![width],
        "Column vector (2-D)" | "Column vector" => vec![width, 1],
        "Row vector (2-D)" | "Row vector" => vec![1, width],
        "Customize" => {
            open_size = None;
            site.wholes("OutputDimensions", "[1,1]")?
        }
        "Derive from reference input port" => {
            let reference = site.array(1)?;
            open_size = reference.open_size;
            reference.size
        }
        other => return Err(site.unknown_setting("OutputDimensionality", other)),
    };
    if site.limited(&size)? != input.len() {
        input = site.sized(&input, &[site.limited(&size)?]);
    }
    let output = Array {
        open_size,
        ..Array::new(input.typing, &size, input.values)
    };
    one(site.answering(0, output))
}

pub fn squeeze(site: &Site) -> Outputs {
    let input = site.array(0)?;
    let size = Vec::from_iter(
        input
            .size
            .iter()
            .copied()
            .filter(|&it| it > 1 || input.size.len() < 3),
    );
    one(input.arranged(&size, input.values.clone()))
}

/// Dimension `i` of the result is dimension `order[i]` of the array.
pub fn permuted(site: &Site, mut array: Array, order: &[usize]) -> Array {
    if let Some(mut asked) = site.asked_size(0).filter(|_| array.open_size.is_some()) {
        asked.resize(order.len(), 1);
        let mut size = asked.clone();
        (order.iter().zip(asked)).for_each(|(&from, length)| size[from] = length);
        let is_scalar = size.iter().all(|&it| it == 1);
        array = site.sized(&array, if is_scalar { &[] } else { &size });
    }
    let lengths = array.lengths(order.len());
    let stride = |dimension: usize| lengths[..dimension].iter().product::<usize>();
    let positions = order.iter().rev().fold(vec![0], |outer, &dimension| {
        let step = stride(dimension);
        let line = |start: usize| (0..lengths[dimension]).map(move |at| start + at * step);
        outer.into_iter().flat_map(line).collect()
    });
    let size = Vec::from_iter(order.iter().map(|&it| lengths[it]));
    let size = if array.size.is_empty() {
        Vec::new()
    } else {
        size
    };
    let values = positions.into_iter().map(|it| array.values[it]).collect();
    site.answering(0, array.arranged(&size, values))
}

pub fn permute(site: &Site) -> Outputs {
    let (input, order) = (site.array(0)?, site.wholes("Order", "[2,1]")?);
    if order.len() < input.size.len() || !(1..=order.len()).all(|it| order.contains(&it)) {
        return Err(site.invalid("`Order` is no order of the input's dimensions"));
    }
    one(permuted(
        site,
        input,
        &Vec::from_iter(order.iter().map(|it| it - 1)),
    ))
}

pub fn width(site: &Site) -> Outputs {
    let count = site.line(0).wire.values().len();
    let typing = match site.text("OutDataTypeMode", "Choose intrinsic data type") {
        "Choose intrinsic data type" => {
            match site.element(&site.saved.data_type("DataType", "double")?)? {
                Some(Element::Data(ty)) => ty.into(),
                _ => DataType::DOUBLE.into(),
            }
        }
        "Inherit via back propagation" => site.asked_type(&DataType::DOUBLE),
        _ => site.array(0)?.typing,
    };
    let ops = site.at(Rate::Constant);
    one(Array::scalar(
        typing.clone(),
        ops.number(count as f64, &typing.ty),
    ))
}

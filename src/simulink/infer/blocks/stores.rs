//! Data stores. What a read gives is worked out once every access is known.

use super::buses::replacing;
use crate::simulink::diagram::Block;
use crate::simulink::infer::guesses::Need;
use crate::simulink::infer::ops::Ops;
use crate::simulink::infer::pass::{Access, Built, Store};
use crate::simulink::infer::signal_objects;
use crate::simulink::infer::site::{Outputs, Site};
use crate::simulink::infer::wire::{Array, Key, Line, Wire};
use crate::simulink::typed::{BlockId, ValueId};
use crate::simulink::types::Element;

/// What a Data Store Memory block or a `Simulink.Signal` states.
struct Declaration {
    element: Option<Element>,
    size: Option<Vec<usize>>,
    initial: Wire,
}

/// A store is written wherever its readers run, but is reset with its own subsystem.
fn declare(site: &Site, ops: Ops, key: (BlockId, String), declaration: Declaration) -> Built<()> {
    let Declaration {
        element,
        size,
        initial,
    } = declaration;
    let own = initial
        .leaves()
        .first()
        .filter(|it| it.len() > 1 && matches!(initial, Wire::Array(_)))
        .map(|it| it.size.clone());
    let number = site
        .pass
        .instances
        .borrow_mut()
        .tags
        .insert_full(format!("/{}", key.1))
        .0;
    let place = Key::Tag(key.0, number);
    let form = site
        .pass
        .guesses
        .borrow()
        .open(ops, place, element, size.or(own));
    let mut end = Vec::new();
    let start = site.fitted(&initial, &form)?.map(|_, initial| {
        let state = ops.state_from(initial);
        end.push(ops.placeholder(&ops.ty(initial)));
        ops.store(state, end[end.len() - 1]);
        state.now
    });
    site.pass.notes.borrow_mut().stores.insert(
        key,
        Store {
            start,
            end,
            accesses: Vec::new(),
        },
    );
    Ok(())
}

/// `object` has the parameters that the block leaves open, and its initial value wins.
fn declaration(site: &Site, object: Option<&Block>) -> Built<Declaration> {
    let object = site.reading(object.unwrap_or(site.saved));
    let has_initial = |it: &&Site| !matches!(it.text("InitialValue", ""), "[]" | "");
    let initial = match [&object, site].into_iter().find(has_initial) {
        Some(it) => it.saved.value("InitialValue", "")?,
        None => 0.0.into(),
    };
    Ok(Declaration {
        element: site.stated()?.or(object.stated()?),
        size: site.size("Dimensions")?.or(object.size("Dimensions")?),
        initial: site.structure(&initial)?,
    })
}

fn outside_iterators(site: &Site) -> Built<()> {
    match site.iterates {
        true => Err(site.unsupported(
            "a data store within a For or While subsystem",
            "use a Unit Delay there",
        )),
        false => Ok(()),
    }
}

pub fn memory(site: &Site) -> Outputs {
    outside_iterators(site)?;
    site.require("ShareAcrossModelInstances", "off")?;
    site.require("DataStoreReference", "off")?;
    let name = site.text("DataStoreName", "A");
    let is_asked = site.is_on("StateMustResolveToSignalObject", false);
    let own = declaration(
        site,
        signal_objects::resolved(site, name, is_asked)?.as_ref(),
    )?;
    let ops = site.within(site.truth(true), site.resets());
    declare(site, ops, (site.frame.owner, name.to_owned()), own)?;
    Ok(Vec::new())
}

/// The store that a block names: in the nearest subsystem that has one, else in a workspace.
fn find(site: &Site) -> Built<((BlockId, String), Wire)> {
    outside_iterators(site)?;
    let name = site.text("DataStoreName", "A");
    let known = |owner| {
        let key = (owner, name.to_owned());
        let start = site.pass.notes.borrow().stores.get(&key)?.start.clone();
        Some((key, start))
    };
    if let Some(found) = site.frame.upwards().find_map(|it| known(it.owner)) {
        return Ok(found);
    }
    let what = format!(
        "the data store `{name}`, which is declared neither within the root nor in a workspace,"
    );
    let missing = || {
        site.unsupported(
            &what,
            "verify a subsystem that holds its Data Store Memory block",
        )
    };
    let object = signal_objects::named(site, name).ok_or_else(missing)?;
    let object = declaration(site, Some(&object))?;
    if site.pass.watched.is_none() && !site.pass.diagram.path.is_empty() {
        let what =
            format!("the global data store `{name}`, which blocks outside the root may write,");
        return Err(site.unsupported(&what, "verify the whole model"));
    }
    declare(
        site,
        site.pass.ops(BlockId::ROOT),
        (BlockId::ROOT, name.to_owned()),
        object,
    )?;
    known(BlockId::ROOT).ok_or_else(missing)
}

/// The parts of the store that the block's ports stand for, as in `A.x#A.y(2)`. Each has the
/// positions of its scalars in the place of their values.
fn parts(site: &Site, store: &Wire) -> Built<Vec<Wire>> {
    let positions = store.map(|at, _| ValueId(at as u32));
    let text = site.text("DataStoreElements", "");
    let part = |entry: &str| {
        let (path, index) = entry
            .split_once('(')
            .map_or((entry, None), |it| (it.0, Some(it.1)));
        let field = positions
            .clone()
            .field_mut(path.split_once('.').map_or("", |it| it.1))?
            .clone();
        let (Some(index), Wire::Array(array)) = (index, &field) else {
            return index.is_none().then_some(field);
        };
        let indexes = index
            .strip_suffix(')')?
            .split(',')
            .map(|it| it.trim().parse::<usize>().ok()?.checked_sub(1));
        let indexes: Vec<usize> = indexes.collect::<Option<_>>()?;
        let lengths = if indexes.len() == 1 {
            vec![array.len()]
        } else {
            array.lengths(indexes.len())
        };
        let mut pairs = indexes.iter().zip(&lengths).rev();
        let at = pairs.try_fold(0, |at, (&index, &length)| {
            (index < length).then_some(at * length + index)
        })?;
        Some(Array::scalar(array.typing.clone(), array.values[at]).into())
    };
    let all: Option<Vec<Wire>> = text.split('#').map(part).collect();
    all.ok_or_else(|| site.unknown_setting("DataStoreElements", text))
}

fn note(site: &Site, key: &(BlockId, String), is_write: bool, values: Vec<(usize, ValueId)>) {
    let access = Access {
        moment: site.moment(),
        is_write,
        values,
    };
    site.pass.notes.borrow_mut().stores[key]
        .accesses
        .push(access);
}

pub fn read(site: &Site) -> Outputs {
    let (key, store) = find(site)?;
    let (start, mut values) = (store.values(), Vec::new());
    let mut placeholder = |at: usize| {
        values.push((at, site.placeholder(&site.ty(start[at]))));
        values[values.len() - 1].1
    };
    let lines = parts(site, &store)?
        .iter()
        .map(|part| Line::from(part.map(|_, at| placeholder(at.0 as usize))))
        .collect();
    note(site, &key, false, values);
    Ok(lines)
}

pub fn write(site: &Site) -> Outputs {
    let (key, store) = find(site)?;
    let (start, mut values) = (store.values(), Vec::new());
    for (port, part) in parts(site, &store)?.into_iter().enumerate() {
        let (old, given) = (part.map(|_, at| start[at.0 as usize]), site.line(port).wire);
        if let (Wire::Array(old), Wire::Array(given)) = (&old, &given) {
            if given.typing.open.is_none() {
                site.wish(old, Need::Requirement, given.ty());
            }
            if given.open_size.is_none() {
                site.pass.guesses.borrow_mut().wish_size(
                    old.open_size,
                    Need::Requirement,
                    &given.size,
                );
            }
        }
        let new = site.expanded(&replacing(site, &old, &given)?, &old);
        values.extend(
            part.values()
                .iter()
                .map(|it| it.0 as usize)
                .zip(new.values()),
        );
    }
    note(site, &key, true, values);
    Ok(Vec::new())
}

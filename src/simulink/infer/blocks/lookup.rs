//! The lookup blocks and their parameters. Interpolation is modelled in floating point.

use super::arrays::{along, indexed};
use super::axes::{Axis, Method, between, look_up};
use super::conditional::truncated;
use crate::simulink::infer::ops::{COUNT, EXACT};
use crate::simulink::infer::parameters::flattened;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::sizes::show_size;
use crate::simulink::infer::type_rules::AS_INPUT;
use crate::simulink::infer::wire::{Array, Line, Typing};
use crate::simulink::matlab::{Numbers, Value};
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Mode, Relation};

fn run(
    site: &Site,
    inputs: &[Array],
    points: &[Array],
    table: &Array,
    (method, typing): (Method, Typing),
) -> Outputs {
    let size = Vec::from_iter(points.iter().map(Array::len));
    let fits = if let [length] = size[..] {
        table.len() == length
    } else {
        table.size == size
    };
    if !fits || size.contains(&1) {
        return Err(site.invalid(format!(
            "a table of the size {} has {} breakpoints",
            show_size(&table.size),
            show_size(&size)
        )));
    }
    let order = |pair: &[ValueId]| {
        site.known(pair[0])
            .zip(site.known(pair[1]))
            .is_none_or(|(a, b)| a.to_f64() < b.to_f64())
    };
    if !points.iter().all(|it| it.values.windows(2).all(order)) {
        return Err(site.unsupported(
            "a table whose breakpoints do not rise strictly in the input's type",
            "take out those that repeat",
        ));
    }
    if method.interpolates() && !(table.ty().is_float() && typing.ty.is_float()) {
        return Err(site.unsupported(
            &format!("interpolation in `{}`", typing.ty),
            "give the table and the output a floating-point type",
        ));
    }
    if method.interpolates() {
        site.computes_in(table.ty(), is_inner)?;
    }
    let mode = site.mode(false)?;
    one(
        site.each_of(&Vec::from_iter(inputs), typing.clone(), |values| {
            let axes = Vec::from_iter(
                values
                    .iter()
                    .zip(points)
                    .map(|(&u, it)| Axis::new(site, u, &it.values, method)),
            );
            site.cast(
                look_up(site, &axes, table.values.clone(), method),
                &typing.ty,
                mode,
            )
        }),
    )
}

fn is_inner(parameter: &str) -> bool {
    parameter.starts_with("Fraction") || parameter.starts_with("Intermediate")
}

fn evenly(site: &Site, first: f64, spacing: f64, count: usize) -> Built<Array> {
    site.constants(&Numbers::row(
        (0..count).map(|at| first + at as f64 * spacing),
    ))
    .map(flattened)
}

/// The table and the breakpoints of a `Simulink.LookupTable`.
fn from_object(site: &Site) -> Built<(Array, Vec<Array>)> {
    let text = site.text("LookupTableObject", "");
    let part = |path: String| {
        let mut saved = site.saved.clone();
        saved
            .parameters
            .set("LookupTableObject", format!("{text}.{path}"));
        saved.value("LookupTableObject", "")
    };
    let typed = |path: &str| {
        let Value::Numbers(numbers) = part(format!("{path}.Value"))? else {
            return Err(site.unknown_setting("LookupTableObject", text));
        };
        match part(format!("{path}.DataType")) {
            Ok(Value::Text(ty)) if ty != "auto" && ty != "double" => Err(site.unsupported(
                "a table object with a data type",
                "give its values that type",
            )),
            _ => site.constants(&numbers),
        }
    };
    let (table, dimensions) = (typed("Table")?, site.count("NumberOfTableDimensions", "2")?);
    let points = |at: usize| {
        let own = format!("Breakpoints({})", at + 1);
        let number = |name| match part(format!("{own}.{name}"))? {
            Value::Numbers(it) => it
                .only()
                .ok_or_else(|| site.unknown_setting("LookupTableObject", text)),
            _ => Err(site.unknown_setting("LookupTableObject", text)),
        };
        match part("BreakpointsSpecification".to_owned()) {
            Ok(Value::Text(it)) if it == "Even spacing" => evenly(
                site,
                number("FirstPoint")?,
                number("Spacing")?,
                length(&table, dimensions, at),
            ),
            _ => typed(&own),
        }
    };
    let points = (0..dimensions).map(points).collect::<Built<_>>()?;
    Ok((table, points))
}

fn length(table: &Array, dimensions: usize, at: usize) -> usize {
    if dimensions == 1 {
        table.len()
    } else {
        table.lengths(dimensions)[at]
    }
}

fn method(site: &Site, takes_last: bool) -> Built<Method> {
    let is_line = site.pick(
        "ExtrapMethod",
        &[("Linear", true), ("Clip", false), ("None - Clip", false)],
    );
    let linear = match is_line {
        Ok(true) => Some(Method::Line),
        Ok(false) => Some(Method::Clipped { takes_last }),
        Err(_) => None,
    };
    let ways = [
        ("Linear point-slope", linear),
        ("Linear", linear),
        ("Flat", Some(Method::Below)),
        ("None - Flat", Some(Method::Below)),
        ("Nearest", Some(Method::Nearest)),
    ];
    site.pick("InterpMethod", &ways)?
        .map_or_else(|| is_line.map(|_| Method::Line), Ok)
}

/// The type of the output, and the table in its own.
fn typed_table(
    site: &Site,
    table: &Array,
    default: &str,
    inputs: &[&Array],
) -> Built<(Typing, Array)> {
    let stated = site.parameter_type("TableDataTypeStr", table)?;
    let own = stated.clone().unwrap_or_else(|| table.ty().clone());
    let typing = match site.text("OutDataTypeStr", default) {
        "Inherit: Inherit from table data" | "Inherit: Inherit from 'Table data'" => {
            own.clone().into()
        }
        _ => site.output(default, inputs)?,
    };
    let is_own = stated.is_some() || site.text("TableDataTypeStr", "").contains("Table data");
    let table = site.converted(table, if is_own { &own } else { &typing.ty });
    Ok((typing, table))
}

fn breakpoints(site: &Site, name: &str, points: &Array, input: &Array) -> Built<Array> {
    let ty = match site.parameter_type(name, points)? {
        Some(stated) => stated,
        None if site.text(name, "").contains("Breakpoint data") => points.ty().clone(),
        None => input.ty().clone(),
    };
    Ok(site.converted(points, &ty))
}

pub fn table(site: &Site) -> Outputs {
    let dimensions = site.count("NumberOfTableDimensions", "2")?.min(30);
    site.require("SupportTunableTableSize", "off")?;
    for name in ["TableSource".to_owned()]
        .into_iter()
        .chain((1..=3).map(|it| format!("BreakpointsForDimension{it}Source")))
    {
        site.require(&name, "Dialog")?;
    }
    let inputs = match site.is_on("UseOneInputPortForAllInputData", false) {
        true => {
            let all = site.sized(&site.numeric(0)?, &[dimensions]);
            all.elements().collect()
        }
        false => site.numerics(dimensions)?,
    };
    let sources = ["Table and breakpoints", "Lookup table object"];
    let (table, points) = match site.is_second("DataSpecification", sources)? {
        true => from_object(site)?,
        false => {
            let table = site.matrix("Table", "[4 5 6;16 19 20;10 18 23]")?;
            let is_even = site.is_second(
                "BreakpointsSpecification",
                ["Explicit values", "Even spacing"],
            )?;
            let points = |at: usize| {
                let name = format!("BreakpointsForDimension{}", at + 1);
                let number = |suffix| site.real(&format!("{name}{suffix}"), "1");
                match is_even {
                    true => evenly(
                        site,
                        number("FirstPoint")?,
                        number("Spacing")?,
                        length(&table, dimensions, at),
                    ),
                    false => site.parameter(&name, if at < 2 { "[10,22,31]" } else { "1:3" }),
                }
            };
            let points = (0..dimensions).map(points).collect::<Built<Vec<_>>>()?;
            (table, points)
        }
    };
    let typed = |(at, it)| {
        breakpoints(
            site,
            &format!("BreakpointsForDimension{}DataTypeStr", at + 1),
            it,
            &inputs[at],
        )
    };
    let points = points
        .iter()
        .enumerate()
        .map(typed)
        .collect::<Built<Vec<_>>>()?;
    let (typing, table) = typed_table(site, &table, AS_INPUT, &Vec::from_iter(&inputs))?;
    let method = method(site, site.is_on("UseLastTableValue", false))?;
    run(site, &inputs, &points, &table, (method, typing))
}

/// The older block of one dimension, and the one whose table comes from its ports.
pub fn simple(site: &Site) -> Outputs {
    let ways = [
        ("Interpolation-Extrapolation", Method::Line),
        (
            "Interpolation-Use End Values",
            Method::Clipped { takes_last: true },
        ),
        ("Use Input Nearest", Method::Nearest),
        ("Use Input Below", Method::Below),
        ("Use Input Above", Method::Above),
    ];
    let (input, method) = (site.numeric(0)?, site.pick("LookUpMeth", &ways)?);
    let (points, table, default) = match &*site.saved.kind {
        "Lookup" => (
            site.parameter_in("InputValues", "-4:5", input.ty())?,
            site.parameter("Table", "rand(1,10)")?,
            AS_INPUT,
        ),
        _ => (site.numeric(1)?, site.numeric(2)?, "double"),
    };
    let typing = site.output(default, &[&input])?;
    let mode = if site.saved.kind == "Lookup" {
        Mode::MATLAB
    } else {
        site.mode(false)?
    };
    let table = table.map(typing.clone(), |it| site.cast(it, &typing.ty, mode));
    run(site, &[input], &[points], &table, (method, typing))
}

/// Its inputs count from 0, and are taken to the nearest end.
pub fn direct(site: &Site) -> Outputs {
    let dimensions = site.count("NumberOfTableDimensions", "2")?.min(30);
    let kept = site.pick(
        "InputsSelectThisObjectFromTable",
        &[
            ("Element", 0),
            ("Column", 1),
            ("Vector", 1),
            ("2-D Matrix", 2),
        ],
    )?;
    let inputs = site.numerics(dimensions.saturating_sub(kept))?;
    let table = match site.is_on("TableIsInput", false) {
        true => site.array(inputs.len())?,
        false => {
            let table = site.matrix("Table", "[4 5 6;16 19 20;10 18 23]")?;
            site.converted(
                &table,
                &site
                    .parameter_type("TableDataTypeStr", &table)?
                    .unwrap_or(table.ty().clone()),
            )
        }
    };
    let size = Vec::from_iter((0..dimensions).map(|at| length(&table, dimensions, at)));
    if size.iter().product::<usize>() != table.len() || kept > dimensions {
        return Err(site.invalid("the table has another number of dimensions"));
    }
    let select = |indexes: &[ValueId]| {
        let (mut values, mut size) = (table.values.clone(), size.clone());
        for (dimension, &index) in (kept..dimensions).zip(indexes).rev() {
            let (index, length) = (truncated(site, index), size[dimension] as f64);
            if site.text("DiagnosticForOutOfRangeInput", "") == "Error" {
                site.demand(
                    "the index is within the table",
                    site.and(
                        site.is(index, Relation::GreaterEqual, 0.0),
                        site.is(index, Relation::Less, length),
                    ),
                );
            }
            values = along((&values, &size), dimension, 1, |line, _| {
                indexed(site, index, 0.0, line)
            });
            size[dimension] = 1;
        }
        values
    };
    if kept == 0 {
        return one(
            site.each_of(&Vec::from_iter(&inputs), table.typing.clone(), |it| {
                select(it)[0]
            }),
        );
    }
    let indexes = inputs
        .iter()
        .map(|it| site.scalar(it))
        .collect::<Built<Vec<_>>>()?;
    one(Array::new(
        table.typing.clone(),
        &size[..kept],
        select(&indexes),
    ))
}

pub fn prelookup(site: &Site) -> Outputs {
    site.require("BreakpointsSpecification", "Explicit values")?;
    site.pick(
        "OutputSelection",
        &[("Index and fraction", ()), ("Index only", ())],
    )?;
    let input = site.floating(0)?;
    let points = match site.is_from_port("BreakpointsDataSource")? {
        true => site.numeric(1)?,
        false => breakpoints(
            site,
            "BreakpointDataTypeStr",
            &site.parameter("BreakpointsData", "10:10:110")?,
            &input,
        )?,
    };
    site.limited(&[points.len() - 1])?;
    let is_alone =
        site.is_on("OutputOnlyTheIndex", false) || site.text("OutputSelection", "") == "Index only";
    let method = if site.text("ExtrapMethod", "Clip") == "Linear" {
        Method::Line
    } else {
        Method::Clipped { takes_last: false }
    };
    let reaches_last = is_alone || method != Method::Line && site.is_on("UseLastBreakpoint", false);
    let index = site.typing_or(("IndexDataTypeStr", "uint32"), DataType::UINT32)?;
    let share = site.typing_or(
        ("FractionDataTypeStr", "Inherit: auto"),
        input.typing.clone(),
    )?;
    if !share.ty.is_float() {
        return Err(site.unsupported("a fraction in fixed point", "give it a floating-point type"));
    }
    let numbers = Vec::from_iter(
        (0..points.len() - usize::from(!reaches_last)).map(|it| site.number(it as f64, &index.ty)),
    );
    let mut fractions = Vec::new();
    let indexes = input.map(index, |u| {
        let axis = Axis::new(site, u, &points.values, method);
        let mut all = axis.fractions(method, &share.ty);
        all.extend(reaches_last.then(|| site.number(0.0, &share.ty)));
        fractions.push(axis.pick(&all));
        axis.pick(&numbers)
    });
    Ok(vec![
        Line::from(indexes),
        Array {
            typing: share,
            values: fractions,
            ..input
        }
        .into(),
    ])
}

/// It takes an index and a fraction for each dimension.
pub fn interpolation(site: &Site) -> Outputs {
    site.require("TableSource", "Dialog")?;
    site.require("TableSpecification", "Explicit values")?;
    site.require("NumSelectionDims", "0")?;
    site.require("RequireIndexFractionAsBus", "off")?;
    let dimensions = site.count("NumberOfTableDimensions", "2")?.min(30);
    let (inputs, table) = (
        site.numerics(2 * dimensions)?,
        site.matrix("Table", "sqrt((1:11)' * (1:11))")?,
    );
    let (typing, table) = typed_table(site, &table, "Inherit: Inherit from table data", &[])?;
    let (method, size) = (
        method(site, site.is_on("ValidIndexMayReachLast", false))?,
        Vec::from_iter((0..dimensions).map(|at| length(&table, dimensions, at))),
    );
    if !(table.ty().is_float() && typing.ty.is_float())
        || method == Method::Nearest
        || size.contains(&1)
        || size.iter().product::<usize>() != table.len()
    {
        return Err(site.unsupported(
            "this table or method",
            "interpolate a full table of floating point, flat or linearly",
        ));
    }
    site.computes_in(table.ty(), is_inner)?;
    let [zero, unity] = [0.0, 1.0].map(|it| site.number(it, table.ty()));
    one(
        site.each_of(&Vec::from_iter(&inputs), typing.clone(), |given| {
            let (mut values, mut size, mut fractions) =
                (table.values.clone(), size.clone(), Vec::new());
            for (dimension, pair) in given.chunks(2).enumerate().rev() {
                let (index, length) = (
                    site.cast(truncated(site, pair[0]), &COUNT, EXACT),
                    size[dimension],
                );
                let reaches_last =
                    matches!(method, Method::Below | Method::Clipped { takes_last: true });
                let mut fraction = site.cast(pair[1], table.ty(), EXACT);
                if method != Method::Line {
                    fraction = site.clip(fraction, zero, unity);
                }
                let ends = [
                    (site.is(index, Relation::Less, 0.0), zero),
                    (
                        site.is(index, Relation::Greater, length as f64 - 2.0),
                        unity,
                    ),
                ];
                fractions.push(site.first_of(ends, fraction));
                values = along((&values, &size), dimension, 2, |line, at| {
                    indexed(
                        site,
                        index,
                        0.0,
                        &line[at..length - usize::from(at == 0 && !reaches_last)],
                    )
                });
                size[dimension] = 2;
            }
            for &fraction in fractions.iter().rev() {
                values = values
                    .chunks(2)
                    .map(|it| {
                        if method == Method::Below {
                            it[0]
                        } else {
                            between(site, it[0], it[1], fraction)
                        }
                    })
                    .collect();
            }
            site.cast(values[0], &typing.ty, EXACT)
        }),
    )
}

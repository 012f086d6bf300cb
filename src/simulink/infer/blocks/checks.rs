//! The blocks that state properties and assumptions.

use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::wire::Array;
use crate::simulink::matlab::Value;
use crate::simulink::refusal::Refusal;
use crate::simulink::typed::{CheckKind, ValueId};
use crate::simulink::types::{DataType, Datum, Function, Relation};

fn state(site: &Site, kind: CheckKind, is_enabled: bool, holds: ValueId) {
    if is_enabled {
        return site.check(kind, site.path(), holds);
    }
    let note = Refusal::unsupported(
        site.saved.origin,
        "this check is switched off, and is left out",
        "enable the block",
    );
    site.pass
        .notes
        .borrow_mut()
        .skipped
        .push(note.with_code("unchecked"));
}

/// The model can switch all its assertions on or off.
fn assert(site: &Site, switch: &str, holds: &Array) {
    let is_enabled = match site.pass.setting("AssertControl") {
        Some("EnableAll") => true,
        Some("DisableAll") => false,
        _ => site.is_on(switch, true),
    };
    state(
        site,
        CheckKind::Property,
        is_enabled,
        site.all(holds.values.iter().copied()),
    );
}

pub fn assertion(site: &Site) -> Outputs {
    assert(
        site,
        "Enabled",
        &site.array(0)?.map(DataType::Boolean, |it| site.is_true(it)),
    );
    Ok(Vec::new())
}

/// A bound from a port is strict.
pub fn bounds(site: &Site) -> Outputs {
    let has = |word| site.saved.kind.contains(word);
    let holds = if has("Gradient") {
        let input = site.floating(0)?;
        let (ty, is_first) = (input.ty(), site.is_first());
        let (calc, gradient) = (site.exactly(ty), site.parameter_in("gradient", "1", ty)?);
        site.test([&input, &gradient], |[u, most]| {
            let change = calc.minus(u, site.previous(u, ty.zero()));
            let [change, most] = [change, most].map(|it| calc.unary(Function::Abs, it));
            site.or(is_first, site.compare(Relation::Less, change, most))
        })
    } else {
        let input = site.numeric(usize::from(has("Dynamic")))?;
        let bound = |name: &str, port| -> Built<(Array, bool)> {
            if has("Dynamic") {
                return Ok((site.numeric(port)?, false));
            }
            let given = site.parameter(name, "0")?;
            let given = if input.ty().is_float() {
                site.converted(&given, input.ty())
            } else {
                given
            };
            Ok((given, site.is_on(&format!("{name}_included"), true)))
        };
        let (low, high) = (
            bound("min", if has("Lower") { 0 } else { 2 })?,
            bound("max", 0)?,
        );
        let order = |is_included, a, b| {
            site.compare(
                if is_included {
                    Relation::LessEqual
                } else {
                    Relation::Less
                },
                a,
                b,
            )
        };
        site.test([&low.0, &input, &high.0], |[min, u, max]| match () {
            () if has("Lower") => order(low.1, min, u),
            () if has("Upper") => order(high.1, u, max),
            () if has("Gap") => site.or(order(low.1, u, min), order(high.1, max, u)),
            () => site.and(order(low.1, min, u), order(high.1, u, max)),
        })
    };
    assert(site, "enabled", &holds);
    one(holds)
}

/// The value is one of the points, or in one of the closed intervals, of `intervals`.
fn is_among(site: &Site, value: ValueId, set: &Value) -> Built<ValueId> {
    if let Value::Cells(_, all) = set {
        return Ok(site.any(
            all.iter()
                .map(|it| is_among(site, value, it))
                .collect::<Built<Vec<_>>>()?,
        ));
    }
    let (set, ty) = (site.as_array(site.structure(set)?)?, site.ty(value));
    let set = if ty.is_float() {
        site.converted(&set, &ty)
    } else {
        set
    };
    match set.values[..] {
        [point] if ty == DataType::Boolean && site.known(point) == Some(Datum::Boolean(true)) => {
            Ok(value)
        }
        [point] => Ok(site.compare(Relation::Equal, value, point)),
        [low, high] => Ok(site.and(
            site.compare(Relation::LessEqual, low, value),
            site.compare(Relation::LessEqual, value, high),
        )),
        _ => Err(site.unknown_setting("intervals", site.text("intervals", ""))),
    }
}

/// Design Verifier's blocks. Those for test generation say nothing in a proof.
pub fn objective(site: &Site) -> Outputs {
    let kind = match site.text(
        "customAVTBlockType",
        site.saved.kind.rsplit('/').next().unwrap_or_default(),
    ) {
        "Proof Objective" => CheckKind::Property,
        "Assumption" => CheckKind::Assumption,
        "Test Objective" | "Test Condition" => return Ok(vec![site.line(0)]),
        other => return Err(site.unknown_setting("customAVTBlockType", other)),
    };
    let (input, set) = (site.array(0)?, site.saved.value("intervals", "true")?);
    let mut holds = site.all(
        input
            .values
            .iter()
            .map(|&it| is_among(site, it, &set))
            .collect::<Built<Vec<_>>>()?,
    );
    if site.is_on("initial", false) {
        holds = site.or(site.not(site.is_first()), holds);
    }
    state(site, kind, site.is_on("enabled", true), holds);
    Ok(vec![site.line(0)])
}

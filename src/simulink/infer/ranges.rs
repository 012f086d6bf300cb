//! `OutMin` and `OutMax`: assumed of the root's inputs, and proved of other ports.

use super::pass::Built;
use super::site::Site;
use super::wire::{Array, Wire};
use crate::simulink::matlab;
use crate::simulink::typed::CheckKind;
use crate::simulink::types::{DataType, Relation};

fn limit(site: &Site, name: &str) -> Built<Option<f64>> {
    if matches!(site.text(name, "[]"), "[]" | "") {
        return Ok(None);
    }
    Ok(site
        .saved
        .numbers(name, "[]")?
        .only()
        .filter(|it| it.is_finite()))
}

fn bound(site: &Site, kind: CheckKind, name: &str, array: &Array, limits: [Option<f64>; 2]) {
    if limits == [None; 2] || matches!(array.ty(), DataType::Boolean | DataType::Enum(_)) {
        return;
    }
    let mut holds = Vec::new();
    for (limit, relation) in limits
        .into_iter()
        .zip([Relation::GreaterEqual, Relation::LessEqual])
    {
        // A limit that the type lacks counts as the nearest value that it has.
        let within = |limit, it| match array.ty().is_integer() {
            true => site.is(it, relation, limit),
            false => site.compare(relation, it, site.number(limit, array.ty())),
        };
        holds.extend(
            limit
                .iter()
                .flat_map(|&limit| array.values.iter().map(move |&it| within(limit, it))),
        );
    }
    let [low, high] = limits.map(|it| it.map_or("*".to_owned(), |it| it.to_string()));
    site.check(kind, format!("{name} in [{low}, {high}]"), site.all(holds));
}

fn elements(site: &Site, kind: CheckKind, name: &str, wire: &Wire, ty: &matlab::DataType) {
    let (Wire::Bus(bus), matlab::DataType::Bus(ty)) = (wire, ty) else {
        return;
    };
    for ((field, wire), element) in bus.fields.iter().zip(&ty.elements) {
        let name = format!("{name}.{field}");
        match wire {
            Wire::Array(array) => bound(site, kind, &name, array, [element.min, element.max]),
            Wire::Bus(_) => elements(site, kind, &name, wire, &element.data_type),
        }
    }
}

/// The range of any other block is a run-time check.
pub fn check(site: &Site, wire: &Wire) -> Built<()> {
    let is_root = site.frame.outer.is_none();
    let kind = match &*site.saved.kind {
        "Inport" if is_root && site.pass.setting("DesignMinMaxConstraints") == Some("off") => {
            return Ok(());
        }
        "Inport" if is_root => CheckKind::Assumption,
        "Inport" | "Outport" | "SignalSpecification" => CheckKind::Property,
        "InportShadow" => return Ok(()),
        _ if site.pass.settings.runtime_checks => CheckKind::Runtime,
        _ => return Ok(()),
    };
    match wire {
        Wire::Array(array) => {
            let limits = [limit(site, "OutMin")?, limit(site, "OutMax")?];
            bound(site, kind, &site.path(), array, limits);
        }
        Wire::Bus(_) => elements(
            site,
            kind,
            &site.path(),
            wire,
            &site.saved.data_type("OutDataTypeStr", "Inherit: auto")?,
        ),
    }
    Ok(())
}

//! A model's file, from any of its layouts.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::blocks::Reader;
use super::package::Package;
use super::record::{DEPTH, Record, Unreadable, numbers};
use super::saved::{SavedModel, split_path};
use super::{mat, mdl};
use crate::simulink::diagram::Parameters;
use crate::simulink::matlab::Variables;

/// What a layout holds, before its blocks are read.
#[derive(Default)]
struct Parts {
    model: Record,
    defaults: Option<Record>,
    configuration: Option<Record>,
    stateflow: Option<Record>,
    workspace: Variables,
    package: Option<Package>,
}

pub fn model(bytes: &[u8]) -> Result<SavedModel, Unreadable> {
    let mut parts = if Package::is_archive(bytes) {
        of_package(Package::of_archive(bytes)?)?
    } else if bytes.starts_with(b"version https://git-lfs") {
        return Err(Unreadable::damaged(
            "it is a pointer of Git LFS; run `git lfs pull`",
        ));
    } else {
        let other = |_| Unreadable::damaged("it is neither a ZIP archive nor the text of a model");
        let text = crate::syntax::decode(bytes).map_err(other)?;
        match Package::of_text(&text) {
            Some(package) => of_package(package?)?,
            None => of_text(mdl::parse(&text)?)?,
        }
    };
    let system = parts.model.take("System");
    let system = system.ok_or_else(|| Unreadable::damaged("it has no system"))?;
    let defaults = parts.defaults.as_ref().unwrap_or(&parts.model);
    let defaults = defaults
        .all("BlockParameterDefaults")
        .flat_map(|it| &it.children);
    let mut reader = Reader {
        defaults: defaults.map(|it| (it.get("BlockType"), it)).collect(),
        charts: parts.stateflow.map(charts).unwrap_or_default(),
        package: parts.package,
        path: Vec::new(),
    };
    let active = parts
        .configuration
        .as_ref()
        .or_else(|| active_configuration(&parts.model));
    let settings = parts
        .model
        .children
        .iter()
        .filter(|it| it.tag.ends_with("Settings"));
    let properties = settings
        .chain([&parts.model])
        .flat_map(|it| it.properties.iter().cloned());
    Ok(SavedModel {
        top: reader.top(system)?,
        parameters: Parameters(properties.collect()),
        configuration: active.map(configuration).unwrap_or_default(),
        workspace: parts.workspace,
        is_library: parts.model.tag == "Library",
    })
}

fn diagram_of(file: &mut Record) -> Result<Record, Unreadable> {
    let found = ["Model", "Library", "Subsystem"]
        .iter()
        .find_map(|it| file.take(it));
    found.ok_or_else(|| Unreadable::damaged("it is not a Simulink model"))
}

fn own_workspace(read: Option<Result<Variables, Unreadable>>) -> Result<Variables, Unreadable> {
    let read = read.unwrap_or(Ok(Variables::default()));
    read.map_err(|it| it.within("its workspace"))
}

fn of_package(mut package: Package) -> Result<Parts, Unreadable> {
    let mut file = package.required("simulink/blockdiagram.xml")?;
    let mut model = diagram_of(&mut file)?;
    // The single part of the first releases has the configuration beside the model.
    model.children.extend(file.take("ConfigurationSet"));
    let mut stateflow = file.take("Stateflow").or_else(|| model.take("Stateflow"));
    for name in ["simulink/stateflow.xml", "simulink/stateflow/machine.xml"] {
        stateflow = package.optional(name)?.or(stateflow);
    }
    let machines = stateflow.iter_mut().flat_map(|it| &mut it.children);
    for chart in machines
        .flat_map(|it| &mut it.children)
        .flat_map(|it| &mut it.children)
    {
        if let Some(name) = chart.property("Ref") {
            *chart = package.required(&format!("simulink/stateflow/{name}.xml"))?;
        }
    }
    let sets = package
        .optional("simulink/configSetInfo.xml")?
        .unwrap_or_default();
    let active = sets.children.iter().find(|it| it.get("Active") == "true");
    let workspace = match package.bytes("simulink/modelworkspace.mat") {
        Some(bytes) => Some(mat::file(&bytes)),
        None => package
            .bytes("simulink/modelworkspace.mxarray")
            .map(|it| mat::workspace(&it)),
    };
    Ok(Parts {
        defaults: package.optional("simulink/bddefaults.xml")?,
        configuration: active
            .map(|it| package.required(it.get("PartName")))
            .transpose()?,
        workspace: own_workspace(workspace)?,
        package: Some(package),
        model,
        stateflow,
    })
}

fn of_text(mut file: Record) -> Result<Parts, Unreadable> {
    let model = diagram_of(&mut file)?;
    // Earlier releases give types by other parameters, which later ones keep but do not read.
    if model.get("Version").parse().is_ok_and(|it: f64| it < 7.1) {
        return Err(Unreadable::unsupported(
            "it was saved before R2008a; save it in a later release",
        ));
    }
    let stateflow = file.take("Stateflow").map(nested).transpose()?;
    let mut records = file.all("MatData").flat_map(|it| it.all("DataRecord"));
    let saved = records.find(|it| it.get("Tag") == model.get("WSMdlFileData"));
    let workspace = saved.map(|it| mat::workspace(&mdl::binary(it.get("Data"))));
    Ok(Parts {
        workspace: own_workspace(workspace)?,
        stateflow,
        model,
        ..Parts::default()
    })
}

/// The text lists Stateflow's objects side by side, each with the id of its parent.
fn nested(flat: Record) -> Result<Record, Unreadable> {
    type Families = FxHashMap<u64, Vec<Record>>;
    fn adopt(parent: &mut Record, families: &mut Families, depth: usize) -> Result<(), Unreadable> {
        if 2 * depth > DEPTH {
            return Err(Unreadable::too_deep());
        }
        let mut family = Record::new("Children");
        let id = parent.get("id").parse().ok();
        family.children = id.and_then(|it| families.remove(&it)).unwrap_or_default();
        for child in &mut family.children {
            adopt(child, families, depth + 1)?;
        }
        parent.children.push(family);
        Ok(())
    }
    let (mut top, mut families) = (Record::default(), Families::default());
    for object in flat.children {
        let link = match &*object.tag {
            "chart" => object.get("machine"),
            _ => object
                .property("treeNode")
                .unwrap_or(object.get("linkNode")),
        };
        match numbers(link).first() {
            Some(&parent) => families.entry(parent as u64).or_default().push(object),
            None => top.children.push(object),
        }
    }
    for machine in top.children.iter_mut().filter(|it| it.tag == "machine") {
        adopt(machine, &mut families, 0)?;
    }
    match families
        .into_values()
        .flatten()
        .find(|it| it.tag != "target")
    {
        Some(stray) => Err(Unreadable::damaged(format!(
            "a chart's {} has no parent",
            stray.tag
        ))),
        None => Ok(top),
    }
}

/// By the paths of their blocks. Each holds a `machine` with what the charts share.
fn charts(mut stateflow: Record) -> FxHashMap<Vec<String>, Rc<Record>> {
    let mut machine = stateflow.take("machine").unwrap_or_default();
    let objects = machine.take("Children").unwrap_or_default().children;
    let (charts, shared): (Vec<_>, Vec<_>) = objects.into_iter().partition(|it| it.tag == "chart");
    machine
        .children
        .extend(shared.into_iter().filter(|it| it.tag != "target"));
    let instances = stateflow
        .all("instance")
        .map(|it| (it.get("chart"), it.get("name")));
    let paths = FxHashMap::from_iter(instances);
    let placed = |mut chart: Record| {
        chart.children.push(machine.clone());
        let path = paths
            .get(chart.get("id"))
            .copied()
            .unwrap_or(chart.get("name"));
        (split_path(path), Rc::new(chart))
    };
    charts.into_iter().map(placed).collect()
}

fn active_configuration(model: &Record) -> Option<&Record> {
    let is_set = |it: &&Record| {
        it.property("ClassName")
            .unwrap_or(&it.tag)
            .starts_with("Simulink.ConfigSet")
    };
    let marked = model
        .descendants()
        .find(|it| it.get("PropName") == "ActiveConfigurationSet");
    let is_active =
        |it: &&Record| marked.is_none_or(|marked| marked.get("ObjectID") == it.get("ObjectID"));
    model.descendants().filter(is_set).find(is_active)
}

fn configuration(set: &Record) -> Parameters {
    let mut all = Parameters(
        set.descendants()
            .flat_map(|it| it.properties.iter().cloned())
            .collect(),
    );
    let list = |name| {
        set.descendants()
            .find(|it| it.get("PropName") == name)
            .map(Record::cells)
    };
    let overrides = list("ParameterOverrides").zip(list("ParameterOverrideValues"));
    all.0.extend(
        overrides
            .into_iter()
            .flat_map(|(names, values)| names.into_iter().zip(values)),
    );
    all
}

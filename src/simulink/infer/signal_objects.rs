//! A `Simulink.Signal`, which states the type, size, range and initial value of the signal, the
//! state or the data store that has its name.

use super::pass::Built;
use super::ranges;
use super::rates::Rate;
use super::site::Site;
use super::wire::Line;
use crate::simulink::diagram::{Block, Contents, Parameters};
use crate::simulink::matlab::Value;

/// Each property, and the parameter of a block that says the same.
const PROPERTIES: [(&str, &str); 8] = [
    ("DataType", "OutDataTypeStr"),
    ("Dimensions", "Dimensions"),
    ("InitialValue", "InitialValue"),
    ("Min", "OutMin"),
    ("Max", "OutMax"),
    ("SampleTime", "SampleTime"),
    ("Unit", "Unit"),
    ("DocUnits", "Unit"),
];

/// The site's block, with what the object of this name states in the place of its parameters.
pub fn named(site: &Site, name: &str) -> Option<Block> {
    let value = site.saved.scope.variable(name)?.as_ref().ok()?;
    let object = value
        .as_object()
        .filter(|it| it.class.ends_with("Signal"))?;
    let mut parameters = Parameters::default();
    for (property, parameter) in PROPERTIES {
        match object.properties.get(property) {
            Some(Value::Text(text)) if !text.is_empty() => parameters.set(parameter, text),
            Some(Value::Numbers(all)) if !all.elements.is_empty() => {
                let all = Vec::from_iter(all.reals().map(|it| format!("{it:e}")));
                parameters.set(parameter, format!("[{}]", all.join(",")));
            }
            _ => {}
        }
    }
    Some(Block {
        parameters,
        contents: Contents::None,
        mask: None,
        kind: match &*site.saved.kind {
            port @ ("Inport" | "Outport") => port.to_owned(),
            _ => "Signal".to_owned(),
        },
        name: site.saved.name.clone(),
        scope: site.saved.scope.clone(),
        signal_names: Default::default(),
        resolved_outputs: Vec::new(),
        ..*site.saved
    })
}

/// The object for a name, if the block asks for one or the model looks for all.
pub fn resolved(site: &Site, name: &str, is_asked: bool) -> Built<Option<Block>> {
    let way = site.pass.setting("SignalResolutionControl");
    let missing = || {
        let what = format!("`{name}` without its `Simulink.Signal`");
        site.unsupported(&what, "define that in a `--workspace` file")
    };
    match way.unwrap_or_default() {
        "None" => Ok(None),
        _ if is_asked => named(site, name).ok_or_else(missing).map(Some),
        way => Ok(way
            .starts_with("TryResolve")
            .then(|| named(site, name))
            .flatten()),
    }
}

/// The block with the initial condition that the object of its state gives, if there is one.
pub fn initialised(site: &Site) -> Built<Option<Block>> {
    let name = site.text("StateName", site.text("StateIdentifier", ""));
    if name.is_empty() {
        return Ok(None);
    }
    let object = resolved(
        site,
        name,
        site.is_on("StateMustResolveToSignalObject", false),
    )?;
    let initial = object
        .as_ref()
        .and_then(|it| it.parameters.get("InitialValue"));
    Ok(initial.map(|text| {
        let mut block = site.saved.clone();
        for name in ["InitialCondition", "InitialStates"] {
            block.parameters.set(name, text);
        }
        block
    }))
}

/// Holds each named output to its object.
pub fn apply(site: &Site, lines: &mut [Line]) -> Built<()> {
    let (saved, asks) = (site.saved, site.is_on("MustResolveToSignalObject", false));
    let outputs = saved.signal_names.iter();
    let outputs =
        outputs.map(|(port, name)| (*port, &**name, saved.resolved_outputs.contains(port)));
    let own = asks.then(|| (0, site.text("SignalName", ""), true));
    for (port, name, is_asked) in outputs.chain(own) {
        let (Some(object), Some(line)) = (resolved(site, name, is_asked)?, lines.get_mut(port))
        else {
            continue;
        };
        let stated = site.reading(&object);
        let is_input = saved.kind == "Inport" && site.frame.outer.is_none();
        let is_zero = stated
            .reals("InitialValue", "0")
            .is_ok_and(|it| it.iter().all(|&it| it == 0.0));
        let rate = site.pass.timing.own(&object)?;
        if !(is_zero || is_input) || rate.is_some_and(|it| it != Rate::BASE) {
            let what =
                format!("the initial value or the sample time of the `Simulink.Signal` `{name}`");
            return Err(site.unsupported(&what, "give it to the block instead"));
        }
        line.wire = stated.specified(line.wire.clone(), "Dimensions")?;
        ranges::check(&stated, &line.wire)?;
    }
    Ok(())
}

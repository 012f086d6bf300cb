//! The active choice of a variant subsystem or a Variant Source.

use std::borrow::Cow;
use std::rc::Rc;

use crate::simulink::diagram::{BlockId, Input, Line, Output, System};
use crate::simulink::matlab::{Fault, Scope};
use crate::simulink::read::saved::{SavedBlock, SavedSystem};
use crate::simulink::refusal::Refusal;
use crate::syntax::Span;

/// The position of the one that is active, among the controls of a block's choices.
fn active(block: &SavedBlock, controls: &[&str], scope: &Scope) -> Result<usize, Fault> {
    let label = ["LabelModeActiveChoice", "OverrideUsingVariant"]
        .iter()
        .find_map(|it| block.parameters.get(it));
    let mode = block.get("VariantControlMode").to_lowercase();
    let label = label.filter(|it| mode == "label" || mode.is_empty() && !it.is_empty());
    let mut holding = Vec::new();
    for (at, control) in controls.iter().map(|it| it.trim()).enumerate() {
        let holds = match control {
            _ if label.is_some() => label == Some(control),
            "(sim)" => true,
            "" | "(default)" | "(codegen)" => false,
            _ if control.starts_with('%') => false,
            _ => holds(control, scope)
                .map_err(|it| it.within(format!("the variant's condition is `{control}`")))?,
        };
        holding.extend(holds.then_some(at));
    }
    match holding[..] {
        [only] => Ok(only),
        [] => (controls.iter().position(|it| it.trim() == "(default)"))
            .ok_or_else(|| Fault::unsupported("none of its variants is active")),
        _ => Err(Fault::invalid("several of its variants are active")),
    }
}

fn holds(control: &str, scope: &Scope) -> Result<bool, Fault> {
    let value = scope.evaluate(control)?;
    let value = match value.as_object().and_then(|it| it.text("Condition")) {
        Some(condition) => scope.evaluate(condition)?,
        None => value,
    };
    value
        .as_real()
        .map(|it| it != 0.0)
        .ok_or_else(|| Fault::invalid("it is not one truth value"))
}

pub fn active_input(source: &SavedBlock, scope: &Scope) -> Result<usize, Fault> {
    let controls = source.lists.get("VariantControls").into_iter().flatten();
    active(source, &Vec::from_iter(controls.map(String::as_str)), scope)
}

/// Leaves a variant subsystem with its active choice, joined to its ports by their names.
pub fn choose(block: &mut Cow<SavedBlock>, scope: &Scope, origin: Span) -> Result<(), Refusal> {
    let refusal = |fault| Refusal::of_fault(origin, fault);
    if block.kind == "VariantSource" {
        active_input(block, scope).map_err(refusal)?;
    }
    let Some(system) = block
        .system
        .clone()
        .filter(|_| block.get("Variant") == "on")
    else {
        return Ok(());
    };
    let is_port = |it: &&SavedBlock| it.kind.ends_with("port") || it.kind.ends_with("Port");
    let choices = Vec::from_iter(
        system
            .blocks
            .iter()
            .filter(|it| !is_port(it) && it.get("Commented") != "on"),
    );
    let controls = Vec::from_iter(choices.iter().map(|it| it.get("VariantControl")));
    let chosen = choices[active(block, &controls, scope).map_err(refusal)?];
    let mut kept = SavedSystem::default();
    kept.blocks.extend(
        system
            .blocks
            .iter()
            .filter(is_port)
            .chain([chosen])
            .cloned(),
    );
    kept.positions.extend(
        kept.blocks
            .iter()
            .enumerate()
            .map(|(at, it)| (it.name.clone(), at)),
    );
    let block = block.to_mut();
    block.system = Some(Rc::new(kept));
    block
        .parameters
        .0
        .retain(|name, _| !name.contains("Variant") && name != "LabelModeActiveChoice");
    block.is_joined_by_names = true;
    Ok(())
}

/// The lines between the ports of a variant subsystem and those of its choice, which is its last block.
pub fn join(system: &mut System) -> Result<(), Refusal> {
    let Some((choice, inner)) = system
        .blocks
        .iter()
        .next_back()
        .and_then(|it| Some((it.0, it.1.system()?)))
    else {
        return Ok(());
    };
    let outer = system.blocks.iter().filter(|it| it.0 != choice);
    let outer: rustc_hash::FxHashMap<_, BlockId> =
        outer.map(|(id, it)| ((&*it.kind, &*it.name), id)).collect();
    let mut lines = Vec::new();
    for port in inner.blocks.values() {
        let number = port
            .text("Port", "1")
            .parse::<usize>()
            .map_or(0, |it| it.saturating_sub(1));
        let input = match &*port.kind {
            "Outport" => None,
            "Inport" => Some(Input::Data(number)),
            "EnablePort" => Some(Input::Enable),
            "TriggerPort" => Some(Input::Trigger),
            "ResetPort" => Some(Input::Reset),
            _ => continue,
        };
        let missing = || {
            Refusal::invalid(
                port.origin,
                "the variant subsystem has no port of this name",
                "give the two ports one name",
            )
        };
        let other = *outer
            .get(&(
                if input.is_some() { "Inport" } else { "Outport" },
                &*port.name,
            ))
            .ok_or_else(missing)?;
        let (from, to) = match input {
            Some(input) => ((other, Output::Data(0)), (choice, input)),
            None => ((choice, Output::Data(number)), (other, Input::Data(0))),
        };
        lines.push(Line {
            from,
            to,
            corners: Vec::new(),
        });
    }
    system.lines = lines;
    Ok(())
}

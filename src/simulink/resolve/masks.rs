//! The workspace of a mask: the values of its dialog, and what its initialisation makes of them.

use std::borrow::Cow;

use super::links::{beneath, set};
use crate::simulink::diagram::{Mask, Parameters};
use crate::simulink::matlab::{Binding, Fault, Machine, Scope, Unit, Variables};
use crate::simulink::read::saved::{MaskParameter, SavedBlock, SavedMask, split_path};
use crate::simulink::refusal::Refusal;
use crate::syntax::Span;

pub fn dialog(mask: &SavedMask) -> Mask {
    let texts = mask
        .parameters
        .iter()
        .map(|it| (it.name.clone(), it.text.clone()));
    Mask {
        kind: mask.kind.clone(),
        parameters: Parameters(texts.collect()),
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_alphanumeric() && it != '_')
}

/// Adds the mask's workspace to the scope. `is_as_saved` if the dialog has the values with which
/// the block's contents were saved.
pub fn apply(
    block: &mut Cow<SavedBlock>,
    scope: &mut Scope,
    is_as_saved: bool,
    origin: Span,
) -> Result<(), Refusal> {
    let Some(mask) = block.mask.clone() else {
        return Ok(());
    };
    let mut variables = Variables::default();
    for parameter in &mask.parameters {
        let (name, text) = (&parameter.name, &*parameter.text);
        if parameter.style == "promote" {
            for mut path in parameter.options.iter().map(|it| split_path(it)) {
                let promoted = path.pop().unwrap_or_default();
                let Some(inner) = beneath(block.to_mut(), &path) else {
                    let message =
                        format!("the block whose parameter is promoted as `{name}` was not found");
                    let help = "give the block a mask variable instead";
                    return Err(Refusal::unsupported(origin, message, help));
                };
                set(inner, [(&*promoted, text)].into_iter());
            }
            // The blocks that have its text must not find it under its own name.
            if words(text).any(|it| it == name) {
                continue;
            }
        }
        let named = |it: Fault| it.within(format!("the mask's `{name}` is `{text}`"));
        variables
            .bindings
            .insert(name.clone(), value(parameter, scope).map_err(named));
    }
    let mut machine = Machine::for_mask(scope, variables);
    if !mask.initialisation.trim().is_empty() {
        machine.run(Unit::of_code("the mask's initialisation", &mask.initialisation).into());
    }
    // Whatever it does to the blocks is in the file, unless it now runs on other values.
    let effects = machine.take_effects();
    let texts = mask
        .parameters
        .iter()
        .filter(|it| it.is_evaluated && it.options.is_empty());
    let is_as_saved = is_as_saved
        && texts
            .flat_map(|it| words(&it.text))
            .all(|it| scope.variable(it).is_none());
    if let Some(statement) = effects
        .edit
        .or(effects.unknown)
        .filter(|_| !is_as_saved && block.system.is_some())
    {
        let message = format!("its mask may change the blocks beneath it, with `{statement}`");
        let help = "let those blocks read the mask's variables, or break the link and give the mask plain values";
        return Err(Refusal::unsupported(origin, message, help));
    }
    *scope = scope.with(machine.variables);
    Ok(())
}

fn value(parameter: &MaskParameter, scope: &Scope) -> Binding {
    let text = &*parameter.text;
    match &*parameter.style {
        style
            if !parameter.is_evaluated || style.starts_with("unidt") || style == "datatypestr" =>
        {
            Ok(text.into())
        }
        "checkbox" => Ok(f64::from(text == "on").into()),
        "popup" | "radiobutton" => match parameter.options.iter().position(|it| it == text) {
            Some(at) => Ok((at as f64 + 1.0).into()),
            None => Err(Fault::unsupported("that is not among its saved options")),
        },
        _ => scope.evaluate(text),
    }
}

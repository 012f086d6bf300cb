//! The kinds of blocks: how each runs, and which of its parameters are understood.

mod arithmetic;
mod arrays;
mod axes;
mod buses;
mod charts;
mod checks;
mod conditional;
mod delays;
mod edges;
mod expressions;
mod filters;
mod functions;
mod integrator;
mod iterators;
mod known;
mod limits;
mod logic;
mod lookup;
mod matrices;
mod pid;
pub mod ports;
mod routing;
mod sources;
mod stores;
mod subsystems;
mod table;
mod temporal;

pub use self::routing::connect_tags;
pub use self::subsystems::run_root;
pub use self::table::{Kind, Nature, find};

use super::pass::Built;
use super::site::Site;
use crate::simulink::diagram::Block;
use crate::simulink::refusal::Refusal;

fn is_listed(list: &str, word: &str) -> bool {
    let matches = |it: &str| match it.split_once('*') {
        Some((start, end)) => word.starts_with(start) && word.ends_with(end),
        None => it == word,
    };
    list.split_whitespace().any(matches)
}

/// Some of MathWorks' library blocks are an S-function under a mask, whose link a user may break.
pub fn unmasked(block: &Block) -> Option<Block> {
    let mask = block.mask.as_ref().filter(|_| block.kind == "S-Function")?;
    let name = match block.text("FunctionName", "") {
        "sfix_bitop" => "Bitwise Operator",
        "sfix_dtprop" => "Data Type Propagation",
        "sfix_udelay" => "Tapped Delay",
        _ => return None,
    };
    Some(Block {
        kind: format!("simulink/{name}"),
        parameters: mask.parameters.clone(),
        ..block.clone()
    })
}

/// Whether the block is known to do nothing but compute its outputs.
pub fn only_computes(block: &Block) -> bool {
    let is_library = block.kind.starts_with("simulink/") && !block.kind.contains("Verification");
    let has_range = ["OutMin", "OutMax"]
        .iter()
        .any(|it| block.text(it, "[]") != "[]");
    match find(block) {
        Some(_)
            if has_range
                && matches!(&*block.kind, "Inport" | "Outport" | "SignalSpecification") =>
        {
            false
        }
        Some(kind) => kind.nature != Nature::Effect && !is_listed(known::HOLDERS, &block.kind),
        None => {
            is_library
                || is_listed(known::CONTINUOUS, &block.kind)
                || is_listed(known::COMPUTING, &block.kind)
        }
    }
}

pub fn keeps_unit(block: &Block) -> bool {
    is_listed(known::KEEP_UNITS, &block.kind)
}

/// Refuses each parameter that the block's kind does not know, or knows only with another value.
pub fn check_parameters(site: &Site, kind: &Kind) -> Built<()> {
    let is_unknown = |&(name, text): &(&str, &str)| {
        let mut instances = site.pass.instances.borrow_mut();
        let understood = instances.understood.entry(kind.parameters).or_default();
        let is_understood = understood.get(name).copied().unwrap_or_else(|| {
            let is_harmless =
                is_listed(known::HARMLESS, name) && known::REQUIRED.iter().all(|it| it.0 != name);
            *understood
                .entry(name.to_owned())
                .or_insert(is_harmless || is_listed(kind.parameters, name))
        });
        !is_understood
            && !known::REQUIRED
                .iter()
                .any(|it| it.0 == name && it.1.contains(&text))
    };
    let unknown = site.saved.parameters.iter().filter(is_unknown);
    let mut refusals = Vec::from_iter(unknown.map(|(name, text)| site.unknown_setting(name, text)));
    // A subsystem goes on, so that the refusals within it are listed too.
    if site.saved.system().is_none() && refusals.len() == 1 {
        return Err(refusals.remove(0));
    }
    site.objections.borrow_mut().append(&mut refusals);
    Ok(())
}

/// The number of blocks within one, unless one of them is continuous.
fn discrete_size(block: &Block) -> Option<usize> {
    let inner = block.system().into_iter().flat_map(|it| it.blocks.values());
    let own = (!is_listed(known::CONTINUOUS, &block.kind)).then_some(1);
    inner
        .map(|it| crate::arena::deeper(|| discrete_size(it)))
        .chain([own])
        .sum()
}

/// The largest subsystem that has inputs and outputs, and no continuous block.
fn controller(block: &Block) -> Option<(usize, String)> {
    let candidate = |inner: &Block| {
        let has = |kind: &str| Some(inner.system()?.blocks.values().any(|it| it.kind == kind));
        match discrete_size(inner) {
            Some(size) => (has("Inport")? && has("Outport")?).then(|| (size, inner.name.clone())),
            None => controller(inner).map(|(size, path)| (size, format!("{}/{path}", inner.name))),
        }
    };
    block
        .system()?
        .blocks
        .values()
        .filter_map(candidate)
        .max_by_key(|it| it.0)
}

/// For a block of a kind that is not modelled.
pub fn refusal(site: &Site) -> Refusal {
    let (kind, diagram) = (&site.saved.kind, site.pass.diagram);
    if !is_listed(known::CONTINUOUS, kind) {
        let what = match site.saved.parameters.get("FunctionName") {
            Some(name) => format!("the S-function `{name}`"),
            None => format!("a block of the kind `{kind}`"),
        };
        return site.unsupported(
            &what,
            "build it from supported blocks, verify a subsystem without it with `--node`",
        );
    }
    let help = match controller(&diagram.root) {
        Some((_, path)) => {
            let path = Vec::from_iter(diagram.path.iter().cloned().chain([path])).join("/");
            format!("verify the controller without its plant, as with `--node '{path}'`")
        }
        None => "put the controller in a subsystem of discrete blocks, and name that with `--node`"
            .to_owned(),
    };
    Refusal::unsupported(
        site.saved.origin,
        format!("`{kind}` is continuous, and only discrete blocks are supported"),
        help,
    )
}

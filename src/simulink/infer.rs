//! From a diagram to the typed diagram.
//!
//! A pass runs every block on its inputs, and the block writes its operations. A line that a loop
//! reads before it is written has the type, the size and the sample time that its last run found.
//! Passes repeat until those stay the same, and only the last one's graph and refusals count.

mod blocks;
mod calculator;
mod finish;
mod graph;
mod guesses;
mod ops;
mod order;
mod parameters;
mod pass;
mod ranges;
mod rates;
mod root;
mod sharing;
mod signal_objects;
mod site;
mod sizes;
mod specification;
mod system;
mod type_rules;
mod wire;

use std::cell::RefCell;

pub use self::pass::Settings;

use self::finish::Draft;
use self::graph::Graph;
use self::guesses::Guesses;
use self::pass::{Failure, Instances, Pass};
use self::rates::Timing;
use self::root::Surroundings;
use self::wire::Key;
use super::diagram::{Block, Diagram};
use super::refusal::Refusal;
use super::typed::Typed;
use super::types::{DataType, Format};
use crate::syntax::limits::PROGRAM_SCALARS;

const PASSES: usize = 200;

/// The settings of a model that change what its blocks compute, with the values that are modelled.
const SETTINGS: [(&str, &[&str]); 4] = [
    (
        "DataTypeOverride",
        &["UseLocalSettings", "Off", "ForceOff", "Double"],
    ),
    ("DefaultUnderspecifiedDataType", &["double", "single"]),
    ("LoadInitialState", &["off", "0"]),
    ("DenormalBehavior", &["GradualUnderflow"]),
];

/// Runs passes until they agree.
fn settle(
    (diagram, settings, timing): (&Diagram, &Settings, &Timing),
    top: &Block,
    around: &Surroundings,
    watched: Option<&str>,
) -> Result<Draft, Refusal> {
    let default = match diagram.settings.get("DefaultUnderspecifiedDataType") {
        Some("single") => DataType::Float(Format::Single),
        _ => DataType::DOUBLE,
    };
    let instances = RefCell::new(Instances::default());
    let guesses = RefCell::new(Guesses::new(default));
    (instances.borrow_mut()).add(None, top, diagram.name.clone(), String::new());
    let mut origin = top.origin;
    for _ in 0..PASSES {
        instances
            .borrow_mut()
            .blocks
            .values_mut()
            .for_each(|it| it.outputs.clear());
        let pass = Pass {
            diagram,
            settings,
            timing,
            watched,
            run: system::run,
            instances: &instances,
            guesses: &guesses,
            graph: Graph::new().into(),
            notes: RefCell::default(),
        };
        let (inputs, outputs) = root::run(&pass, top, around);
        blocks::connect_tags(&pass);
        if let Some(Key::Output(block, _)) = guesses.borrow().unsettled {
            origin = instances.borrow().blocks[block].origin;
        }
        if pass.graph.borrow().live_values() > PROGRAM_SCALARS {
            let message = "the model has too many operations";
            return Err(Refusal::limit(top.origin, message, PROGRAM_SCALARS));
        }
        if !guesses.borrow_mut().advance() {
            sharing::resolve(&pass);
            let (graph, notes) = (pass.graph.into_inner(), pass.notes.into_inner());
            let instances = instances.into_inner();
            return Ok(Draft {
                graph,
                notes,
                instances,
                inputs,
                outputs,
            });
        }
    }
    let message = "the type or the size of a signal in this loop cannot be inferred";
    let help = "state both, with a Signal Specification block";
    Err(Refusal::unsupported(origin, message, help))
}

/// What the model around the root feeds it with. A block out there may be refused, but the types
/// must settle, or those of the root's inputs would be a guess.
fn surroundings(
    model: (&Diagram, &Settings, &Timing),
    whole: &Block,
) -> Result<Surroundings, Refusal> {
    let path = model.0.path.join("/");
    let draft = settle(model, whole, &Surroundings::new(), Some(&path))?;
    let with_traits = |(port, line): (_, wire::Line)| {
        let values = line.wire.values().into_iter();
        let traits = values.map(|it| draft.graph.traits[it].clone()).collect();
        (port, (line, traits))
    };
    let inputs = draft.notes.watched.unwrap_or_default();
    Ok(inputs.into_iter().map(with_traits).collect())
}

pub fn infer(diagram: &Diagram, settings: &Settings) -> Result<Typed, Vec<Refusal>> {
    let origin = diagram.root.origin;
    let is_odd = |&(name, text): &(&str, &str)| {
        (SETTINGS.iter()).any(|it| it.0 == name && !it.1.contains(&text))
    };
    let refuse = |(name, text)| {
        let message = format!("the model's `{name}` = `{text}` is not supported");
        Refusal::unsupported(origin, message, "give that setting its default")
    };
    let refusals = Vec::from_iter(diagram.settings.iter().filter(is_odd).map(refuse));
    if !refusals.is_empty() {
        return Err(refusals);
    }
    let whole = diagram.whole.as_ref();
    let top = whole.unwrap_or(&diagram.root);
    let timing = Timing::of(diagram, top, settings.period.as_ref()).map_err(|it| vec![it])?;
    let model = (diagram, settings, &timing);
    let around = whole.map(|it| surroundings(model, it)).transpose();
    let around = around.map_err(|it| vec![it])?.unwrap_or_default();
    let mut draft = settle(model, &diagram.root, &around, None).map_err(|it| vec![it])?;
    let is_block = |path: &&String| draft.instances.places.values().any(|it| it.path == **path);
    for path in settings.arbitrary.iter().filter(|it| !is_block(it)) {
        let message = format!("`--arbitrary` names `{path}`, which is no block");
        let refusal = Refusal::invalid(origin, message, "give its path beneath the root");
        draft.notes.failures.push(Failure::fatal(refusal));
    }
    let typed = finish::finish(draft, settings)?;
    Ok(Typed {
        period: timing.period(),
        ..typed
    })
}

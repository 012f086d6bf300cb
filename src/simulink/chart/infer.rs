//! From a saved chart to a typed one.
//!
//! Data may get its type from an assignment anywhere in the chart, and is a constant if there is
//! none. So the chart is typed in passes, until one has learned nothing.

mod arrays;
mod built_ins;
mod calls;
mod data;
mod events;
mod expressions;
mod fixed;
mod operators;
mod outline;
mod places;
mod scalars;
mod statements;
mod states;
mod steps;
mod tables;
mod typer;

use rustc_hash::FxHashMap;

pub use self::data::Declared;
use self::data::{scope_of, with_constants};
use self::outline::Outline;
use self::typer::{Frame, Knowledge, Typed, Typer, saturation};
use super::labels::Language;
use super::machine::port_at_start;
use super::typed::{Chart, StateId};
use crate::arena::Arena;
use crate::simulink::diagram::{self, Block, StateKind};
use crate::simulink::refusal::Refusal;
use crate::simulink::types::Type;
use crate::value::Number;

/// What the chart states of its data inputs. What cannot be evaluated is left open for [`infer`] to refuse.
pub fn declared_inputs(block: &Block, saved: &diagram::Chart) -> Vec<(String, Declared)> {
    let scope = with_constants(&block.scope, saved, None);
    let inputs = saved.data.iter().filter(|it| scope_of(it) == "INPUT_DATA");
    let declared = |data| Declared::of(data, &scope).unwrap_or_default();
    inputs.map(|it| (it.name.clone(), declared(it))).collect()
}

/// `inputs` are the types of the data inputs, the data stores and the trigger, if there is one.
/// `period` is the time between two steps of the block in seconds, if that is fixed.
/// `int_bits` is the width of `int` on the target.
pub fn infer(
    block: &Block,
    saved: &diagram::Chart,
    inputs: &[Type],
    period: Option<&Number>,
    int_bits: u16,
) -> Result<Chart, Vec<Refusal>> {
    let (mut refusals, mut knowledge) = (Vec::new(), Knowledge::default());
    let (outline, scope) = (
        Outline::new(saved, block, &mut refusals),
        with_constants(&block.scope, saved, None),
    );
    let (is_function, language) = (is_function_block(saved), language(saved));
    let saturates = saturation(&saved.parameters).unwrap_or(is_function);
    let mut blank = Chart {
        states: outline.states.clone(),
        ..Chart::default()
    };
    if !is_function {
        blank.transitions.clone_from(&outline.transitions);
    }
    let chart = loop {
        let mut typer = Typer {
            saved,
            outline: &outline,
            scope: &scope,
            period,
            int_bits,
            saturates,
            language,
            knowledge: &mut knowledge,
            chart: blank.clone(),
            variables: Arena::default(),
            data: Vec::new(),
            persistent: FxHashMap::default(),
            pending: FxHashMap::default(),
            ranges: Default::default(),
            times: FxHashMap::default(),
            each_wake: Vec::new(),
            frame: Frame::new(block.origin, "", language, Some(None)),
            callers: Vec::new(),
            block: Vec::new(),
            exits: 0,
            sends: 0,
            at: 0,
            refusals: Vec::new(),
        };
        let typed = typer.pass(inputs);
        typer.noted(typed);
        if !std::mem::take(&mut typer.knowledge.has_grown) && !typer.settle_types() {
            refusals.append(&mut typer.refusals);
            break typer.chart;
        }
        knowledge.wanted.clear();
    };
    if let Some(input) = refusals.is_empty().then(|| port_at_start(&chart)).flatten() {
        let message =
            format!("the chart uses `{input}` as it is initialised, before any block has run");
        let help = "clear \"Execute (enter) chart at initialization\"";
        refusals.push(Refusal::unsupported(block.origin, message, help));
    }
    match refusals.is_empty() {
        true => Ok(chart),
        false => Err(Refusal::distinct(refusals)),
    }
}

fn is_function_block(saved: &diagram::Chart) -> bool {
    (saved.parameters.get("type")).is_some_and(|it| it.contains("EML") || it.contains("TRUTH"))
}

fn language(saved: &diagram::Chart) -> Language {
    let parameters = &saved.parameters;
    if is_function_block(saved) || parameters.get("actionLanguage") == Some("2") {
        return Language::Matlab;
    }
    // Old releases saved the flag for bit operations under this name.
    let bit_operations = parameters.is_on("actionLanguage") || parameters.is_on("enableBitOps");
    Language::C { bit_operations }
}

impl Typer<'_> {
    fn pass(&mut self, inputs: &[Type]) -> Typed {
        let (saved, parameters) = (self.saved, &self.saved.parameters);
        if parameters.get("updateMethod") == Some("CONTINUOUS") {
            return self.unsupported("continuous-time charts");
        } else if parameters.is_set("outputData") {
            return self.unsupported("outputs of the active state");
        } else if parameters.is_on("exportChartFunctions")
            && (saved.states.values()).any(|it| {
                it.kind == StateKind::Function && self.outline.unboxed(it.parent).is_none()
            })
            && (saved.data.iter()).any(|it| matches!(scope_of(it), "LOCAL_DATA" | "OUTPUT_DATA"))
        {
            return self
                .unsupported("exported functions, with which other charts can change its data,");
        }
        if self
            .all_parameters()
            .any(|it| it.0.to_lowercase().contains("asfi") && it.1 == "1")
        {
            return self.unsupported("integers that are treated as `fi` objects");
        }
        self.declare_all(inputs)?;
        if !self.refusals.is_empty() {
            return Ok(());
        }
        let function = saved
            .states
            .iter()
            .find(|it| it.1.kind == StateKind::Function);
        match (function, parameters.get("type")) {
            (Some((id, _)), _) if is_function_block(saved) => self.function_step(id)?,
            (_, Some(kind)) if kind != "STATEFLOW_CHART" => {
                return self.unsupported(format!("charts of the type `{kind}`"));
            }
            _ => {
                // In the order of execution, which the actions of a Moore chart keep.
                let mut rest = vec![StateId::CHART];
                while let Some(id) = rest.pop() {
                    self.type_state(id);
                    rest.extend(self.outline.states[id].children.iter().rev());
                }
                self.chart_step()?;
            }
        }
        self.add_outputs();
        self.chart.step = std::mem::take(&mut self.block);
        Ok(())
    }

    /// Gives the default type to data that no assignment could type. Tells whether there was any.
    fn settle_types(&mut self) -> bool {
        let mut wanted = Vec::from_iter(self.knowledge.wanted.iter().copied());
        wanted.retain(|it| !self.knowledge.types.contains_key(it));
        // The others may yet get theirs from these.
        let is_stated = |&at: &usize| {
            let data = &self.saved.data[at];
            data.parameters
                .get("props.initialValue")
                .is_some_and(|it| !it.is_empty())
                || Declared::of(data, &self.scope_at(data)).is_ok_and(|it| it.element.is_some())
        };
        let stated = Vec::from_iter(wanted.iter().copied().filter(is_stated));
        let (before, first) = (
            self.knowledge.types.len(),
            wanted.first().filter(|_| stated.is_empty()),
        );
        for at in stated.into_iter().chain(first.copied()) {
            let ty = self.default_type(at);
            let ty = self.noted(ty);
            self.knowledge.types.extend(ty.map(|it| (at, it)));
        }
        self.knowledge.types.len() > before
    }
}

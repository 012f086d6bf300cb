//! Which of a witness's choices its failure depends on, in the user's terms.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use crate::held::Held;
use crate::horn::clauses::Choice;
use crate::outcome::ArbitraryValue;
use crate::program::{ExprKind, FunctionId, Stream};
use crate::run::{InstanceId, arbitrary_cause, unknown_title};
use crate::syntax::shortened;
use crate::syntax::{Sources, Span};
use crate::system::Witness;
use crate::system::relevance::Justification;
use crate::term::Var;
use crate::value::Value;
use crate::verify::task::Task;
use crate::verify::task::encoded::Compiled;

/// A witness, and what of it forces the failure.
pub struct Run<'r> {
    pub task: &'r Task,
    pub compiled: &'r Compiled,
    pub sources: &'r Sources,
    pub witness: &'r Witness,
    pub why: &'r Justification,
}

const SOURCE_LENGTH: usize = 60;

/// For each of these inputs of the root, whether any other value would do as well.
pub fn irrelevant_inputs(run: &Run, inputs: &[&Stream]) -> IndexMap<String, Held<bool>> {
    let (root, mut constants) = (run.task.node(InstanceId::ROOT), FxHashSet::default());
    let needed: Held<FxHashSet<_>> = run.why.needed.map(|inputs| {
        let own = inputs
            .iter()
            .filter_map(|&it| match run.compiled.choice(it).1 {
                Choice::Input(at) => Some(root.inputs[at]),
                Choice::ConstInput(at) => {
                    constants.insert(root.inputs[at]);
                    None
                }
                _ => None,
            });
        own.collect()
    });
    let free = |stream: &&Stream| {
        let is_among = |vars: &FxHashSet<_>| stream.vars.iter().any(|it| vars.contains(it));
        let flags = (!is_among(&constants)).then(|| needed.map(|it| !is_among(it)))?;
        let is_ever_free = flags.runs().any(|run| *run.0);
        is_ever_free.then(|| (stream.name.clone(), flags))
    };
    inputs.iter().filter_map(free).collect()
}

pub fn arbitrary_values(run: &Run) -> Held<Vec<ArbitraryValue>> {
    let mut by_tick: BTreeMap<usize, Vec<_>> = BTreeMap::new();
    for ((id, arguments), (value, tick)) in &run.why.applications {
        let applied = application(run, FunctionId(*id), arguments, value);
        by_tick.entry(*tick).or_default().extend(applied);
    }
    let mut applied = Held::default();
    (by_tick.into_iter()).for_each(|(tick, values)| applied.push_at(tick, values, 1));
    applied.push_at(run.witness.ticks.len(), Vec::new(), 0);

    let (mut found, ranges) = (Held::default(), &run.compiled.system.signature.ranges);
    for (needed, chosen, ticks) in run.why.needed.zip(&run.witness.ticks) {
        let value = |input| chosen.get(&input).unwrap_or(&ranges[input].default);
        let own = needed.iter().filter_map(|&it| choice(run, it, value(it)));
        let own: Vec<_> = own.collect();
        for (applied, ticks) in applied.within(ticks) {
            found.push([&own[..], applied].concat(), ticks.len());
        }
    }
    found
}

fn choice(run: &Run, input: Var, value: &Value) -> Option<ArbitraryValue> {
    let (task, enums) = (run.task, &run.task.program.enums);
    match run.compiled.choice(input) {
        (instance, Choice::Arbitrary(id)) => {
            let expr = &task.node(instance).exprs[id];
            let text = shortened(task.node(instance).labels.get(expr.span), SOURCE_LENGTH);
            let (source, value) = (
                match *task.node(instance).title() == text {
                    true => text,
                    false => task.qualify(instance, &text),
                },
                expr.scalar.show(value, enums),
            );
            Some(noted(run, source, &expr.kind, value, expr.span))
        }
        (_, Choice::Constant(id)) => {
            let constant = &task.program.constants[id];
            let (name, value) = (
                unknown_title(&task.program, &constant.name),
                constant.domain.scalar.show(value, enums),
            );
            Some(noted(
                run,
                name,
                &ExprKind::Constant(id),
                value,
                constant.span,
            ))
        }
        _ => None,
    }
}

fn application(
    run: &Run,
    id: FunctionId,
    arguments: &[Value],
    value: &Value,
) -> Option<ArbitraryValue> {
    let program = &run.task.program;
    let (function, enums) = (&program.functions[id], &program.enums);
    let mut exprs = program.nodes.values().flat_map(|node| node.exprs.values());
    let site = exprs.find(|expr| matches!(expr.kind, ExprKind::Apply(f, _) if f == id))?;
    let shown = (function.parameters.iter().zip(arguments)).map(|(s, a)| s.show(a, enums));
    let source = format!(
        "{}({})",
        unknown_title(program, &function.name),
        Vec::from_iter(shown).join(", ")
    );
    let value = match function.result.contains(value) {
        true => value.clone(),
        false => function.result.default_value(),
    };
    let value = function.result.scalar.show(&value, enums);
    Some(noted(run, source, &site.kind, value, site.span))
}

fn noted(run: &Run, source: String, kind: &ExprKind, value: String, span: Span) -> ArbitraryValue {
    ArbitraryValue {
        tick: 0,
        source,
        cause: arbitrary_cause(kind).unwrap_or_default().to_owned(),
        value,
        location: run.sources.locate(span),
    }
}

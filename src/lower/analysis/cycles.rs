//! Refuses a value that depends on itself within one tick, or reads the cycle as JKind does.

use super::causality::{Graph, Summary};
use crate::arena::Arena;
use crate::lower::scalars::{Builder, Notes, Split};
use crate::model::types::Enumerations;
use crate::program::{Binary, Cause, CheckKind, Clock, ExprId, Node, NodeId, ScopeId, VarId};
use crate::syntax::Problem;

/// Steps of the causality analysis that count as much as one scalar operation.
const STEPS_PER_SCALAR: usize = 128;
/// Likewise, pairs of an output and an input that it reads.
const PAIRS_PER_SCALAR: usize = 16;

type Summaries = Arena<NodeId, Option<Summary>>;

/// For each node, its expressions, each after those whose value it needs. A node with a cycle
/// loses its notes, and so do its callers.
pub fn order(split: &mut Split, problems: &mut Vec<Problem>) -> Arena<NodeId, Vec<ExprId>> {
    let mut summaries: Summaries = split.notes.map(|_| None);
    let orders = split.notes.ids().map(|id| {
        let order = order_node(split, id, &mut summaries, problems);
        if order.is_none() {
            split.notes[id] = None;
        }
        order.unwrap_or_default()
    });
    orders.collect()
}

fn graph<'n>(node: &'n Node, summaries: &Summaries) -> Graph<'n> {
    let summary = |callee| summaries[callee].as_ref();
    Graph::new(node, |id| {
        summary(id).expect("a callee is summarised before its caller")
    })
}

fn order_node(
    split: &mut Split,
    id: NodeId,
    summaries: &mut Summaries,
    problems: &mut Vec<Problem>,
) -> Option<Vec<ExprId>> {
    let Split {
        program,
        notes,
        budget,
    } = split;
    for call in program.nodes[id].calls.values() {
        notes[call.callee].as_ref()?;
        let mut cost = 0;
        if summaries[call.callee].is_none() {
            let graph = graph(&program.nodes[call.callee], summaries);
            cost = graph.summary_cost() / STEPS_PER_SCALAR;
            let affordable = (cost <= budget.room()).then_some(graph);
            summaries[call.callee] =
                affordable.and_then(|it| it.summary(budget.room() * PAIRS_PER_SCALAR));
        }
        let pairs = summaries[call.callee]
            .as_ref()
            .map(|it| it.iter().map(Vec::len).sum());
        let cost = pairs.map_or(usize::MAX, |pairs: usize| cost + pairs / PAIRS_PER_SCALAR);
        budget.spend(cost, call.span, problems).then_some(())?;
    }
    let (node, notes) = (&mut program.nodes[id], notes[id].as_mut()?);
    while program.conventions.solves_cycles
        && let vars @ [_, ..] = &on_loops(node, summaries)[..]
    {
        (budget.spend(node.exprs.len() / PAIRS_PER_SCALAR, node.span, problems)).then_some(())?;
        problems.extend(
            vars.iter()
                .filter_map(|&var| cut(node, notes, var, &program.enums)),
        );
    }
    let defined_at = |var| (notes.defined_at.get(&var).copied()).unwrap_or(node.vars[var].span);
    let order = graph(node, summaries).order(defined_at);
    order.map_err(|cycles| problems.extend(cycles)).ok()
}

/// The variables at which to cut the cycles.
fn on_loops(node: &Node, summaries: &Summaries) -> Vec<VarId> {
    // Only a variable that has a value at every tick, as all of JKind's have.
    graph(node, summaries).on_cycles(|id| {
        let var = &node.vars[id];
        (var.scope, var.clock) == (ScopeId::BODY, Clock::Base) && var.name.is_some()
    })
}

/// Makes the variable arbitrary, and assumes its equation.
fn cut(node: &mut Node, notes: &mut Notes, id: VarId, enums: &Enumerations) -> Option<Problem> {
    let var = node.vars[id].clone();
    let (name, equation, scalar) = (var.name?, var.definition?, var.domain.scalar);
    let span = notes.defined_at.get(&id).copied().unwrap_or(var.span);
    let mut out = Builder::new(node, enums);
    out.site.span = span;
    let guess = out.arbitrary(scalar, Cause::AlgebraicLoop);
    let own = out.read(id);
    let condition = out.binary(Binary::Equal, own, equation);
    out.node.vars[id].definition = Some(guess);
    let check = out.check(
        CheckKind::Given,
        format!("the equation of {name}"),
        condition,
    );
    notes.source.loops.insert(check, id);
    let message = format!(
        "`{name}` depends on itself within one tick; as in JKind, it is any value that \
         satisfies its equation"
    );
    let help = "time stops where there is none; break the cycle with `pre`";
    Some(Problem::warning("algebraic-loop", span, message).help(help))
}

//! Which `pre`s can be read before they have a value.

use rustc_hash::FxHashSet;

use crate::arena::Arena;
use crate::program::{Clock, Control, Expr, ExprId, ExprKind, Node, NodeId, Scope, ScopeId, Unary};

/// Unguarded `pre`s that are followed through any one expression.
const FOLLOWED: usize = 4;

/// How an expression is read, without looking through variables.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Never,
    /// Only on the right of an `->` of this scope and clock.
    After(ScopeId, Clock),
    Always,
}

pub type Uses = Arena<ExprId, Use>;

pub fn uses(node: &Node) -> Uses {
    let mut uses: Uses = node.exprs.map(|_| Use::Never);
    let definitions = node.vars.values().filter_map(|var| var.definition);
    for root in definitions.chain(node.observed()) {
        uses[root] = Use::Always;
    }
    for (id, expr) in node.exprs.iter().rev() {
        let own = uses[id];
        let mut add = |operand: ExprId, new: Use| {
            let agrees = uses[operand] == Use::Never || uses[operand] == new;
            uses[operand] = if agrees { new } else { Use::Always };
        };
        match expr.kind {
            _ if own == Use::Never => {}
            ExprKind::Pre(operand, _) => add(operand, Use::Always),
            ExprKind::Arrow(first, then) => {
                add(first, own);
                add(then, Use::After(expr.scope, expr.clock));
            }
            _ => expr.kind.each_operand(|operand| add(operand, own)),
        }
    }
    uses
}

pub fn is_guarded(pre: &Expr, how: Use) -> bool {
    how == Use::After(pre.scope, pre.clock)
}

/// What is known of an expression at a first tick.
#[derive(Clone, Default)]
struct Beginning {
    /// The `pre`s whose missing value it may hold.
    missing: Vec<ExprId>,
    /// Its value at the first tick of this `->`, as for `true -> false`.
    flag: Option<(ExprId, bool)>,
}

/// The `pre`s whose missing first value can reach an output, a check, a guard, a call or a memory.
/// It is followed through the calls of `transparent` nodes.
pub fn unguarded(
    node: &Node,
    order: &[ExprId],
    uses: &Uses,
    transparent: impl Fn(NodeId) -> bool,
) -> Vec<ExprId> {
    let early = early_scopes(node);
    // Whether `arrow` is at its own first tick whenever `pre` has no value.
    let covers = |arrow: ExprId, pre: ExprId| {
        let (arrow, pre) = (&node.exprs[arrow], &node.exprs[pre]);
        node.scopes_from(arrow.scope)
            .any(|scope| scope == pre.scope)
            && node
                .clocks_from(arrow.clock)
                .any(|clock| clock == pre.clock)
    };
    let runs_that_early = |scope: ScopeId, pre: ExprId| {
        let pre = &node.exprs[pre];
        let inside = node.scopes_from(scope).any(|outer| outer == pre.scope);
        let mut between = node.scopes_from(scope).take_while(|&s| s != pre.scope);
        pre.clock != Clock::Base || !inside || between.all(|scope| early[scope])
    };
    let mut known: Arena<ExprId, Beginning> = order.iter().map(|_| Beginning::default()).collect();
    for &id in order {
        let expr = &node.exprs[id];
        let mut own = Beginning::default();
        let mut take = |from: ExprId, keep: &dyn Fn(ExprId) -> bool| {
            for &pre in &known[from].missing {
                if own.missing.len() < FOLLOWED && !own.missing.contains(&pre) && keep(pre) {
                    own.missing.push(pre);
                }
            }
        };
        match expr.kind {
            ExprKind::Pre(..) if is_guarded(expr, uses[id]) => {}
            ExprKind::Pre(..) => own.missing.push(id),
            ExprKind::Var(var) => {
                if let Some(definition) = node.vars[var].definition {
                    take(definition, &|pre| runs_that_early(expr.scope, pre));
                    own.flag = known[definition].flag;
                }
            }
            ExprKind::Arrow(first, then) => {
                take(first, &|_| true);
                take(then, &|pre| !covers(id, pre));
                if let ExprKind::Literal(value) = &node.exprs[first].kind {
                    own.flag = Some((id, value.is_true()));
                }
            }
            ExprKind::Output(call, _) if transparent(node.calls[call].callee) => {
                (node.calls[call].arguments.iter()).for_each(|&one| take(one, &|_| true));
            }
            ExprKind::Unary(Unary::Not, operand) => {
                take(operand, &|_| true);
                own.flag = known[operand].flag.map(|(arrow, value)| (arrow, !value));
            }
            ExprKind::If(condition, yes, no) => {
                take(condition, &|_| true);
                for (branch, taken_if) in [(yes, true), (no, false)] {
                    let skipped = known[condition].flag.filter(|flag| flag.1 != taken_if);
                    take(branch, &|pre| {
                        !skipped.is_some_and(|flag| covers(flag.0, pre))
                    });
                }
            }
            _ => expr.kind.each_operand(|operand| take(operand, &|_| true)),
        }
        known[id] = own;
    }
    let definition = |&var| node.vars[var].definition;
    let indirect = node.exprs.iter().filter_map(|(id, expr)| match &expr.kind {
        _ if uses[id] == Use::Never => None,
        ExprKind::Pre(operand, _) => Some(*operand),
        ExprKind::Merge(var, _) => definition(var),
        _ => None,
    });
    let sinks = (node.outputs.iter().filter_map(definition))
        .chain(node.observed_except(|call| transparent(call.callee)))
        .chain(indirect);
    let found: FxHashSet<ExprId> = sinks
        .flat_map(|sink| &known[sink].missing)
        .copied()
        .collect();
    let mut found = Vec::from_iter(found);
    found.sort();
    found
}

/// For each scope, whether it can run at the first tick of its automaton.
fn early_scopes(node: &Node) -> Arena<ScopeId, bool> {
    let mut early: Arena<ScopeId, bool> = node.scopes.map(|s| *s == Scope::Body);
    for automaton in node.automata.values() {
        let starts = match automaton.control {
            Control::Transitions => &automaton.states[automaton.initial..][..1],
            _ => &automaton.states[..],
        };
        for initial in starts {
            early[initial.unless_scope] = true;
            early[initial.body_scope] = true;
            for transition in &initial.unless {
                early[automaton.states[transition.target].body_scope] = true;
            }
        }
    }
    early
}

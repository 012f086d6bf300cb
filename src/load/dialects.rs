//! The warnings about a node that depend on the dialect, or on there being none.

use rustc_hash::{FxHashMap, FxHashSet};

use super::signs::Signs;
use crate::arena::Arena;
use crate::lower::analysis::initialisation::{Use, Uses, is_guarded};
use crate::lower::scalars::Outside;
use crate::program::{
    Binary, Call, CheckKind, Control, Division, ExprId, ExprKind, Node, Program, Scope, ScopeId,
    Unary,
};
use crate::syntax::differences::{cast, differs, division, kept_by_reset};
use crate::syntax::{Dialect, Problem, Sources, Span};
use crate::value::Number;

/// Two operands of one length that begin alike this far are taken to be the same.
const COMPARED_BYTES: usize = 200;

/// How a model was read.
pub struct Reading<'r> {
    /// `None` if it is no Lustre text.
    pub dialect: Option<Dialect>,
    /// The casts to `int` whose rounding the dialect chose.
    pub casts: FxHashSet<Span>,
    pub sources: &'r Sources,
}

impl Reading<'_> {
    /// Whether the user may yet choose another dialect.
    pub fn is_open(&self) -> bool {
        self.dialect == Some(Dialect::Default)
    }

    /// `inheriting` are the calls beneath which an unguarded `pre` is read.
    pub fn doubts<'c>(
        &self,
        program: &Program,
        node: &Node,
        uses: &Uses,
        unguarded: &[ExprId],
        inheriting: impl Iterator<Item = &'c Call>,
    ) -> Vec<Problem> {
        if !self.is_open() {
            return Vec::new();
        }
        let mut problems = rounding(node, program, uses, &self.casts);
        let restarted = restarted_scopes(node);
        problems.extend(first_values(node, unguarded, &restarted, self.sources));
        let reset = inheriting.filter(|call| call.reset.is_some() || restarted[call.scope]);
        problems.extend(reset.map(|call| kept_by_reset(call.span)));
        problems
    }

    pub fn out_of_range(&self, read: &Outside) -> Option<Problem> {
        let (range, is_jkind) = (
            format!("[0, {}]", read.size - 1),
            self.dialect == Some(Dialect::Jkind),
        );
        let start = match &read.index {
            Some(index) => format!("the index {index} is outside {range}, so"),
            None if is_jkind => format!("where this index is outside {range},"),
            None => {
                let ours = format!("where this index is outside {range} the element is arbitrary");
                return Some(differs(read.span, &ours, "jkind", "it is the last one"));
            }
        };
        let outcome = match is_jkind {
            true => "the last one, as in JKind (without `--dialect jkind` it is arbitrary)",
            false => "arbitrary",
        };
        let message = format!("{start} the element is {outcome}");
        Some(Problem::warning("index-range", read.span, message))
    }

    pub fn assertions_in_callees(&self, program: &Program) -> Vec<Problem> {
        let calls = program.nodes.values().flat_map(|node| node.calls.values());
        let callees = FxHashSet::from_iter(calls.map(|call| call.callee)).into_iter();
        let checks = callees.flat_map(|id| program.nodes[id].checks.values());
        let asserts = checks.filter(|check| check.kind == CheckKind::Assert);
        let warning = |span| match self.dialect {
            Some(Dialect::Jkind) => {
                let message = "as in JKind, this `assert` is ignored where its node is called";
                Problem::warning("ignored-assert", span, message)
            }
            _ => differs(
                span,
                "an `assert` in a called node is a property of each call here",
                "kind2",
                "it is assumed",
            ),
        };
        asserts.map(|check| warning(check.span)).collect()
    }
}

/// Divisions, and these casts to `int`, whose operand is not plainly non-negative.
fn rounding(node: &Node, program: &Program, uses: &Uses, casts: &FxHashSet<Span>) -> Vec<Problem> {
    let live = || node.exprs.iter().filter(|(id, _)| uses[*id] != Use::Never);
    let is_zero = |id| node.number(id).is_some_and(Number::is_zero);
    // Whether a remainder is zero does not depend on the rounding.
    let mut valued: FxHashSet<ExprId> = node.vars.values().flat_map(|v| v.definition).collect();
    valued.extend(node.observed());
    let is_remainder = |id| {
        matches!(
            node.exprs[id].kind,
            ExprKind::Divide(Division::EuclideanMod, ..)
        )
    };
    for (_, expr) in live() {
        match expr.kind {
            ExprKind::Binary(Binary::Equal | Binary::NotEqual, a, b)
                if is_zero(a) || is_zero(b) => {}
            _ => expr
                .kind
                .each_operand(|id| valued.extend(is_remainder(id).then_some(id))),
        }
    }
    let doubts = live().filter_map(|(id, expr)| match expr.kind {
        ExprKind::Divide(Division::EuclideanDiv, a, _) => Some((a, expr.span, division(expr.span))),
        ExprKind::Divide(Division::EuclideanMod, a, _) if valued.contains(&id) => {
            Some((a, expr.span, division(expr.span)))
        }
        ExprKind::Unary(Unary::Floor, a) if casts.contains(&expr.span) => {
            Some((a, expr.span, cast(expr.span)))
        }
        _ => None,
    });
    let doubts: Vec<(ExprId, Span, Problem)> = doubts.collect();
    if doubts.is_empty() {
        return Vec::new();
    }
    let is_open = |id| !is_guarded(&node.exprs[id], uses[id]);
    let signs = Signs::of(program, node, &is_open);
    // As in `if x >= 0 then x div 2 else ...`.
    let mut shielded = FxHashSet::default();
    for (_, expr) in live() {
        if let ExprKind::If(test, yes, no) = expr.kind {
            for (branch, truth) in [(yes, true), (no, false)] {
                if let ExprKind::Divide(_, a, _) = node.exprs[branch].kind {
                    shielded.extend(
                        (!signs.can_be_negative_if(a, test, truth))
                            .then_some(node.exprs[branch].span),
                    );
                }
            }
        }
    }
    let real =
        (doubts.into_iter()).filter(|it| signs.can_be_negative(it.0) && !shielded.contains(&it.1));
    real.map(|it| it.2).collect()
}

/// Those of the unguarded `pre`s whose first value another dialect narrows.
fn first_values(
    node: &Node,
    unguarded: &[ExprId],
    restarted: &Arena<ScopeId, bool>,
    sources: &Sources,
) -> Vec<Problem> {
    let mut seen = FxHashMap::default();
    let mut problems = Vec::new();
    for pre in unguarded.iter().map(|&id| &node.exprs[id]) {
        let ExprKind::Pre(operand, _) = pre.kind else {
            continue;
        };
        let operand = &node.exprs[operand];
        let (var, text) = match operand.kind {
            ExprKind::Var(var) => (Some(var), ""),
            _ => (None, sources.text(operand.span)),
        };
        let text = (
            text.len(),
            &text.as_bytes()[..text.len().min(COMPARED_BYTES)],
        );
        let repeated = *seen.entry((pre.scope, var, text)).or_insert(pre.span) != pre.span;
        let jkind = |ours, theirs| differs(pre.span, ours, "jkind", theirs);
        problems.extend(match operand.kind {
            _ if repeated => Some(jkind(
                "each occurrence of this unguarded `pre` has its own first value here",
                "or `--dialect lustrec` they share one",
            )),
            _ if restarted[pre.scope] => Some(kept_by_reset(pre.span)),
            ExprKind::Var(var) if node.vars[var].domain.is_subrange() => Some(jkind(
                "this unguarded `pre` starts at any integer here",
                "it starts within the subrange",
            )),
            ExprKind::Literal(_)
            | ExprKind::Constant(_)
            | ExprKind::Unary(..)
            | ExprKind::Binary(..)
            | ExprKind::Divide(..)
            | ExprKind::If(..) => Some(jkind(
                "this unguarded `pre` starts at any value here",
                "it starts at a value that its operand can have",
            )),
            _ => None,
        });
    }
    problems
}

/// For each scope, whether a transition of the node can reset it.
fn restarted_scopes(node: &Node) -> Arena<ScopeId, bool> {
    let mut restarted: Arena<ScopeId, bool> = node.scopes.map(|_| false);
    for automaton in node.automata.values() {
        restarted[automaton.states[0].body_scope] = matches!(automaton.control, Control::Reset(_));
        for transition in automaton.transitions().filter(|it| it.restart) {
            let target = &automaton.states[transition.target];
            restarted[target.body_scope] = true;
            restarted[target.unless_scope] = true;
        }
    }
    for (id, scope) in node.scopes.iter() {
        if let Scope::State(automaton, _) | Scope::Unless(automaton, _) = scope {
            restarted[id] |= restarted[node.automata[*automaton].scope];
        }
    }
    restarted
}

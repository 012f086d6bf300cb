//! Takes an elaborated node through the remaining passes and into the program.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::directory::Directory;
use super::draft::Draft;
use super::lift::Lifts;
use super::{Checked, Checker, Reported};
use crate::check::causality::{Graph, Summary};
use crate::check::initialisation::{self, Use, Uses};
use crate::check::{dialects, share::share};
use crate::model::types::{Scalar, Type};
use crate::program::{Check, CheckKind, Clock, ExprId, Node, NodeId, Role, Stream, VarId};
use crate::syntax::{Dialect, Problem, limits};

/// Steps of the causality analysis that count as much as one scalar operation.
const STEPS_PER_SCALAR: usize = 128;
/// Likewise, pairs of an output and an input that it reads.
const PAIRS_PER_SCALAR: usize = 16;

/// What callers need of a node.
pub struct Finished {
    pub signature: Rc<Signature>,
    pub directory: Directory,
    pub lifts: Lifts,
    /// Worked out for the first caller.
    summary: Option<Summary>,
    instances: usize,
    inlined_size: usize,
    /// It, or a node beneath it, reads a `pre` that has no value yet.
    reads_unguarded: bool,
    /// Its inputs reach nothing but its outputs: no memory and no check.
    transparent: bool,
}

pub struct Signature {
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    /// The variables that the ports' clocks name.
    pub carriers: FxHashSet<VarId>,
    pub has_memory: bool,
}

pub struct Port {
    pub name: String,
    pub ty: Type,
    pub vars: Vec<VarId>,
    pub scalars: Vec<Scalar>,
    pub clock: Clock,
    pub constant: bool,
}

impl Signature {
    fn of(node: &Node, has_memory: bool) -> Self {
        let port = |stream: &Stream| Port {
            name: stream.name.clone(),
            ty: stream.ty.clone(),
            vars: stream.vars.clone(),
            scalars: stream
                .vars
                .iter()
                .map(|&var| node.vars[var].domain.scalar)
                .collect(),
            clock: node.vars[stream.vars[0]].clock,
            constant: stream.role == Role::ConstInput,
        };
        let ports = |roles: &[Role]| -> Vec<Port> {
            let streams = node
                .streams
                .iter()
                .filter(|stream| roles.contains(&stream.role));
            streams.map(port).collect()
        };
        let (inputs, outputs) = (
            ports(&[Role::Input, Role::ConstInput]),
            ports(&[Role::Output]),
        );
        let carriers = inputs
            .iter()
            .chain(&outputs)
            .filter_map(|port| match port.clock {
                Clock::Base => None,
                Clock::On(var, _) => Some(var),
            });
        Self {
            carriers: carriers.collect(),
            inputs,
            outputs,
            has_memory,
        }
    }
}

/// Puts the checks in the order of the text, and numbers those that share a name.
fn arrange_checks(node: &mut Node) {
    let mut checks: Vec<Check> = node.checks.values().cloned().collect();
    checks.sort_by_key(|check| check.span);
    let written: FxHashSet<String> = checks.iter().map(|check| check.name.clone()).collect();
    let mut counts = FxHashMap::<String, usize>::default();
    // What is proved keeps its name, rather than an assertion with the same text.
    let (asserts, others): (Vec<_>, Vec<_>) =
        (checks.iter_mut()).partition(|check| check.kind == CheckKind::Assert);
    for check in others.into_iter().chain(asserts) {
        let base = check.name.clone();
        let count = counts.entry(base.clone()).or_default();
        *count += 1;
        while *count > 1 {
            check.name = format!("{base} ({count})");
            if !written.contains(&check.name) {
                break;
            }
            *count += 1;
        }
    }
    node.checks = checks.into_iter().collect();
}

impl Checker<'_> {
    pub(super) fn finish(&mut self) -> Checked<NodeId> {
        let (instances, beneath) = self.measure()?;
        let order = self.causal_order()?;
        let uses = initialisation::uses(&self.draft.node);
        let reads_unguarded = self.warn(&order, &uses);
        let blank = Draft::blank().node;
        let mut node = std::mem::replace(&mut self.draft.node, blank);
        share(&mut node, &uses, self.dialect(), &self.program.enums);
        arrange_checks(&mut node);
        let inlined_size = beneath + node.exprs.len() + node.vars.len();
        if inlined_size > limits::INLINED_SCALARS {
            let what = format!(
                "`{}` and the instances beneath it have too many scalar variables and operations",
                node.name
            );
            return self.fail(Problem::limit(node.span, &what, limits::INLINED_SCALARS));
        }
        let transparent = !self.draft.has_memory
            && node.checks.is_empty()
            && (node.calls.values()).all(|call| self.finished[call.callee].transparent);
        self.finished.push(Finished {
            transparent,
            signature: Rc::new(Signature::of(&node, self.draft.has_memory)),
            directory: std::mem::take(&mut self.draft.directory),
            lifts: std::mem::take(&mut self.draft.lifts).forget_expressions(),
            summary: None,
            instances,
            inlined_size,
            reads_unguarded,
        });
        Ok(self.program.nodes.push(node))
    }

    /// The number of instances beneath the draft, and their size.
    fn measure(&mut self) -> Checked<(usize, usize)> {
        let node = &self.draft.node;
        let callees = node.calls.values().map(|call| &self.finished[call.callee]);
        let (instances, size) = callees.fold((0, 0), |(instances, size), callee| {
            (instances + 1 + callee.instances, size + callee.inlined_size)
        });
        if instances > limits::INSTANCES {
            let what = format!("there are too many instances beneath `{}`", node.name);
            return self.fail(Problem::limit(node.span, &what, limits::INSTANCES));
        }
        Ok((instances, size))
    }

    fn graph<'g>(&self, node: &'g Node) -> Graph<'g> {
        Graph::new(node, |callee| {
            let summary = self.finished[callee].summary.as_ref();
            summary.expect("a callee is summarised before its caller")
        })
    }

    /// Works out which inputs each output reads, and gives the number of such pairs.
    fn summarise(&mut self, id: NodeId) -> Checked<usize> {
        if self.finished[id].summary.is_none() {
            let node = &self.program.nodes[id];
            let (graph, span) = (self.graph(node), node.span);
            let room = limits::PROGRAM_SCALARS.saturating_sub(self.spent);
            let cost = graph.summary_cost() / STEPS_PER_SCALAR;
            let summary = (cost <= room)
                .then(|| graph.summary(room * PAIRS_PER_SCALAR))
                .flatten();
            self.spend(
                if summary.is_some() {
                    cost
                } else {
                    usize::MAX / 2
                },
                span,
            )?;
            self.finished[id].summary = summary;
        }
        Ok(self.finished[id]
            .summary
            .iter()
            .flatten()
            .map(Vec::len)
            .sum())
    }

    fn causal_order(&mut self) -> Checked<Vec<ExprId>> {
        for id in self.draft.node.calls.ids() {
            let call = &self.draft.node.calls[id];
            let (callee, span) = (call.callee, call.span);
            let pairs = self.summarise(callee)?;
            self.spend(pairs / PAIRS_PER_SCALAR, span)?;
        }
        while self.dialect() == Dialect::Jkind {
            let vars = self
                .graph(&self.draft.node)
                .on_cycles(|var| self.can_cut(var));
            if vars.is_empty() {
                break;
            }
            self.spent += self.draft.node.exprs.len() / PAIRS_PER_SCALAR;
            vars.into_iter().try_for_each(|var| self.cut(var))?;
        }
        let draft = &self.draft;
        let declared = |var| draft.node.vars[var].span;
        let defined_at = |var| draft.defined_at.get(&var).copied().unwrap_or(declared(var));
        self.graph(&draft.node).order(defined_at).map_err(|cycles| {
            cycles.into_iter().for_each(|cycle| self.report(cycle));
            Reported
        })
    }

    /// Gives the warnings that need the whole node; true if an unguarded `pre` is read beneath it.
    fn warn(&mut self, order: &[ExprId], uses: &Uses) -> bool {
        let if_read = std::mem::take(&mut self.draft.if_read).into_iter();
        let read = if_read.filter(|(expr, _)| uses[*expr] != Use::Never);
        let mut problems: Vec<Problem> = read.map(|(_, problem)| problem).collect();
        let node = &self.draft.node;
        let unguarded =
            initialisation::unguarded(node, order, uses, |id| self.finished[id].transparent);
        problems.extend(unguarded.iter().map(|&pre| {
            let span = node.exprs[pre].span;
            let message = format!(
                "{} can be read before it has a value, and is then arbitrary",
                self.quote(span)
            );
            let holds = ["current", "condact"].iter().any(|word| {
                self.sources
                    .text(span)
                    .trim_start_matches('(')
                    .starts_with(word)
            });
            Problem::warning("unguarded-pre", span, message).help(match holds {
                true => {
                    "it has none until its clock first ticks; `merge` or a default gives it one"
                }
                false => "give the first tick a value with `->`, as in `0 -> pre x`",
            })
        }));
        let mut inherited = (node.calls.values())
            .filter(|call| self.finished[call.callee].reads_unguarded)
            .peekable();
        let reads_unguarded = !unguarded.is_empty() || inherited.peek().is_some();
        if self.dialect() == Dialect::Default {
            problems.extend(dialects::rounding(
                node,
                &self.program,
                uses,
                &self.draft.casts,
            ));
            problems.extend(dialects::first_values(node, &unguarded, self.sources));
            let restarted = dialects::restarted_scopes(node);
            let reset = inherited.filter(|call| call.reset.is_some() || restarted[call.scope]);
            problems.extend(reset.map(|call| dialects::kept_by_reset(call.span)));
        }
        self.draft.problems.extend(problems);
        reads_unguarded
    }
}

//! What depends on what within one tick, scalar by scalar and through calls.

use crate::arena::Id;
use crate::program::{AutomatonId, CallId, Clock, ExprId, ExprKind, Node, NodeId, VarId};
use crate::syntax::{Problem, Span};

/// Cycles reported for one node.
const CYCLES: usize = 5;
/// Steps shown of one cycle.
const STEPS: usize = 12;

/// For each output of a node, the positions of the inputs that it reads in the same tick.
pub type Summary = Vec<Vec<u32>>;

/// Vertices are the node's expressions, then its variables, then its automata's active states.
pub struct Graph<'a> {
    node: &'a Node,
    /// Where each vertex's dependencies start in `edges`.
    starts: Vec<usize>,
    edges: Vec<u32>,
}

enum Vertex {
    Expr(ExprId),
    Var(VarId),
    Active(AutomatonId),
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    New,
    Open,
    /// Open, and on a cycle that is already reported.
    Blamed,
    Done,
}

impl<'a> Graph<'a> {
    pub fn new<'s>(node: &'a Node, summary: impl Fn(NodeId) -> &'s Summary) -> Self {
        let var = |id: VarId| node.exprs.len() as u32 + id.0;
        let active = |id: AutomatonId| (node.exprs.len() + node.vars.len()) as u32 + id.0;
        let tick = |clock: Clock| match clock {
            Clock::Base => None,
            Clock::On(id, _) => Some(var(id)),
        };
        let (mut starts, mut edges) = (Vec::new(), Vec::new());
        for expr in node.exprs.values() {
            starts.push(edges.len());
            match &expr.kind {
                ExprKind::Pre(..) => continue,
                ExprKind::Var(id) | ExprKind::Merge(id, _) => edges.push(var(*id)),
                ExprKind::ActiveState(id) | ExprKind::ByState(id, _) => edges.push(active(*id)),
                ExprKind::Output(call, position) => {
                    let call = &node.calls[*call];
                    // A probe's output is read by checks alone, so it closes no cycle.
                    let read = summary(call.callee).get(*position).into_iter().flatten();
                    edges.extend(read.map(|&input| call.arguments[input as usize].0));
                    edges.extend(call.reset.map(|reset| reset.0));
                    edges.extend(tick(call.clock));
                }
                _ => {}
            }
            expr.kind.each_operand(|operand| edges.push(operand.0));
        }
        for variable in node.vars.values() {
            starts.push(edges.len());
            edges.extend(variable.definition.map(|definition| definition.0));
            edges.extend(tick(variable.clock));
        }
        for automaton in node.automata.values() {
            starts.push(edges.len());
            edges.extend(automaton.deciders().map(|condition| condition.0));
        }
        starts.push(edges.len());
        Self {
            node,
            starts,
            edges,
        }
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn needs(&self, vertex: usize) -> &[u32] {
        &self.edges[self.starts[vertex]..self.starts[vertex + 1]]
    }

    fn vertex(&self, index: usize) -> Vertex {
        let (exprs, vars) = (self.node.exprs.len(), self.node.vars.len());
        match index {
            _ if index < exprs => Vertex::Expr(ExprId::new(index)),
            _ if index < exprs + vars => Vertex::Var(VarId::new(index - exprs)),
            _ => Vertex::Active(AutomatonId::new(index - exprs - vars)),
        }
    }

    /// Every vertex after those that it needs, and some of the cycles that prevent that.
    fn sort(&self) -> (Vec<usize>, Vec<Vec<usize>>) {
        let mut marks = vec![Mark::New; self.len()];
        let (mut order, mut cycles) = (Vec::with_capacity(self.len()), Vec::new());
        let mut path: Vec<(usize, usize)> = Vec::new();
        let exprs = self.node.exprs.len();
        // Starting at the variables makes a cycle begin with one.
        for root in (exprs..self.len()).chain(0..exprs) {
            if marks[root] == Mark::New {
                marks[root] = Mark::Open;
                path.push((root, 0));
            }
            while let Some((vertex, next)) = path.last_mut() {
                let Some(&needed) = self.needs(*vertex).get(*next) else {
                    marks[*vertex] = Mark::Done;
                    order.push(*vertex);
                    path.pop();
                    continue;
                };
                *next += 1;
                let needed = needed as usize;
                match marks[needed] {
                    Mark::New => {
                        marks[needed] = Mark::Open;
                        path.push((needed, 0));
                    }
                    Mark::Open if cycles.len() < CYCLES => {
                        let steps = path.iter().map(|step| step.0);
                        let cycle: Vec<usize> = steps.skip_while(|&v| v != needed).collect();
                        cycle.iter().for_each(|&v| marks[v] = Mark::Blamed);
                        cycles.push(cycle);
                    }
                    _ => {}
                }
            }
        }
        (order, cycles)
    }

    /// A variable on each of some cycles, where it has one that passes the test.
    pub fn on_cycles(&self, suits: impl Fn(VarId) -> bool) -> Vec<VarId> {
        let suitable = |&index: &usize| match self.vertex(index) {
            Vertex::Var(var) if suits(var) => Some(var),
            _ => None,
        };
        let cycles = self.sort().1.into_iter();
        let mut vars: Vec<VarId> = cycles.filter_map(|c| c.iter().find_map(suitable)).collect();
        vars.sort();
        vars.dedup();
        vars
    }

    /// The expressions, each after those whose value it needs; or the cycles.
    pub fn order(&self, defined_at: impl Fn(VarId) -> Span) -> Result<Vec<ExprId>, Vec<Problem>> {
        let (order, cycles) = self.sort();
        if !cycles.is_empty() {
            return Err(cycles
                .iter()
                .map(|c| self.explain(c, &defined_at))
                .collect());
        }
        let exprs = order.into_iter().filter(|&v| v < self.node.exprs.len());
        Ok(exprs.map(ExprId::new).collect())
    }

    fn explain(&self, cycle: &[usize], defined_at: impl Fn(VarId) -> Span) -> Problem {
        let node = self.node;
        let call = |id: CallId| {
            (
                format!("the call of `{}`", node.calls[id].name),
                node.calls[id].span,
            )
        };
        let mut steps: Vec<(String, Span)> = Vec::new();
        let mut through_guard = false;
        for &index in cycle {
            let step = match self.vertex(index) {
                Vertex::Var(id) => match &node.vars[id].name {
                    Some(name) => (format!("`{name}`"), defined_at(id)),
                    None => continue,
                },
                Vertex::Active(id) => {
                    let automaton = &node.automata[id];
                    through_guard |= !automaton.control.is_block();
                    let text = match automaton.control.is_block() {
                        true => format!("the condition of `{}`", automaton.name),
                        false => format!("the active state of `{}`", automaton.name),
                    };
                    (text, automaton.span)
                }
                Vertex::Expr(id) => match node.exprs[id].kind {
                    ExprKind::Output(id, _) => call(id),
                    _ => continue,
                },
            };
            // A variable and a state's copy of it are one step.
            steps.pop_if(|last| last.0 == step.0);
            steps.push(step);
        }
        if steps.len() > 1 && steps[0].0 == steps[steps.len() - 1].0 {
            steps.pop();
        }
        let Some((first, span)) = steps.first().cloned() else {
            return Problem::error(
                "cycle",
                node.span,
                "a value depends on itself within one tick",
            );
        };
        let mut rest: Vec<String> = steps.drain(1..).map(|step| step.0).collect();
        if rest.len() > STEPS {
            let more = rest.split_off(STEPS).len();
            rest.push(format!("({more} more)"));
        }
        rest.push(first.clone());
        let message = format!(
            "{first} depends on itself within one tick: {first} needs {}",
            rest.join(", which needs ")
        );
        Problem::error("cycle", span, message).help(match through_guard {
            true => "an `unless` guard is read before its state runs; use `pre` in it, or `until`",
            false => "break the cycle with `pre`",
        })
    }

    /// The steps that `summary` takes.
    pub fn summary_cost(&self) -> usize {
        let passes = self.node.inputs.len().div_ceil(u128::BITS as usize);
        passes * (self.len() + self.edges.len())
    }

    /// `None` if it would have more than `room` entries.
    pub fn summary(&self, mut room: usize) -> Option<Summary> {
        let node = self.node;
        let vertex = |var: &VarId| node.exprs.len() + var.index();
        let order = self.sort().0;
        let mut summary = vec![Vec::new(); node.outputs.len()];
        // A word of inputs at a time keeps the memory linear.
        for (chunk, inputs) in node.inputs.chunks(u128::BITS as usize).enumerate() {
            let mut reads = vec![0u128; self.len()];
            for (bit, input) in inputs.iter().enumerate() {
                reads[vertex(input)] = 1 << bit;
            }
            for &v in &order {
                reads[v] = (self.needs(v).iter()).fold(reads[v], |all, &n| all | reads[n as usize]);
            }
            for (positions, output) in summary.iter_mut().zip(&node.outputs) {
                let mut bits = reads[vertex(output)];
                room = room.checked_sub(bits.count_ones() as usize)?;
                while bits != 0 {
                    positions.push(chunk as u32 * u128::BITS + bits.trailing_zeros());
                    bits &= bits - 1;
                }
            }
        }
        Some(summary)
    }
}

//! Assumptions that read the present value of an output, and so can prove a guarantee from itself.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::arena::{deeper, reach};
use crate::model::Contracts;
use crate::program::{CheckKind, Clock, ExprId, ExprKind, Node, NodeId, Program, ScopeId, VarId};
use crate::syntax::{Diagnostic, Severity, Sources};

/// Which variables an expression reads within one tick.
struct Reads<'a> {
    program: &'a Program,
    /// The positions of the inputs that each output of a callee reads.
    through: FxHashMap<(NodeId, usize), Vec<usize>>,
}

/// A game copes with them, and so do the tools of some dialects. There they are warnings.
pub fn assumptions_on_outputs(
    program: &Program,
    is_game: bool,
    sources: &Sources,
) -> Vec<Diagnostic> {
    let mut reads = Reads {
        program,
        through: FxHashMap::default(),
    };
    let severity = match program.conventions {
        it if it.contracts == Contracts::Strict => Severity::Error,
        it if !it.allows_circular_assumptions && !is_game => Severity::Error,
        _ => Severity::Warning,
    };
    let (mut found, mut said) = (Vec::new(), FxHashSet::default());
    for node in program.nodes.values() {
        let assumes = (node.checks.values())
            .filter(|check| check.kind == CheckKind::Assume && check.scope == ScopeId::BODY);
        for check in assumes {
            let read = reads.of(node, check.condition);
            let mut outputs = node.output_streams();
            let Some(output) = outputs.find(|it| it.vars.iter().any(|var| read.contains(var)))
            else {
                continue;
            };
            if said.insert((node.span, check.span)) {
                let name = &output.name;
                let message =
                    format!("this assumption reads the present value of the output `{name}`");
                let help = format!(
                    "it assumes what the node should prove; read `pre {name}`, or make it a guarantee"
                );
                let diagnostic = Diagnostic::new(severity, "assume-on-output", message);
                found.push(diagnostic.at(sources, check.span).with_help(help));
            }
        }
    }
    found
}

impl Reads<'_> {
    fn of(&mut self, node: &Node, start: ExprId) -> FxHashSet<VarId> {
        let mut vars = FxHashSet::default();
        reach([start], |id, pending| {
            let (kind, mut read) = (&node.exprs[id].kind, None);
            match *kind {
                ExprKind::Pre(..) => return,
                ExprKind::Var(var) | ExprKind::Merge(var, _) => read = Some(var),
                ExprKind::ActiveState(automaton) | ExprKind::ByState(automaton, _) => {
                    pending.extend(node.automata[automaton].deciders());
                }
                ExprKind::Output(call, output) => {
                    let call = &node.calls[call];
                    let inputs = self.inputs_read(call.callee, output);
                    pending.extend(
                        inputs
                            .iter()
                            .map(|&at| call.arguments[at])
                            .chain(call.reset),
                    );
                    if let Clock::On(carrier, _) = call.clock {
                        read = Some(carrier);
                    }
                }
                _ => {}
            }
            kind.each_operand(|operand| _ = pending.insert(operand));
            vars.extend(read);
            pending.extend(read.and_then(|var| node.vars[var].definition));
        });
        vars
    }

    fn inputs_read(&mut self, callee: NodeId, output: usize) -> &[usize] {
        if !self.through.contains_key(&(callee, output)) {
            let node = &self.program.nodes[callee];
            let definition = node.vars[node.outputs[output]].definition;
            let read = deeper(|| definition.map(|it| self.of(node, it))).unwrap_or_default();
            let positions = (0..node.inputs.len())
                .filter(|&at| node.imported || read.contains(&node.inputs[at]));
            self.through.insert((callee, output), positions.collect());
        }
        &self.through[&(callee, output)]
    }
}

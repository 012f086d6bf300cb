//! The node that runs the sides of a comparison on the same inputs.

use rustc_hash::FxHashMap;

use super::signature::{Matching, Partner};
use crate::model::types::{Domain, Enumerations, Scalar};
use crate::program::{
    Binary, Call, CallId, Clock, ExprId, ExprKind, Node, NodeId, Program, Role, ScopeId, Stream,
    VarId,
};
use crate::value::Value;
use crate::verify::task::added_checks::Extension;

pub struct Side {
    pub name: String,
    pub node: NodeId,
}

/// How the outputs become properties.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outputs {
    Each,
    /// One property, `equiv`.
    Together,
}

pub struct Observer {
    pub node: NodeId,
    /// For each output, its stream on each side.
    pub compared: Vec<Vec<String>>,
}

/// Where a side's node gives an output at every tick, and whether the output has a value there.
type Exports = FxHashMap<VarId, (usize, Option<usize>)>;

impl Observer {
    /// `matchings` pair each side, the first included, with the first.
    pub fn build(
        program: &mut Program,
        name: String,
        sides: &[Side],
        matchings: &[Matching],
        outputs: Outputs,
    ) -> Self {
        let exports: Vec<Exports> = sides
            .iter()
            .map(|side| export(&mut program.nodes[side.node], &program.enums))
            .collect();
        let (enums, last) = (&program.enums, sides.len() - 1);
        let mut node = Node::empty(name, program.nodes[sides[last].node].span);
        let mut body = Extension::of_body(&mut node);
        let mut inputs = Vec::new();
        for partner in &matchings[0].inputs {
            let sources = partner
                .vars
                .iter()
                .map(|&var| &program.nodes[sides[0].node].vars[var]);
            let vars: Vec<VarId> = sources
                .map(|var| body.var(var.name.clone(), var.domain.clone(), None))
                .collect();
            inputs.extend(&vars);
            body.node.streams.push(Stream {
                vars,
                ..partner.stream.clone()
            });
        }
        for (side, matching) in sides.iter().zip(matchings) {
            let callee = &program.nodes[side.node];
            let given: FxHashMap<VarId, VarId> = matching
                .inputs
                .iter()
                .flat_map(|it| it.vars.clone())
                .zip(inputs.clone())
                .collect();
            let argument = |input: &VarId| {
                convert(
                    &mut body,
                    given[input],
                    callee.vars[*input].domain.scalar,
                    enums,
                )
            };
            let arguments = callee.inputs.iter().map(argument).collect();
            let (name, scope, clock, span) =
                (side.name.clone(), ScopeId::BODY, Clock::Base, callee.span);
            body.node.calls.push(Call {
                name,
                callee: side.node,
                arguments,
                scope,
                clock,
                reset: None,
                span,
            });
        }
        body.node.inputs = inputs;

        let (mut compared, mut agreements) = (Vec::new(), Vec::new());
        for output in 0..matchings[0].outputs.len() {
            let read = |at: usize| {
                let call = (
                    CallId(at as u32),
                    &program.nodes[sides[at].node],
                    &exports[at],
                );
                read_output(
                    &mut body,
                    &sides[at].name,
                    call,
                    &matchings[at].outputs[output],
                    enums,
                )
            };
            let (names, values): (Vec<String>, Vec<Vec<[VarId; 2]>>) =
                (0..sides.len()).map(read).unzip();
            let mut equal = Vec::new();
            for (&[ours, present], &[theirs, also_present]) in values[1..]
                .iter()
                .flat_map(|other| values[0].iter().zip(other))
            {
                let scalar = body.node.vars[ours].domain.scalar;
                let (ours, theirs) = (body.read(ours), convert(&mut body, theirs, scalar, enums));
                let [present, also_present] = [present, also_present].map(|it| body.read(it));
                // What stands in for an absent value may differ between the sides.
                let same = body.relate(Binary::Equal, ours, theirs);
                equal.push(body.relate(Binary::Implies, present, same));
                equal.push(body.relate(Binary::Equal, present, also_present));
            }
            let (agrees, stream) = (body.all(equal), &matchings[last].outputs[output].stream);
            if outputs == Outputs::Each {
                Extension {
                    span: stream.span,
                    ..Extension::of_body(body.node)
                }
                .property(&stream.name, agrees);
            }
            compared.push(names);
            agreements.push(agrees);
        }
        if outputs == Outputs::Together {
            let all = body.all(agreements);
            body.property("equiv", all);
        }
        Self {
            node: program.nodes.push(node),
            compared,
        }
    }
}

/// Declares one side's output. Gives its name, and each scalar followed by whether it has a value.
fn read_output(
    body: &mut Extension,
    side: &str,
    (call, callee, exports): (CallId, &Node, &Exports),
    partner: &Partner,
    enums: &Enumerations,
) -> (String, Vec<[VarId; 2]>) {
    let mut vars = FxHashMap::default();
    for &output in &partner.vars {
        let (source, (value, presence)) = (&callee.vars[output], exports[&output]);
        let value = body.expr(ExprKind::Output(call, value), source.domain.scalar);
        let name = source.name.as_ref().map(|name| format!("{side}.{name}"));
        let value = body.var(name, Domain::of(source.domain.scalar, enums), Some(value));
        let present = match presence {
            Some(position) => body.expr(ExprKind::Output(call, position), Scalar::Bool),
            None => body.truth(true),
        };
        vars.insert(
            output,
            [
                value,
                body.var(None, Domain::of(Scalar::Bool, enums), Some(present)),
            ],
        );
    }
    let (name, own) = (
        format!("{side}.{}", partner.stream.name),
        partner.stream.vars.iter().map(|var| vars[var][0]),
    );
    body.node.outputs.extend(own.clone());
    body.node.streams.push(Stream {
        name: name.clone(),
        vars: own.collect(),
        role: Role::Output,
        ..partner.stream.clone()
    });
    (name, partner.vars.iter().map(|var| vars[var]).collect())
}

/// The variable's value in another enumeration with the same constants, or as it is.
fn convert(body: &mut Extension, var: VarId, to: Scalar, enums: &Enumerations) -> ExprId {
    let (Scalar::Enum(from), Scalar::Enum(target)) = (body.node.vars[var].domain.scalar, to) else {
        return body.read(var);
    };
    if from == target {
        return body.read(var);
    }
    let position = |name| {
        enums[target]
            .constants
            .iter()
            .position(|other| other == name)
            .unwrap_or_default()
    };
    let literal = |name| body.expr(ExprKind::Literal(Value::int(position(name) as i64)), to);
    let branches = enums[from].constants.iter().map(literal).collect();
    body.expr(ExprKind::Merge(var, branches), to)
}

/// Gives each clocked output two more: its value or a default, and whether it has a value.
fn export(node: &mut Node, enums: &Enumerations) -> Exports {
    let mut exports = Exports::default();
    for (position, output) in node.outputs.clone().into_iter().enumerate() {
        let (clock, scalar) = (node.vars[output].clock, node.vars[output].domain.scalar);
        if clock == Clock::Base {
            exports.entry(output).or_insert((position, None));
            continue;
        }
        let mut sampled = Extension {
            clock,
            ..Extension::of_body(node)
        };
        let parts = [
            (sampled.read(output), scalar),
            (sampled.truth(true), Scalar::Bool),
        ];
        let [value, presence] = parts.map(|(mut expr, scalar)| {
            let (domain, mut body) = (
                Domain::of(scalar, enums),
                Extension {
                    clock,
                    ..Extension::of_body(node)
                },
            );
            while let Clock::On(carrier, at) = body.clock {
                let cases = Domain::of(body.node.vars[carrier].domain.scalar, enums).high;
                let filler = body.expr(ExprKind::Literal(domain.default_value()), scalar);
                let cases = 0..=cases.and_then(|last| last.to_i64()).unwrap_or(1) as u32;
                body.clock = body.node.vars[carrier].clock;
                expr = body.expr(
                    ExprKind::Merge(
                        carrier,
                        cases
                            .map(|it| if it == at { expr } else { filler })
                            .collect(),
                    ),
                    scalar,
                );
            }
            let var = body.var(None, domain, Some(expr));
            node.outputs.push(var);
            node.outputs.len() - 1
        });
        exports.insert(output, (value, Some(presence)));
    }
    exports
}

//! Prints clocked nodes as Lustre that reads back, in the dialect that it names, with the same meaning.

mod names;
mod ports;

use std::fmt::Write;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use self::names::{Globals, Names};
use self::ports::Ports;
use super::Duty;
use super::clocked::{CallId, Clock, Flow, NodeId, Op, VarId};
use super::normal::{Node, Nodes, Tree};
use crate::arena::{Arena, Id};
use crate::model::types::{Domain, Scalar};
use crate::model::{Contracts, Conventions, FirstValues, Numbers};
use crate::program::{self as source, CheckKind, Program, Role, Start};
use crate::value::Value;

/// `duty` is asked of each check, with whether its node is being printed as a root. With
/// `keeps_ports`, a root's arrays and records stay whole.
pub fn print_clocked(
    program: &Program,
    roots: &[source::NodeId],
    keeps_ports: bool,
    duty: &dyn Fn(source::NodeId, source::CheckId, bool) -> Duty,
) -> String {
    let ports =
        (roots.first().filter(|_| keeps_ports)).map(|&root| ports::named(&program.nodes[root]));
    let mut globals = Globals::new(program, ports.iter().flatten().map(|it| it.0.clone()));
    let mut nodes_text = String::new();
    let root_names: Vec<_> = roots
        .iter()
        .map(|&root| globals.names.fresh(&program.nodes[root].name))
        .collect();
    for (&root, root_name) in roots.iter().zip(root_names) {
        let nodes = super::normal_form(program, root);
        let last = NodeId::new(nodes.len() - 1);
        let name = |(id, node): (NodeId, &Node)| match id == last {
            true => root_name.clone(),
            false => globals.names.fresh(&node.name),
        };
        let node_names: Arena<NodeId, String> = nodes.iter().map(name).collect();
        let mut assuming = FxHashSet::default();
        for (id, node) in nodes.iter() {
            let of_root = node.source.0 == root;
            let mut printer = Printer::new(
                program,
                &nodes,
                &node_names,
                id,
                ports.clone().filter(|_| id == last),
                &mut globals,
            );
            let duty = |check| duty(node.source.0, check, of_root);
            nodes_text += &printer.node(id == last, &duty, &assuming);
            assuming.extend((!printer.assumed.is_empty()).then_some(id));
        }
    }
    let dialect = reading_dialect(program.conventions);
    let dialect = dialect.map_or(String::new(), |it| {
        format!("-- Read this with --dialect {it}.\n\n")
    });
    format!("{dialect}{}{nodes_text}", globals.declarations())
}

/// The dialect in which the printed operators have their meaning, unless that is the default.
fn reading_dialect(conventions: Conventions) -> Option<&'static str> {
    match conventions {
        Conventions {
            truncates: true, ..
        } => Some("lustrec"),
        Conventions {
            first_values: FirstValues::ByVariable,
            ..
        } => Some("jkind"),
        Conventions {
            contracts: Contracts::Strict,
            ..
        } => Some("kind2"),
        _ => None,
    }
}

struct Printer<'p, 'g> {
    program: &'p Program,
    nodes: &'p Nodes,
    node_names: &'p Arena<NodeId, String>,
    id: NodeId,
    node: &'p Node,
    globals: &'p mut Globals<'g>,
    names: Names,
    ports: Option<Ports<'p>>,
    vars: Arena<VarId, String>,
    /// By call, a name for each output of the callee.
    results: Arena<CallId, Vec<String>>,
    locals: Vec<String>,
    equations: Vec<String>,
    /// What it and its callees assume. The dialects differ on an `assert` in a callee, so a callee
    /// gives this as one more output, and only the root asserts it.
    assumed: Vec<String>,
}

impl<'p, 'g> Printer<'p, 'g> {
    fn new(
        program: &'p Program,
        nodes: &'p Nodes,
        node_names: &'p Arena<NodeId, String>,
        id: NodeId,
        ports: Option<Vec<(String, &'p source::Stream)>>,
        globals: &'p mut Globals<'g>,
    ) -> Self {
        let (node, mut names) = (&nodes[id], Names::beneath(&globals.values));
        let ports = ports.map(|it| Ports::new(it, node));
        let mut named = ports.as_ref().map(Ports::scalars).unwrap_or_default();
        let vars = (node.vars.iter())
            .map(|(id, var)| named.remove(&id).unwrap_or_else(|| names.fresh(&var.name)))
            .collect();
        let (results, locals, equations, assumed) = Default::default();
        Self {
            program,
            nodes,
            node_names,
            id,
            node,
            globals,
            names,
            ports,
            vars,
            results,
            locals,
            equations,
            assumed,
        }
    }

    /// The inputs, the outputs, and the variables that stand among them themselves. Signatures are
    /// on the base clock, so a clocked stream enters and leaves through a copy.
    fn signature(&mut self, is_root: bool) -> (Vec<String>, Vec<String>, FxHashSet<VarId>) {
        let is_plain = |id: &VarId| self.node.vars[*id].clock == Clock::Base;
        if let Some(ports) = self.ports.take().filter(|_| {
            self.node
                .inputs
                .iter()
                .chain(&self.node.outputs)
                .all(is_plain)
        }) {
            let signature = ports.signature(self.globals, &|id| self.vars[id].clone());
            self.equations.extend(signature.equations);
            return (
                signature.inputs,
                signature.outputs,
                ports.scalars().into_keys().collect(),
            );
        }
        let node = self.node;
        let mut in_signature = FxHashSet::default();
        let mut inputs = Vec::new();
        for (position, &id) in node.inputs.iter().enumerate() {
            let (var, mut name) = (&node.vars[id], self.vars[id].clone());
            if var.clock == Clock::Base {
                in_signature.insert(id);
            } else {
                name = self.names.fresh(&name);
                let sampled = self.coerce(name.clone(), var.scalar, Clock::Base, var.clock);
                self.equations
                    .push(format!("{} = {sampled};", self.vars[id]));
            }
            inputs.push(match is_root {
                true => self.root_input(position, &name),
                false => format!("{name}: {}", self.globals.scalar(var.scalar)),
            });
        }
        // A call takes its clock from its arguments, so it needs one.
        if inputs.is_empty() && !is_root {
            inputs.push(format!("{}: bool", self.names.fresh("tick")));
        }
        let mut outputs = Vec::new();
        for &id in &node.outputs {
            let (var, mut name) = (&node.vars[id], self.vars[id].clone());
            if var.clock != Clock::Base || var.definition.is_none() || !in_signature.insert(id) {
                name = self.names.fresh(&name);
                self.equations
                    .push(format!("{name} = {};", self.var(id, Clock::Base)));
            }
            outputs.push(format!("{name}: {}", self.globals.scalar(var.scalar)));
        }
        (inputs, outputs, in_signature)
    }

    fn node(
        &mut self,
        is_root: bool,
        duty: &dyn Fn(source::CheckId) -> Duty,
        assuming: &FxHashSet<NodeId>,
    ) -> String {
        let node = self.node;
        let (inputs, mut outputs, in_signature) = self.signature(is_root);
        let named = self.calls(&in_signature, assuming);
        for (id, var) in node.vars.iter() {
            if !in_signature.contains(&id) {
                self.declare(&self.vars[id].clone(), var.scalar, var.clock);
            }
            if let Some(equation) = var.definition.as_ref().filter(|_| !named.contains(&id)) {
                let right = self.flow(&equation.flow, var.scalar, var.clock);
                self.equations.push(format!("{} = {right};", self.vars[id]));
            }
        }
        self.checks(duty);
        if is_root {
            let asserts = self.assumed.iter().map(|it| format!("assert {it};"));
            self.equations
                .extend(asserts.chain(["--%MAIN;".to_owned()]));
        } else if !self.assumed.is_empty() {
            let name = self.names.fresh("assumed");
            outputs.push(format!("{name}: bool"));
            self.equations
                .push(format!("{name} = {};", self.assumed.join(" and ")));
        }

        let name = &self.node_names[self.id];
        let mut out = format!(
            "node {name} ({})\nreturns ({});\n",
            inputs.join("; "),
            outputs.join("; ")
        );
        if !self.locals.is_empty() {
            let _ = writeln!(out, "var\n  {}", self.locals.join("\n  "));
        }
        out + "let\n  " + &self.equations.join("\n  ") + "\ntel\n\n"
    }

    fn root_input(&mut self, position: usize, name: &str) -> String {
        let source = &self.program.nodes[self.node.source.0];
        let var = source.inputs[position];
        let fixed = source
            .streams
            .iter()
            .any(|s| s.role == Role::ConstInput && s.vars.contains(&var));
        format!(
            "{}{name}: {}",
            if fixed { "const " } else { "" },
            self.globals.domain(&source.vars[var].domain)
        )
    }

    fn declare(&mut self, name: &str, scalar: Scalar, clock: Clock) {
        let clock = if let Clock::On(var, at) = clock {
            self.when(var, at)
        } else {
            String::new()
        };
        self.locals
            .push(format!("{name}: {}{clock};", self.globals.scalar(scalar)));
    }

    /// Prints the calls, and gives the variables that stand on their left sides.
    fn calls(
        &mut self,
        in_signature: &FxHashSet<VarId>,
        assuming: &FxHashSet<NodeId>,
    ) -> FxHashSet<VarId> {
        let node = self.node;
        let mut readers = IndexMap::new();
        for (id, var) in node
            .vars
            .iter()
            .filter(|(id, _)| !in_signature.contains(id))
        {
            if let Some(&Flow::Output(call, position)) = var.definition.as_ref().map(|it| &it.flow)
                && node.calls[call].clock == var.clock
            {
                readers.entry((call, position)).or_insert(id);
            }
        }
        for (id, call) in node.calls.iter() {
            let callee = &self.nodes[call.callee];
            let result = |(position, &output): (usize, &VarId)| match readers.get(&(id, position)) {
                Some(&reader) => self.vars[reader].clone(),
                None => {
                    let name = self.names.fresh("result");
                    self.declare(&name, callee.vars[output].scalar, call.clock);
                    name
                }
            };
            let mut results: Vec<String> = callee.outputs.iter().enumerate().map(result).collect();
            if assuming.contains(&call.callee) {
                let name = self.names.fresh("assumed");
                self.declare(&name, Scalar::Bool, call.clock);
                let everywhere = self.widen(name.clone(), "true", call.clock, Clock::Base);
                self.assumed.push(everywhere);
                results.push(name);
            }
            let mut arguments: Vec<String> = call
                .arguments
                .iter()
                .map(|a| self.tree(a, call.clock))
                .collect();
            if arguments.is_empty() {
                arguments.push("true".to_owned());
            }
            if let (Clock::On(..), []) = (call.clock, &results[..]) {
                let name = self.names.fresh("argument");
                let scalar = callee
                    .inputs
                    .first()
                    .map_or(Scalar::Bool, |&input| callee.vars[input].scalar);
                self.declare(&name, scalar, call.clock);
                self.equations.push(format!(
                    "{name} = {};",
                    std::mem::replace(&mut arguments[0], name.clone())
                ));
            }
            let every = call
                .reset
                .as_ref()
                .map(|reset| format!(" every ({})", self.tree(reset, call.clock)));
            let (callee, every) = (&self.node_names[call.callee], every.unwrap_or_default());
            self.equations.push(format!(
                "({}) = {callee}({}){every};",
                results.join(", "),
                arguments.join(", ")
            ));
            self.results.push(results);
        }
        readers.into_values().collect()
    }

    fn checks(&mut self, duty: &dyn Fn(source::CheckId) -> Duty) {
        for check in &self.node.checks {
            let source = &self.program.nodes[self.node.source.0].checks[check.origin];
            let condition = self.tree(&check.condition, check.clock);
            let condition = self.widen(condition, "true", check.clock, Clock::Base);
            let label = source.name.replace(['"', '\\'], "'");
            self.equations
                .extend(match (duty(check.origin), source.kind) {
                    (Duty::Ignore, _) => None,
                    (Duty::Assume, _) => {
                        self.assumed.push(condition);
                        None
                    }
                    (Duty::Prove, CheckKind::Reachable) => {
                        Some(format!("check reachable \"{label}\" not {condition};"))
                    }
                    (Duty::Prove, _) => Some(format!("--%PROPERTY \"{label}\" {condition};")),
                });
        }
    }

    fn flow(&mut self, flow: &Flow<Tree>, scalar: Scalar, clock: Clock) -> String {
        match flow {
            Flow::Op(op) => self.op(op, clock),
            Flow::Arrow(first, later) => {
                format!("{} -> {}", self.tree(first, clock), self.tree(later, clock))
            }
            // Spelled out, since the dialect would share the value with every other such `pre`.
            Flow::Pre(operand, Start::Arbitrary(domain))
                if matches!(
                    reading_dialect(self.program.conventions),
                    Some("jkind" | "lustrec")
                ) =>
            {
                format!(
                    "{}() -> pre {}",
                    self.globals.any(domain),
                    self.tree(operand, clock)
                )
            }
            // Read back, an arbitrary first value would hide that the memory holds a double.
            Flow::Pre(operand, Start::Guarded)
                if self.program.conventions.numbers != Numbers::Unbounded =>
            {
                let first = Domain::of(scalar, &self.program.enums).default_value();
                format!(
                    "{} -> pre {}",
                    self.globals.literal(&first, scalar),
                    self.tree(operand, clock)
                )
            }
            Flow::Pre(operand, _) => format!("pre {}", self.tree(operand, clock)),
            &Flow::Output(call, position) => self.coerce(
                self.results[call][position].clone(),
                scalar,
                self.node.calls[call].clock,
                clock,
            ),
            Flow::Arbitrary(domain) => format!("{}()", self.globals.any(domain)),
        }
    }

    fn tree(&mut self, tree: &Tree, clock: Clock) -> String {
        self.op(&tree.0, clock)
    }

    /// The operator as an expression on this clock, in parentheses unless it is an atom.
    fn op(&mut self, op: &Op<Tree>, clock: Clock) -> String {
        if let Op::Merge(var, branches) = op {
            let branch = |(tree, at): (&Tree, u32)| self.tree(tree, Clock::On(*var, at));
            let texts: Vec<String> = branches.iter().zip(0..).map(branch).collect();
            let merged = self.merge(*var, |at| texts[at as usize].clone());
            return self.coerce(
                merged,
                self.scalar_of(&branches[0]),
                self.node.vars[*var].clock,
                clock,
            );
        }
        match op.map(|operand| self.tree(operand, clock)) {
            Op::Literal(value, scalar) => self.globals.literal(&value, scalar),
            Op::Var(var) => self.var(var, clock),
            Op::Constant(constant) => self.globals.constants[constant].clone(),
            Op::Unary(op, a) => self.globals.unary(op, &a),
            Op::Binary(op, a, b) => format!("({a} {} {b})", op.symbol()),
            Op::Divide(op, a, b) => self.globals.division(op, &a, &b),
            Op::If(condition, a, b) => format!("(if {condition} then {a} else {b})"),
            Op::Apply(function, arguments) => format!(
                "{}({})",
                self.globals.functions[function],
                arguments.join(", ")
            ),
            Op::Merge(..) => unreachable!("printed above"),
        }
    }

    fn scalar_of(&self, tree: &Tree) -> Scalar {
        let of_var = |var| self.node.vars[var].scalar;
        (tree.0).scalar(self.program, |it| self.scalar_of(it), of_var)
    }

    fn var(&self, id: VarId, clock: Clock) -> String {
        let var = &self.node.vars[id];
        self.coerce(self.vars[id].clone(), var.scalar, var.clock, clock)
    }

    fn case(&self, var: VarId, position: u32) -> String {
        match self.node.vars[var].scalar {
            Scalar::Bool => (position == 1).to_string(),
            scalar => self.globals.literal(&Value::int(position.into()), scalar),
        }
    }

    fn when(&self, var: VarId, position: u32) -> String {
        match (self.node.vars[var].scalar, position) {
            (Scalar::Bool, 0) => format!(" when not {}", self.vars[var]),
            (Scalar::Bool, _) => format!(" when {}", self.vars[var]),
            _ => format!(" when {}({})", self.case(var, position), self.vars[var]),
        }
    }

    fn merge(&self, var: VarId, branch: impl Fn(u32) -> String) -> String {
        let count = match self.node.vars[var].scalar {
            Scalar::Enum(id) => self.program.enums[id].constants.len() as u32,
            _ => 2,
        };
        let cases =
            (0..count).map(|at| format!("\n    ({} -> {})", self.case(var, at), branch(at)));
        format!("(merge {}{})", self.vars[var], cases.collect::<String>())
    }

    /// The clock, then each above it, up to the base.
    fn ancestry(&self, clock: Clock) -> Vec<Clock> {
        let above = |clock: &Clock| match clock {
            Clock::Base => None,
            Clock::On(var, _) => Some(self.node.vars[*var].clock),
        };
        std::iter::successors(Some(clock), above).collect()
    }

    /// Moves an expression up to a clock above its own, with `filler` at the ticks that it lacks.
    fn widen(&self, mut text: String, filler: &str, from: Clock, to: Clock) -> String {
        for clock in self
            .ancestry(from)
            .into_iter()
            .take_while(|&clock| clock != to)
        {
            let Clock::On(var, position) = clock else {
                break;
            };
            let filled = |at| format!("{filler}{}", self.when(var, at));
            text = self.merge(var, |at| {
                if at == position {
                    text.clone()
                } else {
                    filled(at)
                }
            });
        }
        text
    }

    fn coerce(&self, text: String, scalar: Scalar, from: Clock, to: Clock) -> String {
        let (up, down) = (self.ancestry(from), self.ancestry(to));
        let steps = down
            .iter()
            .position(|clock| up.contains(clock))
            .unwrap_or_default();
        let filler = self.globals.literal(
            &Domain::of(scalar, &self.program.enums).default_value(),
            scalar,
        );
        let sample = |text, clock: &Clock| match clock {
            Clock::On(var, position) => format!("({text}{})", self.when(*var, *position)),
            Clock::Base => text,
        };
        down[..steps]
            .iter()
            .rev()
            .fold(self.widen(text, &filler, from, down[steps]), sample)
    }
}

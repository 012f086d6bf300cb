//! All the machines of a root as one graph, in which a value is followed through calls and delays.

use std::ops::Range;

use crate::arena::{Arena, deeper, ids};
use crate::lower::clocked::{NodeId, Op, VarId};
use crate::lower::machine::{Definition, Machine, Machines};
use crate::lower::normal::Tree;
use crate::model::types::{Domain, Scalar};
use crate::program::Program;

ids!(Point);

pub enum Kind {
    /// Its operands stand before it. It is never a variable.
    Op(Op<Point>),
    /// An input of the root, or an arbitrary value.
    Given(VarId, Box<Domain>),
    /// A memory, a callee's input or a call's output, with all that can flow into it.
    Joined(VarId, Vec<Point>),
}

pub struct Entry {
    pub kind: Kind,
    pub scalar: Scalar,
    /// Within a tick it reads no call's output, and no input but the root's. So anything in its
    /// machine may come to read it without closing a loop through a call.
    pub is_local: bool,
}

/// Where the parts of one machine are.
pub struct Layout {
    pub points: Range<usize>,
    pub vars: Arena<VarId, Point>,
    pub next: Vec<Point>,
    pub checks: Vec<Point>,
    /// The arguments and the reset of each.
    pub calls: Vec<(Vec<Point>, Option<Point>)>,
}

#[derive(Default)]
pub struct Graph {
    pub points: Arena<Point, Entry>,
    pub machines: Arena<NodeId, Layout>,
}

struct Reader<'r> {
    program: &'r Program,
    machine: &'r Machine,
    points: &'r mut Arena<Point, Entry>,
    vars: Arena<VarId, Option<Point>>,
}

impl Graph {
    pub fn new(program: &Program, machines: &Machines) -> Self {
        let mut graph = Self::default();
        for machine in machines.values() {
            let is_root = graph.machines.len() + 1 == machines.len();
            let reader = Reader {
                program,
                machine,
                points: &mut graph.points,
                vars: machine.body.vars.map(|_| None),
            };
            let layout = reader.read(is_root);
            graph.connect(machines, machine, &layout);
            graph.machines.push(layout);
        }
        graph
    }

    fn connect(&mut self, machines: &Machines, machine: &Machine, layout: &Layout) {
        let mut flow = |from: Point, to: Point| {
            if let Kind::Joined(_, sources) = &mut self.points[to].kind {
                sources.push(from);
            }
        };
        for (memory, &next) in machine.memories.iter().zip(&layout.next) {
            flow(next, layout.vars[memory.var]);
        }
        for (call, (arguments, _)) in machine.body.calls.values().zip(&layout.calls) {
            for (&argument, &input) in arguments.iter().zip(&machines[call.callee].body.inputs) {
                flow(argument, self.machines[call.callee].vars[input]);
            }
        }
        for (id, var) in machine.body.vars.iter() {
            if let Some(Definition::Output(call, position)) = var.definition {
                let callee = machine.body.calls[call].callee;
                let output = machines[callee].body.outputs[position];
                flow(self.machines[callee].vars[output], layout.vars[id]);
            }
        }
    }
}

impl Reader<'_> {
    fn read(mut self, is_root: bool) -> Layout {
        let (body, start) = (&self.machine.body, self.points.len());
        let source = &self.program.nodes[body.source.0];
        for (position, &input) in body.inputs.iter().enumerate() {
            let kind = match is_root {
                true => Kind::Given(
                    input,
                    source.vars[source.inputs[position]].domain.clone().into(),
                ),
                false => Kind::Joined(input, Vec::new()),
            };
            self.vars[input] = Some(self.push(kind, body.vars[input].scalar, is_root));
        }
        for memory in &self.machine.memories {
            let scalar = body.vars[memory.var].scalar;
            let initial = self.push(
                Kind::Op(Op::Literal(memory.initial.clone(), scalar)),
                scalar,
                true,
            );
            self.vars[memory.var] =
                Some(self.push(Kind::Joined(memory.var, vec![initial]), scalar, true));
        }
        // An arbitrary value may be infinite or NaN, whatever its type.
        for (id, var) in body.vars.iter() {
            if let Some(Definition::Oracle(domain)) = &var.definition {
                let domain = Domain {
                    encoding: None,
                    ..domain.clone()
                };
                self.vars[id] = Some(self.push(Kind::Given(id, domain.into()), var.scalar, true));
            }
        }
        let vars = body.vars.ids().map(|id| self.var(id)).collect();
        let next = self
            .machine
            .memories
            .iter()
            .map(|it| self.tree(&it.next))
            .collect();
        let checks = body
            .checks
            .iter()
            .map(|it| self.tree(&it.condition))
            .collect();
        let calls = body.calls.values().map(|call| {
            let arguments = call.arguments.iter().map(|it| self.tree(it)).collect();
            (arguments, call.reset.as_ref().map(|it| self.tree(it)))
        });
        let calls = calls.collect();
        Layout {
            points: start..self.points.len(),
            vars,
            next,
            checks,
            calls,
        }
    }

    fn push(&mut self, kind: Kind, scalar: Scalar, is_local: bool) -> Point {
        self.points.push(Entry {
            kind,
            scalar,
            is_local,
        })
    }

    fn var(&mut self, id: VarId) -> Point {
        if let Some(known) = self.vars[id] {
            return known;
        }
        let var = &self.machine.body.vars[id];
        let point = match &var.definition {
            Some(Definition::Tree(tree)) => deeper(|| self.tree(tree)),
            _ => self.push(Kind::Joined(id, Vec::new()), var.scalar, false),
        };
        self.vars[id] = Some(point);
        point
    }

    fn tree(&mut self, tree: &Tree) -> Point {
        if let Op::Var(var) = *tree.0 {
            return self.var(var);
        }
        let op = tree.0.map(|operand| self.tree(operand));
        let mut is_local = true;
        op.map(|&operand| is_local &= self.points[operand].is_local);
        let of = |point: &Point| self.points[*point].scalar;
        let scalar = op.scalar(self.program, of, |var| self.machine.body.vars[var].scalar);
        if let Op::Merge(selector, _) = op {
            let selector = self.var(selector);
            is_local &= self.points[selector].is_local;
        }
        self.push(Kind::Op(op), scalar, is_local)
    }
}

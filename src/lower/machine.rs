//! Machines: nodes whose delays are explicit memories. With its calls, a machine is a memory tree.

use rustc_hash::FxHashMap;

use super::clocked::{Body, CallId, Clock, Flow, NodeId, Op, Origin, Var, VarId};
use super::normal::{self, Equation, Tree};
use crate::arena::Arena;
use crate::model::types::{Domain, Enumerations, Scalar};
use crate::program::{self as source, Binary, Start};
use crate::value::Value;

#[derive(Clone, Debug)]
pub enum Definition {
    Tree(Tree),
    /// Its value at the start of the tick; see [`Machine::memories`].
    Memory,
    /// Any member of the domain, afresh at each tick. The origin says for what it stands.
    Oracle(Domain),
    Output(CallId, usize),
}

#[derive(Clone, Debug)]
pub struct Memory {
    pub var: VarId,
    pub initial: Value,
    /// Stored at the ticks of the variable's clock.
    pub next: Tree,
    /// Only the flags of `->` go back to `initial`: they hide every other memory until it is set.
    pub resets: bool,
}

#[derive(Clone, Debug)]
pub struct Machine {
    pub body: Body<Definition, Tree>,
    pub memories: Vec<Memory>,
}

pub type Machines = Arena<NodeId, Machine>;

pub fn build(node: &normal::Node, enums: &Enumerations) -> Machine {
    let body = Body {
        vars: node.undefined_vars(),
        ..node.map(Tree::clone)
    };
    let machine = Machine {
        body,
        memories: Vec::new(),
    };
    let mut pass = Pass {
        machine,
        enums,
        flags: FxHashMap::default(),
    };
    for (id, var) in node.vars.iter() {
        pass.machine.body.vars[id].definition = var
            .definition
            .as_ref()
            .map(|equation| pass.definition(var, equation));
    }
    pass.machine
}

struct Pass<'p> {
    machine: Machine,
    enums: &'p Enumerations,
    /// One first-tick flag serves every `->` of a clock.
    flags: FxHashMap<(Clock, bool), VarId>,
}

impl Pass<'_> {
    fn definition(&mut self, var: &Var<Equation>, equation: &Equation) -> Definition {
        let choice = |condition, then, otherwise| Tree::new(Op::If(condition, then, otherwise));
        Definition::Tree(match &equation.flow {
            Flow::Output(call, position) => return Definition::Output(*call, *position),
            Flow::Arbitrary(domain) => self.oracle(domain.clone(), equation.origin),
            Flow::Arrow(first, later) => choice(
                self.first_tick(var.clock, true),
                first.clone(),
                later.clone(),
            ),
            Flow::Pre(operand, start) => {
                let memory = self.declare("memory", var.scalar, var.clock, equation.origin);
                let initial = Domain::of(var.scalar, self.enums).default_value();
                let next = operand.clone();
                self.machine.memories.push(Memory {
                    var: memory,
                    initial,
                    next,
                    resets: false,
                });
                match start {
                    Start::Guarded => Tree::var(memory),
                    Start::Arbitrary(domain) | Start::Kept(domain) => {
                        let unset =
                            self.first_tick(var.clock, matches!(start, Start::Arbitrary(_)));
                        let open = self.oracle((**domain).clone(), equation.origin);
                        choice(unset, open, Tree::var(memory))
                    }
                }
            }
            Flow::Op(op @ Op::Divide(_, _, divisor)) if !matches!(&*divisor.0, Op::Literal(it, _) if !it.number().is_zero()) =>
            {
                let zero = Tree::new(Op::Literal(Value::int(0), var.scalar));
                let by_zero = Tree::new(Op::Binary(Binary::Equal, divisor.clone(), zero));
                let open = self.oracle(Domain::of(var.scalar, self.enums), equation.origin);
                choice(by_zero, open, Tree::new(op.clone()))
            }
            Flow::Op(op) => Tree::new(op.clone()),
        })
    }

    fn declare(&mut self, name: &str, scalar: Scalar, clock: Clock, origin: Origin) -> VarId {
        let (name, definition) = (name.to_owned(), Some(Definition::Memory));
        self.machine.body.vars.push(Var {
            name,
            scalar,
            clock,
            origin,
            definition,
        })
    }

    fn oracle(&mut self, domain: Domain, origin: Origin) -> Tree {
        let var = self.declare("any", domain.scalar, Clock::Base, origin);
        self.machine.body.vars[var].definition = Some(Definition::Oracle(domain));
        Tree::var(var)
    }

    fn first_tick(&mut self, clock: Clock, resets: bool) -> Tree {
        if let Some(&flag) = self.flags.get(&(clock, resets)) {
            return Tree::var(flag);
        }
        let scope = self.machine.body.source.1;
        let origin = match clock {
            _ if !resets => Origin::Generated,
            Clock::Base => Origin::FirstTick(scope, source::Clock::Base),
            Clock::On(var, position) => match self.machine.body.vars[var].origin {
                Origin::Var(var) => Origin::FirstTick(scope, source::Clock::On(var, position)),
                _ => Origin::Generated,
            },
        };
        let var = self.declare("first", Scalar::Bool, clock, origin);
        let next = Tree::new(Op::Literal(Value::Bool(false), Scalar::Bool));
        self.machine.memories.push(Memory {
            var,
            initial: Value::Bool(true),
            next,
            resets,
        });
        self.flags.insert((clock, resets), var);
        Tree::var(var)
    }
}

//! Clocked dataflow: what is left of a program once its automata are nodes.

use crate::arena::{Arena, ids};
use crate::model::types::{Domain, Scalar};
use crate::program as source;
use crate::program::{Binary, ConstantId, Division, FunctionId, Program, Start, Unary};
use crate::value::Value;

ids!(NodeId, VarId, ExprId, CallId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Clock {
    Base,
    On(VarId, u32),
}

/// An operator without memory, over operands of type `T`.
#[derive(Clone, Debug)]
pub enum Op<T> {
    Literal(Value, Scalar),
    Var(VarId),
    Constant(ConstantId),
    Unary(Unary, T),
    Binary(Binary, T, T),
    Divide(Division, T, T),
    If(T, T, T),
    Merge(VarId, Vec<T>),
    Apply(FunctionId, Vec<T>),
}

impl<T> Op<T> {
    pub fn map<U>(&self, mut f: impl FnMut(&T) -> U) -> Op<U> {
        match self {
            Self::Literal(value, scalar) => Op::Literal(value.clone(), *scalar),
            Self::Var(var) => Op::Var(*var),
            Self::Constant(constant) => Op::Constant(*constant),
            Self::Unary(op, a) => Op::Unary(*op, f(a)),
            Self::Binary(op, a, b) => Op::Binary(*op, f(a), f(b)),
            Self::Divide(op, a, b) => Op::Divide(*op, f(a), f(b)),
            Self::If(c, a, b) => Op::If(f(c), f(a), f(b)),
            Self::Merge(var, branches) => Op::Merge(*var, branches.iter().map(f).collect()),
            Self::Apply(function, args) => Op::Apply(*function, args.iter().map(f).collect()),
        }
    }

    /// The type of its result, from those of an operand and of a variable.
    pub fn scalar(
        &self,
        program: &Program,
        of: impl Fn(&T) -> Scalar,
        of_var: impl Fn(VarId) -> Scalar,
    ) -> Scalar {
        match self {
            Self::Literal(_, scalar) => *scalar,
            Self::Var(var) => of_var(*var),
            Self::Constant(id) => program.constants[*id].domain.scalar,
            Self::Apply(id, _) => program.functions[*id].result.scalar,
            Self::Unary(operator, a) => operator.result(of(a)),
            Self::Binary(operator, a, _) => operator.result(of(a)),
            Self::Divide(_, a, _) | Self::If(_, a, _) => of(a),
            Self::Merge(_, branches) => of(&branches[0]),
        }
    }
}

/// Any operator of clocked dataflow. There is none for an automaton.
#[derive(Clone, Debug)]
pub enum Flow<T> {
    Op(Op<T>),
    Arrow(T, T),
    Pre(T, Start),
    Output(CallId, usize),
    Arbitrary(Domain),
}

impl<T> Flow<T> {
    pub fn map<U>(&self, mut f: impl FnMut(&T) -> U) -> Flow<U> {
        match self {
            Self::Op(op) => Flow::Op(op.map(f)),
            Self::Arrow(a, b) => Flow::Arrow(f(a), f(b)),
            Self::Pre(a, start) => Flow::Pre(f(a), start.clone()),
            Self::Output(call, position) => Flow::Output(*call, *position),
            Self::Arbitrary(domain) => Flow::Arbitrary(domain.clone()),
        }
    }
}

/// What in the checked node a variable or an expression stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Generated,
    Var(source::VarId),
    Expr(source::ExprId),
    ActiveState(source::AutomatonId),
    /// The state in which the automaton's next tick begins.
    NextState(source::AutomatonId),
    /// Whether that state is then restarted.
    NextRestart(source::AutomatonId),
    /// True until the scope has run on this clock, and again after a reset.
    FirstTick(source::ScopeId, source::Clock),
}

#[derive(Clone, Debug)]
pub struct Var<D> {
    pub name: String,
    pub scalar: Scalar,
    pub clock: Clock,
    pub origin: Origin,
    /// `None` for an input.
    pub definition: Option<D>,
}

#[derive(Clone, Debug)]
pub struct Call<T> {
    pub callee: NodeId,
    /// `None` for the call of a state's node.
    pub origin: Option<source::CallId>,
    pub arguments: Vec<T>,
    pub clock: Clock,
    pub reset: Option<T>,
}

#[derive(Clone, Debug)]
pub struct Check<T> {
    pub origin: source::CheckId,
    pub condition: T,
    pub clock: Clock,
}

/// What every stage keeps of a node. `D` defines a variable, and `T` is an operand.
#[derive(Clone, Debug)]
pub struct Body<D, T> {
    pub name: String,
    /// The checked node, and the part of it that this node runs.
    pub source: (source::NodeId, source::ScopeId),
    pub inputs: Vec<VarId>,
    pub outputs: Vec<VarId>,
    pub vars: Arena<VarId, Var<D>>,
    pub calls: Arena<CallId, Call<T>>,
    pub checks: Vec<Check<T>>,
}

impl<D, T> Body<D, T> {
    /// The same node with other variables, and with its operands mapped.
    pub fn map<E, U>(&self, mut f: impl FnMut(&T) -> U) -> Body<E, U> {
        let calls = self.calls.values().map(|call| Call {
            callee: call.callee,
            origin: call.origin,
            arguments: call.arguments.iter().map(&mut f).collect(),
            clock: call.clock,
            reset: call.reset.as_ref().map(&mut f),
        });
        let calls = calls.collect();
        let checks = self.checks.iter().map(|check| Check {
            origin: check.origin,
            condition: f(&check.condition),
            clock: check.clock,
        });
        Body {
            name: self.name.clone(),
            source: self.source,
            inputs: self.inputs.clone(),
            outputs: self.outputs.clone(),
            vars: Arena::default(),
            calls,
            checks: checks.collect(),
        }
    }

    /// The variables, waiting for definitions of another kind.
    pub fn undefined_vars<E>(&self) -> Arena<VarId, Var<E>> {
        let undefined = |var: &Var<D>| Var {
            name: var.name.clone(),
            scalar: var.scalar,
            clock: var.clock,
            origin: var.origin,
            definition: None,
        };
        self.vars.map(undefined)
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub flow: Flow<ExprId>,
    pub scalar: Scalar,
    pub clock: Clock,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub body: Body<ExprId, ExprId>,
    pub exprs: Arena<ExprId, Expr>,
}

/// A callee stands before its callers.
pub type Nodes = Arena<NodeId, Node>;

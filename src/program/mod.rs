//! The scalar program: the typed model without sugar or data, which the lowering compiles further.
//!
//! Automata, clocks, calls and resets stand as in the source. Data is split into scalars, and
//! sugar (`fby`, `condact`, `current`, `last`, contracts) is spelled out. `when` leaves no trace:
//! everything that has a memory carries its clock.

mod roots;
mod source;
mod spelling;
mod walk;

pub use crate::model::operators::{Binary, Division, Unary};
pub use crate::model::{
    AutomatonId, CallId, Cause, CheckId, CheckKind, Control, NodeId, Role, Scope, ScopeId, Template,
};
pub use roots::roots;
pub use source::{ExprId, Source, VarId};

use std::sync::Arc;

use crate::arena::{Arena, ids};
use crate::model::types::{Domain, Enumerations, Scalar, Type};
use crate::model::{Conventions, Labels};
use crate::syntax::{FileId, Span};
use crate::value::math::Math;
use crate::value::{Number, Value};

ids!(ConstantId, FunctionId);

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// A callee stands before its callers.
    pub nodes: Arena<NodeId, Node>,
    pub enums: Enumerations,
    /// Scalars that are arbitrary but the same at every tick: free constants, and the results
    /// of bodiless functions without arguments.
    pub constants: Arena<ConstantId, FreeConstant>,
    pub functions: Arena<FunctionId, Function>,
    pub conventions: Conventions,
    pub templates: Vec<Template>,
    /// The file that was named, as against those that it includes.
    pub named_file: Option<FileId>,
}

impl Program {
    /// Whether it has an operation of floating point.
    pub fn rounds(&self) -> bool {
        self.functions.values().any(Function::is_floating)
    }

    /// The model that it was lowered from.
    pub fn typed(&self) -> Arc<crate::model::Model> {
        let source = self.nodes.values().find_map(|it| it.source.as_ref());
        source.map(|it| it.model.clone()).unwrap_or_default()
    }
}

#[derive(Clone, Debug)]
pub struct FreeConstant {
    pub name: String,
    pub domain: Domain,
    pub span: Span,
}

/// One scalar result of a function without a body.
#[derive(Clone, Debug)]
pub struct Function {
    /// Unique in the program, as `f.y`.
    pub name: String,
    pub parameters: Vec<Scalar>,
    pub result: Domain,
    pub math: Option<&'static Math>,
}

impl Function {
    pub fn is_floating(&self) -> bool {
        self.math.is_some_and(|it| it.format.is_some())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    pub name: String,
    /// Of the name in the declaration.
    pub span: Span,
    /// Marked with `--%MAIN`.
    pub main: bool,
    /// Has no body: its outputs are `Arbitrary` or `Apply` expressions.
    pub imported: bool,
    pub has_contract: bool,
    /// Written by the user, rather than built in or specialised to a `const` argument.
    pub declared: bool,
    pub inputs: Vec<VarId>,
    /// The declared outputs, then any that exist only for a caller's probes.
    pub outputs: Vec<VarId>,
    /// What the user declared, in order, inputs first.
    pub streams: Vec<Stream>,
    pub vars: Arena<VarId, Var>,
    /// A DAG. An operand lies in the scope of its user, but for `ByState` branches.
    pub exprs: Arena<ExprId, Expr>,
    /// `ScopeId::BODY` comes first, and a scope after the one that holds its automaton.
    pub scopes: Arena<ScopeId, Scope>,
    pub calls: Arena<CallId, Call>,
    pub automata: Arena<AutomatonId, Automaton>,
    pub checks: Arena<CheckId, Check>,
    pub labels: Labels,
    /// `None` for a node that was added to the program.
    pub source: Option<Arc<Source>>,
}

/// A declared stream, and the scalars that it was split into.
#[derive(Clone, Debug)]
pub struct Stream {
    pub name: String,
    pub ty: Type,
    pub vars: Vec<VarId>,
    pub role: Role,
    pub scope: ScopeId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Var {
    /// As the user would write it, as `p.x` or `a[2]`; `None` for what the checker made up.
    /// A state's own copy of a variable that its automaton defines has that variable's name.
    pub name: Option<String>,
    pub domain: Domain,
    pub scope: ScopeId,
    pub clock: Clock,
    /// An expression of the same scope; `None` for an input.
    pub definition: Option<ExprId>,
    pub span: Span,
}

/// The ticks, among those at which a scope runs, at which something has a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Clock {
    Base,
    /// Where the variable's own clock is on and its value has this position (`true` is 1).
    On(VarId, u32),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub scalar: Scalar,
    pub scope: ScopeId,
    /// Exact for `Pre` and `Arrow`. Any other expression has a value at least at these ticks,
    /// and is read at no others.
    pub clock: Clock,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ExprKind {
    Literal(Value),
    /// A variable of this scope or of one around it. For a probe, also one of a state of an
    /// automaton of this scope, in a branch that is taken only while that state is active.
    Var(VarId),
    Constant(ConstantId),
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    /// Arbitrary, afresh at each tick, where the divisor is zero.
    Divide(Division, ExprId, ExprId),
    If(ExprId, ExprId, ExprId),
    /// The left operand at the first tick of its scope and clock since a reset, then the right.
    Arrow(ExprId, ExprId),
    /// The operand's value at the previous tick of its scope and clock.
    Pre(ExprId, Start),
    /// One branch for each position of the variable's value.
    Merge(VarId, Vec<ExprId>),
    /// The callee's output at this position.
    Output(CallId, usize),
    /// The active state of an automaton of this scope, in the automaton's enumeration.
    ActiveState(AutomatonId),
    /// One branch for each state of an automaton of this scope, each in that `Scope::State`.
    ByState(AutomatonId, Vec<ExprId>),
    /// Any member of the domain, afresh at each tick.
    Arbitrary(Box<Domain>, Cause),
    Apply(FunctionId, Vec<ExprId>),
}

/// What a `pre` gives while it has no value yet.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Start {
    /// Nothing reads it then: every use is behind an `->` of the same clock.
    Guarded,
    /// Any member of the domain, and again after each reset.
    Arbitrary(Box<Domain>),
    /// Any member of the domain, but a reset leaves the memory as it is (LustreC).
    Kept(Box<Domain>),
}

/// An instance of a node. It runs at every tick of its scope and clock, read or not.
#[derive(Clone, Debug)]
pub struct Call {
    /// Unique in the node: the callee's name, or `count[1]`, `count[2]` in the order of the text.
    pub name: String,
    pub callee: NodeId,
    /// One for each scalar input.
    pub arguments: Vec<ExprId>,
    pub scope: ScopeId,
    pub clock: Clock,
    /// Read at the call's own ticks; resets everything beneath it before it runs.
    pub reset: Option<ExprId>,
    pub span: Span,
}

/// Its control and its guards have a value at every tick of their scopes.
pub type Automaton = crate::model::Automaton<ExprId, ()>;
pub type State = crate::model::State<ExprId>;
pub type Transition = crate::model::Transition<ExprId>;

/// A Boolean that is to be proved or assumed at every tick of its scope and clock.
#[derive(Clone, Debug)]
pub struct Check {
    pub kind: CheckKind,
    /// Its label, else its source text on one line; unique among the node's checks.
    pub name: String,
    pub condition: ExprId,
    pub scope: ScopeId,
    pub clock: Clock,
    pub span: Span,
}

impl Check {
    /// Whether it is an assumption of its node, which each call must meet.
    pub fn is_owed_by_caller(&self, program: &Program) -> bool {
        match self.kind {
            CheckKind::Assume | CheckKind::InputSubrange => self.scope == ScopeId::BODY,
            CheckKind::Assert => {
                program.conventions.callee_asserts == crate::model::CalleeAsserts::Proved
            }
            _ => false,
        }
    }
}

impl Node {
    /// A node that the user did not declare.
    pub fn empty(name: String, span: Span) -> Self {
        Self {
            name,
            span,
            scopes: Arena::from_iter([Scope::Body]),
            ..Self::default()
        }
    }

    /// The node that it was lowered from.
    pub fn typed(&self) -> Option<&crate::model::Node> {
        self.source.as_deref().map(Source::typed)
    }

    /// What reports call it.
    pub fn title(&self) -> &String {
        let title = self.typed().and_then(|it| it.title.as_ref());
        title.unwrap_or(&self.name)
    }

    pub fn input_streams(&self) -> impl Iterator<Item = &Stream> {
        self.streams.iter().filter(|it| it.role.is_input())
    }

    pub fn output_streams(&self) -> impl Iterator<Item = &Stream> {
        self.streams.iter().filter(|it| it.role == Role::Output)
    }

    /// The value of a literal.
    pub fn number(&self, id: ExprId) -> Option<&Number> {
        match &self.exprs[id].kind {
            ExprKind::Literal(value) => Some(value.number()),
            _ => None,
        }
    }

    /// The automata that the user wrote as such, without the blocks.
    pub fn machines(&self) -> impl Iterator<Item = (AutomatonId, &Automaton)> {
        self.automata.iter().filter(|it| !it.1.control.is_block())
    }

    /// The scope that holds this one's automaton.
    pub fn parent(&self, scope: ScopeId) -> Option<ScopeId> {
        Some(self.automata[self.scopes[scope].state()?.0].scope)
    }

    /// The state that the scope belongs to, unless it is the body or a branch of a block.
    pub fn state(&self, scope: ScopeId) -> Option<(AutomatonId, usize)> {
        let state = self.scopes[scope].state();
        state.filter(|it| !self.automata[it.0].control.is_block())
    }
}

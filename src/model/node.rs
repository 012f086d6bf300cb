//! A typed node.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::expr::{
    AutomatonId, CallId, Carrier, Clock, Expr, ExprId, ExprKind, Sampling, ScopeId, VarId,
};
use super::labels::Labels;
use super::original::Original;
use super::points::{Point, Route};
use super::requirement::Requirement;
use super::types::{EnumId, Enumerations, Scalar, Type};
use crate::arena::{Arena, ids};
use crate::syntax::Span;
use crate::syntax::ast::Opacity;
use crate::value::Number;

ids!(NodeId, CheckId, ContractId);

#[derive(Clone, Debug, Default)]
pub struct Node {
    pub name: String,
    /// What reports call it, where its name is made up.
    pub title: Option<String>,
    /// Of the name in the declaration.
    pub span: Span,
    /// Marked with `--%MAIN`.
    pub main: bool,
    pub function: bool,
    /// Has no body: its outputs are `Arbitrary` or `Apply` expressions.
    pub imported: bool,
    pub has_contract: bool,
    /// Written by the user, rather than specialised to the arguments of a call.
    pub declared: bool,
    pub has_memory: bool,
    /// It or a callee has an `assert`.
    pub asserts: bool,
    pub opacity: Option<Opacity>,
    /// A quantifier whose variable the solver chooses, so that one run cannot judge it.
    pub skolemised: Option<Span>,
    /// Neither it nor a callee has an error. If one has, parts are missing and clocks are unknown.
    pub sound: bool,
    pub inputs: Vec<VarId>,
    pub outputs: Vec<VarId>,
    pub vars: Arena<VarId, Var>,
    /// A DAG, operands first.
    pub exprs: Arena<ExprId, Expr>,
    pub equations: Vec<Equation>,
    /// `ScopeId::BODY` comes first, and a scope after the one that holds its automaton.
    pub scopes: Arena<ScopeId, Scope>,
    pub calls: Arena<CallId, Call>,
    pub automata: Arena<AutomatonId, Automaton>,
    pub contracts: Arena<ContractId, Contract>,
    /// In the order of the text.
    pub checks: Arena<CheckId, Check>,
    /// In the order of their expressions.
    pub requirements: Vec<Requirement>,
    /// What `last x` reads within a scope, and what `x` is there where no equation defines it.
    pub fallbacks: FxHashMap<(ScopeId, VarId), VarId>,
    pub labels: Labels,
    /// Of the root of a diagram.
    pub original: Option<Arc<dyn Original>>,
    pub points: Vec<Point>,
    /// By the origin of a point that is a transition.
    pub routes: FxHashMap<Span, Route>,
    /// The variables that have an equation with an error.
    pub excused: Vec<VarId>,
    /// What must have a value at every tick of its scope, with its place and what it is.
    pub unsampled: Vec<(ExprId, Span, &'static str)>,
}

#[derive(Clone, Debug)]
pub struct Var {
    /// `None` for what a later pass makes up.
    pub name: Option<String>,
    pub ty: Arc<Type>,
    pub role: Role,
    pub scope: ScopeId,
    pub clock: Clock,
    pub declared_clock: Option<(Sampling, Span)>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Input,
    /// A `const` parameter: on a root, it keeps its first value.
    ConstInput,
    Output,
    Local,
    /// A contract's variable or constant.
    Ghost,
    /// True while a contract's mode is active; named by its path, as `Spec::idle`.
    Mode,
}

impl Role {
    pub fn is_input(self) -> bool {
        matches!(self, Self::Input | Self::ConstInput)
    }
}

/// Defines the part at an offset of a variable, while its scope runs.
#[derive(Clone, Debug)]
pub struct Equation {
    pub var: VarId,
    pub offset: usize,
    pub value: ExprId,
    pub scope: ScopeId,
    /// Of the left side.
    pub span: Span,
}

/// A part of a node that runs, and is reset, as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Body,
    /// The `unless` guards of a state: they run when a tick begins in it.
    Unless(AutomatonId, usize),
    /// The equations and `until` guards of a state: they run when it is active.
    State(AutomatonId, usize),
}

impl Scope {
    /// The automaton and the state that it belongs to.
    pub fn state(self) -> Option<(AutomatonId, usize)> {
        match self {
            Self::Body => None,
            Self::Unless(id, at) | Self::State(id, at) => Some((id, at)),
        }
    }
}

/// An instance of a node. It runs at every tick of its scope and clock, read or not.
#[derive(Clone, Debug)]
pub struct Call {
    /// Unique in the node: the callee's name, or `count[1]`, `count[2]` in the order of the text.
    pub name: String,
    pub callee: NodeId,
    pub arguments: Vec<ExprId>,
    /// An `Output` for each of the callee's.
    pub outputs: Vec<ExprId>,
    pub activation: Option<Sampling>,
    /// Read at the call's own ticks; resets everything beneath it before it runs.
    pub reset: Option<ExprId>,
    pub scope: ScopeId,
    pub clock: Clock,
    pub span: Span,
    /// Of the callee's name.
    pub name_span: Span,
}

/// Runs at every tick of its scope.
#[derive(Clone, Debug)]
pub struct Automaton<E = ExprId, Defined = Vec<VarId>> {
    /// Unique in the node; `automaton`, `automaton[2]` where the user gave none.
    pub name: String,
    pub scope: ScopeId,
    pub enumeration: EnumId,
    pub control: Control<E>,
    pub initial: usize,
    /// A strong restart also resets its target's `unless` guards, before they next run (Vélus).
    pub resets_guards: bool,
    pub states: Vec<State<E>>,
    /// The variables around it that it defines, wholly or in part.
    pub defined: Defined,
    pub span: Span,
}

/// What chooses the active state. The expression lies in the automaton's own scope. Where its clock
/// is off it is `false` or the first state, and so is a guard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control<E> {
    Transitions,
    /// The transitions, from this state instead of the initial one.
    Start(E),
    /// A block with branches: this state is active, and is resumed.
    Select(E),
    /// A block with one branch, which this restarts.
    Reset(E),
}

impl<E: Copy> Control<E> {
    /// It has no transitions and no memory, and reports do not show it as an automaton.
    pub fn is_block(self) -> bool {
        matches!(self, Self::Select(_) | Self::Reset(_))
    }

    pub fn condition(mut self) -> Option<E> {
        self.condition_mut().copied()
    }

    pub fn condition_mut(&mut self) -> Option<&mut E> {
        match self {
            Self::Transitions => None,
            Self::Start(one) | Self::Select(one) | Self::Reset(one) => Some(one),
        }
    }
}

#[derive(Clone, Debug)]
pub struct State<E = ExprId> {
    pub name: String,
    pub unless_scope: ScopeId,
    pub body_scope: ScopeId,
    /// Tried in order; their guards lie in `unless_scope`.
    pub unless: Vec<Transition<E>>,
    /// Tried in order; their guards lie in `body_scope`.
    pub until: Vec<Transition<E>>,
    pub span: Span,
}

impl<E> State<E> {
    /// The strong ones first.
    pub fn transitions(&self) -> impl Iterator<Item = &Transition<E>> + Clone {
        self.unless.iter().chain(&self.until)
    }
}

impl<E, Defined> Automaton<E, Defined> {
    pub fn transitions(&self) -> impl Iterator<Item = &Transition<E>> + Clone {
        self.states.iter().flat_map(State::transitions)
    }
}

#[derive(Clone, Debug)]
pub struct Transition<E = ExprId> {
    pub guard: E,
    pub target: usize,
    pub restart: bool,
    pub span: Span,
}

/// The contract of a node or of a state, with all that it imports. Its clauses are checks.
#[derive(Clone, Debug)]
pub struct Contract {
    pub assumptions: Vec<ExprId>,
    pub modes: Vec<VarId>,
    pub scope: ScopeId,
    pub span: Span,
}

/// What is to be proved or assumed at every tick of its scope and clock.
#[derive(Clone, Debug)]
pub struct Check {
    pub kind: CheckKind,
    /// Its label, else its source text on one line; unique among the node's checks.
    pub name: String,
    pub claim: Claim,
    pub scope: ScopeId,
    pub clock: Clock,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Claim {
    Holds(ExprId),
    /// The value lies within the subranges of the type.
    Within(ExprId, Arc<Type>),
    /// The second holds where the first does.
    Provided(ExprId, ExprId),
    /// It never holds between these of its ticks, counted from 0.
    Unreached(ExprId, Option<Number>, Option<Number>),
    /// It holds where the mode, if any, is active, as long as the assumptions have held.
    Promised(ContractId, Option<VarId>, ExprId),
    /// Some mode is active, as long as the assumptions have held.
    SomeMode(ContractId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CheckKind {
    Property,
    /// A property that is stated to help other proofs.
    Lemma,
    /// The condition is the negation of what is to be reached, bounds included.
    Reachable,
    /// A local, an output or a constant stays in its subrange.
    Subrange,
    /// An input stays in its subrange: given on a root, to be proved at each call.
    InputSubrange,
    /// An operation does not fail in generated code.
    Runtime,
    Assert,
    /// A free constant belongs to its refinement type: always assumed, of the environment.
    Premise,
    /// A contract's `assume`: given in the body of a root, to be proved everywhere else.
    Assume,
    /// A guarantee or `require => ensure`, weakened by "every `assume` has held so far".
    Guarantee,
    /// Some mode is active, weakened likewise.
    SomeModeActive,
    /// A guarantee of an imported node, weakened likewise, or the equation of a variable on an
    /// algebraic loop: always assumed.
    Given,
}

impl Node {
    /// With its body's scope, and nothing in it.
    pub fn empty(span: Span) -> Self {
        Self {
            span,
            declared: true,
            sound: true,
            scopes: Arena::from_iter([Scope::Body]),
            ..Self::default()
        }
    }

    /// The sentence that the check was written as.
    pub fn requirement(&self, check: &Check) -> Option<&Requirement> {
        let (Claim::Holds(holds) | Claim::Promised(.., holds)) = check.claim else {
            return None;
        };
        let found = self
            .requirements
            .binary_search_by_key(&holds, |it| it.holds);
        Some(&self.requirements[found.ok()?])
    }

    /// The scope that holds this one's automaton.
    pub fn parent(&self, scope: ScopeId) -> Option<ScopeId> {
        let (automaton, _) = self.scopes[scope].state()?;
        Some(self.automata[automaton].scope)
    }

    /// The scope, then each one around it.
    pub fn scopes_from(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.parent(scope))
    }

    pub fn fallback(&self, scope: ScopeId, var: VarId) -> Option<VarId> {
        (self.scopes_from(scope)).find_map(|scope| self.fallbacks.get(&(scope, var)).copied())
    }

    /// The expression that this one is a part of or a name for, and the offset within it.
    pub fn whole(&self, mut id: ExprId) -> (ExprId, usize) {
        let mut offset = 0;
        loop {
            match self.exprs[id].kind {
                ExprKind::Alias(inner) => id = inner,
                ExprKind::Part(inner, at) => (id, offset) = (inner, offset + at),
                _ => return (id, offset),
            }
        }
    }

    /// The variable and the offset that the expression reads, if that is all it does.
    pub fn place(&self, id: ExprId) -> Option<(VarId, usize)> {
        let (whole, offset) = self.whole(id);
        match self.exprs[whole].kind {
            ExprKind::Var(var) => Some((var, offset)),
            _ => None,
        }
    }

    /// The scalar at an offset of the expression, as a clock's carrier.
    pub fn carrier(&self, id: ExprId, offset: usize) -> Carrier {
        match self.place(id) {
            Some((var, start)) => Carrier::Var(var, (start + offset) as u32),
            None => Carrier::Expr(id, offset as u32),
        }
    }

    pub fn carrier_scalar(&self, carrier: Carrier) -> Scalar {
        match carrier {
            Carrier::Var(var, at) => self.vars[var].ty.domain_at(at as usize).scalar,
            Carrier::Expr(id, at) => self.exprs[id].ty.domain_at(at as usize).scalar,
        }
    }

    pub fn carrier_clock(&self, carrier: Carrier) -> Clock {
        match carrier {
            Carrier::Var(var, _) => self.vars[var].clock,
            Carrier::Expr(id, _) => self.exprs[id].clock,
        }
    }

    /// The clock, then each one above it.
    pub fn clocks_from(&self, clock: Clock) -> impl Iterator<Item = Clock> {
        std::iter::successors(Some(clock), |clock| match clock {
            Clock::Base => None,
            Clock::On((carrier, _)) => Some(self.carrier_clock(*carrier)),
        })
    }

    /// As the user would write it, as `p.x` or `a[2]`.
    pub fn scalar_name(&self, var: VarId, offset: usize) -> String {
        let var = &self.vars[var];
        let name = var.name.as_deref().unwrap_or_default();
        var.ty.scalar_name(name, offset)
    }

    pub fn carrier_name(&self, carrier: Carrier) -> String {
        match carrier {
            Carrier::Var(var, at) => self.scalar_name(var, at as usize),
            Carrier::Expr(id, _) => self.labels.brief(self.exprs[id].span),
        }
    }

    /// As "the base clock" or "`when Red(k)`".
    pub fn describe_clock(&self, clock: Clock, enums: &Enumerations) -> String {
        let Clock::On((carrier, position)) = clock else {
            return "the base clock".to_owned();
        };
        let name = self.carrier_name(carrier);
        match self.carrier_scalar(carrier) {
            Scalar::Enum(id) => {
                let member = &enums[id].constants[position as usize];
                format!("`when {member}({name})`")
            }
            _ if position == 0 => format!("`when not {name}`"),
            _ => format!("`when {name}`"),
        }
    }
}

//! The one way to add to a node. It derives what follows from the operands, and checks nothing:
//! [`Builder`](crate::check::Builder) hands out writers, and validates what they wrote.

use std::sync::Arc;

use super::operators::{Binary, Unary};
use super::types::{Domain, EnumId, Enumerations, Scalar, Type};
use super::{
    Automaton, AutomatonId, Call, CallId, Check, CheckId, CheckKind, Claim, Clock, Control,
    Equation, Expr, ExprId, ExprKind, Node, NodeId, Point, PointKind, Probed, Role, Scope, ScopeId,
    State, Sugar, Transition, Unknown, UnknownId, Var, VarId,
};
use crate::arena::{Arena, Id};
use crate::syntax::Span;
use crate::value::float::NAN;
use crate::value::math::Math;
use crate::value::{Number, Value};

/// Writes into one scope, for one origin.
pub struct Writer<'a> {
    pub node: &'a mut Node,
    pub enums: &'a Enumerations,
    /// The nodes that it may call: those before its own.
    pub callees: &'a [Node],
    /// Of the model, where it may apply functions of `math`.
    pub unknowns: Option<&'a mut Arena<UnknownId, Unknown>>,
    pub scope: ScopeId,
    /// Only a pass that runs after the clocks are inferred sets it.
    pub clock: Clock,
    pub span: Span,
}

impl<'a> Writer<'a> {
    pub fn new(node: &'a mut Node, enums: &'a Enumerations) -> Self {
        Self {
            span: node.span,
            node,
            enums,
            callees: &[],
            unknowns: None,
            scope: ScopeId::BODY,
            clock: Clock::Base,
        }
    }

    pub fn at(&mut self, scope: ScopeId, span: Span) -> &mut Self {
        (self.scope, self.span) = (scope, span);
        self
    }

    pub fn on(&mut self, clock: Clock) -> &mut Self {
        self.clock = clock;
        self
    }

    /// What reports call the expression or the guard at the present origin.
    pub fn label(&mut self, label: &str) -> &mut Self {
        self.node.labels.add(self.span, || label.to_owned());
        self
    }

    pub fn ty(&self, id: ExprId) -> Arc<Type> {
        self.node.exprs[id].ty.clone()
    }

    /// The type of all the scalar's values.
    pub fn plain(&self, scalar: Scalar) -> Arc<Type> {
        Type::Scalar(Domain::of(scalar, self.enums)).into()
    }

    fn scalar(&self, id: ExprId) -> Scalar {
        self.node.exprs[id].ty.domain_at(0).scalar
    }

    pub fn add(&mut self, kind: ExprKind, ty: Arc<Type>) -> ExprId {
        self.node.exprs.push(Expr {
            kind,
            width: ty.scalar_count(),
            ty,
            scope: self.scope,
            clock: self.clock,
            span: self.span,
        })
    }

    pub fn add_scalar(&mut self, kind: ExprKind, scalar: Scalar) -> ExprId {
        self.add(kind, self.plain(scalar))
    }

    pub fn literal(&mut self, value: Value, scalar: Scalar) -> ExprId {
        let id = self.add_scalar(ExprKind::Literal([value].into()), scalar);
        self.node.exprs[id].clock = Clock::Base;
        id
    }

    pub fn truth(&mut self, value: bool) -> ExprId {
        self.literal(Value::Bool(value), Scalar::Bool)
    }

    pub fn int(&mut self, value: i64) -> ExprId {
        self.literal(Value::int(value), Scalar::Int)
    }

    pub fn read(&mut self, var: VarId) -> ExprId {
        self.add(ExprKind::Var(var), self.node.vars[var].ty.clone())
    }

    /// The scalar at an offset of the value.
    pub fn part(&mut self, value: ExprId, offset: usize) -> ExprId {
        let scalar = self.node.exprs[value].ty.domain_at(offset).scalar;
        self.add_scalar(ExprKind::Part(value, offset), scalar)
    }

    pub fn pre(&mut self, operand: ExprId) -> ExprId {
        self.add(ExprKind::Pre(operand), self.ty(operand))
    }

    pub fn arrow(&mut self, first: ExprId, then: ExprId) -> ExprId {
        self.add(ExprKind::Arrow(first, then), self.ty(then))
    }

    pub fn fby(&mut self, first: ExprId, then: ExprId) -> ExprId {
        self.add(ExprKind::Sugar(Sugar::Fby(first, then)), self.ty(then))
    }

    pub fn choose(&mut self, test: ExprId, yes: ExprId, no: ExprId) -> ExprId {
        self.add(ExprKind::If(test, yes, no), self.ty(yes))
    }

    pub fn not(&mut self, operand: ExprId) -> ExprId {
        self.unary(Unary::Not, operand)
    }

    pub fn unary(&mut self, operator: Unary, operand: ExprId) -> ExprId {
        let scalar = operator.result(self.scalar(operand));
        self.add_scalar(ExprKind::Unary(operator, operand), scalar)
    }

    pub fn binary(&mut self, operator: Binary, a: ExprId, b: ExprId) -> ExprId {
        let scalar = operator.result(self.scalar(a));
        self.add_scalar(ExprKind::Binary(operator, a, b), scalar)
    }

    /// The value of a scalar literal.
    pub fn number(&self, id: ExprId) -> Option<Number> {
        let (whole, offset) = self.node.whole(id);
        match &self.node.exprs[whole].kind {
            ExprKind::Literal(values) => Some(values[offset].number().clone()),
            _ => None,
        }
    }

    /// Like [`Self::binary`], but a literal where both operands are.
    pub fn folded(&mut self, operator: Binary, a: ExprId, b: ExprId) -> ExprId {
        match self.number(a).zip(self.number(b)) {
            Some((x, y)) if operator.is_arithmetic() => {
                self.literal(operator.apply(&x.into(), &y.into()), self.scalar(a))
            }
            _ => self.binary(operator, a, b),
        }
    }

    pub fn math(&mut self, function: &'static Math, arguments: Vec<ExprId>) -> ExprId {
        let (result, span) = (self.plain(Scalar::Real), self.span);
        let all = self.unknowns.as_mut().expect("a builder's writer has them");
        let is_it = |&id: &UnknownId| all[id].math.is_some_and(|it| it.name == function.name);
        let known = all.ids().find(is_it);
        let id = known.unwrap_or_else(|| {
            all.push(Unknown {
                name: function.name.to_owned(),
                parameters: vec![Scalar::Real; arguments.len()],
                result,
                math: Some(function),
                span,
            })
        });
        self.add_scalar(ExprKind::Apply(id, arguments), Scalar::Real)
    }

    /// As IEEE does. NaN is the greatest number, so the plain comparison errs only where that is on
    /// the greater side.
    pub fn compare_floats(&mut self, order: Binary, a: ExprId, b: ExprId) -> ExprId {
        let greater = match order {
            Binary::Greater | Binary::GreaterEqual => a,
            Binary::Equal | Binary::NotEqual if self.number(a).is_some() => a,
            _ => b,
        };
        let plain = self.binary(order, a, b);
        let (join, test) = match order {
            _ if self.number(greater).is_some_and(|it| it != *NAN) => return plain,
            Binary::NotEqual => (Binary::Or, Binary::Equal),
            _ => (Binary::And, Binary::NotEqual),
        };
        let test = self.compare(test, greater, &NAN);
        self.binary(join, plain, test)
    }

    /// Compares a scalar with a number of its own type.
    pub fn compare(&mut self, order: Binary, a: ExprId, bound: &Number) -> ExprId {
        let bound = self.literal(bound.clone().into(), self.scalar(a));
        self.binary(order, a, bound)
    }

    /// Whether the scalar lies within those of the bounds that there are.
    pub fn between(&mut self, id: ExprId, [low, high]: [Option<&Number>; 2]) -> ExprId {
        let above = low.map(|it| self.compare(Binary::GreaterEqual, id, it));
        let below = high.map(|it| self.compare(Binary::LessEqual, id, it));
        self.join(Binary::And, &Vec::from_iter(above.into_iter().chain(below)))
    }

    /// For each subrange of the type, whether that scalar of the value lies in it.
    pub fn within_subranges(&mut self, value: ExprId, ty: &Type) -> Vec<ExprId> {
        let ranges = ty
            .domains()
            .into_iter()
            .enumerate()
            .filter(|it| it.1.is_subrange());
        let each = ranges.map(|(offset, range)| {
            let scalar = self.part(value, offset);
            self.between(scalar, [range.low.as_ref(), range.high.as_ref()])
        });
        each.collect()
    }

    /// Whether a `bool` or an enumeration has the value at this position (`true` is 1).
    pub fn is_at(&mut self, selector: ExprId, position: usize) -> ExprId {
        match (self.scalar(selector), position) {
            (Scalar::Bool, 1) => selector,
            (Scalar::Bool, _) => self.not(selector),
            _ => self.compare(Binary::Equal, selector, &(position as i64).into()),
        }
    }

    /// `And` or `Or` of them all, as a balanced tree.
    pub fn join(&mut self, operator: Binary, all: &[ExprId]) -> ExprId {
        match all {
            [] => self.truth(operator == Binary::And),
            [only] => *only,
            _ => {
                let (left, right) = all.split_at(all.len().div_ceil(2));
                let (left, right) = (self.join(operator, left), self.join(operator, right));
                self.binary(operator, left, right)
            }
        }
    }

    /// A variable, with the check that its subranges ask for. Reports hide one without a name.
    pub fn declare(&mut self, name: Option<&str>, ty: Arc<Type>, role: Role) -> VarId {
        let var = self.node.vars.push(Var {
            name: name.map(str::to_owned),
            ty: ty.clone(),
            role,
            scope: self.scope,
            clock: self.clock,
            declared_clock: None,
            span: self.span,
        });
        let kind = match role {
            Role::Input | Role::ConstInput => {
                self.node.inputs.push(var);
                Some(CheckKind::InputSubrange)
            }
            Role::Output => {
                self.node.outputs.push(var);
                // An imported node's outputs are drawn from their subranges.
                (!self.node.imported).then_some(CheckKind::Subrange)
            }
            _ => Some(CheckKind::Subrange),
        };
        if let Some((kind, claim)) = kind.zip(name.and_then(|it| ty.subrange_claim(it))) {
            let value = self.read(var);
            self.check(kind, claim, Claim::Within(value, ty));
        }
        var
    }

    pub fn define(&mut self, var: VarId, value: ExprId) {
        self.define_part(var, 0, value);
    }

    pub fn define_part(&mut self, var: VarId, offset: usize, value: ExprId) {
        self.node.equations.push(Equation {
            var,
            offset,
            value,
            scope: self.scope,
            span: self.span,
        });
    }

    /// A hidden variable, which its own definition may read: the memory of a monitor.
    pub fn recursive(
        &mut self,
        like: &Type,
        definition: impl FnOnce(&mut Self, ExprId) -> ExprId,
    ) -> VarId {
        let var = self.declare(None, like.without_subranges().into(), Role::Ghost);
        let own = self.read(var);
        let value = definition(self, own);
        self.define(var, value);
        var
    }

    pub fn check(&mut self, kind: CheckKind, name: String, claim: Claim) -> CheckId {
        self.node.checks.push(Check {
            kind,
            name,
            claim,
            scope: self.scope,
            clock: self.clock,
            span: self.span,
        })
    }

    /// Something at the present origin for tests to cover, at the ticks where `when` holds.
    pub fn cover(&mut self, kind: PointKind, label: &str, when: Option<ExprId>) {
        self.node.points.push(Point {
            kind,
            label: label.to_owned(),
            when,
            scope: self.scope,
            span: self.span,
        });
    }

    /// An instance that runs at every tick of its arguments. Its `Call` has its outputs.
    pub fn call(&mut self, name: &str, callee: NodeId, arguments: Vec<ExprId>) -> CallId {
        let (id, node) = (
            CallId::new(self.node.calls.len()),
            &self.callees[callee.index()],
        );
        self.node.sound &= node.sound;
        self.node.asserts |= node.asserts;
        let outputs = node.outputs.iter().enumerate();
        let outputs =
            outputs.map(|(at, &var)| self.add(ExprKind::Output(id, at), node.vars[var].ty.clone()));
        let outputs = outputs.collect();
        self.node.calls.push(Call {
            name: name.to_owned(),
            callee,
            arguments,
            outputs,
            activation: None,
            reset: None,
            scope: self.scope,
            clock: self.clock,
            span: self.span,
            name_span: self.span,
        })
    }

    /// An automaton with the name and the states of the enumeration, which starts in the first.
    pub fn automaton(&mut self, enumeration: EnumId, states: &[Span]) -> AutomatonId {
        let (id, names) = (
            AutomatonId::new(self.node.automata.len()),
            &self.enums[enumeration],
        );
        let states =
            (names.constants.iter().zip(states).zip(0..)).map(|((name, &span), at)| State {
                name: name.clone(),
                unless_scope: self.node.scopes.push(Scope::Unless(id, at)),
                body_scope: self.node.scopes.push(Scope::State(id, at)),
                unless: Vec::new(),
                until: Vec::new(),
                span,
            });
        let states = states.collect();
        self.node.automata.push(Automaton {
            name: names.name.clone(),
            scope: self.scope,
            enumeration,
            control: Control::Transitions,
            initial: 0,
            resets_guards: false,
            states,
            defined: Vec::new(),
            span: self.span,
        })
    }

    /// Leaves the present state, after its other transitions: a strong one in the state's
    /// `unless_scope`, and a weak one in its `body_scope`.
    pub fn transition(&mut self, guard: ExprId, target: usize, restart: bool) {
        let transitions = match self.node.scopes[self.scope] {
            Scope::Unless(id, at) => &mut self.node.automata[id].states[at].unless,
            Scope::State(id, at) => &mut self.node.automata[id].states[at].until,
            Scope::Body => unreachable!("a transition is written in the scope of a state"),
        };
        transitions.push(Transition {
            guard,
            target,
            restart,
            span: self.span,
        });
    }

    /// Whether a state is active, in the instance that the calls lead to.
    pub fn active(&mut self, calls: Vec<CallId>, automaton: AutomatonId, state: usize) -> ExprId {
        let target = Probed::Active(automaton, state);
        self.probe(calls, target, self.plain(Scalar::Bool))
    }
}

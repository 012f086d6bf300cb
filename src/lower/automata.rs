//! Each state becomes an `unless` node and a `handler_until` node, called under two merges.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::clocked::{
    Body, Call, CallId, Check, Clock, Expr, ExprId, Flow, Node, NodeId, Nodes, Op, Origin, Var,
    VarId,
};
use crate::arena::{Arena, deeper};
use crate::model::types::Scalar;
use crate::program::{
    self as source, AutomatonId, Control, ExprKind, Program, Scope, ScopeId, Start, Transition,
};
use crate::value::Value;

/// Outputs of a state's node that come before those of its equations: a restart flag and a state.
const CONTROL_OUTPUTS: usize = 2;

pub fn eliminate(program: &Program, root: source::NodeId) -> Nodes {
    let mut pass = Pass {
        program,
        nodes: Nodes::default(),
        lowered: FxHashMap::default(),
    };
    pass.node(root);
    pass.nodes
}

struct Pass<'p> {
    program: &'p Program,
    nodes: Nodes,
    lowered: FxHashMap<source::NodeId, NodeId>,
}

impl Pass<'_> {
    fn node(&mut self, id: source::NodeId) -> NodeId {
        if let Some(&known) = self.lowered.get(&id) {
            return known;
        }
        let contents = Contents::of(id, &self.program.nodes[id]);
        let (lowered, _) = self.scope(&contents, ScopeId::BODY);
        self.lowered.insert(id, lowered);
        lowered
    }

    /// The node that runs a scope, and the outer variables that its last inputs stand for.
    fn scope(&mut self, contents: &Contents, scope: ScopeId) -> (NodeId, Vec<source::VarId>) {
        deeper(|| {
            let mut builder = Builder::new(contents, scope);
            builder.fill(self);
            (self.nodes.push(builder.node), builder.captured)
        })
    }
}

/// A checked node, indexed by scope.
struct Contents<'p> {
    id: source::NodeId,
    node: &'p source::Node,
    scopes: Arena<ScopeId, ScopeContents>,
    /// For each automaton, the `ByState` expressions that its states define.
    written: Arena<AutomatonId, Vec<source::ExprId>>,
}

#[derive(Default)]
struct ScopeContents {
    vars: Vec<source::VarId>,
    calls: Vec<source::CallId>,
    automata: Vec<AutomatonId>,
    checks: Vec<source::CheckId>,
    /// The variables of a state that the scope around it reads.
    probed: IndexSet<source::VarId>,
}

impl<'p> Contents<'p> {
    fn of(id: source::NodeId, node: &'p source::Node) -> Self {
        let mut scopes: Arena<_, _> = node.scopes.map(|_| ScopeContents::default());
        for (id, var) in node.vars.iter() {
            scopes[var.scope].vars.push(id);
        }
        (node.calls.iter()).for_each(|(id, it)| scopes[it.scope].calls.push(id));
        (node.automata.iter()).for_each(|(id, it)| scopes[it.scope].automata.push(id));
        (node.checks.iter()).for_each(|(id, it)| scopes[it.scope].checks.push(id));
        let mut written: Arena<_, _> = node.automata.map(|_| Vec::new());
        for (id, expr) in node.exprs.iter() {
            match expr.kind {
                ExprKind::ByState(automaton, _) => written[automaton].push(id),
                // An inner scope has the higher number.
                ExprKind::Var(var) if node.vars[var].scope > expr.scope => {
                    scopes[node.vars[var].scope].probed.insert(var);
                }
                _ => {}
            }
        }
        Self {
            id,
            node,
            scopes,
            written,
        }
    }
}

struct Builder<'c> {
    contents: &'c Contents<'c>,
    source: &'c source::Node,
    scope: ScopeId,
    node: Node,
    captured: Vec<source::VarId>,
    vars: FxHashMap<source::VarId, VarId>,
    exprs: FxHashMap<source::ExprId, ExprId>,
    calls: FxHashMap<source::CallId, CallId>,
    active_states: FxHashMap<AutomatonId, VarId>,
}

impl<'c> Builder<'c> {
    fn new(contents: &'c Contents<'c>, scope: ScopeId) -> Self {
        let source = contents.node;
        let state_name = |id: AutomatonId, state: usize, part: &str| {
            let automaton = &source.automata[id];
            format!("{}_{}_{part}", automaton.name, automaton.states[state].name)
        };
        let name = match source.scopes[scope] {
            Scope::Body => source.name.clone(),
            Scope::Unless(id, state) => state_name(id, state, "unless"),
            Scope::State(id, state) => state_name(id, state, "handler_until"),
        };
        let body = Body {
            name,
            source: (contents.id, scope),
            inputs: Vec::new(),
            outputs: Vec::new(),
            vars: Arena::default(),
            calls: Arena::default(),
            checks: Vec::new(),
        };
        Self {
            contents,
            source,
            scope,
            node: Node {
                body,
                exprs: Arena::default(),
            },
            captured: Vec::new(),
            vars: FxHashMap::default(),
            exprs: FxHashMap::default(),
            calls: FxHashMap::default(),
            active_states: FxHashMap::default(),
        }
    }

    fn fill(&mut self, pass: &mut Pass) {
        let source = self.source;
        let own = &self.contents.scopes[self.scope];
        self.node.body.inputs = match self.scope {
            ScopeId::BODY => source.inputs.iter().map(|&input| self.var(input)).collect(),
            _ => vec![self.declare("restarted", Scalar::Bool, Origin::Generated)],
        };
        // The user's calls come first, so their ids are known before any argument reads them.
        self.calls = own
            .calls
            .iter()
            .zip(0..)
            .map(|(&call, at)| (call, CallId(at)))
            .collect();
        for _ in &own.calls {
            self.push_call(NodeId(0), None, Vec::new(), Clock::Base, None);
        }
        for &automaton in &own.automata {
            self.automaton(pass, automaton);
        }
        for &id in &own.calls {
            let call = &source.calls[id];
            self.node.body.calls[self.calls[&id]] = Call {
                callee: pass.node(call.callee),
                origin: Some(id),
                arguments: call
                    .arguments
                    .iter()
                    .map(|&argument| self.expr(argument))
                    .collect(),
                clock: self.clock(call.clock),
                reset: call.reset.map(|reset| self.expr(reset)),
            };
        }
        for &id in &own.vars {
            let var = self.var(id);
            self.node.body.vars[var].definition = source.vars[id].definition.map(|e| self.expr(e));
        }
        for &origin in &own.checks {
            let check = &source.checks[origin];
            let (condition, clock) = (self.expr(check.condition), self.clock(check.clock));
            self.node.body.checks.push(Check {
                origin,
                condition,
                clock,
            });
        }
        self.node.body.outputs = self.outputs();
    }

    fn outputs(&mut self) -> Vec<VarId> {
        let source = self.source;
        match source.scopes[self.scope] {
            Scope::Body => source
                .outputs
                .iter()
                .map(|&output| self.var(output))
                .collect(),
            Scope::Unless(id, state) => {
                // With no transition the flag passes through, or `until ... restart` would be lost.
                let restarted = match source.automata[id].resets_guards {
                    true => self.literal(Value::Bool(false), Scalar::Bool),
                    false => self.read(self.node.body.inputs[0]),
                };
                self.transitions(
                    id,
                    state,
                    &source.automata[id].states[state].unless,
                    restarted,
                )
            }
            Scope::State(id, state) => {
                let stay = self.literal(Value::Bool(false), Scalar::Bool);
                let until = &source.automata[id].states[state].until;
                let mut outputs = self.transitions(id, state, until, stay);
                for &written in &self.contents.written[id] {
                    if let ExprKind::ByState(_, branches) = &source.exprs[written].kind {
                        let branch = self.expr(branches[state]);
                        outputs.push(self.define("defined", branch, Origin::Generated));
                    }
                }
                let probed = &self.contents.scopes[self.scope].probed;
                outputs.extend(probed.iter().map(|&var| self.var(var)));
                outputs
            }
        }
    }

    /// The restart flag and the target of the first transition whose guard holds.
    fn transitions(
        &mut self,
        automaton: AutomatonId,
        state: usize,
        transitions: &[Transition],
        otherwise: ExprId,
    ) -> Vec<VarId> {
        let states = Scalar::Enum(self.source.automata[automaton].enumeration);
        let (mut restart, mut target) = (otherwise, self.literal(Value::int(state as i64), states));
        for transition in transitions.iter().rev() {
            let guard = self.expr(transition.guard);
            let flag = self.literal(Value::Bool(transition.restart), Scalar::Bool);
            restart = self.op(Op::If(guard, flag, restart), Scalar::Bool);
            let taken = self.literal(Value::int(transition.target as i64), states);
            target = self.op(Op::If(guard, taken, target), states);
        }
        vec![
            self.define("restarts", restart, Origin::Generated),
            self.define("target", target, Origin::Generated),
        ]
    }

    fn automaton(&mut self, pass: &mut Pass, id: AutomatonId) {
        let automaton = &self.source.automata[id];
        let states = Scalar::Enum(automaton.enumeration);
        let name = |part: &str| format!("{}_{part}", automaton.name);
        let (restart, state, next) = match automaton.control {
            Control::Select(state) => {
                let never = self.literal(Value::Bool(false), Scalar::Bool);
                (never, self.expr(state), Vec::new())
            }
            Control::Reset(reset) => (
                self.expr(reset),
                self.literal(Value::int(0), states),
                Vec::new(),
            ),
            _ => self.strong_transitions(pass, id),
        };
        let restart_act = self.define(&name("restart_act"), restart, Origin::Generated);
        let state_act = self.define(&name("state_act"), state, Origin::ActiveState(id));
        self.active_states.insert(id, state_act);

        let scopes = automaton.states.iter().map(|state| state.body_scope);
        let handlers = self.call_states(pass, scopes, state_act, restart_act);
        for (position, var) in next.into_iter().enumerate() {
            let value = match (position, automaton.resets_guards) {
                (0, true) => self.read(restart_act),
                _ => self.merge(
                    state_act,
                    &handlers,
                    position,
                    self.node.body.vars[var].scalar,
                ),
            };
            self.node.body.vars[var].definition = Some(value);
        }
        for (position, &written) in self.contents.written[id].iter().enumerate() {
            let scalar = self.source.exprs[written].scalar;
            let merged = self.merge(state_act, &handlers, CONTROL_OUTPUTS + position, scalar);
            self.exprs.insert(written, merged);
        }
        let first = CONTROL_OUTPUTS + self.contents.written[id].len();
        for (state, &call) in automaton.states.iter().zip(&handlers) {
            let probed = &self.contents.scopes[state.body_scope].probed;
            for (&var, position) in probed.iter().zip(first..) {
                let output = self.output(call, position, self.source.vars[var].domain.scalar);
                let own = self.define("probed", output, Origin::Generated);
                self.node.body.vars[own].clock = self.node.exprs[output].clock;
                self.vars.insert(var, own);
            }
        }
    }

    /// The restart flag and the state after them, and the variables for the next tick's.
    fn strong_transitions(
        &mut self,
        pass: &mut Pass,
        id: AutomatonId,
    ) -> (ExprId, ExprId, Vec<VarId>) {
        let automaton = &self.source.automata[id];
        let states = Scalar::Enum(automaton.enumeration);
        let name = |part: &str| format!("{}_{part}", automaton.name);
        let next_restart = self.declare(&name("next_restart"), Scalar::Bool, Origin::Generated);
        let next_state = self.declare(&name("next_state"), states, Origin::Generated);
        let at_first = self.literal(Value::Bool(false), Scalar::Bool);
        let restart_in = self.delayed(at_first, next_restart, Origin::NextRestart(id));
        let restart_in = self.define(&name("restart_in"), restart_in, Origin::Generated);
        let initial = match automaton.control {
            Control::Start(state) => self.expr(state),
            _ => self.literal(Value::int(automaton.initial as i64), states),
        };
        let state_in = self.delayed(initial, next_state, Origin::NextState(id));
        let state_in = self.define(&name("state_in"), state_in, Origin::Generated);

        let scopes = automaton.states.iter().map(|state| state.unless_scope);
        let unless = self.call_states(pass, scopes, state_in, restart_in);
        (
            self.merge(state_in, &unless, 0, Scalar::Bool),
            self.merge(state_in, &unless, 1, states),
            vec![next_restart, next_state],
        )
    }

    /// Calls the node of each scope on the clock of its state.
    fn call_states(
        &mut self,
        pass: &mut Pass,
        scopes: impl Iterator<Item = ScopeId>,
        state: VarId,
        restart: VarId,
    ) -> Vec<CallId> {
        let call = |(scope, position)| {
            let (callee, captured) = pass.scope(self.contents, scope);
            let mut arguments = vec![self.read(restart)];
            for outer in captured {
                let var = self.var(outer);
                arguments.push(self.read(var));
            }
            let reset = Some(self.read(restart));
            self.push_call(callee, None, arguments, Clock::On(state, position), reset)
        };
        scopes.zip(0..).map(call).collect()
    }

    fn push_call(
        &mut self,
        callee: NodeId,
        origin: Option<source::CallId>,
        arguments: Vec<ExprId>,
        clock: Clock,
        reset: Option<ExprId>,
    ) -> CallId {
        self.node.body.calls.push(Call {
            callee,
            origin,
            arguments,
            clock,
            reset,
        })
    }

    fn output(&mut self, call: CallId, position: usize, scalar: Scalar) -> ExprId {
        self.node.exprs.push(Expr {
            flow: Flow::Output(call, position),
            scalar,
            clock: self.node.body.calls[call].clock,
            origin: Origin::Generated,
        })
    }

    fn merge(&mut self, state: VarId, calls: &[CallId], output: usize, scalar: Scalar) -> ExprId {
        let branches = calls.iter().map(|&call| self.output(call, output, scalar));
        let branches = branches.collect();
        self.op(Op::Merge(state, branches), scalar)
    }

    /// `first -> pre var`.
    fn delayed(&mut self, first: ExprId, var: VarId, origin: Origin) -> ExprId {
        let scalar = self.node.body.vars[var].scalar;
        let next = self.read(var);
        let pre = self.on_base(Flow::Pre(next, Start::Guarded), scalar, origin);
        self.on_base(Flow::Arrow(first, pre), scalar, Origin::Generated)
    }

    fn on_base(&mut self, flow: Flow<ExprId>, scalar: Scalar, origin: Origin) -> ExprId {
        self.node.exprs.push(Expr {
            flow,
            scalar,
            clock: Clock::Base,
            origin,
        })
    }

    fn op(&mut self, op: Op<ExprId>, scalar: Scalar) -> ExprId {
        self.on_base(Flow::Op(op), scalar, Origin::Generated)
    }

    fn literal(&mut self, value: Value, scalar: Scalar) -> ExprId {
        self.op(Op::Literal(value, scalar), scalar)
    }

    fn read(&mut self, var: VarId) -> ExprId {
        self.op(Op::Var(var), self.node.body.vars[var].scalar)
    }

    fn declare(&mut self, name: &str, scalar: Scalar, origin: Origin) -> VarId {
        let name = name.to_owned();
        self.node.body.vars.push(Var {
            name,
            scalar,
            clock: Clock::Base,
            origin,
            definition: None,
        })
    }

    fn define(&mut self, name: &str, expr: ExprId, origin: Origin) -> VarId {
        let var = self.declare(name, self.node.exprs[expr].scalar, origin);
        self.node.body.vars[var].definition = Some(expr);
        var
    }

    /// A variable of an outer scope becomes an input when it is first read.
    fn var(&mut self, id: source::VarId) -> VarId {
        if let Some(&known) = self.vars.get(&id) {
            return known;
        }
        let source = &self.source.vars[id];
        let name = source.name.as_deref().unwrap_or("aux");
        let var = self.declare(name, source.domain.scalar, Origin::Var(id));
        self.vars.insert(id, var);
        if source.scope != self.scope {
            self.captured.push(id);
            self.node.body.inputs.push(var);
        }
        self.node.body.vars[var].clock = deeper(|| self.clock(source.clock));
        var
    }

    fn clock(&mut self, clock: source::Clock) -> Clock {
        match clock {
            source::Clock::Base => Clock::Base,
            source::Clock::On(var, position) => Clock::On(self.var(var), position),
        }
    }

    fn expr(&mut self, id: source::ExprId) -> ExprId {
        if let Some(&known) = self.exprs.get(&id) {
            return known;
        }
        let expr = &self.source.exprs[id];
        let (flow, clock) = (deeper(|| self.flow(expr)), self.clock(expr.clock));
        let origin = Origin::Expr(id);
        let lowered = self.node.exprs.push(Expr {
            flow,
            scalar: expr.scalar,
            clock,
            origin,
        });
        self.exprs.insert(id, lowered);
        lowered
    }

    fn flow(&mut self, expr: &source::Expr) -> Flow<ExprId> {
        let op = match &expr.kind {
            ExprKind::Arrow(a, b) => return Flow::Arrow(self.expr(*a), self.expr(*b)),
            ExprKind::Pre(a, start) => return Flow::Pre(self.expr(*a), start.clone()),
            ExprKind::Output(call, position) => return Flow::Output(self.calls[call], *position),
            ExprKind::Arbitrary(domain, _) => return Flow::Arbitrary((**domain).clone()),
            ExprKind::ActiveState(id) => return Flow::Op(Op::Var(self.active_states[id])),
            ExprKind::Var(var) => return Flow::Op(Op::Var(self.var(*var))),
            ExprKind::ByState(..) => unreachable!("automata are lowered before their readers"),
            ExprKind::Literal(value) => Op::Literal(value.clone(), expr.scalar),
            ExprKind::Constant(constant) => Op::Constant(*constant),
            ExprKind::Unary(op, a) => Op::Unary(*op, *a),
            ExprKind::Binary(op, a, b) => Op::Binary(*op, *a, *b),
            ExprKind::Divide(op, a, b) => Op::Divide(*op, *a, *b),
            ExprKind::If(c, a, b) => Op::If(*c, *a, *b),
            ExprKind::Merge(var, branches) => Op::Merge(self.var(*var), branches.clone()),
            ExprKind::Apply(function, arguments) => Op::Apply(*function, arguments.clone()),
        };
        Flow::Op(op.map(|&operand| self.expr(operand)))
    }
}

//! The meaning of expressions, clocks, resets and transitions within one tick.
//!
//! Everything is computed on demand, because causality looks through calls: no order of
//! equations need exist within a node.

use super::interpreter::Run;
use super::layout::Layout;
use super::oracle::within;
use super::{Fired, InstanceId, Oracle, Site};
use crate::arena::deeper;
use crate::model::types::Domain;
use crate::program::{
    AutomatonId, Binary, Clock, Division, ExprId, ExprKind, Scope, ScopeId, Start, Transition,
    Unary, VarId,
};
use crate::value::{Number, Value};

/// The origin of a made-up value that had an influence.
pub(super) type Guess = Option<Site>;

pub(super) type Traced<T> = (T, Guess);

/// A state, and how it is entered.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub state: usize,
    pub restart: bool,
    pub by: Option<Fired>,
}

impl Entry {
    /// As a memory cell, which is empty for a plain start in the initial state.
    pub fn to_cell(self, initial: usize) -> Option<Value> {
        (self.restart || self.state != initial)
            .then(|| Value::int(2 * self.state as i64 + i64::from(self.restart)))
    }

    fn from_cell(cell: Option<Value>, initial: usize) -> Self {
        let code = cell.map_or(2 * initial, |value| value.position());
        Self {
            state: code / 2,
            restart: code % 2 == 1,
            by: None,
        }
    }
}

pub(super) struct Evaluator<'t> {
    pub layout: &'t Layout<'t>,
    pub run: &'t mut Run,
    pub oracle: &'t mut dyn Oracle,
}

impl Evaluator<'_> {
    pub fn var(&mut self, instance: InstanceId, var: VarId) -> Traced<Value> {
        let layout = self.layout;
        if let Some(definition) = layout.node(instance).vars[var].definition {
            return self.expr(instance, definition);
        }
        let position = layout.of(instance).position_of[var] as usize;
        match layout.instances[instance].parent {
            Some((caller, call)) => {
                self.expr(caller, layout.node(caller).calls[call].arguments[position])
            }
            None => (self.run.inputs[position].clone(), None),
        }
    }

    pub fn expr(&mut self, instance: InstanceId, expr: ExprId) -> Traced<Value> {
        let slot = self.layout.expr_slot(instance, expr);
        if let Some(known) = self.run.values.claim(slot, self.run.step) {
            return known;
        }
        let value = deeper(|| self.compute(Site { instance, expr }));
        self.run.values.put(slot, value)
    }

    fn compute(&mut self, site: Site) -> Traced<Value> {
        let (layout, instance) = (self.layout, site.instance);
        let node = layout.node(instance);
        let expr = &node.exprs[site.expr];
        let whole_type = || Domain::of(expr.scalar, &layout.program.enums);
        match &expr.kind {
            ExprKind::Literal(value) => (value.clone(), None),
            ExprKind::Var(var) => self.var(instance, *var),
            ExprKind::Constant(id) => {
                let answer = self.oracle.constant(*id);
                self.accept(site, &layout.program.constants[*id].domain, answer)
            }
            ExprKind::Unary(operator, operand) => {
                let (value, guess) = self.expr(instance, *operand);
                (unary(*operator, value), guess)
            }
            ExprKind::Binary(operator, left, right) => self.binary(site, *operator, *left, *right),
            ExprKind::Divide(division, dividend, divisor) => {
                let (bottom, bottom_guess) = self.expr(instance, *divisor);
                let (top, top_guess) = self.expr(instance, *dividend);
                let (value, guess) = match divide(*division, top.number(), bottom.number()) {
                    Some(number) => (self.bounded(site, number), top_guess),
                    None => self.arbitrary(site, &whole_type()),
                };
                (value, bottom_guess.or(guess))
            }
            ExprKind::If(condition, then, otherwise) => {
                let (holds, guess) = self.expr(instance, *condition);
                let branch = if holds.is_true() { then } else { otherwise };
                self.chosen(instance, *branch, guess)
            }
            ExprKind::Arrow(first, later) => {
                let cell = layout.expr_cell(instance, site.expr);
                let (started, guess) = self.recall(instance, expr.scope, cell);
                let branch = if started.is_some() { later } else { first };
                self.chosen(instance, *branch, guess)
            }
            ExprKind::Pre(_, start) => {
                let cell = layout.expr_cell(instance, site.expr);
                let (previous, guess) = match start {
                    Start::Kept(_) => (self.run.cells[cell].clone(), self.run.guesses[cell]),
                    _ => self.recall(instance, expr.scope, cell),
                };
                let (value, own_guess) = match (previous, start) {
                    (Some(value), _) => (value, None),
                    (None, Start::Guarded) => self.arbitrary(site, &whole_type()),
                    (None, Start::Arbitrary(domain) | Start::Kept(domain)) => {
                        self.arbitrary(site, domain)
                    }
                };
                (value, guess.or(own_guess))
            }
            ExprKind::Merge(clock, branches) => {
                let (value, guess) = self.var(instance, *clock);
                self.chosen(instance, branches[value.position()], guess)
            }
            ExprKind::Output(call, position) => {
                let callee = layout.instances.child(instance, *call);
                self.var(callee, layout.node(callee).outputs[*position])
            }
            ExprKind::ActiveState(automaton) => {
                let (active, guess) = self.active(instance, *automaton);
                (Value::int(active.state as i64), guess)
            }
            ExprKind::ByState(automaton, branches) => {
                let (active, guess) = self.active(instance, *automaton);
                self.chosen(instance, branches[active.state], guess)
            }
            ExprKind::Arbitrary(domain, _) => self.arbitrary(site, domain),
            ExprKind::Apply(function, arguments) => {
                let (values, guesses): (Vec<_>, Vec<_>) =
                    arguments.iter().map(|&a| self.expr(instance, a)).unzip();
                let answer = self.oracle.apply(*function, &values);
                let domain = &layout.program.functions[*function].result;
                let (value, guess) = self.accept(site, domain, answer);
                (value, guesses.into_iter().flatten().next().or(guess))
            }
        }
    }

    fn chosen(&mut self, instance: InstanceId, branch: ExprId, choice: Guess) -> Traced<Value> {
        let (value, guess) = self.expr(instance, branch);
        (value, choice.or(guess))
    }

    fn arbitrary(&mut self, site: Site, domain: &Domain) -> Traced<Value> {
        let tick = self.run.tick;
        let answer = self
            .oracle
            .arbitrary(tick, site.instance, site.expr, domain);
        self.accept(site, domain, answer)
    }

    fn accept(&self, site: Site, domain: &Domain, answer: Value) -> Traced<Value> {
        let guess = self.oracle.guessed().then_some(site);
        (within(domain, answer), guess)
    }

    fn bounded(&mut self, site: Site, number: Number) -> Value {
        if number.bits() > self.run.max_bits {
            self.run.overflow.get_or_insert(site);
            return Value::int(0);
        }
        number.into()
    }

    fn binary(&mut self, site: Site, operator: Binary, l: ExprId, r: ExprId) -> Traced<Value> {
        // The value of each operand that settles a connective alone, and the result then.
        let decisive = match operator {
            Binary::And => Some((false, false, false)),
            Binary::Or => Some((true, true, true)),
            Binary::Implies => Some((false, true, true)),
            _ => None,
        };
        let (left, left_guess) = self.expr(site.instance, l);
        if let Some((settles, _, result)) = decisive
            && left.is_true() == settles
            && left_guess.is_none()
        {
            return (Value::Bool(result), None);
        }
        let (right, right_guess) = self.expr(site.instance, r);
        if let Some((_, settles, result)) = decisive
            && right.is_true() == settles
        {
            return (Value::Bool(result), right_guess);
        }
        let (a, b) = (left.number(), right.number());
        let value = match operator {
            Binary::And => Value::Bool(left.is_true() && right.is_true()),
            Binary::Or => Value::Bool(left.is_true() || right.is_true()),
            Binary::Implies => Value::Bool(!left.is_true() || right.is_true()),
            Binary::Equal => Value::Bool(a == b),
            Binary::Xor | Binary::NotEqual => Value::Bool(a != b),
            Binary::Less => Value::Bool(a < b),
            Binary::LessEqual => Value::Bool(a <= b),
            Binary::Greater => Value::Bool(a > b),
            Binary::GreaterEqual => Value::Bool(a >= b),
            Binary::Add => self.bounded(site, a + b),
            Binary::Subtract => self.bounded(site, a - b),
            Binary::Multiply => self.bounded(site, a * b),
        };
        (value, left_guess.or(right_guess))
    }

    /// A memory of a running scope, as it stands after this tick's resets.
    fn recall(&mut self, at: InstanceId, scope: ScopeId, cell: usize) -> Traced<Option<Value>> {
        match self.is_reset(at, scope) {
            (true, guess) => (None, guess),
            (false, guess) => (
                self.run.cells[cell].clone(),
                guess.or(self.run.guesses[cell]),
            ),
        }
    }

    /// Whether a clock of a running scope ticks.
    pub fn is_on(&mut self, instance: InstanceId, clock: Clock) -> Traced<bool> {
        let Clock::On(var, position) = clock else {
            return (true, None);
        };
        let outer = self.layout.node(instance).vars[var].clock;
        both(deeper(|| self.is_on(instance, outer)), || {
            let (value, guess) = self.var(instance, var);
            (value.position() == position as usize, guess)
        })
    }

    /// Whether this clock of this scope ticks.
    pub fn ticks(&mut self, instance: InstanceId, scope: ScopeId, clock: Clock) -> Traced<bool> {
        both(self.runs(instance, scope), || self.is_on(instance, clock))
    }

    pub fn runs(&mut self, instance: InstanceId, scope: ScopeId) -> Traced<bool> {
        let layout = self.layout;
        let slot = layout.scope_slot(instance, scope);
        if let Some(known) = self.run.running.claim(slot, self.run.step) {
            return known;
        }
        let node = layout.node(instance);
        let runs = deeper(|| match node.scopes[scope] {
            Scope::Body => match layout.instances[instance].parent {
                None => (true, None),
                Some((caller, call)) => {
                    let call = &layout.node(caller).calls[call];
                    self.ticks(caller, call.scope, call.clock)
                }
            },
            Scope::Unless(automaton, state) | Scope::State(automaton, state) => {
                both(self.runs(instance, node.automata[automaton].scope), || {
                    let (entry, guess) = self.entry_of(instance, scope, automaton);
                    (entry.state == state, guess)
                })
            }
        });
        self.run.running.put(slot, runs)
    }

    /// Whether a running scope is reset at this tick, by its own cause or from above.
    pub fn is_reset(&mut self, instance: InstanceId, scope: ScopeId) -> Traced<bool> {
        let layout = self.layout;
        let slot = layout.scope_slot(instance, scope);
        if let Some(known) = self.run.resets.claim(slot, self.run.step) {
            return known;
        }
        let node = layout.node(instance);
        let reset = deeper(|| match node.scopes[scope] {
            Scope::Body => match layout.instances[instance].parent {
                None => (false, None),
                Some((caller, call)) => {
                    let call = &layout.node(caller).calls[call];
                    either(self.is_reset(caller, call.scope), || match call.reset {
                        None => (false, None),
                        Some(condition) => {
                            let (value, guess) = self.expr(caller, condition);
                            (value.is_true(), guess)
                        }
                    })
                }
            },
            Scope::Unless(automaton, _) | Scope::State(automaton, _) => {
                let around = node.automata[automaton].scope;
                either(self.is_reset(instance, around), || {
                    let (entry, guess) = self.entry_of(instance, scope, automaton);
                    (entry.restart, guess)
                })
            }
        });
        self.run.resets.put(slot, reset)
    }

    /// What selects and restarts this scope of the automaton.
    fn entry_of(&mut self, at: InstanceId, scope: ScopeId, id: AutomatonId) -> Traced<Entry> {
        match self.layout.node(at).scopes[scope] {
            Scope::Unless(..) => self.putative(at, id),
            _ => self.active(at, id),
        }
    }

    /// The state in which the tick begins: the paper's `state_in` and `restart_in`.
    pub fn putative(&mut self, instance: InstanceId, id: AutomatonId) -> Traced<Entry> {
        let automaton = &self.layout.node(instance).automata[id];
        let cell = self.layout.automaton_cell(instance, id);
        let (stored, guess) = self.recall(instance, automaton.scope, cell);
        (Entry::from_cell(stored, automaton.initial), guess)
    }

    /// The state after the strong transitions: `state_act` and `restart_act`.
    pub fn active(&mut self, instance: InstanceId, id: AutomatonId) -> Traced<Entry> {
        let slot = self.layout.automaton_slot(instance, id);
        if let Some(known) = self.run.entries.claim(slot, self.run.step) {
            return known;
        }
        let putative = self.putative(instance, id);
        let state = &self.layout.node(instance).automata[id].states[putative.0.state];
        let active = self.take_first(instance, &state.unless, putative);
        self.run.entries.put(slot, active)
    }

    /// The state after the weak transitions, in which the next tick begins.
    pub fn next(&mut self, instance: InstanceId, id: AutomatonId) -> Traced<Entry> {
        let (Entry { state, .. }, guess) = self.active(instance, id);
        let until = &self.layout.node(instance).automata[id].states[state].until;
        let stay = Entry {
            state,
            restart: false,
            by: None,
        };
        self.take_first(instance, until, (stay, guess))
    }

    fn take_first(
        &mut self,
        instance: InstanceId,
        transitions: &[Transition],
        (stay, mut guess): Traced<Entry>,
    ) -> Traced<Entry> {
        for (index, transition) in transitions.iter().enumerate() {
            let (fires, guard_guess) = self.expr(instance, transition.guard);
            guess = guess.or(guard_guess);
            if fires.is_true() {
                let from = stay.state;
                let entry = Entry {
                    state: transition.target,
                    restart: transition.restart,
                    by: Some(Fired { from, index }),
                };
                return (entry, guess);
            }
        }
        (stay, guess)
    }
}

fn both(first: Traced<bool>, second: impl FnOnce() -> Traced<bool>) -> Traced<bool> {
    if !first.0 {
        return first;
    }
    let (holds, guess) = second();
    (holds, first.1.or(guess))
}

fn either(first: Traced<bool>, second: impl FnOnce() -> Traced<bool>) -> Traced<bool> {
    if first.0 {
        return first;
    }
    let (holds, guess) = second();
    (holds, if holds { guess } else { first.1.or(guess) })
}

fn unary(operator: Unary, value: Value) -> Value {
    match operator {
        Unary::Not => Value::Bool(!value.is_true()),
        Unary::Negate => (-value.number()).into(),
        Unary::ToReal => value,
        Unary::Floor => value.number().floor().into(),
        Unary::Truncate => value.number().truncate().into(),
    }
}

fn divide(division: Division, top: &Number, bottom: &Number) -> Option<Number> {
    match division {
        Division::Real => top.checked_div(bottom),
        Division::EuclideanDiv => top.div_euclid(bottom),
        Division::EuclideanMod => top.rem_euclid(bottom),
        Division::TruncatedDiv => Some(top.checked_div(bottom)?.truncate()),
        Division::TruncatedMod => Some(top - &(&top.checked_div(bottom)?.truncate() * bottom)),
    }
}

//! The meaning of clocks, resets and transitions within one tick.

use super::layout::InstanceId;
use super::memory::{Entry, Fault};
use super::oracle::Traced;
use super::tick::Tick;
use crate::arena::{Id, deeper};
use crate::model::{Automaton, AutomatonId, Clock, Control, ExprId, Scope, ScopeId, Transition};
use crate::value::Value;

/// A transition that fired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fired {
    /// The state that it leaves.
    pub from: usize,
    /// Its position in that state's `unless` or `until`.
    pub index: usize,
}

impl Entry {
    fn resumed(state: usize) -> Self {
        Self {
            state,
            restart: false,
            by: None,
        }
    }

    /// As a memory cell, which is empty where the automaton would start like this anyway.
    pub(super) fn to_cell(self, automaton: &Automaton) -> Option<Value> {
        let as_at_first = match automaton.control {
            Control::Transitions => !self.restart && self.state == automaton.initial,
            control => control.is_block(),
        };
        (!as_at_first).then(|| Value::int(2 * self.state as i64 + i64::from(self.restart)))
    }

    fn from_cell(cell: &Value) -> Self {
        Self {
            restart: cell.position() % 2 == 1,
            ..Self::resumed(cell.position() / 2)
        }
    }

    fn fired(self) -> Option<Fired> {
        self.by.map(|(from, index)| Fired { from, index })
    }
}

impl Tick<'_> {
    /// `None` where the automaton does not run.
    pub fn active_state(&mut self, at: InstanceId, id: AutomatonId) -> Option<usize> {
        let scope = self.layout.instances[at].node.automata[id].scope;
        self.runs(at, scope).0.then(|| self.active(at, id).0.state)
    }

    /// The `unless` that fired.
    pub fn strong(&mut self, at: InstanceId, id: AutomatonId) -> Option<Fired> {
        self.active_state(at, id)?;
        self.active(at, id).0.fired()
    }

    /// The `until` that fired.
    pub fn weak(&mut self, at: InstanceId, id: AutomatonId) -> Option<Fired> {
        self.active_state(at, id)?;
        self.next(at, id).0.fired()
    }

    /// A cell of a running scope, as it stands after this tick's resets.
    pub(super) fn recall(
        &mut self,
        at: InstanceId,
        scope: ScopeId,
        cell: usize,
    ) -> Traced<Option<Value>> {
        match self.is_reset(at, scope) {
            (true, guess) => (None, guess),
            (false, guess) => {
                let (value, own) = self.run.read(self.layout, at, cell);
                (value, guess.or(own))
            }
        }
    }

    /// Whether a clock of a running scope ticks.
    #[inline]
    pub(super) fn is_on(&mut self, at: InstanceId, clock: Clock) -> Traced<bool> {
        let Clock::On((carrier, position)) = clock else {
            return (true, None);
        };
        let outer = self.layout.instances[at].node.carrier_clock(carrier);
        both(deeper(|| self.is_on(at, outer)), || {
            let (value, guess) = self.scalar(at, carrier);
            (value.position() == position as usize, guess)
        })
    }

    /// Whether this clock of this scope ticks.
    pub fn ticks(&mut self, at: InstanceId, scope: ScopeId, clock: Clock) -> Traced<bool> {
        both(self.runs(at, scope), || self.is_on(at, clock))
    }

    pub fn runs(&mut self, at: InstanceId, scope: ScopeId) -> Traced<bool> {
        let (layout, instance) = (self.layout, &self.layout.instances[at]);
        let slot = instance.start.scopes + scope.index();
        if let Some(known) = self.run.running.claim(slot, self.run.step) {
            return known;
        }
        let runs = deeper(|| match (instance.node.scopes[scope], instance.caller) {
            (Scope::Body, None) => (true, None),
            (Scope::Body, Some((caller, call))) => {
                let call = &layout.instances[caller].node.calls[call];
                self.ticks(caller, call.scope, call.clock)
            }
            (Scope::Unless(id, state) | Scope::State(id, state), _) => {
                both(self.runs(at, instance.node.automata[id].scope), || {
                    let (entry, guess) = self.entry_of(at, scope, id);
                    (entry.state == state, guess)
                })
            }
        });
        self.run.running.put(slot, runs)
    }

    /// Whether a running scope is reset at this tick, by its own cause or from above.
    pub(super) fn is_reset(&mut self, at: InstanceId, scope: ScopeId) -> Traced<bool> {
        let (layout, instance) = (self.layout, &self.layout.instances[at]);
        let slot = instance.start.scopes + scope.index();
        if let Some(known) = self.run.resets.claim(slot, self.run.step) {
            return known;
        }
        let reset = deeper(|| match (instance.node.scopes[scope], instance.caller) {
            (Scope::Body, None) => (false, None),
            (Scope::Body, Some((caller, call))) => {
                let call = &layout.instances[caller].node.calls[call];
                either(self.is_reset(caller, call.scope), || {
                    let condition = call.reset.map(|reset| self.expr(caller, reset, 0));
                    condition.map_or((false, None), |(value, guess)| (value.is_true(), guess))
                })
            }
            (Scope::Unless(id, _) | Scope::State(id, _), _) => {
                either(self.is_reset(at, instance.node.automata[id].scope), || {
                    let (entry, guess) = self.entry_of(at, scope, id);
                    (entry.restart, guess)
                })
            }
        });
        self.run.resets.put(slot, reset)
    }

    /// What selects and restarts this scope of the automaton.
    fn entry_of(&mut self, at: InstanceId, scope: ScopeId, id: AutomatonId) -> Traced<Entry> {
        match self.layout.instances[at].node.scopes[scope] {
            Scope::Unless(..) => self.putative(at, id),
            _ => self.active(at, id),
        }
    }

    /// The state in which the tick begins: the paper's `state_in` and `restart_in`.
    pub(super) fn putative(&mut self, at: InstanceId, id: AutomatonId) -> Traced<Entry> {
        let automaton = &self.layout.instances[at].node.automata[id];
        let (stored, guess) = self.recall(at, automaton.scope, id.index());
        match (stored, automaton.control) {
            (Some(cell), _) => (Entry::from_cell(&cell), guess),
            (None, Control::Start(state)) => {
                let (state, own) = self.condition(at, state);
                (Entry::resumed(state), guess.or(own))
            }
            (None, _) => (Entry::resumed(automaton.initial), guess),
        }
    }

    /// The state after the strong transitions: `state_act` and `restart_act`.
    pub(super) fn active(&mut self, at: InstanceId, id: AutomatonId) -> Traced<Entry> {
        let instance = &self.layout.instances[at];
        let slot = instance.start.automata + id.index();
        if let Some(known) = self.run.entries.claim(slot, self.run.step) {
            return known;
        }
        let automaton = &instance.node.automata[id];
        let active = match automaton.control {
            Control::Select(state) => {
                let (state, guess) = self.condition(at, state);
                (Entry::resumed(state), guess)
            }
            Control::Reset(reset) => {
                let (holds, guess) = self.condition(at, reset);
                (
                    Entry {
                        restart: holds == 1,
                        ..Entry::resumed(0)
                    },
                    guess,
                )
            }
            _ => {
                let (mut putative, guess) = self.putative(at, id);
                putative.restart &= !automaton.resets_guards;
                self.take_first(
                    at,
                    &automaton.states[putative.state].unless,
                    (putative, guess),
                )
            }
        };
        self.run.entries.put(slot, active)
    }

    /// The state after the weak transitions, in which the next tick begins.
    pub(super) fn next(&mut self, at: InstanceId, id: AutomatonId) -> Traced<Entry> {
        let (active, guess) = self.active(at, id);
        let automaton = &self.layout.instances[at].node.automata[id];
        let stay = Entry {
            restart: active.restart && automaton.resets_guards,
            ..Entry::resumed(active.state)
        };
        self.take_first(at, &automaton.states[active.state].until, (stay, guess))
    }

    /// The position of a guard's or a control's value, and 0 where its clock is off.
    pub fn condition(&mut self, at: InstanceId, id: ExprId) -> Traced<usize> {
        let (on, choice) = self.is_on(at, self.layout.instances[at].node.exprs[id].clock);
        let (value, guess) = on.then(|| self.expr(at, id, 0)).unzip();
        (
            value.map_or(0, |it| it.position()),
            choice.or(guess.flatten()),
        )
    }

    fn take_first(
        &mut self,
        at: InstanceId,
        transitions: &[Transition],
        (stay, mut guess): Traced<Entry>,
    ) -> Traced<Entry> {
        for (index, transition) in transitions.iter().enumerate() {
            let (fires, guard_guess) = self.condition(at, transition.guard);
            guess = guess.or(guard_guess);
            if fires == 1 {
                let is_faulty = self.run.fault == Some((at, Fault::Entry(transition.guard)));
                let (state, restart) = (transition.target, transition.restart != is_faulty);
                return (
                    Entry {
                        state,
                        restart,
                        by: Some((stay.state, index)),
                    },
                    guess,
                );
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

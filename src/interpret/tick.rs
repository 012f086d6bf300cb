//! A view of one tick: its checks, and the step from it to the next.

use std::ops::Range;

use super::layout::{Content, InstanceId, Layout, Memory, NONE};
use super::memory::Run;
use super::oracle::Oracle;
use crate::arena::Id;
use crate::model::{AutomatonId, CheckId, Claim, ContractId, ExprId, Scope, ScopeId};
use crate::value::{Number, Value};

/// Computes only what it is asked for, scalar by scalar: causality looks through calls, records
/// and arrays, so no order of equations need exist.
pub struct Tick<'t> {
    pub(super) layout: &'t Layout<'t>,
    pub(super) run: &'t mut Run,
    pub(super) oracle: &'t mut dyn Oracle,
    /// Of the recursion, so that the stack is looked at only now and then.
    pub(super) depth: u32,
}

impl Tick<'_> {
    fn holds(&mut self, at: InstanceId, condition: ExprId) -> bool {
        self.expr(at, condition, 0).0.is_true()
    }

    /// `None` where its scope or clock is off.
    pub fn check(&mut self, at: InstanceId, id: CheckId) -> Option<bool> {
        let instance = &self.layout.instances[at];
        let check = &instance.node.checks[id];
        self.ticks(at, check.scope, check.clock)
            .0
            .then(|| match &check.claim {
                Claim::Holds(condition) => self.holds(at, *condition),
                Claim::Within(value, ty) => (0..instance.node.exprs[*value].width).all(|offset| {
                    let domain = ty.domain_at(offset);
                    !domain.is_subrange() || domain.contains(&self.expr(at, *value, offset).0)
                }),
                Claim::Provided(proviso, condition) => {
                    !self.holds(at, *proviso) || self.holds(at, *condition)
                }
                Claim::Unreached(goal, from, within) => {
                    let counter = instance.plan.counters.get(&id);
                    let now =
                        counter.map_or(Number::ZERO, |&cell| self.count(at, check.scope, cell));
                    !self.holds(at, *goal)
                        || from.as_ref().is_some_and(|from| now < *from)
                        || within.as_ref().is_some_and(|within| now > *within)
                }
                Claim::Promised(contract, mode, promise) => {
                    !self.assumed(at, *contract)
                        || mode.is_some_and(|mode| !self.var(at, mode, 0).0.is_true())
                        || self.holds(at, *promise)
                }
                Claim::SomeMode(contract) => {
                    let mut modes = instance.node.contracts[*contract].modes.iter();
                    !self.assumed(at, *contract)
                        || modes.any(|&mode| self.var(at, mode, 0).0.is_true())
                }
            })
    }

    /// Whether the memory of a running expression, such as a `pre`, holds a value.
    pub fn remembers(&mut self, at: InstanceId, id: ExprId) -> bool {
        let instance = &self.layout.instances[at];
        let (scope, cell) = (instance.node.exprs[id].scope, instance.plan.exprs[id].1);
        self.recall(at, scope, cell as usize).0.is_some()
    }

    /// The ticks that a counter has seen before this one.
    fn count(&mut self, at: InstanceId, scope: ScopeId, cell: u32) -> Number {
        let (count, _) = self.recall(at, scope, cell as usize);
        count.map_or(Number::ZERO, |count| count.number().clone())
    }

    /// Whether the contract's assumptions have held so far; for a function, whether they hold now.
    fn assumed(&mut self, at: InstanceId, id: ContractId) -> bool {
        let instance = &self.layout.instances[at];
        let (contract, (slot, cell)) = (&instance.node.contracts[id], instance.plan.contracts[id]);
        let slot = instance.start.slots + slot as usize;
        if let Some((known, _)) = self.run.values.claim(slot, self.run.step) {
            return known.is_true();
        }
        let before = (cell != NONE).then(|| self.recall(at, contract.scope, cell as usize).0);
        let held = contract.assumptions.iter().all(|&one| self.holds(at, one))
            && before.flatten().is_none_or(|before| before.is_true());
        self.run.values.put(slot, (Value::Bool(held), None));
        held
    }

    /// Every check, of any kind and instance, that is false at this tick.
    pub fn broken_checks(&mut self, mut note: impl FnMut(InstanceId, CheckId)) {
        for position in 0..self.find_running_scopes() {
            let (at, scope) = self.run.scopes.1[position];
            for &check in &self.layout.instances[at].plan.scopes[scope].checks {
                if self.check(at, check) == Some(false) {
                    note(at, check);
                }
            }
        }
    }

    /// Lists them in the run, and gives their number.
    fn find_running_scopes(&mut self) -> usize {
        if self.run.scopes.0 != self.run.step {
            let mut scopes = std::mem::take(&mut self.run.scopes.1);
            scopes.clear();
            scopes.push((InstanceId::ROOT, ScopeId::BODY));
            let mut visited = 0;
            while let Some(&(at, scope)) = scopes.get(visited) {
                visited += 1;
                let instance = &self.layout.instances[at];
                for &id in &instance.plan.scopes[scope].automata {
                    let states = &instance.node.automata[id].states;
                    scopes.push((at, states[self.putative(at, id).0.state].unless_scope));
                    scopes.push((at, states[self.active(at, id).0.state].body_scope));
                }
                for &call in &instance.plan.scopes[scope].calls {
                    if self.is_on(at, instance.node.calls[call].clock).0 {
                        scopes.push((instance.child(call), ScopeId::BODY));
                    }
                }
            }
            self.run.scopes = (self.run.step, scopes);
        }
        self.run.scopes.1.len()
    }

    /// Updates the memories of all that runs, or else those that the run has read.
    pub fn commit(mut self) {
        match self.run.demand {
            Some(_) => self.collect_demanded(),
            None => self.collect_all(),
        }
        let run = self.run;
        for (cell, value, guess) in run.writes.drain(..) {
            (run.cells[cell], run.guesses[cell]) = (value, guess);
        }
        (run.demand.iter_mut()).for_each(|it| it.is_past_first_tick = true);
    }

    fn collect_all(&mut self) {
        let (count, mut resets) = (self.find_running_scopes(), Vec::new());
        for position in 0..count {
            let (at, scope) = self.run.scopes.1[position];
            if self.is_reset(at, scope).0 {
                resets.push((at, scope));
            }
            let contents = &self.layout.instances[at].plan.scopes[scope];
            (contents.memories.iter()).for_each(|it| self.write(at, scope, it, it.cells.clone()));
            (contents.automata.iter()).for_each(|&id| self.write_state(at, id));
        }
        let (run, layout) = (&mut *self.run, self.layout);
        for (at, scope) in resets {
            run.forget(layout, at, scope);
        }
        for &(at, scope) in &run.scopes.1 {
            run.used[layout.instances[at].start.scopes + scope.index()] = true;
        }
    }

    /// The next value of one cell may read further ones, which then have their turn.
    fn collect_demanded(&mut self) {
        let mut done = 0;
        while let Some((&cell, &at)) =
            (self.run.demand.iter()).find_map(|it| it.cells.get_index(done))
        {
            done += 1;
            let instance = &self.layout.instances[at];
            let own = cell - instance.start.cells;
            let (scope, memory) = match own.checked_sub(instance.node.automata.len()) {
                Some(rest) => {
                    let (scope, position) = instance.plan.owners[rest];
                    (scope, Some(&instance.plan.scopes[scope].memories[position]))
                }
                None => (instance.node.automata[AutomatonId::new(own)].scope, None),
            };
            let around = self.running_around(at, scope);
            if memory.is_none_or(|it| !it.kept) && self.is_reset(around.0, around.1).0 {
                self.run.writes.push((cell, None, None));
            }
            match memory {
                _ if around != (at, scope) => {}
                Some(memory) => self.write(at, scope, memory, own..own + 1),
                None => self.write_state(at, AutomatonId::new(own)),
            }
        }
    }

    /// The scope itself if it runs, and else the nearest around it that does.
    fn running_around(&mut self, mut at: InstanceId, mut scope: ScopeId) -> (InstanceId, ScopeId) {
        while !self.runs(at, scope).0 {
            let instance = &self.layout.instances[at];
            (at, scope) = match instance.node.scopes[scope] {
                Scope::Unless(id, _) | Scope::State(id, _) => {
                    (at, instance.node.automata[id].scope)
                }
                Scope::Body => {
                    let (caller, call) = instance.caller.expect("the root runs");
                    (caller, self.layout.instances[caller].node.calls[call].scope)
                }
            };
        }
        (at, scope)
    }

    /// Some cells of a memory in a running scope.
    fn write(&mut self, at: InstanceId, scope: ScopeId, memory: &Memory, cells: Range<usize>) {
        let start = self.layout.instances[at].start.cells;
        let (on, choice) = self.ticks(at, scope, memory.clock);
        for cell in cells.take_while(|_| on) {
            let offset = cell - memory.cells.start;
            let (value, guess) = match memory.content {
                Content::Expr(id) => self.expr(at, id, offset),
                Content::Var(var) => self.var(at, var, offset),
                Content::Started => (Value::Bool(true), None),
                Content::Assumed(id) => (Value::Bool(self.assumed(at, id)), None),
                Content::Count => (
                    (&self.count(at, scope, cell as u32) + &Number::ONE).into(),
                    None,
                ),
            };
            (self.run.writes).push((start + cell, Some(value), choice.or(guess)));
        }
    }

    fn write_state(&mut self, at: InstanceId, id: AutomatonId) {
        let (instance, (next, guess)) = (&self.layout.instances[at], self.next(at, id));
        let value = next.to_cell(&instance.node.automata[id]);
        (self.run.writes).push((instance.start.cells + id.index(), value, guess));
    }
}

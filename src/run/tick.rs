//! A view of one tick, and the step from it to the next.

use super::evaluate::{Evaluator, Guess};
use super::interpreter::Run;
use super::layout::Layout;
use super::{InstanceId, Oracle, Site, show_value};
use crate::program::{AutomatonId, CheckId, ExprId, ExprKind, ScopeId, Stream, VarId};
use crate::value::Value;

/// A transition that fired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fired {
    /// The state that it leaves.
    pub from: usize,
    /// Its position in that state's `unless` or `until`.
    pub index: usize,
}

/// Computes only what it is asked for. An answer is `None` where its scope or clock is off.
pub struct Tick<'t>(Evaluator<'t>);

impl<'t> Tick<'t> {
    pub(super) fn new(layout: &'t Layout, run: &'t mut Run, oracle: &'t mut dyn Oracle) -> Self {
        Self(Evaluator {
            layout,
            run,
            oracle,
        })
    }

    pub fn runs(&mut self, instance: InstanceId) -> bool {
        self.scope_runs(instance, ScopeId::BODY)
    }

    pub fn scope_runs(&mut self, instance: InstanceId, scope: ScopeId) -> bool {
        self.0.runs(instance, scope).0
    }

    pub fn value(&mut self, instance: InstanceId, id: VarId) -> Option<Value> {
        let var = &self.0.layout.node(instance).vars[id];
        let (on, _) = self.0.ticks(instance, var.scope, var.clock);
        on.then(|| self.0.var(instance, id).0)
    }

    pub fn expr(&mut self, instance: InstanceId, id: ExprId) -> Option<Value> {
        let expr = &self.0.layout.node(instance).exprs[id];
        let (on, _) = self.0.ticks(instance, expr.scope, expr.clock);
        on.then(|| self.0.expr(instance, id).0)
    }

    /// A stream's whole value, as in Lustre.
    pub fn show(&mut self, instance: InstanceId, stream: &Stream) -> Option<String> {
        let values = stream.vars.iter().map(|&var| self.value(instance, var));
        let values = values.collect::<Option<Vec<_>>>()?;
        let enums = &self.0.layout.program.enums;
        Some(show_value(&stream.ty, &values, enums))
    }

    /// Where a value that the oracle only guessed arose, if the variable depends on one.
    pub fn guess_behind(&mut self, instance: InstanceId, id: VarId) -> Option<Site> {
        let var = &self.0.layout.node(instance).vars[id];
        match self.0.ticks(instance, var.scope, var.clock) {
            (true, None) => self.0.var(instance, id).1,
            (_, guess) => guess,
        }
    }

    pub fn check(&mut self, instance: InstanceId, id: CheckId) -> Option<bool> {
        let check = &self.0.layout.node(instance).checks[id];
        let (on, _) = self.0.ticks(instance, check.scope, check.clock);
        on.then(|| self.0.expr(instance, check.condition).0.is_true())
    }

    /// Every check, of any kind and instance, that is false at this tick.
    pub fn broken_checks(&mut self) -> Vec<(InstanceId, CheckId)> {
        let layout = self.0.layout;
        let mut broken = Vec::new();
        for (instance, scope) in self.running_scopes() {
            for &check in &layout.of(instance).scopes[scope].checks {
                if self.check(instance, check) == Some(false) {
                    broken.push((instance, check));
                }
            }
        }
        broken.sort_unstable();
        broken
    }

    pub fn active_state(&mut self, instance: InstanceId, id: AutomatonId) -> Option<usize> {
        self.automaton_runs(instance, id)
            .then(|| self.0.active(instance, id).0.state)
    }

    /// The `unless` that fired.
    pub fn strong(&mut self, instance: InstanceId, id: AutomatonId) -> Option<Fired> {
        self.automaton_runs(instance, id)
            .then(|| self.0.active(instance, id).0.by)?
    }

    /// The `until` that fired.
    pub fn weak(&mut self, instance: InstanceId, id: AutomatonId) -> Option<Fired> {
        self.automaton_runs(instance, id)
            .then(|| self.0.next(instance, id).0.by)?
    }

    fn automaton_runs(&mut self, instance: InstanceId, id: AutomatonId) -> bool {
        self.scope_runs(instance, self.0.layout.node(instance).automata[id].scope)
    }

    /// Each stands after the scope around it.
    fn running_scopes(&mut self) -> Vec<(InstanceId, ScopeId)> {
        let layout = self.0.layout;
        let mut scopes = vec![(InstanceId::ROOT, ScopeId::BODY)];
        let mut visited = 0;
        while let Some(&(instance, scope)) = scopes.get(visited) {
            visited += 1;
            let (node, contents) = (layout.node(instance), &layout.of(instance).scopes[scope]);
            for &id in &contents.automata {
                let states = &node.automata[id].states;
                let (putative, active) =
                    (self.0.putative(instance, id), self.0.active(instance, id));
                scopes.push((instance, states[putative.0.state].unless_scope));
                scopes.push((instance, states[active.0.state].body_scope));
            }
            for &call in &contents.calls {
                if self.0.is_on(instance, node.calls[call].clock).0 {
                    scopes.push((layout.instances.child(instance, call), ScopeId::BODY));
                }
            }
        }
        scopes
    }

    /// Updates the memories of all that runs, and moves on to the next tick.
    pub fn commit(mut self) {
        let layout = self.0.layout;
        let running = self.running_scopes();
        let (mut resets, mut writes) = (Vec::new(), Vec::new());
        for &(instance, scope) in &running {
            if self.0.is_reset(instance, scope).0 {
                resets.push((instance, scope));
            }
            self.collect_writes(instance, scope, &mut writes);
        }
        let run = self.0.run;
        for (instance, scope) in resets {
            run.forget(layout, instance, scope);
        }
        for (instance, scope) in running {
            run.used[layout.scope_slot(instance, scope)] = true;
        }
        for (cell, value, guess) in writes {
            (run.cells[cell], run.guesses[cell]) = (value, guess);
        }
        for &(position, cell) in &layout.const_inputs {
            run.cells[cell] = Some(run.inputs[position].clone());
        }
        run.tick += 1;
    }

    fn collect_writes(
        &mut self,
        instance: InstanceId,
        scope: ScopeId,
        writes: &mut Vec<(usize, Option<Value>, Guess)>,
    ) {
        let layout = self.0.layout;
        let (node, contents) = (layout.node(instance), &layout.of(instance).scopes[scope]);
        for &id in contents.pres.iter().chain(&contents.arrows) {
            let (on, clock_guess) = self.0.ticks(instance, scope, node.exprs[id].clock);
            if on {
                let (value, guess) = match node.exprs[id].kind {
                    ExprKind::Pre(operand, _) => self.0.expr(instance, operand),
                    _ => (Value::Bool(true), None),
                };
                let cell = layout.expr_cell(instance, id);
                writes.push((cell, Some(value), clock_guess.or(guess)));
            }
        }
        for &id in &contents.automata {
            let (next, guess) = self.0.next(instance, id);
            let value = next.to_cell(node.automata[id].initial);
            writes.push((layout.automaton_cell(instance, id), value, guess));
        }
    }
}

//! A node's equations, automata, calls and checks.

use super::splitter::{Splitter, Stopped};
use crate::lower::sugar::Core;
use crate::model::types::Type;
use crate::model::{self, Claim, ExprKind as Typed};
use crate::program::{
    Automaton, AutomatonId, Binary, Call, Control, ExprId, ExprKind, ScopeId, State, Transition,
};

impl Splitter<'_> {
    pub fn node(&mut self, core: &Core) -> Result<(), Stopped> {
        let node = &core.node;
        self.declare_vars()?;
        self.outline();
        // In the order of the text, which decides the names of arbitrary values in traces.
        for (id, expr) in node.exprs.iter() {
            if matches!(
                expr.kind,
                Typed::Pre(_) | Typed::Divide(..) | Typed::Index(..)
            ) {
                self.root(expr.scope, id)?;
            }
        }
        for equation in &node.equations {
            let first = self.var(equation.scope, equation.var, equation.offset).0;
            self.out.site.scope = equation.scope;
            for (&leaf, var) in self.expr(equation.value)?.iter().zip(first..) {
                let var = crate::program::VarId(var);
                self.out.node.vars[var].definition = Some(leaf);
                self.notes.defined_at.insert(var, equation.span);
            }
        }
        // An inner automaton has the higher number.
        for (id, automaton) in node.automata.iter().rev() {
            self.transitions(id)?;
            self.out.node.automata[id].control = match automaton.control {
                Control::Transitions => Control::Transitions,
                Control::Start(it) => Control::Start(self.condition(automaton.scope, it)?),
                Control::Select(it) => Control::Select(self.condition(automaton.scope, it)?),
                Control::Reset(it) => Control::Reset(self.condition(automaton.scope, it)?),
            };
            automaton
                .defined
                .iter()
                .try_for_each(|&var| self.join_states(id, var))?;
        }
        for (id, call) in node.calls.iter() {
            self.out.site.scope = call.scope;
            self.out.node.calls[id].arguments = self.exprs(&call.arguments)?;
            self.out.node.calls[id].reset =
                call.reset.map(|it| self.scalar_expr(it)).transpose()?;
        }
        node.checks
            .values()
            .try_for_each(|check| self.check(check))?;
        while let Some((var, id, offset)) = self.undefined.pop() {
            self.out.site.scope = node.exprs[id].scope;
            self.out.node.vars[var].definition = Some(self.expr(id)?[offset as usize]);
        }
        for &(sugar, pre) in &core.first_values {
            let leaves = self.done[pre]
                .iter()
                .flat_map(|done| done.1.iter().copied());
            (self.notes.source.choices).extend((0..).map(|at| (sugar, at)).zip(leaves));
        }
        Ok(())
    }

    fn root(&mut self, scope: ScopeId, id: model::ExprId) -> Result<ExprId, Stopped> {
        let outer = std::mem::replace(&mut self.out.site.scope, scope);
        let leaf = self.scalar_expr(id);
        self.out.site.scope = outer;
        leaf
    }

    /// The scalar where its clock is on, and its type's first value at the scope's other ticks.
    fn condition(&mut self, scope: ScopeId, id: model::ExprId) -> Result<ExprId, Stopped> {
        let (mut leaf, outer) = (self.root(scope, id)?, self.out.site);
        let (mut clock, scalar) = (self.core.exprs[id].clock, self.out.scalar(leaf));
        while let model::Clock::On((carrier, position)) = clock {
            clock = self.core.carrier_clock(carrier);
            self.move_to(scope, clock, self.core.exprs[id].span);
            let absent = self
                .out
                .literal(self.out.plain(scalar).default_value(), scalar);
            let mut branches =
                vec![absent; self.core.carrier_scalar(carrier).positions(self.out.enums)];
            branches[position as usize] = leaf;
            let var = self.carrier(scope, carrier);
            leaf = self.out.add(ExprKind::Merge(var, branches), scalar);
        }
        self.out.site = outer;
        Ok(leaf)
    }

    /// The automata and the calls, without their expressions.
    fn outline(&mut self) {
        let node = self.core;
        self.out.node.scopes = node.scopes.clone();
        for automaton in node.automata.values() {
            let states = automaton.states.iter().map(|state| State {
                name: state.name.clone(),
                unless_scope: state.unless_scope,
                body_scope: state.body_scope,
                unless: Vec::new(),
                until: Vec::new(),
                span: state.span,
            });
            self.out.node.automata.push(Automaton {
                name: automaton.name.clone(),
                scope: automaton.scope,
                enumeration: automaton.enumeration,
                control: Control::Transitions,
                initial: automaton.initial,
                resets_guards: automaton.resets_guards,
                states: states.collect(),
                defined: (),
                span: automaton.span,
            });
        }
        for call in node.calls.values() {
            let clock = self.clock(call.scope, call.clock);
            self.out.node.calls.push(Call {
                name: call.name.clone(),
                callee: call.callee,
                arguments: Vec::new(),
                scope: call.scope,
                clock,
                reset: None,
                span: call.span,
            });
        }
    }

    pub fn transitions(&mut self, id: AutomatonId) -> Result<(), Stopped> {
        for (at, state) in self.core.automata[id].states.iter().enumerate() {
            let mut split = |scope, all: &[model::Transition]| -> Result<Vec<_>, Stopped> {
                let each = all.iter().map(
                    |&model::Transition {
                         guard: typed,
                         target,
                         restart,
                         span,
                     }| {
                        let guard = self.condition(scope, typed)?;
                        Ok(Transition {
                            guard,
                            target,
                            restart,
                            span,
                        })
                    },
                );
                each.collect()
            };
            let both = (
                split(state.unless_scope, &state.unless)?,
                split(state.body_scope, &state.until)?,
            );
            let own = &mut self.out.node.automata[id].states[at];
            (own.unless, own.until) = both;
        }
        Ok(())
    }

    /// Defines a variable around the automaton as the active state's copy of it.
    fn join_states(&mut self, id: AutomatonId, var: model::VarId) -> Result<(), Stopped> {
        let automaton = &self.core.automata[id];
        for offset in 0..self.core.vars[var].ty.scalar_count() {
            let outer = self.var(automaton.scope, var, offset);
            let copy = |state: &model::State| self.var(state.body_scope, var, offset);
            let copies: Vec<_> = automaton.states.iter().map(copy).collect();
            let place = self.notes.defined_at.get(&copies[0]).copied();
            self.out.site.span = place.unwrap_or(automaton.span);
            let mut branches = Vec::new();
            for copy in copies {
                self.out.site.scope = self.out.node.vars[copy].scope;
                match place {
                    Some(_) => branches.push(self.out.read(copy)),
                    // This part of the variable is defined outside the automaton.
                    None => self.out.node.vars[copy].definition = Some(self.out.read(outer)),
                }
            }
            if let Some(place) = place {
                let scalar = self.out.scalar(branches[0]);
                self.move_to(automaton.scope, model::Clock::Base, automaton.span);
                self.out.site.clock = self.out.node.vars[outer].clock;
                let joined = self.out.add(ExprKind::ByState(id, branches), scalar);
                self.out.node.vars[outer].definition = Some(joined);
                self.notes.defined_at.insert(outer, place);
            }
        }
        self.spend(0)
    }

    fn check(&mut self, check: &model::Check) -> Result<(), Stopped> {
        self.move_to(check.scope, check.clock, check.span);
        let condition = match &check.claim {
            Claim::Holds(condition) => self.scalar_expr(*condition)?,
            Claim::Within(value, ty) => self.within(*value, ty)?,
            _ => unreachable!("other claims are spelled out before the split"),
        };
        self.out.check(check.kind, check.name.clone(), condition);
        self.spend(0)
    }

    fn within(&mut self, value: model::ExprId, ty: &Type) -> Result<ExprId, Stopped> {
        let (leaves, mut parts) = (self.expr(value)?, Vec::new());
        for (&leaf, domain) in leaves
            .iter()
            .zip(ty.domains())
            .filter(|it| it.1.is_subrange())
        {
            for (bound, order) in [
                (&domain.low, Binary::GreaterEqual),
                (&domain.high, Binary::LessEqual),
            ] {
                parts.extend(
                    bound
                        .clone()
                        .map(|bound| self.out.compare(order, leaf, bound)),
                );
            }
        }
        Ok(self.out.join(Binary::And, &parts))
    }
}

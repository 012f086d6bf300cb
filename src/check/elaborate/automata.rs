//! Automata: their scopes, each state's copies of what they define, transitions and `last`.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::data::{Data, Leaf};
use super::draft::Place;
use super::names::{Binding, FrameId, Slot};
use super::properties::Late;
use super::{Checked, Checker, Reported, Table};
use crate::arena::{Id, deeper};
use crate::model::types::Enumeration;
use crate::program::{Automaton, AutomatonId, Cause, ExprKind, Scope, State, Transition, VarId};
use crate::syntax::ast::{self, Body, Statement};
use crate::syntax::{Dialect, Problem, Span};

/// What is known of an automaton before any equation is looked at.
pub struct Layout {
    id: AutomatonId,
    /// The streams around it that it defines.
    defined: Vec<Rc<Slot>>,
    states: Vec<StateLayout>,
}

struct StateLayout {
    frame: FrameId,
    /// One for each of `defined`.
    copies: Vec<Rc<Slot>>,
    locals: Vec<Rc<Slot>>,
}

impl<'a> Checker<'a> {
    /// The names that the body's equations define, but for its own variables.
    fn defined_names(&self, body: &Body, names: &mut IndexMap<String, Span>) {
        let mut own = IndexMap::new();
        for statement in &body.statements {
            match statement {
                Statement::Equation(targets, _) => {
                    own.extend(
                        targets
                            .iter()
                            .map(|target| (self.target_name(target).0, target.span)),
                    );
                }
                Statement::Automaton(inner) => {
                    for state in &inner.states {
                        deeper(|| self.defined_names(&state.body, &mut own));
                    }
                }
                _ => {}
            }
        }
        let locals = body.locals.iter().flat_map(|group| &group.names);
        let locals: FxHashSet<&String> = locals.map(|name| &name.text).collect();
        names.extend(own.into_iter().filter(|(name, _)| !locals.contains(name)));
    }

    fn defined_streams(&mut self, automaton: &ast::Automaton) -> Vec<Rc<Slot>> {
        let mut names = IndexMap::new();
        for state in &automaton.states {
            self.defined_names(&state.body, &mut names);
        }
        if let Some(listed) = &automaton.returns {
            let returned: FxHashSet<&String> = listed.iter().map(|name| &name.text).collect();
            if let Some((name, span)) = names.iter().find(|(name, _)| !returned.contains(name)) {
                let message = format!("`{name}` is not among what this automaton `returns`");
                self.report(Problem::error("definition", *span, message));
            }
            for name in listed {
                if self.lookup(&name.text).is_none() {
                    let result = self.unknown_name::<()>(&name.text, name.span);
                    self.survive(result);
                }
                names.entry(name.text.clone()).or_insert(name.span);
            }
        }
        // Any other name is reported at its equation.
        let streams = names.keys().filter_map(|name| match self.lookup(name) {
            Some(Binding::Stream(slot)) if !slot.is_input() => Some(slot.clone()),
            _ => None,
        });
        streams.collect()
    }

    fn add_automaton(&mut self, source: &ast::Automaton) -> AutomatonId {
        let mut marked = source
            .states
            .iter()
            .enumerate()
            .filter(|(_, state)| state.initial);
        let initial = marked.next().map_or(0, |(index, _)| index);
        if let Some((_, second)) = marked.next() {
            let message = "an automaton has only one initial state";
            self.report(Problem::error("duplicate", second.name.span, message));
        }
        let draft = &mut self.draft;
        let id = AutomatonId::new(draft.node.automata.len());
        let states = source
            .states
            .iter()
            .enumerate()
            .map(|(index, state)| State {
                name: state.name.text.clone(),
                unless_scope: draft.node.scopes.push(Scope::Unless(id, index)),
                body_scope: draft.node.scopes.push(Scope::State(id, index)),
                unless: Vec::new(),
                until: Vec::new(),
                span: state.name.span,
            });
        let states: Vec<State> = states.collect();
        let written = source.name.as_ref().map_or("automaton", |name| &name.text);
        let name = draft.directory.add_automaton(written, id, &states);
        let enumeration = self.program.enums.push(Enumeration {
            name: name.clone(),
            constants: states.iter().map(|state| state.name.clone()).collect(),
        });
        draft.node.automata.push(Automaton {
            name,
            scope: draft.place.scope,
            enumeration,
            initial,
            states,
            span: source.span,
        })
    }

    pub(super) fn declare_automaton(&mut self, source: &'a ast::Automaton) -> Checked<()> {
        let defined = self.defined_streams(source);
        let id = self.add_automaton(source);
        let mut states = Vec::new();
        for (index, state) in source.states.iter().enumerate() {
            let scope = self.draft.node.automata[id].states[index].body_scope;
            states.push(self.in_scope(scope, |checker| {
                deeper(|| checker.declare_state(&state.body, &defined))
            })?);
        }
        let layout = Layout {
            id,
            defined,
            states,
        };
        self.draft.layouts.insert(source.span, layout);
        Ok(())
    }

    fn declare_state(&mut self, body: &'a Body, defined: &[Rc<Slot>]) -> Checked<StateLayout> {
        self.open_frame();
        let mut copies = Vec::new();
        for slot in defined {
            let rate = self.rate_of(slot.vars[0]);
            let copy = self.new_slot((&slot.name, slot.span), slot.ty.clone(), slot.role, rate)?;
            self.rebind(&slot.name, slot.span, Binding::Stream(copy.clone()));
            let pairs = copy.vars.iter().copied().zip(slot.vars.iter().copied());
            self.draft.originals.extend(pairs);
            copies.push(copy);
        }
        self.open_frame();
        Ok(StateLayout {
            frame: self.draft.place.frame,
            copies,
            locals: self.declare_body(body),
        })
    }

    pub(super) fn define_automaton(&mut self, source: &'a ast::Automaton) -> Checked<()> {
        let layout = self.draft.layouts.remove(&source.span).ok_or(Reported)?;
        let allowed = self.remember(source.span, "an automaton");
        self.survive(allowed);
        let mut names = Table::default();
        for (index, state) in source.states.iter().enumerate() {
            if let Some((_, first)) =
                names.insert(state.name.text.as_str(), (index, state.name.span))
            {
                self.declared_twice(&state.name, first);
            }
        }
        let outer = self.draft.place;
        for (index, (state, own)) in source.states.iter().zip(&layout.states).enumerate() {
            let scopes = &self.draft.node.automata[layout.id].states[index];
            let (unless_scope, scope, frame) = (scopes.unless_scope, scopes.body_scope, own.frame);
            let unless = self.in_scope(unless_scope, |checker| {
                checker.transitions(&state.unless, &names)
            });
            let until = self.at(
                Place {
                    scope,
                    frame,
                    ..outer
                },
                |checker| {
                    deeper(|| checker.define_body(&state.body));
                    checker.expect_defined(&own.locals);
                    checker.subrange_checks(&own.locals);
                    if let Some(contract) = &state.contract {
                        let result = checker.now_or_late(Late::Contract(contract));
                        checker.survive(result);
                    }
                    checker.transitions(&state.until, &names)
                },
            );
            let state = &mut self.draft.node.automata[layout.id].states[index];
            (state.unless, state.until) = (unless, until);
        }
        for position in 0..layout.defined.len() {
            let result = self.join_states(&layout, position, source);
            if self.survive(result).is_none() {
                self.draft.excused.extend(&layout.defined[position].vars);
            }
        }
        Ok(())
    }

    fn transitions(
        &mut self,
        sources: &[ast::Transition],
        states: &Table<usize>,
    ) -> Vec<Transition> {
        let mut transitions = Vec::new();
        for source in sources {
            let result = self.transition(source, states);
            transitions.extend(self.survive(result));
        }
        transitions
    }

    fn transition(
        &mut self,
        source: &ast::Transition,
        states: &Table<usize>,
    ) -> Checked<Transition> {
        let name = &source.target;
        self.spend(1, name.span)?;
        let guard = match source.guard {
            Some(guard) => self.condition(guard, "a guard"),
            None => Ok(self.truth(true, source.span)),
        };
        let Some(&(target, _)) = states.get(name.text.as_str()) else {
            let message = format!("this automaton has no state `{}`", name.text);
            let problem = Problem::error("unknown-name", name.span, message);
            return self.fail(problem.suggest(&name.text, states.keys().copied()));
        };
        let guard = guard?;
        self.expect_base(guard.rate, source.span, "a guard")?;
        Ok(Transition {
            guard: guard.expr,
            target,
            restart: source.restart,
            span: source.span,
        })
    }

    /// Defines one stream around the automaton as the active state's copy of it.
    fn join_states(
        &mut self,
        layout: &Layout,
        position: usize,
        source: &ast::Automaton,
    ) -> Checked<()> {
        let slot = &layout.defined[position];
        let copies: Vec<&Slot> = layout
            .states
            .iter()
            .map(|state| &*state.copies[position])
            .collect();
        self.spend(0, source.span)?;
        let defined_at = |index: usize| {
            copies
                .iter()
                .find_map(|copy| self.draft.defined_at.get(&copy.vars[index]))
        };
        let mut places: Vec<Option<Span>> = (0..slot.vars.len())
            .map(|i| defined_at(i).copied())
            .collect();
        if places.iter().all(Option::is_none) {
            places.fill(Some(source.span));
        }
        for (copy, state) in copies.iter().zip(&source.states) {
            let wanted = copy
                .vars
                .iter()
                .zip(&places)
                .filter(|(_, place)| place.is_some());
            let lacking: Vec<VarId> = wanted
                .map(|(&var, _)| var)
                .filter(|&var| !self.is_defined(var))
                .collect();
            if !lacking.is_empty() {
                self.undefined_in_state(copy, &lacking, &state.name)?;
            }
        }
        for (index, (&var, place)) in slot.vars.iter().zip(places).enumerate() {
            let mut branches = Vec::new();
            for own in copies.iter().map(|copy| copy.vars[index]) {
                self.in_scope(self.draft.node.vars[own].scope, |checker| match place {
                    Some(place) => branches.push(checker.read_var(own, place).expr),
                    // This part of the stream is defined outside the automaton.
                    None => {
                        let outside = checker.read_var(var, source.span);
                        checker.set(own, outside);
                    }
                });
            }
            if let Some(place) = place {
                self.claim_definition(var, place)?;
                let (scalar, rate) = (self.draft.node.vars[var].domain.scalar, self.rate_of(var));
                let joined = self.add(
                    ExprKind::ByState(layout.id, branches),
                    scalar,
                    rate,
                    source.span,
                );
                self.set(var, joined);
            }
        }
        Ok(())
    }

    fn undefined_in_state(
        &mut self,
        copy: &Slot,
        lacking: &[VarId],
        state: &ast::Name,
    ) -> Checked<()> {
        let name = self.undefined_name(copy, lacking);
        let message = format!("the state `{}` does not define `{name}`", state.text);
        if self.dialect() != Dialect::Kind2 {
            let help = format!(
                "`{name} = last {name};` keeps its value; with `--dialect kind2` it is arbitrary"
            );
            return self.fail(Problem::error("definition", state.span, message).help(help));
        }
        let message = format!("{message}, so it is arbitrary there");
        self.report(Problem::warning("undefined-in-state", state.span, message));
        for &var in lacking {
            let (scope, rate) = (self.draft.node.vars[var].scope, self.rate_of(var));
            let scalar = self.draft.node.vars[var].domain.scalar;
            let kind = ExprKind::Arbitrary(Box::new(self.plain(scalar)), Cause::UndefinedInState);
            let any = self.in_scope(scope, |checker| checker.add(kind, scalar, rate, state.span));
            self.set(var, any);
        }
        Ok(())
    }

    /// `last x`: `pre x` in the scope that holds the innermost automaton.
    pub(super) fn last(&mut self, operand: ast::ExprId, span: Span) -> Checked<Data> {
        self.remember(span, "`last`")?;
        let data = self.expr(operand)?;
        let here = self.draft.place.scope;
        let around = self.draft.node.parent(here).unwrap_or(here);
        self.map(&data, span, |checker, leaf| {
            let ExprKind::Var(var) = *checker.kind(leaf) else {
                return checker.mismatch(span, "`last` applies to a stream's name".to_owned());
            };
            // A state's own variable has no value outside it, so there `last` is `pre`.
            let (var, scope) = match checker.draft.originals.get(&var) {
                Some(&original) if checker.draft.node.vars[var].scope == here => (original, around),
                _ if checker.draft.node.vars[var].scope == here => (var, here),
                _ => (var, around),
            };
            let last = match checker.draft.lasts.get(&(scope, var)) {
                Some(&last) => last,
                None => checker.in_scope(scope, |checker| {
                    let now = checker.read_var(var, span);
                    let before = checker.pre(now, span);
                    checker.variable(before, span)
                }),
            };
            checker.draft.lasts.insert((scope, var), last);
            let expr = checker.read_var(last, span).expr;
            Ok(Leaf { expr, ..leaf })
        })
    }
}

//! Contracts, spelled out as ghost streams and checks.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::calls::parameters;
use super::clocks::Rate;
use super::data::{Data, Leaf};
use super::draft::Place;
use super::equations::Part;
use super::names::{Binding, Slot};
use super::{Checked, Checker, Reported};
use crate::model::types::{Scalar, Type};
use crate::program::{Binary, CheckKind, Clock, Role};
use crate::syntax::ast::{Claim, Contract, Import, Mode, VarGroup};
use crate::syntax::{Problem, Span};

/// The clauses of a contract and of all that it imports.
#[derive(Default)]
struct Clauses {
    assumed: Vec<Leaf>,
    promised: Vec<(String, Leaf, Span)>,
    modes: Vec<Leaf>,
    first_mode: Option<Span>,
}

impl<'a> Checker<'a> {
    pub(super) fn contract(&mut self, contract: &'a Contract) -> Checked<()> {
        let mut clauses = Clauses::default();
        self.draft.modes.clear();
        self.open_frame();
        self.clauses(contract, &mut clauses);
        let so_far = self.so_far(&clauses.assumed, contract.span)?;
        let kind = match self.draft.node.imported {
            true => CheckKind::Given,
            false => CheckKind::Guarantee,
        };
        let promised = clauses.promised.into_iter();
        let mut checks: Vec<_> = promised
            .map(|(name, leaf, span)| (kind, name, leaf, span))
            .collect();
        if let Some(span) = clauses.first_mode {
            let some = self.join(Binary::Or, &clauses.modes, span)?;
            checks.push((
                CheckKind::SomeModeActive,
                "some mode is active".to_owned(),
                some,
                span,
            ));
        }
        for (kind, name, mut condition, span) in checks {
            if let Some(so_far) = so_far {
                // It has a value at every tick, and so on any clock.
                let rate = self.draft.clocks.definite(condition.rate);
                condition =
                    self.binary(Binary::Implies, Leaf { rate, ..so_far }, condition, span)?;
            }
            self.add_check(kind, name, condition, span);
        }
        Ok(())
    }

    /// "Every assumption has held so far"; `None` where there are none.
    fn so_far(&mut self, assumed: &[Leaf], span: Span) -> Checked<Option<Leaf>> {
        if assumed.is_empty() {
            return Ok(None);
        }
        let mut all = self.join(Binary::And, assumed, span)?;
        let var = self.made_up(Scalar::Bool, Rate::Known(Clock::Base), span);
        let so_far = self.read_var(var, span);
        if !self.draft.function {
            let (first, before) = (self.truth(true, span), self.pre(so_far, span));
            let until_now = self.arrow(first, before, span)?;
            all = self.binary(Binary::And, all, until_now, span)?;
        }
        self.set(var, all);
        Ok(Some(so_far))
    }

    /// A name that no other stream of the scope has: `Spec::x` within an import, else `x`.
    fn shown_name(&self, name: &str) -> String {
        let mut shown = format!("{}{name}", self.draft.import_path);
        while self
            .draft
            .directory
            .has_stream(self.draft.place.scope, &shown)
        {
            shown = format!("contract::{shown}");
        }
        shown
    }

    /// Declares all the contract's names first, so that the order of its clauses is free.
    fn clauses(&mut self, contract: &'a Contract, clauses: &mut Clauses) {
        self.local_constants(&contract.constants);
        let ghosts: Vec<_> = contract
            .ghosts
            .iter()
            .map(|ghost| self.declare_ghosts(&ghost.0))
            .collect();
        let modes: Vec<_> = contract
            .modes
            .iter()
            .map(|mode| self.declare_mode(mode))
            .collect();
        let mut seen = FxHashMap::<&str, usize>::default();
        for import in &contract.imports {
            let times = seen
                .entry(&import.name.text)
                .and_modify(|n| *n += 1)
                .or_insert(1);
            let result = self.import(import, *times, clauses);
            self.survive(result);
        }
        for ((groups, value), slots) in contract.ghosts.iter().zip(ghosts) {
            self.declare_clocks(groups);
            let result = slots.and_then(|slots| {
                let parts: Vec<Part> = slots
                    .iter()
                    .map(|slot| Part::whole(slot, slot.span))
                    .collect();
                self.subrange_checks(&slots);
                self.define(&parts, *value)
            });
            self.survive(result);
        }
        for claim in &contract.assumes {
            let result = self.base_condition(claim, "an assumption");
            if let Some(condition) = self.survive(result) {
                let span = self.claim_span(claim);
                self.add_check(CheckKind::Assume, claim.name.clone(), condition, span);
                clauses.assumed.push(condition);
            }
        }
        for claim in &contract.guarantees {
            let result = self.condition(claim.condition, "a guarantee");
            if let Some(condition) = self.survive(result) {
                (clauses.promised).push((claim.name.clone(), condition, self.claim_span(claim)));
            }
        }
        for (mode, slot) in contract.modes.iter().zip(modes) {
            let result = slot.and_then(|slot| self.define_mode(mode, &slot, clauses));
            self.survive(result);
        }
    }

    fn base_condition(&mut self, claim: &Claim, what: &str) -> Checked<Leaf> {
        let condition = self.condition(claim.condition, what)?;
        self.expect_base(condition.rate, self.claim_span(claim), what)?;
        Ok(condition)
    }

    fn declare_ghosts(&mut self, groups: &[VarGroup]) -> Checked<Vec<Rc<Slot>>> {
        let mut slots = Vec::new();
        for group in groups {
            let ty = self.resolve_type(&group.ty);
            for name in &group.names {
                let shown = self.shown_name(&name.text);
                slots.push(self.declare(group, name, &shown, (&ty, Role::Ghost)));
            }
        }
        slots.into_iter().collect()
    }

    fn declare_mode(&mut self, mode: &Mode) -> Checked<Rc<Slot>> {
        let path = format!("{}{}", self.draft.import_path, mode.name.text);
        if let Some(&first) = self.draft.modes.get(&path) {
            self.declared_twice(&mode.name, self.draft.node.vars[first].span);
            return Err(Reported);
        }
        let ty = Rc::new(Type::Scalar(self.plain(Scalar::Bool)));
        let shown = self.shown_name(&mode.name.text);
        let slot = self.new_stream(
            (&shown, mode.name.span),
            ty,
            Role::Mode,
            Rate::Known(Clock::Base),
        )?;
        self.draft.modes.insert(path, slot.vars[0]);
        Ok(slot)
    }

    fn define_mode(&mut self, mode: &Mode, slot: &Slot, clauses: &mut Clauses) -> Checked<()> {
        let requires = mode
            .requires
            .iter()
            .map(|claim| self.base_condition(claim, "a requirement"));
        let requires: Vec<Leaf> = requires.collect::<Checked<_>>()?;
        let all = self.join(Binary::And, &requires, slot.span)?;
        self.set(slot.vars[0], all);
        let active = self.read_var(slot.vars[0], slot.span);
        clauses.modes.push(active);
        clauses.first_mode.get_or_insert(slot.span);
        for claim in &mode.ensures {
            let (ensured, span) = (
                self.condition(claim.condition, "what a mode ensures")?,
                self.claim_span(claim),
            );
            let rate = self.draft.clocks.definite(ensured.rate);
            let condition = self.binary(Binary::Implies, Leaf { rate, ..active }, ensured, span)?;
            let name = match claim.labelled {
                true => claim.name.clone(),
                false => format!(
                    "{}{}: {}",
                    self.draft.import_path, mode.name.text, claim.name
                ),
            };
            clauses.promised.push((name, condition, span));
        }
        Ok(())
    }

    /// `::idle` or `::Spec::idle`, from the contract at hand.
    pub(super) fn mode_reference(&mut self, path: &str, span: Span) -> Checked<Data> {
        let prefix = &self.draft.import_path;
        let visible = |var| {
            let home = self.draft.node.vars[var].scope;
            self.draft.place.in_check && home == self.draft.place.scope
        };
        match self.draft.modes.get(&format!("{prefix}{path}")) {
            Some(&var) if visible(var) => Ok(Data::Leaf(self.read_var(var, span))),
            _ => {
                let known = self.draft.modes.iter().filter(|(_, var)| visible(**var));
                let known = known.filter_map(|(path, _)| path.strip_prefix(prefix));
                let message = format!("there is no mode `{path}` in this contract");
                self.fail(Problem::error("unknown-name", span, message).suggest(path, known))
            }
        }
    }

    /// `times` counts the imports of this contract in the one at hand.
    fn import(&mut self, import: &Import, times: usize, clauses: &mut Clauses) -> Checked<()> {
        let name = &import.name;
        let Some(&(index, _)) = self.contract_names.get(name.text.as_str()) else {
            let problem = Problem::error(
                "unknown-name",
                name.span,
                format!("there is no contract `{}`", name.text),
            );
            return self.fail(problem.suggest(&name.text, self.contract_names.keys().copied()));
        };
        self.imported.insert(index);
        let declaration = &self.model.contracts[index];
        let (inputs, outputs) = (self.values(&import.inputs)?, self.values(&import.outputs)?);
        self.expect_count(name, &declaration.inputs, inputs.len(), name.span)?;
        self.expect_count(name, &declaration.outputs, outputs.len(), name.span)?;
        let ordinal = if times > 1 {
            format!("[{times}]")
        } else {
            String::new()
        };
        let path = format!("{}{}{ordinal}::", self.draft.import_path, name.text);
        let outer_path = std::mem::replace(&mut self.draft.import_path, path);
        let place = Place {
            frame: self.new_frame(None),
            probing: false,
            ..self.draft.place
        };
        let result = self.enter(&declaration.name, name.span, |checker| {
            checker.at(place, |checker| {
                checker.spend(checker.draft.import_path.len(), name.span)?;
                checker.bind_arguments(&declaration.inputs, inputs)?;
                checker.bind_arguments(&declaration.outputs, outputs)?;
                declaration
                    .contract
                    .iter()
                    .for_each(|contract| checker.clauses(contract, clauses));
                Ok(())
            })
        });
        self.draft.import_path = outer_path;
        result
    }

    fn bind_arguments(&mut self, groups: &[VarGroup], arguments: Vec<(Data, Span)>) -> Checked<()> {
        for ((name, group), (data, span)) in parameters(groups).zip(arguments) {
            let ty = self.resolve_type(&group.ty)?;
            self.spend_on(&name.text, &ty, span)?;
            let what = || format!("the parameter `{}`", name.text);
            self.expect_type(&data, &ty, span, what)?;
            if group.constant {
                self.expect_fixed(&data, span, what)?;
            }
            // A subrange in the signature is a property, like any other that is not an input's.
            if ty
                .named_scalars("")
                .iter()
                .any(|(_, domain)| domain.is_subrange())
            {
                let (shown, rate) = (
                    self.shown_name(&name.text),
                    self.draft.clocks.definite(Rate::Any),
                );
                let slot = self.new_stream((&shown, name.span), ty, Role::Ghost, rate)?;
                self.assign(Part::whole(&slot, name.span), &data, span)?;
                self.subrange_checks(&[slot]);
            }
            self.bind(name, Ok(Binding::Value(data)));
        }
        Ok(())
    }
}

//! Nodes and functions: signatures, bodies, and specialisation to `const` arguments.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::data::{Data, Leaf};
use super::names::{Binding, Slot};
use super::properties::Late;
use super::{Checked, Checker, Reported};
use crate::arena::deeper;
use crate::check::dialects::differs;
use crate::model::types::Scalar;
use crate::program::{
    Cause, CheckKind, ExprKind, FreeConstant, Function, NodeId, Role, Template, VarId,
};
use crate::syntax::ast::{Body, NodeDecl, Statement};
use crate::syntax::{Dialect, Problem, Span};
use crate::value::Value;

/// What a node costs however small it is, in scalars towards the limit on a program.
const NODE_OVERHEAD: usize = 50;
/// More, because a few lines can ask for any number of them.
const SPECIALISATION_OVERHEAD: usize = 500;

/// The scalars of the `const` arguments that are known, by the position of their input.
pub type Specialisation = Vec<(usize, Vec<(Scalar, Value)>)>;

#[derive(Clone, Copy)]
pub enum Instance {
    Node(NodeId),
    /// Its types depend on a `const` parameter whose value is not given.
    Template,
}

fn has_properties(body: &Body) -> bool {
    body.statements.iter().any(|statement| match statement {
        Statement::Property(..) => true,
        Statement::Automaton(automaton) => (automaton.states.iter())
            .any(|state| state.contract.is_some() || deeper(|| has_properties(&state.body))),
        _ => false,
    })
}

impl<'a> Checker<'a> {
    pub(super) fn all_nodes(&mut self) {
        let model = self.model;
        let mut templates = Vec::new();
        for (index, node) in model.nodes.iter().enumerate() {
            if let Ok(Instance::Template) = self.instance(index, Vec::new(), node.name.span) {
                templates.push((index, node));
            }
        }
        for (index, node) in templates {
            let what = "root nodes whose types depend on a `const` parameter";
            let refusal = Problem::unsupported(node.name.span, what).help(format!(
                "call `{}` from a node that gives it constants",
                node.name.text
            ));
            let specified =
                node.contract.is_some() || node.body.as_ref().is_some_and(has_properties);
            self.program.templates.push(Template {
                name: node.name.text.clone(),
                span: node.name.span,
                main: node.main,
                unchecked: specified && !self.called.contains(&index),
                refusal: refusal.locate(self.sources),
            });
        }
        for (index, contract) in model.contracts.iter().enumerate() {
            if !self.imported.contains(&index) {
                self.unused_contract(contract);
            }
        }
        self.assertions_in_callees();
    }

    /// Nothing is proved of it, but its errors should not wait for its first use.
    fn unused_contract(&mut self, contract: &'a NodeDecl) {
        let _ = self.enter(&contract.name, contract.name.span, |checker| {
            checker.aside(|checker| checker.draft_node(contract, &Vec::new()))
        });
        let message = format!(
            "no node imports the contract `{}`, so it is not checked",
            contract.name.text
        );
        (self.problems).push(Problem::warning(
            "unused-contract",
            contract.name.span,
            message,
        ));
    }

    fn assertions_in_callees(&mut self) {
        let nodes = &self.program.nodes;
        let calls = nodes.values().flat_map(|node| node.calls.values());
        let callees: BTreeSet<NodeId> = calls.map(|call| call.callee).collect();
        let checks = callees.into_iter().flat_map(|id| nodes[id].checks.values());
        for check in checks.filter(|check| check.kind == CheckKind::Assert) {
            self.problems.extend(match self.program.dialect {
                Dialect::Default => {
                    let ours = "an `assert` in a called node is assumed here";
                    Some(differs(check.span, ours, "jkind", "it is ignored"))
                }
                Dialect::Jkind => {
                    let message = "as in JKind, this `assert` is ignored where its node is called";
                    Some(Problem::warning("ignored-assert", check.span, message))
                }
                _ => None,
            });
        }
    }

    pub(super) fn instance(
        &mut self,
        index: usize,
        values: Specialisation,
        used: Span,
    ) -> Checked<Instance> {
        let key = (index, values);
        if let Some(known) = self.instances.get(&key) {
            return *known;
        }
        let declaration = &self.model.nodes[index];
        let overhead = match key.1.is_empty() {
            true => NODE_OVERHEAD,
            false => SPECIALISATION_OVERHEAD,
        };
        self.spend(overhead, used)?;
        let instance = self.enter(&declaration.name, used, |checker| {
            checker.aside(|checker| match checker.draft_node(declaration, &key.1) {
                _ if checker.draft.needs_arguments => Ok(Instance::Template),
                Ok(()) => checker.finish().map(Instance::Node),
                Err(reported) => Err(reported),
            })
        });
        self.instances.insert(key, instance);
        instance
    }

    /// A name for a specialisation that nothing else has.
    fn specialised_name(&mut self, name: &str) -> String {
        self.serial += 1;
        let mut name = format!("{name}__{}", self.serial);
        while self.node_names.contains_key(name.as_str()) {
            name.push('_');
        }
        name
    }

    fn draft_node(&mut self, declaration: &'a NodeDecl, values: &Specialisation) -> Checked<()> {
        let name = match values.is_empty() {
            true => declaration.name.text.clone(),
            false => self.specialised_name(&declaration.name.text),
        };
        let node = &mut self.draft.node;
        (node.name, node.span) = (name, declaration.name.span);
        node.declared = values.is_empty();
        node.main = declaration.main && node.declared;
        node.imported = declaration.body.is_none();
        node.has_contract = declaration.contract.is_some();
        self.draft.function = declaration.function;

        let inputs = self.declare_inputs(declaration, values);
        let outputs = self.declare_all(&declaration.outputs, Role::Output);
        let scalars =
            |slots: &[Rc<Slot>]| slots.iter().flat_map(|slot| slot.vars.clone()).collect();
        (self.draft.node.inputs, self.draft.node.outputs) = (scalars(&inputs), scalars(&outputs));
        self.subrange_checks(&inputs);
        let signature = self.draft.place;
        match &declaration.body {
            Some(body) => self.at(signature, |checker| checker.body(body, &outputs)),
            None => self.imported_outputs()?,
        }
        if let Some(contract) = &declaration.contract {
            let result = self.now_or_late(Late::Contract(contract));
            self.survive(result);
        }
        self.settle()?;
        self.late_checks()
    }

    /// Gives the calls so far their names, and everything its clock.
    pub(super) fn settle(&mut self) -> Checked<()> {
        self.spend(0, self.draft.node.span)?;
        if self.draft.failed {
            return Err(Reported);
        }
        self.name_calls();
        self.settle_clocks()
    }

    /// The locals get a frame of their own, which the node's contract does not see.
    fn body(&mut self, body: &'a Body, outputs: &[Rc<Slot>]) {
        let signature = self.draft.place.frame;
        let locals = body.locals.iter().flat_map(|group| &group.names);
        for name in locals.chain(body.constants.iter().map(|one| &one.name)) {
            if let Some(&(_, first)) = self.draft.frames[signature].names.get(&name.text) {
                self.declared_twice(name, first);
                self.draft.stray_equations = true;
            }
        }
        self.open_frame();
        let locals = self.declare_body(body);
        self.define_body(body);
        for slots in [outputs, &locals] {
            self.expect_defined(slots);
            self.subrange_checks(slots);
        }
    }

    fn declare_inputs(
        &mut self,
        declaration: &'a NodeDecl,
        values: &Specialisation,
    ) -> Vec<Rc<Slot>> {
        let mut slots = Vec::new();
        let mut positions = 0..;
        for group in &declaration.inputs {
            let ty = self.resolve_type(&group.ty);
            for (name, position) in group.names.iter().zip(&mut positions) {
                let Ok(slot) = self.declare(group, name, &name.text, (&ty, Role::Input)) else {
                    continue;
                };
                if group.constant {
                    let known = values.iter().find(|known| known.0 == position);
                    let result = self.const_input(&slot, known.map(|known| &known.1[..]));
                    self.survive(result);
                }
                slots.push(slot);
            }
        }
        self.declare_clocks(&declaration.inputs);
        slots
    }

    /// Within the node, a `const` input is a constant: it fits any clock.
    fn const_input(&mut self, slot: &Rc<Slot>, known: Option<&[(Scalar, Value)]>) -> Checked<()> {
        self.draft.const_inputs.extend(&slot.vars);
        let scalars = slot
            .vars
            .iter()
            .map(|&var| self.draft.node.vars[var].domain.scalar);
        let leaves: Vec<Leaf> = match known {
            None => slot
                .vars
                .iter()
                .map(|&var| self.read_var(var, slot.span))
                .collect(),
            Some(known) if scalars.eq(known.iter().map(|scalar| scalar.0)) => (known.iter())
                .map(|(scalar, value)| self.literal(value.clone(), *scalar, slot.span))
                .collect(),
            Some(_) => {
                let message = format!(
                    "a call gives `{}` a value that is not {}",
                    slot.name,
                    self.spell(&slot.ty)
                );
                self.rebind(&slot.name, slot.span, Binding::Broken);
                return self.mismatch(slot.span, message);
            }
        };
        let constant = self.freeze(Data::of_type(&slot.ty, &mut leaves.into_iter()), slot.span)?;
        self.rebind(&slot.name, slot.span, Binding::Constant(constant));
        Ok(())
    }

    fn imported_outputs(&mut self) -> Checked<()> {
        let (inputs, span) = (self.draft.node.inputs.clone(), self.draft.node.span);
        self.draft.has_memory = !self.draft.function;
        let mut arguments = Vec::new();
        if self.draft.function {
            self.spend(inputs.len() * self.draft.node.outputs.len() / 8, span)?;
            for &input in &inputs {
                let leaf = self.read_var(input, span);
                self.expect_base(leaf.rate, span, "an input of a function without a body")?;
                arguments.push(leaf);
            }
        }
        for output in self.draft.node.outputs.clone() {
            let kind = self.imported_output(output, &arguments);
            let (var, rate) = (self.draft.node.vars[output].clone(), self.rate_of(output));
            let value = self.add(kind, var.domain.scalar, rate, var.span);
            self.set(output, value);
        }
        Ok(())
    }

    fn imported_output(&mut self, output: VarId, arguments: &[Leaf]) -> ExprKind {
        let var = &self.draft.node.vars[output];
        let (domain, span) = (var.domain.clone(), var.span);
        if !self.draft.function {
            return ExprKind::Arbitrary(Box::new(domain), Cause::ImportedOutput);
        }
        let name = format!(
            "{}.{}",
            self.draft.node.name,
            var.name.as_deref().unwrap_or("")
        );
        if arguments.is_empty() {
            return ExprKind::Constant(self.program.constants.push(FreeConstant {
                name,
                domain,
                span,
            }));
        }
        let parameters = arguments.iter().map(|&leaf| self.scalar(leaf)).collect();
        let function = self.program.functions.push(Function {
            name,
            parameters,
            result: domain,
        });
        ExprKind::Apply(function, arguments.iter().map(|leaf| leaf.expr).collect())
    }
}

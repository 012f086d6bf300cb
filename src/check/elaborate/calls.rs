//! Calls: plain, reset, activated, and with their outputs held.

use rustc_hash::FxHashMap;

use super::clocks::{Holder, Rate, Sampling, sampled};
use super::constants::Fixed;
use super::data::{Data, Leaf};
use super::finish::Signature;
use super::nodes::Instance;
use super::{Checked, Checker, Reported, count};
use crate::program::{Call, CallId, Clock, ExprKind, NodeId, VarId};
use crate::syntax::ast::{self, Name, VarGroup};
use crate::syntax::{Problem, Span};

/// Each name of the groups, with its group.
pub fn parameters(groups: &[VarGroup]) -> impl Iterator<Item = (&Name, &VarGroup)> {
    (groups.iter()).flat_map(|group| group.names.iter().map(move |name| (name, group)))
}

/// What the ports of a call share while their clocks are worked out.
struct Site<'s> {
    name: &'s Name,
    signature: &'s Signature,
    rate: Rate,
    activation: Option<Sampling>,
    /// The caller's variable for each of the callee's that a port's clock names.
    carriers: FxHashMap<VarId, VarId>,
}

impl Checker<'_> {
    /// `implicit` is the clock of the `merge` branch that the call is, where that activates it.
    pub(super) fn call(
        &mut self,
        call: &ast::Call,
        implicit: Option<Sampling>,
        span: Span,
    ) -> Checked<Data> {
        let targets = std::mem::take(&mut self.draft.targets);
        let name = &call.callee;
        let Some(&(index, _)) = self.node_names.get(name.text.as_str()) else {
            return self.built_in(call, span);
        };
        self.called.insert(index);
        let arguments = self.values(&call.arguments)?;
        self.expect_count(name, &self.model.nodes[index].inputs, arguments.len(), span)?;
        let callee = self.callee(index, name, &arguments)?;
        let signature = self.finished[callee].signature.clone();
        if signature.has_memory {
            self.remember(span, &format!("the node `{}`, which has one", name.text))?;
        }
        let activation = call.activation.map(|id| self.sampling(id)).transpose()?;
        let activation = activation.or(implicit);
        let rate = activation.map_or(Rate::Any, sampled);
        let mut site = Site {
            name,
            signature: &signature,
            rate: self.draft.clocks.definite(rate),
            activation,
            carriers: FxHashMap::default(),
        };
        let leaves = self.pass(&mut site, &arguments)?;
        let reset = call.reset.map(|id| self.condition(id, "a reset condition"));
        let reset = reset.transpose()?;
        if let Some(reset) = reset {
            let at = self.draft.node.exprs[reset.expr].span;
            self.draft.clocks.resets.push((site.rate, reset.rate, at));
        }
        let id = self.draft.node.calls.push(Call {
            name: name.text.clone(),
            callee,
            arguments: leaves.iter().map(|leaf| leaf.expr).collect(),
            scope: self.draft.place.scope,
            clock: Clock::Base,
            reset: reset.map(|reset| reset.expr),
            span,
        });
        self.draft.clocks.assign(Holder::Call(id), site.rate);
        let outputs = self.outputs(&mut site, id, &targets, span)?;
        match (&call.defaults, activation) {
            (Some(defaults), Some(sampling)) => self.held(&outputs, defaults, sampling, span),
            _ => Ok(outputs),
        }
    }

    pub(super) fn expect_count(
        &mut self,
        name: &Name,
        groups: &[VarGroup],
        given: usize,
        span: Span,
    ) -> Checked<()> {
        let wanted = parameters(groups).count();
        if wanted == given {
            return Ok(());
        }
        let names: Vec<&str> = parameters(groups)
            .map(|(name, _)| name.text.as_str())
            .collect();
        let (callee, wanted) = (&name.text, count(wanted, "value"));
        let problem = Problem::error(
            "arguments",
            span,
            format!("`{callee}` takes {wanted}, but is given {given}"),
        );
        self.fail(match names.len() {
            2..=12 => problem.help(format!("they are {}", names.join(", "))),
            _ => problem,
        })
    }

    /// The node itself, or its specialisation to these arguments if its types depend on them.
    fn callee(&mut self, index: usize, name: &Name, arguments: &[(Data, Span)]) -> Checked<NodeId> {
        let mut literals = Vec::new();
        let mut latest = Fixed::Literal;
        let inputs = parameters(&self.model.nodes[index].inputs);
        for (position, ((input, group), (data, span))) in inputs.zip(arguments).enumerate() {
            if group.constant {
                let what = || format!("the `const` parameter `{}`", input.text);
                let fixed = self.expect_fixed(data, *span, what)?;
                latest = latest.max(fixed);
                if fixed == Fixed::Literal {
                    literals.push((position, data));
                }
            }
        }
        if let Instance::Node(id) = self.instance(index, Vec::new(), name.span)? {
            return Ok(id);
        }
        let typed = |leaf: Leaf| Some((self.scalar(leaf), self.value(leaf)?.clone()));
        let specialisation = (literals.into_iter())
            .map(|(at, data)| (at, data.leaves().into_iter().filter_map(typed).collect()));
        match self.instance(index, specialisation.collect(), name.span)? {
            Instance::Node(id) => Ok(id),
            Instance::Template if latest == Fixed::Parameter => {
                self.draft.needs_arguments = true;
                Err(Reported)
            }
            Instance::Template => {
                let what = "types that depend on a free constant";
                self.fail(Problem::unsupported(name.span, what))
            }
        }
    }

    /// Checks the arguments' types and clocks, and gives their scalars.
    fn pass(&mut self, site: &mut Site, arguments: &[(Data, Span)]) -> Checked<Vec<Leaf>> {
        let (callee, signature) = (&site.name.text, site.signature);
        let mut leaves = Vec::new();
        for (port, (data, span)) in signature.inputs.iter().zip(arguments) {
            let what = || format!("the input `{}` of `{callee}`", port.name);
            self.expect_type(data, &port.ty, *span, what)?;
            self.spend(data.width(), *span)?;
            for (&var, mut leaf) in port.vars.iter().zip(data.leaves()) {
                if signature.carriers.contains(&var) {
                    leaf.rate = self.draft.clocks.definite(leaf.rate);
                    site.carriers.insert(var, self.variable(leaf, *span));
                }
                leaves.push(leaf);
            }
        }
        let mut passed = leaves.iter();
        for (port, (_, span)) in signature.inputs.iter().zip(arguments) {
            let rate = self.port_rate(site, port.clock)?;
            for leaf in passed.by_ref().take(port.vars.len()) {
                match site.activation {
                    _ if port.constant => {}
                    Some(sampling) => self
                        .draft
                        .clocks
                        .implicit
                        .push((leaf.rate, sampling, *span)),
                    None => {
                        self.unify(rate, leaf.rate, *span, "the input and this argument")?;
                    }
                }
            }
        }
        Ok(leaves)
    }

    fn port_rate(&mut self, site: &Site, clock: Clock) -> Checked<Rate> {
        let Clock::On(var, position) = clock else {
            return Ok(site.rate);
        };
        if site.activation.is_some() {
            let what = "activated calls of nodes with clocks in their signature";
            return self.fail(Problem::unsupported(site.name.span, what));
        }
        match site.carriers.get(&var) {
            Some(&own) => Ok(sampled((own, position))),
            None => {
                let callee = &site.name.text;
                let message =
                    format!("an output of `{callee}` is on a clock that only `{callee}` can see");
                let problem = Problem::error("clock", site.name.span, message);
                self.fail(problem.help("return the clock's variable too"))
            }
        }
    }

    fn outputs(
        &mut self,
        site: &mut Site,
        call: CallId,
        targets: &[VarId],
        span: Span,
    ) -> Checked<Data> {
        let signature = site.signature;
        let ports = signature.outputs.iter();
        let scalars = ports.flat_map(|port| (0..port.vars.len()).map(move |index| (port, index)));
        let scalars: Vec<_> = scalars.collect();
        self.spend(scalars.len(), span)?;
        // An output that is the clock of another needs a variable: its target, if it has one.
        let mut made_up = FxHashMap::default();
        for (position, &(port, index)) in scalars.iter().enumerate() {
            if signature.carriers.contains(&port.vars[index]) {
                let own = match targets.len() == scalars.len() {
                    true => targets[position],
                    false => *made_up.entry(position).or_insert(self.made_up(
                        port.scalars[index],
                        Rate::Any,
                        span,
                    )),
                };
                site.carriers.insert(port.vars[index], own);
            }
        }
        let mut leaves = Vec::new();
        for (position, &(port, index)) in scalars.iter().enumerate() {
            let rate = self.port_rate(site, port.clock)?;
            let mut leaf = self.add(
                ExprKind::Output(call, position),
                port.scalars[index],
                rate,
                span,
            );
            if let Some(&var) = made_up.get(&position) {
                self.set(var, leaf);
                leaf = self.read_var(var, span);
                self.unify(leaf.rate, rate, span, "the outputs")?;
            }
            leaves.push(leaf);
        }
        let mut leaves = leaves.into_iter();
        let values = (signature.outputs.iter()).map(|port| Data::of_type(&port.ty, &mut leaves));
        Ok(Data::list(values.collect()))
    }

    /// `condact`: the outputs keep their values between the call's ticks.
    fn held(
        &mut self,
        outputs: &Data,
        defaults: &[ast::ExprId],
        sampling: Sampling,
        span: Span,
    ) -> Checked<Data> {
        self.remember(span, "`condact`")?;
        let values: Vec<Data> = self
            .values(defaults)?
            .into_iter()
            .map(|(data, _)| data)
            .collect();
        let mut initial = Vec::new().into_iter();
        if !values.is_empty() {
            let defaults = Data::list(values);
            self.expect_alike(outputs, &defaults, span, "the outputs and their defaults")?;
            initial = defaults.leaves().into_iter();
        }
        let rate = self.rate_of(sampling.0);
        self.map(outputs, span, |checker, output| {
            let var = checker.made_up(checker.scalar(output), rate, span);
            checker.hold(var, output, sampling, initial.next(), span)?;
            Ok(checker.read_var(var, span))
        })
    }
}

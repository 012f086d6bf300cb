//! Properties, assertions and contracts as checks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::logic;
use super::parameters::Generics;
use super::promises::{is_excused, new_contract, promising};
use super::refinements;
use super::session::{Checked, Reported};
use super::streams::{self, Part};
use super::type_arguments;
use super::typer::{Binding, Place, Stance, Typer};
use crate::arena::deeper;
use crate::check::names::{BuiltIn, Meaning};
use crate::model::operators::Binary;
use crate::model::types::Scalar;
use crate::model::{CheckKind, Claim, ContractId, ExprId, Node, Role, VarId};
use crate::syntax::ast::{self, ExprKind as Source, Goal, Import, Mode, VarGroup, parameters};
use crate::syntax::{Dialect, Problem, Span};

/// What may hold probes, and then waits until the rest of its node is known.
#[derive(Clone, Copy)]
pub enum Specification<'a> {
    Contract(&'a ast::Contract),
    Assert(&'a ast::Claim),
    Property(&'a ast::Claim, &'a Goal),
}

impl<'a> Specification<'a> {
    pub fn has_probe(self, typer: &Typer) -> bool {
        let names = typer.session.names;
        let probes = |id| {
            (typer.session.syntax.parts(id)).any(|part| match &part.kind {
                Source::Name(_) => matches!(names.meaning(part.span), Some(Meaning::Open(_))),
                // Its mode may name a state that is also a value of an enumeration.
                Source::Sentence(it) => it.scope.is_some(),
                Source::Call(call) => matches!(
                    names.meaning(call.callee.span),
                    Some(Meaning::BuiltIn(BuiltIn::Active | BuiltIn::Next))
                ),
                _ => false,
            })
        };
        match self {
            Self::Contract(contract) => contract.expressions().any(probes),
            Self::Property(_, Goal::Provided(proviso)) if probes(*proviso) => true,
            Self::Assert(claim) | Self::Property(claim, _) => probes(claim.condition),
        }
    }

    pub fn check(self, typer: &mut Typer<'_, 'a>, mut place: Place) {
        place.in_check = true;
        let result = typer.at(place, |typer| match self {
            Self::Contract(written) => {
                contract(typer, written);
                Ok(())
            }
            Self::Assert(claim) => assertion(typer, claim),
            Self::Property(claim, goal) => property(typer, claim, goal),
        });
        typer.survive(result);
    }
}

/// Puts the checks in the order of the text, and numbers those that share a name.
pub fn arrange(node: &mut Node) {
    let mut checks: Vec<_> = node.checks.values().cloned().collect();
    checks.sort_by_key(|check| check.span);
    let written: FxHashSet<String> = checks.iter().map(|check| check.name.clone()).collect();
    let mut counts = FxHashMap::<String, usize>::default();
    // What is proved keeps its name, rather than an assertion with the same text.
    let (asserts, others): (Vec<_>, Vec<_>) =
        (checks.iter_mut()).partition(|check| check.kind == CheckKind::Assert);
    for check in others.into_iter().chain(asserts) {
        let base = check.name.clone();
        let count = counts.entry(base.clone()).or_default();
        *count += 1;
        while *count > 1 {
            check.name = format!("{base} ({count})");
            if !written.contains(&check.name) {
                break;
            }
            *count += 1;
        }
    }
    node.checks = checks.into_iter().collect();
}

fn assertion(typer: &mut Typer, claim: &ast::Claim) -> Checked<()> {
    // No dialect has `--%ASSUME`, so in each it means what a contract's `assume` does.
    if let ast::Expr {
        kind: Source::Sentence(_),
        span,
        ..
    } = *typer.source(claim.condition)
    {
        let holds = Claim::Holds(typer.condition(claim.condition, "an assumption")?);
        typer.add_check(CheckKind::Assume, claim.name.clone(), holds, span);
        return Ok(());
    }
    if typer.dialect() == Dialect::Velus {
        let span = typer.span(claim.condition);
        let problem = Problem::warning(
            "ignored-assert",
            span,
            "as in Vélus, this `assert` is ignored",
        );
        typer.report(
            problem.help("to assume it, write `(*@contract assume ...; *)` after the signature"),
        );
        return Ok(());
    }
    let (condition, whole) = (
        logic::formula(
            typer,
            claim.condition,
            Stance::Assumed(true),
            "an assertion",
        )?,
        typer.source(claim.condition),
    );
    typer.add_check(
        CheckKind::Assert,
        claim.name.clone(),
        Claim::Holds(condition),
        whole.span,
    );
    typer.node.asserts = true;
    let Source::Binary(ast::Binary::Arrow, first, then) = whole.kind else {
        return Ok(());
    };
    let (message, help) = match (&typer.source(first).kind, &typer.source(then).kind) {
        (Source::Binary(ast::Binary::Equal, ..), _) if !typer.source(first).bracketed => (
            "this reads as `(x = a) -> b`: after the first tick it assumes `b` alone, \
             and time stops where that cannot hold",
            "write `x = (a -> b)`, or `=>` for an implication, or `(x = a) -> b` if this is meant",
        ),
        (_, Source::Unary(ast::Unary::Pre, _)) => (
            "after the first tick this assumes only the past, so time stops once that is false",
            "assume it at the tick where it is decided, without `pre`",
        ),
        _ => return Ok(()),
    };
    typer.report(Problem::warning("assert-arrow", whole.span, message).help(help));
    Ok(())
}

fn property(typer: &mut Typer, claim: &ast::Claim, goal: &Goal) -> Checked<()> {
    let (name, span) = (claim.name.clone(), typer.span(claim.condition));
    let stance = Stance::Proved(!matches!(goal, Goal::Reachable { .. }));
    let condition = logic::formula(typer, claim.condition, stance, "a property")?;
    match *goal {
        Goal::Invariant => {
            typer.add_check(CheckKind::Property, name, Claim::Holds(condition), span)
        }
        Goal::Lemma => typer.add_check(CheckKind::Lemma, name, Claim::Holds(condition), span),
        Goal::Provided(id) => {
            let (proviso, at) = (typer.condition(id, "a proviso")?, typer.span(id));
            let witness = format!("{name} (the proviso is reachable)");
            typer.add_check(
                CheckKind::Property,
                name,
                Claim::Provided(proviso, condition),
                span,
            );
            typer.add_check(
                CheckKind::Reachable,
                witness,
                Claim::Unreached(proviso, None, None),
                at,
            );
        }
        Goal::Reachable { from, within } => {
            let mut bound = |id: Option<_>| id.map(|id| typer.integer(id, "bounds")).transpose();
            let claim = Claim::Unreached(condition, bound(from)?, bound(within)?);
            typer.add_check(CheckKind::Reachable, name, claim, span);
        }
    }
    Ok(())
}

fn contract<'a>(typer: &mut Typer<'_, 'a>, written: &'a ast::Contract) {
    typer.modes.clear();
    let id = new_contract(typer, written.span);
    let mut clauses = Clauses {
        typer,
        id,
        promises: Vec::new(),
    };
    clauses.add_all(written);
    let (kind, _) = promising(clauses.typer);
    for (name, claim, span) in clauses.promises {
        typer.add_check(kind, name, claim, span);
    }
    if let Some(&first) = typer.node.contracts[id].modes.first() {
        let (name, span) = (
            "some mode is active".to_owned(),
            typer.node.vars[first].span,
        );
        typer.add_check(CheckKind::SomeModeActive, name, Claim::SomeMode(id), span);
    }
}

/// A name that no other stream of the scope has: `Spec::x` within an import, else `x`.
fn shown_name(typer: &Typer, name: &str) -> String {
    let mut shown = format!("{}{name}", typer.import_path);
    while typer.directory.has_stream(typer.place.scope, &shown) {
        shown = format!("contract::{shown}");
    }
    shown
}

/// Gathers the clauses of a contract and of all that it imports.
struct Clauses<'t, 's, 'a> {
    typer: &'t mut Typer<'s, 'a>,
    id: ContractId,
    promises: Vec<(String, Claim, Span)>,
}

impl<'a> Clauses<'_, '_, 'a> {
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Checked<()>) {
        let result = work(self);
        self.typer.survive(result);
    }

    /// Declares all the contract's names first, so that the order of its clauses is free.
    fn add_all(&mut self, contract: &'a ast::Contract) {
        self.typer.local_constants(&contract.constants);
        let declare =
            |it: &(Vec<_>, _)| streams::declare_all(self.typer, &it.0, Role::Ghost, shown_name);
        let ghosts: Vec<_> = contract.ghosts.iter().map(declare).collect();
        let modes: Vec<_> = contract
            .modes
            .iter()
            .map(|it| self.declare_mode(it))
            .collect();
        let mut seen = FxHashMap::<&str, usize>::default();
        for import in &contract.imports {
            let times = seen.entry(&import.name.text).or_default();
            *times += 1;
            self.attempt(|clauses| clauses.import(import, *times));
        }
        for ((groups, value), vars) in contract.ghosts.iter().zip(ghosts) {
            streams::declare_clocks(self.typer, groups);
            self.attempt(|Clauses { typer, .. }| {
                let whole = |var| Part::whole(typer, var, typer.node.vars[var].span);
                let parts: Vec<Part> = vars?.into_iter().map(whole).collect();
                streams::define(typer, &parts, *value)?;
                refinements::of_streams(typer, groups)
            });
        }
        for claim in &contract.assumes {
            self.attempt(|clauses| clauses.assume(claim));
        }
        for claim in &contract.guarantees {
            self.attempt(|clauses| clauses.promise(claim, None, claim.name.clone(), "a guarantee"));
        }
        for (mode, var) in contract.modes.iter().zip(modes) {
            self.attempt(|clauses| clauses.define_mode(mode, var?));
        }
    }

    fn unsampled(&mut self, claim: &ast::Claim, what: &'static str) -> Checked<ExprId> {
        let condition = self.typer.condition(claim.condition, what)?;
        let span = self.typer.span(claim.condition);
        self.typer.node.unsampled.push((condition, span, what));
        Ok(condition)
    }

    fn assume(&mut self, claim: &ast::Claim) -> Checked<()> {
        let condition = self.unsampled(claim, "an assumption")?;
        let (name, span) = (claim.name.clone(), self.typer.span(claim.condition));
        (self.typer).add_check(CheckKind::Assume, name, Claim::Holds(condition), span);
        if is_excused(self.typer) {
            (self.typer.node.contracts[self.id].assumptions).push(condition);
        }
        Ok(())
    }

    fn promise(
        &mut self,
        claim: &ast::Claim,
        mode: Option<VarId>,
        name: String,
        what: &str,
    ) -> Checked<()> {
        let (_, stance) = promising(self.typer);
        let condition = logic::formula(self.typer, claim.condition, stance, what)?;
        let promised = Claim::Promised(self.id, mode, condition);
        (self.promises).push((name, promised, self.typer.span(claim.condition)));
        Ok(())
    }

    fn declare_mode(&mut self, mode: &Mode) -> Checked<VarId> {
        let (typer, ast::Name { text, span }) = (&mut *self.typer, &mode.name);
        let path = format!("{}{text}", typer.import_path);
        if let Some(&first) = typer.modes.get(&path) {
            let first = typer.node.vars[first].span;
            return typer.fail(Problem::twice(text, *span, first));
        }
        let (shown, ty) = (shown_name(typer, text), typer.session.plain(Scalar::Bool));
        let var = streams::add_stream(typer, (&shown, *span), ty, Role::Mode)?;
        typer.modes.insert(path, var);
        Ok(var)
    }

    fn define_mode(&mut self, mode: &Mode, var: VarId) -> Checked<()> {
        let requires = mode
            .requires
            .iter()
            .map(|it| self.unsampled(it, "a requirement"));
        let (requires, span): (Vec<_>, _) = (requires.collect::<Checked<_>>()?, mode.name.span);
        let all = self.typer.join(Binary::And, &requires, span)?;
        streams::assign(self.typer, &Part::whole(self.typer, var, span), all, span)?;
        self.typer.node.contracts[self.id].modes.push(var);
        for claim in &mode.ensures {
            let name = match claim.labelled {
                true => claim.name.clone(),
                false => format!(
                    "{}{}: {}",
                    self.typer.import_path, mode.name.text, claim.name
                ),
            };
            self.promise(claim, Some(var), name, "what a mode ensures")?;
        }
        Ok(())
    }

    /// `times` counts the imports of this contract in the one at hand.
    fn import(&mut self, import: &Import, times: usize) -> Checked<()> {
        let (typer, name) = (&mut *self.typer, &import.name);
        let Some(Meaning::Contract(index)) = typer.session.names.meaning(name.span) else {
            return Err(Reported);
        };
        typer.session.imported.insert(index);
        let declaration = &typer.session.syntax.contracts[index];
        let inputs = typer.arguments(name, &declaration.inputs, &import.inputs, name.span)?;
        let outputs = typer.arguments(name, &declaration.outputs, &import.outputs, name.span)?;
        let given = inputs.iter().chain(&outputs).map(|it| it.0);
        let ports = parameters(&declaration.inputs).chain(parameters(&declaration.outputs));
        let types =
            type_arguments::of(typer, (name, &import.types), declaration, ports.zip(given))?;
        let ordinal = if times > 1 {
            format!("[{times}]")
        } else {
            String::new()
        };
        let path = format!("{}{}{ordinal}::", typer.import_path, name.text);
        typer.spend(path.len(), name.span)?;
        typer.session.enter(&declaration.name, name.span)?;
        typer.node.sound &= !typer.session.names.faulty.contains(&declaration.name.span);
        let outer_path = std::mem::replace(&mut typer.import_path, path);
        let probing = std::mem::replace(&mut typer.place.probing, false);
        let own = Generics::of(typer.session, &declaration.parameters, &types);
        let generics = std::mem::replace(&mut typer.generics, own);
        let bound = (self.bind(&declaration.inputs, inputs))
            .and_then(|()| self.bind(&declaration.outputs, outputs));
        if let (Ok(()), Some(contract)) = (bound, &declaration.contract) {
            deeper(|| self.add_all(contract));
        }
        (self.typer.import_path, self.typer.place.probing) = (outer_path, probing);
        self.typer.generics = generics;
        self.typer.session.leave();
        bound
    }

    fn bind(&mut self, groups: &[VarGroup], arguments: Vec<(ExprId, Span)>) -> Checked<()> {
        let typer = &mut *self.typer;
        for ((name, group), (value, span)) in parameters(groups).zip(arguments) {
            let ty = typer.written_type(&group.ty)?;
            typer.spend_on(&name.text, &ty, span)?;
            typer.expect_type(&[value], &ty, span, || {
                format!("the parameter `{}`", name.text)
            })?;
            // A subrange in the signature is a property, like any other that is not an input's.
            if ty.subrange_claim("").is_some() {
                let shown = shown_name(typer, &name.text);
                let var = streams::add_stream(typer, (&shown, name.span), ty, Role::Ghost)?;
                streams::assign(typer, &Part::whole(typer, var, name.span), value, span)?;
            }
            typer.bindings.insert(name.span, Binding::Value(value));
        }
        refinements::of_streams(typer, groups)
    }
}

//! What each proof of a task takes for granted.
//!
//! A constraint counts if it shares an input or a function with the goal, directly or through other
//! constraints. Any other can be met whatever the goal reads, so the proof would hold without it.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::arena::reach;
use crate::horn::clauses::Choice;
use crate::model::Numbers;
use crate::model::types::{Domain, Scalar};
use crate::options::Options;
use crate::outcome::{Premise, PremiseKind, PropertyReport, Verdict};
use crate::program::{Cause, ExprKind, FunctionId};
use crate::syntax::{Sources, Span};
use crate::system::System;
use crate::term::{Node, Op, Sort, Term, Var};
use crate::verify::task::Task;
use crate::verify::task::constraint::Author;
use crate::verify::task::encoded::Compiled;

/// What a goal or a constraint may depend on, at any distance in time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Input(Var),
    Function(u32),
    Constraint(usize),
    Arithmetic(Sort),
    /// The lowering has relied on it, whatever the goal still reads.
    FiniteInputs,
}

pub struct Premises {
    /// A premise, with the imported node whose word it is.
    stated: FxHashMap<Source, (Premise, Option<String>)>,
    /// What a constraint reads, and the constraints that read an input or a function.
    linked: FxHashMap<Source, Vec<Source>>,
}

fn sources_of(system: &System, term: Term) -> IndexSet<Source> {
    let (cone, terms) = (system.cone_of(vec![term]), &system.terms);
    let source = |&term: &Term| match terms.node(term) {
        Node::Op(Op::Apply(function, _), _) => Some(Source::Function(*function)),
        Node::Op(Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::ToReal, _) => {
            Some(Source::Arithmetic(terms.sort(term)))
        }
        _ => None,
    };
    let inputs = cone.inputs.iter().map(|&it| Source::Input(it));
    inputs.chain(cone.terms.iter().filter_map(source)).collect()
}

fn range(name: &str, domain: &Domain) -> Option<String> {
    let [low, high] = [&domain.low, &domain.high]
        .map(|bound| bound.as_ref().map_or("*".to_owned(), ToString::to_string));
    (domain.is_subrange()).then(|| format!("{name} in [{low}, {high}]"))
}

impl Premises {
    pub fn new(task: &Task, compiled: &Compiled, options: &Options, sources: &Sources) -> Self {
        let (system, program) = (&compiled.system, &task.program);
        let (mut stated, mut linked) = (FxHashMap::default(), FxHashMap::default());
        let mut state = |source, kind, text, span: Option<Span>, node: Option<&String>| {
            let location = span.map(|it| sources.locate(it));
            stated.insert(
                source,
                (
                    Premise {
                        kind,
                        text,
                        location,
                    },
                    node.cloned(),
                ),
            );
        };
        for (at, it) in task.constraints.iter().enumerate() {
            let (check, own) = (task.check(it.site), Source::Constraint(at));
            let (kind, node) = match it.author {
                Author::Import => (
                    PremiseKind::ImportedContract,
                    Some(task.node(it.site.0).title()),
                ),
                Author::Loop => (PremiseKind::AlgebraicLoop, None),
                _ => (PremiseKind::Assumption, None),
            };
            state(own, kind, task.name_of(it.site), Some(check.span), node);
            let read = sources_of(system, system.later.assumptions[at]);
            for &source in read
                .iter()
                .filter(|it| !matches!(it, Source::Arithmetic(_)))
            {
                linked.entry(source).or_insert_with(Vec::new).push(own);
            }
            linked.insert(own, Vec::from_iter(read));
        }
        for input in system.signature.inputs() {
            let (instance, choice) = compiled.choice(input);
            let (node, mut kind, mut owner) = (task.node(instance), PremiseKind::InputRange, None);
            let (text, span) = match choice {
                Choice::Input(at) | Choice::ConstInput(at) => {
                    let var = &task.root_node().vars[node.inputs[at]];
                    (
                        range(var.name.as_deref().unwrap_or_default(), &var.domain),
                        var.span,
                    )
                }
                Choice::Constant(id) => {
                    let constant = &program.constants[id];
                    (
                        range(
                            &crate::run::unknown_title(&task.program, &constant.name),
                            &constant.domain,
                        ),
                        constant.span,
                    )
                }
                Choice::Arbitrary(id) => {
                    let expr = &node.exprs[id];
                    let ExprKind::Arbitrary(domain, Cause::ImportedOutput) = &expr.kind else {
                        continue;
                    };
                    (kind, owner) = (PremiseKind::ImportedContract, Some(node.title()));
                    let name = task.qualify(instance, &task.node(instance).labels.brief(expr.span));
                    (range(&name, domain), expr.span)
                }
            };
            if let Some(text) = text {
                state(Source::Input(input), kind, text, Some(span), owner);
            }
        }
        for (FunctionId(id), function) in program.functions.iter().filter(|it| !it.1.is_floating())
        {
            let name = crate::run::unknown_title(&task.program, &function.name);
            let text = range(&name, &function.result).unwrap_or(name);
            state(
                Source::Function(id),
                PremiseKind::UninterpretedFunction,
                text,
                None,
                None,
            );
        }
        let root = task.root_node();
        if (root.inputs.iter()).any(|&it| root.vars[it].domain.format().is_some()) {
            let text = "each floating-point input is finite".to_owned();
            state(
                Source::FiniteInputs,
                PremiseKind::InputRange,
                text,
                None,
                None,
            );
        }
        // The terms of machine integers are integers too.
        let has_int = |(_, it): (_, &crate::run::Instance)| {
            let mut exprs = program.nodes[it.node].exprs.values();
            exprs.any(|it| it.scalar == Scalar::Int && matches!(it.kind, ExprKind::Binary(..)))
        };
        let numbers = program.conventions.numbers;
        let mut exact = match numbers {
            Numbers::Unbounded => vec![(Sort::Real, "`real` does not round")],
            Numbers::Machine => Vec::new(),
            Numbers::ExactReals => {
                let text = "`double` and `single` do not round, by --exact-reals";
                vec![(Sort::Real, text), (Sort::Int, text)]
            }
        };
        if numbers == Numbers::Unbounded
            && options.int_bits.is_none()
            && task.instances.iter().any(has_int)
        {
            exact.push((Sort::Int, "`int` does not overflow"));
        }
        for (sort, text) in exact {
            state(
                Source::Arithmetic(sort),
                PremiseKind::ExactArithmetic,
                text.to_owned(),
                None,
                None,
            );
        }
        Self { stated, linked }
    }

    /// Lists the premises of a goal of the task's system.
    pub fn enter(&self, system: &System, goal: usize, property: &mut PropertyReport) {
        let read = sources_of(system, system.later.goals[goal]);
        let reached = reach(
            read.into_iter().chain([Source::FiniteInputs]),
            |source, next| next.extend(self.linked.get(&source).into_iter().flatten()),
        );
        let mut found = Vec::from_iter(reached.iter().filter_map(|it| self.stated.get(it)));
        let place = |it: &Premise| it.location.as_ref().map(|at| (at.line, at.column));
        found.sort_by_key(|(it, _)| (it.kind, place(it), &it.text));
        found.dedup_by(|a, b| a.0.kind == PremiseKind::ExactArithmetic && a.0.text == b.0.text);
        let nodes = IndexSet::<&String>::from_iter(found.iter().flat_map(|it| &it.1));
        property.rests_on = nodes.into_iter().cloned().collect();
        if property.verdict == Verdict::Valid {
            property.premises = found.into_iter().map(|it| it.0.clone()).collect();
        }
    }
}

//! Which site of the program draws each of the interpreter's arbitrary values.

use std::num::NonZeroU64;

use rustc_hash::{FxHashMap, FxHashSet};

use super::instances::{InstanceId, Instances};
use super::oracle::{Oracle, Site, within};
use crate::arena::Id;
use crate::interpret::{self, Guess, Loops, Machine, Question, Traced};
use crate::model::types::{Domain, Scalar};
use crate::model::{Carrier, UnknownId};
use crate::program::{CheckId, ExprId, ExprKind, Node, NodeId, Program, Start};
use crate::value::{Number, Value};

/// Both number their instances breadth first, so each has the same number on both sides.
pub struct Links<'p> {
    pub program: &'p Program,
    pub instances: &'p Instances,
    /// The equations of algebraic loops, which no typed node has as checks.
    pub loops: Vec<(InstanceId, CheckId)>,
    unknowns: FxHashMap<(UnknownId, u32), Site>,
}

impl<'p> Links<'p> {
    pub fn new(program: &'p Program, instances: &'p Instances) -> (Self, Machine<'p>) {
        let source = |node: NodeId| program.nodes[node].source.as_deref();
        let (mut unknowns, mut seen) = (FxHashMap::default(), FxHashSet::default());
        for (instance, it) in instances.iter().filter(|it| seen.insert(it.1.node)) {
            for &(unknown, expr) in source(it.node).iter().flat_map(|it| &it.unknowns) {
                unknowns.entry(unknown).or_insert(Site { instance, expr });
            }
        }
        let root = source(instances.root()).expect("a program has no node with an error");
        let machine = Machine::new(&root.model, root.node, &loops(program));
        let loops = instances.iter().flat_map(|(at, it)| {
            let cut = source(it.node).into_iter().flat_map(|it| it.loops.keys());
            cut.map(move |&check| (at, check))
        });
        let loops = loops.collect();
        let links = Self {
            program,
            instances,
            loops,
            unknowns,
        };
        (links, machine)
    }

    pub fn node(&self, instance: InstanceId) -> &'p Node {
        &self.program.nodes[self.instances[instance].node]
    }
}

fn loops(program: &Program) -> Loops {
    let sources = program
        .nodes
        .values()
        .filter_map(|node| node.source.as_deref());
    let cut = sources.flat_map(|source| {
        source
            .loops
            .values()
            .filter_map(|&var| match source.var(var)? {
                Carrier::Var(var, offset) => Some((source.node, var, offset as usize)),
                Carrier::Expr(..) => None,
            })
    });
    cut.collect()
}

/// What has been drawn in one step.
#[derive(Default)]
pub struct Draws {
    pub tick: usize,
    pub values: FxHashMap<Site, Traced<Value>>,
    pub round: Option<fn(&Number) -> Number>,
    /// The oracle has guessed, in this step or an earlier one.
    pub has_guessed: bool,
}

impl Draws {
    pub fn rounded(&self, value: Value, scalar: Scalar) -> Value {
        match self.round {
            Some(round) if scalar == Scalar::Real => round(value.number()).into(),
            _ => value,
        }
    }
}

pub fn guessed_site(guess: Guess) -> Option<Site> {
    let code = guess?.get() - 1;
    Some(Site {
        instance: InstanceId::new((code >> 32) as usize),
        expr: ExprId(code as u32),
    })
}

/// Puts the interpreter's questions to an oracle that knows the program's sites.
pub struct Bridge<'t> {
    pub links: &'t Links<'t>,
    pub oracle: &'t mut dyn Oracle,
    pub draws: &'t mut Draws,
}

impl interpret::Oracle for Bridge<'_> {
    fn answer(&mut self, question: Question) -> Option<Traced<Value>> {
        let links = self.links;
        let (Question::Open(at, ..) | Question::Solution(at, ..) | Question::Apply(at, ..)) =
            question;
        let instance = InstanceId::new(at.index());
        let node = links.node(instance);
        let source = node.source.as_deref()?;
        let expr = match question {
            Question::Open(_, id, offset) => *source.choices.get(&(id, offset as u32))?,
            Question::Solution(_, var, offset) => {
                let scalar = Some(Carrier::Var(var, offset as u32));
                let var = source
                    .loops
                    .values()
                    .find(|&&cut| source.var(cut) == scalar)?;
                node.vars[*var].definition?
            }
            Question::Apply(_, unknown, offset, arguments) => {
                let site = *links.unknowns.get(&(unknown, offset as u32))?;
                let ExprKind::Apply(id, _) = links.node(site.instance).exprs[site.expr].kind else {
                    return Some(self.draw(site));
                };
                let answer = self.oracle.apply(id, arguments);
                return Some(self.accept(site, &links.program.functions[id].result, answer));
            }
        };
        Some(self.draw(Site { instance, expr }))
    }
}

impl Bridge<'_> {
    /// The value of an expression all of whose memories are still empty. It is more than one site
    /// only for JKind, whose `pre (x + 1)` is `pre x + 1`.
    fn draw(&mut self, site: Site) -> Traced<Value> {
        if let Some(known) = self.draws.values.get(&site) {
            return known.clone();
        }
        let (program, node) = (self.links.program, self.links.node(site.instance));
        let (expr, mut guess) = (&node.exprs[site.expr], None);
        let mut operand = |expr| {
            let (value, own) = crate::arena::deeper(|| self.draw(Site { expr, ..site }));
            guess = guess.or(own);
            value
        };
        let is_nonzero = |id| node.number(id).is_some_and(|it| !it.is_zero());
        let drawn = match expr.kind {
            ExprKind::Literal(ref value) => (value.clone(), None),
            ExprKind::Unary(operator, a) => (operator.apply(&operand(a)), guess),
            ExprKind::Binary(operator, a, b) => (operator.apply(&operand(a), &operand(b)), guess),
            ExprKind::If(test, yes, no) => {
                let branch = if operand(test).is_true() { yes } else { no };
                (operand(branch), guess)
            }
            ExprKind::Divide(division, a, b) if is_nonzero(b) => {
                let quotient = division.apply(operand(a).number(), operand(b).number());
                (quotient.unwrap_or(Number::ZERO).into(), guess)
            }
            ExprKind::Constant(id) => {
                let answer = self.oracle.constant(id);
                self.accept(site, &program.constants[id].domain, answer)
            }
            ExprKind::Arbitrary(ref domain, _)
            | ExprKind::Pre(_, Start::Arbitrary(ref domain) | Start::Kept(ref domain)) => {
                self.arbitrary(site, domain)
            }
            _ => self.arbitrary(site, &Domain::of(expr.scalar, &program.enums)),
        };
        self.draws.values.insert(site, drawn.clone());
        drawn
    }

    fn arbitrary(&mut self, site: Site, domain: &Domain) -> Traced<Value> {
        let answer = (self.oracle).arbitrary(self.draws.tick, site.instance, site.expr, domain);
        self.accept(site, domain, answer)
    }

    fn accept(&mut self, site: Site, domain: &Domain, answer: Value) -> Traced<Value> {
        let code = (u64::from(site.instance.0) << 32 | u64::from(site.expr.0)) + 1;
        let guess = NonZeroU64::new(code).filter(|_| self.oracle.guessed());
        self.draws.has_guessed |= guess.is_some();
        (
            self.draws.rounded(within(domain, answer), domain.scalar),
            guess,
        )
    }
}

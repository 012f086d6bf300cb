//! Consecutive ticks of a system as formulas. A memory is the term that the tick before stored.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use z3::FuncDecl;
use z3::ast::{BV, Bool, Dynamic, Int};

use super::equalities::{Definition, definitions};
use super::formula::{Formula, Translation, width_of, z3_sort};
use super::solver::{Hints, Pipeline};
use crate::arena::{Id, deeper};
use crate::system::System;
use crate::system::lemmas::ProofStep;
use crate::term::{Node, Op, Sort, Term, Terms, Var};

/// Where tick 0 of a [`Run`] lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    Initial,
    /// At any later tick, from any state.
    Anywhere,
}

pub struct Run<'s> {
    system: &'s System,
    start: Start,
    pub translation: Translation,
    definitions: IndexMap<Var, Definition>,
    /// A name for each choice that is tested for equality, where Z3 is to go branch by branch.
    names: Option<IndexMap<Int, Int>>,
    terms: FxHashMap<(usize, Term), Formula>,
    vars: FxHashMap<(usize, Var), Formula>,
}

fn has_floor(terms: &Terms) -> bool {
    (0..terms.len()).any(|at| terms.operands_of(Op::Floor, Term::new(at)).is_some())
}

impl<'s> Run<'s> {
    /// The facts of `given` must be hypotheses at each tick that is read, but for the initial one.
    pub fn new(system: &'s System, start: Start, given: &[&ProofStep], hints: Hints) -> Self {
        let declare = |((_, parameters, result), position): (&(String, Vec<Sort>, Sort), u32)| {
            let parameters: Vec<_> = parameters.iter().map(|&sort| z3_sort(sort)).collect();
            FuncDecl::new(position, &Vec::from_iter(&parameters), &z3_sort(*result))
        };
        let setting = (hints.settings)(0).filter(|it| it.pipeline == Pipeline::Branches);
        let functions = system.signature.functions.iter().zip(0..);
        Self {
            system,
            start,
            translation: Translation {
                as_bits: hints.as_bits,
                tracks_ratios: has_floor(&system.terms)
                    || given.iter().any(|proof_step| has_floor(&proof_step.terms)),
                functions: functions.map(declare).collect(),
                ranges: Vec::new(),
            },
            definitions: definitions(given),
            names: setting.map(|_| IndexMap::new()),
            terms: FxHashMap::default(),
            vars: FxHashMap::default(),
        }
    }

    fn is_first(&self, tick: usize) -> bool {
        tick == 0 && self.start == Start::Initial
    }

    /// Any value of the variable's type. The bounds of a memory count only if they are a machine
    /// integer's or give the width of a vector.
    fn free(&mut self, var: Var) -> Formula {
        let signature = &self.system.signature;
        let range = &signature.ranges[var];
        let bounds = (range.low.as_ref().zip(range.high.as_ref()))
            .filter(|_| self.translation.as_bits && range.sort == Sort::Int);
        let free = match bounds.map(|(low, high)| width_of(low).max(width_of(high))) {
            Some(width) => Formula::Bits(BV::fresh_const("v", width)),
            None => anything(range.sort),
        };
        if !signature.is_memory(var) || range.is_word || bounds.is_some() {
            let fits = self.fits(var, &free);
            self.translation.ranges.push(fits);
        }
        free
    }

    pub fn fits(&mut self, var: Var, value: &Formula) -> Bool {
        let range = &self.system.signature.ranges[var];
        let bounds = [range.low.as_ref(), range.high.as_ref()];
        self.translation.within(value, range.sort, bounds)
    }

    /// Fixes an input of tick 0, which nothing has read yet.
    pub fn choose(&mut self, input: Var, value: Formula) {
        assert!(self.vars.insert((0, input), value).is_none());
    }

    pub fn var(&mut self, tick: usize, var: Var) -> Formula {
        if let Some(known) = self.vars.get(&(tick, var)) {
            return known.clone();
        }
        let range = &self.system.signature.ranges[var];
        let made = deeper(|| match self.definitions.get(&var) {
            _ if !self.system.signature.is_memory(var) => self.free(var),
            _ if self.is_first(tick) => self.translation.constant(&range.default, range.sort),
            Some(Definition::Constant(value)) => self.translation.constant(value, range.sort),
            Some(&Definition::Memory(other)) => self.var(tick, other),
            Some(Definition::Ratio(grain)) if tick == 0 => {
                Formula::ratio(Int::fresh_const("v"), grain.clone())
            }
            _ if tick == 0 => self.free(var),
            _ => self.stored(tick - 1, var),
        });
        self.vars.insert((tick, var), made.clone());
        made
    }

    pub fn stored(&mut self, tick: usize, memory: Var) -> Formula {
        self.term(tick, self.system.frame(self.is_first(tick)).next[&memory])
    }

    fn term(&mut self, tick: usize, term: Term) -> Formula {
        if let Some(known) = self.terms.get(&(tick, term)) {
            return known.clone();
        }
        let made = self.translate(
            (&self.system.terms, term),
            |run, operand| run.term(tick, operand),
            |run, var| run.var(tick, var),
        );
        self.terms.insert((tick, term), made.clone());
        made
    }

    fn translate(
        &mut self,
        (terms, term): (&Terms, Term),
        mut operand: impl FnMut(&mut Self, Term) -> Formula,
        var: impl FnOnce(&mut Self, Var) -> Formula,
    ) -> Formula {
        deeper(|| match terms.node(term) {
            Node::Const(value) => self.translation.constant(value, terms.sort(term)),
            Node::Var(found) => var(self, *found),
            // Two lookups at one index are compared cell by cell, which spares Z3 each pair of cells.
            Node::Op(op @ (Op::AtMost | Op::Equal), sides) => {
                let (mut sides, mut cells) = ([sides[0], sides[1]], Vec::new());
                while let [Some(a), Some(b)] = sides.map(|it| terms.operands_of(Op::Ite, it))
                    && a[0] == b[0]
                {
                    cells.push([a[0], a[1], b[1]].map(|it| operand(self, it)));
                    sides = [a[2], b[2]];
                }
                let [mut a, b] = sides.map(|it| operand(self, it));
                if let (Some(names), Op::Equal, Formula::Int(index)) = (&mut self.names, op, &mut a)
                    && terms.operands_of(Op::Ite, sides[0]).is_some()
                {
                    let name = names.entry(index.clone());
                    *index = name.or_insert_with(|| Int::fresh_const("v")).clone();
                }
                let last = self.translation.relate(*op, &a, &b);
                let cell = |rest, [at, a, b]: &[Formula; 3]| {
                    at.truth().ite(&self.translation.relate(*op, a, b), &rest)
                };
                Formula::Bool(cells.iter().rfold(last, cell))
            }
            Node::Op(op, operands) => {
                let formulas: Vec<_> = operands.iter().map(|&it| operand(self, it)).collect();
                let known: Vec<_> = operands.iter().map(|&it| terms.value(it)).collect();
                self.translation.apply(*op, &formulas, &known)
            }
        })
    }

    /// Terms of a proof, with the given value for each variable.
    pub fn read(
        &mut self,
        terms: &Terms,
        roots: &[Term],
        var: impl FnMut(&mut Self, Var) -> Formula,
    ) -> Vec<Formula> {
        self.read_with(terms, roots, FxHashMap::default(), var)
    }

    /// Likewise where some terms have a value already.
    pub fn read_with(
        &mut self,
        terms: &Terms,
        roots: &[Term],
        mut done: FxHashMap<Term, Formula>,
        mut var: impl FnMut(&mut Self, Var) -> Formula,
    ) -> Vec<Formula> {
        for term in terms.beneath(roots.iter().copied()) {
            if !done.contains_key(&term) {
                let made = self.translate((terms, term), |_, it| done[&it].clone(), &mut var);
                done.insert(term, made);
            }
        }
        roots.iter().map(|root| done[root].clone()).collect()
    }

    /// Formulas over the variables of a tick.
    pub fn at(&mut self, tick: usize, terms: &Terms, formulas: &[Term]) -> Vec<Bool> {
        let read = self.read(terms, formulas, |run, var| run.var(tick, var));
        read.iter().map(Formula::truth).collect()
    }

    /// Formulas over what a tick stores. They read no definition, so they need not be hypotheses.
    pub fn after(&mut self, tick: usize, terms: &Terms, formulas: &[Term]) -> Vec<Bool> {
        let read = self.read(terms, formulas, |run, var| run.stored(tick, var));
        read.iter().map(Formula::truth).collect()
    }

    pub fn goals(&mut self, tick: usize, goals: &[usize]) -> Bool {
        let all = &self.system.frame(self.is_first(tick)).goals;
        let each = goals.iter().map(|&it| self.term(tick, all[it]).truth());
        Bool::and(&Vec::from_iter(each))
    }

    pub fn assumptions(&mut self, tick: usize) -> Bool {
        let all = &self.system.frame(self.is_first(tick)).assumptions;
        let each = all.iter().map(|&it| self.term(tick, it).truth());
        Bool::and(&Vec::from_iter(each))
    }

    /// What the proof steps say of the state in which a tick starts.
    pub fn facts(&mut self, tick: usize, proof_steps: &[&ProofStep]) -> Bool {
        let is_later = !self.is_first(tick);
        let known = proof_steps.iter().filter(|_| is_later);
        let each = known.flat_map(|it| self.at(tick, &it.terms, &it.facts));
        Bool::and(&Vec::from_iter(each))
    }

    /// A definition hides what the tick before stored in its memory. These say that the two agree.
    pub fn links(&mut self, last: usize) -> Vec<Bool> {
        let defined: Vec<Var> = self.definitions.keys().copied().collect();
        let pairs = (0..last).flat_map(|tick| defined.iter().map(move |&it| (tick, it)));
        let link = |(tick, memory)| {
            let (stored, read) = (self.stored(tick, memory), self.var(tick + 1, memory));
            self.translation.relate(Op::Equal, &stored, &read)
        };
        pairs.map(link).collect()
    }

    /// The formulas, with the ranges of all that has been translated.
    pub fn query(self, mut formulas: Vec<Bool>) -> Vec<Bool> {
        formulas.extend(self.names.iter().flatten().map(|it| it.0.eq(it.1)));
        formulas.extend(self.translation.ranges);
        formulas
    }
}

pub fn anything(sort: Sort) -> Formula {
    Formula::of(Dynamic::fresh_const("v", &z3_sort(sort)), sort)
}

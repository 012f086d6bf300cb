//! Slices and simplifies the modular clauses, and inlines the predicates that give no structure.
//!
//! A node keeps its step predicate if it has memory or is called more than once. Resets only set
//! constants, so they are always inlined.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arena::{Arena, Id, deeper};
use crate::horn::clauses::{Application, Clauses, Kind, Predicate, PredicateId, Source};
use crate::term::simplify::Simplifier;
use crate::term::{Build, Node, Operands, Term, Var};

pub struct Optimised {
    /// The last is the tick. It gives the wanted results, in ascending order of their positions.
    pub predicates: Arena<PredicateId, Predicate>,
    /// The memories that the tick still reads, which are its parameters.
    pub memories: Vec<Var>,
}

/// Keeps what the tick needs for its results at these positions.
pub fn optimise(clauses: &Clauses, wanted: &BTreeSet<usize>) -> Optimised {
    let sources = clauses
        .predicates
        .values()
        .map(Predicate::sources)
        .collect();
    let needs = needs(clauses, &sources, wanted);
    let (mut predicates, mut kept) = (Arena::default(), FxHashMap::default());
    for (id, predicate) in clauses.predicates.iter() {
        let calls = needs[id].callers.len();
        let stays = match predicate.kind {
            Kind::Reset => false,
            Kind::Stateful => calls > 0,
            Kind::Stateless => calls > 1,
        };
        if stays || id == clauses.tick {
            let rewriter = Rewriter {
                clauses,
                sources: &sources,
                needs: &needs,
                kept: &kept,
                clause: Predicate::default(),
                built: Simplifier::default(),
                uses: Vec::new(),
                applied: IndexMap::new(),
            };
            let rewritten = predicates.push(rewriter.rewrite(id));
            kept.insert(id, rewritten);
        }
    }
    let memories = needs[clauses.tick].parameters.iter().copied().collect();
    Optimised {
        predicates,
        memories,
    }
}

type Sources = Arena<PredicateId, Arena<Var, Source>>;

/// What some application of a predicate needs of it.
#[derive(Default)]
struct Need {
    results: BTreeSet<usize>,
    parameters: BTreeSet<Var>,
    /// The applications that are needed, each by its clause and its position there.
    callers: BTreeSet<(PredicateId, usize)>,
}

fn needs(
    clauses: &Clauses,
    sources: &Sources,
    wanted: &BTreeSet<usize>,
) -> Arena<PredicateId, Need> {
    let predicates = &clauses.predicates;
    let mut needs: Arena<PredicateId, Need> = predicates.ids().map(|_| Need::default()).collect();
    needs[clauses.tick].results.clone_from(wanted);
    let result = |id: PredicateId, position: usize| (id, predicates[id].results[position]);
    let argument = |(caller, at): (PredicateId, usize), parameter: Var| {
        let arguments = &predicates[caller].applications[at].arguments;
        (caller, arguments[parameter.index()])
    };
    let mut pending: Vec<_> = wanted.iter().map(|&at| result(clauses.tick, at)).collect();
    let mut seen = FxHashSet::default();
    while let Some((id, term)) = pending.pop() {
        if !seen.insert((id, term)) {
            continue;
        }
        let terms = &predicates[id].terms;
        pending.extend(terms.operands(term).iter().map(|&operand| (id, operand)));
        match terms.as_var(term).map(|var| (var, sources[id][var])) {
            Some((var, Source::Parameter)) => {
                needs[id].parameters.insert(var);
                pending.extend(needs[id].callers.iter().map(|&it| argument(it, var)));
            }
            Some((_, Source::Result { at, position })) => {
                let callee = predicates[id].applications[at].predicate;
                let need = &mut needs[callee];
                need.results.insert(position);
                pending.push(result(callee, position));
                if need.callers.insert((id, at)) {
                    pending.extend(need.parameters.iter().map(|&it| argument((id, at), it)));
                }
            }
            _ => {}
        }
    }
    needs
}

/// The clause that is being rewritten, or an application that is inlined into it.
struct Use {
    predicate: PredicateId,
    /// The use that applies it, and which of its applications this is.
    caller: Option<(usize, usize)>,
    copies: FxHashMap<Term, Term>,
}

enum Applied {
    Inlined {
        as_use: usize,
    },
    /// With a variable for each result that is left, by its old position.
    Kept(IndexMap<usize, Var>),
}

struct Rewriter<'r> {
    clauses: &'r Clauses,
    sources: &'r Sources,
    needs: &'r Arena<PredicateId, Need>,
    /// What has become of the predicates before this one that stay.
    kept: &'r FxHashMap<PredicateId, PredicateId>,
    clause: Predicate,
    built: Simplifier,
    uses: Vec<Use>,
    /// By use, and position among its applications.
    applied: IndexMap<(usize, usize), Applied>,
}

impl<'r> Rewriter<'r> {
    fn rewrite(mut self, id: PredicateId) -> Predicate {
        let (old, need) = (&self.clauses.predicates[id], &self.needs[id]);
        self.enter(id, None);
        for &parameter in &need.parameters {
            let sort = old.vars[parameter].1;
            let new = self.clause.vars.push(old.vars[parameter].clone());
            let (old, new) = (
                old.terms.find_var(parameter, sort),
                self.built.var(new, sort),
            );
            self.uses[0].copies.extend(old.map(|old| (old, new)));
        }
        let results = need.results.iter().map(|&at| self.term(0, old.results[at]));
        let results = results.collect();
        // The arguments of one application may bring in more.
        let mut next = 0;
        while let Some((&(caller, at), applied)) = self.applied.get_index(next) {
            next += 1;
            let Applied::Kept(results) = applied else {
                continue;
            };
            let (results, old) = (
                results.values().copied().collect(),
                self.application(caller, at),
            );
            let parameters = self.needs[old.predicate].parameters.iter();
            let arguments = parameters.map(|it| self.term(caller, old.arguments[it.index()]));
            let arguments = arguments.collect();
            self.clause.applications.push(Application {
                predicate: self.kept[&old.predicate],
                call: old.call,
                arguments,
                results,
            });
        }
        Predicate {
            name: old.name.clone(),
            kind: old.kind,
            terms: self.built.terms,
            parameters: need.parameters.len(),
            results,
            ..self.clause
        }
    }

    fn enter(&mut self, predicate: PredicateId, caller: Option<(usize, usize)>) -> usize {
        self.uses.push(Use {
            predicate,
            caller,
            copies: FxHashMap::default(),
        });
        self.uses.len() - 1
    }

    fn application(&self, caller: usize, at: usize) -> &'r Application {
        &self.clauses.predicates[self.uses[caller].predicate].applications[at]
    }

    fn term(&mut self, within: usize, term: Term) -> Term {
        if let Some(&known) = self.uses[within].copies.get(&term) {
            return known;
        }
        let id = self.uses[within].predicate;
        let old = &self.clauses.predicates[id];
        let copy = deeper(|| match old.terms.node(term) {
            Node::Var(var) => match self.sources[id][*var] {
                Source::Parameter => {
                    let (caller, at) = self.uses[within].caller.expect("an inlined predicate");
                    self.term(caller, self.application(caller, at).arguments[var.index()])
                }
                Source::Choice(at) => {
                    let (_, choice, range) = old.choices[at].clone();
                    let new = self.clause.vars.push(old.vars[*var].clone());
                    self.clause.choices.push((new, choice, range));
                    self.built.var(new, old.terms.sort(term))
                }
                Source::Result { at, position } => self.result(within, at, position),
            },
            Node::Op(op, parts) => {
                let parts: Operands = parts.iter().map(|&part| self.term(within, part)).collect();
                self.built.op(*op, &parts)
            }
            Node::Const(_) => self.built.copy(&old.terms, term, &mut FxHashMap::default()),
        });
        self.uses[within].copies.insert(term, copy);
        copy
    }

    fn result(&mut self, caller: usize, at: usize, position: usize) -> Term {
        let id = self.application(caller, at).predicate;
        let callee = &self.clauses.predicates[id];
        let sort_at = |position: usize| callee.terms.sort(callee.results[position]);
        if !self.applied.contains_key(&(caller, at)) {
            let applied = if self.kept.contains_key(&id) {
                let vars = &mut self.clause.vars;
                let declare = |&it: &usize| (it, vars.push(("result".to_owned(), sort_at(it))));
                Applied::Kept(self.needs[id].results.iter().map(declare).collect())
            } else {
                let as_use = self.enter(id, Some((caller, at)));
                Applied::Inlined { as_use }
            };
            self.applied.insert((caller, at), applied);
        }
        match &self.applied[&(caller, at)] {
            &Applied::Inlined { as_use } => self.term(as_use, callee.results[position]),
            Applied::Kept(results) => self.built.var(results[&position], sort_at(position)),
        }
    }
}

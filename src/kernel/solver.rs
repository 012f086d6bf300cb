//! Puts a query to Z3's SMT core. The caller chooses the settings, and never sees a solver.

use std::time::{Duration, Instant};

use z3::ast::Bool;
use z3::{Params, SatResult, Solver, Tactic};

use super::interrupt::{undisturbed, was_interrupted};
use super::theorem::Rejection;
use crate::term::{Term, Terms, Var};

/// How to put a rule's queries to Z3.
#[derive(Clone, Copy)]
pub struct Hints<'h> {
    /// Take the bounded integers for bit-vectors.
    pub as_bits: bool,
    /// The setting for each attempt at one query; `None` to give up.
    pub settings: &'h dyn Fn(usize) -> Option<Setting>,
    pub tautologies: Option<&'h Tautologies>,
    /// Check an induction within one tick, by known facts and no known goal.
    pub is_direct: bool,
}

/// Formulas that hold of any two states, and that Z3 would not think of. The rule checks them.
#[derive(Default)]
pub struct Tautologies {
    pub terms: Terms,
    /// Each is valid by itself.
    pub lemmas: Vec<Term>,
    /// These follow from the lemmas, whatever the value of each choice between numbers.
    pub formulas: Vec<Term>,
}

impl Tautologies {
    /// The variable that stands for a memory before a tick, or after it.
    pub fn var(memory: Var, after: bool) -> Var {
        Var(2 * memory.0 + u32::from(after))
    }

    /// The memory of such a variable, and whether it is after the tick.
    pub fn memory(var: Var) -> (Var, bool) {
        (Var(var.0 / 2), var.0 % 2 == 1)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pipeline {
    /// Straight to the search.
    Search,
    /// Eliminates what equations define first.
    Preprocess,
    /// Propagates bounds, and compares each branch of a choice by itself, as a table needs.
    Branches,
    /// Z3's own choice for the logic. It is slow to start, and the only one to use a SAT solver.
    Full,
}

#[derive(Clone, Copy)]
pub struct Setting {
    pub pipeline: Pipeline,
    /// Z3's parameters `arith.solver`, `relevancy` and `random_seed`.
    pub arithmetic: u32,
    pub relevancy: u32,
    pub seed: u32,
    pub limit: Option<Duration>,
}

impl Setting {
    pub fn of(pipeline: Pipeline, limit: Option<Duration>) -> Self {
        Self {
            pipeline,
            arithmetic: 6,
            relevancy: 2,
            seed: 0,
            limit,
        }
    }

    pub fn solver(self) -> Solver {
        let after = |steps: &[&str]| {
            let steps = ["propagate-values"].iter().chain(steps);
            let first = Tactic::new("simplify");
            (steps.fold(first, |all, it| all.and_then(&Tactic::new(it)))).solver()
        };
        let solver = match self.pipeline {
            Pipeline::Search => Tactic::new("smt").solver(),
            Pipeline::Preprocess => after(&["solve-eqs", "smt"]),
            Pipeline::Branches => after(&["propagate-ineqs", "blast-term-ite", "simplify", "smt"]),
            Pipeline::Full => Solver::new(),
        };
        let (mut params, usual) = (Params::new(), Self::of(self.pipeline, None));
        params.set_bool("ctrl_c", false);
        // Rounded up, so that a query that times out has really passed its limit.
        let milliseconds = |it: Duration| u32::try_from(it.as_millis() + 1).unwrap_or(u32::MAX);
        params.set_u32("timeout", self.limit.map_or(u32::MAX, milliseconds));
        for (name, value, usual) in [
            ("smt.arith.solver", self.arithmetic, usual.arithmetic),
            ("smt.relevancy", self.relevancy, usual.relevancy),
            ("smt.random_seed", self.seed, usual.seed),
        ] {
            if value != usual {
                params.set_u32(name, value);
            }
        }
        solver.set_params(&params);
        solver
    }
}

/// Whether the formulas can hold together, by the first setting that says.
pub fn decide(formulas: &[Bool], settings: &dyn Fn(usize) -> Option<Setting>) -> SatResult {
    let attempt = |setting: Setting| {
        let solver = setting.solver();
        formulas.iter().for_each(|formula| solver.assert(formula));
        let until = setting.limit.map(|limit| Instant::now() + limit);
        undisturbed(until, || solver.check())
    };
    let settings = (0..).take_while(|_| !was_interrupted()).map_while(settings);
    let mut answers = settings.map(attempt);
    let decided = answers.find(|answer| *answer != SatResult::Unknown);
    decided.unwrap_or(SatResult::Unknown)
}

fn judged(answer: SatResult, obligation: &'static str) -> Result<(), Rejection> {
    match answer {
        SatResult::Unsat => Ok(()),
        SatResult::Sat => Err(Rejection::Fails(obligation)),
        SatResult::Unknown => Err(Rejection::Undecided),
    }
}

/// An obligation stands if its negation, which these formulas state, cannot hold.
pub fn refute(obligation: &'static str, formulas: &[Bool], hints: Hints) -> Result<(), Rejection> {
    judged(decide(formulas, hints.settings), obligation)
}

/// Likewise for each of many cases, which share the `common` formulas.
pub fn refute_each(
    obligation: &'static str,
    common: &[Bool],
    cases: impl Iterator<Item = Bool>,
    hints: Hints,
) -> Result<(), Rejection> {
    let setting = || (hints.settings)(0).ok_or(Rejection::Undecided);
    let solver = Setting {
        pipeline: Pipeline::Full,
        limit: None,
        ..setting()?
    }
    .solver();
    common.iter().for_each(|formula| solver.assert(formula));
    for case in cases {
        solver.push();
        solver.assert(case);
        judged(undisturbed(None, || solver.check()), obligation)?;
        solver.pop(1);
    }
    Ok(())
}

//! Z3's solvers, set up for our two ways of asking.

use std::time::{Duration, Instant};

use z3::ast::Bool;
use z3::{Context, Params, SatResult, Solver, Tactic};

use super::lane::{stretched, was_interrupted};
use crate::system::System;
use crate::system::words::Encoding;
use crate::term::{Node, Op, Sort, Term};

const RESTARTS: u32 = 18;
const FIRST_RESTART: Duration = Duration::from_millis(50);

fn milliseconds(time: Duration) -> u32 {
    // Rounded up, so that a query that times out has really passed its deadline.
    (time.as_millis() + 1).min(u128::from(u32::MAX - 1)) as u32
}

pub fn is_linear(system: &System) -> bool {
    let terms = &system.terms;
    let special =
        |&term: &_| terms.is_hard(term) || matches!(terms.node(term), Node::Op(Op::Floor, _));
    !system.whole_cone().terms.iter().any(special)
}

/// Whether Z3 finishes on such a system is a matter of luck: it may round up and down for ever.
pub fn has_floors(system: &System) -> bool {
    let floor = |&term: &_| system.terms.operands_of(Op::Floor, term).is_some();
    system.whole_cone().terms.iter().any(floor)
}

fn is_all_bits(system: &System) -> bool {
    let (terms, ranges) = (&system.terms, &system.signature.ranges);
    let fits = |&term: &Term| match terms.node(term) {
        Node::Var(var) if terms.sort(term) == Sort::Int => {
            Encoding::Vectors.width(&ranges[*var]).is_some()
        }
        Node::Op(Op::Apply(..), _) => false,
        _ => terms.sort(term) != Sort::Real,
    };
    Encoding::of(system) == Encoding::Vectors && system.whole_cone().terms.iter().all(fits)
}

/// For many related questions, asked under assumptions.
pub fn incremental(system: &System) -> Solver {
    // For this logic Z3 has a SAT solver, which is far quicker on bits than its general one.
    let on_bits = is_all_bits(system).then(|| Solver::new_for_logic("QF_BV"));
    let mut params = Params::new();
    params.set_bool("ctrl_c", false);
    if on_bits.is_none() && is_linear(system) {
        // The older simplex solver is the faster on many small linear queries.
        params.set_u32("smt.arith.solver", 2);
        params.set_u32("smt.relevancy", 0);
    }
    let solver = on_bits.flatten().unwrap_or_default();
    solver.set_params(&params);
    solver
}

/// Every query goes through here. One that an interrupt or its time limit may have touched has no
/// answer, whatever Z3 says.
pub fn undisturbed(until: Option<Instant>, query: impl FnOnce() -> SatResult) -> SatResult {
    let disturbed = || was_interrupted() || until.is_some_and(|until| Instant::now() >= until);
    let answer = (!disturbed()).then(query);
    answer
        .filter(|_| !disturbed())
        .unwrap_or(SatResult::Unknown)
}

/// Checks under assumptions, and gives up at `until`.
pub fn ask(solver: &Solver, assumptions: &[Bool], until: Option<Instant>) -> SatResult {
    // The context's limit is far cheaper to change than the solver's.
    let limit =
        |time: u32| Context::thread_local().update_param_value("timeout", &time.to_string());
    until.inspect(|until| {
        limit(milliseconds(
            until.saturating_duration_since(Instant::now()),
        ))
    });
    // With no assumption at all, Z3 would start a separate solver from scratch.
    let assumptions = [assumptions, &[Bool::from_bool(true)]].concat();
    let answer = undisturbed(until, || solver.check_assumptions(&assumptions));
    until.inspect(|_| limit(u32::MAX));
    answer
}

/// For one question. It eliminates what equations define, which an incremental solver cannot.
pub fn preprocessing() -> Solver {
    let steps = ["simplify", "propagate-values", "solve-eqs", "smt"].map(Tactic::new);
    steps
        .into_iter()
        .reduce(|first, second| first.and_then(&second))
        .expect("four steps")
        .solver()
}

fn attempt(
    solver: &Solver,
    mut params: Params,
    formulas: &[Bool],
    limit: Option<Duration>,
) -> SatResult {
    let limit = limit.map(stretched);
    params.set_bool("ctrl_c", false);
    params.set_u32("timeout", limit.map_or(u32::MAX, milliseconds));
    solver.set_params(&params);
    formulas.iter().for_each(|formula| solver.assert(formula));
    undisturbed(limit.map(|limit| Instant::now() + limit), || solver.check())
}

/// Decides one formula, with preprocessing. Z3's full strategy is the fallback, being slow to start.
pub fn decide(formulas: &[Bool], stopped: impl Fn() -> bool) -> SatResult {
    let limit = Some(Duration::from_secs(3));
    match attempt(&preprocessing(), Params::new(), formulas, limit) {
        SatResult::Unknown if !stopped() => attempt(&Solver::new(), Params::new(), formulas, None),
        answer => answer,
    }
}

/// Likewise for bit-vectors, which only the full strategy hands to a SAT solver.
pub fn decide_bits(formulas: &[Bool]) -> SatResult {
    attempt(&Solver::new(), Params::new(), formulas, None)
}

/// Likewise in linear arithmetic, where the older simplex solver is the faster on long queries.
/// It is the one that the engines use, so the newer has the first word.
pub fn decide_linear(formulas: &[Bool], stopped: impl Fn() -> bool) -> SatResult {
    for (arithmetic, limit) in [(6, 200), (2, 3000)] {
        let (mut params, limit) = (Params::new(), Duration::from_millis(limit));
        params.set_u32("arith.solver", arithmetic);
        match attempt(&preprocessing(), params, formulas, Some(limit)) {
            SatResult::Unknown if !stopped() && !was_interrupted() => {}
            answer => return answer,
        }
    }
    decide(formulas, stopped)
}

/// Likewise where luck decides: one setting after another, each for a little longer.
pub fn decide_by_restarts(formulas: &[Bool], stopped: impl Fn() -> bool) -> SatResult {
    for restart in 0..RESTARTS {
        let solver = match restart % 2 {
            0 => preprocessing(),
            _ => Tactic::new("smt").solver(),
        };
        let mut params = Params::new();
        params.set_u32("relevancy", [0, 2, 2, 0][restart as usize % 4]);
        params.set_u32("arith.solver", [6, 6, 2, 2][restart as usize % 4]);
        params.set_u32("random_seed", restart);
        let limit = FIRST_RESTART * (1 << (restart / 3));
        match attempt(&solver, params, formulas, Some(limit)) {
            SatResult::Unknown if !stopped() && !was_interrupted() => {}
            answer => return answer,
        }
    }
    decide(formulas, stopped)
}

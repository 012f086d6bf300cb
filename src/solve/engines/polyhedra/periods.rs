//! The constants by which counters are held as quotient and remainder.

use num_integer::Integer;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::system::{Cone, System};
use crate::term::{Node, Op, Sort, Term, Terms, Var};
use crate::value::{Number, Value};

pub type Periods = FxHashMap<Var, i64>;

/// The next value of a counter that goes round by itself is no deeper a term than this.
const MAX_DEPTH: usize = 8;

/// For each memory that a dividend adds up, the least constant divisor.
pub fn of_divisions(system: &System, cone: &Cone) -> Periods {
    let (terms, mut periods) = (&system.terms, FxHashMap::default());
    for &term in &cone.terms {
        let Node::Op(Op::IntDivide | Op::Modulo, operands) = terms.node(term) else {
            continue;
        };
        let period = terms.value(operands[1]).and_then(|it| it.number().to_i64());
        let Some(period) = period.filter(|period| (2..1 << 40).contains(period)) else {
            continue;
        };
        let (mut pending, mut seen) = (vec![operands[0]], FxHashSet::default());
        while let Some(term) = pending.pop() {
            match terms.node(term) {
                _ if !seen.insert(term) => {}
                Node::Var(var) => {
                    let least = periods.entry(*var).or_insert(period);
                    *least = period.min(*least);
                }
                Node::Op(Op::Ite, parts) => pending.extend(&parts[1..]),
                Node::Op(Op::Add | Op::Subtract, parts) => pending.extend(parts),
                _ => {}
            }
        }
    }
    periods
}

/// The counters that go round by themselves, and what all their cycles are multiples of. Their
/// remainders by that keep their distance, as the slots of a schedule do.
pub fn in_common(system: &System, cone: &Cone) -> Option<(Vec<Var>, i64)> {
    let with_cycle = |&memory: &Var| Some((memory, cycle(system, memory)?));
    let (counters, cycles): (Vec<_>, Vec<_>) = cone.memories.iter().filter_map(with_cycle).unzip();
    let period = cycles.iter().fold(0, |all: i64, cycle| all.gcd(cycle));
    (counters.len() > 1 && period > 1).then_some((counters, period))
}

/// A guess at the ticks of a lap, from how far the counter jumps beside its own constants.
fn cycle(system: &System, memory: Var) -> Option<i64> {
    let (terms, next) = (&system.terms, system.later.next[&memory]);
    if terms.sort(next) != Sort::Int {
        return None;
    }
    let jump = |from: Number| {
        let to = value_at(terms, next, (memory, &from), MAX_DEPTH)?;
        (to.number() - &from).abs().to_i64()
    };
    jump(Number::ZERO)?;
    let beneath = terms.beneath([next]);
    let integers = beneath.iter().filter(|&&it| terms.sort(it) == Sort::Int);
    let constants = integers.filter_map(|&it| terms.value(it));
    let beside = constants.flat_map(|it| [-1, 0, 1].map(|by| it.number() + &Number::from(by)));
    let jumps = beside
        .filter_map(jump)
        .filter(|it| (2..1 << 40).contains(it));
    Some(jumps.min()? + 1)
}

/// `None` if the term reads another variable, or is too deep.
fn value_at(terms: &Terms, term: Term, given: (Var, &Number), depth: usize) -> Option<Value> {
    match terms.node(term) {
        Node::Const(value) => Some(value.clone()),
        Node::Var(var) => (*var == given.0).then(|| given.1.clone().into()),
        Node::Op(op, parts) => {
            let value = |&part: &Term| value_at(terms, part, given, depth.checked_sub(1)?);
            let values: Vec<Value> = parts.iter().map(value).collect::<Option<_>>()?;
            op.evaluate(|at| &values[at])
        }
    }
}

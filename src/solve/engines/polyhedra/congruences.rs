//! Granger's congruence analysis, with no regard for guards. A counter that moves in steps of 2
//! never equals an odd number, which no convex set can say.

use num_integer::Integer;
use rustc_hash::FxHashMap;

use crate::arena::Id;
use crate::system::System;
use crate::system::lemmas::ProofStep;
use crate::term::simplify::Simplifier;
use crate::term::{Build, Node, Op, Sort, Term, Var};
use crate::value::Value;

/// The analysis gives up where a change takes more ticks to reach every memory.
const MOST_PASSES: usize = 32;

/// The integers `rest + k * modulus`. A truth is 0 or 1.
#[derive(Clone, Copy, PartialEq)]
struct Class {
    modulus: i64,
    rest: i64,
}

impl Class {
    const ANY: Self = Self {
        modulus: 1,
        rest: 0,
    };

    fn exactly(rest: i64) -> Self {
        Self { modulus: 0, rest }
    }

    fn new(moduli: &[i128], rest: i128) -> Self {
        let modulus = moduli.iter().fold(0, |all, it| it.gcd(&all));
        let rest = rest.checked_rem_euclid(modulus).unwrap_or(rest);
        match (modulus.try_into(), rest.try_into()) {
            (Ok(modulus), Ok(rest)) => Self { modulus, rest },
            _ => Self::ANY,
        }
    }

    fn wide(self) -> (i128, i128) {
        (self.modulus.into(), self.rest.into())
    }

    fn join(self, other: Self) -> Self {
        let ((m, a), (n, b)) = (self.wide(), other.wide());
        Self::new(&[m, n, a - b], a)
    }

    fn apply(op: Op, operands: &[Self]) -> Self {
        let [no, yes] = [0, 1].map(Self::exactly);
        match (op, operands) {
            (Op::Not, &[a]) => Self::apply(Op::Subtract, &[yes, a]),
            (Op::And, all) if all.contains(&no) => no,
            (Op::Or, all) if all.contains(&yes) => yes,
            (Op::And | Op::Or, all) => all.iter().fold(all[0], |a, &b| a.join(b)),
            (Op::Ite, &[_, a, b]) => a.join(b),
            (_, &[a, b]) => match (op, a.wide(), b.wide()) {
                (Op::Add, (m, a), (n, b)) => Self::new(&[m, n], a + b),
                (Op::Subtract, (m, a), (n, b)) => Self::new(&[m, n], a - b),
                (Op::Multiply, (m, a), (n, b)) => Self::new(&[m * n, m * b, n * a], a * b),
                (Op::Modulo, (m, a), (0, b @ 1..)) => Self::new(&[m, b], a),
                (Op::Equal, (m, a), (n, b)) if Self::new(&[m, n], a - b).rest != 0 => no,
                _ => Self::ANY,
            },
            _ => Self::ANY,
        }
    }
}

/// By the index of each term. A memory that is not listed may have any value.
fn evaluate(system: &System, terms: &[Term], memories: &FxHashMap<Var, Class>) -> Vec<Class> {
    let mut all = vec![Class::ANY; system.terms.len()];
    for &term in terms
        .iter()
        .filter(|&&it| system.terms.sort(it) != Sort::Real)
    {
        all[term.index()] = match system.terms.node(term) {
            Node::Const(Value::Bool(truth)) => Class::exactly((*truth).into()),
            Node::Const(Value::Number(it)) => it.to_i64().map_or(Class::ANY, Class::exactly),
            Node::Var(var) => memories.get(var).copied().unwrap_or(Class::ANY),
            Node::Op(op, operands) => {
                let classes = operands.iter().map(|it| all[it.index()]);
                Class::apply(*op, &smallvec::SmallVec::<[_; 3]>::from_iter(classes))
            }
        };
    }
    all
}

/// The classes of the integer memories that are `wanted`, with those of the goals that follow from them.
pub fn proof(
    system: &System,
    mut goals: Vec<usize>,
    is_wanted: impl Fn(Var) -> bool,
) -> Option<ProofStep> {
    let cone = system.cone(&goals);
    let first = evaluate(system, &cone.terms, &FxHashMap::default());
    let integers =
        (cone.memories.iter()).filter(|&&it| system.signature.ranges[it].sort == Sort::Int);
    let mut memories =
        FxHashMap::from_iter(integers.map(|it| (*it, first[system.first.next[it].index()])));
    let later = (0..MOST_PASSES).find_map(|_| {
        let (later, mut is_stable) = (evaluate(system, &cone.terms, &memories), true);
        for (memory, class) in &mut memories {
            let joined = class.join(later[system.later.next[memory].index()]);
            is_stable &= std::mem::replace(class, joined) == joined;
        }
        is_stable.then_some(later)
    })?;
    goals.retain(|&goal| {
        let [first, later] = [(&first, &system.first), (&later, &system.later)]
            .map(|(classes, frame)| classes[frame.goals[goal].index()]);
        first.join(later) == Class::exactly(1)
    });
    let (mut built, mut facts) = (Simplifier::default(), Vec::new());
    for memory in cone.memories.into_iter().filter(|&it| is_wanted(it)) {
        if let Some(class) = memories.get(&memory).filter(|it| **it != Class::ANY) {
            let [modulus, rest] =
                [class.modulus, class.rest].map(|it| built.constant(Value::int(it), Sort::Int));
            let mut value = built.var(memory, Sort::Int);
            if class.modulus > 0 {
                value = built.op(Op::Modulo, &[value, modulus]);
            }
            facts.push(built.op(Op::Equal, &[value, rest]));
        }
    }
    facts.first()?;
    Some(ProofStep {
        goals,
        ..ProofStep::of_facts(&built.terms, facts)
    })
}

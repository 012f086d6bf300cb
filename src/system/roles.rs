//! Sorts the variables of a system into control, counters and data, by what flows into them.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use num_integer::Integer;
use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cone, System};
use crate::arena::Id;
use crate::horn::clauses::Range;
use crate::term::{Node, Op, Sort, Term, Var};
use crate::value::{Number, Value};

/// An integer input with at most this many values is a switch, not a quantity.
const FEW_VALUES: i64 = 16;
/// A timer of more steps than this takes long to count out.
const MANY_STEPS: i64 = 48;
/// A real that needs a finer step than one over this is no counter.
const FINEST_GRAIN: i64 = 100_000_000;
/// Terms to visit in tracing comparisons back to their variables.
const TRACING_EFFORT: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Has few values, and steers the rest.
    Control,
    /// Moves linearly, in steps of one over `grain`: whole ones, unless it is a real that is fed.
    Counter {
        grain: i64,
    },
    Data,
}

impl Role {
    pub fn is_counter(self) -> bool {
        matches!(self, Self::Counter { .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Few,
    Counted,
    Analogue,
}

/// What is known of every value of a numeric term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Flow {
    kind: Kind,
    grain: i64,
    /// An input with many values flows into it.
    is_fed: bool,
}

impl Flow {
    const fn of(kind: Kind) -> Self {
        Self {
            kind,
            grain: 1,
            is_fed: false,
        }
    }

    fn with_grain(self, grain: Option<i64>) -> Self {
        match grain.filter(|&grain| grain <= FINEST_GRAIN && self.kind != Kind::Analogue) {
            Some(grain) => Self { grain, ..self },
            None => Self {
                is_fed: self.is_fed,
                ..Self::of(Kind::Analogue)
            },
        }
    }

    fn of_constant(number: &Number) -> Self {
        Self::of(Kind::Few).with_grain(number.to_big().denom().to_i64())
    }

    fn of_input(range: &Range) -> Self {
        let span = || (range.high.as_ref()? - range.low.as_ref()?).to_i64();
        let kind = match range.sort {
            Sort::Int if span().is_some_and(|span| span < FEW_VALUES) => Kind::Few,
            Sort::Int => Kind::Counted,
            _ => Kind::Analogue,
        };
        Self {
            is_fed: kind != Kind::Few,
            ..Self::of(kind)
        }
    }

    fn join(self, other: Self) -> Self {
        let both = Self {
            is_fed: self.is_fed || other.is_fed,
            ..Self::of(self.kind.max(other.kind))
        };
        both.with_grain(Some(self.grain.lcm(&other.grain)))
    }
}

/// The role of each memory and input of a cone.
#[derive(Clone, Debug)]
pub struct Roles {
    roles: Vec<Role>,
    fed: FxHashSet<Var>,
}

impl Roles {
    pub fn new(system: &System, cone: &Cone) -> Self {
        let flows = flows(system, cone);
        let mut roles = Self {
            roles: vec![Role::Data; system.signature.ranges.len()],
            fed: FxHashSet::default(),
        };
        for &term in &cone.terms {
            let (Some(var), flow) = (system.terms.as_var(term), flows[term.index()]) else {
                continue;
            };
            roles.fed.extend(flow.is_fed.then_some(var));
            roles.roles[var.index()] = match flow.kind {
                Kind::Few => Role::Control,
                Kind::Counted => Role::Counter { grain: flow.grain },
                Kind::Analogue => Role::Data,
            };
        }
        let steered = cone
            .memories
            .iter()
            .filter(|&&memory| roles.of(memory) != Role::Data && !roles.is_fed(memory))
            .map(|memory| system.later.next[memory]);
        let roots = steered.chain(system.later.assumptions.iter().copied());
        roles.promote_flags_beneath(system, roots.collect());
        roles
    }

    pub fn of(&self, var: Var) -> Role {
        self.roles[var.index()]
    }

    /// Whether it is an input with many values, or one flows into it.
    pub fn is_fed(&self, var: Var) -> bool {
        self.fed.contains(&var)
    }

    pub fn set(&mut self, var: Var, role: Role) {
        self.roles[var.index()] = role;
    }

    /// Makes counters of the reals that add up inputs, and of those inputs. Says if there were any.
    pub fn count_integrators(&mut self, system: &System, cone: &Cone) -> bool {
        let terms = &system.terms;
        let is_real = |term: &Term| terms.sort(*term) == Sort::Real;
        let constants = cone.terms.iter().filter(|it| is_real(it));
        let constants = constants.filter_map(|&it| terms.value(it));
        let all = constants.map(|it| Flow::of_constant(it.number()));
        let Flow { grain, .. } = all.fold(Flow::of(Kind::Few), Flow::join);
        let mut has_any = false;
        for &memory in &cone.memories {
            let next = system.later.next[&memory];
            if !is_real(&next) || self.of(memory) != Role::Data {
                continue;
            }
            let (added, scaled) = summands(system, next);
            if added.contains(&memory) && !scaled.contains(&memory) {
                let vars = added.into_iter().chain(scaled);
                for input in vars.filter(|&it| !system.signature.is_memory(it)) {
                    self.set(input, Role::Counter { grain: 1 });
                }
                self.set(memory, Role::Counter { grain });
                self.fed.insert(memory);
                has_any = true;
            }
        }
        has_any
    }

    /// Makes control of every Boolean memory that these terms read, now or through other flags.
    pub fn promote_flags_beneath(&mut self, system: &System, mut pending: Vec<Term>) {
        let (terms, mut seen) = (&system.terms, FxHashSet::default());
        while let Some(term) = pending.pop() {
            if !seen.insert(term) {
                continue;
            }
            pending.extend(terms.operands(term));
            if let Some(var) = terms.as_var(term)
                && terms.sort(term) == Sort::Bool
                && system.signature.is_memory(var)
            {
                self.set(var, Role::Control);
                pending.push(system.later.next[&var]);
            }
        }
    }
}

/// The real variables that flow into a term as they are, and those that are scaled on the way.
fn summands(system: &System, term: Term) -> (Vec<Var>, Vec<Var>) {
    let (terms, mut found) = (&system.terms, (Vec::new(), Vec::new()));
    let (mut pending, mut seen) = (vec![(term, false)], FxHashSet::default());
    while let Some((term, is_scaled)) = pending.pop() {
        match terms.node(term) {
            _ if terms.sort(term) != Sort::Real || !seen.insert((term, is_scaled)) => {}
            Node::Var(var) if is_scaled => found.1.push(*var),
            Node::Var(var) => found.0.push(*var),
            Node::Op(op, parts) => {
                let scales = !matches!(op, Op::Ite | Op::Add | Op::Subtract);
                pending.extend(parts.iter().map(|&it| (it, is_scaled || scales)));
            }
            Node::Const(_) => {}
        }
    }
    found
}

/// By term, the least flows that every tick respects.
fn flows(system: &System, cone: &Cone) -> Vec<Flow> {
    let terms = &system.terms;
    let is_numeric = |term: &Term| matches!(terms.sort(*term), Sort::Int | Sort::Real);
    let mut flows = vec![Flow::of(Kind::Analogue); terms.len()];
    let mut moving = Vec::new();
    for term in cone.terms.iter().copied().filter(is_numeric) {
        flows[term.index()] = match terms.node(term) {
            Node::Const(value) => Flow::of_constant(value.number()),
            Node::Var(var) if !system.signature.is_memory(*var) => {
                Flow::of_input(&system.signature.ranges[*var])
            }
            _ => {
                moving.push(term);
                Flow::of(Kind::Few)
            }
        };
    }
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &term in &moving {
            let of = |term: Term| flows[term.index()];
            let grown = of(term).join(match terms.node(term) {
                Node::Var(var) => of(system.first.next[var]).join(of(system.later.next[var])),
                Node::Op(op, operands) => {
                    let linear =
                        through(*op, |at| of(operands[at])).filter(|_| !terms.is_hard(term));
                    let all = operands.iter().map(|&it| of(it));
                    linear.unwrap_or_else(|| all.fold(Flow::of(Kind::Analogue), Flow::join))
                }
                Node::Const(_) => of(term),
            });
            changed |= std::mem::replace(&mut flows[term.index()], grown) != grown;
        }
    }
    flows
}

/// The flow out of a linear operator.
fn through(op: Op, operand: impl Fn(usize) -> Flow) -> Option<Flow> {
    let counted = |at: usize| operand(at).join(Flow::of(Kind::Counted));
    Some(match op {
        Op::Ite => operand(1).join(operand(2)),
        Op::ToReal => operand(0),
        Op::Add | Op::Subtract => counted(0).join(operand(1)),
        Op::Multiply => {
            let grain = operand(0).grain.checked_mul(operand(1).grain);
            counted(0).join(operand(1)).with_grain(grain)
        }
        // Dividing an input is filtering, not counting.
        Op::IntDivide | Op::Modulo if !operand(0).is_fed => counted(0),
        _ => return None,
    })
}

/// For each variable, the constants that it is compared with or computed from on the way to a
/// comparison, in ascending order.
pub fn thresholds(system: &System, cone: &Cone) -> FxHashMap<Var, BTreeSet<Number>> {
    let (terms, mut thresholds) = (&system.terms, FxHashMap::<_, BTreeSet<_>>::default());
    let mut spent = 0;
    for &comparison in &cone.terms {
        let Node::Op(Op::Equal | Op::AtMost, sides) = terms.node(comparison) else {
            continue;
        };
        let (mut pending, mut seen) = (sides.to_vec(), FxHashSet::default());
        while let Some(term) = pending.pop() {
            match terms.node(term) {
                _ if terms.sort(term) == Sort::Bool || !seen.insert(term) => {}
                _ if spent >= TRACING_EFFORT => {}
                Node::Var(var) if system.signature.is_memory(*var) => {
                    pending.extend([system.first.next[var], system.later.next[var]]);
                }
                _ => pending.extend(terms.operands(term)),
            }
        }
        let constants = seen.iter().filter_map(|&term| terms.value(term));
        let constants: Vec<&Number> = constants.map(Value::number).collect();
        for var in seen.iter().filter_map(|&term| terms.as_var(term)) {
            spent += constants.len();
            let known = thresholds.entry(var).or_default();
            known.extend(constants.iter().copied().cloned());
        }
        spent += seen.len();
    }
    thresholds
}

/// The counters that only ever meet small constants, as of retries or bits, with the span of those.
pub fn short_counters(
    system: &System,
    cone: &Cone,
    roles: &Roles,
) -> Vec<(Var, RangeInclusive<i64>)> {
    let thresholds = thresholds(system, cone);
    let span = |&memory: &Var| {
        let known = thresholds.get(&memory)?;
        let (low, high) = (known.first()?.to_i64()?, known.last()?.to_i64()?);
        let is_whole = roles.of(memory) == Role::Counter { grain: 1 } && !roles.is_fed(memory);
        (is_whole && high.checked_sub(low)? <= FEW_VALUES).then_some((memory, low..=high))
    };
    cone.memories.iter().filter_map(span).collect()
}

/// The counters that no input feeds, and that meet constants which lie many steps apart.
pub fn long_timers(system: &System) -> Vec<Var> {
    let cone = system.whole_cone();
    let (roles, thresholds) = (Roles::new(system, &cone), thresholds(system, &cone));
    let steps = |memory: Var| {
        let (Role::Counter { grain }, false) = (roles.of(memory), roles.is_fed(memory)) else {
            return None;
        };
        let known = thresholds.get(&memory)?;
        Some(&(known.last()? - known.first()?) * &Number::from(grain))
    };
    let is_long = |&memory: &Var| steps(memory).is_some_and(|it| it > Number::from(MANY_STEPS));
    cone.memories.iter().copied().filter(is_long).collect()
}

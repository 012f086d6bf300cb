//! The formulas over memories from which invariants are put together.

use std::collections::{BTreeSet, VecDeque};

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::system::{Cone, System};
use crate::term::simplify::Simplifier;
use crate::term::{Build, Node, Op, Sort, Term, Terms, Var};
use crate::value::{Number, Value};

const MAX_VALUES: usize = 80;
const MAX_THRESHOLDS: usize = 10;
/// With at most this many numeric memories, each pair is compared.
const MAX_COMPARED: usize = 14;

/// What the text of a system suggests about one numeric memory.
#[derive(Default)]
struct Hints {
    /// The constants that it is given.
    values: BTreeSet<Number>,
    /// It is also given something else.
    computed: bool,
    /// The constants that it is compared with.
    thresholds: BTreeSet<Number>,
}

/// The constants and variables that a term chooses among or adds up, and whether it only chooses.
fn leaves(terms: &Terms, mut pending: Vec<Term>) -> (Vec<Term>, bool) {
    let (mut seen, mut leaves, mut only_chooses) = (FxHashSet::default(), Vec::new(), true);
    while let Some(term) = pending.pop() {
        match terms.node(term) {
            _ if !seen.insert(term) => {}
            Node::Op(Op::Ite, operands) => pending.extend(&operands[1..]),
            Node::Op(op, operands) => {
                only_chooses = false;
                let shifted = matches!(op, Op::Add | Op::Subtract);
                pending.extend(
                    operands
                        .iter()
                        .filter(|&&operand| shifted && terms.value(operand).is_none()),
                );
            }
            _ => leaves.push(term),
        }
    }
    (leaves, only_chooses)
}

fn hints(system: &System, cone: &Cone) -> IndexMap<Var, Hints> {
    let terms = &system.terms;
    let numeric = cone
        .memories
        .iter()
        .filter(|&&memory| system.signature.ranges[memory].sort != Sort::Bool);
    let mut hints: IndexMap<Var, Hints> =
        numeric.map(|&memory| (memory, Hints::default())).collect();
    let mut flows = Vec::new();
    for (memory, hint) in &mut hints {
        let (leaves, only_chooses) = leaves(
            terms,
            vec![system.first.next[memory], system.later.next[memory]],
        );
        hint.computed = !only_chooses;
        hint.values.extend(
            leaves
                .iter()
                .filter_map(|&leaf| terms.value(leaf))
                .map(|value| value.number().clone()),
        );
        flows.extend(
            leaves
                .iter()
                .filter_map(|&leaf| terms.as_var(leaf))
                .map(|from| (from, *memory)),
        );
    }
    let mut copies: FxHashMap<Var, Vec<Var>> = FxHashMap::default();
    for &(from, to) in flows.iter().filter(|(_, to)| !hints[to].computed) {
        copies.entry(from).or_default().push(to);
    }
    // Values pass from memory to memory, along chains of any length.
    let mut pending = flows.clone();
    while let Some((from, to)) = pending.pop() {
        let (values, computed) = hints
            .get(&from)
            .map_or((BTreeSet::new(), true), |h| (h.values.clone(), h.computed));
        let hint = &mut hints[&to];
        let before = (hint.values.len(), hint.computed);
        if hint.values.len() <= MAX_VALUES {
            hint.values.extend(values);
        }
        hint.computed |= computed;
        if before != (hint.values.len(), hint.computed) {
            pending.extend(flows.iter().filter(|flow| flow.0 == to));
        }
    }
    let mut compared: FxHashMap<Term, Vec<Term>> = FxHashMap::default();
    for &term in &cone.terms {
        let Node::Op(Op::Equal | Op::AtMost, sides) = terms.node(term) else {
            continue;
        };
        for (side, other) in [(sides[0], sides[1]), (sides[1], sides[0])] {
            let Some(Value::Number(threshold)) = terms.value(other) else {
                continue;
            };
            for &leaf in compared
                .entry(side)
                .or_insert_with(|| leaves(terms, vec![side]).0)
                .iter()
            {
                if let Some(hint) = terms.as_var(leaf).and_then(|var| hints.get_mut(&var)) {
                    hint.thresholds.insert(threshold.clone());
                }
            }
        }
    }
    pass_on(&input_limits(system, cone), &copies, &mut hints);
    hints
}

/// For each input, the ends of its range and the constants that assumptions compare it with.
fn input_limits(system: &System, cone: &Cone) -> FxHashMap<Var, BTreeSet<Number>> {
    let ends = |&input: &Var| {
        let range = &system.signature.ranges[input];
        (
            input,
            range.low.iter().chain(&range.high).cloned().collect(),
        )
    };
    let (terms, mut limits): (_, FxHashMap<Var, BTreeSet<Number>>) =
        (&system.terms, cone.inputs.iter().map(ends).collect());
    for term in terms.beneath(system.later.assumptions.iter().copied()) {
        let sides = terms.operands_of(Op::AtMost, term).unwrap_or_default();
        let input = sides.iter().find_map(|&side| terms.as_var(side));
        if let Some(limits) = input.and_then(|input| limits.get_mut(&input)) {
            let constants = sides.iter().filter_map(|&side| terms.value(side));
            limits.extend(constants.map(|value| value.number().clone()));
        }
    }
    limits
}

/// What bounds an input may bound every copy of it.
fn pass_on(
    of_inputs: &FxHashMap<Var, BTreeSet<Number>>,
    copies: &FxHashMap<Var, Vec<Var>>,
    hints: &mut IndexMap<Var, Hints>,
) {
    for (input, limits) in of_inputs.iter().filter(|(_, limits)| !limits.is_empty()) {
        let (mut pending, mut seen) = (vec![input], FxHashSet::default());
        while let Some(from) = pending.pop() {
            for copy in copies.get(from).into_iter().flatten() {
                if seen.insert(copy) {
                    let ends = limits.first().into_iter().chain(limits.last());
                    hints[copy].thresholds.extend(ends.cloned());
                    pending.push(copy);
                }
            }
        }
    }
}

impl Hints {
    fn is_enumerable(&self) -> bool {
        !self.computed && self.values.len() <= MAX_VALUES
    }

    /// Bounds to try: `wide` adds the neighbours of each.
    fn bounds(&self, memory: Term, wide: bool, built: &mut Simplifier) -> Vec<Term> {
        let sort = built.terms.sort(memory);
        let named = [&Number::ZERO]
            .into_iter()
            .chain(&self.thresholds)
            .chain(&self.values);
        let named: IndexSet<&Number> = named.collect();
        let shifts: &[i64] = if wide && sort == Sort::Int {
            &[0, -1, 1]
        } else {
            &[0]
        };
        let most = if wide {
            4 * MAX_THRESHOLDS
        } else {
            MAX_THRESHOLDS
        };
        let limits = named
            .iter()
            .take(most)
            .flat_map(|&limit| shifts.iter().map(move |&by| limit + &by.into()));
        let limits: Vec<Term> = limits
            .map(|limit| built.constant(limit.into(), sort))
            .collect();
        let pairs = limits
            .into_iter()
            .flat_map(|limit| [[memory, limit], [limit, memory]]);
        pairs.map(|pair| built.op(Op::AtMost, &pair)).collect()
    }

    fn choices(&self, memory: Term, built: &mut Simplifier) -> Vec<Term> {
        let is = |value: &Number| {
            let value = built.constant(value.clone().into(), built.terms.sort(memory));
            built.op(Op::Equal, &[memory, value])
        };
        self.values.iter().map(is).collect()
    }
}

fn comparisons(system: &System, hints: &IndexMap<Var, Hints>, built: &mut Simplifier) -> Vec<Term> {
    let computed = hints.iter().filter(|(_, hint)| !hint.is_enumerable());
    let memories: Vec<Term> = computed
        .map(|(&var, _)| built.var(var, system.signature.ranges[var].sort))
        .collect();
    let pairs = memories
        .iter()
        .flat_map(|&a| memories.iter().map(move |&b| [a, b]));
    let comparable = |[a, b]: &[Term; 2]| a != b && built.terms.sort(*a) == built.terms.sort(*b);
    let pairs: Vec<_> = pairs
        .filter(comparable)
        .filter(|_| memories.len() <= MAX_COMPARED)
        .collect();
    pairs
        .iter()
        .map(|pair| built.op(Op::AtMost, pair))
        .collect()
}

/// Atoms that may be invariants by themselves.
pub fn ranges(system: &System, cone: &Cone, built: &mut Simplifier) -> Vec<Term> {
    let hints = hints(system, cone);
    let mut atoms = IndexSet::new();
    for &var in &cone.memories {
        let memory = built.var(var, system.signature.ranges[var].sort);
        match hints.get(&var) {
            None => atoms.extend([memory]),
            Some(hint) if hint.is_enumerable() => {
                let choices = hint.choices(memory, built);
                atoms.insert(built.any(choices.clone()));
                atoms.extend(choices);
            }
            Some(hint) => atoms.extend(hint.bounds(memory, true, built)),
        }
    }
    atoms.extend(comparisons(system, &hints, built));
    atoms.extend(of_the_model(system, cone, &cone.terms, built));
    atoms.into_iter().collect()
}

/// The flags that the goals depend on, other than through numeric variables.
pub fn flags(system: &System, cone: &Cone, goals: &[usize], built: &mut Simplifier) -> Vec<Term> {
    let (terms, later) = (&system.terms, &system.later);
    let mut seen = FxHashSet::default();
    // Quantities that are computed from such variables count as seen, so the search stops at them.
    for &term in cone
        .terms
        .iter()
        .filter(|&&it| terms.sort(it) != Sort::Bool)
    {
        let computed = terms.operands(term).iter().any(|part| seen.contains(part));
        seen.extend((computed || terms.as_var(term).is_some()).then_some(term));
    }
    let mut pending: Vec<Term> = goals.iter().map(|&goal| later.goals[goal]).collect();
    let mut flags = BTreeSet::new();
    while let Some(term) = pending.pop() {
        if !seen.insert(term) {
            continue;
        }
        pending.extend(terms.operands(term));
        if let Some(flag) = terms.as_var(term)
            && let Some(&next) = later.next.get(&flag)
        {
            flags.insert(flag);
            pending.push(next);
        }
    }
    let flags = flags.into_iter();
    flags.map(|flag| built.var(flag, Sort::Bool)).collect()
}

/// At most `most` atoms that may imply each other, those nearest to the goals first.
pub fn related(
    system: &System,
    cone: &Cone,
    goals: &[usize],
    most: usize,
    built: &mut Simplifier,
) -> Vec<Term> {
    let hints = hints(system, cone);
    let mut pending: VecDeque<Term> = goals.iter().map(|&goal| system.later.goals[goal]).collect();
    pending.extend(&system.later.assumptions);
    let mut nearest = IndexSet::new();
    while let Some(term) = pending.pop_front() {
        if nearest.insert(term) {
            pending.extend(system.terms.operands(term));
            pending.extend(
                system
                    .terms
                    .as_var(term)
                    .and_then(|var| system.later.next.get(&var)),
            );
        }
    }
    let nearest: Vec<Term> = nearest.into_iter().collect();
    let (mut atoms, mut bounds) = (IndexSet::new(), Vec::new());
    for var in nearest.iter().filter_map(|&term| system.terms.as_var(term)) {
        let memory = built.var(var, system.signature.ranges[var].sort);
        match hints.get(&var) {
            None => atoms.extend(system.signature.is_memory(var).then_some(memory)),
            Some(hint) if hint.is_enumerable() => atoms.extend(hint.choices(memory, built)),
            Some(hint) => bounds.extend(hint.bounds(memory, false, built)),
        }
    }
    atoms.extend(of_the_model(system, cone, &nearest, built));
    atoms.extend(bounds);
    atoms.extend(comparisons(system, &hints, built));
    atoms
        .into_iter()
        .filter(|&atom| built.terms.value(atom).is_none())
        .take(most)
        .collect()
}

/// The model's own comparisons of memories.
fn of_the_model(system: &System, cone: &Cone, order: &[Term], built: &mut Simplifier) -> Vec<Term> {
    let terms = &system.terms;
    let mut on_memories = FxHashSet::default();
    for &term in &cone.terms {
        let plain = match terms.as_var(term) {
            Some(var) => system.signature.is_memory(var),
            None => {
                !terms.is_hard(term)
                    && terms
                        .operands(term)
                        .iter()
                        .all(|part| on_memories.contains(part))
            }
        };
        on_memories.extend(plain.then_some(term));
    }
    let compares = |&&term: &&Term| matches!(terms.node(term), Node::Op(Op::Equal | Op::AtMost, _));
    let mut copies = FxHashMap::default();
    let found = order
        .iter()
        .filter(compares)
        .filter(|term| on_memories.contains(term));
    found
        .map(|&term| built.copy(terms, term, &mut copies))
        .collect()
}

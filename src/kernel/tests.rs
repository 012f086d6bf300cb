//! Each rule beside a false proof that it must reject.

use std::sync::Arc;

use super::run::{Run, Start};
use super::solver::refute;
use super::*;
use crate::horn::clauses::{Choice, Places, Range};
use crate::system::lemmas::ProofStep;
use crate::system::{Frame, Signature, System};
use crate::term::{Build, Op, Sort, Term, Terms, Var};
use crate::value::word::{Logic, Word};
use crate::value::{Number, Value};

const HINTS: Hints = Hints {
    as_bits: false,
    settings: &|attempt| (attempt == 0).then(|| Setting::of(Pipeline::Preprocess, None)),
    tautologies: None,
    is_direct: false,
};

/// Two integer memories that start at 0, and two integer inputs.
const M: Var = Var(0);
const N: Var = Var(1);
const X: Var = Var(2);
const Y: Var = Var(3);

/// Reads prefix notation over `m`, `n`, `x` and `y`, as `<= m + n 1`.
fn term(terms: &mut Terms, text: &str) -> Term {
    fn next(terms: &mut Terms, words: &mut std::str::SplitWhitespace) -> Term {
        let word = words.next().unwrap();
        let (op, operands) = match word {
            "m" | "n" | "x" | "y" => {
                return terms.var(Var("mnxy".find(word).unwrap() as u32), Sort::Int);
            }
            "true" => return terms.truth(true),
            "not" => (Op::Not, 1),
            "if" => (Op::Ite, 3),
            "and" => (Op::And, 2),
            "or" => (Op::Or, 2),
            "=" => (Op::Equal, 2),
            "<=" => (Op::AtMost, 2),
            "+" => (Op::Add, 2),
            "wrap" => (Op::Wrap(Word::new(8, false).unwrap(), Some([0, 1])), 1),
            number => return terms.constant(Value::int(number.parse().unwrap()), Sort::Int),
        };
        let operands = Vec::from_iter((0..operands).map(|_| next(terms, words)));
        terms.op(op, &operands)
    }
    next(terms, &mut text.split_whitespace())
}

fn system(next: [&str; 2], assumptions: &[&str], goals: &[&str]) -> Arc<System> {
    let (mut signature, mut terms) = (Signature::default(), Terms::default());
    for at in 0..4 {
        let range = Range {
            sort: Sort::Int,
            default: Value::int(0),
            ..Range::FLAG
        };
        signature.add(range, (at > 1).then_some((Places::ROOT, Choice::Input(at))));
    }
    let mut all = |texts: &[&str]| Vec::from_iter(texts.iter().map(|it| term(&mut terms, it)));
    let frame = Frame {
        next: [M, N].into_iter().zip(all(&next)).collect(),
        assumptions: all(assumptions),
        goals: all(goals),
        invariants: 0,
    };
    Arc::new(System {
        signature: signature.into(),
        terms,
        first: frame.clone(),
        later: frame,
    })
}

fn proof_step(facts: &[&str], goals: &[usize], k: usize) -> ProofStep {
    let mut proof_step = ProofStep::of_goals(goals.to_vec(), k);
    proof_step.facts = facts
        .iter()
        .map(|it| term(&mut proof_step.terms, it))
        .collect();
    proof_step
}

fn induct(system: &Arc<System>, proof_step: ProofStep) -> Result<Theorem, Rejection> {
    induction(system, &[], &proof_step.into(), HINTS)
}

#[track_caller]
fn fails<T>(result: Result<T, Rejection>, obligation: &'static str) {
    assert_eq!(result.err(), Some(Rejection::Fails(obligation)));
}

fn counter() -> Arc<System> {
    system(["+ m 1", "+ n 1"], &[], &["not = m -1", "<= m 4", "= m n"])
}

#[test]
fn induction_needs_each_of_its_obligations() {
    let system = counter();
    assert!(induct(&system, proof_step(&["<= 0 m"], &[0], 1)).is_ok());
    fails(
        induct(&system, proof_step(&["<= 2 m"], &[0], 1)),
        "initiation",
    );
    fails(
        induct(&system, proof_step(&["<= m 3"], &[1], 1)),
        "consecution",
    );
    fails(
        induct(&system, proof_step(&["<= 0 m"], &[1], 1)),
        "the property",
    );
    fails(induct(&system, proof_step(&[], &[1], 7)), "initiation");
    fails(induct(&system, proof_step(&["<= m 3"], &[1], 0)), "form");
    fails(induct(&system, proof_step(&["<= x 3"], &[], 1)), "form");
}

#[test]
fn an_induction_within_one_tick_needs_its_start_its_facts_and_its_goals() {
    let (system, hints) = (
        counter(),
        Hints {
            is_direct: true,
            ..HINTS
        },
    );
    let direct =
        |facts, goal| induction(&system, &[], &proof_step(facts, &[goal], 1).into(), hints);
    assert!(direct(&["<= 0 m"], 0).is_ok());
    fails(direct(&["<= 2 m"], 0), "initiation");
    fails(direct(&["<= m 3"], 1), "consecution");
    fails(direct(&["<= 0 m"], 1), "consecution");
    fails(direct(&["= m 1"], 1), "consecution");
}

#[test]
fn two_choices_are_compared_branch_by_branch_only_under_one_condition() {
    let holds = |goal| induct(&system(["m", "n"], &[], &[goal]), proof_step(&[], &[0], 0)).is_ok();
    assert!(holds("<= if = x 0 1 if = x 1 3 y if = x 0 2 if = x 1 4 y"));
    assert!(!holds("<= if = x 0 1 if = x 1 5 y if = x 0 2 if = x 1 4 y"));
    assert!(!holds("<= if = x 0 1 3 if = x 0 2 2"));
    assert!(!holds("<= if = x 0 1 3 if = y 0 2 4"));
}

#[test]
fn a_definition_is_not_taken_for_granted_where_it_is_to_be_proved() {
    assert!(induct(&counter(), proof_step(&["= m n"], &[2], 1)).is_ok());
    let apart = system(["+ m 1", "+ n + n 1"], &[], &["= m n"]);
    fails(
        induct(&apart, proof_step(&["= m n"], &[0], 1)),
        "consecution",
    );
    fails(
        induct(&apart, proof_step(&["= m 1"], &[], 1)),
        "consecution",
    );
}

#[test]
fn a_theorem_serves_only_its_own_system() {
    let still = system(["m", "n"], &[], &["true", "<= m 4"]);
    let known = [induct(&still, proof_step(&["= m 0"], &[], 1)).unwrap()];
    let goal = Arc::new(proof_step(&[], &[1], 0));
    assert!(induction(&still, &known, &goal, HINTS).is_ok());
    fails(induction(&counter(), &known, &goal, HINTS), "form");
}

#[test]
fn a_case_may_lead_only_to_a_case() {
    let system = system(["if = m 2 0 + m 1", "n"], &[], &["<= m 2", "<= m 1"]);
    let by_cases = |fact: &str, goal| {
        let mut proof_step = proof_step(&[fact], &[goal], 1);
        for (case, successor) in [("= m 0", "= m 1"), ("= m 1", "= m 2"), ("= m 2", "= m 0")] {
            let [case, successor] = [case, successor].map(|it| term(&mut proof_step.terms, it));
            proof_step.successors.insert(case, vec![successor]);
        }
        induct(&system, proof_step)
    };
    assert!(by_cases("or = m 0 or = m 1 = m 2", 0).is_ok());
    fails(by_cases("or = m 0 = m 1", 0), "consecution");
    fails(by_cases("or = m 0 or = m 1 = m 2", 1), "consecution");
}

#[test]
fn a_wrong_hint_proves_nothing() {
    let mut lie = Tautologies::default();
    lie.formulas = vec![term(&mut lie.terms, "= m n")];
    let bounded = Arc::new(proof_step(&["<= m 3"], &[1], 1));
    for lemmas in [Vec::new(), lie.formulas.clone()] {
        lie.lemmas = lemmas;
        let hints = Hints {
            tautologies: Some(&lie),
            ..HINTS
        };
        fails(induction(&counter(), &[], &bounded, hints), "a hint");
    }
    // The wrap says that its operand is at most one span too large, and then 600 would give 344.
    let wraps = system(
        ["m", "n"],
        &["= x 600"],
        &["= wrap x 344", "= wrap + x -300 44"],
    );
    fails(induct(&wraps, proof_step(&[], &[0], 0)), "initiation");
    assert!(induct(&wraps, proof_step(&[], &[1], 0)).is_ok());
}

/// `m` adds up `x`. Its callee assumes that `x` is natural, and proves that `m` is.
fn composed(whole: &Arc<System>, caller: &Arc<System>, memory: Var) -> Result<Theorem, Rejection> {
    let only_m = |system: &Arc<System>| {
        let mut system = System::clone(system);
        (system.first, system.later) = (system.first.keeping(&[M]), system.later.keeping(&[M]));
        system.terms = Terms::default();
        system
    };
    let mut callee = only_m(whole);
    let [next, assumed, goal] = ["+ m x", "<= 0 x", "<= 0 m"].map(|it| term(&mut callee.terms, it));
    for frame in [&mut callee.first, &mut callee.later] {
        frame.next.insert(M, next);
        (frame.assumptions, frame.goals) = (vec![assumed], vec![goal]);
    }
    let theorems = [
        induct(&callee.into(), proof_step(&["<= 0 m"], &[0], 1))?,
        induct(caller, proof_step(&[], &[0], 0))?,
    ];
    let actual = |var| (var, whole.terms.find_var(var, Sort::Int).unwrap());
    let fed = whole.terms.operands(whole.later.next[&M])[1];
    let inputs = [vec![(X, fed)], vec![actual(X)]].map(|it| it.into_iter().collect());
    let memories = [vec![(M, memory)], vec![(M, M), (N, N)]].map(|it| it.into_iter().collect());
    let instances = [0, 1].map(|at| Instance {
        theorem: &theorems[at],
        memories: &memories[at],
        inputs: &inputs[at],
    });
    composition(whole, &instances, &[0], HINTS)
}

#[test]
fn a_contract_counts_only_for_its_own_body_and_where_its_assumption_is_met() {
    let (natural, any) = ("+ m if <= 0 x x 0", "+ m x");
    let whole = |stored, goal| system([stored, "n"], &[], &[goal]);
    let caller = |stored, assumed| system([stored, "n"], &[assumed], &["<= -1 m"]);
    let sound = caller(natural, "<= 0 m");
    assert!(composed(&whole(natural, "<= -1 m"), &sound, M).is_ok());
    fails(
        composed(&whole(natural, "<= 1 m"), &sound, M),
        "composition",
    );
    fails(
        composed(&whole(natural, "<= -1 m"), &sound, N),
        "composition",
    );
    fails(composed(&whole(natural, "<= -1 m"), &sound, X), "form");
    let assumes_more = caller(natural, "<= 1 m");
    fails(
        composed(&whole(natural, "<= -1 m"), &assumes_more, M),
        "composition",
    );
    fails(
        composed(&whole(any, "<= -1 m"), &caller(any, "<= 0 m"), M),
        "composition",
    );
}

#[test]
fn theorems_may_not_assume_each_other_within_a_tick() {
    let part = |assumed, goal| {
        induct(
            &system(["m", "n"], &[assumed], &[goal]),
            proof_step(&[], &[0], 0),
        )
    };
    let theorems = [part("<= 1 x", "not <= x 0"), part("not <= x 0", "<= 1 x")].map(Result::unwrap);
    let whole = system(["m", "n"], &[], &["<= 1 x"]);
    let memories = &[(M, M), (N, N)].into_iter().collect();
    let inputs = &whole
        .terms
        .find_var(X, Sort::Int)
        .map(|it| (X, it))
        .into_iter()
        .collect();
    let instances = theorems.each_ref().map(|theorem| Instance {
        theorem,
        memories,
        inputs,
    });
    fails(composition(&whole, &instances, &[0], HINTS), "composition");
}

/// The environment chooses `x`, the component `y`, and `m` is the last `y`.
fn play<T>(
    system: &Arc<System>,
    invariant: &str,
    rule: impl FnOnce(&mut Terms) -> Box<dyn FnOnce(Game) -> T>,
) -> T {
    let mut terms = Terms::default();
    let (invariant, rule) = (term(&mut terms, invariant), rule(&mut terms));
    rule(Game {
        system,
        outputs: &[Y].into_iter().collect(),
        known: &[],
        terms: &terms,
        invariant,
        hints: HINTS,
    })
}

#[test]
fn a_strategy_must_meet_the_goals_and_see_no_output() {
    let wins = |system: &Arc<System>, invariant, output: &str| {
        play(system, invariant, |terms| {
            let moves = vec![(Y, term(terms, output))];
            Box::new(move |game| game.won_by(&[moves.clone(), moves]))
        })
    };
    let game = system(["y", "n"], &["<= 0 x"], &["<= x y", "<= 0 m"]);
    assert!(wins(&game, "<= 0 m", "x").is_ok());
    fails(wins(&game, "<= 0 m", "0"), "the strategy");
    fails(wins(&game, "true", "x"), "the strategy");
    fails(wins(&game, "<= 1 m", "x"), "the strategy");
    fails(wins(&game, "<= 0 m", "y"), "form");
    let breaks_assumption = system(["y", "n"], &["<= 1 y"], &["<= 1 0"]);
    fails(wins(&breaks_assumption, "true", "0"), "form");
}

#[test]
fn an_attack_must_be_allowed_and_come_to_an_end() {
    let game = system(["y", "n"], &["<= x 9"], &["<= x y", "<= m 5"]);
    let loses = |goals: &'static [usize], region: &str, rank: Option<&str>, opening: &str| {
        play(&game, "true", |terms| {
            let attack = |region, input, sequels, rank| Attack {
                region,
                inputs: vec![(X, input)],
                sequels,
                rank,
            };
            let [region, zero, opening] = [region, "0", opening].map(|it| term(terms, it));
            let last = attack(region, zero, vec![], rank.map(|it| term(terms, it)));
            let attacks = [last, attack(region, opening, vec![0], None)];
            Box::new(move |game| game.lost_to(goals, &attacks))
        })
    };
    assert!(loses(&[0, 1], "<= 6 m", None, "6").is_ok());
    fails(loses(&[0, 1], "<= 6 m", None, "5"), "the strategy");
    fails(loses(&[0, 1], "<= 6 m", None, "10"), "the strategy");
    fails(loses(&[0, 1], "true", Some("0"), "6"), "the strategy");
    fails(loses(&[0], "<= 6 m", None, "6"), "the strategy");
    fails(loses(&[0, 1], "<= 6 m", None, "y"), "form");
}

/// Z3 must be able to refute that the operator gives anything but its value.
#[test]
fn each_operator_has_its_value_in_both_encodings() {
    let (system, mut terms) = (counter(), Terms::default());
    let mut claims = Vec::new();
    let mut claim = |terms: &mut Terms, op: Op, operands: &[Term], values: &[Value]| {
        let applied = terms.op(op, operands);
        let value = terms.constant(op.evaluate(|at| &values[at]).unwrap(), terms.sort(applied));
        claims.push(terms.op(Op::Equal, &[applied, value]));
    };
    let edges = [-128, -7, -1, 0, 1, 2, 8, 77, 127];
    for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))) {
        for word in [true, false].map(|signed| Word::new(8, signed).unwrap()) {
            let values = [a, b].map(|it| Value::from(word.wrap(&it.into())));
            let constants = values.clone().map(|it| terms.constant(it, Sort::Int));
            let hidden = constants.map(|it| terms.op(Op::Wrap(word, None), &[it]));
            let arithmetic = [Op::Equal, Op::AtMost, Op::Add, Op::Subtract, Op::Multiply];
            let divisions = [Op::IntDivide, Op::Modulo].into_iter().filter(|_| b != 0);
            let logic = [Logic::And, Logic::Or, Logic::Xor].map(|it| Op::Bitwise(it, word));
            for op in arithmetic.into_iter().chain(divisions).chain(logic) {
                claim(&mut terms, op, &[hidden[0], constants[1]], &values);
                claim(&mut terms, op, &hidden, &values);
            }
            let far = [Value::int(3 * a + b)];
            let operand = [terms.constant(far[0].clone(), Sort::Int)];
            for laps in [None, Some([2, 2])] {
                claim(&mut terms, Op::Wrap(word, laps), &operand, &far);
            }
        }
        let thirds = [a, b].map(|it| Value::from(Number::from(it).checked_div(&3.into()).unwrap()));
        let reals = thirds.clone().map(|it| terms.constant(it, Sort::Real));
        let divides = (b != 0).then_some(Op::Divide);
        for op in [Op::Add, Op::Subtract, Op::Multiply]
            .into_iter()
            .chain(divides)
        {
            let (exact, value) = (terms.op(op, &reals), op.evaluate(|at| &thirds[at]).unwrap());
            claim(&mut terms, Op::Floor, &[exact], &[value]);
        }
    }
    let floors = ProofStep {
        terms,
        ..ProofStep::default()
    };
    for (as_bits, given) in [(false, vec![]), (true, vec![&floors])] {
        let hints = Hints { as_bits, ..HINTS };
        let mut run = Run::new(&system, Start::Initial, &given, hints);
        let all = z3::ast::Bool::and(&run.at(0, &floors.terms, &claims));
        assert_eq!(refute("values", &run.query(vec![!all]), hints), Ok(()));
    }
}

#[test]
fn a_choice_that_has_a_name_keeps_its_value() {
    let settings = &|attempt| (attempt == 0).then(|| Setting::of(Pipeline::Branches, None));
    let holds = |goal| {
        let (system, step) = (system(["m", "n"], &[], &[goal]), proof_step(&[], &[0], 0));
        induction(&system, &[], &step.into(), Hints { settings, ..HINTS }).is_ok()
    };
    assert!(holds("or = if = x 0 1 2 1 = if = x 0 1 2 2"));
    assert!(!holds("or = if = x 0 1 2 1 = if = y 0 1 2 2"));
}

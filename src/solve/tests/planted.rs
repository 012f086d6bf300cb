//! A fault in any rewriting of the engines ends as rejected evidence, never as a verdict.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Log, compile, inlined, on_manager_of};
use crate::solve::engines::Strategy;
use crate::solve::engines::pdr::{Method, Pdr};
use crate::solve::engines::polyhedra::{Attempt, ROUNDS};
use crate::solve::manager::{Finding, Listener};
use crate::solve::{Contract, Engine, Problem, Settings, solve};
use crate::system::Witness;
use crate::system::lemmas::ProofStep;
use crate::system::localise::localise;
use crate::system::modules::Structure;
use crate::term::planted::FAULT;
use crate::term::{Build, Op, Sort};
use crate::value::Value;

/// Stops the engines at their first word.
struct FirstWord(Log);

impl Listener for FirstWord {
    fn replay(&self, goal: usize, witness: &Witness, engine: Engine) -> bool {
        self.0.replay(goal, witness, engine)
    }

    fn hear(&self, finding: Finding) {
        self.0.hear(finding)
    }

    fn is_cancelled(&self) -> bool {
        !self.0.0.lock().unwrap().is_empty()
    }
}

/// What one engine says first. With no other, it runs on this thread, where the fault is.
fn first_word(problem: &Problem, engine: Engine, fault: &'static str) -> String {
    let settings = Settings {
        engines: vec![engine],
        optimise: true,
        cores: 1,
        deadline: Instant::now() + Duration::from_secs(120),
        explains: false,
    };
    let log = FirstWord(Log::default());
    FAULT.set(fault);
    solve(problem, &settings, &log);
    FAULT.set("");
    let said = log.0.0.into_inner().unwrap();
    assert!(said.iter().all(|it| !it.starts_with("proved")), "{fault}");
    said.into_iter().next().unwrap_or_default()
}

const COUNTS: &str = "n = 0 -> pre n + 1; check n < 4;";

#[test]
fn a_false_proof_from_each_rewriting_is_rejected() {
    let wraps = "w = uint8 253 -> pre w + uint8 1; check w > uint8 0;";
    let cycles =
        "n = 0 -> if pre n = 0 then 1 else if pre n = 1 then 2 else 3; check (0 -> pre n) < 3;";
    let latches = "b = x > 9 or (false -> pre b); check not (false -> pre b);";
    for (fault, engine, body) in [
        ("simplification", Engine::Induction, COUNTS),
        ("translation", Engine::Induction, COUNTS),
        ("unrolling", Engine::Induction, COUNTS),
        ("answers", Engine::Induction, "check x < 4;"),
        ("equal memories", Engine::Induction, COUNTS),
        ("absorbing flags", Engine::Induction, latches),
        ("one-hot", Engine::Induction, cycles),
        ("laps", Engine::Induction, wraps),
        ("wraps", Engine::Induction, wraps),
        ("vectors", Engine::Induction, "check u * u = uint8 0;"),
    ] {
        let types = [("n", "int"), ("b", "bool"), ("w", "uint8")];
        let defined = types
            .iter()
            .filter(|it| format!(" {body}").contains(&format!(" {} = ", it.0)));
        let outputs = Vec::from_iter(defined.map(|it| format!("{}: {}", it.0, it.1))).join("; ");
        let text = format!("node top(x: int; u: uint8) returns ({outputs}); let {body} tel");
        let system = compile(&text).1;
        let problem = Problem::of(&system);
        assert!(
            first_word(&problem, Engine::Bmc, "").starts_with("trace"),
            "{fault}"
        );
        let said = first_word(&problem, engine, fault);
        assert!(said.starts_with("rejected"), "{fault}: {said}");
    }
}

#[test]
fn a_false_proof_in_an_abstraction_is_rejected() {
    let system = compile(&format!("node top() returns (n: int); let {COUNTS} tel")).1;
    let log = on_manager_of(system, |manager, system| {
        FAULT.set("localisation");
        let enter = |step| _ = manager.prove_plain(step, Engine::Polyhedra);
        Attempt::new(vec![0], ROUNDS[0], &|_| true, &enter).prove(&localise(system, &[0], &[]));
        FAULT.set("");
    });
    assert!(
        !log.is_empty() && log.iter().all(|it| it.starts_with("rejected")),
        "{log:?}"
    );
}

#[test]
fn a_wrong_answer_of_the_solver_of_pdr_proves_nothing() {
    for method in [Method::Levels, Method::Conjectures] {
        let system = compile(&format!("node top() returns (n: int); let {COUNTS} tel")).1;
        let log = on_manager_of(system, |manager, _| {
            FAULT.set("answers");
            let untaken = &Default::default();
            Pdr { method, untaken }.run(manager);
            FAULT.set("");
        });
        assert_eq!(log, ["rejected the property"]);
    }
}

#[test]
fn a_callee_that_is_taken_out_wrongly_proves_nothing() {
    let (clauses, query, inlined) = inlined(&format!(
        "node count() returns (n: int); let {COUNTS} tel
         node top() returns (); let check count() < 9; tel"
    ));
    let (system, calls) = (&Arc::new(inlined.system), &inlined.calls);
    let structure = Structure {
        clauses: &clauses,
        query: &query,
        calls,
        system,
    };
    let contract = Contract {
        place: clauses.flags[1].0,
        obligations: Vec::new(),
        guarantees: vec![1],
    };
    let problem = Problem {
        structure: Some(structure),
        contracts: &[contract],
        ..Problem::of(system)
    };
    let said = first_word(&problem, Engine::Induction, "extraction");
    assert_eq!(said, "rejected composition");
}

#[test]
fn a_wrong_account_of_the_flags_that_change_is_rejected() {
    let flags =
        "node top(x: bool) returns (f: bool^6); let f[i] = false -> x or pre f[i]; check true; tel";
    let log = on_manager_of(compile(flags).1, |manager, system| {
        let mut proof_step = ProofStep::of_goals(Vec::new(), 1);
        let terms = &mut proof_step.terms;
        let [zero, one] = [0, 1].map(|it| terms.constant(Value::int(it), Sort::Int));
        let sum = system.later.next.keys().fold(zero, |sum, &flag| {
            let flag = terms.var(flag, Sort::Bool);
            let weight = terms.op(Op::Ite, &[flag, one, zero]);
            terms.op(Op::Add, &[sum, weight])
        });
        proof_step.facts = vec![terms.op(Op::Equal, &[sum, zero])];
        assert!(!manager.prove(proof_step.clone(), 0, Engine::Invariants));
        FAULT.set("changes");
        assert!(!manager.prove(proof_step, 0, Engine::Invariants));
        FAULT.set("");
    });
    assert_eq!(log, ["rejected consecution", "rejected a hint"]);
}

//! Engines that lie, beside engines that do not.

mod omissions;
mod planted;
mod subgoals;
mod words;

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::engines::bmc::Search;
use super::engines::spacer::Spacer;
use super::engines::stimulus::Walker;
use super::engines::turns::Busy;
use super::engines::{Engine, Strategy};
use super::manager::{Finding, Listener, Manager, Status};
use super::smt::{ask, incremental};
use crate::horn::clauses::{Clauses, Query};
use crate::horn::encode;
use crate::kernel::{interruptible, was_interrupted};
use crate::syntax::{Dialect, Disk, Sources};
use crate::system::evaluate::Evaluator;
use crate::system::inline::{Inlined, inline};
use crate::system::lemmas::ProofStep;
use crate::system::optimise::WayBack;
use crate::system::{System, Witness};
use crate::term::{Build, Op, Sort, Terms};
use crate::value::{Number, Value};

fn load(text: &str) -> crate::program::Program {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let loaded = crate::load::load(
        file.path(),
        &Disk,
        Dialect::Default,
        &mut Sources::default(),
    );
    (loaded.program).unwrap_or_else(|| panic!("{:?}", loaded.diagnostics))
}

/// The last node of a model, with a goal for each check.
pub fn compile(text: &str) -> (Clauses, Arc<System>) {
    let (clauses, _, inlined) = inlined(text);
    (clauses, Arc::new(inlined.system))
}

fn inlined(text: &str) -> (Clauses, Query, Inlined) {
    let program = load(text);
    let clauses = encode(
        &program,
        &crate::lower::machines(&program, program.nodes.ids().last().unwrap()),
    );
    let query = Query {
        goals: (0..clauses.flags.len()).map(|flag| vec![flag]).collect(),
        ..Query::default()
    };
    let inlined = inline(&clauses, &query);
    (clauses, query, inlined)
}

/// Goal 0 holds, and goal 1 fails at tick 5.
const COUNTER: &str =
    "node top() returns (n: int); let n = 0 -> pre n + 1; check n <> -1; check n < 5; tel";

/// The claim that the counter's memory lies within bounds, and that this proves the goals.
fn claim(system: &System, low: Option<i64>, high: Option<i64>, goals: &[usize]) -> ProofStep {
    let (memory, _) = system
        .signature
        .ranges
        .iter()
        .find(|(_, range)| range.sort == Sort::Int)
        .unwrap();
    let mut terms = Terms::default();
    let count = terms.var(memory, Sort::Int);
    let fact = terms.within(
        count,
        low.map(Number::from).as_ref(),
        high.map(Number::from).as_ref(),
    );
    ProofStep {
        goals: goals.to_vec(),
        ..ProofStep::of_facts(&terms, [fact])
    }
}

#[derive(Default)]
struct Log(Mutex<Vec<String>>);

impl Listener for Log {
    fn replay(&self, goal: usize, witness: &Witness, _: Engine) -> bool {
        self.0
            .lock()
            .unwrap()
            .push(format!("trace {goal} of {}", witness.ticks.len()));
        true
    }

    fn hear(&self, finding: Finding) {
        self.0.lock().unwrap().extend(match finding {
            Finding::Proved { theorem, .. } => {
                Some(format!("proved {:?}", theorem.statement().goals))
            }
            Finding::Rejected { obligation, .. } => Some(format!("rejected {obligation}")),
            Finding::GaveUp { goal, reason, .. } => Some(format!("{goal}: {reason}")),
            _ => None,
        });
    }

    fn is_cancelled(&self) -> bool {
        false
    }
}

/// The default run on a part of a problem, with time to spare.
fn portfolio(system: &Arc<System>, listener: &dyn Listener) {
    let settings = super::Settings {
        engines: Vec::new(),
        optimise: true,
        cores: 2,
        deadline: Instant::now() + Duration::from_secs(600),
        explains: false,
    };
    super::solve(&super::Problem::of(system), &settings, listener);
}

fn on_manager(act: impl FnOnce(&Manager, &Arc<System>)) -> Vec<String> {
    on_manager_of(compile(COUNTER).1, act)
}

fn on_manager_of(system: Arc<System>, act: impl FnOnce(&Manager, &Arc<System>)) -> Vec<String> {
    let (way_back, log) = (WayBack::default(), Log::default());
    act(
        &Manager::new(
            &system,
            &system,
            &way_back,
            &log,
            Instant::now() + Duration::from_secs(600),
            true,
        ),
        &system,
    );
    log.0.into_inner().unwrap()
}

#[test]
fn a_proof_by_cases_may_lead_only_to_its_own_cases() {
    let model = "node top() returns (n: int); let n = 0 -> if pre n = 2 then 0 else pre n + 1; check n < 3; check n < 2; tel";
    // Each value of the memory is a case, and names the next one up as its successor.
    let cases = |system: &System, values: &[i64], goal| {
        let ranges = &system.signature.ranges;
        let of_sort = |sort| ranges.iter().find(|it| it.1.sort == sort).unwrap().0;
        let (memory, flag) = (of_sort(Sort::Int), of_sort(Sort::Bool));
        let mut proof_step = ProofStep::of_goals(vec![goal], 1);
        let mut is = |value: i64| {
            let sides = [
                proof_step.terms.var(memory, Sort::Int),
                proof_step.terms.constant(Value::int(value), Sort::Int),
            ];
            let has_value = proof_step.terms.op(Op::Equal, &sides);
            let is_first = proof_step.terms.var(flag, Sort::Bool);
            let is_later = proof_step.terms.not(is_first);
            proof_step.terms.op(Op::And, &[is_later, has_value])
        };
        let steps: Vec<_> = values
            .iter()
            .map(|&it| (is(it), vec![is((it + 1) % 3)]))
            .collect();
        proof_step.facts = vec![proof_step.terms.any(steps.iter().map(|it| it.0))];
        proof_step.successors = steps.into_iter().collect();
        proof_step
    };
    let log = on_manager_of(compile(model).1, |manager, system| {
        assert!(!manager.prove_alone(cases(system, &[0, 1], 0), Engine::Polyhedra));
        assert!(!manager.prove_alone(cases(system, &[0, 1, 2], 1), Engine::Polyhedra));
        assert!(manager.prove_alone(cases(system, &[0, 1, 2], 0), Engine::Polyhedra));
    });
    assert_eq!(
        log,
        ["rejected consecution", "rejected consecution", "proved [0]"]
    );
}

#[test]
fn each_obligation_rejects_a_bad_invariant_and_the_engines_go_on() {
    let log = on_manager(|manager, system| {
        assert!(!manager.prove(claim(system, Some(1), None, &[0]), 0, Engine::Spacer));
        assert!(!manager.prove(claim(system, None, Some(3), &[1]), 0, Engine::Spacer));
        assert!(!manager.prove(claim(system, Some(0), None, &[1]), 0, Engine::Spacer));
        assert_eq!(manager.open_goals(), [0, 1]);
        let busy = Busy::default();
        Spacer {
            modular: None,
            is_global: false,
            busy: &busy,
            shortens: true,
        }
        .run(manager);
        assert!(manager.status(0) == Status::Proved && manager.status(1) == Status::Settled);
    });
    assert_eq!(
        log[..3],
        [
            "rejected initiation",
            "rejected consecution",
            "rejected the property"
        ]
    );
    assert!(log.contains(&"proved [0]".to_owned()) && log.contains(&"trace 1 of 6".to_owned()));
}

#[test]
fn a_proof_cannot_rest_on_a_bad_shared_invariant() {
    let log = on_manager(|manager, system| {
        manager.share(claim(system, None, Some(3), &[]), Engine::Invariants);
        assert!(!manager.prove(ProofStep::of_goals(vec![1], 1), 1, Engine::Induction));
        assert!(manager.proof_steps_since(0).0.is_empty());
        Search::new(manager, Engine::Bmc).up_to(&[1], 10, None);
    });
    assert_eq!(
        log,
        [
            "rejected consecution",
            "rejected the property",
            "trace 1 of 6"
        ]
    );
}

#[test]
fn a_proof_cannot_rest_on_a_wrong_claim_that_a_memory_is_constant() {
    let log = on_manager(|manager, system| {
        let mut proof_step = claim(system, Some(0), None, &[]);
        let (memory, sort) = proof_step.terms.vars().next().unwrap();
        let sides = [
            proof_step.terms.var(memory, sort),
            proof_step.terms.constant(Value::int(0), sort),
        ];
        proof_step.facts = vec![proof_step.terms.op(Op::Equal, &sides)];
        manager.assume_optimiser(proof_step, true);
        assert!(!manager.prove(ProofStep::of_goals(vec![1], 1), 0, Engine::Induction));
    });
    assert_eq!(log, ["rejected consecution", "rejected the property"]);
}

#[test]
fn deep_induction_needs_its_base_case() {
    let log = on_manager(|manager, _| {
        assert!(!manager.prove(ProofStep::of_goals(vec![1], 7), 0, Engine::Induction))
    });
    assert_eq!(log, ["rejected initiation"]);
}

#[test]
fn work_that_was_interrupted_between_queries_gets_no_answer_and_gives_no_evidence() {
    let log = on_manager(|manager, system| {
        let seen = std::cell::Cell::new(None);
        let work = || {
            let solver = incremental(system);
            ask(&solver, &[], None);
            while !was_interrupted() {
                std::thread::yield_now();
            }
            // The watcher's own interrupt may still be on its way.
            z3::Context::thread_local().handle().interrupt();
            solver.assert(z3::ast::Bool::from_bool(false));
            seen.set(Some(ask(&solver, &[], None)));
            manager.refute(0, &Witness::default(), Engine::Pdr);
            manager.prove(claim(system, Some(1), None, &[0]), 0, Engine::Pdr)
        };
        assert_eq!(interruptible(|| true, work), None);
        assert_eq!(seen.get(), Some(z3::SatResult::Unknown));
        assert!(manager.prove(claim(system, Some(0), None, &[0]), 0, Engine::Pdr));
    });
    assert_eq!(log, ["proved [0]"]);
}

#[test]
fn a_panic_in_watched_work_becomes_the_reason_of_the_open_goals() {
    let log = on_manager(|manager, _| manager.watch(Engine::Polyhedra, || panic!("planted")));
    assert_eq!(
        log,
        ["0: met an internal error", "1: met an internal error"]
    );
}

#[test]
fn optimised_clauses_keep_the_nodes_with_memory_or_several_calls() {
    let (clauses, _) = compile(
        "node once(x: int) returns (y: int); let y = x + 1; tel
        node twice(x: int) returns (y: int); let y = 2 * x; tel
        node delay(x: int) returns (y, spare: int); let y = 0 -> pre x; spare = 0 -> pre y; tel
        node unread(x: int) returns (y: int); let y = 0 -> pre x; tel
        node top(x: int; r: bool) returns (y, spare, z: int);
        let (y, spare) = delay(twice(once(twice(x)))) every r; z = unread(x); check y <> 1; tel",
    );
    let flag = clauses.memories.len();
    let kept = |wanted: &std::collections::BTreeSet<usize>| {
        let optimised = crate::horn::optimise::optimise(&clauses, wanted);
        let names = optimised.predicates.values().map(|it| it.name.clone());
        let mut names: Vec<String> = names.collect();
        names.sort();
        (names, optimised.memories)
    };
    let (names, memories) = kept(&[flag].into());
    assert_eq!(names, ["delay_step", "tick", "top_step"]);
    assert_eq!(memories.len(), 2, "the first-tick flag and one delay");
    let stored = memories.iter().map(|memory| memory.0 as usize);
    let (names, _) = kept(&stored.chain([flag]).collect());
    assert_eq!(names, ["delay_step", "tick", "top_step", "twice_step"]);
}

#[test]
fn a_tick_has_the_same_values_whatever_was_evaluated_before() {
    let (_, system) = compile(
        "node top(a, b: bool; x: subrange [0, 3] of int) returns (n: int; r: real);
         let
           n = 0 -> if a then pre n + x else if b then 0 else pre n;
           r = 1.0 -> if n mod 2 = 0 then pre r else pre r / 3.0;
           check r > 0.1 or n < 4;
         tel",
    );
    let cone = system.whole_cone();
    let (mut walker, mut states) = (Walker::new(&system, &cone, 0), vec![None]);
    for _ in 0..500 {
        let from = states[walker.rng.usize(..states.len())].clone();
        states.push(Some(walker.step(from.as_deref()).unwrap()));
        let mut fresh = Evaluator::new(&system, &cone);
        fresh.tick(from.as_deref(), &walker.inputs);
        assert_eq!(walker.evaluator.values(), fresh.values());
    }
}

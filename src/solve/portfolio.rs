//! Puts the engines to work on one problem.

mod first_pass;
mod schedule;
mod spare;
mod threads;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Instant;

use self::first_pass::FirstPass;
use self::schedule::{Circumstances, Kind, Timing};
pub use self::spare::start_z3;
use self::threads::Member;
use super::engines::bmc::Bmc;
use super::engines::bounds::Intervals;
use super::engines::equal_memories::EqualMemories;
use super::engines::glance::Glance;
use super::engines::induction::Induction;
use super::engines::invariants::Invariants;
use super::engines::leaps::Leaps;
use super::engines::pairing::Pairing;
use super::engines::pdr::{Method, Pdr};
use super::engines::polyhedra::Polyhedra;
use super::engines::replay_proofs::ReplayProofs;
use super::engines::simulation::Simulation;
use super::engines::spacer::{Modular, Spacer};
use super::engines::turns::Busy;
use super::engines::{Engine, Strategy};
use super::manager::{Listener, Manager};
use super::modules::Solve;
use super::modules::contracts::{self, Contract};
use super::modules::lockstep::Lockstep;
use super::modules::omissions::Omissions;
use super::modules::stored::{Keeper, ModuleCache};
use super::modules::subgoals::Subgoals;
use super::modules::summaries::{Summaries, repeated};
use super::modules::versions::LeavesUp;
use crate::horn::clauses::Place;
use crate::system::System;
use crate::system::aggregates::Aggregates;
use crate::system::lemmas::ProofStep;
use crate::system::modules::Structure;
use crate::system::optimise::prepare;
use crate::system::roles::long_timers;
use crate::term::Var;

pub struct Problem<'p> {
    /// The clauses inlined, and no more.
    pub reference: &'p Arc<System>,
    /// Absent for a system that is derived from another.
    pub structure: Option<Structure<'p>>,
    /// Those to put for the bodies of their nodes.
    pub contracts: &'p [Contract],
    /// The goals say that versions of one design agree.
    pub compares: bool,
    /// The instances that play the same part in both, in the order of the first.
    pub counterparts: &'p [[Place; 2]],
    /// Each proof is wanted as one set of lemmas, as for a certificate.
    pub exports_proofs: bool,
    pub module_cache: Option<&'p ModuleCache<'p>>,
    /// Steps of earlier proofs, which may or may not hold.
    pub hints: &'p [ProofStep],
    /// Goals that have a trace already, each with the ticks that another must beat.
    pub traces: &'p [(usize, usize)],
}

impl<'p> Problem<'p> {
    pub fn of(reference: &'p Arc<System>) -> Self {
        Self {
            reference,
            structure: None,
            contracts: &[],
            compares: false,
            counterparts: &[],
            exports_proofs: false,
            module_cache: None,
            hints: &[],
            traces: &[],
        }
    }
}

#[derive(Clone)]
pub struct Settings {
    /// All of them when empty.
    pub engines: Vec<Engine>,
    pub optimise: bool,
    pub cores: usize,
    pub deadline: Instant,
    /// Prefer proofs that consist of invariants to those that look many ticks back.
    pub explains: bool,
}

impl Settings {
    fn has(&self, engine: Engine) -> bool {
        self.engines.is_empty() || self.engines.contains(&engine)
    }

    /// For a system that is derived from the problem's, and so has no modular clauses.
    fn solver<'s>(&self, whole: &'s Problem, engines: &[Engine]) -> Box<Solve<'s>> {
        let flat = |&it| {
            if it == Engine::Modular {
                Engine::Spacer
            } else {
                it
            }
        };
        let settings = Self {
            engines: engines.iter().map(flat).collect(),
            ..self.clone()
        };
        Box::new(move |system, listener| {
            let stored = whole.module_cache.map(|open| open(system));
            let part = Problem {
                compares: whole.compares,
                hints: stored.as_ref().map_or(&[], |it| &it.hints),
                ..Problem::of(system)
            };
            match &stored {
                Some(stored) => solve(&part, &settings, &Keeper(stored, listener)),
                None => solve(&part, &settings, listener),
            }
        })
    }

    fn keeps_induction_shallow(&self) -> bool {
        self.explains && self.engines.is_empty()
    }
}

/// Works on every goal until all are settled, time is up, or no engine can do more.
pub fn solve(problem: &Problem, settings: &Settings, listener: &dyn Listener) {
    let reference = problem.reference;
    let optimises = settings.optimise && settings.engines != [Engine::Modular];
    let (systems, facts, way_back) = match optimises.then(|| prepare(reference)) {
        Some(it) => (Some([it.system, it.plain]), it.facts, it.way_back),
        None => Default::default(),
    };
    let [system, plain] = systems
        .as_ref()
        .map_or([&**reference; 2], |it| it.each_ref());
    let shortens = [Engine::Bmc, Engine::Spacer, Engine::Modular]
        .iter()
        .any(|&engine| settings.has(engine));
    let manager = Manager::new(
        reference,
        system,
        &way_back,
        listener,
        settings.deadline,
        shortens && listener.wants_shortest_traces(),
    );
    for (facts, is_plain) in facts.into_iter().zip([true, false]) {
        manager.assume_optimiser(facts, is_plain);
    }
    problem
        .traces
        .iter()
        .for_each(|&(goal, ticks)| manager.record_trace(goal, ticks, Engine::Cache));

    if settings.engines.is_empty() {
        Glance { plain }.run(&manager);
    }
    if let Some(structure) = problem.structure.filter(|_| !problem.contracts.is_empty()) {
        let solve = settings.solver(problem, &settings.engines);
        contracts::prove(&manager, structure, problem.contracts, &solve);
    }
    if manager.is_over() {
        return;
    }
    let (busy, timers) = (Busy::default(), long_timers(plain));
    let searches = <[AtomicUsize; 2]>::default();
    let repeated = problem.structure.map_or(0, |it| repeated(it).len());
    let circumstances = Circumstances {
        engines: &settings.engines,
        cores: settings.cores,
        goals: reference.later.goals.len(),
        compares: problem.compares,
        has_long_timer: !timers.is_empty(),
        parts: Aggregates::new(&reference.terms)
            .most_parts()
            .max(reference.later.goals.len())
            .max(repeated),
        repeated,
        has_callees: problem
            .structure
            .is_some_and(|it| it.instances().next().is_some()),
        keeps_induction_shallow: settings.keeps_induction_shallow(),
    };
    let old_proofs = (!problem.hints.is_empty()).then(|| Member {
        engine: Engine::Cache,
        shortens: false,
        timing: Timing::default(),
        strategy: Box::new(ReplayProofs {
            proof_steps: problem.hints,
            reference,
        }),
    });
    let member = |(kind, timing): (Kind, Timing)| Member {
        engine: kind.engine(),
        shortens: kind.shortens(),
        timing,
        strategy: strategy(
            kind,
            problem,
            (plain, &timers),
            settings,
            (&busy, &searches),
        ),
    };
    let scheduled = circumstances.schedule().into_iter().map(member);
    let has_pairs = !problem.counterparts.is_empty() && settings.engines.is_empty();
    let leaves_up = problem
        .structure
        .filter(|_| has_pairs)
        .map(|structure| Member {
            engine: Engine::Invariants,
            shortens: false,
            timing: Timing::default(),
            strategy: Box::new(LeavesUp::new(
                structure,
                problem.counterparts,
                settings.solver(problem, &[]),
                problem.exports_proofs,
                settings.deadline,
            )),
        });
    let members = Vec::from_iter(leaves_up.into_iter().chain(old_proofs).chain(scheduled));
    super::open_step::beside(&manager, reference, listener, || {
        threads::run(
            &manager,
            &members,
            settings.cores,
            settings.has(Engine::Leaps),
        )
    });
}

fn strategy<'l>(
    kind: Kind,
    problem: &'l Problem,
    (plain, timers): (&'l System, &'l [Var]),
    settings: &'l Settings,
    (busy, searches): (&'l Busy, &'l [AtomicUsize; 2]),
) -> Box<dyn Strategy + 'l> {
    let alone = !settings.has(Engine::Bmc);
    let spacer = |modular, is_global| {
        Box::new(Spacer {
            modular,
            is_global,
            busy,
            shortens: alone,
        })
    };
    let induction = |max_k| {
        Box::new(Induction {
            own_base: alone,
            waits: settings.has(Engine::Invariants),
            max_k,
        })
    };
    let pdr = |method| Pdr {
        method,
        untaken: &searches[method as usize],
    };
    let structure = || problem.structure.expect("it is scheduled only with one");
    match kind {
        Kind::Bmc => Box::new(Bmc),
        Kind::EqualMemories => Box::new(EqualMemories {
            reference: problem.reference,
        }),
        Kind::Intervals => Box::new(Intervals { system: plain }),
        Kind::Leaps => Box::new(Leaps { system: plain }),
        Kind::Polyhedra => Box::new(Polyhedra {
            system: plain,
            has_long_timer: !timers.is_empty(),
        }),
        Kind::Pairing => Box::new(Pairing {
            reference: problem.reference,
        }),
        Kind::Pdr(method) => Box::new(pdr(method)),
        Kind::FirstPass => {
            let then = (!Kind::Pdr(Method::Levels).is_left_out()).then(|| pdr(Method::Levels));
            Box::new(FirstPass::new(plain, !timers.is_empty(), then))
        }
        Kind::Induction => induction(settings.keeps_induction_shallow().then_some(1)),
        Kind::DeepInduction => induction(None),
        Kind::Invariants => Box::new(Invariants {
            concludes: !settings.has(Engine::Induction),
            compares: problem.compares,
        }),
        Kind::Subgoals { leads } => Box::new(Subgoals {
            structure: problem.structure,
            solve: settings.solver(problem, &[]),
            solve_by_facts: (problem.exports_proofs)
                .then(|| settings.solver(problem, &[Engine::Polyhedra, Engine::Invariants])),
            lets_others_start: (!leads).into(),
        }),
        Kind::Summaries => Box::new(Summaries {
            structure: structure(),
            solve: settings.solver(problem, &[]),
        }),
        Kind::Omissions => Box::new(Omissions {
            structure: structure(),
            solve: settings.solver(problem, &[Engine::Pdr, Engine::Polyhedra, Engine::Leaps]),
        }),
        Kind::Lockstep => Box::new(Lockstep {
            structure: structure(),
            solve: settings.solver(problem, &[Engine::Leaps]),
        }),
        Kind::Simulation => Box::new(Simulation),
        Kind::Spacer => spacer(None, true),
        Kind::Modular { is_global } => {
            let modular = Modular {
                clauses: structure().clauses,
                query: structure().query,
                reference: settings.optimise.then_some(&**problem.reference),
            };
            spacer(Some(modular), is_global)
        }
    }
}

//! Which engines run, and when each starts.
//!
//! Each lane is a thread with its own Z3 context. There may be more lanes than cores: Z3 cannot
//! be paused, so the system shares the cores among them. A lane starts only once the problem
//! has outlasted its delay, so an easy one never pays for it.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::board::{Board, Listener};
use super::engines::bmc::Bmc;
use super::engines::induction::Induction;
use super::engines::invariants::Invariants;
use super::engines::replay_proofs::ReplayProofs;
use super::engines::simulation::Simulation;
use super::engines::spacer::Setting::{Flag, Level};
use super::engines::spacer::{Setting, Spacer};
use super::engines::{Engine, Strategy};
use super::lane::{confine, current_core, interruptible, yield_share};
use super::smt::tune;
use crate::horn::clauses::{Clauses, Query};
use crate::horn::lemmas::Layer;
use crate::horn::optimise;
use crate::horn::system::System;
use crate::horn::traps::Traps;

/// Z3 recurses over terms.
const STACK_BYTES: usize = 64 << 20;

pub struct Problem<'p> {
    pub clauses: &'p Clauses,
    pub query: &'p Query,
    /// The clauses inlined, and no more.
    pub reference: &'p System,
    /// Steps of earlier proofs, which may or may not hold.
    pub hints: &'p [Layer],
    /// Goals that have a trace already, each with the ticks that another must beat.
    pub traces: &'p [(usize, usize)],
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

struct Lane<'l> {
    delay: Duration,
    /// Raises the thread's niceness: 0 is a full share of a core, and each 3 halve it.
    niceness: i32,
    strategy: Box<dyn Strategy + 'l>,
}

/// Works on every goal until all are settled, time is up, or no engine can do more.
pub fn solve(problem: &Problem, settings: &Settings, listener: &dyn Listener) {
    let reference = problem.reference;
    let optimised =
        (settings.optimise && settings.engines != [Engine::Modular]).then(|| optimise(reference));
    let (optimised, facts) = optimised.unzip();
    let traps = optimised
        .as_ref()
        .filter(|_| tune("TRAPS", 1) == 1)
        .map(Traps::find)
        .unwrap_or_default();
    let complete = optimised.as_ref().unwrap_or(reference);
    let untrapped = (!traps.is_empty()).then(|| traps.avoid(complete));
    let system = untrapped.as_ref().unwrap_or(complete);
    let shortens = settings.engines.is_empty()
        || settings
            .engines
            .iter()
            .any(|engine| matches!(engine, Engine::Bmc | Engine::Spacer | Engine::Modular));
    let board = Board::new(
        reference,
        system,
        &traps,
        listener,
        settings.deadline,
        shortens,
    );
    board.assume_optimiser(facts.unwrap_or_default());
    problem
        .traces
        .iter()
        .for_each(|&(goal, ticks)| board.record_trace(goal, ticks));
    if std::env::var("STATS").is_ok() {
        let cone = board.system.whole_cone();
        eprintln!(
            "reference {} terms; {} terms {} memories {} inputs, traps {traps:?}",
            reference.terms.len(),
            cone.terms.len(),
            cone.memories.len(),
            cone.inputs.len()
        );
    }

    let busy = Mutex::new(Vec::new());
    let mut lanes = lanes(problem, settings, &busy);
    if !problem.hints.is_empty() {
        let head_start = settings.deadline.saturating_duration_since(Instant::now()) / 10;
        lanes
            .iter_mut()
            .for_each(|lane| lane.delay += head_start.min(Duration::from_millis(500)));
        let strategy = Box::new(ReplayProofs {
            layers: problem.hints,
            reference,
        });
        lanes.insert(
            0,
            Lane {
                delay: Duration::ZERO,
                niceness: 0,
                strategy,
            },
        );
    }
    run(&board, &lanes, settings.cores);
}

fn lanes<'l>(
    problem: &'l Problem,
    settings: &Settings,
    busy: &'l Mutex<Vec<usize>>,
) -> Vec<Lane<'l>> {
    let whole = settings.engines.is_empty();
    let has = |engine| whole || settings.engines.contains(&engine);
    let spacer = |modular: bool, follows_invariants, options: &[Setting]| -> Box<dyn Strategy> {
        let modular = modular.then_some((problem.clauses, problem.query));
        Box::new(Spacer {
            modular,
            settings: options.to_vec(),
            busy,
            shortens: !has(Engine::Bmc),
            follows_invariants,
        })
    };
    let induction = Induction {
        own_base: !has(Engine::Bmc),
        waits: has(Engine::Invariants),
        max_k: (settings.explains && whole).then_some(1),
    };
    let global = Flag("spacer.global", true);
    let mut custom = Vec::new();
    for item in std::env::var("SPACER")
        .unwrap_or_default()
        .split_whitespace()
    {
        let (name, value) = item.to_owned().leak().split_once('=').unwrap();
        custom.push(
            value
                .parse()
                .map_or(Flag(name, value == "true"), |level| Level(name, level)),
        );
    }
    let first = if custom.is_empty() {
        vec![global]
    } else {
        custom.clone()
    };
    // The delay is in milliseconds.
    let mut plan: Vec<(Engine, u64, i32, Box<dyn Strategy>)> = vec![
        (Engine::Bmc, 0, 0, Box::new(Bmc)),
        (Engine::Spacer, 0, 0, spacer(false, false, &first)),
        (Engine::Induction, 30, 2, Box::new(induction)),
        (
            Engine::Invariants,
            60,
            0,
            Box::new(Invariants {
                concludes: !has(Engine::Induction),
            }),
        ),
        (
            Engine::Simulation,
            100,
            4,
            Box::new(Simulation {
                effort: usize::MAX,
                seed: 1,
            }),
        ),
        (
            Engine::Spacer,
            500,
            0,
            spacer(false, true, &[Level("spacer.iuc", 0)]),
        ),
        (
            Engine::Spacer,
            2000,
            3,
            spacer(false, true, &[global, Level("spacer.arith.solver", 6)]),
        ),
        (Engine::Modular, 4000, 6, spacer(true, false, &[])),
    ];
    if !custom.is_empty() {
        plan.truncate(5);
    }
    if settings.explains && whole {
        let deep = Induction {
            own_base: false,
            waits: true,
            max_k: None,
        };
        plan.push((Engine::Induction, 4000, 2, Box::new(deep)));
    }
    for seed in (4..settings.cores.min(16) as u32).step_by(2) {
        let options = [
            Flag("spacer.global", seed % 4 == 0),
            Level("spacer.random_seed", seed),
        ];
        plan.push((Engine::Spacer, 1000, 0, spacer(false, true, &options)));
    }
    plan.retain(|lane| has(lane.0));
    let mut lanes: Vec<Lane> = Vec::new();
    for (position, (_, delay, niceness, strategy)) in plan.into_iter().enumerate() {
        // With cores to spare, or an engine chosen by name, there is less reason to hold back.
        let delay = if position == 0 {
            0
        } else if position < settings.cores {
            delay.min(50)
        } else {
            delay
        };
        lanes.push(Lane {
            delay: Duration::from_millis(delay),
            niceness: if whole { niceness } else { 0 },
            strategy,
        });
    }
    lanes
}

fn run(board: &Board, lanes: &[Lane], cores: usize) {
    let work = |lane: &Lane| {
        interruptible(|| board.is_over(), || lane.strategy.run(board)).unwrap_or_default()
    };
    let (started, core) = (Instant::now(), current_core());
    let running = std::sync::atomic::AtomicUsize::new(0);
    let is_due = |lane: &Lane| {
        started.elapsed() >= lane.delay || running.load(std::sync::atomic::Ordering::Acquire) == 0
    };
    if let [only] = lanes {
        return stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, || work(only));
    }
    let Ok(pool) = rayon::ThreadPoolBuilder::new()
        .num_threads(lanes.len())
        .stack_size(STACK_BYTES)
        .build()
    else {
        return lanes.iter().for_each(work);
    };
    pool.in_place_scope(|scope| {
        for lane in lanes {
            while !board.is_over() && !is_due(lane) {
                board.wait(
                    lane.delay
                        .saturating_sub(started.elapsed())
                        .min(Duration::from_millis(10)),
                );
            }
            if board.is_over() {
                break;
            }
            running.fetch_add(1, std::sync::atomic::Ordering::AcqRel);
            let (work, running) = (&work, &running);
            scope.spawn(move |_| {
                confine(cores, core);
                yield_share(lane.niceness);
                work(lane);
                running.fetch_sub(1, std::sync::atomic::Ordering::AcqRel);
                board.wake();
            });
        }
    });
}

//! Which engines run, and when each starts.
//!
//! Each lane is a thread with its own Z3 context. There may be more lanes than cores: Z3 cannot
//! be paused, so the system shares the cores among them. A lane starts only once the problem
//! has outlasted its delay, so an easy one never pays for it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use super::board::{Board, Listener};
use super::engines::bmc::Bmc;
use super::engines::equal_memories::EqualMemories;
use super::engines::glance::Glance;
use super::engines::induction::Induction;
use super::engines::invariants::Invariants;
use super::engines::leaps::Leaps;
use super::engines::pairing::Pairing;
use super::engines::pdr::Pdr;
use super::engines::polyhedra::Polyhedra;
use super::engines::replay_proofs::ReplayProofs;
use super::engines::siblings::Siblings;
use super::engines::simulation::Simulation;
use super::engines::spacer::Setting::{Flag, Level};
use super::engines::spacer::{Modular, Setting, Spacer};
use super::engines::turns::Busy;
use super::engines::{Engine, Strategy};
use super::lane::{Share, interruptible};
use super::patience::settle_far_traces;
use crate::horn::clauses::{Clauses, Query};
use crate::system::System;
use crate::system::lemmas::Layer;
use crate::system::optimise::prepare;
use crate::system::roles::has_long_timer;

/// Z3 recurses over terms.
pub const STACK_BYTES: usize = 64 << 20;
const POLL: Duration = Duration::from_millis(10);

pub struct Problem<'p> {
    pub clauses: &'p Clauses,
    pub query: &'p Query,
    /// The clauses inlined, and no more.
    pub reference: &'p System,
    /// The goals say that versions of one design agree.
    pub compares: bool,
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

#[derive(Clone, Copy)]
enum Kind {
    Bmc,
    Induction,
    /// Induction over many ticks, where the first lane is kept to one.
    DeepInduction,
    Invariants,
    /// For a comparison of two versions.
    EqualMemories,
    /// For many instances of one node.
    Siblings,
    Simulation,
    /// Spacer on the flat clauses. It may start again whenever new invariants arrive.
    Spacer {
        restarts: bool,
        options: &'static [Setting],
    },
    Modular(&'static [Setting]),
    Pdr,
    Leaps,
    Polyhedra,
    /// For a comparison too.
    Pairing,
}

/// Names a lane to leave out, to measure what it is worth.
const WITHOUT: &str = "LUSTRE_VERIFY_WITHOUT";

const GLOBAL: Setting = Flag("spacer.global", true);

/// Each lane with its delay in milliseconds and its niceness, of which every 3 halve its share.
const PLAN: &[(Kind, u64, i32)] = &[
    (Kind::Bmc, 0, 0),
    (Kind::Pdr, 0, 0),
    (Kind::Polyhedra, 30, 0),
    (Kind::Leaps, 40, 0),
    (Kind::Invariants, 70, 0),
    (Kind::EqualMemories, 70, 0),
    (Kind::Pairing, 70, 0),
    (Kind::Induction, 100, 2),
    (
        Kind::Spacer {
            restarts: false,
            options: &[GLOBAL],
        },
        180,
        0,
    ),
    (Kind::Siblings, 200, 0),
    (Kind::Simulation, 250, 4),
    (
        Kind::Spacer {
            restarts: true,
            options: &[],
        },
        1500,
        3,
    ),
    (
        Kind::Spacer {
            restarts: true,
            options: &[GLOBAL, Level("spacer.iuc", 0)],
        },
        4000,
        5,
    ),
    (Kind::DeepInduction, 4000, 2),
    (Kind::Modular(&[]), 8000, 8),
    (Kind::Modular(&[GLOBAL]), 8000, 8),
];

const LATE: Duration = Duration::from_millis(500);

/// With this many goals, lanes that take them one at a time wait for those that take them together.
const MANY_GOALS: usize = 8;
const WAIT_FOR_BULK: Duration = Duration::from_millis(150);

/// With long timers, the lanes that count ticks wait this much longer, and yield to the others.
const WAIT_FOR_LEAPS: Duration = Duration::from_millis(60);
const YIELD_TO_LEAPS: i32 = 2;

impl Kind {
    fn counts_ticks(self) -> bool {
        !matches!(self, Self::Leaps | Self::Polyhedra | Self::Pairing)
    }

    /// For a problem that has outlasted `LATE`. What a search finds, it mostly finds early.
    fn late_niceness(self, timed: bool) -> i32 {
        match self {
            Self::Invariants | Self::EqualMemories => 0,
            Self::Pdr | Self::Induction | Self::Pairing => 2,
            Self::Polyhedra | Self::Leaps if timed => 2,
            Self::Siblings
            | Self::Spacer {
                restarts: false, ..
            } => 4,
            Self::Bmc | Self::Simulation | Self::DeepInduction => 6,
            Self::Polyhedra | Self::Spacer { .. } => 8,
            Self::Leaps | Self::Modular(_) => 10,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::DeepInduction => "deep-induction",
            Self::EqualMemories => "equal-memories",
            Self::Siblings => "siblings",
            Self::Pairing => "pairing",
            Self::Spacer {
                restarts: true,
                options: [],
            } => "spacer-restarting",
            Self::Spacer { restarts: true, .. } => "spacer-plain-cores",
            _ => self.engine().name(),
        }
    }

    fn engine(self) -> Engine {
        match self {
            Self::Bmc => Engine::Bmc,
            Self::Induction | Self::DeepInduction => Engine::Induction,
            Self::Invariants | Self::EqualMemories | Self::Siblings => Engine::Invariants,
            Self::Simulation => Engine::Simulation,
            Self::Spacer { .. } => Engine::Spacer,
            Self::Modular(_) => Engine::Modular,
            Self::Pdr => Engine::Pdr,
            Self::Leaps => Engine::Leaps,
            Self::Polyhedra | Self::Pairing => Engine::Polyhedra,
        }
    }
}

impl Settings {
    fn has(&self, engine: Engine) -> bool {
        self.engines.is_empty() || self.engines.contains(&engine)
    }

    fn keeps_induction_shallow(&self) -> bool {
        self.explains && self.engines.is_empty()
    }
}

struct Lane<'l> {
    engine: Engine,
    delay: Duration,
    niceness: i32,
    late_niceness: i32,
    strategy: Box<dyn Strategy + 'l>,
}

/// Works on every goal until all are settled, time is up, or no engine can do more.
pub fn solve(problem: &Problem, settings: &Settings, listener: &dyn Listener) {
    let reference = problem.reference;
    let optimises = settings.optimise && settings.engines != [Engine::Modular];
    let (systems, facts, way_back) = match optimises.then(|| prepare(reference)) {
        Some(it) => (Some([it.system, it.plain]), it.facts, it.way_back),
        None => Default::default(),
    };
    let [system, plain] = systems.as_ref().map_or([reference; 2], |it| it.each_ref());
    let shortens = [Engine::Bmc, Engine::Spacer, Engine::Modular]
        .iter()
        .any(|&engine| settings.has(engine));
    let board = Board::new(
        reference,
        system,
        &way_back,
        listener,
        settings.deadline,
        shortens,
    );
    facts
        .into_iter()
        .for_each(|facts| board.assume_optimiser(facts));
    problem
        .traces
        .iter()
        .for_each(|&(goal, ticks)| board.record_trace(goal, ticks, Engine::Cache));

    if settings.engines.is_empty() {
        Glance.run(&board);
    }
    if board.is_over() {
        return;
    }
    let busy = Busy::default();
    let mut lanes = lanes(problem, plain, settings, &busy);
    if !problem.hints.is_empty() {
        let strategy = Box::new(ReplayProofs {
            layers: problem.hints,
            reference,
        });
        lanes.insert(
            0,
            Lane {
                engine: Engine::Cache,
                delay: Duration::ZERO,
                niceness: 0,
                late_niceness: 0,
                strategy,
            },
        );
    }
    super::open_step::beside(&board, reference, listener, STACK_BYTES, || {
        run(&board, &lanes, settings.has(Engine::Leaps))
    });
}

fn strategy<'l>(
    kind: Kind,
    problem: &'l Problem,
    (plain, timed): (&'l System, bool),
    settings: &Settings,
    busy: &'l Busy,
) -> Box<dyn Strategy + 'l> {
    let alone = !settings.has(Engine::Bmc);
    let spacer = |modular, follows_invariants, options: &[Setting]| {
        Box::new(Spacer {
            modular,
            settings: options.to_vec(),
            busy,
            shortens: alone,
            follows_invariants,
        })
    };
    let induction = |max_k| {
        Box::new(Induction {
            own_base: alone,
            waits: settings.has(Engine::Invariants),
            max_k,
        })
    };
    match kind {
        Kind::Bmc => Box::new(Bmc),
        Kind::EqualMemories => Box::new(EqualMemories {
            reference: problem.reference,
        }),
        Kind::Leaps => Box::new(Leaps { system: plain }),
        Kind::Polyhedra => Box::new(Polyhedra {
            system: plain,
            has_long_timer: timed,
        }),
        Kind::Pairing => Box::new(Pairing {
            reference: problem.reference,
        }),
        Kind::Pdr => Box::new(Pdr { busy }),
        Kind::Induction => induction(settings.keeps_induction_shallow().then_some(1)),
        Kind::DeepInduction => induction(None),
        Kind::Invariants => Box::new(Invariants {
            concludes: !settings.has(Engine::Induction),
        }),
        Kind::Siblings => Box::new(Siblings {
            clauses: problem.clauses,
            reference: problem.reference,
        }),
        Kind::Simulation => Box::new(Simulation),
        Kind::Spacer { restarts, options } => spacer(None, restarts, options),
        Kind::Modular(options) => {
            let modular = Modular {
                clauses: problem.clauses,
                query: problem.query,
                reference: settings.optimise.then_some(problem.reference),
            };
            spacer(Some(modular), false, options)
        }
    }
}

fn lanes<'l>(
    problem: &'l Problem,
    plain: &'l System,
    settings: &Settings,
    busy: &'l Busy,
) -> Vec<Lane<'l>> {
    let left_out = std::env::var(WITHOUT).unwrap_or_default();
    let wanted = |(kind, ..): &(Kind, u64, i32)| {
        settings.has(kind.engine())
            && kind.name() != left_out
            && match kind {
                Kind::DeepInduction => settings.keeps_induction_shallow(),
                Kind::EqualMemories | Kind::Pairing => problem.compares,
                Kind::Modular([_, ..]) => !settings.has(Engine::Spacer),
                Kind::Siblings => problem.query.goals.len() > 2 && settings.has(Engine::Induction),
                _ => true,
            }
    };
    let mut plan: Vec<_> = PLAN.iter().copied().filter(wanted).collect();
    // Spare cores get more Spacers, which go to other goals than the first.
    let spacers: Vec<_> = plan
        .iter()
        .filter(|lane| lane.0.engine() == Engine::Spacer)
        .map(|lane| (lane.0, 1000, 0))
        .collect();
    let spare = settings
        .cores
        .saturating_sub(plan.len())
        .min(problem.query.goals.len().saturating_sub(1) * spacers.len());
    plan.extend(spacers.iter().cycle().take(spare));

    let many = problem.query.goals.len() >= MANY_GOALS && settings.has(Engine::Induction);
    let timed = has_long_timer(plain);
    let mut lanes = Vec::new();
    for (position, (kind, delay, mut niceness)) in plan.into_iter().enumerate() {
        let mut delay = Duration::from_millis(if position < settings.cores {
            delay.min(50)
        } else {
            delay
        });
        match kind {
            Kind::Induction if many => delay = Duration::ZERO,
            Kind::Spacer { .. } | Kind::Pdr if many => delay += WAIT_FOR_BULK,
            _ => {}
        }
        match kind {
            _ if !settings.engines.is_empty() => niceness = 0,
            _ if !timed => {}
            Kind::Bmc => (delay, niceness) = (WAIT_FOR_LEAPS / 4, YIELD_TO_LEAPS),
            _ if kind.counts_ticks() => {
                (delay, niceness) = (delay + WAIT_FOR_LEAPS, niceness + YIELD_TO_LEAPS);
            }
            _ => delay = Duration::ZERO,
        }
        lanes.push(Lane {
            engine: kind.engine(),
            delay,
            niceness,
            late_niceness: kind.late_niceness(timed) * i32::from(settings.engines.is_empty()),
            strategy: strategy(kind, problem, (plain, timed), settings, busy),
        });
    }
    lanes.sort_by_key(|lane| lane.delay);
    lanes
}

/// With `leaps`, a long trace is not held back for the shortest.
fn run(board: &Board, lanes: &[Lane], leaps: bool) {
    let work = |lane: &Lane| {
        if interruptible(|| board.is_over(), || lane.strategy.run(board)).is_none()
            && !board.is_over()
        {
            board
                .open_goals()
                .into_iter()
                .for_each(|goal| board.give_up(goal, lane.engine, "met an internal error"));
        }
    };
    let first_started = Instant::now();
    let mut started = first_started;
    let running = AtomicUsize::new(0);
    // The lanes that have started, each with the niceness that it is still to get.
    let early: Mutex<Vec<(Share, i32)>> = Mutex::default();
    // Until the time has come, or the lanes before have all ended.
    let wait_until = |time: Instant, defers: bool| {
        while !board.is_over() && running.load(Ordering::Acquire) > 0 {
            match time.checked_duration_since(Instant::now()) {
                Some(left) => board.wait(left.min(POLL)),
                None if defers && board.awaits_checks() => board.wait(POLL),
                None => break,
            }
            if first_started.elapsed() > LATE
                && let Ok(mut early) = early.lock()
            {
                early.drain(..).for_each(|(share, to)| share.lower_to(to));
            }
            if leaps {
                settle_far_traces(board, first_started);
            }
        }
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
            wait_until(started + lane.delay, lane.engine != Engine::Bmc);
            if board.is_over() {
                break;
            }
            running.fetch_add(1, Ordering::AcqRel);
            let (work, running, early) = (&work, &running, &early);
            scope.spawn(move |_| {
                let share = Share::of_this_thread();
                share.lower_to(lane.niceness);
                if let Ok(mut early) = early.lock() {
                    early.push((share, lane.late_niceness));
                }
                work(lane);
                running.fetch_sub(1, Ordering::AcqRel);
                board.wake();
            });
            // Old proofs get a head start, since they usually leave nothing to do.
            if lane.engine == Engine::Cache {
                wait_until(
                    started + board.deadline.saturating_duration_since(started) / 8,
                    false,
                );
                started = Instant::now();
            }
        }
        wait_until(board.deadline, false);
    });
}

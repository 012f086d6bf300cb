//! Which threads run, when each starts, and what share of the cores it gets.

use std::time::Duration;

use crate::solve::engines::Engine;
use crate::solve::engines::pdr::Method;
use crate::solve::modules::subgoals::{MANY, MIN_SIBLINGS};

#[derive(Clone, Copy)]
pub enum Kind {
    /// It goes on as PDR with levels.
    FirstPass,
    Bmc,
    Intervals,
    Induction,
    /// Induction over many ticks, where the first thread is kept to one.
    DeepInduction,
    Invariants,
    /// For a comparison of two versions.
    EqualMemories,
    /// These three are for many instances of one node.
    Subgoals {
        leads: bool,
    },
    Summaries,
    Lockstep,
    Omissions,
    Simulation,
    /// On the flat clauses.
    Spacer,
    /// Only on request: beside the others it has never been the first.
    Modular {
        is_global: bool,
    },
    Pdr(Method),
    Leaps,
    Polyhedra,
    /// For a comparison too.
    Pairing,
}

/// Names threads to leave out, with commas between them, to measure what they are worth.
const WITHOUT: &str = "LUSTRE_VERIFY_WITHOUT";

/// With a long timer in so many instances, the engines that unroll the whole system stand little chance.
const FLEET: usize = 64;

/// Each thread with its delay in milliseconds, and its niceness: without a long timer, with one, and
/// with one in a fleet. The delays count from the end of the first pass.
const PLAN: &[(Kind, u64, [i32; 3])] = &[
    (Kind::Subgoals { leads: true }, 0, [0, 0, 0]),
    (Kind::FirstPass, 0, [1, 0, 6]),
    (Kind::Pdr(Method::Levels), 0, [1, 0, 6]),
    (Kind::Polyhedra, 0, [4, 4, 12]),
    (Kind::Pdr(Method::Conjectures), 5, [4, 0, 0]),
    (Kind::Leaps, 5, [10, 4, 6]),
    (Kind::Bmc, 10, [6, 9, 12]),
    (Kind::Intervals, 15, [0, 0, 0]),
    (Kind::Subgoals { leads: false }, 20, [2, 2, 2]),
    (Kind::Summaries, 20, [0, 0, 0]),
    (Kind::EqualMemories, 20, [0, 2, 4]),
    (Kind::Pairing, 30, [1, 0, 2]),
    (Kind::Invariants, 50, [0, 6, 10]),
    (Kind::Induction, 50, [0, 8, 10]),
    (Kind::Spacer, 120, [7, 12, 15]),
    (Kind::Modular { is_global: false }, 120, [0, 0, 0]),
    (Kind::Modular { is_global: true }, 120, [0, 0, 0]),
    (Kind::Lockstep, 40, [3, 3, 5]),
    (Kind::Simulation, 150, [3, 9, 12]),
    (Kind::Omissions, 600, [0, 0, 0]),
    (Kind::DeepInduction, 1000, [6, 10, 12]),
];

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::DeepInduction => "deep-induction",
            Self::EqualMemories => "equal-memories",
            Self::Subgoals { .. } => "subgoals",
            Self::Summaries => "summaries",
            Self::Lockstep => "lockstep",
            Self::Omissions => "omissions",
            Self::Intervals => "intervals",
            Self::Pairing => "pairing",
            Self::FirstPass => "first-pass",
            Self::Pdr(Method::Conjectures) => "conjectures",
            _ => self.engine().name(),
        }
    }

    pub fn is_left_out(self) -> bool {
        std::env::var(WITHOUT).is_ok_and(|all| all.split(',').any(|it| it == self.name()))
    }

    pub fn shortens(self) -> bool {
        matches!(
            self,
            Self::Bmc | Self::Leaps | Self::Spacer | Self::Modular { .. }
        )
    }

    pub fn engine(self) -> Engine {
        match self {
            Self::Bmc => Engine::Bmc,
            Self::Induction | Self::DeepInduction => Engine::Induction,
            Self::Invariants | Self::Intervals | Self::EqualMemories | Self::Subgoals { .. } => {
                Engine::Invariants
            }
            Self::Simulation => Engine::Simulation,
            Self::Spacer => Engine::Spacer,
            Self::Modular { .. } => Engine::Modular,
            Self::Pdr(_) | Self::FirstPass | Self::Omissions => Engine::Pdr,
            Self::Leaps | Self::Lockstep => Engine::Leaps,
            Self::Polyhedra | Self::Pairing | Self::Summaries => Engine::Polyhedra,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub delay: Duration,
    pub niceness: i32,
}

/// What the schedule depends on.
pub struct Circumstances<'c> {
    /// All of them when empty.
    pub engines: &'c [Engine],
    pub cores: usize,
    pub goals: usize,
    pub compares: bool,
    pub has_long_timer: bool,
    /// The most of: the parts of an aggregate, the goals, and the repeated instances.
    pub parts: usize,
    /// The instances with memory whose node has others.
    pub repeated: usize,
    pub has_callees: bool,
    pub keeps_induction_shallow: bool,
}

impl Circumstances<'_> {
    fn has(&self, engine: Engine) -> bool {
        self.engines.is_empty() || self.engines.contains(&engine)
    }

    fn call_for(&self, kind: Kind) -> bool {
        self.has(kind.engine())
            && match kind {
                // One engine on one core is one thread, whose answers do not depend on a race.
                Kind::Pdr(Method::Conjectures) => self.engines.len() != 1 || self.cores > 1,
                Kind::Omissions => self.has_callees && !self.compares && self.engines.is_empty(),
                Kind::DeepInduction => self.keeps_induction_shallow,
                Kind::EqualMemories | Kind::Pairing => self.compares,
                Kind::FirstPass => self.engines.is_empty(),
                // These are part of the first pass.
                Kind::Intervals | Kind::Pdr(Method::Levels) => !self.engines.is_empty(),
                Kind::Modular { is_global: false } => !self.engines.is_empty(),
                Kind::Modular { is_global: true } => !self.has(Engine::Spacer),
                Kind::Subgoals { leads } => {
                    self.parts >= MIN_SIBLINGS
                        && leads == (self.parts >= MANY)
                        && self.engines.is_empty()
                }
                Kind::Summaries | Kind::Lockstep => self.repeated > 0 && self.engines.is_empty(),
                _ => true,
            }
    }

    /// The threads in the order in which they start.
    pub fn schedule(&self) -> Vec<(Kind, Timing)> {
        let mut plan = PLAN.to_vec();
        plan.retain(|&(kind, ..)| self.call_for(kind) && !kind.is_left_out());
        // Spare cores get more threads of the engines that take one goal at a time.
        let more = PLAN.iter().filter(|it| {
            matches!(it.0, Kind::Pdr(_) | Kind::Spacer)
                && self.has(it.0.engine())
                && !it.0.is_left_out()
        });
        let spare = self
            .cores
            .saturating_sub(2)
            .min(3 * (self.goals.max(1) - 1));
        plan.extend(Vec::from_iter(more.copied().cycle().take(spare)));
        plan.sort_by_key(|it| it.1);
        let timing = |(kind, delay, niceness): (Kind, u64, [i32; 3])| {
            let niceness = match self.engines.is_empty() {
                true => {
                    niceness[usize::from(self.has_long_timer)
                        * (1 + usize::from(self.repeated >= FLEET))]
                }
                false => 0,
            };
            let delay = Duration::from_millis(delay);
            (kind, Timing { delay, niceness })
        };
        plan.into_iter().map(timing).collect()
    }
}

//! Tells more and more states apart, until the goals hold in all of them.

use std::cmp::Reverse;

use super::cone::TooBig;
use super::facts;
use super::fixpoint::{Doubts, Fixpoint};
use super::partition::{Counter, Part, Partition};
use super::reading::Reading;
use crate::system::lemmas::Layer;
use crate::system::localise::{localise, nearest_first};
use crate::system::roles::{Role, Roles, short_counters};
use crate::system::{Cone, System};
use crate::term::{Sort, Var};

/// Each term has a bit for each memory.
const MAX_SIZE: usize = 200_000_000;
const EXACT_EFFORT: usize = 10_000_000;

pub struct Attempt<'a> {
    /// Those that are still to prove.
    pub goals: Vec<usize>,
    /// What is left of it.
    pub effort: usize,
    pub is_open: &'a dyn Fn(usize) -> bool,
    /// Takes each step of a proof.
    pub enter: &'a dyn Fn(Layer),
}

impl Attempt<'_> {
    fn goes_on(&mut self) -> bool {
        self.goals.retain(|&goal| (self.is_open)(goal));
        !self.goals.is_empty() && self.effort > 0
    }

    /// Leaves all but a few memories free, and takes in ever more, the nearest first.
    pub fn prove_locally(&mut self, system: &System, seeds: &[Var]) {
        let memories = nearest_first(system, &self.goals, seeds);
        let mut kept = seeds.len() + 3;
        while kept < memories.len() && self.goes_on() {
            self.prove(&localise(system, &self.goals, &memories[..kept]));
            kept += (kept - seeds.len()).div_ceil(2);
        }
        self.prove(system);
    }

    /// With integer inputs as data first, since each costs a dimension.
    pub fn prove(&mut self, system: &System) {
        if !self.goes_on() {
            return;
        }
        let cone = system.cone(&self.goals);
        if cone.terms.len() * cone.memories.len() > MAX_SIZE {
            self.effort = 0;
            return;
        }
        let with_inputs = Roles::new(system, &cone);
        let is_fed = |var: &&Var| with_inputs.is_fed(**var) && with_inputs.of(**var).is_counter();
        let fed: Vec<&Var> = cone
            .memories
            .iter()
            .chain(&cone.inputs)
            .filter(is_fed)
            .collect();
        let mut roles = with_inputs.clone();
        fed.iter().for_each(|&&var| roles.set(var, Role::Data));
        let mut roles = self.refine(system, &cone, roles);
        if !fed.is_empty() {
            fed.iter()
                .for_each(|&&var| roles.set(var, with_inputs.of(var)));
            self.refine(system, &cone, roles);
        }
    }

    /// First one polyhedron for each control state, then one for each outcome of the tests of its
    /// counters, as where a timer saturates. Flags that a failure hangs on become control.
    fn refine(&mut self, system: &System, cone: &Cone, roles: Roles) -> Roles {
        let mut reading = Reading::new(system, cone, roles);
        let (mut partition, mut separates) = (Partition::new(Vec::new()), false);
        while self.goes_on() {
            let doubts = self.analyse(&reading, &mut partition, separates);
            let flags = doubts.iter().flat_map(|it| &it.guessed).filter(|&&var| {
                cone.memories.binary_search(&var).is_ok() && reading.roles.of(var) == Role::Data
            });
            let flags = flags.filter_map(|&flag| system.terms.find_var(flag, Sort::Bool));
            let flags: Vec<_> = flags.collect();
            if !flags.is_empty() {
                reading.roles.promote_flags_beneath(system, flags);
                reading = Reading::new(system, cone, reading.roles);
                partition = Partition::new(Vec::new());
            } else if partition.has_tests()
                && (!separates || doubts.is_ok_and(|it| it.learnt_tests))
            {
                separates = true;
                for (memory, span) in short_counters(system, cone, &reading.roles) {
                    let part = Part::Whole(1);
                    partition.separate_values(Counter { memory, part }, span);
                }
            } else {
                break;
            }
        }
        reading.roles
    }

    /// Takes every state by itself, whatever effort is left.
    pub fn enumerate(&mut self, system: &System) {
        self.goals.retain(|&goal| (self.is_open)(goal));
        let cone = system.cone(&self.goals);
        if self.goals.is_empty() || cone.terms.len() * cone.memories.len() > MAX_SIZE {
            return;
        }
        let mut roles = Roles::new(system, &cone);
        for &memory in &cone.memories {
            let is_real = system.signature.ranges[memory].sort == Sort::Real;
            if !roles.is_fed(memory) && (!is_real || roles.of(memory).is_counter()) {
                roles.set(memory, Role::Control);
            }
        }
        let reading = &Reading::new(system, &cone, roles);
        let mut memories = reading.cone.memories.clone();
        memories.retain(|&memory| reading.roles.of(memory) == Role::Control);
        memories.sort_by_key(|&memory| Reverse(reading.sway(memory)));
        let left = std::mem::replace(&mut self.effort, EXACT_EFFORT);
        let _ = self.analyse(reading, &mut Partition::new(memories), false);
        self.effort = left;
    }

    /// Proves the goals that hold throughout a fixpoint.
    fn analyse(
        &mut self,
        reading: &Reading,
        partition: &mut Partition,
        separates: bool,
    ) -> Result<Doubts, TooBig> {
        let mut fixpoint = Fixpoint::new(reading, partition, self.goals.clone(), separates)?;
        let stopped = || !self.goals.iter().any(|&it| (self.is_open)(it));
        let ended = fixpoint.run(self.effort, stopped);
        self.effort = self.effort.saturating_sub(fixpoint.work);
        ended?;
        if fixpoint.goals.iter().any(|&goal| (self.is_open)(goal)) {
            let grains = facts::grains(reading);
            if !grains.facts.is_empty() {
                (self.enter)(grains);
            }
            let facts = facts::facts(&fixpoint, &reading.system.signature);
            let goals = fixpoint.goals.clone();
            (self.enter)(Layer { goals, ..facts });
        }
        self.goals.retain(|goal| !fixpoint.goals.contains(goal));
        Ok(fixpoint.doubts)
    }
}

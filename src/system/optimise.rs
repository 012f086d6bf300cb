//! The passes between the inlined clauses and the engines, and the way back through them.

mod equal_memories;
mod one_hot;
mod well_behaved;

pub use equal_memories::optimise;

use crate::system::System;
use crate::system::lemmas::Layer;
use crate::system::optimise::one_hot::OneHot;
use crate::system::optimise::well_behaved::Traps;
use crate::system::words::{Encoding, spelled_out};
use crate::term::Build;

/// Turns an invariant of the prepared system into one of the original.
#[derive(Default)]
pub struct WayBack {
    traps: Traps,
    flags: OneHot,
}

impl WayBack {
    pub fn carry(&self, layer: Layer) -> Layer {
        self.traps.carry_back(self.flags.carry_back(layer))
    }
}

pub struct Prepared {
    /// It has the original's goals and inputs, and its counterexamples are the original's.
    pub system: System,
    /// The same before any pass that needs the way back, and with no operator on machine integers.
    pub plain: System,
    /// Invariants of the original on which the passes relied.
    pub facts: Vec<Layer>,
    pub way_back: WayBack,
}

pub fn prepare(original: &System) -> Prepared {
    let (mut plain, equalities) = optimise(original);
    let mut linear = spelled_out(&plain);
    if Encoding::of(&plain) == Encoding::Integers {
        plain = linear.take().unwrap_or(plain);
    }
    let traps = Traps::find(&plain);
    let system = if traps.is_empty() {
        plain.clone()
    } else {
        traps.avoid(&plain)
    };
    let (system, flags) = OneHot::apply(&system).unwrap_or((system, OneHot::default()));
    let facts = vec![equalities, traps.carry_back(flags.facts())];
    Prepared {
        system,
        plain: linear.unwrap_or(plain),
        facts,
        way_back: WayBack { traps, flags },
    }
}

/// The runs that may still break one of these goals. A trap for a few goals is seldom one for all.
pub fn without_traps(system: &System, goals: &[usize]) -> System {
    let mut narrowed = system.clone();
    let holds = narrowed.terms.truth(true);
    for frame in [&mut narrowed.first, &mut narrowed.later] {
        frame.invariants = 0;
        let all = std::mem::replace(&mut frame.goals, vec![holds; system.later.goals.len()]);
        goals.iter().for_each(|&goal| frame.goals[goal] = all[goal]);
    }
    match Traps::find(&narrowed) {
        traps if traps.is_empty() => narrowed,
        traps => traps.avoid(&narrowed),
    }
}

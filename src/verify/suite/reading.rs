//! What one tick of the interpreter shows of the outputs, the assumptions and the events.

use fixedbitset::FixedBitSet;

use super::objectives::{Objectives, Site};
use crate::arena::Id;
use crate::interpret;
use crate::model::{Carrier, Clock, ExprId, ScopeId};
use crate::program::VarId;
use crate::run::{InstanceId, Tick};
use crate::value::{Number, Value};
use crate::verify::task::constraint::Author;

#[derive(Clone)]
pub enum Output {
    /// Its clock is off.
    Off,
    /// It rests on a value that the language leaves open.
    Undefined,
    /// In a leap it may drift.
    Value(Value),
}

/// How near a tick comes to an event.
#[derive(Clone, Copy)]
pub struct Nearness {
    pub happens: bool,
    /// A bit for each conjunct that holds.
    pub conjuncts: u32,
    /// How far a boundary is; 0 for any other event.
    pub gap: f64,
}

impl Nearness {
    /// One for each conjunct, and less than one off for the gap.
    pub fn score(&self) -> f64 {
        let distance = self.gap.min(f64::MAX).ln_1p();
        f64::from(self.conjuncts.count_ones()) - distance / (1.0 + distance)
    }
}

impl Output {
    pub fn after(&self, ticks: usize) -> Option<Value> {
        match self {
            Self::Value(value) => Some(value.after(ticks)),
            _ => None,
        }
    }
}

pub fn output_vars(objectives: &Objectives) -> Vec<VarId> {
    let outputs = objectives.task.root_node().output_streams();
    outputs.flat_map(|it| it.vars.iter().copied()).collect()
}

pub fn outputs(tick: &mut Tick, vars: &[VarId]) -> Vec<Output> {
    let read = |&var: &VarId| {
        let value = tick.value(InstanceId::ROOT, var);
        match tick.may_rest_on_guesses() && tick.guess_behind(InstanceId::ROOT, var).is_some() {
            true => Output::Undefined,
            false => value.map_or(Output::Off, Output::Value),
        }
    };
    vars.iter().map(read).collect()
}

/// What an import promises of its own outputs is not for a test to meet.
pub fn meets_assumptions(tick: &mut Tick, objectives: &Objectives) -> bool {
    objectives.assumed.iter().all(|it| {
        let holds = tick.check(it.site.0, it.site.1) != Some(false);
        match tick.is_guessed(it.site) {
            true => matches!(it.author, Author::Import | Author::Loop),
            false => holds,
        }
    })
}

/// Whether a requirement waits for its response; with `undecided`, one that leaves a log so.
pub fn waits(tick: &mut Tick, objectives: &Objectives, undecided: bool) -> bool {
    let mut waits = objectives.waits.iter().filter(|it| it.2 || !undecided);
    waits.any(|&(instance, var, _)| {
        tick.typed(instance, |mut tick, at| {
            tick.runs(at, ScopeId::BODY).0 && tick.scalar(at, Carrier::Var(var, 0)).0.is_true()
        })
    })
}

/// Whether they tick, whatever the undefined values are.
pub fn ticks(tick: &mut interpret::Tick, (at, scope, clock): (InstanceId, ScopeId, Clock)) -> bool {
    tick.ticks(Id::new(at.index()), scope, clock) == (true, None)
}

/// At the first tick of a leap.
pub fn number(tick: &mut interpret::Tick, at: InstanceId, id: ExprId) -> Number {
    let (value, _) = tick.scalar(Id::new(at.index()), Carrier::Expr(id, 0));
    value.number().after(0)
}

/// The site's scope and clock must tick. `visited` has the groups that have ticked before.
pub fn nearness(tick: &mut interpret::Tick, site: &Site, visited: &FixedBitSet) -> Nearness {
    let (at, event) = (Id::new(site.instance.index()), &site.event);
    let mut holds = |&(id, wanted): &(ExprId, bool)| {
        let (value, guess) = tick.scalar(at, Carrier::Expr(id, 0));
        guess.is_none() && value.is_true() == wanted
    };
    let each = (event.conjuncts.iter().map(&mut holds)).chain(site.after.map(|it| visited[it]));
    let (mut conjuncts, mut happens) = (0u32, true);
    for holds in each {
        (conjuncts, happens) = (conjuncts << 1 | u32::from(holds), happens && holds);
    }
    let gap = event.gap.filter(|_| !happens);
    let gap = gap.map_or(0.0, |it| number(tick, site.instance, it).to_f64().abs());
    Nearness {
        happens,
        conjuncts,
        gap,
    }
}

//! Runs each diagram beside the typed model that it was lowered to, and holds the two together.

use std::time::Instant;

use rustc_hash::FxHashMap;

use super::{InstanceId, Instances, Oracle, Tick};
use crate::model::types::Domain;
use crate::model::{Numbers, OriginalRun};
use crate::program::{
    Cause, CheckId, ConstantId, ExprId, ExprKind, FunctionId, Node, Program, VarId,
};
use crate::value::Value;

/// Steps between two looks at the clock.
const PATIENCE: usize = 4096;

pub struct SecondReading<'p> {
    sides: Vec<Side<'p>>,
    /// Without it the diagrams run only for what they print, since the model does not round.
    judges: bool,
    /// What `disp` and `fprintf` have printed.
    pub prints: String,
}

struct Side<'p> {
    instance: InstanceId,
    node: &'p Node,
    run: Box<dyn OriginalRun + 'p>,
    /// Each with its position in the original, and whether it held at the latest tick.
    checks: Vec<(CheckId, usize, Option<bool>)>,
    /// Of the latest tick.
    outputs: Vec<Option<Value>>,
    /// It ran at the latest tick.
    is_due: bool,
    inputs: Option<Vec<Value>>,
}

/// Why a run does not count.
pub enum Objection {
    /// On the output or the check of this name.
    Disagrees(String),
    OutOfTime,
}

impl<'p> SecondReading<'p> {
    pub fn new(program: &'p Program, instances: &'p Instances) -> Self {
        let side = |(instance, at): (InstanceId, &super::Instance)| {
            let node = &program.nodes[at.node];
            let original = node.typed()?.original.as_deref()?;
            let positions = FxHashMap::from_iter(original.checks().into_iter().zip(0..));
            let checks = node
                .checks
                .iter()
                .filter_map(|(id, it)| Some((id, *positions.get(&*it.name)?, None)));
            Some(Side {
                instance,
                node,
                run: original.start(),
                checks: checks.collect(),
                outputs: Vec::new(),
                is_due: false,
                inputs: None,
            })
        };
        Self {
            sides: instances.iter().filter_map(side).collect(),
            judges: program.conventions.numbers != Numbers::ExactReals,
            prints: String::new(),
        }
    }

    pub fn judges(&self) -> bool {
        self.judges
    }

    /// Notes what the typed model makes of a tick. An output that rests on a guess need not agree,
    /// unless `is_strict`. Once there is a guess, nor need a check that is not `wanted`.
    pub fn read(
        &mut self,
        tick: &mut Tick,
        is_strict: bool,
        wanted: &dyn Fn(InstanceId, CheckId) -> bool,
    ) {
        for side in &mut self.sides {
            let at = side.instance;
            side.is_due = tick.runs(at);
            let inputs = side
                .node
                .inputs
                .iter()
                .map(|&it| Some(tick.value(at, it)?.after(0)));
            let inputs: Option<Vec<Value>> = inputs.collect();
            if inputs != side.inputs {
                inputs.iter().for_each(|it| side.run.give(it));
                side.inputs = inputs;
            }
            let sure = |&var: &VarId| {
                let value = tick.value(at, var);
                value.filter(|_| is_strict || tick.guess_behind(at, var).is_none())
            };
            side.outputs = side.node.outputs.iter().map(sure).collect();
            for (id, _, held) in &mut side.checks {
                *held = tick
                    .check(at, *id)
                    .filter(|_| wanted(at, *id) || !tick.may_rest_on_guesses());
            }
        }
    }

    /// Takes as many steps as the latest tick stood for.
    pub fn follow(&mut self, ticks: usize, deadline: Option<Instant>) -> Result<(), Objection> {
        for side in self.sides.iter_mut().filter(|it| it.is_due) {
            for step in 1..=ticks {
                let moves = side.run.step(&mut self.prints);
                let differs = |&&(_, position, held): &&(_, _, Option<bool>)| {
                    held.zip(side.run.holds(position))
                        .is_some_and(|(a, b)| a != b)
                };
                if let Some(check) = side.checks.iter().find(differs).filter(|_| self.judges) {
                    return Err(Objection::Disagrees(side.node.checks[check.0].name.clone()));
                }
                if step.is_multiple_of(PATIENCE)
                    && deadline.is_some_and(|end| Instant::now() >= end)
                {
                    return Err(Objection::OutOfTime);
                }
                if !moves {
                    break;
                }
            }
            let outputs = side
                .outputs
                .iter()
                .zip(side.run.outputs())
                .zip(&side.node.outputs);
            for ((lowered, original), &var) in outputs.filter(|_| self.judges) {
                if lowered
                    .as_ref()
                    .zip(original)
                    .is_some_and(|(a, b)| a.after(ticks - 1) != b)
                {
                    return Err(Objection::Disagrees(
                        side.node.vars[var].name.clone().unwrap_or_default(),
                    ));
                }
            }
        }
        Ok(())
    }

    /// The root's outputs after the latest step, where they are known.
    pub fn outputs(&self) -> FxHashMap<VarId, Value> {
        let root = self
            .sides
            .iter()
            .filter(|it| it.instance == InstanceId::ROOT && self.judges);
        let pairs = root.flat_map(|it| it.node.outputs.iter().zip(it.run.outputs()));
        pairs
            .filter_map(|(&var, value)| Some((var, value?)))
            .collect()
    }
}

/// An oracle whose sign of a zero counts as a guess, since only the diagram knows it.
pub struct GuessingSigns<'o, O> {
    pub oracle: O,
    pub model: (&'o Program, &'o Instances),
    pub was_sign: bool,
}

impl<O: Oracle> Oracle for GuessingSigns<'_, O> {
    fn arbitrary(
        &mut self,
        tick: usize,
        instance: InstanceId,
        expr: ExprId,
        domain: &Domain,
    ) -> Value {
        let (program, instances) = self.model;
        let kind = &program.nodes[instances[instance].node].exprs[expr].kind;
        self.was_sign = matches!(kind, ExprKind::Arbitrary(_, Cause::SignOfZero));
        self.oracle.arbitrary(tick, instance, expr, domain)
    }

    fn constant(&mut self, id: ConstantId) -> Value {
        self.was_sign = false;
        self.oracle.constant(id)
    }

    fn apply(&mut self, function: FunctionId, arguments: &[Value]) -> Value {
        self.was_sign = false;
        self.oracle.apply(function, arguments)
    }

    fn guessed(&self) -> bool {
        self.was_sign
    }
}

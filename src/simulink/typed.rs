//! The typed diagram: what a model computes in one base step, as one graph of scalars.
//!
//! Inference spells out vectors, buses, routing, sample times and iterators, so each block is a few
//! operations. The lowering and the interpreter each give those their meaning.

use std::sync::Arc;

use super::chart::Chart;
use super::refusal::Refusal;
use super::types::{DataType, Datum, Function, Mode, Operator, Relation, Type};
use crate::arena::{Arena, ids};
use crate::syntax::Span;
use crate::value::Number;

ids!(ValueId, MemoryId, ContextId, BlockId, RunId);

impl ContextId {
    /// It runs at every step, and is never reset.
    pub const ALWAYS: Self = Self(0);
}

impl BlockId {
    pub const ROOT: Self = Self(0);
}

#[derive(Clone, Debug, Default)]
pub struct Typed {
    /// The base step in seconds, if the model or the user gives one.
    pub period: Option<Number>,
    /// Each stands after the subsystem that holds it.
    pub blocks: Arena<BlockId, Block>,
    /// In an order of evaluation: each stands after its operands and the `resets` of its context,
    /// and unless it is a `Read`, after the `runs` too.
    pub values: Arena<ValueId, Value>,
    pub memories: Arena<MemoryId, Memory>,
    pub contexts: Arena<ContextId, Context>,
    pub runs: Arena<RunId, Run>,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    pub checks: Vec<Check>,
    pub points: Vec<Point>,
    /// What is left out because no property depends on it, or because it is switched off.
    pub unmodelled: Vec<Refusal>,
}

/// A block of the diagram. One within an iterator is here once for each iteration.
#[derive(Clone, Debug)]
pub struct Block {
    /// Unique among those of its parent.
    pub name: String,
    /// That of the diagram's block.
    pub origin: Span,
    pub parent: Option<BlockId>,
    /// What leaves each output port; of an `Outport`, what reaches it. Empty where it depends on
    /// something that is not modelled.
    pub outputs: Vec<Signal>,
    /// The outputs that reports show as streams, with their names.
    pub streams: Vec<(usize, String)>,
    /// It is an `Inport` or an `Outport` of a subsystem.
    pub is_port: bool,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub ty: Type,
    /// In the order of the type's scalars.
    pub values: Vec<ValueId>,
}

/// An input or an output of the root.
#[derive(Clone, Debug)]
pub struct Port {
    pub name: String,
    pub block: BlockId,
    pub signal: Signal,
}

/// One scalar at each step at which its context runs. At other steps nothing that counts reads it,
/// so it may have any value, and it cannot fail.
#[derive(Clone, Debug)]
pub struct Value {
    pub op: Op,
    pub ty: DataType,
    pub block: BlockId,
    pub context: ContextId,
}

#[derive(Clone, Debug)]
pub enum Op {
    Constant(Datum),
    /// The scalar at a position of one of the root's inputs.
    Input(usize, usize),
    /// Any value, afresh at each step: an output of a block that is not modelled.
    Arbitrary,
    /// What the memory holds as the step begins, or its initial value where its context resets.
    /// It has that value even where the context does not run. A memory has at most one.
    Read(MemoryId),
    Not(ValueId),
    And(ValueId, ValueId),
    Or(ValueId, ValueId),
    /// The condition, and two values of this one's type.
    Choose(ValueId, ValueId, ValueId),
    Compare(Relation, ValueId, ValueId),
    /// These four give a result of this value's type.
    Cast(ValueId, Mode),
    /// Keeps the stored integer, rather than the real-world value.
    CastStored(ValueId, Mode),
    Unary(Function, ValueId, Mode),
    Binary(Operator, ValueId, ValueId, Mode),
    /// Runs a chart for this step. Its own value is `true`.
    Run(RunId),
    /// The scalar at a position of all the outputs of a chart, after the `Run` that it names.
    Result(ValueId, usize),
}

/// Both are `boolean`, and have a value at every step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context {
    /// Absent if it always runs.
    pub runs: Option<ValueId>,
    /// Its memories and charts start afresh at this step, whether it runs or not.
    pub resets: Option<ValueId>,
}

/// As a step ends it takes `next` if its context ran, and else keeps what `Read` gave.
#[derive(Clone, Debug)]
pub struct Memory {
    pub initial: Datum,
    pub next: ValueId,
    pub context: ContextId,
}

/// A chart or a MATLAB Function block, which runs and is reset with the context of its `Op::Run`.
#[derive(Clone, Debug)]
pub struct Run {
    pub chart: Arc<Chart>,
    pub inputs: Vec<Signal>,
}

#[derive(Clone, Debug)]
pub struct Check {
    pub kind: CheckKind,
    /// Unique in the model.
    pub name: String,
    /// It has a value at every step.
    pub holds: ValueId,
    pub block: BlockId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CheckKind {
    Property,
    Assumption,
    /// Simulink would stop, or generated code would fail. It is proved on request.
    Runtime,
}

/// What a test should cover, at the steps at which its context runs.
#[derive(Clone, Debug)]
pub struct Point {
    pub label: String,
    pub value: ValueId,
    /// The value must hold, rather than come out both ways.
    pub is_branch: bool,
    pub block: BlockId,
    pub context: ContextId,
}

impl Op {
    /// The inputs of a `Run` are not among them.
    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut ValueId> {
        let operands = match self {
            Self::Constant(_) | Self::Input(..) | Self::Arbitrary => [None, None, None],
            Self::Read(_) | Self::Run(_) => [None, None, None],
            Self::Not(a) | Self::Cast(a, _) | Self::CastStored(a, _) => [Some(a), None, None],
            Self::Unary(_, a, _) | Self::Result(a, _) => [Some(a), None, None],
            Self::And(a, b) | Self::Or(a, b) => [Some(a), Some(b), None],
            Self::Compare(_, a, b) | Self::Binary(_, a, b, _) => [Some(a), Some(b), None],
            Self::Choose(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }

    pub fn operands(&self) -> Vec<ValueId> {
        self.clone().operands_mut().map(|it| *it).collect()
    }
}

//! The typed chart: names are resolved, and data and arithmetic are in scalars.
//!
//! Each call of a function is a copy of its body, and a `for` over a fixed range is spelled out.
//! What is left for the interpreter and the lowering is Stateflow's order of execution.

use crate::arena::{Arena, ids};
use crate::simulink::diagram;
use crate::simulink::types::{DataType, Datum, Function, Mode, Operator, Relation, Type};
use crate::syntax::Span;

ids!(StateId, SlotId, ExprId, EventId, TimerId, ExitId);

impl StateId {
    pub const CHART: Self = Self(0);
}

#[derive(Clone, Debug, Default)]
pub struct Chart {
    /// The chart's data ports, its data stores, and the vector of its input events if it has any.
    pub inputs: Vec<Port>,
    /// Its data ports and its output events, then what has no port in the diagram.
    pub outputs: Vec<Port>,
    pub(super) slots: Arena<SlotId, Slot>,
    pub(super) exprs: Arena<ExprId, Expr>,
    /// The chart itself comes first, and a parent before its children.
    pub(super) states: Arena<StateId, State>,
    pub(super) timers: Arena<TimerId, Timer>,
    /// One for each that was saved, in that order.
    pub(super) transitions: Vec<Transition>,
    /// Some exit action sends a local event.
    pub(super) exits_broadcast: bool,
    /// Runs before the first step.
    pub(super) start: Block,
    pub(super) step: Block,
    /// Restarts each duration whose condition does not hold, or has only now come to hold.
    pub(super) watch: Block,
    pub(super) super_step: Option<SuperStep>,
}

#[derive(Clone, Debug)]
pub struct Port {
    pub name: String,
    pub ty: Type,
    pub role: Role,
    pub(super) slots: Vec<SlotId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Signal,
    /// An output event that is a function call: it was sent in this step.
    Call,
    /// The data store of its name, as the step begins or ends.
    Store,
    /// Some data has stayed in its range so far. The name says so, as `x in [0, 5]`.
    Range,
}

#[derive(Clone, Copy, Debug)]
pub struct SuperStep {
    /// How often the chart may execute for one event.
    pub executions: usize,
    /// It is an error if the last of them still takes a transition.
    pub must_settle: bool,
}

impl Slot {
    /// A broadcast may call the very function that sends it, so it has its own of each.
    pub fn is_temporary(&self) -> bool {
        !self.is_kept && self.name.is_none()
    }
}

/// One scalar of the chart's data.
#[derive(Clone, Debug)]
pub struct Slot {
    /// Of what the user declared.
    pub name: Option<String>,
    pub initial: Datum,
    /// It keeps its value from step to step. An input or a temporary does not.
    pub is_kept: bool,
}

#[derive(Clone, Debug, Default)]
pub struct State {
    /// As `Run.Fast`; the chart has its block's name.
    pub name: String,
    pub origin: Span,
    pub saved: diagram::Owner,
    pub parent: Option<StateId>,
    /// Parallel ones are in their order of execution.
    pub children: Vec<StateId>,
    pub is_parallel: bool,
    pub has_history: bool,
    pub entry: Block,
    /// With the `on` actions.
    pub during: Block,
    pub exit: Block,
    /// Runs once it is inactive.
    pub exited: Block,
    pub default: Flow,
    pub outer: Flow,
    pub inner: Flow,
}

/// What reports say of a transition.
#[derive(Clone, Debug)]
pub struct Transition {
    pub origin: Span,
    /// The names of states, or of junctions as `junction 2`. A default transition has no source.
    pub from: Option<String>,
    pub to: String,
    pub label: String,
    /// Its place among those of its source that are tried in turn, from 0.
    pub priority: usize,
    /// Stateflow made it for a truth table, which is read from its cells instead.
    pub is_generated: bool,
}

/// The segments that leave each junction, in order. The first "junction" is where the flow starts.
#[derive(Clone, Debug, Default)]
pub struct Flow(pub Vec<Vec<Segment>>);

#[derive(Clone, Debug)]
pub struct Segment {
    /// An index into the chart's transitions.
    pub transition: usize,
    /// Computes what `holds` reads.
    pub prepare: Block,
    /// The trigger and the condition.
    pub holds: ExprId,
    pub condition_action: Block,
    pub transition_action: Block,
    pub to: Destination,
    /// The lowest state that holds all of it.
    pub within: StateId,
}

#[derive(Clone, Copy, Debug)]
pub enum Destination {
    Junction(usize),
    State(StateId),
}

/// Counts from the entry of a state.
#[derive(Clone, Debug)]
pub struct Timer {
    /// As `Run.ticks`.
    pub name: String,
    pub owner: StateId,
    pub base: Base,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Base {
    /// Steps, whether or not the chart wakes.
    Time,
    /// Likewise, but each has a `Restart` of its own.
    Duration,
    Tick,
    Input(EventId),
    /// The broadcasts that reach the state.
    Local(EventId),
}

pub type Block = Vec<Statement>;

#[derive(Clone, Debug)]
pub enum Statement {
    /// Every value is read before any is written.
    Assign(Vec<(SlotId, ExprId)>),
    If(Decision, Block, Block),
    /// Repeats until something leaves it.
    Loop(Span, Block),
    /// What a `break`, a `continue` or a `return` leaves.
    Leavable(ExitId, Block),
    Leave(ExitId),
    /// The body of a graphical function.
    Flow(Flow),
    /// Simulink stops unless it holds. The text says what is required.
    Require(ExprId, Span, String),
    Print(Vec<Piece>),
    /// Executes the state, if it is active, for a local event.
    Send(EventId, StateId, Span),
    /// The rest of the action is dropped if a broadcast has overtaken it.
    EarlyReturn,
    /// Enters the chart if it is inactive, and else executes it.
    Wake(Option<EventId>),
    /// A step of time has passed.
    Elapse,
    Restart(TimerId),
    /// Runs the chart's `watch`.
    Watch,
}

#[derive(Clone, Debug)]
pub struct Decision {
    pub holds: ExprId,
    /// The place and the text of a condition that the user wrote.
    pub written: Option<(Span, String)>,
}

#[derive(Clone, Debug)]
pub enum Piece {
    Text(String),
    /// With its conversion, as `%.2f`.
    Value(String, ExprId),
}

/// It has no effect, and cannot fail.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: DataType,
    pub origin: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(Datum),
    Read(SlotId),
    Not(ExprId),
    And(ExprId, ExprId),
    Or(ExprId, ExprId),
    Choose(ExprId, ExprId, ExprId),
    Compare(Relation, ExprId, ExprId),
    Cast(ExprId, Mode),
    Unary(Function, ExprId, Mode),
    Binary(Operator, ExprId, ExprId, Mode),
    In(StateId),
    /// The event that is being processed.
    Event(EventId),
    /// No local event is being processed.
    Tick,
    /// The count, as a `double`.
    Count(TimerId),
    AtLeast(TimerId, i64),
    /// The count is a multiple of the number, and not 0.
    Every(TimerId, i64),
}

/// The state, then each one around it.
pub fn lineage(
    states: &Arena<StateId, State>,
    state: StateId,
) -> impl Iterator<Item = StateId> + '_ {
    std::iter::successors(Some(state), |&it| states[it].parent)
}

/// The lowest state that is or holds both.
pub fn common(states: &Arena<StateId, State>, mut a: StateId, mut b: StateId) -> StateId {
    while a != b {
        (a, b) = (a.min(b), states[a.max(b)].parent.unwrap_or(StateId::CHART));
    }
    a
}

//! One pass over the diagram: what its blocks share, and the subsystem that each stands in.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::guesses::Guesses;
use super::ops::Ops;
use super::rates::{Rate, Timing};
use super::wire::{Key, Line, Wire};
use crate::arena::{Arena, Id};
use crate::simulink::chart::Chart;
use crate::simulink::diagram::{self, Block, Diagram, Input, System};
use crate::simulink::refusal::Refusal;
use crate::simulink::typed::{self, BlockId, ContextId, ValueId};
use crate::simulink::types::{Datum, Type};
use crate::value::Number;

pub type Built<T> = Result<T, Refusal>;
pub type Inputs = IndexMap<Input, Line>;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The base step in seconds, where the model leaves it open.
    pub period: Option<Number>,
    pub runtime_checks: bool,
    /// The paths of the blocks whose outputs may be anything.
    pub arbitrary: Vec<String>,
    /// Only the model's properties matter, so an output may be left out.
    pub proving: bool,
}

/// What the typed diagram does not keep of a block.
pub struct Place {
    /// Beneath the root.
    pub path: String,
    /// It is a subsystem whose blocks are sorted together with those around it.
    pub is_virtual: bool,
    pub priority: Option<f64>,
}

/// The types of a chart's inputs and its period, and what came of typing it with them.
type TypedChart = (
    (Vec<Type>, Option<Number>),
    Result<Arc<Chart>, Vec<Refusal>>,
);

/// The blocks that have run. Each keeps its id from pass to pass.
#[derive(Default)]
pub struct Instances {
    pub blocks: Arena<BlockId, typed::Block>,
    pub places: Arena<BlockId, Place>,
    ids: FxHashMap<(BlockId, usize), BlockId>,
    pub tags: IndexSet<String>,
    /// Whether a kind of block, by its list of parameters, understands any value of one.
    pub understood: FxHashMap<&'static str, FxHashMap<String, bool>>,
    pub charts: FxHashMap<BlockId, TypedChart>,
}

impl Instances {
    pub fn add(
        &mut self,
        parent: Option<BlockId>,
        block: &Block,
        name: String,
        path: String,
    ) -> BlockId {
        let priority = block
            .parameters
            .get("Priority")
            .and_then(|it| it.trim().parse().ok());
        self.places.push(Place {
            path,
            is_virtual: false,
            priority,
        });
        self.blocks.push(typed::Block {
            name,
            origin: block.origin,
            parent,
            outputs: Vec::new(),
            streams: Vec::new(),
            is_port: false,
        })
    }

    /// The block at a position of its parent.
    fn child(&mut self, parent: BlockId, position: usize, block: &Block) -> BlockId {
        self.find_or_add(parent, position, block, |above| match above {
            "" => (block.name.clone(), block.name.clone()),
            _ => (block.name.clone(), format!("{above}/{}", block.name)),
        })
    }

    /// One of the copies of a subsystem's contents.
    pub fn copy(&mut self, parent: BlockId, position: usize, block: &Block) -> BlockId {
        self.find_or_add(parent, position, block, |above| {
            ((position + 1).to_string(), above.to_owned())
        })
    }

    fn find_or_add(
        &mut self,
        parent: BlockId,
        position: usize,
        block: &Block,
        names: impl FnOnce(&str) -> (String, String),
    ) -> BlockId {
        if let Some(&id) = self.ids.get(&(parent, position)) {
            return id;
        }
        let (name, path) = names(&self.places[parent].path);
        let id = self.add(Some(parent), block, name, path);
        self.ids.insert((parent, position), id);
        id
    }

    /// The block, then each subsystem around it.
    pub fn upwards(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(Some(block), |&it| self.blocks[it].parent)
    }
}

pub struct Failure {
    pub refusal: Refusal,
    /// The values that stand for the block's outputs, if it does nothing but compute them.
    pub outputs: Option<Vec<ValueId>>,
    /// It may only follow from another, through the type or the size of an input.
    pub is_doubtful: bool,
}

impl Failure {
    /// It counts whatever the properties read.
    pub fn fatal(refusal: Refusal) -> Self {
        Self {
            refusal,
            outputs: None,
            is_doubtful: false,
        }
    }

    /// It counts where one of these values is needed.
    pub fn spoiling(refusal: Refusal, outputs: Vec<ValueId>) -> Self {
        Self {
            outputs: Some(outputs),
            ..Self::fatal(refusal)
        }
    }
}

/// One of the outputs of a block that decides which subsystems run.
#[derive(Clone, Copy)]
pub struct Turn {
    pub block: BlockId,
    pub port: usize,
    /// No two of the outputs hold at one step. Otherwise they run in the order of their ports.
    pub is_exclusive: bool,
}

/// When a block runs, as far as the order of two blocks depends on it.
#[derive(Clone)]
pub struct Moment {
    pub block: BlockId,
    pub runs: ValueId,
    /// The action and function-call signals of the subsystems around it.
    pub controls: Vec<ValueId>,
}

/// What a conditional subsystem, or a Merge, puts on a line.
#[derive(Clone)]
pub enum Driver {
    Outport {
        moment: Moment,
        value: ValueId,
        resets: bool,
    },
    Merge(Vec<ValueId>),
}

pub struct Merge {
    pub block: BlockId,
    /// Placeholders for the output, each with its inputs and its initial value.
    pub scalars: Vec<(ValueId, Vec<ValueId>, Datum)>,
}

pub struct Access {
    pub moment: Moment,
    pub is_write: bool,
    /// By their positions in the store. Those of a read are placeholders.
    pub values: Vec<(usize, ValueId)>,
}

pub struct Store {
    /// Placeholders for what it holds as a step begins, and for what it holds at the end.
    pub start: Wire,
    pub end: Vec<ValueId>,
    pub accesses: Vec<Access>,
}

/// What is put together once every block has run.
#[derive(Default)]
pub struct Notes {
    pub failures: Vec<Failure>,
    /// Checks that the model switches off.
    pub skipped: Vec<Refusal>,
    pub turns: FxHashMap<ValueId, Turn>,
    pub drivers: FxHashMap<ValueId, Driver>,
    pub merges: Vec<Merge>,
    /// By the subsystem that declares each, and its name.
    pub stores: IndexMap<(BlockId, String), Store>,
    /// The lines of the tags that reach other subsystems, and the placeholders of those that a
    /// `From` read first.
    pub tags: IndexMap<Key, Line>,
    pub awaited: IndexMap<Key, (Line, Refusal)>,
    /// What reaches the subsystem that [`Pass::watched`] names.
    pub watched: Option<Inputs>,
}

/// Runs the blocks of a system, and gives the outputs of each.
pub type Runner = fn(&Pass, &Frame) -> FxHashMap<diagram::BlockId, Vec<Line>>;

pub struct Pass<'a> {
    pub diagram: &'a Diagram,
    pub settings: &'a Settings,
    pub timing: &'a Timing,
    /// The path of a subsystem whose inputs are wanted.
    pub watched: Option<&'a str>,
    pub run: Runner,
    pub instances: &'a RefCell<Instances>,
    pub guesses: &'a RefCell<Guesses>,
    pub graph: RefCell<Graph>,
    pub notes: RefCell<Notes>,
}

impl Pass<'_> {
    /// Writes at every step.
    pub fn ops(&self, block: BlockId) -> Ops<'_> {
        Ops {
            graph: &self.graph,
            block,
            context: ContextId::ALWAYS,
            rate: Rate::BASE,
            iterates: false,
        }
    }

    pub fn path(&self, block: BlockId) -> String {
        self.instances.borrow().places[block].path.clone()
    }

    /// One of the model's configuration parameters.
    pub fn setting(&self, name: &str) -> Option<&str> {
        self.diagram.settings.get(name)
    }

    /// The id of a block of the system that `parent` holds.
    pub fn child(&self, parent: BlockId, id: diagram::BlockId, block: &Block) -> BlockId {
        self.instances.borrow_mut().child(parent, id.index(), block)
    }

    pub fn refuse(&self, refusal: Refusal) {
        let failure = Failure::fatal(refusal);
        self.notes.borrow_mut().failures.push(failure);
    }

    /// Whether the model asks for the rules of initialisation of releases before R2008b.
    pub fn is_classic(&self) -> bool {
        self.setting("UnderspecifiedInitializationDetection") == Some("Classic")
    }
}

/// How the time between two runs of a subsystem's blocks is known.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    /// Each block has its own sample time.
    Free,
    /// All have this one, and the context already keeps to it.
    Fixed(Rate),
    /// They run on an event, which comes at this sample time if at all.
    Triggered(Rate),
}

/// A subsystem while its blocks run.
#[derive(Clone)]
pub struct Frame<'a> {
    pub owner: BlockId,
    pub system: &'a System,
    pub outer: Option<&'a Frame<'a>>,
    pub arguments: Inputs,
    /// The output of its Enable, Trigger or iterator block, by the kind of that.
    pub offered: Vec<(&'static str, Line)>,
    pub context: ContextId,
    pub pace: Pace,
    /// The sample time of its enable signal, for blocks that inherit no other.
    pub default_rate: Option<Rate>,
    /// False while it, or one around it, is disabled. Between triggers it is not.
    pub enabled: ValueId,
    /// The resets that an inner subsystem cannot decline by holding its states.
    pub firm_resets: ValueId,
    pub controls: Vec<ValueId>,
    /// Counted from 0, with the context of that iteration.
    pub iteration: Option<(usize, ContextId)>,
    /// It is within a block that the user left arbitrary.
    pub is_ignored: bool,
}

impl Frame<'_> {
    pub fn ops<'p>(&self, pass: &'p Pass, block: BlockId) -> Ops<'p> {
        Ops {
            context: self.context,
            iterates: self.iteration.is_some(),
            ..pass.ops(block)
        }
    }

    /// It, then each one around it.
    pub fn upwards(&self) -> impl Iterator<Item = &Frame<'_>> {
        std::iter::successors(Some(self), |it| it.outer)
    }
}

//! What one pass of the typing knows, and the block that it is writing.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::Outline;
use crate::arena::{Arena, ids};
use crate::simulink::chart::labels::Language;
use crate::simulink::chart::typed::{
    Block, Chart, Decision, EventId, ExitId, ExprId, SlotId, StateId, Statement, TimerId,
};
use crate::simulink::diagram::{self, Owner, Parameters};
use crate::simulink::matlab::{Fault, FaultKind, Scope, ast};
use crate::simulink::refusal::Refusal;
use crate::simulink::sizes::matrix_size;
use crate::simulink::types::{Bus, DataType, Element, Mode, Overflow, Rounding, Type};
use crate::syntax::{BRIEF, Span, shortened};
use crate::value::Number;

ids!(VariableId);

/// Scalars of one value, and scalar operations of a chart.
const MOST_SCALARS: usize = 100_000;
const MOST_OPERATIONS: usize = 2_000_000;

pub type Typed<T = ()> = Result<T, Box<Refusal>>;

/// An array, a structure or a text. Its size has at least rows and columns.
#[derive(Clone, Debug)]
pub struct Value {
    pub ty: Type,
    pub items: Vec<ExprId>,
    /// A text is known before the chart runs, and has no items.
    pub text: Option<String>,
    /// A whole number of the C action language, which takes the type of the other operand.
    pub is_untyped: bool,
}

#[derive(Clone, Default)]
pub struct Variable {
    pub name: String,
    /// Absent until an assignment gives it a type.
    pub value: Option<Rc<Value>>,
    pub slots: Vec<SlotId>,
    /// What it holds here, where that is known.
    pub known: Option<Rc<Value>>,
    pub first_index: i64,
    /// Its position among the chart's data, unless it is a function's.
    pub data: Option<usize>,
    /// The declaration whose limits it must keep within.
    pub limited_by: Option<usize>,
    /// Its type is declared, and an assignment converts to it.
    pub is_declared: bool,
    /// Only the type of its elements is declared.
    pub element: Option<Element>,
    /// Of a persistent variable: whether it has been assigned.
    pub is_set: Option<SlotId>,
}

/// Names a function's variable in every call: the function's origin and name, and its own.
pub type Local = (Span, String, String);

/// What passes learn. The last pass is one that learns nothing.
#[derive(Default)]
pub struct Knowledge {
    pub has_grown: bool,
    /// Of data whose type or size is inherited.
    pub types: FxHashMap<usize, Type>,
    /// The data that was read before it had a type.
    pub wanted: IndexSet<usize>,
    /// Any other data is constant.
    pub written: FxHashSet<usize>,
    /// The data that the condition of a duration reads.
    pub watched: FxHashSet<usize>,
    /// The one place that assigns each variable, or `None` if there are several.
    pub assigned: FxHashMap<Local, Option<(Span, usize)>>,
    /// The implicit events that something waits for. They are numbered after the saved ones.
    pub implicit: IndexSet<Implicit>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Implicit {
    Enter(StateId),
    Exit(StateId),
    Change(usize),
}

/// An action, or a call of a function.
#[derive(Default)]
pub struct Frame {
    pub origin: Span,
    /// The label or the code that offsets count in.
    pub text: Rc<str>,
    pub language: Language,
    /// Where names are looked for. Absent in code that cannot see the chart.
    pub owner: Option<Owner>,
    /// The state whose timers it reads; a function has none.
    pub state: Option<StateId>,
    /// The functions of its own file.
    pub siblings: Rc<[ast::Function]>,
    pub variables: FxHashMap<String, VariableId>,
    /// What `break` and `continue` leave, for each loop around.
    pub loops: Vec<(ExitId, ExitId)>,
    pub exit: Option<ExitId>,
    /// It is within a branch or a loop, or behind a `return`.
    pub is_conditional: bool,
    pub has_returned: bool,
    /// The variables that became known within the present branch.
    pub learned: Vec<VariableId>,
    /// What `end` stands for, for each index around.
    pub ends: Vec<usize>,
}

pub struct Typer<'a> {
    pub saved: &'a diagram::Chart,
    pub outline: &'a Outline<'a>,
    pub scope: &'a Scope,
    pub period: Option<&'a Number>,
    pub int_bits: u16,
    pub saturates: bool,
    pub language: Language,
    pub knowledge: &'a mut Knowledge,
    pub chart: Chart,
    pub variables: Arena<VariableId, Variable>,
    /// For each of the chart's data.
    pub data: Vec<VariableId>,
    pub persistent: FxHashMap<Local, VariableId>,
    /// For each output event, how many broadcasts are yet to show, or whether its call was made.
    pub pending: FxHashMap<EventId, SlotId>,
    /// For the data that has limits: those, and whether it has kept within them.
    pub ranges: IndexMap<usize, ([Option<f64>; 2], SlotId)>,
    /// The expressions that are a count times a factor, which compare with a constant exactly.
    pub times: FxHashMap<ExprId, (TimerId, Number)>,
    /// Runs as the chart wakes.
    pub each_wake: Block,
    pub frame: Frame,
    /// The functions that are being called.
    pub callers: Vec<(Span, String)>,
    pub block: Block,
    pub exits: u32,
    pub sends: usize,
    /// Where in the frame's text the typing is.
    pub at: usize,
    pub refusals: Vec<Refusal>,
}

/// Whether a chart or a MATLAB function is set to saturate, if the file says.
pub fn saturation(parameters: &Parameters) -> Option<bool> {
    let mut all = parameters.iter();
    all.find(|it| it.0.ends_with("saturateOnIntegerOverflow"))
        .map(|it| it.1 == "1")
}

pub fn size_text(size: &[usize]) -> String {
    matrix_size(size).iter().join("x")
}

impl Value {
    pub fn new(mut ty: Type, items: Vec<ExprId>) -> Self {
        ty.size = matrix_size(&ty.size);
        Self {
            ty,
            items,
            text: None,
            is_untyped: false,
        }
    }

    pub fn array(ty: DataType, size: &[usize], items: Vec<ExprId>) -> Self {
        Self::new(Type::array(ty, size.to_vec()), items)
    }

    pub fn text(text: String) -> Self {
        Self {
            text: Some(text),
            ..Self::array(DataType::DOUBLE, &[0, 0], Vec::new())
        }
    }

    pub fn is_vector(&self) -> bool {
        self.ty.size.len() == 2 && self.ty.size.contains(&1)
    }
}

impl Frame {
    pub fn new(origin: Span, text: &str, language: Language, owner: Option<Owner>) -> Self {
        Self {
            origin,
            text: text.into(),
            language,
            owner,
            ..Self::default()
        }
    }
}

impl Typer<'_> {
    /// Says where in the label or the code the fault lies.
    pub fn refusal(&self, fault: Fault) -> Box<Refusal> {
        let Frame { origin, text, .. } = &self.frame;
        let (line, column) = ast::position(text, fault.at);
        let message = match text.lines().nth(line - 1) {
            Some(code) => {
                let code = shortened(code, 2 * BRIEF);
                format!(
                    "line {line}, column {column}, in `{code}`: {}",
                    fault.message
                )
            }
            None => fault.message.clone(),
        };
        Box::new(match fault.kind {
            FaultKind::Invalid => Refusal::invalid(*origin, message, "mend the chart"),
            FaultKind::Unsupported => {
                let help = "write it with what `docs/stateflow.md` lists, or verify another part with `--node`";
                Refusal::unsupported(*origin, message, help)
            }
            _ => Refusal::invalid(*origin, message, fault.help()).with_code(fault.code()),
        })
    }

    pub fn invalid<T>(&self, message: impl Into<String>) -> Typed<T> {
        Err(self.refusal(Fault::invalid(message).at(self.at)))
    }

    /// `what` is in the plural.
    pub fn unsupported<T>(&self, what: impl std::fmt::Display) -> Typed<T> {
        Err(self.refusal(Fault::unsupported(format!("{what} are not supported")).at(self.at)))
    }

    /// Of a result that was had elsewhere.
    pub fn here<T>(&self, result: Result<T, Fault>) -> Typed<T> {
        result.map_err(|it| self.refusal(it.at(self.at)))
    }

    /// Keeps the refusal, so that the pass can go on.
    pub fn noted<T>(&mut self, result: Typed<T>) -> Option<T> {
        result.map_err(|it| self.refusals.push(*it)).ok()
    }

    /// Comes before the making of a value with so many scalars.
    pub fn afford(&self, size: &[usize]) -> Typed<usize> {
        let count = size
            .iter()
            .fold(1usize, |all, it| all.saturating_mul(*it.max(&1)));
        let limit = |what, limit| Err(Box::new(Refusal::limit(self.frame.origin, what, limit)));
        if count > MOST_SCALARS {
            limit("a value has too many elements", MOST_SCALARS)
        } else if self.chart.exprs.len() + self.chart.slots.len() + self.exits as usize
            > MOST_OPERATIONS
        {
            limit("the chart has too many operations", MOST_OPERATIONS)
        } else {
            Ok(size.iter().product())
        }
    }

    pub fn is_c(&self) -> bool {
        self.frame.language != Language::Matlab
    }

    /// Of the chart, and of each state and function in it.
    pub fn all_parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        let all = self.saved.states.values().map(|it| &it.parameters);
        all.chain([&self.saved.parameters]).flat_map(|it| it.iter())
    }

    /// How the action language makes a result fit an integer.
    pub fn mode(&self) -> Mode {
        Mode {
            rounding: if self.is_c() {
                Rounding::Zero
            } else {
                Rounding::Round
            },
            overflow: if self.saturates {
                Overflow::Saturate
            } else {
                Overflow::Wrap
            },
        }
    }

    pub fn within<T>(&mut self, frame: Frame, body: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (
            std::mem::replace(&mut self.frame, frame),
            std::mem::take(&mut self.at),
        );
        let result = crate::arena::deeper(|| body(self));
        (self.frame, self.at) = outer;
        result
    }

    /// What `body` writes, apart from what was written before.
    pub fn collect<T>(&mut self, body: impl FnOnce(&mut Self) -> Typed<T>) -> Typed<(Block, T)> {
        let outer = std::mem::take(&mut self.block);
        let result = crate::arena::deeper(|| body(self));
        let block = std::mem::replace(&mut self.block, outer);
        Ok((block, result?))
    }

    /// Likewise, for what may or may not run.
    pub fn branch<T>(&mut self, body: impl FnOnce(&mut Self) -> Typed<T>) -> Typed<(Block, T)> {
        let was_conditional = std::mem::replace(&mut self.frame.is_conditional, true);
        let learned = std::mem::take(&mut self.frame.learned);
        let result = self.collect(body);
        for id in std::mem::replace(&mut self.frame.learned, learned) {
            self.variables[id].known = None;
        }
        self.frame.is_conditional = was_conditional || self.frame.has_returned;
        result
    }

    pub fn when(&mut self, holds: ExprId, block: Block) {
        let written = None;
        (self.block).push(Statement::If(
            Decision { holds, written },
            block,
            Vec::new(),
        ));
    }

    pub fn require(&mut self, holds: ExprId, claim: String) {
        if self.truth_of(holds) != Some(true) {
            self.block
                .push(Statement::Require(holds, self.frame.origin, claim));
        }
    }

    pub fn exit(&mut self) -> ExitId {
        self.exits += 1;
        ExitId(self.exits)
    }
}

/// A field that holds a text is left out, so that to read it is an error.
pub fn structure(mut fields: Vec<(String, Value)>) -> Value {
    fields.retain(|it| it.1.text.is_none());
    let items = fields.iter().flat_map(|it| it.1.items.clone()).collect();
    let fields = fields.into_iter().map(|(name, it)| (name, it.ty)).collect();
    let name = String::new();
    Value::new(
        Type::single(Element::Bus(Bus { name, fields }.into())),
        items,
    )
}

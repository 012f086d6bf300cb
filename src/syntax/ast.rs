//! A model as it was written, with its includes.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Span;
use crate::arena::{Arena, ids};
use crate::value::Number;
use crate::value::word::Word;

ids!(ExprId);

pub const LIBRARIES: [&str; 3] = ["conv", "math", "simulink_math_fcn"];

#[derive(Debug, Default)]
pub struct Model {
    /// In a table, so that dropping a long chain does not recurse.
    pub exprs: Arena<ExprId, Expr>,
    pub types: Vec<TypeDecl>,
    pub constants: Vec<ConstDecl>,
    pub nodes: Vec<NodeDecl>,
    /// Declarations of contracts, which have a node's signature and no body.
    pub contracts: Vec<NodeDecl>,
    pub environments: Vec<Environment>,
    pub libraries: Vec<&'static str>,
    /// It has a construct that only Vélus reads.
    pub suggests_velus: bool,
    pub words: super::words::Words,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `--%REALIZABLE a, b;`: the inputs that the environment chooses, of the node in which it stands.
#[derive(Clone, Debug)]
pub struct Environment {
    pub inputs: Vec<Name>,
    pub span: Span,
}

#[derive(Debug)]
pub struct TypeDecl {
    pub name: Name,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    /// `bool`, `int` and `real` too.
    Named(String),
    Subrange(Option<ExprId>, Option<ExprId>),
    Enum(Vec<Name>),
    Record(Vec<VarGroup>),
    Tuple(Vec<Type>),
    Array(Box<Type>, ExprId),
    /// `var d;`, whose equation must tell.
    Omitted,
}

#[derive(Clone, Debug)]
pub struct ConstDecl {
    pub name: Name,
    /// Shared by the names of one declaration.
    pub ty: Option<Rc<Type>>,
    /// Absent for a free constant.
    pub value: Option<ExprId>,
}

/// `a, b: int when c`.
#[derive(Clone, Debug)]
pub struct VarGroup {
    pub names: Vec<Name>,
    pub ty: Type,
    pub constant: bool,
    pub clock: Option<ExprId>,
}

#[derive(Debug)]
pub struct NodeDecl {
    pub name: Name,
    pub function: bool,
    pub main: bool,
    pub inputs: Vec<VarGroup>,
    pub outputs: Vec<VarGroup>,
    pub contract: Option<Contract>,
    pub body: Option<Body>,
}

#[derive(Debug, Default)]
pub struct Body {
    pub constants: Vec<ConstDecl>,
    pub locals: Vec<VarGroup>,
    pub statements: Vec<Statement>,
}

#[derive(Debug)]
pub enum Statement {
    Equation(Vec<Target>, ExprId),
    Assert(Claim),
    Property(Claim, Goal),
    /// Also a block with branches, which is an automaton without transitions.
    Automaton(Automaton),
    /// `last x = e`.
    Last(Target, ExprId),
    /// Equations with locals of their own.
    Local(Body),
    Frame(Frame),
}

/// Streams that keep their values where the body does not define them.
#[derive(Debug)]
pub struct Frame {
    pub streams: Vec<Target>,
    /// Equations for what they keep at the first tick.
    pub first: Body,
    pub body: Body,
}

/// What an equation defines: `x`, `p.x`, `a[0]` or `a[i]`.
#[derive(Debug)]
pub struct Target {
    pub name: Name,
    pub selectors: Vec<Selector>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Selector {
    Field(Name),
    Position(ExprId),
    /// Every element, with this name for its position.
    Each(Name),
}

/// A condition, and what results call it.
#[derive(Clone, Debug)]
pub struct Claim {
    /// The label, else the text.
    pub name: String,
    pub labelled: bool,
    pub condition: ExprId,
}

#[derive(Debug)]
pub enum Goal {
    Invariant,
    Provided(ExprId),
    Reachable {
        from: Option<ExprId>,
        within: Option<ExprId>,
    },
}

#[derive(Debug)]
pub struct Automaton {
    pub name: Option<Name>,
    pub control: Control,
    pub states: Vec<State>,
    /// What it says that it defines.
    pub returns: Option<Vec<Name>>,
    pub span: Span,
}

/// What chooses among an automaton's states.
#[derive(Debug)]
pub enum Control {
    /// As `automaton` is written with `let` and `tel`: its guards are on the base clock.
    Transitions,
    /// With `do`. It starts in the first of these states whose condition holds or is absent.
    Initially(Vec<(Option<ExprId>, Name)>),
    /// The states' names are the labels.
    Switch(ExprId),
    /// A condition for each state but the last. Only the chosen one runs.
    When(Vec<ExprId>),
    /// Likewise, but the expressions of them all run.
    If(Vec<ExprId>),
    Reset(ExprId),
}

impl Control {
    pub fn is_block(&self) -> bool {
        !matches!(self, Self::Transitions | Self::Initially(_))
    }

    pub fn conditions(&self) -> Vec<ExprId> {
        match self {
            Self::Transitions => Vec::new(),
            Self::Initially(starts) => starts.iter().filter_map(|start| start.0).collect(),
            Self::Switch(one) | Self::Reset(one) => vec![*one],
            Self::When(all) | Self::If(all) => all.clone(),
        }
    }
}

#[derive(Debug)]
pub struct State {
    pub name: Name,
    pub initial: bool,
    pub contract: Option<Contract>,
    pub unless: Vec<Transition>,
    pub until: Vec<Transition>,
    pub body: Body,
}

#[derive(Debug)]
pub struct Transition {
    /// Absent where it always fires.
    pub guard: Option<ExprId>,
    pub restart: bool,
    pub target: Name,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Contract {
    pub constants: Vec<ConstDecl>,
    pub ghosts: Vec<(Vec<VarGroup>, ExprId)>,
    pub assumes: Vec<Claim>,
    pub guarantees: Vec<Claim>,
    pub modes: Vec<Mode>,
    pub imports: Vec<Import>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Mode {
    pub name: Name,
    pub requires: Vec<Claim>,
    pub ensures: Vec<Claim>,
}

#[derive(Clone, Debug)]
pub struct Import {
    pub name: Name,
    pub inputs: Vec<ExprId>,
    pub outputs: Vec<ExprId>,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Stands in parentheses of its own, which its span includes.
    pub bracketed: bool,
    pub depth: u32,
}

#[derive(Debug)]
pub enum ExprKind {
    Bool(bool),
    Int(Number),
    Real(Number),
    Name(String),
    /// `::Spec::idle`, without the first colons.
    Mode(String),
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    If(ExprId, ExprId, ExprId),
    /// `(a, b)`: several values side by side, or none.
    List(Vec<ExprId>),
    Tuple(Vec<ExprId>),
    Array(Vec<ExprId>),
    Record(Name, Vec<(Name, ExprId)>),
    Field(ExprId, Name),
    Index(ExprId, ExprId),
    WithField(ExprId, Name, ExprId),
    /// The value, the index and the new element.
    WithIndex(ExprId, ExprId, ExprId),
    /// Branches without a label stand for `true` and `false`, or follow the enumeration.
    Merge(Name, Vec<(Option<Name>, ExprId)>),
    /// Like `merge`, but all on one clock. The label `_` stands for the other values.
    Case(ExprId, Vec<(Option<Name>, ExprId)>),
    AtMostOne(Vec<ExprId>),
    Call(Box<Call>),
}

#[derive(Debug)]
pub struct Call {
    pub callee: Name,
    pub arguments: Vec<ExprId>,
    pub reset: Option<ExprId>,
    pub activation: Option<ExprId>,
    /// With these, the outputs of an activated call are held between its ticks.
    pub defaults: Option<Vec<ExprId>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not,
    Negate,
    Pre,
    Current,
    Last,
    ToInt,
    ToReal,
    ToWord(Word),
    /// `!x`.
    Complement,
    /// `x[7:4]`.
    Bits(u32, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Arrow,
    Fby,
    When,
    Implies,
    Or,
    Xor,
    And,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Add,
    Subtract,
    Multiply,
    Slash,
    Div,
    Mod,
    BitAnd,
    BitOr,
    ShiftLeft,
    ShiftRight,
    /// `++`.
    Concatenate,
    Repeat,
}

impl Model {
    /// Opens a built-in library, if there is one of this name.
    pub fn open(&mut self, name: &str) -> bool {
        let name = name.strip_prefix("lustrec_").unwrap_or(name);
        let found = LIBRARIES.into_iter().find(|&library| library == name);
        let new = found.filter(|library| !self.libraries.contains(library));
        self.libraries.extend(new);
        found.is_some()
    }

    /// The expression and every one within it.
    pub fn parts(&self, id: ExprId) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![id];
        std::iter::from_fn(move || {
            let expr = &self.exprs[pending.pop()?];
            pending.extend(expr.kind.operands());
            Some(expr)
        })
    }

    /// Each declaration after those whose names its value reads.
    pub fn by_need<'d>(&self, declarations: &'d [ConstDecl]) -> Vec<&'d ConstDecl> {
        let names = declarations.iter().map(|one| one.name.text.as_str());
        let positions: FxHashMap<&str, usize> = names.zip(0..).collect();
        let mut pending: Vec<_> = (0..declarations.len())
            .rev()
            .map(|at| (at, false))
            .collect();
        let (mut seen, mut walked) = (FxHashSet::default(), FxHashSet::default());
        let mut ordered = Vec::new();
        while let Some((at, ready)) = pending.pop() {
            if ready {
                ordered.push(&declarations[at]);
            } else if seen.insert(at) {
                pending.push((at, true));
                let value = declarations[at].value.filter(|&value| walked.insert(value));
                for part in value.into_iter().flat_map(|value| self.parts(value)) {
                    if let ExprKind::Name(name) = &part.kind {
                        pending.extend(positions.get(name.as_str()).map(|&at| (at, false)));
                    }
                }
            }
        }
        ordered
    }
}

/// Each name of the groups, with its group.
pub fn parameters(groups: &[VarGroup]) -> impl Iterator<Item = (&Name, &VarGroup)> {
    (groups.iter()).flat_map(|group| group.names.iter().map(move |name| (name, group)))
}

impl Body {
    /// Its own, and those of all the bodies within it.
    pub fn all_statements(&self) -> impl Iterator<Item = &Statement> {
        let mut pending: Vec<&Statement> = self.statements.iter().rev().collect();
        std::iter::from_fn(move || {
            let statement = pending.pop()?;
            let inner = statement.bodies().into_iter();
            pending.extend(inner.flat_map(|body| &body.statements).rev());
            Some(statement)
        })
    }

    /// Those of all the states within it.
    pub fn contracts(&self) -> impl Iterator<Item = &Contract> {
        let states = self.all_statements().flat_map(|statement| match statement {
            Statement::Automaton(automaton) => &automaton.states[..],
            _ => &[],
        });
        states.filter_map(|state| state.contract.as_ref())
    }
}

impl Statement {
    pub fn bodies(&self) -> Vec<&Body> {
        match self {
            Self::Automaton(automaton) => automaton.states.iter().map(|it| &it.body).collect(),
            Self::Local(body) => vec![body],
            Self::Frame(frame) => vec![&frame.first, &frame.body],
            _ => Vec::new(),
        }
    }
}

impl Binary {
    /// It gives a `bool` whatever its operands are.
    pub fn is_test(self) -> bool {
        use Binary::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
        matches!(
            self,
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual
        )
    }
}

impl ExprKind {
    pub fn operands(&self) -> Vec<ExprId> {
        match self {
            Self::Bool(_) | Self::Int(_) | Self::Real(_) | Self::Name(_) | Self::Mode(_) => vec![],
            Self::Unary(_, a) | Self::Field(a, _) => vec![*a],
            Self::Binary(_, a, b) | Self::Index(a, b) | Self::WithField(a, _, b) => vec![*a, *b],
            Self::If(a, b, c) | Self::WithIndex(a, b, c) => vec![*a, *b, *c],
            Self::List(items)
            | Self::Tuple(items)
            | Self::Array(items)
            | Self::AtMostOne(items) => items.clone(),
            Self::Case(a, branches) => [*a]
                .into_iter()
                .chain(branches.iter().map(|it| it.1))
                .collect(),
            Self::Record(_, fields) => fields.iter().map(|field| field.1).collect(),
            Self::Merge(_, branches) => branches.iter().map(|branch| branch.1).collect(),
            Self::Call(call) => (call.arguments.iter())
                .chain(&call.reset)
                .chain(&call.activation)
                .chain(call.defaults.iter().flatten())
                .copied()
                .collect(),
        }
    }
}

impl Contract {
    /// Every expression that may read a stream.
    pub fn expressions(&self) -> impl Iterator<Item = ExprId> {
        let in_modes = (self.modes.iter()).flat_map(|m| m.requires.iter().chain(&m.ensures));
        let claims = self.assumes.iter().chain(&self.guarantees).chain(in_modes);
        let imported = (self.imports.iter()).flat_map(|i| i.inputs.iter().chain(&i.outputs));
        claims
            .map(|claim| claim.condition)
            .chain(self.ghosts.iter().map(|ghost| ghost.1))
            .chain(imported.copied())
    }
}

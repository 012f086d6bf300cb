//! A model as it was written, with its includes.

mod ids;
pub mod sentence;
mod walk;

use std::rc::Rc;

pub use ids::ExprId;
pub use walk::parameters;

use super::Span;
use crate::arena::Arena;
use crate::value::Number;
use crate::value::word::Word;

pub const LIBRARIES: [&str; 4] = ["conv", "ieee", "math", "simulink_math_fcn"];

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
    pub period: Option<sentence::Period>,
    /// The monitors of its sentences must count past their durations.
    pub wants_margins: bool,
    pub libraries: Vec<&'static str>,
    /// It has a construct that only Vélus reads.
    pub suggests_velus: bool,
    pub has_refinements: bool,
    pub has_quantifiers: bool,
    pub words: Words,
}

/// What the declarations so far have shown of machine integers.
#[derive(Debug, Default)]
pub struct Words {
    /// Some type or cast is one of machine integers, so `&&`, `||` and `++` work on bits.
    pub are_used: bool,
    /// Names such as `int8` that the model has given a meaning of its own.
    pub taken: Vec<String>,
}

impl Words {
    /// The machine integers that a type's or a cast's name stands for.
    pub(super) fn named(&self, name: &str) -> Option<Word> {
        Word::named(name).filter(|_| !self.taken.iter().any(|it| it == name))
    }
}

#[derive(Clone, Debug, Default)]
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
    pub parameters: Vec<Name>,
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
    /// `Pair<int; bool>`.
    Applied(Name, Vec<Rc<Type>>),
    /// The values, under this name, of which the predicate holds.
    Refined(Name, Box<Type>, ExprId),
    /// `type t;`.
    Abstract,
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

#[derive(Debug, Default)]
pub struct NodeDecl {
    pub name: Name,
    /// Of types.
    pub parameters: Vec<Name>,
    pub opacity: Option<Opacity>,
    pub function: bool,
    pub main: bool,
    pub inputs: Vec<VarGroup>,
    pub outputs: Vec<VarGroup>,
    pub contract: Option<Contract>,
    pub body: Option<Body>,
}

/// Whether a node's contract stands in for its body, whatever the options say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opacity {
    Opaque,
    Transparent,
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
    Lemma,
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

#[derive(Debug, Default)]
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

#[derive(Clone, Debug, Default)]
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
    pub types: Vec<Rc<Type>>,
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
    Record(Box<Type>, Vec<(Name, ExprId)>),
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
    /// `when c then a else b`, which the short-circuit operators abbreviate.
    Lazy(ExprId, ExprId, ExprId),
    /// `(e: t)`.
    Ascription(ExprId, Box<Type>),
    /// `any` or `choose`, and the type to choose from.
    Choice(Name, Rc<Type>),
    Quantified(Box<Quantified>),
    Call(Box<Call>),
    /// True until the requirement is broken. It is the whole condition of a claim.
    Sentence(Box<sentence::Sentence>),
    /// Only within a sentence.
    Fretish(sentence::Function, Vec<ExprId>),
}

#[derive(Debug)]
pub struct Quantified {
    pub universal: bool,
    pub variables: Vec<VarGroup>,
    pub body: ExprId,
}

#[derive(Clone, Debug, Default)]
pub struct Call {
    pub callee: Name,
    pub types: Vec<Rc<Type>>,
    pub arguments: Vec<ExprId>,
    pub reset: Option<ExprId>,
    pub activation: Option<ExprId>,
    /// With these, the outputs of an activated call are held between its ticks.
    pub defaults: Option<Vec<ExprId>>,
}

impl Call {
    pub fn plain(callee: Name, arguments: Vec<ExprId>) -> Self {
        Self {
            callee,
            arguments,
            ..Self::default()
        }
    }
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

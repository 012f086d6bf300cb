//! The node under construction.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::automata::Layout;
use super::clocks::{Clocks, Holder, Rate};
use super::data::{Data, Leaf};
use super::directory::Directory;
use super::lift::Lifts;
use super::names::{Frame, FrameId, Slot};
use super::properties::Late;
use crate::arena::Arena;
use crate::model::types::Scalar;
use crate::program::{Clock, Expr, ExprId, ExprKind, Node, Scope, ScopeId, Start, Var, VarId};
use crate::syntax::{FileId, Problem, Span};
use crate::value::Value;

/// Where the expression at hand stands.
#[derive(Clone, Copy)]
pub struct Place {
    pub scope: ScopeId,
    pub frame: FrameId,
    /// In a property, an assertion or a contract.
    pub in_check: bool,
    /// The instances have their names and clocks, so probes may read them.
    pub probing: bool,
}

pub struct Draft<'a> {
    pub node: Node,
    pub function: bool,
    pub place: Place,
    pub frames: Arena<FrameId, Frame>,
    pub clocks: Clocks,
    pub directory: Directory,
    pub lifts: Lifts,
    pub layouts: FxHashMap<Span, Layout>,
    pub late: Vec<(Place, Late<'a>)>,

    /// Where each variable's equation is.
    pub defined_at: FxHashMap<VarId, Span>,
    /// Variables whose equation has an error.
    pub excused: FxHashSet<VarId>,
    /// An equation defines an unknown name, which may be any variable misspelt.
    pub stray_equations: bool,
    /// The variables that the call at hand defines, which its outputs' clocks may name.
    pub targets: Vec<VarId>,
    /// Records, tuples and arrays as each scope has read them, by their first variable.
    pub reads: FxHashMap<(ScopeId, VarId), Data>,
    /// Constants likewise, by their serial number.
    pub thawed: FxHashMap<(ScopeId, usize), Data>,
    /// The variable that each copy in a state stands for.
    pub originals: FxHashMap<VarId, VarId>,
    /// The variables made up for `last x` and for the held value of a probe.
    pub lasts: FxHashMap<(ScopeId, VarId), VarId>,
    pub held: FxHashMap<(VarId, VarId), VarId>,
    /// The modes of the contract at hand by their paths, and the path of the import at hand.
    pub modes: FxHashMap<String, VarId>,
    pub import_path: String,
    /// In ascending order.
    pub const_inputs: Vec<VarId>,
    /// Some stream has a name like `msg.bytes[0]`.
    pub compound_names: bool,
    pub has_memory: bool,

    /// Casts to `int`, whose rounding depends on the dialect.
    pub casts: Vec<ExprId>,
    /// Warnings that apply if the expression turns out to be read.
    pub if_read: Vec<(ExprId, Problem)>,
    pub problems: Vec<Problem>,
    pub failed: bool,
    /// A type depends on a `const` parameter, so the draft is of no use.
    pub needs_arguments: bool,
}

impl Draft<'_> {
    pub fn blank() -> Self {
        let nowhere = Span {
            file: FileId(0),
            start: 0,
            end: 0,
        };
        Self {
            node: Node {
                name: String::new(),
                span: nowhere,
                main: false,
                imported: false,
                has_contract: false,
                declared: true,
                inputs: Vec::new(),
                outputs: Vec::new(),
                streams: Vec::new(),
                vars: Arena::default(),
                exprs: Arena::default(),
                scopes: Arena::from_iter([Scope::Body]),
                calls: Arena::default(),
                automata: Arena::default(),
                checks: Arena::default(),
            },
            function: false,
            place: Place {
                scope: ScopeId::BODY,
                frame: FrameId(0),
                in_check: false,
                probing: false,
            },
            frames: Arena::from_iter([Frame::default()]),
            clocks: Clocks::default(),
            directory: Directory::default(),
            lifts: Lifts::default(),
            layouts: FxHashMap::default(),
            late: Vec::new(),
            defined_at: FxHashMap::default(),
            excused: FxHashSet::default(),
            stray_equations: false,
            targets: Vec::new(),
            reads: FxHashMap::default(),
            thawed: FxHashMap::default(),
            originals: FxHashMap::default(),
            lasts: FxHashMap::default(),
            held: FxHashMap::default(),
            modes: FxHashMap::default(),
            import_path: String::new(),
            const_inputs: Vec::new(),
            compound_names: false,
            has_memory: false,
            casts: Vec::new(),
            if_read: Vec::new(),
            problems: Vec::new(),
            failed: false,
            needs_arguments: false,
        }
    }
}

impl Checker<'_> {
    pub(super) fn at<T>(&mut self, place: Place, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.draft.place, place);
        let result = work(self);
        self.draft.place = outer;
        result
    }

    pub(super) fn in_scope<T>(&mut self, scope: ScopeId, work: impl FnOnce(&mut Self) -> T) -> T {
        let place = self.draft.place;
        self.at(Place { scope, ..place }, work)
    }

    pub(super) fn add(&mut self, kind: ExprKind, scalar: Scalar, rate: Rate, span: Span) -> Leaf {
        self.spent += 1;
        let expr = self.draft.node.exprs.push(Expr {
            kind,
            scalar,
            scope: self.draft.place.scope,
            clock: Clock::Base,
            span,
        });
        self.draft.clocks.assign(Holder::Expr(expr), rate);
        Leaf { expr, rate }
    }

    pub(super) fn literal(&mut self, value: Value, scalar: Scalar, span: Span) -> Leaf {
        self.add(ExprKind::Literal(value), scalar, Rate::Any, span)
    }

    pub(super) fn truth(&mut self, value: bool, span: Span) -> Leaf {
        self.literal(Value::Bool(value), Scalar::Bool, span)
    }

    pub(super) fn kind(&self, leaf: Leaf) -> &ExprKind {
        &self.draft.node.exprs[leaf.expr].kind
    }

    pub(super) fn value(&self, leaf: Leaf) -> Option<&Value> {
        match self.kind(leaf) {
            ExprKind::Literal(value) => Some(value),
            _ => None,
        }
    }

    /// Its start is decided once the whole node is known.
    pub(super) fn pre(&mut self, operand: Leaf, span: Span) -> Leaf {
        let rate = self.draft.clocks.definite(operand.rate);
        let kind = ExprKind::Pre(operand.expr, Start::Guarded);
        self.add(kind, self.scalar(operand), rate, span)
    }

    pub(super) fn add_var(&mut self, var: Var, rate: Rate) -> VarId {
        self.spent += 1;
        let id = self.draft.node.vars.push(var);
        self.draft.clocks.assign(Holder::Var(id), rate);
        id
    }

    /// A variable that the user does not see, yet to be defined.
    pub(super) fn made_up(&mut self, scalar: Scalar, rate: Rate, span: Span) -> VarId {
        let var = Var {
            name: None,
            domain: self.plain(scalar),
            scope: self.draft.place.scope,
            clock: Clock::Base,
            definition: None,
            span,
        };
        let rate = self.draft.clocks.definite(rate);
        self.add_var(var, rate)
    }

    pub(super) fn set(&mut self, var: VarId, definition: Leaf) {
        self.draft.node.vars[var].definition = Some(definition.expr);
    }

    /// A variable that holds the leaf: the one that it reads, else a new one.
    pub(super) fn variable(&mut self, leaf: Leaf, span: Span) -> VarId {
        if let ExprKind::Var(var) = *self.kind(leaf)
            && (leaf.rate == Rate::Any || self.rate_of(var) == self.draft.clocks.find(leaf.rate))
        {
            return var;
        }
        let var = self.made_up(self.scalar(leaf), leaf.rate, span);
        self.set(var, leaf);
        var
    }

    pub(super) fn read_var(&mut self, var: VarId, span: Span) -> Leaf {
        let (scalar, rate) = (self.draft.node.vars[var].domain.scalar, self.rate_of(var));
        self.add(ExprKind::Var(var), scalar, rate, span)
    }

    pub(super) fn read(&mut self, slot: &Rc<Slot>, span: Span) -> Data {
        let key = (self.draft.place.scope, slot.vars[0]);
        if let Some(data) = self.draft.reads.get(&key) {
            return data.clone();
        }
        let mut leaves = slot.vars.iter().map(|&var| self.read_var(var, span));
        let data = Data::of_type(&slot.ty, &mut leaves);
        if let Data::Group(_) = data {
            self.draft.reads.insert(key, data.clone());
        }
        data
    }

    /// Notes that `what` has a memory, which a function's equations must not.
    pub(super) fn remember(&mut self, span: Span, what: &str) -> super::Checked<()> {
        if self.draft.place.in_check {
            return Ok(());
        }
        self.draft.has_memory = true;
        if !self.draft.function {
            return Ok(());
        }
        let message = format!("a function has no memory, so it cannot use {what}");
        let help = format!("declare `{}` as a `node`", self.draft.node.name);
        self.fail(Problem::error("function-memory", span, message).help(help))
    }
}

//! The state of a script or an expression while it is evaluated. Nothing here reaches the system.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Binding, Fault, Overrides, Scope, Unit, Variables};

/// Operations on scalars, for one expression or one workspace.
const WORK: usize = 50_000_000;
/// Expressions, calls and data types within one another.
const DEPTH: usize = 1000;

/// The first statement of each kind whose effect is not followed.
#[derive(Clone, Debug, Default)]
pub struct Effects {
    /// It changes blocks, as `set_param` does.
    pub edit: Option<String>,
    /// It calls what is neither known nor on the path.
    pub unknown: Option<String>,
}

/// What a machine shares with those of the functions that it calls.
#[derive(Default)]
pub(super) struct Shared {
    work: Cell<usize>,
    depth: Cell<usize>,
    pub effects: RefCell<Effects>,
    /// What `assignin` has given to the base workspace. With no name, any variable may have changed.
    pub exports: RefCell<Vec<(Option<String>, Binding)>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// A block's parameter, in which a `Simulink.Parameter` stands for its value.
    Parameter,
    /// The base workspace, or a model's.
    Workspace,
    Mask,
    Function,
}

pub struct Machine {
    pub(super) scope: Scope,
    pub variables: Variables,
    /// A function that is not known is taken to leave these variables alone.
    pub functions_keep_out: bool,
    pub(super) role: Role,
    pub(super) overrides: Overrides,
    /// The file that is running, whose own functions come first.
    pub(super) unit: Option<Arc<Unit>>,
    /// Why it is not known whether the present statement runs.
    pub(super) doubt: Option<Fault>,
    /// The variables that hold one and the same handle object have the same number.
    pub(super) handles: FxHashMap<String, usize>,
    pub(super) shared: Rc<Shared>,
}

impl Machine {
    pub(super) fn new(scope: &Scope, role: Role) -> Self {
        Self {
            scope: scope.clone(),
            variables: Variables::default(),
            functions_keep_out: role == Role::Mask,
            role,
            overrides: Overrides::new(),
            unit: None,
            doubt: None,
            handles: FxHashMap::default(),
            shared: Rc::default(),
        }
    }

    /// Whatever a script assigns to a variable of `overrides`, it has the value given there.
    pub fn for_workspace(scope: &Scope, overrides: &Overrides) -> Self {
        Self {
            overrides: overrides.clone(),
            ..Self::new(scope, Role::Workspace)
        }
    }

    /// The initialisation of a mask sees only the mask's own variables.
    pub fn for_mask(scope: &Scope, variables: Variables) -> Self {
        Self {
            variables,
            ..Self::new(&scope.without_variables(), Role::Mask)
        }
    }

    pub fn take_effects(&mut self) -> Effects {
        self.shared.effects.take()
    }

    pub(super) fn binding(&self, name: &str) -> Option<&Binding> {
        (self.variables.bindings.get(name)).or_else(|| self.scope.variable(name))
    }

    pub(super) fn undefined(&self, name: &str) -> Fault {
        let mut fault = Fault::undefined(name);
        if let Some(gap) = self.variables.gap.as_deref().or(self.scope.gap()) {
            fault.message += &format!("; it may come from {gap}");
        }
        fault
    }

    pub(super) fn charge(&self, work: usize) -> Result<(), Fault> {
        let done = self.shared.work.get().saturating_add(work);
        self.shared.work.set(done);
        match done <= WORK {
            true => Ok(()),
            false => Err(Fault::limit(
                "the code computes too much",
                format!("{WORK} operations"),
            )),
        }
    }

    pub(super) fn deeper<T>(&self, go: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        self.shared.deeper(go)
    }
}

impl Shared {
    pub fn deeper<T>(&self, go: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        let depth = self.depth.get();
        if depth >= DEPTH {
            let what = "it is defined by itself, or nested too deeply";
            return Err(Fault::limit(what, DEPTH));
        }
        self.depth.set(depth + 1);
        let result = stacker::maybe_grow(256 << 10, 4 << 20, go);
        self.depth.set(depth);
        result
    }
}

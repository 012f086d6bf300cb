//! The instances beneath a root, and where each keeps its memories and its values of the tick.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::arena::{Arena, Id, ids};
use crate::model::{
    AutomatonId, CallId, Carrier, CheckId, Claim, Clock, ContractId, Equation, ExprId, ExprKind,
    FirstValues, Model, Node, NodeId, Probe, Probed, Scope, ScopeId, Sugar, VarId,
};

ids!(InstanceId);

impl InstanceId {
    pub const ROOT: Self = Self(0);
}

/// The scalars at which algebraic loops are cut: the oracle gives their values.
pub type Loops = FxHashSet<(NodeId, VarId, usize)>;

pub const NONE: u32 = u32::MAX;

/// Where one scalar of a variable gets its value.
#[derive(Clone)]
pub enum Definition {
    /// The position of the input, and the offset within it.
    Input(u32, u32),
    Expr(ExprId, u32),
    ByState(AutomatonId, Box<[Definition]>),
    /// The oracle gives it, and this should agree.
    Solution(Box<Definition>),
    Missing,
}

/// What a memory takes in at the end of a tick.
#[derive(Clone, Copy)]
pub enum Content {
    Expr(ExprId),
    Var(VarId),
    /// That the clock has ticked.
    Started,
    /// That the contract's assumptions have held.
    Assumed(ContractId),
    /// The number of the clock's ticks.
    Count,
}

pub struct Memory {
    pub content: Content,
    pub clock: Clock,
    pub cells: std::ops::Range<usize>,
    /// A reset leaves it as it is (LustreC).
    pub kept: bool,
}

/// What lies directly in one scope.
#[derive(Default)]
pub struct Contents {
    pub memories: Vec<Memory>,
    pub automata: Vec<AutomatonId>,
    pub calls: Vec<CallId>,
    pub checks: Vec<CheckId>,
}

/// A node's slots hold values of one tick: its variables' scalars first. Its cells last from tick
/// to tick: one for each automaton first.
#[derive(Default)]
pub struct Plan {
    pub scopes: Arena<ScopeId, Contents>,
    pub var_slots: Arena<VarId, u32>,
    /// By slot.
    pub definitions: Vec<Definition>,
    /// The first slot, for an expression that may be asked for more than once, and the first cell.
    pub exprs: Arena<ExprId, (u32, u32)>,
    /// The slot and the cell of "the assumptions have held".
    pub contracts: Arena<ContractId, (u32, u32)>,
    pub counters: FxHashMap<CheckId, u32>,
    /// For each cell after those of the automata: the scope, and the memory's position there.
    pub owners: Vec<(ScopeId, usize)>,
    slots: usize,
    pub cells: usize,
}

/// Where an instance's share of each table begins.
#[derive(Clone, Copy, Default)]
pub struct Offsets {
    pub slots: usize,
    pub scopes: usize,
    pub automata: usize,
    pub cells: usize,
}

pub struct Instance<'m> {
    pub node: &'m Node,
    pub plan: Arc<Plan>,
    pub caller: Option<(InstanceId, CallId)>,
    /// The children stand side by side, in the order of their calls.
    first_child: usize,
    pub start: Offsets,
}

impl Instance<'_> {
    pub fn child(&self, call: CallId) -> InstanceId {
        InstanceId::new(self.first_child + call.index())
    }
}

pub struct Layout<'m> {
    pub model: &'m Model,
    pub instances: Arena<InstanceId, Instance<'m>>,
    pub total: Offsets,
}

impl<'m> Layout<'m> {
    pub fn new(model: &'m Model, root: NodeId, loops: &Loops) -> Self {
        let (mut instances, mut total) = (Arena::default(), Offsets::default());
        let mut plans: FxHashMap<NodeId, Arc<Plan>> = FxHashMap::default();
        let mut waiting = vec![(root, None)];
        while let Some(&(id, caller)) = waiting.get(instances.len()) {
            let (node, first_child) = (&model.nodes[id], waiting.len());
            let plan = plans
                .entry(id)
                .or_insert_with(|| Arc::new(Plan::new(model, id, loops)));
            let own = instances.push(Instance {
                node,
                plan: plan.clone(),
                caller,
                first_child,
                start: total,
            });
            waiting.extend(
                node.calls
                    .iter()
                    .map(|(id, call)| (call.callee, Some((own, id)))),
            );
            total.slots += plan.slots;
            total.scopes += node.scopes.len();
            total.automata += node.automata.len();
            total.cells += plan.cells;
        }
        Self {
            model,
            instances,
            total,
        }
    }
}

impl Plan {
    fn new(model: &Model, id: NodeId, loops: &Loops) -> Self {
        let node = &model.nodes[id];
        let mut plan = Self {
            scopes: node.scopes.ids().map(|_| Contents::default()).collect(),
            exprs: node.exprs.ids().map(|_| (NONE, NONE)).collect(),
            cells: node.automata.len(),
            ..Self::default()
        };
        plan.define_vars(node);
        for &(_, var, offset) in loops.iter().filter(|it| it.0 == id) {
            let own = &mut plan.definitions[plan.var_slots[var] as usize + offset];
            *own = Definition::Solution(Box::new(own.clone()));
        }
        plan.allot_slots(node);
        plan.allot_cells(model, node);
        node.automata
            .iter()
            .for_each(|(id, it)| plan.scopes[it.scope].automata.push(id));
        node.calls
            .iter()
            .for_each(|(id, it)| plan.scopes[it.scope].calls.push(id));
        node.checks
            .iter()
            .for_each(|(id, it)| plan.scopes[it.scope].checks.push(id));
        plan
    }

    fn slots(&mut self, count: usize) -> u32 {
        self.slots += count;
        (self.slots - count) as u32
    }

    fn define_vars(&mut self, node: &Node) {
        self.var_slots = node
            .vars
            .values()
            .map(|it| self.slots(it.ty.scalar_count()))
            .collect();
        self.definitions = vec![Definition::Missing; self.slots];
        for (&input, position) in node.inputs.iter().zip(0..) {
            let own = self
                .definitions
                .iter_mut()
                .skip(self.var_slots[input] as usize);
            for (own, offset) in own.zip(0..node.vars[input].ty.scalar_count() as u32) {
                *own = Definition::Input(position, offset);
            }
        }
        for &Equation {
            var,
            offset,
            value,
            scope,
            ..
        } in &node.equations
        {
            let between = node
                .scopes_from(scope)
                .take_while(|&it| it != node.vars[var].scope);
            let states: Vec<Scope> = between.map(|scope| node.scopes[scope]).collect();
            for at in 0..node.exprs[value].width {
                let mut own = &mut self.definitions[self.var_slots[var] as usize + offset + at];
                for &state in states.iter().rev() {
                    let Scope::State(id, state) = state else {
                        continue;
                    };
                    if matches!(own, Definition::Missing) {
                        let count = node.automata[id].states.len();
                        *own = Definition::ByState(id, vec![Definition::Missing; count].into());
                    }
                    let Definition::ByState(_, branches) = own else {
                        unreachable!("a scalar has one definition");
                    };
                    own = &mut branches[state];
                }
                *own = Definition::Expr(value, at as u32);
            }
        }
    }

    fn allot_slots(&mut self, node: &Node) {
        let mut asked: Arena<ExprId, u32> = node.exprs.ids().map(|_| 0).collect();
        let assumptions = node.contracts.values().flat_map(|it| &it.assumptions);
        assumptions.for_each(|&id| asked[id] = 2);
        for (id, expr) in node.exprs.iter().rev() {
            if let Clock::On((Carrier::Expr(carrier, _), _)) = expr.clock {
                asked[carrier] = 2;
            }
            let only_routes = matches!(expr.kind, ExprKind::Alias(_) | ExprKind::Part(..));
            // Each scalar of a wide value asks for the same condition, index or element.
            expr.kind.each_operand(|operand| {
                let narrower = node.exprs[operand].width < expr.width
                    && !matches!(expr.kind, ExprKind::Group(_));
                let again = narrower || (only_routes && asked[id] > 1);
                asked[operand] = asked[operand].saturating_add(1 + u32::from(again));
            });
        }
        for (id, expr) in node.exprs.iter() {
            let is_cheap = matches!(
                expr.kind,
                ExprKind::Literal(_)
                    | ExprKind::Var(_)
                    | ExprKind::Alias(_)
                    | ExprKind::Part(..)
                    | ExprKind::Output(..)
            );
            let is_held = matches!(
                expr.kind,
                ExprKind::Sugar(Sugar::Current(_) | Sugar::Held(..))
            );
            if is_held || (asked[id] > 1 && !is_cheap) {
                self.exprs[id].0 = self.slots(expr.width);
            }
        }
    }

    fn memory(
        &mut self,
        scope: ScopeId,
        clock: Clock,
        content: Content,
        width: usize,
        kept: bool,
    ) -> u32 {
        let cells = self.cells..self.cells + width;
        self.cells = cells.end;
        let owner = (scope, self.scopes[scope].memories.len());
        self.owners.extend(std::iter::repeat_n(owner, width));
        self.scopes[scope].memories.push(Memory {
            content,
            clock,
            cells,
            kept,
        });
        (self.cells - width) as u32
    }

    fn allot_cells(&mut self, model: &Model, node: &Node) {
        let keeps = model.conventions.first_values == FirstValues::Kept;
        // One cell serves all the `->` of a clock, and one all the `pre` of a variable.
        let mut shared: FxHashMap<(ScopeId, Clock, Option<VarId>), u32> = FxHashMap::default();
        for (id, expr) in node.exprs.iter() {
            let (scope, clock, width) = (expr.scope, expr.clock, expr.width);
            let mut memory = |content, kept| self.memory(scope, clock, content, width, kept);
            let cell = match expr.kind {
                ExprKind::Pre(operand) => match node.exprs[operand].kind {
                    ExprKind::Var(var) => *(shared.entry((scope, clock, Some(var))))
                        .or_insert_with(|| memory(Content::Var(var), keeps)),
                    _ => memory(Content::Expr(operand), keeps),
                },
                ExprKind::Arrow(..) => *(shared.entry((scope, clock, None)))
                    .or_insert_with(|| self.memory(scope, clock, Content::Started, 1, false)),
                ExprKind::Sugar(Sugar::Last(var)) => memory(Content::Var(var), keeps),
                ExprKind::Sugar(Sugar::Fby(_, then)) => memory(Content::Expr(then), false),
                ExprKind::Sugar(Sugar::Held(.., Some(_))) => memory(Content::Expr(id), false),
                ExprKind::Sugar(Sugar::Current(_) | Sugar::Held(..)) => {
                    memory(Content::Expr(id), keeps)
                }
                ExprKind::Probe(ref probe) if can_be_absent(model, node, probe) => {
                    self.memory(ScopeId::BODY, Clock::Base, Content::Expr(id), width, false)
                }
                _ => continue,
            };
            self.exprs[id].1 = cell;
        }
        for (id, contract) in node.contracts.iter() {
            let cell = match node.function || contract.assumptions.is_empty() {
                true => NONE,
                false => self.memory(contract.scope, Clock::Base, Content::Assumed(id), 1, false),
            };
            let slot = self.slots(1);
            self.contracts.push((slot, cell));
        }
        for (id, check) in node.checks.iter() {
            if let Claim::Unreached(_, Some(_), _) | Claim::Unreached(_, _, Some(_)) = check.claim {
                let cell = self.memory(check.scope, check.clock, Content::Count, 1, false);
                self.counters.insert(id, cell);
            }
        }
    }
}

/// Whether the probe reads a stream that has no value at some ticks of the probing node.
fn can_be_absent<'m>(model: &'m Model, mut node: &'m Node, probe: &Probe) -> bool {
    let Probed::Stream(scope, var, _) = probe.target else {
        return false;
    };
    let always = (ScopeId::BODY, Clock::Base);
    for &call in &probe.calls {
        let call = &node.calls[call];
        if (call.scope, call.clock) != always {
            return true;
        }
        node = &model.nodes[call.callee];
    }
    (scope, node.vars[var].clock) != always
}

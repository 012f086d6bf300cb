//! What decides a value at one tick: one step of a dynamic slice of the typed model.

use super::instances::InstanceId;
use super::links::guessed_site;
use super::oracle::Site;
use super::tick::Tick;
use crate::arena::Id;
use crate::model::operators::Binary;
use crate::model::{
    AutomatonId, Carrier, CheckId, Claim, Clock, ExprId, ExprKind, Node, Probed, ScopeId, Sugar,
    VarId,
};
use crate::syntax::Span;
use crate::value::Value;

/// Something of an instance that has a value at a tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Scalar(InstanceId, Carrier),
    State(InstanceId, AutomatonId),
}

#[derive(Clone, Copy)]
pub enum Reason {
    Now(Item),
    /// At the latest earlier tick of this scope and clock of the instance.
    Before(Item, (InstanceId, ScopeId, Clock)),
}

fn whole(node: &Node, id: ExprId) -> impl Iterator<Item = Carrier> + use<> {
    (0..node.exprs[id].width as u32).map(move |at| Carrier::Expr(id, at))
}

/// The condition under which a check claims something, and the scalars that it then reads.
fn claimed(node: &Node, id: CheckId) -> (Option<Carrier>, Vec<Carrier>) {
    let (proviso, claimed) = match &node.checks[id].claim {
        Claim::Holds(it) | Claim::Within(it, _) | Claim::Unreached(it, ..) => (None, *it),
        Claim::Provided(proviso, it) => (Some(Carrier::Expr(*proviso, 0)), *it),
        Claim::Promised(_, mode, it) => (mode.map(|it| Carrier::Var(it, 0)), *it),
        Claim::SomeMode(contract) => {
            let modes = node.contracts[*contract].modes.iter();
            return (None, modes.map(|&it| Carrier::Var(it, 0)).collect());
        }
    };
    (proviso, whole(node, claimed).collect())
}

/// The scalars of its operands that one scalar of an expression can depend on.
fn operands(node: &Node, id: ExprId, offset: usize) -> Vec<Carrier> {
    let (expr, mut all) = (&node.exprs[id], Vec::new());
    let part = |id, offset: usize| vec![Carrier::Expr(id, offset as u32)];
    match expr.kind {
        ExprKind::Var(var) | ExprKind::Sugar(Sugar::Last(var)) => {
            vec![Carrier::Var(var, offset as u32)]
        }
        ExprKind::Part(of, start) => part(of, start + offset),
        ExprKind::Repeat(item) => part(item, offset % node.exprs[item].width),
        ExprKind::Group(ref items) => {
            let (position, _, offset) = expr.ty.item_at(offset);
            part(items[position], offset)
        }
        ExprKind::WithPart(of, start, new) => match offset.checked_sub(start) {
            Some(within) if within < node.exprs[new].width => part(new, within),
            _ => part(of, offset),
        },
        ref kind => {
            kind.each_operand(|operand| match node.exprs[operand].width == expr.width {
                true => all.extend(part(operand, offset)),
                false => all.extend(whole(node, operand)),
            });
            all
        }
    }
}

impl<'p> Tick<'_, 'p> {
    /// `None` for a node that was added to the program.
    pub fn model(&self, at: InstanceId) -> Option<&'p Node> {
        self.links.node(at).typed()
    }

    /// Its scope and clock must be on.
    fn scalar(&mut self, at: InstanceId, scalar: Carrier) -> Value {
        self.typed(at, |mut tick, at| tick.scalar(at, scalar).0)
    }

    pub fn is_on(&mut self, (at, scope, clock): (InstanceId, ScopeId, Clock)) -> bool {
        self.typed(at, |mut tick, at| tick.ticks(at, scope, clock).0)
    }

    /// The scalars that decide a check that applies at this tick.
    fn claim(&mut self, at: InstanceId, node: &Node, id: CheckId) -> Vec<Carrier> {
        let (proviso, mut scalars) = claimed(node, id);
        if proviso.is_some_and(|it| !self.scalar(at, it).is_true()) {
            scalars.clear();
        }
        proviso.into_iter().chain(scalars).collect()
    }

    /// Where a value that the oracle only guessed arose, if the check depends on one.
    pub fn guess_behind_check(&mut self, (at, id): (InstanceId, CheckId)) -> Option<Site> {
        let source = self.links.node(at).source.as_deref()?;
        if let Some(&var) = source.loops.get(&id) {
            return self.guess_behind(at, var);
        }
        let node = source.typed();
        let check = (id.index() < node.checks.len()).then(|| &node.checks[id])?;
        guessed_site(
            match self.typed(at, |mut tick, at| tick.ticks(at, check.scope, check.clock)) {
                (true, None) => (self.claim(at, node, id).into_iter())
                    .find_map(|it| self.typed(at, |mut tick, at| tick.scalar(at, it).1)),
                (_, guess) => guess,
            },
        )
    }

    pub fn is_guessed(&mut self, check: (InstanceId, CheckId)) -> bool {
        self.may_rest_on_guesses() && self.guess_behind_check(check).is_some()
    }

    /// Why a check is broken, and all that it reads.
    pub fn behind_check(&mut self, at: InstanceId, id: CheckId) -> Option<[Vec<Item>; 2]> {
        let node = (self.model(at)).filter(|it| id.index() < it.checks.len())?;
        let mut deciding = self.claim(at, node, id);
        if let Claim::Within(_, ty) = &node.checks[id].claim {
            let mut domains = ty.domains().into_iter();
            deciding.retain(|&it| {
                domains
                    .next()
                    .is_some_and(|of| !of.contains(&self.scalar(at, it)))
            });
        }
        let (proviso, scalars) = claimed(node, id);
        let read = proviso.into_iter().chain(scalars).collect();
        Some([deciding, read].map(|all| all.into_iter().map(|it| Item::Scalar(at, it)).collect()))
    }

    /// What an item reads as it is written, at any tick. A variable reads its equations.
    pub fn reads(&self, item: Item) -> Vec<Item> {
        let (Item::Scalar(at, scalar), Some(node)) = (item, self.model(item.instance())) else {
            return Vec::new();
        };
        let own = |scalars: Vec<Carrier>| scalars.into_iter().map(move |it| Item::Scalar(at, it));
        match scalar {
            Carrier::Var(var, offset) => {
                own(equations(node, var, offset).map(|it| it.0).collect()).collect()
            }
            Carrier::Expr(id, offset) => {
                let mut read = operands(node, id, offset as usize);
                if let ExprKind::Output(call, _) = node.exprs[id].kind {
                    read.extend(
                        node.calls[call]
                            .arguments
                            .iter()
                            .flat_map(|&it| whole(node, it)),
                    );
                }
                (self
                    .reached(at, node, id, offset)
                    .into_iter()
                    .chain(own(read)))
                .collect()
            }
        }
    }

    /// What an output of a call, or a probe, stands for.
    fn reached(&self, at: InstanceId, node: &Node, id: ExprId, offset: u32) -> Option<Item> {
        let child = |at, &call| self.links.instances.child(at, call);
        Some(match &node.exprs[id].kind {
            ExprKind::Output(call, position) => {
                let var = self.model(child(at, call))?.outputs[*position];
                Item::Scalar(child(at, call), Carrier::Var(var, offset))
            }
            ExprKind::Probe(probe) => match (probe.calls.iter().fold(at, child), probe.target) {
                (at, Probed::Stream(_, var, start)) => {
                    Item::Scalar(at, Carrier::Var(var, start as u32 + offset))
                }
                (at, Probed::Active(id, _) | Probed::Next(id, _)) => Item::State(at, id),
            },
            _ => return None,
        })
    }

    /// What gives a variable its value, and the place of that equation.
    pub fn behind_var(
        &mut self,
        at: InstanceId,
        var: VarId,
        offset: u32,
    ) -> (Vec<Item>, Option<Span>) {
        let Some(node) = self.model(at) else {
            return Default::default();
        };
        if !self.is_on((at, node.vars[var].scope, node.vars[var].clock)) {
            return Default::default();
        }
        if let Some(position) = node.inputs.iter().position(|&it| it == var) {
            let argument = self.links.instances[at].parent.and_then(|(caller, call)| {
                let argument = self.model(caller)?.calls[call].arguments[position];
                Some(Item::Scalar(caller, Carrier::Expr(argument, offset)))
            });
            return (Vec::from_iter(argument), None);
        }
        let mut equations = equations(node, var, offset);
        let Some((value, scope, span)) = equations.find(|it| self.scope_runs(at, it.1)) else {
            return Default::default();
        };
        let between = node
            .scopes_from(scope)
            .take_while(|&it| it != node.vars[var].scope);
        let choices = between.filter_map(|scope| self.choice(at, node, scope));
        let choices = Vec::from_iter(choices);
        (
            [&[Item::Scalar(at, value)], &choices[..]].concat(),
            Some(span),
        )
    }

    /// What makes a state or a branch the one that runs.
    fn choice(&mut self, at: InstanceId, node: &Node, scope: ScopeId) -> Option<Item> {
        let (id, _) = node.scopes[scope].state()?;
        let control = node.automata[id].control;
        match control.condition().filter(|_| control.is_block()) {
            Some(condition) => self.guard(at, node, condition),
            None => Some(Item::State(at, id)),
        }
    }

    /// Unless it has no value at this tick.
    fn guard(&mut self, at: InstanceId, node: &Node, id: ExprId) -> Option<Item> {
        let is_on = self.is_on((at, node.exprs[id].scope, node.exprs[id].clock));
        is_on.then_some(Item::Scalar(at, Carrier::Expr(id, 0)))
    }

    /// The nearest state around a scope, looking through calls.
    pub fn state_around(&mut self, mut at: InstanceId, mut scope: ScopeId) -> Option<Item> {
        loop {
            if let Some(choice) = self.choice(at, self.model(at)?, scope) {
                return Some(choice);
            }
            let (caller, call) = self.links.instances[at].parent?;
            (at, scope) = (caller, self.model(caller)?.calls[call].scope);
        }
    }

    /// The guard and the place of the transition of this strength that fires.
    pub fn behind_firing(
        &mut self,
        at: InstanceId,
        id: AutomatonId,
        strong: bool,
    ) -> Option<(Item, Span)> {
        let fired = if strong {
            self.strong(at, id)
        } else {
            self.weak(at, id)
        }?;
        let state = &self.model(at)?.automata[id].states[fired.from];
        let transition = &if strong { &state.unless } else { &state.until }[fired.index];
        Some((
            Item::Scalar(at, Carrier::Expr(transition.guard, 0)),
            transition.span,
        ))
    }

    /// The guards that could end the active state.
    pub fn exits(&mut self, at: InstanceId, id: AutomatonId) -> Vec<Item> {
        let Some((node, state)) = self.model(at).zip(self.active_state(at, id)) else {
            return Vec::new();
        };
        let transitions = node.automata[id].states[state].transitions();
        transitions
            .filter_map(|it| self.guard(at, node, it.guard))
            .collect()
    }

    /// Of an expression's operands, those that count at this tick.
    pub fn behind_expr(&mut self, at: InstanceId, id: ExprId, offset: u32) -> Vec<Reason> {
        let Some(node) = self.model(at) else {
            return Vec::new();
        };
        let expr = &node.exprs[id];
        let (first, same) = (|id| Carrier::Expr(id, 0), |id| Carrier::Expr(id, offset));
        let now = |scalars: &[Carrier]| {
            Vec::from_iter(scalars.iter().map(|&it| Reason::Now(Item::Scalar(at, it))))
        };
        // What a memory took in, or else its first value and the state that restarted it.
        let recall = |tick: &mut Self, kept: Reason, start: Option<ExprId>| {
            if tick.typed(at, |mut tick, at| tick.remembers(at, id)) {
                return vec![kept];
            }
            let restart = tick.state_around(at, expr.scope).map(Reason::Now);
            [now(start.map(same).as_slice()), Vec::from_iter(restart)].concat()
        };
        let before = |it| Reason::Before(Item::Scalar(at, it), (at, expr.scope, expr.clock));
        let position = |tick: &mut Self, index| {
            (tick.scalar(at, first(index)).number().to_i64())
                .and_then(|it| usize::try_from(it).ok())
        };
        match expr.kind {
            ExprKind::If(test, yes, no) => {
                let holds = self.scalar(at, first(test)).is_true();
                now(&[first(test), same(if holds { yes } else { no })])
            }
            ExprKind::Merge(by, ref all) => now(&[by, same(all[self.scalar(at, by).position()])]),
            ExprKind::Sugar(Sugar::Case(by, ref all)) => {
                now(&[first(by), same(all[self.scalar(at, first(by)).position()])])
            }
            ExprKind::Arrow(start, later) => recall(self, now(&[same(later)])[0], Some(start)),
            ExprKind::Pre(kept) => recall(self, before(same(kept)), None),
            ExprKind::Sugar(Sugar::Last(var)) => {
                recall(self, before(Carrier::Var(var, offset)), None)
            }
            ExprKind::Sugar(Sugar::Fby(start, kept)) => {
                recall(self, before(same(kept)), Some(start))
            }
            ExprKind::Sugar(Sugar::Current(kept) | Sugar::Held(kept, ..)) => {
                let (clock, start) = match expr.kind {
                    ExprKind::Sugar(Sugar::Held(_, sampling, start)) => {
                        (Clock::On(sampling), start)
                    }
                    _ => (node.exprs[kept].clock, None),
                };
                let (ticks, kept) = ((at, expr.scope, clock), Item::Scalar(at, same(kept)));
                let mut all = match self.is_on(ticks) {
                    true => vec![Reason::Now(kept)],
                    false => recall(self, Reason::Before(kept, ticks), start),
                };
                if let Clock::On((carrier, _)) = clock {
                    all.extend(now(&[carrier]));
                }
                all
            }
            ExprKind::Index(array, index, _) => {
                let start = position(self, index).and_then(|it| it.checked_mul(expr.width));
                let start = start.filter(|&it| it < node.exprs[array].width);
                let element = start.map(|it| Carrier::Expr(array, it as u32 + offset));
                now(&Vec::from_iter(element.into_iter().chain([first(index)])))
            }
            ExprKind::WithIndex(array, index, new) => {
                let width = node.exprs[new].width as u32;
                let is_new = position(self, index) == Some((offset / width) as usize);
                let value = if is_new {
                    Carrier::Expr(new, offset % width)
                } else {
                    same(array)
                };
                now(&[value, first(index)])
            }
            ExprKind::Binary(Binary::Equal | Binary::NotEqual, a, b) if node.exprs[a].width > 1 => {
                let pairs = Vec::from_iter(whole(node, a).zip(whole(node, b)).map(<[_; 2]>::from));
                let differs =
                    (pairs.iter()).find(|it| self.scalar(at, it[0]) != self.scalar(at, it[1]));
                now(differs.map_or(pairs.as_flattened(), |it| it))
            }
            ExprKind::Binary(operator, a, b) => match operator.decisive() {
                Some((settles, _)) if self.scalar(at, first(a)).is_true() == settles => {
                    now(&[first(a)])
                }
                Some((_, result)) if self.scalar(at, first(b)).is_true() == result => {
                    now(&[first(b)])
                }
                _ => now(&[first(a), first(b)]),
            },
            ExprKind::Output(..) | ExprKind::Probe(_) => {
                Vec::from_iter(self.reached(at, node, id, offset).map(Reason::Now))
            }
            _ => now(&operands(node, id, offset as usize)),
        }
    }
}

/// What each equation of a scalar gives it, in which scope and at which place.
fn equations(
    node: &Node,
    var: VarId,
    offset: u32,
) -> impl Iterator<Item = (Carrier, ScopeId, Span)> {
    node.equations
        .iter()
        .filter(move |it| it.var == var)
        .filter_map(move |it| {
            let within = offset.checked_sub(it.offset as u32)?;
            let covers = (within as usize) < node.exprs[it.value].width;
            covers.then_some((Carrier::Expr(it.value, within), it.scope, it.span))
        })
}

impl Item {
    pub fn instance(self) -> InstanceId {
        let (Self::Scalar(at, _) | Self::State(at, _)) = self;
        at
    }
}

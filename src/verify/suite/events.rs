//! What a test can make happen in a node, as conditions that are written into it. The interpreter
//! and the engines read the same ones.

use crate::check::ticks::Ticks;
use crate::interpret::Fault;
use crate::model::operators::{Binary, Unary};
use crate::model::{CheckId, Clock, ExprId, ExprKind, NodeId, ScopeId, Writer};
use crate::outcome::Criterion;
use crate::syntax::{Sources, Span, shortened};

/// Characters of an expression in the name of an objective.
const QUOTED: usize = 72;
/// An event is split into no more conjuncts.
const MOST_CONJUNCTS: usize = 24;

pub struct Event {
    pub node: NodeId,
    pub scope: ScopeId,
    pub clock: Clock,
    pub holds: ExprId,
    /// The same as a conjunction: each of these has its value. How many do guides the search.
    pub conjuncts: Vec<(ExprId, bool)>,
    /// A test observes the event if this fault, at the same tick, would change an output.
    pub fault: Option<Fault>,
    /// The fault can matter only once this scope has run.
    pub after: Option<ScopeId>,
    /// For a boundary: the left side less the right.
    pub gap: Option<ExprId>,
    /// For a requirement.
    pub check: Option<CheckId>,
}

/// Events with one description are copies of one another.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Description {
    pub span: Span,
    /// Absent for a fault that no criterion names, such as a wrong constant.
    pub criterion: Option<Criterion>,
    pub name: String,
}

/// Writes the events of one node.
pub struct Events<'a> {
    pub out: Writer<'a>,
    pub node: NodeId,
    pub sources: &'a Sources,
    pub all: Vec<(Description, Event)>,
    /// The differences of the sides of the comparisons.
    pub gaps: Vec<ExprId>,
}

impl Events<'_> {
    /// At the writer's scope and origin.
    pub fn add(&mut self, criterion: Option<Criterion>, text: &str, ticks: Ticks) -> &mut Event {
        let holds = ticks.condition.unwrap_or_else(|| self.out.truth(true));
        let description = Description {
            span: self.out.span,
            criterion,
            name: format!("{}: {text}", self.context()),
        };
        let event = Event {
            node: self.node,
            scope: self.out.scope,
            clock: ticks.clock,
            holds,
            conjuncts: self.conjuncts(ticks.condition),
            fault: None,
            after: None,
            gap: None,
            check: None,
        };
        self.all.push((description, event));
        let last = self.all.len() - 1;
        &mut self.all[last].1
    }

    pub fn is_text(&self, span: Span) -> bool {
        self.sources.element(span).is_none()
    }

    pub fn quote(&self, span: Span) -> String {
        format!("`{}`", shortened(self.sources.text(span), QUOTED))
    }

    /// The node and the states around the writer's scope, or the path of an element.
    fn context(&self) -> String {
        if let Some(element) = self.sources.element(self.out.span) {
            return element.path.join("/");
        }
        let node = &*self.out.node;
        let states = node.scopes_from(self.out.scope).filter_map(|scope| {
            let (id, at) = node.scopes[scope].state()?;
            let automaton = &node.automata[id];
            (!automaton.control.is_block()).then_some(&*automaton.states[at].name)
        });
        let mut names =
            Vec::from_iter(states.chain([&**node.title.as_ref().unwrap_or(&node.name)]));
        names.reverse();
        names.join(".")
    }

    fn conjuncts(&self, condition: Option<ExprId>) -> Vec<(ExprId, bool)> {
        let (mut pending, mut all) = (Vec::from_iter(condition.map(|it| (it, true))), Vec::new());
        while let Some((id, value)) = pending.pop() {
            match (&self.out.node.exprs[id].kind, value) {
                (&ExprKind::Unary(Unary::Not, operand), _) => pending.push((operand, !value)),
                _ if all.len() + pending.len() + 2 > MOST_CONJUNCTS => all.push((id, value)),
                (&ExprKind::Binary(Binary::And, a, b), true)
                | (&ExprKind::Binary(Binary::Or, a, b), false) => {
                    pending.extend([(b, value), (a, value)])
                }
                (&ExprKind::Binary(Binary::Implies, a, b), false) => {
                    pending.extend([(b, false), (a, true)])
                }
                _ => all.push((id, value)),
            }
        }
        all
    }
}

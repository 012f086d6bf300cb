//! What is known of the name or the expression at a point.

use super::{Analysis, Kind, Point, Symbol, holds, length};
use crate::model::types::Type;
use crate::model::{Clock, Node, Role, ScopeId};
use crate::syntax::Span;

/// Characters of a declaration that are shown.
const LONGEST: usize = 600;

pub struct Hover {
    pub span: Span,
    /// In Lustre.
    pub code: String,
    pub remark: String,
}

impl Analysis {
    pub fn hover(&self, point: Point) -> Option<Hover> {
        let named = self.name_at(point).and_then(|(span, declared)| {
            let (code, remark) = self
                .stream(declared)
                .or_else(|| self.declaration(declared))?;
            Some(Hover { span, code, remark })
        });
        named.or_else(|| self.expression(point))
    }

    fn stream(&self, declared: Span) -> Option<(String, String)> {
        let nodes = self.model.nodes.values();
        let mut vars = nodes.flat_map(|node| node.vars.values().map(move |var| (node, var)));
        let (node, var) = vars.find(|(_, var)| var.span == declared && var.name.is_some())?;
        let role = match var.role {
            Role::Input => "An input",
            Role::ConstInput => "A constant input",
            Role::Output => "An output",
            Role::Local => "A local",
            Role::Ghost => "A contract's variable",
            Role::Mode => "A mode",
        };
        let code = format!("{}: {}", self.sources.text(declared), self.spell(&var.ty));
        let owner = self.sources.text(node.span);
        Some((
            code,
            format!(
                "{role} of `{owner}`, {}.",
                self.clock(node, var.scope, var.clock)
            ),
        ))
    }

    /// An instance's name stands for its call, and that for the callee.
    fn declaration(&self, declared: Span) -> Option<(String, String)> {
        let callee = self.model.references.iter().find(|it| it.0 == declared);
        let declared = callee.map_or(declared, |it| it.1);
        let all = self.all_symbols();
        let symbol = all.iter().find(|it| it.span == declared)?;
        let owner = all
            .iter()
            .find(|it| it.children.iter().any(|child| child.span == declared));
        let remark = owner
            .map(|it| format!("Of `{}`.", it.name))
            .unwrap_or_default();
        Some((self.heading(symbol), remark))
    }

    fn heading(&self, symbol: &Symbol) -> String {
        let mut text: String = self
            .sources
            .text(symbol.heading)
            .chars()
            .take(LONGEST)
            .collect();
        if text.matches('(').count() > text.matches(')').count() {
            text.push(')');
        }
        let keyword = match symbol.kind {
            Kind::Type => "type ",
            Kind::Constant => "const ",
            Kind::Node
                if self
                    .model
                    .nodes
                    .values()
                    .any(|it| it.span == symbol.span && it.function) =>
            {
                "function "
            }
            Kind::Node => "node ",
            Kind::Contract => "contract ",
            Kind::Mode => "mode ",
            Kind::Automaton if symbol.name != "automaton" => "automaton ",
            Kind::State => "state ",
            Kind::Automaton | Kind::Member | Kind::Field | Kind::Stream => "",
        };
        format!("{keyword}{text}")
    }

    fn expression(&self, point: Point) -> Option<Hover> {
        let nodes = self.model.nodes.values();
        let exprs = nodes.flat_map(|node| node.exprs.values().map(move |expr| (node, expr)));
        let around = exprs.filter(|(_, expr)| holds(expr.span, point));
        let (node, expr) = around.min_by_key(|(_, expr)| length(expr.span))?;
        let ty = self.spell(&expr.ty.without_subranges());
        Some(Hover {
            span: expr.span,
            code: format!("{}: {ty}", self.sources.brief(expr.span)),
            remark: format!(
                "An expression {}.",
                self.clock(node, expr.scope, expr.clock)
            ),
        })
    }

    fn spell(&self, ty: &Type) -> String {
        match ty {
            Type::Scalar(domain) if domain.is_subrange() => {
                format!("subrange {} of int", domain.bounds())
            }
            Type::Array(item, size) => format!("{}^{size}", self.spell(item)),
            _ => ty.spelling(&self.model.enums),
        }
    }

    fn clock(&self, node: &Node, scope: ScopeId, clock: Clock) -> String {
        if !node.sound {
            return "whose clock is unknown until the node is free of errors".to_owned();
        }
        let clock = node.describe_clock(clock, &self.model.enums);
        let Some((automaton, state)) = node.scopes[scope].state() else {
            return format!("on {clock}");
        };
        match &node.automata[automaton] {
            block if block.control.is_block() => format!("on {clock} of its branch"),
            automaton => format!("on {clock} of the state `{}`", automaton.states[state].name),
        }
    }
}

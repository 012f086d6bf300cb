//! The declarations of a model as a tree. It is read from the syntax, so type errors leave it whole.

use crate::arena::deeper;
use crate::syntax::ast::{self, Body, Contract, Name, NodeDecl, Statement, TypeKind, VarGroup};
use crate::syntax::{Sources, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Type,
    Member,
    Field,
    Constant,
    Node,
    Contract,
    Stream,
    Mode,
    Automaton,
    State,
}

pub struct Symbol {
    pub name: String,
    pub kind: Kind,
    /// Of its name.
    pub span: Span,
    /// From its name to the end of its type, its value or its signature.
    pub heading: Span,
    /// All that belongs to it.
    pub extent: Span,
    pub children: Vec<Symbol>,
}

fn symbol(name: &Name, kind: Kind, end: Option<Span>, children: Vec<Symbol>) -> Symbol {
    let end = end.filter(|end| end.file == name.span.file && *end > name.span);
    let heading = end.map_or(name.span, |end| name.span.to(end));
    Symbol {
        name: name.text.clone(),
        kind,
        span: name.span,
        heading,
        extent: heading,
        children,
    }
}

pub fn symbols(tree: &ast::Model) -> Vec<Symbol> {
    let types = tree.types.iter().map(|it| {
        let member = |name| symbol(name, Kind::Member, None, Vec::new());
        let field = |(name, group): (_, &VarGroup)| {
            symbol(name, Kind::Field, Some(group.ty.span), Vec::new())
        };
        let parts = match &it.ty.kind {
            TypeKind::Enum(members) => members.iter().map(member).collect(),
            TypeKind::Record(groups) => ast::parameters(groups).map(field).collect(),
            _ => Vec::new(),
        };
        symbol(&it.name, Kind::Type, Some(it.ty.span), parts)
    });
    let nodes = tree.nodes.iter().map(|it| node(tree, it, Kind::Node));
    let contracts = tree
        .contracts
        .iter()
        .map(|it| node(tree, it, Kind::Contract));
    types
        .chain(constants(tree, &tree.constants))
        .chain(nodes)
        .chain(contracts)
        .collect()
}

fn constants(tree: &ast::Model, all: &[ast::ConstDecl]) -> Vec<Symbol> {
    let constant = |it: &ast::ConstDecl| {
        let value = it
            .value
            .map(|id| tree.exprs[id].span)
            .filter(|span| span.file == it.name.span.file);
        symbol(
            &it.name,
            Kind::Constant,
            value.or(it.ty.as_ref().map(|ty| ty.span)),
            Vec::new(),
        )
    };
    all.iter().map(constant).collect()
}

fn streams(groups: &[VarGroup]) -> impl Iterator<Item = Symbol> {
    let names = groups.iter().flat_map(|group| &group.names);
    names.map(|name| symbol(name, Kind::Stream, None, Vec::new()))
}

fn node(tree: &ast::Model, node: &NodeDecl, kind: Kind) -> Symbol {
    let mut children: Vec<Symbol> = streams(&node.inputs)
        .chain(streams(&node.outputs))
        .collect();
    children.extend(inside(tree, node.body.as_ref(), node.contract.as_ref()));
    let last = node.outputs.last().or(node.inputs.last());
    let end = last.map(|it| it.clock.map_or(it.ty.span, |clock| tree.exprs[clock].span));
    symbol(&node.name, kind, end, children)
}

fn inside(tree: &ast::Model, body: Option<&Body>, contract: Option<&Contract>) -> Vec<Symbol> {
    let mut found = Vec::new();
    if let Some(contract) = contract {
        found.extend(constants(tree, &contract.constants));
        found.extend(contract.ghosts.iter().flat_map(|ghost| streams(&ghost.0)));
        found.extend(
            contract
                .modes
                .iter()
                .map(|it| symbol(&it.name, Kind::Mode, None, Vec::new())),
        );
    }
    let Some(body) = body else { return found };
    found.extend(constants(tree, &body.constants));
    found.extend(streams(&body.locals));
    for statement in &body.statements {
        match statement {
            Statement::Automaton(automaton) if !automaton.control.is_block() => {
                found.push(self::automaton(tree, automaton));
            }
            // A block has no name, so what it declares is listed around it.
            _ => found.extend(
                (statement.bodies().into_iter())
                    .flat_map(|it| deeper(|| inside(tree, Some(it), None))),
            ),
        }
    }
    found
}

fn automaton(tree: &ast::Model, automaton: &ast::Automaton) -> Symbol {
    let states = automaton.states.iter().map(|state| {
        let children = deeper(|| inside(tree, Some(&state.body), state.contract.as_ref()));
        symbol(&state.name, Kind::State, None, children)
    });
    let keyword = Name {
        text: "automaton".to_owned(),
        span: automaton.span,
    };
    let name = automaton.name.as_ref().unwrap_or(&keyword);
    symbol(name, Kind::Automaton, None, states.collect())
}

/// Sorts the symbols, and lets each that has a body run on to the line of the next, or to `end`.
pub fn extend_to_siblings(symbols: &mut [Symbol], end: Option<u32>, sources: &Sources) {
    symbols.sort_by_key(|it| it.span);
    for at in 0..symbols.len() {
        let (file, next) = (symbols[at].span.file, symbols.get(at + 1).map(|it| it.span));
        let (symbol, text) = (&mut symbols[at], &sources.files[file].text);
        if !matches!(
            symbol.kind,
            Kind::Node | Kind::Contract | Kind::Automaton | Kind::State
        ) {
            continue;
        }
        symbol.extent.end = match next.filter(|next| next.file == file) {
            None => end.unwrap_or(text.trim_end().len() as u32),
            Some(next) => {
                let before = &text[..next.start as usize];
                let lines = before
                    .rfind('\n')
                    .map_or(0, |at| before[..at].trim_end().len() as u32);
                if lines >= last_name_end(symbol) {
                    lines
                } else {
                    next.start
                }
            }
        };
        deeper(|| extend_to_siblings(&mut symbol.children, Some(symbol.extent.end), sources));
    }
}

fn last_name_end(symbol: &Symbol) -> u32 {
    let children = symbol
        .children
        .iter()
        .map(|it| deeper(|| last_name_end(it)));
    children.fold(symbol.heading.end, u32::max)
}

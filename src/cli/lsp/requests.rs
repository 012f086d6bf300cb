//! The answers to hover, definition, references and outline.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::documents::{Document, Documents};
use super::places::{offset, range_of};
use crate::arena::{Id, deeper};
use crate::editor::{Kind, Point, Symbol};
use crate::syntax::{FileId, Sources, Span};

/// `None` for a method that is not served; `null` where there is no answer.
pub fn answer(documents: &Documents, method: &str, params: &Value) -> Option<Value> {
    let document = params["textDocument"]["uri"]
        .as_str()
        .and_then(|uri| documents.get(uri));
    let at = document.and_then(|document| {
        let file = document.analysis.sources.files.values().next()?;
        Some((document, (FileId(0), offset(file, &params["position"])?)))
    });
    let answer = match method {
        "textDocument/hover" => at.and_then(hover),
        "textDocument/definition" => at.and_then(|(document, point)| {
            Some(location(
                documents,
                document,
                document.analysis.name_at(point)?.1,
            ))
        }),
        "textDocument/references" => {
            let with_declaration = params["context"]["includeDeclaration"] == true;
            at.and_then(|at| references(documents, at, with_declaration))
        }
        "textDocument/documentSymbol" => document.map(|Document { analysis, .. }| {
            analysis
                .outline()
                .map(|it| symbol(it, &analysis.sources))
                .collect()
        }),
        _ => return None,
    };
    Some(answer.unwrap_or_default())
}

fn hover((document, point): (&Document, Point)) -> Option<Value> {
    let hover = document.analysis.hover(point)?;
    let text = format!("```lustre\n{}\n```\n{}", hover.code, hover.remark);
    Some(json!({
        "contents": {"kind": "markdown", "value": text.trim_end()},
        "range": range_of(&document.analysis.sources, hover.span),
    }))
}

fn location(documents: &Documents, document: &Document, span: Span) -> Value {
    let uri = documents.uri(&document.files[span.file.index()]);
    json!({"uri": uri, "range": range_of(&document.analysis.sources, span)})
}

/// In every open file that reads the declaration, and in what those include.
fn references(
    documents: &Documents,
    (document, point): (&Document, Point),
    with_declaration: bool,
) -> Option<Value> {
    let (_, declared) = document.analysis.name_at(point)?;
    let home = &document.files[declared.file.index()];
    let mut found = IndexSet::new();
    found.extend(with_declaration.then(|| location(documents, document, declared)));
    for other in documents.open.values() {
        if let Some(file) = other.files.iter().position(|it| it == home) {
            let uses = other.analysis.uses_of(Span {
                file: FileId::new(file),
                ..declared
            });
            found.extend(
                uses.into_iter()
                    .map(|span| location(documents, other, span)),
            );
        }
    }
    Some(found.into_iter().collect())
}

fn symbol(symbol: &Symbol, sources: &Sources) -> Value {
    // The protocol's nearest kinds: struct, enum member, field, constant, function, interface,
    // variable, event and class.
    let kind = match symbol.kind {
        Kind::Type => 23,
        Kind::Member | Kind::State => 22,
        Kind::Field => 8,
        Kind::Constant => 14,
        Kind::Node => 12,
        Kind::Contract => 11,
        Kind::Stream => 13,
        Kind::Mode => 24,
        Kind::Automaton => 5,
    };
    let children = symbol
        .children
        .iter()
        .map(|it| deeper(|| self::symbol(it, sources)));
    json!({
        "name": symbol.name,
        "kind": kind,
        "range": range_of(sources, symbol.extent),
        "selectionRange": range_of(sources, symbol.span),
        "children": Vec::from_iter(children),
    })
}

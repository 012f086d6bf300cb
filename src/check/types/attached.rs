//! Types sentences in the root of a model that has no text, such as a diagram.

use rustc_hash::{FxHashMap, FxHashSet};

use super::bodies::Bodies;
use super::directory::Directory;
use super::session::Session;
use super::typer::{Binding, Typer};
use super::{claims, requirements};
use crate::arena::Id;
use crate::check::Builder;
use crate::check::names::{Meaning, Names};
use crate::model::types::Scalar;
use crate::model::{
    CallId, ExprId, ExprKind, Model, Node, NodeId, PointKind, Probe, Probed, ScopeId, VarId, Writer,
};
use crate::syntax::ast::{self, ExprKind as Source};
use crate::syntax::{Dialect, Problem, Sources, Span};
use crate::value::Value;

/// A state of a chart beneath the root.
struct State {
    /// The blocks down to the chart, then the states down to this one.
    path: Vec<String>,
    calls: Vec<CallId>,
    is_active: VarId,
}

/// A sentence writes `_` for each character that its names cannot have.
fn spelled(name: &str) -> String {
    let plain = name.replace(|it: char| !it.is_ascii_alphanumeric(), "_");
    match plain.starts_with(|it: char| it.is_ascii_digit()) {
        true => format!("_{plain}"),
        false => plain,
    }
}

fn states(model: &Model, root: &Node) -> Vec<State> {
    let (mut all, mut pending) = (Vec::new(), vec![(root, Vec::new(), Vec::new())]);
    while let Some((node, path, calls)) = pending.pop() {
        let vars: FxHashMap<_, _> = node.vars.iter().map(|(id, it)| (it.span, id)).collect();
        let points = node
            .points
            .iter()
            .filter(|it| matches!(it.kind, PointKind::State));
        all.extend(points.filter_map(|point| {
            Some(State {
                path: path
                    .iter()
                    .cloned()
                    .chain(point.label.split('.').map(spelled))
                    .collect(),
                calls: calls.clone(),
                is_active: *vars.get(&point.span)?,
            })
        }));
        for (id, call) in node.calls.iter() {
            let path = path
                .iter()
                .cloned()
                .chain(call.name.split('/').map(spelled));
            pending.push((
                &model.nodes[call.callee],
                path.collect(),
                [&calls[..], &[id]].concat(),
            ));
        }
    }
    all
}

/// The names of `a.b.c`, and the place of the first.
fn dotted(tree: &ast::Model, mut id: ast::ExprId) -> Option<(Vec<String>, Span)> {
    let mut names = Vec::new();
    loop {
        match &tree.exprs[id].kind {
            Source::Field(inner, name) => {
                names.insert(0, name.text.clone());
                id = *inner;
            }
            Source::Name(name) => {
                names.insert(0, name.clone());
                return Some((names, tree.exprs[id].span));
            }
            _ => return None,
        }
    }
}

/// A stream of the root, a state by any end of its path, or a member of an enumeration.
fn meaning(out: &mut Writer, states: &[State], path: &[String]) -> Result<Option<ExprId>, Problem> {
    let is_named = |name: &Option<String>| name.as_deref().is_some_and(|it| spelled(it) == path[0]);
    let streams = out
        .node
        .vars
        .iter()
        .filter(|it| is_named(&it.1.name))
        .map(|it| it.0);
    let streams = Vec::from_iter(streams);
    let ambiguous = |what| {
        Problem::error(
            "probe",
            out.span,
            format!("`{}` names several {what}", path.join(".")),
        )
    };
    match (&streams[..], path.len()) {
        ([], _) => {}
        (&[only], 1) => return Ok(Some(out.read(only))),
        (_, 1) => return Err(ambiguous("signals").help("rename one of them")),
        _ => return Ok(None),
    }
    match Vec::from_iter(states.iter().filter(|it| it.path.ends_with(path)))[..] {
        [] => {}
        [only] => {
            let (calls, target) = (
                only.calls.clone(),
                Probed::Stream(ScopeId::BODY, only.is_active, 0),
            );
            return Ok(Some(out.add_scalar(
                ExprKind::Probe(Box::new(Probe { calls, target })),
                Scalar::Bool,
            )));
        }
        [first, second, ..] => {
            let [first, second] = [first, second].map(|it| it.path.join("."));
            return Err(ambiguous("states").help(format!("say which, as `{first}` or `{second}`")));
        }
    }
    let (member, class) = (&path[path.len() - 1], &path[..path.len() - 1]);
    let classes = out
        .enums
        .iter()
        .filter(|it| class.is_empty() || it.1.name == class.join("."));
    let members =
        classes.filter_map(|(id, it)| Some((id, it.constants.iter().position(|it| it == member)?)));
    match Vec::from_iter(members)[..] {
        [] => Ok(None),
        [(id, at)] => Ok(Some(out.literal(Value::int(at as i64), Scalar::Enum(id)))),
        _ => {
            Err(ambiguous("members").help(format!("write its enumeration too, as `Mode.{member}`")))
        }
    }
}

/// The tree has one node, whose body holds the sentences. The root is the model's last node.
pub fn attach(
    builder: &Builder,
    (tree, mut names): (&ast::Model, Names),
    sources: &Sources,
    problems: &mut Vec<Problem>,
) -> Builder {
    let mut model = builder.model().clone();
    let (id, declaration) = (NodeId::new(model.nodes.len() - 1), &tree.nodes[0]);
    let mut root = std::mem::replace(&mut model.nodes[id], Node::empty(declaration.name.span));
    let (states, mut bindings) = (states(&model, &root), FxHashMap::default());
    let (mut out, mut bound) = (Writer::new(&mut root, &model.enums), FxHashMap::default());
    let mut seen = FxHashSet::default();
    // A path stands after its beginnings, which mean nothing once the whole has a meaning.
    for (id, expr) in tree.exprs.iter().rev() {
        let is_open = |it: &(_, Span)| matches!(names.meaning(it.1), None | Some(Meaning::Open(_)));
        let Some((path, start)) = dotted(tree, id)
            .filter(is_open)
            .filter(|it| !bound.contains_key(&it.1))
        else {
            continue;
        };
        // A state has no fields: `Chart.Run.count` is a stream of the chart.
        let states = if seen.insert(start) { &states[..] } else { &[] };
        match meaning(out.at(ScopeId::BODY, expr.span), states, &path) {
            Ok(None) => continue,
            Ok(Some(value)) => _ = bindings.insert(expr.span, Binding::Value(value)),
            Err(problem) => problems.push(problem),
        }
        bound.insert(start, expr.span);
    }
    (bound.into_values()).for_each(|it| names.give(it, Meaning::Local(it)));
    if !problems.iter().any(Problem::is_error) {
        let mut session = Session::new(tree, &names, Dialect::default(), sources);
        session.directories = model.nodes.map(Directory::of);
        (session.model, session.is_condition, session.mixes_numbers) = (model, true, true);
        let span = declaration.name.span;
        // Each failure has its message.
        let _ = Typer::declaration(&mut session, (&declaration.name, span), |typer| {
            (typer.directory, typer.bindings) = (Directory::of(&root), bindings);
            std::mem::swap(&mut typer.node, &mut root);
            let typed = typer.write(span, |_| ()).and_then(|()| {
                Bodies::check(typer, declaration);
                requirements::finish(typer)
            });
            std::mem::swap(&mut typer.node, &mut root);
            typed
        });
        problems.append(&mut session.problems);
        model = session.model;
    }
    claims::arrange(&mut root);
    model.nodes[id] = root;
    Builder::drafted(model)
}

//! Types a condition from the command line in a node of a finished model, such as the observer of
//! a comparison. That model may hold two versions, so types are matched by the names in them.

use rustc_hash::FxHashMap;

use super::directory::Directory;
use super::session::{Checked, Session};
use super::typer::{Binding, Typer, Values};
use crate::check::names::{BuiltIn, Meaning, Names};
use crate::model::shapes::{Difference, differences};
use crate::model::types::{Scalar, Type};
use crate::model::{CallId, Clock, ExprId, ExprKind, Model, Node, NodeId, VarId, Writer};
use crate::syntax::ast::{self, Binary, ExprKind as Source, Unary};
use crate::syntax::{Condition, Problem, Sources, Span};
use crate::value::Value;

/// The code of the error for a name that this node does not have. Another may.
pub const UNMATCHED: &str = "unmatched";

/// What a condition can name in the node.
#[derive(Default)]
pub struct Vocabulary {
    pub inputs: FxHashMap<String, VarId>,
    pub sides: FxHashMap<String, CallId>,
}

/// Adds the condition to the node, which is yet to join the model.
pub fn write(
    (model, node): (&mut Model, &mut Node),
    vocabulary: &Vocabulary,
    condition: &Condition,
    sources: &Sources,
) -> Result<ExprId, Problem> {
    let (mut names, mut bindings) = (Names::default(), FxHashMap::default());
    let mut out = Writer::new(node, &model.enums);
    let (tree, mut pending) = (&condition.tree, vec![condition.root]);
    while let Some(id) = pending.pop() {
        let (kind, span) = (&tree.exprs[id].kind, tree.exprs[id].span);
        out.span = span;
        out.label(&condition.text);
        let side = |id: ast::ExprId| match &tree.exprs[id].kind {
            Source::Name(name) => vocabulary.sides.get_key_value(name),
            _ => None,
        };
        let value = match kind {
            Source::Field(whole, part) if let Some((side, &call)) = side(*whole) => {
                names.leave_open(tree.exprs[*whole].span);
                let is_own =
                    Directory::of(&model.nodes[out.node.calls[call].callee]).knows(&part.text);
                let name = format!("{}{}", if side == "old" { "old." } else { "" }, part.text);
                (!is_own)
                    .then(|| constant(&mut out, model, &name))
                    .flatten()
            }
            Source::Name(name) => Some(named(&mut out, model, vocabulary, name)?),
            _ => {
                if let Source::Call(call) = kind {
                    names.give(call.callee.span, callee(&call.callee, model, tree)?);
                }
                pending.extend(operands(kind, span)?);
                None
            }
        };
        if let Some(value) = value {
            names.give(span, Meaning::Local(span));
            bindings.insert(span, Binding::Value(value));
        }
    }

    let (text, span) = (condition.text.clone(), condition.span());
    let title = ast::Name { text, span };
    let mut session = Session::new(tree, &names, condition.dialect, sources);
    session.directories = model.nodes.map(Directory::of);
    (session.model, session.is_condition) = (std::mem::take(model), true);
    let typed = Typer::declaration(&mut session, (&title, span), |typer| {
        std::mem::swap(&mut typer.node, node);
        let sides = vocabulary
            .sides
            .iter()
            .map(|(name, &call)| (name.clone(), vec![call]));
        typer.directory.calls = sides.collect();
        (typer.bindings, typer.place.in_check, typer.place.probing) = (bindings, true, true);
        let typed = typer
            .write(span, |_| ())
            .and_then(|()| typer.condition(condition.root, "a condition"));
        std::mem::swap(&mut typer.node, node);
        typed
    });
    *model = session.model;
    match session.problems.into_iter().find(Problem::is_error) {
        Some(error) if error.code() == "unknown-name" => Err(error.with_code(UNMATCHED)),
        Some(error) => Err(error),
        None => Ok(typed.expect("a failure has its message")),
    }
}

/// No clocks are inferred in the node, and the names of types are not kept in the model.
fn operands(kind: &Source, span: Span) -> Result<Vec<ast::ExprId>, Problem> {
    let is_refused = match kind {
        Source::Call(call) => {
            call.reset.or(call.activation).is_some()
                || !call.types.is_empty()
                || ["current", "last"].contains(&&*call.callee.text)
        }
        Source::Unary(Unary::Current | Unary::Last, _)
        | Source::Binary(Binary::When, ..)
        | Source::Merge(..) => true,
        Source::Record(..)
        | Source::Ascription(..)
        | Source::Choice(..)
        | Source::Quantified(_) => true,
        _ => false,
    };
    let message = "a comparison's condition cannot have this construct";
    let refusal = Problem::error("unsupported", span, message)
        .help("write it in a node of the model, and call that");
    if is_refused {
        Err(refusal)
    } else {
        Ok(kind.operands())
    }
}

/// Today's node, if both versions have one of this name.
fn callee(name: &ast::Name, model: &Model, tree: &ast::Model) -> Result<Meaning, Problem> {
    let node = model
        .nodes
        .iter()
        .rev()
        .find(|it| it.1.declared && it.1.name == name.text);
    let built_in = || BuiltIn::find(&name.text, tree).map(Meaning::BuiltIn);
    (node.map(|it| Meaning::Typed(it.0)).or_else(built_in)).ok_or_else(|| {
        Problem::error(
            UNMATCHED,
            name.span,
            format!("there is no node `{}`", name.text),
        )
    })
}

fn named(
    out: &mut Writer,
    model: &Model,
    names: &Vocabulary,
    name: &str,
) -> Result<ExprId, Problem> {
    let value = (names.inputs.get(name).map(|&var| out.read(var)))
        .or_else(|| constant(out, model, name))
        .or_else(|| constant(out, model, &format!("old.{name}")))
        .or_else(|| enumerated(out, model, name));
    value.ok_or_else(|| {
        Problem::error(
            UNMATCHED,
            out.span,
            format!("there is no input or constant `{name}`"),
        )
        .help(format!(
            "any other stream, or a state, needs its side, as in `new.{name}`"
        ))
    })
}

fn constant(out: &mut Writer, model: &Model, name: &str) -> Option<ExprId> {
    let constant = model.constants.iter().find(|it| it.name == name)?;
    if let Some((ty, values)) = constant.value.clone() {
        return Some(out.add(ExprKind::Literal(values), ty));
    }
    let (id, free) = model
        .unknowns
        .iter()
        .find(|it| it.1.span == constant.span)?;
    Some(out.add(ExprKind::Apply(id, Vec::new()), free.result.clone()))
}

/// Any enumeration that has it will do, since constants are compared by name.
fn enumerated(out: &mut Writer, model: &Model, name: &str) -> Option<ExprId> {
    let automata = model.nodes.values().flat_map(|it| it.automata.values());
    let of_states = Vec::from_iter(automata.map(|it| it.enumeration));
    let mut all = Vec::from_iter(model.enums.iter().rev());
    all.sort_by_key(|it| of_states.contains(&it.0));
    let (id, at) = (all.into_iter())
        .find_map(|(id, it)| Some((id, it.constants.iter().position(|it| it == name)?)))?;
    Some(out.literal(Value::int(at as i64), Scalar::Enum(id)))
}

/// The value as one of the other version's type, if that loses nothing that the type has.
fn fitted(typer: &mut Typer, value: ExprId, to: &Type, span: Span) -> Checked<ExprId> {
    let lost = differences("", [to, &typer.ty(value)], &typer.session.model.enums);
    match lost.iter().all(|it| {
        matches!(
            it,
            Difference::AddedField(_) | Difference::RemovedConstant(..)
        )
    }) {
        true => typer.write(span, |out| out.convert(value, to, None)),
        false => Ok(value),
    }
}

/// Brings two values to one type where it can. A machine integer beside another type of integer
/// becomes an `int`.
pub fn reconcile(typer: &mut Typer, a: &mut Values, b: &mut Values, span: Span) -> Checked<()> {
    let ([a], [b], true) = (&mut a[..], &mut b[..], typer.session.is_condition) else {
        return Ok(());
    };
    if typer.scalar(*a) != typer.scalar(*b) || typer.session.mixes_numbers {
        for value in [&mut *a, &mut *b] {
            if let Some(Scalar::Word(_)) = typer.scalar(*value) {
                *value = typer.converted(*value, Scalar::Int, span)?;
            }
        }
    }
    if typer.session.mixes_numbers
        && [*a, *b]
            .iter()
            .any(|&it| typer.scalar(it) == Some(Scalar::Real))
    {
        for value in [&mut *a, &mut *b] {
            if typer.scalar(*value) == Some(Scalar::Int) {
                *value = typer.converted(*value, Scalar::Real, span)?;
            }
        }
    }
    let own = typer.ty(*a);
    *b = fitted(typer, *b, &own, span)?;
    let other = typer.ty(*b);
    *a = fitted(typer, *a, &other, span)?;
    Ok(())
}

/// Whether two values of two versions of a type are equal in what both have. `None` for other values.
pub fn agreement(
    typer: &mut Typer,
    a: &[ExprId],
    b: &[ExprId],
    span: Span,
) -> Checked<Option<ExprId>> {
    let (&[a], &[b], true) = (a, b, typer.session.is_condition) else {
        return Ok(None);
    };
    let found = differences("", [&typer.ty(a), &typer.ty(b)], &typer.session.model.enums);
    let is_comparable = !found.iter().any(|it| matches!(it, Difference::Changed(..)));
    is_comparable
        .then(|| typer.write(span, |out| out.agree(a, b)))
        .transpose()
}

pub fn call(typer: &mut Typer, callee: NodeId, call: &ast::Call, span: Span) -> Checked<Values> {
    let (given, node) = (
        typer.values(&call.arguments)?,
        &typer.session.model.nodes[callee],
    );
    let mut ports = node.inputs.iter().chain(&node.outputs);
    if node.inputs.len() != given.len() || ports.any(|&it| node.vars[it].clock != Clock::Base) {
        let message = "a condition can call a node that has no clocks, with a value for each input";
        return typer.mismatch(span, message.to_owned());
    }
    let (types, mut arguments) = (
        Vec::from_iter(node.inputs.iter().map(|&it| node.vars[it].ty.clone())),
        Vec::new(),
    );
    for ((value, at), ty) in given.into_iter().zip(types) {
        let value = fitted(typer, value, &ty, at)?;
        arguments.push(typer.expect_type(&[value], &ty, at, || "the input".to_owned())?);
    }
    let name = format!("{}[{}]", call.callee.text, typer.node.calls.len());
    let id = typer.write(span, |out| out.call(&name, callee, arguments))?;
    Ok(Values::from_slice(&typer.node.calls[id].outputs))
}

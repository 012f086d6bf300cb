//! Lustre from the command line: `--set NAME=VALUE`, and the conditions of a comparison.

use indexmap::IndexMap;
use itertools::Itertools;

use super::ast::{ExprId, Model};
use super::parse::parse;
use super::{Dialect, Problem, Sources, Span};

/// Each value is read as a source of its own, so that an error in it has a place.
pub fn set_constants(
    model: &mut Model,
    values: &IndexMap<String, String>,
    dialect: Dialect,
    sources: &mut Sources,
    problems: &mut Vec<Problem>,
) {
    // A constant that did not parse would seem unknown.
    if problems.iter().any(Problem::is_error) {
        return;
    }
    for (name, value) in values {
        let text = format!("const {name} = {value};");
        let whole = sources.add_argument(&format!("--set {name}"), &text);
        let Some(position) = model.constants.iter().position(|it| it.name.text == *name) else {
            let message = format!("the model has no global constant `{name}`");
            let known = model.constants.iter().map(|it| &*it.name.text);
            problems.push(Problem::error("unknown-constant", whole, message).suggest(name, known));
            continue;
        };
        let (declared, faults) = (model.constants.len(), problems.len());
        let others = |model: &Model| model.nodes.len() + model.types.len() + model.contracts.len();
        let before = others(model);
        let includes = parse(&text, whole.file, dialect, model, problems);
        match &model.constants.split_off(declared)[..] {
            [given] if includes.is_empty() && others(model) == before => {
                let constant = &mut model.constants[position];
                constant.value = given.value;
                let message = format!("`{name}` is set to {value}");
                problems.push(Problem::note("set", constant.name.span, message));
            }
            _ if problems[faults..].iter().any(Problem::is_error) => {}
            _ => {
                let message = format!("the value of `{name}` must be one expression");
                problems.push(Problem::error("syntax", whole, message));
            }
        }
    }
}

/// An expression from the command line, as a source of its own that is named after its flag.
pub struct Condition {
    /// On one line.
    pub text: String,
    pub tree: Model,
    pub root: ExprId,
    pub dialect: Dialect,
}

impl Condition {
    pub fn span(&self) -> Span {
        self.tree.exprs[self.root].span
    }

    pub fn parse(
        flag: &str,
        written: &str,
        dialect: Dialect,
        sources: &mut Sources,
    ) -> Result<Self, Problem> {
        let (mut model, mut problems) = (Model::default(), Vec::new());
        let text = format!("const condition = {written}\n;");
        let whole = sources.add_argument(flag, &text);
        let includes = parse(&text, whole.file, dialect, &mut model, &mut problems);
        if let Some(error) = problems.into_iter().find(Problem::is_error) {
            return Err(error);
        }
        let others = includes.len() + model.nodes.len() + model.types.len() + model.contracts.len();
        let value = model
            .constants
            .iter()
            .exactly_one()
            .ok()
            .and_then(|it| it.value);
        let Some(root) = value.filter(|_| others == 0) else {
            let message = "a condition must be one expression";
            return Err(Problem::error("syntax", whole, message));
        };
        Ok(Self {
            text: super::shortened(written, usize::MAX),
            tree: model,
            root,
            dialect,
        })
    }
}

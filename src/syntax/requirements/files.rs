//! Puts the sentences of a file into a model: as claims of its root, or as contracts of their own.

use std::path::Path;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lists::{List, Place, Role};
use super::tokens::Reader;
use crate::syntax::ast::{
    Claim, Contract, ExprKind, Goal, Model, Name, NodeDecl, Statement, Type, TypeKind, VarGroup,
    parameters,
};
use crate::syntax::{Dialect, FileId, FileReader, Problem, Sources, Span, decode, digest, limits};

/// A file of sentences that is among the sources.
pub struct Listed {
    list: List,
    file: FileId,
    dialect: Dialect,
}

/// The sentences about one component, each with whether it is assumed.
type Component = Vec<(Claim, bool)>;
/// By project and name.
type Components = IndexMap<(String, String), Component>;

pub fn is_project(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("json"))
}

impl Listed {
    pub fn open(
        path: &Path,
        reader: &dyn FileReader,
        dialect: Dialect,
        sources: &mut Sources,
    ) -> Result<Self, Problem> {
        let name = reader.name(path);
        let bytes = reader
            .read(path, limits::SOURCE_BYTES)
            .map_err(|it| it.to_string());
        let text = bytes.and_then(|bytes| {
            sources.digests.insert(name.clone(), digest(&bytes));
            match bytes.len() as u64 > limits::SOURCE_BYTES {
                true => Err(format!("the limit is {} MiB", limits::SOURCE_BYTES >> 20)),
                false => decode(&bytes),
            }
        });
        match text {
            Ok(text) => Self::read((path, name), text, dialect, sources),
            Err(why) => {
                let at = sources.add_argument("--requirements", &name);
                Err(Problem::error(
                    "io",
                    at,
                    format!("cannot read {name}: {why}"),
                ))
            }
        }
    }

    pub fn read(
        (path, name): (&Path, String),
        text: String,
        dialect: Dialect,
        sources: &mut Sources,
    ) -> Result<Self, Problem> {
        let ending = path.extension().and_then(|it| it.to_str());
        match List::read(ending.unwrap_or_default(), &text) {
            Ok(list) => Ok(Self {
                file: sources.add(name, list.text.clone()),
                list,
                dialect,
            }),
            Err((place, message)) => Err(Problem::error(
                "syntax",
                Span::new(sources.add(name, text), place),
                message,
            )),
        }
    }

    fn span(&self, place: &Place) -> Span {
        Span::new(self.file, place.clone())
    }

    fn reader<'m>(&self, place: &Place, model: &'m mut Model) -> Result<Reader<'_, 'm>, Problem> {
        Reader::new(&self.list.text, self.span(place), self.dialect, model)
    }

    fn components(&self, model: &mut Model, problems: &mut Vec<Problem>) -> Components {
        let (mut components, mut ids) = (Components::new(), FxHashMap::default());
        for entry in &self.list.entries {
            let at = self.span(&entry.sentence);
            if let Some(first) = ids.insert((&entry.project, &entry.id), at) {
                problems.push(Problem::twice(&entry.id, at, first));
            }
            match self
                .reader(&entry.sentence, model)
                .and_then(|mut it| it.sentence())
            {
                Ok((condition, component)) => {
                    let claim = Claim {
                        name: entry.id.clone(),
                        labelled: true,
                        condition,
                    };
                    let is_assumed =
                        self.list.is_project && entry.id.to_lowercase().contains("assumption");
                    let key = (entry.project.clone(), component.to_owned());
                    components.entry(key).or_default().push((claim, is_assumed));
                }
                Err(problem) => problems.push(problem),
            }
        }
        components
    }

    /// Gives the node the variables of the component that it lacks, or only the defined ones.
    fn declare(
        &self,
        key: &(String, String),
        node: &mut NodeDecl,
        model: &mut Model,
        problems: &mut Vec<Problem>,
    ) {
        let locals = node.body.iter().flat_map(|it| parameters(&it.locals));
        let ghosts = node
            .contract
            .iter()
            .flat_map(|it| &it.ghosts)
            .flat_map(|it| parameters(&it.0));
        let streams = parameters(&node.inputs).chain(parameters(&node.outputs));
        let own = node.body.iter().flat_map(|it| &it.constants);
        let constants = model.constants.iter().chain(own).map(|it| &it.name);
        let members = model.types.iter().flat_map(|it| match &it.ty.kind {
            TypeKind::Enum(members) => &members[..],
            _ => &[],
        });
        let names = streams
            .chain(locals)
            .chain(ghosts)
            .map(|it| it.0)
            .chain(constants)
            .chain(members);
        let known = FxHashSet::from_iter(names.map(|it| it.text.clone()));
        let is_new = node.name.span.file == self.file;
        for variable in &self.list.variables {
            let text = self.list.text[variable.name.clone()].to_owned();
            if (&variable.project, &variable.component) != (&key.0, &key.1) || known.contains(&text)
            {
                continue;
            }
            let at = self.span(&variable.name);
            let group = VarGroup {
                names: vec![Name { text, span: at }],
                ty: Type {
                    kind: TypeKind::Named(variable.ty.0.to_owned()),
                    span: self.span(&variable.ty.1),
                },
                constant: false,
                clock: None,
            };
            match &variable.role {
                Role::Input => node.inputs.extend(is_new.then_some(group)),
                Role::Output => node.outputs.extend(is_new.then_some(group)),
                Role::Defined(place) => {
                    let value = self.reader(place, model).and_then(|mut reader| {
                        reader.is_lustre = true;
                        let value = reader.expression()?;
                        reader.end().map(|()| value)
                    });
                    let contract = node.contract.get_or_insert_with(|| Contract::empty(at));
                    match value {
                        Ok(value) => contract.ghosts.push((vec![group], value)),
                        Err(problem) => problems.push(problem),
                    }
                }
            }
        }
    }

    /// Each component of a FRET project becomes a node without a body.
    pub fn add_as_nodes(&self, model: &mut Model, problems: &mut Vec<Problem>) {
        let components = self.components(model, problems);
        let names = Vec::from_iter(components.keys().map(|it| it.1.clone()));
        for (key, claims) in components {
            let text = match names.iter().filter(|it| **it == key.1).count() {
                1 => key.1.clone(),
                _ => format!("{}.{}", key.0, key.1),
            };
            // No name in a sentence has an empty span.
            let first = model.exprs[claims[0].0.condition].span;
            let span = Span {
                end: first.start,
                ..first
            };
            let mut node = NodeDecl::without_body(Name { text, span });
            self.declare(&key, &mut node, model, problems);
            state(&mut node, claims);
            model.nodes.push(node);
        }
    }

    /// `named` is the root, if the user chose one.
    pub fn add_to_root(&self, named: Option<&str>, model: &mut Model, problems: &mut Vec<Problem>) {
        let mut components = self.components(model, problems);
        let Some(at) = components
            .values()
            .next()
            .map(|it| model.exprs[it[0].0.condition].span)
        else {
            return;
        };
        let is_about = |key: &(String, String), name: &str| key.1.eq_ignore_ascii_case(name);
        let mut roots = roots(model, named);
        if roots.len() > 1 {
            roots.retain(|&it| {
                components
                    .keys()
                    .all(|key| is_about(key, &model.nodes[it].name.text))
            });
        }
        let [position] = roots[..] else {
            // A name that no node has gets its own message.
            let problem = Problem::error(
                "usage",
                at,
                "it is not clear which node these requirements are about",
            );
            return problems.extend(
                named
                    .is_none()
                    .then(|| problem.help("choose one with --node")),
            );
        };
        let mut node = model.nodes.remove(position);
        // A project may hold many designs, and the user has named one of them.
        if self.list.is_project
            && named.is_some()
            && components.keys().any(|it| is_about(it, &node.name.text))
        {
            components.retain(|it, _| is_about(it, &node.name.text));
        }
        for (key, claims) in components {
            self.declare(&key, &mut node, model, problems);
            state(&mut node, claims);
        }
        model.nodes.insert(position, node);
    }
}

/// The positions of the nodes that are named, else marked, else never called.
fn roots(model: &Model, named: Option<&str>) -> Vec<usize> {
    let called = FxHashSet::from_iter(model.exprs.values().filter_map(|it| match &it.kind {
        ExprKind::Call(call) => Some(&call.callee.text),
        _ => None,
    }));
    let is_marked = model.nodes.iter().any(|it| it.main);
    let is_root = |node: &NodeDecl| match named {
        Some(name) => node.name.text == name,
        None if is_marked => node.main,
        None => node.body.is_some() && !called.contains(&node.name.text),
    };
    (0..model.nodes.len())
        .filter(|&it| is_root(&model.nodes[it]))
        .collect()
}

fn state(node: &mut NodeDecl, claims: Component) {
    for (claim, is_assumed) in claims {
        let span = node.name.span;
        match (&mut node.body, is_assumed) {
            (Some(body), true) => body.statements.push(Statement::Assert(claim)),
            (Some(body), false) => body
                .statements
                .push(Statement::Property(claim, Goal::Invariant)),
            (None, _) => {
                let contract = node.contract.get_or_insert_with(|| Contract::empty(span));
                let clauses = if is_assumed {
                    &mut contract.assumes
                } else {
                    &mut contract.guarantees
                };
                clauses.push(claim);
            }
        }
    }
}

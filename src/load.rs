//! The front end's passes, in order.

use std::path::Path;
use std::sync::Arc;

use crate::check;
use crate::lower::{analysis, scalars, share, sugar};
use crate::model::Model;
use crate::program::Program;
use crate::syntax::{self, Claim, Diagnostic, Dialect, FileId, FileReader, Problem, Sources};

/// What came of reading a model.
#[derive(Debug)]
pub struct Loaded {
    /// Absent exactly if a diagnostic is an error.
    pub program: Option<Program>,
    /// As much of it as is free of errors; absent only if the file cannot be read.
    pub model: Option<Arc<Model>>,
    pub diagnostics: Vec<Diagnostic>,
    /// Those of the named file, as against its includes.
    pub claims: Vec<Claim>,
}

/// Reads and checks a file with its includes, whose texts are added to `sources`.
pub fn load(
    path: &Path,
    reader: &dyn FileReader,
    dialect: Dialect,
    sources: &mut Sources,
) -> Loaded {
    load_adapted(path, reader, dialect, sources, ignore_environments)
}

fn ignore_environments(model: &mut syntax::ast::Model, problems: &mut Vec<Problem>) {
    let message = "this annotation is read only by --realizability";
    let spans = model.environments.iter().map(|it| it.span);
    problems.extend(spans.map(|span| Problem::warning("ignored-annotation", span, message)));
}

/// Like [`load`], but `adapt` may read and change the syntax tree before it is checked.
pub(crate) fn load_adapted(
    path: &Path,
    reader: &dyn FileReader,
    dialect: Dialect,
    sources: &mut Sources,
    adapt: impl FnOnce(&mut syntax::ast::Model, &mut Vec<Problem>),
) -> Loaded {
    let file = FileId(sources.files.len() as u32);
    let (mut tree, mut problems) = match syntax::read(path, reader, dialect, sources) {
        Ok(read) => read,
        Err(diagnostic) => {
            return Loaded {
                program: None,
                model: None,
                diagnostics: vec![diagnostic],
                claims: Vec::new(),
            };
        }
    };
    adapt(&mut tree, &mut problems);
    let sound = |problems: &[Problem]| !problems.iter().any(Problem::is_error);
    let mut found = Vec::new();
    let (model, program) = passes(&tree, dialect, sources, &mut found);
    // A declaration that did not parse makes each of its uses an error too.
    if sound(&problems) {
        problems.append(&mut found);
    }
    let program = sound(&problems).then_some(Program {
        named_file: Some(file),
        ..program
    });
    assert!(
        program
            .iter()
            .flat_map(|it| it.nodes.values())
            .all(|node| node.source.is_some()),
        "a node is given up only for an error"
    );
    Loaded {
        claims: program
            .as_ref()
            .map(|_| syntax::claims(&tree, file))
            .unwrap_or_default(),
        program,
        model: Some(model),
        diagnostics: syntax::diagnostics(problems, sources),
    }
}

/// Each pass goes on with the nodes in which those before it found no error.
fn passes(
    tree: &syntax::ast::Model,
    dialect: Dialect,
    sources: &Sources,
    problems: &mut Vec<Problem>,
) -> (Arc<Model>, Program) {
    let names = check::names::resolve(tree, sources, problems);
    let mut model = check::types::check(tree, &names, dialect, sources, problems);
    check::definitions::check(&mut model, problems);
    check::clocks::infer(&mut model, sources, problems);
    let model = Arc::new(model);

    let core = sugar::spell_out(&model);
    let mut split = scalars::split(&model, core, problems);
    let order = analysis::order(&mut split, problems);
    analysis::warn(&split, &order, sources, problems);
    let program = share::share(split);
    analysis::limit_size(&program, problems);
    (model, program)
}

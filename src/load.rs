//! The front end's passes, in order.

use std::path::Path;

use crate::check::elaborate;
use crate::program::Program;
use crate::syntax::{self, Claim, Diagnostic, Dialect, FileId, FileReader, Problem, Sources};

/// What came of reading a model.
#[derive(Debug)]
pub struct Loaded {
    /// Absent exactly if a diagnostic is an error.
    pub program: Option<Program>,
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
    let (mut model, mut problems) = match syntax::read(path, reader, dialect, sources) {
        Ok(read) => read,
        Err(diagnostic) => {
            return Loaded {
                program: None,
                diagnostics: vec![diagnostic],
                claims: Vec::new(),
            };
        }
    };
    adapt(&mut model, &mut problems);
    let sound = |problems: &[Problem]| !problems.iter().any(Problem::is_error);
    // A declaration that did not parse would make each of its uses an error too.
    let program =
        sound(&problems).then(|| elaborate::program(&model, dialect, sources, &mut problems));
    let program = program.filter(|_| sound(&problems));
    Loaded {
        claims: program
            .as_ref()
            .map(|_| syntax::claims(&model, file))
            .unwrap_or_default(),
        program: program.map(|program| Program {
            named_file: Some(file),
            ..program
        }),
        diagnostics: syntax::diagnostics(problems, sources),
    }
}

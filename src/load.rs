//! The front end's passes, in order.

mod diagrams;
mod dialects;
mod sentences;
mod settings;
mod signs;
mod warnings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

pub use self::diagrams::Drawn;
pub use self::settings::{Diagrams, Settings, Version};
pub use crate::check::Builder;

use self::dialects::Reading;
use crate::check;
use crate::lower::{analysis, scalars, share, sugar};
use crate::model::Model;
use crate::program::Program;
use crate::simulink::resolve;
use crate::syntax::requirements::{files::Listed, time};
use crate::syntax::{self, Claim, Diagnostic, Dialect, FileId, FileReader, Problem, Sources};

/// What came of reading a model.
#[derive(Debug, Default)]
pub struct Loaded {
    /// Absent exactly if a diagnostic is an error.
    pub program: Option<Program>,
    /// As much of it as is free of errors; absent only if the file cannot be read.
    pub model: Option<Arc<Model>>,
    pub diagnostics: Vec<Diagnostic>,
    pub claims: Vec<Claim>,
    /// Of a Simulink model.
    pub drawn: Option<Drawn>,
}

/// Reads and checks a file with its includes, whose texts are added to `sources`.
pub fn load(
    path: &Path,
    reader: &dyn FileReader,
    dialect: Dialect,
    sources: &mut Sources,
) -> Loaded {
    let settings = Settings {
        dialect,
        ..Settings::default()
    };
    load_with(path, reader, &settings, sources)
}

/// Like [`load`], with the constants and the run-time checks that the settings ask for.
pub fn load_with(
    path: &Path,
    reader: &dyn FileReader,
    settings: &Settings,
    sources: &mut Sources,
) -> Loaded {
    load_adapted(path, reader, settings, sources, ignore_environments)
}

pub(crate) fn ignore_environments(model: &mut syntax::ast::Model, problems: &mut Vec<Problem>) {
    let message = "this annotation is read only by --realizability";
    let spans = model.environments.iter().map(|it| it.span);
    problems.extend(spans.map(|span| Problem::warning("ignored-annotation", span, message)));
}

/// Like [`load_with`], but `adapt` may read and change the syntax tree before it is checked.
pub(crate) fn load_adapted(
    path: &Path,
    reader: &dyn FileReader,
    settings: &Settings,
    sources: &mut Sources,
    adapt: impl FnOnce(&mut syntax::ast::Model, &mut Vec<Problem>),
) -> Loaded {
    if resolve::is_diagram(path) {
        return load_diagram(path, reader, settings, sources);
    }
    let (dialect, file) = (settings.dialect, FileId(sources.files.len() as u32));
    let (mut tree, mut problems) = match syntax::read(path, reader, dialect, sources) {
        Ok(read) => read,
        Err(diagnostic) => return Loaded::refused(vec![diagnostic]),
    };
    add_requirements(&mut tree, (settings, reader), sources, &mut problems);
    adapt(&mut tree, &mut problems);
    let (mut given, mut unset) = (settings.constants.clone(), IndexMap::new());
    if settings.version == Some(Version::Older) {
        given.retain(|name, _| tree.constants.iter().any(|it| it.name.text == *name));
    }
    if settings.version.is_some() && !given.is_empty() {
        let names = check::names::resolve(&tree, sources, &mut Vec::new());
        unset = check::types::constants(&tree, &names, dialect, sources);
        unset.retain(|name, _| given.contains_key(name));
    }
    syntax::set_constants(&mut tree, &given, dialect, sources, &mut problems);
    let mut found = Vec::new();
    let names = check::names::resolve(&tree, sources, &mut found);
    let draft = check::types::check(&tree, (&names, &unset), dialect, sources, &mut found);
    let reading = Reading {
        dialect: Some(dialect),
        casts: draft.casts,
        sources,
    };
    let (model, mut program) = passes(draft.builder, settings, &reading, &mut found);
    // A declaration that did not parse makes each of its uses an error too.
    if !problems.iter().any(Problem::is_error) {
        problems.append(&mut found);
    }
    program.named_file = Some(file);
    let mut loaded = Loaded::new(model, program, problems, &reading);
    if loaded.program.is_some() {
        loaded.claims = syntax::claims(&tree);
    }
    loaded
}

fn load_diagram(
    path: &Path,
    reader: &dyn FileReader,
    settings: &Settings,
    sources: &mut Sources,
) -> Loaded {
    diagrams::build(path, reader, settings, sources).map_or_else(
        Loaded::refused,
        |(builder, notes, drawn)| {
            let mut loaded = compile(builder, settings, sources);
            loaded.drawn = Some(drawn);
            loaded
                .diagnostics
                .extend(notes.into_iter().map(|it| it.locate(sources)));
            loaded
        },
    )
}

/// The files that reading a model may take in, each with its digest.
pub(crate) fn files(path: &Path, settings: &Settings) -> Vec<(PathBuf, String)> {
    match resolve::is_diagram(path) {
        true => resolve::files(path, &settings.request()),
        false => syntax::files(path, settings.dialect),
    }
}

/// Validates and compiles a model that was built, or that has gained a monitor.
pub fn compile(builder: Builder, settings: &Settings, sources: &Sources) -> Loaded {
    let reading = Reading {
        dialect: None,
        casts: Default::default(),
        sources,
    };
    let mut problems = Vec::new();
    let (model, program) = passes(builder, settings, &reading, &mut problems);
    Loaded::new(model, program, problems, &reading)
}

/// The program of a loaded model that has gained checks, which are written with their clocks.
pub fn lower_again(
    model: &Arc<Model>,
    before: &Program,
    sources: &Sources,
) -> Result<Program, Diagnostic> {
    let mut problems = Vec::new();
    let mut program = lower(model, None, &mut problems);
    program.named_file = before.named_file;
    let error = problems.into_iter().find(Problem::is_error);
    error.map_or(Ok(program), |it| Err(it.locate(sources)))
}

impl Loaded {
    fn refused(diagnostics: Vec<Diagnostic>) -> Self {
        Self {
            diagnostics,
            ..Self::default()
        }
    }

    fn new(
        model: Arc<Model>,
        program: Program,
        mut problems: Vec<Problem>,
        reading: &Reading,
    ) -> Self {
        problems.retain(|it| reading.is_open() || it.code() != "dialect");
        let program = (!problems.iter().any(Problem::is_error)).then_some(program);
        let mut nodes = program.iter().flat_map(|it| it.nodes.values());
        assert!(
            nodes.all(|node| node.source.is_some()),
            "a node is given up only for an error"
        );
        Self {
            program,
            model: Some(model),
            diagnostics: syntax::diagnostics(problems, reading.sources),
            ..Self::default()
        }
    }
}

fn add_requirements(
    tree: &mut syntax::ast::Model,
    (settings, reader): (&Settings, &dyn FileReader),
    sources: &mut Sources,
    problems: &mut Vec<Problem>,
) {
    let (files, period) = (&settings.sentence_files, &settings.period);
    tree.wants_margins = settings.margins;
    if let Some(text) = period {
        let given = time::period(text, sources.add_argument("--period", text));
        problems.extend(given.and_then(|it| time::set_period(tree, it)).err());
    }
    // A node that did not parse could be the root.
    if problems.iter().any(Problem::is_error) {
        return;
    }
    for path in indexmap::IndexSet::<_>::from_iter(files) {
        match Listed::open(path, reader, settings.dialect, sources) {
            Ok(listed) => listed.add_to_root(settings.root.as_deref(), tree, problems),
            Err(problem) => problems.push(problem),
        }
    }
}

/// Each pass goes on with the nodes in which those before it found no error.
fn passes(
    builder: Builder,
    settings: &Settings,
    reading: &Reading,
    problems: &mut Vec<Problem>,
) -> (Arc<Model>, Program) {
    let model = Arc::new(builder.finish(reading.sources, problems));
    let mut program = lower(&model, Some(reading), problems);
    if settings.runtime_checks && !problems.iter().any(Problem::is_error) {
        let watched = check::runtime::add_checks(&model, settings.int_bits, problems);
        // The warnings are about the model as written, not about what is added to it.
        let mut found = Vec::new();
        program = lower(&Arc::new(watched), None, &mut found);
        problems.extend(found.into_iter().filter(Problem::is_error));
    }
    (model, program)
}

fn lower(model: &Arc<Model>, reading: Option<&Reading>, problems: &mut Vec<Problem>) -> Program {
    let core = sugar::spell_out(model);
    let mut split = scalars::split(model, core, problems);
    let order = analysis::order(&mut split, problems);
    reading.inspect(|it| warnings::warn(&split, &order, it, problems));
    let program = share::share(split);
    analysis::limit_size(&program, problems);
    program
}

//! From a checked program and the options to the tasks of a run.

pub mod circular;
mod properties;
mod select;
pub mod unchecked;

use std::path::Path;
use std::sync::Arc;

use crate::load::{self, Drawn, Loaded};
use crate::options::{Comparison, Options, Question, Sides};
use crate::outcome::{self, PropertyReport};
use crate::program::{self, Program};
use crate::syntax::{Diagnostic, Disk, FileId, Sources};
use crate::verify::compare;
use crate::verify::realizability::contracts::{self, Subject};
use crate::verify::task::Task;

/// Which nodes are roots.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Roots {
    /// Those that the options, the marks or the conventions choose.
    Chosen,
    /// Also those that it takes to reach every claim.
    ForEveryClaim,
}

impl Roots {
    /// A mark in the file is no choice of whoever runs the check.
    fn of(program: Option<&Program>, options: &Options) -> Self {
        let is_chosen = program.is_some_and(|it| it.conventions.leaves_claims_out)
            || options.node.is_some()
            || !options.question.only().is_empty()
            || matches!(
                options.question,
                Question::Comparison(..) | Question::Realizability
            );
        if is_chosen {
            Self::Chosen
        } else {
            Self::ForEveryClaim
        }
    }
}

/// A file as read, and what has been said about it so far.
pub struct File {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    pub program: Option<Program>,
    pub roots: Roots,
    pub drawn: Option<Drawn>,
    /// What a comparison leaves out.
    omissions: Vec<Diagnostic>,
    claims: Vec<unchecked::Claim>,
    named_file: Option<FileId>,
    subjects: Vec<Subject>,
}

impl File {
    pub fn load(path: &Path, options: &Options) -> Self {
        Self::load_with(path, options, &options.into())
    }

    /// Where only its own properties are asked for, a diagram needs only their cones.
    pub fn load_for_question(path: &Path, options: &Options) -> Self {
        let is_plain = matches!(&options.question, Question::Properties(_));
        let settings = load::Settings {
            only_properties: is_plain && options.requirements.files.is_empty(),
            ..options.into()
        };
        Self::load_with(path, options, &settings)
    }

    fn load_with(path: &Path, options: &Options, settings: &load::Settings) -> Self {
        let mut sources = Sources::default();
        let (loaded, subjects) = match options.question {
            Question::Realizability => contracts::read(path, options, &mut sources),
            _ => (
                load::load_with(path, &Disk, settings, &mut sources),
                Vec::new(),
            ),
        };
        Self {
            subjects,
            ..Self::of(loaded, sources, options)
        }
    }

    pub fn of(mut loaded: Loaded, sources: Sources, options: &Options) -> Self {
        let is_game = options.question == Question::Realizability;
        let mut claims = Vec::new();
        if let Some(program) = &loaded.program {
            (loaded.diagnostics)
                .extend(circular::assumptions_on_outputs(program, is_game, &sources));
            // Each contract gets a result, and no property is asked for.
            if !is_game {
                claims = unchecked::claims(loaded.claims, program);
            }
        }
        Self {
            sources,
            diagnostics: loaded.diagnostics,
            roots: Roots::of(loaded.program.as_ref(), options),
            named_file: loaded.program.as_ref().and_then(|it| it.named_file),
            program: loaded.program,
            drawn: loaded.drawn,
            omissions: Vec::new(),
            claims,
            subjects: Vec::new(),
        }
    }

    fn remarks<'r>(
        &'r mut self,
        options: &'r Options,
        asked: &'r Comparison,
    ) -> compare::Remarks<'r> {
        compare::Remarks {
            options,
            asked,
            sources: &mut self.sources,
            diagnostics: &mut self.diagnostics,
            omissions: &mut self.omissions,
        }
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Results for the claims that nothing can check, or else warnings of those that the user
    /// chose to leave out.
    pub fn account(&self, tasks: &[Task]) -> (Vec<PropertyReport>, Vec<Diagnostic>) {
        let (claims, sources) = (&self.claims[..], &self.sources);
        match self.roots {
            Roots::ForEveryClaim => (unchecked::unreached(claims, tasks, sources), Vec::new()),
            Roots::Chosen => {
                let mut left_out = unchecked::left_out((claims, self.named_file), tasks, sources);
                left_out.extend(self.omissions.iter().cloned());
                (Vec::new(), left_out)
            }
        }
    }

    /// For a caller that has no way to decide the rest.
    pub fn refuse_omissions(&mut self) {
        let errors = self.omissions.drain(..).filter(Diagnostic::is_error);
        self.diagnostics.extend(errors);
    }

    /// For a gate, whose checks may each cover a part.
    pub fn claims(&self, tasks: &[Task]) -> Vec<outcome::Claim> {
        unchecked::listed(
            (&self.claims, self.named_file),
            tasks,
            self.roots == Roots::ForEveryClaim,
            &self.sources,
        )
    }

    /// The tasks that the options ask for, some perhaps without goals; none after an error.
    pub fn plan(&mut self, path: &Path, options: &Options, roots: Roots) -> Vec<Task> {
        let Some(program) = self.program.take() else {
            return Vec::new();
        };
        let covered = match &options.question {
            Question::Comparison(sides, asked) if asked.coverage => {
                designs(&program, sides, options)
            }
            _ => Vec::new(),
        };
        let planned = match &options.question {
            Question::Properties(_) | Question::Coverage(_) | Question::Tests(_) => {
                self.own_properties(program, (options, &Comparison::default()), roots)
            }
            Question::Comparison(Sides::Roots, asked) => {
                self.own_properties(program, (options, asked), roots)
            }
            Question::Comparison(Sides::Nodes(names), asked) => {
                compare::nodes(&mut self.remarks(options, asked), program, names)
            }
            Question::Comparison(Sides::Against(baseline), asked) => {
                compare::against(&mut self.remarks(options, asked), program, path, baseline)
            }
            Question::Realizability => {
                contracts::tasks(program, &self.subjects, &self.sources, options)
            }
        };
        let mut tasks = planned
            .and_then(|tasks| select::select(tasks, options.question.only()))
            .unwrap_or_else(|error| {
                self.diagnostics.push(error);
                Vec::new()
            });
        tasks.extend(covered);
        if self.has_errors() { Vec::new() } else { tasks }
    }

    /// With a comparison of the roots, where `equiv` is asked for and is no property.
    fn own_properties(
        &mut self,
        program: Program,
        (options, asked): (&Options, &Comparison),
        wanted: Roots,
    ) -> Result<Vec<Task>, Diagnostic> {
        let mut roots = program::roots(&program, options.node.as_deref())?;
        if wanted == Roots::ForEveryClaim {
            roots.extend(unchecked::further_roots(&program, &roots));
        }
        let (program, only) = (Arc::new(program), options.question.only());
        let mut tasks = properties::tasks(&program, &roots, only, &self.sources)?;
        if properties::asks_for_equivalence(&tasks, only) {
            let program = Arc::unwrap_or_clone(program);
            let remarks = &mut self.remarks(options, asked);
            tasks.extend(compare::roots(remarks, program, &roots)?);
        }
        Ok(tasks)
    }
}

/// Today's sides of a comparison as tasks without goals, for their coverage. The comparison
/// reports a name that is no node's.
fn designs(program: &Program, sides: &Sides, options: &Options) -> Vec<Task> {
    let names = match sides {
        Sides::Nodes(names) => Vec::from_iter(names.iter().map(|it| Some(&**it))),
        Sides::Against(_) => vec![options.node.as_deref()],
        // They have tasks of their own.
        Sides::Roots => Vec::new(),
    };
    let program = Arc::new(program.clone());
    let roots = names
        .into_iter()
        .flat_map(|it| program::roots(&program, it).unwrap_or_default());
    roots
        .map(|root| Task::plain(&program, root).proving(&[]))
        .collect()
}

pub fn nothing_to_check() -> Diagnostic {
    let help = "add `--%PROPERTY ok;` to a node, or name a Boolean stream with --prop";
    Diagnostic::error("no-property", "there is nothing to check").with_help(help)
}

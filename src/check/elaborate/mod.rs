//! Resolves names, checks types and clocks, and splits data, one declaration at a time.
//!
//! A declaration is elaborated when it is first needed, so the order of the text is free.

mod aggregates;
mod automata;
mod calls;
mod clocks;
mod constants;
mod contracts;
mod data;
mod directory;
mod draft;
mod equations;
mod expressions;
mod finish;
mod library;
mod lift;
mod loops;
mod names;
mod nodes;
mod operators;
mod probes;
mod properties;
mod sampling;
mod types;

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arena::{Arena, deeper};
use crate::model::types::{EnumId, Enumeration, Type};
use crate::program::{FunctionId, NodeId, Program};
use crate::syntax::ast::{self, Model, Name};
use crate::syntax::{Dialect, Problem, Sources, Span, limits};
use constants::Constant;
use draft::Draft;
use finish::Finished;
use nodes::{Instance, Specialisation};

/// Bytes of names that count as much as one scalar towards the limit on a program.
const NAME_BYTES_PER_SCALAR: usize = 64;

/// Says that an error has been recorded, so that what depends on it stays silent.
#[derive(Clone, Copy, Debug)]
struct Reported;

type Checked<T> = Result<T, Reported>;

/// What a name means where no stream hides it.
#[derive(Clone, Copy)]
enum Global {
    Constant(usize),
    Member(EnumId, usize),
}

/// Declarations of one kind, by name.
type Table<'a, T> = FxHashMap<&'a str, (T, Span)>;

struct Checker<'a> {
    model: &'a Model,
    sources: &'a Sources,
    program: Program,
    problems: &'a mut Vec<Problem>,
    /// The node at hand; a blank one while a type or a constant is worked out.
    draft: Draft<'a>,

    type_names: Table<'a, usize>,
    value_names: Table<'a, Global>,
    node_names: Table<'a, usize>,
    contract_names: Table<'a, usize>,

    enum_types: FxHashMap<usize, EnumId>,
    types: FxHashMap<usize, Checked<Rc<Type>>>,
    constants: FxHashMap<usize, Checked<Rc<Constant>>>,
    instances: FxHashMap<(usize, Specialisation), Checked<Instance>>,
    finished: Arena<NodeId, Finished>,
    library: FxHashMap<&'a str, FunctionId>,
    called: FxHashSet<usize>,
    imported: FxHashSet<usize>,

    /// The declarations being elaborated, each for the sake of the one before.
    busy: IndexMap<Span, &'a str>,
    /// The last number given to a constant or a specialisation.
    serial: usize,
    spent: usize,
    errors: usize,
    stopped: bool,
}

/// The program is whole only if no error is added to the problems.
pub fn program(
    model: &Model,
    dialect: Dialect,
    sources: &Sources,
    problems: &mut Vec<Problem>,
) -> Program {
    let mut checker = Checker {
        model,
        sources,
        program: Program {
            dialect,
            ..Program::default()
        },
        problems,
        draft: Draft::blank(),
        type_names: Table::default(),
        value_names: Table::default(),
        node_names: Table::default(),
        contract_names: Table::default(),
        enum_types: FxHashMap::default(),
        types: FxHashMap::default(),
        constants: FxHashMap::default(),
        instances: FxHashMap::default(),
        finished: Arena::default(),
        library: FxHashMap::default(),
        called: FxHashSet::default(),
        imported: FxHashSet::default(),
        busy: IndexMap::new(),
        serial: 0,
        spent: 0,
        errors: 0,
        stopped: false,
    };
    checker.enter_names();
    // Each failure has its message, and the other declarations may have more.
    for (index, declaration) in model.types.iter().enumerate() {
        let _ = checker.declared_type(index, declaration.name.span);
    }
    for (index, declaration) in model.constants.iter().enumerate() {
        let _ = checker.global_constant(index, declaration.name.span);
    }
    checker.all_nodes();
    checker.program
}

fn twice(name: &Name, first: Span, sources: &Sources) -> Problem {
    let place = sources.locate(first);
    let file = match first.file == name.span.file {
        true => String::new(),
        false => format!(" of {}", place.file),
    };
    let message = format!("`{}` is declared twice", name.text);
    Problem::error("duplicate", name.span, message)
        .help(format!("the other is on line {}{file}", place.line))
}

/// As `1 value` or `2 values`.
fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl<'a> Checker<'a> {
    fn enter_names(&mut self) {
        let model = self.model;
        let mut values = Vec::new();
        for (index, declaration) in model.types.iter().enumerate() {
            if let ast::TypeKind::Enum(members) = &declaration.ty.kind {
                let id = self.program.enums.push(Enumeration {
                    name: declaration.name.text.clone(),
                    constants: members.iter().map(|name| name.text.clone()).collect(),
                });
                self.enum_types.insert(index, id);
                let numbered = members.iter().enumerate();
                values.extend(numbered.map(|(at, name)| (name, Global::Member(id, at))));
            }
        }
        let constants = model.constants.iter().enumerate();
        values.extend(constants.map(|(index, one)| (&one.name, Global::Constant(index))));
        values.sort_by_key(|(name, _)| name.span);
        self.value_names = self.table(values);
        self.type_names = self.table(model.types.iter().map(|one| &one.name).zip(0..));
        self.node_names = self.table(model.nodes.iter().map(|one| &one.name).zip(0..));
        self.contract_names = self.table(model.contracts.iter().map(|one| &one.name).zip(0..));
    }

    fn table<T>(&mut self, entries: impl IntoIterator<Item = (&'a Name, T)>) -> Table<'a, T> {
        let mut table = Table::default();
        for (name, meaning) in entries {
            match table.get(name.text.as_str()) {
                Some(_) if self.errors > limits::ERRORS => {}
                Some(&(_, first)) => {
                    self.errors += 1;
                    self.problems.push(twice(name, first, self.sources));
                }
                None => drop(table.insert(&name.text, (meaning, name.span))),
            }
        }
        table
    }

    fn dialect(&self) -> Dialect {
        self.program.dialect
    }

    fn fail<T>(&mut self, problem: Problem) -> Checked<T> {
        self.report(problem);
        Err(Reported)
    }

    fn report(&mut self, problem: Problem) {
        if problem.is_error() {
            self.errors += 1;
            self.draft.failed = true;
        }
        self.draft.problems.push(problem);
    }

    /// A warning that only applies where the user chose no dialect.
    fn doubt(&mut self, problem: impl FnOnce() -> Problem) {
        if self.dialect() == Dialect::Default {
            self.report(problem());
        }
    }

    /// Goes on after a failure, so that one run finds several.
    fn survive<T>(&mut self, result: Checked<T>) -> Option<T> {
        self.draft.failed |= result.is_err();
        result.ok()
    }

    /// Accounts for work, and refuses it once there is no point or no room.
    fn spend(&mut self, scalars: usize, span: Span) -> Checked<()> {
        self.spent = self.spent.saturating_add(scalars);
        if self.spent > limits::PROGRAM_SCALARS && !self.stopped {
            self.stopped = true;
            let what = "the model has too many scalar variables and operations";
            (self.problems).push(Problem::limit(span, what, limits::PROGRAM_SCALARS));
        }
        match self.stopped || self.errors > limits::ERRORS || self.draft.needs_arguments {
            true => Err(Reported),
            false => Ok(()),
        }
    }

    /// Accounts for the named scalars of a stream or a constant.
    fn spend_on(&mut self, name: &str, ty: &Type, span: Span) -> Checked<()> {
        let weight = 1 + (name.len() + ty.longest_selector()) / NAME_BYTES_PER_SCALAR;
        self.spend(ty.scalar_count() * weight, span)
    }

    /// Works on a declaration that is needed at `used`, unless that closes a cycle.
    fn enter<T>(
        &mut self,
        name: &'a Name,
        used: Span,
        work: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        self.spend(1, used)?;
        let problem = if let Some(first) = self.busy.get_index_of(&name.span) {
            let rest = self.busy[first + 1..].values().copied();
            let rest: Vec<&str> = rest.chain([name.text.as_str()]).collect();
            let message = format!(
                "`{0}` is defined in terms of itself: `{0}` uses `{1}`",
                name.text,
                rest.join("`, which uses `")
            );
            Problem::error("recursion", used, message)
        } else if self.busy.len() >= limits::DEPENDENCY_DEPTH {
            self.stopped = true;
            let what = "too many declarations each need the next";
            Problem::limit(used, what, limits::DEPENDENCY_DEPTH)
        } else {
            self.busy.insert(name.span, &name.text);
            let result = deeper(|| work(self));
            self.busy.pop();
            return result;
        };
        // Not the draft's, which may be thrown away while the failure is remembered.
        self.errors += 1;
        self.problems.push(problem);
        Err(Reported)
    }

    /// Does the work on a draft of its own, and then takes up the present one again.
    fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = Box::new(std::mem::replace(&mut self.draft, Draft::blank()));
        let result = work(self);
        let inner = std::mem::replace(&mut self.draft, *outer);
        match inner.needs_arguments {
            true => self.errors -= inner.problems.iter().filter(|p| p.is_error()).count(),
            false => self.problems.extend(inner.problems),
        }
        result
    }

    /// The source text on one line, cut short for a message.
    fn quote(&self, span: Span) -> String {
        const LONGEST: usize = 40;
        let start: String = self.sources.text(span).chars().take(8 * LONGEST).collect();
        let line = start.split_whitespace().collect::<Vec<_>>().join(" ");
        match line.char_indices().nth(LONGEST) {
            Some((cut, _)) => format!("`{}...`", &line[..cut]),
            None => format!("`{line}`"),
        }
    }
}

//! What the declarations of one model share while their types are checked.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::directory::Directory;
use crate::arena::{Arena, numbered};
use crate::check::names::Names;
use crate::model::types::{Domain, EnumId, Scalar, Type};
use crate::model::{Model, NodeId, Unknown, UnknownId};
use crate::syntax::ast::{self, Name};
use crate::syntax::{Budget, Dialect, Problem, Sources, Span, limits};
use crate::value::Value;

/// Says that an error has been recorded, so that what depends on it stays silent.
#[derive(Clone, Copy, Debug)]
pub struct Reported;

pub type Checked<T> = Result<T, Reported>;

/// A value that is known before the first tick.
#[derive(Clone)]
pub struct Known {
    pub ty: Arc<Type>,
    pub values: Arc<[Value]>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Specialisation {
    /// For a generic node's parameters. Without them each is an abstract type.
    pub types: Vec<Arc<Type>>,
    /// The `const` arguments that are known, by the position of their input.
    pub constants: Vec<(usize, Vec<(Scalar, Value)>)>,
}

impl Specialisation {
    /// As `int, 3`.
    pub fn spelling(&self, enums: &crate::model::types::Enumerations) -> String {
        let types = self.types.iter().map(|it| it.spelling(enums));
        let scalars = self.constants.iter().flat_map(|it| &it.1);
        let values = scalars.map(|(scalar, value)| scalar.show(value, enums));
        Vec::from_iter(types.chain(values)).join(", ")
    }
}

#[derive(Clone, Copy)]
pub enum Instance {
    Node(NodeId),
    /// Its types depend on a `const` parameter whose value is not given.
    Template,
}

/// Where an unknown is written, and the types of its arguments and of its result.
pub type Signature = (Span, Vec<Arc<Type>>, Arc<Type>);

pub struct Session<'a> {
    pub syntax: &'a ast::Model,
    pub names: &'a Names<'a>,
    pub dialect: Dialect,
    /// What is checked is a [condition](super::conditions) on a finished model.
    pub is_condition: bool,
    /// An integer beside a real is a real, as in a diagram, where `double` is the default.
    pub mixes_numbers: bool,
    pub sources: &'a Sources,
    pub model: Model,
    pub problems: Vec<Problem>,
    pub errors: usize,
    pub budget: Budget,

    pub enum_types: FxHashMap<usize, EnumId>,
    pub types: FxHashMap<usize, Checked<Arc<Type>>>,
    /// `None` for one that depends on a free constant: each node that reads it checks it anew.
    pub constants: FxHashMap<usize, Checked<Option<Known>>>,
    pub instances: FxHashMap<(usize, Specialisation), Checked<Instance>>,
    pub specialisations: usize,
    pub abstract_types: FxHashSet<Arc<Type>>,
    /// For each record type that has a name, where its fields are declared.
    pub field_names: FxHashMap<String, Vec<Span>>,
    /// Some type has a predicate, or a bound that is not known.
    pub has_refinements: bool,
    /// The predicates being checked, each for the sake of another.
    pub predicates: FxHashSet<ast::ExprId>,
    /// The free constants whose types speak of other free constants.
    pub coupled: Vec<usize>,
    pub directories: Arena<NodeId, Directory>,
    pub called: FxHashSet<usize>,
    pub imported: FxHashSet<usize>,
    /// The unknowns that are one however often their text is checked.
    pub declared_unknowns: FxHashMap<Signature, UnknownId>,
    /// The casts to `int` whose rounding the dialect chose.
    pub casts: FxHashSet<Span>,
    pub library: FxHashMap<&'static str, UnknownId>,
    unknown_names: FxHashMap<String, usize>,
    scalars: FxHashMap<Scalar, Arc<Type>>,
    /// The declarations being checked, each for the sake of the one before.
    busy: IndexMap<Span, &'a str>,
}

impl<'a> Session<'a> {
    pub fn new(
        syntax: &'a ast::Model,
        names: &'a Names,
        dialect: Dialect,
        sources: &'a Sources,
    ) -> Self {
        Self {
            syntax,
            names,
            dialect,
            sources,
            is_condition: false,
            mixes_numbers: false,
            model: Model::default(),
            problems: Vec::new(),
            errors: 0,
            budget: Budget::default(),
            enum_types: FxHashMap::default(),
            types: FxHashMap::default(),
            constants: FxHashMap::default(),
            instances: FxHashMap::default(),
            specialisations: 0,
            abstract_types: FxHashSet::default(),
            field_names: FxHashMap::default(),
            has_refinements: syntax.has_refinements,
            predicates: FxHashSet::default(),
            coupled: Vec::new(),
            directories: Arena::default(),
            called: FxHashSet::default(),
            imported: FxHashSet::default(),
            declared_unknowns: FxHashMap::default(),
            casts: FxHashSet::default(),
            library: FxHashMap::default(),
            unknown_names: FxHashMap::default(),
            scalars: FxHashMap::default(),
            busy: IndexMap::new(),
        }
    }

    /// Accounts for work, and refuses it once there is no point or no room.
    pub fn spend(&mut self, scalars: usize, span: Span) -> Checked<()> {
        match self.budget.spend(scalars, span, &mut self.problems) {
            true if self.errors <= limits::ERRORS => Ok(()),
            _ => Err(Reported),
        }
    }

    /// Begins on a declaration that is needed at `used`, unless that closes a cycle.
    pub fn enter(&mut self, name: &'a Name, used: Span) -> Checked<()> {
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
            self.budget.stop();
            let what = "too many declarations each need the next";
            Problem::limit(used, what, limits::DEPENDENCY_DEPTH)
        } else {
            self.busy.insert(name.span, &name.text);
            return Ok(());
        };
        self.errors += 1;
        self.problems.push(problem);
        Err(Reported)
    }

    pub fn leave(&mut self) {
        self.busy.pop();
    }

    /// The type of all the scalar's values.
    pub fn plain(&mut self, scalar: Scalar) -> Arc<Type> {
        let new = || Arc::new(Type::Scalar(Domain::of(scalar, &self.model.enums)));
        self.scalars.entry(scalar).or_insert_with(new).clone()
    }

    /// Values that can only be told apart: a record whose one field nothing can read.
    pub fn abstract_type(&mut self, name: &str) -> Arc<Type> {
        let fields = vec![("id".to_owned(), Type::clone(&self.plain(Scalar::Int)))];
        let ty = Arc::new(Type::Record {
            name: name.to_owned(),
            fields,
        });
        self.abstract_types.insert(ty.clone());
        ty
    }

    /// A name for a node that the user did not declare.
    pub fn derived_name(&mut self, stem: &str) -> String {
        self.specialisations += 1;
        let mut name = format!("{stem}__{}", self.specialisations);
        while self.names.has_node(&name) {
            name.push('_');
        }
        name
    }

    /// Numbers the name if another unknown has it.
    pub fn add_unknown(&mut self, mut unknown: Unknown) -> UnknownId {
        unknown.name = numbered(&mut self.unknown_names, unknown.name);
        self.model.unknowns.push(unknown)
    }
}

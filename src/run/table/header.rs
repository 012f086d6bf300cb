//! What each column of a table gives.

use rustc_hash::{FxHashMap, FxHashSet};

use super::fault::{Fault, Place, listed};
use super::rows::{Reading, Slot};
use super::spacing::Index;
use crate::model::types::{Domain, Scalar, Type};
use crate::program::{ConstantId, FunctionId, Node, Program, Role, Stream};
use crate::run::columns::{MARK, site_names};
use crate::run::{Instances, Site, parse_scalar, stream_name};
use crate::syntax::Sources;
use crate::value::Value;

/// The column that says for how many ticks a row stands.
pub const REPEAT: &str = ".repeat";

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Column {
    /// A stream or one scalar of it, with a slot for each scalar of the type.
    Values(Type, Vec<Slot>),
    Arbitrary(Site),
    Constant(ConstantId),
    Application(FunctionId, Vec<Value>),
    Index(Index),
    Repeat,
    Ignored,
    Unknown,
}

impl Column {
    pub fn slots(&self) -> &[Slot] {
        match self {
            Self::Values(_, slots) => slots,
            _ => &[],
        }
    }

    pub fn is_whole(&self) -> bool {
        matches!(self, Self::Values(ty, _) if ty.as_scalar().is_none())
    }
}

pub(super) struct Header {
    pub place: Place,
    pub separator: u8,
    pub columns: Vec<(String, Column)>,
}

/// The names that a header may use.
pub(super) struct Names<'p> {
    program: &'p Program,
    root: &'p Node,
    exact: FxHashMap<String, Column>,
    /// In lower case, the name that is meant; `None` where that makes two alike.
    folded: FxHashMap<String, Option<String>>,
}

pub(super) fn is_near(written: &str, name: &str) -> bool {
    let [written, name] = [written, name].map(str::to_lowercase);
    written.len() <= 200 && strsim::normalized_damerau_levenshtein(&written, &name) > 0.6
}

impl<'p> Names<'p> {
    pub fn new(program: &'p Program, instances: &Instances, reading: &Reading) -> Self {
        let (root, mut exact) = (&program.nodes[instances.root()], FxHashMap::default());
        for (id, constant) in program.constants.iter() {
            exact.insert(format!("{MARK}{}", constant.name), Column::Constant(id));
            exact.insert(constant.name.clone(), Column::Constant(id));
        }
        for (at, instance) in instances.iter() {
            for (id, automaton) in program.nodes[instance.node].machines() {
                let name = instances.qualify(program, at, &automaton.name);
                let domain = Domain::of(Scalar::Enum(automaton.enumeration), &program.enums);
                let column = Column::Values(Type::Scalar(domain), vec![Slot::State(at, id)]);
                exact.insert(format!("{name}.state"), column);
            }
        }
        // Inputs come first, and so hide any other stream of their name.
        for stream in root.streams.iter().rev() {
            let name = stream_name(root, stream);
            let slots = Vec::from_iter(stream.vars.iter().map(|&var| Slot::Var(var)));
            for ((name, domain), &slot) in stream.ty.named_scalars(&name).into_iter().zip(&slots) {
                exact.insert(
                    name,
                    Column::Values(Type::Scalar(domain.clone()), vec![slot]),
                );
            }
            exact.insert(name, Column::Values(stream.ty.clone(), slots));
        }
        exact.insert(REPEAT.to_owned(), Column::Repeat);
        exact.extend((reading.ignored.iter()).map(|name| (name.clone(), Column::Ignored)));
        let mut folded = FxHashMap::default();
        for name in exact.keys() {
            (folded.entry(name.to_lowercase()))
                .and_modify(|entry| *entry = None)
                .or_insert_with(|| Some(name.clone()));
        }
        Self {
            program,
            root,
            exact,
            folded,
        }
    }

    pub fn header(&self, mut names: Vec<String>, place: Place, separator: u8) -> Header {
        while names.pop_if(|name| name.is_empty()).is_some() {}
        let written: FxHashSet<&String> = names.iter().collect();
        let resolve = |name: &String| {
            // A column `X` beside a column `x` is something else.
            let meant = self
                .folded
                .get(&name.to_lowercase())
                .and_then(Option::as_ref);
            let meant = meant.filter(|it| !written.contains(it)).unwrap_or(name);
            (self.exact.get(meant).cloned())
                .or_else(|| Index::named(name).map(Column::Index))
                .or_else(|| self.application(name))
                .or(name.is_empty().then_some(Column::Ignored))
                .unwrap_or(Column::Unknown)
        };
        Header {
            place,
            separator,
            columns: names.iter().map(|it| (it.clone(), resolve(it))).collect(),
        }
    }

    fn application(&self, name: &str) -> Option<Column> {
        let call = name.strip_prefix(MARK)?.strip_suffix(')')?;
        let (name, arguments) = call.rsplit_once('(')?;
        let (id, function) = (self.program.functions.iter()).find(|(_, f)| f.name == name)?;
        let arguments: Vec<_> = arguments.split(',').map(str::trim).collect();
        let parse =
            |(ty, text): (&Scalar, &&str)| parse_scalar(*ty, text, &self.program.enums).ok();
        let values = function.parameters.iter().zip(&arguments).map(parse);
        let values = values.collect::<Option<_>>()?;
        (arguments.len() == function.parameters.len()).then_some(Column::Application(id, values))
    }

    pub fn inputs(&self) -> impl Iterator<Item = &'p Stream> + use<'p> {
        self.root.input_streams()
    }

    pub fn is_within_input(&self, name: &str) -> bool {
        (self.inputs().filter_map(|it| name.strip_prefix(&it.name)))
            .any(|rest| rest.starts_with(['.', '[']))
    }

    /// Of the enumerations.
    pub fn constants(&self) -> Vec<&'p String> {
        (self.program.enums.values().flat_map(|it| &it.constants)).collect()
    }

    /// The inputs that no column gives: a whole stream, or its scalars where it has some.
    pub fn missing(&self, header: &Header) -> Vec<&'p str> {
        let mut missing = Vec::new();
        for (stream, absent) in header.absent(self.root, Role::is_input) {
            match absent.len() == stream.vars.len() {
                true => missing.push(stream.name.as_str()),
                false => missing.extend(absent),
            }
        }
        missing
    }

    pub fn no_header(&self, best: Option<Header>) -> Fault {
        let node = &self.root.name;
        let Some(header) = best.filter(|_| !self.root.inputs.is_empty()) else {
            let cause = match self.root.inputs.is_empty() {
                true => format!(
                    "`{node}` has no inputs: write the header `tick`, and a row for each tick"
                ),
                false => format!("it is empty; a header must name the inputs of `{node}`"),
            };
            return Fault(Place::Whole, cause);
        };
        let missing = self.missing(&header);
        let mut cause = format!("no column for {} of `{node}`", listed("input", &missing));
        let mut pairs = (header.unknown().take(200))
            .flat_map(|(_, name)| missing.iter().take(200).map(move |input| (name, input)));
        if let Some((name, input)) = pairs.find(|(name, input)| is_near(name, input)) {
            cause += &format!("; is `{name}` meant to be `{input}`?");
        } else {
            let found = Vec::from_iter(header.columns.iter().map(|it| it.0.as_str()));
            cause += &format!("; the table has {}", listed("column", &found));
        }
        Fault(header.place, cause)
    }
}

impl Header {
    /// How many scalars it gives, how many of its names mean something, and how many it has.
    pub fn score(&self) -> (usize, usize, usize) {
        let columns = || self.columns.iter().filter(|(name, _)| !name.is_empty());
        let known = columns().filter(|(name, c)| *c != Column::Unknown || name.starts_with(MARK));
        let scalars = columns().map(|(_, column)| column.slots().len());
        (scalars.sum(), known.count(), columns().count())
    }

    /// Each with its position.
    pub fn unknown(&self) -> impl Iterator<Item = (usize, &str)> {
        let columns = self.columns.iter().enumerate();
        (columns.filter(|(_, it)| it.1 == Column::Unknown)).map(|(at, it)| (at, it.0.as_str()))
    }

    /// The streams of some roles that have scalars without a column, each with their names.
    pub fn absent<'p>(
        &self,
        root: &'p Node,
        wanted: fn(Role) -> bool,
    ) -> Vec<(&'p Stream, Vec<&'p str>)> {
        let given: FxHashSet<_> = self.columns.iter().flat_map(|it| it.1.slots()).collect();
        let streams = root.streams.iter().filter(|it| wanted(it.role));
        let streams = streams.map(|stream| {
            let vars = (stream.vars.iter()).filter(|&&var| !given.contains(&Slot::Var(var)));
            let names = vars.filter_map(|&var| root.vars[var].name.as_deref());
            (stream, Vec::from_iter(names))
        });
        streams.filter(|it| !it.1.is_empty()).collect()
    }

    pub fn refuse_repeats(&self, root: &Node) -> Result<(), Fault> {
        let mut givers = FxHashMap::default();
        for (number, (_, column)) in (1..).zip(&self.columns) {
            for &slot in column.slots() {
                if let (Slot::Var(var), Some(earlier)) = (slot, givers.insert(slot, number)) {
                    let name = root.vars[var].name.as_deref().unwrap_or_default();
                    let cause = format!("columns {earlier} and {number} both give `{name}`");
                    return Err(Fault(self.place, cause));
                }
            }
        }
        Ok(())
    }

    /// Recognises the columns such as `?count.pre@4:9`.
    pub fn resolve_sites(&mut self, program: &Program, instances: &Instances, sources: &Sources) {
        let mut wanted: FxHashMap<&str, Vec<_>> = FxHashMap::default();
        for (name, column) in &mut self.columns {
            if let (Some(name), Column::Unknown) = (name.strip_prefix(MARK), &column) {
                let (path, site) = name.rsplit_once('.').unwrap_or(("", name));
                wanted.entry(path).or_default().push((site, column));
            }
        }
        for (instance, _) in instances.iter() {
            if wanted.is_empty() {
                break;
            }
            if let Some(columns) = wanted.remove(instances.path(program, instance).as_str()) {
                let names = site_names(&program.nodes[instances[instance].node], sources);
                let exprs: FxHashMap<_, _> = names.iter().map(|(&e, n)| (n.as_str(), e)).collect();
                for (site, column) in columns {
                    if let Some(&expr) = exprs.get(site) {
                        *column = Column::Arbitrary(Site { instance, expr });
                    }
                }
            }
        }
    }
}

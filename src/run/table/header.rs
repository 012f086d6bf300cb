//! Finding the header, and what each of its columns gives.

use std::io::BufRead;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Fault;
use super::cells::split_line;
use super::lines::Lines;
use crate::model::types::{Scalar, Type};
use crate::program::{Cause, ConstantId, ExprKind, FunctionId, Node, Program, Role, VarId};
use crate::run::columns::{MARK, site_names};
use crate::run::{InstanceId, Instances, Site, parse_scalar};
use crate::syntax::Sources;
use crate::value::Value;

/// Lines of title and other text that may stand above the header.
const MAX_PREAMBLE: usize = 100;

/// Columns that count the rows, and are passed over in silence.
const COUNTERS: [&str; 4] = ["tick", "time", "step", "cycle"];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Column<'p> {
    /// The scalar input at this position.
    Input(usize),
    /// A structured input, with the positions of its scalars.
    Whole(&'p Type, Vec<usize>),
    Arbitrary(Site),
    Constant(ConstantId),
    Application(FunctionId, Vec<Value>),
    /// A scalar output, as it was logged.
    Output(VarId),
    /// A structured output, a local or a counter.
    Ignored,
    Unknown,
}

impl Column<'_> {
    fn positions(&self) -> &[usize] {
        match self {
            Self::Input(position) => std::slice::from_ref(position),
            Self::Whole(_, positions) => positions,
            _ => &[],
        }
    }
}

/// Only the table can say what the outputs of a root without a body are.
fn output(root: &Node, var: VarId) -> Column<'static> {
    let is_open = |&expr: &_| {
        matches!(
            root.exprs[expr].kind,
            ExprKind::Arbitrary(_, Cause::ImportedOutput)
        )
    };
    let instance = InstanceId::ROOT;
    match root.vars[var].definition.filter(is_open) {
        Some(expr) => Column::Arbitrary(Site { instance, expr }),
        None => Column::Output(var),
    }
}

pub(super) struct Header<'p> {
    pub line: usize,
    pub separator: Option<char>,
    pub columns: Vec<(String, Column<'p>)>,
}

/// The names that a header may use.
pub(super) struct Names<'p> {
    program: &'p Program,
    root: &'p Node,
    exact: FxHashMap<String, Column<'p>>,
    /// In lower case; `None` where that makes two names alike.
    folded: FxHashMap<String, Option<Column<'p>>>,
}

impl<'p> Names<'p> {
    pub fn new(program: &'p Program, root: &'p Node) -> Self {
        let positions: FxHashMap<_, _> = root.inputs.iter().zip(0..).collect();
        let mut exact = FxHashMap::default();
        for (id, constant) in program.constants.iter() {
            exact.insert(format!("{MARK}{}", constant.name), Column::Constant(id));
            exact.insert(constant.name.clone(), Column::Constant(id));
        }
        // Inputs come first, and so hide any other stream of their name.
        for stream in root.streams.iter().rev() {
            let is_input = stream.role.is_input();
            let whole = match is_input {
                true => Column::Whole(
                    &stream.ty,
                    stream.vars.iter().map(|v| positions[v]).collect(),
                ),
                false => Column::Ignored,
            };
            exact.insert(stream.name.clone(), whole);
            for var in &stream.vars {
                let column = match positions.get(var) {
                    Some(&position) => Column::Input(position),
                    None if stream.role == Role::Output => output(root, *var),
                    None => Column::Ignored,
                };
                exact.extend(root.vars[*var].name.clone().map(|name| (name, column)));
            }
        }
        let mut folded = FxHashMap::default();
        for (name, column) in &exact {
            folded
                .entry(name.to_lowercase())
                .and_modify(|entry| *entry = None)
                .or_insert_with(|| Some(column.clone()));
        }
        for counter in COUNTERS.into_iter().chain([""]) {
            folded
                .entry(counter.to_owned())
                .or_insert(Some(Column::Ignored));
        }
        Self {
            program,
            root,
            exact,
            folded,
        }
    }

    /// Reads up to and including the first line that names every input.
    pub fn find_header(&self, lines: &mut Lines<impl BufRead>) -> Result<Header<'p>, Fault> {
        let mut best: Option<Header> = None;
        while lines.number < MAX_PREAMBLE
            && let Some(text) = lines.next()?
        {
            let present = [',', ';', '\t', '|']
                .into_iter()
                .filter(|&c| text.contains(c));
            let readings = present.map(Some).chain([None]);
            let readings = readings.map(|separator| self.read(&text, lines.number, separator));
            let header = readings.rev().max_by_key(Header::score);
            let Some(header) = header.filter(|header| !header.columns.is_empty()) else {
                continue;
            };
            if header.score().1 > 0 && self.missing(&header).is_empty() {
                return self.without_repeats(header);
            }
            if best
                .as_ref()
                .is_none_or(|best| best.score() < header.score())
            {
                best = Some(header);
            }
        }
        Err(self.no_header(best))
    }

    fn read(&self, text: &str, line: usize, separator: Option<char>) -> Header<'p> {
        let names = split_line(text, separator);
        let written: FxHashSet<&str> = names.iter().map(String::as_str).collect();
        let resolve = |name: &String| {
            let known = self.exact.get(name).cloned().or_else(|| {
                let column = self.folded.get(&name.to_lowercase())?.clone()?;
                // A column `X` beside a column `x` is something else.
                let taken = |&p: &usize| written.contains(self.input_name(p));
                (!column.positions().iter().any(taken)).then_some(column)
            });
            known
                .or_else(|| self.application(name))
                .unwrap_or(Column::Unknown)
        };
        Header {
            line,
            separator,
            columns: names
                .iter()
                .map(|name| (name.clone(), resolve(name)))
                .collect(),
        }
    }

    fn application(&self, name: &str) -> Option<Column<'p>> {
        let (name, arguments) = name
            .strip_prefix(MARK)?
            .strip_suffix(')')?
            .rsplit_once('(')?;
        let (id, function) = self
            .program
            .functions
            .iter()
            .find(|(_, f)| f.name == name)?;
        let arguments: Vec<_> = arguments.split(',').map(str::trim).collect();
        let parse =
            |(ty, text): (&Scalar, &&str)| parse_scalar(*ty, text, &self.program.enums).ok();
        let values = function.parameters.iter().zip(&arguments).map(parse);
        let values = values.collect::<Option<_>>()?;
        (arguments.len() == function.parameters.len()).then_some(Column::Application(id, values))
    }

    fn input_name(&self, position: usize) -> &'p str {
        let var = &self.root.vars[self.root.inputs[position]];
        var.name.as_deref().unwrap_or_default()
    }

    /// The inputs that no column gives: a whole stream, or its scalars where it has some.
    fn missing(&self, header: &Header) -> Vec<&'p str> {
        let given = header
            .columns
            .iter()
            .flat_map(|(_, column)| column.positions());
        let given: FxHashSet<_> = given.map(|&position| self.root.inputs[position]).collect();
        let mut missing = Vec::new();
        for stream in &self.root.streams {
            if stream.role.is_input() {
                let absent: Vec<_> = stream.vars.iter().filter(|v| !given.contains(v)).collect();
                if absent.len() == stream.vars.len() && !absent.is_empty() {
                    missing.push(stream.name.as_str());
                } else {
                    missing.extend(
                        absent
                            .iter()
                            .filter_map(|&&v| self.root.vars[v].name.as_deref()),
                    );
                }
            }
        }
        missing
    }

    fn without_repeats(&self, header: Header<'p>) -> Result<Header<'p>, Fault> {
        let mut givers = FxHashMap::default();
        for (number, (_, column)) in (1..).zip(&header.columns) {
            for &position in column.positions() {
                if let Some(earlier) = givers.insert(position, number) {
                    let input = self.input_name(position);
                    let cause = format!("columns {earlier} and {number} both give `{input}`");
                    return Err(Fault::at(header.line, cause));
                }
            }
        }
        Ok(header)
    }

    fn no_header(&self, best: Option<Header>) -> Fault {
        let node = &self.root.name;
        if self.root.inputs.is_empty() {
            return Fault::whole(format!(
                "`{node}` has no inputs: write the header `tick`, and a row for each tick"
            ));
        }
        let Some(header) = best else {
            return Fault::whole(format!(
                "it is empty; a header must name the inputs of `{node}`"
            ));
        };
        let missing = self.missing(&header);
        let mut cause = format!("no column for {} of `{node}`", listed("input", &missing));
        let strangers = header.columns.iter().filter(|(_, c)| *c == Column::Unknown);
        let pairs = strangers
            .take(200)
            .flat_map(|(name, _)| missing.iter().take(200).map(move |input| (name, input)));
        let near = |(name, input): &(&String, &&str)| {
            name.len() <= 200 && strsim::normalized_damerau_levenshtein(name, input) > 0.6
        };
        if let Some((name, input)) = pairs.into_iter().find(near) {
            cause += &format!("; is `{name}` meant to be `{input}`?");
        }
        Fault::at(header.line, cause)
    }
}

impl Header<'_> {
    /// How many inputs it gives, how many of its names mean something, and how many it has.
    fn score(&self) -> (usize, usize, usize) {
        let columns = || self.columns.iter().filter(|(name, _)| !name.is_empty());
        let known = columns().filter(|(name, c)| *c != Column::Unknown || name.starts_with(MARK));
        let inputs = columns().map(|(_, column)| column.positions().len());
        (inputs.sum(), known.count(), columns().count())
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

/// As "the input `a`" or "the inputs `a`, `b` and 3 more".
pub(super) fn listed(noun: &str, names: &[&str]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<_> = names
        .iter()
        .take(SHOWN)
        .map(|name| format!("`{name}`"))
        .collect();
    let plural = if names.len() == 1 { "" } else { "s" };
    let more = match names.len().saturating_sub(SHOWN) {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    format!("the {noun}{plural} {}{more}", shown.join(", "))
}

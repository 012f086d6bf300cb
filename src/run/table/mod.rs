//! Reads the inputs of a run from CSV as people save it, a row at a time.

mod cells;
mod header;
mod json;
mod lines;
mod numbers;
mod units;

use std::collections::VecDeque;
use std::io::{BufRead, Cursor};

use rustc_hash::FxHashMap;

use self::cells::{Row, next_row};
use self::header::{Column, Header, Names, listed};
use self::lines::{Lines, MAX_LINE};
use self::numbers::DecimalMark;
use super::oracle::NO_PREFERENCE;
use super::{InstanceId, Instances, Oracle, Site, parse_scalar, parse_value};
use crate::model::types::{Domain, Scalar};
use crate::program::{
    Clock, ConstantId, ExprId, ExprKind, FunctionId, Node, Program, Role, Start, VarId,
};
use crate::syntax::{Diagnostic, Location, Sources};
use crate::value::{Number, Value};

/// Rows that are read early, to learn the file's decimal mark.
const LOOKAHEAD: usize = 256;

/// Characters of a message, beyond which the middle of a long cell is left out.
const MAX_MESSAGE: usize = 400;

/// What is wrong with the file, and on which line.
struct Fault {
    line: Option<usize>,
    cause: String,
}

impl Fault {
    fn whole(cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self { line: None, cause }
    }

    fn at(line: usize, cause: impl Into<String>) -> Self {
        let (line, cause) = (Some(line), cause.into());
        Self { line, cause }
    }

    /// The rows made from JSON are not lines of its file.
    fn placed(self, is_json: bool) -> Self {
        match self.line.filter(|_| is_json) {
            Some(line @ 2..) => Self::whole(format!("tick {}: {}", line - 2, self.cause)),
            Some(_) => Self::whole(self.cause),
            None => self,
        }
    }

    fn report(self, file: &str, kind: impl FnOnce(String) -> Diagnostic) -> Diagnostic {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let mut cause: Vec<char> = self.cause.chars().map(printable).collect();
        if cause.len() > MAX_MESSAGE {
            cause.splice(MAX_MESSAGE / 2..cause.len() - MAX_MESSAGE / 2, ['…']);
        }
        let cause = String::from_iter(cause);
        let Some(line) = self.line else {
            return kind(format!("{file}: {cause}"));
        };
        let mut diagnostic = kind(format!("row {line}: {cause}"));
        let line = u32::try_from(line).unwrap_or(u32::MAX);
        diagnostic.location = Some(Location {
            file: file.to_owned(),
            line,
            column: 1,
            end_line: line,
            end_column: 1,
        });
        diagnostic
    }

    fn error(self, file: &str) -> Box<Diagnostic> {
        Box::new(self.report(file, |message| Diagnostic::error("inputs", message)))
    }
}

/// The arbitrary values that the table gives for the latest row.
#[derive(Default)]
struct Given {
    arbitrary: FxHashMap<Site, Value>,
    constants: FxHashMap<ConstantId, Value>,
    functions: FxHashMap<(FunctionId, Vec<Value>), Value>,
    guessed: bool,
}

impl Given {
    fn answer(&mut self, value: Option<Value>) -> Value {
        self.guessed = value.is_none();
        value.unwrap_or(NO_PREFERENCE)
    }
}

impl Oracle for Given {
    fn arbitrary(&mut self, _: usize, instance: InstanceId, expr: ExprId, _: &Domain) -> Value {
        self.answer(self.arbitrary.get(&Site { instance, expr }).cloned())
    }

    fn constant(&mut self, id: ConstantId) -> Value {
        self.answer(self.constants.get(&id).cloned())
    }

    fn apply(&mut self, function: FunctionId, arguments: &[Value]) -> Value {
        self.answer(self.functions.get(&(function, arguments.to_vec())).cloned())
    }

    fn guessed(&self) -> bool {
        self.guessed
    }
}

/// A CSV or JSON file that is being read as the inputs of a root.
pub struct InputTable<'p> {
    program: &'p Program,
    instances: &'p Instances,
    root: &'p Node,
    file: String,
    is_json: bool,
    lines: Lines<Box<dyn BufRead + 'p>>,
    header: Header<'p>,
    ahead: VecDeque<Result<Row, Fault>>,
    mark: DecimalMark,
    positions: FxHashMap<VarId, usize>,
    /// For each scalar input: it is a `const` parameter.
    fixed: Vec<bool>,
    /// The inputs of the first row, once it is read.
    first: Option<Vec<Value>>,
    given: Given,
    /// The cells of the latest row that are outputs, with numbers as Lustre writes them.
    logged: Vec<(VarId, String)>,
}

impl<'p> InputTable<'p> {
    /// Reads as far as the header. `file` names the table in messages.
    pub fn open(
        mut reader: impl BufRead + 'p,
        file: &str,
        program: &'p Program,
        instances: &'p Instances,
        sources: &Sources,
    ) -> Result<Self, Box<Diagnostic>> {
        let root = &program.nodes[instances.root()];
        let is_json = json::is_json(file, &mut reader);
        let reader: Box<dyn BufRead> = match is_json {
            true => Box::new(Cursor::new(json::to_csv(reader, file, root)?)),
            false => Box::new(reader),
        };
        let mut lines = Lines::new(reader).map_err(|fault| fault.error(file))?;
        let header = Names::new(program, root).find_header(&mut lines);
        let mut header = header.map_err(|fault| fault.placed(is_json).error(file))?;
        header.resolve_sites(program, instances, sources);
        let positions: FxHashMap<_, _> = root.inputs.iter().copied().zip(0..).collect();
        let mut fixed = vec![false; root.inputs.len()];
        for stream in root.streams.iter().filter(|s| s.role == Role::ConstInput) {
            stream.vars.iter().for_each(|v| fixed[positions[v]] = true);
        }
        let mut table = Self {
            program,
            instances,
            root,
            file: file.to_owned(),
            is_json,
            lines,
            mark: DecimalMark::new(header.separator),
            header,
            ahead: VecDeque::new(),
            positions,
            fixed,
            first: None,
            given: Given::default(),
            logged: Vec::new(),
        };
        table.look_ahead();
        if matches!(table.ahead.front(), Some(Ok(row)) if !is_json && table.has_units(row)) {
            table.ahead.pop_front();
        }
        Ok(table)
    }

    /// About the columns that mean nothing to the root.
    pub fn warning(&self) -> Option<Diagnostic> {
        let unknown = self
            .header
            .columns
            .iter()
            .filter(|c| c.1 == Column::Unknown);
        let names: Vec<_> = unknown.map(|(name, _)| name.as_str()).collect();
        (!names.is_empty()).then(|| {
            let (columns, node) = (listed("column", &names), &self.root.name);
            Fault::at(
                self.header.line,
                format!("`{node}` has no use for {columns}"),
            )
            .placed(self.is_json)
            .report(&self.file, |text| {
                Diagnostic::warning("unknown-column", text)
            })
        })
    }

    /// The inputs of the next tick.
    pub fn next_tick(&mut self) -> Result<Option<Vec<Value>>, Box<Diagnostic>> {
        let Some(row) = self.ahead.pop_front().or_else(|| self.read_row()) else {
            return Ok(None);
        };
        let inputs = row.and_then(|row| self.interpret(&row).map_err(|c| Fault::at(row.line, c)));
        inputs
            .map(Some)
            .map_err(|fault| fault.placed(self.is_json).error(&self.file))
    }

    /// Answers from the latest row, and guesses a default where that gives nothing.
    pub fn oracle(&mut self) -> &mut dyn Oracle {
        &mut self.given
    }

    /// How many columns hold outputs that the model computes.
    pub fn outputs(&self) -> usize {
        let columns = self.header.columns.iter();
        columns
            .filter(|it| matches!(it.1, Column::Output(_)))
            .count()
    }

    /// What the latest row says of those outputs.
    pub fn take_outputs(&mut self) -> Vec<(VarId, String)> {
        std::mem::take(&mut self.logged)
    }

    fn has_units(&self, row: &Row) -> bool {
        let enums = &self.program.enums;
        units::are_units(
            row.cells
                .iter()
                .zip(&self.header.columns)
                .map(|(text, (_, column))| {
                    let is_value = match (column, self.domain(column)) {
                        (Column::Whole(ty, _), _) => {
                            parse_value(ty, text, enums).is_ok() || text.contains(',')
                        }
                        (_, Some(domain)) => parse_scalar(domain.scalar, text, enums).is_ok(),
                        _ => false,
                    };
                    (
                        text.as_str(),
                        is_value || Number::parse(&text.replace(',', ".")).is_some(),
                    )
                }),
        )
    }

    fn read_row(&mut self) -> Option<Result<Row, Fault>> {
        let columns = &self.header.columns;
        let structured = |index| matches!(columns.get(index), Some((_, Column::Whole(..))));
        next_row(&mut self.lines, self.header.separator, &structured).transpose()
    }

    fn look_ahead(&mut self) {
        let mut size = 0;
        while self.ahead.len() < LOOKAHEAD
            && size < MAX_LINE
            && !matches!(self.ahead.back(), Some(Err(_)))
            && let Some(row) = self.read_row()
        {
            let cells = row.iter().flat_map(|row| &row.cells);
            for (index, cell) in cells.enumerate() {
                size += cell.len() + size_of::<String>();
                let column = self.header.columns.get(index);
                let domain = column.and_then(|(_, column)| self.domain(column));
                if domain.is_some_and(|domain| domain.scalar == Scalar::Real) {
                    self.mark.observe(cell);
                }
            }
            self.ahead.push_back(row);
        }
    }

    /// Of a column that holds a scalar.
    fn domain(&self, column: &Column) -> Option<Domain> {
        let program = self.program;
        Some(match column {
            Column::Input(position) => self.root.vars[self.root.inputs[*position]].domain.clone(),
            Column::Constant(id) => program.constants[*id].domain.clone(),
            Column::Application(id, _) => program.functions[*id].result.clone(),
            Column::Arbitrary(site) => {
                let expr = &program.nodes[self.instances[site.instance].node].exprs[site.expr];
                match &expr.kind {
                    ExprKind::Arbitrary(domain, _)
                    | ExprKind::Pre(_, Start::Arbitrary(domain) | Start::Kept(domain)) => {
                        (**domain).clone()
                    }
                    _ => Domain::of(expr.scalar, &program.enums),
                }
            }
            Column::Whole(..) | Column::Output(_) | Column::Ignored | Column::Unknown => {
                return None;
            }
        })
    }

    fn interpret(&mut self, row: &Row) -> Result<Vec<Value>, String> {
        let (cells, columns) = (row.cells.len(), self.header.columns.len());
        if cells > columns {
            let hint = match self.header.separator {
                Some(',') => "; with decimal commas, separate the cells by semicolons",
                _ => "",
            };
            return Err(format!("{cells} cells, but the header has {columns}{hint}"));
        }
        self.given.arbitrary.clear();
        let mut inputs = vec![None; self.root.inputs.len()];
        for (index, text) in row.cells.iter().enumerate().filter(|c| !c.1.is_empty()) {
            self.take(index, text, &mut inputs)
                .map_err(|cause| format!("`{}`: {cause}", self.header.columns[index].0))?;
        }
        let complete = (0..inputs.len()).map(|position| self.complete(position, &inputs));
        let inputs = complete.collect::<Result<Vec<_>, _>>()?;
        self.first.get_or_insert_with(|| inputs.clone());
        Ok(inputs)
    }

    /// Puts a cell's value where it belongs.
    fn take(
        &mut self,
        index: usize,
        text: &str,
        inputs: &mut [Option<Value>],
    ) -> Result<(), String> {
        let (column, enums) = (&self.header.columns[index].1, &self.program.enums);
        let Some(domain) = self.domain(column) else {
            if let &Column::Output(var) = column {
                let plain = text.replace('−', "-").replace(',', ".");
                self.logged.push((var, plain));
            }
            if let Column::Whole(ty, positions) = column {
                for (&position, value) in positions.iter().zip(parse_value(ty, text, enums)?) {
                    inputs[position] = Some(value);
                }
            }
            return Ok(());
        };
        let value = match domain.scalar {
            Scalar::Int | Scalar::Word(_) | Scalar::Real => {
                let plain = self.mark.normalise(text, domain.scalar)?;
                parse_scalar(domain.scalar, &plain, enums).map_err(|c| c.replace(&plain, text))?
            }
            scalar => parse_scalar(scalar, text, enums)?,
        };
        if let Column::Input(position) = column {
            inputs[*position] = Some(value);
            return Ok(());
        }
        in_range(&domain, &value)?;
        let earlier = match column {
            Column::Constant(id) => self.given.constants.insert(*id, value.clone()),
            Column::Application(id, arguments) => {
                let entry = (*id, arguments.clone());
                self.given.functions.insert(entry, value.clone())
            }
            Column::Arbitrary(site) => match self.given.arbitrary.insert(*site, value.clone()) {
                Some(other) if other != value => return Err("it is given twice".to_owned()),
                _ => return Ok(()),
            },
            _ => return Ok(()),
        };
        match earlier {
            Some(earlier) if earlier == value => Ok(()),
            None if self.first.is_none() => Ok(()),
            _ => Err("it has one value for the whole run, which the first row gives".to_owned()),
        }
    }

    /// The value of an input, whose cell may be empty where its clock is off or it is `const`.
    fn complete(&self, position: usize, inputs: &[Option<Value>]) -> Result<Value, String> {
        let var = &self.root.vars[self.root.inputs[position]];
        let name = var.name.as_deref().unwrap_or_default();
        if !self.is_on(var.clock, inputs) {
            return Ok(var.domain.default_value());
        }
        match (&inputs[position], self.first_value(position)) {
            (Some(value), Some(first)) if value != first => {
                let first = var.domain.scalar.show(first, &self.program.enums);
                Err(format!(
                    "`{name}` is `const`, and was {first} in the first row"
                ))
            }
            (Some(value), _) | (None, Some(value)) => match in_range(&var.domain, value) {
                Ok(()) => Ok(value.clone()),
                Err(cause) => Err(format!("`{name}`: {cause}")),
            },
            (None, None) if var.clock == Clock::Base => Err(format!("`{name}` has no value")),
            (None, None) => Err(format!("`{name}` has no value, but its clock is on")),
        }
    }

    fn first_value(&self, position: usize) -> Option<&Value> {
        Some(&self.first.as_ref().filter(|_| self.fixed[position])?[position])
    }

    fn is_on(&self, mut clock: Clock, inputs: &[Option<Value>]) -> bool {
        while let Clock::On(var, wanted) = clock {
            if let Some(&position) = self.positions.get(&var) {
                let value = inputs[position].as_ref().or(self.first_value(position));
                if value.is_none_or(|value| value.position() != wanted as usize) {
                    return false;
                }
            }
            clock = self.root.vars[var].clock;
        }
        true
    }
}

fn in_range(domain: &Domain, value: &Value) -> Result<(), String> {
    if domain.contains(value) {
        return Ok(());
    }
    let bound = |bound: &Option<Number>| bound.as_ref().map_or("*".to_owned(), Number::to_string);
    let (low, high) = (bound(&domain.low), bound(&domain.high));
    Err(format!(
        "{} is outside the subrange [{low}, {high}]",
        value.number()
    ))
}

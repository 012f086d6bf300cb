//! A run, as all the choices that determine it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::columns::{MARK, application_name, site_names};
use super::oracle::{NO_PREFERENCE, within};
use super::{InstanceId, Instances, Interpreter, Oracle};
use crate::model::types::Domain;
use crate::program::{ConstantId, ExprId, FunctionId, Program, Role};
use crate::syntax::Sources;
use crate::value::Value;

/// As an oracle it gives a domain's default for whatever it does not hold.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Recording {
    /// For each tick, a value for each scalar input of the root.
    pub inputs: Vec<Vec<Value>>,
    /// By tick and site.
    pub arbitrary: BTreeMap<(usize, InstanceId, ExprId), Value>,
    pub constants: BTreeMap<ConstantId, Value>,
    pub functions: BTreeMap<(FunctionId, Vec<Value>), Value>,
}

impl Oracle for &Recording {
    fn arbitrary(&mut self, tick: usize, at: InstanceId, expr: ExprId, _: &Domain) -> Value {
        let value = self.arbitrary.get(&(tick, at, expr));
        value.cloned().unwrap_or(NO_PREFERENCE)
    }

    fn constant(&mut self, id: ConstantId) -> Value {
        self.constants.get(&id).cloned().unwrap_or(NO_PREFERENCE)
    }

    fn apply(&mut self, function: FunctionId, arguments: &[Value]) -> Value {
        let value = self.functions.get(&(function, arguments.to_vec()));
        value.cloned().unwrap_or(NO_PREFERENCE)
    }
}

impl Oracle for Recording {
    fn arbitrary(&mut self, tick: usize, at: InstanceId, expr: ExprId, domain: &Domain) -> Value {
        Oracle::arbitrary(&mut &*self, tick, at, expr, domain)
    }

    fn constant(&mut self, id: ConstantId) -> Value {
        Oracle::constant(&mut &*self, id)
    }

    fn apply(&mut self, function: FunctionId, arguments: &[Value]) -> Value {
        Oracle::apply(&mut &*self, function, arguments)
    }
}

/// Notes what another oracle answers.
struct Recorder<'a> {
    program: &'a Program,
    source: &'a mut dyn Oracle,
    notes: Recording,
}

impl Oracle for Recorder<'_> {
    fn arbitrary(&mut self, tick: usize, at: InstanceId, expr: ExprId, domain: &Domain) -> Value {
        let value = within(domain, self.source.arbitrary(tick, at, expr, domain));
        self.notes.arbitrary.insert((tick, at, expr), value.clone());
        value
    }

    fn constant(&mut self, id: ConstantId) -> Value {
        let value = within(&self.program.constants[id].domain, self.source.constant(id));
        self.notes.constants.insert(id, value.clone());
        value
    }

    fn apply(&mut self, function: FunctionId, arguments: &[Value]) -> Value {
        let domain = &self.program.functions[function].result;
        let value = within(domain, self.source.apply(function, arguments));
        let entry = (function, arguments.to_vec());
        self.notes.functions.insert(entry, value.clone());
        value
    }
}

impl Recording {
    /// The CSV on which `simulate` repeats this run: the inputs, then a column for each arbitrary
    /// value that the run reads.
    pub fn to_csv(&self, program: &Program, instances: &Instances, sources: &Sources) -> String {
        let (mut columns, read) = self.rehearse(program, instances);
        let ticks = self.inputs.len();
        if columns.is_empty() {
            let numbers = (0..ticks).map(|tick| tick.to_string());
            columns.push(("tick".to_owned(), numbers.collect()));
        }
        let enums = &program.enums;
        let mut names = FxHashMap::default();
        let mut positions = FxHashMap::default();
        for (&(tick, instance, expr), value) in &read.arbitrary {
            let node = &program.nodes[instances[instance].node];
            let position = *positions.entry((instance, expr)).or_insert_with(|| {
                let names = names
                    .entry(instances[instance].node)
                    .or_insert_with(|| site_names(node, sources));
                let name = instances.qualify(program, instance, &names[&expr]);
                columns.push((format!("{MARK}{name}"), vec![String::new(); ticks]));
                columns.len() - 1
            });
            columns[position].1[tick] = node.exprs[expr].scalar.show(value, enums);
        }
        for (&id, value) in &read.constants {
            let constant = &program.constants[id];
            let text = constant.domain.scalar.show(value, enums);
            columns.push((format!("{MARK}{}", constant.name), vec![text]));
        }
        for ((id, arguments), value) in &read.functions {
            let function = &program.functions[*id];
            let name = application_name(function, arguments, enums);
            let text = function.result.scalar.show(value, enums);
            columns.push((format!("{MARK}{name}"), vec![text]));
        }
        write_columns(&columns, ticks).expect("text can be written to memory")
    }

    /// Runs as `simulate` will: gives the input columns, and the choices that were read.
    fn rehearse(&self, program: &Program, instances: &Instances) -> (Vec<Column>, Recording) {
        let streams = &program.nodes[instances.root()].streams;
        let inputs = || streams.iter().filter(|stream| stream.role.is_input());
        let mut columns: Vec<Column> = inputs().map(|s| (s.name.clone(), Vec::new())).collect();
        let mut recorder = Recorder {
            program,
            source: &mut &*self,
            notes: Recording::default(),
        };
        let mut interpreter = Interpreter::new(program, instances);
        for values in &self.inputs {
            let mut tick = interpreter.step(values, &mut recorder);
            for (stream, (_, cells)) in inputs().zip(&mut columns) {
                cells.push(tick.show(InstanceId::ROOT, stream).unwrap_or_default());
            }
            for stream in streams.iter().filter(|stream| stream.role == Role::Output) {
                tick.show(InstanceId::ROOT, stream);
            }
            tick.broken_checks();
            tick.commit();
        }
        (columns, recorder.notes)
    }
}

/// A header, and the cells from the first tick on.
type Column = (String, Vec<String>);

fn write_columns(columns: &[Column], ticks: usize) -> csv::Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(columns.iter().map(|(name, _)| name))?;
    for tick in 0..ticks {
        let cells = columns.iter().map(|(_, cells)| cells.get(tick));
        writer.write_record(cells.map(|cell| cell.map_or("", String::as_str)))?;
    }
    let bytes = writer.into_inner().map_err(|error| error.into_error())?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

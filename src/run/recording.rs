//! A run, as all the choices that determine it.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::columns::{MARK, application_name, site_names};
use super::oracle::{NO_PREFERENCE, within};
use super::probe::{Probe, cell};
use super::{InstanceId, Instances, Interpreter, Oracle, Site};
use crate::held::Held;
use crate::model::types::Domain;
use crate::outcome::signal::{Cell, Signal};
use crate::outcome::{Stream, Table};
use crate::program::{ConstantId, ExprId, FunctionId, Program};
use crate::syntax::Sources;
use crate::value::drift::Pace;
use crate::value::{Number, Value, precision};

/// As an oracle it gives a domain's default for whatever it does not hold.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Recording {
    /// For each tick, a value for each scalar input of the root.
    pub inputs: Held<Vec<Value>>,
    pub arbitrary: BTreeMap<Site, Held<Option<Value>>>,
    pub constants: BTreeMap<ConstantId, Value>,
    pub functions: BTreeMap<(FunctionId, Vec<Value>), Value>,
}

impl Oracle for &Recording {
    fn arbitrary(&mut self, tick: usize, instance: InstanceId, expr: ExprId, _: &Domain) -> Value {
        let values = self.arbitrary.get(&Site { instance, expr });
        let value = values.and_then(|values| values.get(tick)?.as_ref());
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

/// Notes what another oracle answers.
struct Recorder<'a> {
    program: &'a Program,
    source: &'a mut dyn Oracle,
    notes: Recording,
}

impl Oracle for Recorder<'_> {
    fn arbitrary(&mut self, tick: usize, at: InstanceId, expr: ExprId, domain: &Domain) -> Value {
        let value = within(domain, self.source.arbitrary(tick, at, expr, domain));
        self.notes
            .choose(Site { instance: at, expr }, tick..tick + 1, value.clone());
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
        // The table needs its arguments exactly.
        let exact = |it: &Value| match it {
            Value::Number(number) => Number::from(number.to_big()).into(),
            Value::Bool(_) => it.clone(),
        };
        let entry = (function, arguments.iter().map(exact).collect());
        self.notes.functions.insert(entry, value.clone());
        value
    }
}

impl Recording {
    /// Gives a site its value at some ticks, which come after those that it has.
    pub fn choose(&mut self, site: Site, ticks: Range<usize>, value: Value) {
        let values = self.arbitrary.entry(site).or_default();
        values.push_at(ticks.start, Some(value), ticks.len());
    }

    /// The ticks from this one on for which every choice holds still; 0 at the end.
    pub fn steady_ticks(&self, tick: usize) -> usize {
        let arbitrary = self
            .arbitrary
            .values()
            .filter_map(|it| it.left_of_run(tick));
        arbitrary.fold(self.inputs.left_of_run(tick).unwrap_or(0), usize::min)
    }

    /// The CSV on which `simulate` repeats this run: the inputs, then a column for each arbitrary
    /// value that the run reads.
    pub fn to_csv(&self, program: &Program, instances: &Instances, sources: &Sources) -> Table {
        let ticks = self.inputs.len();
        let (mut columns, read) = precision::decided(ticks, || self.rehearse(program, instances));
        if columns.is_empty() {
            let mut numbers = Signal::default();
            (0..ticks as i64).for_each(|tick| numbers.push(Cell::Int(tick.into()), 1));
            columns.push(("tick".to_owned(), numbers.into()));
        }
        let enums = &program.enums;
        let mut names = FxHashMap::default();
        for (&Site { instance, expr }, values) in &read.arbitrary {
            let id = instances[instance].node;
            let node = &program.nodes[id];
            let names = names.entry(id).or_insert_with(|| site_names(node, sources));
            let name = instances.qualify(program, instance, &names[&expr]);
            let mut cells = Signal::default();
            for (value, ticks) in values.runs() {
                let cell = cell(node.exprs[expr].scalar, value.as_ref(), enums);
                cells.push(cell, ticks.len());
            }
            columns.push((format!("{MARK}{name}"), cells.into()));
        }
        let once = |text: String| Stream::of_texts(&[Some(text)]);
        for (&id, value) in &read.constants {
            let constant = &program.constants[id];
            let text = constant.domain.scalar.show(value, enums);
            columns.push((format!("{MARK}{}", constant.name), once(text)));
        }
        for ((id, arguments), value) in &read.functions {
            let function = &program.functions[*id];
            let name = application_name(function, arguments, enums);
            let text = function.result.scalar.show(value, enums);
            columns.push((format!("{MARK}{name}"), once(text)));
        }
        Table(columns)
    }

    /// Runs as `simulate` will: gives the input columns, and the choices that were read.
    fn rehearse(
        &self,
        program: &Program,
        instances: &Instances,
    ) -> (Vec<(String, Stream)>, Recording) {
        let root = &program.nodes[instances.root()];
        let probe = |stream| Probe::exact(InstanceId::ROOT, stream, &program.enums);
        let mut probes: Vec<_> = root.input_streams().map(probe).collect();
        let outputs = Vec::from_iter(root.output_streams().flat_map(|it| &it.vars));
        let mut recorder = Recorder {
            program,
            source: &mut &*self,
            notes: Recording::default(),
        };
        let mut interpreter = Interpreter::new(program, instances);
        let (mut pace, mut now) = (Pace::default(), 0);
        while now < self.inputs.len() && precision::next_tick() {
            let ticks = interpreter.leap(&mut pace, self.steady_ticks(now), |interpreter| {
                let mut tick = interpreter.step(&self.inputs[now], &mut recorder);
                probes.iter_mut().for_each(|probe| probe.read(&mut tick));
                for &&output in &outputs {
                    tick.value(InstanceId::ROOT, output);
                }
                tick.broken_checks();
                tick.commit();
            });
            if ticks > 1 {
                probes.iter_mut().for_each(|probe| probe.prolong(ticks - 1));
                let read = recorder.notes.arbitrary.values_mut();
                (read.filter(|it| it.len() > now)).for_each(|it| it.prolong(ticks - 1));
            }
            now += ticks;
        }
        let names = root.input_streams().map(|stream| stream.name.clone());
        let columns = names.zip(probes.into_iter().map(|probe| probe.finish().0));
        (columns.collect(), recorder.notes)
    }
}

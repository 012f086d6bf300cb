//! Runs a chart in its interpreter and as the node that the lowering writes, and compares them.

use std::io;
use std::path::Path;

use lustre_verify::simulink::chart::{self, Chart, Machine};
use lustre_verify::simulink::diagram::Contents;
use lustre_verify::simulink::interpret::arithmetic::cast;
use lustre_verify::simulink::lower::arithmetic::Arithmetic;
use lustre_verify::simulink::resolve;
use lustre_verify::simulink::types::{DataType, Datum, Element, Mode, Type};
use lustre_verify::unstable::load::{self, Builder, Settings};
use lustre_verify::unstable::model::Conventions;
use lustre_verify::unstable::run::{Defaults, InstanceId, Instances, Interpreter};
use lustre_verify::unstable::syntax::{FileReader, Sources};
use lustre_verify::unstable::value::{Number, Value};

use crate::drawing::mdl;

struct Text(String);

impl FileReader for Text {
    fn read(&self, path: &Path, _: u64) -> io::Result<Vec<u8>> {
        match path.ends_with("model.mdl") {
            true => Ok(self.0.clone().into_bytes()),
            false => Err(io::ErrorKind::NotFound.into()),
        }
    }
}

/// The chart with a step of 0.1 s, or the messages of its refusals. Input events are doubles.
pub fn typed(outline: &str, sources: &mut Sources) -> Result<Chart, Vec<String>> {
    let path = Path::new("no folder/model.mdl");
    let opened = resolve::open(path, &Text(mdl(outline)), &Default::default(), sources).unwrap();
    if !opened.refusals.is_empty() {
        return Err(opened.refusals.into_iter().map(|it| it.message).collect());
    }
    let mut blocks = opened.diagram.root.system().unwrap().blocks.values();
    let block = blocks.find(|it| it.name == "Chart").unwrap();
    let Contents::Chart { chart: saved, .. } = &block.contents else {
        panic!("the block has no chart");
    };
    let inputs = chart::declared_inputs(block, saved);
    let mut types = Vec::from_iter(inputs.into_iter().map(|(_, it)| Type {
        element: it.element.unwrap_or(Element::Data(DataType::DOUBLE)),
        size: it.size.unwrap_or_default(),
    }));
    let events = outline
        .lines()
        .filter(|it| it.trim().starts_with("trigger "))
        .count();
    types.extend((events > 0).then(|| Type::array(DataType::DOUBLE, vec![events])));
    let typed = chart::infer(block, saved, &types, Number::parse("0.1").as_ref(), 32);
    typed.map_err(|all| all.into_iter().map(|it| it.message).collect())
}

pub fn refusals(outline: &str) -> String {
    typed(outline, &mut Sources::default())
        .expect_err("it is refused")
        .join("\n")
}

fn value(datum: &Datum) -> Value {
    match datum {
        Datum::Boolean(truth) => Value::Bool(*truth),
        Datum::Fixed(stored, _) => Value::int(*stored as i64),
        _ => Number::parse(&format!("{:.1074}", datum.to_f64()))
            .unwrap()
            .into(),
    }
}

#[derive(Default)]
pub struct Run {
    /// The outputs of each step, as `1 0, 2 0`.
    pub outputs: String,
    pub prints: String,
    /// The checks that fail at the step after the last of those.
    pub broken: Vec<String>,
    /// The interpreter stops at that step too.
    pub has_fault: bool,
    pub steps: usize,
    pub transitions: usize,
    /// Expressions of the node.
    pub size: usize,
}

/// `rows` has the inputs of each step, as `1 0, 2 0`. The two readings must agree.
pub fn run(outline: &str, rows: &str) -> Run {
    let mut sources = Sources::default();
    let chart = typed(outline, &mut sources).unwrap_or_else(|it| panic!("{it:?} in\n{outline}"));
    let mut builder = Builder::new(Conventions::default());
    let root = chart::lower(
        &chart,
        "Chart",
        Arithmetic { exact_reals: false },
        &|_| Default::default(),
        &mut builder,
    );
    let root = root.unwrap_or_else(|it| panic!("{it:?} in\n{outline}"));
    let mut run = Run {
        size: builder.model().nodes[root].exprs.len(),
        ..Run::default()
    };
    let loaded = load::compile(builder, &Settings::default(), &sources);
    let program = loaded
        .program
        .unwrap_or_else(|| panic!("{:?}", loaded.diagnostics));
    let (node, instances) = (&program.nodes[root], Instances::new(&program, root));
    let (mut lowered, mut machine) = (Interpreter::new(&program, &instances), Machine::new(&chart));
    let (mut oracle, mut lines) = (Defaults, Vec::new());
    for row in rows.split(',') {
        let types = chart.inputs.iter().flat_map(|it| it.ty.scalars());
        let input =
            |(cell, ty): (&str, _)| cast(&Datum::Double(cell.parse().unwrap()), ty, Mode::C);
        let inputs = Vec::from_iter(row.split_whitespace().zip(types).map(input));
        let mut tick = lowered.step(&Vec::from_iter(inputs.iter().map(value)), &mut oracle);
        let broken = tick.broken_checks().into_iter();
        run.broken = broken.map(|it| node.checks[it.1].name.clone()).collect();
        let stepped = machine.step(&chart, &inputs, &mut run.prints);
        run.has_fault = stepped.is_err();
        if !run.broken.is_empty() {
            break;
        }
        let place = || format!("at step {} of {rows} in\n{outline}", run.steps);
        let outputs = stepped.unwrap_or_else(|it| panic!("no check says {it:?} {}", place()));
        let found = node
            .outputs
            .iter()
            .map(|&it| tick.value(InstanceId::ROOT, it).unwrap());
        assert_eq!(
            Vec::from_iter(found),
            Vec::from_iter(outputs.iter().map(value)),
            "{}",
            place()
        );
        tick.commit();
        lines.push(Vec::from_iter(outputs.iter().map(|it| it.to_f64().to_string())).join(" "));
        (run.steps, run.transitions) = (run.steps + 1, run.transitions + machine.taken().len());
    }
    run.outputs = lines.join(", ");
    run
}

#[track_caller]
pub fn gives(outline: &str, rows: &str, outputs: &str) {
    let run = run(outline, rows);
    assert_eq!((&*run.outputs, run.broken), (outputs, Vec::new()));
}

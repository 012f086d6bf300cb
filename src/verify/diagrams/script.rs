//! The MATLAB script that gives a run's inputs to Simulink, and compares its outputs with ours.

use std::fmt::{self, Display, Formatter};
use std::ops::Range;
use std::path::Path;

use itertools::Itertools;

use crate::held::Held;
use crate::load::Drawn;
use crate::options::Options;
use crate::simulink::types::{DataType, Datum, Element, Type};

/// At each tick, the scalars of the inputs and then of the outputs. An output is absent where it is not
/// modelled, or where a chart has stopped with an error.
pub type Rows = Held<Vec<Option<Datum>>>;

pub struct Script<'a> {
    pub drawn: &'a Drawn,
    pub path: &'a Path,
    pub options: &'a Options,
    pub rows: &'a Rows,
}

/// Its real-world value, or the underlying value of a member, as MATLAB reads it.
pub fn number(datum: &Datum) -> String {
    let text = match datum {
        Datum::Fixed(stored, fixed) if fixed.fraction == 0 => stored.to_string(),
        Datum::Single(real) => format!("{real:?}"),
        Datum::Enum(at, of) => of.members[*at].1.to_string(),
        other => format!("{:?}", other.to_f64()),
    };
    text.strip_suffix(".0")
        .unwrap_or(&text)
        .replace("inf", "Inf")
}

/// No character of the user's can end it.
fn quoted(text: &str) -> String {
    format!(
        "'{}'",
        text.replace('\'', "''").replace(char::is_control, " ")
    )
}

fn place(path: &Path) -> String {
    quoted(
        &std::path::absolute(path)
            .unwrap_or(path.to_owned())
            .to_string_lossy(),
    )
}

/// An array within a signal, with the way to it through buses, as `.position(2).x`.
struct Leaf<'a> {
    way: String,
    ty: &'a DataType,
    size: &'a [usize],
    columns: Range<usize>,
}

fn leaves<'a>(ty: &'a Type, way: String, next: &mut usize, all: &mut Vec<Leaf<'a>>) {
    match &ty.element {
        Element::Data(data) => {
            all.push(Leaf {
                way,
                ty: data,
                size: &ty.size,
                columns: *next..*next + ty.width(),
            });
            *next += ty.width();
        }
        Element::Bus(bus) => {
            for at in 1..=ty.width() {
                let index = if ty.width() > 1 {
                    format!("({at})")
                } else {
                    String::new()
                };
                for (name, field) in &bus.fields {
                    leaves(field, format!("{way}{index}.({})", quoted(name)), next, all);
                }
            }
        }
    }
}

impl Script<'_> {
    /// A row for each stretch of ticks: their number, and the elements.
    fn table(&self, leaf: &Leaf) -> String {
        let text = |row: &Vec<Option<Datum>>| {
            let mut cells = row[leaf.columns.clone()]
                .iter()
                .map(|it| it.as_ref().map_or("0".to_owned(), number));
            cells.join(" ")
        };
        let texts = self.rows.map(text);
        let rows = Vec::from_iter(
            texts
                .runs()
                .map(|(text, ticks)| format!("{} {text}", ticks.len())),
        );
        format!(
            "stretched([{}])",
            Vec::from_iter(rows.chunks(8).map(|it| it.join("; "))).join("\n    ")
        )
    }

    fn typed(&self, leaf: &Leaf) -> String {
        let table = self.table(leaf);
        match leaf.ty {
            DataType::Fixed(it) if it.fraction != 0 || !matches!(it.bits, 8 | 16 | 32 | 64) => {
                format!(
                    "fi({table}, {}, {}, {})",
                    u8::from(it.signed),
                    it.bits,
                    it.fraction
                )
            }
            DataType::Boolean => format!("logical({table})"),
            other => format!(
                "feval({}, {table})",
                quoted(other.to_string().trim_start_matches("Enum: "))
            ),
        }
    }

    fn model(&self, out: &mut Formatter) -> fmt::Result {
        let diagrams = &self.options.diagrams;
        writeln!(out, "addpath(fileparts({}));", place(self.path))?;
        for folder in &diagrams.folders {
            writeln!(out, "addpath(genpath({}), '-end');", place(folder))?;
        }
        writeln!(
            out,
            "lv_model = get_param(load_system({}), 'Name');",
            place(self.path)
        )?;
        for file in &diagrams.workspaces {
            match file.extension().and_then(|it| it.to_str()) {
                Some("m") => writeln!(out, "run({});", place(file))?,
                Some("mat") => writeln!(out, "load({});", place(file))?,
                _ => writeln!(
                    out,
                    "warning('Link the model to the dictionary %s.', {});",
                    place(file)
                )?,
            }
        }
        let path = Vec::from_iter(
            self.drawn
                .diagram
                .path
                .iter()
                .map(|it| it.replace('/', "//")),
        );
        if !path.is_empty() {
            writeln!(
                out,
                "lv_model = harness(lv_model, {});",
                quoted(&path.join("/"))
            )?;
        }
        writeln!(out, "lv_run = Simulink.SimulationInput(lv_model);")?;
        for (name, value) in &self.options.constants {
            writeln!(
                out,
                "lv_run = lv_run.setVariable({}, eval({}));",
                quoted(name),
                quoted(value)
            )?;
        }
        Ok(())
    }
}

impl Display for Script<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let typed = &self.drawn.typed;
        let period = typed.period.as_ref().map_or(1.0, |it| it.to_f64());
        writeln!(
            out,
            "% Written by lustre-verify. It repeats a run in Simulink, and compares the outputs."
        )?;
        self.model(out)?;
        writeln!(
            out,
            "\n% The inputs, as a data set that Simulink loads. Each row starts with its number of steps."
        )?;
        writeln!(
            out,
            "lv_period = {period:?};\nlv_time = (0:{})' * lv_period;",
            self.rows.len().saturating_sub(1)
        )?;
        writeln!(out, "lv_inputs = Simulink.SimulationData.Dataset;")?;
        let mut next = 0;
        for port in &typed.inputs {
            let mut all = Vec::new();
            leaves(&port.signal.ty, String::new(), &mut next, &mut all);
            writeln!(out, "clear lv_signal")?;
            for leaf in &all {
                writeln!(
                    out,
                    "lv_signal{} = series(lv_time, {:?}, {});",
                    leaf.way,
                    leaf.size,
                    self.typed(leaf)
                )?;
            }
            writeln!(
                out,
                "lv_inputs = lv_inputs.addElement(lv_signal, {});",
                quoted(&port.name)
            )?;
        }
        writeln!(
            out,
            "\nlv_out = simulated(lv_run, lv_inputs, lv_time, lv_period);\nlv_same = true;"
        )?;
        for (at, port) in typed.outputs.iter().enumerate() {
            let mut all = Vec::new();
            leaves(&port.signal.ty, String::new(), &mut next, &mut all);
            let is_known = |leaf: &&Leaf| {
                self.rows
                    .get(0)
                    .is_some_and(|it| it[leaf.columns.clone()].iter().all(Option::is_some))
            };
            for leaf in all.iter().filter(is_known) {
                let name = quoted(&format!("{}{}", port.name, leaf.way));
                let logged = format!("lv_out.yout{{{}}}.Values{}", at + 1, leaf.way);
                writeln!(
                    out,
                    "lv_same = agrees({name}, {logged}, lv_period, {}) && lv_same;",
                    self.typed(leaf)
                )?;
            }
        }
        out.write_str(include_str!("functions.m"))
    }
}

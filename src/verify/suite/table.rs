//! Writes a test as CSV: a column for each scalar, and a row for each stretch over which the inputs
//! hold still and the outputs hold still or count.

use std::rc::Rc;

use super::reading::Output;
use crate::model::types::Scalar;
use crate::program::VarId;
use crate::run::REPEAT;
use crate::value::{Number, Value, drift};
use crate::verify::simulate::Tolerance;
use crate::verify::task::Task;

/// A longer real is written as the nearest double, where the tolerance allows it.
const LONGEST_REAL: usize = 24;

/// Of a longer stretch of rows with the same inputs, so many at each end are written out.
pub const ROWS_AT_AN_END: usize = 48;

struct Row {
    ticks: usize,
    inputs: Rc<[Value]>,
    /// At the first tick, and at the last.
    outputs: Vec<(Output, Option<Value>)>,
}

#[derive(Default)]
pub struct Table(Vec<Row>);

impl Row {
    /// Whether the other row's ticks go on as this one's.
    fn goes_on_as(&self, next: &Self) -> bool {
        let (ticks, mut pairs) = (
            self.ticks + next.ticks,
            self.outputs.iter().zip(&next.outputs),
        );
        self.inputs == next.inputs
            && pairs.all(|pair| match pair {
                ((Output::Value(a), Some(b)), (Output::Value(c), Some(d))) => {
                    let line = || drift::ramp(a.number(), d.number(), ticks);
                    let meets = |line: Number| {
                        line.after(self.ticks - 1) == *b.number()
                            && line.after(self.ticks) == *c.number()
                    };
                    // It takes three values to make a count.
                    [b, c, d].iter().all(|&it| it == a) || ticks > 2 && line().is_some_and(meets)
                }
                ((Output::Off, _), (Output::Off, _))
                | ((Output::Undefined, _), (Output::Undefined, _)) => true,
                _ => false,
            })
    }
}

impl Table {
    pub fn rows(&self) -> usize {
        self.0.len()
    }

    /// `scalars` are the types of the outputs.
    pub fn push(
        &mut self,
        inputs: &Rc<[Value]>,
        outputs: &[Output],
        ticks: usize,
        scalars: &[Scalar],
    ) {
        let ends = |it: &Output| {
            (
                it.after(0).map_or(it.clone(), Output::Value),
                it.after(ticks - 1),
            )
        };
        let mut row = Row {
            ticks,
            inputs: inputs.clone(),
            outputs: outputs.iter().map(ends).collect(),
        };
        let can_count = |before: &Row, row: &Row| {
            let mut all = before.outputs.iter().zip(&row.outputs).zip(scalars);
            all.all(|((before, now), scalar)| scalar.is_number() || before.1 == now.1)
        };
        while let Some(before) = self
            .0
            .pop_if(|it| can_count(it, &row) && it.goes_on_as(&row))
        {
            row.ticks += before.ticks;
            (row.outputs.iter_mut().zip(before.outputs)).for_each(|(own, before)| own.0 = before.0);
        }
        self.0.push(row);
    }

    /// Where outputs keep changing under the same inputs, one row that does not compare them stands
    /// for the middle of the stretch. The rows of these ticks stay.
    pub fn abridge(&mut self, ticks: &[usize]) {
        let (mut end, mut is_kept) = (0, Vec::new());
        for stretch in self.0.chunk_by(|a, b| a.inputs == b.inputs) {
            for (at, row) in stretch.iter().enumerate() {
                let own = end..end + row.ticks;
                let is_near_an_end = at.min(stretch.len() - 1 - at) < ROWS_AT_AN_END;
                is_kept.push(is_near_an_end || ticks.iter().any(|it| own.contains(it)));
                end = own.end;
            }
        }
        let mut was_kept = true;
        for (row, is_kept) in std::mem::take(&mut self.0).into_iter().zip(is_kept) {
            match self.0.last_mut().filter(|_| !is_kept && !was_kept) {
                None => self.0.push(row),
                Some(middle) => {
                    middle.ticks += row.ticks;
                    for (own, next) in middle.outputs.iter_mut().zip(row.outputs) {
                        let values = [own.0.after(0), next.0.after(0), next.1];
                        if own.1.is_none() || values.iter().any(|it| *it != own.1) {
                            *own = (Output::Undefined, None);
                        }
                    }
                }
            }
            was_kept = is_kept;
        }
    }

    pub fn text(&self, task: &Task, outputs: &[VarId], tolerance: &Tolerance) -> String {
        let (root, enums) = (task.root_node(), &task.program.enums);
        let name = |&var: &VarId| root.vars[var].name.clone().unwrap_or_default();
        let show = |var: VarId, value: &Value| root.vars[var].domain.show(value, enums);
        let expected = |(&var, cell): (&VarId, &(Output, Option<Value>))| match cell {
            (Output::Value(first), Some(last)) if first != last => [first, last]
                .map(|it| root.vars[var].domain.scalar.show(it, enums))
                .join(".."),
            (Output::Value(value), _) => {
                let (exact, double) = (show(var, value), format!("{:?}", value.number().to_f64()));
                let is_long = root.vars[var].domain.scalar == Scalar::Real
                    && (exact.contains('/') || exact.len() > LONGEST_REAL);
                let is_near = || {
                    Number::parse(&double).is_some_and(|it| tolerance.allows(&it, value.number()))
                };
                if is_long && is_near() { double } else { exact }
            }
            (Output::Off, _) => String::new(),
            (Output::Undefined, _) => "*".to_owned(),
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        let header = Vec::from_iter(
            [REPEAT.to_owned()]
                .into_iter()
                .chain(root.inputs.iter().chain(outputs).map(name)),
        );
        let rows = self.0.iter().map(|row| {
            let inputs = root
                .inputs
                .iter()
                .zip(&*row.inputs)
                .map(|(&var, it)| show(var, it));
            let outputs = outputs.iter().zip(&row.outputs).map(expected);
            Vec::from_iter(
                [row.ticks.to_string()]
                    .into_iter()
                    .chain(inputs)
                    .chain(outputs),
            )
        });
        for row in [header].into_iter().chain(rows) {
            writer
                .write_record(row)
                .expect("rows of one width can be written to memory");
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }
}

//! Lays out a trace with ticks across, in as many blocks as the width needs.

use console::Color;

use super::look::{Look, padded, width};

const INDENT: usize = 4;
const GAP: usize = 2;
/// A longer label gets a line of its own.
const LABEL_COLUMN: usize = 28;
/// This many equal ticks in a row share a column.
const SHORTEST_RUN: usize = 4;

pub struct Row {
    pub label: String,
    /// One for each tick.
    pub cells: Vec<String>,
    pub kind: RowKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowKind {
    Heading,
    Values,
    /// Left out of the blocks in which it is blank.
    Marker,
}

/// One tick, or the first of a run of equal ticks.
struct Column {
    tick: usize,
    width: usize,
}

/// `mark` goes beneath the last tick.
pub fn draw(rows: &[Row], ticks: usize, mark: &str, look: Look) -> String {
    let mut heading = Row {
        label: "tick".to_owned(),
        cells: vec![String::new(); ticks],
        kind: RowKind::Heading,
    };
    let starts = runs(rows, ticks).into_iter().map(|(first, last)| {
        heading.cells[first] = match last - first {
            0 => first.to_string(),
            _ => format!("{first}-{last}"),
        };
        first
    });
    let starts: Vec<usize> = starts.collect();
    let beneath = |tick| {
        if tick + 1 == ticks {
            format!("^ {mark}")
        } else {
            String::new()
        }
    };
    let footing = Row {
        label: String::new(),
        cells: (0..ticks).map(beneath).collect(),
        kind: RowKind::Marker,
    };
    let rows: Vec<&Row> = [&heading]
        .into_iter()
        .chain(rows)
        .chain([&footing])
        .collect();

    let labels = rows.iter().map(|row| width(&row.label));
    let label_width = labels.filter(|w| *w <= LABEL_COLUMN).max().unwrap_or(0);
    let room = look
        .width
        .saturating_sub(INDENT + label_width)
        .max(GAP + 10);
    let columns = starts.into_iter().map(|tick| {
        let widest = rows.iter().map(|row| width(row.cell(tick))).max();
        let width = widest.unwrap_or(1).min(room - GAP);
        Column { tick, width }
    });
    let draw_block = |block: &Vec<Column>| -> String {
        let lines = rows.iter().map(|row| row.draw(block, label_width, look));
        lines.collect()
    };
    let blocks: Vec<String> = blocks(columns, room).iter().map(draw_block).collect();
    blocks.join("\n")
}

/// The first and last tick of each column. The deciding tick always stands alone.
fn runs(rows: &[Row], ticks: usize) -> Vec<(usize, usize)> {
    let mut runs = Vec::new();
    let mut first = 0;
    while first < ticks {
        let repeats = |&tick: &usize| rows.iter().all(|row| row.cell(tick) == row.cell(first));
        let length = (first..ticks - 1).take_while(repeats).count();
        let last = if length >= SHORTEST_RUN {
            first + length - 1
        } else {
            first
        };
        runs.push((first, last));
        first = last + 1;
    }
    runs
}

fn blocks(columns: impl Iterator<Item = Column>, room: usize) -> Vec<Vec<Column>> {
    let mut blocks: Vec<Vec<Column>> = Vec::new();
    let mut used = 0;
    for column in columns {
        used += GAP + column.width;
        match blocks.last_mut() {
            Some(block) if used <= room => block.push(column),
            _ => {
                used = GAP + column.width;
                blocks.push(vec![column]);
            }
        }
    }
    blocks
}

impl Row {
    fn cell(&self, tick: usize) -> &str {
        self.cells.get(tick).map_or("", String::as_str)
    }

    /// A value wider than its column goes on in further lines.
    fn draw(&self, block: &[Column], label_width: usize, look: Look) -> String {
        let pieces: Vec<Vec<String>> = (block.iter())
            .map(|column| {
                let letters: Vec<char> = self.cell(column.tick).chars().collect();
                letters
                    .chunks(column.width)
                    .map(String::from_iter)
                    .collect()
            })
            .collect();
        let height = pieces.iter().map(Vec::len).max().unwrap_or(0);
        let mut out = String::new();
        let mut label = self.label.as_str();
        if width(label) > label_width {
            out += &format!("{:INDENT$}{label}\n", "");
            label = "";
        }
        for line in 0..height {
            let mut text = padded(if line == 0 { label } else { "" }, label_width);
            for (column, pieces) in block.iter().zip(&pieces) {
                let piece = pieces.get(line).map_or("", String::as_str);
                text += &format!("{:GAP$}{}", "", padded(piece, column.width));
            }
            let text = match self.kind {
                RowKind::Heading => look.dim(text.trim_end()),
                RowKind::Values => text.trim_end().to_owned(),
                RowKind::Marker => look.paint(Color::Red, text.trim_end()),
            };
            out += &format!("{:INDENT$}{text}\n", "");
        }
        out
    }
}

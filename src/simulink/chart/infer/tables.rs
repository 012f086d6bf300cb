//! Truth tables: all the conditions are evaluated, and the first decision that they match acts.

use super::typer::{Typed, Typer};
use crate::simulink::chart::labels::{self, Label, Language};
use crate::simulink::chart::typed::{Decision, Statement};
use crate::simulink::diagram::StateId;

/// The label of a cell that starts with `NAME:`, and the offset of what follows it.
fn labelled(cell: &str) -> (&str, usize) {
    let name = labels::name(cell);
    let rest = cell.trim_start()[name.len()..].trim_start();
    match rest
        .strip_prefix(':')
        .filter(|it| !it.starts_with('=') && !name.is_empty())
    {
        Some(rest) => (name, cell.len() - rest.len()),
        None => ("", 0),
    }
}

fn cell(row: &[String], at: usize) -> &str {
    row.get(at).map_or("", |it| it)
}

impl Typer<'_> {
    fn open_cell(&mut self, text: &str) -> (Label, std::ops::Range<usize>) {
        (self.frame.text, self.at) = (text.into(), 0);
        (
            Label::new(text, self.frame.language),
            labelled(text).1..text.len(),
        )
    }

    fn table_action(&mut self, text: &str) -> Typed {
        let (label, code) = self.open_cell(text);
        let statements = label.statements(code).map_err(|it| self.refusal(it))?;
        self.statements(&statements)
    }

    pub fn truth_table(&mut self, id: StateId) -> Typed {
        let state = &self.saved.states[id];
        let table = state.truth_table.as_ref();
        let Some((table, (chosen, conditions))) =
            table.and_then(|it| Some((it, it.conditions.split_last()?)))
        else {
            return self.invalid("the truth table is empty");
        };
        if state.parameters.is_on("truthTable.useEML") || state.parameters.is_on("eml.isEML") {
            self.frame.language = Language::Matlab;
        }
        let actions = Vec::from_iter(table.actions.iter().map(|it| cell(it, 1)));
        let named = |name: &str| actions.iter().copied().find(|it| labelled(it).0 == name);
        named("INIT").map_or(Ok(()), |it| self.table_action(it))?;
        let mut tests = Vec::new();
        for row in conditions {
            let (label, code) = self.open_cell(cell(row, 1));
            let Some(condition) = label.expression(code).map_err(|it| self.refusal(it))? else {
                return self.invalid("a condition of the truth table is empty");
            };
            let holds = self.condition(&condition)?;
            tests.push(self.copy(holds));
        }
        let mut decisions = Vec::new();
        for (column, names) in chosen.iter().enumerate().skip(2) {
            let mut outcomes = Vec::new();
            self.frame.text = "".into();
            for (row, &test) in conditions.iter().zip(&tests) {
                match cell(row, column).trim() {
                    "T" | "t" | "Y" | "y" => outcomes.push(test),
                    "F" | "f" | "N" | "n" => outcomes.push(self.not(test)),
                    "-" => {}
                    other => {
                        return self
                            .invalid(format!("an outcome is `T`, `F` or `-`, not `{other}`"));
                    }
                }
            }
            let names = names
                .split([',', ';', ' ', '\n', '\t'])
                .filter(|it| !it.is_empty());
            let (block, ()) = self.branch(|this| {
                names.into_iter().try_for_each(|name| {
                    let numbered = name
                        .parse()
                        .ok()
                        .and_then(|it: usize| actions.get(it.checked_sub(1)?));
                    match numbered.copied().or(named(name)) {
                        Some(action) => this.table_action(action),
                        None => this.invalid(format!("the truth table has no action `{name}`")),
                    }
                })
            })?;
            let written = Some((state.origin, format!("decision {}", column - 1)));
            decisions.push((
                Decision {
                    holds: self.all(&outcomes),
                    written,
                },
                block,
            ));
        }
        let chain = |rest, (decision, block)| vec![Statement::If(decision, block, rest)];
        self.block
            .extend(decisions.into_iter().rfold(Vec::new(), chain));
        named("FINAL").map_or(Ok(()), |it| self.table_action(it))
    }
}

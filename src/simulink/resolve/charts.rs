//! A chart's parts, from their records.

use rustc_hash::{FxHashMap, FxHashSet};

use super::resolver::Resolver;
use super::subcharts;
use crate::simulink::diagram::{
    Chart, Contents, Data, End, Event, Junction, Owner, Parameters, State, StateKind, System,
    Transition, TruthTable,
};
use crate::simulink::matlab::{Scope, Value};
use crate::simulink::read::saved::plain_name;
use crate::simulink::read::{Record, numbers};
use crate::simulink::refusal::Refusal;
use crate::syntax::{ElementKind, Span, shortened};

/// With the names of nested properties joined by dots.
fn parameters(record: &Record) -> Parameters {
    let (mut all, mut pending) = (Parameters::default(), vec![(String::new(), record)]);
    while let Some((prefix, record)) = pending.pop() {
        all.0.extend(
            record
                .properties
                .iter()
                .map(|(name, text)| (format!("{prefix}{name}"), text.clone())),
        );
        let parts = record
            .children
            .iter()
            .filter(|it| it.tag != "Children" && record.tag != "machine");
        pending.extend(parts.map(|it| (format!("{prefix}{}.", it.tag), it)));
    }
    all
}

fn children(record: &Record) -> impl DoubleEndedIterator<Item = &Record> {
    record
        .child("Children")
        .into_iter()
        .flat_map(|it| &it.children)
}

/// What transitions call it.
fn key(record: &Record) -> Option<&str> {
    record.property("id").or(record.property("SSID"))
}

fn table(saved: &Record, name: &str) -> Option<Vec<Vec<String>>> {
    let (rows, cells) = match saved.children.iter().find(|it| it.get("PropName") == name) {
        Some(array) => (
            *numbers(array.get("Dimension")).first()? as usize,
            array.cells(),
        ),
        None => match Scope::default().evaluate(saved.property(name)?).ok()? {
            Value::Cells(size, cells) => (
                size[0],
                cells
                    .iter()
                    .map(|it| it.as_text().unwrap_or_default().to_owned())
                    .collect(),
            ),
            _ => return None,
        },
    };
    let row = |at| cells.iter().skip(at).step_by(rows).cloned().collect();
    (rows <= cells.len()).then(|| (0..rows).map(row).collect())
}

/// Where a part is drawn.
#[derive(Clone)]
struct Within {
    parent: Owner,
    viewer: Owner,
    path: Vec<String>,
}

impl Resolver<'_> {
    pub fn chart(&mut self, saved: &Record, ports: System, origin: Span) -> Contents {
        let before = self.refusals.len();
        let mut chart = Chart {
            parameters: parameters(saved),
            ..Chart::default()
        };
        let top = Within {
            parent: None,
            viewer: None,
            path: self.path.clone(),
        };
        let shared = saved
            .all("machine")
            .flat_map(|it| &it.children)
            .filter(|it| matches!(&*it.tag, "data" | "event"));
        let mut pending = Vec::from_iter(
            shared
                .clone()
                .chain(children(saved))
                .map(|it| (it, top.clone())),
        );
        pending.reverse();
        if let Some(global) = shared
            .into_iter()
            .find(|it| !matches!(it.get("scope"), "CONSTANT_DATA" | "PARAMETER_DATA"))
        {
            let message = format!(
                "`{}` belongs to the Stateflow machine, which is not supported",
                global.get("name")
            );
            self.unsupported(origin, message, "make it a port or a data store");
        }
        let (mut ends, mut commented, mut transitions) =
            (FxHashMap::default(), FxHashSet::default(), Vec::new());
        while let Some((record, within)) = pending.pop() {
            let (parameters, parent, viewer) = (parameters(record), within.parent, within.viewer);
            let label = record.get("labelString").to_owned();
            let position = numbers(record.get("position"));
            if ["isNoteBox", "comment.xplicit", "comment.implicit"]
                .iter()
                .any(|it| parameters.is_on(it))
            {
                commented.extend(
                    record
                        .descendants()
                        .filter(|it| matches!(&*it.tag, "state" | "junction"))
                        .filter_map(key),
                );
                continue;
            }
            let kind = match (&*record.tag, record.get("type")) {
                ("state", "OR_STATE" | "") => StateKind::Exclusive,
                ("state", "AND_STATE") => StateKind::Parallel,
                ("state", "FUNC_STATE") => StateKind::Function,
                ("state", "GROUP_STATE") => StateKind::Box,
                ("junction", kind @ ("CONNECTIVE_JUNCTION" | "HISTORY_JUNCTION" | "")) => {
                    let origin = self.origin(
                        ElementKind::State,
                        [&within.path[..], &["junction".to_owned()]].concat(),
                    );
                    let (is_history, position) = (
                        kind == "HISTORY_JUNCTION",
                        position.try_into().unwrap_or_default(),
                    );
                    let id = chart.junctions.push(Junction {
                        parent,
                        is_history,
                        origin,
                        position,
                        viewer,
                    });
                    ends.insert(key(record), (End::Junction(id), "junction".to_owned()));
                    continue;
                }
                // The pieces in which one that crosses the border of a subchart is drawn.
                ("transition", "SUB") => continue,
                ("transition", _) => {
                    transitions.push((record, parameters, within));
                    continue;
                }
                ("data", _) => {
                    chart.data.push(Data {
                        parent,
                        outlasts_parent: false,
                        name: record.get("name").to_owned(),
                        parameters,
                    });
                    continue;
                }
                ("event", _) => {
                    chart.events.push(Event {
                        parent,
                        name: record.get("name").to_owned(),
                        parameters,
                    });
                    continue;
                }
                (tag, kind) => {
                    let message = format!(
                        "the chart has a {}, which is not supported",
                        format!("{tag} {kind}").trim()
                    );
                    let help = "draw it with states, junctions and transitions";
                    self.unsupported(origin, message, help);
                    continue;
                }
            };
            let name = kind.name_in(&label).to_owned();
            let path = [&within.path[..], std::slice::from_ref(&name)].concat();
            let truth_table = record.child("truthTable").and_then(|it| {
                Some(TruthTable {
                    conditions: table(it, "predicateArray")?,
                    actions: table(it, "actionArray")?,
                })
            });
            let id = chart.states.push(State {
                parent,
                kind,
                label,
                origin: self.origin(ElementKind::State, path.clone()),
                parameters,
                position: position.try_into().unwrap_or_default(),
                viewer,
                truth_table,
                imports: None,
            });
            ends.insert(key(record), (End::State(id), name));
            let viewer = if record.get("superState") == "SUBCHART" {
                Some(id)
            } else {
                viewer
            };
            let inside = Within {
                parent: Some(id),
                viewer,
                path,
            };
            pending.extend(children(record).rev().map(|it| (it, inside.clone())));
        }
        for (
            record,
            parameters,
            Within {
                parent,
                viewer,
                mut path,
            },
        ) in transitions
        {
            let [from, to] = ["src", "dst"].map(|it| record.child(it).and_then(key));
            if [from, to].iter().flatten().any(|it| commented.contains(it)) {
                continue;
            }
            let (source, target, label) = (
                from.and(ends.get(&from)),
                to.and(ends.get(&to)),
                record.get("labelString"),
            );
            let [first, last] = [source, target].map(|it| it.map_or("", |it| &it.1));
            path.push(
                format!("{first} -> {last} {}", shortened(label, 40))
                    .trim()
                    .to_owned(),
            );
            let origin = self.origin(ElementKind::Transition, path);
            match target.filter(|_| source.is_some() == from.is_some()) {
                Some(&(to, _)) => {
                    let (from, label) = (source.map(|it| it.0), label.to_owned());
                    chart.transitions.push(Transition {
                        parent,
                        from,
                        to,
                        label,
                        origin,
                        parameters,
                        viewer,
                    });
                }
                None => self.refusals.push(Refusal::invalid(
                    origin,
                    "this transition has a loose end",
                    "join it, or remove it",
                )),
            }
        }
        for id in Vec::from_iter(chart.states.ids()) {
            let State {
                parameters, origin, ..
            } = &chart.states[id];
            if !parameters.is_on("simulink.isComponent") {
                continue;
            }
            let (origin, name) = (
                *origin,
                parameters.get("simulink.blockName").map(plain_name),
            );
            let block = ports
                .blocks
                .values()
                .find(|it| Some(&it.name) == name.as_ref());
            let joined = match block.map(|it| &it.contents) {
                Some(Contents::Chart { chart: inner, .. }) => {
                    subcharts::join(&mut chart, id, inner)
                }
                _ => Err("has no contents that can be read".to_owned()),
            };
            if let Err(it) = joined {
                let help = "map its data by the same names, or make it an ordinary subchart";
                self.unsupported(origin, format!("this atomic subchart {it}"), help);
            }
        }
        match self.refusals.len() == before {
            true => Contents::Chart {
                chart: Box::new(chart),
                ports,
            },
            false => Contents::Refused,
        }
    }
}

//! Keeps a simulated run, for the page and for waveforms.

use super::monitor::Monitor;
use crate::outcome::signal::{Cell, Signal};
use crate::outcome::{FileReport, Finding, Log};
use crate::program::CheckKind;
use crate::run::{InstanceId, Tick};
use crate::syntax::Sources;
use crate::verify::task::charts::{charts, texts};
use crate::verify::task::{CheckSite, Task};
use crate::verify::watch::{Row, Watch};

pub struct Recorder<'r> {
    watch: Watch<'r>,
    verdicts: Vec<(CheckSite, Signal)>,
}

impl<'r> Recorder<'r> {
    pub fn new(watch: Watch<'r>, monitor: &Monitor) -> Self {
        let verdicts = monitor.judged.iter().map(|&it| (it, Signal::default()));
        let verdicts = verdicts.collect();
        Self { watch, verdicts }
    }

    pub fn read(&mut self, tick: &mut Tick) {
        self.watch.read(tick);
        for ((at, check), values) in &mut self.verdicts {
            values.push(tick.check(*at, *check).map_or(Cell::Off, Cell::Bool), 1);
        }
    }

    pub fn finish(self, task: &Task, monitor: &Monitor, sources: &Sources) -> Log {
        let mut trace = self.watch.finish(sources);
        trace.internal = trace
            .streams
            .split_off(Row::of(task, InstanceId::ROOT).count());
        trace.relevant = trace.streams.keys().cloned().collect();
        let inputs = task.root_node().input_streams();
        trace.inputs = inputs.map(|it| it.name.clone()).collect();
        for (site, values) in self.verdicts {
            (trace.streams.entry(task.name_of(site))).or_insert(values.into());
        }
        let is_goal = |site: &CheckSite| task.check(*site).kind == CheckKind::Reachable;
        let finding = |&site: &CheckSite| Finding {
            name: task.name_of(site),
            location: sources.locate(task.check(site).span),
            tick: monitor.broken.get(&site).map(|when| when.first),
            reached: is_goal(&site),
        };
        let reached = monitor.broken.keys().filter(|it| is_goal(it));
        Log {
            node: task.name.clone(),
            report: FileReport {
                charts: charts(task, sources),
                sources: texts(sources),
                ..FileReport::default()
            },
            trace,
            findings: monitor.judged.iter().chain(reached).map(finding).collect(),
        }
    }
}

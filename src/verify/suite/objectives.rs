//! The objectives beneath a root, and where in its instances each can be met.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::criteria;
use super::design::{Design, Part};
use super::events::{Description, Event, Events};
use crate::arena::Id;
use crate::load;
use crate::model::requirement::Demand;
use crate::model::{Clock, ExprId, Model, NodeId, ScopeId, VarId, Writer};
use crate::outcome::Criterion;
use crate::program::Program;
use crate::run::{InstanceId, Instances};
use crate::syntax::{Diagnostic, Sources};
use crate::verify::task::constraint::{Author, Constraint};
use crate::verify::task::{CheckSite, Task};

/// An event in one instance.
pub struct Site {
    pub objective: usize,
    pub instance: InstanceId,
    pub event: Arc<Event>,
    /// The group of the scope that must have run before.
    pub after: Option<usize>,
}

/// The sites that have the same ticks.
pub type Group = ((InstanceId, ScopeId, Clock), Vec<usize>);

pub struct Objectives {
    /// Its program has the events.
    pub task: Task,
    pub model: Arc<Model>,
    /// In the order of the source, with unique names.
    pub all: Vec<Description>,
    pub sites: Vec<Site>,
    pub groups: Vec<Group>,
    /// The sites that need a state to have run before.
    pub second_entries: Vec<usize>,
    /// For each comparison, its left side less its right.
    pub gaps: Vec<(InstanceId, ExprId)>,
    /// What every tick of a test must meet.
    pub assumed: Vec<Constraint>,
    /// True while a requirement waits for its response; and whether a log is undecided if it ends so.
    pub waits: Vec<(InstanceId, VarId, bool)>,
}

#[derive(Default)]
struct Found {
    events: Vec<(Description, Arc<Event>)>,
    gaps: Vec<ExprId>,
}

impl Objectives {
    pub fn of(program: &Program, root: NodeId, sources: &Sources) -> Result<Self, Diagnostic> {
        let (mut model, instances) = (
            Model::clone(&program.typed()),
            Instances::new(program, root),
        );
        let mut designs: FxHashMap<NodeId, Design> = FxHashMap::default();
        let mut is_design: Vec<bool> = Vec::new();
        for (_, instance) in instances.iter() {
            (designs.entry(instance.node))
                .or_insert_with(|| Design::of(&model.nodes[instance.node]));
            is_design.push(instance.parent.is_none_or(|(caller, call)| {
                is_design[caller.index()] && designs[&instances[caller].node].has(Part::Call(call))
            }));
        }
        let in_design = instances.iter().filter(|it| is_design[it.0.index()]);
        let in_design: FxHashSet<NodeId> = in_design.map(|it| it.1.node).collect();
        let mut found: FxHashMap<NodeId, Found> = FxHashMap::default();
        for (&node, design) in &designs {
            let mut events = Events {
                out: Writer::new(&mut model.nodes[node], &model.enums),
                node,
                sources,
                all: Vec::new(),
                gaps: Vec::new(),
            };
            if in_design.contains(&node) {
                criteria::of_design(&mut events, design);
            }
            criteria::of_claims(&mut events);
            let own = found.entry(node).or_default();
            own.events
                .extend(events.all.into_iter().map(|it| (it.0, it.1.into())));
            own.gaps = events.gaps;
        }
        let model = Arc::new(model);
        let task = Task::plain(
            &Arc::new(load::lower_again(&model, program, sources)?),
            root,
        );

        let (mut places, mut gaps) = (IndexMap::<_, Vec<_>>::new(), Vec::new());
        for (id, instance) in instances.iter() {
            let (own, is_design) = (&found[&instance.node], is_design[id.index()]);
            for (description, event) in own
                .events
                .iter()
                .filter(|it| is_design || it.1.check.is_some())
            {
                places
                    .entry(description)
                    .or_default()
                    .push((id, event.clone()));
            }
            gaps.extend(own.gaps.iter().filter(|_| is_design).map(|&it| (id, it)));
        }
        places.sort_by(|a, _, b, _| (a.span.file, a.span.start).cmp(&(b.span.file, b.span.start)));
        let (mut sites, mut groups) = (Vec::new(), IndexMap::<_, Vec<_>>::new());
        for (objective, own) in places.values().enumerate() {
            for (instance, event) in own.iter().cloned() {
                groups
                    .entry((instance, event.scope, event.clock))
                    .or_default()
                    .push(sites.len());
                let after = event.after.map(|scope| {
                    let group = groups.entry((instance, scope, Clock::Base));
                    let position = group.index();
                    group.or_default();
                    position
                });
                sites.push(Site {
                    objective,
                    instance,
                    event,
                    after,
                });
            }
        }
        Ok(Self {
            all: with_unique_names(places.into_keys().cloned()),
            second_entries: (0..sites.len())
                .filter(|&it| sites[it].after.is_some())
                .collect(),
            sites,
            groups: groups.into_iter().collect(),
            gaps,
            assumed: assumed(&task),
            waits: waits(&task),
            task,
            model,
        })
    }

    pub fn sites_of(&self, objective: usize) -> &[Site] {
        let start = self.sites.partition_point(|it| it.objective < objective);
        &self.sites[start..self.sites.partition_point(|it| it.objective <= objective)]
    }

    pub fn is(&self, objective: usize, criterion: Criterion) -> bool {
        self.all[objective].criterion == Some(criterion)
    }
}

fn with_unique_names(all: impl Iterator<Item = Description>) -> Vec<Description> {
    let mut counts: FxHashMap<_, usize> = FxHashMap::default();
    let numbered = |mut it: Description| {
        let count = counts
            .entry((it.criterion.is_some(), it.name.clone()))
            .or_default();
        *count += 1;
        it.name.extend((*count > 1).then(|| format!(" ({count})")));
        it
    };
    all.map(numbered).collect()
}

fn assumed(task: &Task) -> Vec<Constraint> {
    let author = Author::User;
    let ranges = task.input_ranges().map(|site| Constraint { site, author });
    task.constraints.iter().copied().chain(ranges).collect()
}

fn waits(task: &Task) -> Vec<(InstanceId, VarId, bool)> {
    let wait = |site: CheckSite| {
        let requirement = task.requirement(site)?;
        match requirement.monitor.demand {
            Demand::Deadline { waiting, .. } => Some((site.0, waiting, false)),
            _ => Some((site.0, requirement.open()?, true)),
        }
    };
    task.goals
        .iter()
        .filter_map(|it| wait(it.checks[0]))
        .collect()
}

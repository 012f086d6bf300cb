//! From a model's files to its diagram: links are followed, masks evaluated and variants chosen.

mod charts;
mod links;
mod masks;
mod resolver;
mod settings;
mod subcharts;
mod variants;
mod wiring;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use self::resolver::{Expanded, Place, Resolver};
use self::wiring::Wiring;
use super::diagram::{Block, BlockId, Contents, Diagram, Line, System};
use super::project::{Project, extension};
use super::read::Unreadable;
use super::read::saved::{SavedBlock, SavedSystem, split_path};
use super::refusal::Refusal;
use crate::syntax::{Diagnostic, ElementKind, FileReader, RegularFiles, Sources, Span, nearest};

/// Subsystems within one another, through all links.
const DEPTH: usize = 100;
/// Blocks in a diagram, with each copy of a link.
const BLOCKS: usize = 500_000;

/// What is given beside a model's file.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// The path of the subsystem or chart that is the root.
    pub root: Option<String>,
    pub workspaces: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
    /// Variables with the values that they take, as MATLAB expressions.
    pub values: IndexMap<String, String>,
}

pub struct Opened {
    pub diagram: Diagram,
    pub refusals: Vec<Refusal>,
    /// The names among [`Request::values`] that the model does not mention.
    pub idle_values: Vec<String>,
}

pub fn is_diagram(path: &Path) -> bool {
    matches!(&*extension(path), "slx" | "mdl")
}

/// The files that [`open`] reads, each with its digest.
pub fn files(path: &Path, request: &Request) -> Vec<(PathBuf, String)> {
    let mut project = Project::new(path, &request.folders, &RegularFiles);
    // Whatever stops it is reported by the run itself.
    let _ = project
        .open(path)
        .and_then(|_| project.workspaces(&request.workspaces, &request.values));
    project.digests.into_iter().collect()
}

/// For each of [`Request::values`] that a workspace defines, what it would be without it.
pub fn unset_values(
    path: &Path,
    reader: &dyn FileReader,
    request: &Request,
) -> Vec<(String, String)> {
    let mut project = Project::new(path, &request.folders, reader);
    let workspaces = project
        .open(path)
        .and_then(|_| project.workspaces(&request.workspaces, &IndexMap::new()));
    let scopes = workspaces.map(|it| it.scopes).unwrap_or_default();
    let unset = |name: &String| {
        let values = scopes.values().filter_map(|it| it.evaluate(name).ok());
        let values = BTreeSet::from_iter(values.map(|it| format!("{it:?}")));
        (!values.is_empty()).then(|| (name.clone(), String::from_iter(values)))
    };
    request.values.keys().filter_map(unset).collect()
}

/// `Err` if there is no diagram at all.
pub fn open(
    path: &Path,
    reader: &dyn FileReader,
    request: &Request,
    sources: &mut Sources,
) -> Result<Opened, Box<Diagnostic>> {
    let mut project = Project::new(path, &request.folders, reader);
    let read = project.open(path).and_then(|top| {
        Ok((
            top,
            project.workspaces(&request.workspaces, &request.values)?,
        ))
    });
    (sources.digests).extend(
        project
            .digests
            .iter()
            .map(|(path, it)| (reader.name(path), it.clone())),
    );
    let (top, workspaces) =
        read.map_err(|it: Unreadable| Diagnostic::error(it.code, it.message))?;
    let (name, scope) = workspaces
        .scopes
        .first()
        .map(|it| (it.0.clone(), it.1.clone()))
        .unwrap_or_default();
    let mut resolver = Resolver {
        project: &project,
        workspaces: &workspaces,
        file: sources.add(reader.name(path), String::new()),
        sources,
        path: Vec::new(),
        blocks: 0,
        refusals: Vec::new(),
    };
    let place = Place {
        scope: scope.clone(),
        file: &name,
        instance: None,
    };
    let mut focus = request.root.as_deref().map(split_path).unwrap_or_default();
    if focus
        .first()
        .is_some_and(|it| *it == name && top.top.child(it).is_none())
    {
        focus.remove(0);
    }
    let model = SavedBlock {
        name: name.clone(),
        ..top.top.clone()
    };
    let root = resolver.root(&model, &place, &focus)?;
    for (callback, statement) in &workspaces.edits {
        let message = format!("{callback} changes blocks or their data, with `{statement}`");
        let help = "save the model with those changes made, and without the statement";
        resolver.unsupported(root.origin, message, help);
    }
    let settings = settings::of(&top, &scope).unwrap_or_else(|message| {
        let help =
            "name its dictionary's folder with `--path`, or save the configuration in the model";
        resolver.unsupported(root.origin, message, help);
        top.parameters.clone()
    });
    let refusals = std::mem::take(&mut resolver.refusals);
    let whole = (!focus.is_empty() && !top.is_library).then(|| resolver.root(&model, &place, &[]));
    Ok(Opened {
        diagram: Diagram {
            name: request.root.clone().unwrap_or(name.clone()),
            path: focus,
            whole: whole.transpose()?,
            root,
            settings,
            scope,
        },
        refusals,
        idle_values: workspaces.idle,
    })
}

impl<'a> Resolver<'a> {
    /// Only the blocks on the way to the root are looked at.
    fn root(
        &mut self,
        block: &SavedBlock,
        place: &Place<'a>,
        focus: &[String],
    ) -> Result<Block, Box<Diagnostic>> {
        let origin = self.origin(ElementKind::Block, vec![block.name.clone()]);
        let [name, rest @ ..] = focus else {
            return Ok(self.block(block, place, origin));
        };
        let expanded = self.expand(block, place, origin);
        let (block, place) =
            expanded.map_err(|it| crate::syntax::Problem::from(it).locate(self.sources))?;
        let is_system = |it: &&SavedBlock| {
            it.system.is_some() || matches!(&*it.kind, "SubSystem" | "Reference" | "ModelReference")
        };
        let Some(child) = block.child(name).filter(is_system) else {
            let blocks = block.system.iter().flat_map(|it| &it.blocks);
            let names = Vec::from_iter(blocks.filter(is_system).map(|it| &*it.name));
            let help = match nearest(name, names.iter().copied()) {
                Some(near) => format!("did you mean `{near}`?"),
                None if names.is_empty() => "it has no subsystems".to_owned(),
                None => format!("it has `{}`", names[..names.len().min(20)].join("`, `")),
            };
            let message = format!("`{}` has no subsystem or chart `{name}`", block.name);
            return Err(Diagnostic::error("unknown-node", message)
                .with_help(help)
                .into());
        };
        self.root(child, &place, rest)
    }

    fn expand<'b>(
        &self,
        saved: &'b SavedBlock,
        place: &Place<'a>,
        origin: Span,
    ) -> Result<Expanded<'a, 'b>, Refusal> {
        if let Some(what) = saved.unsupported {
            let help = "choose a subsystem without them, with `--node`";
            return Err(Refusal::unsupported(
                origin,
                format!("{what} are not supported"),
                help,
            ));
        }
        let (mut block, mut place, is_as_saved) = self.follow_links(saved, place, origin)?;
        masks::apply(&mut block, &mut place.scope, is_as_saved, origin)?;
        self.follow_model(&mut block, &mut place, origin)?;
        variants::choose(&mut block, &place.scope, origin)?;
        Ok((block, place))
    }

    fn block(&mut self, saved: &SavedBlock, place: &Place<'a>, origin: Span) -> Block {
        let mut block = Block {
            kind: saved.kind.clone(),
            name: saved.name.clone(),
            origin,
            parameters: Default::default(),
            scope: place.scope.clone(),
            mask: None,
            contents: Contents::Refused,
            ports: saved.ports,
            signal_names: saved.signal_names.clone(),
            resolved_outputs: saved.resolved_outputs.clone(),
            layout: saved.layout,
        };
        let expanded = match self.blocks {
            _ if self.path.len() > DEPTH => {
                self.blocks = BLOCKS + 1;
                let what = "the subsystems hold themselves, or are nested too deeply";
                Err(Refusal::limit(origin, what, DEPTH))
            }
            BLOCKS => Err(Refusal::limit(
                origin,
                "the diagram has too many blocks",
                BLOCKS,
            )),
            _ => self.expand(saved, place, origin),
        };
        self.blocks += 1;
        let Ok((saved, place)) = expanded.map_err(|it| self.refusals.push(it)) else {
            return block;
        };
        let mut system = saved.system.as_ref().map(|it| {
            stacker::maybe_grow(256 << 10, 2 << 20, || {
                self.system(it, &place, saved.chart.is_some())
            })
        });
        if let Some(system) = system.as_mut().filter(|_| saved.is_joined_by_names) {
            self.refusals.extend(variants::join(system).err());
        }
        block.contents = match (&saved.chart, system) {
            (Some(chart), ports) => self.chart(chart, ports.unwrap_or_default(), origin),
            (None, _) if !matches!(saved.get("SFBlockType"), "" | "NONE") => {
                let message = format!(
                    "the file lacks the contents of this `{}`",
                    saved.get("SFBlockType")
                );
                self.unsupported(origin, message, "save the model again");
                Contents::Refused
            }
            (None, Some(system)) => Contents::System(system),
            (None, None) => Contents::None,
        };
        block.mask = saved.mask.as_ref().map(masks::dialog);
        block.parameters = saved.parameters.clone();
        for name in ["Commented", "VariantControl"] {
            block.parameters.0.shift_remove(name);
        }
        for (name, cells) in &saved.lists {
            let quoted = Vec::from_iter(
                cells
                    .iter()
                    .map(|it| format!("'{}'", it.replace('\'', "''"))),
            );
            block
                .parameters
                .set(name, format!("{{{}}}", quoted.join(",")));
        }
        // Even a global tag stays within its model.
        if let (Some(tag), Some(instance)) = (saved.parameters.get("GotoTag"), &place.instance) {
            block
                .parameters
                .set("GotoTag", format!("{tag} in {instance}"));
        }
        (block.kind, block.scope) = (saved.kind.clone(), place.scope);
        block
    }

    /// What is within a chart's block is made by Stateflow, all but its ports and functions.
    fn system(&mut self, saved: &SavedSystem, place: &Place<'a>, is_chart: bool) -> System {
        let mut system = System::default();
        let mut wiring = Wiring::of(saved);
        for (at, block) in saved
            .blocks
            .iter()
            .enumerate()
            .filter(|it| it.1.kind == "VariantSource")
        {
            if block.get("Commented") != "on"
                && let Ok(active) = variants::active_input(block, &place.scope)
            {
                wiring.select(BlockId(at as u32), active);
            }
        }
        let mut ids = FxHashMap::default();
        for (at, block) in saved.blocks.iter().enumerate() {
            let is_made = is_chart
                && matches!(
                    &*block.kind,
                    "S-Function" | "Demux" | "Terminator" | "Ground"
                );
            if is_made || wiring.absent.contains(&BlockId(at as u32)) || self.blocks > BLOCKS {
                continue;
            }
            self.path.push(block.name.clone());
            let origin = self.origin(ElementKind::Block, self.path.clone());
            let own = system.blocks.push(self.block(block, place, origin));
            ids.insert(BlockId(at as u32), own);
            self.path.pop();
        }
        let mut driven = FxHashSet::default();
        for line in &saved.lines {
            let from = wiring
                .source(line.from)
                .and_then(|it| Some((*ids.get(&it.0)?, it.1)));
            let (Some(from), Some(&target)) = (from, ids.get(&line.to.0)) else {
                continue;
            };
            let to = (target, line.to.1);
            if driven.insert(to) {
                system.lines.push(Line {
                    from,
                    to,
                    corners: line.corners.clone(),
                });
            } else {
                let origin = system.blocks[target].origin;
                self.refusals.push(Refusal::invalid(
                    origin,
                    "two lines lead to one of its inputs",
                    "remove one",
                ));
            }
        }
        system
    }
}

//! One model, library or subsystem file, alike in whichever layout it was saved.

use std::rc::Rc;

use indexmap::IndexMap;
use itertools::Itertools;

use super::record::Record;
use crate::arena::preorder;
use crate::simulink::diagram::{Layout, Line, Parameters, PortCounts};
use crate::simulink::matlab::Variables;

#[derive(Debug, Default)]
pub struct SavedModel {
    /// Its own, such as its callbacks.
    pub parameters: Parameters,
    /// The active one. A reference has `SourceName`, and the values that it overrides.
    pub configuration: Parameters,
    pub workspace: Variables,
    /// A `SubSystem` that holds its top level.
    pub top: SavedBlock,
    pub is_library: bool,
}

#[derive(Clone, Debug, Default)]
pub struct SavedSystem {
    pub blocks: Vec<SavedBlock>,
    /// Their ids are positions in `blocks`.
    pub lines: Vec<Line>,
    /// The position of each block, by its name.
    pub positions: IndexMap<String, usize>,
}

#[derive(Clone, Debug, Default)]
pub struct SavedBlock {
    pub kind: String,
    pub name: String,
    pub parameters: Parameters,
    /// Parameters that are cell arrays, such as `VariantControls`.
    pub lists: IndexMap<String, Vec<String>>,
    /// Its `LoadFcn` and `InitFcn`.
    pub callbacks: Parameters,
    pub mask: Option<SavedMask>,
    /// Of a link: the parameters that it changes within its copy, by the path of their block.
    pub changes: Vec<(String, Parameters)>,
    pub system: Option<Rc<SavedSystem>>,
    pub chart: Option<Rc<Record>>,
    pub ports: Option<PortCounts>,
    pub signal_names: IndexMap<usize, String>,
    pub resolved_outputs: Vec<usize>,
    pub layout: Layout,
    /// Of a variant subsystem whose choice is made, since it has no lines.
    pub is_joined_by_names: bool,
    /// What it has that cannot be modelled, in the plural.
    pub unsupported: Option<&'static str>,
}

#[derive(Clone, Debug, Default)]
pub struct SavedMask {
    pub kind: String,
    pub parameters: Vec<MaskParameter>,
    pub initialisation: String,
}

#[derive(Clone, Debug, Default)]
pub struct MaskParameter {
    pub name: String,
    /// As `edit`, `popup` or `checkbox`.
    pub style: String,
    pub text: String,
    pub is_evaluated: bool,
    pub options: Vec<String>,
}

impl SavedBlock {
    pub fn child(&self, name: &str) -> Option<&Self> {
        let system = self.system.as_ref()?;
        system.blocks.get(*system.positions.get(name)?)
    }

    /// Itself and all the blocks within it.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        preorder(self, |it| it.system.as_ref().map_or(&[], |it| &it.blocks))
    }

    pub fn get(&self, parameter: &str) -> &str {
        self.parameters.get(parameter).unwrap_or_default()
    }
}

/// With each run of white space as one space.
pub fn plain_name(name: &str) -> String {
    let spaced = name
        .chars()
        .map(|it| if it.is_whitespace() { ' ' } else { it });
    spaced.dedup_by(|&a, &b| a == ' ' && b == ' ').collect()
}

/// The names of a path, in which `//` stands for a slash within a name.
pub fn split_path(path: &str) -> Vec<String> {
    let marked = plain_name(path).replace("//", "\0");
    marked.split('/').map(|it| it.replace('\0', "/")).collect()
}

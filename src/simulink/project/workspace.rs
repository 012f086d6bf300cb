//! The variables that a model sees: the base workspace, its dictionary and its own workspace.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use super::{Project, extension, stem};
use crate::arena::reach;
use crate::simulink::matlab::{Fault, Machine, Overrides, Scope, Unit, Variables};
use crate::simulink::read::Unreadable;
use crate::simulink::read::dictionary::dictionary;
use crate::simulink::read::saved::SavedModel;

pub struct Workspaces {
    /// By the name of each model.
    pub scopes: IndexMap<String, Scope>,
    /// The callbacks that change blocks, each with its statement.
    pub edits: Vec<(String, String)>,
    /// The overrides of names that nothing defines or mentions.
    pub idle: Vec<String>,
}

fn unreadable(fault: Fault) -> Unreadable {
    Unreadable::new(fault.code(), fault.message)
}

impl Project<'_> {
    /// The callbacks of loading come first, then `files`, then those that start a simulation.
    pub fn workspaces(
        &mut self,
        files: &[PathBuf],
        values: &IndexMap<String, String>,
    ) -> Result<Workspaces, Unreadable> {
        let given: Vec<_> = files
            .iter()
            .map(|it| self.given(it))
            .collect::<Result<_, _>>()?;
        let mut overrides = Overrides::new();
        let mut idle = Vec::from_iter(
            values
                .keys()
                .map(|it| it.split('.').next().unwrap_or(it).to_owned()),
        );
        idle.retain(|it| !self.words.contains(it));
        values.values().for_each(|it| self.mention(it));
        self.read_mentioned();
        for (target, text) in values {
            let value = self
                .path
                .evaluate(text)
                .map_err(|it| unreadable(it).within(format!("--set {target}")))?;
            let mut names = target.split('.').map(str::to_owned);
            overrides
                .entry(names.next().unwrap_or_default())
                .or_default()
                .push((names.collect(), value));
        }

        let (mut base, mut edits) = (Machine::for_workspace(&self.path, &overrides), Vec::new());
        base.add_overrides();
        self.callbacks(
            &mut base,
            &["PreLoadFcn", "LoadFcn", "PostLoadFcn"],
            &mut edits,
        );
        for (path, unit) in files.iter().zip(given) {
            base.run(unit);
            edits.extend(
                base.take_effects()
                    .edit
                    .map(|it| (path.display().to_string(), it)),
            );
        }
        self.callbacks(&mut base, &["InitFcn"], &mut edits);
        let base = self.path.with(base.variables);
        let scopes = self
            .opened()
            .map(|(name, model)| (name.clone(), self.scope(model, &base, &overrides)));
        let scopes = IndexMap::from_iter(scopes);
        Ok(Workspaces {
            scopes,
            edits,
            idle,
        })
    }

    fn opened(&self) -> impl Iterator<Item = (&String, &SavedModel)> {
        (self.models.iter()).filter_map(|(name, it)| Some((name, &**it.as_ref()?.as_ref().ok()?)))
    }

    fn given(&mut self, path: &Path) -> Result<Arc<Unit>, Unreadable> {
        let name = stem(&path.to_string_lossy()).to_owned();
        let (name, unit) = match &*extension(path) {
            "m" => (name, self.unit(path)?),
            "mat" => (format!("{name}.mat"), self.unit(path)?),
            "sldd" => {
                let (name, opened) = (format!("{name}.sldd"), self.file(path, dictionary)?);
                for other in self.keep_dictionary(name.clone(), Some(Ok(opened))) {
                    self.add_dictionary(&other);
                }
                (name.clone(), Unit::Data(self.entries(&name)))
            }
            _ => {
                let message = format!("{} is not a `.m`, `.mat` or `.sldd` file", path.display());
                return Err(Unreadable::new("usage", message));
            }
        };
        match unit {
            Unit::Unreadable(fault) => Err(unreadable(fault)),
            // A callback that names it finds it too.
            unit => Ok(self.path.define(&name, unit)),
        }
    }

    fn callbacks(&self, base: &mut Machine, names: &[&str], edits: &mut Vec<(String, String)>) {
        for &callback in names {
            for (name, model) in self.opened() {
                let place = format!("the {callback} of `{name}`");
                let of_blocks = model
                    .top
                    .descendants()
                    .filter_map(|it| it.callbacks.get(callback));
                let of_model = model.parameters.get(callback).map(|it| (it, false));
                for (code, is_of_block) in
                    of_model.into_iter().chain(of_blocks.map(|it| (it, true)))
                {
                    base.functions_keep_out = is_of_block;
                    base.run(Unit::of_code(&place, code).into());
                    // What a block did to itself when it was loaded is in the file.
                    let edit = base.take_effects().edit.filter(|_| callback != "LoadFcn");
                    edits.extend(edit.map(|it| (place.clone(), it)));
                }
            }
        }
        base.functions_keep_out = false;
    }

    /// Those of a dictionary, and of the ones that it refers to.
    fn entries(&self, name: &str) -> Variables {
        let mut variables = Variables::default();
        reach([name.to_owned()], |name, names| {
            let dictionary = match self.dictionaries.get(&name) {
                Some(Some(Ok(dictionary))) => dictionary,
                Some(Some(Err(cause))) => {
                    variables.gap = Some(format!("a dictionary ({})", cause.message));
                    return;
                }
                _ => {
                    variables.gap = Some(format!("`{name}`, which was not found"));
                    return;
                }
            };
            names.extend(
                dictionary
                    .references
                    .iter()
                    .map(|it| format!("{}.sldd", stem(it))),
            );
            for (name, value) in dictionary.entries.iter().filter(|it| {
                self.path
                    .unit(&it.0)
                    .is_none_or(|it| !matches!(*it, Unit::Enumeration(_)))
            }) {
                let entry = variables
                    .bindings
                    .entry(name.clone())
                    .or_insert_with(|| Ok(value.clone()));
                if entry.as_ref().is_ok_and(|it| !it.is_same(value)) {
                    *entry = Err(Fault::invalid(format!(
                        "two dictionaries give `{name}` different values"
                    )));
                }
            }
        });
        variables
    }

    fn scope(&self, model: &SavedModel, base: &Scope, overrides: &Overrides) -> Scope {
        let setting = |name| model.parameters.get(name).unwrap_or_default();
        let mut scope = base.clone();
        if !setting("DataDictionary").is_empty() {
            let mut entries = self.entries(&format!("{}.sldd", stem(setting("DataDictionary"))));
            for (name, entry) in entries
                .bindings
                .iter_mut()
                .filter(|it| !overrides.contains_key(it.0))
            {
                if matches!((&*entry, base.variable(name)), (Ok(own), Some(Ok(other))) if !own.is_same(other))
                {
                    let message = format!(
                        "the dictionary and the base workspace give `{name}` different values"
                    );
                    *entry = Err(Fault::invalid(message));
                }
            }
            let mut dictionary = Machine::for_workspace(&self.path, overrides);
            dictionary.absorb(entries);
            scope = scope.with(dictionary.variables);
        }
        let mut own = Machine::for_workspace(&self.path, overrides);
        let source = setting("WSSourceFileName").replace('\'', "''");
        let code = match setting("WSDataSource") {
            "MAT-File" => format!("load('{source}')"),
            "MATLAB File" => format!("run('{source}')"),
            "MATLAB Code" | "M-Code" => [setting("WSMATLABCode"), setting("WSMCode")].concat(),
            _ => String::new(),
        };
        match code.is_empty() {
            true => own.absorb(model.workspace.clone()),
            false => own.run(Unit::of_code("the model's workspace", &code).into()),
        }
        // What it may define would hide the variables of the workspaces beneath it.
        let beneath = if own.variables.gap.is_some() {
            &self.path
        } else {
            &scope
        };
        if own.variables.gap.is_some() {
            own.add_overrides();
        }
        beneath.with(own.variables)
    }
}

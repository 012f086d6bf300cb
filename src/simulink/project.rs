//! The files that a model needs: where they are found, and what they hold.

mod folders;
mod workspace;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use self::folders::Folders;
pub use self::workspace::Workspaces;
use super::matlab::{Enumeration, Fault, Scope, Unit, Value};
use super::read::dictionary::{Dictionary, dictionary};
use super::read::saved::{SavedBlock, SavedModel, split_path};
use super::read::{self, UNPACKED_BYTES, Unreadable, mat};
use crate::syntax::{FileReader, decode, digest};

/// Files read for one model.
const FILES: usize = 10_000;

/// `None` if it was not found.
type Opened<T> = Option<Result<Rc<T>, Unreadable>>;

pub struct Project<'a> {
    reader: &'a dyn FileReader,
    folders: Folders<'a>,
    /// By their names, without the extension. The first is the one that was asked for.
    pub models: IndexMap<String, Opened<SavedModel>>,
    /// By the names of their files.
    dictionaries: IndexMap<String, Opened<Dictionary>>,
    /// It has the classes, functions, scripts and data on the path, and no variables.
    path: Scope,
    /// Every name that occurs in what was read. One that names a file on the path has it read.
    pub words: FxHashSet<String>,
    unread_words: Vec<String>,
    /// Each file that was read, with its SHA-256.
    pub digests: IndexMap<PathBuf, String>,
}

pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

/// A file's name without its folder and its extension.
pub fn stem(path: &str) -> &str {
    let name = path.rsplit(['/', '\\']).next().unwrap_or(path);
    name.rsplit_once('.').map_or(name, |it| it.0)
}

/// The model, library or subsystem file that a block stands for.
pub fn linked_file(block: &SavedBlock) -> Option<String> {
    let name = match &*block.kind {
        "Reference" => split_path(block.get("SourceBlock")).swap_remove(0),
        "ModelReference" => {
            let name = ["ModelNameDialog", "ModelFile", "ModelName"]
                .iter()
                .find_map(|it| block.parameters.get(it));
            stem(name?).to_owned()
        }
        _ => stem(block.get("ReferencedSubsystem")).to_owned(),
    };
    Some(name).filter(|it| !it.is_empty())
}

impl<'a> Project<'a> {
    pub fn new(model: &Path, folders: &'a [PathBuf], reader: &'a dyn FileReader) -> Self {
        Self {
            reader,
            folders: Folders::new(model, folders, reader),
            models: IndexMap::new(),
            dictionaries: IndexMap::new(),
            path: Scope::default(),
            words: FxHashSet::default(),
            unread_words: Vec::new(),
            digests: IndexMap::new(),
        }
    }

    /// Reads the model, and all the files that it leads to.
    pub fn open(&mut self, path: &Path) -> Result<Rc<SavedModel>, Unreadable> {
        self.folders.check()?;
        let top = self.file(path, read::model)?;
        let name = stem(&path.to_string_lossy()).to_owned();
        self.models.insert(name, Some(Ok(top.clone())));
        let mut next = 0;
        while let Some((_, opened)) = self.models.get_index(next) {
            if let Some(Ok(model)) = opened.clone() {
                self.follow(&model);
            }
            next += 1;
        }
        self.read_mentioned();
        Ok(top)
    }

    fn file<T>(
        &mut self,
        path: &Path,
        parse: impl FnOnce(&[u8]) -> Result<T, Unreadable>,
    ) -> Result<Rc<T>, Unreadable> {
        let mut read = || {
            if self.digests.len() >= FILES {
                return Err(Unreadable::limit("the model needs too many files", FILES));
            }
            let bytes = self
                .reader
                .read(path, UNPACKED_BYTES)
                .map_err(|it| Unreadable::new("io", it))?;
            if bytes.len() as u64 > UNPACKED_BYTES {
                let limit = format!("{} MiB", UNPACKED_BYTES >> 20);
                return Err(Unreadable::limit("it is too large", limit));
            }
            self.digests.insert(path.to_owned(), digest(&bytes));
            Ok(bytes)
        };
        let parsed = read().and_then(|it| parse(&it)).map(Rc::new);
        parsed.map_err(|it| it.within(format!("cannot read {}", self.reader.name(path))))
    }

    fn find<T>(
        &mut self,
        names: &[String],
        parse: impl FnOnce(&[u8]) -> Result<T, Unreadable>,
    ) -> Opened<T> {
        Some(
            self.folders
                .find(names)?
                .and_then(|path| self.file(&path, parse)),
        )
    }

    fn follow(&mut self, model: &SavedModel) {
        model
            .parameters
            .iter()
            .filter(|it| it.0.ends_with("Fcn") || it.0.starts_with("WS"))
            .for_each(|it| self.mention(it.1));
        model
            .configuration
            .get("FixedStep")
            .inspect(|it| self.mention(it));
        model
            .parameters
            .get("DataDictionary")
            .inspect(|it| self.add_dictionary(it));
        for block in model.top.descendants() {
            block
                .parameters
                .iter()
                .chain(block.callbacks.iter())
                .for_each(|it| self.mention(it.1));
            block
                .lists
                .values()
                .flatten()
                .for_each(|it| self.mention(it));
            block
                .changes
                .iter()
                .flat_map(|it| it.1.iter())
                .for_each(|it| self.mention(it.1));
            if let Some(mask) = &block.mask {
                self.mention(&mask.initialisation);
                mask.parameters.iter().for_each(|it| self.mention(&it.text));
            }
            for part in block.chart.iter().flat_map(|it| it.descendants()) {
                part.properties.iter().for_each(|it| self.mention(&it.1));
            }
            if let Some(name) = linked_file(block).filter(|it| !self.models.contains_key(it)) {
                let found = self.find(&[format!("{name}.slx"), format!("{name}.mdl")], read::model);
                self.models.insert(name, found);
            }
        }
    }

    fn add_dictionary(&mut self, name: &str) {
        let mut pending = vec![name.to_owned()];
        while let Some(name) = pending.pop() {
            let name = format!("{}.sldd", stem(&name));
            if name != ".sldd" && !self.dictionaries.contains_key(&name) {
                let found = self.find(std::slice::from_ref(&name), dictionary);
                pending.extend(self.keep_dictionary(name, found));
            }
        }
    }

    /// Gives the dictionaries that it refers to.
    fn keep_dictionary(&mut self, name: String, found: Opened<Dictionary>) -> Vec<String> {
        self.dictionaries.insert(name, found.clone());
        let Some(Ok(dictionary)) = found else {
            return Vec::new();
        };
        let mut values = Vec::from_iter(dictionary.entries.iter().map(|it| &it.1));
        while let Some(value) = values.pop() {
            match value {
                Value::Text(text) => self.mention(text),
                Value::Objects(objects) => {
                    values.extend(objects.iter().flat_map(|it| it.properties.values()))
                }
                _ => {}
            }
        }
        for (name, value) in &dictionary.entries {
            if let Some(defined) = enumeration(name, value) {
                self.path.define(
                    name,
                    defined.map_or_else(Unit::Unreadable, Unit::Enumeration),
                );
            }
        }
        dictionary.references.clone()
    }

    fn mention(&mut self, text: &str) {
        let names = text.split(|it: char| !it.is_alphanumeric() && it != '_');
        // A file may have a name that no variable could.
        let quoted = text
            .split(['\'', '"', ' ', ';', '\n'])
            .filter(|it| it.ends_with(".mat"))
            .map(stem);
        for word in names
            .filter(|it| it.starts_with(char::is_alphabetic))
            .chain(quoted)
        {
            if !self.words.contains(word) {
                self.words.insert(word.to_owned());
                self.unread_words.push(word.to_owned());
            }
        }
    }

    /// A file is read before any code asks for it, since the diagram outlives the reader.
    fn read_mentioned(&mut self) {
        while let Some(word) = self.unread_words.pop() {
            let (code, data) = (format!("{word}.m"), format!("{word}.mat"));
            for (name, file) in [(word, code), (data.clone(), data)] {
                if let (None, Some(found)) = (self.path.unit(&name), self.folders.find(&[file])) {
                    let unreadable =
                        |it: Unreadable| Unit::Unreadable(Fault::unsupported(it.message));
                    let unit = found.and_then(|it| self.unit(&it));
                    self.path.define(&name, unit.unwrap_or_else(unreadable));
                }
            }
        }
    }

    /// Of a `.m` or a `.mat` file.
    fn unit(&mut self, path: &Path) -> Result<Unit, Unreadable> {
        if extension(path) == "mat" {
            return Ok(Unit::Data(Rc::unwrap_or_clone(self.file(path, mat::file)?)));
        }
        let text = self.file(path, |it| decode(it).map_err(Unreadable::damaged))?;
        self.mention(&text);
        Ok(Unit::of_code(&self.reader.name(path), &text))
    }
}

/// `None` unless the entry of a dictionary defines one.
fn enumeration(name: &str, entry: &Value) -> Option<Result<std::sync::Arc<Enumeration>, Fault>> {
    let object = entry
        .as_object()
        .filter(|it| it.class.ends_with(".EnumTypeDefinition"))?;
    let Value::Structures(members) = object.properties.get("Enumerals")? else {
        return None;
    };
    let member = |fields: &IndexMap<String, Value>| {
        let value = Scope::default()
            .evaluate(fields.get("Value")?.as_text()?)
            .ok()?
            .as_real()?;
        Some((fields.get("Name")?.as_text()?.to_owned(), value as i128))
    };
    let members = members.elements.iter().map(member).collect::<Option<_>>()?;
    Some(Enumeration::new(
        name,
        members,
        object.text("DefaultValue").unwrap_or_default(),
    ))
}

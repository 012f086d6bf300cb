//! The search for a file by its name alone, as on MATLAB's path.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::simulink::read::{UNPACKED_BYTES, Unreadable};
use crate::syntax::FileReader;

/// Files and folders beneath one `--path`.
const ENTRIES: usize = 500_000;
/// A model's own folder may be as wide as a home folder. Past this its subfolders are left out.
const OWN_ENTRIES: usize = 20_000;

type Index = FxHashMap<String, Vec<PathBuf>>;

pub struct Folders<'a> {
    reader: &'a dyn FileReader,
    own: PathBuf,
    given: &'a [PathBuf],
    /// In the order of precedence: the model's folder, each `--path`, the model's subfolders.
    indices: OnceCell<Result<Vec<Index>, Unreadable>>,
}

impl<'a> Folders<'a> {
    pub fn new(model: &Path, given: &'a [PathBuf], reader: &'a dyn FileReader) -> Self {
        let own = model.parent().unwrap_or(Path::new("")).to_owned();
        Self {
            reader,
            own,
            given,
            indices: OnceCell::new(),
        }
    }

    /// Whether each folder that was given can be searched.
    pub fn check(&self) -> Result<(), Unreadable> {
        self.indices().map(drop)
    }

    fn indices(&self) -> Result<&[Index], Unreadable> {
        let make = || {
            let mut indices = vec![self.index(&self.own, None).unwrap_or_default()];
            for folder in self.given {
                let place = format!("cannot search {}", folder.display());
                indices.push(
                    self.index(folder, Some(ENTRIES))
                        .map_err(|it| it.within(place))?,
                );
            }
            indices.extend(self.index(&self.own, Some(OWN_ENTRIES)));
            Ok(indices)
        };
        self.indices
            .get_or_init(make)
            .as_deref()
            .map_err(Unreadable::clone)
    }

    /// With a limit on the entries, it goes into the subfolders.
    fn index(&self, top: &Path, limit: Option<usize>) -> Result<Index, Unreadable> {
        let (mut index, mut seen, mut count) = (Index::default(), FxHashSet::default(), 0);
        let mut pending = vec![top.to_owned()];
        while let Some(folder) = pending.pop() {
            let place = Path::new(".").join(&folder);
            let entries = match self.reader.list(&place) {
                _ if !seen.insert(self.reader.identity(&place)) => continue,
                Err(error) if folder == top => {
                    return Err(Unreadable::new("io", error));
                }
                listed => listed.unwrap_or_default(),
            };
            count += entries.len();
            if let Some(limit) = limit.filter(|&it| count > it) {
                return Err(Unreadable::limit("it holds too many files", limit));
            }
            for (name, is_folder) in entries {
                // As `genpath` does, it leaves out packages and classes; `slprj` is Simulink's cache.
                let text = name.to_string_lossy().into_owned();
                if !is_folder {
                    index.entry(text).or_default().push(folder.join(name));
                } else if limit.is_some() && !text.starts_with(['.', '+', '@']) && text != "slprj" {
                    pending.push(folder.join(name));
                }
            }
        }
        Ok(index)
    }

    /// The first of these names that is there. Two files of one name and rank must be alike.
    pub fn find(&self, names: &[String]) -> Option<Result<PathBuf, Unreadable>> {
        let mut indices = self.indices().ok()?.iter();
        let mut found = indices
            .find_map(|index| names.iter().find_map(|it| index.get(it)))?
            .clone();
        found.sort();
        let bytes = |path| self.reader.read(path, UNPACKED_BYTES).ok();
        Some(
            match found[1..].iter().find(|it| bytes(it) != bytes(&found[0])) {
                None => Ok(found[0].clone()),
                Some(other) => Err(Unreadable::new(
                    "duplicate",
                    format!(
                        "{} and {} differ; name the folder of the right one first, with `--path`",
                        found[0].display(),
                        other.display()
                    ),
                )),
            },
        )
    }
}

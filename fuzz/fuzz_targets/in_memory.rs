//! Loads a model without touching the disk, whatever it includes.

use std::io;
use std::path::Path;

use lustre_verify::unstable::load::{self, Loaded};
use lustre_verify::unstable::syntax::{Dialect, FileReader, Sources};

const NAME: &str = "model.lus";

struct OneFile<'a>(&'a [u8]);

impl FileReader for OneFile<'_> {
    fn read(&self, path: &Path, _: u64) -> io::Result<Vec<u8>> {
        match path.ends_with(NAME) {
            true => Ok(self.0.to_vec()),
            false => Err(io::ErrorKind::NotFound.into()),
        }
    }
}

pub fn load(bytes: &[u8], dialect: Dialect) -> (Loaded, Sources) {
    let mut sources = Sources::default();
    let loaded = load::load(Path::new(NAME), &OneFile(bytes), dialect, &mut sources);
    (loaded, sources)
}

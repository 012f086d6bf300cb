//! Keeps traces and proofs between runs. Whatever is read here is only a hint.
//!
//! A goal's entry is stored under the hash of its cone of influence, and again under its name, so
//! that it can seed the proof after an edit. So is that of a module, such as a node with its
//! contract, but only under the hash. Files are replaced atomically, so runs may share them.

mod format;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use self::format::{Dictionary, Entry, StoredProofStep, VERSION, Versioned};
use crate::arena::{Arena, Id};
use crate::program::Role;
use crate::system::lemmas::ProofStep;
use crate::system::{System, Witness};
use crate::term::{Node, Var};
use crate::verify::task::Task;

/// A larger file is not read.
const MAX_FILE_BYTES: u64 = 64 << 20;

pub struct Cache {
    folder: PathBuf,
    dictionary: Dictionary,
    /// For each goal, its file by cone, and its file by name if it has a name.
    keys: Vec<(String, Option<String>)>,
    /// The file of a long run that meets the assumptions.
    run_key: String,
    /// The steps written in this run, which are kept alive so that their addresses stay theirs.
    written: Mutex<Vec<(Arc<ProofStep>, String)>>,
}

#[derive(Default)]
pub struct Remembered {
    /// Each with its goal, and whether it was the shortest for this very cone.
    pub traces: Vec<(usize, Witness, bool)>,
    pub proof_steps: Vec<ProofStep>,
}

fn digest(bytes: impl AsRef<[u8]>) -> String {
    crate::syntax::digest(bytes.as_ref())[..24].to_owned()
}

/// For each goal, a hash of all that it depends on, and of nothing else.
fn cone_hashes(system: &System, names: &Arena<Var, String>) -> Vec<String> {
    let (terms, frame) = (&system.terms, &system.later);
    let mut hashes = vec![[0u8; 8]; terms.len()];
    for term in system.whole_cone().terms {
        let mut hasher = Sha256::new();
        match terms.node(term) {
            Node::Const(value) => {
                hasher.update(format!("{:?} {}", terms.sort(term), value.number()))
            }
            Node::Var(var) => {
                let range = &system.signature.ranges[*var];
                let bounds =
                    [&range.low, &range.high].map(|bound| bound.as_ref().map(ToString::to_string));
                hasher.update(format!(
                    "{} {bounds:?} {}",
                    names[*var],
                    range.default.number()
                ));
            }
            Node::Op(op, operands) => {
                hasher.update(format!("{op:?}"));
                operands
                    .iter()
                    .for_each(|operand| hasher.update(hashes[operand.index()]));
            }
        }
        hashes[term.index()].copy_from_slice(&hasher.finalize()[..8]);
    }
    let hash = |goal: usize| {
        let memories = system.cone(&[goal]).memories;
        let mut parts: Vec<_> = memories
            .iter()
            .map(|memory| hashes[frame.next[memory].index()])
            .collect();
        parts.extend(
            frame
                .assumptions
                .iter()
                .map(|assumption| hashes[assumption.index()]),
        );
        parts.sort_unstable();
        parts.push(hashes[frame.goals[goal].index()]);
        digest(parts.concat())
    };
    (0..frame.goals.len()).map(hash).collect()
}

impl Cache {
    pub fn new(folder: &Path, task: &Task, system: &System, names: &Arena<Var, String>) -> Self {
        let goals: Vec<String> = task.goals.iter().map(|goal| goal.name.clone()).collect();
        // Many models have a `top` with an `ok`; the names of their streams tell them apart.
        let streams = &task.root_node().streams;
        let ports = streams.iter().filter(|it| it.role == Role::Input);
        let ports: Vec<&String> = ports.map(|it| &it.name).collect();
        let key = |(cone, goal): (String, &String)| {
            let name = digest(format!("{:?}", (&task.name, &ports, goal)));
            (
                format!("cone-{}", digest(format!("{cone} {goal}"))),
                Some(format!("name-{name}")),
            )
        };
        let keys = cone_hashes(system, names)
            .into_iter()
            .zip(&goals)
            .map(key)
            .collect();
        let run_key = format!(
            "run-{}",
            digest(format!(
                "{:?}",
                (&task.name, &ports, task.constraints.len())
            ))
        );
        let dictionary = Dictionary::new(system.signature.clone(), names.clone(), goals);
        Self {
            folder: folder.to_owned(),
            dictionary,
            keys,
            run_key,
            written: Mutex::default(),
        }
    }

    /// The variables and the goals of a module go by their positions.
    pub fn of_module(folder: &Path, system: &System) -> Self {
        let names = (system.signature.ranges.ids())
            .map(|it| it.0.to_string())
            .collect();
        let goals = Vec::from_iter((0..system.later.goals.len()).map(|it| it.to_string()));
        let keys = cone_hashes(system, &names).into_iter().zip(&goals);
        let keys = keys.map(|(cone, goal)| (format!("node-{cone}-{goal}"), None));
        Self {
            folder: folder.to_owned(),
            keys: keys.collect(),
            dictionary: Dictionary::new(system.signature.clone(), names, goals),
            run_key: String::new(),
            written: Mutex::default(),
        }
    }

    fn read<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let path = self.folder.join(format!("{key}.json"));
        std::fs::metadata(&path)
            .ok()
            .filter(|it| it.is_file() && it.len() <= MAX_FILE_BYTES)?;
        let stored: Versioned<T> = serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
        (stored.version == VERSION).then_some(stored.content)
    }

    fn write(&self, key: &str, bytes: &[u8]) -> io::Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.tempfile_in(&self.folder)?;
        file.write_all(bytes)?;
        file.persist(self.folder.join(format!("{key}.json")))?;
        Ok(())
    }

    pub fn load(&self) -> Remembered {
        let (mut remembered, mut proof_steps) = (Remembered::default(), IndexSet::new());
        for (goal, (by_cone, by_name)) in self.keys.iter().enumerate() {
            let exact = self.read(by_cone).map(|entry| (entry, true));
            match exact.or_else(|| Some((self.read(by_name.as_ref()?)?, false))) {
                Some((Entry::Trace(trace), exact)) => {
                    remembered.traces.extend(
                        self.dictionary
                            .witness(&trace)
                            .map(|it| (goal, it, exact && trace.shortest)),
                    );
                }
                Some((Entry::Proof(hashes), _)) => proof_steps.extend(hashes),
                None => {}
            }
        }
        // A hash names a file, so it must be nothing else.
        let proof_steps = proof_steps
            .iter()
            .filter(|hash| hash.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let proof_steps =
            proof_steps.filter_map(|hash| self.read::<StoredProofStep>(&format!("lemmas-{hash}")));
        remembered.proof_steps = proof_steps
            .filter_map(|stored| self.dictionary.proof_step(&stored))
            .collect();
        remembered
    }

    fn store(&self, goal: usize, entry: &Entry) -> io::Result<()> {
        let bytes = serialise(entry)?;
        let (by_cone, by_name) = &self.keys[goal];
        [by_cone]
            .into_iter()
            .chain(by_name)
            .try_for_each(|key| self.write(key, &bytes))
    }

    pub fn store_trace(&self, goal: usize, witness: &Witness, shortest: bool) -> io::Result<()> {
        self.store(
            goal,
            &Entry::Trace(self.dictionary.stored_trace(witness, shortest)),
        )
    }

    pub fn load_run(&self) -> Option<Witness> {
        self.dictionary.witness(&self.read(&self.run_key)?)
    }

    pub fn store_run(&self, run: &Witness) -> io::Result<()> {
        self.write(
            &self.run_key,
            &serialise(&self.dictionary.stored_trace(run, false))?,
        )
    }

    pub fn store_proof(&self, proof: &[Arc<ProofStep>]) -> io::Result<()> {
        let mut written = self
            .written
            .lock()
            .map_err(|_| io::Error::other("an engine failed"))?;
        let mut known: FxHashMap<*const ProofStep, String> = written
            .iter()
            .map(|(it, hash)| (Arc::as_ptr(it), hash.clone()))
            .collect();
        let mut hashes = Vec::new();
        for proof_step in proof.iter().filter(|proof_step| !proof_step.from_optimiser) {
            hashes.push(match known.remove(&Arc::as_ptr(proof_step)) {
                Some(hash) => hash,
                None => {
                    let bytes = serialise(&self.dictionary.stored_proof_step(proof_step))?;
                    let hash = digest(&bytes);
                    self.write(&format!("lemmas-{hash}"), &bytes)?;
                    written.push((proof_step.clone(), hash.clone()));
                    hash
                }
            });
        }
        let entry = Entry::Proof(hashes);
        proof
            .last()
            .into_iter()
            .flat_map(|proof_step| &proof_step.goals)
            .try_for_each(|&goal| self.store(goal, &entry))
    }
}

fn serialise<T: Serialize>(content: &T) -> io::Result<Vec<u8>> {
    Ok(serde_json::to_vec(&Versioned {
        version: VERSION,
        content,
    })?)
}

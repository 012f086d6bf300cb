//! Runs a range of seeds in a worker process, so that a crash or a hang of Z3 is a finding like
//! any other and the run goes on.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use lustre_verify::Dialect;
use serde::{Deserialize, Serialize};

use crate::generator::{Case, ROOT, generate};
use crate::judge::{Configuration, Disagreement, Trial};
use crate::search::{Truth, search};

/// Set in a worker, to the file in which it puts each program.
const WORKER: &str = "DIFFERENTIAL_WORKER";

/// After this many, a run stops: the rest would mostly show the same fault.
const MAX_FINDINGS: usize = 10;

const SHRINKING_TIME: Duration = Duration::from_secs(20);

/// A worker that says nothing for this long has hung.
const SILENCE: Duration = Duration::from_secs(300);

/// What a worker tells its parent, one to a line.
#[derive(Serialize, Deserialize)]
enum Event {
    Seed(u64),
    Properties(usize),
    /// The configuration that is about to run.
    Trying(String),
    Agreed {
        decided: usize,
        time: Duration,
    },
    /// A comment on what is wrong, and the program.
    Found(String),
}

pub struct Campaign {
    /// The test that runs it, which is also the worker's way in.
    pub test: &'static str,
    pub seeds: Range<u64>,
    pub configurations: Vec<Configuration>,
    /// How many of them each program meets; they take turns.
    pub sample: usize,
    pub findings_folder: Option<PathBuf>,
}

#[derive(Default)]
struct Tally {
    programs: u32,
    properties: usize,
    /// For each configuration, its programs, the properties that it decided, and its time.
    work: BTreeMap<String, (u32, usize, Duration)>,
    findings: Vec<String>,
}

impl Campaign {
    /// Gives the programs on which some configuration is wrong, each under a comment.
    pub fn run(&self) -> Vec<String> {
        if let Some(path) = env::var_os(WORKER) {
            self.seeds
                .clone()
                .for_each(|seed| self.work(seed, path.as_ref()));
            return Vec::new();
        }
        let (mut tally, mut next) = (Tally::default(), self.seeds.start);
        while next < self.seeds.end && tally.findings.len() < MAX_FINDINGS {
            next = self.supervise(next, &mut tally) + 1;
        }
        println!(
            "{} programs, {} properties",
            tally.programs, tally.properties
        );
        for (configuration, (programs, decided, time)) in tally.work {
            let time = time / programs;
            println!(
                "{configuration:>24}: {programs:6} programs, {decided:6} decided, {time:.1?} each"
            );
        }
        tally.findings
    }

    /// Runs one worker from this seed on, and gives the last seed that it came to.
    fn supervise(&self, first: u64, tally: &mut Tally) -> u64 {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.lus");
        let mut worker = Command::new(env::current_exe().unwrap())
            .args([self.test, "--exact", "--nocapture"])
            .env(WORKER, &path)
            .env("DIFFERENTIAL_SEEDS", format!("{first}..{}", self.seeds.end))
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(worker.stdout.take().unwrap()).lines();
        let events = lines
            .map_while(Result::ok)
            .flat_map(|line| serde_json::from_str(&line));
        let (sender, receiver) = mpsc::channel::<Event>();
        thread::spawn(move || {
            events
                .map(|event| sender.send(event))
                .all(|sent| sent.is_ok())
        });

        let (mut last_seed, mut configuration) = (None, String::new());
        let fate = loop {
            match receiver.recv_timeout(SILENCE) {
                Ok(Event::Seed(seed)) => {
                    (last_seed, configuration) = (Some(seed), "generator".to_owned());
                    tally.programs += 1;
                    if tally.programs.is_multiple_of(100) {
                        println!("at seed {seed}, {} findings", tally.findings.len());
                    }
                }
                Ok(Event::Properties(count)) => tally.properties += count,
                Ok(Event::Trying(name)) => configuration = name,
                Ok(Event::Agreed { decided, time }) => {
                    let work = tally.work.entry(configuration.clone()).or_default();
                    *work = (work.0 + 1, work.1 + decided, work.2 + time);
                }
                Ok(Event::Found(text)) => {
                    self.record(last_seed.unwrap(), &configuration, &text, tally);
                    if tally.findings.len() == MAX_FINDINGS {
                        break None;
                    }
                }
                Err(RecvTimeoutError::Timeout) => break Some("hang".to_owned()),
                Err(RecvTimeoutError::Disconnected) => {
                    let status = worker.wait().unwrap();
                    break (!status.success()).then(|| format!("crash: {status}"));
                }
            }
        };
        worker.kill().and_then(|()| worker.wait()).unwrap();
        let seed = last_seed.expect("the worker starts");
        if let Some(fate) = fate {
            let text = fs::read_to_string(&path).unwrap_or_default();
            self.record(seed, &configuration, &format!("-- {fate}\n{text}"), tally);
        }
        seed
    }

    fn record(&self, seed: u64, configuration: &str, text: &str, tally: &mut Tally) {
        let finding = format!("-- seed {seed}, configuration {configuration}\n{text}");
        if let Some(folder) = &self.findings_folder {
            fs::write(folder.join(format!("{configuration}-{seed}.lus")), &finding).unwrap();
        }
        tally.findings.push(finding);
    }

    fn work(&self, seed: u64, path: &Path) {
        let tell = |event| println!("\n{}", serde_json::to_string(&event).unwrap());
        tell(Event::Seed(seed));
        fs::write(path, "").unwrap();
        let case = generate(seed);
        tell(Event::Properties(case.truth.properties.len()));
        fs::write(path, with_heading(case.dialect, &case.sketch.text())).unwrap();
        let count = self.configurations.len();
        let sample = self.sample.min(count);
        let turns = self
            .configurations
            .iter()
            .cycle()
            .skip(seed as usize % count * sample);
        for &configuration in turns.take(sample) {
            tell(Event::Trying(configuration.to_string()));
            let start = Instant::now();
            match attempt(configuration, path, case.dialect, &case.truth) {
                Ok(decided) => tell(Event::Agreed {
                    decided,
                    time: start.elapsed(),
                }),
                Err(found) => return tell(Event::Found(shrink(case, configuration, found, path))),
            }
        }
    }
}

fn with_heading(dialect: Dialect, text: &str) -> String {
    format!("-- dialect {dialect:?}, root {ROOT}\n{text}")
}

fn attempt(
    configuration: Configuration,
    path: &Path,
    dialect: Dialect,
    truth: &Truth,
) -> Result<usize, Disagreement> {
    let trial = Trial {
        path,
        dialect,
        truth,
    };
    catch_unwind(AssertUnwindSafe(|| configuration.judge(&trial))).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let detail = text
            .or(panic.downcast_ref::<&str>().copied())
            .unwrap_or_default()
            .to_owned();
        Err(Disagreement {
            kind: "panic",
            detail,
        })
    })
}

/// The smallest program found that shows the same kind of disagreement, under a comment on it.
fn shrink(
    case: Case,
    configuration: Configuration,
    mut found: Disagreement,
    path: &Path,
) -> String {
    let start = Instant::now();
    let shrunk = case.sketch.shrink(|text| {
        let truth = (start.elapsed() < SHRINKING_TIME).then(|| search(text, case.dialect).ok());
        let Some(truth) = truth.flatten().filter(|truth| !truth.properties.is_empty()) else {
            return false;
        };
        fs::write(path, with_heading(case.dialect, text)).unwrap();
        match attempt(configuration, path, case.dialect, &truth) {
            Err(again) if again.kind == found.kind => found = again,
            _ => return false,
        }
        true
    });
    let (kind, detail) = (found.kind, found.detail.replace('\n', " "));
    format!(
        "-- {kind}: {detail}\n{}",
        with_heading(case.dialect, &shrunk.text())
    )
}

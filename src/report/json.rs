//! The JSON report, as `schema/report-1.schema.json` describes it.

use std::io::{self, BufWriter, Write};

use serde::{Deserialize, Serialize};

use super::run::{Entry, Run, Shard};
use super::status::Status;
use crate::syntax::Diagnostic;

const SCHEMA: u32 = 1;

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    version: &'static str,
    status: Status,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    diagnostics: &'a [Diagnostic],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    interrupted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    shard: Option<&'a Shard>,
    files: Vec<JudgedEntry<'a>>,
}

#[derive(Serialize)]
struct JudgedEntry<'a> {
    #[serde(flatten)]
    entry: &'a Entry,
    status: Status,
}

pub fn write(run: &Run, out: &mut dyn Write) -> io::Result<()> {
    let judged = |entry| JudgedEntry {
        entry,
        status: entry.judge().status,
    };
    let document = Document {
        schema: SCHEMA,
        version: env!("CARGO_PKG_VERSION"),
        status: run.status(),
        diagnostics: &run.diagnostics,
        interrupted: run.interrupted,
        shard: run.shard.as_ref(),
        files: run.files.iter().map(judged).collect(),
    };
    // A long trace is millions of small writes.
    let mut out = BufWriter::with_capacity(1 << 16, out);
    serde_json::to_writer(&mut out, &document)?;
    writeln!(out)?;
    out.flush()
}

pub fn read(text: &str) -> Result<Run, String> {
    #[derive(Deserialize)]
    struct Header {
        schema: u32,
    }
    let malformed = |error| format!("not a JSON report of lustre-verify: {error}");
    let Header { schema } = serde_json::from_str(text).map_err(malformed)?;
    if schema != SCHEMA {
        return Err(format!(
            "the report has schema {schema}, and this lustre-verify reads schema {SCHEMA}"
        ));
    }
    serde_json::from_str(text).map_err(malformed)
}

//! The command line, tested from outside.

mod commands;
mod destinations;
#[cfg(target_os = "linux")]
mod faults;
mod formats;
mod gates;
mod shards;
mod support;

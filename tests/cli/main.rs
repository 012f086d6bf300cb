//! The command line, tested from outside.

mod commands;
#[cfg(target_os = "linux")]
mod comparison;
mod destinations;
#[cfg(target_os = "linux")]
mod faults;
mod formats;
mod gates;
mod properties;
mod shards;
mod support;

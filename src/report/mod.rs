//! Results in the forms that people and tools read.

pub mod codes;
pub mod evidence;
pub mod html;
pub mod json;
pub mod junit;
mod repository;
pub mod run;
pub mod sarif;
pub mod status;
pub mod text;
pub mod vcd;

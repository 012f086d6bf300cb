//! Results in the forms that people and tools read.

pub mod evidence;
pub mod html;
pub mod json;
pub mod junit;
pub mod run;
pub mod sarif;
pub mod status;
pub mod text;
mod vcd;

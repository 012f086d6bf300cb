//! The front end for Simulink and Stateflow.

pub mod chart;
pub mod diagram;
pub mod infer;
pub mod interpret;
pub mod lower;
pub mod matlab;
mod project;
pub mod read;
pub mod refusal;
pub mod resolve;
mod sizes;
pub mod typed;
pub mod types;

//! A question beside those of a task, about a system that has no source.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use super::manager::Listener;
use super::modules::{Answer, ask};
use super::portfolio::{Problem, Settings, solve};
use crate::system::System;

/// The goals that are proved by then.
pub fn provable(system: &Arc<System>, deadline: Instant) -> Vec<usize> {
    let settings = Settings {
        engines: Vec::new(),
        optimise: true,
        cores: 1,
        deadline,
        explains: false,
    };
    let proved = Mutex::new(Vec::new());
    let take = |answer: Answer| {
        if let (Answer::Proved(theorem, _), Ok(mut proved)) = (answer, proved.lock()) {
            proved.extend(&theorem.statement().goals);
        }
        true
    };
    let portfolio = |system: &Arc<System>, listener: &dyn Listener| {
        solve(&Problem::of(system), &settings, listener)
    };
    ask(None, &portfolio, system, &|| true, &take);
    proved.into_inner().unwrap_or_else(PoisonError::into_inner)
}

//! Where the values come from that the language leaves open.

use std::num::NonZeroU64;

use super::layout::InstanceId;
use crate::model::{ExprId, UnknownId, VarId};
use crate::value::Value;

/// The oracle's own mark on an answer that it made up. It follows the value to what it influences.
pub type Guess = Option<NonZeroU64>;

pub type Traced<T> = (T, Guess);

/// Each is about the scalar at an offset.
#[derive(Clone, Copy)]
pub enum Question<'q> {
    /// What the expression leaves open at this tick: a first value, a division by zero, a read out
    /// of range. The answer must be the same throughout the tick.
    Open(InstanceId, ExprId, usize),
    /// The value of a variable on an algebraic loop.
    Solution(InstanceId, VarId, usize),
    /// The answer must be the same for the same arguments throughout a run.
    Apply(InstanceId, UnknownId, usize, &'q [Value]),
}

pub trait Oracle {
    /// `None` leaves it to the type's default.
    fn answer(&mut self, question: Question) -> Option<Traced<Value>>;
}

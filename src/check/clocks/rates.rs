//! Clocks as far as they are known, with union-find.

use crate::model::Clock;

#[derive(Clone, Copy, PartialEq)]
pub enum Rate {
    /// A constant's: it fits any clock, and another at each use.
    Any,
    Known(Clock),
    Open(u32),
}

/// For each open rate, the one that it has been made equal to, or itself.
#[derive(Default)]
pub struct Rates(Vec<Rate>);

impl Rates {
    /// The rate, or a new open one in place of `Any`.
    pub fn definite(&mut self, rate: Rate) -> Rate {
        if rate != Rate::Any {
            return rate;
        }
        let open = Rate::Open(self.0.len() as u32);
        self.0.push(open);
        open
    }

    pub fn find(&mut self, start: Rate) -> Rate {
        let mut root = start;
        while let Rate::Open(index) = root
            && self.0[index as usize] != root
        {
            root = self.0[index as usize];
        }
        let mut step = start;
        while let Rate::Open(index) = step
            && step != root
        {
            step = std::mem::replace(&mut self.0[index as usize], root);
        }
        root
    }

    pub fn unify(&mut self, a: Rate, b: Rate) -> Result<Rate, (Clock, Clock)> {
        match (self.find(a), self.find(b)) {
            (Rate::Any, other) | (other, Rate::Any) => Ok(other),
            (Rate::Open(index), other) | (other, Rate::Open(index)) => {
                self.0[index as usize] = other;
                Ok(other)
            }
            (Rate::Known(a), Rate::Known(b)) if a == b => Ok(Rate::Known(a)),
            (Rate::Known(a), Rate::Known(b)) => Err((a, b)),
        }
    }

    /// The clock, where the base clock is the default.
    pub fn decide(&mut self, rate: Rate) -> Clock {
        match self.unify(rate, Rate::Known(Clock::Base)) {
            Ok(_) => Clock::Base,
            Err((clock, _)) => clock,
        }
    }
}

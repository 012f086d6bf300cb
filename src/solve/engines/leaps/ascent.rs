//! A failure that needs several things at once, as two faults that latch, is sought one at a time.
//!
//! Once a run has some of them, the way to the next looks like nothing new. So the search goes on
//! from there with an atlas of its own, which holds only situations that keep what has been won.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::atlas::{Atlas, Trail};
use super::machine::Machine;
use super::runner::Point;
use crate::system::System;
use crate::term::{Node, Op, Term};

/// Terms of a goal that are looked at, which keeps its needs within the bits of a word.
const MAX_TERMS: usize = 64;

pub struct Ascent {
    /// The conditions that a failure needs, each with its truth.
    needs: Vec<(Term, bool)>,
    /// The sets of needs that have been met together.
    met: FxHashSet<u64>,
    most: u32,
    /// The other goals of the search.
    rivals: usize,
    /// For the latest of the largest sets, which is likely to be the rarest.
    pub camp: Option<Atlas>,
}

impl Ascent {
    pub fn new(system: &System, goal: usize, rivals: usize) -> Self {
        let (mut needs, mut pending) = (Vec::new(), vec![(system.later.goals[goal], false)]);
        for _ in 0..MAX_TERMS {
            let Some((term, truth)) = pending.pop() else {
                break;
            };
            match (system.terms.node(term), truth) {
                (Node::Op(Op::Not, parts), _) => pending.push((parts[0], !truth)),
                (Node::Op(Op::And, parts), true) | (Node::Op(Op::Or, parts), false) => {
                    pending.extend(parts.iter().map(|&part| (part, truth)));
                }
                _ => needs.push((term, truth)),
            }
        }
        Self {
            needs,
            met: FxHashSet::default(),
            most: 1,
            rivals,
            camp: None,
        }
    }

    /// Moves the camp to a later tick that meets a new set of needs, no smaller than any before.
    pub fn watch(&mut self, machine: &Machine, point: &Point, trail: &dyn Fn() -> Rc<Trail>) {
        let met = || (self.needs.iter().enumerate()).filter(|(_, need)| machine.meets(**need));
        let set: u64 = met().map(|(at, _)| 1 << at).sum();
        if (self.most..self.needs.len() as u32).contains(&set.count_ones()) && self.met.insert(set)
        {
            let mut camp = Atlas::keeping(met().map(|it| *it.1).collect(), self.rivals);
            let trail = trail();
            camp.note(machine, trail.situation, point, || trail.clone());
            (self.most, self.camp) = (set.count_ones(), Some(camp));
        }
    }
}

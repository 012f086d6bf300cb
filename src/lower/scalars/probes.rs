//! Probes as reads of values that are lifted out of states and instances.

use super::builder::Site;
use super::lift::{Lifted, Lifter, Original};
use super::splitter::{Leaves, Splitter, Stopped};
use crate::model::{Probe, Probed};
use crate::program::{Binary, CallId, Clock, ExprId, NodeId, ScopeId, VarId};

/// The calls of a path, each with the node that it lies in; `None` is the node at hand.
type Path = [(Option<NodeId>, CallId)];

impl Splitter<'_> {
    pub fn probe(&mut self, probe: &Probe, width: usize) -> Result<Leaves, Stopped> {
        let (mut path, mut node) = (Vec::new(), None);
        for &call in &probe.calls {
            path.push((node, call));
            node = Some(node.map_or(self.core, |id| &self.model.nodes[id]).calls[call].callee);
        }
        let (original, state) = match probe.target {
            Probed::Active(automaton, state) => (Original::ActiveState(automaton), state),
            Probed::Next(automaton, state) => {
                if node.is_none() {
                    self.transitions(automaton)?;
                }
                (Original::NextState(automaton), state)
            }
            Probed::Stream(scope, var, offset) => {
                let notes = node.map_or(Some(&self.notes), |id| self.split.notes[id].as_ref());
                let first = notes.ok_or(Stopped)?.vars[&(scope, var)].0 + offset as u32;
                let leaves = (first..first + width as u32).map(|var| {
                    let lifted = self.lift(&path, node, Original::Var(VarId(var)))?;
                    Ok(self.latest(lifted))
                });
                return leaves.collect();
            }
        };
        let lifted = self.lift(&path, node, original)?;
        let value = self.out.read(lifted.value);
        let mut parts = Vec::from_iter(lifted.present.map(|var| self.out.read(var)));
        parts.push(
            self.out
                .compare(Binary::Equal, value, (state as i64).into()),
        );
        Ok([self.out.join(Binary::And, &parts)].into())
    }

    /// Lifts something of the last node through each call into the body of the node at hand.
    fn lift(
        &mut self,
        path: &Path,
        mut node: Option<NodeId>,
        mut original: Original,
    ) -> Result<Lifted, Stopped> {
        let mut calls = path.iter().rev();
        loop {
            let (target, notes) = match node {
                Some(id) => (
                    &mut self.split.program.nodes[id],
                    self.split.notes[id].as_mut(),
                ),
                None => (&mut *self.out.node, Some(&mut self.notes)),
            };
            let mut lifter = Lifter {
                node: target,
                lifts: &mut notes.ok_or(Stopped)?.lifts,
                enums: &self.model.enums,
                span: self.out.site.span,
                work: 0,
            };
            let lifted = lifter.lift(original);
            let outer = calls
                .next()
                .map(|&(caller, call)| (caller, call, lifter.expose(lifted)));
            let work = lifter.work;
            self.spend(work)?;
            let Some((caller, call, exposed)) = outer else {
                return Ok(lifted);
            };
            (node, original) = (caller, Original::Output(call, exposed));
        }
    }

    /// The value at the latest tick at which there was one, and the default before that.
    fn latest(&mut self, Lifted { value, present }: Lifted) -> ExprId {
        let Some(present) = present else {
            return self.out.read(value);
        };
        let out = &mut self.out;
        let held = *self.held.entry((value, present)).or_insert_with(|| {
            let (outer, scope, clock) = (out.site, ScopeId::BODY, Clock::Base);
            out.site = Site {
                scope,
                clock,
                ..outer
            };
            let [now, present] = [value, present].map(|var| out.read(var));
            let (held, scalar) = (out.made_up(out.scalar(now)), out.scalar(now));
            let own = out.read(held);
            let (before, default) = (
                out.pre(own),
                out.literal(out.plain(scalar).default_value(), scalar),
            );
            let kept = out.arrow(default, before);
            out.node.vars[held].definition = Some(out.choose(present, now, kept));
            out.site = outer;
            held
        });
        out.read(held)
    }
}

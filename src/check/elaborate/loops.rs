//! JKind's reading of a cycle: its equations are constraints that each tick must satisfy.

use super::clocks::Rate;
use super::{Checked, Checker};
use crate::model::types::Scalar;
use crate::program::{Binary, Cause, CheckKind, Clock, ExprKind, ScopeId, VarId};
use crate::syntax::Problem;

impl Checker<'_> {
    /// Whether the variable has a value at every tick, as all of JKind's have.
    pub(super) fn can_cut(&self, id: VarId) -> bool {
        let var = &self.draft.node.vars[id];
        (var.scope, var.clock) == (ScopeId::BODY, Clock::Base) && var.name.is_some()
    }

    /// Makes the variable arbitrary, and assumes its equation.
    pub(super) fn cut(&mut self, id: VarId) -> Checked<()> {
        let var = self.draft.node.vars[id].clone();
        let (Some(name), Some(equation)) = (var.name, var.definition) else {
            return Ok(());
        };
        let span = self.draft.defined_at.get(&id).copied().unwrap_or(var.span);
        let (scalar, rate) = (var.domain.scalar, Rate::Known(Clock::Base));
        let guess = ExprKind::Arbitrary(Box::new(self.plain(scalar)), Cause::AlgebraicLoop);
        let guess = self.add(guess, scalar, rate, span);
        self.set(id, guess);
        let own = self.read_var(id, span);
        let holds = ExprKind::Binary(Binary::Equal, own.expr, equation);
        let holds = self.add(holds, Scalar::Bool, rate, span);
        self.add_check(
            CheckKind::Given,
            format!("the equation of {name}"),
            holds,
            span,
        );
        let message = format!(
            "`{name}` depends on itself within one tick; as in JKind, it is any value that \
             satisfies its equation"
        );
        let help = "time stops where there is none; break the cycle with `pre`";
        self.report(Problem::warning("algebraic-loop", span, message).help(help));
        self.spend(0, span)
    }
}

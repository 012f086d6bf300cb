//! `persists`, `occurs` and `nextOcc` in a response. The sentence's own monitor finds the ticks at
//! which the function is due, and each of those triggers a second monitor.

use super::monitor::Signals;
use super::parts::{keep, phrase, whole_number};
use crate::check::types::session::Checked;
use crate::check::types::typer::Typer;
use crate::model::requirement::{Duration, Phrase, Requirement, Timing, Trigger};
use crate::syntax::Span;
use crate::syntax::ast::sentence::{Function, Sentence};
use crate::syntax::ast::{self, Binary, ExprKind, Unary};

/// A response that is met where an excuse has its value, or else the function has the wanted one.
pub struct Lookahead {
    excuses: Vec<(ast::ExprId, bool)>,
    function: Function,
    operands: [ast::ExprId; 2],
    wanted: bool,
    span: Span,
}

impl Lookahead {
    /// `None` if the sentence has no such form.
    pub fn of(tree: &ast::Model, written: &Sentence) -> Option<Self> {
        use Function::{NextOccurrence, Occurs, Persists};
        use Timing::{Always, For, Immediately, Never, Next, Until};
        let is_pointwise = matches!(
            written.timing,
            Immediately | Next | Always | Never | For | Until
        );
        (is_pointwise && !written.scope.is_some_and(|it| it.0.is_only())).then_some(())?;
        let (mut id, mut wanted, mut excuses) =
            (written.response, written.timing != Never, Vec::new());
        loop {
            id = match (&tree.exprs[id].kind, wanted) {
                (&ExprKind::Fretish(function @ (Persists | Occurs), ref operands), _)
                | (&ExprKind::Fretish(function @ NextOccurrence, ref operands), true) => {
                    let (operands, span) = ([operands[0], operands[1]], tree.exprs[id].span);
                    return Some(Self {
                        excuses,
                        function,
                        operands,
                        wanted,
                        span,
                    });
                }
                (&ExprKind::Unary(Unary::Not, inner), _) => {
                    wanted = !wanted;
                    inner
                }
                (&ExprKind::Binary(sign @ (Binary::Implies | Binary::Or), excuse, rest), true)
                | (&ExprKind::Binary(sign @ Binary::And, excuse, rest), false) => {
                    excuses.push((excuse, sign == Binary::Or));
                    rest
                }
                _ => return None,
            }
        }
    }

    /// What stands for the response in the first monitor.
    pub fn excused(&self, typer: &mut Typer) -> Checked<Phrase> {
        let mut all = Vec::new();
        for &(id, value) in &self.excuses {
            let holds = typer.condition(id, "a response")?;
            all.push(typer.write(self.span, |c| c.is_at(holds, value.into()))?);
        }
        let any = typer.write(self.span, |c| c.any(&all))?;
        Ok(keep(typer, any, self.span))
    }

    /// Makes it the second monitor's requirement. The trigger of `due` is the fault of the first.
    pub fn follow(self, typer: &mut Typer, it: &mut Requirement, due: Signals) -> Checked<()> {
        it.timing = match (self.function, self.wanted) {
            (Function::NextOccurrence, _) => Timing::AtNext,
            (Function::Persists, true) | (Function::Occurs, false) => Timing::For,
            _ => Timing::Within,
        };
        let is_real_time = it.duration.take().is_some_and(|it| it.is_real_time);
        if it.timing == Timing::AtNext {
            it.stop = Some(phrase(typer, self.operands[0], "what occurs")?);
        } else {
            it.duration = Some(Duration {
                ticks: whole_number(typer, self.operands[0], "a number of ticks")?,
                is_real_time,
                span: typer.span(self.operands[0]),
            });
        }
        it.response = phrase(typer, self.operands[1], "the last argument")?;
        let condition = keep(typer, due.trigger, self.span);
        (it.condition, it.monitor.triggered) =
            (Some((Trigger::Whenever, condition)), condition.value);
        it.lookahead = Some(self.wanted);
        typer.write(it.span, |c| {
            let (ticks, value) = (
                it.duration.map_or(0, |it| it.ticks),
                c.read(it.response.value),
            );
            let signals = Signals {
                has_condition: true,
                stop: c.read(it.stop.unwrap_or(it.response).value),
                response: c.is_at(value, self.wanted.into()),
                ticks,
                ceiling: Some(ticks + 1),
                ..due
            };
            let (mut fault, demand) = c.fault(it.timing, false, signals);
            if self.wanted && it.scope.is_some() {
                let cut_short = c.cut_short(demand, signals);
                fault = c.any(&[fault, cut_short]);
            }
            (it.holds, it.monitor.demand) = (c.not(fault), demand);
        })
    }
}

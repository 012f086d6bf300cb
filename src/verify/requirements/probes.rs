//! Questions about a monitor, as checks that are added to a task.

use super::Sentence;
use crate::model::VarId;
use crate::program::{Binary, Unary};
use crate::run::Tick;
use crate::value::Value;
use crate::verify::task::Task;

/// That something never happens.
#[derive(Clone, Copy)]
pub struct Never<'t> {
    pub sentence: Sentence<'t>,
    /// Only while this is true.
    pub flag: Option<VarId>,
    /// Only while this counter is on this side of this bound.
    pub count: Option<(VarId, Binary, u64)>,
}

impl<'t> Never<'t> {
    pub fn true_(sentence: Sentence<'t>, flag: VarId) -> Self {
        let (flag, count) = (Some(flag), None);
        Self {
            sentence,
            flag,
            count,
        }
    }

    pub fn counting(sentence: Sentence<'t>, flag: VarId, count: (VarId, Binary, u64)) -> Self {
        let (flag, count) = (Some(flag), Some(count));
        Self {
            sentence,
            flag,
            count,
        }
    }

    pub fn happens(&self, tick: &mut Tick) -> bool {
        let sentence = self.sentence;
        self.flag.is_none_or(|flag| sentence.holds(tick, flag))
            && self.count.is_none_or(|(count, order, bound)| {
                let count = tick.value(sentence.site.0, sentence.var(count));
                count.is_some_and(|it| order.apply(&it, &Value::int(bound as i64)).is_true())
            })
    }
}

/// The task with these as its goals. It has the same memories and inputs.
pub fn proving<'t>(task: &Task, claims: impl IntoIterator<Item = Never<'t>>) -> Task {
    let questions = claims.into_iter().map(
        |Never {
             sentence,
             flag,
             count,
         }| {
            let count = count.map(|(count, order, bound)| (sentence.var(count), order, bound));
            (sentence.site.0, (flag.map(|it| sentence.var(it)), count))
        },
    );
    task.asking(questions, |body, (flag, count)| {
        let mut parts = Vec::from_iter(flag.map(|it| body.read(it)));
        if let Some((count, order, bound)) = count {
            let count = body.read(count);
            parts.push(body.compare(order, count, (bound as i64).into()));
        }
        let happens = body.join(Binary::And, &parts);
        body.unary(Unary::Not, happens)
    })
}

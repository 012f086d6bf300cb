//! Sentences: each becomes a condition of its node, with a monitor behind it.

mod circuit;
mod functions;
mod lookahead;
mod monitor;
mod parts;

pub use functions::function;

use super::session::{Checked, Reported};
use super::typer::{Sentences, Stance, Typer};
use crate::arena::Arena;
use crate::check::names::Meaning;
use crate::model::requirement::{Demand, Duration, Monitor, Phrase, Requirement, Timing};
use crate::model::types::Scalar;
use crate::model::{CheckKind, Clock, ExprId, Model, NodeId, ScopeId};
use crate::syntax::ast::{self, ExprKind as Source, sentence::Sentence};
use crate::syntax::requirements::time;
use crate::syntax::{Problem, Span, count, limits};
use lookahead::Lookahead;
use monitor::Signals;
use parts::{below_limit, constant, keep, phrase};

/// The condition that the sentence is not broken at this tick.
pub fn sentence(
    typer: &mut Typer,
    written: &Sentence,
    stance: Stance,
    span: Span,
) -> Checked<ExprId> {
    if typer.place.scope != ScopeId::BODY {
        let help = "put it in the body of the node, and begin it with `in STATE mode`";
        return typer
            .fail(Problem::unsupported(span, "sentences within a state or a block").help(help));
    }
    let duration = written
        .duration
        .as_ref()
        .map(|it| duration(typer, it))
        .transpose();
    typer.sentences.begins = None;
    let scope = written
        .scope
        .map(|(scope, id)| Ok((scope, mode(typer, id)?)))
        .transpose()?;
    let interval = typer.write(span, |c| c.interval(scope))?;
    typer.sentences.begins = Some(interval.begins);
    let condition =
        (written.condition).map(|(trigger, id)| Ok((trigger, phrase(typer, id, "a condition")?)));
    let stop = written.stop.map(|id| phrase(typer, id, "a condition"));
    let ahead = Lookahead::of(typer.session.syntax, written);
    let response = match &ahead {
        Some(ahead) => ahead.excused(typer),
        None => phrase(typer, written.response, "a response"),
    };
    let (duration, condition, stop, response) = (
        duration?,
        condition.transpose()?,
        stop.transpose()?,
        response?,
    );

    let (ticks, is_proved) = (
        duration.map_or(0, |it| it.ticks),
        matches!(stance, Stance::Proved(_)),
    );
    let is_only = scope.is_some_and(|it| it.0.is_only());
    let timing = match written.timing {
        Timing::Never if ahead.is_some() => Timing::Always,
        timing => timing,
    };
    if timing == Timing::After && is_only && condition.is_some() {
        allow_delay(typer, ticks, span)?;
    }
    if is_proved && typer.sentences.round.is_none() {
        typer.sentences.round = Some(typer.writer(span).hidden(Scalar::Bool));
    }
    let (round, tree) = (
        typer.sentences.round.filter(|_| is_proved),
        typer.session.syntax,
    );
    let (mut requirement, due) = typer.write(span, |c| {
        let signals = Signals {
            inside: interval.inside,
            trigger: c.trigger(interval, condition),
            has_condition: condition.is_some(),
            stop: c.read(stop.unwrap_or(response).value),
            response: c.read(response.value),
            ticks,
            ceiling: (!is_proved || !tree.wants_margins).then_some(ticks + 1),
            round: round.map(|it| c.read(it)),
        };
        let ((fault, demand), first) = (c.fault(timing, is_only, signals), c.first());
        let [first, in_scope, triggered] =
            [first, signals.inside, signals.trigger].map(|it| c.kept(it));
        let requirement = Requirement {
            scope,
            condition,
            timing,
            duration,
            stop,
            response,
            lookahead: None,
            period: tree.period.as_ref().map(|it| it.seconds.clone()),
            holds: c.not(fault),
            monitor: Monitor {
                first,
                in_scope,
                triggered,
                demand,
            },
            span,
        };
        (
            requirement,
            Signals {
                trigger: fault,
                ..signals
            },
        )
    })?;
    if let (Demand::Response(wait), Stance::Both) = (requirement.monitor.demand, stance) {
        typer.sentences.fair.push(wait.waiting);
    }
    if let Some(ahead) = ahead {
        ahead.follow(typer, &mut requirement, due)?;
    }
    let holds = requirement.holds;
    typer.node.requirements.push(requirement);
    Ok(holds)
}

fn allow_delay(typer: &mut Typer, ticks: u64, span: Span) -> Checked<()> {
    let what = "this form needs a memory for each tick, and has too many";
    match ticks > limits::DELAY_TICKS {
        true => typer.fail(Problem::limit(span, what, limits::DELAY_TICKS)),
        false => Ok(()),
    }
}

/// Call it once the node has all its sentences.
pub fn finish(typer: &mut Typer) -> Checked<()> {
    let Sentences { round, fair, .. } = std::mem::take(&mut typer.sentences);
    round.map_or(Ok(()), |round| {
        typer.write(typer.node.vars[round].span, |c| c.round(round, &fair))
    })
}

/// A state, unless a stream or a constant has its name.
fn mode(typer: &mut Typer, id: ast::ExprId) -> Checked<Phrase> {
    let written = typer.source(id);
    let is_state = |name: &str| typer.directory.states.contains_key(name);
    let root = typer.session.syntax.parts(id).last().map(|it| it.span);
    let meaning = root.and_then(|it| typer.session.names.meaning(it));
    let names_state = match &written.kind {
        _ if !matches!(meaning, Some(Meaning::Open(_) | Meaning::Member(..))) => false,
        Source::Name(name) => is_state(name),
        Source::Field(_, last) => {
            let mut directories = typer.session.directories.values();
            is_state(&last.text) || directories.any(|it| it.states.contains_key(&last.text))
        }
        _ => false,
    };
    if !names_state {
        return phrase(typer, id, "a mode that is no state");
    }
    let value = typer.state_probe(false, id, written.span)?;
    Ok(keep(typer, value, written.span))
}

fn duration(typer: &mut Typer, written: &ast::sentence::Duration) -> Checked<Duration> {
    let (amount, span) = (constant(typer, written.amount, "a duration")?, written.span);
    let period = typer.session.syntax.period.as_ref().map(|it| &it.seconds);
    let exact = match (&written.unit, period) {
        (None, _) => amount,
        (Some(unit), Some(period)) => (&amount * unit).checked_div(period).ok_or(Reported)?,
        (Some(_), None) => {
            let message = "this duration needs the length of a tick, and the model has none";
            let help = "add `--%PERIOD 10 ms;` to the model, give --period, or count in `ticks`";
            return typer.fail(Problem::error("period", span, message).help(help));
        }
    };
    let ticks = below_limit(typer, &exact.floor(), span)?;
    if !exact.is_integer() {
        let neighbour = |ticks: u64| match (&written.unit, period) {
            (Some(_), Some(_)) => {
                format!(
                    "`{}` ({})",
                    time::show_ticks(ticks, period),
                    count(ticks as usize, "tick")
                )
            }
            _ => format!("`{}`", count(ticks as usize, "tick")),
        };
        let of = period
            .map(|it| format!(" of {}", time::show(it)))
            .unwrap_or_default();
        let message = format!(
            "`{}` is no whole number of ticks{of}",
            typer.session.sources.brief(span)
        );
        let help = format!("write {} or {}", neighbour(ticks), neighbour(ticks + 1));
        return typer.fail(Problem::error("period", span, message).help(help));
    }
    Ok(Duration {
        ticks,
        is_real_time: written.unit.is_some(),
        span,
    })
}

/// A sentence counts the ticks of its own node. Where a call may leave ticks out or forget them,
/// that is not real time, and a wait might end with no response.
pub fn check_calls(model: &Model, problems: &mut Vec<Problem>) {
    let mut called: Arena<NodeId, [Option<Span>; 2]> = model.nodes.map(|_| [None; 2]);
    for (id, node) in model.nodes.iter().rev() {
        let [somewhere, unsteadily] = called[id];
        for call in node.calls.values() {
            let is_steady = call.scope == ScopeId::BODY
                && call.clock == Clock::Base
                && call.activation.is_none()
                && call.reset.is_none();
            let own = &mut called[call.callee];
            *own = [
                Some(call.span),
                own[1].or(unsteadily).or((!is_steady).then_some(call.span)),
            ];
        }
        for check in node.checks.values() {
            let Some(requirement) = node.requirement(check) else {
                continue;
            };
            let is_timed = requirement.duration.is_some_and(|it| it.is_real_time);
            let (what, call) = if requirement.is_liveness() && check.kind == CheckKind::Assume {
                ("fairness assumptions in a node that is called", somewhere)
            } else if is_timed || requirement.open().is_some() {
                let what = "`eventually`, `finally` and real time in a node that is called in a state, on a clock or with a reset";
                (what, unsteadily)
            } else {
                continue;
            };
            let help =
                "state it in the root, where probes such as `timer.done` can look into the callee";
            let problem = |call| {
                Problem::unsupported(requirement.span, what)
                    .label(call, "called here")
                    .help(help)
            };
            problems.extend(call.map(problem));
        }
    }
}

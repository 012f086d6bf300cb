//! Why a property holds, fails or is undecided.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::differences::shows_open_step;
use super::look::{INDENT, Look, counted, line, list, printable};
use super::trace;
use crate::outcome::{Invariant, Premise, PremiseKind, PropertyKind, PropertyReport, Verdict};
use crate::report::run::verdict_name;
use crate::report::status::Ruling;

/// The result in one sentence.
pub fn headline(property: &PropertyReport, ruling: Ruling) -> String {
    let last_tick = (property.trace.as_ref()).map(|trace| trace.ticks.saturating_sub(1));
    let loop_from = property.trace.as_ref().and_then(|it| it.loop_from);
    let outcome = match (property.verdict, last_tick, loop_from) {
        (_, Some(last), Some(first)) => {
            format!("falsified by a loop from tick {first} to tick {last}")
        }
        (Verdict::Valid, Some(tick), _) => format!("reached at tick {tick}"),
        (Verdict::Falsified, Some(tick), _) => format!("falsified at tick {tick}"),
        (Verdict::Falsified, None, _) if property.kind == PropertyKind::Reachable => {
            "unreachable".to_owned()
        }
        (verdict, ..) => verdict_name(verdict).to_owned(),
    };
    let mut text = format!("`{}` is {outcome}", property.name);
    if ![Verdict::Valid, property.verdict].contains(&ruling.expected) {
        text += &format!(", but {} was expected", verdict_name(ruling.expected));
    }
    text
}

pub fn why_undecided(property: &PropertyReport) -> Option<String> {
    let depth = (property.depth)
        .filter(|depth| *depth > 0 && property.verdict == Verdict::Unknown)
        .map(|depth| match property.kind {
            PropertyKind::Reachable => format!("not reached in {}", counted(depth, "tick")),
            _ => format!("holds for {}", counted(depth, "tick")),
        });
    let parts: Vec<String> = property.reason.iter().cloned().chain(depth).collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// Empty where the verdict says it all. `is_own` picks the notes that are not said elsewhere.
pub fn evidence(property: &PropertyReport, is_own: &dyn Fn(&str) -> bool, look: Look) -> String {
    let mut out = String::new();
    if let Some(found) = &property.trace {
        out += &trace::show(property, found, look);
    } else if property.kind == PropertyKind::Reachable && property.verdict == Verdict::Falsified {
        out += &look.paragraph(INDENT, "It is proved that no run reaches it.");
    }
    let worst = (property.worst_case.as_ref()).and_then(|it| it.trace.as_ref());
    if let Some(worst) = worst.filter(|_| look.witnesses) {
        out += &(look.paragraph(INDENT, "The worst case:") + &trace::show(property, worst, look));
    }
    if let Some(step) = &property.open_step {
        let text =
            "Induction could not rule out this step. It may start in a state that no run reaches.";
        out += &(look.paragraph(INDENT, text) + &trace::show(property, step, look));
    }
    let conflict = (property.conflict.iter())
        .map(|assumed| format!("{} ({})", assumed.name, line(&assumed.location)));
    let title = match property.trace {
        Some(_) => "Clauses in conflict:",
        None => "Assumptions in conflict:",
    };
    out += &list(title, conflict, look);
    out += &invariants(&property.invariants, look);
    out += &super::parts::core(property.core.as_deref(), look);
    out.extend(
        (property.notes.iter().filter(|note| is_own(note)))
            .map(|note| look.paragraph(INDENT, note)),
    );
    out
}

/// One line on what the proofs take for granted.
pub fn premises(properties: &[PropertyReport], look: Look) -> String {
    let all = IndexSet::<&Premise>::from_iter(properties.iter().flat_map(|it| &it.premises));
    let count = |kind| all.iter().filter(|it| it.kind == kind).count();
    let counted = |kind, noun| (count(kind) > 0).then(|| counted(count(kind), noun));
    let nodes = IndexSet::<&str>::from_iter(
        properties
            .iter()
            .flat_map(|it| &it.rests_on)
            .map(|it| &**it),
    );
    let contracts = match Vec::from_iter(nodes)[..] {
        [] => None,
        [one] => Some(format!("the contract of `{one}`")),
        [one, other] => Some(format!("the contracts of `{one}` and `{other}`")),
        ref many => Some(format!("{} imported contracts", many.len())),
    };
    let parts = [
        counted(PremiseKind::Assumption, "assumption"),
        counted(PremiseKind::InputRange, "input range"),
        contracts,
        counted(PremiseKind::AlgebraicLoop, "algebraic loop"),
        counted(PremiseKind::UninterpretedFunction, "uninterpreted function"),
        (count(PremiseKind::ExactArithmetic) > 0).then(|| "exact arithmetic".to_owned()),
    ];
    match Vec::from_iter(parts.into_iter().flatten()) {
        parts if parts.is_empty() => String::new(),
        parts => look.paragraph(2, &format!("proofs rest on {}", parts.join(", "))),
    }
}

/// What to do about the steps that induction could not rule out.
pub fn advice(properties: &[PropertyReport], look: Look) -> String {
    let text = "If the first tick of such a step cannot happen, add a `check` that says why: once \
        proved, it is a lemma for the other proofs. If it can, the failure may lie deep: try smaller \
        constants with --set NAME=VALUE, or a longer --timeout.";
    match properties
        .iter()
        .any(|it| shows_open_step(it, properties, look))
    {
        true => format!("\n{}", look.paragraph(2, text)),
        false => String::new(),
    }
}

/// What the proofs of a file have found to hold of each node, as a contract to paste.
pub fn summaries(properties: &[PropertyReport], look: Look) -> String {
    let mut nodes = IndexMap::<&str, IndexSet<&str>>::new();
    for lemma in properties.iter().flat_map(|it| &it.invariants) {
        if let (Some(node), Some(guarantee)) = (&lemma.node, &lemma.guarantee) {
            nodes.entry(node).or_default().insert(guarantee);
        }
    }
    let mut out = String::new();
    for (node, guarantees) in nodes {
        let title = format!(
            "Summary of `{node}`, proved for any inputs. It can follow the node's signature:"
        );
        out += &format!("\n{}    (*@contract\n", look.paragraph(2, &title));
        out.extend((guarantees.iter()).map(|it| format!("      guarantee {};\n", printable(it))));
        out += "    *)\n";
    }
    out
}

fn invariants(lemmas: &[Invariant], look: Look) -> String {
    type State<'a> = (Option<&'a str>, Option<&'a str>);
    let mut instances: IndexMap<&str, IndexMap<State, Vec<&str>>> = IndexMap::new();
    for lemma in lemmas {
        let state = (lemma.automaton.as_deref(), lemma.state.as_deref());
        let states = instances.entry(&lemma.instance).or_default();
        states.entry(state).or_default().push(&lemma.text);
    }
    let mut out = String::new();
    for (instance, states) in &instances {
        let is_ambiguous = !states.keys().filter_map(|key| key.0).all_equal();
        let lines = states.iter().flat_map(|(state, facts)| {
            let scope = match state {
                (Some(automaton), Some(state)) if is_ambiguous => {
                    format!("in `{state}` of `{automaton}`")
                }
                (_, Some(state)) => format!("in `{state}`"),
                (_, None) => "always".to_owned(),
            };
            facts.iter().map(move |fact| format!("{scope}: {fact}"))
        });
        let title = match *instance {
            "" => "Invariants:".to_owned(),
            path => format!("Invariants of `{path}`:"),
        };
        out += &list(&title, lines, look);
    }
    out
}

//! Works back from a failing check to the streams, transitions and inputs that decide it.
//!
//! It is a dynamic slice, nearest causes first. A value that is held, or counts evenly, is
//! explained where it is read and where it began, so the work does not grow with the run.

use std::collections::BTreeMap;
use std::time::Instant;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::view::View;
use crate::held::Held;
use crate::model::{AutomatonId, Carrier, Clock, ScopeId};
use crate::outcome::signal::Signal;
use crate::outcome::{Cause, Reading, Trace};
use crate::program::{Role, Stream};
use crate::run::{InstanceId, Interpreter, Item, Reason, Recording, Rewinder, Tick};
use crate::solve::halfway;
use crate::syntax::{Sources, Span};
use crate::value::precision;
use crate::verify::task::{Goal, Task};
use crate::verify::watch::{Row, Watch};

/// Scalars times evaluated ticks, and changes of value: past either, a run is not explained.
const MOST_WORK: usize = 20_000_000;
const MOST_CHANGES: usize = 1_000_000;
const MOST_CAUSES: usize = 300;
/// The values of one stream that are followed up.
const MOST_VALUES: usize = 3;
/// The expressions that are visited for one cause.
const MOST_STEPS: usize = 5000;
/// How much further away it is that a state was not left, than that it was entered.
const STAYING: usize = 2;

/// Every stream of every instance, and the causes among them.
pub struct Explanation {
    pub run: Trace,
    /// The stream of each scalar that `run.causes` or `run.reads` names.
    pub owners: FxHashMap<String, String>,
}

/// A scalar or an automaton that has a row.
struct Named<'w> {
    row: &'w String,
    /// `None` for an automaton.
    stream: Option<&'w Stream>,
    position: usize,
    signal: &'w Signal,
}

type Scopes = FxHashMap<(InstanceId, ScopeId), Held<bool>>;

struct Walk<'w, 'p> {
    run: Rewinder<'w, 'p>,
    trace: &'w Trace,
    named: FxHashMap<Item, Named<'w>>,
    /// When each scope runs.
    scopes: Scopes,
    /// The instance of the check.
    home: InstanceId,
    /// By distance, then in the order found.
    queue: BTreeMap<(usize, usize), (Item, usize)>,
    queued: usize,
    /// Of the stream that is being explained, or of the callee's output that it only copies.
    equation: Option<Span>,
    /// For each item, the values that were explained: where each begins, and the earliest tick.
    explained: FxHashMap<Item, FxHashMap<usize, usize>>,
    owners: FxHashMap<String, String>,
}

/// `steps` are the ticks of the run that have to be evaluated.
pub fn explain(
    (task, goal): (&Task, &Goal),
    (recording, steps): (&Recording, usize),
    (view, interpreter): (&View, &mut Interpreter),
    sources: &Sources,
    deadline: Option<Instant>,
) -> Option<Explanation> {
    let (rows, automata) = (view.rows(), view.automata());
    let width = rows.iter().map(|it| it.stream.vars.len()).sum::<usize>();
    (steps * width <= MOST_WORK).then_some(())?;
    // The other properties need the time more.
    let deadline = deadline.map(halfway);
    let explain = |interpreter: &mut Interpreter| {
        let scopes = view.instances().into_iter().flat_map(|at| {
            task.node(at)
                .scopes
                .ids()
                .map(move |scope| ((at, scope), Held::default()))
        });
        let watch = Watch::new(
            &task.program,
            &task.instances,
            &rows,
            &automata,
            view.modes(),
        );
        let (mut watcher, mut steps) = ((watch, Scopes::from_iter(scopes)), 0usize);
        let run = Rewinder::new(
            interpreter,
            recording,
            &mut watcher,
            |(watch, scopes), tick| {
                watch.read(tick);
                (scopes.iter_mut())
                    .for_each(|(key, runs)| runs.push(tick.scope_runs(key.0, key.1), 1));
            },
            |(watch, scopes), ticks| {
                if ticks > 1 {
                    watch.prolong(ticks - 1);
                    scopes.values_mut().for_each(|it| it.prolong(ticks - 1));
                }
                steps += 1;
                !steps.is_multiple_of(64)
                    || steps * width <= 2 * MOST_WORK
                        && watch.changes() <= MOST_CHANGES
                        && deadline.is_none_or(|end| Instant::now() < end)
            },
        )?;
        let mut trace = watcher.0.finish(sources);
        let mut walk = Walk {
            run,
            trace: &trace,
            named: names(task, &rows, &automata, &trace),
            scopes: watcher.1,
            home: goal.checks.first()?.0,
            queue: BTreeMap::new(),
            queued: 0,
            equation: None,
            explained: FxHashMap::default(),
            owners: FxHashMap::default(),
        };
        let found = walk.all(goal, sources, deadline).unwrap_or_default();
        let owners = walk.owners;
        (trace.causes, trace.reads) = found;
        Some(Explanation { run: trace, owners })
    };
    let ticks = recording.inputs.len();
    interpreter.without_misses(|it| precision::if_easily_decided(ticks, || explain(it)))?
}

fn names<'w>(
    task: &Task,
    rows: &'w [Row],
    automata: &'w IndexMap<String, (InstanceId, AutomatonId)>,
    trace: &'w Trace,
) -> FxHashMap<Item, Named<'w>> {
    let scalars = rows.iter().flat_map(|row| {
        let signals = row
            .stream
            .vars
            .iter()
            .zip(trace.streams[&row.name].signals());
        signals
            .enumerate()
            .filter_map(move |(position, (&var, signal))| {
                let scalar = task.node(row.instance).source.as_ref()?.var(var)?;
                Some((
                    Item::Scalar(row.instance, scalar),
                    &row.name,
                    position,
                    signal,
                    Some(row.stream),
                ))
            })
    });
    let states = (automata.iter()).map(|(name, &(at, id))| {
        (
            Item::State(at, id),
            name,
            0,
            &trace.states[name].signals()[0],
            None,
        )
    });
    let named = |(item, row, position, signal, stream)| {
        (
            item,
            Named {
                row,
                position,
                signal,
                stream,
            },
        )
    };
    scalars.chain(states).map(named).collect()
}

impl Walk<'_, '_> {
    /// The causes, with the check itself first, and the names of all that it reads.
    fn all(
        &mut self,
        goal: &Goal,
        sources: &Sources,
        deadline: Option<Instant>,
    ) -> Option<(Vec<Cause>, Vec<String>)> {
        let last = self.trace.ticks - 1;
        let [deciding, written] = self.run.at(last, |tick| {
            let &(at, id) = goal
                .checks
                .iter()
                .find(|it| tick.check(it.0, it.1) == Some(false))?;
            self.home = at;
            tick.behind_check(at, id)
        })?;
        let found = self.follow(deciding, last, None);
        let mut reads = IndexSet::<Item>::from_iter(found.iter().map(|it| it.0));
        reads.extend(self.as_written(written));
        let mut causes = vec![Cause {
            name: goal.name.clone(),
            tick: last,
            location: Some(sources.locate(goal.span)),
            because: self.enqueue(found, 1),
        }];
        while causes.len() < MOST_CAUSES
            && deadline.is_none_or(|end| Instant::now() < end)
            && let Some(((distance, _), (item, tick))) = self.queue.pop_first()
        {
            if let Some((tick, span, because)) = self.visit(item, tick, distance) {
                let (name, location) = (self.name(item), span.map(|it| sources.locate(it)));
                causes.push(Cause {
                    name,
                    tick,
                    location,
                    because,
                });
            }
        }
        Some((causes, reads.into_iter().map(|it| self.name(it)).collect()))
    }

    fn name(&mut self, item: Item) -> String {
        let Named {
            row,
            position,
            stream,
            ..
        } = self.named[&item];
        let name = stream.map_or_else(|| row.clone(), |it| it.ty.scalar_name(row, position));
        self.owners.insert(name.clone(), row.clone());
        name
    }

    /// The named items that some expressions read, whether or not they count at the last tick.
    fn as_written(&mut self, mut pending: Vec<Item>) -> Vec<Item> {
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        pending.reverse();
        self.run.at(self.trace.ticks - 1, |tick| {
            while let Some(item) = pending.pop().filter(|_| seen.len() < MOST_STEPS) {
                match self.named.contains_key(&item) {
                    _ if !seen.insert(item) => {}
                    true => found.push(item),
                    false => pending.extend(tick.reads(item).into_iter().rev()),
                }
            }
        });
        found
    }

    fn enqueue(&mut self, found: Vec<(Item, usize)>, distance: usize) -> Vec<Reading> {
        let note = |(item, tick)| {
            self.queued += 1;
            self.queue.insert((distance, self.queued), (item, tick));
            let name = self.name(item);
            Reading { name, tick }
        };
        found.into_iter().map(note).collect()
    }

    /// The tick at which an item is explained, the place that does it, and what that reads.
    fn visit(
        &mut self,
        item: Item,
        tick: usize,
        distance: usize,
    ) -> Option<(usize, Option<Span>, Vec<Reading>)> {
        let since = self.named[&item].signal.since(tick);
        let known = self.explained.entry(item).or_default();
        let tick = match (known.get(&since), item) {
            (None, _) if known.len() < MOST_VALUES => tick,
            // A memory leads back to the same value, so it is time to ask how that began.
            (Some(&earlier), Item::Scalar(..)) if tick < earlier => since,
            _ => return None,
        };
        known.insert(since, tick);
        let (tick, span, found) = match item {
            Item::Scalar(at, Carrier::Var(var, offset)) => {
                let (items, span) = self.run.at(tick, |it| it.behind_var(at, var, offset));
                self.equation = span;
                let found = self.follow(items, tick, Some(item));
                (tick, self.equation, found)
            }
            Item::State(at, id) => {
                if tick > since {
                    let guards = self.run.at(tick - 1, |it| it.exits(at, id));
                    let found = self.follow(guards, tick - 1, None);
                    self.enqueue(found, distance + STAYING);
                }
                self.entry(at, id, since)?
            }
            Item::Scalar(..) => return None,
        };
        Some((tick, span, self.enqueue(found, distance + 1)))
    }

    /// The transition by which a state became active at a tick, or else the state around it.
    #[expect(clippy::type_complexity, reason = "as in `visit`")]
    fn entry(
        &mut self,
        at: InstanceId,
        id: AutomatonId,
        since: usize,
    ) -> Option<(usize, Option<Span>, Vec<(Item, usize)>)> {
        let scope = self
            .run
            .at(since, |it| Some(it.model(at)?.automata[id].scope))?;
        let before = self.previous((at, scope, Clock::Base), since);
        let mut firing = |tick, strong| {
            Some((
                tick,
                self.run.at(tick, |it| it.behind_firing(at, id, strong))?,
            ))
        };
        let Some((tick, (guard, span))) =
            firing(since, true).or_else(|| firing(before.filter(|it| it + 1 == since)?, false))
        else {
            let around = self.run.at(since, |it| it.state_around(at, scope));
            return Some((
                since,
                None,
                self.follow(Vec::from_iter(around), since, None),
            ));
        };
        let mut found = self.follow(vec![guard], tick, None);
        found.extend(before.map(|before| (Item::State(at, id), before)));
        Some((tick, Some(span), found))
    }

    /// Goes through expressions, and through streams that only pass a value on, as far as the
    /// items that are worth naming. `reader` is the item that these decide.
    fn follow(
        &mut self,
        items: Vec<Item>,
        tick: usize,
        reader: Option<Item>,
    ) -> Vec<(Item, usize)> {
        let mut pending = Vec::from_iter(items.into_iter().rev().map(|it| (it, tick)));
        let (mut seen, mut found, start) = (FxHashSet::default(), Vec::new(), tick);
        while let Some(&(_, now)) = pending.iter().max_by_key(|it| it.1) {
            let mut stack = Vec::from_iter(pending.extract_if(.., |it| it.1 == now).map(|it| it.0));
            let mut earlier = Vec::new();
            self.run.at(now, |tick| {
                while let Some(item) = stack.pop().filter(|_| seen.len() < MOST_STEPS) {
                    let is_shown = self.named.get(&item).is_some_and(|named| {
                        let passes_on = match named.stream.map(|it| it.role) {
                            Some(Role::Output) => {
                                now == start
                                    && reader
                                        .is_some_and(|it| self.named[&it].signal == named.signal)
                            }
                            role => role.is_some_and(Role::is_input),
                        };
                        !passes_on || [InstanceId::ROOT, self.home].contains(&item.instance())
                    });
                    if !seen.insert((item, now)) {
                    } else if is_shown {
                        found.push((item, now));
                    } else {
                        let (reasons, span) = reasons(tick, item);
                        if now == start && reader.is_some_and(|it| it.instance() < item.instance())
                        {
                            self.equation = span.or(self.equation);
                        }
                        for reason in reasons.into_iter().rev() {
                            match reason {
                                Reason::Now(item) => stack.push(item),
                                Reason::Before(item, ticks) => earlier.push((item, ticks)),
                            }
                        }
                    }
                }
            });
            // An unnamed memory that feeds itself would lead through the whole run.
            for (item, ticks) in earlier {
                let is_new = seen.insert((item, usize::MAX)) || self.named.contains_key(&item);
                pending.extend(
                    self.previous(ticks, now)
                        .filter(|_| is_new)
                        .map(|it| (item, it)),
                );
            }
        }
        found
    }

    /// The latest tick of a scope and clock before this one.
    fn previous(
        &mut self,
        ticks @ (at, scope, clock): (InstanceId, ScopeId, Clock),
        mut tick: usize,
    ) -> Option<usize> {
        for _ in 0..16 {
            tick = self
                .scopes
                .get(&(at, scope))?
                .last_before(tick, |runs| *runs)?;
            let Clock::On((carrier, _)) = clock else {
                return Some(tick);
            };
            if self.run.at(tick, |it| it.is_on(ticks)) {
                return Some(tick);
            }
            tick = (self.named.get(&Item::Scalar(at, carrier)))
                .map_or(tick, |it| it.signal.since(tick));
        }
        None
    }
}

/// With the place of a variable's equation.
fn reasons(tick: &mut Tick, item: Item) -> (Vec<Reason>, Option<Span>) {
    match item {
        Item::Scalar(at, Carrier::Expr(id, offset)) => (tick.behind_expr(at, id, offset), None),
        Item::Scalar(at, Carrier::Var(var, offset)) => {
            let (items, span) = tick.behind_var(at, var, offset);
            (items.into_iter().map(Reason::Now).collect(), span)
        }
        Item::State(..) => Default::default(),
    }
}

impl Explanation {
    /// Gives a trace its causes, and a row for each. With `everything`, it keeps the other
    /// streams for the page.
    pub fn enter(mut self, trace: &mut Trace, everything: bool) {
        /// The streams and automata beyond the root's own that a trace takes in.
        const MOST_ADDED: usize = 40;
        let (mut added, mut leading) = (0, IndexSet::new());
        let names = self.run.causes.iter().skip(1).map(|it| &it.name);
        for owner in self
            .run
            .reads
            .iter()
            .chain(names)
            .map(|it| &self.owners[it])
        {
            let is_known = trace.streams.contains_key(owner) || trace.states.contains_key(owner);
            if !is_known && added < MOST_ADDED {
                added += 1;
                let copy =
                    |from: &IndexMap<_, _>| from.get(owner).cloned().map(|it| (owner.clone(), it));
                trace.streams.extend(copy(&self.run.streams));
                trace.states.extend(copy(&self.run.states));
                trace.approximate.extend(
                    self.run
                        .approximate
                        .get(owner)
                        .map(|&it| (owner.clone(), it)),
                );
            } else if !is_known {
                continue;
            }
            leading.insert(owner.clone());
        }
        let is_kept = |name: &String| self.owners.get(name).is_none_or(|it| leading.contains(it));
        self.run.reads.retain(is_kept);
        self.run.causes.retain(|it| is_kept(&it.name));
        (self.run.causes.iter_mut()).for_each(|it| it.because.retain(|it| is_kept(&it.name)));
        (trace.causes, trace.reads) = (self.run.causes, self.run.reads);
        leading.extend(trace.relevant.drain(..));
        trace.relevant = leading.into_iter().collect();
        trace.keep_transitions_of(self.run.edges, &self.run.fired);
        if everything {
            self.run
                .streams
                .retain(|name, _| !trace.streams.contains_key(name));
            trace.internal = self.run.streams;
        }
    }
}

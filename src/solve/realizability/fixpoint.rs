//! The greatest set of states from which the component can go on for ever.
//!
//! One solver looks for a state and inputs that no known move answers, and another for outputs
//! there. Outputs are made into a new move. Where there are none, a region around the state is
//! lost, and to stay out of it becomes one more duty of the component.

mod bounds;
mod leaps;

use std::time::Instant;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use z3::ast::Bool;

use super::Doubt;
use super::table::{Session, Table};
use crate::solve::minimise::shrink_core;
use crate::system::Frame;
use crate::system::game::Part;
use crate::system::game::moves::widen;
use crate::system::game::point::{Point, Readers, Substitution};
use crate::system::game::projection::{Move, project, witnesses};
use crate::term::comparisons::strongest;
use crate::term::{Build, Node, Op, Sort, Term};

/// Bounds on the memories are looked for once this many regions are lost; at once where there are
/// quotients, with which Z3 is slow on unbounded integers.
const REGIONS_BEFORE_BOUNDS: usize = 3;

pub enum Outcome {
    Won(Win),
    Lost(Loss),
}

pub struct Win {
    /// Holds for as long as the assumptions and the guarantees have.
    pub invariant: Term,
    pub lost: Vec<Term>,
    /// For the first tick and for later ones: moves, each with where it serves.
    pub moves: [Vec<(Term, Move)>; 2],
}

pub struct Loss {
    pub invariant: Term,
    /// Those that it takes, by position.
    pub guarantees: Vec<usize>,
    /// Each leads only to earlier ones. The last is for the first tick.
    pub attacks: Vec<Attack>,
}

/// In these states, after these inputs, outputs break a guarantee or lead to a lost region.
#[derive(Clone)]
pub struct Attack {
    pub region: Term,
    pub inputs: Move,
    /// The attacks that go on from there, by position.
    pub sequels: Vec<usize>,
    /// An integer, if the attack may also lead back into its region with this made smaller.
    pub rank: Option<Term>,
    guarantees: Vec<usize>,
}

struct Answer {
    outputs: Move,
    substitution: Substitution,
    /// Where it meets every duty.
    serves: Term,
    /// Assumed false. It stands for the duties that are yet to come.
    open: Bool,
}

/// The first tick, or any later one.
struct Tick {
    premise: Term,
    next: Substitution,
    /// The guarantees, then to stay out of each lost region; each with its switch in `replies`.
    duties: Vec<(Term, Bool)>,
    answers: Vec<Answer>,
    challenges: Session,
    replies: Session,
}

struct Fixpoint<'f, 'g> {
    table: &'f mut Table<'g>,
    part: &'f Part,
    memories: Vec<Term>,
    inputs: Vec<Term>,
    outputs: Vec<Term>,
    outputs_fit: Term,
    invariant: Term,
    /// The guarantees that the invariant rests on.
    support: Vec<usize>,
    /// Knows the invariant and nothing else.
    spare: Session,
    attacks: Vec<Attack>,
    until: Instant,
}

pub fn solve(table: &mut Table, part: &Part, until: Instant) -> Result<Outcome, Doubt> {
    let frames = [table.system.first.clone(), table.system.later.clone()];
    let roots = frames.iter().flat_map(|frame| {
        let assumptions = part.assumptions.iter().map(|&at| frame.assumptions[at]);
        assumptions.chain(part.guarantees.iter().map(|&at| frame.goals[at]))
    });
    let cone = table.system.cone_of(roots.collect());
    let (inputs, outputs) = table.by_player(&cone.inputs);
    let terms = &table.built.terms;
    let divides = |&it: &Term| matches!(terms.node(it), Node::Op(Op::IntDivide | Op::Modulo, _));
    let bounds_due = if cone.terms.iter().any(divides) {
        0
    } else {
        REGIONS_BEFORE_BOUNDS
    };
    let [a, b, c, d, spare] = table.sessions();
    let mut fixpoint = Fixpoint {
        memories: table.vars(&cone.memories),
        outputs_fit: table.in_range(&outputs),
        invariant: table.built.truth(true),
        table,
        part,
        inputs,
        outputs,
        support: Vec::new(),
        spare,
        attacks: Vec::new(),
        until,
    };
    let (mut first, mut later) = (
        fixpoint.tick(&frames[0], a, b),
        fixpoint.tick(&frames[1], c, d),
    );
    loop {
        if let Some((point, duties)) = fixpoint.unanswerable(&mut first)? {
            return Ok(Outcome::Lost(fixpoint.loss(&point, &duties)));
        }
        if fixpoint.attacks.len() == bounds_due {
            fixpoint.find_bounds(&mut first, &mut later, &cone.terms)?;
        }
        let Some((point, duties)) = fixpoint.unanswerable(&mut later)? else {
            let moves = |tick: Tick| tick.answers.into_iter().map(|it| (it.serves, it.outputs));
            return Ok(Outcome::Won(Win {
                invariant: fixpoint.invariant,
                lost: fixpoint.attacks.iter().map(|it| it.region).collect(),
                moves: [first, later].map(|tick| moves(tick).collect()),
            }));
        };
        let attack = fixpoint.generalise(&later, point, &duties)?;
        let outside = fixpoint.table.built.not(attack.region);
        later
            .challenges
            .solver
            .assert(fixpoint.table.formula(outside));
        for tick in [&mut first, &mut later] {
            let duty = tick.next.apply(&mut fixpoint.table.built, outside);
            fixpoint.add_duty(tick, duty);
        }
        fixpoint.attacks.push(attack);
    }
}

impl Fixpoint<'_, '_> {
    fn tick(&mut self, frame: &Frame, challenges: Session, replies: Session) -> Tick {
        let table = &mut *self.table;
        let inputs_fit = table.in_range(&self.inputs);
        let assumptions = self
            .part
            .assumptions
            .iter()
            .map(|&at| frame.assumptions[at]);
        let premise = table.built.all(assumptions.chain([inputs_fit]));
        challenges.solver.assert(table.formula(premise));
        replies.solver.assert(table.formula(premise));
        replies.solver.assert(table.formula(self.outputs_fit));
        let next = self.memories.iter();
        let mut tick = Tick {
            premise,
            next: Substitution::new(next.map(|&it| (it, frame.next[&table.var_of(it)]))),
            duties: Vec::new(),
            answers: Vec::new(),
            challenges,
            replies,
        };
        for &guarantee in &self.part.guarantees {
            self.add_duty(&mut tick, frame.goals[guarantee]);
        }
        tick
    }

    fn add_duty(&mut self, tick: &mut Tick, duty: Term) {
        let (table, switch) = (&mut *self.table, Bool::fresh_const("duty"));
        tick.replies
            .solver
            .assert(switch.implies(table.formula(duty)));
        tick.duties.push((duty, switch));
        for answer in &mut tick.answers {
            let met = answer.substitution.apply(&mut table.built, duty);
            let serves = table.built.op(Op::And, &[answer.serves, met]);
            if std::mem::replace(&mut answer.serves, serves) != serves {
                let open = Bool::fresh_const("open");
                let fails = Bool::or(&[!table.formula(met), open.clone()]);
                tick.challenges.solver.assert(answer.open.implies(fails));
                answer.open = open;
            }
        }
    }

    fn seen(&self) -> Vec<Term> {
        [&self.memories[..], &self.inputs].concat()
    }

    fn whole_point(&mut self, session: &Session) -> Result<Point, Doubt> {
        let vars = [self.seen(), self.outputs.clone()].concat();
        self.table.point(session, &vars)
    }

    /// A state and inputs that no outputs answer, with duties that clash there, by position.
    fn unanswerable(&mut self, tick: &mut Tick) -> Result<Option<(Point, Vec<usize>)>, Doubt> {
        let seen = self.seen();
        let switches: Vec<Bool> = tick.duties.iter().map(|it| it.1.clone()).collect();
        loop {
            let closed: Vec<Bool> = tick.answers.iter().map(|it| !&it.open).collect();
            if !tick.challenges.is_satisfiable(&closed, self.until)? {
                return Ok(None);
            }
            let point = self.table.point(&tick.challenges, &seen)?;
            let there = self.table.at(&tick.replies, &point, &seen);
            if !there.is_satisfiable(&switches, self.until)? {
                let core: FxHashSet<Bool> = there.solver.get_unsat_core().into_iter().collect();
                let duties = (0..switches.len()).filter(|&at| core.contains(&switches[at]));
                return Ok(Some((point, duties.collect())));
            }
            let point = self.whole_point(&there)?;
            self.add_answer(tick, point);
        }
    }

    fn add_answer(&mut self, tick: &mut Tick, mut point: Point) {
        let duties = tick.duties.iter().map(|it| it.0);
        let duties: Vec<Term> = duties.chain([self.outputs_fit]).collect();
        let built = &mut self.table.built;
        let plain = witnesses(built, &mut point, &duties, &self.outputs);
        let outputs = widen(built, &mut point, &duties, &plain);
        let mut substitution = Substitution::new(outputs.iter().copied());
        let all = built.all(duties);
        let (serves, open) = (substitution.apply(built, all), Bool::fresh_const("open"));
        assert!(point.holds(&built.terms, serves));
        tick.challenges
            .solver
            .assert(Bool::or(&[!self.table.formula(serves), open.clone()]));
        tick.answers.push(Answer {
            outputs,
            substitution,
            serves,
            open,
        });
    }

    /// Literals on states and inputs, true at the point, under which some duties clash.
    fn clashing(
        &mut self,
        tick: &Tick,
        point: &mut Point,
        duties: &[usize],
    ) -> Result<Vec<Term>, Doubt> {
        let (mut formulas, switches): (Vec<Term>, Vec<Bool>) =
            duties.iter().map(|&at| tick.duties[at].clone()).unzip();
        formulas.push(self.outputs_fit);
        let all = self.table.built.all(formulas.iter().copied());
        let mut given = self.conditions(point, all);
        let mut literals = IndexSet::<Term>::new();
        loop {
            literals.extend(project(&mut self.table.built, point, &given, &[]).0);
            let assumed: Vec<Bool> = literals.iter().map(|&it| self.table.formula(it)).collect();
            let query = [&switches[..], &assumed].concat();
            if !tick.replies.is_satisfiable(&query, self.until)? {
                let core = shrink_core(&tick.replies.solver, &switches, &assumed, self.until);
                return Ok(core.into_iter().map(|at| literals[at]).collect());
            }
            // The move that serves there fails here, and the reason why sets the two apart.
            let mut elsewhere = self.whole_point(&tick.replies)?;
            let built = &mut self.table.built;
            let outputs = witnesses(built, &mut elsewhere, &formulas, &self.outputs);
            let serves = Substitution::new(outputs).apply(built, all);
            given = vec![built.not(serves)];
        }
    }

    /// The greatest formulas within this one that read no output, as they are at the point.
    fn conditions(&mut self, point: &mut Point, formula: Term) -> Vec<Term> {
        let (built, mut readers) = (&mut self.table.built, Readers::of(&self.outputs));
        let (mut pending, mut seen, mut found) = (vec![formula], FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            if !seen.insert(term) {
                continue;
            }
            if readers.include(&built.terms, term) {
                pending.extend(built.terms.operands(term));
            } else if built.terms.sort(term) == Sort::Bool {
                let holds = point.holds(&built.terms, term);
                found.push(if holds { term } else { built.not(term) });
            }
        }
        found
    }

    fn generalise(
        &mut self,
        tick: &Tick,
        mut point: Point,
        duties: &[usize],
    ) -> Result<Attack, Doubt> {
        let mut clashing = self.clashing(tick, &mut point, duties)?;
        clashing.push(tick.premise);
        let built = &mut self.table.built;
        let (literals, inputs) = project(built, &mut point, &clashing, &self.inputs);
        let region = built.all(strongest(&built.terms, literals));
        assert!(point.holds(&built.terms, region));
        let attack = self.attack(region, inputs, duties);
        Ok(self
            .leap(tick, &mut point, &attack, duties)?
            .unwrap_or(attack))
    }

    fn attack(&self, region: Term, inputs: Move, duties: &[usize]) -> Attack {
        let guarantees = &self.part.guarantees;
        let sequels = duties
            .iter()
            .filter_map(|at| at.checked_sub(guarantees.len()));
        Attack {
            region,
            inputs,
            rank: None,
            sequels: sequels.collect(),
            guarantees: duties
                .iter()
                .filter_map(|&at| guarantees.get(at))
                .copied()
                .collect(),
        }
    }

    /// The opening at this point, and the attacks that it can lead to.
    fn loss(mut self, point: &Point, duties: &[usize]) -> Loss {
        let built = &mut self.table.built;
        let constant = |&var: &Term| {
            (
                var,
                built.constant(point.0[&var].clone(), built.terms.sort(var)),
            )
        };
        let inputs = self.inputs.iter().map(constant).collect();
        let anywhere = built.truth(true);
        self.attacks.push(self.attack(anywhere, inputs, duties));
        let mut needed = FxHashSet::from_iter([self.attacks.len() - 1]);
        let mut kept = Vec::new();
        for (at, attack) in self.attacks.iter().enumerate().rev() {
            if needed.contains(&at) {
                needed.extend(&attack.sequels);
                kept.push(at);
            }
        }
        kept.reverse();
        let mut attacks: Vec<Attack> = kept.iter().map(|&at| self.attacks[at].clone()).collect();
        for sequel in attacks.iter_mut().flat_map(|it| &mut it.sequels) {
            *sequel = kept.partition_point(|at| at < sequel);
        }
        let mut guarantees: Vec<_> = attacks
            .iter()
            .flat_map(|it| it.guarantees.clone())
            .collect();
        guarantees.extend(self.support);
        guarantees.sort_unstable();
        guarantees.dedup();
        Loss {
            invariant: self.invariant,
            guarantees,
            attacks,
        }
    }
}

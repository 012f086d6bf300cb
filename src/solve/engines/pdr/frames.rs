//! The levels of lemmas. Level `k` holds every state that 1 to `k` ticks can leave.

use std::collections::BTreeSet;

use super::cubes::{Atoms, Cube, Literal, States};
use super::queries::{Assignment, Meter, Stopped, Subject, Tick};
use crate::solve::cdcl::Lit;
use crate::solve::unroll::Start;
use crate::system::lemmas::ProofStep;
use crate::term::{Sort, Terms, Var};

/// It gives up where bounds keep coming, which is Spacer's kind of problem.
const MAX_ATOMS: usize = 20_000;
/// A solver slows down with the bounds that it has met, and is replaced after so many queries.
const SOLVER_LIFE: usize = 1000;

/// So many lemmas that have been withdrawn slow it as one query does.
const CLAUSES_PER_QUERY: usize = 30;
/// How often the lemmas that do not last are dropped. A chain would lose only one each time.
const WEAKENINGS: usize = 10;
/// What it costs to enter a lemma, in the solver's steps.
const CLAUSE_WORK: usize = 40;

/// What outlives the solvers.
#[derive(Clone, Default)]
pub struct Lemmas {
    pub atoms: Atoms,
    /// From level 1 on: unreachable at that level and below, and not known to be so above.
    levels: Vec<Vec<Cube>>,
}

pub struct Frames<'f> {
    pub subject: Subject<'f>,
    known: &'f [&'f ProofStep],
    pub meter: Meter<'f>,
    first: Tick<'f>,
    later: Tick<'f>,
    pub lemmas: Lemmas,
    /// From level 1 on: turns on the lemmas of that level and above.
    switches: Vec<Lit>,
    /// To the solvers that have been replaced.
    earlier_queries: usize,
    /// The lemmas that the present solver has met and no longer needs.
    withdrawn: usize,
}

fn is_part(part: &[Literal], of: &[Literal]) -> bool {
    part.len() <= of.len() && part.iter().all(|literal| of.binary_search(literal).is_ok())
}

impl<'f> Frames<'f> {
    pub fn new(
        subject: Subject<'f>,
        known: &'f [&'f ProofStep],
        lemmas: Lemmas,
        meter: Meter<'f>,
    ) -> Self {
        let [first, later] =
            [Start::Initial, Start::Anywhere].map(|it| Tick::new(subject, it, known, meter));
        let (switches, earlier_queries) = (Vec::new(), 0);
        let mut frames = Self {
            subject,
            known,
            meter,
            first,
            later,
            lemmas,
            switches,
            earlier_queries,
            withdrawn: 0,
        };
        (0..frames.lemmas.levels.len().max(1)).for_each(|_| frames.add_level());
        frames
    }

    /// The assignment of the last query is lost.
    pub fn tidy(&mut self) {
        if self.later.queries + self.withdrawn / CLAUSES_PER_QUERY > SOLVER_LIFE {
            let (lemmas, earlier_queries) = (std::mem::take(&mut self.lemmas), self.queries());
            *self = Self {
                earlier_queries,
                ..Self::new(self.subject, self.known, lemmas, self.meter)
            };
        }
    }

    pub fn queries(&self) -> usize {
        self.earlier_queries + self.later.queries
    }

    pub fn top(&self) -> usize {
        self.switches.len()
    }

    pub fn add_level(&mut self) {
        let (switch, Lemmas { atoms, levels }) = (self.later.solver.flag(), &mut self.lemmas);
        (self.switches.last()).inspect(|&&below| self.later.solver.require(&[!below, switch]));
        levels.resize(levels.len().max(self.switches.len() + 1), Vec::new());
        for cube in &levels[self.switches.len()] {
            self.later.exclude(atoms, switch, cube);
        }
        self.switches.push(switch);
    }

    pub fn cube(&mut self, states: States) -> Result<Cube, Stopped> {
        let cube = self.lemmas.atoms.cube(&self.subject.0.terms, states);
        (self.lemmas.atoms.0.len() <= MAX_ATOMS)
            .then_some(cube)
            .ok_or(Stopped)
    }

    pub fn states(&self, cube: &[Literal]) -> States {
        self.lemmas.atoms.states(&self.subject.0.terms, cube)
    }

    /// Of the last query that a tick from that start has met.
    pub fn assignment(&self, start: Start) -> Assignment {
        (if start == Start::Initial {
            &self.first
        } else {
            &self.later
        })
        .assignment()
    }

    pub fn fails_at_first(&mut self) -> Result<bool, Stopped> {
        Ok((self
            .first
            .refute(&self.lemmas.atoms, &[!self.first.goal], &[])?)
        .is_none())
    }

    pub fn fails_from_top(&mut self) -> Result<bool, Stopped> {
        let given = [self.switches[self.top() - 1], !self.later.goal];
        Ok((self.later.refute(&self.lemmas.atoms, &given, &[])?).is_none())
    }

    /// The highest level, from this one on, that has a lemma which plainly excludes the cube.
    pub fn blocks(&self, cube: &[Literal], level: usize) -> Option<usize> {
        let excludes = |it: &usize| {
            self.lemmas.levels[it - 1]
                .iter()
                .any(|it| is_part(it, cube))
        };
        (level..=self.top()).rev().find(excludes)
    }

    /// A part of the cube that the first tick cannot enter.
    pub fn unreachable_at_first(&mut self, cube: &[Literal]) -> Result<Option<Cube>, Stopped> {
        self.first.refute(&self.lemmas.atoms, &[], cube)
    }

    fn unreachable_from(
        &mut self,
        cube: &[Literal],
        level: usize,
    ) -> Result<Option<Cube>, Stopped> {
        self.later
            .refute_entry(&self.lemmas.atoms, self.switches[level - 1], cube)
    }

    /// A part of the cube that a tick from the level below cannot enter, nor the first tick.
    /// `at_first` is a part that the first tick cannot enter.
    pub fn unreachable(
        &mut self,
        cube: &[Literal],
        at_first: Cube,
        level: usize,
    ) -> Result<Option<Cube>, Stopped> {
        if level == 1 {
            return Ok(Some(at_first));
        }
        let Some(mut core) = self.unreachable_from(cube, level - 1)? else {
            return Ok(None);
        };
        if !is_part(&at_first, &core) && self.unreachable_at_first(&core)?.is_none() {
            core.extend(at_first);
            core.sort_unstable();
            core.dedup();
        }
        Ok(Some(core))
    }

    /// Whether a lemma of this level is one of the next too.
    pub fn holds_above(&mut self, cube: &[Literal], level: usize) -> Result<bool, Stopped> {
        Ok(self.unreachable_from(cube, level)?.is_some())
    }

    /// Whether a tick from a level can enter the cube with no change to the flags among these
    /// memories. It changes few of the numbers.
    pub fn is_entered_calmly(
        &mut self,
        cube: &[Literal],
        level: usize,
        memories: &BTreeSet<Var>,
    ) -> Result<bool, Stopped> {
        let is_flag = |it: &_| self.subject.0.signature.ranges[*it].sort == Sort::Bool;
        let (flags, numbers): (Vec<_>, Vec<_>) = memories.iter().copied().partition(is_flag);
        self.later.enters_calmly(
            (&self.lemmas.atoms, self.switches[level - 1]),
            cube,
            &flags,
            &numbers,
        )
    }

    pub fn enter(&mut self, cube: Cube, level: usize) {
        for cubes in &mut self.lemmas.levels[..level] {
            cubes.retain(|known| !is_part(&cube, known));
        }
        self.later
            .exclude(&self.lemmas.atoms, self.switches[level - 1], &cube);
        self.lemmas.levels[level - 1].push(cube);
    }

    /// Puts these in place of the lemmas, where there is one level.
    pub fn replace(&mut self, cubes: Vec<Cube>) {
        (self.switches.drain(..)).for_each(|it| self.later.solver.require(&[!it]));
        (self.meter)(CLAUSE_WORK * cubes.len());
        self.withdrawn += cubes.len();
        self.lemmas.levels = vec![cubes];
        self.add_level();
    }

    /// The proof of the goal by the lemmas above a level.
    pub fn invariant(&self, level: usize) -> ProofStep {
        let (mut terms, Lemmas { atoms, levels }) = (Terms::default(), &self.lemmas);
        let cubes = levels[level..].iter().flatten();
        let facts =
            Vec::from_iter(cubes.map(|it| atoms.clause(&self.subject.0.terms, it, &mut terms)));
        let goals = vec![self.subject.2];
        ProofStep {
            goals,
            is_direct: true,
            ..ProofStep::of_facts(&terms, facts)
        }
    }

    /// The lemmas of the top level that are invariants whatever becomes of the goal.
    pub fn lasting(mut self) -> Result<ProofStep, Stopped> {
        let top = self.lemmas.levels.iter().rposition(|it| !it.is_empty());
        let mut cubes = self.lemmas.levels.swap_remove(top.ok_or(Stopped)?);
        self.later.goal = Lit::TRUE;
        for _ in 0..WEAKENINGS {
            self.replace(cubes.clone());
            let mut kept = Vec::new();
            for cube in &cubes {
                kept.extend(self.holds_above(cube, 1)?.then(|| cube.clone()));
            }
            if std::mem::replace(&mut cubes, kept).len() == cubes.len() {
                return Ok(ProofStep {
                    goals: Vec::new(),
                    ..self.invariant(0)
                });
            }
        }
        Err(Stopped)
    }

    /// Moves lemmas up. A level left with none of its own equals the next, so it is an invariant.
    pub fn propagate(&mut self) -> Result<Option<ProofStep>, Stopped> {
        for level in 1..self.top() {
            self.tidy();
            for cube in self.lemmas.levels[level - 1].clone() {
                if self.lemmas.levels[level - 1].contains(&cube)
                    && self.holds_above(&cube, level)?
                {
                    self.enter(cube, level + 1);
                }
            }
            if self.lemmas.levels[level - 1].is_empty() {
                return Ok(Some(self.invariant(level)));
            }
        }
        Ok(None)
    }
}

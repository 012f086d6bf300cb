//! The clauses of one or two literals that hold in every state seen.

use fixedbitset::FixedBitSet;
use smallvec::{SmallVec, smallvec};

/// Atoms by position, each with its sign. The empty clause admits no state.
pub type Clause = SmallVec<[(usize, bool); 2]>;

/// Literals of which at most one is true.
pub type Exclusion = Vec<(usize, bool)>;

/// Fewer literals than this exclude each other as cheaply in pairs.
const MIN_EXCLUSION: usize = 8;

/// Literal `2a + 1` is atom `a`, and `2a` is its negation.
pub struct Implications {
    /// The literals that have been true in some state.
    seen: FixedBitSet,
    /// For each literal, those that were true whenever it was; empty if pairs are not wanted.
    implied: Vec<FixedBitSet>,
    any_state: bool,
}

fn signed(literal: usize) -> (usize, bool) {
    (literal / 2, literal % 2 == 1)
}

impl Implications {
    pub fn new(atoms: usize, pairs: bool) -> Self {
        let seen = FixedBitSet::with_capacity(2 * atoms);
        let mut all = seen.clone();
        all.insert_range(..);
        Self {
            seen,
            implied: vec![all; if pairs { 2 * atoms } else { 0 }],
            any_state: false,
        }
    }

    /// The operations that admitting a state takes.
    pub fn cost(&self) -> usize {
        self.implied.len() * self.seen.len() / 1024
    }

    /// Whether no atom has a truth here that it has not had before.
    pub fn has_seen(&self, truths: impl Iterator<Item = bool>) -> bool {
        let mut literals = truths.enumerate();
        literals.all(|(atom, truth)| self.seen[2 * atom + usize::from(truth)])
    }

    /// Takes the truth of each atom in a state; says whether some clause fell.
    pub fn admit(&mut self, truths: impl Iterator<Item = bool>) -> bool {
        let mut true_now = FixedBitSet::with_capacity(self.seen.len());
        true_now.extend(
            truths
                .enumerate()
                .map(|(atom, truth)| 2 * atom + usize::from(truth)),
        );
        let mut changed =
            !std::mem::replace(&mut self.any_state, true) || !true_now.is_subset(&self.seen);
        self.seen.union_with(&true_now);
        for literal in true_now.ones() {
            if let Some(implied) = self.implied.get_mut(literal)
                && !implied.is_subset(&true_now)
            {
                implied.intersect_with(&true_now);
                changed = true;
            }
        }
        changed
    }

    /// The same as [`Self::clauses`], with the many that say "at most one of these" put together.
    pub fn grouped(&self) -> (Vec<Clause>, Vec<Exclusion>) {
        let size = self.implied.len();
        let negation = |(atom, is): (usize, bool)| 2 * atom + usize::from(!is);
        let clauses = self.clauses();
        let pairs = clauses
            .iter()
            .filter_map(|clause| clause[..].try_into().ok());
        let pairs = pairs.map(|pair: [_; 2]| pair.map(negation));
        // For each literal, those that a clause excludes it with and no group does yet.
        let mut open = vec![FixedBitSet::with_capacity(size); size];
        for [a, b] in pairs {
            open[a].insert(b);
            open[b].insert(a);
        }
        let mut groups = Vec::new();
        for first in 0..size {
            let mut group = vec![first];
            for other in open[first].ones() {
                if group.iter().all(|&member| self.implied[member][other ^ 1]) {
                    group.push(other);
                }
            }
            if group.len() >= MIN_EXCLUSION {
                for &member in &group {
                    group.iter().for_each(|&other| open[member].remove(other));
                }
                groups.push(group.into_iter().map(signed).collect());
            }
        }
        let stays = |clause: &Clause| match clause[..] {
            [a, b] => open[negation(a)][negation(b)],
            _ => true,
        };
        (clauses.into_iter().filter(stays).collect(), groups)
    }

    /// Few clauses from which all the others follow.
    fn clauses(&self) -> Vec<Clause> {
        if !self.any_state {
            return vec![Clause::new()];
        }
        let mut clauses: Vec<Clause> = self
            .seen
            .zeroes()
            .map(|never| smallvec![signed(never ^ 1)])
            .collect();
        let varies = |&literal: &usize| self.seen[literal] && self.seen[literal ^ 1];
        let mut leaders = FixedBitSet::with_capacity(self.seen.len());
        for literal in (0..self.implied.len()).filter(varies) {
            let equal = |&other: &usize| self.implied[other][literal];
            match self.implied[literal]
                .ones()
                .take_while(|&other| other < literal)
                .find(equal)
            {
                Some(leader) => clauses.push(smallvec![signed(literal ^ 1), signed(leader)]),
                None => leaders.insert(literal),
            }
        }
        for literal in leaders.ones() {
            let mut direct = &self.implied[literal] & &leaders;
            direct.remove(literal);
            for middle in direct.clone().ones() {
                if direct[middle] {
                    direct.difference_with(&self.implied[middle]);
                    direct.insert(middle);
                }
            }
            // Each implication shows up again as its contrapositive.
            let once = direct.ones().filter(|&other| literal < other ^ 1);
            clauses.extend(
                once.map(|other| -> Clause { smallvec![signed(literal ^ 1), signed(other)] }),
            );
        }
        clauses
    }
}

#[cfg(test)]
mod tests {
    use super::Implications;

    #[test]
    fn a_token_among_many_places_is_one_group() {
        let mut implications = Implications::new(12, true);
        for place in 0..=12 {
            implications.admit((0..12).map(|atom| atom == place));
        }
        let group = (0..12).map(|atom| (atom, true)).collect();
        assert_eq!(implications.grouped(), (vec![], vec![group]));
    }

    #[test]
    fn the_clauses_admit_exactly_what_all_pairs_admit() {
        let mut rng = fastrand::Rng::with_seed(7);
        for _ in 0..200 {
            let states: Vec<u8> = (0..rng.usize(1..6)).map(|_| rng.u8(..64)).collect();
            let bit = |state: u8, atom: usize| state >> atom & 1 == 1;
            let mut implications = Implications::new(6, true);
            for &state in &states {
                implications.admit((0..6).map(|atom| bit(state, atom)));
            }
            let clauses = implications.clauses();
            for state in 0..64 {
                let seen = |a, b| {
                    states
                        .iter()
                        .any(|&s| bit(s, a) == bit(state, a) && bit(s, b) == bit(state, b))
                };
                let expected = (0..6).all(|a| (0..6).all(|b| seen(a, b)));
                let admitted = clauses
                    .iter()
                    .all(|c| c.iter().any(|&(atom, is)| bit(state, atom) == is));
                assert_eq!(admitted, expected, "{states:?} {state}");
            }
        }
    }
}

//! How much an analysis keeps, and how soon it guesses.

/// Laps that are taken exactly, of a cycle and of a cell's steps to itself.
const EXACT_LAPS: usize = 1;
const EXACT_STAYS: usize = 3;
const PATIENT_LAPS: usize = 2;

#[derive(Clone, Copy, Debug)]
pub struct Precision {
    /// Whether the sides of a test are kept apart.
    pub separates: bool,
    pub care: Care,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Care {
    /// Relates two counters at a time, but for equalities, as many parallel timers need.
    Coarse,
    Quick,
    /// Takes more laps exactly, and tries in each cell the slopes that have lasted in others.
    Patient,
    /// Also keeps steep slopes, as a duty cycle has.
    Steep,
}

impl Precision {
    pub fn convex(care: Care) -> Self {
        let separates = false;
        Self { separates, care }
    }

    pub fn separated(care: Care) -> Self {
        let separates = true;
        Self { separates, care }
    }

    /// How many of these laps come after the exact ones.
    pub fn laps_over(self, laps: usize, stays: bool) -> usize {
        let exact = if stays { EXACT_STAYS } else { EXACT_LAPS };
        laps.saturating_sub(exact + usize::from(self.care > Care::Quick) * PATIENT_LAPS)
    }
}

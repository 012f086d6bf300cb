//! Tidies dagre's routes. They join the centres of layers, and so cut through large neighbours.

use rustc_hash::FxHashMap;

use super::geometry::{Point, Rect};

/// The straight end of an arrow, which holds its head.
const STUB: i32 = 12;
/// Kept free of arrows at each end of a box's side.
const CORNER: i32 = 7;
/// Between two arrows on one side of a box.
pub const PORT_SPACING: i32 = 12;
/// Half the distance between the two legs of a loop.
const LOOP_SPREAD: i32 = 11;

/// The rows, or columns, in which boxes and labels stand.
pub struct Layers {
    /// The axis along which one layer follows another.
    along: usize,
    /// Half the thickness of each layer, by the position of its centre.
    reaches: FxHashMap<i32, i32>,
}

fn half_size(rect: &Rect) -> [i32; 2] {
    [rect.size.width / 2, rect.size.height / 2]
}

impl Layers {
    pub fn new<'a>(downwards: bool, rects: impl Iterator<Item = &'a Rect>) -> Self {
        let along = usize::from(downwards);
        let mut reaches = FxHashMap::default();
        for rect in rects {
            let reach = reaches.entry(rect.centre()[along]).or_default();
            *reach = half_size(rect)[along].max(*reach);
        }
        Self { along, reaches }
    }

    fn reach(&self, centre: Point) -> i32 {
        self.reaches.get(&centre[self.along]).copied().unwrap_or(0)
    }

    fn moved(&self, mut point: Point, distance: i32) -> Point {
        point[self.along] += distance;
        point
    }

    /// The route made to cross each layer straight, and to slant only between layers. Its first
    /// and last stretch are in line with its bends until [`Self::spread_ends`] has run.
    pub fn straighten(&self, from: Rect, route: &[Point], to: Rect) -> Vec<Point> {
        let heading = (to.centre()[self.along] - from.centre()[self.along]).signum();
        let bends = route.get(1..route.len().saturating_sub(1)).unwrap_or(&[]);
        let mut points = Vec::from(self.end(from, *bends.first().unwrap_or(&to.centre())));
        for &bend in bends {
            let reach = heading * self.reach(bend);
            points.push(self.moved(bend, -reach));
            points.extend((reach != 0).then(|| self.moved(bend, reach)));
        }
        let [tip, stub] = self.end(to, *bends.last().unwrap_or(&from.centre()));
        points.extend([stub, tip]);
        points
    }

    /// Points in line with `bend`: level with the side that faces it, and just outside the layer.
    fn end(&self, state: Rect, mut bend: Point) -> [Point; 2] {
        let centre = state.centre();
        let side = (bend[self.along] - centre[self.along]).signum();
        bend[self.along] = centre[self.along];
        let distances = [half_size(&state)[self.along], self.reach(centre) + STUB];
        distances.map(|distance| self.moved(bend, side * distance))
    }

    /// Brings the ends of arrows onto one side of a state, in their order and apart.
    pub fn spread_ends(&self, state: Rect, ends: &mut [&mut [Point]]) {
        let across = 1 - self.along;
        let middle = state.centre()[across];
        let room = (half_size(&state)[across] - CORNER).max(0);
        let gap = PORT_SPACING.min(2 * room / ends.len() as i32);
        ends.sort_by_key(|end| end[0][across]);
        let mut lowest = middle - room;
        let mut highest = middle + room - gap * (ends.len() as i32 - 1);
        for end in ends {
            let position = end[0][across].min(highest).max(lowest);
            end.iter_mut().for_each(|point| point[across] = position);
            (lowest, highest) = (position + gap, highest + gap);
        }
    }

    /// Whether a stretch leads from earlier layers to later ones.
    pub fn heads_onwards(&self, stretch: &[Point]) -> bool {
        stretch[0][self.along] < stretch[1][self.along]
    }

    /// A loop out to its label, which dagre has put beside the state in the same layer.
    pub fn self_loop(&self, state: Rect, label: Rect) -> Vec<Point> {
        let across = 1 - self.along;
        let (mut near, mut far) = (state.centre(), state.centre());
        near[across] = state.far_corner()[across];
        far[across] = label.centre()[across];
        let corners = [(near, -1), (far, -1), (far, 1), (near, 1)];
        Vec::from(corners.map(|(point, side)| self.moved(point, side * LOOP_SPREAD)))
    }
}

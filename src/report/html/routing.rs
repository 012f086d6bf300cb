//! Tidies dagre's routes. They join the centres of layers, and so cut through large neighbours.

use rustc_hash::FxHashMap;

use super::geometry::{Point, Rect};

/// The straight end of an arrow, which holds its head.
const STUB: i32 = 12;
/// Kept free of arrows at each end of a box's side.
const CORNER: i32 = 4;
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

    /// The route made to cross each layer straight, and to slant only between layers.
    pub fn straighten(&self, from: Rect, route: &[Point], to: Rect) -> Vec<Point> {
        let heading = (to.centre()[self.along] - from.centre()[self.along]).signum();
        let bends = route.get(1..route.len().saturating_sub(1)).unwrap_or(&[]);
        let mut points = Vec::from(self.port(from, *bends.first().unwrap_or(&to.centre())));
        for &bend in bends {
            let reach = heading * self.reach(bend);
            points.extend([self.moved(bend, -reach), self.moved(bend, reach)]);
        }
        let [tip, stub] = self.port(to, *bends.last().unwrap_or(&from.centre()));
        points.extend([stub, tip]);
        points.dedup();
        points
    }

    /// Where an arrow meets the side that faces its next bend, and where it has left the layer.
    fn port(&self, state: Rect, bend: Point) -> [Point; 2] {
        let (along, across) = (self.along, 1 - self.along);
        let (mut point, half) = (state.centre(), half_size(&state));
        let side = (bend[along] - point[along]).signum();
        // Squeezed rather than clamped, so that arrows keep their order and stay apart.
        let aside = f64::from(bend[across] - point[across]);
        let room = f64::from(half[across] - CORNER);
        point[across] += (aside * room / aside.hypot((2.0 * room).max(60.0))) as i32;
        [half[along], self.reach(point) + STUB].map(|distance| self.moved(point, side * distance))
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

//! Places boxes and routes labelled arrows between them, with dagre.

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, Point, RankDir};
use serde::Serialize;

/// Past either limit a layered drawing is too slow to compute and too dense to read.
const MAX_BOXES: usize = 120;
const MAX_ARROWS: usize = 250;
/// Up to this many arrows dagre also tries them as they point, which can take many more layers.
const FEW_ARROWS: usize = 48;
/// The shape of the pane that shows a diagram, as width over height.
const PANE_ASPECT: f64 = 1.7;
const GAP: i32 = 18;
const MARGIN: i32 = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize)]
pub struct Size {
    pub width: i32,
    pub height: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    #[serde(flatten)]
    pub size: Size,
}

/// An arrow between two boxes, by their positions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Arrow {
    pub from: usize,
    pub to: usize,
    pub label: Size,
}

/// What is to be laid out. The first box comes first in the drawing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sketch {
    pub boxes: Vec<Size>,
    pub arrows: Vec<Arrow>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Route {
    pub points: Vec<[i32; 2]>,
    pub label: Rect,
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub size: Size,
    pub boxes: Vec<Rect>,
    /// One for each arrow, or none at all where the sketch is too large.
    pub routes: Vec<Route>,
}

impl Rect {
    fn around(x: Option<f64>, y: Option<f64>, size: Size) -> Self {
        Self {
            x: x.unwrap_or_default() as i32 - size.width / 2,
            y: y.unwrap_or_default() as i32 - size.height / 2,
            size,
        }
    }

    pub fn far_corner(&self) -> [i32; 2] {
        [self.x + self.size.width, self.y + self.size.height]
    }

    fn centre(&self) -> [i32; 2] {
        [self.x + self.size.width / 2, self.y + self.size.height / 2]
    }
}

impl Layout {
    /// Moves the drawing to the origin. dagre's own bounds leave out the arrows.
    fn framed(mut boxes: Vec<Rect>, mut routes: Vec<Route>) -> Self {
        let rects = boxes.iter().chain(routes.iter().map(|route| &route.label));
        let corners = rects.flat_map(|rect| [[rect.x, rect.y], rect.far_corner()]);
        let bends = routes.iter().flat_map(|route| route.points.clone());
        let points: Vec<[i32; 2]> = corners.chain(bends).collect();
        let along = |axis: usize| points.iter().map(move |point| point[axis]);
        let [dx, dy] = [0, 1].map(|axis| MARGIN - along(axis).min().unwrap_or(0));
        let [right, bottom] = [0, 1].map(|axis| along(axis).max().unwrap_or(0) + MARGIN);
        for [x, y] in routes.iter_mut().flat_map(|route| &mut route.points) {
            (*x, *y) = (*x + dx, *y + dy);
        }
        let labels = routes.iter_mut().map(|route| &mut route.label);
        for rect in boxes.iter_mut().chain(labels) {
            (rect.x, rect.y) = (rect.x + dx, rect.y + dy);
        }
        let (width, height) = (right + dx, bottom + dy);
        Self {
            size: Size { width, height },
            boxes,
            routes,
        }
    }

    /// The width of the smallest pane that holds the drawing.
    fn pane_width(&self) -> f64 {
        f64::from(self.size.width).max(f64::from(self.size.height) * PANE_ASPECT)
    }
}

pub fn arrange(sketch: &Sketch) -> Layout {
    if sketch.boxes.len() > MAX_BOXES || sketch.arrows.len() > MAX_ARROWS {
        return grid(&sketch.boxes);
    }
    let ranks = breadth_first_ranks(sketch);
    let outwards = |arrow: &Arrow| ranks[arrow.from] > ranks[arrow.to];
    let mut turnings = vec![sketch.arrows.iter().map(outwards).collect()];
    if sketch.arrows.len() <= FEW_ARROWS {
        turnings.insert(0, vec![false; sketch.arrows.len()]);
    }
    let layouts = turnings.iter().flat_map(|turned| {
        [RankDir::LR, RankDir::TB].map(|direction| layered(sketch, turned, direction))
    });
    let smallest = layouts.min_by(|a, b| a.pane_width().total_cmp(&b.pane_width()));
    smallest.expect("there is a layout for each direction")
}

/// Each box's place in a search from the first, along arrows or against them. With every arrow
/// turned to follow that order, a long cycle is folded in two instead of drawn as one line.
fn breadth_first_ranks(sketch: &Sketch) -> Vec<usize> {
    let mut ranks = vec![usize::MAX; sketch.boxes.len()];
    ranks[0] = 0;
    let mut order = vec![0];
    let mut next = 0;
    while let Some(&current) = order.get(next) {
        let forwards = sketch.arrows.iter().map(|arrow| (arrow.from, arrow.to));
        for (near, far) in forwards
            .clone()
            .chain(forwards.map(|(from, to)| (to, from)))
        {
            if near == current && ranks[far] == usize::MAX {
                ranks[far] = order.len();
                order.push(far);
            }
        }
        next += 1;
    }
    ranks
}

fn grid(sizes: &[Size]) -> Layout {
    let mut boxes = Vec::new();
    let mut y = 0;
    for row in sizes.chunks(sizes.len().isqrt().max(1)) {
        let mut x = 0;
        for &size in row {
            boxes.push(Rect { x, y, size });
            x += size.width + GAP;
        }
        y += row.iter().map(|size| size.height).max().unwrap_or(0) + GAP;
    }
    Layout::framed(boxes, Vec::new())
}

/// Lays out the arrows that are `turned` as if they pointed the other way.
fn layered(sketch: &Sketch, turned: &[bool], direction: RankDir) -> Layout {
    let mut graph = graph_of(sketch, turned);
    let options = LayoutOptions {
        rankdir: direction,
        nodesep: GAP.into(),
        edgesep: 12.0,
        ranksep: 56.0,
        ..LayoutOptions::default()
    };
    dagre::layout(&mut graph, Some(options));

    let sizes = sketch.boxes.iter().enumerate();
    let boxes: Vec<Rect> = sizes
        .map(|(index, &size)| {
            let node = graph.node(&index.to_string()).expect("dagre keeps nodes");
            Rect::around(node.x, node.y, size)
        })
        .collect();
    let arrows = sketch.arrows.iter().enumerate();
    let routes = arrows
        .map(|(index, arrow)| {
            let [from, to, name] = edge_names(arrow, index, turned[index]);
            let edge = graph.edge(&from, &to, Some(&name));
            let edge = edge.expect("dagre keeps edges");
            let label = Rect::around(edge.x, edge.y, arrow.label);
            let (from, to) = (boxes[arrow.from], boxes[arrow.to]);
            let mut bends = bends(&edge.points, label, direction);
            if turned[index] {
                bends.reverse();
            }
            let points = if arrow.from == arrow.to {
                self_loop(from, label, direction)
            } else {
                let out = port(from, *bends.first().unwrap_or(&to.centre()), direction);
                let [tip, stub] = port(to, *bends.last().unwrap_or(&from.centre()), direction);
                [&out[..], &bends, &[stub, tip]].concat()
            };
            Route { points, label }
        })
        .collect();
    Layout::framed(boxes, routes)
}

fn edge_names(arrow: &Arrow, index: usize, turned: bool) -> [String; 3] {
    let (from, to) = if turned {
        (arrow.to, arrow.from)
    } else {
        (arrow.from, arrow.to)
    };
    [from, to, index].map(|number| number.to_string())
}

fn graph_of(sketch: &Sketch, turned: &[bool]) -> Graph<NodeLabel, EdgeLabel> {
    let mut graph = Graph::with_options(GraphOptions {
        directed: true,
        multigraph: true,
        compound: true,
    });
    for (index, size) in sketch.boxes.iter().enumerate() {
        let node = NodeLabel {
            width: size.width.into(),
            height: size.height.into(),
            ..NodeLabel::default()
        };
        graph.set_node(index.to_string(), Some(node));
    }
    for (index, arrow) in sketch.arrows.iter().enumerate() {
        let edge = EdgeLabel {
            width: arrow.label.width.into(),
            height: arrow.label.height.into(),
            labelpos: LabelPos::Center,
            ..EdgeLabel::default()
        };
        let [from, to, name] = edge_names(arrow, index, turned[index]);
        graph.set_edge(from, to, Some(edge), Some(&name));
    }
    graph
}

/// A loop out to its label and back. dagre's own ignores the direction of the drawing.
fn self_loop(state: Rect, label: Rect, direction: RankDir) -> Vec<[i32; 2]> {
    const SPREAD: i32 = 11;
    let ([x, y], [right, bottom]) = (state.centre(), state.far_corner());
    let [label_x, label_y] = label.centre();
    if direction == RankDir::TB {
        let (out, back) = (y - SPREAD, y + SPREAD);
        vec![[right, out], [label_x, out], [label_x, back], [right, back]]
    } else {
        let (out, back) = (x - SPREAD, x + SPREAD);
        vec![
            [out, bottom],
            [out, label_y],
            [back, label_y],
            [back, bottom],
        ]
    }
}

/// Where an arrow meets the side that faces its next bend, and a point straight out from there.
/// dagre aims at the centre, so that a steep arrow would cut through the neighbouring boxes.
fn port(state: Rect, bend: [i32; 2], direction: RankDir) -> [[i32; 2]; 2] {
    const STUB: i32 = 16;
    const CORNER: i32 = 4;
    let (along, across) = if direction == RankDir::TB {
        (1, 0)
    } else {
        (0, 1)
    };
    let (centre, half) = (
        state.centre(),
        [state.size.width / 2, state.size.height / 2],
    );
    let side = (bend[along] - centre[along]).signum();
    // Squeezed rather than clamped, so that arrows keep their order and stay apart.
    let (aside, room) = (
        f64::from(bend[across] - centre[across]),
        f64::from(half[across] - CORNER),
    );
    let mut point = centre;
    point[along] += side * half[along];
    point[across] += (aside * room / aside.hypot(room.max(60.0))) as i32;
    let mut stub = point;
    stub[along] += side * STUB;
    [point, stub]
}

/// The inner points of dagre's route, with a straight stretch through the label.
fn bends(route: &[Point], label: Rect, direction: RankDir) -> Vec<[i32; 2]> {
    let along = usize::from(direction == RankDir::TB);
    let points: Vec<[i32; 2]> = route.iter().map(|at| [at.x as i32, at.y as i32]).collect();
    let reach = [label.size.width, label.size.height][along] / 2;
    let stretch = |around: &[[i32; 2]]| {
        let (mut enter, mut leave) = (around[1], around[1]);
        if around[1] != label.centre() {
            return vec![enter];
        }
        let heading = (around[2][along] - around[0][along]).signum();
        enter[along] -= heading * reach;
        leave[along] += heading * reach;
        vec![enter, leave]
    };
    points.windows(3).flat_map(stretch).collect()
}

//! Places boxes and routes labelled arrows between them, with dagre.

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::geometry::{Point, Rect, Size};
use super::routing::{Layers, PORT_SPACING};
use crate::arena::reach;

/// Past either limit a layered drawing is too slow to compute and too dense to read.
const MAX_BOXES: usize = 120;
const MAX_ARROWS: usize = 250;
/// Up to this many arrows dagre also tries them as they point, which can take many more layers.
const FEW_ARROWS: usize = 48;
/// The shape of the pane that shows a diagram, as width over height.
const PANE_ASPECT: f64 = 2.4;
const GAP: i32 = 18;
const MARGIN: i32 = 10;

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
    pub points: Vec<Point>,
    pub label: Rect,
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub size: Size,
    pub boxes: Vec<Rect>,
    /// One for each arrow, or none at all where the sketch is too large.
    pub routes: Vec<Route>,
}

impl Layout {
    /// Moves the drawing to the origin. dagre's own bounds leave out the arrows.
    fn framed(mut boxes: Vec<Rect>, mut routes: Vec<Route>) -> Self {
        let rects = boxes.iter().chain(routes.iter().map(|route| &route.label));
        let corners = rects.flat_map(|rect| [[rect.x, rect.y], rect.far_corner()]);
        let bends = routes.iter().flat_map(|route| route.points.clone());
        let points: Vec<Point> = corners.chain(bends).collect();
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
    let forwards = sketch.arrows.iter().map(|arrow| (arrow.from, arrow.to));
    let both_ways = forwards
        .clone()
        .chain(forwards.map(|(from, to)| (to, from)));
    let order = reach([0], |current, next| {
        next.extend(
            both_ways
                .clone()
                .filter(|it| it.0 == current)
                .map(|it| it.1),
        )
    });
    let rank = |at| order.get_index_of(&at).unwrap_or(usize::MAX);
    (0..sketch.boxes.len()).map(rank).collect()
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
    let mut degrees = vec![0; sketch.boxes.len()];
    for arrow in &sketch.arrows {
        degrees[arrow.from] += 1;
        degrees[arrow.to] += 1;
    }
    // A hub needs a long side for its arrows to meet, and room for them to fan out.
    let mut sizes = sketch.boxes.clone();
    for (size, degree) in sizes.iter_mut().zip(&degrees) {
        let side = match direction {
            RankDir::TB => &mut size.width,
            _ => &mut size.height,
        };
        *side = (degree * PORT_SPACING).max(*side);
    }
    let busiest = degrees.iter().copied().max().unwrap_or(0);
    let options = LayoutOptions {
        rankdir: direction,
        nodesep: GAP.into(),
        edgesep: 12.0,
        ranksep: (busiest * 10).clamp(52, 220).into(),
        ..LayoutOptions::default()
    };
    let mut graph = graph_of(&sizes, &sketch.arrows, turned);
    dagre::layout(&mut graph, Some(options));

    let placed = |(index, &size): (usize, &Size)| {
        let node = graph.node(&index.to_string()).expect("dagre keeps nodes");
        Rect::around(node.x, node.y, size)
    };
    let boxes: Vec<Rect> = sizes.iter().enumerate().map(placed).collect();
    let routed = |(index, arrow): (usize, &Arrow)| {
        let [from, to, name] = edge_names(arrow, index, turned[index]);
        let edge = graph.edge(&from, &to, Some(&name));
        let edge = edge.expect("dagre keeps edges");
        let mut points = Vec::from_iter(edge.points.iter().map(|at| [at.x as i32, at.y as i32]));
        if turned[index] {
            points.reverse();
        }
        let label = Rect::around(edge.x, edge.y, arrow.label);
        Route { points, label }
    };
    let mut routes: Vec<Route> = sketch.arrows.iter().enumerate().map(routed).collect();
    tidy(&mut routes, &sketch.arrows, &boxes, direction);
    Layout::framed(boxes, routes)
}

fn tidy(routes: &mut [Route], arrows: &[Arrow], boxes: &[Rect], direction: RankDir) {
    let labels = routes.iter().map(|route| &route.label);
    let layers = Layers::new(direction == RankDir::TB, boxes.iter().chain(labels));
    let mut sides: FxHashMap<(usize, bool), Vec<&mut [Point]>> = FxHashMap::default();
    for (route, &Arrow { from, to, .. }) in routes.iter_mut().zip(arrows) {
        if from == to {
            route.points = layers.self_loop(boxes[from], route.label);
            continue;
        }
        route.points = layers.straighten(boxes[from], &route.points, boxes[to]);
        let (tail, rest) = route.points.split_at_mut(2);
        let (_, head) = rest.split_at_mut(rest.len() - 2);
        // An arrow that heads onwards leaves by a far side and enters by a near one.
        sides
            .entry((from, layers.heads_onwards(tail)))
            .or_default()
            .push(tail);
        sides
            .entry((to, !layers.heads_onwards(head)))
            .or_default()
            .push(head);
    }
    for ((state, _), mut ends) in sides {
        layers.spread_ends(boxes[state], &mut ends);
    }
}

fn edge_names(arrow: &Arrow, index: usize, turned: bool) -> [String; 3] {
    let (from, to) = if turned {
        (arrow.to, arrow.from)
    } else {
        (arrow.from, arrow.to)
    };
    [from, to, index].map(|number| number.to_string())
}

fn graph_of(sizes: &[Size], arrows: &[Arrow], turned: &[bool]) -> Graph<NodeLabel, EdgeLabel> {
    let mut graph = Graph::with_options(GraphOptions {
        directed: true,
        multigraph: true,
        compound: true,
    });
    for (index, size) in sizes.iter().enumerate() {
        let node = NodeLabel {
            width: size.width.into(),
            height: size.height.into(),
            ..NodeLabel::default()
        };
        graph.set_node(index.to_string(), Some(node));
    }
    for (index, arrow) in arrows.iter().enumerate() {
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

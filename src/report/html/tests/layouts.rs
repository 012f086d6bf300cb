//! The geometry of diagrams, as the script receives it.

use serde_json::Value;

use super::reports;
use crate::outcome::{Chart, FileReport};
use crate::report::html::data::encode;

fn shape_of(chart: Chart) -> Value {
    let mut data = encode(
        &[FileReport {
            charts: vec![chart],
            ..FileReport::default()
        }],
        None,
    );
    let position = data["files"][0]["charts"][0]["shape"].as_u64().unwrap();
    data["pool"][position as usize].take()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

/// Left, top, right and bottom.
fn sides(rect: &Value) -> [i64; 4] {
    let [x, y, width, height] =
        ["x", "y", "width", "height"].map(|key| rect[key].as_i64().unwrap());
    [x, y, x + width, y + height]
}

fn assert_apart_and_in_frame(shape: &Value) {
    let labels = items(&shape["routes"]).iter().map(|route| &route["label"]);
    let rects: Vec<[i64; 4]> = items(&shape["boxes"])
        .iter()
        .chain(labels)
        .map(sides)
        .collect();
    let [width, height] = ["width", "height"].map(|key| shape["size"][key].as_i64().unwrap());
    for (index, a) in rects.iter().enumerate() {
        assert!(a[0] >= 0 && a[1] >= 0 && a[2] <= width && a[3] <= height);
        for b in &rects[..index] {
            let apart = a[2] <= b[0] || b[2] <= a[0] || a[3] <= b[1] || b[3] <= a[1];
            assert!(apart, "{a:?} overlaps {b:?}");
        }
    }
}

fn touches(point: &Value, rect: &Value) -> bool {
    let [left, top, right, bottom] = sides(rect);
    let [x, y] = [0, 1].map(|axis| point[axis].as_i64().unwrap());
    (left - 2..=right + 2).contains(&x) && (top - 2..=bottom + 2).contains(&y)
}

#[test]
fn arrows_join_their_states_and_nothing_overlaps() {
    for seed in 0..40 {
        let chart = reports::ring("ring", 1 + seed % 7, seed % 11, seed as u64);
        let shape = shape_of(chart.clone());
        assert_apart_and_in_frame(&shape);
        let mut ends = std::collections::HashSet::new();
        let box_of =
            |state| &shape["boxes"][1 + chart.states.iter().position(|s| s == state).unwrap()];
        for (index, edge) in chart.edges.iter().enumerate() {
            let points = items(&shape["routes"][1 + index]["points"]);
            for end in [&points[0], points.last().unwrap()] {
                let is_new = ends.insert(end.to_string());
                assert!(
                    is_new || edge.from == edge.to,
                    "seed {seed}: two arrows meet"
                );
            }
            assert!(touches(&points[0], box_of(&edge.from)), "seed {seed}");
            assert!(
                touches(points.last().unwrap(), box_of(&edge.to)),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_huge_automaton_keeps_its_states_and_loses_its_arrows() {
    let shape = shape_of(reports::ring("ring", 1000, 0, 1));
    assert_eq!(items(&shape["boxes"]).len(), 1001);
    assert!(items(&shape["routes"]).is_empty());
    assert_apart_and_in_frame(&shape);
}

#[test]
fn instances_share_one_drawing() {
    let data = encode(&[reports::many_instances()], None);
    let charts = items(&data["files"][0]["charts"]);
    assert_eq!(charts.len(), 301);
    assert!(
        charts[1..]
            .iter()
            .all(|chart| chart["shape"] == charts[1]["shape"])
    );
}

#[test]
fn the_same_reports_give_the_same_page() {
    let page = || crate::report::html::page(&[reports::oven(), reports::many_instances()]);
    assert!(page() == page());
}

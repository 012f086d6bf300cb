//! Where an input lies among breakpoints, and the entry or the interpolation there.

use super::arrays::along;
use crate::simulink::infer::ops::EXACT;
use crate::simulink::infer::site::Site;
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Operator, Relation};

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Below,
    Above,
    /// Halfway between two, the upper.
    Nearest,
    /// Beyond the ends it goes on.
    Line,
    /// Beyond the ends it stays. At the last it is either that value, or is interpolated up to it.
    Clipped {
        takes_last: bool,
    },
}

impl Method {
    pub fn interpolates(self) -> bool {
        matches!(self, Self::Line | Self::Clipped { .. })
    }
}

/// Where an input lies among the breakpoints of one dimension.
pub struct Axis<'a> {
    site: &'a Site<'a>,
    input: ValueId,
    points: Vec<ValueId>,
    /// For each breakpoint but the first, whether the entries before it apply.
    is_before: Vec<ValueId>,
}

/// The option of the stretch in which the input lies. `is_before` parts each from the next.
pub fn search(site: &Site, is_before: &[ValueId], options: &[ValueId]) -> ValueId {
    let middle = options.len() / 2;
    match options {
        [only] => *only,
        _ => {
            let low = search(site, &is_before[..middle - 1], &options[..middle]);
            site.choose(
                is_before[middle - 1],
                low,
                search(site, &is_before[middle..], &options[middle..]),
            )
        }
    }
}

pub fn between(site: &Site, left: ValueId, right: ValueId, fraction: ValueId) -> ValueId {
    let ty = site.ty(left);
    let calc = site.exactly(&ty);
    calc.plus(calc.times(calc.minus(right, left), fraction), left)
}

impl<'a> Axis<'a> {
    pub fn new(site: &'a Site<'a>, input: ValueId, points: &[ValueId], method: Method) -> Self {
        let wide = site
            .ty(input)
            .format()
            .map_or(DataType::DOUBLE, DataType::Float);
        let gap = |a, b| site.binary(Operator::Subtract, a, b, &wide, EXACT);
        let is_before = points.windows(2).map(|pair| match method {
            Method::Above => site.compare(Relation::LessEqual, input, pair[0]),
            Method::Nearest => {
                site.compare(Relation::Less, gap(input, pair[0]), gap(pair[1], input))
            }
            _ => site.compare(Relation::Less, input, pair[1]),
        });
        if site.text("DiagnosticForOutOfRangeInput", "None") == "Error" {
            let ends = [(points[0], input), (input, points[points.len() - 1])];
            site.demand(
                "the input is within the breakpoints",
                site.all(ends.map(|(a, b)| site.compare(Relation::LessEqual, a, b))),
            );
        }
        Self {
            site,
            input,
            points: points.to_vec(),
            is_before: is_before.collect(),
        }
    }

    /// How far the input is along each stretch between two breakpoints.
    pub fn fractions(&self, method: Method, ty: &DataType) -> Vec<ValueId> {
        let (site, last) = (self.site, self.points.len() - 2);
        let (calc, input) = (site.exactly(ty), self.input);
        let ratio = |it: &[ValueId]| calc.over(calc.minus(input, it[0]), calc.minus(it[1], it[0]));
        let mut all = Vec::from_iter(self.points.windows(2).map(ratio));
        if method != Method::Line {
            let is_below = site.compare(Relation::LessEqual, input, self.points[0]);
            all[0] = site.choose(is_below, calc.number(0.0), all[0]);
            all[last] = site.choose(self.is_before[last], all[last], site.number(1.0, ty));
        }
        all
    }

    /// One of the options, of which there is one for each entry or for each stretch.
    pub fn pick(&self, options: &[ValueId]) -> ValueId {
        search(self.site, &self.is_before, options)
    }
}

/// The entry or the interpolation at a point. `values` has a length for each axis.
pub fn look_up(site: &Site, axes: &[Axis], mut values: Vec<ValueId>, method: Method) -> ValueId {
    let (mut size, ty) = (
        Vec::from_iter(axes.iter().map(|it| it.points.len())),
        site.ty(values[0]),
    );
    let takes_last = method == Method::Clipped { takes_last: true };
    let finish = |axis: &Axis, inside, last| match takes_last {
        true => site.choose(axis.is_before[axis.is_before.len() - 1], inside, last),
        false => inside,
    };
    let corners = if method.interpolates() { 2 } else { 1 };
    // With one input each stretch is linear by itself, which suits the solvers.
    if let ([axis], 2) = (axes, corners) {
        let stretches = values
            .windows(2)
            .zip(axis.fractions(method, &ty))
            .map(|(it, fraction)| between(site, it[0], it[1], fraction));
        return finish(
            axis,
            axis.pick(&Vec::from_iter(stretches)),
            values[values.len() - 1],
        );
    }
    for (dimension, axis) in axes.iter().enumerate().rev() {
        values = along((&values, &size), dimension, corners, |line, at| {
            axis.pick(&line[at..][..line.len() + 1 - corners])
        });
        size[dimension] = corners;
    }
    for axis in axes.iter().filter(|_| corners == 2) {
        let fraction = axis.pick(&axis.fractions(method, &ty));
        values = values
            .chunks(2)
            .map(|it| finish(axis, between(site, it[0], it[1], fraction), it[1]))
            .collect();
    }
    values[0]
}

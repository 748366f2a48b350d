//! The plot of the closed loops' poles in their region.

use std::f64::consts::PI;

use super::axis::Scale;
use super::plot::{ASPECT, Mark, Plot, Point, span};
use crate::algebra::shape::{FloatShape, Shape};
use crate::budget::Budget;
use crate::exact::Ring;
use crate::model::{Problem, Rounding};
use crate::numeric::Complex;
use crate::numeric::elementary::{cos, log10, magnitude, pow};

/// Where the fastest pole is this many times as far out as the slowest, the axes are compressed so that both show.
const WIDEST_LINEAR_SPREAD: f64 = 25.0;
const OUTLINE_POINTS: u32 = 160;

/// `loops` has the name and the poles of each loop.
pub(super) fn pole_map(problem: &Problem, loops: &[(String, Vec<Complex>)], budget: &Budget) -> Option<Plot> {
    let mut plot = Plot::new("Closed-loop poles", "real part", "imaginary part");
    let shapes = problem.region.shapes(problem.period(), Rounding::Inward, budget).ok()?;
    let shapes: Vec<FloatShape> = shapes.iter().map(Shape::to_floats).collect();
    let poles = || loops.iter().flat_map(|(_, poles)| poles.iter().copied());
    let fastest = poles().map(magnitude).reduce(f64::max)?;
    let slowest = poles().map(magnitude).filter(|size| *size > 1e-12 * fastest).fold(fastest, f64::min);
    let is_continuous = problem.period().is_zero();
    let mut remarks =
        Vec::from_iter(problem.has_delays().then_some("A delay gives infinitely many poles; these are the slowest."));
    if is_continuous && fastest > WIDEST_LINEAR_SPREAD * slowest {
        plot.scales = [Scale::Compressed { unit: pow(10.0, log10(slowest).round()) }; 2];
        remarks.push("The axes are linear near zero and logarithmic beyond.");
    }
    let (scale, rim) = (plot.scales[0], if is_continuous { 0.0 } else { 1.0 });
    let mut across = span(poles().map(|pole| scale.position(pole.re)).chain([-rim, rim]), 0.1);
    let heights = poles().map(|pole| scale.position(pole.im)).chain([rim, 0.1 * (across.1 - across.0)]);
    let up = span(heights.flat_map(|height| [-height, height]), 0.1);
    if !is_continuous {
        across = (across.0.min(up.0 / ASPECT), across.1.max(up.1 / ASPECT));
    }
    let [across, up] = [across, up].map(|(low, high)| (scale.value(low), scale.value(high)));
    plot.shade(problem.region.describe(problem.period()), outline(&shapes, scale, across, up.1));
    for (index, (name, poles)) in loops.iter().enumerate() {
        plot.add(Mark::Crosses, index, name, poles.iter().map(|pole| (pole.re, pole.im)).collect());
    }
    Some(Plot { window: [Some(across), Some(up)], caption: remarks.join(" "), ..plot })
}

/// The region is convex and symmetric, so its height over each abscissa draws it.
fn outline(shapes: &[FloatShape], scale: Scale, across: Point, top: f64) -> Vec<Point> {
    let (left, right) = shapes.iter().fold(across, |(left, right), shape| match *shape {
        FloatShape::HalfPlane { decay } => (left, right.min(-decay)),
        FloatShape::Disc { radius } => (left.max(-radius), right.min(radius)),
        FloatShape::Sector { .. } => (left, right),
    });
    let height = |x: f64| {
        shapes.iter().fold(top, |height, shape| match *shape {
            FloatShape::HalfPlane { .. } => height,
            FloatShape::Disc { radius } => height.min((radius * radius - x * x).max(0.0).sqrt()),
            FloatShape::Sector { slope } => height.min(-slope * x),
        })
    };
    let (left, right) = (scale.position(left), scale.position(right));
    let share = |step: u32| 0.5 - 0.5 * cos(PI * f64::from(step) / f64::from(OUTLINE_POINTS));
    let upper: Vec<Point> = (0..=OUTLINE_POINTS)
        .map(|step| scale.value(left + (right - left) * share(step)))
        .map(|x| (x, height(x)))
        .collect();
    upper.iter().copied().chain(upper.iter().rev().map(|&(x, y)| (x, -y))).collect()
}

//! A few points that stand for a box in a report's pictures.

use super::scan;
use crate::budget::Budget;
use crate::exact::{Matrix, Rational};
use crate::model::{ParameterBox, Point, Problem};
use crate::numeric::Complex;
use crate::synthesis::verdict::Verdict;

const MOST_CORNERS: usize = 8;

/// The plants at the worst case, at the nominal values and at other points, and the poles of each of their loops.
pub(super) fn spread(
    (problem, ranges): (&Problem, &ParameterBox),
    gain: &Matrix,
    worst_case: &Point,
    budget: &Budget,
) -> Option<(Problem, Vec<Vec<Complex>>)> {
    // One parameter has only two corners, so its range is divided instead.
    let others: Vec<Point> = match ranges.names.len() {
        1 => scan::samples(1, 6).iter().map(|position| scan::point(ranges, position)).collect(),
        _ => (0..MOST_CORNERS).map(|index| corner(ranges, index)).collect(),
    };
    let mut points = vec![worst_case.clone()];
    for point in [ranges.nominal.clone()].into_iter().chain(others) {
        points.extend((!points.contains(&point)).then_some(point));
    }
    let mut drawn = problem.at_each(ranges, &points).ok()?;
    for plant in &mut drawn.plants[..problem.plants.len()] {
        plant.name = plant.name().map(|name| format!("worst case: {name}"));
    }
    let loops = Verdict::of(&drawn, gain, (&[], None), budget).ok()?.loops;
    Some((drawn, loops.into_iter().map(|own| own.poles).collect()))
}

/// The eight corners are all those of three parameters. With up to seven, each pair still meets at all its four.
fn corner(ranges: &ParameterBox, index: usize) -> Point {
    let end = |(parameter, ends): (usize, &[Rational; 2])| {
        let mask = [1, 2, 4, 7, 3, 5, 6][parameter % 7];
        ends[(index & mask).count_ones() as usize % 2].clone()
    };
    ranges.ends.iter().enumerate().map(end).collect()
}

//! The picture of an exact set of gains.

use super::plot::{Mark, Plot, Point, span};
use crate::algebra::RealRoot;
use crate::budget::Budget;
use crate::exact::decimal::{float_to_digits, to_text};
use crate::exact::rational::RationalExt;
use crate::numeric::elementary::cos;
use crate::sets::{Cell, EnclosedLine, Interval, Line, Plane, Region};

pub(super) fn plots(region: &Region, budget: &Budget) -> Vec<Plot> {
    let mut plots: Vec<Plot> = region.line.iter().map(line).chain(region.enclosed.iter().map(enclosed)).collect();
    plots.extend(region.plane.iter().map(|own| plane(own, budget)));
    let [first, second, rest @ ..] = region.extent.as_slice() else { return plots };
    let Some(third) = rest.first() else {
        plots.extend((!region.slices.is_empty()).then(|| lines(region, &first.gain, &second.gain)));
        return plots;
    };
    // The first picture has all slices at once, each in the colour of its own.
    let mut all = Plot::new("Good gains, in slices", &second.gain, &third.gain);
    for (index, slice) in region.slices.iter().enumerate() {
        let Some(own) = slice.plane.as_ref().filter(|own| !own.cells.is_empty()) else { continue };
        let name = format!("{} = {}", first.gain, to_text(&slice.value));
        let picture = Plot { title: format!("Good gains at {name}"), ..plane(own, budget) };
        for area in picture.series.iter().filter(|series| series.mark == Mark::Area) {
            all.add(Mark::Area, index, &name, area.points.clone());
        }
        for (whole, part) in all.window.iter_mut().zip(picture.window) {
            *whole = whole.iter().copied().chain(part).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        }
        plots.push(picture);
    }
    plots.splice(0..0, (!plots.is_empty()).then_some(all));
    plots
}

fn enclosed(line: &EnclosedLine) -> Plot {
    let mut plot = Plot::new("Good gains", &line.gain, "1 where the gain is good");
    let intervals: Vec<[f64; 2]> = line.intervals.iter().map(|own| own.ends().map(|end| end.to_float())).collect();
    for &[low, high] in &intervals {
        plot.shade("good", vec![(low, 0.0), (high, 0.0), (high, 1.0), (low, 1.0)]);
    }
    Plot { window: [Some(span(intervals.into_iter().flatten(), 0.15)), Some((0.0, 1.2))], ..plot }
}

/// The slices of a set of two gains, each as a vertical line.
fn lines(region: &Region, first: &str, second: &str) -> Plot {
    let mut plot = Plot::new("Good gains, in slices", first, second);
    let all =
        || region.slices.iter().flat_map(|own| own.intervals.iter().map(|interval| (own.value.to_float(), interval)));
    let up = span(all().flat_map(|(_, own)| [ends(own).0, ends(own).1, own.sample.to_float()]), 0.08);
    for (at, interval) in all() {
        let (low, high) = ends(interval);
        plot.add(Mark::Line, 0, "good gains", vec![(at, low.max(up.0)), (at, high.min(up.1))]);
    }
    Plot { window: [Some(span(all().map(|(at, _)| at), 0.08)), Some(up)], ..plot }
}

fn ends(interval: &Interval) -> Point {
    (
        interval.low.as_ref().map_or(f64::NEG_INFINITY, RealRoot::to_f64),
        interval.high.as_ref().map_or(f64::INFINITY, RealRoot::to_f64),
    )
}

fn line(line: &Line) -> Plot {
    let mut plot = Plot::new("Good gains", &line.gain, "positive eigenvalues of H");
    let good =
        line.intervals.iter().flat_map(|interval| [ends(interval).0, ends(interval).1, interval.sample.to_float()]);
    let across = span(line.breakpoints.iter().map(RealRoot::to_f64).chain(good), 0.15);
    let up = span(line.inertia.iter().map(|&count| count as f64).chain([0.0]), 0.1);
    for (low, high) in line.intervals.iter().map(ends) {
        plot.shade("good", vec![(low, up.0), (high, up.0), (high, up.1), (low, up.1)]);
    }
    let edges: Vec<f64> =
        [across.0].into_iter().chain(line.breakpoints.iter().map(RealRoot::to_f64)).chain([across.1]).collect();
    plot.add(
        Mark::Line,
        0,
        "inertia",
        edges
            .windows(2)
            .zip(&line.inertia)
            .flat_map(|(edge, &count)| [(edge[0], count as f64), (edge[1], count as f64)])
            .collect(),
    );
    Plot { window: [Some(across), Some(up)], ..plot }
}

/// Exact vertical slices of a cell within the window. They lie closer together near the cell's ends, because its walls
/// can turn vertical there.
fn slices(plane: &Plane, cell: &Cell, window: Point, budget: &Budget) -> Vec<(f64, Point)> {
    let (low, high) = (ends(&cell.interval).0.max(window.0), ends(&cell.interval).1.min(window.1));
    let count = (12.0 + 150.0 * (high - low) / (window.1 - window.0)) as usize;
    let slice = |step: usize| {
        let at =
            low + (high - low) * (0.5 - 0.5 * cos(std::f64::consts::PI * (step as f64 + 0.02) / (count as f64 + 0.04)));
        let exact = [6, 17]
            .into_iter()
            .filter_map(|digits| float_to_digits(at, digits))
            .find(|value| cell.interval.contains(value));
        let exact = exact.unwrap_or_else(|| cell.sample[0].clone());
        Some((exact.to_float(), ends(&plane.slice(cell, &exact, budget).ok()??)))
    };
    (0..=count).filter_map(slice).collect()
}

fn plane(plane: &Plane, budget: &Budget) -> Plot {
    let mut plot = Plot::new("Good gains", &plane.gains[0], &plane.gains[1]);
    let corners =
        plane.cells.iter().flat_map(|cell| [ends(&cell.interval).0, ends(&cell.interval).1, cell.sample[0].to_float()]);
    let is_unbounded = plane.cells.iter().any(|cell| cell.interval.low.is_none() || cell.interval.high.is_none());
    let across = span(corners, if is_unbounded { 0.6 } else { 0.08 });
    let outlines: Vec<Vec<(f64, Point)>> = plane.cells.iter().map(|cell| slices(plane, cell, across, budget)).collect();
    // The ends of each cell are left out of the window, since a wall can run off to infinity there.
    let middles = outlines
        .iter()
        .flat_map(|outline| &outline[outline.len() / 5..outline.len() - outline.len() / 5])
        .flat_map(|(_, (low, high))| [*low, *high]);
    let rough = span(middles.chain(plane.cells.iter().map(|cell| cell.sample[1].to_float())), 0.7);
    let heights = outlines
        .iter()
        .flatten()
        .flat_map(|(_, (low, high))| [*low, *high])
        .map(|height| height.clamp(rough.0, rough.1));
    let up = span(
        heights,
        if plane.cells.iter().any(|cell| cell.lower.is_none() || cell.upper.is_none()) { 0.0 } else { 0.08 },
    );
    for outline in &outlines {
        let (floor, ceiling) = (
            outline.iter().map(|(at, (low, _))| (*at, *low)),
            outline.iter().rev().map(|(at, (_, high))| (*at, *high)),
        );
        plot.shade("good cells", floor.chain(ceiling).collect());
    }
    plot.add(
        Mark::Dots,
        0,
        "a gain in each cell",
        plane.cells.iter().map(|cell| (cell.sample[0].to_float(), cell.sample[1].to_float())).collect(),
    );
    Plot { window: [Some(across), Some(up)], ..plot }
}
